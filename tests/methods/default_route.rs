//! With no options every model gets its verdict, and one without an optimum gets a short explanation.

use std::fs::File;

use counterplan_engine::{Given, SolveOptions, solve_given};
use counterplan_model::Interval;
use counterplan_model::formats::mps;
use counterplan_model::lp::Lp;
use counterplan_model::outcome::{Conflict, Outcome, Status};

use crate::degenerate_lp::{DegenerateLp, degenerate_lp};
use crate::exact_judge::{Truth, judge};
use crate::exactness::{plan_holds, seeds};
use crate::random_lp::{RandomLp, random_lp};

/// `sectors` has one for each column.
pub fn by_default(lp: &Lp, sectors: Option<Vec<Option<usize>>>) -> Outcome {
    let named = |sectors: Vec<Option<usize>>| {
        let count = sectors.iter().flatten().max().map_or(0, |last| last + 1);
        ((0..count).map(|sector| format!("s{sector}")).collect(), sectors)
    };
    let given = Given { lp: lp.clone(), sectors: sectors.map(named) };
    solve_given(given, &SolveOptions::default(), &mut ()).unwrap().outcome.unwrap()
}

#[test]
fn degenerate_lps_get_their_verdict() {
    let mut faults = Vec::new();
    // The long run of the small models would take hours with these.
    // In the last seed, HiGHS finds neither a plan nor multipliers.
    for seed in seeds(200).take(5_000).chain([1_142]) {
        let DegenerateLp { lp, blocks, truth } = degenerate_lp(seed);
        let outcome = by_default(&lp, (seed % 3 == 0).then_some(blocks));
        let is_right = match (truth, outcome.status) {
            (Truth::Optimal { value, .. }, Status::Optimal) => {
                (outcome.objective.unwrap() - value).abs() <= 2e-6 * value.abs().max(1.0)
                    && plan_holds(&lp, &outcome).is_ok()
            }
            (Truth::Infeasible, Status::Infeasible) => {
                outcome.explanation.conflict.as_ref().is_some_and(|conflict| conflict.rows.contains(&"target".into()))
            }
            (Truth::Unbounded, Status::Unbounded) => !outcome.explanation.growth.is_empty(),
            _ => false,
        };
        if !is_right {
            let path = format!("{}/degenerate-{seed}.mps", env!("CARGO_TARGET_TMPDIR"));
            mps::write(&lp, "degenerate", &mut File::create(&path).unwrap()).unwrap();
            faults.push(format!("{path}: {} by {} ({:?})", outcome.status, outcome.method, outcome.hand_over));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

/// The model with no objective, and with no limits but these.
fn only(lp: &Lp, rows: &[String], bounds: &[String]) -> Lp {
    let mut part = Lp { objective: vec![0.0; lp.bounds.len()], ..lp.clone() };
    for (names, limits, kept) in [(&lp.constraints, &mut part.sides, rows), (&lp.activities, &mut part.bounds, bounds)]
    {
        let dropped = names.iter().zip(limits).filter(|(name, _)| !kept.iter().any(|kept| kept == name));
        dropped.for_each(|(_, limits)| *limits = Interval::FREE);
    }
    part
}

#[test]
fn a_conflict_is_infeasible_and_none_of_it_can_be_dropped() {
    let mut conflicts = 0;
    for seed in seeds(600) {
        let RandomLp { lp, truth: Truth::Infeasible, .. } = random_lp(seed, false) else { continue };
        let Conflict { rows, bounds, irreducible } = by_default(&lp, None).explanation.conflict.unwrap();
        let is_infeasible =
            |rows: &[String], bounds: &[String]| matches!(judge(&only(&lp, rows, bounds)), Truth::Infeasible);
        let without = |names: &[String], at: usize| [&names[..at], &names[at + 1..]].concat();
        assert!(irreducible && is_infeasible(&rows, &bounds), "seed {seed}");
        assert!(!(0..rows.len()).any(|at| is_infeasible(&without(&rows, at), &bounds)), "seed {seed}");
        assert!(!(0..bounds.len()).any(|at| is_infeasible(&rows, &without(&bounds, at))), "seed {seed}");
        conflicts += 1;
    }
    assert!(conflicts > 0);
}

/// Any mixture of the 3,000 pairs is a ray, and the interior-point method finds one with them all.
#[test]
fn a_ray_is_short() {
    let rows = (0..3_000).map(|row| (format!("r{row}"), Interval::exactly(1.0)));
    let mut lp = Lp::with_constraints(
        counterplan_model::lp::Sense::Maximise,
        rows.chain([("cap".into(), Interval::at_most(5e3))]),
    );
    for row in 0..3_000 {
        lp.push_activity(&format!("sell{row}"), 2.0, Interval::NON_NEGATIVE, [(row, 1.0), (3_000, 1.0)]);
        lp.push_activity(&format!("buy{row}"), -1.0, Interval::NON_NEGATIVE, [(row, -1.0), (3_000, -1.0)]);
    }
    let growth = by_default(&lp, None).explanation.growth;
    assert_eq!(growth.iter().map(|growth| growth.activities.len()).sum::<usize>(), 2, "{growth:?}");
}
