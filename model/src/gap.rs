//! The stopping rule: the incumbent (the best plan's value), the best bound, and whether the gap between them is closed.
//!
//! Methods offer returns to be maximised, without the objective's constant. [`Gap::objective`], [`Gap::bound`] and
//! [`Gap::prices`] are in the model's own sense.

use crate::lp::Sense;
use crate::tolerance::{CANCELLED_BOUND, CANCELLED_OBJECTIVE, CROSSED_BOUND, SAME_FIGURE, ZERO_OBJECTIVE};

#[derive(Clone)]
pub struct Gap {
    /// As a share of the objective.
    pub target: f64,
    /// An absolute gap that will do as well.
    pub target_distance: f64,
    /// The model's least return that is not zero.
    pub least_return: f64,
    sign: f64,
    constant: f64,
    incumbent: Option<f64>,
    bound: Option<f64>,
    /// Those that prove the bound.
    prices: Vec<f64>,
    /// Of the plan that was tested last: the terms of its value, and while it is the best, what its breaches are worth.
    value_terms: f64,
    breach_worth: f64,
    /// Of the bound that was tested last: the prices times the limits, taken absolutely.
    pub bound_terms: f64,
}

impl Gap {
    pub fn new(sense: Sense, constant: f64, target: f64) -> Self {
        Self {
            target,
            target_distance: 0.0,
            least_return: 1.0,
            sign: sense.sign(),
            constant,
            incumbent: None,
            bound: None,
            prices: Vec::new(),
            value_terms: 0.0,
            breach_worth: 0.0,
            bound_terms: 0.0,
        }
    }

    /// For the same objective, with no figures yet.
    pub fn afresh(&self, target: f64) -> Self {
        Self { sign: self.sign, least_return: self.least_return, ..Self::new(Sense::Maximise, self.constant, target) }
    }

    /// Tells whether this is the best plan so far. A bound that it beats is dropped.
    pub fn offer_plan(&mut self, value: f64) -> bool {
        let better = self.incumbent.is_none_or(|best| value > best);
        if better {
            self.replace_plan(Some(value));
        }
        better
    }

    /// Puts the value of the plan that the sectors hold, if they hold one, in place of what the method expected.
    pub fn take_tested_plan(&mut self, value: Option<f64>, terms: f64) {
        self.value_terms = terms + self.constant.abs();
        self.replace_plan(value.map(|value| self.unless_same(self.incumbent, value)));
    }

    /// For a plan that comes from a checkpoint, or that has turned out to be none.
    pub fn replace_plan(&mut self, value: Option<f64>) {
        (self.incumbent, self.breach_worth) = (value, 0.0);
        if self.is_crossed() {
            self.drop_bound();
        }
    }

    /// Keeps the bound, and the prices that prove it, if it is the best so far. An earlier plan that beats it had
    /// gained by its breaches, and is dropped.
    pub fn offer_bound(&mut self, bound: f64, prices: impl FnOnce() -> Vec<f64>) {
        if self.bound.is_none_or(|best| bound < best) {
            (self.bound, self.prices) = (Some(bound), prices());
            if self.is_crossed() {
                self.incumbent = None;
            }
        }
    }

    /// Puts a tested bound in place of the best one. The plan's breaches have lowered it by what they are worth.
    pub fn take_tested_bound(&mut self, bound: f64, prices: Vec<f64>, breach_worth: f64) {
        let is_met = |value: &f64| (bound - value).abs() <= 4.0 * f64::EPSILON * self.in_model_sense(*value).abs();
        let bound = self.incumbent.filter(is_met).unwrap_or_else(|| self.unless_same(self.bound, bound));
        (self.bound, self.prices) = (Some(self.incumbent.map_or(bound, |value| bound.max(value))), prices);
        let counted = 2.0 * breach_worth + bound - self.bound.unwrap_or(bound);
        self.breach_worth = if counted > SAME_FIGURE * self.scale() { counted } else { 0.0 };
    }

    /// Goes back to a method's own bound if a better one has been proved, and that leaves the gap closed.
    pub fn weaken_bound(&mut self, own: f64) {
        if self.would_close(own + self.breach_worth) {
            self.bound = self.bound.map(|proved| proved.max(own));
        }
    }

    /// From a narrower problem, whose bound says nothing of this one. A bound that had met the old plan meets the new.
    pub fn take_plan_and_prices(&mut self, narrower: Self) {
        let old = std::mem::replace(self, Self { target: self.target, ..narrower });
        let is_met = old.bound == old.incumbent
            && old.bound.zip(self.incumbent).is_some_and(|(old, new)| self.is_negligible(old - new));
        self.bound = if is_met { self.incumbent } else { old.bound };
    }

    pub fn drop_bound(&mut self) {
        (self.bound, self.prices) = (None, Vec::new());
    }

    /// For a method that starts again, or has found that there is no optimum.
    pub fn forget_figures(&mut self) {
        self.drop_bound();
        self.replace_plan(None);
    }

    fn unless_same(&self, old: Option<f64>, new: f64) -> f64 {
        old.filter(|old| (old - new).abs() <= SAME_FIGURE * self.in_model_sense(new).abs()).unwrap_or(new)
    }

    fn is_crossed(&self) -> bool {
        self.incumbent.zip(self.bound).is_some_and(|(value, bound)| !self.is_negligible_beside(value, value - bound))
    }

    /// Whether an amount is too small to matter to the best plan's value.
    pub fn is_negligible(&self, amount: f64) -> bool {
        self.incumbent.is_none_or(|value| amount <= 5.0 * CROSSED_BOUND * self.scale_at(value))
    }

    /// The same for a plan with this value, and with room left for a test to find more.
    pub fn is_negligible_beside(&self, value: f64, amount: f64) -> bool {
        amount <= CROSSED_BOUND * self.scale_at(value)
    }

    /// The best bound as a return, and its prices.
    pub fn best_bound(&self) -> Option<(f64, Vec<f64>)> {
        Some((self.bound?, self.prices.clone()))
    }

    /// Whether `bound` would close the gap, if it were one.
    pub fn would_close(&self, bound: f64) -> bool {
        self.incumbent.is_some_and(|value| bound - value <= self.target * self.scale())
    }

    /// The stopping rule. The gap counts the plan's breaches too, once they have been tested.
    pub fn is_closed(&self) -> bool {
        self.distance().is_some_and(|distance| {
            distance + self.breach_worth <= self.target * self.scale() || distance < self.target_distance
        })
    }

    /// Whether the gap is closed, or open only because its target is beyond what doubles can show.
    pub fn has_full_precision(&self) -> bool {
        self.is_closed()
            || self.distance().is_some_and(|distance| distance + self.breach_worth <= 1e2 * SAME_FIGURE * self.scale())
    }

    /// From the best plan to the best bound.
    pub fn distance(&self) -> Option<f64> {
        Some((self.bound()? - self.objective()?).abs())
    }

    /// The best plan's value as a return.
    pub fn incumbent(&self) -> Option<f64> {
        self.incumbent
    }

    pub fn has_plan(&self) -> bool {
        self.incumbent.is_some()
    }

    pub fn in_model_sense(&self, value: f64) -> f64 {
        self.sign * value + self.constant + 0.0
    }

    pub fn price_in_model_sense(&self, price: f64) -> f64 {
        self.sign * price + 0.0
    }

    pub fn objective(&self) -> Option<f64> {
        self.incumbent.map(|value| self.in_model_sense(value))
    }

    pub fn bound(&self) -> Option<f64> {
        let bound = self.bound?;
        Some(self.in_model_sense(self.incumbent.map_or(bound, |value| bound.max(value))))
    }

    pub fn prices(&self) -> Vec<f64> {
        self.prices.iter().map(|price| self.price_in_model_sense(*price)).collect()
    }

    pub fn scale(&self) -> f64 {
        self.incumbent.map_or(1.0, |value| self.scale_at(value))
    }

    /// What the target gap is a share of. The reported gap has max(1, the objective) there, but a small optimum must be
    /// as accurate as a large one.
    fn scale_at(&self, value: f64) -> f64 {
        let size = self.in_model_sense(value).abs();
        let (is_zero, for_zero) = (size <= ZERO_OBJECTIVE.0 * self.least_return, ZERO_OBJECTIVE.1 * self.least_return);
        let if_zero = if is_zero { for_zero } else { for_zero.min(CANCELLED_BOUND * self.bound_terms) };
        size.max(if_zero.max(CANCELLED_OBJECTIVE * self.value_terms).min(1.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn between(value: f64, bound: f64) -> Gap {
        let mut gap = Gap::new(Sense::Maximise, 0.0, 1e-6);
        gap.offer_plan(value);
        gap.offer_bound(bound, || vec![2.0]);
        gap
    }

    #[test]
    fn the_gap_is_a_share_of_the_objective_however_small_that_is() {
        for size in [1e-7, 1.0, 1e9] {
            assert!(between(size, size * (1.0 + 5e-7)).is_closed(), "{size}");
            assert!(!between(size, size * (1.0 + 2e-6)).is_closed(), "{size}");
        }
        assert!(between(0.0, 1e-11).is_closed() && !between(0.0, 1e-9).is_closed());
    }

    #[test]
    fn a_small_difference_of_large_limits_is_asked_for_no_more_digits_than_they_have() {
        let is_closed = |bound_terms, distance: f64| Gap { bound_terms, ..between(5e-6, 5e-6 + distance) }.is_closed();
        assert!(is_closed(1e4, 5e-11) && !is_closed(1.0, 5e-11) && !is_closed(1e12, 2e-10));
    }

    #[test]
    fn only_better_figures_are_kept_and_they_are_told_in_the_models_sense() {
        let mut gap = Gap::new(Sense::Minimise, 100.0, 1e-6);
        assert!(gap.offer_plan(-7.0) && !gap.offer_plan(-8.0) && !gap.is_closed());
        gap.offer_bound(-5.0, || vec![3.0]);
        gap.offer_bound(-4.0, || vec![9.0]);
        assert_eq!((gap.objective(), gap.bound(), gap.prices()), (Some(107.0), Some(105.0), vec![-3.0]));
    }

    #[test]
    fn of_a_plan_and_a_bound_that_cross_the_earlier_is_dropped() {
        let mut gap = between(10.0, 11.0);
        gap.offer_plan(12.0);
        assert_eq!((gap.objective(), gap.bound(), gap.is_closed()), (Some(12.0), None, false));
        gap.offer_bound(11.5, Vec::new);
        assert_eq!((gap.objective(), gap.bound(), gap.is_closed()), (None, Some(11.5), false));
    }

    #[test]
    fn a_bound_that_rounding_has_put_below_the_plan_moves_up_to_it() {
        let gap = between(10.0, 10.0 - 1e-9);
        assert_eq!((gap.bound(), gap.is_closed()), (Some(10.0), true));
    }

    #[test]
    fn breaches_that_are_worth_more_than_the_target_keep_the_gap_open() {
        for (worth, is_closed) in [(1e-8, true), (1e-4, false)] {
            let mut gap = between(10.0, 10.0);
            gap.take_tested_plan(Some(10.0), 10.0);
            gap.take_tested_bound(10.0, Vec::new(), worth);
            assert_eq!(gap.is_closed(), is_closed);
        }
    }
}
