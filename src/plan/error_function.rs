//! A circuit's output errors with correlators at chosen gates, in floats.
//!
//! The search minimises a sum of squares. With an average there is one error for each output at each point, times the
//! root of the point's weight. With a length N the MSE is 1 - 1/N times the squared distance from an aim, plus a
//! constant: so errors are measured from that aim, and the constants are kept apart.

use super::{
    PlannedOutput,
    lattice::{self, Point, given_at},
};
use crate::{
    circuit::{Circuit, WireId},
    engine::{Compiler, Model, Options, Origin, Program, Scenario, State},
    formula::{Floats, Symbol},
    input::{Error, Hint, Result},
};
use itertools::Itertools;
use rustc_hash::FxHashMap;

/// Errors this small are rounding.
const NOISE: f64 = 1e-15;

/// The size of the lattice that stands for an average.
const LATTICE: usize = 2_039;

struct Output {
    wire: WireId,
    /// At each point, the value that has the least MSE.
    aims: Vec<f64>,
    /// At each point, how far the output is from that without correlators.
    deviations: Vec<f64>,
    target: f64,
    /// For each wire, the number of paths from it to this output, counted up to 2.
    paths: Vec<u8>,
    healthy: bool,
}

pub(crate) struct ErrorFunction<'a> {
    pub circuit: &'a Circuit,
    pub options: &'a Options,
    compiler: Compiler<'a>,
    outputs: Vec<Output>,
    /// Each point, with its weight times 1 - 1/N.
    points: Vec<(Point, f64)>,
    /// The part of the MSE that no correlator changes.
    pub constant: f64,
    cones: FxHashMap<WireId, Vec<WireId>>,
    /// The errors without correlators, output by output.
    pub before: Vec<f64>,
    /// The multiplications of one evaluation, roughly.
    pub cost: f64,
    pub evaluations: u64,
}

/// Correlators at some gates, with a program for each output that they reach.
pub(crate) struct Placement {
    sites: Vec<WireId>,
    programs: Vec<Option<(Program, State<f64>)>>,
}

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
    points: &[(Point, f64)],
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

fn paths_to(circuit: &Circuit, output: WireId) -> Vec<u8> {
    let mut paths = vec![0u8; output.0 + 1];
    paths[output.0] = 1;
    for wire in (0..=output.0).rev() {
        for operand in circuit
            .gate(WireId(wire))
            .filter(|_| paths[wire] > 0)
            .map_or(&[][..], |gate| &gate.operands)
        {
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

impl<'a> ErrorFunction<'a> {
    pub fn new(circuit: &'a Circuit, options: &'a Options) -> Result<Self> {
        let inverse = inverse_length(circuit)?;
        let mut compiler = Compiler::for_outputs(circuit, options)?;
        let both = itertools::iproduct!(
            &circuit.outputs,
            [Scenario::FAULT_FREE, Scenario::UNCORRECTED]
        );
        let programs: Vec<Program> = both
            .map(|(wire, scenario)| compiler.value(*wire, &scenario).within_reach())
            .try_collect()?;
        Program::admit(&programs)?;
        let points = lattice::points(circuit, LATTICE);
        let lowest = f64::from(circuit.encoding.lowest());
        let mut outputs = Vec::new();
        let mut cost = 0.0;
        let mut constant = 0.0;
        for (wire, (target, faulty)) in circuit.outputs.iter().zip(programs.iter().tuples()) {
            let healthy = !faulty
                .origins()
                .any(|origin| matches!(origin, Origin::Rate(..)));
            let mut output = Output {
                wire: *wire,
                aims: Vec::new(),
                deviations: Vec::new(),
                target: 0.0,
                paths: paths_to(circuit, *wire),
                healthy,
            };
            for (point, weight) in &points {
                let given = given_at(circuit, [point, &[], &[]])?;
                let [target, value] = [target, faulty]
                    .map(|program| program.number(&Floats, &given, &mut State::default()));
                let target = target?;
                let aim = (target - inverse * (lowest + 1.0) / 2.0) / (1.0 - inverse);
                constant +=
                    weight * ((aim - target).powi(2) + inverse * (aim - lowest) * (1.0 - aim));
                output.deviations.push(value? - aim);
                output.aims.push(aim);
                output.target += weight * target;
            }
            // Small steps cost more than their multiplications.
            let reached = output.paths.iter().filter(|paths| **paths > 0).count();
            let own =
                faulty.cost() + 300.0 * faulty.origins().count() as f64 + 100.0 * reached as f64;
            cost += if healthy {
                0.0
            } else {
                own * points.len() as f64
            };
            outputs.push(output);
        }
        let points = points
            .into_iter()
            .map(|(point, weight)| (point, weight * (1.0 - inverse)))
            .collect_vec();
        let known = |index: usize, _: &dyn Fn(Origin) -> Result<f64>| {
            Ok(outputs
                .iter()
                .map(|output| output.deviations[index])
                .collect())
        };
        let before = weighted_errors(circuit, &points, [&[], &[]], known)?;
        let cones = FxHashMap::default();
        Ok(Self {
            circuit,
            options,
            compiler,
            outputs,
            points,
            constant,
            cones,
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
            .any(|output| !output.healthy && output.paths_from(site) > 0)
    }

    pub fn reaches_healthy(&self, site: WireId) -> bool {
        self.outputs
            .iter()
            .any(|output| output.healthy && output.paths_from(site) > 0)
    }

    /// For each of `sites`, whether every output is affine in its SCC on each side of zero, the others being fixed.
    ///
    /// It is unless the site feeds another one or, in the independent model, reaches an output along two paths.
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
        let squared = |site: &WireId| {
            self.options.model == Model::Independent
                && self
                    .outputs
                    .iter()
                    .any(|output| output.paths_from(*site) > 1)
        };
        sites
            .iter()
            .map(|site| !feeds(site) && !squared(site))
            .collect()
    }

    pub fn place(&mut self, sites: &[WireId]) -> Placement {
        let scenario = Scenario {
            sites: sites.iter().copied().sorted().collect(),
            ..Scenario::UNCORRECTED
        };
        let program = |output: &Output| {
            sites
                .iter()
                .any(|site| output.paths_from(*site) > 0)
                .then(|| {
                    (
                        self.compiler.value(output.wire, &scenario),
                        State::default(),
                    )
                })
        };
        Placement {
            sites: sites.to_vec(),
            programs: self.outputs.iter().map(program).collect(),
        }
    }

    /// The errors, with an SCC for each of the placement's sites.
    pub fn errors(&mut self, placement: &mut Placement, scc: &[f64]) -> Result<Vec<f64>> {
        self.evaluations += 1;
        let Placement { sites, programs } = placement;
        weighted_errors(self.circuit, &self.points, [&[], &[]], |point, own| {
            let given = |origin: Origin| match origin {
                Origin::Correlator(gate) => Ok(sites
                    .iter()
                    .position(|site| *site == gate)
                    .map_or(0.0, |index| scc[index])),
                _ => own(origin),
            };
            let deviation =
                |(program, output): (&mut Option<(Program, State<f64>)>, &Output)| match program {
                    Some((program, state)) => {
                        Ok(program.number(&Floats, &given, state)? - output.aims[point])
                    }
                    None => Ok(output.deviations[point]),
                };
            programs
                .iter_mut()
                .zip(&self.outputs)
                .map(deviation)
                .collect()
        })
    }

    pub fn outputs(&self, errors: &[f64]) -> Vec<PlannedOutput> {
        let total: f64 = self.points.iter().map(|(_, weight)| weight).sum();
        let mean = |output: &Output, errors: &[f64]| {
            let terms = itertools::izip!(&self.points, &output.aims, errors);
            terms
                .map(|((_, weight), aim, error)| weight / total * (aim + error / weight.sqrt()))
                .sum()
        };
        let planned = |(output, before, after): (&Output, &[f64], &[f64])| PlannedOutput {
            name: self.circuit.name(output.wire).to_owned(),
            healthy: output.healthy,
            target: output.target,
            before: mean(output, before),
            after: mean(output, after),
        };
        let count = self.points.len();
        itertools::izip!(
            &self.outputs,
            self.before.chunks(count),
            errors.chunks(count)
        )
        .map(planned)
        .collect()
    }
}

/// 1/N, or 0 for endless streams.
fn inverse_length(circuit: &Circuit) -> Result<f64> {
    let Some(length) = &circuit.objective.length else {
        return Ok(0.0);
    };
    if circuit.objective.is_hypergeometric() {
        let message = "a plan puts correlators at gates, where hypergeometric sampling is not defined: their fresh bits have no exact shares";
        return Err(Error::input(message)
            .help("use Bernoulli sampling, or derive the SCC of an input pair")
            .hint(Hint::Derive));
    }
    match length.float()? {
        1.0 => Err(length
            .place
            .error("with one cycle the estimate is 0 or 1, and there is no value to aim at")
            .help("plan for at least 2")),
        cycles => Ok(cycles.recip()),
    }
}
