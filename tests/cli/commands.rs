//! The JSON contract of the commands on formulas, plans and plots.

use crate::{EXAMPLE, Folder, exact, list, number, rows, samples};
use serde_json::json;

#[test]
fn derive_answers_the_papers_third_example() {
    let result = Folder::new().json(&format!("derive and {EXAMPLE}"));
    let output = &result["outputs"][0];
    assert_eq!(
        (&output["best"]["scc"], &output["best"]["mse"]),
        (&json!({ "SCC_i": "-16/21" }), &json!("0"))
    );
    assert_eq!(
        (&output["best"]["mse_before"], &output["largest_rate"]),
        (&json!("144/15625"), &json!("9/50"))
    );
}

#[test]
fn derive_gives_each_branch_its_conditions() {
    let result = Folder::new().json("derive and");
    let branches = list(&result["outputs"][0]["branches"]);
    assert_eq!(branches.len(), 4);
    assert_eq!(
        (&branches[0]["when"], &branches[0]["valid_when"]),
        (
            &json!(["SCC_i <= 0", "p_x + p_y <= 1"]),
            &json!(["p_e <= p_x*p_y"])
        )
    );
    assert!(
        result["outputs"][0].get("best").is_none()
            && !branches[0]["mse"].as_str().unwrap().contains('(')
    );
}

#[test]
fn a_nonlinear_condition_is_also_given_as_the_interval_up_to_the_largest_rate() {
    let folder = Folder::new();
    let arguments = "derive miso --correlate G3";
    let limit = number(&folder.json(arguments)["outputs"][0]["largest_rate"]);
    let text = folder.text(arguments);
    let end = text
        .split("for p_e from about 0 to ")
        .nth(1)
        .unwrap()
        .lines()
        .next()
        .unwrap()
        .trim_end_matches('.');
    assert!((end.parse::<f64>().unwrap() - limit).abs() < 1e-6, "{text}");
}

#[test]
fn an_order_turns_the_solution_into_its_series() {
    // -32 p / (9 (1 - 2 p)) is a geometric series.
    let branch = Folder::new().json("derive and --set p_x=0.3 --set p_y=0.6 --order 2")["outputs"]
        [0]["branches"][0]
        .clone();
    assert_eq!(
        (&branch["solution"], &branch["valid_when"]),
        (&json!("-32*p_e/9 - 64*p_e^2/9"), &json!(["p_e <= 9/50"]))
    );
}

#[test]
fn a_sensitivity_without_rates_is_taken_at_zero() {
    let result = Folder::new().json("sensitivity mux --inputs 0.1");
    assert_eq!(
        (&result["set"], &result["outputs"][0]["gates"]),
        (
            &json!({ "p_e": "0" }),
            &json!([{ "name": "z", "derivative": "4/5" }])
        )
    );
}

#[test]
fn an_error_that_cannot_be_cancelled_or_moved_is_said_so() {
    let folder = Folder::new();
    assert!(
        folder
            .text(&format!("derive xor_scc --set SCC=1 {EXAMPLE}"))
            .contains("No SCC in [-1, 1] cancels the error")
    );
    assert!(
        folder
            .text("derive and --set p_e=1/2")
            .contains("SCC_i has no effect")
    );
    assert!(
        folder.json("derive and --set p_x=1")["outputs"][0]["branches"][0]["solution"].is_null()
    );
}

#[test]
fn names_that_sympy_has_taken_are_marked_as_symbols() {
    let result = Folder::new().json("eval mux --set p_e=0 --set p_s=0 --set p_a=gamma");
    assert_eq!(result["outputs"][0]["output"], "Symbol('gamma')");
}

#[test]
fn the_matrix_of_a_circuit_gives_its_outputs() {
    let folder = samples();
    let matrix = folder.json("ptm adder.bench");
    let mean = |columns: [usize; 2]| {
        list(&matrix["matrix"])
            .iter()
            .flat_map(|row| columns.map(|column| exact(&row[column], &[("p_e", "1/7")])))
            .sum::<reco::Rational>()
            / reco::Rational::from_integer(8.into())
    };
    let outputs = folder.json("eval adder.bench --set p_e=1/7");
    assert_eq!(
        [mean([2, 3]), mean([1, 3])],
        [0, 1].map(|output| exact(&outputs["outputs"][output]["output"], &[]))
    );
    assert_eq!(
        folder.json("ptm and")["matrix"][3],
        json!(["p_e", "1 - p_e"])
    );
}

#[test]
fn a_sensitivity_is_the_derivative_of_the_exact_formula() {
    let folder = samples();
    for (options, command, field, sign) in [
        ("", "eval", "output", 1.0),
        (
            "--correlate carry=-0.4 --correlate through=0.7",
            "eval",
            "output",
            1.0,
        ),
        ("--model independent", "eval", "output", 1.0),
        ("", "reliability", "reliability", -1.0),
    ] {
        let circuit = format!(
            "adder.toml --output carry --set p=0.8 --set SCC_i=0.25 --faults 0.1 --faults both=0 {options}"
        );
        let measure = if command == "eval" {
            "error"
        } else {
            "unreliability"
        };
        let [ranked, floats] = ["", "--float"].map(|float| {
            folder.json(&format!(
                "sensitivity {circuit} --measure {measure} {float}"
            ))["outputs"][0]["gates"]
                .clone()
        });
        assert!(
            list(&ranked).len() == 4
                && list(&ranked).is_sorted_by_key(|gate| -number(&gate["derivative"]).abs())
        );
        for gate in list(&ranked) {
            let name = gate["name"].as_str().unwrap();
            let slope = number(&gate["derivative"]);
            let at = |step: &str| {
                let rate = if name == "both" { "0" } else { "0.1" };
                exact(
                    &folder.json(&format!(
                        "{command} {circuit} --faults {name}={rate}+{step}"
                    ))["outputs"][0][field],
                    &[],
                )
            };
            assert!(
                (sign * num_traits::ToPrimitive::to_f64(&(at("1e-15") - at("0"))).unwrap() * 1e15
                    - slope)
                    .abs()
                    < 1e-12,
                "{options} {name}"
            );
            assert!(list(&floats).iter().any(|other| other["name"] == name
                && (number(&other["derivative"]) - slope).abs() < 1e-12));
        }
    }
}

#[test]
fn a_written_plan_is_a_derivation_that_the_other_commands_take() {
    let folder = samples();
    let plan =
        folder.json("plan adder.blif --inputs 0.3 --faults 0.05 --output carry -o planned.toml");
    assert!(plan["reached"] == true && plan["proven"] == true && number(&plan["mse"]) < 1e-20);
    assert_eq!(plan["correlators"].as_object().unwrap().len(), 1);
    let value = &folder.json("eval planned.toml --float")["outputs"][0];
    assert!((number(&value["output"]) - number(&value["target"])).abs() < 1e-12);
    assert!(
        (number(&folder.json("simulate planned.toml")["outputs"][0]["estimate"])
            - number(&value["target"]))
        .abs()
            < 0.01
    );
    assert!(
        (number(&folder.json("derive planned.toml")["outputs"][0]["best"]["mse_before"])
            - number(&plan["mse_before"]))
        .abs()
            < 1e-12
    );
}

#[test]
fn the_tables_mark_each_kind_of_cell() {
    let tables = Folder::new().json("tables");
    let rows = list(&tables["tables"][0]["rows"]);
    for (row, wanted) in rows[4..8].iter().zip([0.00108, 0.00219, 0.00441, 0.03749]) {
        assert!(
            (number(&row["uncorrected"]["computed"][0]) - wanted).abs() < 5e-6
                && row["uncorrected"]["mark"] == "agrees"
        );
    }
    for (row, wanted) in rows[4..7].iter().zip([-0.4894, -0.6376, -0.8081]) {
        assert!((number(&row["columns"][1]["scc"]["computed"][0]) - wanted).abs() < 5e-5);
    }
    assert_eq!(
        [
            &rows[9]["columns"][2]["scc"]["mark"],
            &rows[8]["columns"][1]["mse"]["mark"],
            &rows[0]["columns"][1]["scc"]["mark"]
        ],
        ["impossible", "impossible", "differs"]
    );
}

#[test]
fn plotted_data_follow_the_closed_forms() {
    let folder = Folder::new();
    let error = |rate: f64, scc: f64| {
        0.64 * rate + (1.0 - 2.0 * rate) * scc * if scc < 0.0 { 0.18 } else { 0.12 }
    };
    for row in rows(&folder.text("plot rate and --set p_x=0.3 --set p_y=0.6")) {
        assert!(
            (row[1] - error(row[0], 0.0).powi(2)).abs() < 1e-10
                && (row[2] - error(row[0], -1.0).max(0.0).powi(2)).abs() < 1e-10,
            "{row:?}"
        );
    }
    for row in rows(&folder.text("plot scc and --set p_x=0.3 --set p_y=0.6 --rates 10%,1/5")) {
        assert!(
            (row[1] - error(0.1, row[0]).powi(2)).abs() < 1e-10
                && (row[2] - error(0.2, row[0]).powi(2)).abs() < 1e-10
        );
    }
    let region = rows(&folder.text("plot region and --set p_e=0.15"));
    assert!([0.0, 1.0].iter().all(|cure| {
        region
            .iter()
            .any(|row| row[0] + row[1] <= 1.0 && row[2] == *cure)
    }));
    assert!(
        region
            .iter()
            .filter(|row| row[0] + row[1] <= 1.0)
            .all(|row| (row[2] == 1.0) == (0.15 <= row[0] * row[1]))
    );
    let heat = rows(&folder.text("plot heat miso --set p_e=0.05 --correlate G1 --correlate G3"));
    let cell = heat.iter().find(|row| row[..2] == [-0.5, 0.25]).unwrap();
    let value = &folder
        .json("eval miso --set p_e=0.05 --correlate G1=-0.5 --correlate G3=0.25 --float")["outputs"]
        [0];
    assert!(
        (cell[2] - (number(&value["output"]) - number(&value["target"])).powi(2)).abs() < 1e-12
    );
}

#[test]
fn plots_have_labelled_axes_a_legend_and_their_marks() {
    let folder = Folder::new();
    folder.text(&format!(
        "plot scc and {EXAMPLE} --rates 0.1,0.2 -o a.svg -o a.PNG"
    ));
    let svg = folder.read("a.svg");
    assert!(
        [
            "MSE",
            "SCC<tspan",
            ">i</tspan>",
            ">e</tspan>",
            " = 0.2",
            "minimum"
        ]
        .iter()
        .all(|text| svg.contains(text))
    );
    assert!(svg.starts_with(r#"<svg width="800" height="560""#) && !svg.contains('_'));
    let picture = image::open(folder.path("a.PNG")).unwrap().into_rgb8();
    assert!(
        [[0, 114, 178], [230, 159, 0]].iter().all(|colour| picture
            .pixels()
            .filter(|pixel| pixel.0 == *colour)
            .count()
            > 500)
    );
    let drawing = folder.text("plot circuit miso --correlate G3");
    assert_eq!(
        (
            drawing.matches("flips at p_e").count(),
            drawing.matches("shape=hexagon").count()
        ),
        (3, 1)
    );
}
