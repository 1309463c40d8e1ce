//! The names that a display defines for itself, as in `where q = 1 - 2p`.

use super::{conditions, formula::Resolver, left::lone_name, names};
use crate::{
    formula::{Expr, Operation, Symbol},
    latex::{
        ink::plain_text,
        statement::NamedFormula,
        syntax::{Atom, Clause, Link, ParsedCase, ParsedSide},
    },
};

/// A clause that has the form of a definition.
struct DefiningClause<'a> {
    clause: &'a Clause,
    name: Symbol,
    left: Expr,
    meaning: &'a ParsedSide,
}

impl Resolver<'_> {
    /// `clause` as a candidate, if its left side is a name that has no meaning yet, or a function with such a name.
    fn candidate<'c>(
        &mut self,
        clause: &'c Clause,
        first: Option<&ParsedSide>,
    ) -> Option<DefiningClause<'c>> {
        let [left, meaning] = &clause.chain()?.sides[..] else {
            return None;
        };
        let restates = first.is_some_and(|first| plain_text(&first.ink) == plain_text(&left.ink));
        let factors = left
            .factors()
            .filter(|_| meaning.link() == Some(Link::EQUAL))?;
        let (name, is_function) = match factors.split_last()? {
            (last, head) if last.is_bracket() => (head, true),
            _ => (factors, false),
        };
        let name = lone_name(name, self.scope)?;
        let is_wire = self.scope.has_bits && self.scope.wire(name.name()).is_some();
        if self.known.contains(&name) || restates || is_wire {
            return None;
        }
        let left = match self.opened(|this| this.side(left)).ok() {
            Some(left) if is_function || left.indexed_name().is_some() => left,
            _ if is_function => return None,
            _ => names::spelt(factors, true)?.into(),
        };
        Some(DefiningClause {
            clause,
            name,
            left,
            meaning,
        })
    }

    /// The left side of `clause`, if it has the form of a definition.
    pub(super) fn defined_by(&mut self, clause: &Clause) -> Option<Expr> {
        self.candidate(clause, None).map(|candidate| candidate.left)
    }

    fn cases(&mut self, cases: &[ParsedCase]) -> Option<Expr> {
        let mut parts = Vec::new();
        for case in cases {
            let conditions = conditions::read(&case.conditions, self).ok()?;
            let [value] = &case.value.sides[..] else {
                return None;
            };
            if conditions.remarks.iter().any(|remark| remark.qualifies) {
                return None;
            }
            parts.extend([Expr::holds(&conditions.when), self.side(value).ok()?]);
        }
        Some(Operation::Cases.of(parts))
    }

    fn definition(&mut self, candidate: &DefiningClause<'_>) -> Option<NamedFormula> {
        let parameters = candidate
            .left
            .operation()
            .map(|_| candidate.left.free_symbols());
        let outer = self.known.clone();
        self.known.extend(parameters.into_iter().flatten());
        let meaning = match candidate.meaning.atom() {
            Some(Atom::Cases(cases)) => self.cases(cases),
            _ => self.side(candidate.meaning).ok(),
        };
        self.known = outer;
        let definition = NamedFormula::of(&candidate.left, meaning?)?;
        // In plain algebra `for n = 2` and `if x = y` are conditions like any other.
        let is_value =
            definition.meaning.value().is_some() || definition.meaning.as_symbol().is_some();
        let is_condition = self.open && is_value && candidate.left.as_symbol().is_some();
        (!is_condition).then_some(definition)
    }

    /// Takes in the definitions among `clauses`, which may use each other in any order, and returns them with the other
    /// clauses. `first` is the left side of the equation that they stand with.
    pub(super) fn named_parts<'c>(
        &mut self,
        clauses: &[&'c Clause],
        first: Option<&ParsedSide>,
    ) -> (Vec<NamedFormula>, Vec<&'c Clause>) {
        let candidates = clauses
            .iter()
            .filter_map(|clause| self.candidate(clause, first));
        let mut candidates: Vec<DefiningClause<'c>> = candidates.collect();
        let outer = (self.known.clone(), self.functions.clone());
        // All the names are assumed at once, and the first candidate that cannot be read is dropped, until none fails.
        let definitions = loop {
            (self.known, self.functions) = outer.clone();
            for DefiningClause { name, left, .. } in &candidates {
                match left.operation() {
                    Some((Operation::Applied, _)) => self.functions.insert(name.clone()),
                    _ => self.known.insert(name.clone()),
                };
            }
            let read = candidates.iter().map_while(|next| self.definition(next));
            let read: Vec<_> = read.collect();
            if read.len() == candidates.len() {
                break read;
            }
            candidates.remove(read.len());
        };
        for definition in &definitions {
            let family = definition.family.clone();
            self.families
                .extend(family.map(|family| (family, definition.parameters.len())));
        }
        let is_taken = |clause| {
            candidates
                .iter()
                .any(|taken| std::ptr::eq(taken.clause, clause))
        };
        let others = clauses.iter().copied().filter(|clause| !is_taken(*clause));
        (definitions, others.collect())
    }
}
