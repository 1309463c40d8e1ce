//! The chains behind a circuit's values: whether their start matters, their derivatives, and their states for a drawing.

use super::{
    given::{assumptions, fractions, is_numeric},
    programs::Programs,
    symbolic::given_fractions,
};
use crate::{
    algebra::{self, Fraction, Poly, RationalFunctions},
    circuit::{Circuit, Direction, WireId},
    engine::{Diagram, LongRun, Numeric, Origin, Program, Rounded},
    formula::{Expr, Floats, Fractions, Placeholder, Rational, Symbol, number},
    input::{Error, Hint, Result, error::excerpt},
    piecewise::explore,
    ptm::Decide,
};
use itertools::Itertools;
use num_traits::{One, Signed, Zero};

/// The chains behind an output. A value that needs none, such as that of delays alone, has nothing here.
///
/// ```
/// use reco::{Circuit, Options, Precision, Start};
///
/// let mut circuit = Circuit::load("q = dff(z); z = or(q, x)")?;
/// circuit.set("p_x", "0")?;
/// let values = reco::evaluate(&circuit, &Options::default(), Precision::Exact)?;
/// assert_eq!(values[0].chains.target.unwrap().start, Start::Matters);
/// assert_eq!(values[0].chains.output.unwrap().start, Start::Irrelevant);
/// # Ok::<(), reco::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Chains {
    /// Without faults and correlators.
    pub target: Option<LongRun>,
    /// With them.
    pub output: Option<LongRun>,
}

impl Programs {
    /// The number of states in the output's chain at a point, or 0 if it has none.
    pub fn states(&self, given: &dyn Fn(Origin) -> Result<f64>) -> Result<usize> {
        let meant = |origin| Ok(Floats.meant(&given(origin)?).unwrap_or_default());
        let chain = self.output.survey(&Rounded, &meant, &mut by_sign)?;
        Ok(chain.map_or(0, |chain| chain.states))
    }

    pub(in crate::derive) fn chains(&self, circuit: &Circuit, in_floats: bool) -> Result<Chains> {
        Ok(Chains {
            target: survey(circuit, &self.target, in_floats)?,
            output: survey(circuit, &self.output, in_floats)?,
        })
    }
}

fn by_sign(value: &Rational) -> Result<bool> {
    Ok(!value.is_negative())
}

type Given<'a> = &'a dyn Fn(Origin) -> Result<Fraction>;

/// What `job` finds on each branch.
fn on_branches<T: Send>(
    circuit: &Circuit,
    job: impl Fn(Given<'_>, &mut Decide<'_, Fraction>) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    algebra::run(|| {
        let region = assumptions(circuit)?;
        let given = given_fractions(circuit, region.clone());
        let leaves = explore(&region, |path| {
            job(&given, &mut |value| Ok(path.decide(&value.sign_poly())))
        })?;
        Ok(leaves.into_iter().map(|leaf| leaf.value).collect())
    })
}

/// The size and the long-run structure of a program's chain, if it has one. Over several branches it gives the most that any has.
pub(crate) fn survey(
    circuit: &Circuit,
    program: &Program,
    in_floats: bool,
) -> Result<Option<LongRun>> {
    if !program.has_chain() {
        return Ok(None);
    } else if is_numeric(circuit, program) && in_floats {
        return program.survey(&Rounded, &fractions(circuit), &mut by_sign);
    } else if is_numeric(circuit, program) {
        return program.survey(&Fractions, &fractions(circuit), &mut by_sign);
    }
    let each = on_branches(circuit, |given, decide| {
        program.survey(&RationalFunctions::default(), given, decide)
    })?;
    Ok(each.into_iter().flatten().reduce(|a, b| LongRun {
        states: a.states.max(b.states),
        closed_classes: a.closed_classes.max(b.closed_classes),
        is_random: a.is_random || b.is_random,
        start: a.start.max(b.start),
    }))
}

/// The derivative of a chain's program in each flip rate, where all are numbers. One rate at a time is a symbol, since a
/// rate of 0 leaves out transitions that the derivative needs.
pub(crate) fn chain_derivatives(
    circuit: &Circuit,
    program: &Program,
) -> Result<Vec<(WireId, Direction, Rational)>> {
    let value = program.number(&Fractions, &fractions(circuit), &mut Default::default())?;
    let mut derivatives = Vec::new();
    for origin in program.origins() {
        let Origin::Rate(wire, direction) = origin else {
            continue;
        };
        let Some(slope) = algebra::run(|| one_sided_slope(circuit, program, origin, &value))?
        else {
            let name = excerpt(circuit.name(wire));
            let message = format!(
                "the long run jumps as the flip rate of `{name}` leaves its value, so it has no derivative there"
            );
            let help = "give the flip rates a value between 0 and 1";
            return Err(Error::input(message).help(help).hint(Hint::Faults));
        };
        derivatives.push((wire, direction, slope));
    }
    Ok(derivatives)
}

/// The derivative in one rate of a program whose result is `value`. Nothing if the result jumps as that rate moves.
fn one_sided_slope(
    circuit: &Circuit,
    program: &Program,
    rate: Origin,
    value: &Rational,
) -> Result<Option<Rational>> {
    let numbers = fractions(circuit);
    let step = Symbol::from(Placeholder::Rate);
    // A rate of 1 can only fall.
    let sign = number::integer(if numbers(rate)?.is_one() { -1 } else { 1 });
    let change = Poly::symbol(&step).scaled(&sign);
    let given = |origin| match Poly::number(&numbers(origin)?) {
        moved if origin == rate => Ok((&moved + &change).into()),
        fixed => Ok(fixed.into()),
    };
    // For a small step, the lowest term has the sign of the whole.
    let mut decide = |value: &Fraction| {
        let terms = value.sign_poly().terms();
        Ok(terms.first().is_none_or(|(_, lowest)| lowest.is_positive()))
    };
    let ring = RationalFunctions::default();
    let near = program.run(&ring, &given, &mut decide, &mut Default::default())?;
    let here = [(step.clone(), Rational::zero())];
    let slope = near.derivative(&step).value_at(&here);
    let slope = slope.filter(|_| near.value_at(&here).as_ref() == Some(value));
    Ok(slope.map(|slope| slope * sign))
}

/// The states and transitions of the program's last chain, with each probability as `write` has it.
pub(crate) fn diagram(
    circuit: &Circuit,
    program: &Program,
    write: impl Fn(&Fraction) -> Expr + Sync,
) -> Result<Option<Diagram<Expr>>> {
    if is_numeric(circuit, program) {
        let found = program.diagram(&Fractions, &fractions(circuit), &mut by_sign)?;
        return Ok(found.map(|diagram| diagram.map(|value| value.clone().into())));
    }
    let each = on_branches(circuit, |given, decide| {
        let found = program.diagram(&RationalFunctions::default(), given, decide)?;
        Ok(found.map(|diagram| diagram.map(&write)))
    })?;
    each.into_iter().all_equal_value().map_err(|_| {
        Error::input("the transitions have other formulas on each branch of a pair or a source")
            .help("give its inputs and its SCC numbers")
            .hint(Hint::Values)
    })
}
