//! Computer algebra: the only module that names Symbolica.
//!
//! A [`Poly`] exists only inside [`run`], on the one thread that may call Symbolica. It is not
//! `Send`, so the compiler keeps it there; what leaves is an [`Expr`].

mod bernstein;
mod collected;
mod complements;
mod expression;
mod factoring;
mod forms;
mod fraction;
mod interrupt;
mod linear;
mod lock;
mod numbers;
mod poly;
mod stable;
mod thread;
mod twins;
mod watch;

pub(crate) use collected::{Rate, over, times};
pub(crate) use expression::derivative;
pub(crate) use factoring::admit_gcd;
pub(crate) use forms::Factored;
pub(crate) use fraction::{Fraction, RationalFunctions};
pub(crate) use interrupt::{guarded, refinement};
pub(crate) use linear::{determinant, dot, null_vector};
pub(crate) use poly::{Monomial, Poly, Polynomials, Terms, symbol_count, within};
pub(crate) use stable::stable;
pub(crate) use thread::run;
#[cfg(feature = "cli")]
pub(crate) use watch::limit_time;
pub(crate) use watch::untimed;

use crate::{formula::Expr, input::Result};
use symbolica::{domains::rational::RationalField, poly::polynomial::MultivariatePolynomial};

/// Symbolica's polynomial over the rationals, which a [`Poly`] wraps.
type RawPoly = MultivariatePolynomial<RationalField, u16>;

/// Multiplies a polynomial formula out.
///
/// ```
/// let square = reco::expand(&"(1 - p_e)^2".parse()?)?;
/// assert_eq!(square.to_string(), "1 - 2*p_e + p_e^2");
/// # Ok::<(), reco::Error>(())
/// ```
pub fn expand(formula: &Expr) -> Result<Expr> {
    run(|| Ok(Poly::from_expr(formula)?.expanded()))
}
