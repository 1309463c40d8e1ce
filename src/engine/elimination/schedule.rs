//! The products that contract a network, two tables at a time, and what they will cost.
//!
//! This is Dechter's bucket elimination, run on the tables' scopes alone, so the cost is known before any arithmetic.

use super::{
    order::{VariableOrder, WIDEST},
    tables::Tables,
};
use crate::engine::decision::DecisionDiagram;
use itertools::Itertools;

/// What a step costs beside its multiplications, counted as multiplications.
const STEP_OVERHEAD: f64 = 30.0;

/// A bucket with fewer variables than this is too cheap to improve.
const WIDE_BUCKET: usize = 8;

/// One product. A counter runs over the variables of both tables, the summed ones in its lowest bits.
pub(crate) struct ProductStep {
    /// The network's own tables come first, and then each step's result.
    pub operands: [usize; 2],
    pub summed: usize,
    /// How each operand's index moves when bit k is the highest to change.
    pub moves: Vec<[isize; 2]>,
}

#[derive(Default)]
pub(crate) struct Schedule {
    pub steps: Vec<ProductStep>,
    /// With a diagram or with cases there are no steps.
    pub diagram: Option<DecisionDiagram>,
    pub cases: Vec<ConditionedCase>,
    pub width: usize,
    pub products: f64,
    /// The most entries alive at once.
    pub peak: f64,
    /// The entries held if every table is kept for reuse by another of its size.
    pub pooled: f64,
    /// The entries of all the steps' results.
    pub total: f64,
}

/// A network in which some input bits have been fixed, with its own tables and schedule.
pub(crate) struct ConditionedCase {
    /// Each known bit's parameter and value.
    pub values: Vec<(usize, bool)>,
    pub tables: Tables,
    pub schedule: Schedule,
}

/// How a contraction will use memory.
#[derive(Clone, Copy)]
pub(crate) struct Footprint {
    pub entry_bytes: usize,
    /// A gradient keeps every table, and one of derivatives beside it.
    pub gradient: bool,
}

impl Footprint {
    pub const FLOAT: Self = Self {
        entry_bytes: size_of::<f64>(),
        gradient: false,
    };

    /// A rough size for entries that are polynomials.
    pub const POLYNOMIAL: Self = Self {
        entry_bytes: 512,
        gradient: false,
    };

    pub fn bytes(self, schedule: &Schedule) -> f64 {
        self.entry_bytes as f64
            * if self.gradient {
                schedule.total + schedule.peak
            } else {
                schedule.peak
            }
    }
}

impl ProductStep {
    pub fn result_size(&self) -> usize {
        1 << (self.moves.len() - self.summed)
    }
}

/// The state of a contraction that is only being laid out.
struct Scheduler {
    schedule: Schedule,
    scopes: Vec<Vec<usize>>,
    /// Each variable's place in the order.
    rank: Vec<usize>,
    /// How many live tables hold each variable.
    holders: Vec<usize>,
    alive: f64,
    /// How many tables of each width have been freed and not reused.
    spare: [usize; WIDEST + 2],
    /// The number of the network's own tables.
    given: usize,
}

impl Schedule {
    /// The multiplications of one pass, with what its steps cost beside them.
    pub fn work(&self) -> f64 {
        self.products + STEP_OVERHEAD * self.steps.len() as f64
    }

    pub fn of_cases(cases: Vec<ConditionedCase>) -> Self {
        let schedules = || cases.iter().map(|case| &case.schedule);
        Self {
            width: schedules()
                .map(|schedule| schedule.width)
                .max()
                .unwrap_or(0),
            products: schedules().map(Self::work).sum(),
            peak: schedules()
                .map(|schedule| schedule.peak)
                .fold(0.0, f64::max),
            pooled: schedules().map(|schedule| schedule.pooled).sum(),
            // No gradient is taken by cases.
            total: f64::INFINITY,
            cases,
            ..Self::default()
        }
    }

    /// A schedule without steps, which holds all its `entries` at once.
    fn of_size(entries: f64, products: f64) -> Self {
        Self {
            products,
            peak: entries,
            pooled: entries,
            total: entries,
            ..Self::default()
        }
    }

    pub fn of_diagram(diagram: DecisionDiagram) -> Self {
        let size = diagram.size() as f64;
        // A term looks up three values far apart, which takes as long as some products in a table.
        Self {
            diagram: Some(diagram),
            ..Self::of_size(size, 3.0 * size)
        }
    }

    pub fn new(tables: &Tables, order: &VariableOrder) -> Self {
        if order.width > WIDEST {
            let entries = (order.width.min(WIDEST + 1) as f64).exp2();
            return Self {
                width: order.width,
                ..Self::of_size(entries, entries)
            };
        }
        let scopes = tables.tables.iter().map(|table| table.scope.clone());
        let scopes = scopes.collect_vec();
        let mut rank = vec![0; tables.variables];
        let mut holders = vec![0; tables.variables];
        for (place, variable) in order.variables.iter().enumerate() {
            rank[*variable] = place;
        }
        for variable in scopes.iter().flatten() {
            holders[*variable] += 1;
        }
        let mut scheduler = Scheduler {
            schedule: Self::default(),
            given: scopes.len(),
            scopes,
            rank,
            holders,
            alive: 0.0,
            spare: [0; WIDEST + 2],
        };

        // A table waits in the bucket of its first variable; the last bucket is for scalars.
        let last = order.variables.len();
        let bucket_of = |scheduler: &Scheduler, table: usize| {
            let ranks = scheduler.scopes[table]
                .iter()
                .map(|held| scheduler.rank[*held]);
            ranks.min().unwrap_or(last)
        };
        let mut buckets = vec![Vec::new(); last + 1];
        (0..scheduler.given).for_each(|table| buckets[bucket_of(&scheduler, table)].push(table));
        for place in 0..=last {
            let mut tables = std::mem::take(&mut buckets[place]);
            scheduler.take_in_weights(&mut tables, &mut buckets);
            if let Some(product) = scheduler.multiply_all(tables) {
                buckets[bucket_of(&scheduler, product)].push(product);
            }
        }
        scheduler.schedule
    }
}

impl Scheduler {
    /// A variable may have only a table of its own left outside a wide bucket, such as an input's probability. If that
    /// goes into a narrow table now, the bucket's product sums the variable out, and is half as large.
    fn take_in_weights(&mut self, tables: &mut [usize], buckets: &mut [Vec<usize>]) {
        let held = tables.iter().flat_map(|table| &self.scopes[*table]);
        let counts = held.copied().sorted().dedup_with_count().collect_vec();
        if counts.len() < WIDE_BUCKET {
            return;
        }
        for &(count, variable) in &counts {
            let later = &mut buckets[self.rank[variable]];
            let narrowest = tables
                .iter_mut()
                .filter(|table| self.scopes[**table].contains(&variable))
                .min_by_key(|table| self.scopes[**table].len());
            if let (&[weight], Some(table)) = (&later[..], narrowest)
                && self.holders[variable] == count + 1
                && self.scopes[weight].len() == 1
                && self.scopes[*table].len() + 2 <= counts.len()
            {
                later.clear();
                *table = self.multiply([weight, *table]);
            }
        }
    }

    /// Multiplies first the two tables that span the fewest variables together.
    fn multiply_all(&mut self, mut tables: Vec<usize>) -> Option<usize> {
        const CANDIDATES: usize = 8;
        tables.sort_by_key(|table| std::cmp::Reverse(self.scopes[*table].len()));
        while tables.len() > 1 {
            let span = |(a, b): &(usize, usize)| {
                let (a, b) = (&self.scopes[tables[*a]], &self.scopes[tables[*b]]);
                a.len() + b.iter().filter(|variable| !a.contains(variable)).count()
            };
            let (a, b) = (tables.len().saturating_sub(CANDIDATES)..tables.len())
                .rev()
                .tuple_combinations()
                .min_by_key(span)?;
            let operands = [tables.remove(a), tables.remove(b)];
            tables.push(self.multiply(operands));
        }
        tables.pop()
    }

    /// Adds the step that multiplies two tables and sums out each variable that no other holds. Returns the result.
    fn multiply(&mut self, operands: [usize; 2]) -> usize {
        let scopes = operands.map(|table| std::mem::take(&mut self.scopes[table]));
        let mut counter = scopes.concat();
        counter
            .iter()
            .for_each(|variable| self.holders[*variable] -= 1);
        counter
            .sort_unstable_by_key(|variable| (self.holders[*variable] > 0, self.rank[*variable]));
        counter.dedup();
        let summed = counter.partition_point(|variable| self.holders[*variable] == 0);
        let mut lower_strides = [0isize; 2];
        let moves = counter.iter().map(|variable| {
            [0, 1].map(|side| {
                let stride = scopes[side]
                    .iter()
                    .position(|held| held == variable)
                    .map_or(0, |bit| 1isize << bit);
                // The counter's lower bits all go back to 0 as this one goes to 1.
                let step = stride - lower_strides[side];
                lower_strides[side] += stride;
                step
            })
        });
        let schedule = &mut self.schedule;
        schedule.steps.push(ProductStep {
            operands,
            summed,
            moves: moves.collect(),
        });
        let entries = |variables: usize| (variables as f64).exp2();
        schedule.width = schedule.width.max(counter.len());
        schedule.products += entries(counter.len());
        let result = counter.split_off(summed);
        result
            .iter()
            .for_each(|variable| self.holders[*variable] += 1);
        schedule.total += entries(result.len());
        self.alive += entries(result.len());
        schedule.peak = schedule.peak.max(self.alive);
        match &mut self.spare[result.len().min(WIDEST + 1)] {
            0 => schedule.pooled += entries(result.len()),
            spare => *spare -= 1,
        }
        for freed in (0..2)
            .filter(|side| operands[*side] >= self.given)
            .map(|side| scopes[side].len())
        {
            self.alive -= entries(freed);
            self.spare[freed.min(WIDEST + 1)] += 1;
        }
        self.scopes.push(result);
        self.scopes.len() - 1
    }
}
