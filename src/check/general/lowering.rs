//! Lowering: rewriting a printed formula as an elementary one, in the symbols that are free on one branch.
//!
//! Sums, calculus, probabilities and cases are worked out. What cannot be stays as it is printed, and is then equal only to itself.

use super::sums::{Closed, Summation, rearranged};
use crate::{
    algebra,
    check::{
        agreement::admits,
        derived::Quantities,
        elementary::{
            TERMS, binomial, constant, factorial, integer_value, minus, over, pi, raised, rational,
            written,
        },
        fraction_matrix::MatrixValues,
    },
    formula::{Expr, Node, Operation, Placeholder, Symbol, number, parse},
    input::{Result, limits},
    piecewise::{Path, explore},
};
use itertools::Itertools;

use std::collections::BTreeSet;

/// The derivative of a longer formula is not worked out.
const DIFFERENTIATED: usize = 2_000;

type ValuesOnBranch<'a> = &'a dyn Fn(&Expr, &mut Path) -> Result<MatrixValues>;

pub(in crate::check) struct Lowerer<'a, 'b> {
    quantities: &'a Quantities<'b>,
    /// Gives the values of a formula's symbols on a branch.
    values: ValuesOnBranch<'a>,
    path: &'a mut Path,
    /// The bits of the wires, inside a probability.
    pub(super) pattern: Vec<(Symbol, bool)>,
    /// The variables of integrals that mean nothing outside them.
    dummies: Vec<Symbol>,
    /// Whether a value has been met that may be another on another branch.
    branches: bool,
    steps: usize,
    /// The symbols that a point must give values.
    pub symbols: BTreeSet<Symbol>,
    /// The symbols that are whole numbers.
    integers: BTreeSet<Symbol>,
}

/// Whether a variable can be given a value in it. An operator that was not worked out may bind the same name.
fn is_open_to_values(formula: &Expr) -> bool {
    use Operation::{Applied, Exp, Factorial, Ln, Pi, Raised};
    !formula.has(&|operation| !matches!(operation, Raised | Exp | Ln | Factorial | Applied | Pi))
}

/// An argument in its simplest form, so that `f(n + 1 - 1)` and `f(n)` get one name.
fn canonical(value: &Expr) -> Expr {
    let simplest = constant(value).map(Expr::from);
    simplest
        .or_else(|| rational(value).as_ref().map(written))
        .unwrap_or(value.clone())
}

/// The integral of `body` from `low` to `high`, if it is a polynomial in `variable`.
fn integral(body: &Expr, variable: &Symbol, [low, high]: [&Expr; 2]) -> Option<Expr> {
    let value = rational(body).filter(|value| value.denominator().degree(variable) == 0)?;
    let coefficients = value.numerator().coefficients(variable);
    let terms = coefficients.iter().zip(1..).map(|(part, power): (_, i32)| {
        let rise = minus(high.clone().power(power), low.clone().power(power));
        let size = part.scaled(&number::ratio(1, power.into()));
        Expr::product(vec![size.expanded(), rise])
    });
    let sum = Expr::sum(terms.collect());
    Some(over(sum, value.denominator().expanded()))
}

impl<'a, 'b> Lowerer<'a, 'b> {
    pub fn new(
        quantities: &'a Quantities<'b>,
        values: ValuesOnBranch<'a>,
        integers: BTreeSet<Symbol>,
        path: &'a mut Path,
    ) -> Self {
        Self {
            quantities,
            values,
            path,
            pattern: Vec::new(),
            dummies: Vec::new(),
            branches: false,
            steps: 0,
            symbols: BTreeSet::new(),
            integers,
        }
    }

    /// Records a value's symbols, and whether it may depend on the branch.
    fn noted(&mut self, value: Expr) -> Expr {
        self.branches |= value.as_symbol().is_none() && value.value().is_none();
        self.symbols.extend(value.symbols());
        value
    }

    fn symbol(&mut self, symbol: &Symbol) -> Result<Expr> {
        // A name with a sum's index in its subscript has no value of its own either.
        let is_dummy = |dummy: &Symbol| {
            dummy == symbol || dummy.name().starts_with('<') && symbol.name().contains(dummy.name())
        };
        if self.dummies.iter().any(is_dummy) || symbol.name().is_empty() {
            return Ok(symbol.clone().into());
        }
        let values = (self.values)(&symbol.clone().into(), self.path)?;
        let kernels = &self.quantities.kernels;
        Ok(self.noted(kernels.with_numbers(&values[symbol].write(written))))
    }

    pub(super) fn chance(&mut self, pattern: &[(Symbol, bool)]) -> Result<Expr> {
        let chance = self.quantities.chance(pattern, self.path)?;
        self.branches = true;
        Ok(self.noted(written(&chance)))
    }

    fn all(&mut self, parts: &[Expr]) -> Result<Vec<Expr>> {
        parts.iter().map(|part| self.lower(part)).collect()
    }

    pub fn lower(&mut self, formula: &Expr) -> Result<Expr> {
        self.steps += 1;
        limits::LOWERING_STEPS.check(self.steps)?;
        if let Some(symbol) = formula.as_symbol() {
            return self.symbol(symbol);
        }
        let Some((operation, parts)) = formula.operation() else {
            return formula.try_map(|part| self.lower(part));
        };
        let lowered = match operation {
            Operation::Sum | Operation::Product => self.unrolled(operation, parts)?,
            Operation::Derivative | Operation::Integral | Operation::At => {
                self.calculus(operation, parts)?
            }
            Operation::Probability | Operation::Expectation | Operation::Variance => {
                Some(self.moment(operation, &parts[0])?)
            }
            Operation::Wire => Some(self.at_pattern(operation, parts)?),
            Operation::Not | Operation::Infix(_) if formula.is_bit() => {
                Some(self.at_pattern(operation, parts)?)
            }
            Operation::Holds => self
                .holds(formula)?
                .map(|holds| Expr::integer(holds.into())),
            Operation::Cases => self.case(parts)?,
            Operation::Operator
            | Operation::Ellipsis
            | Operation::Infix(_)
            | Operation::Not
            | Operation::NotReal(_)
            | Operation::Isolated => None,
            _ => {
                let values = self.all(&parts[operation.names()..])?;
                Some(self.function(operation, &parts[..operation.names()], values)?)
            }
        };
        let with_pi = |symbol: &Symbol| (*symbol == pi()).then(|| Operation::Pi.of(Vec::new()));
        let lowered = lowered.map_or(formula.clone(), |lowered| lowered.substitute(&with_pi));
        limits::LOWERING_STEPS.check(lowered.leaves())?;
        parse::check_size(&lowered).map(|()| lowered)
    }

    /// Whether every relation of a `Holds` is true on this branch. Nothing if that varies within an integral.
    fn holds(&mut self, test: &Expr) -> Result<Option<bool>> {
        for condition in test.children().into_iter().filter_map(Expr::as_condition) {
            let difference = self.lower(&condition.difference())?;
            let symbols = difference.symbols();
            if self.dummies.iter().any(|dummy| symbols.contains(dummy)) {
                return Ok(None);
            }
            self.branches |= difference.value().is_none();
            let Some(value) = self.quantities.kernels.value(&difference, self.path)? else {
                return Ok(Some(false));
            };
            if !admits(value.scalar()?, condition.relation, self.path) {
                return Ok(Some(false));
            }
        }
        Ok(Some(true))
    }

    /// The value of the first case that applies; cases with none left if none does.
    fn case(&mut self, parts: &[Expr]) -> Result<Option<Expr>> {
        for case in parts.chunks(2) {
            match self.holds(&case[0])? {
                Some(true) => return self.lower(&case[1]).map(Some),
                Some(false) => {}
                None => return Ok(None),
            }
        }
        Ok(Some(Operation::Cases.of(Vec::new())))
    }

    /// A function of lowered `values`, in terms of powers, `exp` and `ln` where it can be. `names` are its parts that are no values.
    fn function(
        &mut self,
        operation: Operation,
        names: &[Expr],
        values: Vec<Expr>,
    ) -> Result<Expr> {
        let exp = |value: Expr| Operation::Exp.of(vec![value]);
        let ln = |value: &Expr| Operation::Ln.of(vec![value.clone()]);
        let cosh_twice = |x: &Expr| Expr::sum(vec![exp(x.clone()), exp(x.clone().negated())]);
        let sinh_twice = |x: &Expr| minus(exp(x.clone()), exp(x.clone().negated()));

        let canonical_call = || {
            operation.of(names
                .iter()
                .cloned()
                .chain(values.iter().map(canonical))
                .collect())
        };
        Ok(match (operation, &values[..]) {
            (Operation::Raised, [base, exponent]) if self.dummies.is_empty() => {
                self.of_general_size(&raised(base.clone(), exponent.clone()))?
            }
            (Operation::Raised, [base, exponent]) => raised(base.clone(), exponent.clone()),
            (Operation::Root, [value]) => raised(value.clone(), number::ratio(1, 2).into()),
            (Operation::Root, [value, degree]) => {
                raised(value.clone(), over(Expr::integer(1), degree.clone()))
            }
            (Operation::Log, [value, base]) => over(ln(value), ln(base)),
            (Operation::Log, [value]) => ln(value),
            (Operation::Sinh, [x]) => over(sinh_twice(x), Expr::integer(2)),
            (Operation::Cosh, [x]) => over(cosh_twice(x), Expr::integer(2)),
            (Operation::Tanh, [x]) => over(sinh_twice(x), cosh_twice(x)),
            (Operation::Factorial, [value]) => factorial(value.clone()),
            (Operation::Binomial, [top, bottom]) => binomial(top.clone(), bottom.clone()),
            (Operation::Enclosed('⌊', _), [value]) if let Some(value) = value.value() => {
                value.floor().into()
            }
            (Operation::Enclosed('⌈', _), [value]) if let Some(value) = value.value() => {
                value.ceil().into()
            }
            (Operation::Indexed { .. }, _) => {
                let member = canonical_call();
                let [name, latex] = [
                    member.indexed_name(),
                    member.indexed(Expr::to_latex, Expr::to_latex),
                ]
                .map(Option::unwrap_or_default);
                self.symbol(&Symbol::printed_as(&name, &latex))?
            }
            (Operation::Applied | Operation::Enclosed(..), _) => canonical_call(),
            _ => operation.of(values),
        })
    }

    /// A telescoping sum: one of f(k + 1) - f(k), or of the opposite, for any function f.
    fn telescoped(
        &mut self,
        index: &Symbol,
        [first, last]: [&Expr; 2],
        body: &Expr,
    ) -> Result<Option<Expr>> {
        let Node::Sum(terms) = body.node() else {
            return Ok(None);
        };
        let next = Expr::sum(vec![index.clone().into(), Expr::integer(1)]);
        let splits = (1..terms.len())
            .map(|at| [&terms[..at], &terms[at..]].map(|part| Expr::sum(part.to_vec())));
        for [ahead, behind] in splits.flat_map(|[a, b]| [[a.clone(), b.clone()], [b, a]]) {
            let cancelled = Expr::sum(vec![ahead.clone(), behind.with_value(index, &next)]);
            let cancelled = self.with_dummy(index, &cancelled)?;
            // The test must not split the branch by the sign of the index.
            let kernels = &self.quantities.kernels;
            let tests = explore(&self.path.region, |path| {
                Ok(kernels.value(&cancelled, path).ok().map(|matrix| {
                    matrix.is_none_or(|value| {
                        value.entries.iter().all(|entry| kernels.is_zero(entry))
                    })
                }))
            })?;
            if tests.iter().all(|test| test.value == Some(true)) {
                let ends = vec![
                    ahead.with_value(index, last),
                    behind.with_value(index, first),
                ];
                return self.lower(&Expr::sum(ends)).map(Some);
            }
        }
        Ok(None)
    }

    /// A formula lowered with its index as a variable of its own.
    fn with_dummy(&mut self, index: &Symbol, body: &Expr) -> Result<Expr> {
        let known = (self.symbols.clone(), self.integers.clone());
        self.dummies.push(index.clone());
        self.integers.insert(index.clone());
        let body = self.lower(body);
        self.dummies.pop();
        (self.symbols, self.integers) = known;
        body
    }

    /// A sum or a product whose terms are too many to write, or not counted by a number.
    fn closed(
        &mut self,
        operation: Operation,
        index: &Symbol,
        [first, last]: [&Expr; 2],
        body: &Expr,
    ) -> Result<Option<Expr>> {
        let is_infinite = last.is_infinity();
        use Operation::{Ellipsis, Holds, NotReal, Operator};
        let is_unknown = |inner| matches!(inner, NotReal(_) | Ellipsis | Operator | Holds);
        if body.has(&is_unknown)
            || body.has_call() && !body.has_operation()
            || !body.wires().is_empty()
        {
            return Ok(None);
        }
        let fresh = Symbol::from(Placeholder::Index(self.dummies.len()));
        let body = body.with_value(index, &fresh.clone().into());
        let lowered = self.with_dummy(&fresh, &body)?;
        // A name with the index in its subscript has become one symbol.
        let is_hidden = |name: &Symbol| *name != fresh && name.name().contains(fresh.name());
        let end = (!is_infinite).then_some(last);
        let summation = Summation::new(&fresh, first, end, self.integers.clone(), self.path);
        let closed = summation
            .filter(|_| !lowered.symbols().iter().any(is_hidden))
            .and_then(|mut summation| {
                let closed = match operation {
                    Operation::Sum => summation.sum(&lowered)?,
                    _ => Closed::Value(summation.product(&lowered)?),
                };
                let mut ratios = self.quantities.closed_sums.borrow_mut();
                ratios.get_or_insert_default().extend(summation.ratios);
                Some(closed)
            });
        match closed {
            Some(Closed::Value(value)) => {
                let mut free = value.free_symbols();
                free.retain(|symbol| !self.dummies.contains(symbol));
                self.symbols.extend(free);
                self.of_general_size(&value).map(Some)
            }
            Some(Closed::Diverges) => Ok(Some(Operation::Cases.of(Vec::new()))),
            None if operation == Operation::Sum && !is_infinite => {
                self.telescoped(&fresh, [first, last], &body)
            }
            None => Ok(None),
        }
    }

    /// In a claim for every size, a lowered formula with the symbols of the general formula for its powers.
    fn of_general_size(&mut self, formula: &Expr) -> Result<Expr> {
        let Some(general) = &self.quantities.measures.general else {
            return Ok(formula.clone());
        };
        let formula = formula.try_map(|part| self.of_general_size(part))?;
        let power = || {
            let (Operation::Raised, [base, exponent]) = formula.operation()? else {
                return None;
            };
            let symbols = base.symbols();
            (!self.dummies.iter().any(|dummy| symbols.contains(dummy))).then_some(())?;
            let (base, exponent) = (rational(base)?, rational(exponent)?.as_poly()?);
            general.powers.of_size(&base, &exponent)
        };
        let value = power().map(|value| written(&value));
        general.powers.bound(&mut self.path.region);
        Ok(value.unwrap_or(formula))
    }

    /// A sum or a product: term by term if its limits are numbers, and otherwise in closed form or rearranged.
    fn unrolled(&mut self, operation: Operation, parts: &[Expr]) -> Result<Option<Expr>> {
        let [index, first, last, body] = parts else {
            return Ok(None);
        };
        let Some(index) = index.as_symbol() else {
            return Ok(None);
        };
        let (first, last) = (self.lower(first)?, self.lower(last)?);
        let limits = integer_value(&first).zip(integer_value(&last));
        if limits.is_some_and(|(first, last)| last - first < -1) {
            return Ok(None);
        }
        let Some((first, last)) = limits.filter(|(first, last)| last - first < TERMS) else {
            let closed = self.closed(operation, index, [&first, &last], body)?;
            let is_open = closed.is_none() && operation == Operation::Sum && !last.is_infinity();
            return match is_open.then(|| rearranged(parts)).flatten() {
                Some(split) => self.lower(&split).map(Some),
                None => Ok(closed),
            };
        };
        let at = |value: i64| body.with_value(index, &Expr::integer(value));
        let terms = self.all(&(first..=last).map(at).collect_vec())?;
        Ok(Some(if operation == Operation::Sum {
            Expr::sum(terms)
        } else {
            Expr::product(terms)
        }))
    }

    /// A derivative, an integral or an evaluation at a point. Nothing unless the body is one formula over the whole range.
    fn calculus(&mut self, operation: Operation, parts: &[Expr]) -> Result<Option<Expr>> {
        let [variable, limits @ .., body] = parts else {
            return Ok(None);
        };
        let limits = self.all(limits)?;
        let outer = self.dummies.len();
        let is_dummy = |symbol: &&Symbol| operation.binds() && !self.quantities.knows(symbol);
        self.dummies
            .extend(variable.as_symbol().filter(is_dummy).cloned());
        let branched = std::mem::take(&mut self.branches);
        let variable = self.lower(variable)?;
        let body = self.lower(body)?;
        self.dummies.truncate(outer);
        let branches = self.branches;
        let region = &self.path.region;
        self.branches |= branched;
        // A condition that ties symbols together, or a branch that the variable would leave, says nothing of other values.
        let Some(variable) = variable
            .as_symbol()
            .filter(|_| region.binds_only_numbers() && is_open_to_values(&body))
        else {
            return Ok(None);
        };
        let leaves_branch = branches
            && region
                .constraints
                .iter()
                .any(|constraint| constraint.degree(variable) > 0);
        // `dy/dx` speaks of a dependence that is not printed.
        let is_hidden =
            !body.symbols().contains(variable) && !branches && !body.symbols().is_empty();
        let at = |formula: &Expr, value: &Expr| formula.with_value(variable, value);
        let is_unknown = |inner| matches!(inner, Operation::Applied | Operation::NotReal(_));
        Ok(match (operation, &limits[..]) {
            (Operation::Derivative, _) => (!is_hidden && body.leaves() <= DIFFERENTIATED)
                .then(|| algebra::derivative(&body, variable))
                .flatten(),
            _ if leaves_branch || limits.iter().any(|limit| limit.has(&is_unknown)) => None,
            (Operation::At, _) if is_hidden => None,
            (Operation::At, [value]) => Some(at(&body, value)),
            (Operation::At, [low, high]) => Some(minus(at(&body, high), at(&body, low))),
            (_, [low, high]) => integral(&body, variable, [low, high]),
            _ => None,
        })
    }
}
