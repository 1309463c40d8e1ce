//! Files as people really bring them, and users' text in what reco writes.

use crate::{Folder, fuzz::fuzz, samples};
use serde_json::Value;

const READINGS: [(&str, &str); 8] = [
    (
        "adder.toml",
        "eval adder.toml --set p=0.5 --set p_e=0.1 --set SCC_i=0.5",
    ),
    ("adder.bench", "eval adder.bench --inputs 0.3 --faults 0.1"),
    ("adder.blif", "eval adder.blif --inputs 0.3 --faults 0.1"),
    ("adder.v", "eval adder.v --inputs 0.3 --faults 0.1"),
    ("claims.toml", "check claims.toml --id mse --id number"),
    ("manuscript.tex", "check claims.toml --id output"),
    (
        "observations.csv",
        "faults adder.bench --observations observations.csv",
    ),
    ("bits.txt", "scc bits.txt 01100101"),
];

fn result(folder: &Folder, arguments: &str) -> Value {
    serde_json::from_str(&folder.json(arguments).to_string().replace("\\t", " ")).unwrap()
}

#[test]
fn every_encoding_and_line_end_gives_the_clean_result() {
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(order).collect::<Vec<u8>>()
    };
    for (name, arguments) in READINGS {
        let folder = samples();
        folder.write("bits.txt", "0110\n1 1 0 0\n");
        let clean = folder.read(name);
        let wanted = result(&folder, arguments);
        let marked = format!("\u{feff}{clean}");
        let variants = [
            marked.clone().into_bytes(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(&clean, u16::to_le_bytes),
            clean.chars().map(|c| c as u8).collect(),
            clean.replace('\n', "\r\n").into_bytes(),
            clean.replace('\n', "\r").into_bytes(),
            clean.replace(' ', "\t").into_bytes(),
        ];
        for (index, bytes) in variants.into_iter().enumerate() {
            folder.write(name, bytes);
            assert_eq!(
                result(&folder, arguments),
                wanted,
                "{name}, variant {index}"
            );
        }
    }
}

#[test]
fn a_guessed_encoding_is_said() {
    let folder = samples();
    folder.write(
        "old.toml",
        folder
            .read("adder.toml")
            .chars()
            .map(|c| c as u8)
            .collect::<Vec<_>>(),
    );
    assert!(
        folder
            .run("show old.toml")
            .stderr
            .contains("read as Latin-1")
            && folder.run("show adder.toml").stderr.is_empty()
    );
}

#[test]
fn a_legacy_encoding_is_detected() {
    let folder = Folder::new();
    for (encoding, title) in [
        (encoding_rs::SHIFT_JIS, "確率的計算の回路の表"),
        (encoding_rs::GBK, "随机计算电路的可靠性"),
        (encoding_rs::WINDOWS_1251, "Стохастическая схема"),
        (encoding_rs::WINDOWS_1252, "5 µs, café"),
    ] {
        let text = format!("title = \"{title}\"\noutputs = 'x'\ninputs.x = 0.5");
        folder.write("old.toml", encoding.encode(&text).0);
        assert_eq!(folder.json("show old.toml")["title"], title);
    }
}

#[test]
fn a_header_may_be_in_another_case_and_shows_the_delimiter() {
    let rows = "0;0;0,5\n1;1;1,5\n1;0;2,5\n0;0;3,5\n";
    let folder = Folder::with(&[
        ("seen.csv", &format!("Z, as measured\nA;Z;time\n{rows}")),
        (
            "both.csv",
            &format!("a;z;time\n{rows}").replace("time", "Z"),
        ),
    ]);
    for name in ["seen.csv", "both.csv"] {
        assert_eq!(
            folder.json(&format!("faults buf(a) --observations {name}"))["gates"][0]["flips"],
            1
        );
    }
}

#[test]
fn damaged_observations_and_bitstreams_never_crash() {
    let folder = samples();
    folder.write("bits.txt", "0110\n1 1 0 0\n");
    for (name, arguments) in &READINGS[6..] {
        fuzz(&[&folder.read(name)], 150, |text| {
            folder.write(name, text);
            let code = folder.run(arguments).code;
            assert!(code == 0 || code == 2);
            code == 0
        });
    }
}

#[test]
fn keywords_endings_and_numbers_may_be_spelled_otherwise() {
    for (reading, changes) in [
        (
            0,
            &[
                ("0.3", ".3"),
                ("\"3/10\"", "3/10"),
                ("-0.5", "−50%"),
                ("[gates]", "[Gates]"),
                ("or(", "OR("),
                ("wires", "WIRES"),
            ][..],
        ),
        (
            0,
            &[
                ("0.3", "3e-1"),
                ("\"3/10\"", "\"30%\""),
                ("-0.5", "\"−1/2\""),
            ],
        ),
        (0, &[("-0.5", "–0.5")]),
        (1, &[("INPUT", "input"), ("XOR", "Xor")]),
        (2, &[(".names", ".NAMES"), (".end", ".End")]),
        (
            3,
            &[("module", "MODULE"), ("assign", "Assign"), ("xor", "XOR")],
        ),
        (
            4,
            &[
                ("-1 <=", "−1 ≤"),
                ("0.3", "30%"),
                ("[[claim]]", "[[Claim]]"),
                ("latex =", "LaTeX ="),
            ],
        ),
        (
            6,
            &[
                ("a,b", "Test run\ntime,a,b"),
                ("\n0", "\n7,0.0"),
                ("\n1", "\n8,1.0E+00"),
            ],
        ),
        (6, &[(",", ";"), ("\n0", "\n\n 0")]),
    ] {
        let (name, arguments) = READINGS[reading];
        let folder = samples();
        let wanted = result(&folder, arguments);
        let shouted = name
            .replace(".b", ".B")
            .replace(".v", ".V")
            .replace(".toml", ".TOML");
        folder.write(
            &shouted,
            changes
                .iter()
                .fold(folder.read(name), |text, (old, new)| text.replace(old, new)),
        );
        let mut found = result(&folder, &arguments.replacen(name, &shouted, 1));
        found["title"] = wanted["title"].clone();
        assert_eq!(found, wanted, "{changes:?}");
    }
}

#[test]
fn users_text_stays_text() {
    let folder = samples();
    let hostile = "hostile.toml --set p_x=0.3 --set p_y=0.6";
    for arguments in [
        "export hostile.toml",
        "export hostile.toml --as macros",
        "show hostile.toml --format latex",
        "export hostile_claims.toml",
    ] {
        let latex = folder.text(arguments);
        assert!(
            !["\\input", "\\write", "<b>", " $x", "50% "]
                .iter()
                .any(|raw| latex.contains(raw)),
            "{arguments}: {latex}"
        );
    }
    let markdown = folder.text("show hostile.toml --format markdown");
    assert!(
        markdown.starts_with(r##"# =\\input\{x\} a\_b 50% &amp; \$x \#1 &lt;b&gt;"q"&lt;/b&gt;"##)
            && !markdown.contains("<b>"),
        "{markdown}"
    );
    folder.text(&format!("plot rate {hostile} -o a.svg"));
    assert!(
        folder.read("a.svg").contains("&amp; $x #1 &lt;b&gt;")
            && !folder.read("a.svg").contains("<b>")
    );
    assert!(
        folder
            .text("plot circuit hostile.toml")
            .contains(r#"=\\input{x} a_b 50% &amp; $x #1 <b>\"q\"</b>"#)
    );
    for (form, comment) in [("python", "#"), ("matlab", "%")] {
        let code = folder.text(&format!("export hostile.toml --as {form}"));
        assert!(
            code.lines()
                .filter(|line| line.contains("\\input") || line.contains("second"))
                .all(|line| line.starts_with(comment)),
            "{code}"
        );
    }
    folder.text(&format!(
        "simulate {hostile} --set p_e=0.1 --set SCC_i=0 --cycles 50 --trace t.csv"
    ));
    assert!(folder.read("t.csv").starts_with("'=x+1,"));
    assert_eq!(
        folder.json("faults hostile.toml --observations t.csv")["vectors"],
        50
    );
    folder.write("again.toml", folder.text("show hostile.toml"));
    assert_eq!(
        folder.json("show again.toml"),
        folder.json("show hostile.toml")
    );
}

#[test]
fn no_output_overwrites_an_input_and_a_failed_run_leaves_no_file() {
    let folder = samples();
    folder.write("outer.toml", "netlist = 'adder.bench'\nfaults.sum = 0.1");
    let before = (
        folder.read("adder.bench"),
        folder.read("manuscript.tex"),
        std::fs::read_dir(folder.path("")).unwrap().count(),
    );
    for arguments in [
        "plan outer.toml -o ./adder.bench",
        "export claims.toml --id mse -o manuscript.tex",
        "plan adder.bench -o new.toml",
    ] {
        assert_eq!(folder.run(arguments).code, 2, "{arguments}");
    }
    assert_eq!(
        (
            folder.read("adder.bench"),
            folder.read("manuscript.tex"),
            std::fs::read_dir(folder.path("")).unwrap().count()
        ),
        before
    );
}
