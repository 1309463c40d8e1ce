//! Every fixed limit on input. The book's chapter on limits states them for users.

use super::{Error, ErrorKind, Place, Result};

/// A named bound on one measure of the input.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limit {
    what: &'static str,
    pub most: usize,
}

const fn limit(what: &'static str, most: usize) -> Limit {
    Limit { what, most }
}

pub(crate) const FILE_BYTES: Limit = limit("bytes in a file", 16 << 20);
pub(crate) const TOML_BYTES: Limit = limit("bytes in a derivation or claims file", 8 << 20);
pub(crate) const WIRES: Limit = limit("wires in a circuit", 500_000);
pub(crate) const INDEXED_NAMES: Limit = limit("turns of repeats and names in ranges", 100_000);
pub(crate) const DRAWN_WIRES: Limit = limit("wires in a schematic", 60);
pub(crate) const SWEPT_ROWS: Limit = limit("rows in a table", 100_000);
pub(crate) const OPERATIONS: Limit = limit(
    "operations and operands in a circuit, or in its outputs' cones together",
    1_500_000,
);
pub(crate) const BUS_BITS: Limit = limit("bits in a bus", 65_536);
pub(crate) const FORMULA_BYTES: Limit = limit("characters in a formula", 100_000);
pub(crate) const NESTING: Limit = limit("levels of nesting", 64);
pub(crate) const NETLIST_NESTING: Limit = limit("levels of nesting in Verilog", 10_000);
pub(crate) const CLAUSES: Limit = limit("lines, conditions and remarks in a display", 5_000);
pub(crate) const GROUPS: Limit = limit("open groups in LaTeX", 1_000);
pub(crate) const MACRO_TOKENS: Limit = limit("tokens from one use of a macro", 500_000);
pub(crate) const MANUSCRIPT_TOKENS: Limit = limit(
    "tokens from a manuscript's macros, beyond its own length",
    3_000_000,
);
pub(crate) const DIGITS: Limit = limit("digits in a number", 1_000);
pub(crate) const EXPONENT: Limit = limit("as an exponent", 1_000);
pub(crate) const NUMBER_BITS: Limit = limit("bits in a formula's numbers", 100_000);
pub(crate) const EVENT_WIRES: Limit = limit("wires in one probability or expectation", 8);
pub(crate) const LOWERING_STEPS: Limit = limit(
    "parts in a formula with its sums and definitions written out",
    100_000,
);
pub(crate) const SYMBOLS: Limit = limit("symbols", 1_000);
pub(crate) const DEGREE: Limit = limit("as the degree of a polynomial", 5_000);
pub(crate) const TERMS: Limit = limit("terms in a polynomial", 250_000);
pub(crate) const TERM_PRODUCTS: Limit = limit("products of terms in one expansion", 4_000_000);
pub(crate) const REFINEMENT: Limit = limit("terms computed to sharpen conditions", 12_000_000);
pub(crate) const GCD_PRODUCTS: Limit = limit(
    "products of terms in cancelling the chains of an output's branches",
    8_000_000,
);
pub(crate) const BRANCHES: Limit = limit("branches", 1_024);
pub(crate) const CONDITIONS: Limit = limit("conditions on one branch", 24);
pub(crate) const SOURCE_WIRES: Limit = limit("wires on one source", 1_024);
pub(crate) const EXTREMA: Limit = limit(
    "symbols, with one for each minimum or maximum of the inputs on a shared source",
    SYMBOLS.most,
);
pub(crate) const JOINT_WIRES: Limit = limit("wires in one general joint", 8);
pub(crate) const AVERAGES: Limit = limit("symbols to average over", 16);
pub(crate) const BOX_COEFFICIENTS: Limit = limit(
    "coefficients in a polynomial that is integrated numerically",
    20_000,
);
pub(crate) const WHOLE_NUMBER: Limit = limit(
    "as the size of a parameter, a start or the end of a range",
    1 << 30,
);
pub(crate) const SEARCHED: Limit = limit("sets of parameters to search", 1_024);
pub(crate) const CROSSING_WIRES: Limit = limit("wires that one stage passes on to the next", 4);
pub(crate) const SIZE_CLASSES: Limit =
    limit("remainders of the size that need formulas of their own", 12);
pub(crate) const FIRST_REGULAR_SIZE: Limit =
    limit("as the size from which all sizes are alike", 100);
pub(crate) const OPERAND_VALUES: Limit = limit(
    "patterns of the operands of a counter or its comparison",
    4_096,
);
pub(crate) const STATES: Limit = limit("reachable states", 200_000);
pub(crate) const TRANSITIONS: Limit = limit("transitions between states", 4_500_000);
pub(crate) const CHAIN_PRODUCTS: Limit =
    limit("products of terms in solving one chain", 60_000_000);
pub(crate) const DRAWN_STATES: Limit = limit("states in a diagram", 256);
pub(crate) const DENSE_WIRES: Limit = limit("wires across a dense matrix", 16);
#[cfg(feature = "pictures")]
pub(crate) const IMAGE_PIXELS: Limit = limit("pixels in an image", 4_096 * 4_096);

impl Limit {
    /// Passes when `needed` is within the limit.
    pub fn check(self, needed: usize) -> Result<()> {
        if needed <= self.most {
            Ok(())
        } else {
            Err(self.exceeded())
        }
    }

    /// Like `check`, with an error that points at `place`.
    pub fn check_at(self, needed: usize, place: &Place) -> Result<()> {
        self.check(needed).map_err(|error| error.at(place))
    }

    pub fn exceeded(self) -> Error {
        Error::new(
            ErrorKind::Limit,
            format!("over the limit of {} {}", self.most, self.what),
        )
    }
}

/// Turns an exceeded limit into the default value, for a part of a result that may be left out.
pub(crate) fn optional<T: Default>(outcome: Result<T>) -> Result<T> {
    match outcome {
        Err(error) if error.kind() == ErrorKind::Limit => Ok(T::default()),
        other => other,
    }
}
