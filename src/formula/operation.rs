//! What a manuscript writes beyond arithmetic: functions, sums, calculus, and probabilities of wires.

use super::{Expr, Function, Node, Relation, Symbol, print::Notation};
use itertools::Itertools;
use std::collections::BTreeSet;

/// Each takes the parts that its comment lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
    Infix(Sign),
    /// The name of a function of which nothing is known, and its arguments.
    Applied,
    /// The name of such an operator, what is under and over it, and its body. An empty name stands for what is not printed.
    Operator,
    /// A list between these brackets.
    Enclosed(char, char),
    /// Terms that are left out, with a number that tells them from others.
    Ellipsis,
}

/// One of the signs of [`SIGNS`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Sign(usize);

/// Stands for the subscript in the name of an indexed symbol.
pub(crate) const HOLE: char = '#';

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

impl Sign {
    pub fn of(character: char) -> Option<Self> {
        SIGNS.iter().position(|(known, ..)| *known == character).map(Self)
    }

    pub fn character_of(relation: Relation) -> char {
        RELATIONS.into_iter().find(|(_, known)| *known == relation).map_or('=', |(sign, _)| sign)
    }

    pub fn relation(self) -> Option<Relation> {
        RELATIONS.into_iter().find(|(known, _)| *known == self.character()).map(|(_, relation)| relation)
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
    pub fn of(self, parts: Vec<Expr>) -> Expr {
        Node::Call(Function::Of(self), parts).into()
    }

    /// How many of its first parts are only names, and have no value.
    pub fn names(self) -> usize {
        match self {
            Self::Sum | Self::Product | Self::Indexed { .. } | Self::Applied | Self::Operator | Self::Ellipsis => 1,
            Self::Wire => 2,
            _ => 0,
        }
    }

    /// As plain text, mostly in the form of a call.
    pub fn plain(self, notation: &impl Notation, parts: &[Expr]) -> String {
        let all = |parts: &[Expr]| parts.iter().map(|part| notation.write(part)).join(", ");
        let tight = |part: &Expr| notation.tight(part);
        match (self, parts) {
            (Self::Raised, [base, exponent]) => format!("{}^{}", tight(base), tight(exponent)),
            (Self::Root, [_]) => format!("sqrt({})", all(parts)),
            (Self::Sum | Self::Product | Self::Integral | Self::At, [variable, limits @ .., body]) => {
                let limits = limits.iter().map(|limit| notation.write(limit)).join("..");
                format!("{}({}, {variable} = {limits})", format!("{self:?}").to_lowercase(), notation.write(body))
            }
            (Self::Derivative, [variable, body]) => {
                format!("diff({}, {})", notation.write(body), notation.write(variable))
            }
            (Self::Indexed { commas }, [name, indices @ ..]) => {
                let indices = indices.iter().map(|index| notation.write(index).replace(' ', "")).join(if commas {
                    ","
                } else {
                    ""
                });
                let name = name.as_symbol().map_or("", Symbol::name);
                name.replace(
                    HOLE,
                    &if indices.contains(['+', '-', '*', ',']) { format!("{{{indices}}}") } else { indices },
                )
            }
            (Self::Wire, [printed, _]) => printed.to_string(),
            (Self::Probability, _) => format!("P({})", all(parts)),
            (Self::Expectation, _) => format!("E[{}]", all(parts)),
            (Self::Variance, _) => format!("Var[{}]", all(parts)),
            (Self::Infix(sign), _) => {
                let gap = if ",;_^".contains(sign.character()) { "" } else { " " };
                let after = if "_^".contains(sign.character()) { "" } else { " " };
                parts.iter().map(|part| sign.operand(notation, part)).join(&format!("{gap}{}{after}", sign.text()))
            }
            (Self::Applied, [name]) => name.to_string(),
            (Self::Applied, [name, arguments @ ..]) => format!("{name}({})", all(arguments)),
            (Self::Operator, [name, below, above, body]) => {
                let script = |sign, part: &Expr| {
                    Some(notation.write(part)).filter(|text| !text.is_empty()).map(|text| format!("{sign}{{{text}}}"))
                };
                format!(
                    "{name}{}({})",
                    [script('_', below), script('^', above)].into_iter().flatten().join(""),
                    notation.write(body)
                )
            }
            (Self::Enclosed(open, close), _) => format!("{open}{}{close}", all(parts)),
            (Self::Ellipsis, _) => "...".into(),
            _ => format!("{}({})", format!("{self:?}").to_lowercase(), all(parts)),
        }
    }
}

impl Sign {
    /// How loosely it binds.
    fn rank(self) -> usize {
        let ranks = ["_^", "∘⊙±∓∧∨⊕∩∪∖", "=≠≈<≤>≥∈∉∼∝→←↦≪≫⊂⊆⊃⊇⊥", ","];
        ranks.iter().position(|signs| signs.contains(self.character())).unwrap_or(ranks.len())
    }

    /// An operand, in brackets unless it clearly holds together.
    pub fn operand(self, notation: &impl Notation, part: &Expr) -> String {
        match part.operation() {
            Some((Operation::Infix(inner), _)) if inner.rank() >= self.rank() => notation.tight(part),
            _ if self.rank() == 0 => notation.tight(part),
            _ => notation.write(part),
        }
    }
}

impl Expr {
    pub(crate) fn operation(&self) -> Option<(Operation, &[Self])> {
        match self.node() {
            Node::Call(Function::Of(operation), parts) => Some((*operation, parts)),
            _ => None,
        }
    }

    /// The operands with the sign between them; a lone one as it is.
    pub(crate) fn infix(sign: char, mut operands: Vec<Self>) -> Self {
        match Sign::of(sign).filter(|_| operands.len() != 1) {
            Some(sign) => Operation::Infix(sign).of(operands),
            None => operands.remove(0),
        }
    }

    /// Whether it has an operation that `wanted` accepts, at any depth.
    pub(crate) fn has(&self, wanted: &impl Fn(Operation) -> bool) -> bool {
        self.operation().is_some_and(|(operation, _)| wanted(operation))
            || self.children().into_iter().any(|part| part.has(wanted))
    }

    /// Whether it is more than arithmetic, `min`, `max`, `|x|` and matrices.
    pub(crate) fn has_operation(&self) -> bool {
        self.has(&|_| true)
    }

    /// The wires that it speaks of, as the circuit names them.
    pub(crate) fn wires(&self) -> BTreeSet<Symbol> {
        match self.operation() {
            Some((Operation::Wire, [_, wire])) => wire.symbols(),
            _ => self.children().into_iter().flat_map(Self::wires).collect(),
        }
    }

    /// Whether it has a wire outside every probability and expectation, and so changes from cycle to cycle.
    pub(crate) fn is_bit(&self) -> bool {
        match self.operation() {
            Some((Operation::Wire, _)) => true,
            Some((Operation::Probability | Operation::Expectation | Operation::Variance, _)) => false,
            _ => self.children().into_iter().any(Self::is_bit),
        }
    }

    /// The symbols that need a value: no index of a sum, no wire and no function's name.
    pub(crate) fn free_symbols(&self) -> BTreeSet<Symbol> {
        let Some((operation, parts)) = self.operation() else {
            return self
                .as_symbol()
                .cloned()
                .into_iter()
                .chain(self.children().into_iter().flat_map(Self::free_symbols))
                .collect();
        };
        let mut each = parts[operation.names()..].iter().map(Self::free_symbols).collect_vec();
        if let (Operation::Sum | Operation::Product, Some(index), Some(body)) =
            (operation, parts[0].as_symbol(), each.last_mut())
        {
            body.remove(index);
        }
        each.into_iter().flatten().filter(|symbol| !symbol.name().is_empty()).collect()
    }

    /// With a value in place of each free symbol that has one.
    pub(crate) fn with_values(&self, value_of: &dyn Fn(&Symbol) -> Option<Self>) -> Self {
        let Some((operation, parts)) = self.operation() else {
            return self.as_symbol().and_then(value_of).unwrap_or_else(|| self.map(|part| part.with_values(value_of)));
        };
        let index = parts[0].as_symbol().filter(|_| matches!(operation, Operation::Sum | Operation::Product));
        let part = |(position, part): (usize, &Self)| match position {
            _ if position < operation.names() => part.clone(),
            _ if position + 1 == parts.len() => {
                part.with_values(&|symbol| value_of(symbol).filter(|_| Some(symbol) != index))
            }
            _ => part.with_values(value_of),
        };
        operation.of(parts.iter().enumerate().map(part).collect())
    }
}
