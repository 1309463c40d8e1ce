//! Exact values for JSON, in infix that SymPy parses as it is.

use crate::{
    derive::Value,
    formula::{
        Condition, Expr, Function, Node, Operation, Piece, Rational, Relation, Symbol, number,
        parse::is_name,
        print::{self, Infix, Notation},
        recurrent,
    },
    input::name_of,
    piecewise::{Real, roots_below},
};
use itertools::Itertools;
use rustc_hash::FxHashSet;
use serde_json::{Value as Json, json};
use std::{collections::BTreeMap, sync::LazyLock};

/// Python's keywords.
pub(crate) const KEYWORDS: &str = "False None True and as assert async await break class continue def del elif else except finally for from \
    global if import in is lambda nonlocal not or pass raise return try while with yield";

/// The names that SymPy reads as its own constants and functions.
static TAKEN: LazyLock<FxHashSet<&str>> = LazyLock::new(|| {
    let names = include_str!("sympy_names.txt")
        .lines()
        .filter(|line| !line.starts_with('#'));
    names
        .chain([KEYWORDS])
        .flat_map(str::split_ascii_whitespace)
        .collect()
});

/// Python's parser recurses once for each term of a sum, so a long one is bracketed in runs of this many.
const RUN: usize = 200;

#[derive(Clone, Copy, Default)]
pub(crate) struct SymPy<'a> {
    /// The rows and columns of each symbol that is a matrix.
    matrices: Option<&'a BTreeMap<Symbol, [usize; 2]>>,
    /// Whether an irrational root is given as a decimal, and not by its polynomial.
    rounds_roots: bool,
}

impl<'a> SymPy<'a> {
    /// The notation of a verdict.
    pub fn with_matrices(matrices: &'a BTreeMap<Symbol, [usize; 2]>) -> Self {
        Self {
            matrices: Some(matrices),
            rounds_roots: true,
        }
    }

    /// A whole formula that is a matrix is a plain list, and one within a formula a `Matrix`.
    pub fn formula(self, formula: &Expr) -> Json {
        match formula.node() {
            Node::Matrix { columns, entries } => Infix.matrix(
                entries
                    .chunks(*columns)
                    .map(|row| row.iter().map(|entry| self.write(entry)).collect())
                    .collect(),
            ),
            _ => self.write(formula),
        }
        .into()
    }
}

/// Joins signed terms, with brackets round each run of [`RUN`].
pub(crate) fn in_runs(terms: Vec<String>) -> String {
    if terms.len() <= RUN {
        return terms.concat();
    }
    terms
        .chunks(RUN)
        .map(|run| format!("({})", run.concat().trim_start_matches(" + ").trim_start()))
        .join(" + ")
}

/// Whether a formula has an operation that SymPy has no word for.
fn has_foreign_operation(formula: &Expr) -> bool {
    use Operation::*;
    formula.has(&|operation| {
        matches!(
            operation,
            Applied
                | Ellipsis
                | Enclosed(..)
                | Expectation
                | Indexed { .. }
                | Infix(_)
                | Not
                | Operator
                | Probability
                | Variance
                | Wire
        )
    })
}

impl Notation for SymPy<'_> {
    fn symbol(&self, symbol: &Symbol) -> String {
        let name = symbol.name();
        let quoted = || format!("'{}'", name.replace('\\', "\\\\").replace('\'', "\\'"));
        match self.matrices.and_then(|matrices| matrices.get(symbol)) {
            Some([rows, columns]) => format!("MatrixSymbol({}, {rows}, {columns})", quoted()),
            // A bitstream stands as its digits.
            None if is_name(name) && !TAKEN.contains(name)
                || name.bytes().all(|c| b"01".contains(&c)) =>
            {
                name.to_owned()
            }
            None => format!("Symbol({})", quoted()),
        }
    }
    fn decimal(&self, value: &Rational, _places: usize) -> String {
        if value.is_integer() {
            value.to_string()
        } else {
            format!("({value})")
        }
    }
    fn sum(&self, terms: Vec<String>) -> String {
        in_runs(terms)
    }
    fn call(&self, function: Function, arguments: Vec<String>) -> String {
        let name = match function {
            Function::Min => "Min",
            Function::Max => "Max",
            Function::Abs => "Abs",
            Function::Transpose => "Transpose",
            Function::Kronecker => "KroneckerProduct",
            Function::Of(_) | Function::Bernstein | Function::Changed | Function::ChangedSign => {
                return Infix.call(function, arguments);
            }
        };
        format!("{name}({})", arguments.join(", "))
    }
    fn operation(&self, operation: Operation, parts: &[Expr]) -> String {
        let all = |parts: &[Expr]| parts.iter().map(|part| self.write(part)).join(", ");
        match (operation, parts) {
            (
                Operation::Raised
                | Operation::Root
                | Operation::Exp
                | Operation::Ln
                | Operation::Log,
                _,
            )
            | (
                Operation::Sinh
                | Operation::Cosh
                | Operation::Tanh
                | Operation::Factorial
                | Operation::Binomial,
                _,
            ) => operation.plain(self, parts),
            (Operation::Sum | Operation::Product | Operation::Integral, [limits @ .., body])
                if !has_foreign_operation(body) =>
            {
                format!(
                    "{}({}, ({}))",
                    name_of(operation),
                    self.write(body),
                    all(limits)
                )
            }
            (Operation::Derivative, [variable, body])
                if !has_foreign_operation(body) && variable.as_symbol().is_some() =>
            {
                format!("Derivative({}, {})", self.write(body), self.write(variable))
            }
            (Operation::At, [variable, limits @ .., body]) if !has_foreign_operation(body) => {
                let at = |value: &Expr| {
                    format!(
                        "Subs({}, {}, {})",
                        self.write(body),
                        self.write(variable),
                        self.write(value)
                    )
                };
                format!("({})", limits.iter().rev().map(at).join(" - "))
            }
            (Operation::Mod, _) => format!("Mod({})", all(parts)),
            (Operation::Recurrent, [_, index, coefficients @ ..]) => {
                recurrent::by_eigenvalues(index, coefficients, |part| self.write(part))
            }
            (Operation::Pi, _) => "pi".into(),
            (Operation::NotReal(_), [printed]) => self.write(printed),
            (Operation::Holds, []) => "True".into(),
            (Operation::Holds, _) => {
                let conditions = parts.iter().filter_map(Expr::as_condition);
                let conditions = conditions.map(|condition| self.condition(&condition));
                format!("And({})", { conditions }.join(", "))
            }
            (Operation::Cases, _) => {
                let case = |case: &[Expr]| format!("({}, {})", all(&case[1..]), all(&case[..1]));
                format!("Piecewise({})", parts.chunks(2).map(case).join(", "))
            }
            (Operation::Isolated, [low, _, coefficients @ ..])
                if !self.rounds_roots && !coefficients.is_empty() =>
            {
                let values = coefficients.iter().filter_map(Expr::value).collect_vec();
                let term = |(power, value)| format!("({value})*x**{power}");
                let polynomial = values.iter().enumerate().map(term).join(" + ");
                let rank = roots_below(&values, &low.value().unwrap_or_default());
                format!("CRootOf({polynomial}, {rank})")
            }
            (Operation::Isolated, [low, ..]) => print::decimals(low),
            // What SymPy has no word for is one symbol, named as it is printed.
            _ => self.symbol(&Symbol::new(&operation.plain(&Infix, parts))),
        }
    }
    fn matrix(&self, rows: Vec<Vec<String>>) -> String {
        format!(
            "Matrix([{}])",
            rows.iter()
                .map(|row| format!("[{}]", row.join(", ")))
                .join(", ")
        )
    }
    fn compare(&self, left: String, relation: Relation, right: String) -> String {
        match relation {
            Relation::Equal => format!("Eq({left}, {right})"),
            Relation::Unequal => format!("Ne({left}, {right})"),
            _ => format!("{left} {} {right}", print::sign(relation)),
        }
    }
}

pub(super) fn formula(formula: &Expr) -> Json {
    SymPy::default().formula(formula)
}

pub(super) fn vector(entries: &[Expr]) -> Json {
    entries.iter().map(formula).collect()
}

pub(super) fn matrix(rows: &[Vec<Expr>]) -> Json {
    rows.iter().map(|row| vector(row)).collect()
}

/// The value of each symbol, as an object.
pub(super) fn assignments<'a>(values: impl IntoIterator<Item = &'a (Symbol, Expr)>) -> Json {
    object(
        values
            .into_iter()
            .map(|(symbol, value)| (symbol, formula(value))),
    )
}

/// The same for exact numbers.
pub(super) fn point<'a>(values: impl IntoIterator<Item = &'a (Symbol, Rational)>) -> Json {
    object(
        values
            .into_iter()
            .map(|(symbol, value)| (symbol, value.to_string().into())),
    )
}

pub(super) fn conditions(conditions: &[Condition]) -> Json {
    conditions
        .iter()
        .map(|condition| SymPy::default().condition(condition))
        .collect()
}

/// A string if it is exact, and otherwise a number.
pub(super) fn real(real: &Real) -> Json {
    if real.exact {
        real.value.to_string().into()
    } else {
        number::float(&real.value).into()
    }
}

/// One formula, or a `Piecewise` of several.
pub(super) fn pieces(pieces: &[Piece]) -> Json {
    if let [only] = pieces
        && only.when.is_empty()
    {
        return formula(&only.formula);
    }
    let piece = |piece: &Piece| {
        let all = piece
            .when
            .iter()
            .map(|condition| format!("({})", SymPy::default().condition(condition)))
            .join(" & ");
        format!(
            "({}, {})",
            SymPy::default().write(&piece.formula),
            if all.is_empty() { "True" } else { &all }
        )
    };
    format!("Piecewise({})", pieces.iter().map(piece).join(", ")).into()
}

pub(super) fn value(value: &Value) -> Json {
    match value {
        Value::Float(number) => json!(number),
        Value::Exact(all) => pieces(all),
    }
}

/// An object from names and values.
pub(super) fn object<K: ToString>(entries: impl IntoIterator<Item = (K, Json)>) -> Json {
    Json::Object(
        entries
            .into_iter()
            .map(|(key, value)| (key.to_string(), value))
            .collect(),
    )
}

/// The fields of several objects in one, in order. Anything that is no object, such as `null`, adds none.
pub(super) fn merged(objects: impl IntoIterator<Item = Json>) -> Json {
    let fields = objects.into_iter().filter_map(|object| match object {
        Json::Object(fields) => Some(fields),
        _ => None,
    });
    Json::Object(fields.flatten().collect())
}
