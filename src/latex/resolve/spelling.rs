//! The symbol that some marks spell: `\mathrm{SCC}_{i}` is `SCC_i`, and `\hat p` is `hatp`.

use crate::{
    formula::{GIVEN, InfixSign, Symbol},
    latex::{
        GREEK,
        ink::{Ink, Letter, Mark, closing},
        token::listed,
    },
};

/// No name has more marks, which bounds the search for the longest known one.
pub(super) const LONGEST: usize = 64;

/// Accents and fonts that are spelt as a prefix, so that `assume` can name them.
const PREFIXES: &str = "hat bar tilde widehat widetilde overline mathcal mathbb";

const SIGNS: [(char, &str); 12] = [
    ('*', "*"),
    ('′', "\\prime "),
    ('∧', "\\land "),
    ('⊤', "\\top "),
    ('⋆', "\\star "),
    ('≤', "\\le "),
    ('≥', "\\ge "),
    ('≠', "\\ne "),
    ('≈', "\\approx "),
    ('∈', "\\in "),
    ('⊗', "\\otimes "),
    ('…', "\\dots "),
];

/// A name, and LaTeX that prints it. The LaTeX is made from the marks, so no command of a user's is in it.
#[derive(Default)]
struct Speller {
    name: String,
    latex: String,
}

impl Speller {
    fn both(&mut self, text: &str) {
        self.name.push_str(text);
        self.latex.push_str(text);
    }

    /// Spells what `inside` adds under an accent or in a font.
    fn wrapped(
        &mut self,
        command: &str,
        inside: impl FnOnce(&mut Self) -> Option<()>,
    ) -> Option<()> {
        let prefix = listed(PREFIXES, command);
        match prefix {
            true => self.name.push_str(command),
            false => self.name.extend(["\\", command, "{"]),
        }
        let shown = command.replace("mathscr", "mathcal");
        self.latex.extend(["\\", &shown, "{"]);
        inside(self)?;
        self.name.push_str(if prefix { "" } else { "}" });
        self.latex.push('}');
        Some(())
    }

    fn letter(&mut self, letter: Letter) -> Option<()> {
        if let Some(font) = letter.font {
            return self.wrapped(font, |this| {
                this.letter(Letter {
                    font: None,
                    upright: false,
                    ..letter
                })
            });
        }
        match GREEK.iter().find(|(_, c)| *c == letter.c) {
            Some((name, _)) => {
                self.name.push_str(name);
                self.latex.extend(["\\", name, " "]);
            }
            None if letter.c == '_' => {
                self.name.push('_');
                self.latex.push_str("\\_");
            }
            None if letter.c.is_ascii() && letter.upright => {
                self.name.push(letter.c);
                // Upright letters side by side are one word.
                let continues = self.latex.rfind("\\mathrm{").is_some_and(|start| {
                    self.latex[start..].find('}') == Some(self.latex.len() - start - 1)
                });
                match continues {
                    true => self.latex.insert(self.latex.len() - 1, letter.c),
                    false => self.latex.push_str(&format!("\\mathrm{{{}}}", letter.c)),
                }
            }
            None if letter.c.is_ascii() => self.both(letter.c.encode_utf8(&mut [0; 4])),
            None => return None,
        }
        Some(())
    }

    fn sign(&mut self, sign: char) -> Option<()> {
        let sign = if sign == GIVEN { '|' } else { sign };
        self.name.push(if sign == '′' { '\'' } else { sign });
        match SIGNS.iter().find(|(known, _)| *known == sign) {
            Some((_, latex)) => self.latex.push_str(latex),
            None if "+-.,;:=<>|/!#".contains(sign) => self.latex.push(sign),
            None if sign.is_ascii() => return None,
            None => self.latex.extend([InfixSign::of(sign)?.latex(), " "]),
        }
        Some(())
    }

    /// `lowered` says that the marks stand in a script. Nothing if one of them cannot be part of a name.
    fn line(&mut self, line: &[Ink], lowered: bool) -> Option<()> {
        for (index, ink) in line.iter().enumerate() {
            match &ink.mark {
                Mark::Letter(letter) => self.letter(*letter)?,
                Mark::Digit(digit) => self.both(digit.encode_utf8(&mut [0; 4])),
                Mark::Sign(sign) => self.sign(*sign)?,
                Mark::Open('{') => self.both("\\{"),
                Mark::Close('{') => self.both("\\}"),
                Mark::Open(c) if c.is_ascii() => self.both(&c.to_string()),
                Mark::Close(c) if c.is_ascii() => self.both(&closing(*c).to_string()),
                Mark::Accent(accent, base) => {
                    self.wrapped(accent, |this| this.line(base, lowered))?
                }
                Mark::Subscript(inner) => {
                    // Braces are spelt only where the name goes on after the subscript.
                    let ends = lowered || line[index + 1..].iter().all(Ink::is_script);
                    self.name.push_str(if ends { "_" } else { "_{" });
                    self.latex.push_str("_{");
                    self.line(inner, true)?;
                    self.name.push_str(if ends { "" } else { "}" });
                    self.latex.push('}');
                }
                Mark::Superscript(inner) => {
                    let primes = inner.iter().all(|ink| ink.is('′'));
                    self.name.push_str(if lowered { "{" } else { "" });
                    self.name.push_str(if primes { "" } else { "^{" });
                    self.latex.push_str("^{");
                    self.line(inner, true)?;
                    self.latex.push('}');
                    self.name
                        .push_str(&"}".repeat(usize::from(lowered) + usize::from(!primes)));
                }
                Mark::Tab => {}
                _ => return None,
            }
        }
        Some(())
    }
}

/// Nothing if a mark cannot be part of a name.
pub(super) fn symbol(line: &[Ink]) -> Option<Symbol> {
    let mut spelling = Speller::default();
    spelling.line(Some(line).filter(|line| line.len() <= LONGEST)?, false)?;
    Some(Symbol::printed_as(&spelling.name, &spelling.latex))
}
