//! The arithmetic by which a sector, a branch and the centre each test their own rows and activities.
//!
//! With prices `y` and reduced costs `d = c - A'y`, no plan returns more than any levels `x` do, plus
//!
//! ```text
//! sum over rows of y (side - A x)  +  sum over columns of d (bound - x)
//! ```
//!
//! where each price and reduced cost takes the limit that it points to. That is weak duality. With no objective, a sum
//! below zero is Farkas's contradiction. All figures are returns, and none is scaled.

use counterplan_model::gap::Gap;
use counterplan_model::outcome::{Evidence, Flaw, Imprecision};
use counterplan_model::sizes::{least_size, power_of_two, typical_size};
use counterplan_model::sums::{Margin, RowSum};
use counterplan_model::tolerance::{
    CANCELLED, PROVED, REAL_COST, SIGNIFICANT, allowed_gain, allowed_miss, is_within_reach,
};
use counterplan_model::{Interval, Names};

use crate::protocol::{Claim, Fault, Gauged, Proof, Prove};

/// Of each kind, so many are named.
const MOST_FAULTS: usize = 5;

/// Puts the sums of a member's shares into its proof.
pub fn report_uses(proof: &mut Proof, sums: impl Iterator<Item = RowSum> + Clone) {
    let reckoned = proof.reckoned.get_or_insert_default();
    (reckoned.uses, reckoned.turnovers) = sums.clone().map(|sum| (sum.sum, sum.terms)).unzip();
    proof.use_remainders = sums.map(|sum| sum.remainder).collect();
}

/// Adds one owner's rows and activities to a proof.
pub struct Examination<'a> {
    pub directive: &'a Prove,
    pub owner: &'a str,
    pub proof: &'a mut Proof,
}

impl Examination<'_> {
    /// `prices` may be empty.
    pub fn rows(&mut self, names: &Names, rows: impl Iterator<Item = (usize, Interval, RowSum)>, prices: &[f64]) {
        let (claim, with_plan) = (self.directive.claim(), self.directive.with_plan);
        for (row, sides, RowSum { sum, remainder, terms, largest_entry }) in rows {
            let (miss, allowed) = match claim {
                Claim::Unbounded => (sides.recession().distance(sum), PROVED * terms),
                _ if with_plan => (sides.distance(sum), allowed_miss(terms, largest_entry)),
                _ => (0.0, 0.0),
            };
            if miss > allowed || !terms.is_finite() {
                self.note(&names[row], Flaw::BrokenRow, miss);
            }
            let Some(&price) = prices.get(row).filter(|price| **price != 0.0) else { continue };
            let side = sides.best_end(price);
            let gain = price * ((side - sum) - remainder);
            if gain.is_finite() {
                self.proof.gain += gain;
                self.proof.breach_worth += if with_plan { (-gain).max(0.0) } else { 0.0 };
                self.proof.bound_terms += (price * side).abs();
                self.suspect(&names[row], Flaw::RowPrice, gain.abs());
            } else {
                self.note(&names[row], Flaw::RowPrice, price.abs());
            }
        }
    }

    pub fn activities(&mut self, names: &Names, bounds: &[Interval], levels: &[f64], margins: &[Margin]) {
        let least_return = if self.directive.claim() == Claim::Bound { self.directive.least_return } else { 0.0 };
        let typical_return = typical_size(margins.iter().map(|margin| margin.own)).unwrap_or(f64::INFINITY);
        for (column, ((bounds, &level), margin)) in bounds.iter().zip(levels).zip(margins).enumerate() {
            let (size, bound) = (margin.gain.abs(), bounds.best_end(margin.gain));
            // Beside huge prices a real cost is a small share of the terms. A far bound then still counts.
            let is_real = bound.is_finite() && size > REAL_COST * margin.own.abs().max(typical_return);
            let is_rounding = !is_real && size <= allowed_gain(margin.terms, margin.largest_entry, least_return);
            let (span, is_cancelled) = (level.abs().max(1.0), size <= CANCELLED * margin.terms);
            let gain = if size == 0.0 {
                continue;
            } else if is_cancelled && (bound - level).abs() > span || is_rounding && !is_within_reach(level, bound) {
                // A dual infeasibility within the tolerance still counts towards the gap, multiplied by the level.
                self.proof.rounding = self.proof.rounding.max(size / margin.terms);
                size * span
            } else {
                self.proof.bound_terms += if bound.is_finite() { (size * bound).abs() } else { 0.0 };
                margin.gain * (bound - level)
            };
            if gain.is_finite() {
                self.proof.gain += gain;
                self.suspect(&names[column], Flaw::ReducedCost, gain);
            } else {
                self.note(&names[column], Flaw::ReducedCost, size);
            }
        }
    }

    fn note(&mut self, name: &str, flaw: Flaw, amount: f64) {
        if self.proof.faults.iter().filter(|fault| flaw_of(fault) == flaw).count() < MOST_FAULTS {
            self.proof.faults.push(self.fault(name, flaw, amount));
        }
    }

    /// Keeps the place that adds most to the gap.
    fn suspect(&mut self, name: &str, flaw: Flaw, amount: f64) {
        if amount > self.proof.widest.as_ref().map_or(0.0, |widest| widest.amount) {
            self.proof.widest = Some(self.fault(name, flaw, amount));
        }
    }

    fn fault(&self, name: &str, flaw: Flaw, amount: f64) -> Fault {
        Fault {
            sector: self.owner.to_owned(),
            name: name.to_owned(),
            is_activity: flaw == Flaw::ReducedCost,
            is_breach: flaw == Flaw::BrokenRow,
            amount: amount.min(f64::MAX),
        }
    }
}

fn flaw_of(fault: &Fault) -> Flaw {
    match (fault.is_breach, fault.is_activity) {
        (true, _) => Flaw::BrokenRow,
        (_, true) => Flaw::ReducedCost,
        _ => Flaw::RowPrice,
    }
}

/// What a claim that holds rests on.
pub fn evidence_of(claim: Claim) -> Option<Evidence> {
    match claim {
        Claim::None => None,
        Claim::Bound => Some(Evidence::Prices),
        Claim::Infeasible => Some(Evidence::Multipliers),
        Claim::Unbounded => Some(Evidence::Ray),
    }
}

/// For a whole proof of infeasibility. Reduced costs that were put down to rounding put its sum in doubt by as much.
pub fn contradicts(proof: &Proof) -> bool {
    proof.has_crossed_limits
        || proof.faults.is_empty() && proof.gain < -(SIGNIFICANT + 2.0 * proof.rounding) * proof.bound_terms
}

/// For a whole proof of a ray. From the interior, the rows are met only as closely as a proof demands, and the gain must
/// stand out from that.
pub fn is_ray(proof: &Proof, is_from_interior: bool) -> bool {
    let least_gain = if is_from_interior { 1e2 * PROVED } else { SIGNIFICANT };
    proof.faults.is_empty() && (value_of(proof) > least_gain * proof.value_terms || !proof.untested.is_empty())
}

fn value_of(proof: &Proof) -> f64 {
    proof.reckoned.as_ref().map_or(0.0, |reckoned| reckoned.value)
}

/// Puts the figures of a whole proof in place of a method's own. `plan` is the value of a plan that breaks no row, and
/// `prices` are given if a bound was to be proved. Tells whether the bound holds. The gap has a plan only if that stands.
pub fn enter_tested(gap: &mut Gap, proof: &Proof, plan: Option<f64>, prices: Option<Vec<f64>>) -> bool {
    gap.take_tested_plan(plan, proof.value_terms);
    let Some(prices) = prices else { return false };
    if proof.faults.iter().any(|fault| !fault.is_breach) {
        gap.drop_bound();
        return false;
    }
    gap.bound_terms = proof.bound_terms;
    if proof.untested.is_empty() {
        if !gap.is_negligible(proof.breach_worth) {
            gap.replace_plan(None);
        }
        gap.take_tested_bound(value_of(proof) + proof.gain, prices, proof.breach_worth);
    }
    true
}

/// Where a proof failed, or else what adds most to the gap.
pub fn imprecisions(proof: &Proof) -> Vec<Imprecision> {
    let places = if proof.faults.is_empty() { proof.widest.as_slice() } else { &proof.faults };
    let of = |at: Fault| Imprecision { fault: flaw_of(&at), sector: at.sector, name: at.name, amount: at.amount };
    places.iter().cloned().map(of).collect()
}

/// Takes the names out of a proof, and returns its [`imprecisions`] for the owner.
pub fn conceal(proof: &mut Proof) -> Vec<Imprecision> {
    let told = imprecisions(proof);
    proof.faults.iter_mut().chain(&mut proof.widest).for_each(|fault| fault.name.clear());
    told
}

pub fn gauge<'a>(returns: impl Iterator<Item = f64> + Clone, limits: impl Iterator<Item = &'a Interval>) -> Gauged {
    let ends = limits.flat_map(|limits| [limits.lower, limits.upper]).filter(|end| end.is_normal());
    let bit = |end: f64| 1 << ((end.abs().to_bits() >> 52) as i64 - 1023).clamp(0, 63);
    Gauged {
        least_return: least_size(returns).map_or(0.0, power_of_two),
        limit_sizes: ends.fold(0, |bits, end| bits | bit(end)),
    }
}

/// The gauge of several parts together.
pub fn joint_gauge(parts: impl Iterator<Item = Gauged> + Clone) -> Gauged {
    let least = parts.clone().map(|part| part.least_return).filter(|&size| size > 0.0).min_by(f64::total_cmp);
    Gauged { least_return: least.unwrap_or(0.0), limit_sizes: parts.fold(0, |bits, part| bits | part.limit_sizes) }
}
