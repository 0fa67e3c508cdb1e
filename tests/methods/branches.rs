//! Any number of levels against the undivided LP.

use counterplan_centre::Settings;
use counterplan_model::branches::Branches;
use counterplan_model::divided::Divided;
use counterplan_model::levels::Level;
use counterplan_model::outcome::{Method, Status};
use fastrand::Rng;

use crate::exact_judge::Truth;
use crate::exactness::{judge_run, seeds};
use crate::in_memory::{run, settings};
use crate::random_lp::{by_highs, random_lp};

/// Up to three branches, which may lie in each other.
pub fn with_random_branches(mut model: Divided, seed: u64) -> Divided {
    let mut dice = Rng::with_seed(seed);
    let name = |branch: usize| format!("branch {branch}");
    let mut pairs: Vec<(String, String)> = Vec::new();
    for sector in &model.centre.sectors {
        pairs.extend(Some(dice.usize(..4)).filter(|&branch| branch < 3).map(|branch| (sector.clone(), name(branch))));
    }
    for inner in [2, 1].into_iter().filter(|_| dice.bool()) {
        if pairs.iter().any(|(_, branch)| *branch == name(inner)) {
            pairs.push((name(inner), name(inner - 1)));
        }
    }
    model.centre.branches = Branches::of_tree(pairs);
    model
}

fn agrees_with_the_undivided_lp(method: Method) {
    let (mut faults, mut optima, mut branch_rows, mut deep) = (Vec::new(), 0, 0, 0);
    // In 827, a branch of a branch makes a proposal that only just meets its constraints.
    for seed in seeds(300).chain([827]) {
        let random = random_lp(seed, seed % 2 == 1);
        let model = with_random_branches(random.division.split(&random.lp), seed);
        let top = Level::place(model.clone(), &[]);
        branch_rows += model.centre.lp.sides.len() - top.centre.lp.sides.len();
        deep += usize::from(top.branches.iter().any(|branch| !branch.branches.is_empty()));
        let settings = Settings { polish: seed % 5 == 0, ..settings(method, 1e-6, 2_000) };
        match run(&model, &settings).map_err(|error| error.to_string()).and_then(|run| judge_run(&random, method, &run))
        {
            Ok(status) => optima += usize::from(status == Status::Optimal),
            Err(fault) => faults.push(format!("seed {seed}: {fault}")),
        }
    }
    assert!(faults.is_empty(), "{} faults:\n{}", faults.len(), faults.join("\n"));
    assert!(optima > 50 && branch_rows > 100 && deep > 50, "{optima} {branch_rows} {deep}");
}

#[test]
fn proposals_agree_with_the_undivided_lp_at_any_depth() {
    agrees_with_the_undivided_lp(Method::Proposals);
}

#[test]
fn potential_agrees_with_the_undivided_lp_at_any_depth() {
    agrees_with_the_undivided_lp(Method::Potential);
}

#[test]
fn each_constraint_lies_as_low_as_it_can_and_the_levels_add_up_to_the_model() {
    for seed in 0..300 {
        let random = random_lp(seed, false);
        let model = with_random_branches(random.division.split(&random.lp), seed);
        let top = Level::place(model.clone(), &[]);
        for level in top.all().into_iter().filter(|_| model.centre.lp.bounds.is_empty()) {
            for row in level.centre.lp.constraints.iter() {
                let users = model.sectors.iter().filter(|sector| sector.lp.constraints.iter().any(|name| name == row));
                let lie_in =
                    |branch: &str| users.clone().all(|sector| model.centre.branches.is_within(&sector.name, branch));
                assert!(level.name == "centre" || lie_in(&level.name), "seed {seed}");
                assert!(
                    users.clone().count() == 0 || !level.branches.iter().any(|branch| lie_in(&branch.name)),
                    "seed {seed}"
                );
            }
        }
        let again = top.flatten().unwrap();
        assert_eq!(again.centre.branches, model.centre.branches);
        match (by_highs(&again.merge().lp), &random.truth) {
            (Truth::Optimal { value, .. }, Truth::Optimal { value: truth, .. }) => {
                assert!((value - truth).abs() < 1e-6, "seed {seed}")
            }
            (found, truth) => assert_eq!(&found, truth, "seed {seed}"),
        }
    }
}
