//! Fonts. Upright and italic are one symbol; any other font makes another.

use crate::latex::ink::Letter;

#[derive(Clone, Copy, Default)]
pub(super) struct Style {
    pub text: bool,
    pub font: Option<&'static str>,
    /// Whether letters are set as a word, as they are in `\mathit` too.
    pub upright: bool,
    /// `\boldsymbol`, which unlike `\mathbf` reaches small Greek letters too.
    pub all_bold: bool,
}

impl Style {
    /// The style of a formula that starts inside text.
    pub fn math(self) -> Self {
        Self {
            all_bold: self.all_bold,
            ..Self::default()
        }
    }

    /// The style after a font command or within its argument, if `command` is one.
    pub fn after(self, command: &str) -> Option<Self> {
        let font = |font| Self {
            font: Some(font),
            upright: true,
            ..self
        };
        let text = Self {
            text: true,
            upright: true,
            font: self.font.filter(|_| self.text),
            ..self
        };
        let text_in = |name| Self {
            text: true,
            ..font(name)
        };
        Some(match command {
            "mathrm" | "rm" | "reco@operator" | "normalfont" | "upshape" | "mathit" | "it"
            | "itshape" | "em" => Self {
                font: None,
                upright: true,
                ..self
            },
            "mathnormal" => Self {
                font: None,
                upright: false,
                ..self
            },
            "mathbf" | "bf" | "bfseries" => font("mathbf"),
            "mathsf" | "sf" | "sffamily" => font("mathsf"),
            "mathtt" | "tt" | "ttfamily" => font("mathtt"),
            "mathcal" | "cal" => font("mathcal"),
            "mathscr" => font("mathscr"),
            "mathfrak" | "frak" => font("mathfrak"),
            "mathbb" | "mathds" | "mathbbm" => font("mathbb"),
            "boldsymbol" | "bm" | "pmb" | "boldmath" => Self {
                all_bold: true,
                ..self
            },
            "text" | "mbox" | "hbox" | "textrm" | "textit" | "textnormal" | "textup" | "textsl"
            | "emph" => text,
            "textbf" => text_in("mathbf"),
            "textsf" => text_in("mathsf"),
            "texttt" => text_in("mathtt"),
            _ => return None,
        })
    }

    pub fn letter(self, c: char) -> Letter {
        let has_fonts = c.is_ascii() || c.is_uppercase();
        let font = self
            .font
            .filter(|_| has_fonts)
            .or(self.all_bold.then_some("boldsymbol"));
        Letter {
            c,
            font,
            upright: self.upright && c.is_ascii(),
        }
    }

    /// Whether a digit is still a digit: a blackboard 1 is an indicator.
    pub fn keeps_digits(self) -> bool {
        self.font
            .is_none_or(|font| ["mathbf", "mathsf", "mathtt"].contains(&font))
    }
}
