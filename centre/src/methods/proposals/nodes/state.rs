//! The state of a search, its cutoffs, and the rounds and checkpoints that it shows.

use counterplan_model::divided::CentreModel;
use counterplan_model::outcome::RoundDetail;
use counterplan_model::tolerance::{MET_BOUND, WHOLE_BOUND};
use counterplan_numerics::mip::has_whole_returns;
use counterplan_proto::Message;
use counterplan_proto::stored::checkpoint::Stage;
use counterplan_proto::stored::{NodesStage, WholePlan};

use super::kinds::Kinds;
use super::pseudo_costs::PseudoCosts;
use super::restriction::Restriction;
use super::schedule::Schedule;
use super::tree::Tree;
use crate::Sectors;
use crate::error::Halt;
use crate::monitor::{End, Monitor};

/// A checkpoint holds the whole tree. They are spaced so that the journal grows by about so many bytes a round.
const BYTES_PER_ROUND: usize = 200;

pub(super) struct BranchAndPrice<'a, 's, 'm> {
    pub centre: &'a CentreModel,
    pub sectors: &'a mut Sectors<'s>,
    pub monitor: &'a mut Monitor<'m>,
    pub kinds: &'a Kinds,
    pub restriction: Restriction<'a>,
    pub tree: Tree,
    pub best: Option<WholePlan>,
    /// Whether every plan's value is a whole number.
    pub has_whole_returns: bool,
    /// The relaxation has no optimum, so the model has none either, and the question is only whether it has a plan.
    pub seeks_any_plan: bool,
    /// The kinds that have no whole program at all.
    pub barren: Vec<usize>,
    pub pseudo_costs: PseudoCosts,
    pub schedule: Schedule,
    /// A round ends when the next is needed, so that it shows all that has followed from its offers.
    pub has_open_round: bool,
    pub next_checkpoint: u64,
}

impl<'a, 's, 'm> BranchAndPrice<'a, 's, 'm> {
    pub fn new(
        centre: &'a CentreModel,
        sectors: &'a mut Sectors<'s>,
        monitor: &'a mut Monitor<'m>,
        kinds: &'a Kinds,
    ) -> Result<Self, Halt> {
        Ok(Self {
            restriction: Restriction::new(centre, kinds, sectors)?,
            has_whole_returns: kinds.have_whole_returns
                && sectors.objective.gains.is_empty()
                && has_whole_returns(&centre.lp.objective, &centre.lp.integers),
            centre,
            sectors,
            monitor,
            kinds,
            tree: Tree::rooted(0),
            best: None,
            seeks_any_plan: false,
            barren: Vec::new(),
            pseudo_costs: PseudoCosts::default(),
            schedule: Schedule::default(),
            has_open_round: false,
            next_checkpoint: 0,
        })
    }

    /// A node whose bound is at most the first figure has no better plan. Up to the second, it is within the gap.
    pub fn cutoffs(&self) -> [f64; 2] {
        let Some(value) = self.monitor.gap.incumbent() else {
            return [if self.best.is_some() { f64::INFINITY } else { f64::NEG_INFINITY }; 2];
        };
        let met = value + MET_BOUND * self.monitor.gap.scale().max(self.monitor.gap.least_return.min(1.0));
        [met, met.max(value + 0.99 * self.monitor.gap.target * self.monitor.gap.scale())]
    }

    /// What a bound on the blends says of the plans.
    pub fn rounded_down(&self, bound: f64) -> f64 {
        if self.has_whole_returns { (bound + WHOLE_BOUND + MET_BOUND * bound.abs().min(1e18)).floor() } else { bound }
    }

    pub fn show_bound(&mut self) {
        let bound = Some(self.tree.bound()).filter(|&bound| bound > self.cutoffs()[0]).or(self.monitor.gap.incumbent());
        bound.filter(|bound| bound.is_finite()).inspect(|&bound| self.monitor.gap.offer_bound(bound, Vec::new));
    }

    pub fn detail(&self) -> RoundDetail {
        let open_nodes = Some(self.tree.open(self.cutoffs()[1]) as u64);
        RoundDetail { nodes: Some(self.tree.begun), open_nodes, ..RoundDetail::default() }
    }

    /// Ends the round before, if the run may have another.
    pub fn begin_round(&mut self) -> Result<(), Halt> {
        if std::mem::take(&mut self.has_open_round) {
            self.show_bound();
            if self.monitor.rounds >= self.next_checkpoint {
                self.checkpoint();
            }
            self.monitor.show(|| (self.restriction.master.prices().to_vec(), self.restriction.shares(self.sectors)));
            if let Some(End::Stopped(stop)) = self.monitor.close_round(self.detail()) {
                return Err(Halt::Interrupted(stop));
            }
        }
        Ok(())
    }

    pub fn checkpoint(&mut self) {
        let (plan, seeks_any_plan) = (self.best.clone(), self.seeks_any_plan);
        let stage = self.tree.stored(NodesStage { plan, seeks_any_plan, ..self.kinds.stage(&self.centre.lp) });
        self.next_checkpoint = self.monitor.rounds + (stage.encoded_len() / BYTES_PER_ROUND) as u64;
        self.monitor.checkpoint(Stage::Nodes(stage));
    }
}
