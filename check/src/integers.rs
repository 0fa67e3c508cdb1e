//! What can be tested of a result with whole integers. Its bound rests on a search, of which the folder holds no proof.

use counterplan_model::lp::Lp;
use counterplan_model::outcome::Status;
use counterplan_model::tolerance::WHOLE_LEVEL;
use counterplan_model::wording::{count, figure, printable};

use crate::record::Record;
use crate::{Fault, Finding, evidence};

pub fn plan_is_whole(lp: &Lp, levels: &[f64]) -> Finding {
    if let Some(&column) = lp.integers.iter().find(|&&column| levels[column].fract() != 0.0) {
        let name = printable(&lp.activities[column]);
        return Err(Fault(format!("the integer activity `{name}` has the level {}", levels[column])));
    }
    Ok(format!("the plan has whole levels for {}", count(lp.integers.len(), "integer activity")))
}

/// For a plan of the relaxation, which could be taken for a whole one.
pub(crate) fn fractions(lp: &Lp, levels: &[f64]) -> Option<Finding> {
    let broken =
        lp.integers.iter().filter(|&&column| (levels[column] - levels[column].round()).abs() > WHOLE_LEVEL).count();
    (broken > 0).then(|| Ok(format!("the run relaxed its integers, and the plan has a fraction for {broken} of them")))
}

/// `fixed` has its integers at the plan's levels.
pub(crate) fn prices_hold(fixed: &Lp, prices: &[f64], levels: &[f64], objective: f64) -> Finding {
    let bound = objective + fixed.sense.sign() * evidence::gain_left(fixed, prices, levels)?;
    evidence::prices_prove(fixed, prices, bound, Some(levels), Some(FIXED_GAP))?;
    Ok(format!("the prices prove that no plan with the same integers beats {}", figure(objective, 12)))
}

/// Within this gap the plan must be the best one that has its integers.
const FIXED_GAP: f64 = 1e-6;

/// What only the run's branch-and-bound tree shows.
pub(crate) fn claim_of_search(record: &Record) -> Option<String> {
    if record.status == Status::Infeasible && record.evidence.is_none() {
        return Some("no plan has whole integers".into());
    }
    record.bound.map(|bound| format!("no plan with other integers beats {}", figure(bound, 12)))
}
