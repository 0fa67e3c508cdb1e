//! What the method has before its first round.

use counterplan_model::wording::count;
use counterplan_shared::protocol::{Proposal, Recall};

use super::price_comparison::PriceComparison;
use crate::Sectors;
use crate::error::Halt;
use crate::plan::Plan;

/// What the method has before its first round.
#[derive(Default)]
pub(crate) struct Opening {
    /// A plan that the sectors hold and the monitor knows. It stands unless a blend beats it.
    pub earlier: Option<Plan>,
    /// By sector, or empty.
    pub proposals: Vec<Vec<Proposal>>,
    /// Prices from an earlier run or from `potential`, at which the sectors are asked first.
    pub prices: Option<Vec<f64>>,
    /// How many proposals the sectors may have in all, before they forget those that the master has no use for.
    pub hoard: usize,
    pub comparison: Option<PriceComparison>,
}

/// The proposals that the sectors still keep, once they have forgotten those in `forget`, which may be empty.
pub(crate) fn recall(sectors: &mut Sectors, mut forget: Vec<Vec<u64>>) -> Result<Vec<Vec<Proposal>>, Halt> {
    let pools =
        sectors.ask(|sector, _| Recall { forget: forget.get_mut(sector).map(std::mem::take).unwrap_or_default() })?;
    let dropped = pools.iter().fold(0u64, |sum, pool| sum.saturating_add(pool.dropped));
    if dropped > 0 {
        let kept: usize = pools.iter().map(|pool| pool.proposals.len()).sum();
        tracing::info!("{} no longer feasible, and {kept} valued anew", count(dropped as usize, "stored proposal"));
    }
    Ok(pools.into_iter().map(|pool| pool.proposals).collect())
}
