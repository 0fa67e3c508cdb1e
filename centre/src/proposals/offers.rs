//! The sectors' proposals at one set of prices, and the bound that they prove.

use counterplan_shared::lp::Lp;
use counterplan_shared::protocol::{Prices, Proposal};
use counterplan_shared::{Interval, dot};

use crate::Sectors;
use crate::error::Halt;

/// A central activity without a limit may gain this share of its terms and still count as breaking even.
const BREAK_EVEN: f64 = 1e-9;

pub(crate) struct Offers {
    pub prices: Vec<f64>,
    /// By sector.
    pub proposals: Vec<Vec<Proposal>>,
    /// What the sectors earn at the prices, plus the priced right-hand sides and what rounding may have
    /// cost that sum. No plan returns more.
    pub bound: Option<f64>,
    /// With a bound: by how much the sectors' best programs together overdraw each central constraint.
    pub excess: Vec<f64>,
}

impl Offers {
    /// `prices` must have the signs that the central constraints allow. `forget` is by sector, and is emptied.
    /// Each sector is allowed the slack.
    pub fn call(
        centre: &Lp,
        sectors: &mut Sectors,
        objective_weight: f64,
        prices: Vec<f64>,
        forget: &mut [Vec<u64>],
        allowed_slack: f64,
    ) -> Result<Self, Halt> {
        let tariff = sectors.tariff.clone();
        let ask = |sector: usize, member: &crate::Member| Prices {
            forget: std::mem::take(&mut forget[sector]),
            allowed_slack,
            ..tariff.prices_for(member, objective_weight, &prices)
        };
        let answers = sectors.ask(ask)?;
        let slack: f64 = answers.iter().map(|answer| answer.slack).sum();
        let proposals: Vec<_> = answers.into_iter().map(|answer| answer.proposals).collect();

        let (mut value, mut all_terms, mut uses) = (0.0, 0.0, vec![0.0; prices.len()]);
        let mut bounded = slack.is_finite() && proposals.iter().flatten().all(|proposal| !proposal.ray);
        for (member, best) in sectors.members().iter().zip(proposals.iter().map(|proposals| &proposals[0])) {
            let worth = objective_weight * tariff.worth(member, best.value, &best.uses);
            value += worth;
            all_terms += worth.abs();
            all_terms += member
                .constraints()
                .zip(&best.uses)
                .map(|(constraint, used)| (prices[constraint] * used).abs())
                .sum::<f64>();
            member.constraints().zip(&best.uses).for_each(|(constraint, used)| uses[constraint] += used);
        }
        for (column, bounds) in centre.bounds.iter().enumerate() {
            let own = objective_weight * centre.objective[column] * centre.sense.sign();
            let terms: f64 = centre.matrix.column(column).map(|(row, value)| (value * prices[row]).abs()).sum();
            let gain = own - centre.matrix.column_dot(column, &prices);
            bounded &= bounds.best_end(gain).is_finite() || gain.abs() <= BREAK_EVEN * (terms + own.abs());
            let level = bounds.best_end(bounds.bounded_slope(gain));
            value += own * level;
            all_terms += (terms + own.abs()) * level.abs();
            centre.matrix.column(column).for_each(|(row, coefficient)| uses[row] += coefficient * level);
        }
        let excess = |((sides, &price), used): ((&Interval, &f64), f64)| {
            used - if price == 0.0 { sides.nearest(used) } else { sides.best_end(price) }
        };
        let excess: Vec<f64> = centre.sides.iter().zip(&prices).zip(uses).map(excess).collect();
        Ok(Self {
            bound: bounded.then(|| value + slack - dot(&prices, &excess) + f64::EPSILON * all_terms),
            prices,
            proposals,
            excess,
        })
    }
}
