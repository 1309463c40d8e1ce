//! The chains of relations that a manuscript prints, each side read by itself.

use super::{
    equality::{Equality, is_numeral},
    opaque,
};
use crate::{
    check::definitions::expanded,
    formula::{Condition, Expr, Node, Relation},
    input::Place,
    latex::{Interpretation, Link, Statement},
};
use itertools::Itertools;

pub(super) struct ChainSide {
    pub link: Option<Link>,
    /// Nothing if it was not read, or may be no real number.
    pub formula: Option<Expr>,
    /// What it is where print is ambiguous and read in another way.
    pub other_readings: Vec<Option<Expr>>,
    pub place: Place,
}

/// Sides with a relation between each two, such as `a = b <= c`.
pub(super) struct RelationChain {
    /// The position of its formula among the parts of the text.
    pub at: usize,
    /// Never empty.
    pub sides: Vec<ChainSide>,
    pub when: Vec<Condition>,
    /// Whether an arrow stands before it.
    pub is_consequence: bool,
    /// Whether a remark, or a condition that was not read, may restrict it.
    pub is_qualified: bool,
    pub is_case: bool,
}

impl RelationChain {
    fn of(at: usize, statement: &Statement, others: &[Statement]) -> Option<Self> {
        // Sets and events are added and subtracted too, but they have no coefficients.
        let has_coefficients = statement
            .sides
            .iter()
            .flat_map(|side| side.formula.descendants())
            .any(|part| matches!(part.node(), Node::Product(_) | Node::Quotient(..)));
        let read = |formula: &Expr| {
            let linear = has_coefficients
                .then(|| opaque::with_linear_names(formula))
                .flatten();
            opaque::with_symbols(linear.as_ref().unwrap_or(formula))
        };
        let side = |(index, side): (usize, &crate::latex::Side)| {
            let formula = read(&side.formula);

            let others = others
                .iter()
                .map(|other| read(&other.sides.get(index)?.formula));
            Some(ChainSide {
                link: side.link,
                other_readings: others.collect(),
                formula,
                place: side.place.clone()?,
            })
        };
        let condition = |when: &Condition| {
            let [left, right] = [&when.left, &when.right].map(opaque::with_symbols);
            Some(Condition::new(left?, when.relation, right?))
        };
        let when = statement.when.iter().filter_map(condition).collect_vec();
        Some(Self {
            at,
            sides: statement
                .sides
                .iter()
                .enumerate()
                .map(side)
                .collect::<Option<_>>()?,
            is_consequence: statement.is_consequence,
            is_qualified: statement.qualified || when.len() < statement.when.len(),
            is_case: statement.is_case || statement.unless.is_some(),
            when,
        })
    }

    /// The chains of one formula, from all its readings.
    pub fn all(at: usize, readings: &[Interpretation]) -> Vec<Self> {
        let statement = |reading: &Interpretation, index: usize| {
            expanded(reading.statements.as_ref().ok()?.get(index)?).ok()
        };
        // Where custom prefers one meaning of a letter, the others are not tried.
        let usual = readings[1..].iter().filter(|other| !other.is_unusual());
        let count = readings[0].statements.as_ref().map_or(0, Vec::len);
        let chains = (0..count).filter_map(|index| {
            let first = statement(&readings[0], index)?;
            let others = usual.clone().filter_map(|other| statement(other, index));
            Self::of(at, &first, &others.collect_vec())
        });
        chains.collect()
    }

    pub fn place(&self) -> &Place {
        &self.sides[0].place
    }

    /// Two of its sides, if only equals signs stand between them. The last sign may be an approximate one.
    pub fn equality(&self, from: usize, to: usize) -> Option<Equality> {
        let (last, before) = self.sides.get(from + 1..=to)?.split_last()?;
        let is_stated = before.iter().all(|side| side.link == Some(Link::EQUAL))
            && (last.link == Some(Link::EQUAL)
                || last.link == Some(Link::Approximate)
                    && last.formula.as_ref().is_some_and(is_numeral));
        is_stated.then_some(())?;
        let first = self.sides[from].formula.as_ref()?;
        Some(Equality::new(first, last.formula.as_ref()?))
    }

    /// What it says as an equation: that its last side equals the first, the one before it, or that the first two do.
    pub fn equalities(&self) -> Vec<Equality> {
        let last = self.sides.len() - 1;
        let pairs = [(0, last), (last.saturating_sub(1), last), (0, 1)]
            .into_iter()
            .unique();
        pairs
            .filter_map(|(from, to)| self.equality(from, to))
            .collect()
    }

    /// Those of its equalities that may tie symbols to each other. Within a longer chain, a step between two long sides
    /// is a rewriting, and says nothing new even if it has a slip.
    pub fn statements(&self) -> Vec<Equality> {
        let mut all = self.equalities();
        all.retain(|equality| {
            self.sides.len() == 2 || equality.sides().iter().any(|side| side.leaves() <= 2)
        });
        all
    }

    /// Its inequalities, if it consists of them.
    pub fn inequalities(&self) -> Vec<Condition> {
        let condition = |(left, right): (&ChainSide, &ChainSide)| match right.link? {
            Link::Exact(relation) if relation != Relation::Equal => Some(Condition::new(
                left.formula.clone()?,
                relation,
                right.formula.clone()?,
            )),
            _ => None,
        };
        self.sides
            .iter()
            .tuple_windows()
            .map(condition)
            .collect::<Option<_>>()
            .unwrap_or_default()
    }
}
