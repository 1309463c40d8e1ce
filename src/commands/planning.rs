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
    plan_report(circuit, options, goal, plan).render(format)
}

pub(crate) fn plan_report<'a>(
    circuit: &'a Circuit,
    options: &Options,
    goal: &'a Goal,
    plan: &'a Plan,
) -> impl Report + use<'a> {
    PlanReport {
        circuit,
        model: options.model,
        goal,
        plan,
    }
}

/// The paper's Tables 1 and 2, computed again, beside the printed cells.
pub fn tables(format: Format) -> Result<String> {
    Ok(TablesReport(results::regenerate()?).render(format))
}
