//! Clocked circuits, from the command line to each report. `tests/library` checks the same quantities against the
//! whole transition matrix, and `tests/external` runs the Verilog.

use crate::{EXAMPLE, Folder, exact, list, number, snapshot};
use itertools::Itertools;
use serde_json::json;

/// It keeps the first x for ever.
const MEMORY: &str = "outputs = ['z']\ninputs.x = 'p_x'\nfaults.z = 'p_e'\n[gates]\nlater = 'dff(one())'\nz = 'dff(mux(later, x, z))'";

#[test]
fn the_reports() {
    let folder = Folder::with(&[("memory.toml", MEMORY)]);
    let commands = [
        &format!("derive and_hardware {EXAMPLE}"),
        "derive jk_root --solve-for p_x",
        "eval memory.toml",
        "eval synchronizer --output u --scc u,v",
        "eval toggle_adder --length N",
        "reliability jk_divider --order 1",
        "show addie --format markdown",
        "plot states jk_divider",
        "plot circuit counter_root",
        "export stanh --faults s=p_e --as verilog",
    ];
    snapshot(
        "clocked",
        &commands
            .map(|command| format!("$ reco {command}\n{}", folder.text(command)))
            .join("\n"),
    );
}

#[test]
fn a_boundary_value_gets_its_own_chain_and_numbers_need_no_algebra() {
    let folder = Folder::with(&[("memory.toml", MEMORY)]);
    let at = |rate: &str| {
        folder.json(&format!("eval memory.toml --set p_x=0.3 --set p_e={rate}"))["outputs"][0]
            .clone()
    };
    assert_eq!(
        [
            &at("0")["output"],
            &at("1e-30")["output"],
            &at("1")["output"]
        ],
        ["3/10", "1/2", "1/2"]
    );
    assert_eq!(
        at("0")["chain"],
        json!({ "states": 2, "closed_classes": 2, "random": true, "depends_on_start": true })
    );
    assert_eq!(at("1")["chain"]["depends_on_start"], false);
    for command in [
        "eval",
        "eval --float",
        "eval --length 9",
        "reliability",
        "simulate",
        "plot states",
        "export --as verilog",
    ] {
        let finished = folder.run(&format!("{command} cordiv {EXAMPLE}"));
        assert!(
            finished.code == 0 && !finished.started_symbolica,
            "{command}: {}",
            finished.stderr
        );
    }
    // At an SCC of -1 these never meet, though floats would leave them a chance of 1e-17.
    let apart = "outputs = 'z'\ninputs = { x = 0.7, y = 0.3 }\ngates.z = 'dff(or(z, xnor(x, y)))'\n[[pairs]]\nwires = ['x', 'y']\nscc = -1";
    assert_eq!(
        Folder::with(&[("c.toml", apart)]).json("eval c.toml --float")["outputs"][0]["output"],
        0.0
    );
}

#[test]
fn claims_and_scans_speak_of_the_long_run() {
    let cases = [
        ("holds", "memory.toml", "output", r"\frac{1}{2}", ""),
        (
            "fails",
            "memory.toml",
            "output",
            r"\frac{1}{2}",
            "assume = 'p_e = 0'",
        ),
        (
            "holds",
            "memory.toml",
            "output",
            "p_x",
            "assume = 'p_e = 0'",
        ),
        (
            "fails",
            "stanh",
            "target",
            r"\tanh(N p_x/2)",
            "encoding = 'bipolar'",
        ),
        ("fails", "jk_root", "target", r"\sqrt{p_x}", ""),
        (
            "holds",
            "jk_divider",
            "equation",
            r"P(Q = 1, J = 1) = \frac{p_j^2}{p_j + p_k}",
            "set = { p_e = 0 }",
        ),
        (
            "holds",
            "jk_divider",
            "solution",
            "p_k",
            "solve_for = 'p_j'",
        ),
        ("holds", "toggle_adder", "reliability", "1 - p_e", ""),
        (
            "holds",
            "toggle_adder",
            "bits",
            "0101100",
            "streams = { x = '1011000', y = '0101110' }",
        ),
        (
            "unreadable",
            "toggle_adder",
            "output",
            "0.5",
            "streams = { x = '1011000', y = '0101110' }",
        ),
        ("unreadable", "stanh", "equation", "P(S = 1) = 0", ""),
        ("unreadable", "stanh", "matrix", "1", ""),
        (
            "holds",
            "and_hardware",
            "best_scc",
            "0.9536",
            "set = { p_x = 0.3, p_y = 0.6, p_e = 0.15 }",
        ),
    ];
    let claim = |(id, (_, circuit, quantity, latex, keys)): (
        usize,
        &(&str, &str, &str, &str, &str),
    )| {
        format!(
            "[[claim]]\nid = 'c{id}'\nderivation = '{circuit}'\nquantity = '{quantity}'\nlatex = '{latex}'\n{keys}\n"
        )
    };
    let claims = cases.iter().enumerate().map(claim).join("");
    let paper = r"\[ z = \frac{p_j}{p_j + p_k} \] \[ w = \frac{p_k}{p_j + p_k} \]";
    let folder = Folder::with(&[
        ("memory.toml", MEMORY),
        ("c.toml", &claims),
        ("paper.tex", paper),
    ]);
    let report = folder.json("check c.toml");
    assert_eq!(
        list(&report["claims"])
            .iter()
            .map(|claim| claim["verdict"].as_str().unwrap())
            .collect_vec(),
        cases.map(|case| case.0)
    );
    let scan = folder.json("scan paper.tex jk_divider");
    assert_eq!(
        list(&scan["equations"])
            .iter()
            .map(|equation| &equation["status"])
            .collect_vec(),
        ["matches", "open"]
    );
}

#[test]
fn a_netlist_with_registers_has_no_clock_among_its_inputs() {
    let bench = "INPUT(j)\nINPUT(k)\nOUTPUT(q)\nq = dff(d)\nn = NOT(k)\nd = MUX(q, j, n)\n";
    let blif = |latch: &str| {
        format!(
            ".model jk\n.inputs clk j k\n.outputs q\n.latch d q {latch}\n.names q j k d\n01- 1\n1-0 1\n.end\n"
        )
    };
    let folder = Folder::with(&[
        ("jk.bench", bench),
        ("jk.blif", &blif("re clk 1")),
        ("unknown.blif", &blif("fe clk")),
    ]);
    let output = |arguments: &str| {
        folder.json(&format!("eval {arguments} --faults 0"))["outputs"][0]["output"].clone()
    };
    for file in ["jk.bench", "jk.blif"] {
        assert_eq!(
            exact(
                &output(&format!("{file} --inputs j=a --inputs k=b")),
                &[("a", "0.1"), ("b", "0.4")]
            )
            .to_string(),
            "1/5"
        );
        assert_eq!(
            list(&folder.json(&format!("show {file}"))["inputs"]).len(),
            2
        );
    }
    assert_eq!(
        ["jk.bench", "jk.blif", "unknown.blif"].map(|file| output(&format!("{file} --inputs 0"))),
        ["0", "1", "0"]
    );
    assert!(
        folder
            .run("show unknown.blif")
            .stderr
            .contains("no known start")
    );
}

#[test]
fn plots_and_simulations_agree_with_the_derived_values() {
    let folder = Folder::new();
    let rows = |command: &str| crate::rows(&folder.text(command));
    let curve = rows("plot transfer stanh --encoding bipolar --set p_e=0.1");
    let tanh = |x: f64| (4.0 * x.atanh()).tanh();
    assert!(
        curve.len() == 201
            && curve
                .iter()
                .all(|row| (row[1] - tanh(row[0])).abs() < 1e-9
                    && (row[2] - 0.8 * row[1]).abs() < 1e-9)
    );
    let curve = rows(&format!("plot scc and_hardware {EXAMPLE}"));
    assert_eq!(
        (
            curve[0][0],
            curve.iter().min_by(|a, b| a[1].total_cmp(&b[1])).unwrap()[0]
        ),
        (0.0, 0.955)
    );
    let output = &folder
        .json("simulate jk_divider --set p_j=0.1 --set p_k=0.2 --set p_e=0.01 --length 500 --cycles 1000000")["outputs"]
        [0];
    assert!(
        (number(&output["variance"]) / number(&output["variance_exact"]) - 1.0).abs() < 0.1,
        "{output}"
    );
}
