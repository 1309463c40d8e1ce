//! The module graph is one-way, and only `algebra` names Symbolica.

use std::path::{Path, PathBuf};

/// A module may use only those before it.
const LAYERS: [&str; 15] = [
    "parallel", "progress", "input", "formula", "algebra", "circuit", "latex", "stream", "ptm", "derive", "check",
    "plan", "study", "report", "cli",
];

fn sources(path: &Path) -> Vec<PathBuf> {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => vec![if path.exists() { path.to_owned() } else { path.with_extension("rs") }],
    }
}

/// The first name of each path that starts at `crate::`, also inside a group.
fn used(source: &str) -> Vec<String> {
    let heads = |path: &str| {
        let (mut depth, mut names) = (0, vec![String::new()]);
        for c in path.chars() {
            depth += i32::from(c == '{') - i32::from(c == '}');
            match c {
                ',' if depth == 1 => names.push(String::new()),
                _ if depth == 0 && !c.is_alphabetic() => break,
                '{' if depth == 1 => {}
                _ if !c.is_whitespace() => names.last_mut().unwrap().push(c),
                _ => {}
            }
        }
        names.into_iter().map(|name| name.split(':').next().unwrap().to_owned())
    };
    source.split("crate::").skip(1).flat_map(heads).collect()
}

#[test]
fn each_module_uses_only_those_below_it() {
    for (level, layer) in LAYERS.iter().enumerate() {
        for path in sources(&crate::root().join("src").join(layer)) {
            let source = std::fs::read_to_string(&path).unwrap();
            let forbidden = |name: &&String| {
                LAYERS[level + 1..].contains(&name.as_str()) || *layer == "stream" && *name == "algebra"
            };
            assert_eq!(used(&source).iter().find(forbidden), None, "{path:?}");
            assert!(*layer == "algebra" || !source.contains("symbolica::"), "{path:?}");
        }
    }
    assert_eq!(used("use crate::{a::{b, c}, d};\ncrate::e::f()"), ["a", "d", "e"]);
}
