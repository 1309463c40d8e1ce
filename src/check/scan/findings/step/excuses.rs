//! What may make a step with symbols right although its sides differ: it is an equation to solve, or its symbols are tied
//! to each other.

use super::ChainStep;
use crate::{
    check::scan::findings::{
        context::{ChainContext, defined},
        cues::{SOLVING, SUPPOSING, TWO_VALUED, is_among},
        equality::{Equality, Substitution, is_constant},
    },
    formula::{Expr, Symbol},
    latex::TextPart,
};
use itertools::Itertools;
use std::collections::BTreeSet;

/// The last of `symbols` as 1 less the others.
fn complement(symbols: &[&Symbol]) -> Option<Substitution> {
    let (last, others) = symbols
        .split_last()
        .filter(|(_, others)| !others.is_empty())?;
    let others = others
        .iter()
        .map(|symbol| Expr::from((*symbol).clone()).negated());
    let rest = Expr::sum([Expr::integer(1)].into_iter().chain(others).collect());
    Some([((*last).clone(), rest)].into())
}

/// Whether a part of the text is a formula that lists two values, such as `\{0, 1\}` or `\pm 1`.
fn lists_values(part: &TextPart) -> bool {
    let TextPart::Formula(passage) = part else {
        return false;
    };
    let source = passage.excerpt.place.text().replace([' ', '\\'], "");
    let lists = ["{0,1}", "pm1", "-1,1}", "-1,+1}"];
    lists.iter().any(|values| source.contains(values))
}

/// Whether an equation ties some of `symbols` together in a way that cannot be solved. Such a constraint has a short side, as
/// `x^2 + y^2 = 1` has, which another slip nearby has not.
fn is_constraint(equation: &Equality, symbols: &BTreeSet<Symbol>) -> bool {
    let is_short = |side: &Expr| is_constant(side) || side.as_symbol().is_some();
    equation.sides().into_iter().any(is_short)
        && !equation.has_no_solution(&[])
        && equation.symbols().is_subset(symbols)
        && equation.is_restrictive()
        && equation.solved().is_none()
}

impl ChainStep<'_> {
    /// Whether one of the last three words before it makes it a supposition, as "if" does.
    pub(super) fn is_supposed(&self) -> bool {
        let mut last = self.context.words(self.context.lead()).rev().take(3);
        last.any(|word| is_among(SUPPOSING, word))
    }

    /// Whether the words near it speak of an equation to solve.
    pub(super) fn is_called_equation(&self) -> bool {
        let sentence = self.context.lead().start..self.context.sentences(0).end;
        self.context.says(sentence, SOLVING) || self.is_supposed()
    }

    /// Whether an arrow follows it, or a root of it.
    pub(super) fn is_solved(&self) -> bool {
        let ChainContext { chains, index, .. } = self.context;
        let next = &chains[index + 1..chains.len().min(index + 3)];
        let is_root = |root: Equality| {
            root.as_definition().is_some_and(|(name, value)| {
                self.printed.symbols().contains(name)
                    && self.printed.with_value(name, value).is_true(&[])
            })
        };
        let mut equalities = next.iter().flat_map(|chain| chain.equalities());
        next.first().is_some_and(|next| next.is_consequence) || equalities.any(is_root)
    }

    /// What the names may stand for, the plainest first: themselves, `q = 1 - p` by custom, and their definitions.
    pub(super) fn meanings(&self, known: &[Equality]) -> Vec<Substitution> {
        let symbols = self.printed.symbols();
        let (p, q) = (Symbol::new("p"), Symbol::new("q"));
        let custom = complement(&[&p, &q]).filter(|_| symbols.contains(&p) && symbols.contains(&q));
        let formulas = known
            .iter()
            .filter(|other| !is_constant(&other.right))
            .cloned()
            .collect_vec();
        let others = custom.into_iter().chain([defined(&symbols, &formulas)]);
        [Substitution::new()]
            .into_iter()
            .chain(others.filter(|values| !values.is_empty()))
            .collect()
    }

    /// Whether the text may keep a symbol to 0 and 1, or to -1 and 1, and the step is true for those.
    fn holds_for_two_values(&self, step: &Equality) -> bool {
        let context = self.context;
        let near = context.sentences(1);

        // Beside a projection, `I` is the identity.
        let step = step.with_value(&Symbol::new("I"), &Expr::integer(1));
        let holds = |(symbol, low): (Symbol, i64)| {
            let holds_at = |value| step.with_value(&symbol, &Expr::integer(value)).is_true(&[]);
            holds_at(low) && holds_at(1)
        };
        (context.says(near.clone(), TWO_VALUED) || context.text[near].iter().any(lists_values))
            && step
                .symbols()
                .into_iter()
                .cartesian_product([0, -1])
                .any(holds)
    }

    /// Whether it may be true by what stands near it, or because some of its symbols add up to 1.
    pub(super) fn is_excused(&self, step: &Equality, known: &[Equality]) -> bool {
        let symbols = step.symbols();
        let all = symbols.iter().take(8).collect_vec();
        let sums = all
            .iter()
            .copied()
            .combinations(2)
            .chain([all.clone()])
            .filter_map(|summands| complement(&summands));
        // A value for one symbol makes many a false step true, so it counts only if it is given close by.
        let general = known
            .iter()
            .filter(|other| other.symbols().len() > 1)
            .cloned();
        let known = &general.chain(self.context.numbers(1)).collect_vec();
        let close = self
            .context
            .chains_in(self.context.sentences(1))
            .filter(|index| *index != self.context.index);
        let close = close
            .flat_map(|index| self.context.chains[index].statements())
            .collect_vec();
        let concerning = known
            .iter()
            .chain(&close)
            .filter(|other| !other.symbols().is_disjoint(&symbols))
            .collect_vec();
        let solved = concerning.iter().flat_map(|other| {
            let shared = &other.symbols() & &symbols;
            shared
                .into_iter()
                .filter_map(|symbol| other.solved_for(&symbol))
        });

        // A name such as `ρ = λ/μ` may have been defined long before.
        let mut remembered = symbols.iter().flat_map(|name| {
            let meanings = self.context.definitions.get(name).into_iter().flatten();
            let meanings = meanings.filter(|meaning| meaning.free_symbols().is_subset(&symbols));
            meanings.map(|meaning| Substitution::from([(name.clone(), meaning.clone())]))
        });
        let mut all = self
            .meanings(known)
            .into_iter()
            .chain([defined(&symbols, known)])
            .chain(sums)
            .chain(solved);
        // A root of both sides makes any two of its multiples equal.
        let is_zero = |side: &Expr| Equality::new(side, &Expr::integer(0)).is_true(self.when());
        let may_vanish = step.sides().into_iter().any(|side| side.leaves() <= 2);
        let is_true =
            |step: Equality| step.is_true(self.when()) && (may_vanish || !is_zero(&step.left));
        all.any(|values| is_true(step.with(&values)))
            || remembered.any(|values| step.with(&values).is_true(self.when()))
            || self.holds_for_two_values(step)
            || concerning
                .iter()
                .any(|other| is_constraint(other, &symbols))
    }
}
