//! The bundled claims of the ReCo paper, one file for each of its sections.

use crate::{
    check::Claims,
    input::{Result, SourceText},
};

const TITLE: &str = "Audit of the ReCo paper (arXiv:2107.13827)";

/// What errors call the bundled files, which a user cannot open.
pub(crate) const SOURCE_NAME: &str = "the bundled claims";

const SECTIONS: [&str; 6] = [
    include_str!("../../derivations/paper/1_matrices.toml"),
    include_str!("../../derivations/paper/2_reliability.toml"),
    include_str!("../../derivations/paper/3_correlation.toml"),
    include_str!("../../derivations/paper/4_uncorrelated.toml"),
    include_str!("../../derivations/paper/5_correlated.toml"),
    include_str!("../../derivations/paper/6_multilevel.toml"),
];

pub(crate) fn claims() -> Result<Claims> {
    Claims::of_sections(
        TITLE,
        SECTIONS.map(|text| SourceText::new(SOURCE_NAME, text)),
    )
}
