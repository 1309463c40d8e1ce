//! Derivations against enumeration, on every branch.

use crate::circuits::{PARTS, Random, Sketch, random, ratio};
use crate::enumeration;
use crate::load;
use itertools::Itertools;
use num_traits::{ToPrimitive, Zero};
use rand::Rng;
use reco::{Branch, Circuit, Condition, Expr, Options, OutputDerivation, Precision, Rational};
use std::collections::{BTreeMap, BTreeSet};

pub type Point = BTreeMap<String, Rational>;

pub fn with_point<T>(point: &Point, work: impl FnOnce(&[(&str, &str)]) -> T) -> T {
    let texts = point
        .iter()
        .map(|(name, value)| (name, value.to_string()))
        .collect_vec();
    work(
        &texts
            .iter()
            .map(|(name, value)| (name.as_str(), value.as_str()))
            .collect_vec(),
    )
}

fn at(formula: &Expr, point: &Point) -> Option<Rational> {
    with_point(point, |point| formula.evaluate(point).ok())
}

fn all_hold(conditions: &[Condition], point: &Point) -> bool {
    with_point(point, |point| {
        conditions
            .iter()
            .all(|condition| condition.holds(point).unwrap())
    })
}

fn derive(circuit: &Circuit) -> OutputDerivation {
    reco::derive(circuit, &Options::default())
        .unwrap()
        .outputs
        .remove(0)
}

/// Checks each branch that holds `point`, and returns their numbers.
fn check_at(
    derived: &OutputDerivation,
    point: &Point,
    target: &Rational,
    output: &Rational,
) -> Vec<usize> {
    let open = derived
        .branches
        .iter()
        .positions(|branch| all_hold(&branch.when, point))
        .collect_vec();
    assert!(!open.is_empty(), "no branch holds {point:?}");
    for branch in open.iter().map(|index| &derived.branches[*index]) {
        assert_eq!(
            (
                at(&branch.target, point).as_ref(),
                at(&branch.output, point).as_ref()
            ),
            (Some(target), Some(output)),
            "{point:?}"
        );
        assert_eq!(at(&branch.mse, point), Some((output - target).pow(2)));
        if let (Some(unknown), Some(_)) = (&derived.unknown, &branch.solution) {
            check_solution(branch, unknown.name(), point);
        }
    }
    open
}

fn check_solution(branch: &Branch, unknown: &str, point: &Point) {
    let moved = |value: Rational| {
        point
            .clone()
            .into_iter()
            .chain([(unknown.to_owned(), value)])
            .collect::<Point>()
    };
    // The five-point rule is exact up to degree four.
    let mse = |step: i64| at(&branch.mse, &moved(&point[unknown] + ratio(step, 1))).unwrap();
    assert_eq!(
        at(&branch.dmse, point),
        Some((mse(-2) - mse(2) + (mse(1) - mse(-1)) * ratio(8, 1)) / ratio(12, 1))
    );
    let real = at(branch.solution.as_ref().unwrap(), point).is_some_and(|solution| {
        let there = moved(solution.clone());
        assert!(
            at(&branch.mse, &there).unwrap().is_zero()
                && at(&branch.dmse, &there).unwrap().is_zero()
        );
        let lowest = ratio(if unknown == "m" { 0 } else { -1 }, 1);
        (lowest..=ratio(1, 1)).contains(&solution) && all_hold(&branch.when, &there)
    });
    assert_eq!(
        all_hold(&branch.valid_when, point),
        real,
        "{:?} at {point:?}",
        branch.valid_when.iter().join(", ")
    );
}

/// New values in the standing ranges, with the same gates faulty and correlated.
fn redraw(sketch: &Sketch, random: &mut Random, keep: impl Fn(char) -> bool) -> Sketch {
    let mut other = sketch.clone();
    let mut draw = |letter: char, value: &mut i64, low: i64, high: i64| {
        *value = if keep(letter) {
            *value
        } else {
            random.random_range(low..=high)
        }
    };
    other
        .inputs
        .iter_mut()
        .for_each(|value| draw('p', value, 1, PARTS - 1));
    for gate in &mut other.gates {
        if gate.flip > 0 {
            draw('e', &mut gate.flip, 1, PARTS / 2 - 1);
        }
        gate.correlator
            .iter_mut()
            .for_each(|value| draw('S', value, -PARTS, PARTS));
    }
    for (designed, injected) in &mut other.pairs {
        draw('d', designed, -PARTS, PARTS);
        injected
            .iter_mut()
            .for_each(|value| draw('S', value, -PARTS, PARTS));
    }
    other
}

#[test]
fn random_circuits_equal_enumeration_on_every_branch() {
    let mut solved = 0;
    let mut branches = 0;
    let mut visited = 0;
    for seed in 0..36 {
        let random = &mut random(seed);
        let mut sketch = Sketch::new(random, 2 + seed as usize % 2, 2 + seed as usize % 3, 2);
        sketch.add_correlators(random, 1 + usize::from(seed % 6 == 5));
        let numeric =
            |letter: char| ["d", "de", "dp", "ep", "de", "dep"][seed as usize % 6].contains(letter);
        let text = sketch.toml_with(|name, parts| {
            if name.starts_with(numeric) {
                format!("{parts}/{PARTS}")
            } else {
                name
            }
        });
        let derived = derive(&Circuit::parse(&text).unwrap());
        let mut seen = BTreeSet::new();
        for _ in 0..12 + 3 * derived.branches.len() {
            let sample = redraw(&sketch, random, numeric);
            let mut point = Point::new();
            sample
                .toml_with(|name, parts| format!("{:?}", point.insert(name, ratio(parts, PARTS))));
            seen.extend(check_at(
                &derived,
                &point,
                &sample.fault_free().outputs(&[])[0],
                &sample.outputs(&[])[0],
            ));
        }
        solved += derived
            .branches
            .iter()
            .filter(|branch| branch.solution.is_some())
            .count();
        (branches, visited) = (branches + derived.branches.len(), visited + seen.len());
    }
    assert!(
        solved > 50 && visited * 10 > branches * 8,
        "{solved} solutions; {visited} of {branches} branches visited"
    );
}

/// This is what backs the snapshots of the bundled derivations. The clocked ones are run in Icarus Verilog by
/// `tests/external`, and have their known formulas as claims.
#[test]
fn every_branch_of_every_bundled_circuit_is_possible_and_right() {
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/derivations"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.is_file())
    {
        let circuit = Circuit::load(&entry).unwrap();
        let derived = derive(&circuit);
        let random = &mut random(0);
        let mut seen = BTreeSet::new();
        for _ in 0..12 * derived.branches.len() {
            let mut draw = |name: &str| match name {
                "p_e" => ratio(random.random_range(circuit.is_clocked().into()..6), 12),
                _ if name.starts_with("SCC") => ratio(random.random_range(-6..=6), 6),
                _ => ratio(random.random_range(1..12), 12),
            };
            let mut point: Point = circuit
                .symbols()
                .iter()
                .map(|symbol| (symbol.to_string(), draw(symbol.name())))
                .collect();
            // `j_ab` is P(a and b), and halfway from their product to their minimum it is a possible one.
            for name in point
                .keys()
                .filter(|name| name.starts_with('j'))
                .cloned()
                .collect::<Vec<_>>()
            {
                let inputs = name
                    .strip_prefix("j_")
                    .unwrap_or("xy")
                    .chars()
                    .map(|wire| &point[&format!("p_{wire}")]);
                let both = inputs.clone().product::<Rational>() + inputs.min().unwrap();
                point.insert(name, both / ratio(2, 1));
            }
            let mut numeric = circuit.clone();
            point
                .iter()
                .for_each(|(name, value)| numeric.set(name, &value.to_string()).unwrap());
            let value = reco::evaluate(&numeric, &Options::default(), Precision::Exact)
                .unwrap()
                .remove(0);
            if !circuit.is_clocked()
                && circuit
                    .to_toml()
                    .parse::<toml::Table>()
                    .unwrap()
                    .get("uniform")
                    .is_none()
            {
                // The enumeration knows no repeats, so it gets a family at its own size.
                let file = std::fs::read_to_string(&entry).unwrap();
                let file = if file.contains("[parameters]") {
                    circuit.to_toml()
                } else {
                    file
                };
                let number = |text: &str| {
                    at(&text.parse().unwrap(), &point)
                        .unwrap()
                        .to_f64()
                        .unwrap()
                };
                for (found, is_faulty) in [(&value.target, false), (&value.output, true)] {
                    let wanted = enumeration::first_output(&file, is_faulty, &number);
                    assert!(
                        (found.float().unwrap() - wanted).abs() < 1e-12,
                        "{entry:?} at {point:?}"
                    );
                }
            }
            seen.extend(check_at(
                &derived,
                &point,
                &value.target.fraction().unwrap(),
                &value.output.fraction().unwrap(),
            ));
        }
        assert_eq!(seen.len(), derived.branches.len(), "{entry:?}");
    }
}

#[test]
fn the_papers_examples_have_their_exact_answers() {
    let example = [("p_x", "0.3"), ("p_y", "0.6"), ("p_e", "0.15")];
    for (name, designed, scc, left) in [
        ("and_scc", "0", ratio(-16, 21), ratio(0, 1)),
        ("xor_scc", "0", ratio(-1, 21), ratio(0, 1)),
        ("or_scc", "0", ratio(-11, 21), ratio(0, 1)),
        ("and_scc", "1", ratio(2, 7), ratio(0, 1)),
        ("xor_scc", "1", ratio(1, 1), ratio(9, 2_500)),
    ] {
        let best = derive(&load(name, &[&example[..], &[("SCC", designed)]].concat()))
            .best
            .unwrap();
        assert_eq!(
            (&best.scc[0].1.value, &best.mse.value, best.proven),
            (&scc, &left, true),
            "{name} at {designed}"
        );
    }
    assert_eq!(
        derive(&load("and", &example)).largest_rate.unwrap().value,
        ratio(9, 50)
    );
}

#[test]
fn the_best_scc_is_no_worse_than_any_on_a_grid() {
    let mut proven = 0;
    for seed in 0..40 {
        let random = &mut random(seed);
        let mut sketch = Sketch::new(random, 3, 4, 2);
        let sites = sketch
            .sites()
            .into_iter()
            .rev()
            .take(1 + seed as usize % 2)
            .collect_vec();
        sites
            .iter()
            .for_each(|site| sketch.gates[*site].correlator = Some(0));
        // Every fourth circuit has one symbol at two gates, which makes the error nonlinear.
        let shared = seed % 4 == 3;
        let symbol = |name: String| if shared { "SCC_i".to_owned() } else { name };
        let text = sketch.toml_with(|name, parts| {
            if name.starts_with("SCC") {
                symbol(name)
            } else {
                format!("{parts}/{PARTS}")
            }
        });
        let best = derive(&Circuit::parse(&text).unwrap()).best.unwrap();
        let target = sketch.fault_free().outputs::<f64>(&[])[0];
        let mse = |scc: &[f64]| {
            (sketch.outputs(&sites.iter().copied().zip(scc.iter().copied()).collect_vec())[0]
                - target)
                .powi(2)
        };
        let chosen = |site: &usize| {
            best.scc
                .iter()
                .find(|(name, _)| name.name() == symbol(format!("SCC_{}", site + 3)))
                .unwrap()
                .1
                .value
                .to_f64()
                .unwrap()
        };
        let claimed = best.mse.value.to_f64().unwrap();
        assert!(
            (mse(&sites.iter().map(chosen).collect_vec()) - claimed).abs() < 1e-12,
            "seed {seed}"
        );
        let grid = sites
            .iter()
            .map(|_| (-8..=8).map(|step| f64::from(step) / 8.0))
            .multi_cartesian_product()
            .filter(|scc| !shared || scc.iter().all_equal());
        assert!(
            !best.proven || grid.into_iter().all(|scc| mse(&scc) >= claimed - 1e-12),
            "seed {seed}"
        );
        assert!(
            best.proven || sites.len() > 1 && !shared,
            "one unknown is always settled: seed {seed}"
        );
        proven += usize::from(best.proven);
    }
    assert!(proven >= 30, "{proven}");
}

#[test]
fn the_largest_rate_can_be_cancelled_and_a_larger_one_cannot() {
    for (name, x, y) in itertools::iproduct!(
        ["and", "or", "xor", "multilevel"],
        ["0.3", "0.85"],
        ["0.6", "0.9"]
    ) {
        let limit = derive(&load(name, &[("p_x", x), ("p_y", y)]))
            .largest_rate
            .unwrap()
            .value;
        let cancels = |rate: Rational| {
            derive(&load(
                name,
                &[("p_x", x), ("p_y", y), ("p_e", &rate.to_string())],
            ))
            .best
            .unwrap()
            .mse
            .value
            .is_zero()
        };
        assert!(
            cancels(&limit * ratio(999, 1_000)) && !cancels(&limit + ratio(1, 1_000)),
            "{name} {x} {y}: {limit}"
        );
    }
}

#[test]
fn an_scc_without_effect_gives_no_solution_and_no_division_by_zero() {
    for values in [[("p_x", "0")], [("p_y", "1")], [("p_e", "1/2")]] {
        let derived = derive(&load("and", &values));
        assert!(
            derived.branches.len() == 1 && derived.branches[0].solution.is_none(),
            "{values:?}"
        );
    }
    let mut aside = load("mimo", &[]);
    aside.correlate("G4", "SCC_i").unwrap();
    assert!(
        derive(&aside)
            .branches
            .iter()
            .all(|branch| branch.solution.is_none())
    );
}

#[test]
fn impossible_branches_are_dropped_and_equal_ones_merged() {
    let conditions = |circuit: &Circuit| {
        derive(circuit)
            .branches
            .iter()
            .map(|branch| branch.when.iter().join(", "))
            .collect_vec()
    };
    assert_eq!(
        conditions(&load("and", &[("p_y", "p_x")])),
        [
            "SCC_i <= 0, p_x <= 1/2",
            "SCC_i <= 0, p_x >= 1/2",
            "SCC_i >= 0"
        ]
    );
    assert_eq!(
        conditions(&load("and", &[("p_x", "1/2"), ("p_y", "1/2")])),
        [""]
    );
    assert_eq!(conditions(&load("mux_add", &[])), [""]);
}

#[test]
fn one_scc_is_solved_for_in_terms_of_the_others() {
    let mut circuit = load("miso", &[("p_e", "0.05")]);
    [("G1", "SCC_a"), ("G3", "SCC_b")]
        .iter()
        .for_each(|(gate, scc)| circuit.correlate(gate, scc).unwrap());
    let derived = reco::derive_for(&circuit, &Options::default(), "SCC_b")
        .unwrap()
        .outputs
        .remove(0);
    let symbols = derived.branches[0].solution.as_ref().unwrap().symbols();
    assert_eq!(symbols.iter().join(" "), "SCC_a");
    check_solution(
        &derived.branches[0],
        "SCC_b",
        &[
            ("SCC_a".into(), ratio(-1, 2)),
            ("SCC_b".into(), ratio(-1, 3)),
        ]
        .into(),
    );
    assert!(reco::derive_for(&circuit, &Options::default(), "SCC_c").is_err());
}
