//! Checking a manuscript.

use crate::{
    check::{Claims, mending, scan::Scan},
    circuit::Circuit,
    export::patch,
    input::{Error, Hint, Place, Result, files},
    paper,
    progress::Progress,
    report::{Format, Report, audit::Audit},
};
use itertools::Itertools;
use std::path::Path;

pub(crate) fn audit(mut claims: Claims, ids: &[Place]) -> Result<Audit> {
    claims.select(ids)?;
    Ok(Audit {
        judgements: claims.judge()?,
        mistakes: claims.mistakes(),
        title: claims.title,
        only_failures: false,
    })
}

fn places(ids: &[&str]) -> Vec<Place> {
    ids.iter().map(|id| Place::of("id", id)).collect()
}

/// Judges the claims in a file: all, or those with `ids` and the groups whose ids start with one and a dash.
pub fn check(claims: impl AsRef<Path>, ids: &[&str]) -> Result<Audit> {
    audit(Claims::read(claims.as_ref())?, &places(ids))
}

/// The same for the bundled claims of the ReCo paper.
pub fn paper(ids: &[&str]) -> Result<Audit> {
    audit(paper::audit::claims()?, &places(ids))
}

impl Audit {
    /// Its report.
    pub fn report(&self, format: Format) -> String {
        self.render(format)
    }

    /// A unified diff that mends the failed claims of the file that was checked. `patch -p1` applies it in that file's folder.
    pub fn diff(&self, claims: impl AsRef<Path>) -> Result<Vec<u8>> {
        patch::write(
            &mending::of_claims(claims.as_ref(), &self.judgements)?,
            claims.as_ref(),
        )
    }
}

/// A manuscript's findings, and what could be said of each of its formulas.
pub struct Scanned(pub(crate) Scan);

/// Looks for the slips in a manuscript, proves its identities, and compares its other formulas with those of `circuits`, which are files or
/// bundled names. Each alias is a name as the manuscript types it, and its meaning.
pub fn scan(
    manuscript: impl AsRef<Path>,
    circuits: &[&str],
    aliases: &[[&str; 2]],
) -> Result<Scanned> {
    let aliases = aliases
        .iter()
        .map(|alias| alias.map(|part| Place::of("alias", part)))
        .collect();
    let load = |name: &&str| Circuit::load(name).map(|circuit| ((*name).to_owned(), circuit));
    let circuits: Vec<_> = circuits.iter().map(load).try_collect()?;
    Scan::of(
        manuscript.as_ref(),
        &circuits,
        false,
        aliases,
        &Progress::default(),
    )
    .map(Scanned)
}

impl Scanned {
    /// Its report.
    pub fn report(&self, format: Format) -> String {
        self.0.render(format)
    }

    /// The same scan, with a report for people that lists every display too.
    #[must_use]
    pub fn listing_all(mut self) -> Self {
        self.0.lists_all = true;
        self
    }

    /// A unified diff with each proved repair. `patch -p1` applies it in the manuscript's folder.
    pub fn diff(&self) -> Result<Vec<u8>> {
        patch::write(&mending::of_scan(&self.0)?, &self.0.manuscript)
    }

    /// Whether it has found a place that is most likely wrong.
    pub fn has_findings(&self) -> bool {
        !self.0.findings.is_empty()
    }

    /// One `file:line: message` for each finding, and for each display that is not simply open.
    pub fn lines(&self) -> String {
        self.0.lines()
    }

    /// Writes a claims file for [`check`]. Such a file is edited afterwards, so one with other contents is kept unless
    /// `replace` says otherwise.
    pub fn write_claims(&self, path: impl AsRef<Path>, replace: bool) -> Result<()> {
        let path = path.as_ref();
        let text = self.0.claims_file(path, &self.0.finding_lines());
        let differs = |old: Vec<u8>| !old.is_empty() && old != text.as_bytes();
        if !replace && path.is_file() && std::fs::read(path).is_ok_and(differs) {
            let error = Error::input(format!("{} exists, and has other contents", path.display()));
            return Err(error
                .help("name a new file, or have it replaced")
                .hint(Hint::Replace));
        }
        files::write(path, text.as_bytes())
    }
}
