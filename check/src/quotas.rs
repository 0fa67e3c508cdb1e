//! Whether each sector keeps to its quotas, and the quotas to their constraints.

use std::collections::BTreeMap;

use counterplan_model::CENTRE;
use counterplan_model::branches::Branches;
use counterplan_model::tolerance::PLAN_TOLERANCE;
use counterplan_model::wording::{count, figure, printable};

use crate::files::{Plan, Quotas};
use crate::subject::Subject;
use crate::{Fault, Finding};

pub(crate) fn quotas_hold(subject: &Subject, plan: &Plan, (quotas, branches): &(Quotas, Branches)) -> Finding {
    let Subject { lp, shared_entries, .. } = subject;
    let by_row = lp.matrix.transposed();
    for (&row, quotas) in quotas {
        let (name, sides) = (printable(&lp.constraints[row]), lp.sides[row]);
        let mut uses: BTreeMap<&str, (f64, f64)> = quotas.keys().map(|sector| (sector.as_str(), (0.0, 0.0))).collect();
        let entries =
            by_row.column(row).map(|(column, coefficient)| (plan.sectors[column].as_str(), column, coefficient));
        let rebooked = shared_entries.range((row, 0)..(row + 1, 0)).flat_map(|(&(_, column), parts)| {
            parts.iter().flat_map(move |(sector, part)| [(sector.as_str(), column, *part), (CENTRE, column, -part)])
        });
        for (sector, column, coefficient) in entries.chain(rebooked) {
            let holder = branches.above(sector).find(|branch| quotas.contains_key(*branch)).unwrap_or(sector);
            let (sum, turnover) = uses.entry(holder).or_default();
            *sum += coefficient * plan.levels[column];
            *turnover += (coefficient * plan.levels[column]).abs();
        }
        for (&sector, &(used, turnover)) in &uses {
            let quota = quotas.get(sector).copied().unwrap_or(0.0);
            if sides.under_quota(quota).breach(used, turnover) > PLAN_TOLERANCE {
                let (sector, used, quota) = (printable(sector), figure(used, 9), figure(quota, 9));
                return Err(Fault(format!("{sector} uses {used} of `{name}`, against a quota of {quota}")));
            }
        }
        let turnover = uses.values().map(|used| used.1).chain(quotas.values().map(|quota| quota.abs())).sum();
        if sides.breach(quotas.values().sum(), turnover) > PLAN_TOLERANCE {
            let total = figure(quotas.values().sum(), 9);
            return Err(Fault(format!("the quotas of `{name}` add up to {total}, which it does not allow")));
        }
    }
    let noun = if branches.is_empty() { "central constraint" } else { "central and branch constraint" };
    Ok(format!("each sector keeps to its quotas, and they add up in {}", count(quotas.len(), noun)))
}
