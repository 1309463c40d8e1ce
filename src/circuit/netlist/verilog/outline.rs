//! The modules of some files, found without reading them, and the choice of the top one.

use super::tokens::{TokenClass, Tokens};
use crate::{
    circuit::netlist::refusal::Refusal,
    input::{Error, Hint, Place, Result, error::excerpt, notices},
};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

pub(super) struct Heading<'a> {
    pub keyword: Place,
    /// A reader at the module's name.
    pub tokens: Tokens<'a>,
    /// A test bench has none.
    has_ports: bool,
    /// The words that stand where the name of an instance's module would.
    uses: FxHashSet<&'a str>,
}

pub(super) struct ModuleIndex<'a> {
    /// The design's own file. The others only define modules for it.
    main: &'a Place,
    pub headings: Vec<Heading<'a>>,
    /// Each name's first heading.
    pub positions: FxHashMap<&'a str, usize>,
    /// The first thing that keeps the whole file from being read as plain modules.
    pub obstacle: Option<Refusal>,
}

impl<'a> Heading<'a> {
    pub fn name(&self) -> &'a str {
        self.tokens.next.text
    }
}

impl<'a> ModuleIndex<'a> {
    pub fn new(files: &'a [Place]) -> Result<Self> {
        let mut outline = Self {
            main: &files[0],
            headings: Vec::new(),
            positions: FxHashMap::default(),
            obstacle: None,
        };
        files.iter().try_for_each(|file| outline.add_file(file))?;
        Ok(outline)
    }

    fn add_file(&mut self, file: &'a Place) -> Result<()> {
        let mut tokens = Tokens::new(file)?;
        let mut is_inside = false;
        while tokens.next.class != TokenClass::End {
            let after = tokens.ahead()?;
            let mut obstacle = None;
            if tokens.at("module")
                && (!is_inside || tokens.next.text == "module")
                && after.at_name()
            {
                let position = self.headings.len();
                if *self.positions.entry(after.next.text).or_insert(position) < position {
                    obstacle = Some(after.here().error("another module has this name").into());
                }
                let ports = after.ahead()?;
                let has_ports = !(ports.at(";") || ports.at("(") && ports.ahead()?.at(")"));
                self.headings.push(Heading {
                    keyword: tokens.here(),
                    tokens: after,
                    has_ports,
                    uses: FxHashSet::default(),
                });
                is_inside = true;
            } else if !is_inside || tokens.next.class == TokenClass::Directive {
                obstacle = Some(tokens.expected("`module`"));
            } else if tokens.at("endmodule") {
                is_inside = false;
            } else if tokens.at_name()
                && (after.at_name() || after.at("#"))
                && let Some(heading) = self.headings.last_mut()
            {
                heading.uses.insert(tokens.next.text);
            }
            self.obstacle = self.obstacle.take().or(obstacle);
            tokens = after;
        }
        Ok(())
    }

    /// The chosen module, or else the one of the main file that has ports and that no other such module uses.
    pub fn top(&self, chosen: Option<&Place>) -> Result<&'a str> {
        let names = || self.headings.iter().map(Heading::name).unique();
        if let Some(chosen) = chosen {
            let found = names().find(|name| *name == chosen.text());
            return found
                .ok_or_else(|| Error::unknown("module", chosen.text(), names()).at(chosen));
        }
        let is_in_main =
            |heading: &&Heading<'_>| Arc::ptr_eq(&heading.keyword.source, &self.main.source);
        let (designs, benches): (Vec<_>, Vec<_>) = self
            .headings
            .iter()
            .filter(is_in_main)
            .partition(|heading| heading.has_ports);
        let designs = if designs.is_empty() {
            &benches
        } else {
            &designs
        };
        let used: FxHashSet<&str> = designs
            .iter()
            .flat_map(|heading| {
                let uses = heading.uses.iter().copied();
                uses.filter(|word| *word != heading.name())
            })
            .collect();
        let roots = designs
            .iter()
            .map(|heading| heading.name())
            .unique()
            .filter(|name| !used.contains(name));
        match &roots.collect_vec()[..] {
            [] if designs.is_empty() => Err(self.main.part(0..0).error("the file has no `module`")),
            [top] => {
                for bench in benches.iter().filter(|bench| bench.name() != *top) {
                    notices::add(format!(
                        "{}: a module with no ports is a test bench, and was passed over",
                        bench.keyword
                    ));
                }
                Ok(top)
            }
            roots => {
                let listed = if roots.is_empty() {
                    names().collect_vec()
                } else {
                    roots.to_vec()
                };
                let last = &self.headings[self.positions[listed[listed.len() - 1]]];
                let place = last.tokens.here();
                let error = place.error("more than one module could be the top one");
                let choices = listed.into_iter().take(20).map(excerpt).join(", ");
                Err(error
                    .help(format!("choose one of {choices}"))
                    .hint(Hint::Top))
            }
        }
    }
}
