//! The simultaneous multistage method: the whole tree of scenarios as one LP, with a stage to a sector.

use counterplan_model::Interval;
use counterplan_model::cancel::Cancel;
use counterplan_model::divided::{CentreModel, Divided, Sector};
use counterplan_model::lp::{Lp, Sense, Verdict};
use counterplan_model::outcome::Status;
use counterplan_numerics::simplex::{Simplex, SolverError};

use super::Solution;
use super::chain::{Chain, Start, Step};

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
        let (mut central, mut sectors, mut nodes, mut columns) =
            (Vec::new(), Vec::new(), Vec::<Vec<(f64, usize)>>::new(), 0);
        for stage in start.stage..self.stages {
            let situations: Vec<_> = self
                .situations(stage, start)
                .into_iter()
                .map(|(situation, chance)| (self.stage_lp(situation), chance))
                .collect();
            let children = if stage + 1 < self.stages { self.situations(stage + 1, start).len() } else { 0 };
            let parents = nodes.last().cloned().unwrap_or(vec![(1.0, 0)]);
            let of_stage: Vec<_> = parents
                .iter()
                .flat_map(|parent| situations.iter().map(|(lp, chance)| (lp, parent.0 * chance)))
                .collect();
            // Each node has its own rows, then its links from the parent, then those to each child.
            let (mut rows, mut firsts) = (Vec::new(), Vec::new());
            for (node, (lp, _)) in of_stage.iter().enumerate() {
                firsts.push(rows.len());
                rows.extend(
                    lp.constraints
                        .iter()
                        .map(|name| format!("{name}{}", tag(stage, node)))
                        .zip(lp.sides.iter().copied()),
                );
                let given =
                    start.states.iter().map(|&state| Interval::exactly(if stage == start.stage { state } else { 0.0 }));
                central.extend(links(stage, node).into_iter().zip(given));
                let to_children = (0..children).flat_map(|child| links(stage + 1, node * children + child));
                rows.extend(links(stage, node).into_iter().chain(to_children).map(|name| (name, Interval::FREE)));
            }
            let (mut sector, mut placed) = (Lp::with_constraints(Sense::Maximise, rows), Vec::new());
            for (node, (&(lp, probability), first)) in of_stage.iter().zip(firsts).enumerate() {
                let weight = probability * self.discount.powi((stage - start.stage) as i32);
                placed.push((probability, columns + sector.bounds.len()));
                sector.constant += weight * lp.constant;
                for (column, name) in lp.activities.iter().enumerate() {
                    let link = first + lp.sides.len();
                    let received = (column < names.len()).then_some((link + column, 1.0));
                    let handed_on = column.checked_sub(next).filter(|&state| state < names.len());
                    let handed_on =
                        handed_on.into_iter().flat_map(|state| (1..=children).map(move |child| (child, state)));
                    let entries = lp.matrix.column(column).map(|(row, value)| (first + row, value)).chain(received);
                    let entries =
                        entries.chain(handed_on.map(|(child, state)| (link + child * names.len() + state, -1.0)));
                    sector.push_activity(
                        &format!("{name}{}", tag(stage, node)),
                        weight * lp.objective[column],
                        lp.bounds[column],
                        entries,
                    );
                }
            }
            columns += sector.bounds.len();
            nodes.push(placed);
            sectors.push(Sector { name: format!("stage-{}", stage + 1), lp: sector });
        }
        let names = sectors.iter().map(|sector| sector.name.clone()).collect();
        let centre = CentreModel {
            lp: Lp::with_constraints(Sense::Maximise, central),
            sectors: names,
            ..CentreModel::default()
        };
        Ok(Simultaneous { model: Divided { centre, sectors }, nodes })
    }
}

pub(super) const CANCELLED: &str = "It was stopped by its time limit, or by a signal.";

impl Simultaneous {
    pub fn solve(&self, chain: &Chain, cancel: &Cancel) -> Result<Solution, SolverError> {
        let lp = self.model.merge().lp;
        let verdict = match Simplex::of(&lp)?.prove(cancel) {
            Ok(verdict) => verdict,
            Err(SolverError::Cancelled(_)) => return Ok(Solution::without_plan(Status::Stopped, CANCELLED.into())),
            Err(_) => return Ok(Solution::without_plan(Status::Stopped, "The LP's answer fails its test.".into())),
        };
        let levels = match verdict {
            Verdict::Optimal { levels, .. } => levels,
            Verdict::Infeasible { .. } => {
                return Ok(Solution::without_plan(
                    Status::Infeasible,
                    "No plan meets all bounds from this state on.".into(),
                ));
            }
            Verdict::Unbounded { .. } => {
                return Ok(Solution::without_plan(Status::Unbounded, "The utility has no limit.".into()));
            }
        };
        let step = |&(probability, first): &(f64, usize)| (probability, chain.step(&levels[first..]));
        let mean = |nodes: &Vec<(f64, usize)>| {
            Step::mean(Vec::from_iter(nodes.iter().map(step)).iter().map(|(weight, step)| (*weight, step)))
        };
        let value = Some(lp.value(&levels));
        let path = self.nodes.iter().map(mean).collect();
        Ok(Solution {
            status: Status::Optimal,
            objective: value,
            bound: value,
            estimate: None,
            path,
            rounds: Vec::new(),
            span: self.nodes.len(),
            reason: None,
        })
    }
}
