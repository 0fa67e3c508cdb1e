//! From a method's conclusion to the run's outcome. No plan is handed over before it has been checked here.

use counterplan_shared::divided::{CENTRE, CentreModel};
use counterplan_shared::outcome::{Outcome, Quota, SectorPlan, Status, Stop};
use counterplan_shared::protocol::{Disclose, Disclosure, parts_of};

use crate::Sectors;
use crate::error::Halt;
use crate::explanation::{self, Closest};
use crate::ledger::{End, Ledger};
use crate::plan::{Conclusion, Plan};

pub(crate) fn conclude(
    centre: &CentreModel,
    sectors: &mut Sectors,
    conclusion: Conclusion,
    ledger: &mut Ledger,
    outcome: &mut Outcome,
) -> Result<(), Halt> {
    let stop = match conclusion.end {
        End::Infeasible(closest) => {
            outcome.explanation = explanation::of_shortfalls(centre, sectors, &closest);
            return Ok(());
        }
        End::Unbounded(ray) => {
            outcome.explanation = explanation::of_growth(centre, sectors, &ray)?;
            outcome.status = Status::Unbounded;
            return Ok(());
        }
        End::Stopped(stop) => stop,
        End::Optimal => Stop::Precision,
    };
    outcome.prices = ledger.prices();
    match conclusion.plan {
        Some(plan) => {
            let plan = plan.aligned(centre, sectors)?;
            ledger.confirm_plan(plan.verified_value(centre, sectors)?);
            outcome.quotas = quotas(centre, sectors, &plan, &outcome.prices);
            outcome.plans = disclosed_plans(centre, sectors, plan.own_levels)?;
        }
        None => {
            outcome.explanation = explanation::of_shortfalls(
                centre,
                sectors,
                &Closest { misses: conclusion.misses, ..Closest::default() },
            )
        }
    }
    (outcome.objective, outcome.bound) = (ledger.objective(), ledger.bound());
    if let Some(official) = &mut outcome.official_plan {
        let sign = centre.lp.sense.sign();
        official.gain = outcome.objective.zip(official.objective).map(|(ours, theirs)| sign * (ours - theirs) + 0.0);
        outcome.weights = conclusion.weights;
        outcome.weights.iter_mut().for_each(|weight| weight.contribution = sign * weight.contribution + 0.0);
    }
    (outcome.status, outcome.stop) =
        if ledger.is_closed() { (Status::Optimal, None) } else { (Status::Stopped, Some(stop)) };
    Ok(())
}

fn quotas(centre: &CentreModel, sectors: &Sectors, plan: &Plan, prices: &[f64]) -> Vec<Quota> {
    let sign = centre.lp.sense.sign();
    let as_used = |sector: &str, constraint: usize, quota: f64| Quota {
        sector: sector.to_owned(),
        constraint,
        quota,
        shadow_price: prices.get(constraint).copied(),
    };
    let mut quotas = Vec::new();
    for (sector, member) in sectors.members().iter().enumerate() {
        quotas.extend(member.constraints().enumerate().map(|(share, constraint)| match &plan.quotas_and_prices {
            Some(given) => Quota {
                shadow_price: Some(sign * given[sector][share].1),
                ..as_used(&member.name, constraint, given[sector][share].0)
            },
            None => as_used(&member.name, constraint, plan.adopted[sector].uses[share]),
        }));
    }
    let own_uses = centre.lp.matrix.times(&plan.own_levels).into_iter().zip(centre.lp.matrix.row_maxima()).enumerate();
    quotas.extend(
        own_uses.filter(|(_, (_, size))| *size > 0.0).map(|(constraint, (used, _))| as_used(CENTRE, constraint, used)),
    );
    quotas
}

fn disclosed_plans(centre: &CentreModel, sectors: &mut Sectors, own_levels: Vec<f64>) -> Result<Vec<SectorPlan>, Halt> {
    let disclosures = sectors.ask_or(|_, _| Disclose {}, |_, _| Disclosure::default())?;
    let parts =
        sectors.members().iter().zip(disclosures).flat_map(|(member, disclosure)| parts_of(&member.name, disclosure));
    let plans = parts.map(SectorPlan::from);
    let own = SectorPlan { sector: CENTRE.to_owned(), activities: centre.lp.activities.clone(), levels: own_levels };
    Ok(plans.chain([own]).filter(|plan| !plan.levels.is_empty()).collect())
}
