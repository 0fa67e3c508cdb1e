//! The loop of column generation: solve the master, send its prices to the sectors, and add their proposals to it.
//!
//! It first aims for any plan, and then for the best. An LP and a node of branch-and-price are two [`Goal`]s for it.

use super::master::{Aim, Master};
use super::offers::Offers;
use super::smoothing::Smoothing;
use crate::error::Halt;

/// What a goal makes of the master's solution.
pub(super) enum Outlook<End> {
    Ended(End),
    Open,
    /// Open, but what the smoothing has learnt no longer holds.
    Changed,
    /// More pricing could not gain enough.
    Near,
    /// It is proved that there is no plan. The rounds go on only to find the least shortfall.
    Refuted,
}

pub(super) trait Goal<'m> {
    type End;

    fn master(&mut self) -> &mut Master<'m>;

    /// Solves the master, unless pricing has done so. Tells whether it has a solution.
    fn solve(&mut self) -> Result<bool, Halt> {
        Ok(true)
    }

    fn assess(&mut self) -> Result<Outlook<Self::End>, Halt>;

    /// Has the sectors answer these prices, and tells whether that has moved the master. While the rounds are `calm`, an
    /// answer need not be the very best.
    fn price(&mut self, prices: Vec<f64>, widen: bool, is_calm: bool) -> Result<(Offers, bool), Halt>;

    /// The best bound and its prices, towards which the master's prices are smoothed.
    fn anchor(&self) -> Option<(f64, Vec<f64>)>;

    /// Whether this bound would end the present phase, if it held outside the sectors' boxes too.
    fn would_end(&self, _bound: f64) -> bool {
        false
    }
}

pub(crate) struct Rounds {
    /// How often the sectors' boxes may still be widened for a better plan.
    pub widenings: u32,
    pub may_sharpen: bool,
    /// Otherwise any plan will do.
    pub wants_optimum: bool,
    smoothing: Smoothing,
    /// If the boxes held a sector back in the last round: that round's prices, and the bound within the boxes.
    boxed: Option<(Vec<f64>, Option<f64>)>,
}

impl Rounds {
    pub fn new(widenings: u32) -> Self {
        Self { widenings, may_sharpen: true, wants_optimum: true, smoothing: Smoothing::default(), boxed: None }
    }

    pub fn is_boxed(&self) -> bool {
        self.boxed.is_some()
    }

    /// `None` if rounding has left nothing more to try.
    pub(super) fn converge<'m, G: Goal<'m>>(&mut self, goal: &mut G) -> Result<Option<G::End>, Halt> {
        loop {
            if goal.solve()? && self.turns_to_optimum(goal, false)? {
                continue;
            }
            let (is_near, is_refuted) = match goal.assess()? {
                Outlook::Ended(end) => return Ok(Some(end)),
                Outlook::Changed => {
                    self.smoothing = Smoothing::anchored(goal.anchor());
                    (false, false)
                }
                outlook => (matches!(outlook, Outlook::Near), matches!(outlook, Outlook::Refuted)),
            };
            let is_spent = |(_, bound): &(_, Option<f64>)| {
                bound.is_some_and(|bound| goal.would_end(bound)) || self.smoothing.is_stuck()
            };
            let (widen, master) = (!is_near && !is_refuted && self.boxed.as_ref().is_some_and(is_spent), goal.master());
            if widen && master.aim != Aim::Feasibility {
                let Some(left) = self.widenings.checked_sub(1) else { return Ok(None) };
                self.widenings = left;
            } else if is_near || !widen && self.smoothing.is_stuck() {
                if master.aim == Aim::Penalised && !master.is_met() {
                    self.aim_at(goal, Aim::Feasibility)?;
                    continue;
                }
                if !(self.may_sharpen && master.sharpen_further()?) {
                    match !is_refuted && self.turns_to_optimum(goal, true)? {
                        true => continue,
                        false => return Ok(None),
                    }
                }
            }
            self.price(goal, widen)?;
        }
    }

    pub(super) fn aim_at<'m>(&mut self, goal: &mut impl Goal<'m>, aim: Aim) -> Result<(), Halt> {
        (self.smoothing, self.boxed) = (Smoothing::anchored(goal.anchor().filter(|_| aim != Aim::Feasibility)), None);
        Ok(goal.master().aim_at(aim)?)
    }

    /// Ends the feasibility phase, if the master's blend can do without the artificial activities.
    fn turns_to_optimum<'m>(&mut self, goal: &mut impl Goal<'m>, is_lenient: bool) -> Result<bool, Halt> {
        let master = goal.master();
        let turns =
            self.wants_optimum && master.aim == Aim::Feasibility && master.try_to_aim_for_optimum(is_lenient)?;
        if turns {
            (self.smoothing, self.boxed) = (Smoothing::anchored(goal.anchor()), None);
        }
        Ok(turns)
    }

    /// Boxes are widened at the prices at which they held a sector back. What was learnt within them no longer holds.
    pub(super) fn price<'m>(&mut self, goal: &mut impl Goal<'m>, widen: bool) -> Result<(), Halt> {
        let (of_master, is_calm) =
            (goal.master().prices().to_vec(), !self.smoothing.has_missed() && self.boxed.is_none());
        let prices = match self.boxed.take().filter(|_| widen) {
            Some((prices, _)) => {
                self.smoothing = Smoothing::default();
                prices
            }
            None => self.smoothing.prices_to_send(&of_master),
        };
        let (offers, has_moved) = goal.price(prices, widen, is_calm)?;
        self.smoothing.learn(&offers, &of_master);
        self.smoothing.note_progress(has_moved);
        self.boxed = offers.is_boxed.then_some((offers.prices, offers.boxed_bound));
        Ok(())
    }
}
