//! Running a program on polynomials, branch by branch.

use super::{
    Path, Region, explore,
    extrema::{Extrema, WithExtrema},
};
use crate::{
    algebra::{Fraction, Poly, Polynomials, RationalFunctions},
    circuit::{Circuit, Setting, WireId},
    engine::{Origin, Program, Site, State},
    formula::Symbol,
    input::{Result, limits},
    ptm::SccBranch,
};
use rustc_hash::FxHashMap;
use std::cell::RefCell;

/// A program and what it has computed so far, which later branches reuse.
pub(crate) struct SymbolicRun<'a> {
    circuit: &'a Circuit,
    program: &'a Program,
    order: Option<(Symbol, u16)>,
    /// Without these, a source branches on the order of its inputs.
    extrema: Option<&'a RefCell<Extrema>>,
    state: State<Poly>,
    chain_state: State<Fraction>,
    values: RefCell<FxHashMap<usize, Poly>>,
}

pub(crate) fn value_of(setting: &Setting) -> Result<Poly> {
    Poly::from_expr(&setting.expr).map_err(|error| error.at(&setting.place))
}

/// A given value as a polynomial.
pub(super) fn given_poly(circuit: &Circuit, origin: Origin) -> Result<Poly> {
    origin
        .setting(circuit)
        .map_or(Ok(Poly::integer(0)), value_of)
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

    /// Drops high powers as it goes. That is sound only where no branch depends on a marginal.
    pub(super) fn truncated(self, order: Option<(Symbol, u16)>) -> Self {
        Self { order, ..self }
    }

    pub(super) fn with_extrema(self, extrema: Option<&'a RefCell<Extrema>>) -> Self {
        Self { extrema, ..self }
    }

    /// The program's result on this path.
    pub fn on(&mut self, path: &mut Path) -> Result<Poly> {
        let given = |origin: Origin| {
            let Some(setting) = origin.setting(self.circuit) else {
                return Ok(Poly::integer(0));
            };
            let mut values = self.values.borrow_mut();
            if let Some(known) = values.get(&setting.expr.identity()) {
                return Ok(known.clone());
            }
            Ok(values
                .entry(setting.expr.identity())
                .or_insert(value_of(setting)?)
                .clone())
        };
        let ring = Polynomials::truncated(self.order.clone());
        let Some(extrema) = self.extrema else {
            return self.program.run(
                &ring,
                &given,
                &mut |poly| Ok(path.decide(poly)),
                &mut self.state,
            );
        };
        let mut decide = |poly: &Poly| {
            extrema.borrow().bound(&mut path.region);
            Ok(path.decide(poly))
        };
        self.program.run(
            &WithExtrema { ring, extrema },
            &given,
            &mut decide,
            &mut self.state,
        )
    }

    /// The same for any program. One with a chain gives a quotient.
    pub fn fraction(&mut self, path: &mut Path) -> Result<Fraction> {
        if !self.program.has_chain() {
            return self.on(path).map(Fraction::from);
        }
        let given = given_fractions(self.circuit, path.region.clone());
        let mut decide = |value: &Fraction| Ok(path.decide(&value.sign_poly()));
        self.program.run(
            &RationalFunctions::default(),
            &given,
            &mut decide,
            &mut self.chain_state,
        )
    }

    /// The correlations of the last run.
    pub fn correlations(&self) -> impl Iterator<Item = (Site, [&Poly; 3], SccBranch)> {
        self.program.correlations(&self.state)
    }
}

/// Counts the branches that the given values alone force, so that too many are refused before any contraction.
pub(super) fn check_branch_count(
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
        let known = |setting: Option<&Setting>| setting.map_or(Ok(Poly::integer(0)), value_of);
        sites.push([
            known(b.and(a))?,
            known(a.and(b))?,
            known(origin.setting(circuit))?,
        ]);
    }
    if 4usize.saturating_pow(sites.len() as u32) <= limits::BRANCHES.most {
        return Ok(());
    }
    let choose = |path: &mut Path, site: &[Poly; 3]| {
        SccBranch::choose(&Polynomials::default(), site.each_ref(), &mut |poly| {
            Ok(path.decide(poly))
        })
    };
    explore(region, |path| {
        sites
            .iter()
            .try_for_each(|site| choose(path, site).map(drop))
    })
    .map(drop)
}
