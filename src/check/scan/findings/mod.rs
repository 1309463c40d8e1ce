//! Findings: the places where a manuscript is most likely wrong.
//!
//! Each chain of relations is tested in floats, by itself (`step`), against the gate that the text names (`circuit`), and
//! against what it is said to follow from (`follows`). The words round it decide whether a difference is a slip. What is
//! left goes to the judge, so each finding has an exact counterexample.

mod chain;
mod circuit;
mod confirm;
mod context;
mod cues;
mod edit;
mod equality;
mod follows;
mod gate;
mod implication;
mod opaque;
mod step;

use super::{Match, ScannedEquation, Status};
use crate::{
    check::{Counterexample, Repair},
    circuit::GateKind,
    formula::{Condition, Expr, Symbol},
    input::{Place, Result},
    latex::{Citation, Interpretation, Link, Listed, Statement, TextPart},
};
use chain::RelationChain;
use circuit::GateFormula;
use context::ChainContext;
use equality::Equality;
use follows::{Cited, Inference, Premise};
use gate::Designs;
use itertools::Itertools;
use std::collections::{BTreeMap, HashMap};

/// A slip is looked for in so many chains after the last one that has it.
const CARRIED_OVER: usize = 6;

/// How sure it is that a difference is a slip.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Strength {
    /// It is plain arithmetic, or one small edit mends it.
    Certain,
    Likely,
}

pub(crate) enum Cause {
    Step,
    /// It does not follow from `source`, or from its derivative in `variable`.
    Follows {
        source: Place,
        variable: Option<Symbol>,
        /// Whether the counterexample has the right value and the printed one, rather than the two sides of `source`.
        compares_values: bool,
    },
    Example {
        source: Place,
        compares_values: bool,
    },
    Circuit {
        gate: GateKind,
        quantity: &'static str,
        /// The SCC that the text gives the gate's inputs, unless that is 0.
        designed: Option<Expr>,
        /// The branch that it was judged on.
        when: Vec<Condition>,
        /// The other branch on which it is right, if there is one.
        holds_when: Option<Vec<Condition>>,
    },
    /// It is one edit from a quantity of a circuit that the user named.
    Suspect(Match),
}

pub(crate) struct ScanFinding {
    /// The side that is wrong, or that a false step leads to.
    pub place: Place,
    pub printed: (Expr, Link, Expr),
    pub cause: Cause,
    /// What the text makes some names stand for.
    pub values: BTreeMap<Symbol, Expr>,
    /// Nothing if the side has no value anywhere, as it divides by zero.
    pub counterexample: Option<Counterexample>,
    pub repair: Option<Repair>,
    pub correct: Option<Expr>,
    /// The later equations that follow rightly from it.
    pub carried: Vec<Place>,
    pub strength: Strength,
}

/// How many steps of a manuscript could be compared, of how many.
#[derive(Default)]
pub(crate) struct Coverage {
    pub compared: usize,
    pub steps: usize,
}

impl ScanFinding {
    fn new(
        place: &Place,
        printed: &Equality,
        cause: Cause,
        counterexample: Option<Counterexample>,
        repair: Option<Repair>,
    ) -> Self {
        Self {
            place: place.clone(),
            printed: (printed.left.clone(), Link::EQUAL, printed.right.clone()),
            cause,
            values: BTreeMap::new(),
            counterexample,
            strength: if repair.is_some() {
                Strength::Certain
            } else {
                Strength::Likely
            },
            repair,
            correct: None,
            carried: Vec::new(),
        }
    }
}

impl Cause {
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Step => "step",
            Self::Follows { .. } => "follows",
            Self::Example { .. } => "example",
            Self::Circuit { .. } | Self::Suspect(_) => "circuit",
        }
    }
}

/// Whether floats show that a step with no conditions cannot be proved, so that algebra need not try.
pub(super) fn is_plainly_false(step: &Statement) -> bool {
    let [left, right] = &step.sides[..] else {
        return false;
    };
    let is_unconditional =
        step.when.is_empty() && step.unless.is_none() && right.link == Some(Link::EQUAL);
    is_unconditional && Equality::new(&left.formula, &right.formula).is_false(&[])
}

/// Whether a step could be found false: it is between numbers, or an equation with the same symbols on both sides.
fn is_compared(left: &chain::ChainSide, right: &chain::ChainSide) -> bool {
    let (Some(a), Some(b)) = (&left.formula, &right.formula) else {
        return false;
    };
    let is_rewriting = right.link == Some(Link::EQUAL) && a.as_symbol().is_none();
    a.free_symbols() == b.free_symbols() && (is_rewriting || equality::is_constant(a))
}

/// The search through one manuscript's chains, in order.
pub(super) struct FindingSearch<'a> {
    text: &'a [TextPart],
    chains: Vec<RelationChain>,
    definitions: context::MeaningsByName,
    cited: Cited,
    premises: HashMap<usize, Vec<Premise>>,
    /// For each chain that is wrong, the finding that it has or is listed under.
    wrong: BTreeMap<usize, usize>,
    designs: Designs,
    found: Vec<ScanFinding>,
}

impl<'a> FindingSearch<'a> {
    /// `readings` has those of each formula, by its position in `text`.
    pub fn new(text: &'a [TextPart], readings: &BTreeMap<usize, Vec<Interpretation>>) -> Self {
        let chains = readings
            .iter()
            .flat_map(|(at, readings)| RelationChain::all(*at, readings))
            .collect_vec();
        Self {
            text,
            definitions: context::definitions(&chains),
            chains,
            cited: Cited::new(),
            premises: HashMap::new(),
            wrong: BTreeMap::new(),
            designs: Designs::default(),

            found: Vec::new(),
        }
    }

    pub fn coverage(&self) -> Coverage {
        let steps = self
            .chains
            .iter()
            .flat_map(|chain| chain.sides.iter().tuple_windows());
        Coverage {
            compared: steps.clone().filter(|(a, b)| is_compared(a, b)).count(),
            steps: steps.count(),
        }
    }

    fn context(&self, index: usize) -> ChainContext<'_> {
        ChainContext {
            text: self.text,
            chains: &self.chains,
            definitions: &self.definitions,
            index,
        }
    }

    fn add(&mut self, index: usize, finding: ScanFinding) {
        self.wrong.entry(index).or_insert(self.found.len());
        self.found.push(finding);
    }

    /// Lists a chain under the finding of the one that it follows from, if that has one.
    fn carry(&mut self, index: usize, from: usize) -> bool {
        let Some(finding) = self.wrong.get(&from).copied() else {
            return false;
        };
        self.found[finding]
            .carried
            .push(self.chains[index].sides[1].place.clone());
        self.wrong.insert(index, finding);
        true
    }

    /// Runs the three tests on one chain. A chain that only inherits an earlier slip is listed under that finding.
    fn test_chain(&mut self, index: usize) -> Result<()> {
        let context = ChainContext {
            text: self.text,
            chains: &self.chains,
            definitions: &self.definitions,
            index,
        };
        let passage = context.passage(context.chain());
        if passage.is_some_and(|passage| passage.is_fragment) {
            return Ok(());
        }
        let steps = step::findings(context)?;
        let as_gate = circuit::compare(context, &mut self.designs)?;
        let inference = follows::inference(context, &self.cited, &mut self.premises)?;
        let mut recent = self
            .wrong
            .range(index.saturating_sub(CARRIED_OVER)..index)
            .rev()
            .map(|(from, _)| *from);
        let source = match &inference {
            Inference::Follows(premise) if self.wrong.contains_key(&premise.chain) => {
                Some(premise.chain)
            }
            _ => recent.find(|from| follows::inherits(context, *from)),
        };
        let has_false_step = !steps.is_empty();
        for finding in steps {
            self.add(index, finding);
        }
        match (as_gate, inference) {
            (GateFormula::Right, _) => {}
            _ if has_false_step || source.is_some_and(|from| self.carry(index, from)) => {}
            (GateFormula::Wrong(finding), _) => self.add(index, *finding),
            // What does not follow from a wrong equation may well be right.
            (_, Inference::Fails(from, finding)) if !self.wrong.contains_key(&from) => {
                self.add(index, *finding)
            }
            _ => {}
        }
        Ok(())
    }

    /// Tests the formula at a position of the text. `listed` has its equations, if it is a display.
    pub fn test(&mut self, at: usize, listed: &[&Listed]) -> Result<()> {
        let indices = self.context(0).chains_in(at..at + 1);
        indices
            .clone()
            .try_for_each(|index| self.test_chain(index))?;
        for equation in listed {
            let span = &equation.excerpt.place.span;
            let chains = indices.clone().filter(|index| {
                let mut sides = self.chains[*index].sides.iter();
                listed.len() == 1 || sides.any(|side| span.contains(&side.place.span.start))
            });
            let chains = chains.collect_vec();
            let names = [
                equation.label.clone().map(Citation::Label),
                equation.number.clone().map(Citation::Number),
            ];
            for name in names.into_iter().flatten() {
                self.cited.insert(name, chains.clone());
            }
        }
        Ok(())
    }

    /// Adds each suspect that `is_asked_for` accepts, unless its display has a finding.
    pub fn add_suspects(
        &mut self,
        equations: &[ScannedEquation],
        is_asked_for: impl Fn(&Match) -> bool,
    ) {
        for equation in equations {
            let Status::Suspect(about, repair, counterexample) = &equation.status else {
                continue;
            };
            let has_finding = self
                .found
                .iter()
                .flat_map(|found| found.carried.iter().chain([&found.place]))
                .any(|place| equation.contains(place));
            if is_asked_for(about) && !has_finding {
                let place = &equation.listed.excerpt.place;
                self.found.push(ScanFinding::new(
                    &place.of_slice(place.text().trim_start()),
                    &Equality::new(&Expr::symbol(about.quantity), &repair.printed),
                    Cause::Suspect(about.clone()),
                    Some((**counterexample).clone()),
                    Some((**repair).clone()),
                ));
            }
        }
    }

    /// The surest first, and otherwise in the order of the text.
    pub fn findings(mut self) -> Vec<ScanFinding> {
        self.found.sort_by_key(|finding| finding.strength);
        self.found
    }
}
