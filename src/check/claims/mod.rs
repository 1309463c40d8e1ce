//! The claims file reader.
//!
//! ```text
//! version, title, source, [aliases]      optional; the aliases serve every claim
//! [[claim]]
//! id, derivation, quantity               required; a definition and plain algebra need no derivation
//! latex | label | equation | at          exactly one
//! set, assume, aliases, symbols, output, solve_for, model, wires, joint, streams, section, line, note
//! length, sampling, average, encoding, target, general
//! ```

mod entry;
mod sizes;

pub(super) use sizes::GENERAL_SIZES;

use super::{
    aliases::Alias,
    definitions::Definitions,
    quantity::{Question, Subject},
};
use crate::{
    circuit::{Circuit, Encoding, Objective},
    engine::Model,
    formula::{Condition, Expr, Symbol},
    input::{
        Error, Hint, Place, Result, SourceText, files,
        table::{self, Item},
    },
    latex::{self, Interpretation, Macros, Manuscript},
};
use itertools::Itertools;
use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    path::Path,
    sync::Arc,
};

const CLAIM_KEYS: [&str; 26] = [
    "id",
    "derivation",
    "quantity",
    "latex",
    "label",
    "equation",
    "at",
    "set",
    "assume",
    "aliases",
    "symbols",
    "output",
    "solve_for",
    "model",
    "wires",
    "joint",
    "streams",
    "section",
    "line",
    "note",
    "length",
    "sampling",
    "average",
    "encoding",
    "target",
    "general",
];

pub(crate) struct Claims {
    pub title: String,
    pub(super) claims: Vec<Claim>,
    /// The bad aliases, whether or not a claim uses them.
    pub(super) mistakes: Vec<Error>,
    /// The manuscript's commands.
    pub(super) macros: Macros,
}

/// What a report says of a claim beside its formulas.
#[derive(Clone, Debug, Default)]
pub(crate) struct About {
    pub section: Option<String>,
    pub circuit: String,
    pub quantity: String,
    pub model: Model,
    pub encoding: Encoding,
    pub is_clocked: bool,
    pub objective: Objective,
    /// The values that the outputs were given to reach.
    pub targets: Vec<Expr>,
    pub set: Vec<(Symbol, Expr)>,
    /// Where the formula stands in the manuscript.
    pub line: Option<String>,
    /// The equation's number there.
    pub number: Option<String>,
    pub note: Option<String>,
}

impl About {
    /// What the claim's circuit says.
    fn of(Subject { circuit, model, .. }: &Subject) -> Self {
        let targets = circuit.given_targets();
        Self {
            model: *model,
            encoding: circuit.encoding,
            is_clocked: circuit.has_memory(&circuit.outputs),
            objective: circuit.objective.clone(),
            targets: targets.map(|(_, target)| target.expr.clone()).collect(),
            set: circuit.assigned.clone(),
            ..Self::default()
        }
    }
}

#[derive(Clone)]
pub(super) struct Claim {
    pub id: String,
    pub about: About,
    pub question: Question,
    /// Nothing for a definition.
    pub subject: Option<Subject>,
    pub assume: Vec<Condition>,
    pub aliases: BTreeMap<Symbol, Alias>,
    pub source: Place,
    /// Never empty.
    pub readings: Vec<Interpretation>,
    /// The same claim at other values of the circuit's parameters, if its formula names some that it does not set.
    pub sizes: Option<OtherSizes>,
    /// A bad label, number or alias, which costs it its verdict.
    pub mistake: Option<Error>,
}

impl Claim {
    /// A claim that stands in no file.
    pub fn of(
        subject: &Subject,
        question: Question,
        readings: Vec<Interpretation>,
        source: &Place,
    ) -> Self {
        Self {
            id: String::new(),
            about: About::default(),
            question,
            subject: Some(subject.clone()),
            assume: Vec::new(),
            aliases: BTreeMap::new(),
            source: source.clone(),
            readings,
            sizes: None,
            mistake: None,
        }
    }

    /// The symbols in the meaning of an alias. Any other name is itself.
    pub fn symbols_meant_by(&self, name: Symbol) -> BTreeSet<Symbol> {
        match self.aliases.get(&name) {
            Some(alias) => alias.meaning.symbols(),
            None => [name].into(),
        }
    }
}

#[derive(Clone)]
pub(super) struct OtherSizes {
    pub parameters: Vec<Symbol>,
    pub claims: Vec<Claim>,
    /// Whether the one parameter is said to be general. The claims are then those of every small size, in order.
    pub is_general: bool,
}

/// What the claims of one file share while it is read.
struct ClaimsReader<'a> {
    path: &'a Path,
    manuscript: Option<Manuscript>,
    macros: Macros,
    mistakes: Vec<Error>,
    aliases: &'a [(Place, Item)],
    /// Bundled claims name bundled circuits, whatever files lie about.
    bundled: bool,
    circuits: HashMap<(String, Option<Encoding>), Circuit>,
    definitions: Definitions,
}

impl Claims {
    pub fn read(path: &Path) -> Result<Self> {
        let claims = Self::parse(&SourceText::read(path)?, Some(path));
        if claims.is_err() && latex::is_manuscript(path) {
            let name = path.display().to_string();
            let error = Error::input(format!("{name} is a manuscript, not a claims file"));
            return Err(error
                .help("a scan reads it, and writes one")
                .hint(Hint::Scan(name)));
        }
        claims
    }

    /// Nothing if `path` is not a TOML file with claims in it.
    #[cfg(feature = "cli")]
    pub fn read_if_claims(path: &Path) -> Result<Option<Self>> {
        if !path.is_file() || files::ending(path) != "toml" {
            return Ok(None);
        }
        let source = SourceText::read(path)?;
        let has_claims = table::parse(&source)?
            .entries()?
            .iter()
            .any(|(key, _)| key.text().eq_ignore_ascii_case("claim"));
        has_claims
            .then(|| Self::parse(&source, Some(path)))
            .transpose()
    }

    pub(super) fn parse(source: &Arc<SourceText>, path: Option<&Path>) -> Result<Self> {
        let document = table::parse(source)?;
        let record = document.record(&["version", "title", "source", "aliases", "claim"])?;
        let bundled = path.is_none();
        let path = path.unwrap_or(Path::new(""));
        let manuscript = record.get("source").map(|name| {
            Manuscript::read(&files::beside(path, name.text()?))
                .map_err(|error| error.or_at(&name.place))
        });
        let manuscript = manuscript.transpose()?;
        let mut file = ClaimsReader {
            path,
            macros: manuscript
                .as_ref()
                .map(|manuscript| manuscript.macros.clone())
                .unwrap_or_default(),
            manuscript,
            mistakes: Vec::new(),
            aliases: record.entries("aliases")?,
            bundled,
            circuits: HashMap::new(),
            definitions: Definitions::default(),
        };
        let mut claims = Vec::new();
        let mut ids = BTreeMap::new();
        for item in record.require("claim")?.list() {
            let entry = item.record(&CLAIM_KEYS)?;
            let id = entry.require("id")?.scalar()?;
            if let Some(first) = ids.insert(id.text(), id) {
                return Err(id.error("another claim has this id").at(first));
            }
            let mut claim = file.claim_at(&entry, id.text(), None)?;
            claim.sizes = file.sizes(&entry, &claim)?;
            claims.push(claim);
        }
        if claims.is_empty() {
            return Err(record.place.error("the file has no claims"));
        }
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let title = record
            .text("title")?
            .map_or_else(|| format!("Claims in {name}"), str::to_owned);
        Ok(Self {
            title,
            claims,
            mistakes: file.mistakes,
            macros: file.macros,
        })
    }

    /// Keeps the claims with these ids. An id that no claim has stands for all that go on from it with `-`. No ids keep all.
    pub fn select(&mut self, ids: &[Place]) -> Result<()> {
        let mut kept = BTreeSet::new();
        for id in ids {
            let known = || self.claims.iter().map(|claim| claim.id.as_str());
            let is_exact = known().contains(&id.text());
            let prefix = format!("{}-", id.text());
            let chosen = known()
                .filter(|known| *known == id.text() || !is_exact && known.starts_with(&prefix))
                .map(str::to_owned)
                .collect_vec();
            if chosen.is_empty() {
                return Err(Error::unknown("claim", id.text(), known()).at(id));
            }
            kept.extend(chosen);
        }
        self.claims
            .retain(|claim| ids.is_empty() || kept.contains(&claim.id));
        Ok(())
    }

    /// The claims of several bundled files as one set. Each file's title becomes a section's.
    pub(crate) fn of_sections(
        title: &str,
        sections: impl IntoIterator<Item = Arc<SourceText>>,
    ) -> Result<Self> {
        let mut all = Self {
            title: title.into(),
            claims: Vec::new(),
            mistakes: Vec::new(),
            macros: Macros::default(),
        };
        for section in sections {
            let mut file = Self::parse(&section, None)?;
            for claim in &mut file.claims {
                claim.about.section = Some(file.title.clone());
            }
            all.mistakes.extend(file.mistakes);
            all.claims.extend(file.claims);
        }
        Ok(all)
    }
}
