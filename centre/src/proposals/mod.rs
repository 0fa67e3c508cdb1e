//! Prices go down, plan proposals come up, and the centre blends them.
//!
//! Kornai, "Multi-Level Programming" (1969), section 2.3, in the exact form of Dantzig and Wolfe (1960).
//!
//! | paper | here |
//! | --- | --- |
//! | t, a plan proposal, and gamma, its contribution (7) | `Proposal::uses` and `Proposal::value` |
//! | the central problem (8), and its weights y | [`Master`] and its weights |
//! | the improved program (9) | the `Blend` that the sectors adopt |

mod master;
mod offers;
mod smoothing;

use counterplan_proto::stored::ProposalsStage;
use counterplan_proto::stored::checkpoint::Stage;
use counterplan_shared::divided::CentreModel;
use counterplan_shared::outcome::{RoundDetail, Stop};
use counterplan_shared::protocol::{Proposal, Recall};

use self::master::{Aim, Master};
pub(crate) use self::offers::Offers;
use self::smoothing::Smoothing;
use crate::Sectors;
use crate::error::Halt;
use crate::ledger::{End, Ledger};
use crate::plan::{Conclusion, Plan, stand_in};

/// The least shortfall counts as found when the blend's is within this share of the bound on it.
const SHORTFALL_GAP: f64 = 1e-6;
/// Once infeasibility is proved, the search for the least shortfall gets this many rounds more.
const ROUNDS_TO_EXPLAIN: u64 = 200;

pub(crate) enum Opening {
    /// Perhaps with a plan of another method, which the sectors hold and the ledger knows. It stands unless a blend
    /// beats it.
    Fresh(Option<Plan>),
    /// With the proposals that the sectors still keep.
    Recalled,
}

pub(crate) fn run(
    centre: &CentreModel,
    sectors: &mut Sectors,
    opening: Opening,
    ledger: &mut Ledger,
) -> Result<Conclusion, Halt> {
    let earlier_objective = ledger.objective();
    let mut master = Master::new(centre, sectors)?;
    let (earlier, smoothing) = match opening {
        Opening::Fresh(earlier) => {
            // Each sector opens with what it would do if all central goods were free.
            let proposals = first_offers(vec![0.0; master.prices().len()], &mut master, sectors, ledger)?;
            master.take(proposals, sectors)?;
            (earlier, Smoothing::default())
        }
        Opening::Recalled => {
            recall(&mut master, sectors, ledger)?;
            (None, Smoothing::anchored(ledger.best_bound()))
        }
    };
    let end = End::of(match find_plan(&mut master, sectors, ledger) {
        Ok(None) => improve_plan(&mut master, sectors, smoothing, ledger),
        Ok(Some(end)) => Ok(end),
        Err(halt) => Err(halt),
    })?;
    if !ledger.has_plan() || !matches!(end, End::Optimal | End::Stopped(_)) {
        return Ok(Conclusion { misses: master.misses(), ..Conclusion::without_plan(end) });
    }
    if earlier.is_some() && ledger.objective() == earlier_objective {
        return Ok(Conclusion { plan: earlier, ..Conclusion::without_plan(end) });
    }
    let (blends, totals) = (master.blends(), master.totals(sectors));
    let adopted = sectors
        .ask_or(|sector, _| blends[sector].clone(), |sector, _| stand_in(totals[sector].0, totals[sector].1.clone()))?;
    Ok(Conclusion {
        plan: Some(Plan { adopted, own_levels: master.own_levels(), quotas_and_prices: None }),
        ..Conclusion::without_plan(end)
    })
}

fn first_offers(
    prices: Vec<f64>,
    master: &mut Master,
    sectors: &mut Sectors,
    ledger: &mut Ledger,
) -> Result<Vec<Vec<Proposal>>, Halt> {
    let offers = master.call_for_offers(sectors, Aim::Optimum, prices)?;
    offers.bound.inspect(|&bound| ledger.offer_bound(bound, || offers.prices.clone()));
    Ok(offers.proposals)
}

/// A sector that has forgotten its programs opens with its best at the prices of the best bound.
fn recall(master: &mut Master, sectors: &mut Sectors, ledger: &mut Ledger) -> Result<(), Halt> {
    ledger.skip_replay();
    let mut pools: Vec<_> = sectors.ask(|_, _| Recall {})?.into_iter().map(|pool| pool.proposals).collect();
    if pools.iter().any(|pool| pool.iter().all(|proposal| proposal.ray)) {
        let prices = ledger.best_bound().map_or_else(|| vec![0.0; master.prices().len()], |(_, prices)| prices);
        pools.iter_mut().zip(first_offers(prices, master, sectors, ledger)?).for_each(|(pool, more)| pool.extend(more));
    }
    master.take(pools, sectors)?;
    Ok(())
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
        let end = close_round(ledger, RoundDetail { shortfall: Some(shortfall), ..RoundDetail::default() });
        if let Some(end) = end.or((explained || smoothing.is_stuck()).then_some(End::Stopped(Stop::Precision))) {
            return Ok(Some(if proved_in.is_some() { End::Infeasible(master.closest(sectors)) } else { end }));
        }
        let offers = master.call_for_offers(sectors, Aim::Feasibility, smoothing.prices_to_send(master.prices()))?;
        smoothing.learn(&offers, master.prices());
        smoothing.note_progress(master.take(offers.proposals, sectors)?);
    }
    Ok(None)
}

fn improve_plan(
    master: &mut Master,
    sectors: &mut Sectors,
    mut smoothing: Smoothing,
    ledger: &mut Ledger,
) -> Result<End, Halt> {
    loop {
        if master.is_unbounded() {
            return Ok(End::Unbounded(master.ray()?));
        }
        ledger.offer_plan(master.value());
        if let Some(end) = close_round(ledger, RoundDetail::default()) {
            return Ok(end);
        }
        if smoothing.is_stuck() && !master.sharpen()? {
            return Ok(End::Stopped(Stop::Precision));
        }
        let offers = master.call_for_offers(sectors, Aim::Optimum, smoothing.prices_to_send(master.prices()))?;
        offers.bound.inspect(|&bound| ledger.offer_bound(bound, || offers.prices.clone()));
        smoothing.learn(&offers, master.prices());
        smoothing.note_progress(master.take(offers.proposals, sectors)?);
    }
}
