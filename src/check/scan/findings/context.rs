//! What stands near a chain: words, citations, and other chains.

use super::{
    chain::RelationChain,
    cues::is_among,
    equality::{Equality, Substitution, is_constant},
};
use crate::{
    check::repair::LONGEST,
    formula::{Expr, Relation, Symbol},
    latex::{Citation, Passage, TextPart},
};
use itertools::Itertools;
use std::{
    collections::{BTreeMap, BTreeSet},
    ops::Range,
};

/// No sentence has more parts, and no search of the text goes further.
const REACH: usize = 1_500;

/// So many chains before one, and so many after it, may define its names or tie them to each other.
const EARLIER_CHAINS: usize = 40;
const LATER_CHAINS: usize = 4;

/// No more meanings of one name are remembered.
const MEANINGS: usize = 16;

/// The formulas with symbols that a manuscript gives to each name, wherever it does.
pub(super) type MeaningsByName = BTreeMap<Symbol, Vec<Expr>>;

pub(super) fn definitions(chains: &[RelationChain]) -> MeaningsByName {
    let mut all = MeaningsByName::new();
    for equality in chains.iter().flat_map(RelationChain::equalities) {
        if let Some((name, meaning)) = equality
            .as_definition()
            .filter(|(_, meaning)| !is_constant(meaning))
        {
            let meanings = all.entry(name.clone()).or_default();
            if meanings.len() < MEANINGS && !meanings.contains(meaning) {
                meanings.push(meaning.clone());
            }
        }
    }
    all
}

/// One chain in its manuscript.
#[derive(Clone, Copy)]
pub(super) struct ChainContext<'a> {
    pub text: &'a [TextPart],
    pub chains: &'a [RelationChain],
    pub definitions: &'a MeaningsByName,
    pub index: usize,
}

/// The latest of `known` that defines each of `symbols`, with the names in those definitions written out in turn.
pub(super) fn defined(symbols: &BTreeSet<Symbol>, known: &[Equality]) -> Substitution {
    fn meaning(symbol: &Symbol, known: &[Equality], open: &[&Symbol]) -> Option<Expr> {
        (open.len() < 3 && !open.contains(&symbol)).then_some(())?;
        let (_, formula) = known
            .iter()
            .filter_map(Equality::as_definition)
            .rfind(|(name, _)| *name == symbol)?;
        let open = [open, &[symbol]].concat();
        let inner = formula
            .free_symbols()
            .into_iter()
            .filter_map(|name| Some((name.clone(), meaning(&name, known, &open)?)));
        let formula = formula.with_values(&inner.collect());
        (formula.leaves() <= LONGEST
            && open
                .iter()
                .all(|name| !formula.free_symbols().contains(name)))
        .then_some(formula)
    }
    symbols
        .iter()
        .filter_map(|symbol| Some((symbol.clone(), meaning(symbol, known, &[])?)))
        .collect()
}

impl<'a> ChainContext<'a> {
    pub fn chain(&self) -> &'a RelationChain {
        &self.chains[self.index]
    }

    pub fn passage(&self, chain: &RelationChain) -> Option<&'a Passage> {
        match &self.text[chain.at] {
            TextPart::Formula(passage) => Some(passage),
            _ => None,
        }
    }

    pub fn is_displayed(&self, chain: &RelationChain) -> bool {
        self.passage(chain)
            .is_some_and(|passage| passage.display.is_some())
    }

    /// Where its sentence starts, or one that is `earlier` before that in the same section.
    pub fn start(&self, earlier: usize) -> usize {
        let at = self.chain().at;
        let mut ends = 0;
        let is_start = |index: &usize| {
            ends += usize::from(matches!(self.text[*index], TextPart::SentenceEnd));
            ends > earlier || matches!(self.text[*index], TextPart::SectionStart)
        };
        let floor = at.saturating_sub(REACH);
        (floor..at)
            .rev()
            .find(is_start)
            .map_or(floor, |index| index + 1)
    }

    /// Its sentence, and `earlier` ones before that.
    pub fn sentences(&self, earlier: usize) -> Range<usize> {
        let at = self.chain().at;
        let ends = |part: &TextPart| matches!(part, TextPart::SentenceEnd | TextPart::SectionStart);
        let rest = self.text[at..].iter().take(REACH);
        self.start(earlier)..at + rest.take_while(|part| !ends(part)).count()
    }

    /// The text that leads up to it since the last display. For a display that is a sentence of its own, that is the sentence before.
    pub fn lead(&self) -> Range<usize> {
        let at = self.chain().at;
        let stands_alone =
            self.is_displayed(self.chain()) && self.words(self.start(0)..at).next().is_none();
        let start = self.start(stands_alone.into());
        let is_display = |index: &usize| matches!(&self.text[*index], TextPart::Formula(passage) if passage.display.is_some());
        (start..at)
            .rfind(is_display)
            .map_or(start, |index| index + 1)..at
    }

    /// The words in a part of the text, in lower case.
    pub fn words(&self, range: Range<usize>) -> impl DoubleEndedIterator<Item = &'a str> + use<'a> {
        self.text[range].iter().filter_map(|part| match part {
            TextPart::Word { text, .. } => Some(text.as_str()),
            _ => None,
        })
    }

    /// Whether a part of the text has one of the words in `list`, which is written as in `cues`.
    pub fn says(&self, range: Range<usize>, list: &str) -> bool {
        let is_pair = |(first, second): (&str, &str)| {
            let mut pairs = list
                .split_ascii_whitespace()
                .filter_map(|known| known.split_once('-'));
            pairs.any(|pair| pair == (first, second))
        };
        self.words(range.clone()).any(|word| is_among(list, word))
            || list.contains('-') && self.words(range).tuple_windows().any(is_pair)
    }

    /// The same for its own sentence, and `earlier` ones before that.
    pub fn says_within(&self, earlier: usize, list: &str) -> bool {
        self.says(self.sentences(earlier), list)
    }

    pub fn citations(&self, range: Range<usize>) -> impl Iterator<Item = &'a Citation> + use<'a> {
        self.text[range].iter().filter_map(|part| match part {
            TextPart::Citation(citation) => Some(citation),
            _ => None,
        })
    }

    /// The indices of the chains in a part of the text.
    pub fn chains_in(&self, range: Range<usize>) -> Range<usize> {
        let first_from = |at: usize| self.chains.partition_point(|chain| chain.at < at);
        first_from(range.start)..first_from(range.end)
    }

    /// Whether it is the first chain of its display or inline formula.
    pub fn starts_its_formula(&self) -> bool {
        let at = self.chain().at;
        self.chains_in(at..at + 1).start == self.index
    }

    /// The equations among its own conditions.
    pub fn own_equations(&self) -> impl Iterator<Item = Equality> + use<'a> {
        let equations = self
            .chain()
            .when
            .iter()
            .filter(|when| when.relation == Relation::Equal);
        equations.map(|when| Equality::new(&when.left, &when.right))
    }

    /// The other chains near it in its section, the most binding last.
    fn neighbours(&self) -> impl Iterator<Item = usize> + use<> {
        let section = self
            .chains_in(self.start(usize::MAX)..self.chain().at)
            .start;
        let earlier = self.index.saturating_sub(EARLIER_CHAINS).max(section)..self.index;
        let at = self.chain().at;
        let rest = self.text[at..]
            .iter()
            .take(REACH)
            .take_while(|part| !matches!(part, TextPart::SectionStart));
        let later = (self.index + 1..self.chains_in(at..at + rest.count()).end).take(LATER_CHAINS);
        let (in_sentence, after): (Vec<_>, Vec<_>) =
            later.partition(|index| self.chains[*index].at < self.sentences(0).end);
        after.into_iter().chain(earlier).chain(in_sentence)
    }

    /// The equations near it, the most binding last.
    pub fn equations(&self) -> Vec<Equality> {
        self.neighbours()
            .flat_map(|index| self.chains[index].statements())
            .chain(self.own_equations())
            .collect()
    }

    /// Those that stand before the end of its sentence. A later one may be its solution.
    pub fn equations_so_far(&self) -> Vec<Equality> {
        let end = self.sentences(0).end;
        let chains = self
            .neighbours()
            .map(|index| &self.chains[index])
            .filter(|chain| chain.at < end);
        chains
            .flat_map(RelationChain::statements)
            .chain(self.own_equations())
            .collect()
    }

    /// How many sides have a symbol, in the chain and near it.
    pub fn uses_nearby(&self, symbol: &Symbol) -> usize {
        let chains = self.neighbours().chain([self.index]);
        chains
            .flat_map(|index| &self.chains[index].sides)
            .flat_map(|side| &side.formula)
            .filter(|formula| formula.free_symbols().contains(symbol))
            .count()
    }

    /// The numbers that its sentence, and `earlier` ones before that, give to names. A name that one sentence gives two
    /// has none.
    pub fn numbers(&self, earlier: usize) -> Vec<Equality> {
        let given = |range: Range<usize>| {
            let others = self.chains_in(range).filter(|index| *index != self.index);
            let others = others
                .map(|index| &self.chains[index])
                .filter(|chain| !chain.is_case);
            others
                .flat_map(|chain| chain.equalities())
                .filter(Equality::assigns_number)
                .unique_by(|number| (number.left.to_string(), number.right.value()))
                .collect_vec()
        };
        let current = given(self.sentences(0));
        let before = given(self.start(earlier)..self.start(0));
        let is_sole = |one: &Equality, all: &[Equality]| {
            all.iter()
                .all(|other| other.left != one.left || other == one)
        };
        let before = before.iter().filter(|one| {
            is_sole(one, &before) && current.iter().all(|other| other.left != one.left)
        });
        let all = before
            .chain(current.iter().filter(|one| is_sole(one, &current)))
            .cloned();
        all.chain(self.own_equations().filter(Equality::assigns_number))
            .collect()
    }
}
