//! The approximation method: proposals that have a meaning, from an official plan on.
//!
//! Kornai, "Multi-Level Programming" (1969), section 2.3. Where his planners would stop, the exact rounds go on.
//!
//! | paper | here |
//! | --- | --- |
//! | x(1), the comparative program | the official plan, which each sector is sent in a `Cite` |
//! | x(2), the sector optimum program (6) | the draft under the official plan's quotas |
//! | the pair [u, g] of a sector problem (5) | a `Draft`'s quotas and its objective |
//! | viewpoints A and B, and a parametric series | the planner's `Request`s |
//! | viewpoint C | [`PriceComparison`] |

use counterplan_model::breaches::{self, Breach};
use counterplan_model::divided::CentreModel;
use counterplan_model::outcome::{Broken, OfficialPlan, Quota};
use counterplan_model::wording::{count, list, printable};
use counterplan_model::{CENTRE, Interval, Names};
use counterplan_proto::stored::Request;
use counterplan_shared::protocol::{self, Cite, Draft, Levels, Proposal, Relation, relation};
use foldhash::HashMap;

use super::proposals::{Opening, PriceComparison, widened};
use crate::error::Halt;
use crate::monitor::Monitor;
use crate::plan::{Plan, own_rows};
use crate::settings::{OFFICIAL_PLAN, SECTOR_OPTIMUM};
use crate::{Member, Sectors, Settings};

/// A quota for each sector and share, where it has one.
type Quotas = Vec<Vec<Option<f64>>>;

/// Adds the first proposals to `opening`, and judges the official plan.
pub(crate) fn open(
    centre: &CentreModel,
    sectors: &mut Sectors,
    settings: &Settings,
    opening: &mut Opening,
    monitor: &mut Monitor,
) -> Result<OfficialPlan, Halt> {
    let mut new = vec![Vec::new(); sectors.members().len()];
    let (official, quotas) = if settings.official_levels.is_empty() {
        given_quotas(centre, sectors, &settings.official_quotas)
    } else {
        let (official, plan) = cite(centre, sectors, &settings.official_levels, &mut new, monitor)?;
        let quotas = plan.adopted.iter().map(|adopted| adopted.uses.iter().copied().map(Some).collect()).collect();
        if official.breaks.is_empty() {
            monitor.gap.offer_plan(plan.value(centre, sectors));
            opening.earlier = Some(plan);
        }
        (official, quotas)
    };
    if !official.breaks.is_empty() {
        let name =
            |broken: &Broken| if broken.constraint.is_empty() { &broken.sector } else { &broken.constraint }.clone();
        let (number, names) = (count(official.breaks.len(), "constraint"), list(official.breaks.iter().map(name)));
        tracing::warn!("the official plan breaks {number}, so there may be no plan at first: {names}");
    }
    let optimum = Request { name: SECTOR_OPTIMUM.into(), objective_weight: 1.0, ..Request::default() };
    for request in [&optimum].into_iter().chain(&settings.requests) {
        let members = sectors.members().iter().zip(&quotas);
        let drafts: Vec<Draft> = members.map(|(member, quotas)| draft(centre, member, quotas, request)).collect();
        let drafted = match sectors.ask(|sector, _| drafts[sector].clone()) {
            // The official plan still stands.
            Err(Halt::Interrupted(_)) => break,
            drafted => drafted?,
        };
        let unable =
            (0..drafts.len()).filter(|&sector| !drafts[sector].label.is_empty() && drafted[sector].proposal.is_none());
        let unable = list(unable.map(|sector| &sectors.members()[sector].name));
        if !unable.is_empty() {
            tracing::warn!("`{}` has no best program in {unable}", printable(&request.name));
        }
        new.iter_mut().zip(drafted).for_each(|(new, drafted)| new.extend(drafted.proposal));
    }
    // After a lost process, the sectors may have made these before.
    for (new, mut known) in new.iter_mut().zip(std::mem::take(&mut opening.proposals)) {
        known.retain(|old| new.iter().all(|proposal| proposal.label != old.label));
        new.extend(known);
    }
    opening.proposals = new;
    opening.comparison = Some(PriceComparison::new(&centre.lp.sides, monitor.rounds));
    Ok(official)
}

/// Has the sectors adopt the official plan, and adds it to their `proposals` where they allow it.
fn cite(
    centre: &CentreModel,
    sectors: &mut Sectors,
    parts: &[Levels],
    proposals: &mut [Vec<Proposal>],
    monitor: &Monitor,
) -> Result<(OfficialPlan, Plan), Halt> {
    let is_known =
        |sector: &String| sector == CENTRE || sectors.members().iter().any(|member| member.sectors().contains(sector));
    if let Some(part) = parts.iter().find(|part| !is_known(&part.sector)) {
        let cause = format!("the official plan has a sector `{}`, and the model has none", part.sector);
        return Err(crate::RunError::Agent(cause).into());
    }
    let cited = sectors.ask(|_, member| Cite { label: OFFICIAL_PLAN.into(), parts: parts_for(member, parts) })?;
    let own: HashMap<&str, f64> = centres_levels(parts).collect();
    let own_levels = centre.lp.activities.iter().map(|name| own.get(name).copied().unwrap_or(0.0)).collect();
    let (mut plan, mut breaks) = (Plan { adopted: Vec::new(), own_levels, quotas_and_prices: None }, Vec::new());
    for (cited, proposals) in cited.into_iter().zip(proposals) {
        proposals.extend(cited.proposal);
        plan.adopted.extend(cited.adopted);
        for protocol::Breach { sector, name, amount } in cited.breaches {
            breaks.push(Broken { sector, constraint: name, amount });
        }
    }
    let ((uses, turnovers), lp) = (plan.totals(centre, sectors), &centre.lp);
    let rows = broken(&lp.constraints, breaches::of_sums(&lp.sides, uses.into_iter().zip(turnovers)));
    let bounds = broken(&lp.activities, breaches::of_bounds(&lp.bounds, &plan.own_levels));
    let objective = Some(monitor.gap.in_model_sense(plan.value(centre, sectors)));
    let breaks = rows.chain(bounds).chain(breaks).collect();
    Ok((OfficialPlan { objective, gain: None, breaks }, plan))
}

/// The centre's activities in a plan, with their levels.
pub(crate) fn centres_levels(parts: &[Levels]) -> impl Iterator<Item = (&str, f64)> {
    let own = parts.iter().filter(|part| part.sector == CENTRE);
    own.flat_map(|part| part.activities.iter().map(String::as_str).zip(part.levels.iter().copied()))
}

/// The parts of a plan that concern a member: its sectors', and the centre's.
pub(crate) fn parts_for(member: &Member, parts: &[Levels]) -> Vec<Levels> {
    parts.iter().filter(|part| part.sector == CENTRE || member.sectors().contains(&part.sector)).cloned().collect()
}

/// Those of the centre's own rows or bounds that no plan may have.
pub(crate) fn broken(names: &Names, all: impl Iterator<Item = Breach>) -> impl Iterator<Item = Broken> {
    let broken = breaches::broken(names.iter(), all);
    broken.map(|(name, breach)| Broken { sector: CENTRE.into(), constraint: name.into(), amount: breach.amount })
}

/// A constraint is judged only if all who share it have a quota.
fn given_quotas(centre: &CentreModel, sectors: &Sectors, given: &[Quota]) -> (OfficialPlan, Quotas) {
    let given: HashMap<_, _> =
        given.iter().map(|quota| ((quota.sector.as_str(), quota.constraint), quota.quota)).collect();
    let of =
        |member: &Member| member.constraints().map(|row| given.get(&(member.name.as_str(), row)).copied()).collect();
    let (quotas, lp): (Quotas, _) = (sectors.members().iter().map(of).collect(), &centre.lp);
    let own = own_rows(centre).map(|row| (row, given.get(&(CENTRE, row)).copied()));
    let (mut sides, mut sums) = (lp.sides.clone(), vec![(0.0, 0.0); lp.sides.len()]);
    for (row, quota) in sectors.by_row(quotas.clone()).chain(own) {
        match quota {
            Some(quota) => sums[row] = (sums[row].0 + quota, sums[row].1 + quota.abs()),
            None => sides[row] = Interval::FREE,
        }
    }
    let breaks = broken(&lp.constraints, breaches::of_sums(&sides, sums)).collect();
    (OfficialPlan { breaks, ..OfficialPlan::default() }, quotas)
}

fn draft(centre: &CentreModel, member: &Member, quotas: &[Option<f64>], request: &Request) -> Draft {
    let (mut widenings, mut prices) = (vec![0.0; quotas.len()], vec![0.0; quotas.len()]);
    let mut is_concerned = request.terms.is_empty();
    for term in &request.terms {
        if let Ok(share) = member.profile.constraints.binary_search(&(term.constraint as u32)) {
            (widenings[share], prices[share], is_concerned) =
                (widenings[share] + term.widening, prices[share] + term.charge, true);
        }
    }
    if !is_concerned || !request.sectors.is_empty() && !request.sectors.contains(&member.name) {
        return Draft::default();
    }
    let allowed = member.constraints().enumerate().map(|(share, row)| match (quotas[share], centre.lp.sides[row]) {
        // A use that is fixed could not answer its charge.
        (Some(quota), sides) if prices[share] == 0.0 || relation(sides) != Relation::Equal => {
            widened(sides, quota, widenings[share] * quota.abs())
        }
        _ => Interval::FREE,
    });
    let (least, most) = allowed.map(|allowed| (allowed.lower, allowed.upper)).unzip();
    Draft { label: request.name.clone(), objective_weight: request.objective_weight, prices, least, most }
}
