//! The closed form against enumeration.

use crate::{
    circuits::{PARTS, Random, Sketch, random, ratio},
    closed_forms::{Point, with_point},
};
use num_traits::{Signed, Zero};
use rand::{Rng, seq::IndexedRandom};
use reco::{Circuit, ClosedForm, Expr, Model, Options, Rational};

fn form(text: &str, model: Model) -> ClosedForm {
    let circuit = Circuit::parse(text).unwrap();
    reco::derive_compact(&circuit, &Options::from(model))
        .unwrap()
        .outputs
        .remove(0)
        .closed_form
        .unwrap()
}

fn enumerated(sketch: &Sketch, model: Model) -> Rational {
    if model == Model::Exact {
        sketch.outputs(&[]).remove(0)
    } else {
        sketch.independent_output()
    }
}

/// The SCC of each correlator, with its name.
fn correlators(sketch: &mut Sketch) -> Vec<(String, &mut i64)> {
    let first = sketch.inputs.len();
    let pairs = sketch
        .pairs
        .iter_mut()
        .enumerate()
        .filter_map(|(k, pair)| Some((format!("SCC_p{k}"), pair.1.as_mut()?)));
    let gates = sketch.gates.iter_mut().zip(first..);
    pairs
        .chain(
            gates.filter_map(|(gate, wire)| {
                Some((format!("SCC_{wire}"), gate.correlator.as_mut()?))
            }),
        )
        .collect()
}

/// New values for the names that `is_free` admits. The ends of the ranges come up often, since formulas divide by zero there.
fn redraw(
    sketch: &Sketch,
    random: &mut Random,
    is_free: impl Fn(char) -> bool,
    shared: bool,
) -> Sketch {
    let mut other = sketch.clone();
    let mut draw = |letter: char, value: &mut i64, [low, middle, high]: [i64; 3]| {
        let any = random.random_range(low..=high);
        *value = if is_free(letter) {
            *[low, middle, high, any, any, any].choose(random).unwrap()
        } else {
            *value
        };
    };
    other
        .inputs
        .iter_mut()
        .for_each(|value| draw('p', value, [1, PARTS / 2, PARTS - 1]));
    other
        .pairs
        .iter_mut()
        .for_each(|pair| draw('d', &mut pair.0, [-PARTS, 0, PARTS]));
    correlators(&mut other)
        .into_iter()
        .for_each(|(_, value)| draw('S', value, [-PARTS, 0, PARTS]));
    let mut first = None;
    for gate in other.gates.iter_mut().filter(|gate| gate.flip > 0) {
        draw('e', &mut gate.flip, [0, 1, PARTS / 2 - 1]);
        gate.flip = if shared && is_free('e') {
            *first.get_or_insert(gate.flip)
        } else {
            gate.flip
        };
    }
    other
}

#[test]
fn it_equals_enumeration_and_is_valid_exactly_where_an_scc_cancels_the_error() {
    let mut cancelled = 0;
    let mut not_cancelled = 0;
    let mut unsolved = 0;
    for seed in 0..240 {
        let random = &mut random(seed);
        let model = if seed % 4 == 3 {
            Model::Independent
        } else {
            Model::Exact
        };
        let mut sketch = Sketch::new(
            random,
            2 + seed as usize % 3,
            1 + seed as usize % 5,
            2 + usize::from(seed % 7 == 0),
        );
        sketch.add_correlators(random, [1, 1, 2, 3][seed as usize / 4 % 4]);
        let Some(unknown) = correlators(&mut sketch)
            .choose(random)
            .map(|(name, _)| name.clone())
        else {
            continue;
        };
        let letters = ["peS", "pe", "pedS", "eS", "pS", "e", ""][seed as usize % 7];
        let shared = seed % 3 > 0;
        let is_free = |letter: char| letters.contains(letter);
        // The unknown is the first SCC in the alphabet.
        let symbol = |name: String| match name {
            _ if name == unknown => Some("A".to_owned()),
            _ if !name.starts_with(is_free) => None,
            _ => Some(if shared && name.starts_with('e') {
                "p_e".into()
            } else {
                name
            }),
        };
        let text =
            sketch.toml_with(|name, parts| symbol(name).unwrap_or(format!("{parts}/{PARTS}")));
        let circuit = Circuit::parse(&text).unwrap();
        let derived = reco::derive_compact(&circuit, &Options::from(model))
            .unwrap()
            .outputs
            .remove(0);
        let form = derived.closed_form.unwrap();
        let solved_for = derived.unknown.unwrap();
        unsolved += usize::from(form.solution.is_empty());
        for _ in 0..10 {
            let mut sample = redraw(&sketch, random, is_free, shared);
            let mut point = Point::new();
            point.extend(
                circuit
                    .symbols()
                    .iter()
                    .map(|symbol| (symbol.to_string(), ratio(0, 1))),
            );
            sample.toml_with(|name, parts| {
                format!(
                    "{:?}",
                    symbol(name).map(|name| point.insert(name, ratio(parts, PARTS)))
                )
            });
            let value = |formula: &Expr, point: &Point| {
                with_point(point, |point| form.evaluate(formula, point).unwrap())
            };
            let target = enumerated(&sample.fault_free(), model);
            assert_eq!(value(&form.target, &point), target, "{text}\n{point:?}");
            assert_eq!(
                value(&form.output, &point),
                enumerated(&sample, model),
                "{text}\n{point:?}"
            );
            if form.solution.is_empty() {
                continue;
            }
            let name = if solved_for.name() == "A" {
                &unknown
            } else {
                solved_for.name()
            };
            let [low, middle, high] = [-PARTS, 0, PARTS].map(|scc| {
                *correlators(&mut sample)
                    .into_iter()
                    .find(|(own, _)| own == name)
                    .unwrap()
                    .1 = scc;
                enumerated(&sample, model) - &target
            });
            let exists = !(&low * &middle).is_positive() || !(&middle * &high).is_positive();
            let solution = with_point(&point, |point| form.solution_at(point).unwrap());
            // Without reconvergence the error may be curved in the SCC, and its root irrational.
            if model == Model::Independent {
                assert!(solution.is_some() || !exists, "{text}\n{point:?}");
                if let Some(scc) = solution {
                    assert!(scc.abs() <= ratio(1, 1));
                    point.insert(solved_for.to_string(), scc);
                    assert!((value(&form.output, &point) - &target).abs() < ratio(1, 1 << 40));
                }
                continue;
            }
            assert_eq!(solution.is_some(), exists, "{text}\n{point:?}");
            if let Some(scc) = solution {
                let end = if scc.is_negative() { &low } else { &high };
                assert!(
                    scc.abs() <= ratio(1, 1) && (&middle + scc.abs() * (end - &middle)).is_zero(),
                    "{text}\n{point:?}"
                );
                point.insert(solved_for.to_string(), scc);
                assert_eq!(value(&form.output, &point), target);
            }
            *(if exists {
                &mut cancelled
            } else {
                &mut not_cancelled
            }) += 1;
        }
    }
    assert!(
        cancelled > 250 && not_cancelled > 250 && unsolved > 10,
        "{cancelled}, {not_cancelled}, {unsolved}"
    );
}

/// A full binary tree in which every gate is faulty and has a correlator. The root's SCC is the unknown.
fn tree(gates: usize) -> String {
    let wire = |index: usize| format!("{}{index}", if index <= gates { 'g' } else { 'x' });
    let lines = |range: std::ops::RangeInclusive<usize>, line: &dyn Fn(usize) -> String| {
        range
            .map(|index| format!("{} = '{}'\n", wire(index), line(index)))
            .collect::<String>()
    };
    let gate = |index: usize| {
        format!(
            "{}({}, {})",
            ["and", "xor", "or"][index % 3],
            wire(2 * index),
            wire(2 * index + 1)
        )
    };
    format!(
        "outputs = ['g1']\n[inputs]\n{}[gates]\n{}[faults]\n{}[correlators]\n{}",
        lines(gates + 1..=2 * gates + 1, &|index| format!("p_{index}")),
        lines(1..=gates, &gate),
        lines(1..=gates, &|_| "p_e".into()),
        lines(1..=gates, &|index| format!("S_{index}")),
    )
}

#[test]
fn its_size_grows_with_the_correlators_and_not_with_the_branches() {
    let size = |gates: usize| {
        let form = form(&tree(gates), Model::Exact);
        assert!(!form.solution.is_empty());
        let pieces = form
            .definitions
            .iter()
            .flat_map(|definition| &definition.pieces);
        pieces
            .map(|piece| piece.formula.to_string().len())
            .sum::<usize>()
    };
    assert!(
        size(63) < 5 * size(15) && size(15) < 3_000,
        "{}, {}",
        size(15),
        size(63)
    );
}

#[test]
fn a_name_never_hides_a_symbol_of_the_circuit() {
    let text = "outputs = ['z']\n[inputs]\nx = 'D'\ny = 'K'\nw = 'p_z'\nv = 'C'\n[gates]\ng = 'and(x, y)'\nz = 'mux(w, g, v)'\n\
                [faults]\ng = 'q'\nz = 'q'\n[correlators]\ng = 'G'";
    let form = form(text, Model::Exact);
    let symbols = Circuit::parse(text).unwrap().symbols();
    assert!(
        form.definitions.len() > 2
            && form
                .definitions
                .iter()
                .all(|definition| !symbols.contains(&definition.name))
    );
    let point = [
        ("D", "0.3"),
        ("K", "0.6"),
        ("p_z", "0.5"),
        ("C", "0.5"),
        ("q", "0.1"),
        ("G", "1"),
    ];
    // g is 0.1 + 0.8*0.3, and z is 0.1 + 0.8*(g + 0.5)/2.
    assert_eq!(
        form.evaluate(&form.output, &point).unwrap(),
        ratio(436, 1000)
    );
}
