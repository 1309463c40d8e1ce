//! Lengths, averages, sources and encodings, from the command line to each report.
//! `tests/library` checks the same quantities against enumeration.

use crate::{EXAMPLE, Folder, exact, list, number, root, snapshot};
use itertools::Itertools;
use serde_json::json;

#[test]
fn the_reports() {
    let folder = Folder::new();
    let commands = [
        "derive and --length N",
        &format!("derive and --length 256 {EXAMPLE}"),
        "derive and(x,y) --length N --sampling hypergeometric",
        "derive and --average p_x,p_y",
        "derive and --average p_x",
        "derive and --set SCC_i=0 --solve-for p_x",
        "derive xnor(x,y) --encoding bipolar --correlate z --compact",
        "derive and --faults z=alpha:beta --compact",
        "eval min_max --faults x=p_e --output least --scc x,y",
        "show roberts_cross --format markdown",
    ];
    snapshot(
        "real_streams",
        &commands
            .map(|command| format!("$ reco {command}\n{}", folder.text(command)))
            .join("\n"),
    );
}

#[test]
fn the_formulas_of_the_well_known_circuits_hold_and_no_neighbour_of_theirs_does() {
    let read =
        |name: &str| std::fs::read_to_string(root().join("derivations/claims").join(name)).unwrap();
    let claims = [
        read("known.toml"),
        read("clocked.toml").replace("title =", "# title ="),
    ]
    .concat();
    let changed = claims.lines().map(|line| {
        line.strip_prefix("latex = '").map_or(line.into(), |rest| {
            format!("latex = '\\frac{{1}}{{9}} + {rest}")
        })
    });
    let folder = Folder::with(&[
        ("known.toml", &claims),
        ("changed.toml", &changed.collect_vec().join("\n")),
    ]);
    for (file, verdict) in [("known.toml", "holds"), ("changed.toml", "fails")] {
        let report = folder.json(&format!("check {file}"));
        assert!(
            list(&report["claims"]).len() >= 60
                && list(&report["claims"])
                    .iter()
                    .all(|claim| claim["verdict"] == verdict),
            "{report:#}"
        );
    }
}

#[test]
fn claims_follow_the_length_and_the_average() {
    let square = "average = ['p_x', 'p_y']";
    let cases = [
        ("holds", "solution", r"\frac{-4 p_e}{1 - 2 p_e}", square),
        ("fails", "solution", r"\frac{-2 p_e}{1 - 2 p_e}", square),
        (
            "holds",
            "solution",
            r"\frac{-7 p_e}{2 (1 - 2 p_e)}",
            "average = ['p_x', 'p_y']\nassume = 'SCC_i >= 0'",
        ),
        (
            "holds",
            "mse",
            r"\frac{4}{9} p_e^2",
            "average = ['p_x', 'p_y']\nassume = 'SCC_i = 0'",
        ),
        (
            "holds",
            "best_scc",
            "-0.5",
            "average = ['p_x', 'p_y']\nset = { p_e = 0.1 }",
        ),
        (
            "holds",
            "target",
            r"\frac{p_y}{2}",
            "average = 'p_x=0.2..0.8'",
        ),
        ("unreadable", "target", "p_x p_y", square),
        (
            "holds",
            "variance",
            r"\frac{p_e (1 - p_e)}{N}",
            "length = 'N'\nsampling = 'hypergeometric'",
        ),
        (
            "fails",
            "variance",
            r"\frac{p_e (1 - p_e)}{N}",
            "length = 'N'",
        ),
        ("unreadable", "variance", "0", ""),
        (
            "fails",
            "mse",
            "(p_e - 2 p_e p_x p_y)^2",
            "length = 'N'\nset = { SCC_i = 0 }",
        ),
        (
            "holds",
            "solution",
            "-\\frac{2480}{3213}",
            "length = 256\nset = { p_x = 0.3, p_y = 0.6, p_e = 0.15 }\nassume = 'SCC_i <= 0'",
        ),
        (
            "holds",
            "solution",
            r"\frac{1}{2 p_y}",
            "solve_for = 'p_x'\nset = { SCC_i = 0 }",
        ),
        (
            "holds",
            "target",
            r"\frac{(1 + p_x) (1 + p_y)}{2} - 1",
            "encoding = 'bipolar'",
        ),
        ("holds", "reliability", "1 - p_e", "joint = 'general'"),
    ];
    let claim = |(id, (_, quantity, latex, keys)): (usize, &(&str, &str, &str, &str))| {
        format!(
            "[[claim]]\nid = 'c{id}'\nderivation = 'and'\nquantity = '{quantity}'\nlatex = '{latex}'\n{keys}\n"
        )
    };
    let report = Folder::with(&[("c.toml", &cases.iter().enumerate().map(claim).join(""))])
        .json("check c.toml");
    assert_eq!(
        list(&report["claims"])
            .iter()
            .map(|claim| claim["verdict"].as_str().unwrap())
            .collect_vec(),
        cases.map(|case| case.0)
    );
    assert!(exact(&report["claims"][8]["counterexample"]["at"]["N"], &[]).is_integer());
}

#[test]
fn numbers_need_no_algebra_and_uneven_shares_get_a_note() {
    let folder = Folder::new();
    let command = format!("eval and(x,y) {EXAMPLE} --sampling hypergeometric --scc x,z --length");
    let finished = folder.run(&format!("{command} 10"));
    assert!(
        finished.code == 0 && !finished.started_symbolica,
        "{command}"
    );
    let even = folder.json(&format!("{command} 10"));
    let uneven = folder.json(&format!("{command} 8"));
    // 0.15 * 0.85/10 from the flips, and 0.7^2 * 0.3 * 0.7 * 0.6 * 0.4/9 from the order.
    assert_eq!(
        exact(&even["outputs"][0]["variance"], &[]).to_string(),
        "7747/500000"
    );
    assert_eq!(
        (
            &even["notes"],
            &even["scc"][0]["wires"],
            &even["scc"][0]["target"]
        ),
        (&json!([]), &json!(["x", "z"]), &json!("1"))
    );
    assert!(
        uneven["notes"][0]
            .as_str()
            .unwrap()
            .contains("x, y are not whole")
    );
    assert_eq!(
        folder.json("eval and(x,y) --faults x=1:0 --scc x,y")["scc"][0]["value"],
        json!(null)
    );
}

#[test]
fn the_plots_follow_the_length_and_the_average() {
    let folder = Folder::new();
    let rows = |command: &str| crate::rows(&folder.text(command));
    for sampling in ["bernoulli", "hypergeometric"] {
        let best = &folder.json(&format!(
            "derive and {EXAMPLE} --length 256 --sampling {sampling}"
        ))["outputs"][0]["best"];
        let row = rows(&format!("plot length and {EXAMPLE} --sampling {sampling}"))
            .into_iter()
            .find(|row| row[0] == 256.0)
            .unwrap();
        assert!(
            (row[1] - number(&best["mse_before"])).abs() < 1e-11
                && (row[2] - number(&best["mse"])).abs() < 1e-8,
            "{row:?}"
        );
    }
    let curve = rows("plot scc and --average p_x,p_y --rates 0.1");
    let least = curve.iter().min_by(|a, b| a[1].total_cmp(&b[1])).unwrap();
    assert!(
        least[0] == -0.5 && (least[1] - 4.0 / 1_500.0).abs() < 1e-5,
        "{least:?}"
    );
}

#[test]
fn a_simulation_reports_the_variance_beside_the_models() {
    let output = &Folder::new().json(&format!(
        "simulate and {EXAMPLE} --set SCC_i=-0.5 --length 64 --seed 3"
    ))["outputs"][0];
    assert!((number(&output["variance_exact"]) - 0.213 * 0.787 / 64.0).abs() < 1e-12);
    assert!(
        (number(&output["variance"]) / number(&output["variance_exact"]) - 1.0).abs() < 0.04,
        "{output}"
    );
}

#[test]
fn one_sided_rates_each_have_a_derivative_and_a_column_of_the_matrix() {
    let folder = Folder::new();
    let circuit = "and(x,y) --inputs x=0.3 --inputs y=0.6 --faults z=0.1:0.2 --faults x=0.25";
    let gates = &folder.json(&format!("sensitivity {circuit}"))["outputs"][0]["gates"];
    // x is 0.4 after its fault, so the gate computes 0.24.
    let slopes = list(gates).iter().map(|gate| {
        format!(
            "{} {}",
            gate["name"].as_str().unwrap(),
            gate["derivative"].as_str().unwrap()
        )
    });
    assert_eq!(
        slopes.collect_vec(),
        ["z (rise) 19/25", "z (fall) -6/25", "x 21/125"]
    );
    assert_eq!(
        folder.json(&format!("ptm {circuit}"))["matrix"],
        json!([
            ["9/10", "1/10"],
            ["29/40", "11/40"],
            ["9/10", "1/10"],
            ["3/8", "5/8"]
        ])
    );
}
