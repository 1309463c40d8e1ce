//! A probability or an SCC as the user gave it.

use super::Encoding;
use crate::{
    formula::{Expr, Node, Rational, Symbol, number, parse},
    input::{Error, Hint, Place, Result, error::excerpt},
};
use num_traits::Signed;

/// What a value stands for, which decides its range.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Role {
    /// An input's probability.
    Input,
    /// An input's value in the bipolar encoding, before it is turned into a probability.
    Bipolar,
    /// The probability that several inputs are all 1.
    AllOnes,
    Flip,
    /// The rate at which a wire rises, or that at which it falls.
    OneSided,
    DesignedScc,
    Correlator,
    /// The density of a stream that works a hardware correlator.
    Control,
    Length,
    /// The value that an output is to reach. It alone may divide, and take minima, maxima and sizes.
    Target,
}

/// A polynomial in symbols or a number in range, and where it was written.
#[derive(Clone, Debug)]
pub(crate) struct Setting {
    pub expr: Expr,
    pub role: Role,
    pub place: Place,
    pub number: Option<Rational>,
    /// For an input in the bipolar encoding, the value that `expr` is the probability of.
    pub bipolar: Option<Expr>,
}

impl Role {
    /// The least and the greatest number that may be given, and what a message calls such a number.
    fn range(self) -> (i64, i64, &'static str) {
        match self {
            Self::Input | Self::AllOnes | Self::Control => (0, 1, "a probability"),
            Self::Bipolar => (-1, 1, "a bipolar value"),
            Self::Flip | Self::OneSided => (0, 1, "a flip rate"),
            Self::DesignedScc | Self::Correlator => (-1, 1, "an SCC"),
            Self::Length => (1, i64::MAX, "a length"),
            Self::Target => (i64::MIN, i64::MAX, "a target"),
        }
    }

    /// The range that conditions assume of a formula, with whether each end is left out. A length has no upper end,
    /// and nothing is assumed of a target.
    pub fn assumed(self) -> (Rational, Option<Rational>, [bool; 2]) {
        let (low, high, _) = self.range();
        let (low, high) = (number::integer(low), Some(number::integer(high)));
        match self {
            Self::Input | Self::Bipolar => (low, high, [true, true]),
            Self::Flip => (low, Some(number::ratio(1, 2)), [false, true]),
            Self::Length => (number::integer(2), None, [false, false]),
            Self::Target => (low, None, [false, false]),
            Self::AllOnes
            | Self::OneSided
            | Self::DesignedScc
            | Self::Correlator
            | Self::Control => (low, high, [false, false]),
        }
    }

    /// Whether it is chosen to cancel the error.
    pub fn corrects(self) -> bool {
        matches!(self, Self::Correlator | Self::Control)
    }

    pub fn is_rate(self) -> bool {
        matches!(self, Self::Flip | Self::OneSided)
    }
}

fn divides_by_symbol(expr: &Expr) -> bool {
    let unusable = |divisor: &Expr| {
        divisor
            .value()
            .is_none_or(|value| num_traits::Zero::is_zero(&value))
    };
    match expr.node() {
        Node::Quotient(_, denominator) if unusable(denominator) => true,
        Node::Power(base, exponent) if *exponent < 0 && unusable(base) => true,
        _ => expr.children().into_iter().any(divides_by_symbol),
    }
}

/// A target's value, if it has no symbols.
fn target_number(formula: &Expr) -> Result<Option<Rational>> {
    if formula.has_operation() {
        let error =
            Error::input("a target cannot have a root: the error would be no rational function");
        return Err(
            error.help("make the input a square instead, as with p_x = r^2 and the target r")
        );
    }
    let is_number = formula.symbols().is_empty();
    is_number.then(|| formula.value_near(&|_| None)).transpose()
}

impl Setting {
    pub fn read(place: &Place, role: Role) -> Result<Self> {
        Self::new(parse::expr(place)?, role, place)
    }

    pub fn new(expr: Expr, role: Role, place: &Place) -> Result<Self> {
        parse::check_size(&expr).map_err(|error| error.at(place))?;
        let number = match role {
            Role::Target => target_number(&expr).map_err(|error| error.at(place))?,
            _ if divides_by_symbol(&expr) => {
                return Err(place.error(
                    "a value must be a polynomial: it cannot divide by zero or by a symbol",
                ));
            }
            _ if expr.has_call() => {
                return Err(place.error("a value must be a polynomial: it cannot have a function"));
            }
            _ => expr.value(),
        };
        let (low, high, what) = role.range();
        let counts = number
            .as_ref()
            .map_or(expr.as_symbol().is_some(), |cycles| {
                cycles.is_integer() && cycles.is_positive()
            });
        if role == Role::Length && !counts {
            return Err(place.error("a length must be a whole number of at least 1, or a symbol"));
        }
        if let Some(value) = &number
            && !(number::integer(low)..=number::integer(high)).contains(value)
        {
            return Err(place.error(format!(
                "{} is outside [{low}, {high}], the range of {what}",
                excerpt(&value.to_string())
            )));
        }
        Ok(Self {
            expr: number.clone().map_or(expr, Expr::from),
            role,
            place: place.clone(),
            number,
            bipolar: None,
        })
    }

    /// A value that the program chose.
    pub fn chosen(expr: impl Into<Expr>, role: Role) -> Result<Self> {
        let expr = expr.into();
        Self::new(expr.clone(), role, &Place::of("value", &expr.to_string()))
    }

    /// The value as the user writes it.
    pub fn written(&self) -> &Expr {
        self.bipolar.as_ref().unwrap_or(&self.expr)
    }

    /// What the written value stands for.
    pub fn written_role(&self) -> Role {
        if self.bipolar.is_some() {
            Role::Bipolar
        } else {
            self.role
        }
    }

    /// The same setting with values for some of its symbols.
    pub fn substituted(&self, value_of: &impl Fn(&Symbol) -> Option<Expr>) -> Result<Self> {
        match &self.bipolar {
            Some(value) => Encoding::Bipolar.input(value.substitute(value_of), &self.place),
            None => Self::new(self.expr.substitute(value_of), self.role, &self.place),
        }
    }

    /// The same input as a stream of zeros or of ones.
    pub fn at_level(&self, level: bool) -> Self {
        let bit = i64::from(level);
        Self {
            expr: Expr::integer(bit),
            number: Some(number::integer(bit)),
            bipolar: self.bipolar.as_ref().map(|_| Expr::integer(2 * bit - 1)),
            ..self.clone()
        }
    }

    pub fn is_zero(&self) -> bool {
        self.expr.is_zero()
    }

    /// The value with floats for its symbols, which must leave it in range.
    pub fn float_at(&self, value_of: &dyn Fn(&Symbol) -> Option<f64>) -> Result<f64> {
        if let Some(number) = &self.number {
            return Ok(number::float(number));
        }
        let value = self
            .expr
            .float_at(value_of)
            .map_err(|error| error.at(&self.place))?;
        let (low, high, what) = self.role.range();
        match (low as f64 - 1e-12..=high as f64 + 1e-12).contains(&value) {
            true => Ok(value),
            false => Err(self.place.error(format!(
                "this reaches {value}, outside [{low}, {high}], the range of {what}"
            ))),
        }
    }

    /// The value, for the commands that work on numbers alone.
    pub fn float(&self) -> Result<f64> {
        self.number
            .as_ref()
            .map(number::float)
            .ok_or_else(|| self.without_value())
    }

    pub fn fraction(&self) -> Result<Rational> {
        self.number.clone().ok_or_else(|| self.without_value())
    }

    fn without_value(&self) -> Error {
        let first = self.expr.symbols().pop_first();
        let symbol = first.map(|symbol| symbol.to_string()).unwrap_or_default();
        let message = format!("`{symbol}` has no value, and this needs numbers");
        let error = self.place.error(message).help("give it a number");
        error.hint(Hint::ValueOf(symbol))
    }
}

impl Encoding {
    /// The input that has `value`.
    pub(crate) fn input(self, value: Expr, place: &Place) -> Result<Setting> {
        if self == Self::Unipolar {
            return Setting::new(value, Role::Input, place);
        }
        let value = Setting::new(value, Role::Bipolar, place)?.expr;
        let probability = Node::Quotient(
            Expr::sum(vec![Expr::integer(1), value.clone()]),
            Expr::integer(2),
        );
        Ok(Setting {
            bipolar: Some(value),
            ..Setting::new(probability.into(), Role::Input, place)?
        })
    }
}
