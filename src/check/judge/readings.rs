//! One verdict from several: a claim's readings must agree, and it must hold at each size that is tried.

use super::{every_size::proved_from, judge_reading};
use crate::{
    check::{
        Finding, Judgement, Verdict,
        claims::{Claim, GENERAL_SIZES, OtherSizes},
    },
    formula::Condition,
    input::{Error, ErrorKind, Result, limits::optional},
    latex::Interpretation,
};

/// A claim for every size that is not proved is tried at so many.
const SEARCHED_SIZES: i64 = 20;

impl Judgement {
    fn withhold(&mut self, reason: Error) {
        (self.verdict, self.obstacle) = (Verdict::Undecided, Some(reason));
        (self.counterexample, self.correct) = (None, None);
        self.findings.retain(Finding::is_note);
    }
}

/// Why two readings give no verdict.
fn conflict([main, other]: [&Interpretation; 2], verdicts: [Verdict; 2]) -> Error {
    let Some((first, second)) = main.difference_from(other).zip(other.difference_from(main)) else {
        return Error::input("its readings differ");
    };
    let second_verdict = match verdicts[1] {
        Verdict::Undecided => "is undecided",
        verdict => verdict.name(),
    };
    let message = format!(
        "it {} if `{}` is read as {}, but {second_verdict} if that is read as {}",
        verdicts[0].name(),
        first.printed,
        first.meaning(),
        second.meaning()
    );
    Error::input(message)
        .help("a name in `symbols` is a real variable, and an alias can name anything")
}

/// The verdict that all the readings share. One that cannot be read makes no sense, and does not count.
fn agreed(claim: &Claim) -> Result<Judgement> {
    let mut main = &claim.readings[0];
    let mut judgement = judge_reading(claim, main)?;
    if claim.mistake.is_some() {
        return Ok(judgement);
    }
    for other in &claim.readings[1..] {
        let verdict = judgement.verdict;
        if verdict == Verdict::Undecided || verdict == Verdict::Unreadable && other.is_unusual() {
            continue;
        }
        let rival = judge_reading(claim, other)?;
        match (verdict, rival.verdict) {
            (first, rival) if first == rival || rival == Verdict::Unreadable => {}
            (Verdict::Unreadable, _) => (main, judgement) = (other, rival),
            (Verdict::Holds, rival) if other.is_unusual() => {
                let findings = &mut judgement.findings;
                let is_noted = findings
                    .iter()
                    .any(|note| matches!(note, Finding::ReadAs(_)));
                if rival == Verdict::Fails && !is_noted {
                    findings.extend(main.difference_from(other).cloned().map(Finding::ReadAs));
                }
            }
            (first, rival) => judgement.withhold(conflict([main, other], [first, rival])),
        }
    }
    Ok(judgement)
}

/// The verdict on a claim that is meant for every value of a parameter.
fn for_every_size(claim: &Claim, sizes: &OtherSizes) -> Result<Judgement> {
    let parameter = &sizes.parameters[0];
    let size_of = |claim: &Claim| {
        let subject = claim.subject.as_ref();
        subject.map_or(0, |subject| subject.circuit.size(parameter))
    };
    let proof = match proved_from(claim, parameter) {
        Err(error) if error.kind() == ErrorKind::System => return Err(error),
        Ok(Some(size)) if size > GENERAL_SIZES => {
            Err(Error::input(format!("the proof starts only at {size}")))
        }
        proof => proof,
    };
    // Without a proof, more sizes are searched for a counterexample.
    let [low, high] = Condition::integer_bounds(&claim.assume, parameter);
    let searched = low.unwrap_or(1).max(1) + SEARCHED_SIZES - 1;
    // So few sizes that each is judged need no other proof.
    let proof = match high.filter(|high| *high <= searched) {
        Some(high) => Ok(Some(high)),
        None => proof,
    };
    let last = proof.as_ref().ok().copied().flatten();
    let mut held: Vec<(i64, Judgement)> = Vec::new();
    let mut is_over_a_limit = false;
    for sized in &sizes.claims {
        if size_of(sized) > last.unwrap_or(searched) && !held.is_empty() {
            break;
        }
        match optional(agreed(sized).map(Some))? {
            Some(there) if there.verdict == Verdict::Holds => held.push((size_of(sized), there)),
            // The claim's conditions rule this size out, or it has no value there.
            Some(there) if there.verdict == Verdict::Unreadable => {}
            Some(there) => return Ok(there),
            None => {
                is_over_a_limit = true;
                break;
            }
        }
    }
    let judged = held.iter().map(|(size, _)| *size).collect::<Vec<_>>();
    let shown = held
        .into_iter()
        .min_by_key(|(size, _)| size.abs_diff(size_of(claim)));
    let Some((_, mut judgement)) = shown else {
        let mut judgement = agreed(claim)?;
        if judgement.verdict == Verdict::Holds || is_over_a_limit {
            judgement.withhold(Error::input(
                "its conditions leave no small size at which to confirm it",
            ));
        }
        return Ok(judgement);
    };
    let unproved = format!(
        "it holds for each `{parameter}` up to {}, but no proof was found for every size",
        judged[judged.len() - 1]
    );
    match proof {
        Ok(Some(_)) if !is_over_a_limit => {
            judgement.about.set.retain(|(name, _)| name != parameter);
            judgement.derived.clear();
            let findings = &mut judgement.findings;
            findings.retain(|note| !matches!(note, Finding::RealOnlyWhen { .. }));
            findings.push(Finding::EverySize(parameter.clone(), judged[0]));
        }
        Ok(_) => judgement.withhold(Error::input(unproved)),
        Err(error) => judgement.withhold(Error::input(format!("{unproved}: {}", error.message))),
    }
    Ok(judgement)
}

/// The verdict on a claim, over all its readings and sizes.
pub(in crate::check) fn judge(claim: &Claim) -> Result<Judgement> {
    match &claim.sizes {
        Some(sizes) if sizes.is_general && claim.mistake.is_none() => for_every_size(claim, sizes),
        Some(sizes) => at_several_sizes(claim, sizes),
        None => agreed(claim),
    }
}

/// The verdict at the circuit's own size, or at the first further size at which the claim does not hold.
fn at_several_sizes(claim: &Claim, sizes: &OtherSizes) -> Result<Judgement> {
    let mut judgement = agreed(claim)?;
    if judgement.verdict != Verdict::Holds {
        return Ok(judgement);
    }
    let size_of = |claim: &Claim| {
        let mut set = claim.about.set.clone();
        set.retain(|(name, _)| sizes.parameters.contains(name));
        set
    };
    let mut judged = vec![size_of(claim)];
    let mut is_over_a_limit = false;
    for other in &sizes.claims {
        match optional(agreed(other).map(Some))? {
            None => is_over_a_limit = true,
            // The claim's conditions rule this size out.
            Some(there) if there.verdict == Verdict::Unreadable => {}
            Some(there) => {
                judged.push(size_of(other));
                if there.verdict != Verdict::Holds {
                    judgement = there;
                    break;
                }
            }
        }
    }
    if is_over_a_limit && judged.len() == 1 {
        let reason =
            Error::input("it holds at the circuit's own size, and a larger one is over a limit");
        judgement.withhold(reason.help("give the parameter a value with `set`"));
    }
    judgement.findings.push(Finding::Sizes(judged));
    Ok(judgement)
}
