//! Going through a circuit's stages, and naming what would grow if it were multiplied out.
//!
//! Each stage is a job of its own for the algebra, so it pays only for the symbols that it reads.

use super::names::{Names, Role};
use crate::{
    algebra::{self, Monomial, Poly, Polynomials, Terms},
    circuit::{Circuit, Encoding, Setting, WireId, patterns_from_sets},
    derive::moments::{Extrema, WithExtrema, given_poly},
    engine::{self, AllOnes, Domain, Options, Origin, Parameter, Recipe, Scenario, Site, Stage},
    formula::{Expr, Rational, Symbol, number},
    input::Result,
    piecewise::Region,
};
use itertools::Itertools;
use num_traits::Signed;
use num_traits::{One, Zero};
use std::{cell::RefCell, collections::BTreeMap};

/// A wire's polynomial is put into the next stage's if the result is no longer than both, and no longer than this.
const INLINED_TERMS: usize = 12;

/// A weighted sum is kept whole up to this size, and this degree in the rate.
const WEIGHTED_TERMS: usize = 4_000;
const WEIGHT_DEGREE: u16 = 10;

/// A stage that costs more than this reads its operands multiplied out, since each further symbol doubles its work.
const LARGE_STAGE: f64 = 400.0;

/// No sign is proved of a polynomial with more terms.
const PROVED_TERMS: usize = 40;

/// A wire's probability.
#[derive(Clone)]
pub(super) struct Value {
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
pub(super) enum Bend {
    Feeds(WireId),
    Degree,
}

/// A result, unless the output bends.
type Affine<T> = Result<std::result::Result<T, Bend>>;

/// A symbol's range, with whether each end is left out.
type Range = ([Rational; 2], [bool; 2]);

pub(super) struct Walk<'a> {
    circuit: &'a Circuit,
    options: &'a Options,
    output: WireId,
    pub names: Names,
    /// The names of the output's target and of its value with faults.
    pub own: [Symbol; 2],
    pub named: Vec<Named>,
    pub extrema: RefCell<Extrema>,
    ranges: BTreeMap<Symbol, Range>,
    /// What is assumed to be below 1.
    one_sided_sums: Vec<Expr>,
    /// The values without faults, whose names serve wherever faults change nothing.
    targets: BTreeMap<WireId, Value>,
    /// Whether there is only one correlated pair, which then needs no subscript.
    lone_site: bool,
}

/// One pass through the stages.
struct Pass<'a> {
    scenario: &'a Scenario,
    /// The site whose covariance is taken out.
    split: Option<Site>,
    values: BTreeMap<WireId, Value>,
}

/// For marginals `a` and `b`, the largest covariance and the size of the smallest, where each is one polynomial.
pub(super) fn polynomial_bounds(a: &Poly, b: &Poly) -> [Option<Poly>; 2] {
    let one = Poly::integer(1);
    let both = a * b;
    if [a, b].iter().any(|marginal| {
        marginal
            .constant()
            .is_some_and(|value| value.is_zero() || value.is_one())
    }) {
        return [Some(Poly::integer(0)), Some(Poly::integer(0))];
    }
    let least = |x: Poly, y: Poly| {
        (&x - &y)
            .constant()
            .map(|excess| if excess > Rational::zero() { y } else { x })
    };
    [
        least(a - &both, b - &both),
        least(both.clone(), &(&one - a) * &(&one - b)),
    ]
}

/// Whether `poly` is a sum of symbols with weights that depend on the shared rate alone. That reads best in one piece.
fn is_weighted_sum(poly: &Poly) -> bool {
    let is_simple = |monomial: &Monomial| {
        let (rates, others): (Vec<_>, Vec<_>) = monomial
            .iter()
            .partition(|(symbol, _)| symbol.is_shared_rate());
        matches!(others[..], [] | [(_, 1)])
            && rates.iter().all(|(_, power)| *power <= WEIGHT_DEGREE)
    };
    poly.term_count() <= WEIGHTED_TERMS
        && poly.terms().iter().all(|(monomial, _)| is_simple(monomial))
}

impl<'a> Walk<'a> {
    pub fn new(circuit: &'a Circuit, output: WireId, options: &'a Options) -> Self {
        let range = |setting: &Setting| {
            let (low, high, open) = setting.written_role().assumed();
            Some((setting.written().as_symbol()?.clone(), ([low, high?], open)))
        };
        let mut names = Names::new(circuit);
        let own =
            [Role::Target, Role::Faulty].map(|role| names.of_output(role, circuit.name(output)));
        let lone_site = circuit.pairs().count() + circuit.correlated_gates(&[output]).len() == 1;
        let ranges = circuit.settings().filter_map(range).collect();
        let extrema = RefCell::new(Extrema::new(circuit.encoding));
        let one_sided_sums = circuit.one_sided_sums();
        Self {
            circuit,
            options,
            output,
            names,
            own,
            named: Vec::new(),
            extrema,
            ranges,
            one_sided_sums,
            targets: BTreeMap::new(),
            lone_site,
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
        let sums = self
            .one_sided_sums
            .iter()
            .filter(|sum| sum.symbols().is_subset(&symbols));
        sums.filter_map(|sum| Poly::from_expr(sum).ok())
            .for_each(|sum| region.assume(&one - &sum, true));
        for symbol in symbols {
            let Some(([low, high], open)) = self.ranges.get(&symbol) else {
                if region.bounds(&symbol).is_none() {
                    return false;
                }
                continue;
            };
            region.assume(&Poly::symbol(&symbol) - &Poly::number(low), open[0]);
            region.assume(&Poly::number(high) - &Poly::symbol(&symbol), open[1]);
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
            _ if self.lone_site => String::new(),
            Site::Gate(gate) => self.circuit.name(gate).to_owned(),
            Site::Joint(_) => site
                .wires(self.circuit)
                .map(|wire| self.circuit.name(wire))
                .concat(),
        }
    }

    fn value(&self, pass: &Pass<'_>, wire: WireId) -> Result<Value> {
        match pass.values.get(&wire) {
            Some(value) => Ok(value.clone()),
            None => Ok(Value {
                name: None,
                terms: self.given(Origin::Input(wire))?.terms(),
                slope: None,
            }),
        }
    }

    fn given(&self, origin: Origin) -> Result<Poly> {
        given_poly(self.circuit, origin)
    }

    /// The values of a stage's draws, from the marginals that it has `read`, and the covariance to take out if one has it.
    fn draws(
        &mut self,
        pass: &Pass<'_>,
        stage: &Stage,
        read: &BTreeMap<WireId, Poly>,
    ) -> Result<(Vec<Vec<Poly>>, Option<Symbol>)> {
        let ring = Polynomials::default();
        let mut all = Vec::new();
        let mut taken_out = None;
        for (index, draw) in stage.draws().iter().enumerate() {
            let sets = match draw.recipe(self.circuit) {
                Recipe::Sets(sets) => sets,
                Recipe::Levels(inputs) => {
                    let level = |(wire, inverted): &_| {
                        Ok(engine::level(
                            &ring,
                            &self.given(Origin::Input(*wire))?,
                            *inverted,
                        ))
                    };
                    let levels: Vec<Poly> = inputs.iter().map(level).collect::<Result<_>>()?;
                    let mut decide = |excess: &Poly| {
                        Ok(excess
                            .constant()
                            .is_some_and(|excess| !excess.is_negative()))
                    };
                    all.push(self.domain().source(&levels, index, &mut decide)?);
                    continue;
                }
            };
            let mut values: Vec<Poly> = Vec::new();
            for set in sets {
                values.push(match set {
                    AllOnes::Certain => Poly::integer(1),
                    AllOnes::Input(wire) => self.given(Origin::Input(wire))?,
                    AllOnes::Wire(wire) => read[&wire].clone(),
                    AllOnes::Given(joint, set) => self.given(Origin::AllOnes(joint, set))?,
                    AllOnes::Both(site) => {
                        let covariance = self.covariance(pass, site, [&values[1], &values[2]])?;
                        taken_out = covariance
                            .symbols()
                            .pop_first()
                            .filter(|_| pass.split == Some(site))
                            .or(taken_out);
                        &(&values[1] * &values[2]) + &covariance
                    }
                });
            }
            all.push(patterns_from_sets(&ring, values));
        }
        Ok((all, taken_out))
    }

    fn domain(&self) -> WithExtrema<'_> {
        WithExtrema {
            ring: Polynomials::default(),
            extrema: &self.extrema,
        }
    }

    /// The covariance at `site`: a polynomial if it is one, and otherwise a name.
    fn covariance(&mut self, pass: &Pass<'_>, site: Site, [a, b]: [&Poly; 2]) -> Result<Poly> {
        let origin = pass.scenario.origin(self.circuit, site);
        let scc = self.given(origin)?;
        let [above, below] = polynomial_bounds(a, b);
        let bound = match scc.constant() {
            Some(scc) if scc.is_zero() => Some(Poly::integer(0)),
            Some(scc) => {
                if scc > Rational::zero() {
                    above
                } else {
                    below
                }
            }
            None => above.filter(|above| {
                Some(above) == below.as_ref() && (above.is_zero() || pass.split != Some(site))
            }),
        };
        if let Some(bound) = bound {
            return Ok(&scc * &bound);
        }
        let marginals = [a.terms(), b.terms()];
        let scc = scc.terms();
        let known = self.named.iter().rev().find_map(|named| match named {
            Named::Covariance(known)
                if known.site == site && known.marginals == marginals && known.scc == scc =>
            {
                Some(&known.name)
            }
            _ => None,
        });
        if let Some(name) = known {
            return Ok(Poly::symbol(name));
        }
        let injected = !matches!(origin, Origin::Designed(_));
        let replaced = matches!(site, Site::Joint(pair) if !injected && Origin::Injected(pair).setting(self.circuit).is_some());
        let [first, second] = site.wires(self.circuit).map(|wire| self.circuit.name(wire));
        let meaning = format!(
            "the {}covariance of {}{first} and {second}",
            if replaced { "designed " } else { "" },
            if self.circuit.encoding == Encoding::Bipolar {
                "the 0/1 bits of "
            } else {
                ""
            }
        );
        let name = self.names.fresh(
            if replaced {
                ["Cbar", "\\bar{C}"]
            } else {
                ["C", "C"]
            },
            &self.stem(site),
            meaning,
        );
        self.named.push(Named::Covariance(Covariance {
            name: name.clone(),
            site,
            marginals,
            scc,
            injected,
        }));
        Ok(Poly::symbol(&name))
    }

    /// One stage's value, and its slope if it has one.
    fn stage(&mut self, pass: &Pass<'_>, stage: &Stage) -> Affine<(Poly, Option<Vec<Terms>>)> {
        let is_correlated = stage
            .draws()
            .iter()
            .any(|draw| matches!(draw.site, Site::Gate(_)));
        let is_free = pass
            .scenario
            .origin(self.circuit, Site::Gate(stage.wire))
            .setting(self.circuit)
            .is_some_and(|scc| !scc.is_zero());
        // The operands that stand as their names, and the slope of each symbol that has one.
        let mut children = Vec::new();
        let mut slopes = Vec::<(Symbol, Vec<Terms>)>::new();
        let mut read = BTreeMap::new();
        for wire in stage.marginals(self.circuit) {
            let Value { name, terms, slope } = self.value(pass, wire)?;
            let poly = Poly::from_terms(&terms);
            let short = poly.constant().is_some()
                || !is_correlated && (terms.len() == 1 || stage.cost() > LARGE_STAGE);
            read.insert(
                wire,
                match name.filter(|_| !short || slope.is_some()) {
                    Some(_) if slope.is_some() && is_correlated && is_free => {
                        return Ok(Err(Bend::Feeds(stage.wire)));
                    }
                    Some(name) => {
                        slopes.extend(slope.map(|slope| (name.clone(), slope)));
                        children.push((name.clone(), poly, short));
                        Poly::symbol(&name)
                    }
                    None => poly,
                },
            );
        }
        let (draws, taken_out) = self.draws(pass, stage, &read)?;
        if let Some(name) = taken_out {
            slopes.push((name.clone(), Vec::new()));
            children.push((name, Poly::integer(0), true));
        }
        let operand = |parameter: &Parameter| match *parameter {
            Parameter::Rate(wire, direction) => self.given(Origin::Rate(wire, direction)),
            Parameter::Input(wire) => self.given(Origin::Input(wire)),
            Parameter::Marginal(wire) => Ok(read[&wire].clone()),
            Parameter::Drawn { draw, value } => Ok(draws[draw][value].clone()),
            Parameter::Repeat => unreachable!("a stage is one cycle"),
        };
        let operands: Vec<Poly> = stage.parameters().iter().map(operand).try_collect()?;
        let mut poly = stage.run(&self.domain(), &operands, self.options)?;
        let partials = slopes
            .iter()
            .map(|(name, slope)| (poly.derivative(name), slope))
            .filter(|(partial, _)| !partial.is_zero());
        let partials = partials.collect_vec();
        if partials
            .iter()
            .any(|(partial, _)| slopes.iter().any(|(name, _)| partial.degree(name) > 0))
        {
            return Ok(Err(Bend::Degree));
        }
        let mut factors = match &partials[..] {
            [] => None,
            [(partial, earlier)] => Some((partial.clone(), (*earlier).clone())),
            _ => {
                let product = |(partial, earlier): &(Poly, &Vec<Terms>)| {
                    earlier.iter().fold(partial.clone(), |product, factor| {
                        &product * &Poly::from_terms(factor)
                    })
                };
                Some((
                    partials
                        .iter()
                        .map(product)
                        .fold(Poly::integer(0), |sum, term| &sum + &term),
                    Vec::new(),
                ))
                .filter(|(sum, _)| !sum.is_zero())
            }
        };
        for (name, body, short) in children
            .into_iter()
            .filter(|(.., short)| *short || !is_correlated)
        {
            let inlined = poly.substitute(&name, &body);
            let room =
                (poly.term_count() + body.term_count()).min(INLINED_TERMS.max(poly.term_count()));
            if short || inlined.term_count() <= room || is_weighted_sum(&inlined) {
                poly = inlined;
                factors
                    .iter_mut()
                    .for_each(|(partial, _)| *partial = partial.substitute(&name, &body));
            }
        }
        let slope = factors
            .filter(|(partial, _)| !partial.is_zero())
            .map(|(partial, earlier)| [earlier, vec![partial.terms()]].concat());
        Ok(Ok((poly, slope)))
    }

    /// Gives a stage's value a name, unless it is the one that the wire has without faults.
    fn record(
        &mut self,
        wire: WireId,
        role: Role,
        poly: &Poly,
        slope: Option<Vec<Terms>>,
        proves: bool,
    ) -> Value {
        let terms = poly.terms();
        if let Some(same) = self
            .targets
            .get(&wire)
            .filter(|target| target.terms == terms && slope.is_none())
        {
            return same.clone();
        }
        let is_known = |named: &Named| matches!(named, Named::Polynomial(name, known) if *known == terms && !self.own.contains(name));
        if let Some(Named::Polynomial(name, _)) = self
            .named
            .iter()
            .filter(|_| role == Role::Uncorrected)
            .find(|named| is_known(named))
        {
            return Value {
                name: Some(name.clone()),
                terms,
                slope,
            };
        }
        let name = match (role, wire == self.output) {
            (_, true) if slope.is_some() => self
                .names
                .of_output(Role::Baseline, self.circuit.name(wire)),
            _ if slope.is_some() => self.names.of_wire(Role::Baseline, self.circuit.name(wire)),
            (Role::Target, true) => self.own[0].clone(),
            (Role::Faulty, true) => self.own[1].clone(),
            _ => self.names.of_wire(role, self.circuit.name(wire)),
        };
        let open = proves && self.is_interior(poly);
        self.ranges.insert(
            name.clone(),
            ([number::integer(0), number::integer(1)], [open; 2]),
        );
        self.named
            .push(Named::Polynomial(name.clone(), terms.clone()));
        Value {
            name: Some(name),
            terms,
            slope,
        }
    }

    fn pass(&mut self, scenario: &Scenario, role: Role, split: Option<Site>) -> Affine<Value> {
        let stages = engine::stages(self.circuit, self.output, scenario, self.options.model);
        let mut pass = Pass {
            scenario,
            split,
            values: BTreeMap::new(),
        };
        let proves = !self.circuit.unknowns().is_empty();
        for stage in &stages {
            let value = algebra::run(|| {
                let outcome = self.stage(&pass, stage)?;
                Ok(outcome.map(|(poly, slope)| {
                    self.record(
                        stage.wire,
                        role,
                        &poly,
                        slope,
                        proves && stage.wire != self.output,
                    )
                }))
            })?;
            match value {
                Ok(value) => pass.values.insert(stage.wire, value),
                Err(bend) => return Ok(Err(bend)),
            };
        }
        // Only a unique reference may go to the algebra's thread.
        let walk = &mut *self;
        let values = &pass;
        let output = algebra::run(move || Ok(walk.encoded(walk.value(values, walk.output)?)))?;
        if role == Role::Target {
            self.targets = pass.values;
        }
        Ok(Ok(output))
    }

    /// From the output's probability to its value.
    fn encoded(&self, mut output: Value) -> Value {
        let ring = Polynomials::default();
        let encoding = self.circuit.encoding;
        output.terms = encoding
            .value(&ring, &Poly::from_terms(&output.terms))
            .terms();
        output
            .slope
            .iter_mut()
            .for_each(|factors| factors.push(Poly::integer(encoding.span().into()).terms()));
        output
    }

    /// The value to reach. One that was given and is no polynomial stands as its name.
    pub fn target(&mut self) -> Result<Value> {
        let Some(given) = self.circuit.target(self.output) else {
            return self.plain(&Scenario::FAULT_FREE, Role::Target);
        };
        let name = self.own[0].clone();
        let terms =
            algebra::run(|| Ok(Poly::from_expr(&given.expr).ok().map(|poly| poly.terms())))?;
        if terms.is_none() {
            self.named
                .push(Named::Formula(name.clone(), given.expr.clone()));
        }
        let terms = terms.unwrap_or_else(|| vec![(vec![(name.clone(), 1)], Rational::one())]);
        Ok(Value {
            name: Some(name),
            terms,
            slope: None,
        })
    }

    /// The output's value with nothing taken out, which cannot fail to be affine.
    pub fn plain(&mut self, scenario: &Scenario, role: Role) -> Result<Value> {
        Ok(self
            .pass(scenario, role, None)?
            .unwrap_or_else(|_| unreachable!("only a slope can bend")))
    }

    /// The output's value and its slope in the covariance at `site`. If there is no slope, nothing has been named.
    pub fn split(&mut self, scenario: &Scenario, site: Site) -> Affine<Value> {
        let names = self.names.clone();
        let named = self.named.len();
        let ranges = self.ranges.clone();
        let outcome = self.pass(scenario, Role::Faulty, Some(site))?;
        if !outcome.as_ref().is_ok_and(|value| value.slope.is_some()) {
            (self.names, self.ranges) = (names, ranges);
            self.named.truncate(named);
        }
        Ok(outcome)
    }
}
