//! The data behind the plots: the MSE as a function of a circuit's symbols.

pub(crate) mod outline;

use crate::{
    circuit::{Circuit, Role, Setting},
    derive::{Programs, States, sorted_unknowns},
    engine::{Compiler, Options, Program, Scenario},
    formula::{Floats, Placeholder, Symbol},
    input::{Error, Hint, Result, notices},
    plan::{
        descent::mse,
        error_function::weighted_errors,
        lattice::{self, FloatPoint, given_at},
        solve::{Vertices, minimise},
    },
};
use itertools::Itertools;
use outline::{Outline, outlines};

/// The most SCCs that a plot optimises at each of its points.
const MOST_UNKNOWNS: usize = 4;

/// The size of the lattice that stands for an average.
const LATTICE: usize = 509;

pub(crate) struct Curve {
    pub name: CurveName,
    pub points: Vec<(f64, f64)>,
    pub minimum: Option<(f64, f64)>,
}

impl Curve {
    fn empty(name: CurveName) -> Self {
        Self {
            name,
            points: Vec::new(),
            minimum: None,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) enum CurveName {
    Uncorrected,
    Corrected,
    /// With the SCCs that the circuit gives.
    AsGiven,
    Target,
    Output,
    /// Against the SCC, at this shared rate or else at the circuit's own rates.
    AtRate(Option<f64>),
}

/// Values on a square grid, with the first axis changing fastest.
pub(crate) struct HeatGrid<T> {
    pub axes: [Symbol; 2],
    pub ticks: Vec<f64>,
    pub values: Vec<T>,
}

impl<T> HeatGrid<T> {
    /// Each cell's coordinates and value.
    pub fn cells(&self) -> impl Iterator<Item = (f64, f64, &T)> {
        itertools::iproduct!(&self.ticks, &self.ticks)
            .zip(&self.values)
            .map(|((y, x), value)| (*x, *y, value))
    }
}

/// Whether the error at a point can be cancelled, and by what.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cure {
    None,
    Negative,
    Positive,
    /// SCCs of both signs together, or SCC 0.
    Other,
}

pub(crate) enum Figure {
    AgainstRate(Vec<Curve>),
    AgainstLength(Vec<Curve>),
    AgainstScc(Symbol, Vec<Curve>),
    /// The value of an output against that of an input.
    Transfer(Symbol, Vec<Curve>),
    Heat(HeatGrid<f64>, (f64, f64)),
    Region(HeatGrid<Cure>, Vec<Outline<Cure>>),
}

/// A circuit's MSE as a function of its symbols and its unknown SCCs, in floats.
struct Surface<'a> {
    circuit: &'a Circuit,
    unknowns: Vec<Symbol>,
    /// For each output: the uncorrected and the corrected programs.
    programs: Vec<[(Programs, States<f64>); 2]>,
    lattice: Vec<(FloatPoint, f64)>,
}

/// The ends of so many equal intervals.
fn evenly(from: f64, to: f64, intervals: usize) -> Vec<f64> {
    // One division for each value keeps round numbers round.
    (0..=intervals)
        .map(|step| (from * (intervals - step) as f64 + to * step as f64) / intervals as f64)
        .collect()
}

fn rate() -> Symbol {
    Placeholder::Rate.into()
}

/// The circuit with one rate, to be swept, at every faulty gate.
fn with_shared_rate(circuit: &Circuit) -> Result<Circuit> {
    let mut general = circuit.clone();
    general.replace_rates(&Setting::chosen(rate(), Role::Flip)?);
    let symbols = general.symbols();
    if !symbols.contains(&rate()) {
        return Err(match circuit.faults().next() {
            Some(_) => Error::input("no wire flips, so there is no flip rate to vary")
                .help("a one-sided rate varies if it is `p_e`"),
            None => Error::input("no gate is faulty, so there is no flip rate to vary")
                .help("give a gate a flip rate")
                .hint(Hint::Faults),
        });
    }
    let mut averages = circuit.objective.averages.iter();
    if let Some(lost) = averages.find(|average| !symbols.contains(&average.symbol)) {
        let message = "this plot varies the flip rate, so it cannot average over it";
        return Err(lost.place.error(message));
    }
    let mut flips = circuit.faults().filter(|(_, fault)| !fault.is_zero());
    if flips.any(|(_, fault)| fault.flip().is_some_and(|rate| rate.number.is_some())) {
        notices::add("this plot varies the flip rate, so the rates given have no effect".into());
    }
    Ok(general)
}

impl<'a> Surface<'a> {
    fn new(
        circuit: &'a Circuit,
        options: &Options,
        unknowns: std::ops::RangeInclusive<usize>,
    ) -> Result<Self> {
        let found = sorted_unknowns(circuit);
        if !unknowns.contains(&found.len()) {
            let (least, most) = unknowns.into_inner();
            let wanted = if least == most {
                least.to_string()
            } else {
                format!("{least} to {most}")
            };
            return Err(Error::input(format!(
                "this plot needs {wanted} unknown SCCs, and the circuit has {}",
                found.len()
            ))
            .help("add a correlator, or give an SCC a number")
            .hint(Hint::Correlator)
            .hint(Hint::Values));
        }
        let mut compiler = Compiler::for_outputs(circuit, options)?;
        let mut programs = Vec::new();
        for wire in &circuit.outputs {
            let [before, after] = [Scenario::UNCORRECTED, Scenario::corrected(circuit)]
                .map(|scenario| Programs::new(&mut compiler, *wire, &scenario));
            programs.push([before?, after?].map(|programs| (programs, States::default())));
        }
        let all = programs.iter().flatten();
        Program::admit(all.flat_map(|(programs, _)| programs.all()))?;
        Ok(Self {
            circuit,
            unknowns: found,
            programs,
            lattice: lattice::points(circuit, LATTICE),
        })
    }

    /// Numbers whose squares sum to the MSE: each output's error, and with a length its standard deviation, at each
    /// point of an average. With no `scc` they are the uncorrected ones.
    fn errors(&mut self, point: &[(Symbol, f64)], scc: Option<&[f64]>) -> Result<Vec<f64>> {
        // The search runs over [-1, 1], and a control takes the size of its value.
        let pairs = self.unknowns.iter().zip(scc.unwrap_or_default());
        let chosen = pairs
            .map(|(unknown, value)| match self.circuit.is_control(unknown) {
                true => (unknown.clone(), value.abs()),
                false => (unknown.clone(), *value),
            })
            .collect_vec();
        weighted_errors(self.circuit, &self.lattice, [point, &chosen], |_, given| {
            let mut deviations = Vec::new();
            for both in &mut self.programs {
                let (programs, states) = &mut both[usize::from(scc.is_some())];
                let found = programs.numbers(self.circuit, &Floats, given, states)?;
                deviations.push(found.output - found.target);
                if self.circuit.objective.length.is_some() {
                    deviations.push(found.variance.sqrt());
                }
            }
            Ok(deviations)
        })
    }

    /// The best SCCs and the MSE there. Nothing is assumed of the errors' form.
    fn best(&mut self, point: &[(Symbol, f64)]) -> Result<(Vec<f64>, f64)> {
        if self.unknowns.is_empty() {
            return Ok((Vec::new(), mse(&self.errors(point, Some(&[]))?)));
        }
        let affine = vec![false; self.unknowns.len()];
        let (scc, errors, _) =
            minimise(&mut |scc| self.errors(point, Some(scc)), &affine, 1.0, None)?;
        Ok((scc, mse(&errors)))
    }

    /// The MSE at each of `values` of a symbol: without correlators, and with them if the circuit has any.
    fn before_and_after(
        &mut self,
        symbol: &Symbol,
        values: impl IntoIterator<Item = f64>,
    ) -> Result<Vec<Curve>> {
        let second = if self.unknowns.is_empty() {
            CurveName::AsGiven
        } else {
            CurveName::Corrected
        };
        let mut curves = [CurveName::Uncorrected, second].map(Curve::empty);
        for value in values {
            let point = [(symbol.clone(), value)];
            let before = mse(&self.errors(&point, None)?);
            curves[0].points.push((value, before));
            curves[1].points.push((value, self.best(&point)?.1));
        }
        let shown = 1 + usize::from(self.circuit.has_correction());
        Ok(curves.into_iter().take(shown).collect())
    }

    /// Whether some SCCs cancel the error at `point`, and with which signs.
    fn cure(&mut self, point: &[(Symbol, f64)]) -> Result<Cure> {
        let count = self.unknowns.len();
        let scc = if self.programs.len() == 1 && count == 1 {
            // One output that changes sign has a zero between.
            let vertices = Vertices::measure(&mut |scc| self.errors(point, Some(scc)), 1, 1.0)?;
            [0.0, -1.0, 1.0]
                .into_iter()
                .find(|end| vertices.at(&[0.0])[0] * vertices.at(&[*end])[0] <= 0.0)
                .map(|end| vec![end])
        } else {
            Some(self.best(point)?)
                .filter(|(_, mse)| *mse < 1e-18)
                .map(|(scc, _)| scc)
        };
        let Some(scc) = scc else {
            return Ok(Cure::None);
        };
        let has_sign = |sign: f64| scc.iter().any(|scc| scc * sign > 0.0);
        Ok(match (has_sign(-1.0), has_sign(1.0)) {
            (true, false) => Cure::Negative,
            (false, true) => Cure::Positive,
            _ => Cure::Other,
        })
    }
}

fn field<T>(
    axes: [Symbol; 2],
    ticks: Vec<f64>,
    options: &Options,
    mut at: impl FnMut(f64, f64) -> Result<T>,
) -> Result<HeatGrid<T>> {
    let mut values = Vec::new();
    for (y, x) in itertools::iproduct!(&ticks, &ticks) {
        values.push(at(*x, *y)?);
        options
            .progress
            .report(values.len() as u64, ticks.len().pow(2) as u64);
    }
    Ok(HeatGrid {
        axes,
        ticks,
        values,
    })
}

/// The MSE against the flip rate of every faulty gate, without correlators and at the best SCCs.
pub(crate) fn against_rate(circuit: &Circuit, options: &Options) -> Result<Figure> {
    let general = with_shared_rate(circuit)?;
    let least = usize::from(circuit.has_only_gates(&circuit.outputs));
    let mut surface = Surface::new(&general, options, least..=MOST_UNKNOWNS)?;
    let curves = surface.before_and_after(&rate(), evenly(0.0, 0.5, 100))?;
    Ok(Figure::AgainstRate(curves))
}

/// The target and the output against the one input symbol that has no value.
pub(crate) fn transfer(circuit: &Circuit, options: &Options) -> Result<Figure> {
    circuit
        .objective
        .refuse("this plot, which shows an output's value")?;
    let [input] = free_inputs(circuit, "one input symbol")?;
    let mut surface = Surface::new(circuit, options, 0..=usize::MAX)?;
    let [[_, (programs, states)]] = &mut surface.programs[..] else {
        return Err(Error::input("this plot shows one output")
            .help("choose the output")
            .hint(Hint::Outputs));
    };
    let mut curves = [CurveName::Target, CurveName::Output].map(Curve::empty);
    for value in evenly(circuit.encoding.lowest().into(), 1.0, 200) {
        let point = [(input.clone(), value)];
        let given = given_at(circuit, [&point, &[], &[]])?;
        let found = programs.numbers(circuit, &Floats, &given, states)?;
        curves[0].points.push((value, found.target));
        curves[1].points.push((value, found.output));
    }
    Ok(Figure::Transfer(input, curves.into()))
}

/// The symbols of inputs that have no value, of which a plot needs `wanted`.
fn free_inputs<const N: usize>(circuit: &Circuit, wanted: &str) -> Result<[Symbol; N]> {
    let inputs = circuit
        .settings()
        .filter(|setting| setting.role == Role::Input);
    let free = inputs
        .flat_map(|setting| setting.expr.symbols())
        .sorted_by_key(Symbol::alphabetical)
        .dedup()
        .collect_vec();
    free.try_into().map_err(|free: Vec<_>| {
        Error::input(format!(
            "this plot needs {wanted} without a value, and the circuit has {}",
            free.len()
        ))
        .help("make an input a symbol, or give a symbol a number")
        .hint(Hint::Inputs)
        .hint(Hint::Values)
    })
}

fn refuse_controls(circuit: &Circuit) -> Result<()> {
    match circuit.controls().find(|(_, value)| value.number.is_none()) {
        Some((_, value)) => Err(value
            .place
            .error("this plot is drawn for SCCs, and this is a control")
            .help("`plot rate` and `plot scc` take one")),
        None => Ok(()),
    }
}

/// The MSE against the length of the streams, which is the circuit's symbol, without correlators and with them.
pub(crate) fn against_length(circuit: &Circuit, options: &Options) -> Result<Figure> {
    const DOUBLINGS: u32 = 16;
    let length = circuit.objective.length_symbol();
    let length = length
        .ok_or_else(|| Error::input("this plot varies the length, so it takes no number for it"))?;
    let mut surface = Surface::new(circuit, options, 0..=MOST_UNKNOWNS)?;
    let lengths = (4..=4 * DOUBLINGS)
        .map(|quarters| (f64::from(quarters) / 4.0).exp2().round())
        .dedup();
    let curves = surface.before_and_after(length, lengths)?;
    Ok(Figure::AgainstLength(curves))
}

/// The MSE against the one unknown SCC, for each of `rates`, or with none for the circuit's own.
pub(crate) fn against_scc(circuit: &Circuit, options: &Options, rates: &[f64]) -> Result<Figure> {
    let general = if rates.is_empty() {
        circuit.clone()
    } else {
        with_shared_rate(circuit)?
    };
    let mut surface = Surface::new(&general, options, 1..=1)?;
    let is_control = circuit.is_control(&surface.unknowns[0]);
    let mut curves = Vec::new();
    for shared in rates.iter().copied().map(Some).pad_using(1, |_| None) {
        let point = Vec::from_iter(shared.map(|value| (rate(), value)));
        let mut curve = Curve::empty(CurveName::AtRate(shared));
        for scc in evenly(if is_control { 0.0 } else { -1.0 }, 1.0, 200) {
            let errors = surface.errors(&point, Some(&[scc]))?;
            curve.points.push((scc, mse(&errors)));
        }
        let (scc, least) = surface.best(&point)?;
        curve.minimum = Some((if is_control { scc[0].abs() } else { scc[0] }, least));
        curves.push(curve);
    }
    Ok(Figure::AgainstScc(surface.unknowns.remove(0), curves))
}

/// The MSE over two unknown SCCs, and where it is least.
pub(crate) fn heat(circuit: &Circuit, options: &Options) -> Result<Figure> {
    refuse_controls(circuit)?;
    let mut surface = Surface::new(circuit, options, 2..=2)?;
    let least = surface.best(&[])?.0;
    let axes = [0, 1].map(|index| surface.unknowns[index].clone());
    let field = field(axes, evenly(-1.0, 1.0, 80), options, |x, y| {
        Ok(mse(&surface.errors(&[], Some(&[x, y]))?))
    })?;
    Ok(Figure::Heat(field, (least[0], least[1])))
}

/// Where, over the two input symbols that have no value, the error can be cancelled.
pub(crate) fn region(circuit: &Circuit, options: &Options) -> Result<Figure> {
    const CELLS: f64 = 100.0;
    circuit
        .objective
        .refuse("this plot, which shows where the bias at one point can be cancelled")?;
    let mut surface = Surface::new(circuit, options, 1..=MOST_UNKNOWNS)?;
    refuse_controls(circuit)?;
    let axes: [Symbol; 2] = free_inputs(circuit, "two input symbols")?;
    let value = |probability: f64| circuit.encoding.value(&Floats, &probability);
    let centres = evenly(0.5 / CELLS, 1.0 - 0.5 / CELLS, CELLS as usize - 1)
        .into_iter()
        .map(|centre| (value(centre) * 1e6).round() / 1e6)
        .collect();
    let mut cure = |(x, y)| surface.cure(&[(axes[0].clone(), x), (axes[1].clone(), y)]);
    let field = field(axes.clone(), centres, options, |x, y| cure((x, y)))?;
    // The outlines reach the axes, though no SCC has an effect exactly on them.
    let ticks = [&[value(1e-4)], &field.ticks[..], &[value(1.0 - 1e-4)]].concat();
    let mut inner = field.values.iter().copied();
    let rim = [ticks[0], ticks[ticks.len() - 1]];
    let values = itertools::iproduct!(&ticks, &ticks).map(|(y, x)| {
        let is_inner = !rim.contains(x) && !rim.contains(y);
        let known = is_inner.then(|| inner.next()).flatten();
        known.map_or_else(|| cure((*x, *y)), Ok)
    });
    let values = values.collect::<Result<Vec<_>>>()?;
    let parts = outlines(&ticks, &values, cure)?;
    Ok(Figure::Region(field, parts))
}
