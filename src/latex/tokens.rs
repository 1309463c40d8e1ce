//! A formula's tokens, with macros expanded and layout resolved.
//!
//! Only what prints nothing of the mathematics is dropped: sizes, fonts, spacing, labels and the
//! alignment marks of `split` and its kin. Every other command goes on to the parser, which refuses
//! what it does not know.

use super::{
    GREEK,
    lex::{Lexer, Raw},
    manuscript::Macros,
};
use crate::input::{Error, Place, Result, error::excerpt, limits};

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Kind {
    Char(char),
    Command(String),
    /// `(`, `[`, `{`, `\{` (as `⦃`) or `\lvert` (as `|`).
    Open(char),
    /// The closing mate of the `Open` with the same character.
    Close(char),
    Begin(Grid),
    End,
    /// `&` and `\\` in a matrix or in cases.
    Tab,
    Row,
    /// A line break and a wide space elsewhere. They matter only between formulas and before conditions.
    Break,
    Gap,
    /// "if", "for", `\forall` and the like.
    If,
    Otherwise,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Grid {
    Matrix,
    Cases,
}

#[derive(Clone, Debug)]
pub(super) struct Token {
    pub kind: Kind,
    pub place: Place,
    /// Whether white space comes before it, which ends a name.
    pub spaced: bool,
}

const SILENT: &str = "tiny scriptsize footnotesize small normalsize large Large displaystyle textstyle scriptstyle nonumber notag limits \
    therefore allowbreak protect relax rm it bf sf mathrm mathit mathsf mathbf mathnormal boldsymbol bm operatorname ensuremath boxed \
    shoveleft shoveright ( ) [ ]";
const THIN_SPACES: &str = ", ; : ! > thinspace medspace thickspace enspace";
const WITH_SILENT_ARGUMENT: &str = "label tag vspace phantom hphantom vphantom color textcolor";
const SIZES: &str = "left right middle big Big bigg Bigg bigl Bigl biggl Biggl bigr Bigr biggr Biggr mleft mright";
const TEXTS: &str = "text textrm textit textnormal textup mbox hbox";
const LAYOUTS: &str = "split multlined aligned gathered alignedat equation align gather multline eqnarray displaymath math flalign alignat";
const MATRICES: &str = "bmatrix pmatrix matrix smallmatrix Bmatrix array";
const CONNECTIVES: &str = "if for when where with and all provided whenever";

/// Commands and Unicode characters that mean one plain character.
const SYNONYMS: [(&str, char); 12] = [
    ("cdot times ast · × ⋅", '*'),
    ("div ÷", '/'),
    ("− –", '-'),
    ("le leq leqslant", '≤'),
    ("ge geq geqslant", '≥'),
    ("ne neq", '≠'),
    ("lt", '<'),
    ("gt", '>'),
    ("approx simeq equiv coloneqq triangleq ≈", '='),
    ("otimes", '⊗'),
    ("land wedge", '∧'),
    ("vert", '|'),
];

pub(super) fn listed(list: &str, name: &str) -> bool {
    list.split(' ').any(|known| known == name)
}

pub(super) fn tokenise(place: &Place, macros: Macros<'_>) -> Result<Vec<Token>> {
    let mut reader = Reader { macros, tokens: Vec::new(), environments: Vec::new(), spaced: false, read: 0 };
    reader.read(place, None, 0)?;
    match reader.environments.pop() {
        Some((name, _, place)) => Err(place.error(format!("the environment `{}` is never ended", excerpt(&name)))),
        None => Ok(reader.tokens),
    }
}

struct Reader<'a> {
    macros: Macros<'a>,
    tokens: Vec<Token>,
    environments: Vec<(String, Option<Grid>, Place)>,
    spaced: bool,
    /// Characters so far, counting each use of a macro.
    read: usize,
}

impl Reader<'_> {
    fn push(&mut self, kind: Kind, place: &Place) {
        self.tokens.push(Token { kind, place: place.clone(), spaced: std::mem::take(&mut self.spaced) });
    }

    fn in_grid(&self) -> bool {
        self.environments.last().is_some_and(|(_, grid, _)| grid.is_some())
    }

    /// What comes from a macro is placed at `used`, where the macro stands in the formula.
    fn read(&mut self, source: &Place, used: Option<&Place>, depth: usize) -> Result<()> {
        self.read += source.text().len() + 1;
        let blame = |error: Error| error.at(used.unwrap_or(source));
        limits::FORMULA_BYTES.check(self.read).map_err(blame)?;
        limits::NESTING.check(depth).map_err(blame)?;
        let mut lexer = Lexer::new(source.text());
        while let Some((raw, span)) = lexer.next() {
            let here = used.cloned().unwrap_or_else(|| source.part(span));
            let name = match raw {
                Raw::Space | Raw::Char('~' | '$') => {
                    self.spaced = true;
                    continue;
                }
                Raw::Char(c) => {
                    self.character(c, &mut lexer, &here);
                    continue;
                }
                Raw::Command(name) => name,
            };
            if let Some(body) = self.macros.body(name) {
                self.read(body, Some(&here), depth + 1)?;
            } else if name == "input" {
                let file =
                    self.macros.included(lexer.group().unwrap_or_default()).map_err(|error| error.or_at(&here))?;
                self.read(&file, used, depth + 1)?;
            } else if listed(TEXTS, name) {
                let text = lexer.group().ok_or_else(|| here.error("expected text in braces"))?;
                self.text(&source.of_slice(text), &here, used, depth)?;
            } else {
                self.command(name, &mut lexer, &here)?;
            }
        }
        Ok(())
    }

    fn character(&mut self, c: char, lexer: &mut Lexer<'_>, here: &Place) {
        let kind = match c {
            '(' | '[' | '{' => Kind::Open(c),
            ')' => Kind::Close('('),
            ']' => Kind::Close('['),
            '}' => Kind::Close('{'),
            '&' if self.in_grid() => Kind::Tab,
            '&' => return,
            ':' if lexer.eat('=') => Kind::Char('='),
            '<' if lexer.eat('=') => Kind::Char('≤'),
            '>' if lexer.eat('=') => Kind::Char('≥'),
            _ => match GREEK.iter().find(|(_, letter)| *letter == c) {
                Some((name, _)) => Kind::Command((*name).into()),
                None => Kind::Char(synonym(&c.to_string()).unwrap_or(c)),
            },
        };
        self.push(kind, here);
    }

    fn command(&mut self, name: &str, lexer: &mut Lexer<'_>, here: &Place) -> Result<()> {
        let kind = match name {
            _ if listed(SILENT, name) => return Ok(()),
            _ if listed(THIN_SPACES, name) || name.trim().is_empty() && !name.is_empty() => {
                self.spaced = true;
                return Ok(());
            }
            _ if listed(WITH_SILENT_ARGUMENT, name) || name == "hspace" => {
                lexer.eat('*');
                lexer.group();
                if name != "hspace" {
                    return Ok(());
                }
                Kind::Gap
            }
            _ if listed(SIZES, name) => return self.sized(name, lexer, here),
            "begin" => return self.begin(lexer, here),
            "end" => return self.end(lexer, here),
            "\\" | "cr" | "newline" => {
                // Only a length makes brackets after a line break an argument of it.
                let mut ahead = lexer.clone();
                if ahead.optional().is_some_and(|skip| {
                    ["pt", "mm", "cm", "em", "ex", "in", "jot"].iter().any(|unit| skip.trim().ends_with(unit))
                }) {
                    *lexer = ahead;
                }
                if self.in_grid() { Kind::Row } else { Kind::Break }
            }
            "quad" | "qquad" => Kind::Gap,
            "forall" => Kind::If,
            "{" | "lbrace" => Kind::Open('⦃'),
            "}" | "rbrace" => Kind::Close('⦃'),
            "lbrack" => Kind::Open('['),
            "rbrack" => Kind::Close('['),
            "lvert" => Kind::Open('|'),
            "rvert" => Kind::Close('|'),
            _ => synonym(name).map_or_else(|| Kind::Command(name.into()), Kind::Char),
        };
        self.push(kind, here);
        Ok(())
    }

    /// A size applies to the delimiter after it, which is read as usual unless it only decorates.
    fn sized(&mut self, size: &str, lexer: &mut Lexer<'_>, here: &Place) -> Result<()> {
        let mut ahead = lexer.clone();
        let count = |kind: Kind| self.tokens.iter().filter(|token| token.kind == kind).count();
        match ahead.solid().map(|(raw, _)| raw) {
            Some(Raw::Char('.')) => {}
            Some(Raw::Char('|')) if size.ends_with("left") => self.push(Kind::Open('|'), here),
            Some(Raw::Char('|')) if size.ends_with("right") => self.push(Kind::Close('|'), here),
            // A tall brace beside a block of equations.
            Some(Raw::Command("}"))
                if ahead.rest().len() < 200 && count(Kind::Open('⦃')) == count(Kind::Close('⦃')) => {}
            Some(Raw::Command("{")) if ahead.rest().trim_start().starts_with("\\begin{array}") => {
                ahead.solid();
                let name = ahead.group().unwrap_or_default();
                ahead.group();
                self.open(name, Some(Grid::Cases), here)?;
            }
            _ => return Ok(()),
        }
        *lexer = ahead;
        Ok(())
    }

    fn open(&mut self, name: &str, grid: Option<Grid>, here: &Place) -> Result<()> {
        self.environments.push((name.to_owned(), grid, here.clone()));
        if let Some(grid) = grid {
            self.push(Kind::Begin(grid), here);
        }
        limits::NESTING.check(self.environments.len()).map_err(|error| error.at(here))
    }

    fn begin(&mut self, lexer: &mut Lexer<'_>, here: &Place) -> Result<()> {
        let name = lexer.group().unwrap_or_default().trim();
        let stem = name.trim_end_matches('*');
        let grid = match stem {
            "cases" | "dcases" => Some(Grid::Cases),
            _ if listed(MATRICES, stem) => Some(Grid::Matrix),
            _ if listed(LAYOUTS, stem) => None,
            _ => return Err(here.error(format!("unknown environment `{}`", excerpt(name)))),
        };
        let mut ahead = lexer.clone();
        if ahead.optional().is_some_and(|position| ["t", "b", "c"].contains(&position)) {
            *lexer = ahead;
        }
        if listed("array alignedat alignat", stem) {
            lexer.group();
        }
        self.open(name, grid, here)
    }

    fn end(&mut self, lexer: &mut Lexer<'_>, here: &Place) -> Result<()> {
        let name = lexer.group().unwrap_or_default().trim();
        let (_, grid, _) = self
            .environments
            .pop()
            .filter(|open| open.0 == name)
            .ok_or_else(|| here.error("this `\\end` matches no `\\begin`"))?;
        if grid.is_some() {
            self.push(Kind::End, here);
        }
        Ok(())
    }

    /// Text is either the words round a condition, or a name in an upright font.
    fn text(&mut self, text: &Place, here: &Place, used: Option<&Place>, depth: usize) -> Result<()> {
        let words = |part: &str| {
            part.replace(',', " , ")
                .replace(['.', '~'], " ")
                .to_lowercase()
                .split_whitespace()
                .map(str::to_owned)
                .collect::<Vec<_>>()
        };
        let meaning = |word: &String| match word.as_str() {
            "," => Some(Kind::Char(',')),
            "otherwise" | "else" => Some(Kind::Otherwise),
            _ => listed(CONNECTIVES, word).then_some(Kind::If),
        };
        for (index, part) in text.text().split('$').enumerate() {
            match words(part).iter().map(meaning).collect::<Option<Vec<Kind>>>().filter(|_| index % 2 == 0) {
                Some(kinds) => kinds.into_iter().for_each(|kind| self.push(kind, here)),
                None if index % 2 == 1 => self.read(&text.of_slice(part), used, depth + 1)?,
                None => {
                    self.push(Kind::Open('{'), here);
                    self.read(&text.of_slice(part), used, depth + 1)?;
                    self.push(Kind::Close('{'), here);
                }
            }
        }
        Ok(())
    }
}

fn synonym(name: &str) -> Option<char> {
    SYNONYMS.iter().find(|(names, _)| listed(names, name)).map(|(_, plain)| *plain)
}

/// The tokens in no bracket and no grid, with their positions. A bracket itself counts as inside.
pub(super) fn outermost(tokens: &[Token]) -> impl Iterator<Item = (usize, &Kind)> {
    let mut depth = 0;
    tokens.iter().enumerate().filter_map(move |(index, token)| {
        match token.kind {
            Kind::Open(_) | Kind::Begin(_) => depth += 1,
            Kind::Close(_) | Kind::End => depth -= 1,
            _ if depth == 0 => return Some((index, &token.kind)),
            _ => {}
        }
        None
    })
}

/// The runs between the outermost tokens that `separates` accepts.
pub(super) fn split(tokens: &[Token], separates: impl Fn(&Kind) -> bool) -> Vec<&[Token]> {
    let mut start = 0;
    let ends = outermost(tokens).filter(|(_, kind)| separates(kind)).map(|(index, _)| index).chain([tokens.len()]);
    ends.map(|end| &tokens[std::mem::replace(&mut start, end + 1)..end]).collect()
}

/// The position of the token that closes the bracket or grid that `tokens` starts with.
pub(super) fn closing(tokens: &[Token]) -> Option<usize> {
    let mut depth = 0;
    tokens.iter().position(|token| {
        match token.kind {
            Kind::Open(_) | Kind::Begin(_) => depth += 1,
            Kind::Close(_) | Kind::End => depth -= 1,
            _ => {}
        }
        depth == 0
    })
}
