//! The two passes of the recurrent method. One follows the policy forwards, and the other improves the value functions
//! backwards at the states that were met.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use counterplan_model::cancel::Cancel;
use counterplan_model::outcome::gap;
use counterplan_model::tolerance::BLAMED_SLOPE;
use counterplan_model::wording::list;
use counterplan_numerics::simplex::SolverError;

use super::chain::{Chain, Situation, Start, Step};
use super::cut::Cut;
use super::stage_solver::{Answer, StagePlan, StageSolver};
use super::visits::{Visit, Visits};

/// All scenarios are followed if that takes no more solves than this.
const WHOLE_TREE: usize = 20_000;
/// The scenarios in which one outcome comes again and again are followed for so many outcomes at a time.
const MOST_RECURRING: usize = 16;
/// A pass that steps back so often that it is this many times as long as the chain widens the span.
const MOST_RETRACED: usize = 10;
/// See [`Recurrence::first_cuts`].
const STEEPER: f64 = 3.0;
const ROUGH_ROUNDS: usize = 15;
const ROUGH_GAP: f64 = 0.1;
/// Shares of the way from the best path to the latest.
const NEARER: [f64; 2] = [0.5, 0.1];
/// A stage without an optimum leaves a state that is so many times the largest given one away, and then further by the
/// same factor, up to the last.
const REACH: (f64, f64) = (1e3, 1e9);

pub(super) enum Failure {
    Solver(SolverError),
    Infeasible(String),
    /// Here a decision seems to gain without end, and to change no state.
    Unbounded(Situation),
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
    cuts: &'a mut [Vec<Cut>],
    /// As a multiple of the largest given state.
    reach: f64,
    /// So many stages are one LP, a block.
    pub span: usize,
    /// The last situation whose LP has had no optimum, although something was known of its future.
    pub unbounded: Option<Situation>,
    solvers: HashMap<(usize, Option<usize>), StageSolver<'a>>,
    random: fastrand::Rng,
    pub cancel: Cancel,
}

impl<'a> Recurrence<'a> {
    pub fn new(chain: &'a Chain, start: &Start, cuts: &'a mut [Vec<Cut>], cancel: Cancel) -> Self {
        Self {
            cancel,
            chain,
            start: start.clone(),
            cuts,
            reach: REACH.0,
            span: 1,
            unbounded: None,
            solvers: HashMap::new(),
            random: fastrand::Rng::with_seed(0),
        }
    }

    /// Doubles the span of a chain without outcomes, as long as two blocks are left.
    pub fn widen(&mut self) -> bool {
        let widest =
            if self.chain.outcomes.is_empty() { (self.chain.stages - self.start.stage).div_ceil(2) } else { 1 };
        let widens = self.span < widest;
        if widens {
            self.span = widest.min(2 * self.span);
            self.solvers.clear();
        }
        widens
    }

    /// Tells whether there was any further to go.
    pub fn reach_further(&mut self) -> bool {
        self.reach *= REACH.0;
        self.reach <= REACH.1
    }

    /// A stage exploits every looseness of the cuts after it, so their slopes can grow geometrically from the last
    /// stage back. Wherever they have, the stages from there on are first planned roughly by themselves.
    /// False if that was so hard that the span was widened instead.
    pub fn first_cuts(&mut self, Visits(visits): &Visits) -> Result<bool, Failure> {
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
                if !matches!(planned, Err(Failure::Infeasible(_))) && !planned? && self.widen() {
                    return Ok(false);
                }
                cut = self.mean_cut(stage, state)?.unwrap_or(cut);
                trusted = Some(cut.steepness());
            }
            cut.add_to(&mut self.cuts[stage - 1], state);
        }
        Ok(true)
    }

    /// Tells whether it got near.
    fn plan_roughly(&mut self) -> Result<bool, Failure> {
        for _ in 0..ROUGH_ROUNDS {
            let visits = self.sample(1)?;
            self.backwards(&visits, None)?;
            if gap(Some(visits.utility()), self.bound()?).is_some_and(|gap| gap < ROUGH_GAP) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Follows every scenario. `None` if they lead to too many different states.
    pub fn follow_all(&mut self) -> Result<Option<Visits>, Failure> {
        let (chain, mut visits) = (self.chain, Vec::<Vec<Visit>>::new());
        let is_small = chain.nodes(&self.start) <= WHOLE_TREE as f64;
        let mut steps = 0;
        while let Some(stage) = self.stage_after(&visits) {
            steps += 1;
            if steps * self.span > MOST_RETRACED * chain.stages && self.widen() {
                (steps, visits) = (0, Vec::new());
                continue;
            }
            let situations = chain.situations(stage, &self.start);
            // The states seldom become fewer.
            let to_come = visits.last().map_or(1, Vec::len) * (chain.stages - stage);
            if !is_small && (visits.iter().map(Vec::len).sum::<usize>() + to_come) * situations.len() > WHOLE_TREE {
                return Ok(None);
            }
            let branches = |parents: &[Visit]| {
                let of_parent = |(at, parent): (usize, &Visit)| {
                    let probability = parent.probability;
                    situations.iter().map(move |&(situation, chance)| (at, situation, probability * chance))
                };
                parents.iter().enumerate().flat_map(of_parent).collect()
            };
            let reached = self.step(&mut visits, branches)?;
            visits.extend(reached.map(Visit::recombined));
        }
        Ok(Some(Visits(visits)))
    }

    /// Follows so many scenarios, drawn by their probabilities.
    pub fn sample(&mut self, paths: usize) -> Result<Visits, Failure> {
        // The draws stay the same after a step back, so that the pass ends.
        let draws = Vec::from_iter((0..self.chain.stages * paths).map(|_| self.random.f64()));
        self.follow(paths, |situations, path| drawn(situations, draws[situations[0].0.stage * paths + path]))
    }

    /// Follows scenarios in which one outcome comes again and again. A sample would miss them, and they are the
    /// likeliest to have no plan.
    pub fn follow_extremes(&mut self) -> Result<Visits, Failure> {
        let (outcomes, first) = (self.chain.outcomes.len().max(1), self.random.usize(..usize::from(u16::MAX)));
        self.follow(outcomes.min(MOST_RECURRING), |situations, path| situations[(first + path) % situations.len()].0)
    }

    /// `choose` picks a path's situation from those of a stage.
    fn follow(
        &mut self,
        paths: usize,
        choose: impl Fn(&[(Situation, f64)], usize) -> Situation,
    ) -> Result<Visits, Failure> {
        let mut visits = Vec::new();
        while let Some(stage) = self.stage_after(&visits) {
            let situations = self.chain.situations(stage, &self.start);
            let branches = |parents: &[Visit]| {
                (0..paths).map(|path| (path % parents.len(), choose(&situations, path), 1.0 / paths as f64)).collect()
            };
            let reached = self.step(&mut visits, branches)?;
            visits.extend(reached);
        }
        Ok(Visits(visits))
    }

    fn stage_after(&self, visits: &[Vec<Visit>]) -> Option<usize> {
        Some(self.start.stage + visits.len() * self.span).filter(|&stage| stage < self.chain.stages)
    }

    /// The next block's visits. Each of the `branches` is a parent's position, a situation and a probability. If one
    /// meets an inadmissible state, it takes the last block back instead.
    fn step(
        &mut self,
        visits: &mut Vec<Vec<Visit>>,
        branches: impl FnOnce(&[Visit]) -> Vec<(usize, Situation, f64)>,
    ) -> Result<Option<Vec<Visit>>, Failure> {
        let steps = vec![Step { next_states: self.start.states.clone(), ..Step::default() }];
        let origin = vec![Visit { probability: 1.0, steps, utility: 0.0 }];
        let (parents, worth) =
            (visits.last().unwrap_or(&origin), self.chain.discount.powi((visits.len() * self.span) as i32));
        let (mut reached, known) = (Vec::new(), self.number_of_cuts());
        for (parent, situation, probability) in branches(parents) {
            match self.solve(situation, parents[parent].next_states())? {
                Some(StagePlan { steps, utility, .. }) => {
                    reached.push(Visit { probability, steps, utility: parents[parent].utility + worth * utility })
                }
                None if self.number_of_cuts() > known => return Ok(visits.pop().and(None)),
                None => return Err(SolverError::Failed("a feasibility cut does not take hold".into()).into()),
            }
        }
        Ok(Some(reached))
    }

    /// (26) at the states that were met. Those swing widely, so also at states between them and the `best` path's.
    pub fn backwards(&mut self, Visits(visits): &Visits, best: Option<&Visits>) -> Result<(), Failure> {
        let best = best.filter(|_| self.chain.outcomes.is_empty()).map_or(Vec::new(), Visits::path);
        for (depth, parents) in visits[..visits.len() - 1].iter().enumerate().rev() {
            let stage = self.start.stage + (depth + 1) * self.span;
            let mut states: Vec<Vec<f64>> = parents.iter().map(|parent| parent.next_states().clone()).collect();
            if let Some(best) = best.get(stage - self.start.stage) {
                let ends = best.states.iter().zip(parents[0].next_states());
                states
                    .extend(NEARER.map(|share| ends.clone().map(|(best, met)| best + share * (met - best)).collect()));
            }
            states.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
            states.dedup();
            for state in &states {
                self.mean_cut(stage, state)?.into_iter().for_each(|cut| cut.add_to(&mut self.cuts[stage - 1], state));
            }
        }
        Ok(())
    }

    /// Over the stage's outcomes. `None` if the state is inadmissible in one, or nothing bounds the utility yet.
    fn mean_cut(&mut self, stage: usize, state: &[f64]) -> Result<Option<Cut>, Failure> {
        let mut mean = Cut { is_feasibility: false, constant: 0.0, slopes: vec![0.0; state.len()] };
        for (situation, probability) in self.chain.situations(stage, &self.start) {
            let Some(StagePlan { cut: Some(cut), .. }) = self.solve(situation, state)? else { return Ok(None) };
            mean.constant += probability * cut.constant;
            mean.slopes.iter_mut().zip(cut.slopes).for_each(|(mean, slope)| *mean += probability * slope);
        }
        Ok(self.knows_future(stage).then_some(mean))
    }

    pub fn bound(&mut self) -> Result<Option<f64>, Failure> {
        let Start { stage, states, .. } = self.start.clone();
        Ok(self.mean_cut(stage, &states)?.map(|cut| cut.at(&states)))
    }

    /// The block from this stage on. `None` if the state is inadmissible; the stage before then has a new cut.
    fn solve(&mut self, situation: Situation, state: &[f64]) -> Result<Option<StagePlan>, Failure> {
        let (stage, last) = (situation.stage, self.last_of_block(situation.stage));
        let reach = self.reach * self.start.states.iter().fold(1.0, |size, state| state.abs().max(size));
        let solver = match self.solvers.entry((stage, situation.outcome)) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => place.insert(StageSolver::new(self.chain, situation, self.span)?),
        };
        let reason = match solver.solve(state, &self.cuts[last], reach, &self.cancel)? {
            Answer::Plan(plan) => {
                let is_later = self.unbounded.is_none_or(|known| known.stage < stage);
                if plan.cut.is_none() && is_later && self.knows_future(stage) {
                    self.unbounded = Some(situation);
                }
                return Ok(Some(plan));
            }
            Answer::Unbounded => return Err(Failure::Unbounded(situation)),
            Answer::Inadmissible(cut) if stage > self.start.stage => {
                if !self.cuts[stage - 1].contains(&cut) {
                    self.cuts[stage - 1].push(cut);
                }
                return Ok(None);
            }
            Answer::Inadmissible(cut) => {
                let names = self.chain.state_names().into_iter();
                let wanted = names.zip(&cut.slopes).filter(|(_, slope)| slope.abs() > BLAMED_SLOPE);
                let wanted =
                    wanted.map(|(name, slope)| format!("{} {name}", if *slope > 0.0 { "more" } else { "less" }));
                format!("No plan meets all bounds from this state on. It would take {}.", list(wanted))
            }
            Answer::Contradictory => {
                let name = situation.outcome.map(|at| &self.chain.outcomes[at].name);
                let outcome = name.map_or(String::new(), |name| format!(" in the outcome `{name}`"));
                format!("From stage {}{outcome} on, no state at all has a plan.", stage + 1)
            }
        };
        Err(Failure::Infeasible(reason))
    }

    fn last_of_block(&self, stage: usize) -> usize {
        self.chain.stages.min(stage + self.span) - 1
    }

    pub fn knows_future(&self, stage: usize) -> bool {
        let last = self.last_of_block(stage);
        last + 1 == self.chain.stages || self.cuts[last].iter().any(|cut| !cut.is_feasibility)
    }

    pub fn number_of_cuts(&self) -> usize {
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
