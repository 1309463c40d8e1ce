//! Formulas that are not those of the gate that the text names, in whatever letters.

use super::{
    Cause, ScanFinding,
    context::ChainContext,
    cues::{DENYING, OTHER_MODEL},
    equality::{Equality, Substitution},
    gate::{self, Designs, GateDesign, GateFaults, is_scc},
    opaque::is_opaque,
};
use crate::{
    check::{
        Counterexample, Repair,
        claims::Claim,
        quantity::Question,
        scan::{
            floats::{self, SamplePoint},
            index::{IndexEntry, QuantityIndex, is_telling},
            is_a_slip, verdict,
        },
    },
    circuit::GateKind,
    formula::{Condition, Expr, Node, Relation, Symbol},
    input::Result,
    latex::{Interpretation, Statement},
};
use itertools::Itertools;
use std::collections::BTreeSet;

/// So many sentences before a formula with an SCC in it may name its gate, and so many before any other.
const FAR: usize = 20;
const NEAR: usize = 2;

/// Words that may say that a gate is designed for these SCCs.
const DESIGNED_IN_WORDS: [(&str, &str); 2] = [
    ("1", "correlated maximal* share*"),
    ("-1", "negatively anti* opposite"),
];

/// Names that are more likely a fault rate than an input's probability.
const RATES: [&str; 8] = [
    "p_e",
    "e",
    "epsilon",
    "varepsilon",
    "p_f",
    "p_err",
    "eta",
    "delta",
];

/// No formula with more symbols is one gate's.
const SYMBOLS: usize = 5;

/// So many points are tried to find one that lies on a branch and meets the text's conditions.
const SAMPLES: usize = 300;

pub(super) enum GateFormula {
    /// It is one of the gate's quantities.
    Right,
    Wrong(Box<ScanFinding>),
    Unknown,
}

/// Each printed symbol, with the gate's symbol that it is taken for.
type SymbolPairs = Vec<(Symbol, Symbol)>;

/// A name and the formula that a chain gives it.
struct NamedFormula<'a> {
    context: ChainContext<'a>,
    name: Symbol,
    printed: Equality,
    /// The formula's symbols, and the name if that is an SCC.
    symbols: BTreeSet<Symbol>,
    /// The inequalities that the text states for it.
    stated: Vec<Condition>,
}

/// The substitution that turns printed symbols into the gate's.
fn values(renaming: &SymbolPairs) -> Substitution {
    renaming
        .iter()
        .map(|(printed, of_gate)| (printed.clone(), of_gate.clone().into()))
        .collect()
}

/// The substitution that turns the gate's symbols into the printed ones.
fn inverse(renaming: &SymbolPairs) -> Substitution {
    renaming
        .iter()
        .map(|(printed, of_gate)| (of_gate.clone(), printed.clone().into()))
        .collect()
}

/// Whether some point meets all the conditions, as far as sampling tells.
fn are_compatible(conditions: &[Condition]) -> bool {
    let symbols: BTreeSet<Symbol> = conditions.iter().flat_map(|when| when.symbols()).collect();
    (0..SAMPLES).any(|seed| {
        let value = |symbol: &Symbol| match floats::arbitrary(symbol, seed) {
            value if is_scc(symbol) => 2.0 * value - 1.0,
            value => value,
        };
        let point: SamplePoint = symbols
            .iter()
            .map(|symbol| (symbol.clone(), value(symbol)))
            .collect();
        conditions
            .iter()
            .all(|when| floats::holds(when, &point) != Some(false))
    })
}

/// The inequalities in `symbols` that a chain's own conditions and the inline formulas near it state.
fn stated_inequalities(context: ChainContext<'_>, symbols: &BTreeSet<Symbol>) -> Vec<Condition> {
    let when = &context.chain().when;
    let start = context.start(1).max(last_display(context));
    let mut stated = context
        .chains_in(start..context.sentences(0).end)
        .filter(|index| *index < context.index || when.is_empty())
        .map(|index| &context.chains[index])
        .filter(|chain| !context.is_displayed(chain))
        .flat_map(|chain| chain.inequalities())
        .filter(|stated| stated.difference().free_symbols().is_subset(symbols))
        .collect_vec();
    let inequalities = when.iter().filter(|when| when.relation != Relation::Equal);
    stated.extend(inequalities.cloned());
    // The chain's own conditions overrule the text's, and a text that contradicts itself speaks of several cases.
    if are_compatible(&stated) {
        stated
    } else {
        when.clone()
    }
}

impl<'a> NamedFormula<'a> {
    fn of(context: ChainContext<'a>) -> Option<Self> {
        let chain = context.chain();
        let mut equalities = (1..chain.sides.len()).filter_map(|to| chain.equality(0, to));
        let printed = equalities.find(|equality| equality.right.as_symbol().is_none())?;
        let name = printed.as_definition()?.0.clone();
        let mut symbols = printed.right.free_symbols();
        let may_be_of_gate = symbols.len() > 1
            && symbols.iter().all(|symbol| {
                !is_opaque(symbol) || symbol.name().starts_with(['P', 'p']) || is_scc(symbol)
            });
        if is_scc(&name) && !matches!(printed.right.node(), Node::Matrix { .. }) {
            symbols.insert(name.clone());
        }
        (may_be_of_gate && symbols.len() <= SYMBOLS).then_some(())?;
        let stated = stated_inequalities(context, &symbols);
        Some(Self {
            context,
            name,
            printed,
            symbols,
            stated,
        })
    }

    fn sccs(&self) -> usize {
        self.symbols.iter().filter(|symbol| is_scc(symbol)).count()
    }

    /// Whether it is an output in two inputs and their SCC.
    fn is_fault_free(&self) -> bool {
        let is_input = |symbol: &&Symbol| {
            symbol.name().starts_with(['p', 'P']) && !RATES.contains(&symbol.name())
        };
        let inputs = self.symbols.iter().filter(is_input).count();
        (self.symbols.len(), inputs, self.sccs()) == (3, 2, 1) && self.quantity() == Some("output")
    }

    /// The circuit that it is first compared with, given the SCC that the text states.
    fn design(&self, gate: GateKind, designed: Option<&Expr>) -> GateDesign {
        let scc = match self.sccs() {
            2 => "SCC".into(),
            _ => designed.map_or("0".into(), Expr::to_string),
        };
        let faults = match self.is_fault_free() {
            true => GateFaults::None,
            false => GateFaults::OutputFlips,
        };
        GateDesign { gate, scc, faults }
    }

    /// Each way to take its symbols for the gate's, the likeliest first.
    fn renamings(&self, index: &QuantityIndex) -> Vec<SymbolPairs> {
        let fits = |(printed, of_gate): &(Symbol, Symbol)| {
            (!is_scc(printed) || is_scc(of_gate))
                && (printed.name() != "p_e" || printed == of_gate)
                && (*printed != self.name || of_gate.name() == "SCC_i")
        };
        let doubt = |(printed, of_gate): &(Symbol, Symbol)| {
            usize::from(printed != of_gate)
                + 2 * usize::from(RATES.contains(&printed.name()) != (of_gate.name() == "p_e"))
        };
        let of_gate = index.subject.circuit.symbols().into_iter();
        let all = of_gate
            .permutations(self.symbols.len())
            .map(|chosen| self.symbols.iter().cloned().zip(chosen).collect_vec());
        all.filter(|pairs| pairs.iter().all(fits))
            .sorted_by_key(|pairs| pairs.iter().map(doubt).sum::<usize>())
            .collect()
    }

    fn formula(&self, renaming: &SymbolPairs) -> Expr {
        self.printed.right.with_values(&values(renaming))
    }

    fn conditions(&self, renaming: &SymbolPairs) -> Vec<Condition> {
        let known = self
            .stated
            .iter()
            .filter(|when| when.difference().free_symbols().is_subset(&self.symbols));
        known
            .map(|when| when.map(&|side| side.with_values(&values(renaming))))
            .collect()
    }

    fn is_on_branch(&self, entry: &IndexEntry, renaming: &SymbolPairs) -> bool {
        are_compatible(&[&entry.about.when[..], &self.conditions(renaming)].concat())
    }

    /// The quantities that it is, each with the renaming that makes it so.
    fn matches<'i>(&self, index: &'i QuantityIndex) -> Vec<(&'i IndexEntry, SymbolPairs)> {
        let mut matches = Vec::new();
        for renaming in self.renamings(index) {
            let equal = index.equal_to(&self.formula(&renaming));
            matches.extend(equal.into_iter().map(|entry| (entry, renaming.clone())));
        }
        matches
    }

    /// The quantity that its name and its shape say it is.
    fn quantity(&self) -> Option<&'static str> {
        let name = self.name.name();
        match self.printed.right.node() {
            Node::Matrix { entries, .. } => (entries.len() == 4).then_some("joint"),
            _ if is_scc(&self.name) => Some("solution"),
            _ if name.contains("MSE") => Some("mse"),
            _ => name.starts_with(['p', 'P']).then_some("output"),
        }
    }

    /// The quantity that it was most likely meant to be, and whether one edit would make it that.
    fn intended<'i>(
        &self,
        index: &'i QuantityIndex,
        is_positive: bool,
    ) -> Option<(&'i IndexEntry, SymbolPairs, bool)> {
        let renamings = self.renamings(index);
        let is_solution = self.quantity() == Some("solution");
        let fits = |entry: &IndexEntry, renaming: &SymbolPairs| {
            (entry.about.quantity == "solution") == is_solution
                && self.is_on_branch(entry, renaming)
        };
        for renaming in &renamings {
            let mut near = index.one_slip_from(&self.formula(renaming), |entry| {
                entry.symbols.len() + usize::from(is_solution) == renaming.len()
            });
            if let Some(entry) = near.find(|entry| fits(entry, renaming)) {
                return Some((entry, renaming.clone(), true));
            }
        }
        // Without such an edit, only a name and an SCC show what it is about.
        let renaming = renamings.first()?;
        let quantity = self.quantity().filter(|_| self.sccs() > 0)?;
        let symbols = self.formula(renaming).free_symbols();
        let entries = index.entries.iter().filter(|entry| {
            entry.about.quantity == quantity && entry.symbols == symbols && fits(entry, renaming)
        });
        // A gate that is designed for a positive SCC is corrected near that.
        let signs = ["SCC_i", "SCC"]
            .map(|scc| Condition::new(Expr::symbol(scc), Relation::Above, Expr::integer(0)));
        let likeliest = entries.min_by_key(|entry| {
            is_positive && !are_compatible(&[&entry.about.when[..], &signs].concat())
        });
        Some((likeliest?, renaming.clone(), false))
    }

    /// The finding, if the judge refutes it as the quantity of `entry` under `assume`.
    fn refuted(
        &self,
        index: &QuantityIndex,
        entry: &IndexEntry,
        renaming: &SymbolPairs,
        assume: Vec<Condition>,
        cause: impl FnOnce(Vec<Condition>) -> Cause,
    ) -> Result<Option<ScanFinding>> {
        let chain = self.context.chain();
        let place = chain
            .sides
            .iter()
            .find(|side| side.formula.as_ref() == Some(&self.printed.right))
            .map_or(chain.place(), |side| &side.place);
        let statement = Statement::of(self.formula(renaming));
        let readings = vec![Interpretation::only(Ok(vec![statement]))];
        let question = Question::Value(Expr::symbol(entry.about.quantity));
        let claim = Claim {
            assume: assume.clone(),
            ..Claim::of(&entry.subject(index), question, readings, place)
        };
        let Some(judgement) = verdict(&claim)? else {
            return Ok(None);
        };
        let back = inverse(renaming);
        let printed = |formula: &Expr| formula.with_values(&back);
        let name = |symbol: &Symbol| {
            let printed = back.get(symbol).and_then(Expr::as_symbol);
            printed.unwrap_or(symbol).clone()
        };
        let repair = judgement.repairs().next().map(|repair| Repair {
            slip: repair.slip,
            term: repair.term.each_ref().map(printed),
            formula: printed(&repair.formula),
            printed: printed(&repair.printed),
        });
        Ok(judgement.counterexample.map(|mut counterexample| {
            let Counterexample { at, involved, .. } = &mut counterexample;
            at.retain(|(symbol, _)| involved.contains(symbol));
            at.iter_mut().for_each(|(symbol, _)| *symbol = name(symbol));
            *involved = involved.iter().map(name).collect();
            let cause = cause(assume.iter().map(|when| when.map(&printed)).collect());
            ScanFinding {
                correct: judgement.correct.as_ref().map(printed),
                ..ScanFinding::new(place, &self.printed, cause, Some(counterexample), repair)
            }
        }))
    }
}

/// The position after the last display before a chain.
fn last_display(context: ChainContext<'_>) -> usize {
    let earlier = context.chains[..context.index].iter().rev().take(64);
    let mut displayed =
        earlier.filter(|chain| chain.at < context.chain().at && context.is_displayed(chain));
    displayed.next().map_or(0, |chain| chain.at + 1)
}

/// The other designs that the text may mean: with another gate that it names, another SCC, or other faults.
fn alternatives(
    context: ChainContext<'_>,
    design: &GateDesign,
    mentioned: &[(usize, Vec<GateKind>)],
) -> Vec<GateDesign> {
    let new = |gate, scc: &str, faults| GateDesign {
        gate,
        scc: scc.into(),
        faults,
    };
    let gates = mentioned.iter().flat_map(|(_, gates)| gates);
    let mut all = Vec::from_iter(gates.map(|gate| new(*gate, &design.scc, design.faults)));
    all.push(new(design.gate, "0", design.faults));
    for (scc, words) in DESIGNED_IN_WORDS {
        if context.says_within(FAR, words) {
            all.push(new(design.gate, scc, design.faults));
        }
    }
    let says_flips = context.says_within(NEAR, "flip* bit-flip*");
    for faults in GateFaults::ALL {
        if !says_flips || !matches!(faults, GateFaults::OutputRises | GateFaults::OutputFalls) {
            all.push(new(design.gate, &design.scc, faults));
        }
    }
    all.into_iter().unique().collect()
}

/// Compares a chain with the quantities of the gate that the text last named. It is wrong if it is right only on a branch that
/// the text rules out, or if it resembles a quantity and no design that the text may mean has it.
pub(super) fn compare(context: ChainContext<'_>, designs: &mut Designs) -> Result<GateFormula> {
    let Some(candidate) = NamedFormula::of(context) else {
        return Ok(GateFormula::Unknown);
    };
    let mentioned = gate::mentioned(context, if candidate.sccs() > 0 { FAR } else { NEAR });
    let Some((since, last)) = mentioned.first() else {
        return Ok(GateFormula::Unknown);
    };
    let named = gate::in_name(&candidate.name).or(last.iter().copied().exactly_one().ok());
    let designed = gate::designed_scc(context, FAR);
    let design = candidate.design(named.unwrap_or(last[0]), designed.as_ref());
    let index = designs.index(&design)?;
    let cause = |entry: &IndexEntry, holds_when: Option<Vec<Condition>>| {
        let (gate, quantity) = (design.gate, entry.about.quantity);
        let designed = designed
            .clone()
            .filter(|value| !value.is_zero() && candidate.sccs() < 2);
        move |when| Cause::Circuit {
            gate,
            quantity,
            designed,
            when,
            holds_when,
        }
    };
    let since_gate = (*since).min(context.start(0))..context.sentences(0).end;
    let may_accuse = named.is_some()
        && is_telling(&candidate.printed.right)
        && !context.chain().is_qualified
        && !context.says_within(0, DENYING)
        && !context.says(since_gate, OTHER_MODEL);
    let matches = candidate.matches(&index);
    let found = if let Some((entry, renaming)) = matches.first() {
        if !may_accuse
            || matches
                .iter()
                .any(|(entry, renaming)| candidate.is_on_branch(entry, renaming))
        {
            return Ok(GateFormula::Right);
        }
        let back = inverse(renaming);
        let branch = entry.about.when.iter();
        let holds_when = branch.map(|when| when.map(&|side| side.with_values(&back)));
        let cause = cause(entry, Some(holds_when.collect()));
        let assume = candidate.conditions(renaming);
        candidate.refuted(&index, entry, renaming, assume, cause)?
    } else {
        let is_positive = design.scc != "0" && !design.scc.starts_with('-');
        let Some((entry, renaming, is_near)) = may_accuse
            .then(|| candidate.intended(&index, is_positive))
            .flatten()
        else {
            return Ok(GateFormula::Unknown);
        };
        for other in alternatives(context, &design, &mentioned) {
            if !candidate.matches(&*designs.index(&other)?).is_empty() {
                return Ok(GateFormula::Right);
            }
        }
        let assume = entry.about.when.clone();
        let found = candidate.refuted(&index, entry, &renaming, assume, cause(entry, None))?;
        found.filter(|finding| {
            candidate.sccs() > 0 || is_near && finding.repair.as_ref().is_some_and(is_a_slip)
        })
    };
    Ok(found.map_or(GateFormula::Unknown, |found| {
        GateFormula::Wrong(found.into())
    }))
}
