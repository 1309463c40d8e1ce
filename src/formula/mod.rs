//! Formulas as plain data: they cross threads freely and need no Symbolica.

mod binding;
mod condition;
mod enclosure;
mod evaluate;
mod expr;
pub(crate) mod number;
mod operands;
mod operation;
pub(crate) mod parse;
mod piece;
pub(crate) mod print;
pub(crate) mod recurrent;
mod relation;
mod ring;
mod symbol;
mod tree;
pub(crate) mod wrap;

pub use condition::Condition;
pub(crate) use enclosure::Enclosure;
pub(crate) use evaluate::{Interpretation, Outcome, by_cases};
pub use expr::Expr;
pub(crate) use expr::{Function, Node};
pub use number::Rational;
pub(crate) use operation::{GIVEN, HOLE, InfixSign, NotReal, Operation};
pub use piece::Piece;
pub use relation::Relation;
pub use ring::{Floats, Formulas, Fractions, Ring};
pub(crate) use symbol::Placeholder;
pub use symbol::Symbol;
pub use tree::Tree;
