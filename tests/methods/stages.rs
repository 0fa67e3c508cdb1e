//! The recurrent method against the simultaneous one.

use std::path::Path;

use counterplan_economics::stages::{Limits, Policy, Round, Solution, Start};
use counterplan_model::cancel::Cancel;
use counterplan_model::formats::Source;
use counterplan_model::outcome::Status;
use fastrand::Rng;

use crate::chains::{cascade, economy, trader, with_outcomes};
use crate::exact_judge::{Truth, judge};
use crate::exactness::seeds;

fn improved(policy: &mut Policy, start: &Start, max_rounds: Option<u64>, paths: usize) -> Solution {
    let (proceed, cancel) = (&mut |_: &Round| true, Cancel::NEVER);
    policy.improve(start, &mut Limits { gap: 1e-7, max_rounds, paths, proceed, cancel })
}

fn solved(text: &str, max_rounds: Option<u64>, paths: usize) -> Solution {
    let mut policy = read(text);
    let start = policy.chain.start(1, &[], None).unwrap();
    improved(&mut policy, &start, max_rounds, paths)
}

fn read(text: &str) -> Policy {
    Policy::parse(&Source::from_bytes(Path::new("stages.toml"), text.into()).unwrap()).unwrap()
}

#[track_caller]
fn agreed(policy: &mut Policy, stage: usize, states: &[(String, f64)], context: &str) -> Solution {
    let start = policy.chain.start(stage, states, None).unwrap();
    let whole = policy.chain.simultaneous_model(&start).unwrap().solve(&policy.chain, &Cancel::NEVER).unwrap();
    let found = improved(policy, &start, None, 500);
    assert_eq!(found.status, whole.status, "{context}: {:?}", found.reason);
    if let Some(optimum) = whole.objective {
        let allowed = 1e-6 * optimum.abs().max(1.0);
        assert!(
            (found.objective.unwrap() - optimum).abs() <= allowed,
            "{context}: {:?} for {optimum}",
            found.objective
        );
        assert!(
            found.rounds.iter().all(|round| round.bound.is_none_or(|bound| bound >= optimum - allowed)),
            "{context}"
        );
    }
    found
}

#[test]
fn they_agree_on_22_goods_over_20_years() {
    let found = agreed(&mut read(&economy(&mut Rng::with_seed(1), 22, 20, 0, 8.0)), 1, &[], "22 goods");
    assert_eq!((found.status, found.path.len()), (Status::Optimal, 20));
}

#[test]
fn they_agree_on_random_trees_and_a_stored_policy_answers_for_a_new_state() {
    let mut statuses = Vec::new();
    for seed in seeds(50).take(1000) {
        let random = &mut Rng::with_seed(seed);
        let (goods, stages, outcomes, floor) =
            (random.usize(1..4), random.usize(2..6), random.usize(..4), 36.0 * random.f64());
        let mut policy = read(&economy(random, goods, stages, outcomes, floor));
        statuses.push(agreed(&mut policy, 1, &[], &format!("seed {seed}")).status);
        let states: Vec<_> = (0..goods).map(|good| (format!("capital{good}"), 50.0 + 200.0 * random.f64())).collect();
        agreed(&mut read(&policy.json()), 2, &states, &format!("seed {seed}, again"));
    }
    assert!(statuses.contains(&Status::Infeasible) && statuses.contains(&Status::Optimal));
}

#[test]
fn a_stage_without_a_limit_of_its_own_gets_the_true_status() {
    for (repayment, status) in [(-2.0, Status::Optimal), (-0.5, Status::Unbounded)] {
        let text = format!(
            "stages = 3\n[[state]]\nname = 'debt'\ninitial = 1\nnext = {{ debt = 1, loan = 1 }}\nterminal = {repayment}\n\
             [[decision]]\nname = 'loan'\nutility = {{ slopes = [3, 1], breaks = [5] }}"
        );
        assert_eq!(agreed(&mut read(&text), 1, &[], "loans").status, status);
    }
}

#[test]
fn they_agree_on_chains_of_up_to_120_stages() {
    let mut statuses = Vec::new();
    for seed in seeds(45).take(2000) {
        let random = &mut Rng::with_seed(seed);
        let (stages, goods, floor) = (random.usize(15..=120), random.usize(1..4), 30.0 * random.f64());
        let text = match seed % 3 {
            0 => cascade(random, stages, 0),
            1 => trader(random, stages, 0),
            _ => economy(random, goods, stages, 0, floor),
        };
        statuses.push(agreed(&mut read(&text), 1, &[], &format!("seed {seed}")).status);
    }
    assert!([Status::Optimal, Status::Infeasible, Status::Unbounded].iter().all(|status| statuses.contains(status)));
}

#[test]
fn small_trees_have_the_verdict_of_rational_arithmetic() {
    for seed in seeds(40).take(1000) {
        let random = &mut Rng::with_seed(seed);
        let (stages, outcomes) = (random.usize(2..4), random.usize(..3));
        let text = [cascade, trader][seed as usize % 2](random, stages, outcomes);
        let (chain, found) = (read(&text).chain, solved(&text, None, 500));
        let whole = chain.simultaneous_model(&chain.start(1, &[], None).unwrap()).unwrap().model.merge().lp;
        let is_right = match (judge(&whole), found.objective) {
            (Truth::Optimal { value, .. }, Some(found)) => (found - value).abs() <= 1e-6 * value.abs().max(1.0),
            (Truth::Optimal { .. }, None) => false,
            (Truth::Infeasible, _) => found.status == Status::Infeasible,
            (Truth::Unbounded, _) => found.status == Status::Unbounded,
        };
        assert!(is_right, "seed {seed}: {found:?}");
    }
}

#[test]
fn a_tree_that_is_only_sampled_is_not_called_optimal_and_more_paths_narrow_its_interval() {
    let text = economy(&mut Rng::with_seed(2), 2, 14, 3, 5.0);
    let [few, many] = [100, 1600].map(|paths| {
        let found = solved(&text, Some(60), paths);
        let (estimate, bound) = (found.estimate.unwrap(), found.bound.unwrap());
        assert!(found.status == Status::Stopped && found.objective.is_none() && estimate.paths == paths);
        assert!((bound - estimate.mean).abs() < 4.0 * estimate.standard_error, "{estimate:?} for {bound}");
        estimate.confidence_interval[1] - estimate.confidence_interval[0]
    });
    assert!((3.0..5.5).contains(&(few / many)), "{few} and {many}");
}

#[test]
fn a_ray_alone_does_not_make_a_sampled_tree_unbounded() {
    // No two scenarios leave the same stock.
    let chain = |initial: f64| {
        format!(
            "stages = 30\n[parameters]\ndraw = 0\n[[state]]\nname = 'stock'\ninitial = {initial}\n\
             next = {{ stock = 0.97 }}\ninflow = '-draw'\n[[decision]]\nname = 'lunch'\nutility = 1\n{}",
            with_outcomes(3, "draw", |outcome| outcome as f64)
        )
    };
    assert_eq!(solved(&chain(1000.0), None, 500).status, Status::Stopped);
    // Only a scenario of nearly all heavy draws runs out.
    assert_eq!(solved(&chain(95.0), None, 500).status, Status::Infeasible);
}

#[test]
fn a_huge_state_does_not_blur_a_small_one() {
    for seed in 0..10 {
        let people = "[[state]]\nname = 'people'\ninitial = 1e10\nnext = { people = 1.01 }";
        agreed(
            &mut read(&(economy(&mut Rng::with_seed(seed), 2, 4, 2, 3.0 * seed as f64) + people)),
            1,
            &[],
            &format!("seed {seed}"),
        );
    }
}
