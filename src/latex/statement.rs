//! What a display was read as: the last stage's data, and the judge's.

use super::syntax::Link;
use crate::{
    formula::{Condition, Expr, NotReal, Operation, Symbol, number},
    input::Place,
};
use itertools::Itertools;
use num_traits::Signed;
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
    /// Possible conditions: those after a later equation or in the text nearby, which may be meant for this one too.
    pub perhaps: Vec<Condition>,
    /// Those of `when` that no word introduces, and that may be further claims.
    pub unintroduced: Vec<Condition>,
    /// A word in the text nearby that may restrict it, such as "modulo".
    pub restriction: Option<String>,
    pub reach: Reach,
    /// A symbol for which the text near it states no range that was understood.
    pub without_range: Option<Symbol>,
    /// The symbols that it says may be any real number.
    pub reals: Vec<Symbol>,
    /// The symbols that the text calls integers.
    pub integers: BTreeSet<Symbol>,
    /// The symbols that a remark such as `x \ll 1` calls small. Nothing if no remark restricts the statement in another
    /// way than by the word "small".
    pub small: Option<BTreeSet<Symbol>>,
    /// Words that are printed with it and are not judged.
    pub remarks: Vec<String>,
    /// Whether a remark may be a condition.
    pub qualified: bool,
    /// Whether it is one of several cases, which the assumptions need not all leave open.
    pub is_case: bool,
    /// Whether an arrow or "therefore" stands before it.
    pub is_consequence: bool,
    /// Whether a side or a condition was not read. Only a reading for steps goes on then.
    pub is_partly_read: bool,
    /// The defined names that it uses, and those that they use.
    pub definitions: Vec<NamedFormula>,
}

/// For which values the surrounding text says that a display holds. What it leaves open may be said in words that are
/// not understood.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Reach {
    #[default]
    NoText,
    /// It speaks of real numbers.
    Reals,
    /// It is meant for all values, but perhaps only in some range.
    Range,
    /// It may be meant only for symbols that are tied to each other.
    Unstated,
}

/// A name that the manuscript gives to a formula.
#[derive(Clone, Debug)]
pub(crate) struct NamedFormula {
    pub name: Symbol,
    /// A function's arguments, or a family's indices.
    pub parameters: Vec<Symbol>,
    /// If it defines `b_k` for every k, that name with a hole for its subscript.
    pub family: Option<Symbol>,
    pub meaning: Expr,
}

impl NamedFormula {
    /// What `left = meaning` defines: a name, a function of names or a family, by a formula without it.
    pub fn of(left: &Expr, meaning: Expr) -> Option<Self> {
        let symbols = |parts: &[Expr]| -> Option<Vec<Symbol>> {
            let symbols = parts.iter().map(|part| part.as_symbol().cloned());
            symbols
                .collect::<Option<Vec<_>>>()
                .filter(|symbols| symbols.iter().all_unique())
        };
        let free = meaning.free_symbols();
        let (name, parameters, family) = match left.operation() {
            Some((Operation::NotReal(NotReal::Conventional | NotReal::Defined), [name])) => {
                return Self::of(name, meaning);
            }
            // `P(A) = p` and `E[X] = m` speak of one event and one variable, and define no function.
            Some((Operation::Applied, [name, parameters @ ..])) if !parameters.is_empty() => {
                let parameters = symbols(parameters)?;
                if !parameters.iter().all(|name| free.contains(name)) {
                    return None;
                }
                (name.as_symbol()?.clone(), parameters, None)
            }
            Some((Operation::Indexed { .. }, [family, indices @ ..])) => {
                let name = Symbol::printed_as(&left.indexed_name()?, &left.to_latex());
                let is_member = indices.iter().all(|index| index.value().is_some());
                let indices = symbols(if is_member { &[] } else { indices })?;
                match indices.iter().any(|index| free.contains(index)) {
                    true => (name, indices, family.as_symbol().cloned()),
                    false => (name, Vec::new(), None),
                }
            }
            _ => (left.as_symbol()?.clone(), Vec::new(), None),
        };
        let used = meaning.symbols();
        let is_circular = used.contains(&name) || family.iter().any(|name| used.contains(name));
        (!is_circular).then_some(Self {
            name,
            parameters,
            family,
            meaning,
        })
    }

    /// Whether a formula with this name or this family in it needs the definition.
    pub fn serves(&self, name: &Symbol) -> bool {
        self.name == *name
            || self.family.as_ref() == Some(name)
            || name.indices_of(&self.name).is_some()
    }

    /// The symbols of its meaning, without its parameters.
    pub fn free_symbols(&self) -> impl Iterator<Item = Symbol> {
        let symbols = self.meaning.free_symbols().into_iter();
        symbols.filter(|symbol| !self.parameters.contains(symbol))
    }

    pub fn is_function(&self) -> bool {
        !self.parameters.is_empty() && self.family.is_none()
    }

    /// The left side, as it is printed.
    pub fn left(&self) -> Expr {
        let arguments = self.parameters.iter().filter(|_| self.is_function());
        let parts = [&self.name].into_iter().chain(arguments);
        Operation::Applied.of(parts.cloned().map(Expr::from).collect())
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Side {
    /// The relation before it, if one is printed.
    pub link: Option<Link>,
    pub formula: Expr,
    /// Where it is printed, if it is.
    pub place: Option<Place>,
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
                place: None,
            }],
            ..Self::default()
        }
    }

    /// The sides that are compared: all but a left side that is only a name.
    pub fn members(&self) -> &[Side] {
        &self.sides[matches!(self.left, Left::Name(_)).into()..]
    }

    /// Takes the first side of a chain for a name if it varies with one symbol that stands nowhere else, as in
    /// `\sigma^2 = p - p^2 = p(1 - p)`. A name that a definition uses is a symbol like any other.
    /// `is_known` says that a symbol has a meaning from outside.
    pub fn settle_left(&mut self, is_known: impl Fn(&Symbol) -> bool) {
        let mut meant = self.definitions.iter().flat_map(NamedFormula::free_symbols);
        if meant.any(|symbol| self.left == Left::Name(symbol)) {
            self.left = Left::Formula;
        }
        let (Left::Formula, [first, second, _, ..]) = (&self.left, &self.sides[..]) else {
            return;
        };
        let parts = first.formula.descendants();
        let Ok(symbol) = parts.filter_map(Expr::as_symbol).exactly_one() else {
            return;
        };
        let mut rest = self.clone();
        rest.sides.remove(0);
        rest.perhaps.clear();
        let at = |value| {
            let point = [(symbol.clone(), number::integer(value))];
            Some(first.formula.enclosure(&point)?.middle())
        };
        let varies = at(2)
            .zip(at(3))
            .is_some_and(|(a, b)| (a - b).abs() * number::integer(1 << 30) > number::integer(1));
        let is_stated =
            first.link.is_none() && matches!(second.link, Some(Link::EQUAL | Link::Approximate));
        if varies && is_stated && !is_known(symbol) && !rest.names_in_use().contains(symbol) {
            self.left = Left::Name(Symbol::printed_as(
                &first.formula.to_string(),
                &first.formula.to_latex(),
            ));
        }
    }

    /// Each relation between two neighbouring members, as a statement of its own.
    pub fn steps(&self) -> impl Iterator<Item = Self> {
        self.members().windows(2).map(|pair| {
            let mut sides = pair.to_vec();
            sides[0].link = None;
            let left = match &self.left {
                Left::Name(name) => Left::Uses(name.clone()),
                Left::Formula => Left::Apart,
                other => other.clone(),
            };
            Self {
                sides,
                left,
                ..self.clone()
            }
        })
    }

    /// Every symbol that it prints.
    pub fn symbols(&self) -> BTreeSet<Symbol> {
        let sides = self.sides.iter().flat_map(|side| side.formula.symbols());
        sides
            .chain(self.when.iter().flat_map(Condition::symbols))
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
        let mut changed = self.clone();
        for side in &mut changed.sides {
            side.formula = change(&side.formula);
        }
        let conditions = (changed.when.iter_mut())
            .chain(changed.unless.iter_mut().flatten().flatten())
            .chain(&mut changed.perhaps)
            .chain(&mut changed.unintroduced);
        conditions.for_each(|condition| *condition = condition.map(change));
        changed
    }

    /// The names that it and the meanings of its definitions use.
    pub fn names_in_use(&self) -> BTreeSet<Symbol> {
        let meanings = self.definitions.iter().map(|named| &named.meaning);
        let parts = self.formulas().chain(meanings).flat_map(Expr::descendants);
        let name = |part: &Expr| {
            let indexed = part.indexed_name().map(|name| Symbol::new(&name));
            part.as_symbol().cloned().or(indexed)
        };
        parts.filter_map(name).collect()
    }

    pub fn drop_unused_definitions(&mut self) {
        let mut unused = std::mem::take(&mut self.definitions);
        loop {
            let used = self.names_in_use();
            let is_used = |named: &NamedFormula| used.iter().any(|name| named.serves(name));
            match unused.iter().position(is_used) {
                Some(index) => self.definitions.push(unused.remove(index)),
                None => return,
            }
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
