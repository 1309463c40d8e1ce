//! The state of an expansion, and the two things that every part of it does: to pass a token on
//! to the open display, and to say that something could not be followed.

use super::{
    input::Input,
    primitive::Layout,
    scope::{Meaning, Scope},
};
use crate::{
    input::{Error, Place},
    latex::token::{Doubt, Kind, Name, Token},
};
use rustc_hash::{FxHashMap, FxHashSet};
use std::path::PathBuf;

/// What stands beside a row.
#[derive(Clone, Debug, Default, PartialEq)]
pub(in crate::latex) enum Number {
    #[default]
    None,
    /// Without brackets or spaces.
    Known(String),
    Uncertain,
}

#[derive(Clone, Debug)]
pub(in crate::latex) struct Row {
    /// Its source.
    pub place: Place,
    pub number: Number,
}

/// A displayed formula with every macro expanded. Its rows are separated by `RowEnd`.
#[derive(Clone, Debug)]
pub(in crate::latex) struct Display {
    /// The commands that begin and end it.
    pub edges: [Place; 2],
    pub layout: Layout,
    pub tokens: Vec<Token>,
    pub rows: Vec<Row>,
}

#[derive(Clone, Debug)]
pub(in crate::latex) struct Label {
    pub name: String,
    pub place: Place,
    /// The display and the row that it is in.
    pub row: Option<(usize, usize)>,
}

/// What expansion finds.
#[derive(Default)]
pub(in crate::latex) struct Findings {
    pub displays: Vec<Display>,
    pub labels: Vec<Label>,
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
pub(super) struct Loaded {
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

pub(super) struct Expander {
    pub input: Input,
    pub scope: Scope,
    /// The main file, beside which the others are looked for. A formula without a manuscript has none.
    pub main: Option<PathBuf>,
    pub found: Findings,
    pub display: Option<OpenDisplay>,
    pub loaded: Loaded,
    /// For each counter, those that it resets.
    pub resets: FxHashMap<Name, Vec<Name>>,
    /// For each open conditional, whether its test is still being read.
    pub conditionals: Vec<bool>,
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

impl OpenDisplay {
    pub fn is_between_dollars(&self) -> bool {
        !self.is_claim() && self.display.edges[0].text() == "$"
    }

    pub fn is_claim(&self) -> bool {
        self.display.layout == Layout::Claim
    }
}

impl Expander {
    pub fn new(input: Input, scope: Scope, main: Option<PathBuf>) -> Self {
        Self {
            input,
            scope,
            main,
            found: Findings::default(),
            display: None,
            loaded: Loaded::default(),
            resets: FxHashMap::default(),
            conditionals: Vec::new(),
            caller: None,
            trying: Vec::new(),
            reaches_out: false,
            word: String::new(),
            text_follows: false,
            unbalanced_since: None,
            nesting: 0,
        }
    }

    /// The next token, as it stands.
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
