//! Each quantity of a circuit on each branch, and a quick test in floats of which ones a formula is near.

use super::{
    Match,
    floats::{self, SamplePoint},
};
use crate::{
    algebra::{self, Fraction},
    check::{
        aliases::Alias,
        definitions::expanded,
        derived::Quantities,
        fraction_matrix::FractionMatrix,
        quantity::Subject,
        repair::{self, LONGEST},
    },
    circuit::Circuit,
    formula::{Expr, Symbol, number},
    input::{ErrorKind, Result},
    latex::Statement,
    piecewise::{Leaf, explore, merge},
};
use itertools::Itertools;
use std::collections::{BTreeMap, BTreeSet};

/// Each quantity, and the one of [`READINGS`] whose left sides it has.
const QUANTITIES: [(&str, &str); 8] = [
    ("target", "output"),
    ("uncorrected", "output"),
    ("output", "output"),
    ("mse", "output"),
    ("dmse", "dmse"),
    ("solution", "solution"),
    ("joint", "output"),
    ("matrix", "output"),
];

pub(super) const READINGS: [&str; 3] = ["output", "dmse", "solution"];

/// A matrix or a joint vector of more inputs is not looked for.
const MATRIX_INPUTS: usize = 4;

/// A shorter formula is one slip away from too many others for that to mean anything.
const TELLING: usize = 4;

/// The values that are tried for a coefficient.
const COEFFICIENTS: [f64; 10] = [0.0, 1.0, 2.0, 3.0, 4.0, 0.5, 0.25, 6.0, 8.0, -2.0];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Distance {
    None,
    OneSlip,
}

/// One quantity on one branch.
pub(super) struct IndexEntry {
    pub about: Match,
    reading: &'static str,
    pub symbols: BTreeSet<Symbol>,
    /// A point inside the branch with no simple coordinate, and the quantity's entries there.
    point: SamplePoint,
    values: Vec<f64>,
}

/// The quantities of one output.
pub(super) struct QuantityIndex {
    pub subject: Subject,
    pub entries: Vec<IndexEntry>,
}

pub(super) fn is_telling(formula: &Expr) -> bool {
    formula.leaves() >= TELLING
}

impl IndexEntry {
    pub fn subject(&self, index: &QuantityIndex) -> Subject {
        Subject {
            unknown: self.about.unknown.clone(),
            ..index.subject.clone()
        }
    }

    fn of(
        about: Match,
        reading: &'static str,
        leaf: &Leaf<FractionMatrix>,
        all: &[Symbol],
    ) -> Option<Self> {
        let entries = &leaf.value.entries;
        let symbols: BTreeSet<Symbol> = entries
            .iter()
            .flat_map(|entry| entry.sign_poly().symbols())
            .collect();
        let simple = leaf.region.find_point(all, |_| true)?;
        let point = simple
            .into_iter()
            .zip(0..)
            .map(|((symbol, value), index)| {
                (symbol, value + number::ratio(1, 1_009 + 30 * index * index))
            })
            .collect_vec();
        let values = entries
            .iter()
            .map(|entry: &Fraction| Some(number::float(&entry.value_at(&point)?)))
            .collect::<Option<_>>()?;
        let point = point
            .into_iter()
            .map(|(symbol, value)| (symbol, number::float(&value)))
            .collect();
        // A constant or a lone symbol would match by accident.
        let is_trivial = symbols.is_empty()
            || symbols.len() == 1
                && matches!(&entries[..], [only] if only.as_poly().is_some_and(|poly| poly.expanded().leaves() < 2));
        (!is_trivial).then_some(Self {
            about,
            reading,
            symbols,
            point,
            values,
        })
    }

    /// Whether a formula with so many entries may be this quantity. A probability may be printed as its wire's vector.
    fn has_size(&self, entries: usize) -> bool {
        entries == self.values.len() || (entries, self.values.len()) == (2, 1)
    }

    fn equals(&self, formula: &Expr, point: &SamplePoint) -> bool {
        let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-9 * b.abs().max(1e-6);
        floats::entries(formula, point).is_some_and(|values| {
            let mut pairs = values.iter().rev().zip(self.values.iter().rev());
            self.has_size(values.len()) && pairs.all(is_near)
        })
    }

    /// Whether one of the usual coefficients makes a formula equal to it. The last symbol of `point` is the formula's blank.
    fn has_coefficient(&self, formula: &Expr, point: &mut SamplePoint) -> bool {
        let mut gap_at = |value: f64| {
            point[self.point.len()].1 = value;
            Some(floats::entries(formula, point)?.last()? - self.values.last()?)
        };
        // Most formulas are linear in a coefficient, and then only one value is worth a test.
        let line = gap_at(1.0).zip(gap_at(2.0)).zip(gap_at(4.0));
        let line = line.filter(|((a, b), c)| (c - b - 2.0 * (b - a)).abs() < 1e-12);
        COEFFICIENTS.into_iter().any(|value| {
            point[self.point.len()].1 = value;
            line.is_none_or(|((a, b), _)| (a + (b - a) * (value - 1.0)).abs() < 1e-7)
                && self.equals(formula, point)
        })
    }

    /// Whether one of `changes` makes a formula equal to it.
    fn is_among(&self, changes: &[(repair::Slip, Expr, Option<[Expr; 2]>)]) -> bool {
        let mut point = [&self.point[..], &[(repair::blank(), 0.0)]].concat();

        changes.iter().any(|(slip, formula, _)| match slip {
            repair::Slip::Coefficient => self.has_coefficient(formula, &mut point),
            _ => self.equals(formula, &self.point),
        })
    }
}

impl QuantityIndex {
    /// One for each output.
    pub fn of(name: &str, circuit: &Circuit) -> Result<Vec<Self>> {
        let index = |wire: &_| {
            let mut single = circuit.clone();
            single.outputs = vec![*wire];
            let subject = Subject::of(single);
            let output = (circuit.outputs.len() > 1).then(|| circuit.name(*wire).to_owned());
            let about = Match {
                circuit: name.into(),
                output,
                unknown: None,
                quantity: "",
                when: Vec::new(),
            };
            let entries = algebra::run(|| Self::entries(&subject, &about))?;
            Ok(Self { subject, entries })
        };
        circuit.outputs.iter().map(index).collect()
    }

    fn entries(subject: &Subject, about: &Match) -> Result<Vec<IndexEntry>> {
        let unknowns = subject.circuit.unknowns();
        let all = subject.circuit.symbols().into_iter().collect_vec();
        let mut entries = Vec::new();
        for (quantity, reading) in QUANTITIES {
            if matches!(quantity, "joint" | "matrix")
                && subject.circuit.inputs().len() > MATRIX_INPUTS
            {
                continue;
            }
            let choices = if reading != "output" && unknowns.len() > 1 {
                unknowns.iter().cloned().map(Some).collect()
            } else {
                vec![None]
            };
            for unknown in choices {
                let subject = Subject {
                    unknown: unknown.clone(),
                    ..subject.clone()
                };
                let quantities = Quantities::new(&subject, []);
                let region = quantities.region()?;
                let leaves = match explore(&region, |path| {
                    quantities.value(&Expr::symbol(quantity), false, path)
                }) {
                    // The circuit does not have this quantity.
                    Err(error) if error.kind() == ErrorKind::Input => continue,
                    leaves => merge(&region, leaves?, FractionMatrix::eq),
                };
                for leaf in &leaves {
                    let about = Match {
                        quantity,
                        unknown: unknown.clone(),
                        when: leaf.conditions(),
                        ..about.clone()
                    };
                    entries.extend(IndexEntry::of(about, reading, leaf, &all));
                }
            }
        }
        Ok(entries)
    }

    pub fn equal_to(&self, formula: &Expr) -> Vec<&IndexEntry> {
        self.entries
            .iter()
            .filter(|entry| entry.equals(formula, &entry.point))
            .collect()
    }

    /// Of the entries that `is_wanted` accepts, those that `formula` equals after one change.
    pub fn one_slip_from<'a, Wanted: Fn(&IndexEntry) -> bool>(
        &'a self,
        formula: &Expr,
        is_wanted: Wanted,
    ) -> impl Iterator<Item = &'a IndexEntry> + use<'a, Wanted> {
        let all = self.subject.circuit.symbols();
        let all = all.into_iter().take(12).collect_vec();
        let symbols = formula.symbols();
        // One change puts only one of the circuit's symbols in place of a foreign one, and keeps the shape.
        let foreign = formula
            .descendants()
            .filter_map(Expr::as_symbol)
            .filter(|symbol| !all.contains(symbol));
        let may_slip = is_telling(formula)
            && formula.leaves() <= LONGEST
            && (formula.has_operation() || foreign.count() <= 1);
        let anywhere = symbols
            .iter()
            .map(|symbol| (symbol.clone(), floats::arbitrary(symbol, 0)))
            .collect_vec();
        let size = may_slip
            .then(|| floats::entries(formula, &anywhere))
            .flatten()
            .map(|entries| entries.len());
        let formula = formula.clone();
        let changes = std::cell::LazyCell::new(move || repair::changes(&formula, true, &all));
        self.entries.iter().filter(move |entry| {
            may_slip
                && size.is_none_or(|size| entry.has_size(size))
                && is_wanted(entry)
                && entry.symbols.difference(&symbols).count() <= 1
                && entry.is_among(&changes)
        })
    }

    /// The entries that a side of `printed` equals at their point, or does after one change.
    pub fn near(
        &self,
        reading: &str,
        printed: &[Statement],
        aliases: &BTreeMap<Symbol, Alias>,
    ) -> Vec<(Distance, &IndexEntry)> {
        let meant = |symbol: &Symbol| aliases.get(symbol).map(|alias| alias.meaning.clone());
        let statements = printed
            .iter()
            .filter_map(|statement| expanded(statement).ok())
            .collect_vec();
        let sides = statements
            .iter()
            .flat_map(Statement::members)
            .map(|side| side.formula.substitute(&meant));
        let mut found = Vec::new();
        for side in sides {
            let is_wanted = |entry: &IndexEntry| entry.reading == reading;
            let equal = self
                .equal_to(&side)
                .into_iter()
                .filter(|entry| is_wanted(entry));
            found.extend(equal.map(|entry| (Distance::None, entry)));
            found.extend(
                self.one_slip_from(&side, is_wanted)
                    .map(|entry| (Distance::OneSlip, entry)),
            );
        }
        found.sort_by_key(|(distance, _)| *distance);
        found
            .into_iter()
            .unique_by(|(_, entry)| std::ptr::from_ref(*entry))
            .collect()
    }
}
