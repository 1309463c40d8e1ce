//! From a circuit to its formulas: branches, MSE, derivative, solution and validity.

mod best;
mod branches;
mod conditions;
mod evaluate;
mod region;
mod roots;
mod sensitivity;
mod sign;
mod solution;
mod steps;
mod symbolic;

pub use best::{Best, Real};
pub(crate) use branches::{Leaf, Path, explore, merge};
pub(crate) use conditions::at_least_zero;
pub(crate) use evaluate::{Affordable, affordable, floats};
pub use evaluate::{OutputValue, Piece, Precision, Reliability, Value, evaluate, reliability};
pub(crate) use region::{Point, Region};
pub(crate) use sensitivity::{Measure, Sensitivity, sensitivity};
pub(crate) use solution::{NoSolution, Solution, solve};
pub(crate) use steps::{CircuitMatrix, Step, circuit_matrix};
pub(crate) use symbolic::{Formula, value_of};

use crate::{
    algebra::{self, Poly, Polynomials},
    circuit::{Circuit, WireId},
    formula::{Condition, Expr, Rational, Symbol},
    input::{Error, Result, limits},
    ptm::{Compiler, Options, Program, Scenario},
};
use itertools::Itertools;

/// The closed forms of a circuit.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Derivation {
    /// One for each output of the circuit.
    pub outputs: Vec<OutputDerivation>,
}

/// The closed forms of one output.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct OutputDerivation {
    /// The output wire.
    pub name: String,
    /// The SCC that is solved for; nothing if the circuit has no symbolic correlator.
    pub unknown: Option<Symbol>,
    /// The pieces. Together they cover every case.
    pub branches: Vec<Branch>,
    /// The best SCCs, once no other symbol is left.
    pub best: Option<Best>,
    /// The largest flip rate up to 1/2 whose error some SCC cancels. It is given when the faulty
    /// gates share one rate, the inputs are numbers, and the correlators do not feed each other.
    pub largest_rate: Option<Real>,
}

/// The formulas on one piece of the SCC's and the inputs' ranges.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Branch {
    /// The conditions that define the piece.
    pub when: Vec<Condition>,
    /// P(1) with no faults and no correlators.
    pub target: Expr,
    /// P(1) with faults and correlators.
    pub output: Expr,
    /// `output - target`.
    pub error: Expr,
    /// The square of the error, expanded.
    pub mse: Expr,
    /// The derivative of the MSE in the unknown.
    pub dmse: Expr,
    /// The SCC at which the error vanishes, if it has a closed form.
    pub solution: Option<Expr>,
    /// When, within `when`, the solution is a real correlation on this branch.
    pub valid_when: Vec<Condition>,
    /// The same as intervals, where one symbol is left and the conditions are not linear in it.
    pub(crate) valid_spans: Option<(Symbol, Vec<[Rational; 2]>)>,
    pub(crate) no_solution: Option<NoSolution>,
    pub(crate) steps: Vec<Step>,
}

/// What is asked of a derivation beside its defaults.
#[derive(Clone, Copy, Default)]
pub(crate) struct Request<'a> {
    pub solve_for: Option<&'a str>,
    pub steps: bool,
    /// The highest power of the flip rate to keep in the formulas. Conditions stay exact.
    pub order: Option<u16>,
}

/// Derives every output's closed forms. With several unknown SCCs it solves for the first that
/// affects the output; [`derive_for`] chooses another.
pub fn derive(circuit: &Circuit, options: &Options) -> Result<Derivation> {
    derive_as(circuit, options, Request::default())
}

/// Like [`derive()`], giving the SCC called `unknown` in terms of the others.
pub fn derive_for(circuit: &Circuit, options: &Options, unknown: &str) -> Result<Derivation> {
    derive_as(circuit, options, Request { solve_for: Some(unknown), ..Request::default() })
}

/// The unknown SCC called `name`.
pub(crate) fn named_unknown(circuit: &Circuit, name: &str) -> Result<Symbol> {
    let unknowns = circuit.unknowns();
    unknowns
        .get(&Symbol::new(name))
        .cloned()
        .ok_or_else(|| Error::unknown("SCC to solve for", name, unknowns.iter().map(Symbol::name)))
}

pub(crate) fn derive_as(circuit: &Circuit, options: &Options, request: Request<'_>) -> Result<Derivation> {
    let chosen = request.solve_for.map(|name| named_unknown(circuit, name)).transpose()?;
    let order = request.order.map(|order| evaluate::rate_symbol(circuit).map(|rate| (rate, order))).transpose()?;
    let mut compiler = Compiler::for_outputs(circuit, options)?;
    let problems = circuit.outputs.iter().map(|wire| Problem::new(&mut compiler, *wire)).collect_vec();
    Program::admit(problems.iter().flat_map(|problem| [&problem.target, &problem.uncorrected, &problem.output]))?;
    let derive = |problem: &Problem<'_>| {
        problem.derive(options, chosen.as_ref(), request.steps, &Polynomials::truncated(order.clone()))
    };
    Ok(Derivation { outputs: algebra::run(|| problems.iter().map(derive).collect())? })
}

/// One output's programs.
struct Problem<'a> {
    circuit: &'a Circuit,
    wire: WireId,
    target: Program,
    uncorrected: Program,
    output: Program,
}

/// One output's polynomials on one branch.
struct Outcome {
    target: Poly,
    output: Poly,
    steps: Vec<Step>,
}

impl Outcome {
    fn error(&self) -> Poly {
        &self.output - &self.target
    }
}

impl<'a> Problem<'a> {
    fn new(compiler: &mut Compiler<'a>, wire: WireId) -> Self {
        let circuit = compiler.circuit;
        let [target, uncorrected, output] = [Scenario::TARGET, Scenario::UNCORRECTED, Scenario::corrected(circuit)]
            .map(|scenario| compiler.marginal(wire, &scenario));
        Self { circuit, wire, target, uncorrected, output }
    }

    fn outcomes(&self, options: &Options, with_steps: bool) -> Result<Vec<Leaf<Outcome>>> {
        let region = Region::standing(self.circuit)?;
        symbolic::check_branch_count(self.circuit, &[&self.output, &self.target], &region)?;
        let (mut target, mut output) =
            (Formula::new(self.circuit, &self.target), Formula::new(self.circuit, &self.output));
        let leaves = explore(&region, |path| {
            let mut outcome = Outcome { output: output.on(path)?, target: target.on(path)?, steps: Vec::new() };
            if with_steps {
                outcome.steps = steps::of_output(self.circuit, self.wire, &output, options.model, path)?;
            }
            Ok(outcome)
        })?;
        Ok(branches::merge(&region, leaves, |a, b| a.target == b.target && a.output == b.output))
    }

    fn derive(
        &self,
        options: &Options,
        chosen: Option<&Symbol>,
        with_steps: bool,
        ring: &Polynomials,
    ) -> Result<OutputDerivation> {
        let leaves = self.outcomes(options, with_steps)?;
        let terms = leaves.iter().map(|leaf| ring.cut(leaf.value.error()).square_terms()).sum();
        limits::ALL_TERMS.check(terms).map_err(|error| error.help("give more of the symbols a number with --set"))?;
        let unknowns = self.circuit.unknowns();
        let effective = unknowns.iter().find(|symbol| leaves.iter().any(|leaf| leaf.value.output.degree(symbol) > 0));
        let unknown = chosen.or(effective).or(unknowns.first()).cloned();
        let count = leaves.len() as u64;
        let written = |(leaf, done)| {
            options.progress.report(done, count);
            branch(leaf, unknown.as_ref(), ring)
        };
        Ok(OutputDerivation {
            name: self.circuit.name(self.wire).to_owned(),
            best: best::of(self, &leaves)?,
            largest_rate: best::largest_rate(self, options, &leaves)?,
            branches: leaves.into_iter().zip(0..).map(written).collect(),
            unknown,
        })
    }
}

fn branch(leaf: Leaf<Outcome>, unknown: Option<&Symbol>, ring: &Polynomials) -> Branch {
    let solved =
        unknown.ok_or(NoSolution::NoUnknown).and_then(|unknown| solve(&leaf.value.error(), unknown, &leaf.region));
    let error = ring.cut(leaf.value.error());
    let mse = ring.cut(&error * &error);
    let series =
        |solution: &Solution| ring.order.as_ref().and_then(|(rate, order)| solution.value.series(rate, *order));
    Branch {
        when: leaf.conditions(),
        target: ring.cut(leaf.value.target.clone()).readable(),
        output: ring.cut(leaf.value.output.clone()).readable(),
        error: error.readable(),
        mse: mse.expanded(),
        dmse: unknown.map_or_else(|| Expr::integer(0), |unknown| mse.derivative(unknown).factors().write()),
        solution: solved.as_ref().ok().map(|solution| series(solution).unwrap_or_else(|| solution.value.factored())),
        valid_when: solved.as_ref().map_or_else(|_| Vec::new(), |solution| solution.valid_when()),
        valid_spans: solved.as_ref().ok().and_then(Solution::valid_spans),
        no_solution: solved.err(),
        steps: leaf.value.steps,
    }
}
