//! Seeded random structural Verilog, with signs, widths, escaped names and instances, against Icarus Verilog.

use crate::{Folder, program, tool};
use itertools::Itertools;
use rand::{Rng, SeedableRng, seq::IndexedRandom};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::Value;

const DENSITIES: [f64; 6] = [0.3137, 0.6421, 0.2719, 0.5773, 0.8147, 0.4369];

/// `\a[0] ` and `\a[1] ` are no bits of `a`.
const INPUTS: [&str; 3] = ["a", r"\a[0] ", "Reg"];
const WIRES: [&str; 3] = [r"\a[1] ", "t", r"\u.t "];

struct Net {
    name: &'static str,
    width: usize,
    lowest: usize,
    is_descending: bool,
    is_signed: bool,
}

impl Net {
    fn declared(&self, keyword: &str) -> String {
        let mut ends = [self.lowest, self.lowest + self.width - 1];
        if self.is_descending {
            ends.reverse();
        }
        let range = if self.is_bus() {
            format!("[{}:{}]", ends[0], ends[1])
        } else {
            String::new()
        };
        format!(
            "{keyword} {} {range} {}",
            if self.is_signed { "signed" } else { "" },
            self.name
        )
    }

    fn is_bus(&self) -> bool {
        self.width > 1 || self.lowest > 0
    }
}

struct Writer(Xoshiro256PlusPlus);

impl Writer {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        *choices.choose(&mut self.0).unwrap()
    }

    fn net(&mut self, name: &'static str, widest: usize) -> Net {
        let width = self.0.random_range(1..=widest);
        Net {
            name,
            width,
            lowest: self.pick(&[0, 0, 1]),
            is_descending: self.0.random(),
            is_signed: self.0.random_bool(0.7),
        }
    }

    /// In a concatenation, every constant needs a size.
    fn expression(&mut self, nets: &[Net], depth: usize, sized: bool) -> String {
        let net = &nets[self.0.random_range(0..nets.len())];
        let kind = self.0.random_range(0..if depth == 0 { 5 } else { 16 });
        let mut part = |sized: bool| self.expression(nets, depth - 1, sized);
        match kind {
            5..=9 => {
                let [a, b] = [part(sized), part(sized)];
                let whole = format!(
                    "{a} {} {b}",
                    self.pick(&["&", "|", "^", "~^", "&&", "||", "==", "!=", "&", "^"])
                );
                if self.0.random() {
                    format!("({whole})")
                } else {
                    whole
                }
            }
            10 => format!("({} ? {} : {})", part(sized), part(sized), part(sized)),
            11 => format!("{{{}, {{2{{{}}}}}}}", part(true), part(true)),
            12 => format!(
                "(({}) >> {})",
                part(sized),
                self.pick(&["1", "2'd5", net.name])
            ),
            13 | 14 => format!(
                "({1}({0}))",
                part(sized),
                self.pick(&["~", "~", "!", "&", "|", "^", "~&", "~|", "~^"])
            ),
            15 => format!("{1}({0})", part(true), self.pick(&["$signed", "$unsigned"])),
            0 if net.is_bus() => format!(
                "{}[{}]",
                net.name,
                net.lowest + self.0.random_range(0..net.width)
            ),
            1 if !sized && self.0.random() => self.pick(&["0", "1", "2", "'h3"]).to_owned(),
            1 => format!(
                "{}{}{}",
                self.0.random_range(1..5),
                self.pick(&["'d", "'sd", " 'sh ", "'o"]),
                self.0.random_range(0..8)
            ),
            _ => net.name.to_owned(),
        }
    }

    /// A design, the width of its inputs and of its output, and its bench's connections.
    fn design(&mut self) -> (String, usize, usize, String) {
        let mut nets = Vec::from(INPUTS.map(|name| self.net(name, 2)));
        let output = self.net("y", 5);
        let header = nets
            .iter()
            .map(|net| net.declared("input"))
            .chain([output.declared("output")])
            .join(", ");
        let inputs: usize = nets.iter().map(|net| net.width).sum();
        let ends = nets.iter().scan(inputs, |end, net| {
            Some((std::mem::replace(end, *end - net.width), net.width))
        });
        let connections = ends
            .map(|(end, width)| format!("x[{}:{}]", end - 1, end - width))
            .join(", ");
        let mut body = String::new();
        for name in WIRES {
            let net = self.net(name, 4);
            body += &format!(
                "{} = {};\n",
                net.declared("wire"),
                self.expression(&nets, 2, false)
            );
            nets.push(net);
        }
        let copy = |net: &Net, name| Net {
            name,
            is_signed: !net.is_signed,
            is_descending: true,
            ..*net
        };
        let ports = [copy(&nets[4], "p"), copy(&nets[0], "q")];
        let result = self.net("r", 3);
        let inner = format!(
            "module inner({}, {}, {}); wire t = {}; assign r = t ? {} : p; endmodule",
            ports[0].declared("input"),
            ports[1].declared("input"),
            result.declared("output"),
            self.expression(&ports, 2, false),
            self.expression(&ports, 2, false),
        );
        nets.push(copy(&result, "back"));
        let ports = self.pick(&["t, a, back", ".r(back), .q(a), .p(t)", "~t, a, back"]);
        body += &format!(
            "{};\ninner u({ports});\nassign y = {};",
            nets[6].declared("wire"),
            self.expression(&nets, 3, false)
        );
        (
            format!("{inner}\nmodule top({header});\n{body}\nendmodule\n"),
            inputs,
            output.width,
            connections,
        )
    }
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn random_designs_have_the_truth_tables_that_icarus_verilog_finds() {
    let folder = Folder::new();
    let mut varying = 0;
    for seed in 0..300 {
        let (design, inputs, outputs, connections) =
            Writer(SeedableRng::seed_from_u64(seed)).design();
        let bench = format!(
            "module bench; reg [{}:0] x; wire [{}:0] y; integer row; top dut({connections}, y);
             initial for (row = 0; row < {}; row = row + 1) begin x = row; #1 $display(\"%0d\", y); end endmodule",
            inputs - 1,
            outputs - 1,
            1 << inputs
        );
        folder.write("top.v", &design);
        folder.write("bench.v", bench);
        tool(
            &folder,
            "iverilog",
            &["-gstrict-expr-width", "-o", "run", "top.v", "bench.v"],
        );
        let wanted = tool(&folder, "vvp", &["run"])
            .lines()
            .map(|line| line.parse().unwrap())
            .collect::<Vec<usize>>();
        // Each row has a weight of its own, so a wrong row changes a probability.
        let json = |arguments: String| -> Value {
            let mut command = program::command(
                &folder.path(""),
                &format!("{arguments} --faults 0 --format json"),
            );
            serde_json::from_str(&program::finish(command.env("PATH", "")).succeeded()).unwrap()
        };
        let names = json("show top.v".into())["inputs"]
            .as_array()
            .unwrap()
            .clone();
        let flags = names
            .iter()
            .rev()
            .zip(DENSITIES)
            .map(|(input, p)| format!("--inputs {}={p}", input["name"].as_str().unwrap()));
        let found = json(format!("eval top.v --float {}", flags.format(" ")));
        assert_eq!(
            [names.len(), found["outputs"].as_array().unwrap().len()],
            [inputs, outputs]
        );
        let weight = |row: usize| -> f64 {
            (0..inputs)
                .map(|bit| {
                    if row >> bit & 1 == 1 {
                        DENSITIES[bit]
                    } else {
                        1.0 - DENSITIES[bit]
                    }
                })
                .product()
        };
        for bit in 0..outputs {
            let probability: f64 = wanted
                .iter()
                .positions(|value| value >> bit & 1 == 1)
                .map(weight)
                .sum();
            let ours = found["outputs"][outputs - 1 - bit]["output"]
                .as_f64()
                .unwrap();
            assert!(
                (ours - probability).abs() < 1e-12,
                "seed {seed}, bit {bit}:\n{design}"
            );
        }
        varying += usize::from(!wanted.iter().all_equal());
    }
    assert!(varying > 150, "{varying}");
}
