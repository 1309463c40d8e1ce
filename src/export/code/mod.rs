//! A derivation as Python or MATLAB functions.
//!
//! Each output gets `target`, `output`, `mse`, `dmse` and with a length `variance`, which take every symbol, and `solution`,
//! which takes all but the unknown and gives NaN where no real SCC cancels the error. They compute the closed
//! form's named parts, with long polynomials in the Bernstein basis, so that floats keep their accuracy.

mod helpers;

use crate::report::{
    derivation::{DerivationReport, quantities},
    json::{KEYWORDS, in_runs},
    long_run, objective, sizes,
};
use crate::{
    algebra,
    circuit::{Circuit, Role, Sizes},
    derive::{Branch, ClosedForm, Definition, OutputDerivation, Solved, WrittenEquation, needed},
    formula::{
        self, Condition, Expr, Operation, Piece, Rational, Relation, Symbol, number,
        print::{self, Infix, Notation},
    },
    input::{Error, Hint, Result},
};
use helpers::{
    MATLAB_BERNSTEIN, MATLAB_DIVISOR, MATLAB_ELEMENTWISE, MATLAB_RECURRENT, MATLAB_ROOTS,
    MATLAB_WORDS, PYTHON_BERNSTEIN, PYTHON_ELEMENTWISE, PYTHON_RECURRENT, PYTHON_ROOTS,
};
use itertools::Itertools;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Language {
    Python,
    Matlab,
}

/// A language, and each symbol's name in it.
struct Code {
    language: Language,
    names: BTreeMap<Symbol, String>,
    /// Whether the formulas are for every size. In floats their powers underflow, and their terms cancel near a removable
    /// singularity. So Python works in fractions, and MATLAB takes a special case within a tolerance.
    is_general: bool,
}

struct Function {
    name: String,
    parameters: Vec<Symbol>,
    /// The values that it works out first.
    parts: Vec<(Symbol, Vec<Piece>)>,
    rows: Vec<Piece>,
    /// What is solved numerically where no row holds, each with its unknown.
    equations: Vec<(Symbol, WrittenEquation)>,
    /// Whether the rows cover every case.
    total: bool,
    /// What the arguments must meet: what was assumed, and what makes a size one that is proved.
    domain: Vec<Condition>,
}

/// A name that is an identifier in both languages and is not yet `taken`.
pub(in crate::export) fn identifier(name: &str, taken: &mut BTreeSet<String>) -> String {
    let mut name: String = name
        .chars()
        .take(40)
        .map(|c| if c.is_ascii_alphanumeric() { c } else { '_' })
        .collect();
    if !name.starts_with(|c: char| c.is_ascii_alphabetic()) {
        name.insert(0, 'w');
    }
    while !taken.insert(name.clone()) {
        name.push('_');
    }
    name
}

impl Notation for Code {
    fn symbol(&self, symbol: &Symbol) -> String {
        self.names.get(symbol).cloned().unwrap_or_default()
    }
    fn number(&self, value: &Rational) -> String {
        let long = value.numer().bits().max(value.denom().bits()) > 53;
        if self.is_in_fractions() && !value.is_integer() {
            format!("Fraction({}, {})", value.numer(), value.denom())
        } else if long && !self.is_in_fractions() {
            format!("{:e}", number::float(value))
        } else {
            value.to_string()
        }
    }
    fn sum(&self, terms: Vec<String>) -> String {
        in_runs(terms)
    }
    fn quotient(&self, above: String, below: String) -> String {
        match self.language {
            Language::Matlab if self.is_general && below.contains('^') => {
                format!("{above}/usable_divisor({below})")
            }
            _ => format!("{above}/{below}"),
        }
    }
    fn power(&self, base: String, exponent: i32) -> String {
        format!(
            "{base}{}{exponent}",
            if self.language == Language::Python {
                "**"
            } else {
                "^"
            }
        )
    }
    fn call(&self, function: formula::Function, arguments: Vec<String>) -> String {
        match (function, &arguments[..]) {
            (formula::Function::Bernstein, [x, values @ ..]) => {
                let name = if self.language == Language::Python {
                    "_bernstein"
                } else {
                    "bernstein_sum"
                };
                format!("{name}({x}, [{}])", values.join(", "))
            }
            // MATLAB's take two numbers.
            (formula::Function::Min | formula::Function::Max, [_, _, _, ..])
                if self.language == Language::Matlab =>
            {
                arguments
                    .into_iter()
                    .reduce(|a, b| Infix.call(function, vec![a, b]))
                    .unwrap_or_default()
            }
            _ => Infix.call(function, arguments),
        }
    }
    fn operation(&self, operation: Operation, parts: &[Expr]) -> String {
        match (operation, parts) {
            // Rounding may leave a square of 0 just below it.
            (Operation::Root, [square]) if self.language == Language::Python => {
                format!("(max({}, 0)**0.5)", self.write(square))
            }
            (Operation::Root, [square]) => format!("sqrt(max({}, 0))", self.write(square)),
            (Operation::Raised, [base, exponent]) if self.language == Language::Python => {
                format!("{}**{}", self.tight(base), self.tight(exponent))
            }
            (Operation::Mod, [value, divisor]) if self.language == Language::Python => {
                format!("({} % {})", self.tight(value), self.tight(divisor))
            }
            (Operation::Recurrent, [_, index, coefficients @ ..]) => {
                let name = if self.language == Language::Python {
                    "_recurrent"
                } else {
                    "recurrent_term"
                };
                format!(
                    "{name}({}, [{}])",
                    self.write(index),
                    coefficients.iter().map(|own| self.write(own)).join(", ")
                )
            }
            _ => operation.plain(self, parts),
        }
    }
    fn compare(&self, left: String, relation: Relation, right: String) -> String {
        let sign = match relation {
            Relation::Equal if self.is_general && self.language == Language::Matlab => {
                return format!("abs({left} - ({right})) < 1e-9");
            }
            Relation::Equal => "==",
            Relation::Unequal if self.language == Language::Matlab => "~=",
            other => print::sign(other),
        };
        format!("{left} {sign} {right}")
    }
}

impl Code {
    fn is_in_fractions(&self) -> bool {
        self.is_general && self.language == Language::Python
    }

    fn test(&self, when: &[Condition]) -> String {
        when.iter().map(|condition| self.condition(condition)).join(
            if self.language == Language::Python {
                " and "
            } else {
                " && "
            },
        )
    }

    fn assignment(&self, name: &Symbol, rows: &[Piece]) -> String {
        let name = self.symbol(name);
        let Some((Piece { formula: last, .. }, earlier)) = rows.split_last() else {
            return String::new();
        };
        let earlier = earlier
            .iter()
            .map(|Piece { formula, when }| (self.write(formula), self.test(when)));
        match self.language {
            Language::Python => {
                format!(
                    "    {name} = {}{}",
                    earlier
                        .map(|(value, test)| format!("{value} if {test} else "))
                        .join(""),
                    self.write(last)
                )
            }
            Language::Matlab if rows.len() == 1 => format!("    {name} = {};", self.write(last)),
            Language::Matlab => {
                let tests = earlier
                    .map(|(value, test)| format!("if {test}\n        {name} = {value};\n    else"))
                    .join("");
                format!(
                    "    {tests}\n        {name} = {};\n    end",
                    self.write(last)
                )
            }
        }
    }

    /// The lines that return the first root of `equation` that meets its demands.
    fn search(&self, unknown: &Symbol, equation: &WrittenEquation) -> String {
        let name = self.symbol(unknown);
        let coefficients = equation
            .coefficients
            .iter()
            .map(|value| self.write(value))
            .join(", ");
        let [low, high] = equation
            .range
            .each_ref()
            .map(|end| self.write(&end.clone().into()));
        let arguments = format!("[{coefficients}], {low}, {high}");
        let test = Some(self.test(&equation.demands)).filter(|test| !test.is_empty());
        match (self.language, test) {
            (Language::Python, None) => {
                format!("    for {name} in _roots({arguments}):\n        return {name}")
            }
            (Language::Python, Some(test)) => format!(
                "    for {name} in _roots({arguments}):\n        if {test}:\n            return {name}"
            ),
            (Language::Matlab, test) => format!(
                "    for {name} = roots_between({arguments})\n        if {}\n            value = {name}; return\n        end\n    end",
                test.as_deref().unwrap_or("1")
            ),
        }
    }

    fn arguments(&self, function: &Function) -> String {
        function
            .parameters
            .iter()
            .map(|own| self.symbol(own))
            .join(", ")
    }

    fn function(&self, function: &Function) -> String {
        let python = self.language == Language::Python;
        let parameters = function
            .parameters
            .iter()
            .map(|symbol| self.symbol(symbol) + if python { ": float" } else { "" })
            .join(", ");
        let mut lines = vec![match python {
            true => format!("\n\ndef {}({parameters}) -> float:", function.name),
            false => format!("\nfunction value = {}({parameters})", function.name),
        }];
        let result = |indent: &str, value: &str| {
            if self.is_in_fractions() && !value.starts_with("float(") {
                format!("{indent}return float({value})")
            } else if python {
                format!("{indent}return {value}")
            } else {
                format!("{indent}value = {value}; return")
            }
        };
        let nothing = if python { "float(\"nan\")" } else { "NaN" };
        let names = self.arguments(function);
        if python && !names.is_empty() {
            lines.push(format!(
                "    if _has_array({names}):\n        return _each_element({}, {names})",
                function.name
            ));
        }
        if self.is_in_fractions() {
            lines.push(format!(
                "    [{names}] = [Fraction(str(float(own))) for own in [{names}]]"
            ));
        }
        if !function.domain.is_empty() {
            let test = self.test(&function.domain);
            lines.push(if python {
                format!("    if not ({test}):")
            } else {
                format!("    if ~({test})")
            });
            lines.push(result("        ", nothing));
            lines.extend((!python).then(|| "    end".to_owned()));
        }
        lines.extend(
            function
                .parts
                .iter()
                .map(|(name, rows)| self.assignment(name, rows)),
        );
        let mut open = true;
        for (index, Piece { formula, when }) in function.rows.iter().enumerate() {
            if when.is_empty() || function.total && index + 1 == function.rows.len() {
                lines.push(result("    ", &self.write(formula)));
                open = false;
                break;
            }
            let test = self.test(when);
            lines.extend([
                format!("    if {test}{}", if python { ":" } else { "" }),
                result("        ", &self.write(formula)),
            ]);
            lines.extend((!python).then(|| "    end".to_owned()));
        }
        let equations = function.equations.iter().filter(|_| open);
        lines.extend(equations.map(|(unknown, equation)| self.search(unknown, equation)));
        lines.extend(open.then(|| result("    ", nothing)));
        lines.extend((!python).then(|| "end".to_owned()));
        lines.join("\n") + "\n"
    }
}

/// One output's functions: each quantity's name, rows, and whether those cover every case.
fn quantities_of(output: &OutputDerivation) -> Vec<(&'static str, Vec<Piece>, bool)> {
    let mut all = quantities(output)
        .into_iter()
        .map(|(name, rows)| (name, Piece::collapsed(&rows), true))
        .collect_vec();
    let is_linear = |branch: &&Branch| {
        branch
            .equation
            .as_ref()
            .is_none_or(|equation| equation.coefficients.len() == 2)
    };
    let branches = &output
        .branches
        .iter()
        .filter(is_linear)
        .cloned()
        .collect_vec();
    let mut solution = Solved {
        branches,
        ..output.solved()
    }
    .solutions(|branch| &branch.valid_when);
    if !output.minimum.is_empty() {
        solution = output.solved().minima(|minimum| &minimum.value);
    } else if let Some(
        form @ ClosedForm {
            parts,
            is_gathered: false,
            ..
        },
    ) = &output.closed_form
    {
        let mse = form
            .mse
            .clone()
            .unwrap_or_else(|| parts.error.clone().power(2));
        let formulas = [
            Some(parts.target.clone()),
            Some(parts.output.clone()),
            Some(mse),
            None,
            form.variance.clone(),
        ];
        for ((_, rows, _), formula) in all.iter_mut().zip(formulas) {
            formula
                .into_iter()
                .for_each(|formula| *rows = vec![Piece::always(formula)]);
        }
        if let Some([slopes, pieces]) = &parts.solved {
            let derivative = |slope: &Piece| {
                let factors = vec![Expr::integer(2), parts.pull.clone(), slope.formula.clone()];
                Piece::new(slope.when.clone(), Expr::product(factors))
            };
            all[3].1 = slopes.iter().map(derivative).collect();
            solution = pieces.clone();
        } else if output.branches.is_empty() {
            all[3].1 = vec![Piece::always(Expr::integer(0))];
        }
    }
    all.extend(
        output
            .unknown
            .as_ref()
            .map(|_| ("solution", solution, false)),
    );
    all
}

/// The symbols that formulas may have, in the order in which functions take them.
pub(in crate::export) fn symbols(circuit: &Circuit) -> Vec<Symbol> {
    let size = circuit.sizes.iter().map(|sizes| sizes.parameter.clone());
    let all = circuit
        .symbols()
        .into_iter()
        .chain(size)
        .filter(|symbol| !circuit.objective.averages(symbol));
    all.sorted_by_key(Symbol::alphabetical).collect()
}

/// What a number must meet to be a size for which the formulas are proved.
fn size_conditions(sizes: &Sizes) -> Vec<Condition> {
    let is_whole = Sizes::remainder(&sizes.parameter, 1, Relation::Equal, 0);
    [sizes.conditions(), vec![is_whole]].concat()
}

fn functions(report: &DerivationReport<'_>, taken: &mut BTreeSet<String>) -> Result<Vec<Function>> {
    let circuit = report.circuit;
    let outputs = &report.derivation.outputs;
    if outputs.iter().any(|output| output.error_bound.is_some()) {
        return Err(Error::input(
            "the mean has no exact form, so there are no functions to export",
        )
        .help("a derivation gives its numbers")
        .hint(Hint::Derive));
    }
    let symbols = symbols(circuit);
    let sccs = circuit.settings().filter(|setting| {
        matches!(
            setting.written_role(),
            Role::Correlator | Role::DesignedScc | Role::Bipolar
        )
    });
    let mut signed: BTreeSet<Symbol> = sccs.flat_map(|setting| setting.expr.symbols()).collect();
    signed.extend(
        outputs
            .iter()
            .filter_map(|output| output.closed_form.as_ref()?.parts.rate.clone()?.kept),
    );
    let range = |symbol: &Symbol| [-i64::from(signed.contains(symbol)), 1].map(number::integer);
    let stable = |formula: &Expr| algebra::run(|| algebra::stable(formula, &range));
    let stable_rows = |mut rows: Vec<Piece>| -> Result<Vec<Piece>> {
        for formula in rows.iter_mut().flat_map(Piece::formulas_mut) {
            *formula = stable(formula)?;
        }
        Ok(rows)
    };
    let mut all = Vec::new();
    for output in outputs {
        let definitions = output
            .closed_form
            .as_ref()
            .map_or(&[][..], |form| &form.parts.definitions);
        let part = |definition: &Definition| {
            Ok((
                definition.name.clone(),
                stable_rows(definition.pieces.clone())?,
            ))
        };
        let parts: BTreeMap<Symbol, Vec<Piece>> =
            definitions.iter().map(part).collect::<Result<_>>()?;
        for (quantity, rows, total) in quantities_of(output) {
            let name = if outputs.len() > 1 {
                format!("{quantity}_{}", output.name)
            } else {
                quantity.to_owned()
            };
            let is_solved = !output.minimum.is_empty()
                || output
                    .closed_form
                    .as_ref()
                    .is_some_and(|form| form.parts.solved.is_some());
            let mut equations = Vec::new();
            for branches in output
                .branches
                .chunk_by(|a, b| a.when == b.when)
                .filter(|_| !total && !is_solved)
            {
                if let Some((unknown, mut equation)) =
                    output.unknown.clone().zip(branches[0].equation.clone())
                {
                    equation.coefficients =
                        equation.coefficients.iter().map(stable).try_collect()?;
                    // A general formula's branch has conditions on the size, and on its singularities, too.
                    equation
                        .demands
                        .extend(circuit.sizes.iter().flat_map(|_| branches[0].when.clone()));
                    equations.push((unknown, equation));
                }
            }
            let used = needed(definitions, rows.iter().flat_map(Piece::formulas));
            let is_given = |own: &&Condition| {
                total
                    || output
                        .unknown
                        .iter()
                        .all(|unknown| !own.difference().symbols().contains(unknown))
            };
            let assumed = report.assumed.iter().filter(is_given).cloned();
            all.push(Function {
                name: identifier(&name, taken),
                parameters: symbols
                    .iter()
                    .filter(|symbol| total || output.unknown.as_ref() != Some(symbol))
                    .cloned()
                    .collect(),
                parts: used
                    .into_iter()
                    .map(|one| (one.name.clone(), parts[&one.name].clone()))
                    .collect(),
                rows: stable_rows(rows)?,
                equations,
                total: total && (circuit.sizes.is_none() || output.closed_form.is_some()),
                domain: circuit
                    .sizes
                    .iter()
                    .flat_map(size_conditions)
                    .chain(assumed)
                    .collect(),
            });
        }
    }
    Ok(all)
}

/// The lines of the comment at the head of a file.
pub(in crate::export) fn about(report: &DerivationReport<'_>) -> Vec<String> {
    // In a comment only a line break could do harm; Python also reads "coding:" on the first two lines.
    let title: String = report
        .circuit
        .title
        .chars()
        .map(|c| {
            if c.is_control() || c.is_whitespace() {
                ' '
            } else {
                c
            }
        })
        .collect();
    let circuit = report.circuit;
    let outputs = &report.derivation.outputs;
    let is_scc = outputs
        .iter()
        .flat_map(|output| &output.unknown)
        .all(|unknown| circuit.unknowns().contains(unknown));
    let solution = match (circuit.objective.is_squared_bias(), is_scc) {
        (true, true) => "the SCC that cancels the error, or NaN where no real SCC does",
        (true, false) => "the value that cancels the error, or NaN where none in its range does",
        _ if outputs.iter().all(|output| !output.minimum.is_empty()) => {
            "the value that leaves the least mean MSE"
        }
        _ => "the value at which the MSE has a minimum, or NaN where it has none inside the range",
    };
    let lowest = circuit.encoding.lowest();
    let mut about = vec![
        format!(
            "Closed forms derived by reco, for symbolic inputs strictly between {lowest} and 1 and flip rates below 1/2."
        ),
        format!("`solution` is {solution}."),
        format!("Circuit: {title}"),
    ];
    about.extend(report.assumed.iter().map(|own| format!("Assumed: {own}")));
    about.extend(long_run::meaning(circuit));
    about.extend(
        objective::targets(circuit)
            .map(|target| format!("Setting: {}", target.plain().replace(char::is_control, " "))),
    );
    about.extend(
        objective::phrases(&circuit.objective, circuit.encoding)
            .map(|phrase| format!("Setting: {}", phrase.plain())),
    );
    about.extend(
        circuit
            .sizes
            .iter()
            .map(|own| format!("Proved for {}.", sizes::phrase(own).plain())),
    );
    about
}

/// `module` names MATLAB's main function, which must match the file.
pub(crate) fn write(
    report: &DerivationReport<'_>,
    language: Language,
    module: &str,
) -> Result<String> {
    let mut taken: BTreeSet<String> = KEYWORDS
        .split(' ')
        .chain(MATLAB_WORDS.split(' '))
        .chain([
            "float",
            "value",
            "min",
            "max",
            "abs",
            "sqrt",
            "bernstein_sum",
            "roots_between",
            "recurrent_term",
            "mod",
            "usable_divisor",
            "each_element",
            "Fraction",
            "str",
        ])
        .map(str::to_owned)
        .collect();
    let mut names: BTreeMap<Symbol, String> = symbols(report.circuit)
        .into_iter()
        .map(|symbol| (symbol.clone(), identifier(symbol.name(), &mut taken)))
        .collect();
    let functions = functions(report, &mut taken)?;
    for (part, _) in functions.iter().flat_map(|function| &function.parts) {
        names
            .entry(part.clone())
            .or_insert_with(|| identifier(part.name(), &mut taken));
    }
    let is_general = report.circuit.sizes.is_some();
    let code = Code {
        language,
        names,
        is_general,
    };
    let about = about(report);
    let head = match language {
        Language::Python => {
            let import = if is_general {
                "from fractions import Fraction\n"
            } else {
                ""
            };
            let comments = about.iter().map(|line| format!("# {line}\n")).join("");
            format!("{comments}\nimport numbers\n{import}")
        }
        Language::Matlab => {
            let handle = |function: &Function| match (&function.name, code.arguments(function)) {
                (name, names) if names.is_empty() => format!("    formulas.{name} = @{name};\n"),
                (name, names) => {
                    format!("    formulas.{name} = @({names}) each_element(@{name}, {names});\n")
                }
            };
            let handles = functions.iter().map(handle).join("");
            format!(
                "function formulas = {}()\n{}{handles}end\n",
                identifier(module, &mut taken),
                about.iter().map(|line| format!("% {line}\n")).join("")
            )
        }
    };
    let body: String = functions
        .iter()
        .map(|function| code.function(function))
        .collect();
    let helpers: &[_] = match language {
        Language::Python => &[
            ("_has_array(", PYTHON_ELEMENTWISE),
            ("_bernstein(", PYTHON_BERNSTEIN),
            ("_roots(", PYTHON_ROOTS),
            ("_recurrent(", PYTHON_RECURRENT),
        ],
        Language::Matlab => &[
            ("function value", MATLAB_ELEMENTWISE),
            ("usable_divisor(", MATLAB_DIVISOR),
            ("bernstein_sum(", MATLAB_BERNSTEIN),
            ("roots_between(", MATLAB_ROOTS),
            ("recurrent_term(", MATLAB_RECURRENT),
        ],
    };
    let used = helpers.iter().filter(|(call, _)| body.contains(call));
    Ok(format!(
        "{head}{body}{}",
        used.map(|(_, helper)| helper).format("")
    ))
}
