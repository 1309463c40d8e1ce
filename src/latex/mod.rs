//! Formulas in and out of LaTeX.
//!
//! A claim is what the page prints. Reading has four stages, each with data of its own:
//!
//! | stage | does | gives |
//! |---|---|---|
//! | `expand` | follows macros, tests and counters as TeX does | displays of `token`s, with their numbers |
//! | `print` | drops what leaves no ink | `ink` |
//! | `parse` | finds rows, equations, conditions and remarks | `syntax` |
//! | `resolve` | finds the names of a scope | `statement`s |

mod auxiliary;
mod excerpt;
mod expand;
mod ink;
mod listing;
mod manuscript;
mod markdown;
mod operations;
mod parse;
mod passage;
mod print;
mod prose;
mod readings;
mod resolve;
mod statement;
mod surroundings;
mod syntax;
mod text;
mod token;
mod vocabulary;
mod write;

pub(crate) use excerpt::{Excerpt, printed_symbol, symbol};
pub(crate) use expand::Macros;
pub(crate) use listing::{Address, Listed};
pub(crate) use manuscript::{Manuscript, is_manuscript};
pub(crate) use passage::{Passage, TextPart};
pub(crate) use prose::Citation;
pub(crate) use readings::{Ambiguity, Choice, Interpretation};
pub(crate) use resolve::{Naming, Purpose, Scope, Wires};
pub(crate) use statement::{Left, NamedFormula, Reach, Side, Statement};
pub(crate) use syntax::Link;
pub(crate) use text::{escape, verbatim};
pub(crate) use write::{Latex, sign, width};

/// Greek letters, and two that are used like them: the command's name, and the character.
const GREEK: [(&str, char); 41] = [
    ("alpha", 'α'),
    ("beta", 'β'),
    ("gamma", 'γ'),
    ("delta", 'δ'),
    ("epsilon", 'ϵ'),
    ("varepsilon", 'ε'),
    ("zeta", 'ζ'),
    ("eta", 'η'),
    ("theta", 'θ'),
    ("iota", 'ι'),
    ("kappa", 'κ'),
    ("lambda", 'λ'),
    ("mu", 'μ'),
    ("nu", 'ν'),
    ("xi", 'ξ'),
    ("pi", 'π'),
    ("rho", 'ρ'),
    ("sigma", 'σ'),
    ("tau", 'τ'),
    ("upsilon", 'υ'),
    ("phi", 'ϕ'),
    ("varphi", 'φ'),
    ("chi", 'χ'),
    ("psi", 'ψ'),
    ("omega", 'ω'),
    ("vartheta", 'ϑ'),
    ("varrho", 'ϱ'),
    ("varsigma", 'ς'),
    ("ell", 'ℓ'),
    ("partial", '∂'),
    ("Upsilon", 'Υ'),
    ("Gamma", 'Γ'),
    ("Delta", 'Δ'),
    ("Theta", 'Θ'),
    ("Lambda", 'Λ'),
    ("Xi", 'Ξ'),
    ("Pi", 'Π'),
    ("Sigma", 'Σ'),
    ("Phi", 'Φ'),
    ("Psi", 'Ψ'),
    ("Omega", 'Ω'),
];
