//! Running a program on formulas, branch by branch.

use super::{
    extrema::{Extrema, WithExtrema},
    given::{given_poly, given_target, value_of},
    programs::repeat_weight,
};
use crate::{
    algebra::{Fraction, Poly, Polynomials, RationalFunctions},
    circuit::{Circuit, WireId},
    engine::{Origin, Program, Site, State},
    formula::{Placeholder, Symbol},
    input::{Result, limits},
    piecewise::{Path, Region, explore},
    ptm::SccBranch,
};
use rustc_hash::FxHashMap;
use std::cell::RefCell;

/// A flip rate, and the power of it above which formulas are cut off.
pub(crate) type Truncation = Option<(Symbol, u16)>;

/// A program and what it has computed so far, which later branches reuse.
pub(crate) struct SymbolicRun<'a> {
    circuit: &'a Circuit,
    program: &'a Program,
    order: Truncation,
    /// Without these, a source branches on the order of its inputs.
    extrema: Option<&'a RefCell<Extrema>>,
    state: State<Poly>,
    chain_state: State<Fraction>,
    values: RefCell<FxHashMap<usize, Poly>>,
}

/// The given values, with what `region` says of their symbols put in. That cannot wait until the end, since a chain
/// that loses a transition may have another long run.
pub(super) fn given_fractions(
    circuit: &Circuit,
    region: Region,
) -> impl Fn(Origin) -> Result<Fraction> {
    move |origin| Ok(region.reduce(&given_poly(circuit, origin)?).into())
}

impl<'a> SymbolicRun<'a> {
    pub fn new(circuit: &'a Circuit, program: &'a Program) -> Self {
        Self {
            circuit,
            program,
            order: None,
            extrema: None,
            state: Default::default(),
            chain_state: Default::default(),
            values: Default::default(),
        }
    }

    /// Drops the high powers of a polynomial.
    pub(in crate::derive) fn truncated(self, order: Truncation) -> Self {
        Self { order, ..self }
    }

    /// Lets sources give minima and maxima, if no other part of the circuit's formulas has to branch on them.
    pub(in crate::derive) fn with_extrema(self, extrema: Option<&'a RefCell<Extrema>>) -> Self {
        let circuit = self.circuit;
        let has_cases = circuit
            .given_targets()
            .any(|(_, target)| target.expr.has_call());
        let extrema = extrema.filter(|_| circuit.has_only_gates(&circuit.outputs) && !has_cases);
        Self { extrema, ..self }
    }

    /// The result on this path of a program without a chain.
    pub fn polynomial(&mut self, path: &mut Path) -> Result<Poly> {
        let given = |origin: Origin| {
            let Some(setting) = origin.setting(self.circuit) else {
                return Ok(Poly::integer(0));
            };
            if origin == Origin::Repeat {
                let weight =
                    repeat_weight(&RationalFunctions::default(), &value_of(setting)?.into());
                return Ok(weight
                    .as_poly()
                    .unwrap_or_else(|| Poly::symbol(&Placeholder::Repeat.into())));
            }
            let mut values = self.values.borrow_mut();
            if let Some(known) = values.get(&setting.expr.identity()) {
                return Ok(known.clone());
            }
            let entry = values.entry(setting.expr.identity());
            Ok(entry.or_insert(value_of(setting)?).clone())
        };
        // A correlator's branch depends on its marginals, so those must stay whole.
        let is_correlator = |origin| matches!(origin, Origin::Correlator(_));
        let is_early = !self.program.origins().any(is_correlator);
        let ring = Polynomials::truncated(self.order.clone().filter(|_| is_early));
        let mut decide = |poly: &Poly| {
            if let Some(extrema) = self.extrema {
                extrema.borrow().bound(&mut path.region);
            }
            Ok(path.decide(poly))
        };
        let (program, state) = (self.program, &mut self.state);
        let poly = match self.extrema {
            Some(extrema) => {
                program.run(&WithExtrema { ring, extrema }, &given, &mut decide, state)
            }
            None => program.run(&ring, &given, &mut decide, state),
        };
        Ok(Polynomials::truncated(self.order.clone()).cut(poly?))
    }

    /// The result on this path of any program.
    pub fn on(&mut self, path: &mut Path) -> Result<Fraction> {
        let ring = RationalFunctions::default();
        if let Some(target) = given_target(self.circuit, self.program) {
            let value = path.value_of(&target.expr);
            return value.map_err(|error| error.at(&target.place));
        } else if self.program.has_chain() {
            let given = given_fractions(self.circuit, path.region.clone());
            let mut decide = |value: &Fraction| Ok(path.decide(&value.sign_poly()));
            return self
                .program
                .run(&ring, &given, &mut decide, &mut self.chain_state);
        }
        let value = Fraction::from(self.polynomial(path)?);
        let Some(length) = self.circuit.objective.length_symbol() else {
            return Ok(value);
        };
        let weight = repeat_weight(&ring, &Poly::symbol(length).into());
        let with_weight = value.substitute(&Placeholder::Repeat.into(), &weight);
        Ok(with_weight.expect("a polynomial has no pole"))
    }

    /// The correlations of the last run.
    pub fn correlations(&self) -> impl Iterator<Item = (Site, [&Poly; 3], SccBranch)> {
        self.program.correlations(&self.state)
    }
}

/// Counts the branches that the given values alone force, so that too many are refused before any contraction.
pub(crate) fn check_branch_count(
    circuit: &Circuit,
    programs: &[&Program],
    region: &Region,
) -> Result<()> {
    let mut sites = Vec::new();
    for origin in programs.iter().flat_map(|program| program.origins()) {
        let site = match origin {
            Origin::Designed(pair) | Origin::Injected(pair) => Site::Joint(pair),
            Origin::Correlator(gate) => Site::Gate(gate),
            _ => continue,
        };
        let is_given =
            |wire: &WireId| matches!(site, Site::Joint(_)) || circuit.fault(*wire).is_none();
        let [a, b] = site
            .wires(circuit)
            .map(|wire| circuit.input(wire).filter(|_| is_given(&wire)));
        // The marginals force a branch only if both are given.
        let [a, b, scc] = [b.and(a), a.and(b), origin.setting(circuit)]
            .map(|setting| setting.map_or(Ok(Poly::integer(0)), value_of));
        sites.push([a?, b?, scc?]);
    }
    if 4usize.saturating_pow(sites.len() as u32) <= limits::BRANCHES.most {
        return Ok(());
    }
    let leaves = explore(region, |path| {
        let mut decide = |poly: &Poly| Ok(path.decide(poly));
        for site in &sites {
            SccBranch::choose(&Polynomials::default(), site.each_ref(), &mut decide)?;
        }
        Ok(())
    });
    leaves.map(drop)
}
