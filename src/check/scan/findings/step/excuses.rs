//! What may make a step with symbols right although its sides differ: it is an equation to solve, or its symbols are tied
//! to each other.

use super::Step;
use crate::{
    check::scan::findings::{
        context::{Context, defined},
        cues::{SOLVING, SUPPOSING, TWO_VALUED, is_among},
        equality::{Comparison, Equality, Values, is_constant},
    },
    formula::{Expr, Symbol},
    latex::TextPart,
};
use itertools::Itertools;

/// The last of `symbols` as 1 less the others.
fn complement(symbols: &[&Symbol]) -> Option<Values> {
    let (last, others) = symbols
        .split_last()
        .filter(|(_, others)| !others.is_empty())?;
    let others = others
        .iter()
        .map(|symbol| Expr::from((*symbol).clone()).negated());
    Some(
        [(
            (*last).clone(),
            Expr::sum([Expr::integer(1)].into_iter().chain(others).collect()),
        )]
        .into(),
    )
}

impl Step<'_> {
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
        let Context { chains, index, .. } = self.context;
        let next = &chains[index + 1..chains.len().min(index + 3)];
        let is_root = |root: Equality| {
            let value = root
                .as_definition()
                .filter(|(name, _)| self.printed.symbols().contains(name));
            value.is_some_and(|(name, value)| {
                self.printed
                    .with(&[(name.clone(), value.clone())].into())
                    .compare(&[])
                    == Comparison::Equal
            })
        };
        next.first().is_some_and(|next| next.is_consequence)
            || next
                .iter()
                .flat_map(|chain| chain.equalities())
                .any(is_root)
    }

    /// What the names may stand for, the plainest first: themselves, `q = 1 - p` by custom, and their definitions.
    pub(super) fn meanings(&self, known: &[Equality]) -> Vec<Values> {
        let symbols = self.printed.symbols();
        let (p, q) = (Symbol::new("p"), Symbol::new("q"));
        let custom = complement(&[&p, &q]).filter(|_| symbols.contains(&p) && symbols.contains(&q));
        let formulas = known
            .iter()
            .filter(|own| !is_constant(&own.right))
            .cloned()
            .collect_vec();
        let others = custom.into_iter().chain([defined(&symbols, &formulas)]);
        [Values::new()]
            .into_iter()
            .chain(others.filter(|values| !values.is_empty()))
            .collect()
    }

    /// Whether the text may keep a symbol to 0 and 1, or to -1 and 1, and the step is true for those.
    fn holds_for_two_values(&self, step: &Equality) -> bool {
        let context = self.context;
        let near = context.sentences(1);
        let lists_values = |part: &TextPart| match part {
            TextPart::Formula(own) => {
                let source = own.excerpt.place.text().replace([' ', '\\'], "");
                ["{0,1}", "pm1", "-1,1}", "-1,+1}"]
                    .iter()
                    .any(|values| source.contains(values))
            }
            _ => false,
        };
        // Beside a projection, `I` is the identity.
        let step = step.with(&[(Symbol::new("I"), Expr::integer(1))].into());
        let holds = |(symbol, low): (Symbol, i64)| {
            let at = |value| step.with(&[(symbol.clone(), Expr::integer(value))].into());
            [low, 1]
                .into_iter()
                .all(|value| at(value).compare(&[]) == Comparison::Equal)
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
            .filter_map(|own| complement(&own));
        // A value for one symbol makes many a false step true, so it counts only if it is given close by.
        let general = known.iter().filter(|own| own.symbols().len() > 1).cloned();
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
            .filter(|own| !own.symbols().is_disjoint(&symbols))
            .collect_vec();
        let solved = concerning.iter().flat_map(|own| {
            let shared = &own.symbols() & &symbols;
            shared
                .into_iter()
                .filter_map(|symbol| own.solved_for(&symbol))
        });
        let is_tie = |own: &&Equality| {
            // A constraint has a short side, as `x^2 + y^2 = 1` has. Another slip nearby is none.
            own.sides()
                .iter()
                .any(|side| is_constant(side) || side.as_symbol().is_some())
                && !own.has_no_solution(&[])
                && own.symbols().is_subset(&symbols)
                && own.is_restrictive()
                && own.solved().is_none()
        };
        // A name such as `ρ = λ/μ` may have been defined long before.
        let mut remembered = symbols.iter().flat_map(|name| {
            let meanings = self.context.definitions.get(name).into_iter().flatten();
            let meanings = meanings.filter(|meaning| meaning.free_symbols().is_subset(&symbols));
            meanings.map(|meaning| Values::from([(name.clone(), meaning.clone())]))
        });
        let mut all = self
            .meanings(known)
            .into_iter()
            .chain([defined(&symbols, known)])
            .chain(sums)
            .chain(solved);
        // A root of both sides makes any two of its multiples equal.
        let is_zero = |side: &Expr| {
            Equality::new(side, &Expr::integer(0)).compare(self.when()) == Comparison::Equal
        };
        let may_vanish = step.sides().into_iter().any(|side| side.leaves() <= 2);
        let is_true = |own: Equality| {
            own.compare(self.when()) == Comparison::Equal && (may_vanish || !is_zero(&own.left))
        };
        all.any(|values| is_true(step.with(&values)))
            || remembered.any(|values| step.with(&values).compare(self.when()) == Comparison::Equal)
            || self.holds_for_two_values(step)
            || concerning.iter().any(is_tie)
    }
}
