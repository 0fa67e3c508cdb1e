//! `check` fails for each kind of wrong result.

use crate::workspace::Workspace;

/// Solves, sees that `check` agrees, and then spoils the folder in each way: (file, old text, new text, the fault).
fn each_is_refused(model: &str, code: i32, spoilings: &[(&str, &str, &str, &str)]) {
    let workspace = Workspace::with("tests/cases");
    workspace.run(&format!("solve {model} --method proposals --out out")).expect(code);
    workspace.run(&format!("check {model} out")).expect(0);
    for (file, old, new, fault) in spoilings {
        let file = format!("out/{file}");
        let whole = workspace.read(&file);
        workspace.edit(&file, old, new);
        workspace.run(&format!("check {model} out")).expect(1).says(&[fault]);
        workspace.write(&file, whole);
    }
}

#[test]
fn a_spoiled_level_is_refused() {
    each_is_refused(
        "base.lp",
        0,
        &[
            ("plan.csv", "sector-2,y,1,", "sector-2,y,1.00001,", "breaks the constraint `link`"),
            ("plan.csv", "sector-2,y,1,", "sector-2,y,0.5,", "the plan is worth 10,"),
            ("plan.csv", "sector-2,y,1,0\n", "", "no level for `y`"),
            ("quotas.csv", "sector-1,link,3", "sector-1,link,2", "against a quota of 2"),
            ("quotas.csv", "sector-1,link,3", "sector-1,link,9", "add up to 10"),
        ],
    );
}

#[test]
fn a_spoiled_price_is_refused() {
    each_is_refused(
        "base.lp",
        0,
        &[
            ("prices.csv", "link,2", "link,1.99999", "no bound holds it back"),
            ("prices.csv", "link,2", "link,2.001", "the prices prove 11.004"),
            ("own_prices.csv", "s1,1", "s1,0.999", "the reduced cost of `x` is 0.001"),
            ("own_prices.csv", "s2,0", "s2,-0.001", "the price of `s2` has the wrong sign"),
            ("own_prices.csv", "sector-2,s2,0\n", "", "no price for `s2`"),
            ("own_prices.csv", "sector-2,s2,0", "sector-2,s2,0\nsector-2,s2,1", "line 4: `s2` has a price already"),
            ("plan.csv", "sector-2,y,1,0", "sector-2,y,1,-0.001", "but the prices give 0"),
        ],
    );
}

#[test]
fn a_spoiled_bound_or_status_is_refused() {
    let figures = "\"bound\": 11.0,\n  \"gap\": 0.0";
    each_is_refused(
        "base.lp",
        0,
        &[
            ("result.json", "\"bound\": 11.0", "\"bound\": 12.0", "gap does not follow"),
            ("result.json", figures, "\"bound\": 10.9999989, \"gap\": 1e-7", "the plan beats the bound"),
            ("result.json", figures, "\"bound\": 12.1, \"gap\": 0.1", "not within its target"),
            ("result.json", "\"optimal\"", "\"infeasible\"", "there is an objective"),
            ("result.json", "\"prices\"", "\"ray\"", "not of the kind"),
            ("result.json", "\"format\": 1", "\"format\": 99", "format 99 is unknown"),
        ],
    );
}

#[test]
fn a_spoiled_multiplier_is_refused() {
    each_is_refused(
        "infeasible.lp",
        3,
        &[
            ("multipliers.csv", "link,-1", "link,-2", "can be met"),
            ("multipliers.csv", "link,-1", "link,-0.999", "no bound holds it back"),
            ("multipliers.csv", "link,-1", "link,1", "the multiplier of `link` has the wrong sign"),
            ("multipliers.csv", "sector-1,s1,1\n", "", "can be met"),
        ],
    );
}

#[test]
fn a_spoiled_ray_is_refused() {
    let workspace = Workspace::with("tests/cases");
    workspace.run("solve unbounded.lp --out out").expect(4);
    workspace.run("check unbounded.lp out").expect(0);
    for (x, y, fault) in [
        ("1,1.001", "1,1", "the ray leaves the constraint `link`"),
        ("1,0", "1,0", "the ray gains nothing"),
        ("0.5,1", "1,1", "the plan breaks the constraint `s1`"),
    ] {
        workspace.write("out/ray.csv", format!("sector,activity,level,rate\nsector-1,x,{x}\nsector-2,y,{y}\n"));
        workspace.run("check unbounded.lp out").expect(1).says(&[fault]);
    }
}

#[test]
fn the_result_of_another_model_is_refused() {
    let workspace = Workspace::with("tests/cases");
    workspace.run("solve base.lp --out out").expect(0);
    workspace.edit("base.lp", "link: x + y <= 4", "link: x + y <= 5");
    workspace.run("check base.lp out").expect(1).says(&["the prices prove 13, not the bound 11"]);
    workspace.run("solve infeasible.lp --out out --overwrite").expect(3);
    workspace.run("check uneven.lp out").expect(1).says(&["can be met"]);
}

/// A folder as it was before there was evidence, with one sector for each activity and no central constraint.
fn without_evidence(workspace: &Workspace, status: &str, objective: Option<f64>, levels: &[(&str, f64)]) {
    let result = serde_json::json!({
        "status": status, "objective": objective, "bound": objective, "gap": objective.map(|_| 0.0),
        "method": "proposals", "target_gap": 1e-6, "format": 1,
    });
    workspace.write("old/result.json", result.to_string());
    let plan: String = levels.iter().map(|(name, level)| format!("{name},{name},{level}\n")).collect();
    workspace.write("old/plan.csv", format!("sector,activity,level\n{plan}"));
    workspace.write("old/prices.csv", "constraint,price\n");
    workspace.write("old/quotas.csv", "sector,constraint,quota\n");
}

#[test]
fn a_folder_without_evidence_is_judged_by_a_solve_that_drops_no_entry() {
    let workspace = Workspace::with("tests/numbers");
    without_evidence(&workspace, "optimal", Some(10_000_001.0), &[("a_x", 0.0), ("a_y", 1e10), ("b_x", 1.0)]);
    workspace.run("check small_entry.lp old").expect(0);
    without_evidence(&workspace, "optimal", Some(4e13), &[("x", 4e13), ("y", 0.0), ("u", 4e13)]);
    workspace.run("check tiny_entry_a.lp old").expect(0);

    without_evidence(&workspace, "unbounded", None, &[]);
    workspace.run("check tiny_entry_a.lp old").expect(1).says(&["has the optimum 4"]);
    without_evidence(&workspace, "infeasible", None, &[]);
    workspace.run("check false_infeasible_a.lp old").expect(1).says(&["has the optimum -35"]);
    without_evidence(&workspace, "optimal", Some(32.4), &[("s0_x0", 5.28), ("s0_x3", 0.0), ("s1_x4", 2.0)]);
    workspace.edit("loose_bound_a.lp", ">= -5", ">= -6");
    workspace.run("check loose_bound_a.lp old").expect(1).says(&["a plan worth 28 beats the bound"]);
    without_evidence(&workspace, "optimal", Some(2.0), &[("a", 1.0), ("b", 1.0), ("x", 1e8 + 11.0), ("y", 1e8 + 1.0)]);
    workspace.run("check contradiction.lp old").expect(1).says(&["the undivided model is infeasible"]);
}
