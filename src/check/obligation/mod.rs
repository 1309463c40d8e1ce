//! One relation to be proved, branch by branch. Equality is symbolic; points are used only to show that a
//! difference is real.

mod conditions;
mod points;
mod solution;

pub(super) use points::{Failure, is_possible};

use super::{
    agreement::{self, Agreement, Print},
    derived::Quantities,
    elementary::ring,
    fraction_matrix::{FractionMatrix, MatrixValues, evaluate_on},
    general::{self, Lowerer, SideValue},
};
use crate::{
    algebra::Fraction,
    formula::{Condition, Expr, NotReal, Relation, Ring, Symbol},
    input::{Error, Result, error::excerpt},
    latex::Link,
    piecewise::{Leaf, Path, explore},
};
use conditions::{Differences, vanishes};
use std::collections::BTreeSet;

/// The side that a printed formula is compared with.
#[derive(Clone)]
pub(super) struct Reference {
    pub formula: Expr,
    /// Whether it is another printed side, which may use aliases, and not the claim's `quantity`.
    pub is_printed: bool,
}

impl Reference {
    pub fn printed(formula: Expr) -> Self {
        Self {
            formula,
            is_printed: true,
        }
    }

    pub fn quantity(formula: Expr) -> Self {
        Self {
            formula,
            is_printed: false,
        }
    }

    pub fn if_printed(&self) -> Option<&Expr> {
        self.is_printed.then_some(&self.formula)
    }
}

/// A printed formula against a derived one, under conditions.
#[derive(Clone)]
pub(super) struct Obligation<'a> {
    pub quantities: &'a Quantities<'a>,
    pub printed: Expr,
    pub derived: Reference,
    /// What stands between the derived side and the printed one.
    pub link: Link,
    /// A printed name, and the quantity that it stands for.
    pub name: Option<(Symbol, Expr)>,
    pub when: Vec<Condition>,
    /// For "otherwise", the conditions of each earlier case.
    pub unless: Vec<Vec<Condition>>,
    /// The symbols that the text calls whole numbers.
    pub integers: BTreeSet<Symbol>,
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

pub(super) fn all_agree(leaves: &[Leaf<Sides>]) -> bool {
    leaves.iter().all(|leaf| leaf.value.agreement.holds())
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
    /// That `derived` equals itself everywhere, as a start for other obligations.
    pub fn new(quantities: &'a Quantities<'a>, derived: Reference) -> Self {
        Self {
            quantities,
            printed: derived.formula.clone(),
            derived,
            link: Link::EQUAL,
            name: None,
            when: Vec::new(),
            unless: Vec::new(),
            integers: BTreeSet::new(),
            small: None,
            unknown: None,
        }
    }

    pub fn with_printed(&self, printed: Expr) -> Self {
        Self {
            printed,
            ..self.clone()
        }
    }

    /// The same relation under further conditions.
    pub fn assuming(mut self, conditions: &[Condition]) -> Self {
        self.when.extend_from_slice(conditions);
        self
    }

    pub fn is_equation(&self) -> bool {
        matches!(self.link, Link::EQUAL | Link::Approximate)
    }

    /// The value of each symbol in a printed formula.
    pub fn values(&self, formula: &Expr, path: &mut Path) -> Result<MatrixValues> {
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
    ) -> Result<Option<SideValue>> {
        if !formula.has_operation() {
            let values = self.values(formula, path)?;
            let matrix = evaluate_on(formula, &values, path)?;
            return Ok(Some(SideValue::of(matrix, &self.quantities.kernels)));
        }
        let values = |formula: &Expr, path: &mut Path| self.values(formula, path);
        let mut lowering = Lowerer::new(self.quantities, &values, self.integer_symbols(), path);
        let lowered = lowering.lower(formula)?;
        symbols.append(&mut lowering.symbols);
        let matrix = self.quantities.kernels.value(&lowered, path)?;
        Ok(matrix.map(|matrix| SideValue {
            matrix,
            lowered: lowered.has_operation().then_some(lowered),
        }))
    }

    /// The printed formulas: its sides, and the difference of each condition.
    fn formulas(&self) -> impl Iterator<Item = Expr> {
        let sides = [self.derived.if_printed(), Some(&self.printed)];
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
    pub fn integer_symbols(&self) -> BTreeSet<Symbol> {
        let all = self
            .formulas()
            .flat_map(|formula| general::integer_symbols(&formula));
        let of_circuit = self.quantities.subject.circuit.symbols();
        all.filter(|symbol| !of_circuit.contains(symbol)).collect()
    }

    /// Both sides on one branch, and how they agree. Nothing where the conditions do not hold, or a side has no value.
    fn on(&self, path: &mut Path) -> Result<Option<Sides>> {
        let Some(conditions) = self.conditions_on(path)? else {
            return Ok(None);
        };
        let assumed = path.region.constraints.clone();
        let kernels = &self.quantities.kernels;
        let formula = &self.derived.formula;
        let mut symbols = BTreeSet::new();
        let derived = match self.derived.is_printed {
            true => self.value(formula, path, &mut symbols)?,
            false => match self.quantities.value(formula, false, path) {
                Err(_) if self.needs_no_solution(&conditions, assumed.len(), path)? => None,
                value => Some(SideValue::of(value?, kernels)),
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
            written: [self.derived.if_printed(), Some(&self.printed)],
            is_small: &|symbol| {
                region
                    .iter()
                    .any(|region| self.may_be_small(symbol, region))
            },
        };
        let general = (lowered.is_some() && derived.matrix.has_shape_of(&printed.matrix))
            .then(|| general::agreement(&print, [&derived, &printed], kernels, path));
        let (mut derived, printed) = (derived.matrix, printed.matrix);
        let mut agreement = Agreement::Exact;
        // `derived_only` prints an empty matrix, with which there is nothing to compare.
        if !printed.entries.is_empty() {
            derived = self.shaped_like(derived, &printed)?;
            agreement =
                general.unwrap_or_else(|| agreement::of(&print, [&derived, &printed], path))?;
        }
        if agreement.may_fail()
            && self.link == Link::EQUAL
            && self.follows_from_equations([&derived, &printed], &conditions, path)?
        {
            agreement = Agreement::Exact;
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

    /// The derived side with as many entries as the printed one. A probability may be printed as its wire's vector, and a vector
    /// as a row or a column.
    fn shaped_like(
        &self,
        mut derived: FractionMatrix,
        printed: &FractionMatrix,
    ) -> Result<FractionMatrix> {
        let lenient = !self.derived.is_printed || self.name.is_some();
        if let ([one], 2, true) = (&derived.entries[..], printed.entries.len(), lenient) {
            derived.entries = vec![ring().sub(&ring().integer(1), one), one.clone()];
            derived.columns = 2;
        }
        let are_vectors = lenient && printed.is_vector() && derived.is_vector();
        if printed.has_shape_of(&derived)
            || are_vectors && printed.entries.len() == derived.entries.len()
        {
            return Ok(derived);
        }
        let other = match self.derived.is_printed {
            true => "other side",
            false => "quantity",
        };
        let [printed, derived] = [printed, &derived].map(FractionMatrix::shape);
        let message = format!("the formula is {printed}, but the {other} is {derived}");
        Err(Error::input(message))
    }

    /// Whether the equations among the conditions make the sides equal, or make a printed solution cancel the error.
    fn follows_from_equations(
        &self,
        [derived, printed]: [&FractionMatrix; 2],
        conditions: &Differences,
        path: &mut Path,
    ) -> Result<bool> {
        let ring = ring();
        let mut pairs = derived.entries.iter().zip(&printed.entries);
        if pairs.all(|(a, b)| vanishes(&ring.sub(a, b), conditions, &path.region)) {
            return Ok(true);
        }
        let error = self.error_left(printed, conditions, path)?;
        Ok(error.is_some_and(|error| vanishes(&error, conditions, &path.region)))
    }

    /// The branches that the conditions leave open.
    pub fn run(&self) -> Result<Vec<Leaf<Sides>>> {
        let (kernels, integers) = (&self.quantities.kernels, self.integer_symbols());
        let leaves = explore(&self.region()?, |path| {
            kernels.with_integers(&integers, || self.on(path))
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
        self.with_printed(Expr::matrix(1, Vec::new()))
    }

    /// Whether it is proved on every branch, and there is one.
    pub fn holds(&self) -> bool {
        let leaves = self.check_meaning().and_then(|()| self.run());
        leaves.is_ok_and(|leaves| !leaves.is_empty() && all_agree(&leaves))
    }
}
