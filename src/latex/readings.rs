//! Print that can be read in more than one way.
//!
//! The reader asks [`Choices::choose`] at each such place. [`Reading::all`] runs it once for every combination of
//! answers, and a claim gets a verdict only if its readings agree.

use super::statement::Statement;
use crate::input::{Error, Result};
use std::{cell::RefCell, rc::Rc};

/// A formula with more readings is not read.
const READINGS: usize = 32;

/// A kind of print with several meanings.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Ambiguity {
    /// Each as it ends the sentence "It is read as ...".
    pub meanings: &'static [&'static str],
    /// Whether custom prefers the first meaning. A claim then holds if it is true in that one, though it still fails only
    /// if it is false in all.
    pub has_default: bool,
}

/// The meaning that one ambiguous piece of print has in a reading.
#[derive(Clone, Debug)]
pub(crate) struct Choice {
    pub printed: String,
    pub ambiguity: Ambiguity,
    pub meaning: usize,
}

/// The choices of the reading that is being made. Clones share them.
#[derive(Clone, Default)]
pub(crate) struct Choices(Rc<RefCell<Vec<Choice>>>);

/// One way to read a formula.
#[derive(Clone)]
pub(crate) struct Interpretation {
    pub choices: Vec<Choice>,
    pub statements: Result<Vec<Statement>>,
}

impl Choices {
    /// The number of the meaning that `printed` has in this reading. It has the same one wherever it stands, and so has
    /// all print of a kind that has a default.
    pub fn choose(&self, ambiguity: Ambiguity, printed: &str) -> usize {
        let mut made = self.0.borrow_mut();
        let is_same = |choice: &&Choice| {
            choice.ambiguity == ambiguity && (ambiguity.has_default || choice.printed == printed)
        };
        if let Some(choice) = made.iter().find(is_same) {
            return choice.meaning;
        }
        made.push(Choice {
            printed: printed.into(),
            ambiguity,
            meaning: 0,
        });
        0
    }

    /// Moves on to the next combination, as an odometer does. False after the last.
    fn advance(&self) -> bool {
        let mut made = self.0.borrow_mut();
        while let Some(mut last) = made.pop() {
            last.meaning += 1;
            if last.meaning < last.ambiguity.meanings.len() {
                made.push(last);
                return true;
            }
        }
        false
    }
}

impl Interpretation {
    pub fn only(statements: Result<Vec<Statement>>) -> Self {
        Self {
            choices: Vec::new(),
            statements,
        }
    }

    /// Every reading that `read` can make, and never none. The first takes each first meaning.
    pub fn all(read: impl Fn(&Choices) -> Result<Vec<Statement>>) -> Vec<Self> {
        let choices = Choices::default();
        let mut all = Vec::new();
        while all.len() < READINGS {
            let statements = read(&choices);
            all.push(Self {
                choices: choices.0.borrow().clone(),
                statements,
            });
            if !choices.advance() {
                return all;
            }
        }
        let error = Error::input(format!("ambiguous: this has over {READINGS} readings"));
        vec![Self::only(Err(error.help("list its names in `symbols`")))]
    }

    /// Whether it departs from a default.
    pub fn is_unusual(&self) -> bool {
        let departs = |choice: &Choice| choice.ambiguity.has_default && choice.meaning > 0;
        self.choices.iter().any(departs)
    }

    /// The first choice that `other` makes differently.
    pub fn difference_from(&self, other: &Self) -> Option<&Choice> {
        let mut pairs = self.choices.iter().zip(&other.choices);
        pairs.find_map(|(ours, theirs)| (ours.meaning != theirs.meaning).then_some(ours))
    }
}

impl Choice {
    pub fn meaning(&self) -> &'static str {
        self.ambiguity.meanings[self.meaning]
    }
}
