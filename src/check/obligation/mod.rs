//! One relation to be proved, branch by branch. Equality is symbolic; points are used only to show that a
//! difference is real.

mod conditions;
mod points;
mod solution;

pub(super) use points::{Failure, is_possible};

use super::{
    agreement::{self, Agreement, Print},
    derived::Quantities,
    fraction_matrix::{self, FractionMatrix, Values},
    general::{self, Lowering, Names, Value},
};
use crate::{
    algebra::{Fraction, RationalFunctions},
    formula::{Condition, Expr, NotReal, Relation, Ring, Symbol},
    input::{Error, Result, error::excerpt},
    latex::Link,
    piecewise::{Leaf, Path, explore},
};
use std::collections::BTreeSet;

/// A printed formula against a derived one, under conditions.
#[derive(Clone)]
pub(super) struct Obligation<'a> {
    pub quantities: &'a Quantities<'a>,
    pub printed: Expr,
    /// The derived side, and whether it is itself printed, and so may use aliases.
    pub derived: (Expr, bool),
    /// What stands between the derived side and the printed one.
    pub link: Link,
    /// A printed name, and the quantity that it stands for.
    pub name: Option<(Symbol, Expr)>,
    pub when: Vec<Condition>,
    pub unless: Vec<Vec<Condition>>,
    /// The symbols that the text calls whole numbers.
    pub whole: BTreeSet<Symbol>,
    /// The only symbols that may be small, if a remark says which are.
    pub small: Option<BTreeSet<Symbol>>,
    /// The unknown, if the relation speaks of the solution.
    pub unknown: Option<Symbol>,
}

/// Both sides on one branch, in the same shape.
pub(super) struct Sides {
    pub printed: FractionMatrix,
    pub derived: FractionMatrix,
    pub agreement: Agreement,
    /// The derived and the printed side as formulas, if one of them is no rational function.
    pub lowered: Option<[Expr; 2]>,
    /// Symbols that only working out a sum has shown.
    symbols: BTreeSet<Symbol>,
    /// The difference of each condition's sides, with its relation.
    conditions: Vec<(Fraction, Relation)>,
}

/// Why something is not taken for a real number.
fn explanation(printed: &Expr, why: NotReal) -> Error {
    let (what, is_name) = match why {
        NotReal::Infinite => ("is no real number", false),
        NotReal::Imaginary => ("may be the imaginary unit", true),
        NotReal::Order => ("is an order of growth, and no number", false),
        NotReal::Font => ("is set like a vector, a matrix or a set", true),
        NotReal::Matrix => ("may be a matrix", true),
        NotReal::Declared => ("may be no real number, as the words near it say", true),
        NotReal::Conventional => ("has a usual meaning that is not followed", true),
        NotReal::Defined => ("has a definition that is not followed", true),
        NotReal::Unknown => ("has no meaning that is known", false),
    };
    let error = Error::input(format!("`{}` {what}", excerpt(&printed.to_string())));
    match printed.children()[..] {
        [name] if is_name && name.as_symbol().is_some() => {
            error.help("list it in `symbols` if it is a real variable")
        }
        _ => error,
    }
}

impl<'a> Obligation<'a> {
    /// That `printed` equals `derived` everywhere.
    pub fn new(quantities: &'a Quantities<'a>, printed: Expr, derived: (Expr, bool)) -> Self {
        Self {
            quantities,
            printed,
            derived,
            link: Link::EQUAL,
            name: None,
            when: Vec::new(),
            unless: Vec::new(),
            whole: BTreeSet::new(),
            small: None,
            unknown: None,
        }
    }

    /// The value of each symbol in a printed formula.
    pub fn values(&self, formula: &Expr, path: &mut Path) -> Result<Values> {
        let mut symbols = formula.symbols();
        let named = self.name.as_ref().filter(|(name, _)| symbols.remove(name));
        let mut values = self.quantities.values(symbols, true, path)?;
        if let Some((name, quantity)) = named {
            values.insert(name.clone(), self.quantities.value(quantity, false, path)?);
        }
        Ok(values)
    }

    /// Nothing where the formula has no value. Any symbol that it turns out to have is added to `symbols`.
    fn value(
        &self,
        formula: &Expr,
        path: &mut Path,
        symbols: &mut BTreeSet<Symbol>,
    ) -> Result<Option<Value>> {
        if !formula.has_operation() {
            let values = self.values(formula, path)?;
            let grid = fraction_matrix::evaluate(formula, &values, &mut |value| {
                path.decide(&value.sign_poly())
            })?;
            return Ok(Some(Value::of(grid, &self.quantities.kernels)));
        }
        let values = |formula: &Expr, path: &mut Path| self.values(formula, path);
        let mut lowering = Lowering::new(
            Names {
                quantities: self.quantities,
                values: &values,
            },
            self.whole_symbols(),
            path,
        );
        let lowered = lowering.lower(formula)?;
        symbols.append(&mut lowering.symbols);
        let grid = self.quantities.kernels.value(&lowered, path)?;
        Ok(grid.map(|grid| Value {
            grid,
            lowered: lowered.has_operation().then_some(lowered),
        }))
    }

    /// The printed formulas: its sides, and the difference of each condition.
    fn formulas(&self) -> impl Iterator<Item = Expr> {
        let sides = [
            self.derived.1.then_some(&self.derived.0),
            Some(&self.printed),
        ];
        let conditions = self.when.iter().chain(self.unless.iter().flatten());
        sides
            .into_iter()
            .flatten()
            .cloned()
            .chain(conditions.map(Condition::difference))
    }

    /// Passes unless something in it may be no real number, or a condition cannot be used.
    pub fn check_meaning(&self) -> Result<()> {
        for formula in self.formulas() {
            if let Some((printed, why)) = general::not_real(&formula) {
                return Err(explanation(printed, why));
            }
        }
        self.region().map(drop)
    }

    /// Its symbols that are whole numbers by the places where they stand.
    pub fn whole_symbols(&self) -> BTreeSet<Symbol> {
        let all = self
            .formulas()
            .flat_map(|formula| general::whole_symbols(&formula));
        let of_circuit = self.quantities.subject.circuit.symbols();
        all.filter(|symbol| !of_circuit.contains(symbol)).collect()
    }

    /// Nothing where the conditions do not hold.
    fn on(&self, path: &mut Path) -> Result<Option<Sides>> {
        let Some(conditions) = self.conditions_on(path)? else {
            return Ok(None);
        };
        let assumed = path.region.constraints.clone();
        let kernels = &self.quantities.kernels;
        let (formula, is_printed) = &self.derived;
        let mut symbols = BTreeSet::new();
        let derived = match is_printed {
            true => self.value(formula, path, &mut symbols)?,
            false => match self.quantities.value(formula, false, path) {
                Err(_) if self.needs_no_solution(&conditions, assumed.len(), path)? => None,
                value => Some(Value::of(value?, kernels)),
            },
        };
        let Some((derived, printed)) =
            derived.zip(self.value(&self.printed, path, &mut symbols)?)
        else {
            return Ok(None);
        };
        if !self.is_selected(&printed, &conditions, assumed.len(), path)? {
            return Ok(None);
        }
        let derived = self.nearest_solution(derived, &printed, path)?;
        let lowered = (derived.lowered.is_some() || printed.lowered.is_some())
            .then(|| [derived.formula(), printed.formula()]);
        let region = (self.link == Link::Approximate).then(|| path.region.with(assumed));
        let print = Print {
            link: self.link,
            written: [is_printed.then_some(formula), Some(&self.printed)],
            is_small: &|symbol| {
                region
                    .as_ref()
                    .is_some_and(|region| self.may_be_small(symbol, region))
            },
        };
        let are_alike = (derived.grid.columns, derived.grid.entries.len())
            == (printed.grid.columns, printed.grid.entries.len());
        let general = (lowered.is_some() && are_alike)
            .then(|| general::agreement(&print, [&derived, &printed], kernels, path));
        let mut derived = derived.grid;
        let printed = printed.grid;
        // `derived_only` prints an empty matrix.
        if printed.entries.is_empty() {
            return Ok(Some(Sides {
                printed,
                derived,
                agreement: Agreement::Exact,
                lowered,
                symbols,
                conditions,
            }));
        }
        // A probability may be written as its wire's vector, and a vector as a row or a column.
        let lenient = !is_printed || self.name.is_some();
        if let ([one], 2, true) = (&derived.entries[..], printed.entries.len(), lenient) {
            let ring = RationalFunctions::default();
            derived = FractionMatrix {
                columns: 2,
                entries: vec![ring.sub(&ring.integer(1), one), one.clone()],
            };
        }
        if printed.entries.len() != derived.entries.len()
            || printed.columns != derived.columns
                && !(lenient && printed.is_vector() && derived.is_vector())
        {
            let other = if *is_printed {
                "other side"
            } else {
                "quantity"
            };
            return Err(Error::input(format!(
                "the formula is {}, but the {other} is {}",
                printed.shape(),
                derived.shape()
            )));
        }
        let mut agreement =
            general.unwrap_or_else(|| agreement::of(&print, [&derived, &printed], path))?;
        if agreement.may_fail() && self.link == Link::EQUAL {
            let ring = RationalFunctions::default();
            let mut pairs = derived.entries.iter().zip(&printed.entries);
            let is_zero = |value: &Fraction, path: &Path| {
                conditions::vanishes(value, &conditions, &path.region)
            };
            if pairs.all(|(a, b)| is_zero(&ring.sub(a, b), path))
                || self
                    .error_left(&printed, &conditions, path)?
                    .is_some_and(|error| is_zero(&error, path))
            {
                agreement = Agreement::Exact;
            }
        }
        Ok(Some(Sides {
            agreement,
            printed,
            derived,
            lowered,
            symbols,
            conditions,
        }))
    }

    /// The branches that the conditions leave open.
    pub fn run(&self) -> Result<Vec<Leaf<Sides>>> {
        let (kernels, whole) = (&self.quantities.kernels, self.whole_symbols());
        let leaves = explore(&self.region()?, |path| {
            kernels.with_whole(&whole, || self.on(path))
        })?;
        let open = leaves.into_iter().filter_map(|Leaf { region, value }| {
            // A branch is kept unless it is proved empty as it is made. A closer look pays only where the proof fails.
            let value = value.filter(|sides| sides.agreement.holds() || !region.is_empty())?;
            Some(Leaf { region, value })
        });
        Ok(open.collect())
    }

    /// The same branches, with no printed side to evaluate.
    pub fn derived_only(&self) -> Self {
        Self {
            printed: Expr::matrix(1, Vec::new()),
            ..self.clone()
        }
    }

    pub fn holds(&self) -> bool {
        self.check_meaning()
            .and_then(|()| self.run())
            .is_ok_and(|leaves| {
                !leaves.is_empty() && leaves.iter().all(|leaf| leaf.value.agreement.holds())
            })
    }
}
