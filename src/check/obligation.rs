//! One relation to be proved, branch by branch. Equality is symbolic; points are used only to show that a
//! difference is real.

use super::{
    agreement::{self, Agreement},
    derived::Quantities,
    fraction_matrix::{self, FractionMatrix, Values},
    general::{self, Lowering, Names, Value},
};
use crate::{
    algebra::{Fraction, Poly, RationalFunctions},
    derive::{Leaf, Path, Point, Region, explore},
    formula::{Condition, Enclosure, Expr, Node, Operation, Rational, Relation, Ring, Symbol},
    input::{Error, Result},
    latex::Link,
};
use itertools::Itertools;
use num_traits::Zero;
use std::{cell::Cell, collections::BTreeSet};

/// "Otherwise" is tried on the edges of the earlier cases if there are no more ways than this to miss them all.
const EDGES: usize = 256;

/// On one branch, a formula that is no rational function is tried at no more points than this.
const ENCLOSURES: usize = 48;

/// A printed formula against a derived one, under conditions.
#[derive(Clone)]
pub(super) struct Obligation<'a> {
    pub quantities: &'a Quantities<'a>,
    pub printed: Expr,
    /// The derived side, and whether it is itself printed, and so may use aliases.
    pub derived: (Expr, bool),
    /// What stands between the derived side and the printed one.
    pub link: Link,
    /// A printed name, and the quantity that it stands for.
    pub name: Option<(Symbol, Expr)>,
    pub when: Vec<Condition>,
    pub unless: Vec<Vec<Condition>>,
    /// The base of a logarithm that is printed without one; nothing for e.
    pub log_base: Option<i64>,
}

/// Both sides on one branch, in the same shape.
pub(super) struct Sides {
    pub printed: FractionMatrix,
    pub derived: FractionMatrix,
    pub agreement: Agreement,
    /// The derived and the printed side as formulas, if one of them is no rational function.
    pub lowered: Option<[Expr; 2]>,
    /// Symbols that only working out a sum has shown.
    symbols: BTreeSet<Symbol>,
    /// The difference of each condition's sides, with its relation.
    conditions: Vec<(Fraction, Relation)>,
}

/// A branch on which the relation is false, and a point that shows it.
pub(super) struct Failure<'a> {
    pub sides: &'a Sides,
    pub region: &'a Region,
    pub point: Point,
    pub entry: usize,
    /// The derived and the printed value there.
    pub values: [Enclosure; 2],
}

impl Sides {
    /// One entry of the derived and of the printed side at a point.
    fn values_at(&self, entry: usize, point: &Point) -> Option<[Enclosure; 2]> {
        let Some(lowered) = &self.lowered else {
            return Some([
                self.derived.entries[entry].value_at(point)?.into(),
                self.printed.entries[entry].value_at(point)?.into(),
            ]);
        };
        let of = |formula: &Expr| match formula.node() {
            Node::Matrix { entries, .. } => entries.get(entry)?.enclosure(point),
            _ => formula
                .enclosure(point)
                .filter(|_| self.printed.entries.len() == 1),
        };
        Some([of(&lowered[0])?, of(&lowered[1])?])
    }
}

impl<'a> Obligation<'a> {
    /// That `printed` equals `derived` everywhere.
    pub fn new(quantities: &'a Quantities<'a>, printed: Expr, derived: (Expr, bool)) -> Self {
        Self {
            quantities,
            printed,
            derived,
            link: Link::EQUAL,
            name: None,
            when: Vec::new(),
            unless: Vec::new(),
            log_base: None,
        }
    }

    /// The value of each symbol in a printed formula.
    pub fn values(&self, formula: &Expr, path: &mut Path) -> Result<Values> {
        let mut symbols = formula.symbols();
        let named = self.name.as_ref().filter(|(name, _)| symbols.remove(name));
        let mut values = self.quantities.values(symbols, true, path)?;
        if let Some((name, quantity)) = named {
            values.insert(name.clone(), self.quantities.value(quantity, false, path)?);
        }
        Ok(values)
    }

    /// Nothing where the formula has no value. Any symbol that it turns out to have is added to `symbols`.
    fn value(
        &self,
        formula: &Expr,
        path: &mut Path,
        symbols: &mut BTreeSet<Symbol>,
    ) -> Result<Option<Value>> {
        if !formula.has_operation() {
            let values = self.values(formula, path)?;
            let grid = fraction_matrix::evaluate(formula, &values, &mut |value| {
                path.decide(&value.sign_poly())
            })?;
            return Ok(Some(Value {
                grid,
                lowered: None,
            }));
        }
        let values = |formula: &Expr, path: &mut Path| self.values(formula, path);
        let mut lowering = Lowering::new(
            Names {
                quantities: self.quantities,
                values: &values,
                log_base: self.log_base,
            },
            path,
        );
        let lowered = lowering.lower(formula)?;
        symbols.append(&mut lowering.symbols);
        let grid = self.quantities.kernels.value(&lowered, path)?;
        Ok(grid.map(|grid| Value {
            grid,
            lowered: lowered.has_operation().then_some(lowered),
        }))
    }

    /// In a condition, a symbol of the circuit is itself: `SCC_i <= 0` after a solution chooses a branch.
    fn difference(&self, condition: &Condition, path: &mut Path) -> Result<Option<Fraction>> {
        let is_symbol = self
            .name
            .as_ref()
            .is_some_and(|(name, _)| self.quantities.knows(name));
        let unnamed = is_symbol.then(|| Self {
            name: None,
            ..self.clone()
        });
        let value = unnamed.as_ref().unwrap_or(self).value(
            &condition.difference(),
            path,
            &mut BTreeSet::new(),
        )?;
        value.map(|value| value.grid.scalar().cloned()).transpose()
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
        let mut region = self.quantities.region()?;
        let mut bounds: Vec<Poly> = Vec::new();
        for condition in &self.when {
            let leaves = explore(&region, |path| self.difference(condition, path))?;
            let difference = leaves
                .iter()
                .filter_map(|leaf| leaf.value.as_ref())
                .map(Fraction::as_poly)
                .all_equal_value()
                .ok()
                .flatten();
            let equality = match (difference, condition.relation) {
                (Some(poly), Relation::Equal) => poly.clone(),
                (Some(poly), Relation::AtLeast | Relation::AtMost) => {
                    let bound = if condition.relation == Relation::AtLeast {
                        poly.clone()
                    } else {
                        -&poly
                    }
                    .scaled(&poly.content().recip());
                    bounds.push(bound.clone());
                    // Two bounds that meet, or one at the end of a symbol's range, leave only equality.
                    let pinned = bounds.contains(&-&bound)
                        || bound.symbols().len() == 1 && region.touches_only(&bound);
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
                    Error::input(format!(
                        "the condition `{condition}` cannot be solved for a symbol"
                    ))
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
            let Some(difference) = self.difference(condition, path)? else {
                return Ok(None);
            };
            if !Self::admits(&difference, condition.relation, path) {
                return Ok(None);
            }
            conditions.push((difference, condition.relation));
        }
        'cases: for earlier in &self.unless {
            for condition in earlier {
                let Some(difference) = self.difference(condition, path)? else {
                    return Ok(None);
                };
                if !Self::admits(&difference, condition.relation, path) {
                    conditions.push((difference, condition.relation.opposite()));
                    continue 'cases;
                }
            }
            return Ok(None);
        }
        let (formula, is_printed) = &self.derived;
        let mut symbols = BTreeSet::new();
        let derived = match is_printed {
            true => self.value(formula, path, &mut symbols)?,
            false => Some(Value {
                grid: self.quantities.value(formula, false, path)?,
                lowered: None,
            }),
        };
        let Some((derived, printed)) =
            derived.zip(self.value(&self.printed, path, &mut symbols)?)
        else {
            return Ok(None);
        };
        let lowered = (derived.lowered.is_some() || printed.lowered.is_some())
            .then(|| [derived.formula(), printed.formula()]);
        let written = [is_printed.then_some(formula), Some(&self.printed)];
        let are_alike = (derived.grid.columns, derived.grid.entries.len())
            == (printed.grid.columns, printed.grid.entries.len());
        let general = (lowered.is_some() && are_alike).then(|| {
            general::agreement(
                self.link,
                [&derived, &printed],
                written,
                &self.quantities.kernels,
                path,
            )
        });
        let mut derived = derived.grid;
        let printed = printed.grid;
        // `derived_only` prints an empty matrix.
        if printed.entries.is_empty() {
            return Ok(Some(Sides {
                printed,
                derived,
                agreement: Agreement::Exact,
                lowered,
                symbols,
                conditions,
            }));
        }
        // A probability may be written as its wire's vector, and a vector as a row or a column.
        let lenient = !is_printed || self.name.is_some();
        if let ([one], 2, true) = (&derived.entries[..], printed.entries.len(), lenient) {
            let ring = RationalFunctions::default();
            derived = FractionMatrix {
                columns: 2,
                entries: vec![ring.sub(&ring.integer(1), one), one.clone()],
            };
        }
        if printed.entries.len() != derived.entries.len()
            || printed.columns != derived.columns
                && !(lenient && printed.is_vector() && derived.is_vector())
        {
            let other = if *is_printed {
                "other side"
            } else {
                "quantity"
            };
            return Err(Error::input(format!(
                "the formula is {}, but the {other} is {}",
                printed.shape(),
                derived.shape()
            )));
        }
        let agreement = general
            .unwrap_or_else(|| agreement::of(self.link, [&derived, &printed], written, path))?;
        Ok(Some(Sides {
            agreement,
            printed,
            derived,
            lowered,
            symbols,
            conditions,
        }))
    }

    /// The branches that the conditions leave open.
    pub fn run(&self) -> Result<Vec<Leaf<Sides>>> {
        let leaves = explore(&self.region()?, |path| self.on(path))?;
        Ok(leaves
            .into_iter()
            .filter_map(|leaf| {
                Some(Leaf {
                    value: leaf.value?,
                    region: leaf.region,
                })
            })
            .collect())
    }

    /// The parts of "otherwise" that have no interior, such as `x = y` after `x < y` and `x > y`. Branches miss them.
    pub fn edges(&self) -> Vec<Self> {
        let ways = self
            .unless
            .iter()
            .try_fold(1usize, |ways, case| ways.checked_mul(case.len()));
        let pinned = |obligation: &Self| {
            obligation
                .region()
                .map_or(0, |region| region.bound_symbols())
        };
        let missed = self.unless.iter().multi_cartesian_product().map(|missed| {
            let opposite = |missed: &Condition| Condition {
                relation: missed.relation.opposite(),
                ..missed.clone()
            };
            let when = self
                .when
                .iter()
                .cloned()
                .chain(missed.into_iter().map(opposite))
                .collect();
            Self {
                when,
                unless: Vec::new(),
                ..self.clone()
            }
        });
        let tried = ways
            .filter(|ways| *ways <= EDGES && !self.unless.is_empty())
            .unwrap_or(0);
        missed
            .take(tried)
            .filter(|edge| pinned(edge) > pinned(self))
            .collect()
    }

    /// The same branches, with no printed side to evaluate.
    pub fn derived_only(&self) -> Self {
        Self {
            printed: Expr::matrix(1, Vec::new()),
            ..self.clone()
        }
    }

    pub fn holds(&self) -> bool {
        self.run().is_ok_and(|leaves| {
            !leaves.is_empty() && leaves.iter().all(|leaf| leaf.value.agreement.holds())
        })
    }

    /// A point at which the relation is false.
    pub fn failure<'l>(
        &self,
        leaves: &'l [Leaf<Sides>],
        symbols: &[Symbol],
    ) -> Option<Failure<'l>> {
        let relation = if let Link::Exact(relation) = self.link {
            relation
        } else {
            Relation::Equal
        };
        leaves
            .iter()
            .filter(|leaf| leaf.value.agreement.may_fail())
            .find_map(|leaf| {
                let sides = &leaf.value;
                let left = Cell::new(if sides.lowered.is_some() {
                    ENCLOSURES
                } else {
                    usize::MAX
                });
                let false_at = |point: &Point| {
                    (0..sides.printed.entries.len()).find_map(|entry| {
                        let [a, b] = sides.values_at(entry, point)?;
                        (general::decides(&a, relation, &b) == Some(false))
                            .then_some((entry, [a, b]))
                    })
                };
                let is_known = |formula: &Expr| {
                    !formula.has(&|operation| {
                        !matches!(
                            operation,
                            Operation::Raised | Operation::Exp | Operation::Ln
                        )
                    })
                };
                Some(()).filter(|()| sides.lowered.iter().flatten().all(is_known))?;
                let point = witness(leaf, symbols, |point| {
                    left.replace(left.get().saturating_sub(1)) > 0 && false_at(point).is_some()
                })?;
                let (entry, values) = false_at(&point)?;
                Some(Failure {
                    sides,
                    region: &leaf.region,
                    entry,
                    values,
                    point,
                })
            })
    }
}

/// Whether a point is found that meets the branch's conditions. One that has a kernel cannot be tried, and is given the benefit.
pub(super) fn is_possible(leaf: &Leaf<Sides>, symbols: &[Symbol]) -> bool {
    let is_free = |symbol: &Symbol| symbols.contains(symbol) || leaf.value.symbols.contains(symbol);
    let has_kernel = |(difference, _): &(Fraction, Relation)| {
        !difference.sign_poly().symbols().iter().all(is_free)
    };
    leaf.value.conditions.iter().any(has_kernel) || witness(leaf, symbols, |_| true).is_some()
}

/// A point of the branch that meets every condition, and at which `wanted` is true.
fn witness(
    leaf: &Leaf<Sides>,
    symbols: &[Symbol],
    wanted: impl Fn(&Point) -> bool,
) -> Option<Point> {
    let symbols = symbols
        .iter()
        .chain(&leaf.value.symbols)
        .unique()
        .cloned()
        .collect_vec();
    leaf.region.find_point(&symbols, |point| {
        let meets = |(difference, relation): &(Fraction, Relation)| {
            difference
                .value_at(point)
                .is_some_and(|value| relation.admits(value.cmp(&Rational::zero())))
        };
        leaf.value.conditions.iter().all(meets) && wanted(point)
    })
}
