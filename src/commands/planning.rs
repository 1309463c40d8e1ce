//! Where correlators go.

use crate::{
    circuit::Circuit,
    engine::Options,
    input::Result,
    paper::results,
    plan::{Goal, Plan},
    report::{
        Format, Report,
        plan::{PlanReport, TablesReport},
    },
};

/// The report of a plan that [`plan`](crate::plan()) made with these arguments.
pub fn plan(
    circuit: &Circuit,
    options: &Options,
    goal: &Goal,
    plan: &Plan,
    format: Format,
) -> String {
    PlanReport {
        circuit,
        model: options.model,
        goal,
        plan,
    }
    .render(format)
}

/// The paper's Tables 1 and 2, computed again, beside the printed cells.
pub fn tables(format: Format) -> Result<String> {
    Ok(TablesReport(results::regenerate()?).render(format))
}
