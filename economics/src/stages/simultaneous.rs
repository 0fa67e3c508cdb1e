//! The simultaneous multistage method: the whole tree of scenarios as one LP, with a stage to a sector.

use counterplan_model::Interval;
use counterplan_model::cancel::Cancel;
use counterplan_model::divided::{CentreModel, Divided, Sector};
use counterplan_model::lp::{Lp, Sense, Verdict};
use counterplan_model::outcome::Status;
use counterplan_numerics::simplex::{Simplex, SolverError};

use super::Solution;
use super::chain::{Chain, Start, Step};
use super::stage_lp::Draft;

const MOST_ACTIVITIES: f64 = 2e6;

#[derive(Debug, thiserror::Error)]
#[error("as one LP the scenarios would have {activities:.1e} activities, and the limit is {:e}", MOST_ACTIVITIES)]
pub struct TooManyScenarios {
    activities: f64,
}

pub struct Simultaneous {
    /// The central constraints hand each state on from a node to its children.
    pub model: Divided,
    /// By stage: each node's probability, and its first column in the undivided LP.
    nodes: Vec<Vec<(f64, usize)>>,
}

impl Chain {
    /// Of the whole tree as one LP, roughly.
    pub(super) fn activities(&self, start: &Start) -> f64 {
        self.nodes(start) * self.stage_lp(self.situations(start.stage, start)[0].0).bounds.len() as f64
    }

    pub fn simultaneous_model(&self, start: &Start) -> Result<Simultaneous, TooManyScenarios> {
        let size = self.activities(start);
        if size > MOST_ACTIVITIES {
            return Err(TooManyScenarios { activities: size });
        }
        let (names, next) = (self.state_names(), self.variables.len());
        let tag = |stage: usize, node: usize| {
            if self.outcomes.is_empty() { format!("[{}]", stage + 1) } else { format!("[{},{}]", stage + 1, node + 1) }
        };
        let links = |stage: usize, node: usize| {
            Vec::from_iter(names.iter().map(|name| format!("state:{name}{}", tag(stage, node))))
        };
        let (mut central, mut sectors, mut columns) = (Vec::new(), Vec::new(), 0);
        let mut nodes = Vec::<Vec<(f64, usize)>>::new();
        for stage in start.stage..self.stages {
            let situations = self.situations(stage, start).into_iter();
            let situations = Vec::from_iter(situations.map(|(situation, chance)| (self.stage_lp(situation), chance)));
            let children = if stage + 1 < self.stages { self.situations(stage + 1, start).len() } else { 0 };
            let parents = nodes.last().cloned().unwrap_or(vec![(1.0, 0)]);
            let of_stage =
                parents.iter().flat_map(|parent| situations.iter().map(|(lp, chance)| (lp, parent.0 * chance)));
            let (mut sector, mut placed) = (Draft::default(), Vec::new());
            for (node, (lp, probability)) in of_stage.enumerate() {
                // Each node has its own rows, then its links from the parent, then those to each child.
                let weight = probability * self.discount.powi((stage - start.stage) as i32);
                let first = sector.append(lp, weight, &tag(stage, node), |_| None);
                placed.push((probability, columns + first));
                for (state, name) in links(stage, node).into_iter().enumerate() {
                    sector.row(&name, Interval::FREE, [(first + state, 1.0)]);
                    let given = if stage == start.stage { start.states[state] } else { 0.0 };
                    central.push((name, Interval::exactly(given)));
                }
                for child in node * children..(node + 1) * children {
                    for (state, name) in links(stage + 1, child).iter().enumerate() {
                        sector.row(name, Interval::FREE, [(first + next + state, -1.0)]);
                    }
                }
            }
            let sector = sector.finish();
            columns += sector.bounds.len();
            nodes.push(placed);
            sectors.push(Sector { name: format!("stage-{}", stage + 1), lp: sector });
        }
        let mut centre = CentreModel { lp: Lp::with_constraints(Sense::Maximise, central), ..CentreModel::default() };
        centre.sectors = sectors.iter().map(|sector| sector.name.clone()).collect();
        Ok(Simultaneous { model: Divided { centre, sectors }, nodes })
    }
}

pub(super) const CANCELLED: &str = "It was stopped by its time limit, or by a signal.";

impl Simultaneous {
    pub fn solve(&self, chain: &Chain, cancel: &Cancel) -> Result<Solution, SolverError> {
        let lp = self.model.merge().lp;
        let without_plan = |status, reason| Ok(Solution::without_plan(status, reason));
        let levels = match Simplex::of(&lp)?.prove(cancel) {
            Ok(Verdict::Optimal { levels, .. }) => levels,
            Ok(Verdict::Infeasible { .. }) => {
                return without_plan(Status::Infeasible, "No plan meets all bounds from this state on.");
            }
            Ok(Verdict::Unbounded { .. }) => return without_plan(Status::Unbounded, "The utility has no limit."),
            Err(SolverError::Cancelled(_)) => return without_plan(Status::Stopped, CANCELLED),
            Err(_) => return without_plan(Status::Stopped, "The LP's answer fails its test."),
        };
        let step = |&(probability, first): &(f64, usize)| (probability, chain.step(&levels[first..]));
        let path = self.nodes.iter().map(|nodes| Step::mean(nodes.iter().map(step))).collect();
        let value = Some(lp.value(&levels));
        Ok(Solution { objective: value, bound: value, path, span: self.nodes.len(), ..Solution::new(Status::Optimal) })
    }
}
