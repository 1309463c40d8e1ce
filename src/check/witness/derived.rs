//! The circuit's quantities and the claim's aliases at a point: the formula of the branch that the point lies in.

use crate::{
    algebra::Poly,
    check::{derived::Quantities, fraction_matrix::FractionMatrix, obligation::Obligation},
    formula::{Rational, Symbol},
    input::Result,
    piecewise::{Leaf, Path, Point, Region, explore},
};
use num_traits::Signed;
use std::{
    cell::{OnceCell, RefCell},
    rc::Rc,
};

/// Something that is derived.
#[derive(Clone, PartialEq)]
pub(super) enum Key {
    /// A name in a printed formula, which may be an alias.
    Printed(Symbol),
    /// A name in the claim's `quantity`.
    Quantity(Symbol),
    /// The column of all the solutions.
    Solutions,
    /// The probability that some wires have these bits.
    Chance(Vec<(Symbol, bool)>),
}

type Branches = Rc<[Leaf<FractionMatrix>]>;

pub(super) struct Derived<'a> {
    obligation: &'a Obligation<'a>,
    /// The branches that the conditions leave.
    regions: OnceCell<Vec<Region>>,
    known: RefCell<Vec<(Key, Branches)>>,
}

impl<'a> Derived<'a> {
    pub fn new(obligation: &'a Obligation<'a>) -> Self {
        Self {
            obligation,
            regions: OnceCell::new(),
            known: RefCell::default(),
        }
    }

    pub fn quantities(&self) -> &Quantities<'a> {
        self.obligation.quantities
    }

    fn regions(&self) -> &[Region] {
        self.regions
            .get_or_init(|| self.obligation.assumed_regions().unwrap_or_default())
    }

    pub fn range(&self, symbol: &Symbol) -> (Rational, Rational) {
        self.regions()
            .first()
            .unwrap_or(&Region::default())
            .range(symbol)
    }

    fn value(&self, key: &Key, path: &mut Path) -> Result<FractionMatrix> {
        match key {
            Key::Printed(name) => self.quantities().value(&name.clone().into(), true, path),
            Key::Quantity(name) => self.quantities().value(&name.clone().into(), false, path),
            Key::Solutions => Ok(FractionMatrix {
                columns: 1,
                entries: self.quantities().solutions(path)?,
            }),
            Key::Chance(pattern) => self.quantities().chance(pattern, path).map(Into::into),
        }
    }

    fn branches(&self, key: &Key) -> Branches {
        if let Some((_, branches)) = self.known.borrow().iter().find(|(known, _)| known == key) {
            return branches.clone();
        }
        // A branch may have no solution though others do.
        let explored =
            |region| explore(region, |path| Ok(self.value(key, path).ok())).unwrap_or_default();
        let known = |leaf: Leaf<Option<FractionMatrix>>| Some(leaf.with(leaf.value.clone()?));
        let branches: Branches = self
            .regions()
            .iter()
            .flat_map(explored)
            .filter_map(known)
            .collect();
        self.known
            .borrow_mut()
            .push((key.clone(), branches.clone()));
        branches
    }

    /// Nothing on the boundary between two branches, where a clocked circuit may have neither's value.
    pub fn at(&self, key: &Key, point: &Point) -> Option<FractionMatrix> {
        let is_met = |poly: &Poly| {
            poly.at_point(point)
                .constant()
                .is_none_or(|value| value.is_positive())
        };
        let branches = self.branches(key);
        let branch = branches
            .iter()
            .find(|leaf| leaf.region.constraints.iter().all(is_met))?;
        Some(branch.value.clone())
    }
}
