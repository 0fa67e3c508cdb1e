//! The exact methods agree with the undivided LP, and what they say on the way is true.

use std::collections::HashMap;

use counterplan_centre::{Memory, Settings};
use counterplan_economics::Economy;
use counterplan_model::divided::Sector;
use counterplan_model::division::Division;
use counterplan_model::lp::{Lp, Sense};
use counterplan_model::outcome::{InfeasibleSector, Method, Outcome, Round, SectorPlan, Status};
use counterplan_model::tolerance::PLAN_TOLERANCE;
use counterplan_model::{Interval, Names, dot};

use crate::exact_judge::Truth;
use crate::in_memory::{Run, run, run_hosted, settings};
use crate::random_lp::{RandomLp, by_highs, random_lp};

/// `COUNTERPLAN_SEEDS=20000` makes the longer run, and `70..71` tries one seed.
pub fn seeds(default: u64) -> std::ops::Range<u64> {
    let Ok(given) = std::env::var("COUNTERPLAN_SEEDS") else { return 0..default };
    let (first, end) = given.split_once("..").unwrap_or(("0", &given));
    first.parse().unwrap()..end.parse().unwrap()
}

/// Every round's objective and bound lie on their own sides of the optimum.
pub fn rounds_enclose(lp: &Lp, optimum: f64, rounds: &[Round]) -> Result<(), String> {
    let beyond = |value: f64| lp.sense.sign() * (value - optimum) / optimum.abs().max(1.0);
    let wrong = |round: &&Round| {
        round.objective.is_some_and(|value| beyond(value) > 1e-6)
            || round.bound.is_some_and(|bound| beyond(bound) < -1e-6)
    };
    rounds.iter().find(wrong).map_or(Ok(()), |round| Err(format!("{round:?} does not enclose {optimum}")))
}

/// The disclosed plan meets every constraint, and is worth the objective.
pub fn plan_holds(lp: &Lp, outcome: &Outcome) -> Result<(), String> {
    let Some(objective) = outcome.objective else { return Ok(()) };
    let by_name: HashMap<&str, f64> =
        outcome.plans.iter().flat_map(|plan| plan.activities.iter().zip(plan.levels.iter().copied())).collect();
    let levels: Vec<f64> = lp.activities.iter().map(|name| by_name[name]).collect();
    let rows = lp
        .sides
        .iter()
        .zip(lp.matrix.times(&levels))
        .zip(lp.matrix.turnovers(&levels))
        .map(|((sides, sum), turnover)| sides.breach(sum, turnover));
    match rows.chain(lp.bounds.iter().zip(&levels).map(|(bounds, &level)| bounds.distance(level))).fold(0.0, f64::max) {
        breach if breach > PLAN_TOLERANCE => Err(format!("the plan breaks a constraint by {breach}")),
        _ if (lp.value(&levels) - objective).abs() > 1e-7 * objective.abs().max(1.0) => {
            Err(format!("the plan is worth {}, not {objective}", lp.value(&levels)))
        }
        _ => Ok(()),
    }
}

/// The named rows and bounds are infeasible with nothing else.
fn rows_conflict(lp: &Lp, sector: &InfeasibleSector) -> Result<(), String> {
    let keep = |names: &Names, limits: &[Interval], named: &[String]| {
        names
            .iter()
            .zip(limits)
            .map(|(name, &limits)| if named.iter().any(|named| named == name) { limits } else { Interval::FREE })
            .collect()
    };
    let alone = Lp {
        sides: keep(&lp.constraints, &lp.sides, &sector.rows),
        bounds: keep(&lp.activities, &lp.bounds, &sector.bounds),
        objective: vec![0.0; lp.bounds.len()],
        ..lp.clone()
    };
    (by_highs(&alone) == Truth::Infeasible).then_some(()).ok_or(format!("{sector:?} is no conflict"))
}

/// The named rates gain, and leave no constraint.
fn growth_is_endless(lp: &Lp, outcome: &Outcome) -> Result<(), String> {
    let by_name: HashMap<&String, &f64> =
        outcome.explanation.growth.iter().flat_map(|growth| growth.activities.iter().zip(&growth.rates)).collect();
    let rates: Vec<f64> =
        lp.activities.iter().map(|name| by_name.get(&name.to_owned()).map_or(0.0, |rate| **rate)).collect();
    let mut rows = lp.sides.iter().zip(lp.matrix.times(&rates)).zip(lp.matrix.row_maxima());
    let inside = rows.all(|((sides, sum), size)| sides.recession().distance(sum) <= 1e-6 * size);
    (inside && dot(&lp.returns(), &rates) > 0.0).then_some(()).ok_or(format!("{rates:?} is no ray"))
}

fn judge(random: &RandomLp, method: Method) -> Result<Status, String> {
    let run =
        run(&random.division.split(&random.lp), &settings(method, 1e-6, 2_000)).map_err(|error| error.to_string())?;
    judge_run(random, method, &run)
}

pub fn judge_run(RandomLp { lp, truth, .. }: &RandomLp, method: Method, run: &Run) -> Result<Status, String> {
    match (truth, run.outcome.status) {
        (Truth::Optimal { .. }, _) if run.outcome.method != method => {
            return Err(format!("handed over: {:?}", run.outcome.hand_over));
        }
        (Truth::Optimal { value, .. }, Status::Optimal) => {
            rounds_enclose(lp, *value, &run.rounds).and(plan_holds(lp, &run.outcome))?
        }
        (Truth::Infeasible, Status::Infeasible) => {
            let explanation = &run.outcome.explanation;
            if explanation.shortfalls.is_empty() && explanation.infeasible_sectors.is_empty() {
                return Err("infeasible, with no reason given".into());
            }
            // A branch names only its own rows, which conflict given its sectors.
            explanation
                .infeasible_sectors
                .iter()
                .filter(|sector| !sector.sector.starts_with("branch"))
                .try_for_each(|sector| rows_conflict(lp, sector))?;
        }
        (Truth::Unbounded, Status::Unbounded) => growth_is_endless(lp, &run.outcome)?,
        (truth, status) => {
            return Err(format!(
                "{status} ({:?}) after {} rounds, but {:.40}",
                run.outcome.stop,
                run.outcome.rounds,
                format!("{truth:?}")
            ));
        }
    }
    Ok(run.outcome.status)
}

#[test]
fn a_trace_of_weight_on_a_program_stays_out_of_the_ray() {
    assert_eq!(judge(&random_lp(7993, true), Method::Proposals), Ok(Status::Unbounded));
}

fn agrees_with_the_undivided_lp(method: Method) {
    let verdicts: Vec<_> = seeds(300)
        .map(|seed| judge(&random_lp(seed, seed % 3 > 0), method).map_err(|fault| format!("seed {seed}: {fault}")))
        .collect();
    let faults: Vec<_> = verdicts.iter().filter_map(|verdict| verdict.clone().err()).collect();
    assert!(faults.is_empty(), "{} faults:\n{}", faults.len(), faults.join("\n"));
    for status in [Status::Optimal, Status::Infeasible, Status::Unbounded] {
        assert!(
            verdicts.iter().filter(|verdict| **verdict == Ok(status)).count() > verdicts.len() / 20,
            "too few models are {status}"
        );
    }
}

#[test]
fn proposals_agree_with_the_undivided_lp() {
    agrees_with_the_undivided_lp(Method::Proposals);
}

#[test]
fn potential_agrees_with_the_undivided_lp() {
    agrees_with_the_undivided_lp(Method::Potential);
}

#[test]
fn neither_the_hosting_nor_the_order_of_answers_changes_a_result() {
    for seed in 0..40 {
        let RandomLp { lp, division, .. } = random_lp(seed, false);
        let model = division.split(&lp);
        let all = 0..model.sectors.len();
        for method in [Method::Proposals, Method::FictitiousPlay] {
            let outcome = |hosted| {
                run_hosted(&model, &settings(method, 1e-6, 60), hosted, |host| Box::new(host)).unwrap().outcome
            };
            assert_eq!(
                outcome(vec![all.clone().collect()]),
                outcome(all.clone().rev().map(|sector| vec![sector]).collect()),
                "seed {seed}"
            );
        }
    }
}

#[test]
fn a_stopped_run_hands_over_a_true_plan_or_none() {
    let mut stopped_with_plan = 0;
    for seed in 0..100 {
        let RandomLp { lp, division, .. } = random_lp(seed, false);
        let method = if seed % 2 == 0 { Method::Proposals } else { Method::Potential };
        let outcome = run(&division.split(&lp), &settings(method, 1e-6, 3 + seed % 4)).unwrap().outcome;
        assert_eq!(plan_holds(&lp, &outcome), Ok(()), "seed {seed}");
        stopped_with_plan += usize::from(outcome.status == Status::Stopped && outcome.objective.is_some());
    }
    assert!(stopped_with_plan > 5);
}

#[test]
fn polishing_keeps_the_optimum_and_puts_each_sector_at_a_vertex() {
    let (mut optimal, mut at_vertices) = (0, 0);
    for seed in 0..200 {
        let RandomLp { lp, division, truth: Truth::Optimal { value, .. } } = random_lp(seed, seed % 2 == 0) else {
            continue;
        };
        let model = division.split(&lp);
        let outcome =
            run(&model, &Settings { polish: true, ..settings(Method::Potential, 1e-6, 200) }).unwrap().outcome;
        assert_eq!((outcome.status, plan_holds(&lp, &outcome)), (Status::Optimal, Ok(())), "seed {seed}");
        assert!((outcome.objective.unwrap() - value).abs() <= 2e-6 * value.abs().max(1.0), "seed {seed}");
        // At a vertex, no more activities lie between their bounds than there are rows.
        let at_vertex = |plan: &SectorPlan| {
            let Some(Sector { lp, .. }) = model.sectors.iter().find(|sector| sector.name == plan.sector) else {
                return true;
            };
            let bounds = plan.activities.iter().map(|name| lp.bounds[lp.activities.positions()[name]]);
            let between = bounds
                .zip(&plan.levels)
                .filter(|&(bounds, &level)| bounds.lower < level && level < bounds.upper && level != 0.0);
            between.count() <= lp.sides.len()
        };
        optimal += 1;
        at_vertices += usize::from(outcome.plans.iter().all(at_vertex));
    }
    assert!(optimal > 80 && at_vertices == optimal, "{at_vertices} of {optimal}");
}

#[test]
fn a_matrix_that_cannot_fit_is_never_built() {
    let model = Economy::read("../examples/india-1950/economy.toml".as_ref()).unwrap().model();
    let with_memory = |method, bytes| {
        let memory = Memory { bytes, holds_agents: true };
        run(&model, &Settings { method, memory, ..settings(Method::Potential, 1e-6, 1_000) }).unwrap().outcome
    };
    assert_eq!(with_memory(None, u64::MAX).method, Method::Potential);
    assert_eq!(with_memory(None, 100_000).method, Method::Proposals);
    let insisted = with_memory(Some(Method::Potential), 100_000);
    assert!(insisted.status == Status::Optimal && insisted.hand_over.unwrap().contains("GB of memory"));
}

/// Its long columns are bundled into one dense product.
#[test]
fn potential_solves_a_dense_economy() {
    let (random, rows) = (&mut fastrand::Rng::with_seed(0), 80);
    let mut lp =
        Lp::with_constraints(Sense::Maximise, (0..rows).map(|row| (format!("r{row}"), Interval::at_most(100.0))));
    for column in 0..600 {
        let entries: Vec<_> = (0..rows).map(|row| (row, (random.f64() - 0.1).max(0.0))).collect();
        lp.push_activity(&format!("x{column}"), 1.0 + random.f64(), Interval::new(0.0, 3.0), entries);
    }
    let division = Division {
        sectors: (0..4).map(|sector| format!("sector-{sector}")).collect(),
        sector_of_row: vec![None; rows],
        assigned_columns: (0..600).map(|column| (column, column % 4)).collect(),
    };
    let Truth::Optimal { value, .. } = by_highs(&lp) else { panic!("it has an optimum") };
    let outcome = run(&division.split(&lp), &settings(Method::Potential, 1e-7, 40)).unwrap().outcome;
    assert!(outcome.method == Method::Potential && (outcome.objective.unwrap() - value).abs() < 1e-6 * value);
    plan_holds(&lp, &outcome).unwrap();
}
