//! The public transfer matrices.

use crate::circuits::{Sketch, joint, random, ratio, truth};
use itertools::Itertools;
use proptest::prelude::*;
use reco::{Expr, Formulas, Fractions, GateKind, Matrix, Options, Precision, Rational, SccBranch};

type Exact = Matrix<Fractions>;

const KINDS: [(&str, GateKind); 9] = [
    ("and", GateKind::And),
    ("or", GateKind::Or),
    ("xor", GateKind::Xor),
    ("nand", GateKind::Nand),
    ("nor", GateKind::Nor),
    ("xnor", GateKind::Xnor),
    ("not", GateKind::Not),
    ("buf", GateKind::Buf),
    ("mux", GateKind::Mux),
];

#[test]
fn each_gate_gives_its_truth_table_and_flips_at_its_rate() {
    for (name, kind) in KINDS {
        let matrix = Exact::gate(kind, &ratio(1, 10));
        let pins = matrix.shape().0.ilog2();
        for row in 0..1 << pins {
            let value = truth(
                name,
                &(0..pins).rev().map(|bit| row >> bit & 1 == 1).collect_vec(),
            );
            assert_eq!(
                (
                    matrix.entry(row, value.into()),
                    matrix.entry(row, (!value).into())
                ),
                (ratio(9, 10), ratio(1, 10)),
                "{name} row {row}"
            );
        }
    }
}

#[test]
fn the_papers_product_with_its_swaps_is_the_multilevel_circuit() -> reco::Result<()> {
    let rate: Expr = "p_e".parse()?;
    let wire = Matrix::<Formulas>::identity(1)?;
    let fork = Matrix::fan_out(2)?;
    let [and, or] = [GateKind::And, GateKind::Or].map(|kind| Matrix::gate(kind, &rate));
    let cross = wire.kronecker(&Matrix::swap()).kronecker(&wire);
    let stages = [
        cross.clone(),
        and.kronecker(&Matrix::identity(2)?),
        fork.kronecker(&Matrix::identity(2)?),
        cross,
        or.kronecker(&or),
        and,
    ];
    let circuit = stages
        .iter()
        .try_fold(fork.kronecker(&fork), |product, stage| {
            product.series(stage)
        })?;
    let [x, y, scc] = ["3/10", "3/5", "-1/2"].map(|text| text.parse::<Expr>().unwrap());
    let dense = reco::expand(
        &Matrix::pair(&x, &y, &scc, SccBranch::NegativeSparse)
            .series(&circuit)?
            .entry(0, 1),
    )?;

    let mut bundled = reco::Circuit::load("multilevel")?;
    [("p_x", "0.3"), ("p_y", "0.6"), ("SCC_i", "-0.5")]
        .iter()
        .try_for_each(|(name, value)| bundled.set(name, value))?;
    assert_eq!(
        reco::evaluate(&bundled, &Options::default(), Precision::Exact)?[0]
            .output
            .formula(),
        Some(&dense)
    );
    assert_eq!(
        dense.evaluate(&[("p_e", "1/8")])?,
        ratio(16_837, 51_200) - ratio(1_701, 51_200)
    );
    Ok(())
}

#[test]
fn stages_that_do_not_fit_are_refused() {
    assert!(Exact::swap().series(&Exact::identity(1).unwrap()).is_err());
    assert!(Exact::wiring(2, &[2]).is_err());
    assert_eq!(
        Exact::identity(60).unwrap_err().kind(),
        reco::ErrorKind::Limit
    );
}

#[test]
fn contraction_equals_the_dense_products() -> reco::Result<()> {
    for seed in 0..40 {
        let mut sketch = Sketch::new(&mut random(seed), 3, 5, 2);
        sketch.pairs.clear();
        let mut vector = sketch
            .inputs
            .iter()
            .fold(Exact::identity(0)?, |vector, parts| {
                vector.kronecker(&Exact::stream(&ratio(*parts, 40)))
            });
        for (gate, wires) in sketch.gates.iter().zip(3..) {
            let kind = KINDS.iter().find(|(name, _)| *name == gate.kind).unwrap().1;
            let copies = Exact::wiring(
                wires,
                &(0..wires)
                    .chain(gate.operands.iter().copied())
                    .collect_vec(),
            )?;
            vector = vector.series(&copies)?.series(
                &Exact::identity(wires)?.kronecker(&Exact::gate(kind, &ratio(gate.flip, 40))),
            )?;
        }
        let contracted = reco::evaluate(&sketch.circuit(), &Options::default(), Precision::Exact)?
            .remove(0)
            .output;
        assert_eq!(
            contracted.fraction(),
            Some(vector.series(&Exact::wiring(8, &[7])?)?.entry(0, 1)),
            "seed {seed}"
        );
    }
    Ok(())
}

proptest! {
    #![proptest_config(crate::seeded(300))]

    #[test]
    fn a_pair_sums_to_one_keeps_its_marginals_and_gives_back_its_scc(a in 1..30i64, b in 1..30i64, scc in -10..=10i64) {
        let branch = match (scc <= 0, a + b <= 30, a <= b) {
            (true, true, _) => SccBranch::NegativeSparse,
            (true, false, _) => SccBranch::NegativeDense,
            (false, _, true) => SccBranch::PositiveRising,
            (false, _, false) => SccBranch::PositiveFalling,
        };
        let a = ratio(a, 30);
        let b = ratio(b, 30);
        let scc = ratio(scc, 10);
        let entries = Exact::pair(&a, &b, &scc, branch).entries();
        prop_assert_eq!(entries.iter().sum::<Rational>(), ratio(1, 1));
        prop_assert!(entries.iter().all(|entry| *entry >= ratio(0, 1)));
        prop_assert_eq!((&entries[2] + &entries[3], &entries[1] + &entries[3]), (a.clone(), b.clone()));
        let excess = &entries[3] - &a * &b;
        let room = if excess > ratio(0, 1) { a.clone().min(b.clone()) - &a * &b } else { &a * &b - (&a + &b - ratio(1, 1)).max(ratio(0, 1)) };
        prop_assert_eq!(excess / room, scc.clone());
        prop_assert_eq!(entries, joint(&a, &b, &scc));
    }
}
