//! The recurrent method. A round follows the policy forwards, and then improves the value functions backwards at
//! the states that it met. A small tree of scenarios is followed whole, and a large one by samples.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use counterplan_model::outcome::{Status, gap};
use counterplan_model::tolerance::{BLAMED_SLOPE, NEW_CUT};
use counterplan_model::wording::{count, list};
use counterplan_numerics::simplex::SolverError;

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
/// See [`Recurrence::first_cuts`].
const STEEPER: f64 = 3.0;
const ROUGH_ROUNDS: usize = 15;
const ROUGH_GAP: f64 = 0.1;
/// The stages are taken two at a time, and so on, if so many rounds leave more than this share of the gap.
const SLOW: (usize, f64) = (20, 0.1);
/// Shares of the way from the best path to the latest.
const NEARER: [f64; 2] = [0.5, 0.1];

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
    chain: &'a Chain,
    start: Start,
    /// By stage: what is known of the stages after it, as a function of its next state.
    pub cuts: Vec<Vec<Cut>>,
    reach: f64,
    /// So many stages are one LP, a block.
    span: usize,
    solvers: HashMap<(usize, Option<usize>), StageSolver>,
    random: fastrand::Rng,
}

/// A block that the policy reaches.
#[derive(Clone)]
struct Visit {
    probability: f64,
    steps: Vec<Step>,
    /// Of the stages up to its last, in the first one's terms.
    utility: f64,
}

/// By block.
type Visits = Vec<Vec<Visit>>;

impl Visit {
    fn next_states(&self) -> &Vec<f64> {
        &self.steps[self.steps.len() - 1].next_states
    }
}

impl<'a> Recurrence<'a> {
    pub fn new(chain: &'a Chain, start: &Start, cuts: Vec<Vec<Cut>>, reach: f64) -> Self {
        Self {
            chain,
            start: start.clone(),
            cuts,
            reach,
            span: 1,
            solvers: HashMap::new(),
            random: fastrand::Rng::with_seed(0),
        }
    }

    /// Also the largest state on the way.
    pub fn run(&mut self, limits: &mut Limits) -> Result<(Solution, f64), Failure> {
        let is_whole = self.chain.nodes(&self.start) <= WHOLE_TREE;
        let max_rounds = limits.max_rounds.unwrap_or(if is_whole { WHOLE_ROUNDS } else { SAMPLED_ROUNDS });
        let (mut rounds, mut bound, mut best, mut widened) = (Vec::<Round>::new(), None, None::<Visits>, 0);
        let reason = loop {
            let (known, visits) = (self.number_of_cuts(), self.forwards((!is_whole).then_some(SAMPLE))?);
            if !self.knows_future(self.start.stage) && !self.first_cuts(&visits)? {
                continue;
            }
            self.backwards(&visits, best.as_ref().filter(|_| self.chain.outcomes.is_empty()))?;
            if is_whole && best.as_ref().is_none_or(|best| mean_utility(best).0 <= mean_utility(&visits).0) {
                best = Some(visits);
            }
            let objective = best.as_ref().map(|best| mean_utility(best).0);
            bound = self.bound()?.into_iter().chain(bound).reduce(f64::min);
            rounds.push(Round { round: rounds.len() as u64 + 1, objective, bound });
            let (may_go_on, left) = ((limits.proceed)(&rounds[rounds.len() - 1]), gap(objective, bound));
            let earlier = |rounds_ago: usize| rounds[widened..].iter().rev().nth(rounds_ago);
            let is_slow = earlier(SLOW.0)
                .and_then(|then| gap(then.objective, then.bound))
                .is_some_and(|then| left > Some(SLOW.1 * then));
            let has_settled =
                earlier(PATIENCE).and_then(|then| gap(then.bound, bound)).is_some_and(|moved| moved <= limits.gap);
            let is_stuck = self.number_of_cuts() == known;
            match () {
                () if left.is_some_and(|left| left <= limits.gap) => break None,
                () if !may_go_on => break Some("It was stopped.".to_owned()),
                () if rounds.len() as u64 >= max_rounds => {
                    break Some(format!("It has reached the limit of {}.", count(rounds.len(), "round")));
                }
                () if (is_slow || is_stuck) && self.widen() => widened = rounds.len(),
                () if is_whole && is_stuck => {
                    break Some("Floating-point arithmetic cannot close the gap any further.".into());
                }
                () if !is_whole && has_settled => break Some("The bound has settled.".into()),
                () => {}
            }
        };
        let visits = best.map_or_else(|| self.forwards(Some(LAST_SAMPLE)), Ok)?;
        let unproved =
            if is_whole { "" } else { " The scenarios are too many to follow all, so no optimum is proved." };
        let states = visits.iter().flatten().flat_map(|visit| &visit.steps).flat_map(|step| &step.next_states);
        let mean_steps = |block: &Vec<Visit>| {
            Vec::from_iter(
                (0..block[0].steps.len())
                    .map(|at| Step::mean(block.iter().map(|visit| (visit.probability, &visit.steps[at])))),
            )
        };
        let solution = Solution {
            status: if reason.is_none() { Status::Optimal } else { Status::Stopped },
            objective: is_whole.then(|| mean_utility(&visits).0),
            bound,
            estimate: (!is_whole).then(|| mean_utility(&visits)),
            path: visits.iter().flat_map(mean_steps).collect(),
            reason: reason.map(|reason| reason + unproved),
            span: self.span,
            rounds,
        };
        Ok((solution, states.fold(0.0, |largest, state| state.abs().max(largest))))
    }

    /// Doubles the span of a chain without outcomes, as long as two blocks are left.
    fn widen(&mut self) -> bool {
        let widest =
            if self.chain.outcomes.is_empty() { (self.chain.stages - self.start.stage).div_ceil(2) } else { 1 };
        let widens = self.span < widest;
        if widens {
            self.span = widest.min(2 * self.span);
            self.solvers.clear();
        }
        widens
    }

    /// A stage exploits every looseness of the cuts after it, so their slopes can grow geometrically from the last
    /// stage back. Wherever they have, the stages from there on are first planned roughly by themselves.
    /// False if that was so hard that the span was widened instead.
    fn first_cuts(&mut self, visits: &Visits) -> Result<bool, Failure> {
        let (whole, mut trusted) = (self.start.clone(), None);
        for (depth, parents) in visits[..visits.len() - 1].iter().enumerate().rev() {
            let (stage, state) = (whole.stage + (depth + 1) * self.span, parents[0].next_states());
            let Some(mut cut) = self.mean_cut(stage, state)? else { break };
            if cut.steepness() > STEEPER * *trusted.get_or_insert(cut.steepness()) {
                self.start =
                    Start { stage, outcome: (!self.chain.outcomes.is_empty()).then_some(0), states: state.clone() };
                let planned = self.plan_roughly();
                self.start = whole.clone();
                // The rounds will meet an inadmissible state again, if it matters.
                if !planned.or_else(
                    |failure| if matches!(failure, Failure::Infeasible(_)) { Ok(true) } else { Err(failure) },
                )? && self.widen()
                {
                    return Ok(false);
                }
                cut = self.mean_cut(stage, state)?.unwrap_or(cut);
                trusted = Some(cut.steepness());
            }
            self.cuts[stage - 1].push(cut);
        }
        Ok(true)
    }

    /// Tells whether it got near.
    fn plan_roughly(&mut self) -> Result<bool, Failure> {
        for _ in 0..ROUGH_ROUNDS {
            let visits = self.forwards(Some(1))?;
            self.backwards(&visits, None)?;
            if gap(Some(mean_utility(&visits).0), self.bound()?).is_some_and(|gap| gap < ROUGH_GAP) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// It steps back whenever it meets an inadmissible state.
    fn forwards(&mut self, sample: Option<usize>) -> Result<Visits, Failure> {
        let steps = vec![Step { next_states: self.start.states.clone(), ..Step::default() }];
        let (origin, mut visits) = (vec![Visit { probability: 1.0, steps, utility: 0.0 }], Visits::new());
        // The draws stay the same after a step back, so that the pass ends.
        let draws: Vec<f64> = (0..self.chain.stages * sample.unwrap_or(0)).map(|_| self.random.f64()).collect();
        while self.start.stage + visits.len() * self.span < self.chain.stages {
            let depth = visits.len() * self.span;
            let (stage, worth) = (self.start.stage + depth, self.chain.discount.powi(depth as i32));
            let (situations, parents) = (self.chain.situations(stage, &self.start), visits.last().unwrap_or(&origin));
            let branches: Vec<(&Visit, Situation, f64)> = match sample {
                Some(size) => (0..size)
                    .map(|path| {
                        (
                            &parents[path % parents.len()],
                            drawn(&situations, draws[stage * size + path]),
                            1.0 / size as f64,
                        )
                    })
                    .collect(),
                None => parents
                    .iter()
                    .flat_map(|parent| {
                        situations
                            .iter()
                            .map(move |&(situation, chance)| (parent, situation, parent.probability * chance))
                    })
                    .collect(),
            };
            let (mut reached, known) = (Vec::new(), self.number_of_cuts());
            for &(parent, situation, probability) in &branches {
                let Some((steps, utility, _)) = self.solve(situation, parent.next_states())? else { break };
                reached.push(Visit { probability, steps, utility: parent.utility + worth * utility });
            }
            if reached.len() == branches.len() {
                visits.push(reached);
            } else if self.number_of_cuts() > known {
                visits.pop();
            } else {
                return Err(SolverError(
                    "a feasibility cut does not take hold; the states differ too much in size".into(),
                )
                .into());
            }
        }
        Ok(visits)
    }

    /// (26) at the states that were met. Those swing widely, so also at states between them and the `best` path's.
    fn backwards(&mut self, visits: &Visits, best: Option<&Visits>) -> Result<(), Failure> {
        let best: Vec<&Step> = best.into_iter().flatten().flat_map(|block| &block[0].steps).collect();
        for (depth, parents) in visits[..visits.len() - 1].iter().enumerate().rev() {
            let stage = self.start.stage + (depth + 1) * self.span;
            let mut states: Vec<Vec<f64>> = parents.iter().map(|parent| parent.next_states().clone()).collect();
            if let Some(best) = best.get(stage - self.start.stage) {
                let between = |share: f64| {
                    best.states
                        .iter()
                        .zip(parents[0].next_states())
                        .map(|(best, met)| best + share * (met - best))
                        .collect()
                };
                states.extend(NEARER.map(between));
            }
            states.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
            states.dedup();
            for state in &states {
                let Some(cut) = self.mean_cut(stage, state)? else { continue };
                let worth = cut.at(state);
                if self.cuts[stage - 1]
                    .iter()
                    .all(|known| known.is_feasibility || known.at(state) > worth + NEW_CUT * worth.abs().max(1.0))
                {
                    self.cuts[stage - 1].push(cut);
                }
            }
        }
        Ok(())
    }

    /// Over the stage's outcomes. `None` if the state is inadmissible in one, or nothing bounds the later stages yet.
    fn mean_cut(&mut self, stage: usize, state: &[f64]) -> Result<Option<Cut>, Failure> {
        let mut mean = Cut { is_feasibility: false, constant: 0.0, slopes: vec![0.0; state.len()] };
        for (situation, probability) in self.chain.situations(stage, &self.start) {
            let Some((.., cut)) = self.solve(situation, state)? else { return Ok(None) };
            mean.constant += probability * cut.constant;
            mean.slopes.iter_mut().zip(cut.slopes).for_each(|(mean, slope)| *mean += probability * slope);
        }
        Ok(self.knows_future(stage).then_some(mean))
    }

    fn bound(&mut self) -> Result<Option<f64>, Failure> {
        let Start { stage, states, .. } = self.start.clone();
        Ok(self.mean_cut(stage, &states)?.map(|cut| cut.at(&states)))
    }

    /// The block from this stage on. `None` if the state is inadmissible; the stage before then has a new cut.
    fn solve(&mut self, situation: Situation, state: &[f64]) -> Result<Option<(Vec<Step>, f64, Cut)>, Failure> {
        let (stage, last) = (situation.stage, self.last_of_block(situation.stage));
        let solver = match self.solvers.entry((stage, situation.outcome)) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => place.insert(StageSolver::new(self.chain, situation, self.span, self.reach)?),
        };
        let reason = match solver.solve(self.chain, state, &self.cuts[last])? {
            Answer::Plan { steps, utility, cut } => return Ok(Some((steps, utility, cut))),
            Answer::Unbounded => return Err(Failure::Unbounded),
            Answer::Inadmissible(cut) if stage > self.start.stage => {
                if !self.cuts[stage - 1].contains(&cut) {
                    self.cuts[stage - 1].push(cut);
                }
                return Ok(None);
            }
            Answer::Inadmissible(cut) => {
                let wanted = self
                    .chain
                    .state_names()
                    .into_iter()
                    .zip(&cut.slopes)
                    .filter(|(_, slope)| slope.abs() > BLAMED_SLOPE);
                let wanted =
                    wanted.map(|(name, slope)| format!("{} {name}", if *slope > 0.0 { "more" } else { "less" }));
                format!("No plan meets all bounds from this state on. It would take {}.", list(wanted))
            }
            Answer::Contradictory => {
                let outcome = situation
                    .outcome
                    .map_or(String::new(), |at| format!(" in the outcome `{}`", self.chain.outcomes[at].name));
                format!("From stage {}{outcome} on, no state at all has a plan.", stage + 1)
            }
        };
        Err(Failure::Infeasible(reason))
    }

    fn last_of_block(&self, stage: usize) -> usize {
        self.chain.stages.min(stage + self.span) - 1
    }

    fn knows_future(&self, stage: usize) -> bool {
        let last = self.last_of_block(stage);
        last + 1 == self.chain.stages || self.cuts[last].iter().any(|cut| !cut.is_feasibility)
    }

    fn number_of_cuts(&self) -> usize {
        self.cuts.iter().map(Vec::len).sum()
    }
}

/// `draw` is from 0 to 1.
fn drawn(situations: &[(Situation, f64)], mut draw: f64) -> Situation {
    let is_drawn = |(_, probability): &&(Situation, f64)| {
        draw -= probability;
        draw < 0.0
    };
    situations.iter().find(is_drawn).unwrap_or(&situations[0]).0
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
