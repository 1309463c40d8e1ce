//! Running bitstreams.

use crate::{
    circuit::{Circuit, Role, Setting},
    derive::{self, Affordable},
    input::{Error, Hint, Result, limits, name_of},
    report::{
        Format, Report,
        csv::Sheet,
        detector::DetectorReport,
        scatter::ScatterReport,
        streams::{BlockReport, FaultsReport, SccReport, SimulationReport},
    },
    stream::{
        self, BitBlock, Bits, DetectorDesign, HardwareBlock, Layout, Observed, Overlap, Run,
        Simulator,
    },
};
use itertools::Itertools;

/// A simulation beside the exact values that are cheap: one with hardware correlators of each of `depths`, or else one
/// as `run` has it.
pub fn simulate(circuit: &Circuit, run: &Run, depths: &[u32], format: Format) -> Result<String> {
    Ok(simulation_report(circuit, run, depths)?.render(format))
}

pub(crate) fn simulation_report<'a>(
    circuit: &'a Circuit,
    run: &'a Run,
    depths: &[u32],
) -> Result<Box<dyn Report + 'a>> {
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
    let mut runs = Vec::new();
    for depth in depths {
        let run = Run {
            depth,
            ..run.clone()
        };
        runs.push((depth, stream::simulate(circuit, &run)?));
    }
    if !circuit.objective.is_squared_bias() {
        return Ok(Box::new(ScatterReport {
            circuit,
            run,
            layout: Layout::new(circuit, run.cycles)?,
            runs,
            exact: derive::affordable_statistics(circuit),
        }));
    }
    let exact = derive::affordable(circuit);
    let targets = match is_hardware {
        true => targets(circuit, run, &exact)?,
        false => Vec::new(),
    };
    Ok(Box::new(SimulationReport {
        circuit,
        run,
        runs,
        exact,
        targets,
    }))
}

/// Each output's target: exact if all of them are cheap, and otherwise the given one or that of a fault-free simulation.
fn targets(circuit: &Circuit, run: &Run, exact: &Affordable) -> Result<Vec<f64>> {
    let known = exact
        .outputs
        .iter()
        .map(|output| Some(output.as_ref()?.target));
    if let Some(targets) = known.collect() {
        return Ok(targets);
    }
    let measured = stream::simulate(&circuit.fault_free(), run)?.outputs;
    let outputs = circuit.outputs.iter().zip(measured);
    outputs
        .map(|(wire, (_, estimate))| {
            circuit
                .target(*wire)
                .map_or(Ok(estimate.value), Setting::float)
        })
        .collect()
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
    Ok(DetectorReport::compute(circuit, design, run)?.render(format))
}
