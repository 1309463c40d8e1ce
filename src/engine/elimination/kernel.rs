//! Running a schedule, forwards for its value and backwards for its derivatives, in any ring.

use super::{
    schedule::{ProductStep, Schedule},
    tables::{FactorTable, Tables},
};
use crate::{
    engine::Options,
    formula::{Ring, number},
};

/// Tables of up to this many variables are always kept for reuse, which spares the allocator and the page faults.
const REUSED_WIDTH: usize = 16;

/// Steps this wide take long enough to be worth reporting.
const SLOW_WIDTH: usize = 20;

/// A contraction and the memory that it reuses from one pass to the next.
pub(crate) struct Kernel<'a, V> {
    tables: &'a Tables,
    schedule: &'a Schedule,
    results: Vec<Vec<V>>,
    spare: Vec<Vec<Vec<V>>>,
    options: Option<&'a Options>,
}

/// Calls `visit(result index, [operand indices])` for every product of a step.
#[inline(always)]
fn each_product(step: &ProductStep, mut visit: impl FnMut(usize, [usize; 2])) {
    let mut at = [0usize; 2];
    for count in 0..1usize << step.moves.len() {
        visit(count >> step.summed, at);
        advance(step, count, &mut at);
    }
}

/// Moves both operands' indices on, as the counter goes from `count` to the next.
#[inline(always)]
fn advance(step: &ProductStep, count: usize, at: &mut [usize; 2]) {
    if let Some([a, b]) = step.moves.get(count.trailing_ones() as usize) {
        *at = [at[0].wrapping_add_signed(*a), at[1].wrapping_add_signed(*b)];
    }
}

#[inline(always)]
fn multiply<R: Ring>(ring: &R, step: &ProductStep, [a, b]: [&[R::Value]; 2], out: &mut [R::Value]) {
    let mut at = [0usize; 2];
    if step.summed == 0 {
        for (count, entry) in out.iter_mut().enumerate() {
            *entry = ring.mul(&a[at[0]], &b[at[1]]);
            advance(step, count, &mut at);
        }
        return;
    }
    let pairs = 1 << (step.summed - 1);
    if pairs == 1 {
        // By far the commonest case: one variable is summed out.
        for (pair, entry) in out.iter_mut().enumerate() {
            *entry = two_products(ring, step, [a, b], pair, &mut at);
        }
        return;
    }
    for (index, entry) in out.iter_mut().enumerate() {
        let first = index * pairs;
        let mut sum = two_products(ring, step, [a, b], first, &mut at);
        for pair in first + 1..first + pairs {
            sum = ring.add(&sum, &two_products(ring, step, [a, b], pair, &mut at));
        }
        *entry = sum;
    }
}

/// The sum over a step's lowest variable, for the values of the others that `pair` counts.
#[inline(always)]
fn two_products<R: Ring>(
    ring: &R,
    step: &ProductStep,
    [a, b]: [&[R::Value]; 2],
    pair: usize,
    at: &mut [usize; 2],
) -> R::Value {
    let [i, j] = *at;
    advance(step, 0, at);
    let sum = ring.sum_of_two_products([&a[i], &a[at[0]]], [&b[j], &b[at[1]]]);
    advance(step, pair << 1 | 1, at);
    sum
}

#[inline(always)]
fn fill<R: Ring>(ring: &R, table: &FactorTable, parameters: &[R::Value], out: &mut [R::Value]) {
    for (entry, value) in table.entries.iter().zip(out) {
        *value = ring.integer(entry.constant);
        for _ in 0..entry.weight.unsigned_abs() {
            let parameter = &parameters[entry.parameter as usize];
            *value = if entry.weight > 0 {
                ring.add(value, parameter)
            } else {
                ring.sub(value, parameter)
            };
        }
    }
}

/// The parameters, followed by the 1/2 that `Tables` expects.
pub(crate) fn with_half<R: Ring>(ring: &R, parameters: &[R::Value]) -> Vec<R::Value> {
    [parameters, &[ring.number(&number::ratio(1, 2))]].concat()
}

impl<'a, V: Clone> Kernel<'a, V> {
    /// With `options`, slow steps report their progress.
    pub fn new(tables: &'a Tables, schedule: &'a Schedule, options: Option<&'a Options>) -> Self {
        let spare = vec![Vec::new(); schedule.width.min(REUSED_WIDTH) + 1];
        Self {
            tables,
            schedule,
            results: Vec::new(),
            spare,
            options,
        }
    }

    /// Keeps tables of every size for the next pass. That takes the schedule's `pooled` entries instead of its `peak`.
    pub fn pooling(mut self) -> Self {
        self.spare.resize(self.schedule.width + 1, Vec::new());
        self
    }

    /// A table to write over. Pushing to an empty one would keep the arithmetic out of the registers.
    fn fresh(&mut self, size: usize, zero: &V) -> Vec<V> {
        self.spare
            .get_mut(size.ilog2() as usize)
            .and_then(Vec::pop)
            .unwrap_or_else(|| vec![zero.clone(); size])
    }

    fn release(&mut self, table: usize) {
        let entries = std::mem::take(&mut self.results[table]);
        // Entries that own memory, such as polynomials, give it back at once.
        if !std::mem::needs_drop::<V>()
            && let Some(spare) = self.spare.get_mut(entries.len().ilog2() as usize)
        {
            spare.push(entries);
        }
    }

    /// Runs every step, and returns the last one's value. With `keep` all tables stay, for the backward pass.
    #[inline(always)]
    fn forward<R: Ring<Value = V>>(
        &mut self,
        ring: &R,
        parameters: &[V],
        work: (&Tables, &Schedule),
        keep: bool,
    ) -> V {
        let (Tables { tables, .. }, schedule) = work;
        self.results
            .resize(tables.len() + schedule.steps.len(), Vec::new());
        let zero = ring.integer(0);
        let mut done = 0;
        for (index, step) in schedule.steps.iter().enumerate() {
            for operand in step.operands {
                if let Some(table) = tables.get(operand) {
                    let mut entries = self.fresh(table.entries.len(), &zero);
                    fill(ring, table, parameters, &mut entries);
                    self.results[operand] = entries;
                }
            }
            let mut out = self.fresh(step.result_size(), &zero);
            let [a, b] = step.operands;
            multiply(ring, step, [&self.results[a], &self.results[b]], &mut out);
            self.results[tables.len() + index] = out;
            if !keep {
                step.operands
                    .into_iter()
                    .for_each(|operand| self.release(operand));
            }
            done += 1 << step.moves.len();
            if let Some(options) = self.options.filter(|_| step.moves.len() >= SLOW_WIDTH) {
                options.progress.report(done, schedule.products as u64);
            }
        }
        let last = self.results.len() - 1;
        let value = self.results[last][0].clone();
        self.release(last);
        value
    }

    /// The value. `parameters` must end with 1/2; see [`with_half`].
    #[inline(always)]
    pub fn value<R: Ring<Value = V>>(&mut self, ring: &R, parameters: &[V]) -> V {
        let whole = self.schedule;
        if let Some(diagram) = &whole.diagram {
            return diagram.value(ring, parameters);
        } else if whole.cases.is_empty() {
            return self.forward(ring, parameters, (self.tables, whole), false);
        }
        let mut sum = ring.integer(0);
        for case in &whole.cases {
            let mut term = self.forward(ring, parameters, (&case.tables, &case.schedule), false);
            for (parameter, is_one) in &case.values {
                let if_one = ring.mul(&term, &parameters[*parameter]);
                term = if *is_one {
                    if_one
                } else {
                    ring.sub(&term, &if_one)
                };
            }
            sum = ring.add(&sum, &term);
        }
        sum
    }

    /// The derivative in each parameter by reverse-mode differentiation, for about three times the cost of the value.
    #[inline(always)]
    pub fn gradient<R: Ring<Value = V>>(&mut self, ring: &R, parameters: &[V]) -> Vec<V> {
        if let Some(diagram) = &self.schedule.diagram {
            return diagram.gradient(ring, &parameters[..parameters.len() - 1]);
        }
        self.forward(ring, parameters, (self.tables, self.schedule), true);
        let tables = &self.tables.tables;
        let schedule = self.schedule;
        let mut gradient = vec![ring.integer(0); parameters.len()];
        let mut slopes = vec![Vec::new(); self.results.len()];
        slopes[self.results.len() - 1].push(ring.integer(1));
        for (index, step) in schedule.steps.iter().enumerate().rev() {
            let of_result = std::mem::take(&mut slopes[tables.len() + index]);
            let [a, b] = step.operands.map(|operand| &self.results[operand]);
            let mut of_a = vec![ring.integer(0); a.len()];
            let mut of_b = vec![ring.integer(0); b.len()];
            each_product(
                step,
                #[inline(always)]
                |out, [i, j]| {
                    of_a[i] = ring.add(&of_a[i], &ring.mul(&of_result[out], &b[j]));
                    of_b[j] = ring.add(&of_b[j], &ring.mul(&of_result[out], &a[i]));
                },
            );
            for (operand, slope) in step.operands.into_iter().zip([of_a, of_b]) {
                self.release(operand);
                let Some(table) = tables.get(operand) else {
                    slopes[operand] = slope;
                    continue;
                };
                let entries = table.entries.iter().zip(&slope);
                for (entry, slope) in entries.filter(|(entry, _)| entry.weight != 0) {
                    let total = &mut gradient[entry.parameter as usize];
                    *total = ring.add(total, &ring.mul(&ring.integer(entry.weight), slope));
                }
            }
        }
        gradient.pop();
        gradient
    }
}
