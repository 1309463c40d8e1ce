//! An author's own names for the symbols of a report.

use super::document::{Document, DocumentPart, Inline, Label, Line};
use crate::{
    formula::{Expr, Piece, Symbol},
    input::{Error, Place, Result},
    latex::{self, Macros},
};
use std::collections::{BTreeMap, BTreeSet};

/// The symbol that is printed in place of each renamed one, and the argument that asked for it.
#[derive(Default)]
pub(crate) struct AuthorNotation(BTreeMap<Symbol, (Symbol, Place)>);

impl Document {
    fn formulas_mut(&mut self) -> Vec<&mut Expr> {
        fn of_line(line: &mut Line) -> impl Iterator<Item = &mut Expr> {
            line.0.iter_mut().flat_map(|inline| match inline {
                Inline::Math(formula) => vec![formula],
                Inline::Condition(condition) => vec![&mut condition.left, &mut condition.right],
                Inline::Range(condition, bound) => {
                    vec![&mut condition.left, &mut condition.right, bound]
                }
                Inline::Text(_) | Inline::Code(_) | Inline::Verdict(..) => Vec::new(),
            })
        }
        fn of_label(label: &mut Label) -> Option<&mut Expr> {
            match label {
                Label::Math(formula) | Label::Derivative(formula) => Some(formula),
                Label::Word(_) => None,
            }
        }
        let mut all = Vec::new();
        for block in &mut self.blocks {
            match block {
                DocumentPart::Heading(_, line)
                | DocumentPart::Paragraph(line)
                | DocumentPart::Remark(line) => all.extend(of_line(line)),
                DocumentPart::Equations(equations) => {
                    all.extend(equations.iter_mut().flat_map(|equation| {
                        of_label(&mut equation.label)
                            .into_iter()
                            .chain([&mut equation.formula])
                    }));
                }
                DocumentPart::Cases(cases) => {
                    all.extend(of_label(&mut cases.label));
                    all.extend(cases.rows.iter_mut().flat_map(Piece::formulas_mut));
                }
                DocumentPart::Table { header, rows } => all.extend(
                    header
                        .iter_mut()
                        .chain(rows.iter_mut().flatten())
                        .flat_map(of_line),
                ),
                DocumentPart::Matrix { rows, .. } => {
                    all.extend(rows.iter_mut().flat_map(|(_, entries)| entries))
                }
                DocumentPart::Gap | DocumentPart::Tag(_) => {}
            }
        }
        all
    }
}

impl AuthorNotation {
    /// Reads `symbol=LaTeX` arguments. The LaTeX must print one name; it is read, and never passed on as it was typed.
    pub fn read(arguments: &[Place]) -> Result<Self> {
        let mut names = BTreeMap::new();
        for argument in arguments {
            let (old, new) = argument
                .text()
                .split_once('=')
                .ok_or_else(|| argument.error("expected SYMBOL=LATEX, as in p_e='\\epsilon'"))?;
            let new = latex::printed_symbol(&argument.of_slice(new.trim()), &Macros::default())?;
            if names
                .insert(Symbol::new(old.trim()), (new, argument.clone()))
                .is_some()
            {
                return Err(argument.error("this symbol is named twice"));
            }
        }
        Ok(Self(names))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn apply(&self, formula: &Expr) -> Expr {
        if self.is_empty() {
            formula.clone()
        } else {
            formula.substitute(&|symbol| Some(self.0.get(symbol)?.0.clone().into()))
        }
    }

    /// Passes if each renamed symbol occurs in `formulas`, and no two come to look the same.
    pub fn check<'a>(&self, formulas: impl IntoIterator<Item = &'a Expr>) -> Result<()> {
        let symbols: BTreeSet<Symbol> = formulas.into_iter().flat_map(Expr::symbols).collect();
        let look = |symbol: &Symbol| {
            self.apply(&symbol.clone().into())
                .to_latex()
                .replace(['{', '}', ' '], "")
        };
        for (old, (_, place)) in &self.0 {
            if !symbols.contains(old) {
                return Err(
                    Error::unknown("symbol", old.name(), symbols.iter().map(Symbol::name))
                        .at(place),
                );
            } else if let Some(other) = symbols
                .iter()
                .find(|other| *other != old && look(other) == look(old))
            {
                return Err(place
                    .error(format!("`{other}` is printed in the same way"))
                    .help("give that another name too"));
            }
        }
        Ok(())
    }

    /// Renames the symbols of `document`.
    pub fn rename(&self, document: &mut Document) -> Result<()> {
        let mut formulas = if self.is_empty() {
            Vec::new()
        } else {
            document.formulas_mut()
        };
        self.check(formulas.iter().map(|formula| &**formula))?;
        formulas
            .iter_mut()
            .for_each(|formula| **formula = self.apply(formula));
        Ok(())
    }
}
