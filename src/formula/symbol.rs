//! The names of unknowns.

use super::HOLE;
use std::{
    cmp::Ordering,
    collections::BTreeSet,
    fmt,
    hash::{Hash, Hasher},
    sync::Arc,
};

/// The name of an unknown, such as `p_x` or `SCC_i`.
#[derive(Clone, Debug)]
pub struct Symbol {
    name: Arc<str>,
    /// How it is printed, where the name does not show that. It is no part of the symbol's identity.
    latex: Option<Arc<str>>,
}

/// What the program itself needs a symbol for while it works. No user's symbol can be one of these.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Placeholder {
    /// A flip rate that is varied.
    Rate,
    /// A length that is varied.
    Length,
    /// The weight with which a second cycle repeats the first.
    Repeat,
    /// A coefficient that is to be found.
    Coefficient,
    /// A minimum whose spelling is still to be chosen, by its number.
    Minimum(usize),
    /// A shared source's number, and a position on it.
    Bit(usize, usize),
    /// A power with the size in its exponent, or a term of a recurrence, by its number.
    Sequence(usize),
    /// The index of a sum, by how many variables are bound round it.
    Index(usize),
    /// A part of a sum's body that does not have its index, by its number.
    Constant(usize),
    /// The variable of a generating function.
    Marker,
}

impl From<Placeholder> for Symbol {
    fn from(placeholder: Placeholder) -> Self {
        Self::new(&match placeholder {
            Placeholder::Minimum(number) => format!("<minimum {number}>"),
            Placeholder::Bit(source, position) => format!("<bit {source}, {position}>"),
            Placeholder::Sequence(number) => format!("<sequence {number}>"),
            Placeholder::Index(depth) => format!("<index{depth}>"),
            Placeholder::Constant(number) => format!("<constant {number}>"),
            other => format!("<{other:?}>"),
        })
    }
}

impl Symbol {
    pub(crate) fn new(name: &str) -> Self {
        Self {
            name: name.into(),
            latex: None,
        }
    }

    pub(crate) fn printed_as(name: &str, latex: &str) -> Self {
        Self {
            name: name.into(),
            latex: Some(latex.into()),
        }
    }

    pub(crate) fn latex(&self) -> Option<&str> {
        self.latex.as_deref()
    }

    /// It with primes, so many that it is none of `taken`, to which it is added. No printed name has this prime.
    pub(crate) fn fresh(&self, taken: &mut BTreeSet<Self>) -> Self {
        let latex = format!("{{{}}}^{{\\prime}}", self.latex().unwrap_or(self.name()));
        let primed = Self::printed_as(&format!("{self}′"), &latex);
        if taken.insert(primed.clone()) {
            primed
        } else {
            primed.fresh(taken)
        }
    }

    /// The subscript of `member`, if this is a family's name, with a hole, and that fills the hole with whole numbers.
    pub(crate) fn indices_of<'a>(&self, member: &'a Self) -> Option<&'a str> {
        let (before, after) = self.name.split_once(HOLE)?;
        let indices = member.name.strip_prefix(before)?.strip_suffix(after)?;
        let is_numeric = indices
            .chars()
            .all(|c| c.is_ascii_digit() || ",-".contains(c));
        Some(indices).filter(|_| is_numeric)
    }

    /// Whether it is a letter that by custom stands for a whole number.
    pub(crate) fn is_counting_letter(&self) -> bool {
        ["i", "j", "k", "m", "n", "N"].contains(&self.name())
    }

    /// Stands for the terms that a summary leaves out.
    pub(crate) fn ellipsis() -> Self {
        Self::new("...")
    }

    /// Whether it is named like an SCC. This decides only how formulas are laid out.
    pub(crate) fn is_scc(&self) -> bool {
        self.name.starts_with("SCC")
    }

    /// Whether it is the flip rate that gates share by convention.
    pub(crate) fn is_shared_rate(&self) -> bool {
        self.name() == "p_e"
    }

    /// A key for the order in which exported functions take symbols and an unknown is chosen: by letter, with the SCCs last.
    pub(crate) fn alphabetical(&self) -> (bool, Arc<str>) {
        (self.is_scc(), self.name.clone())
    }

    /// The name as it is typed.
    pub fn name(&self) -> &str {
        &self.name
    }
}

impl PartialEq for Symbol {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Eq for Symbol {}

impl Hash for Symbol {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}

/// Names in order, with each run of digits counting as its number: `p_2` comes before `p_10`.
fn natural(mut a: &str, mut b: &str) -> Ordering {
    fn run(text: &str) -> (&str, &str) {
        let digits = text.bytes().take_while(u8::is_ascii_digit).count();
        text.split_at(text.ceil_char_boundary(digits.max(1).min(text.len())))
    }
    while !a.is_empty() && !b.is_empty() {
        let (x, more_a) = run(a);
        let (y, more_b) = run(b);
        let numbers = [x, y].iter().all(|run| run.as_bytes()[0].is_ascii_digit());
        let order = if numbers {
            (x.len(), x).cmp(&(y.len(), y))
        } else {
            x.cmp(y)
        };
        if order.is_ne() {
            return order;
        }
        (a, b) = (more_a, more_b);
    }
    a.cmp(b)
}

/// The order in which a product is written: by name, with the SCCs last.
impl Ord for Symbol {
    fn cmp(&self, other: &Self) -> Ordering {
        self.is_scc()
            .cmp(&other.is_scc())
            .then_with(|| natural(&self.name, &other.name))
    }
}

impl PartialOrd for Symbol {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Symbol {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.name)
    }
}
