//! TOML with a place for every key and value, and numbers kept as the text that was typed.

use super::{Error, Place, Result, SourceText, limits};
use itertools::Itertools;
use std::sync::Arc;
use toml::{
    Spanned,
    de::{DeTable, DeValue},
};

/// A value and where it stands.
#[derive(Clone)]
pub(crate) struct Item {
    /// For a scalar, its text: inside the quotes, with escapes resolved.
    pub place: Place,
    shape: ItemShape,
}

#[derive(Clone)]
enum ItemShape {
    Scalar,
    List(Vec<Item>),
    Table(Vec<(Place, Item)>),
}

/// A table whose keys are keywords.
pub(crate) struct Record<'a> {
    pub place: &'a Place,
    entries: &'a [(Place, Item)],
}

/// The only version of the derivation and claims formats.
const FORMAT_VERSION: &str = "1";

const TYPOGRAPHIC_QUOTES: [char; 4] = ['“', '”', '‘', '’'];

/// Parses a file. Numbers that TOML lacks (`.3`, `3/10`, `30%`) may stand without quotes.
pub(crate) fn parse(source: &Arc<SourceText>) -> Result<Item> {
    limits::TOML_BYTES.check_at(source.text.len(), &Place::new(source, 0..0))?;
    if let Ok(table) = DeTable::parse(&source.text) {
        return document(source, table.get_ref());
    }
    let quoted = quote_bare_numbers(&source.text);
    parse_strictly(&SourceText::new(&source.name, &quoted))
}

fn parse_strictly(source: &Arc<SourceText>) -> Result<Item> {
    let table = DeTable::parse(&source.text).map_err(|cause| {
        let place = Place::new(source, cause.span().unwrap_or(0..0));
        let mut lines = source.text.lines();
        let line = lines.nth(place.line() - 1).unwrap_or_default();
        let error = place.error(format!("not valid TOML: {}", cause.message().trim()));
        if line
            .as_bytes()
            .windows(3)
            .any(|w| w[0].is_ascii_digit() && w[1] == b',' && w[2].is_ascii_digit())
        {
            error.help("a comma between digits is ambiguous; write a decimal point, as in 0.3")
        } else if line.contains(TYPOGRAPHIC_QUOTES) {
            error.help("use straight quotes, not typographic ones")
        } else if line.contains('\\') {
            error.help("put text with backslashes in 'single quotes'")
        } else {
            error
        }
    })?;
    document(source, table.get_ref())
}

fn document(source: &Arc<SourceText>, table: &DeTable<'_>) -> Result<Item> {
    let entries = entries(source, table);
    if let Some((_, version)) = entries
        .iter()
        .find(|(key, _)| key.text().eq_ignore_ascii_case("version"))
        && version.text()? != FORMAT_VERSION
    {
        return Err(version.place.error(format!(
            "this release reads format version {FORMAT_VERSION} only"
        )));
    }
    Ok(Item {
        place: Place::new(source, 0..0),
        shape: ItemShape::Table(entries),
    })
}

/// Puts quotes round each unquoted value made of number characters alone, and turns the
/// no-break spaces of pasted text into plain ones. Strings and comments are left as they are.
fn quote_bare_numbers(text: &str) -> String {
    // TOML allows only ASCII in a bare value. The formula reader knows the other dashes, and names what it does not know.
    let numeric = |c: char| {
        c.is_ascii_digit()
            || ".+-/%eE \t".contains(c)
            || !c.is_ascii() && !TYPOGRAPHIC_QUOTES.contains(&c)
    };
    let mut open_brackets = Vec::new();
    let mut out = String::new();
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let length = match first {
            '#' => rest.find('\n').unwrap_or(rest.len()),
            '"' | '\'' => string_length(rest, first),
            _ => first.len_utf8(),
        };
        out.push_str(match first {
            '\u{a0}' => " ",
            _ => &rest[..length],
        });
        rest = &rest[length..];
        match first {
            '[' | '{' => open_brackets.push(first),
            ']' | '}' => drop(open_brackets.pop()),
            _ => {}
        }
        let is_in_list = open_brackets.last() == Some(&'[');
        if first == '=' || is_in_list && "[,\n".contains(first) {
            let (value, after) = rest.split_at(rest.find(|c| !numeric(c)).unwrap_or(rest.len()));
            let decimal_comma = after
                .strip_prefix(',')
                .is_some_and(|more| more.starts_with(|c: char| c.is_ascii_digit()));
            let ends = after.is_empty()
                || after.starts_with(['\n', '#', ',', '}', ']']) && (is_in_list || !decimal_comma);
            if ends && value.contains(char::is_numeric) {
                out.push_str(&format!(" \"{}\"", value.trim()));
                rest = after;
            }
        }
    }
    out
}

fn string_length(text: &str, quote: char) -> usize {
    let triple = quote.to_string().repeat(3);
    let fence = if text.starts_with(&triple) {
        &triple
    } else {
        &triple[..1]
    };
    let mut chars = text.char_indices().skip(fence.len());
    while let Some((at, c)) = chars.next() {
        if text[at..].starts_with(fence) {
            return at + fence.len();
        } else if c == '\\' && quote == '"' {
            chars.next();
        }
    }
    text.len()
}

fn entries(source: &Arc<SourceText>, table: &DeTable<'_>) -> Vec<(Place, Item)> {
    table
        .iter()
        .sorted_by_key(|(key, _)| key.span().start)
        .map(|(key, value)| {
            let key = locate(Place::new(source, key.span()), key.get_ref());
            (key, item(source, value))
        })
        .collect()
}

fn item(source: &Arc<SourceText>, value: &Spanned<DeValue<'_>>) -> Item {
    let place = Place::new(source, value.span());
    let (place, shape) = match value.get_ref() {
        DeValue::String(text) => (locate(place, text), ItemShape::Scalar),
        DeValue::Array(items) => (
            place,
            ItemShape::List(items.iter().map(|entry| item(source, entry)).collect()),
        ),
        DeValue::Table(table) => (place, ItemShape::Table(entries(source, table))),
        _ => (place, ItemShape::Scalar),
    };
    Item { place, shape }
}

/// The place of a string's content. One with escapes has no exact place in the file, so it becomes
/// a source of its own that starts on the same line.
fn locate(written: Place, content: &str) -> Place {
    let quotes = written.text().len() - written.text().trim_start_matches(['"', '\'']).len();
    let skip = quotes.min(written.text().len().saturating_sub(content.len()) / 2);
    match written.text()[skip..].find(content) {
        Some(start) => written.part(skip + start..skip + start + content.len()),
        None => written.rewritten(content),
    }
}

impl Item {
    pub fn of_scalar(place: Place) -> Self {
        Self {
            place,
            shape: ItemShape::Scalar,
        }
    }

    pub fn of_list(place: &Place, items: Vec<Self>) -> Self {
        Self {
            place: place.clone(),
            shape: ItemShape::List(items),
        }
    }

    pub fn of_table(place: &Place, entries: Vec<(Place, Self)>) -> Self {
        Self {
            place: place.clone(),
            shape: ItemShape::Table(entries),
        }
    }

    /// Adds the entries of another table, or with `as_list` the members of another list.
    pub fn append(&mut self, more: Self, as_list: bool) {
        match (&mut self.shape, more.shape) {
            (ItemShape::Table(entries), ItemShape::Table(added)) if !as_list => {
                entries.extend(added)
            }
            (ItemShape::List(items), ItemShape::List(added)) => items.extend(added),
            (_, shape) => {
                let more = Self { shape, ..more };
                self.shape = ItemShape::List([self.list(), more.list()].concat());
            }
        }
    }

    /// The place of a string or a number.
    pub fn scalar(&self) -> Result<&Place> {
        match self.shape {
            ItemShape::Scalar => Ok(&self.place),
            _ => Err(self.place.error("expected a string or a number here")),
        }
    }

    pub fn text(&self) -> Result<&str> {
        Ok(self.scalar()?.text())
    }

    /// The members of a list. A lone value counts as a list of one.
    pub fn list(&self) -> &[Item] {
        match &self.shape {
            ItemShape::List(items) => items,
            _ => std::slice::from_ref(self),
        }
    }

    /// The entries of a table whose keys are the user's own names, in the file's order.
    pub fn entries(&self) -> Result<&[(Place, Item)]> {
        match &self.shape {
            ItemShape::Table(entries) => Ok(entries),
            _ => Err(self.place.error("expected a table here")),
        }
    }

    /// A table that may hold only `keys`, in any letter case.
    pub fn record(&self, keys: &[&str]) -> Result<Record<'_>> {
        let entries = self.entries()?;
        for (index, (key, _)) in entries.iter().enumerate() {
            let is_same = |name: &str| name.eq_ignore_ascii_case(key.text());
            if !keys.iter().copied().any(is_same) {
                return Err(Error::unknown("key", key.text(), keys.iter().copied()).at(key));
            }
            let mut earlier = entries[..index].iter().map(|(other, _)| other);
            if let Some(first) = earlier.find(|other| is_same(other.text())) {
                let message = format!("the key `{}` is given twice", key.text());
                return Err(key.error(message).at(first));
            }
        }
        Ok(Record {
            place: &self.place,
            entries,
        })
    }
}

impl<'a> Record<'a> {
    pub fn get(&self, key: &str) -> Option<&'a Item> {
        self.entries
            .iter()
            .find(|(name, _)| name.text().eq_ignore_ascii_case(key))
            .map(|(_, item)| item)
    }

    pub fn require(&self, key: &str) -> Result<&'a Item> {
        self.get(key)
            .ok_or_else(|| self.place.error(format!("the key `{key}` is missing")))
    }

    pub fn text(&self, key: &str) -> Result<Option<&'a str>> {
        self.get(key).map(Item::text).transpose()
    }

    /// The members of an optional list.
    pub fn list(&self, key: &str) -> &'a [Item] {
        self.get(key).map_or(&[], Item::list)
    }

    /// The list under `key`, which must hold only single values.
    pub fn scalars(&self, key: &str) -> Result<Vec<Place>> {
        self.list(key)
            .iter()
            .map(|item| item.scalar().cloned())
            .collect()
    }

    /// The entries of an optional table.
    pub fn entries(&self, key: &str) -> Result<&'a [(Place, Item)]> {
        self.get(key).map_or(Ok(&[]), Item::entries)
    }
}
