//! Equations that do not follow from the one that an arrow or the text says they follow from.

use super::{
    Cause, ScanFinding, Strength, confirm,
    context::{ChainContext, defined},
    cues::{
        ASSUMING, CONCLUDING, CUTTING, DENYING, DEPARTING, DIFFERENTIATING, REWRITING,
        SCALED_UNITS, is_among,
    },
    edit::{TokenEdit, edits},
    equality::{Equality, Substitution, exact, is_constant},
    implication::{differentiated, follows, tests},
    opaque::is_opaque,
};
use crate::{
    check::{Slip, elementary::minus},
    formula::{Expr, Symbol},
    input::Result,
    latex::{Citation, Link, TextPart},
};
use itertools::Itertools;
use std::{
    collections::{BTreeSet, HashMap},
    ops::Range,
};

/// So many sentences before an example's own may give its numbers.
const EXAMPLE_SENTENCES: usize = 2;

/// The chains that each label and number names.
pub(super) type Cited = HashMap<Citation, Vec<usize>>;

/// An equation that a chain is said to follow from.
#[derive(Clone)]
pub(super) struct Premise {
    /// The chain that has it.
    pub chain: usize,
    equation: Equality,
    /// The symbol in which the chain was differentiated to give it.
    variable: Option<Symbol>,
}

/// What became of the claim that a chain follows from others.
pub(super) enum Inference {
    /// It follows from this premise.
    Follows(Premise),
    /// It does not follow from the chain with this index.
    Fails(usize, Box<ScanFinding>),
    Unknown,
}

/// How firmly the text ties a chain to its premises.
#[derive(Clone, Copy, PartialEq)]
enum Tie {
    /// By an arrow, a citation or the name of the work.
    Stated,
    /// By a word such as "hence", which may as well refer to something else.
    Hinted,
}

/// An equation that may follow from earlier ones, with the text that leads up to it and the chains that this cites.
struct Conclusion<'a> {
    context: ChainContext<'a>,
    printed: Equality,
    lead: Range<usize>,
    cited: Vec<usize>,
}

impl Conclusion<'_> {
    /// The words since the last equation.
    fn last_words(&self) -> Range<usize> {
        let earlier = self.context.chains[..self.context.index]
            .last()
            .map_or(0, |chain| chain.at);
        earlier.max(self.lead.start).min(self.lead.end)..self.lead.end
    }

    /// Each name in the text that leads up to it, with the word before that name.
    fn names_after_words(&self) -> impl Iterator<Item = (&str, &Symbol)> {
        let parts = self.context.text[self.lead.clone()].iter();
        parts.tuple_windows().filter_map(|pair| match pair {
            (TextPart::Word { text, .. }, TextPart::Name(name)) => Some((text.as_str(), name)),
            _ => None,
        })
    }

    /// Whether the text puts a formula "for" a symbol that the conclusion still has, as in "substituting -z for z".
    fn replaces_a_symbol(&self) -> bool {
        let (symbols, left) = (self.printed.symbols(), self.printed.left.as_symbol());
        self.names_after_words()
            .any(|(word, name)| word == "for" && symbols.contains(name) && left != Some(name))
            && self.context.says(self.lead.clone(), "substitut*")
    }

    /// Nothing unless the text presents it as a consequence.
    fn tie(&self) -> Option<Tie> {
        let context = self.context;
        let last_part = &context.text[self.lead.end.saturating_sub(1)];
        let last_word = context.words(self.last_words()).next_back();
        let is_assumed = last_word.is_some_and(|word| is_among(ASSUMING, word))
            && matches!(last_part, TextPart::Word { .. });
        let is_concluded = context.is_displayed(context.chain())
            || context.says(self.last_words(), CONCLUDING)
            || matches!(last_part, TextPart::Citation(_));
        let before = self.lead.start.min(context.start(0))..self.lead.end;
        if context.chain().is_consequence {
            Some(Tie::Stated)
        } else if is_assumed
            || !context.starts_its_formula()
            || !is_concluded
            || context.says(before, DEPARTING)
            || self.replaces_a_symbol()
        {
            None
        } else if context.says(self.lead.clone(), DIFFERENTIATING)
            || context.says(self.lead.clone(), REWRITING)
        {
            Some(Tie::Stated)
        } else {
            (!self.cited.is_empty() || context.says(self.last_words(), CONCLUDING))
                .then_some(Tie::Hinted)
        }
    }

    /// The chains that it cites, or else the last one before it, and the last display if numbers stand between them.
    fn sources(&self) -> Vec<usize> {
        let context = self.context;
        if !self.cited.is_empty() {
            return self.cited.clone();
        }
        let near = context
            .chains_in(context.start(EXAMPLE_SENTENCES)..context.chain().at)
            .start..context.index;
        let is_formula = |index: &usize| {
            let equalities = context.chains[*index].equalities();
            context.chains[*index].inequalities().is_empty()
                && !equalities.first().is_some_and(Equality::assigns_number)
        };
        near.rev().find(is_formula).into_iter().collect()
    }

    /// The one of `symbols` that is differentiated in: that after "with respect to", that which is solved for, or the only one.
    fn variable<'s>(&'s self, symbols: &'s BTreeSet<Symbol>) -> Option<&'s Symbol> {
        let mut names = self.names_after_words();
        let named = names.find(|(word, _)| is_among("to t wrt in by over", word));
        // "With respect to SCC" may mean `SCC_i`.
        let named = named.and_then(|(_, name)| {
            let like = symbols
                .iter()
                .filter(|symbol| symbol.name().starts_with(name.name()));
            symbols.get(name).or(like.exactly_one().ok())
        });
        let solved = self.printed.left.as_symbol();
        named
            .or(solved.filter(|name| symbols.contains(name)))
            .or(symbols.iter().exactly_one().ok())
            .filter(|name| !is_opaque(name))
    }

    /// The equations of an earlier chain, or their derivatives.
    fn premises_of(&self, chain: usize, is_differentiated: bool) -> Vec<Premise> {
        let equalities = self.context.chains[chain].equalities().into_iter();
        let premises = equalities
            .filter(Equality::is_restrictive)
            .filter_map(|mut equation| {
                let mut variable = None;
                if is_differentiated {
                    let symbol = self.variable(&equation.right.free_symbols())?.clone();
                    equation = differentiated(&equation, &symbol, &self.printed)?;
                    variable = Some(symbol);
                }
                Some(Premise {
                    chain,
                    equation,
                    variable,
                })
            });
        premises.collect()
    }

    /// What `known` gives to the symbols that a premise has and the conclusion has not.
    fn values(&self, premise: &Premise, known: &[Equality]) -> Substitution {
        let kept = self.printed.symbols();
        let usable = known.iter().filter(|other| {
            **other != premise.equation
                && other
                    .left
                    .as_symbol()
                    .is_some_and(|name| !kept.contains(name))
        });
        defined(&premise.equation.symbols(), &usable.cloned().collect_vec())
    }

    /// The numbers in the text, and the equations that it cites or states on the way.
    fn given(&self) -> Vec<Equality> {
        let context = self.context;
        let stated = self
            .cited
            .iter()
            .copied()
            .chain(context.chains_in(self.lead.clone()));
        let stated = stated.flat_map(|index| context.chains[index].equalities());
        let stated = stated.filter(|stated| !is_constant(&stated.right));
        let numbers = context.numbers(EXAMPLE_SENTENCES);
        let numbers = numbers.iter().map(|number| number.map(exact));
        stated.chain(numbers).collect()
    }

    /// Whether it follows from a premise once the names that `known` defines are written out in both.
    fn follows_when_defined(&self, premise: &Equality, known: &[Equality]) -> bool {
        let mut others = known.to_vec();
        others.retain(|other| other != premise && other.left != self.printed.left);
        let values = defined(&(&premise.symbols() | &self.printed.symbols()), &others);
        follows(&premise.with(&values), &self.printed.with(&values))
    }

    /// Whether it follows from a premise: by itself, with the customary `q = 1 - p`, or with what stands near.
    fn follows_from(&self, premise: &Premise, known: &[&[Equality]]) -> bool {
        let (equation, printed) = (&premise.equation, &self.printed);
        let custom = [(Symbol::new("q"), minus(Expr::integer(1), Expr::symbol("p")))].into();
        follows(equation, printed)
            || follows(&equation.with(&custom), &printed.with(&custom))
            || known
                .iter()
                .any(|known| follows(&equation.with(&self.values(premise, known)), printed))
            || known
                .iter()
                .any(|known| self.follows_when_defined(equation, known))
    }

    /// One edit after which it follows from `premise`, and still says something new.
    fn edit(&self, premise: &Equality) -> Option<TokenEdit> {
        // A number can always be edited into the right one.
        (premise.symbols().len() > 1).then_some(())?;
        let symbols = premise.symbols().into_iter().take(8).collect_vec();
        let solution = premise.solved();
        let test = |edited: &Equality| match edited.as_definition() {
            Some((name, value)) => Some(premise.with_value(name, value)),
            None => Some(edited.with(solution.as_ref()?)),
        };
        let is_telling = |edit: &TokenEdit| {
            let keeps_name =
                self.printed.as_definition().is_none() || edit.mended.left == self.printed.left;
            keeps_name
                && edit.mended != *premise
                && edit.mended.is_restrictive()
                && !edit.repair.formula.is_zero()
                && (edit.repair.slip != Slip::Symbol || self.printed.symbols() == premise.symbols())
        };
        edits(&self.printed, &symbols, &[], &test).find(is_telling)
    }

    /// The finding that it does not follow from `premise`, if the evidence is strong enough and the judge confirms it.
    fn finding(&self, premise: &Premise, tie: Tie) -> Result<Option<ScanFinding>> {
        let values = self.values(premise, &self.given());
        let meant = premise.equation.with(&values);
        let is_example = !values.is_empty() && values.values().all(is_constant);
        let (symbols, premise_symbols) = (self.printed.symbols(), meant.symbols());
        // The value that the premise gives is the plainest evidence, where it gives just one.
        let solved = self
            .printed
            .as_definition()
            .and_then(|(name, value)| Some(Equality::new(&meant.solved_for(name)?[name], value)));
        let compares_values = solved.is_some();
        let test = solved
            .or_else(|| tests(&meant, &self.printed).next())
            .filter(|test| test.is_false(&[]));
        let has_units = is_example && self.context.says_within(EXAMPLE_SENTENCES, SCALED_UNITS);
        let Some(test) = test.filter(|_| symbols.is_subset(&premise_symbols) && !has_units) else {
            return Ok(None);
        };
        let edit = self.edit(&meant);
        let is_worked = is_example && self.printed.left == premise.equation.left;
        let is_solved = self.printed.as_definition().is_some()
            && premise_symbols.len() == 1
            && meant.as_definition().is_none()
            && values.is_empty();
        if edit.is_none()
            && !(symbols == premise_symbols && (tie == Tie::Stated || is_worked || is_solved))
        {
            return Ok(None);
        }
        let place = &self.context.chain().sides[1].place;
        let Some(counterexample) = confirm::refuted(&test, Link::EQUAL, &[], place)? else {
            return Ok(None);
        };
        let strength = if edit.is_some() || is_example {
            Strength::Certain
        } else {
            Strength::Likely
        };
        let mut repair = None;
        if let Some((test, edit)) =
            edit.and_then(|edit| Some((tests(&meant, &edit.mended).next()?, edit.repair)))
        {
            repair = confirm::is_proved(&test, &[], place)?.then_some(edit);
        }
        let source = self.context.chains[premise.chain].place().clone();
        let cause = match is_example && premise.variable.is_none() {
            true => Cause::Example {
                source,
                compares_values,
            },
            false => Cause::Follows {
                source,
                variable: premise.variable.clone(),
                compares_values,
            },
        };
        Ok(Some(ScanFinding {
            values,
            strength,
            ..ScanFinding::new(place, &self.printed, cause, Some(counterexample), repair)
        }))
    }
}

fn conclusion<'a>(context: ChainContext<'a>, cited: &Cited) -> Option<Conclusion<'a>> {
    let chain = context.chain();
    let printed = chain
        .equality(0, 1)
        .filter(|first| !first.symbols().is_empty() && !chain.is_case)?;
    let lead = context.lead();
    // An arrow within a formula points from what stands before it there.
    let is_first = context.starts_its_formula();
    let citations = context.citations(lead.clone()).filter(|_| is_first);
    let cited = citations
        .filter_map(|citation| cited.get(citation))
        .flatten()
        .copied();
    let cited = cited
        .filter(|index| *index < context.index)
        .unique()
        .take(8)
        .collect();
    Some(Conclusion {
        context,
        printed,
        lead,
        cited,
    })
}

/// Tests a chain against what it is said to follow from. `inherited` has what each earlier chain was said to follow
/// from; those that it is now said to follow from are added.
pub(super) fn inference(
    context: ChainContext<'_>,
    cited: &Cited,
    inherited: &mut HashMap<usize, Vec<Premise>>,
) -> Result<Inference> {
    let Some((conclusion, tie)) =
        conclusion(context, cited).and_then(|found| found.tie().map(|tie| (found, tie)))
    else {
        return Ok(Inference::Unknown);
    };
    if !conclusion.printed.is_restrictive() {
        return Ok(Inference::Unknown);
    }
    let is_first = context.starts_its_formula();
    let sources = match is_first {
        true => conclusion.sources(),
        false => vec![context.index - 1],
    };
    let premises_of = |is_differentiated| {
        sources
            .iter()
            .flat_map(|chain| conclusion.premises_of(*chain, is_differentiated))
            .collect_vec()
    };
    let is_differentiated = is_first && context.says(conclusion.lead.clone(), DIFFERENTIATING);
    let direct = premises_of(false);
    let derivatives = match is_differentiated {
        true => premises_of(true),
        false => Vec::new(),
    };
    let premises = match derivatives[..] {
        [] => &direct,
        _ => &derivatives,
    };
    if premises.is_empty() {
        return Ok(Inference::Unknown);
    }
    inherited.insert(context.index, premises.clone());
    // A slip in one line of a derivation need not reach the next, and the text may mean an equation further up.
    let earlier = sources
        .iter()
        .filter_map(|chain| inherited.get(chain))
        .flatten()
        .cloned();
    let further = (context.index.saturating_sub(4)..context.index)
        .rev()
        .flat_map(|chain| conclusion.premises_of(chain, false));
    let (given, near) = (conclusion.given(), context.equations());
    let mut all = derivatives
        .iter()
        .chain(&direct)
        .cloned()
        .chain(earlier)
        .chain(further);
    if let Some(premise) = all.find(|premise| conclusion.follows_from(premise, &[&given, &near])) {
        return Ok(Inference::Follows(premise));
    }
    let is_unclear = is_differentiated && derivatives.is_empty()
        || context.chain().is_qualified
        || context.says_within(0, DENYING)
        || context.says_within(0, CUTTING);
    for premise in premises
        .iter()
        .filter(|premise| !is_unclear && !context.chains[premise.chain].is_case)
    {
        if let Some(finding) = conclusion.finding(premise, tie)? {
            return Ok(Inference::Fails(premise.chain, finding.into()));
        }
    }
    Ok(Inference::Unknown)
}

/// Whether a chain follows from an earlier one, as it stands or by setting its derivative to zero, whatever the text says.
pub(super) fn inherits(context: ChainContext<'_>, from: usize) -> bool {
    conclusion(context, &Cited::new()).is_some_and(|conclusion| {
        let mut premises = [false, true]
            .into_iter()
            .flat_map(|is_differentiated| conclusion.premises_of(from, is_differentiated));
        conclusion.printed.is_restrictive()
            && premises.any(|premise| follows(&premise.equation, &conclusion.printed))
    })
}
