//! One stage's probability as a polynomial in its operands' names, and its slope in the unknown's covariance.
//!
//! The slope is carried from stage to stage by the chain rule, as in forward-mode automatic differentiation. It stays a
//! list of factors for as long as only one operand has a slope.

use super::{Covariance, IfAffine, Named, NotAffine, Pass, Walk, WireValue};
use crate::{
    algebra::{Monomial, Poly, Polynomials, Terms},
    circuit::{Encoding, WireId, patterns_from_sets},
    derive::moments::WithExtrema,
    engine::{self, AllOnes, Domain, Origin, Parameter, Recipe, Site, Stage},
    formula::Symbol,
    input::Result,
};
use itertools::Itertools;
use num_traits::{One, Signed, Zero};
use std::collections::BTreeMap;

/// A wire's polynomial is put into the next stage's if the result is no longer than both, and no longer than this.
const INLINED_TERMS: usize = 12;

/// A weighted sum is kept whole up to this size, and this degree in the rate.
const WEIGHTED_TERMS: usize = 4_000;
const WEIGHT_DEGREE: u16 = 10;

/// A stage that costs more than this reads its operands multiplied out, since each further symbol doubles its work.
const LARGE_STAGE: f64 = 400.0;

/// A symbol, and the factors of its slope in the unknown's covariance.
type NamedSlope = (Symbol, Vec<Terms>);

/// What a stage reads.
#[derive(Default)]
struct StageOperands {
    /// Each wire's probability, or its name.
    marginals: BTreeMap<WireId, Poly>,
    /// The names that may be multiplied out afterwards, each with its polynomial and whether it must be.
    inlinable: Vec<(Symbol, Poly, bool)>,
    slopes: Vec<NamedSlope>,
}

/// The Fréchet bounds on the covariance of marginals `a` and `b`: the largest, min(a, b) - ab, and the size of the
/// smallest, min(ab, (1 - a)(1 - b)). Each is given only if its minimum needs no cases.
pub(in crate::derive::closed) fn polynomial_bounds(a: &Poly, b: &Poly) -> [Option<Poly>; 2] {
    let one = Poly::integer(1);
    let both = a * b;
    let mut constants = [a, b].into_iter().filter_map(Poly::constant);
    if constants.any(|value| value.is_zero() || value.is_one()) {
        return [Some(Poly::integer(0)), Some(Poly::integer(0))];
    }
    [
        smaller(a - &both, b - &both),
        smaller(both.clone(), &(&one - a) * &(&one - b)),
    ]
}

/// The smaller of two polynomials, if they differ by a number.
fn smaller(x: Poly, y: Poly) -> Option<Poly> {
    let excess = (&x - &y).constant()?;
    Some(if excess.is_positive() { y } else { x })
}

/// Whether `poly` is a sum of symbols with weights that depend on the shared rate alone. That reads best in one piece.
fn is_weighted_sum(poly: &Poly) -> bool {
    poly.term_count() <= WEIGHTED_TERMS && poly.terms().iter().all(|(term, _)| is_weighted(term))
}

/// Whether it is at most one symbol, times a low power of the shared rate.
fn is_weighted(monomial: &Monomial) -> bool {
    let (rates, others): (Vec<_>, Vec<_>) = monomial
        .iter()
        .partition(|(symbol, _)| symbol.is_shared_rate());
    matches!(others[..], [] | [(_, 1)]) && rates.iter().all(|(_, power)| *power <= WEIGHT_DEGREE)
}

/// The slope of `poly`, as a new factor and the factors from earlier stages. Nothing if it has none.
fn chain_rule(
    poly: &Poly,
    slopes: &[NamedSlope],
) -> std::result::Result<Option<(Poly, Vec<Terms>)>, NotAffine> {
    let partials = slopes
        .iter()
        .map(|(name, slope)| (poly.derivative(name), slope))
        .filter(|(partial, _)| !partial.is_zero())
        .collect_vec();
    if itertools::iproduct!(&partials, slopes)
        .any(|((partial, _), (name, _))| partial.degree(name) > 0)
    {
        return Err(NotAffine::Degree);
    }
    if let [(partial, earlier)] = &partials[..] {
        return Ok(Some((partial.clone(), earlier.to_vec())));
    }
    let mut sum = Poly::integer(0);
    for (partial, earlier) in partials {
        let factors = earlier.iter().map(|terms| Poly::from_terms(terms));
        sum = &sum + &factors.fold(partial, |product, factor| &product * &factor);
    }
    Ok((!sum.is_zero()).then_some((sum, Vec::new())))
}

impl Walk<'_> {
    /// One stage's value, and its slope if it has one.
    pub(super) fn stage(
        &mut self,
        pass: &Pass<'_>,
        stage: &Stage,
    ) -> IfAffine<(Poly, Option<Vec<Terms>>)> {
        let Some(mut operands) = self.operands(pass, stage)? else {
            return Ok(Err(NotAffine::Feeds(stage.wire)));
        };
        let parameters = self.parameters(pass, stage, &mut operands)?;
        let mut poly = stage.run(&self.domain(), &parameters, self.options)?;
        let mut slope = match chain_rule(&poly, &operands.slopes) {
            Ok(slope) => slope,
            Err(reason) => return Ok(Err(reason)),
        };
        for (name, body, is_forced) in operands.inlinable {
            let inlined = poly.substitute(&name, &body);
            let room =
                (poly.term_count() + body.term_count()).min(INLINED_TERMS.max(poly.term_count()));
            if is_forced || inlined.term_count() <= room || is_weighted_sum(&inlined) {
                poly = inlined;
                if let Some((partial, _)) = &mut slope {
                    *partial = partial.substitute(&name, &body);
                }
            }
        }
        let slope = slope
            .filter(|(partial, _)| !partial.is_zero())
            .map(|(partial, earlier)| [earlier, vec![partial.terms()]].concat());
        Ok(Ok((poly, slope)))
    }

    /// Reads each operand by its name, unless it is short and has no slope. Nothing if one with a slope feeds a correlator.
    fn operands(&self, pass: &Pass<'_>, stage: &Stage) -> Result<Option<StageOperands>> {
        let mut sites = stage.draws().iter().map(|draw| draw.site);
        let is_correlated = sites.any(|site| matches!(site, Site::Gate(_)));
        let origin = pass.scenario.origin(self.circuit, Site::Gate(stage.wire));
        let has_scc = origin
            .setting(self.circuit)
            .is_some_and(|scc| !scc.is_zero());
        let mut operands = StageOperands::default();
        for wire in stage.marginals(self.circuit) {
            let WireValue { name, terms, slope } = self.value(pass, wire)?;
            let poly = Poly::from_terms(&terms);
            let is_short = poly.constant().is_some()
                || !is_correlated && (terms.len() == 1 || stage.cost() > LARGE_STAGE);
            let Some(name) = name.filter(|_| !is_short || slope.is_some()) else {
                operands.marginals.insert(wire, poly);
                continue;
            };
            if slope.is_some() && is_correlated && has_scc {
                return Ok(None);
            }
            operands.marginals.insert(wire, Poly::symbol(&name));
            operands
                .slopes
                .extend(slope.map(|slope| (name.clone(), slope)));
            if is_short || !is_correlated {
                operands.inlinable.push((name, poly, is_short));
            }
        }
        Ok(Some(operands))
    }

    /// The value of each parameter of the stage's contraction.
    fn parameters(
        &mut self,
        pass: &Pass<'_>,
        stage: &Stage,
        operands: &mut StageOperands,
    ) -> Result<Vec<Poly>> {
        let draws = self.draws(pass, stage, operands)?;
        let values = stage.parameters().iter().map(|parameter| match *parameter {
            Parameter::Rate(wire, direction) => self.given(Origin::Rate(wire, direction)),
            Parameter::Input(wire) => self.given(Origin::Input(wire)),
            Parameter::Marginal(wire) => Ok(operands.marginals[&wire].clone()),
            Parameter::Drawn { draw, value } => Ok(draws[draw][value].clone()),
            Parameter::Repeat => unreachable!("a stage is one cycle"),
        });
        values.collect()
    }

    /// The probabilities of each draw's outcomes. The covariance that the pass takes out becomes one more operand, with
    /// the value 0 and the slope 1.
    fn draws(
        &mut self,
        pass: &Pass<'_>,
        stage: &Stage,
        operands: &mut StageOperands,
    ) -> Result<Vec<Vec<Poly>>> {
        let mut draws = Vec::new();
        let mut taken_out = None;
        for (index, draw) in stage.draws().iter().enumerate() {
            let sets = match draw.recipe(self.circuit) {
                Recipe::Sets(sets) => sets,
                Recipe::Levels(inputs) => {
                    draws.push(self.source(&inputs, index)?);
                    continue;
                }
            };
            let mut values: Vec<Poly> = Vec::new();
            for set in sets {
                values.push(match set {
                    AllOnes::Certain => Poly::integer(1),
                    AllOnes::Input(wire) => self.given(Origin::Input(wire))?,
                    AllOnes::Wire(wire) => operands.marginals[&wire].clone(),
                    AllOnes::Given(joint, set) => self.given(Origin::AllOnes(joint, set))?,
                    AllOnes::Both(site) => {
                        let covariance = self.covariance(pass, site, [&values[1], &values[2]])?;
                        if pass.split == Some(site) {
                            taken_out = covariance.symbols().pop_first().or(taken_out);
                        }
                        &(&values[1] * &values[2]) + &covariance
                    }
                });
            }
            draws.push(patterns_from_sets(&Polynomials::default(), values));
        }
        if let Some(name) = taken_out {
            operands.slopes.push((name.clone(), Vec::new()));
            operands.inlinable.push((name, Poly::integer(0), true));
        }
        Ok(draws)
    }

    /// The outcomes of the draw `index`, a random source that `inputs` share. Each says whether it is inverted.
    fn source(&self, inputs: &[(WireId, bool)], index: usize) -> Result<Vec<Poly>> {
        let mut levels = Vec::new();
        for (wire, inverted) in inputs {
            let value = self.given(Origin::Input(*wire))?;
            levels.push(engine::level(&Polynomials::default(), &value, *inverted));
        }
        self.domain().source(&levels, index, &mut |excess| {
            Ok(excess.constant().is_some_and(|gap| !gap.is_negative()))
        })
    }

    fn domain(&self) -> WithExtrema<'_> {
        WithExtrema {
            ring: Polynomials::default(),
            extrema: &self.extrema,
        }
    }

    /// The covariance at `site`: a polynomial if it is one, and otherwise a name.
    fn covariance(&mut self, pass: &Pass<'_>, site: Site, [a, b]: [&Poly; 2]) -> Result<Poly> {
        let origin = pass.scenario.origin(self.circuit, site);
        let scc = self.given(origin)?;
        let [positive, negative] = polynomial_bounds(a, b);
        let bound = match scc.constant() {
            Some(scc) if scc.is_zero() => Some(Poly::integer(0)),
            Some(scc) if scc.is_positive() => positive,
            Some(_) => negative,
            None if positive != negative => None,
            None => positive.filter(|bound| bound.is_zero() || pass.split != Some(site)),
        };
        if let Some(bound) = bound {
            return Ok(&scc * &bound);
        }
        let (marginals, scc) = ([a.terms(), b.terms()], scc.terms());
        for named in self.named.iter().rev() {
            if let Named::Covariance(known) = named
                && (known.site, &known.marginals, &known.scc) == (site, &marginals, &scc)
            {
                return Ok(Poly::symbol(&known.name));
            }
        }
        let injected = !matches!(origin, Origin::Designed(_));
        let name = self.covariance_name(site, injected);
        let symbol = Poly::symbol(&name);
        self.named.push(Named::Covariance(Covariance {
            name,
            site,
            marginals,
            scc,
            injected,
        }));
        Ok(symbol)
    }

    /// A new name for a covariance. A designed one that a correlator replaces gets a bar.
    fn covariance_name(&mut self, site: Site, injected: bool) -> Symbol {
        let (letter, kind) = match site {
            Site::Joint(pair)
                if !injected && Origin::Injected(pair).setting(self.circuit).is_some() =>
            {
                (["Cbar", "\\bar{C}"], "designed ")
            }
            _ => (["C", "C"], ""),
        };
        let bits = match self.circuit.encoding {
            Encoding::Bipolar => "the 0/1 bits of ",
            Encoding::Unipolar => "",
        };
        let [first, second] = site.wires(self.circuit).map(|wire| self.circuit.name(wire));
        let meaning = format!("the {kind}covariance of {bits}{first} and {second}");
        self.names.fresh(letter, &self.stem(site), meaning)
    }
}
