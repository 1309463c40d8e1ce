//! The README and the book show what the program prints today.

#[path = "../support/book.rs"]
mod pages;

#[test]
fn the_generated_parts_are_current() {
    // The photograph is not in the repository; `tests/external` checks the parts that need it.
    assert!(pages::check(&[], |arguments| !arguments.contains("camera.png")) > 30);
}

#[test]
fn the_reference_has_every_command() {
    let reference = std::fs::read_to_string(crate::root().join("book/src/commands.md")).unwrap();
    for command in crate::command_names() {
        assert!(
            reference.contains(&format!("<!-- text: {command} -h -->")),
            "{command}"
        );
    }
}
