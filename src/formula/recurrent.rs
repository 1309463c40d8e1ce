//! A term of a linear recurrence, which stands in a general formula where eigenvalues are no rational functions.
//!
//! With d coefficients, U(k) = c_1 U(k - 1) + ... + c_d U(k - d), where U(0) to U(d - 2) are 0 and U(d - 1) is 1. It is the
//! sum of λ^k/q'(λ) over the roots λ of q(λ) = λ^d - c_1 λ^(d - 1) - ... - c_d, where those differ.

use super::{Expr, Node, Operation, Ring};
use itertools::Itertools;

/// The letter of the recurrence with this number.
pub(crate) fn letter(number: &Expr) -> String {
    match number.to_string().as_str() {
        "0" => "U".into(),
        "1" => "V".into(),
        "2" => "W".into(),
        number => format!("U_{number}"),
    }
}

/// U(index), by sliding a window of d terms along the sequence.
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
    let mut times_four = Expr::product(vec![Expr::integer(4), second.unsigned()]);
    if second.is_negated() {
        times_four = times_four.negated();
    }
    let discriminant = Expr::sum(vec![first.unsigned().power(2), times_four]);
    let gap = Operation::Root.of(vec![discriminant]);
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
        .map(|(c, power)| format!(" - ({})*{x}**{power}", write(c)))
        .join("");
    let slope = terms()
        .map(|(c, power)| format!(" - {power}*({})*{x}**({power} - 1)", write(c)))
        .join("");
    format!(
        "RootSum({x}**{order}{polynomial}, Lambda({x}, {x}**({})/({order}*{x}**{}{slope})), {x})",
        write(index),
        order - 1
    )
}
