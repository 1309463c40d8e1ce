//! Formulas as plain data: they cross threads freely and need no Symbolica.

mod condition;
mod expr;
pub(crate) mod number;
pub(crate) mod parse;
pub(crate) mod print;
mod ring;
mod symbol;
pub(crate) mod wrap;

pub use condition::{Condition, Relation};
pub use expr::Expr;
pub(crate) use expr::{Function, Node};
pub use number::Rational;
pub use ring::{Floats, Formulas, Fractions, Ring};
pub use symbol::Symbol;
