//! The levels of a counter at which its behaviour may change, for every size at once.
//!
//! With a value for each bit that it reads, a comparison is a product of linear factors in the counter and the size. Its
//! truth changes only at their roots, so between those every level has the same transitions, whatever the size.

use crate::{
    algebra::Poly,
    circuit::{Circuit, Element, ElementKind, WireId},
    formula::{Expr, Rational, Relation, Symbol, number, parse},
    input::{Error, Place, Result, error::excerpt, limits},
};
use itertools::Itertools;
use num_integer::Integer;
use num_traits::{Signed, ToPrimitive, Zero};

/// `slope*size + offset`.
#[derive(Clone, PartialEq)]
pub(super) struct LinearInSize {
    pub slope: Rational,
    pub offset: Rational,
}

/// What the texts of the states and comparisons behind some wires say of every size.
pub(super) struct CounterLevels {
    /// The state whose range grows with the size.
    pub counter: Option<WireId>,
    /// The uniform number whose range does, and which is only asked whether it lies below the counter.
    pub uniform: Option<WireId>,
    /// The counter's ends, its start, and the roots of its comparisons.
    pub breaks: Vec<LinearInSize>,
    /// Whether other memories give each level several phases.
    pub has_phases: bool,
    /// Above this size, no comparison changes by the size alone.
    settled: Rational,
}

struct Analysis<'a> {
    circuit: &'a Circuit,
    size: &'a Symbol,
    levels: CounterLevels,
}

pub(super) fn saturating_integer(value: &Rational) -> i64 {
    value.to_i64().unwrap_or(i64::MAX)
}

impl LinearInSize {
    pub fn at(&self, size: i64) -> Rational {
        &self.slope * number::integer(size) + &self.offset
    }

    fn of(poly: &Poly, size: &Symbol) -> Option<Self> {
        let coefficients = poly.coefficients(size).into_iter().map(|c| c.constant());
        let coefficients: Vec<_> = coefficients.collect::<Option<_>>()?;
        let slope = coefficients.get(1).cloned().unwrap_or_default();
        (coefficients.len() <= 2).then(|| Self {
            slope,
            offset: coefficients[0].clone(),
        })
    }
}

impl Analysis<'_> {
    fn symbol(&self, wire: WireId) -> Symbol {
        Symbol::new(self.circuit.name(wire))
    }

    /// With the other parameters' values put in.
    fn poly(&self, formula: &Expr, place: &Place) -> Result<Poly> {
        let is_other = |name: &Symbol| name != self.size && self.circuit.parameters.contains(name);
        let value = |name: &Symbol| is_other(name).then(|| Expr::integer(self.circuit.size(name)));
        Poly::from_expr(&formula.substitute(&value)).map_err(|error| error.at(place))
    }

    fn affine(&self, place: &Place) -> Result<LinearInSize> {
        let poly = self.poly(&parse::expr(place)?, place)?;
        LinearInSize::of(&poly, self.size)
            .ok_or_else(|| place.error(format!("this is not linear in `{}`", self.size)))
    }

    /// The ends of an element's range.
    fn ends(&self, element: &Element) -> Result<Vec<LinearInSize>> {
        match &element.kind {
            ElementKind::State { range, .. } | ElementKind::Uniform(range) => {
                range.text.iter().map(|end| self.affine(end)).collect()
            }
            _ => Ok(Vec::new()),
        }
    }

    /// The width of an element's range at the sizes 0 and 1, which fix it at every size.
    fn width(&self, element: &Element) -> Result<Option<[Rational; 2]>> {
        let ends = self
            .ends(element)?
            .into_iter()
            .map(|end| [end.at(0), end.at(1)]);
        Ok(ends.reduce(|low, high| [0, 1].map(|size| &high[size] - &low[size])))
    }

    /// Notes an element whose range or start grows.
    fn add_range(&mut self, wire: WireId, element: &Element) -> Result<()> {
        let mut bounds = self.ends(element)?;
        if let ElementKind::State { start, .. } = &element.kind {
            bounds.push(self.affine(&start.text)?);
        }
        let name = excerpt(self.circuit.name(wire));
        let refusal = |why: &str| Err(element.place.error(format!("`{name}` {why}")));
        let slot = if element.is_memory() {
            &mut self.levels.counter
        } else {
            &mut self.levels.uniform
        };
        if bounds.iter().all(|end| end.slope.is_zero()) {
            self.levels.has_phases |= element.is_memory();
        } else if slot.replace(wire).is_some() {
            return refusal("is the second of its kind that grows with the size");
        } else if element.is_memory() && self.circuit.fault(wire).is_some() {
            return refusal("has bits that flip, so it moves by more than one step");
        } else if element.is_memory() {
            self.levels.breaks.extend(bounds);
        }
        Ok(())
    }

    /// A formula of an element, with each choice of values for its operands that do not grow.
    fn cases(&self, formula: &Expr, element: &Element, place: &Place) -> Result<Vec<Poly>> {
        let grows =
            |wire: &&WireId| [self.levels.counter, self.levels.uniform].contains(&Some(**wire));
        let mut all = vec![self.poly(formula, place)?];
        for wire in element.operands.iter().filter(|wire| !grows(wire)) {
            let [low, high] = self.circuit.span(*wire);
            limits::OPERAND_VALUES
                .check(all.len().saturating_mul(high.abs_diff(low) as usize + 1))
                .map_err(|error| error.at(place))?;
            let each = all.iter().cartesian_product(low..=high);
            all = each
                .map(|(poly, value)| poly.at(&self.symbol(*wire), &number::integer(value)))
                .collect();
        }
        Ok(all)
    }

    /// Whether a comparison asks only if the uniform number, counted from its least, is below the counter, counted
    /// from its own.
    fn compares_with_uniform(
        &self,
        difference: &Poly,
        relation: Relation,
        [uniform, counter]: [WireId; 2],
    ) -> Result<bool> {
        let lowest = |wire| {
            let ends = self.circuit.element(wire).map(|element| self.ends(element));
            let end = ends.unwrap_or(Ok(Vec::new()))?.remove(0);
            Ok::<_, Error>(&Poly::symbol(self.size).scaled(&end.slope) + &Poly::number(&end.offset))
        };
        let level = &(&Poly::symbol(&self.symbol(counter)) - &lowest(counter)?) + &lowest(uniform)?;
        let at = |gap: i64| {
            difference
                .substitute(&self.symbol(uniform), &(&level + &Poly::integer(gap)))
                .constant()
        };
        let truths: Option<Vec<_>> = [-1 << 30, -2, -1, 0, 1, 1 << 30]
            .into_iter()
            .map(|gap| Some(relation.admits(at(gap)?.cmp(&Rational::zero()))))
            .collect();
        let is_threshold = |truths: Vec<bool>| truths.chunks(3).all(|side| side.iter().all_equal());
        let is_order = !matches!(relation, Relation::Equal | Relation::Unequal)
            || difference.constant().is_some();
        Ok(difference.degree(&self.symbol(uniform)) <= 1
            && is_order
            && truths.is_some_and(is_threshold))
    }

    /// Notes the roots of a comparison: as breaks if they are levels of the counter, and otherwise as sizes.
    fn add_comparison(
        &mut self,
        difference: &Poly,
        relation: Relation,
        place: &Place,
    ) -> Result<()> {
        if let Some(uniform) = self.levels.uniform {
            let wires = self.levels.counter.map(|counter| [uniform, counter]);
            return match wires.map(|wires| self.compares_with_uniform(difference, relation, wires)).transpose()? {
                Some(true) => Ok(()),
                _ => Err(place.error("beside a uniform number that grows, a comparison may only ask whether that is below the counter")),
            };
        }
        for (factor, _) in difference.factors().factors {
            let counter = self
                .levels
                .counter
                .map(|wire| self.symbol(wire))
                .filter(|name| factor.degree(name) > 0);
            let root = factor.solved_for(counter.as_ref().unwrap_or(self.size));
            let root = root.and_then(|(root, _)| LinearInSize::of(&root, self.size));
            let root =
                root.ok_or_else(|| place.error("this is not linear in the counter and the size"))?;
            match counter {
                Some(_) => self.levels.breaks.push(root),
                None => self.levels.settled = root.offset.max(self.levels.settled.clone()),
            }
        }
        Ok(())
    }

    /// Notes an element's comparisons, and refuses a state whose step depends on the counter or the size.
    fn add_formulas(&mut self, wire: WireId, element: &Element) -> Result<()> {
        match &element.kind {
            ElementKind::Comparison(tests) => {
                for condition in parse::conditions(&tests.text)? {
                    for difference in self.cases(&condition.difference(), element, &tests.text)? {
                        self.add_comparison(&difference, condition.relation, &tests.text)?;
                    }
                }
            }
            ElementKind::State { next, .. } => {
                let is_counter = self.levels.counter == Some(wire);
                let kept = if is_counter {
                    Poly::symbol(&self.symbol(wire))
                } else {
                    Poly::integer(0)
                };
                let cases = self.cases(&parse::expr(&next.text)?, element, &next.text)?;
                if cases.iter().any(|next| (next - &kept).constant().is_none()) {
                    return Err(next.text.error(match is_counter {
                        true => "the counter's step depends on its level or on the size",
                        false => "this state follows the counter or the size",
                    }));
                }
            }
            ElementKind::Register { .. } | ElementKind::Uniform(_) => {}
        }
        Ok(())
    }
}

impl CounterLevels {
    pub fn of(circuit: &Circuit, size: &Symbol, roots: &[WireId]) -> Result<Self> {
        let levels = Self {
            counter: None,
            uniform: None,
            breaks: Vec::new(),
            has_phases: false,
            settled: Rational::zero(),
        };
        let mut analysis = Analysis {
            circuit,
            size,
            levels,
        };
        let elements = circuit
            .cone(roots)
            .into_iter()
            .filter_map(|wire| Some((wire, circuit.element(wire)?)))
            .collect_vec();
        for (wire, element) in &elements {
            analysis.add_range(*wire, element)?;
        }
        for (wire, element) in &elements {
            analysis.add_formulas(*wire, element)?;
        }
        let growing =
            [analysis.levels.uniform, analysis.levels.counter].map(|wire| circuit.element(wire?));
        if let [Some(uniform), counter] = growing {
            let width = |element| analysis.width(element);
            let values =
                width(uniform)?.map(|widths| widths.map(|width| width + number::integer(1)));
            if counter.map(width).transpose()?.flatten() != values || analysis.levels.has_phases {
                return Err(uniform.place.error("a uniform number that grows must have one value for each step of a lone counter"));
            }
        }
        Ok(analysis.levels)
    }

    /// The levels at each end of a long stretch that are not a part of its geometric sum. A phase may remember the last one.
    pub fn margin(&self) -> i64 {
        self.has_phases.into()
    }

    /// The least step between sizes by which each break moves a whole number of levels.
    pub fn modulus(&self) -> i64 {
        self.breaks.iter().fold(1, |modulus, line| {
            modulus.lcm(&line.slope.denom().to_i64().unwrap_or(1))
        })
    }

    /// From this size on, the breaks keep their order, and three inner levels lie between any two that move apart.
    pub fn least_size(&self) -> i64 {
        let gap = number::integer(4 + 2 * self.margin());
        let apart = |(low, high): (&LinearInSize, &LinearInSize)| {
            let slope = &high.slope - &low.slope;
            slope
                .is_positive()
                .then(|| (&gap + &low.offset - &high.offset) / slope)
        };
        let sizes = itertools::iproduct!(&self.breaks, &self.breaks).filter_map(apart);
        let settled = self.settled.floor() + number::integer(1);
        saturating_integer(&sizes.fold(settled, Ord::max).ceil())
    }
}
