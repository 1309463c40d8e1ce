//! Running bitstreams.

use crate::{
    circuit::{Circuit, Role, Setting},
    derive,
    input::{Error, Hint, Result, limits, name_of},
    report::{
        Format, Report,
        csv::Sheet,
        detector::DetectorReport,
        scatter::ScatterReport,
        streams::{BlockReport, FaultsReport, SccReport, SimulationReport},
    },
    stream::{
        self, BitBlock, Bits, DetectorDesign, Estimate, HardwareBlock, Layout, Observed, Overlap,
        Run, Simulator, detector,
    },
    study,
};
use itertools::Itertools;

/// A simulation beside the exact values that are cheap: one with hardware correlators of each of `depths`, or else one
/// as `run` has it.
pub fn simulate(circuit: &Circuit, run: &Run, depths: &[u32], format: Format) -> Result<String> {
    let depths = if depths.is_empty() {
        vec![run.depth]
    } else {
        depths.iter().copied().map(Some).collect()
    };
    let is_hardware = depths[0].is_some();
    if is_hardware
        && circuit
            .settings()
            .all(|setting| setting.role != Role::Correlator)
    {
        return Err(
            Error::input("a depth is that of correlators, and the circuit has none")
                .help("add one")
                .hint(Hint::Correlator),
        );
    }
    let at_depth = |depth| {
        stream::simulate(
            circuit,
            &Run {
                depth,
                ..run.clone()
            },
        )
        .map(|simulation| (depth, simulation))
    };
    let runs = depths.into_iter().map(at_depth).try_collect()?;
    if !circuit.objective.is_squared_bias() {
        let layout = Layout::new(circuit, run.cycles)?;
        return Ok(ScatterReport {
            circuit,
            run,
            layout,
            runs,
            exact: derive::affordable_statistics(circuit),
        }
        .render(format));
    }
    let exact = derive::affordable(circuit);
    let targets = match exact
        .outputs
        .iter()
        .map(|exact| Some(exact.as_ref()?.target))
        .collect::<Option<Vec<_>>>()
    {
        _ if !is_hardware => Vec::new(),
        Some(targets) => targets,
        None => {
            let measured = stream::simulate(&circuit.fault_free(), run)?.outputs;
            let target = |(wire, (_, estimate)): (_, (_, Estimate))| {
                circuit
                    .target(wire)
                    .map_or(Ok(estimate.value), Setting::float)
            };
            circuit
                .outputs
                .iter()
                .copied()
                .zip(measured)
                .map(target)
                .try_collect()?
        }
    };
    Ok(SimulationReport {
        circuit,
        run,
        runs,
        exact,
        targets,
    }
    .render(format))
}

/// Every bit in every cycle, as a CSV that [`observe_faults`](crate::observe_faults) reads.
pub fn trace(circuit: &Circuit, run: &Run) -> Result<Vec<u8>> {
    circuit
        .objective
        .refuse("a trace, which is one run at one point")?;
    let wires = circuit
        .cone(&circuit.outputs)
        .into_iter()
        .filter(|wire| !circuit.is_number(*wire))
        .collect_vec();
    let bytes = (run.cycles as usize + 8).saturating_mul(2 * wires.len());
    limits::FILE_BYTES
        .check(bytes)
        .map_err(|error| error.help("a trace of so many cycles could not be read back"))?;
    let mut sheet = Sheet::default();
    let (mut simulator, _) = Simulator::prepare(circuit, &circuit.outputs, run, false)?;
    sheet.header(wires.iter().map(|wire| circuit.name(*wire).to_owned()))?;
    for (number, mask) in BitBlock::covering(run.cycles) {
        simulator.step(number);
        (0..mask.ones() as usize).try_for_each(|cycle| {
            sheet.bits(wires.iter().map(|wire| simulator.wires[wire.0].get(cycle)))
        })?;
    }
    sheet.finish()
}

/// The SCC and the overlaps of two streams.
pub fn scc(first: &Bits, second: &Bits, format: Format) -> Result<String> {
    Ok(SccReport(Overlap::of(first, second)?).render(format))
}

/// The streams before and after [`HardwareBlock::run`] with these arguments.
pub fn block(
    block: HardwareBlock,
    inputs: &[Bits],
    depth: u32,
    scc: f64,
    seed: u64,
    format: Format,
) -> Result<String> {
    if inputs.iter().any(|stream| stream.len() == 0) {
        return Err(Error::input("the bitstream is empty"));
    }
    let outputs = block.run(inputs, depth, scc, seed)?;
    Ok(BlockReport {
        name: name_of(block),
        sides: [inputs.to_vec(), outputs],
    }
    .render(format))
}

/// The flip rates that were observed in a circuit.
pub fn faults(circuit: &Circuit, observed: &Observed, format: Format) -> String {
    FaultsReport { circuit, observed }.render(format)
}

/// What [`detect`](crate::detect) finds, and how many cycles the detector needs to be right.
pub fn detect(
    circuit: &Circuit,
    design: DetectorDesign,
    run: &Run,
    format: Format,
) -> Result<String> {
    let detection = study::detect(circuit, design, run)?;
    let resolution = detector::resolution(detection.target, design, run);
    Ok(DetectorReport {
        circuit,
        design,
        run,
        detection,
        resolution,
    }
    .render(format))
}
