//! `check` fails for each kind of wrong result.

use crate::workspace::Workspace;

#[test]
fn a_result_that_was_tampered_with_fails() {
    let workspace = Workspace::with("tests/cases");
    for (file, old, new, fault) in [
        ("plan.csv", "sector-2,y,1", "sector-2,y,1.01", "breaks the constraint `link`"),
        ("plan.csv", "sector-2,y,1", "sector-2,y,0.5", "the plan is worth 10,"),
        ("plan.csv", "sector-2,y,1", "", "no level for `y`"),
        ("prices.csv", "link,2", "link,1", "would leave the plan"),
        ("quotas.csv", "sector-1,link,3", "sector-1,link,2", "against a quota of 2"),
        ("quotas.csv", "sector-1,link,3", "sector-1,link,9", "add up to 10"),
        ("result.json", "\"bound\": 11.0", "\"bound\": 12.0", "gap does not follow"),
        ("result.json", "\"optimal\"", "\"infeasible\"", "there is an objective"),
        ("result.json", "\"format\": 1", "\"format\": 99", "format 99 is unknown"),
    ] {
        workspace.run("solve base.lp --method proposals --out out --overwrite").expect(0);
        workspace.run("check base.lp out").expect(0);
        workspace.edit(&format!("out/{file}"), old, new);
        workspace.run("check base.lp out").expect(1).says(&[fault]);
    }
}

#[test]
fn a_feasible_plan_that_is_not_the_best_fails() {
    let workspace = Workspace::with("tests/cases");
    workspace.run("solve base.lp --out out").expect(0);
    workspace.edit("base.lp", "link: x + y <= 4", "link: x + y <= 5");
    workspace.run("check base.lp out").expect(1).says(&["a plan worth 13 beats the bound"]);
}

#[test]
fn a_false_claim_of_infeasibility_fails() {
    let workspace = Workspace::with("tests/cases");
    workspace.run("solve infeasible.lp --out out").expect(3);
    workspace.run("check uneven.lp out").expect(1).says(&["has the optimum 3.5"]);
}
