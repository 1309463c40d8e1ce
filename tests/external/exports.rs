//! Every export, through the program that it is meant for.

use crate::{Folder, folder_with, listing, python, root, shared, tool};
use itertools::Itertools;

fn samples() -> Folder {
    folder_with(
        listing(root().join("tests/samples")).chain(
            [
                "netlists/c17.bench",
                "netlists/c432.bench",
                "netlists/c880.bench",
                "faults/tree.toml",
                "faults/tree_three_correlators.toml",
                "faults/adder32.toml",
            ]
            .map(shared),
        ),
    )
}

/// Compiles `latex`, which must stay within the margins, and returns the number of pages.
fn compile(folder: &Folder, what: &str, latex: &str) -> usize {
    folder.write("page.tex", latex);
    tool(
        folder,
        "pdflatex",
        &[
            "-interaction=nonstopmode",
            "-halt-on-error",
            "-no-shell-escape",
            "page.tex",
        ],
    );
    let log =
        String::from_utf8_lossy(&std::fs::read(folder.path("page.log")).unwrap()).into_owned();
    // A macro's `cases` is one box, and it is for its user to fit a tall one on a page.
    let overfull = if latex.contains("\\newcommand") {
        "Overfull \\hbox"
    } else {
        "Overfull"
    };
    assert!(
        !log.contains(overfull),
        "{what}: {}",
        log.lines()
            .filter(|line| line.contains("Overfull"))
            .join("\n")
    );
    log.split_once("page.pdf (")
        .and_then(|(_, rest)| rest.split(' ').next()?.parse().ok())
        .unwrap()
}

fn article(preamble: &str, body: &str) -> String {
    format!(
        "\\documentclass{{article}}\\usepackage{{amsmath,amssymb,array,longtable}}\\allowdisplaybreaks\\raggedright\n{preamble}\\begin{{document}}\n{body}\n\\end{{document}}\n"
    )
}

#[test]
#[ignore = "needs pdflatex and ../shared"]
fn every_document_and_every_macro_compiles_within_the_margins() {
    let folder = samples();
    let bundled = folder.json("list")["derivations"]
        .as_array()
        .unwrap()
        .iter()
        .map(|entry| entry["name"].as_str().unwrap().to_owned())
        .collect_vec();
    let others = [
        "paper",
        "buffer_chain --general n",
        "synchronizer --general D",
        "sexp --general N",
        "two_back.toml --general n",
        "claims.toml",
        "hostile.toml",
        "hostile_claims.toml",
        "adder.toml",
        "c17.bench --inputs p --correlate 16",
        "and --set p_x=0.3 --set p_y=0.6 --set p_e=0.15",
        "and --length N",
        "xor --length N --sampling hypergeometric",
        "and --average p_x,p_y",
        "and --average p_x",
        "or --encoding bipolar --faults z=alpha:beta",
        "and(x,y) --solve-for p_x",
        "jk_root --solve-for p_x",
        "jk_divider --length N",
        "and_hardware --set p_x=0.3 --set p_y=0.6 --set p_e=0.15",
    ];
    for subject in bundled.iter().map(String::as_str).chain(others) {
        compile(&folder, subject, &folder.text(&format!("export {subject}")));
        let macros = folder.text(&format!("export {subject} --as macros"));
        let uses = macros
            .lines()
            .filter_map(|line| line.strip_prefix("\\newcommand{")?.split('}').next())
            .map(|name| format!("\\[ y = {name} \\]\\par"))
            .join("\n");
        compile(
            &folder,
            subject,
            &article(&macros, &format!("Macros.\n{uses}")),
        );
    }
    compile(
        &folder,
        "c432",
        &folder.text("export c432.bench --output 421 --correlate 421"),
    );
}

#[test]
#[ignore = "needs pdflatex and ../shared"]
fn a_derivation_is_a_short_section_and_fits_a_journals_column() {
    let folder = samples();
    let pages = ["and", "multilevel"]
        .map(|name| compile(&folder, name, &folder.text(&format!("export {name}"))));
    assert!(pages[0] == 1 && pages[1] <= 2, "{pages:?}");
    let journal = |preamble: &str, body: &str| {
        format!(
            "\\documentclass[journal]{{IEEEtran}}\\usepackage{{amsmath,amssymb,array}}\\allowdisplaybreaks\n{preamble}\\begin{{document}}\n{body}\n\\end{{document}}\n"
        )
    };
    let subjects = [
        "and",
        "or",
        "xor",
        "xor_scc",
        "multilevel",
        "contrast",
        "miso --correlate G4",
        "tree.toml --name p_e=\\epsilon",
        "tree_three_correlators.toml --solve-for S_3",
        "adder32.toml",
        "c17.bench --inputs p --correlate 16",
        "multilevel --branches",
    ];
    for subject in subjects {
        compile(
            &folder,
            subject,
            &folder.text(&format!("export {subject} --width column")),
        );
        compile(
            &folder,
            subject,
            &journal(
                "",
                &folder.text(&format!("derive {subject} --width column --format latex")),
            ),
        );
        let macros = folder.text(
            &format!("export {subject} --width column --as macros --compact")
                .replace("--branches", ""),
        );
        let names = macros
            .lines()
            .filter_map(|line| line.strip_prefix("\\newcommand{")?.split('}').next());
        let uses = names
            .map(|name| format!("\\begin{{equation}} {name} \\end{{equation}}"))
            .join("\n");
        assert!(uses.contains("ClosedOutput"));
        compile(
            &folder,
            subject,
            &journal(&macros, &format!("Macros.\n{uses}")),
        );
    }
    compile(
        &folder,
        "errata",
        &folder.text("export paper --failures --width column"),
    );
}

#[test]
#[ignore = "needs pdflatex and ../shared"]
fn every_notation_and_a_scan_can_be_typeset() {
    let folder = samples();
    folder.write("notation.toml", crate::notation::claims().0);
    compile(&folder, "notation", &folder.text("export notation.toml"));
    let scan = folder.text(&format!(
        "scan {} --format latex",
        shared("paper/reco.tex").display()
    ));
    compile(&folder, "scan", &article("", &scan));
}

#[test]
#[ignore = "needs SymPy, Octave and ../shared"]
fn the_closed_form_survives_json_and_floating_point() {
    assert_eq!(
        python(&samples(), "compare_closed.py", &[]).trim(),
        "132 points agree"
    );
}

#[test]
#[ignore = "needs SymPy, Octave and ../shared"]
fn means_and_variances_agree_with_sympy_and_the_reference_model() {
    let reference = shared("reference");
    assert_eq!(
        python(
            &samples(),
            "compare_streams.py",
            &[reference.to_str().unwrap()]
        )
        .trim(),
        "6 3 8 2"
    );
}

#[test]
#[ignore = "needs pdflatex and ../shared"]
fn every_command_gives_latex_that_compiles() {
    let folder = samples();
    let numbers = "hostile.toml --set p_x=0.3 --set p_y=0.6 --set p_e=0.15";
    let on_numbers = [
        "plan",
        "sensitivity --set SCC_i=0",
        "simulate --set SCC_i=0",
        "faults",
    ]
    .map(|command| format!("{command} {numbers}"));
    let others = [
        "derive xor_scc",
        "eval multilevel",
        "reliability multilevel",
        "ptm c17.bench",
        "ptm mux",
        "show hostile.toml",
        "scc 0110 0101",
        "eval c432.bench --output 421",
        "eval min_max --length N --scc x,y",
        "show and_three",
        "simulate and --set p_x=0.3 --set p_y=0.6 --set p_e=0.15 --set SCC_i=0 --length 16 --cycles 10000",
    ];
    for arguments in on_numbers.iter().map(String::as_str).chain(others) {
        compile(
            &folder,
            arguments,
            &article("", &folder.text(&format!("{arguments} --format latex"))),
        );
    }
}

#[test]
#[ignore = "needs Python, Octave, Graphviz and ../shared"]
fn exported_code_and_drawings_work() {
    let folder = samples();
    for (subject, suffix) in [("and", ""), ("hostile.toml", "_z__input____b_")] {
        folder.text(&format!("export {subject} -o formulas.py"));
        folder.text(&format!("export {subject} -o formulas.m"));
        let calls = [
            "solution(0.15, 0.3, 0.6)",
            "solution(0.3, 0.3, 0.6)",
            "output(0.15, 0.8, 0.6, 0.5)",
            "mse(0.15, 0.3, 0.6, 0)",
        ]
        .map(|call| format!("f.{}", call.replacen('(', &format!("{suffix}("), 1)))
        .join(", ");
        let python = tool(
            &folder,
            "python3",
            &[
                "-B",
                "-c",
                &format!("import formulas as f; print('%.6f ' * 4 % ({calls}))"),
            ],
        );
        let octave = tool(
            &folder,
            "octave-cli",
            &[
                "--eval",
                &format!("f = formulas(); printf('%.6f ', {calls})"),
            ],
        );
        assert_eq!(
            [python.trim(), octave.to_lowercase().trim()],
            ["-0.761905 nan 0.528000 0.009216"; 2]
        );
    }
    folder.text("plot circuit hostile.toml -o circuit.dot");
    assert!(
        tool(&folder, "dot", &["-Tsvg", "circuit.dot"])
            .contains(r"=\input{x} a_b 50% &amp; $x #1 &lt;b&gt;&quot;q&quot;&lt;/b&gt;")
    );
    folder.text("plot rate hostile.toml --set p_x=0.3 --set p_y=0.6 -o plot.svg");
    assert!(
        tool(
            &folder,
            "python3",
            &[
                "-c",
                "import xml.dom.minidom as m; print(m.parse('plot.svg').documentElement.tagName)"
            ]
        )
        .contains("svg")
    );
}

#[test]
#[ignore = "needs SymPy and Octave"]
fn general_formulas_have_the_engines_values_in_every_language() {
    let folder = folder_with(listing(root().join("tests/samples")));
    assert!(python(&folder, "compare_general.py", &[]).contains("values agree"));
}
