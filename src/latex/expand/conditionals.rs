//! Tests and their branches. If a test cannot be decided, every branch is read, as an unsure group.

use super::{
    catalogue::{KERNEL_COMMANDS, PACKAGE_COMMANDS},
    expander::Expander,
    expansion::Depth,
    primitive::{Expandable, Primitive, Test, is_test_with_arguments},
    scope::{Meaning, Opener},
};
use crate::{
    input::{Place, Result, error::excerpt},
    latex::token::{Doubt, Kind, Name, Token, commands, listed},
};
use std::cmp::Ordering;

/// A loop on an undecided test would nest for ever; deeper branches than this are not read.
const UNDECIDED_DEPTH: usize = 8;

impl Expander {
    /// Whether the command called `name` is defined, if that is known.
    pub fn is_defined(&self, name: &Name) -> Option<bool> {
        let standard = match self.scope.meaning(name) {
            Meaning::Uncertain(..) => return None,
            Meaning::Standard(standard) if self.scope.is_own(name) => standard,
            _ if self.scope.is_own(name) => return Some(true),
            _ => name.clone(),
        };
        let inner = "@empty c@equation c@section @firstoftwo @secondoftwo";
        if KERNEL_COMMANDS.has(&standard) || listed(inner, &standard) {
            return Some(true);
        }
        let listable =
            standard.chars().all(|c| c.is_ascii_alphabetic()) && !PACKAGE_COMMANDS.has(&standard);
        let all_listed = !self.loaded.unlisted && self.scope.settings.missing.is_none();
        (listed("undefined @undefined @@undefined", &standard) || listable && all_listed)
            .then_some(false)
    }

    /// Whether a command with this meaning, which has just been read, is closed by a `\fi`.
    pub fn is_conditional(&mut self, meaning: &Meaning) -> bool {
        match meaning {
            Meaning::Uncertain(_, candidates) => candidates
                .iter()
                .any(|candidate| self.is_conditional(candidate)),
            Meaning::Standard(name) if name.starts_with("if") => match Primitive::named(name) {
                Some(primitive) => matches!(primitive, Primitive::Expandable(Expandable::Test(_))),
                None if is_test_with_arguments(name) => false,
                None => !self.at_brace(),
            },
            _ => false,
        }
    }

    /// How many branches of undecided tests are open.
    pub fn open_branches(&self) -> usize {
        let groups = self.scope.groups().iter();
        groups
            .filter(|group| group.opener == Opener::Branch)
            .count()
    }

    /// The tokens up to the next `\else`, `\or` or `\fi` of this conditional, and which of them it is.
    fn branch(&mut self, place: &Place) -> Result<(Vec<Token>, Expandable)> {
        let mut tokens = Vec::<Token>::new();
        let mut depth = 0;
        while let Some(token) = self.take_if(|token| token.kind != Kind::Stop) {
            if let Some(meaning) = token.command().map(|name| self.scope.meaning(name)) {
                let standard = match &meaning {
                    Meaning::Standard(name) => &**name,
                    _ => "",
                };
                // TeX does not know a switch that is only now being made.
                let being_made = !standard.is_empty()
                    && Primitive::named(standard).is_none()
                    && tokens
                        .last()
                        .is_some_and(|last| last.calls("newif") || last.calls("let"));
                match standard {
                    "fi" if depth == 0 => return Ok((tokens, Expandable::Fi)),
                    "else" if depth == 0 => return Ok((tokens, Expandable::Else)),
                    "or" if depth == 0 => return Ok((tokens, Expandable::Or)),
                    "fi" => depth -= 1,
                    _ => depth += i32::from(!being_made && self.is_conditional(&meaning)),
                }
            }
            tokens.push(token);
        }
        self.input.push(tokens);
        Err(place.error(format!("`{}` has no `\\fi`", excerpt(place.text()))))
    }

    /// The missing file that could have redefined a command.
    pub fn outdated(&self, token: &Token) -> Option<&Doubt> {
        self.scope.outdated(token.command()?)
    }

    /// Whether a macro's body is the one that TeX would see. One of the prelude does what LaTeX's does, in other words.
    fn has_true_body(&self, token: &Token) -> bool {
        let name = token.command();
        name.is_some_and(|name| self.scope.is_own(name) || name.ends_with("empty"))
    }

    /// Whether `\ifx` finds two tokens equal, if that is known.
    fn same_meaning(&self, a: &Token, b: &Token) -> Option<bool> {
        let defined = |token: &Token| {
            token
                .command()
                .map_or(Some(true), |name| self.is_defined(name))
        };
        let is_unsure = |kind: &Kind| matches!(kind, Kind::Unknown(_) | Kind::Perhaps(_));
        match (self.meaning(a)?, self.meaning(b)?) {
            _ if self.outdated(a).or(self.outdated(b)).is_some() => None,
            (Meaning::Uncertain(..), _) | (_, Meaning::Uncertain(..)) => None,
            (Meaning::Macro(x), Meaning::Macro(y))
                if x.body.iter().chain(&y.body).any(is_unsure) =>
            {
                None
            }
            (x, y) if x == y => Some(true),
            (Meaning::Macro(x), Meaning::Macro(y)) => {
                let differ = x.body != y.body || x.parameters != y.parameters;
                (differ && self.has_true_body(a) && self.has_true_body(b)).then_some(false)
            }
            (Meaning::Char(..), _) | (_, Meaning::Char(..)) => Some(false),
            (x, y) => match (defined(a)?, defined(b)?) {
                // An unknown name that `\csname` has built is `\relax`.
                (true, false) | (false, true)
                    if x.is_standard("relax") || y.is_standard("relax") =>
                {
                    None
                }
                (false, false) => Some(true),
                (true, true) => (x.is_standard("relax") || y.is_standard("relax")).then_some(false),
                _ => Some(false),
            },
        }
    }

    /// `\ifx`. In `\expandafter\ifx\csname name\endcsname\relax`, an undefined name counts as `\relax`.
    fn compare_meanings(&mut self) -> Option<bool> {
        let a = self.take()?;
        let b = self.take()?;
        match a.command() {
            Some(name)
                if b.calls("relax")
                    && a.place.text() == "\\csname"
                    && self.is_defined(name) == Some(false) =>
            {
                Some(true)
            }
            _ => self.same_meaning(&a, &b),
        }
    }

    /// The character that `\if` sees next, if that is known. The inner `None` is a command that TeX would not expand.
    fn character(&mut self) -> Result<Option<Option<char>>> {
        let Some(token) = self.expanded(Depth::All)? else {
            return Ok(None);
        };
        Ok(match self.meaning(&token) {
            Some(Meaning::Char(c, _)) => Some(Some(c)),
            Some(meaning) => meaning.is_standard("relax").then_some(None),
            None => {
                self.input.unread(token);
                None
            }
        })
    }

    /// Two numbers with `<`, `=` or `>` between them.
    fn compare_numbers(&mut self, place: &Place) -> Result<Option<bool>> {
        let left = self.integer(place)?;
        let signs = [
            ('<', Ordering::Less),
            ('=', Ordering::Equal),
            ('>', Ordering::Greater),
        ];
        let Some((_, order)) = signs.into_iter().find(|(sign, _)| self.eat(*sign)) else {
            return Ok(None);
        };
        Ok(left
            .ok()
            .zip(self.integer(place)?.ok())
            .map(|(left, right)| left.cmp(&right) == order))
    }

    fn decide(&mut self, test: Test, place: &Place) -> Result<Option<bool>> {
        Ok(match test {
            Test::Constant(answer) => Some(answer),
            Test::SameMeaning => self.compare_meanings(),
            Test::SameCharacter => self
                .character()?
                .zip(self.character()?)
                .map(|(a, b)| a == b),
            Test::Compare => self.compare_numbers(place)?,
            Test::Odd => self.integer(place)?.ok().map(|value| value % 2 != 0),
            Test::Defined => self
                .take_if(|token| token.command().is_some())
                .and_then(|token| self.is_defined(token.command()?)),
            Test::DefinedName => self
                .built_name(place)?
                .ok()
                .and_then(|name| self.is_defined(&name)),
            Test::Math => Some(self.scope.settings.math),
            Test::Case | Test::Undecidable => None,
        })
    }

    /// Decides a test and skips to the branch that it selects. If it cannot be decided, all branches are read.
    pub fn conditional(&mut self, test: Test, negated: bool, place: &Place) -> Result<()> {
        let depth = self.conditionals.len();
        self.conditionals.push(true);
        // How many branches come before the one that is taken, if that is known.
        let skipped = match test {
            Test::Case => self
                .integer(place)
                .map(|case| case.ok().map(|case| case.try_into().unwrap_or(usize::MAX))),
            _ => self
                .decide(test, place)
                .map(|answer| answer.map(|answer| usize::from(answer == negated))),
        };
        // The test may have left conditionals of its own open.
        let inner = self
            .conditionals
            .split_off((depth + 1).min(self.conditionals.len()));
        self.conditionals.truncate(depth);
        let mut open = inner.len();
        let skipped = skipped?;
        if skipped == Some(0) {
            self.conditionals.extend([false].into_iter().chain(inner));
            return Ok(());
        }
        while open > 0 {
            open -= usize::from(self.branch(place)?.1 == Expandable::Fi);
        }
        let mut branches = Vec::new();
        loop {
            let (tokens, end) = self.branch(place)?;
            branches.push(tokens);
            match skipped {
                None if end == Expandable::Fi => return self.read_all(branches, place),
                Some(_) if end == Expandable::Fi => return Ok(()),
                Some(count) if end == Expandable::Else || branches.len() == count => {
                    self.conditionals.push(false);
                    return Ok(());
                }
                _ => {}
            }
        }
    }

    /// `\else`, `\or` or `\fi`, met at the end of the branch that was taken.
    pub fn end_branch(&mut self, end: Expandable, place: &Place) -> Result<()> {
        if self.conditionals.last() == Some(&true) {
            // It only ends the number that the test is reading.
            let name = match end {
                Expandable::Else => "else",
                Expandable::Or => "or",
                _ => "fi",
            };
            self.input.push(commands(&["relax", name], place));
            return Ok(());
        }
        self.conditionals
            .pop()
            .ok_or_else(|| place.error("this belongs to no test that was followed"))?;
        while end != Expandable::Fi && self.branch(place)?.1 != Expandable::Fi {}
        Ok(())
    }

    /// Reads each of `branches` as a group that may not be taken, because of `doubt`.
    pub fn read_perhaps(
        &mut self,
        branches: Vec<Vec<Token>>,
        doubt: &Doubt,
        place: &Place,
    ) -> Result<()> {
        if self.open_branches() >= UNDECIDED_DEPTH {
            return Err(doubt.error());
        }
        let edges = |tokens| {
            [
                vec![Kind::Perhaps(doubt.clone()).at(place)],
                tokens,
                vec![Kind::EndPerhaps.at(place)],
            ]
        };
        self.input
            .push(branches.into_iter().flat_map(edges).flatten().collect());
        self.input.check_progress(place)
    }

    fn read_all(&mut self, branches: Vec<Vec<Token>>, place: &Place) -> Result<()> {
        let test = excerpt(place.text());
        let doubt = Doubt::at(place, format!("the test in `{test}` could not be decided"));
        self.read_perhaps(branches, &doubt, place)
    }

    /// Takes the first of the next two arguments if `answer` is yes, and the second if it is no.
    pub fn choose(&mut self, answer: Option<bool>, place: &Place) -> Result<()> {
        let yes = self.argument(place)?;
        let no = self.argument(place)?;
        match answer {
            Some(answer) => self.input.push(if answer { yes } else { no }),
            None => self.read_all(vec![yes, no], place)?,
        }
        Ok(())
    }

    pub fn if_next_char(&mut self, place: &Place) -> Result<()> {
        let wanted = self.raw().and_then(|token| self.meaning(&token));
        let yes = self.argument(place)?;
        let no = self.argument(place)?;
        let next = self.solid();
        let found = next.as_ref().and_then(|token| self.meaning(token)) == wanted;
        let mut chosen = if found { yes } else { no };
        chosen.extend(next);
        self.input.push(chosen);
        Ok(())
    }

    /// The `ifthen` package's test, where it is a single one.
    pub fn if_then_else(&mut self, place: &Place) -> Result<()> {
        let test = self.argument(place)?;
        let answer = self.apart(test, place, |this| {
            let answer = this.single_test(place)?;
            let rest = this.solid();
            let complete = rest.as_ref().is_some_and(|token| token.kind == Kind::Stop);
            this.input.push(rest.into_iter().collect());
            Ok(answer.filter(|_| complete))
        });
        self.choose(answer.unwrap_or(None), place)
    }

    fn single_test(&mut self, place: &Place) -> Result<Option<bool>> {
        let Some(first) = self.solid() else {
            return Ok(None);
        };
        Ok(match first.command().map(|name| &**name) {
            Some("not" | "NOT") => self
                .nested(place, |this| this.single_test(place))?
                .map(|answer| !answer),
            Some("equal") => Some(self.text_argument(place)? == self.text_argument(place)?),
            Some("isempty") => Some(self.blank_argument(place)?),
            Some("isundefined") => {
                let name = self.command_argument(place)?;
                self.is_defined(&name).map(|defined| !defined)
            }
            Some("boolean") => {
                let name: Name = format!("if{}", self.text_argument(place)?).into();
                let switch = self.scope.meaning(&name);
                let is_true = switch.is_standard("iftrue");
                let is_known = is_true || switch.is_standard("iffalse");
                (is_known && self.scope.outdated(&name).is_none()).then_some(is_true)
            }
            _ => {
                self.input.unread(first);
                self.compare_numbers(place)?
            }
        })
    }
}
