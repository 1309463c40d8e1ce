//! The reader for structural Verilog.
//!
//! ```text
//! file       = { "module" header { item ";" } "endmodule" }        see `nets` for headers and declarations
//! item       = declaration
//!            | "assign" [ strengths ] [ delay ] signal "=" signal { "," signal "=" signal }
//!            | primitive [ strengths ] [ delay ] gate { "," gate }
//!            | module name "(" ports ")" { "," name "(" ports ")" }
//! gate       = [ name [ range ] ] "(" signal { "," signal } ")"
//! ports      = [ signal ] { "," [ signal ] } | "." name "(" [ signal ] ")" { "," ... }
//! ```
//!
//! Each bit of an `assign` is one gate, named after the wire that it drives. A bit that only copies
//! a wire is a second name for it, not a gate. Only the modules that the top one uses are read.

pub(super) mod behaviour;
mod bits;
mod nets;
mod outline;
mod signal;
mod tokens;

use super::{
    hierarchy::{self, Instance, NetlistModule},
    refusal::{ReadResult, Refusal, refuse},
};
use crate::{
    circuit::{
        GateKind, Logic, check_limit,
        unsorted::{PlacedName, WireDefinition},
    },
    input::{Error, ErrorKind, Place, Result, error::excerpt, limits, notices},
};
use bits::{BitBlaster, Sizing};
use nets::{BusRange, ModuleItem, NetDeclaration, NetKind, Nets};
use outline::ModuleIndex;
use rustc_hash::{FxHashMap, FxHashSet};
use signal::{Signal, SignalForm};
use std::{rc::Rc, thread};
use tokens::Tokens;

/// Enough for expressions as deep as the limit allows. Only the part that is used takes memory.
const STACK_BYTES: usize = 256 << 20;

pub(super) fn read(files: &[Place], top: Option<&Place>) -> ReadResult<NetlistModule> {
    thread::scope(|scope| {
        let reader = thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn_scoped(scope, notices::carried(|| read_modules(files, top)));
        let reader = reader.map_err(|cause| {
            Error::new(ErrorKind::System, format!("cannot start a thread: {cause}"))
        })?;
        reader
            .join()
            .unwrap_or_else(|cause| std::panic::resume_unwind(cause))
    })
}

/// Reads the top module and those that it uses, and flattens them.
fn read_modules(files: &[Place], top: Option<&Place>) -> ReadResult<NetlistModule> {
    let mut outline = ModuleIndex::new(files)?;
    if let Some(obstacle) = outline.obstacle.take() {
        return Err(obstacle);
    }
    let top = outline.top(top)?;
    let mut design = DesignReader {
        outline: &outline,
        declared: FxHashMap::default(),
        waiting: Vec::new(),
        expander: BitBlaster::default(),
    };
    design.nets(top)?;
    let mut modules = FxHashMap::default();
    while let Some((name, items)) = design.waiting.pop() {
        let nets = design.nets(name)?;
        modules.insert(
            name.to_owned(),
            ModuleReader::read(&mut design, &nets, items)?,
        );
    }
    Ok(hierarchy::flatten(modules, top)?)
}

/// The name of the top module.
pub(super) fn top(files: &[Place], chosen: Option<&Place>) -> Result<String> {
    Ok(ModuleIndex::new(files)?.top(chosen)?.to_owned())
}

struct DesignReader<'a> {
    outline: &'a ModuleIndex<'a>,
    declared: FxHashMap<&'a str, Rc<Nets>>,
    /// The modules whose declarations have been read, and whose gates have not.
    waiting: Vec<(&'a str, Vec<ModuleItem<'a>>)>,
    expander: BitBlaster,
}

impl<'a> DesignReader<'a> {
    fn has(&self, module: &str) -> bool {
        self.outline.positions.contains_key(module)
    }

    fn nets(&mut self, module: &'a str) -> ReadResult<Rc<Nets>> {
        if !self.declared.contains_key(module) {
            let heading = &self.outline.headings[self.outline.positions[module]];
            let (nets, items) = Nets::read(heading.tokens, |name| self.has(name))?;
            self.declared.insert(module, Rc::new(nets));
            self.waiting.push((module, items));
        }
        Ok(self.declared[module].clone())
    }
}

/// The gates and instances of one module.
struct ModuleReader<'a, 'b> {
    design: &'b mut DesignReader<'a>,
    nets: &'b Nets,
    module: NetlistModule,
}

fn driven(target: &Signal, bit: usize, here: &Place) -> Result<PlacedName> {
    target
        .wire_at(bit)
        .ok_or_else(|| here.error("only wires can be driven"))
}

impl<'a, 'b> ModuleReader<'a, 'b> {
    fn read(
        design: &'b mut DesignReader<'a>,
        nets: &'b Nets,
        items: Vec<ModuleItem<'a>>,
    ) -> ReadResult<NetlistModule> {
        let mut body = Self {
            design,
            nets,
            module: NetlistModule::default(),
        };
        for item in items {
            match item {
                ModuleItem::Declaration(declared) => body.declaration(declared)?,
                ModuleItem::Statement(mut tokens) => body.statement(&mut tokens)?,
            }
        }
        Ok(body.module)
    }

    /// Counts operations towards the file's limit.
    fn spend(&mut self, operations: usize, here: &Place) -> Result<()> {
        let spent = self.design.expander.spend(operations);
        spent.map_err(|error| error.at(here))
    }

    fn declaration(
        &mut self,
        NetDeclaration { kind, name, value }: NetDeclaration<'a>,
    ) -> ReadResult<()> {
        let here = name.place.clone();
        let net = Signal::net(name, self.nets);
        if kind != NetKind::Wire {
            self.spend(net.width, &here)?;
        }
        match kind {
            NetKind::Input => self.module.inputs.extend(net.wires()),
            NetKind::Output => self.module.outputs.extend(net.wires()),
            NetKind::Wire => {}
            NetKind::Supply(level) => {
                let constant = |wire| {
                    (
                        wire,
                        WireDefinition::new(Logic::constant(level), Vec::new()),
                    )
                };
                self.module.gates.extend(net.wires().map(constant));
            }
        }
        check_limit(
            limits::WIRES,
            self.module.outputs.len().max(self.module.inputs.len()),
            &here,
        )?;
        if let Some(mut tokens) = value {
            let value = Signal::read(&mut tokens, self.nets)?;
            if ![",", ";", ")"].iter().any(|end| tokens.at(end)) {
                return Err(tokens.expected("`;`"));
            }
            self.assign(&net, &value, &here)?;
        }
        Ok(())
    }

    fn statement(&mut self, tokens: &mut Tokens<'a>) -> ReadResult<()> {
        let word = *tokens;
        let is_instance = self.design.has(word.next.text) && word.next.text != "assign";
        let primitive = GateKind::ALL
            .into_iter()
            .find(|kind| *kind != GateKind::Mux && word.at(kind.name()));
        // A module may have a primitive's name only as an escaped one.
        let is_instance = is_instance && primitive.is_none_or(|kind| kind.name() != word.next.text);
        tokens.advance()?;
        if !is_instance {
            if primitive.is_none() && !word.at("assign") {
                return Err(library_cell(&word));
            }
            nets::skip_strengths(tokens)?;
            nets::skip_delay(tokens)?;
        }
        loop {
            match primitive {
                _ if is_instance => self.instance(&word, tokens)?,
                Some(kind) => self.gate(kind, &word, tokens)?,
                None => {
                    let here = tokens.here();
                    let target = Signal::read(tokens, self.nets)?;
                    tokens.expect("=")?;
                    self.assign(&target, &Signal::read(tokens, self.nets)?, &here)?;
                }
            }
            if !tokens.eat(",")? {
                return tokens.expect(";");
            }
        }
    }

    fn assign(&mut self, target: &Signal, value: &Signal, here: &Place) -> Result<()> {
        (0..target.width)
            .rev()
            .try_for_each(|bit| self.drive(driven(target, bit, here)?, value, bit, target.width))
    }

    /// Drives `wire` with one bit of a value that is assigned to `width` bits.
    fn drive(&mut self, wire: PlacedName, value: &Signal, bit: usize, width: usize) -> Result<()> {
        let extended = match value.is_signed {
            true => bit.min(value.width - 1),
            false => bit,
        };
        if let Some(source) = value.wire_at(extended) {
            self.spend(1, &wire.place)?;
            self.module
                .gates
                .push((wire, WireDefinition::alias(source)));
        } else {
            let context = Sizing::assigning(value, width);
            let logic = self.design.expander.bit(value, bit, context);
            let logic = logic.map_err(|error| error.at(&wire.place))?;
            self.add_expanded(wire, logic, WireDefinition::new);
        }
        Ok(())
    }

    /// Adds logic whose operands the expander has gathered.
    fn add_expanded(
        &mut self,
        wire: PlacedName,
        mut logic: Logic,
        define: fn(Logic, Vec<PlacedName>) -> WireDefinition,
    ) {
        let mut operands = std::mem::take(&mut self.design.expander.operands).names;
        self.module
            .gates
            .extend(bits::split_deep(&wire, &mut logic, &mut operands));
        self.module.gates.push((wire, define(logic, operands)));
    }

    /// Reads one primitive gate, or an array of them.
    fn gate(
        &mut self,
        kind: GateKind,
        word: &Tokens<'a>,
        tokens: &mut Tokens<'a>,
    ) -> ReadResult<()> {
        let here = tokens.here();
        if tokens.at_name() {
            tokens.advance()?;
        }
        let copies = BusRange::read(tokens)?.map_or(1, BusRange::width);
        tokens.expect("(")?;
        if tokens.at(".") {
            return Err(library_cell(word));
        }
        let mut terminals = vec![Signal::read(tokens, self.nets)?];
        while tokens.eat(",")? {
            terminals.push(Signal::read(tokens, self.nets)?);
        }
        tokens.expect(")")?;
        // `buf` and `not` may drive several wires from their last terminal.
        let outputs = kind.arity().map_or(1, |_| (terminals.len() - 1).max(1));
        let (targets, sources) = terminals.split_at(outputs);
        let fits = |terminal: &Signal| {
            terminal.width == copies
                || terminal.width == 1
                || copies == 1 && terminal.wire_at(0).is_none()
        };
        if !terminals.iter().all(fits) {
            return refuse(&here, "a terminal of this gate is a bus of the wrong width");
        }
        for (copy, target) in itertools::iproduct!((0..copies).rev(), targets) {
            let bit = |terminal: &Signal| if terminal.width == copies { copy } else { 0 };
            let expander = &mut self.design.expander;
            let parts = sources
                .iter()
                .map(|source| expander.bit(source, bit(source), Sizing::of(source)));
            let logic = parts
                .collect::<Result<_>>()
                .and_then(|parts| kind.apply(parts))
                .map_err(|error| error.at(&here))?;
            let wire = driven(target, bit(target), &here)?;
            // A gate that reads one wire twice keeps both of its pins.
            let wires = sources.iter().map(|source| source.wire_at(bit(source)));
            match wires.collect::<Option<Vec<PlacedName>>>() {
                Some(wires) => {
                    expander.operands = Default::default();
                    self.module
                        .gates
                        .push((wire, WireDefinition::new(kind.logic(wires.len())?, wires)));
                }
                None => self.add_expanded(wire, logic, WireDefinition::hardware),
            }
        }
        Ok(())
    }

    fn instance(&mut self, module: &Tokens<'a>, tokens: &mut Tokens<'a>) -> ReadResult<()> {
        if tokens.at("#") {
            return Err(tokens.unsupported("this instance is given a parameter"));
        }
        let name = tokens.name()?;
        if tokens.at("[") {
            return Err(tokens.unsupported("this is an array of instances"));
        }
        let inner = self.design.nets(module.next.text)?;
        let mut instance = Instance {
            module: module.here().into(),
            name: name.text,
            connections: Vec::new(),
        };
        tokens.expect("(")?;
        let by_name = tokens.at(".");
        let mut connected = FxHashSet::default();
        while !tokens.at(")") {
            let here = tokens.here();
            let port = if by_name {
                tokens.expect(".")?;
                let port = tokens.name()?;
                if inner.get(&port.text).direction.is_none() {
                    let known = inner.ports.iter().map(|port| port.text.as_str());
                    return Err(Error::unknown("port", &port.text, known)
                        .at(&port.place)
                        .into());
                }
                tokens.expect("(")?;
                port
            } else {
                let count = inner.ports.len();
                let Some(port) = inner.ports.get(connected.len()) else {
                    let module = excerpt(module.next.text);
                    return refuse(&here, format!("`{module}` has only {count} ports"));
                };
                port.clone()
            };
            if !connected.insert(port.text.clone()) {
                let port = excerpt(&port.text);
                return refuse(&here, format!("the port `{port}` is connected twice"));
            }
            if !tokens.at(")") && !tokens.at(",") {
                let outside = Signal::read(tokens, self.nets)?;
                self.connect(&mut instance, port, &inner, &outside, &here)?;
            }
            if by_name {
                tokens.expect(")")?;
            }
            if !tokens.at(")") {
                tokens.expect(",")?;
            }
        }
        self.module.instances.push(instance);
        tokens.expect(")")
    }

    /// Joins each bit of a port to a wire outside. An input that is an expression gets a wire of its own.
    fn connect(
        &mut self,
        instance: &mut Instance,
        port: PlacedName,
        inner: &Nets,
        outside: &Signal,
        here: &Place,
    ) -> ReadResult<()> {
        let is_input = inner.get(&port.text).direction == Some(NetKind::Input);
        let inside = Signal::net(port, inner);
        let is_wires_or_constant = matches!(
            outside.form,
            SignalForm::Wire(..) | SignalForm::Constant(_) | SignalForm::Concat(_)
        );
        if inside.width != outside.width && !(is_input && is_wires_or_constant) {
            return Err(Refusal::NeedsYosys(
                here.error("this port and what is connected to it differ in width"),
            ));
        }
        self.spend(inside.width, here)?;
        for (wire, bit) in inside.wires().zip((0..inside.width).rev()) {
            let connected = match outside.wire_at(bit) {
                None if is_input => {
                    // No name in Verilog has a space.
                    let pin = PlacedName {
                        text: format!("{} {}", instance.name, wire.text),
                        place: here.clone(),
                    };
                    self.drive(pin.clone(), outside, bit, inside.width)?;
                    pin
                }
                _ => driven(outside, bit, here)?,
            };
            instance.connections.push((wire.text, connected));
        }
        Ok(())
    }
}

fn library_cell(word: &Tokens<'_>) -> Refusal {
    word.unsupported(format!(
        "`{}` is no module of the design, so it may be a library cell",
        excerpt(word.next.text)
    ))
}
