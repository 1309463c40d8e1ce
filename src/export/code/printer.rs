//! Functions and their formulas as the text of a Python or a MATLAB file.

use super::{Language, functions::ExportedFunction, helpers};
use crate::{
    derive::WrittenEquation,
    formula::{
        Condition, Expr, Function, Operation, Piece, Rational, Relation, Symbol, number,
        print::{self, Infix, Notation},
    },
    report::json::in_runs,
};
use itertools::Itertools;
use std::collections::BTreeMap;

/// A language, and each symbol's name in it.
pub(super) struct Code {
    pub language: Language,
    pub names: BTreeMap<Symbol, String>,
    /// Whether the formulas are for every size. In floats their powers underflow, and their terms cancel near a removable
    /// singularity. So Python works in fractions, and MATLAB takes a special case within a tolerance.
    pub is_general: bool,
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
    fn quotient(&self, numerator: String, denominator: String) -> String {
        match self.language {
            Language::Matlab if self.is_general && denominator.contains('^') => {
                format!("{numerator}/usable_divisor({denominator})")
            }
            _ => format!("{numerator}/{denominator}"),
        }
    }
    fn power(&self, base: String, exponent: i32) -> String {
        format!("{base}{}{exponent}", self.spelling("**", "^"))
    }
    fn call(&self, function: Function, arguments: Vec<String>) -> String {
        match (function, &arguments[..]) {
            (Function::Bernstein, [x, values @ ..]) => {
                let name = self.spelling("_bernstein", "bernstein_sum");
                format!("{name}({x}, [{}])", values.join(", "))
            }
            // MATLAB's take two numbers.
            (Function::Min | Function::Max, [_, _, _, ..]) if self.language == Language::Matlab => {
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
                let name = self.spelling("_recurrent", "recurrent_term");
                format!(
                    "{name}({}, [{}])",
                    self.write(index),
                    self.list(coefficients)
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

    fn spelling(&self, python: &'static str, matlab: &'static str) -> &'static str {
        match self.language {
            Language::Python => python,
            Language::Matlab => matlab,
        }
    }

    fn list(&self, formulas: &[Expr]) -> String {
        formulas.iter().map(|value| self.write(value)).join(", ")
    }

    fn test(&self, when: &[Condition]) -> String {
        let mut tests = when.iter().map(|condition| self.condition(condition));
        tests.join(self.spelling(" and ", " && "))
    }

    /// The statement that gives `name` the first of `rows` that holds, or else the last.
    fn assignment(&self, name: &Symbol, rows: &[Piece]) -> String {
        let name = self.symbol(name);
        let Some((Piece { formula: last, .. }, earlier)) = rows.split_last() else {
            return String::new();
        };
        let last = self.write(last);
        let earlier = earlier
            .iter()
            .map(|Piece { formula, when }| (self.write(formula), self.test(when)));
        match self.language {
            Language::Python => {
                let mut cases = earlier.map(|(value, test)| format!("{value} if {test} else "));
                format!("    {name} = {}{last}", cases.join(""))
            }
            Language::Matlab if rows.len() == 1 => format!("    {name} = {last};"),
            Language::Matlab => {
                let tests = earlier
                    .map(|(value, test)| format!("if {test}\n        {name} = {value};\n    else"))
                    .join("");
                format!("    {tests}\n        {name} = {last};\n    end")
            }
        }
    }

    /// The lines that return the first root of `equation` that meets its demands.
    fn search(&self, unknown: &Symbol, equation: &WrittenEquation) -> String {
        let name = self.symbol(unknown);
        let coefficients = self.list(&equation.coefficients);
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

    fn arguments(&self, function: &ExportedFunction) -> String {
        let parameters = function.parameters.iter();
        parameters.map(|symbol| self.symbol(symbol)).join(", ")
    }

    /// The statement that returns `value`.
    fn result(&self, value: &str) -> String {
        match self.language {
            _ if self.is_in_fractions() && !value.starts_with("float(") => {
                format!("return float({value})")
            }
            Language::Python => format!("return {value}"),
            Language::Matlab => format!("value = {value}; return"),
        }
    }

    fn result_if(&self, test: &str, value: &str) -> String {
        let result = self.result(value);
        match self.language {
            Language::Python => format!("    if {test}:\n        {result}"),
            Language::Matlab => format!("    if {test}\n        {result}\n    end"),
        }
    }

    /// The signature, and in Python the lines that handle arrays and turn the arguments into fractions.
    fn opening(&self, function: &ExportedFunction) -> Vec<String> {
        let (name, names) = (&function.name, self.arguments(function));
        if self.language == Language::Matlab {
            return vec![format!("\nfunction value = {name}({names})")];
        }
        let parameters = function.parameters.iter();
        let typed = parameters
            .map(|one| self.symbol(one) + ": float")
            .join(", ");
        let mut lines = vec![format!("\n\ndef {name}({typed}) -> float:")];
        if !names.is_empty() {
            lines.push(format!(
                "    if _has_array({names}):\n        return _each_element({name}, {names})"
            ));
        }
        if self.is_in_fractions() {
            lines.push(format!(
                "    [{names}] = [Fraction(str(float(own))) for own in [{names}]]"
            ));
        }
        lines
    }

    fn function(&self, function: &ExportedFunction) -> String {
        let nan = self.spelling("float(\"nan\")", "NaN");
        let mut lines = self.opening(function);
        if !function.domain.is_empty() {
            let (not, test) = (self.spelling("not ", "~"), self.test(&function.domain));
            lines.push(self.result_if(&format!("{not}({test})"), nan));
        }
        for (name, rows) in &function.parts {
            lines.push(self.assignment(name, rows));
        }
        let mut otherwise = None;
        for (index, Piece { formula, when }) in function.rows.iter().enumerate() {
            if when.is_empty() || function.is_total && index + 1 == function.rows.len() {
                otherwise = Some(self.write(formula));
                break;
            }
            lines.push(self.result_if(&self.test(when), &self.write(formula)));
        }
        let equations = function.equations.iter().filter(|_| otherwise.is_none());
        lines.extend(equations.map(|(unknown, equation)| self.search(unknown, equation)));
        let last = self.result(otherwise.as_deref().unwrap_or(nan));
        lines.push(format!("    {last}"));
        lines.join("\n") + self.spelling("\n", "\nend\n")
    }

    /// The whole file: the comment `about`, the functions, and the helpers that they call. MATLAB's opens with the
    /// function `module`, which hands out the others.
    pub fn file(&self, module: &str, about: &[String], functions: &[ExportedFunction]) -> String {
        let mark = self.spelling("#", "%");
        let comments = about.iter().map(|line| format!("{mark} {line}\n")).join("");
        let mut text = match self.language {
            Language::Python => format!("{comments}\nimport numbers\n"),
            Language::Matlab => {
                let handles = functions.iter().map(|one| self.handle(one)).join("");
                format!("function formulas = {module}()\n{comments}{handles}end\n")
            }
        };
        if self.is_in_fractions() {
            text += "from fractions import Fraction\n";
        }
        let body = functions.iter().map(|one| self.function(one)).join("");
        let helpers: &[_] = match self.language {
            Language::Python => &[
                ("_has_array(", helpers::PYTHON_ELEMENTWISE),
                ("_bernstein(", helpers::PYTHON_BERNSTEIN),
                ("_roots(", helpers::PYTHON_ROOTS),
                ("_recurrent(", helpers::PYTHON_RECURRENT),
            ],
            Language::Matlab => &[
                ("function value", helpers::MATLAB_ELEMENTWISE),
                ("usable_divisor(", helpers::MATLAB_DIVISOR),
                ("bernstein_sum(", helpers::MATLAB_BERNSTEIN),
                ("roots_between(", helpers::MATLAB_ROOTS),
                ("recurrent_term(", helpers::MATLAB_RECURRENT),
            ],
        };
        let used = helpers.iter().filter(|(call, _)| body.contains(call));
        format!("{text}{body}{}", used.map(|(_, helper)| helper).format(""))
    }

    /// The line that makes a MATLAB function a field of the result.
    fn handle(&self, function: &ExportedFunction) -> String {
        match (&function.name, self.arguments(function)) {
            (name, names) if names.is_empty() => format!("    formulas.{name} = @{name};\n"),
            (name, names) => {
                format!("    formulas.{name} = @({names}) each_element(@{name}, {names});\n")
            }
        }
    }
}
