//! The conditions of an obligation: the region that they leave, and its edges.

use super::Obligation;
use crate::{
    algebra::{Fraction, Poly},
    check::agreement::admits,
    formula::{Condition, Relation, Symbol, number},
    input::Result,
    piecewise::{Leaf, Path, Region, explore},
};
use itertools::Itertools;
use std::collections::BTreeSet;

/// "Otherwise" is tried on the edges of the earlier cases if there are no more ways than this to miss them all.
const EDGES: usize = 256;

/// The difference of each condition's sides, with its relation.
pub(super) type Differences = [(Fraction, Relation)];

/// The equations among some conditions that could not be solved for a symbol.
pub(super) fn unsolved(conditions: &Differences) -> impl Iterator<Item = Poly> {
    let equations = conditions
        .iter()
        .filter(|(_, relation)| *relation == Relation::Equal);
    equations
        .map(|(difference, _)| difference.numerator())
        .filter(|poly| !poly.is_zero())
}

/// Whether `value` is zero, or is so wherever one of the unsolved equations holds: each factor of that divides it.
pub(super) fn vanishes(value: &Fraction, conditions: &Differences, region: &Region) -> bool {
    let numerator = value.numerator();
    let divides = |(factor, _): &(Poly, usize)| {
        region.never_zero(factor) || numerator.divided(factor).is_some()
    };
    numerator.is_zero()
        || unsolved(conditions).any(|poly| poly.factors().factors.iter().all(divides))
}

/// Whether a point of the region is found, in the symbols that its constraints have.
fn has_point(region: &Region) -> bool {
    let symbols = region.constraints.iter().flat_map(Poly::symbols);
    let symbols = symbols.sorted().dedup().collect_vec();
    region.find_point(&symbols, |_| true).is_some()
}

impl Obligation<'_> {
    /// In a condition, a symbol of the circuit is itself: `SCC_i <= 0` after a solution chooses a branch.
    fn difference(&self, condition: &Condition, path: &mut Path) -> Result<Option<Fraction>> {
        let mut unnamed = self.clone();
        unnamed
            .name
            .take_if(|(name, _)| self.quantities.knows(name));
        let value = unnamed.value(&condition.difference(), path, &mut BTreeSet::new())?;
        value
            .map(|value| value.matrix.scalar().cloned())
            .transpose()
    }

    /// The difference of a condition's sides, if it is the same on every branch of `region`.
    pub fn sole_difference(
        &self,
        condition: &Condition,
        region: &Region,
    ) -> Result<Option<Fraction>> {
        let leaves = explore(region, |path| self.difference(condition, path))?;
        let mut values = leaves.into_iter().filter_map(|leaf| leaf.value);
        Ok(values.all_equal_value().ok())
    }

    /// The standing region with the equalities among the conditions solved, each for one symbol, where they can be.
    pub fn region(&self) -> Result<Region> {
        let mut region = self.quantities.region()?;
        let mut bounds: Vec<Poly> = Vec::new();
        for condition in &self.when {
            let Some(difference) = self.sole_difference(condition, &region)? else {
                continue;
            };
            let equality = match (difference.as_poly(), condition.relation) {
                (_, Relation::Equal) => difference.numerator(),
                (Some(poly), Relation::AtLeast | Relation::AtMost) => {
                    let scale = poly.content().recip();
                    let bound = match condition.relation {
                        Relation::AtLeast => poly.scaled(&scale),
                        _ => (-&poly).scaled(&scale),
                    };
                    bounds.push(bound.clone());
                    // Two bounds that meet, or one at the end of a symbol's range, leave only equality.
                    let pinned = bounds.contains(&-&bound)
                        || bound.symbols().len() == 1 && region.touches_only(&bound);
                    if !pinned {
                        continue;
                    }
                    bound
                }
                _ => continue,
            };
            // The name of a root or an unknown function is no symbol that a point could give a value.
            if !self.quantities.kernels.are_in(&equality)
                && let Some((symbol, value)) = equality.solved_for_last()
            {
                region.bind(&symbol, value);
            }
        }
        Ok(region)
    }

    /// The conditions on this path; nothing where they do not hold.
    pub(super) fn conditions_on(
        &self,
        path: &mut Path,
    ) -> Result<Option<Vec<(Fraction, Relation)>>> {
        let mut conditions = Vec::new();
        for condition in &self.when {
            let Some(difference) = self.difference(condition, path)? else {
                return Ok(None);
            };
            let is_unsolved = condition.relation == Relation::Equal
                && !difference.is_zero()
                && !path.region.never_zero(&difference.numerator());
            if !is_unsolved && !admits(&difference, condition.relation, path) {
                return Ok(None);
            }
            conditions.push((difference, condition.relation));
        }
        'cases: for earlier in &self.unless {
            for condition in earlier {
                let Some(difference) = self.difference(condition, path)? else {
                    return Ok(None);
                };
                if !admits(&difference, condition.relation, path) {
                    conditions.push((difference, condition.relation.opposite()));
                    continue 'cases;
                }
            }
            return Ok(None);
        }
        Ok(Some(conditions))
    }

    /// The branches that the conditions alone leave open.
    pub fn assumed_regions(&self) -> Result<Vec<Region>> {
        let leaves = explore(&self.region()?, |path| self.conditions_on(path))?;
        Ok(leaves
            .into_iter()
            .filter(|leaf| leaf.value.is_some())
            .map(|leaf| leaf.region)
            .collect())
    }

    /// The conditions of a branch on which just one side has a value, if the stated conditions take it in: they speak of
    /// every symbol that sets it apart.
    pub fn one_sided_branch(&self) -> Result<Option<Vec<Condition>>> {
        let leaves = explore(&self.region()?, |path| {
            let Some(conditions) = self.conditions_on(path)? else {
                return Ok(false);
            };
            let assumed = path.region.constraints.len();
            let [derived, printed] = [&self.derived.formula, &self.printed]
                .map(|side| self.value(side, path, &mut BTreeSet::new()));
            let stated: BTreeSet<Symbol> = conditions
                .iter()
                .flat_map(|(difference, _)| difference.symbols())
                .collect();
            let mut added = path.region.constraints[assumed..]
                .iter()
                .flat_map(Poly::symbols);
            Ok(derived?.is_some() != printed?.is_some()
                && added.all(|symbol| stated.contains(&symbol)))
        })?;
        let is_met = |leaf: &&Leaf<bool>| {
            let mut constraints = leaf.region.constraints.iter();
            !constraints.any(|poly| self.quantities.kernels.are_in(poly)) && has_point(&leaf.region)
        };
        Ok(leaves
            .iter()
            .filter(|leaf| leaf.value)
            .find(is_met)
            .map(Leaf::conditions))
    }

    /// Whether a series in `symbol` can stand for a function on `region`: the symbol may be within 1/10 of zero, and no
    /// bound that is stated for it lies beyond 1.
    pub(super) fn may_be_small(&self, symbol: &Symbol, region: &Region) -> bool {
        let is_count =
            ["n", "N"].contains(&symbol.name()) && !self.quantities.subject.free.contains(symbol);
        let small = self.small.as_ref();
        if small.map_or(is_count, |small| !small.contains(symbol)) {
            return false;
        }
        let allows = |more: &[Poly]| has_point(&region.with([&region.constraints, more].concat()));
        let [tenth, one, far] =
            [(1, 10), (1, 1), (1_000_000, 1)].map(|(a, b)| Poly::number(&number::ratio(a, b)));
        let directions = [Poly::symbol(symbol), -&Poly::symbol(symbol)];
        let ends_far_out = |size: &Poly| allows(&[size - &one]) && !allows(&[size - &far]);
        allows(&directions.each_ref().map(|size| &tenth - size))
            && !directions.iter().any(ends_far_out)
    }

    /// The obligation, and then one for each of its edges.
    pub fn and_edges(&self) -> Vec<Self> {
        [vec![self.clone()], self.edges()].concat()
    }

    /// The parts of "otherwise" that have no interior, such as `x = y` after `x < y` and `x > y`. Branches miss them.
    fn edges(&self) -> Vec<Self> {
        let mut sizes = self.unless.iter().map(Vec::len);
        let ways = sizes.try_fold(1, usize::checked_mul);
        if self.unless.is_empty() || ways.is_none_or(|ways| ways == 0 || ways > EDGES) {
            return Vec::new();
        }
        let pinned = |of: &Self| of.region().map_or(0, |region| region.bound_symbols());
        let mut edges = Vec::new();
        // To miss every earlier case is to break one condition of each.
        for broken in self.unless.iter().multi_cartesian_product() {
            let mut edge = self.clone();
            edge.unless.clear();
            edge.when
                .extend(broken.into_iter().map(|condition| Condition {
                    relation: condition.relation.opposite(),
                    ..condition.clone()
                }));
            if pinned(&edge) > pinned(self) {
                edges.push(edge);
            }
        }
        edges
    }
}
