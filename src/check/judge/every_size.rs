//! A claim that is meant for every value of a parameter.
//!
//! It is proved for all sizes from some one on, by comparing it with the general formula in the symbols for its powers.
//! Each smaller size is judged like any other claim, which also gives the proof its second witness, and a false claim its
//! counterexample.

use super::quantities_of;
use crate::{
    algebra,
    check::{
        claims::Claim, definitions::expanded, measures::GeneralSizes, obligation::all_agree,
        quantity::Question, relations::obligations,
    },
    derive::{Powers, SizeClass},
    formula::Symbol,
    input::{Error, Result},
    latex::Statement,
};

/// Whether a statement holds at every size of a class.
fn holds_on(claim: &Claim, statement: &Statement, class: &SizeClass<'_>) -> Result<bool> {
    let Some(mut subject) = claim.subject.clone() else {
        return Ok(false);
    };
    let parameter = &class.sizes.parameter;
    subject.circuit = class.circuit.clone();
    subject
        .circuit
        .assigned
        .retain(|(name, _)| name != parameter);
    subject.free.insert(parameter.clone());
    let mut quantities = quantities_of(claim, &subject);
    let powers = Powers::new(class.sizes.clone(), &quantities.region()?);
    quantities.measures.general = Some(GeneralSizes { class, powers });
    for obligation in obligations(claim, &quantities, &expanded(statement)?)? {
        for part in obligation.and_edges() {
            part.check_meaning()?;
            if !all_agree(&part.run()?) {
                return Ok(false);
            }
        }
    }
    Ok(true)
}

/// The size from which on the claim is proved; nothing if no proof was found.
pub(super) fn proved_from(claim: &Claim, parameter: &Symbol) -> Result<Option<i64>> {
    let Some(subject) = &claim.subject else {
        return Ok(None);
    };
    if claim.aliases.values().any(|alias| alias.subject.is_some()) {
        return Err(Error::input(
            "an alias for another circuit's quantity is taken at one size",
        ));
    } else if claim.question == Question::Bits {
        return Err(Error::input("bits are those of one size"));
    }
    let options = subject.model.into();
    let classes = algebra::run(|| {
        SizeClass::each(&subject.circuit, parameter, &options, |class| {
            let readings = claim
                .readings
                .iter()
                .filter(|reading| !reading.is_unusual());
            let mut statements = readings.flat_map(|reading| reading.statements.iter().flatten());
            let holds = statements.try_fold(true, |so_far, statement| {
                Ok::<_, Error>(so_far && holds_on(claim, statement, class)?)
            })?;
            Ok(holds.then_some(class.sizes.origin))
        })
    })?;
    let origins: Option<Vec<_>> = classes.into_iter().collect();
    Ok(origins.and_then(|origins| origins.into_iter().max()))
}
