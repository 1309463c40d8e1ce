//! What a circuit has beside inputs and gates: registers, states, uniform numbers and comparisons.
//!
//! Their numbers are formulas in the circuit's parameters. Each keeps its text, and is worked out again when a
//! parameter changes.

use super::{Circuit, Driver, IntegerFormula, Logic, Span, WireId, check_limit};
use crate::{
    formula::{Expr, Relation, Symbol, parse},
    input::{Error, Place, Result, error::excerpt, limits},
};
use itertools::Itertools;
use num_traits::ToPrimitive;

#[derive(Clone, Debug)]
pub(crate) struct Element {
    pub operands: Vec<WireId>,
    pub kind: ElementKind,
    /// Where it is defined.
    pub place: Place,
}

#[derive(Clone, Debug)]
pub(crate) enum ElementKind {
    /// The bit that `logic` gave in the cycle before.
    Register { logic: Logic, start: bool },
    /// The number that `next` gave in the cycle before, or the nearer end of `range` if that was outside.
    State {
        range: WrittenValue<Span, [Place; 2]>,
        start: WrittenValue<i64>,
        next: WrittenValue<IntegerFormula>,
    },
    /// A fresh number in each cycle.
    Uniform(WrittenValue<Span, [Place; 2]>),
    /// 1 if each formula has its relation to zero.
    Comparison(WrittenValue<Vec<(IntegerFormula, Relation)>>),
}

/// A value, and the text that it is worked out from.
#[derive(Clone, Debug)]
pub(crate) struct WrittenValue<T, P = Place> {
    pub text: P,
    pub value: T,
}

/// A parameter, and the values among which `derive` looks for the least that lets the error be cancelled.
#[derive(Clone, Debug)]
pub(crate) struct Search {
    pub parameter: Symbol,
    pub span: Span,
}

impl Element {
    /// Whether it keeps a value from one cycle to the next.
    pub fn is_memory(&self) -> bool {
        matches!(
            self.kind,
            ElementKind::Register { .. } | ElementKind::State { .. }
        )
    }

    /// Nothing for a bit.
    pub fn range(&self) -> Option<Span> {
        match &self.kind {
            ElementKind::State { range, .. } | ElementKind::Uniform(range) => Some(range.value),
            _ => None,
        }
    }

    /// Its value in the first cycle, if it is a memory.
    pub fn start(&self) -> Option<i64> {
        match &self.kind {
            ElementKind::Register { start, .. } => Some((*start).into()),
            ElementKind::State { start, .. } => Some(start.value),
            _ => None,
        }
    }

    pub fn noun(&self) -> &'static str {
        match self.kind {
            ElementKind::Register { .. } => "a register",
            ElementKind::State { .. } => "a state",
            ElementKind::Uniform(_) => "a uniform number",
            ElementKind::Comparison(_) => "a comparison",
        }
    }
}

/// The bits that hold a value's offset from the lowest of `span`.
pub(crate) fn digits([low, high]: Span) -> u32 {
    u64::BITS - high.abs_diff(low).leading_zeros()
}

pub(super) fn unknown_parameter(name: &str, parameters: &[Symbol]) -> Error {
    Error::unknown("parameter", name, parameters.iter().map(Symbol::name))
}

/// The whole number that a formula without symbols stands for.
pub(super) fn whole_number(formula: &Expr, place: &Place, parameters: &[Symbol]) -> Result<i64> {
    if let Some(symbol) = formula.symbols().first() {
        return Err(unknown_parameter(symbol.name(), parameters).at(place));
    }
    let value = formula
        .value()
        .ok_or_else(|| place.error("this divides by zero"))?;
    if !value.is_integer() {
        return Err(place.error(format!(
            "this is {}, and must be a whole number",
            excerpt(&value.to_string())
        )));
    }
    let integer = value.to_i64().unwrap_or(i64::MAX);
    check_limit(limits::WHOLE_NUMBER, integer.unsigned_abs() as usize, place)?;
    Ok(integer)
}

impl Circuit {
    pub(crate) fn element(&self, wire: WireId) -> Option<&Element> {
        match &self.wires[wire.0].driver {
            Driver::Element(element) => Some(element),
            _ => None,
        }
    }

    /// The start of a register, to change it.
    pub(super) fn register_start_mut(&mut self, wire: WireId) -> Option<&mut bool> {
        let Driver::Element(element) = &mut self.wires[wire.0].driver else {
            return None;
        };
        match &mut element.kind {
            ElementKind::Register { start, .. } => Some(start),
            _ => None,
        }
    }

    pub(crate) fn elements(&self) -> impl Iterator<Item = (WireId, &Element)> {
        self.ids()
            .filter_map(|wire| Some((wire, self.element(wire)?)))
    }

    pub(crate) fn is_memory(&self, wire: WireId) -> bool {
        self.element(wire).is_some_and(Element::is_memory)
    }

    pub(crate) fn is_number(&self, wire: WireId) -> bool {
        self.element(wire).and_then(Element::range).is_some()
    }

    /// The values that a wire can have.
    pub(crate) fn span(&self, wire: WireId) -> Span {
        self.element(wire)
            .and_then(Element::range)
            .unwrap_or([0, 1])
    }

    /// Whether it has registers or states, so that a wire's value is its long-run average.
    pub fn is_clocked(&self) -> bool {
        self.elements().any(|(_, element)| element.is_memory())
    }

    /// The elements and controls that `roots` depend on.
    fn special_wires(&self, roots: &[WireId]) -> Vec<WireId> {
        let elements = self.elements().map(|(wire, _)| wire);
        let mut all = elements
            .chain(self.controls().map(|(wire, _)| wire))
            .collect_vec();
        if !all.is_empty() {
            let cone = self.cone(roots);
            all.retain(|wire| cone.binary_search(wire).is_ok());
        }
        all
    }

    pub(crate) fn has_only_gates(&self, roots: &[WireId]) -> bool {
        self.special_wires(roots).is_empty()
    }

    /// Whether a register or a state is behind `roots`.
    pub(crate) fn has_memory(&self, roots: &[WireId]) -> bool {
        self.special_wires(roots)
            .into_iter()
            .any(|wire| self.is_memory(wire))
    }

    /// Whether a feedback loop is behind `roots`.
    pub(crate) fn has_loop(&self, roots: &[WireId]) -> bool {
        let loops = self.on_feedback();
        self.special_wires(roots)
            .iter()
            .any(|wire| loops.contains(wire))
    }

    /// Refuses more than inputs and gates behind `roots`. `why` follows "`q` is a register, and".
    pub(crate) fn require_gates(&self, roots: &[WireId], why: &str) -> Result<()> {
        let special = self.special_wires(roots).into_iter();
        let Some(wire) = special.min_by_key(|wire| !self.is_memory(*wire)) else {
            return Ok(());
        };
        let (noun, place) = match &self.wires[wire.0].driver {
            Driver::Element(element) => (element.noun(), &element.place),
            Driver::Input { value, .. } => ("a control", &value.place),
            Driver::Gate(_) => unreachable!("a gate is not special"),
        };
        Err(place.error(format!(
            "`{}` is {noun}, and {why}",
            excerpt(self.name(wire))
        )))
    }

    /// Refuses a number where a bit is needed.
    pub(crate) fn require_bit(&self, wire: WireId, place: &Place) -> Result<WireId> {
        let Some(element) = self.element(wire).filter(|_| self.is_number(wire)) else {
            return Ok(wire);
        };
        let name = excerpt(self.name(wire));
        let error = place.error(format!(
            "`{name}` is {}, where a bit is expected",
            element.noun()
        ));
        Err(error.help(format!(
            "a comparison gives a bit, as in the gate \"{name} >= 1\""
        )))
    }

    /// Refuses a fault that `wire` cannot have.
    pub(super) fn check_fault(&self, wire: WireId, place: &Place) -> Result<()> {
        let name = excerpt(self.name(wire));
        let [low, high] = self.span(wire);
        let size = high.abs_diff(low) + 1;
        match self.element(wire).map(|element| &element.kind) {
            Some(ElementKind::Uniform(_)) => {
                Err(place.error(format!("`{name}` is a uniform number, and those never flip")))
            }
            Some(ElementKind::State { .. }) if !size.is_power_of_two() => Err(place.error(format!(
                "the state `{name}` has {size} values, and its bits can flip only if that is a power of 2"
            ))),
            _ => Ok(()),
        }
    }

    fn with_parameters(&self, formula: &Expr) -> Expr {
        formula.substitute(&|symbol| {
            let value = self.assigned_value(symbol)?;
            self.parameters.contains(symbol).then(|| value.clone())
        })
    }

    fn read_integer(&self, place: &Place) -> Result<i64> {
        let formula = self.with_parameters(&parse::expr(place)?);
        whole_number(&formula, place, &self.parameters)
    }

    pub(super) fn read_span(&self, [low, high]: &[Place; 2]) -> Result<Span> {
        match [self.read_integer(low)?, self.read_integer(high)?] {
            [first, last] if first > last => {
                Err(high.error(format!("the range from {first} to {last} is empty")))
            }
            span => Ok(span),
        }
    }

    /// A formula in an element's operands, as integer arithmetic over a positive denominator.
    fn lower(
        &self,
        formula: &Expr,
        element: &Element,
        place: &Place,
    ) -> Result<(IntegerFormula, i64)> {
        let names = element
            .operands
            .iter()
            .map(|operand| Symbol::new(self.name(*operand)))
            .collect_vec();
        let at = |error: Error| error.at(place);
        let (numerator, denominator) =
            IntegerFormula::of(&self.with_parameters(formula), &names).map_err(at)?;
        let span = |operand: usize| self.span(element.operands[operand]);
        numerator.check_size(&span).map_err(at)?;
        Ok((numerator, denominator))
    }

    /// The element with its start and its formulas evaluated for the present parameters.
    fn worked_out(&self, element: &Element) -> Result<ElementKind> {
        let mut kind = element.kind.clone();
        match &mut kind {
            ElementKind::State { range, start, next } => {
                let [low, high] = range.value;
                start.value = self.read_integer(&start.text)?;
                if !(low..=high).contains(&start.value) {
                    return Err(start.text.error(format!(
                        "the start, {}, is outside the range from {low} to {high}",
                        start.value
                    )));
                }
                let (value, 1) = self.lower(&parse::expr(&next.text)?, element, &next.text)? else {
                    let message = "this has a fraction in it, and a state is a whole number";
                    return Err(next.text.error(message));
                };
                next.value = value;
            }
            ElementKind::Comparison(WrittenValue { text, value }) => {
                value.clear();
                for condition in parse::conditions(text)? {
                    let (difference, _) = self.lower(&condition.difference(), element, text)?;
                    value.push((difference, condition.relation));
                }
            }
            ElementKind::Register { .. } | ElementKind::Uniform(_) => {}
        }
        Ok(kind)
    }

    /// Works out every range, start and formula from the parameters.
    pub(super) fn work_out_elements(&mut self) -> Result<()> {
        let wires = self.elements().map(|(wire, _)| wire).collect_vec();
        // A formula's size depends on its operands' ranges, so those come first.
        for is_range in [true, false] {
            for wire in &wires {
                let Some(mut element) = self.element(*wire).cloned() else {
                    continue;
                };
                match &mut element.kind {
                    ElementKind::State { range, .. } | ElementKind::Uniform(range) if is_range => {
                        range.value = self.read_span(&range.text)?;
                    }
                    _ if is_range => continue,
                    _ => element.kind = self.worked_out(&element)?,
                }
                self.wires[wire.0].driver = Driver::Element(element.into());
            }
        }
        self.faults()
            .try_for_each(|(wire, fault)| self.check_fault(wire, &fault.by_bit()[0].place))
    }

    /// Refuses a parameter in a probability or an SCC, where it would be taken for a free symbol.
    pub(super) fn check_no_parameter(&self, formula: &Expr, place: &Place) -> Result<()> {
        match formula.symbols().iter().find(|symbol| self.parameters.contains(symbol)) {
            Some(name) => Err(place
                .error(format!("`{name}` is a parameter, and those stand only in ranges, states and comparisons"))
                .help("a comparison with a uniform number gives a stream that depends on one")),
            None => Ok(()),
        }
    }
}
