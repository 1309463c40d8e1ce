//! Chains and formulas. Whatever has two readings is an error, and no mark is skipped.

use super::{
    cases,
    pieces::{Content, Piece},
};
use crate::{
    formula::{GIVEN, Operation},
    input::{Error, Place, Result, error::excerpt, limits},
    latex::{
        ink::{Ink, Mark, OPERATORS, Space, mates, outermost, split, trimmed},
        syntax::{
            Atom, Body, Case, Chain, Clause, Factor, Joint, ParsedSum, Power, Side, Term, place_of,
            rows_of,
        },
    },
};

/// The signs that bind more loosely than a sum, loosest first.
const LOOSE: [&str; 3] = ["∨⊕∪∖±∓", "∧∩", "∘⊙"];

/// The signs that are factors, or act on factors.
const OPERATOR_SIGNS: &str = "∑∏∫⋃⋂⨁∇∞¬…!";

pub(super) fn clause(piece: Piece, depth: usize) -> Clause {
    let rows = rows_of(&piece.ink);
    let place = place_of(&piece.ink, piece.place());
    let body = match piece.content {
        Content::Mathematics => Body::Chain(chain(&piece.ink, &place, depth)),
        Content::Otherwise => Body::Otherwise,
        Content::Remark(remark) => Body::Remark(remark),
        Content::Unread(error) => Body::Unread(error),
    };
    Clause {
        body,
        introduction: piece.introduction,
        is_consequence: piece.is_consequence,
        position: piece.position,
        column: piece.column,
        rows,
        place,
    }
}

/// Whether two operands stand a word's space apart, as the end of one equation and the start of another would.
fn has_word_space(line: &[Ink]) -> Option<&Ink> {
    let is_operand = |ink: &Ink| !matches!(ink.mark, Mark::Sign(_)) && !ink.is_blank();
    let is_integral = line.iter().any(|ink| ink.is('∫'));
    let is_differential =
        |ink: &Ink| is_integral && ink.letter().is_some_and(|letter| letter.c == 'd');
    outermost(line)
        .find(|(at, ink)| {
            *at > 0
                && !is_differential(ink)
                && ink.space == Space::Word
                && is_operand(ink)
                && is_operand(&line[at - 1])
        })
        .map(|(_, ink)| ink)
}

pub(in crate::latex) fn chain(line: &[Ink], near: &Place, depth: usize) -> Chain {
    let signs = [None].into_iter().chain(
        outermost(line)
            .map(|(_, ink)| ink)
            .filter(|ink| ink.is_relation())
            .map(Some),
    );
    let parts: Vec<(&[Ink], Option<&Ink>)> = split(line, Ink::is_relation)
        .into_iter()
        .zip(signs)
        .collect();
    let mut sides = Vec::new();
    for (index, (ink, sign)) in parts.iter().enumerate() {
        let next = parts.get(index + 1).and_then(|(_, sign)| *sign);
        // A sign may be repeated across a line break.
        let repeated = ink.iter().any(|ink| matches!(ink.mark, Mark::Break { .. }))
            && matches!((sign, next), (Some(Ink { mark: Mark::Sign(a), .. }), Some(b)) if b.is(*a));
        if trimmed(ink).is_empty() && (index == 0 && next.is_some() || repeated) {
            continue;
        }
        let ink = trimmed(ink);
        let near = sign.map_or(near, |sign| &sign.place);
        let formula = match has_word_space(ink).filter(|_| sign.is_some() && next.is_some()) {
            Some(second) => Err(second
                .place
                .error("ambiguous: this may be a factor or the start of another equation")),
            None => formula(ink, near, depth),
        };
        sides.push(Side {
            sign: sign.cloned(),
            ink: ink.into(),
            formula,
            place: place_of(ink, near),
        });
    }
    Chain { sides }
}

/// Whether the bar at `at` has a subscript, and so means "evaluated at".
fn is_evaluation(line: &[Ink], at: usize) -> bool {
    line[at].is('|')
        && line
            .get(at + 1)
            .is_some_and(|next| matches!(next.mark, Mark::Subscript(_)))
}

/// The chains of a list, and the sign between each two.
pub(in crate::latex) fn list(line: &[Ink], near: &Place, depth: usize) -> (Vec<Chain>, Vec<char>) {
    let count = |wanted: &dyn Fn(usize, &Ink) -> bool| {
        outermost(line).filter(|(at, ink)| wanted(*at, ink)).count()
    };
    let mut separators = String::from(",;:∣");
    // One bar alone encloses nothing.
    for bar in ['|', '‖'] {
        let is_alone =
            count(&|_, ink| ink.is(bar)) == 1 && count(&|at, _| is_evaluation(line, at)) == 0;
        separators.extend(is_alone.then_some(bar));
    }
    separators.push_str(if count(&|_, ink| ink.is_relation()) > 1 {
        "∧∨∩∪"
    } else {
        ""
    });
    let signs = outermost(line).filter_map(|(_, ink)| match ink.mark {
        Mark::Sign(sign) if separators.contains(sign) => {
            Some(if sign == '|' { GIVEN } else { sign })
        }
        _ => None,
    });
    let signs = signs.collect();
    (
        split(line, |ink| ink.is_any(&separators))
            .into_iter()
            .map(|item| chain(item, near, depth))
            .collect(),
        signs,
    )
}

/// The marks without their layout. A gap between two operands is kept, since it does not multiply them.
fn solid(line: &[Ink]) -> Vec<Ink> {
    let mut solid = Vec::<Ink>::new();
    let mut gap = None;
    let mut broken = false;
    let mut nesting = 0;
    for ink in line {
        match ink.mark {
            // What is inside brackets is read later, with its layout.
            _ if nesting > 0 => {}
            Mark::Gap | Mark::Column => gap = gap.or(Some(ink)),
            Mark::Break { .. } => broken = true,
            _ => {}
        }
        if nesting > 0 || !ink.is_blank() {
            let operand = |ink: &Ink| !ink.is_any(OPERATORS);
            let separates = !broken && operand(ink) && solid.last().is_some_and(operand);
            solid.extend(gap.take().filter(|_| separates).cloned());
            let space = if std::mem::take(&mut broken) {
                Space::Word
            } else {
                ink.space
            };
            solid.push(Ink {
                space,
                ..ink.clone()
            });
        }
        nesting += i32::from(matches!(ink.mark, Mark::Open(_)))
            - i32::from(matches!(ink.mark, Mark::Close(_)) && nesting > 0);
    }
    solid
}

/// Reads all of `line`. `near` is where to point if it is empty.
pub(in crate::latex) fn formula(line: &[Ink], near: &Place, depth: usize) -> Result<ParsedSum> {
    limits::NESTING
        .check(depth)
        .map_err(|error| error.at(near))?;
    let alone = |atom| {
        let factor = Factor {
            joint: Joint::Apart,
            negative: false,
            atom,
            marked: false,
            power: None,
            ink: trimmed(line).into(),
        };
        ParsedSum {
            terms: vec![Term {
                negative: false,
                factors: vec![factor],
            }],
        }
    };
    for level in LOOSE {
        let mut signs = outermost(line)
            .map(|(_, ink)| ink)
            .filter(|ink| ink.is_any(level));
        let Some(&Ink {
            mark: Mark::Sign(sign),
            ref place,
            ..
        }) = signs.next()
        else {
            continue;
        };
        if let Some(other) = signs.find(|other| !other.is(sign)) {
            return Err(other
                .place
                .error("ambiguous: it is not clear which of two signs comes first; use brackets"));
        }
        let operands = split(line, |ink| ink.is(sign))
            .into_iter()
            .map(|operand| formula(operand, place, depth + 1));
        return Ok(alone(Atom::Infix(sign, operands.collect::<Result<_>>()?)));
    }
    // A dot keeps the place of an argument.
    if matches!(trimmed(line), [only] if only.is('*')) {
        return Ok(alone(Atom::Operator('*')));
    }
    let line = solid(line);
    let mut parser = Parser {
        mates: mates(&line),
        line: &line,
        at: 0,
        near,
        depth,
        in_bars: None,
    };
    let formula = parser.sum()?;
    if parser.peek().is_none() {
        Ok(formula)
    } else {
        Err(parser.unexpected())
    }
}

struct Parser<'a> {
    line: &'a [Ink],
    mates: Vec<Option<usize>>,
    at: usize,
    near: &'a Place,
    depth: usize,
    /// The plain bar that would close an absolute value or a norm.
    in_bars: Option<char>,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> Option<&'a Ink> {
        self.line.get(self.at)
    }

    fn take_if(&mut self, accept: impl Fn(&Ink) -> bool) -> Option<&'a Ink> {
        self.peek()
            .filter(|ink| accept(ink))
            .inspect(|_| self.at += 1)
    }

    fn eat(&mut self, sign: char) -> bool {
        self.take_if(|ink| ink.is(sign)).is_some()
    }

    fn digit_at(&self, offset: usize) -> bool {
        self.line.get(self.at + offset).is_some_and(Ink::is_digit)
    }

    fn unexpected(&self) -> Error {
        let Some(ink) = self.peek() else {
            return self
                .line
                .last()
                .map_or(self.near, |last| &last.place)
                .error("something is missing here");
        };
        ink.place.error(match &ink.mark {
            Mark::Unread(doubt) => return doubt.error(),
            Mark::Close(_) => "this bracket closes nothing".to_owned(),
            Mark::Sign(',') => {
                "a comma here is ambiguous; a number takes a decimal point".to_owned()
            }
            Mark::Gap | Mark::Column => {
                "ambiguous: a wide space stands between two factors".to_owned()
            }
            Mark::Subscript(_) | Mark::Superscript(_) => {
                "this script has nothing of its own to stand beside".to_owned()
            }
            _ => format!("unexpected `{}`", excerpt(ink.place.text())),
        })
    }

    fn sum(&mut self) -> Result<ParsedSum> {
        let mut terms = Vec::new();
        loop {
            let signs: Vec<&Ink> =
                std::iter::from_fn(|| self.take_if(|ink| ink.is_any("+-"))).collect();
            // At a line break some authors repeat the sign. `+ +` and `+ -` read the same either way; `- -` does not.
            match signs[..] {
                [] if !terms.is_empty() => return Ok(ParsedSum { terms }),
                [first, second] if first.is('+') || second.is('+') => {}
                [_, second, ..] => {
                    return Err(second
                        .place
                        .error("ambiguous: two signs in a row; use brackets"));
                }
                _ => {}
            }
            terms.push(Term {
                negative: signs.iter().any(|sign| sign.is('-')),
                factors: self.product()?,
            });
        }
    }

    /// How the next factor is joined on, if there is one.
    fn joint(&mut self) -> Result<Option<Joint>> {
        let Some(next) = self.peek() else {
            return Ok(None);
        };
        let joint = match next.mark {
            Mark::Sign('.') if self.digit_at(1) => {
                return Err(next
                    .place
                    .error("ambiguous: this dot may be a product or a decimal point"));
            }
            Mark::Sign('*' | '.') => Joint::Times,
            Mark::Sign('/') => Joint::Over,
            Mark::Sign('⊗') => Joint::Kronecker,
            Mark::Sign(bar @ ('|' | '‖')) if self.in_bars != Some(bar) => {
                return Ok(Some(Joint::Apart));
            }
            Mark::Sign(sign) if OPERATOR_SIGNS.contains(sign) => return Ok(Some(Joint::Apart)),
            Mark::Sign(_) | Mark::Close(_) => return Ok(None),
            _ if next.space <= Space::Typed => return Ok(Some(Joint::Touching)),
            _ => return Ok(Some(Joint::Apart)),
        };
        self.at += 1;
        Ok(Some(joint))
    }

    fn product(&mut self) -> Result<Vec<Factor>> {
        let mut factors = vec![self.factor(Joint::Apart, false)?];
        while let Some(joint) = self.joint()? {
            let negative = matches!(joint, Joint::Times | Joint::Over) && self.eat('-');
            factors.push(self.factor(joint, negative)?);
        }
        Ok(factors)
    }

    fn factor(&mut self, joint: Joint, negative: bool) -> Result<Factor> {
        let start = self.at;
        let atom = self.atom()?;
        let mut marked = self
            .take_if(|ink| matches!(ink.mark, Mark::Subscript(_)))
            .is_some();
        let mut power = None;
        if let Some(Ink {
            mark: Mark::Superscript(line),
            place,
            ..
        }) = self.take_if(|ink| matches!(ink.mark, Mark::Superscript(_)))
        {
            let ink = &line[line.iter().take_while(|ink| ink.is('′')).count()..];
            marked |= ink.len() < line.len();
            power = (!ink.is_empty()).then(|| Power {
                ink: ink.into(),
                formula: formula(ink, place, self.depth + 1),
            });
        }
        Ok(Factor {
            joint,
            negative,
            atom,
            marked,
            power,
            ink: self.line[start..self.at].into(),
        })
    }

    fn number(&mut self) -> Result<Atom> {
        let mut digits = String::new();
        while let Some(ink) = self.peek().filter(|ink| {
            ink.is_digit() || ink.is('.') && self.digit_at(1) && !digits.contains('.')
        }) {
            // A thin space may set off thousands, and nothing else.
            let run = (0..4).take_while(|offset| {
                self.digit_at(*offset)
                    && (*offset == 0 || self.line[self.at + offset].space <= Space::Typed)
            });
            if !digits.is_empty()
                && ink.space > Space::Typed
                && (ink.space > Space::Thin || run.count() != 3)
            {
                return Err(ink
                    .place
                    .error("ambiguous: these may be two numbers or one"));
            }
            digits.push(if let Mark::Digit(digit) = ink.mark {
                digit
            } else {
                '.'
            });
            self.at += 1;
        }
        Ok(Atom::Number {
            digits,
            percent: self.eat('%'),
        })
    }

    /// `|x|` with plain bars, which do not show which side they are on.
    fn bars(&mut self, open: &Ink, bar: char) -> Result<Atom> {
        let start = self.at;
        let outer = self.in_bars.replace(bar);
        self.depth += 1;
        limits::NESTING
            .check(self.depth)
            .map_err(|error| error.at(&open.place))?;
        let formula = self.sum()?;
        (self.in_bars, self.depth) = (outer, self.depth - 1);
        let ink = &self.line[start..self.at];
        let side = Side {
            sign: None,
            ink: ink.into(),
            formula: Ok(formula),
            place: place_of(ink, &open.place),
        };
        match self.eat(bar) {
            true => Ok(Atom::Bracket {
                open: bar,
                close: bar,
                items: vec![Chain { sides: vec![side] }],
                signs: Vec::new(),
            }),
            false => Err(open.place.error("unclosed bracket")),
        }
    }

    fn atom(&mut self) -> Result<Atom> {
        let Some(ink) = self.peek() else {
            return Err(self.unexpected());
        };
        let place = &ink.place;
        let depth = self.depth + 1;
        let mate = self.mates[self.at];
        if ink.is_digit() || ink.is('.') && self.digit_at(1) {
            return self.number();
        }
        self.at += 1;
        Ok(match &ink.mark {
            Mark::Letter(_) | Mark::Accent(..) => Atom::Letter,
            Mark::Sign('|') if is_evaluation(self.line, self.at - 1) => Atom::Operator('|'),
            Mark::Sign(bar @ ('|' | '‖')) => self.bars(ink, *bar)?,
            Mark::Sign(sign) if OPERATOR_SIGNS.contains(*sign) => Atom::Operator(*sign),
            Mark::Root(value, degree) => {
                let parts = [value]
                    .into_iter()
                    .chain(Some(degree).filter(|degree| !degree.is_empty()));
                Atom::Applied(
                    Operation::Root,
                    parts
                        .map(|part| formula(part, place, depth))
                        .collect::<Result<_>>()?,
                )
            }
            Mark::Binomial(above, below) => Atom::Applied(
                Operation::Binomial,
                vec![formula(above, place, depth)?, formula(below, place, depth)?],
            ),
            Mark::Open(open) => {
                let end = mate.ok_or_else(|| place.error("unclosed bracket"))?;
                let inside = &self.line[std::mem::replace(&mut self.at, end + 1)..end];
                let close = if let Mark::Close(close) = self.line[end].mark {
                    close
                } else {
                    *open
                };
                limits::NESTING
                    .check(depth)
                    .map_err(|error| error.at(place))?;
                let (items, signs) = list(inside, place, depth);
                Atom::Bracket {
                    open: *open,
                    close,
                    items,
                    signs,
                }
            }
            Mark::Fraction(above, below) => {
                let part = |line: &[Ink], what: &str| match trimmed(line) {
                    [] => Err(place.error(format!("missing {what}"))),
                    line => formula(line, place, depth),
                };
                Atom::Fraction(Box::new([
                    part(above, "numerator"),
                    part(below, "denominator"),
                ]))
            }
            Mark::Matrix(rows) => {
                let cell = |cell: &[Ink]| {
                    (!cell.is_empty())
                        .then(|| formula(cell, place, depth))
                        .transpose()
                };
                Atom::Matrix(
                    rows.iter()
                        .map(|row| row.iter().map(|ink| cell(ink)).collect())
                        .collect::<Result<_>>()?,
                )
            }
            Mark::Cases(marks) => {
                let case = |case: cases::CutCase| {
                    let conditions: Vec<Clause> = case
                        .conditions
                        .into_iter()
                        .map(|piece| clause(piece, depth))
                        .collect();
                    let (first, last) = rows_of(&case.value).into_inner();
                    let rows = first
                        ..=conditions
                            .last()
                            .map_or(last, |condition| *condition.rows.end());
                    Case {
                        value: chain(&case.value, place, depth),
                        conditions,
                        rows,
                    }
                };
                Atom::Cases(cases::cut(marks, place)?.into_iter().map(case).collect())
            }
            _ => {
                self.at -= 1;
                return Err(self.unexpected());
            }
        })
    }
}
