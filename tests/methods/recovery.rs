//! Agents and the centre are lost at seeded exchanges, with no network and no clock.

use counterplan_model::cancel::Cancel;
use std::path::{Path, PathBuf};

use counterplan_centre::{Agents, Checkpoint, Halt, InMemory, Member, Observer, Past, RunError, Settings};
use counterplan_economics::Economy;
use counterplan_model::divided::{Divided, Sector};
use counterplan_model::outcome::{Method, Outcome, Round, Status, Stop};
use counterplan_sector_agent::{Audience, Worker};
use counterplan_shared::protocol::{Directives, Reports, Responder, Welcome, welcome};
use fastrand::Rng;

use crate::exact_judge::Truth;
use crate::exactness::{plan_holds, rounds_enclose, seeds};
use crate::in_memory::{Run, guarded, run, settings};
use crate::random_lp::{RandomLp, random_lp};

#[derive(Clone, Copy, PartialEq)]
pub enum Faults {
    /// Lost processes come back, and find their state.
    Restarts,
    /// They come back with nothing.
    Amnesia,
    /// The first agent is lost for good.
    Desertion,
}

struct Unreliable<'a> {
    agents: InMemory,
    model: &'a Divided,
    welcome: Welcome,
    faults: Faults,
    state: Option<PathBuf>,
    random: Rng,
    /// The exchanges until each fault, from the last to the first.
    countdown: Vec<u32>,
    deserted: bool,
}

fn hosted(model: &Divided, agent: usize) -> Vec<usize> {
    (agent..model.sectors.len()).step_by(2).collect()
}

fn host(sectors: Vec<Sector>, state: Option<&PathBuf>, name: &str) -> Worker {
    Worker::new(sectors, Audience::Centre).with_state_in(state.map(|state| state.join(name)).as_deref(), None)
}

fn agent(model: &Divided, number: usize, state: Option<&PathBuf>) -> Box<dyn Responder> {
    let sectors = hosted(model, number).into_iter().map(|sector| model.sectors[sector].clone()).collect();
    guarded(host(sectors, state, &number.to_string()))
}

impl Agents for Unreliable<'_> {
    fn gather(&mut self, cancel: &Cancel) -> Result<Vec<Member>, Halt> {
        self.agents.gather(cancel)
    }

    fn send(&mut self, batches: Vec<Directives>, cancel: &Cancel) {
        self.agents.send(batches, cancel);
    }

    fn receive(&mut self, cancel: &Cancel) -> Result<Vec<Option<Reports>>, Halt> {
        if self.countdown.pop_if(|left| std::mem::replace(left, left.saturating_sub(1)) == 0).is_none() {
            let mut reports = self.agents.receive(cancel)?;
            reports[0].take_if(|_| self.deserted);
            return Ok(reports);
        }
        // The directives may or may not have been carried out.
        if self.random.bool() {
            self.agents.receive(cancel)?;
        }
        if self.faults == Faults::Desertion {
            self.deserted = true;
            return Err(Halt::GaveUp(Stop::LostAgent));
        }
        for number in (0..self.model.sectors.len().min(2)).filter(|_| self.random.bool()) {
            self.agents.replace(&self.welcome, number, agent(self.model, number, self.state.as_ref()))?;
        }
        Err(if self.random.bool() { Halt::Regrouped } else { RunError::Agent(CRASH.into()).into() })
    }

    fn expel(&mut self, agent: usize, cause: &str, cancel: &Cancel) -> Halt {
        self.agents.expel(agent, cause, cancel)
    }

    fn missing(&self) -> Vec<String> {
        hosted(self.model, 0)
            .into_iter()
            .filter(|_| self.deserted)
            .map(|sector| self.model.centre.sectors[sector].clone())
            .collect()
    }
}

const CRASH: &str = "the centre crashes";

/// What a journal would hold.
#[derive(Default)]
pub struct Notes {
    pub past: Past,
    pub rounds: Vec<Round>,
}

impl Observer for Notes {
    fn gathered(&mut self, _: &[Member]) {}

    fn checkpoint(&mut self, checkpoint: &Checkpoint) {
        self.past.checkpoint = Some(checkpoint.clone());
    }

    fn round(&mut self, round: &Round) {
        (self.past.rounds, self.past.gap) = (round.round, round.gap);
        self.rounds.push(round.clone());
    }

    fn interruption(&mut self) -> Option<Stop> {
        None
    }
}

/// A fault comes at most `spacing` exchanges after the one before.
pub fn run_with(faults: Faults, spacing: u32, model: &Divided, settings: &Settings, seed: u64) -> Run {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), Rng::with_seed(seed));
    let state = (faults == Faults::Restarts).then(|| folder.path().to_owned());
    let agents =
        (0..model.sectors.len().min(2)).map(|number| (hosted(model, number), agent(model, number, state.as_ref())));
    let welcome = Welcome { agenda: Some(settings.agenda()), ..welcome("", &model.centre) };
    let agents = InMemory::join(&model.centre.sectors, &welcome, agents.collect()).unwrap();
    let countdown = (0..if faults == Faults::Desertion { 1 } else { 4 }).map(|_| random.u32(..spacing)).collect();
    let mut agents =
        Unreliable { agents, model, welcome, faults, state: state.clone(), random, countdown, deserted: false };
    let (own, mut notes) = (|sector| Box::new(host(vec![sector], state.as_ref(), "own")) as _, Notes::default());
    let settings =
        Settings { save_points: true, state: state.as_ref().map(|state| state.join("centre")), ..settings.clone() };
    loop {
        match counterplan_centre::plan(
            &model.centre,
            &mut agents,
            &own,
            &settings,
            notes.past.clone(),
            &mut notes,
            &Cancel::NEVER,
        ) {
            Err(RunError::Agent(cause)) if cause == CRASH => {}
            outcome => {
                assert!(notes.rounds.iter().map(|round| round.round).eq(1..=notes.past.rounds), "seed {seed}");
                return Run {
                    outcome: outcome.unwrap_or_else(|error| panic!("seed {seed}: {error}")),
                    rounds: notes.rounds,
                };
            }
        }
    }
}

pub fn economy(name: &str) -> Divided {
    Economy::read(&Path::new("../examples").join(name).join("economy.toml")).unwrap().model()
}

#[test]
fn the_exact_methods_find_the_truth_whatever_is_lost_and_forgotten() {
    for seed in seeds(200) {
        let RandomLp { lp, division, truth } = random_lp(seed, seed % 3 == 0);
        let faults = if seed % 2 == 0 { Faults::Restarts } else { Faults::Amnesia };
        for (method, spacing) in [(Method::Proposals, 6), (Method::Potential, 40)] {
            let Run { outcome, rounds } =
                run_with(faults, spacing, &division.split(&lp), &settings(method, 1e-6, 2_000), seed);
            match (&truth, outcome.status) {
                (Truth::Optimal { value, .. }, Status::Optimal) => {
                    assert_eq!(
                        rounds_enclose(&lp, *value, &rounds).and(plan_holds(&lp, &outcome)),
                        Ok(()),
                        "seed {seed}"
                    );
                    assert!((outcome.objective.unwrap() - value).abs() <= 2e-6 * value.abs().max(1.0), "seed {seed}");
                }
                (Truth::Infeasible, Status::Infeasible) | (Truth::Unbounded, Status::Unbounded) => {}
                (_, status) => panic!("seed {seed}, {method}: {status} ({:?})", outcome.stop),
            }
        }
    }
}

#[test]
fn with_their_state_potential_goes_through_the_very_same_rounds_and_proposals_lose_no_ground() {
    let india = economy("india-1950");
    let (potential, proposals) = (settings(Method::Potential, 1e-6, 500), settings(Method::Proposals, 1e-6, 500));
    let undisturbed = run(&india, &potential).unwrap();
    for seed in 0..6 {
        let disturbed = run_with(Faults::Restarts, 40, &india, &potential, seed);
        assert_eq!((&disturbed.rounds, &disturbed.outcome), (&undisturbed.rounds, &undisturbed.outcome), "seed {seed}");
        let plans: Vec<f64> = run_with(Faults::Restarts, 20, &india, &proposals, seed)
            .rounds
            .iter()
            .map(|round| round.objective.unwrap_or(f64::MIN))
            .collect();
        assert!(plans.is_sorted_by(|a, b| a - 1e-9 * a.abs() <= *b), "seed {seed}: {plans:?}");
    }
}

#[test]
fn fictitious_play_goes_through_the_very_same_phases_with_no_state_at_the_agents() {
    let settings = settings(Method::FictitiousPlay, 1e-9, 700);
    let random = (0..40).map(|seed| random_lp(seed, false)).map(|RandomLp { lp, division, .. }| division.split(&lp));
    for (model, seed) in [economy("three-sectors"), economy("india-1950")].into_iter().chain(random).zip(0..) {
        let (undisturbed, disturbed) =
            (run(&model, &settings).unwrap(), run_with(Faults::Amnesia, 400, &model, &settings, seed));
        // The blends rest on what the agents remember, and may close the gap in another round.
        let phases = |run: &Run| Vec::from_iter(run.rounds.iter().map(|round| round.detail.clone()));
        assert!(phases(&disturbed).into_iter().zip(phases(&undisturbed)).all(|(a, b)| a == b), "seed {seed}");
        let is_closed = [&disturbed, &undisturbed].iter().any(|run| run.outcome.status == Status::Optimal);
        let figures = |outcome: &Outcome| (outcome.status, outcome.bound, outcome.rounds);
        assert!(is_closed || figures(&disturbed.outcome) == figures(&undisturbed.outcome), "seed {seed}");
    }
}

#[test]
fn with_their_state_the_plan_of_a_play_loses_no_ground() {
    let india = economy("india-1950");
    for seed in 0..3 {
        let run = run_with(Faults::Restarts, 300, &india, &settings(Method::FictitiousPlay, 0.0, 600), seed);
        let plans = run.rounds.iter().map(|round| round.objective).chain([run.outcome.objective]);
        let plans = Vec::from_iter(plans.map(|plan| plan.unwrap_or(f64::MIN)));
        assert!(plans.is_sorted_by(|a, b| a - 1e-6 * a.abs() <= *b) && plans[200] > 0.0, "seed {seed}: {plans:?}");
    }
}

#[test]
fn an_agent_that_never_returns_leaves_true_figures_and_quotas_that_add_up() {
    let mut with_plan = 0;
    for seed in 0..300 {
        let RandomLp { lp, division, truth: Truth::Optimal { value, .. } } = random_lp(seed, false) else { continue };
        let (model, method) = (division.split(&lp), Method::ALL[seed as usize % 3]);
        let outcome = run_with(Faults::Desertion, 10, &model, &settings(method, 1e-6, 100), seed).outcome;
        if outcome.missing_sectors.is_empty() {
            continue;
        }
        assert_eq!((outcome.status, outcome.stop), (Status::Stopped, Some(Stop::LostAgent)), "seed {seed}");
        let last = Round { objective: outcome.objective, bound: outcome.bound, ..Round::default() };
        assert_eq!(rounds_enclose(&lp, value, &[last]), Ok(()), "seed {seed}");
        let mut totals = vec![0.0; model.centre.lp.sides.len()];
        outcome.quotas.iter().for_each(|quota| totals[quota.constraint] += quota.quota);
        let add_up = model.centre.lp.sides.iter().zip(totals).all(|(sides, total)| sides.distance(total) < 1e-5);
        assert!(outcome.objective.is_none() || add_up, "seed {seed}");
        with_plan += usize::from(outcome.objective.is_some());
    }
    assert!(with_plan > 10, "{with_plan}");
}
