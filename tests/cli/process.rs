//! The program as a process: its streams, its help, and Symbolica's one instance.

use crate::{EXAMPLE, Folder, program, root, samples};
use std::process::Stdio;

#[test]
fn runs_started_side_by_side_all_succeed_with_the_notice_on_stderr() {
    let folder = Folder::new();
    let run = || {
        let finished = folder.run("derive and --format json");
        assert!(
            finished.started_symbolica && finished.stdout.starts_with('{') && finished.code == 0,
            "{}",
            finished.stderr
        );
    };
    std::thread::scope(|scope| (0..8).for_each(|_| drop(scope.spawn(run))));
}

#[test]
fn numeric_commands_never_start_symbolica() {
    let folder = samples();
    for arguments in [
        "eval",
        "eval --float",
        "reliability",
        "sensitivity",
        "ptm",
        "plan",
        "simulate",
        "faults",
        "show",
    ] {
        let finished = folder.run(&format!("{arguments} adder.bench --set p_e=0.1"));
        assert!(
            finished.code == 0 && !finished.started_symbolica,
            "{arguments}"
        );
    }
    for arguments in [
        "--help",
        "list",
        "tables",
        "scc 01 10",
        &format!("plot scc and {EXAMPLE}"),
    ] {
        let finished = folder.run(arguments);
        assert!(
            finished.code == 0 && !finished.started_symbolica,
            "{arguments}"
        );
    }
}

#[cfg(unix)]
#[test]
fn a_run_waits_its_turn_and_says_so_and_a_killed_one_leaves_no_lock() {
    use std::io::{BufRead, BufReader};
    let lock = std::fs::File::open("/tmp/reco-symbolica.lock")
        .or_else(|_| std::fs::File::create("/tmp/reco-symbolica.lock"))
        .unwrap();
    lock.lock().unwrap();
    let mut child = program::command(root(), "paper")
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap())
        .lines()
        .map(Result::unwrap);
    assert!(lines.next().unwrap().contains("waiting"));
    lock.unlock().unwrap();
    assert!(lines.any(|line| line.contains("restricted Symbolica")));
    child.kill().unwrap();
    child.wait().unwrap();
    Folder::new().text("derive and");
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let finished = program::finish(program::command(root(), "tables").stdout(writer));
    assert_eq!((finished.code, finished.stderr.as_str()), (0, ""));
}

#[cfg(target_os = "linux")]
#[test]
fn a_stdout_that_cannot_be_written_is_an_error() {
    for arguments in ["--help", "eval -h", "help eval", "--version", "list"] {
        let full = std::fs::File::options().write(true).open("/dev/full");
        let finished = program::finish(program::command(root(), arguments).stdout(full.unwrap()));
        assert_eq!(finished.code, 2, "{arguments}");
        assert!(finished.stderr.contains("cannot write the standard output"));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_run_that_is_killed_as_it_writes_leaves_only_the_old_file() {
    let folder = Folder::with(&[("not.v", "old")]);
    // The system kills a process that writes past its limit on the size of a file.
    let script = "ulimit -c 0; ulimit -f 0; exec \"$0\" export not --as verilog -o not.v";
    let output = std::process::Command::new("/bin/sh")
        .args(["-c", script, env!("CARGO_BIN_EXE_reco")])
        .current_dir(folder.path(""))
        .output()
        .unwrap();
    assert_eq!(output.status.code(), None, "{output:?}");
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 1);
    assert_eq!(folder.read("not.v"), "old");
    folder.text("export not --as verilog -o not.v");
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 1);
    assert!(folder.read("not.v").contains("module"));
}

#[test]
fn a_stderr_that_cannot_be_written_costs_no_result() {
    let (reader, closed) = std::io::pipe().unwrap();
    drop(reader);
    let full = std::fs::File::options()
        .write(true)
        .open("/dev/full")
        .ok()
        .map(Stdio::from);
    for stderr in full.into_iter().chain([closed.into()]) {
        let printed =
            program::finish(program::command(root(), "derive and --format json").stderr(stderr))
                .succeeded();
        assert_eq!(printed, Folder::new().text("derive and --format json"));
    }
}

#[test]
fn colour_appears_only_when_asked_for_and_no_color_wins() {
    let coloured = |variables: &[(&str, &str)]| {
        program::finish(
            program::command(root(), "list")
                .env_remove("NO_COLOR")
                .envs(variables.iter().copied()),
        )
        .stdout
        .contains('\u{1b}')
    };
    assert!(
        !coloured(&[])
            && coloured(&[("CLICOLOR_FORCE", "1")])
            && !coloured(&[("CLICOLOR_FORCE", "1"), ("NO_COLOR", "1")])
    );
}

#[test]
fn every_command_has_an_example_that_runs() {
    let folder = samples();
    image::GrayImage::from_fn(16, 16, |x, y| [(x * 16 + y) as u8].into())
        .save(folder.path("photo.png"))
        .unwrap();
    folder.write(
        "claims.toml",
        "[[claim]]\nid = 'a'\nderivation = 'and'\nquantity = 'target'\nlatex = 'p_xp_y'",
    );
    for command in crate::command_names() {
        let help = folder.text(&format!("{command} --help"));
        let example = help
            .split("Example")
            .nth(1)
            .and_then(|rest| rest.lines().nth(1)?.trim().strip_prefix("reco "))
            .unwrap();
        assert!(example.starts_with(&command));
        folder.text(example);
    }
    assert!(folder.text("completions bash").contains("--solve-for"));
}
