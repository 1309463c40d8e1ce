//! What a report says of the encoding, the targets, the length and the averages that its numbers are for.

use super::{
    Document,
    document::{Line, code, math},
    json, long_run,
};
use crate::circuit::{Average, Circuit, Encoding, Objective};
use itertools::Itertools;
use serde_json::{Value as Json, json};

fn streams(objective: &Objective) -> Option<Line> {
    let sampling = if objective.is_hypergeometric() {
        "hypergeometric"
    } else {
        "Bernoulli"
    };
    Some(
        math(objective.length.as_ref()?.expr.clone())
            .text(format!(" cycles with {sampling} sampling")),
    )
}

fn ranges(objective: &Objective) -> Option<Line> {
    let range = |average: &Average| {
        let [low, high] = average.range.clone();
        math(average.symbol.clone())
            .text(" from ")
            .math(low)
            .text(" to ")
            .math(high)
    };
    (!objective.averages.is_empty())
        .then(|| Line::default().list(objective.averages.iter().map(range)))
}

pub(crate) fn targets(circuit: &Circuit) -> impl Iterator<Item = Line> {
    circuit.given_targets().map(|(wire, target)| {
        let line = Line::from("the target of ").code(circuit.name(wire));
        line.text(" is ").math(target.expr.clone())
    })
}

/// Short phrases, for a claim.
pub(crate) fn phrases(objective: &Objective, encoding: Encoding) -> impl Iterator<Item = Line> {
    let mean = ranges(objective).map(|ranges| Line::from("mean over ").then(ranges));
    let bipolar = (encoding == Encoding::Bipolar).then(|| "bipolar".into());
    [bipolar, streams(objective), mean].into_iter().flatten()
}

/// The heading of an output's results.
pub(super) fn heading(circuit: &Circuit, output: &str) -> Line {
    let is_bipolar = circuit.encoding == Encoding::Bipolar;
    Line::from("Output ")
        .code(output)
        .text(if is_bipolar { " (bipolar value)" } else { "" })
}

/// Hypergeometric sampling needs a whole number of cycles for each pattern of the inputs. This warns where that fails or is unknown.
fn shares_note(circuit: &Circuit) -> Option<Line> {
    const NAMED: usize = 8;
    let shares = circuit
        .objective
        .is_hypergeometric()
        .then(|| circuit.shares())?;
    let cycles = circuit.objective.cycles();
    let uneven = shares
        .iter()
        .flatten()
        .filter(|shares| cycles.is_some_and(|cycles| !shares.are_whole(cycles)));
    let uneven = uneven
        .flat_map(|shares| &shares.wires)
        .map(|wire| code(circuit.name(*wire)))
        .collect_vec();
    if !uneven.is_empty() {
        let more = if uneven.len() > NAMED {
            " and more"
        } else {
            ""
        };
        let line = Line::from("Note: the shares of ")
            .list(uneven.into_iter().take(NAMED))
            .text(more);
        return Some(line.text(" are not whole numbers of cycles. No such streams exist, and the variance is that of the formula for whole shares."));
    }
    let is_unknown = cycles.is_none() || shares.iter().any(Result::is_err);
    is_unknown.then(|| {
        "Note: such streams exist only where each pattern's share is a whole number of cycles."
            .into()
    })
}

/// The caveats on a variance.
fn notes(circuit: &Circuit) -> impl Iterator<Item = Line> {
    let leading =
        "A derived variance is the leading term, in one over the length, and leaves out the start.";
    let is_leading = circuit.has_memory(&circuit.outputs) && circuit.objective.length.is_some();
    shares_note(circuit)
        .into_iter()
        .chain(is_leading.then(|| leading.into()))
}

pub(super) fn describe(circuit: &Circuit, document: &mut Document) {
    let objective = &circuit.objective;
    document.paragraphs(long_run::meaning(circuit));
    if circuit.encoding == Encoding::Bipolar {
        document.paragraph(
            "Inputs, targets and outputs are bipolar values: a stream with P(1) = p has the value 2p - 1. Errors, variances \
            and MSEs are those of values. Flip rates, controls, reliabilities, and the entries of vectors and matrices are probabilities.",
        );
    }
    for target in targets(circuit) {
        document.paragraph(
            Line::from("The value to reach is given: ")
                .then(target)
                .text("."),
        );
    }
    if let Some(streams) = streams(objective) {
        document.paragraph(
            Line::from("The estimate is the mean of ")
                .then(streams)
                .text(", and the MSE includes its variance."),
        );
    }
    document.paragraphs(notes(circuit));
    if let Some(ranges) = ranges(objective) {
        document.paragraph(
            Line::from("Results are means over uniform ")
                .then(ranges)
                .text("."),
        );
    }
}

/// The fields for whatever is not the default.
pub(super) fn json(circuit: &Circuit) -> Json {
    let objective = &circuit.objective;
    let mut fields = json!({});
    if circuit.encoding != Encoding::default() {
        fields["encoding"] = json!(circuit.encoding);
    }
    if circuit.has_memory(&circuit.outputs) {
        fields["clocked"] = json!(true);
    }
    for (wire, target) in circuit.given_targets() {
        fields["targets"][circuit.name(wire)] = json::formula(&target.expr);
    }
    if let Some(length) = &objective.length {
        fields["length"] = json::formula(&length.expr);
        fields["sampling"] = json!(objective.sampling);
        fields["notes"] = notes(circuit).map(|note| note.plain()).collect();
    }
    if !objective.averages.is_empty() {
        let range = |average: &Average| {
            (
                average.symbol.clone(),
                average.range.iter().map(ToString::to_string).collect(),
            )
        };
        fields["average"] = json::object(objective.averages.iter().map(range));
    }
    fields
}
