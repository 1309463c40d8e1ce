//! A plot as a pgfplots picture, in the fonts of the document that inputs it and as wide as its line.

use crate::{
    formula::{Expr, Symbol, number},
    input::Result,
    latex,
    plot::{Cure, Curve, CurveName, Figure, HeatGrid, outline::Outline},
    report::{
        AuthorNotation,
        plot::{PALETTE, Plot, cure_colour, cure_name, curve_name, heat_range},
        render::latex::comment,
    },
};
use itertools::Itertools;
use plotters::style::RGBColor;

/// The curves differ in their strokes too, for print in grey.
const STROKES: [&str; 8] = [
    "solid",
    "dashed",
    "dashdotted",
    "densely dotted",
    "dashdotdotted",
    "densely dashed",
    "loosely dashed",
    "dotted",
];

/// TeX's memory holds a heat map with about so many cells along each side.
const HEAT_SIDE: usize = 41;

const WIDE: &str = "width=0.76\\linewidth, height=0.52\\linewidth";

fn colour(RGBColor(red, green, blue): RGBColor) -> String {
    format!("{{rgb,255:red,{red};green,{green};blue,{blue}}}")
}

fn coordinates(points: impl IntoIterator<Item = (f64, f64)>) -> String {
    let shown = |value: f64| number::significant(if value.abs() < 1e-20 { 0.0 } else { value }, 5);
    let points = points
        .into_iter()
        .filter(|(x, y)| x.is_finite() && y.is_finite());
    let points = points
        .map(|(x, y)| format!("({},{})", shown(x), shown(y)))
        .dedup()
        .collect_vec();
    format!(
        "coordinates {{\n{}}};\n",
        points.chunks(6).map(|line| line.join(" ") + "\n").join("")
    )
}

struct PlotWriter<'a>(&'a AuthorNotation);

impl PlotWriter<'_> {
    fn symbol(&self, symbol: &Symbol) -> String {
        format!("${}$", self.0.apply(&symbol.clone().into()).to_latex())
    }

    fn rate(&self) -> String {
        self.symbol(&Symbol::new("p_e"))
    }

    fn curves(&self, curves: &[Curve], is_logarithmic: bool) -> String {
        let mut body = String::new();
        for (curve, (rgb, stroke)) in curves.iter().zip(PALETTE.into_iter().zip(STROKES)) {
            let points = curve
                .points
                .iter()
                .copied()
                .filter(|(_, y)| !is_logarithmic || *y > 1e-20)
                .collect_vec();
            let name = match curve.name {
                CurveName::AtRate(Some(rate)) => {
                    format!("{}${{}}= {}$", self.rate(), number::significant(rate, 4))
                }
                name => latex::escape(&curve_name(name)),
            };
            // pgfplots drops a curve without points, but not its entry in the legend.
            if !points.is_empty() {
                body += &format!(
                    "\\addplot[color={}, thick, {stroke}] {}\\addlegendentry{{{name}}}\n",
                    colour(rgb),
                    coordinates(points)
                );
            }
        }
        let minima = curves
            .iter()
            .filter_map(|curve| curve.minimum)
            .collect_vec();
        body.extend((!minima.is_empty()).then(|| minimum_marks(minima)));
        body
    }

    fn map_axes<T>(&self, field: &HeatGrid<T>) -> [String; 2] {
        field.axes.each_ref().map(|axis| self.symbol(axis))
    }
}

fn minimum_marks(points: Vec<(f64, f64)>) -> String {
    format!(
        "\\addplot[only marks, mark=*, mark size=1.5pt, fill=white] {}\\addlegendentry{{minimum}}\n",
        coordinates(points)
    )
}

/// The options and the body of a heat map, whose colour is the logarithm of the MSE.
fn heat(field: &HeatGrid<f64>, least: (f64, f64)) -> [String; 2] {
    let [bottom, top] = heat_range(field);
    let last = field.ticks.len() - 1;
    let kept = (0..HEAT_SIDE)
        .map(|step| step * last / (HEAT_SIDE - 1))
        .dedup()
        .collect_vec();
    let cell = |(row, column): (&usize, &usize)| {
        let shade = field.values[row * (last + 1) + column].log10().max(bottom);
        format!(
            "{:.4} {:.4} {shade:.3}\\\\\n",
            field.ticks[*column], field.ticks[*row]
        )
    };
    let options = format!(
        "width=0.58\\linewidth, height=0.58\\linewidth, xmin=-1, xmax=1, ymin=-1, ymax=1, axis on top,\n  colormap/viridis, colorbar, \
        point meta min={bottom:.3}, point meta max={top:.3},\n  colorbar style={{width=0.03\\linewidth, ylabel={{$\\log_{{10}} \\mathrm{{MSE}}$}}}}"
    );
    let cells = kept.iter().cartesian_product(&kept).map(cell).join("");
    let plot = format!(
        "\\addplot[matrix plot*, mesh/cols={}, point meta=explicit, forget plot] table[meta index=2, header=false, row sep=\\\\] {{\n{cells}}};\n",
        kept.len()
    );
    [options, [plot, minimum_marks(vec![least])].concat()]
}

fn region(parts: &[Outline<Cure>]) -> String {
    let area = |part: &Outline<Cure>| {
        format!(
            "\\addplot[draw=none, fill={}, forget plot] {}",
            colour(cure_colour(part.value)),
            coordinates(part.points.iter().copied())
        )
    };
    let key = |cure: Cure| {
        format!(
            "\\addlegendimage{{area legend, draw=none, fill={}}}\\addlegendentry{{{}}}\n",
            colour(cure_colour(cure)),
            cure_name(cure)
        )
    };
    let is_present = |cure: &Cure| parts.iter().any(|part| part.value == *cure);
    let keys = [Cure::Negative, Cure::Positive, Cure::Other, Cure::None]
        .into_iter()
        .filter(is_present)
        .map(key);
    parts.iter().map(area).chain(keys).collect()
}

/// The symbols that the picture prints.
fn symbols(figure: &Figure) -> Vec<Symbol> {
    let rate = Symbol::new("p_e");
    match figure {
        Figure::AgainstRate(_) => vec![rate],
        Figure::AgainstLength(_) => Vec::new(),
        Figure::AgainstScc(symbol, _) => vec![symbol.clone(), rate],
        Figure::Transfer(symbol, _) => vec![symbol.clone()],
        Figure::Heat(HeatGrid { axes, .. }, _) | Figure::Region(HeatGrid { axes, .. }, _) => {
            axes.to_vec()
        }
    }
}

pub(crate) fn write(plot: &Plot, notation: &AuthorNotation) -> Result<String> {
    let printed = symbols(&plot.figure).into_iter().map(Expr::from);
    notation.check(&printed.collect_vec())?;
    let writer = PlotWriter(notation);
    let lines = format!("{WIDE}, enlarge x limits=false, grid=major, grid style={{black!10}}");
    let mse = || "MSE".to_owned();
    let ([x, y], [options, body]) = match &plot.figure {
        Figure::AgainstRate(curves) => (
            [format!("flip rate {}", writer.rate()), mse()],
            [lines, writer.curves(curves, false)],
        ),
        Figure::AgainstScc(symbol, curves) => (
            [writer.symbol(symbol), mse()],
            [lines, writer.curves(curves, false)],
        ),
        Figure::Transfer(symbol, curves) => (
            [writer.symbol(symbol), "value".into()],
            [lines, writer.curves(curves, false)],
        ),
        Figure::AgainstLength(curves) => (
            ["length in cycles".into(), mse()],
            [
                lines + ", xmode=log, log basis x=2, ymode=log",
                writer.curves(curves, true),
            ],
        ),
        Figure::Heat(field, least) => (writer.map_axes(field), heat(field, *least)),
        Figure::Region(field, parts) => {
            let low = field.ticks[0].round() + 0.0;
            let options = format!(
                "width=0.7\\linewidth, height=0.7\\linewidth, xmin={low}, xmax=1, ymin={low}, ymax=1, axis on top, legend columns=1"
            );
            (writer.map_axes(field), [options, region(parts)])
        }
    };
    let head = [&plot.title, &plot.subtitle]
        .map(|text| comment(text))
        .concat();
    Ok(format!(
        "% Needs pgfplots.\n{head}\\begin{{tikzpicture}}\n\\pgfplotsset{{compat=1.16}}\n\\begin{{axis}}[scale only axis, font=\\footnotesize, \
        xlabel={{{x}}}, ylabel={{{y}}},\n  legend columns=2, legend cell align=left,\n  legend style={{draw=none, fill=none, at={{(0.5,0)}}, yshift=-7ex, anchor=north, /tikz/every even column/.append style={{column sep=1em}}}},\n  \
        tick label style={{/pgf/number format/fixed, /pgf/number format/precision=3}},\n  {options}]\n{body}\\end{{axis}}\n\\end{{tikzpicture}}%\n"
    ))
}
