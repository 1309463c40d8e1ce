//! Formulas that are more than rational functions.
//!
//! `lowering` works out sums, calculus and probabilities, which leaves arithmetic, powers, `exp` and `ln`.
//! `check::kernels` then names what is not rational, so that an identity is one of rational functions in those
//! names. A difference is shown by `Expr::enclosure`, which does not depend on the kernels.

mod bits;

mod lowering;
mod sums;

pub(super) use bits::{as_logic, is_logic};
pub(super) use lowering::Lowerer;

use super::{
    agreement::{self, Agreement, Print},
    elementary::{minus, written},
    fraction_matrix::FractionMatrix,
    kernels::Kernels,
};
use crate::{
    algebra::{self, RationalFunctions},
    formula::{Enclosure, Expr, InfixSign, NotReal, Operation, Ring, Symbol, number},
    input::Result,
    latex::Link,
    piecewise::Path,
};
use std::collections::BTreeSet;

/// A series is compared up to this order.
const ORDER: usize = 12;

/// The value of one side on one branch.
pub(super) struct SideValue {
    pub matrix: FractionMatrix,
    /// The formula that was lowered, if the matrix has kernels or may have lost a part that has no value.
    pub lowered: Option<Expr>,
}

impl SideValue {
    /// A value that is rational but for the irrational numbers that were derived.
    pub fn of(matrix: FractionMatrix, kernels: &Kernels) -> Self {
        let symbols = matrix.entries.iter().flat_map(|entry| entry.symbols());
        let is_number = |symbol: Symbol| kernels.with_numbers(&symbol.into()).has_operation();
        let lowered = { symbols }
            .any(is_number)
            .then(|| kernels.with_numbers(&matrix.write(written)));
        Self { matrix, lowered }
    }

    pub fn formula(&self) -> Expr {
        self.lowered
            .clone()
            .unwrap_or_else(|| self.matrix.write(written))
    }
}

/// The free symbols in the parts that `chosen` picks from each operation.
fn symbols_in(formula: &Expr, chosen: fn(Operation, &[Expr]) -> &[Expr]) -> BTreeSet<Symbol> {
    let operations = formula.descendants().filter_map(Expr::operation);
    let parts = operations.flat_map(|(operation, parts)| chosen(operation, parts));
    let found: BTreeSet<Symbol> = parts.flat_map(Expr::free_symbols).collect();
    &found & &formula.free_symbols()
}

/// The symbols in the limits of sums, in binomials, in factorials and in indices.
fn in_integer_places(formula: &Expr) -> BTreeSet<Symbol> {
    symbols_in(formula, |operation, parts| match operation {
        Operation::Sum | Operation::Product => &parts[1..3],
        Operation::Binomial | Operation::Factorial => parts,
        Operation::Indexed { .. } => &parts[1..],
        _ => &[],
    })
}

/// The symbols that may count something: those of `in_integer_places`, and those in exponents.
pub(super) fn counts(formula: &Expr) -> BTreeSet<Symbol> {
    let exponents = symbols_in(formula, |operation, parts| match operation {
        Operation::Raised | Operation::Root => &parts[1..],
        _ => &[],
    });
    &exponents | &in_integer_places(formula)
}

/// The symbols that are taken for integers. In an exponent, only a counting letter such as n is.
pub(super) fn integer_symbols(formula: &Expr) -> BTreeSet<Symbol> {
    let letters = counts(formula)
        .into_iter()
        .filter(Symbol::is_counting_letter);
    letters.chain(in_integer_places(formula)).collect()
}

/// The first part of a formula that may be no real number, and why. The arguments of an unknown function may be anything.
pub(super) fn not_real(formula: &Expr) -> Option<(&Expr, NotReal)> {
    let Some((operation, parts)) = formula.operation() else {
        return formula.children().into_iter().find_map(not_real);
    };
    let is_script = |sign: InfixSign| "_^".contains(sign.character());
    match operation {
        Operation::NotReal(why) => Some((formula, why)),
        Operation::Applied | Operation::Enclosed(..) | Operation::Indexed { .. } => None,
        Operation::Infix(sign) if is_script(sign) => not_real(&parts[0]),
        Operation::Infix(_) | Operation::Not if formula.wires().is_empty() => {
            Some((formula, NotReal::Unknown))
        }
        Operation::Holds => parts.iter().flat_map(Expr::children).find_map(not_real),
        _ if operation.binds() || operation == Operation::Operator => not_real(parts.last()?),
        _ => parts.iter().find_map(not_real),
    }
}

/// The symbol and the order at which the Taylor series of `function` is the polynomial `truncated`.
fn series(
    function: &Expr,
    truncated: &SideValue,
    print: &Print<'_>,
    kernels: &Kernels,
    path: &mut Path,
) -> Option<Agreement> {
    let polynomial = truncated
        .matrix
        .scalar()
        .ok()
        .filter(|truncated| !truncated.is_zero())?;
    let mut symbols: Vec<Symbol> = function.free_symbols().into_iter().collect();
    let numerator = polynomial.numerator();
    symbols.sort_by_key(|symbol| (numerator.degree(symbol) == 0, !symbol.is_shared_rate()));
    symbols
        .into_iter()
        .filter(|symbol| {
            truncated.lowered.is_none() && polynomial.denominator().degree(symbol) == 0
        })
        .filter(|symbol| (print.is_small)(symbol))
        .find_map(|symbol| {
            let mut rest = minus(function.clone(), truncated.formula());
            let degree = numerator.degree(&symbol);
            for order in 0..=ORDER {
                let at_zero = rest.with_value(&symbol, &Expr::integer(0));
                let value = kernels.value(&at_zero, path).ok()??;
                if !kernels.is_zero(value.scalar().ok()?) {
                    return (order > degree).then(|| Agreement::Series(symbol.clone(), order - 1));
                }
                rest = algebra::derivative(&rest, &symbol).filter(|next| next.leaves() < 5_000)?;
            }
            None
        })
}

/// Whether an enclosed value rounds to a side that is printed as one number; nothing unless there are both.
fn rounding(written: Option<&Expr>, other: Option<&Enclosure>, loose: bool) -> Option<Agreement> {
    let (written, other) = written.zip(other)?;
    let (value, places) = (written.value()?, agreement::places(written, loose)?);
    Some(
        match [&other.low, &other.high].map(|end| number::rounds_to(end, &value, places)) {
            [true, true] => Agreement::Rounded,
            [false, false] => Agreement::Unproved,
            _ => Agreement::Vague,
        },
    )
}

/// Whether two sides, of which one has kernels, are related as `print` says.
pub(super) fn agreement(
    print: &Print<'_>,
    [left, right]: [&SideValue; 2],
    kernels: &Kernels,
    path: &mut Path,
) -> Result<Agreement> {
    let ring = RationalFunctions::default();
    let Print { link, written, .. } = *print;
    let values = [left, right].map(|side| side.formula().enclosure(&[]));
    // A number that is a root of the same polynomial, and too near to tell apart, is the same root.
    let are_near = matches!(&values, [Some(a), Some(b)] if a.compare(b).is_none());
    let mut pairs = left.matrix.entries.iter().zip(&right.matrix.entries);
    let same = pairs.all(|(a, b)| {
        let difference = ring.sub(a, b);
        kernels.is_zero(&difference) || are_near && kernels.is_zero_at_a_root(&difference)
    });
    let rounds = |side: usize, loose| rounding(written[side], values[1 - side].as_ref(), loose);
    Ok(match link {
        Link::Exact(relation) if same && !relation.admits(std::cmp::Ordering::Equal) => {
            Agreement::Unproved
        }
        Link::Exact(_) | Link::Approximate if same => Agreement::Exact,
        Link::EQUAL => rounds(1, false).unwrap_or(Agreement::Unproved),
        Link::Approximate => rounds(1, true)
            .or_else(|| rounds(0, true))
            .or_else(|| series(&left.formula(), right, print, kernels, path))
            .or_else(|| series(&right.formula(), left, print, kernels, path))
            .unwrap_or(Agreement::Vague),
        Link::Exact(relation) => match &values {
            [Some(a), Some(b)] if let Some(order) = a.compare(b) => {
                Agreement::exact_if(relation.admits(order))
            }
            _ => agreement::of(print, [&left.matrix, &right.matrix], path)?,
        },
        Link::Other(_) => Agreement::Vague,
    })
}
