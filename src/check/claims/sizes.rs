//! A formula that names a circuit's parameter is meant for every size, so it is judged at several.

use super::{Claim, ClaimsReader, OtherSizes};
use crate::{
    formula::{Condition, Symbol},
    input::{Result, table::Record},
};
use itertools::Itertools;
use num_traits::ToPrimitive;
use std::collections::BTreeSet;

/// So many further values of each parameter are tried.
const FURTHER: usize = 2;

/// A claim for every size can be judged one size at a time at so many sizes, from the least that it assumes.
pub(in crate::check) const GENERAL_SIZES: i64 = 32;

/// Every symbol that a claim's formula uses, directly or through an alias.
fn symbols_of(claim: &Claim) -> BTreeSet<Symbol> {
    let statements = claim
        .readings
        .iter()
        .flat_map(|reading| reading.statements.iter().flatten());
    let printed = statements.flat_map(|statement| statement.names_in_use());
    printed
        .flat_map(|name| claim.symbols_meant_by(name))
        .collect()
}

impl ClaimsReader<'_> {
    /// A claim for every value of `parameter`, at the first sizes that it assumes and the circuit takes.
    fn general_sizes(
        &mut self,
        entry: &Record<'_>,
        claim: &Claim,
        parameter: Symbol,
    ) -> OtherSizes {
        let [low, _] = Condition::integer_bounds(&claim.assume, &parameter);
        let first = low.unwrap_or(1).max(1);
        let claims = (first..first + GENERAL_SIZES)
            .flat_map(|size| self.claim_at(entry, &claim.id, Some((&parameter, size))))
            .collect();
        OtherSizes {
            parameters: vec![parameter],
            claims,
            is_general: true,
        }
    }

    /// Nothing unless the claim names a parameter that it does not set. One parameter is changed at a time, to the next
    /// values that the circuit takes.
    pub(super) fn sizes(
        &mut self,
        entry: &Record<'_>,
        claim: &Claim,
    ) -> Result<Option<OtherSizes>> {
        let Some(subject) = &claim.subject else {
            return Ok(None);
        };
        let circuit = &subject.circuit;
        let set = entry.entries("set")?;
        let is_set = |symbol: &Symbol| set.iter().any(|(name, _)| name.text() == symbol.name());
        if let Some(name) = entry.get("general") {
            let parameter = circuit
                .named_parameter(name.text()?)
                .map_err(|error| error.at(&name.place))?;
            if is_set(&parameter) {
                return Err(name.place.error(format!(
                    "`{parameter}` is to stay a symbol, so it cannot have a value"
                )));
            }
            return Ok(Some(self.general_sizes(entry, claim, parameter)));
        }
        let named = symbols_of(claim);
        let is_open = |name: &Symbol| {
            circuit.parameters.contains(name) && named.contains(name) && !is_set(name)
        };
        let mut sizes = OtherSizes {
            parameters: Vec::new(),
            claims: Vec::new(),
            is_general: false,
        };
        for (name, value) in circuit.assigned.iter().filter(|(name, _)| is_open(name)) {
            let current = value.value().and_then(|value| value.to_i64()).unwrap_or(1);
            let values = (current + 1..=current + 8)
                .chain([2 * current, 4 * current])
                .filter(|other| *other > current)
                .unique();
            let at = |value| self.claim_at(entry, &claim.id, Some((name, value))).ok();
            sizes.claims.extend(values.filter_map(at).take(FURTHER));
            sizes.parameters.push(name.clone());
        }
        Ok(Some(sizes).filter(|sizes| !sizes.parameters.is_empty()))
    }
}
