//! Turns a plan from the interior, or a blend, into one in which each sector is at a vertex of its own LP.

use counterplan_model::Interval;
use counterplan_model::divided::CentreModel;
use counterplan_model::lp::Verdict;
use counterplan_model::outcome::Stop;
use counterplan_model::tolerance::USE_TRACE;
use counterplan_model::wording::list;
use counterplan_numerics::simplex::{Change, Simplex};
use counterplan_shared::protocol::{FinalQuotas, Source, Unpolish};

use crate::Sectors;
use crate::error::Halt;
use crate::monitor::Monitor;
use crate::plan::Plan;
use crate::proof::{Certificate, certify};

/// The polished plan is tested with the same prices. If it fares worse, the sectors go back to the one before. So
/// they do after an interruption, which is returned.
pub(crate) fn polish(
    centre: &CentreModel,
    sectors: &mut Sectors,
    monitor: &mut Monitor,
    plan: &mut Option<Plan>,
    certificate: &mut Certificate,
) -> Result<Option<Stop>, Halt> {
    if let Some(stop) = sectors.cancel.raised() {
        return Ok(Some(stop));
    }
    let Some(before) = plan.take() else { return Ok(None) };
    let (was_closed, can_go_back) = (monitor.gap.is_closed(), certificate.untested.is_empty());
    let prices = monitor.gap.best_bound().filter(|_| certificate.holds()).map(|(_, prices)| (prices, Source::Kept));
    let interrupted = match at_vertices(centre, sectors, &before) {
        Err(Halt::Interrupted(stop)) => Some(stop),
        polished => {
            *plan = Some(polished?);
            *certificate = certify(centre, sectors, monitor, plan, prices.clone())?;
            None
        }
    };
    if can_go_back && (plan.is_none() || was_closed && !monitor.gap.is_closed()) {
        let cause = if interrupted.is_some() { "the run is stopping" } else { "rounding spoils the polished plan" };
        tracing::warn!("{cause}, so the plan stays unpolished");
        *plan = Some(Plan { adopted: sectors.ask(|_, _| Unpolish {})?, ..before });
        *certificate = certify(centre, sectors, monitor, plan, prices)?;
    }
    Ok(interrupted)
}

/// Each sector solves its LP under its uses as quotas. The centre's own activities then take what is left.
fn at_vertices(centre: &CentreModel, sectors: &mut Sectors, plan: &Plan) -> Result<Plan, Halt> {
    let quotas = final_quotas(centre, sectors, plan);
    let adopted = sectors.ask(|sector, _| FinalQuotas { quotas: quotas[sector].clone() })?;
    let unchanged = sectors.members().iter().zip(&adopted).filter(|(_, adopted)| adopted.unchanged);
    let names = list(unchanged.map(|(member, _)| &member.name));
    if !names.is_empty() {
        tracing::warn!(
            "rounding leaves no vertex under their final quotas, so these keep their plans unpolished: {names}"
        );
    }

    let lp = &centre.lp;
    let mut polished = Plan { adopted, own_levels: vec![0.0; lp.bounds.len()], quotas_and_prices: None };
    let left = lp.sides.iter().zip(polished.totals(centre, sectors).0).zip(lp.matrix.row_maxima());
    let sides = Vec::from_iter(
        left.map(|((sides, used), size)| if size > 0.0 { sides.shifted(-used) } else { Interval::FREE }),
    );
    let mut simplex = Simplex::new(&lp.matrix, &lp.bounds, &sides)?;
    simplex.set_returns(&lp.returns())?;
    polished.own_levels = match simplex.solve(Change::Prices, &sectors.cancel) {
        Ok(Verdict::Optimal { levels, .. }) => {
            levels.into_iter().zip(&lp.bounds).map(|(level, bounds)| bounds.nearest(level) + 0.0).collect()
        }
        _ => plan.own_levels.clone(),
    };
    Ok(polished)
}

/// The uses without their traces, and with what they miss a constraint by shared out among them.
fn final_quotas(centre: &CentreModel, sectors: &Sectors, plan: &Plan) -> Vec<Vec<f64>> {
    let turnovers = plan.totals(centre, sectors).1;
    let mut sums = centre.lp.matrix.times(&plan.own_levels);
    let mut sizes = vec![0.0; sums.len()];
    let mut quotas: Vec<Vec<f64>> = plan.adopted.iter().map(|adopted| adopted.uses.clone()).collect();
    for (row, quota) in sectors.by_row(&mut quotas) {
        *quota = if quota.abs() > USE_TRACE * turnovers[row] { *quota } else { 0.0 };
        sums[row] += *quota;
        sizes[row] += quota.abs();
    }
    for (row, quota) in sectors.by_row(&mut quotas).filter(|(_, quota)| **quota != 0.0) {
        *quota += (centre.lp.sides[row].nearest(sums[row]) - sums[row]) * quota.abs() / sizes[row];
    }
    quotas
}
