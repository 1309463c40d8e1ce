//! The best values in a derivation's report: for numbers, for an average, and the length that halves the MSE.

use crate::{
    circuit::Circuit,
    derive::{Best, Halving, Least, OutputDerivation},
    formula::{Expr, Piece, Rational, number},
    report::{
        Document, Medium,
        document::{Label, Line, equality, math},
        values::{integration_note, within_bound},
    },
};
use num_traits::Zero;

fn add_best(
    document: &mut Document,
    circuit: &Circuit,
    best: &Best,
    bound: Option<f64>,
    medium: Medium,
) {
    let is_control = best
        .scc
        .iter()
        .any(|(symbol, _)| circuit.is_control(symbol));
    let (noun, range) = if is_control {
        ("density", "[0, 1]")
    } else {
        ("SCC", "[-1, 1]")
    };
    match (medium, best.scc.is_empty()) {
        (Medium::Screen, true) => document.heading(3, "Error"),
        (Medium::Screen, false) => document.heading(3, format!("Best {noun} in {range}")),
        (Medium::Page, true) => document.remark("The MSE without correlators and with them is"),
        (Medium::Page, false) => document.remark(format!(
            "The best choice in {range}, and the MSE before and after it, are"
        )),
    }
    let shown = |value: &Rational, bound: Option<f64>| {
        bound.map_or_else(
            || value.clone(),
            |bound| within_bound(number::float(value), bound),
        )
    };
    for (symbol, value) in &best.scc {
        document.number(
            symbol,
            &shown(&value.value, bound.map(|_| 1e-3)),
            value.exact,
        );
        document.punctuate(",");
    }
    let [before, after] = [&best.mse_before, &best.mse.value].map(|mse| shown(mse, bound));
    document.number(Label::mse_when("before"), &before, bound.is_none());
    document.punctuate(",");
    document.number(Label::mse_when("after"), &after, best.mse.exact);
    document.punctuate(".");
    match (bound, best.proven, circuit.objective.is_squared_bias()) {
        (Some(bound), ..) => document.remark(integration_note(bound, "Each MSE")),
        _ if best.scc.is_empty() || best.mse.value.is_zero() => {}
        (_, true, true) => {
            document.remark(format!("No {noun} in {range} cancels the error; this is the least that is left."))
        }
        (_, true, false) => {}
        (_, false, true) => document.remark(
            "No SCCs were found that cancel the error. These correlators interact, so a smaller error may exist.",
        ),
        (_, false, false) => document.remark("These SCCs were found one at a time, so a smaller MSE may exist."),
    }
    // A correlator at a gate replaces the correlation that its operands have, which may have been the better one.
    let [before, after] = [&before, &after].map(number::float);
    let doubt = 2.0 * bound.unwrap_or(0.0) + 1e-9 * after;
    if !best.scc.is_empty() && after - before > doubt {
        document.remark("The circuit does better without the correction.");
    }
}

/// Whether the best value has so few cases that they read better than the branches.
pub(super) fn has_short_minimum(output: &OutputDerivation) -> bool {
    (1..=3).contains(&output.minimum.len())
}

/// The one value of the unknown that serves a whole average, and the mean MSE.
pub(super) fn add_average(document: &mut Document, output: &OutputDerivation) {
    if let (Some(unknown), None) = (&output.unknown, &output.best) {
        if !has_short_minimum(output) {
            let line = Line::from("The best ").math(unknown.clone()).text(
                " is whichever leaves least, among the branches' minima below and their ends.",
            );
            document.remark(line.text(" Without correlators the mean MSE is"));
            document.piecewise(Label::mse_when("before"), output.mse_before.clone());
            return document.punctuate(".");
        }
        document.remark("The mean MSE is least for");
        document.piecewise(unknown, output.solved().minima(|minimum| &minimum.value));
        document.punctuate(".");
        document.remark("Without correlators, and at that value, it is");
        document.piecewise(Label::mse_when("before"), output.mse_before.clone());
        document.punctuate(",");
        document.piecewise(
            Label::mse_when("after"),
            output.solved().minima(|minimum| &minimum.mse),
        );
        document.punctuate(".");
    }
    let mse = output.solved().pieces(|branch| Some(&branch.short_mse));
    document.remark(match &output.unknown {
        Some(unknown) => Line::from("At any ")
            .math(unknown.clone())
            .text(" the mean MSE is"),
        None => "The mean MSE is".into(),
    });
    document.piecewise(Label::mse(), Piece::collapsed(&mse.unwrap_or_default()));
    document.punctuate(".");
}

/// The least parameters at which the error can be cancelled.
fn add_least(
    document: &mut Document,
    circuit: &Circuit,
    output: &OutputDerivation,
    medium: Medium,
) {
    let Some(unknown) = output
        .unknown
        .as_ref()
        .filter(|_| !circuit.searches.is_empty())
    else {
        return;
    };
    let searched = circuit.searches.iter().map(|search| {
        let [low, high] = search.span;
        math(search.parameter.clone()).text(format!(" from {low} to {high}"))
    });
    match &output.least {
        Some(Least {
            parameters,
            value: Some(value),
        }) => {
            let parameters: Vec<_> = parameters
                .iter()
                .map(|(name, value)| equality(name, Expr::integer(*value)))
                .collect();
            document.paragraph(
                Line::from("The least parameters that cancel the error are ")
                    .conditions(&parameters)
                    .text(", with"),
            );
            document.number(unknown, &value.value, value.exact);
            document.punctuate(".");
        }
        Some(_) => document.paragraph(
            Line::from("No parameters cancel the error, with ")
                .list(searched)
                .text("."),
        ),
        None if medium == Medium::Screen => {
            document.paragraph(
                "With numbers for the other symbols, the least parameters that cancel the error are given too.",
            );
        }
        None => {}
    }
}

pub(super) fn add(
    document: &mut Document,
    circuit: &Circuit,
    output: &OutputDerivation,
    medium: Medium,
) {
    let introduce = |document: &mut Document, screen: &str, page: &str| match medium {
        Medium::Screen => document.heading(3, screen),
        Medium::Page => document.remark(page),
    };
    // With nothing to correct, a length's MSE has been given already.
    let is_new = circuit.has_correction()
        || circuit.objective.length.is_none()
        || output.branches.is_empty();
    if let Some(best) = output.best.as_ref().filter(|_| is_new) {
        add_best(document, circuit, best, output.error_bound, medium);
    }
    if let Some((unknown, [value, mse])) = output.unknown.as_ref().zip(output.best_value.as_ref()) {
        introduce(
            document,
            "Best value",
            "The best value in its range, and the MSE there, are",
        );
        document.number(unknown, &value.value, value.exact);
        document.punctuate(",");
        document.number(Label::mse(), &mse.value, mse.exact);
        document.punctuate(".");
    }
    if let Some(rate) = &output.largest_rate {
        introduce(
            document,
            "Largest flip rate that can be cancelled",
            "The largest flip rate that can be cancelled is",
        );
        document.number(Label::named("rate", "p_e^{\\max}"), &rate.value, rate.exact);
        document.punctuate(".");
    }
    add_least(document, circuit, output, medium);
    add_halving(document, circuit, output, medium);
}

/// The length of stream from which correction halves the MSE.
fn add_halving(
    document: &mut Document,
    circuit: &Circuit,
    output: &OutputDerivation,
    medium: Medium,
) {
    let how = if circuit.controls().next().is_some() {
        "The settings that are best for endless streams"
    } else if circuit.unknowns().is_empty() {
        "The correlators"
    } else {
        "The SCCs that are best for endless streams"
    };
    let about = if output.error_bound.is_some() || circuit.has_memory(&circuit.outputs) {
        "about "
    } else {
        ""
    };
    let has_formula = output
        .closed_form
        .as_ref()
        .is_some_and(|form| form.halving_length.is_some());
    match &output.halving {
        Some(Halving::From(length)) => document.paragraph(format!(
            "{how} halve the MSE from {about}{length} cycles on."
        )),
        Some(Halving::Never) => document.paragraph(format!(
            "{how} do not halve the MSE, however long the streams are."
        )),
        None if circuit.objective.length.is_some()
            && !circuit.unknowns().is_empty()
            && !has_formula
            && medium == Medium::Screen =>
        {
            document.paragraph(
                "With numbers for the other symbols, the length at which correction halves the MSE is given too.",
            );
        }
        None => {}
    }
}
