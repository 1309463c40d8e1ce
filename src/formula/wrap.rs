//! Where a written formula may be broken across lines.

use itertools::Itertools;

/// A bracket that takes no more than this share of a line is never broken.
const SMALL: f64 = 0.45;

/// `text`, infix or LaTeX, cut before its signs and after its commas. A piece wider than `room` is cut inside its
/// large brackets too, and failing that between its factors. No cut is inside a LaTeX group or environment.
pub(crate) fn pieces<'a>(text: &'a str, width: &dyn Fn(&str) -> f64, room: f64) -> Vec<&'a str> {
    let mut cuts = vec![0];
    cut(text, 0, width, room, &mut cuts);
    cuts.into_iter()
        .chain([text.len()])
        .sorted()
        .dedup()
        .tuple_windows()
        .map(|(from, to)| &text[from..to])
        .collect()
}

/// Byte offsets outside every bracket and group: between terms, between factors, and the inside of each bracket.
#[derive(Default)]
struct BreakPoints {
    terms: Vec<usize>,
    factors: Vec<usize>,
    brackets: Vec<(usize, usize)>,
}

fn break_points(text: &str) -> BreakPoints {
    let mut found = BreakPoints::default();
    let mut brackets = 0;
    let mut groups = 0;
    let mut opened = 0;
    for (at, c) in text.char_indices() {
        let (before, rest) = text.split_at(at);
        let outside = groups == 0 && brackets == 0;
        match c {
            '{' => groups += 1,
            '}' => groups -= 1,
            '\\' => {
                groups +=
                    i32::from(rest.starts_with("\\begin{")) - i32::from(rest.starts_with("\\end{"))
            }
            '(' | '[' if groups == 0 => {
                (opened, brackets) = (if outside { at + 1 } else { opened }, brackets + 1)
            }
            ')' | ']' if groups == 0 => {
                brackets -= 1;
                found
                    .brackets
                    .extend((brackets == 0).then_some((opened, at)));
            }
            ' ' if outside
                && (rest.starts_with(" + ")
                    || rest.starts_with(" - ")
                    || before.ends_with(',')) =>
            {
                found.terms.push(at + 1)
            }
            ' ' if outside
                && (before.ends_with(')') || rest.starts_with(" ("))
                && !before.ends_with(['+', '-']) =>
            {
                found.factors.push(at + 1);
            }
            ' ' if outside && rest.starts_with(" \\cdot ") => found.factors.push(at + 1),
            '*' | '/' if outside && (before.ends_with(')') || rest[1..].starts_with('(')) => {
                found.factors.push(at)
            }
            _ => {}
        }
    }
    found
}

/// The parts into which `cuts`, in rising order, divide `from..to`.
fn spans(from: usize, cuts: impl IntoIterator<Item = usize>, to: usize) -> Vec<(usize, usize)> {
    let edges = [from].into_iter().chain(cuts).chain([to]);
    edges.tuple_windows().collect()
}

/// Adds the cuts of `text`, which starts at `offset`: between its terms, then in the large brackets of a term that is too
/// wide, then between the factors of what is still too wide.
fn cut(text: &str, offset: usize, width: &dyn Fn(&str) -> f64, room: f64, cuts: &mut Vec<usize>) {
    let BreakPoints {
        terms,
        factors,
        brackets,
    } = break_points(text);
    cuts.extend(terms.iter().map(|at| offset + at));
    for (from, to) in spans(0, terms, text.len()) {
        if width(&text[from..to]) <= room {
            continue;
        }
        let first = cuts.len();
        let later = &brackets[brackets.partition_point(|(start, _)| *start < from)..];
        for &(start, end) in later.iter().take_while(|(_, end)| *end < to) {
            if width(&text[start..end]) > SMALL * room {
                cut(&text[start..end], offset + start, width, room, cuts);
            }
        }
        let inner = cuts[first..].iter().map(|at| at - offset).sorted();
        for (start, end) in spans(from, inner, to) {
            if width(&text[start..end]) > room {
                let later = &factors[factors.partition_point(|at| *at <= start)..];
                let within = later.iter().take_while(|at| **at < end);
                cuts.extend(within.map(|at| offset + at));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    fn pieces(text: &str, room: u8) -> Vec<&str> {
        super::pieces(text, &|piece| piece.len() as f64, room.into())
    }

    #[test]
    fn brackets_are_entered_only_when_they_must_be_and_groups_never() {
        assert_eq!(pieces("a*(b - c) + d", 99), ["a*(b - c) ", "+ d"]);
        assert_eq!(pieces("(a + b*(c - d))^2", 15), ["(a ", "+ b*(c - d))^2"]);
        assert_eq!(
            pieces(r"\frac{a + b}{c} - d", 1),
            [r"\frac{a + b}{c} ", "- d"]
        );
    }

    #[test]
    fn a_product_of_fractions_is_cut_at_its_dots() {
        let product = r"\frac{a}{b} \cdot \frac{c}{d}";
        assert_eq!(pieces(product, 20), [r"\frac{a}{b} ", r"\cdot \frac{c}{d}"]);
    }

    #[test]
    fn a_small_factor_stays_whole() {
        assert_eq!(
            pieces("(1 - a)*(a + b + c + d + e + f)", 20),
            ["(1 - a)*(a ", "+ b ", "+ c ", "+ d ", "+ e ", "+ f)"]
        );
        assert_eq!(
            pieces("(1 - a)*(1 - b)/(1 - c)", 20),
            ["(1 - a)", "*(1 - b)", "/(1 - c)"]
        );
    }
}
