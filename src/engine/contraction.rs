//! A network ready to be summed in any ring, and the choice of how: by elimination, whole or by cases, or by a
//! decision diagram.

use super::{
    Options, decision,
    elimination::{
        cases,
        order::{OrderSearch, VariableOrder, WIDEST},
        schedule::{Footprint, Schedule},
        tables::Tables,
    },
    network::{Network, Parameter, draw::Draw},
};
use crate::input::{Error, ErrorKind, Hint, Result};
use itertools::Itertools;
use std::sync::{
    OnceLock,
    atomic::{AtomicU64, Ordering},
};

/// Elimination with fewer products than this takes less time than setting up a diagram.
const CHEAP_PRODUCTS: f64 = 1e5;

/// Diagrams get one step for so many products that they would save. If they fail, that has cost about half as much again.
const PRODUCTS_PER_STEP: f64 = 32.0;

/// With more products than this in all, it is worth looking for cases.
const CASES_PRODUCTS: f64 = 1e8;

/// Polynomials are summed from the leaves if that takes at most so many times the products of the best schedule.
const LEAVES_FIRST_RATIO: f64 = 2.0;

/// The most memory that one step of building a diagram can take.
const STEP_BYTES: u64 = 24;

pub(crate) struct Contraction {
    pub(super) tables: Tables,
    pub(super) parameters: Vec<Parameter>,
    pub(super) draws: Vec<Draw>,
    /// Whether a parameter, and so perhaps the result, is no probability.
    pub(super) is_signed: bool,
    /// What is being computed, for messages.
    pub(super) subject: String,
    search: OrderSearch,
    greedy: Schedule,
    improved: OnceLock<Option<Schedule>>,
    /// Kept only if elimination is not cheap.
    network: Option<Network>,
    suits_a_diagram: bool,
    by_cases: OnceLock<Option<Schedule>>,
    from_the_leaves: OnceLock<Option<Schedule>>,
    diagram: OnceLock<Schedule>,
    /// The most steps that a diagram has been tried with.
    tried: AtomicU64,
}

impl Contraction {
    pub(super) fn new(mut network: Network, subject: String) -> Self {
        let tables = Tables::new(&network);
        let search = OrderSearch::of(&tables);
        let greedy = Schedule::new(&tables, &search.greedy());
        let parameters = network.parameters.clone();
        let draws = std::mem::take(&mut network.draws);
        let is_signed = parameters.contains(&Parameter::Repeat);
        let network = (greedy.products > CHEAP_PRODUCTS).then_some(network);
        Self {
            tables,
            parameters,
            draws,
            is_signed,
            subject,
            search,
            greedy,
            improved: OnceLock::new(),
            suits_a_diagram: network.as_ref().is_some_and(decision::suits),
            network,
            by_cases: OnceLock::new(),
            from_the_leaves: OnceLock::new(),
            diagram: OnceLock::new(),
            tried: AtomicU64::new(0),
        }
    }

    /// Tries diagrams for those of `contractions` that they suit, with a part of the work that `passes` eliminations
    /// would take instead.
    pub(super) fn try_diagrams<'a>(
        contractions: impl IntoIterator<Item = &'a Self>,
        passes: usize,
        options: &Options,
    ) {
        // A second try needs far more steps than the first.
        let due = contractions
            .into_iter()
            .filter(|one| one.may_get_a_diagram())
            .filter(|one| {
                one.diagram_budget(passes, options) > 4 * one.tried.load(Ordering::Relaxed)
            })
            .unique_by(|one| std::ptr::from_ref(*one))
            .sorted_by(|a, b| a.greedy.products.total_cmp(&b.greedy.products))
            .collect_vec();
        let budgets = due.iter().map(|one| one.diagram_budget(passes, options));
        let budget = budgets.fold(0, u64::saturating_add);
        let budget = budget.min(options.max_memory / STEP_BYTES);
        let networks = due.iter().flat_map(|one| &one.network).collect_vec();
        let diagrams = decision::build(&networks, budget, &options.progress);
        for (contraction, diagram) in due.iter().zip(diagrams) {
            contraction.tried.store(budget, Ordering::Relaxed);
            if let Some(diagram) = diagram {
                contraction
                    .diagram
                    .get_or_init(|| Schedule::of_diagram(diagram));
            }
        }
    }

    /// The steps that its diagram is worth. If elimination may not fit in memory, that is all that do fit.
    fn diagram_budget(&self, passes: usize, options: &Options) -> u64 {
        let most = options.max_memory / STEP_BYTES;
        match self.surely_fits(Footprint::FLOAT, options) {
            true => ((self.greedy.products * passes as f64 / PRODUCTS_PER_STEP) as u64).min(most),
            false => most,
        }
    }

    pub(super) fn may_get_a_diagram(&self) -> bool {
        self.suits_a_diagram && self.diagram.get().is_none()
    }

    /// The schedules that need no search for a better order.
    fn at_hand(&self) -> impl Iterator<Item = &Schedule> {
        let by_cases = self.by_cases.get().and_then(Option::as_ref);
        itertools::chain!(self.diagram.get(), by_cases, [&self.greedy])
    }

    /// The multiplications of one pass, before any search for a better order.
    pub(super) fn rough_cost(&self) -> f64 {
        self.at_hand()
            .map(|schedule| schedule.products)
            .fold(f64::INFINITY, f64::min)
    }

    pub(super) fn surely_fits(&self, footprint: Footprint, options: &Options) -> bool {
        self.at_hand()
            .any(|schedule| footprint.bytes(schedule) <= options.max_memory as f64)
    }

    /// The schedule to run `passes` times, or a refusal if none fits in memory.
    pub(super) fn schedule(
        &self,
        passes: usize,
        footprint: Footprint,
        options: &Options,
    ) -> Result<&Schedule> {
        Self::try_diagrams([self], passes, options);
        if let Some(network) = &self.network
            && self.rough_cost() * passes as f64 > CASES_PRODUCTS
            && self.greedy.width <= WIDEST
        {
            self.by_cases.get_or_init(|| cases::split(network, passes));
        }
        let worth = match self.surely_fits(footprint, options) {
            true => passes as f64 * self.rough_cost() / self.greedy.products,
            false => 1e4,
        };
        let improved = self
            .improved
            .get_or_init(|| Some(Schedule::new(&self.tables, &self.search.improved(worth)?)));
        let all = || improved.iter().chain(self.at_hand());
        let fitting =
            all().filter(|schedule| footprint.bytes(schedule) <= options.max_memory as f64);
        let cheapest = fitting.min_by(|a, b| a.products.total_cmp(&b.products));
        cheapest.ok_or_else(|| {
            let least = all().min_by(|a, b| footprint.bytes(a).total_cmp(&footprint.bytes(b)));
            self.refusal(least.unwrap_or(&self.greedy), footprint, options)
        })
    }

    /// The schedule for entries that are polynomials, where the fewest products are not the least work. A table of two
    /// wires has a term for each pair of theirs, so an order that needs no such table is preferred.
    pub(super) fn polynomial_schedule(&self, options: &Options) -> Result<&Schedule> {
        let footprint = Footprint::POLYNOMIAL;
        // An entry costs as much more time than a float's as it takes more room.
        let passes = footprint.entry_bytes / Footprint::FLOAT.entry_bytes;
        let cheapest = self.schedule(passes, footprint, options)?;
        let from_the_leaves = self.from_the_leaves.get_or_init(|| {
            let order = VariableOrder::from_the_leaves(&self.tables)?;
            Some(Schedule::new(&self.tables, &order))
        });
        let preferred = from_the_leaves.as_ref().filter(|schedule| {
            schedule.products <= LEAVES_FIRST_RATIO * cheapest.products
                && footprint.bytes(schedule) <= options.max_memory as f64
        });
        Ok(preferred.unwrap_or(cheapest))
    }

    fn refusal(&self, least: &Schedule, footprint: Footprint, options: &Options) -> Error {
        let needed = size(footprint.bytes(least));
        let limit = size(options.max_memory as f64);
        let mut message = format!(
            "{} needs {} and about {needed}, over the memory limit of {limit}",
            self.subject,
            least.extent()
        );
        if self.may_get_a_diagram() {
            message += "; its decision diagram is too large as well";
        }
        let help = "estimate it by simulation, let fewer gates flip, choose other outputs, allow more memory, or for an output's probability use the independent model";
        Error::new(ErrorKind::Limit, message)
            .help(help)
            .hint(Hint::Simulate)
            .hint(Hint::Faults)
            .hint(Hint::Outputs)
            .hint(Hint::Memory)
            .hint(Hint::IndependentModel)
    }
}

impl Schedule {
    /// What makes it large, in words.
    pub(super) fn extent(&self) -> String {
        match &self.diagram {
            Some(diagram) => format!("a decision diagram of {} nodes", diagram.size()),
            None if self.width > WIDEST => format!("a width of more than {WIDEST} wires"),
            None => format!("a width of {} wires", self.width),
        }
    }
}

/// A number of bytes in binary units.
fn size(bytes: f64) -> String {
    let units = ["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];
    match (bytes.max(1.0).log2() / 10.0) as usize {
        0 => format!("{bytes:.0} B"),
        power if power < units.len() => {
            format!("{:.2} {}", bytes / 1024f64.powi(power as i32), units[power])
        }
        _ => format!("{bytes:.0e} bytes"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        circuit::Circuit,
        engine::{
            Scenario,
            elimination::kernel::{Kernel, with_half},
            network::lowering::NetworkBuilder,
        },
        formula::{Fractions, number},
        progress::Progress,
    };

    #[test]
    fn values_and_derivatives_equal_those_of_elimination() {
        let circuit = Circuit::load(
            "g = nand(a, b); h = mux(g, c, a); k = xor(h, g, d); z = or(k, b, one())",
        )
        .unwrap();
        let scenario = Scenario::corrected(&circuit);
        let builder = || NetworkBuilder::new(&circuit, &scenario);
        let inner = circuit.lookup("k").unwrap();
        let cone = circuit.cone(&[inner]);
        let networks = [
            builder().cone(&cone),
            builder().two_cycles(&cone),
            builder().agreement(&[inner, circuit.outputs[0]]),
        ];
        let diagrams = decision::build(&networks.each_ref(), 1 << 20, &Progress::default());
        for (network, diagram) in networks.iter().zip(diagrams) {
            let values = (0..network.parameters.len())
                .map(|index| number::ratio(1, index as i64 + 3))
                .collect_vec();
            let values = with_half(&Fractions, &values);
            let tables = Tables::new(network);
            let order = OrderSearch::of(&tables).greedy();
            let results = [
                Schedule::new(&tables, &order),
                Schedule::of_diagram(diagram.unwrap()),
            ]
            .map(|schedule| {
                let mut kernel = Kernel::new(&tables, &schedule, None);
                (
                    kernel.value(&Fractions, &values),
                    kernel.gradient(&Fractions, &values),
                )
            });
            assert_eq!(results[0], results[1]);
        }
    }
}
