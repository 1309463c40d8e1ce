//! What reco prints, reco proves: each formula that it writes is fed back to `check`, as it is and with a slip in it.

use crate::{
    Folder,
    circuits::{self, Sketch},
    list,
};
use itertools::Itertools;
use rand::{Rng, seq::IndexedRandom};

/// A formula that was printed, and the keys of a claim about it.
#[derive(Clone, Debug)]
struct Printed {
    left: String,
    right: String,
    /// The branch that the text puts it on.
    when: String,
    quantity: String,
}

/// A circuit of up to three gates with one SCC to choose, at a gate or on a pair. Some values are symbols.
fn circuit(seed: u64) -> String {
    let mut random = circuits::random(seed);
    let sketch = loop {
        let (inputs, gates) = (random.random_range(2..=3), random.random_range(1..=3));
        let mut sketch = Sketch::new(&mut random, inputs, gates, 2);
        sketch.pairs.clear();
        match sketch.sites().choose(&mut random) {
            Some(site) if random.random_bool(0.7) => sketch.gates[*site].correlator = Some(0),
            _ => sketch.pairs.push((0, Some(0))),
        }
        let at = |scc| {
            let mut own = sketch.clone();
            own.pairs.iter_mut().for_each(|pair| pair.1 = Some(scc));
            let correlators = own.gates.iter_mut().flat_map(|gate| &mut gate.correlator);
            correlators.for_each(|own| *own = scc);
            own.outputs::<f64>(&[])[0]
        };
        let has_error = (at(0) - sketch.fault_free().outputs::<f64>(&[])[0]).abs() > 1e-9;
        if has_error && (at(20) - at(0)).abs() > 1e-9 {
            break sketch;
        }
    };
    let share = *[1.0, 1.0, 0.6, 0.0].choose(&mut random).unwrap();
    sketch.toml_with(|name, parts| match name.split('_').next().unwrap() {
        "SCC" => "SCC_i".into(),
        "e" if share > 0.0 => "p_e".into(),
        "e" => "1/20".into(),
        "p" if random.random_bool(share) => name,
        _ => format!("{parts}/{}", circuits::PARTS),
    })
}

/// The quantity that the end of an equation's label names. Nothing for a named part.
fn quantity(label: &str, output: &str, is_best: bool) -> Option<String> {
    Some(match label {
        "SCC-i" if is_best => "best_scc".into(),
        "SCC-i" => "solution".into(),
        "MSE" => "mse".into(),
        "dMSE" => "dmse".into(),
        "MSE-before" => "(uncorrected - target)^2".into(),
        "MSE-after" => "best_mse".into(),
        "rate" => "largest_rate".into(),
        "variance" => "variance".into(),
        "M" => "matrix".into(),
        "P-0" => "1 - output".into(),
        "P-1" => "output".into(),
        "P-00" | "P-01" | "P-10" | "P-11" => label.replace("P-", "i_"),
        _ if label == format!("p-{output}") => "target".into(),
        _ if label == format!("phat-{output}") => "output".into(),
        _ => return None,
    })
}

/// The inline formulas of a sentence, as one list.
fn inline(sentence: &str) -> String {
    sentence.split('$').skip(1).step_by(2).join(", ")
}

/// Every equation and every condition of validity in a document, with each named part as a definition.
fn of_document(text: &str, output: &str) -> Vec<Printed> {
    let mut found = Vec::new();
    let mut when = String::new();
    let mut is_best = false;
    for part in text.split("\\begin{align}\n") {
        let (equations, prose) = part.split_once("\\end{align}").unwrap_or(("", part));
        let mut rest = equations;
        while let Some((equation, after)) = rest.split_once("\\label{eq:") {
            let (label, after) = after.split_once('}').unwrap();
            rest = after
                .trim_start_matches([' ', '\\'])
                .trim_start_matches('\n');
            let (left, right) = equation.split_once("&").unwrap();
            let printed = |quantity: &str| Printed {
                left: left.into(),
                right: right.replace("\\notag", ""),
                when: when.clone(),
                quantity: quantity.into(),
            };
            let name = label.split(':').nth(1).unwrap();
            let quantity = quantity(name, output, is_best);
            // A name that is worked out in the closed form may be a part of its other formulas.
            if when.is_empty() && (quantity.is_none() || name.starts_with('p')) {
                found.insert(0, printed("definition"));
            }
            found.extend(quantity.as_deref().map(printed));
        }
        for sentence in prose.lines() {
            is_best = sentence.starts_with("The best choice") || is_best && sentence.is_empty();
            if sentence.starts_with("For $") {
                when = inline(sentence);
            } else if let Some((_, valid)) = sentence.rsplit_once("when ")
                && sentence.contains("a real correlation when")
            {
                found.push(Printed {
                    left: String::new(),
                    right: inline(valid),
                    when: when.clone(),
                    quantity: "valid_when".into(),
                });
            }
        }
    }
    found
}

/// Every macro as a formula that uses it.
fn of_macros(text: &str) -> Vec<Printed> {
    let names = text.split("\\newcommand{\\reco").skip(1);
    let names = names
        .map(|rest| rest.split_once('}').unwrap().0)
        .collect_vec();
    let quantities = [
        ("Solution", "solution"),
        ("Valid", "valid_when"),
        ("Target", "target"),
        ("Output", "output"),
        ("Mse", "mse"),
        ("Dmse", "dmse"),
        ("Variance", "variance"),
        ("Best", "best_scc"),
    ];
    let printed = |name: &&str| {
        let own = name.trim_start_matches("Closed");
        let (quantity, branch) = match own {
            "Where" | "OutputWhere" => ("definition", ""),
            _ => quantities
                .iter()
                .find_map(|(word, quantity)| Some((*quantity, own.strip_prefix(word)?)))?,
        };
        let when = format!("When{branch}");
        let body = text
            .split(&format!("{{\\reco{when}}}"))
            .nth(1)
            .and_then(|rest| rest.lines().next());
        // A condition is given on one line, since a broken one after a formula could be more of that formula.
        let body = body
            .unwrap_or_default()
            .replace("\\begin{gathered}", "")
            .replace("\\end{gathered}", "")
            .replace("\\\\", "");
        (branch.is_empty() || names.contains(&when.as_str())).then(|| Printed {
            left: String::new(),
            right: format!("\\reco{name}"),
            when: if body.contains("always") {
                String::new()
            } else {
                body
            },
            quantity: quantity.into(),
        })
    };
    // With no SCC to choose, the derivative is a 0 that says nothing.
    let has_unknown = names.iter().any(|name| name.contains("Solution"));
    let all = names
        .iter()
        .filter_map(printed)
        .filter(|printed| has_unknown || printed.quantity != "dmse");
    all.sorted_by_key(|printed| printed.quantity != "definition")
        .collect()
}

/// A formula with its first coefficient raised by 1, or doubled if it prints none.
fn with_slip(printed: &Printed) -> Printed {
    let right = &printed.right;
    // The value of a case that is a single point is left alone.
    let start = right.find("= 0 \\\\").map_or(0, |at| at + 5);
    let end = start + right[start..].find("\\text").unwrap_or(right.len() - start);
    let is_coefficient = |(at, digit): &(usize, char)| {
        let before = &right[..*at];
        let is_decimal = before.trim_end_matches('0').ends_with("0.");
        ('1'..'9').contains(digit)
            && (before.ends_with([' ', '(', '-', '{']) && !before.ends_with("_{") || is_decimal)
    };
    let mut digits = right
        .char_indices()
        .filter(|(at, _)| (start..end).contains(at));
    let doubled = |sign: &str| {
        Some(right.find(sign)?).map(|at| {
            [
                &right[..at + sign.len()],
                " 2 \\cdot ",
                &right[at + sign.len()..],
            ]
            .concat()
        })
    };
    let right = match digits.find(is_coefficient) {
        Some((at, digit)) => format!(
            "{}{}{}",
            &right[..at],
            char::from(digit as u8 + 1),
            &right[at + 1..]
        ),
        None if right.trim_start_matches(['=', ' ']).starts_with('0') => {
            right.replacen('0', "1", 1)
        }
        None => doubled("\\displaystyle")
            .or(doubled("{bmatrix}"))
            .or(doubled("="))
            .unwrap(),
    };
    Printed {
        right,
        ..printed.clone()
    }
}

/// The verdict on each formula, with the reason if it has one.
fn verdicts(folder: &Folder, keys: &str, formulas: &[Printed]) -> Vec<String> {
    let claim = |(id, printed): (usize, &Printed)| {
        let Printed {
            left,
            right,
            when,
            quantity,
        } = printed;
        let formula = if left.is_empty() {
            right.clone()
        } else {
            format!("\\begin{{aligned}} {left} & {right} \\end{{aligned}}")
        };
        let when = if when.is_empty() {
            String::new()
        } else {
            format!("\\quad \\text{{for }} {when}")
        };
        format!(
            "[[claim]]\nid = '{id}'\nderivation = 'circuit.toml'\nquantity = '{quantity}'\n{keys}\nlatex = '''{formula} {when} '''\n"
        )
    };
    let claims = formulas.iter().enumerate().map(claim).join("");
    folder.write("claims.toml", format!("source = 'paper.tex'\n{claims}"));
    let report = folder.json("check claims.toml");
    let verdict = |claim: &serde_json::Value| {
        let reason = claim["reason"].as_str().unwrap_or_default();
        format!("{} {reason}", claim["verdict"].as_str().unwrap())
            .trim()
            .to_owned()
    };
    list(&report["claims"]).iter().map(verdict).collect()
}

/// Feeds back all that is printed for a circuit, and returns how many formulas hold and how many slips fail.
fn round_trip(
    circuit: &str,
    output: &str,
    flags: &str,
    keys: &str,
    faults: &mut Vec<String>,
) -> [usize; 2] {
    let paper = "\\documentclass{article}\\usepackage{amsmath}\\input{macros}\\begin{document}\\end{document}";
    let folder = Folder::with(&[("circuit.toml", circuit), ("paper.tex", paper)]);
    let printed = |command: &str| {
        folder.text(&format!(
            "{} {flags}",
            command.replacen(' ', " circuit.toml ", 1)
        ))
    };
    folder.write("macros.tex", printed("export --as macros"));
    let documents = ["derive --format latex", "export --branches"]
        .map(|command| of_document(&printed(command), output));
    let mut counts = [0, 0];
    for formulas in documents
        .into_iter()
        .chain([of_macros(&folder.read("macros.tex"))])
    {
        let is_claim = |printed: &&Printed| printed.quantity != "definition";
        let can_slip = |printed: &&Printed| !printed.left.is_empty();
        let slips = formulas
            .iter()
            .filter(is_claim)
            .filter(can_slip)
            .map(with_slip)
            .collect_vec();
        let all = [&formulas[..], &slips].concat();
        for (index, (printed, verdict)) in
            all.iter().zip_eq(verdicts(&folder, keys, &all)).enumerate()
        {
            let is_slip = index >= formulas.len();
            counts[usize::from(is_slip)] += usize::from(is_claim(&printed));
            if is_claim(&printed) && verdict != ["holds", "fails"][usize::from(is_slip)] {
                faults.push(format!(
                    "{}\n{flags} slip: {is_slip} {printed:?}\n{verdict}\n",
                    circuit.replace('\n', "; ")
                ));
            }
        }
    }
    counts
}

#[test]
fn what_is_printed_for_a_random_circuit_holds_and_fails_with_a_slip() {
    let mut faults = Vec::new();
    let mut counts = [0, 0];
    for seed in 0..8 {
        let circuit = circuit(seed);
        let output = circuit.split('\'').nth(1).unwrap();
        let own = round_trip(&circuit, output, "", "", &mut faults);
        counts = [counts[0] + own[0], counts[1] + own[1]];
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert!(counts[0] > 300 && counts[1] > 100, "{counts:?}");
}

#[test]
fn so_does_what_is_printed_for_a_length_and_for_a_clocked_circuit() {
    let bundled = |name: &str| {
        std::fs::read_to_string(crate::root().join(format!("derivations/{name}.toml"))).unwrap()
    };
    let mut faults = Vec::new();
    for (name, output, flags, keys) in [
        ("xor", "z", "", ""),
        ("or", "z", "--length N", "length = 'N'"),
        ("jk_divider", "q", "", ""),
    ] {
        let counts = round_trip(&bundled(name), output, flags, keys, &mut faults);
        assert!(counts[0] > counts[1] && counts[1] > 0, "{name}: {counts:?}");
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
