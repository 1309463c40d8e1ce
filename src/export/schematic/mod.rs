//! A circuit as a circuitikz picture, with gate shapes, correlators and fault sites. It shrinks to the width of the line.

mod layout;

use crate::{
    circuit::{Circuit, ElementKind, Fault, GateKind, Setting, WireId},
    formula::{Expr, Symbol, parse::is_name},
    input::{Hint, Result, limits},
    latex,
    report::{AuthorNotation, render::latex::comment, summary::rounded},
};
use itertools::Itertools;
use layout::{Placed, Port, RoutedWire, lay_out};
use rustc_hash::{FxHashMap, FxHashSet};

/// The scale of circuitikz's gates, and their width and height at it, in centimetres.
const GATE_SCALE: f64 = 0.6;
const GATE: [f64; 2] = [1.31, 0.672];

/// The width of a digit in the labels' font.
const DIGIT: f64 = 0.14;

/// A longer definition stands below the picture, and not in its box.
const BOXED_TEXT: usize = 12;

/// The mark of a fault site, as a path from the current point.
const BOLT: &str =
    "-- ++(0.1,0.15) -- ++(-0.06,0) -- ++(0.04,0.12) -- ++(-0.1,-0.15) -- ++(0.06,0) -- cycle";

enum Glyph {
    /// An input, or a wire that comes back from further right.
    Source(String),
    Output(String),
    Gate(GateKind),
    Correlator(String),
    Block(String),
}

struct Labelled {
    shape: Glyph,
    /// Its wire's name, where that is shown above it.
    name: Option<String>,
    rates: Option<String>,
}

struct Schematic<'a> {
    circuit: &'a Circuit,
    notation: &'a AuthorNotation,
    parts: Vec<Placed<Labelled>>,
    ports: FxHashMap<WireId, Port>,
    /// The wires whose operands are being added. To meet one again is to close a loop.
    open: FxHashSet<WireId>,
    /// What the boxes compute.
    notes: Vec<String>,
    /// Every formula that is printed.
    formulas: Vec<Expr>,
}

impl Schematic<'_> {
    fn value(&mut self, setting: &Setting) -> String {
        let formula = setting.written();
        self.formulas.push(formula.clone());
        let number = formula.value().map(|value| rounded(&value, 4));
        self.notation
            .apply(number.as_ref().unwrap_or(formula))
            .to_latex()
    }

    fn name(&self, wire: WireId) -> String {
        match self.circuit.name(wire) {
            name if is_name(name) => format!("${}$", Expr::from(Symbol::new(name)).to_latex()),
            name => latex::verbatim(name),
        }
    }

    fn add(&mut self, shape: Glyph, sources: Vec<Port>, wire: Option<WireId>) -> Port {
        let rates = wire
            .and_then(|wire| self.circuit.fault(wire))
            .map(|fault| match fault {
                Fault::Flip(rate) => format!("${}$", self.value(rate)),
                Fault::OneSided { rise, fall } => format!(
                    "${{\\uparrow}}{}\\ {{\\downarrow}}{}$",
                    self.value(rise),
                    self.value(fall)
                ),
            });
        let text_width = |text: &str| DIGIT * latex::width(&text.replace('$', ""));
        let tall = GATE[1] * (sources.len() as f64 / 2.0).max(1.0);
        let (outputs, size) = match &shape {
            Glyph::Source(_) | Glyph::Output(_) => (
                1,
                [
                    if rates.is_some() { 0.5 } else { 0.0 },
                    GATE[1] / 2.0 - layout::GAP,
                ],
            ),
            Glyph::Gate(GateKind::Mux) => (1, [0.8, 1.5 * GATE[1]]),
            Glyph::Gate(_) => (1, [GATE[0], tall]),
            Glyph::Correlator(text) => (2, [text_width(text) + 0.45, GATE[1]]),
            Glyph::Block(text) => (1, [text_width(text).min(2.2) + 0.45, tall]),
        };
        let is_inner = |wire: &WireId| {
            !matches!(shape, Glyph::Source(_)) && !self.circuit.outputs.contains(wire)
        };
        let name = wire.filter(is_inner).map(|wire| self.name(wire));
        let headroom = if name.is_some() || rates.is_some() {
            0.3
        } else {
            0.0
        };
        let is_last = matches!(shape, Glyph::Output(_));
        self.parts.push(Placed {
            headroom,
            is_last,
            ..Placed::new(
                Some(Labelled { shape, name, rates }),
                sources,
                outputs,
                size,
            )
        });
        Port {
            part: self.parts.len() - 1,
            index: 0,
        }
    }

    fn correlated(&mut self, sources: Vec<Port>, scc: &Setting) -> Vec<Port> {
        let value = self.value(scc);
        let text = match scc.expr.as_symbol() {
            Some(_) => format!("${value}$"),
            None => format!("SCC ${value}$"),
        };
        let port = self.add(Glyph::Correlator(text), sources, None);
        vec![port, Port { index: 1, ..port }]
    }

    /// An input, together with its partner if a correlator stands behind the two.
    fn add_input(&mut self, wire: WireId) {
        let pair = self
            .circuit
            .pair_of(wire)
            .and_then(|pair| Some((pair.wires, pair.inject?)));
        let wires = pair.map_or(vec![wire], |(wires, _)| wires.to_vec());
        let mut ports = wires
            .iter()
            .map(|wire| self.add(Glyph::Source(self.name(*wire)), Vec::new(), Some(*wire)))
            .collect_vec();
        if let Some((_, scc)) = pair {
            ports = self.correlated(ports, scc);
        }
        self.ports.extend(wires.into_iter().zip(ports));
    }

    /// The port that has a wire, with all that is behind it.
    fn port(&mut self, wire: WireId) -> Port {
        let circuit = self.circuit;
        if circuit.input(wire).is_some() && !self.ports.contains_key(&wire) {
            self.add_input(wire);
        }
        if let Some(port) = self.ports.get(&wire) {
            return *port;
        } else if !self.open.insert(wire) {
            let port = self.add(Glyph::Source(self.name(wire)), Vec::new(), None);
            self.ports.insert(wire, port);
            return port;
        }
        let mut sources = circuit
            .operands(wire)
            .iter()
            .map(|wire| self.port(*wire))
            .collect_vec();
        if let Some(scc) = circuit.gate_correlator(wire) {
            sources = self.correlated(sources, scc);
        }
        let (shape, defined_as) = shape_of(circuit, wire, sources.len());
        let note =
            defined_as.map(|text| format!("{}: {}", self.name(wire), latex::verbatim(&text)));
        self.notes.extend(note);
        let port = self.add(shape, sources, Some(wire));
        self.ports.insert(wire, port);
        port
    }

    /// A line for each group of inputs that are not independent.
    fn joint_notes(&mut self) -> Vec<String> {
        let mut notes = Vec::new();
        for joint in &self.circuit.joints {
            let mut wires = Vec::new();
            for (position, wire) in joint.wires.iter().enumerate() {
                if self.ports.contains_key(wire) {
                    let note = joint.is_inverted(position).then_some(" (inverted)");
                    wires.push(self.name(*wire) + note.unwrap_or(""));
                }
            }
            match joint.pair() {
                _ if wires.len() < 2 => {}
                Some(pair) if pair.scc.is_zero() => {}
                Some(pair) => notes.push(format!(
                    "{} are designed with the correlation ${}$",
                    wires.join(" and "),
                    self.value(pair.scc)
                )),
                None => notes.push(format!(
                    "{} come from one {}",
                    wires.join(", "),
                    joint.noun().replace("joint", "joint distribution")
                )),
            }
        }
        notes
    }
}

/// The shape of a gate or an element with so many `pins`, and its definition if that needs a note below the picture.
fn shape_of(circuit: &Circuit, wire: WireId, pins: usize) -> (Glyph, Option<String>) {
    let definition = circuit.gate_text(wire).unwrap_or_default();
    match (
        circuit.gate(wire).and_then(|gate| gate.kind()),
        circuit.element(wire).map(|element| &element.kind),
    ) {
        (Some(kind), _) if pins > 1 || matches!(kind, GateKind::Not | GateKind::Buf) => {
            (Glyph::Gate(kind), None)
        }
        (_, Some(ElementKind::Register { .. })) if definition.matches('(').count() == 1 => {
            (Glyph::Block("DFF".into()), None)
        }
        (_, Some(ElementKind::Register { .. })) => {
            (Glyph::Block("logic, DFF".into()), Some(definition))
        }
        (_, Some(ElementKind::State { next, .. })) => (
            Glyph::Block("state".into()),
            Some(format!("next {}", next.text.text())),
        ),
        (_, Some(ElementKind::Uniform(range))) => (
            Glyph::Block("uniform".into()),
            Some(format!("from {} to {}", range.value[0], range.value[1])),
        ),
        _ if definition.len() <= BOXED_TEXT => (Glyph::Block(latex::verbatim(&definition)), None),
        _ => (Glyph::Block("logic".into()), Some(definition)),
    }
}

fn point([x, y]: [f64; 2]) -> String {
    format!("({:.3},{:.3})", x + 0.0, y + 0.0)
}

/// A box or a multiplexer, with a short lead at each pin.
fn outline(part: &Placed<Labelled>, fill: &str, slant: f64, text: &str) -> String {
    const LEAD: f64 = 0.12;
    let [x, y] = part.centre;
    let (width, height) = (part.size[0] / 2.0 - LEAD, part.size[1] / 2.0 + slant / 2.0);
    let corners = [
        [x - width, y - height],
        [x + width, y - height + slant],
        [x + width, y + height - slant],
        [x - width, y + height],
    ];
    let inputs =
        (0..part.sources.len()).map(|pin| format!("{} -- ++({LEAD},0)", point(part.input(pin))));
    let outputs =
        (0..part.outputs).map(|pin| format!("{} -- ++(-{LEAD},0)", point(part.output(pin))));
    let fitted = format!(
        "\\sbox2{{{text}}}\\ifdim\\wd2>{0:.2}cm\\resizebox{{{0:.2}cm}}{{!}}{{\\usebox2}}\\else\\usebox2\\fi",
        2.0 * width - 0.06
    );
    let label = if text.is_empty() {
        String::new()
    } else {
        format!(" {} node {{{fitted}}}", point(part.centre))
    };
    format!(
        "\\draw {};\n\\draw[thick, fill={fill}] {} -- cycle{label};\n",
        inputs.chain(outputs).join(" "),
        corners.map(point).join(" -- ")
    )
}

fn draw_part(index: usize, part: &Placed<Labelled>) -> String {
    let Some(Labelled { shape, name, rates }) = &part.shape else {
        return String::new();
    };
    let fill = if rates.is_some() {
        "orange!30"
    } else {
        "white"
    };
    let body = match shape {
        Glyph::Source(text) => format!(
            "\\draw {} -- ++({:.2},0) node[left] {{{text}}};\n",
            point(part.output(0)),
            -part.size[0]
        ),
        Glyph::Output(text) => format!("\\node[right] at {} {{{text}}};\n", point(part.centre)),
        Glyph::Correlator(text) => outline(part, "cyan!20", 0.0, text),
        Glyph::Block(text) => outline(part, fill, 0.0, text),
        Glyph::Gate(GateKind::Mux) => {
            let pin = |(pin, text)| {
                format!(
                    "\\node[right, font=\\tiny, xshift=0.13cm] at {} {{{text}}};\n",
                    point(part.input(pin))
                )
            };
            let pins = ["sel", "0", "1"].into_iter().enumerate().map(pin).join("");
            outline(part, fill, 0.2, "") + pins.as_str()
        }
        Glyph::Gate(kind) => {
            let count = part.sources.len();
            let name = match kind {
                GateKind::Buf => "buffer",
                other => other.name(),
            };
            let inputs = if count > 2 {
                format!(", number inputs={count}")
            } else {
                String::new()
            };
            let stretch = part.size[1] / GATE[1];
            let lead =
                |pin: usize| format!("{} |- (g{index}.in {})", point(part.input(pin)), pin + 1);
            format!(
                "\\node[ieeestd {name} port, fill={fill}{inputs}, yscale={stretch:.2}] (g{index}) at {} {{}};\n\\draw {} (g{index}.out) -- {};\n",
                point(part.centre),
                (0..count).map(lead).join(" "),
                point(part.output(0))
            )
        }
    };
    let bolt = rates.iter().map(|rates| format!("\\recoBolt\\,{rates}"));
    let label = name.iter().cloned().chain(bolt).join("\\ \\ ");
    let top = [part.centre[0], part.centre[1] + part.size[1] / 2.0 + 0.04];
    if label.is_empty() {
        body
    } else {
        format!("{body}\\node[above] at {} {{{label}}};\n", point(top))
    }
}

fn draw_net(parts: &[Placed<Labelled>], net: &RoutedWire) -> String {
    let start = parts[net.source.part].output(net.source.index);
    let ends = net
        .ends
        .iter()
        .map(|(part, pin)| parts[*part].input(*pin))
        .collect_vec();
    let turn = point([net.track, start[1]]);
    let paths = ends
        .iter()
        .map(|end| format!("{turn} |- {}", point(*end)))
        .join(" ");
    // A dot stands where three stretches of the wire meet.
    let heights = ends
        .iter()
        .map(|end| end[1])
        .chain([start[1]])
        .sorted_by(f64::total_cmp)
        .collect_vec();
    let dots = heights[1..heights.len() - 1]
        .iter()
        .map(|y| format!("\\fill {} circle (1.2pt);\n", point([net.track, *y])));
    format!(
        "\\draw[line cap=rect] {} -- {turn} {paths};\n{}",
        point(start),
        { dots }.join("")
    )
}

pub(crate) fn write(circuit: &Circuit, notation: &AuthorNotation) -> Result<String> {
    limits::DRAWN_WIRES
        .check(circuit.cone(&circuit.outputs).len())
        .map_err(|error| {
            error
                .help("choose fewer outputs, or draw it with Graphviz")
                .hint(Hint::Outputs)
        })?;
    let mut schematic = Schematic {
        circuit,
        notation,
        parts: Vec::new(),
        ports: Default::default(),
        open: Default::default(),
        notes: Vec::new(),
        formulas: Vec::new(),
    };
    for output in &circuit.outputs {
        let port = schematic.port(*output);
        schematic.add(Glyph::Output(schematic.name(*output)), vec![port], None);
    }
    let mut notes = schematic.joint_notes();
    notes.append(&mut schematic.notes);
    notation.check(&schematic.formulas)?;
    let mut parts = schematic.parts;
    let drawn = || parts.iter().filter_map(|part| part.shape.as_ref());
    let has_fault = drawn().any(|part| part.rates.is_some());
    let has_correlator = drawn().any(|part| matches!(part.shape, Glyph::Correlator(_)));
    let key = [
        has_fault.then_some("\\recoBolt\\ fault site, with its rate"),
        has_correlator.then_some("\\recoBlue\\ correlator"),
    ];
    notes.insert(0, key.iter().flatten().join("\\quad "));
    let nets = lay_out(
        &mut parts,
        |part| matches!(part.shape, Glyph::Gate(kind) if kind != GateKind::Mux),
    );
    let shapes = parts
        .iter()
        .enumerate()
        .map(|(index, part)| draw_part(index, part));
    let body: String = nets
        .iter()
        .map(|net| draw_net(&parts, net))
        .chain(shapes)
        .collect();
    Ok(format!(
        "% Needs circuitikz.\n{}\\begingroup\n\\def\\recoBolt{{\\tikz[baseline=0.3ex] \\fill[red!80!black] (0,0) {BOLT};}}%\n\
        \\def\\recoBlue{{\\tikz \\draw[fill=cyan!20] (0,0) rectangle (0.3,0.2);}}%\n\
        \\sbox0{{\\begin{{circuitikz}}[font=\\footnotesize, inner sep=1.5pt]\n\\ctikzset{{logic ports=ieee, logic ports/scale={GATE_SCALE}}}\n{body}\
        \\node[below=1ex, align=flush center, text width=0.95\\linewidth, font=\\scriptsize] at (current bounding box.south) {{{}}};\n\\end{{circuitikz}}}}%\n\
        \\noindent\\ifdim\\wd0>\\linewidth\\resizebox{{\\linewidth}}{{!}}{{\\usebox0}}\\else\\usebox0\\fi\n\\endgroup\n",
        comment(&circuit.title),
        notes.iter().filter(|note| !note.is_empty()).join("\\\\{}")
    ))
}
