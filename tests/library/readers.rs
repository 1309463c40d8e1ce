//! The readers on damaged input: whatever it is, the answer is a result or an error, never a panic.

use crate::manuscripts;
use itertools::Itertools;
use rand::SeedableRng;
use reco::{Circuit, Expr, NetlistOptions, Options, Precision};
use std::path::{Path, PathBuf};

fn sample(name: &str) -> String {
    std::fs::read_to_string(
        Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("tests/samples")
            .join(name),
    )
    .unwrap()
}

fn fuzz(clean: &[&str], cases: u64, mut read: impl FnMut(&str) -> reco::Result<()>) {
    // A panic inside the algebra comes back as an error.
    let no_panic = |error: &reco::Error| assert!(!error.to_string().contains("algebra failed"));
    crate::fuzz::fuzz(clean, cases, |text| {
        read(text).inspect_err(no_panic).is_ok()
    });
}

fn written(folder: &tempfile::TempDir, name: &str, text: &str) -> PathBuf {
    std::fs::write(folder.path().join(name), text).unwrap();
    folder.path().join(name)
}

/// What loads must also compute, and must compute the same after being written as a derivation file.
fn fuzz_circuit(name: &str) {
    let folder = tempfile::tempdir().unwrap();
    fuzz(&[&sample(name)], 1_500, |text| {
        // Damaged Verilog would go to Yosys, and a process that runs Symbolica must start no other.
        let mut circuit = Circuit::load_with(
            written(&folder, name, text),
            &NetlistOptions::default().without_yosys(),
        )?;
        circuit
            .symbols()
            .iter()
            .try_for_each(|symbol| circuit.set(symbol.name(), "0.1"))?;
        let outputs = |circuit: &Circuit| -> reco::Result<Vec<f64>> {
            let values = reco::evaluate(circuit, &Options::default(), Precision::Float)?;
            Ok(values
                .into_iter()
                .map(|value| value.output.float().unwrap())
                .collect())
        };
        let first = outputs(&circuit)?;
        let again = outputs(&Circuit::parse(&circuit.to_toml()).unwrap()).unwrap();
        assert!(
            first
                .iter()
                .zip_eq(again)
                .all(|(a, b)| (a - b).abs() < 1e-12)
        );
        Ok(())
    });
}

#[test]
fn bench() {
    fuzz_circuit("adder.bench");
}

#[test]
fn blif() {
    fuzz_circuit("adder.blif");
}

#[test]
fn verilog() {
    fuzz_circuit("adder.v");
}

#[test]
fn derivation() {
    fuzz_circuit("adder.toml");
}

#[test]
fn any_wire_name_survives_a_derivation_file() {
    let folder = tempfile::tempdir().unwrap();
    for name in [
        r"a\'b",
        r#"a"'b"#,
        r#"a'''"""b"#,
        "a.b",
        "a-b",
        "é",
        "a[0]",
        "a(b,c)",
    ] {
        let text = format!(
            ".model m\n.inputs {name} c\n.outputs y{name}\n.names {name} c y{name}\n11 1\n.end\n"
        );
        let circuit = Circuit::load(written(&folder, "named.blif", &text)).unwrap();
        let again = Circuit::parse(&circuit.to_toml()).unwrap();
        let file: toml::Table = again.to_toml().parse().unwrap();
        assert!(
            file["inputs"].get(name).is_some() && file["gates"].get(format!("y{name}")).is_some(),
            "{name}"
        );
    }
}

#[test]
fn infix() {
    fuzz(&["-p_e*(2*p_x^2 - .5e-1)/(30% + p_y)**3"], 3_000, |text| {
        let formula: Expr = text.parse()?;
        let again = match formula.to_string().parse::<Expr>() {
            // Written out, 1e999 has more digits than may be typed.
            Err(error) if error.kind() == reco::ErrorKind::Limit => return Err(error),
            again => again.unwrap(),
        };
        let symbols = formula.symbols();
        let point = symbols
            .iter()
            .zip(["2/7", "3/11", "5/13"].into_iter().cycle());
        let point = point
            .map(|(symbol, value)| (symbol.name(), value))
            .collect_vec();
        assert_eq!(
            (again.symbols(), again.evaluate(&point).ok()),
            (formula.symbols(), formula.evaluate(&point).ok())
        );
        Ok(())
    });
}

#[test]
fn latex() {
    let clean = [
        r"\begin{split} \mathrm{SCC}_i &= \frac{-\{p_e - 2.p_x\}^{2}}{\left(1 - 0.5p_e\right)} \\ &+ \lvert p_x \rvert \min(p_x, 1) \end{split}.",
        r"\begin{bmatrix} & 1 - p_e \\ & p_e \end{bmatrix}^\intercal \otimes \begin{pmatrix} p_x & 1 \end{pmatrix}",
        r"x = \begin{cases} p_x = p_e, & \text{if } 0 < p_x \le 1 \\ 1 & \text{otherwise} \end{cases} \\ y = 1, \forall p_e > 0",
        r"\def\a#1,{{#1 \over 2}} \ifnum 1<2 \a p_x, \else 1 \fi \underbrace{p_e'^2}_{\text{a}} \quad \text{(by $p_x \in [0, 1)$)}",
        r"\left\{ \begin{array}{rl} 1 - z &\stackrel{(a)}{=} p_x & y &\approx 1 \\ &= |p_e| && \tag{if x} \end{array} \right.",
    ];
    fuzz(&clean, 5_000, |text| {
        Expr::from_latex(text, &["p_e", "p_x", "SCC_i"])
            .map(|formula| assert!(!formula.to_latex().is_empty()))
    });
}

#[test]
fn notation() {
    let folder = tempfile::tempdir().unwrap();
    let cases = ["notation.txt", "meanings.txt"].map(sample).concat();
    let formulas: Vec<&str> = cases
        .lines()
        .filter_map(|case| case.split(" ¦ ").nth(1))
        .collect();
    fuzz(&formulas, 200, |text| {
        let derivation = if text.contains('Z') {
            "derivation = 'xor'"
        } else {
            ""
        };
        let claim = format!(
            "[[claim]]\nid = 'c'\nquantity = 'equation'\n{derivation}\nlatex = {}",
            toml::Value::from(text)
        );
        every_claim_read(&written(&folder, "claims.toml", &claim), 0)
    });
}

#[test]
fn manuscript() {
    let folder = tempfile::tempdir().unwrap();
    let claims = written(&folder, "claims.toml", &sample("claims.toml"));
    fuzz(&[&sample("manuscript.tex")], 40, |text| {
        written(&folder, "manuscript.tex", text);
        every_claim_read(&claims, 1)
    });
}

/// Fails unless all but `unread` of the claims get a verdict.
fn every_claim_read(claims: &Path, unread: usize) -> reco::Result<()> {
    let count = reco::check(claims)?
        .iter()
        .filter(|judgement| judgement.verdict == reco::Verdict::Unreadable)
        .count();
    if count <= unread {
        Ok(())
    } else {
        "unread".parse::<Expr>()?.evaluate(&[]).map(drop)
    }
}

/// The claims are definitions, so that the time goes into expansion and not into algebra.
#[test]
fn macros_and_counters() {
    let folder = tempfile::tempdir().unwrap();
    let claim = |key| format!("[[claim]]\nid = '{key}'\nquantity = 'definition'\n{key}\n");
    let claims = written(
        &folder,
        "claims.toml",
        &format!(
            "source = 'm.tex'\n{}",
            ["equation = 1", "at = 3"].map(claim).concat()
        ),
    );
    let table = sample("numbers.txt");
    let lines = table
        .lines()
        .map(|line| manuscripts::document(line.splitn(3, '|').last().unwrap()));
    let random =
        (0..20).map(|seed| manuscripts::manuscript(&mut SeedableRng::seed_from_u64(seed)).text);
    let clean: Vec<String> = lines.chain(random).collect();
    fuzz(
        &clean.iter().map(String::as_str).collect::<Vec<_>>(),
        600,
        |text| {
            written(&folder, "m.tex", text);
            every_claim_read(&claims, 1)
        },
    );
}

#[test]
fn claims() {
    let folder = tempfile::tempdir().unwrap();
    written(&folder, "manuscript.tex", &sample("manuscript.tex"));
    let streams = "[[claim]]\nid = 'a'\nderivation = 'mux'\nquantity = 'bits'\nstreams = { s = '01 1', a = '110', b = '001' }\nlatex = '101'";
    let general = "[[claim]]\nid = 'b'\nderivation = 'mux_add'\nquantity = 'condition'\njoint = 'general'\nlatex = 'i_{001} = i_{010}'";
    fuzz(&[&sample("claims.toml"), streams, general], 120, |text| {
        reco::check(written(&folder, "claims.toml", text)).map(drop)
    });
}

#[test]
fn a_reset_that_was_found_by_its_name_becomes_an_input_when_it_is_given_a_value() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("m.blif");
    std::fs::write(
        &path,
        ".inputs rst x\n.outputs z\n.latch d z 0\n.names rst x d\n1- 1\n-1 1",
    )
    .unwrap();
    let output = |circuit: &reco::Circuit| {
        let mut circuit = circuit.clone();
        circuit.set_fault(None, "0").unwrap();
        let values =
            reco::evaluate(&circuit, &reco::Options::default(), reco::Precision::Exact).unwrap();
        values[0].output.formula().unwrap().to_string()
    };
    let mut circuit = reco::Circuit::load(&path).unwrap();
    circuit.set_input(None, "1/3").unwrap();
    assert_eq!(output(&circuit), "1/3");
    circuit.set_input(Some("rst"), "1/2").unwrap();
    assert_eq!(output(&circuit), "2/3");
    assert!(!circuit.to_toml().contains("held inactive"));
    let named = reco::NetlistOptions::default().reset("x", Some(true));
    assert_eq!(
        output(&reco::Circuit::load_with(&path, &named).unwrap()),
        "1/2"
    );
}
