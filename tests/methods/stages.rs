//! The recurrent method against the simultaneous one.

use std::fmt::Write;
use std::path::Path;

use counterplan_economics::stages::{Limits, Policy, Solution};
use counterplan_model::formats::Source;
use counterplan_model::outcome::Status;
use fastrand::Rng;

use crate::exactness::seeds;

/// Each good is made with its own capital and with other goods, and capital is built from several.
fn economy(random: &mut Rng, goods: usize, stages: usize, outcomes: usize, floor: f64) -> String {
    let mut text = format!("stages = {stages}\ndiscount_rate = 0.06\n[parameters]\nyield = 0.5\n");
    for good in 0..goods {
        let (capital, worth) = (80.0 + 40.0 * random.f64(), 1.0 + random.f64());
        let mut terms = format!("make{good} = 1, eat{good} = -1");
        for other in (0..goods).filter(|&other| other != good) {
            if random.usize(..goods) < 4 {
                write!(terms, ", make{other} = {}", -0.12 * random.f64()).unwrap();
            }
        }
        let builders = std::collections::BTreeSet::from([good, (good + 1) % goods, (good + 5) % goods]);
        builders.iter().for_each(|other| write!(terms, ", invest{other} = {}", -1.0 / builders.len() as f64).unwrap());
        write!(
            text,
            "[[state]]\nname = 'capital{good}'\ninitial = {capital}\nnext = {{ capital{good} = 0.93, invest{good} = 1 }}\n\
             terminal = {{ slopes = [1, 0.4], breaks = [120] }}\n\
             [[decision]]\nname = 'make{good}'\n[[decision]]\nname = 'invest{good}'\n\
             [[decision]]\nname = 'eat{good}'\nat_least = {floor}\n\
             utility = {{ slopes = [2, 1, 0.4, 0.1], breaks = [20, 35, 60], weight = {worth} }}\n\
             [[constraint]]\nname = 'balance{good}'\nterms = {{ {terms} }}\nat_least = 0\n\
             [[constraint]]\nname = 'plant{good}'\nterms = {{ make{good} = -1, capital{good} = 'yield' }}\nat_least = 0\n"
        )
        .unwrap();
    }
    for outcome in 0..outcomes {
        let (chance, harvest) = (1.0 / outcomes as f64, 0.3 + 0.3 * random.f64());
        writeln!(text, "[[outcome]]\nname = 'o{outcome}'\nprobability = {chance}\nset = {{ yield = {harvest} }}")
            .unwrap();
    }
    text
}

fn read(text: &str) -> Policy {
    Policy::parse(&Source::from_bytes(Path::new("stages.toml"), text.into()).unwrap()).unwrap()
}

#[track_caller]
fn agreed(policy: &mut Policy, stage: usize, states: &[(String, f64)], context: &str) -> Solution {
    let start = policy.chain.start(stage, states, None).unwrap();
    let whole = policy.chain.simultaneous_model(&start).unwrap().solve(&policy.chain).unwrap();
    let found = policy.improve(&start, &mut Limits { gap: 1e-7, max_rounds: None, proceed: &mut |_| true }).unwrap();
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
fn a_tree_that_is_only_sampled_is_not_called_optimal() {
    let mut policy = read(&economy(&mut Rng::with_seed(2), 1, 14, 3, 5.0));
    let start = policy.chain.start(1, &[], None).unwrap();
    let found =
        policy.improve(&start, &mut Limits { gap: 1e-7, max_rounds: Some(30), proceed: &mut |_| true }).unwrap();
    let ((mean, error), bound) = (found.estimate.unwrap(), found.bound.unwrap());
    assert!(
        found.status == Status::Stopped
            && found.objective.is_none()
            && (bound - mean).abs() < 4.0 * error + 1e-3 * bound
    );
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
