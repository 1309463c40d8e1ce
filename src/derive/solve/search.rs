//! The search for the SCCs that leave the least error, in fractions for `derive` and in floats for plans and plots.
//!
//! While correlators do not feed each other, the error is a straight line in each SCC on each side of zero. Its
//! extremes are then at the *vertices*, where every SCC is zero or at an end of its range, and a zero lies on a line
//! from one. So the search starts at a good vertex, and goes on by coordinate descent: it moves one SCC at a time to
//! its best value.

use crate::input::Result;
use itertools::Itertools;

/// An error as a function of some SCCs.
pub(crate) trait CoordinateSearch {
    type Scc: Clone;
    /// The error that is left at a point.
    type Error;

    /// The SCCs to move in the next round, in order. With none, the search is over.
    fn next_round(&mut self, point: &[Self::Scc], error: &Self::Error) -> Vec<usize>;

    /// The best value of one SCC while the others stay, and the error there, if that is less than `error`.
    fn improve(
        &mut self,
        point: &[Self::Scc],
        index: usize,
        error: &Self::Error,
    ) -> Result<Option<(Self::Scc, Self::Error)>>;
}

/// Every choice of one level for each SCC. The first SCC changes most slowly.
pub(crate) fn vertices<T: Clone>(levels: impl IntoIterator<Item = Vec<T>>) -> Vec<Vec<T>> {
    levels.into_iter().multi_cartesian_product().collect()
}

/// Improves `point`, where `error` is left, for at most `rounds` rounds. Returns the error that is left then.
pub(crate) fn descend<S: CoordinateSearch>(
    search: &mut S,
    point: &mut [S::Scc],
    mut error: S::Error,
    rounds: usize,
) -> Result<S::Error> {
    for _ in 0..rounds {
        let mut has_moved = false;
        for index in search.next_round(point, &error) {
            if let Some((value, smaller)) = search.improve(point, index, &error)? {
                point[index] = value;
                error = smaller;
                has_moved = true;
            }
        }
        if !has_moved {
            break;
        }
    }
    Ok(error)
}
