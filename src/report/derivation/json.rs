//! A derivation as JSON.

use super::{branches::root_bounds, closed};
use crate::{
    derive::{
        Branch, ClosedForm, Definition, Halving, Minimum, NoSolution, Obstacle, OutputDerivation,
        Step,
    },
    formula::{Expr, Symbol, number},
    piecewise::Real,
    report::{json, long_run, sizes},
};
use serde_json::{Value as Json, json};

fn step_json(step: &Step) -> Json {
    match step {
        Step::Vector {
            wires,
            entries,
            when,
        } => {
            json!({ "step": "vector", "wires": wires, "when": json::conditions(when), "entries": json::vector(entries) })
        }
        Step::Matrix(matrix, _) => {
            json!({ "step": "matrix", "wires": matrix.outputs, "entries": json::matrix(&matrix.rows) })
        }
        Step::Product { to, entries } => {
            json!({ "step": "product", "wires": [to], "entries": json::vector(entries) })
        }
    }
}

fn branch_json(branch: &Branch) -> Json {
    let reason = branch.no_solution.map(|reason| match reason {
        NoSolution::NoUnknown => "there is no SCC to solve for".to_owned(),
        NoSolution::NoEffect => "the SCC has no effect on this output".to_owned(),
        NoSolution::Degree(degree) => format!("the error has degree {degree} in the SCC"),
        NoSolution::SlopeDegree(degree) => {
            format!("the MSE's derivative has degree {degree} in the unknown")
        }
        NoSolution::NoZero => "the best value is at an end of the unknown's range".to_owned(),
    });
    let steps: Vec<_> = branch.steps.iter().map(step_json).collect();
    let fields = json!({
        "when": json::conditions(&branch.when), "target": json::formula(&branch.target), "output": json::formula(&branch.output),
        "mse": json::formula(&branch.mse), "dmse": json::formula(&branch.dmse), "solution": branch.solution.as_ref().map(json::formula),
        "valid_when": json::conditions(&branch.valid_when), "no_solution_because": reason,
    });
    json::merged([
        fields,
        formulas([("variance", &branch.variance), ("root_of", &branch.root_of)]),
        json::object(root_bounds(branch).map(|ends| ("solution_between", json!(ends)))),
        json::object((!steps.is_empty()).then(|| ("steps", steps.into()))),
    ])
}

/// The best value of each symbol, and the MSE with them and before.
fn best_json(values: &[(Symbol, Real)], mse: &Real, before: Json, proven: bool) -> Json {
    json!({
        "scc": json::object(values.iter().map(|(symbol, value)| (symbol, json::real(value)))),
        "scc_decimal": json::object(values.iter().map(|(symbol, value)| (symbol, number::float(&value.value).into()))),
        "mse": json::real(mse), "mse_before": before, "proven": proven,
    })
}

/// The fields that have a formula.
fn formulas<const N: usize>(fields: [(&str, &Option<Expr>); N]) -> Json {
    json::object(
        fields
            .into_iter()
            .filter_map(|(name, formula)| Some((name, json::formula(formula.as_ref()?)))),
    )
}

fn closed_json(form: &ClosedForm, unknown: Option<&Symbol>) -> Json {
    let definition =
        |definition: &Definition| json!([definition.name.name(), json::pieces(&definition.pieces)]);
    let fields = json!({
        "where": form.definitions.iter().map(definition).collect::<Json>(),
        "target": json::formula(&form.target), "output": json::formula(&form.output),
        "solution": (!form.solution.is_empty()).then(|| json::pieces(&form.solution)),
        "valid_when": json::conditions(&form.valid_when),
        "no_solution_because": form.obstacle.as_ref().map(|obstacle| obstacle_text(obstacle, unknown)),
    });
    json::merged([
        fields,
        formulas([
            ("variance", &form.variance),
            ("mse", &form.mse),
            ("halving_length", &form.halving_length),
        ]),
    ])
}

pub(in crate::report) fn output_json(output: &OutputDerivation, with_branches: bool) -> Json {
    let mut fields = json!({
        "name": output.name, "solve_for": output.unknown.as_ref().map(Symbol::name),
        "closed_form": output.closed_form.as_ref().map(|form| closed_json(form, output.unknown.as_ref())),
    });
    if with_branches {
        fields["branches"] = output.branches.iter().map(branch_json).collect();
    }
    if let Some(best) = &output.best {
        let before = if output.error_bound.is_some() {
            json!(number::float(&best.mse_before))
        } else {
            json!(best.mse_before.to_string())
        };
        fields["best"] = best_json(&best.scc, &best.mse, before, best.proven);
    }
    if let Some((unknown, [value, mse])) = output.unknown.clone().zip(output.best_value.clone()) {
        fields["best"] = best_json(&[(unknown, value)], &mse, Json::Null, true);
    }
    if !output.mse_before.is_empty() {
        let minimum = |minimum: &Minimum| json!({ "when": json::conditions(&minimum.when), "value": json::formula(&minimum.value), "mse": json::formula(&minimum.mse), "stationary": minimum.stationary });
        fields["minimum"] = output.minimum.iter().map(minimum).collect();
        fields["mse_before"] = json::pieces(&output.mse_before);
    }
    if let Some(bound) = output.error_bound {
        fields["error_bound"] = json!(bound);
    }
    if let Some(halving) = &output.halving {
        fields["halving_length"] = if let Halving::From(length) = halving {
            json!(length.to_string())
        } else {
            Json::Null
        };
    }
    if let Some(rate) = &output.largest_rate {
        fields["largest_rate"] = json::real(rate);
    }
    if let Some(least) = &output.least {
        let parameters = json::object(
            least
                .parameters
                .iter()
                .map(|(name, value)| (name, json!(value))),
        );
        fields["least"] = json!(
            least
                .value
                .as_ref()
                .map(|value| json!({ "parameters": parameters, "value": json::real(value) }))
        );
    }
    json::merged([
        fields,
        sizes::limit_json(&output.limit),
        long_run::output_json(&output.chains),
    ])
}

/// Why there is no solution. JSON has no line that suggests a command, so this names the flag that gives one.
fn obstacle_text(obstacle: &Obstacle, unknown: Option<&Symbol>) -> String {
    let flag =
        closed::solvable_instead(obstacle).map(|other| format!(", with --solve-for {other}"));
    closed::obstacle(obstacle, unknown).plain() + flag.as_deref().unwrap_or_default()
}
