//! Which number a stream stands for.

use super::{Circuit, Driver, Role, Setting};
use crate::{
    formula::{Expr, Fractions, Node, Ring, number, parse},
    input::{Error, Place, Result},
};
use clap::ValueEnum;

/// Which number a stream with P(1) = p stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Encoding {
    /// p, in [0, 1]
    #[default]
    Unipolar,
    /// 2p - 1, in [-1, 1]
    Bipolar,
}

/// The member of an enumeration that is called `name`, in any letter case.
pub(crate) fn named<T: ValueEnum>(what: &str, name: &Place) -> Result<T> {
    T::from_str(name.text(), true).map_err(|_| {
        let known: Vec<_> = T::value_variants().iter().filter_map(ValueEnum::to_possible_value).collect();
        Error::unknown(what, name.text(), known.iter().map(|known| known.get_name())).at(name)
    })
}

impl Encoding {
    /// The value of a stream of zeros. That of a stream of ones is 1.
    pub(crate) fn lowest(self) -> i8 {
        match self {
            Self::Unipolar => 0,
            Self::Bipolar => -1,
        }
    }

    /// The width of the range of values.
    pub(crate) fn span(self) -> i8 {
        1 - self.lowest()
    }

    pub(crate) fn value<R: Ring>(self, ring: &R, probability: &R::Value) -> R::Value {
        match self {
            Self::Unipolar => probability.clone(),
            Self::Bipolar => ring.sub(&ring.add(probability, probability), &ring.integer(1)),
        }
    }

    pub(crate) fn probability<R: Ring>(self, ring: &R, value: &R::Value) -> R::Value {
        match self {
            Self::Unipolar => value.clone(),
            Self::Bipolar => ring.mul(&ring.add(value, &ring.integer(1)), &ring.number(&number::ratio(1, 2))),
        }
    }

    /// The input that has `value`.
    pub(crate) fn input(self, value: Expr, place: &Place) -> Result<Setting> {
        if self == Self::Unipolar {
            return Setting::new(value, Role::Input, place);
        }
        let value = Setting::new(value, Role::Bipolar, place)?.expr;
        let probability = Node::Quotient(Expr::sum(vec![Expr::integer(1), value.clone()]), Expr::integer(2));
        Ok(Setting { bipolar: Some(value), ..Setting::new(probability.into(), Role::Input, place)? })
    }
}

impl Circuit {
    pub(crate) fn read_input(&self, place: &Place) -> Result<Setting> {
        self.encoding.input(parse::expr(place)?, place)
    }

    /// Changes the encoding of inputs and results. An input that is a number keeps its stream, and so gets another
    /// value. A formula stays, and now gives the value in the new encoding.
    pub fn set_encoding(&mut self, encoding: Encoding) -> Result<()> {
        if encoding == self.encoding {
            return Ok(());
        }
        let mut changed = self.clone();
        changed.encoding = encoding;
        for wire in &mut changed.wires {
            if let Driver::Input { value, .. } = &mut wire.driver
                && value.role != Role::Control
            {
                let number = value.number.as_ref().map(|number| encoding.value(&Fractions, number));
                *value = encoding.input(number.map_or_else(|| value.written().clone(), Expr::from), &value.place)?;
            }
        }
        *self = changed;
        Ok(())
    }
}
