//! Repeats, indexed names, and claims and reports for every size.

use crate::{Folder, list};
use itertools::Itertools;
use serde_json::json;

/// A chain in which the text `from` is changed to `to`.
fn chain(from: &str, to: &str) -> Folder {
    let text = "outputs = ['g[n]']\n[parameters]\nn = 3\n[inputs]\nx = 'p_x'\n[gates]\n'g[1]' = 'buf(x)'\n\
        [[repeat]]\nfor = 'i'\nrange = [2, 'n']\ninputs = { 'u[i]' = 'a' }\ngates = { 'g[i]' = 'xor(g[i - 1], u[i])' }\n";
    assert!(text.contains(from));
    Folder::with(&[("c.toml", &text.replacen(from, to, 1))])
}

#[test]
fn indexed_names_are_written_out() {
    let text = chain("= 'a'", "= 'p[i]/i'").text("show c.toml --set n=4 --output g[n-1]");
    assert!(
        text.contains("\"u[4]\" = \"p_4/4\"") && text.contains("outputs = [\"g[3]\"]"),
        "{text}"
    );
    let text = chain("'buf(x)'", "'and(u[2..1], x, u[2..n], u[3..2])'").text("show c.toml");
    assert!(text.contains("and(x, u[2], u[3])"), "{text}");
    assert!(
        chain("= 'a'", "= 'q_i'")
            .run("eval c.toml")
            .stderr
            .contains("`q_i` is one symbol")
    );
    // Without a repeat or a parameter of that name, a bracket is a part of a name.
    let plain = Folder::with(&[(
        "c.toml",
        "outputs = ['z']\n[parameters]\nN = 1\n[inputs]\n'a[i]' = 0.25\n'a[01]' = 0.5\n[gates]\nz = 'and(a[i], a[01])'",
    )]);
    assert_eq!(plain.json("eval c.toml")["outputs"][0]["output"], "1/8");
}

#[test]
fn a_bad_index_is_refused_at_its_line() {
    for (from, to, arguments, line, cause) in [
        ("g[i - 1]", "g[i - 2]", "", 12, "unknown wire `g[0]`"),
        ("g[i - 1]", "g[j]", "", 12, "unknown parameter `j`"),
        ("g[i - 1]", "g[i/2]", "", 12, "must be a whole number"),
        ("g[i - 1]", "g[i -]", "", 12, "ends too early"),
        ("g[i - 1]", "g[i, 1]", "", 12, "an index is one formula"),
        ("buf(x)", "nand(x, u[n..2])", "", 7, "runs down"),
        ("[2, 'n']", "['n', 2]", "", 10, "runs down"),
        ("buf(x)", "and(u[4..n])", "", 7, "at least one operand"),
        ("'u[i]' =", "'u' =", "", 11, "given twice"),
        ("'g[i]' =", "'g' =", "", 12, "driven twice"),
        ("for = 'i'", "for = 'n'", "", 9, "both a parameter and"),
        ("n = 3", "n = 3", "--set n=1000000", 10, "over the limit"),
        ("n = 3", "n = 3", "--set n=0", 1, "unknown wire `g[0]`"),
        (
            "= 'a'",
            "= 'p[i]'",
            "--general n",
            11,
            "a symbol of its own",
        ),
        (
            "g[i - 1]",
            "xor(g[1..i - 1])",
            "--general n",
            12,
            "not the same in every stage",
        ),
        (
            "gates = {",
            "correlators = { 'g[i]' = 0.5 }\ngates = {",
            "--general n",
            12,
            "not linear",
        ),
    ] {
        let ran = chain(from, to).run(&format!("eval c.toml {arguments}"));
        assert!(
            ran.code == 2
                && ran.stderr.contains(cause)
                && ran.stderr.contains(&format!("c.toml:{line}:")),
            "{to}: {}",
            ran.stderr
        );
        assert_eq!(
            arguments.contains("general"),
            ran.stderr.contains("--set n=3 in place of --general n")
        );
    }
}

#[test]
fn what_has_no_general_formula_is_refused_with_the_reason() {
    for (arguments, cause) in [
        ("eval addie --general M", "no binomial one"),
        (
            "eval stanh --general N --faults s=p_e",
            "more than one step",
        ),
        ("eval stanh --general N --set N=4", "is to stay a symbol"),
        (
            "eval stanh --general N --length 16",
            "cycles are independent",
        ),
        ("eval stanh --general N --float", "for one size"),
        ("eval stanh --general K", "unknown parameter"),
        ("eval and --general n", "no parameter"),
        ("eval wide_and --general n --average p_w", "not averaged"),
        (
            "eval wide_and --general n --output w[1..n]",
            "number of outputs grows",
        ),
        (
            "derive wide_and --general n --solve-for p_w",
            "base of a power",
        ),
        ("derive wide_and --general n --steps", "for one size"),
        ("export wide_and --general n --as verilog", "do not apply"),
    ] {
        let ran = Folder::new().run(arguments);
        assert!(
            ran.code == 2 && ran.stderr.contains(cause),
            "{arguments}: {}",
            ran.stderr
        );
    }
}

#[test]
fn a_report_says_for_which_sizes_it_holds() {
    let report = Folder::new().json("eval stanh --general N");
    let general = json!({ "parameter": "N", "least": 2, "modulus": 2, "remainders": [0], "when": ["Symbol('N') >= 2", "Eq(Mod(Symbol('N'), 2), 0)"] });
    assert_eq!((&report["general"], &report["set"]), (&general, &json!({})));
    // The last size at which the error can be cancelled is the one that single sizes give.
    let values = "buffer_chain --set p_x=0.3 --set p_y=0.6 --set p_e=0.01";
    assert!(
        Folder::new()
            .text(&format!("derive {values} --general n"))
            .contains("Valid when n <= 22.")
    );
    let left = [22, 23].map(|size| {
        Folder::new().json(&format!("derive {values} --set n={size}"))["outputs"][0]["best"]["mse"]
            == "0"
    });
    assert_eq!(left, [true, false]);
}

/// The verdict on each claim, which is given by its keys.
fn verdicts(claims: &[String]) -> Vec<String> {
    let claims = claims
        .iter()
        .enumerate()
        .map(|(id, keys)| format!("[[claim]]\nid = 'c{id}'\n{keys}\n"));
    let report = Folder::with(&[("c.toml", &{ claims }.join(""))]).json("check c.toml");
    list(&report["claims"])
        .iter()
        .map(|claim| claim["verdict"].as_str().unwrap().to_owned())
        .collect()
}

#[test]
fn sums_and_products_to_a_symbolic_limit_are_proved_or_refuted() {
    let cases = [
        ("holds", r"\sum_{k=0}^{n-1} t^k = \frac{1 - t^n}{1 - t}"),
        (
            "holds",
            r"\sum_{k=1}^{n} k^3 = \left(\sum_{k=1}^n k\right)^2",
        ),
        (
            "holds",
            r"\sum_{i=1}^{n}\sum_{j=1}^{i} j = \frac{n(n+1)(n+2)}{6}",
        ),
        ("holds", r"\sum_{k=1}^{n} k \cdot k! = (n+1)! - 1"),
        (
            "holds",
            r"\sum_{k=1}^{n} \frac{1}{(2k-1)(2k+1)} = \frac{n}{2n+1}",
        ),
        ("holds", r"\sum_{k=1}^{n} (a_{k+1} - a_k) = a_{n+1} - a_1"),
        ("fails", r"\sum_{k=1}^{n} (a_{k+1} - a_k) = a_{n+1} - a_0"),
        ("holds", r"\sum_{k=m}^{n} \binom{k}{m} = \binom{n+1}{m+1}"),
        (
            "holds",
            r"\sum_{k=0}^{n} (k-np)^2 \binom{n}{k} p^k (1-p)^{n-k} = n p (1-p)",
        ),
        (
            "holds",
            r"\sum_{k=1}^{n} \frac{1}{k+1}\binom{n}{k} = \frac{2^{n+1}-1}{n+1} - 1",
        ),
        (
            "holds",
            r"\sum_{k=0}^{r} \binom{m}{k}\binom{n}{r-k} = \binom{m+n}{r}",
        ),
        (
            "holds",
            r"\sum_{k=0}^{\lfloor (n-1)/2\rfloor} \binom{n}{2k+1} p^{2k+1}(1-p)^{n-2k-1} = \frac{1-(1-2p)^n}{2}",
        ),
        (
            "fails",
            r"\sum_{k=0}^{\lfloor (n-1)/2\rfloor} \binom{n}{2k} = 2^{n-1}",
        ),
        // The closed form has a pole at n = 1, which cancels.
        ("fails", r"\sum_{k=0}^{n} (-1)^k k \binom{n}{k} = 0"),
        (
            "fails",
            r"\sum_{k=1}^{n} k = \frac{n(n + 1)}{2} + \binom{n}{13}",
        ),
        (
            "holds",
            r"\sum_{k=0}^{\infty} k e^{-\lambda} \frac{\lambda^k}{k!} = \lambda",
        ),
        (
            "holds",
            r"\sum_{k=0}^{\infty} \binom{k+m-1}{k} x^k = \frac{1}{(1-x)^m}, \quad 0<x<1",
        ),
        ("holds", r"\sum_{k=1}^{\infty} \frac{1}{k(k+1)} = 1"),
        ("fails", r"\sum_{k=1}^{\infty} \frac{k}{2^k} = 3"),
        (
            "undecided",
            r"\sum_{k=0}^{\infty} t^k = \frac{1}{1-t}, \quad t > 0",
        ),
        ("undecided", r"\sum_{k=0}^{\infty} (-1)^k = \frac12"),
        ("unreadable", r"\sum_{k=0}^{\infty} 2^k = -1"),
        (
            "holds",
            r"\prod_{k=2}^{n} \left(1 - \frac{1}{k^2}\right) = \frac{n+1}{2n}",
        ),
        ("holds", r"\prod_{k=1}^{n} 2^k = 2^{n(n+1)/2}"),
        ("fails", r"\prod_{k=1}^{n} \frac{k+1}{k} = n"),
        (
            "holds",
            r"\sum_{k=0}^{n+1} a_k = a_0 + \sum_{j=1}^{n} a_j + a_{n+1}",
        ),
        (
            "fails",
            r"\sum_{k=0}^{n+1} a_k = \sum_{k=1}^{n} a_k + a_{n+1}",
        ),
        (
            "holds",
            r"\sum_{k=1}^{n} \frac{1}{k} = \sum_{k=1}^{n-1} \frac{1}{k} + \frac{1}{n}",
        ),
        ("holds", r"\prod_{k=1}^{n} (2k - 1) = \frac{(2n)!}{2^n n!}"),
        ("fails", r"\prod_{k=1}^{n} (2k + 1) = \frac{(2n)!}{2^n n!}"),
        ("holds", r"\sum_{k=0}^{n} (-1)^k \binom{n}{k} = 0"),
        (
            "fails",
            r"\sum_{k=0}^{n} (-1)^k \binom{n}{k} = 0, \quad n \ge 0",
        ),
        (
            "holds",
            r"\sum_{k=1}^{n} k = \frac{n(n+1)}{2}, \quad n \ge 0",
        ),
        (
            "fails",
            r"\sum_{k=0}^{n} (-1)^k k^{10} \binom{n}{k} = 0, \quad n \ge 10",
        ),
        (
            "undecided",
            r"\sum_{k=0}^{\infty} t^k = \frac{1}{1-t}, \quad -1 \le t < 1",
        ),
        (
            "holds",
            r"\sum_{k=0}^{\infty} t^k = \frac{1}{1-t}, \quad 0 \le t < 1",
        ),
        ("fails", r"\sum_{k=1}^{\infty} \frac{1}{k(k+1)} = 2"),
        (
            "holds",
            r"\sum_{k=1}^{n} (c a_k - b) = c \sum_{k=1}^{n} a_k - n b",
        ),
        (
            "fails",
            r"\sum_{k=1}^{n} (c a_k - b) = c \sum_{k=1}^{n} a_k - b",
        ),
        ("fails", r"\sum_{k=1}^{n} k a_k = n \sum_{k=1}^{n} a_k"),
    ];
    let claims = cases.map(|(_, latex)| format!("quantity = 'equation'\nlatex = '{latex}'"));
    for (found, (verdict, latex)) in verdicts(&claims).iter().zip(cases) {
        assert_eq!(found, verdict, "{latex}");
    }
    let series = Folder::with(&[(
        "c.toml",
        "[[claim]]\nid = 'a'\nquantity = 'equation'\nlatex = '\\sum_{k=0}^\\infty t^k = 1/(1-t)'",
    )]);
    assert!(series.text("check c.toml").contains("where |t| < 1"));
}

#[test]
fn a_claim_for_every_size_is_proved_or_refuted() {
    let negative = "assume = ['SCC_i <= 0', 'p_x + p_y <= 1']";
    let cases = [
        (
            "holds",
            "parity_chain",
            "output",
            r"\frac{1 - (1-2p_x)(1-2p_e)^n(1-2p_u)^n}{2}",
            "",
        ),
        (
            "fails",
            "parity_chain",
            "output",
            r"\frac{1 - (1-2p_x)(1-2p_e)^3(1-2p_u)^n}{2}",
            "",
        ),
        ("fails", "wide_and", "target", r"p_w^n + \binom{n}{13}", ""),
        (
            "undecided",
            "wide_and",
            "target",
            r"p_w^n + \binom{n}{30}",
            "",
        ),
        (
            "holds",
            "wide_and",
            "mse",
            r"p_e^2 (1 - 2p_w^n)^2",
            "assume = ['n >= 20']",
        ),
        ("undecided", "wide_and", "reliability", "1 - p_e", ""),
        ("fails", "wide_and", "target", "0", "assume = ['n >= 100']"),
        ("holds", "wide_and", "target", "p_w^2", "assume = ['n = 2']"),
        (
            "fails",
            "wide_and",
            "target",
            "p_w^2",
            "assume = ['1 < n <= 3']",
        ),
        (
            "holds",
            "buffer_chain",
            "solution",
            r"SCC_i = \frac{(2p_xp_y-1)(1-(1-2p_e)^n)}{2p_xp_y(1-2p_e)^n}",
            negative,
        ),
        (
            "holds",
            "buffer_chain",
            "valid_when",
            r"(1-2p_e)^n \ge 1-2p_xp_y",
            negative,
        ),
        (
            "holds",
            "sexp",
            "target",
            r"\frac{\sum_{k=0}^{N-G-1} (p_x/(1-p_x))^k}{\sum_{k=0}^{N-1} (p_x/(1-p_x))^k}",
            "",
        ),
        (
            "holds",
            "sexp",
            "target",
            "1 - G/N",
            "assume = ['p_x = 1/2']",
        ),
        (
            "holds",
            "stanh",
            "target",
            r"\frac{1}{1 + (3/7)^{N/2}}",
            "set = { p_x = 0.7 }",
        ),
        (
            "fails",
            "stanh",
            "target",
            r"\frac{p_x^N}{p_x^N + (1 - p_x)^N}",
            "",
        ),
    ];
    let claims = cases.map(|(_, circuit, quantity, latex, more)| {
        let parameter = if circuit.starts_with('s') { "N" } else { "n" };
        format!("derivation = '{circuit}'\nquantity = '{quantity}'\nlatex = '{latex}'\ngeneral = '{parameter}'\n{more}")
    });
    for (found, (verdict, _, _, latex, _)) in verdicts(&claims).iter().zip(cases) {
        assert_eq!(found, verdict, "{latex}");
    }
}
