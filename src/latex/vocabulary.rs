//! What expansion and printing must agree on: how many arguments a command takes, and what an environment is.

use super::token::listed;

pub(super) const FRACTIONS: &str = "frac dfrac tfrac nicefrac sfrac";
pub(super) const ACCENTS: &str =
    "hat bar tilde dot ddot check breve acute grave mathring vec underline";
pub(super) const MATH_FONTS: &str = "mathrm mathit mathnormal mathbf mathsf mathtt mathcal mathscr mathbb mathds mathbbm mathfrak boldsymbol bm pmb";
const TEXT_BOXES: &str =
    "text mbox hbox textrm textit textnormal textup textsl textbf textsf texttt emph";
const WITH_ONE: &str = "phantom underbrace overbrace underbracket overbracket widehat widetilde reco@operator \
    reco@space reco@colour reco@reference reco@root";
const WITH_TWO: &str = "stackrel overset underset reco@nthroot binom dbinom tbinom";

/// Whether the command's argument is text, even in a formula.
pub(super) fn is_text_box(command: &str) -> bool {
    listed(TEXT_BOXES, command)
}

/// How many arguments the command takes as a macro does: whole, and before they are expanded.
pub(super) fn arguments(command: &str) -> usize {
    let among = |lists: &[&str]| lists.iter().any(|list| listed(list, command));
    if among(&[FRACTIONS, WITH_TWO]) {
        2
    } else {
        among(&[ACCENTS, MATH_FONTS, TEXT_BOXES, WITH_ONE]).into()
    }
}

/// The size of a unit of length in ems, for type of ten points.
pub(super) fn unit(name: &str) -> Option<f64> {
    Some(match name {
        "pt" | "bp" | "px" => 0.1,
        "pc" => 1.2,
        "mm" => 0.285,
        "cm" => 2.85,
        "in" => 7.23,
        "em" => 1.0,
        "ex" => 0.43,
        "mu" => 1.0 / 18.0,
        _ => return None,
    })
}

/// What the tabs of a block of lines mean.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum TabGroups {
    /// Every second tab starts a new equation, as in `align`.
    Pairs,
    /// Every third does, as in `eqnarray`.
    Triples,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum BlockShape {
    /// The lines of one equation.
    Split,
    /// Lines that may hold several.
    Lines(TabGroups),
    /// With `text`, the conditions are text.
    Cases {
        text: bool,
    },
    Matrix {
        bracket: char,
    },
    /// A matrix, cases or lines, as its contents and a brace beside it show.
    Array,
}

/// An environment within a formula.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct InnerEnvironment {
    pub shape: BlockShape,
    /// Whether an optional argument may place it.
    pub has_position: bool,
    /// Whether an argument counts or describes its columns.
    pub has_columns: bool,
}

pub(super) fn block(environment: &str) -> Option<InnerEnvironment> {
    let stem = environment.trim_end_matches('*');
    let starred = stem.len() < environment.len();
    let matrix = ["NiceMatrix", "NiceArray", "smallmatrix", "matrix"]
        .iter()
        .find_map(|end| stem.strip_suffix(end));
    let shape = match (stem, matrix) {
        ("split" | "multlined", _) => BlockShape::Split,
        ("aligned" | "alignedat" | "gathered" | "lgathered" | "rgathered", _) => {
            BlockShape::Lines(TabGroups::Pairs)
        }
        ("IEEEeqnarraybox", _) if starred => BlockShape::Lines(TabGroups::Triples),
        ("cases" | "dcases", _) => BlockShape::Cases { text: starred },
        ("array" | "IEEEeqnarraybox", _) | (_, Some("")) => BlockShape::Array,
        (_, Some("p")) => BlockShape::Matrix { bracket: '(' },
        (_, Some("b")) => BlockShape::Matrix { bracket: '[' },
        (_, Some("B")) => BlockShape::Matrix { bracket: '{' },
        _ => return None,
    };
    let has_position = if matrix.is_some() {
        starred
    } else {
        !listed("split cases dcases", stem)
    };
    let has_columns =
        listed("array alignedat IEEEeqnarraybox", stem) || stem.ends_with("NiceArray");
    Some(InnerEnvironment {
        shape,
        has_position,
        has_columns,
    })
}
