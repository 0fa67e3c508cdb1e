//! A run is interrupted at a seeded point of its work, and then resumed.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use counterplan_centre::{Checkpoint, InMemory, Member, Observer, Settings};
use counterplan_model::cancel::Cancel;
use counterplan_model::divided::Divided;
use counterplan_model::outcome::{Method, Round, Status, Stop};
use counterplan_sector_agent::{Audience, Worker};

use crate::exact_judge::Truth;
use crate::exactness::{plan_holds, rounds_enclose, seeds};
use crate::in_memory::{Run, announcement, guarded, own, settings};
use crate::random_lp::{RandomLp, random_lp};
use crate::recovery::{Notes, economy};

/// Between rounds it stops when the token is raised, as a driver does.
struct Stopping(Notes, Cancel);

impl Observer for Stopping {
    fn gathered(&mut self, _: &[Member]) {}

    fn checkpoint(&mut self, checkpoint: &Checkpoint) {
        self.0.checkpoint(checkpoint);
    }

    fn round(&mut self, round: &Round) {
        self.0.round(round);
    }

    fn interruption(&mut self) -> Option<Stop> {
        self.1.raised()
    }
}

/// The token is raised once it has been looked at so often. Then comes the resumed run, with the same agent.
fn interrupted(model: &Divided, settings: &Settings, looks: i64) -> [Run; 2] {
    let (all, settings) = (Vec::from_iter(0..model.sectors.len()), Settings { save_points: true, ..settings.clone() });
    let agent = guarded(Worker::new(model.sectors.clone(), Audience::Centre));
    let mut agents =
        InMemory::join(&model.centre.sectors, &announcement(&model.centre, &settings), vec![(all, agent)]).unwrap();
    let (left, mut observer) = (Arc::new(AtomicI64::new(looks)), Stopping(Notes::default(), Cancel::NEVER));
    let soon = Cancel::when(move || (left.fetch_sub(1, Ordering::Relaxed) <= 0).then_some(Stop::TimeLimit));
    [soon, Cancel::NEVER].map(|cancel| {
        observer.1 = cancel.clone();
        let past = observer.0.past.clone();
        let outcome =
            counterplan_centre::plan(&model.centre, &mut agents, &own, &settings, past, &mut observer, &cancel);
        Run { outcome: outcome.unwrap(), rounds: observer.0.rounds.clone() }
    })
}

#[test]
fn an_interrupted_run_has_true_figures_and_goes_on_to_the_truth() {
    let (mut stopped, mut with_plan) = (0, 0);
    for seed in seeds(400) {
        let RandomLp { lp, division, truth } = random_lp(seed, false);
        let (method, span) =
            [(Method::Proposals, 200), (Method::Potential, 400), (Method::FictitiousPlay, 1500)][seed as usize % 3];
        let (looks, is_play) = (fastrand::Rng::with_seed(seed).i64(0..span), method == Method::FictitiousPlay);
        let settings = Settings { polish: seed % 2 == 0, ..settings(method, 1e-6, if is_play { 100 } else { 2_000 }) };
        let runs = interrupted(&division.split(&lp), &settings, looks);
        for (Run { outcome, .. }, must_end) in runs.iter().zip([false, !is_play]) {
            assert_eq!(plan_holds(&lp, outcome), Ok(()), "seed {seed}");
            let last = [Round { objective: outcome.objective, bound: outcome.bound, ..Round::default() }];
            match (&truth, outcome.status) {
                (_, Status::Stopped) if must_end => panic!("seed {seed}: stopped by {:?}", outcome.stop),
                (Truth::Optimal { value, .. }, Status::Optimal | Status::Stopped) => {
                    assert_eq!(rounds_enclose(&lp, *value, &last), Ok(()), "seed {seed}");
                }
                (_, Status::Stopped)
                | (Truth::Infeasible, Status::Infeasible)
                | (Truth::Unbounded, Status::Unbounded) => {}
                (truth, status) => panic!("seed {seed}: {status}, but {truth:?}"),
            }
        }
        let is_stopped = runs[0].outcome.stop == Some(Stop::TimeLimit);
        stopped += usize::from(is_stopped);
        with_plan += usize::from(is_stopped && runs[0].outcome.objective.is_some());
    }
    assert!(stopped > 50 && with_plan > 15, "{stopped}, {with_plan}");
}

#[test]
fn a_round_that_is_broken_off_leaves_the_plan_of_the_rounds_before() {
    let india = economy("india-1950");
    // `potential` has a plan only in its last few rounds.
    for (method, fineness) in [(Method::Proposals, 2), (Method::Potential, 20), (Method::FictitiousPlay, 3)] {
        let mut with_plan = 0;
        for looks in std::iter::successors(Some(300), |looks| Some(looks + looks / fineness)) {
            let [Run { outcome, rounds }, _] = interrupted(&india, &settings(method, 1e-9, 80), looks);
            if outcome.stop != Some(Stop::TimeLimit) {
                break;
            }
            if let Some(shown) = rounds.last().and_then(|round| round.objective) {
                assert!(outcome.objective.is_some_and(|plan| plan >= shown - 1e-6 * shown.abs()), "{method}, {looks}");
                with_plan += 1;
            }
        }
        assert!(with_plan > 0, "{method}");
    }
}
