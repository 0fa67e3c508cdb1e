//! An ending on the undivided LP, told as the outcome of a run on the divided model.

use counterplan_economics::double_gradient::Ending;
use counterplan_model::CENTRE;
use counterplan_model::divided::Divided;
use counterplan_model::merging::Merged;
use counterplan_model::outcome::{InfeasibleSector, Method, Outcome, Quota, SectorPlan, Status, Stop};
use counterplan_shared::proof::evidence_of;
use counterplan_shared::protocol::Claim;

use super::proving::{Proved, prove};

/// `merged` is the undivided `model`. `stop` is why the search was told to stop, if it was.
pub fn outcome(model: &Divided, merged: &Merged, ending: Ending, rounds: u64, stop: Stop) -> Outcome {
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
    let rows = central.constraints.positions();
    for ((owner, lp), levels) in model.owners().zip(model.levels_in(&outcome.plans)) {
        let has_share = |row: usize| owner != CENTRE || lp.matrix.all_entries().any(|entry| entry.0 == row);
        let shares = lp.constraints.iter().zip(lp.matrix.times(&levels)).enumerate().filter(|(row, _)| has_share(*row));
        let quota = |(_, (name, quota))| {
            Some(Quota { sector: owner.to_owned(), constraint: *rows.get(name)?, quota, shadow_price: None })
        };
        outcome.quotas.extend(shares.filter_map(quota));
    }
    outcome
}

/// By owner.
fn parts(model: &Divided, Merged { lp: whole, places, .. }: &Merged, proved: &Proved) -> Vec<SectorPlan> {
    let (activities, central) = (model.activities(), model.centre.lp.sides.len());
    let part = |(position, (owner, lp)): (usize, (&str, &counterplan_model::lp::Lp))| {
        let columns = || (0..proved.levels.len()).filter(|&column| activities[column].0 == position);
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
