//! A circuit's output errors with correlators at chosen sites, in floats.
//!
//! The search minimises a sum of squares. With an average there is one error for each output at each point, times the
//! root of the point's weight. With a length N the MSE is 1 - 1/N times the squared distance from an aim, plus a
//! constant: so errors are measured from that aim, and the constants are kept apart. Where the MSE is no such square, as
//! behind a register, the estimate's standard deviation is one more error.

use super::{
    PlannedOutput,
    lattice::{self, FloatPoint, given_at},
};
use crate::{
    circuit::{Circuit, Role, Setting, WireId},
    derive::{MseForm, Programs, States},
    engine::{Compiler, Model, Options, Origin, Program, Scenario, State},
    formula::{Expr, Floats, Symbol},
    input::{Error, Hint, Result},
};
use itertools::{Itertools, izip};
use rustc_hash::FxHashMap;

/// Errors this small are rounding.
const NOISE: f64 = 1e-15;

/// The size of the lattice that stands for an average.
const LATTICE: usize = 2_039;

/// Its size behind a loop, where each point costs the solution of a chain.
const LATTICE_WITH_CHAIN: usize = 101;

/// An output without correlators, against which each placement is measured.
struct BaselineOutput {
    wire: WireId,
    /// At each point, the value that has the least MSE.
    aims: Vec<f64>,
    /// At each point, how far the output is from that without correlators.
    deviations: Vec<f64>,
    /// At each point, the standard deviation without correlators. It is empty if the MSE is a square.
    spreads: Vec<f64>,
    /// The root of the square's weight.
    scale: f64,
    target: f64,
    /// For each wire, the number of paths from it to this output, counted up to 2.
    paths: Vec<u8>,
    /// The wires that reach it through more than gates, in order.
    remembered: Vec<WireId>,
    /// Whether no fault reaches it and it has no given target, so that a plan must leave it alone.
    healthy: bool,
}

pub(crate) struct ErrorFunction<'a> {
    pub circuit: &'a Circuit,
    pub options: &'a Options,
    compiler: Compiler<'a>,
    outputs: Vec<BaselineOutput>,
    /// Each point, with its weight.
    points: Vec<(FloatPoint, f64)>,
    /// The part of the MSE that no correlator changes.
    pub constant: f64,
    cones: FxHashMap<WireId, Vec<WireId>>,
    /// The errors without correlators, output by output.
    pub before: Vec<f64>,
    /// The multiplications of one evaluation, roughly.
    pub cost: f64,
    pub evaluations: u64,
}

/// What computes an output under some correlators.
enum CorrelatedOutput {
    Value(Program, State<f64>),
    WithVariance(Box<(Programs, States<f64>)>),
}

/// Correlators at some sites, with programs for each output that they reach. A pair goes by its first input.
pub(crate) struct CorrelatorPlacement {
    sites: Vec<WireId>,
    programs: Vec<Option<CorrelatedOutput>>,
}

/// Zero for an error that is only rounding.
pub(crate) fn denoised(error: f64) -> f64 {
    if error.abs() < NOISE { 0.0 } else { error }
}

/// The numbers whose squares sum to an MSE, for plans and for plots.
///
/// `deviations` gives the same number of them at each of `points`, from the point's position and the circuit's values
/// there, with those in `fixed` put in. Each is scaled by the root of its point's weight. The result has the first
/// deviation at every point, then the second, and so on.
pub(crate) fn weighted_errors(
    circuit: &Circuit,
    points: &[(FloatPoint, f64)],
    [first, second]: [&[(Symbol, f64)]; 2],
    mut deviations: impl FnMut(usize, &dyn Fn(Origin) -> Result<f64>) -> Result<Vec<f64>>,
) -> Result<Vec<f64>> {
    let mut errors = Vec::new();
    for (index, (point, weight)) in points.iter().enumerate() {
        let found = deviations(index, &given_at(circuit, [first, second, point])?)?;
        errors.resize(found.len() * points.len(), 0.0);
        for (errors, deviation) in errors.chunks_mut(points.len()).zip(found) {
            errors[index] = denoised(deviation) * weight.sqrt();
        }
    }
    Ok(errors)
}

/// The wires behind the registers, states and comparisons that `output` depends on.
fn remembered(circuit: &Circuit, output: WireId) -> Vec<WireId> {
    if circuit.has_only_gates(&[output]) {
        return Vec::new();
    }
    let mut elements = circuit.cone(&[output]);
    elements.retain(|wire| circuit.element(*wire).is_some());
    circuit.cone(&elements)
}

/// For each wire, the number of paths from it to `output`, counted up to 2. A remembered wire counts as 2.
fn paths_to(circuit: &Circuit, output: WireId, remembered: &[WireId]) -> Vec<u8> {
    let mut paths = vec![0u8; output.max(remembered.last().copied().unwrap_or(output)).0 + 1];
    paths[output.0] = 1;
    for wire in (0..=output.0).rev() {
        let gate = circuit.gate(WireId(wire)).filter(|_| paths[wire] > 0);
        for operand in gate.map_or(&[][..], |gate| &gate.operands) {
            paths[operand.0] = (paths[operand.0] + paths[wire]).min(2);
        }
    }
    remembered.iter().for_each(|wire| paths[wire.0] = 2);
    paths
}

impl BaselineOutput {
    /// The output without correlators at each of `points`, and the part of its MSE that no correlator changes.
    fn new(
        circuit: &Circuit,
        wire: WireId,
        programs: &Programs,
        points: &[(FloatPoint, f64)],
    ) -> Result<(Self, f64)> {
        let is_faulty = programs
            .output
            .origins()
            .any(|origin| matches!(origin, Origin::Rate(..)));
        let remembered = remembered(circuit, wire);
        let mut output = Self {
            wire,
            aims: Vec::new(),
            deviations: Vec::new(),
            spreads: Vec::new(),
            scale: 1.0,
            target: 0.0,
            paths: paths_to(circuit, wire, &remembered),
            remembered,
            healthy: !is_faulty && circuit.target(wire).is_none(),
        };
        let mut constant = 0.0;
        for (point, share) in points {
            let given = given_at(circuit, [point, &[], &[]])?;
            let moments = programs.numbers(circuit, &Floats, &given, &mut States::default())?;
            let mut best = moments.target;
            if let MseForm::Square { aim, weight, floor } = moments.form {
                (best, output.scale) = (aim, weight.sqrt());
                constant += share * floor;
            } else {
                output.spreads.push(moments.variance.sqrt());
            }
            output
                .deviations
                .push((moments.output - best) * output.scale);
            output.aims.push(best);
            output.target += share * moments.target;
        }
        Ok((output, constant))
    }

    /// The multiplications of one evaluation, roughly. Small steps cost more than their multiplications.
    fn cost(&self, circuit: &Circuit, programs: &Programs, point: &FloatPoint) -> Result<f64> {
        let reached = self.paths.iter().filter(|paths| **paths > 0).count() as f64;
        let states = programs.states(&given_at(circuit, [point, &[], &[]])?)? as f64;
        let program = &programs.output;
        Ok(program.cost()
            + 300.0 * program.origins().count() as f64
            + reached * (100.0 + 3_000.0 * states))
    }

    /// The paths from a site. An input stands for its pair, which counts only if both of its wires reach the output.
    fn paths_from(&self, circuit: &Circuit, site: WireId) -> u8 {
        let of = |wire: WireId| self.paths.get(wire.0).copied().unwrap_or(0);
        match circuit.pair_of(site) {
            Some(pair) => 2 * u8::from(pair.wires.into_iter().all(|wire| of(wire) > 0)),
            None => of(site),
        }
    }

    /// Whether its errors are affine in the SCC at `site`, on each side of zero, if that feeds no other.
    fn is_affine(&self, circuit: &Circuit, site: WireId, model: Model) -> bool {
        let is_remembered = self.remembered.binary_search(&site).is_ok();
        match self.paths_from(circuit, site) {
            0 => true,
            paths => {
                self.spreads.is_empty() && !is_remembered && (paths == 1 || model == Model::Exact)
            }
        }
    }
}

impl<'a> ErrorFunction<'a> {
    pub fn new(circuit: &'a Circuit, options: &'a Options) -> Result<Self> {
        if circuit.objective.is_hypergeometric() {
            let message = "a plan puts correlators at gates, where hypergeometric sampling is not defined: their fresh bits have no exact shares";
            let help = "use Bernoulli sampling, or derive the SCC of an input pair";
            return Err(Error::input(message).help(help).hint(Hint::Derive));
        }
        let mut compiler = Compiler::for_outputs(circuit, options)?;
        let programs = circuit
            .outputs
            .iter()
            .map(|wire| Programs::new(&mut compiler, *wire, &Scenario::UNCORRECTED));
        let programs: Vec<Programs> = programs.try_collect()?;
        Program::admit(programs.iter().flat_map(Programs::all))?;
        let has_chain = programs.iter().any(|programs| programs.output.has_chain());
        let size = match has_chain {
            true => LATTICE_WITH_CHAIN,
            false => LATTICE,
        };
        let points = lattice::points(circuit, size);
        let (mut outputs, mut cost, mut constant) = (Vec::new(), 0.0, 0.0);
        for (wire, programs) in circuit.outputs.iter().zip(&programs) {
            let (output, floor) = BaselineOutput::new(circuit, *wire, programs, &points)?;
            if !output.healthy {
                cost += output.cost(circuit, programs, &points[points.len() / 2].0)?
                    * points.len() as f64;
            }
            constant += floor;
            outputs.push(output);
        }
        let known = |point: usize, _: &dyn Fn(Origin) -> Result<f64>| {
            let deviations = outputs.iter().map(|output| output.deviations[point]);
            let spreads = outputs
                .iter()
                .filter_map(|output| output.spreads.get(point).copied());
            Ok(deviations.chain(spreads).collect())
        };
        let before = weighted_errors(circuit, &points, [&[], &[]], known)?;
        Ok(Self {
            circuit,
            options,
            compiler,
            outputs,
            points,
            constant,
            cones: FxHashMap::default(),
            before,
            cost,
            evaluations: 0,
        })
    }

    /// How many points stand for the average; 1 if there is none.
    pub fn point_count(&self) -> usize {
        self.points.len()
    }

    pub fn reaches_error(&self, site: WireId) -> bool {
        self.outputs
            .iter()
            .any(|output| !output.healthy && output.paths_from(self.circuit, site) > 0)
    }

    pub fn reaches_healthy(&self, site: WireId) -> bool {
        self.outputs
            .iter()
            .any(|output| output.healthy && output.paths_from(self.circuit, site) > 0)
    }

    /// For each of `sites`, whether every output is affine in its SCC on each side of zero, the others being fixed.
    pub fn affine(&mut self, sites: &[WireId]) -> Vec<bool> {
        for site in sites.iter().filter(|_| sites.len() > 1) {
            self.cones
                .entry(*site)
                .or_insert_with(|| self.circuit.cone(&[*site]));
        }
        let feeds = |site: &WireId| {
            sites
                .iter()
                .any(|other| other != site && self.cones[other].binary_search(site).is_ok())
        };
        let is_affine = |site: &WireId| {
            self.outputs
                .iter()
                .all(|output| output.is_affine(self.circuit, *site, self.options.model))
        };
        sites
            .iter()
            .map(|site| !feeds(site) && is_affine(site))
            .collect()
    }

    /// Compiles the outputs that correlators at `sites` reach.
    pub fn place(&mut self, sites: &[WireId]) -> Result<CorrelatorPlacement> {
        let circuit = self.circuit;
        let scenario = Scenario {
            sites: sites.iter().copied().sorted().collect(),
            ..Scenario::UNCORRECTED
        };
        let has_pair = sites.iter().any(|site| circuit.input(*site).is_some());
        let mut programs = Vec::new();
        for output in &self.outputs {
            let misses = |site: &WireId| output.paths_from(circuit, *site) == 0;
            programs.push(if sites.iter().all(misses) {
                None
            } else if !has_pair && output.remembered.is_empty() && output.spreads.is_empty() {
                let program = self.compiler.value(output.wire, &scenario);
                Some(CorrelatedOutput::Value(program, State::default()))
            } else {
                Some(self.place_in_copy(output, sites)?)
            });
        }
        let sites = sites.to_vec();
        Ok(CorrelatorPlacement { sites, programs })
    }

    /// Compiles an output from a copy of the circuit that has the correlators. A pair's correlator, and the order of the
    /// stages round a register, are read from the circuit itself and not from a scenario.
    fn place_in_copy(&self, output: &BaselineOutput, sites: &[WireId]) -> Result<CorrelatedOutput> {
        let mut placed = self.circuit.without_correlators();
        // Any value but 0 will do, which would make a pair independent for good.
        let scc = Setting::chosen(Expr::integer(1), Role::Correlator)?;
        for site in sites {
            placed.set_correlator(*site, scc.clone());
        }
        let programs = Programs::corrected(&placed, self.options, output.wire)?;
        Ok(match output.spreads.is_empty() {
            true => CorrelatedOutput::Value(programs.output, State::default()),
            false => CorrelatedOutput::WithVariance((programs, States::default()).into()),
        })
    }

    /// The errors, with an SCC for each of the placement's sites.
    pub fn errors(&mut self, placement: &mut CorrelatorPlacement, scc: &[f64]) -> Result<Vec<f64>> {
        self.evaluations += 1;
        let circuit = self.circuit;
        let CorrelatorPlacement { sites, programs } = placement;
        let at = |wire: WireId| {
            let index = sites.iter().position(|site| *site == wire);
            index.map_or(0.0, |index| scc[index])
        };
        let is_control = |value: &Setting| value.role == Role::Control;
        weighted_errors(circuit, &self.points, [&[], &[]], |point, in_circuit| {
            let given = |origin: Origin| match origin {
                Origin::Correlator(gate) => Ok(at(gate)),
                Origin::Injected(pair) => Ok(at(circuit.joints[pair].wires[0])),
                Origin::Input(wire) if circuit.input(wire).is_some_and(is_control) => Ok(0.0),
                _ => in_circuit(origin),
            };
            let (mut deviations, mut spreads) = (Vec::new(), Vec::new());
            for (placed, output) in programs.iter_mut().zip(&self.outputs) {
                let deviation = |value: f64| (value - output.aims[point]) * output.scale;
                let (deviation, spread) = match placed {
                    None => (output.deviations[point], output.spreads.get(point).copied()),
                    Some(CorrelatedOutput::Value(program, state)) => {
                        (deviation(program.number(&Floats, &given, state)?), None)
                    }
                    Some(CorrelatedOutput::WithVariance(both)) => {
                        let (programs, states) = &mut **both;
                        let moments = programs.numbers(circuit, &Floats, &given, states)?;
                        (deviation(moments.output), Some(moments.variance.sqrt()))
                    }
                };
                deviations.push(deviation);
                spreads.extend(spread);
            }
            deviations.append(&mut spreads);
            Ok(deviations)
        })
    }

    /// Each output's mean value without correlators, and with those that leave `errors`.
    pub fn outputs(&self, errors: &[f64]) -> Vec<PlannedOutput> {
        let mean = |output: &BaselineOutput, errors: &[f64]| {
            izip!(&self.points, &output.aims, errors)
                .map(|((_, weight), aim, error)| {
                    weight * (aim + error / weight.sqrt() / output.scale)
                })
                .sum()
        };
        let [before, after] = [&self.before, errors].map(|all| all.chunks(self.points.len()));
        let planned =
            izip!(&self.outputs, before, after).map(|(output, before, after)| PlannedOutput {
                name: self.circuit.name(output.wire).to_owned(),
                healthy: output.healthy,
                target: output.target,
                before: mean(output, before),
                after: mean(output, after),
            });
        planned.collect()
    }
}
