//! A walk's polynomials as the formulas that a person would publish.

mod cancel;
mod length;
mod solve;

use super::{
    form::{ClosedForm, Correlation, Definition, Obstacle, needed},
    walk::{Covariance, Named, Walk, WireValue, polynomial_bounds},
};
use crate::{
    algebra::{self, Poly, Rate, Terms, times},
    circuit::{Circuit, Encoding, Role},
    derive::moments::rate_symbol,
    engine::Site,
    formula::{Condition, Expr, Function, Node, Piece, Rational, Relation, Symbol},
    input::Result,
};
use itertools::izip;
use num_traits::Zero;
use std::collections::{BTreeMap, BTreeSet};

/// Naming `1 - 2*p_e` shortens a form that uses it this often.
const KEPT_USES: usize = 3;

/// The definitions of one closed form, as they are written.
pub(super) struct FormWriter<'a> {
    circuit: &'a Circuit,
    walk: Walk<'a>,
    rates: BTreeSet<Symbol>,
    /// The rate whose `1 - 2*rate` may get a name.
    shared: Option<Rate>,
    definitions: Vec<Definition>,
    /// The definitions that are written out again unless they are used more often than this.
    optional: BTreeMap<Symbol, usize>,
    /// The largest covariance and the size of the smallest, for each site and marginals.
    bounds: Vec<(Site, [Terms; 2], [Expr; 2])>,
    covariances: BTreeSet<Symbol>,
    correlations: Vec<Correlation>,
}

fn call(function: Function, arguments: Vec<Expr>) -> Expr {
    Node::Call(function, arguments).into()
}

/// `yes` if `sign` stands in this relation to zero, and otherwise `no`.
fn by_sign(sign: Expr, relation: Relation, [yes, no]: [Expr; 2]) -> Vec<Piece> {
    match sign.value().map(|value| value.cmp(&Rational::zero())) {
        _ if yes == no => vec![Piece::always(yes)],
        Some(order) if relation.admits(order) => vec![Piece::always(yes)],
        Some(_) => vec![Piece::always(no)],
        None => {
            let when = Condition::new(sign, relation, Expr::integer(0)).without_leading_sign();
            vec![Piece::new(vec![when], yes), Piece::always(no)]
        }
    }
}

/// How often `symbol` occurs in `formula`.
fn uses(formula: &Expr, symbol: &Symbol) -> usize {
    formula
        .descendants()
        .filter(|part| part.as_symbol() == Some(symbol))
        .count()
}

fn symbols_of(terms: &Terms) -> impl Iterator<Item = Symbol> {
    let factors = terms.iter().flat_map(|(monomial, _)| monomial);
    factors.map(|(symbol, _)| symbol.clone())
}

/// The product of two marginals, which is not multiplied out.
fn written_product(a: &Poly, b: &Poly) -> Expr {
    match a.constant().or(b.constant()) {
        Some(_) => (a * b).factors().write(),
        None if a == b => a.expanded().power(2),
        None => times(&a.expanded(), &b.expanded()),
    }
}

/// The minimum of two products of marginals.
fn least_product(pairs: [(&Poly, &Poly); 2]) -> Expr {
    let products = pairs.map(|(a, b)| written_product(a, b));
    call(Function::Min, products.into())
}

/// The Fréchet bounds of `polynomial_bounds`, written with `min`.
fn written_bounds(a: &Poly, b: &Poly, encoding: Encoding) -> [Expr; 2] {
    let [not_a, not_b] = [a, b].map(|poly| &Poly::integer(1) - poly);

    if encoding == Encoding::Bipolar && (a + a).content().is_integer() && !a.content().is_integer()
    {
        // Bipolar marginals are halves, which read better outside.
        let [a, b, not_a, not_b] = [a, b, &not_a, &not_b].map(|poly| poly + poly);
        return [[(&a, &not_b), (&not_a, &b)], [(&a, &b), (&not_a, &not_b)]]
            .map(|pairs| Node::Quotient(least_product(pairs), Expr::integer(4)).into());
    }
    let smaller = call(Function::Min, vec![a.expanded(), b.expanded()]);
    [
        Expr::sum(vec![smaller, written_product(a, b).negated()]),
        least_product([(a, b), (&not_a, &not_b)]),
    ]
}

/// The formulas that a form shows, apart from its definitions.
fn results(form: &ClosedForm) -> impl Iterator<Item = &Expr> {
    form.solution_formulas().chain(form.value_formulas())
}

impl<'a> FormWriter<'a> {
    pub fn new(circuit: &'a Circuit, walk: Walk<'a>) -> Self {
        let mut writer = Self {
            circuit,
            walk,
            rates: circuit.rate_symbols(),
            shared: None,
            definitions: Vec::new(),
            optional: BTreeMap::new(),
            bounds: Vec::new(),
            covariances: BTreeSet::new(),
            correlations: Vec::new(),
        };
        let mut flips = circuit.settings().filter(|rate| rate.role == Role::Flip);
        if let Ok(symbol) = rate_symbol(circuit)
            && flips.any(|rate| rate.expr.symbols().contains(&symbol))
        {
            let meaning = "the share of a signal that a faulty gate keeps";
            let name = writer.walk.names.fresh(["q", "q"], "", meaning.into());
            let kept = Some(name.clone());
            let rate = Rate { symbol, kept };
            writer.define_as(name, rate.kept_share(), KEPT_USES - 1);
            writer.shared = Some(rate);
        }
        writer
    }

    /// Adds a definition, and returns its name, or the formula itself if that is a number. One formula that ends up
    /// with no more than `inlined_up_to` uses is written out again by `tidy`.
    fn define(&mut self, name: Symbol, pieces: Vec<Piece>, inlined_up_to: usize) -> Expr {
        if let [only] = &pieces[..] {
            if only.formula.as_symbol() == Some(&name) {
                return name.into();
            } else if let Some(value) = only.formula.value() {
                return value.into();
            }
            self.optional
                .extend((inlined_up_to > 0).then(|| (name.clone(), inlined_up_to)));
        }
        self.definitions.push(Definition {
            name: name.clone(),
            pieces,
        });
        name.into()
    }

    /// [`Self::define`] for one formula.
    fn define_as(&mut self, name: Symbol, formula: Expr, inlined_up_to: usize) -> Expr {
        self.define(name, vec![Piece::always(formula)], inlined_up_to)
    }

    /// Defines one formula under a new name that is one letter.
    fn letter(&mut self, letter: &str, meaning: &str, formula: Expr) -> Expr {
        self.name([letter; 2], "", meaning, vec![Piece::always(formula)], 0)
    }

    /// [`Self::define`] under a new name, with the subscript `stem`.
    fn name(
        &mut self,
        letter: [&str; 2],
        stem: &str,
        meaning: &str,
        pieces: Vec<Piece>,
        inlined_up_to: usize,
    ) -> Expr {
        let name = self.walk.names.fresh(letter, stem, meaning.into());
        self.define(name, pieces, inlined_up_to)
    }

    /// A covariance reads as a correction, so it comes last in a sum.
    fn covariances_last(&self, formula: &Expr) -> Expr {
        let formula = formula.map(|part| self.covariances_last(part));
        let Node::Sum(terms) = formula.node() else {
            return formula;
        };
        let (last, first): (Vec<_>, Vec<_>) = terms
            .iter()
            .cloned()
            .partition(|term| !term.symbols().is_disjoint(&self.covariances));
        if last.is_empty() {
            formula
        } else {
            Expr::signed_sum([first, last].concat())
        }
    }

    /// The shortest form of `poly`, gathered by the shared rate, or else by its rate of the highest degree.
    fn written(&self, poly: &Poly) -> Expr {
        let symbols = poly.symbols();
        let shared = self
            .shared
            .clone()
            .filter(|shared| symbols.contains(&shared.symbol));
        let highest = symbols
            .into_iter()
            .filter(|symbol| self.rates.contains(symbol))
            .max_by_key(|symbol| poly.degree(symbol));
        let rate = shared.unwrap_or_else(|| Rate {
            symbol: highest.unwrap_or_else(Symbol::ellipsis),
            kept: None,
        });
        self.covariances_last(&poly.shortest(&rate))
    }

    /// With its name in place of each `1 - 2*rate`.
    fn abbreviated(&self, formula: Expr) -> Expr {
        self.shared
            .as_ref()
            .map_or(formula.clone(), |rate| rate.abbreviate(&formula))
    }

    /// The names K+ and K- of the bounds on a covariance, which are defined when they are first needed.
    fn bounds(&mut self, site: Site, marginals: &[Terms; 2]) -> [Expr; 2] {
        let mut known = self.bounds.iter();
        if let Some((.., bounds)) = known.rfind(|(at, of, _)| *at == site && of == marginals) {
            return bounds.clone();
        }
        let [a, b] = marginals.each_ref().map(|terms| Poly::from_terms(terms));
        let letters = [
            (["Kpos", "K^{+}"], "the largest covariance"),
            (["Kneg", "K^{-}"], "the size of the smallest covariance"),
        ];
        let stem = self.walk.stem(site);
        let mut bounds = written_bounds(&a, &b, self.circuit.encoding);
        for (bound, poly, (letter, meaning)) in
            izip!(&mut bounds, polynomial_bounds(&a, &b), letters)
        {
            let formula = poly.map_or(bound.clone(), |poly| poly.factors().write());
            *bound = self.name(letter, &stem, meaning, vec![Piece::always(formula)], 2);
        }
        self.bounds.push((site, marginals.clone(), bounds.clone()));
        bounds
    }

    /// Defines a covariance as the SCC times the bound on the SCC's side of zero.
    fn covariance(&mut self, covariance: &Covariance) {
        let scc = Poly::from_terms(&covariance.scc).expanded();
        let bounds = self.bounds(covariance.site, &covariance.marginals);
        let scaled = bounds.map(|bound| match bound.value() {
            Some(_) => times(&bound, &scc),
            None => times(&scc, &bound),
        });
        let pieces = by_sign(scc, Relation::AtLeast, scaled);
        self.definitions.push(Definition {
            name: covariance.name.clone(),
            pieces,
        });
        if covariance.injected {
            let marginals = covariance
                .marginals
                .each_ref()
                .map(|terms| Poly::from_terms(terms).expanded());
            self.correlations.push(Correlation {
                site: covariance.site,
                marginals,
                covariance: covariance.name.clone().into(),
            });
        }
    }

    /// Defines those of the walk's names that the symbols in `used` need.
    fn define_needed(&mut self, named: &[Named], mut used: BTreeSet<Symbol>) -> Result<()> {
        let mut kept = Vec::new();
        for entry in named.iter().rev() {
            match entry {
                Named::Polynomial(name, terms) if used.contains(name) => {
                    used.extend(symbols_of(terms))
                }
                Named::Covariance(covariance) if used.contains(&covariance.name) => {
                    self.covariances.insert(covariance.name.clone());
                    used.extend(covariance.marginals.iter().flat_map(symbols_of));
                }
                Named::Formula(..) => {}
                _ => continue,
            }
            kept.push(entry);
        }
        for entry in kept.into_iter().rev() {
            algebra::run(|| {
                self.define_named(entry);
                Ok(())
            })?;
        }
        Ok(())
    }

    fn define_named(&mut self, named: &Named) {
        match named {
            Named::Polynomial(name, terms) => {
                let pieces = vec![Piece::always(self.written(&Poly::from_terms(terms)))];
                let name = name.clone();
                self.definitions.push(Definition { name, pieces });
            }
            Named::Formula(name, formula) => {
                self.define_as(name.clone(), formula.clone(), 1);
            }
            Named::Covariance(covariance) => self.covariance(covariance),
        }
    }

    /// Drops the definitions that nothing needs, and writes out those that are too little used to deserve a name.
    fn tidy(&self, form: &mut ClosedForm) {
        form.definitions = needed(&self.definitions, results(form))
            .into_iter()
            .cloned()
            .collect();
        for index in (0..form.definitions.len()).rev() {
            let Definition { name, pieces } = form.definitions[index].clone();
            let Some(most) = self.optional.get(&name) else {
                continue;
            };
            let later = form.definitions[index + 1..]
                .iter()
                .flat_map(|later| &later.pieces)
                .flat_map(Piece::formulas);
            let users = later.chain(results(form));
            if users.map(|formula| uses(formula, &name)).sum::<usize>() <= *most {
                form.definitions.remove(index);
                for formula in form.shown_mut().filter(|formula| uses(formula, &name) > 0) {
                    *formula = formula.with_written_out(&name, &pieces[0].formula);
                }
            }
        }
    }

    /// The closed form. `solved` has the unknown and its correlator, in whose covariance `value` has a slope.
    pub fn write(
        mut self,
        [target, value]: [&WireValue; 2],
        uncorrected: Option<&WireValue>,
        solved: std::result::Result<(Site, &Symbol), Obstacle>,
    ) -> Result<ClosedForm> {
        let named = std::mem::take(&mut self.walk.named);
        let driven = solved.as_ref().ok().and_then(|(site, unknown)| {
            named.iter().rev().find_map(|entry| match entry {
                Named::Covariance(covariance)
                    if covariance.site == *site && covariance.injected =>
                {
                    Some((covariance, *unknown))
                }
                _ => None,
            })
        });
        let polynomials = [&target.terms, &value.terms]
            .into_iter()
            .chain(value.slope.iter().flatten())
            .chain(uncorrected.map(|value| &value.terms));
        let mut used: BTreeSet<Symbol> = polynomials.flat_map(symbols_of).collect();
        used.extend(driven.map(|(covariance, _)| covariance.name.clone()));
        self.define_needed(&named, used)?;
        algebra::run(|| {
            let poly = Poly::from_terms(&target.terms);
            let target = self.written(&poly);
            let aim = self.aim(&target)?;
            let goal = aim
                .as_ref()
                .map_or((&poly, &target), |aim| (&aim.poly, &aim.name));
            let mut form = match driven {
                Some((covariance, unknown)) => {
                    self.solved(&target, goal, value, covariance, unknown)
                }
                None => {
                    let output = self.written(&Poly::from_terms(&value.terms));
                    ClosedForm::unsolved(self.walk.output_names.clone(), target, output)
                }
            };
            if let Some(aim) = aim {
                self.add_length(&mut form, aim, uncorrected);
            }
            form.parts.definitions = self.definitions.clone();
            form.parts.rate = self.shared.clone();
            form.legend = self.walk.names.legend.clone();
            form.obstacle = solved.err();
            form.correlations = self.correlations.clone();
            self.tidy(&mut form);
            Ok(form)
        })
    }
}
