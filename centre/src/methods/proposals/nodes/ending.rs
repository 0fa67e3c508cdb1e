//! From the end of the search to a verdict. A plan is tested, and priced in the LP that is left with its integers fixed.

use counterplan_model::divided::CentreModel;
use counterplan_model::outcome::Stop;
use counterplan_proto::stored::WholePlan;
use counterplan_shared::protocol::{Fix, Source};

use super::plans::summed_up;
use crate::Sectors;
use crate::error::Halt;
use crate::explanation::Closest;
use crate::methods::Conclusion;
use crate::methods::proposals::{self, Opening};
use crate::monitor::{End, Monitor};
use crate::plan::Plan;
use crate::proof::{self, Certificate};

/// The LP with the integers fixed is solved at least this closely, so that its prices are those of its optimum.
const WIDEST_GAP: f64 = 1e-7;

/// How the search has ended. Its bound is in the monitor.
pub(super) struct Found {
    pub plan: Option<WholePlan>,
    /// Whether every node has been pruned.
    pub is_exhausted: bool,
    pub has_no_optimum: bool,
    /// The sectors that have no whole program.
    pub barren: Vec<usize>,
    pub stop: Option<Stop>,
}

pub(super) fn conclude(
    centre: &CentreModel,
    sectors: &mut Sectors,
    monitor: &mut Monitor,
    found: Found,
) -> Result<Conclusion, Halt> {
    let end = found.stop.map_or(End::Optimal, End::Stopped);
    let undecided = Conclusion { certificate: Some(Certificate::default()), ..Conclusion::without_plan(end.clone()) };
    match found.plan {
        Some(plan) if found.has_no_optimum => Ok(unbounded(centre, sectors, monitor, &plan)?.unwrap_or(undecided)),
        Some(plan) => {
            let (plan, certificate) = priced(centre, sectors, monitor, &plan)?;
            let certificate = Some(Certificate { rests_on_nodes: plan.is_some(), ..certificate });
            Ok(Conclusion { plan, certificate, ..Conclusion::without_plan(end) })
        }
        None if found.is_exhausted => infeasible(centre, sectors, monitor, &found.barren),
        None => Ok(undecided),
    }
}

fn fix(sectors: &mut Sectors, plan: &WholePlan) -> Result<Plan, Halt> {
    let known = summed_up(plan);
    let question = |sector: usize, _: &_| Fix { sealed: plan.programs[sector].sealed.clone() };
    Ok(Plan { adopted: sectors.ask_or(question, |sector, _| known.adopted[sector].clone())?, ..known })
}

/// `None` for a side inquiry that was cut short, or that rounding has defeated.
fn unless_cut_short<T>(inquiry: impl FnOnce() -> Result<T, Halt>) -> Result<Option<T>, Halt> {
    match inquiry() {
        Err(Halt::Interrupted(_) | Halt::GaveUp(_) | Halt::NoProgram(_)) => Ok(None),
        other => other.map(Some),
    }
}

/// A run that is being stopped has no time for the prices, and only tests its plan.
fn priced(
    centre: &CentreModel,
    sectors: &mut Sectors,
    monitor: &mut Monitor,
    whole: &WholePlan,
) -> Result<(Option<Plan>, Certificate), Halt> {
    let centre = &CentreModel { lp: centre.lp.with_integers_at(&whole.own_levels), ..centre.clone() };
    fix(sectors, whole)?;
    let mut aside = monitor.aside(monitor.gap.target.min(WIDEST_GAP));
    let solved = unless_cut_short(|| {
        let opening = Opening { proposals: proposals::recall(sectors, Vec::new())?, ..Opening::default() };
        proposals::run(centre, sectors, opening, &mut aside)
    })?;
    let of_lp = aside.gap;
    if let Some(Conclusion { end: End::Optimal, plan: plan @ Some(_), certificate: Some(certificate), .. }) = solved {
        monitor.gap.take_plan_and_prices(of_lp);
        return Ok((plan, certificate));
    }
    let mut plan = Some(fix(sectors, whole)?);
    match proof::certify(centre, sectors, monitor, &mut plan, None) {
        // The search has tested it.
        Err(Halt::GaveUp(_)) => Ok((plan, Certificate::default())),
        certificate => Ok((plan, certificate?)),
    }
}

/// A ray of the relaxation is one of the model too, since its figures are rational (Meyer 1974).
fn unbounded(
    centre: &CentreModel,
    sectors: &mut Sectors,
    monitor: &mut Monitor,
    whole: &WholePlan,
) -> Result<Option<Conclusion>, Halt> {
    monitor.gap.forget_figures();
    let relaxed = unless_cut_short(|| proposals::run(centre, sectors, Opening::default(), &mut monitor.aside(0.0)))?;
    let Some(conclusion @ Conclusion { end: End::Unbounded(_), .. }) = relaxed else { return Ok(None) };
    Ok(Some(Conclusion { plan: Some(fix(sectors, whole)?), ..conclusion }))
}

/// With Farkas multipliers if even the relaxation has no plan.
fn infeasible(
    centre: &CentreModel,
    sectors: &mut Sectors,
    monitor: &mut Monitor,
    barren: &[usize],
) -> Result<Conclusion, Halt> {
    monitor.gap.forget_figures();
    let proved = unless_cut_short(|| {
        let Some(closest) = proposals::closest(centre, sectors, monitor)? else { return Ok(None) };
        let certificate = proof::infeasible(centre, sectors, &closest.multipliers, &proof::from(Source::Solve))?;
        Ok(certificate.holds().then_some((closest, certificate)))
    })?;
    let (closest, certificate) = proved.flatten().unwrap_or_else(|| {
        let barren_sectors = barren.iter().map(|&sector| sectors.members()[sector].name.clone()).collect();
        let closest = Closest { barren_sectors, ..Closest::default() };
        (closest, Certificate { rests_on_nodes: true, ..Certificate::default() })
    });
    Ok(Conclusion { certificate: Some(certificate), ..Conclusion::without_plan(End::Infeasible(closest)) })
}
