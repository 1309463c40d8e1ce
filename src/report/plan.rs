//! Reports of a plan, and of the paper's tables.

use super::{
    Document, Report,
    circuit::{header, opening},
    document::{Inline, Line, code, figure},
    json,
};
use crate::{
    circuit::{Circuit, Role},
    engine::Model,
    formula::number,
    input::name_of,
    paper::results::{Cell, CellVerdict, RecomputedRow, RecomputedTable},
    plan::{Goal, Plan},
};
use itertools::Itertools;
use serde_json::{Value as Json, json};

pub(crate) struct PlanReport<'a> {
    pub circuit: &'a Circuit,
    pub model: Model,
    pub goal: &'a Goal,
    pub plan: &'a Plan,
}

impl PlanReport<'_> {
    fn strategy(&self) -> String {
        name_of(self.goal.strategy)
    }

    /// Whether the plan reaches the tolerance, and what is proved of it.
    fn standing(&self) -> String {
        let Plan {
            reached,
            proven,
            correlators,
            evaluations,
            budget,
            ..
        } = self.plan;
        let tolerance = format!("the tolerance of {}", figure(self.goal.tolerance));
        let spent = budget.map_or_else(String::new, |budget| format!(" of a budget of {budget}"));
        let proof = match (reached, proven) {
            (true, _) if correlators.is_empty() => return format!("Already within {tolerance}."),
            _ if self.plan.points > 1 => format!(
                "The means are taken on {} points, so nothing is proven.",
                self.plan.points
            ),
            (true, true) => "It is proved that fewer correlators cannot reach it.".into(),
            (false, true) => "It is proved that no plan on these gates leaves less error.".into(),
            _ => format!("Not proven best: found in {evaluations} evaluations{spent}."),
        };
        let within = if *reached { "Within" } else { "Not within" };
        format!("{within} {tolerance}. {proof}")
    }
}

impl Report for PlanReport<'_> {
    fn document(&self) -> Document {
        let plan = self.plan;
        let mut document = opening(self.circuit, self.model);
        if self
            .circuit
            .settings()
            .any(|setting| setting.role == Role::Correlator && setting.number.is_some())
        {
            document
                .paragraph("The circuit's own correlators are set aside; the plan replaces them.");
        }
        let count = plan.correlators.len();
        document.heading(
            2,
            format!(
                "Plan ({}): {count} correlator{}",
                self.strategy(),
                if count == 1 { "" } else { "s" }
            ),
        );
        let is_of_gates = plan
            .correlators
            .iter()
            .all(|(name, _)| self.circuit.lookup(name).is_some());
        if count > 0 {
            document.table(
                [if is_of_gates { "gate" } else { "gate or pair" }, "SCC"],
                plan.correlators
                    .iter()
                    .map(|(gate, scc)| vec![code(gate), figure(*scc).into()]),
            );
        }
        let rows = plan.outputs.iter().map(|output| {
            let name = code(&output.name).text(if output.healthy { " (healthy)" } else { "" });
            [name]
                .into_iter()
                .chain(
                    [output.target, output.before, output.after].map(|value| figure(value).into()),
                )
                .collect()
        });
        document.table(["output", "target", "uncorrected", "corrected"], rows);
        document.paragraph(format!(
            "MSE {} before, {} after.",
            figure(plan.mse_before),
            figure(plan.mse)
        ));
        document.paragraph(self.standing());
        if !self.goal.sites.is_empty() && !plan.protected.is_empty() {
            document.paragraph(
                Line::from("Left alone, since they reach a healthy output: ")
                    .list(plan.protected.iter().map(code))
                    .text("."),
            );
        }
        document
    }

    fn json(&self) -> Json {
        let plan = self.plan;
        let outputs = plan.outputs.iter().map(|output| json!({ "name": output.name, "healthy": output.healthy, "target": output.target, "uncorrected": output.before, "output": output.after }));
        let fields = json!({
            "strategy": self.strategy(), "tolerance": self.goal.tolerance, "max_scc": self.goal.max_scc, "mse_before": plan.mse_before, "mse": plan.mse,
            "correlators": json::object(plan.correlators.iter().map(|(gate, scc)| (gate, json!(scc)))), "reached": plan.reached, "proven": plan.proven,
            "evaluations": plan.evaluations, "budget": plan.budget, "protected": plan.protected, "outputs": outputs.collect::<Json>(),
        });
        json::merged([header(self.circuit, self.model), fields])
    }
}

pub(crate) struct TablesReport(pub Vec<RecomputedTable>);

fn word(mark: CellVerdict) -> &'static str {
    match mark {
        CellVerdict::Agrees => "agrees",
        CellVerdict::Differs => "differs",
        CellVerdict::OutOfRange | CellVerdict::AboveItsOwnRow => "impossible",
    }
}

fn cells(row: &RecomputedRow) -> impl Iterator<Item = &Cell> {
    row.columns
        .iter()
        .flat_map(|(_, scc, mse)| [scc, mse])
        .chain([&row.uncorrected])
}

/// The three columns of one cell of the paper: as printed, as computed, and the verdict.
fn columns(cell: Option<&Cell>) -> Vec<Line> {
    let Some(cell) = cell else {
        return vec![Line::default(); 3];
    };
    let computed = cell
        .computed
        .iter()
        .map(|value| number::significant(if value.abs() < 1e-12 { 0.0 } else { *value }, 3))
        .join(", ");
    let verdict = if cell.mark == CellVerdict::Differs {
        word(cell.mark).into()
    } else {
        Line(vec![Inline::Verdict(
            word(cell.mark),
            cell.mark == CellVerdict::Agrees,
        )])
    };
    vec![cell.printed.as_str().into(), computed.into(), verdict]
}

impl Report for TablesReport {
    fn document(&self) -> Document {
        let mut document = Document::titled("The paper's tables, computed again");
        document.paragraph("The circuits are reconstructions, computed in the independent model, so a cell that differs may only mean that the paper's circuit is another.");
        document.paragraph(
            "An MSE agrees if it rounds to the printed one, or is within 0.0001 of a printed 0. An SCC agrees if it rounds to the printed one or is within 0.001 of it. \
             A pair of SCCs agrees if it leaves an MSE within 0.0001 of the least.",
        );
        document.paragraph("A cell is impossible for any circuit if it is an SCC outside [-1, 1], or a minimum above what its own row shows with fewer correlators.");
        for table in &self.0 {
            let count = |wanted: &str| {
                table
                    .rows
                    .iter()
                    .flat_map(cells)
                    .filter(|cell| word(cell.mark) == wanted)
                    .count()
            };
            document.heading(
                2,
                Line::from(format!("{} on the reconstruction ", table.title))
                    .code(&table.derivation),
            );
            document.paragraph(format!(
                "Cells: {} agree, {} differ, {} are impossible.",
                count("agrees"),
                count("differs"),
                count("impossible")
            ));
            for (rate, rows) in &table.rows.iter().chunk_by(|row| &row.rate) {
                document.heading(3, format!("Flip rate {rate}"));
                let lines = rows.flat_map(|row| {
                    let uncorrected = [
                        vec![row.faulty.join(" ").into(), "none".into()],
                        columns(None),
                        columns(Some(&row.uncorrected)),
                    ]
                    .concat();
                    let corrected = row.columns.iter().map(|(gates, scc, mse)| {
                        [
                            vec![Line::default(), gates.join(" ").into()],
                            columns(Some(scc)),
                            columns(Some(mse)),
                        ]
                        .concat()
                    });
                    [uncorrected].into_iter().chain(corrected)
                });
                document.table(
                    [
                        "faulty",
                        "sites",
                        "printed SCC",
                        "ours",
                        "",
                        "printed MSE",
                        "ours",
                        "",
                    ],
                    lines,
                );
            }
        }
        document
    }

    fn json(&self) -> Json {
        let cell = |cell: &Cell| json!({ "printed": cell.printed, "computed": cell.computed, "mark": word(cell.mark) });
        let row = |row: &RecomputedRow| {
            let columns: Json = row
                .columns
                .iter()
                .map(|(gates, scc, mse)| json!({ "sites": gates, "scc": cell(scc), "mse": cell(mse) }))
                .collect();
            json!({ "rate": row.rate, "faulty": row.faulty, "uncorrected": cell(&row.uncorrected), "columns": columns })
        };
        let table = |table: &RecomputedTable| json!({ "title": table.title, "reconstruction": table.derivation, "rows": table.rows.iter().map(row).collect::<Json>() });
        json!({ "tables": self.0.iter().map(table).collect::<Json>() })
    }
}
