//! Verilog expressions, and the Boolean function of each of their bits.
//!
//! ```text
//! signal  = binary [ "?" signal ":" signal ]
//! binary  = unary { operator unary }            from loose to tight: ||  &&  |  ^ ~^  &  == !=  >>
//! unary   = ( "~" | "!" | "&" | "|" | "^" | "~&" | "~|" | "~^" ) unary | primary
//! primary = number | name [ "[" index [ ":" index ] "]" ] | "(" signal ")"
//!         | "{" signal { "," signal } "}" | "{" count "{" ... "}" "}"
//! ```

use super::tokens::{Class, Tokens};
use crate::{
    circuit::{
        Logic,
        draft::{Name, Operands},
    },
    input::{Place, Result, limits},
};
use num_bigint::BigUint;
use rustc_hash::FxHashMap;

/// A bus's indices as declared: `[left:right]`, the right one being the lowest bit.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Range(i64, i64);

pub(super) type Buses = FxHashMap<String, Range>;

#[derive(Clone, Copy, PartialEq)]
enum Join {
    And,
    Or,
    Xor,
}

pub(super) struct Signal {
    pub width: usize,
    form: Form,
}

enum Form {
    Wire(Name, Option<Range>),
    Constant(BigUint),
    Not(Box<Signal>),
    Bitwise(Join, Vec<Signal>),
    /// One bit from all the bits of a signal, or its complement.
    Reduce(Join, bool, Box<Signal>),
    Choice(Box<[Signal; 3]>),
    Shift(Box<[Signal; 2]>),
    /// Parts from the lowest up with the bit at which each starts, repeated to fill the width.
    Concat(Vec<(usize, Signal)>),
}

const LEVELS: [&[&str]; 7] = [&["||"], &["&&"], &["|"], &["^", "~^", "^~"], &["&"], &["==", "!="], &[">>"]];
const REDUCTIONS: [(&str, Join, bool); 8] = [
    ("!", Join::Or, false),
    ("|", Join::Or, true),
    ("~|", Join::Or, false),
    ("&", Join::And, true),
    ("~&", Join::And, false),
    ("^", Join::Xor, true),
    ("~^", Join::Xor, false),
    ("^~", Join::Xor, false),
];

impl Range {
    /// An optional `[left:right]` or `[index]`.
    pub fn read(tokens: &mut Tokens<'_>) -> Result<Option<Self>> {
        let here = tokens.here();
        if !tokens.eat("[")? {
            return Ok(None);
        }
        let left = tokens.integer()?;
        let range = Self(left, if tokens.eat(":")? { tokens.integer()? } else { left });
        tokens.expect("]")?;
        limits::BUS_BITS.check(range.width()).map_err(|error| error.at(&here))?;
        Ok(Some(range))
    }

    fn width(self) -> usize {
        self.0.abs_diff(self.1) as usize + 1
    }

    fn covers(self, part: Self) -> bool {
        let inside = |index| (self.0.min(self.1)..=self.0.max(self.1)).contains(&index);
        inside(part.0) && inside(part.1) && (self.0 - self.1).signum() * (part.0 - part.1).signum() >= 0
    }
}

impl Join {
    fn of(self, mut parts: Vec<Logic>) -> Logic {
        match self {
            _ if parts.len() == 1 => parts.remove(0),
            Self::And => Logic::And(parts),
            Self::Or => Logic::Or(parts),
            Self::Xor => Logic::Xor(parts),
        }
    }
}

impl Signal {
    pub fn wire(name: Name, range: Option<Range>) -> Self {
        Self { width: range.map_or(1, Range::width), form: Form::Wire(name, range) }
    }

    fn not(self) -> Self {
        Self { width: self.width, form: Form::Not(Box::new(self)) }
    }

    fn reduce(self, join: Join, positive: bool) -> Self {
        Self { width: 1, form: Form::Reduce(join, positive, Box::new(self)) }
    }

    fn join(self, join: Join, other: Self) -> Self {
        let width = self.width.max(other.width);
        let mut parts = match self.form {
            Form::Bitwise(same, parts) if same == join => parts,
            _ => vec![self],
        };
        parts.push(other);
        Self { width, form: Form::Bitwise(join, parts) }
    }

    /// `&&` or `||`. A chain of them stays one flat node.
    fn logical(self, join: Join, other: Self) -> Self {
        let truth = match self.form {
            Form::Reduce(Join::Or, true, inner) if inner.width == 1 => *inner,
            _ => self.reduce(Join::Or, true),
        };
        truth.join(join, other.reduce(Join::Or, true)).reduce(Join::Or, true)
    }

    pub fn read(tokens: &mut Tokens<'_>, buses: &Buses) -> Result<Self> {
        Reader { tokens, buses }.signal(0)
    }

    /// The wire at one bit, if the signal is only wires there.
    pub fn wire_at(&self, bit: usize) -> Option<Name> {
        match &self.form {
            _ if bit >= self.width => None,
            Form::Wire(name, None) => Some(name.clone()),
            Form::Wire(name, Some(Range(left, right))) => {
                let index = right + (left - right).signum() * bit as i64;
                Some(Name { text: format!("{}[{index}]", name.text), place: name.place.clone() })
            }
            Form::Concat(parts) => {
                let (part, bit) = part_at(parts, bit);
                part.wire_at(bit)
            }
            _ => None,
        }
    }
}

fn part_at(parts: &[(usize, Signal)], bit: usize) -> (&Signal, usize) {
    let bit = bit % parts.last().map_or(1, |(start, last)| start + last.width);
    let (start, part) = &parts[parts.partition_point(|(start, _)| *start <= bit) - 1];
    (part, bit - start)
}

struct Reader<'a, 'b> {
    tokens: &'a mut Tokens<'b>,
    buses: &'a Buses,
}

impl Reader<'_, '_> {
    fn deeper(&self, depth: usize) -> Result<usize> {
        limits::NESTING.check(depth + 1).map_err(|error| error.at(&self.tokens.here()))?;
        Ok(depth + 1)
    }

    fn signal(&mut self, depth: usize) -> Result<Signal> {
        let depth = self.deeper(depth)?;
        let first = self.binary(0, depth)?;
        if ["+", "-", "*", "/", "%", "<", ">", "<=", ">=", "<<"].iter().any(|sign| self.tokens.at(sign)) {
            return Err(self
                .tokens
                .here()
                .error("arithmetic is not structural Verilog")
                .help("synthesise the design to gates first"));
        }
        if !self.tokens.eat("?")? {
            return Ok(first);
        }
        let yes = self.signal(depth)?;
        self.tokens.expect(":")?;
        let no = self.signal(depth)?;
        Ok(Signal {
            width: yes.width.max(no.width),
            form: Form::Choice(Box::new([first.reduce(Join::Or, true), no, yes])),
        })
    }

    fn binary(&mut self, lowest: usize, mut depth: usize) -> Result<Signal> {
        let mut left = self.unary(depth)?;
        while let Some(level) =
            (lowest..LEVELS.len()).find(|level| LEVELS[*level].iter().any(|sign| self.tokens.at(sign)))
        {
            let sign = self.tokens.advance()?.text;
            let right = self.binary(level + 1, depth)?;
            if ["==", "!=", ">>"].contains(&sign) {
                depth = self.deeper(depth)?;
            }
            left = match sign {
                "||" => left.logical(Join::Or, right),
                "&&" => left.logical(Join::And, right),
                "|" => left.join(Join::Or, right),
                "&" => left.join(Join::And, right),
                "^" => left.join(Join::Xor, right),
                "==" | "!=" => left.join(Join::Xor, right).reduce(Join::Or, sign == "!="),
                ">>" => Signal { width: left.width, form: Form::Shift(Box::new([left, right])) },
                _ => left.join(Join::Xor, right.not()),
            };
        }
        Ok(left)
    }

    fn unary(&mut self, depth: usize) -> Result<Signal> {
        if self.tokens.eat("~")? {
            return Ok(self.unary(self.deeper(depth)?)?.not());
        }
        if let Some((_, join, positive)) = REDUCTIONS.into_iter().find(|(sign, ..)| self.tokens.at(sign)) {
            self.tokens.advance()?;
            return Ok(self.unary(self.deeper(depth)?)?.reduce(join, positive));
        }
        let here = self.tokens.here();
        if self.tokens.eat("(")? {
            let inner = self.signal(depth)?;
            self.tokens.expect(")")?;
            Ok(inner)
        } else if self.tokens.eat("{")? {
            self.concatenation(&here, depth)
        } else if self.tokens.next.class == Class::Number {
            self.tokens.advance()?;
            constant(here.text()).ok_or_else(|| {
                here.error("expected a constant of known bits, such as 1'b0; x and z have no probability")
            })
        } else {
            let name = self.tokens.name()?;
            let declared = self.buses.get(&name.text).copied();
            match Range::read(self.tokens)? {
                Some(part) if !declared.is_some_and(|bus| bus.covers(part)) => {
                    Err(here.error("these bits are outside the declared bus"))
                }
                part => Ok(Signal::wire(name, part.or(declared))),
            }
        }
    }

    fn concatenation(&mut self, open: &Place, depth: usize) -> Result<Signal> {
        let (mut parts, mut times) = (vec![self.signal(depth)?], 1);
        if let Form::Constant(count) = &parts[0].form
            && self.tokens.at("{")
        {
            times = u32::try_from(count)
                .ok()
                .filter(|count| *count > 0)
                .ok_or_else(|| open.error("this repeat count is out of range"))? as usize;
            parts[0] = self.signal(depth)?;
        }
        while times == 1 && self.tokens.eat(",")? {
            parts.push(self.signal(depth)?);
        }
        self.tokens.expect("}")?;
        let mut width = 0;
        let starts = parts.into_iter().rev().map(|part| {
            width += part.width;
            (width - part.width, part)
        });
        let form = Form::Concat(starts.collect());
        limits::BUS_BITS.check(width.saturating_mul(times)).map_err(|error| error.at(open))?;
        Ok(Signal { width: width * times, form })
    }
}

fn constant(text: &str) -> Option<Signal> {
    let text = text.replace('_', "").to_lowercase();
    let (size, based) =
        text.split_once('\'').map_or(("", format!("d{text}")), |(size, based)| (size, based.to_owned()));
    let width = if size.is_empty() {
        32
    } else {
        size.parse().ok().filter(|width| (1..=limits::BUS_BITS.most).contains(width))?
    };
    let (base, digits) = based.split_at_checked(1).filter(|(_, digits)| digits.len() <= limits::BUS_BITS.most)?;
    let radix = [("b", 2), ("o", 8), ("d", 10), ("h", 16)].into_iter().find(|(letter, _)| *letter == base)?.1;
    Some(Signal { width, form: Form::Constant(BigUint::parse_bytes(digits.as_bytes(), radix)?) })
}

/// Turns bits of signals into logic, within one budget for the whole file.
#[derive(Default)]
pub(super) struct Expander {
    pub operands: Operands,
    operations: usize,
}

impl Expander {
    /// Bit `bit` of `signal` in an expression `context` bits wide. Narrower operands are padded with zeros first.
    pub fn bit(&mut self, signal: &Signal, bit: usize, context: usize) -> Result<Logic> {
        self.operations += 1;
        limits::OPERATIONS.check(self.operations)?;
        Ok(match &signal.form {
            _ if bit >= context => Logic::constant(false),
            Form::Not(inner) => self.bit(inner, bit, context)?.inverted(),
            Form::Bitwise(join, parts) => {
                join.of(parts.iter().map(|part| self.bit(part, bit, context)).collect::<Result<_>>()?)
            }
            Form::Choice(parts) => {
                let [select, no, yes] = &**parts;
                Logic::Mux(Box::new([
                    self.bit(select, 0, 1)?,
                    self.bit(no, bit, context)?,
                    self.bit(yes, bit, context)?,
                ]))
            }
            Form::Shift(parts) => self.shifted(parts, parts[1].width, bit, context)?,
            _ if bit >= signal.width => Logic::constant(false),
            Form::Wire(..) => signal.wire_at(bit).map_or(Logic::constant(false), |name| self.operands.read(name)),
            Form::Constant(value) => Logic::constant(value.bit(bit as u64)),
            Form::Reduce(join, positive, inner) => join
                .of((0..inner.width).map(|bit| self.bit(inner, bit, inner.width)).collect::<Result<_>>()?)
                .with_sign(*positive),
            Form::Concat(parts) => {
                let (part, bit) = part_at(parts, bit);
                self.bit(part, bit, part.width)?
            }
        })
    }

    /// A right shift by the lowest `bits` bits of the amount: how Yosys writes a lookup table.
    fn shifted(&mut self, parts: &[Signal; 2], bits: usize, bit: usize, context: usize) -> Result<Logic> {
        let [value, amount] = parts;
        if let Form::Constant(fixed) = &amount.form {
            return self.bit(value, u32::try_from(fixed).map_or(context, |fixed| bit + fixed as usize), context);
        }
        limits::NESTING.check(bits * 4).map_err(|error| error.help("shift by a signal of at most 16 bits"))?;
        let Some(top) = bits.checked_sub(1) else {
            return self.bit(value, bit, context);
        };
        let select = self.bit(amount, top, amount.width)?;
        Ok(Logic::Mux(Box::new([
            select,
            self.shifted(parts, top, bit, context)?,
            self.shifted(parts, top, bit + (1 << top), context)?,
        ])))
    }
}
