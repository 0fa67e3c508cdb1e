//! By how much levels break their rows and bounds, as [`PLAN_TOLERANCE`] measures it.

use crate::tolerance::PLAN_TOLERANCE;
use crate::{Interval, Matrix};

/// Of one row or bound. Both figures are zero if it holds.
#[derive(Debug, Clone, Copy)]
pub struct Breach {
    pub amount: f64,
    /// The amount over max(1, the sum of the absolute terms).
    pub share: f64,
}

/// One for each limit. Each sum comes with the sum of its absolute terms.
pub fn of_sums(limits: &[Interval], sums: impl IntoIterator<Item = (f64, f64)>) -> impl Iterator<Item = Breach> {
    let breach = |(limits, (sum, terms)): (&Interval, _)| Breach {
        amount: limits.distance(sum),
        share: limits.breach(sum, terms),
    };
    limits.iter().zip(sums).map(breach)
}

pub fn of_bounds(bounds: &[Interval], levels: &[f64]) -> impl Iterator<Item = Breach> {
    of_sums(bounds, levels.iter().map(|&level| (level, level.abs())))
}

/// One for each row, and then one for each activity.
pub fn of_levels(
    matrix: &Matrix,
    sides: &[Interval],
    bounds: &[Interval],
    levels: &[f64],
) -> impl Iterator<Item = Breach> {
    of_sums(sides, matrix.times(levels).into_iter().zip(matrix.turnovers(levels))).chain(of_bounds(bounds, levels))
}

/// Those that no plan may have, each with its name.
pub fn broken<'a>(
    names: impl Iterator<Item = &'a str>,
    breaches: impl Iterator<Item = Breach>,
) -> impl Iterator<Item = (&'a str, Breach)> {
    names.zip(breaches).filter(|(_, breach)| breach.share > PLAN_TOLERANCE)
}
