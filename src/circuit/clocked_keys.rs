//! The keys of a derivation file for parameters, numbers, starts and controls. `derivation` has their grammar.

use super::{
    Circuit, Driver, ElementKind, Role, Search, Setting, Whole, Written,
    element::whole_number,
    unsorted::{Definition, UnsortedWires},
};
use crate::{
    formula::{Expr, Symbol, parse},
    input::{
        Error, Place, Result,
        error::excerpt,
        limits,
        table::{Item, Record},
    },
};

pub(super) fn ends(item: &Item) -> Result<[Place; 2]> {
    match item.list() {
        [low, high] => Ok([low.scalar()?.clone(), high.scalar()?.clone()]),
        _ => Err(item
            .place
            .error("expected a range with both its ends, such as [0, 7]")),
    }
}

fn number(item: &Item) -> Result<i64> {
    whole_number(&parse::expr(item.scalar()?)?, item.scalar()?, &[])
}

/// The parameters, each with the value that `given` has for it, or else with the file's.
pub(super) fn parameters(
    file: &Record<'_>,
    given: &[(Symbol, Expr)],
) -> Result<Vec<(Symbol, Expr)>> {
    let parameter = |(name, value): &(Place, Item)| {
        if !parse::is_name(name.text()) {
            return Err(name.error(
                "a parameter's name starts with a letter, and holds only letters, digits and `_`",
            ));
        }
        let own = (Symbol::new(name.text()), Expr::integer(number(value)?));
        Ok(given
            .iter()
            .find(|(symbol, _)| *symbol == own.0)
            .cloned()
            .unwrap_or(own))
    };
    file.entries("parameters")?.iter().map(parameter).collect()
}

/// Adds the controls, the uniform numbers and the states.
pub(super) fn declare(
    unsorted: &mut UnsortedWires,
    file: &Record<'_>,
    parameters: &[Symbol],
) -> Result<()> {
    for (name, _) in file.entries("controls")? {
        if let Some((input, _)) = file
            .entries("inputs")?
            .iter()
            .find(|(input, _)| input.text() == name.text())
        {
            return Err(name
                .error(format!(
                    "`{}` is both an input and a control",
                    excerpt(name.text())
                ))
                .at(input));
        }
        unsorted.input(name.clone().into())?;
    }
    let range = |item: &Item| {
        Ok::<_, Error>(Written {
            text: ends(item)?,
            value: [0, 0],
        })
    };
    for (name, item) in file.entries("uniform")? {
        unsorted.gate(
            name.clone().into(),
            Definition::numeric(ElementKind::Uniform(range(item)?), &[], name, &[]),
        )?;
    }
    for (name, item) in file.entries("states")? {
        let state = item.record(&["range", "start", "next"])?;
        let start = state.require("start")?.scalar()?;
        let next = state.require("next")?.scalar()?;
        let kind = ElementKind::State {
            range: range(state.require("range")?)?,
            start: Written {
                text: start.clone(),
                value: 0,
            },
            next: Written {
                text: next.clone(),
                value: Whole::Constant(0),
            },
        };
        unsorted.gate(
            name.clone().into(),
            Definition::numeric(kind, &[parse::expr(next)?], next, parameters),
        )?;
    }
    Ok(())
}

/// Gives the controls their values and the registers their starts, and notes what is to be searched.
pub(super) fn complete(circuit: &mut Circuit, file: &Record<'_>) -> Result<()> {
    for (name, item) in file.entries("controls")? {
        let wire = circuit.named_input(name)?;
        let value = Setting::read(item.scalar()?, Role::Control)?;
        circuit.wires[wire.0].driver = Driver::Input { value, joint: None };
    }
    for (name, item) in file.entries("start")? {
        let wire = circuit.named_wire(name)?;
        let register = match &mut circuit.wires[wire.0].driver {
            Driver::Element(element) => Some(&mut element.kind),
            _ => None,
        };
        match (register, number(item)?) {
            (Some(ElementKind::Register { start, .. }), bit @ (0 | 1)) => {
                *start = bit == 1;
                if let Some(startup) = &mut circuit.startup {
                    startup
                        .given_starts
                        .insert(name.text().to_owned(), bit == 1);
                }
            }
            (Some(ElementKind::Register { .. }), _) => {
                return Err(item.place.error("a register starts at 0 or at 1"));
            }
            _ => {
                let error = name.error(format!("`{}` is no register", excerpt(name.text())));
                return Err(error.help("a state has a `start` in its own table"));
            }
        }
    }
    let mut count = 1usize;
    for (name, item) in file.entries("search")? {
        let parameter = Symbol::new(name.text());
        if !circuit.parameters.contains(&parameter) {
            return Err(Error::unknown(
                "parameter",
                name.text(),
                circuit.parameters.iter().map(Symbol::name),
            )
            .at(name));
        }
        let span = circuit.read_span(&ends(item)?)?;
        count = count.saturating_mul(span[1].abs_diff(span[0]) as usize + 1);
        limits::SEARCHED
            .check(count)
            .map_err(|error| error.at(&item.place))?;
        circuit.searches.push(Search { parameter, span });
    }
    Ok(())
}
