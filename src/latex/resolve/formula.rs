//! Sums, products and names: the walk that turns a formula's syntax into the formula that it means.

use super::{
    names::{self, KnownName, Referent, Splitter},
    reach,
    scope::Scope,
};
use crate::{
    formula::{Expr, Function, Node, NotReal, Operation, Symbol, parse},
    input::{Error, Place, Result, limits},
    latex::{
        ink::{Ink, Space, closing},
        syntax::{Atom, Factor, Junction, ParsedSide, ParsedSum, ParsedTerm, RelationChain},
        token::listed,
    },
};
use itertools::Itertools;
use std::collections::{BTreeMap, BTreeSet};

/// Letters that stand before a bracket as functions more often than as factors.
const FUNCTION_LETTERS: &str = "E P Pr Var Cov F G H f g h mathbbE mathbbP";

/// The state in which the formulas of one statement are read. Its methods are spread over this folder by subject.
pub(super) struct Resolver<'a> {
    pub known: BTreeSet<Symbol>,
    /// The scope's functions and families, and those that the display itself defines.
    pub functions: BTreeSet<Symbol>,
    pub families: BTreeMap<Symbol, usize>,
    pub scope: &'a Scope,
    /// Whether unknown names are free here: in plain algebra, and within an operator of which nothing is known.
    pub open: bool,
    /// Whether this is within a probability or an expectation, where a wire comes before a symbol.
    pub in_event: bool,
    /// The indices of the sums and products round this place.
    pub indices: Vec<Symbol>,
    pub depth: usize,
    /// How many have been read, so that no two are taken for the same terms.
    pub ellipses: i64,
    /// Whether one unknown name may be taken in, and the one that was.
    pub adopts: bool,
    pub adopted: Option<Symbol>,
    /// Each free symbol that has stood only before brackets, and where it looked like a function.
    applied: BTreeMap<Symbol, Option<Place>>,
    /// The free symbols that have stood somewhere with no bracket after them.
    bare: BTreeSet<Symbol>,
}

/// A value that has been read from the start of a product, and how many factors it took.
pub(super) struct Read {
    pub value: Expr,
    pub count: usize,
    /// Whether the last factor's superscript is still to be applied.
    pub takes_power: bool,
}

impl Read {
    pub fn new(value: Expr, count: usize, takes_power: bool) -> Self {
        Self {
            value,
            count,
            takes_power,
        }
    }

    /// A value that the last factor's superscript will raise.
    pub fn base(value: Expr, count: usize) -> Self {
        Self::new(value, count, true)
    }

    /// A value that has used up all the scripts of its factors.
    pub fn complete(value: Expr, count: usize) -> Self {
        Self::new(value, count, false)
    }
}

/// The one formula between a pair of brackets.
pub(super) fn only_side(items: &[RelationChain]) -> Option<&ParsedSide> {
    items.iter().exactly_one().ok()?.only_side()
}

/// `(0)` after a name, which nobody writes for a factor.
fn is_numeric_argument(factor: &Factor) -> bool {
    let is_number = |items| {
        only_side(items).is_some_and(|side| matches!(side.atom(), Some(Atom::Number { .. })))
    };
    factor.is_beside()
        && matches!(&factor.atom, Atom::Bracket { open: '(' | '[', items, .. } if is_number(items))
}

fn is_one_letter_or_number(items: &[RelationChain]) -> bool {
    only_side(items)
        .is_some_and(|side| matches!(side.atom(), Some(Atom::Letter | Atom::Number { .. })))
}

/// Whether `factors` have a number in scientific notation, such as `2e-3`, typed with no space.
fn has_exponent_letter(factors: &[Factor], next_term: Option<&ParsedTerm>) -> bool {
    let is_e = |ink: &Ink| ink.space == Space::None && ink.is_letter_in("eE");
    let is_mantissa_and_e =
        |pair: &[Factor]| pair[0].is_number() && matches!(&pair[1].ink[..], [e] if is_e(e));
    let Some(at) = factors.windows(2).position(is_mantissa_and_e) else {
        return false;
    };
    let end_of_e = factors[at + 1].ink[0].place.span.end;
    let next = factors
        .get(at + 2)
        .or(next_term.and_then(|term| term.factors.first()));
    next.is_some_and(|next| {
        let digit = &next.ink[0];
        next.is_number()
            && digit.space == Space::None
            && digit.place.span.start.abs_diff(end_of_e) <= 1
    })
}

pub(super) fn function_or_factor(place: &Place) -> Error {
    place
        .error("ambiguous: this may be a function or a factor")
        .help("a factor takes \\cdot, and a name an alias")
}

/// Finding a factor's place walks all its marks, so that is done only for an error.
fn check_nesting(depth: usize, factor: &Factor) -> Result<()> {
    let outcome = limits::NESTING.check(depth);
    outcome.map_err(|error| error.at(&factor.place()))
}

fn signed(value: Expr, negative: bool) -> Expr {
    match negative {
        true => Node::Negative(value).into(),
        false => value,
    }
}

impl<'a> Resolver<'a> {
    pub fn new(scope: &'a Scope) -> Self {
        Self {
            known: scope.symbols.clone(),
            functions: scope.functions.clone(),
            families: scope.families.clone(),
            scope,
            open: scope.open,
            in_event: false,
            indices: Vec::new(),
            depth: 0,
            ellipses: 0,
            adopts: false,
            adopted: None,
            applied: BTreeMap::new(),
            bare: BTreeSet::new(),
        }
    }

    pub fn side(&mut self, side: &ParsedSide) -> Result<Expr> {
        let formula = self.parsed(&side.formula)?;
        parse::check_size(&formula).map_err(|error| error.at(&side.place))?;
        Ok(formula)
    }

    /// Refuses a symbol that was read as a factor, but was printed only as a function would be.
    pub fn check_functions(&self) -> Result<()> {
        let suspect = self
            .applied
            .iter()
            .filter(|(symbol, _)| !self.bare.contains(symbol))
            .find_map(|(_, place)| place.as_ref());
        suspect.map_or(Ok(()), |place| Err(function_or_factor(place)))
    }

    /// Some marks as one formula.
    pub(super) fn line(&mut self, ink: &[Ink]) -> Result<Expr> {
        let near = &ink
            .first()
            .ok_or_else(|| Error::input("something is missing under an accent"))?
            .place;
        self.parsed(&crate::latex::parse::formula(ink, near, self.depth))
    }

    /// Reads with every unknown name free.
    pub(super) fn opened<T>(&mut self, read: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.open, true);
        let value = read(self);
        self.open = outer;
        value
    }

    /// Reads with one more symbol, which may be an index.
    pub(super) fn binding<T>(
        &mut self,
        symbol: &Symbol,
        is_index: bool,
        read: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let is_new = self.known.insert(symbol.clone());
        let outer = self.indices.len();
        self.indices.extend(is_index.then(|| symbol.clone()));
        let value = read(self);
        self.indices.truncate(outer);
        self.known.retain(|known| !is_new || known != symbol);
        value
    }

    pub(super) fn parsed(&mut self, formula: &Result<ParsedSum>) -> Result<Expr> {
        self.sum(formula.as_ref().map_err(Clone::clone)?)
    }

    pub(super) fn sum(&mut self, formula: &ParsedSum) -> Result<Expr> {
        reach::check_reach(formula)?;
        for (index, term) in formula.terms.iter().enumerate() {
            if self.open && has_exponent_letter(&term.factors, formula.terms.get(index + 1)) {
                let error = term.factors[0].error("ambiguous: this e may mean a power of ten");
                return Err(error.help("write \\times 10^{...}, or put spaces round the sign"));
            }
        }
        let terms = formula.terms.iter().map(|term| self.term(term));
        Ok(Expr::sum(terms.try_collect()?))
    }

    /// A product with its sign. A Kronecker product binds more loosely than the others.
    fn term(&mut self, term: &ParsedTerm) -> Result<Expr> {
        let parts = term
            .factors
            .chunk_by(|_, next| next.junction != Junction::Kronecker);
        let mut parts: Vec<Expr> = parts.map(|factors| self.product(factors)).try_collect()?;
        let product = if parts.len() == 1 {
            parts.remove(0)
        } else {
            let is_matrix = |part: &Expr| matches!(part.node(), Node::Matrix { .. });
            let are_matrices = parts.iter().all(|part| part.descendants().any(is_matrix));
            let product = Expr::from(Node::Call(Function::Kronecker, parts));
            match self.open && !are_matrices {
                true => product.not_real(NotReal::Matrix),
                false => product,
            }
        };
        Ok(signed(product, term.negative))
    }

    /// Reads factors from left to right. A slash or an evaluation bar takes all that came before it.
    pub(super) fn product(&mut self, factors: &[Factor]) -> Result<Expr> {
        let mut splitter = Splitter::new(factors, &self.known);
        let mut done = Vec::<Expr>::new();
        let mut at = 0;
        let mut divisions = 0;
        let mut after_slash = false;
        while let Some(first) = factors.get(at) {
            if first.is_evaluation_bar() && at > 0 {
                divisions += 1;
                check_nesting(divisions, first)?;
                (done, at) = (vec![self.evaluated(Expr::product(done), first)?], at + 1);
                continue;
            }
            let prose = first.ink[0].prose
                && first.ink[0].space == Space::Word
                && first.junction == Junction::Apart;
            if self.open && at > 0 && prose && first.is_letter() {
                return Err(first.error("ambiguous: these words may be a remark or a factor"));
            }
            let adopted = self.adopted.is_some();
            let (value, count) = self.value(&factors[at..], splitter.name(at)?)?;
            if self.adopted.is_some() != adopted {
                splitter = Splitter::new(factors, &self.known);
            }
            let value = signed(value, first.negative);
            let beside = first.is_beside() && at > 0;
            let is_integer = |formula: &Expr| matches!(formula.node(), Node::Number(_));
            let small_fraction = matches!(first.atom, Atom::Fraction(_))
                && value.children().into_iter().all(is_integer);
            if beside && after_slash {
                return Err(first.error("ambiguous: bracket the denominator"));
            } else if beside
                && small_fraction
                && factors[at - 1].is_number()
                && done.last().is_some_and(is_integer)
            {
                return Err(first.error("ambiguous: this may be a mixed number or a product"));
            }
            after_slash = first.junction == Junction::Over;
            if after_slash {
                divisions += 1;
                check_nesting(divisions, first)?;
                done = vec![Node::Quotient(Expr::product(done), value).into()];
            } else {
                done.push(value);
            }
            at += count;
        }
        Ok(Expr::product(done))
    }

    /// The value that starts `factors`, with its power and its factorial, and how many factors that took.
    fn value(&mut self, factors: &[Factor], name: Option<&KnownName>) -> Result<(Expr, usize)> {
        check_nesting(self.depth, &factors[0])?;
        self.depth += 1;
        let read = self.base(factors, name);
        self.depth -= 1;
        let Read {
            mut value,
            mut count,
            takes_power,
        } = read?;
        let mut power = factors[count - 1].power.as_ref().filter(|_| takes_power);
        if power.is_none()
            && let Some(next) = factors.get(count)
            && matches!(next.atom, Atom::Operator('!'))
            && !next.marked
        {
            value = Operation::Factorial.of(vec![value]);
            (count, power) = (count + 1, next.power.as_ref());
        }
        if let Some(power) = power {
            value = self.raised(value, power)?;
        }
        Ok((value, count))
    }

    /// Like `value`, where the factors have not been split into names.
    pub(super) fn first_value(&mut self, factors: &[Factor]) -> Result<(Expr, usize)> {
        let near = &factors[..factors.len().min(2 * super::spelling::LONGEST)];
        let name = Splitter::new(near, &self.known).name(0)?.cloned();
        self.value(factors, name.as_ref())
    }

    /// The value that starts `factors`, without its power. `name` is the known name that starts there, if one does.
    fn base(&mut self, factors: &[Factor], name: Option<&KnownName>) -> Result<Read> {
        let first = &factors[0];
        let special = match first.atom {
            Atom::Operator(sign) => Some(self.operator(sign, factors)?),
            Atom::Fraction(_) => self.derivative(factors)?,
            Atom::Letter => self.letters(factors, name)?,
            _ => None,
        };
        if let Some(read) = special {
            return Ok(read);
        }
        match &first.atom {
            _ if name.is_some() => self.factor(factors, name),
            Atom::Letter => {
                self.adopt(factors)?;
                let name = Splitter::new(factors, &self.known).name(0)?.cloned();
                self.factor(factors, name.as_ref())
            }
            // `[f]_a^b` is an evaluation between limits.
            Atom::Bracket { open: '[', .. }
                if first.subscript().is_some() && first.power.is_some() =>
            {
                let body = self.atom(first)?;
                Ok(Read::complete(self.evaluated(body, first)?, 1))
            }
            // `[x]` may be an integer part, and `\{x\}` a fractional part or a set.
            Atom::Bracket { open, items, .. }
                if "[{".contains(*open)
                    && self.open
                    && !first.marked
                    && is_one_letter_or_number(items) =>
            {
                let value = Operation::Enclosed(*open, closing(*open)).of(vec![self.atom(first)?]);
                Ok(Read::base(value.not_real(NotReal::Unknown), 1))
            }
            _ if first.marked && self.open => {
                let value = self.atom(first)?;
                Ok(Read::base(self.with_marks(value, first)?, 1))
            }
            _ => self.factor(factors, None),
        }
    }

    /// Takes in the unknown name that starts `factors`, if one may be.
    fn adopt(&mut self, factors: &[Factor]) -> Result<()> {
        let run = names::run(factors);
        let with_power = run[run.len() - 1]
            .power
            .as_ref()
            .is_some_and(|power| names::is_decoration(&power.ink));
        let may = self.adopts && self.adopted.is_none() && names::is_one_word(run, &self.known);
        let symbol = names::spelt(run, with_power)
            .filter(|_| may)
            .ok_or_else(|| names::unknown(factors, &self.known))?;
        self.known.insert(symbol.clone());
        self.adopted = Some(symbol);
        Ok(())
    }

    /// Notes whether a symbol that could be a function stands before a bracket.
    fn note_use(&mut self, symbol: &Symbol, first: &Factor, next: Option<&Factor>) {
        if !self.scope.free.contains(symbol) && self.adopted.as_ref() != Some(symbol) {
            return;
        }
        if let Some(items) = next
            .filter(|next| next.is_beside())
            .and_then(Factor::bracketed)
        {
            // Brackets round a single term multiply nothing out.
            let needless = only_side(items).is_none_or(|side| {
                side.factors()
                    .is_some_and(|factors| !matches!(factors[0].atom, Atom::Matrix(_)))
            });
            let suspect = needless || listed(FUNCTION_LETTERS, symbol.name());
            let known = self.applied.entry(symbol.clone()).or_default();
            *known = known.take().or(suspect.then(|| first.place()));
        } else {
            self.bare.insert(symbol.clone());
        }
    }

    /// The known name or the atom that starts `factors`.
    fn factor(&mut self, factors: &[Factor], name: Option<&KnownName>) -> Result<Read> {
        let first = &factors[0];
        let Some(name) = name else {
            if first.marked || first.is_letter() {
                return Err(names::unknown(factors, &self.known));
            }
            return Ok(Read::base(self.atom(first)?, 1));
        };
        let next = factors.get(name.factors);
        match &name.meaning {
            Referent::Symbol(_) if next.is_some_and(is_numeric_argument) => {
                Err(function_or_factor(&first.place()))
            }
            Referent::Symbol(symbol) => {
                self.note_use(symbol, first, next);
                Ok(Read::new(
                    symbol.clone().into(),
                    name.factors,
                    !name.with_power,
                ))
            }
            Referent::Function(function) => {
                let value = self.extremum(*function, &factors[..name.factors], next)?;
                Ok(Read::base(value, name.factors + 1))
            }
        }
    }

    /// `min` or `max`, spelt by `name`, of the bracketed `list` after it.
    fn extremum(
        &mut self,
        function: Function,
        name: &[Factor],
        list: Option<&Factor>,
    ) -> Result<Expr> {
        let no_list = || name[0].error("expected a list in brackets");
        let has_power = name[name.len() - 1].power.is_some();
        let list = list.filter(|list| !list.marked && list.is_beside() && !has_power);
        let list = list.ok_or_else(no_list)?;
        let Atom::Bracket {
            items,
            open,
            close,
            signs,
        } = &list.atom
        else {
            return Err(no_list());
        };
        if open != close || !"([{".contains(*open) || signs.iter().any(|sign| *sign != ',') {
            return Err(list.error("unclosed bracket: one of another kind comes first"));
        }
        let arguments = items.chunks(1).map(|item| self.enclosed(item, list));
        let arguments: Vec<Expr> = arguments.try_collect()?;
        // The maximum of one formula is taken over a range that is not printed.
        Ok(if arguments.len() == 1 {
            let name = self.spelt(name, false)?.into();
            Operation::Applied.of([vec![name], arguments].concat())
        } else {
            Node::Call(function, arguments).into()
        })
    }
}
