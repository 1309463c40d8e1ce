//! Whether two rational functions on one branch satisfy the printed relation: exactly, by rounding, or as a truncated series.

use super::fraction_matrix::FractionMatrix;
use crate::{
    algebra::{Fraction, RationalFunctions},
    formula::{Expr, Node, Rational, Relation, Ring, Symbol, number},
    input::Result,
    latex::Link,
    piecewise::Path,
};
use num_traits::Zero;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Agreement {
    Exact,
    /// One is a number, and the other rounds to it.
    Rounded,
    /// One is the other's series in this symbol, cut after this power.
    Series(Symbol, usize),
    /// It is not proved, and a point may show that it is false.
    Unproved,
    /// They differ, but the sign does not say by how much they may.
    Vague,
}

/// What is printed of a relation, beside the values of its sides.
pub(super) struct Print<'a> {
    pub link: Link,
    /// Each side as it is printed, if it is.
    pub written: [Option<&'a Expr>; 2],
    /// Whether the assumptions let a symbol be small, so that a series in it can stand for a function.
    pub is_small: &'a dyn Fn(&Symbol) -> bool,
}

/// Whether a difference has `relation` to zero on this path, away from its boundary.
pub(super) fn admits(difference: &Fraction, relation: Relation, path: &mut Path) -> bool {
    match (difference.constant(), relation) {
        (Some(value), _) => relation.admits(value.cmp(&Rational::zero())),
        (None, Relation::Equal | Relation::Unequal) => relation == Relation::Unequal,
        (None, Relation::AtLeast | Relation::Above) => {
            path.decide_by_factors(&difference.sign_poly())
        }
        (None, Relation::AtMost | Relation::Below) => {
            path.decide_by_factors(&-&difference.sign_poly())
        }
    }
}

impl Agreement {
    /// `Exact` if it is proved, and otherwise `Unproved`.
    pub fn exact_if(is_proved: bool) -> Self {
        if is_proved {
            Self::Exact
        } else {
            Self::Unproved
        }
    }

    pub fn holds(&self) -> bool {
        matches!(self, Self::Exact | Self::Rounded | Self::Series(..))
    }

    pub fn may_fail(&self) -> bool {
        *self == Self::Unproved
    }
}

/// The decimal places of a formula that is one number, such as `-0.76` or `1.6\times10^{-3}`. With `loose`, an integer counts
/// as rounded too, to its last digit that is not zero.
pub(super) fn places(formula: &Expr, loose: bool) -> Option<i32> {
    match formula.node() {
        Node::Decimal(_, places) => Some(*places as i32),
        Node::Number(value) if loose && value.is_zero() => Some(0),
        Node::Number(value) if loose && value.is_integer() => {
            let digits = value.to_string();
            Some(digits.trim_end_matches('0').len() as i32 - digits.len() as i32)
        }
        Node::Negative(inner) => places(inner, loose),
        Node::Product(factors) => match (&factors[..], factors.last()?.node()) {
            ([size, _], Node::Power(base, exponent)) if *base == Expr::integer(10) => {
                Some(places(size, loose)? - exponent)
            }
            _ => None,
        },
        _ => None,
    }
}

/// Whether `other` rounds to `written`; nothing unless both are numbers.
fn rounds(written: Option<&Expr>, other: &FractionMatrix, loose: bool) -> Option<bool> {
    Some(number::rounds_to(
        &other.scalar().ok()?.constant()?,
        &written?.value()?,
        places(written?, loose)?,
    ))
}

/// The symbol and the order at which the Taylor series of `function` is `truncated`.
fn series(function: &Fraction, truncated: &Fraction, print: &Print<'_>) -> Option<Agreement> {
    let rest = RationalFunctions::default().sub(function, truncated);
    let mut symbols: Vec<Symbol> = rest.numerator().symbols().into_iter().collect();
    symbols.sort_by_key(|symbol| !symbol.is_shared_rate());
    symbols
        .into_iter()
        .filter(|_| !truncated.is_zero())
        .find_map(|symbol| {
            let coefficients = rest.numerator().coefficients(&symbol);
            let lowest = coefficients.iter().position(|part| !part.is_zero())?;
            let regular = truncated.denominator().degree(&symbol) == 0
                && !rest.denominator().at(&symbol, &Rational::zero()).is_zero();
            (regular && lowest > truncated.numerator().degree(&symbol) && (print.is_small)(&symbol))
                .then(|| Agreement::Series(symbol, lowest - 1))
        })
}

fn approximate([left, right]: [&FractionMatrix; 2], print: &Print<'_>) -> Agreement {
    let written = print.written;
    match [
        rounds(written[0], right, true),
        rounds(written[1], left, true),
    ] {
        [Some(true), _] | [_, Some(true)] => Agreement::Rounded,
        [Some(false), _] | [_, Some(false)] => Agreement::Unproved,
        [None, None] => {
            let both = left.scalar().ok().zip(right.scalar().ok());
            both.and_then(|(a, b)| series(a, b, print).or_else(|| series(b, a, print)))
                .unwrap_or(Agreement::Vague)
        }
    }
}

/// Whether two rational sides are related as `print` says.
pub(super) fn of(
    print: &Print<'_>,
    [left, right]: [&FractionMatrix; 2],
    path: &mut Path,
) -> Result<Agreement> {
    let Print { link, written, .. } = *print;
    let relation = match link {
        Link::EQUAL | Link::Approximate if left.entries == right.entries => {
            return Ok(Agreement::Exact);
        }
        Link::EQUAL if rounds(written[1], left, false) == Some(true) => {
            return Ok(Agreement::Rounded);
        }
        Link::EQUAL => return Ok(Agreement::Unproved),
        Link::Approximate => return Ok(approximate([left, right], print)),
        Link::Other(_) => return Ok(Agreement::Vague),
        Link::Exact(relation) => relation,
    };
    let difference = RationalFunctions::default().sub(left.scalar()?, right.scalar()?);
    let sign = difference.sign_poly();
    let proved = match (difference.constant(), relation) {
        (Some(value), _) => relation.admits(value.cmp(&Rational::zero())),
        (None, Relation::AtLeast) => path.decide(&sign),
        (None, Relation::AtMost) => path.decide(&-&sign),
        (None, _) => {
            let facing = relation == Relation::Unequal
                || path.decide(&sign) == (relation == Relation::Above);
            facing && path.region.never_zero(&difference.numerator())
        }
    };
    Ok(Agreement::exact_if(proved))
}
