//! How a wire's bit can go wrong.

use super::{Circuit, Role, Setting};
use crate::{
    formula::Expr,
    input::{Place, Result},
};
use itertools::Itertools;

#[derive(Clone, Debug)]
pub(crate) enum Fault {
    /// Either bit becomes the other at this rate.
    Flip(Setting),
    /// A 0 becomes 1 at the rate `rise`, and a 1 becomes 0 at the rate `fall`. A wire that is stuck has 1 and 0.
    OneSided { rise: Setting, fall: Setting },
}

/// One of a fault's rates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Direction {
    Either,
    Rise,
    Fall,
}

impl Fault {
    /// A rate, or two as `RISE:FALL`.
    pub fn read(place: &Place) -> Result<Self> {
        match place.text().split_once(':') {
            Some((rise, fall)) => {
                Self::one_sided([rise, fall].map(|side| Some(place.of_slice(side.trim()))))
            }
            None => Setting::read(place, Role::Flip).map(Self::Flip),
        }
    }

    /// From the rates of rising and of falling. One that is not given is 0.
    pub fn one_sided(rates: [Option<Place>; 2]) -> Result<Self> {
        let [rise, fall] = rates.map(|rate| {
            Setting::read(
                &rate.unwrap_or_else(|| Place::of("rate", "0")),
                Role::OneSided,
            )
        });
        Ok(Self::OneSided {
            rise: rise?,
            fall: fall?,
        })
    }

    /// The rate, if both bits have the same one by definition.
    pub fn flip(&self) -> Option<&Setting> {
        self.rate(Direction::Either)
    }

    pub fn rate(&self, direction: Direction) -> Option<&Setting> {
        match (self, direction) {
            (Self::Flip(rate), Direction::Either)
            | (Self::OneSided { rise: rate, .. }, Direction::Rise)
            | (Self::OneSided { fall: rate, .. }, Direction::Fall) => Some(rate),
            _ => None,
        }
    }

    /// The rates at which a 0 and a 1 go wrong.
    pub fn by_bit(&self) -> [&Setting; 2] {
        match self {
            Self::Flip(rate) => [rate, rate],
            Self::OneSided { rise, fall } => [rise, fall],
        }
    }

    pub fn rates(&self) -> impl Iterator<Item = &Setting> + Clone {
        self.by_bit()
            .into_iter()
            .take(if self.flip().is_some() { 1 } else { 2 })
    }

    pub(super) fn rates_mut(&mut self) -> impl Iterator<Item = &mut Setting> {
        let (first, second) = match self {
            Self::Flip(rate) => (rate, None),
            Self::OneSided { rise, fall } => (rise, Some(fall)),
        };
        [first].into_iter().chain(second)
    }

    pub fn is_zero(&self) -> bool {
        self.rates().all(Setting::is_zero)
    }
}

impl Circuit {
    /// Rise plus fall, for each one-sided fault that has a symbol and is not stuck. As a flip rate is taken to be
    /// below 1/2, these are taken to be below 1: the wire still says something about its driver.
    pub(crate) fn one_sided_sums(&self) -> Vec<Expr> {
        let rates = self
            .faults()
            .filter(|(_, fault)| fault.flip().is_none())
            .map(|(_, fault)| fault.by_bit());
        let rates = rates.unique_by(|rates| rates.map(|rate| rate.expr.identity()));
        let open = rates.filter(|rates| rates.iter().all(|rate| !rate.expr.is_one()));
        let sums = open.map(|rates| Expr::signed_sum(rates.map(|rate| rate.expr.clone()).to_vec()));
        sums.filter(|sum| sum.value().is_none())
            .unique_by(ToString::to_string)
            .collect()
    }
}
