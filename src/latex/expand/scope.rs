//! What each command means, group by group.
//!
//! A group is *unsure* if TeX may skip it, repeat it or take its braces away: a branch of a test
//! that could not be decided, or an argument of a command that is not known. It is read like any
//! other, but whatever it defines is uncertain once it has ended.

use super::lexer::Categories;
use crate::latex::token::{Category, Doubt, Kind, Name};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// An uncertain command keeps at most this many of its possible meanings: the first and the latest.
const CANDIDATES: usize = 4;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum MacroParameter {
    Plain,
    /// Everything up to these tokens.
    Until(Vec<Kind>),
    /// Everything up to the next `{`.
    UntilBrace,
    /// In square brackets, with its default.
    Optional(Vec<Kind>),
    Star,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Macro {
    /// What must follow the name, before the first argument.
    pub prefix: Vec<Kind>,
    pub parameters: Vec<MacroParameter>,
    pub body: Vec<Kind>,
    /// Whether `\edef` leaves it alone.
    pub protected: bool,
    /// Whether it is `\long`, which only `\ifx` can see.
    pub long: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Meaning {
    /// Whatever TeX, LaTeX or a package means by this name, if anything.
    Standard(Name),
    Macro(Arc<Macro>),
    Char(char, Category),
    /// A count register, and the name under which its `Value` is kept.
    Register(Name),
    Value(i64),
    /// One of these, or something else.
    Uncertain(Doubt, Arc<[Meaning]>),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Locality {
    Local,
    Global,
}

#[derive(Clone)]
struct MacroEntry {
    meaning: Meaning,
    /// The depth of the group that made it; 0 if it is global.
    depth: usize,
    /// How many definitions came before it.
    serial: usize,
}

/// What began a group, and so what must end it.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Opener {
    Brace,
    Begingroup,
    Environment(Name),
    Dollar,
    Display,
    /// One cell of a display or of a block.
    Cell,
    /// An environment within a formula.
    InnerEnvironment(Name),
    Branch,
}

/// What a group restores as it ends, beside meanings.
#[derive(Clone, Default)]
pub(super) struct Settings {
    pub categories: Categories,
    pub math: bool,
    /// Why the innermost unsure group is so.
    pub unsure: Option<Doubt>,
    /// A file that is missing, and how many definitions had been made when it was asked for.
    pub missing: Option<(Doubt, usize)>,
}

pub(super) struct OpenGroup {
    pub opener: Opener,
    pub unsure: Option<Doubt>,
    outer: Settings,
    /// What its local definitions replaced, which is put back as it ends. This is TeX's save stack.
    shadowed: Vec<(Name, Option<MacroEntry>)>,
    /// In an unsure group: each definition that may outlive it, with the meaning before and after.
    leaks: Vec<(Name, [Meaning; 2], Locality)>,
}

#[derive(Default)]
pub(super) struct MacroScope {
    inherited: Option<Arc<MacroScope>>,
    entries: FxHashMap<Name, MacroEntry>,
    groups: Vec<OpenGroup>,
    pub settings: Settings,
    serial: usize,
    /// The definitions up to this one are the prelude's, and the later ones the manuscript's.
    prelude: usize,
}

impl Meaning {
    pub fn uncertain(doubt: &Doubt, meanings: impl IntoIterator<Item = Self>) -> Self {
        let mut candidates = Vec::new();
        for meaning in meanings {
            let flat = match meaning {
                Self::Uncertain(_, inner) => inner.to_vec(),
                certain => vec![certain],
            };
            for candidate in flat {
                if !candidates.contains(&candidate) {
                    candidates.push(candidate);
                }
            }
        }
        if candidates.len() > CANDIDATES {
            candidates.drain(1..=candidates.len() - CANDIDATES);
        }
        Self::Uncertain(doubt.clone(), candidates.into())
    }

    pub fn text(body: Vec<Kind>) -> Self {
        Self::Macro(Arc::new(Macro {
            body,
            ..Macro::default()
        }))
    }

    pub fn is_standard(&self, name: &str) -> bool {
        matches!(self, Self::Standard(standard) if &**standard == name)
    }
}

impl MacroScope {
    /// A scope that starts with the meanings of `outer`, and cannot change them.
    pub fn within(outer: &Arc<Self>) -> Self {
        let settings = Settings {
            missing: outer.settings.missing.clone(),
            ..Settings::default()
        };
        Self {
            inherited: Some(outer.clone()),
            settings,
            serial: outer.serial,
            prelude: outer.prelude,
            ..Self::default()
        }
    }

    pub fn end_prelude(&mut self) {
        self.prelude = self.serial;
    }

    fn entry(&self, name: &str) -> Option<&MacroEntry> {
        self.entries
            .get(name)
            .or_else(|| self.inherited.as_ref()?.entry(name))
    }

    pub fn meaning(&self, name: &Name) -> Meaning {
        self.entry(name).map_or_else(
            || Meaning::Standard(name.clone()),
            |entry| entry.meaning.clone(),
        )
    }

    /// Whether the manuscript itself gave `name` its meaning.
    pub fn is_own(&self, name: &str) -> bool {
        self.entry(name)
            .is_some_and(|entry| entry.serial > self.prelude)
    }

    /// Notes a file that could have redefined any of the manuscript's commands so far.
    pub fn miss_file(&mut self, doubt: Doubt) {
        self.settings.missing = Some((doubt, self.serial));
    }

    /// The missing file that could have redefined `name`.
    pub fn outdated(&self, name: &str) -> Option<&Doubt> {
        let (doubt, serial) = self.settings.missing.as_ref()?;
        (self.is_own(name) && self.entry(name)?.serial <= *serial).then_some(doubt)
    }

    pub fn define(&mut self, name: &Name, meaning: Meaning, locality: Locality) {
        // A global definition outlives every group, and a local one at most the innermost.
        let (depth, outlived) = match locality {
            Locality::Global => (0, usize::MAX),
            Locality::Local => (self.groups.len(), 1),
        };
        if self.settings.unsure.is_some() {
            let leak = (
                name.clone(),
                [self.meaning(name), meaning.clone()],
                locality,
            );
            let mut reached = self.groups.iter_mut().rev().take(outlived);
            if let Some(group) = reached.find(|group| group.unsure.is_some()) {
                group.leaks.push(leak);
            }
        }
        self.serial += 1;
        let entry = MacroEntry {
            meaning,
            depth,
            serial: self.serial,
        };
        let old = self.entries.insert(name.clone(), entry);
        if let Some(group) = self.groups.last_mut().filter(|_| depth > 0)
            && old.as_ref().is_none_or(|old| old.depth != depth)
        {
            group.shadowed.push((name.clone(), old));
        }
    }

    /// Makes `name` uncertain.
    pub fn spoil(&mut self, name: &Name, doubt: &Doubt, locality: Locality) {
        self.define(
            name,
            Meaning::uncertain(doubt, [self.meaning(name)]),
            locality,
        );
    }

    /// Spoils what the manuscript has defined after definition `serial`.
    pub fn spoil_since(&mut self, serial: usize, doubt: &Doubt) {
        let recent: Vec<Name> = self
            .entries
            .iter()
            .filter(|(_, entry)| entry.serial > serial)
            .map(|(name, _)| name.clone())
            .collect();
        recent
            .iter()
            .for_each(|name| self.spoil(name, doubt, Locality::Local));
    }

    pub fn serial(&self) -> usize {
        self.serial
    }

    pub fn size(&self) -> usize {
        self.entries.len()
    }

    pub fn groups(&self) -> &[OpenGroup] {
        &self.groups
    }

    pub fn open(&mut self, opener: Opener, unsure: Option<Doubt>) {
        let outer = self.settings.clone();
        self.settings.unsure = unsure.clone().or(outer.unsure.clone());
        self.groups.push(OpenGroup {
            opener,
            unsure,
            outer,
            shadowed: Vec::new(),
            leaks: Vec::new(),
        });
    }

    /// Ends the innermost group, and returns what opened it and why it was unsure.
    pub fn close(&mut self) -> Option<(Opener, Option<Doubt>)> {
        let group = self.groups.pop()?;
        for (name, old) in group.shadowed.into_iter().rev() {
            let is_global = matches!(self.entries.get(&name), Some(entry) if entry.depth == 0);
            match old {
                _ if is_global => {}
                Some(old) => drop(self.entries.insert(name, old)),
                None => drop(self.entries.remove(&name)),
            }
        }
        let inner = std::mem::replace(&mut self.settings, group.outer);
        if let Some(doubt) = &group.unsure {
            self.settings.missing = inner.missing;
            for (name, [before, after], locality) in group.leaks {
                if before != after {
                    let candidates = [before, self.meaning(&name), after];
                    self.define(&name, Meaning::uncertain(doubt, candidates), locality);
                }
            }
        }
        Some((group.opener, group.unsure))
    }
}
