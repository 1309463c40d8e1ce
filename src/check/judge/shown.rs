//! What a report shows beside the verdict: the derived side, and the shapes of matrices.

use super::Judge;
use crate::{
    algebra::{Fraction, Poly},
    check::{
        Finding,
        definitions::expanded,
        diagnose,
        obligation::{Obligation, Sides},
        quantity::{Drive, Quantity, Question},
        relations::{exactness, obligations, premises},
    },
    formula::{Expr, Piece},
    input::Result,
    latex::Statement,
    piecewise::{Leaf, explore, merge},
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
    if obligation.derived.1 && leaves.iter().any(|leaf| leaf.value.lowered.is_some()) {
        return Ok(Vec::new());
    }
    let one = leaves.iter().map(|leaf| &leaf.value.derived).all_equal();
    let piece = |leaf: &Leaf<Sides>| Piece {
        when: if one { Vec::new() } else { leaf.conditions() },
        formula: leaf.value.derived.write(form),
    };
    Ok(leaves
        .iter()
        .take(if one { 1 } else { leaves.len() })
        .map(piece)
        .collect())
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
        let whole = match &claim.question {
            Question::Value(quantity) => (quantity.clone(), false),
            Question::Condition => (exactness().difference(), true),
            _ => return Ok(()),
        };
        let stated = self
            .judgement
            .printed
            .iter()
            .exactly_one()
            .ok()
            .filter(|_| claim.question != Question::Condition);
        let own = premises(
            claim,
            self.quantities,
            &stated
                .and_then(|stated| expanded(stated).ok())
                .unwrap_or_default(),
            whole.clone(),
        );
        let own = Obligation {
            unless: Vec::new(),
            ..own
        };
        // A condition that cannot be used is reported with the statement that has it.
        let obligation = if own.check_meaning().is_ok() {
            own
        } else {
            Obligation {
                when: Vec::new(),
                ..own
            }
        };
        self.judgement.derived = match claim.question.quantity() {
            Some(Quantity::ValidWhen) => diagnose::valid_when(&obligation)?,
            _ => derived_pieces(&obligation, &self.form())?,
        };
        if claim.question.quantity() == Some(Quantity::Solution) {
            self.judgement.findings = diagnose::validity(&obligation)?;
        }
        Ok(())
    }

    /// Notes which printed symbols are matrices.
    fn note_shapes(&mut self, obligation: &Obligation<'_>) -> Result<()> {
        let formulas = [
            Some(&obligation.printed),
            obligation.derived.1.then_some(&obligation.derived.0),
        ];
        let symbols = formulas.into_iter().flatten().flat_map(Expr::symbols);
        for symbol in symbols.filter(|symbol| self.claim.aliases.contains_key(symbol)) {
            let shape = explore(&self.quantities.region()?, |path| {
                self.quantities.value(&symbol.clone().into(), true, path)
            });
            let matrix = shape
                .ok()
                .and_then(|leaves| leaves.into_iter().next())
                .filter(|leaf| leaf.value.entries.len() > 1);
            self.judgement
                .shapes
                .extend(matrix.map(|leaf| (symbol, [leaf.value.rows(), leaf.value.columns])));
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
