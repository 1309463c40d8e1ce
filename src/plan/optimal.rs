//! The fewest correlators that reach the tolerance, or else the least MSE.
//!
//! Sets of sites are tried by size. A correlator at SCC 0 still cuts its operands' correlation, so
//! a larger set is not always as good as its parts, and a proof must cover every set. While the
//! budget allows that, it is done; after that the best plans so far are grown one site at a time.

use super::{
    Goal, Strategy,
    algorithms::{self, Sweep},
    descent::clearly_less,
    error_function::ErrorFunction,
    solve::{Candidate, extend, solve},
};
use crate::{circuit::WireId, input::Result};
use itertools::Itertools;

/// How many plans are grown side by side.
const BEAM: usize = 3;

/// About a second's evaluations, and at least enough to try each site of a large circuit alone.
pub(super) fn default_budget(function: &ErrorFunction<'_>, sites: usize) -> u64 {
    ((2.5e8 / function.cost.max(1.0)) as u64).clamp(4 * sites.min(5_000) as u64, 100_000)
}

struct Search<'a, 'b> {
    function: &'a mut ErrorFunction<'b>,
    goal: &'a Goal,
    budget: u64,
    best: Candidate,
    /// The best few of the size being tried.
    leaders: Vec<Candidate>,
}

impl Search<'_, '_> {
    fn left(&self) -> u64 {
        self.budget.saturating_sub(self.function.evaluations)
    }

    fn consider(&mut self, candidate: Candidate) {
        self.best.keep_better(&candidate, self.goal);
        let place = self
            .leaders
            .iter()
            .position(|leader| candidate.beats(leader, self.goal))
            .unwrap_or(self.leaders.len());
        self.leaders.insert(place, candidate);
        self.leaders.truncate(BEAM);
        self.function
            .options
            .progress
            .report(self.function.evaluations.min(self.budget), self.budget);
    }

    /// Tries every set of `size` sites, and returns each one's MSE and floor. It may run out of budget.
    fn exhaust(&mut self, sites: &[WireId], size: usize) -> Result<Option<Vec<(f64, f64)>>> {
        let mut results = Vec::new();
        for set in sites.iter().copied().combinations(size) {
            if self.left() == 0 {
                return Ok(None);
            }
            let candidate = solve(self.function, self.goal, &set, None)?;
            results.push((candidate.mse, candidate.floor));
            self.consider(candidate);
        }
        Ok(Some(results))
    }

    /// Adds one site to each of `bases`, the most promising sites first, within a share of the budget.
    fn grow(&mut self, bases: &[Candidate], promising: &[WireId]) -> Result<()> {
        let reserve = self.left() * 2 / 3;
        let mut tried = Vec::new();
        for (base, site) in
            itertools::iproduct!(bases, promising).filter(|(base, site)| !base.sites.contains(site))
        {
            let set = base.sites.iter().chain([site]).sorted().collect_vec();
            if self.left() <= reserve {
                break;
            } else if !tried.contains(&set) {
                tried.push(set);
                let candidate = extend(self.function, self.goal, base, *site)?;
                self.consider(candidate);
            }
        }
        Ok(())
    }

    /// Takes out each correlator that the others can do without.
    fn prune(&mut self) -> Result<()> {
        for site in self.best.sites.clone() {
            let (sites, scc): (Vec<_>, Vec<_>) = self
                .best
                .sites
                .iter()
                .zip(&self.best.scc)
                .filter(|(other, _)| **other != site)
                .unzip();
            if sites.len() > 1 && self.best.within(self.goal) {
                let candidate = solve(self.function, self.goal, &sites, Some(scc))?;
                self.consider(candidate);
            }
        }
        Ok(())
    }
}

/// The best plan found, and whether it is proved best.
pub(super) fn search(
    function: &mut ErrorFunction<'_>,
    goal: &Goal,
    sites: &[WireId],
    nothing: Candidate,
    budget: u64,
) -> Result<(Candidate, bool)> {
    let most = sites.len().min(goal.max_correlators.unwrap_or(usize::MAX));
    let mut search = Search {
        function,
        goal,
        budget,
        best: nothing.clone(),
        leaders: Vec::new(),
    };
    // For each size tried in full, a bound on every plan of that size.
    let mut floors = vec![nothing.mse];
    let mut promising = sites.to_vec();
    let mut sets = 1.0;
    for size in 1..=most {
        sets = sets * (sites.len() + 1 - size) as f64 / size as f64;
        let bases = std::mem::take(&mut search.leaders);
        let before = search.best.mse;
        let affordable = size == 1
            || floors.len() == size && sets * 3f64.powi(size as i32) <= search.left() as f64 / 1.5;
        if !affordable {
            search.grow(&bases, &promising)?;
        } else if let Some(results) = search.exhaust(sites, size)? {
            floors.push(
                results
                    .iter()
                    .map(|result| result.1)
                    .fold(f64::INFINITY, f64::min),
            );
            if size == 1 {
                promising = sites
                    .iter()
                    .zip(results)
                    .sorted_by(|a, b| a.1.0.total_cmp(&b.1.0))
                    .map(|(site, _)| *site)
                    .collect();
            }
        }
        if search.best.within(goal)
            || search.left() == 0
            || !affordable && !clearly_less(search.best.mse, before)
        {
            break;
        }
    }
    let proven = |best: &Candidate| match best.within(goal) {
        true => {
            floors.len() >= best.sites.len()
                && floors[..best.sites.len()]
                    .iter()
                    .all(|floor| *floor > goal.tolerance)
        }
        false => floors.len() > most && floors.iter().all(|floor| !clearly_less(*floor, best.mse)),
    };
    if !proven(&search.best) {
        search.prune()?;
        for strategy in [Strategy::Miso, Strategy::Mimo] {
            let theirs = algorithms::search(
                search.function,
                goal,
                strategy,
                sites,
                nothing.clone(),
                Sweep::Interpolated,
            )?;
            // A sweep stops at the edge of the tolerance; the same site can do better.
            let polished = if theirs.sites.len() == 1 {
                solve(search.function, goal, &theirs.sites, None)?
            } else {
                theirs.clone()
            };
            search.consider(theirs);
            search.consider(polished);
        }
    }
    let proven = proven(&search.best);
    Ok((search.best, proven))
}
