//! Branch-and-price: the method of proposals in each node of a tree, until the best blend is whole.
//!
//! Kornai's report of 1969 leaves indivisible investments open. The scheme here is that of Barnhart, Johnson, Nemhauser,
//! Savelsbergh and Vance (1998), with Vanderbeck's rule (2011) for identical sectors. The centre never learns what it
//! branches on: the sectors name their regions in sealed bytes.

mod branching;
mod ending;
mod heuristics;
mod kinds;
mod partition;
mod plans;
mod pool;
mod pseudo_costs;
mod relaxation;
mod restriction;
mod schedule;
mod state;
mod tree;

use counterplan_model::divided::CentreModel;
use counterplan_model::outcome::Stop;
use counterplan_model::tolerance::WHOLE_WEIGHT;
use counterplan_proto::stored::NodesStage;
use counterplan_proto::stored::checkpoint::Stage;

use self::ending::Found;
use self::kinds::Kinds;
use self::relaxation::{NodeBound, Relaxed};
use self::restriction::Restriction;
use self::state::BranchAndPrice;
use self::tree::{Node, Tree};
use crate::Sectors;
use crate::error::{Halt, RunError};
use crate::methods::Conclusion;
use crate::monitor::{End, Monitor};

/// `nodes` is set to the number of those that were begun.
pub(crate) fn run(
    centre: &CentreModel,
    sectors: &mut Sectors,
    stage: Option<Stage>,
    monitor: &mut Monitor,
    nodes: &mut Option<u64>,
) -> Result<Conclusion, Halt> {
    let kinds = Kinds::enrol(sectors)?;
    let stage = if let Some(Stage::Nodes(stage)) = stage { Some(stage) } else { None };
    let (now, mut search) = (kinds.stage(&centre.lp), BranchAndPrice::new(centre, sectors, monitor, &kinds)?);
    if let Some(stage) = stage {
        // A sector's kind changes with its key, so a sector of another kind cannot open the stored seals.
        if (&stage.kinds, &stage.own_integers) == (&now.kinds, &now.own_integers) {
            search.resume(stage);
        } else {
            tracing::warn!("the sectors cannot read the stored search tree, so the search starts again from its root");
        }
    }
    search.monitor.skip_replay();
    let stop = match search.work() {
        Ok(()) => None,
        Err(Halt::Interrupted(stop) | Halt::GaveUp(stop)) => Some(stop),
        Err(halt) => return Err(halt),
    };
    if stop == Some(Stop::RoundLimit) && search.best.is_none() {
        End::of(search.pick_among_proposals().map(|()| End::Optimal))?;
    }
    search.show_bound();
    search.checkpoint();
    let (detail, closes_round) = (search.detail(), search.has_open_round || stop.is_none());
    *nodes = detail.nodes;
    let BranchAndPrice { best, tree, seeks_any_plan, barren, .. } = search;
    let barren = barren.into_iter().flat_map(|kind| kinds.sectors[kind].iter().copied()).collect();
    let found = Found { plan: best, is_exhausted: tree.is_empty(), has_no_optimum: seeks_any_plan, barren, stop };
    let conclusion = ending::conclude(centre, sectors, monitor, found)?;
    if closes_round {
        monitor.close_round(detail);
    }
    Ok(conclusion)
}

impl BranchAndPrice<'_, '_, '_> {
    fn resume(&mut self, stage: NodesStage) {
        (self.tree, self.seeks_any_plan) = (Tree::from(&stage), stage.seeks_any_plan);
        stage.plan.into_iter().for_each(|plan| _ = self.offer(plan));
    }

    /// Until no node is left that could hold a better plan.
    fn work(&mut self) -> Result<(), Halt> {
        while !(self.seeks_any_plan && self.best.is_some()) {
            let (cutoffs, incumbent) = (self.cutoffs(), self.monitor.gap.incumbent());
            let Some(node) = self.tree.next(cutoffs, incumbent) else { break };
            self.monitor.interruption().map_or(Ok(()), |stop| Err(Halt::Interrupted(stop)))?;
            match self.settle(&node) {
                Err(Halt::Failed(RunError::Solver(error))) => {
                    tracing::debug!("at the centre, {error}");
                    self.restriction = Restriction::new(self.centre, self.kinds, self.sectors)?;
                    self.tree.give_up();
                }
                other => other?,
            }
        }
        Ok(())
    }

    /// Prunes the node, divides it, or gives it up.
    fn settle(&mut self, node: &Node) -> Result<(), Halt> {
        let mut proved = NodeBound::of(node);
        if !self.restriction.enter(&node.decisions, self.sectors)? {
            self.tree.narrow(f64::NEG_INFINITY);
            return Ok(());
        }
        let (mut origin, mut tolerances) = (node.origin.as_ref(), &WHOLE_WEIGHT[..]);
        while let [tolerance, ..] = *tolerances {
            let relaxed = self.converge(&mut proved)?;
            let reached = if relaxed == Relaxed::Blend {
                Some(self.restriction.master.value())
            } else {
                self.monitor.gap.incumbent()
            };
            origin.take().zip(reached).inspect(|(origin, value)| self.pseudo_costs.learn(origin, *value));
            match relaxed {
                Relaxed::Pruned => return Ok(()),
                Relaxed::Unsettled => break,
                Relaxed::Unbounded if self.best.is_none() || node.decisions.is_empty() => {
                    (self.seeks_any_plan, self.tree) = (true, Tree::rooted(self.tree.begun));
                    return Ok(());
                }
                Relaxed::Unbounded => break,
                Relaxed::Blend => {}
            }
            if let Some(fork) = self.fork(tolerance)? {
                let children = fork.children(node, &proved, self.restriction.master.value());
                self.look_for_plans(&proved)?;
                self.tree.divide(children);
                return Ok(());
            }
            // The blend is whole. If it is no better plan, rounding has either broken it or left the bound above it.
            if !self.take_blend()? && !self.restriction.master.sharpen_further()? {
                tolerances = &tolerances[1..];
            }
        }
        self.tree.give_up();
        Ok(())
    }
}
