//! Tests that need more than cargo: reference material in `../shared`, pdflatex, Yosys, ABC, Graphviz,
//! Octave, and Python with SymPy and scikit-image. They are ignored by default; `.ci/run` runs them.

#[path = "../support/book.rs"]
mod book;
mod exports;
#[path = "../support/manuscripts.rs"]
mod manuscripts;
mod netlists;
#[path = "../support/notation.rs"]
mod notation;
mod numbers;
mod paper;
mod paper_ready;
#[path = "../support/program.rs"]
mod program;
mod verilog;
mod yosys;
mod yosys_clocked;
mod yosys_designs;

use program::{Folder, root};
use std::{path::PathBuf, process::Command};

fn shared(name: &str) -> PathBuf {
    root().join("../shared").join(name)
}

/// A folder with copies of some files.
fn folder_with(paths: impl IntoIterator<Item = PathBuf>) -> Folder {
    let folder = Folder::new();
    paths.into_iter().for_each(|path| {
        folder.write(
            path.file_name().unwrap().to_str().unwrap(),
            std::fs::read(&path).unwrap(),
        )
    });
    folder
}

fn listing(folder: PathBuf) -> impl Iterator<Item = PathBuf> {
    std::fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
}

/// Runs another program in `folder`, and returns what it printed.
fn tool(folder: &Folder, name: &str, arguments: &[&str]) -> String {
    program::finish(
        Command::new(name)
            .args(arguments)
            .current_dir(folder.path("")),
    )
    .succeeded()
}

/// Runs one of the Python checks beside this file on the binary under test.
fn python(folder: &Folder, script: &str, arguments: &[&str]) -> String {
    let script = root().join("tests/external").join(script);
    tool(
        folder,
        "python3",
        &[
            &["-B", script.to_str().unwrap(), env!("CARGO_BIN_EXE_reco")],
            arguments,
        ]
        .concat(),
    )
}

#[test]
#[ignore = "needs ../shared and scikit-image"]
fn the_image_study_has_scikit_images_ssim_and_the_book_has_its_figures() {
    let camera = shared("images/camera.png");
    assert_eq!(
        python(
            &Folder::new(),
            "compare_ssim.py",
            &[camera.to_str().unwrap()]
        )
        .trim(),
        "6 scores agree"
    );
    assert!(book::check(&[&camera], |arguments| arguments.contains("camera.png")) > 0);
}

#[test]
#[ignore = "needs Debian's Yosys"]
fn the_book_shows_what_its_verilog_design_gives() {
    assert!(book::check(&[], |arguments| arguments.contains(".sv")) > 3);
}

#[test]
#[ignore = "needs SymPy and NumPy"]
fn every_mix_of_features_agrees_with_enumeration_in_eval_derive_check_and_python() {
    let counts = python(&Folder::new(), "compare_matrix.py", &["0", "120"]);
    let counts: serde_json::Value = serde_json::from_str(&counts).unwrap();
    let count = |name: &str| counts[name].as_u64().unwrap_or(0);
    assert!(count("agree") > 10 * count("refused"), "{counts}");
    assert!(
        count("radicals") > 0 && count("solution claims judged") > 10,
        "{counts}"
    );
}
