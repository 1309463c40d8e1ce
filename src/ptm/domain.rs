//! How each ring gets a contraction done: directly, or through residues when that is cheaper.

use super::{
    Decide, Options,
    draw::stretches,
    kernel::{Kernel, with_half},
    modular::{Problem, Terms},
    schedule::{Contraction, Footprint},
};
use crate::{
    algebra::{Poly, Polynomials},
    formula::{Floats, Fractions, Rational, Ring, Symbol},
    input::Result,
};

/// Below this many multiplications, residues are not worth setting up.
const SMALL: f64 = 400.0;

/// A rough size for one entry that is a polynomial.
const POLYNOMIAL_BYTES: usize = 512;

/// A ring in which circuits can be computed.
pub(crate) trait Domain: Ring<Value: PartialEq> {
    fn contract(&self, contraction: &Contraction, parameters: &[Self::Value], options: &Options)
    -> Result<Self::Value>;

    /// The values of a source with these levels, which is the `draw`th draw of its contraction.
    fn source(
        &self,
        levels: &[Self::Value],
        _draw: usize,
        decide: &mut Decide<'_, Self::Value>,
    ) -> Result<Vec<Self::Value>>
    where
        Self: Sized,
    {
        stretches(self, levels, decide)
    }

    /// 1/(N - 1), for a length N above 1.
    fn over_other_cycles(&self, length: &Self::Value) -> Self::Value {
        let one = self.integer(1);
        self.divide(&one, &self.sub(length, &one)).expect("numbers can be divided")
    }
}

/// In a polynomial this stands for 1/(N - 1). No user's symbol can have its name.
pub(crate) fn over_other_cycles() -> Symbol {
    Symbol::new("_h")
}

/// A domain of plain numbers, which have an order and can be differentiated.
pub(crate) trait Numeric: Domain<Value: PartialOrd> {
    fn gradient(
        &self,
        contraction: &Contraction,
        parameters: &[Self::Value],
        options: &Options,
    ) -> Result<Vec<Self::Value>>;
}

fn kernel<'a, V: Clone>(
    contraction: &'a Contraction,
    footprint: Footprint,
    options: &'a Options,
) -> Result<Kernel<'a, V>> {
    // A polynomial's entry costs as much more time than a float's as it takes more room.
    let schedule = contraction.schedule(footprint.entry_bytes / Footprint::FLOAT.entry_bytes, footprint, options)?;
    Ok(Kernel::new(&contraction.tables, schedule, Some(options)))
}

impl Domain for Floats {
    fn contract(&self, contraction: &Contraction, parameters: &[f64], options: &Options) -> Result<f64> {
        let value = kernel(contraction, Footprint::FLOAT, options)?.value(self, &[parameters, &[0.5]].concat());
        // Split gates subtract, so rounding can carry a probability just out of range.
        Ok(if contraction.is_signed { value } else { value.clamp(0.0, 1.0) })
    }
}

impl Numeric for Floats {
    fn gradient(&self, contraction: &Contraction, parameters: &[f64], options: &Options) -> Result<Vec<f64>> {
        Ok(kernel(contraction, Footprint { gradient: true, ..Footprint::FLOAT }, options)?
            .gradient(self, &with_half(self, parameters)))
    }
}

fn solve_constants(
    contraction: &Contraction,
    parameters: &[Rational],
    gradient: bool,
    options: &Options,
) -> Result<Vec<Rational>> {
    let problem = Problem::new(contraction, parameters.iter().map(|value| vec![(Vec::new(), value.clone())]));
    let constant = |terms: Terms| terms.into_iter().map(|(_, value)| value).next().unwrap_or_default();
    Ok(problem.solve(gradient, options)?.into_iter().map(constant).collect())
}

impl Domain for Fractions {
    fn contract(&self, contraction: &Contraction, parameters: &[Rational], options: &Options) -> Result<Rational> {
        if contraction.rough_cost() <= SMALL {
            return Ok(kernel(contraction, Footprint::FLOAT, options)?.value(self, &with_half(self, parameters)));
        }
        Ok(solve_constants(contraction, parameters, false, options)?.remove(0))
    }
}

impl Numeric for Fractions {
    fn gradient(&self, contraction: &Contraction, parameters: &[Rational], options: &Options) -> Result<Vec<Rational>> {
        solve_constants(contraction, parameters, true, options)
    }
}

impl Domain for Polynomials {
    fn over_other_cycles(&self, length: &Poly) -> Poly {
        let number = length.constant().map(|length| Fractions.over_other_cycles(&length));
        number.map_or_else(|| Poly::symbol(&over_other_cycles()), |number| Poly::number(&number))
    }

    fn contract(&self, contraction: &Contraction, parameters: &[Poly], options: &Options) -> Result<Poly> {
        if contraction.rough_cost() > SMALL {
            let problem = Problem::new(contraction, parameters.iter().map(Poly::terms));
            // Many symbols make the grid huge while the result may still be sparse, and a truncated
            // result is short whatever the degree. Both are tried directly.
            match problem.check_size() {
                Ok(()) => match problem.solve(false, options) {
                    Ok(results) => return Ok(self.cut(Poly::from_terms(&results[0]))),
                    Err(error) if self.order.is_none() => return Err(error),
                    Err(_) => {}
                },
                Err(error) if self.order.is_none() && contraction.rough_cost() > 100.0 * SMALL => {
                    return Err(error.help("give more of the symbols a number with --set, or truncate with --order"));
                }
                Err(_) => {}
            }
        }
        let ring = Self::truncated(self.order.clone());
        let footprint = Footprint { entry_bytes: POLYNOMIAL_BYTES, gradient: false };
        Ok(kernel(contraction, footprint, options)?.value(&ring, &with_half(&ring, parameters)))
    }
}
