//! The bundled transcriptions against the paper's source, and the verdicts against SymPy.

use crate::{Folder, folder_with, listing, python, root, shared};
use itertools::Itertools;
use reco::Expr;

/// Without white space, labels and sizes, none of which is part of a formula.
fn bare(latex: &str) -> String {
    let mut parts = latex.split("\\label{");
    let unlabelled = parts
        .next()
        .into_iter()
        .chain(parts.map(|part| part.split_once('}').map_or("", |(_, rest)| rest)))
        .join("");
    ["\\footnotesize", "\\scriptsize", "\\nonumber"]
        .iter()
        .fold(unlabelled, |text, layout| text.replace(layout, ""))
        .split_whitespace()
        .join("")
}

fn table(name: &str) -> Vec<Vec<String>> {
    std::fs::read_to_string(shared(name))
        .unwrap()
        .lines()
        .skip(1)
        .map(|line| line.split('\t').map(str::to_owned).collect())
        .collect()
}

fn bundled_claims() -> Vec<toml::Table> {
    let files = listing(root().join("derivations/paper")).map(|path| {
        std::fs::read_to_string(path)
            .unwrap()
            .parse::<toml::Table>()
            .unwrap()
    });
    files
        .filter_map(|file| file.get("claim")?.as_array().cloned())
        .flatten()
        .map(|claim| claim.as_table().unwrap().clone())
        .collect()
}

#[test]
#[ignore = "needs ../shared"]
fn every_transcription_is_the_printed_text_and_every_display_has_one() {
    let source = std::fs::read_to_string(shared("paper/reco.tex")).unwrap();
    let from_line = |line: usize| bare(&source.lines().skip(line - 1).take(20).join("\n"));
    let claims = bundled_claims();
    let line_of = |claim: &toml::Table| {
        claim
            .get("line")
            .map(|line| line.as_integer().unwrap() as usize)
    };
    for claim in &claims {
        match line_of(claim) {
            Some(line) => assert!(
                from_line(line).contains(&bare(claim["latex"].as_str().unwrap())),
                "{}",
                claim["id"]
            ),
            None => assert!(claim["id"].as_str().unwrap().starts_with("definition3")),
        }
    }
    for line in source
        .lines()
        .positions(|line| line.contains("\\begin{equation}"))
        .map(|index| index + 1)
    {
        assert!(
            claims
                .iter()
                .filter_map(line_of)
                .any(|claimed| (line..=line + 1).contains(&claimed)),
            "no claim for line {line}"
        );
    }
}

#[test]
#[ignore = "needs ../shared"]
fn each_numbered_equation_is_found_in_the_manuscript_as_transcribed() {
    let claims = (1..=55)
        .map(|number| {
            format!("[[claim]]\nid = 'eq{number}'\nquantity = 'definition'\nequation = {number}\n")
        })
        .join("");
    let folder = folder_with([shared("paper/reco.tex")]);
    folder.write("c.toml", format!("source = 'reco.tex'\n{claims}"));
    let found = folder.json("check c.toml");
    let bundled = bundled_claims();
    for (claim, row) in found["claims"]
        .as_array()
        .unwrap()
        .iter()
        .zip_eq(table("paper/equations.tsv"))
    {
        let own = bundled
            .iter()
            .find(|own| own["id"].as_str() == claim["id"].as_str())
            .unwrap();
        let printed = bare(claim["latex"].as_str().unwrap());
        let transcribed = bare(own["latex"].as_str().unwrap());
        // Eq. 32 has an equals sign inside a subscript; its claim is what follows that.
        assert!(
            printed == transcribed || claim["id"] == "eq32" && printed.ends_with(&transcribed),
            "{}",
            claim["id"]
        );
        assert_eq!(own["line"].to_string(), row[1]);
    }
    folder.write(
        "c.toml",
        "source = 'reco.tex'\n[[claim]]\nid = 'a'\nquantity = 'definition'\nlabel = 'eqn:MSE_xor'",
    );
    let doubled = folder.run("check c.toml");
    assert!(
        doubled.code == 2
            && doubled.stderr.contains("line 603")
            && doubled.stderr.contains("line 764")
            && !doubled.started_symbolica
    );
}

#[test]
#[ignore = "needs ../shared"]
fn the_reader_meets_the_shared_table_of_cases() {
    let point = [
        ("p_x", "2/7"),
        ("p_y", "5/11"),
        ("p_e", "3/13"),
        ("SCC_i", "-4/17"),
    ];
    for row in table("latex/cases.tsv") {
        let read = Expr::from_latex(&row[0], &point.map(|(name, _)| name));
        match row[1].strip_prefix("ERROR ") {
            Some(cause) => assert!(read.unwrap_err().to_string().contains(cause), "{}", row[0]),
            None => assert_eq!(
                read.unwrap().evaluate(&point).unwrap(),
                row[1].parse::<Expr>().unwrap().evaluate(&point).unwrap(),
                "{}",
                row[0]
            ),
        }
    }
}

#[test]
#[ignore = "needs SymPy and ../shared"]
fn sympy_reads_every_name_and_matrix_in_the_json_as_meant() {
    let report = python(
        &Folder::with(&[]),
        "compare_names.py",
        &[shared("faults/json_names.toml").to_str().unwrap()],
    );
    assert!(
        report
            .trim()
            .strip_suffix(" strings agree")
            .unwrap()
            .parse::<u32>()
            .unwrap()
            > 1_000,
        "{report}"
    );
}

#[test]
#[ignore = "needs SymPy"]
fn sympy_parses_the_json_and_reaches_the_same_verdicts() {
    let report = python(&Folder::with(&[]), "compare_sympy.py", &[]);
    assert!(
        report
            .trim()
            .strip_suffix(" verdicts agree")
            .unwrap()
            .parse::<u32>()
            .unwrap()
            > 90,
        "{report}"
    );
}

#[test]
#[ignore = "needs SymPy"]
fn verdicts_on_random_formulas_agree_with_their_values() {
    let report = python(&Folder::new(), "compare_algebra.py", &["200"]);
    assert!(report.ends_with("none wrong\n"), "{report}");
}

#[test]
#[ignore = "needs SymPy"]
fn random_statements_get_their_verdict_under_any_names_and_with_definitions_written_out() {
    let report = python(&Folder::new(), "compare_statements.py", &["100"]);
    assert!(report.ends_with("none wrong\n"), "{report}");
}

#[test]
#[ignore = "needs ../shared"]
fn a_scan_of_the_paper_finds_its_right_formulas_and_suspects_one_wrong_one() {
    let folder = Folder::new();
    let report = folder.json(&format!(
        "scan {} -o claims.toml",
        shared("paper/reco.tex").display()
    ));
    let equations = report["equations"].as_array().unwrap();
    let status = |number: &str| {
        let found = equations
            .iter()
            .find(|equation| equation["number"] == number)
            .unwrap();
        ["status", "quantity", "circuit"]
            .map(|key| found[key].as_str().unwrap())
            .join(" ")
    };
    let wanted = [
        "output and",
        "mse and",
        "solution and",
        "mse xor",
        "solution xor",
        "solution or",
    ];
    assert_eq!(
        ["20", "21", "22", "25", "26", "29"].map(status),
        wanted.map(|about| format!("matches {about}"))
    );
    assert_eq!(
        (status("28"), &report["totals"]["suspect"]),
        ("suspect mse or".into(), &1.into())
    );
    assert_eq!(
        folder
            .run("check claims.toml --lines")
            .stdout
            .lines()
            .count(),
        1
    );
}

#[test]
#[ignore = "needs ../shared"]
fn a_scan_of_the_paper_points_at_most_of_its_false_equations_and_at_no_true_one() {
    let report = Folder::new().json(&format!("scan {}", shared("paper/reco.tex").display()));
    let number_on = |line: &serde_json::Value| {
        let mut equations = report["equations"].as_array().unwrap().iter();
        let equation = equations.rfind(|own| own["line"].as_u64() <= line.as_u64())?;
        equation["number"].as_str()?.parse::<u32>().ok()
    };
    let findings = report["findings"].as_array().unwrap().iter();
    let lines = findings.flat_map(|own| {
        own["carried"]
            .as_array()
            .unwrap()
            .iter()
            .chain([&own["line"]])
    });
    let accused: std::collections::BTreeSet<u32> = lines.filter_map(number_on).collect();
    // The numbered equations that the audit refutes.
    let wrong = [
        6, 8, 18, 23, 27, 28, 30, 31, 32, 35, 36, 37, 38, 39, 41, 43, 44, 45, 47, 50, 52, 53, 54,
        55,
    ];
    assert!(
        accused.len() >= 18 && accused.iter().all(|own| wrong.contains(own)),
        "{accused:?}"
    );
}
