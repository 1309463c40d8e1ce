//! An output's moments as rational functions, on any branch.

use super::{
    extrema::Extrema,
    given::value_of,
    mean::Integral,
    programs::Programs,
    symbolic::{SymbolicRun, check_branch_count},
    values::Moments,
};
use crate::{
    algebra::{Fraction, RationalFunctions},
    circuit::Circuit,
    input::Result,
    piecewise::{Path, Piecewise, Region, branches, explore, merge},
};
use std::cell::RefCell;

pub(crate) struct MomentFormulas<'a> {
    circuit: &'a Circuit,
    programs: &'a Programs,
    extrema: Option<&'a RefCell<Extrema>>,
    pub target: SymbolicRun<'a>,
    pub output: SymbolicRun<'a>,
    dependence: Option<SymbolicRun<'a>>,
    /// With an average.
    integral: Option<Integral<'a>>,
}

impl<'a> MomentFormulas<'a> {
    /// An average is taken at once, with what `region` says of the other symbols.
    pub fn new(circuit: &'a Circuit, programs: &'a Programs, region: &Region) -> Result<Self> {
        let run = |program| SymbolicRun::new(circuit, program);
        let mut formulas = Self {
            circuit,
            programs,
            extrema: None,
            target: run(&programs.target),
            output: run(&programs.output),
            dependence: programs.dependence.as_ref().map(run),
            integral: None,
        };
        if !circuit.objective.averages.is_empty() {
            let within = Integral::region(circuit, region)?;
            let pointwise = branches(&within, |path| formulas.on(path))?;
            formulas.integral = Some(Integral::new(circuit, &within, &pointwise));
        }
        Ok(formulas)
    }

    pub(in crate::derive) fn with_extrema(self, extrema: Option<&'a RefCell<Extrema>>) -> Self {
        Self {
            extrema,
            target: self.target.with_extrema(extrema),
            output: self.output.with_extrema(extrema),
            dependence: self.dependence.map(|run| run.with_extrema(extrema)),
            ..self
        }
    }

    /// Spares numerical integration everything but the MSE. The other means are then 0.
    pub(in crate::derive) fn for_mse(mut self) -> Self {
        self.integral.iter_mut().for_each(Integral::keep_only_mse);
        self
    }

    pub fn is_mean(&self) -> bool {
        self.integral.is_some()
    }

    /// False for means that are integrated numerically.
    pub fn is_exact(&self) -> bool {
        self.integral.as_ref().is_none_or(Integral::is_exact)
    }

    /// The moments on one path.
    pub fn on(&mut self, path: &mut Path) -> Result<Moments<Fraction>> {
        if let Some(integral) = &self.integral {
            return integral.on(path);
        }
        let output = self.output.on(path)?;
        let target = self.target.on(path)?;
        let dependence = self.dependence.as_mut().map(|run| run.on(path));
        let length = self.circuit.objective.length.as_ref().map(value_of);
        let others = [
            dependence.transpose()?,
            length.transpose()?.map(Fraction::from),
        ];
        let ring = RationalFunctions::default();
        Ok(self
            .programs
            .combine(self.circuit, &ring, [target, output], others))
    }

    /// The moments on each branch of `region`.
    pub fn pieces(&mut self, region: &Region) -> Result<Piecewise<Moments<Fraction>>> {
        let programs = [&self.programs.output, &self.programs.target];
        check_branch_count(self.circuit, &programs, region)?;
        let leaves = explore(region, |path| self.on(path))?;
        let mut region = region.clone();
        if let Some(extrema) = self.extrema {
            extrema.borrow().bound(&mut region);
        }
        Ok(merge(&region, leaves, PartialEq::eq))
    }
}
