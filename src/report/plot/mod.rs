//! Figures as SVG, PNG and CSV.

mod chart;
mod lettering;

pub(crate) use chart::{PALETTE, cure_colour, heat_range};

use super::{csv::Sheet, document::figure};
use crate::{
    circuit::{Circuit, Encoding},
    engine::Model,
    formula::{Symbol, number},
    input::{Error, ErrorKind, Result, name_of},
    plot::{Cure, CurveName, Figure},
};
use image::{ImageFormat, RgbImage, imageops};
use itertools::Itertools;
use lettering::Backend;
use plotters::prelude::{BitMapBackend, FontStyle, IntoDrawingArea, SVGBackend};

const SIZE: (u32, u32) = (800, 560);

/// Plotters draws on whole pixels, so a figure is drawn this many times as large as `SIZE` and then scaled down.
const MAGNIFIED: u32 = 4;

pub(crate) struct Plot {
    pub title: String,
    /// The values and the model that it is drawn for.
    pub subtitle: String,
    pub figure: Figure,
}

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::System, format!("cannot draw the plot: {cause}"))
}

/// One line of at most `longest` characters that XML can hold.
fn caption(text: &str, longest: usize) -> String {
    let printable = text.chars().map(|c| {
        if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') {
            ' '
        } else {
            c
        }
    });
    printable
        .take(longest)
        .chain((text.chars().count() > longest).then_some('…'))
        .collect()
}

pub(crate) fn cure_name(cure: Cure) -> &'static str {
    match cure {
        Cure::None => "not cancelled",
        Cure::Negative => "cancelled by a negative SCC",
        Cure::Positive => "cancelled by a positive SCC",
        Cure::Other => "cancelled at SCC 0 or mixed signs",
    }
}

pub(crate) fn curve_name(name: CurveName) -> String {
    match name {
        CurveName::Uncorrected => "uncorrected".into(),
        CurveName::Corrected => "at the best SCC".into(),
        CurveName::Target => "target".into(),
        CurveName::Output => "with faults".into(),
        CurveName::AsGiven => "with correlators".into(),
        CurveName::AtRate(None) => "at the given rates".into(),
        CurveName::AtRate(Some(rate)) => format!("p_e = {}", number::significant(rate, 4)),
    }
}

/// The column names of a map: its two axes, and then its values.
fn field_header(axes: &[Symbol; 2], values: &[&str]) -> Vec<String> {
    let axes = axes.iter().map(ToString::to_string);
    axes.chain(values.iter().map(ToString::to_string)).collect()
}

impl Plot {
    pub fn new(circuit: &Circuit, model: Model, figure: Figure) -> Self {
        // A plot that varies the flip rate does not show the value that it was given.
        let varies_rate = match &figure {
            Figure::AgainstRate(_) => true,
            Figure::AgainstScc(_, curves) => !matches!(curves[0].name, CurveName::AtRate(None)),
            _ => false,
        };
        let values = circuit.assigned.iter();
        let values = values.filter(|(symbol, _)| !(varies_rate && symbol.is_shared_rate()));
        let values = values.map(|(symbol, value)| match value.value() {
            Some(value) => format!("{symbol} = {}", self::figure(number::float(&value))),
            None => format!("{symbol} = {value}"),
        });
        let objective = &circuit.objective;
        let cycles = objective.cycles().map(|cycles| format!("{cycles} cycles"));
        let mut averaged = objective.averages.iter().map(|average| &average.symbol);
        let averaged = (averaged.len() > 0).then(|| format!("mean over {}", averaged.join(", ")));
        let marks = [
            (objective.is_hypergeometric(), "hypergeometric"),
            (circuit.encoding == Encoding::Bipolar, "bipolar"),
        ];
        let marks = marks
            .into_iter()
            .filter(|(is_so, _)| *is_so)
            .map(|(_, word)| word.to_owned());
        let subtitle = values
            .chain(cycles)
            .chain(averaged)
            .chain(marks)
            .chain([format!("{} model", name_of(model))])
            .join(", ");
        Self {
            title: caption(&circuit.title.replace(lettering::MARKS, " "), 64),
            subtitle: subtitle.replace(char::is_control, " "),
            figure,
        }
    }

    /// The font is embedded, so no system library or file is needed.
    fn load_font() -> Result<()> {
        plotters::style::register_font(lettering::FONT, FontStyle::Normal, dejavu::sans::regular())
            .map_err(|_| failed("the embedded font is damaged"))
    }

    pub fn svg(&self) -> Result<Vec<u8>> {
        Self::load_font()?;
        let mut text = String::new();
        let large = (SIZE.0 * MAGNIFIED, SIZE.1 * MAGNIFIED);
        chart::draw(
            self,
            &SVGBackend::with_string(&mut text, large).into_drawing_area(),
            MAGNIFIED,
            Backend::Vector,
        )
        .map_err(failed)?;
        let size = |(width, height): (u32, u32)| format!("width=\"{width}\" height=\"{height}\"");
        let text = lettering::with_subscripts(&text.replacen(&size(large), &size(SIZE), 1));
        // Without this, viewers show seams between the cells of a map.
        Ok(text
            .replace("<rect ", "<rect shape-rendering=\"crispEdges\" ")
            .into_bytes())
    }

    pub fn png(&self) -> Result<Vec<u8>> {
        Self::load_font()?;
        let (width, height) = (SIZE.0 * MAGNIFIED, SIZE.1 * MAGNIFIED);
        let mut large = RgbImage::new(width, height);
        chart::draw(
            self,
            &BitMapBackend::with_buffer(&mut large, (width, height)).into_drawing_area(),
            MAGNIFIED,
            Backend::Bitmap,
        )
        .map_err(failed)?;
        let mut bytes = std::io::Cursor::new(Vec::new());
        imageops::thumbnail(&large, width / 2, height / 2)
            .write_to(&mut bytes, ImageFormat::Png)
            .map_err(failed)?;
        Ok(bytes.into_inner())
    }

    /// Plain columns with one header row, as `\addplot table[col sep=comma]` reads them.
    pub fn csv(&self) -> Result<Vec<u8>> {
        let mut sheet = Sheet::default();
        match &self.figure {
            Figure::AgainstRate(curves)
            | Figure::AgainstLength(curves)
            | Figure::AgainstScc(_, curves)
            | Figure::Transfer(_, curves) => {
                let axis = match &self.figure {
                    Figure::AgainstScc(symbol, _) | Figure::Transfer(symbol, _) => {
                        symbol.to_string()
                    }
                    Figure::AgainstLength(_) => "length".into(),
                    _ => "p_e".into(),
                };
                let names = curves.iter().map(|curve| match curve.name {
                    CurveName::Uncorrected => "mse_uncorrected".into(),
                    CurveName::Corrected | CurveName::AsGiven => "mse_corrected".into(),
                    CurveName::Target => "target".into(),
                    CurveName::Output => "output".into(),
                    CurveName::AtRate(rate) => {
                        rate.map_or("mse".into(), |rate| format!("mse_at_{rate}"))
                    }
                });
                sheet.header([axis].into_iter().chain(names))?;
                for (row, (x, _)) in curves[0].points.iter().enumerate() {
                    sheet.numbers(
                        [*x].into_iter()
                            .chain(curves.iter().map(|curve| curve.points[row].1)),
                    )?;
                }
            }
            Figure::Heat(field, _) => {
                sheet.header(field_header(&field.axes, &["mse"]))?;
                field
                    .cells()
                    .try_for_each(|(x, y, mse)| sheet.numbers([x, y, *mse]))?;
            }
            Figure::Region(field, _) => {
                sheet.header(field_header(&field.axes, &["cancelled", "scc_sign"]))?;
                let sign = |cure: Cure| {
                    f64::from(i8::from(cure == Cure::Positive) - i8::from(cure == Cure::Negative))
                };
                field.cells().try_for_each(|(x, y, cure)| {
                    sheet.numbers([x, y, f64::from(u8::from(*cure != Cure::None)), sign(*cure)])
                })?;
            }
        }
        sheet.finish()
    }
}
