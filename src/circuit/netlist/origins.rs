//! The way back from Yosys's gates to the user's lines, for errors.

use super::verilog::behaviour::SourceLine;
use crate::input::{Error, Place};
use itertools::Itertools;
use std::sync::Arc;

/// Where Yosys's gates came from. It is empty for a netlist that was read without Yosys.
#[derive(Clone, Debug, Default)]
pub(super) struct Origins {
    /// The user's files, each with Yosys's name for it. The design's own comes first.
    pub files: Vec<(String, Place)>,
    /// The BLIF that Yosys wrote, and for each of its lines the source positions that Yosys gave the cell there.
    gates: Option<(Place, Vec<String>)>,
}

impl Origins {
    /// `placed` is `gates` again, with an `.attr` line for each attribute after each cell.
    pub fn add_gates(&mut self, gates: &Place, placed: &str) {
        let mut positions = Vec::new();
        let mut cell = 0;
        for line in placed.lines() {
            if let Some(value) = line.strip_prefix(".attr src ") {
                if let Some(position) = positions.get_mut(cell) {
                    *position = value.trim_matches('"').to_owned();
                }
            } else if !line.starts_with(".attr ") {
                if line.starts_with('.') && !line.starts_with(".param ") {
                    cell = positions.len();
                }
                positions.push(String::new());
            }
        }
        self.gates = Some((gates.clone(), positions));
    }

    pub fn is_from_yosys(&self) -> bool {
        self.gates.is_some()
    }

    pub fn line(&self, position: &SourceLine) -> Option<Place> {
        let (_, file) = self.files.iter().find(|(name, _)| *name == position.file)?;
        let line = file.text().lines().nth(position.line.checked_sub(1)?)?;
        Some(file.of_slice(line.trim()))
    }

    /// The user's line at a position as Yosys writes it: `FILE:12: ...` or `FILE:12.2-12.66`.
    pub fn named_line(&self, text: &str) -> Option<Place> {
        let (file, rest) = text.split_once(':')?;
        self.line(&SourceLine {
            file: file.to_owned(),
            line: rest.split([':', '.']).next()?.parse().ok()?,
        })
    }

    /// The user's lines behind a place: its statement and the instances that hold it, in any order. A place in the
    /// user's own file is itself.
    pub fn lines(&self, place: &Place) -> Vec<Place> {
        match &self.gates {
            Some((gates, positions)) if Arc::ptr_eq(&gates.source, &place.source) => {
                let joined = positions.get(place.line() - 1).into_iter();
                let positions = joined.flat_map(|text| text.split('|'));
                positions.filter_map(|text| self.named_line(text)).collect()
            }
            _ => vec![place.clone()],
        }
    }

    /// Moves an error in Yosys's gates to the lines that they were made from, where Yosys names those.
    pub fn trace(&self, mut error: Error) -> Error {
        let origins = |place: Place| {
            Some(self.lines(&place))
                .filter(|lines| !lines.is_empty())
                .unwrap_or(vec![place])
        };
        error.places = error
            .places
            .into_iter()
            .flat_map(origins)
            .unique_by(Place::to_string)
            .collect();
        error
    }

    /// Where the design's own file last names a wire or its bus, which is mostly where it is driven.
    pub fn last_mention(&self, wire: &str) -> Option<Place> {
        let (_, file) = self.files.first()?;
        let code = file
            .text()
            .lines()
            .map(|line| line.split("//").next().unwrap_or(line));
        let mut words =
            code.flat_map(|line| line.split(|c: char| !c.is_alphanumeric() && c != '_'));
        let bus = wire.split('[').next()?;
        Some(file.of_slice(words.rfind(|word| *word == bus)?))
    }
}
