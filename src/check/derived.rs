//! The derived value of each name that a claim can use, on one branch.

use super::{
    agreement::admits,
    aliases::Alias,
    fraction_matrix::{self, FractionMatrix, Values},
    general::Kernels,
    measures::{Measures, averaged, inexact},
    quantity::{Drive, Quantity, Subject},
};
use crate::{
    algebra::{Fraction, Poly, Polynomials},
    circuit::{Setting, WireId},
    derive::{self, Minimum, OutputDerivation, Request, SymbolicRun, value_of},
    engine::{Compiler, Model, Scenario},
    formula::{Expr, Symbol},
    input::{Error, Result},
    piecewise::{Path, Real, Region},
    ptm::Matrix,
    stream::{Bits, Overlap},
};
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
    /// Something once a sum has been put in closed form: the ratios that must be small for the infinite ones.
    pub closed_sums: RefCell<Option<Vec<Expr>>>,
    derivation: OnceCell<Result<OutputDerivation>>,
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
            (
                name,
                (
                    alias,
                    alias
                        .subject
                        .as_ref()
                        .map(|other| Self::new(other, Vec::new())),
                ),
            )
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
        self.measures
            .general
            .iter()
            .for_each(|general| general.powers.bound(&mut region));
        let Some(vector) = self.own_vector() else {
            return Ok(region);
        };
        for (bit, wire) in circuit.inputs().into_iter().rev().enumerate() {
            if let Some(symbol) = circuit
                .input(wire)
                .and_then(|setting| setting.written().as_symbol())
            {
                let ones = vector
                    .iter()
                    .enumerate()
                    .filter(|(pattern, _)| pattern >> bit & 1 == 1);
                region.define(
                    symbol,
                    circuit
                        .encoding
                        .value(&Polynomials::default(), &sum(ones.map(|(_, entry)| entry))),
                );
            }
        }
        if let (Drive::General, Some(first)) = (
            &self.subject.drive,
            self.subject.pattern_symbols('i').first(),
        ) {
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

    fn counts(&self) -> Option<Vec<Poly>> {
        let Drive::Streams(streams) = &self.subject.drive else {
            return None;
        };
        Some(
            Bits::pattern_counts(streams)
                .into_iter()
                .map(|count| Poly::integer(count as i64))
                .collect(),
        )
    }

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
        if let Some(average) = self.subject.circuit.objective.averages.first() {
            return Err(average
                .place
                .error("probabilities of wires are not averaged"));
        } else if self.subject.model == Model::Independent && pattern.len() > 1 {
            return Err(Error::input(
                "the independent model has no joint probabilities of wires",
            ));
        }
        let wire =
            |(name, bit): &(Symbol, bool)| Some((self.subject.circuit.lookup(name.name())?, *bit));
        let pattern: Vec<_> = pattern
            .iter()
            .map(wire)
            .collect::<Option<_>>()
            .ok_or_else(|| Error::input("this is no wire"))?;
        if let Some((wire, _)) = pattern
            .iter()
            .find(|(wire, _)| self.subject.circuit.is_number(*wire))
        {
            let message = format!(
                "`{}` is a whole number, and an event is about bits",
                self.subject.circuit.name(*wire)
            );
            return Err(Error::input(message).help("give the circuit a comparison for it"));
        }
        let (circuit, event) = if self.wires_as == Quantity::Target {
            &self.subject.circuit
        } else {
            self.measures.driven()?
        }
        .with_probe(&pattern);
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

    fn matrix(&self, outputs: &[WireId], faulty: bool) -> Result<Matrix<Polynomials>> {
        let rate = |rate: &Setting| {
            if faulty {
                value_of(rate)
            } else {
                Ok(Poly::integer(0))
            }
        };
        Matrix::of_circuit(
            &self.subject.circuit,
            &self.subject.circuit.inputs(),
            outputs,
            &rate,
        )
    }

    fn joint(&self, path: &mut Path) -> Result<Matrix<Polynomials>> {
        let circuit = &self.subject.circuit;
        let wires = self.subject.joint_wires();
        if let Some(vector) = self.own_vector() {
            return Ok(Matrix::row(vector));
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
                return Ok(Matrix::pair(a, b, scc, branch));
            }
        }
        Matrix::of_inputs(
            circuit,
            &wires,
            &value_of,
            &mut |poly| Ok(path.decide(poly)),
        )
    }

    fn derivation(&self) -> Result<&OutputDerivation> {
        let derivation = self.derivation.get_or_init(|| {
            self.measures.output_wire()?;
            let request = Request {
                solve_for: self.subject.unknown.as_ref().map(Symbol::name),
                ..Request::default()
            };
            Ok(
                derive::derive_as(&self.subject.circuit, &self.measures.options, request)?
                    .outputs
                    .remove(0),
            )
        });
        let derivation = derivation.as_ref().map_err(Error::clone)?;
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
        'cases: for minimum in derivation
            .minimum
            .iter()
            .filter(|_| derivation.best.is_none())
        {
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

    fn numeric(&self, pick: impl Fn(&OutputDerivation) -> Option<&Real>) -> Result<Poly> {
        let value = pick(self.derivation()?);
        value
            .map(|real| self.kernels.number(&real.formula()))
            .ok_or_else(|| {
                Error::input("this quantity needs numbers for the inputs and an SCC to choose")
                    .help("give them with `set`")
            })
    }

    /// The value of each solution that is real on this branch.
    pub fn solutions(&self, path: &mut Path) -> Result<Vec<Fraction>> {
        let values = self.measures.solution_values(&self.kernels, path)?;
        let reduced = |value: Fraction| path.region.reduce_fraction(&value).unwrap_or(value);
        Ok(values.into_iter().map(reduced).collect())
    }

    fn quantity(&self, quantity: Quantity, path: &mut Path) -> Result<FractionMatrix> {
        use Quantity::{Dmse, Mse, Output, Solution, Target, Uncorrected, ValidWhen, Variance};
        if !matches!(
            quantity,
            Target | Uncorrected | Output | Variance | Mse | Dmse | Solution | ValidWhen
        ) {
            self.measures.refuse_every_size()?;
        }
        Ok(match quantity {
            Quantity::Target
            | Quantity::Uncorrected
            | Quantity::Output
            | Quantity::Variance
            | Quantity::Mse => self.measures.value(quantity, path)?.into(),
            Quantity::Dmse => {
                let mse = self.measures.value(Quantity::Mse, path)?;
                mse.derivative(&self.measures.explicit_unknown(&mse.symbols(), &mse)?)
                    .into()
            }
            Quantity::Reliability => self.measures.reliability(path)?.into(),
            Quantity::Dreliability => {
                let reliability = self.measures.reliability(path)?;
                reliability
                    .derivative(&self.measures.unknown(&reliability.symbols())?)
                    .into()
            }
            Quantity::Solution => {
                let first = self.solutions(path)?.into_iter().next();
                first
                    .ok_or_else(|| Error::input("there is no real solution to compare with"))?
                    .into()
            }
            Quantity::ValidWhen => Poly::integer(self.measures.is_valid(path)?.into()).into(),
            Quantity::Joint | Quantity::Matrix
                if let Some(average) = self.subject.circuit.objective.averages.first() =>
            {
                return Err(average.place.error("a vector or a matrix is not averaged"));
            }
            Quantity::BestScc
                if let Some(value) = self.at_minimum(|least| &least.value, path)? =>
            {
                value
            }
            Quantity::BestMse if let Some(mse) = self.at_minimum(|least| &least.mse, path)? => mse,
            Quantity::BestScc => self
                .numeric(|output| {
                    let mut sccs = output.best.iter().flat_map(|best| &best.scc);
                    let own = sccs
                        .find(|(symbol, _)| Some(symbol) == output.unknown.as_ref())
                        .map(|(_, value)| value);
                    own.or(output.best_value.as_ref().map(|[value, _]| value))
                })?
                .into(),
            Quantity::BestMse => self
                .numeric(|output| {
                    output
                        .best
                        .as_ref()
                        .map(|best| &best.mse)
                        .or(output.best_value.as_ref().map(|[_, mse]| mse))
                })?
                .into(),
            Quantity::LargestRate => self.numeric(|output| output.largest_rate.as_ref())?.into(),
            Quantity::Joint => FractionMatrix::of(&self.joint(path)?),
            Quantity::Matrix | Quantity::IdealMatrix => FractionMatrix::of(
                &self.matrix(&self.subject.circuit.outputs, quantity == Quantity::Matrix)?,
            ),
            Quantity::Identity => FractionMatrix::of(&Matrix::<Polynomials>::identity(1)?),
            Quantity::FanOut => FractionMatrix::of(&Matrix::<Polynomials>::fan_out(2)?),
            Quantity::Swap => FractionMatrix::of(&Matrix::<Polynomials>::swap()),
            Quantity::Scc => match &self.subject.drive {
                Drive::Streams(streams) if streams.len() == 2 => Poly::number(
                    &Overlap::of(&streams[0], &streams[1])?
                        .scc()
                        .ok_or_else(|| Error::input("the SCC of a constant stream is undefined"))?,
                )
                .into(),
                _ => {
                    return Err(Error::input(
                        "`stream_scc` needs `streams` for a circuit of two inputs",
                    ));
                }
            },
        })
    }

    /// A symbol of the circuit or the claim, an entry of the joint vector, or a named quantity.
    fn plain(&self, symbol: &Symbol, path: &mut Path) -> Result<FractionMatrix> {
        let subject = self.subject;
        let pattern = |prefix| {
            subject
                .pattern_symbols(prefix)
                .iter()
                .position(|known| known == symbol)
        };
        if subject.circuit.objective.averages(symbol) {
            Err(averaged(symbol))
        } else if let Some((_, value)) = subject
            .circuit
            .assigned
            .iter()
            .find(|(name, _)| name == symbol)
        {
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
        } else if let Some((pattern, counts)) = pattern('N').zip(self.counts()) {
            Ok(counts[pattern].clone().into())
        } else {
            Err(Error::unknown(
                "symbol",
                symbol.name(),
                subject.symbols().iter().map(Symbol::name),
            ))
        }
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
    ) -> Result<Values> {
        let one = |symbol: Symbol| {
            let value = match self.aliases.get(&symbol).filter(|_| aliased) {
                Some((alias, other)) => other
                    .as_ref()
                    .unwrap_or(self)
                    .value(&alias.meaning, false, path)
                    .map_err(|error| error.or_at(&alias.place))?,
                None => self.plain(&symbol, path)?,
            };
            let reduced = value.map(|entry| path.region.reduce_fraction(entry));
            Ok((
                symbol,
                reduced.ok_or_else(|| {
                    Error::input("the derived formula divides by zero under these assumptions")
                })?,
            ))
        };
        symbols.into_iter().map(one).collect()
    }

    pub fn value(&self, formula: &Expr, aliased: bool, path: &mut Path) -> Result<FractionMatrix> {
        let values = self.values(formula.symbols(), aliased, path)?;
        fraction_matrix::evaluate(formula, &values, &mut |value| {
            path.decide(&value.sign_poly())
        })
    }
}
