//! Chains and formulas. Whatever has two readings is an error, and no mark is skipped.

use super::{
    cases,
    pieces::{Content, LinePiece},
};
use crate::{
    formula::{GIVEN, Operation},
    input::{Error, Place, Result, error::excerpt, limits},
    latex::{
        ink::{
            Ink, InkLine, Mark, OPERATORS, Space, mates, outermost, split, split_with_separators,
            trimmed,
        },
        syntax::{
            Atom, Clause, ClauseBody, Factor, Junction, ParsedCase, ParsedPower, ParsedSide,
            ParsedSum, ParsedTerm, RelationChain, place_of, rows_of,
        },
    },
};

/// The signs that bind more loosely than a sum, loosest first.
const LOOSE: [&str; 3] = ["∨⊕∪∖±∓", "∧∩", "∘⊙"];

/// The signs that are factors, or act on factors.
const OPERATOR_SIGNS: &str = "∑∏∫⋃⋂⨁∇∞¬…!";

pub(super) fn clause(piece: LinePiece, depth: usize) -> Clause {
    let rows = rows_of(&piece.ink);
    let place = place_of(&piece.ink, piece.place());
    let body = match piece.content {
        Content::Mathematics => ClauseBody::Chain(chain(&piece.ink, &place, depth)),
        Content::Otherwise => ClauseBody::Otherwise,
        Content::Remark(remark) => ClauseBody::Remark(remark),
        Content::Unread(error) => ClauseBody::Unread(error),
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

/// An operand that stands a word's space after another, as the start of a second equation would.
fn after_word_space(line: &[Ink]) -> Option<&Ink> {
    let is_operand = |ink: &Ink| ink.sign().is_none() && !ink.is_blank();
    let is_integral = line.iter().any(|ink| ink.is('∫'));
    outermost(line).skip(1).find_map(|(at, ink)| {
        let is_differential = is_integral && ink.is_letter_in("d");
        let is_spaced = ink.space == Space::Word && is_operand(ink) && is_operand(&line[at - 1]);
        (is_spaced && !is_differential).then_some(ink)
    })
}

/// Cuts `line` at its relations, and reads each side. `near` is where to point if a side is empty.
pub(in crate::latex) fn chain(line: &[Ink], near: &Place, depth: usize) -> RelationChain {
    let parts = split_with_separators(line, Ink::is_relation);
    let mut sides = Vec::new();
    for (index, (ink, sign)) in parts.iter().enumerate() {
        let next = parts.get(index + 1).and_then(|(_, sign)| *sign);
        // A sign may be repeated across a line break.
        let repeated = ink.iter().any(Ink::is_break)
            && sign.zip(next).is_some_and(|(a, b)| a.sign() == b.sign());
        if trimmed(ink).is_empty() && (index == 0 && next.is_some() || repeated) {
            continue;
        }
        let ink = trimmed(ink);
        let near = sign.map_or(near, |sign| &sign.place);
        let formula = match after_word_space(ink).filter(|_| sign.is_some() && next.is_some()) {
            Some(second) => Err(second
                .place
                .error("ambiguous: this may be a factor or the start of another equation")),
            None => formula(ink, near, depth),
        };
        sides.push(ParsedSide {
            sign: sign.cloned(),
            ink: ink.into(),
            formula,
            place: place_of(ink, near),
        });
    }
    RelationChain { sides }
}

/// Whether the bar at `at` has a subscript, and so means "evaluated at".
fn is_evaluation(line: &[Ink], at: usize) -> bool {
    line[at].is('|') && line.get(at + 1).and_then(Ink::subscript).is_some()
}

/// The chains of a list, and the sign between each two.
pub(in crate::latex) fn list(
    line: &[Ink],
    near: &Place,
    depth: usize,
) -> (Vec<RelationChain>, Vec<char>) {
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
    // Between relations, as in `a < b ∧ c < d`, a logical sign separates too.
    if count(&|_, ink| ink.is_relation()) > 1 {
        separators.push_str("∧∨∩∪");
    }
    let signs = outermost(line)
        .filter_map(|(_, ink)| ink.sign().filter(|sign| separators.contains(*sign)))
        .map(|sign| if sign == '|' { GIVEN } else { sign });
    let items = split(line, |ink| ink.is_any(&separators)).into_iter();
    let items = items.map(|item| chain(item, near, depth));
    (items.collect(), signs.collect())
}

/// The marks without their layout. A gap between two operands is kept, since it does not multiply them.
fn without_layout(line: &[Ink]) -> Vec<Ink> {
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

/// A formula that is one atom, which takes up all of `line`.
fn only_atom(atom: Atom, line: &[Ink]) -> ParsedSum {
    let factor = Factor {
        junction: Junction::Apart,
        negative: false,
        atom,
        marked: false,
        power: None,
        ink: trimmed(line).into(),
    };
    let term = ParsedTerm {
        negative: false,
        factors: vec![factor],
    };
    ParsedSum { terms: vec![term] }
}

fn case(case: cases::CutCase, place: &Place, depth: usize) -> ParsedCase {
    let conditions = case.conditions.into_iter();
    let conditions: Vec<Clause> = conditions.map(|piece| clause(piece, depth)).collect();
    let (first, last) = rows_of(&case.value).into_inner();
    let last = conditions.last().map_or(last, |clause| *clause.rows.end());
    ParsedCase {
        value: chain(&case.value, place, depth),
        conditions,
        rows: first..=last,
    }
}

/// Reads all of `line`. `near` is where to point if it is empty.
pub(in crate::latex) fn formula(line: &[Ink], near: &Place, depth: usize) -> Result<ParsedSum> {
    limits::NESTING.check_at(depth, near)?;
    for level in LOOSE {
        let mut signs = outermost(line).filter_map(|(_, ink)| Some((ink.sign()?, &ink.place)));
        let Some((sign, place)) = signs.find(|(sign, _)| level.contains(*sign)) else {
            continue;
        };
        if let Some((_, other)) = signs.find(|(other, _)| level.contains(*other) && *other != sign)
        {
            return Err(other
                .error("ambiguous: it is not clear which of two signs comes first; use brackets"));
        }
        let operands = split(line, |ink| ink.is(sign))
            .into_iter()
            .map(|operand| formula(operand, place, depth + 1));
        let infix = Atom::Infix(sign, operands.collect::<Result<_>>()?);
        return Ok(only_atom(infix, line));
    }
    // A dot keeps the place of an argument.
    if matches!(trimmed(line), [only] if only.is('*')) {
        return Ok(only_atom(Atom::Operator('*'), line));
    }
    let line = without_layout(line);
    let mut parser = MarkParser {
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

/// Recursive descent over the marks of one formula, by the grammar at the head of `parse`.
struct MarkParser<'a> {
    line: &'a [Ink],
    mates: Vec<Option<usize>>,
    at: usize,
    near: &'a Place,
    depth: usize,
    /// The plain bar that would close an absolute value or a norm.
    in_bars: Option<char>,
}

impl<'a> MarkParser<'a> {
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
            terms.push(ParsedTerm {
                negative: signs.iter().any(|sign| sign.is('-')),
                factors: self.product()?,
            });
        }
    }

    /// How the next factor is joined on, if there is one.
    fn junction(&mut self) -> Result<Option<Junction>> {
        let Some(next) = self.peek() else {
            return Ok(None);
        };
        let junction = match next.mark {
            Mark::Sign('.') if self.digit_at(1) => {
                return Err(next
                    .place
                    .error("ambiguous: this dot may be a product or a decimal point"));
            }
            Mark::Sign('*' | '.') => Junction::Times,
            Mark::Sign('/') => Junction::Over,
            Mark::Sign('⊗') => Junction::Kronecker,
            Mark::Sign(bar @ ('|' | '‖')) if self.in_bars != Some(bar) => {
                return Ok(Some(Junction::Apart));
            }
            Mark::Sign(sign) if OPERATOR_SIGNS.contains(sign) => return Ok(Some(Junction::Apart)),
            Mark::Sign(_) | Mark::Close(_) => return Ok(None),
            _ if next.space <= Space::Typed => return Ok(Some(Junction::Touching)),
            _ => return Ok(Some(Junction::Apart)),
        };
        self.at += 1;
        Ok(Some(junction))
    }

    fn product(&mut self) -> Result<Vec<Factor>> {
        let mut factors = vec![self.factor(Junction::Apart, false)?];
        while let Some(junction) = self.junction()? {
            let negative = matches!(junction, Junction::Times | Junction::Over) && self.eat('-');
            factors.push(self.factor(junction, negative)?);
        }
        Ok(factors)
    }

    fn factor(&mut self, junction: Junction, negative: bool) -> Result<Factor> {
        let start = self.at;
        let atom = self.atom()?;
        let mut marked = self.take_if(|ink| ink.subscript().is_some()).is_some();
        let mut power = None;
        if let Some(script) = self.take_if(|ink| ink.superscript().is_some())
            && let Some(line) = script.superscript()
        {
            let ink = &line[line.iter().take_while(|ink| ink.is('′')).count()..];
            marked |= ink.len() < line.len();
            power = (!ink.is_empty()).then(|| ParsedPower {
                ink: ink.into(),
                formula: formula(ink, &script.place, self.depth + 1),
            });
        }
        Ok(Factor {
            junction,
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
            digits.push(match ink.mark {
                Mark::Digit(digit) => digit,
                _ => '.',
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
        limits::NESTING.check_at(self.depth, &open.place)?;
        let formula = self.sum()?;
        (self.in_bars, self.depth) = (outer, self.depth - 1);
        let ink = &self.line[start..self.at];
        let side = ParsedSide {
            sign: None,
            ink: ink.into(),
            formula: Ok(formula),
            place: place_of(ink, &open.place),
        };
        match self.eat(bar) {
            true => Ok(Atom::Bracket {
                open: bar,
                close: bar,
                items: vec![RelationChain { sides: vec![side] }],
                signs: Vec::new(),
            }),
            false => Err(open.place.error("unclosed bracket")),
        }
    }

    /// What stands between the opening bracket that was just taken and its mate.
    fn brackets(&mut self, open: char, place: &Place) -> Result<Atom> {
        let end = self.mates[self.at - 1].ok_or_else(|| place.error("unclosed bracket"))?;
        let inside = &self.line[std::mem::replace(&mut self.at, end + 1)..end];
        let close = match self.line[end].mark {
            Mark::Close(close) => close,
            _ => open,
        };
        limits::NESTING.check_at(self.depth + 1, place)?;
        let (items, signs) = list(inside, place, self.depth + 1);
        Ok(Atom::Bracket {
            open,
            close,
            items,
            signs,
        })
    }

    fn atom(&mut self) -> Result<Atom> {
        let Some(ink) = self.peek() else {
            return Err(self.unexpected());
        };
        let place = &ink.place;
        let depth = self.depth + 1;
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
                let mut parts = vec![formula(value, place, depth)?];
                if !degree.is_empty() {
                    parts.push(formula(degree, place, depth)?);
                }
                Atom::Applied(Operation::Root, parts)
            }
            Mark::Binomial(upper, lower) => Atom::Applied(
                Operation::Binomial,
                vec![formula(upper, place, depth)?, formula(lower, place, depth)?],
            ),
            Mark::Open(open) => self.brackets(*open, place)?,
            Mark::Fraction(numerator, denominator) => {
                let part = |line: &[Ink], what: &str| match trimmed(line) {
                    [] => Err(place.error(format!("missing {what}"))),
                    line => formula(line, place, depth),
                };
                Atom::Fraction(Box::new([
                    part(numerator, "numerator"),
                    part(denominator, "denominator"),
                ]))
            }
            Mark::Matrix(rows) => {
                let cell = |cell: &InkLine| match cell.is_empty() {
                    true => Ok(None),
                    false => formula(cell, place, depth).map(Some),
                };
                let rows = rows.iter().map(|row| row.iter().map(cell).collect());
                Atom::Matrix(rows.collect::<Result<_>>()?)
            }
            Mark::Cases(marks) => {
                let cases = cases::cut(marks, place)?.into_iter();
                Atom::Cases(cases.map(|cut| case(cut, place, depth)).collect())
            }
            _ => {
                self.at -= 1;
                return Err(self.unexpected());
            }
        })
    }
}
