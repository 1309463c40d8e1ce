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
    let overview = crate::Folder::new().text("--help");
    let commands =
        overview.split("Commands:\n").nth(1).unwrap().lines().map_while(|line| line.split_whitespace().next());
    for command in commands.filter(|command| *command != "help") {
        assert!(reference.contains(&format!("<!-- text: {command} -h -->")), "{command}");
    }
}
