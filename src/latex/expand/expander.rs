//! The state of an expansion, and the two things that every part of it does: to pass a token on
//! to the open display, and to say that something could not be followed.

use super::{
    input::Input,
    primitive::DisplayKind,
    scope::{MacroScope, Meaning},
};
use crate::{
    input::{Error, Place},
    latex::token::{Doubt, Kind, Name, Token},
};
use rustc_hash::{FxHashMap, FxHashSet};
use std::path::PathBuf;

/// The equation number that is printed beside a row.
#[derive(Clone, Debug, Default, PartialEq)]
pub(in crate::latex) enum RowNumber {
    #[default]
    None,
    /// Without brackets or spaces.
    Known(String),
    Uncertain,
}

#[derive(Clone, Debug)]
pub(in crate::latex) struct DisplayRow {
    /// Its source.
    pub place: Place,
    pub number: RowNumber,
}

/// A displayed formula with every macro expanded. Its rows are separated by `RowEnd`.
#[derive(Clone, Debug)]
pub(in crate::latex) struct Display {
    /// The commands that begin and end it.
    pub edges: [Place; 2],
    pub layout: DisplayKind,
    pub tokens: Vec<Token>,
    pub rows: Vec<DisplayRow>,
}

#[derive(Clone, Debug)]
pub(in crate::latex) struct RowLabel {
    pub name: String,
    pub place: Place,
    /// The display and the row that it is in.
    pub row: Option<(usize, usize)>,
}

/// What expansion finds.
#[derive(Default)]
pub(in crate::latex) struct Findings {
    pub displays: Vec<Display>,
    pub labels: Vec<RowLabel>,
    /// The first thing that makes the numbers after it uncertain.
    pub doubt: Option<Doubt>,
    /// Every file that was read.
    pub files: Vec<PathBuf>,
    /// Each place that names a file which was not read.
    pub unfollowed: Vec<Error>,
    /// The file and the byte at which each inline formula starts.
    pub inline: FxHashSet<(String, usize)>,
}

/// The display that is being read.
pub(super) struct OpenDisplay {
    pub display: Display,
    /// Whether its rows are numbered unless they say otherwise.
    pub numbered: bool,
    pub row: OpenRow,
    /// What is printed after the last row.
    pub trailer: Vec<Token>,
}

pub(super) struct OpenRow {
    /// The token that it follows.
    pub after: Place,
    /// Its first token among the display's.
    pub start: usize,
    pub numbered: bool,
    pub tag: Option<Vec<Token>>,
    /// The token at which `\eqno` came.
    pub eqno: Option<usize>,
}

/// A local package or class that is being read.
pub(super) struct OpenPackage {
    pub options: Vec<String>,
    pub declared: Vec<(String, Vec<Token>)>,
    pub at_was_letter: bool,
}

/// Which of the class and the packages beside a manuscript are read. The others count as unknown.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum LocalFiles {
    None,
    Packages,
    #[default]
    All,
}

/// What the preamble has loaded.
#[derive(Default)]
pub(super) struct LoadedFiles {
    pub allowed: LocalFiles,
    /// Whether one of them has been read.
    pub has_local: bool,
    pub names: FxHashSet<String>,
    pub class_options: Option<Vec<String>>,
    /// Whether there is a package whose commands are not all listed.
    pub unlisted: bool,
    /// A package of which nothing is known.
    pub unknown: Option<Doubt>,
    pub open: Vec<OpenPackage>,
    /// How many included files have a `document` environment of their own open.
    pub subfiles: usize,
}

/// An unknown command that may take what follows as its arguments.
pub(super) struct Caller {
    pub doubt: Doubt,
    pub in_brackets: bool,
}

#[derive(Default)]
pub(super) struct Expander {
    pub input: Input,
    pub scope: MacroScope,
    /// The main file, beside which the others are looked for. A formula without a manuscript has none.
    pub main: Option<PathBuf>,
    pub found: Findings,
    pub display: Option<OpenDisplay>,
    pub loaded: LoadedFiles,
    /// For each counter, those that it resets.
    pub resets: FxHashMap<Name, Vec<Name>>,
    /// For each open conditional, whether its test is still being read.
    pub conditionals: Vec<bool>,
    /// The unknown command whose arguments may come next.
    pub caller: Option<Caller>,
    /// Whether an undecided branch ended in a command that may take its arguments from after the `\fi`.
    pub reaches_out: bool,
    /// The uncertain commands whose meanings are being tried, each with the number of groups round it.
    pub trying: Vec<(Name, usize)>,
    /// The letters last read in an unknown command's argument.
    pub word: String,
    /// Whether the next group is text, though it stands in a formula.
    pub text_follows: bool,
    /// How many definitions had been made when a group was first ended by another's end.
    pub unbalanced_since: Option<usize>,
    /// How many expansions are waiting for this one.
    pub nesting: usize,
}

impl DisplayRow {
    pub fn is_numbered(&self) -> bool {
        self.number != RowNumber::None
    }

    pub fn known_number(&self) -> Option<&String> {
        match &self.number {
            RowNumber::Known(number) => Some(number),
            _ => None,
        }
    }
}

impl OpenRow {
    pub fn new(after: &Place, start: usize, numbered: bool) -> Self {
        Self {
            after: after.clone(),
            start,
            numbered,
            tag: None,
            eqno: None,
        }
    }
}

impl Caller {
    pub fn new(doubt: Doubt) -> Self {
        Self {
            doubt,
            in_brackets: false,
        }
    }
}

impl OpenDisplay {
    pub fn is_between_dollars(&self) -> bool {
        !self.is_claim() && self.display.edges[0].text() == "$"
    }

    pub fn is_claim(&self) -> bool {
        self.display.layout == DisplayKind::Claim
    }
}

impl Expander {
    /// Starts on `text`, which is the content of the file `path` if it has one.
    pub fn new(text: &Place, path: Option<PathBuf>, scope: MacroScope) -> Self {
        Self {
            input: Input::new(text.clone(), path.clone()),
            scope,
            main: path,
            ..Self::default()
        }
    }

    /// Whether a claim's own formula is being read.
    pub fn in_claim(&self) -> bool {
        self.display.as_ref().is_some_and(OpenDisplay::is_claim)
    }

    /// The next token, not expanded.
    pub fn raw(&mut self) -> Option<Token> {
        self.input.next(&self.scope.settings.categories)
    }

    /// Nothing for the tokens that only this module makes.
    pub fn meaning(&self, token: &Token) -> Option<Meaning> {
        match &token.kind {
            Kind::Command(name) => Some(self.scope.meaning(name)),
            Kind::Char(c, category) => Some(Meaning::Char(*c, *category)),
            _ => None,
        }
    }

    pub fn emit(&mut self, kind: Kind, place: &Place) {
        if let Some(open) = &mut self.display {
            open.display.tokens.push(kind.at(place));
        }
    }

    /// Passes on a token that no later stage reads past.
    pub fn emit_unknown(&mut self, why: &str, place: &Place) {
        self.emit(Kind::Unknown(Doubt::at(place, why)), place);
    }

    /// Makes every equation number from here on uncertain. The first cause is the one that is reported.
    pub fn doubt_numbers(&mut self, doubt: impl Into<Doubt>) {
        self.found.doubt.get_or_insert_with(|| doubt.into());
    }

    /// Doubts the numbers if what is being read may not be printed just once.
    pub fn doubt_numbers_if_unsure(&mut self) {
        if let Some(doubt) = self.scope.settings.unsure.clone() {
            self.doubt_numbers(doubt);
        }
    }

    /// Something could not be followed at all: it costs the open formula, and the numbers from here on.
    pub fn lose_track(&mut self, error: Error, place: &Place) {
        let doubt = Doubt::from(error.or_at(place));
        self.emit(Kind::Unknown(doubt.clone()), place);
        self.reaches_out = true;
        self.doubt_numbers(doubt);
    }
}
