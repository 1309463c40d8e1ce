//! What is known of LaTeX and its packages without reading them.

use rustc_hash::FxHashSet;
use std::sync::LazyLock;

/// A list of names, from a file in which `#` starts a comment.
pub(super) struct NameList(LazyLock<FxHashSet<&'static str>>);

macro_rules! names {
    ($file:literal) => {
        NameList(LazyLock::new(|| {
            let lines = include_str!(concat!("names/", $file))
                .lines()
                .filter(|line| !line.starts_with('#'));
            lines.flat_map(str::split_ascii_whitespace).collect()
        }))
    };
}

impl NameList {
    pub fn has(&self, name: &str) -> bool {
        self.0.contains(name)
    }
}

pub(super) static KERNEL_COMMANDS: NameList = names!("kernel_commands.txt");
pub(super) static PACKAGE_COMMANDS: NameList = names!("package_commands.txt");
pub(super) static HARMLESS_PACKAGES: NameList = names!("harmless_packages.txt");
pub(super) static PLAIN_ENVIRONMENTS: NameList = names!("plain_environments.txt");
pub(super) static PLAIN_COMMANDS: NameList = names!("plain_commands.txt");

/// The packages whose commands are all in `PACKAGE_COMMANDS`.
pub(super) const LISTED_PACKAGES: &str = "amsmath amssymb amsfonts amsthm mathtools color xcolor graphicx url bm ifthen etoolbox xspace xparse";

/// The packages and classes that are sure to load amsmath.
pub(super) const WITH_AMSMATH: &str = "amsmath mathtools empheq nicematrix amsart acmart";

/// Environments whose text is not read as TeX.
pub(super) const VERBATIM: &str = "verbatim verbatim* Verbatim Verbatim* BVerbatim LVerbatim lstlisting minted \
    comment filecontents filecontents* CCSXML spverbatim tcblisting";

/// Files of TeX's own that manuscripts `\input`, and that change no formula.
pub(super) const TEX_FILES: &str = "glyphtounicode epsf xy xypic insbox amssym amssym.def psfig \
    size10.clo size11.clo size12.clo bk10.clo bk11.clo bk12.clo leqno.clo fleqn.clo";

/// LaTeX's inner commands that count equations or print their numbers. Neither a use nor a new definition is followed.
pub(super) const NUMBERING_INTERNALS: &str = "@eqnnum @eqncr @@eqncr @eqnswtrue @eqnswfalse tagform@ incr@eqnum print@eqnum \
    start@align start@gather start@multline mathdisplay make@display@tag cl@section cl@subsection cl@chapter @stpelt \
    @sect @chapter @thm";

/// Options of a class that put the section into an equation's number.
pub(super) const NUMBERING_OPTIONS: &str = "eqsecnum secnum seceq seceqn numbook numart";

/// How a document class numbers things.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum DocumentClass {
    Article,
    Report,
    /// Plain equation numbers, with sections and appendices in a style of its own.
    Journal,
}

impl DocumentClass {
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "article" | "extarticle" | "scrartcl" | "amsart" | "proc" => Self::Article,
            "report" | "book" | "extreport" | "extbook" => Self::Report,
            "IEEEtran" | "ieeeconf" | "llncs" | "elsarticle" | "acmart" | "revtex4"
            | "revtex4-1" | "revtex4-2" | "svjour3" => Self::Journal,
            _ => return None,
        })
    }
}
