//! Every equation of a manuscript, with the way in which a claim can name it.

use super::{Excerpt, Manuscript, expand::Number};
use crate::input::Place;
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
    fn listed(&self, display: usize, row: Option<usize>, labels: &[(&str, usize)]) -> Listed {
        let own = self.display(display);
        let excerpt = row.map_or_else(
            || self.excerpt(display, &own.rows, None),
            |row| self.excerpt(display, &own.rows[row..=row], Some(row)),
        );
        let is_own = |index: &usize| row.is_none_or(|row| row == *index);
        let label = labels
            .iter()
            .find(|(_, index)| is_own(index))
            .map(|(name, _)| (*name).to_owned());
        let number = own
            .rows
            .iter()
            .enumerate()
            .find_map(|(index, row)| match &row.number {
                Number::Known(number) if is_own(&index) => Some(number.clone()),
                _ => None,
            });
        let text = excerpt.place.text();
        let start = if row.is_some() {
            excerpt
                .place
                .part(text.len() - text.trim_start().len()..text.len())
        } else {
            own.edges[0].clone()
        };
        let finds = |other: crate::input::Result<Excerpt>| {
            other.is_ok_and(|other| other.says_the_same_as(&excerpt))
        };
        let address = None
            .or_else(|| {
                label
                    .clone()
                    .filter(|label| finds(self.labelled(&Place::of("", label))))
                    .map(Address::Label)
            })
            .or_else(|| {
                number
                    .clone()
                    .filter(|number| finds(self.numbered(&Place::of("", number))))
                    .map(Address::Number)
            })
            .or_else(|| {
                finds(self.on_line(&start.source.name, start.line(), &start))
                    .then_some(Address::Line)
            });
        let excerpt = row
            .filter(|row| own.rows[*row].number != Number::None)
            .map_or(excerpt, |row| self.row((display, row)));
        Listed {
            excerpt,
            display: Some(display),
            start,
            label,
            number,
            address,
        }
    }

    pub fn equations(&self) -> Vec<Listed> {
        let labels = self.found.labels.iter().filter_map(|label| {
            label
                .row
                .map(|(display, row)| (display, (label.name.as_str(), row)))
        });
        let labels = labels.into_group_map();
        let mut all = Vec::new();
        for (index, display) in self.found.displays.iter().enumerate() {
            let labels = labels.get(&index).map_or(&[][..], Vec::as_slice);
            let has_number = |row: &usize| {
                display
                    .rows
                    .get(*row)
                    .is_some_and(|row| row.number != Number::None)
            };
            let whole = self.excerpt(index, &display.rows, None);
            let unnumbered = whole
                .equation_rows()
                .into_iter()
                .filter(|rows| !rows.clone().any(|row| has_number(&row)))
                .map(|rows| *rows.start());
            let rows = (0..display.rows.len())
                .filter(has_number)
                .chain(unnumbered)
                .filter(|row| *row < display.rows.len())
                .sorted()
                .dedup()
                .collect_vec();
            let each = rows
                .iter()
                .filter(|_| rows.len() > 1)
                .map(|row| self.listed(index, Some(*row), labels))
                .collect_vec();
            if each.is_empty()
                || each.iter().any(|one| one.address.is_none()) && !rows.iter().any(has_number)
            {
                all.push(self.listed(index, None, labels));
            } else {
                all.extend(each);
            }
        }
        all
    }
}
