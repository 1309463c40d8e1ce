//! The derived value of each name that a claim can use, on one branch.

use super::{
    agreement::admits,
    aliases::Alias,
    fraction_matrix::{FractionMatrix, MatrixValues, evaluate_on},
    kernels::Kernels,
    measures::{Measures, averaged, inexact, once},
    quantity::{Drive, Quantity, Subject},
};
use crate::{
    algebra::{Fraction, Poly, Polynomials},
    circuit::Setting,
    derive::{self, Minimum, OutputDerivation, Request, SymbolicRun, value_of},
    engine::{Compiler, Model, Scenario},
    formula::{Expr, Symbol},
    input::{Error, Result},
    piecewise::{Path, Region},
    ptm,
    stream::{Bits, Overlap},
};
use itertools::Itertools;
use std::{
    cell::{OnceCell, RefCell},
    collections::{BTreeMap, BTreeSet},
};

/// A subject with its programs, compiled when first needed.
pub(super) struct Quantities<'a> {
    pub subject: &'a Subject,
    /// Which of `Target`, `Uncorrected` and `Output` the wires carry, in a probability.
    pub wires_as: Quantity,
    pub kernels: Kernels,
    pub measures: Measures<'a>,
    /// Set once a sum has been put in closed form. It lists the ratios that must be between -1 and 1 for infinite sums to converge.
    pub closed_sums: RefCell<Option<Vec<Expr>>>,
    derivation: OnceCell<Result<OutputDerivation>>,
    /// Each alias, with the quantities of the other circuit that it speaks of, if any.
    aliases: BTreeMap<&'a Symbol, (&'a Alias, Option<Quantities<'a>>)>,
}

fn sum<'a>(terms: impl Iterator<Item = &'a Poly>) -> Poly {
    terms.fold(Poly::integer(0), |sum, term| &sum + term)
}

impl<'a> Quantities<'a> {
    pub fn new(
        subject: &'a Subject,
        aliases: impl IntoIterator<Item = (&'a Symbol, &'a Alias)>,
    ) -> Self {
        let aliases = aliases.into_iter().map(|(name, alias)| {
            let other = alias.subject.as_ref().map(|other| Self::new(other, []));
            (name, (alias, other))
        });
        Self {
            subject,
            wires_as: Quantity::Output,
            kernels: Kernels::default(),
            measures: Measures::new(subject),
            closed_sums: RefCell::default(),
            derivation: OnceCell::new(),
            aliases: aliases.collect(),
        }
    }

    /// The standing assumptions. Under a joint vector of the claim's own, each input's symbol is its marginal.
    pub fn region(&self) -> Result<Region> {
        let circuit = &self.subject.circuit;
        let mut region = derive::assumptions(circuit)?;
        if let Some(general) = &self.measures.general {
            general.powers.bound(&mut region);
        }
        let Some(vector) = self.own_vector() else {
            return Ok(region);
        };
        for (bit, wire) in circuit.inputs().into_iter().rev().enumerate() {
            let input = circuit.input(wire);
            if let Some(symbol) = input.and_then(|setting| setting.written().as_symbol()) {
                let ones = (0..vector.len()).filter(|pattern| pattern >> bit & 1 == 1);
                let marginal = sum(ones.map(|pattern| &vector[pattern]));
                let value = circuit.encoding.value(&Polynomials::default(), &marginal);
                region.define(symbol, value);
            }
        }
        if matches!(self.subject.drive, Drive::General)
            && let Some(first) = self.subject.pattern_symbols('i').first()
        {
            for entry in &vector {
                region.assume(entry.clone(), false);
                region.assume(&Poly::integer(1) - entry, false);
            }
            region.bind(first, &Poly::integer(1) - &sum(vector[1..].iter()));
        }
        Ok(region)
    }

    /// A linear formula in a general vector's entries, with its constant spread over them as people write it.
    pub fn homogeneous(&self, value: &Fraction) -> Fraction {
        match (&self.subject.drive, self.own_vector(), value.as_poly()) {
            (Drive::General, Some(vector), Some(poly)) if poly.constant().is_none() => {
                let constant = poly.constant_term();
                (&poly + &(&sum(vector.iter()) - &Poly::integer(1)).scaled(&constant)).into()
            }
            _ => value.clone(),
        }
    }

    /// The joint vector of the inputs, if the claim gives its own.
    fn own_vector(&self) -> Option<Vec<Poly>> {
        self.measures
            .own_vector()?
            .iter()
            .map(|entry| Poly::from_expr(entry).ok())
            .collect()
    }

    /// The probability that the named wires have these bits.
    pub fn chance(&self, pattern: &[(Symbol, bool)], path: &mut Path) -> Result<Fraction> {
        self.measures.refuse_every_size()?;
        let declared = &self.subject.circuit;
        if let Some(average) = declared.objective.averages.first() {
            return Err(average
                .place
                .error("probabilities of wires are not averaged"));
        } else if self.subject.model == Model::Independent && pattern.len() > 1 {
            return Err(Error::input(
                "the independent model has no joint probabilities of wires",
            ));
        }
        let pattern: Vec<_> = pattern
            .iter()
            .map(|(name, bit)| Some((declared.lookup(name.name())?, *bit)))
            .collect::<Option<_>>()
            .ok_or_else(|| Error::input("this is no wire"))?;
        if let Some((wire, _)) = pattern.iter().find(|(wire, _)| declared.is_number(*wire)) {
            let name = declared.name(*wire);
            let message = format!("`{name}` is a whole number, and an event is about bits");
            return Err(Error::input(message).help("give the circuit a comparison for it"));
        }
        let (circuit, event) = match self.wires_as {
            Quantity::Target => declared.with_probe(&pattern),
            _ => self.measures.driven()?.with_probe(&pattern),
        };
        let scenario = match self.wires_as {
            Quantity::Target => Scenario::FAULT_FREE,
            Quantity::Uncorrected => Scenario::UNCORRECTED,
            _ => Scenario::corrected(&circuit),
        };
        let program = Compiler::new(&circuit, &self.measures.options).marginal(event, &scenario);
        let chance = SymbolicRun::new(&circuit, &program).on(path)?;
        Ok(chance
            .as_poly()
            .map_or(chance, |poly| path.region.reduce(&poly).into()))
    }

    /// The circuit's transfer matrix, with its faults or without.
    fn matrix(&self, faulty: bool) -> Result<ptm::Matrix<Polynomials>> {
        let circuit = &self.subject.circuit;
        let rate = |rate: &Setting| match faulty {
            true => value_of(rate),
            false => Ok(Poly::integer(0)),
        };
        ptm::Matrix::of_circuit(circuit, &circuit.inputs(), &circuit.outputs, &rate)
    }

    /// The joint distribution of the wires that `Subject::joint_wires` names.
    fn joint(&self, path: &mut Path) -> Result<ptm::Matrix<Polynomials>> {
        let circuit = &self.subject.circuit;
        let wires = self.subject.joint_wires();
        if let Some(vector) = self.own_vector() {
            return Ok(ptm::Matrix::row(vector));
        }
        if let ([site], None) = (
            &circuit.correlated_gates(&circuit.outputs)[..],
            &self.subject.wires,
        ) {
            let program = Compiler::new(circuit, &self.measures.options)
                .marginal(*site, &Scenario::corrected(circuit));
            let mut formula = SymbolicRun::new(circuit, &program);
            formula.polynomial(path)?;
            if let Some((_, [a, b, scc], branch)) = formula.correlations().last() {
                return Ok(ptm::Matrix::pair(a, b, scc, branch));
            }
        }
        ptm::Matrix::of_inputs(
            circuit,
            &wires,
            &value_of,
            &mut |poly| Ok(path.decide(poly)),
        )
    }

    fn derivation(&self) -> Result<&OutputDerivation> {
        let derivation = once(&self.derivation, || {
            self.measures.output_wire()?;
            let request = Request {
                solve_for: self.subject.unknown.as_ref().map(Symbol::name),
                ..Request::default()
            };
            let mut derived =
                derive::derive_as(&self.subject.circuit, &self.measures.options, request)?;
            Ok(derived.outputs.remove(0))
        })?;
        if derivation.error_bound.is_some() {
            return Err(inexact());
        }
        Ok(derivation)
    }

    /// A formula of the least mean MSE on this branch, if that depends on other symbols.
    fn at_minimum(
        &self,
        pick: fn(&Minimum) -> &Expr,
        path: &mut Path,
    ) -> Result<Option<FractionMatrix>> {
        let derivation = self.derivation()?;
        if derivation.best.is_some() {
            return Ok(None);
        }
        'cases: for minimum in &derivation.minimum {
            for condition in &minimum.when {
                let difference = self.value(&condition.difference(), false, path)?;
                if !admits(difference.scalar()?, condition.relation, path) {
                    continue 'cases;
                }
            }
            return self.value(pick(minimum), false, path).map(Some);
        }
        Ok(None)
    }

    /// `BestScc`, `BestMse` or `LargestRate`, where all the other symbols have numbers.
    fn optimum(&self, quantity: Quantity) -> Result<Poly> {
        let output = self.derivation()?;
        let (best, sole) = (output.best.as_ref(), output.best_value.as_ref());
        let value = match quantity {
            Quantity::BestScc => {
                let mut sccs = best.iter().flat_map(|best| &best.scc);
                let chosen = sccs.find(|(symbol, _)| Some(symbol) == output.unknown.as_ref());
                chosen.map(|(_, scc)| scc).or(sole.map(|[scc, _]| scc))
            }
            Quantity::BestMse => best.map(|best| &best.mse).or(sole.map(|[_, mse]| mse)),
            _ => output.largest_rate.as_ref(),
        };
        let value = value.ok_or_else(|| {
            Error::input("this quantity needs numbers for the inputs and an SCC to choose")
                .help("give them with `set`")
        })?;
        Ok(self.kernels.number(&value.formula()))
    }

    fn stream_scc(&self) -> Result<Poly> {
        if let Drive::Streams(streams) = &self.subject.drive
            && let [a, b] = &streams[..]
        {
            let undefined = || Error::input("the SCC of a constant stream is undefined");
            return Ok(Poly::number(
                &Overlap::of(a, b)?.scc().ok_or_else(undefined)?,
            ));
        }
        Err(Error::input(
            "`stream_scc` needs `streams` for a circuit of two inputs",
        ))
    }

    /// The value of each solution that is real on this branch.
    pub fn solutions(&self, path: &mut Path) -> Result<Vec<Fraction>> {
        let values = self.measures.solution_values(&self.kernels, path)?;
        let reduced = |value: Fraction| path.region.reduce_fraction(&value).unwrap_or(value);
        Ok(values.into_iter().map(reduced).collect())
    }

    fn quantity(&self, quantity: Quantity, path: &mut Path) -> Result<FractionMatrix> {
        use Quantity::*;
        if !matches!(
            quantity,
            Target | Uncorrected | Output | Variance | Mse | Dmse | Solution | ValidWhen
        ) {
            self.measures.refuse_every_size()?;
        }
        Ok(match quantity {
            Target | Uncorrected | Output | Variance | Mse => {
                self.measures.value(quantity, path)?.into()
            }
            Dmse => {
                let mse = self.measures.value(Mse, path)?;
                mse.derivative(&self.measures.explicit_unknown(&mse.symbols(), &mse)?)
                    .into()
            }
            Reliability => self.measures.reliability(path)?.into(),
            Dreliability => {
                let reliability = self.measures.reliability(path)?;
                reliability
                    .derivative(&self.measures.unknown(&reliability.symbols())?)
                    .into()
            }
            Solution => {
                let first = self.solutions(path)?.into_iter().next();
                first
                    .ok_or_else(|| Error::input("there is no real solution to compare with"))?
                    .into()
            }
            ValidWhen => Poly::integer(self.measures.is_valid(path)?.into()).into(),
            Joint | Matrix
                if let Some(average) = self.subject.circuit.objective.averages.first() =>
            {
                return Err(average.place.error("a vector or a matrix is not averaged"));
            }
            BestScc if let Some(value) = self.at_minimum(|least| &least.value, path)? => value,
            BestMse if let Some(mse) = self.at_minimum(|least| &least.mse, path)? => mse,
            BestScc | BestMse | LargestRate => self.optimum(quantity)?.into(),
            Joint => FractionMatrix::of(&self.joint(path)?),
            Matrix | IdealMatrix => FractionMatrix::of(&self.matrix(quantity == Matrix)?),
            Identity => FractionMatrix::of(&ptm::Matrix::<Polynomials>::identity(1)?),
            FanOut => FractionMatrix::of(&ptm::Matrix::<Polynomials>::fan_out(2)?),
            Swap => FractionMatrix::of(&ptm::Matrix::<Polynomials>::swap()),
            Scc => self.stream_scc()?.into(),
        })
    }

    /// A symbol of the circuit or the claim, an entry of the joint vector, or a named quantity.
    fn unaliased(&self, symbol: &Symbol, path: &mut Path) -> Result<FractionMatrix> {
        let subject = self.subject;
        let pattern = |prefix| {
            subject
                .pattern_symbols(prefix)
                .iter()
                .position(|known| known == symbol)
        };
        if subject.circuit.objective.averages(symbol) {
            Err(averaged(symbol))
        } else if let Some(value) = subject.assigned(symbol) {
            Ok(Poly::from_expr(value)?.into())
        } else if subject.has_no_circuit()
            || subject.free.contains(symbol)
            || subject.circuit.symbols().contains(symbol)
        {
            Ok(Poly::symbol(symbol).into())
        } else if let Some(quantity) = Quantity::named(symbol) {
            self.quantity(quantity, path)
        } else if let Some(pattern) = pattern('i') {
            self.measures.refuse_every_size()?;
            Ok(self.joint(path)?.entry(0, pattern).into())
        } else if let (Some(pattern), Drive::Streams(streams)) = (pattern('N'), &subject.drive) {
            Ok(Poly::integer(Bits::pattern_counts(streams)[pattern] as i64).into())
        } else {
            Err(Error::unknown(
                "symbol",
                symbol.name(),
                subject.symbols().iter().map(Symbol::name),
            ))
        }
    }

    pub fn has_closed_sum(&self) -> bool {
        self.closed_sums.borrow().is_some()
    }

    /// The distinct ratios in `closed_sums`.
    pub fn series_ratios(&self) -> Vec<Expr> {
        let ratios = self.closed_sums.borrow().clone().unwrap_or_default();
        ratios.into_iter().unique_by(Expr::to_string).collect()
    }

    pub fn is_alias(&self, name: &Symbol) -> bool {
        self.aliases.contains_key(name)
    }

    /// Whether a printed name has a value of its own.
    pub fn knows(&self, name: &Symbol) -> bool {
        self.is_alias(name) || self.subject.symbols().contains(name)
    }

    /// The value of each of `symbols`, with or without the claim's aliases.
    pub fn values(
        &self,
        symbols: BTreeSet<Symbol>,
        aliased: bool,
        path: &mut Path,
    ) -> Result<MatrixValues> {
        let mut values = MatrixValues::new();
        for symbol in symbols {
            let value = match self.aliases.get(&symbol).filter(|_| aliased) {
                Some((alias, other)) => other
                    .as_ref()
                    .unwrap_or(self)
                    .value(&alias.meaning, false, path)
                    .map_err(|error| error.or_at(&alias.place))?,
                None => self.unaliased(&symbol, path)?,
            };
            let reduced = value.map(|entry| path.region.reduce_fraction(entry));
            let pole =
                || Error::input("the derived formula divides by zero under these assumptions");
            values.insert(symbol, reduced.ok_or_else(pole)?);
        }
        Ok(values)
    }

    /// The value of a rational formula. A printed one is `aliased`; a claim's `quantity` is not.
    pub fn value(&self, formula: &Expr, aliased: bool, path: &mut Path) -> Result<FractionMatrix> {
        let values = self.values(formula.symbols(), aliased, path)?;
        evaluate_on(formula, &values, path)
    }
}
