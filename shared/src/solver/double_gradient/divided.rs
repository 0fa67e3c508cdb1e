//! An ending on the undivided LP, told as the outcome of a run on the divided model.

use super::Ending;
use crate::divided::{CENTRE, Divided};
use crate::lp::Lp;
use crate::outcome::{Explanation, InfeasibleSector, Method, Outcome, Quota, SectorPlan, Status, Stop};

/// `whole` is the merged `model`. `stop` is why the search was told to stop, if it was.
pub fn outcome(model: &Divided, whole: &Lp, ending: Ending, rounds: u64, stop: Stop) -> Outcome {
    let mut outcome = Outcome::of(Status::Optimal, Method::DoubleGradient, rounds);
    let central = &model.centre.lp;
    let levels = match ending {
        Ending::Optimal { levels, prices } => {
            outcome.bound = Some(whole.value(&levels));
            outcome.prices =
                prices[..central.sides.len()].iter().map(|price| whole.sense.sign() * price + 0.0).collect();
            levels
        }
        Ending::Stopped { levels, is_stuck } => {
            (outcome.status, outcome.stop) = (Status::Stopped, Some(if is_stuck { Stop::Precision } else { stop }));
            let Some(levels) = levels else { return outcome };
            levels
        }
        Ending::Unbounded => return Outcome { status: Status::Unbounded, ..outcome },
        Ending::Infeasible { rows, activities } => {
            let conflict = InfeasibleSector {
                sector: "the model".into(),
                rows: rows.iter().map(|&row| whole.constraints[row].to_owned()).collect(),
                bounds: activities.iter().map(|&column| whole.activities[column].to_owned()).collect(),
            };
            let explanation = Explanation { infeasible_sectors: vec![conflict], ..Explanation::default() };
            return Outcome { status: Status::Infeasible, explanation, ..outcome };
        }
    };
    outcome.objective = Some(whole.value(&levels));
    let (activities, rows) = (model.activities(), central.constraints.positions());
    for (position, (owner, lp)) in model.owners().enumerate() {
        let own = || activities.iter().zip(&levels).filter(|((of, _), _)| *of == position);
        let activities = own().map(|(&(_, column), _)| &lp.activities[column]).collect();
        outcome.plans.push(SectorPlan {
            sector: owner.to_owned(),
            activities,
            levels: own().map(|(_, &level)| level).collect(),
        });
    }
    for ((owner, lp), levels) in model.owners().zip(model.levels_in(&outcome.plans)) {
        let has_share = |row: usize| owner != CENTRE || lp.matrix.all_entries().any(|entry| entry.0 == row);
        let shares = lp.constraints.iter().zip(lp.matrix.times(&levels)).enumerate().filter(|(row, _)| has_share(*row));
        let quota = |(_, (name, quota))| {
            Some(Quota { sector: owner.to_owned(), constraint: *rows.get(name)?, quota, shadow_price: None })
        };
        outcome.quotas.extend(shares.filter_map(quota));
    }
    outcome.plans.retain(|plan| !plan.levels.is_empty());
    outcome
}
