//! What released versions have stored still opens, and comes to the right end.

use crate::workspace::{Workspace, assert_near};

const FIRST_RELEASE: &str = "tests/released/aa6c193";

#[test]
fn its_models_solve_and_its_results_are_taken() {
    let workspace = Workspace::with(FIRST_RELEASE);
    for model in ["economy/economy.toml", "parts/centre.toml", "parts/centre.toml --from finished"] {
        let ended = workspace.run(&format!("solve {model} --json --out out --overwrite")).expect(0);
        assert_near(ended.json()["objective"].clone(), 595.0);
    }
    for words in ["check parts/centre.toml finished", "report finished", "diff finished out"] {
        workspace.run(words).expect(0);
    }
}

#[test]
fn its_stopped_runs_are_checked_and_resumed() {
    let workspace = Workspace::with(FIRST_RELEASE);
    for (parts, run, optimum) in
        [("parts", "proposals", 595.0), ("parts", "potential", 595.0), ("parts-shared", "shared", 8.0)]
    {
        let check = format!("check {parts}/centre.toml stopped-{run}");
        workspace.run(&check).expect(0);
        let ended =
            workspace.run(&format!("solve {parts}/centre.toml --out stopped-{run} --resume --max-rounds 100 --json"));
        assert_near(ended.expect(0).json()["objective"].clone(), optimum);
        workspace.assert_rounds_are_whole(&format!("stopped-{run}"));
        workspace.run(&check).expect(0);
    }
    let play = "solve parts/centre.toml --out stopped-fictitious-play --resume --max-rounds 400 --json";
    assert_eq!(workspace.run(play).expect(5).says(&["resuming after round 300"]).json()["rounds"], 400);
}
