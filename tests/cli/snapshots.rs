//! What the bundled files print. `tests/library` checks the same derivations against enumeration,
//! and `checking` checks the audit's counterexamples.

use crate::{EXAMPLE, Folder, list, snapshot};

#[test]
fn every_bundled_derivation() {
    let folder = Folder::new();
    for entry in list(&folder.json("list")["derivations"]) {
        let name = entry["name"].as_str().unwrap();
        snapshot(
            &format!("derive_{name}"),
            &folder.text(&format!("derive {name}")),
        );
    }
}

#[test]
fn every_format() {
    let folder = Folder::new();
    for format in ["text", "latex", "markdown", "json"] {
        snapshot(
            &format!("format_{format}"),
            &folder.text(&format!("derive and --steps --format {format} {EXAMPLE}")),
        );
    }
    snapshot("format_macros", &folder.text("export and --as macros"));
}

#[test]
fn every_section_of_the_paper() {
    let report = Folder::new().text("paper");
    let sections: Vec<&str> = report.split("\nSection ").collect();
    assert_eq!(sections.len(), 7);
    for section in &sections[1..] {
        snapshot(
            &format!("paper_section_{}", section.split(':').next().unwrap()),
            &format!("Section {section}"),
        );
    }
}

#[test]
fn the_default_output_fits_a_screen() {
    for name in ["and", "or", "xor", "mux_add"] {
        let text = Folder::new().text(&format!("derive {name}"));
        assert!(
            text.lines().count() <= 36 && text.lines().all(|line| line.chars().count() <= 100),
            "{text}"
        );
    }
}
