//! The netlist readers, on what each format allows.

use crate::{Folder, exact, list, samples};
use itertools::Itertools;
use serde_json::json;

/// Each output's truth table, with the first input as the highest bit of the row.
fn truth_tables(folder: &Folder, name: &str) -> Vec<String> {
    let result = folder.json(&format!("ptm {name} --faults 0"));
    let patterns = list(&result["matrix"])
        .iter()
        .map(|row| list(row).iter().position(|entry| entry == "1").unwrap())
        .collect_vec();
    (0..list(&result["outputs"]).len())
        .rev()
        .map(|bit| patterns.iter().map(|pattern| pattern >> bit & 1).join(""))
        .collect()
}

#[test]
fn one_circuit_gives_one_polynomial_in_every_format() {
    let folder = samples();
    folder.write("by_name.toml", "netlist = 'adder.v'\n[inputs]\n'*' = 0.3\nc = 0.6\n[faults]\nsum = 0\n'*' = 'p_e'");
    let wanted =
        folder.json("reliability adder.bench --inputs c=0.6 --inputs 0.3 --faults sum=0")["reliability"].clone();
    for circuit in [
        "adder.blif --inputs 0.3 --inputs c=0.6 --faults sum=0",
        "adder.v --inputs 0.3 --inputs c=0.6 --faults sum=0",
        "by_name.toml",
    ] {
        assert_eq!(folder.json(&format!("reliability {circuit}"))["reliability"], wanted, "{circuit}");
    }
    assert_eq!(truth_tables(&folder, "adder.v"), ["01101001", "00010111"]);
}

#[test]
fn verilog_expressions_follow_the_standard() {
    for (body, wanted) in [
        ("output z; assign z = a[1] | a[0] & b;", &["00011111"][..]),
        ("output z; assign z = a[1] ^ a[0] ~^ b;", &["10010110"]),
        ("output z; assign z = b ? a[0] : !a;", &["10010001"]),
        ("output z; assign z = a == {b, 1'b1} || &a && !b;", &["00100011"]),
        ("output [1:0] z; assign z = ~b;", &["11111111", "10101010"]),
        ("output [0:1] z; assign z = a & {2{b}};", &["00000101", "00010001"]),
        ("output y, z; assign {y, z} = a >> 1;", &["00000000", "00001111"]),
        ("output z; assign z = 8'h1e >> {a, b};", &["01111000"]),
        ("output y, z; not (y, z, b);", &["10101010", "10101010"]),
        ("output [1:0] z; nand row[1:0] (z, a, b);", &["11111010", "11101110"]),
        ("output z; supply1 high; wire t = ~high; or (z, t, a[0:0]);", &["00110011"]),
    ] {
        let ports = if body.contains('y') && !body.contains("supply") { "y, z" } else { "z" };
        let folder =
            Folder::with(&[("m.v", &format!("module m(a, b, {ports}); input [1:0] a; input b; {body} endmodule"))]);
        assert_eq!(truth_tables(&folder, "m.v"), wanted, "{body}");
    }
}

#[test]
fn constants_and_second_names_do_not_flip_but_buffers_do() {
    let folder = Folder::with(&[
        (
            "m.blif",
            ".inputs a\n.outputs zero one a name copy\n.names zero\n.names one\n1\n.conn a name\n.names a copy\n1 1\n.exdc\n.names a copy\n0 1\n.end",
        ),
        ("m.bench", "INPUT(a)\nINPUT(b)\nOUTPUT(z)\nOUTPUT(k)\nz = LUT 0x2 ( a, b )\nk = vdd"),
    ]);
    let outputs = list(&folder.json("eval m.blif --inputs 0")["outputs"])
        .iter()
        .map(|output| output["output"].clone())
        .collect_vec();
    assert_eq!(outputs, ["0", "1", "0", "0", "p_e"]);
    assert_eq!(truth_tables(&folder, "m.bench"), ["0010", "1111"]);
}

#[test]
fn a_cover_of_a_hundred_inputs_is_split() {
    let inputs = (0..100).map(|input| format!("x{input}")).join(" ");
    let rows = (0..50).map(|pair| format!("{}10{} 1\n", "--".repeat(pair), "--".repeat(49 - pair))).join("");
    let folder = Folder::with(&[("m.blif", &format!(".inputs {inputs}\n.outputs z\n.names {inputs} z\n{rows}"))]);
    let output = &folder.json("eval m.blif --inputs 1/10")["outputs"][0]["output"];
    assert_eq!(exact(output, &[("p_e", "1/9")]), exact(&json!("1/9 + 7/9*(1 - (91/100)^50)"), &[]));
}

#[test]
fn a_long_formula_is_summarised_in_text_and_whole_in_json() {
    let gates = (1..=90).map(|wire| format!("w{wire} = NOT(w{})\n", wire - 1)).join("");
    let folder = Folder::with(&[("m.bench", &format!("INPUT(w0)\nOUTPUT(w90)\n{gates}"))]);
    let text = folder.text("eval m.bench --inputs 0");
    assert!(
        text.contains("90*p_e - 8010*p_e^2")
            && text.contains("90 terms of degree 90 in p_e")
            && text.lines().count() < 10,
        "{text}"
    );
    let whole = &folder.json("eval m.bench --inputs 0")["outputs"][0]["output"];
    assert_eq!(exact(whole, &[("p_e", "1/3")]), exact(&json!("(1 - 1/3^90)/2"), &[]));
    assert_eq!(folder.json("eval m.bench --inputs 0 --order 2")["outputs"][0]["output"], "90*p_e - 8010*p_e^2");
}
