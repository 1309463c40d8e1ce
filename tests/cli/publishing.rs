//! The reports that go into a paper. `tests/library/one_formula.rs` checks their formulas against enumeration.

use crate::program::Folder;
use itertools::Itertools;

fn tree(correlators: &str) -> Folder {
    let text = format!(
        "outputs = ['z']\n[inputs]\na = 'p_a'\nb = 'p_b'\nc = 'p_c'\nd = 'p_d'\n[gates]\ng = 'and(a, b)'\nh = 'or(c, d)'\n\
         z = 'xor(g, h)'\n[faults]\ng = 'p_e'\nh = 'p_e'\nz = 'p_e'\n[correlators]\n{correlators}"
    );
    Folder::with(&[("tree.toml", &text)])
}

#[test]
fn the_closed_form_leads_and_fits_forty_lines_uncut() {
    let folder = tree("z = 'SCC_i'");
    for subject in ["and", "xor_scc", "multilevel", "tree.toml"] {
        let text = folder.text(&format!("derive {subject}"));
        assert!(
            text.lines().count() <= 40 && !text.contains(['≈']) && !text.contains("..."),
            "{text}"
        );
        assert_eq!(
            text.lines().skip_while(|line| *line != "Output z").nth(1),
            Some("  SCC_i = D/K")
        );
        for format in ["latex", "markdown"] {
            let page = folder.text(&format!("derive {subject} --format {format}"));
            assert!(
                page.lines()
                    .find(|line| line.contains("&="))
                    .unwrap()
                    .contains(r"\frac{D}{K}"),
                "{page}"
            );
        }
    }
    let count = |arguments: &str| folder.text(arguments).matches("Branch ").count();
    assert_eq!(
        [
            "derive and",
            "derive and --compact",
            "derive xor_scc",
            "derive xor_scc --branches"
        ]
        .map(count),
        [4, 0, 0, 12]
    );
}

#[test]
fn json_keeps_its_branches_unless_it_is_compact() {
    let folder = Folder::new();
    let [whole, compact] = ["derive xor_scc", "derive xor_scc --compact"]
        .map(|arguments| folder.json(arguments)["outputs"][0].take());
    assert_eq!(whole["branches"].as_array().unwrap().len(), 12);
    assert!(compact.get("branches").is_none() && compact["closed_form"] == whole["closed_form"]);
    assert_eq!(compact["closed_form"]["solution"], "D/K");
}

#[test]
fn an_unknown_that_feeds_a_correlator_points_to_one_that_has_a_form() {
    let folder = tree("g = 'S_1'\nh = 'S_2'\nz = 'S_3'");
    assert!(
        folder
            .text("derive tree.toml")
            .contains("S_1 feeds the correlator at z, so no one formula gives it; S_3 has one")
    );
    assert!(
        folder.json("derive tree.toml --compact")["outputs"][0]["closed_form"]["solution"]
            .is_null()
    );
    assert!(
        folder.json("derive tree.toml --compact --solve-for S_3")["outputs"][0]["closed_form"]["solution"].is_string()
    );
}

#[test]
fn conditions_are_solved_for_the_rate_and_zero_is_said_once() {
    let text = Folder::new().text("derive and");
    assert!(
        text.contains("p_e <= (1 - p_x)*(1 - p_y)/(3 - 2*p_x - 2*p_y)"),
        "{text}"
    );
    assert_eq!(text.matches("p_e = 0").count(), 1);
}

#[test]
fn gate_text_is_a_circuit() {
    let folder = Folder::new();
    let form = |subject: &str| {
        folder.json(&format!("derive {subject}"))["outputs"][0]["closed_form"].take()
    };
    assert_eq!(form("and(x,y) --correlate z"), form("and"));
    assert_eq!(form("nand(x,y)")["target"], "1 - p_x*p_y");
    assert!(
        folder
            .text("derive nand(x,y)")
            .contains("the gates that can take one are z.")
    );
    for (text, cause) in [
        ("nand(x,", "expected"),
        ("nond(x,y)", "nond"),
        ("and(e,y)", "p_e"),
        ("mux(x,y)", "three"),
    ] {
        let finished = folder.run(&format!("derive {text}"));
        assert!(
            finished.code == 2 && finished.stderr.contains(cause),
            "{text}: {}",
            finished.stderr
        );
    }
}

#[test]
fn a_wide_adder_is_one_sum_in_natural_order_broken_between_terms() {
    let inputs = (0..256)
        .map(|k| format!("w{} = 'p_{k}'\n", 256 + k))
        .chain((1..256).map(|k| format!("s{k} = 0.5\n")))
        .join("");
    let gates = (1..256)
        .map(|k| format!("w{k} = 'mux(s{k}, w{}, w{})'\n", 2 * k, 2 * k + 1))
        .join("");
    let folder = Folder::with(&[(
        "adder.toml",
        &format!("outputs = ['w1']\n[inputs]\n{inputs}[gates]\n{gates}"),
    )]);
    let sum = format!("({})/256", (0..256).map(|k| format!("p_{k}")).join(" + "));
    for command in ["derive", "eval"] {
        let text = folder.text(&format!("{command} adder.toml"));
        assert!(text.split_whitespace().join(" ").contains(&sum), "{text}");
        assert!(
            text.lines()
                .all(|line| line.len() <= 100 && !line.ends_with('+'))
        );
    }
}

#[test]
fn a_document_has_labelled_equations_mathematical_names_and_one_matrix() {
    let page = Folder::new().text("export and");
    let labels = page
        .split(r"\label{")
        .skip(1)
        .map(|rest| rest.split('}').next().unwrap())
        .collect_vec();
    assert!(labels.len() > 5 && labels.iter().all_unique());
    assert!(page.contains(r"\hat{p}_z &=") && !page.contains(r"\text{output}"));
    assert_eq!(page.matches(r"\begin{bmatrix}").count(), 1);
}

#[test]
fn an_author_can_rename_symbols_but_not_merge_them() {
    let folder = Folder::new();
    for form in ["document", "macros"] {
        let page = folder.text(&format!(
            r"export and --as {form} --name p_e=\epsilon --name SCC_i=\rho"
        ));
        let formulas = page
            .lines()
            .filter(|line| !line.starts_with('%'))
            .join("\n");
        assert!(
            formulas.contains(r"(1 - 2 \epsilon)")
                && !formulas.contains("p_e")
                && !formulas.contains("{SCC}"),
            "{page}"
        );
    }
    for name in [
        "p_q=a",
        "p_e=p_x",
        "p_e=D",
        "p_e=a+b",
        r"p_e=\input{x}",
        "p_e",
        "p_e=a --name p_x=a",
    ] {
        assert_eq!(
            folder.run(&format!("export and --name {name}")).code,
            2,
            "{name}"
        );
    }
}

#[test]
fn a_typeset_claim_puts_no_formula_under_a_name_that_it_does_not_equal() {
    let page = |keys: &str| {
        Folder::with(&[(
            "c.toml",
            &format!("[[claim]]\nid = 'c'\nderivation = 'or'\n{keys}"),
        )])
        .text("export c.toml")
    };
    let bits = page("quantity = 'equation'\nset = { p_e = 0 }\nlatex = 'Z = X + Y'");
    assert_eq!(bits.matches("Z &=").count(), 1, "{bits}");
    let complement = page("quantity = 'target'\nlatex = '1 - p_z = (1 - p_x)(1 + p_y)'");
    assert!(
        complement
            .lines()
            .any(|line| line.contains("boxed{") && !line.contains("p_z &")),
        "{complement}"
    );
}

#[test]
fn an_errata_sheet_opens_with_its_findings_and_boxes_each_repair() {
    let cases = [
        (
            "sign",
            "p_e - (1 - 2p_e) p_x p_y",
            r"p_e \mathbin{\boxed{+}} (1 - 2 p_e)",
            "a wrong sign",
        ),
        (
            "symbol",
            "p_e + (1 - 2p_e) p_x p_x",
            r"\boxed{p_y}",
            "a wrong symbol",
        ),
        (
            "number",
            "p_e + (1 - 3p_e) p_x p_y",
            r"(1 - \boxed{2} p_e)",
            "a wrong coefficient",
        ),
        (
            "factor",
            "p_e + (1 - p_e) p_x p_y",
            r"(1 - \boxed{2} p_e)",
            "a wrong coefficient",
        ),
        (
            "extra",
            "p_e + (1 - 2p_e) p_x p_y + p_y^2",
            r"p_x p_y + \boxed{0}",
            "a term too many",
        ),
    ];
    for (id, latex, boxed, finding) in cases {
        let claims = format!(
            "[[claim]]\nid = '{id}'\nderivation = 'and'\nquantity = 'uncorrected'\nlatex = '{latex}'"
        );
        let page = Folder::with(&[("c.toml", &claims)]).text("export c.toml");
        let (table, rest) = page.split_once(r"\end{longtable}").unwrap();
        assert!(
            table.contains(&format!(r"\texttt{{{id}}} & fails & {finding}"))
                && !table.contains("align"),
            "{page}"
        );
        assert!(
            rest.contains(boxed)
                && rest.matches("boxed{").count() == 1
                && !rest.contains(r"\text{printed}"),
            "{page}"
        );
    }
}
