//! Whether the bound, the prices and a status without a plan are true. Each answer is an LP solved anew.

use std::collections::BTreeMap;

use counterplan_shared::Interval;
use counterplan_shared::lp::Lp;
use counterplan_shared::outcome::{Method, Status};
use counterplan_shared::solver::{Optimum, solve_once};
use counterplan_shared::wording::figure;

use super::Finding;
use super::files::Plan;
use crate::RunRecord;

/// A bound may be off by this share of the optimum, as the solver that judges it has tolerances too.
const BOUND_TOLERANCE: f64 = 1e-6;
/// Prices that are good to a gap of 1e-6 prove the optimum to about this share.
const PRICE_TOLERANCE: f64 = 1e-4;

pub(super) fn status_holds(lp: &Lp, status: Status) -> Finding {
    match (solve_once(lp).map_err(|error| error.to_string())?, status) {
        (Optimum::Infeasible, Status::Infeasible) | (Optimum::Unbounded, Status::Unbounded) => {
            Ok(format!("the undivided model is {status} too"))
        }
        (other, _) => Err(format!("the undivided model {}", describe(&other))),
    }
}

fn describe(optimum: &Optimum) -> String {
    match optimum {
        Optimum::Found { value, .. } => format!("has the optimum {}", figure(*value, 12)),
        Optimum::Infeasible => "is infeasible".into(),
        Optimum::Unbounded => "is unbounded".into(),
    }
}

pub(super) fn bound_and_prices_hold(
    lp: &Lp,
    record: &RunRecord,
    bound: f64,
    prices: &BTreeMap<usize, f64>,
    plan: Option<&Plan>,
) -> Vec<Finding> {
    let within = |value: f64, tolerance: f64| lp.sense.sign() * (value - bound) <= tolerance * bound.abs().max(1.0);
    if priced_optimum(lp, prices, None).is_some_and(|proved| within(proved, BOUND_TOLERANCE)) {
        return vec![Ok(format!("the prices prove that no plan beats {}", figure(bound, 12)))];
    }
    // Rounded prices can leave a sector an endless gain, and those of fictitious play are not meant as a proof.
    let mut findings = vec![match solve_once(lp).map_err(|error| error.to_string()) {
        Ok(Optimum::Found { value, .. }) if !within(value, BOUND_TOLERANCE) => {
            Err(format!("a plan worth {} beats the bound", figure(value, 12)))
        }
        Ok(Optimum::Unbounded) => Err("the undivided model is unbounded".into()),
        other => other.map(|optimum| format!("no plan beats the bound: the undivided model {}", describe(&optimum))),
    }];
    if let Some(plan) = plan.filter(|_| record.status == Status::Optimal && record.method != Method::FictitiousPlay) {
        findings.push(match priced_optimum(lp, prices, Some(&plan.levels)) {
            Some(proved) if within(proved, PRICE_TOLERANCE) => {
                Ok("at the prices, no sector gains by leaving the plan".into())
            }
            _ => Err("at the prices, the sectors would leave the plan, so they are not the optimum's".into()),
        });
    }
    findings
}

/// The optimum when the priced rows are charged for instead of enforced. With `near`, open ends are closed
/// at a distance from that plan.
fn priced_optimum(lp: &Lp, prices: &BTreeMap<usize, f64>, near: Option<&[f64]>) -> Option<f64> {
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
        relaxed.objective[column] -= lp.matrix.column_dot(column, &by_row);
        near.inspect(|levels| relaxed.bounds[column] = around(lp.bounds[column], levels[column]));
    }
    match solve_once(&relaxed) {
        Ok(Optimum::Found { value, .. }) if value.is_finite() => Some(value),
        _ => None,
    }
}
