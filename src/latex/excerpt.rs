//! The part of a display that a claim names, and the way through the stages from there.

use super::{
    expand::{self, Display, DisplayRow, Macros},
    ink::plain_text,
    parse, print,
    resolve::{self, Naming, Paragraphs, Purpose, Scope, Usage, Wires},
    statement::{Left, Statement},
    surroundings::Surroundings,
    syntax::{Clause, Link},
};
use crate::{
    formula::{Expr, Symbol, parse::is_name},
    input::{Place, Result},
};
use itertools::Itertools;
use std::{cell::OnceCell, collections::BTreeSet, ops::RangeInclusive, rc::Rc, sync::Arc};

/// A display, parsed when it is first needed. Many claims may name rows of one.
pub(super) struct Parsed {
    pub display: Display,
    clauses: OnceCell<Result<Vec<Clause>>>,
    /// Which of its rows have a number.
    numbered: Vec<bool>,
    paragraphs: OnceCell<Paragraphs>,
    /// How all its rows use their letters, in a claim and in a definition.
    usages: [OnceCell<Arc<Usage>>; 2],
    surroundings: Surroundings,
}

/// A display, or one row of it, that can be read as statements.
#[derive(Clone)]
pub(crate) struct Excerpt {
    /// Its source, as a report quotes it.
    pub place: Place,
    pub(super) parsed: Rc<Parsed>,
    /// The row with the claim's number or label; nothing for the whole display.
    pub(super) row: Option<usize>,
}

impl Parsed {
    pub fn new(display: Display, surroundings: Surroundings) -> Rc<Self> {
        Rc::new(Self {
            numbered: display.rows.iter().map(DisplayRow::is_numbered).collect(),
            paragraphs: OnceCell::new(),
            usages: Default::default(),
            display,
            clauses: OnceCell::new(),
            surroundings,
        })
    }
}

impl Excerpt {
    /// A claim's own LaTeX.
    pub fn typed(text: &Place, macros: &Macros) -> Result<Self> {
        Ok(Self {
            place: text.clone(),
            parsed: Parsed::new(expand::formula(text, macros)?, Surroundings::default()),
            row: None,
        })
    }

    fn clauses(&self) -> Result<&[Clause]> {
        let parsed = &*self.parsed;
        let parse = || parse::clauses(&print::print(&parsed.display)?, &parsed.numbered);
        let clauses = parsed.clauses.get_or_init(parse);
        clauses.as_deref().map_err(Clone::clone)
    }

    /// The statements, in the reading that the scope's choices make.
    pub fn read(&self, scope: &Scope) -> Result<Vec<Statement>> {
        let (clauses, numbered) = (self.clauses()?, &self.parsed.numbered);
        let is_definition = scope.purpose == Purpose::Definition;
        let usage = self.parsed.usages[usize::from(is_definition)]
            .get_or_init(|| Usage::of(clauses, is_definition).into());
        let scope = Scope {
            declared: self.parsed.surroundings.declared(),
            usage: usage.clone(),
            ..scope.clone()
        };
        let paragraphs = self
            .parsed
            .paragraphs
            .get_or_init(|| Paragraphs::of(clauses, numbered));
        let mut statements =
            resolve::statements(clauses, paragraphs, numbered, self.row, &scope, &self.place)?;
        if scope.open && scope.purpose != Purpose::Steps {
            self.parsed.surroundings.qualify(&mut statements, &scope);
        }
        Ok(statements)
    }

    /// Whether it relates two sides, or starts with a relation.
    pub(super) fn has_relation(&self) -> bool {
        let clauses = self.clauses().unwrap_or_default();
        let mut chains = clauses.iter().filter_map(Clause::chain);
        chains.any(|chain| chain.sides.iter().any(|side| side.sign.is_some()))
    }

    /// The names on its left side, with their families, even if it cannot be read.
    pub fn left_names(&self) -> Vec<Symbol> {
        resolve::left_names(self.clauses().unwrap_or_default())
    }

    /// The rows that each of the display's equations takes up, with its conditions.
    pub(super) fn equation_rows(&self) -> Vec<RangeInclusive<usize>> {
        resolve::equation_rows(self.clauses().unwrap_or_default(), &self.parsed.numbered)
    }

    /// Whether `self` names what `other` does. The one number of a display with one equation stands for all of it.
    pub(super) fn says_the_same_as(&self, other: &Self) -> bool {
        let numbers = self.parsed.numbered.iter().filter(|numbered| **numbered);
        let is_all = |row: usize| {
            numbers.count() == 1 && self.equation_rows().iter().all(|rows| rows.contains(&row))
        };
        Rc::ptr_eq(&self.parsed, &other.parsed)
            && (self.row == other.row || other.row.is_none() && self.row.is_some_and(is_all))
    }

    /// Its equation's number, if it has just one and that is known.
    pub fn number(&self) -> Option<String> {
        let rows = &self.parsed.display.rows;
        let rows = self.row.and_then(|row| rows.get(row..=row)).unwrap_or(rows);
        let numbered = rows.iter().filter(|row| row.is_numbered());
        numbered.exactly_one().ok()?.known_number().cloned()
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
        let (statement, sides) = (&statements[0], statements[0].members());
        if sides.iter().any(|side| side.formula.has_operation()) {
            let error = place.error("expected arithmetic, with a whole number for each exponent");
            return Err(error.help("a claim can have more"));
        }
        let is_unconditional =
            statement.when.is_empty() && statement.unless.is_none() && !statement.qualified;
        let is_equation = |link| matches!(link, None | Some(Link::EQUAL | Link::Approximate));
        match (statements.len(), &statement.left, sides) {
            (1, Left::Uses(name), _) if !scope.symbols.contains(name) => {
                Err(place.error(format!("unknown symbol `{name}`")))
            }
            (1, _, [only]) if is_unconditional && is_equation(only.link) => {
                Ok(only.formula.clone())
            }
            _ => Err(place.error("expected one formula, without cases, chains or conditions")),
        }
    }
}
