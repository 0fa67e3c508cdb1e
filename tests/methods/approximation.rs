//! The three properties that Kornai proves of the approximation method (1969, section 2.3).

use crate::oracle::solve_once;
use counterplan_centre::Settings;
use counterplan_model::Interval;
use counterplan_model::divided::Divided;
use counterplan_model::lp::{Lp, Verdict};
use counterplan_model::outcome::{Method, Status};
use counterplan_shared::protocol::Levels;
use fastrand::Rng;

use crate::branches::with_random_branches;
use crate::exact_judge::Truth;
use crate::exactness::{plan_holds, rounds_enclose, seeds};
use crate::in_memory::{run, settings};
use crate::random_lp::random_lp;

/// Halfway between the best plans for two objectives that are not the model's.
fn some_plan(lp: &Lp, seed: u64) -> Option<Vec<f64>> {
    let mut dice = Rng::with_seed(seed);
    let mut vertex = || {
        let objective = lp.objective.iter().map(|_| dice.f64() - 0.5).collect();
        let bounds = lp.bounds.iter().map(|bounds| bounds.intersect(Interval::new(-100.0, 100.0))).collect();
        if let Ok(Verdict::Optimal { levels, .. }) = solve_once(&Lp { objective, bounds, ..lp.clone() }) {
            Some(levels)
        } else {
            None
        }
    };
    Some(vertex()?.iter().zip(vertex()?).map(|(a, b)| a.midpoint(b)).collect())
}

fn from_plan(model: &Divided, lp: &Lp, levels: &[f64], max_rounds: u64) -> Settings {
    let (columns, owners): (_, Vec<_>) = (lp.activities.positions(), model.owners().collect());
    let part = |(owner, column): (usize, usize)| {
        let name = &owners[owner].1.activities[column];
        Levels {
            sector: owners[owner].0.into(),
            activities: vec![name.into()],
            levels: vec![levels[columns[name]]],
            ..Levels::default()
        }
    };
    Settings {
        official_levels: model.activities().into_iter().map(part).collect(),
        ..settings(Method::Approximation, 1e-6, max_rounds)
    }
}

#[test]
fn after_every_round_the_plan_is_feasible_no_worse_than_the_official_one_and_no_worse_than_before() {
    let (mut tried, mut gained_at_once) = (0, 0);
    for seed in seeds(300) {
        let random = random_lp(seed, false);
        let (lp, Truth::Optimal { value: optimum, .. }) = (&random.lp, &random.truth) else { continue };
        let Some(official) = some_plan(lp, seed) else { continue };
        let model = if seed % 3 == 0 {
            with_random_branches(random.division.split(lp), seed)
        } else {
            random.division.split(lp)
        };
        let (sign, slack) = (lp.sense.sign(), 1e-8 * optimum.abs().max(lp.value(&official).abs()).max(1.0));
        let mut reached = sign * lp.value(&official);
        for limit in [1, 2, 3, 5, 2_000] {
            let run = run(&model, &from_plan(&model, lp, &official, limit))
                .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
            let (outcome, verdict) = (&run.outcome, run.outcome.official_plan.as_ref().unwrap());
            assert_eq!(plan_holds(lp, outcome).and(rounds_enclose(lp, *optimum, &run.rounds)), Ok(()), "seed {seed}");
            let values: Vec<f64> = run.rounds.iter().map(|round| sign * round.objective.unwrap()).collect();
            assert!(values[0] >= sign * lp.value(&official) - slack && values.is_sorted(), "seed {seed}: {values:?}");
            assert!(sign * outcome.objective.unwrap() >= reached - slack, "seed {seed}");
            reached = sign * outcome.objective.unwrap();
            assert!(
                verdict.breaks.is_empty()
                    && (verdict.gain.unwrap() - (reached - sign * lp.value(&official))).abs() <= slack,
                "seed {seed}"
            );
            let officials = outcome.weights.iter().filter(|weight| weight.proposal == "official plan").count();
            assert!(
                officials > 0
                    && outcome.weights.iter().map(|weight| weight.weight).sum::<f64>() >= officials as f64 - 1e-6,
                "seed {seed}"
            );
            assert!(limit < 2_000 || outcome.status == Status::Optimal, "seed {seed}: {:?}", outcome.stop);
            gained_at_once += usize::from(limit == 1 && verdict.gain > Some(1e-6));
        }
        tried += 1;
    }
    assert!(tried > 50 && gained_at_once > tried / 2, "{tried} {gained_at_once}");
}

#[test]
fn an_official_plan_is_told_just_what_it_breaks_and_the_optimum_is_still_found() {
    let mut told = 0;
    for seed in 0..200 {
        let random = random_lp(seed, false);
        let (lp, Truth::Optimal { value, .. }) = (&random.lp, &random.truth) else { continue };
        let Ok(Verdict::Optimal { levels, .. }) = solve_once(lp) else { panic!("seed {seed} has an optimum") };
        let official: Vec<f64> =
            levels.iter().enumerate().map(|(column, level)| level + f64::from(column as u64 % 4 == seed % 4)).collect();
        let model = if seed % 3 == 0 {
            with_random_branches(random.division.split(lp), seed)
        } else {
            random.division.split(lp)
        };
        let outcome = run(&model, &from_plan(&model, lp, &official, 2_000)).unwrap().outcome;
        let rows = lp.constraints.iter().zip(&lp.sides).zip(lp.matrix.times(&official));
        let broken = rows
            .chain(lp.activities.iter().zip(&lp.bounds).zip(official))
            .filter(|((_, sides), sum)| sides.distance(*sum) > 1e-4);
        let expected: std::collections::BTreeSet<&str> = broken.map(|((name, _), _)| name).collect();
        assert_eq!(
            expected,
            outcome.official_plan.as_ref().unwrap().breaks.iter().map(|broken| broken.constraint.as_str()).collect(),
            "seed {seed}"
        );
        assert!(
            outcome.status == Status::Optimal
                && (outcome.objective.unwrap() - value).abs() <= 2e-6 * value.abs().max(1.0),
            "seed {seed}"
        );
        told += expected.len();
    }
    assert!(told > 100);
}
