//! The open files, the tokens that macros have put back, and the bounds on both.

use super::lexer::{Categories, Lexer};
use crate::{
    input::{Error, Place, Result, limits},
    latex::token::Token,
};
use std::path::{Path, PathBuf};

/// What opening a file costs, in bytes, so that a loop over an empty one ends too.
const OPENING: usize = 4_096;

struct OpenFile {
    path: Option<PathBuf>,
    /// The folders of the imports that led to it, innermost last. Each is empty or ends in a slash.
    imports: Vec<String>,
    lexer: Lexer,
    /// To be read before the lexer goes on, last first.
    pending: Vec<Token>,
}

#[derive(Default)]
pub(super) struct Input {
    /// The open files, innermost last. `new` opens the first, which is never closed.
    files: Vec<OpenFile>,
    bytes: usize,
    /// Tokens put back in all.
    work: usize,
    /// Tokens put back since a file was last read from.
    burst: usize,
    /// A limit that ends the reading.
    pub exhausted: Option<Error>,
    pub finished: bool,
}

impl Input {
    pub fn new(text: Place, path: Option<PathBuf>) -> Self {
        let bytes = text.text().len();
        let files = vec![OpenFile {
            path,
            imports: Vec::new(),
            lexer: Lexer::new(text),
            pending: Vec::new(),
        }];
        Self {
            files,
            bytes,
            ..Self::default()
        }
    }

    fn top(&mut self) -> &mut OpenFile {
        let last = self.files.len() - 1;
        &mut self.files[last]
    }

    pub fn depth(&self) -> usize {
        self.files.len()
    }

    pub fn next(&mut self, categories: &Categories) -> Option<Token> {
        while self.exhausted.is_none() && !self.finished {
            if let Some(token) = self.top().pending.pop() {
                return Some(token);
            }
            self.burst = 0;
            match self.top().lexer.next(categories) {
                None if self.files.len() > 1 => drop(self.files.pop()),
                token => return token,
            }
        }
        None
    }

    pub fn unread(&mut self, token: Token) {
        self.top().pending.push(token);
    }

    /// Puts tokens before the rest of the input.
    pub fn push(&mut self, tokens: Vec<Token>) {
        if let Some(first) = tokens.first() {
            self.spend(tokens.len(), &first.place.clone());
        }
        self.top().pending.extend(tokens.into_iter().rev());
    }

    /// Counts work on `tokens` tokens.
    pub fn spend(&mut self, tokens: usize, place: &Place) {
        self.work += tokens;
        self.burst += tokens;
        if let Err(error) = limits::MANUSCRIPT_TOKENS.check(self.work.saturating_sub(self.bytes)) {
            self.exhausted.get_or_insert(error.at(place));
        }
    }

    /// Fails once macros have run for too long without reading on, as one that calls itself does.
    pub fn check_progress(&self, place: &Place) -> Result<()> {
        limits::MACRO_TOKENS
            .check(self.burst)
            .map_err(|error| error.at(place).help("does it call itself?"))
    }

    /// Gives up what the current macro had still to do.
    pub fn abandon(&mut self) {
        self.top().pending.clear();
        self.burst = 0;
    }

    /// The lexer, if the next token would come from it. Verbatim text can be skipped only then.
    pub fn lexer(&mut self) -> Option<&mut Lexer> {
        let file = self.top();
        file.pending.is_empty().then_some(&mut file.lexer)
    }

    pub fn end_file(&mut self) {
        self.top().lexer.end_after_line();
    }

    pub fn is_open(&self, path: &Path) -> bool {
        self.files
            .iter()
            .any(|file| file.path.as_deref() == Some(path))
    }

    pub fn imports(&self) -> &[String] {
        self.files.last().map_or(&[], |file| &file.imports)
    }

    pub fn open(&mut self, text: Place, path: PathBuf, imports: Vec<String>, place: &Place) {
        self.bytes += text.text().len() + OPENING;
        let size = limits::FILE_BYTES.check(self.bytes);
        let size =
            size.map_err(|error| error.help("a manuscript counts with all that it includes"));
        match size.and(limits::NESTING.check(self.files.len())) {
            Ok(()) => self.files.push(OpenFile {
                path: Some(path),
                imports,
                lexer: Lexer::new(text),
                pending: Vec::new(),
            }),
            Err(error) => self.exhausted = Some(error.at(place)),
        }
    }
}
