//! The circuits in `derivations/`, embedded in the binary.

use crate::input::SourceText;
use std::sync::Arc;

macro_rules! embed {
    ($($name:literal),* $(,)?) => {
        [$(($name, include_str!(concat!("../../derivations/", $name, ".toml")))),*]
    };
}

const CIRCUITS: &[(&str, &str)] = &embed![
    "and",
    "or",
    "xor",
    "nand",
    "nor",
    "xnor",
    "not",
    "buf",
    "and_scc",
    "or_scc",
    "xor_scc",
    "mux",
    "mux_add",
    "mux_sub",
    "multilevel",
    "miso",
    "mimo",
    "contrast",
    "multipliers",
    "mux_pair",
    "mux_source",
    "majority_adder",
    "min_max",
    "saturating_adder",
    "roberts_cross",
    "and_three",
    "resc",
    "noisy_majority",
    "noisy_nand",
    "noisy_stream",
    "buffer_chain",
    "parity_chain",
    "wide_and",
    "squarer",
    "squarer_cascade",
    "maclaurin_exp",
    "maclaurin_sin",
    "jk_divider",
    "jk_root",
    "cordiv",
    "toggle_adder",
    "addie",
    "counter_divider",
    "counter_root",
    "linear_fsm",
    "stanh",
    "sexp",
    "absolute_value",
    "synchronizer",
    "desynchronizer",
    "and_hardware",
    "or_hardware",
    "xor_hardware",
];

pub(crate) fn names<'a>() -> impl Iterator<Item = &'a str> {
    CIRCUITS.iter().map(|(name, _)| *name)
}

/// The bundled file called `name`, in any letter case, with or without its ending.
pub(crate) fn circuit(name: &str) -> Option<Arc<SourceText>> {
    let name = name.to_lowercase();
    let stem = name.strip_suffix(".toml").unwrap_or(&name);
    CIRCUITS
        .iter()
        .find(|(known, _)| *known == stem)
        .map(|(_, text)| SourceText::new(format!("{stem}.toml"), text))
}
