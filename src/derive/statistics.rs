//! An output's mean, variance and MSE at one point.
//!
//! The estimate is the mean of N output bits. Each is 1 with probability m, and two of them are both 1 with
//! probability b, so the variance is m (1 - m)/N + (1 - 1/N) (b - m^2). With Bernoulli sampling b = m^2.

use super::{Formula, Path, extrema::Extrema, length};
use crate::{
    algebra::{Poly, Polynomials},
    circuit::{Circuit, Encoding, WireId},
    formula::Ring,
    input::Result,
    ptm::{Compiler, Numeric, Origin, Program, Scenario, State},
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
}

/// What each of them computed in its last run on numbers.
pub(crate) type States<V> = [State<V>; 3];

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
        variance = ring.add(&variance, &ring.mul(&rest(inverse), &ring.sub(&both, &ring.mul(&mean, &mean))));
    }
    ring.mul(&ring.integer(encoding.span().pow(2)), &variance)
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
        let [target, output] = [&Scenario::TARGET, scenario].map(|scenario| compiler.value(wire, scenario));
        Ok(Self { target, output, two_cycles: compiler.two_cycles(wire, scenario)? })
    }

    pub fn all(&self) -> impl Iterator<Item = &Program> {
        [&self.output, &self.target].into_iter().chain(&self.two_cycles)
    }

    pub fn numbers<D: Numeric>(
        &self,
        circuit: &Circuit,
        domain: &D,
        given: &dyn Fn(Origin) -> Result<D::Value>,
        [of_target, of_output, of_two]: &mut States<D::Value>,
    ) -> Result<Statistics<D::Value>> {
        let (target, output) =
            (self.target.number(domain, given, of_target)?, self.output.number(domain, given, of_output)?);
        let zero = domain.integer(0);
        if circuit.objective.length.is_none() {
            return Ok(Statistics { target, output, variance: zero });
        }
        let inverse = domain.divide(&domain.integer(1), &given(Origin::Length)?).expect("numbers can be divided");
        let both = self.two_cycles.as_ref().map(|program| program.number(domain, given, of_two)).transpose()?;
        let variance = variance(domain, circuit.encoding, &output, both, &inverse);
        // Only rounding can make it negative.
        Ok(Statistics { target, output, variance: if variance < zero { zero } else { variance } })
    }
}

/// The same programs on polynomials, in which 1/N and 1/(N - 1) are symbols.
pub(crate) struct Symbolic<'a> {
    circuit: &'a Circuit,
    target: Formula<'a>,
    pub output: Formula<'a>,
    two_cycles: Option<Formula<'a>>,
}

impl<'a> Symbolic<'a> {
    pub fn new(circuit: &'a Circuit, programs: &'a Programs, extrema: Option<&'a RefCell<Extrema>>) -> Self {
        let formula = |program| Formula::new(circuit, program).with_extrema(extrema);
        let two_cycles = programs.two_cycles.as_ref().map(formula);
        Self { circuit, target: formula(&programs.target), output: formula(&programs.output), two_cycles }
    }

    pub fn on(&mut self, path: &mut Path) -> Result<Statistics<Poly>> {
        let (output, target) = (self.output.on(path)?, self.target.on(path)?);
        Ok(Statistics { target, output, variance: self.variance(path)? })
    }

    pub fn variance(&mut self, path: &mut Path) -> Result<Poly> {
        let Some(inverse) = length::inverse(&self.circuit.objective) else { return Ok(Poly::integer(0)) };
        let output = self.output.on(path)?;
        let both = self.two_cycles.as_mut().map(|formula| formula.on(path)).transpose()?;
        let variance = variance(&Polynomials::default(), self.circuit.encoding, &output, both, &inverse);
        Ok(length::separated(&variance))
    }
}
