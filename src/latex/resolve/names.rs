//! Which factors make a name. `p_eSCC_i` is two symbols only because those two are known.

use super::spelling::{self, LONGEST};
use crate::{
    formula::{Function, HOLE, Symbol},
    input::{Error, Result},
    latex::{
        ink::{Ink, Letter, Mark, Space, all_marks},
        syntax::{Atom, Factor, Junction, place_of},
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
pub(super) enum Referent {
    Symbol(Symbol),
    Function(Function),
}

/// A name that takes up some factors.
#[derive(Clone)]
pub(super) struct KnownName {
    pub meaning: Referent,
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
    let script = marks.iter_mut().rfind(|ink| ink.subscript().is_some())?;
    let hole = script.with_mark(Mark::Sign(HOLE));
    script.mark = Mark::Subscript([hole].into());
    spelling::symbol(&marks)
}

/// The name that `factors` spell without their scripts.
pub(super) fn stem(factors: &[Factor]) -> Option<Symbol> {
    let letters: Vec<Ink> = factors.iter().map(|factor| factor.ink[0].clone()).collect();
    spelling::symbol(&letters)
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
    in_name && next.junction == Junction::Touching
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
    if !with_power
        && let Some(power) = factors.last().and_then(|last| last.power.as_ref())
        && let Some(Mark::Superscript(line)) = marks.last_mut().map(|last| &mut last.mark)
    {
        *line = line[..line.len().saturating_sub(power.ink.len())].into();
        marks.pop_if(|last| matches!(&last.mark, Mark::Superscript(primes) if primes.is_empty()));
    }
    marks
}

/// The name that `factors` spell. `with_power` takes the last one's superscript into it.
pub(super) fn spelt(factors: &[Factor], with_power: bool) -> Option<Symbol> {
    spelling::symbol(&marks(factors, with_power))
}

/// Whether the marks under an accent are one letter, or a word in upright letters or capitals.
fn is_one_name(base: &[Ink]) -> bool {
    let mut marks = base.iter().filter(|ink| !ink.is_script());
    let is_in_word = |letter: Letter| letter.upright || letter.c.is_uppercase();
    marks.clone().count() == 1 || marks.all(|ink| ink.letter().is_some_and(is_in_word))
}

/// Whether the letters of an unknown name are one word, and not several symbols side by side.
pub(super) fn is_one_word(factors: &[Factor], known: &BTreeSet<Symbol>) -> bool {
    let letters: Option<Vec<_>> = factors
        .iter()
        .map(|factor| factor.ink[0].letter())
        .collect();
    let Some(letters) = letters.filter(|letters| letters.len() > 1) else {
        // An accent over a whole formula is an operation on it.
        return matches!(factors, [only] if only.ink[0].parts().iter().all(|base| is_one_name(base)));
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
    let label = matches!(ink, [open, inside, close]
        if open.opens('(') && !inside.is_blank() && matches!(close.mark, Mark::Close('(')));
    word || label || matches!(ink, [only] if only.is_any("*⋆+-"))
}

/// The known symbol or function that all of `factors` spell.
fn known_name(factors: &[Factor], with_power: bool, known: &BTreeSet<Symbol>) -> Option<KnownName> {
    let symbol = spelt(factors, with_power)?;
    let meaning = match (known.get(&symbol), symbol.name()) {
        (Some(symbol), _) => Referent::Symbol(symbol.clone()),
        (None, "min") => Referent::Function(Function::Min),
        (None, "max") => Referent::Function(Function::Max),
        _ => return None,
    };
    Some(KnownName {
        meaning,
        factors: factors.len(),
        with_power,
    })
}

/// Splits the letters of a product into known names. This is word segmentation by dynamic programming, from the right:
/// a name counts only if the letters that touch its end start a name too.
pub(super) struct Splitter<'a> {
    factors: &'a [Factor],
    /// For each factor, the names that start there and leave a rest that can be split too, longest first.
    names: Vec<Vec<KnownName>>,
}

impl<'a> Splitter<'a> {
    pub fn new(factors: &'a [Factor], known: &BTreeSet<Symbol>) -> Self {
        let lengths = known.iter().map(|symbol| symbol.name().len());
        let longest = lengths.fold("min".len(), usize::max);
        let mut names = vec![Vec::<KnownName>::new(); factors.len()];
        for start in (0..factors.len()).rev() {
            let rest = &factors[start..];
            let may_start = rest[0].is_letter() || rest[0].is_bracket() && !is_bare(&rest[0]);
            if !may_start {
                continue;
            }
            for count in (1..=reach(rest).min(longest)).rev() {
                let stranded = count < rest.len()
                    && rest[count].is_letter()
                    && goes_on(&rest[count - 1], &rest[count]);
                if stranded && names[start + count].is_empty() {
                    continue;
                }
                if rest[count - 1].power.is_some() {
                    names[start].extend(known_name(&rest[..count], true, known));
                }
                names[start].extend(known_name(&rest[..count], false, known));
            }
        }
        Self { factors, names }
    }

    /// The name at factor `at`. Italic letters that are both one name and a product of others have two readings.
    pub fn name(&self, at: usize) -> Result<Option<&KnownName>> {
        let Some((name, shorter)) = self.names[at].split_first() else {
            return Ok(None);
        };
        let letters = &self.factors[at..at + name.factors];
        let can_split =
            |other: &KnownName| other.factors < name.factors && letters[other.factors].is_letter();
        if letters.iter().any(|factor| factor.ink[0].is_italic()) && shorter.iter().any(can_split) {
            let error = place_of(&marks(letters, false), &letters[0].place())
                .error("ambiguous: these letters may be one name or several");
            return Err(error.help(
                "set a name of several letters upright, and put \\cdot or \\, between factors",
            ));
        }
        Ok(Some(name))
    }
}

/// The letters that start `factors` and stand together.
pub(super) fn run(factors: &[Factor]) -> &[Factor] {
    let reached = factors[..reach(factors)].iter();
    let letters = reached.take_while(|factor| factor.is_letter()).count();
    &factors[..letters.max(1)]
}

/// Why the letters that start `factors` are no name.
pub(super) fn unknown(factors: &[Factor], known: &BTreeSet<Symbol>) -> Error {
    let marks = marks(run(factors), false);
    let place = place_of(&marks, &marks[0].place);
    for ink in all_marks(&marks) {
        if let Mark::Unread(doubt) = &ink.mark {
            return doubt.error();
        }
    }
    match spelling::symbol(&marks) {
        Some(symbol) => {
            Error::unknown("symbol", symbol.name(), known.iter().map(Symbol::name)).at(&place)
        }
        None => place.error("unknown symbol"),
    }
}
