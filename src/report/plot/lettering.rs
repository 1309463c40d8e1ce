//! Text with subscripts, which plotters does not have.
//!
//! Two private characters bracket a subscript. An SVG turns them into `tspan`s, so that the viewer's own font
//! places it; on a bitmap each piece is measured and drawn by itself.

use plotters::{
    coord::Shift,
    prelude::*,
    style::text_anchor::{HPos, Pos, VPos},
};

pub(super) const FONT: &str = "sans-serif";
pub(super) const MARKS: [char; 2] = ['\u{e000}', '\u{e001}'];

/// A subscript's size, and how far it is lowered, as shares of the text's size.
const SMALLER: f64 = 0.72;
const LOWER: f64 = 0.22;

pub(super) type Drawn<B, T = ()> =
    Result<T, DrawingAreaErrorKind<<B as DrawingBackend>::ErrorType>>;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Backend {
    Vector,
    Bitmap,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum TextAnchor {
    Left,
    Centred,
    /// Centred, and read from below.
    Upward,
}

/// A formula's text, with what follows the underscore of each name marked as a subscript.
pub(super) fn formula(text: &str) -> String {
    let mut marked = String::new();
    let mut lowered = false;
    for character in text.chars() {
        let stays = character == '_' || lowered && character.is_alphanumeric();
        marked.extend((stays != lowered).then_some(MARKS[usize::from(lowered)]));
        marked.extend((lowered || !stays).then_some(character));
        lowered = stays;
    }
    marked.extend(lowered.then_some(MARKS[1]));
    marked
}

/// A finished SVG, with its marks made into elements.
pub(super) fn with_subscripts(svg: &str) -> String {
    // Not every browser knows `baseline-shift`, and `dy` needs a character to move back with.
    let start = format!(
        "<tspan dy=\"{:.3}em\" font-size=\"{:.0}%\">",
        LOWER / SMALLER,
        SMALLER * 100.0
    );
    svg.replace(MARKS[0], &start).replace(
        MARKS[1],
        &format!("</tspan><tspan dy=\"-{LOWER}em\">&#8203;</tspan>"),
    )
}

impl Backend {
    pub fn write<B: DrawingBackend>(
        self,
        area: &DrawingArea<B, Shift>,
        (text, size): (&str, u32),
        (x, y): (i32, i32),
        placement: TextAnchor,
    ) -> Drawn<B> {
        let style = |share: f64, anchor: HPos| {
            let font = (FONT, f64::from(size) * share).into_font();
            let font = if placement == TextAnchor::Upward {
                font.transform(FontTransform::Rotate270)
            } else {
                font
            };
            TextStyle::from(font).pos(Pos::new(anchor, VPos::Center))
        };
        if self == Self::Vector || !text.contains(MARKS) {
            let anchor = if placement == TextAnchor::Left {
                HPos::Left
            } else {
                HPos::Center
            };
            return area.draw_text(text, &style(1.0, anchor), (x, y));
        }
        let mut pieces = Vec::new();
        for (piece, (share, drop)) in text
            .split(MARKS)
            .zip([(1.0, 0.0), (SMALLER, LOWER)].into_iter().cycle())
        {
            let length = area
                .estimate_text_size(piece, &TextStyle::from((FONT, f64::from(size) * share)))?
                .0 as i32;
            pieces.push((piece, share, (f64::from(size) * drop) as i32, length));
        }
        let total: i32 = pieces.iter().map(|piece| piece.3).sum();
        let mut along = if placement == TextAnchor::Left {
            0
        } else {
            -total / 2
        };
        for (piece, share, drop, length) in pieces {
            let at = if placement == TextAnchor::Upward {
                (x + drop, y - along)
            } else {
                (x + along, y + drop)
            };
            area.draw_text(piece, &style(share, HPos::Left), at)?;
            along += length;
        }
        Ok(())
    }
}
