//! What can be said of a manuscript without a claims file: a status for each formula, and findings.
//!
//! Floats only choose what is worth trying. Every finding, and every status but `open`, comes from the same judge as a
//! claim's verdict.

mod claims_file;
mod findings;
mod floats;
mod index;
mod status;

pub(crate) use findings::{Cause, Coverage, ScanFinding};

use super::{Counterexample, Judgement, Repair, claims::Claim, judge::judge};
use crate::{
    algebra,
    circuit::Circuit,
    formula::{Condition, Symbol},
    input::{Error, Place, Result},
    latex::{Interpretation, Listed, Manuscript, Purpose, Scope, TextPart},
    progress::Progress,
};
use findings::FindingSearch;
use itertools::Itertools;
use status::{Scanner, Steps};
use std::{
    collections::{BTreeMap, BTreeSet},
    path::{Path, PathBuf},
};

/// The circuits that formulas are compared with if the user names none.
pub(crate) const USUAL_CIRCUITS: [&str; 4] = ["and", "or", "xor", "mux"];

/// The quantity that a formula is, or nearly is.
#[derive(Clone)]
pub(crate) struct Match {
    /// As it was named.
    pub circuit: String,
    /// Only if the circuit has several.
    pub output: Option<String>,
    /// Only if the circuit has several, and the quantity needs one.
    pub unknown: Option<Symbol>,
    pub quantity: &'static str,
    pub when: Vec<Condition>,
}

pub(crate) enum Status {
    Identity,
    Matches(Match),
    Suspect(Match, Box<Repair>, Box<Counterexample>),
    /// So many of its steps are identities, of so many.
    Open(usize, usize),
    Unreadable(Error),
}

pub(crate) struct ScannedEquation {
    pub listed: Listed,
    pub status: Status,
    /// The earlier equations whose definitions its status depends on.
    pub uses: BTreeSet<usize>,
}

pub(crate) struct Scan {
    pub manuscript: PathBuf,
    /// The displays, in order.
    pub equations: Vec<ScannedEquation>,
    /// The inline formulas that have a relation.
    pub inline: Vec<ScannedEquation>,
    /// The best first.
    pub findings: Vec<ScanFinding>,
    /// How many findings a comment has silenced.
    pub ignored: usize,
    pub coverage: Coverage,
    /// The files and displays that were not read.
    pub passed_over: Vec<Error>,
    /// Whether its report for people lists every display.
    pub lists_all: bool,
    /// Each alias's key and meaning.
    aliases: Vec<[Place; 2]>,
}

impl ScannedEquation {
    /// Whether a place starts within it.
    fn contains(&self, place: &Place) -> bool {
        let display = &self.listed.excerpt.place;
        place.source.name == display.source.name && display.span.contains(&place.span.start)
    }
}

impl Status {
    pub const NAMES: [&str; 5] = ["identity", "matches", "suspect", "open", "unreadable"];

    pub fn name(&self) -> &'static str {
        Self::NAMES[match self {
            Self::Identity => 0,
            Self::Matches(_) => 1,
            Self::Suspect(..) => 2,
            Self::Open(..) => 3,
            Self::Unreadable(_) => 4,
        }]
    }
}

/// One formula may compute this part of the terms that the limit on refinements allows.
const EFFORT_SHARES: usize = 40;

/// Runs some algebra on one formula. A limit costs that formula its status, and not the scan its result.
fn bounded<T: Send>(job: impl FnOnce() -> Result<T> + Send) -> Result<Option<T>> {
    algebra::run(|| algebra::refinement(EFFORT_SHARES, job))
}

fn verdict(claim: &Claim) -> Result<Option<Judgement>> {
    bounded(|| judge(claim))
}

/// A formula with a long term too many is more often a generalisation than a mistake.
fn is_a_slip(repair: &Repair) -> bool {
    let drops_much = repair.term[1].is_zero() && index::is_telling(&repair.term[0]);
    index::is_telling(&repair.printed) && index::is_telling(&repair.formula) && !drops_much
}

/// Each formula of the text as it is read for steps, by its position there.
fn readings_for_steps(
    text: &[TextPart],
    circuits: &[(String, Circuit)],
) -> BTreeMap<usize, Vec<Interpretation>> {
    let formulas = text.iter().enumerate().filter_map(|(at, part)| match part {
        TextPart::Formula(passage) => Some((at, &passage.excerpt)),
        _ => None,
    });
    // Capitals that stand alone on the left somewhere, as `MSE` does, are one name everywhere.
    let is_acronym = |name: &Symbol| {
        let capitals = name.name().chars().take_while(char::is_ascii_uppercase);
        capitals.count() > 2
    };
    let acronyms = formulas
        .clone()
        .flat_map(|(_, excerpt)| excerpt.left_names().into_iter().take(1))
        .filter(is_acronym);
    let of_circuits = circuits
        .iter()
        .flat_map(|(_, circuit)| circuit.symbols())
        .filter(|name| name.name().len() > 1);
    let symbols = acronyms
        .chain(of_circuits)
        .chain(["SCC", "SCC_i"].map(Symbol::new))
        .collect();
    let scope = Scope {
        symbols,
        open: true,
        purpose: Purpose::Steps,
        ..Scope::default()
    };
    // Where `e` is given a value or a formula, it is Euler's number only as the base of a power.
    let e = Symbol::new("e");
    let defines_e = formulas
        .clone()
        .any(|(_, excerpt)| excerpt.left_names().first() == Some(&e));
    let readings = formulas.map(|(at, excerpt)| {
        let is_base = excerpt.place.text().replace([' ', '}'], "").contains("e^");
        let mut scope = scope.clone();
        scope
            .symbols
            .extend((defines_e && !is_base).then(|| e.clone()));
        let readings = Interpretation::all(|choices| {
            excerpt.read(&Scope {
                choices: choices.clone(),
                ..scope.clone()
            })
        });
        (at, readings)
    });
    readings.collect()
}

impl Scan {
    /// `circuits` has each circuit with its name as given. Each of `aliases` is a key and its meaning. A suspect
    /// becomes a finding only if the user has asked for its circuit: by naming it, changing it, or giving an alias.
    pub fn of(
        path: &Path,
        circuits: &[(String, Circuit)],
        are_changed: bool,
        aliases: Vec<[Place; 2]>,
        progress: &Progress,
    ) -> Result<Self> {
        let manuscript = Manuscript::read(path)?;
        let mut scanner = Scanner::new(&manuscript, circuits, &aliases)?;
        let text = manuscript.text();
        let readings = readings_for_steps(&text, circuits);
        let listed = manuscript.equations();
        let total = (readings.len() * 2) as u64;
        let mut search = FindingSearch::new(&text, &readings);
        let of_display = listed.iter().into_group_map_by(|listed| listed.display);
        let mut formulas = Vec::new();
        for (done, (at, readings)) in (0..).zip(&readings) {
            if let TextPart::Formula(passage) = &text[*at] {
                let equations = of_display.get(&passage.display);
                search.test(*at, equations.map_or(&[], Vec::as_slice))?;
                formulas.push((passage, Steps::of(readings)));
            }
            progress.report(done, total);
        }
        let (mut equations, mut inline) = (Vec::new(), Vec::new());
        // An inline formula is judged by itself, so the displays' definitions come after.
        formulas.sort_by_key(|(passage, _)| passage.display);
        let mut listed = listed.into_iter().peekable();
        for (done, (passage, steps)) in (total / 2..).zip(formulas) {
            if passage.display.is_none() {
                inline.push(scanner.equation(Listed::inline(&passage.excerpt), &steps, 0)?);
            }
            for display in listed.peeking_take_while(|next| next.display == passage.display) {
                equations.push(scanner.equation(display, &steps, equations.len())?);
            }
            progress.report(done, total);
        }
        let is_asked_for = |found: &Match| {
            are_changed || !aliases.is_empty() || !USUAL_CIRCUITS.contains(&found.circuit.as_str())
        };
        search.add_suspects(&equations, is_asked_for);
        let coverage = search.coverage();
        let (ignored, findings): (Vec<_>, Vec<_>) = search
            .findings()
            .into_iter()
            .partition(|finding| manuscript.ignores(&finding.place));
        Ok(Self {
            manuscript: path.to_owned(),
            equations,
            inline,
            findings,
            ignored: ignored.len(),
            coverage,
            passed_over: manuscript.passed_over.clone(),
            lists_all: false,
            aliases,
        })
    }
}
