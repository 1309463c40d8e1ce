//! Graphviz drawings: a circuit with its faults, pairs and correlators marked, and its states.

use crate::{
    circuit::{Circuit, Element, ElementKind, Fault, GateKind, Setting, WireId},
    engine::{Diagram, Transition},
    formula::{Expr, number},
    report::document::figure,
};
use itertools::Itertools;

const FAULTY: &str = "style=\"filled,bold\", fillcolor=\"#E69F00\"";
const CORRELATOR: &str = "shape=hexagon, style=filled, fillcolor=\"#56B4E9\"";

/// Lines of text as a quoted label. Graphviz reads `\` escapes and `&` entities even in quotes.
fn label(lines: &[impl AsRef<str>]) -> String {
    let lines = lines.iter().map(AsRef::as_ref);
    let mut escaped = lines.filter(|line| !line.is_empty()).map(|line| {
        line.replace('\\', "\\\\")
            .replace('"', "\\\"")
            .replace('&', "&amp;")
            .replace(char::is_control, " ")
    });
    format!("label=\"{}\"", escaped.join("\\n"))
}

/// A number as a decimal, and any other formula as it is.
fn shown(formula: &Expr) -> String {
    formula.value().map_or_else(
        || formula.to_string(),
        |value| figure(number::float(&value)),
    )
}

fn value(setting: &Setting) -> String {
    shown(setting.written())
}

fn fault_text(fault: &Fault) -> String {
    match fault {
        Fault::Flip(rate) => format!("flips at {}", value(rate)),
        Fault::OneSided { rise, fall } => {
            format!("rises at {}, falls at {}", value(rise), value(fall))
        }
    }
}

fn element_text(element: &Element) -> String {
    match &element.kind {
        ElementKind::Register { .. } => "DFF".into(),
        ElementKind::State { next, .. } => format!("next: {}", next.text.text()),
        ElementKind::Uniform(range) => {
            format!("uniform from {} to {}", range.value[0], range.value[1])
        }
        ElementKind::Comparison(tests) => tests.text.text().into(),
    }
}

/// The joint of `wire`, if that is a pair with a correlator behind it.
fn injected(circuit: &Circuit, wire: WireId) -> Option<usize> {
    circuit.pair_of(wire)?.inject.and(circuit.joint_of(wire))
}

/// The node from which a wire's arrows start.
fn source(circuit: &Circuit, wire: WireId) -> String {
    injected(circuit, wire).map_or(format!("w{}", wire.0), |pair| format!("p{pair}"))
}

fn correlator(node: &str, scc: &Setting) -> String {
    format!("{node} [{CORRELATOR}, {}]", label(&["SCC", &value(scc)]))
}

/// The node of a wire, with a `shape` attribute or none, and `what` under its name.
fn node(circuit: &Circuit, wire: WireId, shape: &str, what: &str) -> String {
    let fault = circuit.fault(wire).map(fault_text);
    let mut attributes = label(&[circuit.name(wire), what, fault.as_deref().unwrap_or("")]);
    attributes.extend(fault.map(|_| format!(", {FAULTY}")));
    attributes.extend(circuit.outputs.contains(&wire).then_some(", peripheries=2"));
    format!("w{} [{shape}{attributes}]", wire.0)
}

/// A wire's node, and the arrows into it.
fn add_wire(circuit: &Circuit, wire: WireId, lines: &mut Vec<String>) {
    let id = wire.0;
    if let Some(element) = circuit.element(wire) {
        let shape = if element.is_memory() { "box3d" } else { "box" };
        let shape = format!("shape={shape}, ");
        lines.push(node(circuit, wire, &shape, &element_text(element)));
        for operand in &element.operands {
            lines.push(format!("{} -> w{id}", source(circuit, *operand)));
        }
        return;
    }
    let Some(gate) = circuit.gate(wire) else {
        let density = circuit.input(wire).map(value).unwrap_or_default();
        lines.push(node(circuit, wire, "shape=ellipse, ", &density));
        lines.extend(injected(circuit, wire).map(|pair| format!("w{id} -> p{pair}")));
        return;
    };
    let kind = gate.kind().map(|kind| kind.name().to_uppercase());
    lines.push(node(circuit, wire, "", kind.as_deref().unwrap_or("logic")));
    if let Some(scc) = &gate.correlator {
        lines.push(correlator(&format!("c{id}"), scc));
        lines.push(format!("c{id} -> w{id} [color=\"black:white:black\"]"));
    }
    let head = if gate.correlator.is_some() { 'c' } else { 'w' };
    for (pin, operand) in gate.operands.iter().enumerate() {
        let note = match (gate.kind(), injected(circuit, *operand)) {
            (Some(GateKind::Mux), _) => ["select", "0", "1"][pin],
            (_, Some(_)) => circuit.name(*operand),
            _ => "",
        };
        let tail = source(circuit, *operand);
        lines.push(format!("{tail} -> {head}{id} [{}]", label(&[note])));
    }
}

/// The pairs, and then the other joints, that have wires among those `drawn`.
fn add_joints(circuit: &Circuit, drawn: &[WireId], lines: &mut Vec<String>) {
    for (index, pair) in circuit.pairs() {
        let is_drawn = pair.wires.map(|wire| drawn.contains(&wire));
        if let Some(scc) = pair.inject.filter(|_| is_drawn.contains(&true)) {
            lines.push(correlator(&format!("p{index}"), scc));
        }
        if is_drawn == [true; 2] && !pair.scc.is_zero() {
            let [a, b] = pair.wires.map(|wire| wire.0);
            let scc = label(&[format!(" SCC {} ", value(pair.scc))]);
            lines.push(format!(
                "{{ rank=same; w{a} -> w{b} [style=dashed, dir=none, {scc}] }}"
            ));
        }
    }
    for (index, joint) in circuit.joints.iter().enumerate() {
        let positions = joint.wires.iter().positions(|wire| drawn.contains(wire));
        let positions = positions.collect_vec();
        if joint.pair().is_some() || positions.is_empty() {
            continue;
        }
        let noun = label(&[joint.noun()]);
        lines.push(format!("s{index} [shape=diamond, {noun}]"));
        for position in positions {
            let id = joint.wires[position].0;
            let note = label(joint.is_inverted(position).then_some("inverted").as_slice());
            lines.push(format!("s{index} -> w{id} [style=dashed, {note}]"));
        }
    }
}

pub(crate) fn write(circuit: &Circuit) -> String {
    let key = "orange: faulty gate;  blue hexagon: correlator;  double outline: output;  dashed: correlated pair";
    let mut lines = opening(&circuit.title, key, "box");
    let drawn = circuit.cone(&circuit.outputs);
    for &wire in &drawn {
        add_wire(circuit, wire, &mut lines);
    }
    add_joints(circuit, &drawn, &mut lines);
    graph("circuit", &lines)
}

/// The states behind `output`. Each arrow has its probability, and the output's bit in that cycle.
pub(crate) fn write_states(circuit: &Circuit, output: WireId, diagram: &Diagram<Expr>) -> String {
    let key = format!(
        "arrow: probability / bit of {};  blue: in a set of states that is never left",
        circuit.name(output)
    );
    let mut lines = opening(&circuit.title, &key, "ellipse");
    lines.push("start [shape=point]".to_owned());
    let in_order = || {
        diagram
            .states
            .iter()
            .zip(&diagram.transitions)
            .enumerate()
            .sorted_by_key(|(_, (state, _))| *state)
    };
    for (id, ((values, is_closed), _)) in in_order() {
        let values = diagram
            .memories
            .iter()
            .zip(values)
            .map(|(name, value)| format!("{name} = {value}"))
            .collect_vec();
        let style = if *is_closed {
            ", style=filled, fillcolor=\"#56B4E9\""
        } else {
            ""
        };
        lines.push(format!("s{id} [{}{style}]", label(&values)));
    }
    for (id, (_, transitions)) in in_order() {
        for (to, steps) in &transitions
            .iter()
            .sorted_by_key(|step| (step.to, step.event))
            .chunk_by(|step| step.to)
        {
            let text = |step: &Transition<Expr>| {
                format!("{} / {}", shown(&step.probability), u8::from(step.event))
            };
            let texts = steps.map(text).collect_vec();
            lines.push(format!("s{id} -> s{to} [{}]", label(&texts)));
        }
    }
    lines.push("start -> s0 [constraint=false]".to_owned());
    graph("states", &lines)
}

/// The title with its key, and the look of nodes and edges.
fn opening(title: &str, key: &str, shape: &str) -> Vec<String> {
    vec![
        format!(
            "graph [rankdir=LR, labelloc=t, fontname=\"sans-serif\", {}]",
            label(&[title, key, " "])
        ),
        format!("node [shape={shape}, fontname=\"sans-serif\"]"),
        "edge [fontname=\"sans-serif\", fontsize=11]".to_owned(),
    ]
}

fn graph(name: &str, lines: &[String]) -> String {
    let body = lines.iter().map(|line| format!("  {line};\n")).join("");
    format!("digraph {name} {{\n{body}}}\n")
}
