//! Designs that go through Yosys, and the advice for a machine without it.

use crate::{Folder, program, shared, tool};
use serde_json::Value;
use std::os::unix::fs::PermissionsExt;

const LIBRARY: &str = r#"library(cells) { cell(NAND2X1) {
  pin(A) { direction : input; } pin(B) { direction : input; } pin(Y) { direction : output; function : "(A B)'"; } } }"#;

const JK: &str = "module jk(input logic clk, rst_n, j, k, output logic q);
  always_ff @(posedge clk or negedge rst_n)
    if (!rst_n) q <= 1; else case ({j, k}) 2'b10: q <= 1; 2'b01: q <= 0; 2'b11: q <= ~q; endcase
endmodule";

fn output(folder: &Folder, arguments: &str) -> Value {
    folder.json(&format!("eval {arguments} --faults 0"))["outputs"][0]["output"].clone()
}

#[test]
#[ignore = "needs Yosys and ../shared"]
fn each_small_netlist_has_its_value_and_without_yosys_gets_a_command_that_works() {
    let cases = [
        (
            "signed_ports.v escaped.v shift_trunc.v nested_chain.v signed_constant.v case_word.v",
            "1/4 1/2 1/2 1/2 1/2 1/4",
            false,
        ),
        (
            "spaced_const.v wiredelay.v two_models.blif hierarchy.v",
            "1/2 1/2 1/4 1/8",
            false,
        ),
        (
            "comb_always.v parameter.v logic_ports.v directive.v and.aag library_cell.v",
            "1/2 1/4 1/4 1/4 1/4 3/4",
            true,
        ),
    ];
    for (names, values, needs_yosys) in cases {
        for (name, value) in names.split(' ').zip(values.split(' ')) {
            let folder = crate::folder_with([shared("faults").join(name)]);
            folder.write("cells.lib", LIBRARY);
            let flags = if name == "library_cell.v" {
                "--liberty cells.lib"
            } else {
                ""
            };
            assert_eq!(output(&folder, &format!("{name} {flags}")), value, "{name}");
            assert_eq!(
                folder
                    .text(&format!("eval {name} {flags} --faults 0"))
                    .contains("Yosys"),
                needs_yosys,
                "{name}"
            );
            let without = program::finish(
                program::command(&folder.path(""), &format!("show {name}")).env("PATH", ""),
            );
            assert_eq!(without.code == 2, needs_yosys, "{name}");
            if needs_yosys {
                let advice = without
                    .stderr
                    .lines()
                    .map(str::trim)
                    .find(|line| line.starts_with("yosys "))
                    .unwrap();
                tool(&folder, "sh", &["-c", advice]);
                assert_eq!(output(&folder, "flat.blif"), value, "{name}");
            }
        }
    }
}

#[test]
#[ignore = "needs Yosys"]
fn a_flip_flop_has_no_clock_or_reset_among_its_inputs() {
    let folder = Folder::with(&[("jk.sv", JK), ("jk.v", JK)]);
    for name in ["jk.sv", "jk.v"] {
        assert_eq!(
            output(&folder, &format!("{name} --inputs j=J --inputs k=K")),
            "J/(J + K)"
        );
        assert_eq!(output(&folder, &format!("{name} --inputs 0")), "1");
        assert_eq!(
            folder.json(&format!("show {name}"))["inputs"]
                .as_array()
                .unwrap()
                .len(),
            2
        );
    }
}

#[test]
#[ignore = "needs Yosys"]
fn what_has_no_meaning_as_a_stream_is_refused() {
    for (body, wanted) in [
        (
            "always @(posedge a) r <= c; always @(posedge b) y <= r;",
            "second clock",
        ),
        (
            "always @(posedge a) r <= c; always @(negedge a) y <= r;",
            "both edges",
        ),
        ("wire g = a & b; always @(posedge g) y <= c;", "gated"),
        (
            "always @(posedge a) r <= c; always @* y = r & a;",
            "used as data",
        ),
        ("always @* if (a) y = b;", "not triggered by an edge"),
        ("always @* y = a ? b : 1'bx;", "can be unknown"),
        ("always @* y = a ? b : 1'bz;", "can be unknown"),
        ("wire w; always @* y = a & w;", "can be unknown or undriven"),
        ("always @* y = a; always @* y = b;", "conflicting drivers"),
        ("always @* y = a +;", "m.v:2"),
    ] {
        let folder = Folder::with(&[(
            "m.v",
            &format!("module m(input a, b, c, output reg y); reg r;\n{body}\nendmodule"),
        )]);
        let finished = folder.run("eval m.v");
        assert!(
            finished.code == 2 && finished.stderr.contains(wanted),
            "{body}: {}",
            finished.stderr
        );
    }
}

#[test]
#[ignore = "needs Yosys"]
fn a_fault_in_the_gates_is_shown_at_the_line_that_made_them() {
    for (body, wanted) in [
        ("always @(posedge b) y <= r;", "second clock"),
        ("always @(negedge a) y <= r;", "both edges"),
        ("always @(posedge r) y <= c;", "gated"),
        ("always @* y = r & a;", "used as data"),
        ("always @* if (b) y = r;", "not triggered by an edge"),
        (
            "always @(posedge a or posedge r) if (r) y <= 0; else y <= b;",
            "made by logic",
        ),
    ] {
        let text = format!(
            "module m(input a, b, c, output reg y); reg r;\nalways @(posedge a) r <= c;\n\n{body}\nendmodule"
        );
        let stderr = Folder::with(&[("m.v", &text)]).run("eval m.v").stderr;
        assert!(
            stderr.contains(wanted) && stderr.contains(body) && !stderr.contains("Yosys's gates"),
            "{body}: {stderr}"
        );
    }
}

#[test]
#[ignore = "needs Yosys"]
fn a_fault_inside_instances_shows_each_of_their_lines_once() {
    let lines = [
        "module bit_(input c, d, output reg q); always @(posedge c) q <= d; endmodule",
        "module stage(input c, d, output q); bit_ s(c, d, q); endmodule",
        "module m(input a, b, c, output z); wire r; stage u(a, c, r);",
        "stage v(b, r, z); endmodule",
    ];
    let folder = Folder::with(&[("m.v", &lines.join("\n"))]);
    let stderr = folder.run("eval m.v").stderr;
    assert!(stderr.contains("second clock"), "{stderr}");
    // Later versions of Yosys give a cell the line of its statement alone.
    let names_instances = tool(&folder, "yosys", &["-V"]).contains("Yosys 0.23 ");
    for line in &lines[..if names_instances { 4 } else { 1 }] {
        assert_eq!(stderr.matches(line).count(), 1, "{stderr}");
    }
}

#[test]
#[ignore = "needs Yosys"]
fn names_stay_names_and_repeated_logic_stays_repeated() {
    let text = "`include \"width.vh\"
        module \\a;write_blif;# (input [`W:0] a, output y); assign y = a > 2; endmodule
        (* top *) module voted(input a, b, output reg y); reg p, q, r;
          always @* begin p = a & b; q = a & b; r = a & b; y = p & q | q & r | r & p; end endmodule";
    let folder = Folder::with(&[("-x;'shell'*.v", text), ("width.vh", "`define W 1")]);
    assert_eq!(
        output(&folder, "./-x;'shell'*.v --top a;write_blif;#"),
        "1/4"
    );
    assert_eq!(
        output(&folder, "./-x;'shell'*.v --top voted --faults p=1"),
        "1/4"
    );
}

#[test]
#[ignore = "needs a shell"]
fn a_yosys_that_never_ends_is_stopped() {
    let folder = Folder::with(&[("jk.sv", JK), ("yosys", "#!/bin/sh\nexec /bin/sleep 600")]);
    std::fs::set_permissions(folder.path("yosys"), PermissionsExt::from_mode(0o755)).unwrap();
    let mut command = program::command(&folder.path(""), "show jk.sv --yosys-seconds 1");
    let finished = program::finish(command.env("PATH", folder.path("")));
    assert!(
        finished.code == 2 && finished.stderr.contains("did not finish"),
        "{}",
        finished.stderr
    );
}
