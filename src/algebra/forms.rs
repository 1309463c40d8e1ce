//! The written forms of a polynomial: expanded, factored, grouped, or whichever is shortest.
//!
//! Terms go from low degree to high, and a sum starts with a positive term if it has one: `1 - 2*p_e`,
//! but `2*p_x*p_y - 1`. Nothing depends on the order in which Symbolica met the symbols.

use super::{Poly, Terms};
use crate::formula::{Expr, Node, Rational, Symbol, number};
use itertools::Itertools;
use num_traits::{One, Signed};
use rustc_hash::FxHashMap;
use std::cell::RefCell;

/// Past this size a full factorisation costs seconds and helps no reader, so only the factors that
/// a probability usually has (`p`, `1 - p`, `1 - 2*p`) are taken out.
const FACTOR_TERMS: usize = 400;
const FACTOR_DEGREE: usize = 40;

/// Past this many terms no regrouping makes a polynomial readable.
const REGROUP_TERMS: usize = 48;

thread_local! {
    /// The grouped forms of the current job.
    static GROUPED: RefCell<FxHashMap<Terms, Expr>> = RefCell::default();
}

pub(super) fn forget_forms() {
    GROUPED.take();
}

/// A constant times powers of polynomials, each with coprime whole coefficients and a positive lowest term.
#[derive(Clone, Debug)]
pub(crate) struct Factored {
    pub constant: Rational,
    pub factors: Vec<(Poly, usize)>,
}

pub(super) fn signed(formula: Expr, negative: bool) -> Expr {
    if negative { formula.negated() } else { formula }
}

/// `size` times the factors, with no 1 written.
fn times(size: Rational, factors: impl IntoIterator<Item = Expr>) -> Expr {
    let size = (!size.is_one()).then(|| size.into());
    Expr::product(size.into_iter().chain(factors).collect())
}

/// Puts factors in the order in which they are written.
fn sort(factors: &mut [(Poly, usize)]) {
    factors.sort_by_cached_key(|(factor, _)| {
        let symbols = factor.symbols();
        (
            symbols.iter().any(Symbol::is_scc),
            factor.term_count(),
            symbols.len(),
            symbols,
            factor.terms(),
        )
    });
}

impl Poly {
    pub fn expanded(&self) -> Expr {
        // Long polynomials repeat a few powers, which the terms share.
        let mut powers = FxHashMap::default();
        let mut terms = Vec::new();
        for (monomial, value) in self.terms() {
            let factors = monomial.into_iter().map(|key: (Symbol, u16)| {
                let write = |(symbol, power): &(Symbol, u16)| {
                    Expr::from(symbol.clone()).power((*power).into())
                };
                powers.entry(key).or_insert_with_key(write).clone()
            });
            terms.push(signed(times(value.abs(), factors), value.is_negative()));
        }
        Expr::sum_from_positive(terms)
    }

    /// The multiple of this polynomial with coprime whole coefficients and a positive lowest term.
    pub fn normalised(&self) -> Self {
        let negative = self
            .terms()
            .first()
            .is_some_and(|(_, value)| value.is_negative());
        self.scaled(&(number::integer(if negative { -1 } else { 1 }) / self.content()))
    }

    /// The factorisation: complete for a small polynomial, and otherwise that of `usual_factors`.
    pub fn factors(&self) -> Factored {
        if let Some(constant) = self.constant() {
            return Factored {
                constant,
                factors: Vec::new(),
            };
        }
        let is_linear = self
            .terms()
            .iter()
            .all(|(monomial, _)| matches!(monomial[..], [] | [(_, 1)]));
        let small = self.term_count() <= FACTOR_TERMS
            && self
                .symbols()
                .iter()
                .all(|symbol| self.degree(symbol) <= FACTOR_DEGREE);
        let found = if is_linear {
            vec![(self.clone(), 1)]
        } else if small {
            self.irreducible_factors()
        } else {
            self.usual_factors()
        };
        let mut factors = found
            .into_iter()
            .filter(|(factor, _)| factor.constant().is_none())
            .map(|(factor, power)| (factor.normalised(), power))
            .collect_vec();
        sort(&mut factors);
        // The lowest term of a product is the product of the lowest terms.
        let lowest = |poly: &Self| poly.terms().swap_remove(0).1;
        let constant = factors.iter().fold(lowest(self), |rest, (factor, power)| {
            rest / lowest(factor).pow(*power as i32)
        });
        Factored { constant, factors }
    }

    /// Divides out `1 - 2*p`, `1 - p` and `p` for each symbol p, and leaves the rest as one factor.
    fn usual_factors(&self) -> Vec<(Self, usize)> {
        let mut rest = self.clone();
        let mut found = Vec::new();
        for symbol in self.symbols() {
            let p = Self::symbol(&symbol);
            let complement = &Self::integer(1) - &p;
            let zeros = [(1, 2), (1, 1), (0, 1)].map(|(top, bottom)| number::ratio(top, bottom));
            for (factor, zero) in [&complement - &p, complement, p].into_iter().zip(zeros) {
                // The factor theorem: evaluating at the factor's zero costs far less than a long division that fails.
                if !rest.at(&symbol, &zero).is_zero() {
                    continue;
                }
                let power;
                (rest, power) = rest.without_factor(&factor);
                found.push((factor, power));
            }
        }
        found.push((rest, 1));
        found
    }

    /// The shortest of the factored, the expanded and the grouped form.
    pub fn readable(&self) -> Expr {
        if !(2..=REGROUP_TERMS).contains(&self.term_count()) {
            return self.expanded();
        }
        let grouped = self.grouped();
        // A product that only pulls out a fraction reads well too: (p_a + p_b)/2.
        let product = self.factors().with_one_bar();
        if product.leaves() <= grouped.leaves() {
            product
        } else {
            grouped
        }
    }

    /// The readable form for a side of a comparison, where a leading minus sign is better inside a factor.
    pub fn unsigned(&self) -> Expr {
        let readable = self.readable();
        let mut factored = self.factors();
        if readable.is_negated() && factored.absorb_sign(1) {
            factored.write()
        } else {
            readable
        }
    }

    /// The symbol that a condition bounds: the shared flip rate if it occurs, or else the first.
    pub fn bounded_symbol(&self) -> Option<Symbol> {
        let symbols = self.symbols();
        symbols
            .iter()
            .find(|symbol| symbol.is_shared_rate())
            .or(symbols.first())
            .cloned()
    }

    /// The symbol that a reader thinks of as the variable: an SCC if there is one.
    fn main_symbol(&self) -> Option<Symbol> {
        self.symbols()
            .pop_last()
            .filter(Symbol::is_scc)
            .or_else(|| self.bounded_symbol())
    }

    /// By powers of the main symbol with each coefficient factored, if that is clearly shorter than the expanded form.
    pub(super) fn grouped(&self) -> Expr {
        if self.term_count() > REGROUP_TERMS {
            return self.expanded();
        }
        // The part without the main symbol is written both as it is and factored, so without this the work doubles with each symbol.
        let terms = self.terms();
        let known = GROUPED.with_borrow(|known| known.get(&terms).cloned());
        known.unwrap_or_else(|| {
            let grouped = self.regrouped();
            GROUPED.with_borrow_mut(|known| known.insert(terms, grouped.clone()));
            grouped
        })
    }

    fn regrouped(&self) -> Expr {
        let expanded = self.expanded();
        let Some(symbol) = self.main_symbol().filter(|_| {
            (3..=REGROUP_TERMS).contains(&self.term_count()) && self.symbols().len() > 1
        }) else {
            return expanded;
        };
        let mut terms = Vec::new();
        let parts = self.coefficients(&symbol).into_iter().enumerate();
        for (power, part) in parts.filter(|(_, part)| !part.is_zero()) {
            if power > 0 {
                let mut factored = part.factors();
                let place = if symbol.is_scc() {
                    factored.factors.len()
                } else {
                    0
                };
                factored
                    .factors
                    .insert(place, (Self::symbol(&symbol), power));
                terms.push(factored.write());
            } else {
                let rest = part.readable();
                match rest.node() {
                    Node::Sum(inner) => terms.extend_from_slice(inner),
                    _ => terms.push(rest),
                }
            }
        }
        let grouped = Expr::sum_from_positive(terms);
        if grouped.leaves() + 1 < expanded.leaves() {
            grouped
        } else {
            expanded
        }
    }
}

impl Factored {
    /// The factors of all of `polys`, with equal ones gathered.
    pub fn product(polys: &[Poly]) -> Self {
        let mut all = Poly::integer(1).factors();
        for Self { constant, factors } in polys.iter().map(Poly::factors) {
            all.constant *= constant;
            for (factor, power) in factors {
                match all.factors.iter_mut().find(|(known, _)| *known == factor) {
                    Some((_, known)) => *known += power,
                    None => all.factors.push((factor, power)),
                }
            }
        }
        sort(&mut all.factors);
        all
    }

    /// The polynomial as one factor, with only its constant taken out.
    pub(super) fn unfactored(poly: &Poly) -> Self {
        let rest = poly.normalised();
        match poly.divided(&rest).and_then(|constant| constant.constant()) {
            Some(constant) if poly.constant().is_none() => Self {
                constant,
                factors: vec![(rest, 1)],
            },
            _ => poly.factors(),
        }
    }

    /// Moves a minus sign into the longest factor that has terms of both signs and at least `symbols` symbols.
    fn absorb_sign(&mut self, symbols: usize) -> bool {
        let fit = |(factor, power): &&mut (Poly, usize)| {
            *power % 2 == 1 && !factor.has_no_negative_term() && factor.symbols().len() >= symbols
        };
        let longest = self
            .factors
            .iter_mut()
            .filter(fit)
            .max_by_key(|(factor, _)| (factor.symbols().len(), factor.term_count()));
        let Some((factor, _)) = longest.filter(|_| self.constant.is_negative()) else {
            return false;
        };
        *factor = -&*factor;
        self.constant = -&self.constant;
        true
    }

    /// The factors as written. One in a single symbol, such as `1 - 2*p_e`, keeps its familiar form.
    fn parts(&mut self, write: &dyn Fn(&Poly) -> Expr) -> Vec<Expr> {
        self.absorb_sign(2);
        self.factors
            .iter()
            .map(|(factor, power)| write(factor).power(*power as i32))
            .collect()
    }

    pub fn write(self) -> Expr {
        self.write_with(&Poly::grouped)
    }

    fn write_with(mut self, write: &dyn Fn(&Poly) -> Expr) -> Expr {
        let parts = self.parts(write);
        signed(
            times(self.constant.abs(), parts),
            self.constant.is_negative(),
        )
    }

    /// A quotient in which each side keeps its own sign, so that a positive denominator is written as one.
    pub fn ratio(numerator: &Poly, denominator: &Poly) -> Expr {
        if let Some(size) = denominator.constant() {
            return numerator.scaled(&size.recip()).unsigned();
        }
        let scale = denominator.content().recip()
            * Rational::from(
                (numerator.content() / denominator.content())
                    .denom()
                    .clone(),
            );
        let [top, bottom] = [numerator, denominator].map(|side| side.scaled(&scale).unsigned());
        Node::Quotient(top, bottom).into()
    }

    /// Written with the denominator of its constant under a bar, as in `(p_a + p_b)/2`.
    pub(super) fn with_one_bar(self) -> Expr {
        Self::quotient(self, Poly::integer(1).factors())
    }

    /// One fraction bar, with whole numbers on both sides of it.
    pub fn quotient(numerator: Self, denominator: Self) -> Expr {
        Self::quotient_with(numerator, denominator, &Poly::grouped)
    }

    /// The same, with each factor as `write` has it.
    pub(super) fn quotient_with(
        mut numerator: Self,
        mut denominator: Self,
        write: &dyn Fn(&Poly) -> Expr,
    ) -> Expr {
        numerator.constant /= std::mem::replace(&mut denominator.constant, Rational::one());
        if denominator.factors.is_empty()
            && (numerator.factors.is_empty() || numerator.constant.is_integer())
        {
            return numerator.write_with(write);
        }
        let top = numerator.parts(write);
        let bottom = denominator.parts(write);
        let top = times(numerator.constant.numer().abs().into(), top);
        let bottom = times(numerator.constant.denom().clone().into(), bottom);
        let is_negative = numerator.constant.is_negative();
        signed(Node::Quotient(top, bottom).into(), is_negative)
    }
}
