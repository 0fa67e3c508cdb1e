//! Tests HiGHS's answer on the LP as it was given, and mends one that fails.

use counterplan_model::cancel::Cancel;
use counterplan_model::lp::Verdict;
use counterplan_model::tolerance::{LEVEL_TRACE, PROVED, ROUGH_MISS, SOLVED};
use counterplan_model::{Interval, dot};
use highs_sys::*;

use super::problem::Problem;
use super::scaled::{Attempt, Scaled};
use super::{SolverError, precise};

/// HiGHS would start at such a limit, and lose the digits of the other levels. It hears of one when it matters.
const FAR: f64 = 1e7;
const MOST_BOXES: usize = 12;

/// What is asked of an answer.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub enum Rigour {
    /// HiGHS's word, within its tolerances.
    Trusting,
    /// Its levels must roughly meet the rows. That will do on the way to another optimum.
    Rough,
    /// It must be as exact as a proof, for a caller that has no proof of its own.
    Proving,
    /// It must pass its test. This is the default.
    Tested,
    /// It is finished in higher precision in any case.
    Exacting,
}

/// The limits as HiGHS has them.
pub(super) fn shown(limits: Interval, is_revealed: bool) -> Interval {
    let end = |end: f64, way: f64| {
        if way * end < FAR || is_revealed || limits.is_point() { end } else { way * f64::INFINITY }
    };
    Interval::new(end(limits.lower, -1.0), end(limits.upper, 1.0))
}

/// HiGHS takes levels that grow by many powers of ten for a ray. So it solves within boxes, each scaled by the optimum
/// in the one before, until a larger box brings nothing.
pub(super) fn by_growing_boxes(problem: &Problem, cancel: &Cancel) -> Result<Option<Verdict>, SolverError> {
    let mut levels = Vec::from_iter(problem.bounds.iter().map(|bounds| bounds.nearest(0.0)));
    for _ in 0..MOST_BOXES {
        let (Ok(mut scaled), before) = (Scaled::around(problem, &levels), dot(&problem.returns, &levels)) else {
            break;
        };
        if scaled.run(Attempt::DUAL, cancel)? != MODEL_STATUS_OPTIMAL {
            break;
        }
        (levels, _) = solution(problem, &scaled);
        if (dot(&problem.returns, &levels) - before).abs() <= ROUGH_MISS * before.abs() {
            for attempt in [Attempt::DUAL, Attempt::STRICT] {
                let status = scaled.run(attempt, cancel)?;
                let answer = tested(problem, &mut scaled, status, Rigour::Proving);
                if let answer @ Some(_) = answer.or_else(|| finished(problem, &scaled, Rigour::Proving)) {
                    return Ok(answer);
                }
            }
            break;
        }
    }
    Ok(None)
}

/// HiGHS's levels within their bounds, and its prices with the signs that their rows allow.
pub(super) fn solution(problem: &Problem, scaled: &Scaled) -> (Vec<f64>, Vec<f64>) {
    let (mut levels, mut prices) = scaled.solution();
    levels.iter_mut().zip(&problem.bounds).for_each(|(level, bounds)| *level = bounds.nearest(*level));
    prices.iter_mut().zip(&problem.sides).for_each(|(price, sides)| *price = sides.bounded_slope(*price));
    (levels, prices)
}

/// The levels without what rounding has left of zeros, if there is any. A trace in a proposal would be an entry of the
/// master, and a pivot.
fn without_traces(levels: &[f64], bounds: &[Interval]) -> Option<Vec<f64>> {
    let trace = LEVEL_TRACE * levels.iter().fold(0.0, |largest, level| level.abs().max(largest)).min(1e3);
    let cleared = |(&level, bounds): (&f64, &Interval)| if level.abs() <= trace { bounds.nearest(0.0) } else { level };
    Some(levels.iter().zip(bounds).map(cleared).collect()).filter(|cleared: &Vec<f64>| cleared != levels)
}

/// HiGHS's answer, if it holds.
pub(super) fn tested(problem: &Problem, scaled: &mut Scaled, status: HighsInt, rigour: Rigour) -> Option<Verdict> {
    match status {
        MODEL_STATUS_OPTIMAL => {
            let (levels, mut prices) = solution(problem, scaled);
            let mut holds = |levels: &[f64]| match rigour {
                Rigour::Trusting => true,
                Rigour::Rough => problem.is_roughly_met(levels, ROUGH_MISS),
                Rigour::Proving if problem.is_nearly_optimum(levels, &prices, PROVED) => true,
                _ => {
                    problem.is_optimum(levels, &prices)
                        || scaled.clear_traces(&mut prices) && problem.is_optimum(levels, &prices)
                }
            };
            let levels =
                without_traces(&levels, &problem.bounds).into_iter().chain([levels]).find(|levels| holds(levels))?;
            Some(Verdict::Optimal { levels, prices })
        }
        MODEL_STATUS_INFEASIBLE => {
            let backed = |(multiplier, sides): (f64, &Interval)| sides.bounded_slope(multiplier);
            let multipliers: Vec<f64> = scaled.multipliers()?.into_iter().zip(&problem.sides).map(backed).collect();
            problem.is_contradiction(&multipliers).then_some(Verdict::Infeasible { multipliers })
        }
        MODEL_STATUS_UNBOUNDED => {
            let (levels, _) = solution(problem, scaled);
            let allowed = |(step, bounds): (f64, &Interval)| bounds.recession().nearest(step);
            let ray: Vec<f64> = scaled.ray()?.into_iter().zip(&problem.bounds).map(allowed).collect();
            let trace = SOLVED * ray.iter().fold(0.0, |largest, step| step.abs().max(largest));
            let cleared = ray.iter().map(|&step| if step.abs() <= trace { 0.0 } else { step }).collect();
            let holds = |ray: &Vec<f64>| {
                let is_trusted = rigour == Rigour::Trusting && dot(&problem.returns, ray) > 0.0;
                is_trusted || problem.is_program(&levels, &[]) && problem.is_ray(ray)
            };
            // Beside a tiny entry, what looks like a trace may be needed.
            [cleared, ray].into_iter().find(holds).map(|ray| Verdict::Unbounded { ray })
        }
        _ => None,
    }
}

/// Goes on from HiGHS's basis, whatever its status.
pub(super) fn finished(problem: &Problem, scaled: &Scaled, rigour: Rigour) -> Option<Verdict> {
    let statuses = scaled.highs.basis();
    let start = |(&limits, &status): (&Interval, &HighsInt)| {
        let near = shown(limits, false);
        let end = if status == kHighsBasisStatusUpper { near.upper } else { near.lower };
        if end.is_finite() { end } else { limits.nearest(0.0) }
    };
    let values: Vec<f64> = problem.bounds.iter().chain(&problem.sides).zip(&statuses).map(start).collect();
    let is_basic = statuses.iter().map(|&status| status == kHighsBasisStatusBasic).collect();
    let answer = precise::finish(problem, is_basic, &values, rigour < Rigour::Exacting);
    tracing::trace!("an LP with {} rows needed higher precision; finished: {}", problem.sides.len(), answer.is_some());
    answer
}
