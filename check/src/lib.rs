//! A second opinion on a result folder: arithmetic on the undivided model and the stored evidence.
//!
//! It trusts no figure in the folder, solves nothing, and has no code or scaling in common with the methods. For a
//! folder without evidence, the caller supplies an LP solver.

pub mod evidence;
mod files;
mod finding;
pub mod integers;
mod quotas;
mod record;
mod subject;
mod sum;
mod unproved;

use std::path::Path;

use counterplan_model::formats::result_files::{MULTIPLIERS, PLAN, RAY, RESULT, centres_folder, read_json};
use counterplan_model::lp::Lp;
use counterplan_model::outcome::{Evidence, Status, gap};
use counterplan_model::tolerance::PLAN_TOLERANCE;
use counterplan_model::wording::list;
use counterplan_model::{InputError, Result};

use self::files::ResultFiles;
pub use self::finding::{Checked, Fault, Finding};
use self::record::Record;
pub use self::subject::Subject;
pub use self::unproved::Solver;

pub fn check(subject: &Subject, folder: &Path, solver: Solver) -> Result<Checked> {
    let (lp, files) = (&subject.lp, ResultFiles { folder: centres_folder(folder), run: folder, subject });
    let record: Record = read_json(&files.folder.join(RESULT))?;
    let mut findings = vec![figures_agree(lp, &record)];
    let explain = |error: InputError| match list(&record.missing_sectors) {
        missing if missing.is_empty() => error,
        missing => error.hint(format!("the run stopped without {missing}; --resume completes the plan")),
    };
    let plan = record.objective.map(|_| files.activities(PLAN, "reduced_cost")).transpose().map_err(explain)?;
    if let (Some(plan), Some(objective)) = (&plan, record.objective) {
        findings.extend([
            match record.evidence.is_some() || record.nodes.is_some() {
                true => evidence::plan_is_feasible(lp, &plan.levels),
                false => evidence::plan_is_within(lp, &plan.levels, |sum| PLAN_TOLERANCE * sum.terms.max(1.0)),
            },
            evidence::plan_is_worth(lp, &plan.levels, objective, f64::from(record.evidence.is_none())),
            quotas::quotas_hold(subject, plan, &files.quotas()?),
        ]);
    }
    let levels = plan.as_ref().map(|plan| &plan.levels[..]);
    let (has_branched, is_whole) = (record.nodes.is_some(), !record.is_relaxed() && !lp.integers.is_empty());
    findings.extend(levels.filter(|_| is_whole).map(|levels| integers::plan_is_whole(lp, levels)));
    match (record.status, record.evidence, record.bound) {
        (Status::Optimal | Status::Stopped, Some(Evidence::Prices), _)
            if let Some((plan, objective)) = plan.as_ref().zip(record.objective).filter(|_| has_branched) =>
        {
            let prices = files.all_prices()?;
            findings.push(integers::prices_hold(&lp.with_integers_at(&plan.levels), &prices, &plan.levels, objective));
            findings.push(evidence::reduced_costs_follow(lp, &prices, &plan.margins));
        }
        (Status::Optimal | Status::Stopped | Status::Infeasible, None, _) if has_branched => {}
        (Status::Infeasible, Some(Evidence::Multipliers), _) => {
            let multipliers = files.by_row(MULTIPLIERS, "multiplier", &Default::default())?;
            let multipliers: Vec<f64> = multipliers.into_iter().map(Option::unwrap_or_default).collect();
            findings.push(evidence::multipliers_contradict(lp, &multipliers));
        }
        (Status::Unbounded, Some(Evidence::Ray), _) => {
            let ray = files.activities(RAY, "rate")?;
            let rates: Vec<f64> = ray.margins.into_iter().map(Option::unwrap_or_default).collect();
            findings.extend([evidence::plan_is_feasible(lp, &ray.levels), evidence::ray_gains(lp, &rates)]);
            findings.extend(is_whole.then(|| integers::plan_is_whole(lp, &ray.levels)));
        }
        (Status::Optimal | Status::Stopped, Some(Evidence::Prices), Some(bound)) => {
            let prices = files.all_prices()?;
            let target_gap = (record.status == Status::Optimal).then_some(record.target_gap);
            findings.push(evidence::prices_prove(lp, &prices, bound, levels, target_gap));
            findings.extend(plan.as_ref().map(|plan| evidence::reduced_costs_follow(lp, &prices, &plan.margins)));
        }
        (status, Some(_), _) => {
            findings.push(Err(Fault(format!("the evidence is not of the kind that the status {status} needs"))))
        }
        (Status::Infeasible | Status::Unbounded, None, _) => {
            findings.push(unproved::status_holds(lp, record.status, solver))
        }
        (_, None, Some(bound)) => {
            findings.extend(unproved::bound_and_prices_hold(lp, &record, bound, &files.prices()?, levels, solver))
        }
        (_, None, None) => {}
    }
    findings.extend(levels.filter(|_| !is_whole).and_then(|levels| integers::fractions(lp, levels)));
    Ok(Checked { findings, unchecked: integers::claim_of_search(&record).filter(|_| has_branched) })
}

fn figures_agree(lp: &Lp, record: &Record) -> Finding {
    let true_gap = gap(record.objective, record.bound);
    let is_same = |(stated, gap): (f64, f64)| (stated - gap).abs() <= 1e-9 * gap.max(1.0);
    let beats = |(objective, bound): (f64, f64)| {
        let allowed = if record.evidence.is_some() { 0.0 } else { 1e-6 * objective.abs().max(1.0) };
        lp.sense.sign() * (objective - bound) > allowed
    };
    let (status, at_gap) = (record.status, true_gap.map_or(String::new(), |gap| format!(", at a gap of {gap:.1e}")));
    if !record.gap.zip(true_gap).map_or(record.gap == true_gap, is_same) {
        Err(Fault("the gap does not follow from the objective and the bound".into()))
    } else if status == Status::Optimal && true_gap.is_none_or(|gap| gap > record.target_gap) {
        Err(Fault("the status is optimal, but the gap is not within its target".into()))
    } else if record.objective.zip(record.bound).is_some_and(beats) {
        Err(Fault("the plan beats the bound".into()))
    } else if matches!(status, Status::Infeasible | Status::Unbounded) && record.objective.is_some() {
        Err(Fault(format!("the status is {status}, but there is an objective")))
    } else {
        Ok(format!("the status {status} agrees with the figures{at_gap}"))
    }
}
