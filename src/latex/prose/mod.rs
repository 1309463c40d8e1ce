//! What the text round a display says of its names: that they are matrices or the like, whole numbers, or in a range.
//!
//! The source is cut into sentences of words and inline formulas, and a few fixed phrases are looked for. What is found
//! can only withhold a verdict. It never proves or refutes anything.

mod cutter;

pub(crate) use cutter::Citation;
pub(super) use cutter::{Cut, Position};

use super::{statement::Reach, token::listed};
use crate::input::{Place, SourceText};
use itertools::Itertools;
use std::{ops::RangeInclusive, sync::Arc};

/// Nouns for what is no real number.
const NO_NUMBER: &str = "matrix matrices vector vectors eigenvector eigenvectors tensor tensors operator operators \
    quaternion quaternions permutation permutations event events set sets subset subsets complex phasor phasors boolean";
const WHOLE: &str = "integer integers natural whole even odd";
const REAL: &str = "real reals scalar scalars";

/// Words that may restrict a formula in a way that no inequality can.
const RESTRICTING: &str = "modulo mod modulus congruent characteristic ring boolean bernoulli indicator \
    indicators projection projector idempotent involution nilpotent circle sphere ellipse normalised normalized \
    complementary first-order second-order leading-order neglecting neglect ignoring dropping linearised linearized \
    linearising linearizing approximately approximation solve solves solved solving roots equating contradiction \
    equilibrium sufficiently interval commutator truncates truncating";

/// Pairs of words in one sentence that do.
const RESTRICTING_PAIRS: [(&str, &str); 8] = [
    ("is are be integer integers number numbers", "even odd"),
    ("fixed critical stationary", "point points"),
    ("large small", "enough"),
    ("binary", "variable variables digit digits is are be"),
    ("first second leading lowest", "order"),
    ("sum sums add adds", "one unity"),
    ("take takes taking", "value values"),
    ("only", "value values"),
];

/// Words that say that a formula is meant for more than some values.
const UNIVERSAL: &str = "any all every arbitrary";

/// Words that may state a range.
const COMPARING: &str = "greater less larger smaller bigger exceed exceeds exceeding between above below least most beyond \
    within onwards small large";

/// Words that go on with a phrase, between its noun and the names.
const FILLERS: &str = "number numbers variable variables constant constants value values valued";
const VERBS: &str = "is are be denote denotes represent represents";

/// Words after which a noun is no longer what the names are, as in "x is an entry of the matrix".
const PREPOSITIONS: &str = "of in for with from to on at by if when where and";

/// A noun is at most so many words after its verb.
const PHRASE: usize = 7;

/// So many sentences before a display's own may state its conditions.
const EARLIER_SENTENCES: usize = 2;

enum Item {
    Word(String),
    Formula(Place),
}

/// What a phrase says of some names.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    NoNumber,
    Real,
    Whole,
    Positive,
    NotNegative,
    Negative,
    Probability,
}

struct Sentence {
    lines: RangeInclusive<usize>,
    /// How many sections began before it.
    section: usize,
    items: Vec<Item>,
}

/// The sentences of one file.
pub(super) struct Prose {
    pub file: String,
    /// All of it in order, for the findings of a scan.
    pub cuts: Vec<(Position, Cut)>,
    sentences: Vec<Sentence>,
    /// Each name that is said to be a real number or none, with the number of its sentence.
    declarations: Vec<(usize, Place, Kind)>,
}

/// What the text says near one display.
#[derive(Clone, Default)]
pub(super) struct Context {
    /// Names as they are typed, each with what it is said to be, in the order of the text.
    pub names: Vec<(Place, Kind)>,
    /// Inline formulas that may be conditions.
    pub conditions: Vec<Place>,
    /// A word nearby that may restrict the display in another way, such as "modulo".
    pub restriction: Option<String>,
    pub reach: Reach,
    /// Whether a range may be narrower than the conditions say: the text compares in words, or they are another display's.
    pub may_be_narrower: bool,
}

/// Whether some text has a noun for what is no real number.
pub(super) fn names_no_number(text: &str) -> bool {
    let mut words = text.split(|c: char| !c.is_alphabetic());
    words.any(|word| {
        listed(NO_NUMBER, &word.to_lowercase()) && !listed("set sets event events", word)
    })
}

fn kind_of(word: &str) -> Option<Kind> {
    let kinds = [
        (NO_NUMBER, Kind::NoNumber),
        (REAL, Kind::Real),
        (WHOLE, Kind::Whole),
        ("positive", Kind::Positive),
        ("nonnegative non-negative", Kind::NotNegative),
        ("negative", Kind::Negative),
        ("probability probabilities", Kind::Probability),
    ];
    let mut kinds = kinds.into_iter();
    kinds
        .find(|(words, _)| listed(words, word))
        .map(|(_, kind)| kind)
}

/// The names that an inline formula lists: all of `A, B`, and what stands before the sign in `A = ...` or `A, B \in ...`.
fn listed_names(formula: &Place) -> impl Iterator<Item = Place> {
    let text = formula.text();
    let end = ["=", "\\in", ">", "<", "\\ge", "\\le"]
        .iter()
        .filter_map(|sign| text.find(sign))
        .min();
    let names = text[..end.unwrap_or(text.len())].split(',');
    names.map(|name| formula.of_slice(name.trim()))
}

impl Item {
    fn word(&self) -> &str {
        match self {
            Self::Word(word) => word,
            Self::Formula(_) => "",
        }
    }

    fn formula(&self) -> Option<&Place> {
        match self {
            Self::Formula(formula) => Some(formula),
            Self::Word(_) => None,
        }
    }
}

/// The formulas that `items` start with, past any "and" or "or" between them.
fn leading_formulas<'a>(items: impl Iterator<Item = &'a Item>) -> Vec<&'a Place> {
    let mut items = items.peekable();
    if items.peek().is_none_or(|first| first.formula().is_none()) {
        return Vec::new();
    }
    let list = items.take_while(|item| item.formula().is_some() || listed("and or", item.word()));
    list.filter_map(Item::formula).take(PHRASE * 4).collect()
}

impl Sentence {
    /// The formulas that the noun or adjective at `at` describes: "matrices A and B", or "A and B are square matrices".
    fn described(&self, at: usize) -> Vec<&Place> {
        let is_filler =
            |item: &&Item| listed(FILLERS, item.word()) || kind_of(item.word()).is_some();
        let mut after = leading_formulas(self.items[at + 1..].iter().skip_while(is_filler));
        // In "we set x = 1" it is a verb.
        after.retain(|formula| self.items[at].word() != "set" || !formula.text().contains('='));
        let before = self.items[..at].iter().enumerate().rev().take(PHRASE);
        let mut before = before.take_while(|(_, item)| !listed(PREPOSITIONS, item.word()));
        let verb = before.find(|(_, item)| listed(VERBS, item.word()));
        let subjects = verb.map(|(verb, _)| leading_formulas(self.items[..verb].iter().rev()));
        after
            .into_iter()
            .chain(subjects.into_iter().flatten())
            .collect()
    }

    /// A display stands in it as an empty word.
    fn has_display(&self) -> bool {
        self.items
            .iter()
            .any(|item| matches!(item, Item::Word(word) if word.is_empty()))
    }

    fn word_among(&self, list: &str) -> Option<&str> {
        self.items
            .iter()
            .map(Item::word)
            .find(|word| listed(list, word))
    }

    fn restriction(&self) -> Option<String> {
        let pair = |(first, second): (&str, &str)| {
            Some(format!(
                "{} ... {}",
                self.word_among(first)?,
                self.word_among(second)?
            ))
        };
        let word = self.word_among(RESTRICTING).map(str::to_owned);
        word.or_else(|| RESTRICTING_PAIRS.into_iter().find_map(pair))
    }

    /// Each name that it describes, with what it says that is.
    fn names(&self) -> Vec<(Place, Kind)> {
        let mut found = Vec::new();
        for (at, item) in self.items.iter().enumerate() {
            let (formulas, kind) = match item {
                Item::Word(word) => match kind_of(word) {
                    Some(kind) => (self.described(at), kind),
                    None => continue,
                },
                Item::Formula(formula) => match kind_of_formula(formula.text()) {
                    Some(kind) => (vec![formula], kind),
                    None => continue,
                },
            };
            found.extend(
                formulas
                    .into_iter()
                    .flat_map(listed_names)
                    .map(|name| (name, kind)),
            );
        }
        // "Real matrices" are no real numbers.
        found.sort_by_key(|(_, kind)| *kind == Kind::NoNumber);
        found
    }
}

/// What `x \in \mathbb{R}^n` or `A = \begin{pmatrix} ...` says of the names before its sign.
fn kind_of_formula(text: &str) -> Option<Kind> {
    if text.contains('=') && text.contains("matrix}") {
        return Some(Kind::NoNumber);
    }
    let mut sets = text.split("\\in").skip(1);
    let set = sets.find(|rest| !rest.starts_with(|c: char| c.is_ascii_alphabetic()))?;
    let letters: String = set.replace("mathbb", "").replace("mathbf", "");
    let letters = letters.replace(['\\', '{', '}', ' '], "");
    match letters.split_once('^') {
        Some((_, power)) if !listed("+ - *", power) => Some(Kind::NoNumber),
        _ if letters.starts_with(['C', 'M']) || letters.contains("GL") => Some(Kind::NoNumber),
        _ if letters.starts_with(['N', 'Z'])
            || letters.starts_with("0,1") && set.contains("\\{") =>
        {
            Some(Kind::Whole)
        }
        _ if letters.starts_with("R^+") || letters.starts_with("R_") => Some(Kind::Positive),
        _ => letters.starts_with('R').then_some(Kind::Real),
    }
}

impl Prose {
    pub fn of(source: &Arc<SourceText>, has_comments: bool) -> Self {
        let (sentences, cuts) = cutter::sentences(source, has_comments);
        let declarations = sentences.iter().enumerate().flat_map(|(index, sentence)| {
            let names = sentence.names().into_iter();
            let names = names.filter(|(_, kind)| matches!(kind, Kind::NoNumber | Kind::Real));
            names.map(move |(name, kind)| (index, name, kind))
        });
        Self {
            file: source.name.clone(),
            declarations: declarations.collect(),
            cuts,
            sentences,
        }
    }

    /// Adds what this file says of the display on `lines` of `file`. A capital stays a matrix until it is called a real
    /// number, and a small letter stays a vector to the end of its section.
    pub fn describe(&self, file: &str, lines: &RangeInclusive<usize>, context: &mut Context) {
        let is_capital = |name: &Place| name.text().starts_with(|c: char| c.is_ascii_uppercase());
        if self.file != file {
            let capitals = self
                .declarations
                .iter()
                .filter(|(_, name, kind)| is_capital(name) && *kind == Kind::NoNumber);
            context
                .names
                .splice(0..0, capitals.map(|(_, name, kind)| (name.clone(), *kind)));
            return;
        }
        let all = &self.sentences;
        let first = all.partition_point(|sentence| sentence.lines.end() < lines.start());
        let mut end = all.partition_point(|sentence| sentence.lines.start() <= lines.end());
        let section = all
            .get(first)
            .or(all.last())
            .map(|sentence| sentence.section);
        let explains = |next: &Sentence| {
            listed("where here for provided with", next.items[0].word())
                && Some(next.section) == section
                && !next.has_display()
        };
        end += usize::from(all.get(end).is_some_and(explains));
        let reaches = |(index, name, _): &&(usize, Place, Kind)| {
            *index < end && (is_capital(name) || Some(all[*index].section) == section)
        };
        let latest = self
            .declarations
            .iter()
            .filter(reaches)
            .rev()
            .unique_by(|(_, name, _)| name.text());
        let latest = latest
            .map(|(_, name, kind)| (name.clone(), *kind))
            .collect_vec();
        context.names.extend(latest.into_iter().rev());
        let start = all.partition_point(|sentence| Some(sentence.section) < section);
        let near = &all[first
            .saturating_sub(EARLIER_SENTENCES)
            .max(start)
            .min(first)
            .min(end)..end];
        context.restriction = near.iter().rev().find_map(Sentence::restriction);
        let has = |sentences: &[Sentence], words| {
            sentences.iter().any(|own| own.word_among(words).is_some())
        };
        let own = &all[first.min(end)..end];
        let follows_display = near[..near.len() - own.len()]
            .iter()
            .any(Sentence::has_display);
        let names_nothing = own
            .iter()
            .flat_map(|own| &own.items)
            .all(|item| item.formula().is_none());
        context.may_be_narrower = has(own, COMPARING) || follows_display && names_nothing;
        let calls_real = |own: &Sentence| own.names().iter().any(|(_, kind)| *kind == Kind::Real);
        let has_words = near
            .iter()
            .flat_map(|own| &own.items)
            .any(|item| !item.word().is_empty());
        context.reach = if !has_words {
            Reach::NoText
        } else if has(near, "real reals") || near.iter().any(calls_real) {
            Reach::Reals
        } else if has(own, UNIVERSAL) {
            Reach::Range
        } else {
            Reach::Unstated
        };
        for sentence in near {
            let names = sentence.names().into_iter();
            context
                .names
                .extend(names.filter(|(_, kind)| !matches!(kind, Kind::NoNumber | Kind::Real)));
            let formulas = sentence.items.iter().filter_map(Item::formula);
            context
                .conditions
                .extend(formulas.take(PHRASE * 4).cloned());
        }
    }
}
