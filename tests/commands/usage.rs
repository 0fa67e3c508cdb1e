//! Options, logs and refusals.

use serde_json::Value;

use crate::workspace::Workspace;

#[test]
fn wrong_usage_exits_with_2() {
    let workspace = Workspace::with("examples/two-plants");
    for words in [
        "solve",
        "solve plants.lp --gap=-1",
        "solve plants.lp --gap nan",
        "solve plants.lp --agents 0",
        "solve plants.lp --official-plan plan.csv --method potential",
        "solve plants.lp --method approximation",
        "merge plants.lp --out plants.txt",
        "centre centre.toml --listen 0.0.0.0:0",
    ] {
        workspace.run(words).expect(2);
    }
}

#[test]
fn each_command_names_the_options_that_are_out_of_range_or_do_not_go_together() {
    let workspace = Workspace::with("examples/two-plants");
    for (words, cause) in [
        ("solve plants.lp --resume", "--resume needs --out"),
        ("solve plants.lp --solver double-gradient --watch", "--solver cannot be used with --watch"),
        ("compare plants.lp variants.toml --max-rounds 0", "--max-rounds must be"),
        ("centre centre.toml --metrics-token token", "--metrics-token needs --metrics"),
        ("sector-agent a.lp --centre ftp:// --wait inf", "--wait must be"),
        ("deploy slurm centre.toml --out project --relax --integers", "--relax cannot be used with --integers"),
        ("split plants.lp --out parts --sectors 0", "--sectors must be"),
        ("merge plants.lp --out whole.mps --variant dry", "--variant needs --variants"),
        ("inspect plants.lp --dec plants.dec --sectors 2", "--dec cannot be used with --sectors"),
        ("check plants.lp out --seed 1", "--seed needs --scenarios"),
    ] {
        workspace.run(words).expect(2).says(&[cause]);
    }
    workspace.run("inspect plants.lp --svg plants.svg --overwrite").expect(0);
}

#[test]
fn a_quiet_log_still_has_the_address_of_the_live_page() {
    let ended = Workspace::with("examples/two-plants").run("solve plants.lp --quiet --watch 127.0.0.1:0").expect(0);
    assert_eq!(ended.says(&["watch the run at http://127.0.0.1:"]).stderr.lines().count(), 1);
}

#[test]
fn the_plan_of_an_earlier_run_does_not_pass_for_that_of_one_without_a_plan() {
    let workspace = Workspace::with("examples/two-plants");
    workspace.run("solve plants.lp --out out").expect(0);
    workspace.edit("plants.lp", "<= 140", "<= -1");
    workspace.run("solve plants.lp --out out --overwrite").expect(3);
    assert!(!workspace.path("out/plan.csv").exists());
}

#[test]
fn a_json_log_has_the_runs_uuid_on_every_line() {
    let ended = Workspace::with("examples/two-plants").run("solve plants.lp --json --log-format json").expect(0);
    let lines: Vec<Value> = ended.stderr.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert!(lines.iter().all(|line| line["span"]["id"] == ended.json()["run"]));
    assert_eq!(
        Some(lines.iter().filter(|line| line["message"] == "round").count() as u64),
        ended.json()["rounds"].as_u64()
    );
}

#[test]
fn inspect_counts_the_parts() {
    let inspection = Workspace::with("examples/two-plants").run("inspect plants.lp --json").expect(0).json();
    assert_eq!(
        (&inspection["central_constraints"], &inspection["ranges"]["objective"]),
        (&2.into(), &serde_json::json!([25.0, 60.0]))
    );
    assert_eq!(
        inspection["sectors"][1],
        serde_json::json!({ "name": "sector-2", "constraints": 1, "activities": 2, "entries": 6, "shares": 2, "shared_activities": 0 })
    );
}

#[test]
fn relaxed_integers_are_told_in_the_summary_and_the_result() {
    let workspace = Workspace::with("examples/two-plants");
    workspace.edit("plants.lp", "End", "Generals\n north_chairs south_chairs\nEnd");
    assert_eq!(
        workspace.run("solve plants.lp --relax --json").expect(0).says(&["2 integer activities"]).json()["relaxed_integers"],
        2
    );
}
