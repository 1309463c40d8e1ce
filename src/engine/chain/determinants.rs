//! A dense chain's exact answer as a quotient of two determinants, from their values at many points modulo many primes.
//!
//! Take the matrix I - P of a chain in which every state reaches every other, and replace its last column by a reward.
//! The determinant is the reward's long-run average, times a factor that is the same for every reward. Each of its
//! terms has one entry from each row, so the bounds of `modular` hold with a row for each choice.

use super::elimination::Row;
use crate::{
    algebra::Terms,
    engine::{
        Options,
        modular::{
            basis::Basis,
            interpolation::{Distinct, Interpolation},
            residues::Prime,
            threads_for,
        },
    },
    formula::{Rational, Ring, number},
    parallel,
};
use itertools::Itertools;
use num_traits::Signed;
use std::sync::atomic::{AtomicU64, Ordering};

/// So many products of residues take about as long as one step of a chain.
const PRODUCTS_PER_STEP: f64 = 40.0;

pub(super) struct Determinants {
    /// Entries repeat, so the rows name them by their place here.
    distinct: Vec<Terms>,
    rows: Vec<(Row<usize>, [usize; 2])>,
    interpolation: Interpolation,
}

impl Determinants {
    /// Nothing unless every value has `terms`.
    pub fn new<V>(
        rows: &[Row<V>],
        [first, second]: &[Vec<V>; 2],
        terms: impl Fn(&V) -> Option<Terms>,
    ) -> Option<Self> {
        let mut known = Distinct::default();
        let mut place = |value: &V| Some(known.position(terms(value)?));
        let row = |(row, first, second): (&Row<V>, &V, &V)| {
            let entries: Row<usize> = row
                .iter()
                .map(|(to, value)| Some((*to, place(value)?)))
                .collect::<Option<_>>()?;
            Some((entries, [place(first)?, place(second)?]))
        };
        let rows: Vec<_> = itertools::izip!(rows, first, second)
            .map(row)
            .collect::<Option<_>>()?;
        let distinct = known.into_list();
        let sizes = distinct
            .iter()
            .map(|terms| terms.iter().map(|(_, value)| value.abs()).sum::<Rational>())
            .collect_vec();
        let mut interpolation = Interpolation::new(&distinct, Basis::Powers);
        for (entries, rewards) in &rows {
            // A transition is in the diagonal too.
            let places = entries
                .iter()
                .flat_map(|(_, place)| [*place; 2])
                .chain(*rewards)
                .counts();
            let norm = places
                .iter()
                .map(|(place, times)| &sizes[*place] * number::integer(*times as i64))
                .sum();
            interpolation.add_factor(places.keys().map(|place| &distinct[*place]), &norm, 1);
        }
        Some(Self {
            distinct,
            rows,
            interpolation,
        })
    }

    /// Both determinants modulo a prime, by Gaussian elimination.
    fn at(&self, prime: Prime, values: &[u64], matrix: &mut Vec<u64>) -> Vec<u64> {
        let size = self.rows.len();
        let width = self.rows.len() + 1;
        matrix.clear();
        matrix.resize(size * width, 0);
        for (state, (line, (entries, rewards))) in
            matrix.chunks_mut(width).zip(&self.rows).enumerate()
        {
            for (to, place) in entries {
                line[*to] = prime.sub(&0, &values[*place]);
                line[state] = prime.add(&line[state], &values[*place]);
            }
            line[size - 1..].copy_from_slice(&rewards.map(|place| values[place]));
        }
        let mut product = 1;
        for column in 0..size - 1 {
            let Some(pivot) = (column..size).find(|row| matrix[row * width + column] != 0) else {
                return vec![0; 2];
            };
            if pivot != column {
                (0..width)
                    .for_each(|entry| matrix.swap(pivot * width + entry, column * width + entry));
                product = prime.sub(&0, &product);
            }
            let (done, rest) = matrix.split_at_mut((column + 1) * width);
            let lead = &done[column * width + column..];
            product = prime.mul(&product, &lead[0]);
            let inverse = prime.inverse(prime.sub(&0, &lead[0]));
            for line in rest.chunks_mut(width).filter(|line| line[column] != 0) {
                let factor = prime.mul(&line[column], &inverse);
                prime.add_multiple(&mut line[column + 1..], factor, &lead[1..]);
            }
        }
        matrix[size * width - 2..]
            .iter()
            .map(|corner| prime.mul(corner, &product))
            .collect()
    }

    /// Nothing if they are too large, or would take too long.
    pub fn solve(&self, options: &Options) -> Option<[Terms; 2]> {
        self.interpolation.check_size().ok()?;
        let size = self.rows.len() as f64;
        let terms = self.distinct.iter().map(Vec::len).sum::<usize>() as f64;
        let jobs = self.interpolation.points() * self.interpolation.prime_count();
        let products = jobs as f64 * (size.powi(3) / 3.0 + 100.0 * size + 4.0 * terms)
            + self.interpolation.interpolation_products();
        if products > PRODUCTS_PER_STEP * options.chain_steps as f64 {
            return None;
        }
        let primes = self.interpolation.primes();
        let done = AtomicU64::new(0);
        let values_at = self.interpolation.evaluator(&self.distinct, &primes);
        let values = parallel::map(jobs, threads_for(products), Vec::new, |matrix, job| {
            let finished = done.fetch_add(1, Ordering::Relaxed);
            options.progress.report(finished, jobs as u64);
            let prime = primes[job / self.interpolation.points()];
            self.at(prime, &values_at(job), matrix)
        });
        let determinants = self.interpolation.reconstruct(&primes, &values);
        determinants.try_into().ok()
    }
}
