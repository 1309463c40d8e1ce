//! The derived statistics of a claim's output on one branch: its values, variance and MSE, and their solution.

use super::{
    kernels::Kernels,
    quantity::{Drive, Quantity, Subject},
};
use crate::{
    algebra::{Fraction, Poly, RationalFunctions},
    circuit::{Circuit, WireId},
    derive::{
        self, Equation, MomentFormulas, Moments, NoSolution, OutputEvent, Powers, Programs, Root,
        SizeClass, Solution, SymbolicRun, Version,
    },
    engine::{Compiler, Options, Program, Scenario},
    formula::{Expr, Symbol, number},
    input::{Error, Result},
    piecewise::{Path, explore},
    stream::Bits,
};
use itertools::Itertools;
use std::{cell::OnceCell, collections::BTreeSet};

/// The sizes that a claim is being proved for, and the symbols for their powers.
pub(super) struct GeneralSizes<'a> {
    pub class: &'a SizeClass<'a>,
    pub powers: Powers,
}

/// A subject's programs, compiled when first needed.
pub(super) struct Measures<'a> {
    subject: &'a Subject,
    pub options: Options,
    /// With this, each statistic is that of every size of a class.
    pub general: Option<GeneralSizes<'a>>,
    /// Nothing if the claim drives the circuit as it is declared.
    driven: OnceCell<Result<Option<Circuit>>>,
    target: OnceCell<Result<Program>>,
    /// Without correlators, and with them.
    programs: [OnceCell<Result<Programs>>; 2],
    reliability: OnceCell<Result<Program>>,
}

/// The cached outcome of `make`, be it a value or an error.
pub(super) fn once<T>(cell: &OnceCell<Result<T>>, make: impl FnOnce() -> Result<T>) -> Result<&T> {
    cell.get_or_init(make).as_ref().map_err(Error::clone)
}

impl<'a> Measures<'a> {
    pub fn new(subject: &'a Subject) -> Self {
        Self {
            subject,
            options: subject.model.into(),
            general: None,
            driven: Default::default(),
            target: Default::default(),
            programs: Default::default(),
            reliability: Default::default(),
        }
    }

    pub fn output_wire(&self) -> Result<WireId> {
        match self.subject.circuit.outputs[..] {
            [only] => Ok(only),
            _ => Err(Error::input("the circuit has several outputs")
                .help("name one with the claim's `output` key")),
        }
    }

    /// The probability of each pattern of the inputs, if the claim gives its own.
    pub fn own_vector(&self) -> Option<Vec<Expr>> {
        match &self.subject.drive {
            Drive::Declared => None,
            Drive::General => {
                let symbols = self.subject.pattern_symbols('i');
                Some(symbols.into_iter().map(Expr::from).collect())
            }
            Drive::Streams(streams) => {
                let share = |count| number::ratio(count as i64, streams[0].len() as i64).into();
                let counts = Bits::pattern_counts(streams);
                Some(counts.into_iter().map(share).collect())
            }
        }
    }

    /// The circuit with its inputs as the claim drives them. Only the target is that of the declared one.
    pub fn driven(&self) -> Result<&Circuit> {
        let circuit = &self.subject.circuit;
        let driven = once(&self.driven, || {
            if matches!(self.subject.drive, Drive::Streams(_)) {
                let why = "what it gives depends on the order of the bits, so `streams` go only with `bits`";
                circuit.require_gates(&circuit.outputs, why)?;
            }
            let vector = self.own_vector();
            vector
                .map(|vector| circuit.with_patterns(&vector))
                .transpose()
        })?;
        Ok(driven.as_ref().unwrap_or(circuit))
    }

    fn programs(&self, corrected: bool) -> Result<&Programs> {
        let circuit = self.driven()?;
        let scenario = if corrected {
            Scenario::corrected(circuit)
        } else {
            Scenario::UNCORRECTED
        };
        once(&self.programs[usize::from(corrected)], || {
            // A joint vector of the claim's own goes through the whole circuit at once, whatever the model.
            let options = match self.subject.has_own_joint() {
                true => Options::default(),
                false => self.options.clone(),
            };
            let mut compiler = Compiler::new(circuit, &options);
            Programs::new(&mut compiler, self.output_wire()?, &scenario)
        })
    }

    fn target(&self) -> Result<SymbolicRun<'_>> {
        let circuit = &self.subject.circuit;
        let make = || Ok(Compiler::new(circuit, &self.options).target(self.output_wire()?));
        Ok(SymbolicRun::new(circuit, once(&self.target, make)?))
    }

    /// The moments with correlators or without, under what `path` says of the symbols.
    fn formulas(&self, corrected: bool, path: &Path) -> Result<MomentFormulas<'_>> {
        for average in &self.subject.circuit.objective.averages {
            let symbol = Poly::symbol(&average.symbol);
            let mut constraints = path.region.constraints.iter();
            if path.region.reduce(&symbol) != symbol
                || constraints.any(|poly| poly.degree(&average.symbol) > 0)
            {
                return Err(averaged(&average.symbol));
            }
        }
        let mut formulas =
            MomentFormulas::new(self.driven()?, self.programs(corrected)?, &path.region)?;
        formulas.target = self.target()?;
        Some(formulas)
            .filter(MomentFormulas::is_exact)
            .ok_or_else(inexact)
    }

    /// Fails in a claim for every size.
    pub fn refuse_every_size(&self) -> Result<()> {
        match self.general {
            Some(_) => Err(Error::input(
                "only an output's value, its MSE and its solution have general formulas",
            )),
            None => Ok(()),
        }
    }

    /// The moments on a path, where `version` is the circuit that is compared with the target.
    fn moments(&self, version: Version, path: &mut Path) -> Result<Moments<Fraction>> {
        let Some(GeneralSizes { class, powers }) = &self.general else {
            return self
                .formulas(version != Version::Uncorrected, path)?
                .on(path);
        };
        self.output_wire()?;
        if self.subject.has_own_joint() {
            return Err(Error::input(
                "a joint vector of the claim's own is that of one size",
            ));
        }
        let [target, output] = [Version::FaultFree, version]
            .map(|version| class.probability(&OutputEvent::of(0, version), powers, path));
        class.moments(0, &class.programs(0)?, [&target?, &output?], path)
    }

    /// The target, the output with correlators or without, its variance or its MSE.
    pub fn value(&self, quantity: Quantity, path: &mut Path) -> Result<Fraction> {
        let objective = &self.subject.circuit.objective;
        if quantity == Quantity::Variance && objective.length.is_none() {
            return Err(Error::input("a variance needs a length")
                .help("give the claim one: length = \"N\""));
        }
        let version = match quantity {
            Quantity::Target => Version::FaultFree,
            Quantity::Uncorrected => Version::Uncorrected,
            _ => Version::Corrected,
        };
        // Without an average, a value needs only its own program.
        let is_alone = objective.averages.is_empty() && self.general.is_none();
        Ok(match quantity {
            Quantity::Target if is_alone => self.target()?.on(path)?,
            Quantity::Target => self.moments(version, path)?.target,
            Quantity::Variance => self.moments(version, path)?.variance,
            Quantity::Mse => self
                .moments(version, path)?
                .mse(&RationalFunctions::default()),
            _ if is_alone => self
                .formulas(version != Version::Uncorrected, path)?
                .output
                .on(path)?,
            _ => self.moments(version, path)?.output,
        })
    }

    pub fn reliability(&self, path: &mut Path) -> Result<Fraction> {
        let circuit = self.driven()?;
        circuit
            .objective
            .refuse("reliability, which is a probability in one cycle at one point")?;
        let make = || {
            Compiler::new(circuit, &self.options)
                .reliability(&circuit.outputs, &Scenario::corrected(circuit))
        };
        SymbolicRun::new(circuit, once(&self.reliability, make)?).on(path)
    }

    /// The symbol that derivatives and solutions are in: the claim's choice, or the only SCC among `used`.
    pub fn unknown(&self, used: &BTreeSet<Symbol>) -> Result<Symbol> {
        let unknowns = self.subject.circuit.unknowns();
        let used = unknowns
            .iter()
            .filter(|symbol| used.contains(symbol))
            .at_most_one();
        match (&self.subject.unknown, used) {
            (Some(chosen), _) => Ok(chosen.clone()),
            (None, Ok(only)) => only
                .or(unknowns.first())
                .cloned()
                .ok_or_else(|| Error::input("the circuit has no SCC to solve for")),
            (None, Err(_)) => Err(Error::input("the circuit has several unknown SCCs")
                .help("name one with the claim's `solve_for` key")),
        }
    }

    /// The unknown, or an error if `value` also depends on it through the base of a power that has become one symbol.
    pub fn explicit_unknown(&self, used: &BTreeSet<Symbol>, value: &Fraction) -> Result<Symbol> {
        let unknown = self.unknown(used)?;
        if let Some(general) = &self.general
            && general.powers.hide(&unknown, value)
        {
            let message = format!("`{unknown}` is in the base of a power");
            return Err(Error::input(message));
        }
        Ok(unknown)
    }

    fn equation(&self, path: &mut Path) -> Result<std::result::Result<Equation, NoSolution>> {
        let moments = self.moments(Version::Corrected, path)?;
        let unknown = self.explicit_unknown(
            &moments.effective_symbols(),
            &moments.error(&RationalFunctions::default()),
        )?;
        Ok(Equation::new(&moments, &unknown, &path.region))
    }

    /// The solutions that may lie on this branch, or else the formulas of those that do not. It is empty if there is
    /// neither.
    pub fn solutions(&self, path: &mut Path) -> Result<Vec<Solution>> {
        let equation = self.equation(path)?.map_err(unsolved)?;
        Ok(equation
            .solutions()
            .or_else(|_| equation.formal_solutions())
            .unwrap_or_default())
    }

    /// Whether the solution is a real SCC: whether on some branch that `path` leaves the unknown, it lies on that branch.
    pub fn is_valid(&self, path: &mut Path) -> Result<bool> {
        let known = path.region.constraints.len();
        for leaf in explore(&path.region, |inner| self.equation(inner))? {
            let solutions = match leaf.value.and_then(|equation| equation.solutions()) {
                Err(NoSolution::NoEffect | NoSolution::NoZero) => continue,
                solved => solved.map_err(unsolved)?,
            };
            for solution in solutions {
                let branch = leaf.region.constraints[known..].iter();
                let mut branch = branch.filter(|poly| poly.degree(&solution.unknown) == 0);
                if branch.all(|poly| path.decide_by_factors(poly))
                    && solution.is_valid(path).map_err(unsolved)?
                {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// The stationary value that minimises the MSE of a whole average, unless the claim chooses a branch of the unknown.
    fn best_for_mean(&self, path: &Path) -> Result<Option<Fraction>> {
        if self.subject.circuit.objective.averages.is_empty() {
            return Ok(None);
        }
        let region = &path.region;
        let is_open = |unknown: &Symbol| {
            region
                .constraints
                .iter()
                .all(|poly| poly.degree(unknown) == 0)
        };
        let mut formulas = self.formulas(true, path)?;
        let Some(unknown) = self
            .subject
            .sole_unknown()
            .filter(|unknown| formulas.is_mean() && is_open(unknown))
        else {
            return Ok(None);
        };
        let cases =
            derive::least_mse(&formulas.pieces(region)?, region, &unknown, false)?.into_iter();
        let stationary = cases.filter(|case| case.value.stationary);
        Ok(stationary
            .map(|case| case.value.value)
            .all_equal_value()
            .ok())
    }

    /// The value of each solution that is real on this branch, with `kernels` for its roots. Those in range come first.
    pub fn solution_values(&self, kernels: &Kernels, path: &mut Path) -> Result<Vec<Fraction>> {
        if let Some(best) = self.best_for_mean(path)? {
            return Ok(vec![best]);
        }
        let mut solutions = self.solutions(path)?;
        if solutions.is_empty() {
            return Err(unsolved(NoSolution::NoZero));
        }
        solutions.retain(|solution| solution.is_real(path));
        if solutions.len() > 1 {
            solutions.sort_by_cached_key(|solution| solution.is_valid(path) != Ok(true));
        }
        let mut values = Vec::new();
        for solution in &solutions {
            match &solution.root {
                Root::Rational(value) => values.push(value.clone()),
                _ => {
                    let formula = solution.formula(Fraction::factored).map_err(unsolved)?;
                    let value = kernels.value(&formula, path)?;
                    values.extend(value.into_iter().flat_map(|matrix| matrix.entries));
                }
            }
        }
        Ok(values)
    }
}

pub(super) fn inexact() -> Error {
    Error::input("the mean has no exact form to compare with: it is integrated numerically")
}

fn unsolved(reason: NoSolution) -> Error {
    Error::input(match reason {
        NoSolution::Degree(degree) => format!(
            "there is no closed form to compare with: the error has degree {degree} in the unknown"
        ),
        NoSolution::SlopeDegree(degree) => format!(
            "there is no closed form to compare with: the MSE's derivative has degree {degree} in the unknown"
        ),
        NoSolution::NoZero => {
            "there is no solution to compare with: the best value is at an end of the unknown's range".into()
        }
        _ => "there is no solution to compare with: the unknown has no effect on the output".into(),
    })
}

pub(super) fn averaged(symbol: &Symbol) -> Error {
    Error::input(format!(
        "`{symbol}` is averaged over, so neither the formula nor a condition can use it"
    ))
}
