//! An output's mean, variance and MSE at one point.
//!
//! The estimate is the mean of N output bits. Each is 1 with probability m, and two of them are both 1 with
//! probability b, so the variance is m (1 - m)/N + (1 - 1/N) (b - m^2). With Bernoulli sampling b = m^2.
//! Behind a register, b depends on how far apart the two are, and only the term in 1/N is given.

use super::{Path, SymbolicRun, extrema::Extrema, value_of};
use crate::{
    algebra::{Fraction, Poly, Polynomials, RationalFunctions},
    circuit::{Circuit, Encoding, Objective, WireId},
    engine::{Compiler, Numeric, Origin, Program, Scenario, State, over_other_cycles},
    formula::{Ring, Symbol, number},
    input::Result,
};
use std::cell::RefCell;

/// Values in the circuit's encoding.
#[derive(Clone, PartialEq)]
pub(crate) struct Statistics<V> {
    pub target: V,
    pub output: V,
    /// Zero for endless streams.
    pub variance: V,
}

/// The programs behind one output's statistics.
pub(crate) struct Programs {
    pub target: Program,
    pub output: Program,
    pub two_cycles: Option<Program>,
    pub spread: Option<Program>,
}

/// What each of them computed in its last run on numbers.
pub(crate) type States<V> = [State<V>; 4];

/// The variance, from the output's value, from P(two cycles are both 1) if they are dependent, and from 1/N.
fn variance<R: Ring>(
    ring: &R,
    encoding: Encoding,
    output: &R::Value,
    both: Option<R::Value>,
    inverse: &R::Value,
) -> R::Value {
    let rest = |value: &R::Value| ring.sub(&ring.integer(1), value);
    let mean = encoding.probability(ring, output);
    let mut variance = ring.mul(inverse, &ring.mul(&mean, &rest(&mean)));
    if let Some(both) = both {
        variance = ring.add(
            &variance,
            &ring.mul(&rest(inverse), &ring.sub(&both, &ring.mul(&mean, &mean))),
        );
    }
    ring.mul(&ring.integer(encoding.span().pow(2)), &variance)
}

/// The variance's leading term, from N times it for a bit.
fn leading_term<R: Ring>(
    ring: &R,
    encoding: Encoding,
    spread: &R::Value,
    inverse: &R::Value,
) -> R::Value {
    ring.mul(
        &ring.mul(&ring.integer(encoding.span().pow(2)), inverse),
        spread,
    )
}

impl<V: Clone> Statistics<V> {
    pub fn mse<R: Ring<Value = V>>(&self, ring: &R) -> V {
        let error = ring.sub(&self.output, &self.target);
        ring.add(&ring.mul(&error, &error), &self.variance)
    }
}

impl Statistics<Poly> {
    pub fn error(&self) -> Poly {
        &self.output - &self.target
    }
}

impl Programs {
    pub fn new(compiler: &mut Compiler<'_>, wire: WireId, scenario: &Scenario) -> Result<Self> {
        let [target, output] =
            [&Scenario::TARGET, scenario].map(|scenario| compiler.value(wire, scenario));
        Ok(Self {
            target,
            output,
            two_cycles: compiler.two_cycles(wire, scenario)?,
            spread: compiler.spread(wire, scenario)?,
        })
    }

    pub fn all(&self) -> impl Iterator<Item = &Program> {
        [&self.output, &self.target]
            .into_iter()
            .chain(&self.two_cycles)
            .chain(&self.spread)
    }

    pub fn numbers<D: Numeric>(
        &self,
        circuit: &Circuit,
        domain: &D,
        given: &dyn Fn(Origin) -> Result<D::Value>,
        [of_target, of_output, of_two, of_spread]: &mut States<D::Value>,
    ) -> Result<Statistics<D::Value>> {
        let target = self.target.number(domain, given, of_target)?;
        let output = self.output.number(domain, given, of_output)?;
        let zero = domain.integer(0);
        if circuit.objective.length.is_none() {
            return Ok(Statistics {
                target,
                output,
                variance: zero,
            });
        }
        let inverse = domain
            .divide(&domain.integer(1), &given(Origin::Length)?)
            .expect("numbers can be divided");
        let both = self
            .two_cycles
            .as_ref()
            .map(|program| program.number(domain, given, of_two))
            .transpose()?;
        let variance = match &self.spread {
            Some(spread) => leading_term(
                domain,
                circuit.encoding,
                &spread.number(domain, given, of_spread)?,
                &inverse,
            ),
            None => variance(domain, circuit.encoding, &output, both, &inverse),
        };
        // Only rounding can make it negative.
        Ok(Statistics {
            target,
            output,
            variance: if variance < zero { zero } else { variance },
        })
    }
}

/// The same programs on polynomials, in which 1/N and 1/(N - 1) are symbols.
pub(crate) struct Symbolic<'a> {
    circuit: &'a Circuit,
    target: SymbolicRun<'a>,
    pub output: SymbolicRun<'a>,
    two_cycles: Option<SymbolicRun<'a>>,
    spread: Option<SymbolicRun<'a>>,
}

impl<'a> Symbolic<'a> {
    pub fn new(
        circuit: &'a Circuit,
        programs: &'a Programs,
        extrema: Option<&'a RefCell<Extrema>>,
    ) -> Self {
        let formula = |program| SymbolicRun::new(circuit, program).with_extrema(extrema);
        let [two_cycles, spread] =
            [&programs.two_cycles, &programs.spread].map(|program| program.as_ref().map(formula));
        Self {
            circuit,
            target: formula(&programs.target),
            output: formula(&programs.output),
            two_cycles,
            spread,
        }
    }

    pub fn on(&mut self, path: &mut Path) -> Result<Statistics<Poly>> {
        let output = self.output.on(path)?;
        let target = self.target.on(path)?;
        Ok(Statistics {
            target,
            output,
            variance: self.variance(path)?,
        })
    }

    /// The statistics as rational functions, in N itself. Sampling is Bernoulli's.
    pub fn fractions(&mut self, path: &mut Path) -> Result<Statistics<Fraction>> {
        let output = self.output.fraction(path)?;
        let target = self.target.fraction(path)?;
        let ring = RationalFunctions::default();
        let encoding = self.circuit.encoding;
        let length = self
            .circuit
            .objective
            .length
            .as_ref()
            .map(value_of)
            .transpose()?;
        let variance = match (
            length.and_then(|length| Fraction::new(&Poly::integer(1), &length)),
            &mut self.spread,
        ) {
            (None, _) => ring.integer(0),
            (Some(inverse), Some(spread)) => {
                leading_term(&ring, encoding, &spread.fraction(path)?, &inverse)
            }
            (Some(inverse), None) => variance(&ring, encoding, &output, None, &inverse),
        };
        Ok(Statistics {
            target,
            output,
            variance,
        })
    }

    pub fn variance(&mut self, path: &mut Path) -> Result<Poly> {
        let Some(inverse) = inverse(&self.circuit.objective) else {
            return Ok(Poly::integer(0));
        };
        if let Some(spread) = &mut self.spread {
            return Ok(leading_term(
                &Polynomials::default(),
                self.circuit.encoding,
                &spread.on(path)?,
                &inverse,
            ));
        }
        let output = self.output.on(path)?;
        let both = self
            .two_cycles
            .as_mut()
            .map(|formula| formula.on(path))
            .transpose()?;
        let variance = variance(
            &Polynomials::default(),
            self.circuit.encoding,
            &output,
            both,
            &inverse,
        );
        Ok(separated(&variance))
    }
}

pub(super) fn over_length() -> Symbol {
    Symbol::new("_r")
}

/// 1/N, if there is a length.
pub(super) fn inverse(objective: &Objective) -> Option<Poly> {
    let length = objective.length.as_ref()?;
    Some(length.number.as_ref().map_or_else(
        || Poly::symbol(&over_length()),
        |cycles| Poly::number(&cycles.recip()),
    ))
}

/// In partial fractions: with r = 1/N and h = 1/(N - 1), each product r h becomes h - r. `poly` is affine in r.
pub(super) fn separated(poly: &Poly) -> Poly {
    let r = Poly::symbol(&over_length());
    let h = Poly::symbol(&over_other_cycles());
    let [rest, with_r] = &poly.coefficients(&over_length())[..] else {
        return poly.clone();
    };
    // r f(h) = r f(-1) + h (f(h) - f(-1))/(h + 1), since r (h + 1) = h.
    let at_pole = with_r.at(&over_other_cycles(), &number::integer(-1));
    let quotient = (with_r - &at_pole)
        .divided(&(&h + &Poly::integer(1)))
        .expect("-1 is a root");
    &(rest + &(&r * &at_pole)) + &(&h * &quotient)
}
