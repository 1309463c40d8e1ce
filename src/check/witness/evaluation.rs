//! The value of a parsed formula at a point: names, arithmetic and relations.

use super::{
    Lack, OrLack,
    derived::{Derived, Key},
    grid::{Grid, integer},
};
use crate::{
    check::elementary::written,
    formula::{Condition, Enclosure, Expr, Function, Node, Rational, Relation, Symbol, number},
    latex::NamedFormula,
    piecewise::Point,
};
use num_traits::Signed;
use std::hash::{DefaultHasher, Hash, Hasher};

/// No more nodes are visited for one point.
const STEPS: usize = 400_000;

/// Definitions are followed no deeper than this.
const DEPTH: usize = 400;

/// No power with more bits than this is computed.
const POWER_BITS: u64 = 400_000;

pub(super) struct PointEvaluation<'a> {
    pub derived: &'a Derived<'a>,
    pub definitions: &'a [NamedFormula],
    /// The printed name that stands for the claim's quantity, with that quantity.
    name: Option<(&'a Symbol, &'a Expr)>,
    pub point: Point,
    /// The values of the bound variables and parameters round this place, innermost last.
    pub bound: Vec<(Symbol, Enclosure)>,
    /// The bits of the wires, inside a probability.
    pub pattern: Vec<(Symbol, bool)>,
    /// Whether `+` is OR here.
    pub is_logic: bool,
    /// Whether the formula is the claim's `quantity`, in which aliases mean nothing.
    is_quantity: bool,
    /// Whether a value has been made up for an unknown function.
    pub is_made_up: bool,
    /// Whether a derivative has been approximated, so that values agree only to some digits.
    pub is_rough: bool,
    steps: usize,
    depth: usize,
}

/// The point with another value for one symbol.
pub(super) fn moved(point: &Point, symbol: &Symbol, value: Rational) -> Point {
    let others = point.iter().filter(|(name, _)| name != symbol).cloned();
    others.chain([(symbol.clone(), value)]).collect()
}

/// A fraction between 1/4 and 5/4 that depends only on `seed`.
pub(super) fn arbitrary(seed: impl Hash) -> Enclosure {
    let mut hasher = DefaultHasher::new();
    seed.hash(&mut hasher);
    number::ratio(253 + (hasher.finish() % 1_009) as i64, 1_009).into()
}

/// `base` to the power `exponent`.
pub(super) fn raised(base: &Enclosure, exponent: &Enclosure) -> OrLack<Enclosure> {
    let bits = base.high.numer().bits() + base.high.denom().bits();
    if exponent.high.abs() * number::integer(bits as i64) > number::integer(POWER_BITS as i64) {
        return Err(Lack::OutOfReach);
    }
    base.raised(exponent).ok_or(Lack::NoValue)
}

impl<'a> PointEvaluation<'a> {
    pub fn new(
        derived: &'a Derived<'a>,
        definitions: &'a [NamedFormula],
        name: Option<(&'a Symbol, &'a Expr)>,
        point: &Point,
    ) -> Self {
        Self {
            derived,
            definitions,
            name,
            point: point.clone(),
            bound: Vec::new(),
            pattern: Vec::new(),
            is_logic: false,
            is_quantity: false,
            is_made_up: false,
            is_rough: false,
            steps: 0,
            depth: 0,
        }
    }

    /// The value of a formula in the names of the circuit's quantities.
    pub fn quantity(&mut self, formula: &Expr) -> OrLack<Grid> {
        let outer = std::mem::replace(&mut self.is_quantity, true);
        let value = self.value(formula);
        self.is_quantity = outer;
        value
    }

    pub fn look_up(&self, key: &Key) -> OrLack<Grid> {
        let formulas = self.derived.at(key, &self.point).ok_or(Lack::OutOfReach)?;
        let kernels = &self.derived.quantities().kernels;
        let entries = formulas.entries.iter().map(|entry| {
            let irrational = || kernels.with_numbers(&written(entry)).enclosure(&self.point);
            entry
                .value_at(&self.point)
                .map(Enclosure::from)
                .or_else(irrational)
        });
        Ok(Grid {
            columns: formulas.columns,
            entries: entries.collect::<Option<_>>().ok_or(Lack::NoValue)?,
        })
    }

    /// Evaluates with some more variables bound.
    pub fn binding<T>(
        &mut self,
        variables: impl IntoIterator<Item = (Symbol, Enclosure)>,
        evaluate: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = self.bound.len();
        self.bound.extend(variables);
        let value = evaluate(self);
        self.bound.truncate(outer);
        value
    }

    /// The definition that gives a formula to `name` as it stands.
    pub fn definition_of(&self, name: &Symbol) -> Option<&'a NamedFormula> {
        self.definitions
            .iter()
            .find(|known| known.name == *name && !known.is_function())
    }

    pub fn symbol(&mut self, symbol: &Symbol) -> OrLack<Grid> {
        let quantities = self.derived.quantities();
        let at_point = self.point.iter().find(|(name, _)| name == symbol);
        let at_point = at_point.map(|(_, value)| Grid::from(value.clone()));
        if self.is_quantity {
            return at_point.map_or_else(|| self.look_up(&Key::Quantity(symbol.clone())), Ok);
        } else if let Some((_, value)) = self.bound.iter().rfind(|(name, _)| name == symbol) {
            return Ok(value.clone().into());
        } else if let Some(definition) = self.definition_of(symbol) {
            return self.value(&definition.meaning);
        } else if let Some((_, quantity)) = self.name.filter(|(name, _)| *name == symbol) {
            return self.quantity(quantity);
        }
        match at_point.filter(|_| !quantities.is_alias(symbol)) {
            Some(value) => Ok(value),
            None if quantities.knows(symbol) => self.look_up(&Key::Printed(symbol.clone())),
            // A free name that the point leaves out may have any value.
            None => Ok(arbitrary(symbol.name()).into()),
        }
    }

    pub fn scalar(&mut self, formula: &Expr) -> OrLack<Enclosure> {
        self.value(formula)?.scalar()
    }

    pub fn scalars(&mut self, formulas: &[Expr]) -> OrLack<Vec<Enclosure>> {
        formulas
            .iter()
            .map(|formula| self.scalar(formula))
            .collect()
    }

    pub fn value(&mut self, formula: &Expr) -> OrLack<Grid> {
        self.steps += 1;
        if self.steps > STEPS || self.depth > DEPTH {
            return Err(Lack::OutOfReach);
        }
        self.depth += 1;
        let value = self.node(formula.node());
        self.depth -= 1;
        value
    }

    fn fold(&mut self, parts: &[Expr], join: fn(&Grid, &Grid) -> OrLack<Grid>) -> OrLack<Grid> {
        let (first, rest) = parts.split_first().ok_or(Lack::OutOfReach)?;
        let first = self.value(first)?;
        rest.iter()
            .try_fold(first, |so_far, part| join(&so_far, &self.value(part)?))
    }

    fn node(&mut self, node: &Node) -> OrLack<Grid> {
        match node {
            Node::Number(value) | Node::Decimal(value, _) => Ok(value.clone().into()),
            Node::Symbol(symbol) => self.symbol(symbol),
            Node::Negative(inner) => self.value(inner)?.times(&integer(-1).into()),
            Node::Sum(terms) if self.is_logic => {
                Ok(Enclosure::of(Function::Max, &self.scalars(terms)?)
                    .ok_or(Lack::NoValue)?
                    .into())
            }
            Node::Sum(terms) => self.fold(terms, Grid::plus),
            Node::Product(factors) => self.fold(factors, Grid::times),
            Node::Quotient(numerator, denominator) => {
                let inverse = self.scalar(denominator)?.inverse().ok_or(Lack::NoValue)?;
                self.value(numerator)?.times(&inverse.into())
            }
            Node::Power(base, exponent) => {
                Ok(raised(&self.scalar(base)?, &integer((*exponent).into()))?.into())
            }
            Node::Matrix { columns, entries } => Ok(Grid {
                columns: *columns,
                entries: self.scalars(entries)?,
            }),
            Node::Call(Function::Transpose, parts) => Ok(self.value(&parts[0])?.transposed()),
            Node::Call(Function::Kronecker, parts) => self.fold(parts, |a, b| Ok(a.kronecker(b))),
            Node::Call(Function::Of(operation), parts) => self.operation(*operation, parts),
            Node::Call(function, parts) => Ok(Enclosure::of(*function, &self.scalars(parts)?)
                .ok_or(Lack::OutOfReach)?
                .into()),
        }
    }

    /// Whether `a relation b`; nothing if they are too near to tell.
    pub fn relates(&self, a: &Enclosure, relation: Relation, b: &Enclosure) -> Option<bool> {
        let size = a.high.abs().max(b.high.abs()) + number::integer(1);
        let is_near =
            self.is_rough && (a.middle() - b.middle()).abs() < size * number::power_of_ten(-10);
        a.compare(b)
            .filter(|_| !is_near)
            .map(|order| relation.admits(order))
    }

    pub fn holds(&mut self, condition: &Condition) -> OrLack<bool> {
        let left = self.scalar(&condition.left)?;
        let right = self.scalar(&condition.right)?;
        self.relates(&left, condition.relation, &right)
            .ok_or(Lack::OutOfReach)
    }

    /// The same for a statement's condition, in which a symbol of the circuit is itself even if it names the quantity.
    pub fn condition(&mut self, condition: &Condition) -> OrLack<bool> {
        let outer = self.name;
        self.name = outer.filter(|(name, _)| !self.derived.quantities().knows(name));
        let holds = self.holds(condition);
        self.name = outer;
        holds
    }
}
