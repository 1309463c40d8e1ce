//! The manual's links lead somewhere, and its JSON reference has every field.

use crate::{EXAMPLE, root, samples};
use itertools::Itertools;
use serde_json::Value;
use std::{collections::BTreeSet, fs};

/// Their keys are the user's own names.
const MAPS: [&str; 12] = [
    "set",
    "at",
    "scc",
    "scc_decimal",
    "correlators",
    "parameters",
    "files",
    "aliases",
    "totals",
    "ones",
    "average",
    "targets",
];

fn anchor(heading: &str) -> String {
    let words = heading.trim_start_matches('#').trim().to_lowercase();
    words
        .replace(|c: char| !c.is_alphanumeric() && !" -_".contains(c), "")
        .replace(' ', "-")
}

#[test]
fn every_link_between_pages_has_its_file_and_its_heading() {
    let pages = fs::read_dir(root().join("book/src"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let mut links = 0;
    for page in pages
        .filter(|path| path.is_file())
        .chain([root().join("README.md")])
    {
        let text = fs::read_to_string(&page).unwrap();
        let targets = text
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split(')').next());
        for target in
            targets.filter(|target| !target.starts_with("https://") && !target.contains(' '))
        {
            let (file, heading) = target.split_once('#').unwrap_or((target, ""));
            let path = if file.is_empty() {
                page.clone()
            } else {
                page.with_file_name(file)
            };
            let other = fs::read(path).unwrap_or_else(|_| panic!("{page:?}: {target}"));
            let other = String::from_utf8_lossy(&other);
            let mut headings = other
                .lines()
                .filter(|line| line.starts_with('#'))
                .map(anchor);
            assert!(
                heading.is_empty() || headings.any(|known| known == heading),
                "{page:?}: {target}"
            );
            links += 1;
        }
    }
    assert!(links > 50);
}

fn add_keys(value: &Value, keys: &mut BTreeSet<String>) {
    match value {
        Value::Array(items) => items.iter().for_each(|item| add_keys(item, keys)),
        Value::Object(fields) => {
            for (key, inner) in fields {
                keys.insert(key.clone());
                if !(inner.is_object() && MAPS.contains(&key.as_str())) {
                    add_keys(inner, keys);
                }
            }
        }
        _ => {}
    }
}

#[test]
fn the_json_reference_names_every_field() {
    let reference = fs::read_to_string(root().join("book/src/json.md")).unwrap();
    let folder = samples();
    let mut keys = BTreeSet::new();
    for command in include_str!("../samples/json_commands.txt").lines() {
        add_keys(
            &folder.json(&command.replace("EXAMPLE", EXAMPLE)),
            &mut keys,
        );
    }
    let is_named = |key: &&String| {
        ["`", "[]`", "{}`"]
            .iter()
            .any(|end| reference.contains(&format!("`{key}{end}")))
    };
    assert_eq!(keys.iter().filter(|key| !is_named(key)).join(" "), "");
}
