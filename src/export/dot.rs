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
fn label(lines: &[&str]) -> String {
    let escaped = |line: &&str| {
        line.replace('\\', "\\\\")
            .replace('"', "\\\"")
            .replace('&', "&amp;")
            .replace(char::is_control, " ")
    };
    format!(
        "label=\"{}\"",
        lines
            .iter()
            .filter(|line| !line.is_empty())
            .map(escaped)
            .collect::<Vec<_>>()
            .join("\\n")
    )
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

pub(crate) fn write(circuit: &Circuit) -> String {
    let key = "orange: faulty gate;  blue hexagon: correlator;  double outline: output;  dashed: correlated pair";
    let mut lines = opening(&circuit.title, key, "box");
    let injected = |wire: WireId| {
        circuit
            .pair_of(wire)
            .and_then(|pair| pair.inject)
            .and(circuit.joint_of(wire))
    };
    let source =
        |wire: WireId| injected(wire).map_or(format!("w{}", wire.0), |pair| format!("p{pair}"));
    let drawn = circuit.cone(&circuit.outputs);
    for &wire in &drawn {
        let id = wire.0;
        let name = circuit.name(wire);
        let outline = if circuit.outputs.contains(&wire) {
            ", peripheries=2"
        } else {
            ""
        };
        let flips = circuit.fault(wire).map(fault_text);
        let style = flips
            .as_ref()
            .map_or(String::new(), |_| format!(", {FAULTY}"));
        if let Some(element) = circuit.element(wire) {
            let shape = if element.is_memory() { "box3d" } else { "box" };
            let what = element_text(element);
            lines.push(format!(
                "w{id} [shape={shape}, {}{style}{outline}]",
                label(&[name, &what, &flips.unwrap_or_default()])
            ));
            lines.extend(
                element
                    .operands
                    .iter()
                    .map(|operand| format!("{} -> w{id}", source(*operand))),
            );
            continue;
        }
        let Some(gate) = circuit.gate(wire) else {
            lines.push(format!(
                "w{id} [shape=ellipse, {}{style}{outline}]",
                label(&[
                    name,
                    &circuit.input(wire).map(value).unwrap_or_default(),
                    &flips.unwrap_or_default()
                ])
            ));
            lines.extend(injected(wire).map(|pair| format!("w{id} -> p{pair}")));
            continue;
        };
        let kind = gate
            .kind()
            .map_or("logic".into(), |kind| kind.name().to_uppercase());
        lines.push(format!(
            "w{id} [{}{style}{outline}]",
            label(&[name, &kind, &flips.unwrap_or_default()])
        ));
        if let Some(scc) = &gate.correlator {
            lines.extend([
                format!("c{id} [{CORRELATOR}, {}]", label(&["SCC", &value(scc)])),
                format!("c{id} -> w{id} [color=\"black:white:black\"]"),
            ]);
        }
        for (pin, operand) in gate.operands.iter().enumerate() {
            let note = match (gate.kind(), injected(*operand)) {
                (Some(GateKind::Mux), _) => ["select", "0", "1"][pin],
                (_, Some(_)) => circuit.name(*operand),
                _ => "",
            };
            lines.push(format!(
                "{} -> {}{id} [{}]",
                source(*operand),
                if gate.correlator.is_some() { 'c' } else { 'w' },
                label(&[note])
            ));
        }
    }
    for (index, pair) in circuit
        .pairs()
        .filter(|(_, pair)| pair.wires.iter().any(|wire| drawn.contains(wire)))
    {
        lines.extend(
            pair.inject
                .iter()
                .map(|scc| format!("p{index} [{CORRELATOR}, {}]", label(&["SCC", &value(scc)]))),
        );
        if pair.wires.iter().all(|wire| drawn.contains(wire)) && !pair.scc.is_zero() {
            let [a, b] = pair.wires.map(|wire| wire.0);
            lines.push(format!(
                "{{ rank=same; w{a} -> w{b} [style=dashed, dir=none, {}] }}",
                label(&[&format!(" SCC {} ", value(pair.scc))])
            ));
        }
    }
    for (index, joint) in circuit
        .joints
        .iter()
        .enumerate()
        .filter(|(_, joint)| joint.pair().is_none())
    {
        let positions = joint
            .wires
            .iter()
            .enumerate()
            .filter(|(_, wire)| drawn.contains(wire));
        let edge = |(position, wire): (usize, &WireId)| {
            format!(
                "s{index} -> w{} [style=dashed, {}]",
                wire.0,
                label(&[if joint.is_inverted(position) {
                    "inverted"
                } else {
                    ""
                }])
            )
        };
        let edges: Vec<String> = positions.map(edge).collect();
        lines.extend(
            (!edges.is_empty())
                .then(|| format!("s{index} [shape=diamond, {}]", label(&[joint.noun()]))),
        );
        lines.extend(edges);
    }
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
        lines.push(format!(
            "s{id} [{}{style}]",
            label(&values.iter().map(String::as_str).collect_vec())
        ));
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
            lines.push(format!(
                "s{id} -> s{to} [{}]",
                label(&texts.iter().map(String::as_str).collect_vec())
            ));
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
    format!(
        "digraph {name} {{\n{}}}\n",
        lines
            .iter()
            .map(|line| format!("  {line};\n"))
            .collect::<String>()
    )
}
