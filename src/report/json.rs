//! Exact values for JSON, in infix that SymPy parses as it is.

use crate::{
    derive::{Piece, Real, Value},
    formula::{
        Condition, Expr, Function, Rational, Relation, Symbol, number,
        print::{self, Notation},
    },
};
use itertools::Itertools;
use serde_json::{Value as Json, json};

/// Python's keywords.
pub(super) const KEYWORDS: &str = "False None True and as assert async await break class continue def del elif else except finally for from \
    global if import in is lambda nonlocal not or pass raise return try while with yield";

/// Short names that SymPy would read as its own constants and functions.
const TAKEN: &str = "E E1 I N O Q S CC EX FF GF LC LM LT QQ RR ZZ Chi Ci Ei Eq Ge Gt Id Le Li Lt Ne Si Abs Add And Max Min Mod Mul Not Or Sum \
    Xor Nand Nor abs all any arg ask beta bin cos cot deg denom det diff dir div erf exp eye factor ff field floor fu gamma gcd hex id im \
    input lcm len lex li limit ln log max min nan next numer ones oo open ord per pi plot poly pow prime prod rad re rem rf ring root \
    round sec series shape sign sin solve sqrt sum tan test trace true false use var zeros zeta zoo";

/// Python's parser recurses once for each term of a sum, so a long one is bracketed in runs of this many.
const RUN: usize = 200;

struct SymPy;

pub(super) fn in_runs(terms: Vec<String>) -> String {
    if terms.len() <= RUN {
        return terms.concat();
    }
    terms.chunks(RUN).map(|run| format!("({})", run.concat().trim_start_matches(" + ").trim_start())).join(" + ")
}

impl Notation for SymPy {
    fn symbol(&self, symbol: &Symbol) -> String {
        let taken = !symbol.name().contains('_')
            && KEYWORDS.split(' ').chain(TAKEN.split(' ')).any(|name| name == symbol.name());
        if taken { format!("Symbol('{symbol}')") } else { symbol.to_string() }
    }
    fn decimal(&self, value: &Rational, _places: usize) -> String {
        if value.is_integer() { value.to_string() } else { format!("({value})") }
    }
    fn sum(&self, terms: Vec<String>) -> String {
        in_runs(terms)
    }
    fn call(&self, function: Function, arguments: Vec<String>) -> String {
        format!("{function:?}({})", arguments.join(", "))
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
    SymPy.write(formula).into()
}

pub(super) fn conditions(conditions: &[Condition]) -> Json {
    conditions.iter().map(|condition| SymPy.condition(condition)).collect()
}

/// A string if it is exact, and otherwise a number.
pub(super) fn real(real: &Real) -> Json {
    if real.exact { real.value.to_string().into() } else { number::float(&real.value).into() }
}

/// One formula, or a `Piecewise` of several.
pub(super) fn pieces(pieces: &[Piece]) -> Json {
    if let [only] = pieces {
        return formula(&only.formula);
    }
    let piece = |piece: &Piece| {
        let all = piece.when.iter().map(|condition| format!("({})", SymPy.condition(condition))).join(" & ");
        format!("({}, {})", SymPy.write(&piece.formula), if all.is_empty() { "True" } else { &all })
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
    Json::Object(entries.into_iter().map(|(key, value)| (key.to_string(), value)).collect())
}

/// The fields of two objects in one.
pub(super) fn merged(mut first: Json, second: Json) -> Json {
    if let (Json::Object(first), Json::Object(second)) = (&mut first, second) {
        first.extend(second);
    }
    first
}
