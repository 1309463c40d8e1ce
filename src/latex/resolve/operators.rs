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
        syntax::{Atom, Chain, Factor, Joint, Link, ParsedSum},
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
const ORDER: i32 = 8;

fn named(sign: char) -> Symbol {
    let (_, name, latex) = SIGNS
        .into_iter()
        .find(|(known, ..)| *known == sign)
        .unwrap_or(SIGNS[0]);
    Symbol::printed_as(name, latex)
}

fn is_d(factor: &Factor) -> bool {
    !factor.marked
        && factor.ink[0]
            .letter()
            .is_some_and(|letter| "d∂".contains(letter.c) && letter.font.is_none())
}

fn order(factor: &Factor) -> Option<i32> {
    let digit = |ink: &[Ink]| {
        if let [
            Ink {
                mark: Mark::Digit(digit),
                ..
            },
        ] = ink
        {
            digit.to_digit(10)
        } else {
            None
        }
    };
    factor
        .power
        .as_ref()
        .map_or(Some(1), |power| digit(&power.ink).map(|order| order as i32))
        .filter(|order| (1..=ORDER).contains(order))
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
            _ => Err(operator.place().error("nothing follows for this to act on")),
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
        let below = self.script(last.subscript())?;
        let above = self.script(last.superscript())?;
        let body = self.opened(|this| this.body(last, &factors[length..]))?;
        Ok(Read::whole(
            Operation::Operator.of(vec![name.into(), below, above, body]),
            factors.len(),
        ))
    }

    /// `k = 1` under a sign and `n` over it, as the two limits.
    fn limits(&mut self, factor: &Factor) -> Result<Option<[Expr; 2]>> {
        let (Some(below), Some(above)) = (factor.subscript(), factor.superscript()) else {
            return Ok(None);
        };
        let [below, above] = [below, above].map(|ink| parse::chain(ink, &ink[0].place, self.depth));
        let value = |chain: &'_ Chain| match &chain.sides[..] {
            [only] => only.sign.is_none().then_some(0),
            [name, value] => {
                (name.sign.is_none() && value.link() == Some(Link::EQUAL) && value.formula.is_ok())
                    .then_some(1)
            }
            _ => None,
        };
        let Some((low, high)) = value(&below).zip(value(&above)) else {
            return Ok(None);
        };
        let name = |chain: &Chain| plain_text(&chain.sides[0].ink);
        if high == 1 && (low == 0 || name(&below) != name(&above)) {
            return Ok(None);
        }
        Ok(Some([
            self.side(&below.sides[low])?,
            self.side(&above.sides[high])?,
        ]))
    }

    fn sum_or_product(&mut self, sign: char, factors: &[Factor]) -> Result<Read> {
        let index = index_of(&factors[0]);
        let Some((index, [first, last])) = index.clone().zip(
            index
                .map(|_| self.limits(&factors[0]))
                .transpose()?
                .flatten(),
        ) else {
            return self.opaque_operator(named(sign), factors, 1);
        };
        // A factor that stands apart at the end is repeated if it is inside a product, and not if it is outside.
        let stands_apart = |at: &usize| {
            let set_off = matches!(factors[*at].joint, Joint::Times | Joint::Over)
                || matches!(factors[*at].atom, Atom::Operator('∑' | '∏' | '∫'));
            set_off
                && mentions(&factors[1..*at], &index)
                && (!mentions(&factors[*at..], &index)
                    || index_of(&factors[*at]).as_ref() == Some(&index))
        };
        if let Some(at) = (2..factors.len().min(64))
            .find(stands_apart)
            .filter(|_| sign == '∏')
        {
            return Err(ambiguous(&factors[at], "product"));
        }
        let body = self.binding(&index, true, |this| this.body(&factors[0], &factors[1..]))?;
        let operation = if sign == '∑' {
            Operation::Sum
        } else {
            Operation::Product
        };
        Ok(Read::whole(
            operation.of(vec![index.into(), first, last, body]),
            factors.len(),
        ))
    }

    fn integral(&mut self, factors: &[Factor]) -> Result<Read> {
        // Each further integral sign takes one differential before this one's.
        let mut open = 0;
        let end = (1..factors.len() - 1).find(|at| {
            open += i32::from(matches!(factors[*at].atom, Atom::Operator('∫')));
            let variable = &factors[at + 1];
            let is_differential = is_d(&factors[*at])
                && factors[*at].power.is_none()
                && matches!(variable.atom, Atom::Letter);
            let is_applied = factors.get(at + 2).is_some_and(|next| {
                matches!(next.atom, Atom::Bracket { .. }) && next.joint == Joint::Touching
            });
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
        Ok(Read::whole(
            Operation::Integral.of(vec![variable.into(), low, high, body]),
            end + 2,
        ))
    }

    /// What starts with a sign such as a sum's.
    pub(super) fn operator(&mut self, sign: char, factors: &[Factor]) -> Result<Read> {
        match sign {
            '∑' | '∏' => self.sum_or_product(sign, factors),
            '∫' => self.integral(factors),
            '…' | '*' => {
                self.ellipses += 1;
                Ok(Read::base(
                    Operation::Ellipsis.of(vec![Expr::integer(self.ellipses)]),
                    1,
                ))
            }
            '∞' => Ok(Read::base(
                Expr::from(named(sign)).not_real(NotReal::Infinite),
                1,
            )),
            '¬' if factors.len() > 1 && factors[0].ink.len() == 1 => {
                let (value, count) = self.first_value(&factors[1..])?;
                Ok(Read::whole(Operation::Not.of(vec![value]), count + 1))
            }
            '!' | '|' | '¬' => Err(factors[0]
                .place()
                .error("nothing stands beside this for it to act on")),
            // A gradient, or an operation on sets or bits.
            _ => {
                let Read { value, count, .. } = self.opaque_operator(named(sign), factors, 1)?;
                Ok(Read::whole(value.not_real(NotReal::Unknown), count))
            }
        }
    }

    /// The variables under the bar of `\frac{d^2}{dx\,dy}`, each as often as it is differentiated in.
    fn differentials(&mut self, below: &[Factor]) -> Result<Option<Vec<Expr>>> {
        let mut variables = Vec::new();
        for part in below.chunk_by(|_, next| !is_d(next)) {
            let [d, name @ ..] = part else { continue };
            let is_name = !name.is_empty()
                && is_d(d)
                && d.power.is_none()
                && names::run(name).len() == name.len();
            let Some(times) = name
                .last()
                .and_then(order)
                .filter(|_| is_name && matches!(name[0].atom, Atom::Letter))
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
        let [Some([d, inside @ ..]), Some(below)] = parts
            .each_ref()
            .map(|part| part.as_ref().ok().and_then(ParsedSum::factors))
        else {
            return Ok(None);
        };
        let is_symbol = d.ink[0].letter().is_some_and(|d| d.c == 'd' && !d.upright)
            && self.known.contains(&Symbol::new("d"));
        if !is_d(d) || !is_d(&below[0]) || is_symbol {
            return Ok(None);
        }
        let Some(variables) = self.differentials(below)? else {
            return Ok(None);
        };
        if order(d) != Some(variables.len() as i32) {
            return Err(factors[0]
                .place()
                .error("the orders over and under this bar differ"));
        }
        let end = factors
            .iter()
            .position(|factor| matches!(factor.atom, Atom::Operator('|')))
            .unwrap_or(factors.len());
        let rest = &factors[1..end];
        let is_closed =
            |first: &Factor| matches!(first.atom, Atom::Bracket { .. }) && first.power.is_none();
        let further = rest.get(1).filter(|next| {
            is_closed(&rest[0])
                && (!matches!(next.atom, Atom::Bracket { .. }) || next.ink[0].space > Space::Typed)
        });
        let (body, read): (_, fn(Expr, usize) -> Read) = match (inside, further) {
            ([], Some(next)) => return Err(ambiguous(next, "derivative")),
            ([], None) if factors[0].ink.len() > 1 => {
                return Err(factors[0]
                    .place()
                    .error("a script on this operator is not read"));
            }
            ([], None) => (self.body(&factors[0], rest)?, Read::whole),
            _ => (self.body(d, inside)?, Read::base),
        };
        let value = variables.into_iter().fold(body, |body, variable| {
            Operation::Derivative.of(vec![variable, body])
        });
        Ok(Some(read(value, if inside.is_empty() { end } else { 1 })))
    }

    /// `body` at the value, or between the limits, that are the scripts of `factor`.
    pub(super) fn evaluated(&mut self, body: Expr, factor: &Factor) -> Result<Expr> {
        let Some(below) = factor.subscript() else {
            return Err(factor.place().error("expected a value under this"));
        };
        let (items, signs) = parse::list(below, &below[0].place, self.depth);
        let mut given = Vec::new();
        for item in items
            .iter()
            .filter(|_| signs.iter().all(|sign| *sign == ','))
        {
            if let [name, value] = &item.sides[..]
                && value.link() == Some(Link::EQUAL)
            {
                given.push([self.side(name)?, self.side(value)?]);
            }
        }
        // With no name under the bar, the variable is the only symbol, or the only one that no limit has.
        let limits = self.limits(factor)?;
        let mut symbols = body.free_symbols();
        if symbols.len() > 1 {
            symbols = &symbols
                - &limits
                    .iter()
                    .flatten()
                    .flat_map(Expr::free_symbols)
                    .collect();
        }
        let only = symbols.pop_first().filter(|_| symbols.is_empty());
        let variable = given
            .first()
            .map(|[name, _]| name.clone())
            .or(only.map(Expr::from));
        // Values that name each other would depend on the order in which they are put in.
        let names_other = given.len() > 1
            && given.iter().any(|[_, value]| {
                given
                    .iter()
                    .any(|[name, _]| !value.symbols().is_disjoint(&name.symbols()))
            });
        Ok(match (factor.superscript(), variable, limits) {
            (None, ..) if given.len() == items.len() && !names_other => {
                given.into_iter().fold(body, |body, [name, value]| {
                    Operation::At.of(vec![name, value, body])
                })
            }
            (Some(_), Some(variable), Some([low, high])) => {
                Operation::At.of(vec![variable, low, high, body])
            }
            (above, ..) => {
                let (below, above) = (self.script(Some(below))?, self.script(above)?);
                Operation::Operator.of(vec![
                    Symbol::printed_as("at", "\\big|").into(),
                    below,
                    above,
                    body,
                ])
            }
        })
    }
}
