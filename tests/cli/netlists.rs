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
    folder.write(
        "by_name.toml",
        "netlist = 'adder.v'\n[inputs]\n'*' = 0.3\nc = 0.6\n[faults]\nsum = 0\n'*' = 'p_e'",
    );
    let wanted = folder.json("reliability adder.bench --inputs c=0.6 --inputs 0.3 --faults sum=0")
        ["reliability"]
        .clone();
    for circuit in [
        "adder.blif --inputs 0.3 --inputs c=0.6 --faults sum=0",
        "adder.v --inputs 0.3 --inputs c=0.6 --faults sum=0",
        "by_name.toml",
    ] {
        assert_eq!(
            folder.json(&format!("reliability {circuit}"))["reliability"],
            wanted,
            "{circuit}"
        );
    }
    assert_eq!(truth_tables(&folder, "adder.v"), ["01101001", "00010111"]);
}

#[test]
fn verilog_expressions_follow_the_standard() {
    for (body, wanted) in [
        ("output z; assign z = a[1] | a[0] & b;", &["00011111"][..]),
        ("output z; assign z = a[1] ^ a[0] ~^ b;", &["10010110"]),
        ("output z; assign z = b ? a[0] : !a;", &["10010001"]),
        (
            "output z; assign z = a == {b, 1'b1} || &a && !b;",
            &["00100011"],
        ),
        ("output [1:0] z; assign z = ~b;", &["11111111", "10101010"]),
        (
            "output [0:1] z; assign z = a & {2{b}};",
            &["00000101", "00010001"],
        ),
        (
            "output y, z; assign {y, z} = a >> 1;",
            &["00000000", "00001111"],
        ),
        ("output z; assign z = 8'h1e >> {a, b};", &["01111000"]),
        ("output y, z; not (y, z, b);", &["10101010", "10101010"]),
        (
            "output [1:0] z; nand row[1:0] (z, a, b);",
            &["11111010", "11101110"],
        ),
        ("output z; assign z = {a, b} >> 2'd5;", &["00110011"]),
        ("output z; assign z = b & 1 'b 1;", &["01010101"]),
        (
            "output z; wire #1 w = ~b; buf (strong0, pull1) #(1, 2) g(z, w);",
            &["10101010"],
        ),
        (
            "output z; wire Reg, Wire; `celldefine assign Reg = b, Wire = Reg; `timescale 1 ns / 1ps assign z = Wire;",
            &["01010101"],
        ),
        (
            "output [1:0] z; assign z = a & 2'sb10;",
            &["00001111", "00000000"],
        ),
        (
            "output [1:0] z; wire signed [1:0] a; wire signed b; assign z = a & b;",
            &["00000101", "00010001"],
        ),
        (
            "output [1:0] z; wire signed b; assign z = a & b;",
            &["00000000", "00010001"],
        ),
        (
            "output z; assign z = $signed(a) == $signed(b);",
            &["10000001"],
        ),
        ("output z; wire signed b; assign z = b == 1;", &["00000000"]),
        (
            "output z; wire \\a[0] = b; xor (z, a[0], \\a[0] );",
            &["01100110"],
        ),
        (
            "output z; supply1 high; wire t = ~high; or (z, t, a[0:0]);",
            &["00110011"],
        ),
    ] {
        let ports = if body.contains("y, z") { "y, z" } else { "z" };
        let folder = Folder::with(&[(
            "m.v",
            &format!("module m(a, b, {ports}); input [1:0] a; input b; {body} endmodule"),
        )]);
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
        (
            "m.bench",
            "INPUT(a)\nINPUT(b)\nOUTPUT(z)\nOUTPUT(k)\nz = LUT 0x2 ( a, b )\nk = vdd",
        ),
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
    let rows = (0..50)
        .map(|pair| format!("{}10{} 1\n", "--".repeat(pair), "--".repeat(49 - pair)))
        .join("");
    let folder = Folder::with(&[(
        "m.blif",
        &format!(".inputs {inputs}\n.outputs z\n.names {inputs} z\n{rows}"),
    )]);
    let output = &folder.json("eval m.blif --inputs 1/10")["outputs"][0]["output"];
    assert_eq!(
        exact(output, &[("p_e", "1/9")]),
        exact(&json!("1/9 + 7/9*(1 - (91/100)^50)"), &[])
    );
}

#[test]
fn a_long_formula_is_summarised_in_text_and_whole_in_json() {
    let gates = (1..=90)
        .map(|wire| format!("w{wire} = NOT(w{})\n", wire - 1))
        .join("");
    let folder = Folder::with(&[("m.bench", &format!("INPUT(w0)\nOUTPUT(w90)\n{gates}"))]);
    let text = folder.text("eval m.bench --inputs 0");
    assert!(
        text.contains("90*p_e - 8010*p_e^2")
            && text.contains("90 terms of degree 90 in p_e")
            && text.lines().count() < 10,
        "{text}"
    );
    let whole = &folder.json("eval m.bench --inputs 0")["outputs"][0]["output"];
    assert_eq!(
        exact(whole, &[("p_e", "1/3")]),
        exact(&json!("(1 - 1/3^90)/2"), &[])
    );
    assert_eq!(
        folder.json("eval m.bench --inputs 0 --order 2")["outputs"][0]["output"],
        "90*p_e - 8010*p_e^2"
    );
}

#[test]
fn each_gate_of_each_instance_is_one_fault_site() {
    let verilog = "module bench; top dut(); initial $finish; endmodule
        module product(input a, b, output y); wire n; nand (n, a, b); not (y, n); endmodule
        module top(input a, b, c, output y); product u(a, b, t), v(.y(y), .b(c), .a(t)); endmodule";
    let blif = ".model top\n.inputs a b c\n.outputs y\n.subckt product a=a b=b y=t\n.subckt product y=y b=c a=t\n.end
        .model product\n.inputs a b\n.outputs y\n.names a b n\n11 0\n.names n y\n0 1\n.end";
    let folder = Folder::with(&[
        ("m.v", verilog),
        ("m.blif", blif),
        ("m.toml", "netlist = 'm.v'\ntop = 'product'"),
    ]);
    let output =
        |arguments: &str| folder.json(&format!("eval {arguments}"))["outputs"][0]["output"].clone();
    let flat = output("m=nand(a,b);t=not(m);n=nand(t,c);y=not(n) --inputs 1/2");
    assert_eq!([output("m.v"), output("m.blif")], [flat.clone(), flat]);
    assert_eq!(
        [
            output("m.v --faults 0 --faults u.n=1"),
            output("m.blif --faults 0 --faults product_2.n=1")
        ],
        ["3/8", "7/8"]
    );
    assert_eq!(
        ["m.v --top product", "m.blif --top product", "m.toml"]
            .map(|name| output(&format!("{name} --faults 0"))),
        ["1/4"; 3]
    );
    assert!(
        folder
            .run("show m.v")
            .stderr
            .contains("m.v:1: a module with no ports is a test bench")
    );
    for arguments in ["m.v --top none", "m.toml --top top", "and --liberty m.v"] {
        assert_eq!(
            folder.run(&format!("show {arguments}")).code,
            2,
            "{arguments}"
        );
    }
}

#[test]
fn an_instances_wires_never_meet_those_of_its_parent() {
    let text = r"module inner(input a, output y); not (t, a); buf (y, t); endmodule
        module m(input a, output y, \u.t ); buf (\u.t , a); inner u(a, y); endmodule";
    assert_eq!(
        truth_tables(&Folder::with(&[("m.v", text)]), "m.v"),
        ["10", "01"]
    );
}

#[test]
fn deep_expressions_and_deep_hierarchies_are_read() {
    let nested = format!("{}a{}", "b ^ (a & ~(".repeat(2_000), "))".repeat(2_000));
    let modules = (1..500)
        .map(|k| {
            format!(
                "module m{k}(input a, output y); m{} u(~a, y); endmodule\n",
                k - 1
            )
        })
        .join("");
    let folder = Folder::with(&[
        (
            "deep.v",
            &format!("module m(input a, b, output y); assign y = {nested}; endmodule"),
        ),
        (
            "tall.v",
            &format!("module m0(input a, output y); buf (y, a); endmodule\n{modules}"),
        ),
        (
            "over.v",
            &format!(
                "module m(input a, output y); assign y = {}a{}; endmodule",
                "{~(".repeat(50_000),
                ")}".repeat(50_000)
            ),
        ),
    ]);
    // With a = 1 and b = 0, an even number of inversions leaves 1, and the whole expression is one gate.
    folder.write("shown.toml", folder.text("show deep.v"));
    for name in ["deep.v", "shown.toml"] {
        assert_eq!(
            folder.json(&format!(
                "eval {name} --inputs a=1 --inputs b=0 --set p_e=0.1"
            ))["outputs"][0]["output"],
            "9/10"
        );
    }
    assert_eq!(
        folder.json("eval tall.v --inputs 0.25 --faults 0")["outputs"][0]["output"],
        "3/4"
    );
    assert!(
        folder
            .run("show over.v")
            .stderr
            .contains("levels of nesting")
    );
}

#[test]
fn a_reset_gives_the_start_and_the_clock_is_followed_through_its_buffers() {
    let text = ".inputs clk rst a\n.outputs z\n.names clk slow\n0 1\n.names rst low\n0 1\n.names a z d\n1- 1\n-1 1\n\
        .subckt $_DFF_PN1_ C=slow D=d Q=z R=low\n.latch z unused fe clk 0";
    let folder = Folder::with(&[("m.blif", text)]);
    let shown = folder.json("show m.blif");
    assert!(
        list(&shown["inputs"]).len() == 1 && shown["note"].as_str().unwrap().contains("rst at 0")
    );
    assert_eq!(
        folder.json("eval m.blif --inputs 0 --faults 0")["outputs"][0]["output"],
        "1"
    );
}

/// A ring of two registers, which `reset` sets to 10 while it is low.
const RING: &str = ".inputs reset x\n.outputs z\n.latch d p 0\n.latch e q 0\n\
    .names reset q d\n0- 1\n-1 1\n.names reset p e\n11 1\n.names p x z\n11 1";

#[test]
fn an_input_that_is_left_at_one_half_is_named_once_another_has_a_value() {
    let folder = Folder::with(&[("m.blif", &RING.replace("reset", "run"))]);
    for (arguments, is_named) in [
        ("--inputs x=0.6", true),
        ("--inputs x=0.6 --inputs run=0.5", false),
        ("--inputs x=0.6 --reset run=0", false),
        ("--inputs x=0.6 --inputs 0.3", false),
    ] {
        let finished = folder.run(&format!("eval m.blif --faults 0 {arguments}"));
        let note = finished.stderr.contains("random streams at 1/2: `run`\n");
        assert_eq!((finished.code, note), (0, is_named), "{arguments}");
    }
}

#[test]
fn a_word_for_a_bus_is_refused_with_the_way_to_give_it() {
    let design = "module m(input [1:0] b, output z); and(z, b[0], b[1]); endmodule";
    let folder = Folder::with(&[("m.v", design)]);
    let refused = folder.run("eval m.v --inputs b=3");
    assert!(refused.code != 0 && refused.stderr.contains("as in `b[0]` = 1"));
    let given = folder.json("eval m.v --inputs b[0]=1 --inputs b[1]=1 --faults 0");
    assert_eq!(given["outputs"][0]["output"], "1");
}

#[test]
fn a_synchronous_reset_is_found_by_its_name_until_it_is_given_a_value() {
    let folder = Folder::with(&[
        ("m.blif", RING),
        ("other.blif", &RING.replace("reset", "run")),
        ("m.toml", "netlist = 'm.blif'"),
        (
            "gates.bench",
            "INPUT(rst)\nINPUT(x)\nOUTPUT(z)\nz = AND(rst, x)",
        ),
    ]);
    for (arguments, wanted, note) in [
        (
            "m.blif --inputs 0.6",
            "3/10",
            "taken as a reset, active at 0",
        ),
        ("other.blif --reset run=0 --inputs 0.6", "3/10", ""),
        ("m.blif --inputs reset=1", "0", "looks like a reset"),
        ("m.toml --inputs reset=0", "1/2", "looks like a reset"),
        ("gates.bench", "1/4", "looks like a reset"),
        ("gates.bench --reset rst=0", "1/2", ""),
    ] {
        let command = format!("eval {arguments} --faults 0");
        assert_eq!(
            folder.json(&command)["outputs"][0]["output"],
            wanted,
            "{arguments}"
        );
        assert!(folder.run(&command).stderr.contains(note), "{arguments}");
    }
    assert_eq!(
        folder.json("show m.blif")["note"],
        "The reset reset gives the start p = 1, q = 0, and is then held inactive: reset at 1."
    );
    for arguments in [
        "m.blif --reset reset=2",
        "m.blif --reset p",
        "m.toml --reset reset",
        "and --reset x",
    ] {
        assert_eq!(
            folder.run(&format!("show {arguments}")).code,
            2,
            "{arguments}"
        );
    }
}

#[test]
fn a_bus_has_one_value_unless_a_bit_has_its_own() {
    let folder = Folder::with(&[(
        "m.v",
        "module m(input [2:0] a, input b, output z); assign z = &a & b; endmodule",
    )]);
    let result = folder.json("eval m.v --faults 0 --inputs a[1]=1/3 --inputs a=1/5");
    assert_eq!(result["outputs"][0]["output"], "1/150");
}

#[test]
fn modules_and_models_may_stand_in_further_files() {
    let folder = Folder::with(&[
        (
            "m.v",
            "module m(input a, b, output z); both u(a, b, z); endmodule",
        ),
        (
            "cells.v",
            "module both(input a, b, output y); and (y, a, b); endmodule module spare(input a, output y); endmodule",
        ),
        (
            "m.blif",
            ".model m\n.inputs a b\n.outputs z\n.subckt both a=a b=b y=z",
        ),
        (
            "cells.blif",
            ".model both\n.inputs a b\n.outputs y\n.names a b y\n11 1",
        ),
        ("m.toml", "netlist = 'm.v'\nwith = ['cells.v']"),
    ]);
    for arguments in ["m.v --with cells.v", "m.blif --with cells.blif", "m.toml"] {
        assert_eq!(truth_tables(&folder, arguments), ["0001"], "{arguments}");
    }
    assert!(
        folder
            .run("show m.v --with cells.blif")
            .stderr
            .contains("not in the language")
    );
}

#[test]
fn an_unknown_value_in_yosyss_blif_is_refused_only_if_it_can_reach_an_output() {
    let blif = |row: &str| {
        format!(
            ".inputs a b\n.outputs z\n.names $undef\n.names a b $undef t\n{row} 1\n.names t a b z\n11- 1\n--1 1"
        )
    };
    let folder = Folder::with(&[("seen.blif", &blif("1-1")), ("hidden.blif", &blif("0-1"))]);
    assert!(folder.run("show seen.blif").stderr.contains("seen.blif:4"));
    assert_eq!(truth_tables(&folder, "hidden.blif"), ["0101"]);
}

#[test]
fn what_other_tools_read_otherwise_gets_a_note() {
    let folder = Folder::with(&[
        (
            "m.bench",
            "INPUT(s)\nINPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = MUX(s, a, b)",
        ),
        (
            "m.blif",
            ".inputs a\n.outputs copy\n.names $true\n1\n.names a copy\n1 1",
        ),
    ]);
    assert_eq!(truth_tables(&folder, "m.bench"), ["00110101"]);
    assert!(
        folder
            .run("show m.bench")
            .stderr
            .contains("ABC means the reverse")
    );
    assert!(
        folder
            .run("show m.blif")
            .stderr
            .contains("write_blif -conn")
    );
}
