//! The probabilities of some events on one class of sizes, with a case of its own for each removable singularity.
//!
//! The structure proves a formula from some size on. Below that, each size is compared with the engine's formula, so the
//! result starts at the least size from which it is right.

use super::{
    class::{Event, SizeClass},
    powers::{Powers, Progression, ring},
};
use crate::{
    algebra::{Fraction, Poly},
    circuit::Role,
    derive::moments::given::{assumptions, value_of},
    engine::Options,
    formula::{Condition, Relation, Ring},
    input::{Error, Result},
    piecewise::{Leaf, Piecewise, Region, compared_with_zero, explore, merge},
};
use itertools::Itertools;

/// No case has more equations than this. What is singular beyond them is left out.
const EQUATIONS: usize = 2;

/// A part of the symbols' ranges, on which no formula divides by zero.
pub(crate) struct Case {
    /// Its equations, and then what must not be zero.
    pub when: Vec<Condition>,
    /// Their progression starts at the least size.
    pub powers: Powers,
    pub region: Region,
    /// The probability of each event.
    pub leaves: Piecewise<Vec<Fraction>>,
    /// Whether the region has each of its equations solved for a symbol.
    pub is_solved: bool,
}

/// The special cases first.
pub(crate) struct Cases {
    pub all: Vec<Case>,
    /// Whether each singularity has a case.
    pub is_complete: bool,
}

/// The standing assumptions. Behind a loop, formulas are for flip rates above 0.
fn standing(class: &SizeClass<'_>) -> Result<Region> {
    let circuit = &class.circuit;
    let mut region = assumptions(circuit)?;
    let rates = circuit
        .settings()
        .filter(|own| own.role == Role::Flip && own.number.is_none());
    for rate in rates.filter(|_| circuit.has_loop(&circuit.outputs)) {
        region.assume(value_of(rate)?, true);
    }
    Ok(region)
}

struct Search<'a> {
    class: &'a SizeClass<'a>,
    events: &'a [Event],
    options: &'a Options,
    /// The equations of each case so far.
    seen: Vec<Vec<Poly>>,
    found: Cases,
}

impl Search<'_> {
    /// Whether the formulas are the engine's at the size that is `steps` from the first of the class.
    fn holds_at(
        &self,
        steps: i64,
        leaves: &Piecewise<Vec<Fraction>>,
        powers: &Powers,
        region: &Region,
    ) -> Result<bool> {
        let Progression {
            parameter,
            origin,
            modulus,
        } = &self.class.sizes;
        let size = Some(origin + steps * modulus).filter(|size| *size >= 1);
        let Some(circuit) = size.and_then(|size| self.class.circuit.at_size(parameter, size).ok())
        else {
            return Ok(false);
        };
        if circuit.outputs.len() != self.class.circuit.outputs.len() {
            return Ok(false);
        }
        for leaf in leaves {
            let checks = explore(region, |path| {
                for constraint in &leaf.region.constraints {
                    match powers.at(&constraint.clone().into(), steps) {
                        Some(own) if path.decide(&own.sign_poly()) => {}
                        own => return Ok(own.is_some()),
                    }
                }
                let own = self
                    .events
                    .iter()
                    .map(|event| event.at_one_size(&circuit, self.options, path).map(Some));
                Ok(own.collect::<Result<Vec<_>>>()?
                    == leaf
                        .value
                        .iter()
                        .map(|value| powers.at(value, steps))
                        .collect_vec())
            })?;
            if !checks
                .iter()
                .all(|check| check.value || check.region.is_empty())
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The formulas on a region, from the least size at which they hold.
    fn case(&self, region: &Region) -> Result<Case> {
        let mut powers = Powers::new(self.class.sizes.clone(), region);
        let leaves = explore(region, |path| {
            self.events
                .iter()
                .map(|event| self.class.probability(event, &powers, path))
                .collect()
        })?;
        let mut steps = 1;
        while self.holds_at(steps - 1, &leaves, &powers, region)? {
            steps -= 1;
        }
        let unconfirmed = || {
            Error::input(format!(
                "the formula could not be confirmed at the size {}",
                self.class.sizes.origin
            ))
        };
        let rebased = |leaf: &Leaf<Vec<Fraction>>| {
            let constraints = leaf
                .region
                .constraints
                .iter()
                .map(|own| Some(powers.rebased(&own.clone().into(), steps)?.sign_poly()));
            let value = leaf
                .value
                .iter()
                .map(|own| powers.rebased(own, steps))
                .collect::<Option<Vec<_>>>()?;
            Some((constraints.collect::<Option<Vec<_>>>()?, value)).filter(|_| steps <= 0)
        };
        let rebased: Vec<_> = leaves
            .iter()
            .map(rebased)
            .collect::<Option<_>>()
            .ok_or_else(unconfirmed)?;
        powers.sizes.origin += steps * powers.sizes.modulus;
        let mut region = region.clone();
        powers.bound(&mut region);
        // Deciding each constraint again frees it of the factors that the new origin has brought in.
        let mut leaves = Vec::new();
        for (constraints, value) in rebased {
            let parts = explore(&region, |path| {
                Ok(constraints.iter().all(|own| path.decide(own)))
            })?;
            leaves.extend(
                parts
                    .iter()
                    .filter(|part| part.value)
                    .map(|part| part.with(value.clone())),
            );
        }
        Ok(Case {
            when: Vec::new(),
            leaves: merge(&region, leaves, PartialEq::eq),
            powers,
            region,
            is_solved: true,
        })
    }

    /// Adds the case of a region, after those of its singularities.
    fn add(&mut self, region: &Region, equations: &[Poly]) -> Result<()> {
        let mut case = self.case(region)?;
        case.when.extend(
            equations
                .iter()
                .map(|own| compared_with_zero(own, Relation::Equal)),
        );
        let singularities = case.singularities();
        let differs = |own: &Poly| compared_with_zero(own, Relation::Unequal);
        for factor in singularities.clone() {
            let unknowns = self.class.circuit.unknowns();
            let symbols = factor
                .symbols()
                .into_iter()
                .rev()
                .sorted_by_key(|symbol| unknowns.contains(symbol));
            let solved =
                { symbols }.find_map(|symbol| Some((factor.solved_for(&symbol)?.0, symbol)));
            let Some((value, symbol)) = solved.filter(|_| equations.len() < EQUATIONS) else {
                let mut special = case.by_continuity(&factor);
                let others = singularities
                    .iter()
                    .filter(|own| **own != factor)
                    .map(differs);
                special.iter_mut().for_each(|special| {
                    special.when.extend(
                        [compared_with_zero(&factor, Relation::Equal)]
                            .into_iter()
                            .chain(others.clone()),
                    )
                });
                self.found.is_complete &= special.is_some() && singularities.len() == 1;
                self.found.all.extend(special);
                continue;
            };
            let mut special = region.clone();
            special.bind(&symbol, value);
            let equations = [equations, &[factor]].concat();
            let is_same = |known: &Vec<Poly>| {
                known.len() == equations.len()
                    && known.iter().all(|own| special.reduce(own).is_zero())
            };
            if !self.seen.iter().any(is_same) {
                self.seen.push(equations.clone());
                self.add(&special, &equations)?;
            }
        }
        case.when.extend(singularities.iter().map(differs));
        self.found.all.push(case);
        Ok(())
    }
}

impl Case {
    /// The case in which `factor` is zero, by l'Hôpital's rule: the true value is continuous there.
    fn by_continuity(&self, factor: &Poly) -> Option<Self> {
        let variable = factor.symbols().pop_last()?;
        let limit = |value: &Fraction| {
            if !self.powers.is_multiple(&value.denominator(), factor) {
                return Some(value.clone());
            }
            let [above, below] = [value.numerator(), value.denominator()]
                .map(|own| self.powers.derivative(&own, &variable));
            let below = below.filter(|own| !self.powers.is_multiple(&own.numerator(), factor))?;
            ring().divide(&above?, &below)
        };
        let leaf = |leaf: &Leaf<Vec<Fraction>>| {
            Some(leaf.with(leaf.value.iter().map(limit).collect::<Option<_>>()?))
        };
        let leaves = self.leaves.iter().map(leaf).collect::<Option<_>>()?;
        Some(Self {
            when: self.when.clone(),
            powers: self.powers.clone(),
            region: self.region.clone(),
            leaves,
            is_solved: false,
        })
    }

    /// The factors at whose zeros a formula divides by zero at every size, unless they are proved never to vanish.
    fn singularities(&self) -> Vec<Poly> {
        let mut all = Vec::new();
        for value in self.leaves.iter().flat_map(|leaf| &leaf.value) {
            let below = Fraction::from(value.denominator());
            let at = |steps| Some(self.powers.at(&below, steps)?.numerator());
            let common = (0..3)
                .filter_map(at)
                .reduce(|a, b| a.gcd(&b))
                .unwrap_or_else(|| Poly::integer(1));
            for (factor, _) in common.factors().factors {
                if self.region.strict_sign(&factor).is_none() && !all.contains(&factor) {
                    all.push(factor);
                }
            }
        }
        all
    }
}

impl Cases {
    pub fn of(class: &SizeClass<'_>, events: &[Event], options: &Options) -> Result<Self> {
        let found = Self {
            all: Vec::new(),
            is_complete: true,
        };
        let mut search = Search {
            class,
            events,
            options,
            seen: Vec::new(),
            found,
        };
        search.add(&standing(class)?, &[])?;
        Ok(search.found)
    }
}
