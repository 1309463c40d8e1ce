//! The opening that reports on a circuit share, and a circuit's matrix.

use super::{
    Document, Report,
    document::{DocumentPart, Inline, Line, code, equalities},
    json, objective, series, sizes,
};
use crate::{
    circuit::{Circuit, Role, Setting},
    derive::{self, CircuitMatrix, Series},
    engine::Model,
    formula::{Condition, Expr, Relation, Symbol},
    input::{Error, Hint, Result},
};
use itertools::Itertools;
use serde_json::{Value as Json, json};

/// The values that were set, but for a parameter that stays a symbol.
fn given(circuit: &Circuit) -> impl Iterator<Item = &(Symbol, Expr)> {
    let is_general = |name: &Symbol| circuit.sizes.iter().any(|sizes| sizes.parameter == *name);
    circuit
        .assigned
        .iter()
        .filter(move |(name, _)| !is_general(name))
}

/// The title, the note, the model if it is not the default, and the values that were set.
pub(super) fn opening(circuit: &Circuit, model: Model) -> Document {
    let mut document = Document::titled(&circuit.title);
    if let Some(note) = &circuit.note {
        document.paragraph(note);
    }
    if model == Model::Independent {
        document.paragraph("Independent model: reconvergent fan-out is ignored.");
    }
    let values = equalities(given(circuit));
    if !values.is_empty() {
        document.paragraph(Line::from("With ").conditions(&values).text("."));
    }
    objective::describe(circuit, &mut document);
    if let Some(sizes) = &circuit.sizes {
        sizes::describe(sizes, &mut document);
    }
    document
}

/// The standing assumptions under which conditions were simplified.
pub(super) fn assumptions(circuit: &Circuit, document: &mut Document) {
    const LISTED: usize = 6;
    let is_shown = |setting: &&Setting| {
        let is_open = setting
            .expr
            .symbols()
            .iter()
            .any(|symbol| !circuit.objective.averages(symbol));
        is_open && matches!(setting.role, Role::Input | Role::Flip | Role::Length)
    };
    let has_loop = circuit.has_loop(&circuit.outputs);
    let symbolic = circuit
        .settings()
        .filter(is_shown)
        .unique_by(|setting| (setting.expr.to_string(), setting.role));
    let sums = circuit.one_sided_sums();
    let below_one = |sum: &Expr| {
        Line::default().conditions(&[Condition::new(
            sum.clone(),
            Relation::Below,
            Expr::integer(1),
        )])
    };
    let is_joint = |setting: &Setting| setting.role == Role::AllOnes && setting.number.is_none();
    let joint = circuit
        .settings()
        .any(is_joint)
        .then(|| "a joint distribution that exists".into());
    let ranges = symbolic
        .map(|setting| assumed_range(setting, has_loop))
        .chain(sums.iter().map(below_one))
        .chain(joint)
        .collect_vec();
    match ranges.len() {
        0 => {}
        1..=LISTED => document.paragraph(Line::from("Conditions assume ").list(ranges).text(".")),
        _ => {
            let lowest = circuit.encoding.lowest();
            let one_sided = if sums.is_empty() {
                ""
            } else {
                " A wire's one-sided rates sum to less than 1."
            };
            let length = circuit
                .objective
                .length_symbol()
                .map_or("", |_| " The length is at least 2.");
            document.paragraph(format!("Conditions assume that inputs lie strictly between {lowest} and 1, and flip rates below 1/2.{one_sided}{length}"))
        }
    }
}

/// The range of one setting. Behind a loop an average can jump at the lower end, so that is left out.
fn assumed_range(setting: &Setting, has_loop: bool) -> Line {
    match setting.written_role().assumed() {
        (low, Some(high), [is_open, _]) => {
            let relation = if is_open || has_loop {
                Relation::Below
            } else {
                Relation::AtMost
            };
            let lower = Condition::new(low.into(), relation, setting.written().clone());
            Line(vec![Inline::Range(lower, high.into())])
        }
        (low, None, _) => {
            let lower = Condition::new(setting.expr.clone(), Relation::AtLeast, low.into());
            Line::default().conditions(&[lower])
        }
    }
}

pub(super) fn truncation(order: Option<u16>, document: &mut Document) {
    if let Some(order) = order {
        document.paragraph(format!(
            "Powers of the flip rate above {order} are left out of the formulas."
        ));
    }
}

/// The fields that JSON reports on a circuit share.
pub(super) fn header(circuit: &Circuit, model: Model) -> Json {
    let set = json::assignments(given(circuit));
    json::merged([
        json!({ "title": circuit.title, "note": circuit.note, "model": model, "set": set }),
        json::object(
            circuit
                .sizes
                .iter()
                .map(|sizes| ("general", sizes::json(sizes))),
        ),
        objective::json(circuit),
    ])
}

/// Every pattern of `bits` bits, in order.
pub(super) fn patterns(bits: usize) -> Vec<String> {
    (0..1usize << bits)
        .map(|pattern| {
            if bits == 0 {
                "-".into()
            } else {
                format!("{pattern:0bits$b}")
            }
        })
        .collect()
}

pub(super) fn matrix_block(matrix: &CircuitMatrix) -> DocumentPart {
    DocumentPart::Matrix {
        rows: patterns(matrix.inputs.len())
            .into_iter()
            .zip(matrix.rows.iter().cloned())
            .collect(),
        columns: patterns(matrix.outputs.len()),
    }
}

pub(super) fn matrix_legend(matrix: &CircuitMatrix) -> Line {
    Line::from("Transfer matrix, with a row for each pattern of ")
        .list(matrix.inputs.iter().map(code))
        .text(" and a column for each of ")
        .list(matrix.outputs.iter().map(code))
        .text(":")
}

pub(crate) struct MatrixReport<'a> {
    circuit: &'a Circuit,
    matrix: CircuitMatrix,
    series: Option<Series>,
}

impl<'a> MatrixReport<'a> {
    /// With `steps`, it also has the series of Kronecker products that gives the matrix.
    pub fn compute(circuit: &'a Circuit, model: Model, steps: bool) -> Result<Self> {
        if model == Model::Independent {
            let why = "the independent model works on marginals, so it has no transfer matrix";
            return Err(Error::input(why)
                .help("use the exact model")
                .hint(Hint::ExactModel));
        }
        Ok(Self {
            circuit,
            matrix: derive::circuit_matrix(circuit)?,
            series: steps.then(|| derive::circuit_series(circuit)).transpose()?,
        })
    }

    /// The gates whose correlators the matrix ignores.
    fn left_out(&self) -> Vec<&str> {
        self.circuit
            .correlated_gates(&self.circuit.outputs)
            .into_iter()
            .map(|gate| self.circuit.name(gate))
            .collect()
    }
}

impl Report for MatrixReport<'_> {
    fn document(&self) -> Document {
        let mut document = opening(self.circuit, Model::Exact);
        if !self.left_out().is_empty() {
            let gates = Line::from("Shown without the correlators at ")
                .list(self.left_out().into_iter().map(code));
            document.paragraph(
                gates.text(": a correlator acts on whole streams, so it has no transfer matrix."),
            );
        }
        if let Some(series) = &self.series {
            series::add(&mut document, series);
        }
        document.paragraph(matrix_legend(&self.matrix));
        document.blocks.push(matrix_block(&self.matrix));
        document
    }

    fn json(&self) -> Json {
        let matrix = &self.matrix;
        json::merged([
            header(self.circuit, Model::Exact),
            self.series.as_ref().map(series::json).into(),
            json!({ "inputs": matrix.inputs, "outputs": matrix.outputs, "correlators_left_out": self.left_out(), "matrix": json::matrix(&matrix.rows) }),
        ])
    }
}
