//! Two properties of the LaTeX reader: how a formula is typed never matters, and each mark that it prints does.

use crate::manuscripts::{self, Mark};
use itertools::Itertools;
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus as Random;
use reco::{Expr, Verdict};

#[test]
fn a_random_formula_in_a_random_spelling_gets_the_verdict_of_its_value() {
    let folder = tempfile::tempdir().unwrap();
    let mut truths = Vec::new();
    let claims = folder.path().join("c.toml");
    std::fs::write(
        &claims,
        manuscripts::claims((0..6).map(|index| format!("label = 'e{index}'"))),
    )
    .unwrap();
    for seed in 0..60 {
        let manuscript = manuscripts::manuscript(&mut Random::seed_from_u64(seed));
        std::fs::write(folder.path().join("m.tex"), &manuscript.text).unwrap();
        for (judgement, truth) in reco::check(&claims)
            .unwrap()
            .iter()
            .zip_eq(&manuscript.truths)
        {
            let wanted = if *truth {
                Verdict::Holds
            } else {
                Verdict::Fails
            };
            assert_eq!(
                judgement.verdict, wanted,
                "seed {seed}: {judgement:?}\n{}",
                manuscript.text
            );
        }
        truths.extend(manuscript.truths);
    }
    assert!(truths.iter().counts().values().all(|count| *count > 120));
}

/// The LaTeX of each mark that `marks` print, between the pieces that print nothing.
fn tokens(marks: &[Mark]) -> Vec<String> {
    let braced =
        |marks: &[Mark]| [vec!["{".to_owned()], tokens(marks), vec!["}".to_owned()]].concat();
    let one = |mark: &Mark| match mark {
        Mark::Symbol(name) => ["p", "_{", name, "}"].map(str::to_owned).to_vec(),
        Mark::Digit(digit) => vec![digit.to_string()],
        Mark::Sign(sign) => vec![(*sign).to_owned()],
        Mark::Bracket(inside) => {
            [vec!["(".to_owned()], tokens(inside), vec![")".to_owned()]].concat()
        }
        Mark::Fraction(above, below) => {
            [vec![r"\frac".to_owned()], braced(above), braced(below)].concat()
        }
        Mark::Square => ["^{", "2", "}"].map(str::to_owned).to_vec(),
    };
    marks.iter().flat_map(one).collect()
}

/// `tokens` with each printed one in turn deleted, and replaced by others.
fn altered(tokens: &[String]) -> Vec<String> {
    let others = [
        "",
        "p",
        "x",
        "y",
        "7",
        "+",
        "-",
        "(",
        ")",
        "=",
        r"\le",
        "!",
        "'",
        r"\mystery",
    ];
    let printed = tokens.iter().positions(|token| !token.contains(['{', '}']));
    let changes = printed
        .cartesian_product(others)
        .filter(|(at, other)| tokens[*at] != *other);
    changes
        .map(|(at, other)| {
            [&tokens[..at], &[other.to_owned()], &tokens[at + 1..]]
                .concat()
                .join(" ")
        })
        .collect()
}

#[test]
fn no_printed_token_of_a_formula_can_be_deleted_or_changed_unnoticed() {
    let read = |latex: &str| Expr::from_latex(latex, &["p_x", "p_y", "p_e"]).ok();
    let mut still_read = 0;
    for seed in 0..40 {
        let tokens = tokens(&manuscripts::formula(&mut Random::seed_from_u64(seed), 2));
        let original = read(&tokens.join(" ")).unwrap();
        for latex in altered(&tokens) {
            let reading = read(&latex);
            assert_ne!(reading.as_ref(), Some(&original), "{latex}");
            still_read += usize::from(reading.is_some());
        }
    }
    assert!(still_read > 1_000, "{still_read}");
}
