//! Assumptions, steps, Kronecker series, tables, diffs and errata.

use crate::{Folder, exact, list};
use itertools::Itertools;
use reco::Rational;
use serde_json::Value;

const NUMBERS: &str = "--set p_x=0.3 --set p_y=0.6";

#[test]
fn an_assumption_keeps_the_branches_that_share_more_than_an_edge() {
    let folder = Folder::new();
    let all = folder.json("derive nand")["outputs"][0]["branches"].clone();
    for (conditions, kept) in [
        ("SCC_i<=0", &[0, 1][..]),
        ("SCC_i<0 --assume p_x+p_y<=1", &[0]),
        ("SCC_i>0 --assume p_x<1/4 --assume p_y>1/2", &[2]),
        ("p_x=p_y --assume p_y>1/2", &[1, 2, 3]),
        ("min(p_x,p_y)>1/2 --assume SCC_i<=0", &[1]),
    ] {
        let report = folder.json(&format!("derive nand --assume {conditions}"));
        assert_eq!(
            report["outputs"][0]["branches"],
            kept.iter()
                .map(|index| all[index].clone())
                .collect::<Value>(),
            "{conditions}"
        );
    }
    for (condition, cause) in [
        ("p_x>1", "no branch is left"),
        ("p_q>0", "unknown symbol `p_q`"),
        ("p_x>0.5 --set p_x=0.2", "no branch is left"),
    ] {
        let ran = folder.run(&format!("derive nand --assume {condition}"));
        assert!(
            ran.code == 2 && ran.stderr.contains(cause),
            "{}",
            ran.stderr
        );
    }
}

#[test]
fn the_steps_of_a_gate_are_at_most_nine_equations_and_those_in_the_scale_are_each_branchs() {
    let folder = Folder::new();
    for gate in ["and", "or", "xor", "nand", "nor", "xnor"] {
        for more in ["", "--assume SCC_i<=0 --assume p_x+p_y<=1"] {
            let latex = folder.text(&format!("derive {gate} --steps --format latex {more}"));
            assert_eq!(latex.matches("\\label").count(), 8, "{latex}");
        }
        let text = folder.text(&format!("derive {gate} --steps"));
        let formula = |name: &str| {
            Value::from(
                text.lines()
                    .find_map(|line| line.trim().strip_prefix(name)?.trim().strip_prefix('='))
                    .unwrap(),
            )
        };
        let scales = text
            .lines()
            .filter(|line| line.starts_with("  SCC_i <=") || line.starts_with("  SCC_i >="));
        let scales = scales.map(|line| {
            line.split("  ")
                .filter(|cell| !cell.is_empty())
                .nth(1)
                .unwrap()
        });
        for (branch, scale) in
            list(&folder.json(&format!("derive {gate}"))["outputs"][0]["branches"])
                .iter()
                .zip_eq(scales)
        {
            let point = [
                ("p_x", "3/11"),
                ("p_y", "5/7"),
                ("p_e", "1/13"),
                ("SCC_i", "2/5"),
            ];
            let scale = exact(&scale.into(), &point).to_string();
            let with_scale = [&point[..], &[("K", &scale)]].concat();
            for (name, key) in [("output", "output"), ("SCC_i", "solution")] {
                assert_eq!(
                    exact(&formula(name), &with_scale),
                    exact(&branch[key], &point),
                    "{gate}"
                );
            }
        }
    }
}

type Grid = Vec<Vec<Rational>>;

#[test]
fn the_product_of_the_stages_is_the_circuits_matrix() {
    let grid = |rows: &Value| -> Grid {
        list(rows)
            .iter()
            .map(|row| {
                list(row)
                    .iter()
                    .map(|entry| exact(entry, &[("p_e", "1/7")]))
                    .collect()
            })
            .collect()
    };
    let beside = |a: Grid, b: Grid| -> Grid {
        a.iter()
            .cartesian_product(&b)
            .map(|(a, b)| a.iter().cartesian_product(b).map(|(a, b)| a * b).collect())
            .collect()
    };
    let then = |a: Grid, b: Grid| -> Grid {
        let entry = |row: &Vec<Rational>, column: usize| {
            row.iter()
                .zip_eq(&b)
                .map(|(own, next)| own * &next[column])
                .sum()
        };
        a.iter()
            .map(|row| (0..b[0].len()).map(|column| entry(row, column)).collect())
            .collect()
    };
    for circuit in [
        "and",
        "not",
        "mux_sub",
        "multilevel",
        "mimo",
        "noisy_stream",
        "mimo --output G3",
        "g=and(a,b);z=xor(g,a)",
        "g=nor(a,b);h=mux(g,c,a);z=mux(b,h,g) --output z --output a --output g --faults b=0.1:0.3",
        "g=one();h=and(a,a,g);z=and(b,not(h)) --faults h=0.2",
        "g=and(a,b);h=and(b,c);z=and(g,h) --faults h=0",
    ] {
        let report = Folder::new().json(&format!("ptm {circuit} --steps"));
        let stage = |names: &Value| {
            list(names)
                .iter()
                .map(|name| grid(&report["factors"][name.as_str().unwrap()]))
                .reduce(beside)
                .unwrap()
        };
        assert_eq!(
            list(&report["stages"])
                .iter()
                .map(stage)
                .reduce(then)
                .unwrap(),
            grid(&report["matrix"]),
            "{circuit}"
        );
    }
}

#[test]
fn each_row_of_a_sweep_is_what_a_single_run_gives() {
    let folder = Folder::new();
    for (command, axes, rows) in [
        (
            "derive xor --set p_y=0.6",
            "p_x=0,0.3,1/2,0.8 --sweep p_e=0..0.6:0.1",
            28,
        ),
        (
            "derive or --set p_x=-0.4 --set p_y=0.5 --encoding bipolar",
            "p_e=0.01,0.3",
            2,
        ),
        (
            "derive g=and(a,b);z=or(g,a) --inputs 0.4 --correlate z",
            "p_e=0..0.5:0.125",
            5,
        ),
        (
            "derive and --set p_x=0.3 --set p_y=0.6 --length 64",
            "p_e=0.1,0.3",
            2,
        ),
        (
            "derive and_hardware --set p_x=0.3 --set p_y=0.6 --set p_e=0.05",
            "D=1..2",
            2,
        ),
        ("eval mimo --scc G3,G5", "p_e=0,0.2,1", 3),
        (
            "eval and --set p_x=0.3 --set p_e=0.1",
            "SCC_i=1..-1:-1 --sweep p_y=0.2,0.9",
            6,
        ),
        ("eval stanh --set p_e=0.1 --float", "p_x=0.2,0.5", 2),
        ("reliability mimo", "p_e=0..1:1/3", 4),
    ] {
        let report = folder.json(&format!("{command} --sweep {axes}"));
        assert_eq!(list(&report["sweep"]).len(), rows, "{command}");
        for row in list(&report["sweep"]) {
            let swept = row["set"]
                .as_object()
                .unwrap()
                .iter()
                .filter(|(name, _)| report["set"].get(name).is_none());
            let set = swept
                .map(|(name, value)| format!(" --set {name}={}", value.as_str().unwrap()))
                .join("");
            let single = folder.json(&format!("{command}{set}"));
            assert_eq!(row["set"], single["set"]);
            match command.starts_with("derive") {
                true => assert!(
                    row["outputs"][0]["best"].is_object()
                        && row["outputs"][0]["best"] == single["outputs"][0]["best"],
                    "{command}{set}: {row}"
                ),
                false => ["outputs", "scc", "reliability"]
                    .into_iter()
                    .for_each(|key| assert_eq!(row[key], single[key], "{command}{set}")),
            }
        }
    }
}

#[test]
fn a_bad_sweep_is_refused() {
    for (arguments, cause) in [
        ("--sweep p_e", "expected NAME="),
        ("--sweep p_q=1", "unknown symbol"),
        ("--sweep p_e=0,05", "decimal point"),
        ("--sweep p_e=0..0.5", "needs a step"),
        ("--sweep p_e=0..0.5:-0.1", "does not lead"),
        ("--sweep p_e=0..0.5:1e-9", "over the limit"),
        ("--sweep p_e=0.1,2", "outside [0, 1]"),
        ("--sweep p_e=0.1 --sweep p_e=0.2", "swept twice"),
        ("--sweep SCC_i=0.1", "`p_e` has no value"),
        ("--format csv", "--sweep"),
    ] {
        let ran = Folder::new().run(&format!("derive and {NUMBERS} {arguments}"));
        assert!(
            ran.code == 2 && ran.stderr.contains(cause),
            "{arguments}: {}",
            ran.stderr
        );
    }
}

#[test]
fn fragments_have_no_section_no_longtable_and_no_label_in_common() {
    let folder = Folder::new();
    let commands = [
        "derive and",
        "derive or",
        "derive and --steps",
        "derive and --set p_e=0.1",
        "derive and --faults q",
        "derive mimo",
        "derive and --label own",
        "paper eq28",
        "paper eq23",
        "sensitivity miso",
    ];
    let all = commands
        .map(|command| folder.text(&format!("{command} --format latex")))
        .concat();
    let labels = all
        .split("\\label{")
        .skip(1)
        .map(|rest| rest.split('}').next().unwrap())
        .collect_vec();
    assert!(
        labels.iter().all_unique()
            && labels.contains(&"eq:AND-gate:D")
            && labels.contains(&"eq:own:D"),
        "{labels:?}"
    );
    assert!(!all.contains("section") && !all.contains("longtable"));
    for command in [
        "eval and",
        "reliability and",
        "ptm and --steps",
        "paper eq28",
        &format!("derive and {NUMBERS} --sweep p_e=0.1"),
    ] {
        let latex = folder.text(&format!(
            "{command} --format latex --width column --name p_e=\\epsilon"
        ));
        assert!(
            latex.contains("\\epsilon") && !latex.contains("p_e "),
            "{latex}"
        );
    }
}

/// Each is a claim's keys, its display as typed, and as it is mended.
const SLIPS: [[&str; 3]; 14] = [
    [
        "quantity = 'uncorrected'",
        r"p_z = \pe + (1 + 2\pe)\,p_x p_y % why",
        r"p_z = \pe + (1 - 2\pe)\,p_x p_y % why",
    ],
    [
        "quantity = 'uncorrected'",
        r"p_z = \pe + \left(1 - \pe\right) p_xp_y",
        r"p_z = \pe + \left(1 - 2\pe\right) p_xp_y",
    ],
    [
        "quantity = 'target'",
        r"p_z = p_x^{2} \cdot p_y",
        r"p_z = p_x \cdot p_y",
    ],
    [
        "quantity = 'target'",
        r"p_z = p_x \times \pe",
        r"p_z = p_x \times p_y",
    ],
    [
        "quantity = 'target'",
        r"p_z = p_x p_y - 6 p_x",
        r"p_z = p_x p_y ",
    ],
    [
        "quantity = 'equation'",
        r"(a+b)^2 = (a+b)(a-b) = a^2 + 3ab + b^2",
        r"(a+b)^2 = (a+b)(a+b) = a^2 + 2ab + b^2",
    ],
    [
        "quantity = 'solution'\nassume = ['SCC_i <= 0', 'p_x + p_y <= 1']",
        "\\scc = \\pe % first\n + 3",
        "\\scc = \\frac{\\pe (2 p_x p_y - 1)}{p_x p_y (1 - 2 \\pe)} % first\n",
    ],
    [
        "quantity = 'uncorrected'\nset = { p_x = 0.5, p_y = 0.5, p_e = 0.5 }",
        "p_z = 0.4",
        "p_z = 0.5",
    ],
    [
        "quantity = 'equation'",
        r"\sum_{k=1}^n k = n^2 + 7 n^3",
        r"\sum_{k=1}^n k = \frac{n (1 + n)}{2}",
    ],
    ["quantity = 'target'", "p_z = p_y p_x", "p_z = p_y p_x"],
    [
        "quantity = 'target'",
        "p_z = 3 p_y + p_x p_y",
        "p_z = p_x p_y",
    ],
    [
        "quantity = 'joint'\nset = { SCC_i = 0, p_y = 1 }",
        r"I = \begin{pmatrix} 0 & 1 + p_x & 0 & p_x \end{pmatrix}",
        r"I = \begin{pmatrix} 0 & 1 - p_x & 0 & p_x \end{pmatrix}",
    ],
    [
        "quantity = 'output'\nset = { p_e = 0 }\nassume = 'SCC_i >= 0'",
        r"p_z = \begin{cases} p_x p_y + \scc p_x (1 - p_y) & p_x < p_y \\ p_x p_y + \scc p_y (1 + p_x) & \text{otherwise} \end{cases}",
        r"p_z = \begin{cases} p_x p_y + \scc p_x (1 - p_y) & p_x < p_y \\ p_x p_y + \scc p_y (1 - p_x) & \text{otherwise} \end{cases}",
    ],
    [
        "quantity = 'equation'",
        "(a+b)^2 = 7 a^3 + 5 b^3",
        "(a+b)^2 = a^2 + 2 a b + b^2",
    ],
];

fn manuscript(column: usize) -> String {
    let display = |(index, slip): (usize, &[&str; 3])| {
        format!(
            "\\begin{{equation}}\\label{{e{index}}} {}\n\\end{{equation}}\n",
            slip[column]
        )
    };
    let body = SLIPS.iter().enumerate().map(display).join("");
    format!("\\newcommand{{\\pe}}{{\\epsilon}}\\newcommand{{\\scc}}{{\\rho}}\n\\begin{{document}}\n{body}\\end{{document}}").replace('\n', "\r\n")
}

/// The text that a diff of one file makes of `old`.
fn patched(old: &str, diff: &str) -> String {
    let mut lines = old.split_inclusive('\n').map(str::to_owned).collect_vec();
    let mut at = [0, 0];
    for line in diff.split_inclusive('\n').skip(2) {
        match line.split_at(1) {
            ("@", header) => {
                at = [header[3..]
                    .split(',')
                    .next()
                    .unwrap()
                    .parse::<usize>()
                    .unwrap()
                    - 1; 2]
            }
            (" ", _) => at = at.map(|own| own + 1),
            ("+", new) => (lines[at[1]], at[1]) = (new.to_owned(), at[1] + 1),
            ("-", gone) => {
                assert_eq!(lines[at[0]], gone);
                at[0] += 1;
            }
            _ => {}
        }
    }
    lines.concat()
}

#[test]
fn a_diff_changes_only_what_is_wrong_in_the_authors_own_macros() {
    let claim = |(index, [keys, ..]): (usize, &[&str; 3])| {
        let circuit = if keys.contains("equation") {
            ""
        } else {
            "derivation = 'and'"
        };
        format!("[[claim]]\nid = 'e{index}'\nlabel = 'e{index}'\n{circuit}\n{keys}\n")
    };
    let claims = format!(
        "source = 'p.tex'\naliases = {{ '\\pe' = 'p_e', '\\scc' = 'SCC_i' }}\n{}",
        SLIPS.iter().enumerate().map(claim).join("")
    );
    let folder = Folder::with(&[("p.tex", &manuscript(1)), ("c.toml", &claims)]);
    let ran = folder.run("check c.toml --diff");
    assert!(
        ran.code == 1 && ran.stdout.starts_with("--- a/p.tex\n+++ b/p.tex\n"),
        "{}",
        ran.stderr
    );
    assert_eq!(patched(&manuscript(1), &ran.stdout), manuscript(2));
    assert_eq!(
        std::fs::read_to_string(folder.path("p.tex")).unwrap(),
        manuscript(1)
    );
    assert!(
        patched(&manuscript(1), &folder.text("scan p.tex --diff"))
            .contains("(a+b)^2 = (a+b)(a+b) =")
    );
    let erratum = folder.run("export c.toml --as erratum").stdout;
    assert!(
        erratum.contains("Eq. (7) should read")
            && erratum.contains("\\tag{7}")
            && !erratum.contains("(10)")
            && !erratum.contains("p_e"),
        "{erratum}"
    );
    let last = erratum.split("Eq. (13) should read").nth(1).unwrap();
    assert!(
        last.contains("p_x < p_y") && last.contains("otherwise") && last.contains("p_y (1 - p_x)"),
        "{last}"
    );
    folder.write("p.tex", manuscript(2));
    assert_eq!(folder.text("check c.toml --diff"), "");
}

#[test]
fn an_erratum_groups_the_errors_that_follow_from_one_slip() {
    let claim = |(id, quantity, latex)| {
        format!(
            "[[claim]]\nid = '{id}'\nderivation = 'and'\nassume = ['SCC_i <= 0', 'p_x + p_y <= 1']\nquantity = '{quantity}'\nlatex = '{latex}'\n"
        )
    };
    let claims = [
        ("eq1", "output", "p_e + (1 - p_e) p_x p_y (1 + SCC_i)"),
        ("eq2", "target", "p_x + p_y"),
        (
            "eq3",
            "mse",
            "(p_e + (1 - p_e) p_x p_y (1 + SCC_i) - p_x p_y)^2",
        ),
        (
            "eq4",
            "solution",
            r"\frac{p_e (p_x p_y - 1)}{(1 - p_e) p_x p_y}",
        ),
        ("eq5", "solution", r"\frac{p_e}{p_x}"),
    ];
    let erratum =
        Folder::with(&[("c.toml", &claims.map(claim).concat())]).text("export c.toml --as erratum");
    let tags = erratum
        .split("\\tag{")
        .skip(1)
        .map(|rest| &rest[..1])
        .join("");
    assert_eq!(
        (
            tags.as_str(),
            erratum
                .matches("followed from the error in Eq. (1)")
                .count()
        ),
        ("13425", 2),
        "{erratum}"
    );
}
