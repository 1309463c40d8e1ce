//! A term of a linear recurrence, which stands in a general formula where eigenvalues are no rational functions.
//!
//! With d coefficients, U(k) = c_1 U(k - 1) + ... + c_d U(k - d), where U(0) to U(d - 2) are 0 and U(d - 1) is 1. It is the
//! sum of λ^k/q'(λ) over the roots λ of q(λ) = λ^d - c_1 λ^(d - 1) - ... - c_d, where those differ.

use super::{Expr, Node, Operation, Ring};
use itertools::Itertools;

/// The letter of the recurrence with this number.
pub(crate) fn letter(number: &Expr) -> String {
    let letters = [("0", "U"), ("1", "V"), ("2", "W")];
    let number = number.to_string();
    letters
        .iter()
        .find(|(own, _)| *own == number)
        .map_or_else(|| format!("U_{number}"), |(_, letter)| (*letter).to_owned())
}

pub(super) fn term<R: Ring>(ring: &R, index: usize, coefficients: &[R::Value]) -> R::Value {
    let mut window = (1..=coefficients.len())
        .map(|place| ring.integer((place == coefficients.len()).into()))
        .collect::<Vec<_>>();
    for _ in 0..index {
        let terms = coefficients.iter().zip(window.iter().rev());
        window.push(terms.fold(ring.integer(0), |sum, (a, b)| {
            ring.add(&sum, &ring.mul(a, b))
        }));
        window.remove(0);
    }
    window.swap_remove(0)
}

/// The two roots of a recurrence of order 2, and their difference.
fn roots([first, second]: [&Expr; 2]) -> ([Expr; 2], Expr) {
    let times_four = Expr::product(vec![Expr::integer(4), second.unsigned()]);
    let is_negative = matches!(second.node(), Node::Negative(_));
    let square = vec![
        first.unsigned().power(2),
        if is_negative {
            times_four.negated()
        } else {
            times_four
        },
    ];
    let gap = Operation::Root.of(vec![Expr::sum(square)]);
    let root = |gap: Expr| {
        Node::Quotient(Expr::signed_sum(vec![first.clone(), gap]), Expr::integer(2)).into()
    };
    ([gap.clone(), gap.clone().negated()].map(root), gap)
}

/// A term of a recurrence as SymPy reads it, by its eigenvalues. `write` gives a formula in that language.
pub(crate) fn by_eigenvalues(
    index: &Expr,
    coefficients: &[Expr],
    write: impl Fn(&Expr) -> String,
) -> String {
    if let [first, second] = coefficients {
        let ([plus, minus], gap) = roots([first, second]);
        let [plus, minus] =
            [plus, minus].map(|root| Operation::Raised.of(vec![root, index.clone()]));
        return format!("(({} - {})/{})", write(&plus), write(&minus), write(&gap));
    }
    let (x, order) = ("Symbol('λ')", coefficients.len());
    let terms = || coefficients.iter().zip((0..order).rev());
    let polynomial = terms()
        .map(|(own, power)| format!(" - ({})*{x}**{power}", write(own)))
        .join("");
    let slope = terms()
        .map(|(own, power)| format!(" - {power}*({})*{x}**({power} - 1)", write(own)))
        .join("");
    format!(
        "RootSum({x}**{order}{polynomial}, Lambda({x}, {x}**({})/({order}*{x}**{}{slope})), {x})",
        write(index),
        order - 1
    )
}
