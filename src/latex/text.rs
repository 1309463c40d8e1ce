//! Users' text as LaTeX that prints it and does nothing else, under plain pdflatex.

use super::GREEK;

/// Accented letters that LaTeX's default fonts can build.
fn is_printable_letter(c: char) -> bool {
    ('À'..='ÿ').contains(&c) && !"ÐðÞþ×÷".contains(c)
        || "ĆćČčĎĚěĞğİıŁłŃńŇňŐőŒœŘřŚśŞşŠšŤŮůŰűŹźŻżŽž".contains(c)
}

/// A character with no special meaning to TeX. One that the fonts lack is written as its code point.
fn ordinary_character(c: char) -> String {
    match GREEK.iter().find(|(_, letter)| *letter == c) {
        Some((name, _)) => format!("\\ensuremath{{\\{name}}}"),
        None if c.is_whitespace() => " ".into(),
        None if c.is_ascii_graphic() || is_printable_letter(c) => c.into(),
        None => format!("{{[}}U+{:04X}{{]}}", u32::from(c)),
    }
}

/// Running text.
pub(crate) fn escape(text: &str) -> String {
    let mut out = String::new();
    for c in text.chars() {
        match c {
            '%' | '&' | '$' | '#' | '{' | '}' | '_' => out.extend(['\\', c]),
            '\\' => out.push_str("\\textbackslash{}"),
            '<' => out.push_str("\\textless{}"),
            '>' => out.push_str("\\textgreater{}"),
            '|' => out.push_str("\\textbar{}"),
            '~' => out.push_str("\\textasciitilde{}"),
            '^' => out.push_str("\\textasciicircum{}"),
            '"' | '`' => out.push_str(&verbatim(&c.to_string())),
            '[' | ']' | '*' => out.extend(['{', c, '}']),
            '-' if out.ends_with('-') => out.push_str("{}-"),
            '–' | '−' => out.push_str("\\textendash{}"),
            '—' => out.push_str("\\textemdash{}"),
            '’' | '‘' => out.push('\''),
            _ => out.push_str(&ordinary_character(c)),
        }
    }
    out
}

/// Typewriter text that may break after any punctuation. No backslash of the text survives as one.
pub(crate) fn verbatim(text: &str) -> String {
    let one = |(index, c): (usize, char)| match c {
        _ if c.is_ascii_punctuation() => format!("\\symbol{{{}}}\\allowbreak{{}}", u32::from(c)),
        _ if index % 24 == 23 => format!("{}\\allowbreak{{}}", ordinary_character(c)),
        _ => ordinary_character(c),
    };
    format!(
        "\\texttt{{{}}}",
        text.chars().enumerate().map(one).collect::<String>()
    )
}
