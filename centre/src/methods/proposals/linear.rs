//! Column generation for an LP. It is the root node of branch-and-price, with nothing to branch on.

use counterplan_model::outcome::{RoundDetail, Stop};
use counterplan_model::tolerance::{SHORTFALL_GAP, SOLVED};
use counterplan_numerics::simplex::{Rigour, SolverError};
use counterplan_proto::stored::ProposalsStage;
use counterplan_proto::stored::checkpoint::Stage;
use counterplan_shared::protocol::Prices;

use super::price_comparison::PriceComparison;
use super::rounds::{Goal, Outlook, Rounds};
use super::{Master, Offers, Opening};
use crate::Sectors;
use crate::error::Halt;
use crate::monitor::{End, Monitor};

/// The branches together may leave this share of the gap open in their answers, which saves them most inner rounds.
const SLACK_SHARE: f64 = 0.3;
/// Once infeasibility is proved, the search for the least shortfall gets this many rounds more.
const ROUNDS_TO_EXPLAIN: u64 = 200;

/// Rounding can keep the prices moving, or the boxes widening, for ever. The rounds are stuck once neither the master's value nor
/// the bound has improved for so many of them, and a few more for each row.
const PATIENCE: usize = 100;
const PATIENCE_PER_ROW: usize = 5;

/// Tests the plan and the bound when they seem to meet, and takes out of the monitor what does not hold.
pub(crate) type Test<'a> = &'a mut dyn FnMut(&Master, &mut Sectors, &mut Monitor) -> Result<(), Halt>;

struct Linear<'r, 'm, 's, 'l> {
    master: &'r mut Master<'m>,
    sectors: &'r mut Sectors<'s>,
    monitor: &'r mut Monitor<'l>,
    test: Test<'r>,
    /// The first size of the sectors' boxes.
    first_box: f64,
    comparison: Option<PriceComparison>,
    /// Whether the best bound comes from prices that are worth staying near.
    has_anchor: bool,
    /// A round ends with the blend of its offers, so the first must have offers too.
    lacks_offers: bool,
    has_tested: bool,
    /// The round of the first proof that there is no plan, and the best such proof: the least shortfall, and its prices.
    refutation: Option<(u64, f64, Vec<f64>)>,
    /// Without a blend and with one: the best value of the master so far, and the negated best bound.
    records: [[f64; 2]; 2],
    idle_rounds: usize,
}

/// The rounds, until the master holds the best blend. `None` if that has no limit.
pub(crate) fn converge(
    (master, rounds): (&mut Master, &mut Rounds),
    sectors: &mut Sectors,
    monitor: &mut Monitor,
    (opening, first_box): (Opening, f64),
    test: Test,
) -> Result<Option<End>, Halt> {
    let Opening { mut proposals, prices, hoard, comparison, .. } = opening;
    let (is_cold, has_prices) = (proposals.is_empty(), prices.is_some());
    master.hoard = hoard.saturating_sub(proposals.iter().map(Vec::len).sum());
    proposals.resize(sectors.members().len(), Vec::new());
    let opens_with_offers = has_prices || proposals.iter().any(|known| known.iter().all(|proposal| proposal.ray));
    if opens_with_offers {
        // With nothing better to go by, each sector opens with what it would do if all central goods were free.
        let mut prices =
            monitor.gap.best_bound().map(|(_, prices)| prices).filter(|_| !is_cold).or(prices).unwrap_or_default();
        prices.resize(master.prices().len(), 0.0);
        let offers = master.call_for_offers(
            sectors,
            prices,
            &Prices { objective_weight: 1.0, far: first_box, ..Prices::default() },
        )?;
        offers.bound.inspect(|&bound| monitor.gap.offer_bound(bound, || offers.prices.clone()));
        proposals.iter_mut().zip(offers.proposals).for_each(|(known, more)| known.extend(more));
    }
    master.take(proposals, sectors)?;
    let (has_anchor, lacks_offers) = (!is_cold || has_prices, !opens_with_offers && comparison.is_none());
    let mut goal = Linear {
        master,
        sectors,
        monitor,
        test,
        first_box,
        comparison,
        has_anchor,
        lacks_offers,
        has_tested: false,
        refutation: None,
        records: [[f64::MIN; 2]; 2],
        idle_rounds: 0,
    };
    let end = match rounds.converge(&mut goal) {
        Ok(Some(end)) => end,
        Ok(None) => Some(goal.stuck()),
        Err(halt) => Some(End::of(Err(halt))?),
    };
    // If there is no time to sharpen it, the rough blend takes the test.
    if end.is_some()
        && master.has_blend()
        && let Err(failed @ SolverError::Failed(_)) = master.sharpen(Rigour::Tested)
    {
        return Err(failed.into());
    }
    Ok(end)
}

impl Linear<'_, '_, '_, '_> {
    fn stuck(&mut self) -> End {
        if self.master.has_blend() { End::Stopped(Stop::Precision) } else { self.infeasible() }
    }

    /// Without a proof, the master's own prices may yet pass the test.
    fn infeasible(&mut self) -> End {
        let multipliers = self.refutation.take().map_or_else(|| self.master.prices().to_vec(), |proof| proof.2);
        End::Infeasible(self.master.closest(self.sectors, multipliers))
    }

    fn assess_shortfall(&mut self) -> Outlook<Option<End>> {
        let (shortfall, round) = (-self.master.value(), self.monitor.rounds);
        let is_explained = |(first, least, _): &(u64, f64, _)| {
            shortfall - least <= SHORTFALL_GAP * shortfall || round > first + ROUNDS_TO_EXPLAIN
        };
        match (self.close_round(Some(shortfall)), self.refutation.as_ref().map(is_explained)) {
            (None, None) => Outlook::Open,
            (None, Some(false)) => Outlook::Refuted,
            (end, None) => Outlook::Ended(end),
            (_, Some(_)) => Outlook::Ended(Some(self.infeasible())),
        }
    }

    /// While there is a `shortfall`, the master's prices are not the objective's, and are not shown.
    fn close_round(&mut self, shortfall: Option<f64>) -> Option<End> {
        let prices = || if shortfall.is_some() { Vec::new() } else { self.master.prices().to_vec() };
        self.monitor.show(|| (prices(), self.master.shares(self.sectors)));
        self.monitor.checkpoint(Stage::Proposals(ProposalsStage {}));
        self.monitor.close_round(RoundDetail { shortfall, ..RoundDetail::default() })
    }
}

impl<'m> Goal<'m> for Linear<'_, 'm, '_, '_> {
    /// `None` if the master has no limit.
    type End = Option<End>;

    fn master(&mut self) -> &mut Master<'m> {
        self.master
    }

    fn assess(&mut self) -> Result<Outlook<Option<End>>, Halt> {
        if self.idle_rounds > PATIENCE + PATIENCE_PER_ROW * self.master.duals.len() {
            return Ok(Outlook::Ended(Some(self.stuck())));
        }
        if !self.master.has_blend() {
            return Ok(self.assess_shortfall());
        }
        let had_tested = self.has_tested;
        while !self.master.is_unbounded() {
            self.has_anchor = true;
            if std::mem::take(&mut self.lacks_offers) && self.monitor.rounds == 0 {
                return Ok(Outlook::Open);
            }
            self.monitor.gap.offer_plan(self.master.value());
            if self.monitor.gap.is_closed() {
                if self.master.sharpen(Rigour::Tested)? {
                    continue;
                }
                self.has_tested = true;
                (self.test)(self.master, self.sectors, self.monitor)?;
            }
            if let end @ Some(_) = self.close_round(None) {
                return Ok(Outlook::Ended(end));
            }
            self.comparison.take_if(|comparison| !comparison.is_worth_another_round(self.master.value()));
            // After the first test the sectors price with more care, and may have more to offer at the same prices.
            let Some(comparison) = &self.comparison else {
                return Ok(if self.has_tested == had_tested { Outlook::Open } else { Outlook::Changed });
            };
            let drafts = comparison.drafts(self.master, self.sectors, self.monitor.rounds + 1)?;
            self.master.take(drafts, self.sectors)?;
        }
        Ok(Outlook::Ended(None))
    }

    fn price(&mut self, prices: Vec<f64>, widen: bool, is_calm: bool) -> Result<(Offers, bool), Halt> {
        let (has_blend, gap) = (self.master.has_blend(), &mut self.monitor.gap);
        let open = gap.distance().filter(|_| has_blend && is_calm).unwrap_or(0.0);
        let allowed_slack = SLACK_SHARE * open / self.sectors.members().len() as f64;
        let terms = Prices {
            objective_weight: has_blend.into(),
            allowed_slack,
            widen,
            far: self.first_box,
            ..Prices::default()
        };
        let mut offers = self.master.call_for_offers(self.sectors, prices, &terms)?;
        let (first, least) = self.refutation.as_ref().map_or((self.monitor.rounds, 0.0), |proof| (proof.0, proof.1));
        match offers.bound {
            Some(bound) if has_blend => gap.offer_bound(bound, || offers.prices.clone()),
            Some(bound) if -bound > least => self.refutation = Some((first, -bound, offers.prices.clone())),
            _ => {}
        }
        let has_moved = self.master.take(std::mem::take(&mut offers.proposals), self.sectors)?;
        self.idle_rounds += 1;
        let figures = [self.master.value(), -offers.boxed_bound.unwrap_or(f64::MAX)];
        for (record, figure) in self.records[usize::from(has_blend)].iter_mut().zip(figures) {
            if figure > *record + SOLVED * figure.abs() {
                (*record, self.idle_rounds) = (figure, 0);
            }
        }
        Ok((offers, has_moved))
    }

    fn anchor(&self) -> Option<(f64, Vec<f64>)> {
        self.monitor.gap.best_bound().filter(|_| self.has_anchor)
    }

    fn would_end(&self, bound: f64) -> bool {
        if self.master.has_blend() { self.monitor.gap.would_close(bound) } else { bound < 0.0 }
    }
}
