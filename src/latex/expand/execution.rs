//! The main loop: each token that expansion leaves is carried out, passed on to the open display, or dropped as prose.

use super::{
    arguments::instance,
    assignments::Prefixes,
    catalogue::{NUMBERING_INTERNALS, PLAIN_COMMANDS},
    counters::EQUATION,
    definitions::math_character,
    expander::{Caller, Expander},
    expansion::{Depth, uncertain_use},
    primitive::{Displaying, Primitive},
    scope::{Meaning, Opener},
};
use crate::{
    input::{ErrorKind, Place, Result, error::excerpt},
    latex::{
        markdown,
        token::{Category, Doubt, Kind, Name, Token, braced, listed},
        vocabulary,
    },
};

impl Expander {
    /// Reads to the end of the input. Only a limit on the whole is an error; anything else becomes a doubt.
    pub fn run(&mut self) -> Result<()> {
        while let Some(token) = self.raw() {
            let place = token.place.clone();
            let step = self
                .expand_once(token, Depth::All)
                .and_then(|token| token.map_or(Ok(()), |token| self.execute(token)));
            if let Err(error) = step {
                if error.kind() == ErrorKind::Limit && self.loaded.has_local {
                    return Err(error);
                } else if error.kind() == ErrorKind::Limit {
                    self.input.abandon();
                }
                self.lose_track(error, &place);
            }
        }
        self.input.exhausted.take().map_or(Ok(()), Err)
    }

    fn execute(&mut self, token: Token) -> Result<()> {
        let caller = self.caller.take();
        let text_follows = std::mem::take(&mut self.text_follows);
        let place = &token.place;
        self.reaches_out &=
            self.scope.settings.unsure.is_some() || matches!(token.kind, Kind::Perhaps(_));
        match (self.meaning(&token), &token.kind) {
            (Some(Meaning::Char(c, category)), _) => {
                self.execute_character(c, category, caller, text_follows, place)
            }
            (Some(Meaning::Standard(name)), _) => {
                self.standard(&name, place)?;
                // An optional argument may hold commands.
                self.caller = caller
                    .filter(|caller| caller.in_brackets)
                    .or(self.caller.take());
            }
            (Some(Meaning::Register(register)), _) if self.display.is_none() => {
                self.set_register(&register, Prefixes::default(), place)?;
            }
            (Some(Meaning::Uncertain(cause, candidates)), Kind::Command(name)) => {
                let doubt = uncertain_use(name, &cause, place);
                self.uncertain(name, &doubt, &candidates, place)?;
            }
            (_, Kind::Perhaps(doubt)) => {
                self.emit(Kind::Unknown(doubt.clone()), place);
                self.open(Opener::Branch, Some(doubt.clone()), place);
            }
            (_, Kind::EndPerhaps) => {
                self.reaches_out |= caller.is_some();
                self.close(&Opener::Branch, place);
            }
            (_, Kind::End(name)) => self.close(&Opener::Environment(name.clone()), place),
            (_, Kind::Unknown(doubt)) => {
                self.emit(token.kind.clone(), place);
                self.caller = Some(Caller::new(doubt.clone()));
            }
            // A macro comes here only after `\noexpand`, which makes it `\relax`.
            (Some(Meaning::Macro(_)), _) => {}
            _ => self.emit(token.kind.clone(), place),
        }
        Ok(())
    }

    fn execute_character(
        &mut self,
        c: char,
        category: Category,
        caller: Option<Caller>,
        text_follows: bool,
        place: &Place,
    ) {
        if self.display.is_none() {
            self.watch_for_counter(c, caller.as_ref());
        }
        match category {
            Category::Open => {
                let unsure = caller
                    .filter(|_| self.display.is_none())
                    .map(|caller| caller.doubt);
                self.open(Opener::Brace, unsure, place);
                self.scope.settings.math &= !text_follows;
            }
            Category::Close => self.close(&Opener::Brace, place),
            Category::Dollar => self.dollar(place),
            Category::Tab
                if self.next_cell(place, |this, _| this.emit(Kind::Char(c, category), place)) =>
            {
                self.scope.settings.math &= !self.in_text_cases();
            }
            _ if self.display.is_some() => match self.scope.meaning(&math_character(c)) {
                Meaning::Uncertain(cause, _) => self.emit(Kind::Unknown(cause), place),
                _ => self.emit(Kind::Char(c, category), place),
            },
            _ => {
                self.caller = caller
                    .filter(|caller| caller.in_brackets || " *[".contains(c))
                    .map(|caller| Caller {
                        in_brackets: c == '[' || caller.in_brackets && c != ']',
                        doubt: caller.doubt,
                    });
            }
        }
    }

    /// An unknown command that is handed the word `equation` and nothing more may do anything to that counter.
    fn watch_for_counter(&mut self, c: char, caller: Option<&Caller>) {
        let innermost = self.scope.groups().last();
        let braces = innermost.filter(|group| group.opener == Opener::Brace);
        let doubt = caller
            .map(|caller| caller.doubt.clone())
            .or_else(|| braces?.unsure.clone());
        match doubt {
            Some(doubt) if "}],".contains(c) && self.word == EQUATION => self.doubt_numbers(doubt),
            Some(_) if "{[=".contains(c) => self.word.clear(),
            _ if self.word.len() <= EQUATION.len() => self.word.push(c),
            _ => {}
        }
    }

    /// Carries out a command that has the meaning which TeX, LaTeX or a package gives it.
    fn standard(&mut self, name: &Name, place: &Place) -> Result<()> {
        let Some(primitive) = Primitive::named(name) else {
            return self.ordinary(name, place);
        };
        match primitive {
            Primitive::Expandable(_) => {}
            Primitive::Prefix => self.prefixed(name)?,
            Primitive::Assigning(assignment) => {
                self.assign(assignment, Prefixes::default(), place)?
            }
            Primitive::Defining(definition) => self.define(definition, place)?,
            Primitive::Counting(counting) => self.count(counting, place)?,
            Primitive::Loading(loading) => self.load(loading, place)?,
            Primitive::Verbatim(verbatim) => self.skip_verbatim(verbatim, place)?,
            Primitive::Displaying(displaying) => self.displaying(displaying, name, place)?,
            Primitive::Begin => self.begin(place)?,
            Primitive::End => self.end(place)?,
            Primitive::Begingroup => self.open(Opener::Begingroup, None, place),
            Primitive::Endgroup => self.close(&Opener::Begingroup, place),
            Primitive::IfNextChar => self.if_next_char(place)?,
            Primitive::IfThenElse => self.if_then_else(place)?,
        }
        Ok(())
    }

    /// A command that is no primitive. In a display it is left to printing; outside, it may take what follows as
    /// arguments.
    fn ordinary(&mut self, name: &Name, place: &Place) -> Result<()> {
        self.text_follows = vocabulary::is_text_box(name);
        if name.contains('@')
            && (listed(NUMBERING_INTERNALS, name)
                || self.display.is_some() && !name.starts_with("reco@"))
        {
            self.doubt_numbers(place.error(format!(
                "LaTeX's inner command `\\{}` is not followed",
                excerpt(name)
            )));
        }
        if let Some(open) = &self.display
            && open.is_between_dollars()
            && &**name == "par"
            && markdown::starts_with_words(&place.source.text[place.span.end..])
        {
            // TeX ends the display here too, so a stray `$$` costs only its paragraph.
            let error = open.display.edges[0].error("this display is never ended");
            self.lose_track(error, place);
            self.close(&Opener::Display, place);
        } else if self.display.is_some() {
            // The arguments are taken before they are expanded, and put back in braces: `\frac1\den` divides by all of `\den`.
            self.emit(Kind::Command(name.clone()), place);
            let mut arguments = Vec::new();
            for _ in 0..vocabulary::arguments(name) {
                // Printing reports an argument that is missing.
                let Ok(argument) = self.argument(place) else {
                    break;
                };
                arguments.extend(braced(argument, place));
            }
            self.input.push(arguments);
        } else if &**name == "par" && self.in_dollars() {
            self.close(&Opener::Dollar, place);
        } else if !PLAIN_COMMANDS.has(name)
            && !self.text_follows
            && name.contains(|c: char| c.is_ascii_alphabetic())
        {
            let name = excerpt(name);
            let why = format!("what `\\{name}` does with its arguments is not known");
            self.caller = Some(Caller::new(Doubt::at(place, why)));
        }
        Ok(())
    }

    /// A command that has one of several meanings. Each is tried as a branch, to see what it could touch.
    fn uncertain(
        &mut self,
        name: &Name,
        doubt: &Doubt,
        candidates: &[Meaning],
        place: &Place,
    ) -> Result<()> {
        let primitive = |meaning: &Meaning| match meaning {
            Meaning::Standard(name) => Some((name.clone(), Primitive::named(name)?)),
            _ => None,
        };
        if let Some((name, primitive)) = candidates.iter().find_map(primitive) {
            if primitive.affects_numbers() {
                self.doubt_numbers(doubt.clone());
            }
            if !matches!(
                primitive,
                Primitive::Displaying(Displaying::End | Displaying::Label)
            ) {
                self.emit(Kind::Unknown(doubt.clone()), place);
            }
            return self.standard(&name, place);
        }
        let depth = self.scope.groups().len();
        self.trying
            .retain(|(_, outside)| *outside < depth && self.scope.settings.unsure.is_some());
        if self.trying.iter().any(|(tried, _)| tried == name) {
            return Ok(());
        }
        self.trying.push((name.clone(), depth));
        let body = |meaning: &Meaning| match meaning {
            Meaning::Macro(called) => instance(&called.body, &[], place),
            _ => Vec::new(),
        };
        let opaque = vec![Kind::named("reco@opaque").at(place)];
        let branches = candidates.iter().map(body).chain([opaque]).collect();
        self.read_perhaps(branches, doubt, place)
    }
}
