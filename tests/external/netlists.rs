//! The standard benchmarks, and what synthesis tools write.

use crate::{Folder, folder_with, listing, python, root, shared, tool};
use num_traits::ToPrimitive;
use reco::{Expr, Rational};
use serde_json::Value;

fn netlists() -> Folder {
    folder_with(listing(shared("netlists")))
}

fn exact(formula: &Value, point: &[(&str, &str)]) -> Rational {
    // A whole benchmark's polynomial is longer than one formula of input may be, so it is summed term by term.
    let text = formula
        .as_str()
        .unwrap()
        .replace(['(', ')'], "")
        .replace("- ", "+ -");
    text.split("+ ")
        .filter(|term| !term.trim().is_empty())
        .map(|term| term.parse::<Expr>().unwrap().evaluate(point).unwrap())
        .sum()
}

#[test]
#[ignore = "needs ../shared"]
fn every_expected_probability_is_met_in_floats_and_in_fractions() {
    let folder = netlists();
    for row in folder
        .read("expected.tsv")
        .lines()
        .skip(1)
        .map(|line| line.split('\t').collect::<Vec<_>>())
    {
        let output = |float: &str| {
            folder.json(&format!(
                "eval {} --output {} --inputs 3/10 --faults 1/20 {float}",
                row[0], row[1]
            ))["outputs"][0]["output"]
                .clone()
        };
        let fraction: Rational = output("").as_str().unwrap().parse().unwrap();
        assert!(
            [output("--float").as_f64(), fraction.to_f64()]
                .iter()
                .all(|value| (value.unwrap() - row[2].parse::<f64>().unwrap()).abs() < 1e-9),
            "{row:?}"
        );
    }
}

#[test]
#[ignore = "needs ../shared"]
fn every_file_loads_but_one_with_an_undriven_wire() {
    let folder = netlists();
    for name in listing(shared("netlists"))
        .map(|path| path.file_name().unwrap().to_str().unwrap().to_owned())
        .filter(|name| !name.ends_with(".md") && !name.ends_with(".tsv"))
    {
        let finished = folder.run(&format!("show {name}"));
        assert_eq!(
            finished.stderr.contains("Yosys made"),
            name == "s27.v",
            "{name}"
        );
        assert_eq!(
            finished.code == 0,
            name != "mult32b.blif",
            "{name}: {}",
            finished.stderr
        );
    }
    for name in ["c17.bench", "C17.blif", "c17.v", "C17_orig.v"] {
        let reliability =
            &folder.json(&format!("reliability {name} --set p_e=1/20"))["reliability"];
        assert_eq!(
            exact(reliability, &[]),
            exact(&"0.7839212734375".into(), &[]),
            "{name}"
        );
    }
    assert!(
        folder
            .run("eval c6288.bench")
            .stderr
            .contains("needs a width of")
    );
}

#[test]
#[ignore = "needs ../shared"]
fn whole_polynomials_agree_with_the_floats_and_wide_covers_with_simulation() {
    let folder = netlists();
    for name in ["c432.bench", "c499.bench", "c880.bench", "o64.blif"] {
        let [formulas, floats] = ["--max-memory 1GiB", "--set p_e=1/16 --float"].map(|extra| {
            folder.json(&format!("eval {name} --inputs 1/4 {extra}"))["outputs"].clone()
        });
        for (formula, float) in formulas
            .as_array()
            .unwrap()
            .iter()
            .zip(floats.as_array().unwrap())
        {
            assert!(
                (exact(&formula["output"], &[("p_e", "1/16")])
                    .to_f64()
                    .unwrap()
                    - float["output"].as_f64().unwrap())
                .abs()
                    < 1e-12,
                "{name}"
            );
        }
    }
    let [floats, runs] = ["eval --float", "simulate --cycles 4e6"].map(|command| {
        folder.json(&format!("{command} alu2.blif --inputs 0.3 --faults 0.05"))["outputs"].clone()
    });
    for (float, run) in floats
        .as_array()
        .unwrap()
        .iter()
        .zip(runs.as_array().unwrap())
    {
        assert!(
            (float["output"].as_f64().unwrap() - run["estimate"].as_f64().unwrap()).abs() < 1e-3
        );
    }
}

#[test]
#[ignore = "needs ../shared"]
fn a_closed_form_at_a_gate_of_c432_cancels_the_error() {
    let folder = netlists();
    let circuit = "c432.bench --output 421 --correlate 421";
    let derived = folder.json(&format!("derive {circuit} --max-memory 1GiB"))["outputs"][0].clone();
    assert!(
        derived["branches"]
            .as_array()
            .unwrap()
            .iter()
            .all(|branch| branch["solution"].as_str().unwrap().contains("p_e"))
    );
    let rate = derived["largest_rate"].as_f64().unwrap() / 2.0;
    let best =
        folder.json(&format!("derive {circuit} --set p_e={rate:.6}"))["outputs"][0]["best"].clone();
    let value = folder.json(&format!(
        "eval {circuit} --set p_e={rate:.6} --set SCC_i={} --float",
        best["scc_decimal"]["SCC_i"]
    ))["outputs"][0]
        .clone();
    assert!(
        best["mse"] == "0"
            && (value["output"].as_f64().unwrap() - value["target"].as_f64().unwrap()).abs()
                < 1e-12
    );
}

#[test]
#[ignore = "needs Yosys and ABC"]
fn what_yosys_and_abc_write_computes_the_design() {
    let design = "module top(input [2:0] a, b, input s, output [3:0] y, output k, same); assign y = s ? a + b : a * 2; assign k = 1; assign same = s; endmodule";
    let folder = folder_with([root().join("tests/samples/adder.blif")]);
    folder.write("top.v", design);
    let script = "read_verilog top.v; synth -flatten; write_verilog y1.v; write_blif y2.blif; write_blif -conn -attr -cname y3.blif; abc -lut 3; opt_clean; write_verilog y4.v; write_blif y5.blif";
    tool(&folder, "yosys", &["-q", "-p", script]);
    tool(
        &folder,
        "berkeley-abc",
        &[
            "-c",
            "read y2.blif; write_verilog a1.v; strash; write_verilog a2.v; write_bench -l a3.bench; if -K 4; write_bench a4.bench; write_blif a5.blif",
        ],
    );
    let inputs = [
        ("a[0]", 0.1),
        ("a[1]", 0.2),
        ("a[2]", 0.3),
        ("b[0]", 0.45),
        ("b[1]", 0.6),
        ("b[2]", 0.75),
        ("s", 0.85),
    ];
    let weight = |pattern: u32| {
        inputs
            .iter()
            .zip(0..)
            .map(|((_, p), bit)| if pattern >> bit & 1 == 1 { *p } else { 1.0 - p })
            .product::<f64>()
    };
    let y = |pattern: u32| {
        (pattern & 7)
            + if pattern >> 6 == 1 {
                pattern >> 3 & 7
            } else {
                pattern & 7
            }
    };
    let flags: String = inputs
        .iter()
        .map(|(name, p)| format!("--inputs {name}={p} "))
        .collect();
    for name in [
        "y1.v", "y2.blif", "y3.blif", "y4.v", "y5.blif", "a1.v", "a2.v", "a3.bench", "a4.bench",
        "a5.blif",
    ] {
        let outputs =
            folder.json(&format!("eval {name} {flags} --faults 0 --float"))["outputs"].clone();
        assert_eq!(outputs.as_array().unwrap().len(), 6);
        for output in outputs.as_array().unwrap() {
            let wanted = match output["name"].as_str().unwrap() {
                "k" => 1.0,
                "same" => 0.85,
                bus => (0..128)
                    .filter(|pattern| y(*pattern) >> bus[2..3].parse::<u32>().unwrap() & 1 == 1)
                    .map(weight)
                    .sum(),
            };
            assert!(
                (output["output"].as_f64().unwrap() - wanted).abs() < 1e-12,
                "{name}: {output}"
            );
        }
    }
}

#[test]
#[ignore = "needs Icarus Verilog, Yosys and ../shared"]
fn exported_verilog_has_the_derived_value_under_injected_faults_and_after_synthesis() {
    let printed = python(
        &netlists(),
        "compare_clocked.py",
        &[shared("reference").to_str().unwrap()],
    );
    assert_eq!(printed.trim(), "25 simulated, 19 exact");
}

#[test]
#[ignore = "needs ../shared and CUDD"]
fn with_three_faulty_gates_wide_circuits_agree_with_cudd() {
    let folder = netlists();
    let peer = shared("reference/diagram_peer.py");
    for (name, faulty) in [
        ("c1908.bench", ["1156", "2030", "2764"]),
        ("c432.bench", ["199", "296", "357"]),
    ] {
        let flags: String = faulty
            .iter()
            .map(|gate| format!(" --faults {gate}=1/8"))
            .collect();
        let wanted = tool(
            &folder,
            "python3",
            &[
                &["-B", peer.to_str().unwrap(), "reliability", name],
                &faulty[..],
            ]
            .concat(),
        );
        let found =
            folder.json(&format!("reliability {name} --faults 0{flags}"))["reliability"].clone();
        assert!(
            (exact(&found, &[]).to_f64().unwrap() - wanted.trim().parse::<f64>().unwrap()).abs()
                < 1e-12,
            "{name}"
        );
    }
}
