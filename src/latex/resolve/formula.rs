//! A formula's syntax into the formula that it means.

use super::{
    names::{self, Meaning, Name, Splitter},
    reach,
    scope::Scope,
};
use crate::{
    formula::{Expr, Function, Node, NotReal, Operation, Symbol, number, parse},
    input::{Error, Place, Result, limits},
    latex::{
        ink::{Ink, Mark, Space, closing},
        syntax::{Atom, Chain, Factor, Joint, ParsedSum, Power, Side, Term},
        token::listed,
    },
};
use itertools::Itertools;
use std::collections::{BTreeMap, BTreeSet};

/// Letters that stand before a bracket as functions more often than as factors.
const FUNCTION_LETTERS: &str = "E P Pr Var Cov F G H f g h mathbbE mathbbP";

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
    pub ellipses: i64,
    /// Whether one unknown name may be taken in, and the one that was.
    pub adopts: bool,
    pub adopted: Option<Symbol>,
    /// Each free symbol that has stood only before brackets, and where it looked like a function.
    applied: BTreeMap<Symbol, Option<Place>>,
    bare: BTreeSet<Symbol>,
}

/// A value, and the factors that it takes up.
pub(super) struct Read {
    pub value: Expr,
    pub count: usize,
    /// Whether the last factor's superscript is still to be applied.
    pub takes_power: bool,
}

impl Read {
    pub fn base(value: Expr, count: usize) -> Self {
        Self {
            value,
            count,
            takes_power: true,
        }
    }

    pub fn whole(value: Expr, count: usize) -> Self {
        Self {
            value,
            count,
            takes_power: false,
        }
    }
}

/// The one formula between a pair of brackets.
pub(super) fn only_side(items: &[Chain]) -> Option<&Side> {
    items
        .iter()
        .exactly_one()
        .ok()?
        .sides
        .iter()
        .exactly_one()
        .ok()
        .filter(|side| side.sign.is_none())
}

/// `(0)` after a name, which nobody writes for a factor.
fn is_numeric_argument(factor: &Factor) -> bool {
    let is_number = |items| {
        only_side(items).is_some_and(|side| matches!(side.atom(), Some(Atom::Number { .. })))
    };
    factor.is_beside()
        && matches!(&factor.atom, Atom::Bracket { open: '(' | '[', items, .. } if is_number(items))
}

fn is_one_letter_or_number(items: &[Chain]) -> bool {
    only_side(items)
        .is_some_and(|side| matches!(side.atom(), Some(Atom::Letter | Atom::Number { .. })))
}

/// Whether `factors` start like `2e-3`, typed with no space.
fn has_exponent_letter(factors: &[Factor], next_term: Option<&Term>) -> bool {
    let is_digits = |factor: &Factor| {
        matches!(factor.atom, Atom::Number { .. }) && factor.ink[0].space == Space::None
    };
    let at = factors.windows(2).position(|pair| {
        matches!(pair[0].atom, Atom::Number { .. })
            && matches!(&pair[1].ink[..], [e] if e.space == Space::None && listed("e E", &names::word_of([e])))
    });
    at.is_some_and(|at| {
        let next = factors
            .get(at + 2)
            .or(next_term.and_then(|term| term.factors.first()));
        let gap = |next: &Factor| {
            next.ink[0]
                .place
                .span
                .start
                .abs_diff(factors[at + 1].ink[0].place.span.end)
        };
        next.is_some_and(|next| is_digits(next) && gap(next) <= 1)
    })
}

pub(super) fn function_or_factor(place: &Place) -> Error {
    place
        .error("ambiguous: this may be a function or a factor")
        .help("a factor takes \\cdot, and a name an alias")
}

fn is_transpose(power: &Power) -> bool {
    matches!(&power.ink[..], [only] if only.is('⊤') || only.letter().is_some_and(|letter| letter.c == 'T'))
}

fn transposed(base: Expr) -> Expr {
    match base.node() {
        Node::Matrix { columns, entries } => {
            let by_column = (0..*columns)
                .flat_map(|column| entries.iter().skip(column).step_by(*columns).cloned());
            Expr::matrix(entries.len() / columns, by_column.collect())
        }
        _ => Node::Call(Function::Transpose, vec![base]).into(),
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

    pub fn side(&mut self, side: &Side) -> Result<Expr> {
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

    fn parsed(&mut self, formula: &Result<ParsedSum>) -> Result<Expr> {
        self.sum(formula.as_ref().map_err(Clone::clone)?)
    }

    fn sum(&mut self, formula: &ParsedSum) -> Result<Expr> {
        reach::check_reach(formula)?;
        for (index, term) in formula.terms.iter().enumerate() {
            if self.open && has_exponent_letter(&term.factors, formula.terms.get(index + 1)) {
                let error = term.factors[0]
                    .place()
                    .error("ambiguous: this e may mean a power of ten");
                return Err(error.help("write \\times 10^{...}, or put spaces round the sign"));
            }
        }
        let term = |term: &Term| {
            let parts = term
                .factors
                .chunk_by(|_, next| next.joint != Joint::Kronecker);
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
            Ok(if term.negative {
                Node::Negative(product).into()
            } else {
                product
            })
        };
        Ok(Expr::sum(
            formula.terms.iter().map(term).collect::<Result<_>>()?,
        ))
    }

    pub(super) fn product(&mut self, factors: &[Factor]) -> Result<Expr> {
        let mut splitter = Splitter::new(factors, &self.known);
        let mut done = Vec::<Expr>::new();
        let mut at = 0;
        let mut divisions = 0;
        let mut after_slash = false;
        while let Some(first) = factors.get(at) {
            if matches!(first.atom, Atom::Operator('|')) && at > 0 {
                divisions += 1;
                limits::NESTING
                    .check(divisions)
                    .map_err(|error| error.at(&first.place()))?;
                (done, at) = (vec![self.evaluated(Expr::product(done), first)?], at + 1);
                continue;
            }
            let prose = first.ink[0].prose
                && first.ink[0].space == Space::Word
                && first.joint == Joint::Apart;
            if self.open && at > 0 && prose && matches!(first.atom, Atom::Letter) {
                return Err(first
                    .place()
                    .error("ambiguous: these words may be a remark or a factor"));
            }
            let adopted = self.adopted.is_some();
            let (value, count) = self.value(&factors[at..], splitter.name(at)?)?;
            if self.adopted.is_some() != adopted {
                splitter = Splitter::new(factors, &self.known);
            }
            let value = if first.negative {
                Node::Negative(value).into()
            } else {
                value
            };
            let beside = first.is_beside() && at > 0;
            let whole = |formula: &Expr| matches!(formula.node(), Node::Number(_));
            let small_fraction =
                matches!(first.atom, Atom::Fraction(_)) && value.children().into_iter().all(whole);
            if beside && after_slash {
                return Err(first.place().error("ambiguous: bracket the denominator"));
            } else if beside
                && small_fraction
                && matches!(factors[at - 1].atom, Atom::Number { .. })
                && done.last().is_some_and(whole)
            {
                return Err(first
                    .place()
                    .error("ambiguous: this may be a mixed number or a product"));
            }
            after_slash = first.joint == Joint::Over;
            if after_slash {
                divisions += 1;
                limits::NESTING
                    .check(divisions)
                    .map_err(|error| error.at(&first.place()))?;
                done = vec![Node::Quotient(Expr::product(done), value).into()];
            } else {
                done.push(value);
            }
            at += count;
        }
        Ok(Expr::product(done))
    }

    /// The value that starts `factors`, with its power and its factorial, and how many factors that took.
    fn value(&mut self, factors: &[Factor], name: Option<&Name>) -> Result<(Expr, usize)> {
        limits::NESTING
            .check(self.depth)
            .map_err(|error| error.at(&factors[0].place()))?;
        self.depth += 1;
        let read = self.base(factors, name);
        self.depth -= 1;
        let Read {
            mut value,
            mut count,
            takes_power,
        } = read?;
        let mut power = factors[count - 1].power.as_ref().filter(|_| takes_power);
        if let Some(
            mark @ Factor {
                atom: Atom::Operator('!'),
                marked: false,
                ..
            },
        ) = factors.get(count).filter(|_| power.is_none())
        {
            (value, count, power) = (
                Operation::Factorial.of(vec![value]),
                count + 1,
                mark.power.as_ref(),
            );
        }
        Ok((
            power.map_or(Ok(value.clone()), |power| self.raised(value, power))?,
            count,
        ))
    }

    pub(super) fn first_value(&mut self, factors: &[Factor]) -> Result<(Expr, usize)> {
        let near = &factors[..factors.len().min(2 * super::spelling::LONGEST)];
        let name = Splitter::new(near, &self.known).name(0)?.cloned();
        self.value(factors, name.as_ref())
    }

    fn base(&mut self, factors: &[Factor], name: Option<&Name>) -> Result<Read> {
        let first = &factors[0];
        let special = match first.atom {
            Atom::Operator(sign) => Some(self.operator(sign, factors)?),
            Atom::Fraction(_) => self.derivative(factors)?,
            Atom::Letter => self.letters(factors, name)?,
            _ => None,
        };
        match (special, name, &first.atom) {
            (Some(read), ..) => Ok(read),
            (None, None, Atom::Letter) => {
                self.adopt(factors)?;
                let name = Splitter::new(factors, &self.known).name(0)?.cloned();
                self.factor(factors, name.as_ref())
            }
            (None, None, Atom::Bracket { open: '[', .. })
                if first.subscript().and(first.power.as_ref()).is_some() =>
            {
                let body = self.atom(first)?;
                Ok(Read::whole(self.evaluated(body, first)?, 1))
            }
            // `[x]` may be a whole part, and `\{x\}` a fractional part or a set.
            (
                None,
                None,
                Atom::Bracket {
                    open: open @ ('[' | '{'),
                    items,
                    ..
                },
            ) if self.open && !first.marked && is_one_letter_or_number(items) => {
                let value = Operation::Enclosed(*open, closing(*open)).of(vec![self.atom(first)?]);
                Ok(Read::base(value.not_real(NotReal::Unknown), 1))
            }
            (None, None, _) if first.marked && self.open => {
                let value = self.atom(first)?;
                Ok(Read::base(self.with_marks(value, first)?, 1))
            }
            _ => self.factor(factors, name),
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
    fn note_use(&mut self, symbol: &Symbol, own: &Factor, next: Option<&Factor>) {
        if !self.scope.free.contains(symbol) && self.adopted.as_ref() != Some(symbol) {
            return;
        }
        let bracket = next.filter(|next| next.is_beside()).map(|next| &next.atom);
        if let Some(Atom::Bracket {
            open: '(' | '[' | '{',
            items,
            ..
        }) = bracket
        {
            // Brackets round a single term multiply nothing out.
            let needless = only_side(items).is_none_or(|side| {
                side.factors()
                    .is_some_and(|factors| !matches!(factors[0].atom, Atom::Matrix(_)))
            });
            let suspect = needless || listed(FUNCTION_LETTERS, symbol.name());
            let known = self.applied.entry(symbol.clone()).or_default();
            *known = known.take().or(suspect.then(|| own.place()));
        } else {
            self.bare.insert(symbol.clone());
        }
    }

    /// The known name or the atom that starts `factors`.
    fn factor(&mut self, factors: &[Factor], name: Option<&Name>) -> Result<Read> {
        let (base, count, with_power) = match name {
            Some(Name {
                meaning: Meaning::Symbol(symbol),
                factors: count,
                with_power,
            }) => {
                if factors.get(*count).is_some_and(is_numeric_argument) {
                    return Err(function_or_factor(&factors[0].place()));
                }
                self.note_use(symbol, &factors[0], factors.get(*count));
                (symbol.clone().into(), *count, *with_power)
            }
            Some(Name {
                meaning: Meaning::Function(function),
                factors: count,
                ..
            }) => {
                let list = factors
                    .get(*count)
                    .filter(|list| !list.marked && list.is_beside());
                let (
                    Some(
                        list @ Factor {
                            atom:
                                Atom::Bracket {
                                    items,
                                    open,
                                    close,
                                    signs,
                                },
                            ..
                        },
                    ),
                    None,
                ) = (list, &factors[count - 1].power)
                else {
                    return Err(factors[0].place().error("expected a list in brackets"));
                };
                if open != close || !"([{".contains(*open) || signs.iter().any(|sign| *sign != ',')
                {
                    return Err(list
                        .place()
                        .error("unclosed bracket: one of another kind comes first"));
                }
                let arguments = items
                    .iter()
                    .map(|item| self.enclosed(std::slice::from_ref(item), list))
                    .collect::<Result<Vec<_>>>()?;
                // The maximum of one formula is taken over a range that is not printed.
                let value = if arguments.len() == 1 {
                    let name = self.spelt(&factors[..*count], false)?.into();
                    Operation::Applied.of([vec![name], arguments].concat())
                } else {
                    Node::Call(*function, arguments).into()
                };
                (value, count + 1, false)
            }
            None if factors[0].marked || matches!(factors[0].atom, Atom::Letter) => {
                return Err(names::unknown(factors, &self.known));
            }
            None => (self.atom(&factors[0])?, 1, false),
        };
        Ok(Read {
            value: base,
            count,
            takes_power: !with_power,
        })
    }

    pub(super) fn raised(&mut self, base: Expr, power: &Power) -> Result<Expr> {
        // An italic T that is a symbol is an exponent.
        let is_symbol = power.ink[0]
            .letter()
            .is_some_and(|letter| letter.font.is_none())
            && self.known.contains(&Symbol::new("T"));
        if is_transpose(power) && !is_symbol {
            let is_unknown = self.open
                && !matches!(base.node(), Node::Matrix { .. })
                && base
                    .as_symbol()
                    .is_none_or(|name| !self.known.contains(name));
            let sign = Operation::Applied.of(vec![Symbol::printed_as("T", "\\top").into()]);
            return Ok(if is_unknown {
                Expr::infix('^', vec![base, sign]).not_real(NotReal::Matrix)
            } else {
                transposed(base)
            });
        }
        let place = &power.ink[0].place;
        if let [
            Ink {
                mark: Mark::Open('('),
                ..
            },
            Ink {
                mark: Mark::Digit(_),
                ..
            },
            _,
        ] = &power.ink[..]
        {
            return Err(place
                .error("ambiguous: this may be a label or an exponent")
                .help("give the name an alias"));
        }
        let adopts = std::mem::take(&mut self.adopts);
        let exponent = self.parsed(&power.formula);
        self.adopts = adopts;
        let exponent = exponent?;
        parse::check_size(&exponent).map_err(|error| error.at(place))?;
        Ok(match exponent.value().filter(|value| value.is_integer()) {
            _ if base == Operation::Exp.of(vec![Expr::integer(1)]) => {
                Operation::Exp.of(vec![exponent])
            }
            Some(_) => Node::Power(
                base,
                parse::exponent(&exponent).map_err(|error| error.at(place))?,
            )
            .into(),
            None => Operation::Raised.of(vec![base, exponent]),
        })
    }

    pub(super) fn enclosed(&mut self, items: &[Chain], bracket: &Factor) -> Result<Expr> {
        let side = only_side(items).ok_or_else(|| match items.len() {
            1 => bracket.place().error("a relation in brackets is not read"),
            _ => bracket
                .place()
                .error("a comma here is ambiguous; a number takes a decimal point"),
        })?;
        self.parsed(&side.formula)
    }

    pub(super) fn atom(&mut self, factor: &Factor) -> Result<Expr> {
        let place = &factor.ink[0].place;
        Ok(match &factor.atom {
            Atom::Number { digits, percent } => {
                match number::decimal(digits).map_err(|error| error.at(place))? {
                    (value, places) if *percent => {
                        Node::Decimal(value / number::integer(100), places + 2)
                    }
                    (value, 0) => Node::Number(value),
                    (value, places) => Node::Decimal(value, places),
                }
                .into()
            }
            Atom::Bracket {
                open,
                close,
                items,
                signs,
            } if self.open && (items.len() > 1 || open == close && only_side(items).is_none())
                || open == close && "⌊⌈⟨‖".contains(*open) =>
            {
                Operation::Enclosed(*open, closing(*close)).of(self.arguments(items, signs)?)
            }
            Atom::Bracket {
                open: '(' | '[' | '{',
                items,
                signs,
                ..
            } if self.in_event && only_side(items).is_none() => {
                Expr::infix(',', self.arguments(items, signs)?)
            }
            Atom::Infix(sign, operands) => Expr::infix(
                *sign,
                operands
                    .iter()
                    .map(|operand| self.sum(operand))
                    .try_collect()?,
            ),
            Atom::Applied(operation, parts) => {
                operation.of(parts.iter().map(|part| self.sum(part)).try_collect()?)
            }
            Atom::Bracket { open, close, .. } if open != close => {
                return Err(place.error("unclosed bracket: one of another kind comes first"));
            }
            Atom::Bracket {
                open: '|', items, ..
            } => Node::Call(Function::Abs, vec![self.enclosed(items, factor)?]).into(),
            Atom::Bracket { items, .. } => self.enclosed(items, factor)?,
            Atom::Fraction(parts) => {
                Node::Quotient(self.parsed(&parts[0])?, self.parsed(&parts[1])?).into()
            }
            Atom::Matrix(rows) => self.matrix(rows, place)?,
            Atom::Cases(_) => {
                return Err(place.error("cases can stand only as a whole right-hand side"));
            }
            Atom::Letter | Atom::Operator(_) => {
                return Err(names::unknown(std::slice::from_ref(factor), &self.known));
            }
        })
    }

    /// A column that is empty from top to bottom only indents, and is no part of the matrix.
    fn matrix(&mut self, rows: &[Vec<Option<ParsedSum>>], place: &Place) -> Result<Expr> {
        let count =
            rows.iter()
                .map(Vec::len)
                .all_equal_value()
                .map_err(|lengths| match lengths {
                    Some(_) => place.error("a matrix needs rows of equal length"),
                    None => place.error("this matrix is empty"),
                })?;
        let columns = (0..count)
            .filter(|column| rows.iter().any(|row| row[*column].is_some()))
            .collect_vec();
        let entry = |(row, column): (&Vec<Option<ParsedSum>>, &usize)| {
            self.sum(
                row[*column]
                    .as_ref()
                    .ok_or_else(|| place.error("an entry of this matrix is missing"))?,
            )
        };
        Ok(Expr::matrix(
            columns.len(),
            itertools::iproduct!(rows, &columns)
                .map(entry)
                .try_collect()?,
        ))
    }
}
