//! The rounds within a node: the best blend of whole programs, and the bound that the sectors' solves prove.

use counterplan_model::dot;
use counterplan_model::tolerance::{MET_BOUND, WHOLE_WEIGHT};
use counterplan_shared::protocol::{Explore, Explored, Prices};

use super::state::BranchAndPrice;
use super::tree::Node;
use crate::Member;
use crate::error::Halt;
use crate::methods::proposals::master::{Aim, Master};
use crate::methods::proposals::offers::{Offers, Tally};
use crate::methods::proposals::rounds::{Goal, Outlook, Rounds};

/// The rounds end when they could close no more than this share of the distance to the best plan.
const TAIL_SHARE: f64 = 0.03;
/// Without a plan, this share of the blend's value stands for that distance.
const GUESSED_GAP: f64 = 1e-3;
/// A sector that steps along its rays sends them after fewer requests than this for a longer step.
const MOST_WIDENINGS: u32 = 40;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Relaxed {
    /// It holds no plan that is wanted.
    Pruned,
    /// The master holds a blend that meets the central constraints, and more rounds are not worth their while.
    Blend,
    Unbounded,
    /// Rounding leaves it open whether there is a blend.
    Unsettled,
}

/// What is proved of a node, or of the part of it that a dive has come to.
#[derive(Debug, Clone)]
pub(super) struct NodeBound {
    pub bound: f64,
    /// The best bound before rounding, and its prices.
    pub anchor: Option<(f64, Vec<f64>)>,
    pub is_dive: bool,
}

impl NodeBound {
    pub fn of(node: &Node) -> Self {
        Self { bound: node.bound, anchor: node.anchor.as_deref().cloned(), is_dive: false }
    }
}

struct Relaxation<'r, 'a, 's, 'm> {
    search: &'r mut BranchAndPrice<'a, 's, 'm>,
    proved: &'r mut NodeBound,
    /// Whether the master has a solution, or no limit.
    is_solved: bool,
}

impl<'a> Goal<'a> for Relaxation<'_, 'a, '_, '_> {
    type End = Relaxed;

    fn master(&mut self) -> &mut Master<'a> {
        &mut self.search.restriction.master
    }

    fn solve(&mut self) -> Result<bool, Halt> {
        self.is_solved = self.proved.bound > self.search.cutoffs()[1] && self.search.restriction.solve()?;
        Ok(self.is_solved)
    }

    fn assess(&mut self) -> Result<Outlook<Relaxed>, Halt> {
        let Self { search, proved, is_solved } = self;
        let master = &search.restriction.master;
        let (aim, is_unbounded, is_met) = (master.aim, master.is_unbounded(), *is_solved && master.is_met());
        let is_wanted = search.best.is_none() || master.value() > search.cutoffs()[0];
        if is_met && is_wanted && search.is_whole(&search.restriction.mix(), WHOLE_WEIGHT[0]) {
            search.take_blend()?;
        }
        let is_near = aim != Aim::Feasibility && (is_unbounded || search.is_near(proved.bound));
        Ok(match () {
            _ if proved.bound <= search.cutoffs()[1] => Outlook::Ended(Relaxed::Pruned),
            _ if !*is_solved => Outlook::Ended(Relaxed::Unsettled),
            _ if is_unbounded && aim == Aim::Optimum => Outlook::Ended(Relaxed::Unbounded),
            _ if (is_met || aim == Aim::Optimum) && (is_near || search.seeks_any_plan) => {
                Outlook::Ended(Relaxed::Blend)
            }
            _ if is_near => Outlook::Near,
            _ => Outlook::Open,
        })
    }

    fn price(&mut self, prices: Vec<f64>, widen: bool, _: bool) -> Result<(Offers, bool), Halt> {
        let Self { search, proved, .. } = self;
        search.begin_round()?;
        let offers = search.explore(search.restriction.master.cleared(prices), widen)?;
        search.has_open_round = true;
        let has_moved = search.restriction.load_gainers()?;
        match (offers.bound, search.restriction.master.aim) {
            (Some(..0.0), Aim::Feasibility) => proved.bound = f64::NEG_INFINITY,
            (Some(bound), Aim::Penalised | Aim::Optimum) => {
                proved.bound = proved.bound.min(search.rounded_down(bound));
                if proved.anchor.as_ref().is_none_or(|anchor| bound < anchor.0) {
                    proved.anchor = Some((bound, offers.prices.clone()));
                }
            }
            _ => {}
        }
        if !proved.is_dive {
            search.tree.narrow(proved.bound);
            search.look_for_first_plan(proved)?;
        }
        Ok((offers, has_moved))
    }

    fn anchor(&self) -> Option<(f64, Vec<f64>)> {
        self.proved.anchor.clone()
    }
}

impl BranchAndPrice<'_, '_, '_> {
    pub(super) fn converge(&mut self, proved: &mut NodeBound) -> Result<Relaxed, Halt> {
        self.restriction.apply_bounds()?;
        let (mut rounds, is_first) = (Rounds::new(MOST_WIDENINGS), self.restriction.pool.len() == 0);
        (rounds.may_sharpen, rounds.wants_optimum) = (!proved.is_dive, !self.seeks_any_plan);
        let goal = &mut Relaxation { search: self, proved, is_solved: false };
        rounds.aim_at(goal, if rounds.wants_optimum { Aim::Penalised } else { Aim::Feasibility })?;
        if is_first {
            // Each sector opens with what it would do if all central goods were free.
            rounds.price(goal, false)?;
        }
        let (end, master) = (rounds.converge(goal)?, &self.restriction.master);
        Ok(end.unwrap_or(if master.has_blend() || master.is_met() { Relaxed::Blend } else { Relaxed::Unsettled }))
    }

    /// Whether the master's value has come as close to the bound as matters.
    fn is_near(&self, bound: f64) -> bool {
        let value = self.restriction.master.value();
        let distance = self.monitor.gap.incumbent().map_or(GUESSED_GAP * value.abs(), |_| value - self.cutoffs()[1]);
        let is_final = self.rounded_down(value) >= bound;
        is_final || distance > 0.0 && bound - value <= (TAIL_SHARE * distance).max(MET_BOUND * value.abs())
    }

    /// Puts the proposals into the pool. The bound is Lagrange's, with the best counts that the node allows.
    fn explore(&mut self, prices: Vec<f64>, widen: bool) -> Result<Offers, Halt> {
        let (weight, mut tally, mut left) =
            (self.restriction.master.weight(), Tally::new(prices.len()), self.restriction.partitions.clone());
        for &(at, count) in &self.restriction.fixed {
            let column = &self.restriction.pool[at].column;
            let uses =
                column.entries.iter().map(|&(row, used)| (row as usize, used)).filter(|entry| entry.0 < prices.len());
            tally.add(count, weight * column.worth, uses, &prices);
            left[column.sector].leave_out(self.restriction.pool.set_of(at).unwrap_or(0), count);
        }
        if !left.iter_mut().all(|partition| partition.propagate()) {
            return Ok(Offers::bare(prices, Some(f64::NEG_INFINITY), Vec::new()));
        }
        let (sets, objective) =
            (Vec::from_iter(left.iter().map(|left| left.regions())), self.sectors.objective.clone());
        let question = |kind: usize, member: &Member| {
            (!sets[kind].is_empty()).then(|| {
                let forget = std::mem::take(&mut self.restriction.pool.forget[kind]);
                Explore {
                    prices: Some(Prices { forget, widen, ..objective.prices_for(member, weight, &prices) }),
                    regions: sets[kind].iter().map(|&set| left[kind].described(set)).collect(),
                }
            })
        };
        let fits = |kind: usize, answer: &Explored| answer.findings.len() == sets[kind].len();
        let answers = self.kinds.ask(self.sectors, question, fits)?;

        let (mut is_bounded, mut is_possible, mut is_boxed) = (true, true, false);
        for (kind, findings) in
            answers.into_iter().enumerate().filter_map(|(kind, answer)| Some((kind, answer?.findings)))
        {
            let (member, finding) =
                (self.kinds.speaker(kind, self.sectors), |set| &findings[sets[kind].partition_point(|&at| at < set)]);
            is_bounded &= findings.iter().all(|finding| finding.bound < f64::INFINITY);
            is_boxed |= findings.iter().any(|finding| finding.is_boxed);
            for (found, count) in
                left[kind].best_counts(|set| finding(set).bound).into_iter().map(|(set, count)| (finding(set), count))
            {
                is_possible &= found.bound > f64::NEG_INFINITY;
                let uses = found.proposals.first().map_or(&[][..], |best| &best.uses);
                let worth = found.bound + dot(&member.by_share(&prices)[..uses.len()], uses);
                tally.add(count, worth, member.constraints().zip(uses.iter().copied()), &prices);
            }
            self.barren.extend((sets[kind] == [0] && findings[0].bound == f64::NEG_INFINITY).then_some(kind));
            for (&set, finding) in sets[kind].iter().zip(findings) {
                finding
                    .proposals
                    .into_iter()
                    .for_each(|proposal| self.restriction.keep((kind, set), proposal, self.sectors));
            }
        }
        let (earnings, excess) = tally.close(&self.centre.lp, &self.restriction.own_bounds, weight, &prices);
        let bound = if is_possible { earnings.filter(|_| is_bounded) } else { Some(f64::NEG_INFINITY) };
        Ok(Offers { is_boxed, ..Offers::bare(prices, bound, excess) })
    }
}
