//! Symbolica's general expressions, for the derivatives of formulas that are no rational functions.

use super::numbers::{coefficient, rational};
use crate::formula::{Expr, Node, Operation, Symbol, number};
use itertools::Itertools;
use num_traits::ToPrimitive;
use symbolica::{
    atom::{Atom, AtomCore, AtomView, Symbol as Name},
    domains::rational::Rational as Coefficient,
    symbol,
};

/// A formula's symbols, each with Symbolica's name for it. No name of a user's reaches Symbolica.
struct AtomNames(Vec<(Symbol, Name)>);

impl AtomNames {
    fn name(&self, symbol: &Symbol) -> Option<Name> {
        self.0
            .iter()
            .find(|(known, _)| known == symbol)
            .map(|(_, name)| *name)
    }

    fn atom(&self, formula: &Expr) -> Option<Atom> {
        let parts: Vec<Atom> = formula
            .children()
            .into_iter()
            .map(|part| self.atom(part))
            .collect::<Option<_>>()?;
        Some(match (formula.node(), formula.operation()) {
            (Node::Number(value) | Node::Decimal(value, _), _) => Atom::num(coefficient(value)),
            (Node::Symbol(symbol), _) => Atom::var(self.name(symbol)?),
            (Node::Negative(_), _) => -&parts[0],
            (Node::Sum(_), _) => Atom::add_many(&parts),
            (Node::Product(_), _) => Atom::mul_many(&parts),
            (Node::Quotient(..), _) => &parts[0] / &parts[1],
            (Node::Power(_, exponent), _) => parts[0].pow(Atom::num(i64::from(*exponent))),
            (_, Some((Operation::Raised, _))) => parts[0].pow(&parts[1]),
            (_, Some((Operation::Exp, _))) => parts[0].exp(),
            (_, Some((Operation::Ln, _))) => parts[0].log(),
            (_, Some((Operation::Pi, _))) => Atom::var(Name::PI),
            _ => return None,
        })
    }

    fn formula(&self, atom: AtomView<'_>) -> Option<Expr> {
        let all = |parts: &mut dyn Iterator<Item = AtomView<'_>>| {
            parts
                .map(|part| self.formula(part))
                .collect::<Option<Vec<_>>>()
        };
        Some(match atom {
            AtomView::Num(_) => rational(&Coefficient::try_from(atom).ok()?).into(),
            AtomView::Var(variable) if variable.get_symbol() == Name::E => {
                Operation::Exp.of(vec![Expr::integer(1)])
            }
            AtomView::Var(variable) if variable.get_symbol() == Name::PI => {
                Operation::Pi.of(Vec::new())
            }
            AtomView::Var(variable) => {
                let mut names = self.0.iter();
                let (symbol, _) = names.find(|(_, name)| *name == variable.get_symbol())?;
                symbol.clone().into()
            }
            AtomView::Add(sum) => Expr::sum(all(&mut sum.iter())?),
            AtomView::Mul(product) => Expr::product(all(&mut product.iter())?),
            AtomView::Pow(power) => {
                let base = self.formula(power.get_base())?;
                let exponent = self.formula(power.get_exp())?;
                match exponent.value().filter(|value| value.is_integer()) {
                    _ if base == Operation::Exp.of(vec![Expr::integer(1)]) => {
                        Operation::Exp.of(vec![exponent])
                    }
                    Some(integer) => base.power(integer.to_i32()?),
                    None => Operation::Raised.of(vec![base, exponent]),
                }
            }
            AtomView::Fun(call) => {
                let mut parts = all(&mut call.iter())?;
                match call.get_symbol() {
                    name if name == Name::EXP => Operation::Exp.of(parts),
                    name if name == Name::LOG => Operation::Ln.of(parts),
                    name if name == Name::SQRT => {
                        parts.push(number::ratio(1, 2).into());
                        Operation::Raised.of(parts)
                    }
                    _ => return None,
                }
            }
        })
    }
}

/// The derivative of a formula made of arithmetic, powers, `Exp` and `Ln`; nothing for any other. Call it inside [`super::run`].
pub(crate) fn derivative(formula: &Expr, variable: &Symbol) -> Option<Expr> {
    let symbols = formula
        .symbols()
        .into_iter()
        .chain([variable.clone()])
        .unique();
    let numbered = symbols
        .enumerate()
        .map(|(index, known)| (known, symbol!(format!("v{index}"))));
    let names = AtomNames(numbered.collect());
    let derivative = names.atom(formula)?.derivative(names.name(variable)?);
    names.formula(derivative.as_view())
}
