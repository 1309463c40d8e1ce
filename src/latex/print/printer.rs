//! Tokens into marks, one group at a time. Groups share their line, since braces print nothing.

use super::{signs, style::Style};
use crate::{
    formula::HOLE,
    input::{Place, limits},
    latex::{
        ink::{Ink, InkLine, Mark, Space},
        token::{Category, Doubt, Kind, Token},
    },
};

/// The widths, in ems, from which a space is one between words, and a gap.
const WORD: f64 = 0.27;
pub(super) const GAP: f64 = 0.5;

/// A line that is being filled.
#[derive(Default)]
pub(super) struct OpenLine {
    pub marks: Vec<Ink>,
    /// The space since the last mark, in ems, and whether the source has one.
    pub width: f64,
    typed: bool,
}

/// What kind of group is being printed, which decides what ends it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum GroupKind {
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

impl OpenLine {
    /// Adds to the last mark if that is a superscript of primes, as TeX does. Says whether it was.
    fn extend_primes(&mut self, more: &[Ink]) -> bool {
        match self.marks.last_mut().map(|last| &mut last.mark) {
            Some(Mark::Superscript(line))
                if line.len() < 8 && line.iter().all(|ink| ink.is('′')) =>
            {
                *line = [&line[..], more].concat().into();
                true
            }
            _ => false,
        }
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

    pub fn skip_spaces(&mut self) {
        while self
            .take_if(|token| token.has(Category::Space) || token.calls("relax"))
            .is_some()
        {}
    }

    pub fn push(&self, out: &mut OpenLine, mark: Mark, style: Style, place: &Place) {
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
        if width <= 0.0
            && let Some(Mark::Sign(first)) = out.marks.last_mut().map(|last| &mut last.mark)
            && let Mark::Sign(second) = mark
            && let Some(sign) = signs::joined(*first, second)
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
    pub fn flush_gap(&self, out: &mut OpenLine, place: &Place) {
        if std::mem::take(&mut out.width) >= GAP {
            self.push(out, Mark::Gap, Style::default(), place);
        }
    }

    /// Prints an `Unread` mark, which costs the equation that it stands in.
    pub fn refuse(&self, out: &mut OpenLine, why: &str, place: &Place) {
        let mark = Mark::Unread(Doubt::at(place, why));
        self.push(out, mark, Style::default(), place);
    }

    fn ends(token: &Token, group: GroupKind, style: Style) -> bool {
        let ends_cell = token.has(Category::Tab) || token.calls("\\") || token.calls("newline");
        let ends_left = token.calls("right") || token.calls("mright");
        matches!(token.kind, Kind::End(_) | Kind::RowEnd)
            || token.has(Category::Close)
            || token.calls("endgroup")
            || token.has(Category::Dollar) && !style.text
            || ends_cell && matches!(group, GroupKind::Cell | GroupKind::Left)
            || ends_left && group == GroupKind::Left
    }

    /// Runs `print` one level deeper. Past the limit, the rest of the display is not read.
    pub fn deeper(&mut self, out: &mut OpenLine, print: impl FnOnce(&mut Self, &mut OpenLine)) {
        self.depth += 1;
        match (limits::NESTING.check(self.depth / 2), self.tokens.first()) {
            (Err(error), Some(next)) => {
                let mark = Mark::Unread(error.at(&next.place).into());
                self.push(out, mark, Style::default(), &next.place);
                self.tokens = &[];
            }
            _ => print(self, out),
        }
        self.depth -= 1;
    }

    /// Prints up to the token that ends the group, and leaves that.
    pub fn group(&mut self, out: &mut OpenLine, group: GroupKind, mut style: Style) {
        self.deeper(out, |this, out| {
            let start = out.marks.len();
            let mut numerator = None;
            while let Some(token) = this.take_if(|token| !Self::ends(token, group, style)) {
                if !token.calls("over") && !token.calls("choose") {
                    this.token(token, out, &mut style);
                } else if numerator.is_none() && group != GroupKind::Declarations {
                    numerator = Some((out.marks.split_off(start.min(out.marks.len())), token));
                } else {
                    this.refuse(out, "ambiguous: put this fraction in braces", &token.place);
                }
            }
            if let Some((upper, token)) = numerator {
                let lower = out.marks.split_off(start.min(out.marks.len()));
                let mark = match token.calls("over") {
                    true => Mark::Fraction(upper.into(), lower.into()),
                    false => Mark::Binomial(upper.into(), lower.into()),
                };
                this.push(out, mark, style, &token.place);
            }
        });
    }

    /// Prints an argument into `out`: a group, or else one token with its own arguments.
    pub fn argument_into(&mut self, out: &mut OpenLine, mut style: Style) {
        self.skip_spaces();
        let is_script =
            |token: &Token| token.has(Category::Superscript) || token.has(Category::Subscript);
        if let Some(token) =
            self.take_if(|token| !Self::ends(token, GroupKind::Left, style) && !is_script(token))
        {
            self.deeper(out, |this, out| this.token(token, out, &mut style));
        }
    }

    pub fn argument(&mut self, style: Style) -> InkLine {
        let mut out = OpenLine::default();
        self.argument_into(&mut out, style);
        out.marks.into()
    }

    fn script(&mut self, raised: bool, out: &mut OpenLine, style: Style, place: &Place) {
        self.skip_spaces();
        let bare_digit = matches!(self.tokens, [a, b, ..] if [a, b].iter().all(|token| matches!(token.kind, Kind::Char('0'..='9', _))));
        let line = self.argument(style);
        match raised {
            true if bare_digit => self.refuse(
                out,
                "ambiguous: only one digit is raised; put the exponent in braces",
                place,
            ),
            false if bare_digit => self.refuse(
                out,
                "ambiguous: only one digit is lowered; put the subscript in braces",
                place,
            ),
            _ if line.is_empty() => {}
            true if out.extend_primes(&line) => {}
            true => self.push(out, Mark::Superscript(line), style, place),
            false => self.push(out, Mark::Subscript(line), style, place),
        }
        // A subscript and a superscript print the same in either order.
        if let [.., first, second] = &mut out.marks[..]
            && first.superscript().is_some()
            && second.subscript().is_some()
        {
            std::mem::swap(first, second);
        }
    }

    fn prime(&mut self, out: &mut OpenLine, style: Style, place: &Place) {
        let mut prime = OpenLine::default();
        self.push(&mut prime, Mark::Sign('′'), style, place);
        if !out.extend_primes(&prime.marks) {
            self.push(out, Mark::Superscript(prime.marks.into()), style, place);
        }
    }

    pub fn glyph(&self, mark: Mark, out: &mut OpenLine, style: Style, place: &Place) {
        match mark {
            Mark::Letter(letter) => {
                self.push(out, Mark::Letter(style.letter(letter.c)), style, place)
            }
            Mark::Sign(HOLE) => self.refuse(out, "this sign is not read", place),
            Mark::Digit('1') if style.font == Some("mathbb") => {
                self.push(out, Mark::Letter(style.letter('1')), style, place)
            }
            Mark::Digit(_) if !style.keeps_digits() => {
                self.refuse(out, "a digit in this font is not a number", place);
            }
            mark => self.push(out, mark, style, place),
        }
    }

    pub fn token(&mut self, token: &Token, out: &mut OpenLine, style: &mut Style) {
        let place = &token.place;
        match &token.kind {
            _ if self.decoration == Some(self.tokens.len()) => {}
            Kind::Char(_, Category::Open) => {
                self.group(out, GroupKind::Braces, *style);
                self.take_if(|token| token.has(Category::Close));
            }
            Kind::Char(_, Category::Dollar) => {
                self.group(out, GroupKind::Braces, style.math());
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
            _ => self.refuse(out, "this could not be followed", place),
        }
    }
}
