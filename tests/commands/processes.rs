//! The centre and its agents as separate processes: starting, stopping and dying.

use rustix::process::Signal;

use crate::waiting::eventually;
use crate::workspace::{ENDLESS, Running, Workspace, assert_near, children, live_parent, signal};

#[test]
fn india_is_planned_by_22_processes_as_highs_plans_it_undivided() {
    let workspace = Workspace::with("examples/india-1950");
    let result = workspace.run("solve economy.toml --agents each --json --out out").expect(0).json();
    assert_eq!((&result["status"], &result["sectors"], &result["agents"]), (&"optimal".into(), &22.into(), &22.into()));
    assert_near(result["objective"].clone(), workspace.merged_optimum("economy.toml"));
    assert_eq!(Some(workspace.read("out/rounds.jsonl").lines().count() as u64), result["rounds"].as_u64());
    workspace.run("check economy.toml out").expect(0);
    workspace.run("check merged.mps out").expect(0);
}

#[test]
fn india_is_planned_by_hand_started_agents_whose_files_the_centre_cannot_read() {
    let workspace = Workspace::with("examples/india-1950");
    workspace.run("split economy.toml --out parts").expect(0);
    let start_agent = |name: &str, url: &str| {
        workspace.start(&format!("sector-agent parts/sectors/{name}.mps --centre {url} --out out/{name}"))
    };
    let names: Vec<String> = workspace
        .path("parts/sectors")
        .read_dir()
        .unwrap()
        .map(|file| file.unwrap().path().file_stem().unwrap().to_str().unwrap().to_owned())
        .collect();
    workspace.write("elsewhere/centre.toml", workspace.read("parts/centre.toml"));

    let (centre, url) = workspace.start_centre("elsewhere/centre.toml --json --out out");
    let agents: Vec<Running> = names.iter().map(|name| start_agent(name, &url)).collect();
    assert_near(centre.end().expect(0).json()["objective"].clone(), workspace.merged_optimum("parts/centre.toml"));
    agents.into_iter().for_each(|agent| drop(agent.end().expect(0)));
    assert!(!workspace.path("out/plan.csv").exists(), "no agent opted in");
    workspace.run("check parts/centre.toml out").expect(0);
}

#[test]
fn no_plan_is_lost_in_the_centres_own_folder_or_counted_twice_when_it_is_shared() {
    let workspace = Workspace::with("examples/two-plants");
    workspace.run("split plants.lp --out .").expect(0);
    let (centre, url) = workspace.start_centre("centre.toml --out out");
    let first =
        workspace.start(&format!("sector-agent sectors/sector-1.mps --centre {url} --out out/north --share-plan"));
    workspace.run(&format!("sector-agent sectors/sector-2.mps --centre {url} --out out")).expect(0);
    centre.end().expect(0);
    first.end().expect(0);
    workspace.run("check centre.toml out").expect(0);
}

#[test]
fn strangers_are_refused_and_the_run_goes_on() {
    let workspace = Workspace::with("examples/two-plants");
    workspace.run("split plants.lp --out .").expect(0);
    let (centre, url) = workspace.start_centre("centre.toml --out out");
    let mut first = workspace.start(&format!("sector-agent sectors/sector-1.mps --centre {url} --share-plan"));
    first.await_line("joined");
    workspace
        .run(&format!("sector-agent sectors/sector-1.mps --centre {url}"))
        .expect(1)
        .says(&["already has an agent"]);
    workspace.run(&format!("sector-agent plants.lp --centre {url}")).expect(1).says(&["no sector `plants`"]);
    workspace.write("wrong/sector-2.mps", workspace.read("sectors/sector-2.mps").replace("MAX", "MIN"));
    workspace
        .run(&format!("sector-agent wrong/sector-2.mps --centre {url}"))
        .expect(1)
        .says(&["sector-2", "says minimise"]);

    let second = workspace.run(&format!("sector-agent sectors/sector-2.mps --centre {url}")).expect(0);
    assert!(second.stdout.contains("sector-2,south_tables,"));
    centre.end().expect(0);
    assert!(workspace.read("out/plan.csv").contains("north") && !workspace.read("out/plan.csv").contains("south"));
}

#[test]
fn ctrl_c_hands_over_the_best_plan_so_far_and_leaves_no_process() {
    let workspace = Workspace::with("examples/three-sectors");
    let solve = workspace.start(&format!("solve economy.toml --agents each --json {ENDLESS}"));
    workspace.await_rounds("out", 50);
    let agents = children(&solve);
    signal(solve.child.id() as i32, Signal::INT);
    let result = solve.end().expect(5).json();
    assert_eq!((&result["stopped_by"], result["objective"].is_f64(), agents.len()), (&"signal".into(), true, 3));
    assert!(agents.iter().all(|&agent| live_parent(agent).is_none()));
    workspace.run("check economy.toml out").expect(0);
}

#[test]
fn a_killed_solve_takes_its_agents_along() {
    let workspace = Workspace::with("examples/three-sectors");
    let solve = workspace.start(&format!("solve economy.toml --agents 2 {ENDLESS}"));
    workspace.await_rounds("out", 5);
    let agents = children(&solve);
    assert_eq!(agents.len(), 2);
    drop(solve);
    eventually("the agents are gone", || agents.iter().all(|&agent| live_parent(agent).is_none()));
}

#[test]
fn a_time_limit_stops_a_run_and_a_centre_that_still_waits() {
    let workspace = Workspace::with("examples/three-sectors");
    assert_eq!(
        workspace.run(&format!("solve economy.toml --time-limit 0.3 --json {ENDLESS}")).expect(5).json()["stopped_by"],
        "time-limit"
    );
    workspace.run("split economy.toml --out .").expect(0);
    assert_eq!(workspace.start_centre("centre.toml --time-limit 0.2 --json").0.end().expect(5).json()["rounds"], 0);
}
