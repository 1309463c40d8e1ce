//! The modules of a file, found without reading them, and the choice of the top one.

use super::tokens::{Class, Tokens};
use crate::{
    circuit::netlist::refusal::Refusal,
    input::{Error, Hint, Place, Result, error::excerpt, notices},
};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

pub(super) struct Heading<'a> {
    pub keyword: Place,
    /// A reader at the module's name.
    pub tokens: Tokens<'a>,
    /// A test bench has none.
    has_ports: bool,
    /// The words that stand where the name of an instance's module would.
    uses: FxHashSet<&'a str>,
}

pub(super) struct Outline<'a> {
    file: &'a Place,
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

impl<'a> Outline<'a> {
    pub fn new(file: &'a Place) -> Result<Self> {
        let mut outline = Self {
            file,
            headings: Vec::new(),
            positions: FxHashMap::default(),
            obstacle: None,
        };
        let mut tokens = Tokens::new(file)?;
        let mut is_inside = false;
        while tokens.next.class != Class::End {
            let after = tokens.ahead()?;
            let mut obstacle = None;
            if tokens.at("module")
                && (!is_inside || tokens.next.text == "module")
                && after.at_name()
            {
                if *outline
                    .positions
                    .entry(after.next.text)
                    .or_insert(outline.headings.len())
                    < outline.headings.len()
                {
                    obstacle = Some(after.here().error("another module has this name").into());
                }
                let ports = after.ahead()?;
                let has_ports = !(ports.at(";") || ports.at("(") && ports.ahead()?.at(")"));
                outline.headings.push(Heading {
                    keyword: tokens.here(),
                    tokens: after,
                    has_ports,
                    uses: FxHashSet::default(),
                });
                is_inside = true;
            } else if !is_inside || tokens.next.class == Class::Directive {
                obstacle = Some(tokens.expected("`module`"));
            } else if tokens.at("endmodule") {
                is_inside = false;
            } else if tokens.at_name()
                && (after.at_name() || after.at("#"))
                && let Some(heading) = outline.headings.last_mut()
            {
                heading.uses.insert(tokens.next.text);
            }
            outline.obstacle = outline.obstacle.or(obstacle);
            tokens = after;
        }
        Ok(outline)
    }

    /// The chosen module, or else the one with ports that no other such module uses.
    pub fn top(&self, chosen: Option<&Place>) -> Result<&'a str> {
        let names = || self.headings.iter().map(Heading::name).unique();
        if let Some(chosen) = chosen {
            let found = names().find(|name| *name == chosen.text());
            return found
                .ok_or_else(|| Error::unknown("module", chosen.text(), names()).at(chosen));
        }
        let (designs, benches): (Vec<_>, Vec<_>) =
            self.headings.iter().partition(|heading| heading.has_ports);
        let designs = if designs.is_empty() {
            &benches
        } else {
            &designs
        };
        let used: FxHashSet<&str> = designs
            .iter()
            .flat_map(|heading| {
                heading
                    .uses
                    .iter()
                    .copied()
                    .filter(|word| *word != heading.name())
            })
            .collect();
        let roots = designs
            .iter()
            .map(|heading| heading.name())
            .unique()
            .filter(|name| !used.contains(name));
        match &roots.collect_vec()[..] {
            [] if self.headings.is_empty() => {
                Err(self.file.part(0..0).error("the file has no `module`"))
            }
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
                let error = self
                    .file
                    .of_slice(listed[listed.len() - 1])
                    .error("more than one module could be the top one");
                Err(error
                    .help(format!(
                        "choose one of {}",
                        listed.into_iter().take(20).map(excerpt).join(", ")
                    ))
                    .hint(Hint::Top))
            }
        }
    }
}
