//! The report on claims: totals first, then each claim.

mod claim;
mod erratum;
mod json;
pub(super) mod words;

use super::{Document, Medium, Report, document::code, json::object};
use crate::{
    check::{Judgement, Verdict},
    input::Error,
};
use claim::add_claim;
use itertools::Itertools;
use json::claim_json;
use serde_json::{Value as Json, json};
use words::summary;

const STANDING: &str = "Every claim assumes that symbolic inputs lie strictly between 0 and 1, flip rates in [0, 1/2) \
    and SCCs in [-1, 1].";

/// The verdicts on a set of claims.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Audit {
    /// The heading of its report.
    pub title: String,
    /// One for each claim, in order.
    pub judgements: Vec<Judgement>,
    /// The bad labels, numbers and aliases of the claims file.
    pub mistakes: Vec<Error>,
    /// Whether to leave out the claims that pass. The totals count them all the same.
    pub only_failures: bool,
}

impl Audit {
    pub(crate) fn shown(&self) -> impl Iterator<Item = &Judgement> {
        self.judgements
            .iter()
            .filter(|judgement| !self.only_failures || !judgement.verdict.passes())
    }

    /// One `file:line: message` for each claim that does not pass.
    pub fn lines(&self) -> String {
        let line = |judgement: &Judgement| {
            let source = &judgement.source;
            let start = source
                .part(source.text().len() - source.text().trim_start().len()..source.text().len());
            let example = judgement
                .counterexample
                .as_ref()
                .and_then(words::counterexample);
            let reasons = judgement
                .findings
                .iter()
                .filter(|found| !found.is_note())
                .map(words::finding);
            let more: String = example
                .into_iter()
                .chain(reasons)
                .map(|line| format!(" {}", line.plain()))
                .collect();
            let message = format!(
                "{}: {}: {}.{more}",
                judgement.verdict.name(),
                judgement.id,
                summary(judgement).plain()
            );
            super::diagnostic_line(&start.to_string(), &message)
        };
        self.judgements
            .iter()
            .filter(|judgement| !judgement.verdict.passes())
            .map(line)
            .collect()
    }

    fn count(&self, verdict: Verdict) -> usize {
        self.judgements
            .iter()
            .filter(|judgement| judgement.verdict == verdict)
            .count()
    }

    fn totals(&self) -> String {
        let part = |count: usize, one: &str, many: &str| {
            format!("{count} {}", if count == 1 { one } else { many })
        };
        let words = [
            ("holds", "hold"),
            ("fails", "fail"),
            ("is unreadable", "are unreadable"),
            ("is a definition", "are definitions"),
            ("is undecided", "are undecided"),
        ];
        let counts = Verdict::ALL.into_iter().zip(words).filter(|(verdict, _)| {
            !matches!(verdict, Verdict::Definition | Verdict::Undecided) || self.count(*verdict) > 0
        });
        format!(
            "{}: {}.",
            part(self.judgements.len(), "claim", "claims"),
            counts
                .map(|(verdict, (one, many))| part(self.count(verdict), one, many))
                .join(", ")
        )
    }
}

impl Report for Audit {
    fn document(&self) -> Document {
        self.document_on(Medium::Screen)
    }

    fn document_on(&self, medium: Medium) -> Document {
        let mut document = Document::titled(&self.title);
        document.numbered = true;
        document.paragraph(self.totals());
        let row = |judgement: &Judgement| {
            vec![
                code(&judgement.id),
                judgement.verdict.name().into(),
                summary(judgement),
            ]
        };
        let findings = self
            .judgements
            .iter()
            .filter(|judgement| !judgement.verdict.passes())
            .map(row)
            .collect_vec();
        if medium == Medium::Page && !findings.is_empty() {
            document.table(["Claim", "Verdict", "Finding"], findings);
        }
        document.paragraph(STANDING);
        for (section, judgements) in &self.shown().chunk_by(|judgement| &judgement.about.section) {
            if let Some(section) = section {
                document.heading(2, section);
            }
            judgements.for_each(|judgement| add_claim(&mut document, judgement, medium));
        }
        document
    }

    fn json(&self) -> Json {
        let totals =
            object(Verdict::ALL.map(|verdict| (verdict.name(), self.count(verdict).into())));
        json!({ "title": self.title, "totals": totals, "claims": self.shown().map(claim_json).collect::<Json>() })
    }
}
