//! Left sides that are one name, though they are printed with brackets or a fraction bar.

use super::{
    formula::only_side,
    names,
    scope::{Naming, Scope, Wires},
    spelling,
    wires::{EXPECTATION, PROBABILITY},
};
use crate::{
    formula::{Expr, Symbol},
    latex::{
        ink::plain_text,
        syntax::{Atom, Factor, Link, ParsedSide, RelationChain},
        token::listed,
    },
};

/// The name that all of `factors` spell, if they are one.
pub(super) fn lone_name(factors: &[Factor], scope: &Scope) -> Option<Symbol> {
    let is_one_run = factors.first()?.is_letter() && names::run(factors).len() == factors.len();
    let symbol = names::spelt(factors, true).filter(|_| is_one_run)?;
    let power = factors.last()?.power.as_ref();
    let has_no_exponent = power.is_none_or(|power| names::is_decoration(&power.ink));
    // With no argument, `Var` is no function.
    let is_word = names::is_one_word(factors, &scope.symbols) || symbol.name() == "Var";
    (scope.symbols.contains(&symbol) || has_no_exponent && is_word).then_some(symbol)
}

/// The name that a side is, if it is nothing more.
pub(super) fn side_name(side: &ParsedSide, scope: &Scope) -> Option<Symbol> {
    lone_name(side.factors()?, scope)
}

/// Whether `items` is `Z`, or with `event` also `Z = 1`, for a wire that the quantity is the probability of.
fn is_output(items: &[RelationChain], event: bool, scope: &Scope, naming: &Naming) -> bool {
    let wire = match items {
        [RelationChain { sides }] => match &sides[..] {
            [wire] => side_name(wire, scope),
            [wire, value]
                if event && value.link() == Some(Link::EQUAL) && plain_text(&value.ink) == "1" =>
            {
                side_name(wire, scope)
            }
            _ => None,
        },
        _ => None,
    };
    // A letter that is no wire, no symbol and no wire with a subscript can only be another name for the output.
    let is_new = |name: &Symbol| {
        let stem = name.name().split('_').next().unwrap_or_default();
        let wire = scope.wire(name.name()).or(scope.wire(stem));
        matches!(naming.output, Wires::Named(_))
            && !scope.symbols.contains(name)
            && wire.is_none_or(|wire| naming.output.has(&Symbol::new(wire)))
    };
    wire.is_some_and(|wire| naming.output.has(&wire) || is_new(&wire))
}

/// Whether `items` is a pattern of bits, as in `P(01)`. For the output's probability it can only be 1.
fn is_pattern(items: &[RelationChain], scope: &Scope, naming: &Naming) -> bool {
    let bits = only_side(items).map(|side| plain_text(&side.ink));
    let fits = |bits: String| match naming.output {
        Wires::None => bits.chars().all(|bit| "01".contains(bit)),
        _ => bits == "1",
    };
    scope.quantity.is_some() && bits.is_some_and(fits)
}

/// `MSE(SCC_i)`, `SCC(X, Y)`, `P(Z = 1)` or `E[Z]`.
fn function(side: &ParsedSide, scope: &Scope, naming: &Naming) -> Option<Symbol> {
    let (last, head) = side.factors()?.split_last()?;
    let applied = last.is_beside() && !last.marked && last.power.is_none();
    let items = last.bracketed().filter(|_| applied)?;
    let short = names::spelt(head, true).filter(|name| name.name() == "Pr");
    // `Var(Z)` has a value of its own.
    let name = lone_name(head, scope)
        .filter(|name| name.name() != "Var")
        .or(short)?;
    let printed = spelling::symbol(&side.ink).filter(|all| !scope.symbols.contains(all))?;
    if scope.symbols.contains(&name) && !naming.symbols.contains(&name)
        || scope.functions.contains(&name)
    {
        return None;
    }
    if listed(PROBABILITY, name.name()) || listed(EXPECTATION, name.name()) {
        let is_event = listed(PROBABILITY, name.name());
        let is_quantity = is_output(items, is_event, scope, naming)
            || is_event && is_pattern(items, scope, naming);
        return is_quantity.then_some(printed);
    }
    let is_known = |name: Symbol| scope.symbols.contains(&name) || naming.arguments.has(&name);
    let is_variable = |item: &RelationChain| {
        let name = item.only_side().and_then(|side| side_name(side, scope));
        name.is_some_and(is_known)
    };
    (!scope.open && items.iter().all(is_variable)).then_some(printed)
}

/// `\frac{d MSE}{d SCC_i}`.
fn derivative(side: &ParsedSide, scope: &Scope, naming: &Naming) -> Option<Symbol> {
    let (Atom::Fraction(parts), [_]) = (side.atom()?, &side.ink[..]) else {
        return None;
    };
    let after_d = |index: usize| {
        let (d, rest) = parts[index].as_ref().ok()?.factors()?.split_first()?;
        let is_d = d.ink.len() == 1 && d.ink[0].is_letter_in("d∂");
        lone_name(rest, scope).filter(|_| is_d && rest[0].is_beside())
    };
    let of = after_d(0)?;
    let by = after_d(1)?;
    let meant = naming.derivative_in.contains(&by) || matches!(naming.output, Wires::Any);
    let latex = |symbol: &Symbol| Expr::from(symbol.clone()).to_latex();
    (meant && !scope.symbols.contains(&of)).then(|| {
        Symbol::printed_as(
            &format!("d{of}/d{by}"),
            &format!("\\frac{{d\\,{}}}{{d\\,{}}}", latex(&of), latex(&by)),
        )
    })
}

/// The name, if the whole left side is only one for the quantity or for what follows.
pub(super) fn name(side: &ParsedSide, scope: &Scope) -> Option<Symbol> {
    let nothing = Naming::default();
    let naming = scope.quantity.as_ref().unwrap_or(&nothing);
    if let Some(symbol) = side_name(side, scope) {
        let known = scope.symbols.get(&symbol);
        return known.map_or(Some(symbol), |known| {
            naming.symbols.contains(known).then(|| known.clone())
        });
    }
    function(side, scope, naming).or_else(|| derivative(side, scope, naming))
}
