//! The journal: what `--resume` takes from it, and what can happen to it.

use std::fs;
use std::process::Command;

use crate::workspace::{ENDLESS, Ended, Workspace, assert_near};

const PLAY: &str = "solve economy.toml --method fictitious-play --json";

#[test]
fn a_run_goes_on_from_its_limit_under_each_method_and_an_ended_one_is_only_told() {
    let workspace = Workspace::with("examples/india-1950");
    for method in ["potential", "proposals"] {
        let whole = workspace.run(&format!("solve economy.toml --method {method} --json")).expect(0).json();
        let half = whole["rounds"].as_u64().unwrap() / 2;
        workspace.run(&format!("solve economy.toml --method {method} --max-rounds {half} --out {method}")).expect(5);
        workspace.run(&format!("solve economy.toml --out {method}")).expect(1).says(&["--resume", "--overwrite"]);
        let resume = format!("solve economy.toml --resume --out {method} --json");
        let resumed = workspace.run(&resume).expect(0).says(&[&format!("resuming after round {half}")]).json();
        assert_near(resumed["objective"].clone(), whole["objective"].as_f64().unwrap());
        assert!(resumed["method"] == method && resumed["rounds"].as_u64().unwrap() < half * 5 / 2 + 1, "{resumed}");
        workspace.assert_rounds_are_whole(method);
        assert_eq!(workspace.run(&resume).expect(0).says(&["has ended already"]).json(), resumed);
        workspace.run(&format!("check economy.toml {method}")).expect(0);
    }
}

#[test]
fn an_ended_run_is_taken_to_a_tighter_gap_but_not_passed_off_for_a_changed_model() {
    let workspace = Workspace::with("examples/india-1950");
    assert!(
        workspace.run("solve economy.toml --gap 0.01 --out out --json").expect(0).json()["gap"].as_f64() > Some(1e-8)
    );
    assert!(
        workspace.run("solve economy.toml --gap 1e-8 --out out --resume --json").expect(0).json()["gap"].as_f64()
            < Some(1e-8)
    );
    workspace.run("check economy.toml out").expect(0);
    workspace.edit("economy.toml", "at_most = 99.54", "at_most = 90");
    workspace.run("solve economy.toml --out out --resume").expect(1).says(&["`metal_engineering` has changed"]);
}

#[test]
fn a_resumed_run_without_its_agents_keeps_and_tells_its_earlier_result() {
    let workspace = Workspace::with("examples/three-sectors");
    workspace.run("split economy.toml --out .").expect(0);
    let stopped = workspace.run("solve centre.toml --agents each --max-rounds 3 --out out --json").expect(5).json();
    let resumed = workspace.start_centre("centre.toml --out out --resume --wait 0.1 --json").0.end().expect(5);
    assert_eq!(
        (resumed.says(&["its last stop stands"]).json(), workspace.json("out/result.json")),
        (stopped.clone(), stopped)
    );
}

#[test]
fn a_torn_or_damaged_tail_costs_no_earlier_round() {
    let workspace = Workspace::with("examples/three-sectors");
    let whole = workspace.run(&format!("{PLAY} --max-rounds 600")).expect(5).json();
    workspace.run(&format!("{PLAY} --max-rounds 400 --out out")).expect(5);
    let (journal, log) = (fs::read(workspace.path("out/journal")).unwrap(), workspace.read("out/rounds.jsonl"));
    let mut flipped = journal.clone();
    flipped[journal.len() - 60] ^= 1;
    for spoilt in [journal[..journal.len() - 60].to_vec(), flipped] {
        workspace.write("out/journal", spoilt);
        workspace.write("out/rounds.jsonl", &log[..log.len() - 9]);
        let ended = workspace.run(&format!("{PLAY} --max-rounds 600 --out out --resume")).expect(5);
        assert_eq!(ended.says(&["torn or damaged", "resuming after round 399"]).json()["bound"], whole["bound"]);
        assert!(workspace.read("out/rounds.jsonl").lines().take(399).eq(log.lines().take(399)));
        workspace.assert_rounds_are_whole("out");
    }
}

#[test]
fn a_full_disk_stops_the_run_and_costs_no_round() {
    let workspace = Workspace::with("examples/three-sectors");
    let mut limited = Command::new("sh");
    limited
        .args(["-c", "ulimit -f 200; exec \"$0\" \"$@\"", env!("CARGO_BIN_EXE_counterplan")])
        .current_dir(workspace.path(""));
    let words = format!("{PLAY} --max-rounds 1000 --out out");
    let stopped = Ended::of(limited.args(words.split(' '))).expect(5).says(&["journal: cannot be written"]).json();
    assert_eq!(stopped["stopped_by"], "journal");
    let logged = workspace.rounds("out");
    let resumed = workspace.run("solve economy.toml --out out --resume --json").expect(5);
    let resumed = resumed.says(&[&format!("resuming after round {logged}")]).json();
    assert_eq!(resumed["bound"], workspace.run(&format!("{PLAY} --max-rounds 1000")).json()["bound"]);
    assert_near(resumed["objective"].clone(), 595.0);
    workspace.assert_rounds_are_whole("out");
}

#[test]
fn another_model_method_or_format_and_a_busy_folder_are_refused() {
    let workspace = Workspace::with("examples/three-sectors");
    workspace.run("split economy.toml --out .").expect(0);
    let running = workspace.start(&format!("solve centre.toml {ENDLESS}"));
    workspace.await_rounds("out", 5);
    let resume = |more: &str| workspace.run(&format!("solve centre.toml --out out --resume {more}")).expect(1);
    resume("").says(&["another run is using this folder"]);
    drop(running);
    resume("--method potential").says(&["began with --method fictitious-play"]);
    workspace.edit("sectors/coal.mps", "RHS\n", "RHS\n rhs objective 1\n");
    resume("").says(&["the model of `coal` has changed"]);
    workspace.edit("centre.toml", "format = 3", "format = 3\nconstant = 7");
    resume("").says(&["journal", "has changed"]);
    workspace.write("out/journal", "counterplan journal 2\n");
    resume("").says(&["format 2 is unknown"]);
}

#[test]
fn the_sectors_that_a_search_found_are_in_the_journal() {
    let workspace = Workspace::with("examples/india-1950");
    workspace.run("merge economy.toml --out india.mps").expect(0);
    std::fs::remove_file(workspace.path("india.dec")).unwrap();
    workspace.run("solve india.mps --sectors 5 --method potential --max-rounds 3 --out out").expect(5);
    let resumed = workspace.run("solve india.mps --out out --resume --max-rounds 100 --json").expect(0);
    assert_eq!(resumed.says(&["resuming after round 3"]).json()["sectors"], 5);
}

#[test]
fn a_run_whose_sectors_cannot_be_found_again_starts_again_and_says_so() {
    let workspace = Workspace::with("examples/india-1950");
    workspace.run("merge economy.toml --out india.mps").expect(0);
    workspace.run("solve india.mps --method potential --max-rounds 3 --out out").expect(5);
    std::fs::remove_file(workspace.path("india.dec")).unwrap();
    let resume = |rounds| format!("solve india.mps --sectors 5 --out out --resume --max-rounds {rounds} --json");
    workspace.run(&resume(6)).expect(5).says(&["starts again from the beginning"]);
    let ended = workspace.run(&resume(100)).expect(0).says(&["resuming after round 6"]);
    assert!(!ended.stderr.contains("starts again"));
    assert_near(ended.json()["objective"].clone(), 2058.6357);
    workspace.run("check india.mps out").expect(0);
}
