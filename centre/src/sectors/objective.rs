//! What a sector's program is worth, where that is not simply its own return: under a variant's aim, or to a branch
//! that has been sent prices.

use counterplan_model::tolerance::unless_cancelled;
use counterplan_shared::protocol::Prices;

use crate::Member;

#[derive(Debug, Clone)]
pub(crate) struct ObjectiveOverride {
    pub own_weight: f64,
    /// For each unit of a central constraint's sum. The constraints past its end bring nothing.
    pub gains: Vec<f64>,
}

impl Default for ObjectiveOverride {
    fn default() -> Self {
        Self { own_weight: 1.0, gains: Vec::new() }
    }
}

impl ObjectiveOverride {
    /// Empty if there are none.
    pub fn by_constraint(&self, constraints: usize) -> Vec<f64> {
        (0..constraints).filter(|_| !self.gains.is_empty()).map(|constraint| self.gain(constraint)).collect()
    }

    fn gain(&self, constraint: usize) -> f64 {
        self.gains.get(constraint).copied().unwrap_or(0.0)
    }

    pub fn worth(&self, member: &Member, value: f64, uses: &[f64]) -> f64 {
        let own = self.own_weight * value;
        if self.gains.is_empty() {
            return own;
        }
        let terms = member.constraints().zip(uses).map(|(constraint, used)| self.gain(constraint) * used);
        let (sum, size) = terms.fold((own, own.abs()), |(sum, size), term| (sum + term, size + term.abs()));
        unless_cancelled(sum, size)
    }

    /// The terms of [`Self::worth`].
    pub fn worth_terms(&self, member: &Member, value_terms: f64, turnovers: &[f64]) -> f64 {
        let gains =
            member.constraints().zip(turnovers).map(|(constraint, turnover)| self.gain(constraint).abs() * turnover);
        self.own_weight * value_terms + gains.sum::<f64>()
    }

    /// Has the member maximise `weight` times its worth, less its uses at `prices`.
    pub fn prices_for(&self, member: &Member, weight: f64, prices: &[f64]) -> Prices {
        let prices = member.constraints().map(|row| prices[row] - weight * self.gain(row)).collect();
        Prices { objective_weight: weight * self.own_weight, prices, ..Prices::default() }
    }

    /// The sizes of what a unit of the member's activities may bring. Some are zero.
    pub fn return_sizes(&self, member: &Member) -> impl Iterator<Item = f64> {
        let sizes = member.constraints().zip(&member.profile.coefficient_sizes).take(self.gains.len());
        let by_share = sizes.map(|(constraint, size)| (self.gain(constraint) * size).abs());
        [self.own_weight * member.profile.objective_size].into_iter().chain(by_share)
    }
}
