//! Bad input: exit code 2, nothing on stdout, and the file, the line and the cause on stderr.

use crate::{Folder, snapshot};

const GOOD: &str = "outputs = [\"z\"]\n[inputs]\nx = 0.3\ny = \"p_y\"\nw = 1\n[gates]\nz = \"and(x, y)\"\n[faults]\nz = \"p_e\"\n";
const CLAIM: &str =
    "[[claim]]\nid = \"a\"\nderivation = \"and\"\nquantity = \"target\"\nlatex = 'p_x'\n";

/// Runs `arguments` beside one file, and checks that the message has each part of `wanted`.
fn refused(name: &str, text: &str, arguments: &str, wanted: &str) -> String {
    let finished = Folder::with(&[(name, text)]).run(arguments);
    assert!(
        finished.code == 2 && finished.stdout.is_empty() && finished.stderr.len() < 1_500,
        "{arguments}: {}{}",
        finished.stdout,
        finished.stderr
    );
    assert!(
        wanted.split('|').all(|part| finished.stderr.contains(part)),
        "{arguments} should say {wanted}: {}",
        finished.stderr
    );
    format!("$ reco {arguments}\n{}\n", finished.stderr.trim_end())
}

#[test]
fn derivation_files() {
    let pair = "z = \"p_e\"\n[[pairs]]\nwires = [\"x\", \"y\"]\n";
    let [source, joint] = ["sources", "joints"].map(|table| pair.replace("pairs", table));
    let messages = [
        ("outputs", "outpts", "c.toml:1|unknown key|`outputs`"),
        ("and(x, y)", "and(x, yy)", "c.toml:7|unknown wire|`y`"),
        ("and(x, y)", "nadn(x, y)", "c.toml:7|unknown gate|`nand`"),
        ("and(x, y)", "and(x, z)", "c.toml:7|cycle"),
        ("and(x, y)", "mux(x, y)", "c.toml:7|three operands"),
        ("and(x, y)", "and(x y)", "c.toml:7|expected"),
        ("0.3", "1.3", "c.toml:3|outside [0, 1]"),
        ("0.3", "0,3", "c.toml:3|comma"),
        ("0.3", "\"0,3\"", "c.toml:3|comma"),
        ("0.3", "\"1/0\"", "c.toml:3|divide by zero"),
        ("\"p_y\"", "\"2 p_y\"", "c.toml:4|operator is missing"),
        (
            "z = \"p_e\"",
            "z = { rise = 1.5 }",
            "c.toml:9|outside [0, 1]",
        ),
        (
            "z = \"p_e\"",
            "z = { rises = 0.1 }",
            "c.toml:9|unknown key|`rise`",
        ),
        ("z = \"p_e\"", "z = {}", "c.toml:9|`rise` or `fall`"),
        (
            "z = \"p_e\"\n",
            &format!("{source}[[sources]]\nwires = [\"w\", \"y\"]"),
            "c.toml:13|two sources",
        ),
        (
            "z = \"p_e\"\n",
            &format!("{pair}[[sources]]\nwires = [\"w\", \"y\"]"),
            "c.toml:13|in a pair and in a source",
        ),
        (
            "z = \"p_e\"\n",
            &format!("{source}inverted = [\"w\"]"),
            "c.toml:12|not among",
        ),
        (
            "z = \"p_e\"\n",
            &source.replace("\"y\"", "\"z\""),
            "c.toml:11|is a gate",
        ),
        (
            "z = \"p_e\"\n",
            &format!("{joint}ones = {{}}"),
            "c.toml:12|\"11\" is missing",
        ),
        (
            "z = \"p_e\"\n",
            &format!("{joint}ones = {{ 10 = 0.1 }}"),
            "c.toml:12|a 1 or a -",
        ),
        (
            "z = \"p_e\"\n",
            &format!("{joint}ones = {{ 11 = 0.4 }}"),
            "c.toml:11|no distribution",
        ),
        (
            "outputs",
            "encoding = \"bipolr\"\noutputs",
            "c.toml:1|`bipolar`",
        ),
        ("w = 1", "z = 1", "c.toml:7|driven twice"),
        (
            "z = \"p_e\"\n",
            &format!("{pair}scc = -1.5"),
            "c.toml:12|outside [-1, 1]",
        ),
        (
            "z = \"p_e\"\n",
            &format!("{pair}[[pairs]]\nwires = [\"w\", \"y\"]"),
            "c.toml:13|two pairs",
        ),
        ("outputs", "version = 2\noutputs", "c.toml:1|version 1"),
    ];
    snapshot(
        "errors_derivation",
        &messages
            .map(|(old, new, wanted)| {
                refused("c.toml", &GOOD.replace(old, new), "derive c.toml", wanted)
            })
            .join("\n"),
    );
}

#[test]
fn clocked_circuits() {
    let good = "outputs = ['z']\nparameters.N = 4\ninputs.x = 0.3\nuniform.r = [0, 'N']\n[states.s]\nrange = [0, 'N - 1']\nstart = 'N/2'\nnext = 's + x - z'\n[gates]\nz = 'and(h, q)'\nh = 'r < s'\nq = 'dff(x)'\n[faults]\ns = 'p_e'\n";
    let in_files = [
        ("N = 4", "N = 4.5", "c.toml:2|whole number"),
        ("N = 4", "N = 5", "c.toml:7|5/2"),
        ("N = 4", "N = 6", "c.toml:14|6 values|power of 2"),
        ("N = 4", "N = 0", "c.toml:6|is empty"),
        ("N = 4", "x = 4", "c.toml:3|both a parameter and a wire"),
        ("N = 4", "N = 1e12", "c.toml:2|limit"),
        ("x = 0.3", "x = 'N/8'", "c.toml:3|is a parameter"),
        ("[0, 'N']", "[0, 'M']", "c.toml:4|unknown parameter"),
        ("[0, 'N']", "8", "c.toml:4|both its ends"),
        ("'N/2'", "9", "c.toml:7|outside the range"),
        ("s + x - z", "s + x/2", "c.toml:8|fraction"),
        ("s + x - z", "s/x", "c.toml:8|divides"),
        ("s + x - z", "s^99", "c.toml:8|2^61"),
        ("s + x - z", "s + y", "c.toml:8|unknown wire"),
        (
            "and(h, q)",
            "and(s, q)",
            "c.toml:10|is a state, where a bit",
        ),
        ("and(h, q)", "and(s >= 2, q)", "c.toml:10|a gate of its own"),
        ("and(h, q)", "and(h, dff(x))", "c.toml:10|a wire of its own"),
        ("r < s", "r < z", "c.toml:10|cycle"),
        ("dff(x)", "dff(x, h)", "c.toml:12|one operand"),
        ("['z']", "['s']", "c.toml:1|where a bit"),
        ("s = 'p_e'", "r = 'p_e'", "c.toml:14|never flip"),
        (
            "[faults]",
            "[start]\nq = 2\n[faults]",
            "c.toml:14|0 or at 1",
        ),
        (
            "[faults]",
            "[start]\nh = 1\n[faults]",
            "c.toml:14|no register",
        ),
        (
            "[faults]",
            "[correlators]\nz = 0.5\n[faults]",
            "c.toml:14|feedback loop",
        ),
    ];
    let in_arguments = [
        ("eval c.toml --set N=3", "c.toml:7|3/2"),
        ("eval c.toml --set p_e=1/N", "is a parameter"),
        ("eval c.toml --length N", "already has"),
        (
            "eval c.toml --length 8 --sampling hypergeometric",
            "order of a real LFSR",
        ),
        ("eval c.toml --model independent", "--model exact"),
        ("eval stanh --average p_x", "no exact form"),
        (
            "eval stanh --set N=1000000 --set p_x=0.5 --set p_e=0 --float",
            "200000|of 1000000|reco simulate",
        ),
        ("derive c.toml --steps", "plot states"),
        ("derive c.toml --solve-for N", "is a parameter"),
        ("ptm c.toml", "plot states"),
        ("faults c.toml --set p_e=0.1", "no order"),
        ("detect c.toml --set p_e=0.1", "gates alone"),
        ("plot states and", "no register or state"),
        ("plot states stanh --set N=512", "512 reachable states"),
        ("plot region and_hardware --set p_e=0.1", "is a control"),
        ("export and -o and.v", "no hardware form|and_hardware"),
        (
            "export c.toml -o c.v --length 8",
            "does not apply to Verilog",
        ),
    ];
    let files = in_files.map(|(old, new, wanted)| {
        refused("c.toml", &good.replace(old, new), "derive c.toml", wanted)
    });
    let arguments =
        in_arguments.map(|(arguments, wanted)| refused("c.toml", good, arguments, wanted));
    snapshot(
        "errors_clocked",
        &[&files[..], &arguments[..]].concat().join("\n"),
    );
}

#[test]
fn arguments() {
    let messages = [
        ("derive adn", "`and`"),
        ("derive and --set p_ee=0.1", "unknown symbol|`p_e`"),
        ("derive and --set p_x=120%", "outside [0, 1]|and.toml:5"),
        (
            "derive and --set p_x=p_y --set p_y=p_x",
            "depends on itself",
        ),
        ("derive and --set p_x", "NAME=VALUE"),
        ("derive and --output zz", "`z`"),
        ("derive mux --correlate z", "two inputs"),
        ("eval c.toml --float", "c.toml:4|--set p_y"),
        (
            "reliability c.toml --correlate z",
            "not defined with a correlator",
        ),
        ("plan c.toml --set p_y=0.5", "--set p_e"),
        ("plot scc c.toml --rates 0,3", "ambiguous"),
        ("plot heat and", "2 unknown SCCs"),
        ("scc 0101 010", "4 and 3 bits"),
        ("scc 0101 01x1", "stray character `x`"),
        ("paper eq56", "unknown claim"),
        ("export c.toml -o c.toml", "will not be overwritten"),
        ("contrast c.toml", "PNG or JPEG"),
        ("eval and --length 0", "--length|at least 1"),
        ("eval and --length 2.5", "whole number"),
        ("eval and --length p_x", "already has a symbol"),
        ("eval and --length N --set N=p_x", "both the length and"),
        ("eval and --sampling hypergeometric", "needs a length"),
        (
            "eval and --length 1 --sampling hypergeometric",
            "at least 2",
        ),
        (
            "derive c.toml --correlate z --length N --sampling hypergeometric",
            "correlator at a gate",
        ),
        (
            "eval and --length N --sampling hypergeometric --model independent",
            "independent model",
        ),
        (
            "derive and --average p_x=0.8..0.2",
            "--average|range is empty",
        ),
        ("derive and --average p_x=0..2", "outside [0, 1]"),
        ("derive and --average x", "its value is `p_x`"),
        ("derive and --average p_e", "needs a range"),
        ("derive and --average p_e=0..0.7", "below 1/2"),
        ("derive and --average SCC_i=0..1", "is to be chosen"),
        ("derive and --average p_x --set p_x=0.3", "has a value"),
        ("derive and --average p_x --solve-for p_x", "averaged over"),
        ("derive and --average p_x --steps", "at one point"),
        ("derive and --length N --solve-for N", "is the length"),
        (
            "derive g=and(a,b);z=xor(g,c) --correlate z --set p_c=0.4 --average p_a,p_b",
            "not linear|--set p_e",
        ),
        (
            "eval and --encoding bipolar --set p_x=-2",
            "outside [-1, 1]",
        ),
        ("eval and --scc x", "two wires"),
        ("eval and --scc x,q", "unknown wire"),
        ("eval and --scc x,y --average p_x", "at one point"),
        (
            "plan c.toml --length 8 --sampling hypergeometric",
            "correlators at gates",
        ),
        ("plot region and --length 8", "does not apply"),
        ("plot length and --length 8", "varies the length"),
        (
            "simulate c.toml --set p_y=0.5 --set p_e=0 --length 8 --sampling hypergeometric",
            "`x`|not whole",
        ),
        (
            "simulate c.toml --set p_y=0.5 --set p_e=0 --length 8 --cycles 100",
            "too few",
        ),
        ("faults c.toml --faults z=0.1:0", "one-sided"),
        ("detect and --encoding bipolar", "unipolar"),
    ];
    snapshot(
        "errors_arguments",
        &messages
            .map(|(arguments, wanted)| refused("c.toml", GOOD, arguments, wanted))
            .join("\n"),
    );
}

#[test]
fn netlists() {
    let module = |body: &str| format!("module m(a, z);\ninput a; output z;\n{body}\nendmodule\n");
    let messages = [
        (
            "m.bench",
            "INPUT(a)\nOUTPUT(z)\nz = DFF(a, a)",
            "m.bench:3|one operand",
        ),
        (
            "m.bench",
            "INPUT(a)\nOUTPUT(z)\nz = DFFSR(a)",
            "m.bench:3|flip-flop",
        ),
        (
            "m.bench",
            "INPUT(a)\nOUTPUT(z)\nz = NOT(b)",
            "m.bench:3|undriven",
        ),
        (
            "m.bench",
            "INPUT(a)\nOUTPUT(z)\nz = NOT(a)\nz = BUFF(a)",
            "m.bench:4|driven twice",
        ),
        (
            "m.bench",
            "INPUT(a)\nOUTPUT(z)\nz = AND(a, y)\ny = NOT(z)",
            "m.bench:3|loop",
        ),
        ("m.bench", "INPUT(a)\nWIRE(z)", "m.bench:2|unknown line"),
        ("m.bench", "", "no outputs"),
        (
            "m.blif",
            ".inputs a c\n.outputs z\n.latch a z ah c 0",
            "m.blif:3|not triggered by an edge",
        ),
        (
            "m.blif",
            ".inputs a c\n.outputs z\n.latch a z 4",
            "m.blif:3|0, 1, 2 or 3",
        ),
        (
            "m.blif",
            ".inputs a c d\n.outputs z\n.latch a y re c 0\n.latch y z re d 0",
            "m.blif:4|second clock",
        ),
        (
            "m.blif",
            ".inputs a c\n.outputs z\n.latch a y re c 0\n.subckt $_DFF_PP0_ C=c D=y Q=z R=r",
            "m.blif:4|reset `r` is undriven",
        ),
        (
            "m.blif",
            ".inputs a c\n.outputs z\n.latch a y re c 0\n.latch y z fe c 0",
            "m.blif:4|both edges",
        ),
        (
            "m.blif",
            ".inputs a c\n.outputs z\n.latch a y re c 0\n.latch c z re c 0",
            "m.blif:4|used as data",
        ),
        (
            "m.blif",
            ".inputs a c\n.outputs z\n.names a c g\n11 1\n.latch a z re g 0",
            "m.blif:5|gated",
        ),
        (
            "m.blif",
            ".inputs a\n.outputs z\n.subckt inv A=a Y=z",
            "m.blif:3|library cell|Yosys",
        ),
        (
            "m.blif",
            ".inputs a\n.outputs z\n.names a z\n11 1",
            "m.blif:4|1 input columns",
        ),
        (
            "m.blif",
            ".inputs a\n.outputs z\n.names a z\n1 1\n0 0",
            "m.blif:5|cannot mix",
        ),
        (
            "m.blif",
            ".inputs a\n.outputs z\n.nmaes a z",
            "m.blif:3|unknown line",
        ),
        (
            "m.v",
            &module("always @(posedge a) z <= a;"),
            "m.v:3|`always` is behavioural|yosys -q",
        ),
        (
            "m.v",
            &module("inv u (.A(a), .Y(z));"),
            "m.v:3|library cell|read_liberty",
        ),
        ("m.v", &module("assign z = a + a;"), "m.v:3|arithmetic"),
        ("m.v", &module("assign z = 1'bx;"), "m.v:3|x and z"),
        (
            "m.v",
            &module("assign z = a[1];"),
            "m.v:3|outside the declared bus",
        ),
        ("m.v", &module(""), "m.v:2|undriven"),
        (
            "m.v",
            &module("parameter W = 2;"),
            "m.v:3|`parameter` is a parameter",
        ),
        ("m.v", &module("wire logic w;"), "m.v:3|SystemVerilog"),
        ("m.v", &module("wand w;"), "m.v:3|kind of net"),
        (
            "m.v",
            &module("`default_nettype wand"),
            "m.v:3|compiler directive",
        ),
        (
            "m.v",
            &module("`ifdef X\nassign z = a;\n`endif"),
            "m.v:3|compiler directive",
        ),
        (
            "m.v",
            &module("buf (highz0, strong1) (z, a);"),
            "m.v:3|float",
        ),
        ("m.v", &module("m again (a, z);"), "m.v:3|contains itself"),
        ("m.v", &module("m again (.b(a));"), "m.v:3|unknown port"),
        ("m.v", &module("m again (a, z, a);"), "m.v:3|only 2 ports"),
        (
            "m.v",
            &module("m again (.a(a), .a(z));"),
            "m.v:3|connected twice",
        ),
        (
            "m.v",
            &module("endmodule\nmodule n(input a);"),
            "m.v:4|more than one module|m, n (--top)",
        ),
        (
            "m.v",
            &module("endmodule\nmodule m(input a);"),
            "m.v:4|another module",
        ),
        (
            "m.blif",
            ".model m\n.inputs a\n.outputs z\n.subckt m a=a z=z",
            "m.blif:4|contains itself",
        ),
        (
            "m.blif",
            ".outputs z\n.subckt n y=z\n.model n\n.outputs q\n.names q",
            "m.blif:2|unknown port",
        ),
        (
            "m.blif",
            ".inputs a c\n.outputs z\n.names a z r\n11 1\n.subckt $_DFF_PP0_ C=c D=a Q=z R=r",
            "m.blif:5|made by logic",
        ),
        ("m.aag", "aag 1 1 0 1 0\n2\n2\n", "AIGER|-f aiger"),
        (
            "m.aag",
            "aag 1 1 0 1 0 0 1\n2\n2\n3\n",
            "m.aag:1|constraints",
        ),
    ];
    snapshot(
        "errors_netlists",
        &messages
            .map(|(name, text, wanted)| refused(name, text, &format!("eval {name}"), wanted))
            .join("\n"),
    );
}

#[test]
fn claims_files() {
    let messages = [
        (
            "\"target\"",
            "\"traget\"",
            "c.toml:4|unknown quantity|`target`",
        ),
        (
            "\"and\"",
            "\"nandd\"",
            "c.toml:3|unknown file or bundled circuit",
        ),
        (
            "latex = 'p_x'",
            "label = \"eq\"",
            "c.toml:5|needs a manuscript",
        ),
        (
            "latex = 'p_x'",
            "latex = \"\\sqrt{2}\"",
            "c.toml:5|single quotes",
        ),
        (
            "latex = 'p_x'",
            "latex = \"\\frac12\"",
            "c.toml:5|single quotes",
        ),
        (
            "latex",
            "verdict = \"holds\"\nlatex",
            "c.toml:5|unknown key",
        ),
        (
            "latex",
            "assume = [\"p_z < 1\"]\nlatex",
            "c.toml:5|unknown symbol",
        ),
        (
            "latex = 'p_x'\n",
            &format!("latex = 'p_x'\n{CLAIM}"),
            "c.toml:7|another claim",
        ),
    ];
    snapshot(
        "errors_claims",
        &messages
            .map(|(old, new, wanted)| {
                refused("c.toml", &CLAIM.replace(old, new), "check c.toml", wanted)
            })
            .join("\n"),
    );
}

#[test]
fn limits() {
    let value = |formula: &str| GOOD.replace("\"p_y\"", &format!("\"{formula}\""));
    let pairs: String = (0..12)
        .map(|k| format!("[[pairs]]\nwires = ['a{k}', 'b{k}']\ninject = 'SCC_{k}'\n"))
        .collect();
    let (inputs, operands): (String, String) = (0..12)
        .map(|k| (format!("a{k} = 0.3\nb{k} = 0.6\n"), format!("a{k}, b{k}, ")))
        .unzip();
    let branching =
        format!("outputs = ['z']\n[inputs]\n{inputs}[gates]\nz = 'xor({operands}a0)'\n{pairs}");
    for (text, wanted) in [
        (
            value(&format!("{}1{}", "(".repeat(5_000), ")".repeat(5_000))),
            "levels of nesting",
        ),
        (value(&"-".repeat(50_000)), "levels of nesting"),
        (value("p^99999999999"), "as an exponent"),
        (value("1e-99999"), "as an exponent"),
        (value("((2^999)^999)^999"), "bits in a formula"),
        (
            value(&format!("0.{}", "3".repeat(2_000))),
            "digits in a number",
        ),
        (value("(a + b + c + d + e + f + g + h + i + j)^60"), "terms"),
        ("#".repeat(17 << 20), "bytes in a file"),
    ] {
        refused(
            "c.toml",
            &text,
            "derive c.toml",
            &format!("over the limit|{wanted}"),
        );
    }
    refused(
        "c.toml",
        &branching,
        "derive c.toml --branches",
        "over the limit|branches",
    );
    refused(
        "c.toml",
        &CLAIM.replace("p_x", &"{".repeat(200_000)),
        "check c.toml",
        "characters in a formula",
    );
    let bars: String = (1..99)
        .map(|k| format!("+\\lvert p_x - 0.{k:02}p_y\\rvert"))
        .collect();
    refused(
        "c.toml",
        &CLAIM.replace("p_x", &bars),
        "check c.toml",
        "conditions on one branch",
    );
    let taps: String = (1..2_000)
        .map(|wire| format!("w{wire} = NOT(w{})\nOUTPUT(w{wire})\n", wire - 1))
        .collect();
    refused(
        "m.bench",
        &format!("INPUT(w0)\n{taps}"),
        "eval m.bench",
        "outputs' cones",
    );
    refused(
        "m.v",
        "module m(a); input [99999999:0] a; endmodule",
        "eval m.v",
        "bits in a bus",
    );
}
