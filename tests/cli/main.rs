//! The `reco` program. These tests start it, so this binary never calls Symbolica itself.

mod book;
mod checking;
#[path = "../support/circuits.rs"]
#[expect(dead_code, reason = "`tests/library` uses the rest")]
mod circuits;
mod clocked;
mod combinations;
mod commands;
mod errors;
mod families;
mod files;
mod findings;
#[path = "../support/fuzz.rs"]
mod fuzz;
mod guidance;
mod layers;
mod manual;
mod meanings;
mod netlists;
#[path = "../support/notation.rs"]
mod notation;
mod paper_ready;
mod process;
#[path = "../support/program.rs"]
mod program;
mod publishing;
mod real_streams;
mod released;
mod round_trip;
mod scanning;
mod snapshots;
mod solving;
mod streams;
mod stress;

use program::{Folder, root};

/// The numbers of the paper's examples.
const EXAMPLE: &str = "--set p_x=0.3 --set p_y=0.6 --set p_e=0.15";

fn snapshot(name: &str, text: &str) {
    insta::with_settings!({ snapshot_path => "../../snapshots", prepend_module_to_snapshot => false, omit_expression => true }, {
        insta::assert_snapshot!(name, text);
    });
}

/// A folder with a copy of `tests/samples`.
fn samples() -> Folder {
    let folder = Folder::new();
    for entry in std::fs::read_dir(root().join("tests/samples"))
        .unwrap()
        .map(Result::unwrap)
    {
        folder.write(
            entry.file_name().to_str().unwrap(),
            std::fs::read(entry.path()).unwrap(),
        );
    }
    folder
}

/// A JSON number, or an exact value in a string.
fn number(value: &serde_json::Value) -> f64 {
    value
        .as_f64()
        .unwrap_or_else(|| num_traits::ToPrimitive::to_f64(&exact(value, &[])).unwrap())
}

fn exact(formula: &serde_json::Value, point: &[(&str, &str)]) -> reco::Rational {
    formula
        .as_str()
        .unwrap()
        .parse::<reco::Expr>()
        .unwrap()
        .evaluate(point)
        .unwrap()
}

/// The commands that the help lists.
fn command_names() -> Vec<String> {
    let overview = Folder::new().text("--help");
    let groups = overview
        .split("Options:")
        .next()
        .unwrap()
        .lines()
        .filter(|line| line.starts_with("  ") && !line.starts_with("   "));
    let names: Vec<String> = groups
        .map(|line| line.split_whitespace().next().unwrap().to_owned())
        .collect();
    assert!(names.len() > 20, "{overview}");
    names
}

fn list(value: &serde_json::Value) -> &[serde_json::Value] {
    value
        .as_array()
        .unwrap_or_else(|| panic!("not a list: {value}"))
}

/// The numbers of a CSV, without its header.
fn rows(csv: &str) -> Vec<Vec<f64>> {
    csv.lines()
        .skip(1)
        .map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect())
        .collect()
}
