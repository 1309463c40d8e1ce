//! The README and the book show what the program prints today.

#[path = "../support/book.rs"]
mod pages;

#[test]
fn the_generated_parts_are_current() {
    // `tests/external` checks the parts that need the photograph or Yosys.
    let is_external =
        |arguments: &str| arguments.contains("camera.png") || arguments.contains(".sv");
    assert!(pages::check(&[], |arguments| !is_external(arguments)) > 30);
}

#[test]
fn the_reference_has_every_command() {
    let reference = std::fs::read_to_string(crate::root().join("book/src/commands.md")).unwrap();
    for command in crate::command_names() {
        assert!(
            reference.contains(&format!("<!-- text: {command} --help -->")),
            "{command}"
        );
    }
}
