//! What released versions have stored still opens, and comes to the right end.

use crate::workspace::{Workspace, assert_near};

const RELEASES: [&str; 2] = ["tests/released/aa6c193", "tests/released/6b6b29c"];

#[test]
fn its_models_solve_and_its_results_are_taken() {
    for workspace in RELEASES.map(Workspace::with) {
        for model in ["economy/economy.toml", "parts/centre.toml", "parts/centre.toml --from finished"] {
            let ended = workspace.run(&format!("solve {model} --json --out out --overwrite")).expect(0);
            assert_near(ended.json()["objective"].clone(), 595.0);
        }
        for words in ["check parts/centre.toml finished", "report finished", "diff finished out"] {
            workspace.run(words).expect(0);
        }
    }
}

#[test]
fn its_stopped_runs_are_checked_and_resumed() {
    for workspace in RELEASES.map(Workspace::with) {
        for (parts, run, optimum) in
            [("parts", "proposals", 595.0), ("parts", "potential", 595.0), ("parts-shared", "shared", 8.0)]
        {
            let check = format!("check {parts}/centre.toml stopped-{run}");
            workspace.run(&check).expect(0);
            let log = format!("stopped-{run}/rounds.jsonl");
            let (before, stopped) = (workspace.read(&log), workspace.json(&format!("stopped-{run}/result.json")));
            let ended = workspace
                .run(&format!("solve {parts}/centre.toml --out stopped-{run} --resume --max-rounds 100 --json"));
            let resumed = ended.expect(0).says(&["resuming after round"]).json();
            assert_near(resumed["objective"].clone(), optimum);
            assert!(resumed["run"] == stopped["run"] && workspace.read(&log).starts_with(&before));
            workspace.assert_rounds_are_whole(&format!("stopped-{run}"));
            workspace.run(&check).expect(0);
        }
        let play = "solve parts/centre.toml --out stopped-fictitious-play --resume --max-rounds 400 --json";
        assert_eq!(workspace.run(play).expect(5).says(&["resuming after round 300"]).json()["rounds"], 400);
    }
}

#[test]
fn its_stored_proposals_are_all_there() {
    for workspace in RELEASES.map(Workspace::with) {
        let again =
            workspace.run("solve parts/centre.toml --from finished --json").expect(0).says(&["stored proposals"]);
        assert!(again.json()["rounds"].as_u64() < workspace.json("finished/result.json")["rounds"].as_u64());
    }
}

#[test]
fn its_policy_and_its_stages_file_give_the_same_worth() {
    for workspace in RELEASES.map(Workspace::with) {
        for file in ["policy/policy.json", "stages/harvests.toml"] {
            let ended = workspace.run(&format!("stages {file} --stage 3 --state capital=120 --outcome drought --json"));
            assert_near(ended.expect(0).json()["objective"].clone(), 261.89405);
        }
    }
}

#[test]
fn integers_imported_economies_and_undivided_runs_open() {
    let workspace = Workspace::with("tests/released/6b6b29c");
    for (words, optimum) in [
        ("imported/economy.toml", 55.53826),
        ("parts-shared-integer/centre.toml", 11.0),
        ("lp/power.mps.gz --out stopped-undivided --resume", 2470196.68),
    ] {
        assert_near(workspace.run(&format!("solve {words} --json")).expect(0).json()["objective"].clone(), optimum);
    }
}

#[test]
fn a_search_tree_with_the_earlier_seals_is_dropped_and_the_run_still_finds_its_optimum() {
    let workspace = Workspace::with("tests/released/6b6b29c");
    let stopped = workspace.json("stopped-integers/result.json");
    let ended = workspace.run("solve parts-integers/centre.toml --out stopped-integers --resume --json");
    let resumed = ended.expect(0).says(&["resuming after round", "starts again from its root"]).json();
    assert_near(resumed["objective"].clone(), 598.0);
    assert_eq!(resumed["run"], stopped["run"]);
    workspace.assert_rounds_are_whole("stopped-integers");
    workspace.run("check parts-integers/centre.toml stopped-integers").expect(6);
}
