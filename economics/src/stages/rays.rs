//! Looks for a ray of a chain: a change in the decisions that can be made without end, in every scenario, and gains.

use counterplan_model::Interval;
use counterplan_model::cancel::Cancel;
use counterplan_model::lp::{Lp, Verdict};
use counterplan_numerics::simplex::{Simplex, SolverError, unless_failed};

use super::chain::{Chain, Situation, Start};
use super::stage_lp::Draft;

impl Chain {
    /// Whether a ray begins in this situation, and has passed its test. It finds those that change each later state
    /// alike in all scenarios. Where the outcomes change only bounds and inflows, a chain with a ray has such a one.
    pub(super) fn has_ray(&self, first: Situation, cancel: &Cancel) -> Result<bool, SolverError> {
        let verdict = unless_failed(Simplex::of(&self.directions(first))?.prove(cancel))?;
        Ok(matches!(verdict, Some(Verdict::Unbounded { .. })))
    }

    /// The recession cone of each situation's LP. The outcomes of a stage share the columns of their states.
    fn directions(&self, first: Situation) -> Lp {
        let (states, next) = (self.states.len(), self.variables.len());
        let start = Start { stage: first.stage, outcome: first.outcome, states: Vec::new() };
        let mut cone = Draft::default();
        let add_states = |cone: &mut Draft, bounds| Vec::from_iter((0..states).map(|_| cone.column("", 0.0, bounds)));
        let mut received = add_states(&mut cone, Interval::exactly(0.0));
        for (depth, stage) in (first.stage..self.stages).enumerate() {
            let handed_on = add_states(&mut cone, Interval::FREE);
            for (situation, chance) in self.situations(stage, &start) {
                let mut lp = self.stage_lp(situation);
                lp.sides.iter_mut().chain(&mut lp.bounds).for_each(|limits| *limits = limits.recession());
                let shared = |column: usize| received.get(column).or_else(|| handed_on.get(column.checked_sub(next)?));
                cone.append(&lp, chance * self.discount.powi(depth as i32), "", |column| shared(column).copied());
            }
            received = handed_on;
        }
        cone.finish()
    }
}
