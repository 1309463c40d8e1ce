//! Preprocessed Verilog as a list of tokens, and as much of its grammar as it takes to find statements and declarations.
//!
//! Yosys does the parsing and reports the syntax errors. So nothing here fails: past the end, every token is empty.

use crate::{
    circuit::netlist::verilog::tokens::{TokenClass, Tokens, VerilogToken},
    input::{Place, Result},
};
use std::ops::Range;

/// Positions of tokens.
pub(super) type TokenRange = Range<usize>;

/// The one of `runs`, which are in order and apart, that holds the token at `at`.
pub(super) fn run_around(runs: &[TokenRange], at: usize) -> Option<&TokenRange> {
    let next = runs.partition_point(|run| run.end <= at);
    runs.get(next).filter(|run| run.contains(&at))
}

/// The keywords that start the declaration of a signal.
pub(super) const SIGNALS: &str =
    "input output inout wire tri reg logic bit byte shortint int longint integer";

const TYPES: &str = "wire tri reg logic bit byte int integer shortint longint var signed unsigned real realtime time";

pub(super) struct Words<'a> {
    file: &'a Place,
    tokens: Vec<VerilogToken<'a>>,
    /// The positions of the keyword `typedef`.
    typedefs: Vec<usize>,
}

/// One name in a declaration.
pub(super) struct Declarator {
    pub name: usize,
    /// The last of the keywords that were looked for, before it.
    pub keyword: usize,
    /// Its type and packed ranges.
    pub kind: TokenRange,
    /// What stands between the brackets of each range after it.
    pub dimensions: Vec<TokenRange>,
    pub value: Option<TokenRange>,
}

impl<'a> Words<'a> {
    pub fn new(file: &'a Place) -> Result<Self> {
        let mut reader = Tokens::new(file)?;
        let mut tokens = Vec::new();
        while reader.next.class != TokenClass::End {
            let token = reader.advance()?;
            match token.text {
                "`file_push" => drop(reader.advance()?),
                "`file_pop" => {}
                _ => tokens.push(token),
            }
        }
        let mut words = Self {
            file,
            tokens,
            typedefs: Vec::new(),
        };
        words.typedefs = words.all().filter(|at| words.is(*at, "typedef")).collect();
        Ok(words)
    }

    /// The names that `typedef`s before the token at `end` give, other than to unpacked arrays.
    pub fn defined_types(&self, end: usize) -> Vec<&'a str> {
        let keywords = self.typedefs.iter().take_while(|at| **at < end);
        keywords
            .map(|at| self.find(*at, ";") - 1)
            .filter(|name| self.is_name(*name))
            .map(|name| self.text(name))
            .collect()
    }

    pub fn all(&self) -> TokenRange {
        0..self.tokens.len()
    }

    pub fn text(&self, at: usize) -> &'a str {
        self.tokens.get(at).map_or("", |token| token.text)
    }

    fn class(&self, at: usize) -> TokenClass {
        self.tokens
            .get(at)
            .map_or(TokenClass::End, |token| token.class)
    }

    /// Whether the token is one of `choices`, which have spaces between them. An escaped name is no keyword.
    pub fn is(&self, at: usize, choices: &str) -> bool {
        self.class(at) != TokenClass::Escaped
            && choices.split(' ').any(|choice| choice == self.text(at))
    }

    /// Whether any token of `run` is one of `choices`.
    pub fn has(&self, mut run: TokenRange, choices: &str) -> bool {
        run.any(|at| self.is(at, choices))
    }

    pub fn is_name(&self, at: usize) -> bool {
        self.tokens.get(at).is_some_and(VerilogToken::is_name)
    }

    pub fn is_real_number(&self, at: usize) -> bool {
        let text = self.text(at);
        self.class(at) == TokenClass::Number
            && !text.contains('\'')
            && text.contains(['.', 'e', 'E'])
    }

    /// A token with the select after it, as in `v[0]`.
    pub fn with_select(&self, at: usize) -> String {
        let end = if self.is(at + 1, "[") {
            self.after(at + 1)
        } else {
            at + 1
        };
        (at..end).map(|at| self.text(at)).collect()
    }

    /// The bytes of a token, with the backslash of an escaped name.
    pub fn bytes(&self, at: usize) -> Range<usize> {
        let Some(token) = self.tokens.get(at) else {
            return self.file.span.end..self.file.span.end;
        };
        let span = self.file.of_slice(token.text).span;
        span.start - usize::from(token.class == TokenClass::Escaped)..span.end
    }

    /// The bytes from the first token of a run to its last.
    pub fn span(&self, run: &TokenRange) -> Range<usize> {
        let start = self.bytes(run.start).start;
        start..if run.is_empty() {
            start
        } else {
            self.bytes(run.end - 1).end
        }
    }

    /// A run's text, on one line.
    pub fn source(&self, run: &TokenRange) -> String {
        let text = &self.file.text()[self.span(run)];
        format!("{} ", text.replace('\n', " "))
    }

    /// The tokens that start within some bytes.
    pub fn within(&self, bytes: Range<usize>) -> TokenRange {
        let first_from = |offset| {
            self.tokens
                .partition_point(|token| self.file.of_slice(token.text).span.start < offset)
        };
        first_from(bytes.start)..first_from(bytes.end)
    }

    /// The position after the word that closes the one at `at`, where the two nest.
    fn after_closing(&self, at: usize, opening: &str, closing: &str) -> usize {
        let mut depth = 0;
        let is_last = |position: &usize| {
            depth +=
                i32::from(self.is(*position, opening)) - i32::from(self.is(*position, closing));
            depth <= 0
        };
        (at..self.tokens.len())
            .find(is_last)
            .map_or(self.tokens.len(), |last| last + 1)
    }

    /// The position after a token, or after the brackets that it opens.
    pub fn after(&self, at: usize) -> usize {
        self.after_closing(at, "( [ {", ") ] }").max(at + 1)
    }

    /// The first of `stops` from `at` on, outside any brackets that open there.
    pub fn find(&self, mut at: usize, stops: &str) -> usize {
        while at < self.tokens.len() && !self.is(at, stops) {
            at = self.after(at);
        }
        at
    }

    /// The position after a block or a simple statement.
    fn after_unconditional(&self, at: usize) -> usize {
        let end = match self.text(at) {
            "begin" | "fork" => self.after_closing(at, "begin fork", "end join join_any join_none"),
            "case" | "casez" | "casex" => {
                return self.after_closing(at, "case casez casex", "endcase");
            }
            _ => return self.find(at, ";") + 1,
        };
        self.after_label(end)
    }

    /// Skips the label that may follow the end of a block, as in `end : name`.
    fn after_label(&self, end: usize) -> usize {
        if self.is(end, ":") { end + 2 } else { end }
    }

    /// The position after the procedural statement that starts at `at`.
    pub fn after_statement(&self, mut at: usize) -> usize {
        // The `if`s and assertions that may still have an `else`.
        let mut open = 0;
        loop {
            if self.is(at, "if assert assume cover") {
                open += 1;
                at = self.after(self.find(at, "("));
            } else if self.is(at, "for while repeat foreach @ #") {
                at = self.after(at + 1);
            } else if self.is(at, "unique unique0 priority forever") {
                at += 1;
            } else if self.is_name(at) && self.is(at + 1, ":") && !self.is(at, "begin fork") {
                at += 2;
            } else {
                if open == 0 || !self.is(at, "else") {
                    at = self.after_unconditional(at);
                }
                if open == 0 || !self.is(at, "else") {
                    return at.min(self.tokens.len());
                }
                (open, at) = (open - 1, at + 1);
            }
        }
    }

    /// Whether the name at `at` is given a value there, perhaps in part or within a concatenation.
    pub fn is_assigned(&self, at: usize) -> bool {
        let mut next = at + 1;
        while self.is(next, "[ }") || self.is(next, ", .") && self.is_name(next + 1) {
            next = if self.is(next, ", .") {
                next + 2
            } else {
                self.after(next)
            };
        }
        self.is(next, "=")
            || self.is(next, "<=") && !self.is_in_expression(at) && !self.is_in_case_label(next)
    }

    /// Whether the name at `at` is assigned with `=`, which takes effect at once.
    pub fn is_blocking(&self, at: usize) -> bool {
        self.is_assigned(at) && self.is(self.find(at, "= <= ;"), "=")
    }

    /// Whether a `:` ends the expression at `at`. The two colons of `package::name` do not.
    fn is_in_case_label(&self, at: usize) -> bool {
        let mut stop = self.find(at, "? : ;");
        while self.is(stop, ":") && self.is(stop + 1, ":") {
            stop = self.find(stop + 2, "? : ;");
        }
        self.is(stop, ":")
    }

    /// Whether a token is within brackets or on the right of an assignment, where `<=` is a comparison.
    fn is_in_expression(&self, at: usize) -> bool {
        // The bracket around the condition of a `for` opens before a `;`, so the search goes past one.
        let (mut depth, mut is_past_semicolon) = (0, false);
        for before in (0..at).rev() {
            depth += i32::from(self.is(before, ") ]")) - i32::from(self.is(before, "( ["));
            match depth {
                ..0 => return true,
                0 if !is_past_semicolon && self.is(before, "= <=") => return true,
                0 if !is_past_semicolon && self.is(before, ";") => is_past_semicolon = true,
                0 if self.is(before, "; begin end else endcase") => break,
                _ => {}
            }
        }
        false
    }

    /// The names that are declared after any of `keywords` within `run`.
    pub fn declarations(&self, run: TokenRange, keywords: &str) -> Vec<Declarator> {
        let mut found = Vec::new();
        let mut at = run.start;
        while at < run.end {
            at = match self.is(at, keywords) {
                true => self.read_declaration(at, keywords, &mut found),
                false => at + 1,
            };
        }
        found
    }

    /// Adds the names in the list after the keyword at `keyword`, and returns the position after that list.
    pub fn read_declaration(
        &self,
        keyword: usize,
        keywords: &str,
        found: &mut Vec<Declarator>,
    ) -> usize {
        let mut at = keyword + 1;
        let mut kind = at..at;
        while !self.is(at, keywords) || self.is(at, TYPES) {
            let first = at;
            while self.is(at, TYPES) || self.is(at, "[") || self.is_name(at) && self.is_name(at + 1)
            {
                at = self.after(at);
            }
            if !self.is_name(at) {
                break;
            } else if at > first {
                kind = first..at;
            }
            let name = at;
            let mut dimensions = Vec::new();
            at += 1;
            while self.is(at, "[") {
                dimensions.push(at + 1..self.after(at) - 1);
                at = self.after(at);
            }
            let value = self.is(at, "=").then(|| at + 1..self.find(at, ", ; )"));
            at = value.as_ref().map_or(at, |value| value.end);
            found.push(Declarator {
                name,
                keyword,
                kind: kind.clone(),
                dimensions,
                value,
            });
            if !self.is(at, ",") {
                break;
            }
            at += 1;
        }
        at
    }

    /// Whether a declaration has no type or a real one.
    pub fn may_be_real(&self, declared: &Declarator) -> bool {
        declared.kind.is_empty() || self.has(declared.kind.clone(), "real realtime")
    }

    /// Each module, from its keyword to the end of its `endmodule`.
    pub fn modules(&self) -> Vec<TokenRange> {
        let starts = self.all().filter(|at| self.is(*at, "module macromodule"));
        let modules = starts.filter_map(|start| {
            let end = (start..self.tokens.len()).find(|at| self.is(*at, "endmodule"))? + 1;
            Some(start..self.after_label(end))
        });
        modules.collect()
    }

    /// The `always` and `initial` blocks, functions and tasks within `run`, each from its keyword.
    pub fn procedures(&self, run: TokenRange) -> Vec<TokenRange> {
        let mut found = Vec::new();
        let mut at = run.start;
        while at < run.end {
            let end = if self.is(at, "always always_ff always_comb always_latch initial") {
                self.after_statement(at + 1)
            } else if self.is(at, "function task") {
                self.after_closing(at, "function task", "endfunction endtask")
            } else {
                at += 1;
                continue;
            };
            found.push(at..end);
            at = end.max(at + 1);
        }
        found
    }
}
