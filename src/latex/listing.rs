//! Every equation of a manuscript, with the way in which a claim can name it.

use super::{Excerpt, Manuscript, expand::DisplayRow};
use crate::input::{Place, Result};
use itertools::Itertools;

/// A display, or a row of one that has a number or an equation of its own.
pub(crate) struct Listed {
    pub excerpt: Excerpt,
    /// The position of its display, unless it is an inline formula.
    pub display: Option<usize>,
    /// Where it starts.
    pub start: Place,
    pub label: Option<String>,
    pub number: Option<String>,
    pub address: Option<Address>,
}

/// What finds an equation and no other.
pub(crate) enum Address {
    Label(String),
    Number(String),
    Line,
}

impl Listed {
    pub fn inline(excerpt: &Excerpt) -> Self {
        Self {
            excerpt: excerpt.clone(),
            display: None,
            start: excerpt.place.clone(),
            label: None,
            number: None,
            address: None,
        }
    }
}

impl Manuscript {
    /// The first of its label, its number and its line that finds the equation again.
    fn address(&self, listed: &Listed) -> Option<Address> {
        let finds = |found: Result<Excerpt>| {
            found.is_ok_and(|found| found.says_the_same_as(&listed.excerpt))
        };
        let start = &listed.start;
        match (listed.label.clone(), listed.number.clone()) {
            (Some(label), _) if finds(self.labelled(&Place::of("", &label))) => {
                Some(Address::Label(label))
            }
            (_, Some(number)) if finds(self.numbered(&Place::of("", &number))) => {
                Some(Address::Number(number))
            }
            _ => finds(self.on_line(&start.source.name, start.line(), start))
                .then_some(Address::Line),
        }
    }

    /// The entry for one row of a display, or for all of it. `labels` are the display's, each with its row.
    fn listed(&self, index: usize, row: Option<usize>, labels: &[(&str, usize)]) -> Listed {
        let display = self.display(index);
        let rows = row.map_or(&display.rows[..], |row| &display.rows[row..=row]);
        let excerpt = self.excerpt(index, rows, row);
        let label = labels
            .iter()
            .find(|(_, at)| row.is_none_or(|row| row == *at));
        let start = match row {
            Some(_) => excerpt.place.of_slice(excerpt.place.text().trim_start()),
            None => display.edges[0].clone(),
        };
        let mut listed = Listed {
            excerpt,
            display: Some(index),
            start,
            label: label.map(|(name, _)| (*name).to_owned()),
            number: rows.iter().find_map(DisplayRow::known_number).cloned(),
            address: None,
        };
        listed.address = self.address(&listed);
        if let Some(row) = row.filter(|row| display.rows[*row].is_numbered()) {
            listed.excerpt = self.row((index, row));
        }
        listed
    }

    /// An entry for each number and each unnumbered equation of a display. It gets one entry as a whole if it has only one
    /// of those, or if it has no number and some equation has no address.
    fn equations_of(&self, index: usize, labels: &[(&str, usize)]) -> Vec<Listed> {
        let all = &self.display(index).rows;
        let has_number = |row: &usize| all.get(*row).is_some_and(DisplayRow::is_numbered);
        let equations = self.excerpt(index, all, None).equation_rows().into_iter();
        let unnumbered = equations
            .filter(|rows| !rows.clone().any(|row| has_number(&row)))
            .map(|rows| *rows.start());
        let rows = (0..all.len()).filter(has_number).chain(unnumbered);
        let rows = rows
            .filter(|row| *row < all.len())
            .sorted()
            .dedup()
            .collect_vec();
        if rows.len() > 1 {
            let entry = |row: &usize| self.listed(index, Some(*row), labels);
            let entries = rows.iter().map(entry).collect_vec();
            if rows.iter().any(has_number) || entries.iter().all(|entry| entry.address.is_some()) {
                return entries;
            }
        }
        vec![self.listed(index, None, labels)]
    }

    pub fn equations(&self) -> Vec<Listed> {
        let labels = self.found.labels.iter().filter_map(|label| {
            let (display, row) = label.row?;
            Some((display, (label.name.as_str(), row)))
        });
        let labels = labels.into_group_map();
        let of_display =
            |index| self.equations_of(index, labels.get(&index).map_or(&[], Vec::as_slice));
        (0..self.found.displays.len())
            .flat_map(of_display)
            .collect()
    }
}
