//! pdflatex as the witness for equation numbers, and for what is known of LaTeX without reading it.

use crate::{Folder, manuscripts, root, shared, tool};
use itertools::Itertools;
use rand::{Rng, SeedableRng, seq::IndexedRandom};
use rand_xoshiro::Xoshiro256PlusPlus as Random;
use std::{collections::BTreeMap, time::Duration};

/// Typesets `m.tex` twice, which must work, and returns the number of each label.
fn typeset(folder: &Folder) -> BTreeMap<String, String> {
    for _ in 0..2 {
        tool(
            folder,
            "pdflatex",
            &[
                "-interaction=nonstopmode",
                "-halt-on-error",
                "-draftmode",
                "m.tex",
            ],
        );
    }
    let entry = |line: &str| {
        let (label, rest) = line.strip_prefix(r"\newlabel{")?.split_once("}{{")?;
        Some((
            label.to_owned(),
            rest.split_once("}{")?.0.replace(['{', '}'], ""),
        ))
    };
    folder.read("m.aux").lines().filter_map(entry).collect()
}

fn verdicts(folder: &Folder) -> Vec<String> {
    let report = folder.json("check c.toml");
    report["claims"]
        .as_array()
        .unwrap()
        .iter()
        .map(|claim| claim["verdict"].as_str().unwrap().to_owned())
        .collect()
}

fn names(file: &str) -> Vec<String> {
    let text = std::fs::read_to_string(root().join("src/latex/expand/names").join(file)).unwrap();
    text.lines()
        .filter(|line| !line.starts_with('#'))
        .flat_map(str::split_whitespace)
        .map(str::to_owned)
        .collect()
}

#[test]
#[ignore = "needs pdflatex"]
fn in_random_manuscripts_the_number_that_pdflatex_prints_gets_the_right_verdict_or_none() {
    let mut declined = 0;
    for seed in 100..160 {
        let manuscript = manuscripts::manuscript(&mut Random::seed_from_u64(seed));
        let folder = Folder::with(&[("m.tex", &manuscript.text)]);
        let numbers = typeset(&folder);
        folder.write(
            "c.toml",
            manuscripts::claims(
                (0..6).map(|index| format!("equation = '{}'", numbers[&format!("e{index}")])),
            ),
        );
        let wanted = manuscript
            .truths
            .iter()
            .map(|truth| if *truth { "holds" } else { "fails" })
            .collect_vec();
        assert_eq!(
            verdicts(&folder),
            wanted,
            "seed {seed}, with the .aux file:\n{}",
            manuscript.text
        );
        std::fs::remove_file(folder.path("m.aux")).unwrap();
        for (got, wanted) in verdicts(&folder).iter().zip(wanted) {
            assert!(
                got == wanted || got == "unreadable" && !manuscript.followed,
                "seed {seed}:\n{}",
                manuscript.text
            );
            declined += usize::from(got == "unreadable");
        }
    }
    assert!(declined > 0);
}

#[test]
#[ignore = "needs pdflatex"]
fn the_table_of_numbers_has_those_that_pdflatex_prints() {
    for line in include_str!("../samples/numbers.txt").lines() {
        let (_, key, text) = line.splitn(3, '|').collect_tuple().unwrap();
        let folder = Folder::with(&[("m.tex", &manuscripts::document(text))]);
        assert_eq!(
            typeset(&folder)["it"],
            key.trim()
                .trim_start_matches("equation = ")
                .trim_matches('\''),
            "{line}"
        );
        // What could not be followed is then taken from the .aux file, or still declined.
        let claim = format!(
            "source = 'm.tex'\n[[claim]]\nid = 'c'\nderivation = 'and'\nquantity = 'target'\n{key}"
        );
        folder.write("c.toml", claim);
        let verdict = verdicts(&folder).remove(0);
        assert!(
            verdict == "fails" || verdict == "unreadable" && line.contains("NewEnviron"),
            "{line}: {verdict}"
        );
    }
}

#[test]
#[ignore = "needs pdflatex"]
fn an_aux_file_counts_only_while_it_is_current() {
    let text = manuscripts::document(
        r"\usepackage{mathtools} \mathtoolsset{showonlyrefs} @@ \begin{equation} p_z = p_x p_y \label{no} \end{equation} FALSE \eqref{it}",
    );
    let claim = "source = 'm.tex'\n[[claim]]\nid = 'c'\nderivation = 'and'\nquantity = 'target'\nequation = 1";
    let folder = Folder::with(&[("m.tex", &text), ("c.toml", claim)]);
    typeset(&folder);
    assert_eq!(verdicts(&folder), ["fails"]);
    let file = std::fs::File::options()
        .write(true)
        .open(folder.path("m.tex"))
        .unwrap();
    file.set_modified(std::time::SystemTime::now() + Duration::from_secs(60))
        .unwrap();
    let finished = folder.run("check c.toml");
    assert!(
        finished.code == 2
            && finished.stderr.contains("older")
            && finished.stderr.contains("m.tex:1"),
        "{}",
        finished.stderr
    );
}

/// Each package and class that is installed, alone, on a document with sections and a theorem.
#[test]
#[ignore = "needs pdflatex"]
fn what_is_listed_as_harmless_leaves_the_numbers_alone() {
    let body = r"\section{A} \begin{equation} 1 \end{equation} \subsection{B} \section{C} \begin{equation} 2 \label{it} \end{equation}";
    let packages = names("harmless_packages.txt")
        .into_iter()
        .map(|name| format!(r"\documentclass{{article}}\usepackage{{{name}}}"));
    let classes = "extarticle scrartcl amsart proc IEEEtran llncs elsarticle revtex4-2".split(' ');
    let folder = Folder::new();
    let mut tried = 0;
    for preamble in packages.chain(classes.map(|name| format!(r"\documentclass{{{name}}}"))) {
        folder.write(
            "m.tex",
            manuscripts::document(&format!("{preamble} @@ {body}")),
        );
        folder.write("m.aux", "");
        let mut pdflatex = std::process::Command::new("pdflatex");
        pdflatex
            .args([
                "-interaction=nonstopmode",
                "-halt-on-error",
                "-draftmode",
                "m.tex",
            ])
            .current_dir(folder.path(""));
        if crate::program::finish(&mut pdflatex).code == 0 {
            assert!(
                folder.read("m.aux").contains(r"\newlabel{it}{{2}"),
                "{preamble}"
            );
            tried += 1;
        }
    }
    assert!(tried > 150, "{tried}");
}

#[test]
#[ignore = "needs pdflatex"]
fn the_listed_commands_of_the_kernel_are_defined() {
    let tests = names("kernel_commands.txt")
        .into_iter()
        .map(|name| format!(r"\ifcsname {name}\endcsname\else\errmessage{{{name}}}\fi"));
    let text = manuscripts::document(&format!(
        r"\documentclass{{article}} @@ {} FALSE",
        tests.format("\n")
    ));
    assert_eq!(typeset(&Folder::with(&[("m.tex", &text)]))["it"], "1");
}

#[test]
#[ignore = "needs ../shared"]
fn the_shared_cases_all_get_their_verdict() {
    let script = shared("latex/verdicts.py");
    for cases in ["verdicts", "notation", "meanings", "sizes"] {
        let cases = shared(&format!("latex/{cases}.toml"));
        let arguments = [
            "-B",
            script.to_str().unwrap(),
            env!("CARGO_BIN_EXE_reco"),
            cases.to_str().unwrap(),
        ];
        let report = tool(&Folder::new(), "python3", &arguments);
        assert!(report.contains(" 0 wrong, 0 without a verdict"), "{report}");
    }
}

/// Folders hold files of one name, and each file says which it is.
#[test]
#[ignore = "needs pdflatex"]
fn imports_find_the_file_that_pdflatex_reads() {
    let commands =
        "import subimport import* subimport* inputfrom subinputfrom includefrom subincludefrom";
    let commands = commands.split(' ').collect_vec();
    let folders = ["", "a/", "b/", "a/b/"];
    let mut random = Random::seed_from_u64(0);
    let mut read = Vec::new();
    for (outer, nested) in itertools::iproduct!(&commands, &commands[..6]) {
        let folder = Folder::new();
        std::fs::create_dir_all(folder.path("a/b")).unwrap();
        std::fs::create_dir_all(folder.path("b")).unwrap();
        let leaf = *["leaf", "leaf.tex"].choose(&mut random).unwrap();
        for (number, own) in folders.iter().enumerate() {
            let says = |name: &str| format!("\\gdef\\{name}{{{}}}", number + 1);
            folder.write(
                &format!("{own}inner.tex"),
                format!("{}\\input{{{leaf}}}", says("inner")),
            );
            for name in ["leaf", "later"] {
                if own.is_empty() || random.random_bool(0.5) {
                    folder.write(&format!("{own}{name}.tex"), says(name));
                }
            }
        }
        let slash = *["/", ""].choose(&mut random).unwrap();
        folder.write(
            "a/part.tex",
            format!("\\{nested}{{b{slash}}}{{inner}} \\input{{later}}"),
        );
        let text = format!(
            r"\usepackage{{import}} @@ \{outer}{{a/}}{{part}} \begin{{equation}} 1 \tag{{\inner\leaf\later}} \label{{it}} \end{{equation}}"
        );
        folder.write("m.tex", manuscripts::document(&text));
        let number = typeset(&folder).remove("it").unwrap();
        std::fs::remove_file(folder.path("m.aux")).unwrap();
        let claim = format!(
            "source = 'm.tex'\n[[claim]]\nid = 'c'\nquantity = 'equation'\nlatex = '\\inner\\leaf\\later = {number}'"
        );
        folder.write("c.toml", claim);
        assert_eq!(
            verdicts(&folder),
            ["holds"],
            "{outer} {nested} {slash} {number}"
        );
        read.push(number);
    }
    assert!(read.iter().unique().count() > 5, "{read:?}");
}

#[test]
#[ignore = "needs ../shared"]
fn a_scan_finds_each_marked_slip_and_no_other() {
    let done = std::process::Command::new("python3")
        .arg(shared("latex/findings.py"))
        .arg(env!("CARGO_BIN_EXE_reco"))
        .arg(shared("latex/findings.toml"))
        .output()
        .unwrap();
    assert!(
        done.status.success(),
        "{}",
        String::from_utf8_lossy(&done.stdout)
    );
}
