//! Looks for a ray of a chain: a change in the decisions that can be made without end, in every scenario, and gains.

use counterplan_model::cancel::Cancel;
use counterplan_model::lp::{Lp, Sense, Verdict};
use counterplan_model::{Interval, Matrix};
use counterplan_numerics::simplex::{Simplex, SolverError, unless_failed};

use super::chain::{Chain, Situation, Start};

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
        let (mut cone, mut entries) = (Lp { sense: Sense::Maximise, ..Lp::default() }, Vec::new());
        let add_states = |cone: &mut Lp, bounds: Interval| {
            (0..states).for_each(|_| cone.push_activity("", 0.0, bounds, []));
            cone.bounds.len() - states
        };
        let mut received = add_states(&mut cone, Interval::exactly(0.0));
        for (depth, stage) in (first.stage..self.stages).enumerate() {
            let handed_on = add_states(&mut cone, Interval::FREE);
            for (situation, chance) in self.situations(stage, &start) {
                let (lp, top) = (self.stage_lp(situation), cone.sides.len());
                cone.sides.extend(lp.sides.iter().map(|sides| sides.recession()));
                for column in 0..lp.bounds.len() {
                    let place = match column {
                        _ if column < states => received + column,
                        _ if (next..next + states).contains(&column) => handed_on + column - next,
                        _ => {
                            cone.push_activity("", 0.0, Interval::FREE, []);
                            cone.bounds.len() - 1
                        }
                    };
                    cone.objective[place] += chance * self.discount.powi(depth as i32) * lp.objective[column];
                    cone.bounds[place] = cone.bounds[place].intersect(lp.bounds[column].recession());
                    entries.extend(lp.matrix.column(column).map(|(row, value)| (top + row, place, value)));
                }
            }
            received = handed_on;
        }
        let matrix = Matrix::from_triplets(cone.sides.len(), cone.bounds.len(), entries);
        Lp { constraints: cone.sides.iter().map(|_| "").collect(), matrix, ..cone }
    }
}
