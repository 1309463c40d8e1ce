//! The report of a derivation.

use super::{
    Document, Report,
    circuit::{assumptions, header, matrix_block, matrix_legend, opening, patterns, truncation},
    document::{Block, Cases, Label, Line, code, figure},
    json,
};
use crate::{
    circuit::Circuit,
    derive::{Best, Branch, Derivation, NoSolution, OutputDerivation, Step},
    formula::{Condition, Expr, Symbol, number},
    ptm::Model,
};
use itertools::Itertools;
use num_traits::Zero;
use serde_json::{Value as Json, json};

/// With more branches than this, the default report keeps to the solutions.
const FULL_BRANCHES: usize = 4;

pub(crate) struct DerivationReport<'a> {
    pub circuit: &'a Circuit,
    pub model: Model,
    pub derivation: Derivation,
    pub steps: bool,
    pub order: Option<u16>,
}

fn is_never_valid(branch: &Branch) -> bool {
    branch.valid_when == [Condition::never()]
}

/// The solutions that can be real correlations, each with every condition on the other symbols.
pub(super) fn real_solutions(output: &OutputDerivation) -> Rows {
    let solved = |condition: &&Condition| {
        output.unknown.as_ref().is_some_and(|unknown| condition.difference().symbols().contains(unknown))
    };
    let row = |branch: &Branch| {
        Some((
            branch.solution.clone()?,
            branch.when.iter().filter(|condition| !solved(condition)).chain(&branch.valid_when).cloned().collect(),
        ))
    };
    output.branches.iter().filter(|branch| !is_never_valid(branch)).filter_map(row).collect()
}

/// A formula for each branch, with its conditions.
pub(super) type Rows = Vec<(Expr, Vec<Condition>)>;

/// The quantities that every branch has, by name, with a row for each branch.
pub(super) fn quantities(output: &OutputDerivation) -> [(&'static str, Rows); 4] {
    let rows =
        |pick: fn(&Branch) -> Expr| output.branches.iter().map(|branch| (pick(branch), branch.when.clone())).collect();
    [
        ("target", rows(|branch| branch.target.clone())),
        ("output", rows(|branch| branch.output.clone())),
        ("mse", rows(squared)),
        ("dmse", rows(|branch| branch.dmse.clone())),
    ]
}

/// One row without conditions, if all have the same formula.
pub(super) fn collapsed(rows: &Rows) -> Rows {
    rows.iter()
        .map(|(formula, _)| formula)
        .all_equal_value()
        .map_or_else(|_| rows.clone(), |shared| vec![(shared.clone(), Vec::new())])
}

/// The MSE as the square of the error, or as a number.
fn squared(branch: &Branch) -> Expr {
    if branch.error.value().is_some() { branch.mse.clone() } else { branch.error.clone().power(2) }
}

fn add_step(document: &mut Document, step: &Step, branch: &Branch) {
    let mut distribution = |intro: Line, bits: usize, entries: &[Expr]| {
        document.remark(intro.text(":"));
        for (pattern, entry) in patterns(bits).into_iter().zip(entries) {
            document.equation(Label::Word(format!("P({pattern})")), entry);
        }
    };
    match step {
        Step::Vector { wires, entries, when } => {
            let intro = Line::from("Input vector of ").list(wires.iter().map(code));
            let narrower = when.iter().filter(|condition| !branch.when.contains(condition)).cloned().collect_vec();
            let intro = if narrower.is_empty() {
                intro
            } else {
                intro.text(", shown for ").conditions(&narrower).text(" (the result is the same elsewhere)")
            };
            distribution(intro, wires.len(), entries);
        }
        Step::Product { to, entries } => distribution(Line::from("Their product, the vector of ").code(to), 1, entries),
        Step::Matrix(matrix) => {
            document.remark(matrix_legend(matrix));
            document.blocks.push(matrix_block(matrix));
        }
    }
}

fn add_solution(document: &mut Document, branch: &Branch, unknown: &Symbol) {
    let name = |line: Line| line.math(unknown.clone());
    if let Some(solution) = &branch.solution {
        document.equation(Label::Math(unknown.clone().into()), solution);
    }
    document.remark(match branch.no_solution {
        Some(NoSolution::Degree(degree)) => {
            name(format!("No closed form: the error has degree {degree} in ").into()).text(".")
        }
        Some(_) => name(Line::default()).text(" has no effect on this output."),
        None if is_never_valid(branch) => "Not a real correlation: it lies outside this branch.".into(),
        None if branch.valid_when.is_empty() => "Valid throughout this branch.".into(),
        None => Line::from("Valid when ").conditions(&branch.valid_when).text("."),
    });
    if let Some((symbol, spans)) = branch.valid_spans.as_ref().filter(|_| !branch.valid_when.is_empty()) {
        let spans =
            spans.iter().map(|ends| ends.iter().map(|end| figure(number::float(end))).join(" to ")).join(", and from ");
        document.remark(Line::from("That is, for ").math(symbol.clone()).text(format!(" from about {spans}.")));
    }
}

fn add_best(document: &mut Document, best: &Best) {
    for (symbol, value) in &best.scc {
        document.number(Label::Math(symbol.clone().into()), &value.value, value.exact);
    }
    document.number("MSE before", &best.mse_before, true);
    document.number("MSE after", &best.mse.value, best.mse.exact);
    if !best.scc.is_empty() && !best.mse.value.is_zero() {
        document.remark(match best.proven {
            true => "No SCC in [-1, 1] cancels the error; this is the least that is left.",
            false => {
                "No SCCs were found that cancel the error. These correlators interact, so a smaller error may exist."
            }
        });
    }
}

impl DerivationReport<'_> {
    fn add_branches(&self, document: &mut Document, output: &OutputDerivation) {
        let brief = !self.steps && output.branches.len() > FULL_BRANCHES && output.unknown.is_some();
        let shared_target = output.branches.iter().map(|branch| &branch.target).all_equal_value().ok();
        if let Some(target) = shared_target {
            document.equation("target", target);
        }
        for (branch, number) in output.branches.iter().zip(1..) {
            if !branch.when.is_empty() {
                document.heading(
                    if brief { 4 } else { 3 },
                    Line::from(format!("Branch {number}: ")).conditions(&branch.when),
                );
            }
            branch.steps.iter().for_each(|step| add_step(document, step, branch));
            if !branch.steps.is_empty() {
                document.remark("The error and its minimum:");
            }
            if !brief {
                if shared_target.is_none() {
                    document.equation("target", &branch.target);
                }
                document.equation("output", &branch.output);
                document.equation("MSE", &if self.order.is_some() { branch.mse.clone() } else { squared(branch) });
            }
            if self.steps && branch.mse != squared(branch) {
                document.equation("", &branch.mse);
            }
            if let Some(unknown) = &output.unknown {
                if self.steps {
                    document.equation(Label::Derivative(unknown.clone()), &branch.dmse);
                }
                add_solution(document, branch, unknown);
            }
        }
        if brief {
            document.paragraph(Line::from("Add ").code("--steps").text(" for each branch's target, output and MSE."));
        }
    }

    fn add_output(&self, document: &mut Document, output: &OutputDerivation) {
        document.heading(2, Line::from("Output ").code(&output.name));
        self.add_branches(document, output);
        match &output.unknown {
            Some(unknown)
                if output.best.is_none() && output.branches.len() > 1 && !real_solutions(output).is_empty() =>
            {
                document.blocks.push(Block::Recap(Cases {
                    label: Label::Math(unknown.clone().into()),
                    rows: real_solutions(output),
                }));
            }
            None if self.circuit.assigned.is_empty() && output.best.is_none() => {
                document.paragraph(
                    Line::from("There is no SCC to solve for; ").code("--correlate GATE").text(" adds one."),
                );
            }
            _ => {}
        }
        if let Some(best) = &output.best {
            document.heading(3, if best.scc.is_empty() { "Error" } else { "Best SCC in [-1, 1]" });
            add_best(document, best);
        }
        if let Some(rate) = &output.largest_rate {
            document.heading(3, "Largest flip rate that can be cancelled");
            document.number("rate", &rate.value, rate.exact);
        }
    }
}

fn step_json(step: &Step) -> Json {
    let all = |entries: &[Expr]| entries.iter().map(json::formula).collect::<Json>();
    match step {
        Step::Vector { wires, entries, when } => {
            json!({ "step": "vector", "wires": wires, "when": json::conditions(when), "entries": all(entries) })
        }
        Step::Matrix(matrix) => {
            json!({ "step": "matrix", "wires": matrix.outputs, "entries": matrix.rows.iter().map(|row| all(row)).collect::<Json>() })
        }
        Step::Product { to, entries } => json!({ "step": "product", "wires": [to], "entries": all(entries) }),
    }
}

fn branch_json(branch: &Branch) -> Json {
    let reason = branch.no_solution.map(|reason| match reason {
        NoSolution::NoUnknown => "there is no SCC to solve for".to_owned(),
        NoSolution::NoEffect => "the SCC has no effect on this output".to_owned(),
        NoSolution::Degree(degree) => format!("the error has degree {degree} in the SCC"),
    });
    let steps = if branch.steps.is_empty() {
        json!({})
    } else {
        json!({ "steps": branch.steps.iter().map(step_json).collect::<Json>() })
    };
    let fields = json!({
        "when": json::conditions(&branch.when), "target": json::formula(&branch.target), "output": json::formula(&branch.output),
        "mse": json::formula(&branch.mse), "dmse": json::formula(&branch.dmse), "solution": branch.solution.as_ref().map(json::formula),
        "valid_when": json::conditions(&branch.valid_when), "no_solution_because": reason,
    });
    json::merged(fields, steps)
}

fn output_json(output: &OutputDerivation) -> Json {
    let mut fields = json!({
        "name": output.name, "solve_for": output.unknown.as_ref().map(Symbol::name),
        "branches": output.branches.iter().map(branch_json).collect::<Json>(),
    });
    if let Some(best) = &output.best {
        fields["best"] = json!({
            "scc": json::object(best.scc.iter().map(|(symbol, value)| (symbol, json::real(value)))),
            "scc_decimal": json::object(best.scc.iter().map(|(symbol, value)| (symbol, number::float(&value.value).into()))),
            "mse": json::real(&best.mse), "mse_before": best.mse_before.to_string(), "proven": best.proven,
        });
    }
    if let Some(rate) = &output.largest_rate {
        fields["largest_rate"] = json::real(rate);
    }
    fields
}

impl Report for DerivationReport<'_> {
    fn document(&self) -> Document {
        let mut document = opening(self.circuit, self.model);
        assumptions(self.circuit, &mut document);
        truncation(self.order, &mut document);
        self.derivation.outputs.iter().for_each(|output| self.add_output(&mut document, output));
        document
    }

    fn json(&self) -> Json {
        json::merged(
            header(self.circuit, self.model),
            json!({ "order": self.order, "outputs": self.derivation.outputs.iter().map(output_json).collect::<Json>() }),
        )
    }
}
