//! A circuit, and its formulas.

use super::{Detail, Presentation};
use crate::{
    circuit::{Circuit, bundled},
    derive::{self, Listing, Measure, Precision, Request},
    engine::{Model, Options},
    export::{dot, schematic},
    input::{Error, Hint, Result},
    report::{
        Format, Report,
        circuit::MatrixReport,
        show::{CircuitReport, ListReport},
        values::{Computed, Evaluation, Ranking},
    },
};
use itertools::Itertools;

/// The closed form of the SCC that cancels the error, with its conditions.
pub fn derive(
    circuit: &Circuit,
    options: &Options,
    presentation: &Presentation,
    format: Format,
) -> Result<String> {
    let listing = if format == Format::Json {
        Listing::All
    } else {
        Listing::Few
    };
    let usual = Request {
        listing,
        ..Request::default()
    };
    presentation.derive(circuit, options, usual, |report| {
        presentation.render(report, format)
    })
}

/// Each output's value, and the SCC of each of `pairs` of wires.
pub fn eval(
    circuit: &Circuit,
    options: &Options,
    precision: Precision,
    pairs: &[[&str; 2]],
    format: Format,
) -> Result<String> {
    evaluation(
        circuit,
        options,
        precision,
        pairs,
        &Presentation::default(),
        format,
    )
}

/// [`eval`] in a notation and at a width.
pub(crate) fn evaluation(
    circuit: &Circuit,
    options: &Options,
    precision: Precision,
    pairs: &[[&str; 2]],
    presentation: &Presentation,
    format: Format,
) -> Result<String> {
    let scc = pairs
        .iter()
        .map(|wires| derive::scc(circuit, options, *wires, precision))
        .try_collect()?;
    let result = Evaluation {
        scc,
        outputs: derive::evaluate(circuit, options, precision)?,
    };
    presentation.render(
        &Computed {
            circuit,
            model: options.model,
            precision,
            result,
        },
        format,
    )
}

/// Like [`eval`], for every value of a parameter.
pub fn eval_general(
    circuit: &Circuit,
    options: &Options,
    parameter: &str,
    pairs: &[[&str; 2]],
    format: Format,
) -> Result<String> {
    general_evaluation(
        circuit,
        options,
        parameter,
        pairs,
        &Presentation::default(),
        format,
    )
}

/// [`eval_general`] in a notation and at a width.
pub(crate) fn general_evaluation(
    circuit: &Circuit,
    options: &Options,
    parameter: &str,
    pairs: &[[&str; 2]],
    presentation: &Presentation,
    format: Format,
) -> Result<String> {
    let general = derive::evaluate_with_scc(circuit, options, parameter, pairs)?;
    let (outputs, scc) = general.result;
    presentation.render(
        &Computed {
            circuit: &general.circuit,
            model: options.model,
            precision: Precision::Exact,
            result: Evaluation { outputs, scc },
        },
        format,
    )
}

/// The probability that the faulty circuit agrees with the fault-free one.
pub fn reliability(
    circuit: &Circuit,
    options: &Options,
    precision: Precision,
    format: Format,
) -> Result<String> {
    reliability_report(
        circuit,
        options,
        precision,
        &Presentation::default(),
        format,
    )
}

/// [`reliability`] in a notation and at a width.
pub(crate) fn reliability_report(
    circuit: &Circuit,
    options: &Options,
    precision: Precision,
    presentation: &Presentation,
    format: Format,
) -> Result<String> {
    let result = derive::reliability(circuit, options, precision)?;
    presentation.render(
        &Computed {
            circuit,
            model: options.model,
            precision,
            result,
        },
        format,
    )
}

/// The gates by their effect on each output's error. A table shows the first `rows`, and JSON has them all.
pub fn sensitivity(
    circuit: &Circuit,
    options: &Options,
    measure: Measure,
    precision: Precision,
    rows: usize,
    format: Format,
) -> Result<String> {
    ranking(
        circuit,
        options,
        measure,
        precision,
        rows,
        &Presentation::default(),
        format,
    )
}

/// [`sensitivity`] in a notation and at a width.
pub(crate) fn ranking(
    circuit: &Circuit,
    options: &Options,
    measure: Measure,
    precision: Precision,
    rows: usize,
    presentation: &Presentation,
    format: Format,
) -> Result<String> {
    let circuit = &circuit.clone().with_open_rates_at_zero()?;
    let result = Ranking {
        measure,
        top: rows,
        outputs: derive::sensitivity(circuit, options, measure, precision)?,
    };
    presentation.render(
        &Computed {
            circuit,
            model: options.model,
            precision: Precision::Exact,
            result,
        },
        format,
    )
}

/// The circuit's probabilistic transfer matrix.
pub fn ptm(circuit: &Circuit, options: &Options, format: Format) -> Result<String> {
    matrix_report(circuit, options, &Presentation::default(), format)
}

/// The same, after the series of Kronecker products that it is.
pub fn ptm_steps(circuit: &Circuit, options: &Options, format: Format) -> Result<String> {
    let presentation = Presentation {
        detail: Detail::Steps,
        ..Presentation::default()
    };
    matrix_report(circuit, options, &presentation, format)
}

/// [`ptm`] in a notation and at a width.
pub(crate) fn matrix_report(
    circuit: &Circuit,
    options: &Options,
    presentation: &Presentation,
    format: Format,
) -> Result<String> {
    if options.model == Model::Independent {
        let error =
            Error::input("the independent model works on marginals, so it has no transfer matrix");
        return Err(error.help("use the exact model").hint(Hint::ExactModel));
    }
    let matrix = derive::circuit_matrix(circuit)?;
    let series = (presentation.detail == Detail::Steps)
        .then(|| derive::circuit_series(circuit))
        .transpose()?;
    presentation.render(
        &MatrixReport {
            circuit,
            matrix,
            series,
        },
        format,
    )
}

/// The circuit. As text, it is a derivation file.
pub fn show(circuit: &Circuit, format: Format) -> String {
    CircuitReport(circuit).render(format)
}

/// The bundled circuits.
pub fn list(format: Format) -> Result<String> {
    let circuits = bundled::names().map(|name| Ok((name, Circuit::bundled(name)?)));
    Ok(ListReport(circuits.collect::<Result<_>>()?).render(format))
}

/// The circuit with its faults and correlators, for Graphviz.
pub fn draw_circuit(circuit: &Circuit) -> Result<String> {
    circuit.objective.refuse("a drawing of the circuit")?;
    Ok(dot::write(circuit))
}

/// The same as a circuitikz picture to `\input`, with the names that `presentation` gives to symbols.
pub fn draw_schematic(circuit: &Circuit, presentation: &Presentation) -> Result<String> {
    circuit.objective.refuse("a drawing of the circuit")?;
    schematic::write(circuit, &presentation.notation()?)
}

/// The state diagram behind the first output, for Graphviz.
pub fn draw_states(circuit: &Circuit, options: &Options) -> Result<String> {
    circuit.objective.refuse("a state diagram")?;
    let output = circuit.outputs[0];
    Ok(dot::write_states(
        circuit,
        output,
        &derive::state_diagram(circuit, options, output)?,
    ))
}
