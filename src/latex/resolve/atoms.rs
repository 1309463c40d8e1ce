//! The parts of a formula that are no names: numbers, brackets, fractions, matrices and superscripts.

use super::{
    formula::{Resolver, only_side},
    names,
};
use crate::{
    formula::{Expr, Function, Node, NotReal, Operation, Symbol, number, parse},
    input::{Place, Result},
    latex::{
        ink::closing,
        syntax::{Atom, Factor, ParsedPower, ParsedSum, RelationChain},
    },
};
use itertools::Itertools;

fn is_transpose(power: &ParsedPower) -> bool {
    matches!(&power.ink[..], [only] if only.is('⊤') || only.is_letter_in("T"))
}

fn transposed(base: Expr) -> Expr {
    match base.node() {
        Node::Matrix { columns, entries } => {
            let by_column = (0..*columns)
                .flat_map(|column| entries.iter().skip(column).step_by(*columns).cloned());
            Expr::matrix(entries.len() / columns, by_column.collect())
        }
        _ => Node::Call(Function::Transpose, vec![base]).into(),
    }
}

impl Resolver<'_> {
    /// `base` with a superscript, which is an exponent or a transpose.
    pub(super) fn raised(&mut self, base: Expr, power: &ParsedPower) -> Result<Expr> {
        // An italic T that is a symbol is an exponent.
        let is_symbol = power.ink[0]
            .letter()
            .is_some_and(|letter| letter.font.is_none())
            && self.known.contains(&Symbol::new("T"));
        if is_transpose(power) && !is_symbol {
            let is_unknown = self.open
                && !matches!(base.node(), Node::Matrix { .. })
                && base
                    .as_symbol()
                    .is_none_or(|name| !self.known.contains(name));
            let sign = Operation::Applied.of(vec![Symbol::printed_as("T", "\\top").into()]);
            return Ok(if is_unknown {
                Expr::infix('^', vec![base, sign]).not_real(NotReal::Matrix)
            } else {
                transposed(base)
            });
        }
        let place = &power.ink[0].place;
        if matches!(&power.ink[..], [open, digit, _] if open.opens('(') && digit.is_digit()) {
            return Err(place
                .error("ambiguous: this may be a label or an exponent")
                .help("give the name an alias"));
        }
        let adopts = std::mem::take(&mut self.adopts);
        let exponent = self.parsed(&power.formula);
        self.adopts = adopts;
        let exponent = exponent?;
        parse::check_size(&exponent).map_err(|error| error.at(place))?;
        Ok(match exponent.value().filter(|value| value.is_integer()) {
            _ if base == Operation::Exp.of(vec![Expr::integer(1)]) => {
                Operation::Exp.of(vec![exponent])
            }
            Some(_) => Node::Power(
                base,
                parse::exponent(&exponent).map_err(|error| error.at(place))?,
            )
            .into(),
            None => Operation::Raised.of(vec![base, exponent]),
        })
    }

    /// The one formula in `bracket`.
    pub(super) fn enclosed(&mut self, items: &[RelationChain], bracket: &Factor) -> Result<Expr> {
        let side = only_side(items).ok_or_else(|| match items.len() {
            1 => bracket.error("a relation in brackets is not read"),
            _ => bracket.error("a comma here is ambiguous; a number takes a decimal point"),
        })?;
        self.parsed(&side.formula)
    }

    pub(super) fn atom(&mut self, factor: &Factor) -> Result<Expr> {
        let place = &factor.ink[0].place;
        Ok(match &factor.atom {
            Atom::Number { digits, percent } => {
                match number::decimal(digits).map_err(|error| error.at(place))? {
                    (value, places) if *percent => {
                        Node::Decimal(value / number::integer(100), places + 2)
                    }
                    (value, 0) => Node::Number(value),
                    (value, places) => Node::Decimal(value, places),
                }
                .into()
            }
            Atom::Bracket {
                open,
                close,
                items,
                signs,
            } if self.open && (items.len() > 1 || open == close && only_side(items).is_none())
                || open == close && "⌊⌈⟨‖".contains(*open) =>
            {
                Operation::Enclosed(*open, closing(*close)).of(self.arguments(items, signs)?)
            }
            Atom::Bracket {
                open: '(' | '[' | '{',
                items,
                signs,
                ..
            } if self.in_event && only_side(items).is_none() => {
                Expr::infix(',', self.arguments(items, signs)?)
            }
            Atom::Infix(sign, operands) => Expr::infix(*sign, self.sums(operands)?),
            Atom::Applied(operation, parts) => operation.of(self.sums(parts)?),
            Atom::Bracket { open, close, .. } if open != close => {
                return Err(place.error("unclosed bracket: one of another kind comes first"));
            }
            Atom::Bracket {
                open: '|', items, ..
            } => Node::Call(Function::Abs, vec![self.enclosed(items, factor)?]).into(),
            Atom::Bracket { items, .. } => self.enclosed(items, factor)?,
            Atom::Fraction(parts) => {
                Node::Quotient(self.parsed(&parts[0])?, self.parsed(&parts[1])?).into()
            }
            Atom::Matrix(rows) => self.matrix(rows, place)?,
            Atom::Cases(_) => {
                return Err(place.error("cases can stand only as a whole right-hand side"));
            }
            Atom::Letter | Atom::Operator(_) => {
                return Err(names::unknown(std::slice::from_ref(factor), &self.known));
            }
        })
    }

    fn sums(&mut self, formulas: &[ParsedSum]) -> Result<Vec<Expr>> {
        formulas.iter().map(|formula| self.sum(formula)).collect()
    }

    /// A column that is empty from top to bottom only indents, and is no part of the matrix.
    fn matrix(&mut self, rows: &[Vec<Option<ParsedSum>>], place: &Place) -> Result<Expr> {
        let count = match rows.iter().map(Vec::len).all_equal_value() {
            Ok(count) => count,
            Err(Some(_)) => return Err(place.error("a matrix needs rows of equal length")),
            Err(None) => return Err(place.error("this matrix is empty")),
        };
        let columns = (0..count)
            .filter(|column| rows.iter().any(|row| row[*column].is_some()))
            .collect_vec();
        let missing = || place.error("an entry of this matrix is missing");
        let entries = itertools::iproduct!(rows, &columns)
            .map(|(row, column)| self.sum(row[*column].as_ref().ok_or_else(missing)?));
        Ok(Expr::matrix(columns.len(), entries.try_collect()?))
    }
}
