//! What a module declares. This is read before its gates, since a later declaration may make a wire a signed bus.
//!
//! ```text
//! header      = name [ "(" ( name { "," name } | declaration { "," declaration } ) ")" ] ";"
//! declaration = ( "input" | "output" | "wire" | "tri" | "supply0" | "supply1" ) [ "wire" | "tri" ] [ strengths ]
//!               [ "signed" ] [ range ] [ delay ] name [ "=" signal ] { "," name [ "=" signal ] }
//! ```

use super::tokens::{TokenClass, Tokens};
use crate::{
    circuit::{
        check_limit,
        netlist::refusal::{ReadResult, refuse},
        unsorted::PlacedName,
        wires::bus_bit,
    },
    input::{error::excerpt, limits},
};
use rustc_hash::FxHashMap;

/// A bus's indices as declared: `[left:right]`, the right one being the lowest bit.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct BusRange(i64, i64);

#[derive(Clone, Copy, PartialEq)]
pub(super) enum NetKind {
    Input,
    Output,
    Wire,
    Supply(bool),
}

const KINDS: [(&str, NetKind); 6] = [
    ("input", NetKind::Input),
    ("output", NetKind::Output),
    ("wire", NetKind::Wire),
    ("tri", NetKind::Wire),
    ("supply0", NetKind::Supply(false)),
    ("supply1", NetKind::Supply(true)),
];

#[derive(Clone, Copy, Default)]
pub(super) struct NetType {
    /// `Input` or `Output`, for a port.
    pub direction: Option<NetKind>,
    pub range: Option<BusRange>,
    pub is_signed: bool,
}

/// One name in a declaration.
pub(super) struct NetDeclaration<'a> {
    pub kind: NetKind,
    pub name: PlacedName,
    /// A reader at the value that it is given.
    pub value: Option<Tokens<'a>>,
}

pub(super) enum ModuleItem<'a> {
    Declaration(NetDeclaration<'a>),
    /// A reader at a gate, an `assign` or an instance.
    Statement(Tokens<'a>),
}

#[derive(Default)]
pub(super) struct Nets {
    /// In the header's order.
    pub ports: Vec<PlacedName>,
    declared: FxHashMap<String, NetType>,
}

impl BusRange {
    /// An optional `[left:right]` or `[index]`.
    pub fn read(tokens: &mut Tokens<'_>) -> ReadResult<Option<Self>> {
        let here = tokens.here();
        if !tokens.eat("[")? {
            return Ok(None);
        }
        let left = tokens.integer()?;
        let right = tokens.eat(":")?.then(|| tokens.integer()).transpose()?;
        let range = Self(left, right.unwrap_or(left));
        tokens.expect("]")?;
        check_limit(limits::BUS_BITS, range.width(), &here)?;
        Ok(Some(range))
    }

    pub fn width(self) -> usize {
        self.0.abs_diff(self.1) as usize + 1
    }

    fn covers(self, part: Self) -> bool {
        let inside = |index| (self.0.min(self.1)..=self.0.max(self.1)).contains(&index);
        inside(part.0)
            && inside(part.1)
            && (self.0 - self.1).signum() * (part.0 - part.1).signum() >= 0
    }

    /// The index of a bit, counted from the lowest.
    pub fn index(self, bit: usize) -> i64 {
        self.1 + (self.0 - self.1).signum() * bit as i64
    }
}

/// Passes over strengths, which settle nothing where each wire has one driver.
pub(super) fn skip_strengths(tokens: &mut Tokens<'_>) -> ReadResult<()> {
    let is_strength = |tokens: Tokens<'_>| {
        let stem = tokens
            .next
            .text
            .strip_suffix(['0', '1'])
            .filter(|_| tokens.next.class == TokenClass::Word);
        stem.is_some_and(|stem| ["supply", "strong", "pull", "weak", "highz"].contains(&stem))
    };
    if tokens.at("(") && is_strength(tokens.ahead()?) {
        for sign in ["(", ","] {
            tokens.expect(sign)?;
            if !is_strength(*tokens) {
                return Err(tokens.expected("a strength"));
            } else if tokens.next.text.starts_with("highz") {
                return refuse(
                    &tokens.here(),
                    "this lets the wire float, and z has no probability",
                );
            }
            tokens.advance()?;
        }
        tokens.expect(")")?;
    }
    Ok(())
}

/// Passes over a delay, which changes no value at the end of a cycle.
pub(super) fn skip_delay(tokens: &mut Tokens<'_>) -> ReadResult<()> {
    if tokens.eat("#")? {
        if tokens.eat("(")? {
            while tokens.next.class == TokenClass::Number || tokens.at(",") || tokens.at(":") {
                tokens.advance()?;
            }
            tokens.expect(")")?;
        } else if tokens.next.class == TokenClass::Number {
            tokens.advance()?;
        } else {
            return Err(tokens.expected("a delay"));
        }
    }
    Ok(())
}

fn kind_at(tokens: &Tokens<'_>) -> ReadResult<Option<NetKind>> {
    if tokens.at_keyword("inout") {
        return refuse(
            &tokens.here(),
            "an `inout` port has no direction, so no probability",
        );
    }
    Ok(KINDS
        .iter()
        .find(|(keyword, _)| tokens.at_keyword(keyword))
        .map(|(_, kind)| *kind))
}

impl Nets {
    /// Reads a module from its name on. `is_module` tells the names of the file's modules.
    pub fn read<'a>(
        mut tokens: Tokens<'a>,
        is_module: impl Fn(&str) -> bool,
    ) -> ReadResult<(Self, Vec<ModuleItem<'a>>)> {
        let mut nets = Self::default();
        let mut items = Vec::new();
        tokens.name()?;
        if tokens.at("#") {
            return Err(tokens.unsupported("this module has a parameter"));
        }
        if tokens.eat("(")? {
            while !tokens.eat(")")? {
                if let Some(kind) = kind_at(&tokens)? {
                    let declared = nets.declaration(&mut tokens, kind)?;
                    nets.ports
                        .extend(declared.iter().map(|port| port.name.clone()));
                    items.extend(declared.into_iter().map(ModuleItem::Declaration));
                } else {
                    nets.ports.push(tokens.name()?);
                    if !tokens.at(")") {
                        tokens.expect(",")?;
                    }
                }
            }
        }
        tokens.expect(";")?;
        while !tokens.at("endmodule") {
            let is_instance = is_module(tokens.next.text);
            if let Some(kind) = kind_at(&tokens)?.filter(|_| !is_instance) {
                let declared = nets.declaration(&mut tokens, kind)?;
                items.extend(declared.into_iter().map(ModuleItem::Declaration));
            } else if tokens.at_name() && (is_instance || tokens.construct().is_none()) {
                items.push(ModuleItem::Statement(tokens));
                tokens.skip_to(&[";"])?;
            } else if !tokens.at(";") {
                return Err(tokens.expected("a declaration, a gate, `assign` or `endmodule`"));
            }
            tokens.expect(";")?;
        }
        for port in &nets.ports {
            if nets.get(&port.text).direction.is_none() {
                let name = excerpt(&port.text);
                let message = format!("the port `{name}` is declared neither input nor output");
                return refuse(&port.place, message);
            }
        }
        Ok((nets, items))
    }

    /// In a port list, a declaration ends where the next one begins.
    fn declaration<'a>(
        &mut self,
        tokens: &mut Tokens<'a>,
        kind: NetKind,
    ) -> ReadResult<Vec<NetDeclaration<'a>>> {
        let is_port = matches!(kind, NetKind::Input | NetKind::Output);
        tokens.advance()?;
        if is_port && (tokens.at_keyword("wire") || tokens.at_keyword("tri")) {
            tokens.advance()?;
        }
        skip_strengths(tokens)?;
        let is_signed = tokens.at_keyword("signed") && tokens.eat("signed")?;
        if let Some(construct) = tokens.construct().filter(|_| tokens.leads_a_name()) {
            return Err(construct);
        }
        let range = BusRange::read(tokens)?;
        skip_delay(tokens)?;
        let mut declared = Vec::new();
        loop {
            let name = tokens.name()?;
            let net = self.declared.entry(name.text.clone()).or_default();
            if range.zip(net.range).is_some_and(|(new, old)| new != old) {
                return refuse(&name.place, "this bus was declared before with other bits");
            } else if is_port && net.direction.replace(kind).is_some() {
                return refuse(&name.place, "this port is declared twice");
            }
            net.range = net.range.or(range);
            net.is_signed |= is_signed;
            let value = tokens.eat("=")?.then_some(*tokens);
            if value.is_some() {
                tokens.skip_to(&[",", ";", ")"])?;
            }
            declared.push(NetDeclaration { kind, name, value });
            if !tokens.eat(",")? || kind_at(tokens)?.is_some() {
                return Ok(declared);
            }
        }
    }

    /// A name that is not declared is a wire of one bit.
    pub fn get(&self, name: &str) -> NetType {
        self.declared.get(name).copied().unwrap_or_default()
    }

    /// Whether `bus` is declared with all the bits of `part`, in the same direction.
    pub fn covers(&self, bus: &str, part: BusRange) -> bool {
        self.get(bus).range.is_some_and(|range| range.covers(part))
    }

    /// A net's name in the circuit. An escaped name that looks like a bit of one of the buses keeps its backslash.
    pub fn distinct(&self, mut name: PlacedName) -> PlacedName {
        if let Some((bus, index)) = bus_bit(name.text.trim_start_matches('\\'))
            && self.covers(bus, BusRange(index, index))
        {
            name.text.insert(0, '\\');
        }
        name
    }
}
