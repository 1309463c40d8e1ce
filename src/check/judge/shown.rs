//! What a report shows beside the verdict: the derived side, and the shapes of matrices.

use super::Judge;
use crate::{
    algebra::{Fraction, Poly},
    check::{
        Finding,
        definitions::expanded,
        diagnose,
        obligation::{Obligation, Reference},
        quantity::{Drive, Quantity, Question},
        relations::{exactness, obligations, premises},
    },
    formula::{Expr, Piece},
    input::Result,
    latex::Statement,
    piecewise::{explore, merge},
};
use itertools::Itertools;

/// The derived side on each open branch. Conditions that the claim itself states are not repeated.
fn derived_pieces(
    obligation: &Obligation<'_>,
    form: &dyn Fn(&Fraction) -> Expr,
) -> Result<Vec<Piece>> {
    let leaves = obligation.derived_only().run()?;
    let Some(region) = leaves.first().map(|leaf| leaf.region.clone()) else {
        return Ok(Vec::new());
    };
    let leaves = merge(&region, leaves, |a, b| a.derived == b.derived);
    // A side that is no rational function has no simpler form than the printed one.
    if obligation.derived.is_printed && leaves.iter().any(|leaf| leaf.value.lowered.is_some()) {
        return Ok(Vec::new());
    }
    if leaves.iter().map(|leaf| &leaf.value.derived).all_equal() {
        return Ok(vec![Piece::always(leaves[0].value.derived.write(form))]);
    }
    let pieces = leaves
        .iter()
        .map(|leaf| leaf.piece(leaf.value.derived.write(form)));
    Ok(pieces.collect())
}

impl<'a> Judge<'a> {
    /// The form in which a derived value is shown.
    pub(super) fn form(&self) -> impl Fn(&Fraction) -> Expr + use<'a> {
        let quantity = self.claim.question.quantity();
        let subject = self.subject;
        let quantities = self.quantities;
        let written = move |value: &Fraction| match quantity {
            Some(Quantity::Solution | Quantity::Dmse | Quantity::Variance) => {
                value.factored_with(subject.circuit.objective.length_symbol())
            }
            Some(Quantity::Mse) => value
                .square_root()
                .map_or_else(|| value.readable(), |root| root.readable().power(2)),
            _ if matches!(subject.drive, Drive::General) => quantities
                .homogeneous(value)
                .as_poly()
                .as_ref()
                .map_or_else(|| value.readable(), Poly::expanded),
            _ => value.readable(),
        };
        move |value: &Fraction| quantities.kernels.with_numbers(&written(value))
    }

    /// The derived side is shown even if the printed one cannot be read.
    pub(super) fn show_derived(&mut self) -> Result<()> {
        let claim = self.claim;
        let (reference, stated) = match (&claim.question, &self.judgement.printed[..]) {
            (Question::Value(quantity), [only]) => {
                (Reference::quantity(quantity.clone()), expanded(only).ok())
            }
            (Question::Value(quantity), _) => (Reference::quantity(quantity.clone()), None),
            (Question::Condition, _) => (Reference::printed(exactness().difference()), None),
            _ => return Ok(()),
        };
        let mut obligation = premises(
            claim,
            self.quantities,
            &stated.unwrap_or_default(),
            reference,
        );
        obligation.unless.clear();
        // A condition that cannot be used is reported with the statement that has it.
        if obligation.check_meaning().is_err() {
            obligation.when.clear();
        }
        self.judgement.derived = match claim.question.quantity() {
            Some(Quantity::ValidWhen) => diagnose::valid_when(&obligation)?,
            _ => derived_pieces(&obligation, &self.form())?,
        };
        if claim.question.quantity() == Some(Quantity::Solution) {
            self.judgement.findings = diagnose::validity(&obligation)?;
        }
        Ok(())
    }

    /// Notes which printed symbols are matrices, with their rows and columns.
    fn note_shapes(&mut self, obligation: &Obligation<'_>) -> Result<()> {
        let formulas = [Some(&obligation.printed), obligation.derived.if_printed()];
        let symbols = formulas.into_iter().flatten().flat_map(Expr::symbols);
        for symbol in symbols.filter(|symbol| self.claim.aliases.contains_key(symbol)) {
            let shape = explore(&self.quantities.region()?, |path| {
                self.quantities.value(&symbol.clone().into(), true, path)
            });
            if let Some(leaf) = shape.iter().flatten().next()
                && leaf.value.entries.len() > 1
            {
                let shape = [leaf.value.rows(), leaf.value.columns];
                self.judgement.shapes.insert(symbol, shape);
            }
        }
        Ok(())
    }

    /// Notes what a statement's sides are: bits, matrices, or in an equation their derived values.
    pub(super) fn show_sides(&mut self, statement: &Statement) -> Result<()> {
        let statement = expanded(statement)?;
        let is_equation = self.claim.question == Question::Equation;
        let of_bits = statement.members().iter().any(|side| side.formula.is_bit());
        if is_equation && of_bits {
            self.note(Finding::Bits);
        }
        for obligation in obligations(self.claim, self.quantities, &statement)? {
            self.note_shapes(&obligation)?;
            if is_equation && !of_bits && obligation.check_meaning().is_ok() {
                let pieces = derived_pieces(&obligation, &self.form())?;
                self.judgement.derived.extend(pieces);
            }
        }
        Ok(())
    }
}
