//! Points of a branch: one that meets the conditions, and one at which the relation is false.

use super::{Obligation, Sides, conditions::unsolved};
use crate::{
    algebra::Fraction,
    formula::{Enclosure, Expr, Node, Operation, Rational, Relation, Symbol},
    latex::Link,
    piecewise::{Leaf, Point, Region},
};
use itertools::Itertools;
use num_traits::Zero;
use std::{cell::Cell, collections::BTreeSet};

/// On one branch, a formula that is no rational function is tried at no more points than this.
const ENCLOSURES: usize = 48;

/// A branch on which the relation is false, and a point that shows it.
pub(in crate::check) struct Failure<'a> {
    pub sides: &'a Sides,
    pub region: &'a Region,
    pub point: Point,
    pub entry: usize,
    /// The derived and the printed value there.
    pub values: [Enclosure; 2],
}

impl Sides {
    /// One entry of the derived and of the printed side at a point.
    fn values_at(&self, entry: usize, point: &Point) -> Option<[Enclosure; 2]> {
        let Some(lowered) = &self.lowered else {
            return Some([
                self.derived.entries[entry].value_at(point)?.into(),
                self.printed.entries[entry].value_at(point)?.into(),
            ]);
        };
        let of = |formula: &Expr| match formula.node() {
            Node::Matrix { entries, .. } => entries.get(entry)?.enclosure(point),
            _ => formula
                .enclosure(point)
                .filter(|_| self.printed.entries.len() == 1),
        };
        Some([of(&lowered[0])?, of(&lowered[1])?])
    }

    /// The first entry that breaks `relation` at a point, and its two values.
    fn broken_at(&self, relation: Relation, point: &Point) -> Option<(usize, [Enclosure; 2])> {
        (0..self.printed.entries.len()).find_map(|entry| {
            let [a, b] = self.values_at(entry, point)?;
            (!relation.admits(a.compare(&b)?)).then_some((entry, [a, b]))
        })
    }

    /// Whether both sides have values that can be bounded.
    fn can_be_enclosed(&self) -> bool {
        use Operation::{Exp, Isolated, Ln, Pi, Raised, Root};
        let is_unknown = |operation| !matches!(operation, Raised | Root | Exp | Ln | Pi | Isolated);
        let mut formulas = self.lowered.iter().flatten();
        !formulas.any(|formula| formula.has(&is_unknown))
    }

    /// `known`, and the symbols that only working out a sum has shown.
    pub fn symbols(&self, known: &[Symbol]) -> Vec<Symbol> {
        let all = known.iter().chain(&self.symbols);
        all.unique().cloned().collect()
    }

    /// Whether a condition speaks of `symbol`.
    pub fn constrains(&self, symbol: &Symbol) -> bool {
        self.conditions
            .iter()
            .any(|(difference, _)| difference.symbols().contains(symbol))
    }
}

impl Obligation<'_> {
    /// The symbols that a counterexample gives whole numbers: those that count, and in an inequality every counting letter.
    fn counted(&self, leaves: &[Leaf<Sides>], symbols: &[Symbol]) -> BTreeSet<Symbol> {
        let subject = self.quantities.subject;

        let letters = symbols.iter().filter(|symbol| {
            !self.is_equation()
                && subject.has_no_circuit()
                && symbol.is_counting_letter()
                && !subject.free.contains(symbol)
        });
        let mut integers = &self.integer_symbols() | &self.integers;
        integers.extend(letters.cloned());
        // The conditions may show that a symbol is not meant to be whole.
        integers.retain(|symbol| {
            let alone = [symbol.clone()].into();
            symbols.contains(symbol)
                && leaves
                    .iter()
                    .any(|leaf| point_of(leaf, symbols, &alone, |_| true).is_some())
        });
        integers
    }

    /// A point at which the relation is false, and which `confirms` accepts.
    pub fn failure<'l>(
        &self,
        leaves: &'l [Leaf<Sides>],
        symbols: &[Symbol],
        confirms: &dyn Fn(&Point) -> bool,
    ) -> Option<Failure<'l>> {
        let relation = match self.link {
            Link::Exact(relation) => relation,
            _ => Relation::Equal,
        };
        let integers = self.counted(leaves, symbols);
        let mut doubtful = leaves
            .iter()
            .filter(|leaf| leaf.value.agreement.may_fail() && leaf.value.can_be_enclosed());
        doubtful.find_map(|leaf| {
            let sides = &leaf.value;
            let tries_left = Cell::new(sides.lowered.as_ref().map_or(usize::MAX, |_| ENCLOSURES));
            let point = point_of(leaf, symbols, &integers, |point| {
                tries_left.replace(tries_left.get().saturating_sub(1)) > 0
                    && sides.broken_at(relation, point).is_some()
                    && confirms(point)
            })?;
            let (entry, values) = sides.broken_at(relation, &point)?;
            Some(Failure {
                sides,
                region: &leaf.region,
                entry,
                values,
                point,
            })
        })
    }
}

/// Whether a point is found that meets the branch's conditions. One that has a kernel, or an equation that was not solved,
/// cannot be tried, and counts as possible.
pub(in crate::check) fn is_possible(leaf: &Leaf<Sides>, symbols: &[Symbol]) -> bool {
    let conditions = &leaf.value.conditions;
    let is_free = |symbol: &Symbol| symbols.contains(symbol) || leaf.value.symbols.contains(symbol);
    let has_kernel = |(difference, _): &(Fraction, Relation)| {
        !difference.sign_poly().symbols().iter().all(is_free)
    };
    conditions.iter().any(has_kernel)
        || unsolved(conditions).next().is_some()
        || point_of(leaf, symbols, &BTreeSet::new(), |_| true).is_some()
}

/// A point of the branch that meets every condition, is an integer in each of `integers`, and is `wanted`.
fn point_of(
    leaf: &Leaf<Sides>,
    symbols: &[Symbol],
    integers: &BTreeSet<Symbol>,
    wanted: impl Fn(&Point) -> bool,
) -> Option<Point> {
    let region = leaf.region.with_integers(integers.iter().cloned());
    region.find_point(&leaf.value.symbols(symbols), |point| {
        let meets = |(difference, relation): &(Fraction, Relation)| {
            difference
                .value_at(point)
                .is_some_and(|value| relation.admits(value.cmp(&Rational::zero())))
        };
        point
            .iter()
            .all(|(symbol, value)| value.is_integer() || !integers.contains(symbol))
            && leaf.value.conditions.iter().all(meets)
            && wanted(point)
    })
}
