//! Judges a result folder against the undivided model. It trusts no figure there, and uses no code of the methods.

mod files;
mod optimality;

use std::collections::BTreeMap;
use std::path::Path;

use counterplan_shared::branches::Branches;
use counterplan_shared::divided::{CENTRE, Divided, Sector};
use counterplan_shared::lp::Lp;
use counterplan_shared::outcome::{Status, gap};
use counterplan_shared::protocol::{allowed_uses, relation};
use counterplan_shared::wording::{count, figure, list, printable};
use counterplan_shared::{InputError, Names, PLAN_TOLERANCE};

use self::files::{Plan, Quotas, ResultFiles};
use crate::RunRecord;

/// What a test found: `Ok` if it passed.
pub type Finding = Result<String, String>;

/// The undivided model, and how `plan.csv` names its activities.
pub struct Subject {
    lp: Lp,
    /// Each column's sector and its name there. `None` if the names alone are unique.
    owners: Option<(Names, Names)>,
    /// By (row, column): the sectors that have a shared activity in their shares, with their coefficients.
    /// The rest of the entry is the centre's.
    shared_entries: BTreeMap<(usize, usize), Vec<(String, f64)>>,
}

impl Subject {
    pub fn undivided(lp: Lp) -> Self {
        Self { lp, owners: None, shared_entries: BTreeMap::new() }
    }

    pub fn divided(model: &Divided) -> Self {
        let owners: Vec<_> = model.owners().collect();
        let columns = model.activities();
        let sectors = columns.iter().map(|&(owner, _)| owners[owner].0).collect();
        let names = columns.iter().map(|&(owner, column)| &owners[owner].1.activities[column]).collect();
        let (central, first_of_centre) =
            (model.centre.lp.constraints.positions(), columns.len() - model.centre.lp.bounds.len());
        let mut shared_entries: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (Sector { name, lp }, shared) in model.sectors.iter().zip(model.centre.shared_activities()) {
            for (copy, original) in
                lp.activities.iter().enumerate().filter_map(|(copy, name)| Some((copy, shared.get(name)?)))
            {
                for (row, value) in
                    lp.matrix.column(copy).filter_map(|(row, value)| Some((central.get(&lp.constraints[row])?, value)))
                {
                    shared_entries.entry((*row, first_of_centre + original)).or_default().push((name.clone(), value));
                }
            }
        }
        Self { lp: model.merge().lp, owners: Some((sectors, names)), shared_entries }
    }
}

pub fn check(subject: &Subject, folder: &Path) -> Result<Vec<Finding>, InputError> {
    let (record, centres) = RunRecord::read(folder)?;
    let (lp, files) = (&subject.lp, ResultFiles { folder: centres, run: folder, subject });
    let mut findings = vec![figures_agree(&record)];
    let explain = |error: InputError| match list(&record.missing_sectors) {
        missing if missing.is_empty() => error,
        missing => error.hint(format!("the run stopped without {missing}; --resume completes the plan")),
    };
    let plan = record.objective.map(|_| files.plan()).transpose().map_err(explain)?;
    if let (Some(plan), Some(objective)) = (&plan, record.objective) {
        findings.extend([
            plan_is_feasible(lp, &plan.levels),
            plan_is_worth(lp, &plan.levels, objective),
            quotas_hold(subject, plan, &files.quotas()?),
        ]);
    }
    match (record.status, record.bound) {
        (Status::Infeasible | Status::Unbounded, _) => findings.push(optimality::status_holds(lp, record.status)),
        (_, Some(bound)) => {
            findings.extend(optimality::bound_and_prices_hold(lp, &record, bound, &files.prices()?, plan.as_ref()))
        }
        (_, None) => {}
    }
    Ok(findings)
}

fn figures_agree(record: &RunRecord) -> Finding {
    let true_gap = gap(record.objective, record.bound);
    let stated_rightly = record
        .gap
        .zip(true_gap)
        .map_or(record.gap == true_gap, |(stated, gap)| (stated - gap).abs() <= 1e-9 * gap.max(1.0));
    match record.status {
        _ if !stated_rightly => Err("the gap does not follow from the objective and the bound".into()),
        Status::Optimal if true_gap.is_none_or(|gap| gap > record.target_gap) => {
            Err("the status is optimal, but the gap is not within its target".into())
        }
        Status::Infeasible | Status::Unbounded if record.objective.is_some() => {
            Err(format!("the status is {}, but there is an objective", record.status))
        }
        status => Ok(format!(
            "the status {status} agrees with the figures{}",
            true_gap.map_or(String::new(), |gap| format!(", at a gap of {gap:.1e}"))
        )),
    }
}

fn plan_is_feasible(lp: &Lp, levels: &[f64]) -> Finding {
    let rows = lp.sides.iter().zip(lp.matrix.times(levels)).zip(lp.matrix.turnovers(levels));
    let rows = rows
        .map(|((sides, sum), turnover)| sides.breach(sum, turnover))
        .zip(lp.constraints.iter())
        .map(|(breach, name)| (breach, "constraint", name));
    let bounds = lp
        .bounds
        .iter()
        .zip(levels)
        .zip(lp.activities.iter())
        .map(|((bounds, &level), name)| (bounds.breach(level, level.abs()), "bound of", name));
    match rows.chain(bounds).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default() {
        (breach, noun, name) if breach > PLAN_TOLERANCE => {
            Err(format!("the plan breaks the {noun} `{}` by {breach:.1e} of its size", printable(name)))
        }
        (breach, ..) => {
            Ok(format!("the plan meets {} and all bounds, within {breach:.1e}", count(lp.sides.len(), "constraint")))
        }
    }
}

fn plan_is_worth(lp: &Lp, levels: &[f64], objective: f64) -> Finding {
    let value = lp.value(levels);
    let rounding =
        1e-13 * lp.objective.iter().zip(levels).map(|(coefficient, level)| (coefficient * level).abs()).sum::<f64>();
    match (value - objective).abs() <= 1e-8 * objective.abs().max(1.0) + rounding {
        true => Ok(format!("the plan is worth {}", figure(value, 12))),
        false => Err(format!("the plan is worth {}, not {}", figure(value, 12), figure(objective, 12))),
    }
}

fn quotas_hold(
    Subject { lp, shared_entries, .. }: &Subject,
    plan: &Plan,
    (quotas, branches): &(Quotas, Branches),
) -> Finding {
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
            if allowed_uses(relation(sides), quota).breach(used, turnover) > PLAN_TOLERANCE {
                return Err(format!(
                    "{} uses {} of `{name}`, against a quota of {}",
                    printable(sector),
                    figure(used, 9),
                    figure(quota, 9)
                ));
            }
        }
        let turnover = uses.values().map(|used| used.1).chain(quotas.values().map(|quota| quota.abs())).sum();
        if sides.breach(quotas.values().sum(), turnover) > PLAN_TOLERANCE {
            return Err(format!(
                "the quotas of `{name}` add up to {}, which it does not allow",
                figure(quotas.values().sum(), 9)
            ));
        }
    }
    Ok(format!(
        "each sector keeps to its quotas, and they add up in {}",
        count(quotas.len(), if branches.is_empty() { "central constraint" } else { "central and branch constraint" })
    ))
}
