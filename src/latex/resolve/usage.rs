//! How a display uses its letters, which tells a factor from a function, an index from a label, and a variable from a
//! constant or a matrix.

use super::{names, spelling};
use crate::{
    formula::Symbol,
    latex::{
        ink::{Ink, InkLine, Mark, Space, all_marks, outermost, plain_text},
        prose,
        syntax::{Clause, ClauseBody, Link, RelationChain},
        token::listed,
    },
};
use std::collections::BTreeSet;

/// Words that act on matrices.
const OF_MATRICES: &str = "det tr Tr trace rank diag adj";

/// What one pass over all of a display's marks shows, before any name has a meaning.
#[derive(Clone, Default)]
pub(crate) struct Usage {
    /// The names that stand somewhere with no bracket after them, and so are no functions.
    pub bare: BTreeSet<Symbol>,
    /// The letters and words that somewhere have a power or end a product, and so are no operators.
    pub operands: BTreeSet<String>,
    /// The letters and words outside subscripts.
    pub words: BTreeSet<String>,
    /// Those of them that somewhere have no accent, prime or star.
    pub undecorated: BTreeSet<String>,
    /// The letters that are indices where they stand in a subscript.
    pub indices: BTreeSet<Symbol>,
    /// Those of them that stand under a sum or a product.
    pub summed: BTreeSet<Symbol>,
    /// The letters that a derivative, an evaluation or a range shows to be variables.
    pub variables: BTreeSet<Symbol>,
    pub(super) subscripts: Vec<Subscript>,
    /// Whether an `e` that has no other meaning is Euler's number.
    pub euler: bool,
    /// Whether it has what a complex number would change: a size, a root, an exponential or an inequality.
    pub needs_reals: bool,
    /// Whether one side of the first relation has no letter.
    pub has_number_side: bool,
    pub is_approximate: bool,
    pub has_derivative: bool,
    pub has_matrices: bool,
    /// Whether a unit of measure may follow a number.
    pub has_units: bool,
    /// Whether a remark or a condition speaks of vectors, matrices or complex numbers.
    pub declares: bool,
}

#[derive(Clone)]
pub(super) struct Subscript {
    /// The letter or the word that has it.
    pub stem: String,
    pub ink: InkLine,
    pub has_superscript: bool,
}

/// The italic letters among some marks, at any depth.
pub(super) fn letters(line: &[Ink]) -> impl Iterator<Item = Symbol> {
    all_marks(line)
        .into_iter()
        .filter(|ink| ink.is_italic())
        .filter_map(|ink| spelling::symbol(std::slice::from_ref(ink)))
}

pub(super) fn has_letter(line: &[Ink]) -> bool {
    all_marks(line).iter().any(|ink| ink.letter().is_some())
}

/// Whether a subscript is worked out, as `n - 1` and `f(i)` are, and `-1` and `(1)` are not.
pub(super) fn is_arithmetic(subscript: &[Ink]) -> bool {
    let is_between = |at: usize| at > 0 && at + 1 < subscript.len() && !subscript[at - 1].is(',');
    outermost(subscript).any(|(at, ink)| match ink.mark {
        Mark::Open(bracket) => at > 0 || bracket != '(',
        Mark::Fraction(..) => true,
        _ => ink.is_any("+-*/") && is_between(at),
    })
}

/// How many marks make the word or the one letter that starts `line`.
fn word_length(line: &[Ink]) -> usize {
    if !line[0].is_upright() {
        return names::italic_word(line);
    }
    let goes_on = |ink: &&Ink| ink.is_upright() && ink.space < Space::Thin;
    1 + line[1..].iter().take_while(goes_on).count()
}

/// Whether a side of a relation is a set such as `\mathbb{C}` or `\mathbb{R}^n`.
fn is_in_space(chain: &RelationChain) -> bool {
    let is_space = |ink: &Ink| {
        let is_complex = ink.is_letter_in("C") && ink.has_font();
        is_complex
            || matches!(&ink.mark, Mark::Superscript(power) if !power.iter().all(|ink| ink.is_any("+-*")))
    };
    chain
        .sides
        .iter()
        .any(|side| side.follows('∈') && outermost(&side.ink).any(|(_, ink)| is_space(ink)))
}

impl Usage {
    pub(in crate::latex) fn of(clauses: &[Clause], is_definition: bool) -> Self {
        let mut usage = Self::default();
        for (index, clause) in clauses.iter().enumerate() {
            match &clause.body {
                ClauseBody::Chain(chain) => usage.chain(chain, index == 0),
                ClauseBody::Remark(remark) => {
                    usage.declares |= prose::names_no_number(&remark.text)
                }
                _ => {}
            }
        }
        usage.has_matrices &= usage.has_several_capitals();
        for (index, clause) in clauses.iter().enumerate() {
            if let ClauseBody::Chain(chain) = &clause.body {
                usage.left_side(chain, index > 0 || is_definition);
            }
        }
        usage
    }

    pub(super) fn has_several_capitals(&self) -> bool {
        let capitals = self.words.iter().filter(|word| names::is_capital(word));
        capitals.count() > 1
    }

    /// `x_i = ...` may be meant for every i, and a definition `a_s = s^2` is meant for every s.
    fn left_side(&mut self, chain: &RelationChain, may_define: bool) {
        let ([_, script], [_, right, ..]) = (&chain.sides[0].ink[..], &chain.sides[..]) else {
            return;
        };
        let Mark::Subscript(subscript) = &script.mark else {
            return;
        };
        let mut meaning = Self::default();
        meaning.line(&right.ink, false);
        let is_index = |ink: &Ink| {
            letters(std::slice::from_ref(ink))
                .next()
                .is_some_and(|letter| {
                    letter.is_counting_letter() || may_define && meaning.bare.contains(&letter)
                })
        };
        let is_list = subscript.iter().all(|ink| ink.is(',') || is_index(ink));
        if is_list && (subscript.len() == 1 || may_define) && right.link() == Some(Link::EQUAL) {
            self.indices.extend(letters(subscript));
        }
    }

    fn chain(&mut self, chain: &RelationChain, is_first: bool) {
        let signs = || chain.sides.iter().filter_map(|side| side.sign.as_ref());
        let is_inequality = signs().any(|sign| sign.is_any("<≤>≥∈"));
        let used = chain.sides.iter().flat_map(|side| letters(&side.ink));
        let used: BTreeSet<Symbol> = used.collect();
        self.declares |= is_in_space(chain);
        self.is_approximate |= signs().any(|sign| sign.is('≈'));
        if is_first {
            self.needs_reals |= is_inequality;
            self.has_number_side = chain.sides.iter().any(|side| !has_letter(&side.ink));
        } else if is_inequality && used.len() == 1 {
            self.variables.extend(used);
        }
        for side in &chain.sides {
            self.line(&side.ink, false);
        }
    }

    /// `accented` says that the marks stand under an accent.
    fn line(&mut self, line: &[Ink], accented: bool) {
        let mut next_word = 0;
        for (at, ink) in line.iter().enumerate() {
            let before = at.checked_sub(1).map(|before| &line[before]);
            match &ink.mark {
                Mark::Letter(_) if at < next_word => {}
                Mark::Letter(_) => {
                    next_word = at + word_length(&line[at..]);
                    self.word(line, at..next_word, accented);
                }
                Mark::Accent(_, inner) => {
                    self.name(&line[at..]);
                    self.line(inner, true);
                }
                Mark::Subscript(inner) => self.subscript(inner, before),
                Mark::Superscript(inner) => self.superscript(inner, before),
                Mark::Sign('!') => self
                    .indices
                    .extend(letters(&line[at.saturating_sub(6)..at])),
                Mark::Sign('⊗') => self.has_matrices = true,
                Mark::Sign('|') | Mark::Open('|') => self.needs_reals = true,
                mark => {
                    self.needs_reals |= matches!(mark, Mark::Root(..));
                    self.has_matrices |= matches!(mark, Mark::Matrix(_));
                    if let Mark::Fraction(numerator, denominator) = mark {
                        self.fraction(numerator, denominator);
                    }
                    for part in ink.parts() {
                        self.indices
                            .extend(letters(part).filter(|_| matches!(mark, Mark::Binomial(..))));
                        self.line(part, accented);
                    }
                }
            }
        }
    }

    fn fraction(&mut self, numerator: &[Ink], denominator: &[Ink]) {
        let is_differential = |line: &[Ink]| line.first().is_some_and(|d| d.is_letter_in("d∂"));
        if is_differential(numerator) && is_differential(denominator) {
            self.has_derivative = true;
            self.variables.extend(letters(&denominator[1..]));
        }
    }

    fn subscript(&mut self, inner: &[Ink], before: Option<&Ink>) {
        match before.map(|before| &before.mark) {
            Some(Mark::Sign('∑' | '∏')) => {
                self.summed.extend(letters(inner).take(1));
                self.indices.extend(letters(inner));
            }
            Some(Mark::Sign('|') | Mark::Close(_)) => {
                let named = inner.windows(2).filter(|pair| pair[1].is('='));
                self.variables
                    .extend(named.flat_map(|pair| letters(&pair[..1])));
            }
            Some(Mark::Letter(_) | Mark::Accent(..)) if is_arithmetic(inner) => {
                self.indices.extend(letters(inner))
            }
            _ => {}
        }
    }

    fn superscript(&mut self, inner: &[Ink], before: Option<&Ink>) {
        let base = before.and_then(Ink::letter);
        let is_exponential = base.is_some_and(|e| {
            e.c == 'e' && (e.upright || !inner.iter().all(|ink| ink.is_digit() || ink.is('′')))
        });
        self.euler |= is_exponential;
        self.needs_reals |= is_exponential;
        // An inverse or a transpose, of a capital or of brackets.
        let may_be_matrix = base.is_none_or(|letter| letter.c.is_ascii_uppercase());
        self.has_matrices |= may_be_matrix && listed("-1 T ⊤ †", &plain_text(inner));
        let is_imaginary = |letter: &Symbol| is_exponential && listed("i j", letter.name());
        self.indices
            .extend(letters(inner).filter(|letter| !is_imaginary(letter)));
        self.line(inner, false);
    }

    /// Notes the letter or the word that takes up `own` in `line`.
    fn word(&mut self, line: &[Ink], span: std::ops::Range<usize>, accented: bool) {
        let word = names::word_of(&line[span.clone()]);
        let rest = &line[span.end..];
        let (scripts, rest) = rest.split_at(rest.iter().take_while(|ink| ink.is_script()).count());
        let superscript = scripts.iter().find_map(Ink::superscript);
        let is_decorated = superscript.is_some_and(|inner| {
            inner.first().is_some_and(|ink| ink.is('′')) || names::is_decoration(inner)
        });
        let is_last = rest.first().is_none_or(|next| {
            next.is_blank()
                || matches!(next.mark, Mark::Sign(_) | Mark::Close(_)) && !next.is_any("|‖∑∏∫")
        });
        let is_function = names::is_function_word(&word);
        if is_last || superscript.is_some() && span.len() == 1 {
            self.operands.insert(word.clone());
        }
        if let Some(ink) = scripts.first().and_then(Ink::subscript) {
            self.subscripts.push(Subscript {
                stem: word.clone(),
                ink: ink.clone(),
                has_superscript: superscript.is_some(),
            });
        }
        let follows_number = line[..span.start]
            .iter()
            .rfind(|ink| !ink.is_blank() && !ink.is_letter_in("μ"))
            .is_some_and(|ink| ink.is_digit() || ink.is_script() || !ink.parts().is_empty());
        let is_acronym = word.len() > 2 && word.chars().all(|c| c.is_ascii_uppercase());
        let is_upright = line[span.start].is_upright();
        self.has_units |= follows_number && is_upright && !is_function && !is_acronym;
        self.euler |= listed("exp ln log", &word);
        self.needs_reals |= listed("exp Re Im arg", &word);
        self.has_matrices |= listed(OF_MATRICES, &word);
        if span.len() == 1 {
            self.name(&line[span.start..]);
            // A counting letter that stands as a variable is the same one in a subscript.
            self.indices.extend(letters(&line[span]).filter(|letter| {
                letter.is_counting_letter() && !listed("i j", letter.name()) && scripts.is_empty()
            }));
        }
        if !accented && !is_decorated {
            self.undecorated.insert(word.clone());
        }
        if !is_function {
            self.words.insert(word);
        }
    }

    /// Notes the name that starts `line`.
    fn name(&mut self, line: &[Ink]) {
        let scripts = line[1..].iter().take(2);
        let end = 1 + scripts.take_while(|ink| ink.is_script()).count();
        let is_power = |ink: &Ink| matches!(&ink.mark, Mark::Superscript(inner) if !inner.iter().all(|ink| ink.is('′')));
        let applied = line.get(end).is_some_and(|next| {
            matches!(next.mark, Mark::Open('(' | '[' | '{')) && next.space < Space::Word
        });
        if !applied {
            let name = &line[..end - usize::from(is_power(&line[end - 1]))];
            self.bare.extend(spelling::symbol(name));
        }
    }

    /// Whether a letter stands in a subscript.
    pub(super) fn is_lowered(&self, letter: &Symbol) -> bool {
        let mut subscripts = self.subscripts.iter();
        subscripts.any(|subscript| letters(&subscript.ink).any(|used| used == *letter))
    }

    /// The subscripts that a letter or a word has.
    pub(super) fn subscripts_of(&self, stem: &str) -> impl Iterator<Item = &Subscript> {
        let all = self.subscripts.iter();
        all.filter(move |subscript| subscript.stem == stem)
    }
}
