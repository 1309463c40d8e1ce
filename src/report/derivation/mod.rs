//! The report of a derivation: the closed form, then the branches and the numbers.

mod branches;
pub(crate) mod closed;
pub(super) mod json;
mod numbers;

use super::{
    Document, Format, Medium, Report,
    circuit::{assumptions, header, opening, truncation},
    document::{Label, Line, code},
    json::merged,
    long_run, objective,
    show::CircuitReport,
    sizes,
};
use crate::{
    circuit::{Circuit, Gate, bundled},
    derive::{ClosedForm, Derivation, OutputDerivation, WireRole, wire_symbol},
    engine::Model,
    formula::{Condition, Piece},
};
use branches::{BranchList, Extent, are_few_and_short};
use serde_json::{Value as Json, json};

/// What a report shows beside the closed form.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Detail {
    /// Nothing.
    Compact,
    /// The branches' solutions, if they are few and short.
    #[default]
    Usual,
    /// Every branch, multiplied out.
    Branches,
    /// The branches alone, without the powers of the flip rate above this one.
    Order(u16),
    /// The work on every branch: input vector, matrix, product, expanded MSE and derivative.
    Steps,
}

/// The quantities that every branch has, by name, with a piece for each branch.
pub(crate) fn quantities(output: &OutputDerivation) -> Vec<(&'static str, Vec<Piece>)> {
    let solved = output.solved();
    let form = output.closed_form.as_ref();
    let has_variance = form.is_none_or(|form| form.variance.is_some());
    let all = [
        ("target", solved.pieces(|branch| Some(&branch.target))),
        ("output", solved.pieces(|branch| Some(&branch.output))),
        ("mse", solved.pieces(|branch| Some(&branch.short_mse))),
        ("dmse", solved.pieces(|branch| Some(&branch.dmse))),
        (
            "variance",
            solved
                .pieces(|branch| branch.variance.as_ref())
                .filter(|_| has_variance),
        ),
    ];
    all.into_iter()
        .filter_map(|(name, pieces)| Some((name, pieces?)))
        .collect()
}

/// A change to a derivation that would show more.
#[cfg(feature = "cli")]
pub(crate) enum FollowUp {
    /// There is no SCC to solve for, and this gate can take a correlator.
    Correlate(String),
    /// The unknown has no formula, and this symbol has one.
    SolveFor(crate::formula::Symbol),
    /// The branches are known, but too long to show unasked.
    Branches,
}

pub(crate) struct DerivationReport<'a> {
    pub circuit: &'a Circuit,
    pub model: Model,
    pub derivation: Derivation,
    pub detail: Detail,
    /// The conditions that chose the branches.
    pub assumed: Vec<Condition>,
    /// Whether it is solved for another symbol, or printed in other names, than the usual.
    pub is_restyled: bool,
    /// Whether to say how the closed form comes about.
    pub method: bool,
}

impl DerivationReport<'_> {
    fn order(&self) -> Option<u16> {
        if let Detail::Order(order) = self.detail {
            Some(order)
        } else {
            None
        }
    }

    /// The closed form, if it is the one to show.
    fn form<'b>(&self, output: &'b OutputDerivation) -> Option<&'b ClosedForm> {
        output.closed_form.as_ref().filter(|form| {
            !matches!(self.detail, Detail::Order(_) | Detail::Steps) && !form.is_gathered
        })
    }

    /// The gates behind an output that could take a correlator, the nearest first. `None` if it is not for want of a
    /// correlator that the output has no solution.
    fn free_sites(&self, output: &OutputDerivation) -> Option<Vec<&str>> {
        let circuit = self.circuit;
        let lacks_correlator = circuit.has_only_gates(&circuit.outputs)
            && circuit.sizes.is_none()
            && !circuit.has_correction()
            && output.unknown.is_none();
        let is_site = |wire: &_| circuit.gate(*wire).is_some_and(Gate::has_two_inputs);
        lacks_correlator.then(|| {
            let cone = circuit.cone(circuit.lookup(&output.name).as_slice());
            cone.into_iter()
                .rev()
                .filter(is_site)
                .map(|wire| circuit.name(wire))
                .collect()
        })
    }

    /// The derivation that would give what this one lacks.
    #[cfg(feature = "cli")]
    pub fn follow_up(&self) -> Option<FollowUp> {
        let objective = &self.circuit.objective;
        // A gate's correlator is refused with hypergeometric sampling, and its branches can put a mean out of reach.
        let takes_correlator = !objective.is_hypergeometric() && objective.averages.is_empty();
        self.derivation.outputs.iter().find_map(|output| {
            if let Some(sites) = self.free_sites(output) {
                let gate = sites.first().filter(|_| takes_correlator)?;
                return Some(FollowUp::Correlate((*gate).into()));
            }
            let form = self.form(output)?;
            if let Some(symbol) = form.obstacle.as_ref().and_then(closed::solvable_instead) {
                // With several outputs, a symbol that suits one may not suit another.
                return (self.derivation.outputs.len() == 1)
                    .then(|| FollowUp::SolveFor(symbol.clone()));
            }
            let hides_branches = self.detail == Detail::Usual
                && objective.averages.is_empty()
                && output.branches.len() > 1
                && self.extent(output).is_none();
            hides_branches.then_some(FollowUp::Branches)
        })
    }

    /// How much of each branch is shown; `None` if the branches are left out.
    fn extent(&self, output: &OutputDerivation) -> Option<Extent> {
        let mean_says_all = || {
            !self.circuit.objective.averages.is_empty()
                && (output.unknown.is_none()
                    || output.best.is_some()
                    || numbers::has_short_minimum(output))
        };
        match (self.detail, self.form(output)) {
            (Detail::Steps, _) => Some(Extent::Steps),
            (Detail::Order(_), _) => Some(Extent::Series),
            (Detail::Branches, _) => Some(Extent::Formulas),
            _ if mean_says_all() => None,
            (_, None) => Some(Extent::Formulas),
            (Detail::Compact, _) => None,
            (Detail::Usual, Some(form)) => {
                let is_number =
                    matches!(&form.solution[..], [only] if only.formula.value().is_some());
                let are_shown = form.is_nonlinear() && !output.branches.is_empty()
                    || !is_number && are_few_and_short(&output.branches);
                are_shown.then_some(Extent::Solutions)
            }
        }
    }

    fn add_branches(&self, document: &mut Document, output: &OutputDerivation, medium: Medium) {
        let Some(extent) = self.extent(output) else {
            return;
        };
        let wire = self
            .circuit
            .lookup(&output.name)
            .filter(|_| medium == Medium::Page);
        let label = |(word, role): (&str, _)| {
            wire.map_or(word.into(), |wire| {
                Label::Math(wire_symbol(self.circuit, wire, role).into())
            })
        };
        let labels = [("target", WireRole::Target), ("output", WireRole::Faulty)].map(label);
        let is_scc = output.unknown.as_ref().is_none_or(|unknown| {
            self.circuit.unknowns().contains(unknown) && !self.circuit.is_control(unknown)
        });
        let cancels = self.circuit.objective.is_squared_bias();
        let shows_mse = self
            .circuit
            .has_only_gates(self.circuit.lookup(&output.name).as_slice())
            || !cancels
            || self.detail != Detail::Usual && self.detail != Detail::Compact;
        BranchList {
            document,
            output,
            labels,
            medium,
            extent,
            is_scc,
            cancels,
            shows_mse,
            matrices: Vec::new(),
        }
        .add(self.form(output).is_some(), &self.assumed);
    }

    fn add_output(&self, document: &mut Document, output: &OutputDerivation, medium: Medium) {
        if medium == Medium::Screen || self.derivation.outputs.len() > 1 {
            document.heading(2, objective::heading(self.circuit, &output.name));
        }
        if !self.circuit.objective.averages.is_empty()
            && !output.branches.is_empty()
            && self.order().is_none()
        {
            numbers::add_average(document, output);
        }
        if let Some(form) = self.form(output) {
            let mut section = closed::ClosedFormSection {
                circuit: self.circuit,
                document,
                output,
                form,
                medium,
                shown: Default::default(),
            };
            section.add(self.detail == Detail::Compact || !form.is_nonlinear());
            if self.method {
                section.add_method();
            }
        }
        self.add_branches(document, output, medium);
        if output.chains.output.is_some()
            && output.branches.iter().any(|branch| !branch.when.is_empty())
        {
            document.gap();
        }
        sizes::add_limit(self.circuit.sizes.as_ref(), &output.limit, document);
        long_run::describe_output(document, &output.chains);
        numbers::add(document, self.circuit, output, medium);
        if let Some(sites) = self.free_sites(output)
            && (medium == Medium::Screen || !self.method)
        {
            document.paragraph(no_correlator(&sites));
        }
    }
}

/// Says that an output has no correlator, and at which of `sites` it could have one.
fn no_correlator(sites: &[&str]) -> Line {
    const NAMED: usize = 8;
    let line = Line::from("There is no SCC to solve for");
    if sites.is_empty() {
        return line.text(", and no gate with two inputs that could take a correlator.");
    }
    line.text(" without a correlator; the gates that can take one are ")
        .list(sites.iter().take(NAMED).map(|site| code(*site)))
        .text(match sites.len().saturating_sub(NAMED) {
            0 => ".".into(),
            more => format!(" and {more} more."),
        })
}

impl Report for DerivationReport<'_> {
    fn document(&self) -> Document {
        self.document_on(Medium::Screen)
    }

    fn document_on(&self, medium: Medium) -> Document {
        let mut document = opening(self.circuit, self.model);
        document.numbered = true;
        assumptions(self.circuit, &mut document);
        if !self.assumed.is_empty() {
            document.paragraph(
                Line::from("What follows is for ")
                    .conditions(&self.assumed)
                    .text("."),
            );
        }
        truncation(self.order(), &mut document);
        self.derivation
            .outputs
            .iter()
            .for_each(|output| self.add_output(&mut document, output, medium));
        document
    }

    /// That holds for the one report that a bundled circuit has by default.
    fn has_unique_title(&self) -> bool {
        let text = |circuit: &Circuit| CircuitReport(circuit).render(Format::Text);
        let is_same = |other: Circuit| {
            other.title == self.circuit.title && text(&other) == text(self.circuit)
        };
        self.detail == Detail::Usual
            && self.model == Model::Exact
            && self.assumed.is_empty()
            && !self.is_restyled
            && self.circuit.sizes.is_none()
            && self.circuit.objective.is_squared_bias()
            && self.circuit.outputs.len() == 1
            && bundled::names()
                .filter_map(|name| Circuit::bundled(name).ok())
                .any(is_same)
    }

    fn json(&self) -> Json {
        let outputs = self
            .derivation
            .outputs
            .iter()
            .map(|output| json::output_json(output, self.detail != Detail::Compact));
        let assumed =
            (!self.assumed.is_empty()).then(|| ("assume", super::json::conditions(&self.assumed)));
        merged([
            header(self.circuit, self.model),
            super::json::object(assumed),
            json!({ "order": self.order(), "outputs": outputs.collect::<Json>() }),
        ])
    }
}
