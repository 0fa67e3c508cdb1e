//! For a folder without evidence: whether the bound, the prices and a status without a plan are true. Each answer is an
//! LP solved anew.

use std::collections::BTreeMap;

use counterplan_model::Interval;
use counterplan_model::lp::{Lp, Verdict};
use counterplan_model::outcome::{Method, Status};
use counterplan_model::wording::figure;

use crate::evidence::{least_cost, plan_is_feasible};
use crate::record::Record;
use crate::{Fault, Finding};

/// It must drop no entry, however small. Only the levels of its verdict are used.
pub type Solver<'a> = &'a dyn Fn(&Lp) -> Result<Verdict, Fault>;

/// Below 1 the gap is absolute. An optimum counts as missed if it is off by this many times the target as a share too.
const SMALL_OPTIMUM_SLACK: f64 = 1e3;
/// A bound may be off by this share of the optimum, as the solver that judges it has tolerances too.
const BOUND_TOLERANCE: f64 = 1e-6;
/// Prices that are good to a gap of 1e-6 prove the optimum to about this share.
const PRICE_TOLERANCE: f64 = 1e-4;

pub(crate) fn status_holds(lp: &Lp, status: Status, solver: Solver) -> Finding {
    match (solver(lp)?, status) {
        (Verdict::Infeasible { .. }, Status::Infeasible) | (Verdict::Unbounded { .. }, Status::Unbounded) => {
            Ok(format!("the undivided model is {status} too"))
        }
        (other, _) => Err(Fault(describe(lp, &other))),
    }
}

fn describe(lp: &Lp, solved: &Verdict) -> String {
    match solved {
        Verdict::Optimal { levels, .. } => {
            format!("the undivided model has the optimum {}", figure(lp.value(levels), 12))
        }
        Verdict::Infeasible { .. } => "the undivided model is infeasible".into(),
        Verdict::Unbounded { .. } => "the undivided model is unbounded".into(),
    }
}

pub(crate) fn bound_and_prices_hold(
    lp: &Lp,
    record: &Record,
    bound: f64,
    prices: &BTreeMap<usize, f64>,
    plan: Option<&[f64]>,
    solver: Solver,
) -> Vec<Finding> {
    let beyond = |value: f64, other: f64| lp.sense.sign() * (value - other) / other.abs().max(1.0);
    let is_optimal = record.status == Status::Optimal;
    // A plan that leans on its tolerance, or a small optimum, may be wrong although the bound is true.
    let is_plain =
        plan.is_none_or(|levels| plan_is_feasible(lp, levels).is_ok() && SMALL_OPTIMUM_SLACK * bound.abs() > 1.0);
    if is_plain
        && priced_optimum(lp, prices, None, solver).is_some_and(|proved| beyond(proved, bound) <= BOUND_TOLERANCE)
    {
        return vec![Ok(format!("the prices prove that no plan beats {}", figure(bound, 12)))];
    }
    let misses = |optimum: f64, objective: f64| {
        let allowed = SMALL_OPTIMUM_SLACK * record.target_gap.max(BOUND_TOLERANCE) * optimum.abs();
        let is_off = is_optimal && optimum.abs() > 1e-10 * least_cost(lp) && (objective - optimum).abs() > allowed;
        is_off || beyond(objective, optimum) > 5.0 * BOUND_TOLERANCE
    };
    // Rounded prices can leave a sector an endless gain, and those of fictitious play are not meant as a proof.
    let mut findings = vec![solver(lp).and_then(|solved| {
        let holds = match &solved {
            Verdict::Optimal { levels, .. } if beyond(lp.value(levels), bound) > BOUND_TOLERANCE => {
                return Err(Fault(format!("a plan worth {} beats the bound", figure(lp.value(levels), 12))));
            }
            Verdict::Optimal { levels, .. } => !record.objective.is_some_and(|own| misses(lp.value(levels), own)),
            Verdict::Infeasible { .. } => plan.is_none(),
            Verdict::Unbounded { .. } => false,
        };
        let found = describe(lp, &solved);
        if holds { Ok(format!("no plan beats the bound: {found}")) } else { Err(Fault(found)) }
    })];
    if plan.is_some() && is_optimal && record.method != Method::FictitiousPlay {
        findings.push(match priced_optimum(lp, prices, plan, solver) {
            Some(proved) if beyond(proved, bound) <= PRICE_TOLERANCE => {
                Ok("at the prices, no sector gains by leaving the plan".into())
            }
            _ => Err(Fault("at the prices, the sectors would leave the plan, so they are not the optimum's".into())),
        });
    }
    findings
}

/// The optimum when the priced rows are charged for instead of enforced. With `near`, open ends are closed
/// at a distance from that plan.
fn priced_optimum(lp: &Lp, prices: &BTreeMap<usize, f64>, near: Option<&[f64]>, solver: Solver) -> Option<f64> {
    let around = |limits: Interval, value: f64| {
        limits.intersect(Interval::new(-1.0, 1.0).times(1.0 + value.abs()).shifted(value))
    };
    let uses = near.map(|levels| lp.matrix.times(levels));
    let (mut relaxed, mut by_row) = (lp.clone(), vec![0.0; lp.sides.len()]);
    for (&row, &price) in prices {
        let sides = uses.as_ref().map_or(lp.sides[row], |uses| around(lp.sides[row], uses[row]));
        relaxed.constant += price * sides.best_end(lp.sense.sign() * price);
        (relaxed.sides[row], by_row[row]) = (Interval::FREE, price);
    }
    for column in 0..lp.bounds.len() {
        let reduced = crate::sum::reduced_cost(lp, column, lp.objective[column], &by_row);
        // Prices are stored as doubles, and what that leaves of a zero would else be an endless gain.
        relaxed.objective[column] = if reduced.value().abs() > 1e-12 * reduced.terms { reduced.value() } else { 0.0 };
        near.inspect(|levels| relaxed.bounds[column] = around(lp.bounds[column], levels[column]));
    }
    match relaxed.constant.is_finite().then(|| solver(&relaxed))? {
        Ok(Verdict::Optimal { levels, .. }) => Some(relaxed.value(&levels)).filter(|value| value.is_finite()),
        _ => None,
    }
}
