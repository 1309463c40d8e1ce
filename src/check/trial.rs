//! One relation to be proved, branch by branch. Equality is symbolic; points are used only to show that a
//! difference is real.

use super::{
    agreement::{self, Agreement},
    grid::{self, Grid, Values},
    scene::Scene,
};
use crate::{
    algebra::{Fraction, Poly},
    derive::{Leaf, Path, Point, Region, explore},
    formula::{Condition, Expr, Rational, Relation, Symbol},
    input::{Error, Result},
    latex::Link,
};
use itertools::Itertools;
use num_traits::Zero;

/// "Otherwise" is tried on the edges of the earlier cases if there are no more ways than this to miss them all.
const EDGES: usize = 256;

/// A printed formula against a derived one, under conditions.
#[derive(Clone)]
pub(super) struct Trial<'a> {
    pub scene: &'a Scene<'a>,
    pub printed: Expr,
    /// The derived side, and whether it is itself printed, and so may use aliases.
    pub derived: (Expr, bool),
    /// What stands between the derived side and the printed one.
    pub link: Link,
    /// A printed name, and the quantity that it stands for.
    pub name: Option<(Symbol, Expr)>,
    pub when: Vec<Condition>,
    pub unless: Vec<Vec<Condition>>,
}

/// Both sides on one branch, in the same shape.
pub(super) struct Sides {
    pub printed: Grid,
    pub derived: Grid,
    pub agreement: Agreement,
    /// The difference of each condition's sides, with its relation.
    conditions: Vec<(Fraction, Relation)>,
}

/// A branch on which the relation is false, and a point that shows it.
pub(super) struct Failure<'a> {
    pub sides: &'a Sides,
    pub region: &'a Region,
    pub point: Point,
    pub entry: usize,
}

impl<'a> Trial<'a> {
    /// That `printed` equals `derived` everywhere.
    pub fn new(scene: &'a Scene<'a>, printed: Expr, derived: (Expr, bool)) -> Self {
        Self { scene, printed, derived, link: Link::EQUAL, name: None, when: Vec::new(), unless: Vec::new() }
    }

    /// The value of each symbol in a printed formula.
    pub fn values(&self, formula: &Expr, path: &mut Path) -> Result<Values> {
        let mut symbols = formula.symbols();
        let named = self.name.as_ref().filter(|(name, _)| symbols.remove(name));
        let mut values = self.scene.values(symbols, true, path)?;
        if let Some((name, quantity)) = named {
            values.insert(name.clone(), self.scene.value(quantity, false, path)?);
        }
        Ok(values)
    }

    fn value(&self, formula: &Expr, path: &mut Path) -> Result<Grid> {
        grid::evaluate(formula, &self.values(formula, path)?, &mut |value| path.decide(&value.sign_poly()))
    }

    /// In a condition, a symbol of the circuit is itself: `SCC_i <= 0` after a solution chooses a branch.
    fn difference(&self, condition: &Condition, path: &mut Path) -> Result<Fraction> {
        match &self.name {
            Some((name, _)) if !self.scene.knows(name) => self.value(&condition.difference(), path),
            _ => self.scene.value(&condition.difference(), true, path),
        }?
        .scalar()
        .cloned()
    }

    /// Whether a condition holds on this path, away from its boundary.
    fn admits(difference: &Fraction, relation: Relation, path: &mut Path) -> bool {
        match (difference.constant(), relation) {
            (Some(value), _) => relation.admits(value.cmp(&Rational::zero())),
            (None, Relation::Equal | Relation::Unequal) => relation == Relation::Unequal,
            (None, Relation::AtLeast | Relation::Above) => path.decide(&difference.sign_poly()),
            (None, Relation::AtMost | Relation::Below) => path.decide(&-&difference.sign_poly()),
        }
    }

    /// The standing region with the equalities among the conditions solved, each for one symbol.
    pub fn region(&self) -> Result<Region> {
        let mut region = self.scene.region()?;
        let mut bounds: Vec<Poly> = Vec::new();
        for condition in &self.when {
            let leaves = explore(&region, |path| self.difference(condition, path))?;
            let difference = leaves.iter().map(|leaf| leaf.value.as_poly()).all_equal_value().ok().flatten();
            let equality = match (difference, condition.relation) {
                (Some(poly), Relation::Equal) => poly.clone(),
                (Some(poly), Relation::AtLeast | Relation::AtMost) => {
                    let bound = if condition.relation == Relation::AtLeast { poly.clone() } else { -poly }
                        .scaled(&poly.content().recip());
                    bounds.push(bound.clone());
                    // Two bounds that meet, or one at the end of a symbol's range, leave only equality.
                    let pinned = bounds.contains(&-&bound) || bound.symbols().len() == 1 && region.touches_only(&bound);
                    if !pinned {
                        continue;
                    }
                    bound
                }
                (None, Relation::Equal) => {
                    return Err(Error::input(format!(
                        "the condition `{condition}` is not an equation between polynomials"
                    )));
                }
                _ => continue,
            };
            if equality.constant().is_none() {
                let solved = equality
                    .symbols()
                    .into_iter()
                    .rev()
                    .find_map(|symbol| Some((equality.solved_for(&symbol)?.0, symbol)));
                let (value, symbol) = solved.ok_or_else(|| {
                    Error::input(format!("the condition `{condition}` cannot be solved for a symbol"))
                })?;
                region.bind(&symbol, value);
            }
        }
        Ok(region)
    }

    /// Nothing where the conditions do not hold.
    fn on(&self, path: &mut Path) -> Result<Option<Sides>> {
        let mut conditions = Vec::new();
        for condition in &self.when {
            let difference = self.difference(condition, path)?;
            if !Self::admits(&difference, condition.relation, path) {
                return Ok(None);
            }
            conditions.push((difference, condition.relation));
        }
        'cases: for earlier in &self.unless {
            for condition in earlier {
                let difference = self.difference(condition, path)?;
                if !Self::admits(&difference, condition.relation, path) {
                    conditions.push((difference, condition.relation.opposite()));
                    continue 'cases;
                }
            }
            return Ok(None);
        }
        let (formula, is_printed) = &self.derived;
        let mut derived = if *is_printed { self.value(formula, path) } else { self.scene.value(formula, false, path) }?;
        let printed = self.value(&self.printed, path)?;
        // `derived_only` prints an empty matrix.
        if printed.entries.is_empty() {
            return Ok(Some(Sides { printed, derived, agreement: Agreement::Exact, conditions }));
        }
        // A probability may be written as its wire's vector, and a vector as a row or a column.
        let lenient = !is_printed || self.name.is_some();
        if let ([one], 2, true) = (&derived.entries[..], printed.entries.len(), lenient) {
            derived = Grid {
                columns: 2,
                entries: vec![Fraction { above: &one.below - &one.above, below: one.below.clone() }, one.clone()],
            };
        }
        if printed.entries.len() != derived.entries.len()
            || printed.columns != derived.columns && !(lenient && printed.is_vector() && derived.is_vector())
        {
            let other = if *is_printed { "other side" } else { "quantity" };
            return Err(Error::input(format!(
                "the formula is {}, but the {other} is {}",
                printed.shape(),
                derived.shape()
            )));
        }
        let written = [is_printed.then_some(formula), Some(&self.printed)];
        let agreement = agreement::of(self.link, [&derived, &printed], written, path)?;
        Ok(Some(Sides { agreement, printed, derived, conditions }))
    }

    /// The branches that the conditions leave open.
    pub fn run(&self) -> Result<Vec<Leaf<Sides>>> {
        let leaves = explore(&self.region()?, |path| self.on(path))?;
        Ok(leaves.into_iter().filter_map(|leaf| Some(Leaf { value: leaf.value?, region: leaf.region })).collect())
    }

    /// The parts of "otherwise" that have no interior, such as `x = y` after `x < y` and `x > y`. Branches miss them.
    pub fn edges(&self) -> Vec<Self> {
        let ways = self.unless.iter().try_fold(1usize, |ways, case| ways.checked_mul(case.len()));
        let pinned = |trial: &Self| trial.region().map_or(0, |region| region.bound_symbols());
        let missed = self.unless.iter().multi_cartesian_product().map(|missed| {
            let opposite = |missed: &Condition| Condition { relation: missed.relation.opposite(), ..missed.clone() };
            let when = self.when.iter().cloned().chain(missed.into_iter().map(opposite)).collect();
            Self { when, unless: Vec::new(), ..self.clone() }
        });
        let tried = ways.filter(|ways| *ways <= EDGES && !self.unless.is_empty()).unwrap_or(0);
        missed.take(tried).filter(|edge| pinned(edge) > pinned(self)).collect()
    }

    /// The same branches, with no printed side to evaluate.
    pub fn derived_only(&self) -> Self {
        Self { printed: Expr::matrix(1, Vec::new()), ..self.clone() }
    }

    pub fn holds(&self) -> bool {
        self.run().is_ok_and(|leaves| !leaves.is_empty() && leaves.iter().all(|leaf| leaf.value.agreement.holds()))
    }

    /// A point at which the relation is false.
    pub fn failure<'l>(&self, leaves: &'l [Leaf<Sides>], symbols: &[Symbol]) -> Option<Failure<'l>> {
        let relation = if let Link::Exact(relation) = self.link { relation } else { Relation::Equal };
        leaves.iter().filter(|leaf| leaf.value.agreement.may_fail()).find_map(|leaf| {
            let Sides { printed, derived, .. } = &leaf.value;
            let false_at = |point: &Point| {
                derived.entries.iter().zip(&printed.entries).position(|(a, b)| {
                    a.value_at(point).zip(b.value_at(point)).is_some_and(|(a, b)| !relation.admits(a.cmp(&b)))
                })
            };
            let point = witness(leaf, symbols, |point| false_at(point).is_some())?;
            Some(Failure { sides: &leaf.value, region: &leaf.region, entry: false_at(&point)?, point })
        })
    }
}

/// A point of the branch that meets every condition, and at which `wanted` is true.
pub(super) fn witness(leaf: &Leaf<Sides>, symbols: &[Symbol], wanted: impl Fn(&Point) -> bool) -> Option<Point> {
    leaf.region.find_point(symbols, |point| {
        let meets = |(difference, relation): &(Fraction, Relation)| {
            difference.value_at(point).is_some_and(|value| relation.admits(value.cmp(&Rational::zero())))
        };
        leaf.value.conditions.iter().all(meets) && wanted(point)
    })
}
