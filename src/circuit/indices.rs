//! Indexed names, such as `g[i - 1]` and `w[1..n]`, written out for one value of the parameters.
//!
//! ```text
//! name  = { text | "[" index "]" }
//! index = formula [ ".." formula ]      in the parameters and a repeat's variable; both ends are included
//! ```
//!
//! While it writes them out, the indexer notes how each depends on one parameter. That [`IndexShape`] is what shows that the
//! circuits of all larger sizes differ only in their number of equal stages.

use super::{check_limit, element::whole_number, gate_text};
use crate::{
    formula::{Expr, Node, Symbol, parse},
    input::{Error, Place, Result, error::excerpt, limits, notices},
};
use itertools::Itertools;
use rustc_hash::FxHashMap;

/// Stands for the index in the name of a stage's wire.
const STAGE: &str = "#";

/// What an index does as the size grows.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Anchor {
    /// It stays.
    Start,
    /// It runs through all the stages.
    Stage,
    /// It grows with the size.
    End,
}

/// How a file's indices depend on the parameter that is its size.
#[derive(Default)]
pub(super) struct IndexShape {
    /// The largest index that stays.
    pub last_fixed: i64,
    /// The most by which an index lies below the size, or above it.
    pub end_reach: i64,
    /// The least and the greatest offset from a repeat's variable.
    pub offsets: [i64; 2],
    /// For each wire of a stage, its name without the index, and the index.
    pub stages: FxHashMap<String, (String, i64)>,
    /// For each wire that is counted from the end, its name with the size as a symbol.
    pub end_names: FxHashMap<String, String>,
    /// Why the stages are not all alike, if they are not.
    pub irregular: Option<Error>,
}

/// A repeat's variable in one of its turns.
#[derive(Clone)]
pub(super) struct Turn {
    pub variable: Symbol,
    pub value: i64,
    pub anchor: Anchor,
}

/// The part of an indexed name that has been read so far, in three spellings.
#[derive(Clone, Default)]
struct NamePrefix {
    /// With a number for each index: `g[7]`.
    text: String,
    /// With the size as a symbol: `g[n - 1]`.
    general: String,
    /// With `STAGE` for the index that runs through the stages, whose value is `stage`.
    stem: String,
    stage: Option<i64>,
}

/// Writes indexed names out, and notes their [`IndexShape`].
pub(super) struct Indexer<'a> {
    parameters: &'a [(Symbol, Expr)],
    /// Whether every bracket holds an index. Otherwise one that is no formula in the parameters is a part of its name.
    is_strict: bool,
    /// The parameter that `shape` is for.
    size: Option<&'a Symbol>,
    pub turn: Option<Turn>,
    pub shape: IndexShape,
    /// Whether an index has depended on a parameter.
    pub uses_parameters: bool,
    written: usize,
}

/// `Some(true)` if a formula is `symbol` plus a constant, `Some(false)` if it lacks the symbol, and otherwise nothing.
fn follows(formula: &Expr, symbol: &Symbol) -> Option<bool> {
    match formula.node() {
        _ if !formula.symbols().contains(symbol) => Some(false),
        Node::Symbol(_) => Some(true),
        Node::Sum(terms) => {
            let mut moving = 0;
            for term in terms {
                moving += usize::from(follows(term, symbol)?);
            }
            (moving == 1).then_some(true)
        }
        _ => None,
    }
}

/// The text before the first bracket, what that holds, and the text after it.
fn first_bracket(text: &str) -> Option<(&str, &str, &str)> {
    let (before, rest) = text.split_once('[')?;
    let (inside, after) = rest.split_once(']')?;
    Some((before, inside, after))
}

impl<'a> Indexer<'a> {
    pub fn new(
        parameters: &'a [(Symbol, Expr)],
        is_strict: bool,
        size: Option<&'a Symbol>,
    ) -> Self {
        Self {
            parameters,
            is_strict,
            size,
            turn: None,
            shape: IndexShape::default(),
            uses_parameters: false,
            written: 0,
        }
    }

    fn irregular(&mut self, place: &Place, why: &str) {
        self.shape.irregular.get_or_insert_with(|| place.error(why));
    }

    fn value_of(&self, symbol: &Symbol) -> Option<Expr> {
        let of_turn = self.turn.iter().find(|turn| turn.variable == *symbol);
        let of_parameter = || self.parameters.iter().find(|(name, _)| name == symbol);
        of_turn
            .map(|turn| Expr::integer(turn.value))
            .or_else(|| Some(of_parameter()?.1.clone()))
    }

    /// Whether every symbol of a formula is a parameter or the present repeat's variable.
    fn knows(&self, formula: &Expr) -> bool {
        let symbols = formula.symbols();
        symbols.iter().all(|symbol| self.value_of(symbol).is_some())
    }

    /// The value of one index, and what it does as the size grows.
    fn index(&mut self, place: &Place) -> Result<(i64, Anchor)> {
        if place.text().contains([',', '[']) {
            let error = place.error("an index is one formula, in brackets of its own");
            return Err(error.help("close each bracket, and write two indices as `u[i][j]`"));
        }
        let formula = parse::expr(place)?;
        let parameters = self
            .parameters
            .iter()
            .map(|(name, _)| name.clone())
            .collect_vec();
        self.uses_parameters |= parameters
            .iter()
            .any(|name| formula.symbols().contains(name));
        let value = whole_number(
            &formula.substitute(&|symbol| self.value_of(symbol)),
            place,
            &parameters,
        )
        .map_err(|error| match &self.turn {
            _ if self.knows(&formula) => error,
            Some(turn) => error.help(format!("this repeat's variable is `{}`", turn.variable)),
            None => error.help("list it under [parameters]; a repeat's variable is known only in that repeat's own tables"),
        })?;
        let anchor = match self.size {
            Some(size) => self.note_anchor(&formula, value, size, place),
            None => Anchor::Start,
        };
        Ok((value, anchor))
    }

    /// Finds what an index does as `size` grows, and widens the shape to hold its `value`.
    fn note_anchor(&mut self, formula: &Expr, value: i64, size: &Symbol, place: &Place) -> Anchor {
        let turn = self
            .turn
            .clone()
            .filter(|turn| turn.anchor != Anchor::Start);
        let of_turn = turn
            .as_ref()
            .map_or(Some(false), |turn| follows(formula, &turn.variable));
        let anchor = match (follows(formula, size), of_turn, &turn) {
            (Some(false), Some(true), Some(turn)) => turn.anchor,
            (Some(true), Some(false), _) => Anchor::End,
            (Some(false), Some(false), _) => Anchor::Start,
            _ => {
                let why = format!(
                    "this index is no constant, nor `{size}` or a repeat's variable plus a constant"
                );
                self.irregular(place, &why);
                Anchor::Start
            }
        };
        let reach = (self.present_size() - value).abs();
        let shape = &mut self.shape;
        match (anchor, turn) {
            (Anchor::Stage, Some(turn)) => {
                let [low, high] = shape.offsets;
                shape.offsets = [low.min(value - turn.value), high.max(value - turn.value)];
            }
            (Anchor::End, _) => shape.end_reach = shape.end_reach.max(reach),
            _ => shape.last_fixed = shape.last_fixed.max(value),
        }
        anchor
    }

    /// An index as the size plus a constant, as in `n - 1`.
    fn relative_to_size(&self, index: i64) -> Option<String> {
        let offset = Expr::integer(index - self.present_size());
        Some(Expr::signed_sum(vec![self.size?.clone().into(), offset]).to_string())
    }

    fn present_size(&self) -> i64 {
        let value = self.size.and_then(|size| self.value_of(size)?.value());
        value
            .and_then(|value| num_traits::ToPrimitive::to_i64(&value))
            .unwrap_or(0)
    }

    /// The values from one end to the other.
    pub fn range(&mut self, [low, high]: [&Place; 2]) -> Result<(Vec<i64>, Anchor)> {
        let ((first, from), (last, to)) = (self.index(low)?, self.index(high)?);
        // A range may be empty at small sizes, but one that starts at the size, or far above its end, is meant to count down.
        let [starts, ends] = [parse::expr(low)?, parse::expr(high)?].map(|end| end.symbols());
        let starts_at_size = self
            .parameters
            .iter()
            .any(|(name, _)| starts.contains(name));
        if ends.is_empty()
            && (starts_at_size && last < first || starts.is_empty() && last < first - 1)
        {
            let error = low.error(format!("this range runs down, from {first} to {last}"));
            return Err(error.help("a range runs upwards, so swap its ends"));
        }
        self.written += (last - first + 1).max(0) as usize;
        check_limit(limits::INDEXED_NAMES, self.written, high)?;
        let is_in_stage = self
            .turn
            .as_ref()
            .is_some_and(|turn| turn.anchor == Anchor::Stage);
        let anchor = match (from, to) {
            (Anchor::Start, Anchor::End) if !is_in_stage => Anchor::Stage,
            _ if from == to => from,
            _ => {
                self.irregular(high, "this range is not the same in every stage");
                Anchor::Start
            }
        };
        Ok(((first..=last).collect(), anchor))
    }

    /// The values that a bracket stands for. Nothing if it is only a part of a name.
    fn bracket(&mut self, inside: &Place) -> Result<Option<(Vec<i64>, Anchor)>> {
        if let Some((low, high)) = inside.text().split_once("..") {
            return self
                .range([&inside.of_slice(low), &inside.of_slice(high)])
                .map(Some);
        }
        let is_index = self.is_strict || parse::expr(inside).is_ok_and(|index| self.knows(&index));
        if !is_index {
            return Ok(None);
        }
        let (value, anchor) = self.index(inside)?;
        // A number keeps its spelling, as in `a[01]`.
        let is_digits = inside.text().bytes().all(|c| c.is_ascii_digit());
        Ok((!is_digits).then(|| (vec![value], anchor)))
    }

    /// The names that an indexed name stands for. With `defines`, they are new wires.
    pub fn names(&mut self, name: &Place, defines: bool) -> Result<Vec<Place>> {
        let mut all = vec![NamePrefix::default()];
        let mut rest = name.text();
        while let Some((before, inside, after)) = first_bracket(rest) {
            let (indices, anchor) = match self.bracket(&name.of_slice(inside))? {
                Some((values, anchor)) => (values.into_iter().map(Some).collect(), anchor),
                None => (vec![None], Anchor::Start),
            };
            check_limit(limits::INDEXED_NAMES, all.len() * indices.len(), name)?;
            if anchor == Anchor::Stage && all.iter().any(|prefix| prefix.stage.is_some()) {
                let why = "this name has two indices that run through the stages";
                self.irregular(name, why);
            }
            let mut longer = Vec::new();
            for (prefix, value) in all.iter().cartesian_product(&indices) {
                let index = value.map_or(inside.to_owned(), |value| value.to_string());
                let from_end = value
                    .filter(|_| anchor == Anchor::End)
                    .and_then(|value| self.relative_to_size(value));
                let general = from_end.as_deref().unwrap_or(&index);
                let stem = if anchor == Anchor::Stage {
                    STAGE
                } else {
                    &index
                };
                longer.push(NamePrefix {
                    text: format!("{}{before}[{index}]", prefix.text),
                    general: format!("{}{before}[{general}]", prefix.general),
                    stem: format!("{}{before}[{stem}]", prefix.stem),
                    stage: value.filter(|_| anchor == Anchor::Stage).or(prefix.stage),
                });
            }
            (all, rest) = (longer, after);
        }
        let mut names = Vec::new();
        for prefix in all {
            let (text, general) = (prefix.text + rest, prefix.general + rest);
            if let Some(stage) = prefix.stage.filter(|_| defines) {
                let position = (prefix.stem + rest, stage);
                self.shape.stages.insert(text.clone(), position);
            }
            names.push(name.rewritten(&text));
            if general != text {
                self.shape.end_names.insert(text, general);
            }
        }
        Ok(names)
    }

    /// A formula with a number for the repeat's variable.
    fn with_turn(&mut self, place: &Place, text: &str) -> String {
        let Some(turn) = self.turn.clone() else {
            return text.to_owned();
        };
        let words = text.chars().chunk_by(|c| parse::is_name_char(*c));
        let word = |(_, word): (bool, _)| String::from_iter::<itertools::Group<'_, _, _, _>>(word);
        let words = words.into_iter().map(word).collect_vec();
        if turn.anchor != Anchor::Start && words.iter().any(|word| word == turn.variable.name()) {
            self.irregular(place, "this differs from stage to stage");
        }
        words
            .into_iter()
            .map(|word| match word == turn.variable.name() {
                true => format!("({})", turn.value),
                false => word,
            })
            .collect()
    }

    /// Says so if a value has a symbol such as `q_i`, which looks as if each turn had its own.
    fn note_shared_symbols(&self, place: &Place) {
        let Some(Turn { variable, .. }) = &self.turn else {
            return;
        };
        for word in place.text().split(|c| !parse::is_name_char(c)) {
            if let Some((stem, _)) = word
                .rsplit_once('_')
                .filter(|(stem, suffix)| *suffix == variable.name() && *stem != "SCC")
            {
                notices::add(format!(
                    "`{word}` is one symbol for the whole repeat; `{stem}[{variable}]` would give each turn its own"
                ));
            }
        }
    }

    /// A probability, a rate or an SCC. In it, `p[3]` is the symbol `p_3`.
    pub fn value(&mut self, place: &Place) -> Result<Place> {
        let mut text = String::new();
        let mut rest = place.text();
        while let Some((before, inside, after)) = first_bracket(rest) {
            let inside = place.of_slice(inside);
            if inside.text().contains("..") {
                return Err(inside
                    .error("a value cannot have a range")
                    .help("give each wire its own in a [[repeat]]"));
            }
            let (value, anchor) = self.index(&inside)?;
            if value < 0 {
                return Err(inside.error(format!(
                    "this is {value}, and a symbol's index cannot be negative"
                )));
            } else if anchor != Anchor::Start {
                let written = excerpt(place.text());
                let why = format!("`{written}` gives each stage a symbol of its own");
                self.irregular(&inside, &why);
            }
            text += &format!("{before}_{value}");
            rest = after;
        }
        self.note_shared_symbols(place);
        Ok(place.rewritten(&self.with_turn(place, &(text + rest))))
    }

    /// A gate's text, with each range as a list of operands.
    pub fn gate(&mut self, place: &Place) -> Result<Place> {
        if gate_text::is_comparison(place.text()) {
            return Ok(place.rewritten(&self.with_turn(place, place.text())));
        }
        let mut text = String::new();
        let mut rest = place.text();
        while !rest.is_empty() {
            let (word, after) = rest.split_at(gate_text::word_length(rest));
            rest = after;
            if word.starts_with('\'') || !word.contains('[') {
                text += word;
                continue;
            }
            let names = self.names(&place.of_slice(word), false)?;
            text += &names.iter().map(Place::text).join(", ");
            // An empty range takes a comma with it.
            match (names.is_empty(), text.trim_end().strip_suffix(',')) {
                (false, _) => {}
                (true, Some(kept)) => text.truncate(kept.len()),
                (true, None) => rest = rest.trim_start().strip_prefix(',').unwrap_or(rest),
            }
        }
        Ok(place.rewritten(&text))
    }
}
