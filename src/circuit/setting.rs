//! A probability or an SCC as the user gave it.

use crate::{
    formula::{Expr, Floats, Node, Rational, Symbol, number, parse},
    input::{Place, Result, error::excerpt},
};

/// What a value stands for, which decides its range.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Role {
    Input,
    Flip,
    DesignedScc,
    Correlator,
}

/// A polynomial in symbols or a number in range, and where it was written.
#[derive(Clone, Debug)]
pub(crate) struct Setting {
    pub expr: Expr,
    pub role: Role,
    pub place: Place,
    pub number: Option<Rational>,
}

impl Role {
    /// The numbers that may be given.
    fn range(self) -> (i64, i64, &'static str) {
        match self {
            Self::Input => (0, 1, "a probability"),
            Self::Flip => (0, 1, "a flip rate"),
            Self::DesignedScc | Self::Correlator => (-1, 1, "an SCC"),
        }
    }
}

fn divides_by_symbol(expr: &Expr) -> bool {
    let unusable = |divisor: &Expr| divisor.value().is_none_or(|value| num_traits::Zero::is_zero(&value));
    match expr.node() {
        Node::Quotient(_, below) if unusable(below) => true,
        Node::Power(base, exponent) if *exponent < 0 && unusable(base) => true,
        _ => expr.children().into_iter().any(divides_by_symbol),
    }
}

impl Setting {
    pub fn read(place: &Place, role: Role) -> Result<Self> {
        Self::new(parse::expr(place)?, role, place)
    }

    pub fn new(expr: Expr, role: Role, place: &Place) -> Result<Self> {
        parse::check_size(&expr).map_err(|error| error.at(place))?;
        if divides_by_symbol(&expr) {
            return Err(place.error("a value must be a polynomial: it cannot divide by zero or by a symbol"));
        }
        let (low, high, what) = role.range();
        let number = expr.value();
        if let Some(value) = &number
            && !(number::integer(low)..=number::integer(high)).contains(value)
        {
            return Err(
                place.error(format!("{} is outside [{low}, {high}], the range of {what}", excerpt(&value.to_string())))
            );
        }
        Ok(Self { expr: number.clone().map_or(expr, Expr::from), role, place: place.clone(), number })
    }

    /// A value that the program chose.
    pub fn chosen(expr: impl Into<Expr>, role: Role) -> Result<Self> {
        let expr = expr.into();
        Self::new(expr.clone(), role, &Place::of("value", &expr.to_string()))
    }

    pub fn is_zero(&self) -> bool {
        self.expr.is_zero()
    }

    /// The value with floats for its symbols, which must leave it in range.
    pub fn float_at(&self, value_of: &dyn Fn(&Symbol) -> Option<f64>) -> Result<f64> {
        let value = self.expr.compute(&Floats, value_of).map_err(|error| error.at(&self.place))?;
        let (low, high, what) = self.role.range();
        match (low as f64 - 1e-12..=high as f64 + 1e-12).contains(&value) {
            true => Ok(value),
            false => {
                Err(self.place.error(format!("this reaches {value}, outside [{low}, {high}], the range of {what}")))
            }
        }
    }

    /// The value, for the commands that work on numbers alone.
    pub fn float(&self) -> Result<f64> {
        self.number.as_ref().map(number::float).ok_or_else(|| {
            let symbol = self.expr.symbols().first().map(Symbol::to_string).unwrap_or_default();
            let error = self.place.error(format!("`{symbol}` has no value, and this needs numbers"));
            error.help(format!("give it one with --set {symbol}=NUMBER"))
        })
    }
}
