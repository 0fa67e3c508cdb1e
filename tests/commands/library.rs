//! `engine` as another front would call it, with its agents in threads.

use std::num::NonZeroUsize;
use std::sync::Arc;

use counterplan_engine::model::outcome::{Method, Status, Stop};
use counterplan_engine::{Error, Launcher, ModelFiles, RoundLine, SolveOptions, StopRequest, Watcher, solve};

use crate::workspace::{Workspace, assert_near};

fn options(workspace: &Workspace, method: Method) -> SolveOptions {
    let files = ModelFiles { model: workspace.path("economy.toml"), ..ModelFiles::default() };
    let mut options = SolveOptions { files, agents: NonZeroUsize::new(2), ..SolveOptions::default() };
    options.run.terms.method = Some(method);
    options
}

#[test]
fn threads_store_the_same_plan_as_processes_with_and_without_branches() {
    let workspace = Workspace::with("examples/three-sectors");
    workspace.write("branches.csv", "sector,branch\ncoal,heavy\ncloth,heavy\n");
    for method in [Method::Proposals, Method::Potential] {
        for branches in [None, Some(workspace.path("branches.csv"))] {
            let more = if branches.is_some() { "--branches branches.csv" } else { "" };
            workspace
                .run(&format!("solve economy.toml --agents 2 --method {method} {more} --out a --overwrite"))
                .expect(0);
            let mut options = options(&workspace, method);
            (options.files.branches, options.run.out, options.run.overwrite) =
                (branches, Some(workspace.path("b")), true);
            assert_near(solve(&options, &mut ()).unwrap().record.objective, 595.0);
            for file in ["plan.csv", "prices.csv", "own_prices.csv", "quotas.csv"] {
                assert_eq!(
                    workspace.read(&format!("a/{file}")),
                    workspace.read(&format!("b/{file}")),
                    "{method} {more}"
                );
            }
        }
    }
}

#[derive(Default)]
struct StopsAfterThree {
    stop: StopRequest,
    rounds: Vec<u64>,
}

impl Watcher for StopsAfterThree {
    fn round(&mut self, line: &RoundLine) {
        self.rounds.push(line.round.round);
        if self.rounds.len() == 3 {
            self.stop.make();
        }
    }
}

#[test]
fn a_watcher_follows_and_stops_a_run_which_the_command_then_resumes() {
    let workspace = Workspace::with("examples/three-sectors");
    let (mut options, mut watcher) = (options(&workspace, Method::Potential), StopsAfterThree::default());
    (options.run.out, options.run.stop) = (Some(workspace.path("out")), watcher.stop.clone());
    let ending = solve(&options, &mut watcher).unwrap().ending;
    assert_eq!((ending.status, ending.stop, watcher.rounds), (Status::Stopped, Some(Stop::Signal), vec![1, 2, 3]));
    let resumed = workspace.run("solve economy.toml --out out --resume --json").expect(0).says(&["after round 3"]);
    assert_near(resumed.json()["objective"].clone(), 595.0);
}

#[test]
fn each_failure_is_an_error_of_its_kind() {
    let workspace = Workspace::with("examples/three-sectors");
    let failure = |change: &dyn Fn(&mut SolveOptions)| {
        let mut options = options(&workspace, Method::Proposals);
        change(&mut options);
        solve(&options, &mut ()).err().unwrap()
    };
    assert!(matches!(failure(&|options| options.files.sectors = Some(2)), Error::Usage(_)));
    assert!(matches!(failure(&|options| options.files.model = workspace.path("none.lp")), Error::Input(_)));
    let absent = Launcher::Processes(Arc::new(|_, _| Err(std::io::ErrorKind::NotFound.into())));
    assert!(matches!(failure(&|options| options.launcher = absent.clone()), Error::System { .. }));
}

#[test]
fn a_thread_that_cannot_take_part_fails_the_run_with_its_cause() {
    let workspace = Workspace::with("examples/three-sectors");
    workspace.run("solve economy.toml --agents 2 --method proposals --out earlier").expect(0);
    workspace.write("earlier/state/agent-1/proposals", "counterplan proposals 99\n");
    let mut options = options(&workspace, Method::Proposals);
    options.run.from = Some(workspace.path("earlier"));
    let error = solve(&options, &mut ()).err().unwrap();
    assert!(matches!(error, Error::Run(_)) && error.to_string().contains("format 99 is unknown"), "{error}");
}
