//! Unpacked arrays. Yosys takes another word for some indices that are out of range, and has no array as a port.

use super::{
    edits::TextEdits,
    words::{Declarator, SIGNALS, TokenRange, Words},
};
use itertools::Itertools;

/// The ends of a range as formulas, the left one first.
pub(super) struct ArrayBounds(String, String);

impl ArrayBounds {
    /// `[N]` stands for `[0:N-1]`.
    pub fn of(words: &Words<'_>, range: &TokenRange) -> Self {
        let colon = words.find(range.start, ": ]");
        let bracketed = |run: &TokenRange| format!("$signed(({}) + 0)", words.source(run));
        match colon < range.end {
            true => Self(
                bracketed(&(range.start..colon)),
                bracketed(&(colon + 1..range.end)),
            ),
            false => Self("0".to_owned(), format!("({} - 1)", bracketed(range))),
        }
    }

    pub fn lowest(&self) -> String {
        format!("({0} < {1} ? {0} : {1})", self.0, self.1)
    }

    pub fn highest(&self) -> String {
        format!("({0} > {1} ? {0} : {1})", self.0, self.1)
    }

    fn length(&self) -> String {
        format!("({} - {} + 1)", self.highest(), self.lowest())
    }
}

/// What stands between the brackets that open at `open`, unless that is a range.
fn index_at(words: &Words<'_>, open: usize) -> Option<TokenRange> {
    let is_index = words.is(open, "[") && !words.is(words.find(open + 1, ": ? ]"), ":");
    is_index.then(|| open + 1..words.after(open) - 1)
}

/// Rewrites a module's arrays. `is_cut_short` names those whose indices Yosys cuts to the bits that it needs.
pub(super) fn rewrite(
    words: &Words<'_>,
    module: &TokenRange,
    is_cut_short: &dyn Fn(&str) -> bool,
    edits: &mut TextEdits,
) {
    let declared = words.declarations(module.clone(), SIGNALS);
    let signed = declared
        .iter()
        .filter(|signal| words.has(signal.kind.clone(), "signed"));
    let signed = signed.map(|signal| words.text(signal.name)).collect_vec();
    for array in declared
        .iter()
        .filter(|signal| !signal.dimensions.is_empty())
    {
        let name = words.text(array.name);
        // A name that is declared in several scopes means the nearest one before it.
        let again = declared
            .iter()
            .find(|other| other.name > array.name && words.text(other.name) == name);
        let is_use =
            |at: &usize| words.is_name(*at) && words.text(*at) == name && !words.is(at - 1, ".");
        let uses = (array.name + 1..again.map_or(module.end, |other| other.name))
            .filter(is_use)
            .collect_vec();
        let is_alone = declared
            .iter()
            .filter(|other| other.keyword == array.keyword)
            .count()
            == 1;
        // Yosys reads a memory's signed address as unsigned, and so would a packed array.
        let is_signed = |at: usize| words.is(at, "$signed") || signed.contains(&words.text(at));
        let has_signed_index =
            |at: usize| index_at(words, at + 1).is_some_and(|mut index| index.any(is_signed));
        if is_alone
            && is_passed_whole(words, array, &uses)
            && !uses.iter().any(|at| has_signed_index(*at))
        {
            pack(words, array, &uses, edits);
        } else {
            uses.iter()
                .filter(|at| {
                    array.dimensions.len() > 1 || is_cut_short(name) || has_signed_index(**at)
                })
                .for_each(|at| guard_indices(words, array, *at, edits));
        }
    }
}

/// Whether it is a port or is connected to one, and is otherwise used only word by word.
fn is_passed_whole(words: &Words<'_>, array: &Declarator, uses: &[usize]) -> bool {
    let is_whole = |at: &usize| !words.is(at + 1, "[");
    let is_file_target = |at: &usize| words.has(at.saturating_sub(4)..*at, "$readmemb $readmemh");
    let is_one_word =
        |at: &usize| index_at(words, at + 1).is_some_and(|index| !words.is(index.end + 1, "["));
    let has_unsigned_words = !words.has(
        array.keyword..array.name,
        "signed int integer byte shortint longint",
    ) && array.kind.clone().filter(|at| words.is(*at, "[")).count() <= 1
        && words.is(array.name - 1, "] input output wire reg logic bit");
    let has_negative_bound = array.dimensions[0]
        .clone()
        .any(|at| words.is(at, "-") && words.is(at - 1, "[ :"));
    array.dimensions.len() == 1
        && !has_negative_bound
        && !uses.iter().any(|at| is_within_index(words, *at))
        && has_unsigned_words
        && (words.is(array.keyword, "input output") || uses.iter().any(is_whole))
        && uses
            .iter()
            .all(|at| is_whole(at) && !is_file_target(at) || is_one_word(at))
}

/// Whether a token stands between square brackets. `guard_indices` copies such text as it was written.
fn is_within_index(words: &Words<'_>, at: usize) -> bool {
    let statement = (0..at).rev().take_while(|before| !words.is(*before, ";"));
    statement
        .map(|before| i32::from(words.is(before, "[")) - i32::from(words.is(before, "]")))
        .sum::<i32>()
        > 0
}

/// Makes an array one vector, in which its leftmost word has the highest bits.
fn pack(words: &Words<'_>, array: &Declarator, uses: &[usize], edits: &mut TextEdits) {
    let packed = array.kind.clone().find(|at| words.is(*at, "["));
    let width = packed.map_or("1".to_owned(), |open| {
        ArrayBounds::of(words, &(open + 1..words.after(open) - 1)).length()
    });
    let bounds = ArrayBounds::of(words, &array.dimensions[0]);
    let declaration = packed.unwrap_or(array.name)..array.dimensions[0].end + 1;
    let name = words.source(&(array.name..array.name + 1));
    edits.replace(
        words.span(&declaration),
        format!("[{} * {width} - 1:0] {name}", bounds.length()),
    );
    let ArrayBounds(left, right) = bounds;
    for index in uses.iter().filter_map(|at| index_at(words, at + 1)) {
        let bytes = words.span(&index);
        edits.insert(bytes.start, "($signed({1'b0, ");
        edits.insert(
            bytes.end,
            format!(" }}) - {right}) * ({left} < {right} ? -{width} : {width}) +: {width}"),
        );
    }
}

/// Makes each index after the array's name at `at` unknown where it is out of its range.
fn guard_indices(words: &Words<'_>, array: &Declarator, at: usize, edits: &mut TextEdits) {
    let indices = std::iter::successors(index_at(words, at + 1), |index| {
        index_at(words, index.end + 1)
    });
    for (index, dimension) in indices.zip(&array.dimensions) {
        if index.clone().any(|at| words.is_name(at)) {
            let (text, bytes) = (words.source(&index), words.span(&index));
            let bounds = ArrayBounds::of(words, dimension);
            // The braces keep the index at its own width.
            let (lowest, highest) = (bounds.lowest(), bounds.highest());
            let is_outside = format!("{{{text}}} > {highest} || ({text}) < {lowest}");
            edits.insert(bytes.start, format!("({is_outside}) ? 1'bx : {{"));
            edits.insert(bytes.end, " }");
        }
    }
}
