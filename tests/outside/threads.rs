//! The whole of a crate outside this one, which `.ci/run` builds against the public API, without the default features.

use rayon::prelude::*;

fn best_scc(name: &str) -> reco::Result<String> {
    let mut circuit = reco::Circuit::load(name)?;
    for (symbol, value) in [("p_x", "0.3"), ("p_y", "0.6"), ("p_e", "0.15")] {
        circuit.set(symbol, value)?;
    }
    let best = reco::derive(&circuit, &reco::Options::default())?.outputs.remove(0).best;
    Ok(best.unwrap().scc[0].1.value.to_string())
}

fn main() {
    let names = ["and", "or", "xor", "and"];
    let wanted = ["-16/21", "-11/21", "-1/21", "-16/21"];
    // The very first symbolic call comes from the caller's own pool.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    let pooled: Vec<String> = pool.install(|| names.repeat(4).into_par_iter().map(|name| best_scc(name).unwrap()).collect());
    assert_eq!(pooled, wanted.repeat(4));
    let threads = names.map(|name| std::thread::spawn(move || best_scc(name)));
    assert_eq!(threads.map(|thread| thread.join().unwrap().unwrap()), wanted);
    println!("a pool and four threads agree with the closed forms");
}
