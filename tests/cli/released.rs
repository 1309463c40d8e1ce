//! The files that a release read, and the JSON that it gave for them. See `tests/released`.

use crate::{Folder, root};
use serde_json::Value;

/// These are sentences for people.
const WORDING: [&str; 3] = ["note", "notes", "reason"];

/// A string's parts between commas, with each formula replaced by its value at one point, however it is written.
fn meaning(text: &str) -> Vec<String> {
    let part = |part: &str| {
        let open = part
            .matches('(')
            .count()
            .saturating_sub(part.matches(')').count());
        let formula = part
            .trim_start_matches("Piecewise")
            .get(open..)?
            .parse::<reco::Expr>()
            .ok()?;
        let symbols = formula.symbols();
        let values: Vec<String> = (3..)
            .take(symbols.len())
            .map(|below| format!("2/{}", 7 * below))
            .collect();
        let point: Vec<_> = symbols
            .iter()
            .zip(&values)
            .map(|(symbol, value)| (symbol.name(), value.as_str()))
            .collect();
        Some(format!("{} at {point:?}", formula.evaluate(&point).ok()?))
    };
    text.split(", ")
        .map(|own| part(own).unwrap_or_else(|| own.to_owned()))
        .collect()
}

/// Adds each place at which `now` lacks something of `then`, or has another value. It may have more fields.
fn compare(place: &str, then: &Value, now: &Value, differences: &mut Vec<String>) {
    match (then, now) {
        // A formula that could not be read may now get a verdict, which also moves the totals.
        _ if then["verdict"] == "unreadable" && then["id"] == now["id"] => {}
        (Value::Number(_), Value::Number(_)) if place.contains(".totals.") => {}
        (Value::String(then), Value::String(now)) if meaning(then) == meaning(now) => {}
        (Value::Object(then), Value::Object(now)) => {
            for (key, value) in then {
                match now.get(key) {
                    Some(_) if WORDING.contains(&key.as_str()) => {}
                    Some(other) => compare(&format!("{place}.{key}"), value, other, differences),
                    None => differences.push(format!("{place}.{key} is gone")),
                }
            }
        }
        (Value::Array(then), Value::Array(now)) if then.len() == now.len() => {
            then.iter()
                .zip(now)
                .for_each(|(then, now)| compare(&format!("{place}[]"), then, now, differences));
        }
        _ if then == now
            || then
                .as_f64()
                .zip(now.as_f64())
                .is_some_and(|(a, b)| (a - b).abs() < 1e-9) => {}
        _ => differences.push(format!("{place} was {then}, and is {now}")),
    }
}

#[test]
fn each_releases_files_give_its_answers() {
    let releases = std::fs::read_dir(root().join("tests/released"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let mut differences = Vec::new();
    let mut count = 0;
    for release in releases.filter(|path| path.is_dir()) {
        let folder = Folder::new();
        for file in std::fs::read_dir(release).unwrap().map(Result::unwrap) {
            folder.write(
                file.file_name().to_str().unwrap(),
                std::fs::read(file.path()).unwrap(),
            );
        }
        for line in folder.read("answers.jsonl").lines() {
            let (command, then): (String, Value) = serde_json::from_str(line).unwrap();
            compare(
                &format!("{command}: "),
                &then,
                &folder.json(&command),
                &mut differences,
            );
            count += 1;
        }
    }
    assert!(
        count >= 30 && differences.is_empty(),
        "{}",
        differences.join("\n")
    );
}
