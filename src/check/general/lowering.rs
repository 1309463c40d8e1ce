//! A printed formula into arithmetic, powers, `exp` and `ln`, in the symbols that are free on one branch.
//!
//! What cannot be worked out stays as it is printed. It is then equal to itself, and nothing else is known of it.

use crate::{
    algebra::{self, Fraction, Poly, RationalFunctions},
    check::{agreement::admits, derived::Quantities, fraction_matrix::Values},
    formula::{Expr, Node, Operation, Rational, Symbol, number, parse},
    input::{Result, limits},
    piecewise::Path,
};
use itertools::Itertools;
use num_traits::{One, ToPrimitive};
use std::collections::BTreeSet;

/// A sum of more terms, or a factorial of a larger number, is not worked out.
const TERMS: i64 = 400;

/// Nor is the derivative of a longer formula.
const DIFFERENTIATED: usize = 2_000;

/// What the names in a formula stand for.
pub(in crate::check) struct Names<'a, 'b> {
    pub quantities: &'a Quantities<'b>,
    /// The values of a formula's symbols on a branch.
    pub values: &'a dyn Fn(&Expr, &mut Path) -> Result<Values>,
}

pub(in crate::check) struct Lowering<'a, 'b> {
    names: Names<'a, 'b>,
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
}

pub(in crate::check) fn written(value: &Fraction) -> Expr {
    value.as_poly().as_ref().map_or_else(
        || Node::Quotient(value.above().expanded(), value.below().expanded()).into(),
        Poly::expanded,
    )
}

/// Stands for the number π in a polynomial.
pub(super) fn pi() -> Symbol {
    Symbol::printed_as("π", "\\pi")
}

/// The value of a formula without calls, in which π is a symbol.
fn rational(formula: &Expr) -> Option<Fraction> {
    fn with_symbol(formula: &Expr) -> Expr {
        match formula.operation() {
            Some((Operation::Pi, _)) => pi().into(),
            _ => formula.map(with_symbol),
        }
    }
    with_symbol(formula)
        .compute(&RationalFunctions::default(), &|symbol| {
            Some(Poly::symbol(symbol).into())
        })
        .ok()
}

fn over(above: Expr, below: Expr) -> Expr {
    Node::Quotient(above, below).into()
}

fn minus(a: Expr, b: Expr) -> Expr {
    Expr::sum(vec![a, b.negated()])
}

/// The value of a lowered formula that is a fraction, whatever its symbols are.
fn constant(formula: &Expr) -> Option<Rational> {
    let value = formula
        .value_near(&|_| None)
        .ok()
        .filter(|_| !formula.has_operation());
    value.or_else(|| rational(formula)?.constant())
}

fn whole(formula: &Expr) -> Option<i64> {
    constant(formula)
        .filter(Rational::is_integer)?
        .to_i64()
        .filter(|whole| whole.abs() < 1 << 40)
}

/// `top (top - 1) ...`, with `count` factors.
fn falling(top: &Expr, count: i64) -> Expr {
    let product = Expr::product(
        (0..count)
            .map(|step| minus(top.clone(), Expr::integer(step)))
            .collect(),
    );
    product.value().map_or(product, Expr::from)
}

fn factorial(value: Expr) -> Expr {
    match whole(&value).filter(|whole| (0..=TERMS).contains(whole)) {
        Some(whole) => falling(&value, whole),
        None => Operation::Factorial.of(vec![value]),
    }
}

fn binomial(top: Expr, bottom: Expr) -> Expr {
    let rest = minus(top.clone(), bottom.clone());
    match whole(&bottom)
        .or_else(|| whole(&rest))
        .filter(|count| *count <= TERMS)
    {
        Some(..0) => Expr::integer(0),
        Some(count) => over(falling(&top, count), factorial(Expr::integer(count))),
        None => over(
            factorial(top),
            Expr::product(vec![factorial(bottom), factorial(rest)]),
        ),
    }
}

fn raised(base: Expr, exponent: Expr) -> Expr {
    match whole(&exponent)
        .and_then(|whole| i32::try_from(whole).ok())
        .filter(|whole| whole.abs() <= 1_000)
    {
        Some(whole) => base.power(whole),
        None => Operation::Raised.of(vec![base, exponent]),
    }
}

/// Whether a variable can be given a value in it. An operator that was not worked out may bind the same name.
fn is_open_to_values(formula: &Expr) -> bool {
    use Operation::{Applied, Exp, Factorial, Ln, Pi, Raised};
    !formula.has(&|operation| !matches!(operation, Raised | Exp | Ln | Factorial | Applied | Pi))
}

impl<'a, 'b> Lowering<'a, 'b> {
    pub fn new(names: Names<'a, 'b>, path: &'a mut Path) -> Self {
        Self {
            names,
            path,
            pattern: Vec::new(),
            dummies: Vec::new(),
            branches: false,
            steps: 0,
            symbols: BTreeSet::new(),
        }
    }

    fn noted(&mut self, value: Expr) -> Expr {
        self.branches |= value.as_symbol().is_none() && value.value().is_none();
        self.symbols.extend(value.symbols());
        value
    }

    fn symbol(&mut self, symbol: &Symbol) -> Result<Expr> {
        if self.dummies.contains(symbol) || symbol.name().is_empty() {
            return Ok(symbol.clone().into());
        }
        let values = (self.names.values)(&symbol.clone().into(), self.path)?;
        let kernels = &self.names.quantities.kernels;
        Ok(self.noted(kernels.with_numbers(&values[symbol].write(written))))
    }

    pub(super) fn chance(&mut self, pattern: &[(Symbol, bool)]) -> Result<Expr> {
        let chance = self.names.quantities.chance(pattern, self.path)?;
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
        let lowered = lowered.map_or_else(
            || formula.clone(),
            |lowered| {
                lowered
                    .substitute(&|symbol| (*symbol == pi()).then(|| Operation::Pi.of(Vec::new())))
            },
        );
        limits::LOWERING_STEPS.check(lowered.leaves())?;
        parse::check_size(&lowered).map(|()| lowered)
    }

    /// Whether every relation of a `Holds` is true on this branch. Nothing if that varies within an integral.
    fn holds(&mut self, test: &Expr) -> Result<Option<bool>> {
        for condition in test.children().into_iter().filter_map(Expr::as_condition) {
            let difference = self.lower(&condition.difference())?;
            if difference
                .symbols()
                .iter()
                .any(|symbol| self.dummies.contains(symbol))
            {
                return Ok(None);
            }
            self.branches |= difference.value().is_none();
            let Some(value) = self
                .names
                .quantities
                .kernels
                .value(&difference, self.path)?
            else {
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

    fn function(
        &mut self,
        operation: Operation,
        names: &[Expr],
        values: Vec<Expr>,
    ) -> Result<Expr> {
        let exp = |value: Expr| Operation::Exp.of(vec![value]);
        let ln = |value: &Expr| Operation::Ln.of(vec![value.clone()]);
        let rising = |x: &Expr, sign: fn(Expr) -> Expr| {
            Expr::sum(vec![exp(x.clone()), sign(exp(x.clone().negated()))])
        };
        let canonical = |value: &Expr| {
            let simplest = constant(value).map(Expr::from);
            simplest
                .or_else(|| rational(value).as_ref().map(written))
                .unwrap_or(value.clone())
        };
        Ok(match (operation, &values[..]) {
            (Operation::Raised, [base, exponent]) => raised(base.clone(), exponent.clone()),
            (Operation::Root, [value]) => raised(value.clone(), number::ratio(1, 2).into()),
            (Operation::Root, [value, degree]) => {
                raised(value.clone(), over(Expr::integer(1), degree.clone()))
            }
            (Operation::Log, [value, base]) => over(ln(value), ln(base)),
            (Operation::Log, [value]) => ln(value),
            (Operation::Sinh, [x]) => over(rising(x, Expr::negated), Expr::integer(2)),
            (Operation::Cosh, [x]) => over(rising(x, |term| term), Expr::integer(2)),
            (Operation::Tanh, [x]) => over(rising(x, Expr::negated), rising(x, |term| term)),
            (Operation::Factorial, [value]) => factorial(value.clone()),
            (Operation::Binomial, [top, bottom]) => binomial(top.clone(), bottom.clone()),
            (Operation::Enclosed('⌊', _), [value]) if let Some(value) = value.value() => {
                value.floor().into()
            }
            (Operation::Enclosed('⌈', _), [value]) if let Some(value) = value.value() => {
                value.ceil().into()
            }
            (Operation::Indexed { .. }, _) => {
                let indices = values.iter().map(canonical);
                let member = operation.of(names.iter().cloned().chain(indices).collect());
                let [name, latex] = [
                    member.indexed_name(),
                    member.indexed(Expr::to_latex, Expr::to_latex),
                ]
                .map(Option::unwrap_or_default);
                self.symbol(&Symbol::printed_as(&name, &latex))?
            }
            (Operation::Applied | Operation::Enclosed(..), _) => operation.of(names
                .iter()
                .cloned()
                .chain(values.iter().map(canonical))
                .collect()),
            _ => operation.of(values),
        })
    }

    fn unrolled(&mut self, operation: Operation, parts: &[Expr]) -> Result<Option<Expr>> {
        let [index, first, last, body] = parts else {
            return Ok(None);
        };
        let limits = whole(&self.lower(first)?).zip(whole(&self.lower(last)?));
        let Some((first, last)) =
            limits.filter(|(first, last)| (-1..TERMS).contains(&(last - first)))
        else {
            return Ok(None);
        };
        let Some(index) = index.as_symbol() else {
            return Ok(None);
        };
        let at = |value: i64| body.with_value(index, &Expr::integer(value));
        let terms = self.all(&(first..=last).map(at).collect_vec())?;
        Ok(Some(if operation == Operation::Sum {
            Expr::sum(terms)
        } else {
            Expr::product(terms)
        }))
    }

    fn calculus(&mut self, operation: Operation, parts: &[Expr]) -> Result<Option<Expr>> {
        let [variable, limits @ .., body] = parts else {
            return Ok(None);
        };
        let limits = self.all(limits)?;
        let outer = self.dummies.len();
        let is_dummy = |symbol: &&Symbol| operation.binds() && !self.names.quantities.knows(symbol);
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
            (_, [low, high]) => rational(&body)
                .filter(|value| value.below().degree(variable) == 0)
                .map(|value| {
                    let term = |(part, power): (Poly, i32)| {
                        let rise = minus(high.clone().power(power), low.clone().power(power));
                        Expr::product(vec![
                            part.scaled(&(Rational::one() / number::integer(power.into())))
                                .expanded(),
                            rise,
                        ])
                    };
                    over(
                        Expr::sum(
                            value
                                .above()
                                .coefficients(variable)
                                .into_iter()
                                .zip(1..)
                                .map(term)
                                .collect(),
                        ),
                        value.below().expanded(),
                    )
                }),
            _ => None,
        })
    }
}
