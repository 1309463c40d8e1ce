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
    let brackets = [
        ('(', "("),
        (')', ")"),
        ('[', "["),
        (']', "]"),
        ('{', "\\{"),
        ('}', "\\}"),
        ('‖', "\\|"),
    ];
    let more = [
        ('⌊', "\\lfloor "),
        ('⌋', "\\rfloor "),
        ('⌈', "\\lceil "),
        ('⌉', "\\rceil "),
        ('⟨', "\\langle "),
        ('⟩', "\\rangle "),
    ];
    brackets
        .into_iter()
        .chain(more)
        .find(|(known, _)| *known == character)
        .map_or("|", |(_, latex)| latex)
}

/// `unbroken` is the same notation on a line of any length.
pub(super) fn write<N: Notation>(
    notation: &N,
    unbroken: &N,
    operation: Operation,
    parts: &[Expr],
) -> String {
    // What stands in braces cannot be broken.
    let whole = |part: &Expr| unbroken.write(part);
    let write = |part: &Expr| notation.write(part);
    let tight = |part: &Expr| notation.tight(part);
    let list = |parts: &[Expr]| parts.iter().map(write).join(", ");
    let script = |sign: char, part: &Expr| {
        Some(whole(part))
            .filter(|text| !text.is_empty())
            .map_or_else(String::new, |text| format!("{sign}{{{text}}}"))
    };
    match (operation, parts) {
        (Operation::Raised, [base, exponent]) => {
            let base = tight(base);
            format!(
                "{}^{{{}}}",
                if base.contains('^') && !base.ends_with(')') {
                    format!("{{{base}}}")
                } else {
                    base
                },
                whole(exponent)
            )
        }
        (Operation::Root, [value]) => format!("\\sqrt{{{}}}", whole(value)),
        (Operation::Root, [value, degree]) => {
            format!("\\sqrt[{{{}}}]{{{}}}", whole(degree), whole(value))
        }
        (Operation::Log, [value, base]) => format!(
            "\\log_{{{}}}{}",
            whole(base),
            notation.bracket(write(value))
        ),
        (Operation::Factorial, [value]) => format!("{}!", tight(value)),
        (Operation::Binomial, [above, below]) => {
            format!("\\binom{{{}}}{{{}}}", whole(above), whole(below))
        }
        (Operation::Sum | Operation::Product, [index, first, last, body]) => {
            let sign = if operation == Operation::Sum {
                "sum"
            } else {
                "prod"
            };
            format!(
                "\\{sign}_{{{} = {}}}^{{{}}} {}",
                whole(index),
                whole(first),
                whole(last),
                notation.factor(body)
            )
        }
        (Operation::Derivative, [variable, body]) => {
            format!(
                "\\frac{{\\partial}}{{\\partial {}}} {}",
                whole(variable),
                tight(body)
            )
        }
        (Operation::Integral, [variable, low, high, body]) => {
            format!(
                "\\int_{{{}}}^{{{}}} {} \\, d{}",
                whole(low),
                whole(high),
                notation.factor(body),
                whole(variable)
            )
        }
        (Operation::At, [variable, low, high @ .., body]) => {
            let high = high.iter().map(|high| script('^', high)).join("");
            format!(
                "{} \\Big|_{{{} = {}}}{high}",
                tight(body),
                whole(variable),
                whole(low)
            )
        }
        (Operation::Indexed { commas }, [name, indices @ ..]) => write(name).replace(
            HOLE,
            &indices
                .iter()
                .map(whole)
                .join(if commas { ", " } else { " " }),
        ),
        (Operation::Wire, [printed, _]) => write(printed),
        (Operation::Probability, _) => format!("P({})", list(parts)),
        (Operation::Expectation, _) => format!("\\mathrm{{E}}[{}]", list(parts)),
        (Operation::Variance, _) => format!("\\mathrm{{Var}}[{}]", list(parts)),
        (Operation::Not, [value]) => format!("\\lnot {}", tight(value)),
        (Operation::Infix(sign), [base, raised]) if "_^".contains(sign.character()) => {
            format!(
                "{{{}}}{}",
                unbroken.tight(base),
                script(sign.character(), raised)
            )
        }
        (Operation::Infix(sign), _) => parts
            .iter()
            .map(|part| sign.operand(notation, part))
            .join(&format!(" {} ", sign.latex())),
        (Operation::Applied, [name]) => write(name),
        (Operation::Applied, [name, arguments @ ..]) => {
            format!("{}{}", write(name), notation.bracket(list(arguments)))
        }
        (Operation::Operator, [name, below, above, body]) => {
            format!(
                "{}{}{} {}",
                write(name),
                script('_', below),
                script('^', above),
                notation.factor(body)
            )
        }
        (Operation::Enclosed(open, close), _) => {
            format!("{}{}{}", bracket(open), list(parts), bracket(close))
        }
        (Operation::Mod, [value, divisor]) => format!("{} \\bmod {}", tight(value), tight(divisor)),
        (Operation::Recurrent, [number, index, ..]) => format!(
            "{}({})",
            Expr::symbol(&recurrent::letter(number)).to_latex(),
            whole(index)
        ),
        (Operation::Ellipsis, _) => "\\cdots".into(),
        (Operation::Pi, _) => "\\pi".into(),
        (Operation::NotReal(_), [printed]) => write(printed),
        (Operation::Holds, []) => "\\text{always}".into(),
        (Operation::Holds, _) => list(parts),
        (Operation::Cases, _) => {
            let case = |case: &[Expr]| match case[0].children()[..] {
                [] => format!("{} & \\text{{otherwise}}", whole(&case[1])),
                _ => format!("{} & \\text{{if }} {}", whole(&case[1]), whole(&case[0])),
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
