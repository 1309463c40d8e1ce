//! What single commands and characters print.

use crate::latex::{
    GREEK,
    ink::{Letter, Mark},
    token::listed,
};

/// Commands that leave no ink, or only set a size.
pub(super) const SILENT: &str = "tiny scriptsize footnotesize small normalsize large Large LARGE huge Huge displaystyle \
    textstyle scriptstyle scriptscriptstyle selectfont limits nolimits displaylimits allowbreak nobreak protect relax \
    par strut mathstrut ignorespaces unskip xspace leavevmode nonscript allowdisplaybreaks centering noindent hline \
    qedhere IEEEQEDhereeqn IEEEeqnarraynumspace - / @";

/// Commands that size the bracket after them.
pub(super) const SIZES: &str =
    "middle big Big bigg Bigg bigl Bigl biggl Biggl bigr Bigr biggr Biggr bigm Bigm biggm Biggm";

/// Commands that print their own name in upright letters.
pub(super) const OPERATOR_NAMES: &str = "min max exp ln log lg sinh cosh tanh coth sin cos tan cot sec csc arcsin \
    arccos arctan det dim deg gcd arg lim liminf limsup sup inf Pr";

const SIGNS: [(&str, char); 55] = [
    ("cdot cdotp times ast · × ⋅ ∗", '*'),
    ("div slash ÷", '/'),
    ("− –", '-'),
    ("le leq leqslant leqq ⩽", '≤'),
    ("ge geq geqslant geqq ⩾", '≥'),
    ("ne neq", '≠'),
    ("lt textless", '<'),
    ("gt textgreater", '>'),
    ("equiv coloneqq coloneq eqqcolon triangleq ≡ ≔ ≜", '='),
    ("approx simeq approxeq thickapprox ≃", '≈'),
    ("in", '∈'),
    ("otimes", '⊗'),
    ("land wedge", '∧'),
    ("vert", '|'),
    ("forall", '∀'),
    (
        "therefore Rightarrow Longrightarrow implies ⇒ ⟹ iff Leftrightarrow Longleftrightarrow ⇔ ⟺",
        '∴',
    ),
    ("prime ’", '′'),
    ("top intercal", '⊤'),
    ("star", '⋆'),
    ("colon", ':'),
    ("%", '%'),
    (
        "ldots dots cdots dotsc dotsb dotsm dotsi vdots ddots hdots ⋯",
        '…',
    ),
    ("lor vee", '∨'),
    ("oplus veebar", '⊕'),
    ("lnot neg", '¬'),
    ("cap", '∩'),
    ("cup", '∪'),
    ("setminus backslash", '∖'),
    ("circ", '∘'),
    ("odot", '⊙'),
    ("pm", '±'),
    ("mp", '∓'),
    ("mid", '∣'),
    ("| Vert parallel", '‖'),
    ("notin", '∉'),
    ("sim", '∼'),
    ("propto", '∝'),
    ("to rightarrow longrightarrow", '→'),
    ("gets leftarrow", '←'),
    ("mapsto", '↦'),
    ("ll", '≪'),
    ("gg", '≫'),
    ("subset", '⊂'),
    ("subseteq", '⊆'),
    ("supset", '⊃'),
    ("supseteq", '⊇'),
    ("perp", '⊥'),
    ("sum", '∑'),
    ("prod", '∏'),
    ("int", '∫'),
    ("bigcup", '⋃'),
    ("bigcap", '⋂'),
    ("bigoplus", '⨁'),
    ("nabla", '∇'),
    ("infty", '∞'),
];

/// The width in ems of a command that prints only space.
pub(super) fn space(command: &str) -> Option<f64> {
    Some(match command {
        "," | "thinspace" => 0.17,
        ":" | ">" | "medspace" => 0.22,
        ";" | "thickspace" => 0.28,
        " " | "active ~" | "nobreakspace" => 0.33,
        "enspace" | "enskip" => 0.5,
        "quad" | "hfill" | "hfil" => 1.0,
        "qquad" => 2.0,
        "!" | "negthinspace" | "negmedspace" | "negthickspace" => -0.17,
        _ => return None,
    })
}

fn letter(c: char) -> Mark {
    Mark::Letter(Letter {
        c,
        font: None,
        upright: false,
    })
}

fn sign(name: &str) -> Option<Mark> {
    SIGNS
        .iter()
        .find(|(names, _)| listed(names, name))
        .map(|(_, sign)| Mark::Sign(*sign))
}

pub(super) fn of_command(name: &str) -> Option<Mark> {
    Some(match name {
        "{" | "lbrace" => Mark::Open('{'),
        "}" | "rbrace" => Mark::Close('{'),
        "lbrack" => Mark::Open('['),
        "rbrack" => Mark::Close('['),
        "lparen" => Mark::Open('('),
        "rparen" => Mark::Close('('),
        "_" | "textunderscore" => letter('_'),
        "lfloor" => Mark::Open('⌊'),
        "rfloor" => Mark::Close('⌊'),
        "lceil" => Mark::Open('⌈'),
        "rceil" => Mark::Close('⌈'),
        "langle" => Mark::Open('⟨'),
        "rangle" => Mark::Close('⟨'),
        "lVert" => Mark::Open('‖'),
        "rVert" => Mark::Close('‖'),
        "lvert" => Mark::Open('|'),
        "rvert" => Mark::Close('|'),
        _ => {
            return GREEK
                .iter()
                .find(|(known, _)| *known == name)
                .map(|(_, c)| letter(*c))
                .or_else(|| sign(name));
        }
    })
}

pub(super) fn of_character(c: char) -> Mark {
    match c {
        '0'..='9' => Mark::Digit(c),
        '(' | '[' => Mark::Open(c),
        ')' => Mark::Close('('),
        ']' => Mark::Close('['),
        _ if c.is_alphabetic() => letter(c),
        _ if c.is_ascii() => Mark::Sign(c),
        _ => sign(c.encode_utf8(&mut [0; 4])).unwrap_or(Mark::Sign(c)),
    }
}

/// The one sign that two print as, side by side.
pub(super) fn joined(first: char, second: char) -> Option<char> {
    match (first, second) {
        (':', '=') | ('=', ':') => Some('='),
        ('.', '.') => Some('‥'),
        ('‥', '.') => Some('…'),
        ('<', '=') => Some('≤'),
        ('>', '=') => Some('≥'),
        _ => None,
    }
}
