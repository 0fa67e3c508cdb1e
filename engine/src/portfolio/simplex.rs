//! The simplex method on the undivided model, with more care each time that its answer fails its test.

use counterplan_model::Interval;
use counterplan_model::cancel::{Cancel, Cancelled};
use counterplan_model::lp::{Lp, Sense, Verdict};
use counterplan_model::sizes::power_of_two;
use counterplan_numerics::cost::SMALL_MODEL;
use counterplan_numerics::simplex::{Change, Rigour, Simplex, SolverError, solve_plainly, unless_failed};

use super::finding::Finding;

/// `start` has the levels and prices of an interior point near the optimum.
pub(super) fn solve(
    lp: &Lp,
    gap: f64,
    start: Option<(Vec<f64>, Vec<f64>)>,
    cancel: &Cancel,
) -> Result<Finding, Cancelled> {
    let mut finding = Finding::new(lp, gap);
    if start.is_none() && lp.matrix.entries() >= SMALL_MODEL {
        match unless_failed(solve_plainly(lp, cancel))? {
            Some(Verdict::Optimal { levels, prices }) => finding.test_optimum(lp, Some(levels), Some(prices)),
            Some(Verdict::Infeasible { multipliers }) => finding.test_multipliers(lp, multipliers),
            _ => false,
        };
    }
    if !finding.is_verdict() {
        unless_failed(solve_carefully(lp, &mut finding, start, cancel))?;
    }
    if !finding.is_verdict() && finding.levels.is_none() {
        // HiGHS can lose its way in a model that is only just infeasible. This LP has an optimum, whose duals prove it.
        let solved = Simplex::of(&elastic(lp, lp.sides.len(), |_| 1.0))
            .and_then(|mut simplex| simplex.solve(Change::Quotas, cancel));
        if let Some(Verdict::Optimal { prices, .. }) = unless_failed(solved)? {
            finding.test_multipliers(lp, prices);
        }
    }
    Ok(finding)
}

/// The LP that minimises the weighted misses of the first so many `rows`.
pub(super) fn elastic(lp: &Lp, rows: usize, weight: impl Fn(usize) -> f64) -> Lp {
    let mut elastic = Lp { sense: Sense::Minimise, objective: vec![0.0; lp.bounds.len()], constant: 0.0, ..lp.clone() };
    for (row, size) in lp.matrix.row_maxima().into_iter().map(power_of_two).enumerate().take(rows) {
        for sign in [1.0, -1.0] {
            elastic.push_activity("", weight(row), Interval::NON_NEGATIVE, [(row, sign * size)]);
        }
    }
    elastic
}

fn solve_carefully(
    lp: &Lp,
    finding: &mut Finding,
    start: Option<(Vec<f64>, Vec<f64>)>,
    cancel: &Cancel,
) -> Result<(), SolverError> {
    let (mut simplex, mut ray) = (Simplex::of(lp)?, None::<Vec<f64>>);
    start.into_iter().try_for_each(|(levels, prices)| simplex.start_from(&levels, &prices))?;
    let mut rigours = [Rigour::Exacting, Rigour::Proving].into_iter();
    loop {
        let holds = match (simplex.solve(Change::Prices, cancel)?, &ray) {
            (Verdict::Optimal { levels, .. }, Some(ray)) => finding.test_unbounded(lp, levels, ray),
            (Verdict::Optimal { levels, prices }, None) => finding.test_optimum(lp, Some(levels), Some(prices)),
            (Verdict::Infeasible { multipliers }, _) => finding.test_multipliers(lp, multipliers),
            (Verdict::Unbounded { ray: rates }, None)
                if let found @ Some(_) = finding.test_ray(lp, rates.clone(), false) =>
            {
                // What is missing now is any feasible point.
                ray = found;
                simplex.set_returns(&vec![0.0; lp.bounds.len()])?;
                continue;
            }
            (Verdict::Unbounded { .. }, _) => false,
        };
        match rigours.next().filter(|_| !holds) {
            Some(rigour) => simplex.rigour = rigour,
            None => return Ok(()),
        }
    }
}
