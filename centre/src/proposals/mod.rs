//! Prices go down, plan proposals come up, and the centre blends them.
//!
//! Kornai, "Multi-Level Programming" (1969), section 2.3, in the exact form of Dantzig and Wolfe (1960).
//!
//! | paper | here |
//! | --- | --- |
//! | t, a plan proposal, and gamma, its contribution (7) | `Proposal::uses` and `Proposal::value` |
//! | the central problem (8), and its weights y | [`Master`] and its weights |
//! | the improved program (9) | the `Blend` that the sectors adopt |

pub(crate) mod approximation;
mod column;
mod master;
mod offers;
mod price_comparison;
mod smoothing;

use counterplan_proto::stored::ProposalsStage;
use counterplan_proto::stored::checkpoint::Stage;
use counterplan_shared::divided::CentreModel;
use counterplan_shared::formats::requests_file::OFFICIAL_PLAN;
use counterplan_shared::outcome::{RoundDetail, Stop, Weight};
use counterplan_shared::protocol::{Proposal, Recall};
use counterplan_shared::wording::count;

use self::master::Aim;
pub(crate) use self::master::Master;
pub(crate) use self::offers::Offers;
use self::price_comparison::PriceComparison;
use self::smoothing::Smoothing;
use crate::Sectors;
use crate::error::Halt;
use crate::ledger::{End, Ledger};
use crate::plan::{Conclusion, Plan, stand_in};

/// The least shortfall counts as found when the blend's is within this share of the bound on it.
const SHORTFALL_GAP: f64 = 1e-6;
/// The branches together may leave this share of the gap open in their answers, which saves them most inner rounds.
const SLACK_SHARE: f64 = 0.3;
/// Once infeasibility is proved, the search for the least shortfall gets this many rounds more.
const ROUNDS_TO_EXPLAIN: u64 = 200;

/// What the method has before its first round.
#[derive(Default)]
pub(crate) struct Opening {
    /// A plan that the sectors hold and the ledger knows. It stands unless a blend beats it.
    pub earlier: Option<Plan>,
    /// By sector, or empty.
    pub proposals: Vec<Vec<Proposal>>,
    /// Prices from an earlier run, at which the sectors are asked first.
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

pub(crate) fn run(
    centre: &CentreModel,
    sectors: &mut Sectors,
    mut opening: Opening,
    ledger: &mut Ledger,
) -> Result<Conclusion, Halt> {
    let (earlier, earlier_objective) = (opening.earlier.take(), ledger.objective());
    let mut master = Master::new(centre, sectors)?;
    let end = match converge(&mut master, sectors, opening, ledger)? {
        Some(end) => end,
        None => End::Unbounded(master.ray()?),
    };
    if !ledger.has_plan() || !matches!(end, End::Optimal | End::Stopped(_)) {
        return Ok(Conclusion { misses: master.misses(), ..Conclusion::without_plan(end) });
    }
    if earlier.is_some() && ledger.objective() == earlier_objective {
        let only_official = |weight: Weight| Weight { weight: f64::from(weight.proposal == OFFICIAL_PLAN), ..weight };
        let weights = master.weights(sectors).into_iter().map(only_official).collect();
        return Ok(Conclusion { plan: earlier, weights, ..Conclusion::without_plan(end) });
    }
    let (blends, totals) = (master.blends(), master.totals(sectors));
    let adopted = sectors
        .ask_or(|sector, _| blends[sector].clone(), |sector, _| stand_in(totals[sector].0, totals[sector].1.clone()))?;
    Ok(Conclusion {
        plan: Some(Plan { adopted, own_levels: master.own_levels(), quotas_and_prices: None }),
        weights: master.weights(sectors),
        ..Conclusion::without_plan(end)
    })
}

/// The rounds, until the master holds the best blend. `None` if that has no limit.
pub(crate) fn converge(
    master: &mut Master,
    sectors: &mut Sectors,
    opening: Opening,
    ledger: &mut Ledger,
) -> Result<Option<End>, Halt> {
    let Opening { mut proposals, prices, hoard, comparison, .. } = opening;
    let is_cold = proposals.is_empty();
    master.hoard = hoard.saturating_sub(proposals.iter().map(Vec::len).sum());
    proposals.resize(sectors.members().len(), Vec::new());
    if prices.is_some() || proposals.iter().any(|known| known.iter().all(|proposal| proposal.ray)) {
        // With nothing better to go by, each sector opens with what it would do if all central goods were free.
        let prices = ledger.best_bound().map(|(_, prices)| prices).filter(|_| !is_cold).or(prices);
        let mut prices = prices.unwrap_or_default();
        prices.resize(master.prices().len(), 0.0);
        let offers = master.call_for_offers(sectors, Aim::Optimum, prices, 0.0)?;
        offers.bound.inspect(|&bound| ledger.offer_bound(bound, || offers.prices.clone()));
        proposals.iter_mut().zip(offers.proposals).for_each(|(known, more)| known.extend(more));
    }
    master.take(proposals, sectors)?;
    let smoothing = Smoothing::anchored(ledger.best_bound().filter(|_| !is_cold));
    let ended = match find_plan(master, sectors, ledger) {
        Ok(None) => improve_plan(master, sectors, smoothing, comparison, ledger),
        ended => ended,
    };
    ended.transpose().map(End::of).transpose()
}

fn close_round(ledger: &mut Ledger, detail: RoundDetail) -> Option<End> {
    ledger.checkpoint(Stage::Proposals(ProposalsStage {}));
    ledger.close_round(detail)
}

/// The feasibility phase. Returns `None`, with its last round still open, when a blend meets every constraint.
fn find_plan(master: &mut Master, sectors: &mut Sectors, ledger: &mut Ledger) -> Result<Option<End>, Halt> {
    let mut smoothing = Smoothing::default();
    let mut proved_in = None;
    while !master.try_to_aim_for_optimum()? {
        let shortfall = -master.value();
        let least = smoothing.best_bound().map(|bound| -bound).filter(|&least| least > SHORTFALL_GAP * shortfall);
        proved_in = proved_in.or(least.map(|_| ledger.rounds));
        let is_least = least.is_some_and(|least| shortfall - least <= SHORTFALL_GAP * shortfall);
        let explained = is_least || proved_in.is_some_and(|round| ledger.rounds > round + ROUNDS_TO_EXPLAIN);
        ledger.show(|| (Vec::new(), master.shares(sectors)));
        let end = close_round(ledger, RoundDetail { shortfall: Some(shortfall), ..RoundDetail::default() });
        if let Some(end) = end.or((explained || smoothing.is_stuck()).then_some(End::Stopped(Stop::Precision))) {
            return Ok(Some(if proved_in.is_some() { End::Infeasible(master.closest(sectors)) } else { end }));
        }
        let offers =
            master.call_for_offers(sectors, Aim::Feasibility, smoothing.prices_to_send(master.prices()), 0.0)?;
        smoothing.learn(&offers, master.prices());
        smoothing.note_progress(master.take(offers.proposals, sectors)?);
    }
    Ok(None)
}

fn improve_plan(
    master: &mut Master,
    sectors: &mut Sectors,
    mut smoothing: Smoothing,
    mut comparison: Option<PriceComparison>,
    ledger: &mut Ledger,
) -> Result<Option<End>, Halt> {
    loop {
        if master.is_unbounded() {
            return Ok(None);
        }
        ledger.offer_plan(master.value());
        ledger.show(|| (master.prices().to_vec(), master.shares(sectors)));
        if let Some(end) = close_round(ledger, RoundDetail::default()) {
            return Ok(Some(end));
        }
        comparison.take_if(|comparison| !comparison.is_worth_another_round(master.value()));
        if let Some(comparison) = &comparison {
            master.take(comparison.drafts(master, sectors, ledger.rounds + 1)?, sectors)?;
            continue;
        }
        if smoothing.is_stuck() && !master.sharpen()? {
            return Ok(Some(End::Stopped(Stop::Precision)));
        }
        let open = ledger.distance().filter(|_| !smoothing.has_missed()).unwrap_or(0.0);
        let slack = SLACK_SHARE * open / sectors.members().len() as f64;
        let offers = master.call_for_offers(sectors, Aim::Optimum, smoothing.prices_to_send(master.prices()), slack)?;
        offers.bound.inspect(|&bound| ledger.offer_bound(bound, || offers.prices.clone()));
        smoothing.learn(&offers, master.prices());
        smoothing.note_progress(master.take(offers.proposals, sectors)?);
    }
}
