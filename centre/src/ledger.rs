//! The best plan value and the best bound so far, and the rule for stopping.
//!
//! Methods offer returns to be maximised. Observers see the model's own sense.

use counterplan_shared::lp::Lp;
use counterplan_shared::outcome::{Round, RoundDetail, Stop, gap};

use crate::explanation::{Closest, Ray};

/// A plan's value may pass the bound by this share through rounding alone. The bound then moves with it.
const ROUNDING: f64 = 1e-8;

/// Whoever watches a run, and holds its clock.
pub trait Observer {
    fn round(&mut self, round: &Round);

    /// Whether a signal or the time limit asks the run to stop.
    fn interruption(&mut self) -> Option<Stop>;
}

/// Why a method's loop ended.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum End {
    Optimal,
    Stopped(Stop),
    Infeasible(Closest),
    Unbounded(Ray),
}

pub(crate) struct Ledger<'a> {
    observer: &'a mut dyn Observer,
    shown: bool,
    sign: f64,
    /// The centre's constant, which the methods' figures leave out.
    constant: f64,
    pub target_gap: f64,
    max_rounds: u64,
    pub rounds: u64,
    value: Option<f64>,
    bound: Option<f64>,
    prices: Vec<f64>,
}

impl<'a> Ledger<'a> {
    pub fn new(centre: &Lp, target_gap: f64, max_rounds: u64, observer: &'a mut dyn Observer) -> Self {
        let (sign, constant) = (centre.sense.sign(), centre.constant);
        Self {
            observer,
            shown: true,
            sign,
            constant,
            target_gap,
            max_rounds,
            rounds: 0,
            value: None,
            bound: None,
            prices: Vec::new(),
        }
    }

    /// A ledger for a side inquiry, whose rounds are not the run's.
    pub fn aside(&mut self, target_gap: f64) -> Ledger<'_> {
        let (sign, constant) = (self.sign, self.constant);
        Ledger { shown: false, sign, constant, ..Ledger::new(&Lp::default(), target_gap, u64::MAX, self.observer) }
    }

    /// Tells whether this is the best plan so far.
    pub fn offer_plan(&mut self, value: f64) -> bool {
        let better = self.value.is_none_or(|best| value > best);
        if better {
            self.value = Some(value);
        }
        better
    }

    /// Puts the value of the plan that the sectors hold in place of the one that the method expected.
    pub fn confirm_plan(&mut self, value: f64) {
        if self.value.is_none_or(|expected| (value - expected).abs() > 0.1 * ROUNDING * self.scale()) {
            self.value = Some(value);
        }
    }

    /// Like [`Self::confirm_plan`], for a plan that may have turned out to be none.
    pub fn replace_plan(&mut self, value: Option<f64>) {
        self.value = value;
    }

    /// Keeps the bound, and the prices that prove it, if it is the best so far.
    pub fn offer_bound(&mut self, bound: f64, prices: impl FnOnce() -> Vec<f64>) {
        if self.bound.is_none_or(|best| bound < best) {
            (self.bound, self.prices) = (Some(bound), prices());
        }
    }

    /// The best bound as a return, and its prices.
    pub fn into_bound(self) -> Option<(f64, Vec<f64>)> {
        Some((self.bound?, self.prices))
    }

    /// Whether `bound` would close the gap, if it were one.
    pub fn would_close(&self, bound: f64) -> bool {
        self.value.is_some_and(|value| bound - value <= self.target_gap * self.scale())
    }

    /// Records a round, and tells whether it was the last.
    pub fn close_round(&mut self, detail: RoundDetail) -> Option<End> {
        self.rounds += 1;
        let (objective, bound) = (self.objective(), self.bound());
        if self.shown {
            self.observer.round(&Round { round: self.rounds, objective, bound, gap: gap(objective, bound), detail });
        }
        if self.is_closed() {
            return Some(End::Optimal);
        }
        self.observer.interruption().or((self.rounds >= self.max_rounds).then_some(Stop::RoundLimit)).map(End::Stopped)
    }

    pub fn is_closed(&self) -> bool {
        gap(self.objective(), self.bound()).is_some_and(|gap| gap <= self.target_gap)
    }

    pub fn has_plan(&self) -> bool {
        self.value.is_some()
    }

    pub fn in_model_sense(&self, value: f64) -> f64 {
        self.sign * value + self.constant + 0.0
    }

    pub fn objective(&self) -> Option<f64> {
        self.value.map(|value| self.in_model_sense(value))
    }

    pub fn bound(&self) -> Option<f64> {
        let bound = self.bound?;
        let passed =
            self.value.filter(|&value| value > bound && value - bound <= ROUNDING * self.scale().max(value.abs()));
        Some(self.in_model_sense(passed.unwrap_or(bound)))
    }

    pub fn prices(&self) -> Vec<f64> {
        self.prices.iter().map(|price| self.sign * price + 0.0).collect()
    }

    /// What the gap is a share of.
    fn scale(&self) -> f64 {
        self.objective().map_or(1.0, |objective| objective.abs().max(1.0))
    }
}
