//! The programs behind an output's moments at one point, and how their results combine in any ring.
//!
//! The estimate is the mean of N output bits. Each is 1 with probability m, and two of them are both 1 with
//! probability b, so the variance is m (1 - m)/N + (1 - 1/N) (b - m^2). With Bernoulli sampling b = m^2.
//! Behind a register, b depends on how far apart the two are, and only the term in 1/N is given.

use super::{
    given::value_in,
    values::{Moments, MseForm},
};
use crate::{
    circuit::{Circuit, WireId},
    engine::{Compiler, Numeric, Options, Origin, Program, Scenario, State},
    formula::{Fractions, Rational, Ring, Symbol},
    input::Result,
};

/// How a polynomial is laid out.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum PolyLayout {
    /// Factored or grouped by the SCC, as suits one branch of a few gates.
    Factored,
    /// Gathered by the flip rate if that is shorter, as suits a large or a clocked circuit.
    ByRate,
}

/// The compiled programs for one output's target, value and variance.
pub(crate) struct Programs {
    pub target: Program,
    pub output: Program,
    /// If cycles depend on each other: the probability that two are both 1, or behind a register, N times the variance.
    pub(super) dependence: Option<Program>,
    is_behind_register: bool,
    /// Whether a value on the edge of a range or a branch can differ from its formula's limit.
    pub may_jump: bool,
    /// How its branches read best.
    pub layout: PolyLayout,
}

/// What each program computed in its last run on numbers.
pub(crate) type States<V> = [State<V>; 3];

/// Whether the MSE of `wire` is a square, and its value comes from gates in one cycle, so that it can be cut into stages.
pub(crate) fn has_stages(circuit: &Circuit, wire: WireId) -> bool {
    let objective = &circuit.objective;
    circuit.has_only_gates(&[wire]) && objective.is_square() && objective.averages.is_empty()
}

impl Programs {
    pub fn new(compiler: &mut Compiler<'_>, wire: WireId, scenario: &Scenario) -> Result<Self> {
        let target = compiler.target(wire).within_reach()?;
        let output = compiler.value(wire, scenario).within_reach()?;
        let two_cycles = compiler.two_cycles(wire, scenario)?;
        let spread = compiler.spread(wire, scenario)?;
        Ok(Self {
            target,
            output,
            is_behind_register: spread.is_some(),
            dependence: spread.or(two_cycles),
            may_jump: compiler.circuit.has_loop(&[wire]),
            layout: match compiler.circuit.has_only_gates(&[wire]) {
                true => PolyLayout::Factored,
                false => PolyLayout::ByRate,
            },
        })
    }

    /// Those of `wire` with the circuit's own faults and correlators, from a compiler of their own.
    pub fn corrected(circuit: &Circuit, options: &Options, wire: WireId) -> Result<Self> {
        let scenario = Scenario::corrected(circuit);
        Self::new(&mut Compiler::new(circuit, options), wire, &scenario)
    }

    pub fn all(&self) -> impl Iterator<Item = &Program> {
        let always = [&self.output, &self.target];
        always.into_iter().chain(&self.dependence)
    }

    /// The moments, from the results of the programs and the length.
    pub(super) fn combine<R: Ring>(
        &self,
        circuit: &Circuit,
        ring: &R,
        [target, output]: [R::Value; 2],
        [dependence, length]: [Option<R::Value>; 2],
    ) -> Moments<R::Value> {
        let encoding = circuit.encoding;
        let [zero, one] = [0, 1].map(|value| ring.integer(value));
        let Some(inverse) = length.and_then(|length| ring.divide(&one, &length)) else {
            let (aim, floor) = (target.clone(), zero.clone());
            let form = MseForm::Square {
                aim,
                weight: one,
                floor,
            };
            return Moments {
                target,
                output,
                variance: zero,
                has_independent_bits: true,
                form,
            };
        };
        let weight = ring.sub(&one, &inverse);
        let span_squared = ring.integer(encoding.span().pow(2));
        // The variance of the mean of N independent bits that have this value.
        let independent = |value: &R::Value| {
            let above_lowest = ring.sub(value, &ring.integer(encoding.lowest()));
            ring.mul(&inverse, &ring.mul(&above_lowest, &ring.sub(&one, value)))
        };
        let variance = match &dependence {
            None => independent(&output),
            Some(spread) if self.is_behind_register => {
                ring.mul(&ring.mul(&span_squared, &inverse), spread)
            }
            Some(both) => {
                let covariance = ring.sub(both, &ring.pow(&encoding.probability(ring, &output), 2));
                let between = ring.mul(&ring.mul(&span_squared, &weight), &covariance);
                ring.add(&independent(&output), &between)
            }
        };
        // The variance falls away from the middle of the range, so the best output lies further out than the target.
        let shift = ring.mul(&inverse, &ring.number(&encoding.middle()));
        let pulled = ring.sub(&target, &shift);
        let has_aim = dependence.is_none() && !ring.is_zero(&weight);
        let form = match has_aim.then(|| ring.divide(&pulled, &weight)).flatten() {
            Some(aim) => {
                let bias = ring.pow(&ring.sub(&aim, &target), 2);
                let floor = ring.add(&bias, &independent(&aim));
                MseForm::Square { aim, weight, floor }
            }
            None => MseForm::Sum,
        };
        Moments {
            target,
            output,
            variance,
            has_independent_bits: dependence.is_none(),
            form,
        }
    }

    /// The moments at one point, in floats or in fractions.
    pub fn numbers<D: Numeric>(
        &self,
        circuit: &Circuit,
        domain: &D,
        given: &dyn Fn(Origin) -> Result<D::Value>,
        [of_target, of_output, of_dependence]: &mut States<D::Value>,
    ) -> Result<Moments<D::Value>> {
        let given = |origin: Origin| match origin {
            Origin::Repeat => Ok(repeat_weight(domain, &given(Origin::Length)?)),
            _ => given(origin),
        };
        let target = self.target.number(domain, &given, of_target)?;
        let output = self.output.number(domain, &given, of_output)?;
        let dependence = self.dependence.as_ref();
        let dependence = dependence.map(|program| program.number(domain, &given, of_dependence));
        let length = circuit.objective.length.as_ref();
        let length = length.map(|_| given(Origin::Length));
        let others = [dependence.transpose()?, length.transpose()?];
        let mut moments = self.combine(circuit, domain, [target, output], others);
        // Only rounding can make it negative.
        if moments.variance < domain.integer(0) {
            moments.variance = domain.integer(0);
        }
        Ok(moments)
    }

    /// The moments from the chain that the circuit has at `point`. Nothing where the formulas hold on edges too.
    pub fn on_edge(
        &self,
        circuit: &Circuit,
        point: &[(Symbol, Rational)],
    ) -> Option<Moments<Rational>> {
        let value_of = |symbol: &Symbol| value_in(point, symbol);
        let given = |origin: Origin| match origin.setting(circuit) {
            Some(setting) => setting.expr.value_near(&value_of),
            None => Ok(Rational::default()),
        };
        let numbers = || self.numbers(circuit, &Fractions, &given, &mut Default::default());
        (self.may_jump && circuit.objective.averages.is_empty())
            .then(numbers)?
            .ok()
    }
}

/// -1/(N - 1): the weight with which, under hypergeometric sampling, a second cycle repeats the first.
pub(super) fn repeat_weight<R: Ring>(ring: &R, length: &R::Value) -> R::Value {
    let one = ring.integer(1);
    ring.divide(&one, &ring.sub(&one, length))
        .expect("that sampling has at least 2 cycles")
}
