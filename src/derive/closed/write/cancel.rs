//! The factors that the error and its slope share. Names may hide them, so they are looked for with the names multiplied
//! out too.

use super::FormWriter;
use crate::{algebra::Poly, derive::closed::form::Definition};

/// Names are multiplied out only if there are no more than this, and only up to so many terms.
const NAMES: usize = 48;
const TERMS: usize = 200;

/// A quotient without the factors that its two sides share.
pub(super) struct Cancelled {
    /// The goal less the output at a covariance of 0.
    pub shortfall: Poly,
    /// The factors that are left of the slope.
    pub gain: Vec<Poly>,
    pub common: Vec<Poly>,
}

impl Cancelled {
    /// Takes out those of the slope's factors that divide the shortfall.
    fn without_common_factors(mut self) -> Self {
        for product in std::mem::take(&mut self.gain) {
            let factored = product.factors();
            self.gain.push(Poly::number(&factored.constant));
            let factors = factored.factors.into_iter();
            for factor in factors.flat_map(|(factor, power)| std::iter::repeat_n(factor, power)) {
                match self.shortfall.divided(&factor) {
                    Some(rest) => {
                        self.shortfall = rest;
                        self.common.push(factor);
                    }
                    None => self.gain.push(factor),
                }
            }
        }
        self
    }
}

impl FormWriter<'_> {
    /// `poly` with its names replaced by their polynomials. Nothing if it would be long.
    fn multiplied_out(&self, poly: &Poly) -> Option<Poly> {
        let short = |poly: Poly| Some(poly).filter(|poly| poly.term_count() <= TERMS);
        let definitions = Some(&self.definitions).filter(|all| all.len() <= NAMES)?;
        let mut poly = short(poly.clone())?;
        for Definition { name, pieces } in definitions.iter().rev() {
            if let ([only], 1..=2) = (&pieces[..], poly.degree(name))
                && let Ok(body) = Poly::from_expr(&only.formula)
            {
                poly = short(poly.substitute(name, &short(body)?))?;
            }
        }
        Some(poly)
    }

    /// Cancels further with the names multiplied out. Nothing if a side is then long, or zero.
    fn cancel_multiplied_out(&self, named: &Cancelled) -> Option<Cancelled> {
        let expand = |poly| self.multiplied_out(poly).filter(|poly| !poly.is_zero());
        let expanded = Cancelled {
            shortfall: expand(&named.shortfall)?,
            gain: named.gain.iter().map(expand).collect::<Option<_>>()?,
            common: named.common.clone(),
        };
        Some(expanded.without_common_factors())
    }

    /// Nothing if `shortfall` and the product of `gain` are found to share no factor.
    pub(super) fn cancel(&self, shortfall: &Poly, gain: &[Poly]) -> Option<Cancelled> {
        if shortfall.is_zero() {
            return None;
        }
        let named = Cancelled {
            shortfall: shortfall.clone(),
            gain: gain.to_vec(),
            common: Vec::new(),
        }
        .without_common_factors();
        let expanded = self
            .cancel_multiplied_out(&named)
            .filter(|expanded| expanded.common.len() > named.common.len());
        Some(expanded.unwrap_or(named)).filter(|cancelled| !cancelled.common.is_empty())
    }
}
