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

use counterplan_shared::divided::CentreModel;
use counterplan_shared::outcome::{RoundDetail, Stop};

use self::master::{Aim, Master};
pub(crate) use self::offers::Offers;
use self::smoothing::Smoothing;
use crate::Sectors;
use crate::error::Halt;
use crate::ledger::{End, Ledger};
use crate::plan::{Conclusion, Plan};

/// The least shortfall counts as found when the blend's is within this share of the bound on it.
const SHORTFALL_GAP: f64 = 1e-6;
/// Once infeasibility is proved, the search for the least shortfall gets this many rounds more.
const ROUNDS_TO_EXPLAIN: u64 = 200;

pub(crate) fn run(centre: &CentreModel, sectors: &mut Sectors, ledger: &mut Ledger) -> Result<Conclusion, Halt> {
    run_after(None, centre, sectors, ledger)
}

/// `earlier` is a plan of another method, which the sectors hold and the ledger knows. It stands unless a blend beats it.
pub(crate) fn run_after(
    earlier: Option<Plan>,
    centre: &CentreModel,
    sectors: &mut Sectors,
    ledger: &mut Ledger,
) -> Result<Conclusion, Halt> {
    let earlier_objective = ledger.objective();
    let mut master = Master::new(centre, sectors)?;
    let end = match find_plan(&mut master, sectors, ledger)? {
        Some(end) => end,
        None => improve_plan(&mut master, sectors, ledger)?,
    };
    if !ledger.has_plan() || !matches!(end, End::Optimal | End::Stopped(_)) {
        return Ok(Conclusion { misses: master.misses(), ..Conclusion::without_plan(end) });
    }
    if earlier.is_some() && ledger.objective() == earlier_objective {
        return Ok(Conclusion { plan: earlier, ..Conclusion::without_plan(end) });
    }
    let mut blends = master.blends();
    let adopted = sectors.ask(|sector, _| std::mem::take(&mut blends[sector]))?;
    Ok(Conclusion {
        plan: Some(Plan { adopted, own_levels: master.own_levels(), quotas_and_prices: None }),
        ..Conclusion::without_plan(end)
    })
}

/// The feasibility phase. Returns `None`, with its last round still open, when a blend meets every constraint.
fn find_plan(master: &mut Master, sectors: &mut Sectors, ledger: &mut Ledger) -> Result<Option<End>, Halt> {
    // Each sector opens with what it would do if all central goods were free.
    let free = vec![0.0; master.prices().len()];
    let offers = master.call_for_offers(sectors, Aim::Optimum, free)?;
    offers.bound.inspect(|&bound| ledger.offer_bound(bound, || offers.prices.clone()));
    master.take(offers, sectors)?;

    let mut smoothing = Smoothing::default();
    let mut proved_in = None;
    while !master.try_to_aim_for_optimum()? {
        let shortfall = -master.value();
        let least = smoothing.best_bound().map(|bound| -bound).filter(|&least| least > SHORTFALL_GAP * shortfall);
        proved_in = proved_in.or(least.map(|_| ledger.rounds));
        let is_least = least.is_some_and(|least| shortfall - least <= SHORTFALL_GAP * shortfall);
        let explained = is_least || proved_in.is_some_and(|round| ledger.rounds > round + ROUNDS_TO_EXPLAIN);
        let end = ledger.close_round(RoundDetail { shortfall: Some(shortfall), ..RoundDetail::default() });
        if let Some(end) = end.or((explained || smoothing.is_stuck()).then_some(End::Stopped(Stop::Precision))) {
            return Ok(Some(if proved_in.is_some() { End::Infeasible(master.closest(sectors)) } else { end }));
        }
        let offers = master.call_for_offers(sectors, Aim::Feasibility, smoothing.prices_to_send(master.prices()))?;
        smoothing.learn(&offers, master.prices());
        smoothing.note_progress(master.take(offers, sectors)?);
    }
    Ok(None)
}

fn improve_plan(master: &mut Master, sectors: &mut Sectors, ledger: &mut Ledger) -> Result<End, Halt> {
    let mut smoothing = Smoothing::default();
    loop {
        if master.is_unbounded() {
            return Ok(End::Unbounded(master.ray()?));
        }
        ledger.offer_plan(master.value());
        if let Some(end) = ledger.close_round(RoundDetail::default()) {
            return Ok(end);
        }
        if smoothing.is_stuck() && !master.sharpen()? {
            return Ok(End::Stopped(Stop::Precision));
        }
        let offers = master.call_for_offers(sectors, Aim::Optimum, smoothing.prices_to_send(master.prices()))?;
        offers.bound.inspect(|&bound| ledger.offer_bound(bound, || offers.prices.clone()));
        smoothing.learn(&offers, master.prices());
        smoothing.note_progress(master.take(offers, sectors)?);
    }
}
