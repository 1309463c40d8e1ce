//! A circuit as a Graphviz drawing, with its faults, pairs and correlators marked.

use crate::{
    circuit::{Circuit, Fault, GateKind, Setting, WireId},
    formula::number,
    report::document::figure,
};

const FAULTY: &str = "style=\"filled,bold\", fillcolor=\"#E69F00\"";
const CORRELATOR: &str = "shape=hexagon, style=filled, fillcolor=\"#56B4E9\"";

/// Lines of text as a quoted label. Graphviz reads `\` escapes and `&` entities even in quotes.
fn label(lines: &[&str]) -> String {
    let escaped = |line: &&str| {
        line.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;").replace(char::is_control, " ")
    };
    format!("label=\"{}\"", lines.iter().filter(|line| !line.is_empty()).map(escaped).collect::<Vec<_>>().join("\\n"))
}

fn value(setting: &Setting) -> String {
    setting.written().value().map_or_else(|| setting.written().to_string(), |value| figure(number::float(&value)))
}

fn fault_text(fault: &Fault) -> String {
    match fault {
        Fault::Flip(rate) => format!("flips at {}", value(rate)),
        Fault::OneSided { rise, fall } => format!("rises at {}, falls at {}", value(rise), value(fall)),
    }
}

pub(crate) fn write(circuit: &Circuit) -> String {
    let key = "orange: faulty gate;  blue hexagon: correlator;  double outline: output;  dashed: correlated pair";
    let mut lines = vec![
        format!("graph [rankdir=LR, labelloc=t, fontname=\"sans-serif\", {}]", label(&[&circuit.title, key, " "])),
        "node [shape=box, fontname=\"sans-serif\"]".to_owned(),
        "edge [fontname=\"sans-serif\", fontsize=11]".to_owned(),
    ];
    let injected = |wire: WireId| circuit.pair_of(wire).and_then(|pair| pair.inject).and(circuit.joint_of(wire));
    let source = |wire: WireId| injected(wire).map_or(format!("w{}", wire.0), |pair| format!("p{pair}"));
    let drawn = circuit.cone(&circuit.outputs);
    for &wire in &drawn {
        let (id, name) = (wire.0, circuit.name(wire));
        let outline = if circuit.outputs.contains(&wire) { ", peripheries=2" } else { "" };
        let flips = circuit.fault(wire).map(fault_text);
        let style = flips.as_ref().map_or(String::new(), |_| format!(", {FAULTY}"));
        let Some(gate) = circuit.gate(wire) else {
            lines.push(format!(
                "w{id} [shape=ellipse, {}{style}{outline}]",
                label(&[name, &circuit.input(wire).map(value).unwrap_or_default(), &flips.unwrap_or_default()])
            ));
            lines.extend(injected(wire).map(|pair| format!("w{id} -> p{pair}")));
            continue;
        };
        let kind = gate.kind().map_or("logic".into(), |kind| kind.name().to_uppercase());
        lines.push(format!("w{id} [{}{style}{outline}]", label(&[name, &kind, &flips.unwrap_or_default()])));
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
    for (index, pair) in circuit.pairs().filter(|(_, pair)| pair.wires.iter().any(|wire| drawn.contains(wire))) {
        lines
            .extend(pair.inject.iter().map(|scc| format!("p{index} [{CORRELATOR}, {}]", label(&["SCC", &value(scc)]))));
        if pair.wires.iter().all(|wire| drawn.contains(wire)) && !pair.scc.is_zero() {
            let [a, b] = pair.wires.map(|wire| wire.0);
            lines.push(format!(
                "{{ rank=same; w{a} -> w{b} [style=dashed, dir=none, {}] }}",
                label(&[&format!(" SCC {} ", value(pair.scc))])
            ));
        }
    }
    for (index, joint) in circuit.joints.iter().enumerate().filter(|(_, joint)| joint.pair().is_none()) {
        let positions = joint.wires.iter().enumerate().filter(|(_, wire)| drawn.contains(wire));
        let edge = |(position, wire): (usize, &WireId)| {
            format!(
                "s{index} -> w{} [style=dashed, {}]",
                wire.0,
                label(&[if joint.is_inverted(position) { "inverted" } else { "" }])
            )
        };
        let edges: Vec<String> = positions.map(edge).collect();
        lines.extend((!edges.is_empty()).then(|| format!("s{index} [shape=diamond, {}]", label(&[joint.noun()]))));
        lines.extend(edges);
    }
    format!("digraph circuit {{\n{}}}\n", lines.iter().map(|line| format!("  {line};\n")).collect::<String>())
}
