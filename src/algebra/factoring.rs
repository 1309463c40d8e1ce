//! Keeping Symbolica's factoring and gcds to what they do quickly.
//!
//! Its factoring draws random points, and now and then takes minutes. Most probabilities are irreducible once the gcd of
//! their coefficients in one symbol is taken out, and that is quick to prove. Most others are products of factors that
//! the job has met before.

use super::{Poly, interrupt::spend, within};
use crate::{
    formula::{Symbol, number},
    input::limits,
};
use itertools::Itertools;
use std::{
    cell::{Cell, RefCell},
    collections::VecDeque,
};

/// So many factors are remembered.
const REMEMBERED: usize = 64;

/// A gcd with fewer products of terms does not count towards the limit on gcds.
const SMALL_GCD: usize = 1_000_000;

thread_local! {
    /// The latest irreducible factors of the current job, newest first.
    static KNOWN: RefCell<VecDeque<Poly>> = RefCell::default();
    static GCD_PRODUCTS: Cell<usize> = const { Cell::new(0) };
}

pub(super) fn forget_factors() {
    KNOWN.take();
    GCD_PRODUCTS.take();
}

/// Ends the current job before a large gcd, if its earlier ones are over the limit.
pub(crate) fn admit_gcd(products: usize) {
    if products > SMALL_GCD {
        within(
            limits::GCD_PRODUCTS,
            GCD_PRODUCTS.replace(GCD_PRODUCTS.get() + products),
        );
    }
}

fn remember(factor: &Poly) {
    KNOWN.with_borrow_mut(|known| {
        if factor.term_count() > 2 && factor.symbols().len() > 1 {
            known.push_front(factor.clone());
            known.truncate(REMEMBERED);
        }
    });
}

impl Poly {
    /// The irreducible factors and their powers, up to a constant. The content in the symbol of lowest degree is factored
    /// first; the primitive part goes to Symbolica only if no cheaper test settles it.
    pub(super) fn irreducible_factors(&self) -> Vec<(Self, usize)> {
        let Some(symbol) = self
            .symbols()
            .into_iter()
            .min_by_key(|symbol| self.degree(symbol))
        else {
            return Vec::new();
        };
        let coefficients = self
            .coefficients(&symbol)
            .into_iter()
            .filter(|part| !part.is_zero());
        let content = coefficients
            .sorted_by_key(Self::term_count)
            .reduce(|a, b| a.gcd(&b));
        let content = content.expect("it has a symbol");
        let primitive = self.divided(&content).expect("it divides each coefficient");
        let mut factors = content.irreducible_factors();
        if primitive.degree(&symbol) == 1 || primitive.has_irreducible_image(&symbol) {
            remember(&primitive);
            factors.push((primitive, 1));
        } else if let Some(known) = primitive.known_factor() {
            let (others, power) = primitive.without_factor(&known);
            factors.push((known, power));
            factors.extend(others.irreducible_factors());
        } else {
            spend(primitive.term_count().pow(2) * primitive.symbols().len());
            let found = primitive.searched_factors();
            found.iter().for_each(|(factor, _)| remember(factor));
            factors.extend(found);
        }
        factors
    }

    /// Whether, with numbers for its other symbols, it keeps its degree in `symbol` and is irreducible. Any two factors
    /// that have the symbol would still be factors there.
    fn has_irreducible_image(&self, symbol: &Symbol) -> bool {
        let others = self.symbols().into_iter().filter(|other| other != symbol);
        let point = others
            .zip((7..).step_by(10).map(number::integer))
            .collect_vec();
        let image = self.at_point(&point);
        !point.is_empty()
            && image.degree(symbol) == self.degree(symbol)
            && matches!(image.searched_factors()[..], [(_, 1)])
    }

    /// A remembered factor that divides this polynomial.
    fn known_factor(&self) -> Option<Self> {
        let symbols = self.symbols();
        let fits = |factor: &&Self| {
            symbols.len() > 1
                && factor.symbols().is_subset(&symbols)
                && self.divided(factor).is_some()
        };
        KNOWN.with_borrow(|known| known.iter().find(fits).cloned())
    }
}
