//! Drawing a figure on any backend.
//!
//! Curves use Okabe and Ito's colours and maps use viridis; both stay distinct under colour blindness.

use super::{
    Plot, caption, cure_name, curve_name,
    lettering::{self, Backend, Drawn, FONT, TextAnchor},
};
use crate::{
    formula::number,
    plot::{Cure, Curve, Figure, HeatGrid, outline::Outline},
};
use itertools::Itertools;
use plotters::{
    coord::{Shift, types::RangedCoordf64},
    prelude::*,
    style::colors::colormaps::ViridisRGB,
};
use std::ops::Range;

pub(crate) const PALETTE: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(230, 159, 0),
    RGBColor(0, 158, 115),
    RGBColor(213, 94, 0),
    RGBColor(204, 121, 167),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
    RGBColor(240, 228, 66),
];
const PALE: RGBColor = RGBColor(228, 228, 228);

/// A heat map spans this many powers of ten below its largest MSE.
const DECADES: f64 = 5.0;

/// The logarithms of the MSEs at the two ends of a heat map's scale.
pub(crate) fn heat_range(field: &HeatGrid<f64>) -> [f64; 2] {
    let top = field.values.iter().copied().fold(1e-12, f64::max).log10();
    let bottom = field.values.iter().copied().fold(1.0, f64::min).log10();
    [bottom.clamp(top - DECADES, top - 0.01), top]
}

pub(crate) fn cure_colour(cure: Cure) -> RGBColor {
    match cure {
        Cure::Negative => PALETTE[0],
        Cure::Positive => PALETTE[1],
        Cure::Other => PALETTE[6],
        Cure::None => PALE,
    }
}

type Axes<'a, B> = ChartContext<'a, B, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

/// The drawing, the panel for its key, and the size of a point in pixels.
struct Canvas<B: DrawingBackend> {
    main: DrawingArea<B, Shift>,
    key: DrawingArea<B, Shift>,
    scale: u32,
    backend: Backend,
}

pub(super) fn draw<B: DrawingBackend>(
    plot: &Plot,
    page: &DrawingArea<B, Shift>,
    scale: u32,
    backend: Backend,
) -> Drawn<B> {
    page.fill(&WHITE)?;
    let (head, body) = page.split_vertically(56 * scale);
    let subtitle = lettering::formula(&caption(&plot.subtitle, 90));
    for (text, size, y) in [(&plot.title, 24, 22), (&subtitle, 17, 46)] {
        backend.write(
            &head,
            (text, size * scale),
            (head.dim_in_pixel().0 as i32 / 2, (y * scale) as i32),
            TextAnchor::Centred,
        )?;
    }
    let is_region = matches!(plot.figure, Figure::Region(..));
    let (main, key) = body.split_horizontally(if is_region { 540 } else { 610 } * scale);
    let canvas = Canvas {
        main,
        key,
        scale,
        backend,
    };
    match &plot.figure {
        Figure::AgainstRate(curves) => {
            canvas.curves(curves, "flip rate p_e of every faulty gate", 0.0..0.5)?
        }
        Figure::AgainstLength(curves) => canvas.against_length(curves)?,
        Figure::AgainstScc(symbol, curves) => {
            canvas.curves(curves, symbol.name(), curves[0].points[0].0..1.0)?
        }
        Figure::Transfer(symbol, curves) => {
            let low = curves[0].points[0].0;
            canvas.draw_curves(
                canvas.axes([symbol.name(), "value"], low..1.0, low - 0.03..1.03)?,
                curves,
            )?
        }
        Figure::Heat(field, least) => canvas.heat(field, *least)?,
        Figure::Region(field, parts) => canvas.region(field, parts)?,
    }
    page.present()
}

impl<B: DrawingBackend> Canvas<B> {
    fn px(&self, points: i32) -> i32 {
        points * self.scale as i32
    }

    fn axes(&self, names: [&str; 2], x: Range<f64>, y: Range<f64>) -> Drawn<B, Axes<'_, B>> {
        let tick =
            |value: &f64| number::significant(if value.abs() < 1e-13 { 0.0 } else { *value }, 4);
        self.labelled_axes(names, x, y, [&tick, &tick])
    }

    fn labelled_axes(
        &self,
        names: [&str; 2],
        x: Range<f64>,
        y: Range<f64>,
        ticks: [&dyn Fn(&f64) -> String; 2],
    ) -> Drawn<B, Axes<'_, B>> {
        let scale = self.scale;
        let mut chart = ChartBuilder::on(&self.main)
            .margin(14 * scale)
            .x_label_area_size(52 * scale)
            .y_label_area_size(80 * scale)
            .build_cartesian_2d(x, y)?;
        chart
            .configure_mesh()
            .x_label_formatter(ticks[0])
            .y_label_formatter(ticks[1])
            .label_style((FONT, 16 * scale))
            .axis_style(BLACK.stroke_width(scale))
            .bold_line_style(PALE.stroke_width(scale))
            .max_light_lines(0)
            .set_all_tick_mark_size(5 * scale)
            .draw()?;
        let (width, height) = self.main.dim_in_pixel();
        let (width, height) = (width as i32, height as i32);
        let places = [
            (
                ((width + self.px(80)) / 2, height - self.px(24)),
                TextAnchor::Centred,
            ),
            (
                (self.px(24), (height - self.px(52)) / 2),
                TextAnchor::Upward,
            ),
        ];
        for (name, (at, placement)) in names.into_iter().zip(places) {
            self.backend.write(
                &self.main,
                (&lettering::formula(name), 19 * scale),
                at,
                placement,
            )?;
        }
        Ok(chart)
    }

    /// Writes line `row` of the key, and returns the middle of the place for its swatch.
    fn key_line(&self, row: i32, text: &str) -> Drawn<B, (i32, i32)> {
        let y = self.px(26 + 24 * row);
        self.backend.write(
            &self.key,
            (&lettering::formula(text), 16 * self.scale),
            (self.px(34), y),
            TextAnchor::Left,
        )?;
        Ok((self.px(14), y))
    }

    fn swatch(&self, (x, y): (i32, i32), half_height: i32, colour: RGBColor) -> Drawn<B> {
        self.key.draw(&Rectangle::new(
            [
                (x - self.px(12), y - half_height),
                (x + self.px(12), y + half_height),
            ],
            colour.filled(),
        ))
    }

    fn marker<C: Clone>(&self, at: C, colour: RGBColor) -> [Circle<C, u32>; 2] {
        [
            Circle::new(at.clone(), 6 * self.scale, BLACK.filled()),
            Circle::new(at, 9 * self.scale / 2, colour.filled()),
        ]
    }

    fn mark_in_key(&self, row: i32) -> Drawn<B> {
        self.marker(self.key_line(row, "minimum")?, WHITE)
            .iter()
            .try_for_each(|circle| self.key.draw(circle))
    }

    fn curves(&self, curves: &[Curve], x_name: &str, x: Range<f64>) -> Drawn<B> {
        let top = curves
            .iter()
            .flat_map(|curve| &curve.points)
            .map(|point| point.1)
            .fold(1e-9, f64::max);
        self.draw_curves(
            self.axes([x_name, "MSE"], x, -0.03 * top..1.05 * top)?,
            curves,
        )
    }

    /// Both axes are logarithmic. An MSE of 0 has no place on them, and is left out.
    fn against_length(&self, curves: &[Curve]) -> Drawn<B> {
        let logarithms = |curve: &Curve| {
            let points = curve
                .points
                .iter()
                .filter(|(_, mse)| *mse > 1e-20)
                .map(|(cycles, mse)| (cycles.log2(), mse.log10()));
            Curve {
                points: points.collect(),
                ..*curve
            }
        };
        let x = curves[0].points.last().map_or(2.0, |last| last.0.log2());
        let curves = curves.iter().map(logarithms).collect_vec();
        let (low, high) = curves
            .iter()
            .flat_map(|curve| &curve.points)
            .map(|point| point.1)
            .minmax()
            .into_option()
            .unwrap_or((-1.0, 0.0));
        let at_integers = |write: fn(f64) -> String| {
            move |power: &f64| {
                if (power - power.round()).abs() < 1e-9 {
                    write(power.round())
                } else {
                    String::new()
                }
            }
        };
        let [cycles, mse] = [
            at_integers(|power| format!("{}", power.exp2())),
            at_integers(|power| format!("1e{}", power + 0.0)),
        ];
        let y = low.floor()..high.ceil().max(low.floor() + 1.0);
        self.draw_curves(
            self.labelled_axes(["length in cycles", "MSE"], 1.0..x, y, [&cycles, &mse])?,
            &curves,
        )
    }

    fn draw_curves(&self, mut chart: Axes<'_, B>, curves: &[Curve]) -> Drawn<B> {
        for ((curve, colour), row) in curves.iter().zip(PALETTE.into_iter().cycle()).zip(0..) {
            chart.draw_series(LineSeries::new(
                curve.points.iter().copied(),
                colour.stroke_width(2 * self.scale),
            ))?;
            let name = curve_name(curve.name);
            self.swatch(self.key_line(row, &name)?, self.px(3) / 2, colour)?;
        }
        let minima = curves
            .iter()
            .zip(PALETTE.into_iter().cycle())
            .filter_map(|(curve, colour)| Some(self.marker(curve.minimum?, colour)));
        chart.draw_series(minima.flatten())?;
        if curves[0].minimum.is_some() {
            self.mark_in_key(curves.len() as i32)
        } else {
            Ok(())
        }
    }

    /// Each run of one colour in a row is one rectangle, which keeps an SVG small.
    fn map<T>(
        &self,
        field: &HeatGrid<T>,
        range: Range<f64>,
        colour: impl Fn(&T) -> RGBColor,
    ) -> Drawn<B, Axes<'_, B>> {
        let mut chart = self.axes(
            field.axes.each_ref().map(|axis| axis.name()),
            range.clone(),
            range.clone(),
        )?;
        let half = (field.ticks[1] - field.ticks[0]) / 2.0;
        let edge = |value: f64| value.clamp(range.start, range.end);
        let cells: Vec<_> = field
            .cells()
            .map(|(x, y, value)| (x, y, colour(value)))
            .collect();
        let runs = cells.chunk_by(|a, b| a.1 == b.1 && a.2 == b.2).map(|run| {
            let first = run[0];
            let last = run[run.len() - 1];
            Rectangle::new(
                [
                    (edge(first.0 - half), edge(first.1 - half)),
                    (edge(last.0 + half), edge(first.1 + half)),
                ],
                first.2.filled(),
            )
        });
        chart.draw_series(runs)?;
        Ok(chart)
    }

    fn heat(&self, field: &HeatGrid<f64>, least: (f64, f64)) -> Drawn<B> {
        const BANDS: f64 = 20.0;
        let [bottom, top] = heat_range(field);
        let shade = |band: f64| ViridisRGB::get_color(band.clamp(0.0, BANDS - 1.0) / (BANDS - 1.0));
        let mut chart = self.map(field, -1.0..1.0, |mse| {
            shade(((mse.log10() - bottom) / (top - bottom) * BANDS).floor())
        })?;
        chart.draw_series(self.marker(least, WHITE))?;
        self.key_line(0, "MSE (log scale)")?;
        // The bar runs from line 1 of the key to line 11.
        for band in 0..BANDS as i32 {
            self.swatch(
                (self.px(14), self.px(26 + 24 * 11 - 6 - 12 * band)),
                self.px(6),
                shade(band.into()),
            )?;
        }
        for step in 0..=5 {
            let value =
                number::significant(10f64.powf(top - (top - bottom) * f64::from(step) / 5.0), 2);
            self.key_line(
                1 + 2 * step,
                &if step == 5 {
                    format!("≤ {value}")
                } else {
                    value
                },
            )?;
        }
        self.mark_in_key(13)
    }

    fn region(&self, field: &HeatGrid<Cure>, parts: &[Outline<Cure>]) -> Drawn<B> {
        let range = field.ticks[0].round()..1.0;
        let mut chart = self.axes(
            field.axes.each_ref().map(|axis| axis.name()),
            range.clone(),
            range,
        )?;
        chart.draw_series(
            parts
                .iter()
                .map(|part| Polygon::new(part.points.clone(), cure_colour(part.value).filled())),
        )?;
        let present = [Cure::Negative, Cure::Positive, Cure::Other, Cure::None]
            .into_iter()
            .filter(|cure| parts.iter().any(|part| part.value == *cure));
        present.zip(0..).try_for_each(|(cure, row)| {
            self.swatch(
                self.key_line(row, cure_name(cure))?,
                self.px(8),
                cure_colour(cure),
            )
        })
    }
}
