//! A block's iterate in the block's own terms, unscaled and postsolved.

use counterplan_model::{Interval, Matrix};

use super::iterate::Iterate;
use super::standard_form::Origins;
use crate::problem::{Candidate, Runaway};

#[derive(Clone, Copy)]
pub struct Point<'a> {
    pub(super) origins: &'a Origins,
    pub(super) kept: Option<&'a [f64]>,
    /// Until the blocks are closed.
    pub(super) iterate: Option<&'a Iterate>,
}

impl Point<'_> {
    pub fn levels(self, of: Candidate) -> Option<Vec<f64>> {
        Some(self.origins.levels(if of == Candidate::Incumbent { self.kept? } else { self.iterate?.levels() }, 1.0))
    }

    /// The last change in the levels.
    pub fn ray(self, runaway: Runaway) -> Option<Vec<f64>> {
        Some(self.origins.levels(&runaway.normalised(self.iterate?.level_changes()), 0.0))
    }

    /// Of the block's own rows, with the signs of a maximisation. With a `runaway` they are the last changes in the
    /// prices, as Farkas multipliers.
    pub fn prices(self, own: &Matrix, sides: &[Interval], runaway: Option<Runaway>) -> Option<Vec<f64>> {
        let iterate = self.iterate?;
        let mut prices =
            runaway.map_or_else(|| iterate.prices(false), |runaway| runaway.normalised(&iterate.prices(true)));
        let levels = if runaway.is_none() { self.levels(Candidate::Iterate) } else { None };
        let sums = levels.as_ref().map(|levels| own.times(levels));
        let backed = |row: usize, price: f64| sides[row].backed_price(price, sums.as_ref().map(|sums| sums[row]));
        for (row, price) in prices.iter_mut().enumerate().map(|(row, price)| (self.origins.row(row), price)) {
            *price = if row < sides.len() { -backed(row, -*price) } else { *price };
        }
        let reduced_costs = iterate.reduced_costs(&prices, f64::from(runaway.is_none()));
        let all = self.origins.prices(&prices, reduced_costs, levels.as_deref());
        Some(all.into_iter().take(sides.len()).enumerate().map(|(row, price)| backed(row, price)).collect())
    }
}
