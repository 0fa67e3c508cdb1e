//! Under `potential`, a shared activity is one unknown of the centre's, however many sectors share it.

use counterplan_model::cancel::Cancel;
use std::cell::RefCell;
use std::rc::Rc;

use counterplan_centre::Settings;
use counterplan_model::divided::Divided;
use counterplan_model::outcome::{Method, Status};
use counterplan_sector_agent::Worker;
use counterplan_shared::protocol::{
    Directives, Failure, Ready, Reports, Responder, Welcome, joint_directive, joint_report,
};

use crate::branches::with_random_branches;
use crate::exactness::judge_run;
use crate::in_memory::{Run, run, run_hosted, settings};
use crate::large_lp::scenarios;
use crate::random_lp::{RandomLp, by_highs};
use crate::recovery::{Faults, run_with};

const PLANTS: usize = 12;

/// Each joint directive with its report.
pub type Heard = Rc<RefCell<Vec<(joint_directive::Kind, joint_report::Kind)>>>;

pub struct Overheard {
    pub worker: Worker,
    pub heard: Heard,
}

impl Responder for Overheard {
    fn prepare(&mut self, welcome: &Welcome, cancel: &Cancel) -> Result<Ready, Failure> {
        self.worker.prepare(welcome, cancel)
    }

    fn answer(&mut self, directives: Directives, cancel: &Cancel) -> Result<Reports, Failure> {
        let asked = directives.joint.as_ref().and_then(|joint| joint.kind.clone());
        let reports = self.worker.answer(directives, cancel)?;
        self.heard.borrow_mut().extend(asked.zip(reports.joint.as_ref().and_then(|joint| joint.kind.clone())));
        Ok(reports)
    }
}

/// With two agents. Only the second is overheard.
pub fn run_overheard(model: &Divided) -> (Run, Heard) {
    let (heard, agents) = (Heard::default(), RefCell::new(0));
    let hosted = (0..2).map(|agent| (agent..model.sectors.len()).step_by(2).collect()).collect();
    let run = run_hosted(model, &settings(Method::Potential, 1e-6, 200), hosted, |worker| {
        let agent = agents.replace_with(|agent| *agent + 1);
        Box::new(Overheard { worker, heard: if agent == 1 { heard.clone() } else { Heard::default() } })
    });
    (run.unwrap(), heard)
}

fn judged(count: usize) -> (RandomLp, Divided) {
    let (lp, division) = scenarios(count, PLANTS);
    let model = division.split(&lp);
    (RandomLp { truth: by_highs(&lp), lp, division }, model)
}

#[test]
fn an_agents_matrix_does_not_grow_with_its_sectors_and_the_optimum_stays() {
    for count in [30, 120] {
        let (random, model) = judged(count);
        let (run, heard) = run_overheard(&model);
        assert_eq!(judge_run(&random, Method::Potential, &run), Ok(Status::Optimal));
        let size = |(_, said): &(_, joint_report::Kind)| match said {
            joint_report::Kind::Condensed(part) => (part.right_side.len(), part.matrix.len() / 8),
            _ => (0, 0),
        };
        let unknowns = 1 + PLANTS;
        let (rows, entries) = heard.borrow().iter().map(size).max().unwrap();
        assert!(rows == unknowns && entries <= unknowns * (unknowns + 1) / 2, "{rows} {entries}");
    }
}

#[test]
fn the_steps_are_the_same_whether_the_agents_eliminate_the_ties_or_the_centre_does() {
    let (random, model) = judged(30);
    let multiplied_out =
        run(&model, &Settings { few_ties: Some(usize::MAX), ..settings(Method::Potential, 1e-6, 200) });
    let fifth_mu = |run: &Run| run.rounds[4].detail.mu.unwrap();
    let expected = fifth_mu(&multiplied_out.unwrap());
    let (run, _) = run_overheard(&model);
    assert_eq!(judge_run(&random, Method::Potential, &run), Ok(Status::Optimal));
    assert!((fifth_mu(&run) / expected - 1.0).abs() < 1e-5, "{} is not {expected}", fifth_mu(&run));
}

#[test]
fn branches_at_any_depth_eliminate_the_ties_from_above_and_below() {
    let (random, model) = judged(100);
    for seed in 0..6 {
        let settings = Settings { few_ties: Some(0), ..settings(Method::Potential, 1e-6, 200) };
        let run = run(&with_random_branches(model.clone(), seed), &settings).unwrap();
        assert_eq!(judge_run(&random, Method::Potential, &run), Ok(Status::Optimal), "seed {seed}");
    }
}

#[test]
fn lost_processes_change_no_round() {
    let ((_, model), settings) = (judged(30), settings(Method::Potential, 1e-6, 200));
    let undisturbed = run(&model, &settings).unwrap();
    for seed in 0..6 {
        assert!(run_with(Faults::Restarts, 40, &model, &settings, seed).rounds == undisturbed.rounds, "seed {seed}");
        assert_eq!(run_with(Faults::Amnesia, 40, &model, &settings, seed).outcome.status, Status::Optimal);
    }
}

#[test]
fn auto_takes_potential() {
    let settings = Settings { method: None, ..settings(Method::Potential, 1e-6, 200) };
    assert_eq!(run(&judged(200).1, &settings).unwrap().outcome.method, Method::Potential);
}
