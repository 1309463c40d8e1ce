//! The reader for flat structural Verilog.
//!
//! ```text
//! file        = "module" name [ "(" ports ")" ] ";" { item } "endmodule"
//! item        = declaration ";"
//!             | "assign" [ delay ] signal "=" signal { "," signal "=" signal } ";"
//!             | primitive [ delay ] instance { "," instance } ";"
//! declaration = ( "input" | "output" | "wire" | "tri" | "supply0" | "supply1" ) [ "wire" ] [ range ]
//!               name [ "=" signal ] { "," name [ "=" signal ] }
//! instance    = [ name [ range ] ] "(" signal { "," signal } ")"
//! ```
//!
//! Each bit of an `assign` is one gate, named after the wire that it drives. A bit that only copies
//! a wire is a second name for it, not a gate.

mod signal;
mod tokens;

use super::{hierarchical, sequential};
use crate::{
    circuit::{
        GateKind, Logic,
        draft::{Definition, Draft, Name},
    },
    input::{Place, Result, error::excerpt, limits},
};
use rustc_hash::FxHashSet;
use signal::{Buses, Expander, Range, Signal};
use tokens::{Class, Tokens};

const DECLARATIONS: [&str; 6] = ["input", "output", "wire", "tri", "supply0", "supply1"];
const SEQUENTIAL: [&str; 5] = ["always", "always_ff", "always_latch", "reg", "initial"];

pub(super) fn read(file: &Place) -> Result<Draft> {
    let tokens = Tokens::new(file)?;
    let mut module = Module {
        tokens,
        buses: Buses::default(),
        directed: FxHashSet::default(),
        expander: Expander::default(),
        draft: Draft::default(),
    };
    module.read()?;
    Ok(module.draft)
}

struct Module<'a> {
    tokens: Tokens<'a>,
    buses: Buses,
    /// The names declared as inputs or outputs.
    directed: FxHashSet<String>,
    expander: Expander,
    draft: Draft,
}

impl Module<'_> {
    fn read(&mut self) -> Result<()> {
        self.tokens.expect("module")?;
        self.tokens.name()?;
        let mut ports = Vec::new();
        if self.tokens.eat("(")? {
            while !self.tokens.eat(")")? {
                if self.tokens.at_name() && self.at_keyword() {
                    self.declaration()?;
                } else {
                    ports.push(self.tokens.name()?);
                    if !self.tokens.at(")") {
                        self.tokens.expect(",")?;
                    }
                }
            }
        }
        self.tokens.expect(";")?;
        while !self.tokens.eat("endmodule")? {
            self.item()?;
        }
        if let Some(port) = ports.iter().find(|port| !self.directed.contains(&port.text)) {
            return Err(port
                .place
                .error(format!("the port `{}` is declared neither input nor output", excerpt(&port.text))));
        }
        match self.tokens.next.class {
            Class::End => Ok(()),
            _ if self.tokens.at("module") => Err(hierarchical(&self.tokens.here())),
            _ => Err(self.tokens.expected("the end of the file")),
        }
    }

    fn at_keyword(&self) -> bool {
        DECLARATIONS.iter().chain(&["inout"]).any(|keyword| self.tokens.at(keyword))
    }

    fn refuse_state(&self) -> Result<()> {
        match SEQUENTIAL.iter().any(|keyword| self.tokens.at(keyword)) {
            true => Err(sequential(&self.tokens.here())),
            false => Ok(()),
        }
    }

    fn item(&mut self) -> Result<()> {
        self.refuse_state()?;
        let here = self.tokens.here();
        let primitive = GateKind::ALL.into_iter().find(|kind| *kind != GateKind::Mux && self.tokens.at(kind.name()));
        if self.at_keyword() {
            self.declaration()?;
        } else if primitive.is_some() || self.tokens.at("assign") {
            self.tokens.advance()?;
            self.skip_delay()?;
            loop {
                match primitive {
                    Some(kind) => self.instance(kind)?,
                    None => self.assignment()?,
                }
                if !self.tokens.eat(",")? {
                    break;
                }
            }
        } else {
            let word = self
                .tokens
                .name()
                .map_err(|_| self.tokens.expected("a declaration, a gate, `assign` or `endmodule`"))?;
            let instantiates =
                self.tokens.at("#") || self.tokens.at("(") || self.tokens.name().is_ok() && self.tokens.at("(");
            return Err(match word.text.to_lowercase() {
                cell if instantiates && (cell.contains("dff") || cell.contains("latch")) => sequential(&here),
                _ if instantiates => hierarchical(&here),
                _ => here.error(format!("unknown line: `{}` is not flat structural Verilog", excerpt(&word.text))),
            });
        }
        self.tokens.expect(";")
    }

    fn skip_delay(&mut self) -> Result<()> {
        if self.tokens.eat("#")? && self.tokens.advance()?.text == "(" {
            while self.tokens.next.class == Class::Number || self.tokens.at(",") || self.tokens.at(":") {
                self.tokens.advance()?;
            }
            self.tokens.expect(")")?;
        }
        Ok(())
    }

    /// In a port list, a declaration ends where the next one begins.
    fn declaration(&mut self) -> Result<()> {
        if self.tokens.at("inout") {
            return Err(self.tokens.here().error("an `inout` port has no direction, so no probability"));
        }
        let keyword = self.tokens.advance()?.text.to_lowercase();
        self.refuse_state()?;
        self.tokens.eat("wire")?;
        self.tokens.eat("signed")?;
        let range = Range::read(&mut self.tokens)?;
        loop {
            let name = self.tokens.name()?;
            if let Some(range) = range
                && self.buses.insert(name.text.clone(), range).is_some_and(|earlier| earlier != range)
            {
                return Err(name.place.error("this bus was declared before with other bits"));
            }
            let whole = Signal::wire(name.clone(), range);
            let mut bits = (0..whole.width).rev().filter_map(|bit| whole.wire_at(bit));
            match keyword.as_str() {
                "input" | "output" if !self.directed.insert(name.text.clone()) => {
                    return Err(name.place.error("this port is declared twice"));
                }
                "input" => bits.try_for_each(|bit| self.draft.input(bit))?,
                "output" => self.draft.outputs.extend(bits),
                "wire" | "tri" => {}
                supply => bits.try_for_each(|bit| {
                    self.draft.gate(bit, Definition::new(Logic::constant(supply == "supply1"), Vec::new()))
                })?,
            }
            limits::WIRES.check(self.draft.outputs.len()).map_err(|error| error.at(&name.place))?;
            if self.tokens.eat("=")? {
                self.drive(&whole, &name.place)?;
            }
            if !self.tokens.eat(",")? || self.at_keyword() {
                return Ok(());
            }
        }
    }

    fn assignment(&mut self) -> Result<()> {
        let here = self.tokens.here();
        let target = Signal::read(&mut self.tokens, &self.buses)?;
        self.tokens.expect("=")?;
        self.drive(&target, &here)
    }

    fn drive(&mut self, target: &Signal, here: &Place) -> Result<()> {
        let value = Signal::read(&mut self.tokens, &self.buses)?;
        for bit in (0..target.width).rev() {
            let definition = match value.wire_at(bit) {
                Some(wire) => Definition::alias(wire),
                None => {
                    let logic = self
                        .expander
                        .bit(&value, bit, value.width.max(target.width))
                        .map_err(|error| error.at(here))?;
                    Definition::new(logic, std::mem::take(&mut self.expander.operands).names)
                }
            };
            self.draft.gate(driven(target, bit, here)?, definition)?;
        }
        Ok(())
    }

    fn instance(&mut self, kind: GateKind) -> Result<()> {
        let here = self.tokens.here();
        if self.tokens.at_name() {
            self.tokens.advance()?;
        }
        let copies = Signal::wire(here.clone().into(), Range::read(&mut self.tokens)?).width;
        self.tokens.expect("(")?;
        let mut terminals = vec![Signal::read(&mut self.tokens, &self.buses)?];
        while self.tokens.eat(",")? {
            terminals.push(Signal::read(&mut self.tokens, &self.buses)?);
        }
        self.tokens.expect(")")?;
        // `buf` and `not` may drive several wires from their last terminal.
        let (targets, sources) =
            terminals.split_at(if kind.arity().is_some() { (terminals.len() - 1).max(1) } else { 1 });
        let fits = |terminal: &Signal| terminal.width == copies || terminal.width == 1 || terminal.wire_at(0).is_none();
        if !terminals.iter().all(fits) {
            return Err(here.error("a terminal of this gate is a bus of the wrong width"));
        }
        for (copy, target) in itertools::iproduct!((0..copies).rev(), targets) {
            let bit = |terminal: &Signal| if terminal.width == copies { copy } else { 0 };
            let parts = sources
                .iter()
                .map(|source| self.expander.bit(source, bit(source), source.width))
                .collect::<Result<_>>();
            let logic = parts.and_then(|parts| kind.apply(parts)).map_err(|error| error.at(&here))?;
            let operands = std::mem::take(&mut self.expander.operands).names;
            // A gate that reads one wire twice keeps both of its pins.
            let definition =
                match sources.iter().map(|source| source.wire_at(bit(source))).collect::<Option<Vec<Name>>>() {
                    Some(wires) => Definition::new(kind.logic(wires.len())?, wires),
                    None => Definition::hardware(logic, operands),
                };
            self.draft.gate(driven(target, bit(target), &here)?, definition)?;
        }
        Ok(())
    }
}

fn driven(target: &Signal, bit: usize, here: &Place) -> Result<Name> {
    target.wire_at(bit).ok_or_else(|| here.error("only wires can be driven"))
}
