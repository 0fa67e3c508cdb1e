//! An ending on the undivided LP, told as the outcome of a run on the divided model.

use counterplan_economics::double_gradient::Ending;
use counterplan_model::CENTRE;
use counterplan_model::divided::Divided;
use counterplan_model::lp::Lp;
use counterplan_model::merging::Merged;
use counterplan_model::outcome::{Evidence, InfeasibleSector, Method, Outcome, Quota, SectorPlan, Status, Stop};
use counterplan_shared::proof::evidence_of;
use counterplan_shared::protocol::Claim;

use super::proving::{Proved, prove};

/// `merged` is the undivided `model`. `stop` is why the search was told to stop, if it was.
pub fn of_double_gradient(model: &Divided, merged: &Merged, ending: Ending, rounds: u64, stop: Stop) -> Outcome {
    let (whole, central) = (&merged.lp, &model.centre.lp);
    let mut outcome = Outcome::of(Status::Stopped, Method::DoubleGradient, rounds);
    let proved = match &ending {
        Ending::Stopped { levels, is_stuck } => {
            outcome.stop = Some(if *is_stuck { Stop::Precision } else { stop });
            let Some(levels) = levels.clone() else { return outcome };
            Proved { levels, ..Proved::default() }
        }
        verdict => match prove(whole, verdict) {
            Ok((proved, is_own)) => {
                outcome.hand_over = (!is_own).then(|| "its result failed its test".into());
                proved
            }
            Err(imprecise) => {
                (outcome.stop, outcome.explanation.imprecise) = (Some(Stop::Precision), imprecise);
                return outcome;
            }
        },
    };
    outcome.evidence = evidence_of(proved.claim);
    outcome.plans = parts(model, merged, &proved);
    match (proved.claim, ending) {
        (Claim::None, _) => {}
        (Claim::Bound, _) => {
            (outcome.status, outcome.bound) =
                (Status::Optimal, Some(whole.value(&proved.levels) + whole.sense.sign() * proved.gain));
            outcome.prices =
                proved.prices[..central.sides.len()].iter().map(|price| whole.sense.sign() * price + 0.0).collect();
        }
        (Claim::Unbounded, _) => return Outcome { status: Status::Unbounded, ..outcome },
        (Claim::Infeasible, ending) => {
            let (rows, activities) = match ending {
                Ending::Infeasible { rows, activities } => (rows, activities),
                _ => ((0..whole.sides.len()).filter(|&row| proved.prices[row] != 0.0).collect(), Vec::new()),
            };
            outcome.explanation.infeasible_sectors = vec![InfeasibleSector {
                sector: "the model".into(),
                rows: rows.iter().map(|&row| whole.constraints[row].to_owned()).collect(),
                bounds: activities.iter().map(|&column| whole.activities[column].to_owned()).collect(),
            }];
            return Outcome { status: Status::Infeasible, ..outcome };
        }
    }
    outcome.objective = Some(whole.value(&proved.levels));
    outcome.quotas = quotas(model, &outcome.plans, &[]);
    outcome
}

/// For `lp` as one sector.
pub fn of_simplex(sector: &str, lp: &Lp, proved: Proved, rounds: u64) -> Outcome {
    let (Proved { levels, prices, margins, gain, .. }, evidence) = (proved, Some(Evidence::Prices));
    let (objective, activities, rows) = (lp.value(&levels), lp.activities.clone(), lp.constraints.clone());
    let plan = SectorPlan { sector: sector.to_owned(), activities, levels, margins, rows, prices };
    Outcome {
        objective: Some(objective),
        bound: Some(objective + lp.sense.sign() * gain),
        plans: vec![plan.in_sense(lp.sense, evidence)],
        evidence,
        ..Outcome::of(Status::Optimal, Method::Simplex, rounds)
    }
}

/// From the outcome, optimal or stopped, of the `merged` model as one sector.
pub fn by_sector(model: &Divided, merged: &Merged, mut outcome: Outcome) -> Outcome {
    let (whole, plan) = (&merged.lp, outcome.plans.drain(..).find(|plan| plan.sector != CENTRE).unwrap_or_default());
    let SectorPlan { levels, margins, rows, prices, .. } = plan.in_sense(whole.sense, outcome.evidence);
    let by_name: foldhash::HashMap<&str, f64> = rows.iter().zip(prices).collect();
    let prices: Vec<f64> = whole.constraints.iter().filter_map(|name| by_name.get(name).copied()).collect();
    let central = prices.iter().take(model.centre.lp.sides.len());
    outcome.prices = central.map(|price| whole.sense.sign() * price + 0.0).collect();
    // A bound is worth nothing to the user without the prices that prove it.
    outcome.bound.take_if(|_| prices.len() < whole.sides.len());
    let claim = if outcome.evidence.is_some() { Claim::Bound } else { Claim::None };
    outcome.plans = parts(model, merged, &Proved { claim, levels, prices, margins, gain: 0.0 });
    if outcome.objective.is_some() {
        outcome.quotas = quotas(model, &outcome.plans, &outcome.prices);
    }
    outcome
}

/// What each owner uses of the central constraints, which may have `prices`.
fn quotas(model: &Divided, plans: &[SectorPlan], prices: &[f64]) -> Vec<Quota> {
    let (central, mut quotas) = (model.centre.lp.constraints.positions(), Vec::new());
    for ((owner, lp), levels) in model.owners().zip(model.levels_in(plans)) {
        let shares = lp.constraints.iter().zip(lp.matrix.times(&levels)).zip(lp.matrix.row_maxima());
        let quota = |((name, quota), size): ((&str, f64), f64)| {
            let constraint = *central.get(name).filter(|_| size > 0.0)?;
            Some(Quota { sector: owner.to_owned(), constraint, quota, shadow_price: prices.get(constraint).copied() })
        };
        quotas.extend(shares.filter_map(quota));
    }
    quotas
}

/// By owner.
fn parts(model: &Divided, Merged { lp: whole, places, .. }: &Merged, proved: &Proved) -> Vec<SectorPlan> {
    let (activities, central) = (model.activities(), model.centre.lp.sides.len());
    let part = |(position, (owner, lp)): (usize, (&str, &Lp))| {
        let first =
            |position: usize| activities[..proved.levels.len()].partition_point(|activity| activity.0 < position);
        let columns = || first(position)..first(position + 1);
        // The central rows have their prices elsewhere, but not their multipliers.
        let is_own = |row: usize| row >= central || owner == CENTRE && proved.claim == Claim::Infeasible;
        let rows = || {
            lp.constraints.iter().zip(&places[position]).filter(|(_, row)| is_own(**row) && !proved.prices.is_empty())
        };
        let part = SectorPlan {
            sector: owner.to_owned(),
            activities: columns().map(|column| &lp.activities[activities[column].1]).collect(),
            levels: columns().map(|column| proved.levels[column]).collect(),
            margins: columns().filter_map(|column| proved.margins.get(column).copied()).collect(),
            rows: rows().map(|(name, _)| name).collect(),
            prices: rows().map(|(_, &row)| proved.prices[row]).collect(),
        };
        part.in_sense(whole.sense, evidence_of(proved.claim))
    };
    model.owners().enumerate().map(part).filter(|part| !part.is_empty()).collect()
}
