//! A circuit's output errors with correlators at chosen gates, in floats.

use super::PlannedOutput;
use crate::{
    circuit::{Circuit, WireId},
    derive::floats,
    formula::Floats,
    input::Result,
    ptm::{Compiler, Model, Options, Origin, Program, Scenario, State},
};
use itertools::Itertools;
use rustc_hash::FxHashMap;

/// Errors this small are rounding.
const NOISE: f64 = 1e-15;

struct Output {
    wire: WireId,
    target: f64,
    /// For each wire, the number of paths from it to this output, counted up to 2.
    paths: Vec<u8>,
    healthy: bool,
}

pub(super) struct Probe<'a> {
    pub circuit: &'a Circuit,
    pub options: &'a Options,
    compiler: Compiler<'a>,
    outputs: Vec<Output>,
    given: FxHashMap<Origin, f64>,
    cones: FxHashMap<WireId, Vec<WireId>>,
    /// Each output's error without correlators.
    pub before: Vec<f64>,
    /// The multiplications of one evaluation, roughly.
    pub cost: f64,
    pub evaluations: u64,
}

/// Correlators at some gates, with a program for each output that they reach.
pub(super) struct Placement {
    sites: Vec<WireId>,
    programs: Vec<Option<(Program, State<f64>)>>,
}

pub(super) fn denoised(error: f64) -> f64 {
    if error.abs() < NOISE { 0.0 } else { error }
}

fn paths_to(circuit: &Circuit, output: WireId) -> Vec<u8> {
    let mut paths = vec![0u8; output.0 + 1];
    paths[output.0] = 1;
    for wire in (0..=output.0).rev() {
        for operand in circuit.gate(WireId(wire)).filter(|_| paths[wire] > 0).map_or(&[][..], |gate| &gate.operands) {
            paths[operand.0] = (paths[operand.0] + paths[wire]).min(2);
        }
    }
    paths
}

impl Output {
    fn paths_from(&self, wire: WireId) -> u8 {
        self.paths.get(wire.0).copied().unwrap_or(0)
    }
}

impl<'a> Probe<'a> {
    pub fn new(circuit: &'a Circuit, options: &'a Options) -> Result<Self> {
        let mut compiler = Compiler::for_outputs(circuit, options)?;
        let both = itertools::iproduct!(&circuit.outputs, [Scenario::TARGET, Scenario::UNCORRECTED]);
        let programs: Vec<Program> =
            both.map(|(wire, scenario)| compiler.marginal(*wire, &scenario).within_reach()).try_collect()?;
        Program::admit(&programs)?;
        let value = floats(circuit);
        let given = programs
            .iter()
            .flat_map(Program::origins)
            .map(|origin| Ok((origin, value(origin)?)))
            .collect::<Result<_>>()?;
        let (mut outputs, mut before, mut cost) = (Vec::new(), Vec::new(), 0.0);
        for (wire, (target, faulty)) in circuit.outputs.iter().zip(programs.iter().tuples()) {
            let number = |program: &Program| program.number(&Floats, &value, &mut State::default());
            let healthy = !faulty.origins().any(|origin| matches!(origin, Origin::Flip(_)));
            let output = Output { wire: *wire, target: number(target)?, paths: paths_to(circuit, *wire), healthy };
            before.push(denoised(number(faulty)? - output.target));
            // Small steps cost more than their multiplications.
            cost += if healthy {
                0.0
            } else {
                faulty.cost()
                    + 300.0 * faulty.origins().count() as f64
                    + 100.0 * output.paths.iter().filter(|paths| **paths > 0).count() as f64
            };
            outputs.push(output);
        }
        Ok(Self {
            circuit,
            options,
            compiler,
            outputs,
            given,
            cones: FxHashMap::default(),
            before,
            cost,
            evaluations: 0,
        })
    }

    pub fn reaches_error(&self, site: WireId) -> bool {
        self.outputs.iter().any(|output| !output.healthy && output.paths_from(site) > 0)
    }

    pub fn reaches_healthy(&self, site: WireId) -> bool {
        self.outputs.iter().any(|output| output.healthy && output.paths_from(site) > 0)
    }

    /// For each of `sites`, whether every output is affine in its SCC on each side of zero, the others being fixed.
    ///
    /// It is unless the site feeds another one or, in the independent model, reaches an output along two paths.
    pub fn affine(&mut self, sites: &[WireId]) -> Vec<bool> {
        for site in sites.iter().filter(|_| sites.len() > 1) {
            self.cones.entry(*site).or_insert_with(|| self.circuit.cone(&[*site]));
        }
        let feeds =
            |site: &WireId| sites.iter().any(|other| other != site && self.cones[other].binary_search(site).is_ok());
        let squared = |site: &WireId| {
            self.options.model == Model::Independent && self.outputs.iter().any(|output| output.paths_from(*site) > 1)
        };
        sites.iter().map(|site| !feeds(site) && !squared(site)).collect()
    }

    pub fn place(&mut self, sites: &[WireId]) -> Placement {
        let scenario = Scenario { sites: sites.iter().copied().sorted().collect(), ..Scenario::UNCORRECTED };
        let program = |output: &Output| {
            sites
                .iter()
                .any(|site| output.paths_from(*site) > 0)
                .then(|| (self.compiler.marginal(output.wire, &scenario), State::default()))
        };
        Placement { sites: sites.to_vec(), programs: self.outputs.iter().map(program).collect() }
    }

    /// Each output's error, with an SCC for each of the placement's sites.
    pub fn errors(&mut self, placement: &mut Placement, scc: &[f64]) -> Result<Vec<f64>> {
        self.evaluations += 1;
        let Placement { sites, programs } = placement;
        let given = |origin: Origin| match origin {
            Origin::Correlator(gate) => Ok(sites.iter().position(|site| *site == gate).map_or(0.0, |index| scc[index])),
            _ => self.given.get(&origin).map_or_else(|| floats(self.circuit)(origin), |value| Ok(*value)),
        };
        let errors =
            itertools::izip!(programs, &self.outputs, &self.before).map(|(program, output, before)| match program {
                Some((program, state)) => Ok(denoised(program.number(&Floats, &given, state)? - output.target)),
                None => Ok(*before),
            });
        errors.collect()
    }

    pub fn outputs(&self, errors: &[f64]) -> Vec<PlannedOutput> {
        let planned = |(output, before, after): (&Output, &f64, &f64)| PlannedOutput {
            name: self.circuit.name(output.wire).to_owned(),
            healthy: output.healthy,
            target: output.target,
            before: output.target + before,
            after: output.target + after,
        };
        itertools::izip!(&self.outputs, &self.before, errors).map(planned).collect()
    }
}
