//! What a manuscript writes beyond arithmetic: functions, sums, calculus, and probabilities of wires.

use super::Relation;

/// Each takes the parts that its comment lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
pub(crate) enum Operation {
    /// A base, and an exponent that is no whole number.
    Raised,
    /// A value, and the degree unless that is 2.
    Root,
    Exp,
    Ln,
    /// A value, and the base if one is printed.
    Log,
    Sinh,
    Cosh,
    Tanh,
    Factorial,
    Binomial,
    /// An index, its first and last value, and the body.
    Sum,
    Product,
    /// A variable and the body.
    Derivative,
    /// A variable, its two limits, and the body.
    Integral,
    /// A variable, its value or its two limits, and the body.
    At,
    /// A name with [`HOLE`] for its subscript, and the indices, which may have commas between them.
    Indexed {
        commas: bool,
    },
    /// A wire's name as it is printed, and as the circuit has it.
    Wire,
    /// An event in wires, which may be an `Infix` with the sign [`GIVEN`].
    Probability,
    Expectation,
    Variance,
    Not,
    /// The operands of a sign: logic, a relation within brackets, or one that has no meaning here.
    Infix(InfixSign),
    /// The name of a function of which nothing is known, and its arguments.
    Applied,
    /// The name of such an operator, what is under and over it, and its body. An empty name stands for what is not printed.
    Operator,
    /// A list between these brackets.
    Enclosed(char, char),
    /// Terms that are left out, with a number that tells them from others.
    Ellipsis,
    /// The number π. It has no parts.
    Pi,
    /// Something as it is printed, which may be no real number. No verdict rests on it.
    NotReal(NotReal),
    /// 1 if each part is true, and otherwise 0. A part is an `Infix` with a relation.
    Holds,
    /// A `Holds` and a value in turns: the first value whose test is met. With none, it has no value.
    Cases,
    /// An irrational number: two fractions that it lies between, and then, if it is known, a polynomial that has no other
    /// root there, as coefficients from the power 0 up.
    Isolated,
    /// A whole number and a divisor: the remainder.
    Mod,
    /// The number of a linear recurrence, an index, and the coefficients; see `recurrent`.
    Recurrent,
}

/// Why something that is printed is not taken for a real number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
pub(crate) enum NotReal {
    Infinite,
    Imaginary,
    /// As in O(n).
    Order,
    /// A bold or calligraphic letter, or one under an arrow.
    Font,
    Matrix,
    /// The text says that it is a matrix, a set, a complex number or the like.
    Declared,
    /// It has a usual meaning beside that of a free variable.
    Conventional,
    /// A definition gives it a meaning that was not followed.
    Defined,
    /// No rule makes it a variable.
    Unknown,
}

/// An infix sign, by its position in [`SIGNS`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
pub(crate) struct InfixSign(usize);

/// Stands for the subscript in the name of an indexed symbol.
pub(crate) const HOLE: char = '#';

/// The bar of a conditional probability.
pub(crate) const GIVEN: char = '∣';

/// The character, plain text, and LaTeX.
const SIGNS: [(char, &str, &str); 38] = [
    (',', ",", ","),
    (';', ";", ";"),
    (':', ":", ":"),
    (GIVEN, "|", "\\mid"),
    ('‖', "||", "\\|"),
    ('∧', "and", "\\land"),
    ('∨', "or", "\\lor"),
    ('⊕', "xor", "\\oplus"),
    ('∩', "cap", "\\cap"),
    ('∪', "cup", "\\cup"),
    ('∖', "without", "\\setminus"),
    ('∘', "circ", "\\circ"),
    ('⊙', "odot", "\\odot"),
    ('±', "+-", "\\pm"),
    ('∓', "-+", "\\mp"),
    ('=', "=", "="),
    ('≠', "!=", "\\ne"),
    ('≈', "≈", "\\approx"),
    ('<', "<", "<"),
    ('≤', "<=", "\\le"),
    ('>', ">", ">"),
    ('≥', ">=", "\\ge"),
    ('∈', "in", "\\in"),
    ('∉', "notin", "\\notin"),
    ('∼', "~", "\\sim"),
    ('∝', "propto", "\\propto"),
    ('→', "->", "\\to"),
    ('←', "<-", "\\leftarrow"),
    ('↦', "|->", "\\mapsto"),
    ('≪', "<<", "\\ll"),
    ('≫', ">>", "\\gg"),
    ('⊂', "subset", "\\subset"),
    ('⊆', "subseteq", "\\subseteq"),
    ('⊃', "supset", "\\supset"),
    ('⊇', "supseteq", "\\supseteq"),
    ('⊥', "perp", "\\perp"),
    ('_', "_", "_"),
    ('^', "^", "^"),
];

const RELATIONS: [(char, Relation); 6] = [
    ('=', Relation::Equal),
    ('≠', Relation::Unequal),
    ('<', Relation::Below),
    ('≤', Relation::AtMost),
    ('>', Relation::Above),
    ('≥', Relation::AtLeast),
];

impl InfixSign {
    pub fn of(character: char) -> Option<Self> {
        SIGNS
            .iter()
            .position(|(known, ..)| *known == character)
            .map(Self)
    }

    pub fn character_of(relation: Relation) -> char {
        RELATIONS
            .into_iter()
            .find(|(_, known)| *known == relation)
            .map_or('=', |(sign, _)| sign)
    }

    pub fn relation(self) -> Option<Relation> {
        RELATIONS
            .into_iter()
            .find(|(known, _)| *known == self.character())
            .map(|(_, relation)| relation)
    }

    pub fn character(self) -> char {
        SIGNS[self.0].0
    }

    pub fn text(self) -> &'static str {
        SIGNS[self.0].1
    }

    pub fn latex(self) -> &'static str {
        SIGNS[self.0].2
    }
}

impl Operation {
    /// Whether its first part is a variable that is bound in its last.
    pub fn binds(self) -> bool {
        matches!(self, Self::Sum | Self::Product | Self::Integral | Self::At)
    }

    /// How many of its first parts are only names, and have no value.
    pub fn names(self) -> usize {
        match self {
            Self::Sum
            | Self::Product
            | Self::Indexed { .. }
            | Self::Applied
            | Self::Operator
            | Self::Ellipsis
            | Self::NotReal(_) => 1,
            Self::Wire => 2,
            _ => 0,
        }
    }
}
