//! Formulas as LaTeX, broken into lines where they would pass the margin.
//!
//! Widths are estimates in digits (half an em). Brackets are never `\left` and `\right`, so a line
//! may end inside them.

use super::{GREEK, operations};
use crate::formula::{
    Expr, Function, Rational, Relation, Symbol,
    print::{self, Infix, Notation},
    wrap,
};
use itertools::Itertools;

/// A fraction taller than this is written with a slash, so that it can cross a page.
const FRACTION_LINES: f64 = 12.0;

/// The notation, with the room that a line has.
#[derive(Clone, Copy)]
pub(crate) struct Latex {
    pub room: f64,
}

impl Latex {
    pub const UNBROKEN: Self = Self {
        room: f64::INFINITY,
    };

    /// The same notation with `taken` less room.
    pub fn less(self, taken: f64) -> Self {
        Self {
            room: (self.room - taken).max(16.0),
        }
    }

    /// `latex` cut before the signs of its sums into lines that fit.
    pub fn lines(self, latex: &str) -> Vec<String> {
        let mut lines = Vec::<String>::new();
        let mut used = 0.0;
        for piece in wrap::pieces(latex, &width, self.room - 2.0) {
            match lines.last_mut() {
                Some(line) if used + width(piece) <= self.room => line.push_str(piece),
                last => {
                    // A line that starts with a factor shows that it is one.
                    let is_factor = last.is_some_and(|line| !line.trim_end().ends_with(','))
                        && !piece.starts_with(['+', '-', '/', '\\']);
                    let times = if is_factor { "\\times " } else { "" };
                    lines.push(format!("{times}{piece}"));
                    used = if is_factor { 4.5 } else { 2.0 };
                }
            }
            used += width(piece);
        }
        lines
            .iter()
            .map(|line| line.trim_end().to_owned())
            .collect()
    }

    /// `latex` as one box, of several lines if need be.
    pub fn boxed(self, latex: &str) -> String {
        match &self.lines(latex)[..] {
            [only] => only.clone(),
            lines => format!(
                "\\begin{{aligned}} & {} \\end{{aligned}}",
                lines.join(" \\\\ & \\quad ")
            ),
        }
    }
}

impl Expr {
    /// The formula as LaTeX for math mode.
    ///
    /// ```
    /// let formula: reco::Expr = "SCC_i*(1 - 2*p_e)/p_x".parse()?;
    /// assert_eq!(formula.to_latex(), r"\frac{\mathrm{SCC}_i (1 - 2 p_e)}{p_x}");
    /// # Ok::<(), reco::Error>(())
    /// ```
    pub fn to_latex(&self) -> String {
        Latex::UNBROKEN.write(self)
    }
}

pub(crate) fn sign(relation: Relation) -> &'static str {
    match relation {
        Relation::AtMost => "\\le",
        Relation::AtLeast => "\\ge",
        Relation::Unequal => "\\ne",
        other => print::sign(other),
    }
}

/// A subscript with one of its own, as in `I_SCC_m`, nests. Any other underscore is printed.
fn lowered(subscript: &str) -> String {
    match subscript.split('_').collect_vec()[..] {
        [head, tail]
            if !head.is_empty() && tail.starts_with(|c: char| c.is_ascii_alphanumeric()) =>
        {
            let end = tail.find(|c: char| !c.is_ascii_alphanumeric());
            let (inner, rest) = tail.split_at(end.unwrap_or(tail.len()));
            format!("{head}_{{{inner}}}{rest}")
        }
        _ => subscript.replace('_', "\\_"),
    }
}

/// The estimated width of LaTeX that this module wrote.
pub(crate) fn width(latex: &str) -> f64 {
    group_width(&mut { latex })
}

/// The width of the widest line up to the end of the current group or environment.
fn group_width(rest: &mut &str) -> f64 {
    let mut widest = 0f64;
    let mut line = 0.0;
    while !rest.is_empty() {
        if let Some(after) = rest.strip_prefix("\\\\") {
            let after = after.strip_prefix("[2.5ex]").unwrap_or(after);
            (*rest, widest, line) = (after, widest.max(line), 0.0);
        } else if rest.starts_with('}') || rest.starts_with("\\end{") {
            *rest = rest.split_once('}').map_or("", |(_, after)| after);
            break;
        } else {
            line += item_width(rest);
        }
    }
    widest.max(line)
}

/// Takes one character, command or group off `rest`, and returns its width.
fn item_width(rest: &mut &str) -> f64 {
    let mut chars = rest.chars();
    let first = chars.next();
    *rest = chars.as_str();
    match first {
        Some('{') => group_width(rest),
        Some('_' | '^') => 0.1 + 0.8 * item_width(rest),
        Some('\\') => {
            let end = rest.find(|c: char| !c.is_ascii_alphabetic());
            let (name, after) = rest.split_at(end.unwrap_or(rest.len()));
            *rest = after;
            match name {
                "frac" | "dfrac" => item_width(rest).max(item_width(rest)) + 0.5,
                "begin" => item_width(rest).min(2.0) + group_width(rest),
                "mathrm" | "text" | "hat" | "bar" | "mathbin" => item_width(rest),
                "boxed" => item_width(rest) + 1.4,
                "quad" | "cdot" => 2.0,
                "times" | "le" | "ge" | "ne" | "cdots" | "otimes" | "approx" => 2.8,
                "min" | "max" => 4.0,
                "Bigl" | "Bigr" => 0.5,
                _ => 1.2,
            }
        }
        Some('+' | '-' | '=' | '<' | '>' | '&') => 2.5,
        Some(' ') | None => 0.0,
        Some('(' | ')' | ',' | '.') => 0.8,
        Some('A'..='Z' | 'm' | 'w') => 1.6,
        Some('a'..='z') => 1.08,
        Some(_) => 1.0,
    }
}

impl Notation for Latex {
    const STACKS: bool = true;

    fn symbol(&self, symbol: &Symbol) -> String {
        let name = symbol.name();
        if *symbol == Symbol::ellipsis() {
            return "\\cdots".into();
        } else if let Some(latex) = symbol.latex() {
            return latex.trim_end().to_owned();
        }
        let (base, subscript) = name
            .split_once('_')
            .filter(|(_, subscript)| !subscript.is_empty())
            .unwrap_or((name, ""));
        let base = match base {
            _ if GREEK.iter().any(|(greek, _)| *greek == base) => format!("\\{base}"),
            _ if base.len() == 1 => base.to_owned(),
            _ => format!("\\mathrm{{{}}}", base.replace('_', "\\_")),
        };
        match subscript {
            "" => base,
            _ if subscript.len() == 1 && subscript != "_" => format!("{base}_{subscript}"),
            _ => format!("{base}_{{{}}}", lowered(subscript).replace('∧', " \\land ")),
        }
    }

    fn number(&self, value: &Rational) -> String {
        match value.is_integer() {
            true => value.to_string(),
            false => format!("\\frac{{{}}}{{{}}}", value.numer(), value.denom()),
        }
    }

    fn bracket(&self, inner: String) -> String {
        if ["\\frac", "\\sum", "\\prod", "\\int"]
            .iter()
            .any(|tall| inner.contains(tall))
        {
            format!("\\Bigl({inner}\\Bigr)")
        } else {
            format!("({inner})")
        }
    }

    fn product(&self, factors: Vec<String>) -> String {
        let join = |product: String, factor: String| {
            // Two numbers side by side would read as one.
            let numeric =
                factor.starts_with(|c: char| c.is_ascii_digit()) || factor.starts_with("\\frac");
            // So would an upright word and a letter.
            let is_word = product.ends_with("\\mathrm{SCC}")
                && factor.starts_with(|c: char| c.is_ascii_alphabetic());
            match (numeric, is_word) {
                (true, _) => format!("{product} \\cdot {factor}"),
                (_, true) => format!("{product} \\, {factor}"),
                _ => format!("{product} {factor}"),
            }
        };
        factors.into_iter().reduce(join).unwrap_or_default()
    }

    fn quotient(&self, numerator: String, denominator: String) -> String {
        // A long sum over a number reads better, and breaks better, with the number in front.
        if width(&numerator) > 2.0 * self.room
            && denominator.bytes().all(|c| c.is_ascii_digit())
            && denominator.len() < 10
        {
            return format!("\\frac{{1}}{{{denominator}}} \\bigl({numerator}\\bigr)");
        }
        if width(&numerator) + width(&denominator) > FRACTION_LINES * self.room {
            return format!(
                "\\Bigl(\\Bigl({numerator}\\Bigr) / \\Bigl({denominator}\\Bigr)\\Bigr)"
            );
        }
        let inner = self.less(6.0);
        format!(
            "\\frac{{{}}}{{{}}}",
            inner.boxed(&numerator),
            inner.boxed(&denominator)
        )
    }

    fn power(&self, base: String, exponent: i32) -> String {
        let base = operations::power_base(base);
        if (0..10).contains(&exponent) {
            format!("{base}^{exponent}")
        } else {
            format!("{base}^{{{exponent}}}")
        }
    }

    fn call(&self, function: Function, arguments: Vec<String>) -> String {
        match function {
            Function::Min => format!("\\min({})", arguments.join(", ")),
            Function::Max => format!("\\max({})", arguments.join(", ")),
            Function::Abs => format!("\\lvert {} \\rvert", arguments.concat()),
            Function::Transpose => format!("{}^\\top", arguments.concat()),
            Function::Kronecker => arguments.join(" \\otimes "),
            Function::Of(_) | Function::Bernstein | Function::Changed | Function::ChangedSign => {
                Infix.call(function, arguments)
            }
        }
    }

    fn operation(&self, operation: crate::formula::Operation, parts: &[Expr]) -> String {
        operations::write(self, &Self::UNBROKEN, operation, parts)
    }

    fn changed(&self, text: &str, is_sign: bool) -> String {
        if is_sign {
            format!("\\mathbin{{\\boxed{{{text}}}}}")
        } else {
            format!("\\boxed{{{text}}}")
        }
    }

    fn matrix(&self, rows: Vec<Vec<String>>) -> String {
        let grid = |rows: &[Vec<String>], cell: Self| {
            let row = |row: &Vec<String>| row.iter().map(|entry| cell.boxed(entry)).join(" & ");
            let rows = rows.iter().map(row).collect_vec();
            // Space tells the next entry from the next line of one.
            let is_broken = rows.iter().any(|row| row.contains("\\begin{aligned}"));
            let rows = rows.join(if is_broken { " \\\\[2.5ex] " } else { " \\\\ " });
            format!("\\begin{{bmatrix}} {rows} \\end{{bmatrix}}")
        };
        // amsmath takes ten columns at most.
        if let [row] = &rows[..]
            && (row.len() > 10 || width(&grid(&rows, Self::UNBROKEN)) > self.room)
        {
            let column = row.iter().map(|entry| vec![entry.clone()]).collect_vec();
            return format!("{}^\\top", grid(&column, self.less(8.0)));
        }
        let (columns, margin) = match &rows[..] {
            [_] => (1, 0.0),
            _ => (rows[0].len(), 6.0),
        };
        let room = self.room / columns as f64;
        grid(&rows, Self { room }.less(margin))
    }

    fn compare(&self, left: String, relation: Relation, right: String) -> String {
        format!("{left} {} {right}", sign(relation))
    }
}
