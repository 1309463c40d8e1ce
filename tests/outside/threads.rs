//! The whole of a crate outside this one, which `.ci/run` builds against the public API alone.

fn main() {
    let derive = |name: &'static str| {
        std::thread::spawn(move || {
            let mut circuit = reco::Circuit::load(name)?;
            for (symbol, value) in [("p_x", "0.3"), ("p_y", "0.6"), ("p_e", "0.15")] {
                circuit.set(symbol, value)?;
            }
            let best = reco::derive(&circuit, &reco::Options::default())?.outputs.remove(0).best;
            Ok::<_, reco::Error>(best.unwrap().scc[0].1.value.to_string())
        })
    };
    let answers = ["and", "or", "xor", "and"].map(derive).map(|thread| thread.join().unwrap().unwrap());
    assert_eq!(answers, ["-16/21", "-11/21", "-1/21", "-16/21"]);
    println!("four threads agree with the closed forms");
}
