//! The best plan value and the best bound so far, and the rule for stopping.
//!
//! Methods offer returns to be maximised. Observers see the model's own sense.

use counterplan_proto::stored::Checkpoint;
use counterplan_proto::stored::checkpoint::Stage;
use counterplan_shared::lp::Lp;
use counterplan_shared::outcome::{Growth, Round, RoundDetail, Stop, gap};
use counterplan_shared::progress::{Allotment, Share};

use crate::Member;
use crate::error::Halt;
use crate::explanation::Closest;

/// A plan's value may pass the bound by this share through rounding alone. The bound then moves with it.
const ROUNDING: f64 = 1e-7;
/// A tested figure that is within this share of the method's own leaves that as it is.
const SAME_FIGURE: f64 = 1e-12;
/// An objective whose terms cancel is measured against this share of them.
const OF_TERMS: f64 = 1e-6;
/// An objective below the first share of the least return cannot be told from zero, and is measured against the second.
const ZERO: (f64, f64) = (1e-10, 1e-4);

/// Whoever watches a run, and holds its clock.
pub trait Observer {
    /// Every sector has an agent: at the start, or again.
    fn gathered(&mut self, members: &[Member]);

    fn checkpoint(&mut self, checkpoint: &Checkpoint);

    /// Comes once for each round, even if it has to be played again.
    fn round(&mut self, round: &Round);

    /// Whether to work out this round's quotas and prices for [`Self::allotment`].
    fn wants_allotment(&self, _round: u64) -> bool {
        false
    }

    fn allotment(&mut self, _: Allotment) {}

    /// Whether a signal or the time limit asks the run to stop.
    fn interruption(&mut self) -> Option<Stop>;
}

/// For rounds that nobody sees or stops.
pub(crate) struct Unwatched;

impl Observer for Unwatched {
    fn gathered(&mut self, _: &[Member]) {}

    fn checkpoint(&mut self, _: &Checkpoint) {}

    fn round(&mut self, _: &Round) {}

    fn interruption(&mut self) -> Option<Stop> {
        None
    }
}

/// What a run has behind it.
#[derive(Debug, Clone, Default)]
pub struct Past {
    pub checkpoint: Option<Checkpoint>,
    /// The rounds that the observer has seen. Those after the checkpoint are played again in silence.
    pub rounds: u64,
    /// At the last of them.
    pub gap: Option<f64>,
}

/// Why a method's loop ended.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum End {
    Optimal,
    Stopped(Stop),
    Infeasible(Closest),
    Unbounded(Vec<Growth>),
}

impl End {
    /// A wait in vain ends a method's loop as a limit would.
    pub fn of(ended: Result<Self, Halt>) -> Result<Self, Halt> {
        if let Err(Halt::GaveUp(stop)) = ended { Ok(Self::Stopped(stop)) } else { ended }
    }
}

pub(crate) struct Ledger<'a> {
    observer: &'a mut dyn Observer,
    /// `None` in a side inquiry.
    past: Option<&'a mut Past>,
    /// Why `potential` handed over to `proposals`.
    pub hand_over: Option<String>,
    sign: f64,
    /// The centre's constant, which the methods' figures leave out.
    constant: f64,
    pub target_gap: f64,
    /// An absolute gap that will do as well.
    pub target_distance: f64,
    pub max_rounds: u64,
    pub rounds: u64,
    value: Option<f64>,
    bound: Option<f64>,
    prices: Vec<f64>,
    /// The model's least return that is not zero.
    pub least_return: f64,
    /// Of the plan that was tested last: the terms of its value, and while it is the best, what its breaches are worth.
    value_terms: f64,
    breach_worth: f64,
}

impl<'a> Ledger<'a> {
    /// Goes back to the last checkpoint, but without its plan, which only the method can recover.
    pub fn new(
        centre: &Lp,
        target_gap: f64,
        max_rounds: u64,
        past: &'a mut Past,
        observer: &'a mut dyn Observer,
    ) -> Self {
        let saved = past.checkpoint.clone().unwrap_or_default();
        Self {
            past: Some(past),
            hand_over: saved.hand_over,
            sign: centre.sense.sign(),
            constant: centre.constant,
            max_rounds,
            rounds: saved.rounds,
            bound: saved.bound,
            prices: saved.bound_prices,
            ..Self::unrecorded(target_gap, observer)
        }
    }

    /// A ledger for a side inquiry, whose rounds are not the run's.
    pub fn aside(&mut self, target_gap: f64) -> Ledger<'_> {
        Ledger {
            sign: self.sign,
            constant: self.constant,
            least_return: self.least_return,
            ..Ledger::unrecorded(target_gap, self.observer)
        }
    }

    /// The observer is only asked whether to stop.
    pub fn unrecorded(target_gap: f64, observer: &'a mut dyn Observer) -> Self {
        Self {
            observer,
            past: None,
            hand_over: None,
            target_gap,
            target_distance: 0.0,
            max_rounds: u64::MAX,
            rounds: 0,
            value: None,
            bound: None,
            prices: Vec::new(),
            sign: 1.0,
            constant: 0.0,
            least_return: 1.0,
            value_terms: 0.0,
            breach_worth: 0.0,
        }
    }

    /// Marks a place from which the method can go on, given this stage.
    pub fn checkpoint(&mut self, stage: Stage) {
        let Some(past) = &mut self.past else { return };
        self.observer.checkpoint(past.checkpoint.insert(Checkpoint {
            rounds: self.rounds,
            value: self.value,
            bound: self.bound,
            bound_prices: self.prices.clone(),
            hand_over: self.hand_over.clone(),
            stage: Some(stage),
        }));
    }

    /// For a method that will not retrace its steps: its next round is a new one, unless the run may have no more.
    pub fn skip_replay(&mut self) {
        if let Some(past) = &self.past {
            let is_over = past.gap.is_some_and(|gap| gap <= self.target_gap) || past.rounds >= self.max_rounds;
            self.rounds = past.rounds.saturating_sub(is_over.into());
        }
    }

    /// The rounds that count, whichever is being played.
    pub fn rounds_seen(&self) -> u64 {
        self.past.as_ref().map_or(0, |past| past.rounds)
    }

    /// Tells whether this is the best plan so far. A bound that it beats is dropped.
    pub fn offer_plan(&mut self, value: f64) -> bool {
        let better = self.value.is_none_or(|best| value > best);
        if better {
            self.replace_plan(Some(value));
        }
        better
    }

    /// Puts the value of the plan that the sectors hold, if they hold one, in place of what the method expected.
    pub fn confirm_plan(&mut self, value: Option<f64>, terms: f64) {
        self.value_terms = terms + self.constant.abs();
        self.replace_plan(value.map(|value| self.unless_same(self.value, value)));
    }

    /// For a plan that comes from a checkpoint, or that has turned out to be none.
    pub fn replace_plan(&mut self, value: Option<f64>) {
        (self.value, self.breach_worth) = (value, 0.0);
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
                self.value = None;
            }
        }
    }

    /// Puts a tested bound in place of the best one. The plan's breaches have lowered it by what they are worth.
    pub fn confirm_bound(&mut self, bound: f64, prices: Vec<f64>, breach_worth: f64) {
        let is_met = |value: &f64| (bound - value).abs() <= 4.0 * f64::EPSILON * self.in_model_sense(*value).abs();
        let bound = self.value.filter(is_met).unwrap_or_else(|| self.unless_same(self.bound, bound));
        (self.bound, self.prices) = (Some(self.value.map_or(bound, |value| bound.max(value))), prices);
        let counted = 2.0 * breach_worth + bound - self.bound.unwrap_or(bound);
        self.breach_worth = if counted > SAME_FIGURE * self.scale() { counted } else { 0.0 };
    }

    /// Goes back to a method's own bound if a better one has been proved, and that leaves the gap closed.
    pub fn weaken_bound(&mut self, own: f64) {
        if self.would_close(own + self.breach_worth) {
            self.bound = self.bound.map(|proved| proved.max(own));
        }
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
        self.value.zip(self.bound).is_some_and(|(value, bound)| !self.is_negligible_beside(value, value - bound))
    }

    /// Whether an amount is too small to matter to the best plan's value.
    pub fn is_negligible(&self, amount: f64) -> bool {
        self.value.is_none_or(|value| amount <= 5.0 * ROUNDING * self.scale_at(value))
    }

    /// The same for a plan with this value, and with room left for a test to find more.
    pub fn is_negligible_beside(&self, value: f64, amount: f64) -> bool {
        amount <= ROUNDING * self.scale_at(value)
    }

    /// The best bound as a return, and its prices.
    pub fn best_bound(&self) -> Option<(f64, Vec<f64>)> {
        Some((self.bound?, self.prices.clone()))
    }

    /// Whether `bound` would close the gap, if it were one.
    pub fn would_close(&self, bound: f64) -> bool {
        self.value.is_some_and(|value| bound - value <= self.target_gap * self.scale())
    }

    /// Shows the open round's prices, by constraint, and its shares. The prices are returns.
    pub fn show(&mut self, figures: impl FnOnce() -> (Vec<f64>, Vec<Share>)) {
        let round = self.rounds + 1;
        if self.past.as_ref().is_some_and(|past| round > past.rounds) && self.observer.wants_allotment(round) {
            let (mut prices, mut shares) = figures();
            prices
                .iter_mut()
                .chain(shares.iter_mut().map(|share| &mut share.price))
                .for_each(|price| *price = *price * self.sign + 0.0);
            self.observer.allotment(Allotment { round, prices, shares });
        }
    }

    /// Records a round, and tells whether it was the last.
    pub fn close_round(&mut self, detail: RoundDetail) -> Option<End> {
        self.rounds += 1;
        let (objective, bound) = (self.objective(), self.bound());
        if let Some(past) = self.past.as_mut().filter(|past| self.rounds > past.rounds) {
            (past.rounds, past.gap) = (self.rounds, gap(objective, bound));
            self.observer.round(&Round { round: self.rounds, objective, bound, gap: gap(objective, bound), detail });
        }
        if self.is_closed() {
            return Some(End::Optimal);
        }
        if self.rounds < self.rounds_seen() {
            return None;
        }
        self.observer.interruption().or((self.rounds >= self.max_rounds).then_some(Stop::RoundLimit)).map(End::Stopped)
    }

    /// The gap counts the plan's breaches too, once they have been tested.
    pub fn is_closed(&self) -> bool {
        self.distance().is_some_and(|distance| {
            distance + self.breach_worth <= self.target_gap * self.scale() || distance < self.target_distance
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
        Some(self.in_model_sense(self.value.map_or(bound, |value| bound.max(value))))
    }

    pub fn prices(&self) -> Vec<f64> {
        self.prices.iter().map(|price| self.sign * price + 0.0).collect()
    }

    fn scale(&self) -> f64 {
        self.value.map_or(1.0, |value| self.scale_at(value))
    }

    /// What the target gap is a share of. The reported gap has max(1, the objective) there, but a small optimum must be
    /// as accurate as a large one.
    fn scale_at(&self, value: f64) -> f64 {
        let size = self.in_model_sense(value).abs();
        let if_zero = if size <= ZERO.0 * self.least_return { ZERO.1 * self.least_return } else { 0.0 };
        size.max(if_zero.max(OF_TERMS * self.value_terms).min(1.0))
    }
}
