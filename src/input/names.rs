//! The names that files and JSON give to the members of an enumeration. They come from serde.

use super::{Error, Place, Result};
use serde::Serialize;

pub(crate) fn name_of(member: impl Serialize) -> String {
    match serde_json::to_value(member) {
        Ok(serde_json::Value::String(name)) => name,
        Ok(serde_json::Value::Object(fields)) => fields.keys().cloned().collect(),
        _ => unreachable!("a member of an enumeration is a name, or a table with one key"),
    }
}

/// The one of `members` that is called `name`, in any letter case.
pub(crate) fn named<T: Serialize + Copy>(what: &str, name: &Place, members: &[T]) -> Result<T> {
    let names: Vec<String> = members.iter().map(name_of).collect();
    let position = names
        .iter()
        .position(|known| known.eq_ignore_ascii_case(name.text()));
    let unknown = || Error::unknown(what, name.text(), names.iter().map(String::as_str)).at(name);
    position
        .map(|position| members[position])
        .ok_or_else(unknown)
}
