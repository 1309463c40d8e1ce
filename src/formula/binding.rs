//! Free and bound variables, and substitution that never captures a name.

use super::{Expr, Operation, Symbol};
use std::collections::{BTreeMap, BTreeSet};

impl Expr {
    /// The variable that it binds, if it is a sum, a product, an integral or an evaluation.
    pub(crate) fn bound_variable(&self) -> Option<&Symbol> {
        let (operation, parts) = self.operation()?;
        parts.first().filter(|_| operation.binds())?.as_symbol()
    }

    /// The symbols that need a value: no bound variable, no wire and no function's name.
    pub(crate) fn free_symbols(&self) -> BTreeSet<Symbol> {
        if let Some(symbol) = self.as_symbol() {
            let is_printed = !symbol.name().is_empty();
            return is_printed.then(|| symbol.clone()).into_iter().collect();
        }
        let bound = self.bound_variable();
        let names = self
            .operation()
            .map_or(0, |(operation, _)| operation.names());
        let parts = self.children().into_iter();
        let parts = parts.skip(names.max(bound.is_some().into()));
        let mut of_parts: Vec<_> = parts.map(Self::free_symbols).collect();
        if let Some((bound, body)) = bound.zip(of_parts.last_mut()) {
            body.remove(bound);
        }
        of_parts.into_iter().flatten().collect()
    }

    /// With `value` in place of the free symbol `name`.
    pub(crate) fn with_value(&self, name: &Symbol, value: &Self) -> Self {
        self.with_values(&[(name.clone(), value.clone())].into())
    }

    /// With each of `values` in place of its symbol, all at once. No binder captures a symbol of a value.
    pub(crate) fn with_values(&self, values: &BTreeMap<Symbol, Self>) -> Self {
        let Some((operation, parts)) = self.operation() else {
            let value = self.as_symbol().and_then(|symbol| values.get(symbol));
            return value
                .cloned()
                .unwrap_or_else(|| self.map(|part| part.with_values(values)));
        };
        let free = self.free_symbols();
        let mut values = values.clone();
        values.retain(|name, _| free.contains(name));
        let mut taken = self.symbols();
        taken.extend(values.values().flat_map(Self::symbols));
        // The variables that would capture a symbol of a value.
        let guarded = match operation {
            Operation::Derivative => parts[0].as_symbol().cloned().into_iter().collect(),
            // An operator of which nothing is known may bind any name under it.
            Operation::Operator => parts[1].free_symbols(),
            _ => self.bound_variable().cloned().into_iter().collect(),
        };
        let is_captured = |value: &Self| !value.free_symbols().is_disjoint(&guarded);
        if let (Operation::Sum | Operation::Product, Some(index)) = (operation, guarded.first())
            && values.values().any(is_captured)
        {
            let renamed = self.with_bound_variable(&index.fresh(&mut taken));
            return renamed.with_values(&values);
        }
        // The variable of an integral or a derivative keeps its name, since a circuit's quantity may depend on it
        // without printing it. A value that it would capture is put in afterwards, by an evaluation round the whole.
        let mut delayed = Vec::new();
        for (name, value) in &mut values {
            if is_captured(value) || guarded.contains(name) && !operation.binds() {
                let fresh = Self::from(name.fresh(&mut taken));
                delayed.push([fresh.clone(), std::mem::replace(value, fresh)]);
            }
        }
        let mut inside = values.clone();
        let bound = self.bound_variable();
        inside.retain(|name, _| Some(name) != bound);
        let part = |(position, part): (usize, &Self)| match position {
            _ if position < operation.names() || position == 0 && bound.is_some() => part.clone(),
            _ if position + 1 == parts.len() => part.with_values(&inside),
            _ => part.with_values(&values),
        };
        let replaced = operation.of(parts.iter().enumerate().map(part).collect());
        delayed.into_iter().fold(replaced, |body, [name, value]| {
            Operation::At.of(vec![name, value, body])
        })
    }

    /// The same sum, product, integral or evaluation with another name for its variable. It must not have that name yet.
    pub(crate) fn with_bound_variable(&self, name: &Symbol) -> Self {
        let (Some(old), Some((operation, [_, limits @ .., body]))) =
            (self.bound_variable(), self.operation())
        else {
            return self.clone();
        };
        let name = Self::from(name.clone());
        let body = body.with_value(old, &name);
        operation.of([&[name], limits, &[body]].concat())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn formula(text: &str) -> Expr {
        text.parse().unwrap()
    }

    #[test]
    fn no_binder_captures_a_value_that_is_put_in() {
        let [k, t] = ["k", "t"].map(Symbol::new);
        for operation in [Operation::Sum, Operation::Product, Operation::Integral] {
            let whole = operation.of(["k", "1", "t", "k*t"].map(formula).into());
            assert_eq!(whole.with_value(&k, &formula("5")), whole);
            let filled = whole.with_value(&t, &formula("k"));
            assert_eq!(filled.free_symbols(), [k.clone()].into());
            assert!(!filled.to_string().contains("k*k"), "{filled}");
        }
    }
}
