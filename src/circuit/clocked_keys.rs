//! The keys of a derivation file for parameters, numbers, starts and controls. `derivation` has their grammar.

use super::{
    Circuit, Driver, ElementKind, IntegerFormula, Role, Search, Setting, Span, WrittenValue,
    check_limit,
    element::{unknown_parameter, whole_number},
    unsorted::{UnsortedWires, WireDefinition},
};
use crate::{
    formula::{Expr, Symbol, parse},
    input::{
        Place, Result,
        error::excerpt,
        limits,
        table::{Item, Record},
    },
};

/// The two ends of a range, as written.
pub(super) fn ends(item: &Item) -> Result<[Place; 2]> {
    match item.list() {
        [low, high] => Ok([low.scalar()?.clone(), high.scalar()?.clone()]),
        _ => Err(item
            .place
            .error("expected a range with both its ends, such as [0, 7]")),
    }
}

/// A range whose value is still to be worked out.
fn range(item: &Item) -> Result<WrittenValue<Span, [Place; 2]>> {
    let text = ends(item)?;
    Ok(WrittenValue {
        text,
        value: [0, 0],
    })
}

fn number(item: &Item) -> Result<i64> {
    whole_number(&parse::expr(item.scalar()?)?, item.scalar()?, &[])
}

/// The parameters, each with the value that `given` has for it, or else with the file's.
pub(super) fn parameters(
    file: &Record<'_>,
    given: &[(Symbol, Expr)],
) -> Result<Vec<(Symbol, Expr)>> {
    let mut parameters = Vec::new();
    for (name, value) in file.entries("parameters")? {
        if !parse::is_name(name.text()) {
            return Err(name.error(
                "a parameter's name starts with a letter, and holds only letters, digits and `_`",
            ));
        }
        let in_file = (Symbol::new(name.text()), Expr::integer(number(value)?));
        let chosen = given.iter().find(|(symbol, _)| *symbol == in_file.0);
        parameters.push(chosen.cloned().unwrap_or(in_file));
    }
    Ok(parameters)
}

/// Adds the controls, the uniform numbers and the states.
pub(super) fn declare(
    unsorted: &mut UnsortedWires,
    file: &Record<'_>,
    parameters: &[Symbol],
) -> Result<()> {
    for (name, _) in file.entries("controls")? {
        let mut inputs = file.entries("inputs")?.iter();
        if let Some((input, _)) = inputs.find(|(input, _)| input.text() == name.text()) {
            let message = format!("`{}` is both an input and a control", excerpt(name.text()));
            return Err(name.error(message).at(input));
        }
        unsorted.input(name.clone().into())?;
    }
    for (name, item) in file.entries("uniform")? {
        unsorted.gate(
            name.clone().into(),
            WireDefinition::numeric(ElementKind::Uniform(range(item)?), &[], name, &[]),
        )?;
    }
    for (name, item) in file.entries("states")? {
        let state = item.record(&["range", "start", "next"])?;
        let start = state.require("start")?.scalar()?;
        let next = state.require("next")?.scalar()?;
        let kind = ElementKind::State {
            range: range(state.require("range")?)?,
            start: WrittenValue {
                text: start.clone(),
                value: 0,
            },
            next: WrittenValue {
                text: next.clone(),
                value: IntegerFormula::Constant(0),
            },
        };
        unsorted.gate(
            name.clone().into(),
            WireDefinition::numeric(kind, &[parse::expr(next)?], next, parameters),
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
        match (circuit.register_start_mut(wire), number(item)?) {
            (Some(start), bit @ (0 | 1)) => {
                *start = bit == 1;
                if let Some(startup) = &mut circuit.startup {
                    startup
                        .given_starts
                        .insert(name.text().to_owned(), bit == 1);
                }
            }
            (Some(_), _) => return Err(item.place.error("a register starts at 0 or at 1")),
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
            return Err(unknown_parameter(name.text(), &circuit.parameters).at(name));
        }
        let span = circuit.read_span(&ends(item)?)?;
        count = count.saturating_mul(span[1].abs_diff(span[0]) as usize + 1);
        check_limit(limits::SEARCHED, count, &item.place)?;
        circuit.searches.push(Search { parameter, span });
    }
    Ok(())
}
