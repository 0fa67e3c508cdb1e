//! Branch-and-price against enumeration of the undivided model.

use std::collections::{BTreeMap, HashMap};

use counterplan_centre::Settings;
use counterplan_model::Interval;
use counterplan_model::division::Division;
use counterplan_model::lp::{Lp, Sense};
use counterplan_model::outcome::{Evidence, Method, Outcome, Status, Stop};

use crate::exact_judge::Truth;
use crate::exactness::{plan_holds, rounds_enclose, seeds};
use crate::in_memory::{Run, run, settings};
use crate::random_mip::{by_enumeration, random_mip};
use crate::recovery::{Faults, run_with};

pub fn whole(max_rounds: u64) -> Settings {
    Settings { integers: true, ..settings(Method::Proposals, 1e-6, max_rounds) }
}

pub fn plan_is_whole(lp: &Lp, outcome: &Outcome) -> Result<(), String> {
    let levels: HashMap<&str, f64> =
        outcome.plans.iter().flat_map(|plan| plan.activities.iter().zip(plan.levels.iter().copied())).collect();
    let mut named = lp.integers.iter().map(|&column| &lp.activities[column]).filter(|_| !levels.is_empty());
    named.find(|name| levels[name].fract() != 0.0).map_or(Ok(()), |name| Err(format!("{name} is {}", levels[name])))
}

fn agrees(lp: &Lp, truth: &Truth, Run { outcome, rounds }: &Run) -> Result<(), String> {
    plan_holds(lp, outcome).and(plan_is_whole(lp, outcome))?;
    match (truth, outcome.status) {
        (&Truth::Optimal { value, .. }, Status::Optimal) => {
            rounds_enclose(lp, value, rounds)?;
            let last = rounds.last().and_then(|round| round.objective.zip(round.bound));
            // After a loss the last round is played again, and only its first figures are logged. They differ by rounding.
            let is_same = |a: f64, b: f64| (a - b).abs() <= 4.0 * f64::EPSILON * a.abs().max(1.0);
            match outcome.objective.zip(outcome.bound) {
                Some(figures) if !last.is_some_and(|last| is_same(last.0, figures.0) && is_same(last.1, figures.1)) => {
                    Err(format!("the last round has {last:?}, not {figures:?}"))
                }
                _ if outcome.evidence != Some(Evidence::Prices) => Err("there are no prices".into()),
                Some(figures)
                    if [figures.0, figures.1]
                        .iter()
                        .all(|found| (found - value).abs() <= 2e-6 * value.abs().max(1.0)) =>
                {
                    Ok(())
                }
                figures => Err(format!("{figures:?}, not {value}")),
            }
        }
        (Truth::Infeasible, Status::Infeasible) | (Truth::Unbounded, Status::Unbounded) => Ok(()),
        (_, status) => Err(format!("{status} ({:?})", outcome.stop)),
    }
}

#[test]
fn seeded_models_get_the_verdict_of_enumeration_and_every_round_encloses_the_optimum() {
    let (mut seen, mut wrong) = (BTreeMap::<String, u32>::new(), Vec::new());
    for seed in seeds(200) {
        let (lp, division) = random_mip(seed);
        let run = run(&division.split(&lp), &whole(20_000)).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        wrong.extend(agrees(&lp, &by_enumeration(&lp), &run).err().map(|cause| format!("seed {seed}: {cause}")));
        let Outcome { status, evidence, nodes, .. } = run.outcome;
        let how = if evidence.is_none() {
            " for its integers"
        } else if nodes > Some(2) {
            " after branching"
        } else {
            ""
        };
        *seen.entry(format!("{status}{how}")).or_default() += 1;
    }
    println!("{seen:?}");
    assert_eq!(wrong, [""; 0]);
    let kinds = ["optimal", "optimal after branching", "infeasible", "infeasible for its integers", "unbounded"];
    assert!(seeds(200).count() < 200 || kinds.iter().all(|kind| seen.contains_key(*kind)), "{seen:?}");
}

#[test]
fn lost_agents_and_a_lost_centre_change_no_verdict() {
    // The last two are resumed while they seek any plan to go with their ray.
    for seed in seeds(200).chain([1010, 2883]) {
        let (lp, division) = random_mip(seed);
        let run = run_with(
            [Faults::Restarts, Faults::Amnesia][seed as usize % 2],
            14,
            &division.split(&lp),
            &whole(20_000),
            seed,
        );
        assert_eq!(agrees(&lp, &by_enumeration(&lp), &run), Ok(()), "seed {seed}");
    }
}

#[test]
fn a_stopped_run_has_a_true_bound_and_only_a_whole_plan() {
    let mut with_plan = 0;
    for seed in seeds(200) {
        let (lp, division) = random_mip(seed);
        let Truth::Optimal { value, .. } = by_enumeration(&lp) else { continue };
        let model = division.split(&lp);
        let limited = run(&model, &whole(2 + seed % 9)).unwrap();
        assert!(limited.outcome.rounds <= 2 + seed % 9, "seed {seed}");
        assert_eq!(plan_holds(&lp, &limited.outcome).and(plan_is_whole(&lp, &limited.outcome)), Ok(()), "seed {seed}");
        with_plan += u32::from(limited.outcome.stop == Some(Stop::RoundLimit) && limited.outcome.objective.is_some());
        for Run { outcome, mut rounds } in [limited, run_with(Faults::Desertion, 30, &model, &whole(20_000), seed)] {
            assert!(matches!(outcome.status, Status::Optimal | Status::Stopped), "seed {seed}");
            rounds.push(counterplan_model::outcome::Round {
                objective: outcome.objective,
                bound: outcome.bound,
                ..Default::default()
            });
            assert_eq!(rounds_enclose(&lp, value, &rounds), Ok(()), "seed {seed}");
        }
    }
    assert!(with_plan > 0);
}

/// Each sector has these columns, as (return, bounds, entry in the one central row, entry in its one own row). The
/// last is continuous unless `all_whole`.
fn copies(
    sectors: usize,
    sides: [Interval; 2],
    columns: &[(f64, Interval, f64, f64)],
    all_whole: bool,
) -> (Lp, Division) {
    let rows = (0..=sectors).map(|row| (format!("r{row}"), sides[row.min(1)]));
    let mut lp = Lp::with_constraints(Sense::Maximise, rows);
    for (sector, (at, &(gain, bounds, shared, own))) in
        (1..=sectors).flat_map(|sector| std::iter::repeat(sector).zip(columns.iter().enumerate()))
    {
        lp.push_activity(&format!("x{sector}_{at}"), gain, bounds, [(0, shared), (sector, own)]);
        lp.mark_last(all_whole || at + 1 < columns.len());
    }
    let division = Division {
        sectors: (0..sectors).map(|sector| format!("s{sector}")).collect(),
        sector_of_row: (0..=sectors).map(|row| row.checked_sub(1)).collect(),
        assigned_columns: (0..lp.bounds.len()).map(|column| (column, column / columns.len())).collect(),
    };
    (lp, division)
}

fn optimum((lp, division): (Lp, Division), value: f64) -> Outcome {
    let run = run(&division.split(&lp), &whole(5_000)).unwrap();
    assert_eq!(agrees(&lp, &Truth::Optimal { value, prices: None }, &run), Ok(()));
    run.outcome
}

#[test]
fn the_symmetry_of_identical_sectors_does_not_grow_the_tree() {
    // Jeroslow's (1974) equation with a slack. Branching on single sectors takes over 2^50 nodes.
    let columns = [(0.0, Interval::new(0.0, 1.0), 2.0, 0.0), (-1.5, Interval::NON_NEGATIVE, 1.0, 1.0)];
    let outcome = optimum(copies(101, [Interval::exactly(101.0), Interval::at_most(1.0)], &columns, false), -1.5);
    assert!(outcome.nodes < Some(10), "{:?}", outcome.nodes);
}

#[test]
fn a_big_m_does_not_open_a_plant_for_nothing() {
    for big in [1e6, 1e9, 1e12] {
        let columns = [(-10.0, Interval::new(0.0, 1.0), 0.0, -big), (-1.0, Interval::NON_NEGATIVE, 1.0, 1.0)];
        optimum(copies(3, [Interval::at_least(0.5), Interval::at_most(0.0)], &columns, false), -10.5);
    }
}

#[test]
fn integers_without_bounds_are_branched_on() {
    let columns = [(7.0, Interval::NON_NEGATIVE, 5.0, 1.0), (4.0, Interval::NON_NEGATIVE, 3.0, -1.0)];
    optimum(copies(2, [Interval::at_most(104.0), Interval::at_most(30.0)], &columns, true), 145.0);
    let (lp, division) = copies(2, [Interval::at_least(0.5), Interval::exactly(3.0)], &columns, true);
    assert_eq!(agrees(&lp, &Truth::Unbounded, &run(&division.split(&lp), &whole(5_000)).unwrap()), Ok(()));
}
