//! The fewest correlators that reach the tolerance, or else the least MSE.
//!
//! Sets of sites are tried by size. A correlator at SCC 0 still cuts its operands' correlation, so
//! a larger set is not always as good as its parts, and a proof must cover every set. While the
//! budget allows that, the search is exhaustive. After that it is a beam search: the best few plans are grown one site
//! at a time. A plan that is not proved best is pruned, and compared with those of the paper's algorithms.

use super::{
    Goal, Strategy,
    algorithms::{self, SweepSource},
    descent::clearly_less,
    error_function::ErrorFunction,
    solve::{TriedPlan, extend, solve},
};
use crate::{circuit::WireId, input::Result};
use itertools::Itertools;

/// How many plans are grown side by side.
const BEAM: usize = 3;

/// About a second's evaluations, and at least enough to try each site of a large circuit alone.
pub(super) fn default_budget(function: &ErrorFunction<'_>, sites: usize) -> u64 {
    ((2.5e8 / function.cost.max(1.0)) as u64).clamp(4 * sites.min(5_000) as u64, 100_000)
}

struct SiteSearch<'a, 'b> {
    function: &'a mut ErrorFunction<'b>,
    goal: &'a Goal,
    budget: u64,
    best: TriedPlan,
    /// The best few of the size being tried.
    leaders: Vec<TriedPlan>,
}

impl SiteSearch<'_, '_> {
    /// The evaluations that the budget still allows.
    fn left(&self) -> u64 {
        self.budget.saturating_sub(self.function.evaluations)
    }

    /// Keeps a candidate if it is the best so far, or among the leaders.
    fn consider(&mut self, candidate: TriedPlan) {
        self.best.keep_better(&candidate, self.goal);
        let mut leaders = self.leaders.iter();
        let place = leaders.position(|leader| candidate.beats(leader, self.goal));
        self.leaders
            .insert(place.unwrap_or(self.leaders.len()), candidate);
        self.leaders.truncate(BEAM);
        let spent = self.function.evaluations.min(self.budget);
        self.function.options.progress.report(spent, self.budget);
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
    fn grow(&mut self, bases: &[TriedPlan], promising: &[WireId]) -> Result<()> {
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

    /// Whether `floors`, a lower bound for each size of plan from 0 on, rules out a better plan of up to `most` sites.
    fn is_proven(&self, floors: &[f64], most: usize) -> bool {
        if self.best.within(self.goal) {
            let smaller = floors.get(..self.best.sites.len());
            return smaller.is_some_and(|all| all.iter().all(|floor| *floor > self.goal.tolerance));
        }
        let may_beat = |floor: &f64| clearly_less(*floor, self.best.mse);
        floors.len() > most && !floors.iter().any(may_beat)
    }

    /// Considers the plans of the paper's algorithms, so that the result is never worse than theirs.
    fn try_algorithms(&mut self, sites: &[WireId], nothing: &TriedPlan) -> Result<()> {
        for strategy in [Strategy::Miso, Strategy::Mimo] {
            let (start, how) = (nothing.clone(), SweepSource::Interpolated);
            let theirs = algorithms::search(self.function, self.goal, strategy, sites, start, how)?;
            // A sweep stops at the edge of the tolerance; the same site can do better.
            let polished = match theirs.sites.len() {
                1 => solve(self.function, self.goal, &theirs.sites, None)?,
                _ => theirs.clone(),
            };
            self.consider(theirs);
            self.consider(polished);
        }
        Ok(())
    }

    /// Takes out each correlator that the others can do without.
    fn prune(&mut self) -> Result<()> {
        for site in self.best.sites.clone() {
            let pairs = self.best.sites.iter().zip(&self.best.scc);
            let (sites, scc): (Vec<_>, Vec<_>) = pairs.filter(|(other, _)| **other != site).unzip();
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
    nothing: TriedPlan,
    budget: u64,
) -> Result<(TriedPlan, bool)> {
    let most = sites.len().min(goal.max_correlators.unwrap_or(usize::MAX));
    let mut search = SiteSearch {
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
            let each = results.iter().map(|(_, floor)| *floor);
            floors.push(each.fold(f64::INFINITY, f64::min));
            if size == 1 {
                let singles = sites.iter().zip(results);
                let by_mse = singles.sorted_by(|(_, (a, _)), (_, (b, _))| a.total_cmp(b));
                promising = by_mse.map(|(site, _)| *site).collect();
            }
        }
        if search.best.within(goal)
            || search.left() == 0
            || !affordable && !clearly_less(search.best.mse, before)
        {
            break;
        }
    }
    if !search.is_proven(&floors, most) {
        search.prune()?;
        search.try_algorithms(sites, &nothing)?;
    }
    let proven = search.is_proven(&floors, most);
    Ok((search.best, proven))
}
