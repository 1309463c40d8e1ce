//! The state diagram behind an output.

use crate::{
    circuit::{Circuit, WireId},
    derive::{
        moments::{PolyLayout, diagram},
        write::MomentWriter,
    },
    engine::{Compiler, Diagram, Options, Scenario},
    formula::Expr,
    input::{Error, Result},
};

/// The reachable states of all the memories behind `wire`, and the transitions with that wire's bit.
pub(crate) fn state_diagram(
    circuit: &Circuit,
    options: &Options,
    wire: WireId,
) -> Result<Diagram<Expr>> {
    let no_states = || {
        Error::input(
            "this output has no register or state behind it, so there are no states to draw",
        )
    };
    if !circuit.has_memory(&[wire]) {
        return Err(no_states());
    }
    let program =
        Compiler::for_outputs(circuit, options)?.states(wire, &Scenario::corrected(circuit))?;
    let writer = MomentWriter::new(circuit, None, PolyLayout::Factored);
    let found = diagram(circuit, &program, |value| writer.exactly(value))?;
    found
        .filter(|diagram| !diagram.memories.is_empty())
        .ok_or_else(no_states)
}
