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
    hierarchy::{self, Instance, Module},
    refusal::{Reading, Refusal},
};
use crate::{
    circuit::{
        GateKind, Logic,
        unsorted::{Definition, Name},
    },
    input::{Error, ErrorKind, Place, Result, error::excerpt, limits, notices},
};
use bits::{Context, Expander};
use nets::{Declared, Item, Kind, Nets, Range};
use outline::Outline;
use rustc_hash::{FxHashMap, FxHashSet};
use signal::{Form, Signal};
use std::{rc::Rc, thread};
use tokens::Tokens;

/// Enough for expressions as deep as the limit allows. Only the part that is used takes memory.
const STACK_BYTES: usize = 256 << 20;

pub(super) fn read(files: &[Place], top: Option<&Place>) -> Reading<Module> {
    let job = || {
        let mut outline = Outline::new(files)?;
        if let Some(obstacle) = outline.obstacle.take() {
            return Err(obstacle);
        }
        let top = outline.top(top)?;
        let mut design = Design {
            outline: &outline,
            declared: FxHashMap::default(),
            waiting: Vec::new(),
            expander: Expander::default(),
        };
        design.nets(top)?;
        let mut modules = FxHashMap::default();
        while let Some((name, items)) = design.waiting.pop() {
            let nets = design.nets(name)?;
            modules.insert(name.to_owned(), Body::read(&mut design, &nets, items)?);
        }
        Ok(hierarchy::flatten(modules, top)?)
    };
    thread::scope(|scope| {
        let reader = thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn_scoped(scope, notices::carried(job));
        let reader = reader.map_err(|cause| {
            Error::new(ErrorKind::System, format!("cannot start a thread: {cause}"))
        })?;
        reader
            .join()
            .unwrap_or_else(|cause| std::panic::resume_unwind(cause))
    })
}

/// The name of the top module.
pub(super) fn top(files: &[Place], chosen: Option<&Place>) -> Result<String> {
    Ok(Outline::new(files)?.top(chosen)?.to_owned())
}

struct Design<'a> {
    outline: &'a Outline<'a>,
    declared: FxHashMap<&'a str, Rc<Nets>>,
    /// The modules whose declarations have been read, and whose gates have not.
    waiting: Vec<(&'a str, Vec<Item<'a>>)>,
    expander: Expander,
}

impl<'a> Design<'a> {
    fn has(&self, module: &str) -> bool {
        self.outline.positions.contains_key(module)
    }

    fn nets(&mut self, module: &'a str) -> Reading<Rc<Nets>> {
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
struct Body<'a, 'b> {
    design: &'b mut Design<'a>,
    nets: &'b Nets,
    module: Module,
}

fn driven(target: &Signal, bit: usize, here: &Place) -> Result<Name> {
    target
        .wire_at(bit)
        .ok_or_else(|| here.error("only wires can be driven"))
}

impl<'a, 'b> Body<'a, 'b> {
    fn read(design: &'b mut Design<'a>, nets: &'b Nets, items: Vec<Item<'a>>) -> Reading<Module> {
        let mut body = Self {
            design,
            nets,
            module: Module::default(),
        };
        for item in items {
            match item {
                Item::Declaration(declared) => body.declaration(declared)?,
                Item::Statement(mut tokens) => body.statement(&mut tokens)?,
            }
        }
        Ok(body.module)
    }

    fn declaration(&mut self, Declared { kind, name, value }: Declared<'a>) -> Reading<()> {
        let here = name.place.clone();
        let net = Signal::net(name, self.nets);
        if kind != Kind::Wire {
            self.design
                .expander
                .spend(net.width)
                .map_err(|error| error.at(&here))?;
        }
        match kind {
            Kind::Input => self.module.inputs.extend(net.wires()),
            Kind::Output => self.module.outputs.extend(net.wires()),
            Kind::Wire => {}
            Kind::Supply(level) => {
                let constant = |wire| (wire, Definition::new(Logic::constant(level), Vec::new()));
                self.module.gates.extend(net.wires().map(constant));
            }
        }
        limits::WIRES
            .check(self.module.outputs.len().max(self.module.inputs.len()))
            .map_err(|error| error.at(&here))?;
        if let Some(mut tokens) = value {
            let value = Signal::read(&mut tokens, self.nets)?;
            if ![",", ";", ")"].iter().any(|end| tokens.at(end)) {
                return Err(tokens.expected("`;`"));
            }
            self.assign(&net, &value, &here)?;
        }
        Ok(())
    }

    fn statement(&mut self, tokens: &mut Tokens<'a>) -> Reading<()> {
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
    fn drive(&mut self, wire: Name, value: &Signal, bit: usize, width: usize) -> Result<()> {
        let at_wire = |error: Error| error.at(&wire.place);
        match value.wire_at(if value.is_signed {
            bit.min(value.width - 1)
        } else {
            bit
        }) {
            Some(source) => {
                self.design.expander.spend(1).map_err(at_wire)?;
                self.module.gates.push((wire, Definition::alias(source)));
            }
            None => {
                let logic = self
                    .design
                    .expander
                    .bit(value, bit, Context::assigning(value, width))
                    .map_err(at_wire)?;
                self.add_expanded(wire, logic, Definition::new);
            }
        }
        Ok(())
    }

    /// Adds logic whose operands the expander has gathered.
    fn add_expanded(
        &mut self,
        wire: Name,
        mut logic: Logic,
        define: fn(Logic, Vec<Name>) -> Definition,
    ) {
        let mut operands = std::mem::take(&mut self.design.expander.operands).names;
        self.module
            .gates
            .extend(bits::split_deep(&wire, &mut logic, &mut operands));
        self.module.gates.push((wire, define(logic, operands)));
    }

    fn gate(&mut self, kind: GateKind, word: &Tokens<'a>, tokens: &mut Tokens<'a>) -> Reading<()> {
        let here = tokens.here();
        if tokens.at_name() {
            tokens.advance()?;
        }
        let copies = Range::read(tokens)?.map_or(1, Range::width);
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
        let (targets, sources) = terminals.split_at(if kind.arity().is_some() {
            (terminals.len() - 1).max(1)
        } else {
            1
        });
        let fits = |terminal: &Signal| {
            terminal.width == copies
                || terminal.width == 1
                || copies == 1 && terminal.wire_at(0).is_none()
        };
        if !terminals.iter().all(fits) {
            return Err(here
                .error("a terminal of this gate is a bus of the wrong width")
                .into());
        }
        for (copy, target) in itertools::iproduct!((0..copies).rev(), targets) {
            let bit = |terminal: &Signal| if terminal.width == copies { copy } else { 0 };
            let expander = &mut self.design.expander;
            let parts = sources
                .iter()
                .map(|source| expander.bit(source, bit(source), Context::of(source)));
            let logic = parts
                .collect::<Result<_>>()
                .and_then(|parts| kind.apply(parts))
                .map_err(|error| error.at(&here))?;
            let wire = driven(target, bit(target), &here)?;
            // A gate that reads one wire twice keeps both of its pins.
            match sources
                .iter()
                .map(|source| source.wire_at(bit(source)))
                .collect::<Option<Vec<Name>>>()
            {
                Some(wires) => {
                    expander.operands = Default::default();
                    self.module
                        .gates
                        .push((wire, Definition::new(kind.logic(wires.len())?, wires)));
                }
                None => self.add_expanded(wire, logic, Definition::hardware),
            }
        }
        Ok(())
    }

    fn instance(&mut self, module: &Tokens<'a>, tokens: &mut Tokens<'a>) -> Reading<()> {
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
                let too_many = || {
                    here.error(format!(
                        "`{}` has only {count} ports",
                        excerpt(module.next.text)
                    ))
                };
                inner
                    .ports
                    .get(connected.len())
                    .cloned()
                    .ok_or_else(too_many)?
            };
            if !connected.insert(port.text.clone()) {
                return Err(here
                    .error(format!(
                        "the port `{}` is connected twice",
                        excerpt(&port.text)
                    ))
                    .into());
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

    fn connect(
        &mut self,
        instance: &mut Instance,
        port: Name,
        inner: &Nets,
        outside: &Signal,
        here: &Place,
    ) -> Reading<()> {
        let is_input = inner.get(&port.text).direction == Some(Kind::Input);
        let inside = Signal::net(port, inner);
        let is_wires_or_constant = matches!(
            outside.form,
            Form::Wire(..) | Form::Constant(_) | Form::Concat(_)
        );
        if inside.width != outside.width && !(is_input && is_wires_or_constant) {
            return Err(Refusal::NeedsYosys(
                here.error("this port and what is connected to it differ in width"),
            ));
        }
        self.design
            .expander
            .spend(inside.width)
            .map_err(|error| error.at(here))?;
        for (wire, bit) in inside.wires().zip((0..inside.width).rev()) {
            let connected = match outside.wire_at(bit) {
                None if is_input => {
                    // No name in Verilog has a space.
                    let pin = Name {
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
