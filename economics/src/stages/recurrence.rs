//! The recurrent method. A round follows the policy forwards, and then improves the value functions backwards at
//! the states that it met. A small tree of scenarios is followed whole, and a large one by samples.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use counterplan_shared::outcome::{Status, gap};
use counterplan_shared::solver::SolverError;
use counterplan_shared::wording::count;

use super::chain::{Chain, Situation, Start};
use super::stage_solver::{Answer, Cut, StageSolver};
use super::{Round, Solution, Step};

/// A tree of up to so many nodes is followed whole.
const WHOLE_TREE: f64 = 20_000.0;
/// Of a larger one: the scenarios of a round, and those of the last estimate.
const SAMPLE: usize = 4;
const LAST_SAMPLE: usize = 500;
/// A sampled run ends when the bound has moved by less than the gap in so many rounds.
const PATIENCE: usize = 30;
const SAMPLED_ROUNDS: u64 = 300;
const WHOLE_ROUNDS: u64 = 20_000;

pub struct Limits<'a> {
    pub gap: f64,
    pub max_rounds: Option<u64>,
    /// Hears of each round, and says whether there may be another.
    pub proceed: &'a mut dyn FnMut(&Round) -> bool,
}

pub(super) enum Failure {
    Solver(SolverError),
    Infeasible(String),
    /// At one stage, with what is known so far of the later ones.
    Unbounded,
}

impl From<SolverError> for Failure {
    fn from(error: SolverError) -> Self {
        Self::Solver(error)
    }
}

pub(super) struct Recurrence<'a> {
    pub chain: &'a Chain,
    pub start: &'a Start,
    /// By stage: what is known of the stages after it, as a function of its next state.
    pub cuts: Vec<Vec<Cut>>,
    pub reach: f64,
    solvers: HashMap<(usize, Option<usize>), StageSolver>,
    random: fastrand::Rng,
}

/// A stage that the policy reaches.
struct Visit {
    probability: f64,
    step: Step,
    /// Of the stages up to this one, in the first one's terms.
    utility: f64,
}

impl<'a> Recurrence<'a> {
    pub fn new(chain: &'a Chain, start: &'a Start, cuts: Vec<Vec<Cut>>, reach: f64) -> Self {
        Self { chain, start, cuts, reach, solvers: HashMap::new(), random: fastrand::Rng::with_seed(0) }
    }

    /// Also the largest next state that the last round met.
    pub fn run(&mut self, limits: &mut Limits) -> Result<(Solution, f64), Failure> {
        let is_whole = self.chain.nodes(self.start) <= WHOLE_TREE;
        let max_rounds = limits.max_rounds.unwrap_or(if is_whole { WHOLE_ROUNDS } else { SAMPLED_ROUNDS });
        let (mut rounds, mut bound) = (Vec::<Round>::new(), None);
        loop {
            let visits = self.forwards((!is_whole).then_some(SAMPLE))?;
            let objective = is_whole.then(|| mean_utility(&visits).0);
            let is_closed = |bound| gap(objective, bound).is_some_and(|gap| gap <= limits.gap);
            let learnt = if is_closed(bound) { 0 } else { self.backwards(&visits)? };
            bound = self.bound()?.or(bound);
            rounds.push(Round { round: rounds.len() as u64 + 1, objective, bound });
            let may_go_on = (limits.proceed)(&rounds[rounds.len() - 1]);
            let earlier = rounds.len().checked_sub(PATIENCE + 1).and_then(|at| rounds[at].bound);
            let reason = match () {
                // The cuts that are kept must give this path again, so nothing may have been learnt since.
                () if is_closed(bound) && learnt == 0 => None,
                () if !may_go_on => Some("It was stopped.".into()),
                () if rounds.len() as u64 >= max_rounds => {
                    Some(format!("It has reached the limit of {}.", count(rounds.len(), "round")))
                }
                () if is_whole && learnt == 0 => {
                    Some("Floating-point arithmetic cannot close the gap any further.".into())
                }
                () if !is_whole && gap(earlier, bound).is_some_and(|moved| moved <= limits.gap) => {
                    Some("The bound has settled.".into())
                }
                () => continue,
            };
            let visits = if is_whole { visits } else { self.forwards(Some(LAST_SAMPLE))? };
            let unproved =
                if is_whole { "" } else { " The scenarios are too many to follow all, so no optimum is proved." };
            let largest = visits
                .iter()
                .flatten()
                .flat_map(|visit| &visit.step.next_states)
                .fold(0.0, |size, state| state.abs().max(size));
            let status = if is_closed(bound) { Status::Optimal } else { Status::Stopped };
            let solution = Solution {
                status,
                objective,
                bound,
                estimate: (!is_whole).then(|| mean_utility(&visits)),
                path: visits
                    .iter()
                    .map(|stage| Step::mean(stage.iter().map(|visit| (visit.probability, &visit.step))))
                    .collect(),
                reason: reason.filter(|_| status != Status::Optimal).map(|reason: String| reason + unproved),
                rounds,
            };
            return Ok((solution, largest));
        }
    }

    /// `None` if the state is inadmissible; the stage before then has a new feasibility cut.
    fn solve(&mut self, situation: Situation, state: &[f64]) -> Result<Option<(Step, f64, Cut)>, Failure> {
        let stage = situation.stage;
        let solver = match self.solvers.entry((stage, situation.outcome)) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => place.insert(StageSolver::new(self.chain, situation, self.reach)?),
        };
        let outcome =
            situation.outcome.map_or(String::new(), |at| format!(" in the outcome `{}`", self.chain.outcomes[at].name));
        match solver.solve(state, &self.cuts[stage])? {
            Answer::Plan { step, utility, cut } => Ok(Some((step, utility, cut))),
            Answer::Inadmissible(cut) if stage > self.start.stage => {
                self.cuts[stage - 1].push(cut);
                Ok(None)
            }
            Answer::Inadmissible(cut) => {
                let wanted =
                    self.chain.state_names().into_iter().zip(&cut.slopes).filter(|(_, slope)| slope.abs() > 1e-9);
                let wanted =
                    wanted.map(|(name, slope)| format!("{} {name}", if *slope > 0.0 { "more" } else { "less" }));
                Err(Failure::Infeasible(format!(
                    "No plan meets all bounds from this state on. It would take {}.",
                    counterplan_shared::wording::list(wanted)
                )))
            }
            Answer::Contradictory => {
                Err(Failure::Infeasible(format!("From stage {}{outcome} on, no state at all has a plan.", stage + 1)))
            }
            Answer::Unbounded => Err(Failure::Unbounded),
        }
    }

    /// By stage. It steps back whenever it meets an inadmissible state.
    fn forwards(&mut self, sample: Option<usize>) -> Result<Vec<Vec<Visit>>, Failure> {
        let origin = Step { next_states: self.start.states.clone(), ..Step::default() };
        let (origin, mut visits) =
            (vec![Visit { probability: 1.0, step: origin, utility: 0.0 }], Vec::<Vec<Visit>>::new());
        // The draws stay the same after a step back, so that the pass ends.
        let draws: Vec<f64> = (0..self.chain.stages * sample.unwrap_or(0)).map(|_| self.random.f64()).collect();
        while self.start.stage + visits.len() < self.chain.stages {
            let (stage, worth) = (self.start.stage + visits.len(), self.chain.discount.powi(visits.len() as i32));
            let (situations, parents) = (self.chain.situations(stage, self.start), visits.last().unwrap_or(&origin));
            let branches: Vec<(&Visit, Situation, f64)> = match sample {
                Some(size) => {
                    let drawn = |path: usize| {
                        let mut left = draws[stage * size + path];
                        let found = situations.iter().find(|(_, probability)| {
                            left -= probability;
                            left < 0.0
                        });
                        (&parents[path % parents.len()], found.unwrap_or(&situations[0]).0, 1.0 / size as f64)
                    };
                    (0..size).map(drawn).collect()
                }
                None => parents
                    .iter()
                    .flat_map(|parent| {
                        situations
                            .iter()
                            .map(move |&(situation, chance)| (parent, situation, parent.probability * chance))
                    })
                    .collect(),
            };
            let mut reached = Vec::new();
            for &(parent, situation, probability) in &branches {
                let Some((step, utility, _)) = self.solve(situation, &parent.step.next_states)? else { break };
                reached.push(Visit { probability, step, utility: parent.utility + worth * utility });
            }
            if reached.len() == branches.len() { visits.push(reached) } else { drop(visits.pop()) }
        }
        Ok(visits)
    }

    /// (26) at the states that were met. It returns the number of new cuts.
    fn backwards(&mut self, visits: &[Vec<Visit>]) -> Result<usize, Failure> {
        let known: usize = self.cuts.iter().map(Vec::len).sum();
        for (depth, parents) in visits[..visits.len() - 1].iter().enumerate().rev() {
            let before = self.start.stage + depth;
            if !self.knows_future(before + 1) {
                break;
            }
            let mut states: Vec<&Vec<f64>> = parents.iter().map(|parent| &parent.step.next_states).collect();
            states.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
            states.dedup();
            'states: for state in states {
                let mut mean = Cut { is_feasibility: false, constant: 0.0, slopes: vec![0.0; state.len()] };
                for (situation, probability) in self.chain.situations(before + 1, self.start) {
                    let Some((.., cut)) = self.solve(situation, state)? else { continue 'states };
                    mean.constant += probability * cut.constant;
                    mean.slopes.iter_mut().zip(cut.slopes).for_each(|(mean, slope)| *mean += probability * slope);
                }
                let worth = mean.at(state);
                if self.cuts[before]
                    .iter()
                    .all(|cut| cut.is_feasibility || cut.at(state) > worth + 1e-11 * worth.abs().max(1.0))
                {
                    self.cuts[before].push(mean);
                }
            }
        }
        Ok(self.cuts.iter().map(Vec::len).sum::<usize>() - known)
    }

    fn knows_future(&self, stage: usize) -> bool {
        stage + 1 == self.chain.stages || self.cuts[stage].iter().any(|cut| !cut.is_feasibility)
    }

    fn bound(&mut self) -> Result<Option<f64>, Failure> {
        let start = self.start;
        let found = self.solve(Situation { stage: start.stage, outcome: start.outcome }, &start.states)?;
        Ok(found.filter(|_| self.knows_future(start.stage)).map(|(.., cut)| cut.at(&start.states)))
    }
}

/// With its standard error, if the visits are a sample.
fn mean_utility(visits: &[Vec<Visit>]) -> (f64, f64) {
    let last = &visits[visits.len() - 1];
    let mean: f64 = last.iter().map(|visit| visit.probability * visit.utility).sum();
    let variance: f64 = last.iter().map(|visit| visit.probability * (visit.utility - mean).powi(2)).sum();
    (mean, (variance / last.len() as f64).sqrt())
}

impl Step {
    pub(super) fn mean<'a>(steps: impl Iterator<Item = (f64, &'a Self)>) -> Self {
        let mut mean = Self::default();
        for (weight, step) in steps {
            for (sums, values) in [
                (&mut mean.states, &step.states),
                (&mut mean.decisions, &step.decisions),
                (&mut mean.next_states, &step.next_states),
            ] {
                sums.resize(values.len(), 0.0);
                sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
            }
        }
        mean
    }
}
