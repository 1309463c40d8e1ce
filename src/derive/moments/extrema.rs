//! Shared sources in minima and maxima, instead of one branch for each order of their inputs.
//!
//! A circuit's output is multilinear in the bits of a source, and running it on independent bits gives that
//! polynomial. On the source, the product of some bits is 1 while u is below all their levels, so its mean is the
//! least level. Each such minimum stands as a symbol until the formula is written.

use super::intern;
use crate::{
    algebra::{self, Monomial, Poly, Polynomials, Terms},
    circuit::Encoding,
    engine::{Contraction, Domain, Options, independent_bits, stretches},
    formula::{Expr, Function, Node, Placeholder, Rational, Ring, Symbol, number},
    input::{Result, limits},
    piecewise::Region,
    ptm::Decide,
};
use itertools::Itertools;
use num_traits::Signed;
use std::{cell::RefCell, collections::BTreeMap};

/// The minima and maxima that have been met. It is plain data, so it may pass from one job to another.
#[derive(Clone, Default)]
pub(crate) struct Extrema {
    encoding: Encoding,
    /// The levels of each source that is being run on independent bits, with its number in its contraction.
    sources: Vec<(usize, Vec<Terms>)>,
    /// Each of those bits: its source and its position.
    bits: BTreeMap<Symbol, (usize, usize)>,
    /// The minimum of two values, in the form that was chosen when it was first met.
    of_two: Vec<([Terms; 2], Terms)>,
    /// Whether three or more values go by their minimum or their maximum, once that has been chosen.
    of_many: Option<Function>,
    formulas: BTreeMap<Symbol, Expr>,
}

/// Polynomials in which sources give minima and maxima.
pub(crate) struct WithExtrema<'a> {
    pub ring: Polynomials,
    pub extrema: &'a RefCell<Extrema>,
}

fn call(function: Function, values: &[&Poly]) -> Expr {
    let arguments = values.iter().map(|value| value.expanded());
    Node::Call(function, arguments.collect()).into()
}

/// The symbol for a minimum or a maximum. If it would be one too many, the refusal names the source.
fn extremum_symbol(name: &Symbol) -> Poly {
    algebra::within(limits::EXTREMA, algebra::symbol_count() + 1);
    Poly::symbol(name)
}

/// The number of terms in the polynomial of an attempt. One that failed counts as endless.
fn length<T>(attempt: &Result<(Poly, T)>) -> usize {
    attempt
        .as_ref()
        .map_or(usize::MAX, |(poly, _)| poly.term_count())
}

/// The ways to write the minimum of `s` and `t`: each is a function, times a number, plus a polynomial.
fn spellings(s: &Poly, t: &Poly) -> Vec<(Expr, Rational, Poly)> {
    let zero = Poly::integer(0);
    let one = Poly::integer(1);
    let (unit, half) = (number::integer(1), number::ratio(1, 2));
    let mut all = vec![
        (call(Function::Min, &[s, t]), unit.clone(), zero.clone()),
        (call(Function::Max, &[s, t]), -&unit, s + t),
    ];
    for (a, b) in [(s, t), (t, s)] {
        let gap = a - b;
        let capped = call(Function::Min, &[&(&one + &gap), &one]);
        all.push((call(Function::Abs, &[&gap]), -&half, (a + b).scaled(&half)));
        all.push((call(Function::Max, &[&gap, &zero]), -&unit, a.clone()));
        all.push((capped, unit.clone(), b - &one));
    }
    all
}

impl Extrema {
    pub fn new(encoding: Encoding) -> Self {
        Self {
            encoding,
            ..Self::default()
        }
    }

    /// The formula with its minima and maxima written out.
    pub fn written(&self, formula: &Expr) -> Expr {
        if self.formulas.is_empty() {
            formula.clone()
        } else {
            formula.substitute(&|name| self.formulas.get(name).cloned())
        }
    }

    /// Tells `region` the range of each symbol that stands for one.
    pub fn bound(&self, region: &mut Region) {
        for (name, formula) in &self.formulas {
            // Inputs lie strictly inside their range, and so do their own minima and maxima.
            let is_end = |part: &&Expr| part.is_zero() || part.is_one();
            let inside = formula.children().len() > 1 && !formula.children().iter().any(is_end);
            let high = if inside { 1 } else { self.encoding.span() };
            let ends = [self.encoding.lowest(), high].map(|end| number::integer(end.into()));
            region.assume_between(&Poly::symbol(name), ends.each_ref(), [inside; 2]);
        }
    }

    /// The symbol that stands for `formula`.
    fn name(&mut self, formula: Expr) -> Poly {
        let name = Symbol::new(&format!("~{formula}"));
        self.formulas.insert(name.clone(), formula);
        extremum_symbol(&name)
    }

    /// The least or the greatest of some values. The minimum of two that is new goes to `open` under a placeholder.
    fn extremum(
        &mut self,
        function: Function,
        values: Vec<Poly>,
        open: &mut Vec<[Terms; 2]>,
    ) -> Poly {
        let is_min = function == Function::Min;
        let beats = |a: &Poly, b: &Poly| {
            let excess = if is_min { a - b } else { b - a };
            excess.constant().is_some_and(|gap| !gap.is_positive())
        };
        let [low, high] = &[self.encoding.lowest().into(), 1].map(Poly::integer);
        let (best, worst) = if is_min { (low, high) } else { (high, low) };
        let mut kept: Vec<Poly> = Vec::new();
        for value in values.into_iter().filter(|value| value != worst) {
            if !kept.iter().any(|other| beats(other, &value)) {
                kept.retain(|other| !beats(&value, other));
                kept.push(value);
            }
        }
        kept.sort_by_cached_key(|value| {
            (value.constant().is_some(), value.symbols(), value.terms())
        });
        match &kept[..] {
            _ if kept.contains(best) => best.clone(),
            [] => worst.clone(),
            [only] => only.clone(),
            [s, t] if is_min => self.minimum_of_two([s, t], open),
            [s, t] => {
                let least = self.minimum_of_two([s, t], open);
                &(s + t) - &least
            }
            many => {
                self.of_many = Some(function);
                self.name(call(function, &many.iter().collect_vec()))
            }
        }
    }

    /// The form that this minimum has been given, or else a placeholder for its entry in `open`.
    fn minimum_of_two(&self, values: [&Poly; 2], open: &mut Vec<[Terms; 2]>) -> Poly {
        let both = values.map(Poly::terms);
        match self.of_two.iter().find(|(known, _)| *known == both) {
            Some((_, least)) => Poly::from_terms(least),
            None => extremum_symbol(&Placeholder::Minimum(intern(open, both)).into()),
        }
    }

    /// The mean of a polynomial in the sources' bits, or with `Max` in their complements.
    fn mean(&mut self, poly: &Poly, function: Function) -> Poly {
        let ring = Polynomials::default();
        let mut open = Vec::new();
        let mut parts = BTreeMap::<Vec<(usize, usize)>, Terms>::new();
        for (monomial, value) in poly.terms() {
            let (bits, others): (Monomial, Monomial) = monomial
                .into_iter()
                .partition(|(name, _)| self.bits.contains_key(name));
            let bits = bits.iter().map(|(name, _)| self.bits[name]).sorted();
            let part = parts.entry(bits.collect()).or_default();
            part.push((others, value));
        }
        let mut terms = Vec::new();
        for (bits, rest) in parts {
            let mut product = Poly::from_terms(&rest);
            for of_source in bits.chunk_by(|a, b| a.0 == b.0) {
                let values = of_source.iter().map(|(source, position)| {
                    let level = Poly::from_terms(&self.sources[*source].1[*position]);
                    self.encoding.value(&ring, &level)
                });
                let value = self.extremum(function, values.collect(), &mut open);
                let level = self.encoding.probability(&ring, &value);
                product = match function {
                    Function::Min => &product * &level,
                    _ => &product * &(&Poly::integer(1) - &level),
                };
            }
            terms.push(product);
        }
        let mean = terms.into_iter().tree_reduce(|a, b| &a + &b);
        self.with_shortest_spellings(mean.unwrap_or_else(|| Poly::integer(0)), open)
    }

    /// Replaces the placeholder of each minimum in `open` by the spelling that leaves `mean` shortest.
    fn with_shortest_spellings(&mut self, mut mean: Poly, open: Vec<[Terms; 2]>) -> Poly {
        for (index, both) in open.into_iter().enumerate() {
            let name = Symbol::from(Placeholder::Minimum(index));
            let [s, t] = both.each_ref().map(|terms| Poly::from_terms(terms));
            let length = |(formula, scale, rest): &(Expr, Rational, Poly)| {
                let spelt = mean.substitute(&name, &(&Poly::symbol(&name).scaled(scale) + rest));
                let value = self.encoding.value(&Polynomials::default(), &spelt);
                (value.term_count(), formula.leaves())
            };
            let (formula, scale, rest) = spellings(&s, &t)
                .into_iter()
                .min_by_key(length)
                .expect("there are several");
            let least = &self.name(formula).scaled(&scale) + &rest;
            mean = mean.substitute(&name, &least);
            self.of_two.push((both, least.terms()));
        }
        mean
    }
}

impl Ring for WithExtrema<'_> {
    type Value = Poly;

    fn number(&self, value: &Rational) -> Poly {
        self.ring.number(value)
    }
    fn add(&self, a: &Poly, b: &Poly) -> Poly {
        self.ring.add(a, b)
    }
    fn sub(&self, a: &Poly, b: &Poly) -> Poly {
        self.ring.sub(a, b)
    }
    fn mul(&self, a: &Poly, b: &Poly) -> Poly {
        self.ring.mul(a, b)
    }
    fn is_zero(&self, a: &Poly) -> bool {
        a.is_zero()
    }
}

impl Domain for WithExtrema<'_> {
    fn contract(
        &self,
        contraction: &Contraction,
        parameters: &[Poly],
        options: &Options,
    ) -> Result<Poly> {
        let known = self.extrema.borrow().clone();
        let is_bit = |parameter: &Poly| {
            let is_named = |name: &Symbol| known.bits.contains_key(name);
            !known.bits.is_empty() && parameter.symbols().iter().any(is_named)
        };
        if !parameters.iter().any(is_bit) {
            return self.ring.contract(contraction, parameters, options);
        }
        // A wide AND is short in minima, and a wide OR in maxima.
        let in_bits = |function: Function| {
            let turned = parameters.iter().map(|value| match function {
                Function::Max if is_bit(value) => &Poly::integer(1) - value,
                _ => value.clone(),
            });
            let parameters = turned.collect_vec();
            let poly = algebra::guarded(|| self.ring.contract(contraction, &parameters, options))?;
            Ok((poly, function))
        };
        let functions = known
            .of_many
            .map_or(vec![Function::Min, Function::Max], |chosen| vec![chosen]);
        let mut forms = functions.into_iter().map(in_bits).collect_vec();
        // Taking the mean costs more than the contraction, so a form that is far longer is not tried.
        let fewest = forms.iter().map(length).min().unwrap_or_default();
        forms.retain(|form| length(form) <= fewest.saturating_mul(4).max(64));
        let attempts = forms.into_iter().map(|form| {
            let (poly, function) = form?;
            let mut extrema = known.clone();
            algebra::guarded(|| Ok((extrema.mean(&poly, function), extrema)))
        });
        let (poly, extrema) = attempts
            .min_by_key(length)
            .expect("there is at least one attempt")?;
        self.extrema.replace(extrema);
        Ok(self.ring.cut(poly))
    }

    fn source(
        &self,
        levels: &[Poly],
        draw: usize,
        decide: &mut Decide<'_, Poly>,
    ) -> Result<Vec<Poly>> {
        if levels
            .iter()
            .all(|level| (level - &levels[0]).constant().is_some())
        {
            return stretches(self, levels, decide);
        }
        let mut extrema = self.extrema.borrow_mut();
        let source = (draw, levels.iter().map(Poly::terms).collect_vec());
        let index = intern(&mut extrema.sources, source);
        let bit = |position: usize| {
            let name = Symbol::from(Placeholder::Bit(index, position));
            extrema.bits.insert(name.clone(), (index, position));
            Poly::symbol(&name)
        };
        let bits = (0..levels.len()).map(bit).collect_vec();
        Ok(independent_bits(self, &bits))
    }
}
