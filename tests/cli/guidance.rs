//! What guides a newcomer: the help, the command that a report suggests, and one flag for each idea.

use crate::{EXAMPLE, Folder, command_names, list, samples};
use itertools::Itertools;

const AND_GATE: &str = r"\begin{equation} p_z = p_x p_y (1 - 2 p_e) + p_e \end{equation}";

fn suggestion(report: &str) -> Option<&str> {
    report.lines().last()?.strip_prefix("Next: ")
}

/// The long flags that start a line of a help text.
fn flags(help: &str) -> Vec<&str> {
    let rows = help.lines().filter(|line| line.starts_with("  -"));
    rows.filter_map(|row| row.split(' ').find(|word| word.starts_with("--")))
        .collect()
}

#[test]
fn every_short_help_fits_a_screen_and_says_what_it_leaves_out() {
    let folder = Folder::new();
    for command in command_names().into_iter().chain([String::new()]) {
        let [short, long] = ["-h", "--help"].map(|flag| folder.text(&format!("{command} {flag}")));
        assert!(short.lines().count() <= 40, "{short}");
        for help in [&short, &long] {
            assert!(
                help.lines().all(|line| line.chars().count() <= 100),
                "{help}"
            );
        }
        let left_out = flags(&long).len() - flags(&short).len();
        let says_so = short.contains(&format!("{command} --help` has {left_out} more"));
        assert!(says_so || command.is_empty(), "{short}");
    }
}

#[test]
fn the_help_leads_with_three_jobs_and_has_every_command_and_flag() {
    let folder = Folder::new();
    let (alone, short) = (folder.run(""), folder.text("-h"));
    assert_eq!((alone.code, &alone.stderr), (2, &short));
    let examples = short
        .lines()
        .filter_map(|line| line.trim().strip_prefix("reco "));
    let jobs = examples.filter_map(|example| example.split(' ').next());
    assert_eq!(jobs.collect_vec(), ["derive", "check", "export"]);

    // The completion script comes straight from the definitions.
    let script = folder.text("completions fish");
    let defined = script.lines().filter_map(|line| {
        let command = line.split("using_subcommand ").nth(1)?.split('"').next()?;
        Some((command, line.split(" -l ").nth(1)?.split(' ').next()?))
    });
    let defined = defined.into_group_map();
    assert_eq!(
        defined.keys().copied().sorted().collect_vec(),
        command_names().iter().sorted().collect_vec()
    );
    let hidden = [
        "simulate --model",
        "show --model",
        "show --max-memory",
        "ptm --max-memory",
    ];
    for (command, names) in defined {
        assert!(short.contains(command), "{command}");
        let help = folder.text(&format!("{command} --help"));
        for flag in names.iter().map(|name| format!("--{name}")) {
            let is_hidden = flag == "--help" || hidden.contains(&&*format!("{command} {flag}"));
            assert!(
                is_hidden || flags(&help).contains(&&*flag),
                "{command} {flag}"
            );
        }
    }
}

/// Pastes a line into a shell, then the line that its report suggests, and so on. Returns the suggestions.
#[cfg(unix)]
fn follow(folder: &Folder, line: &str) -> Vec<String> {
    let mut lines = vec![line.to_owned()];
    while let Some(line) = lines.last().filter(|_| lines.len() < 8) {
        let script = format!("reco() {{ \"$RECO\" \"$@\"; }}; {line}");
        let finished = crate::program::finish(
            std::process::Command::new("/bin/sh")
                .args(["-c", &script])
                .env("RECO", env!("CARGO_BIN_EXE_reco"))
                .env_remove("CLICOLOR_FORCE")
                .current_dir(folder.path("")),
        );
        let may_fail = line.starts_with("reco check");
        assert!(
            finished.code <= i32::from(may_fail),
            "{line}: {}",
            finished.stderr
        );
        match suggestion(&finished.stdout) {
            Some(next) => lines.push(next.into()),
            None => return lines.split_off(1),
        }
    }
    panic!("the suggestions go round in a circle: {lines:#?}");
}

#[cfg(unix)]
#[test]
fn each_suggestion_runs_when_pasted() {
    let paths: [&[&str]; 8] = [
        &[
            r"reco eval 'nand(x, y)' --scc x,y --target=-p_x+1 --name 'p_e=\epsilon' --format text",
            r"reco derive 'nand(x, y)' --target=-p_x+1 --name 'p_e=\epsilon'",
            r"reco derive 'nand(x, y)' --target=-p_x+1 --name 'p_e=\epsilon' --correlate z",
        ],
        &[
            "reco --max-seconds 50 derive and --assume 'SCC_i <= 0'",
            "reco export and --max-seconds 50 --assume 'SCC_i <= 0' -o and.tex",
        ],
        &[
            "reco derive and --order 1",
            "reco export and --order 1 -o and-2.tex",
        ],
        &[
            "reco sensitivity miso --top 2 --set p_e=0.05 --measure mse",
            "reco plan miso --set p_e=0.05",
            "reco plan miso --set p_e=0.05 -o planned.toml",
            "reco eval planned.toml --float",
        ],
        &[
            "reco sensitivity 'and(x,y)' --inputs 0.3 --rows 1",
            "reco derive 'and(x,y)' --inputs 0.3 --correlate z",
        ],
        &[
            "reco faults miso --set p_e=0.05 --cycles 2000",
            "reco faults miso --set p_e=0.05 --cycles 2000 -o estimated.toml",
            "reco plan estimated.toml",
        ],
        &[
            "reco plan and --set p_e=0.1 --set p_y=0.6 --average p_x --length N --set N=64 -o mean.toml",
            "reco eval mean.toml --average p_x --length 64 --float",
        ],
        &[
            r#"reco scan "Ada's paper.tex" --alias s=SCC_i"#,
            r"reco scan 'Ada'\''s paper.tex' --alias s=SCC_i -o claims-2.toml",
            "reco check claims-2.toml",
            "reco check claims-2.toml --diff",
        ],
    ];
    let folder = samples();
    folder.write("Ada's paper.tex", folder.read("manuscript.tex"));
    for path in paths {
        let suggested = follow(&folder, path[0]);
        let expected = &path[1..];
        assert_eq!(
            suggested.iter().take(expected.len()).collect_vec(),
            expected.iter().collect_vec()
        );
    }
}

#[cfg(unix)]
#[test]
fn the_suggestions_for_each_bundled_circuit_lead_to_an_export() {
    let folder = Folder::new();
    for entry in list(&folder.json("list")["derivations"]) {
        let name = entry["name"].as_str().unwrap();
        let last = follow(&folder, &format!("reco derive {name}")).pop();
        assert!(last.unwrap().starts_with("reco export"), "{name}");
    }
}

#[test]
fn output_for_programs_has_no_suggestion() {
    let folder = samples();
    let reports = [
        "derive and",
        "eval and",
        "sensitivity miso --set p_e=0.1",
        "plan miso --set p_e=0.05",
        "faults miso --set p_e=0.05 --cycles 100",
        "scan manuscript.tex",
        "check claims.toml",
    ];
    for report in reports {
        assert!(suggestion(&folder.run(report).stdout).is_some(), "{report}");
    }
    let formats = reports
        .iter()
        .cartesian_product(["json", "latex", "markdown"]);
    let others = [
        "derive and --set p_x=0.3 --set p_y=0.6 --sweep p_e=0.1 --format csv",
        "scan manuscript.tex --lines",
        "scan manuscript.tex --diff",
        "check claims.toml --lines",
        "check claims.toml --diff",
        "show and",
        "export and",
    ];
    let formats = formats.map(|(report, format)| format!("{report} --format {format}"));
    for arguments in formats.chain(others.map(String::from)) {
        let finished = folder.run(&arguments);
        assert!(
            finished.code < 2 && !finished.stdout.contains("Next:"),
            "{arguments}"
        );
    }
}

#[test]
fn a_scan_changes_each_circuit_that_has_the_name() {
    let renamed = AND_GATE.replace("p_x", "a").replace("p_y", "b");
    let folder = Folder::with(&[("m.tex", &renamed)]);
    let status = |arguments: &str| folder.json(arguments)["equations"][0]["status"].take();
    let edits = "--set p_x=a --set p_y=b";
    assert_eq!(status("scan m.tex and"), "open");
    assert_eq!(status(&format!("scan m.tex and {edits}")), "matches");

    let partly = folder.run(&format!("scan m.tex and not {edits}"));
    let note = "note: --set p_y=b is not applied to `not`: unknown symbol `p_y`\n";
    assert_eq!((partly.code, partly.stderr.as_str()), (0, note));
    assert_eq!(suggestion(&partly.stdout), None);
    let usual = folder.run("scan m.tex --correlate z");
    assert!(
        usual.code == 0
            && usual
                .stderr
                .contains("not applied to `mux`: a correlator needs")
    );
    for (arguments, reason) in [
        ("and not --set p_q=1", "unknown symbol `p_q`"),
        ("and --correlate g", "unknown gate `g`"),
        ("and --set p_x=a -o c.toml", "would lose the changes"),
    ] {
        let finished = folder.run(&format!("scan m.tex {arguments}"));
        assert!(
            finished.code == 2 && finished.stderr.contains(reason),
            "{}",
            finished.stderr
        );
    }

    // The way round that the refusal gives.
    folder.write("changed.toml", folder.text(&format!("show and {edits}")));
    folder.text("scan m.tex changed.toml -o c.toml");
    assert_eq!(folder.json("check c.toml")["totals"]["holds"], 1);
}

#[test]
fn a_scan_knows_the_solution_for_a_correlator_that_it_is_given() {
    let solution =
        r"\begin{equation} SCC_i = \frac{p_e (2 p_x p_y - 1)}{p_x p_y (1 - 2 p_e)} \end{equation}";
    let folder = Folder::with(&[("m.tex", solution)]);
    let quantity = |arguments| folder.json(arguments)["equations"][0]["quantity"].take();
    assert!(quantity("scan m.tex and(x,y)").is_null());
    assert_eq!(quantity("scan m.tex and(x,y) --correlate z"), "solution");
}

#[test]
fn an_older_spelling_of_a_flag_means_the_same() {
    let folder = Folder::new();
    let detect = format!("detect and {EXAMPLE} --cycles 1024 --shuffle-depth 64");
    for (command, old, new) in [
        ("sensitivity miso", "--top 2", "--rows 2"),
        ("block correlator 1100 0110", "--scc -1", "--aim -1"),
        (&detect, "--delta 0.01", "--tolerance 0.01"),
    ] {
        let [old, new] = [old, new].map(|flag| folder.text(&format!("{command} {flag}")));
        assert_eq!(old, new);
    }
    assert!(
        folder
            .text("sensitivity miso --top 2")
            .contains("see --rows")
    );
    assert_eq!(folder.run("sensitivity miso --top 2 --rows 3").code, 2);
}

#[test]
fn a_flag_without_effect_gets_a_note() {
    for (command, flag) in [
        ("show and", "--model independent"),
        ("export not --as verilog", "--prefix my"),
        ("plan miso --set p_e=0.05 --strategy miso", "--budget 9"),
        ("block adder 10 01", "--seed 1"),
    ] {
        let finished = Folder::new().run(&format!("{command} {flag}"));
        let note = format!("note: {} has no effect", flag.split(' ').next().unwrap());
        assert!(
            finished.code == 0 && finished.stderr.starts_with(&note),
            "{command}"
        );
    }
}

#[test]
fn a_plot_that_varies_the_rate_says_that_a_given_one_has_no_effect() {
    let folder = Folder::new();
    for plot in ["rate", "scc --rates 0.1"] {
        let command = format!("plot {plot} and --set p_x=0.3 --set p_y=0.6");
        let (open, given) = (
            folder.run(&command),
            folder.run(&format!("{command} --set p_e=0.2")),
        );
        let note = "note: this plot varies the flip rate";
        assert!(given.stderr.contains(note) && !open.stderr.contains(note));
        assert_eq!((given.code, given.stdout), (0, open.stdout));
    }
}

#[test]
fn a_best_scc_that_is_worse_than_no_correlator_is_called_so() {
    let remark = "does better without the correction";
    let values = "--set p_y=0.5 --set p_e=0.01 --average p_x";
    let folder = Folder::new();
    let reconvergent = "a=xor(x,y);b=and(a,x);z=or(b,y) --correlate b";
    for (circuit, is_worse) in [(reconvergent, true), ("and", false)] {
        let command = format!("derive {circuit} {values}");
        let best = &folder.json(&command)["outputs"][0]["best"];
        let [before, after] = ["mse_before", "mse"].map(|key| crate::exact(&best[key], &[]));
        assert_eq!(after > before, is_worse);
        assert_eq!(folder.text(&command).contains(remark), is_worse);
    }
}

#[test]
fn reports_on_bitstreams_take_the_authors_notation() {
    for command in ["simulate", "faults", "detect --shuffle-depth 64"] {
        let scc = if command.starts_with("detect") {
            ""
        } else {
            "--set SCC_i=0"
        };
        let style = r"--format latex --name p_e=\epsilon --width column";
        let report = Folder::new().text(&format!(
            "{command} and {EXAMPLE} {scc} --cycles 1024 {style}"
        ));
        assert!(
            report.contains(r"\epsilon") && !report.contains("p_e"),
            "{report}"
        );
    }
}

#[test]
fn a_slip_in_the_formula_of_a_changed_circuit_is_a_finding() {
    let folder = Folder::with(&[("n.tex", r"It has the output \[ p_z = 0.1 - 0.8 p_x p_y \]")]);
    let findings = |flags: &str| {
        folder.json(&format!("scan n.tex and {flags}"))["findings"]
            .as_array()
            .unwrap()
            .len()
    };
    assert_eq!([findings(""), findings("--set p_e=0.1")], [0, 1]);
}
