//! The probabilities of some events on one class of sizes, with a case of its own for each removable singularity.
//!
//! The structure proves a formula from some size on. Below that, each size is compared with the engine's formula, so the
//! result starts at the least size from which it is right.

use super::{
    class::{OutputEvent, SizeClass},
    powers::{Powers, ring},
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
pub(crate) struct SizeCase {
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
pub(crate) struct SizeCases {
    pub all: Vec<SizeCase>,
    /// Whether each singularity has a case.
    pub is_complete: bool,
}

/// The standing assumptions. Behind a loop, formulas are for flip rates above 0.
fn standing(class: &SizeClass<'_>) -> Result<Region> {
    let circuit = &class.circuit;
    let mut region = assumptions(circuit)?;
    let rates = circuit
        .settings()
        .filter(|rate| rate.role == Role::Flip && rate.number.is_none());
    for rate in rates.filter(|_| circuit.has_loop(&circuit.outputs)) {
        region.assume(value_of(rate)?, true);
    }
    Ok(region)
}

/// A branch's constraints and values, in the symbols of a progression that starts `steps` later.
fn rebased(
    leaf: &Leaf<Vec<Fraction>>,
    powers: &Powers,
    steps: i64,
) -> Option<(Vec<Poly>, Vec<Fraction>)> {
    let values = leaf.value.iter().map(|value| powers.rebased(value, steps));
    let values = values.collect::<Option<_>>()?;
    let constraints = leaf.region.constraints.iter();
    let constraints =
        constraints.map(|poly| Some(powers.rebased(&poly.clone().into(), steps)?.sign_poly()));
    Some((constraints.collect::<Option<_>>()?, values))
}

struct CaseSearch<'a> {
    class: &'a SizeClass<'a>,
    events: &'a [OutputEvent],
    options: &'a Options,
    /// The equations of each case so far.
    seen: Vec<Vec<Poly>>,
    found: SizeCases,
}

impl CaseSearch<'_> {
    /// Whether the formulas are the engine's at the size that is `steps` from the first of the class.
    fn holds_at(
        &self,
        steps: i64,
        leaves: &Piecewise<Vec<Fraction>>,
        powers: &Powers,
        region: &Region,
    ) -> Result<bool> {
        let (sizes, first) = (&self.class.sizes, &self.class.circuit);
        let size = Some(sizes.origin + steps * sizes.modulus).filter(|size| *size >= 1);
        let Some(circuit) = size.and_then(|size| first.at_size(&sizes.parameter, size).ok()) else {
            return Ok(false);
        };
        if circuit.outputs.len() != first.outputs.len() {
            return Ok(false);
        }
        for leaf in leaves {
            let checks = explore(region, |path| {
                for constraint in &leaf.region.constraints {
                    match powers.at(&constraint.clone().into(), steps) {
                        Some(value) if path.decide(&value.sign_poly()) => {}
                        value => return Ok(value.is_some()),
                    }
                }
                let events = self.events.iter();
                let known = events.map(|event| event.at_one_size(&circuit, self.options, path));
                let known: Vec<_> = known.map_ok(Some).try_collect()?;
                let values = leaf.value.iter().map(|value| powers.at(value, steps));
                Ok(known == values.collect_vec())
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
    fn case(&self, region: &Region) -> Result<SizeCase> {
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
        let rebased = leaves.iter().map(|leaf| rebased(leaf, &powers, steps));
        let Some(rebased) = rebased.collect::<Option<Vec<_>>>().filter(|_| steps <= 0) else {
            let size = self.class.sizes.origin;
            let message = format!("the formula could not be confirmed at the size {size}");
            return Err(Error::input(message));
        };
        powers.sizes.origin += steps * powers.sizes.modulus;
        let mut region = region.clone();
        powers.bound(&mut region);
        // Deciding each constraint again frees it of the factors that the new origin has brought in.
        let mut leaves = Vec::new();
        for (constraints, value) in rebased {
            let parts = explore(&region, |path| {
                Ok(constraints.iter().all(|poly| path.decide(poly)))
            })?;
            let inside = parts.iter().filter(|part| part.value);
            leaves.extend(inside.map(|part| part.with(value.clone())));
        }
        Ok(SizeCase {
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
        let vanishes = |poly: &Poly| compared_with_zero(poly, Relation::Equal);
        case.when.extend(equations.iter().map(vanishes));
        let singularities = case.singularities();
        let differs = |poly: &Poly| compared_with_zero(poly, Relation::Unequal);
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
                if let Some(special) = &mut special {
                    let others = singularities.iter().filter(|other| **other != factor);
                    special.when.push(vanishes(&factor));
                    special.when.extend(others.map(differs));
                }
                self.found.is_complete &= special.is_some() && singularities.len() == 1;
                self.found.all.extend(special);
                continue;
            };
            let mut special = region.clone();
            special.bind(&symbol, value);
            let equations = [equations, &[factor]].concat();
            let is_same = |known: &Vec<Poly>| {
                known.len() == equations.len()
                    && known.iter().all(|poly| special.reduce(poly).is_zero())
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

impl SizeCase {
    /// The case in which `factor` is zero, by l'Hôpital's rule: the true value is continuous there.
    fn by_continuity(&self, factor: &Poly) -> Option<Self> {
        let variable = factor.symbols().pop_last()?;
        let mut leaves = self.leaves.clone();
        for value in leaves.iter_mut().flat_map(|leaf| &mut leaf.value) {
            if self.powers.is_multiple(&value.denominator(), factor) {
                let [numerator, denominator] = [value.numerator(), value.denominator()]
                    .map(|poly| self.powers.derivative(&poly, &variable));
                let denominator = denominator
                    .filter(|poly| !self.powers.is_multiple(&poly.numerator(), factor))?;
                *value = ring().divide(&numerator?, &denominator)?;
            }
        }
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
            let denominator = Fraction::from(value.denominator());
            let at = |steps| Some(self.powers.at(&denominator, steps)?.numerator());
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

impl SizeCases {
    pub fn of(class: &SizeClass<'_>, events: &[OutputEvent], options: &Options) -> Result<Self> {
        let found = Self {
            all: Vec::new(),
            is_complete: true,
        };
        let mut search = CaseSearch {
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
