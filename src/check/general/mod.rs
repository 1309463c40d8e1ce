//! Formulas that are more than rational functions.
//!
//! `lowering` works out sums, calculus and probabilities, which leaves arithmetic, powers, `exp` and `ln`.
//! `kernels` then names what is not rational, so that an identity is one of rational functions in those
//! names. A difference is shown by `Expr::enclosure`, which does not depend on the kernels.

mod bits;
mod kernels;
mod lowered;
mod lowering;
mod sums;

pub(super) use bits::{as_logic, is_logic};
pub(super) use kernels::Kernels;
pub(super) use lowered::written;
pub(super) use lowering::{Lowering, Names};

use super::{
    agreement::{self, Agreement, Print},
    fraction_matrix::FractionMatrix,
};
use crate::{
    algebra::{self, RationalFunctions},
    formula::{Enclosure, Expr, NotReal, Operation, Relation, Ring, Sign, Symbol, number},
    input::Result,
    latex::Link,
    piecewise::Path,
};
use std::collections::BTreeSet;

/// A series is compared up to this order.
const ORDER: usize = 12;

/// One side on one branch.
pub(super) struct Value {
    pub grid: FractionMatrix,
    /// The formula that was lowered, if the grid has kernels or may have lost a part that has no value.
    pub lowered: Option<Expr>,
}

impl Value {
    /// A value that is rational but for the irrational numbers that were derived.
    pub fn of(grid: FractionMatrix, kernels: &Kernels) -> Self {
        let symbols = grid.entries.iter().flat_map(|entry| entry.symbols());
        let is_number = |symbol: Symbol| kernels.with_numbers(&symbol.into()).has_operation();
        let lowered = { symbols }
            .any(is_number)
            .then(|| kernels.with_numbers(&grid.write(written)));
        Self { grid, lowered }
    }

    pub fn formula(&self) -> Expr {
        self.lowered
            .clone()
            .unwrap_or_else(|| self.grid.write(written))
    }
}

/// Whether `a relation b` is certain to be true, or certain to be false.
pub(super) fn decides(a: &Enclosure, relation: Relation, b: &Enclosure) -> Option<bool> {
    a.compare(b).map(|order| relation.admits(order))
}

/// The free symbols in the parts that `chosen` picks from each operation.
fn symbols_in(formula: &Expr, chosen: fn(Operation, &[Expr]) -> &[Expr]) -> BTreeSet<Symbol> {
    let operations = formula.descendants().filter_map(Expr::operation);
    let parts = operations.flat_map(|(operation, parts)| chosen(operation, parts));
    let found: BTreeSet<Symbol> = parts.flat_map(Expr::free_symbols).collect();
    &found & &formula.free_symbols()
}

/// The symbols in the limits of sums, in binomials, in factorials and in indices.
fn in_whole_places(formula: &Expr) -> BTreeSet<Symbol> {
    symbols_in(formula, |operation, parts| match operation {
        Operation::Sum | Operation::Product => &parts[1..3],
        Operation::Binomial | Operation::Factorial => parts,
        Operation::Indexed { .. } => &parts[1..],
        _ => &[],
    })
}

/// The symbols that may count: those in such places, and in exponents.
pub(super) fn counts(formula: &Expr) -> BTreeSet<Symbol> {
    let exponents = symbols_in(formula, |operation, parts| match operation {
        Operation::Raised | Operation::Root => &parts[1..],
        _ => &[],
    });
    &exponents | &in_whole_places(formula)
}

/// Those of them that are whole numbers. In an exponent only a counting letter is.
pub(super) fn whole_symbols(formula: &Expr) -> BTreeSet<Symbol> {
    let letters = counts(formula)
        .into_iter()
        .filter(Symbol::is_counting_letter);
    letters.chain(in_whole_places(formula)).collect()
}

/// The first part of a formula that may be no real number, and why. The arguments of an unknown function may be anything.
pub(super) fn not_real(formula: &Expr) -> Option<(&Expr, NotReal)> {
    let Some((operation, parts)) = formula.operation() else {
        return formula.children().into_iter().find_map(not_real);
    };
    let is_script = |sign: Sign| "_^".contains(sign.character());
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

/// The symbol and the order at which the series of `whole` is the polynomial `cut`.
fn series(
    whole: &Expr,
    cut: &Value,
    print: &Print<'_>,
    kernels: &Kernels,
    path: &mut Path,
) -> Option<Agreement> {
    let polynomial = cut.grid.scalar().ok().filter(|cut| !cut.is_zero())?;
    let mut symbols: Vec<Symbol> = whole.free_symbols().into_iter().collect();
    symbols.sort_by_key(|symbol| {
        (
            polynomial.numerator().degree(symbol) == 0,
            !symbol.is_shared_rate(),
        )
    });
    symbols
        .into_iter()
        .filter(|symbol| cut.lowered.is_none() && polynomial.denominator().degree(symbol) == 0)
        .filter(|symbol| (print.is_small)(symbol))
        .find_map(|symbol| {
            let mut rest = Expr::sum(vec![whole.clone(), cut.formula().negated()]);
            let degree = polynomial.numerator().degree(&symbol);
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

/// Whether two sides, of which one has kernels, are related as `print` says.
pub(super) fn agreement(
    print: &Print<'_>,
    [left, right]: [&Value; 2],
    kernels: &Kernels,
    path: &mut Path,
) -> Result<Agreement> {
    let ring = RationalFunctions::default();
    let Print { link, written, .. } = *print;
    let values = [left, right].map(|side| side.formula().enclosure(&[]));
    // A number that is a root of the same polynomial, and too near to tell apart, is the same root.
    let are_near = matches!(&values, [Some(a), Some(b)] if a.compare(b).is_none());
    let mut pairs = left.grid.entries.iter().zip(&right.grid.entries);
    let same = pairs.all(|(a, b)| {
        let difference = ring.sub(a, b);
        kernels.is_zero(&difference) || are_near && kernels.is_zero_at_a_root(&difference)
    });
    let rounds = |printed: usize, loose: bool| {
        let written = written[printed]?;
        let other = values[1 - printed].as_ref()?;
        let value = written.value()?;
        let places = agreement::places(written, loose)?;
        let [low, high] =
            [&other.low, &other.high].map(|end| number::rounds_to(end, &value, places));
        Some(if low != high {
            Agreement::Vague
        } else if low {
            Agreement::Rounded
        } else {
            Agreement::Unproved
        })
    };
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
        Link::Exact(relation) => {
            match values[0]
                .as_ref()
                .zip(values[1].as_ref())
                .and_then(|(a, b)| decides(a, relation, b))
            {
                Some(holds) => {
                    if holds {
                        Agreement::Exact
                    } else {
                        Agreement::Unproved
                    }
                }
                None => agreement::of(print, [&left.grid, &right.grid], path)?,
            }
        }
        Link::Other(_) => Agreement::Vague,
    })
}
