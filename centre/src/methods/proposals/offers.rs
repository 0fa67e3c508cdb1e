//! The sectors' proposals at one set of prices, and the bound that they prove.

use counterplan_model::lp::Lp;
use counterplan_model::tolerance::{SIGNIFICANT, SOLVED, is_within_reach};
use counterplan_model::{Interval, dot};
use counterplan_shared::protocol::{Prices, Proposal};

use crate::Sectors;
use crate::error::Halt;

pub(crate) struct Offers {
    pub prices: Vec<f64>,
    /// By sector.
    pub proposals: Vec<Vec<Proposal>>,
    /// What the sectors earn at the prices, plus the priced right-hand sides and what rounding may have
    /// cost that sum. No plan returns more.
    pub bound: Option<f64>,
    /// The same within the sectors' boxes, and whether those hold any sector back.
    pub boxed_bound: Option<f64>,
    pub is_boxed: bool,
    /// With a bound: by how much the sectors' best programs together overdraw each central constraint.
    pub excess: Vec<f64>,
}

impl Offers {
    /// `prices` must have the signs that the central constraints allow. `forget` is by sector, and is emptied.
    /// `terms` has the rest of each sector's directive.
    pub fn call(
        centre: &Lp,
        sectors: &mut Sectors,
        prices: Vec<f64>,
        forget: &mut [Vec<u64>],
        terms: &Prices,
    ) -> Result<Self, Halt> {
        let &Prices { objective_weight, allowed_slack, far, widen, among_played, .. } = terms;
        let objective = sectors.objective.clone();
        let ask = |sector: usize, member: &crate::Member| Prices {
            forget: std::mem::take(&mut forget[sector]),
            allowed_slack,
            far,
            widen,
            among_played,
            ..objective.prices_for(member, objective_weight, &prices)
        };
        let answers = sectors.ask(ask)?;
        let slack: f64 = answers.iter().map(|answer| answer.slack).sum();
        let boxed_slack: f64 = answers.iter().map(|answer| answer.slack - answer.boxed_out).sum();
        let is_boxed = answers.iter().any(|answer| answer.boxed_out > 0.0);
        let proposals: Vec<_> = answers.into_iter().map(|answer| answer.proposals).collect();

        let mut tally = Tally::new(prices.len());
        for (member, best) in sectors.members().iter().zip(proposals.iter().map(|proposals| &proposals[0])) {
            let worth = objective_weight * objective.worth(member, best.value, &best.uses);
            tally.add(1.0, worth, member.constraints().zip(best.uses.iter().copied()), &prices);
        }
        let (earnings, excess) = tally.close(centre, &centre.bounds, objective_weight, &prices);
        let earnings =
            earnings.filter(|_| slack.is_finite() && proposals.iter().flatten().all(|proposal| !proposal.ray));
        Ok(Self {
            bound: earnings.map(|earnings| earnings + slack),
            boxed_bound: earnings.map(|earnings| earnings + boxed_slack),
            is_boxed,
            prices,
            proposals,
            excess,
        })
    }

    /// For proposals that are kept elsewhere.
    pub fn bare(prices: Vec<f64>, bound: Option<f64>, excess: Vec<f64>) -> Self {
        Self { prices, proposals: Vec::new(), bound, boxed_bound: bound, is_boxed: false, excess }
    }
}

/// The sums over the programs that are best at some prices.
pub(super) struct Tally {
    value: f64,
    terms: f64,
    uses: Vec<f64>,
}

impl Tally {
    pub fn new(constraints: usize) -> Self {
        Self { value: 0.0, terms: 0.0, uses: vec![0.0; constraints] }
    }

    /// So many sectors take a program with this worth, and these uses by constraint.
    pub fn add(&mut self, count: f64, worth: f64, uses: impl Iterator<Item = (usize, f64)>, prices: &[f64]) {
        self.value += count * worth;
        self.terms += count * worth.abs();
        for (constraint, used) in uses {
            self.terms += count * (prices[constraint] * used).abs();
            self.uses[constraint] += count * used;
        }
    }

    /// Adds the centre's own activities within these bounds. Returns the bound, unless one of them gains without
    /// limit, and the excess.
    pub fn close(self, centre: &Lp, bounds: &[Interval], weight: f64, prices: &[f64]) -> (Option<f64>, Vec<f64>) {
        let (Self { mut value, terms: mut all_terms, mut uses }, mut bounded) = (self, true);
        for (column, bounds) in bounds.iter().enumerate() {
            let own = weight * centre.objective[column] * centre.sense.sign();
            let terms: f64 = centre.matrix.column(column).map(|(row, value)| (value * prices[row]).abs()).sum();
            let gain = own - centre.matrix.column_dot(column, prices);
            let is_rounding =
                gain.abs() <= SOLVED * (terms + own.abs()) && !is_within_reach(0.0, bounds.best_end(gain));
            bounded &= bounds.best_end(gain).is_finite() || is_rounding;
            let level = bounds.best_end(if is_rounding { 0.0 } else { bounds.bounded_slope(gain) });
            value += own * level;
            all_terms += (terms + own.abs()) * level.abs();
            centre.matrix.column(column).for_each(|(row, coefficient)| uses[row] += coefficient * level);
        }
        let excess = |((sides, &price), used): ((&Interval, &f64), f64)| {
            used - if price == 0.0 { sides.nearest(used) } else { sides.best_end(price) }
        };
        let excess: Vec<f64> = centre.sides.iter().zip(prices).zip(uses).map(excess).collect();
        // With no objective, a bound below zero is a contradiction, and must stand out from the rounding of the data.
        let rounding = if weight == 0.0 { SIGNIFICANT } else { f64::EPSILON };
        (bounded.then(|| value - dot(prices, &excess) + rounding * all_terms), excess)
    }
}
