//! A report as data. Users' text is held apart from formulas, so each renderer can escape it.

use crate::{
    formula::{Condition, Expr, Rational, Symbol, number},
    latex::Link,
};
use itertools::Itertools;

#[derive(Clone)]
pub(super) enum Inline {
    Text(String),
    /// A wire, a file, an option or unread source: shown character for character.
    Code(String),
    Math(Expr),
    Condition(Condition),
    /// A condition whose right side is also below a bound.
    Range(Condition, Expr),
    /// A verdict, and whether it is good news.
    Verdict(&'static str, bool),
}

#[derive(Clone, Default)]
pub(super) struct Line(pub Vec<Inline>);

/// What an equation defines.
#[derive(Clone)]
pub(super) enum Label {
    Word(String),
    Math(Expr),
    /// The derivative of the MSE in a symbol.
    Derivative(Symbol),
}

#[derive(Clone)]
pub(super) struct Equation {
    pub label: Label,
    pub formula: Expr,
    pub link: Link,
}

/// A piecewise formula.
#[derive(Clone)]
pub(super) struct Cases {
    pub label: Label,
    pub rows: Vec<(Expr, Vec<Condition>)>,
}

pub(super) enum Block {
    /// Level 1 is the title.
    Heading(usize, Line),
    Paragraph(Line),
    /// A remark on the equations just above.
    Remark(Line),
    Equations(Vec<Equation>),
    Cases(Cases),
    /// Cases that repeat what is above, for a page to quote. Only LaTeX shows them.
    Recap(Cases),
    Table {
        header: Vec<Line>,
        rows: Vec<Vec<Line>>,
    },
    Matrix {
        rows: Vec<(String, Vec<Expr>)>,
        columns: Vec<String>,
    },
}

#[derive(Default)]
pub(crate) struct Document {
    pub(super) blocks: Vec<Block>,
    /// Whether long formulas are printed in full instead of being summarised.
    pub(super) whole: bool,
}

impl Line {
    pub fn text(mut self, text: impl Into<String>) -> Self {
        self.0.push(Inline::Text(text.into()));
        self
    }

    pub fn code(mut self, code: impl Into<String>) -> Self {
        self.0.push(Inline::Code(code.into()));
        self
    }

    pub fn math(mut self, formula: impl Into<Expr>) -> Self {
        self.0.push(Inline::Math(formula.into()));
        self
    }

    /// The conditions, with commas between them.
    pub fn conditions(mut self, conditions: &[Condition]) -> Self {
        self.0.extend(Itertools::intersperse(
            conditions.iter().cloned().map(Inline::Condition),
            Inline::Text(", ".into()),
        ));
        self
    }

    /// The line as unstyled text.
    pub fn plain(&self) -> String {
        let inline = |inline: &Inline| match inline {
            Inline::Text(text) | Inline::Code(text) => text.clone(),
            Inline::Math(formula) => formula.to_string(),
            Inline::Condition(condition) => condition.to_string(),
            Inline::Range(condition, bound) => format!("{condition} < {bound}"),
            Inline::Verdict(word, _) => (*word).to_owned(),
        };
        self.0.iter().map(inline).collect()
    }

    /// The items, with commas between them.
    pub fn list(mut self, items: impl IntoIterator<Item = Self>) -> Self {
        self.0.extend(Itertools::intersperse(items.into_iter(), Self::from(", ")).flat_map(|item| item.0));
        self
    }
}

impl<T: Into<String>> From<T> for Line {
    fn from(text: T) -> Self {
        Self::default().text(text)
    }
}

pub(super) fn code(name: impl Into<String>) -> Line {
    Line::default().code(name)
}

/// A measured or rounded number.
pub(super) fn figure(value: f64) -> String {
    number::significant(value, 6)
}

impl From<&str> for Label {
    fn from(word: &str) -> Self {
        Self::Word(word.into())
    }
}

impl Equation {
    pub fn new(label: impl Into<Label>, formula: &Expr) -> Self {
        Self { label: label.into(), formula: formula.clone(), link: Link::EQUAL }
    }

    /// The sign to show, given whether the formula had to be cut short.
    pub fn shown_link(&self, abridged: bool) -> Link {
        if abridged && self.link == Link::EQUAL { Link::Approximate } else { self.link }
    }
}

impl Document {
    pub(super) fn titled(title: impl Into<Line>) -> Self {
        Self { blocks: vec![Block::Heading(1, title.into())], whole: false }
    }

    pub(super) fn heading(&mut self, level: usize, line: impl Into<Line>) {
        self.blocks.push(Block::Heading(level, line.into()));
    }

    pub(super) fn paragraph(&mut self, line: impl Into<Line>) {
        self.blocks.push(Block::Paragraph(line.into()));
    }

    pub(super) fn remark(&mut self, line: impl Into<Line>) {
        self.blocks.push(Block::Remark(line.into()));
    }

    /// Joins the equations just above, if there are any, so that their signs line up.
    pub(super) fn add_equation(&mut self, equation: Equation) {
        match self.blocks.last_mut() {
            Some(Block::Equations(above)) => above.push(equation),
            _ => self.blocks.push(Block::Equations(vec![equation])),
        }
    }

    pub(super) fn equation(&mut self, label: impl Into<Label>, formula: &Expr) {
        self.add_equation(Equation::new(label, formula));
    }

    /// A number, in full if it is `exact` and otherwise to twelve digits.
    pub(super) fn number(&mut self, label: impl Into<Label>, value: &Rational, exact: bool) {
        let formula = if exact { value.clone().into() } else { super::summary::rounded(value, 12) };
        self.add_equation(Equation {
            link: if exact { Link::EQUAL } else { Link::Approximate },
            ..Equation::new(label, &formula)
        });
    }

    /// One equation if there is one row and it always holds, and otherwise cases.
    pub(super) fn piecewise(&mut self, label: impl Into<Label>, rows: Vec<(Expr, Vec<Condition>)>) {
        match &rows[..] {
            [(formula, when)] if when.is_empty() => self.equation(label, formula),
            _ => self.blocks.push(Block::Cases(Cases { label: label.into(), rows })),
        }
    }

    pub(super) fn table<H: Into<Line>>(
        &mut self,
        header: impl IntoIterator<Item = H>,
        rows: impl IntoIterator<Item = Vec<Line>>,
    ) {
        self.blocks.push(Block::Table {
            header: header.into_iter().map(Into::into).collect(),
            rows: rows.into_iter().collect(),
        });
    }
}
