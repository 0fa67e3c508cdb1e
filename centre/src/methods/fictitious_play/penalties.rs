//! What a sector pays for each unit by which it misses a quota: the paper's "very heavy negative returns".
//!
//! A heavy penalty slows the play, as it enters the mixed prices. So penalties start low and rise on proof.

use counterplan_model::dot;
use counterplan_model::lp::Lp;
use counterplan_model::tolerance::NEGLIGIBLE_PENALTY;
use counterplan_shared::protocol::Evaluation;

use crate::{Member, Sectors};

/// A first penalty is this many times the return that a unit of the constraint typically brings.
const FIRST_MARKUP: f64 = 8.0;
const RAISE: f64 = 4.0;
/// Past this many raises, the real returns would vanish in the rounding of the penalties.
const MOST_RAISES: u32 = 24;

pub(super) struct Penalties {
    pub by_constraint: Vec<f64>,
    pub raises: Vec<u32>,
}

impl Penalties {
    pub fn new(sectors: &Sectors, centre: &Lp) -> Self {
        let unit_return = sectors.members().iter().map(|member| member.profile.objective_size).fold(0.0, f64::max);
        let unit_return = if unit_return > 0.0 { unit_return } else { 1.0 };
        let first = |size: f64| if size > 0.0 { FIRST_MARKUP * unit_return / size } else { 0.0 };
        let by_constraint = sectors.row_sizes(centre).into_iter().map(first).collect();
        Self { by_constraint, raises: vec![0; centre.sides.len()] }
    }

    /// If every penalty were twice the true price or more, a program that pays penalties would lie at least
    /// half of them below the optimum, and so below the upper optimum. A smaller distance disproves that.
    pub fn are_too_low(&self, artificial_levels: &[f64], upper: f64, lower: f64) -> bool {
        let paid = dot(&self.by_constraint, artificial_levels);
        paid > NEGLIGIBLE_PENALTY * lower.abs() && upper - lower < paid / 2.0
    }

    /// Raises the penalties that sectors paid, or escaped to infinity on. Tells whether they can still rise.
    pub fn raise(&mut self, members: &[Member], evaluations: &[Evaluation]) -> bool {
        let mut leaned_on = vec![false; self.raises.len()];
        for (member, evaluation) in members.iter().zip(evaluations) {
            for (share, constraint) in member.constraints().enumerate() {
                leaned_on[constraint] |=
                    evaluation.unbounded || evaluation.artificial.get(share).is_some_and(|&level| level > 0.0);
            }
        }
        (0..leaned_on.len()).filter(|&row| leaned_on[row]).for_each(|row| self.raise_one(row));
        self.raises.iter().all(|&raises| raises <= MOST_RAISES)
    }

    pub fn raise_one(&mut self, constraint: usize) {
        self.by_constraint[constraint] *= RAISE;
        self.raises[constraint] += 1;
    }
}
