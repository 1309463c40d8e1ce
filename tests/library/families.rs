//! Formulas for every size against the engine at single sizes.

use itertools::Itertools;
use rand::{Rng, SeedableRng, seq::IndexedRandom};
use rand_xoshiro::Xoshiro256PlusPlus;
use reco::{Circuit, Condition, Options, Piece, Precision, Rational, Relation, Value};

type Point<'a> = [(&'a str, &'a str)];

/// An ordinary point, and one on the usual singularities.
const POINTS: [[(&str, &str); 5]; 2] = [
    [
        ("p_x", "3/10"),
        ("p_y", "4/7"),
        ("a", "2/3"),
        ("p_e", "1/20"),
        ("SCC_i", "-1/3"),
    ],
    [
        ("p_x", "1/2"),
        ("p_y", "1/2"),
        ("a", "1/2"),
        ("p_e", "1/8"),
        ("SCC_i", "1/4"),
    ],
];

fn holds(conditions: &[Condition], point: &Point<'_>) -> bool {
    conditions.iter().all(|own| {
        let order = own
            .left()
            .evaluate(point)
            .unwrap()
            .cmp(&own.right().evaluate(point).unwrap());
        match own.relation() {
            Relation::Below => order.is_lt(),
            Relation::AtMost => order.is_le(),
            Relation::Equal => order.is_eq(),
            Relation::Unequal => order.is_ne(),
            Relation::AtLeast => order.is_ge(),
            Relation::Above => order.is_gt(),
        }
    })
}

/// The value of every piece that holds at a point.
fn values_at(pieces: &[Piece], point: &Point<'_>) -> Vec<Rational> {
    let own = pieces.iter().filter(|piece| holds(&piece.when, point));
    own.map(|piece| piece.formula.evaluate(point).unwrap())
        .dedup()
        .collect()
}

fn fixed(circuit: &Circuit, point: &Point<'_>) -> Circuit {
    let mut circuit = circuit.clone();
    // The size comes last in a point, and it decides which symbols there are.
    for (index, (name, value)) in point.iter().rev().enumerate() {
        if index == 0 || circuit.symbols().iter().any(|own| own.name() == *name) {
            circuit.set(name, value).unwrap();
        }
    }
    circuit
}

/// Compares target and output at the small sizes and at one beyond 50. False if the family is refused.
fn assert_general(text: &str, circuit: &Circuit, parameter: &str) -> bool {
    let general = match reco::evaluate_general(circuit, &Options::default(), parameter) {
        Ok(general) => general,
        Err(error) => {
            assert!(
                !error.message().contains("confirmed") && !error.message().contains("induction"),
                "{error}\n{text}"
            );
            return false;
        }
    };
    assert!(general.sizes.least <= 8, "{text}");
    let large = (51..).find(|size| general.sizes.contains(*size)).unwrap();
    let sizes = (1..=12)
        .filter(|size| general.sizes.contains(*size))
        .chain([large]);
    for (size, (index, point)) in sizes.cartesian_product(POINTS.iter().enumerate()) {
        let size = size.to_string();
        let point = [&point[..], &[(parameter, &size)]].concat();
        let engine = reco::evaluate(
            &fixed(circuit, &point),
            &Options::default(),
            Precision::Exact,
        )
        .unwrap();
        for (own, engine) in general.result.iter().zip(engine) {
            for (own, engine) in [(&own.target, engine.target), (&own.output, engine.output)] {
                let Value::Exact(pieces) = own else { panic!() };
                let values = values_at(pieces, &point);
                // Where two singularities meet, there may be no piece. None may be wrong.
                assert!(
                    values == [engine.fraction().unwrap()] || values.is_empty() && index == 1,
                    "{point:?}\n{text}"
                );
            }
        }
    }
    true
}

fn random_chain(random: &mut impl Rng) -> String {
    let is_double = random.random_bool(0.3);
    let mut gate = |first: &str, others: &[&str]| {
        let kind = ["and", "or", "xor", "nand", "nor", "xnor", "mux"]
            .choose(random)
            .unwrap();
        let others = others.choose_multiple(random, if *kind == "mux" { 2 } else { 1 });
        format!("{kind}({first}, {})", { others }.join(", "))
    };
    let start = gate("x", &["y", "c"]);
    let stage = match is_double {
        true => format!(
            "'g[i]' = '{}', 'h[i]' = '{}'",
            gate("g[i - 1]", &["u[i]", "h[i - 1]"]),
            gate("h[i - 1]", &["u[i]", "g[i - 1]"])
        ),
        false => format!(
            "'g[i]' = '{}'",
            gate("g[i - 1]", &["u[i]", "u[i - 1]", "x"])
        ),
    };
    let end = gate("g[n]", &["c", "g[1]"]);
    let end = [&end, &end, "xor(u[1..n], g[n])", "nor(g[1..n])"]
        .choose(random)
        .unwrap()
        .to_string();
    let faults = [
        "'*' = 'p_e'",
        "'g[1..n]' = 'p_e'",
        "'g[2..n]' = { rise = 'p_e', fall = 0.1 }",
    ]
    .choose(random)
    .unwrap();
    let pair = [
        "",
        "[[pairs]]\nwires = ['x', 'y']\ninject = 'SCC_i'",
        "[[sources]]\nwires = ['x', 'y']",
    ]
    .choose(random)
    .unwrap();
    format!(
        "outputs = ['z']\n[parameters]\nn = 3\n[inputs]\nx = 'p_x'\ny = 'p_y'\nc = 0.25\n'u[1..n]' = 'a'\n\
         [gates]\n'g[1]' = '{start}'\n'h[1]' = 'buf(y)'\nz = '{end}'\n\
         [[repeat]]\nfor = 'i'\nrange = [2, 'n']\ngates = {{ {stage} }}\n[faults]\n{faults}\n{pair}"
    )
}

fn random_counter(random: &mut impl Rng) -> String {
    let mut choose = |all: &[&'static str]| *all.choose(random).unwrap();
    let range = choose(&["0, 'N'", "0, 'N - 1'", "'-N', 'N'", "0, '2*N + 1'"]);
    let next = choose(&[
        "s + 2*x - 1",
        "s + x - y",
        "s + x*y - high*(1 - x)",
        "s + x - y*high - (1 - y)*(1 - x)",
    ]);
    let high = choose(&[
        "s >= N/2",
        "s > 1",
        "3*s < N + x",
        "0 < s < N - 1",
        "s == N - 1",
    ]);
    let output = choose(&["buf(high)", "xor(high, x)", "dff(high)", "mux(high, x, y)"]);
    let faults = choose(&["z", "x", "high"]);
    format!(
        "outputs = ['z']\n[parameters]\nN = 4\n[inputs]\nx = 'p_x'\ny = 'p_y'\n[states.s]\nrange = [{range}]\nstart = 0\nnext = '{next}'\n\
         [gates]\nhigh = '{high}'\nz = '{output}'\n[faults]\n{faults} = 'p_e'\n"
    )
}

fn count_solved(
    count: u64,
    parameter: &str,
    family: fn(&mut Xoshiro256PlusPlus) -> String,
) -> usize {
    let solves = |seed: &u64| {
        let text = family(&mut Xoshiro256PlusPlus::seed_from_u64(*seed));
        assert_general(&text, &Circuit::parse(&text).unwrap(), parameter)
    };
    (0..count).filter(solves).count()
}

#[test]
fn seeded_chains_have_the_engines_values_at_every_size() {
    let solved = count_solved(30, "n", random_chain);
    assert!(solved >= 27, "{solved}");
}

#[test]
fn seeded_counters_have_the_engines_values_at_every_size() {
    let solved = count_solved(20, "N", random_counter);
    assert!(solved >= 17, "{solved}");
}

#[test]
fn the_bundled_counters_have_general_formulas() {
    for (name, parameter) in [
        ("stanh", "N"),
        ("sexp", "N"),
        ("absolute_value", "N"),
        ("synchronizer", "D"),
        ("desynchronizer", "D"),
    ] {
        assert!(
            assert_general(name, &Circuit::load(name).unwrap(), parameter),
            "{name}"
        );
    }
    assert!(assert_general(
        "addie",
        &crate::load("addie", &[("p_e", "0")]),
        "M"
    ));
}

#[test]
fn a_general_solution_is_the_engines_just_where_it_is_valid() {
    let mut at_the_end = Circuit::load("parity_chain").unwrap();
    at_the_end.correlate("g[n]", "SCC_i").unwrap();
    at_the_end.set("p_u", "p_y").unwrap();
    for circuit in [Circuit::load("buffer_chain").unwrap(), at_the_end] {
        let general = reco::derive_general(&circuit, &Options::default(), "n", None).unwrap();
        let form = general.result.outputs[0].closed_form.as_ref().unwrap();
        let mut valid = 0;
        for (size, [x, y]) in [2, 3, 9, 22, 23, 60].into_iter().cartesian_product([
            ["0.3", "0.6"],
            ["0.9", "0.8"],
            ["0.1", "0.02"],
        ]) {
            let size = size.to_string();
            let point = [("p_x", x), ("p_y", y), ("p_e", "0.01"), ("n", &size)];
            let engine =
                reco::derive_compact(&fixed(&circuit, &point), &Options::default()).unwrap();
            let engine = engine.outputs[0]
                .closed_form
                .as_ref()
                .unwrap()
                .solution_at(&[])
                .unwrap();
            assert_eq!(form.solution_at(&point).unwrap(), engine, "{point:?}");
            valid += usize::from(engine.is_some());
        }
        assert!((4..18).contains(&valid), "{valid}");
    }
}

#[test]
fn a_limit_is_what_large_sizes_approach() {
    for (name, parameter) in [
        ("stanh", "N"),
        ("sexp", "N"),
        ("wide_and", "n"),
        ("buffer_chain", "n"),
    ] {
        let output = reco::evaluate_general(
            &Circuit::load(name).unwrap(),
            &Options::default(),
            parameter,
        )
        .unwrap()
        .result
        .remove(0);
        let Value::Exact(pieces) = &output.output else {
            panic!()
        };
        // At 1/2, only the bases of `stanh` meet and leave a limit that is reached as fast.
        for x in ["0.3", "0.8"]
            .into_iter()
            .chain((name == "stanh").then_some("0.5"))
        {
            let point = [
                ("p_x", x),
                ("p_w", x),
                ("p_y", "0.6"),
                ("p_e", "0.1"),
                ("SCC_i", "0.5"),
                (parameter, "200"),
            ];
            let gap = &values_at(pieces, &point)[0] - &values_at(&output.limit, &point)[0];
            assert!(
                num_traits::ToPrimitive::to_f64(&gap).unwrap().abs() < 1e-15,
                "{name}"
            );
        }
    }
}

#[test]
fn edits_carry_over_to_another_size() {
    let mut circuit = crate::load("parity_chain", &[("p_x", "0"), ("p_u", "1/4")]);
    circuit.set_fault(None, "0").unwrap();
    circuit.set_fault(Some("g[n]"), "1/10").unwrap();
    circuit.set_input(Some("u[1..2]"), "0").unwrap();
    circuit.set("n", "5").unwrap();
    // Three inputs of 1/4 have the parity (1 - 1/8)/2, and the last gate flips that.
    let output = crate::values(&circuit, Precision::Exact);
    assert_eq!(
        (
            output.name.as_str(),
            output.output.fraction().unwrap().to_string().as_str()
        ),
        ("g[5]", "9/20")
    );
    let again = Circuit::parse(&circuit.to_toml()).unwrap();
    assert_eq!(
        crate::values(&again, Precision::Exact).output,
        output.output
    );
}
