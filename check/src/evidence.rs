//! The tests of a plan, of prices, of Farkas multipliers and of a ray. They are arithmetic on the model as written.
//!
//! Each allows ten times what a run allows itself, since the two add up in different orders.

use counterplan_model::Interval;
use counterplan_model::lp::Lp;
use counterplan_model::wording::{count, figure, printable};

use crate::sum::{self, Sum};
use crate::{Fault, Finding};

/// A row may be missed, and a reduced cost point to no bound, by this share of its terms.
const OF_TERMS: f64 = 1e-9;
/// A row may be missed by this much in any case, unless its terms and its entries are all below 1.
const LEAST_MISS: f64 = 1e-6;
/// A reduced cost may be this share of the model's least cost in any case.
const OF_LEAST_COST: f64 = 1e-7;
/// What storing the figures as doubles can do to a sum, as a share of its terms.
const STORED: f64 = 5e-14;
/// A reduced cost that is within rounding counts in full if its bound is at most this many times the level, or 1, away.
const BOUND_REACH: f64 = 1e4;
/// An optimum whose terms cancel is judged against this share of them, and one of zero against this share of the least cost.
const OF_CANCELLED: f64 = 1e-6;
const OF_ZERO: f64 = 2e-4;
/// One that is the difference of large priced limits is judged against this share of those, up to the figure for zero.
const OF_LIMITS: f64 = 2e-8;

fn miss(limits: Interval, sum: &Sum) -> f64 {
    let miss = sum.short_of(limits.lower).max(-sum.short_of(limits.upper));
    if sum.terms.is_finite() { miss.max(0.0) } else { f64::INFINITY }
}

/// The first place that is missed by more than `allowed` gives for it, or else the largest miss.
fn worst_miss(
    lp: &Lp,
    levels: &[f64],
    limits: fn(Interval) -> Interval,
    allowed: impl Fn(&Sum) -> f64,
) -> Result<f64, Fault> {
    let rows =
        sum::by_row(lp, levels).into_iter().zip(&lp.sides).zip(lp.constraints.iter().map(|name| ("constraint", name)));
    let alone = levels.iter().map(|&level| Sum::of([(1.0, level)].into_iter()));
    let bounds = alone.zip(&lp.bounds).zip(lp.activities.iter().map(|name| ("bound of", name)));
    rows.chain(bounds).try_fold(0.0, |worst, ((sum, &own), (noun, name))| match miss(limits(own), &sum) {
        miss if miss.is_finite() && miss <= allowed(&sum) => Ok(miss.max(worst)),
        miss => Err(Fault(format!("the {noun} `{}` by {miss:.1e}", printable(name)))),
    })
}

pub fn plan_is_feasible(lp: &Lp, levels: &[f64]) -> Finding {
    plan_is_within(lp, levels, |sum| (OF_TERMS * sum.terms).max(LEAST_MISS * sum.terms.max(sum.largest_entry).min(1.0)))
}

pub(crate) fn plan_is_within(lp: &Lp, levels: &[f64], allowed: impl Fn(&Sum) -> f64) -> Finding {
    let worst =
        worst_miss(lp, levels, |limits| limits, allowed).map_err(|place| Fault(format!("the plan breaks {place}")))?;
    Ok(format!("the plan meets {} and all bounds, within {worst:.1e}", count(lp.sides.len(), "constraint")))
}

/// `floor` is the size below which the objective is taken as absolute.
pub fn plan_is_worth(lp: &Lp, levels: &[f64], objective: f64, floor: f64) -> Finding {
    let value = sum::worth(lp, levels);
    match value.short_of(objective).abs() <= 1e-8 * objective.abs().max(floor) + 1e-13 * value.terms {
        true => Ok(format!("the plan is worth {}", figure(value.value(), 12))),
        false => Err(Fault(format!("the plan is worth {}, not {}", figure(value.value(), 12), figure(objective, 12)))),
    }
}

/// Weak duality, reckoned from some levels: how much more than they any plan could return.
struct Slackness {
    gain: Sum,
    /// The prices times their sides, and the reduced costs times their bounds, all taken absolutely.
    limit_terms: f64,
    /// The largest share of its terms that a reduced cost has, among those that were put down to rounding.
    rounding: f64,
    /// What adds most to the gain.
    widest: (f64, String),
}

/// `weight` is that of the objective. Fails where a price or a reduced cost points to a limit that is not there.
fn slackness(lp: &Lp, levels: &[f64], prices: &[f64], weight: f64, noun: &str) -> Result<Slackness, Fault> {
    let (sign, least_cost) = (lp.sense.sign(), weight * least_cost(lp));
    let mut all = Slackness { gain: Sum::ZERO, limit_terms: 0.0, rounding: 0.0, widest: Default::default() };
    let mut add = |rate: f64, room: f64, place: &dyn Fn() -> String| {
        all.gain.add(rate, room);
        if (rate * room).abs() > all.widest.0 {
            all.widest = ((rate * room).abs(), place());
        }
    };
    for (row, sum) in sum::by_row(lp, levels).iter().enumerate().filter(|(row, _)| prices[*row] != 0.0) {
        let (price, place) = (sign * prices[row], || format!("the {noun} of `{}`", printable(&lp.constraints[row])));
        let side = lp.sides[row].best_end(price);
        if side.is_infinite() {
            return Err(Fault(format!("{} has the wrong sign", place())));
        }
        add(price, sum.short_of(side), &place);
        all.limit_terms += (price * side).abs();
    }
    for (column, &level) in levels.iter().enumerate() {
        let reduced = sum::reduced_cost(lp, column, weight * lp.objective[column], prices);
        let (gain, place) =
            (sign * reduced.value(), || format!("the reduced cost of `{}`", printable(&lp.activities[column])));
        let (bound, span) = (lp.bounds[column].best_end(gain), level.abs().max(1.0));
        let is_rounding =
            gain.abs() <= OF_TERMS * reduced.terms + OF_LEAST_COST * least_cost * reduced.largest_entry.min(1.0);
        let (is_cancelled, distance) = (gain.abs() <= STORED * reduced.terms, (bound - level).abs());
        if gain == 0.0 {
            continue;
        } else if gain.is_finite() && (is_cancelled && distance > span || is_rounding && distance > BOUND_REACH * span)
        {
            add(gain.abs(), span, &place);
            all.rounding = all.rounding.max(gain.abs() / reduced.terms);
        } else if bound.is_finite() {
            add(gain, bound - level, &place);
            all.limit_terms += (gain * bound).abs();
        } else {
            return Err(Fault(format!("{} is {}, and no bound holds it back", place(), figure(reduced.value(), 6))));
        }
    }
    Ok(all)
}

/// The least that is not zero, nor what rounding left of a zero; 1 if there is none.
pub(crate) fn least_cost(lp: &Lp) -> f64 {
    let costs = || lp.objective.iter().map(|cost| cost.abs());
    let noise = (f64::EPSILON * costs().fold(0.0, f64::max)).min(1e-14);
    costs().filter(|&cost| cost > noise).min_by(f64::total_cmp).unwrap_or(1.0)
}

fn nearest_zero(lp: &Lp) -> Vec<f64> {
    lp.bounds.iter().map(|bounds| bounds.nearest(0.0)).collect()
}

/// By how much a plan could beat these levels, for all that the prices show.
pub(crate) fn gain_left(lp: &Lp, prices: &[f64], levels: &[f64]) -> Result<f64, Fault> {
    Ok(slackness(lp, levels, prices, 1.0, "price")?.gain.value())
}

/// With a `plan` and a `target_gap`, they must prove the plan optimal too.
pub fn prices_prove(lp: &Lp, prices: &[f64], bound: f64, plan: Option<&[f64]>, target_gap: Option<f64>) -> Finding {
    let levels = plan.map_or_else(|| nearest_zero(lp), <[f64]>::to_vec);
    let Slackness { gain, limit_terms, widest: (_, widest), .. } = slackness(lp, &levels, prices, 1.0, "price")?;
    let (sign, value) = (lp.sense.sign(), sum::worth(lp, &levels));
    let rounding = 1e-13 * value.terms + 1e-10 * bound.abs() + 1e-3 * gain.terms;
    let beyond = gain.value() - sign * value.short_of(bound);
    if beyond.is_nan() || beyond > rounding {
        let (proved, bound) = (figure(value.value() + sign * gain.value(), 12), figure(bound, 12));
        let cause = format!("the prices prove {proved}, not the bound {bound}; most of the gap is from {widest}");
        return Err(Fault(cause));
    }
    if let Some(target) = target_gap.filter(|_| plan.is_some()) {
        let (size, zero) = (value.value().abs(), OF_ZERO * least_cost(lp));
        let if_zero = if size <= 1e-6 * zero { zero } else { zero.min(OF_LIMITS * limit_terms) };
        let floor = (OF_CANCELLED * value.terms).max(if_zero);
        // A breach counts towards the gap at its price, and so cannot cancel a slackness.
        if gain.terms > target * size.max(floor.min(1.0)) + rounding {
            let cause = format!("the prices leave {:.1e} between plan and bound, most of it from {widest}", gain.terms);
            return Err(Fault(cause));
        }
    }
    Ok(format!("the prices of {} prove that no plan beats {}", count(prices.len(), "constraint"), figure(bound, 12)))
}

pub fn reduced_costs_follow(lp: &Lp, prices: &[f64], stated: &[Option<f64>]) -> Finding {
    // That of a shared activity is added up from parts, which may be larger than its terms.
    let floor = least_cost(lp);
    for (column, stated) in stated.iter().enumerate() {
        let reduced = sum::reduced_cost(lp, column, lp.objective[column], prices);
        if !stated.is_some_and(|stated| reduced.short_of(stated).abs() <= OF_TERMS * (reduced.terms + floor)) {
            let (name, computed) = (printable(&lp.activities[column]), figure(reduced.value(), 12));
            let stated = stated.map_or("missing".into(), |stated| figure(stated, 12));
            return Err(Fault(format!("the reduced cost of `{name}` is {stated}, but the prices give {computed}")));
        }
    }
    Ok("the reduced costs follow from the prices".into())
}

pub fn multipliers_contradict(lp: &Lp, multipliers: &[f64]) -> Finding {
    let limits = lp.constraints.iter().zip(&lp.sides).chain(lp.activities.iter().zip(&lp.bounds));
    if let Some((name, _)) = limits.into_iter().find(|(_, limits)| limits.lower > limits.upper) {
        return Ok(format!("no plan exists: the lower limit of `{}` is above its upper one", printable(name)));
    }
    let Slackness { gain, limit_terms, rounding, .. } =
        slackness(lp, &nearest_zero(lp), multipliers, 0.0, "multiplier")?;
    let rows = count(multipliers.iter().filter(|multiplier| **multiplier != 0.0).count(), "constraint");
    let miss = figure(-gain.value(), 6);
    match gain.value() < -(4.0 * STORED + rounding) * limit_terms {
        true => Ok(format!("no plan exists: {rows}, added up with their multipliers, must be missed by {miss}")),
        false => Err(Fault(format!("{rows}, added up with their multipliers, can be met"))),
    }
}

pub fn ray_gains(lp: &Lp, rates: &[f64]) -> Finding {
    worst_miss(lp, rates, Interval::recession, |sum| OF_TERMS * sum.terms)
        .map_err(|place| Fault(format!("each step along the ray leaves {place}")))?;
    let gain = Sum::of(lp.returns().into_iter().zip(rates.iter().copied()));
    match gain.value() > 4.0 * STORED * gain.terms {
        true => Ok(format!("the ray leaves no constraint, and each step along it gains {}", figure(gain.value(), 6))),
        false => Err(Fault("the ray gains nothing".into())),
    }
}
