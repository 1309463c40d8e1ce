//! How each ring gets a contraction done: directly, or through residues when that is cheaper.

use crate::{
    algebra::{self, Fraction, Poly, Polynomials, RationalFunctions},
    engine::{
        Options,
        chain::{Chain, Field, LongFractions, WideFloats},
        contraction::Contraction,
        elimination::{
            kernel::{Kernel, with_half},
            schedule::Footprint,
        },
        modular::{ModularProblem, interpolation::constant},
        network::draw::stretches,
    },
    formula::{Floats, Fractions, Rational, Ring, number},
    input::{Error, Hint, Result},
    ptm::Decide,
};

/// Below this many multiplications, residues are not worth setting up.
const SMALL: f64 = 400.0;

/// A ring in which circuits can be computed.
pub(crate) trait Domain: Ring<Value: PartialEq> {
    fn contract(
        &self,
        contraction: &Contraction,
        parameters: &[Self::Value],
        options: &Options,
    ) -> Result<Self::Value>;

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

    /// The answer to a chain's question.
    fn long_run(
        &self,
        _chain: &Chain,
        _parameters: &[Self::Value],
        _options: &Options,
    ) -> Result<Self::Value> {
        Err(Error::input(
            "this needs a polynomial, and the long run of a loop or of a number is a rational function",
        ))
    }
}

/// A domain of plain numbers, which have an order and can be differentiated.
pub(crate) trait Numeric: Domain<Value: PartialOrd> {
    /// The simplest fraction within rounding of a value, if the domain rounds.
    fn meant(&self, _value: &Self::Value) -> Option<Rational> {
        None
    }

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
    let schedule = contraction.schedule(1, footprint, options)?;
    Ok(Kernel::new(&contraction.tables, schedule, Some(options)))
}

/// A contraction whose entries are polynomials or their quotients, without residues.
fn contract_symbolically<R: Ring>(
    ring: &R,
    contraction: &Contraction,
    parameters: &[R::Value],
    options: &Options,
) -> Result<R::Value> {
    let schedule = contraction.polynomial_schedule(options)?;
    let mut kernel = Kernel::new(&contraction.tables, schedule, Some(options));
    Ok(kernel.value(ring, &with_half(ring, parameters)))
}

impl Domain for Floats {
    fn contract(
        &self,
        contraction: &Contraction,
        parameters: &[f64],
        options: &Options,
    ) -> Result<f64> {
        let value = kernel(contraction, Footprint::FLOAT, options)?
            .value(self, &[parameters, &[0.5]].concat());
        // Split gates subtract, so rounding can carry a probability just out of range.
        Ok(if contraction.is_signed {
            value
        } else {
            value.clamp(0.0, 1.0)
        })
    }
}

impl Numeric for Floats {
    fn meant(&self, value: &f64) -> Option<Rational> {
        let [low, high] = [value.next_down(), value.next_up()].map(Rational::from_float);
        Some(number::simplest_between(&low?, &high?))
    }

    fn gradient(
        &self,
        contraction: &Contraction,
        parameters: &[f64],
        options: &Options,
    ) -> Result<Vec<f64>> {
        let footprint = Footprint {
            gradient: true,
            ..Footprint::FLOAT
        };
        Ok(kernel(contraction, footprint, options)?.gradient(self, &with_half(self, parameters)))
    }
}

/// The exact value or gradient at parameters that are fractions, through residues.
fn solve_constants(
    contraction: &Contraction,
    parameters: &[Rational],
    gradient: bool,
    options: &Options,
) -> Result<Vec<Rational>> {
    let as_terms = |value: &Rational| vec![(Vec::new(), value.clone())];
    let problem = ModularProblem::new(contraction, parameters.iter().map(as_terms));
    let results = problem.solve(gradient, options)?;
    Ok(results.into_iter().map(constant).collect())
}

impl Domain for Fractions {
    fn contract(
        &self,
        contraction: &Contraction,
        parameters: &[Rational],
        options: &Options,
    ) -> Result<Rational> {
        if contraction.rough_cost() <= SMALL {
            return Ok(kernel(contraction, Footprint::FLOAT, options)?
                .value(self, &with_half(self, parameters)));
        }
        Ok(solve_constants(contraction, parameters, false, options)?.remove(0))
    }

    fn long_run(
        &self,
        chain: &Chain,
        parameters: &[Rational],
        options: &Options,
    ) -> Result<Rational> {
        chain.answer::<LongFractions>(&self.chances(parameters), options)
    }
}

impl Numeric for Fractions {
    fn gradient(
        &self,
        contraction: &Contraction,
        parameters: &[Rational],
        options: &Options,
    ) -> Result<Vec<Rational>> {
        solve_constants(contraction, parameters, true, options)
    }
}

impl Domain for Polynomials {
    fn contract(
        &self,
        contraction: &Contraction,
        parameters: &[Poly],
        options: &Options,
    ) -> Result<Poly> {
        if contraction.rough_cost() > SMALL {
            let problem = ModularProblem::new(contraction, parameters.iter().map(Poly::terms));
            // Many symbols make the grid huge while the result may still be sparse, and a truncated
            // result is short whatever the degree. Both are tried directly.
            match problem.interpolation.check_size() {
                Ok(()) => match algebra::untimed(|| problem.solve(false, options)) {
                    Ok(results) => return Ok(self.cut(Poly::from_terms(&results[0]))),
                    Err(error) if self.order.is_none() => return Err(error),
                    Err(_) => {}
                },
                Err(error) if self.order.is_none() && contraction.rough_cost() > 100.0 * SMALL => {
                    return Err(error
                        .help("give more of the symbols a number, or truncate the series")
                        .hint(Hint::Values)
                        .hint(Hint::Order));
                }
                Err(_) => {}
            }
        }
        let ring = Self::truncated(self.order.clone());
        contract_symbolically(&ring, contraction, parameters, options)
    }
}

/// A domain in which chains are solved.
pub(crate) trait ChainDomain: Domain {
    type Field: Field;

    fn in_field(value: &Self::Value) -> <Self::Field as Ring>::Value;

    /// For each parameter, one minus it and itself. The subtraction comes before any rounding.
    fn chances(&self, parameters: &[Self::Value]) -> Vec<[<Self::Field as Ring>::Value; 2]> {
        let pair = |value| [&self.sub(&self.integer(1), value), value].map(Self::in_field);
        parameters.iter().map(pair).collect()
    }
}

impl ChainDomain for Fractions {
    type Field = LongFractions;

    fn in_field(value: &Rational) -> Rational {
        value.clone()
    }
}

impl ChainDomain for RationalFunctions {
    type Field = Self;

    fn in_field(value: &Fraction) -> Fraction {
        value.clone()
    }
}

impl Domain for RationalFunctions {
    fn contract(
        &self,
        contraction: &Contraction,
        parameters: &[Fraction],
        options: &Options,
    ) -> Result<Fraction> {
        let polys: Option<Vec<_>> = parameters.iter().map(Fraction::as_poly).collect();
        if let Some(polys) = polys {
            let poly = Polynomials::default().contract(contraction, &polys, options)?;
            return Ok(poly.into());
        }
        contract_symbolically(self, contraction, parameters, options)
    }

    fn long_run(
        &self,
        chain: &Chain,
        parameters: &[Fraction],
        options: &Options,
    ) -> Result<Fraction> {
        chain.answer::<Self>(&self.chances(parameters), options)
    }
}

/// Exact fractions, except that contractions and chains are computed in floats. A transition of probability 1e-17
/// can decide a long run, so whether one exists must not depend on rounding.
pub(crate) struct Rounded;

impl Ring for Rounded {
    type Value = Rational;

    fn number(&self, value: &Rational) -> Rational {
        value.clone()
    }
    fn add(&self, a: &Rational, b: &Rational) -> Rational {
        a + b
    }
    fn sub(&self, a: &Rational, b: &Rational) -> Rational {
        a - b
    }
    fn mul(&self, a: &Rational, b: &Rational) -> Rational {
        a * b
    }
    fn is_zero(&self, a: &Rational) -> bool {
        Fractions.is_zero(a)
    }
}

impl ChainDomain for Rounded {
    type Field = WideFloats;

    fn in_field(value: &Rational) -> <WideFloats as Ring>::Value {
        WideFloats.number(value)
    }
}

impl Domain for Rounded {
    fn contract(
        &self,
        contraction: &Contraction,
        parameters: &[Rational],
        options: &Options,
    ) -> Result<Rational> {
        if contraction.rough_cost() <= SMALL {
            return Fractions.contract(contraction, parameters, options);
        }
        let floats: Vec<f64> = parameters.iter().map(number::float).collect();
        let value = Floats.contract(contraction, &floats, options)?;
        Ok(Rational::from_float(value).unwrap_or_default())
    }

    fn long_run(
        &self,
        chain: &Chain,
        parameters: &[Rational],
        options: &Options,
    ) -> Result<Rational> {
        let wide = chain.answer::<WideFloats>(&self.chances(parameters), options)?;
        let mut value = wide.float();
        if chain.is_probability() {
            value = value.min(1.0);
        }
        Rational::from_float(value).ok_or_else(|| {
            Error::input("the chain mixes so slowly that its variance is too large for a float")
                .help("compute it in fractions")
        })
    }
}
