//! What the MSE is: over how many cycles, drawn how, and averaged over which symbols.

use super::{Circuit, Role, Setting, check_limit};
use crate::{
    formula::{Expr, Rational, Symbol, number, parse},
    input::{Error, Place, Result, limits},
};
use num_traits::One;

/// How the input bits of a stream of finite length are drawn.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Sampling {
    /// Every cycle is independent of the others
    #[default]
    Bernoulli,
    /// Each input, pair or source has exactly its share of each pattern, in a random order of its own
    Hypergeometric,
}

/// A symbol that is uniform on a range.
#[derive(Clone, Debug)]
pub(crate) struct Average {
    pub symbol: Symbol,
    pub range: [Rational; 2],
    pub place: Place,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Objective {
    /// A whole number or a lone symbol. Without it streams are endless, and the MSE is the squared bias.
    pub length: Option<Setting>,
    pub sampling: Sampling,
    pub averages: Vec<Average>,
}

impl Objective {
    /// Whether the MSE is the squared bias at one point.
    pub fn is_squared_bias(&self) -> bool {
        self.length.is_none() && self.averages.is_empty()
    }

    pub fn is_hypergeometric(&self) -> bool {
        self.sampling == Sampling::Hypergeometric
    }

    /// Whether the MSE at a point is a square plus a constant.
    pub fn is_square(&self) -> bool {
        !self.is_hypergeometric() && !self.cycles().is_some_and(One::is_one)
    }

    pub fn averages(&self, symbol: &Symbol) -> bool {
        self.averages
            .iter()
            .any(|average| average.symbol == *symbol)
    }

    pub fn length_symbol(&self) -> Option<&Symbol> {
        self.length.as_ref()?.expr.as_symbol()
    }

    pub fn cycles(&self) -> Option<&Rational> {
        self.length.as_ref()?.number.as_ref()
    }

    /// Refuses a length or an average, on which `what` does not depend.
    pub fn refuse(&self, what: &str) -> Result<()> {
        let (place, given) = match (&self.length, self.averages.first()) {
            (Some(length), _) => (&length.place, "a length"),
            (None, Some(average)) => (&average.place, "an average"),
            (None, None) => return Ok(()),
        };
        Err(place.error(format!("{given} does not apply to {what}")))
    }
}

impl Circuit {
    /// Counts `length` cycles, a whole number or a symbol, so that the MSE includes the estimate's variance.
    ///
    /// ```
    /// use reco::{Circuit, Options, Precision, Sampling};
    ///
    /// let mut circuit = Circuit::load("and(x, y)")?;
    /// circuit.set("p_e", "0")?;
    /// circuit.set_length("N", Sampling::Hypergeometric)?;
    /// let values = reco::evaluate(&circuit, &Options::default(), Precision::Exact)?;
    /// let variance = values[0].variance.as_ref().unwrap().formula().unwrap();
    /// assert_eq!(variance.to_string(), "p_x*p_y*(1 - p_x)*(1 - p_y)/(N - 1)");
    /// # Ok::<(), reco::Error>(())
    /// ```
    pub fn set_length(&mut self, length: &str, sampling: Sampling) -> Result<()> {
        self.read_length(&Place::of("length", length), sampling)
    }

    /// Makes the MSE its mean over a symbol that is uniform on `range`, or else on all the values of an input.
    pub fn average(&mut self, symbol: &str, range: Option<[&str; 2]>) -> Result<()> {
        let text = range.map_or_else(
            || symbol.to_owned(),
            |[low, high]| format!("{symbol}={low}..{high}"),
        );
        self.read_average(&Place::of("average", &text))
    }

    pub(crate) fn read_length(&mut self, place: &Place, sampling: Sampling) -> Result<()> {
        let length = Setting::read(place, Role::Length)?;
        if let Some(symbol) = length.expr.as_symbol()
            && (self
                .symbols_in(|role| role != Role::Length)
                .contains(symbol)
                || self.assigned_value(symbol).is_some())
        {
            return Err(place
                .error(format!("the circuit already has a symbol `{symbol}`"))
                .help("choose another name"));
        }
        (self.objective.length, self.objective.sampling) = (Some(length), sampling);
        let place = place.clone();
        self.remember(None, move |circuit| circuit.read_length(&place, sampling));
        Ok(())
    }

    /// Reads `SYMBOL` or `SYMBOL=LOW..HIGH`.
    pub(crate) fn read_average(&mut self, place: &Place) -> Result<()> {
        let (name, range) = place
            .text()
            .split_once('=')
            .map_or((place.text(), None), |(a, b)| (a, Some(b.trim())));
        let (name, symbol) = (place.of_slice(name.trim()), Symbol::new(name.trim()));
        self.check_averaged(&symbol)
            .map_err(|error| error.at(&name))?;
        check_limit(limits::AVERAGES, self.objective.averages.len() + 1, place)?;
        let range = match range {
            Some(range) => read_range(&place.of_slice(range))?,
            None if self.input_symbols().contains(&symbol) => {
                [self.encoding.lowest().into(), 1].map(number::integer)
            }
            None => {
                let error = name.error(format!(
                    "`{symbol}` is not the value of an input, so it needs a range"
                ));
                return Err(error.help(format!("write {symbol}=LOW..HIGH")));
            }
        };
        for (end, setting) in itertools::iproduct!(&range, self.settings().collect::<Vec<_>>()) {
            let at_end = |other: &Symbol| (*other == symbol).then(|| Expr::from(end.clone()));
            setting.substituted(&at_end).map_err(|error| Error {
                places: vec![place.clone()],
                ..error
            })?;
        }
        self.objective.averages.push(Average {
            symbol,
            range,
            place: place.clone(),
        });
        Ok(())
    }

    fn check_averaged(&self, symbol: &Symbol) -> Result<()> {
        let known = self.symbols();
        let refusal = |why: &str| Err(Error::input(format!("`{symbol}` {why}")));
        if self.objective.averages(symbol) {
            refusal("is averaged over twice")
        } else if self.assigned_value(symbol).is_some() {
            refusal("has a value, so it cannot be averaged over")
        } else if self.objective.length_symbol() == Some(symbol) {
            refusal("is the length, so it cannot be averaged over")
        } else if self.unknowns().contains(symbol) {
            refusal("is to be chosen, so it cannot be averaged over")
        } else if known.contains(symbol) {
            Ok(())
        } else {
            let error = Error::unknown("symbol", symbol.name(), known.iter().map(Symbol::name));
            let of_wire = self
                .lookup(symbol.name())
                .and_then(|wire| self.input(wire)?.written().as_symbol());
            Err(of_wire.map_or(error.clone(), |value| {
                error.help(format!("that is a wire; its value is `{value}`"))
            }))
        }
    }

    /// Refuses what hypergeometric sampling has no meaning for.
    pub(crate) fn check_sampling(&self) -> Result<()> {
        let (Some(length), Sampling::Hypergeometric) =
            (&self.objective.length, self.objective.sampling)
        else {
            return Ok(());
        };
        self.require_gates(&self.outputs,
            "hypergeometric sampling is for inputs and gates alone: with state, the order of a real LFSR matters",
        )?;
        let gates = self.correlated_gates(&self.outputs);
        if let Some(scc) = gates.first().and_then(|gate| self.gate_correlator(*gate)) {
            let message = "hypergeometric sampling is not defined with a correlator at a gate: it hands the gate fresh bits, which have no exact shares";
            return Err(scc
                .place
                .error(message)
                .help("inject the SCC on an input pair, or use Bernoulli sampling"));
        }
        match length.number.as_ref().is_some_and(One::is_one) {
            true => Err(length
                .place
                .error("hypergeometric sampling needs at least 2 cycles")),
            false => Ok(()),
        }
    }

    /// The circuit with the length and the averages of another.
    pub(crate) fn with_objective(mut self, other: &Objective) -> Result<Self> {
        (self.objective.length, self.objective.sampling) = (other.length.clone(), other.sampling);
        other
            .averages
            .iter()
            .try_for_each(|average| self.read_average(&average.place))?;
        Ok(self)
    }

    /// The circuit with endless streams, at one point.
    pub(crate) fn without_objective(&self) -> Self {
        Self {
            objective: Objective::default(),
            ..self.clone()
        }
    }
}

fn read_range(place: &Place) -> Result<[Rational; 2]> {
    let ends = place
        .text()
        .split_once("..")
        .filter(|(_, high)| !high.starts_with('.'));
    let (low, high) = ends.ok_or_else(|| place.error("expected a range such as 0.2..0.8"))?;
    let [low, high] = [low, high].map(|end| {
        let end = place.of_slice(end.trim());
        parse::expr(&end)?
            .value()
            .ok_or_else(|| end.error("the ends of a range must be numbers"))
    });
    match [low?, high?] {
        [low, high] if low < high => Ok([low, high]),
        _ => Err(place.error("this range is empty: its first end must be below its second")),
    }
}
