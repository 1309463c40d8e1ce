//! The lists in brackets that a function is applied to.

use super::{formula::Resolver, usage};
use crate::{
    formula::{Expr, NotReal, Operation, Symbol},
    input::Result,
    latex::{
        escape,
        ink::{Space, all_marks, plain_text},
        syntax::{Atom, Factor, RelationChain},
    },
};
use itertools::Itertools;

/// The brackets that start `factors`, if they can hold arguments.
pub(super) fn argument_list(factors: &[Factor]) -> Option<(&[RelationChain], &[char])> {
    match &factors
        .first()
        .filter(|first| first.is_beside() && first.ink[0].space < Space::Word)?
        .atom
    {
        Atom::Bracket {
            open: open @ ('(' | '[' | '{'),
            close,
            items,
            signs,
        } if open == close => Some((items, signs)),
        _ => None,
    }
}

impl Resolver<'_> {
    /// A chain within brackets. One with words in it, as in `P(k \text{ heads})`, is an unknown function of its letters.
    fn item(&mut self, chain: &RelationChain) -> Result<Expr> {
        self.relations(chain).or_else(|error| {
            let marks = chain.marks();
            let has_words = marks.iter().any(|ink| ink.prose && ink.letter().is_some());
            let is_unread = all_marks(&marks).iter().any(|ink| ink.is_unread());
            if !self.open || !has_words || is_unread {
                return Err(error);
            }
            let text = plain_text(&marks);
            let name = Symbol::printed_as(&text, &format!("\\text{{{}}}", escape(&text)));
            let parts = [name].into_iter().chain(usage::letters(&marks).unique());
            Ok(Operation::Applied
                .of(parts.map(Expr::from).collect())
                .not_real(NotReal::Unknown))
        })
    }

    /// A formula, or the statement that a chain's relations hold.
    fn relations(&mut self, chain: &RelationChain) -> Result<Expr> {
        if let Some(sign) = &chain.sides[0].sign {
            return Err(sign.place.error("this relation has no left side"));
        }
        let sides: Vec<Expr> = chain
            .sides
            .iter()
            .map(|side| self.side(side))
            .try_collect()?;
        let signs = chain
            .sides
            .iter()
            .filter_map(|side| side.sign.as_ref()?.sign());
        let relations = sides
            .windows(2)
            .zip(signs)
            .map(|(pair, sign)| Expr::infix(sign, pair.to_vec()))
            .collect_vec();
        let parts = if relations.is_empty() {
            sides
        } else {
            relations
        };
        Ok(Expr::infix(',', parts))
    }

    /// What stands between the commas of a list; all of it as one, if it has a bar or a semicolon.
    pub(super) fn arguments(
        &mut self,
        items: &[RelationChain],
        signs: &[char],
    ) -> Result<Vec<Expr>> {
        let items: Vec<Expr> = items.iter().map(|item| self.item(item)).try_collect()?;
        Ok(joined(&items, signs))
    }
}

/// Groups `items` by the `signs` between them, splitting at the loosest sign first. Only commas leave a list.
fn joined(items: &[Expr], signs: &[char]) -> Vec<Expr> {
    let Some(loosest) = ";:∣‖,∨∪∧∩".chars().find(|sign| signs.contains(sign)) else {
        return items.to_vec();
    };
    let mut start = 0;
    let parts = signs.split(|sign| *sign == loosest).map(|inner| {
        start += inner.len() + 1;
        Expr::infix(',', joined(&items[start - inner.len() - 1..start], inner))
    });
    match loosest {
        ',' => parts.collect(),
        _ => vec![Expr::infix(loosest, parts.collect())],
    }
}
