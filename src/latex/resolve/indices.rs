//! Subscripts that are indices. They are formulas, so `s_{n-1-k}` and `s_{n-k-1}` are one name.

use super::{formula::Resolver, names, spelling, usage};
use crate::{
    formula::{Expr, Operation, Symbol},
    input::Result,
    latex::{
        Ambiguity,
        ink::{Ink, Mark, plain_text},
        parse,
        syntax::Factor,
    },
};
use itertools::Itertools;

/// As in `p_{out}`, under a sum over t.
const WORD: Ambiguity = Ambiguity {
    meanings: &[
        "a name with an index in its subscript",
        "a name with a word for a subscript",
    ],
    has_default: false,
};

/// As in `a_{2j}`.
const MULTIPLE: Ambiguity = Ambiguity {
    meanings: &["a name with one index", "a name with two indices"],
    has_default: false,
};

/// As in `b_x`, where `b_k` has been defined.
const MEMBER: Ambiguity = Ambiguity {
    meanings: &[
        "a member of the family that was defined",
        "a name of its own",
    ],
    has_default: false,
};

/// A part of a subscript that never takes a value.
fn label(marks: &[Ink]) -> Option<Expr> {
    Some(Operation::Applied.of(vec![spelling::symbol(marks)?.into()]))
}

/// A name with a subscript, in its place.
struct Subscripted<'a> {
    stem: String,
    subscript: &'a [Ink],
    printed: String,
    /// The number of its indices, if it is of a family that has been defined.
    arity: Option<usize>,
    /// Whether the scope lists it as it is printed.
    is_known: bool,
}

impl Resolver<'_> {
    fn is_index(&self, letter: &Symbol, is_known: bool) -> bool {
        let counts = self.scope.usage.indices.contains(letter)
            && (self.open || self.scope.free.contains(letter));
        self.indices.contains(letter) || counts && !is_known
    }

    fn has_index(&self, marks: &[Ink], is_known: bool) -> bool {
        usage::letters(marks).any(|letter| self.is_index(&letter, is_known))
    }

    /// Whether the subscript of a defined family's name picks one of its members.
    fn is_member(&self, name: &Subscripted<'_>) -> bool {
        let is_counting =
            |letter: Symbol| letter.is_counting_letter() || self.is_index(&letter, false);
        match name.subscript {
            _ if name.arity.is_none() || name.is_known => false,
            marks if marks.iter().any(Ink::is_upright) => false,
            marks if usage::letters(marks).all(is_counting) => true,
            _ => self.scope.choices.choose(MEMBER, &name.printed) == 0,
        }
    }

    /// Whether letters side by side are a word, though a sum runs over one of them.
    fn is_word(&self, name: &Subscripted<'_>) -> bool {
        let usage = &self.scope.usage;
        let is_index = |ink: &Ink| self.has_index(std::slice::from_ref(ink), false);
        let is_summed = usage::letters(name.subscript).any(|letter| usage.summed.contains(&letter));
        if !name.subscript.iter().all(Ink::is_italic) || name.subscript.iter().all(is_index) {
            return false;
        }
        // `a_{i1}` elsewhere shows that the j of `a_{ij}` is an index.
        let varies = |other: &[Ink]| {
            let same =
                |(ours, theirs): (&Ink, &Ink)| is_index(ours) || ours.letter() == theirs.letter();
            other.len() == name.subscript.len()
                && plain_text(other) != plain_text(name.subscript)
                && name.subscript.iter().zip(other).all(same)
        };
        let mut others = usage.subscripts_of(&name.stem);
        name.is_known
            || !others.any(|other| varies(&other.ink))
                && (!is_summed || self.scope.choices.choose(WORD, &name.printed) == 1)
    }

    /// Whether each mark of the subscript is an index of its own, as in `a_{ij}`, and not as in `a_{2i}` or `a_{12}`.
    fn is_side_by_side(&self, name: &Subscripted<'_>) -> bool {
        let marks = name.subscript;
        let mut others = self.scope.usage.subscripts_of(&name.stem);
        match (name.arity, &marks[0].mark) {
            _ if !marks.iter().all(|ink| ink.is_italic() || ink.is_digit()) => false,
            (Some(arity), _) => arity == marks.len(),
            // Nobody writes the factor 0 or 1.
            (_, Mark::Letter(_) | Mark::Digit('0' | '1')) => {
                marks.len() == 2 || marks[0].is_italic()
            }
            _ if marks.len() != 2 => false,
            _ if others.any(|other| other.ink.len() == 1 || usage::is_arithmetic(&other.ink)) => {
                false
            }
            _ => self.scope.choices.choose(MULTIPLE, &name.printed) == 1,
        }
    }

    /// The indices that a subscript is, and whether commas stand between them.
    fn indices_of(&mut self, name: &Subscripted<'_>) -> Option<(Vec<Expr>, bool)> {
        let is_label = |this: &Self, marks: &[Ink]| {
            let is_word = marks.iter().all(|ink| ink.letter().is_some());
            is_word && name.arity.is_none() && (marks.len() > 2 || !this.has_index(marks, false))
        };
        if self.is_side_by_side(name) {
            let one = |ink: &Ink| match (&ink.mark, std::slice::from_ref(ink)) {
                (Mark::Digit(digit), _) => Some(Expr::integer(digit.to_digit(10)?.into())),
                (_, marks) if is_label(self, marks) => label(marks),
                (_, marks) => spelling::symbol(marks).map(Expr::from),
            };
            return Some((
                name.subscript.iter().map(one).collect::<Option<_>>()?,
                false,
            ));
        }
        let (items, signs) = parse::list(name.subscript, &name.subscript[0].place, self.depth);
        let indices = items.iter().map(|item| {
            let side = item.only_side()?;
            match is_label(self, &side.ink) {
                true => label(&side.ink),
                false => self.side(side).ok(),
            }
        });
        let indices = indices.collect::<Option<_>>()?;
        signs
            .iter()
            .all(|sign| *sign == ',')
            .then_some((indices, true))
    }

    /// A name with an index in it. `is_known` says that the scope lists it as it is printed.
    pub(super) fn indexed(
        &mut self,
        factors: &[Factor],
        with_power: bool,
        is_known: bool,
    ) -> Result<Option<Expr>> {
        let marks = names::marks(factors, with_power);
        let is_assumed =
            spelling::symbol(&marks).is_some_and(|name| self.scope.assumed.contains(&name));
        let is_known = is_known || is_assumed;
        let family = names::family(factors, with_power);
        let elsewhere = marks.iter().filter(|ink| ink.subscript().is_none());
        let elsewhere = elsewhere.flat_map(Ink::parts);
        let mut elsewhere = elsewhere.flat_map(|part| usage::letters(part));
        if !elsewhere.any(|letter| self.indices.contains(&letter)) {
            let subscript = factors[factors.len() - 1].subscript();
            let Some(subscript) = subscript.filter(|marks| !marks.is_empty()) else {
                return Ok(None);
            };
            let name = Subscripted {
                stem: names::word_of(factors.iter().map(|factor| &factor.ink[0])),
                subscript,
                printed: plain_text(&marks),
                arity: family
                    .as_ref()
                    .and_then(|name| self.families.get(name).copied()),
                is_known,
            };
            let is_indexed = self.is_member(&name)
                || self.open && !is_known && usage::is_arithmetic(subscript)
                || self.has_index(subscript, is_known) && !self.is_word(&name);
            if !is_indexed {
                return Ok(None);
            } else if let Some(((indices, commas), family)) = self.indices_of(&name).zip(family) {
                let parts = [vec![family.into()], indices].concat();
                return Ok(Some(Operation::Indexed { commas }.of(parts)));
            }
        }
        // The indices are somewhere that has no value of its own, so the name is an unknown function of them.
        let letters = marks
            .iter()
            .flat_map(Ink::parts)
            .flat_map(|part| usage::letters(part));
        let indices = letters
            .filter(|letter| self.is_index(letter, is_known))
            .unique();
        let parts = [self.spelt(factors, with_power)?]
            .into_iter()
            .chain(indices);
        Ok(Some(Operation::Applied.of(parts.map(Expr::from).collect())))
    }
}
