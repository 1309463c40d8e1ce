//! Claims, the audit of the paper and the exports.

use crate::{Folder, exact, list, samples, snapshot};
use itertools::Itertools;
use serde_json::{Value, json};

fn claim<'a>(report: &'a Value, id: &str) -> &'a Value {
    list(&report["claims"])
        .iter()
        .find(|claim| claim["id"] == id)
        .unwrap_or_else(|| panic!("no claim {id}"))
}

/// Judges one claim on the AND gate.
fn judge(quantity: &str, assume: &str, latex: &str) -> Value {
    let assume = assume
        .split(';')
        .filter(|condition| !condition.is_empty())
        .map(|condition| format!("'{condition}'"))
        .join(", ");
    let text = format!(
        "[[claim]]\nid = 'c'\nderivation = 'and'\nquantity = '{quantity}'\nassume = [{assume}]\nlatex = '{latex}'"
    );
    Folder::with(&[("c.toml", &text)]).json("check c.toml")["claims"][0].clone()
}

const SPARSE: &str = "SCC_i <= 0;p_x + p_y <= 1";

#[test]
fn verdicts_and_diagnoses() {
    for (quantity, assume, latex, verdict, said) in [
        (
            "output",
            SPARSE,
            r"p_e + p_xp_y(1 + SCC_i)(1 - 2p_e)",
            "holds",
            "",
        ),
        (
            "output",
            "SCC_i <= 0",
            r"p_e + p_xp_y(1 + SCC_i)(1 - 2p_e)",
            "fails",
            "branch SCC_i <= 0, p_x + p_y <= 1 only",
        ),
        (
            "output",
            "SCC_i <= 0;p_x < 1/2;p_y < 1/2",
            r"p_e + p_xp_y(1 + SCC_i)(1 - 2p_e)",
            "holds",
            "",
        ),
        (
            "output",
            "SCC_i >= 0",
            r"p_e + p_xp_y(1 + SCC_i)(1 - 2p_e)",
            "fails",
            "instead",
        ),
        (
            "output",
            "SCC_i = 0",
            r"p_e + p_xp_y(1 - 2p_e)",
            "holds",
            "",
        ),
        (
            "output",
            "SCC_i >= 1;p_e <= 0",
            r"\min(p_x, p_y)",
            "holds",
            "",
        ),
        (
            "output",
            "SCC_i = 1;p_e = 0;p_x <= p_y;p_y <= p_x",
            r"p_y",
            "holds",
            "",
        ),
        (
            "output",
            SPARSE,
            r"p_e + p_xp_y(1 - SCC_i)(1 - 2p_e)",
            "fails",
            "one sign",
        ),
        (
            "output",
            SPARSE,
            r"p_e + p_xp_x(1 + SCC_i)(1 - 2p_e)",
            "fails",
            "one symbol",
        ),
        (
            "output",
            SPARSE,
            r"p_e + p_xp_y(1 + SCC_i)(1 - 3p_e)",
            "fails",
            "one coefficient",
        ),
        (
            "mse",
            SPARSE,
            r"p_e + p_xp_y(SCC_i - 2p_e - 2p_eSCC_i)",
            "fails",
            "square is missing",
        ),
        (
            "joint",
            "SCC_i = 0",
            r"\begin{bmatrix} 1 - p_x & 0 & 0 & p_xp_y \end{bmatrix}",
            "fails",
            "do not sum to 1",
        ),
        (
            "target",
            "",
            r"p_xp_y + \frac{p_x}{10^{40}}",
            "fails",
            "without the term",
        ),
        (
            "target",
            "",
            r"p_xp_y + (2p_x - 1)(3p_x - 1)(3p_x - 2)(3p_y - 2)",
            "fails",
            "",
        ),
        ("target", "0.3001 < p_x < 0.3002", r"0.3p_y", "fails", ""),
        ("target", "", r"p_z = p_yp_x = p_x", "fails", ""),
        ("target", "p_x = 0.3;p_y = 0.62", r"0.19", "holds", ""),
        ("target", "p_x = 0.3;p_y = 0.62", r"0.18", "fails", ""),
        ("target", "p_x = 0.3;p_y = 0.62", r"0", "fails", ""),
        (
            "target",
            "p_x < p_y;p_y < p_x",
            r"p_x",
            "unreadable",
            "no case open",
        ),
        (
            "target",
            "",
            r"\frac{p_x}{p_y - p_y}",
            "unreadable",
            "divides by zero",
        ),
        ("joint", "", r"p_x", "unreadable", "1 by 4"),
        (
            "solution",
            SPARSE,
            r"\frac{p_e(2p_xp_y-1)}{p_xp_y(1-2p_e)}",
            "holds",
            "real SCC only when p_e <= p_x*p_y",
        ),
    ] {
        let result = judge(quantity, assume, latex);
        assert!(
            result["verdict"] == verdict && result.to_string().contains(said),
            "{latex} under {assume}: {result}"
        );
    }
}

#[test]
fn claims_are_read_from_the_manuscript_and_one_unreadable_claim_stops_no_other() {
    let folder = samples();
    let verdicts = list(&folder.json("check claims.toml")["claims"])
        .iter()
        .map(|claim| claim["verdict"].clone())
        .collect_vec();
    assert_eq!(
        verdicts,
        ["holds", "holds", "fails", "unreadable", "holds", "holds"]
    );
    let finished = folder.run("check claims.toml");
    assert_eq!(
        (
            finished.code,
            folder.run("check claims.toml --id cases").code
        ),
        (1, 0)
    );
    snapshot("check_manuscript", &finished.stdout);
}

#[test]
fn included_files_are_followed_and_a_doubled_label_names_both_lines() {
    let claims = |key: &str| {
        format!(
            "source = 'main.tex'\n[[claim]]\nid = 'a'\nderivation = 'and'\nquantity = 'target'\n{key}"
        )
    };
    let folder = Folder::with(&[
        (
            "main.tex",
            "\\input{defs}\n\\begin{equation}1\\label{twice}\\end{equation}\n\\include{part.tex}\n\\begin{equation}\n2\\label{twice}\\end{equation}",
        ),
        ("defs.tex", "\\newcommand{\\both}{p_x p_y}"),
        (
            "part.tex",
            "\\begin{equation}\\label{here} \\both \\end{equation}",
        ),
    ]);
    for key in ["label = 'here'", "equation = 2"] {
        folder.write("c.toml", claims(key));
        folder.text("check c.toml");
    }
    folder.write("c.toml", claims("label = 'twice'"));
    let finished = folder.run("check c.toml");
    assert!(
        finished.code == 2
            && finished.stderr.contains("line 2")
            && finished.stderr.contains("line 5"),
        "{}",
        finished.stderr
    );
}

#[test]
fn the_audit_covers_every_equation_and_its_counterexamples_are_real() {
    let folder = Folder::new();
    let audit = folder.json("paper");
    let verdict = |id: &str| claim(&audit, id)["verdict"].as_str().unwrap();
    assert!((1..=55).all(|number| !verdict(&format!("eq{number}")).is_empty()));
    assert!(
        [
            "eq20",
            "eq21",
            "eq22",
            "eq26",
            "eq29",
            "eq42",
            "example3-scc",
            "example5-scc",
            "example6-scc",
            "definition3-and"
        ]
        .iter()
        .all(|id| verdict(id) == "holds")
    );
    for (id, said) in [
        ("eq28", "one coefficient"),
        ("eq18", "SCC_i >= 0, p_x <= p_y instead"),
        ("eq31", "do not sum to 1"),
        ("eq42", "real SCC only when"),
        ("eq46", "p_{ep_x}"),
    ] {
        assert!(claim(&audit, id).to_string().contains(said), "{id}");
    }
    assert_eq!(
        ["example4-scc", "example7-scc", "multilevel-target"]
            .map(|id| &claim(&audit, id)["correct"]),
        [&json!("-1/21"), &json!("19/14"), &json!("9/50")]
    );

    // Each counterexample on an output is worked out again by the numeric engine, which knows no branches.
    let failures = list(&audit["claims"])
        .iter()
        .filter(|claim| claim["verdict"] == "fails")
        .collect_vec();
    let mut rechecked = 0;
    for failure in failures {
        let example = &failure["counterexample"];
        assert_ne!(example["printed"], example["derived"]);
        let quantity = failure["quantity"].as_str().unwrap();
        if !["output", "mse", "solution"].contains(&quantity)
            || failure["derivation"].as_str().unwrap().starts_with("mux")
        {
            continue;
        }
        let mut point = example["at"]
            .as_object()
            .unwrap()
            .iter()
            .map(|(name, value)| (name.as_str(), value.as_str().unwrap()))
            .collect_vec();
        assert_eq!(
            exact(&failure["correct"], &point),
            exact(&example["derived"], &[])
        );
        let values = |point: &[(&str, &str)]| {
            let sets = point
                .iter()
                .map(|(name, value)| format!("--set {name}={value}"))
                .join(" ");
            let output = folder.json(&format!(
                "eval {} {sets}",
                failure["derivation"].as_str().unwrap()
            ))["outputs"][0]
                .clone();
            (
                exact(&output["output"], &[]),
                exact(&output["output"], &[]) - exact(&output["target"], &[]),
            )
        };
        let (output, error) = values(&point);
        let wanted = match quantity {
            "output" => output,
            "mse" => &error * &error,
            _ => {
                // The zero of the line through this point and the one at SCC 0.
                let scc = point
                    .iter_mut()
                    .find(|(name, _)| *name == "SCC_i")
                    .map(|entry| std::mem::replace(&mut entry.1, "0"))
                    .unwrap();
                let at_zero = values(&point).1;
                exact(&json!(scc), &[]) * &at_zero / (&at_zero - error)
            }
        };
        assert_eq!(exact(&example["derived"], &[]), wanted, "{}", failure["id"]);
        rechecked += 1;
    }
    assert!(rechecked > 30);
}

#[test]
fn the_audit_can_be_filtered_and_starts_with_its_totals() {
    let folder = Folder::new();
    assert_eq!(
        folder.text("paper eq22").lines().nth(1),
        Some("1 claim: 1 holds, 0 fail, 0 are unreadable.")
    );
    let ids = list(&folder.json("paper --id example3 --failures")["claims"])
        .iter()
        .map(|claim| claim["id"].clone())
        .collect_vec();
    assert_eq!(ids, ["example3-vector", "example3-mse"]);
}

#[test]
fn a_bad_label_number_or_alias_costs_one_claim_and_the_exit_code_is_that_of_bad_input() {
    let claim = |id: &str, keys: &str| {
        format!("[[claim]]\nid = '{id}'\nderivation = 'and'\nquantity = 'target'\n{keys}\n")
    };
    let good = claim("good", "equation = 1");
    let folder = Folder::with(&[(
        "m.tex",
        "\\begin{equation} p_z = p_x p_y \\end{equation}\n\\input{lost}\n\\begin{equation} 1 \\end{equation}",
    )]);
    for (aliases, keys, said) in [
        ("", "label = 'none'", "unknown label"),
        ("", "equation = 2", "m.tex:2"),
        ("", "at = 'm.tex:2'", "no displayed equation"),
        ("", "at = 'other.tex:1'", "not part of the manuscript"),
        (
            "",
            "latex = 'p_x p_y'\naliases = { 'a + b' = 'p_x' }",
            "expected one symbol",
        ),
        (
            "",
            "latex = 'q p_y'\naliases = { q = 'p_x', '{q}' = 'p_y' }",
            "printed in the same way",
        ),
        ("q = '1 +'", "latex = 'q p_y'", "ends too early"),
        ("'p_y p_x' = '1'", "latex = 'p_yp_x'", "expected one symbol"),
    ] {
        folder.write(
            "c.toml",
            format!(
                "source = 'm.tex'\n[aliases]\n{aliases}\n{}{good}",
                claim("bad", keys)
            ),
        );
        let finished = folder.run("check c.toml");
        let report = folder.json("check c.toml");
        assert!(
            finished.code == 2 && finished.stderr.contains(said),
            "{keys}: {}",
            finished.stderr
        );
        assert_eq!(
            [
                &report["claims"][0]["verdict"],
                &report["claims"][1]["verdict"]
            ],
            ["unreadable", "holds"],
            "{keys}"
        );
    }
}

#[test]
fn local_packages_are_followed_and_one_that_runs_away_is_left_unread() {
    let folder = Folder::with(&[
        (
            "m.tex",
            r"\documentclass{own}\usepackage[sum]{ops,amsmath}\begin{document}\section{A}\begin{equation} p_z = p_x \op p_y \label{it}\end{equation}",
        ),
        (
            "own.cls",
            r"\LoadClass{article}\@addtoreset{equation}{section}\def\theequation{\thesection-\@arabic\c@equation}",
        ),
        (
            "ops.sty",
            r"\def\my@op{\cdot}\DeclareOption{sum}{\def\my@op{+}}\ProcessOptions\relax\newcommand\op{\my@op}\endinput",
        ),
    ]);
    let verdict = |key: &str| {
        folder.write(
            "c.toml",
            format!("source = 'm.tex'\n[[claim]]\nid = 'a'\nderivation = 'and'\nquantity = 'target'\n{key}"),
        );
        folder.json("check c.toml")["claims"][0]["verdict"].clone()
    };
    assert_eq!(verdict("equation = '1-1'"), "fails");
    folder.write("own.cls", r"\def\a{\a\a}\a");
    assert_eq!(
        [verdict("equation = '1-1'"), verdict("label = 'it'")],
        ["unreadable", "fails"]
    );
}

/// The reading is all that the report says of a statement: its sides, relations, name, conditions and remarks.
#[test]
fn no_printed_token_of_a_statement_can_be_deleted_or_changed_unnoticed() {
    let statements = [
        r"\frac{ p _{ z }}{ 2 } = p _{ x } p _{ y } \le 1 \quad\text{if~} p _{ e } < 1 . 2",
        r"P ( Z = 1 ) \stackrel{ ( a ) }{ \approx } | p _{ x } | \quad\text{(by~ l a w )}",
        r"\hat{ q } = \begin{cases} 1 & p _{ x } \in [ 0 , 1 ) \\ - p _{ y } ^{ 2 } & \text{otherwise} \end{cases}",
        r"\begin{aligned} 1 - z &= 3 \% \\&\quad + \min ( p _{ x } , 2 ) \\ p _{ e } + 1 &= p _{ y } / 2 \end{aligned}",
    ];
    let others = [
        "",
        "p",
        "x",
        "7",
        "+",
        "-",
        "(",
        ")",
        "=",
        r"\ge",
        "!",
        "'",
        ",",
        r"\mystery",
    ];
    for statement in statements {
        let tokens = statement.split(' ').collect_vec();
        let printed = tokens
            .iter()
            .positions(|token| !token.contains(['{', '}', '&']) && *token != r"\\");
        let changes = printed
            .cartesian_product(others)
            .filter(|(at, other)| tokens[*at] != *other);
        let altered = changes.map(|(at, other)| {
            [&tokens[..at], &[other], &tokens[at + 1..]]
                .concat()
                .join(" ")
        });
        let claim = |(id, latex)| {
            format!(
                "[[claim]]\nid = {id}\nderivation = 'and'\nquantity = 'target'\nlatex = '''{latex} '''\n"
            )
        };
        let claims: String = [statement.to_owned()]
            .into_iter()
            .chain(altered)
            .enumerate()
            .map(claim)
            .collect();
        let report = Folder::with(&[("c.toml", &claims)]).json("check c.toml");
        let (original, altered) = list(&report["claims"]).split_first().unwrap();
        assert!(!list(&original["printed"]).is_empty(), "{original}");
        for claim in altered {
            assert_ne!(claim["printed"], original["printed"], "{}", claim["latex"]);
        }
    }
}

/// Lines are broken and cases laid out only in exports, so those are read back as a manuscript would use them.
#[test]
fn exported_macros_hold_when_a_manuscript_uses_them() {
    for name in ["xor", "multilevel"] {
        let uses = [
            ("target", "Target"),
            ("output", "Output"),
            ("mse", "Mse"),
            ("dmse", "Dmse"),
        ];
        let branches =
            Folder::new().json(&format!("derive {name}"))["outputs"][0]["branches"].clone();
        let whole = uses
            .iter()
            .map(|(quantity, word)| format!("quantity = '{quantity}'\nlatex = 'y = \\reco{word}'"));
        let single = ["One", "Two", "Three", "Four"]
            .into_iter()
            .zip(list(&branches))
            .map(|(number, branch)| {
                format!(
                    "quantity = 'solution'\nassume = {}\nlatex = '\\recoSolution{number}'",
                    branch["when"]
                )
            });
        let claims = whole
            .chain(single)
            .enumerate()
            .map(|(id, body)| format!("[[claim]]\nid = '{id}'\nderivation = '{name}'\n{body}\n"))
            .join("");
        let folder = Folder::with(&[
            ("main.tex", "\\input{macros}"),
            ("c.toml", &format!("source = 'main.tex'\n{claims}")),
        ]);
        folder.text(&format!("export {name} --as macros -o macros.tex"));
        folder.text("check c.toml");
    }
}
