//! The error detector behind a circuit, the loop in which it steers a correlator, and the exact values beside them.

use crate::{
    circuit::{Circuit, WireId},
    derive::{self, Best, Precision},
    engine::Options,
    formula::Symbol,
    input::{Error, Hint, Result},
    stream::{DetectorDesign, Reading, Run, Steering, detector, hardware::MOST_DEPTH},
};
use itertools::Itertools;

/// What the detector makes of a circuit.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Detection {
    /// The reading with nothing steered.
    pub reading: Reading,
    /// The true MSE there.
    pub exact_mse: f64,
    /// The output's fault-free value.
    pub target: f64,
    /// If the circuit has an unknown SCC, what came of letting the detector steer it.
    pub closed_loop: Option<ClosedLoop>,
}

/// A correlator under the detector's control.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ClosedLoop {
    /// The SCC that was steered.
    pub unknown: Symbol,
    /// The values that were tried.
    pub trace: Steering,
    /// The exact MSE of an ideal correlator at each of those.
    pub exact: Vec<f64>,
    /// The derived optimum.
    pub best: Best,
}

/// The one output's target and exact MSE.
fn exact(circuit: &Circuit) -> Result<(f64, f64)> {
    let value = derive::evaluate(circuit, &Options::default(), Precision::Float)?.remove(0);
    let [target, output] =
        [value.target, value.output].map(|value| value.float().unwrap_or_default());
    Ok((target, (output - target).powi(2)))
}

/// The one output that the detector watches, and the SCC that it steers, if there is one.
fn watched(circuit: &Circuit) -> Result<(WireId, Option<Symbol>)> {
    circuit.require_gates(
        &circuit.outputs,
        "the detector is modelled only behind gates alone",
    )?;
    circuit.require_unipolar("the detector subtracts and squares unipolar streams")?;
    circuit.objective.refuse("the detector")?;
    circuit.refuse_target("the detector")?;
    let [output] = circuit.outputs[..] else {
        return Err(Error::input("the detector watches one output")
            .help("choose it")
            .hint(Hint::Outputs));
    };
    let Ok(unknown) = circuit.unknowns().into_iter().at_most_one() else {
        return Err(Error::input("the loop steers one SCC")
            .help("give the others a value")
            .hint(Hint::Values));
    };
    Ok((output, unknown))
}

fn check_design(design: DetectorDesign) -> Result<()> {
    let depths = [design.depth, design.shuffle_depth];
    if !(design.delta > 0.0 && design.delta <= 1.0) {
        Err(Error::input("delta must be above 0, and at most 1"))
    } else if !depths.iter().all(|depth| (1..=MOST_DEPTH).contains(depth)) {
        Err(Error::input(format!(
            "a depth must be from 1 to {MOST_DEPTH}"
        )))
    } else {
        Ok(())
    }
}

/// Lets the detector steer `unknown`, and computes the exact MSE at each of its settings and at the best one.
fn close_loop(
    circuit: &Circuit,
    output: WireId,
    unknown: Symbol,
    design: DetectorDesign,
    run: &Run,
) -> Result<ClosedLoop> {
    let trace = detector::close_loop(circuit, output, &unknown, design, run)?;
    let mse_at = |(scc, _): &(f64, Reading)| Ok(exact(&circuit.with_float(&unknown, *scc)?)?.1);
    let exact = trace.windows.iter().map(mse_at).collect::<Result<_>>()?;
    let best = derive::derive(circuit, &Options::default())?
        .outputs
        .remove(0)
        .best;
    let best = best.ok_or_else(|| Error::input("every symbol but the SCC needs a value"))?;
    Ok(ClosedLoop {
        unknown,
        trace,
        exact,
        best,
    })
}

/// Runs the paper's detector behind the one output of a circuit of gates. Each reading takes the cycles of `run`.
pub fn detect(circuit: &Circuit, design: DetectorDesign, run: &Run) -> Result<Detection> {
    let (output, unknown) = watched(circuit)?;
    check_design(design)?;
    let unsteered = if unknown.is_some() {
        circuit.without_correlators()
    } else {
        circuit.clone()
    };
    let (target, exact_mse) = exact(&unsteered)?;
    let reading = detector::watch(&unsteered, output, design, run)?;
    let closed_loop = unknown.map(|unknown| close_loop(circuit, output, unknown, design, run));
    Ok(Detection {
        reading,
        exact_mse,
        target,
        closed_loop: closed_loop.transpose()?,
    })
}
