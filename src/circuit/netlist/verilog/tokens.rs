//! Verilog's tokens. Comments, attributes and the directives that leave the logic alone are dropped here.

use crate::{
    circuit::{
        netlist::refusal::{ReadResult, Refusal},
        unsorted::PlacedName,
    },
    input::{Place, Result, error::excerpt},
};

#[derive(Clone, Copy, PartialEq)]
pub(in crate::circuit::netlist) enum TokenClass {
    Word,
    /// An escaped identifier, which is never a keyword.
    Escaped,
    Number,
    Directive,
    /// An operator, a bracket or a string.
    Sign,
    End,
}

#[derive(Clone, Copy)]
pub(super) struct VerilogToken<'a> {
    pub class: TokenClass,
    pub text: &'a str,
}

impl VerilogToken<'_> {
    pub fn is_name(&self) -> bool {
        self.class == TokenClass::Escaped
            || self.class == TokenClass::Word && !self.text.starts_with('$')
    }
}

/// A reader with one token of lookahead. A copy reads on from the same place.
#[derive(Clone, Copy)]
pub(super) struct Tokens<'a> {
    file: &'a Place,
    rest: &'a str,
    pub next: VerilogToken<'a>,
}

const LONG_SIGNS: &str = ">>> <<< === !== ~^ ^~ ~& ~| && || == != >> << <= >=";

/// What a word or a sign means that is more than plain gates.
const CONSTRUCTS: [(&str, &str); 7] = [
    (
        "behavioural Verilog",
        "always initial function task generate genvar for if case reg integer real time event",
    ),
    ("a parameter", "parameter localparam defparam"),
    (
        "SystemVerilog",
        "always_comb always_ff always_latch logic bit byte int var typedef enum struct import package interface \
         unsigned assert",
    ),
    (
        "a kind of net with a function of its own",
        "wand wor triand trior tri0 tri1 trireg uwire scalared vectored",
    ),
    (
        "a switch or a three-state gate",
        "bufif0 bufif1 notif0 notif1 nmos pmos cmos tran tranif0 tranif1 pullup pulldown",
    ),
    (
        "a timing block or a user's primitive",
        "specify specparam primitive",
    ),
    ("arithmetic", "+ - * / % < > <= >= << <<< >>> === !=="),
];

fn skip(text: &str, accept: impl Fn(char) -> bool) -> &str {
    text.trim_start_matches(accept)
}

fn is_word_character(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || c == '$'
}

/// What follows a directive that leaves the logic alone, and its arguments.
fn after_harmless_directive(text: &str) -> Option<&str> {
    fn after_time(text: &str) -> &str {
        let unit = skip(text, |c| c.is_ascii_digit() || c == ' ' || c == '\t');
        ["s", "ms", "us", "ns", "ps", "fs"]
            .iter()
            .find_map(|known| unit.strip_prefix(known))
            .unwrap_or(text)
    }
    let text = text.strip_prefix('`')?;
    let rest = skip(text, is_word_character);
    match &text[..text.len() - rest.len()] {
        "celldefine" | "endcelldefine" | "resetall" => Some(rest),
        "timescale" => Some(
            after_time(rest)
                .trim_start()
                .strip_prefix('/')
                .map_or(after_time(rest), after_time),
        ),
        "default_nettype" => ["wire", "none", "tri"]
            .iter()
            .filter_map(|kind| rest.trim_start().strip_prefix(kind))
            .find(|after| !after.starts_with(is_word_character)),
        _ => None,
    }
}

/// What follows a number, in which spaces may stand before the apostrophe and after the base.
fn after_number(text: &str) -> &str {
    let after_size = skip(text, |c| c.is_ascii_alphanumeric() || "_.".contains(c));
    let Some(based) = after_size.trim_start().strip_prefix('\'') else {
        return after_size;
    };
    let unsigned = based.strip_prefix(['s', 'S']).unwrap_or(based);
    let digits = unsigned
        .strip_prefix(|c| "bodhBODH".contains(c))
        .map_or(unsigned, str::trim_start);
    skip(digits, |c| c.is_ascii_alphanumeric() || c == '_')
}

fn after_string(text: &str) -> &str {
    let mut chars = text[1..].chars();
    while let Some(c) = chars.next().filter(|c| !matches!(c, '"' | '\n')) {
        if c == '\\' {
            chars.next();
        }
    }
    chars.as_str()
}

impl<'a> Tokens<'a> {
    pub fn new(file: &'a Place) -> Result<Self> {
        let mut tokens = Self {
            file,
            rest: file.text(),
            next: VerilogToken {
                class: TokenClass::End,
                text: file.text(),
            },
        };
        tokens.advance()?;
        Ok(tokens)
    }

    fn skip_trivia(&mut self) -> Result<()> {
        loop {
            self.rest = self.rest.trim_start();
            let rest = self.rest;
            let close = if let Some(after) = after_harmless_directive(rest) {
                self.rest = after;
                continue;
            } else if rest.starts_with("//") {
                "\n"
            } else if rest.starts_with("/*") {
                "*/"
            } else if rest
                .strip_prefix("(*")
                .is_some_and(|inside| !inside.trim_start().starts_with(')'))
            {
                "*)"
            } else {
                return Ok(());
            };
            self.rest = match rest[2..].split_once(close) {
                Some((_, after)) => after,
                None if close == "\n" => &rest[rest.len()..],
                None => {
                    return Err(self
                        .file
                        .of_slice(&rest[..2])
                        .error("this comment or attribute is never closed"));
                }
            };
        }
    }

    /// Moves on, and returns the token that was next.
    pub fn advance(&mut self) -> Result<VerilogToken<'a>> {
        self.skip_trivia()?;
        let rest = self.rest;
        let (class, after) = match rest.chars().next() {
            None => (TokenClass::End, rest),
            Some('\\') => (TokenClass::Escaped, skip(rest, |c| !c.is_whitespace())),
            Some('`') => (TokenClass::Directive, skip(&rest[1..], is_word_character)),
            Some('"') => (TokenClass::Sign, after_string(rest)),
            Some(c) if c.is_ascii_digit() || c == '\'' => (TokenClass::Number, after_number(rest)),
            Some(c) if is_word_character(c) => (TokenClass::Word, skip(rest, is_word_character)),
            Some(c @ ('(' | ')' | ',' | ';')) => (TokenClass::Sign, &rest[c.len_utf8()..]),
            Some(c) => {
                let long = LONG_SIGNS
                    .split(' ')
                    .find_map(|sign| rest.strip_prefix(sign));
                (TokenClass::Sign, long.unwrap_or(&rest[c.len_utf8()..]))
            }
        };
        self.rest = after;
        let text = &rest[usize::from(class == TokenClass::Escaped)..rest.len() - after.len()];
        Ok(std::mem::replace(
            &mut self.next,
            VerilogToken { class, text },
        ))
    }

    /// The reader one token on.
    pub fn ahead(mut self) -> Result<Self> {
        self.advance()?;
        Ok(self)
    }

    /// Whether the next token is this sign, or this keyword in any letter case.
    pub fn at(&self, text: &str) -> bool {
        self.next.class != TokenClass::Escaped && self.next.text.eq_ignore_ascii_case(text)
    }

    /// Whether a name or a range follows the next token, as one does a keyword in a declaration.
    pub fn leads_a_name(&self) -> bool {
        self.ahead()
            .is_ok_and(|after| after.at_name() || after.at("["))
    }

    /// Whether the next token is this keyword of a declaration. In another letter case it may be a name.
    pub fn at_keyword(&self, keyword: &str) -> bool {
        self.at(keyword) && (self.next.text == keyword || self.leads_a_name())
    }

    pub fn eat(&mut self, text: &str) -> Result<bool> {
        let found = self.at(text);
        if found {
            self.advance()?;
        }
        Ok(found)
    }

    pub fn expect(&mut self, text: &str) -> ReadResult<()> {
        if self.eat(text)? {
            Ok(())
        } else {
            Err(self.expected(&format!("`{text}`")))
        }
    }

    pub fn at_name(&self) -> bool {
        self.next.is_name()
    }

    pub fn name(&mut self) -> ReadResult<PlacedName> {
        if !self.at_name() {
            return Err(self.expected("a name"));
        }
        let place = self.here();
        self.advance()?;
        Ok(place.into())
    }

    pub fn integer(&mut self) -> ReadResult<i64> {
        let sign = if self.eat("-")? { -1 } else { 1 };
        let value: i32 = self
            .next
            .text
            .parse()
            .map_err(|_| self.expected("a whole number"))?;
        self.advance()?;
        Ok(sign * i64::from(value))
    }

    /// Passes over an expression or a statement, up to the first of `stops` outside any brackets.
    pub fn skip_to(&mut self, stops: &[&str]) -> ReadResult<()> {
        let mut depth = 0usize;
        while depth > 0 || !stops.iter().any(|stop| self.at(stop)) {
            match (self.next.class, self.next.text) {
                (TokenClass::End, _) | (TokenClass::Word, "endmodule") => {
                    return Err(self.expected("`;`"));
                }
                (TokenClass::Sign, "(" | "[" | "{") => depth += 1,
                (TokenClass::Sign, ")" | "]" | "}") => depth = depth.saturating_sub(1),
                _ => {}
            }
            self.advance()?;
        }
        Ok(())
    }

    pub fn here(&self) -> Place {
        self.file.of_slice(self.next.text)
    }

    /// The refusal of the next token, if it is known to be more than plain gates.
    pub fn construct(&self) -> Option<Refusal> {
        let VerilogToken { class, text } = self.next;
        let what = match class {
            TokenClass::Directive => "a compiler directive",
            TokenClass::Escaped => return None,
            _ => {
                let mut known = CONSTRUCTS.iter();
                known
                    .find(|(_, words)| words.split(' ').any(|word| word == text))?
                    .0
            }
        };
        Some(self.unsupported(format!(
            "`{}` is {what}",
            excerpt(text.trim_start_matches('`'))
        )))
    }

    pub fn unsupported(&self, message: impl Into<String>) -> Refusal {
        Refusal::NeedsYosys(self.here().error(message))
    }

    pub fn expected(&self, wanted: &str) -> Refusal {
        self.construct().unwrap_or_else(|| match self.next.class {
            TokenClass::End => self
                .here()
                .error(format!("expected {wanted}, but the file ends"))
                .into(),
            _ => self.unsupported(format!(
                "structural Verilog has {wanted} here, not `{}`",
                excerpt(self.next.text)
            )),
        })
    }
}
