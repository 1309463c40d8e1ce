//! Deriving one output: which of the closed form, the branches and the best values are worked out.

use super::{
    closed::{self, ClosedForm, Obstacle, needed},
    moments::{
        Extrema, MomentFormulas, Moments, Programs, Truncation, assumptions, has_stages, mses,
        rate_symbol, sorted_unknowns,
    },
    output::OutputDerivation,
    shared::shared_steps,
    solve::{
        Branch, Minimum, best_values, largest_rate, least_mse, least_parameters, written_branches,
    },
    steps,
    write::MomentWriter,
};
use crate::{
    algebra::{self, Fraction, Poly, Polynomials},
    circuit::{Circuit, Role, WireId},
    engine::{Compiler, Options, Origin, Scenario},
    formula::{Expr, Symbol, number},
    input::{Result, limits::optional},
    piecewise::{Path, Piecewise, map_values, merge},
};
use itertools::Itertools;
use num_traits::Signed;
use std::cell::RefCell;

/// Squares with more terms than this in all are not multiplied out.
const EXPANDED_TERMS: usize = 1_000_000;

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

impl Request<'_> {
    pub fn listing(listing: Listing) -> Self {
        Self {
            listing,
            ..Self::default()
        }
    }
}

/// One output's programs.
pub(super) struct OutputProblem<'a> {
    pub circuit: &'a Circuit,
    pub options: &'a Options,
    pub wire: WireId,
    pub corrected: Programs,
    pub uncorrected: Programs,
}

type Pieces = Piecewise<Moments<Fraction>>;

impl<'a> OutputProblem<'a> {
    pub fn new(compiler: &mut Compiler<'a>, wire: WireId) -> Result<Self> {
        let circuit = compiler.circuit;
        Ok(Self {
            circuit,
            options: compiler.options,
            wire,
            corrected: Programs::new(compiler, wire, &Scenario::corrected(circuit))?,
            uncorrected: Programs::new(compiler, wire, &Scenario::UNCORRECTED)?,
        })
    }

    /// One for each output of the circuit.
    pub fn of_outputs(circuit: &'a Circuit, options: &'a Options) -> Result<Vec<Self>> {
        let mut compiler = Compiler::for_outputs(circuit, options)?;
        let wires = circuit.outputs.iter();
        wires.map(|wire| Self::new(&mut compiler, *wire)).collect()
    }

    /// Where each value comes from that the corrected programs read.
    fn origins(&self) -> impl Iterator<Item = Origin> {
        self.corrected.all().flat_map(|program| program.origins())
    }

    /// The moments on each branch, for the sake of their MSE.
    pub fn moments(&self, programs: &Programs) -> Result<Pieces> {
        let region = assumptions(self.circuit)?;
        MomentFormulas::new(self.circuit, programs, &region)?
            .for_mse()
            .pieces(&region)
    }

    /// Whether the best SCCs or the largest rate could come from the branches at a fair cost.
    fn has_numbers(&self, form: &ClosedForm, listing: Listing) -> bool {
        const COMPACT_UNKNOWNS: usize = 3;
        let circuit = self.circuit;
        let unknowns = self.circuit.unknowns();
        let settings = self.origins().filter_map(|origin| origin.setting(circuit));
        let (rates, others): (Vec<_>, Vec<_>) = settings
            .chain(&circuit.objective.length)
            .partition(|setting| setting.role == Role::Flip);
        let [rates, others] = [rates, others].map(|all| {
            let symbols = all.iter().flat_map(|setting| setting.expr.symbols());
            symbols.unique().collect_vec()
        });
        // Correlators interact if the marginal of one has cases, which come from the covariance of another.
        let marginals = form.correlations.iter().flat_map(|pair| &pair.marginals);
        let behind = needed(&form.parts.definitions, marginals);
        let interact = others.len() > 1 && behind.iter().any(|name| name.pieces.len() != 1);
        let has_largest_rate = rates.len() == 1
            && !others.is_empty()
            && !interact
            && circuit.objective.is_squared_bias();
        others.iter().all(|symbol| unknowns.contains(symbol))
            && (rates.is_empty() || has_largest_rate)
            && (listing != Listing::None || others.len() <= COMPACT_UNKNOWNS)
    }

    /// Whether there can be only a few branches, each as short as the closed form.
    fn has_few_branches(&self, form: &ClosedForm) -> bool {
        const LEAVES: usize = 120;
        let is_scc = |origin: &Origin| {
            matches!(
                origin,
                Origin::Designed(_) | Origin::Injected(_) | Origin::Correlator(_)
            )
        };
        let sites = self.origins().filter(is_scc).unique().count();
        let formulas = form
            .definitions
            .iter()
            .flat_map(|definition| &definition.pieces)
            .map(|piece| &piece.formula);
        let leaves: usize = formulas
            .chain([&form.output, &form.target])
            .map(Expr::leaves)
            .sum();
        (sites == 1 && !form.solution.is_empty() || sites <= 2 && form.is_nonlinear())
            && leaves <= LEAVES
    }

    /// Whether the branches are shown beside the closed form: where only they can solve, or where they are few and wanted.
    fn lists_branches(&self, form: &ClosedForm, listing: Listing, has_numbers: bool) -> bool {
        let is_wanted = listing == Listing::Few && self.circuit.objective.is_squared_bias();
        match form.is_nonlinear() {
            true => has_numbers || self.has_few_branches(form),
            false => is_wanted && self.has_few_branches(form),
        }
    }

    /// Adds the best SCCs, or the best value of another unknown, if no other symbol is left.
    fn add_best(&self, output: &mut OutputDerivation, pieces: &Pieces) -> Result<()> {
        let (circuit, options, wire) = (self.circuit, self.options, self.wire);
        let unknowns = circuit.unknowns().into_iter().collect_vec();
        match output.unknown.clone() {
            Some(other) if !unknowns.contains(&other) => {
                let best = has_effect(pieces, &other)
                    .then(|| best_values(circuit, &self.corrected, pieces, &[other]));
                let best = best.transpose()?.flatten();
                output.best_value = best.map(|mut best| [best.scc.remove(0).1, best.mse]);
            }
            _ => {
                output.largest_rate =
                    largest_rate(circuit, options, wire, &self.corrected, pieces)?;
                self.add_best_sccs(output, pieces, &unknowns)?;
            }
        }
        if let Some(unknown) = &output.unknown
            && !circuit.searches.is_empty()
            && circuit.objective.averages.is_empty()
            && has_only(pieces, std::slice::from_ref(unknown))
        {
            output.least = Some(least_parameters(circuit, options, wire, unknown)?);
        }
        Ok(())
    }

    /// Adds the best SCCs. If the means are integrated numerically they come with an error bound, and nothing is proved.
    fn add_best_sccs(
        &self,
        output: &mut OutputDerivation,
        pieces: &Pieces,
        unknowns: &[Symbol],
    ) -> Result<()> {
        if !has_only(pieces, unknowns) {
            return Ok(());
        }
        let before = self.moments(&self.uncorrected)?;
        let mut numbers = mses(&before).into_iter().map(|mse| mse.value.constant());
        let Ok(Some(mse_before)) = numbers.all_equal_value() else {
            return Ok(());
        };
        let Some(mut best) = best_values(self.circuit, &self.corrected, pieces, unknowns)? else {
            return Ok(());
        };
        best.mse_before = mse_before;
        let sizes = best
            .scc
            .iter()
            .map(|(symbol, scc)| (symbol.clone(), scc.value.abs()))
            .collect_vec();
        let bounds = pieces
            .iter()
            .chain(&before)
            .filter_map(|piece| piece.value.error_bound()?.value_at(&sizes));
        output.error_bound = bounds.max().as_ref().map(number::float);
        if output.error_bound.is_some() {
            for (_, value) in &mut best.scc {
                value.exact = false;
            }
            (best.mse.exact, best.proven) = (false, false);
        }
        output.best = Some(best);
        Ok(())
    }

    /// Adds what an average has beside its branches: the MSE without correlators, and the one best value.
    fn add_minimum(
        &self,
        output: &mut OutputDerivation,
        pieces: &Pieces,
        writer: &MomentWriter<'_>,
        listing: Listing,
    ) -> Result<()> {
        let region = assumptions(self.circuit)?;
        let before = self.moments(&self.uncorrected)?;
        let before = map_values(&before, |moments| writer.mse(moments));
        let before = merge(&region, before, PartialEq::eq).into_iter();
        output.mse_before = before
            .map(|piece| piece.piece(writer.value(&piece.value)))
            .collect();
        let is_wanted = |unknown: &&Symbol| has_effect(pieces, unknown) && writer.order.is_none();
        let Some(unknown) = output.unknown.as_ref().filter(is_wanted) else {
            return Ok(());
        };
        let length = self.circuit.objective.length_symbol();
        for case in least_mse(pieces, &region, unknown, listing == Listing::Few)? {
            output.minimum.push(Minimum {
                when: case.conditions(),
                value: case.value.value.factored_with(length),
                mse: case.value.size.factored_with(length),
                stationary: case.value.stationary,
            });
        }
        Ok(())
    }

    /// Adds what only the branches give: the best values, and if they are `listed` the branches themselves.
    fn add_branches(
        &self,
        output: &mut OutputDerivation,
        candidates: &[Symbol],
        listed: Option<(Request<'_>, &Truncation)>,
    ) -> Result<()> {
        let circuit = self.circuit;
        let with_steps = listed.is_some_and(|(request, _)| request.steps);
        // An unknown cannot stand inside a minimum, and steps show each order's vector.
        let is_scc = candidates
            .iter()
            .all(|candidate| circuit.unknowns().contains(candidate));
        let extrema = RefCell::new(Extrema::new(circuit.encoding));
        let region = assumptions(circuit)?;
        let formulas = MomentFormulas::new(circuit, &self.corrected, &region)?.for_mse();
        let mut formulas = formulas.with_extrema((is_scc && !with_steps).then_some(&extrema));
        let pieces = formulas.pieces(&region)?;
        let effective = candidates.iter().find(|symbol| has_effect(&pieces, symbol));
        output.unknown = effective.or(candidates.first()).cloned();
        self.add_best(output, &pieces)?;
        if !formulas.is_exact() && output.best.is_none() {
            let place = &circuit.objective.averages[0].place;
            return Err(place
                .error("the mean has no exact form, so this needs numbers for all but the SCCs"));
        }
        let Some((request, order)) = listed.filter(|_| formulas.is_exact()) else {
            return Ok(());
        };
        let writer = MomentWriter::new(circuit, order.clone(), self.corrected.layout);
        let expands = squares_are_short(&pieces, order);
        let mut listed = Vec::new();
        for (piece, done) in pieces.iter().zip(0..) {
            self.options.progress.report(done, pieces.len() as u64);
            let mut steps = Vec::new();
            if with_steps {
                let (mut path, model) = (Path::new(&piece.region), self.options.model);
                formulas.on(&mut path)?;
                steps = steps::of_output(circuit, self.wire, &formulas.output, model, &mut path)?;
            }
            for branch in written_branches(&writer, piece, output.unknown.as_ref(), None, expands) {
                let mut branch = with_extrema_written(branch, &extrema.borrow());
                // Behind a loop every formula is for a flip rate above 0.
                if self.corrected.may_jump {
                    branch.validity.positive = None;
                }
                branch.steps = steps.clone();
                listed.push(branch);
            }
        }
        if with_steps && let (Some(unknown), Some(first)) = (&output.unknown, pieces.first()) {
            output.shared = shared_steps(&writer, &listed, &first.value, unknown)?;
        }
        output.branches = listed;
        if formulas.is_mean() {
            self.add_minimum(output, &pieces, &writer, request.listing)?;
        }
        Ok(())
    }

    /// All that `request` asks for. The unknown is `chosen`, or else the first SCC that has an effect.
    pub fn derive(
        &self,
        chosen: Option<&Symbol>,
        request: Request<'_>,
    ) -> Result<OutputDerivation> {
        let (circuit, options, wire) = (self.circuit, self.options, self.wire);
        let order = request
            .order
            .map(|order| rate_symbol(circuit).map(|rate| (rate, order)))
            .transpose()?;
        if request.steps {
            steps::check(circuit, wire)?;
        }
        let candidates = chosen.map_or_else(|| sorted_unknowns(circuit), |only| vec![only.clone()]);
        let mut output = OutputDerivation {
            name: circuit.name(wire).to_owned(),
            ..Default::default()
        };
        let branches = |output: &mut OutputDerivation, candidates: &[Symbol], listed: bool| {
            algebra::run(|| {
                self.add_branches(output, candidates, listed.then_some((request, &order)))
            })
        };
        // The circuit's stages give a solution only for an SCC.
        if !has_stages(circuit, wire)
            || chosen.is_some_and(|chosen| !circuit.unknowns().contains(chosen))
        {
            branches(&mut output, &candidates, true)?;
            output.chains = self.corrected.chains(circuit, false)?;
            let has_formulas = order.is_none() && !output.branches.is_empty();
            output.closed_form =
                has_formulas.then(|| ClosedForm::of_branches(circuit, wire, output.solved()));
            return Ok(output);
        }
        if request.matrix {
            output.matrix = steps::small_matrix(circuit, wire, options.model)?;
        }
        let closed =
            |candidates: &[Symbol]| closed::closed_form(circuit, wire, options, candidates);
        if request.listing == Listing::All {
            branches(&mut output, &candidates, true)?;
            output.closed_form =
                optional(closed(output.unknown.as_slice()).map(|(form, _)| Some(form)))?;
        } else {
            let (form, unknown) = closed(&candidates)?;
            let has_numbers =
                request.listing != Listing::Unsolved && self.has_numbers(&form, request.listing);
            let is_listed = self.lists_branches(&form, request.listing, has_numbers);
            let is_unsolved = !matches!(
                form.obstacle,
                None | Some(Obstacle::NoEffect | Obstacle::NoUnknown)
            );
            if request.listing == Listing::Unsolved && is_unsolved {
                branches(&mut output, unknown.as_slice(), true)?;
            } else if is_listed || has_numbers {
                optional(branches(&mut output, unknown.as_slice(), is_listed))?;
            }
            (output.closed_form, output.unknown) = (Some(form), unknown);
        }
        if let Some(mut form) = output.closed_form.take() {
            if form.is_nonlinear() && !output.branches.is_empty() && order.is_none() {
                form.gather_solutions(circuit, output.solved());
            }
            output.closed_form = Some(form);
        }
        Ok(output)
    }
}

/// Whether `symbol` can change the MSE on some branch.
fn has_effect(pieces: &Pieces, symbol: &Symbol) -> bool {
    let mut moments = pieces.iter().map(|piece| &piece.value);
    moments.any(|moments| moments.effective_symbols().contains(symbol))
}

/// Whether the errors are polynomials whose squares are short enough to be multiplied out.
fn squares_are_short(pieces: &Pieces, order: &Truncation) -> bool {
    let terms = pieces.iter().map(|piece| {
        let error = &piece.value.output.as_poly()? - &piece.value.target.as_poly()?;
        let error = Polynomials::truncated(order.clone()).cut(error);
        Some(error.square_terms())
    });
    let terms: Option<usize> = terms.sum();
    terms.is_some_and(|terms| terms <= EXPANDED_TERMS)
}

/// The branch with minima and maxima in place of their symbols. Intervals of such a symbol are dropped.
fn with_extrema_written(branch: Branch, extrema: &Extrema) -> Branch {
    let mut branch = branch.map(&|formula| extrema.written(formula));
    let is_extremum = |name: Expr| extrema.written(&name).as_symbol().is_none();
    let spans = &mut branch.valid_spans;
    spans.take_if(|(symbol, _)| is_extremum(symbol.clone().into()));
    branch
}

/// Whether the moments have no symbols but `allowed`.
fn has_only(pieces: &Pieces, allowed: &[Symbol]) -> bool {
    pieces.iter().all(|piece| {
        let symbols = &piece.value.effective_symbols() | &piece.value.target.symbols();
        let in_edges = piece.region.constraints.iter().flat_map(Poly::symbols);
        in_edges
            .chain(symbols)
            .all(|symbol| allowed.contains(&symbol))
    })
}
