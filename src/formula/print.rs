//! Writing formulas: one walk and one table of precedence, with the spelling left to a notation.

use super::{
    Condition, Expr, Function, HOLE, InfixSign, Node, Operation, Rational, Relation, Symbol,
    number, recurrent,
};
use crate::input::name_of;
use itertools::Itertools;
use std::fmt;

/// How tightly a written form holds together. A looser one needs brackets inside a tighter one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Precedence {
    Sum,
    Product,
    Power,
    Atom,
}

/// The spelling of one language. The defaults are plain infix.
pub(crate) trait Notation {
    /// Whether a quotient is written over a bar, which brackets both of its parts.
    const STACKS: bool = false;

    fn symbol(&self, symbol: &Symbol) -> String {
        symbol.to_string()
    }
    fn number(&self, value: &Rational) -> String {
        value.to_string()
    }
    fn decimal(&self, value: &Rational, places: usize) -> String {
        number::fixed(value, places)
    }
    fn bracket(&self, inner: String) -> String {
        format!("({inner})")
    }
    /// Joins terms, each but the first with its ` + ` or ` - `.
    fn sum(&self, terms: Vec<String>) -> String {
        terms.concat()
    }
    fn product(&self, factors: Vec<String>) -> String {
        factors.join("*")
    }
    fn quotient(&self, numerator: String, denominator: String) -> String {
        format!("{numerator}/{denominator}")
    }
    fn power(&self, base: String, exponent: i32) -> String {
        if exponent < 0 {
            format!("{base}^({exponent})")
        } else {
            format!("{base}^{exponent}")
        }
    }
    fn call(&self, function: Function, arguments: Vec<String>) -> String {
        let name = name_of(function).to_lowercase();
        format!("{name}({})", arguments.join(", "))
    }
    fn matrix(&self, rows: Vec<Vec<String>>) -> String {
        let row = |row: &Vec<String>| format!("[{}]", row.join(", "));
        match rows.as_slice() {
            [only] => row(only),
            _ => format!("[{}]", rows.iter().map(row).join(", ")),
        }
    }
    fn operation(&self, operation: Operation, parts: &[Expr]) -> String
    where
        Self: Sized,
    {
        operation.plain(self, parts)
    }
    /// Sets off what a repair changed.
    fn changed(&self, text: &str, _is_sign: bool) -> String {
        text.to_owned()
    }
    fn compare(&self, left: String, relation: Relation, right: String) -> String {
        format!("{left} {} {right}", sign(relation))
    }

    fn write(&self, expr: &Expr) -> String
    where
        Self: Sized,
    {
        within(self, expr, Precedence::Sum)
    }

    /// In brackets unless it can be the base of a power.
    fn tight(&self, expr: &Expr) -> String
    where
        Self: Sized,
    {
        within(self, expr, Precedence::Atom)
    }

    /// A subscript or a superscript with its `sign`. An empty name gives nothing.
    fn script(&self, sign: char, expr: &Expr) -> String
    where
        Self: Sized,
    {
        match self.write(expr) {
            text if text.is_empty() => text,
            text => format!("{sign}{{{text}}}"),
        }
    }

    /// In brackets if it is a sum.
    fn factor(&self, expr: &Expr) -> String
    where
        Self: Sized,
    {
        within(self, expr, Precedence::Product)
    }

    fn condition(&self, condition: &Condition) -> String
    where
        Self: Sized,
    {
        let [left, right] = [&condition.left, &condition.right].map(|side| self.write(side));
        self.compare(left, condition.relation, right)
    }
}

pub(crate) fn sign(relation: Relation) -> &'static str {
    match relation {
        Relation::Below => "<",
        Relation::AtMost => "<=",
        Relation::Equal => "=",
        Relation::Unequal => "!=",
        Relation::AtLeast => ">=",
        Relation::Above => ">",
    }
}

fn precedence<N: Notation>(expr: &Expr) -> Precedence {
    use Operation::{
        At, Derivative, Factorial, Infix, Integral, Not, Operator, Product, Raised, Sum,
    };
    match expr.node() {
        Node::Call(Function::Of(Infix(sign)), _) if !"_^".contains(sign.character()) => {
            Precedence::Sum
        }
        Node::Call(
            Function::Of(Sum | Product | Integral | Derivative | At | Operator | Not),
            _,
        ) if N::STACKS => Precedence::Sum,
        Node::Call(Function::Of(Raised | Factorial | Infix(_)), _) => Precedence::Power,
        Node::Sum(_)
        | Node::Negative(_)
        | Node::Call(Function::Kronecker | Function::ChangedSign, _) => Precedence::Sum,
        Node::Product(_) | Node::Quotient(..) => Precedence::Product,
        Node::Number(value) if !value.is_integer() => Precedence::Product,
        Node::Power(..) | Node::Call(Function::Transpose, _) => Precedence::Power,
        Node::Call(Function::Changed | Function::Of(Operation::NotReal(_)), parts) => {
            precedence::<N>(&parts[0])
        }
        _ => Precedence::Atom,
    }
}

/// A term of a sum, with the sign that joins it to the term before.
fn signed_term(notation: &impl Notation, term: &Expr, is_first: bool) -> String {
    match term.node() {
        Node::Negative(_) | Node::Call(Function::ChangedSign, _) if is_first => {
            notation.write(term)
        }
        _ if is_first => notation.factor(term),
        Node::Call(Function::ChangedSign, _) => format!(" {}", notation.write(term)),
        Node::Negative(inner) => format!(" - {}", notation.factor(inner)),
        _ => format!(" + {}", notation.factor(term)),
    }
}

/// Writes `expr`, in brackets if it binds more loosely than `context`.
fn within<N: Notation>(notation: &N, expr: &Expr, context: Precedence) -> String {
    let write = |expr: &Expr, context| within(notation, expr, context);
    let all = |parts: &[Expr], context| parts.iter().map(|part| write(part, context)).collect_vec();
    let text = match expr.node() {
        Node::Number(value) => notation.number(value),
        Node::Decimal(value, places) => notation.decimal(value, *places),
        Node::Symbol(symbol) => notation.symbol(symbol),
        Node::Negative(inner) => format!("-{}", write(inner, Precedence::Product)),
        Node::Sum(terms) => {
            let term = |(index, term)| signed_term(notation, term, index == 0);
            notation.sum(terms.iter().enumerate().map(term).collect())
        }
        Node::Product(factors) => notation.product(all(factors, Precedence::Product)),
        Node::Quotient(numerator, denominator) if N::STACKS => {
            notation.quotient(notation.write(numerator), notation.write(denominator))
        }
        Node::Quotient(numerator, denominator) => notation.quotient(
            notation.factor(numerator),
            write(denominator, Precedence::Power),
        ),
        Node::Power(base, exponent) => notation.power(write(base, Precedence::Atom), *exponent),
        Node::Call(function @ (Function::Transpose | Function::Kronecker), parts) => {
            notation.call(*function, all(parts, Precedence::Atom))
        }
        Node::Call(Function::Changed, parts) => {
            notation.changed(&write(&parts[0], Precedence::Sum), false)
        }
        Node::Call(Function::ChangedSign, parts) => {
            let (sign, size) = match parts[0].node() {
                Node::Negative(size) => ("-", size),
                _ => ("+", &parts[0]),
            };
            format!("{} {}", notation.changed(sign, true), notation.factor(size))
        }
        Node::Call(Function::Of(operation), parts) => notation.operation(*operation, parts),
        Node::Call(function, parts) => notation.call(*function, all(parts, Precedence::Sum)),
        Node::Matrix { columns, entries } => {
            let rows = entries.chunks(*columns);
            notation.matrix(rows.map(|row| all(row, Precedence::Sum)).collect())
        }
    };
    if precedence::<N>(expr) < context {
        notation.bracket(text)
    } else {
        text
    }
}

/// Plain infix, as people read and type it.
pub(crate) struct Infix;

impl Notation for Infix {
    /// A subscript with signs in it keeps its braces, so that `p_{x-y}` does not read as a difference.
    fn symbol(&self, symbol: &Symbol) -> String {
        let has_signs = |lowered: &str| {
            lowered.contains(['+', '-', ',', '*', '=']) && !lowered.contains(['{', '/'])
        };
        match symbol.name().split_once('_') {
            Some((base, lowered)) if has_signs(lowered) && !base.contains(['(', '[']) => {
                format!("{base}_{{{lowered}}}")
            }
            _ => symbol.to_string(),
        }
    }
}

impl fmt::Display for Expr {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&Infix.write(self))
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&Infix.condition(self))
    }
}

/// The first decimals of an irrational number, from a bound on it.
pub(crate) fn decimals(bound: &Expr) -> String {
    number::fixed(&bound.value().unwrap_or_default(), 10)
}

impl Operation {
    /// As plain text, mostly in the form of a call.
    pub fn plain(self, notation: &impl Notation, parts: &[Expr]) -> String {
        let write = |part: &Expr| notation.write(part);
        let all = |parts: &[Expr]| parts.iter().map(write).join(", ");
        let tight = |part: &Expr| notation.tight(part);
        match (self, parts) {
            (Self::Raised, [base, exponent]) => format!("{}^{}", tight(base), tight(exponent)),
            (Self::Root, [_]) => format!("sqrt({})", all(parts)),
            (
                Self::Sum | Self::Product | Self::Integral | Self::At,
                [variable, limits @ .., body],
            ) => {
                let name = name_of(self).to_lowercase();
                let limits = limits.iter().map(write).join("..");
                format!("{name}({}, {variable} = {limits})", write(body))
            }
            (Self::Derivative, [variable, body]) => {
                format!("diff({}, {})", write(body), write(variable))
            }
            (Self::Indexed { commas }, [name, indices @ ..]) => {
                let indices = indices
                    .iter()
                    .map(|index| notation.write(index).replace(' ', ""))
                    .join(if commas { "," } else { "" });
                let name = name.as_symbol().map_or("", Symbol::name);
                match indices.contains(['+', '-', '*', ',']) {
                    true => name.replace(HOLE, &format!("{{{indices}}}")),
                    false => name.replace(HOLE, &indices),
                }
            }
            (Self::Wire, [printed, _]) => printed.to_string(),
            (Self::Probability, _) => format!("P({})", all(parts)),
            (Self::Expectation, _) => format!("E[{}]", all(parts)),
            (Self::Variance, _) => format!("Var[{}]", all(parts)),
            (Self::Infix(sign), _) => {
                let separator = match sign.character() {
                    '_' | '^' => sign.text().to_owned(),
                    ',' | ';' => format!("{} ", sign.text()),
                    _ => format!(" {} ", sign.text()),
                };
                let mut operands = parts.iter().map(|part| sign.operand(notation, part));
                operands.join(&separator)
            }
            (Self::Applied, [name]) => name.to_string(),
            (Self::Applied, [name, arguments @ ..]) => format!("{name}({})", all(arguments)),
            (Self::Operator, [name, lower, upper, body]) => {
                let (lower, upper) = (notation.script('_', lower), notation.script('^', upper));
                format!("{name}{lower}{upper}({})", write(body))
            }
            (Self::Enclosed(open, close), _) => format!("{open}{}{close}", all(parts)),
            (Self::Recurrent, [number, index, ..]) => {
                format!("{}({})", recurrent::letter(number), notation.write(index))
            }
            (Self::Ellipsis, _) => "...".into(),
            (Self::Pi, _) => "pi".into(),
            (Self::NotReal(_), [printed]) => notation.write(printed),
            (Self::Holds, []) => "always".into(),
            (Self::Holds, _) => all(parts),
            (Self::Cases, _) => {
                let case = |case: &[Expr]| match case[0].children()[..] {
                    [] => format!("{} otherwise", all(&case[1..])),
                    _ => format!("{} if {}", all(&case[1..]), all(&case[..1])),
                };
                format!("cases({})", parts.chunks(2).map(case).join("; "))
            }
            (Self::Isolated, [low, ..]) => format!("{}...", decimals(low)),
            _ => format!("{}({})", name_of(self).to_lowercase(), all(parts)),
        }
    }
}

impl InfixSign {
    /// How loosely it binds.
    fn rank(self) -> usize {
        let ranks = ["_^", "∘⊙±∓∧∨⊕∩∪∖", "=≠≈<≤>≥∈∉∼∝→←↦≪≫⊂⊆⊃⊇⊥", ","];
        ranks
            .iter()
            .position(|signs| signs.contains(self.character()))
            .unwrap_or(ranks.len())
    }

    /// An operand, in brackets unless it clearly holds together.
    pub fn operand(self, notation: &impl Notation, part: &Expr) -> String {
        match part.operation() {
            Some((Operation::Infix(inner), _)) if inner.rank() >= self.rank() => {
                notation.tight(part)
            }
            _ if self.rank() == 0 => notation.tight(part),
            _ => notation.write(part),
        }
    }
}
