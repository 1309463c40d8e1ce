//! Formulas as plain data: they cross threads freely and need no Symbolica.

mod condition;
mod enclosure;
mod expr;
pub(crate) mod number;
mod operation;
pub(crate) mod parse;
pub(crate) mod print;
mod ring;
mod symbol;
pub(crate) mod wrap;

pub use condition::{Condition, Relation};
pub(crate) use enclosure::Enclosure;
pub use expr::Expr;
pub(crate) use expr::{Function, Node};
pub use number::Rational;
pub(crate) use operation::{GIVEN, HOLE, Operation, Sign};
pub use ring::{Floats, Formulas, Fractions, Ring};
pub use symbol::Symbol;
