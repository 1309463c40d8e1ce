//! The passes through a circuit's stages, which give names to the wires whose polynomials would grow if multiplied out.
//!
//! Each stage is a job of its own for the algebra, so it pays only for the symbols that it reads.

mod stage;

use super::names::{NameSupply, WireRole};
use crate::{
    algebra::{self, Poly, Polynomials, Terms},
    circuit::{Circuit, Setting, WireId},
    derive::moments::{Extrema, given_poly},
    engine::{self, Options, Origin, Scenario, Site},
    formula::{Expr, Rational, Symbol, number},
    input::Result,
    piecewise::Region,
};
use num_traits::One;
pub(super) use stage::polynomial_bounds;
use std::{cell::RefCell, collections::BTreeMap};

/// No sign is proved of a polynomial with more terms.
const PROVED_TERMS: usize = 40;

/// A wire's probability.
#[derive(Clone)]
pub(super) struct WireValue {
    /// An input has none.
    pub name: Option<Symbol>,
    pub terms: Terms,
    /// If it depends on the unknown's covariance: the factors of its slope in that. `terms` has the covariance at 0.
    pub slope: Option<Vec<Terms>>,
}

/// A correlated pair whose covariance has a name.
pub(super) struct Covariance {
    pub name: Symbol,
    pub site: Site,
    pub marginals: [Terms; 2],
    pub scc: Terms,
    /// Whether its SCC is a correlator's, and not the one that the circuit was designed for.
    pub injected: bool,
}

/// What has a name, in the order in which it got one.
pub(super) enum Named {
    Polynomial(Symbol, Terms),
    /// A formula in the symbols of the circuit.
    Formula(Symbol, Expr),
    Covariance(Covariance),
}

/// Why the output is not affine in a covariance.
pub(super) enum NotAffine {
    /// It changes the operands of the correlator at this gate.
    Feeds(WireId),
    /// It acts more than once.
    Degree,
}

/// A result, or the reason why the output is not affine in the covariance.
type IfAffine<T> = Result<std::result::Result<T, NotAffine>>;

/// A symbol's range, with whether each end is left out.
type SymbolRange = ([Rational; 2], [bool; 2]);

/// The names that the passes over one output share, and what is known of their ranges.
pub(super) struct Walk<'a> {
    circuit: &'a Circuit,
    options: &'a Options,
    output: WireId,
    pub names: NameSupply,
    /// The names of the output's target and of its value with faults.
    pub output_names: [Symbol; 2],
    pub named: Vec<Named>,
    pub extrema: RefCell<Extrema>,
    ranges: BTreeMap<Symbol, SymbolRange>,
    /// The sums of one-sided fault rates, each of which is assumed to be below 1.
    one_sided_sums: Vec<Expr>,
    /// The values without faults, whose names serve wherever faults change nothing.
    targets: BTreeMap<WireId, WireValue>,
    /// Whether there is only one correlated pair, which then needs no subscript.
    has_one_site: bool,
    has_unknown: bool,
}

/// One pass through the stages.
struct Pass<'a> {
    scenario: &'a Scenario,
    /// The site whose covariance is taken out.
    split: Option<Site>,
    values: BTreeMap<WireId, WireValue>,
}

/// The symbol that a setting is written as, and the range that is assumed of it, if that has two ends.
fn assumed_range(setting: &Setting) -> Option<(Symbol, SymbolRange)> {
    let (low, high, open) = setting.written_role().assumed();
    Some((setting.written().as_symbol()?.clone(), ([low, high?], open)))
}

impl<'a> Walk<'a> {
    pub fn new(circuit: &'a Circuit, output: WireId, options: &'a Options) -> Self {
        let mut names = NameSupply::new(circuit);
        let output_names = names.target_and_output(circuit.name(output));
        let sites = circuit.pairs().count() + circuit.correlated_gates(&[output]).len();
        Self {
            circuit,
            options,
            output,
            names,
            output_names,
            named: Vec::new(),
            extrema: RefCell::new(Extrema::new(circuit.encoding)),
            ranges: circuit.settings().filter_map(assumed_range).collect(),
            one_sided_sums: circuit.one_sided_sums(),
            targets: BTreeMap::new(),
            has_one_site: sites == 1,
            has_unknown: !circuit.unknowns().is_empty(),
        }
    }

    /// Whether `poly` is proved never to be zero.
    pub fn never_zero(&self, poly: &Poly) -> bool {
        let mut region = Region::default();
        if poly.term_count() > PROVED_TERMS {
            return false;
        }
        self.extrema.borrow().bound(&mut region);
        let symbols = poly.symbols();
        let one = Poly::integer(1);
        for sum in &self.one_sided_sums {
            if sum.symbols().is_subset(&symbols)
                && let Ok(sum) = Poly::from_expr(sum)
            {
                region.assume(&one - &sum, true);
            }
        }
        for symbol in symbols {
            match self.ranges.get(&symbol) {
                Some(([low, high], open)) => {
                    region.assume_between(&Poly::symbol(&symbol), [low, high], *open)
                }
                None if region.bounds(&symbol).is_none() => return false,
                None => {}
            }
        }
        region.never_zero(poly)
    }

    /// Whether a probability is proved to be neither 0 nor 1.
    pub fn is_interior(&self, poly: &Poly) -> bool {
        self.never_zero(poly) && self.never_zero(&(&Poly::integer(1) - poly))
    }

    /// The subscript for what belongs to `site`.
    pub fn stem(&self, site: Site) -> String {
        match site {
            _ if self.has_one_site => String::new(),
            Site::Gate(gate) => self.circuit.name(gate).to_owned(),
            Site::Joint(_) => site
                .wires(self.circuit)
                .map(|wire| self.circuit.name(wire))
                .concat(),
        }
    }

    /// A wire's probability in this pass. One that no stage computes is an input.
    fn value(&self, pass: &Pass<'_>, wire: WireId) -> Result<WireValue> {
        match pass.values.get(&wire) {
            Some(value) => Ok(value.clone()),
            None => Ok(WireValue {
                name: None,
                terms: self.given(Origin::Input(wire))?.terms(),
                slope: None,
            }),
        }
    }

    fn given(&self, origin: Origin) -> Result<Poly> {
        given_poly(self.circuit, origin)
    }

    /// Gives a stage's value a name, unless it is the one that the wire has without faults.
    fn record(
        &mut self,
        wire: WireId,
        role: WireRole,
        poly: &Poly,
        slope: Option<Vec<Terms>>,
    ) -> WireValue {
        let terms = poly.terms();
        if let Some(target) = self.targets.get(&wire)
            && target.terms == terms
            && slope.is_none()
        {
            return target.clone();
        }
        if role == WireRole::Uncorrected
            && let Some(name) = self.inner_name_of(&terms)
        {
            let name = Some(name.clone());
            return WireValue { name, terms, slope };
        }
        let (label, is_output) = (self.circuit.name(wire), wire == self.output);
        let name = match (role, is_output) {
            (_, true) if slope.is_some() => self.names.of_output(WireRole::Baseline, label),
            _ if slope.is_some() => self.names.of_wire(WireRole::Baseline, label),
            (WireRole::Target, true) => self.output_names[0].clone(),
            (WireRole::Faulty, true) => self.output_names[1].clone(),
            _ => self.names.of_wire(role, label),
        };
        // Only a solution divides, so only with an unknown is an open range worth proving.
        let is_open = !is_output && self.has_unknown && self.is_interior(poly);
        let range = ([0, 1].map(number::integer), [is_open; 2]);
        self.ranges.insert(name.clone(), range);
        self.named
            .push(Named::Polynomial(name.clone(), terms.clone()));
        let name = Some(name);
        WireValue { name, terms, slope }
    }

    /// The name of an inner wire that already has this polynomial.
    fn inner_name_of(&self, terms: &Terms) -> Option<&Symbol> {
        self.named.iter().find_map(|named| match named {
            Named::Polynomial(name, known)
                if known == terms && !self.output_names.contains(name) =>
            {
                Some(name)
            }
            _ => None,
        })
    }

    /// Runs every stage in `scenario`, and gives the output's value. The covariance at `split` is taken out as a slope.
    fn pass(
        &mut self,
        scenario: &Scenario,
        role: WireRole,
        split: Option<Site>,
    ) -> IfAffine<WireValue> {
        let stages = engine::stages(self.circuit, self.output, scenario, self.options.model);
        let mut pass = Pass {
            scenario,
            split,
            values: BTreeMap::new(),
        };
        for stage in &stages {
            let value = algebra::run(|| {
                let outcome = self.stage(&pass, stage)?;
                Ok(outcome.map(|(poly, slope)| self.record(stage.wire, role, &poly, slope)))
            })?;
            match value {
                Ok(value) => pass.values.insert(stage.wire, value),
                Err(reason) => return Ok(Err(reason)),
            };
        }
        // Only a unique reference may go to the algebra's thread.
        let walk = &mut *self;
        let values = &pass;
        let output = algebra::run(move || Ok(walk.encoded(walk.value(values, walk.output)?)))?;
        if role == WireRole::Target {
            self.targets = pass.values;
        }
        Ok(Ok(output))
    }

    /// From the output's probability to its value.
    fn encoded(&self, mut output: WireValue) -> WireValue {
        let ring = Polynomials::default();
        let encoding = self.circuit.encoding;
        output.terms = encoding
            .value(&ring, &Poly::from_terms(&output.terms))
            .terms();
        if let Some(factors) = &mut output.slope {
            factors.push(Poly::integer(encoding.span().into()).terms());
        }
        output
    }

    /// The value to reach. One that was given and is no polynomial stands as its name.
    pub fn target(&mut self) -> Result<WireValue> {
        let Some(given) = self.circuit.target(self.output) else {
            return self.unsplit(&Scenario::FAULT_FREE, WireRole::Target);
        };
        let name = self.output_names[0].clone();
        let terms =
            algebra::run(|| Ok(Poly::from_expr(&given.expr).ok().map(|poly| poly.terms())))?;
        if terms.is_none() {
            self.named
                .push(Named::Formula(name.clone(), given.expr.clone()));
        }
        let terms = terms.unwrap_or_else(|| vec![(vec![(name.clone(), 1)], Rational::one())]);
        Ok(WireValue {
            name: Some(name),
            terms,
            slope: None,
        })
    }

    /// The output's value with nothing taken out, which cannot fail to be affine.
    pub fn unsplit(&mut self, scenario: &Scenario, role: WireRole) -> Result<WireValue> {
        Ok(self
            .pass(scenario, role, None)?
            .unwrap_or_else(|_| unreachable!("only a slope can bend")))
    }

    /// The output's value and its slope in the covariance at `site`. If there is no slope, nothing has been named.
    pub fn split(&mut self, scenario: &Scenario, site: Site) -> IfAffine<WireValue> {
        let names = self.names.clone();
        let named = self.named.len();
        let ranges = self.ranges.clone();
        let outcome = self.pass(scenario, WireRole::Faulty, Some(site))?;
        if !outcome.as_ref().is_ok_and(|value| value.slope.is_some()) {
            (self.names, self.ranges) = (names, ranges);
            self.named.truncate(named);
        }
        Ok(outcome)
    }
}
