//! Features together: what is refused is what the manual lists, and a register that nothing reads changes nothing.

use crate::{Folder, root};
use itertools::Itertools;
use std::{collections::BTreeSet, fs};

/// An error's first line, without the names in it.
fn reason(stderr: &str) -> String {
    let line = stderr.lines().find(|line| line.starts_with("error"));
    line.unwrap_or_default().split('`').step_by(2).join("_")
}

#[test]
fn the_manual_lists_every_refusal() {
    let manual = fs::read_to_string(root().join("book/src/limits.md")).unwrap();
    let section = manual.split("## What does not go together").nth(1).unwrap();
    let rows = section.split("\n## ").next().unwrap().lines();
    let examples = rows.filter_map(|row| {
        row.split(" | ")
            .nth(1)?
            .strip_prefix('`')?
            .strip_suffix('`')
    });
    let latch = fs::read_to_string(root().join("book/examples/latch.toml")).unwrap();
    let folder = Folder::with(&[("latch.toml", &latch)]);
    let refusal = |example: &str| {
        let finished = folder.run(example);
        assert_eq!(finished.code, 2, "{example}");
        reason(&finished.stderr)
    };
    let listed = examples.map(refusal).collect_vec();
    assert!(
        listed.len() > 20 && listed.iter().all_unique(),
        "{listed:#?}"
    );
    assert!(
        listed
            .iter()
            .all(|reason| !reason.contains("no value") && !reason.contains("unknown")),
        "{listed:#?}"
    );

    let features = [
        "",
        "--length 8",
        "--length 10 --sampling hypergeometric",
        "--average p_x",
        "--target p_x",
        "--pair x,y=0.5",
        "--correlate z=0.5",
        "--encoding bipolar",
        "--model independent",
        "--steps",
        "--faults z=0.1:0.2",
        "--scc x,z",
    ];
    let circuits = ["z=and(x,y)", "d=dff(x);z=and(d,y)", "q=dff(z);z=mux(q,x,y)"];
    let mut unlisted = BTreeSet::new();
    let mut answers = 0;
    for command in [
        "eval",
        "derive",
        "reliability",
        "sensitivity",
        "plan",
        "simulate --cycles 400",
        "ptm",
    ] {
        let help = folder.text(&format!("{command} --help"));
        let is_taken = |feature: &&&str| help.contains(feature.split(' ').next().unwrap());
        let pairs = features.iter().filter(is_taken).tuple_combinations();
        for ((first, second), circuit) in pairs.cartesian_product(circuits) {
            let flags = format!("{first} {second}");
            if flags.matches("--length").count() > 1 {
                continue;
            }
            let value = if flags.contains("--average") {
                ""
            } else {
                "--set p_x=0.3"
            };
            let arguments =
                format!("{command} {circuit} --inputs y=0.6 --faults 0.1 {flags} {value}");
            let finished = folder.run(&arguments);
            answers += usize::from(finished.code == 0);
            if finished.code != 0 && !listed.contains(&reason(&finished.stderr)) {
                unlisted.insert(format!("{arguments}: {}", finished.stderr));
            }
        }
    }
    assert!(
        unlisted.is_empty() && answers > 400,
        "{answers} answers; {unlisted:#?}"
    );
}

#[test]
fn an_idle_register_changes_no_field() {
    let plain = fs::read_to_string(root().join("book/examples/shared_scc.toml")).unwrap();
    let idle = plain.replace("[gates]", "[gates]\nq = \"dff(xor(q, z))\"");
    let folder = Folder::with(&[("plain.toml", &plain), ("idle.toml", &idle)]);
    let numbers = "--set p=0.4 --set p_e=0.02";
    for (command, flags) in [
        ("derive", ""),
        ("derive", "--compact --length N"),
        ("derive", "--steps --set p=0.4"),
        ("derive", "--average p --set p_e=0.02"),
        ("derive", "--model independent --solve-for p_e"),
        ("derive", numbers),
        ("eval", "--order 1"),
        ("plan", numbers),
        ("sensitivity", "--set p=0.4 --set SCC_i=0.5"),
        (
            "simulate",
            "--set p=0.4 --set p_e=0.02 --set SCC_i=0.5 --cycles 2000",
        ),
    ] {
        let [plain, idle] =
            ["plain", "idle"].map(|name| folder.json(&format!("{command} {name}.toml {flags}")));
        assert_eq!(plain, idle, "{command} {flags}");
    }
}
