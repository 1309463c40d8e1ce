//! From a circuit to its formulas: branches, MSE, derivative, solution and validity.

mod best;
mod branches;
mod closed;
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
pub use closed::{ClosedForm, Definition};
pub(crate) use closed::{Correlation, Obstacle, WireRole, needed, wire_symbol};
pub(crate) use conditions::at_least_zero;
pub(crate) use evaluate::{Affordable, affordable, floats, rate_symbol};
pub use evaluate::{OutputValue, Piece, Precision, Reliability, Value, evaluate, reliability};
pub(crate) use region::{Point, Region};
pub(crate) use sensitivity::{Measure, Sensitivity, sensitivity};
pub(crate) use solution::{NoSolution, Solution, Validity, solve};
pub(crate) use steps::{CircuitMatrix, Step, circuit_matrix};
pub(crate) use symbolic::{Formula, value_of};

use crate::{
    algebra::{self, Poly, Polynomials},
    circuit::{Circuit, Role, WireId},
    formula::{Condition, Expr, Rational, Symbol},
    input::{Error, ErrorKind, Result, limits},
    ptm::{Compiler, Options, Origin, Program, Scenario},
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
    /// One formula for all branches. It is missing only if it is over a limit that the branches are within.
    pub closed_form: Option<ClosedForm>,
    /// The pieces. Together they cover every case; [`derive_compact`] gives none.
    pub branches: Vec<Branch>,
    /// The best SCCs, once no other symbol is left.
    pub best: Option<Best>,
    /// The largest flip rate up to 1/2 whose error some SCC cancels. It is given when the faulty
    /// gates share one rate, the inputs are numbers, and the correlators do not feed each other.
    pub largest_rate: Option<Real>,
    /// The transfer matrix, if it was asked for and is small.
    pub(crate) matrix: Option<CircuitMatrix>,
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
    /// The same as a person would write it, which may leave out a flip rate of 0.
    pub(crate) validity: Validity,
    /// The same as intervals, where one symbol is left and the conditions are not linear in it.
    pub(crate) valid_spans: Option<(Symbol, Vec<[Rational; 2]>)>,
    pub(crate) no_solution: Option<NoSolution>,
    pub(crate) steps: Vec<Step>,
}

/// Which outputs have their branches worked out.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Listing {
    #[default]
    All,
    /// Those whose branches are few and cheap.
    Few,
    /// Those whose closed form has no solution, though a branch may.
    Unsolved,
    None,
}

/// What is asked of a derivation beside its defaults.
#[derive(Clone, Copy, Default)]
pub(crate) struct Request<'a> {
    pub solve_for: Option<&'a str>,
    pub steps: bool,
    pub matrix: bool,
    pub listing: Listing,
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

/// [`derive()`] without the branches, whose number is exponential in the number of correlators.
pub fn derive_compact(circuit: &Circuit, options: &Options) -> Result<Derivation> {
    derive_as(circuit, options, Request { listing: Listing::None, ..Request::default() })
}

pub(crate) fn derive_as(circuit: &Circuit, options: &Options, request: Request<'_>) -> Result<Derivation> {
    let chosen = request.solve_for.map(|name| named_unknown(circuit, name)).transpose()?;
    let order = request.order.map(|order| evaluate::rate_symbol(circuit).map(|rate| (rate, order))).transpose()?;
    let mut compiler = Compiler::for_outputs(circuit, options)?;
    let problems = circuit.outputs.iter().map(|wire| Problem::new(&mut compiler, *wire)).collect_vec();
    Program::admit(problems.iter().flat_map(|problem| [&problem.target, &problem.uncorrected, &problem.output]))?;
    let derive = |problem: &Problem<'_>| problem.derive(options, chosen.as_ref(), request, order.as_ref());
    Ok(Derivation { outputs: problems.iter().map(derive).try_collect()? })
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

    /// Whether the best SCCs or the largest rate could come from the branches at a fair cost.
    fn has_numbers(&self, form: &ClosedForm, listing: Listing) -> bool {
        const COMPACT_UNKNOWNS: usize = 3;
        let (circuit, unknowns) = (self.circuit, self.circuit.unknowns());
        let settings = self
            .output
            .origins()
            .chain(self.target.origins())
            .filter_map(|origin| origin.setting(circuit))
            .collect_vec();
        let (rates, others): (Vec<_>, Vec<_>) = settings.into_iter().partition(|setting| setting.role == Role::Flip);
        let [rates, others] =
            [rates, others].map(|all| all.iter().flat_map(|setting| setting.expr.symbols()).unique().collect_vec());
        let interact = others.len() > 1
            && !form.correlations.iter().flat_map(|pair| &pair.marginals).all(|marginal| {
                needed(&form.parts.definitions, [marginal]).iter().all(|definition| definition.pieces.len() == 1)
            });
        others.iter().all(|symbol| unknowns.contains(symbol))
            && (rates.is_empty() || rates.len() == 1 && !others.is_empty() && !interact)
            && (listing != Listing::None || others.len() <= COMPACT_UNKNOWNS)
    }

    /// Whether there can be no more than four branches, each as short as the closed form.
    fn has_few_branches(&self, form: &ClosedForm) -> bool {
        const LEAVES: usize = 120;
        let is_correlated = |origin: &Origin| !matches!(origin, Origin::Input(_) | Origin::Flip(_));
        let sites = self.output.origins().chain(self.target.origins()).filter(is_correlated).unique().count();
        let formulas = form.definitions.iter().flat_map(|definition| &definition.pieces).map(|piece| &piece.formula);
        let leaves: usize = formulas.chain([&form.output, &form.target]).map(Expr::leaves).sum();
        (sites == 1 && !form.solution.is_empty()
            || sites == 2 && matches!(form.obstacle, Some(Obstacle::Nonlinear { .. })))
            && leaves <= LEAVES
    }

    /// Adds what only the branches give: the best SCCs, the largest rate, and with `listed` the branches themselves.
    fn add_branches(
        &self,
        output: &mut OutputDerivation,
        options: &Options,
        candidates: &[Symbol],
        listed: Option<(bool, Option<&(Symbol, u16)>)>,
    ) -> Result<()> {
        let leaves = self.outcomes(options, listed.is_some_and(|(steps, _)| steps))?;
        let effective = candidates.iter().find(|symbol| leaves.iter().any(|leaf| leaf.value.output.degree(symbol) > 0));
        output.unknown = effective.or(candidates.first()).cloned();
        let ring = Polynomials::truncated(listed.and_then(|(_, order)| order.cloned()));
        let terms =
            leaves.iter().filter(|_| listed.is_some()).map(|leaf| ring.cut(leaf.value.error()).square_terms()).sum();
        limits::ALL_TERMS.check(terms).map_err(|error| error.help("give more of the symbols a number with --set"))?;
        output.best = best::of(self, &leaves)?;
        output.largest_rate = best::largest_rate(self, options, &leaves)?;
        let (count, rate) = (leaves.len() as u64, evaluate::rate_symbol(self.circuit).ok());
        let written = |(leaf, done)| {
            options.progress.report(done, count);
            branch(leaf, output.unknown.as_ref(), rate.as_ref(), &ring)
        };
        output.branches = leaves.into_iter().filter(|_| listed.is_some()).zip(0..).map(written).collect();
        Ok(())
    }

    fn derive(
        &self,
        options: &Options,
        chosen: Option<&Symbol>,
        request: Request<'_>,
        order: Option<&(Symbol, u16)>,
    ) -> Result<OutputDerivation> {
        let all = || self.circuit.unknowns().into_iter().sorted_by_key(Symbol::alphabetical).collect();
        let candidates = chosen.map_or_else(all, |chosen| vec![chosen.clone()]);
        let name = self.circuit.name(self.wire).to_owned();
        let mut output = OutputDerivation {
            name,
            unknown: None,
            closed_form: None,
            branches: Vec::new(),
            best: None,
            largest_rate: None,
            matrix: request
                .matrix
                .then(|| steps::small_matrix(self.circuit, self.wire, options.model))
                .transpose()?
                .flatten(),
        };
        let branches = |output: &mut OutputDerivation, candidates: &[Symbol], listed: bool| {
            algebra::run(|| self.add_branches(output, options, candidates, listed.then_some((request.steps, order))))
        };
        // What is over a limit is left out, unless it is all that was asked for.
        let optional = |outcome: Result<()>| {
            outcome.or_else(|error| if error.kind() == ErrorKind::Limit { Ok(()) } else { Err(error) })
        };
        let closed = |candidates: &[Symbol]| closed::closed_form(self.circuit, self.wire, options, candidates);
        if request.listing == Listing::All {
            branches(&mut output, &candidates, true)?;
            optional(closed(output.unknown.clone().as_slice()).map(|(form, _)| output.closed_form = Some(form)))?;
            return Ok(output);
        }
        let (form, unknown) = closed(&candidates)?;
        let unsolved = request.listing == Listing::Unsolved && unknown.is_some() && form.solution.is_empty();
        let few = request.listing == Listing::Few && self.has_few_branches(&form);
        if unsolved && form.obstacle != Some(Obstacle::NoEffect) {
            branches(&mut output, unknown.as_slice(), true)?;
        } else if few || request.listing != Listing::Unsolved && self.has_numbers(&form, request.listing) {
            optional(branches(&mut output, unknown.as_slice(), few))?;
        }
        Ok(OutputDerivation { closed_form: Some(form), unknown, ..output })
    }
}

fn branch(leaf: Leaf<Outcome>, unknown: Option<&Symbol>, rate: Option<&Symbol>, ring: &Polynomials) -> Branch {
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
        validity: solved.as_ref().map(|solution| solution.validity(rate)).unwrap_or_default(),
        valid_spans: solved.as_ref().ok().and_then(Solution::valid_spans),
        no_solution: solved.err(),
        steps: leaf.value.steps,
    }
}
