//! Seeded random clocked designs, with each kind of reset and with unknown values, against Icarus Verilog.
//!
//! Icarus gives the state after the reset, and the output and the next state for every state and input. The long-run
//! average of that table is worked out here.

use crate::{Folder, tool};
use itertools::Itertools;
use rand::{Rng, SeedableRng, seq::IndexedRandom};
use rand_xoshiro::Xoshiro256PlusPlus;
use std::collections::{BTreeMap, BTreeSet};

const DENSITIES: [f64; 2] = [0.3, 0.65];

/// A reset's name, its active level, and the flag that it needs.
const RESETS: [(&str, bool, &str); 6] = [
    ("rst", true, ""),
    ("rst_n", false, ""),
    ("reset", false, ""),
    ("nRST", false, "--reset nRST=0"),
    ("go", true, "--reset go"),
    ("run", false, "--reset run=0"),
];

/// Bits that are x for some states and inputs. `t` has a hole, and Yosys makes registers of `c`.
const UNKNOWNS: [&str; 9] = [
    "p[q]",
    "p[{x[0], q[0]}]",
    "(p / q) & 1'b1",
    "(p % {q[1], x[1]}) & 1'b1",
    "t[p]",
    "t[{x[0], q[0]}]",
    "c[p]",
    "(p == 3'd6 ? 1'bx : x[0])",
    "x[1]",
];

struct Writer(Xoshiro256PlusPlus);

impl Writer {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        *choices.choose(&mut self.0).unwrap()
    }

    fn bit(&mut self) -> &'static str {
        self.pick(&[
            "x[0]",
            "x[1]",
            "p[0]",
            "p[2]",
            "q[0]",
            "q[1]",
            "(p > q)",
            "(p == 3'd5)",
            "(q == 2'd1)",
        ])
    }

    fn next(&mut self, own: &str) -> String {
        let step = |writer: &mut Self| match writer.0.random_range(0..7) {
            0 => format!("{own} + 1'b1"),
            1 => format!("({own} == 0 ? {own} : {own} - 1'b1)"),
            2 => format!("{{{own}, {own}[1] ^ {}}}", writer.bit()),
            3 => format!("{own} ^ {{{}, {}}}", writer.bit(), writer.bit()),
            4 => format!("{own} | {}", writer.bit()),
            5 => format!("{{{own}, {own}[0]}} ^ 3'd2"),
            _ => own.to_owned(),
        };
        format!("{} ? {} : {}", self.bit(), step(self), step(self))
    }

    /// A register's declaration, and the block that drives it.
    fn register(&mut self, name: &str, width: usize, (reset, active): (&str, bool)) -> [String; 2] {
        let seed = format!("{width}'d{}", self.0.random_range(0..1 << width));
        let next = self.next(name);
        let (edge, held) = if active {
            ("posedge", reset.to_owned())
        } else {
            ("negedge", format!("!{reset}"))
        };
        let asynchronous = format!("always @(posedge clk or {edge} {reset})");
        let initial = format!(" = {}", self.0.random_range(0..1 << width));
        let (initial, block) = match self.0.random_range(0..7) {
            0 => ("", format!("always @(posedge clk) if ({held}) {name} <= {seed}; else {name} <= {next};")),
            1 => (&*initial, format!("{asynchronous} if ({held}) {name} <= {seed}; else {name} <= {next};")),
            2 => (&*initial, format!("{asynchronous} if ({held}) {name}[0] <= 1'b1; else {name} <= {next};")),
            3 => (&*initial, format!("always @(posedge clk) if (!({held})) {name} <= {next};")),
            4 => (
                "",
                format!(
                    "wire [{}:0] {name}_seed; pass #({width}) {name}_port({seed}, {name}_seed);
                     {asynchronous} if ({held}) {name} <= {name}_seed; else {name} <= {next};",
                    width - 1
                ),
            ),
            5 => (
                &*initial,
                format!(
                    "wire {name}_tied; pass {name}_port(1'b0, {name}_tied); always @(posedge clk or posedge {name}_tied)
                     if ({name}_tied) {name} <= {seed}; else if (!({held})) {name} <= {next};"
                ),
            ),
            // A one is shifted in for as long as the reset is held.
            _ => ("", format!("always @(posedge clk) {name} <= {held} ? {{{name}, 1'b1}} : {next};")),
        };
        [format!("reg [{}:0] {name}{initial};", width - 1), block]
    }

    fn design(&mut self, (reset, active): (&str, bool)) -> String {
        let [[p, drive_p], [q, drive_q]] =
            [("p", 3), ("q", 2)].map(|(name, width)| self.register(name, width, (reset, active)));
        let unknown = self.pick(&UNKNOWNS);
        let seen = self.pick(&["u", "d"]);
        let (gate, other) = (self.bit(), self.bit());
        format!(
            "module pass #(parameter W = 1) (input [W-1:0] a, output [W-1:0] y); assign y = a; endmodule
             module top(input clk, input {reset}, input [1:0] x, output z);
               {p} {q} reg d, e;
               reg t [0:5]; initial begin t[0] = 1; t[1] = 0; t[2] = 1; t[4] = 1; t[5] = 0; end
               reg c [1:3]; always @* begin c[1] = x[0]; c[2] = q[0]; c[3] = x[1]; end
               wire u = {unknown};
               {drive_p}
               {drive_q}
               always @(posedge clk) begin d <= {reset} == 1'b{} ? 1'b0 : u; e <= x[0]; end
               assign z = ({gate} & {} & {seen}) | ({other} & e);
             endmodule\n",
            u8::from(active),
            self.bit(),
        )
    }
}

/// Prints the start, and then each state and input with the output and the next state.
fn bench(active: bool) -> String {
    let active = u8::from(active);
    format!(
        "module bench; reg clk = 0, reset = !{active}; reg [1:0] x = 3; wire z; integer row; top dut(clk, reset, x, z);
           wire [6:0] state = {{dut.p, dut.q, dut.e, dut.d}};
           initial begin
             #1 x = 0; reset = {active}; repeat (8) begin #1 clk = 1; #1 clk = 0; end
             #1 reset = !{active}; #1 $display(\"%b\", state);
             for (row = 0; row < 768; row = row + 1) begin
               {{dut.p, dut.q, dut.e, x}} = row; dut.d = row < 512 ? row[8] : 1'bx;
               #1 $write(\"%b %0d %b \", state, x, z); clk = 1; #1 clk = 0; #1 $display(\"%b\", state);
             end
           end
         endmodule"
    )
}

/// The long-run average of the table that the bench printed. Nothing if the output can be x.
fn long_run(printed: &str) -> Option<f64> {
    let mut lines = printed.lines();
    let start = lines.next().unwrap();
    let mut table = BTreeMap::<&str, Vec<(f64, &str, &str)>>::new();
    for line in lines {
        let [state, x, z, next] = line.split(' ').collect_array().unwrap();
        let chance = |bit: usize| {
            [1.0 - DENSITIES[bit], DENSITIES[bit]][x.parse::<usize>().unwrap() >> bit & 1]
        };
        table
            .entry(state)
            .or_default()
            .push((chance(0) * chance(1), z, next));
    }
    let mut reached = BTreeSet::from([start]);
    let mut open = vec![start];
    while let Some(state) = open.pop() {
        open.extend(
            table[state]
                .iter()
                .map(|row| row.2)
                .filter(|next| reached.insert(next)),
        );
    }
    if reached
        .iter()
        .flat_map(|state| &table[state])
        .any(|row| !["0", "1"].contains(&row.1))
    {
        return None;
    }
    // A chain that stays put half of the time has the same averages and no period, so its powers converge.
    let states = reached.into_iter().collect_vec();
    let position = |state: &str| states.binary_search(&state).unwrap();
    let mut matrix = vec![vec![0.0; states.len()]; states.len()];
    for (from, state) in states.iter().enumerate() {
        matrix[from][from] = 0.5;
        table[state]
            .iter()
            .for_each(|(chance, _, next)| matrix[from][position(next)] += chance / 2.0);
    }
    for _ in 0..22 {
        let entry = |row: &[f64], to: usize| {
            row.iter()
                .zip(&matrix)
                .map(|(first, second)| first * second[to])
                .sum()
        };
        matrix = matrix
            .iter()
            .map(|row| (0..states.len()).map(|to| entry(row, to)).collect())
            .collect();
    }
    let ones = |state: &&str| {
        table[state]
            .iter()
            .filter(|row| row.1 == "1")
            .map(|row| row.0)
            .sum::<f64>()
    };
    Some(
        states
            .iter()
            .map(ones)
            .zip(&matrix[position(start)])
            .map(|(ones, share)| ones * share)
            .sum(),
    )
}

#[test]
#[ignore = "needs Yosys and Icarus Verilog"]
fn random_clocked_designs_have_the_values_and_the_unknowns_that_icarus_verilog_finds() {
    let folder = Folder::new();
    let (mut values, mut refusals, mut unclear) = (BTreeSet::new(), 0, 0);
    for seed in 0..200 {
        let mut writer = Writer(SeedableRng::seed_from_u64(seed));
        let (reset, active, flag) = writer.pick(&RESETS);
        let design = writer.design((reset, active));
        folder.write("top.v", &design);
        folder.write("bench.v", bench(active));
        tool(&folder, "iverilog", &["-o", "run", "top.v", "bench.v"]);
        let wanted = long_run(&tool(&folder, "vvp", &["run"]));
        let [first, second] = DENSITIES;
        let run = |flag: &str| {
            folder.run(&format!(
            "eval top.v --top top {flag} --inputs x={first} --inputs x[1]={second} --faults 0 --float --format json"
        ))
        };
        let mut finished = run(flag);
        if finished.stderr.contains("its active level is unclear") {
            unclear += 1;
            finished = run(&format!("--reset {reset}={}", u8::from(active)));
        }
        let context = format!(
            "seed {seed}, wanted {wanted:?}:\n{design}{}{}",
            finished.stdout, finished.stderr
        );
        let Some(wanted) = wanted else {
            assert!(
                finished.code == 2 && finished.stderr.contains("can be unknown"),
                "{context}"
            );
            refusals += 1;
            continue;
        };
        assert_eq!(finished.code, 0, "{context}");
        let found: serde_json::Value = serde_json::from_str(&finished.stdout).unwrap();
        assert!(
            (found["outputs"][0]["output"].as_f64().unwrap() - wanted).abs() < 1e-7,
            "{context}"
        );
        values.insert(format!("{wanted:.6}"));
    }
    assert!(
        values.len() > 30 && refusals > 20,
        "{} values, {refusals} refusals",
        values.len()
    );
    assert!(unclear < 10, "{unclear}");
}
