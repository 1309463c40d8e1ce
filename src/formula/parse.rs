//! The infix reader.
//!
//! ```text
//! conditions = sum relation sum { relation sum }
//! sum        = product { ("+" | "-") product }
//! product    = signed { ("*" | "/") signed }
//! signed     = ("+" | "-") signed | atom [ ("^" | "**") signed ]
//! atom       = number [ "%" ] | name | "(" sum ")" | function "(" sum { "," sum } ")"
//! function   = "min" | "max" | "abs" | "sqrt"                          in either case
//! number     = digits [ "." digits ] [ "e" [ "+" | "-" ] digits ]     either digits may be empty
//! ```

use super::{Condition, Expr, Function, Node, Operation, Relation, number};
use crate::input::{Error, Place, Result, error::visible, limits};
use num_traits::ToPrimitive;
use std::str::FromStr;

const MINUS: [&str; 3] = ["-", "−", "–"];

const FUNCTIONS: [(&str, Function); 4] = [
    ("min", Function::Min),
    ("max", Function::Max),
    ("abs", Function::Abs),
    ("sqrt", Function::Of(Operation::Root)),
];

const RELATIONS: [(&str, Relation); 10] = [
    ("<=", Relation::AtMost),
    ("≤", Relation::AtMost),
    (">=", Relation::AtLeast),
    ("≥", Relation::AtLeast),
    ("!=", Relation::Unequal),
    ("≠", Relation::Unequal),
    ("==", Relation::Equal),
    ("=", Relation::Equal),
    ("<", Relation::Below),
    (">", Relation::Above),
];

pub(crate) fn expr(place: &Place) -> Result<Expr> {
    let mut parser = InfixParser::new(place)?;
    let expr = parser.formula()?;
    parser.finish()?;
    Ok(expr)
}

/// A comparison, or a chain of them such as `0 <= SCC_i <= 1`.
pub(crate) fn conditions(place: &Place) -> Result<Vec<Condition>> {
    let mut parser = InfixParser::new(place)?;
    let mut left = parser.formula()?;
    let mut chain = Vec::new();
    while let Some((_, relation)) = RELATIONS.into_iter().find(|(sign, _)| parser.eat(&[sign])) {
        let right = parser.formula()?;
        chain.push(Condition::new(left, relation, right.clone()));
        left = right;
    }
    parser.finish()?;
    if chain.is_empty() {
        return Err(place.error("expected a comparison such as `p_x <= p_y`"));
    }
    Ok(chain)
}

pub(crate) fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphabetic()) && text.chars().all(is_name_char)
}

pub(crate) fn is_name_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

/// The value of a formula that stands as an exponent.
pub(crate) fn exponent(formula: &Expr) -> Result<i32> {
    check_size(formula)?;
    let value = formula.value().filter(|value| value.is_integer());
    let value = value.ok_or_else(|| Error::input("an exponent must be a whole number"))?;
    let small = value.to_i32().unwrap_or(i32::MAX);
    limits::EXPONENT.check(small.unsigned_abs() as usize)?;
    Ok(small)
}

/// Refuses a formula that is short to write but too large to evaluate, such as a tower of powers.
pub(crate) fn check_size(formula: &Expr) -> Result<()> {
    /// Bounds on the bits of its numbers and on its degree, once it is multiplied out.
    fn size(formula: &Expr) -> (usize, usize) {
        let parts = || formula.children().into_iter().map(size);
        let (bits, degree) = match formula.node() {
            Node::Number(value) | Node::Decimal(value, _) => (
                (value.numer().bits() + value.denom().bits()) as usize - 1,
                0,
            ),
            Node::Symbol(_) => (0, 1),
            Node::Power(base, exponent) => {
                let (bits, degree) = size(base);
                let times = exponent.unsigned_abs().max(1) as usize;
                (bits.saturating_mul(times), degree.saturating_mul(times))
            }
            Node::Sum(_)
            | Node::Matrix { .. }
            | Node::Call(Function::Of(Operation::Cases | Operation::Holds), _) => {
                parts().fold((0, 0), |a, b| (a.0 + b.0, a.1.max(b.1)))
            }
            _ => parts().fold((0, 0), |a, b| (a.0 + b.0, a.1 + b.1)),
        };
        (bits.min(1 << 24), degree.min(1 << 24))
    }
    let (bits, degree) = size(formula);
    limits::NUMBER_BITS.check(bits)?;
    limits::EXPONENT.check(degree)
}

impl FromStr for Expr {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        expr(&Place::of("formula", text))
    }
}

struct InfixParser<'a> {
    place: &'a Place,
    rest: &'a str,
    depth: usize,
}

impl<'a> InfixParser<'a> {
    fn new(place: &'a Place) -> Result<Self> {
        limits::FORMULA_BYTES.check_at(place.text().len(), place)?;
        Ok(Self {
            place,
            rest: place.text().trim(),
            depth: 0,
        })
    }

    fn here(&self) -> Place {
        self.place
            .of_slice(&self.rest[..self.rest.ceil_char_boundary(1.min(self.rest.len()))])
    }

    fn eat(&mut self, signs: &[&str]) -> bool {
        let after = signs.iter().find_map(|sign| self.rest.strip_prefix(sign));
        self.rest = after.unwrap_or(self.rest).trim_start();
        after.is_some()
    }

    fn take(&mut self, accept: impl Fn(char) -> bool) -> &'a str {
        let end = self.rest.find(|c| !accept(c)).unwrap_or(self.rest.len());
        let (taken, rest) = self.rest.split_at(end);
        self.rest = rest;
        taken
    }

    fn deeper(&mut self) -> Result<()> {
        self.depth += 1;
        limits::NESTING.check_at(self.depth, &self.here())
    }

    fn finish(&self) -> Result<()> {
        match self.rest.chars().next() {
            None => Ok(()),
            Some(_) => Err(self.unexpected()),
        }
    }

    fn unexpected(&self) -> Error {
        let here = self.here();
        match self.rest.chars().next() {
            None => here.error("the formula ends too early"),
            Some(',') => here
                .error("a comma in a number is ambiguous")
                .help("write a decimal point, as in 0.3"),
            Some(c) if is_name_char(c) || c == '(' => here
                .error("an operator is missing")
                .help("write products with *, as in 2*p_e"),
            Some(c) => here.error(format!("unexpected `{}` in a formula", visible(c))),
        }
    }

    fn formula(&mut self) -> Result<Expr> {
        let formula = self.sum()?;
        check_size(&formula).map_err(|error| error.at(self.place))?;
        Ok(formula)
    }

    fn sum(&mut self) -> Result<Expr> {
        let mut terms = vec![self.product()?];
        loop {
            if self.eat(&["+"]) {
                terms.push(self.product()?);
            } else if self.eat(&MINUS) {
                terms.push(self.product()?.negated());
            } else {
                return Ok(Expr::sum(terms));
            }
        }
    }

    fn product(&mut self) -> Result<Expr> {
        let depth = self.depth;
        // A leading minus belongs to the whole product, as it does when printed.
        let negative = self.eat(&MINUS);
        let mut factors = vec![self.signed()?];
        loop {
            if self.eat(&["*", "·", "×"]) {
                factors.push(self.signed()?);
            } else if self.eat(&["/"]) {
                self.deeper()?;
                factors = vec![Node::Quotient(Expr::product(factors), self.signed()?).into()];
            } else {
                self.depth = depth;
                let product = Expr::product(factors);
                return Ok(if negative { product.negated() } else { product });
            }
        }
    }

    fn signed(&mut self) -> Result<Expr> {
        self.deeper()?;
        let signed = if self.eat(&["+"]) {
            self.signed()?
        } else if self.eat(&MINUS) {
            self.signed()?.negated()
        } else {
            let base = self.atom()?;
            if self.eat(&["^", "**"]) {
                let here = self.here();
                base.power(exponent(&self.signed()?).map_err(|error| error.at(&here))?)
            } else {
                base
            }
        };
        self.depth -= 1;
        Ok(signed)
    }

    fn close(&mut self, opened: &Place) -> Result<()> {
        match self.eat(&[")"]) {
            true => Ok(()),
            false if self.rest.is_empty() => Err(opened.error("unclosed bracket")),
            false => Err(self.unexpected()),
        }
    }

    /// The arguments of a function, after its opening bracket.
    fn call(&mut self, function: Function, name: &Place) -> Result<Expr> {
        let takes_several = matches!(function, Function::Min | Function::Max);
        let mut arguments = vec![self.sum()?];
        while takes_several && self.eat(&[","]) {
            arguments.push(self.sum()?);
        }
        self.close(name)?;
        if takes_several && arguments.len() == 1 {
            return Err(name.error("a minimum or a maximum needs at least two arguments"));
        }
        Ok(Node::Call(function, arguments).into())
    }

    fn atom(&mut self) -> Result<Expr> {
        let here = self.here();
        if self.eat(&["("]) {
            let inner = self.sum()?;
            self.close(&here).map(|()| inner)
        } else if self.rest.starts_with(|c: char| c.is_ascii_alphabetic()) {
            let name = self.take(is_name_char);
            let mut functions = FUNCTIONS.iter();
            match functions.find(|(known, _)| known.eq_ignore_ascii_case(name)) {
                Some((_, function)) if self.eat(&["("]) => self.call(*function, &here),
                _ => Ok(Expr::symbol(name)),
            }
        } else if self
            .rest
            .starts_with(|c: char| c.is_ascii_digit() || c == '.')
        {
            self.number().map_err(|error| error.or_at(&here))
        } else {
            Err(self.unexpected())
        }
    }

    fn number(&mut self) -> Result<Expr> {
        let (mut value, _) = number::decimal(self.take(|c| c.is_ascii_digit() || c == '.'))?;
        let mark = self.rest;
        if let Some(after) = mark.strip_prefix(['e', 'E']) {
            self.rest = after;
            let negative = !self.eat(&["+"]) && self.eat(&MINUS);
            match self.take(|c| c.is_ascii_digit()) {
                "" => self.rest = mark,
                digits => {
                    let size = exponent(&number::decimal(digits)?.0.into())?;
                    value *= number::power_of_ten(if negative { -size } else { size });
                }
            }
        }
        self.rest = self.rest.trim_start();
        if self.eat(&["%"]) {
            value /= number::integer(100);
        }
        Ok(value.into())
    }
}
