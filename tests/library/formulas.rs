//! Formulas in and out: what is printed reads back, and LaTeX is read as people type it.

use itertools::Itertools;
use proptest::prelude::*;
use reco::{Circuit, Expr, Options};

const POINT: [(&str, &str); 9] = [
    ("p_x", "2/7"),
    ("p_y", "5/11"),
    ("p_e", "3/13"),
    ("SCC_i", "-4/17"),
    ("SCC", "6/19"),
    ("alpha", "7/23"),
    ("p_in_2", "8/29"),
    ("q1", "9/31"),
    ("a_", "10/37"),
];

fn read(latex: &str) -> reco::Result<Expr> {
    Expr::from_latex(latex, &POINT.map(|(name, _)| name))
}

#[test]
fn latex_means_what_its_author_meant() {
    for (latex, infix) in [
        (r"3p_yp_x^3SCC_i", "3*p_y*p_x^3*SCC_i"),
        (r"SCCp_x - SCC_ip_y", "SCC*p_x - SCC_i*p_y"),
        (
            r"\text{SCC}_{\mathrm{i}} \, \mathit{p}_e \times {\rm SCC}",
            "SCC_i*p_e*SCC",
        ),
        (r"4.p_e.(1-p_x) + 0 .25 + .5", "4*p_e*(1 - p_x) + 3/4"),
        (r"\frac1{p_x}\dfrac{p_y}3\nicefrac{1}{2}", "p_y/(6*p_x)"),
        (
            r"\left\{p_x-\Bigl[p_y+\bigg(p_e\bigg)\Bigr]\right\}^{-2}",
            "1/(p_x - p_y - p_e)^2",
        ),
        (r"{p_x+p_y}^2", "p_x + p_y^2"),
        (r"p_x/2 \cdot p_y", "p_x*p_y/2"),
        (r"2.5\times 10^{-2} + 30\%", "0.325"),
        (
            "p_x % a comment with \\foo and }\n + \\alpha α",
            "p_x + alpha^2",
        ),
        (
            r"\begin{aligned}[t] \mathrm{MSE}(SCC_i) &= p_x( p_y \\[2pt] &\quad - p_e ) \end{aligned} \label{a},",
            "p_x*(p_y - p_e)",
        ),
        (r"P(z = 1) \approx -p_x \cdot -p_y;", "p_x*p_y"),
        (
            r"\frac{d\,\mathrm{MSE}}{d\,SCC_i} = p_x + \\ + p_y",
            "p_x + p_y",
        ),
    ] {
        assert_eq!(
            read(latex).unwrap().evaluate(&POINT).unwrap(),
            infix.parse::<Expr>().unwrap().evaluate(&POINT).unwrap(),
            "{latex}"
        );
    }
}

#[test]
fn latex_with_two_readings_or_none_is_refused() {
    for (latex, cause) in [
        (r"(p_x + p_y]", "unclosed bracket"),
        (r"p_x + p_y)", "closes nothing"),
        (r"\frac{p_x}{}", "missing denominator"),
        (r"p_z", "unknown symbol"),
        (r"p_{ep_x}", "unknown symbol"),
        (r"\sqrt{p_x}", "expected arithmetic"),
        (r"p_x \text{ roughly}", "unknown symbol"),
        (r"1/p_x(1 - p_y)", "bracket the denominator"),
        (r"1\frac{1}{2}", "mixed number"),
        (r"p_x^12", "ambiguous"),
        (r"p_x.5", "ambiguous"),
        (r"0,3", "comma"),
        (r"p_x - \\ - p_y", "two signs"),
        (r"p_x^{1/2}", "whole number"),
        (r"p_x^{5000}", "over the limit"),
        (r"p_x +", "missing"),
        (r"\input{secret}", "unknown command"),
        (r"p_x + p_z = p_y", "unknown symbol"),
    ] {
        let error = read(latex).expect_err(latex).to_string();
        assert!(error.contains(cause), "{latex}: {error}");
    }
}

#[test]
fn numbers_are_exact_however_they_are_written() {
    for text in [
        ".3",
        "0.30",
        "3e-1",
        "3E−1",
        "3/10",
        "30%",
        "30 %",
        "−(−0.3)",
        "0.6*2^-1",
    ] {
        assert_eq!(
            text.parse::<Expr>().unwrap().value().unwrap().to_string(),
            "3/10",
            "{text}"
        );
    }
    assert_eq!(
        "-2^2".parse::<Expr>().unwrap().value().unwrap().to_string(),
        "-4"
    );
}

#[test]
fn every_formula_of_the_bundled_derivations_reads_back() {
    for name in [
        "and",
        "or",
        "xor",
        "and_scc",
        "or_scc",
        "xor_scc",
        "mux_add",
        "mux_sub",
        "multilevel",
        "miso",
        "contrast",
    ] {
        let circuit = Circuit::load(name).unwrap();
        let symbols = circuit.symbols();
        for branch in reco::derive(&circuit, &Options::default())
            .unwrap()
            .outputs
            .remove(0)
            .branches
        {
            for formula in [branch.target, branch.output, branch.mse, branch.dmse]
                .into_iter()
                .chain(branch.solution)
            {
                let again = Expr::from_latex(
                    &formula.to_latex(),
                    &symbols.iter().map(|symbol| symbol.name()).collect_vec(),
                )
                .unwrap();
                assert_eq!(again.to_latex(), formula.to_latex());
                assert_eq!(again.to_string(), formula.to_string());
                assert_eq!(
                    formula.to_string().parse::<Expr>().unwrap().to_string(),
                    formula.to_string()
                );
            }
        }
    }
}

fn infix() -> impl Strategy<Value = String> {
    let leaf = prop_oneof![
        proptest::sample::select(POINT.map(|(name, _)| name.to_owned()).to_vec()),
        "[1-9][0-9]?",
        "0\\.[1-9]"
    ];
    leaf.prop_recursive(5, 24, 2, |inner| {
        prop_oneof![
            (inner.clone(), "[-+*/]", inner.clone())
                .prop_map(|(a, sign, b)| format!("({a}){sign}({b})")),
            (inner.clone(), -2..12).prop_map(|(base, power)| format!("({base})^({power})")),
            inner.prop_map(|a| format!("-({a})")),
        ]
    })
}

proptest! {
    #![proptest_config(crate::seeded(1_500))]

    #[test]
    fn any_printed_formula_reads_back_as_the_same(text in infix()) {
        let Ok((value, formula)) = text.parse::<Expr>().and_then(|formula| Ok((formula.evaluate(&POINT)?, formula))) else {
            return Ok(());
        };
        prop_assert_eq!(&formula.to_string().parse::<Expr>()?.evaluate(&POINT)?, &value);
        prop_assert_eq!(&read(&formula.to_latex())?.evaluate(&POINT)?, &value, "{}", formula.to_latex());
    }
}

#[test]
fn long_numbers_pass_through_the_algebra_unchanged() {
    for (power, offset) in
        itertools::iproduct!([62, 63, 64, 126, 127, 128, 129, 640, 999], [-1, 0, 1])
    {
        for sign in ["", "-"] {
            let formula: reco::Expr = format!("{sign}(2^{power} + {offset})/3^90*x")
                .parse()
                .unwrap();
            let at_one = |formula: &reco::Expr| formula.evaluate(&[("x", "1")]).unwrap();
            assert_eq!(at_one(&reco::expand(&formula).unwrap()), at_one(&formula));
        }
    }
}
