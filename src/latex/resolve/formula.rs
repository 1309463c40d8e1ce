//! A formula's syntax into the formula that it means.

use super::names::{self, Meaning, Name, Splitter};
use crate::{
    formula::{Expr, Function, Node, Symbol, number, parse},
    input::{Error, Place, Result, limits},
    latex::{
        ink::{Ink, Mark},
        syntax::{Atom, Chain, Factor, Formula, Joint, Power, Side, Term},
        token::listed,
    },
};
use itertools::Itertools;
use std::collections::{BTreeMap, BTreeSet};

/// Letters that stand before a bracket as functions more often than as factors.
const FUNCTION_LETTERS: &str = "E P Pr Var Cov F G H f g h mathbbE mathbbP";

pub(super) struct Resolver<'a> {
    pub known: BTreeSet<Symbol>,
    /// The symbols of which nothing is known but the name.
    free: &'a BTreeSet<Symbol>,
    /// Whether one unknown name may be taken in, and the one that was.
    pub adopts: bool,
    pub adopted: Option<Symbol>,
    /// Each free symbol that has stood only before brackets, and where it looked like a function.
    applied: BTreeMap<Symbol, Option<Place>>,
    bare: BTreeSet<Symbol>,
}

/// The one formula between a pair of brackets.
fn only_side(items: &[Chain]) -> Option<&Side> {
    items.iter().exactly_one().ok()?.sides.iter().exactly_one().ok().filter(|side| side.sign.is_none())
}

/// `(0)` after a name, which nobody writes for a factor.
fn is_numeric_argument(factor: &Factor) -> bool {
    let is_number = |items| only_side(items).is_some_and(|side| matches!(side.atom(), Some(Atom::Number { .. })));
    matches!(factor.joint, Joint::Touching | Joint::Apart)
        && matches!(&factor.atom, Atom::Bracket { open: '(' | '[', items, .. } if is_number(items))
}

fn function_or_factor(place: &Place) -> Error {
    place.error("ambiguous: this may be a function or a factor").help("a factor takes \\cdot, and a name an alias")
}

fn is_transpose(power: &Power) -> bool {
    matches!(&power.ink[..], [only] if only.is('⊤') || only.letter().is_some_and(|letter| letter.c == 'T'))
}

fn transposed(base: Expr) -> Expr {
    match base.node() {
        Node::Matrix { columns, entries } => {
            let by_column = (0..*columns).flat_map(|column| entries.iter().skip(column).step_by(*columns).cloned());
            Expr::matrix(entries.len() / columns, by_column.collect())
        }
        _ => Node::Call(Function::Transpose, vec![base]).into(),
    }
}

impl<'a> Resolver<'a> {
    pub fn new(known: &BTreeSet<Symbol>, free: &'a BTreeSet<Symbol>) -> Self {
        Self {
            known: known.clone(),
            free,
            adopts: false,
            adopted: None,
            applied: BTreeMap::new(),
            bare: BTreeSet::new(),
        }
    }

    pub fn side(&mut self, side: &Side) -> Result<Expr> {
        let formula = self.parsed(&side.formula)?;
        parse::check_size(&formula).map_err(|error| error.at(&side.place))?;
        Ok(formula)
    }

    /// Refuses a symbol that was read as a factor, but was printed only as a function would be.
    pub fn check_functions(&self) -> Result<()> {
        let suspect =
            self.applied.iter().filter(|(symbol, _)| !self.bare.contains(symbol)).find_map(|(_, place)| place.as_ref());
        suspect.map_or(Ok(()), |place| Err(function_or_factor(place)))
    }

    fn parsed(&mut self, formula: &Result<Formula>) -> Result<Expr> {
        self.sum(formula.as_ref().map_err(Clone::clone)?)
    }

    fn sum(&mut self, formula: &Formula) -> Result<Expr> {
        let term = |term: &Term| {
            let parts = term.factors.chunk_by(|_, next| next.joint != Joint::Kronecker);
            let mut parts: Vec<Expr> = parts.map(|factors| self.product(factors)).try_collect()?;
            let product =
                if parts.len() == 1 { parts.remove(0) } else { Node::Call(Function::Kronecker, parts).into() };
            Ok(if term.negative { Node::Negative(product).into() } else { product })
        };
        Ok(Expr::sum(formula.terms.iter().map(term).collect::<Result<_>>()?))
    }

    fn product(&mut self, factors: &[Factor]) -> Result<Expr> {
        let mut splitter = Splitter::new(factors, &self.known);
        let (mut done, mut at, mut divisions) = (Vec::<Expr>::new(), 0, 0);
        let mut after_slash = false;
        while let Some(first) = factors.get(at) {
            if splitter.name(at)?.is_none() && matches!(first.atom, Atom::Letter) {
                self.adopt(&factors[at..])?;
                splitter = Splitter::new(factors, &self.known);
            }
            let (value, count) = self.factor(&factors[at..], splitter.name(at)?)?;
            let value = if first.negative { Node::Negative(value).into() } else { value };
            let beside = matches!(first.joint, Joint::Touching | Joint::Apart) && at > 0;
            let whole = |formula: &Expr| matches!(formula.node(), Node::Number(_));
            let small_fraction = matches!(first.atom, Atom::Fraction(_)) && value.children().into_iter().all(whole);
            if beside && after_slash {
                return Err(first.place().error("ambiguous: bracket the denominator"));
            } else if beside
                && small_fraction
                && matches!(factors[at - 1].atom, Atom::Number { .. })
                && done.last().is_some_and(whole)
            {
                return Err(first.place().error("ambiguous: this may be a mixed number or a product"));
            }
            after_slash = first.joint == Joint::Over;
            if after_slash {
                divisions += 1;
                limits::NESTING.check(divisions).map_err(|error| error.at(&first.place()))?;
                done = vec![Node::Quotient(Expr::product(done), value).into()];
            } else {
                done.push(value);
            }
            at += count;
        }
        Ok(Expr::product(done))
    }

    /// Takes in the unknown name that starts `factors`, if one may be.
    fn adopt(&mut self, factors: &[Factor]) -> Result<()> {
        let run = names::run(factors);
        let with_power = run[run.len() - 1].power.as_ref().is_some_and(|power| names::is_decoration(&power.ink));
        let may = self.adopts && self.adopted.is_none() && names::is_one_word(run, &self.known);
        let symbol =
            names::spelt(run, with_power).filter(|_| may).ok_or_else(|| names::unknown(factors, &self.known))?;
        self.known.insert(symbol.clone());
        self.adopted = Some(symbol);
        Ok(())
    }

    /// Notes whether a symbol that could be a function stands before a bracket.
    fn note_use(&mut self, symbol: &Symbol, own: &Factor, next: Option<&Factor>) {
        if !self.free.contains(symbol) && self.adopted.as_ref() != Some(symbol) {
            return;
        }
        let bracket = next.filter(|next| matches!(next.joint, Joint::Touching | Joint::Apart)).map(|next| &next.atom);
        if let Some(Atom::Bracket { open: '(' | '[' | '{', items, .. }) = bracket {
            // Brackets round a single term multiply nothing out.
            let needless = only_side(items)
                .is_none_or(|side| side.factors().is_some_and(|factors| !matches!(factors[0].atom, Atom::Matrix(_))));
            let suspect = needless || listed(FUNCTION_LETTERS, symbol.name());
            let known = self.applied.entry(symbol.clone()).or_default();
            *known = known.take().or(suspect.then(|| own.place()));
        } else {
            self.bare.insert(symbol.clone());
        }
    }

    /// The value of the name or the atom that starts `factors`, with its power, and how many factors that took.
    fn factor(&mut self, factors: &[Factor], name: Option<&Name>) -> Result<(Expr, usize)> {
        let (base, count, with_power) = match name {
            Some(Name { meaning: Meaning::Symbol(symbol), factors: count, with_power }) => {
                if factors.get(*count).is_some_and(is_numeric_argument) {
                    return Err(function_or_factor(&factors[0].place()));
                }
                self.note_use(symbol, &factors[0], factors.get(*count));
                (symbol.clone().into(), *count, *with_power)
            }
            Some(Name { meaning: Meaning::Function(function), factors: count, .. }) => {
                let list = factors
                    .get(*count)
                    .filter(|list| !list.marked && matches!(list.joint, Joint::Touching | Joint::Apart));
                let (Some(list @ Factor { atom: Atom::Bracket { items, open, close }, .. }), None) =
                    (list, &factors[count - 1].power)
                else {
                    return Err(factors[0].place().error("expected a list in brackets"));
                };
                if open != close || *open == '|' {
                    return Err(list.place().error("unclosed bracket: one of another kind comes first"));
                }
                let arguments =
                    items.iter().map(|item| self.enclosed(std::slice::from_ref(item), list)).try_collect()?;
                (Node::Call(*function, arguments).into(), count + 1, false)
            }
            None if factors[0].marked || matches!(factors[0].atom, Atom::Letter) => {
                return Err(names::unknown(factors, &self.known));
            }
            None => (self.atom(&factors[0])?, 1, false),
        };
        let power = factors[count - 1].power.as_ref().filter(|_| !with_power);
        Ok((power.map_or(Ok(base.clone()), |power| self.raised(base, power))?, count))
    }

    fn raised(&mut self, base: Expr, power: &Power) -> Result<Expr> {
        // An italic T that is a symbol is an exponent.
        let is_symbol =
            power.ink[0].letter().is_some_and(|letter| letter.font.is_none()) && self.known.contains(&Symbol::new("T"));
        if is_transpose(power) && !is_symbol {
            return Ok(transposed(base));
        }
        let place = &power.ink[0].place;
        if let [Ink { mark: Mark::Open('('), .. }, Ink { mark: Mark::Digit(_), .. }, _] = &power.ink[..] {
            return Err(place.error("ambiguous: this may be a label or an exponent").help("give the name an alias"));
        }
        let adopts = std::mem::take(&mut self.adopts);
        let exponent = self.parsed(&power.formula);
        self.adopts = adopts;
        Ok(Node::Power(base, parse::exponent(&exponent?).map_err(|error| error.at(place))?).into())
    }

    fn enclosed(&mut self, items: &[Chain], bracket: &Factor) -> Result<Expr> {
        let side = only_side(items).ok_or_else(|| match items.len() {
            1 => bracket.place().error("a relation in brackets is not read"),
            _ => bracket.place().error("a comma here is ambiguous; a number takes a decimal point"),
        })?;
        self.parsed(&side.formula)
    }

    fn atom(&mut self, factor: &Factor) -> Result<Expr> {
        let place = &factor.ink[0].place;
        Ok(match &factor.atom {
            Atom::Number { digits, percent } => match number::decimal(digits).map_err(|error| error.at(place))? {
                (value, places) if *percent => Node::Decimal(value / number::integer(100), places + 2),
                (value, 0) => Node::Number(value),
                (value, places) => Node::Decimal(value, places),
            }
            .into(),
            Atom::Bracket { open, close, .. } if open != close => {
                return Err(place.error("unclosed bracket: one of another kind comes first"));
            }
            Atom::Bracket { open: '|', items, .. } => {
                Node::Call(Function::Abs, vec![self.enclosed(items, factor)?]).into()
            }
            Atom::Bracket { items, .. } => self.enclosed(items, factor)?,
            Atom::Fraction(parts) => Node::Quotient(self.parsed(&parts[0])?, self.parsed(&parts[1])?).into(),
            Atom::Matrix(rows) => self.matrix(rows, place)?,
            Atom::Cases(_) => return Err(place.error("cases can stand only as a whole right-hand side")),
            Atom::Letter => return Err(names::unknown(std::slice::from_ref(factor), &self.known)),
        })
    }

    /// A column that is empty from top to bottom only indents, and is no part of the matrix.
    fn matrix(&mut self, rows: &[Vec<Option<Formula>>], place: &Place) -> Result<Expr> {
        let count = rows.iter().map(Vec::len).all_equal_value().map_err(|lengths| match lengths {
            Some(_) => place.error("a matrix needs rows of equal length"),
            None => place.error("this matrix is empty"),
        })?;
        let columns = (0..count).filter(|column| rows.iter().any(|row| row[*column].is_some())).collect_vec();
        let entry = |(row, column): (&Vec<Option<Formula>>, &usize)| {
            self.sum(row[*column].as_ref().ok_or_else(|| place.error("an entry of this matrix is missing"))?)
        };
        Ok(Expr::matrix(columns.len(), itertools::iproduct!(rows, &columns).map(entry).try_collect()?))
    }
}
