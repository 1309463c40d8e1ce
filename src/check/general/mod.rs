//! Formulas that are more than rational functions.
//!
//! `lowering` works out sums, calculus and probabilities, which leaves arithmetic, powers, `exp` and `ln`.
//! `kernels` then names what is not rational, so that an identity is one of rational functions in those
//! names. A difference is shown by `Expr::enclosure`, which does not depend on the kernels.

mod bits;
mod kernels;
mod lowering;

pub(super) use bits::as_logic;
pub(super) use kernels::Kernels;
pub(super) use lowering::{Lowering, Names};

use super::{
    agreement::{self, Agreement},
    fraction_matrix::FractionMatrix,
};
use crate::{
    algebra::{self, RationalFunctions},
    derive::Path,
    formula::{Enclosure, Expr, Operation, Rational, Relation, Ring, Symbol, number},
    input::Result,
    latex::Link,
};
use num_traits::{Signed, Zero};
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
    pub fn formula(&self) -> Expr {
        self.lowered
            .clone()
            .unwrap_or_else(|| self.grid.write(lowering::written))
    }
}

/// Whether `a relation b` is certain to be true, or certain to be false.
pub(super) fn decides(a: &Enclosure, relation: Relation, b: &Enclosure) -> Option<bool> {
    let gap = a.minus(b);
    let is_clear = gap.low.is_positive() || gap.high.is_negative() || gap.exact().is_some();
    is_clear.then(|| relation.admits(gap.low.cmp(&Rational::zero())))
}

/// The symbols that count: those in the limits of sums, in binomials, in factorials and in exponents.
pub(super) fn counts(formula: &Expr) -> BTreeSet<Symbol> {
    let own = match formula.operation() {
        Some((Operation::Sum | Operation::Product, parts)) => &parts[1..3],
        Some((Operation::Binomial | Operation::Factorial, parts)) => parts,
        Some((Operation::Raised | Operation::Root, parts)) => &parts[1..],
        _ => &[],
    };
    let found: BTreeSet<Symbol> = own
        .iter()
        .flat_map(Expr::free_symbols)
        .chain(formula.children().into_iter().flat_map(counts))
        .collect();
    &found & &formula.free_symbols()
}

/// The symbol and the order at which the series of `whole` is the polynomial `cut`.
fn series(whole: &Expr, cut: &Value, kernels: &Kernels, path: &mut Path) -> Option<Agreement> {
    let polynomial = cut.grid.scalar().ok().filter(|cut| !cut.is_zero())?;
    let mut symbols: Vec<Symbol> = whole.free_symbols().into_iter().collect();
    symbols.sort_by_key(|symbol| {
        (
            polynomial.above().degree(symbol) == 0,
            !symbol.is_shared_rate(),
        )
    });
    symbols
        .into_iter()
        .filter(|symbol| cut.lowered.is_none() && polynomial.below().degree(symbol) == 0)
        .find_map(|symbol| {
            let mut rest = Expr::sum(vec![whole.clone(), cut.formula().negated()]);
            let degree = polynomial.above().degree(&symbol);
            for order in 0..=ORDER {
                let at_zero =
                    rest.with_values(&|other| (*other == symbol).then(|| Expr::integer(0)));
                let value = kernels.value(&at_zero, path).ok()??;
                if !kernels.is_zero(value.scalar().ok()?) {
                    return (order > degree).then(|| Agreement::Series(symbol.clone(), order - 1));
                }
                rest = algebra::derivative(&rest, &symbol).filter(|next| next.leaves() < 5_000)?;
            }
            None
        })
}

/// Whether `left link right`, where a side has kernels. `written` has each side as it is printed, if it is.
pub(super) fn agreement(
    link: Link,
    [left, right]: [&Value; 2],
    written: [Option<&Expr>; 2],
    kernels: &Kernels,
    path: &mut Path,
) -> Result<Agreement> {
    let ring = RationalFunctions::default();
    let same = left
        .grid
        .entries
        .iter()
        .zip(&right.grid.entries)
        .all(|(a, b)| kernels.is_zero(&ring.sub(a, b)));
    let values = [left, right].map(|side| side.formula().enclosure(&[]));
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
            .or_else(|| series(&left.formula(), right, kernels, path))
            .or_else(|| series(&right.formula(), left, kernels, path))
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
                None => agreement::of(link, [&left.grid, &right.grid], written, path)?,
            }
        }
        Link::Other(_) => Agreement::Vague,
    })
}
