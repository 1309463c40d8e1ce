//! A report as data. Users' text is held apart from formulas, so each renderer can escape it.

use crate::{
    formula::{Condition, Expr, Piece, Rational, Relation, Symbol, number},
    latex::Link,
};
use itertools::Itertools;

#[derive(Clone)]
pub(crate) enum Inline {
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

/// A sentence, a heading or a table's cell. A renderer may break it into several lines.
#[derive(Clone, Default)]
pub(crate) struct Line(pub Vec<Inline>);

/// What an equation defines.
#[derive(Clone)]
pub(super) enum Label {
    Word(String),
    Math(Expr),
    /// The derivative of the MSE in a symbol.
    Derivative(Expr),
}

#[derive(Clone)]
pub(super) struct DisplayedEquation {
    pub label: Label,
    pub formula: Expr,
    pub link: Link,
    /// The punctuation after it, on a page.
    pub tail: &'static str,
}

/// A piecewise formula.
#[derive(Clone)]
pub(super) struct Cases {
    pub label: Label,
    /// A last row without conditions is "otherwise".
    pub rows: Vec<Piece>,
    pub tail: &'static str,
}

pub(super) enum DocumentPart {
    /// Level 1 is the title.
    Heading(usize, Line),
    Paragraph(Line),
    /// A remark on the equations just above.
    Remark(Line),
    Equations(Vec<DisplayedEquation>),
    Cases(Cases),
    /// The number that the equations just below have in the manuscript, for LaTeX's `\tag`.
    Tag(String),
    /// An empty line, where the format has such a thing.
    Gap,
    Table {
        header: Vec<Line>,
        rows: Vec<Vec<Line>>,
    },
    Matrix {
        rows: Vec<(String, Vec<Expr>)>,
        columns: Vec<String>,
    },
}

/// How wide the lines of a page are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Width {
    /// The text of a one-column page
    #[default]
    Page,
    /// One column of a two-column journal, 3.5 inches
    Column,
}

/// What the labels of a fragment's equations start with.
#[derive(Clone, Default, PartialEq)]
pub(crate) enum LabelStem {
    /// A heading.
    Title,
    /// A heading and a hash of the fragment, so that two fragments do not share labels.
    #[default]
    Distinct,
    Given(String),
}

#[derive(Default)]
pub(crate) struct Document {
    pub labels: LabelStem,
    /// Whether it is one table for a paper. In LaTeX that has the rules of booktabs, and all else is a comment.
    pub(super) is_table: bool,
    pub(super) blocks: Vec<DocumentPart>,
    /// Whether long formulas are printed in full instead of being summarised.
    pub(super) is_unabridged: bool,
    /// Whether LaTeX gives its equations numbers and labels.
    pub(super) numbered: bool,
    pub(super) width: Width,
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

    /// This line, and then another.
    pub fn then(mut self, rest: Self) -> Self {
        self.0.extend(rest.0);
        self
    }

    /// The items, with commas between them.
    pub fn list(self, items: impl IntoIterator<Item = Self>) -> Self {
        self.joined(items, ", ")
    }

    pub fn joined(mut self, items: impl IntoIterator<Item = Self>, between: &str) -> Self {
        self.0.extend(
            Itertools::intersperse(items.into_iter(), Self::from(between)).flat_map(|item| item.0),
        );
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

pub(super) fn math(formula: impl Into<Expr>) -> Line {
    Line::default().math(formula)
}

pub(super) fn equality(symbol: &Symbol, value: impl Into<Expr>) -> Condition {
    Condition::new(symbol.clone().into(), Relation::Equal, value.into())
}

/// `symbol = value` for each pair.
pub(super) fn equalities<'a, V: Clone + Into<Expr> + 'a>(
    values: impl IntoIterator<Item = &'a (Symbol, V)>,
) -> Vec<Condition> {
    values
        .into_iter()
        .map(|(symbol, value)| equality(symbol, value.clone()))
        .collect()
}

/// A measured or rounded number.
pub(crate) fn figure(value: f64) -> String {
    number::significant(value, 6)
}

impl From<&str> for Label {
    fn from(word: &str) -> Self {
        Self::Word(word.into())
    }
}

impl From<&Symbol> for Label {
    fn from(symbol: &Symbol) -> Self {
        Self::Math(symbol.clone().into())
    }
}

impl Label {
    /// A name that is `word` on a screen and `latex` on a page.
    pub fn named(word: &str, latex: &str) -> Self {
        Self::Math(Symbol::printed_as(word, latex).into())
    }

    pub fn mse() -> Self {
        Self::Math(Expr::symbol("MSE"))
    }

    pub fn variance() -> Self {
        Self::named("variance", "\\mathrm{Var}")
    }

    /// The MSE `when` correlators are added: "before" or "after".
    pub fn mse_when(when: &str) -> Self {
        Self::named(
            &format!("MSE {when}"),
            &format!("\\mathrm{{MSE}}_{{\\mathrm{{{when}}}}}"),
        )
    }

    /// The probability of a pattern of bits.
    pub fn probability(pattern: &str) -> Self {
        let name = format!("P({pattern})");
        Self::named(&name, &name)
    }
}

impl DocumentPart {
    pub fn is_display(&self) -> bool {
        matches!(self, Self::Equations(_) | Self::Cases(_))
    }

    pub fn labels(&self) -> Vec<&Label> {
        match self {
            Self::Equations(equations) => {
                equations.iter().map(|equation| &equation.label).collect()
            }
            Self::Cases(cases) => vec![&cases.label],
            _ => Vec::new(),
        }
    }
}

impl DisplayedEquation {
    pub fn new(label: impl Into<Label>, formula: &Expr) -> Self {
        Self {
            label: label.into(),
            formula: formula.clone(),
            link: Link::EQUAL,
            tail: "",
        }
    }

    /// The sign to show, given whether the formula had to be cut short.
    pub fn shown_link(&self, abridged: bool) -> Link {
        if abridged && self.link == Link::EQUAL {
            Link::Approximate
        } else {
            self.link
        }
    }
}

impl Document {
    pub(super) fn titled(title: impl Into<Line>) -> Self {
        Self {
            blocks: vec![DocumentPart::Heading(1, title.into())],
            ..Self::default()
        }
    }

    pub(super) fn heading(&mut self, level: usize, line: impl Into<Line>) {
        self.blocks.push(DocumentPart::Heading(level, line.into()));
    }

    pub(super) fn paragraph(&mut self, line: impl Into<Line>) {
        self.blocks.push(DocumentPart::Paragraph(line.into()));
    }

    pub(super) fn remark(&mut self, line: impl Into<Line>) {
        self.blocks.push(DocumentPart::Remark(line.into()));
    }

    /// A paragraph for each line, such as one that may be absent.
    pub(super) fn paragraphs(&mut self, lines: impl IntoIterator<Item = impl Into<Line>>) {
        lines.into_iter().for_each(|line| self.paragraph(line));
    }

    pub(super) fn gap(&mut self) {
        self.blocks.push(DocumentPart::Gap);
    }

    /// Sets the punctuation after the equation just above.
    pub(super) fn punctuate(&mut self, mark: &'static str) {
        match self.blocks.last_mut() {
            Some(DocumentPart::Equations(equations)) => equations
                .last_mut()
                .into_iter()
                .for_each(|last| last.tail = mark),
            Some(DocumentPart::Cases(cases)) => cases.tail = mark,
            _ => {}
        }
    }

    /// The blocks, with the displays that follow each other kept together.
    pub(super) fn runs(&self) -> impl Iterator<Item = &[DocumentPart]> {
        self.blocks
            .chunk_by(|a, b| a.is_display() && b.is_display())
    }

    /// Joins the equations just above, if there are any, so that their signs line up.
    pub(super) fn add_equation(&mut self, equation: DisplayedEquation) {
        match self.blocks.last_mut() {
            Some(DocumentPart::Equations(above)) => above.push(equation),
            _ => self.blocks.push(DocumentPart::Equations(vec![equation])),
        }
    }

    pub(super) fn equation(&mut self, label: impl Into<Label>, formula: &Expr) {
        self.add_equation(DisplayedEquation::new(label, formula));
    }

    /// A number, in full if it is `exact` and otherwise to twelve digits.
    pub(super) fn number(&mut self, label: impl Into<Label>, value: &Rational, exact: bool) {
        let (formula, link) = match exact {
            true => (value.clone().into(), Link::EQUAL),
            false => (super::summary::rounded(value, 12), Link::Approximate),
        };
        self.add_equation(DisplayedEquation {
            link,
            ..DisplayedEquation::new(label, &formula)
        });
    }

    /// One equation if there is one row and it always holds, and otherwise cases.
    pub(super) fn piecewise(&mut self, label: impl Into<Label>, rows: Vec<Piece>) {
        match &rows[..] {
            [Piece { formula, when }] if when.is_empty() => self.equation(label, formula),
            _ => self.blocks.push(DocumentPart::Cases(Cases {
                label: label.into(),
                rows,
                tail: "",
            })),
        }
    }

    pub(super) fn table<H: Into<Line>>(
        &mut self,
        header: impl IntoIterator<Item = H>,
        rows: impl IntoIterator<Item = Vec<Line>>,
    ) {
        self.blocks.push(DocumentPart::Table {
            header: header.into_iter().map(Into::into).collect(),
            rows: rows.into_iter().collect(),
        });
    }
}
