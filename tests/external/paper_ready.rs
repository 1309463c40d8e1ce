//! A paper that is made of exports alone, every kind of figure, the erratum, and exported code on arrays.

use crate::{Folder, root, tool};
use itertools::Itertools;

/// Compiles twice, with no overfull box and no label defined twice, and returns the number of pages.
fn compile(folder: &Folder, latex: &str) -> usize {
    folder.write("paper.tex", latex);
    let options = ["-interaction=nonstopmode", "-halt-on-error", "paper.tex"];
    tool(folder, "pdflatex", &options);
    let log = tool(folder, "pdflatex", &options);
    assert!(
        !log.contains("Overfull") && !log.contains("multiply"),
        "{log}"
    );
    log.split_once("paper.pdf (")
        .unwrap()
        .1
        .split(' ')
        .next()
        .unwrap()
        .parse()
        .unwrap()
}

fn block(language: &str) -> String {
    let chapter = std::fs::read_to_string(root().join("book/src/publishing.md")).unwrap();
    chapter
        .split_once(&format!("```{language}\n"))
        .unwrap()
        .1
        .split("```")
        .next()
        .unwrap()
        .to_owned()
}

#[test]
#[ignore = "needs pdflatex"]
fn the_manuals_paper_compiles_and_has_no_finding() {
    let folder = Folder::new();
    let script = format!(
        "reco() {{ '{}' \"$@\"; }}\n{}",
        env!("CARGO_BIN_EXE_reco"),
        block("sh")
    );
    tool(&folder, "sh", &["-ec", &script]);
    assert!(compile(&folder, &block("latex")) <= 2);
    let report = folder.json("scan paper.tex");
    assert!(
        report["findings"] == serde_json::json!([])
            && report["equations"].as_array().unwrap().len() > 8,
        "{report:#}"
    );
}

#[test]
#[ignore = "needs pdflatex"]
fn every_figure_fits_one_column() {
    let folder = Folder::with(&[(
        "odd.toml",
        "title = '%^^M\\x'\noutputs = ['a#$']\ninputs = { 'b_%' = 0.5, c = 'q' }\ngates = { 'a#$' = \"nor('b_%', c)\" }\nfaults = { c = { rise = 0.1 } }",
    )]);
    let numbers = "and --set p_x=0.3 --set p_y=0.6";
    let bundled = folder.json("list")["derivations"]
        .as_array()
        .unwrap()
        .iter()
        .map(|own| format!("circuit {}", own["name"].as_str().unwrap()))
        .collect_vec();
    let others = [
        format!("scc {numbers} --name p_e=\\epsilon"),
        format!("rate {numbers}"),
        format!("length {numbers} --set p_e=0.1"),
        "region and --set p_e=0.1".into(),
        "heat g=and(a,b);z=or(g,c) --inputs 0.4 --faults 0.05 --correlate g --correlate z".into(),
        "transfer stanh --set p_e=0.05".into(),
        "circuit odd.toml".into(),
    ];
    let input = |(index, figure): (usize, &String)| {
        folder.text(&format!("plot {figure} -o f{index}.tex"));
        format!("\\noindent\\input{{f{index}}}\\par\n")
    };
    let body = bundled
        .iter()
        .chain(&others)
        .enumerate()
        .map(input)
        .join("");
    let pages = compile(
        &folder,
        &format!(
            "\\documentclass{{IEEEtran}}\\usepackage{{amsmath,pgfplots,circuitikz}}\\raggedbottom\\begin{{document}}\n{body}\\end{{document}}"
        ),
    );
    assert!(pages > 2);
}

#[test]
#[ignore = "needs pdflatex"]
fn the_papers_erratum_has_at_most_eight_pages() {
    let folder = Folder::new();
    let erratum = folder.text("export paper --as erratum");
    assert!(erratum.contains("Eq. (28) should read") && !erratum.contains("differs from"));
    assert!(compile(&folder, &erratum) <= 8);
}

#[test]
#[ignore = "needs NumPy and Octave"]
fn exported_functions_work_element_by_element() {
    let folder = Folder::new();
    for ending in ["py", "m"] {
        folder.text(&format!("export and -o f.{ending}"));
        folder.text(&format!("export and --assume SCC_i<=0 -o half.{ending}"));
        folder.text(&format!("export z=and(a,b,c) --inputs a=lambda --inputs b=until --inputs c=varargin --faults 0 -o words.{ending}"));
    }
    let wanted = "0.100 0.244 0.292 0.340 -0.444 nan 0.100 0.244 nan nan 0.030 0.060";
    let script = "import f, half, words, numpy as np\nscc = np.array([-1, 0, 0.5, 1])\n\
        all = [f.output(0.1, 0.3, 0.6, scc), f.solution([0.1, 0.4], 0.3, p_y=0.6), half.output(0.1, 0.3, 0.6, scc), words.output(0.5, [0.2, 0.4], 0.3)]\n\
        print(*(f'{value:.3f}' for value in np.concatenate(all)))";
    assert_eq!(tool(&folder, "python3", &["-c", script]).trim(), wanted);
    let script = "a = f(); b = half(); c = words(); scc = [-1 0 0.5 1];\
        printf('%.3f ', a.output(0.1, 0.3, 0.6, scc), a.solution([0.1; 0.4], 0.3, 0.6), b.output(0.1, 0.3, 0.6, scc), c.output(0.5, [0.2 0.4], 0.3))";
    assert_eq!(
        tool(
            &folder,
            "octave",
            &["--no-gui", "--quiet", "--eval", script]
        )
        .trim()
        .to_lowercase(),
        wanted
    );
}
