//! The report of a derivation: the closed form, then the branches and the numbers.

mod branches;
pub(crate) mod closed;
pub(super) mod json;
mod numbers;

use super::{
    Document, Format, Medium, Report,
    circuit::{assumptions, header, opening, truncation},
    document::{Label, LabelStem, Line, code},
    json::merged,
    long_run, objective,
    show::CircuitReport,
    sizes,
};
use crate::{
    circuit::{Circuit, bundled},
    derive::{ClosedForm, Derivation, OutputDerivation, WireRole, wire_symbol},
    engine::Model,
    formula::{Condition, Piece},
};
use branches::{Extent, List, are_few_and_short};
use itertools::Itertools;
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

    /// Whether it is the one report that a bundled circuit has by default, so that no other has its labels.
    fn is_usual(&self) -> bool {
        let text = |circuit: &Circuit| CircuitReport(circuit).render(Format::Text);
        let is_same =
            |own: Circuit| own.title == self.circuit.title && text(&own) == text(self.circuit);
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

    /// The closed form, if it is the one to show.
    fn form<'b>(&self, output: &'b OutputDerivation) -> Option<&'b ClosedForm> {
        output.closed_form.as_ref().filter(|form| {
            !matches!(self.detail, Detail::Order(_) | Detail::Steps) && !form.is_gathered
        })
    }

    /// Names the gates behind an output that could take a correlator.
    fn suggest_sites(&self, document: &mut Document, output: &OutputDerivation) {
        const NAMED: usize = 8;
        let circuit = self.circuit;
        let cone = circuit.cone(circuit.lookup(&output.name).as_slice());
        let is_site = |wire: &&_| {
            circuit
                .gate(**wire)
                .is_some_and(|gate| gate.has_two_inputs() && gate.correlator.is_none())
        };
        let sites = cone
            .iter()
            .rev()
            .filter(is_site)
            .map(|wire| code(circuit.name(*wire)))
            .collect_vec();
        let more = Some(sites.len().saturating_sub(NAMED))
            .filter(|more| *more > 0)
            .map(|more| format!(" and {more} more"));
        let line = Line::from("There is no SCC to solve for");
        document.paragraph(match sites.is_empty() {
            true => line.text(", and no gate with two inputs that could take a correlator."),
            false => {
                let line = line
                    .text(". ")
                    .code("--correlate GATE")
                    .text(" adds one; the gates that can take one are ");
                line.list(sites.into_iter().take(NAMED))
                    .text(more.unwrap_or_default() + ".")
            }
        });
    }

    fn add_branches(&self, document: &mut Document, output: &OutputDerivation, medium: Medium) {
        let form = self.form(output);
        let is_number = form.is_some_and(
            |form| matches!(&form.solution[..], [only] if only.formula.value().is_some()),
        );
        let extent = match self.detail {
            Detail::Steps => Extent::Steps,
            Detail::Order(_) => Extent::Series,
            Detail::Branches => Extent::Formulas,
            _ if !self.circuit.objective.averages.is_empty()
                && (output.unknown.is_none()
                    || output.best.is_some()
                    || numbers::has_short_minimum(output)) =>
            {
                return;
            }
            _ if form.is_none() => Extent::Formulas,
            Detail::Usual
                if form.is_some_and(ClosedForm::is_nonlinear) && !output.branches.is_empty() =>
            {
                Extent::Solutions
            }
            Detail::Usual if !is_number && are_few_and_short(&output.branches) => Extent::Solutions,
            Detail::Usual
                if medium == Medium::Screen
                    && !is_number
                    && form.is_some_and(|form| {
                        form.definitions.iter().any(|one| one.pieces.len() > 1)
                    }) =>
            {
                return document.paragraph(
                    Line::from("Add ")
                        .code("--branches")
                        .text(" for each branch's formulas, multiplied out."),
                );
            }
            Detail::Usual | Detail::Compact => return,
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
        List {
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
        .add(form.is_some(), &self.assumed);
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
            let mut section = closed::Section {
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
        if self.circuit.has_only_gates(&self.circuit.outputs)
            && self.circuit.sizes.is_none()
            && !self.circuit.has_correction()
            && output.unknown.is_none()
            && (medium == Medium::Screen || !self.method)
        {
            self.suggest_sites(document, output);
        }
    }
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
        if medium == Medium::Page && self.is_usual() {
            document.labels = LabelStem::Title;
        }
        self.derivation
            .outputs
            .iter()
            .for_each(|output| self.add_output(&mut document, output, medium));
        document
    }

    fn json(&self) -> Json {
        let outputs = self
            .derivation
            .outputs
            .iter()
            .map(|output| json::output_json(output, self.detail != Detail::Compact));
        let assumed =
            (!self.assumed.is_empty()).then(|| ("assume", super::json::conditions(&self.assumed)));
        merged(
            merged(
                header(self.circuit, self.model),
                super::json::object(assumed),
            ),
            json!({ "order": self.order(), "outputs": outputs.collect::<Json>() }),
        )
    }
}
