//! A chain of equal stages: the series product of what comes before them, a power of one stage's transfer matrix, and
//! what comes after.
//!
//! The state at a cut is, for each set of the wires that cross it, the probability that all are 1.

use super::{
    powers::{Powers, ring},
    recurrence::{self, Unsolved, variable},
};
use crate::{
    algebra::{Fraction, Poly, Polynomials, determinant},
    circuit::{Circuit, Cut, WireId},
    derive::moments::given::given_poly,
    engine::{Compiler, Options, Origin, Program, Scenario, State},
    input::Result,
    piecewise::Path,
};
use itertools::Itertools;

pub(super) struct Stages {
    /// The wires that cross the first cut, and the circuit in which they are inputs.
    crossing: Vec<WireId>,
    opened: Circuit,
    uncut: Circuit,
    /// For each set of wires but the empty one: its probability at the first cut, and at the second given the first.
    start: Vec<Program>,
    step: Vec<Program>,
    /// The output, given the state at the first cut.
    end: Program,
    /// Whether that is linear in the state, as it is without a correlator at a gate.
    is_linear: bool,
}

fn product(matrix: &[Vec<Poly>], vector: &[Poly]) -> Vec<Poly> {
    let entry = |row: &Vec<Poly>| {
        row.iter()
            .zip(vector)
            .fold(Poly::integer(0), |sum, (a, b)| &sum + &(a * b))
    };
    matrix.iter().map(entry).collect()
}

/// A square matrix, row by row.
fn square(size: usize, entry: impl Fn(usize, usize) -> Poly) -> Vec<Vec<Poly>> {
    let row = |row| (0..size).map(|column| entry(row, column)).collect();
    (0..size).map(row).collect()
}

impl Stages {
    pub fn new(
        cut: Cut,
        scenario: impl Fn(&Circuit) -> Scenario,
        options: &Options,
    ) -> Result<Self> {
        let (circuit, before, after) = (cut.circuit, cut.before, cut.after);
        let opened = circuit.with_inputs_for(&before)?;
        let programs = |circuit: &Circuit, wires: &[WireId]| {
            let all_ones = |set: Vec<usize>| {
                let (probed, event) =
                    circuit.with_probe(&set.iter().map(|bit| (wires[*bit], true)).collect_vec());
                Compiler::new(&probed, options).marginal(event, &scenario(&probed))
            };
            let bits = |set: usize| (0..wires.len()).filter(|bit| set >> bit & 1 == 1).collect();
            (1..1usize << wires.len())
                .map(bits)
                .map(all_ones)
                .collect_vec()
        };
        let end = Compiler::new(&opened, options).marginal(opened.outputs[0], &scenario(&opened));
        let is_linear = !end
            .origins()
            .any(|origin| matches!(origin, Origin::Correlator(_)));
        Ok(Self {
            start: programs(&circuit, &before),
            step: programs(&opened, &after),
            is_linear,
            end,
            crossing: before,
            opened,
            uncut: circuit,
        })
    }

    /// The entry of the state that a program reads, if it is one.
    fn entry(&self, origin: Origin) -> Option<usize> {
        match origin {
            Origin::Input(wire) => {
                Some(1 << self.crossing.iter().position(|other| *other == wire)?)
            }
            Origin::AllOnes(joint, set) if joint + 1 == self.opened.joints.len() => Some(set),
            _ => None,
        }
    }

    /// A program's result: in the opened circuit if there is a state, and otherwise in the whole one.
    fn run(&self, program: &Program, state: Option<&[Poly]>, path: &mut Path) -> Result<Poly> {
        let region = path.region.clone();
        let given = |origin| match (state, self.entry(origin)) {
            (Some(state), Some(entry)) => Ok(state[entry].clone()),
            (Some(_), None) => Ok(region.reduce(&given_poly(&self.opened, origin)?)),
            (None, _) => Ok(region.reduce(&given_poly(&self.uncut, origin)?)),
        };
        let (ring, mut decide) = (Polynomials::default(), |poly: &Poly| Ok(path.decide(poly)));
        program.run(&ring, &given, &mut decide, &mut State::default())
    }

    /// The state that `programs` give, from the state `from` or else from the inputs.
    fn state(
        &self,
        programs: &[Program],
        from: Option<&[Poly]>,
        path: &mut Path,
    ) -> Result<Vec<Poly>> {
        let entries = programs.iter().map(|program| self.run(program, from, path));
        [Ok(Poly::integer(1))].into_iter().chain(entries).collect()
    }

    /// The transfer matrix of so many stages in a row, column by column. A state's first entry is always 1.
    fn columns(&self, stages: i64, path: &mut Path) -> Result<Vec<Vec<Poly>>> {
        let size = self.step.len() + 1;
        let mut columns: Vec<Vec<Poly>> = Vec::new();
        for column in 0..size {
            let mut state = (0..size)
                .map(|row| Poly::integer((row == 0 || row == column).into()))
                .collect_vec();
            for _ in 0..stages {
                state = self.state(&self.step, Some(&state), path)?;
            }
            if let Some(first) = columns.first() {
                state = state.iter().zip(first).map(|(a, b)| a - b).collect();
            }
            columns.push(state);
        }
        Ok(columns)
    }

    /// The probability that the output is 1, for every size of `powers`.
    pub fn probability(
        &self,
        powers: &Powers,
        path: &mut Path,
    ) -> Result<std::result::Result<Fraction, Unsolved>> {
        let columns = self.columns(powers.sizes.modulus, path)?;
        let size = columns.len();
        let matrix = square(size, |row, column| columns[column][row].clone());
        let x = Poly::symbol(&variable());
        let determinant = determinant(square(size, |row, column| {
            &Poly::integer((row == column).into()) - &(&x * &matrix[row][column])
        }));
        let start = self.state(&self.start, None, path)?;
        let mut states = vec![start];
        while states.len() < size {
            states.push(product(&matrix, &states[states.len() - 1]));
        }
        if self.is_linear {
            let terms: Vec<_> = states
                .iter()
                .map(|state| self.run(&self.end, Some(state), path))
                .try_collect()?;
            return Ok(recurrence::closed(&terms, &determinant, powers));
        }
        let closed = |entry: usize| {
            let terms = states
                .iter()
                .map(|state| state[entry].clone())
                .collect_vec();
            recurrence::closed(&terms, &determinant, powers)
        };
        let state: Vec<Fraction> = match (0..size).map(closed).try_collect() {
            Ok(state) => state,
            Err(unsolved) => return Ok(Err(unsolved)),
        };
        let region = path.region.clone();
        let given = |origin| match self.entry(origin) {
            Some(entry) => Ok(state[entry].clone()),
            None => Ok(region.reduce(&given_poly(&self.opened, origin)?).into()),
        };
        let mut decide = |value: &Fraction| Ok(powers.decide(value, path));
        self.end
            .run(&ring(), &given, &mut decide, &mut State::default())
            .map(Ok)
    }
}
