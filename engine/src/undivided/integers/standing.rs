//! The best plan and the best bound of the undivided model, and the outcome that they make.

use std::sync::Arc;

use counterplan_centre::{Checkpoint, Observer};
use counterplan_model::divided::Divided;
use counterplan_model::dot;
use counterplan_model::lp::Lp;
use counterplan_model::merging::Merged;
use counterplan_model::outcome::{Method, Outcome, Round, RoundDetail, SectorPlan, Status, Stop, gap};
use counterplan_model::tolerance::{CANCELLED_OBJECTIVE, MET_BOUND};
use counterplan_numerics::interrupt;
use counterplan_numerics::mip::Mip;
use counterplan_proto::stored::checkpoint::Stage;
use counterplan_proto::stored::{NodesStage, WholePlan};
use counterplan_shared::protocol::Claim;

use crate::run::Driver;
use crate::undivided::outcome;
use crate::undivided::proving::{self, Proved};

/// Its value and its bound are returns, without the constant.
pub(super) struct Standing<'a> {
    pub lp: &'a Lp,
    pub returns: Vec<f64>,
    pub mip: Arc<Mip>,
    pub levels: Option<Vec<f64>>,
    pub bound: f64,
    pub nodes: u64,
}

/// As an LP, unless the run is stopped first.
pub(super) fn solved_in_time(lp: &Lp, driver: &Driver) -> Option<Proved> {
    driver.limits.interrupt().over(|| interrupt::catch(|| proving::solved(lp))).ok().flatten()
}

impl<'a> Standing<'a> {
    pub fn new(lp: &'a Lp) -> Self {
        let mip = Arc::new(Mip::new(lp.matrix.clone(), lp.sides.clone(), &lp.bounds, lp.integers.clone()));
        Self { lp, returns: lp.returns(), mip, levels: None, bound: f64::INFINITY, nodes: 0 }
    }

    pub fn value(&self) -> Option<f64> {
        self.levels.as_ref().map(|levels| dot(&self.returns, levels))
    }

    /// They are kept if they pass their test, and are better.
    pub fn offer(&mut self, levels: &[f64]) {
        let is_better = |new: &Vec<f64>| Some(dot(&self.returns, new)) > self.value();
        self.levels = self.mip.repaired(&self.returns, levels).filter(is_better).or(self.levels.take());
    }

    fn terms(&self) -> f64 {
        self.levels.iter().flatten().zip(&self.returns).map(|(level, gain)| (level * gain).abs()).sum()
    }

    /// The objective and the bound, in the model's own sense.
    fn figures(&self) -> (Option<f64>, Option<f64>) {
        let told = |value: f64| self.lp.sense.sign() * value + self.lp.constant + 0.0;
        let bound = self.value().filter(|value| self.bound - value <= MET_BOUND * self.terms()).unwrap_or(self.bound);
        (self.value().map(told), bound.is_finite().then(|| told(bound)))
    }

    pub fn show(&self, driver: &mut Driver) {
        let (objective, bound) = self.figures();
        let detail = RoundDetail { nodes: Some(self.nodes), ..RoundDetail::default() };
        driver.round(&Round { round: driver.rounds + 1, objective, bound, gap: gap(objective, bound), detail });
    }

    fn integers(&self) -> Vec<u64> {
        self.lp.integers.iter().map(|&column| column as u64).collect()
    }

    pub fn stage(&self) -> NodesStage {
        NodesStage {
            own_integers: self.integers(),
            nodes: self.nodes,
            closed_bound: Some(self.bound),
            plan: self.levels.clone().map(|own_levels| WholePlan { programs: Vec::new(), own_levels }),
            ..NodesStage::default()
        }
    }

    pub fn store(&self, driver: &mut Driver) {
        let stage = Some(Stage::Nodes(self.stage()));
        driver.checkpoint(&Checkpoint { rounds: driver.rounds, stage, ..Checkpoint::default() });
    }

    /// Tells whether the stage fits the model.
    pub fn resume(&mut self, stage: &NodesStage) -> bool {
        let plan = stage.plan.as_ref().map(|plan| &plan.own_levels);
        let fits = stage.own_integers == self.integers() && plan.is_none_or(|plan| plan.len() == self.returns.len());
        if fits {
            (self.nodes, self.bound) = (stage.nodes, stage.closed_bound.unwrap_or(f64::INFINITY));
            plan.inspect(|levels| self.offer(levels));
        }
        fits
    }

    /// For a search that has ended without a plan.
    pub fn infeasible(&self, driver: &Driver) -> Outcome {
        Outcome { nodes: Some(self.nodes), ..Outcome::of(Status::Infeasible, Method::BranchAndCut, driver.rounds + 1) }
    }

    /// Prices the plan in the LP that is left with its integers fixed. `merged` is the model, unless that is one sector.
    pub fn conclude(
        &mut self,
        model: &Divided,
        merged: Option<&Merged>,
        driver: &Driver,
        (target_gap, stop): (f64, Option<Stop>),
    ) -> Outcome {
        let (sector, rounds) = (model.sectors[0].name.clone(), driver.rounds + 1);
        let mut outcome = Outcome::of(Status::Stopped, Method::BranchAndCut, rounds);
        if let Some(levels) = self.levels.clone() {
            let fixed = self.lp.with_integers_at(&levels);
            if let Some(proved) = solved_in_time(&fixed, driver).filter(|proved| proved.claim == Claim::Bound) {
                self.levels = Some(proved.levels.clone());
                outcome = outcome::of_simplex(&sector, &fixed, proved, rounds);
            } else {
                outcome.plans.push(SectorPlan {
                    sector,
                    activities: fixed.activities,
                    levels,
                    ..SectorPlan::default()
                });
            }
        }
        let (objective, bound) = self.figures();
        let outcome = Outcome { objective, method: Method::BranchAndCut, nodes: Some(self.nodes), ..outcome };
        let outcome = merged.into_iter().fold(outcome, |outcome, merged| outcome::by_sector(model, merged, outcome));
        let allowed = |value: f64| target_gap * value.abs().max((CANCELLED_OBJECTIVE * self.terms()).min(1.0));
        match objective.zip(bound).is_some_and(|(value, bound)| (bound - value).abs() <= allowed(value)) {
            true => Outcome { bound, status: Status::Optimal, ..outcome },
            false => Outcome { bound, status: Status::Stopped, stop: stop.or(Some(Stop::Precision)), ..outcome },
        }
    }
}
