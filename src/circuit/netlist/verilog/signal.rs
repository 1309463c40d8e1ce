//! Verilog expressions, each with its width and sign.
//!
//! ```text
//! signal  = binary [ "?" signal ":" signal ]
//! binary  = unary { operator unary }            from loose to tight: ||  &&  |  ^ ~^  &  == !=  >>
//! unary   = ( "~" | "!" | "&" | "|" | "^" | "~&" | "~|" | "~^" ) unary | primary
//! primary = number | name [ "[" index [ ":" index ] "]" ] | [ "$signed" | "$unsigned" ] "(" signal ")"
//!         | "{" signal { "," signal } "}" | "{" count "{" ... "}" "}"
//! ```

use super::{
    nets::{BusRange, Nets},
    tokens::{TokenClass, Tokens},
};
use crate::{
    circuit::{
        check_limit,
        netlist::refusal::{ReadResult, Refusal},
        unsorted::PlacedName,
    },
    input::{Place, Result, limits},
};
use num_bigint::BigUint;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Join {
    And,
    Or,
    Xor,
}

pub(super) struct Signal {
    pub width: usize,
    pub is_signed: bool,
    pub form: SignalForm,
}

pub(super) enum SignalForm {
    Wire(PlacedName, Option<BusRange>),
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

const LEVELS: [&[&str]; 7] = [
    &["||"],
    &["&&"],
    &["|"],
    &["^", "~^", "^~"],
    &["&"],
    &["==", "!="],
    &[">>"],
];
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

impl Signal {
    /// The whole of a net.
    pub fn net(name: PlacedName, nets: &Nets) -> Self {
        let net = nets.get(&name.text);
        let form = SignalForm::Wire(nets.distinct(name), net.range);
        Self {
            width: net.range.map_or(1, BusRange::width),
            is_signed: net.is_signed,
            form,
        }
    }

    fn not(self) -> Self {
        Self {
            width: self.width,
            is_signed: self.is_signed,
            form: SignalForm::Not(Box::new(self)),
        }
    }

    fn reduce(self, join: Join, positive: bool) -> Self {
        Self {
            width: 1,
            is_signed: false,
            form: SignalForm::Reduce(join, positive, Box::new(self)),
        }
    }

    fn join(self, join: Join, other: Self) -> Self {
        let width = self.width.max(other.width);
        let is_signed = self.is_signed && other.is_signed;
        let mut parts = match self.form {
            SignalForm::Bitwise(same, parts) if same == join => parts,
            _ => vec![self],
        };
        parts.push(other);
        Self {
            width,
            is_signed,
            form: SignalForm::Bitwise(join, parts),
        }
    }

    /// `&&` or `||`. A chain of them stays one flat node.
    fn logical(self, join: Join, other: Self) -> Self {
        let truth = match self.form {
            SignalForm::Reduce(Join::Or, true, inner) if inner.width == 1 => *inner,
            _ => self.reduce(Join::Or, true),
        };
        truth
            .join(join, other.reduce(Join::Or, true))
            .reduce(Join::Or, true)
    }

    pub fn read(tokens: &mut Tokens<'_>, nets: &Nets) -> ReadResult<Self> {
        SignalReader { tokens, nets }.signal(0)
    }

    /// The wire at one bit, if the signal is only wires there.
    pub fn wire_at(&self, bit: usize) -> Option<PlacedName> {
        match &self.form {
            _ if bit >= self.width => None,
            SignalForm::Wire(name, None) => Some(name.clone()),
            SignalForm::Wire(name, Some(range)) => {
                Some(name.with_text(format!("{}[{}]", name.text, range.index(bit))))
            }
            SignalForm::Concat(parts) => {
                let (part, bit) = part_at(parts, bit);
                part.wire_at(bit)
            }
            _ => None,
        }
    }

    /// The wires of a net, from the highest bit down.
    pub fn wires(&self) -> impl Iterator<Item = PlacedName> {
        (0..self.width).rev().filter_map(|bit| self.wire_at(bit))
    }
}

/// The part of a concatenation that holds `bit`, and the bit within that part.
pub(super) fn part_at(parts: &[(usize, Signal)], bit: usize) -> (&Signal, usize) {
    let bit = bit % parts.last().map_or(1, |(start, last)| start + last.width);
    let (start, part) = &parts[parts.partition_point(|(start, _)| *start <= bit) - 1];
    (part, bit - start)
}

struct SignalReader<'a, 'b> {
    tokens: &'a mut Tokens<'b>,
    nets: &'a Nets,
}

impl SignalReader<'_, '_> {
    fn deeper(&self, depth: usize) -> Result<usize> {
        check_limit(limits::NETLIST_NESTING, depth + 1, &self.tokens.here())?;
        Ok(depth + 1)
    }

    fn signal(&mut self, depth: usize) -> ReadResult<Signal> {
        let depth = self.deeper(depth)?;
        let first = self.binary(0, depth)?;
        if !self.tokens.eat("?")? {
            return Ok(first);
        }
        let yes = self.signal(depth)?;
        self.tokens.expect(":")?;
        let no = self.signal(depth)?;
        Ok(Signal {
            width: yes.width.max(no.width),
            is_signed: yes.is_signed && no.is_signed,
            form: SignalForm::Choice(Box::new([first.reduce(Join::Or, true), no, yes])),
        })
    }

    /// Precedence climbing, over the operators from `LEVELS[lowest]` up.
    fn binary(&mut self, lowest: usize, mut depth: usize) -> ReadResult<Signal> {
        let mut left = self.unary(depth)?;
        while let Some(level) = (lowest..LEVELS.len())
            .find(|level| LEVELS[*level].iter().any(|sign| self.tokens.at(sign)))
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
                ">>" => Signal {
                    width: left.width,
                    is_signed: left.is_signed,
                    form: SignalForm::Shift(Box::new([left, right])),
                },
                _ => left.join(Join::Xor, right.not()),
            };
        }
        Ok(left)
    }

    fn unary(&mut self, depth: usize) -> ReadResult<Signal> {
        if self.tokens.eat("~")? {
            return Ok(self.unary(self.deeper(depth)?)?.not());
        }
        if let Some((_, join, positive)) = REDUCTIONS
            .into_iter()
            .find(|(sign, ..)| self.tokens.at(sign))
        {
            self.tokens.advance()?;
            return Ok(self.unary(self.deeper(depth)?)?.reduce(join, positive));
        }
        self.primary(depth)
    }

    fn primary(&mut self, depth: usize) -> ReadResult<Signal> {
        let here = self.tokens.here();
        if self.tokens.eat("(")? {
            let inner = self.signal(depth)?;
            self.tokens.expect(")")?;
            Ok(inner)
        } else if self.tokens.eat("{")? {
            self.concatenation(&here, depth)
        } else if self.tokens.next.class == TokenClass::Number {
            self.tokens.advance()?;
            constant(&here)
        } else if self.tokens.next.class == TokenClass::Word
            && ["$signed", "$unsigned"].contains(&here.text())
        {
            self.tokens.advance()?;
            if !self.tokens.at("(") {
                return Err(self.tokens.expected("`(`"));
            }
            let inner = self.primary(depth)?;
            Ok(Signal {
                width: inner.width,
                is_signed: here.text() == "$signed",
                form: SignalForm::Concat(vec![(0, inner)]),
            })
        } else {
            self.wire(&here)
        }
    }

    fn wire(&mut self, here: &Place) -> ReadResult<Signal> {
        let name = self.tokens.name()?;
        match BusRange::read(self.tokens)? {
            None => Ok(Signal::net(name, self.nets)),
            Some(part) if self.nets.covers(&name.text, part) => Ok(Signal {
                width: part.width(),
                is_signed: false,
                form: SignalForm::Wire(self.nets.distinct(name), Some(part)),
            }),
            Some(_) => Err(here.error("these bits are outside the declared bus").into()),
        }
    }

    fn concatenation(&mut self, open: &Place, depth: usize) -> ReadResult<Signal> {
        let mut parts = vec![self.signal(depth)?];
        let mut times = 1;
        if let SignalForm::Constant(count) = &parts[0].form
            && self.tokens.at("{")
        {
            let Ok(count @ 1..) = u32::try_from(count) else {
                let error = open.error("this repeat count is 0 or too large");
                return Err(Refusal::NeedsYosys(error));
            };
            times = count as usize;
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
        let form = SignalForm::Concat(starts.collect());
        check_limit(limits::BUS_BITS, width.saturating_mul(times), open)?;
        Ok(Signal {
            width: width * times,
            is_signed: false,
            form,
        })
    }
}

/// The value of the digits after a base letter, such as the `h` of `'hff`.
pub(super) fn based_value(base: &str, digits: &str) -> Option<BigUint> {
    let radices = [("b", 2), ("o", 8), ("d", 10), ("h", 16)];
    let (_, radix) = radices
        .into_iter()
        .find(|(letter, _)| base.eq_ignore_ascii_case(letter))?;
    BigUint::parse_bytes(digits.as_bytes(), radix)
}

/// A plain decimal number is signed. One with no size has 32 bits, or as many more as it needs.
fn constant(written: &Place) -> ReadResult<Signal> {
    let text = written
        .text()
        .replace(|c: char| c == '_' || c.is_whitespace(), "")
        .to_lowercase();
    let unsupported = |message: &str| Refusal::NeedsYosys(written.error(message));
    let malformed = || unsupported("this is no constant of structural Verilog, such as 1'b0");
    let (size, based) = text
        .split_once('\'')
        .map_or(("", format!("sd{text}")), |(size, based)| {
            (size, based.to_owned())
        });
    let unsigned = based.strip_prefix('s').unwrap_or(&based);
    let is_signed = unsigned != based;
    let (base, digits) = unsigned.split_at_checked(1).ok_or_else(malformed)?;
    if digits.contains(['x', 'z']) {
        return Err(unsupported(
            "x and z have no probability, unless they reach no output",
        ));
    } else if size.is_empty() && is_signed && text.contains('\'') {
        return Err(unsupported(
            "tools differ on the width of a signed constant that has a base and no size",
        ));
    }
    check_limit(limits::BUS_BITS, digits.len(), written)?;
    let value = based_value(base, digits).ok_or_else(malformed)?;
    let width = match size {
        "" => (value.bits() as usize + usize::from(is_signed)).max(32),
        size => size
            .parse()
            .ok()
            .filter(|width| *width > 0)
            .ok_or_else(malformed)?,
    };
    check_limit(limits::BUS_BITS, width, written)?;
    let value = if value.bits() as usize > width {
        value % (BigUint::from(1u8) << width)
    } else {
        value
    };
    Ok(Signal {
        width,
        is_signed,
        form: SignalForm::Constant(value),
    })
}
