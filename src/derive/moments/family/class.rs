//! The sizes of a family, in classes by their remainder, each of which has one formula for a probability.

use super::{
    counter::{Ladder, Stretch},
    levels::CounterLevels,
    powers::{Powers, Progression, ring},
    recurrence::Unsolved,
    stages::Stages,
};
use crate::{
    algebra::Fraction,
    circuit::{Circuit, WireId},
    derive::moments::{Moments, Programs, SymbolicRun, given::value_of, symbolic::given_fractions},
    engine::{Compiler, Model, Options, Program, Scenario},
    formula::Symbol,
    input::{Error, ErrorKind, Hint, Result, limits},
    piecewise::Path,
};
use itertools::Itertools;
use std::{
    cell::{Cell, RefCell},
    rc::Rc,
};

/// Which faults and correlators act.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Version {
    FaultFree,
    Uncorrected,
    Corrected,
}

/// That some outputs are all 1. They are known by their positions, which are the same at every size.
#[derive(Clone, PartialEq)]
pub(crate) struct OutputEvent {
    pub outputs: Vec<usize>,
    pub version: Version,
}

/// How an event's probability depends on the size.
enum SizeDependence {
    /// Not at all.
    Constant(Program),
    Stages(Box<Stages>),
    Counter(WireId, CounterLevels, Program),
}

/// What a class lacks to have a formula.
#[derive(Clone, Copy)]
enum Need {
    /// A step between its sizes that is so many times as long.
    Period(i64),
    LargerOrigin,
}

pub(crate) struct SizeClass<'a> {
    pub sizes: Progression,
    /// At the first of those sizes.
    pub circuit: Circuit,
    options: &'a Options,
    forms: RefCell<Vec<(OutputEvent, Rc<SizeDependence>)>>,
    need: Cell<Option<Need>>,
}

impl Version {
    fn scenario(self, circuit: &Circuit) -> Scenario {
        match self {
            Self::FaultFree => Scenario::FAULT_FREE,
            Self::Uncorrected => Scenario::UNCORRECTED,
            Self::Corrected => Scenario::corrected(circuit),
        }
    }
}

impl OutputEvent {
    pub fn of(output: usize, version: Version) -> Self {
        Self {
            outputs: vec![output],
            version,
        }
    }

    /// The circuit with a wire for it.
    fn probed(&self, circuit: &Circuit) -> (Circuit, WireId) {
        let wires = self.outputs.iter().map(|output| circuit.outputs[*output]);
        circuit.with_probe(&wires.map(|wire| (wire, true)).collect_vec())
    }

    /// Its probability in a circuit of one size, as the engine gives it.
    pub(super) fn at_one_size(
        &self,
        circuit: &Circuit,
        options: &Options,
        path: &mut Path,
    ) -> Result<Fraction> {
        let (probed, wire) = self.probed(circuit);
        let program =
            Compiler::new(&probed, options).marginal(wire, &self.version.scenario(&probed));
        let value = SymbolicRun::new(&probed, &program).on(path)?;
        Ok(path.region.reduce_fraction(&value).unwrap_or(value))
    }
}

/// An error that says why there is no formula for every size, and how to get one for a single size.
pub(crate) fn out_of_reach(mut error: Error, circuit: &Circuit, parameter: &Symbol) -> Error {
    if error.kind() == ErrorKind::System {
        return error;
    }
    error.message = format!("no formula for every `{parameter}`: {}", error.message);
    let hint = Hint::OneSize(parameter.to_string(), circuit.size(parameter));
    error.help("take one size at a time").hint(hint)
}

impl<'a> SizeClass<'a> {
    /// What `job` finds for each class of sizes at which the circuit exists. It is run again with other classes if
    /// one of them turns out to have no single formula.
    pub fn each<T>(
        circuit: &Circuit,
        parameter: &Symbol,
        options: &'a Options,
        mut job: impl FnMut(&Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        if options.model == Model::Independent {
            return Err(Error::input(
                "the independent model is not linear in what a stage is given",
            ));
        } else if let Some(average) = circuit.objective.averages.first() {
            return Err(average
                .place
                .error("a power with a symbolic exponent is not averaged"));
        }
        let levels = CounterLevels::of(circuit, parameter, &circuit.outputs)?;
        let mut modulus = levels.modulus();
        let mut least = levels
            .least_size()
            .max(circuit.least_size_to_cut(parameter)?);
        'again: loop {
            limits::SIZE_CLASSES.check(modulus as usize)?;
            limits::FIRST_REGULAR_SIZE.check(least as usize)?;
            let (built, unbuilt): (Vec<_>, Vec<_>) = (least..least + modulus)
                .map(|size| circuit.at_size(parameter, size))
                .partition_result();
            if let ([], [error, ..]) = (&built[..], &unbuilt[..]) {
                return Err(error.clone());
            }
            let mut found = Vec::new();
            for first in built {
                let sizes = Progression {
                    parameter: parameter.clone(),
                    origin: first.size(parameter),
                    modulus,
                };
                let next = first.at_size(parameter, sizes.origin + modulus)?;
                if next.outputs.len() != first.outputs.len() {
                    return Err(Error::input(
                        "the number of outputs grows with it, so name the ones that are meant",
                    ));
                }
                let class = Self {
                    sizes,
                    circuit: first,
                    options,
                    forms: RefCell::default(),
                    need: Cell::default(),
                };
                let result = job(&class);
                match class.need.get() {
                    Some(Need::Period(times)) => modulus *= times,
                    Some(Need::LargerOrigin) => least += modulus,
                    None => {
                        found.push(result?);
                        continue;
                    }
                }
                continue 'again;
            }
            return Ok(found);
        }
    }

    /// Records what the class needs, so that `each` starts again. The error only ends the job.
    fn lacks(&self, need: Need) -> Error {
        self.need.set(Some(need));
        Error::input("these sizes have no single formula")
    }

    /// How the probability of `event` depends on the size, which is worked out once.
    fn form(&self, event: &OutputEvent) -> Result<Rc<SizeDependence>> {
        if let Some((_, form)) = self.forms.borrow().iter().find(|(known, _)| known == event) {
            return Ok(form.clone());
        }
        let (probed, wire) = event.probed(&self.circuit);
        let scenario = event.version.scenario(&probed);
        let mut compiler = Compiler::new(&probed, self.options);
        let levels = CounterLevels::of(&probed, &self.sizes.parameter, &[wire])?;
        let form = match (probed.cut(&self.sizes.parameter, wire)?, levels.counter) {
            (Some(cut), _) => SizeDependence::Stages(
                Stages::new(cut, |circuit| event.version.scenario(circuit), self.options)?.into(),
            ),
            (None, None) => SizeDependence::Constant(compiler.marginal(wire, &scenario)),
            (None, Some(counter)) => {
                for site in probed.correlated_gates(&[wire]) {
                    if scenario.sites.contains(&site)
                        && probed.has_memory(&[site])
                        && let Some(scc) = probed.gate_correlator(site)
                    {
                        let message = "a correlator at a gate stands behind a memory";
                        return Err(scc.place.error(message));
                    }
                }
                SizeDependence::Counter(counter, levels, compiler.states(wire, &scenario)?)
            }
        };
        let form = Rc::new(form);
        self.forms.borrow_mut().push((event.clone(), form.clone()));
        Ok(form)
    }

    /// The probability of an event on a path, for every size of the class.
    pub fn probability(
        &self,
        event: &OutputEvent,
        powers: &Powers,
        path: &mut Path,
    ) -> Result<Fraction> {
        let given = given_fractions(&self.circuit, path.region.clone());
        let mut decide = |value: &Fraction| Ok(path.decide(&value.sign_poly()));
        let value = match &*self.form(event)? {
            SizeDependence::Constant(program) => program.run(&ring(), &given, &mut decide, &mut Default::default())?,
            SizeDependence::Stages(stages) => stages.probability(powers, path)?.map_err(|unsolved| match unsolved {
                Unsolved::Period(times) => self.lacks(Need::Period(times)),
                Unsolved::LateStart => self.lacks(Need::LargerOrigin),
                Unsolved::RepeatedRoots => Error::input("the stage's transfer matrix has a repeated eigenvalue that is no rational function"),
                Unsolved::Unproved => Error::input("the induction over the stages did not go through"),
            })?,
            SizeDependence::Counter(counter, levels, program) => {
                let diagram = program.diagram(&ring(), &given, &mut decide)?;
                let diagram = diagram.ok_or_else(|| Error::input("the counter has no chain"))?;
                let (ladder, span) = (Ladder::new(diagram, &self.circuit, *counter)?, self.circuit.span(*counter));
                match (levels.uniform, Stretch::all(levels, span, powers)) {
                    (Some(_), _) => ladder.binomial_probability(span)?,
                    (None, Some(stretches)) => ladder.probability(&stretches, powers)?,
                    (None, None) => return Err(self.lacks(Need::LargerOrigin)),
                }
            }
        };
        powers.bound(&mut path.region);
        Ok(value)
    }

    /// The programs of an output at the first size, which say how its moments combine.
    pub fn programs(&self, output: usize) -> Result<Programs> {
        let (circuit, wire) = (&self.circuit, self.circuit.outputs[output]);
        if let Some(length) = &circuit.objective.length
            && (circuit.objective.is_hypergeometric() || circuit.has_memory(&[wire]))
        {
            let message = "the variance is known only where the cycles are independent";
            return Err(length.place.error(message));
        }
        Programs::corrected(circuit, self.options, wire)
    }

    /// An output's moments, from its probability without faults and with them.
    pub fn moments(
        &self,
        output: usize,
        programs: &Programs,
        probabilities: [&Fraction; 2],
        path: &mut Path,
    ) -> Result<Moments<Fraction>> {
        let circuit = &self.circuit;
        let [mut target, value] =
            probabilities.map(|probability| circuit.encoding.value(&ring(), probability));
        if circuit.target(circuit.outputs[output]).is_some() {
            let given = SymbolicRun::new(circuit, &programs.target).on(path)?;
            target = path
                .region
                .reduce_fraction(&given)
                .ok_or_else(|| Error::input("the target divides by zero"))?;
        }
        let length = circuit.objective.length.as_ref().map(value_of);
        let length = length.transpose()?.map(Fraction::from);
        Ok(programs.combine(circuit, &ring(), [target, value], [None, length]))
    }
}
