//! Parts of a formula of which nothing is known, such as `P(A)`, as symbols of their own.

use crate::formula::{Expr, Function, Node, NotReal, Operation, Symbol};

fn named(part: &Expr) -> Expr {
    let name = part.indexed_name().unwrap_or_else(|| part.to_string());
    Symbol::printed_as(&name, &part.to_latex()).into()
}

fn is_unknown(operation: Operation) -> bool {
    use Operation::*;
    match operation {
        Enclosed(open, _) => !"⌊⌈".contains(open),
        Indexed { .. } | Applied | Operator | Wire | Probability | Expectation | Variance => true,
        Not | Infix(_) | Ellipsis | NotReal(_) | Holds | Cases | Isolated => true,
        _ => false,
    }
}

/// Whether a symbol stands for such a part. Two of them may be tied to each other in ways that are not printed.
pub(super) fn is_opaque(symbol: &Symbol) -> bool {
    symbol.name().contains(['(', '[', '{'])
}

/// The formula in symbols and known functions only. Nothing if some part may be no real number.
pub(super) fn with_symbols(formula: &Expr) -> Option<Expr> {
    let Some((operation, parts)) = formula.operation() else {
        let is_of_matrices = matches!(
            formula.node(),
            Node::Call(Function::Transpose | Function::Kronecker, _)
        );
        return formula
            .try_map(|part| with_symbols(part).ok_or(()))
            .ok()
            .filter(|_| !is_of_matrices);
    };
    if let (Operation::Sum, [_, first, last, body]) = (operation, parts)
        && last.is_infinity()
        && !first.has(&is_unknown)
        && !body.has(&is_unknown)
    {
        return Some(operation.of([&parts[..3], &[with_symbols(body)?]].concat()));
    }
    let is_hidden = match operation {
        Operation::NotReal(_)
        | Operation::Ellipsis
        | Operation::Enclosed(..)
        | Operation::Infix(_)
            if is_unknown(operation) =>
        {
            return None;
        }
        // Any name may be a function of the variable.
        Operation::Derivative => {
            formula.has(&is_unknown) || !parts[1].symbols().is_superset(&parts[0].symbols())
        }
        _ if operation.binds() => formula.has(&is_unknown),
        _ => is_unknown(operation),
    };
    match is_hidden {
        true => Some(named(formula)),
        false => formula.try_map(|part| with_symbols(part).ok_or(())).ok(),
    }
}

/// The formula with the names that may be vectors or matrices as symbols, if it is linear in them. A linear identity
/// holds for those just if it does for numbers.
pub(super) fn with_linear_names(formula: &Expr) -> Option<Expr> {
    let has_one = |part: &Expr| part.has(&|inner| matches!(inner, Operation::NotReal(_)));
    match (formula.node(), formula.operation()) {
        _ if !has_one(formula) => Some(formula.clone()),
        (_, Some((Operation::NotReal(NotReal::Declared), [name]))) => {
            name.as_symbol().map(|_| name.clone())
        }
        (Node::Product(factors), _)
            if factors.iter().filter(|factor| has_one(factor)).count() > 1 =>
        {
            None
        }
        (Node::Quotient(_, divisor), _) if has_one(divisor) => None,
        (Node::Sum(_) | Node::Negative(_) | Node::Product(_) | Node::Quotient(..), _) => formula
            .try_map(|part| with_linear_names(part).ok_or(()))
            .ok(),
        _ => None,
    }
}
