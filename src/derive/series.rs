//! A circuit's transfer matrix as a series of Kronecker products, with a name and a matrix for each kind of factor.

use super::moments::value_of;
use crate::{
    algebra::{self, Poly, Polynomials},
    circuit::{Circuit, Gate, WireId},
    formula::{Expr, Symbol},
    input::Result,
    ptm::{
        Matrix,
        layout::{self, KroneckerFactor},
    },
};
use itertools::Itertools;

/// One kind of factor in a [`Series`].
#[derive(Clone, Debug)]
pub(crate) struct NamedFactor {
    pub name: Symbol,
    pub rows: Vec<Vec<Expr>>,
    /// What it does, if it is wiring.
    pub meaning: Option<String>,
    /// The gates or faulty inputs that it stands for.
    pub wires: Vec<String>,
}

/// A circuit as a series of Kronecker products.
#[derive(Clone, Debug, Default)]
pub(crate) struct Series {
    pub factors: Vec<NamedFactor>,
    /// From the inputs on, each with its factors from the highest bit.
    pub stages: Vec<Vec<Symbol>>,
}

/// The letters for a kind of factor, and what it does if it is wiring.
fn notation(circuit: &Circuit, factor: KroneckerFactor) -> (String, Option<String>) {
    let wiring = |name: &str, meaning: &str| (name.to_owned(), Some(meaning.to_owned()));
    match factor {
        KroneckerFactor::Copies(0) => wiring("E", "ends a wire"),
        KroneckerFactor::Copies(1) => wiring("I", "passes a wire on"),
        KroneckerFactor::Copies(2) => wiring("F", "fans a wire out"),
        KroneckerFactor::Copies(n) => wiring(&format!("F_{n}"), &format!("fans a wire out to {n}")),
        KroneckerFactor::Swap => wiring("S", "swaps two wires"),
        KroneckerFactor::Wire(wire) => match circuit.gate(wire).map(Gate::kind) {
            Some(Some(kind)) => (kind.name().to_uppercase(), None),
            Some(None) => ("G".into(), None),
            None => ("FLIP".into(), None),
        },
    }
}

impl Series {
    /// The name of a factor, which is added if it is new. Gates of one kind share a name if they share a matrix.
    fn name(&mut self, circuit: &Circuit, factor: KroneckerFactor) -> Result<Symbol> {
        let (stem, meaning) = notation(circuit, factor);
        let matrix = match factor {
            KroneckerFactor::Copies(1) => Matrix::<Polynomials>::identity(1)?,
            KroneckerFactor::Copies(count) => Matrix::fan_out(count)?,
            KroneckerFactor::Swap => Matrix::swap(),
            KroneckerFactor::Wire(wire) => Matrix::of_wire(circuit, wire, &value_of)?,
        };
        let entries = matrix.entries().iter().map(Poly::readable).collect_vec();
        let rows = entries
            .chunks(matrix.shape().1)
            .map(Vec::from)
            .collect_vec();
        let is_wiring = meaning.is_some();
        let is_same = |known: &NamedFactor| {
            known.rows == rows
                && known.meaning == meaning
                && (is_wiring || known.name.name().split('_').next() == Some(&stem))
        };
        let index = self.factors.iter().position(is_same);
        let index = index.unwrap_or(self.factors.len());
        if index == self.factors.len() {
            let mut taken = circuit.symbols();
            taken.extend(self.factors.iter().map(|known| known.name.clone()));
            let numbered = (2..).map(|count| format!("{stem}_{count}"));
            let name = [stem.clone()]
                .into_iter()
                .chain(numbered)
                .map(|name| Symbol::new(&name))
                .find(|name| !taken.contains(name));
            self.factors.push(NamedFactor {
                name: name.unwrap_or(Symbol::new(&stem)),
                rows,
                meaning,
                wires: Vec::new(),
            });
        }
        if let KroneckerFactor::Wire(wire) = factor {
            self.factors[index]
                .wires
                .push(circuit.name(wire).to_owned());
        }
        Ok(self.factors[index].name.clone())
    }

    pub(super) fn of(circuit: &Circuit, inputs: &[WireId], outputs: &[WireId]) -> Result<Self> {
        let mut series = Self::default();
        for stage in layout::stages(circuit, inputs, outputs) {
            let names = stage
                .into_iter()
                .map(|factor| series.name(circuit, factor))
                .try_collect()?;
            series.stages.push(names);
        }
        Ok(series)
    }
}

/// The factors of the circuit's whole matrix.
pub(crate) fn circuit_series(circuit: &Circuit) -> Result<Series> {
    algebra::run(|| Series::of(circuit, &circuit.inputs(), &circuit.outputs))
}
