//! What a display was read as: the last stage's data, and the judge's.

use super::syntax::Link;
use crate::formula::{Condition, Expr, Symbol};
use std::collections::BTreeSet;

/// Formulas that a display says are related, and when.
#[derive(Clone, Debug, Default)]
pub(crate) struct Statement {
    /// Never empty.
    pub sides: Vec<Side>,
    pub left: Left,
    pub when: Vec<Condition>,
    /// For "otherwise": the conditions of each case before it.
    pub unless: Option<Vec<Vec<Condition>>>,
    /// Conditions that stand after a later equation, and may be meant for this one too.
    pub perhaps: Vec<Condition>,
    /// Words that are printed with it and are not judged.
    pub remarks: Vec<String>,
    /// Whether a remark may be a condition.
    pub qualified: bool,
    /// Whether it is one of several cases, which the assumptions need not all leave open.
    pub is_case: bool,
    /// The defined names that it uses, and those that they use.
    pub definitions: Vec<Definition>,
}

/// A name that the manuscript gives to a formula.
#[derive(Clone, Debug)]
pub(crate) struct Definition {
    pub name: Symbol,
    /// Only a function has any.
    pub parameters: Vec<Symbol>,
    pub meaning: Expr,
}

#[derive(Clone, Debug)]
pub(crate) struct Side {
    /// The relation before it, if one is printed.
    pub link: Option<Link>,
    pub formula: Expr,
}

/// What the first side is, which decides what the others are compared with.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Left {
    /// A formula like the others. Each side should equal the claim's quantity, if it has one.
    #[default]
    Formula,
    /// Only a name for the quantity, or for the next side.
    Name(Symbol),
    /// A formula in which this name means the quantity. The sides are compared with each other.
    Uses(Symbol),
    /// The start of a further equation, which does not speak of the quantity.
    Apart,
}

impl Statement {
    pub fn of(formula: Expr) -> Self {
        Self {
            sides: vec![Side {
                link: None,
                formula,
            }],
            ..Self::default()
        }
    }

    /// The sides that are more than a name.
    pub fn members(&self) -> &[Side] {
        &self.sides[matches!(self.left, Left::Name(_)).into()..]
    }

    /// Every symbol that it prints.
    pub fn symbols(&self) -> BTreeSet<Symbol> {
        let conditions = self.when.iter().map(Condition::difference);
        self.sides
            .iter()
            .map(|side| side.formula.clone())
            .chain(conditions)
            .flat_map(|formula| formula.symbols())
            .collect()
    }

    /// Its sides, and the two sides of each condition.
    pub fn formulas(&self) -> impl Iterator<Item = &Expr> {
        let conditions = self
            .when
            .iter()
            .chain(self.unless.iter().flatten().flatten())
            .chain(&self.perhaps);
        self.sides
            .iter()
            .map(|side| &side.formula)
            .chain(conditions.flat_map(|condition| [&condition.left, &condition.right]))
    }

    /// The same statement with each formula changed.
    pub fn map(&self, change: &impl Fn(&Expr) -> Expr) -> Self {
        let all = |conditions: &Vec<Condition>| {
            conditions
                .iter()
                .map(|condition| condition.map(change))
                .collect()
        };
        Self {
            sides: self
                .sides
                .iter()
                .map(|side| Side {
                    link: side.link,
                    formula: change(&side.formula),
                })
                .collect(),
            when: all(&self.when),
            unless: self
                .unless
                .as_ref()
                .map(|cases| cases.iter().map(all).collect()),
            perhaps: all(&self.perhaps),
            ..self.clone()
        }
    }

    /// The name that means the claim's quantity.
    pub fn name(&self) -> Option<&Symbol> {
        match &self.left {
            Left::Name(name) | Left::Uses(name) => Some(name),
            Left::Formula | Left::Apart => None,
        }
    }
}
