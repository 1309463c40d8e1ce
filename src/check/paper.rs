//! The bundled claims of the ReCo paper, one file for each of its sections.

use super::Claims;
use crate::input::{Result, Source};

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
    let mut all = Claims { title: TITLE.into(), claims: Vec::new(), mistakes: Vec::new() };
    for text in SECTIONS {
        let Claims { title, claims, mistakes } = Claims::parse(&Source::new(SOURCE_NAME, text), None)?;
        all.mistakes.extend(mistakes);
        all.claims.extend(claims.into_iter().map(|mut claim| {
            claim.about.section = Some(title.clone());
            claim
        }));
    }
    Ok(all)
}
