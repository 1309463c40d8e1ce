//! The part of a display that a claim names, and the way through the stages from there.

use super::{
    expand::{self, Display, Macros, Number},
    ink::plain_text,
    parse, print,
    prose::{Context, Kind},
    readings::Choices,
    resolve::{self, Naming, Purpose, Scope, Wires},
    statement::{Left, Statement},
    syntax::{Clause, Link},
};
use crate::{
    formula::{Condition, Expr, HOLE, Operation, Relation, Symbol, parse::is_name},
    input::{Place, Result},
};
use std::{cell::OnceCell, collections::BTreeSet, ops::RangeInclusive, rc::Rc};

/// A display, parsed when it is first needed. Many claims may name rows of one.
pub(super) struct Parsed {
    pub display: Display,
    clauses: OnceCell<Result<Vec<Clause>>>,
    /// The names that the text round it describes, each with what it is said to be.
    described: Vec<(Symbol, Kind)>,
    /// The inline formulas near it.
    nearby: Vec<Excerpt>,
}

#[derive(Clone)]
pub(crate) struct Excerpt {
    /// Its source, as a report quotes it.
    pub place: Place,
    pub(super) parsed: Rc<Parsed>,
    /// The row with the claim's number or label; nothing for the whole display.
    pub(super) row: Option<usize>,
}

impl Parsed {
    pub fn new(display: Display, context: &Context, macros: &Macros) -> Rc<Self> {
        let described = context.names.iter();
        let described = described.filter_map(|(name, kind)| Some((printed_symbol(name, macros).ok()?, *kind)));
        let has_sign = |formula: &&Place| formula.text().contains(['=', '<', '>', '\\']);
        let nearby = context.conditions.iter().filter(has_sign);
        Rc::new(Self {
            display,
            clauses: OnceCell::new(),
            described: described.collect(),
            nearby: nearby.filter_map(|formula| Excerpt::typed(formula, macros).ok()).collect(),
        })
    }

    /// The names, and their families, of which the text last said that they are no real numbers.
    fn declared(&self) -> BTreeSet<Symbol> {
        let mut declared = BTreeSet::new();
        for (name, kind) in &self.described {
            let stem = name.name().split_once('_').map(|(stem, _)| stem);
            let family = stem.map(|stem| Symbol::new(&format!("{stem}_{HOLE}")));
            for name in [name.clone()].into_iter().chain(family) {
                match kind {
                    Kind::NoNumber => declared.insert(name),
                    Kind::Real => declared.remove(&name),
                    _ => false,
                };
            }
        }
        declared
    }

    /// Adds to a statement of plain algebra what the text nearby may assume of its symbols.
    fn add_context(&self, statement: &mut Statement, scope: &Scope) {
        let scope = Scope {
            purpose: Purpose::Conditions,
            choices: Choices::default(),
            ..scope.clone()
        };
        let inline = self.nearby.iter().filter_map(|inline| inline.read_as_printed(&scope).ok());
        let mut conditions = Vec::new();
        for inline in inline.flatten() {
            let relations = inline.sides[0].formula.children().into_iter();
            conditions.extend(relations.filter_map(Expr::as_condition).chain(inline.when));
        }
        for (name, kind) in &self.described {
            let bounds: &[(Relation, i64)] = match kind {
                Kind::Positive => &[(Relation::Above, 0)],
                Kind::NotNegative => &[(Relation::AtLeast, 0)],
                Kind::Negative => &[(Relation::Below, 0)],
                Kind::Probability => &[(Relation::AtLeast, 0), (Relation::AtMost, 1)],
                _ => &[],
            };
            let bound = |(relation, end): &(Relation, i64)| {
                Condition::new(name.clone().into(), *relation, Expr::integer(*end))
            };
            conditions.extend(bounds.iter().map(bound));
            statement.whole.extend((*kind == Kind::Whole).then(|| name.clone()));
        }
        let used = statement.names_in_use();
        let concerns = |condition: &Condition| {
            let difference = condition.difference();
            let is_unknown = |operation| matches!(operation, Operation::Applied | Operation::NotReal(_) | Operation::Operator);
            !difference.free_symbols().is_disjoint(&used) && !difference.has(&is_unknown)
        };
        statement.perhaps.extend(conditions.into_iter().filter(concerns));
    }
}

impl Excerpt {
    /// A claim's own LaTeX.
    pub fn typed(text: &Place, macros: &Macros) -> Result<Self> {
        Ok(Self {
            place: text.clone(),
            parsed: Parsed::new(expand::formula(text, macros)?, &Context::default(), macros),
            row: None,
        })
    }

    /// The display's clauses, and which of its rows have a number.
    fn clauses(&self) -> Result<(&[Clause], Vec<bool>)> {
        let Parsed { display, clauses, .. } = &*self.parsed;
        let numbered: Vec<bool> = display
            .rows
            .iter()
            .map(|row| row.number != Number::None)
            .collect();
        let clauses = clauses.get_or_init(|| parse::clauses(&print::print(display)?, &numbered));
        Ok((clauses.as_ref().map_err(Clone::clone)?, numbered))
    }

    /// The statements, in the reading that the scope's choices make.
    pub fn read(&self, scope: &Scope) -> Result<Vec<Statement>> {
        let scope = Scope {
            declared: self.parsed.declared(),
            ..scope.clone()
        };
        let mut statements = self.read_as_printed(&scope)?;
        for statement in statements.iter_mut().filter(|_| scope.open) {
            self.parsed.add_context(statement, &scope);
        }
        Ok(statements)
    }

    /// The names on its left side, with their families, even if it cannot be read.
    pub fn left_names(&self) -> Vec<Symbol> {
        self.clauses().map(|(clauses, _)| resolve::left_names(clauses)).unwrap_or_default()
    }

    fn read_as_printed(&self, scope: &Scope) -> Result<Vec<Statement>> {
        let (clauses, numbered) = self.clauses()?;
        resolve::statements(clauses, &numbered, self.row, scope, &self.place)
    }

    /// The rows that each of the display's equations takes up, with its conditions.
    pub(super) fn equation_rows(&self) -> Vec<RangeInclusive<usize>> {
        self.clauses()
            .map(|(clauses, numbered)| resolve::equation_rows(clauses, &numbered))
            .unwrap_or_default()
    }

    /// Whether `self` names what `other` does. The one number of a display with one equation stands for all of it.
    pub(super) fn says_the_same_as(&self, other: &Self) -> bool {
        let has_one_number = || {
            self.parsed
                .display
                .rows
                .iter()
                .filter(|row| row.number != Number::None)
                .count()
                == 1
        };
        let is_all = |row: usize| {
            has_one_number() && self.equation_rows().iter().all(|rows| rows.contains(&row))
        };
        Rc::ptr_eq(&self.parsed, &other.parsed)
            && (self.row == other.row || other.row.is_none() && self.row.is_some_and(is_all))
    }

    /// What it prints, as plain text without spaces.
    pub fn printed_text(&self) -> Result<String> {
        Ok(plain_text(&print::print(&self.parsed.display)?).replace(' ', ""))
    }
}

/// The symbol that a piece of LaTeX names, such as an alias's key.
pub(crate) fn symbol(text: &Place, macros: &Macros) -> Result<Symbol> {
    if is_name(text.text()) {
        return Ok(Symbol::new(text.text()));
    }
    printed_symbol(text, macros)
}

/// The same with its fonts, for a report to print.
pub(crate) fn printed_symbol(text: &Place, macros: &Macros) -> Result<Symbol> {
    resolve::symbol(&print::print(&expand::formula(text, macros)?)?, text)
}

impl Expr {
    /// Reads one formula in LaTeX that uses the given symbols. A left side that is only a name is left out.
    ///
    /// ```
    /// let formula = reco::Expr::from_latex(r"2p_eSCC_i - \tfrac12", &["p_e", "SCC_i"])?;
    /// assert_eq!(formula.to_string(), "2*p_e*SCC_i - 1/2");
    /// # Ok::<(), reco::Error>(())
    /// ```
    pub fn from_latex(latex: &str, symbols: &[&str]) -> Result<Self> {
        let place = Place::of("formula", latex);
        let symbols: BTreeSet<Symbol> = symbols.iter().map(|name| Symbol::new(name)).collect();
        let naming = Naming {
            symbols: symbols.clone(),
            output: Wires::Any,
            arguments: Wires::Any,
            ..Naming::default()
        };
        let scope = Scope {
            symbols,
            quantity: Some(naming),
            ..Scope::default()
        };
        let statements = Excerpt::typed(&place, &Macros::default())?.read(&scope)?;
        match (&statements[..], statements[0].members()) {
            (_, sides) if sides.iter().any(|side| side.formula.has_operation()) => Err(place
                .error("expected arithmetic, with a whole number for each exponent")
                .help("a claim can have more")),
            (
                [
                    Statement {
                        left: Left::Uses(name),
                        ..
                    },
                ],
                _,
            ) if !scope.symbols.contains(name) => {
                Err(place.error(format!("unknown symbol `{name}`")))
            }
            (
                [
                    Statement {
                        when,
                        unless: None,
                        qualified: false,
                        ..
                    },
                ],
                [only],
            ) if when.is_empty()
                && matches!(only.link, None | Some(Link::EQUAL | Link::Approximate)) =>
            {
                Ok(only.formula.clone())
            }
            _ => Err(place.error("expected one formula, without cases, chains or conditions")),
        }
    }
}
