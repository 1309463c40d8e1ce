//! The SCC of any two wires.

use super::value::{Precision, Value};
use crate::{
    algebra::{self, Fraction, RationalFunctions},
    circuit::{Circuit, Setting},
    derive::{
        moments::{PolyLayout, SymbolicRun, assumptions, floats, fractions, is_numeric},
        write::MomentWriter,
    },
    engine::{Compiler, Model, Numeric, Options, Origin, Program, Scenario, State},
    formula::{Floats, Fractions, Ring},
    input::{Error, Hint, Place, Result},
    piecewise::{Leaf, branches},
    ptm::Decide,
};
use num_traits::Signed;

/// The SCC of two wires in one cycle, or in the long run. It is undefined, and so missing, where one of them is constant.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WireScc {
    /// The two wires.
    pub wires: [String; 2],
    /// With no faults and no correlators.
    pub target: Option<Value>,
    /// With faults and correlators.
    pub value: Option<Value>,
}

/// From P(a), P(b) and P(a and b): the covariance, over the most that it could be with its sign.
pub(in crate::derive) fn scc_of_probabilities<R: Ring>(
    ring: &R,
    [a, b, both]: &[R::Value; 3],
    decide: &mut Decide<'_, R::Value>,
) -> Result<Option<R::Value>> {
    let [not_a, not_b] = [a, b].map(|marginal| ring.sub(&ring.integer(1), marginal));
    let covariance = ring.sub(both, &ring.mul(a, b));
    if [a, b, &not_a, &not_b]
        .into_iter()
        .any(|probability| ring.is_zero(probability))
    {
        return Ok(None);
    } else if ring.is_zero(&covariance) {
        return Ok(Some(covariance));
    }
    let (u, v) = match decide(&covariance)? {
        true if decide(&ring.sub(b, a))? => (a, &not_b),
        true => (&not_a, b),
        false if decide(&ring.sub(&not_a, b))? => (a, b),
        false => (&not_a, &not_b),
    };
    Ok(ring.divide(&covariance, &ring.mul(u, v)))
}

fn probabilities<D: Numeric>(
    domain: &D,
    programs: &[Program; 3],
    given: &dyn Fn(Origin) -> Result<D::Value>,
) -> Result<[D::Value; 3]> {
    let [a, b, both] = programs
        .each_ref()
        .map(|program| program.number(domain, given, &mut State::default()));
    Ok([a?, b?, both?])
}

fn symbolic(circuit: &Circuit, programs: &[Program; 3]) -> Result<Option<Value>> {
    let region = assumptions(circuit)?;
    let mut formulas = programs
        .each_ref()
        .map(|program| SymbolicRun::new(circuit, program));
    let leaves = branches(&region, |path| {
        let [a, b, both] = formulas.each_mut().map(|formula| formula.on(path));
        let mut decide = |value: &Fraction| Ok(path.decide(&value.sign_poly()));
        scc_of_probabilities(&RationalFunctions::default(), &[a?, b?, both?], &mut decide)
    })?;
    let writer = MomentWriter::new(circuit, None, PolyLayout::Factored);
    let write = |value: &Fraction| match programs.iter().any(Program::has_chain) {
        true => writer.exactly(value),
        false => value.factored(),
    };
    let piece = |leaf: &Leaf<Option<Fraction>>| Some(leaf.piece(write(leaf.value.as_ref()?)));
    let pieces: Vec<_> = leaves.iter().filter_map(piece).collect();
    Ok((!pieces.is_empty()).then_some(Value::Exact(pieces)))
}

/// The SCC from the programs for P(a), P(b) and P(a and b), in floats, in fractions or as formulas.
fn scc_of_programs(
    circuit: &Circuit,
    programs: &[Program; 3],
    precision: Precision,
) -> Result<Option<Value>> {
    /// A probability this near 0 or 1 may be one that rounding has moved.
    const ROUNDING: f64 = 1e-14;
    if precision == Precision::Float {
        let found = probabilities(&Floats, programs, &floats(circuit))?;
        let scc = scc_of_probabilities(&Floats, &found, &mut |value| Ok(*value >= 0.0))?;
        let varies = found[..2].iter().all(|p| p.min(1.0 - p) > ROUNDING);
        let scc = scc.filter(|_| varies);
        Ok(scc.map(|scc| Value::Float(scc.clamp(-1.0, 1.0))))
    } else if programs.iter().all(|program| is_numeric(circuit, program)) {
        let found = probabilities(&Fractions, programs, &fractions(circuit))?;
        let scc = scc_of_probabilities(&Fractions, &found, &mut |value| Ok(!value.is_negative()))?;
        Ok(scc.map(|scc| Value::plain(scc.into())))
    } else {
        algebra::run(|| symbolic(circuit, programs))
    }
}

/// The SCC of two wires, as the next gate sees them: after their own faults, and before any correlator of that gate.
///
/// ```
/// use reco::{Circuit, Options, Precision};
///
/// let mut circuit = Circuit::load("g = buf(x); z = and(g, x)")?;
/// circuit.set("p_x", "1/2")?;
/// let scc = reco::scc(&circuit, &Options::default(), ["g", "x"], Precision::Exact)?;
/// assert_eq!(scc.value.unwrap().formula().unwrap().to_string(), "1 - 2*p_e");
/// # Ok::<(), reco::Error>(())
/// ```
pub fn scc(
    circuit: &Circuit,
    options: &Options,
    wires: [&str; 2],
    precision: Precision,
) -> Result<WireScc> {
    let [a, b] = wires.map(|name| circuit.named_bit(&Place::of("wires", name)));
    let (a, b) = (a?, b?);
    circuit.require_known(&[a, b])?;
    if let Some(average) = circuit.objective.averages.first() {
        return Err(average.place.error(
            "the SCC of two wires is that at one point, so it does not go with an average",
        ));
    } else if options.model == Model::Independent {
        return Err(
            Error::input("the independent model has no joint probabilities of wires")
                .help("use the exact model")
                .hint(Hint::ExactModel),
        );
    } else if matches!(precision, Precision::Order(_)) {
        return Err(Error::input(
            "the SCC of two wires is a quotient, which is not cut off at an order",
        ));
    }
    circuit.check_joints(&Setting::float)?;
    let (probed, both) = circuit.with_probe(&[(a, true), (b, true)]);
    let mut compiler = Compiler::new(&probed, options);
    let [target, value] = [Scenario::FAULT_FREE, Scenario::corrected(circuit)].map(|scenario| {
        let programs = [a, b, both].map(|wire| compiler.marginal(wire, &scenario));
        Program::admit(&programs)?;
        scc_of_programs(&probed, &programs, precision)
    });
    Ok(WireScc {
        wires: wires.map(str::to_owned),
        target: target?,
        value: value?,
    })
}
