//! Seeded damage to sample inputs.
//!
//! With `RECO_FUZZ_SECONDS` set, each use keeps going for that long instead of its usual few cases.

use rand::{Rng, SeedableRng, seq::IndexedRandom};
use rand_xoshiro::Xoshiro256PlusPlus;
use std::time::{Duration, Instant};

const SPLINTERS: &str = r#"( ) [ ] { } \ \\ " ' ''' , ; : = . ^ _ & | ~ ? # % $ - + * / < 0 1 9999999999999999999999 1e999 -1 é − ∧ \frac \left \right \{ \} \begin{cases} \end{cases} \begin{bmatrix} \end{bmatrix} \end{align} \text{ \input{manuscript} \label{mse} \tag{1} \def\pe{\pe} \def \let \edef \csname \endcsname \expandafter \ifx \ifdim \iffalse \else \fi \newcommand \begingroup \endgroup \begin{equation} \end{equation} \[ \] $$ \verb \catcode \the \tag \eqno \over \quad #1 \sum_{k=1}^{n} \prod \int_0^1 dx \sqrt \binom \ln \log_ \exp \tanh ! \mid \| P( E[ \frac{d}{dx} \big|_{x=0} \lnot \oplus \cdots \infty \bar ``` \otimes ^T \lvert \min( otherwise .names .end .inputs .exdc LUT assign module [7:0] [0:0] {2{ 4'hf >> == (* /* [[pairs]] [[claim]] [correlators] netlist joint="general" streams symbols quantity="matrix" quantity="condition" SCC_i p_e zero() mux("#;

/// Gives `read` damaged copies of the `clean` texts. It says whether it took each; some must be taken and some refused.
pub fn fuzz(clean: &[&str], cases: u64, mut read: impl FnMut(&str) -> bool) {
    let seconds = std::env::var("RECO_FUZZ_SECONDS")
        .ok()
        .map(|seconds| Duration::from_secs(seconds.parse().unwrap()));
    let start = Instant::now();
    let splinters = SPLINTERS
        .split(' ')
        .chain([" ", "\n", "\t"])
        .collect::<Vec<_>>();
    let mut taken = 0;
    let mut refused = 0;
    for seed in
        (0..).take_while(|seed| seconds.map_or(*seed < cases, |limit| start.elapsed() < limit))
    {
        let random = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut text: Vec<char> = clean.choose(random).unwrap().chars().collect();
        for _ in 0..1 + random.random_range(0..4) * random.random_range(0..2) {
            let mut span = |text: &[char]| {
                let from = random.random_range(0..=text.len());
                let longest = [0, 1, 3, 12, 60][random.random_range(0..5)];
                from..(from + random.random_range(0..=longest)).min(text.len())
            };
            let hole = span(&text);
            let other = span(&text);
            let filling: Vec<char> = match random.random_range(0..8) {
                0 | 1 => Vec::new(),
                2 | 3 => text[other].to_vec(),
                4 => splinters
                    .choose(random)
                    .unwrap()
                    .repeat(random.random_range(2..200))
                    .chars()
                    .collect(),
                _ => splinters.choose(random).unwrap().chars().collect(),
            };
            text.splice(hole, filling);
        }
        let text: String = text.into_iter().collect();
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| read(&text)));
        *(if outcome.unwrap_or_else(|_| panic!("seed {seed} on:\n{text}")) {
            &mut taken
        } else {
            &mut refused
        }) += 1;
    }
    println!("{taken} taken, {refused} refused");
    assert!(taken > 0 && refused > 0);
}
