//! A circuit as one synthesisable Verilog-2001 module.
//!
//! The randomness stays outside: each input and each uniform number is a port. A faulty wire passes through wires that
//! are constant 0, which synthesis removes and a test bench can force.

use super::{on_one_line, unique};
use crate::{
    circuit::{Circuit, ElementKind, IntegerFormula, Logic, Span, WireId, digits},
    formula::{Relation, print},
    input::Result,
};
use itertools::Itertools;
use std::collections::BTreeSet;

/// Those of Verilog and of SystemVerilog. A name that is one of them is escaped.
const KEYWORDS: &str = "accept_on alias always always_comb always_ff always_latch and assert assign assume automatic before begin bind bins \
    binsof bit bool break buf bufif0 bufif1 byte case casex casez cell chandle checker class clocking cmos config const constraint context \
    continue cover covergroup coverpoint cross deassign default defparam design disable dist do edge else end endcase endchecker endclass \
    endclocking endconfig endfunction endgenerate endgroup endinterface endmodule endpackage endprimitive endprogram endproperty \
    endsequence endspecify endtable endtask enum event eventually expect export extends extern final first_match for force foreach forever \
    fork forkjoin function generate genvar global highz0 highz1 if iff ifnone ignore_bins illegal_bins implements implies import incdir \
    include initial inout input inside instance int integer interconnect interface intersect join join_any join_none large let liblist \
    library local localparam logic longint macromodule matches medium modport module nand negedge nettype new nexttime nmos nor \
    noshowcancelled not notif0 notif1 null or output package packed parameter pmos posedge primitive priority program property protected \
    pull0 pull1 pulldown pullup pulsestyle_ondetect pulsestyle_onevent pure rand randc randcase randsequence rcmos real realtime ref reg \
    reject_on release repeat restrict return rnmos rpmos rtran rtranif0 rtranif1 s_always s_eventually s_nexttime s_until s_until_with \
    scalared sequence shortint shortreal showcancelled signed small soft solve specify specparam static string strong strong0 strong1 \
    struct super supply0 supply1 sync_accept_on sync_reject_on table tagged task this throughout time timeprecision timeunit tran tranif0 \
    tranif1 tri tri0 tri1 triand trior trireg type typedef union unique unique0 unsigned until until_with untyped use uwire var vectored \
    virtual void wait wait_order wand weak weak0 weak1 while wildcard wire with within wone wor wreal xnor xor";

const LONGEST_NAME: usize = 200;

struct VerilogModule<'a> {
    circuit: &'a Circuit,
    taken: BTreeSet<String>,
    /// Each wire's name, before it is escaped.
    names: Vec<String>,
    /// Each port, and the comment after it.
    ports: Vec<(String, String)>,
    declarations: Vec<String>,
    assignments: Vec<String>,
    /// Each memory, its start and its next value.
    updates: Vec<[String; 3]>,
}

/// Whether an escaped identifier can hold the character. The preprocessor would act on a grave accent, a quote or a comment.
fn is_allowed(c: char) -> bool {
    c.is_ascii_graphic() && !"`\"/\\*".contains(c)
}

fn escaped(name: &str) -> String {
    let is_simple = name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if is_simple && !KEYWORDS.split_whitespace().any(|keyword| keyword == name) {
        name.to_owned()
    } else {
        format!("\\{name} ")
    }
}

/// Text that stays inside a comment, and that no tool takes for a pragma.
fn comment(text: &str) -> String {
    format!("// | {}", on_one_line(text))
}

/// The declared type of a number.
fn vector([low, high]: Span) -> String {
    match low {
        0.. => format!("[{}:0] ", digits([0, high]).max(1) - 1),
        _ => format!("signed [{}:0] ", digits([0, high.max(-low)])),
    }
}

fn constant(value: i64, width: u32) -> String {
    if value < 0 {
        format!("(-{width}'sd{})", -value)
    } else {
        format!("{width}'sd{value}")
    }
}

impl<'a> VerilogModule<'a> {
    /// A module with its clock ports, and a name for each wire.
    fn new(circuit: &'a Circuit) -> Self {
        let mut module = Self {
            circuit,
            taken: BTreeSet::new(),
            names: Vec::new(),
            ports: Vec::new(),
            declarations: Vec::new(),
            assignments: Vec::new(),
            updates: Vec::new(),
        };
        for name in ["clk", "rst"].into_iter().filter(|_| circuit.is_clocked()) {
            module.taken.insert(name.to_owned());
            module.ports.push((format!("input {name}"), String::new()));
        }
        // A name that can stay as it is comes before any that has to change.
        let mut changing = Vec::new();
        for wire in circuit.ids() {
            let name = circuit.name(wire);
            let is_valid = name.len() <= LONGEST_NAME && name.chars().all(is_allowed);
            if !is_valid || !module.taken.insert(name.to_owned()) {
                changing.push(wire);
            }
            module.names.push(name.to_owned());
        }
        for wire in changing {
            module.names[wire.0] = module.fresh(circuit.name(wire));
        }
        module
    }

    /// A comment with the wire's name in the circuit, if it has another here.
    fn original_name(&self, wire: WireId) -> String {
        match self.circuit.name(wire) {
            name if name == self.names[wire.0] => String::new(),
            name => format!("  {}", comment(name)),
        }
    }

    /// The port of an input or of a uniform number. If it has a fault, its readers get the wire after that.
    fn add_input(&mut self, wire: WireId) {
        let name = self.name(wire);
        let [low, high] = self.circuit.span(wire);
        self.ports.push(match self.circuit.is_number(wire) {
            true => (
                format!("input {}{name}", vector([low, high])),
                format!("  // uniform from {low} to {high}, and fresh in each cycle"),
            ),
            false => (format!("input {name}"), self.original_name(wire)),
        });
        if self.circuit.fault(wire).is_some() {
            let value = self.disturbed(wire, name, 1);
            let seen = self.helper(wire, "seen", "", &value);
            self.names[wire.0] = seen.trim_start_matches('\\').trim_end().to_owned();
        }
    }

    /// An input that is an output too needs a second port.
    fn add_output(&mut self, wire: WireId) {
        let (circuit, name) = (self.circuit, self.name(wire));
        let port = if circuit.input(wire).is_some() {
            let port = escaped(&self.fresh(&format!("{}_out", circuit.name(wire))));
            self.assignments.push(format!("assign {port} = {name};"));
            format!("output {port}")
        } else if circuit.is_memory(wire) {
            format!("output reg {name}")
        } else {
            format!("output {name}")
        };
        self.ports.push((port, self.original_name(wire)));
    }

    fn declare(&mut self, wire: WireId) {
        let circuit = self.circuit;
        let keyword = if circuit.is_memory(wire) {
            "reg"
        } else {
            "wire"
        };
        let kind = circuit.is_number(wire).then(|| vector(circuit.span(wire)));
        let (kind, name) = (kind.unwrap_or_default(), self.name(wire));
        self.declarations.push(format!("{keyword} {kind}{name};"));
    }

    fn text(&self) -> String {
        let mut lines = head(self.circuit);
        lines.push("module reco_circuit (".into());
        for ((port, note), count) in self.ports.iter().zip(1..) {
            let comma = if count < self.ports.len() { "," } else { "" };
            lines.push(format!("  {port}{comma}{note}"));
        }
        lines.push(");".into());
        let body = self.declarations.iter().chain(&self.assignments);
        lines.extend(body.map(|line| format!("  {line}")));
        if !self.updates.is_empty() {
            lines.push("  always @(posedge clk)".into());
            for (opening, column) in [("    if (rst) begin", 1), ("    end else begin", 2)] {
                lines.push(opening.into());
                for update in &self.updates {
                    lines.push(format!("      {} <= {};", update[0], update[column]));
                }
            }
            lines.push("    end".into());
        }
        lines.join("\n") + "\nendmodule\n"
    }

    /// A name like `wanted` that nothing has yet.
    fn fresh(&mut self, wanted: &str) -> String {
        let allowed = wanted.chars().map(|c| if is_allowed(c) { c } else { '_' });
        unique(allowed.take(LONGEST_NAME).collect(), '_', &mut self.taken)
    }

    fn name(&self, wire: WireId) -> String {
        escaped(&self.names[wire.0])
    }

    /// Declares a new wire that is named after `wire`, and gives it a value.
    fn helper(&mut self, wire: WireId, role: &str, kind: &str, value: &str) -> String {
        let name = escaped(&self.fresh(&format!("{}_{role}", self.names[wire.0])));
        self.declarations.push(format!("wire {kind}{name};"));
        self.assignments.push(format!("assign {name} = {value};"));
        name
    }

    fn logic(&self, logic: &Logic, operands: &[WireId]) -> String {
        let part = |part: &Logic| match part {
            Logic::Operand(_) => self.logic(part, operands),
            Logic::Not(inner) if matches!(**inner, Logic::Operand(_)) => self.logic(part, operands),
            _ => format!("({})", self.logic(part, operands)),
        };
        match logic {
            Logic::Operand(index) => self.name(operands[*index]),
            Logic::Not(inner) if matches!(**inner, Logic::Operand(_)) => {
                format!("~{}", part(inner))
            }
            Logic::Not(inner) => format!("~({})", self.logic(inner, operands)),
            Logic::And(parts) if parts.is_empty() => "1'b1".into(),
            Logic::Or(parts) | Logic::Xor(parts) if parts.is_empty() => "1'b0".into(),
            Logic::And(parts) => parts.iter().map(part).join(" & "),
            Logic::Or(parts) => parts.iter().map(part).join(" | "),
            Logic::Xor(parts) => parts.iter().map(part).join(" ^ "),
            Logic::Mux(parts) => format!(
                "{} ? {} : {}",
                part(&parts[0]),
                part(&parts[2]),
                part(&parts[1])
            ),
        }
    }

    /// Every operand is signed, so Verilog extends them all to `width` bits before it computes.
    fn arithmetic(&self, formula: &IntegerFormula, operands: &[WireId], width: u32) -> String {
        let part = |part: &IntegerFormula| self.arithmetic(part, operands, width);
        match formula {
            IntegerFormula::Constant(value) => constant(*value, width),
            IntegerFormula::Operand(index) if self.circuit.span(operands[*index])[0] < 0 => {
                self.name(operands[*index])
            }
            IntegerFormula::Operand(index) => {
                format!("$signed({{1'b0, {}}})", self.name(operands[*index]))
            }
            IntegerFormula::Sum(terms) => format!("({})", terms.iter().map(part).join(" + ")),
            IntegerFormula::Product(factors)
                if let [IntegerFormula::Constant(-1), only] = &factors[..] =>
            {
                format!("(-{})", part(only))
            }
            IntegerFormula::Product(factors) if factors.is_empty() => constant(1, width),
            IntegerFormula::Product(factors) => {
                format!("({})", factors.iter().map(part).join(" * "))
            }
        }
    }

    /// The bits in which a formula cannot overflow, nor the ends of `span`.
    fn width(&self, formula: &IntegerFormula, operands: &[WireId], [low, high]: Span) -> u32 {
        let size = formula
            .size(&|operand| self.circuit.span(operands[operand]))
            .max(2.0 * high.max(-low) as f64);
        size.log2().ceil() as u32 + 2
    }

    /// A formula's comparison with zero.
    fn test(&self, formula: &IntegerFormula, relation: Relation, operands: &[WireId]) -> String {
        let width = self.width(formula, operands, [0, 0]);
        let sign = match relation {
            Relation::Equal => "==",
            other => print::sign(other),
        };
        let value = self.arithmetic(formula, operands, width);
        format!("{value} {sign} {}", constant(0, width))
    }

    /// `value`, of `bits` bits, after the wire's fault.
    fn disturbed(&mut self, wire: WireId, value: String, bits: u32) -> String {
        let Some(fault) = self.circuit.fault(wire) else {
            return value;
        };
        let kind = if bits > 1 {
            format!("[{}:0] ", bits - 1)
        } else {
            String::new()
        };
        let zero = format!("{bits}'b0");
        match fault.flip() {
            Some(_) => format!("({value}) ^ {}", self.helper(wire, "flip", &kind, &zero)),
            None => {
                let [rise, fall] =
                    ["rise", "fall"].map(|role| self.helper(wire, role, &kind, &zero));
                format!("({value}) & ~{fall} | ~({value}) & {rise}")
            }
        }
    }

    /// A state's next value: its formula, saturated to `span`, and then its fault on the bits of its offset.
    fn next_state(&mut self, wire: WireId, formula: &IntegerFormula, span: Span) -> String {
        let operands = self.circuit.operands(wire);
        let width = self.width(formula, operands, span);
        let kind = format!("signed [{}:0] ", width - 1);
        let value = self.arithmetic(formula, operands, width);
        let sum = self.helper(wire, "sum", &kind, &value);
        let [low, high] = span.map(|end| constant(end, width));
        let saturated = format!("{sum} < {low} ? {low} : {sum} > {high} ? {high} : {sum}");
        if self.circuit.fault(wire).is_none() || digits(span) == 0 {
            return saturated;
        }
        let kind = format!("[{}:0] ", digits(span) - 1);
        let offset = self.helper(wire, "offset", &kind, &format!("({saturated}) - {low}"));
        let stored = self.disturbed(wire, offset, digits(span));
        format!(
            "$signed({{1'b0, {}}}) + {low}",
            self.helper(wire, "stored", &kind, &stored)
        )
    }

    /// The assignment of a gate or a comparison, or the update of a memory.
    fn add(&mut self, wire: WireId) {
        let circuit = self.circuit;
        let name = self.name(wire);
        let operands = self.circuit.operands(wire);
        let value = match (
            circuit.gate(wire),
            circuit.element(wire).map(|element| &element.kind),
        ) {
            (Some(gate), _) => self.logic(&gate.logic, operands),
            (_, Some(ElementKind::Comparison(tests))) => {
                let tests = tests.value.iter();
                tests
                    .map(|(formula, relation)| self.test(formula, *relation, operands))
                    .join(" && ")
            }
            (_, Some(ElementKind::Register { logic, start })) => {
                let next = self.disturbed(wire, self.logic(logic, operands), 1);
                return self
                    .updates
                    .push([name, format!("1'b{}", u8::from(*start)), next]);
            }
            (_, Some(ElementKind::State { range, start, next })) => {
                let width = self.width(&IntegerFormula::Constant(0), &[], range.value);
                let next = self.next_state(wire, &next.value, range.value);
                return self
                    .updates
                    .push([name, constant(start.value, width), next]);
            }
            _ => return,
        };
        let value = self.disturbed(wire, value, 1);
        self.assignments.push(format!("assign {name} = {value};"));
    }
}

/// Refuses a correlator that changes anything.
fn check_correlators(circuit: &Circuit, cone: &[WireId]) -> Result<()> {
    let at_gates = cone
        .iter()
        .filter_map(|wire| circuit.gate_correlator(*wire));
    let on_pairs = circuit
        .pairs()
        .filter_map(|(_, pair)| pair.inject.filter(|inject| inject.expr != pair.scc.expr));
    match at_gates.chain(on_pairs).next() {
        Some(scc) => Err(scc
            .place
            .error("an ideal correlator has no hardware form")
            .help("`and_hardware`, `or_hardware` and `xor_hardware` have one that can be built")),
        None => Ok(()),
    }
}

fn head(circuit: &Circuit) -> Vec<String> {
    let mut lines = vec!["// Written by reco.".to_owned(), comment(&circuit.title)];
    let parameters = circuit
        .assigned
        .iter()
        .filter(|(name, _)| circuit.parameters.contains(name));
    lines.extend(parameters.map(|(name, value)| comment(&format!("{name} = {value}"))));
    for joint in &circuit.joints {
        let wires = joint.wires.iter().map(|at| circuit.name(*at)).join(", ");
        let text = format!("The model draws {wires} together, as a {}.", joint.noun());
        lines.push(comment(&text));
    }
    lines.extend(
        circuit.is_clocked().then(|| {
            "// rst is synchronous and active high, and gives the start state.".to_owned()
        }),
    );
    let faults = "// The wires that end in _flip, _rise or _fall are 0. A test bench forces them to inject faults.";
    lines.extend(circuit.faults().next().map(|_| faults.to_owned()));
    lines
}

pub(crate) fn write(circuit: &Circuit) -> Result<String> {
    let cone = circuit.cone(&circuit.outputs);
    check_correlators(circuit, &cone)?;
    let mut module = VerilogModule::new(circuit);
    let inner = cone.iter().filter(|wire| circuit.input(**wire).is_none());
    let (uniforms, computed): (Vec<WireId>, Vec<WireId>) =
        inner.partition(|wire| circuit.is_number(**wire) && !circuit.is_memory(**wire));
    for wire in circuit.inputs().into_iter().chain(uniforms) {
        module.add_input(wire);
    }
    for wire in computed {
        if !circuit.outputs.contains(&wire) {
            module.declare(wire);
        }
        module.add(wire);
    }
    for &wire in &circuit.outputs {
        module.add_output(wire);
    }
    Ok(module.text())
}
