//! Designs as their authors write them. Each value is a simulator's, or follows from a line of reasoning.

use crate::{Folder, listing, program, shared};

/// Runs `eval` without faults on each module `m`. What is wanted is the first output, or words of the refusal.
fn expect(files: &[(&str, &str)], rows: &[(&str, &str, &str)]) {
    let folder = Folder::with(files);
    let mut differences = Vec::new();
    for (module, flags, wanted) in rows {
        folder.write("m.v", format!("module m{module}\nendmodule\n"));
        let finished = folder.run(&format!("eval m.v {flags} --faults 0 --format json"));
        let agrees = match serde_json::from_str::<serde_json::Value>(&finished.stdout) {
            Ok(result) => result["outputs"][0]["output"] == *wanted,
            Err(_) => {
                finished.code == 2
                    && wanted
                        .split('|')
                        .all(|words| words.len() > 4 && finished.stderr.contains(words))
            }
        };
        if !agrees {
            differences.push(format!(
                "{module} {flags}: wanted {wanted}\n{}{}",
                finished.stdout, finished.stderr
            ));
        }
    }
    assert!(differences.is_empty(), "{}", differences.join("\n"));
}

#[test]
#[ignore = "needs Yosys and ../shared"]
fn each_shared_design_has_its_value_or_its_refusal() {
    let folder = crate::folder_with(listing(shared("cases/designs")));
    let cases: toml::Table = folder.read("cases.toml").parse().unwrap();
    for (name, case) in &cases {
        let arguments = case["args"]
            .as_array()
            .unwrap()
            .iter()
            .map(|word| word.as_str().unwrap());
        let finished = program::finish(
            program::command(&folder.path(""), "")
                .args(arguments)
                .args(["--format", "json"]),
        );
        if finished.code == 2 && case.get("refused").is_some() {
            assert!(
                finished.stderr.contains(&format!("{name}.v:")),
                "{}",
                finished.stderr
            );
            continue;
        }
        let result: serde_json::Value = serde_json::from_str(&finished.succeeded()).unwrap();
        for (output, wanted) in case["outputs"].as_table().unwrap() {
            let found = result["outputs"]
                .as_array()
                .unwrap()
                .iter()
                .find(|own| own["name"] == **output)
                .unwrap();
            assert!(
                (found["output"].as_f64().unwrap() - wanted.as_float().unwrap()).abs() < 1e-9,
                "{name}"
            );
        }
    }
    assert!(cases.len() >= 25);
}

/// A 3-bit LFSR, which is 1 in four of its seven states.
fn lfsr(ports: &str, events: &str, reset: &str) -> String {
    format!(
        "(input clk, {ports}, output z); reg [2:0] r;\nalways @(posedge clk{events}) {reset} else r <= {{r[1:0], r[2] ^ r[1]}}; assign z = r[0];"
    )
}

#[test]
#[ignore = "needs Yosys"]
fn the_start_is_what_the_reset_leads_to() {
    let seeded = lfsr("rst, input [2:0] seed", "", "if (rst) r <= seed;");
    let loaded = lfsr(
        "rst, input [2:0] seed",
        " or posedge rst",
        "if (rst) r <= seed;",
    );
    let synchronized = lfsr("rst_n", " or negedge s[1]", "if (!s[1]) r <= 1;").replace(
        "reg [2:0] r;",
        "reg [2:0] r; reg [1:0] s; always @(posedge clk or negedge rst_n) if (!rst_n) s <= 0; else s <= {s[0], 1'b1};",
    );
    let drained = |body: &str| {
        format!(
            "(input clk, rst, a, input [3:0] seed, output z); reg [3:0] r; always @(posedge clk) {body} assign z = r[0] | a;"
        )
    };
    let delay = |events: &str| {
        format!(
            "(input clk, rst, x, output reg z); always @(posedge clk{events}) if (rst) z <= 0; else z <= x;"
        )
    };
    expect(
        &[],
        &[
            (&lfsr("reset", "", "if (!reset) r <= 1;"), "", "4/7"),
            (
                &lfsr("rst_n", "", "if (!rst_n) r <= 1;"),
                "--reset rst_n --inputs 0.3",
                "4/7",
            ),
            (
                &lfsr("init", "", "if (init) r <= 1;"),
                "--reset init",
                "4/7",
            ),
            (
                &lfsr("clr", " or posedge clr", "if (clr) r <= 1;"),
                "",
                "4/7",
            ),
            (
                &lfsr("clr", " or posedge clr", "if (clr) r <= 1;"),
                "--reset clr=0",
                "active at 1",
            ),
            (
                &lfsr("rst", "", "if (rst) r <= 1;"),
                "--reset rts",
                "unknown input|`rst`",
            ),
            (
                &lfsr("rst", "", "if (rst) r <= 1;"),
                "--reset rst --inputs rst=0.1",
                "cannot also be a stream",
            ),
            (
                &lfsr("rst", "", "if (rst) r <= 1;"),
                "--inputs rst=0",
                "start of r[2:0]|m.v:2",
            ),
            (
                &lfsr("rst, clear", " or posedge either", "if (either) r <= 1;")
                    .replace("reg", "wire either = rst | clear; reg"),
                "",
                "4/7",
            ),
            (&seeded, "", "start of r[2:0]"),
            (&seeded, "--inputs seed=0 --inputs seed[1]=1", "4/7"),
            (&loaded, "--inputs seed=1", "4/7"),
            (&loaded, "--inputs seed=0", "0"),
            (&synchronized, "", "4/7"),
            (&drained("if (rst) r <= seed; else r <= r >> 1;"), "--inputs a=0.3", "3/10"),
            (&drained("if (rst) r <= seed; else r <= 0;"), "--inputs a=0.3", "3/10"),
            (&drained("if (!rst) r <= r >> 1; else r <= seed;"), "", "active level is unclear"),
            (&drained("if (!rst) r <= r >> 1; else r <= seed;"), "--reset rst --inputs a=0.3", "3/10"),
            (
                "(input clk, rst, arst_n, output reg z); always @(posedge clk or posedge rst or negedge arst_n) if (rst) z <= 1; else if (!arst_n) z <= 0;",
                "",
                "1",
            ),
            (
                "(input clk, rst, arst_n, output reg z); always @(posedge clk or posedge rst or negedge arst_n) if (!arst_n) z <= 0; else if (rst) z <= 1;",
                "",
                "0",
            ),
            ("(input clk, output z); bit a, b; always_ff @(posedge clk) {a, b} <= ~{a, b}; assign z = a & b;", "", "1/2"),
            (
                "(input clk, x, output z); delay u(.clk(clk), .r(), .x(x), .z(z)); endmodule
                 module delay(input clk, r, x, output reg z); always @(posedge clk or posedge r) if (r) z <= 0; else z <= x;",
                "",
                "1/2",
            ),
            (&delay(""), "--inputs x=0.6", "3/5"),
            (&delay(""), "--inputs x=0.6 --inputs rst=1/3", "2/5"),
            (&delay(""), "--inputs x=0.6 --pair rst,x=0", "3/10"),
            // An asynchronous reset also clears the output in its own cycle.
            (
                &delay(" or posedge rst"),
                "--inputs x=0.6 --inputs rst=1/3",
                "4/15",
            ),
            (
                &delay(" or posedge rst"),
                "--inputs x=0.6 --inputs rst=0",
                "3/5",
            ),
            (
                "(input clk, output reg z); always @(posedge clk) z <= ~z;",
                "",
                "1/2",
            ),
            (
                "(input clk, output z); reg a, b; always @(posedge clk) {a, b} <= ~{a, b}; assign z = a & b;",
                "",
                "start of a, b",
            ),
            (
                "(input clk, rst, output z); reg a = 0, b; always @(posedge clk) begin a <= ~a; b <= !rst && !b; end assign z = a & b;",
                "",
                "keeps running",
            ),
            (
                &lfsr("rst", "", "if (0) r <= 0;")
                    .replace("r;", "r = 1; reg t; always @(posedge clk) t <= !rst && !t;")
                    .replace("= r[0]", "= r[0] & t"),
                "",
                "2/7",
            ),
            (
                "(input clk, a, b, x, output reg z); always @(posedge clk or posedge a or posedge b) if (a) z <= 0; else if (b) z <= 1; else z <= x;",
                "",
                "no one start",
            ),
        ],
    );
}

#[test]
#[ignore = "needs Yosys"]
fn an_unknown_value_never_becomes_a_number() {
    let counter = |last: u32| {
        format!(
            "(input clk, rst, output z); reg [11:0] n; always @(posedge clk) n <= rst || n == {last} ? 0 : n + 1;\nassign z = n == 4000 ? 1'bx : n[0];"
        )
    };
    let ram = |address: &str| {
        format!(
            "(input clk, d, input [1:0] a, b, output z); reg t [0:3];\nalways @(posedge clk) t[{address}] <= d; assign z = t[b];"
        )
    };
    expect(
        &[],
        &[
            (
                "(input [39:0] a, output z);\nassign z = a == 40'd123456789 ? 1'bx : a[0];",
                "",
                "can be unknown|m.v:2",
            ),
            (
                "(input [39:0] a, output z); assign z = a > 9 && a < 5 ? 1'bx : a[0];",
                "",
                "1/2",
            ),
            (&counter(4001), "", "can be unknown|m.v:2"),
            (&counter(7), "", "1/2"),
            (
                "(input a, en, output z); assign z = en ? a : 1'bz;",
                "",
                "can be unknown",
            ),
            (
                "(input a, en, output z); bufif1 (z, a, en);",
                "--inputs en=1 --inputs a=0.3",
                "3/10",
            ),
            (
                "(input a, b, output y, z); assign y = a / b, z = a & b;",
                "--output z",
                "1/4",
            ),
            (
                "(input a, b, output y, z); assign y = a / b, z = a & b;",
                "--output z --scc y,z",
                "can be unknown",
            ),
            (
                "(input [1:0] a, b, output z); wire [1:0] q = a / b; assign z = b == 0 ? 1'b0 : q[1];",
                "",
                "1/8",
            ),
            (
                "(input [2:0] w, input [1:0] s, output z); assign z = s == 3 ? 1'b1 : w[s];",
                "",
                "5/8",
            ),
            (
                "(input [4:1] w, input [1:0] s, output z); assign z = w[s];",
                "",
                "can be unknown",
            ),
            (
                "(input [3:0] w, input [1:0] s, output [1:0] z); assign z = w[s +: 2];",
                "",
                "`z[1]` can be unknown",
            ),
            (
                "(input a, s, output z); wire [1:0] w = {1'bx, a} >> s; assign z = w[0];",
                "",
                "can be unknown",
            ),
            (
                "(input [2:0] s, input a, output z); wire t [0:3]; assign t[0] = a, t[1] = 0, t[2] = 1, t[3] = a; assign z = t[s];",
                "",
                "can be unknown",
            ),
            (
                "(input [1:0] s, input a, output z); wire t [0:3]; assign t[0] = a, t[1] = 0, t[2] = 1, t[3] = 1; assign z = t[s];",
                "",
                "5/8",
            ),
            (
                "(input [1:0] s, output z); reg t [0:1][0:2]; integer i; initial for (i = 0; i < 6; i = i + 1) t[i / 3][i % 3] = i; assign z = t[0][s];",
                "",
                "can be unknown",
            ),
            (
                "(input signed [1:0] i, output z); reg t [0:3]; initial begin t[0] = 0; t[1] = 1; t[2] = 1; t[3] = 0; end assign z = t[i];",
                "",
                "can be unknown",
            ),
            (&ram("a"), "--inputs d=0.3", "3/10"),
            (&ram("a[0]"), "", "start of t["),
            (
                "(input clk, rst, x, output reg z); always @(posedge clk or posedge rst) if (rst) z <= 1'bx; else z <= z & (z | x);",
                "",
                "start of z",
            ),
        ],
    );
}

#[test]
#[ignore = "needs Yosys"]
fn a_design_means_what_it_does_to_a_simulator() {
    let first_match = |hint: [&str; 2]| {
        format!(
            "(input a, b, output reg z); always @* {} case (1'b1) {}\na: z = 0; b: z = 1; default: z = 0; endcase",
            hint[0], hint[1]
        )
    };
    expect(
        &[            ("back.mem", "0 0 0 0\n@1 1"),
            ("t.mem",  "/* a bad\n face */ @0 1\n0\n1 // third\n1\n"), ("hidden.vh", "// synopsys translate_off\nalways @(a) z = a & b;\n// synopsys translate_on\n")],
        &[
            (&first_match(["", "// synopsys parallel_case"]), "", "1/4"),
            (&first_match(["(* parallel_case *)", ""]), "", "1/4"),
            (&first_match(["unique", ""]), "", "1/4"),
            ("(input a, b, output reg z);\nalways @(b) z = a <= b;", "", "not among the block's events|m.v:2"),
            ("(input a, b, output z); localparam real P = 0.3;\nassign z = P ? a : b;", "", "is a condition|m.v:2"),
            ("(input [1:0] r, output z); localparam integer T = 0.6 * 4; assign z = r < T;", "", "1/2"),
            ("(input [1:0] v, output reg z);\nalways @(v[0]) z = v[1];", "", "not among the block's events|m.v:2"),
            ("(input [1:0] v, output reg z); always @(v[0], v[1]) z = v[1] & v[0];", "", "1/4"),
            (" #(parameter int N = 1) (input [1:0] v, output reg z); reg on = N; always @(v) z = v[N];", "", "1/2"),
            ("(input a, b, output z);\nlogic w = a & b; assign z = w;", "", "only once|m.v:2"),
            ("(input clk, a, b, output reg z); always @(posedge clk) begin z <= a;\nz = b; end", "", "which wins|m.v:2"),
            (
                "(input [1:0] a, output z); reg t [0:3]; initial $readmemb(\"back.mem\", t); assign z = t[a];",
                "",
                "goes back|back.mem:2",
            ),
            ("(input a, b, output reg z); always @* begin z = a;\n// synthesis translate_off\nz = a & b;\n// synthesis translate_on\nend", "", "1/4"),
            ("(input a, b, output reg z); always @* begin z = a;\n`ifndef SYNTHESIS\nz = a & b;\n`endif\nend", "", "1/4"),
            ("(input a, output z); assign z = a;\n// synopsys translate_off\ninitial forever #5 $display($time);\n// synopsys translate_on", "", "1/2"),
            ("(input a, b, output reg z);\n`include \"hidden.vh\"", "", "not among the block's events|hidden.vh:2"),
            ("(input a, b, output reg z); reg t; always @(a, b) begin t = a; z = t & b; end", "", "1/4"),
            ("(input a, b, output reg z); reg t; always @(a, b) begin t <= a;\nz <= t & b; end", "", "not among the block's events|m.v:2"),
            ("(input a, b, output reg z); reg t; always @(a, b, t) begin z <= t & b; t <= a; end", "", "1/4"),
            ("(input a, b, output reg z); reg t; always @* begin\nz = t & b;\nt = a; end", "", "before the block assigns it|m.v:2"),
            ("(input a, b, output reg z); reg [1:0] t; always_comb begin\nz = t[0] & b;\nt = {b, a}; end", "", "before the block assigns it|m.v:2"),
            ("(input a, b, output reg z); reg [1:0] t; always @* t[0] = a; always @(*) begin z = t[0] & b; t[1] = b; end", "", "1/4"),
            ("(input a, b, output reg z); always @* begin : named reg t; t = a; z = t & b; end", "", "1/4"),
            ("(input [2:0] v, output reg z); reg last; integer i; always @* begin z = 1; for (i = 0; i < 3; i = i + 1) begin if (i > 0) z = z & last; last = v[i]; end end", "", "1/4"),
            (" #(parameter ON = 1) (input a, output z); reg on;\nalways @(*) on = ON; assign z = a & on;", "", "can be unknown|reads nothing"),
            ("(input a, output z); reg on = 0; always @* on = 1; assign z = a & on;", "", "0"),
            (" #(parameter OFF = 0) (input a, output reg z); generate if (OFF) always @* z = 0; else always @* z = !a; endgenerate", "--inputs 0.3", "7/10"),
            ("(input a, b, output reg z); always @* z = {a, b} <= 2;", "", "3/4"),
            ("(input a, b, output reg z);\nalways @(a) z = {a, b} <= 2;", "", "not among the block's events|m.v:2"),
            ("(input [2:0] v, output reg z); integer i; always @(v) begin z = 1; for (i = 0; i <= 2; i = i + 1) z = z & v[i]; end", "", "1/8"),
            ("(input clk, a, b, output reg z); reg [1:0] t; integer i; always @(posedge clk) begin for (i = 0; i <= 1; i = i + 1) t[i] <= a; z <= a;\nz = b; end", "", "which wins|m.v:2"),
            ("(input [1:0] v, output z); reg low = 0; always @* case (1'b1) v <= 2: low = 1; default: low = 0; endcase assign z = low;", "", "3/4"),
            ("(input a, output z); reg on; always_comb on = 1; assign z = a & on;", "", "1/2"),
            ("(input a, output z); reg on;\ninitial begin on = 0; #10 on = 1; end assign z = a & on;", "", "waits and then assigns|m.v:2"),
            ("(input [3:0] r, output z);\nassign z = r < 0.3 * 8;", "", "real number 2.4|m.v:2"),
            (" #(parameter P = 0.3) (input signed [3:0] r, output z);\nassign z = r * P > 1;", "", "real number 0.3|m.v:2"),
            (" #(parameter real P = 0.3) (input [3:0] r, output z);\nlocalparam integer T = P * 16;\nassign z = r < T;", "", "5/16"),
            ("(input [1:0] a, output z); reg t [0:3]; initial begin $readmemb(\"t.mem\", t); t[0] = 0; end assign z = t[a];", "", "1/2"),
            ("(input [1:0] a, output z); reg t [0:3]; initial begin t[0] = 0;\n$readmemb(\"t.mem\", t); end assign z = t[a];", "", "already have values|m.v:2"),
            ("(input [1:0] a, output z); reg t [0:3];\ninitial $readmemb(\"none.mem\", t); assign z = t[a];", "", "none.mem"),
            (
                "(input clk, x, output reg z); always @(posedge clk) begin z <= x; if (z) $display(\"%b;\", x); else $error(\"no\");
                 assert (x !== 1'bx) else $fatal(1); end",
                "",
                "1/2",
            ),
            (
                "(input a, output reg z); always @* z = ~a; endmodule module bench; reg a; initial forever #1 a = $random; m u(a);",
                "--inputs 0.3",
                "7/10",
            ),
        ],
    );
}

#[test]
#[ignore = "needs Yosys"]
fn a_value_left_from_a_blocks_previous_run_never_becomes_a_number() {
    let looped = |outside: &str, inside: &str, turn: &str| {
        format!(
            "(input [2:0] v, output reg z); integer i; {outside} always @* begin : named {inside} z = 1;
             for (i = 0; i < 3; i = i + 1) begin {turn} end end"
        )
    };
    let chain = |declaration: &str, word: &str, turns: &str| {
        let [first, this, next, last] =
            ["0", "i", "i + 1", "3"].map(|index| word.replace('#', index));
        format!(
            "(input [2:0] v, output z); {declaration}; integer i; assign z = {last};
             always @* begin {first} = 1; for ({turns}) {next} = {this} & v[i]; end"
        )
    };
    let (up, down) = ("i = 0; i < 3; i = i + 1", "i = 2; i >= 0; i = i - 1");
    let unknown = "can be unknown|reads before assigning";
    let task = "task both(input a, b, output c); c = a & b; endtask";
    let function = "function with_t(input a); with_t = a & t; endfunction";
    let pair = "struct packed { logic a; logic b; }";
    expect(
        &[],
        &[
            (&looped("reg t;", "", "z = z & t; t = v[i];"), "", unknown),
            (&looped("reg t = 1;", "", "z = z & t; t = v[i];"), "", unknown),
            (&looped("", "reg t; reg u;", "z = z & t; t = v[i];"), "", unknown),
            (&looped("", "reg t; reg u;", "t = v[i]; z = z & t;"), "", "1/8"),
            (&looped("reg t;", "", "if (i > 0) t = v[i]; z = z & t;"), "", unknown),
            (&looped("reg [39:0] t;", "", "z = z & t[39]; t = {40{v[i]}};"), "", unknown),
            (&chain("reg [3:0] c", "c[#]", up), "", "1/8"),
            (&chain("reg [3:0] c", "c[#]", down), "", unknown),
            (&chain("reg c [0:3]", "c[#]", up), "", "1/8"),
            (&chain("reg c [0:3]", "c[#]", down), "", unknown),
            (&chain("reg c [0:1][3:0]", "c[1][#]", up), "", "1/8"),
            (&chain("reg c [0:1][3:0]", "c[1][#]", down), "", unknown),
            ("(input a, b, output reg z); reg [1:0] t; always @* begin t[0] = a; z = &t; t[1] = b; end", "", unknown),
            (&looped("reg t;", "", "if (t) z = 0; t = v[i];"), "", unknown),
            (&looped("reg [2:0] t;", "", "case (t[2 - i]) 1: z = 0; default: ; endcase t[i] = v[i];"), "", unknown),
            (&looped(&format!("reg t; {task}"), "", "both(z, v[i], t); z = t;"), "", "1/8"),
            (&looped(&format!("reg t; {task}"), "", "z = z & t; both(z, v[i], t);"), "", unknown),
            (&looped(&format!("reg t; {function}"), "", "t = v[i]; z = with_t(z);"), "", "1/8"),
            (&looped(&format!("reg t; {function}"), "", "z = with_t(z); t = v[i];"), "", unknown),
            (&looped(&format!("{pair} s;"), "", "s.a = v[i]; s.b = z; z = s.a & s.b;"), "", "1/8"),
            (&looped(&format!("{pair} s;"), "", "s.a = v[i]; z = z & s.b; s.b = s.a;"), "", unknown),
            (&looped(&format!("typedef {pair} pair; pair s;"), "", "z = z & s.b; s = v[1:0];"), "", unknown),
            // Bits that get their values elsewhere keep them.
            (&looped("reg [3:0] c = 1;", "", "z = c[i]; c[i + 1] = z & v[i];"), "", "1/4"),
            (&looped("reg [3:0] c; always @* c[0] = v[2];", "", "z = c[i]; c[i + 1] = z & v[i];"), "", "1/8"),
            (&looped("logic [3:0] c; buf (c[0], v[2]);", "", "z = c[i]; c[i + 1] = z & v[i];"), "", "1/8"),
            (
                "(input [1:0] v, output z); reg [1:0] t; genvar g; assign z = &t;
                 for (g = 0; g < 2; g = g + 1) always @* begin t[g] = v[g]; if (t[g]) t[g] = v[0]; end",
                "",
                "1/4",
            ),
            (
                "(input clk, a, output z); bit q; always @(posedge clk) q <= p::ON & q & a | q; assign z = q;
                 endmodule package p; localparam ON = 1; endpackage module unused;",
                "",
                "0",
            ),
        ],
    );
}

#[test]
#[ignore = "needs Yosys"]
fn what_only_some_versions_of_yosys_read_is_right_or_refused() {
    let designs = [
        "(input [1:0] a, output reg z);\ntask invert(inout v); v = ~v; endtask always @* begin z = a[0]; invert(z); end",
        "(input [1:0] a, output z); typedef logic [1:0] word;\nword [1:0] s; assign s = {~a, a}; assign z = s[1] >> 1;",
    ];
    let version = std::process::Command::new("yosys")
        .arg("-V")
        .output()
        .unwrap()
        .stdout;
    let is_old = version.starts_with(b"Yosys 0.23 ");
    let wanted = if is_old {
        "installed Yosys|m.v:2"
    } else {
        "7/10"
    };
    expect(&[], &designs.map(|design| (design, "--inputs 0.3", wanted)));
}

#[test]
#[ignore = "needs Yosys"]
fn an_array_at_a_port_is_connected_word_by_word_from_the_left() {
    let design = |range: &str, index: &str| {
        format!(
            "(input [1:0] s, output z); wire [2:0] t [0:2]; assign t[0] = 1, t[1] = 2, t[2] = 4; pick u(.t(t), .s(s), .z(z));
             endmodule module pick(input logic [2:0] t [{range}], input [1:0] s, output z); assign z = t[{index}] == 4;"
        )
    };
    expect(
        &[],
        &[
            (&design("0:2", "2"), "", "1"),
            (&design("3", "s[0] + 1"), "--inputs 0.3", "3/10"),
            (&design("2:0", "s[0]"), "--inputs 0.3", "7/10"),
            (&design("4:2", "{1'b1, s[0]}"), "--inputs 0.3", "7/10"),
            (&design("2:0", "s"), "", "can be unknown"),
        ],
    );
}

#[test]
#[ignore = "needs Yosys"]
fn parameters_and_further_files_reach_the_design_from_flags_files_and_claims() {
    let product = " #(parameter N = 2, SEED = 4'd3) (input [N-1:0] a, output z); localparam L = 1; assign z = &a & SEED[1];";
    let files = [
        ("defines.vh", "`define WIDTH 3"),
        (
            "wide.v",
            "module wide(input [`WIDTH-1:0] a, output z); assign z = a > 5; endmodule",
        ),
    ];
    expect(
        &files,
        &[
            (product, "--set N=4", "1/16"),
            (product, "--set N=1 --set SEED=4'b1101", "0"),
            (product, "--set N=3 --inputs a=p --set p=0.1", "1/1000"),
            (product, "--set M=3", "unknown symbol"),
            (product, "--set L=3", "unknown symbol"),
            (product, "--set N=q", "takes a number"),
            (product, "--sweep N=2,3", "fixed when the design is read"),
            (product, "--set N=3 --inputs a=N", "needs another name"),
            (
                " #(parameter real P = 0.5) (input [3:0] r, output z); assign z = r < $rtoi(P * 16);",
                "--set P=1/4",
                "1/4",
            ),
            (
                " #(parameter integer N = 1) (input [3:0] r, output z); assign z = r < N;",
                "--set N=2.5",
                "whole number",
            ),
            (
                "(input [`WIDTH-1:0] a, output z); wide u(a, z);",
                "--with defines.vh --with wide.v",
                "1/4",
            ),
            (
                "(input [2:0] a, output z);\n`define WIDTH 3\nwide u(a, z);",
                "--with wide.v",
                "1/4",
            ),
            (
                "(input [2:0] a, output z); wide u(a, z);",
                "",
                "--with FILE",
            ),
        ],
    );
    let folder = Folder::with(&[
        ("m.v", &format!("module m{product} endmodule")),
        (
            "lfsr.v",
            &format!("module m{} endmodule", lfsr("go", "", "if (!go) r <= 1;")),
        ),
        (
            "sized.toml",
            "netlist = 'm.v'\n[parameters]\nN = 3\n[inputs]\n'a[0]' = 1\na = 'p'",
        ),
        ("reset.toml", "netlist = 'lfsr.v'\nreset = 'go=0'"),
        (
            "started.toml",
            "netlist = 'lfsr.v'\n[inputs]\ngo = 1\n[start]\n'r[0]' = 1\n'r[1]' = 0\n'r[2]' = 0",
        ),
        (
            "claims.toml",
            "[[claim]]\nid = 'five'\nderivation = 'sized.toml'\nquantity = 'target'\nset = { N = 5 }\nlatex = 'p^4'",
        ),
    ]);
    let outputs = [
        "sized.toml",
        "sized.toml --set N=4",
        "reset.toml",
        "started.toml",
    ]
    .map(|arguments| folder.json(&format!("eval {arguments}"))["outputs"][0]["output"].clone());
    assert_eq!(outputs, ["p^2", "p^3", "4/7", "4/7"]);
    assert_eq!(folder.run("check claims.toml").code, 0);
}
