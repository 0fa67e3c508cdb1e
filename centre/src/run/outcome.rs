//! From a method's conclusion to the run's outcome. Nothing is handed over before it has been tested.

use counterplan_model::CENTRE;
use counterplan_model::divided::CentreModel;
use counterplan_model::outcome::{Algorithm, InfeasibleSector, Method, Outcome, Quota, SectorPlan, Status, Stop};
use counterplan_shared::proof::evidence_of;
use counterplan_shared::protocol::{Claim, Disclose, Disclosure, HandOver, Levels, Source, parts_of, plan_of};

use super::polish::polish;
use crate::Sectors;
use crate::error::Halt;
use crate::explanation::{self, Closest};
use crate::methods::{Allotted, Conclusion};
use crate::monitor::{End, Monitor};
use crate::plan::{Plan, own_rows};
use crate::proof::{self, Certificate};

/// For sectors that report that they have no program.
pub(crate) fn contradiction(
    centre: &CentreModel,
    sectors: &mut Sectors,
    found: Vec<InfeasibleSector>,
) -> Result<Conclusion, Halt> {
    let certificate = proof::infeasible(centre, sectors, &[], &proof::from(Source::Solve))?;
    let end = match certificate.holds() {
        true => End::Infeasible(Closest { infeasible_sectors: found, ..Closest::default() }),
        false => End::Stopped(Stop::Precision),
    };
    Ok(Conclusion { certificate: Some(certificate), ..Conclusion::without_plan(end) })
}

/// Fills in the outcome, and returns what the members are to be told of it.
pub(crate) fn conclude(
    centre: &CentreModel,
    sectors: &mut Sectors,
    conclusion: Conclusion,
    polishes: bool,
    monitor: &mut Monitor,
    outcome: &mut Outcome,
) -> Result<HandOver, Halt> {
    let Conclusion { end, mut plan, certificate, misses, central_program, weights } = conclusion;
    let mut certificate = match certificate {
        Some(certificate) => certificate,
        None => last_certificate(centre, sectors, monitor, &mut plan, outcome.method)?,
    };
    match end {
        End::Infeasible(closest) => {
            (outcome.status, outcome.explanation) =
                (Status::Infeasible, explanation::of_shortfalls(centre, sectors, &closest));
        }
        End::Unbounded(growth) => (outcome.status, outcome.explanation.growth) = (Status::Unbounded, growth),
        End::Optimal | End::Stopped(_) => {
            let polishes = polishes && sectors.gave_up().is_none();
            let unpolished =
                if polishes { polish(centre, sectors, monitor, &mut plan, &mut certificate)? } else { None };
            if plan.is_none() {
                monitor.gap.replace_plan(None);
                outcome.explanation =
                    explanation::of_shortfalls(centre, sectors, &Closest { misses, ..Closest::default() });
                outcome.central_program = overdrawn(centre, sectors, central_program);
            }
            (outcome.objective, outcome.bound) = (monitor.gap.objective(), monitor.gap.bound());
            outcome.prices = monitor.gap.prices();
            outcome.quotas = plan.as_ref().map_or_else(Vec::new, |plan| quotas(centre, sectors, plan, &outcome.prices));
            let stop = if let End::Stopped(stop) = end { stop } else { Stop::Precision };
            outcome.stop = (!monitor.gap.is_closed() || !certificate.holds()).then_some(stop).or(unpolished);
            outcome.status = if outcome.stop.is_some() { Status::Stopped } else { Status::Optimal };
            if outcome.stop == Some(Stop::Precision) {
                outcome.explanation.imprecise = std::mem::take(&mut certificate.faults);
            }
            if let Some(official) = &mut outcome.official_plan {
                let sign = centre.lp.sense.sign();
                official.gain =
                    outcome.objective.zip(official.objective).map(|(ours, theirs)| sign * (ours - theirs) + 0.0);
                outcome.weights = weights;
                outcome.weights.iter_mut().for_each(|weight| weight.contribution = sign * weight.contribution + 0.0);
            }
        }
    }
    let claim =
        if certificate.claim == Claim::Bound && outcome.bound.is_none() { Claim::None } else { certificate.claim };
    outcome.evidence = evidence_of(claim).filter(|_| certificate.untested.is_empty());
    let has_levels = plan.is_some();
    let own = own_part(centre, plan, claim, &certificate);
    let shared = Some(shared_activities(centre, &own));
    if has_levels || claim != Claim::None {
        let disclosures = sectors
            .ask_or(|_, _| Disclose { claim: claim.into(), without_plan: !has_levels }, |_, _| Disclosure::default())?;
        let parts = sectors.members().iter().zip(disclosures).flat_map(|(member, part)| parts_of(&member.name, part));
        let parts = parts.map(plan_of).chain([own]).filter(|part| !part.is_empty());
        outcome.plans = parts.map(|part| part.in_sense(centre.lp.sense, evidence_of(claim))).collect();
    }
    outcome.untested_sectors = certificate.untested;
    Ok(HandOver { plan_stands: outcome.objective.is_some(), prices: None, claim: claim.into(), shared })
}

/// For a run that was stopped. Without all of its agents, it has only the plan's sums to go by.
fn last_certificate(
    centre: &CentreModel,
    sectors: &mut Sectors,
    monitor: &mut Monitor,
    plan: &mut Option<Plan>,
    method: Algorithm,
) -> Result<Certificate, Halt> {
    // The bound of fictitious play rests on the ranges of the quotas, and not on its prices alone.
    let bound = monitor.gap.best_bound().filter(|_| method != Method::FictitiousPlay);
    let prices = bound.map(|(_, prices)| (prices, Source::Solve));
    if plan.is_none() && prices.is_none() {
        return Ok(Certificate::default());
    }
    let certificate = match proof::certify(centre, sectors, monitor, plan, prices) {
        // There is no time to prove the bound, but the plan is tested.
        Err(Halt::Interrupted(_)) => proof::certify(centre, sectors, monitor, plan, None),
        certificate => certificate,
    };
    match certificate {
        Err(Halt::GaveUp(_)) => {
            plan.take_if(|plan| plan.gross_breach(centre, sectors).is_some());
            monitor.gap.take_tested_plan(plan.as_ref().map(|plan| plan.value(centre, sectors)), 0.0);
            Ok(Certificate::default())
        }
        certificate => certificate,
    }
}

/// The centre's activities, and for an infeasible model the multipliers of its constraints.
fn own_part(centre: &CentreModel, plan: Option<Plan>, claim: Claim, certificate: &Certificate) -> SectorPlan {
    let mut own = SectorPlan { sector: CENTRE.to_owned(), ..SectorPlan::default() };
    if let Some(plan) = plan {
        (own.activities, own.levels) = (centre.lp.activities.clone(), plan.own_levels);
        own.margins.extend(certificate.margins.iter().filter(|_| claim != Claim::None));
    }
    if claim == Claim::Infeasible {
        let real = centre.lp.sides.len() - centre.ties.len();
        (own.rows, own.prices) =
            (centre.lp.constraints.iter().take(real).collect(), certificate.multipliers[..real].to_vec());
    }
    own
}

fn shared_activities(centre: &CentreModel, own: &SectorPlan) -> Levels {
    let mut shared = Levels { sector: CENTRE.to_owned(), ..Levels::default() };
    for column in centre.ties_by_activity().map(|ties| ties[0].activity) {
        if let Some(&margin) = own.margins.get(column) {
            shared.activities.push(own.activities[column].to_owned());
            shared.levels.push(own.levels[column]);
            shared.margins.push(margin);
        }
    }
    shared
}

fn overdrawn(centre: &CentreModel, sectors: &Sectors, program: Vec<Vec<Allotted>>) -> Vec<(Quota, f64)> {
    let own = (CENTRE, Vec::from_iter(own_rows(centre)));
    let holders = sectors.members().iter().map(|member| (member.name.as_str(), member.constraints().collect()));
    let shares = holders.chain([own]).zip(program).flat_map(|((name, rows), allotted)| {
        rows.into_iter().zip(allotted).map(move |(constraint, Allotted { quota, price, overdraft })| {
            let shadow_price = Some(centre.lp.sense.sign() * price + 0.0);
            (Quota { sector: name.to_owned(), constraint, quota, shadow_price }, overdraft)
        })
    });
    shares.collect()
}

fn quotas(centre: &CentreModel, sectors: &Sectors, plan: &Plan, prices: &[f64]) -> Vec<Quota> {
    let (sign, mut quotas) = (centre.lp.sense.sign(), Vec::new());
    for (sector, member) in sectors.members().iter().enumerate() {
        for (share, constraint) in member.constraints().enumerate() {
            let (quota, shadow_price) = match &plan.quotas_and_prices {
                Some(given) => (given[sector][share].0, Some(sign * given[sector][share].1)),
                None => (plan.adopted[sector].uses[share], prices.get(constraint).copied()),
            };
            quotas.push(Quota { sector: member.name.clone(), constraint, quota, shadow_price });
        }
    }
    let own_uses = centre.lp.matrix.times(&plan.own_levels);
    for constraint in own_rows(centre) {
        let (quota, shadow_price) = (own_uses[constraint], prices.get(constraint).copied());
        quotas.push(Quota { sector: CENTRE.to_owned(), constraint, quota, shadow_price });
    }
    quotas
}
