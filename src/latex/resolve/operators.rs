//! Sums, products, integrals, derivatives and evaluation bars: what acts on the factors beside it.

use super::{
    formula::{Read, Resolver},
    names,
    reach::{ambiguous, index_of, mentions},
};
use crate::{
    formula::{Expr, NotReal, Operation, Symbol},
    input::Result,
    latex::{
        ink::{Ink, Mark, Space, plain_text},
        parse,
        syntax::{Atom, Factor, Junction, Link, ParsedSum, RelationChain},
    },
};

/// The sign, its name and its LaTeX.
const SIGNS: [(char, &str, &str); 8] = [
    ('∑', "sum", "\\sum"),
    ('∏', "product", "\\prod"),
    ('∫', "integral", "\\int"),
    ('⋃', "union", "\\bigcup"),
    ('⋂', "intersection", "\\bigcap"),
    ('⨁', "xor", "\\bigoplus"),
    ('∇', "nabla", "\\nabla"),
    ('∞', "infinity", "\\infty"),
];

/// A derivative of a higher order is not read.
const ORDER: u32 = 8;

fn named(sign: char) -> Symbol {
    let (_, name, latex) = SIGNS
        .into_iter()
        .find(|(known, ..)| *known == sign)
        .unwrap_or(SIGNS[0]);
    Symbol::printed_as(name, latex)
}

fn is_d(factor: &Factor) -> bool {
    !factor.marked && factor.ink[0].is_letter_in("d∂") && !factor.ink[0].has_font()
}

/// The order of a derivative, from the exponent of its `d` or of its variable.
fn order(factor: &Factor) -> Option<u32> {
    match factor.power.as_ref().map(|power| &power.ink[..]) {
        None => Some(1),
        Some([only]) if let Mark::Digit(digit) = only.mark => digit
            .to_digit(10)
            .filter(|order| (1..=ORDER).contains(order)),
        _ => None,
    }
}

impl Resolver<'_> {
    /// What is under or over an operator, as it stands. Nothing is an empty name.
    pub(super) fn script(&mut self, ink: Option<&[Ink]>) -> Result<Expr> {
        let Some(ink) = ink else {
            return Ok(Symbol::printed_as("", "").into());
        };
        let (items, signs) = parse::list(ink, &ink[0].place, self.depth);
        self.opened(|this| Ok(Expr::infix(',', this.arguments(&items, &signs)?)))
    }

    fn body(&mut self, operator: &Factor, rest: &[Factor]) -> Result<Expr> {
        match rest.first() {
            Some(first) if first.is_beside() => self.product(rest),
            _ => Err(operator.error("nothing follows for this to act on")),
        }
    }

    /// An operator of which nothing is known, with the rest of its product as the body. It takes up `length` factors.
    pub(super) fn opaque_operator(
        &mut self,
        name: Symbol,
        factors: &[Factor],
        length: usize,
    ) -> Result<Read> {
        let last = &factors[length - 1];
        let lower = self.script(last.subscript())?;
        let upper = self.script(last.superscript())?;
        let body = self.opened(|this| this.body(last, &factors[length..]))?;
        let value = Operation::Operator.of(vec![name.into(), lower, upper, body]);
        Ok(Read::complete(value, factors.len()))
    }

    /// `k = 1` under a sign and `n` over it, as the two limits.
    fn limits(&mut self, factor: &Factor) -> Result<Option<[Expr; 2]>> {
        let (Some(lower), Some(upper)) = (factor.subscript(), factor.superscript()) else {
            return Ok(None);
        };
        let [lower, upper] = [lower, upper].map(|ink| parse::chain(ink, &ink[0].place, self.depth));
        // Which side of a script is the limit: the only one, or the one after `k =`.
        let value = |chain: &'_ RelationChain| match &chain.sides[..] {
            [only] => only.sign.is_none().then_some(0),
            [name, value] => {
                (name.sign.is_none() && value.link() == Some(Link::EQUAL) && value.formula.is_ok())
                    .then_some(1)
            }
            _ => None,
        };
        let Some((low, high)) = value(&lower).zip(value(&upper)) else {
            return Ok(None);
        };
        let name = |chain: &RelationChain| plain_text(&chain.sides[0].ink);
        if high == 1 && (low == 0 || name(&lower) != name(&upper)) {
            return Ok(None);
        }
        Ok(Some([
            self.side(&lower.sides[low])?,
            self.side(&upper.sides[high])?,
        ]))
    }

    /// A sum or a product over the rest of its term. Without an index and two limits it is an unknown operator.
    fn sum_or_product(&mut self, sign: char, factors: &[Factor]) -> Result<Read> {
        let Some(index) = index_of(&factors[0]) else {
            return self.opaque_operator(named(sign), factors, 1);
        };
        let Some([first, last]) = self.limits(&factors[0])? else {
            return self.opaque_operator(named(sign), factors, 1);
        };
        // A factor that stands apart at the end is repeated if it is inside a product, and not if it is outside.
        let stands_apart = |at: &usize| {
            let set_off = matches!(factors[*at].junction, Junction::Times | Junction::Over)
                || matches!(factors[*at].atom, Atom::Operator('∑' | '∏' | '∫'));
            set_off
                && mentions(&factors[1..*at], &index)
                && (!mentions(&factors[*at..], &index)
                    || index_of(&factors[*at]).as_ref() == Some(&index))
        };
        if sign == '∏'
            && let Some(at) = (2..factors.len().min(64)).find(stands_apart)
        {
            return Err(ambiguous(&factors[at], "product"));
        }
        let body = self.binding(&index, true, |this| this.body(&factors[0], &factors[1..]))?;
        let operation = match sign {
            '∑' => Operation::Sum,
            _ => Operation::Product,
        };
        let value = operation.of(vec![index.into(), first, last, body]);
        Ok(Read::complete(value, factors.len()))
    }

    /// An integral up to its differential. Without limits or a differential it is an unknown operator.
    fn integral(&mut self, factors: &[Factor]) -> Result<Read> {
        // Each further integral sign takes one differential before this one's.
        let mut open = 0;
        let end = (1..factors.len() - 1).find(|at| {
            open += i32::from(matches!(factors[*at].atom, Atom::Operator('∫')));
            let variable = &factors[at + 1];
            let is_differential =
                is_d(&factors[*at]) && factors[*at].power.is_none() && variable.is_letter();
            let is_applied = factors
                .get(at + 2)
                .is_some_and(|next| next.is_bracket() && next.junction == Junction::Touching);
            open -= i32::from(is_differential && variable.power.is_none() && !is_applied);
            open < 0
        });
        let variable = end
            .filter(|end| *end > 1 || factors.len() == 3)
            .and_then(|end| names::spelt(&factors[end + 1..end + 2], false));
        let (Some(end), Some(variable), Some([low, high])) =
            (end, variable, self.limits(&factors[0])?)
        else {
            return self.opaque_operator(named('∫'), factors, 1);
        };
        let body = match &factors[1..end] {
            [] => Expr::integer(1),
            body => self.binding(&variable, false, |this| this.body(&factors[0], body))?,
        };
        let value = Operation::Integral.of(vec![variable.into(), low, high, body]);
        Ok(Read::complete(value, end + 2))
    }

    /// What starts with a sign such as a sum's.
    pub(super) fn operator(&mut self, sign: char, factors: &[Factor]) -> Result<Read> {
        match sign {
            '∑' | '∏' => self.sum_or_product(sign, factors),
            '∫' => self.integral(factors),
            '…' | '*' => {
                self.ellipses += 1;
                let value = Operation::Ellipsis.of(vec![Expr::integer(self.ellipses)]);
                Ok(Read::base(value, 1))
            }
            '∞' => Ok(Read::base(
                Expr::from(named(sign)).not_real(NotReal::Infinite),
                1,
            )),
            '¬' if factors.len() > 1 && factors[0].ink.len() == 1 => {
                let (value, count) = self.first_value(&factors[1..])?;
                Ok(Read::complete(Operation::Not.of(vec![value]), count + 1))
            }
            '!' | '|' | '¬' => {
                Err(factors[0].error("nothing stands beside this for it to act on"))
            }
            // A gradient, or an operation on sets or bits.
            _ => {
                let Read { value, count, .. } = self.opaque_operator(named(sign), factors, 1)?;
                Ok(Read::complete(value.not_real(NotReal::Unknown), count))
            }
        }
    }

    /// The variables under the bar of `\frac{d^2}{dx\,dy}`, each as often as it is differentiated in.
    fn differentials(&mut self, lower: &[Factor]) -> Result<Option<Vec<Expr>>> {
        let mut variables = Vec::new();
        for part in lower.chunk_by(|_, next| !is_d(next)) {
            let [d, name @ ..] = part else { continue };
            let is_name = !name.is_empty()
                && is_d(d)
                && d.power.is_none()
                && names::run(name).len() == name.len();
            let Some(times) = name
                .last()
                .and_then(order)
                .filter(|_| is_name && name[0].is_letter())
            else {
                return Ok(None);
            };
            let mut name = name.to_vec();
            name.last_mut().into_iter().for_each(Factor::drop_power);
            let variable = self.product(&name)?;
            if variable.as_symbol().is_none() && variable.operation().is_none() {
                return Ok(None);
            }
            variables.extend(std::iter::repeat_n(variable, times as usize));
        }
        Ok(Some(variables))
    }

    /// A fraction that is a derivative, with what it acts on.
    pub(super) fn derivative(&mut self, factors: &[Factor]) -> Result<Option<Read>> {
        let Atom::Fraction(parts) = &factors[0].atom else {
            return Ok(None);
        };
        let [Some([d, inside @ ..]), Some(lower)] = parts
            .each_ref()
            .map(|part| part.as_ref().ok().and_then(ParsedSum::factors))
        else {
            return Ok(None);
        };
        let is_symbol = d.ink[0].is_letter_in("d")
            && d.ink[0].is_italic()
            && self.known.contains(&Symbol::new("d"));
        if !is_d(d) || !is_d(&lower[0]) || is_symbol {
            return Ok(None);
        }
        let Some(variables) = self.differentials(lower)? else {
            return Ok(None);
        };
        if order(d) != Some(variables.len() as u32) {
            return Err(factors[0].error("the orders over and under this bar differ"));
        }
        let bar = factors.iter().position(Factor::is_evaluation_bar);
        let end = bar.unwrap_or(factors.len());
        let rest = &factors[1..end];
        let is_closed = |first: &Factor| first.is_bracket() && first.power.is_none();
        let further = rest.get(1).filter(|next| {
            is_closed(&rest[0]) && (!next.is_bracket() || next.ink[0].space > Space::Typed)
        });
        let (body, read): (_, fn(Expr, usize) -> Read) = match (inside, further) {
            ([], Some(next)) => return Err(ambiguous(next, "derivative")),
            ([], None) if factors[0].ink.len() > 1 => {
                return Err(factors[0].error("a script on this operator is not read"));
            }
            ([], None) => (self.body(&factors[0], rest)?, Read::complete),
            _ => (self.body(d, inside)?, Read::base),
        };
        let value = variables.into_iter().fold(body, |body, variable| {
            Operation::Derivative.of(vec![variable, body])
        });
        Ok(Some(read(value, if inside.is_empty() { end } else { 1 })))
    }

    /// `body` at the value, or between the limits, that are the scripts of `factor`.
    pub(super) fn evaluated(&mut self, body: Expr, factor: &Factor) -> Result<Expr> {
        let Some(lower) = factor.subscript() else {
            return Err(factor.error("expected a value under this"));
        };
        let (items, signs) = parse::list(lower, &lower[0].place, self.depth);
        let mut given = Vec::new();
        let has_only_commas = signs.iter().all(|sign| *sign == ',');
        for item in &items {
            if has_only_commas
                && let [name, value] = &item.sides[..]
                && value.link() == Some(Link::EQUAL)
            {
                given.push([self.side(name)?, self.side(value)?]);
            }
        }
        // With no name under the bar, the variable is the only symbol, or the only one that no limit has.
        let limits = self.limits(factor)?;
        let mut symbols = body.free_symbols();
        if symbols.len() > 1 {
            let in_limits = limits.iter().flatten().flat_map(Expr::free_symbols);
            symbols = &symbols - &in_limits.collect();
        }
        let only = symbols.pop_first().filter(|_| symbols.is_empty());
        let variable = given
            .first()
            .map(|[name, _]| name.clone())
            .or(only.map(Expr::from));
        // Values that name each other would depend on the order in which they are put in.
        let names_other = given.len() > 1
            && itertools::iproduct!(&given, &given)
                .any(|([_, value], [name, _])| !value.symbols().is_disjoint(&name.symbols()));
        Ok(match (factor.superscript(), variable, limits) {
            (None, ..) if given.len() == items.len() && !names_other => {
                given.into_iter().fold(body, |body, [name, value]| {
                    Operation::At.of(vec![name, value, body])
                })
            }
            (Some(_), Some(variable), Some([low, high])) => {
                Operation::At.of(vec![variable, low, high, body])
            }
            (upper, ..) => {
                let (lower, upper) = (self.script(Some(lower))?, self.script(upper)?);
                let bar = Symbol::printed_as("at", "\\big|").into();
                Operation::Operator.of(vec![bar, lower, upper, body])
            }
        })
    }
}
