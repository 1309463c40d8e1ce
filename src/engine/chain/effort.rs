//! How much work a chain may take, and the refusal when it needs more.

use crate::{
    engine::Options,
    input::{Error, ErrorKind, Hint, Result, limits},
};

/// The bytes of one transition in floats, with its copies during elimination.
const TRANSITION_BYTES: u64 = 96;

/// The work so far, in steps: a step takes one way through one gate, or makes ten products in an elimination.
pub(super) struct Effort<'a> {
    subject: &'a str,
    /// The number of states that the memories could have, as a power of two.
    possible_bits: f64,
    pub options: &'a Options,
    /// How many steps in floats one step in the field at hand is worth.
    price: u64,
    spent: u64,
    /// The states found so far, and whether those are all.
    pub states: (usize, bool),
}

impl<'a> Effort<'a> {
    pub fn new(subject: &'a str, possible_bits: f64, options: &'a Options, price: u64) -> Self {
        Self {
            subject,
            possible_bits,
            options,
            price,
            spent: 0,
            states: (0, false),
        }
    }

    pub fn spent(&self) -> u64 {
        self.spent
    }

    /// The refusal, where `why` follows the count of states and "and".
    pub fn refusal(&self, why: &str) -> Error {
        let possible = match self.possible_bits {
            bits @ ..40.0 => format!("{:.0}", bits.exp2()),
            bits => format!("2^{bits:.0}"),
        };
        let count = match self.states {
            (count, is_all) if is_all || count.to_string() == possible => {
                format!("{count} reachable states")
            }
            (..=1, false) => format!("up to {possible} states"),
            (count, _) => format!("at least {count} reachable states of {possible}"),
        };
        let message = format!("{} has {count}, and {why}", self.subject);
        let error = Error::new(ErrorKind::Limit, message);
        let error = match self.price {
            1 => error.help("estimate it by simulation, or let fewer wires flip"),
            _ => error
                .help("give every symbol a number and compute in floats, or estimate it by simulation")
                .hint(Hint::Floats),
        };
        error.hint(Hint::Simulate)
    }

    /// Refuses if so many more steps would be too many.
    pub fn foresee(&self, steps: u64) -> Result<()> {
        match self.spent.saturating_add(steps).saturating_mul(self.price)
            <= self.options.chain_steps
        {
            true => Ok(()),
            false if self.price == 1 => Err(self.refusal("solving for them would take too long")),
            false => Err(self.refusal("solving for them exactly would take too long")),
        }
    }

    pub fn spend(&mut self, steps: u64) -> Result<()> {
        self.foresee(steps)?;
        self.spent += steps;
        Ok(())
    }

    /// Refuses more states or transitions than can be held.
    pub fn hold(&self, transitions: usize) -> Result<()> {
        let over = |limit: Error| self.refusal(&format!("is {}", limit.message));
        limits::STATES
            .check(self.states.0)
            .and(limits::TRANSITIONS.check(transitions))
            .map_err(over)?;
        match transitions as u64 * TRANSITION_BYTES <= self.options.max_memory {
            true => Ok(()),
            false => Err(self.refusal("its transitions are over the memory limit")),
        }
    }
}
