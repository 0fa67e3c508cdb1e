//! The rounds within a node: the best blend of whole programs, and the bound that the sectors' solves prove.

use counterplan_model::dot;
use counterplan_model::tolerance::{MET_BOUND, WHOLE_WEIGHT};
use counterplan_shared::protocol::{Explore, Explored, Prices};

use super::master::{Aim, Solved};
use super::search::Search;
use super::tree::Node;
use crate::Member;
use crate::error::Halt;
use crate::methods::proposals::offers::{Offers, Tally};
use crate::methods::proposals::smoothing::Smoothing;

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
pub(super) struct Standing {
    pub bound: f64,
    /// The best bound before rounding, and its prices.
    pub anchor: Option<(f64, Vec<f64>)>,
    pub is_dive: bool,
}

impl Standing {
    pub fn of(node: &Node) -> Self {
        Self { bound: node.bound, anchor: node.anchor.as_deref().cloned(), is_dive: false }
    }
}

impl Search<'_, '_, '_> {
    pub(super) fn converge(&mut self, standing: &mut Standing) -> Result<Relaxed, Halt> {
        let mut smoothing =
            self.aim_at(if self.seeks_any_plan { Aim::Feasibility } else { Aim::Penalised }, standing)?;
        let (mut is_held_back, mut widenings) = (false, 0);
        if self.master.pool.len() == 0 {
            // Each sector opens with what it would do if all central goods were free.
            self.play_round(&mut smoothing, standing, false)?;
        }
        while standing.bound > self.cutoffs()[1] {
            let (solved, aim) = (self.master.solve()?, self.master.aim);
            let is_met = solved == Solved::Blend && self.master.is_met();
            let is_wanted = self.best.is_none() || self.master.value() > self.cutoffs()[0];
            if is_met && is_wanted && self.is_whole(&self.master.mix(), WHOLE_WEIGHT[0]) && self.take_blend()? {
                continue;
            }
            let is_near = aim != Aim::Feasibility && self.is_near(standing.bound);
            let next = match (solved, aim) {
                (Solved::Unbounded, Aim::Exact) => return Ok(Relaxed::Unbounded),
                (Solved::Unbounded, Aim::Penalised) => Aim::Feasibility,
                (Solved::Unbounded | Solved::Infeasible, _) => return Ok(Relaxed::Unsettled),
                _ if is_met && (is_near || self.seeks_any_plan) => return Ok(Relaxed::Blend),
                (_, Aim::Feasibility) if is_met => {
                    self.master.raise_penalty();
                    Aim::Exact
                }
                _ if !is_near && (!smoothing.is_stuck() || is_held_back && widenings < MOST_WIDENINGS) => {
                    let widen = smoothing.is_stuck();
                    widenings += u32::from(widen);
                    is_held_back = self.play_round(&mut smoothing, standing, widen)?;
                    continue;
                }
                (_, Aim::Penalised) if !is_met => Aim::Feasibility,
                _ if !standing.is_dive && self.master.sharpen() => aim,
                (_, Aim::Feasibility) if self.seeks_any_plan => return Ok(Relaxed::Unsettled),
                (_, Aim::Feasibility) => Aim::Exact,
                _ => return Ok(Relaxed::Blend),
            };
            smoothing = self.aim_at(next, standing)?;
        }
        Ok(Relaxed::Pruned)
    }

    fn aim_at(&mut self, aim: Aim, standing: &Standing) -> Result<Smoothing, Halt> {
        self.master.aim_at(aim)?;
        Ok(Smoothing::anchored(standing.anchor.clone().filter(|_| aim != Aim::Feasibility)))
    }

    /// Whether the master's value has come as close to the bound as matters.
    fn is_near(&self, bound: f64) -> bool {
        let value = self.master.value();
        let distance = self.monitor.gap.incumbent().map_or(GUESSED_GAP * value.abs(), |_| value - self.cutoffs()[1]);
        let is_final = self.rounded_down(value) >= bound;
        is_final || distance > 0.0 && bound - value <= (TAIL_SHARE * distance).max(MET_BOUND * value.abs())
    }

    /// Tells whether a sector has no optimum at the round's prices, and has kept its rays to itself.
    fn play_round(&mut self, smoothing: &mut Smoothing, standing: &mut Standing, widen: bool) -> Result<bool, Halt> {
        self.begin_round()?;
        let offers = self.explore(self.master.cleared(smoothing.prices_to_send(self.master.prices())), widen)?;
        self.has_open_round = true;
        smoothing.learn(&offers, self.master.prices());
        smoothing.note_progress(self.master.load_gainers()?);
        match offers.bound {
            Some(bound) if self.master.aim == Aim::Feasibility && bound < 0.0 => standing.bound = f64::NEG_INFINITY,
            Some(bound) if self.master.aim != Aim::Feasibility => {
                standing.bound = standing.bound.min(self.rounded_down(bound));
                if standing.anchor.as_ref().is_none_or(|anchor| bound < anchor.0) {
                    standing.anchor = Some((bound, offers.prices));
                }
            }
            _ => {}
        }
        if !standing.is_dive {
            self.tree.narrow(standing.bound);
            self.look_for_first_plan(standing)?;
        }
        Ok(offers.is_boxed)
    }

    /// Puts the proposals into the pool. The bound is Lagrange's, with the best counts that the node allows.
    fn explore(&mut self, prices: Vec<f64>, widen: bool) -> Result<Offers, Halt> {
        let (weight, mut tally, mut left) =
            (self.master.weight(), Tally::new(prices.len()), self.master.partitions.clone());
        for &(at, count) in &self.master.fixed {
            let column = &self.master.pool[at].column;
            let uses =
                column.entries.iter().map(|&(row, used)| (row as usize, used)).filter(|entry| entry.0 < prices.len());
            tally.add(count, weight * column.worth, uses, &prices);
            left[column.sector].leave_out(self.master.pool.set_of(at).unwrap_or(0), count);
        }
        if !left.iter_mut().all(|partition| partition.propagate()) {
            return Ok(Offers::bare(prices, Some(f64::NEG_INFINITY), Vec::new()));
        }
        let (sets, objective) =
            (Vec::from_iter(left.iter().map(|left| left.regions())), self.sectors.objective.clone());
        let question = |kind: usize, member: &Member| {
            (!sets[kind].is_empty()).then(|| {
                let forget = std::mem::take(&mut self.master.pool.forget[kind]);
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
                    .for_each(|proposal| self.master.keep((kind, set), proposal, self.sectors));
            }
        }
        let (earnings, excess) = tally.close(&self.centre.lp, &self.master.own_bounds, weight, &prices);
        let bound = if is_possible { earnings.filter(|_| is_bounded) } else { Some(f64::NEG_INFINITY) };
        Ok(Offers { is_boxed, ..Offers::bare(prices, bound, excess) })
    }
}
