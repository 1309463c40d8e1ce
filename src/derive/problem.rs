//! Deriving one output at one point: which of the closed form, the branches and the best values are worked out.

use super::{
    Best, ClosedForm, Leaf, Listing, Obstacle, OutputDerivation, Programs, Real, Region, Request,
    Statistics, Step, Symbolic,
    best::{self, PiecewisePoly},
    branch::{BranchWriter, shortfall},
    closed, explore,
    extrema::Extrema,
    largest_rate, merge, needed, rate_symbol, steps,
    symbolic::check_branch_count,
};
use crate::{
    algebra::{self, Poly, Polynomials},
    circuit::{Circuit, Role, WireId},
    engine::{Compiler, Options, Origin, Scenario},
    formula::{Expr, Rational, Symbol, number},
    input::{
        Hint, Result,
        limits::{self, optional},
    },
};
use itertools::Itertools;
use num_traits::Zero;
use std::cell::RefCell;

/// One output's programs.
pub(super) struct Problem<'a> {
    pub circuit: &'a Circuit,
    pub options: &'a Options,
    pub wire: WireId,
    pub corrected: Programs,
    pub uncorrected: Programs,
}

/// One output's polynomials on one branch.
pub(super) struct Outcome {
    pub statistics: Statistics<Poly>,
    steps: Vec<Step>,
}

/// The power of the flip rate above which formulas are cut off.
pub(super) type Order<'a> = Option<&'a (Symbol, u16)>;

fn piecewise(leaves: &[Leaf<Outcome>], value: impl Fn(&Statistics<Poly>) -> Poly) -> PiecewisePoly {
    PiecewisePoly {
        pieces: leaves
            .iter()
            .map(|leaf| {
                (
                    leaf.region.constraints.clone(),
                    value(&leaf.value.statistics),
                )
            })
            .collect(),
    }
}

pub(super) fn errors(leaves: &[Leaf<Outcome>]) -> PiecewisePoly {
    piecewise(leaves, Statistics::error)
}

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

    /// The symbols to try as the unknown, in order.
    pub fn candidates(&self, chosen: Option<&Symbol>) -> Vec<Symbol> {
        let all = || {
            self.circuit
                .unknowns()
                .into_iter()
                .sorted_by_key(Symbol::alphabetical)
                .collect()
        };
        chosen.map_or_else(all, |chosen| vec![chosen.clone()])
    }

    pub fn outcomes(
        &self,
        extrema: Option<&RefCell<Extrema>>,
        with_steps: bool,
    ) -> Result<Vec<Leaf<Outcome>>> {
        let mut region = Region::standing(self.circuit)?;
        check_branch_count(
            self.circuit,
            &[&self.corrected.output, &self.corrected.target],
            &region,
        )?;
        let mut symbolic = Symbolic::new(self.circuit, &self.corrected, extrema);
        let leaves = explore(&region, |path| {
            let mut outcome = Outcome {
                statistics: symbolic.on(path)?,
                steps: Vec::new(),
            };
            if with_steps {
                outcome.steps = steps::of_output(
                    self.circuit,
                    self.wire,
                    &symbolic.output,
                    self.options.model,
                    path,
                )?;
            }
            Ok(outcome)
        })?;
        extrema
            .into_iter()
            .for_each(|extrema| extrema.borrow().bound(&mut region));
        Ok(merge(&region, leaves, |a, b| a.statistics == b.statistics))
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
        let has_largest_rate =
            rates.len() == 1 && !others.is_empty() && !interact && circuit.objective.is_plain();
        others.iter().all(|symbol| unknowns.contains(symbol))
            && (rates.is_empty() || has_largest_rate)
            && (listing != Listing::None || others.len() <= COMPACT_UNKNOWNS)
    }

    /// Whether there can be no more than four branches, each as short as the closed form.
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
        (sites == 1 && !form.solution.is_empty()
            || sites == 2 && matches!(form.obstacle, Some(Obstacle::Nonlinear { .. })))
            && leaves <= LEAVES
    }

    fn best(&self, leaves: &[Leaf<Outcome>]) -> Result<Option<Best>> {
        let circuit = self.circuit;
        let ring = Polynomials::default();
        let unknowns = circuit.unknowns().into_iter().collect_vec();
        let first = &leaves[0].value.statistics;
        let is_number = |value: &Poly| {
            value
                .symbols()
                .iter()
                .all(|symbol| unknowns.contains(symbol))
        };
        let statistics = || leaves.iter().map(|leaf| &leaf.value.statistics);
        if !statistics()
            .flat_map(|one| [&one.target, &one.output, &one.variance])
            .all(is_number)
        {
            return Ok(None);
        }
        let region = Region::standing(circuit)?;
        let mut uncorrected = Symbolic::new(circuit, &self.uncorrected, None);
        let before = explore(&region, |path| {
            Ok(uncorrected.on(path)?.mse(&ring).constant())
        })?;
        let Some(before) = before
            .into_iter()
            .map(|leaf| leaf.value)
            .all_equal_value()
            .ok()
            .flatten()
        else {
            return Ok(None);
        };
        let Some(distance) = shortfall(circuit, first) else {
            return best::of(
                &piecewise(leaves, |one| one.mse(&ring)),
                &region,
                &unknowns,
                &Rational::clone,
                before,
            );
        };
        // The MSE is the square of the shortfall over 1 - 1/N, plus a constant that any one point gives.
        let scale = number::integer(1)
            - circuit
                .objective
                .cycles()
                .map_or_else(Rational::zero, Rational::recip);
        let anywhere = unknowns
            .iter()
            .map(|unknown| (unknown.clone(), Rational::zero()))
            .collect_vec();
        let [target, output, variance, distance] =
            [&first.target, &first.output, &first.variance, &distance]
                .map(|value| value.at_point(&anywhere).constant().unwrap_or_default());
        let constant = (output - target).pow(2) + variance - distance.pow(2) / &scale;
        let distances = piecewise(leaves, |one| {
            shortfall(circuit, one).unwrap_or_else(|| one.error())
        });
        best::of(
            &distances,
            &region,
            &unknowns,
            &|size| size * size / &scale + &constant,
            before,
        )
    }

    /// Adds what only the branches give: the best values, the largest rate, and with `listed` the branches themselves.
    fn add_branches(
        &self,
        output: &mut OutputDerivation,
        candidates: &[Symbol],
        listed: Option<(bool, Order<'_>)>,
    ) -> Result<()> {
        let circuit = self.circuit;
        let with_steps = listed.is_some_and(|(steps, _)| steps);
        // An unknown cannot stand inside a minimum, and steps show each order's vector.
        let is_scc = candidates
            .iter()
            .all(|candidate| circuit.unknowns().contains(candidate));
        let extrema = RefCell::new(Extrema::new(circuit.encoding));
        let leaves = self.outcomes((is_scc && !with_steps).then_some(&extrema), with_steps)?;
        let has_effect = |symbol: &&Symbol| {
            leaves.iter().any(|leaf| {
                leaf.value.statistics.output.degree(symbol)
                    + leaf.value.statistics.variance.degree(symbol)
                    > 0
            })
        };
        output.unknown = candidates
            .iter()
            .find(has_effect)
            .or(candidates.first())
            .cloned();
        let ring = Polynomials::truncated(listed.and_then(|(_, order)| order.cloned()));
        let terms = leaves
            .iter()
            .filter(|_| listed.is_some())
            .map(|leaf| ring.cut(leaf.value.statistics.error()).square_terms());
        limits::ALL_TERMS.check(terms.sum()).map_err(|error| {
            error
                .help("give more of the symbols a number")
                .hint(Hint::Values)
        })?;
        if let Some(unknown) = output.unknown.as_ref().filter(|_| !is_scc) {
            let mse = piecewise(&leaves, |one| one.mse(&Polynomials::default()));
            output.best_value = best_value(&mse, &leaves[0].region, unknown);
        } else {
            output.best = self.best(&leaves)?;
            output.largest_rate = if circuit.objective.is_plain() {
                self.largest_rate(&leaves)?
            } else {
                None
            };
        }
        let writer = BranchWriter {
            circuit,
            unknown: output.unknown.as_ref(),
            rate: rate_symbol(circuit).ok(),
            ring,
        };
        let count = leaves.len() as u64;
        let extrema = extrema.into_inner();
        let written = |(Leaf { region, value }, done): (Leaf<Outcome>, u64)| {
            self.options.progress.report(done, count);
            let mut branch = writer
                .at_point(&region, &value.statistics)
                .map(&|formula| extrema.written(formula));
            branch.valid_spans.take_if(|(symbol, _)| {
                extrema
                    .written(&symbol.clone().into())
                    .as_symbol()
                    .is_none()
            });
            branch.steps = value.steps;
            branch
        };
        output.branches = leaves
            .into_iter()
            .filter(|_| listed.is_some())
            .zip(0..)
            .map(written)
            .collect();
        Ok(())
    }

    pub fn derive(
        &self,
        chosen: Option<&Symbol>,
        request: Request<'_>,
        order: Order<'_>,
    ) -> Result<OutputDerivation> {
        let circuit = self.circuit;
        let candidates = self.candidates(chosen);
        let matrix = request
            .matrix
            .then(|| steps::small_matrix(circuit, self.wire, self.options.model))
            .transpose()?;
        let mut output = OutputDerivation {
            name: circuit.name(self.wire).to_owned(),
            matrix: matrix.flatten(),
            ..Default::default()
        };
        let branches = |output: &mut OutputDerivation, candidates: &[Symbol], listed: bool| {
            algebra::run(|| {
                self.add_branches(output, candidates, listed.then_some((request.steps, order)))
            })
        };
        let closed = |candidates: &[Symbol]| {
            closed::closed_form(circuit, self.wire, self.options, candidates)
        };
        // The circuit's structure gives a solution only for an SCC, and only if the MSE is a square.
        if !circuit.objective.is_square()
            || chosen.is_some_and(|chosen| !circuit.unknowns().contains(chosen))
        {
            branches(&mut output, &candidates, true)?;
            output.closed_form = Some(closed::from_branches(circuit, self.wire, &output))
                .filter(|_| order.is_none());
            return Ok(output);
        }
        if request.listing == Listing::All {
            branches(&mut output, &candidates, true)?;
            output.closed_form =
                optional(closed(output.unknown.as_slice()).map(|(form, _)| Some(form)))?;
            return Ok(output);
        }
        let (form, unknown) = closed(&candidates)?;
        let unsolved =
            request.listing == Listing::Unsolved && unknown.is_some() && form.solution.is_empty();
        let few = request.listing == Listing::Few
            && circuit.objective.is_plain()
            && self.has_few_branches(&form);
        if unsolved && form.obstacle != Some(Obstacle::NoEffect) {
            branches(&mut output, unknown.as_slice(), true)?;
        } else if few
            || request.listing != Listing::Unsolved && self.has_numbers(&form, request.listing)
        {
            optional(branches(&mut output, unknown.as_slice(), few))?;
        }
        Ok(OutputDerivation {
            closed_form: Some(form),
            unknown,
            ..output
        })
    }
}

/// The value of `unknown` with the least MSE, and that MSE, if no other symbol is left.
pub(super) fn best_value(
    mse: &PiecewisePoly,
    region: &Region,
    unknown: &Symbol,
) -> Option<[Real; 2]> {
    mse.only_symbols(|symbol| symbol == unknown)
        .filter(|symbols| !symbols.is_empty())?;
    let (value, least) = mse.line_minimum(unknown, &region.bounds(unknown)?);
    let exact = value.exact || least.is_zero();
    Some([value, Real::new(least, exact)])
}

impl Problem<'_> {
    fn largest_rate(&self, leaves: &[Leaf<Outcome>]) -> Result<Option<Real>> {
        let Self { options, wire, .. } = *self;
        let with_region = |leaves: &[Leaf<Outcome>]| (errors(leaves), leaves[0].region.clone());
        let again = |circuit: &Circuit| {
            Ok(with_region(
                &Problem::new(&mut Compiler::new(circuit, options), wire)?.outcomes(None, false)?,
            ))
        };
        largest_rate::of(
            self.circuit,
            wire,
            &with_region(leaves),
            self.corrected.output.cost(),
            again,
        )
    }
}
