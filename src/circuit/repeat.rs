//! A derivation file with its `[[repeat]]`s and its indexed names written out, so that it reads like any other.

use super::{
    clocked_keys::ends,
    indices::{Indexer, Turn},
};
use crate::{
    formula::{Expr, Symbol, parse},
    input::{
        Place, Result,
        error::excerpt,
        table::{Item, Record},
    },
};
use itertools::Itertools;

/// The tables that have a wire's name for each key. The first three define wires.
const TABLES: [&str; 6] = [
    "inputs",
    "controls",
    "gates",
    "faults",
    "correlators",
    "start",
];

/// The lists of wires that are drawn together.
const JOINTS: [&str; 3] = ["pairs", "sources", "joints"];

/// The keys that hold a list of wires.
const WIRE_LISTS: [&str; 3] = ["outputs", "wires", "inverted"];

type Entries = Vec<(Place, Item)>;

fn is_among(keys: &[&str], key: &Place) -> bool {
    keys.iter()
        .any(|known| known.eq_ignore_ascii_case(key.text()))
}

/// A value, or a table or a list of them.
fn values(item: &Item, indexer: &mut Indexer<'_>) -> Result<Item> {
    if let Ok(place) = item.scalar() {
        return Ok(Item::of_scalar(indexer.value(place)?));
    }
    let Ok(entries) = item.entries() else {
        let items = item.list().iter().map(|element| values(element, indexer));
        return Ok(Item::of_list(&item.place, items.try_collect()?));
    };
    let entry = |(key, item): &(Place, Item)| match is_among(&WIRE_LISTS, key) {
        true => Ok((key.clone(), wires(item, indexer)?)),
        false => Ok((key.clone(), values(item, indexer)?)),
    };
    Ok(Item::of_table(
        &item.place,
        entries.iter().map(entry).collect::<Result<_>>()?,
    ))
}

fn wires(list: &Item, indexer: &mut Indexer<'_>) -> Result<Item> {
    let mut all = Vec::new();
    for name in list.list() {
        all.extend(indexer.names(name.scalar()?, false)?);
    }
    let items = all.into_iter().map(Item::of_scalar);
    Ok(Item::of_list(&list.place, items.collect()))
}

/// One of the file's tables or lists, or of a repeat's in one turn.
fn section(key: &Place, item: &Item, indexer: &mut Indexer<'_>) -> Result<Item> {
    let is_target = is_among(&["target"], key);
    if is_among(&WIRE_LISTS, key) {
        return wires(item, indexer);
    } else if is_among(&JOINTS, key) || is_target && item.entries().is_err() {
        return values(item, indexer);
    } else if !is_among(&TABLES, key) && !is_target {
        return Ok(item.clone());
    }
    let mut entries = Vec::new();
    for (name, value) in item.entries()? {
        let value = match is_among(&["gates"], key) {
            true => Item::of_scalar(indexer.gate(value.scalar()?)?),
            false => values(value, indexer)?,
        };
        let names = indexer.names(name, is_among(&TABLES[..3], key))?;
        entries.extend(names.into_iter().map(|name| (name, value.clone())));
    }
    Ok(Item::of_table(&item.place, entries))
}

/// Adds every turn of one repeat to `file`.
fn add_repeat(
    repeat: &Item,
    parameters: &[(Symbol, Expr)],
    indexer: &mut Indexer<'_>,
    file: &mut Entries,
) -> Result<()> {
    let record = repeat.record(&[&["for", "range"], &TABLES[..], &JOINTS].concat())?;
    let name = record.require("for")?.scalar()?;
    let variable = Symbol::new(name.text());
    if !parse::is_name(name.text()) {
        return Err(name.error(
            "a repeat's variable starts with a letter, and holds only letters, digits and `_`",
        ));
    } else if parameters
        .iter()
        .any(|(parameter, _)| *parameter == variable)
    {
        return Err(name.error(format!(
            "`{variable}` is both a parameter and a repeat's variable"
        )));
    }
    let (turns, anchor) = indexer.range(ends(record.require("range")?)?.each_ref())?;
    for value in turns {
        indexer.turn = Some(Turn {
            variable: variable.clone(),
            value,
            anchor,
        });
        for (key, item) in repeat.entries()? {
            if is_among(&["for", "range"], key) {
                continue;
            }
            let more = section(key, item, indexer)?;
            let entries = more.entries().unwrap_or_default();
            if let Some((every, _)) = entries.iter().find(|(name, _)| name.text() == "*") {
                return Err(every.error(
                    "\"*\" stands for every wire of the circuit, so it cannot be repeated",
                ));
            }
            match file
                .iter_mut()
                .find(|(known, _)| is_among(&[key.text()], known))
            {
                Some((_, known)) => known.append(more, is_among(&JOINTS, key)),
                None => file.push((key.clone(), more)),
            }
        }
    }
    indexer.turn = None;
    Ok(())
}

/// Refuses two values for one wire, of which the reader would keep only the last.
fn check_once(file: &Record<'_>) -> Result<()> {
    for key in TABLES.into_iter().filter(|key| *key != "gates") {
        let names = file.entries(key)?.iter().map(|(name, _)| name);
        if let Some(again) = names.duplicates_by(|name| name.text()).next() {
            let name = excerpt(again.text());
            return Err(again.error(format!("`{name}` is given twice among the {key}")));
        }
    }
    Ok(())
}

/// The file without repeats and indices. `keys` are those that it may have.
pub(super) fn written_out(
    document: &Item,
    keys: &[&str],
    parameters: &[(Symbol, Expr)],
    indexer: &mut Indexer<'_>,
) -> Result<Item> {
    let mut file = Entries::new();
    for (key, item) in document.entries()? {
        if !is_among(&["repeat"], key) {
            file.push((key.clone(), section(key, item, indexer)?));
        }
    }
    for repeat in document.record(keys)?.list("repeat") {
        add_repeat(repeat, parameters, indexer, &mut file)?;
    }
    let file = Item::of_table(&document.place, file);
    check_once(&file.record(keys)?)?;
    Ok(file)
}
