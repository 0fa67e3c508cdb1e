//! A sector's point of `potential` in the sector's own terms: its levels, and its evidence for each verdict.

use counterplan_shared::proof::{backed_price, direction};
use counterplan_shared::protocol::{Claim, Prove};

use super::iterate::Iterate;
use super::standard_form::Origins;
use crate::program::Program;

#[derive(Clone, Copy)]
pub(crate) struct Point<'a> {
    pub(super) origins: &'a Origins,
    pub(super) kept: Option<&'a [f64]>,
    /// Until the method is closed.
    pub(super) iterate: Option<&'a Iterate>,
}

impl Point<'_> {
    /// At the present point, or at the kept one.
    pub fn levels(self, kept: bool) -> Option<Vec<f64>> {
        Some(self.origins.levels(if kept { self.kept? } else { self.iterate?.levels() }, 1.0))
    }

    /// Where the levels run off, their last change is a ray.
    pub fn ray(self, directive: &Prove) -> Option<Vec<f64>> {
        Some(self.origins.levels(&direction(self.iterate?.level_changes(), directive), 0.0))
    }

    /// Of the own rows, as returns. Where the prices run off, their last change gives Farkas multipliers.
    pub fn prices(self, program: &Program, directive: &Prove) -> Option<Vec<f64>> {
        let (iterate, is_bound) = (self.iterate?, directive.claim() == Claim::Bound);
        let mut prices = if is_bound { iterate.prices(false) } else { direction(&iterate.prices(true), directive) };
        let levels = self.levels(false).filter(|_| is_bound);
        let sums = levels.as_ref().map(|levels| program.own.times(levels));
        let backed =
            |row: usize, price: f64| backed_price(price, program.own_sides[row], sums.as_ref().map(|sums| sums[row]));
        for (row, price) in prices.iter_mut().enumerate().map(|(row, price)| (self.origins.row(row), price)) {
            *price = if row < program.own.rows() { -backed(row, -*price) } else { *price };
        }
        let all = self.origins.prices(&prices, iterate.reduced_costs(&prices, f64::from(is_bound)), levels.as_deref());
        let own = all.into_iter().take(program.own.rows()).enumerate();
        Some(own.map(|(row, price)| if price.is_finite() { backed(row, price) } else { 0.0 }).collect())
    }
}
