//! The rounds of column generation: first towards any plan, and then towards the best.

use counterplan_model::outcome::{RoundDetail, Stop};
use counterplan_model::tolerance::SHORTFALL_GAP;
use counterplan_numerics::simplex::{Rigour, SolverError};
use counterplan_proto::stored::ProposalsStage;
use counterplan_proto::stored::checkpoint::Stage;
use counterplan_shared::protocol::Prices;

use super::price_comparison::PriceComparison;
use super::smoothing::Smoothing;
use super::{Master, Offers, Opening};
use crate::Sectors;
use crate::error::Halt;
use crate::monitor::{End, Monitor};

/// The branches together may leave this share of the gap open in their answers, which saves them most inner rounds.
const SLACK_SHARE: f64 = 0.3;
/// Once infeasibility is proved, the search for the least shortfall gets this many rounds more.
const ROUNDS_TO_EXPLAIN: u64 = 200;

/// Tests the plan and the bound when they seem to meet, and takes out of the monitor what does not hold.
pub(crate) type Test<'a> = &'a mut dyn FnMut(&Master, &mut Sectors, &mut Monitor) -> Result<(), Halt>;

pub(crate) struct Rounds<'r, 'm, 's, 'l> {
    master: &'r mut Master<'m>,
    sectors: &'r mut Sectors<'s>,
    monitor: &'r mut Monitor<'l>,
    smoothing: Smoothing,
    /// The first size of the sectors' boxes.
    far: f64,
    /// How often the boxes may still be widened for a better plan. A branch waits for its parent's word.
    pub widenings: u32,
    /// If the boxes held a sector back in the last round: that round's prices, and the bound within the boxes.
    pub boxed: Option<(Vec<f64>, Option<f64>)>,
}

impl<'r, 'm, 's, 'l> Rounds<'r, 'm, 's, 'l> {
    pub fn new(
        master: &'r mut Master<'m>,
        sectors: &'r mut Sectors<'s>,
        monitor: &'r mut Monitor<'l>,
        far: f64,
    ) -> Self {
        Self { master, sectors, monitor, smoothing: Smoothing::default(), far, widenings: u32::MAX, boxed: None }
    }

    /// The rounds, until the master holds the best blend. `None` if that has no limit.
    pub fn converge(&mut self, opening: Opening, test: Test) -> Result<Option<End>, Halt> {
        let Opening { mut proposals, prices, hoard, comparison, .. } = opening;
        let (is_cold, has_prices) = (proposals.is_empty(), prices.is_some());
        self.master.hoard = hoard.saturating_sub(proposals.iter().map(Vec::len).sum());
        proposals.resize(self.sectors.members().len(), Vec::new());
        let opens_with_offers = has_prices || proposals.iter().any(|known| known.iter().all(|proposal| proposal.ray));
        if opens_with_offers {
            // With nothing better to go by, each sector opens with what it would do if all central goods were free.
            let prices = self.monitor.gap.best_bound().map(|(_, prices)| prices).filter(|_| !is_cold).or(prices);
            let mut prices = prices.unwrap_or_default();
            prices.resize(self.master.prices().len(), 0.0);
            let terms = Prices { objective_weight: 1.0, far: self.far, ..Prices::default() };
            let offers = self.master.call_for_offers(self.sectors, prices, &terms)?;
            offers.bound.inspect(|&bound| self.monitor.gap.offer_bound(bound, || offers.prices.clone()));
            proposals.iter_mut().zip(offers.proposals).for_each(|(known, more)| known.extend(more));
        }
        self.master.take(proposals, self.sectors)?;
        let ended = self.find_plan().and_then(|end| match end {
            None => {
                self.smoothing = Smoothing::anchored(self.monitor.gap.best_bound().filter(|_| !is_cold || has_prices));
                self.boxed = None;
                // A round ends with the blend of its offers, so the first has offers too.
                if !opens_with_offers && comparison.is_none() && self.monitor.rounds == 0 && !self.master.is_unbounded()
                {
                    self.ask_for_better(Prices::default())?;
                }
                self.improve_plan(comparison, test)
            }
            end => Ok(end),
        });
        let end = ended.transpose().map(End::of).transpose()?;
        if self.master.has_blend() && end.is_some() {
            // If there is no time for that, the rough blend takes the test.
            if let Err(failed @ SolverError::Failed(_)) = self.master.sharpen(Rigour::Tested) {
                return Err(failed.into());
            }
        }
        Ok(end)
    }

    /// The feasibility phase. Returns `None`, with its last round still open, when a blend meets every constraint.
    fn find_plan(&mut self) -> Result<Option<End>, Halt> {
        // The round of the first proof that there is no plan, and the best such: the least shortfall, and its prices.
        let mut proof: Option<(u64, f64, Vec<f64>)> = None;
        while !self.master.try_to_aim_for_optimum(false)? {
            let shortfall = -self.master.value();
            let is_explained = proof.as_ref().is_some_and(|(round, least, _)| {
                shortfall - least <= SHORTFALL_GAP * shortfall || self.monitor.rounds > round + ROUNDS_TO_EXPLAIN
            });
            let widen = proof.is_none() && self.boxes_are_spent(|bound| bound < 0.0);
            let is_stuck = !widen && self.smoothing.is_stuck() && !self.master.sharpen_further()?;
            if is_stuck && proof.is_none() && self.master.try_to_aim_for_optimum(true)? {
                break;
            }
            let end = self.close_round(Some(shortfall));
            match (end, proof) {
                (Some(end), None) => return Ok(Some(end)),
                // The master's prices may yet pass the test.
                (None, None) if is_stuck => {
                    return Ok(Some(End::Infeasible(self.master.closest(self.sectors, self.master.prices().to_vec()))));
                }
                (end, Some((.., multipliers))) if end.is_some() || is_explained || is_stuck => {
                    return Ok(Some(End::Infeasible(self.master.closest(self.sectors, multipliers))));
                }
                (_, so_far) => proof = so_far,
            }
            let offers = self.call_for_offers(Prices { widen, ..Prices::default() })?;
            if let Some(least) =
                offers.bound.map(|bound| -bound).filter(|&least| least > proof.as_ref().map_or(0.0, |proof| proof.1))
            {
                proof = Some((proof.map_or(self.monitor.rounds, |proof| proof.0), least, offers.prices.clone()));
            }
            self.take(offers)?;
        }
        Ok(None)
    }

    /// The optimality phase.
    fn improve_plan(&mut self, mut comparison: Option<PriceComparison>, test: Test) -> Result<Option<End>, Halt> {
        let mut is_first_test = true;
        while !self.master.is_unbounded() {
            // The restricted master problem has been solved, and its blend is a plan.
            self.monitor.gap.offer_plan(self.master.value());
            if self.monitor.gap.is_closed() {
                if self.master.sharpen(Rigour::Tested)? {
                    continue;
                }
                self.test_verdict(test, std::mem::take(&mut is_first_test))?;
            }
            if let Some(end) = self.close_round(None) {
                return Ok(Some(end));
            }
            // Pricing: the sectors answer the master's prices, and their proposals become its columns.
            comparison.take_if(|comparison| !comparison.is_worth_another_round(self.master.value()));
            if let Some(comparison) = &comparison {
                let drafts = comparison.drafts(self.master, self.sectors, self.monitor.rounds + 1)?;
                self.master.take(drafts, self.sectors)?;
            } else if let Some(terms) = self.next_terms()? {
                self.ask_for_better(terms)?;
            } else {
                return Ok(Some(End::Stopped(Stop::Precision)));
            }
        }
        Ok(None)
    }

    fn test_verdict(&mut self, test: Test, is_first: bool) -> Result<(), Halt> {
        test(self.master, self.sectors, self.monitor)?;
        if is_first {
            // The sectors now price with more care, and may have more to offer at the same prices.
            self.smoothing = Smoothing::anchored(self.monitor.gap.best_bound());
        }
        Ok(())
    }

    /// How the sectors are to price next. `None` if rounding has left nothing more to try.
    fn next_terms(&mut self) -> Result<Option<Prices>, Halt> {
        let widen = self.boxes_are_spent(|bound| self.monitor.gap.would_close(bound));
        let is_stuck =
            if widen { self.widenings == 0 } else { self.smoothing.is_stuck() && !self.master.sharpen_further()? };
        if is_stuck {
            return Ok(None);
        }
        self.widenings -= u32::from(widen);
        let open = self.monitor.gap.distance().filter(|_| !self.smoothing.has_missed() && self.boxed.is_none());
        let allowed_slack = SLACK_SHARE * open.unwrap_or(0.0) / self.sectors.members().len() as f64;
        Ok(Some(Prices { allowed_slack, widen, ..Prices::default() }))
    }

    fn ask_for_better(&mut self, terms: Prices) -> Result<(), Halt> {
        let offers = self.call_for_offers(Prices { objective_weight: 1.0, ..terms })?;
        offers.bound.inspect(|&bound| self.monitor.gap.offer_bound(bound, || offers.prices.clone()));
        self.take(offers)
    }

    /// Whether the boxes hold a sector back, and no more is to be had within them.
    fn boxes_are_spent(&self, is_final: impl Fn(f64) -> bool) -> bool {
        self.boxed.as_ref().is_some_and(|(_, bound)| bound.is_some_and(is_final) || self.smoothing.is_stuck())
    }

    /// Boxes are widened at the prices at which they bound. What was learnt within them no longer holds.
    fn call_for_offers(&mut self, terms: Prices) -> Result<Offers, Halt> {
        let prices = match self.boxed.take().filter(|_| terms.widen) {
            Some((prices, _)) => {
                self.smoothing = Smoothing::default();
                prices
            }
            None => self.smoothing.prices_to_send(self.master.prices()),
        };
        self.master.call_for_offers(self.sectors, prices, &Prices { far: self.far, ..terms })
    }

    fn take(&mut self, offers: Offers) -> Result<(), Halt> {
        self.smoothing.learn(&offers, self.master.prices());
        self.smoothing.note_progress(self.master.take(offers.proposals, self.sectors)?);
        self.boxed = offers.is_boxed.then_some((offers.prices, offers.boxed_bound));
        Ok(())
    }

    /// While there is a `shortfall`, the master's prices are not the objective's, and are not shown.
    fn close_round(&mut self, shortfall: Option<f64>) -> Option<End> {
        let prices = || if shortfall.is_some() { Vec::new() } else { self.master.prices().to_vec() };
        self.monitor.show(|| (prices(), self.master.shares(self.sectors)));
        self.monitor.checkpoint(Stage::Proposals(ProposalsStage {}));
        self.monitor.close_round(RoundDetail { shortfall, ..RoundDetail::default() })
    }
}
