//! The branches of a derivation in a report.

use crate::{
    derive::{Branch, CircuitMatrix, NoSolution, OutputDerivation, SharedSteps, Step},
    formula::{Condition, Expr, Node, Piece, Relation, Symbol, number},
    report::{
        Document, Medium,
        circuit::{matrix_block, matrix_legend, patterns},
        document::{Label, Line, code, equality, figure, math},
        series,
    },
};
use itertools::Itertools;

/// With more branches than this, or longer solutions or conditions, they are listed only on request.
const FEW: usize = 4;
const SHORT: usize = 24;

/// How much of each branch is shown.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Extent {
    Solutions,
    Formulas,
    /// With the MSE as a series in the flip rate.
    Series,
    Steps,
}

pub(super) fn are_few_and_short(branches: &[Branch]) -> bool {
    let is_short = |branch: &Branch| {
        let conditions: usize = branch
            .validity
            .conditions
            .iter()
            .map(|condition| condition.difference().leaves())
            .sum();
        branch
            .solution
            .as_ref()
            .is_some_and(|solution| solution.leaves() <= SHORT && branch.root_of.is_none())
            && conditions <= 2 * SHORT
    };
    (2..=FEW).contains(&branches.len()) && branches.iter().all(is_short)
}

/// Two decimals between which a solution without radicals is proved to lie.
pub(super) fn root_bounds(branch: &Branch) -> Option<[String; 2]> {
    const PLACES: usize = 14;
    let bounds = branch
        .root_of
        .as_ref()
        .and(branch.solution.as_ref())?
        .enclosure(&[])?;
    let unit = number::power_of_ten(-(PLACES as i32));
    let ends = [(bounds.low / &unit).floor(), (bounds.high / &unit).ceil()];
    Some(ends.map(|end| number::fixed(&(end * &unit), PLACES)))
}

/// What a page calls the vector of the inputs' joint probabilities.
fn input_vector() -> Expr {
    Symbol::printed_as("vector", "\\mathbf{v}").into()
}

/// Writes the branches of one output into a document.
pub(super) struct BranchList<'a> {
    pub document: &'a mut Document,
    pub output: &'a OutputDerivation,
    /// What the target and the output are called.
    pub labels: [Label; 2],
    pub medium: Medium,
    pub extent: Extent,
    /// Whether the unknown is an SCC.
    pub is_scc: bool,
    /// Whether the solution is the zero of the error.
    pub cancels: bool,
    /// Whether the MSE is shown with the formulas. The square of a long quotient says nothing new.
    pub shows_mse: bool,
    /// The matrices that have been shown.
    pub matrices: Vec<&'a CircuitMatrix>,
}

impl<'a> BranchList<'a> {
    fn distribution(&mut self, intro: Line, bits: usize, entries: &[Expr], name: Expr) {
        self.document.remark(intro.text(":"));
        if self.medium == Medium::Page {
            self.document.equation(
                Label::Math(name),
                &Expr::matrix(entries.len(), entries.to_vec()),
            );
            return self.document.punctuate(".");
        }
        for (pattern, entry) in patterns(bits).into_iter().zip(entries) {
            self.document.equation(Label::probability(&pattern), entry);
        }
    }

    fn step(&mut self, step: &'a Step, branch: &Branch) {
        match step {
            Step::Vector {
                wires,
                entries,
                when,
            } => {
                let intro = Line::from("Input vector of ").list(wires.iter().map(code));
                let narrower = when
                    .iter()
                    .filter(|condition| !branch.when.contains(condition))
                    .cloned()
                    .collect_vec();
                let intro = if narrower.is_empty() {
                    intro
                } else {
                    intro
                        .text(", shown for ")
                        .conditions(&narrower)
                        .text(" (the result is the same elsewhere)")
                };
                self.distribution(intro, wires.len(), entries, input_vector());
            }
            Step::Product { to, entries } => {
                self.distribution(
                    Line::from("Times the transfer matrix, that gives the vector of ").code(to),
                    1,
                    entries,
                    Expr::product(vec![input_vector(), Expr::symbol("M")]),
                );
            }
            Step::Matrix(matrix, _) if self.matrices.contains(&matrix) => {}
            Step::Matrix(matrix, factors) => {
                factors
                    .iter()
                    .for_each(|series| series::add(self.document, series));
                self.document.remark(matrix_legend(matrix));
                self.document.blocks.push(matrix_block(matrix));
                self.matrices.push(matrix);
            }
        }
    }

    /// The equation that the solution meets, and for a number the bounds that single it out.
    fn root(&mut self, branch: &Branch, polynomial: &Expr, unknown: &Symbol) {
        self.document.remark(match root_bounds(branch) {
            Some([low, high]) => {
                format!("proved to lie between {low} and {high}, as a root of").into()
            }
            None => math(unknown.clone()).text(" is a root of"),
        });
        self.formula(Label::Math(Expr::integer(0)), polynomial);
    }

    /// Why a branch has no solution.
    fn no_solution(&self, reason: NoSolution, unknown: &Symbol) -> Line {
        let (before, after) = match reason {
            NoSolution::Degree(degree) => (
                format!("No closed form: the error has degree {degree} in "),
                ".",
            ),
            NoSolution::SlopeDegree(degree) => (
                format!("No closed form: the MSE's derivative has degree {degree} in "),
                ".",
            ),
            NoSolution::NoZero if self.cancels => (
                "No value of ".into(),
                " in its range cancels the error here.",
            ),
            NoSolution::NoZero => (
                "The MSE has no minimum in ".into(),
                " inside this branch, so it is least at an end.",
            ),
            _ => return math(unknown.clone()).text(" has no effect on this output."),
        };
        Line::from(before).math(unknown.clone()).text(after)
    }

    /// When an SCC that cancels the error lies in its branch, given the `conditions` for that.
    fn real_correlation(&self, conditions: &[Condition]) -> Line {
        let words = |screen: &str, page: &str| Line::from(self.medium.choose(screen, page));
        match conditions {
            [] => words(
                "Valid throughout this branch.",
                "which is always a real correlation there.",
            ),
            [only] if *only == Condition::never() => words(
                "Not a real correlation: it lies outside this branch.",
                "which lies outside this branch.",
            ),
            _ => words("Valid when ", "which is a real correlation when ")
                .conditions(conditions)
                .text("."),
        }
    }

    /// The same for a solution that is no SCC, or that only minimises the MSE.
    fn in_range(&self, branch: &Branch) -> Line {
        let what = match (self.cancels, branch.when.is_empty()) {
            (true, true) => "in range",
            (true, false) => "in range and on this branch",
            (false, _) => "a minimum on this branch",
        };
        let start = self.medium.choose("This", "which");
        let [always, never] = match &branch.solution {
            Some(number) if number.symbols().is_empty() => ["", "not "],
            _ => ["always ", "never "],
        };
        match &branch.validity.conditions[..] {
            [] => format!("{start} is {always}{what}.").into(),
            [only] if *only == Condition::never() => format!("{start} is {never}{what}.").into(),
            conditions => Line::from(format!("{start} is {what} when "))
                .conditions(conditions)
                .text("."),
        }
    }

    fn solution(&mut self, branch: &Branch, unknown: &Symbol) {
        let conditions = &branch.validity.conditions;
        if let Some(solution) = &branch.solution {
            self.formula(unknown.into(), solution);
        }
        if let Some(polynomial) = &branch.root_of {
            self.root(branch, polynomial, unknown);
        }
        self.document.remark(match branch.no_solution {
            Some(reason) => self.no_solution(reason, unknown),
            None if self.is_scc && self.cancels => self.real_correlation(conditions),
            None => self.in_range(branch),
        });
        if branch.solution.is_none() && branch.root_of.is_some() {
            self.document
                .remark("With numbers for the other symbols, its roots are isolated and given.");
        }
        if let Some((symbol, spans)) = branch
            .valid_spans
            .as_ref()
            .filter(|_| !conditions.is_empty())
        {
            let spans = spans.iter().map(|ends| {
                ends.iter()
                    .map(|end| figure(number::float(end)))
                    .join(" to ")
            });
            let spans = format!(" from about {}.", spans.format(", and from "));
            self.document
                .remark(Line::from("That is, for ").math(symbol.clone()).text(spans));
        }
    }

    fn formula(&mut self, label: Label, formula: &Expr) {
        self.document.equation(label, formula);
        self.document.punctuate(",");
    }

    /// A branch's steps and formulas, up to its solution.
    fn work(&mut self, branch: &'a Branch, with_target: bool) {
        branch.steps.iter().for_each(|step| self.step(step, branch));
        if !branch.steps.is_empty() {
            self.document.remark("The error and its minimum:");
        }
        if self.extent >= Extent::Formulas {
            let [target, output] = self.labels.clone();
            if with_target {
                self.formula(target, &branch.target);
            }
            self.formula(output, &branch.output);
            branch
                .variance
                .iter()
                .for_each(|variance| self.formula(Label::variance(), variance));
            if self.shows_mse && self.extent == Extent::Series {
                self.formula(Label::mse(), &branch.mse);
            } else if self.shows_mse {
                self.formula(Label::mse(), &branch.short_mse);
            }
        }
        if self.extent == Extent::Steps
            && branch.mse != branch.short_mse
            && self.medium == Medium::Screen
        {
            self.document.punctuate("");
            self.formula("".into(), &branch.mse);
        }
        if let (Some(unknown), Extent::Steps) = (&self.output.unknown, self.extent) {
            self.formula(Label::Derivative(unknown.clone().into()), &branch.dmse);
        }
    }

    fn branch(&mut self, branch: &'a Branch, with_target: bool) {
        self.work(branch, with_target);
        match &self.output.unknown {
            Some(unknown) => self.solution(branch, unknown),
            None => self.document.punctuate("."),
        }
    }

    /// The steps once, in the scale of the covariance, and a table of that scale and of the range on each branch.
    fn shared_steps(&mut self, shared: &'a SharedSteps, unknown: &Symbol) {
        let scale = || math(shared.scale.clone());
        let covariance = Expr::product(vec![shared.scale.clone().into(), unknown.clone().into()]);
        let line = Line::from("The covariance of the correlated wires is ").math(covariance);
        self.document.remark(
            line.text(", and only ")
                .then(scale())
                .text(" differs from branch to branch."),
        );
        self.work(&shared.branch, true);
        if let Some(solution) = &shared.branch.solution {
            self.document.equation(unknown, solution);
        }
        self.document.punctuate(".");
        let row = |(branch, scale): (&Branch, &Expr)| {
            let range = match &branch.validity.conditions[..] {
                [] => "always".into(),
                [only] if *only == Condition::never() => "never".into(),
                conditions => Line::default().conditions(conditions),
            };
            vec![
                Line::default().conditions(&branch.when),
                math(scale.clone()),
                range,
            ]
        };
        let rows = self.output.branches.iter().zip(&shared.scales).map(row);
        self.document.table(
            [
                "branch".into(),
                scale(),
                Line::from("a real correlation when"),
            ],
            rows,
        );
        self.zero_rate("in the table");
    }

    /// The conditions were simplified for a positive flip rate. This says so once, and what happens at a rate of 0.
    fn zero_rate(&mut self, place: &str) {
        let branches = &self.output.branches;
        let unknown = &self.output.unknown;
        let Some(rate) = branches
            .iter()
            .find_map(|branch| branch.validity.positive.clone())
        else {
            return;
        };
        let positive = Condition::new(rate.clone().into(), Relation::Above, Expr::integer(0));
        let line = Line::from(format!("The conditions {place} are for "))
            .conditions(&[positive])
            .text(". At ")
            .conditions(&[equality(&rate, Expr::integer(0))]);
        let at_zero = |solution: &Expr| {
            solution.substitute(&|symbol| (*symbol == rate).then(|| Expr::integer(0)))
        };
        let vanishes = branches.iter().all(|branch| {
            branch
                .solution
                .as_ref()
                .is_some_and(|solution| has_zero_factor(&at_zero(solution)))
        });
        self.document
            .paragraph(match unknown.clone().filter(|_| vanishes && self.is_scc) {
                Some(unknown) => line
                    .text(" there is no error, and ")
                    .conditions(&[equality(&unknown, Expr::integer(0))])
                    .text("."),
                None => line.text(" a solution may also lie on the edge of its branch."),
            });
    }

    /// The solutions as one equation, and their conditions as one sentence.
    fn as_cases(&mut self) {
        let (branches, Some(unknown)) = (&self.output.branches, &self.output.unknown) else {
            return;
        };
        self.document.remark("Branch by branch, the solution is");
        let rows = branches
            .iter()
            .filter_map(|branch| Some(Piece::new(branch.when.clone(), branch.solution.clone()?)));
        self.document.piecewise(unknown, rows.collect());
        self.document.punctuate(".");
        let case = |(branch, ordinal): (&Branch, &str)| {
            let line = Line::from(format!("in the {ordinal} case "));
            match &branch.validity.conditions[..] {
                [] => line.text("always"),
                [only] if *only == Condition::never() => line.text("never"),
                conditions => line.text("when ").conditions(conditions),
            }
        };
        let ordinals: [&str; FEW] = ["first", "second", "third", "fourth"];
        let cases = branches.iter().zip(ordinals).map(case);
        self.document.remark(
            Line::from("It is a real correlation ")
                .joined(cases, "; ")
                .text("."),
        );
        self.zero_rate("above");
    }

    /// The heading or the words that open a branch.
    fn introduce(&mut self, branch: &Branch, number: usize) {
        match self.medium {
            Medium::Page if branch.when.is_empty() => self.document.remark("Multiplied out,"),
            Medium::Page => {
                let end = match branch.steps.is_empty() {
                    true => ",",
                    false => " the steps are these.",
                };
                let line = Line::from("For ").conditions(&branch.when);
                self.document.remark(line.text(end));
            }
            Medium::Screen if branch.when.is_empty() => self.document.heading(3, "Multiplied out"),
            Medium::Screen => {
                let level = 3 + usize::from(self.extent == Extent::Solutions);
                let line = Line::from(format!("Branch {number}: ")).conditions(&branch.when);
                self.document.heading(level, line);
            }
        }
    }

    /// A branch's conditions are left unsaid if they are all among those `assumed`.
    pub fn add(&mut self, has_closed_form: bool, assumed: &[Condition]) {
        if let (Some(shared), Some(unknown)) = (&self.output.shared, &self.output.unknown) {
            return self.shared_steps(shared, unknown);
        }
        let branches = &self.output.branches;
        let shared_target = branches
            .iter()
            .map(|branch| &branch.target)
            .all_equal_value()
            .ok()
            .filter(|_| self.extent != Extent::Steps || branches.len() > 1);
        if let Some(target) = shared_target.filter(|_| !has_closed_form) {
            self.document.equation(self.labels[0].clone(), target);
        }
        if self.medium == Medium::Page
            && self.extent == Extent::Solutions
            && are_few_and_short(branches)
        {
            return self.as_cases();
        }
        let is_one_sequence = self.extent == Extent::Steps && branches.len() == 1;
        if !is_one_sequence {
            self.zero_rate("below");
        }
        for (solutions, number) in branches.chunk_by(|a, b| a.when == b.when).zip(1..) {
            let branch = &solutions[0];
            if has_closed_form || !branch.when.iter().all(|when| assumed.contains(when)) {
                self.introduce(branch, number);
            }
            self.branch(branch, shared_target.is_none());
            for (other, unknown) in itertools::iproduct!(&solutions[1..], &self.output.unknown) {
                self.document.remark("Another solution is");
                self.solution(other, unknown);
            }
        }
        if is_one_sequence {
            self.zero_rate("above");
        }
    }
}

fn has_zero_factor(formula: &Expr) -> bool {
    match formula.node() {
        Node::Negative(_) | Node::Product(_) => formula.children().into_iter().any(has_zero_factor),
        Node::Quotient(factor, _) | Node::Power(factor, 1..) => has_zero_factor(factor),
        _ => formula.is_zero(),
    }
}
