//! Two ways to a plan before the tree comes upon one: a dive, and a MIP over the proposals in hand.
//!
//! Sadykov, Vanderbeck, Pessoa, Tahiri and Uchoa, "Primal heuristics for branch and price" (2019).

use counterplan_model::Interval;
use counterplan_model::tolerance::WHOLE_WEIGHT;
use counterplan_numerics::mip::{Mip, fraction};

use super::relaxation::{NodeBound, Relaxed};
use super::restriction::Mix;
use super::state::BranchAndPrice;
use crate::error::Halt;

/// A dive that fails takes back its last step, so many times.
const RETREATS: usize = 3;
/// The MIP gets so many proposals for each row, so many nodes, and this gap.
const PICKED_PER_ROW: usize = 5;
const PICK_NODES: u32 = 100;
const PICK_GAP: f64 = 1e-4;

#[derive(Clone, Copy, PartialEq)]
enum Step {
    /// Rounds one of the centre's own integers to this level.
    Round(usize, f64),
    /// So many more sectors take this proposal.
    Take(usize, f64),
}

impl BranchAndPrice<'_, '_, '_> {
    /// For a node that is about to be divided.
    pub(super) fn look_for_plans(&mut self, proved: &NodeBound) -> Result<(), Halt> {
        let (start, before) = (self.monitor.rounds, self.monitor.gap.incumbent());
        if self.schedule.is_dive_due(start) {
            let bounds = self.restriction.own_bounds.clone();
            self.dive(NodeBound { is_dive: true, ..proved.clone() })?;
            (self.restriction.own_bounds, self.restriction.fixed) = (bounds, Vec::new());
            self.schedule.dived([start, self.monitor.rounds], self.monitor.gap.incumbent() > before);
        } else if self.schedule.is_pick_due(start) {
            self.pick_among_proposals()?;
        }
        Ok(())
    }

    /// For a node whose rounds are many.
    pub(super) fn look_for_first_plan(&mut self, proved: &NodeBound) -> Result<(), Halt> {
        let is_due = self.best.is_none() && self.schedule.is_pick_due(self.monitor.rounds);
        if is_due && proved.bound > f64::NEG_INFINITY { self.pick_among_proposals() } else { Ok(()) }
    }

    fn dive(&mut self, mut proved: NodeBound) -> Result<(), Halt> {
        let (mut barred, mut mix) = (Vec::new(), self.restriction.mix());
        // Each step fixes a sector's program or narrows an integer, and an integer may have no bounds.
        for _ in 0..self.kinds.of.len() + 2 * self.centre.lp.integers.len() + RETREATS {
            let Some(step) = self.next_step(&mix, &barred) else { break };
            let (bounds, fixed, mut deeper) =
                (self.restriction.own_bounds.clone(), self.restriction.fixed.len(), proved.clone());
            match step {
                Step::Take(at, count) => self.restriction.fixed.push((at, count)),
                Step::Round(column, level) => {
                    let half = if level > mix.own_levels[column] { Interval::at_least } else { Interval::at_most };
                    self.restriction.own_bounds[column] = bounds[column].intersect(half(level));
                }
            }
            let before = self.monitor.gap.incumbent();
            if self.converge(&mut deeper)? == Relaxed::Blend {
                (proved, mix) = (deeper, self.restriction.mix());
            } else if barred.len() < RETREATS
                && self.monitor.gap.incumbent() == before
                && proved.bound > self.cutoffs()[1]
            {
                barred.push(step);
                self.restriction.own_bounds = bounds;
                self.restriction.fixed.truncate(fixed);
            } else {
                break;
            }
        }
        Ok(())
    }

    /// The least rounding that has not failed.
    fn next_step(&self, Mix { own_levels, weights }: &Mix, barred: &[Step]) -> Option<Step> {
        let own = self.centre.lp.integers.iter().flat_map(|&column| {
            let level = own_levels[column];
            [level.floor(), level.ceil()].map(|whole| (Step::Round(column, whole), level, (whole - level).abs()))
        });
        let proposals = weights
            .iter()
            .filter(|&&(at, _)| self.is_indivisible(at) && self.restriction.pool[at].is_loaded)
            .map(|&(at, weight)| {
                (Step::Take(at, weight.ceil() - self.restriction.least_weight(at)), weight, weight.ceil() - weight)
            });
        let steps = own
            .chain(proposals)
            .filter(|(step, figure, _)| fraction(*figure) > WHOLE_WEIGHT[0] && !barred.contains(step));
        steps.min_by(|a, b| a.2.total_cmp(&b.2)).map(|(step, ..)| step)
    }

    /// Gives each sector one of the proposals that lose least at the master's prices.
    pub(super) fn pick_among_proposals(&mut self) -> Result<(), Halt> {
        self.schedule.picked(self.monitor.rounds);
        let (lp, pool, sides) =
            (&self.centre.lp, &self.restriction.pool, [&self.centre.lp.sides[..], &self.kinds.counts()].concat());
        let mut picked = Vec::from_iter((0..pool.len()).map(|at| (at, self.restriction.gain(at))));
        picked.sort_by(|a, b| b.1.total_cmp(&a.1));
        picked.truncate(PICKED_PER_ROW * sides.len());
        let (mut matrix, mut bounds) = (lp.matrix.map_rows(sides.len(), Some), lp.bounds.clone());
        let (mut returns, mut integers) = (lp.returns(), lp.integers.clone());
        for &(at, _) in &picked {
            let column = &pool[at].column;
            integers.extend(self.is_indivisible(at).then_some(bounds.len()));
            matrix.push_column(column.entries.iter().map(|&(row, used)| (row as usize, used)));
            bounds.push(Interval::NON_NEGATIVE);
            returns.push(column.worth);
        }
        returns.iter_mut().filter(|_| self.seeks_any_plan).for_each(|value| *value = 0.0);
        let mip = Mip::new(matrix, sides, &bounds, integers);
        let Some(mut own_levels) = mip.find_solution(&returns, PICK_GAP, PICK_NODES, &self.sectors.cancel)? else {
            return Ok(());
        };
        let weights = picked.into_iter().map(|(at, _)| at).zip(own_levels.split_off(lp.bounds.len()));
        self.take(Mix { own_levels, weights: weights.filter(|weighted| weighted.1 > 0.0).collect() }).map(drop)
    }
}
