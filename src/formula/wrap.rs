//! Where a written formula may be broken across lines.

use itertools::Itertools;

/// `text`, infix or LaTeX, cut before its signs and after its commas. The cuts go inside brackets
/// only where a piece would not otherwise fit, and never inside a LaTeX group or environment.
pub(crate) fn pieces<'a>(text: &'a str, fits: &dyn Fn(&str) -> bool) -> Vec<&'a str> {
    within(text, 0, fits)
}

fn within<'a>(text: &'a str, level: i32, fits: &dyn Fn(&str) -> bool) -> Vec<&'a str> {
    let (mut brackets, mut groups, mut cuts, mut deeper) = (0, 0, vec![0], false);
    for (at, c) in text.char_indices() {
        let rest = &text[at..];
        match c {
            '(' | '[' => brackets += 1,
            ')' | ']' => brackets -= 1,
            '{' => groups += 1,
            '}' => groups -= 1,
            '\\' => groups += i32::from(rest.starts_with("\\begin{")) - i32::from(rest.starts_with("\\end{")),
            ' ' if groups == 0 && (rest.starts_with(" + ") || rest.starts_with(" - ") || text[..at].ends_with(',')) => {
                deeper |= brackets > level;
                cuts.extend((brackets <= level).then_some(at + 1));
            }
            _ => {}
        }
    }
    let cut = cuts.into_iter().chain([text.len()]).tuple_windows().map(|(from, to)| &text[from..to]);
    cut.flat_map(|piece| if deeper && !fits(piece) { within(piece, level + 1, fits) } else { vec![piece] }).collect()
}

#[cfg(test)]
mod tests {
    use super::pieces;

    #[test]
    fn brackets_are_entered_only_when_they_must_be_and_groups_never() {
        assert_eq!(pieces("a*(b - c) + d", &|_| true), ["a*(b - c) ", "+ d"]);
        assert_eq!(pieces("(a + b*(c - d))^2", &|piece| piece.len() < 16), ["(a ", "+ b*(c - d))^2"]);
        assert_eq!(pieces(r"\frac{a + b}{c} - d", &|_| false), [r"\frac{a + b}{c} ", "- d"]);
    }
}
