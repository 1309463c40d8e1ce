//! The readers on damaged input: whatever it is, the answer is a result or an error, never a panic.
//!
//! With `RECO_FUZZ_SECONDS` set, each test keeps going for that long instead of its usual few cases.

use crate::circuits::random;
use rand::{Rng, seq::IndexedRandom};
use reco::{Circuit, ErrorKind, Expr, Options, Precision};
use std::{
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

const SPLINTERS: &str = r#"( ) [ ] { } \ \\ " ' ''' , ; : = . ^ _ & | ~ ? # % $ - + * / < 0 1 9999999999999999999999 1e999 -1 é − ∧ \frac \left \right \{ \} \begin{cases} \end{cases} \begin{bmatrix} \end{bmatrix} \end{align} \text{ \input{manuscript} \label{mse} \tag{1} \def\pe{\pe} \otimes ^T \lvert \min( otherwise .names .end .inputs .exdc LUT assign module [7:0] [0:0] {2{ 4'hf >> == (* /* [[pairs]] [[claim]] [correlators] netlist joint="general" streams symbols quantity="matrix" quantity="condition" SCC_i p_e zero() mux("#;

fn sample(name: &str) -> String {
    std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/samples").join(name)).unwrap()
}

/// Gives `read` damaged copies of the `clean` texts. Some must be taken and some refused.
fn fuzz(clean: &[&str], cases: u64, mut read: impl FnMut(&str) -> reco::Result<()>) {
    let seconds = std::env::var("RECO_FUZZ_SECONDS").ok().map(|seconds| Duration::from_secs(seconds.parse().unwrap()));
    let (start, splinters) = (Instant::now(), SPLINTERS.split(' ').chain([" ", "\n", "\t"]).collect::<Vec<_>>());
    let (mut taken, mut refused) = (0, 0);
    for seed in (0..).take_while(|seed| seconds.map_or(*seed < cases, |limit| start.elapsed() < limit)) {
        let random = &mut random(seed);
        let mut text: Vec<char> = clean.choose(random).unwrap().chars().collect();
        for _ in 0..1 + random.random_range(0..4) * random.random_range(0..2) {
            let mut span = |text: &[char]| {
                let from = random.random_range(0..=text.len());
                let longest = [0, 1, 3, 12, 60][random.random_range(0..5)];
                from..(from + random.random_range(0..=longest)).min(text.len())
            };
            let (hole, other) = (span(&text), span(&text));
            let filling: Vec<char> = match random.random_range(0..8) {
                0 | 1 => Vec::new(),
                2 | 3 => text[other].to_vec(),
                4 => splinters.choose(random).unwrap().repeat(random.random_range(2..200)).chars().collect(),
                _ => splinters.choose(random).unwrap().chars().collect(),
            };
            text.splice(hole, filling);
        }
        let text: String = text.into_iter().collect();
        match std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| read(&text)))
            .unwrap_or_else(|_| panic!("seed {seed} on:\n{text}"))
        {
            Ok(()) => taken += 1,
            // A panic inside the algebra comes back as an error of this kind.
            Err(error) if error.kind() == ErrorKind::System && error.to_string().contains("algebra") => {
                panic!("seed {seed} on:\n{text}")
            }
            Err(error) => refused += usize::from(!error.to_string().is_empty()),
        }
    }
    println!("{taken} taken, {refused} refused");
    assert!(taken > 0 && refused > 0);
}

fn written(folder: &tempfile::TempDir, name: &str, text: &str) -> PathBuf {
    std::fs::write(folder.path().join(name), text).unwrap();
    folder.path().join(name)
}

/// What loads must also compute, and must compute the same after being written as a derivation file.
fn fuzz_circuit(name: &str) {
    let folder = tempfile::tempdir().unwrap();
    fuzz(&[&sample(name)], 1_500, |text| {
        let mut circuit = Circuit::load(written(&folder, name, text))?;
        circuit.symbols().iter().try_for_each(|symbol| circuit.set(symbol.name(), "0.1"))?;
        let outputs = |circuit: &Circuit| {
            Ok::<_, reco::Error>(
                reco::evaluate(circuit, &Options::default(), Precision::Float)?
                    .into_iter()
                    .map(|value| value.output.float().unwrap()),
            )
        };
        assert!(
            outputs(&circuit)?
                .zip(outputs(&Circuit::parse(&circuit.to_toml()).unwrap())?)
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
fn infix() {
    fuzz(&["-p_e*(2*p_x^2 - .5e-1)/(30% + p_y)**3"], 3_000, |text| {
        let formula: Expr = text.parse()?;
        assert_eq!(formula.to_string().parse::<Expr>().map_or(formula.value(), |again| again.value()), formula.value());
        Ok(())
    });
}

#[test]
fn latex() {
    let clean = [
        r"\begin{split} \mathrm{SCC}_i &= \frac{-\{p_e - 2.p_x\}^{2}}{\left(1 - 0.5p_e\right)} \\ &+ \lvert p_x \rvert \min(p_x, 1) \end{split}.",
        r"\begin{bmatrix} & 1 - p_e \\ & p_e \end{bmatrix}^\intercal \otimes \begin{pmatrix} p_x & 1 \end{pmatrix}",
        r"x = \begin{cases} p_x = p_e, & \text{if } 0 < p_x \le 1 \\ 1 & \text{otherwise} \end{cases} \\ y = 1, \forall p_e > 0",
    ];
    fuzz(&clean, 5_000, |text| {
        Expr::from_latex(text, &["p_e", "p_x", "SCC_i"]).map(|formula| assert!(!formula.to_latex().is_empty()))
    });
}

#[test]
fn manuscript() {
    let folder = tempfile::tempdir().unwrap();
    let claims = written(&folder, "claims.toml", &sample("claims.toml"));
    fuzz(&[&sample("manuscript.tex")], 40, |text| {
        written(&folder, "manuscript.tex", text);
        reco::check(&claims).map(drop)
    });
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
