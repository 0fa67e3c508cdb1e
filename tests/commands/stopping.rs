//! A run stops when it is told to, also in the midst of work that would take minutes.

use std::fmt::Write;
use std::time::Duration;

use rustix::process::Signal;

use crate::trust::{Tamper, act};
use crate::workspace::{ENDLESS, Running, Workspace, children, signal};

const HARD: &str = "hard.lp --sector-pattern ^[ab]";

/// The sector `a` is an LP without any structure, on which the simplex method and a factorisation both take minutes.
fn with_hard_model() -> Workspace {
    let (workspace, mut random, size) = (Workspace::with("examples/two-plants"), fastrand::Rng::with_seed(1), 24_000);
    let mut text = String::from("maximize\n b0");
    (0..size).for_each(|column| write!(text, "\n + {} a{column}", 1.0 + random.f64()).unwrap());
    text += "\nsubject to\n both: a0 + b0 <= 1\n own: b0 <= 2\n";
    for row in 0..size {
        write!(text, " r{row}: a{row}").unwrap();
        (1..6).for_each(|step| {
            write!(text, " + {} a{}", 0.1 + random.f64(), (row + step * size / 6 + random.usize(..size / 6)) % size)
                .unwrap()
        });
        text += " <= 1\n";
    }
    workspace.write("hard.lp", text + "end\n");
    workspace.write("official.csv", "sector,constraint,quota\na,both,0.5\nb,both,0.5\n");
    workspace
}

#[test]
fn each_method_breaks_off_its_first_round_at_the_limit_or_a_signal_and_is_resumed() {
    let workspace = with_hard_model();
    for method in ["proposals", "potential", "fictitious-play", "approximation --official-plan official.csv"] {
        let limited =
            workspace.run(&format!("solve {HARD} --method {method} --time-limit 2 --out out --overwrite --json"));
        let limited = limited.expect(5).json();
        assert_eq!((&limited["stopped_by"], &limited["rounds"]), (&"time-limit".into(), &0.into()), "{method}");
        let mut resumed = workspace.start(&format!("solve {HARD} --out out --resume --json"));
        resumed.await_line("share 1 central constraint");
        resumed.signal(Signal::TERM);
        let resumed = resumed.end().expect(5).json();
        assert_eq!((&resumed["stopped_by"], &resumed["run"]), (&"signal".into(), &limited["run"]), "{method}");
    }
}

#[test]
fn a_feasible_official_plan_stands_if_nothing_better_is_found_in_time() {
    let workspace = with_hard_model();
    workspace.write("levels.csv", "sector,activity,level\nb,b0,0.5\n");
    for method in ["approximation", "fictitious-play"] {
        let words =
            format!("solve {HARD} --method {method} --official-plan levels.csv --time-limit 4 --out {method} --json");
        assert_eq!(workspace.run(&words).expect(5).json()["objective"], 0.5, "{method}");
        workspace.run(&format!("check {HARD} {method}")).expect(0);
    }
}

#[test]
fn an_undivided_run_and_a_search_for_sectors_stop_too() {
    let workspace = with_hard_model();
    let mut solve = workspace.start("solve hard.lp --json");
    solve.await_line("undivided");
    // METIS is at work by now, and must leave the signal alone.
    std::thread::sleep(Duration::from_millis(400));
    solve.signal(Signal::TERM);
    assert_eq!(solve.end().expect(5).json()["stopped_by"], "signal");

    let searching = "solve hard.lp --sectors 7 --agents 2 --time-limit 0 --out out --json";
    assert_eq!(workspace.run(searching).expect(5).says(&["in the search"]).json()["stopped_by"], "time-limit");
    workspace.run(&format!("{searching} --resume")).expect(5);
}

#[test]
fn an_agent_in_a_long_solve_leaves_at_its_own_signal_and_at_the_centres() {
    let workspace = with_hard_model();
    workspace.run(&format!("split {HARD} --out .")).expect(0);
    let (mut centre, url) = workspace.start_centre("centre.toml --method proposals --json");
    let agent = |name: &str| workspace.start(&format!("sector-agent sectors/{name}.mps --centre {url}"));
    let [first, other] = ["a", "b"].map(agent);
    centre.await_line("share 1 central constraint");
    first.signal(Signal::TERM);
    first.end().expect(5).says(&["stopped by a signal"]);
    let second = agent("a");
    centre.await_line("the run goes on");
    centre.signal(Signal::INT);
    assert_eq!(centre.end().expect(5).json()["stopped_by"], "signal");
    [second, other].into_iter().for_each(|agent| drop(agent.end().expect(5).says(&["the run ended: stopped signal"])));
}

#[test]
fn a_deadline_names_the_owner_who_holds_up_the_round() {
    let workspace = with_hard_model();
    let solve = workspace.run(&format!("solve {HARD} --agents 2 --method proposals --round-deadline 3 --json"));
    let result = solve.expect(5).says(&["held up by a."]).json();
    assert_eq!((&result["stopped_by"], &result["late_sectors"]), (&"round-deadline".into(), &["a"].into()));
}

fn three_sectors() -> Workspace {
    let workspace = Workspace::with("examples/three-sectors");
    workspace.run("split economy.toml --out .").expect(0);
    workspace
}

fn start_agent(workspace: &Workspace, name: &str, url: &str) -> Running {
    workspace.start(&format!("sector-agent sectors/{name}.mps --centre {url} --out out/{name}"))
}

#[test]
fn when_all_get_the_signal_at_once_their_plans_belong_together() {
    let workspace = three_sectors();
    for (stop, centre_is_first) in [(1, true), (2, false)] {
        let (centre, url) = workspace.start_centre(&format!("centre.toml {ENDLESS} --resume --json"));
        let mut all = Vec::from(["grain", "coal", "cloth"].map(|name| start_agent(&workspace, name, &url)));
        workspace.await_rounds("out", workspace.rounds("out") + 20 * stop);
        assert!(!workspace.path("out/coal/plan.csv").exists(), "the plan of the last stop no longer stands");
        all.insert(if centre_is_first { 0 } else { 3 }, centre);
        all.iter().for_each(|process| process.signal(Signal::TERM));
        all.into_iter().for_each(|process| drop(process.end().expect(5)));
        assert!(workspace.run("check centre.toml out").expect(0).stdout.contains("the plan meets"));
    }
    let solve = workspace.start(&format!("solve economy.toml --agents each {ENDLESS}-of-solve"));
    workspace.await_rounds("out-of-solve", 20);
    children(&solve).into_iter().chain([solve.child.id() as i32]).for_each(|process| signal(process, Signal::TERM));
    solve.end().expect(5);
    assert!(workspace.run("check economy.toml out-of-solve").expect(0).stdout.contains("the plan meets"));
}

#[test]
fn an_agent_that_does_not_break_off_is_left_out() {
    let workspace = three_sectors();
    let (mut centre, url) = workspace.start_centre(&format!("centre.toml {ENDLESS} --round-deadline 2 --json"));
    let _others = ["grain", "cloth"].map(|name| start_agent(&workspace, name, &url));
    let dawdle: Tamper = |reports| std::thread::sleep(Duration::from_secs(if reports.sequence == 80 { 8 } else { 0 }));
    assert!(!act(&workspace, "coal", &url, None, dawdle).unwrap().plan_stands);
    centre.await_line("does not break off");
    let result = centre.end().expect(5).json();
    assert_eq!((&result["late_sectors"], &result["missing_sectors"]), (&["coal"].into(), &["coal"].into()));
    assert!(result["objective"].is_f64());
}

#[test]
fn a_branch_stops_waiting_for_its_lost_sector() {
    let workspace = Workspace::with("examples/three-sectors");
    workspace.write("branches.csv", "sector,branch\ncoal,heavy\ncloth,heavy\n");
    workspace.run("split economy.toml --branches branches.csv --out .").expect(0);
    let (mut centre, url) = workspace.start_centre("centre.toml --method proposals --pace 1 --json");
    let (mut branch, below) = workspace.start_centre(&format!("branches/heavy.toml --parent {url}"));
    let [_grain, _cloth, coal] =
        [("grain", &url), ("cloth", &below), ("coal", &below)].map(|(name, url)| start_agent(&workspace, name, url));
    centre.await_line("3 sectors in");
    drop(coal);
    branch.await_line("waiting for coal");
    centre.signal(Signal::TERM);
    assert_eq!(centre.end().expect(5).json()["stopped_by"], "signal");
    branch.end().expect(5);
}
