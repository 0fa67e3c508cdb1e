//! Why a model has no optimum, in few of its own names: an irreducible infeasible subsystem, or an extreme ray.
//!
//! The verdict has been proved already, by evidence that may involve every row. Shorter evidence takes its place if it is
//! found in time, and passes the same test.

use std::time::Duration;

use counterplan_model::CENTRE;
use counterplan_model::cancel::Cancel;
use counterplan_model::lp::Lp;
use counterplan_model::outcome::{
    Conflict, Evidence, Explanation, Growth, InfeasibleSector, Outcome, SectorPlan, SectorUse, Shortfall, Status,
};
use counterplan_model::tolerance::{SOLVED, VERTEX_GAP};
use counterplan_numerics::simplex::{Constraints, Subsystem};

use super::finding::Finding;
use super::simplex;
use super::whole::Whole;
use crate::Limits;

/// As long as the run has taken, and at least a second.
pub(super) fn time_to_explain(limits: &Limits) -> Duration {
    limits.start.elapsed().max(Duration::from_secs(1))
}

pub(super) fn explain(whole: &Whole, outcome: &mut Outcome, limits: &Limits) {
    let in_time = limits.cancel().or_after(time_to_explain(limits));
    match outcome.evidence {
        Some(Evidence::Multipliers) => {
            explain_conflict(whole, outcome, &in_time);
            let Explanation { shortfalls, conflicting_constraints, infeasible_sectors, .. } = &mut outcome.explanation;
            if shortfalls.is_empty() && infeasible_sectors.is_empty() && !conflicting_constraints.is_empty() {
                // A model that says which constraints give way first is asking for this, however long it takes.
                let cancel = if whole.divided.centre.give_way_first.is_empty() { in_time } else { limits.cancel() };
                *shortfalls = closest(whole, &cancel).unwrap_or_default();
            }
        }
        Some(Evidence::Ray) => explain_ray(whole, outcome, &in_time),
        _ => {}
    }
}

fn explain_conflict(whole: &Whole, outcome: &mut Outcome, cancel: &Cancel) {
    let (lp, multipliers) = (whole.lp(), whole.prices(&outcome.plans));
    let (constraints, mut finding) = (Constraints::of(lp), Finding::new(lp, 0.0));
    let iis = constraints.iis(&multipliers, cancel).ok().flatten();
    let iis = iis.filter(|iis| finding.test_multipliers(lp, iis.multipliers.clone()));
    if iis.is_some() {
        outcome.plans = whole.parts(&finding);
    }
    let Subsystem { rows, bounds, is_irreducible, .. } = iis.unwrap_or_else(|| constraints.support(multipliers));
    let (explanation, central) =
        (&mut outcome.explanation, rows.partition_point(|&row| row < whole.divided.centre.lp.sides.len()));
    if explanation.shortfalls.is_empty() && explanation.infeasible_sectors.is_empty() {
        explanation.conflicting_constraints = lp.constraints.at(&rows[..central]);
        explanation
            .infeasible_sectors
            .extend((central == 0).then(|| within_one_sector(whole, &rows, &bounds)).flatten());
    }
    let (rows, bounds) = (lp.constraints.at(&rows), lp.activities.at(&bounds));
    explanation.conflict = Some(Conflict { rows, bounds, irreducible: is_irreducible });
}

/// In the sector's own names, if all of these rows are its own.
fn within_one_sector(whole: &Whole, rows: &[usize], bounds: &[usize]) -> Option<InfeasibleSector> {
    let (activities, owners) = (whole.divided.activities(), Vec::from_iter(whole.divided.owners()));
    let in_owner = |(position, (sector, lp)): (usize, &(&str, &Lp))| {
        let own =
            Vec::from_iter((0..lp.sides.len()).filter(|&row| rows.binary_search(&whole.row(position, row)).is_ok()));
        let has_all = own.len() == rows.len()
            && (!rows.is_empty() || bounds.iter().all(|&column| activities[column].0 == position));
        let name = |&column: &usize| owners[activities[column].0].1.activities[activities[column].1].to_owned();
        has_all.then(|| InfeasibleSector {
            sector: sector.to_string(),
            rows: lp.constraints.at(&own),
            bounds: bounds.iter().map(name).collect(),
        })
    };
    owners.iter().enumerate().find_map(in_owner)
}

/// By how much the central constraints are missed by the program that comes closest to them.
fn closest(whole: &Whole, cancel: &Cancel) -> Option<Vec<Shortfall>> {
    let (lp, centre) = (whole.lp(), &whole.divided.centre);
    let elastic = simplex::elastic(lp, centre.lp.sides.len(), |row| centre.firmness(row));
    let mut found =
        simplex::solve(&elastic, VERTEX_GAP, None, cancel).ok().filter(|found| found.status == Status::Optimal)?;
    let levels = &found.levels.take()?[..lp.bounds.len()];
    let plans = whole.parts(&Finding { levels: Some(levels.to_vec()), prices: Vec::new(), ..found });
    let mut pressing = vec![Vec::new(); centre.lp.sides.len()];
    for quota in whole.quotas(&plans, &[]).into_iter().filter(|quota| quota.sector != CENTRE) {
        pressing[quota.constraint].push(SectorUse { sector: quota.sector, uses: Some(quota.quota) });
    }
    let (sums, turnovers) = (lp.matrix.times(levels), lp.matrix.turnovers(levels));
    let shortfall = |(row, mut sectors): (usize, Vec<SectorUse>)| {
        let (amount, size) = (lp.sides[row].distance(sums[row]), |part: &SectorUse| part.uses.unwrap_or(0.0).abs());
        sectors.sort_by(|a, b| size(b).total_cmp(&size(a)));
        let is_missed = amount > 1e2 * SOLVED * turnovers[row];
        is_missed.then(|| Shortfall { constraint: lp.constraints[row].to_owned(), amount, sectors })
    };
    Some(pressing.into_iter().enumerate().filter_map(shortfall).collect())
}

fn explain_ray(whole: &Whole, outcome: &mut Outcome, cancel: &Cancel) {
    let as_levels = |plan: &SectorPlan| SectorPlan { levels: plan.margins.clone(), ..plan.clone() };
    let (lp, rates) = (whole.lp(), whole.levels(&Vec::from_iter(outcome.plans.iter().map(as_levels))));
    let (extreme, mut finding) =
        (Constraints::of(lp).extreme_ray(&lp.returns(), &rates, cancel), Finding::new(lp, 0.0));
    if let Some(ray) = extreme.ok().flatten().and_then(|rates| finding.test_ray(lp, rates, false))
        && finding.test_unbounded(lp, whole.levels(&outcome.plans), &ray)
    {
        outcome.plans = whole.parts(&finding);
    }
    let growth =
        |plan: &SectorPlan| Growth::fastest(&plan.sector, plan.activities.iter().zip(plan.margins.iter().copied()));
    outcome.explanation.growth =
        outcome.plans.iter().map(growth).filter(|growth| !growth.activities.is_empty()).collect();
}
