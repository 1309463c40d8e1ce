//! Writing formulas: one walk and one table of precedence, with the spelling left to a notation.

use super::{
    Condition, Expr, Function, HOLE, Node, Operation, Rational, Relation, Sign, Symbol, number,
    recurrent,
};
use crate::input::name_of;
use itertools::Itertools;
use std::fmt;

/// How tightly a written form holds together. A looser one needs brackets inside a tighter one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Binding {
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
    fn quotient(&self, above: String, below: String) -> String {
        format!("{above}/{below}")
    }
    fn power(&self, base: String, exponent: i32) -> String {
        if exponent < 0 {
            format!("{base}^({exponent})")
        } else {
            format!("{base}^{exponent}")
        }
    }
    fn call(&self, function: Function, arguments: Vec<String>) -> String {
        format!(
            "{}({})",
            name_of(function).to_lowercase(),
            arguments.join(", ")
        )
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
        within(self, expr, Binding::Sum)
    }

    /// In brackets unless it can be the base of a power.
    fn tight(&self, expr: &Expr) -> String
    where
        Self: Sized,
    {
        within(self, expr, Binding::Atom)
    }

    /// In brackets if it is a sum.
    fn factor(&self, expr: &Expr) -> String
    where
        Self: Sized,
    {
        within(self, expr, Binding::Product)
    }

    fn condition(&self, condition: &Condition) -> String
    where
        Self: Sized,
    {
        self.compare(
            self.write(&condition.left),
            condition.relation,
            self.write(&condition.right),
        )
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

fn binding<N: Notation>(expr: &Expr) -> Binding {
    use Operation::{
        At, Derivative, Factorial, Infix, Integral, Not, Operator, Product, Raised, Sum,
    };
    match expr.node() {
        Node::Call(Function::Of(Infix(sign)), _) if !"_^".contains(sign.character()) => {
            Binding::Sum
        }
        Node::Call(
            Function::Of(Sum | Product | Integral | Derivative | At | Operator | Not),
            _,
        ) if N::STACKS => Binding::Sum,
        Node::Call(Function::Of(Raised | Factorial | Infix(_)), _) => Binding::Power,
        Node::Sum(_)
        | Node::Negative(_)
        | Node::Call(Function::Kronecker | Function::ChangedSign, _) => Binding::Sum,
        Node::Product(_) | Node::Quotient(..) => Binding::Product,
        Node::Number(value) if !value.is_integer() => Binding::Product,
        Node::Power(..) | Node::Call(Function::Transpose, _) => Binding::Power,
        Node::Call(Function::Changed | Function::Of(Operation::NotReal(_)), parts) => {
            binding::<N>(&parts[0])
        }
        _ => Binding::Atom,
    }
}

fn within<N: Notation>(notation: &N, expr: &Expr, context: Binding) -> String {
    let write = |expr: &Expr, context| within(notation, expr, context);
    let all = |parts: &[Expr], context| parts.iter().map(|part| write(part, context)).collect_vec();
    let text = match expr.node() {
        Node::Number(value) => notation.number(value),
        Node::Decimal(value, places) => notation.decimal(value, *places),
        Node::Symbol(symbol) => notation.symbol(symbol),
        Node::Negative(inner) => format!("-{}", write(inner, Binding::Product)),
        Node::Sum(terms) => notation.sum(
            terms
                .iter()
                .enumerate()
                .map(|(index, term)| match term.node() {
                    Node::Call(Function::ChangedSign, _) if index > 0 => {
                        format!(" {}", write(term, Binding::Sum))
                    }
                    Node::Negative(_) | Node::Call(Function::ChangedSign, _) if index == 0 => {
                        write(term, Binding::Sum)
                    }
                    _ if index == 0 => write(term, Binding::Product),
                    Node::Negative(inner) => format!(" - {}", write(inner, Binding::Product)),
                    _ => format!(" + {}", write(term, Binding::Product)),
                })
                .collect(),
        ),
        Node::Product(factors) => notation.product(all(factors, Binding::Product)),
        Node::Quotient(above, below) if N::STACKS => {
            notation.quotient(write(above, Binding::Sum), write(below, Binding::Sum))
        }
        Node::Quotient(above, below) => {
            notation.quotient(write(above, Binding::Product), write(below, Binding::Power))
        }
        Node::Power(base, exponent) => notation.power(write(base, Binding::Atom), *exponent),
        Node::Call(function @ (Function::Transpose | Function::Kronecker), parts) => {
            notation.call(*function, all(parts, Binding::Atom))
        }
        Node::Call(Function::Changed, parts) => {
            notation.changed(&write(&parts[0], Binding::Sum), false)
        }
        Node::Call(Function::ChangedSign, parts) => {
            let (sign, size) = if let Node::Negative(size) = parts[0].node() {
                ("-", size)
            } else {
                ("+", &parts[0])
            };
            format!(
                "{} {}",
                notation.changed(sign, true),
                write(size, Binding::Product)
            )
        }
        Node::Call(Function::Of(operation), parts) => notation.operation(*operation, parts),
        Node::Call(function, parts) => notation.call(*function, all(parts, Binding::Sum)),
        Node::Matrix { columns, entries } => notation.matrix(
            entries
                .chunks(*columns)
                .map(|row| all(row, Binding::Sum))
                .collect(),
        ),
    };
    if binding::<N>(expr) < context {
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
        let all = |parts: &[Expr]| parts.iter().map(|part| notation.write(part)).join(", ");
        let tight = |part: &Expr| notation.tight(part);
        match (self, parts) {
            (Self::Raised, [base, exponent]) => format!("{}^{}", tight(base), tight(exponent)),
            (Self::Root, [_]) => format!("sqrt({})", all(parts)),
            (
                Self::Sum | Self::Product | Self::Integral | Self::At,
                [variable, limits @ .., body],
            ) => {
                let limits = limits.iter().map(|limit| notation.write(limit)).join("..");
                format!(
                    "{}({}, {variable} = {limits})",
                    name_of(self).to_lowercase(),
                    notation.write(body)
                )
            }
            (Self::Derivative, [variable, body]) => {
                format!(
                    "diff({}, {})",
                    notation.write(body),
                    notation.write(variable)
                )
            }
            (Self::Indexed { commas }, [name, indices @ ..]) => {
                let indices = indices
                    .iter()
                    .map(|index| notation.write(index).replace(' ', ""))
                    .join(if commas { "," } else { "" });
                let name = name.as_symbol().map_or("", Symbol::name);
                name.replace(
                    HOLE,
                    &if indices.contains(['+', '-', '*', ',']) {
                        format!("{{{indices}}}")
                    } else {
                        indices
                    },
                )
            }
            (Self::Wire, [printed, _]) => printed.to_string(),
            (Self::Probability, _) => format!("P({})", all(parts)),
            (Self::Expectation, _) => format!("E[{}]", all(parts)),
            (Self::Variance, _) => format!("Var[{}]", all(parts)),
            (Self::Infix(sign), _) => {
                let gap = if ",;_^".contains(sign.character()) {
                    ""
                } else {
                    " "
                };
                let after = if "_^".contains(sign.character()) {
                    ""
                } else {
                    " "
                };
                parts
                    .iter()
                    .map(|part| sign.operand(notation, part))
                    .join(&format!("{gap}{}{after}", sign.text()))
            }
            (Self::Applied, [name]) => name.to_string(),
            (Self::Applied, [name, arguments @ ..]) => format!("{name}({})", all(arguments)),
            (Self::Operator, [name, below, above, body]) => {
                let script = |sign, part: &Expr| {
                    Some(notation.write(part))
                        .filter(|text| !text.is_empty())
                        .map(|text| format!("{sign}{{{text}}}"))
                };
                format!(
                    "{name}{}({})",
                    [script('_', below), script('^', above)]
                        .into_iter()
                        .flatten()
                        .join(""),
                    notation.write(body)
                )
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

impl Sign {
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
