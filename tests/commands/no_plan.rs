//! The reason why there is no plan.

use serde_json::json;

use crate::workspace::Workspace;

const METHODS: [&str; 3] = ["proposals", "potential", "fictitious-play"];

#[test]
fn an_infeasible_model_names_the_constraint_the_sectors_and_the_shortfall() {
    let workspace = Workspace::with("tests/cases");
    for method in METHODS {
        let ended = workspace
            .run(&format!("solve infeasible.lp --json --method {method}"))
            .expect(3)
            .says(&["link  by 2; used by sector-1 (3), sector-2 (3)"]);
        let sectors = json!([{ "sector": "sector-1", "uses": 3.0 }, { "sector": "sector-2", "uses": 3.0 }]);
        assert_eq!(ended.json()["shortfalls"], json!([{ "constraint": "link", "amount": 2.0, "sectors": sectors }]));
    }
}

#[test]
fn central_constraints_that_conflict_only_together_are_all_named() {
    let workspace = Workspace::with("tests/cases");
    workspace.edit("base.lp", "End", " floor: x + y >= 5\n idle: x - y <= 9\nEnd");
    assert_eq!(
        workspace.run("solve base.lp --json").expect(3).json()["conflicting_constraints"],
        json!(["link", "floor"])
    );
}

#[test]
fn an_unbounded_model_names_the_activities_that_grow() {
    let workspace = Workspace::with("tests/cases");
    for method in METHODS {
        let growth = &workspace
            .run(&format!("solve unbounded.lp --json --method {method}"))
            .expect(4)
            .says(&["sector-2  y"])
            .json()["growth"];
        assert_eq!((&growth[0]["activities"], &growth[1]["activities"]), (&json!(["x"]), &json!(["y"])));
    }
}

#[test]
fn a_sectors_own_conflict_is_shown_by_solve_but_kept_from_a_separate_centre() {
    let workspace = Workspace::with("tests/cases");
    workspace.write(
        "base.lp",
        "Max\n x + y\nst\n s1: x + w <= 3\n secret: x >= 4\n harmless: x - w <= 9\n s2: y <= 3\n link: x + y <= 9\nEnd",
    );
    workspace.edit("base.dec", "s1", "s1 secret harmless");
    for method in METHODS {
        let ended = workspace
            .run(&format!("solve base.lp --json --method {method}"))
            .expect(3)
            .says(&["sector-1 contradicts itself in the rows s1, secret"]);
        assert_eq!(ended.json()["infeasible_sectors"][0]["rows"], json!(["s1", "secret"]));
    }
    workspace.run("split base.lp --out .").expect(0);
    let (centre, url) = workspace.start_centre("centre.toml --json");
    workspace
        .run(&format!("sector-agent sectors/sector-1.mps sectors/sector-2.mps --centre {url}"))
        .expect(3)
        .says(&["s1, secret"]);
    let ended = centre.end().expect(3).says(&["sector-1 contradicts itself"]);
    assert!(!ended.stdout.contains("secret") && !ended.stderr.contains("secret"));
}
