//! Small inputs whose work grows fast, or whose answer is easily got wrong.

use crate::{Folder, exact, list, number};
use itertools::Itertools;

/// A derivation with the output `z`, one flip rate, and a correlator between the inputs `x` and `y`.
fn paired(more_inputs: &str, gates: &str) -> String {
    format!(
        "outputs = ['z']\n[inputs]\nx = 'p_x'\ny = 'p_y'\n{more_inputs}\n[gates]\n{gates}\n\
        [faults]\n'*' = 'p_e'\n[[pairs]]\nwires = ['x', 'y']\ninject = 'SCC_i'"
    )
}

/// The lines that give `count` inputs a symbol each, and their names.
fn inputs(count: usize) -> (String, String) {
    (
        (0..count).map(|i| format!("a{i} = 'p_{i}'")).join("\n"),
        (0..count).map(|i| format!("a{i}")).join(", "),
    )
}

#[test]
fn two_dozen_symbols_are_derived_and_a_wrong_solution_in_them_fails() {
    let (lines, names) = inputs(20);
    let gates = format!("g = 'and(x, y)'\nh = 'and({names})'\nz = 'or(g, h)'");
    let claim = "[[claim]]\nid = 'a'\nderivation = 'wide.toml'\nquantity = 'solution'\n\
        assume = ['SCC_i <= 0', 'p_x + p_y <= 1']\nlatex = 'SCC_i = -p_e'";
    let folder = Folder::with(&[
        ("wide.toml", &paired(&lines, &gates)),
        ("claim.toml", claim),
    ]);
    let symbols = (0..20).map(|i| (format!("p_{i}"), format!("{}/{}", i + 20, i + 21)));
    let symbols = symbols.collect_vec();
    let mut point = vec![("p_x", "3/10"), ("p_y", "3/5"), ("p_e", "1/100")];
    point.extend(symbols.iter().map(|(name, value)| (&name[..], &value[..])));
    let derived = folder.json("derive wide.toml");
    let branches = list(&derived["outputs"][0]["branches"]);
    assert_eq!(branches.len(), 4);
    for branch in branches {
        let solution = exact(&branch["solution"], &point).to_string();
        let solved = [&point[..], &[("SCC_i", &solution)]].concat();
        // The product of the twenty inputs is 1/2, so the target is 1 - (1 - 0.18)/2.
        assert_eq!(exact(&branch["output"], &solved).to_string(), "59/100");
    }
    assert_eq!(
        folder.json("check claim.toml")["claims"][0]["verdict"],
        "fails"
    );
}

#[test]
fn too_many_minima_of_a_shared_source_are_refused_by_its_name() {
    let (lines, names) = inputs(10);
    let wires = names.replace(", ", "', '");
    let circuit = format!(
        "outputs = ['z']\n[inputs]\n{lines}\n[gates]\nz = 'xor({names})'\n[faults]\nz = 'p_e'\n\
        [[sources]]\nwires = ['{wires}']"
    );
    let finished = Folder::with(&[("source.toml", &circuit)]).run("eval source.toml");
    assert_eq!(finished.code, 2);
    assert!(
        finished.stderr.contains("shared source"),
        "{}",
        finished.stderr
    );
}

#[test]
fn a_failed_target_says_that_it_does_not_follow_a_general_joint() {
    for (quantity, code) in [("target", 1), ("output", 0)] {
        let claim = format!(
            "[[claim]]\nid = 'a'\nderivation = 'or(a, b, c)'\nquantity = '{quantity}'\n\
            joint = 'general'\nset = {{ p_e = 0 }}\nlatex = 'p_z = 1 - i_{{000}}'"
        );
        let finished = Folder::with(&[("claim.toml", &claim)]).run("check claim.toml");
        assert_eq!(finished.code, code);
        assert_eq!(finished.stdout.contains("independent"), code == 1);
    }
}

#[test]
fn a_row_of_a_long_display_has_its_own_conditions_and_no_others() {
    let rows = "a + a &= 2a \\\\ \\sqrt{x^2} &= x \\nonumber \\\\ & \\text{if } x > 0 \\\\ \\sqrt{x^2} &= x";
    let text = format!(
        "\\begin{{align}}{}\\end{{align}}",
        [rows; 30].join("\\\\\n")
    );
    let scan = Folder::with(&[("long.tex", &text)]).json("scan long.tex");
    let statuses = list(&scan["equations"]).iter().map(|row| &row["status"]);
    assert_eq!(
        statuses.collect_vec(),
        ["identity", "identity", "open"].repeat(30)
    );
}

#[test]
fn a_bare_number_is_read_as_a_quoted_one_is() {
    let run = |scc: &str| {
        let circuit = format!(
            "outputs = ['z']\ninputs = {{ x = 0.3, y = 0.6 }}\ngates = {{ z = 'and(x, y)' }}\n\
            [[pairs]]\nwires = ['x', 'y']\nscc = {scc}"
        );
        Folder::with(&[("pair.toml", &circuit)]).run("eval pair.toml")
    };
    assert_eq!(run("–0.5").succeeded(), run("-0.5").succeeded());
    let other_dash = run("—0.5").stderr;
    assert!(
        other_dash.lines().next().unwrap().contains('—'),
        "{other_dash}"
    );
    let counter = "outputs = ['z']\ninputs = { x = 0.5 }\ngates = { z = 's < 0' }\n\
        [states.s]\nrange = [–1, 2]\nstart = 0\nnext = 's + 2*x - 1'";
    let values = Folder::with(&[("counter.toml", counter)]).json("eval counter.toml --float");
    assert!((number(&values["outputs"][0]["target"]) - 0.25).abs() < 1e-12);
}

#[test]
fn a_mean_behind_a_correlator_is_derived() {
    let circuit = "outputs = ['z']\ninputs = { x = 'p_x', y = 'p_y', w = 'p_w' }\n\
        gates = { g = 'and(x, y)', h = 'and(g, w)', z = 'xor(h, g)' }\n\
        faults = { '*' = 'p_e' }";
    let corrected = format!("{circuit}\ncorrelators = {{ h = 'SCC_i' }}");
    let folder = Folder::with(&[("plain.toml", circuit), ("mean.toml", &corrected)]);
    let derived = folder.json("derive mean.toml --average p_x --set p_y=3/5 --set p_e=1/10");
    let before = &derived["outputs"][0]["mse_before"];
    let point = [("p_y", "3/5"), ("p_w", "1/3"), ("p_e", "1/10")];
    let set = point
        .map(|(name, value)| format!("--set {name}={value}"))
        .join(" ");
    let values = folder.json(&format!("eval plain.toml --average p_x {set}"));
    assert_eq!(
        exact(before, &point),
        exact(&values["outputs"][0]["mse"], &[])
    );
}

#[test]
fn a_mean_behind_a_register_and_a_correlator_is_simulated() {
    let circuit = "outputs = ['z']\ninputs = { x = 'p_x', y = 0.6 }\n\
        gates = { d = 'dff(x)', z = 'and(d, y)' }\nfaults = { '*' = 0.05 }\ncorrelators = { z = -0.5 }";
    let folder = Folder::with(&[("mean.toml", circuit)]);
    let run = folder.json("simulate mean.toml --average p_x --cycles 400");
    let [low, exact, high] = ["low", "exact", "high"].map(|key| number(&run["outputs"][0][key]));
    assert!((exact - 0.260625).abs() < 1e-12 && (low..high).contains(&exact));
}
