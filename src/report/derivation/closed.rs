//! The closed form in a report: the result first, and then each name that it uses.

use crate::{
    circuit::{Circuit, Encoding},
    derive::{ClosedForm, Correlation, Definition, Obstacle, OutputDerivation},
    formula::{Condition, Expr, Function, Node, Piece, Relation, Symbol, number},
    report::{
        Document, Medium,
        circuit::{matrix_block, patterns},
        document::{Label, Line, code, math},
    },
};
use itertools::Itertools;
use std::collections::{BTreeMap, BTreeSet};

/// A report shows no more names than this; JSON has them all.
const SHOWN_NAMES: usize = 200;

/// Why there is no solution, as a sentence without its full stop.
pub(super) fn obstacle(obstacle: &Obstacle, unknown: Option<&Symbol>) -> Line {
    let name = unknown.map_or_else(Line::default, |unknown| math(unknown.clone()));
    let line = match obstacle {
        Obstacle::NoUnknown => "There is no SCC to solve for".into(),
        Obstacle::NoEffect => name.text(" has no effect on this output"),
        Obstacle::AtAnEnd => Line::from("The best ")
            .then(name)
            .text(" is at an end of its range"),
        Obstacle::Feeds { gate, .. } => name
            .text(" feeds the correlator at ")
            .code(gate)
            .text(", so no one formula gives it"),
        Obstacle::Nonlinear { .. } => {
            name.text(" acts on the output more than once, so no one formula gives it")
        }
    };
    match solvable_instead(obstacle) {
        Some(other) => line.text("; ").math(other.clone()).text(" has one"),
        None => line,
    }
}

/// The symbol that has a formula, where an obstacle leaves the unknown without one.
pub(super) fn solvable_instead(obstacle: &Obstacle) -> Option<&Symbol> {
    match obstacle {
        Obstacle::Feeds { instead, .. } | Obstacle::Nonlinear { instead } => instead.as_ref(),
        _ => None,
    }
}

/// The definitions that `formulas` need and `shown` lacks, breadth first: the order in which a reader meets their names.
pub(crate) fn in_reading_order<'a, 'b>(
    form: &'a ClosedForm,
    formulas: impl IntoIterator<Item = &'b Expr>,
    shown: &mut BTreeSet<Symbol>,
) -> Vec<&'a Definition> {
    fn names(formula: &Expr) -> Vec<Symbol> {
        formula
            .as_symbol()
            .cloned()
            .into_iter()
            .chain(formula.children().into_iter().flat_map(names))
            .collect()
    }
    let known: BTreeMap<&Symbol, &Definition> = form
        .definitions
        .iter()
        .map(|definition| (&definition.name, definition))
        .collect();
    let mut met = formulas.into_iter().flat_map(names).collect_vec();
    let mut found = Vec::new();
    for index in 0.. {
        let Some(name) = met.get(index) else { break };
        if let Some(definition) = known.get(name).filter(|_| shown.insert(name.clone())) {
            met.extend(
                definition
                    .pieces
                    .iter()
                    .flat_map(Piece::formulas)
                    .flat_map(names),
            );
            found.push(*definition);
        }
    }
    found
}

/// Writes the closed form of one output into a document.
pub(super) struct ClosedFormSection<'a> {
    pub circuit: &'a Circuit,
    pub document: &'a mut Document,
    pub output: &'a OutputDerivation,
    pub form: &'a ClosedForm,
    pub medium: Medium,
    /// The names whose definitions have been written.
    pub shown: BTreeSet<Symbol>,
}

impl ClosedFormSection<'_> {
    /// Ends the equations just above with their names, and says what each kind of name is.
    fn explain<'b>(&mut self, formulas: impl IntoIterator<Item = &'b Expr>) {
        let before = self.shown.len();
        let definitions = in_reading_order(self.form, formulas, &mut self.shown);
        if !definitions.is_empty() {
            self.document.punctuate(",");
            self.document.remark("where");
        }
        let (listed, left_out) =
            definitions.split_at(definitions.len().min(SHOWN_NAMES.saturating_sub(before)));
        for Definition { name, pieces } in listed {
            self.document.piecewise(name, pieces.clone());
            self.document.punctuate(",");
        }
        self.document.punctuate(".");
        if !left_out.is_empty() {
            self.document.remark(format!(
                "{} more names are left out; JSON has them all.",
                left_out.len()
            ));
        }
    }

    fn legend(&mut self) {
        let kind = |name: &&Symbol| name.name().split('_').next().map(str::to_owned);
        let all = in_reading_order(
            self.form,
            self.form
                .solution_formulas()
                .chain(self.form.value_formulas()),
            &mut BTreeSet::new(),
        );
        let names = all
            .iter()
            .map(|definition| &definition.name)
            .filter(|name| !self.form.names.contains(name) && self.shown.contains(name))
            .collect_vec();
        let kinds = names.iter().copied().unique_by(kind).collect_vec();
        let entry = |name: &&Symbol| {
            Some(math((*name).clone()).text(format!(" is {}", self.form.legend.get(name)?)))
        };
        if !kinds.is_empty() {
            let end = if kinds.len() < names.len() {
                "; and so on for the other wires."
            } else {
                "."
            };
            self.document.remark(
                Line::from("Here ")
                    .joined(kinds.iter().filter_map(entry), "; ")
                    .text(end),
            );
        }
    }

    fn solution(&mut self, unknown: &Symbol) {
        let form = self.form;
        if self.medium == Medium::Page {
            let [subject, verb] = if form.mse.is_some() {
                ["The MSE at ", " is least for"]
            } else {
                ["The error at ", " vanishes for"]
            };
            self.document
                .remark(Line::from(subject).code(&self.output.name).text(verb));
        }
        self.document.piecewise(unknown, form.solution.clone());
        self.explain(form.solution_formulas());
        let size = Expr::from(Node::Call(Function::Abs, vec![unknown.clone().into()]));
        let within = Condition::new(size, Relation::AtMost, Expr::integer(1));
        let is_quotient = matches!(&form.solution[..], [Piece { formula, .. }] if formula.children().len() == 2 && formula.leaves() == 2);
        self.document.remark(match &form.valid_when[..] {
            [] => "It is a real correlation.".into(),
            [only] if *only == Condition::never() => {
                "It is no real correlation, since it lies outside [-1, 1].".into()
            }
            conditions if is_quotient => Line::from("It is a real correlation when ")
                .conditions(&[within])
                .text(", that is, when ")
                .conditions(conditions)
                .text("."),
            conditions => Line::from("It is a real correlation when ")
                .conditions(conditions)
                .text("."),
        });
    }

    fn values(&mut self) {
        let form = self.form;
        let [target, output] = form.names.clone();
        let is_shown = self.shown.contains(&target);
        if self.medium == Medium::Screen {
            self.document.gap();
            self.document.equation(
                "target",
                &if is_shown {
                    target.into()
                } else {
                    form.target.clone()
                },
            );
            self.document.equation("output", &form.output);
        } else {
            let wire = self.circuit.lookup(&self.output.name);
            let [subject, which, after, beside] =
                match wire.and_then(|wire| self.circuit.target(wire)) {
                    Some(_) => ["The target of ", ", ", "Its value with faults is", "faults"],
                    None => [
                        "The value of ",
                        " without faults, ",
                        "With faults it is",
                        "them",
                    ],
                };
            let intro = Line::from(subject)
                .code(&self.output.name)
                .text(which)
                .math(target.clone());
            let intro = intro.text(match is_shown {
                true => format!(", is given above. {after}"),
                false => format!(", and its value with {beside} are"),
            });
            self.document.remark(intro);
            if !is_shown {
                self.document
                    .equation(Label::Math(target.into()), &form.target);
                self.document.punctuate(",");
            }
            self.document
                .equation(Label::Math(output.into()), &form.output);
        }
        self.explain([&form.target, &form.output]);
    }

    /// The variance and the MSE, which are written in the names of the target and the output.
    fn finite_length(&mut self) {
        let form = self.form;
        let on_screen = self.medium == Medium::Screen;
        let Some((variance, mse)) = form.variance.as_ref().zip(form.mse.as_ref()) else {
            return;
        };
        self.shown.extend(form.names.clone());
        let word = |name: &Symbol| {
            Some(Expr::symbol(
                ["target", "output"][form.names.iter().position(|known| known == name)?],
            ))
        };
        let shown = |formula: &Expr| {
            if on_screen {
                formula.substitute(&word)
            } else {
                formula.clone()
            }
        };
        if on_screen {
            self.document.gap()
        } else {
            self.document
                .remark("The variance of the estimate and its MSE are")
        }
        self.document.equation(Label::variance(), &shown(variance));
        self.document.punctuate(",");
        self.document.equation(Label::mse(), &shown(mse));
        self.document.punctuate(".");
        if let Some(length) = form
            .halving_length
            .as_ref()
            .filter(|_| self.output.halving.is_none())
        {
            self.document.remark(
                "Cancelling the bias, where a real SCC can, halves the MSE from this length on:",
            );
            self.document
                .equation(Label::named("length", "N_{1/2}"), &shown(length));
            self.explain([length]);
        }
    }

    /// Without `with_solution`, the branches that follow give it.
    pub fn add(&mut self, with_solution: bool) {
        let unknown = self.output.unknown.as_ref();
        if let Some(unknown) = unknown.filter(|_| with_solution && !self.form.solution.is_empty()) {
            self.solution(unknown);
        }
        self.values();
        self.finite_length();
        self.legend();
        if let Some(reason) = self.form.obstacle.as_ref().filter(|_| unknown.is_some()) {
            self.document.remark(obstacle(reason, unknown).text("."));
        }
    }

    /// The method, for all branches at once: each pair's vector, and the matrix that it is multiplied by.
    pub fn add_method(&mut self) {
        const PAIRS: usize = 2;
        let circuit = self.circuit;
        for Correlation {
            site,
            marginals: [a, b],
            covariance,
        } in self.form.correlations.iter().take(PAIRS)
        {
            let formulas = [a, b, covariance];
            let is_known = |symbol: &Symbol| {
                self.shown.contains(symbol) || !self.form.legend.contains_key(symbol)
            };
            if !formulas
                .iter()
                .all(|formula| formula.symbols().iter().all(is_known))
            {
                continue;
            }
            let wires = site.wires(circuit).map(|wire| code(circuit.name(wire)));
            self.document.remark(
                Line::from("The joint probabilities of ")
                    .list(wires)
                    .text(" are"),
            );
            let side = |marginal: &Expr, bit: bool| match (bit, marginal.value()) {
                (true, _) => marginal.clone(),
                (false, Some(value)) => (number::integer(1) - value).into(),
                (false, None) => {
                    Expr::signed_sum(vec![Expr::integer(1), marginal.clone().negated()])
                }
            };
            for (pattern, (first, second)) in patterns(2)
                .into_iter()
                .zip(itertools::iproduct!([false, true], [false, true]))
            {
                let product = Expr::product(vec![side(a, first), side(b, second)]);
                let change = if first == second {
                    covariance.clone()
                } else {
                    covariance.clone().negated()
                };
                self.document.equation(
                    Label::probability(&pattern),
                    &Expr::sum(vec![product.value().map_or(product, Expr::from), change]),
                );
                self.document
                    .punctuate(if first && second { "." } else { "," });
            }
        }
        if let Some(matrix) = &self.output.matrix {
            let line = Line::from("The vector of joint probabilities of ")
                .list(matrix.inputs.iter().map(code));
            self.document
                .remark(line.text(" is multiplied by the transfer matrix"));
            self.document.blocks.push(matrix_block(matrix));
            let line = Line::from("whose second column gives ");
            self.document.remark(match circuit.encoding {
                Encoding::Unipolar => line.math(self.form.names[1].clone()).text("."),
                _ => line.text("the probability of a 1."),
            });
        }
        let [target, output] = self.form.names.clone().map(Expr::from);
        if self.form.mse.is_none() {
            self.document.remark(
                Line::from("The MSE is ")
                    .math(Expr::sum(vec![output, target.negated()]).power(2))
                    .text("."),
            );
        }
    }
}
