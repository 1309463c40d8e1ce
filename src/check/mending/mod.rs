//! A manuscript with its false formulas mended, in memory. No file is written.
//!
//! A claim's change is kept only if the changed files, read again, make it hold and make no other claim fail.

mod source;

use super::{Claims, Judgement, Verdict, correction::SIDES, judge::judge, scan::Scan};
use crate::{
    input::{ErrorKind, Place, Result, SourceText, files, notices},
    latex::Manuscript,
};
use itertools::Itertools;
use source::{Typist, balanced};
use std::{
    cmp::Reverse,
    collections::BTreeMap,
    path::{Path, PathBuf},
};

/// The new text of each file that has changed. It has as many lines as the old one.
pub(crate) type Texts = BTreeMap<PathBuf, String>;

/// The texts with `new` at a place in them. Nothing if that place is in no file, as in a notebook's cell.
fn with_change(texts: &Texts, place: &Place, new: &str) -> Option<Texts> {
    let path = PathBuf::from(&place.source.name);
    let mut text = files::with_texts(texts, || SourceText::read(&path))
        .ok()?
        .text
        .clone();
    (text.get(place.span.clone())? == place.text())
        .then(|| text.replace_range(place.span.clone(), new))?;
    let mut texts = texts.clone();
    texts.insert(path, text);
    Some(texts)
}

fn lines_of(place: &Place) -> std::ops::RangeInclusive<usize> {
    place.line()..=place.end().line()
}

/// The claims as they read in some texts.
struct Draft {
    texts: Texts,
    claims: Claims,
}

impl Draft {
    /// Nothing if the texts cannot be read.
    fn read(path: &Path, texts: Texts) -> Result<Option<Self>> {
        match files::with_texts(&texts, || Claims::read(path)) {
            Err(error) if error.kind() != ErrorKind::System => Ok(None),
            claims => Ok(Some(Self {
                claims: claims?,
                texts,
            })),
        }
    }

    /// Each change of a failed claim's false side, the least first.
    fn changes(&self, judgement: &Judgement) -> Vec<Texts> {
        let discrepancy = judgement.discrepancy.as_ref();
        let Some(place) = discrepancy.and_then(|found| balanced(found.place.as_ref()?)) else {
            return Vec::new();
        };
        let others = self.claims.claims.iter().map(|claim| claim.source.text());
        let typist = Typist::new(&self.claims.macros, judgement.source.text(), others);
        let repairs = judgement
            .repairs()
            .filter_map(|repair| typist.repaired(place.text(), repair));
        let corrections = judgement.replacements();
        let replaced = corrections
            .iter()
            .map(|pieces| typist.replaced(place.text(), pieces));
        repairs
            .chain(replaced)
            .unique()
            .filter_map(|new| with_change(&self.texts, &place, &new))
            .collect()
    }

    /// The draft in which the claim at `index` holds, with at most `sides` of its sides changed.
    fn mended(
        &self,
        path: &Path,
        index: usize,
        judgement: &Judgement,
        sides: usize,
    ) -> Result<Option<Self>> {
        for texts in self.changes(judgement) {
            let Some(draft) = Self::read(path, texts)? else {
                continue;
            };
            let after = judge(&draft.claims.claims[index])?;
            match after.verdict {
                Verdict::Holds => return Ok(Some(draft)),
                // The first false side is mended, and another is still false.
                Verdict::Fails if sides > 1 && after.false_side() != judgement.false_side() => {
                    return draft.mended(path, index, &after, sides - 1);
                }
                _ => {}
            }
        }
        Ok(None)
    }

    /// Whether a claim on the lines of the one at `index` holds here, and no longer in `later`.
    fn is_broken_by(&self, later: &Self, index: usize) -> Result<bool> {
        let changed = &self.claims.claims[index].source;
        for (before, after) in self.claims.claims.iter().zip(&later.claims.claims) {
            let is_near = before.source.source.name == changed.source.name
                && lines_of(&before.source).any(|line| lines_of(changed).contains(&line));
            if is_near && !judge(after)?.verdict.passes() && judge(before)?.verdict.passes() {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

fn note_unmended(place: &Place, what: &str) {
    notices::add(format!(
        "{place}: {what} is not mended, since no change of its source was proved right"
    ));
}

/// The texts in which the claims of `judgements` that fail hold, as far as they can be mended.
pub(crate) fn of_claims(path: &Path, judgements: &[Judgement]) -> Result<Texts> {
    let mut draft = Draft {
        texts: Texts::new(),
        claims: Claims::read(path)?,
    };
    for failed in judgements.iter().filter(|judged| !judged.verdict.passes()) {
        let mut claims = draft.claims.claims.iter();
        let Some(index) = claims.position(|claim| claim.id == failed.id) else {
            continue;
        };
        // An earlier change may have moved it, or mended it.
        let judgement = judge(&draft.claims.claims[index])?;
        match draft.mended(path, index, &judgement, SIDES)? {
            _ if judgement.verdict.passes() => {}
            Some(later) if !draft.is_broken_by(&later, index)? => {
                if judgement.is_false_by_definition() {
                    notices::add(format!(
                        "{}: `{}` is mended with its definitions written out; the slip may be in one of those",
                        failed.source, failed.id
                    ));
                }
                draft = later;
            }
            _ => note_unmended(&failed.source, &format!("`{}`", failed.id)),
        }
    }
    Ok(draft.texts)
}

/// The texts with the proved repair of each finding that has one.
pub(crate) fn of_scan(scan: &Scan) -> Result<Texts> {
    let macros = Manuscript::read(&scan.manuscript)?.macros;
    let samples = scan
        .equations
        .iter()
        .map(|equation| equation.listed.excerpt.place.text())
        .collect_vec();
    let mut texts = Texts::new();
    // A change moves only what comes after it.
    let findings = scan.findings.iter();
    for finding in findings.sorted_by_key(|finding| Reverse(finding.place.span.start)) {
        let changed = balanced(&finding.place).and_then(|place| {
            let typist = Typist::new(&macros, place.text(), samples.iter().copied());
            let repaired = typist.repaired(place.text(), finding.repair.as_ref()?)?;
            with_change(&texts, &place, &repaired)
        });
        match changed {
            Some(changed) => texts = changed,
            None => note_unmended(&finding.place, "this finding"),
        }
    }
    Ok(texts)
}
