//! The first stage: a manuscript is expanded as TeX would expand it, and its displays are kept.
//!
//! Macros, groups, tests, counters and local files are followed. What cannot be followed is a
//! `Doubt`, and reaches only as far as the thing itself could:
//!
//! - in a formula it is an `Unknown` token, which no later stage reads past;
//! - a command that may have been redefined is `Uncertain` until it is defined again;
//! - anything that may have touched the equation counter makes every later number `Uncertain`.
//!
//! LaTeX's own commands are primitives here, or macros of `prelude.tex`. Packages are not read
//! unless they lie beside the manuscript; `catalogue` has what is known of the others.

mod arguments;
mod assignments;
mod catalogue;
mod conditionals;
mod counters;
mod definitions;
mod displays;
mod execution;
mod expander;
mod expansion;
mod groups;
mod input;
mod lexer;
mod loading;
mod numbering;
mod primitive;
mod scope;
mod verbatim;

pub(super) use expander::{Display, DisplayRow, Findings, RowLabel, RowNumber};
pub(super) use numbering::bare_number;
pub(super) use primitive::DisplayKind;
pub(super) use verbatim::group_length;

use super::token::Category;
use crate::input::{Place, Result, SourceText, limits};
use expander::{Expander, LocalFiles};
use scope::MacroScope;
use std::{
    path::{Path, PathBuf},
    sync::{Arc, LazyLock},
};

/// The commands in force at the end of a manuscript, which a claim's own LaTeX may use.
#[derive(Clone)]
pub(crate) struct Macros {
    scope: Arc<MacroScope>,
    main: Option<PathBuf>,
}

static PRELUDE: LazyLock<Arc<MacroScope>> = LazyLock::new(|| {
    let mut scope = MacroScope::default();
    scope.settings.categories.set('@', Category::Letter);
    let text = Place::of("prelude", include_str!("prelude.tex"));
    let mut expander = Expander::new(&text, None, scope);
    let outcome = expander.run();
    debug_assert!(
        outcome.is_ok() && expander.found.doubt.is_none(),
        "{:?}",
        expander.found.doubt
    );
    expander.scope.end_prelude();
    Arc::new(expander.scope)
});

impl Default for Macros {
    fn default() -> Self {
        Self {
            scope: PRELUDE.clone(),
            main: None,
        }
    }
}

/// Expands a whole manuscript. A journal's class or style may hold TeX that runs away here; the manuscript is then read
/// again without it, as if it were installed.
pub(super) fn manuscript(source: &Arc<SourceText>, path: &Path) -> Result<(Findings, Macros)> {
    let text = Place::whole(source);
    let main = Some(path.to_owned());
    let attempt = |allowed| {
        let mut expander = Expander::new(&text, main.clone(), MacroScope::within(&PRELUDE));
        expander.loaded.allowed = allowed;
        expander.found.files.push(path.to_owned());
        expander.start_counters();
        let outcome = expander.run();
        expander.close_to(0, false, &text.end());
        (outcome, expander)
    };
    let mut last = attempt(LocalFiles::All);
    for allowed in [LocalFiles::Packages, LocalFiles::None] {
        if last.0.is_err() && last.1.loaded.has_local {
            last = attempt(allowed);
        }
    }
    let (outcome, expander) = last;
    outcome?;
    let scope = Arc::new(expander.scope);
    Ok((expander.found, Macros { scope, main }))
}

/// A formula that stands in no manuscript, as a display of one row.
pub(super) fn formula(text: &Place, macros: &Macros) -> Result<Display> {
    limits::FORMULA_BYTES.check_at(text.text().len(), text)?;
    let mut expander = Expander::new(text, None, MacroScope::within(&macros.scope));
    expander.main = macros.main.clone();
    expander.open_display(DisplayKind::Claim, false, text, &text.part(0..0));
    expander.run()?;
    expander.close_to(0, true, &text.end());
    expander
        .found
        .displays
        .pop()
        .ok_or_else(|| text.error("something is missing here"))
}
