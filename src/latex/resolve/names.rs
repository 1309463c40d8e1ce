//! Which factors make a name. `p_eSCC_i` is two symbols only because those two are known.

use super::spelling::{self, LONGEST};
use crate::{
    formula::{Function, HOLE, Symbol},
    input::{Error, Result},
    latex::{
        ink::{Ink, Mark, Space, all_marks},
        syntax::{Atom, Factor, Joint, place_of},
        token::listed,
    },
};
use std::collections::BTreeSet;

/// The usual functions, none of which is ever a name for a claim's quantity.
const FUNCTIONS: &str = "min max sup inf abs sgn sign sqrt exp log ln lg sin cos tan sinh cosh tanh erf det tr floor ceil \
    round not var cov std corr logit sigmoid";

/// Italic letters are a product, except for these.
const ITALIC_WORDS: &str = "RMSE SCC MSE SNR Prob Pr Var Cov sqrt exp log ln arcsin arccos arctan sinh cosh tanh sin cos \
    tan cot sec csc abs min max mod gcd lcm det sgn erf lim";

#[derive(Clone)]
pub(super) enum Meaning {
    Symbol(Symbol),
    Function(Function),
}

/// A name that takes up some factors.
#[derive(Clone)]
pub(super) struct Name {
    pub meaning: Meaning,
    pub factors: usize,
    /// Whether the last factor's superscript is part of the name, and so no power.
    pub with_power: bool,
}

/// How many marks make the italic word that starts `line`; 1 if none does.
pub(super) fn italic_word<'a>(line: impl IntoIterator<Item = &'a Ink>) -> usize {
    let letters = line.into_iter().take(8).enumerate().map_while(|(at, ink)| {
        ink.letter()
            .filter(|letter| letter.font.is_none() && (at == 0 || ink.space == Space::None))
    });
    let letters: String = letters.map(|letter| letter.c).collect();
    let mut words = ITALIC_WORDS.split_ascii_whitespace();
    words
        .find(|word| letters.starts_with(word))
        .map_or(1, str::len)
}

/// The letters among some marks, without their fonts and scripts.
pub(super) fn word_of<'a>(marks: impl IntoIterator<Item = &'a Ink>) -> String {
    let letters = marks.into_iter().filter_map(Ink::letter);
    letters.map(|letter| letter.c).collect()
}

pub(super) fn is_function_word(word: &str) -> bool {
    listed(FUNCTIONS, word) || listed(ITALIC_WORDS, word) && word.starts_with(char::is_lowercase)
}

pub(super) fn is_capital(word: &str) -> bool {
    matches!(word.as_bytes(), [b'A'..=b'Z'])
}

/// The name that `factors` spell, with a hole for its subscript.
pub(super) fn family(factors: &[Factor], with_power: bool) -> Option<Symbol> {
    let mut marks = marks(factors, with_power);
    let is_subscript = |ink: &&mut Ink| matches!(ink.mark, Mark::Subscript(_));
    let script = marks.iter_mut().rfind(is_subscript)?;
    let hole = Ink {
        mark: Mark::Sign(HOLE),
        ..script.clone()
    };
    script.mark = Mark::Subscript([hole].into());
    spelling::symbol(&marks)
}

fn is_letter(factor: &Factor) -> bool {
    matches!(factor.atom, Atom::Letter)
}

fn is_bare(factor: &Factor) -> bool {
    !factor.marked && factor.power.is_none()
}

/// Whether `next` could be part of a name that has come as far as `last`.
fn goes_on(last: &Factor, next: &Factor) -> bool {
    let in_name = match (&last.atom, &next.atom) {
        (Atom::Bracket { .. }, _) => false,
        (_, Atom::Bracket { .. }) => true,
        (_, Atom::Letter | Atom::Number { .. }) => is_bare(last),
        _ => false,
    };
    in_name && next.joint == Joint::Touching
}

/// How many factors could be part of the name that starts at the first.
pub(super) fn reach(factors: &[Factor]) -> usize {
    1 + factors
        .windows(2)
        .take(LONGEST)
        .take_while(|pair| goes_on(&pair[0], &pair[1]))
        .count()
}

/// The marks of `factors`, with or without the last one's power.
pub(super) fn marks(factors: &[Factor], with_power: bool) -> Vec<Ink> {
    let mut marks: Vec<Ink> = factors
        .iter()
        .flat_map(|factor| factor.ink.iter().take(LONGEST + 1).cloned())
        .collect();
    if let Some(power) = factors
        .last()
        .and_then(|last| last.power.as_ref())
        .filter(|_| !with_power)
        && let Some(Ink {
            mark: Mark::Superscript(line),
            ..
        }) = marks.last_mut()
    {
        *line = line[..line.len().saturating_sub(power.ink.len())].into();
        marks.pop_if(|last| matches!(&last.mark, Mark::Superscript(primes) if primes.is_empty()));
    }
    marks
}

pub(super) fn spelt(factors: &[Factor], with_power: bool) -> Option<Symbol> {
    spelling::symbol(&marks(factors, with_power))
}

/// Whether the letters of an unknown name are one word, and not several symbols side by side.
pub(super) fn is_one_word(factors: &[Factor], known: &BTreeSet<Symbol>) -> bool {
    let letters: Option<Vec<_>> = factors
        .iter()
        .map(|factor| factor.ink[0].letter())
        .collect();
    let Some(letters) = letters.filter(|letters| letters.len() > 1) else {
        // An accent over a whole formula is an operation on it.
        let over_one = |base: &[Ink]| {
            let marks = || base.iter().filter(|ink| !ink.is_script());
            marks().count() == 1
                || marks().all(|ink| {
                    ink.letter()
                        .is_some_and(|letter| letter.upright || letter.c.is_uppercase())
                })
        };
        return factors.len() == 1
            && factors[0].ink[0]
                .parts()
                .into_iter()
                .all(|base| over_one(base));
    };
    let joined = factors[1..]
        .iter()
        .all(|factor| factor.ink[0].space == Space::None);
    let has_known_part = (1..factors.len()).any(|cut| {
        [&factors[..cut], &factors[cut..]]
            .into_iter()
            .any(|part| spelt(part, false).is_some_and(|part| known.contains(&part)))
    });
    let one_case = |upper: bool, from: usize| {
        letters[from..]
            .iter()
            .all(|letter| letter.c.is_ascii() && letter.c.is_uppercase() == upper)
    };
    // An italic `Np` is more likely a product than a word.
    let reads_as_word =
        letters.len() > 2 && joined && !has_known_part && (one_case(true, 0) || one_case(false, 1));
    let word: String = letters
        .iter()
        .map(|letter| letter.c.to_ascii_lowercase())
        .collect();
    (letters.iter().all(|letter| letter.upright) || reads_as_word) && !listed(FUNCTIONS, &word)
}

/// Whether a superscript is part of an unknown name, as in `p^*`, `p^{(1)}` and `p^{\mathrm{in}}`.
pub(super) fn is_decoration(ink: &[Ink]) -> bool {
    let word = ink.len() > 1 && ink.iter().all(|ink| ink.letter().is_some());
    let label = matches!(ink, [Ink { mark: Mark::Open('('), .. }, inside, Ink { mark: Mark::Close('('), .. }] if !inside.is_blank());
    word || label || matches!(ink, [only] if only.is_any("*⋆+-"))
}

/// Splits the letters of a product into known names.
pub(super) struct Splitter<'a> {
    factors: &'a [Factor],
    /// For each factor, the names that start there and leave a rest that can be split too, longest first.
    names: Vec<Vec<Name>>,
}

impl<'a> Splitter<'a> {
    pub fn new(factors: &'a [Factor], known: &BTreeSet<Symbol>) -> Self {
        let longest = known
            .iter()
            .map(|symbol| symbol.name().len())
            .max()
            .unwrap_or(0)
            .max(3);
        let mut names = vec![Vec::<Name>::new(); factors.len()];
        for start in (0..factors.len()).rev() {
            let rest = &factors[start..];
            let may_start = is_letter(&rest[0])
                || matches!(rest[0].atom, Atom::Bracket { .. }) && !is_bare(&rest[0]);
            let reach = if may_start {
                reach(rest).min(longest)
            } else {
                0
            };
            for count in (1..=reach).rev() {
                let stranded = count < rest.len()
                    && is_letter(&rest[count])
                    && goes_on(&rest[count - 1], &rest[count]);
                if stranded && names[start + count].is_empty() {
                    continue;
                }
                for with_power in [true, false]
                    .into_iter()
                    .skip(rest[count - 1].power.is_none().into())
                {
                    let meaning = spelt(&rest[..count], with_power).and_then(|symbol| {
                        match (known.get(&symbol), symbol.name()) {
                            (Some(symbol), _) => Some(Meaning::Symbol(symbol.clone())),
                            (None, "min") => Some(Meaning::Function(Function::Min)),
                            (None, "max") => Some(Meaning::Function(Function::Max)),
                            _ => None,
                        }
                    });
                    names[start].extend(meaning.map(|meaning| Name {
                        meaning,
                        factors: count,
                        with_power,
                    }));
                }
            }
        }
        Self { factors, names }
    }

    /// The name at factor `at`. Italic letters that are both one name and a product of others have two readings.
    pub fn name(&self, at: usize) -> Result<Option<&Name>> {
        let Some((name, shorter)) = self.names[at].split_first() else {
            return Ok(None);
        };
        let own = &self.factors[at..at + name.factors];
        let italic = own
            .iter()
            .any(|factor| factor.ink[0].letter().is_some_and(|letter| !letter.upright));
        match shorter
            .iter()
            .find(|other| other.factors < name.factors && is_letter(&own[other.factors]))
        {
            Some(_) if italic => {
                let error = place_of(&marks(own, false), &own[0].place())
                    .error("ambiguous: these letters may be one name or several");
                Err(error.help(
                    "set a name of several letters upright, and put \\cdot or \\, between factors",
                ))
            }
            _ => Ok(Some(name)),
        }
    }
}

/// The letters that start `factors` and stand together.
pub(super) fn run(factors: &[Factor]) -> &[Factor] {
    &factors[..factors[..reach(factors)]
        .iter()
        .take_while(|factor| is_letter(factor))
        .count()
        .max(1)]
}

/// Why the letters that start `factors` are no name.
pub(super) fn unknown(factors: &[Factor], known: &BTreeSet<Symbol>) -> Error {
    let marks = marks(run(factors), false);
    let place = place_of(&marks, &marks[0].place);
    let unread = all_marks(&marks).into_iter().find_map(|ink| {
        if let Mark::Unread(doubt) = &ink.mark {
            Some(doubt.error())
        } else {
            None
        }
    });
    match (unread, spelling::symbol(&marks)) {
        (Some(error), _) => error,
        (None, Some(symbol)) => {
            Error::unknown("symbol", symbol.name(), known.iter().map(Symbol::name)).at(&place)
        }
        (None, None) => place.error("unknown symbol"),
    }
}
