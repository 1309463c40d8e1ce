//! Formulas that are not those of the gate that the text names, in whatever letters.

use super::{
    Cause, ScanFinding,
    context::Context,
    cues::{DENYING, OTHER_MODEL},
    equality::{Equality, Values},
    gate::{self, Design, Designs, Faults, is_scc},
    opaque::is_opaque,
};
use crate::{
    check::{
        Repair,
        claims::Claim,
        quantity::Question,
        scan::{
            floats::{self, Point},
            index::{Entry, QuantityIndex, is_telling},
            is_a_slip, verdict,
        },
    },
    formula::{Condition, Expr, Node, Relation, Symbol},
    input::Result,
    latex::{Reading, Statement},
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

/// For each printed symbol, the gate's own.
type Renaming = Vec<(Symbol, Symbol)>;

/// A name and the formula that a chain gives it.
struct Candidate<'a> {
    context: Context<'a>,
    name: Symbol,
    printed: Equality,
    /// The formula's symbols, and the name if that is an SCC.
    symbols: BTreeSet<Symbol>,
    /// The inequalities that the text states for it.
    stated: Vec<Condition>,
}

fn values(renaming: &Renaming) -> Values {
    renaming
        .iter()
        .map(|(printed, own)| (printed.clone(), own.clone().into()))
        .collect()
}

fn inverse(renaming: &Renaming) -> Renaming {
    renaming
        .iter()
        .map(|(printed, own)| (own.clone(), printed.clone()))
        .collect()
}

/// Whether some point meets all the conditions, as far as sampling tells.
fn are_compatible(conditions: &[Condition]) -> bool {
    let symbols: BTreeSet<Symbol> = conditions
        .iter()
        .flat_map(|own| own.difference().symbols())
        .collect();
    (0..SAMPLES).any(|seed| {
        let value = |symbol: &Symbol| match floats::arbitrary(symbol, seed) {
            value if is_scc(symbol) => 2.0 * value - 1.0,
            value => value,
        };
        let point: Point = symbols
            .iter()
            .map(|symbol| (symbol.clone(), value(symbol)))
            .collect();
        conditions
            .iter()
            .all(|own| floats::holds(own, &point) != Some(false))
    })
}

impl<'a> Candidate<'a> {
    fn of(context: Context<'a>) -> Option<Self> {
        let chain = context.chain();
        let to = (1..chain.sides.len()).find(|to| {
            chain
                .equality(0, *to)
                .is_some_and(|own| own.right.as_symbol().is_none())
        })?;
        let printed = chain.equality(0, to)?;
        let name = printed.as_definition()?.0.clone();
        let mut symbols = printed.right.free_symbols();
        let is_plain = symbols.len() > 1
            && symbols.iter().all(|symbol| {
                !is_opaque(symbol) || symbol.name().starts_with(['P', 'p']) || is_scc(symbol)
            });
        symbols.extend(
            is_scc(&name)
                .then(|| name.clone())
                .filter(|_| !matches!(printed.right.node(), Node::Matrix { .. })),
        );
        let near = context
            .chains_in(context.start(1).max(last_display(context))..context.sentences(0).end);
        let near = near.filter(|index| {
            !context.is_displayed(&context.chains[*index])
                && (*index < context.index || chain.when.is_empty())
        });
        let mut stated = near
            .flat_map(|index| context.chains[index].inequalities())
            .collect_vec();
        // The chain's own conditions overrule the text's, and a text that contradicts itself speaks of several cases.
        stated.retain(|own| own.difference().free_symbols().is_subset(&symbols));
        stated.extend(
            chain
                .when
                .iter()
                .filter(|own| own.relation != Relation::Equal)
                .cloned(),
        );
        (is_plain && symbols.len() <= SYMBOLS).then_some(())?;
        if !are_compatible(&stated) {
            stated = chain.when.clone();
        }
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

    /// Each way to take its symbols for the gate's, the likeliest first.
    fn renamings(&self, index: &QuantityIndex) -> Vec<Renaming> {
        let fits = |(printed, own): &(Symbol, Symbol)| {
            (!is_scc(printed) || is_scc(own))
                && (printed.name() != "p_e" || printed == own)
                && (*printed != self.name || own.name() == "SCC_i")
        };
        let doubt = |(printed, own): &(Symbol, Symbol)| {
            usize::from(printed != own)
                + 2 * usize::from(RATES.contains(&printed.name()) != (own.name() == "p_e"))
        };
        let own = index
            .subject
            .circuit
            .symbols()
            .into_iter()
            .permutations(self.symbols.len());
        let all = own.map(|own| self.symbols.iter().cloned().zip(own).collect_vec());
        all.filter(|own| own.iter().all(fits))
            .sorted_by_key(|own| own.iter().map(doubt).sum::<usize>())
            .collect()
    }

    fn formula(&self, renaming: &Renaming) -> Expr {
        self.printed.right.with_values(&values(renaming))
    }

    fn conditions(&self, renaming: &Renaming) -> Vec<Condition> {
        let known = self
            .stated
            .iter()
            .filter(|own| own.difference().free_symbols().is_subset(&self.symbols));
        known
            .map(|own| own.map(&|side| side.with_values(&values(renaming))))
            .collect()
    }

    fn is_on_branch(&self, entry: &Entry, renaming: &Renaming) -> bool {
        are_compatible(&[&entry.about.when[..], &self.conditions(renaming)].concat())
    }

    /// The quantities that it is, each with the renaming that makes it so.
    fn matches<'i>(&self, index: &'i QuantityIndex) -> Vec<(&'i Entry, Renaming)> {
        let of = |renaming: Renaming| {
            let equal = index.equal_to(&self.formula(&renaming));
            equal
                .into_iter()
                .map(move |entry| (entry, renaming.clone()))
        };
        self.renamings(index).into_iter().flat_map(of).collect()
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
    ) -> Option<(&'i Entry, Renaming, bool)> {
        let renamings = self.renamings(index);
        let is_solution = self.quantity() == Some("solution");
        let fits = |entry: &Entry, renaming: &Renaming| {
            (entry.about.quantity == "solution") == is_solution
                && self.is_on_branch(entry, renaming)
        };
        let near = renamings.iter().find_map(|renaming| {
            let mut near = index.one_slip_from(&self.formula(renaming), |entry| {
                entry.symbols.len() + usize::from(is_solution) == renaming.len()
            });
            Some((
                near.find(|entry| fits(entry, renaming))?,
                renaming.clone(),
                true,
            ))
        });
        // Without such an edit, only a name and an SCC show what it is about.
        near.or_else(|| {
            let (renaming, quantity) = (
                renamings.first()?,
                self.quantity().filter(|_| self.sccs() > 0)?,
            );
            let symbols = self.formula(renaming).free_symbols();
            let entries = index
                .entries
                .iter()
                .filter(|entry| entry.about.quantity == quantity && entry.symbols == symbols);
            // A gate that is designed for a positive SCC is corrected near that.
            let signs = ["SCC_i", "SCC"]
                .map(|scc| Condition::new(Expr::symbol(scc), Relation::Above, Expr::integer(0)));
            let is_unlikely = |entry: &&Entry| {
                is_positive && !are_compatible(&[&entry.about.when[..], &signs].concat())
            };
            Some((
                entries
                    .filter(|entry| fits(entry, renaming))
                    .min_by_key(is_unlikely)?,
                renaming.clone(),
                false,
            ))
        })
    }

    /// The finding, if the judge refutes it as the quantity of `entry` under `assume`.
    fn refuted(
        &self,
        index: &QuantityIndex,
        entry: &Entry,
        renaming: &Renaming,
        assume: Vec<Condition>,
        cause: impl FnOnce(Vec<Condition>) -> Cause,
    ) -> Result<Option<ScanFinding>> {
        let chain = self.context.chain();
        let place = chain
            .sides
            .iter()
            .find(|side| side.formula.as_ref() == Some(&self.printed.right))
            .map_or(chain.place(), |side| &side.place);
        let readings = vec![Reading::only(Ok(vec![Statement::of(
            self.formula(renaming),
        )]))];
        let question = Question::Value(Expr::symbol(entry.about.quantity));
        let claim = Claim {
            assume: assume.clone(),
            ..Claim::of(&entry.subject(index), question, readings, place)
        };
        let Some(judgement) = verdict(&claim)? else {
            return Ok(None);
        };
        let back = values(&inverse(renaming));
        let printed = |formula: &Expr| formula.with_values(&back);
        let name = |symbol: &Symbol| {
            back.get(symbol)
                .and_then(Expr::as_symbol)
                .unwrap_or(symbol)
                .clone()
        };
        let repair = judgement.repairs().next().map(|own| Repair {
            slip: own.slip,
            term: own.term.each_ref().map(printed),
            formula: printed(&own.formula),
            printed: printed(&own.printed),
        });
        Ok(judgement.counterexample.map(|mut counterexample| {
            counterexample
                .at
                .retain(|(symbol, _)| counterexample.involved.contains(symbol));
            counterexample
                .at
                .iter_mut()
                .for_each(|(symbol, _)| *symbol = name(symbol));
            counterexample.involved = counterexample.involved.iter().map(name).collect();
            let cause = cause(assume.iter().map(|own| own.map(&printed)).collect());
            ScanFinding {
                correct: judgement.correct.as_ref().map(printed),
                ..ScanFinding::new(place, &self.printed, cause, Some(counterexample), repair)
            }
        }))
    }
}

/// The position after the last display before a chain.
fn last_display(context: Context<'_>) -> usize {
    let earlier = context.chains[..context.index].iter().rev().take(64);
    let mut displayed =
        earlier.filter(|chain| chain.at < context.chain().at && context.is_displayed(chain));
    displayed.next().map_or(0, |chain| chain.at + 1)
}

pub(super) fn compare(context: Context<'_>, designs: &mut Designs) -> Result<GateFormula> {
    let Some(candidate) = Candidate::of(context) else {
        return Ok(GateFormula::Unknown);
    };
    let mentioned = gate::mentioned(context, if candidate.sccs() > 0 { FAR } else { NEAR });
    let Some((since, last)) = mentioned.first() else {
        return Ok(GateFormula::Unknown);
    };
    let named = gate::in_name(&candidate.name).or(last.iter().copied().exactly_one().ok());
    let designed = gate::designed_scc(context, FAR);
    let scc = match candidate.sccs() {
        2 => "SCC".into(),
        _ => designed.as_ref().map_or("0".into(), Expr::to_string),
    };
    let design = Design {
        gate: named.unwrap_or(last[0]),
        scc,
        faults: if candidate.is_fault_free() {
            Faults::None
        } else {
            Faults::OutputFlips
        },
    };
    let index = designs.index(&design)?;
    let cause = |entry: &Entry, holds_when: Option<Vec<Condition>>| {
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
    let may_accuse = named.is_some()
        && is_telling(&candidate.printed.right)
        && !context.chain().is_qualified
        && !context.says(context.sentences(0), DENYING)
        && !context.says(
            (*since).min(context.start(0))..context.sentences(0).end,
            OTHER_MODEL,
        );
    let matches = candidate.matches(&index);
    let found = if let Some((entry, renaming)) = matches.first() {
        if !may_accuse
            || matches
                .iter()
                .any(|(entry, renaming)| candidate.is_on_branch(entry, renaming))
        {
            return Ok(GateFormula::Right);
        }
        let back = values(&inverse(renaming));
        let holds_when = entry
            .about
            .when
            .iter()
            .map(|own| own.map(&|side| side.with_values(&back)))
            .collect();
        candidate.refuted(
            &index,
            entry,
            renaming,
            candidate.conditions(renaming),
            cause(entry, Some(holds_when)),
        )?
    } else {
        let is_positive = design.scc != "0" && !design.scc.starts_with('-');
        let Some((entry, renaming, is_near)) = may_accuse
            .then(|| candidate.intended(&index, is_positive))
            .flatten()
        else {
            return Ok(GateFormula::Unknown);
        };
        let gates = mentioned
            .iter()
            .flat_map(|(_, gates)| gates)
            .map(|gate| Design {
                gate: *gate,
                ..design.clone()
            });
        let in_words = DESIGNED_IN_WORDS
            .iter()
            .filter(|(_, words)| context.says(context.sentences(FAR), words));
        let sccs = ["0"]
            .into_iter()
            .chain(in_words.map(|(scc, _)| *scc))
            .map(|scc| Design {
                scc: scc.into(),
                ..design.clone()
            });
        let says_flips = context.says(context.sentences(NEAR), "flip* bit-flip*");
        let faults = Faults::ALL
            .into_iter()
            .filter(|own| !says_flips || !matches!(own, Faults::OutputRises | Faults::OutputFalls));
        let faults = faults.map(|faults| Design {
            faults,
            ..design.clone()
        });
        for other in gates.chain(sccs).chain(faults).unique() {
            if !candidate.matches(&*designs.index(&other)?).is_empty() {
                return Ok(GateFormula::Right);
            }
        }
        let found = candidate.refuted(
            &index,
            entry,
            &renaming,
            entry.about.when.clone(),
            cause(entry, None),
        )?;
        found.filter(|own| {
            candidate.sccs() > 0 || is_near && own.repair.as_ref().is_some_and(is_a_slip)
        })
    };
    Ok(found.map_or(GateFormula::Unknown, |found| {
        GateFormula::Wrong(found.into())
    }))
}
