//! MIPs with big-M rows and large penalties, divided and undivided, against branch-and-bound in rational arithmetic.

use counterplan_engine::open::Given;
use counterplan_engine::{RoundLine, SolveOptions, Watcher, solve_given};
use counterplan_model::lp::Lp;
use counterplan_model::outcome::{Round, Status};

use crate::big_m_mip::big_m_mip;
use crate::exact_judge::{Truth, judge_whole};
use crate::exactness::{plan_holds, rounds_enclose, seeds};
use crate::in_memory::{Run, run};
use crate::integers::{plan_is_whole, whole};

struct Rounds(Vec<Round>);

impl Watcher for Rounds {
    fn round(&mut self, line: &RoundLine) {
        self.0.push(line.round.clone());
    }
}

fn undivided(lp: &Lp) -> Result<Run, String> {
    let mut rounds = Rounds(Vec::new());
    let result = solve_given(Given { lp: lp.clone(), sectors: None }, &SolveOptions::default(), &mut rounds);
    Ok(Run { outcome: result.map_err(|error| error.to_string())?.outcome.unwrap(), rounds: rounds.0 })
}

/// Whether the run has a verdict. One that has stopped must have a plan and a bound that enclose the optimum.
fn has_verdict(lp: &Lp, truth: &Truth, Run { outcome, mut rounds }: Run) -> Result<bool, String> {
    plan_holds(lp, &outcome).and(plan_is_whole(lp, &outcome))?;
    match (truth, outcome.status, outcome.objective.zip(outcome.bound)) {
        (&Truth::Optimal { value, .. }, Status::Optimal | Status::Stopped, Some((objective, bound))) => {
            rounds.push(Round { objective: Some(objective), bound: Some(bound), ..Round::default() });
            rounds_enclose(lp, value, &rounds)?;
            let is_optimal = outcome.status == Status::Optimal;
            if is_optimal && (objective - value).abs() > 1e-6 * value.abs().max(1.0) {
                return Err(format!("optimal at {objective}, not {value}"));
            }
            Ok(is_optimal)
        }
        (Truth::Infeasible, Status::Infeasible, _) => Ok(true),
        (_, status, figures) => Err(format!("{status} ({:?}) with {figures:?}, for {truth:?}", outcome.stop)),
    }
}

#[test]
fn no_verdict_is_wrong_and_at_most_one_run_in_a_hundred_stops() {
    let (mut wrong, mut stopped) = (Vec::new(), Vec::new());
    for seed in seeds(200) {
        let (lp, division) = big_m_mip(seed);
        let truth = judge_whole(&lp);
        let divided = run(&division.split(&lp), &whole(20_000)).map_err(|error| error.to_string());
        for (route, run) in [("divided", divided), ("undivided", undivided(&lp))] {
            match run.and_then(|run| has_verdict(&lp, &truth, run)) {
                Ok(true) => {}
                Ok(false) => stopped.push(format!("seed {seed}, {route}")),
                Err(cause) => wrong.push(format!("seed {seed}, {route}: {cause}")),
            }
        }
    }
    println!("stopped: {stopped:?}");
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    assert!(100 * stopped.len() <= seeds(200).count(), "{stopped:?}");
}
