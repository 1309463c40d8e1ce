//! What the text round a display says of its names: that they are matrices or the like, whole numbers, or in a range.
//!
//! The source is cut into sentences of words and inline formulas, and a few fixed phrases are looked for. What is found
//! can only withhold a verdict. It never proves or refutes anything.

mod cutter;

pub(crate) use cutter::Citation;
pub(super) use cutter::{LineColumn, TextEvent};

use super::{statement::Reach, token::listed};
use crate::input::{Place, SourceText};
use itertools::Itertools;
use std::{ops::RangeInclusive, sync::Arc};

/// Nouns for what is no real number.
const NO_NUMBER: &str = "matrix matrices vector vectors eigenvector eigenvectors tensor tensors operator operators \
    quaternion quaternions permutation permutations event events set sets subset subsets complex phasor phasors boolean";
const INTEGER: &str = "integer integers natural whole even odd";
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

enum ProseItem {
    Word(String),
    Formula(Place),
}

/// What a phrase says of some names.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Description {
    NoNumber,
    Real,
    Integer,
    Positive,
    NotNegative,
    Negative,
    Probability,
}

struct ProseSentence {
    lines: RangeInclusive<usize>,
    /// How many sections began before it.
    section: usize,
    items: Vec<ProseItem>,
}

/// The sentences of one file.
pub(super) struct Prose {
    pub file: String,
    /// All of it in order, for the findings of a scan.
    pub events: Vec<(LineColumn, TextEvent)>,
    sentences: Vec<ProseSentence>,
    /// Each name that is said to be a real number or none, with the number of its sentence.
    declarations: Vec<(usize, Place, Description)>,
}

/// What the text says near one display.
#[derive(Clone, Default)]
pub(super) struct NearbyText {
    /// Names as they are typed, each with what it is said to be, in the order of the text.
    pub names: Vec<(Place, Description)>,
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

fn kind_of(word: &str) -> Option<Description> {
    Some(match word {
        _ if listed(NO_NUMBER, word) => Description::NoNumber,
        _ if listed(REAL, word) => Description::Real,
        _ if listed(INTEGER, word) => Description::Integer,
        "positive" => Description::Positive,
        "nonnegative" | "non-negative" => Description::NotNegative,
        "negative" => Description::Negative,
        "probability" | "probabilities" => Description::Probability,
        _ => return None,
    })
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

impl ProseItem {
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
fn leading_formulas<'a>(items: impl Iterator<Item = &'a ProseItem>) -> Vec<&'a Place> {
    let mut items = items.peekable();
    if items.peek().is_none_or(|first| first.formula().is_none()) {
        return Vec::new();
    }
    let list = items.take_while(|item| item.formula().is_some() || listed("and or", item.word()));
    list.filter_map(ProseItem::formula)
        .take(PHRASE * 4)
        .collect()
}

impl ProseSentence {
    /// The formulas that the noun or adjective at `at` describes: "matrices A and B", or "A and B are square matrices".
    fn described(&self, at: usize) -> Vec<&Place> {
        let is_filler =
            |item: &&ProseItem| listed(FILLERS, item.word()) || kind_of(item.word()).is_some();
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
            .any(|item| matches!(item, ProseItem::Word(word) if word.is_empty()))
    }

    fn word_among(&self, list: &str) -> Option<&str> {
        self.items
            .iter()
            .map(ProseItem::word)
            .find(|word| listed(list, word))
    }

    fn restriction(&self) -> Option<String> {
        let pair = |(first, second): (&str, &str)| {
            let (first, second) = (self.word_among(first)?, self.word_among(second)?);
            Some(format!("{first} ... {second}"))
        };
        let word = self.word_among(RESTRICTING).map(str::to_owned);
        word.or_else(|| RESTRICTING_PAIRS.into_iter().find_map(pair))
    }

    /// Each name that it describes, with what it says that is.
    fn names(&self) -> Vec<(Place, Description)> {
        let mut found = Vec::new();
        for (at, item) in self.items.iter().enumerate() {
            let (formulas, kind) = match item {
                ProseItem::Word(word) if let Some(kind) = kind_of(word) => {
                    (self.described(at), kind)
                }
                ProseItem::Formula(formula) if let Some(kind) = kind_of_formula(formula.text()) => {
                    (vec![formula], kind)
                }
                _ => continue,
            };
            let names = formulas.into_iter().flat_map(listed_names);
            found.extend(names.map(|name| (name, kind)));
        }
        // "Real matrices" are no real numbers.
        found.sort_by_key(|(_, kind)| *kind == Description::NoNumber);
        found
    }
}

/// What `x \in \mathbb{R}^n` or `A = \begin{pmatrix} ...` says of the names before its sign.
fn kind_of_formula(text: &str) -> Option<Description> {
    if text.contains('=') && text.contains("matrix}") {
        return Some(Description::NoNumber);
    }
    let mut sets = text.split("\\in").skip(1);
    let set = sets.find(|rest| !rest.starts_with(|c: char| c.is_ascii_alphabetic()))?;
    let letters: String = set.replace("mathbb", "").replace("mathbf", "");
    let letters = letters.replace(['\\', '{', '}', ' '], "");
    match letters.split_once('^') {
        Some((_, power)) if !listed("+ - *", power) => Some(Description::NoNumber),
        _ if letters.starts_with(['C', 'M']) || letters.contains("GL") => {
            Some(Description::NoNumber)
        }
        _ if letters.starts_with(['N', 'Z'])
            || letters.starts_with("0,1") && set.contains("\\{") =>
        {
            Some(Description::Integer)
        }
        _ if letters.starts_with("R^+") || letters.starts_with("R_") => Some(Description::Positive),
        _ => letters.starts_with('R').then_some(Description::Real),
    }
}

impl Prose {
    pub fn of(source: &Arc<SourceText>, has_comments: bool) -> Self {
        let (sentences, events) = cutter::sentences(source, has_comments);
        let declarations = sentences.iter().enumerate().flat_map(|(index, sentence)| {
            let names = sentence.names().into_iter();
            let names =
                names.filter(|(_, kind)| matches!(kind, Description::NoNumber | Description::Real));
            names.map(move |(name, kind)| (index, name, kind))
        });
        Self {
            file: source.name.clone(),
            declarations: declarations.collect(),
            events,
            sentences,
        }
    }

    /// The last declaration of each name before sentence `end`. A capital stays a matrix until it is called a real number,
    /// and a small letter stays a vector to the end of its section.
    fn in_force(&self, end: usize, section: Option<usize>) -> Vec<(Place, Description)> {
        let reaching = self.declarations.iter().rev().filter(|(index, name, _)| {
            *index < end && (is_capital(name) || Some(self.sentences[*index].section) == section)
        });
        let latest = reaching.unique_by(|(_, name, _)| name.text()).collect_vec();
        let in_order = latest.into_iter().rev();
        in_order
            .map(|(_, name, kind)| (name.clone(), *kind))
            .collect()
    }

    /// Adds what this file says of the display on `lines` of `file`. Only its matrices carry over to another file.
    pub fn describe(&self, file: &str, lines: &RangeInclusive<usize>, context: &mut NearbyText) {
        if self.file != file {
            let matrices = (self.declarations.iter())
                .filter(|(_, name, kind)| is_capital(name) && *kind == Description::NoNumber)
                .map(|(_, name, kind)| (name.clone(), *kind));
            context.names.splice(0..0, matrices);
            return;
        }
        let all = &self.sentences;
        let first = all.partition_point(|sentence| sentence.lines.end() < lines.start());
        let mut end = all.partition_point(|sentence| sentence.lines.start() <= lines.end());
        let section = all.get(first).or(all.last()).map(|found| found.section);
        let explains = |next: &ProseSentence| {
            listed("where here for provided with", next.items[0].word())
                && Some(next.section) == section
                && !next.has_display()
        };
        end += usize::from(all.get(end).is_some_and(explains));
        context.names.extend(self.in_force(end, section));
        let section_start = all.partition_point(|sentence| Some(sentence.section) < section);
        let start = first.saturating_sub(EARLIER_SENTENCES).max(section_start);
        let first = first.min(end);
        context.read(&all[start.min(first)..end], &all[first..end]);
    }
}

fn is_capital(name: &Place) -> bool {
    name.text().starts_with(|c: char| c.is_ascii_uppercase())
}

fn has_word(sentences: &[ProseSentence], words: &str) -> bool {
    items(sentences).any(|item| listed(words, item.word()))
}

fn items(sentences: &[ProseSentence]) -> impl Iterator<Item = &ProseItem> {
    sentences.iter().flat_map(|sentence| &sentence.items)
}

impl NearbyText {
    /// Takes in the sentences `near` a display. The last of them, `around`, are those that it stands in or that explain it.
    fn read(&mut self, near: &[ProseSentence], around: &[ProseSentence]) {
        self.restriction = near.iter().rev().find_map(ProseSentence::restriction);
        let earlier = &near[..near.len() - around.len()];
        let follows_display = earlier.iter().any(ProseSentence::has_display);
        let names_nothing = items(around).all(|item| item.formula().is_none());
        self.may_be_narrower = has_word(around, COMPARING) || follows_display && names_nothing;
        let mut names = near.iter().flat_map(ProseSentence::names).collect_vec();
        self.reach = if items(near).all(|item| item.word().is_empty()) {
            Reach::NoText
        } else if has_word(near, "real reals")
            || names.iter().any(|(_, kind)| *kind == Description::Real)
        {
            Reach::Reals
        } else if has_word(around, UNIVERSAL) {
            Reach::Range
        } else {
            Reach::Unstated
        };
        names.retain(|(_, kind)| !matches!(kind, Description::NoNumber | Description::Real));
        self.names.extend(names);
        for sentence in near {
            let formulas = sentence.items.iter().filter_map(ProseItem::formula);
            self.conditions.extend(formulas.take(PHRASE * 4).cloned());
        }
    }
}
