//! The factors that the error and its slope share. Names may hide them, so they are looked for with the names multiplied
//! out too.

use super::Writer;
use crate::{algebra::Poly, derive::closed::form::Definition};

/// Names are multiplied out only if there are no more than this, and only up to so many terms.
const NAMES: usize = 48;
const TERMS: usize = 200;

/// A quotient without the factors that its two sides share.
pub(super) struct Cancelled {
    pub shortfall: Poly,
    /// The factors that are left of the slope.
    pub gain: Vec<Poly>,
    pub common: Vec<Poly>,
}

impl Cancelled {
    /// Takes out those of the slope's factors that divide the shortfall.
    fn further(mut self) -> Self {
        for whole in std::mem::take(&mut self.gain) {
            let factored = whole.factors();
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

impl Writer<'_> {
    /// Nothing if it would be long.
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
        .further();
        let expanded = || {
            let shortfall = self
                .multiplied_out(&named.shortfall)
                .filter(|poly| !poly.is_zero())?;
            let gain = named
                .gain
                .iter()
                .map(|factor| self.multiplied_out(factor).filter(|poly| !poly.is_zero()));
            let (gain, common) = (gain.collect::<Option<_>>()?, named.common.clone());
            Some(
                Cancelled {
                    shortfall,
                    gain,
                    common,
                }
                .further(),
            )
        };
        let expanded = expanded().filter(|expanded| expanded.common.len() > named.common.len());
        Some(expanded.unwrap_or(named)).filter(|cancelled| !cancelled.common.is_empty())
    }
}
