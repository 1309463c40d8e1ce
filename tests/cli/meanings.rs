//! What names mean, and how far a verdict reaches.

use crate::{Folder, list, notation};
use serde_json::Value;

/// The last claim of a report on `c.toml`.
fn judged(files: &[(&str, &str)]) -> Value {
    let report = Folder::with(files).json("check c.toml");
    list(&report["claims"]).last().unwrap().clone()
}

fn of_circuit(circuit: &str, keys: &str, latex: &str) -> Value {
    let claim =
        format!("[[claim]]\nid = 'c'\nderivation = 'circuit.toml'\n{keys}\nlatex = '{latex}'");
    judged(&[("circuit.toml", circuit), ("c.toml", &claim)])
}

#[test]
fn each_case_with_a_definition_or_a_text_gets_its_verdict() {
    for case in notation::cases()
        .iter()
        .filter(|case| case.needs_own_file())
    {
        let manuscript = case.manuscript().unwrap_or_default();
        let claim = judged(&[("c.toml", &case.claim(0)), ("m.tex", &manuscript)]);
        assert_eq!(
            claim["verdict"],
            case.verdict,
            "{manuscript}{}{}",
            case.claim(0),
            claim["reason"]
        );
    }
}

#[test]
fn an_irrational_best_scc_is_judged_exactly() {
    let circuit = "outputs = ['z']
        inputs = { x = 0.5, y = 0.5, u = 0.5, v = 0.5 }
        gates = { a = 'and(x, y)', b = 'and(u, v)', z = 'and(a, b)' }
        faults = { z = '1/50' }
        correlators = { a = 'SCC_i', b = 'SCC_i' }";
    // Each inner gate gives (1 + SCC)/4, and the target is 1/16.
    let output = |scc: f64| 0.02 + 0.96 * ((1.0 + scc) / 4.0).powi(2);
    assert!((output((17.0_f64 / 24.0).sqrt() - 1.0) - 0.0625).abs() < 1e-15);
    for (latex, verdict) in [
        (r"\sqrt{\frac{17}{24}} - 1", "holds"),
        (r"\frac{\sqrt{102} - 12}{12}", "holds"),
        (r"SCC_i \approx -0.1584", "holds"),
        (r"SCC_i \approx -0.1585", "fails"),
        (r"-\sqrt{\frac{17}{24}} - 1", "fails"),
        (r"\sqrt{\frac{17}{24}} - 1 + 10^{-30}", "fails"),
    ] {
        let claim = of_circuit(circuit, "quantity = 'best_scc'", latex);
        assert_eq!(claim["verdict"], verdict, "{latex} {}", claim["reason"]);
    }
}

#[test]
fn a_formula_in_a_parameter_is_judged_at_several_sizes_which_are_named() {
    let claim = |latex: &str| {
        format!("[[claim]]\nid = 'c'\nderivation = 'stanh'\nquantity = 'target'\nlatex = '{latex}'")
    };
    let right = claim(r"\frac{p_x^{N/2}}{p_x^{N/2} + (1 - p_x)^{N/2}}");
    let report = Folder::with(&[("c.toml", &right)]).text("check c.toml");
    assert!(
        ["N = 8", "N = 10", "N = 12"]
            .iter()
            .all(|size| report.contains(size)),
        "{report}"
    );
}

#[test]
fn a_solution_that_could_only_be_real_at_its_pole_is_never_real() {
    let circuit = "outputs = ['z']
        inputs = { x = '3/8', y = 'p_y' }
        gates = { z = 'xnor(a, y)', a = 'or(y, x)' }
        faults = {}
        correlators = { a = 'SCC_i' }";
    // The error is 5 p (p - 1)/4 + C (1 - 2p), and no covariance C of the right sign is large enough.
    assert!((1..1000).map(|k| f64::from(k) / 1000.0).all(|p| {
        let most = if p < 0.5 {
            p.min(0.375) - 0.375 * p
        } else {
            (0.375 * p).min(0.625 * (1.0 - p))
        };
        1.25 * p * (1.0 - p) > most * (1.0 - 2.0 * p).abs()
    }));
    let report = Folder::with(&[("c.toml", circuit)]).text("derive c.toml");
    assert_eq!(
        report.matches("Not a real correlation").count(),
        4,
        "{report}"
    );
}

#[test]
fn a_repair_that_holds_only_at_the_counterexample_is_not_shown() {
    let plain = |latex: &str| {
        judged(&[(
            "c.toml",
            &format!("[[claim]]\nid = 'c'\nquantity = 'equation'\nlatex = '{latex}'"),
        )])
    };
    // With a plus it would be true for n = 1, and for no other n.
    let claim = plain(r"\sum_{k=0}^{n} x^k = 1 - x");
    assert_eq!(claim["verdict"], "fails");
    assert!(
        claim["repaired"].is_null() && claim["correct"].as_str().unwrap().contains("Sum"),
        "{claim}"
    );
    assert!(plain("(x + 1)^2 = x^2 - 2x + 1")["repaired"].is_string());
}
