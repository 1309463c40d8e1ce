//! Functions, sums and the other operations as LaTeX.

use crate::{
    formula::{
        Expr, HOLE, Operation,
        print::{Notation, decimals},
        recurrent,
    },
    input::name_of,
};
use itertools::Itertools;

fn bracket(character: char) -> &'static str {
    match character {
        '(' => "(",
        ')' => ")",
        '[' => "[",
        ']' => "]",
        '{' => "\\{",
        '}' => "\\}",
        '‖' => "\\|",
        '⌊' => "\\lfloor ",
        '⌋' => "\\rfloor ",
        '⌈' => "\\lceil ",
        '⌉' => "\\rceil ",
        '⟨' => "\\langle ",
        '⟩' => "\\rangle ",
        _ => "|",
    }
}

/// The base of a power, in braces if a superscript of its own would clash with the exponent.
pub(super) fn power_base(base: String) -> String {
    match base.contains('^') && !base.ends_with(')') {
        true => format!("{{{base}}}"),
        false => base,
    }
}

/// `unbroken` is the same notation on a line of any length.
pub(super) fn write<N: Notation>(
    notation: &N,
    unbroken: &N,
    operation: Operation,
    parts: &[Expr],
) -> String {
    // What stands in braces cannot be broken.
    let one_line = |part: &Expr| unbroken.write(part);
    let write = |part: &Expr| notation.write(part);
    let tight = |part: &Expr| notation.tight(part);
    let list = |parts: &[Expr]| parts.iter().map(write).join(", ");
    let script = |sign, part| unbroken.script(sign, part);
    match (operation, parts) {
        (Operation::Raised, [base, exponent]) => {
            format!("{}^{{{}}}", power_base(tight(base)), one_line(exponent))
        }
        (Operation::Root, [value]) => format!("\\sqrt{{{}}}", one_line(value)),
        (Operation::Root, [value, degree]) => {
            format!("\\sqrt[{{{}}}]{{{}}}", one_line(degree), one_line(value))
        }
        (Operation::Log, [value, base]) => format!(
            "\\log_{{{}}}{}",
            one_line(base),
            notation.bracket(write(value))
        ),
        (Operation::Factorial, [value]) => format!("{}!", tight(value)),
        (Operation::Binomial, [upper, lower]) => {
            format!("\\binom{{{}}}{{{}}}", one_line(upper), one_line(lower))
        }
        (Operation::Sum | Operation::Product, [index, first, last, body]) => {
            let sign = match operation {
                Operation::Sum => "sum",
                _ => "prod",
            };
            let [index, first, last] = [index, first, last].map(one_line);
            let body = notation.factor(body);
            format!("\\{sign}_{{{index} = {first}}}^{{{last}}} {body}")
        }
        (Operation::Derivative, [variable, body]) => {
            let (variable, body) = (one_line(variable), tight(body));
            format!("\\frac{{\\partial}}{{\\partial {variable}}} {body}")
        }
        (Operation::Integral, [variable, low, high, body]) => {
            let [variable, low, high] = [variable, low, high].map(one_line);
            let body = notation.factor(body);
            format!("\\int_{{{low}}}^{{{high}}} {body} \\, d{variable}")
        }
        (Operation::At, [variable, low, high @ .., body]) => {
            let high = high.iter().map(|high| script('^', high)).join("");
            let [variable, low] = [variable, low].map(one_line);
            format!("{} \\Big|_{{{variable} = {low}}}{high}", tight(body))
        }
        (Operation::Indexed { commas }, [name, indices @ ..]) => {
            let separator = if commas { ", " } else { " " };
            write(name).replace(HOLE, &indices.iter().map(one_line).join(separator))
        }
        (Operation::Wire, [printed, _]) => write(printed),
        (Operation::Probability, _) => format!("P({})", list(parts)),
        (Operation::Expectation, _) => format!("\\mathrm{{E}}[{}]", list(parts)),
        (Operation::Variance, _) => format!("\\mathrm{{Var}}[{}]", list(parts)),
        (Operation::Not, [value]) => format!("\\lnot {}", tight(value)),
        (Operation::Infix(sign), [base, raised]) if "_^".contains(sign.character()) => {
            let raised = script(sign.character(), raised);
            format!("{{{}}}{raised}", unbroken.tight(base))
        }
        (Operation::Infix(sign), _) => parts
            .iter()
            .map(|part| sign.operand(notation, part))
            .join(&format!(" {} ", sign.latex())),
        (Operation::Applied, [name]) => write(name),
        (Operation::Applied, [name, arguments @ ..]) => {
            format!("{}{}", write(name), notation.bracket(list(arguments)))
        }
        (Operation::Operator, [name, lower, upper, body]) => {
            let (lower, upper) = (script('_', lower), script('^', upper));
            format!("{}{lower}{upper} {}", write(name), notation.factor(body))
        }
        (Operation::Enclosed(open, close), _) => {
            format!("{}{}{}", bracket(open), list(parts), bracket(close))
        }
        (Operation::Mod, [value, divisor]) => format!("{} \\bmod {}", tight(value), tight(divisor)),
        (Operation::Recurrent, [number, index, ..]) => format!(
            "{}({})",
            Expr::symbol(&recurrent::letter(number)).to_latex(),
            one_line(index)
        ),
        (Operation::Ellipsis, _) => "\\cdots".into(),
        (Operation::Pi, _) => "\\pi".into(),
        (Operation::NotReal(_), [printed]) => write(printed),
        (Operation::Holds, []) => "\\text{always}".into(),
        (Operation::Holds, _) => list(parts),
        (Operation::Cases, _) => {
            let case = |case: &[Expr]| match case[0].children()[..] {
                [] => format!("{} & \\text{{otherwise}}", one_line(&case[1])),
                _ => format!(
                    "{} & \\text{{if }} {}",
                    one_line(&case[1]),
                    one_line(&case[0])
                ),
            };
            let rows = parts.chunks(2).map(case).join(" \\\\ ");
            format!("\\begin{{cases}} {rows} \\end{{cases}}")
        }
        (Operation::Isolated, [low, ..]) => format!("{}\\ldots", decimals(low)),
        _ => format!(
            "\\{}{}",
            name_of(operation).to_lowercase(),
            notation.bracket(list(parts))
        ),
    }
}
