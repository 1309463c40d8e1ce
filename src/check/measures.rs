//! The derived statistics of a claim's output on one branch: its values, variance and MSE, and their solution.

use super::quantity::{Drive, Quantity, Subject};
use crate::{
    algebra::{Fraction, Poly, Polynomials, RationalFunctions},
    circuit::{Circuit, WireId},
    derive::{
        self, Integral, Means, NoSolution, Path, Programs, Solution, Statistics, Symbolic,
        SymbolicRun, explore, in_length,
    },
    engine::{Compiler, Options, Program, Scenario},
    formula::{Expr, Symbol, number},
    input::{Error, Result},
    stream::Bits,
};
use itertools::Itertools;
use std::cell::OnceCell;

/// A subject's programs, compiled when first needed.
pub(super) struct Measures<'a> {
    subject: &'a Subject,
    pub options: Options,
    /// Nothing if the claim drives the circuit as it is declared.
    driven: OnceCell<Result<Option<Circuit>>>,
    target: OnceCell<Result<Program>>,
    /// Without correlators, and with them.
    programs: [OnceCell<Result<Programs>>; 2],
    reliability: OnceCell<Result<Program>>,
}

fn once<T>(cell: &OnceCell<Result<T>>, make: impl FnOnce() -> Result<T>) -> Result<&T> {
    cell.get_or_init(make).as_ref().map_err(Error::clone)
}

impl<'a> Measures<'a> {
    pub fn new(subject: &'a Subject) -> Self {
        Self {
            subject,
            options: subject.model.into(),
            driven: Default::default(),
            target: Default::default(),
            programs: Default::default(),
            reliability: Default::default(),
        }
    }

    pub fn output_wire(&self) -> Result<WireId> {
        let several = |_| {
            Error::input("the circuit has several outputs")
                .help("name one with the claim's `output` key")
        };
        self.subject
            .circuit
            .outputs
            .iter()
            .copied()
            .exactly_one()
            .map_err(several)
    }

    /// The probability of each pattern of the inputs, if the claim gives its own.
    pub fn own_vector(&self) -> Option<Vec<Expr>> {
        match &self.subject.drive {
            Drive::Declared => None,
            Drive::General => Some(
                self.subject
                    .pattern_symbols('i')
                    .into_iter()
                    .map(Expr::from)
                    .collect(),
            ),
            Drive::Streams(streams) => {
                let share = |count| number::ratio(count as i64, streams[0].len() as i64).into();
                Some(
                    Bits::pattern_counts(streams)
                        .into_iter()
                        .map(share)
                        .collect(),
                )
            }
        }
    }

    /// The circuit with its inputs as the claim drives them. Only the target is that of the declared one.
    pub fn driven(&self) -> Result<&Circuit> {
        let circuit = &self.subject.circuit;
        let make = || {
            if matches!(self.subject.drive, Drive::Streams(_)) {
                circuit.require_plain(
                    "what it gives depends on the order of the bits, so `streams` go only with `bits`",
                )?;
            }
            let vector = self.own_vector();
            vector
                .map(|vector| circuit.with_patterns(&vector))
                .transpose()
        };
        Ok(once(&self.driven, make)?.as_ref().unwrap_or(circuit))
    }

    /// A joint vector of the claim's own goes through the whole circuit at once, whatever the model.
    fn options_for_driven(&self) -> Options {
        if matches!(self.subject.drive, Drive::Declared) {
            self.options.clone()
        } else {
            Options::default()
        }
    }

    fn programs(&self, corrected: bool) -> Result<&Programs> {
        let circuit = self.driven()?;
        let scenario = if corrected {
            Scenario::corrected(circuit)
        } else {
            Scenario::UNCORRECTED
        };
        let make = || {
            Programs::new(
                &mut Compiler::new(circuit, &self.options_for_driven()),
                self.output_wire()?,
                &scenario,
            )
        };
        once(&self.programs[usize::from(corrected)], make)
    }

    fn target(&self) -> Result<SymbolicRun<'_>> {
        let circuit = &self.subject.circuit;
        let make = || {
            Ok(Compiler::new(circuit, &self.options).value(self.output_wire()?, &Scenario::TARGET))
        };
        Ok(SymbolicRun::new(circuit, once(&self.target, make)?))
    }

    fn statistics(&self, path: &mut Path) -> Result<Statistics<Poly>> {
        let statistics = Symbolic::new(self.driven()?, self.programs(true)?, None).on(path)?;
        Ok(Statistics {
            target: self.target()?.on(path)?,
            ..statistics
        })
    }

    /// The statistics of a circuit with more than gates.
    fn fractions(&self, path: &mut Path) -> Result<Statistics<Fraction>> {
        let statistics =
            Symbolic::new(self.driven()?, self.programs(true)?, None).fractions(path)?;
        let is_declared = matches!(self.subject.drive, Drive::Declared);
        Ok(if is_declared {
            statistics
        } else {
            Statistics {
                target: self.target()?.fraction(path)?,
                ..statistics
            }
        })
    }

    fn integral(&self, corrected: bool, path: &Path) -> Result<Integral<'_>> {
        let circuit = &self.subject.circuit;
        for average in &circuit.objective.averages {
            let symbol = Poly::symbol(&average.symbol);
            if path.region.reduce(&symbol) != symbol
                || path
                    .region
                    .constraints
                    .iter()
                    .any(|poly| poly.degree(&average.symbol) > 0)
            {
                return Err(averaged(&average.symbol));
            }
        }
        let integral = Integral::new(circuit, self.programs(corrected)?, &path.region)?;
        let inexact = || {
            Error::input(
                "the mean has no exact form to compare with: a branch's edge is not linear in the averaged symbols",
            )
        };
        Some(integral)
            .filter(Integral::is_exact)
            .ok_or_else(inexact)
    }

    fn is_averaged(&self) -> bool {
        !self.subject.circuit.objective.averages.is_empty()
    }

    /// The target, the output with correlators or without, its variance or its MSE.
    pub fn value(&self, quantity: Quantity, path: &mut Path) -> Result<Fraction> {
        let objective = &self.subject.circuit.objective;
        let corrected = quantity != Quantity::Uncorrected;
        if quantity == Quantity::Variance && objective.length.is_none() {
            return Err(Error::input("a variance needs a length")
                .help("give the claim one: length = \"N\""));
        }
        let value = match quantity {
            _ if self.is_averaged() => {
                let Means {
                    target,
                    output,
                    variance,
                    mse,
                    ..
                } = self.integral(corrected, path)?.on(path)?;
                match quantity {
                    Quantity::Target => target,
                    Quantity::Variance => variance,
                    Quantity::Mse => mse,
                    _ => output,
                }
            }
            Quantity::Target => self.target()?.fraction(path)?,
            Quantity::Variance if !self.subject.circuit.is_plain() => {
                self.fractions(path)?.variance
            }
            Quantity::Mse if !self.subject.circuit.is_plain() => {
                self.fractions(path)?.mse(&RationalFunctions::default())
            }
            Quantity::Variance => Symbolic::new(self.driven()?, self.programs(true)?, None)
                .variance(path)?
                .into(),
            Quantity::Mse => self.statistics(path)?.mse(&Polynomials::default()).into(),
            _ => SymbolicRun::new(self.driven()?, &self.programs(corrected)?.output)
                .fraction(path)?,
        };
        Ok(in_length(&value, objective))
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
        SymbolicRun::new(circuit, once(&self.reliability, make)?).fraction(path)
    }

    /// The symbol that derivatives and solutions are in: the claim's choice, or the only SCC that `poly` could mean.
    pub fn unknown(&self, poly: &Poly) -> Result<Symbol> {
        let unknowns = self.subject.circuit.unknowns();
        let used = unknowns
            .iter()
            .filter(|symbol| poly.degree(symbol) > 0)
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

    fn solved(&self, path: &mut Path) -> Result<std::result::Result<Solution, NoSolution>> {
        let circuit = &self.subject.circuit;
        Ok(if self.is_averaged() {
            let mse = self.value(Quantity::Mse, path)?;
            derive::minimise(&mse, &self.unknown(&mse.above())?, &path.region)
        } else if !circuit.is_plain() {
            let statistics = self.fractions(path)?;
            let unknown =
                self.unknown(&(&statistics.output.sign_poly() + &statistics.variance.above()))?;
            derive::rational_solution(circuit, &statistics, &unknown, &path.region)
        } else {
            let statistics = self.statistics(path)?;
            let unknown = self.unknown(&(&statistics.error() + &statistics.variance))?;
            derive::solution_of(circuit, &statistics, &unknown, &path.region)
        })
    }

    pub fn solution(&self, path: &mut Path) -> Result<Solution> {
        self.solved(path)?.map_err(unsolved)
    }

    /// Whether the solution is a real SCC: whether on some branch that `path` leaves the unknown, it lies on that branch.
    pub fn is_valid(&self, path: &mut Path) -> Result<bool> {
        let known = path.region.constraints.len();
        for leaf in explore(&path.region, |inner| self.solved(inner))? {
            let solution = match leaf.value {
                Err(NoSolution::NoEffect | NoSolution::NoZero) => continue,
                solved => solved.map_err(unsolved)?,
            };
            let branch = leaf.region.constraints[known..].iter();
            let branch = branch
                .filter(|poly| poly.degree(solution.unknown()) == 0)
                .cloned();
            if branch
                .chain(solution.requirements())
                .all(|poly| path.decide_by_factors(&poly))
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The solution's formula. One SCC serves a whole average, so unless the claim chooses a branch, it is that one's.
    pub fn solution_value(&self, path: &mut Path) -> Result<Fraction> {
        let circuit = &self.subject.circuit;
        let unknown = self.subject.sole_unknown();
        let is_open = |unknown: &Symbol| {
            path.region
                .constraints
                .iter()
                .all(|poly| poly.degree(unknown) == 0)
        };
        if let Some(unknown) = unknown.filter(|unknown| self.is_averaged() && is_open(unknown))
            && let Some(only) = derive::stationary_mean(
                circuit,
                &self.integral(true, path)?,
                &path.region,
                &unknown,
            )?
        {
            return Ok(only);
        }
        Ok(self.solution(path)?.value)
    }
}

fn unsolved(reason: NoSolution) -> Error {
    Error::input(match reason {
        NoSolution::Degree(degree) => format!(
            "there is no rational closed form to compare with: the error has degree {degree} in the unknown"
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
