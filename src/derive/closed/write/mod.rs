//! A walk's polynomials as the formulas that a person would publish.

mod cancel;
mod length;
mod solve;

use super::{
    form::{ClosedForm, Correlation, Definition, Obstacle, needed},
    walk::{Covariance, Named, Value, Walk, polynomial_bounds},
};
use crate::{
    algebra::{self, Poly, Rate, Terms, times},
    circuit::{Circuit, Encoding, Role},
    derive::moments::rate_symbol,
    engine::Site,
    formula::{Condition, Expr, Function, Node, Piece, Rational, Relation, Symbol},
    input::Result,
};
use itertools::Itertools;
use num_traits::Zero;
use std::collections::{BTreeMap, BTreeSet};

/// Naming `1 - 2*p_e` shortens a form that uses it this often.
const KEPT_USES: usize = 3;

pub(super) struct Writer<'a> {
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
    match sign.value() {
        _ if yes == no => vec![Piece::always(yes)],
        Some(value) => vec![Piece::always(
            if relation.admits(value.cmp(&Rational::zero())) {
                yes
            } else {
                no
            },
        )],
        None => {
            let when = Condition::new(sign, relation, Expr::integer(0)).without_leading_sign();
            vec![Piece::new(vec![when], yes), Piece::always(no)]
        }
    }
}

fn uses(formula: &Expr, symbol: &Symbol) -> usize {
    usize::from(formula.as_symbol() == Some(symbol))
        + formula
            .children()
            .into_iter()
            .map(|part| uses(part, symbol))
            .sum::<usize>()
}

impl<'a> Writer<'a> {
    pub fn new(circuit: &'a Circuit, mut walk: Walk<'a>) -> Self {
        let rates = circuit.rate_symbols();
        let flips_at = |symbol: &Symbol| {
            circuit
                .settings()
                .any(|rate| rate.role == Role::Flip && rate.expr.symbols().contains(symbol))
        };
        let shared = rate_symbol(circuit).ok().filter(flips_at).map(|symbol| {
            let kept = walk.names.fresh(
                ["q", "q"],
                "",
                "the share of a signal that a faulty gate keeps".into(),
            );
            Rate {
                symbol,
                kept: Some(kept),
            }
        });
        let mut writer = Self {
            circuit,
            walk,
            rates,
            shared: shared.clone(),
            definitions: Default::default(),
            optional: Default::default(),
            bounds: Default::default(),
            covariances: Default::default(),
            correlations: Default::default(),
        };
        if let Some(
            rate @ Rate {
                kept: Some(kept), ..
            },
        ) = &shared
        {
            writer.define(
                kept.clone(),
                vec![Piece::always(rate.kept_share())],
                KEPT_USES - 1,
            );
        }
        writer
    }

    /// Returns the name, or the formula itself if that is a number.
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

    /// The same for one formula, under a new name that is one letter.
    fn letter(&mut self, letter: &str, stem: &str, meaning: &str, formula: Expr) -> Expr {
        self.name([letter; 2], stem, meaning, vec![Piece::always(formula)], 0)
    }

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

    fn written(&self, poly: &Poly) -> Expr {
        let symbols = poly.symbols();
        let shared = self
            .shared
            .clone()
            .filter(|shared| symbols.contains(&shared.symbol));
        let own = symbols
            .into_iter()
            .filter(|symbol| self.rates.contains(symbol))
            .max_by_key(|symbol| poly.degree(symbol));
        let rate = shared.unwrap_or_else(|| Rate {
            symbol: own.unwrap_or_else(Symbol::ellipsis),
            kept: None,
        });
        self.covariances_last(&poly.shortest(&rate))
    }

    fn abbreviated(&self, formula: Expr) -> Expr {
        self.shared
            .as_ref()
            .map_or(formula.clone(), |rate| rate.abbreviate(&formula))
    }

    fn bounds(&mut self, site: Site, marginals: &[Terms; 2]) -> [Expr; 2] {
        if let Some((.., bounds)) = self
            .bounds
            .iter()
            .rfind(|(known, same, _)| *known == site && same == marginals)
        {
            return bounds.clone();
        }
        let [a, b] = marginals.each_ref().map(|terms| Poly::from_terms(terms));
        let product = |a: &Poly, b: &Poly| match a.constant().or(b.constant()) {
            Some(_) => (a * b).factors().write(),
            None if a == b => a.expanded().power(2),
            None => times(&a.expanded(), &b.expanded()),
        };
        let complement = |poly: &Poly| &Poly::integer(1) - poly;
        let general = [
            Expr::sum(vec![
                call(Function::Min, vec![a.expanded(), b.expanded()]),
                product(&a, &b).negated(),
            ]),
            call(
                Function::Min,
                vec![product(&a, &b), product(&complement(&a), &complement(&b))],
            ),
        ];
        // Bipolar marginals are halves, which read better outside.
        let [twice_a, twice_b, not_a, not_b] =
            [&a, &b, &complement(&a), &complement(&b)].map(|poly| poly + poly);
        let quarter = |least: [Expr; 2]| {
            Node::Quotient(call(Function::Min, least.to_vec()), Expr::integer(4)).into()
        };
        let general = match self.circuit.encoding == Encoding::Bipolar
            && twice_a.content().is_integer()
            && !a.content().is_integer()
        {
            true => [
                [product(&twice_a, &not_b), product(&not_a, &twice_b)],
                [product(&twice_a, &twice_b), product(&not_a, &not_b)],
            ]
            .map(quarter),
            false => general,
        };
        let letters = [
            (["Kpos", "K^{+}"], "the largest covariance"),
            (["Kneg", "K^{-}"], "the size of the smallest covariance"),
        ];
        let stem = self.walk.stem(site);
        let mut bounds = general;
        for ((bound, poly), (letter, meaning)) in bounds
            .iter_mut()
            .zip(polynomial_bounds(&a, &b))
            .zip(letters)
        {
            let formula = poly.map_or(bound.clone(), |poly| poly.factors().write());
            *bound = self.name(letter, &stem, meaning, vec![Piece::always(formula)], 2);
        }
        self.bounds.push((site, marginals.clone(), bounds.clone()));
        bounds
    }

    fn covariance(&mut self, covariance: &Covariance) {
        let scc = Poly::from_terms(&covariance.scc).expanded();
        let bounds = self.bounds(covariance.site, &covariance.marginals);
        let scaled = bounds.map(|bound| {
            if bound.value().is_some() {
                times(&bound, &scc)
            } else {
                times(&scc, &bound)
            }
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

    /// Writes what `roots` need of the walk's names.
    fn named(&mut self, named: &[Named], roots: BTreeSet<Symbol>) -> Result<()> {
        let mut used = roots;
        let mut kept = Vec::new();
        let symbols = |terms: &Terms| {
            terms
                .iter()
                .flat_map(|(monomial, _)| monomial)
                .map(|(symbol, _)| symbol.clone())
                .collect_vec()
        };
        for one in named.iter().rev() {
            match one {
                Named::Polynomial(name, terms) if used.contains(name) => {
                    used.extend(symbols(terms))
                }
                Named::Covariance(covariance) if used.contains(&covariance.name) => {
                    self.covariances.insert(covariance.name.clone());
                    used.extend(covariance.marginals.iter().flat_map(symbols));
                }
                Named::Formula(..) => {}
                _ => continue,
            }
            kept.push(one);
        }
        kept.into_iter().rev().try_for_each(|one| {
            algebra::run(|| {
                match one {
                    Named::Polynomial(name, terms) => {
                        let pieces = vec![Piece::always(self.written(&Poly::from_terms(terms)))];
                        self.definitions.push(Definition {
                            name: name.clone(),
                            pieces,
                        });
                    }
                    Named::Formula(name, formula) => {
                        self.define(name.clone(), vec![Piece::always(formula.clone())], 1);
                    }
                    Named::Covariance(covariance) => self.covariance(covariance),
                }
                Ok(())
            })
        })
    }

    /// Drops the definitions that nothing needs, and writes out those that are too little used to deserve a name.
    fn tidy(&self, form: &mut ClosedForm) {
        let roots = |form: &ClosedForm| {
            form.solution_formulas()
                .chain(form.value_formulas())
                .cloned()
                .collect_vec()
        };
        form.definitions = needed(&self.definitions, &roots(form))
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
            if later
                .chain(&roots(form))
                .map(|formula| uses(formula, &name))
                .sum::<usize>()
                <= *most
            {
                form.definitions.remove(index);
                for formula in form.shown_mut().filter(|formula| uses(formula, &name) > 0) {
                    *formula = formula.with_written_out(&name, &pieces[0].formula);
                }
            }
        }
    }

    pub fn write(
        mut self,
        [target, value]: [&Value; 2],
        uncorrected: Option<&Value>,
        solved: std::result::Result<(Site, &Symbol), Obstacle>,
    ) -> Result<ClosedForm> {
        let named = std::mem::take(&mut self.walk.named);
        let own = solved.as_ref().ok().and_then(|(site, unknown)| {
            named.iter().rev().find_map(|one| match one {
                Named::Covariance(covariance)
                    if covariance.site == *site && covariance.injected =>
                {
                    Some((covariance, *unknown))
                }
                _ => None,
            })
        });
        let terms = [&target.terms, &value.terms]
            .into_iter()
            .chain(value.slope.iter().flatten());
        let terms = terms.chain(uncorrected.map(|value| &value.terms)).flatten();
        let roots = terms
            .flat_map(|(monomial, _)| monomial)
            .map(|(symbol, _)| symbol.clone());
        self.named(
            &named,
            roots
                .chain(own.map(|(covariance, _)| covariance.name.clone()))
                .collect(),
        )?;
        algebra::run(|| {
            let poly = Poly::from_terms(&target.terms);
            let target = self.written(&poly);
            let aim = self.aim(&target)?;
            let goal = aim
                .as_ref()
                .map_or((&poly, &target), |aim| (&aim.poly, &aim.name));
            let mut form = match own {
                Some((covariance, unknown)) => {
                    self.solved(&target, goal, value, covariance, unknown)
                }
                None => {
                    let output = self.written(&Poly::from_terms(&value.terms));
                    ClosedForm::unsolved(self.walk.own.clone(), target, output)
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
