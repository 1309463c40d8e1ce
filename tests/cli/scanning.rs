//! Manuscripts without a claims file, and the notation of other manuscripts.

use crate::{Folder, list};
use itertools::Itertools;
use rand::{Rng, SeedableRng, seq::IndexedRandom};
use serde_json::{Value, json};

const DRAFT: &str = r"\documentclass{article}\usepackage{amsmath}
\begin{document}
\begin{equation}\label{eq:q} q = 1 - 2\epsilon \end{equation}
\begin{align}
  p_z &= \epsilon + q\, p_x p_y (1 + SCC_i) \label{eq:out} \\
  SCC_i &= \frac{\epsilon (2 p_x p_y + 1)}{p_x p_y (1 - 2\epsilon)}
\end{align}
\[ (a + b)^2 = a^2 + 2ab + b^2 \]
\[ (a + b)^2 = (a + b)(a + b) = a^2 + b^2 \]
\begin{align*}
  p_z &= p_x + p_y - 2 p_x p_y \\
  T &= \unknown{x}
\end{align*}
\end{document}
";

fn column(report: &Value, key: &str) -> Value {
    list(&report["equations"])
        .iter()
        .map(|equation| equation[key].clone())
        .collect()
}

fn plain(claims: &[(&str, &str)]) -> Vec<Value> {
    let claim = |(id, (keys, latex)): (usize, &(&str, &str))| {
        format!("[[claim]]\nid = '{id}'\n{keys}\nlatex = '{latex}'\n")
    };
    let folder = Folder::with(&[("c.toml", &claims.iter().enumerate().map(claim).join(""))]);
    list(&folder.json("check c.toml")["claims"]).to_vec()
}

#[test]
fn each_notation_gets_its_verdict() {
    let (claims, verdicts) = crate::notation::claims();
    let report = Folder::with(&[("c.toml", &claims)]).json("check c.toml");
    for (claim, verdict) in list(&report["claims"]).iter().zip_eq(verdicts) {
        assert_eq!(
            claim["verdict"], verdict,
            "{} {}",
            claim["latex"], claim["reason"]
        );
    }
}

#[test]
fn an_irrational_counterexample_has_a_bound_and_an_open_sum_says_how_far_it_was_tried() {
    let equation = "quantity = 'equation'";
    let claims = plain(&[
        (equation, r"\sqrt{2} = \frac{665857}{470832}"),
        (equation, r"\sum_{k=0}^{n} \binom{2n+1}{k} = 4^n"),
    ]);
    let example = &claims[0]["counterexample"];
    let value = |key: &str| {
        example[key]
            .as_str()
            .unwrap()
            .trim_matches(['(', ')'])
            .split('/')
            .map(|part| part.parse::<f64>().unwrap())
            .reduce(|a, b| a / b)
            .unwrap()
    };
    assert!((value("derived") - 2f64.sqrt()).abs() <= value("error_bound"));
    assert!((value("printed") - value("derived")).abs() > 2.0 * value("error_bound"));
    assert!(
        claims[1]["reason"]
            .as_str()
            .unwrap()
            .contains("agrees for n from 1 to 8")
    );
}

#[test]
fn a_definition_serves_the_claims_after_it_and_no_others() {
    let defines = "quantity = 'definition'";
    let equation = "quantity = 'equation'";
    let faulty = "derivation = 'and'\nquantity = 'uncorrected'";
    let claims = plain(&[
        (faulty, "p_z = p_e + q p_x p_y"),
        (defines, "q = 1 - 2p_e"),
        (defines, "g(t) = p_e + q t"),
        (defines, "p_z = 7"),
        (faulty, "p_z = p_e + q p_x p_y"),
        (faulty, "p_z = g(p_x p_y)"),
        (equation, "g(g(x)) = (1 - q^2)/2 + q^2 x"),
        (equation, "g(g(x)) = g(x)"),
        (defines, "a = b + 1"),
        (defines, "b = a + 1"),
        (equation, "a + 1 = b + 2"),
    ]);
    let verdicts = claims
        .iter()
        .map(|claim| claim["verdict"].as_str().unwrap())
        .filter(|verdict| *verdict != "definition");
    assert_eq!(
        verdicts.collect_vec(),
        [
            "unreadable",
            "holds",
            "holds",
            "holds",
            "fails",
            "unreadable"
        ]
    );
}

#[test]
fn a_scan_lists_each_display_and_writes_claims_that_check_agrees_with() {
    let folder = Folder::with(&[("draft.tex", DRAFT)]);
    std::fs::create_dir(folder.path("out")).unwrap();
    let report = folder.json(r"scan draft.tex --alias \epsilon=p_e -o out/claims.toml");
    assert_eq!(
        column(&report, "status"),
        json!([
            "open",
            "matches",
            "suspect",
            "identity",
            "open",
            "matches",
            "unreadable"
        ])
    );
    assert_eq!(column(&report, "line"), json!([3, 5, 6, 8, 9, 11, 12]));
    assert_eq!(
        column(&report, "number"),
        json!(["1", "2", "3", null, null, null, null])
    );
    assert_eq!(
        column(&report, "label"),
        json!(["eq:q", "eq:out", null, null, null, null, null])
    );
    assert_eq!(
        column(&report, "quantity"),
        json!([null, "output", "solution", null, null, "target", null])
    );
    assert_eq!(
        report["equations"][1]["when"],
        json!(["SCC_i <= 0", "p_x + p_y <= 1"])
    );
    assert_eq!(
        report["equations"][4]["steps"],
        json!({ "proved": 1, "all": 2 })
    );

    let checked = folder.json("check out/claims.toml");
    let verdicts = list(&checked["claims"])
        .iter()
        .map(|claim| claim["verdict"].as_str().unwrap())
        .collect_vec();
    assert_eq!(
        verdicts,
        ["definition", "holds", "fails", "holds", "fails", "holds"]
    );
    assert_eq!(
        checked["claims"][2]["repaired"],
        report["equations"][2]["repaired"]
    );
    assert_eq!(
        folder
            .read("out/claims.toml")
            .matches("# [[claim]]")
            .count(),
        1
    );

    let lines = folder.run("check out/claims.toml --lines");
    assert!(
        lines.code == 1
            && lines
                .stdout
                .lines()
                .next()
                .unwrap()
                .contains("draft.tex:6: fails: eq3: a wrong sign")
    );
    assert!(
        folder
            .text(r"scan draft.tex --alias \epsilon=p_e --lines")
            .contains("\ndraft.tex:6: suspect: ")
    );
}

#[test]
fn a_scan_refuses_what_it_cannot_honour() {
    let folder = Folder::with(&[
        ("draft.tex", DRAFT),
        ("mine.toml", "# edited"),
        ("bad.ipynb", "{\n\"cells\": 3}"),
    ]);
    for (arguments, cause) in [
        ("scan draft.tex -o mine.toml", "--force"),
        ("scan draft.tex --alias q", "TEX=SYMBOL"),
        ("scan draft.tex --alias q=p_q", "unknown symbol"),
        ("scan draft.tex --alias a+b=p_e", "one symbol"),
        ("scan draft.tex nonsense", "nonsense"),
        ("scan bad.ipynb", "bad.ipynb:2"),
        ("check draft.tex", "reco scan draft.tex"),
    ] {
        let finished = folder.run(arguments);
        assert!(
            finished.code == 2 && finished.stderr.contains(cause),
            "{arguments}: {}",
            finished.stderr
        );
    }
    assert_eq!(folder.read("mine.toml"), "# edited");
}

#[test]
fn other_circuits_and_their_outputs_are_compared() {
    let circuit = "outputs = ['g', 'h']\n[inputs]\na = 'p_a'\nb = 'p_b'\n[gates]\ng = 'and(a, b)'\nh = 'nor(a, b)'";
    let folder = Folder::with(&[
        ("d.tex", r"\[ r = (1 - p_a)(1 - p_b) \] \[ s = p_a \]"),
        ("two.toml", circuit),
    ]);
    let report = folder.json("scan d.tex two.toml -o c.toml");
    assert_eq!(
        [column(&report, "status"), column(&report, "output")],
        [json!(["matches", "open"]), json!(["h", null])]
    );
    assert_eq!(folder.json("check c.toml")["totals"]["holds"], 1);
}

const NOTES: &str = r"It costs \$5, or $6. $\newcommand{\both}{p_x p_y}$

```python
print('$$ 1 = 2 $$')
```
Not `$$ 1 = 2 $$`, <!-- $$ 1 = 2 $$ --> and 100% not $a$$b$.

$$
p_z = p_x + p_y

- \both \tag{7}
$$

> $$
> (1 - p)^2
> = 1 - 2p + p^2
> $$

$$\begin{align}
x &= 1 + 1 = 2 % two
\end{align}$$

```math
\sqrt{4} = 2 % é
```
";

#[test]
fn markdown_and_notebooks_are_manuscripts() {
    let notebook = |source: Value| {
        let cells = json!([{ "cell_type": "code", "source": ["$$ 1 = 2 $$"] }, { "cell_type": "markdown", "source": source }]);
        format!("{:#}", json!({ "cells": cells, "nbformat": 4 }))
    };
    let lines = notebook(NOTES.split_inclusive('\n').collect());
    let whole = notebook(NOTES.into());
    let folder = Folder::with(&[
        ("n.md", NOTES),
        ("crlf.md", &NOTES.replace('\n', "\r\n")),
        ("n.ipynb", &lines),
        ("w.ipynb", &whole),
    ]);
    for (name, lines) in [
        ("n.md", [8, 14, 19, 23]),
        ("crlf.md", [8, 14, 19, 23]),
        ("n.ipynb", [19, 25, 30, 34]),
        ("w.ipynb", [11; 4]),
    ] {
        let report = folder.json(&format!("scan {name} -o c.toml --force"));
        assert_eq!(
            column(&report, "status"),
            json!(["matches", "identity", "identity", "identity"]),
            "{name}"
        );
        assert_eq!(
            [column(&report, "line"), column(&report, "number")],
            [json!(lines), json!(["7", null, null, null])],
            "{name}"
        );
        assert_eq!(folder.json("check c.toml")["totals"]["holds"], 4, "{name}");
    }
}

#[test]
fn unrelated_and_trivial_formulas_are_left_open() {
    let random = &mut rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
    let factors = [
        "p_x",
        "p_y",
        "p_e",
        "SCC_i",
        "(1 - p_x)",
        "(1 - p_y)",
        "(1 - 2p_e)",
    ];
    let mut term = || {
        let count = random.random_range(1..=3);
        let start = *["+ ", "- ", "+ 2", "- 2"].choose(random).unwrap();
        format!(
            "{start}{}",
            factors.choose_multiple(random, count).join(" ")
        )
    };
    let unrelated = (0..150)
        .map(|count| (0..2 + count % 3).map(|_| term()).join(" "))
        .collect_vec();
    let trivial = [
        "0",
        "1",
        "p_x",
        "p_e",
        "1 - p_e",
        "p_x p_e",
        "2 p_x p_y",
        "p_x + p_y",
        r"\frac{1}{2}",
    ]
    .map(String::from);
    let displays = trivial
        .iter()
        .chain(&unrelated)
        .map(|formula| format!("\\[ r = {formula} \\]\n"))
        .join("");
    let statuses = column(
        &Folder::with(&[("d.tex", &displays)]).json("scan d.tex"),
        "status",
    );
    let (trivial, unrelated) = list(&statuses).split_at(trivial.len());
    assert!(trivial.iter().all(|status| status == "open"), "{trivial:?}");
    assert!(
        unrelated.iter().filter(|status| *status != "open").count() <= 1,
        "{unrelated:?}"
    );
}

#[test]
fn damaged_manuscripts_are_scanned_or_refused() {
    let folder = Folder::new();
    for (name, clean) in [("d.tex", DRAFT), ("n.md", NOTES)] {
        crate::fuzz::fuzz(&[clean], 25, |text| {
            folder.write(name, text);
            let finished = folder.run(&format!("scan {name} nand(x,y) --format json"));
            assert!(
                [0, 2].contains(&finished.code) && !finished.stderr.contains("panicked"),
                "{}",
                finished.stderr
            );
            finished.stdout.contains("\"identity\": 1")
                || finished.stdout.contains("\"identity\": 3")
        });
    }
}
