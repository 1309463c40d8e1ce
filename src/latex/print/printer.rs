//! Tokens into marks, one group at a time. Groups share their line, since braces print nothing.

use super::{signs, style::Style};
use crate::{
    formula::HOLE,
    input::{Error, Place, error::excerpt, limits},
    latex::{
        ink::{Ink, Line, Mark, Space, all_marks, outermost},
        token::{Category, Kind, Token, listed, typed},
        vocabulary::{self, ACCENTS, FRACTIONS},
    },
};

/// The widths, in ems, from which a space is one between words, and a gap.
const WORD: f64 = 0.27;
const GAP: f64 = 0.5;

/// A line that is being filled.
#[derive(Default)]
pub(super) struct Output {
    pub marks: Vec<Ink>,
    /// The space since the last mark, in ems, and whether the source has one.
    pub width: f64,
    typed: bool,
}

/// What kind of group is being printed, which decides what ends it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Group {
    Braces,
    /// `\begingroup`, which limits a font but not an `\over`.
    Declarations,
    Cell,
    Left,
}

pub(super) struct Printer<'a> {
    pub tokens: &'a [Token],
    pub row: usize,
    /// A brace that only gathers a block, by the number of tokens after it.
    pub decoration: Option<usize>,
    depth: usize,
}

/// Whether a superscript is a few primes, to which TeX adds the next one.
fn are_primes(line: &[Ink]) -> bool {
    line.len() < 8 && line.iter().all(|ink| ink.is('′'))
}

impl Output {
    fn space(&mut self, width: f64) {
        self.width += width;
    }

    /// A bar whose mate is blank is no bracket: it means "given" on the left, and "evaluated at" on the right.
    fn lone_bar(&mut self, start: usize, blank: [bool; 2]) {
        match (blank, self.marks.get_mut(start..).unwrap_or_default()) {
            (
                [false, true],
                [
                    first @ Ink {
                        mark: Mark::Open('|'),
                        ..
                    },
                    ..,
                ],
            ) => first.mark = Mark::Sign('∣'),
            (
                [true, false],
                [
                    first,
                    ..,
                    last @ Ink {
                        mark: Mark::Close('|'),
                        ..
                    },
                ],
            ) => {
                last.mark = Mark::Sign('|');
                let brackets = [
                    Ink {
                        mark: Mark::Open('('),
                        ..first.clone()
                    },
                    Ink {
                        mark: Mark::Close('('),
                        ..last.clone()
                    },
                ];
                if self.is_evaluated(start) {
                    let [open, close] = brackets;
                    self.marks.insert(start, open);
                    self.marks.insert(self.marks.len() - 1, close);
                }
            }
            _ => {}
        }
    }

    /// Whether the marks from `start` on are one formula.
    fn is_evaluated(&self, start: usize) -> bool {
        !outermost(&self.marks[start..]).any(|(_, ink)| ink.is_relation() || ink.is(','))
    }
}

impl<'a> Printer<'a> {
    pub fn new(tokens: &'a [Token]) -> Self {
        Self {
            tokens,
            row: 0,
            decoration: None,
            depth: 0,
        }
    }

    pub fn take_if(&mut self, accept: impl Fn(&Token) -> bool) -> Option<&'a Token> {
        let (first, rest) = self
            .tokens
            .split_first()
            .filter(|(first, _)| accept(first))?;
        self.tokens = rest;
        Some(first)
    }

    fn skip_spaces(&mut self) {
        while self
            .take_if(|token| token.has(Category::Space) || token.calls("relax"))
            .is_some()
        {}
    }

    pub fn push(&self, out: &mut Output, mark: Mark, style: Style, place: &Place) {
        let ink = |mark, space| Ink {
            mark,
            place: place.clone(),
            space,
            prose: style.text,
            row: self.row,
            note: None,
        };
        let width = std::mem::take(&mut out.width);
        let typed = std::mem::take(&mut out.typed);
        if let (
            Some(Ink {
                mark: Mark::Sign(first),
                ..
            }),
            Mark::Sign(second),
        ) = (out.marks.last_mut(), &mark)
            && let Some(sign) = signs::joined(*first, *second).filter(|_| width <= 0.0)
        {
            *first = sign;
            return;
        }
        out.marks
            .extend((width >= GAP).then(|| ink(Mark::Gap, Space::None)));
        let space = match width {
            WORD.. => Space::Word,
            0.01.. => Space::Thin,
            _ if typed => Space::Typed,
            _ => Space::None,
        };
        out.marks.push(ink(mark, space));
    }

    /// Ends the pending space, as a gap if it is wide enough.
    pub fn flush_gap(&self, out: &mut Output, place: &Place) {
        if std::mem::take(&mut out.width) >= GAP {
            self.push(out, Mark::Gap, Style::default(), place);
        }
    }

    pub fn refuse(&self, out: &mut Output, error: Error, place: &Place) {
        self.push(
            out,
            Mark::Unread(error.or_at(place).into()),
            Style::default(),
            place,
        );
    }

    fn ends(token: &Token, group: Group, style: Style) -> bool {
        let ends_cell = token.has(Category::Tab) || token.calls("\\") || token.calls("newline");
        let ends_left = token.calls("right") || token.calls("mright");
        matches!(token.kind, Kind::End(_) | Kind::RowEnd)
            || token.has(Category::Close)
            || token.calls("endgroup")
            || token.has(Category::Dollar) && !style.text
            || ends_cell && matches!(group, Group::Cell | Group::Left)
            || ends_left && group == Group::Left
    }

    /// Runs `print` one level deeper. Past the limit, the rest of the display is not read.
    pub fn deeper(&mut self, out: &mut Output, print: impl FnOnce(&mut Self, &mut Output)) {
        self.depth += 1;
        match (limits::NESTING.check(self.depth / 2), self.tokens.first()) {
            (Err(error), Some(next)) => {
                self.refuse(out, error, &next.place);
                self.tokens = &[];
            }
            _ => print(self, out),
        }
        self.depth -= 1;
    }

    /// Prints up to the token that ends the group, and leaves that.
    pub fn group(&mut self, out: &mut Output, group: Group, mut style: Style) {
        self.deeper(out, |this, out| {
            let start = out.marks.len();
            let mut numerator = None;
            while let Some(token) = this.take_if(|token| !Self::ends(token, group, style)) {
                if !token.calls("over") && !token.calls("choose") {
                    this.token(token, out, &mut style);
                } else if numerator.is_none() && group != Group::Declarations {
                    numerator = Some((out.marks.split_off(start.min(out.marks.len())), token));
                } else {
                    this.refuse(
                        out,
                        Error::input("ambiguous: put this fraction in braces"),
                        &token.place,
                    );
                }
            }
            if let Some((above, token)) = numerator {
                let below = out.marks.split_off(start.min(out.marks.len()));
                let stacked = if token.calls("over") {
                    Mark::Fraction
                } else {
                    Mark::Binomial
                };
                this.push(
                    out,
                    stacked(above.into(), below.into()),
                    style,
                    &token.place,
                );
            }
        });
    }

    /// Prints an argument into `out`: a group, or else one token with its own arguments. Says whether there was one.
    fn argument_into(&mut self, out: &mut Output, mut style: Style) -> bool {
        self.skip_spaces();
        let is_script =
            |token: &Token| token.has(Category::Superscript) || token.has(Category::Subscript);
        let token =
            self.take_if(|token| !Self::ends(token, Group::Left, style) && !is_script(token));
        token
            .map(|token| self.deeper(out, |this, out| this.token(token, out, &mut style)))
            .is_some()
    }

    fn argument(&mut self, style: Style) -> Line {
        let mut out = Output::default();
        self.argument_into(&mut out, style);
        out.marks.into()
    }

    /// An argument that prints nothing, as it was typed.
    fn hidden_argument(&mut self) -> String {
        let mut depth = 0;
        let length = self.tokens.iter().position(|token| {
            depth += token.nesting();
            depth <= 0
        });
        let braced = self
            .tokens
            .first()
            .is_some_and(|first| first.has(Category::Open));
        let (argument, rest) = self
            .tokens
            .split_at(length.filter(|_| braced).map_or(0, |length| length + 1));
        self.tokens = rest;
        typed(argument).trim_matches(['{', '}', ' ']).to_owned()
    }

    fn script(&mut self, raised: bool, out: &mut Output, style: Style, place: &Place) {
        self.skip_spaces();
        let bare_digit = matches!(self.tokens, [a, b, ..] if [a, b].iter().all(|token| matches!(token.kind, Kind::Char('0'..='9', _))));
        let line = self.argument(style);
        match (out.marks.last_mut(), raised) {
            _ if bare_digit => {
                let (moved, what) = if raised {
                    ("raised", "exponent")
                } else {
                    ("lowered", "subscript")
                };
                let error = Error::input(format!(
                    "ambiguous: only one digit is {moved}; put the {what} in braces"
                ));
                self.refuse(out, error, place);
            }
            _ if line.is_empty() => {}
            (
                Some(Ink {
                    mark: Mark::Superscript(primes),
                    ..
                }),
                true,
            ) if are_primes(primes) => {
                *primes = [&primes[..], &line].concat().into();
            }
            _ => self.push(
                out,
                if raised {
                    Mark::Superscript(line)
                } else {
                    Mark::Subscript(line)
                },
                style,
                place,
            ),
        }
        // A subscript and a superscript print the same in either order.
        if let [.., first, second] = &mut out.marks[..]
            && matches!(
                (&first.mark, &second.mark),
                (Mark::Superscript(_), Mark::Subscript(_))
            )
        {
            std::mem::swap(first, second);
        }
    }

    fn prime(&mut self, out: &mut Output, style: Style, place: &Place) {
        let mut prime = Output::default();
        self.push(&mut prime, Mark::Sign('′'), style, place);
        match out.marks.last_mut() {
            Some(Ink {
                mark: Mark::Superscript(primes),
                ..
            }) if are_primes(primes) => {
                *primes = [&primes[..], &prime.marks].concat().into();
            }
            _ => self.push(out, Mark::Superscript(prime.marks.into()), style, place),
        }
    }

    fn glyph(&self, mark: Mark, out: &mut Output, style: Style, place: &Place) {
        match mark {
            Mark::Letter(letter) => {
                self.push(out, Mark::Letter(style.letter(letter.c)), style, place)
            }
            Mark::Sign(HOLE) => self.refuse(out, Error::input("this sign is not read"), place),
            Mark::Digit('1') if style.font == Some("mathbb") => {
                self.push(out, Mark::Letter(style.letter('1')), style, place)
            }
            Mark::Digit(_) if !style.keeps_digits() => {
                self.refuse(
                    out,
                    Error::input("a digit in this font is not a number"),
                    place,
                );
            }
            mark => self.push(out, mark, style, place),
        }
    }

    fn token(&mut self, token: &Token, out: &mut Output, style: &mut Style) {
        let place = &token.place;
        match &token.kind {
            _ if self.decoration == Some(self.tokens.len()) => {}
            Kind::Char(_, Category::Open) => {
                self.group(out, Group::Braces, *style);
                self.take_if(|token| token.has(Category::Close));
            }
            Kind::Char(_, Category::Dollar) => {
                self.group(out, Group::Braces, style.math());
                self.take_if(|token| token.has(Category::Dollar));
            }
            Kind::Char(_, Category::Superscript) => self.script(true, out, *style, place),
            Kind::Char(_, Category::Subscript) => self.script(false, out, *style, place),
            Kind::Char(c, _) if c.is_whitespace() && style.text => out.width = out.width.max(WORD),
            Kind::Char(c, _) if c.is_whitespace() => out.typed = true,
            Kind::Char('\'' | '′' | '’', _) if !style.text => self.prime(out, *style, place),
            Kind::Char(c, _) => self.glyph(signs::of_character(*c), out, *style, place),
            Kind::Command(name) => self.command(name, out, style, place),
            Kind::Begin(name) => self.block(name, out, *style, place),
            Kind::Unknown(doubt) => self.push(out, Mark::Unread(doubt.clone()), *style, place),
            _ => self.refuse(out, Error::input("this could not be followed"), place),
        }
    }

    /// The bracket after `\left`, `\right` or a size. A bar takes its side from the command.
    fn delimiter(&mut self, size: &str, out: &mut Output, style: Style) {
        self.skip_spaces();
        let Some(token) = self.take_if(|token| {
            ".|<>".chars().any(|c| token.is(c))
                || ["vert", "Vert", "|"].iter().any(|bar| token.calls(bar))
        }) else {
            return;
        };
        let bar = if token.is('|') || token.calls("vert") {
            '|'
        } else {
            '‖'
        };
        let mark = match () {
            () if token.is('.') => return,
            () if token.is('<') || token.is('>') => {
                Mark::Unread(token.place.error("angle brackets are not read").into())
            }
            () if size.ends_with("left") || size.ends_with('l') => Mark::Open(bar),
            () if size.ends_with("right") || size.ends_with('r') => Mark::Close(bar),
            () => Mark::Sign(bar),
        };
        self.push(out, mark, style, &token.place);
    }

    /// A length that follows `\kern` or `\hskip`, as it was typed.
    fn length(&mut self) -> String {
        let number =
            |token: &Token| matches!(token.kind, Kind::Char('0'..='9' | '.' | '-' | '+' | ' ', _));
        let mut tokens: Vec<Token> = std::iter::from_fn(|| self.take_if(number))
            .cloned()
            .collect();
        tokens.extend(
            (0..2)
                .map_while(|_| self.take_if(|token| token.has(Category::Letter)))
                .cloned(),
        );
        typed(&tokens)
    }

    /// Hangs a note on the last mark. One that states a relation would be a claim that nobody judged.
    fn annotate(&self, out: &mut Output, note: Line, place: &Place) {
        let plain = !all_marks(&note)
            .iter()
            .any(|ink| ink.is_relation() || ink.is('/') || matches!(ink.mark, Mark::Unread(_)));
        match out.marks.last_mut() {
            Some(last) if plain => {
                last.note = Some(
                    [last.note.as_deref().unwrap_or_default(), &note]
                        .concat()
                        .into(),
                )
            }
            _ => self.refuse(
                out,
                Error::input("what is written over or under this is not read"),
                place,
            ),
        }
    }

    fn command(&mut self, name: &str, out: &mut Output, style: &mut Style, place: &Place) {
        let accent = |name: &str| {
            ACCENTS
                .split(' ')
                .chain(["overline", "widehat", "widetilde"])
                .find(|known| *known == name)
        };
        if let Some(mark) = signs::of_command(name) {
            return self.glyph(mark, out, *style, place);
        } else if let Some(width) = signs::space(name) {
            return out.space(width);
        } else if let Some(accent) = accent(name) {
            let base = self.argument(*style);
            return self.push(out, Mark::Accent(accent, base), *style, place);
        } else if let Some(inner) = style.after(name) {
            let room = if name == "reco@operator" { 0.1 } else { 0.0 };
            out.space(room);
            if vocabulary::arguments(name) == 0 {
                *style = inner;
            } else {
                self.argument_into(out, inner);
            }
            return out.space(room);
        }
        match name {
            _ if listed(signs::SILENT, name) => {}
            _ if listed(signs::SIZES, name) || listed("right mright", name) => {
                self.delimiter(name, out, *style)
            }
            _ if listed(FRACTIONS, name) => {
                let fraction = Mark::Fraction(self.argument(*style), self.argument(*style));
                self.push(out, fraction, *style, place);
            }
            _ if listed(signs::OPERATOR_NAMES, name) => {
                let upright = style.after("mathrm").unwrap_or(*style);
                out.space(0.1);
                name.chars()
                    .for_each(|c| self.glyph(signs::of_character(c), out, upright, place));
                out.space(0.1);
            }
            "binom" | "dbinom" | "tbinom" => {
                let binomial = Mark::Binomial(self.argument(*style), self.argument(*style));
                self.push(out, binomial, *style, place);
            }
            "reco@root" | "reco@nthroot" => {
                let degree = if name == "reco@root" {
                    Line::default()
                } else {
                    self.argument(*style)
                };
                let root = Mark::Root(self.argument(*style), degree);
                self.push(out, root, *style, place);
            }
            "left" | "mleft" => {
                self.skip_spaces();
                let start = out.marks.len();
                let is_blank = self.tokens.first().is_some_and(|token| token.is('.'));
                self.delimiter(name, out, *style);
                // The opening bracket is no part of a numerator that `\over` ends.
                let is_bracket = |token: &Token| {
                    token.is('(') || token.is('[') || token.calls("{") || token.calls("lbrace")
                };
                self.take_if(is_bracket)
                    .into_iter()
                    .for_each(|bracket| self.token(bracket, out, style));
                self.group(out, Group::Left, *style);
                if self
                    .take_if(|token| token.calls("right") || token.calls("mright"))
                    .is_some()
                {
                    self.skip_spaces();
                    let ends_blank = self.tokens.first().is_some_and(|token| token.is('.'));
                    self.delimiter("right", out, *style);
                    out.lone_bar(start, [is_blank, ends_blank]);
                }
            }
            "begingroup" => {
                self.group(out, Group::Declarations, *style);
                self.take_if(|token| token.calls("endgroup"));
            }
            "\\" | "newline" => self.push(out, Mark::Break { within: true }, *style, place),
            "not" => {
                self.skip_spaces();
                match self.take_if(|token| token.is('=')) {
                    Some(_) => self.push(out, Mark::Sign('≠'), *style, place),
                    None if self.take_if(|token| token.calls("in")).is_some() => {
                        self.push(out, Mark::Sign('∉'), *style, place)
                    }
                    None => self.refuse(out, Error::input("this negated sign is not read"), place),
                }
            }
            "phantom" => out.space(if self.hidden_argument().is_empty() {
                0.0
            } else {
                0.1
            }),
            "reco@space" | "kern" | "mkern" | "hskip" | "mskip" => {
                let length = if name == "reco@space" {
                    self.hidden_argument()
                } else {
                    self.length()
                }
                .replace(' ', "");
                let (number, unit) = length.split_at(
                    length
                        .find(|c: char| c.is_alphabetic() || c == '\\')
                        .unwrap_or(0),
                );
                let width = number
                    .parse::<f64>()
                    .ok()
                    .zip(vocabulary::unit(unit))
                    .map(|(number, unit)| number * unit);
                match width {
                    None if name != "reco@space" => {
                        self.refuse(out, Error::input("this length is not read"), place)
                    }
                    _ => out.space(width.unwrap_or(GAP)),
                }
            }
            "reco@colour" => {
                if listed(
                    "white White 1,1,1 255,255,255 FFFFFF ffffff 1",
                    &self.hidden_argument().replace(' ', ""),
                ) {
                    self.refuse(
                        out,
                        Error::input("white type may not be meant to be seen"),
                        place,
                    );
                }
            }
            "reco@reference" => {
                let key = self.hidden_argument();
                self.push(
                    out,
                    Mark::Reference(key),
                    Style {
                        text: true,
                        ..*style
                    },
                    place,
                );
            }
            "stackrel" | "overset" | "underset" => {
                let note = self.argument(*style);
                let start = out.marks.len();
                self.argument_into(out, *style);
                match out.marks[start.min(out.marks.len())..]
                    .iter()
                    .filter(|ink| !ink.is_blank())
                    .collect::<Vec<_>>()[..]
                {
                    [sign] if sign.is_relation() => self.annotate(out, note, place),
                    _ => self.refuse(out, Error::input("only a relation may carry a mark"), place),
                }
            }
            "underbrace" | "overbrace" | "underbracket" | "overbracket" => {
                self.argument_into(out, *style);
                let side = if name.starts_with("under") {
                    Category::Subscript
                } else {
                    Category::Superscript
                };
                self.skip_spaces();
                if self.take_if(|token| token.has(side)).is_some() {
                    let note = self.argument(*style);
                    self.annotate(out, note, place);
                }
            }
            _ => {
                let typed = if name.contains(['@', ' ']) {
                    place.text().to_owned()
                } else {
                    format!("\\{name}")
                };
                self.refuse(
                    out,
                    Error::input(format!("unknown command `{}`", excerpt(&typed))),
                    place,
                );
            }
        }
    }
}
