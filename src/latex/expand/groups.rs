//! Opening and closing groups, environments and dollar signs.

use super::{
    catalogue::{PLAIN_ENVIRONMENTS, VERBATIM},
    expander::{Caller, Expander},
    primitive::{DisplayKind, Loading, Primitive},
    scope::{Meaning, Opener},
};
use crate::{
    input::{Place, Result, error::excerpt, limits},
    latex::token::{Category, Doubt, Kind, Name, braced, characters, listed},
};

impl Expander {
    pub fn open(&mut self, opener: Opener, unsure: Option<Doubt>, place: &Place) {
        match opener {
            Opener::Brace => self.emit(Kind::OPEN, place),
            Opener::Dollar => self.emit(Kind::DOLLAR, place),
            Opener::Begingroup | Opener::Environment(_) => {
                self.emit(Kind::named("begingroup"), place)
            }
            _ => {}
        }
        self.scope.open(opener, unsure);
        if let Err(error) = limits::GROUPS.check(self.scope.groups().len()) {
            self.input.exhausted = Some(error.at(place));
        }
    }

    /// Ends the innermost group. If it is not `wanted`, its own end is missing.
    fn close_innermost(&mut self, wanted: bool, place: &Place) {
        let Some(opener) = self.scope.groups().last().map(|group| group.opener.clone()) else {
            return;
        };
        if !wanted && !matches!(opener, Opener::Cell | Opener::Dollar) {
            let message = match &opener {
                Opener::Display => "this display is never ended".into(),
                Opener::InnerEnvironment(name) | Opener::Environment(name) => {
                    format!(
                        "the environment `{}` is never ended",
                        excerpt(name.trim_end_matches('*'))
                    )
                }
                _ => "unclosed bracket: a `{` has no `}`".into(),
            };
            match &self.display {
                Some(open) => self.lose_track(open.display.edges[0].error(message), place),
                None => drop(self.unbalanced_since.get_or_insert(self.scope.serial())),
            }
        }
        match opener {
            Opener::Brace => self.emit(Kind::CLOSE, place),
            Opener::Dollar => self.emit(Kind::DOLLAR, place),
            Opener::Begingroup | Opener::Environment(_) => {
                self.emit(Kind::named("endgroup"), place)
            }
            Opener::InnerEnvironment(name) => self.emit(Kind::End(name), place),
            Opener::Display => self.finish_display(place),
            Opener::Cell | Opener::Branch => {}
        }
        // Whatever took this group as an argument may take the next one too.
        let taken = self
            .scope
            .close()
            .filter(|(opener, _)| *opener == Opener::Brace || self.reaches_out);
        self.caller = taken.and_then(|(_, unsure)| unsure).map(Caller::new);
    }

    /// Ends the groups above `depth`, of which the outermost is the one that was meant.
    pub fn close_to(&mut self, depth: usize, meant: bool, place: &Place) {
        while self.scope.groups().len() > depth {
            self.close_innermost(meant && self.scope.groups().len() == depth + 1, place);
        }
    }

    /// Ends the innermost group that `wanted` opened. Nothing but its own end reaches past an unsure group.
    pub fn close(&mut self, wanted: &Opener, place: &Place) {
        let groups = self.scope.groups();
        let floor = usize::from(self.in_claim());
        let is_wanted = |opener: &Opener| match (wanted, opener) {
            (Opener::Begingroup, Opener::Environment(_)) => true,
            _ => wanted == opener,
        };
        let stops_search = |opener: &Opener, unsure: bool| match wanted {
            Opener::Branch => false,
            Opener::Brace => *opener == Opener::Branch,
            Opener::Dollar | Opener::Begingroup => true,
            _ => unsure,
        };
        let found = groups.iter().rposition(|group| {
            is_wanted(&group.opener) || stops_search(&group.opener, group.unsure.is_some())
        });
        match found.filter(|depth| *depth >= floor && is_wanted(&groups[*depth].opener)) {
            Some(depth) => self.close_to(depth, true, place),
            None => self.stray_end(wanted, place),
        }
    }

    fn stray_end(&mut self, wanted: &Opener, place: &Place) {
        let error = place.error(match wanted {
            Opener::Environment(_) | Opener::Display | Opener::InnerEnvironment(_) => {
                "this `\\end` matches no `\\begin`"
            }
            _ => "this bracket closes nothing",
        });
        if self.display.is_some() || *wanted == Opener::Display {
            self.lose_track(error, place);
        } else if let Some(serial) = self
            .unbalanced_since
            .filter(|_| self.scope.settings.unsure.is_none())
        {
            // Its group was ended too early, so what has been defined since may have been local to it.
            self.input.spend(self.scope.size(), place);
            self.scope.spoil_since(serial, &error.into());
            self.unbalanced_since = None;
        }
    }

    pub fn in_dollars(&self) -> bool {
        self.scope
            .groups()
            .last()
            .is_some_and(|group| group.opener == Opener::Dollar)
    }

    pub fn open_dollar(&mut self, place: &Place) {
        self.found
            .inline
            .insert((place.source.name.clone(), place.span.end));
        self.open(Opener::Dollar, None, place);
        self.scope.settings.math = true;
    }

    pub fn dollar(&mut self, place: &Place) {
        if self.in_dollars() {
            return self.close(&Opener::Dollar, place);
        }
        let math = self.scope.settings.math;
        let second = (math == self.display.is_some())
            .then(|| self.take_if(|next| next.has(Category::Dollar)))
            .flatten();
        match (&self.display, second) {
            (Some(open), _) if open.is_claim() && math => {}
            (Some(_), Some(_)) => self.close(&Opener::Display, place),
            (Some(_), None) if math => {
                self.lose_track(place.error("a dollar sign stands inside a formula"), place)
            }
            (None, Some(second)) => {
                self.open_display(DisplayKind::Equation, false, place, &second.place)
            }
            _ => self.open_dollar(place),
        }
    }

    /// The name after `\begin` or `\end`, and the place of both.
    fn environment(&mut self, place: &Place) -> Result<(Name, Place)> {
        let (name, end) = self.placed_argument(place)?;
        let both = Place::hull([place, &end]).unwrap_or_else(|| place.clone());
        Ok((self.text_of(name, place)?.into(), both))
    }

    /// As in LaTeX, `\begin{name}` is a group that starts with `\name`.
    pub fn begin(&mut self, place: &Place) -> Result<()> {
        let (name, place) = self.environment(place)?;
        let mut tokens = vec![Kind::Command(name.clone()).at(&place)];
        if &*name == "document" {
            self.input.unread(Kind::named("reco@hook").at(&place));
            return Ok(());
        }
        let mut unsure = None;
        match self.scope.meaning(&name) {
            Meaning::Standard(standard) if listed(VERBATIM, &standard) => {
                tokens = [
                    vec![Kind::named("reco@verbatim").at(&place)],
                    braced(characters(&name, &place), &place),
                ]
                .concat();
            }
            Meaning::Standard(standard) if Primitive::named(&standard).is_none() => {
                let doubt =
                    Doubt::from(place.error(format!("unknown environment `{}`", excerpt(&name))));
                self.emit(Kind::Unknown(doubt.clone()), &place);
                if !PLAIN_ENVIRONMENTS.has(standard.trim_end_matches('*')) && self.display.is_none()
                {
                    self.doubt_numbers(doubt.clone());
                    unsure = Some(doubt);
                }
                tokens.clear();
            }
            _ => {}
        }
        self.open(Opener::Environment(name), unsure, &place);
        self.input.push(tokens);
        Ok(())
    }

    /// `\end{name}` is `\endname`, if there is such a command, and then the end of the group.
    pub fn end(&mut self, place: &Place) -> Result<()> {
        let (name, place) = self.environment(place)?;
        if &*name == "document" {
            return self.load(Loading::EndDocument, &place);
        }
        let command: Name = format!("end{name}").into();
        let exists = !matches!(self.scope.meaning(&command), Meaning::Standard(name) if Primitive::named(&name).is_none());
        let command = exists.then_some(Kind::Command(command));
        let kinds = command.into_iter().chain([Kind::End(name)]);
        self.input.push(kinds.map(|kind| kind.at(&place)).collect());
        Ok(())
    }
}
