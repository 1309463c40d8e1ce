//! A circuit, and its formulas.

use super::Presentation;
use crate::{
    circuit::{Circuit, bundled},
    derive::{self, Listing, Measure, Precision, Request},
    engine::Options,
    export::{dot, schematic},
    input::Result,
    report::{
        Format, Report,
        circuit::MatrixReport,
        show::{CircuitReport, ListReport},
        values::{Computed, Evaluation},
    },
};

/// The closed form of the SCC that cancels the error, with its conditions.
pub fn derive(
    circuit: &Circuit,
    options: &Options,
    presentation: &Presentation,
    format: Format,
) -> Result<String> {
    presentation.derive(circuit, options, request_for(format), |report| {
        presentation.render(report, format)
    })
}

/// JSON lists every branch, and a report for people only a few.
pub(crate) fn request_for(format: Format) -> Request<'static> {
    let listing = match format {
        Format::Json => Listing::All,
        _ => Listing::Few,
    };
    Request {
        listing,
        ..Request::default()
    }
}

/// Each output's value, and the SCC of each of `pairs` of wires.
pub fn eval(
    circuit: &Circuit,
    options: &Options,
    precision: Precision,
    pairs: &[[&str; 2]],
    format: Format,
) -> Result<String> {
    Ok(Computed::evaluation(circuit, options, precision, pairs)?.render(format))
}

/// Like [`eval`], for every value of a parameter, and in the notation of `presentation`.
pub fn eval_general(
    circuit: &Circuit,
    options: &Options,
    parameter: &str,
    pairs: &[[&str; 2]],
    presentation: &Presentation,
    format: Format,
) -> Result<String> {
    let general = derive::evaluate_with_scc(circuit, options, parameter, pairs)?;
    let (outputs, scc) = general.result;
    let result = Evaluation { outputs, scc };
    let report = Computed::new(&general.circuit, options, Precision::Exact, result);
    presentation.render(&report, format)
}

/// The probability that the faulty circuit agrees with the fault-free one.
pub fn reliability(
    circuit: &Circuit,
    options: &Options,
    precision: Precision,
    format: Format,
) -> Result<String> {
    Ok(Computed::reliability(circuit, options, precision)?.render(format))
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
    Ok(Computed::ranking(circuit, options, measure, precision, rows)?.render(format))
}

/// The circuit's probabilistic transfer matrix.
pub fn ptm(circuit: &Circuit, options: &Options, format: Format) -> Result<String> {
    Ok(MatrixReport::compute(circuit, options.model, false)?.render(format))
}

/// The same, after the series of Kronecker products that it is.
pub fn ptm_steps(circuit: &Circuit, options: &Options, format: Format) -> Result<String> {
    Ok(MatrixReport::compute(circuit, options.model, true)?.render(format))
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
