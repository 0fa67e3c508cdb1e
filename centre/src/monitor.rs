//! Counts a method's rounds, shows them to the observer, keeps its checkpoints, and ends it at a limit or a closed gap.

use counterplan_model::lp::Lp;
use counterplan_model::outcome::{Growth, Round, RoundDetail, Stop, gap};
use counterplan_proto::stored::Checkpoint;
use counterplan_proto::stored::checkpoint::Stage;
use counterplan_shared::progress::{Allotment, Share};

use crate::Member;
use crate::error::Halt;
use crate::explanation::Closest;
use counterplan_model::gap::Gap;

/// Whoever watches a run, and holds its clock.
pub trait Observer {
    /// Every sector has an agent: at the start, or again.
    fn gathered(&mut self, _members: &[Member]) {}

    fn checkpoint(&mut self, _checkpoint: &Checkpoint) {}

    /// Comes once for each round, even if it has to be played again.
    fn round(&mut self, _round: &Round) {}

    /// Whether to work out this round's quotas and prices for [`Self::allotment`].
    fn wants_allotment(&self, _round: u64) -> bool {
        false
    }

    fn allotment(&mut self, _: Allotment) {}

    /// Whether a signal or the time limit asks the run to stop.
    fn interruption(&mut self) -> Option<Stop> {
        None
    }
}

/// For rounds that nobody sees or stops.
pub(crate) struct Unwatched;

impl Observer for Unwatched {}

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
    /// An interruption, or a wait in vain, ends a method's loop as a limit would.
    pub fn of(ended: Result<Self, Halt>) -> Result<Self, Halt> {
        if let Err(Halt::GaveUp(stop) | Halt::Interrupted(stop)) = ended { Ok(Self::Stopped(stop)) } else { ended }
    }
}

pub(crate) struct Monitor<'a> {
    observer: &'a mut dyn Observer,
    /// `None` in a side inquiry.
    past: Option<&'a mut Past>,
    /// Why `potential` handed over to `proposals`.
    pub hand_over: Option<String>,
    pub gap: Gap,
    pub max_rounds: u64,
    pub rounds: u64,
}

impl<'a> Monitor<'a> {
    /// Goes back to the last checkpoint, but without its plan, which only the method can recover.
    pub fn new(
        centre: &Lp,
        target_gap: f64,
        max_rounds: u64,
        past: &'a mut Past,
        observer: &'a mut dyn Observer,
    ) -> Self {
        let saved = past.checkpoint.clone().unwrap_or_default();
        let mut gap = Gap::new(centre.sense, centre.constant, target_gap);
        saved.bound.into_iter().for_each(|bound| gap.offer_bound(bound, || saved.bound_prices.clone()));
        Self { observer, past: Some(past), hand_over: saved.hand_over, gap, max_rounds, rounds: saved.rounds }
    }

    /// For a side inquiry, whose rounds are not the run's.
    pub fn aside(&mut self, target_gap: f64) -> Monitor<'_> {
        Monitor::unrecorded(self.gap.afresh(target_gap), self.observer)
    }

    /// The observer is only asked whether to stop.
    pub fn unrecorded(gap: Gap, observer: &'a mut dyn Observer) -> Self {
        Self { observer, past: None, hand_over: None, gap, max_rounds: u64::MAX, rounds: 0 }
    }

    /// Marks a place from which the method can go on, given this stage.
    pub fn checkpoint(&mut self, stage: Stage) {
        let Some(past) = &mut self.past else { return };
        let (bound, bound_prices) = self.gap.best_bound().unzip();
        self.observer.checkpoint(past.checkpoint.insert(Checkpoint {
            rounds: self.rounds,
            value: self.gap.incumbent(),
            bound,
            bound_prices: bound_prices.unwrap_or_default(),
            hand_over: self.hand_over.clone(),
            stage: Some(stage),
        }));
    }

    /// For a method that will not retrace its steps: its next round is a new one, unless the run may have no more.
    pub fn skip_replay(&mut self) {
        if let Some(past) = &self.past {
            let is_over = past.gap.is_some_and(|gap| gap <= self.gap.target) || past.rounds >= self.max_rounds;
            self.rounds = past.rounds.saturating_sub(is_over.into());
        }
    }

    /// The rounds that count, whichever is being played.
    pub fn rounds_seen(&self) -> u64 {
        self.past.as_ref().map_or(0, |past| past.rounds)
    }

    /// Shows the open round's prices, by constraint, and its shares. The prices are returns.
    pub fn show(&mut self, figures: impl FnOnce() -> (Vec<f64>, Vec<Share>)) {
        let round = self.rounds + 1;
        if self.past.as_ref().is_some_and(|past| round > past.rounds) && self.observer.wants_allotment(round) {
            let (mut prices, mut shares) = figures();
            for price in prices.iter_mut().chain(shares.iter_mut().map(|share| &mut share.price)) {
                *price = self.gap.price_in_model_sense(*price);
            }
            self.observer.allotment(Allotment { round, prices, shares });
        }
    }

    pub fn interruption(&mut self) -> Option<Stop> {
        self.observer.interruption()
    }

    /// Whether a limit or a signal will end the run with the open round.
    pub fn is_last_round(&mut self) -> bool {
        self.rounds + 1 >= self.max_rounds || self.interruption().is_some()
    }

    /// Records a round, and tells whether it was the last.
    pub fn close_round(&mut self, detail: RoundDetail) -> Option<End> {
        self.rounds += 1;
        let (objective, bound) = (self.gap.objective(), self.gap.bound());
        if let Some(past) = self.past.as_mut().filter(|past| self.rounds > past.rounds) {
            (past.rounds, past.gap) = (self.rounds, gap(objective, bound));
            self.observer.round(&Round { round: self.rounds, objective, bound, gap: gap(objective, bound), detail });
        }
        if self.gap.is_closed() {
            return Some(End::Optimal);
        }
        if self.rounds < self.rounds_seen() {
            return None;
        }
        self.observer.interruption().or((self.rounds >= self.max_rounds).then_some(Stop::RoundLimit)).map(End::Stopped)
    }
}
