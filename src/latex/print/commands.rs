//! The commands that print something with their arguments: fractions, roots, brackets, spaces and notes.

use super::{
    printer::{GAP, GroupKind, OpenLine, Printer},
    signs,
    style::Style,
};
use crate::{
    input::{Place, error::excerpt},
    latex::{
        ink::{Ink, InkLine, Mark, all_marks, outermost},
        token::{Category, Doubt, Kind, Token, listed, typed},
        vocabulary::{self, ACCENTS, FRACTIONS},
    },
};
use itertools::Itertools;

/// The ways to name the colour white.
const WHITE: &str = "white White 1,1,1 255,255,255 FFFFFF ffffff 1";

/// The space, in ems, on each side of an operator's name.
const OPERATOR_SPACE: f64 = 0.1;

/// The width in ems of a length such as `2.5 mm`.
fn ems(length: &str) -> Option<f64> {
    let length = length.replace(' ', "");
    let (number, unit) = length.split_at(length.find(|c: char| c.is_alphabetic() || c == '\\')?);
    Some(number.parse::<f64>().ok()? * vocabulary::unit(unit)?)
}

/// A bar whose mate is blank is no bracket: it means "given" on the left, and "evaluated at" on the right. The marks from
/// `start` on stood between `\left` and `\right`, and `blank` says which of those had a dot.
fn lone_bar(marks: &mut Vec<Ink>, start: usize, blank: [bool; 2]) {
    match (blank, marks.get_mut(start..).unwrap_or_default()) {
        ([false, true], [first, ..]) if first.opens('|') => first.mark = Mark::Sign('∣'),
        ([true, false], [first, .., last]) if matches!(last.mark, Mark::Close('|')) => {
            last.mark = Mark::Sign('|');
            let open = first.with_mark(Mark::Open('('));
            let close = last.with_mark(Mark::Close('('));
            // If the marks are one formula, the bar is for all of it.
            if !outermost(&marks[start..]).any(|(_, ink)| ink.is_relation() || ink.is(',')) {
                marks.insert(start, open);
                marks.insert(marks.len() - 1, close);
            }
        }
        _ => {}
    }
}

impl Printer<'_> {
    /// An argument that prints nothing, as it was typed.
    fn hidden_argument(&mut self) -> String {
        let mut depth = 0;
        let last = self.tokens.iter().position(|token| {
            depth += token.nesting();
            depth <= 0
        });
        let last = last.filter(|_| self.tokens[0].has(Category::Open));
        let (argument, rest) = self.tokens.split_at(last.map_or(0, |last| last + 1));
        self.tokens = rest;
        typed(argument).trim_matches(['{', '}', ' ']).to_owned()
    }

    /// A length that follows `\kern` or `\hskip`, as it was typed.
    fn length(&mut self) -> String {
        let number =
            |token: &Token| matches!(token.kind, Kind::Char('0'..='9' | '.' | '-' | '+' | ' ', _));
        let mut tokens = std::iter::from_fn(|| self.take_if(number).cloned()).collect_vec();
        let unit = (0..2).map_while(|_| self.take_if(|token| token.has(Category::Letter)));
        tokens.extend(unit.cloned());
        typed(&tokens)
    }

    /// The bracket after `\left`, `\right` or a size. A bar takes its side from the command. Says whether it is a blank one.
    fn delimiter(&mut self, size: &str, out: &mut OpenLine, style: Style) -> bool {
        self.skip_spaces();
        let Some(token) = self.take_if(|token| {
            ".|<>".chars().any(|c| token.is(c))
                || ["vert", "Vert", "|"].iter().any(|bar| token.calls(bar))
        }) else {
            return false;
        };
        let is_single = token.is('|') || token.calls("vert");
        let bar = if is_single { '|' } else { '‖' };
        let mark = match () {
            () if token.is('.') => return true,
            () if token.is('<') || token.is('>') => {
                Mark::Unread(Doubt::at(&token.place, "angle brackets are not read"))
            }
            () if size.ends_with("left") || size.ends_with('l') => Mark::Open(bar),
            () if size.ends_with("right") || size.ends_with('r') => Mark::Close(bar),
            () => Mark::Sign(bar),
        };
        self.push(out, mark, style, &token.place);
        false
    }

    /// What follows `\left`, up to and with its `\right`.
    fn left_to_right(&mut self, out: &mut OpenLine, style: &mut Style) {
        let start = out.marks.len();
        let starts_blank = self.delimiter("left", out, *style);
        // The opening bracket is no part of a numerator that `\over` ends.
        if let Some(bracket) = self.take_if(|token| {
            token.is('(') || token.is('[') || token.calls("{") || token.calls("lbrace")
        }) {
            self.token(bracket, out, style);
        }
        self.group(out, GroupKind::Left, *style);
        if self.take_command("right") || self.take_command("mright") {
            let ends_blank = self.delimiter("right", out, *style);
            lone_bar(&mut out.marks, start, [starts_blank, ends_blank]);
        }
    }

    fn take_command(&mut self, name: &str) -> bool {
        self.take_if(|token| token.calls(name)).is_some()
    }

    /// Hangs a note on the last mark. One that states a relation would be a claim that nobody judged.
    fn annotate(&self, out: &mut OpenLine, note: InkLine, place: &Place) {
        let asserts = |ink: &Ink| ink.is_relation() || ink.is('/') || ink.is_unread();
        match out.marks.last_mut() {
            Some(last) if !all_marks(&note).into_iter().any(asserts) => {
                let earlier = last.note.as_deref().unwrap_or_default();
                last.note = Some([earlier, &note].concat().into())
            }
            _ => self.refuse(out, "what is written over or under this is not read", place),
        }
    }

    /// `\stackrel{note}{relation}`.
    fn noted_relation(&mut self, out: &mut OpenLine, style: Style, place: &Place) {
        let note = self.argument(style);
        let start = out.marks.len();
        self.argument_into(out, style);
        let printed = out.marks.iter().skip(start).filter(|ink| !ink.is_blank());
        match printed.exactly_one().is_ok_and(Ink::is_relation) {
            true => self.annotate(out, note, place),
            false => self.refuse(out, "only a relation may carry a mark", place),
        }
    }

    /// `\underbrace{formula}_{note}`, or its like with the note on another `side`.
    fn brace(&mut self, side: Category, out: &mut OpenLine, style: Style, place: &Place) {
        self.argument_into(out, style);
        self.skip_spaces();
        if self.take_if(|token| token.has(side)).is_some() {
            let note = self.argument(style);
            self.annotate(out, note, place);
        }
    }

    /// The one mark that a command makes of its arguments, if it is such a command.
    fn compound(&mut self, name: &str, style: Style) -> Option<Mark> {
        let mut accents = ACCENTS
            .split(' ')
            .chain(["overline", "widehat", "widetilde"]);
        Some(match name {
            "binom" | "dbinom" | "tbinom" => {
                Mark::Binomial(self.argument(style), self.argument(style))
            }
            "reco@root" => Mark::Root(self.argument(style), InkLine::default()),
            "reco@nthroot" => {
                let degree = self.argument(style);
                Mark::Root(self.argument(style), degree)
            }
            _ if listed(FRACTIONS, name) => {
                Mark::Fraction(self.argument(style), self.argument(style))
            }
            _ => Mark::Accent(accents.find(|known| *known == name)?, self.argument(style)),
        })
    }

    pub fn command(&mut self, name: &str, out: &mut OpenLine, style: &mut Style, place: &Place) {
        match name {
            _ if let Some(mark) = signs::of_command(name) => self.glyph(mark, out, *style, place),
            _ if let Some(width) = signs::space(name) => out.width += width,
            _ if let Some(mark) = self.compound(name, *style) => {
                self.push(out, mark, *style, place)
            }
            _ if let Some(inner) = style.after(name) => {
                let room = if name == "reco@operator" {
                    OPERATOR_SPACE
                } else {
                    0.0
                };
                out.width += room;
                match vocabulary::arguments(name) {
                    0 => *style = inner,
                    _ => self.argument_into(out, inner),
                }
                out.width += room;
            }
            _ if listed(signs::SILENT, name) => {}
            _ if listed(signs::SIZES, name) || listed("right mright", name) => {
                self.delimiter(name, out, *style);
            }
            _ if listed(signs::OPERATOR_NAMES, name) => {
                let upright = style.after("mathrm").unwrap_or(*style);
                out.width += OPERATOR_SPACE;
                for c in name.chars() {
                    self.glyph(signs::of_character(c), out, upright, place);
                }
                out.width += OPERATOR_SPACE;
            }
            "left" | "mleft" => self.left_to_right(out, style),
            "begingroup" => {
                self.group(out, GroupKind::Declarations, *style);
                self.take_command("endgroup");
            }
            "\\" | "newline" => self.push(out, Mark::Break { within: true }, *style, place),
            "not" => {
                self.skip_spaces();
                match self.take_if(|token| token.is('=') || token.calls("in")) {
                    Some(sign) if sign.is('=') => self.push(out, Mark::Sign('≠'), *style, place),
                    Some(_) => self.push(out, Mark::Sign('∉'), *style, place),
                    None => self.refuse(out, "this negated sign is not read", place),
                }
            }
            "phantom" if self.hidden_argument().is_empty() => {}
            "phantom" => out.width += 0.1,
            "reco@space" => out.width += ems(&self.hidden_argument()).unwrap_or(GAP),
            "kern" | "mkern" | "hskip" | "mskip" => match ems(&self.length()) {
                Some(width) => out.width += width,
                None => self.refuse(out, "this length is not read", place),
            },
            "reco@colour" => {
                let colour = self.hidden_argument().replace(' ', "");
                if listed(WHITE, &colour) {
                    self.refuse(out, "white type may not be meant to be seen", place);
                }
            }
            "reco@reference" => {
                let reference = Mark::Reference(self.hidden_argument());
                let mut as_text = *style;
                as_text.text = true;
                self.push(out, reference, as_text, place);
            }
            "stackrel" | "overset" | "underset" => self.noted_relation(out, *style, place),
            "underbrace" | "underbracket" => self.brace(Category::Subscript, out, *style, place),
            "overbrace" | "overbracket" => self.brace(Category::Superscript, out, *style, place),
            _ => {
                let typed = match name.contains(['@', ' ']) {
                    true => excerpt(place.text()),
                    false => excerpt(&format!("\\{name}")),
                };
                self.refuse(out, &format!("unknown command `{typed}`"), place);
            }
        }
    }
}
