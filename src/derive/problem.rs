//! Deriving one output: which of the closed form, the branches and the best values are worked out.

use super::{
    closed::{self, ClosedForm, Obstacle, needed},
    moments::{Extrema, Formulas, Moments, Order, Programs, assumptions, has_stages, rate_symbol},
    output::OutputDerivation,
    shared::shared_steps,
    solve::{Minimum, best_values, largest_rate, least_mse, least_parameters, written_branches},
    steps,
    write::Writer,
};
use crate::{
    algebra::{self, Fraction, Poly, Polynomials, RationalFunctions},
    circuit::{Circuit, Role, WireId},
    engine::{Compiler, Options, Origin, Scenario},
    formula::{Expr, Symbol, number},
    input::{Result, limits::optional},
    piecewise::{Leaf, Path, Piecewise, merge},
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

/// One output's programs.
pub(super) struct Problem<'a> {
    pub circuit: &'a Circuit,
    pub options: &'a Options,
    pub wire: WireId,
    pub corrected: Programs,
    pub uncorrected: Programs,
}

type Pieces = Piecewise<Moments<Fraction>>;

impl<'a> Problem<'a> {
    pub fn new(compiler: &mut Compiler<'a>, wire: WireId) -> Result<Self> {
        let circuit = compiler.circuit;
        let options = compiler.options;
        let corrected = Programs::new(compiler, wire, &Scenario::corrected(circuit))?;
        Ok(Self {
            circuit,
            options,
            wire,
            corrected,
            uncorrected: Programs::new(compiler, wire, &Scenario::UNCORRECTED)?,
        })
    }

    /// The moments on each branch, for the sake of their MSE.
    pub fn moments(&self, programs: &Programs) -> Result<Pieces> {
        let region = assumptions(self.circuit)?;
        Formulas::new(self.circuit, programs, &region)?
            .for_mse()
            .pieces(&region)
    }

    /// Whether the best SCCs or the largest rate could come from the branches at a fair cost.
    fn has_numbers(&self, form: &ClosedForm, listing: Listing) -> bool {
        const COMPACT_UNKNOWNS: usize = 3;
        let circuit = self.circuit;
        let unknowns = self.circuit.unknowns();
        let settings = self
            .corrected
            .all()
            .flat_map(|program| program.origins())
            .filter_map(|origin| origin.setting(circuit));
        let (rates, others): (Vec<_>, Vec<_>) = settings
            .chain(&circuit.objective.length)
            .partition(|setting| setting.role == Role::Flip);
        let [rates, others] = [rates, others].map(|all| {
            all.iter()
                .flat_map(|setting| setting.expr.symbols())
                .unique()
                .collect_vec()
        });
        let interact = others.len() > 1
            && !form
                .correlations
                .iter()
                .flat_map(|pair| &pair.marginals)
                .all(|marginal| {
                    needed(&form.parts.definitions, [marginal])
                        .iter()
                        .all(|definition| definition.pieces.len() == 1)
                });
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
        let sites = self
            .corrected
            .all()
            .flat_map(|program| program.origins())
            .filter(is_scc)
            .unique()
            .count();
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

    /// Adds the best SCCs, or the best value of another unknown, if no other symbol is left.
    fn add_best(&self, output: &mut OutputDerivation, pieces: &Pieces) -> Result<()> {
        let Self {
            circuit,
            options,
            wire,
            corrected,
            ..
        } = self;
        let mut unknowns = circuit.unknowns().into_iter().collect_vec();
        if let Some(other) = output.unknown.clone().filter(|own| !unknowns.contains(own)) {
            unknowns = vec![other];
            let has_effect = pieces
                .iter()
                .any(|piece| piece.value.effective_symbols().contains(&unknowns[0]));
            let best = has_effect
                .then(|| best_values(circuit, corrected, pieces, &unknowns))
                .transpose()?;
            output.best_value = best
                .flatten()
                .map(|mut best| [best.scc.remove(0).1, best.mse]);
        } else {
            output.largest_rate = largest_rate(circuit, options, *wire, corrected, pieces)?;
            self.add_best_sccs(output, pieces, &unknowns)?;
        }
        let is_only = |unknown: &&Symbol| {
            circuit.objective.averages.is_empty() && has_only(pieces, std::slice::from_ref(unknown))
        };
        let searched = output
            .unknown
            .as_ref()
            .filter(|_| !circuit.searches.is_empty())
            .filter(is_only);
        output.least = searched
            .map(|unknown| least_parameters(circuit, options, *wire, unknown))
            .transpose()?;
        Ok(())
    }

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
        let mse = |piece: &Leaf<Moments<Fraction>>| {
            piece.value.mse(&RationalFunctions::default()).constant()
        };
        let Ok(Some(mse_before)) = before.iter().map(mse).all_equal_value() else {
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
            let values = best.scc.iter_mut().map(|(_, value)| value);
            values
                .chain([&mut best.mse])
                .for_each(|value| value.exact = false);
            best.proven = false;
        }
        output.best = Some(best);
        Ok(())
    }

    /// Adds what an average has beside its branches: the MSE without correlators, and the one best value.
    fn add_minimum(
        &self,
        output: &mut OutputDerivation,
        pieces: &Pieces,
        writer: &Writer<'_>,
        listing: Listing,
    ) -> Result<()> {
        let region = assumptions(self.circuit)?;
        let before = self.moments(&self.uncorrected)?;
        let before = before
            .iter()
            .map(|piece| piece.with(writer.mse(&piece.value)))
            .collect();
        let before = merge(&region, before, PartialEq::eq).into_iter();
        output.mse_before = before
            .map(|piece| piece.piece(writer.value(&piece.value)))
            .collect();
        let has_effect = |unknown: &&Symbol| {
            pieces
                .iter()
                .any(|piece| piece.value.effective_symbols().contains(unknown))
        };
        let Some(unknown) = output
            .unknown
            .as_ref()
            .filter(has_effect)
            .filter(|_| writer.order.is_none())
        else {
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
        listed: Option<(Request<'_>, &Order)>,
    ) -> Result<()> {
        let circuit = self.circuit;
        let with_steps = listed.is_some_and(|(request, _)| request.steps);
        // An unknown cannot stand inside a minimum, and steps show each order's vector.
        let is_scc = candidates
            .iter()
            .all(|candidate| circuit.unknowns().contains(candidate));
        let extrema = RefCell::new(Extrema::new(circuit.encoding));
        let region = assumptions(circuit)?;
        let formulas = Formulas::new(circuit, &self.corrected, &region)?.for_mse();
        let mut formulas = formulas.with_extrema((is_scc && !with_steps).then_some(&extrema));
        let pieces = formulas.pieces(&region)?;
        let has_effect = |symbol: &&Symbol| {
            pieces
                .iter()
                .any(|piece| piece.value.effective_symbols().contains(symbol))
        };
        output.unknown = candidates
            .iter()
            .find(has_effect)
            .or(candidates.first())
            .cloned();
        self.add_best(output, &pieces)?;
        if !formulas.is_exact() && output.best.is_none() {
            let place = &circuit.objective.averages[0].place;
            return Err(place
                .error("the mean has no exact form, so this needs numbers for all but the SCCs"));
        }
        let Some((request, order)) = listed.filter(|_| formulas.is_exact()) else {
            return Ok(());
        };
        let writer = Writer::new(circuit, order.clone(), self.corrected.layout);
        let square_terms = |piece: &Leaf<Moments<Fraction>>| {
            let Moments { target, output, .. } = &piece.value;
            let error = &output.as_poly()? - &target.as_poly()?;
            Some(
                Polynomials::truncated(order.clone())
                    .cut(error)
                    .square_terms(),
            )
        };
        let expands = pieces
            .iter()
            .map(square_terms)
            .sum::<Option<usize>>()
            .is_some_and(|terms| terms <= EXPANDED_TERMS);
        let mut listed = Vec::new();
        for (piece, done) in pieces.iter().zip(0..) {
            self.options.progress.report(done, pieces.len() as u64);
            let mut steps = Vec::new();
            if with_steps {
                let mut path = Path::new(&piece.region);
                formulas.on(&mut path)?;
                steps = steps::of_output(
                    circuit,
                    self.wire,
                    &formulas.output,
                    self.options.model,
                    &mut path,
                )?;
            }
            for branch in written_branches(&writer, piece, output.unknown.as_ref(), None, expands) {
                let mut branch = branch.map(&|formula| extrema.borrow().written(formula));
                branch.valid_spans.take_if(|(symbol, _)| {
                    extrema
                        .borrow()
                        .written(&symbol.clone().into())
                        .as_symbol()
                        .is_none()
                });
                // Behind a loop every formula is for a flip rate above 0.
                branch
                    .validity
                    .positive
                    .take_if(|_| self.corrected.may_jump);
                branch.steps = steps.clone();
                listed.push(branch);
            }
        }
        if let Some((unknown, first)) = output
            .unknown
            .as_ref()
            .zip(pieces.first())
            .filter(|_| with_steps)
        {
            output.shared = shared_steps(&writer, &listed, &first.value, unknown)?;
        }
        output.branches = listed;
        if formulas.is_mean() {
            self.add_minimum(output, &pieces, &writer, request.listing)?;
        }
        Ok(())
    }

    pub fn derive(
        &self,
        chosen: Option<&Symbol>,
        request: Request<'_>,
    ) -> Result<OutputDerivation> {
        let Self {
            circuit,
            options,
            wire,
            ..
        } = *self;
        let order = request
            .order
            .map(|order| rate_symbol(circuit).map(|rate| (rate, order)))
            .transpose()?;
        if request.steps {
            steps::check(circuit, wire)?;
        }
        let all = || {
            circuit
                .unknowns()
                .into_iter()
                .sorted_by_key(Symbol::alphabetical)
                .collect()
        };
        let candidates: Vec<Symbol> = chosen.map_or_else(all, |chosen| vec![chosen.clone()]);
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
            let is_wanted = request.listing == Listing::Few && circuit.objective.is_squared_bias();
            let is_listed = match form.is_nonlinear() {
                true => has_numbers || self.has_few_branches(&form),
                false => is_wanted && self.has_few_branches(&form),
            };
            let is_unsolved = form.obstacle.as_ref().is_some_and(|obstacle| {
                ![Obstacle::NoEffect, Obstacle::NoUnknown].contains(obstacle)
            });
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
