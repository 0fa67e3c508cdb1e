//! An agent that is lost, hangs, dawdles, or comes back changed.

use std::time::Duration;

use rustix::process::Signal;

use crate::trust::{Tamper, act};
use crate::waiting::eventually;
use crate::workspace::{ENDLESS, Running, Workspace, children, signal};

const OTHERS: &str = "sector-agent sectors/grain.mps sectors/cloth.mps --out out/others";
const COAL: &str = "sector-agent sectors/coal.mps --out out/coal";

fn three_sectors() -> Workspace {
    let workspace = Workspace::with("examples/three-sectors");
    workspace.run("split economy.toml --out .").expect(0);
    workspace
}

fn start_agents(workspace: &Workspace, url: &str) -> [Running; 2] {
    [OTHERS, COAL].map(|words| workspace.start(&format!("{words} --centre {url}")))
}

#[test]
fn without_its_agent_a_run_stops_with_the_best_so_far_and_is_resumed() {
    let workspace = three_sectors();
    let (centre, url) = workspace.start_centre(&format!("centre.toml {ENDLESS} --wait 10 --json"));
    let [others, coal] = start_agents(&workspace, &url);
    workspace.await_rounds("out", 300);
    coal.signal(Signal::TERM);
    coal.end().expect(5).says(&["stopped by a signal"]);
    let stopped = centre.end().expect(5).says(&["lost the agent of coal", "waiting for coal", "--resume"]).json();
    assert_eq!((&stopped["stopped_by"], &stopped["missing_sectors"][0]), (&"lost-agent".into(), &"coal".into()));
    assert!(stopped["objective"].is_f64() && workspace.read("out/quotas.csv").contains("coal,"));
    others.end().expect(5);
    workspace.run("check centre.toml out").expect(1).says(&["stopped without coal"]);

    let limit = stopped["rounds"].as_u64().unwrap() + 100;
    let (centre, url) = workspace.start_centre(&format!("centre.toml --out out --resume --max-rounds {limit} --json"));
    let agents = start_agents(&workspace, &url);
    let resumed = centre.end().expect(5).json();
    assert_eq!(
        (&resumed["run"], &resumed["rounds"], &resumed["method"]),
        (&stopped["run"], &limit.into(), &stopped["method"])
    );
    agents.into_iter().for_each(|agent| drop(agent.end().expect(5)));
    workspace.assert_rounds_are_whole("out");
    workspace.run("check centre.toml out").expect(0);
}

#[test]
fn a_changed_file_is_refused_and_a_resaved_one_is_not() {
    let workspace = three_sectors();
    let (mut centre, url) = workspace.start_centre(&format!("centre.toml {ENDLESS}"));
    let [_others, coal] = start_agents(&workspace, &url);
    workspace.await_rounds("out", 5);
    workspace.run(&format!("{COAL} --centre {url}")).expect(1).says(&["already has an agent", "coal"]);
    drop(coal);
    let original = workspace.read("sectors/coal.mps");
    workspace.edit("sectors/coal.mps", "RHS\n", "RHS\n rhs objective 1\n");
    workspace.run(&format!("{COAL} --centre {url}")).expect(1).says(&["the model of `coal` has changed"]);
    workspace.write("sectors/coal.mps", format!("* Saved again\n{original}").replace('\n', "\r\n"));
    let _coal = workspace.start(&format!("{COAL} --centre {url}"));
    centre.await_line("the run goes on");
}

#[test]
fn agents_do_not_stray_into_another_run_or_write_over_its_files() {
    let workspace = three_sectors();
    let (centre, url) = workspace.start_centre("centre.toml --method fictitious-play --gap 0 --max-rounds 1000000000");
    let [others, mut coal] = start_agents(&workspace, &url);
    coal.await_line("joined");
    drop((centre, others));
    let _centre = workspace.start(&format!("centre centre.toml --listen {}", &url["http://".len()..]));
    coal.end().expect(1).says(&["lost the centre", "belongs to the run"]);
    workspace.write("out/coal/state/agent/proposals", "from a stop of that run");
    workspace.run(&format!("{COAL} --centre {url}")).expect(1).says(&["left from an earlier run", "--overwrite"]);
}

#[test]
fn solve_finds_a_hung_agent_by_keep_alive_and_replaces_it() {
    let workspace = three_sectors();
    let mut solve = workspace.start(&format!("solve centre.toml --agents 2 {ENDLESS}"));
    workspace.await_rounds("out", 5);
    let hung = children(&solve)[0];
    signal(hung, Signal::STOP);
    solve.await_line("lost the agent of");
    solve.await_line("the run goes on");
    eventually("it is replaced", || children(&solve).len() == 2 && !children(&solve).contains(&hung));
}

#[test]
fn a_slow_agent_is_waited_for_beyond_the_keep_alive_and_the_wait() {
    let workspace = three_sectors();
    let (centre, url) = workspace.start_centre("centre.toml --wait 10");
    let _others = workspace.start(&format!("{OTHERS} --centre {url}"));
    let dawdle: Tamper = |reports| std::thread::sleep(Duration::from_secs(if reports.sequence == 2 { 28 } else { 0 }));
    act(&workspace, "coal", &url, None, dawdle).unwrap();
    assert!(!centre.end().expect(0).says(&["waiting for the reports of coal"]).stderr.contains("lost"));
}
