//! SMPS models, whole and sampled.

use std::fs::rename;

use crate::workspace::{Workspace, assert_near};

#[test]
fn scenarios_are_sectors_that_share_the_first_stage() {
    let workspace = Workspace::with("examples/newsvendor");
    for words in ["", "--method potential --agents 2", "--method proposals"] {
        let result =
            workspace.run(&format!("solve newsvendor.cor --json --out out --overwrite {words}")).expect(0).json();
        assert_near(result["objective"].clone(), -68.0);
        assert!(result["sectors"] == 6 && result["sample"].is_null());
        let plan = workspace.figures("out/plan.csv", &["sector", "activity"], "level");
        assert!((plan["centre buy"] - 40.0).abs() < 1e-3 && (plan["scenario-1 sell@scenario-1"] - 20.0).abs() < 1e-3);
        workspace.run("check newsvendor.cor out").expect(0);
    }
    workspace.run("split newsvendor.cor --out parts").expect(0);
    assert_near(workspace.merged_optimum("parts/centre.toml"), -68.0);
}

#[test]
fn the_files_are_found_by_their_endings_or_from_a_list() {
    let workspace = Workspace::with("examples/newsvendor");
    for (old, new) in [("cor", "core"), ("tim", "TIME"), ("sto", "stoch")] {
        rename(workspace.path(&format!("newsvendor.{old}")), workspace.path(&format!("shop.{new}"))).unwrap();
    }
    workspace.write("lists/all.smps", "../shop.stoch\r\n../shop.core\r\n../shop.TIME\r\n");
    for file in ["shop.core", "shop.stoch", "lists/all.smps"] {
        assert_near(workspace.run(&format!("solve {file} --json")).expect(0).json()["objective"].clone(), -68.0);
    }
    rename(workspace.path("shop.TIME"), workspace.path("other.tim")).unwrap();
    workspace.run("solve shop.core").expect(1).says(&["shop.core", "no time file shop.tim"]);
    workspace.run("solve lists/all.smps").expect(1).says(&["all.smps, line 3", "there is no file"]);
}

#[test]
fn a_tree_past_the_limit_gives_a_sample_that_says_so_and_can_be_checked() {
    let workspace = Workspace::with("examples/newsvendor");
    workspace.write("newsvendor.sto", "STOCH\nINDEP UNIFORM\n RHS demand 0 day 90\nENDATA");
    workspace.run("solve newsvendor.cor").expect(1).says(&["newsvendor.sto", "--scenarios N --seed S"]);
    let draw = |seed: u32| {
        workspace.run(&format!("solve newsvendor.cor --scenarios 900 --seed {seed} --json --out out --overwrite"))
    };
    let [first, other, again] = [1, 2, 1].map(|seed| draw(seed).expect(0).says(&["a sample"]).json());
    assert_eq!((&first["sample"]["scenarios"], &first["sample"]["seed"]), (&900.into(), &1.into()));
    assert!(first["objective"] == again["objective"] && first["objective"] != other["objective"]);
    // The true optimum orders 60, at an expected cost of -60.
    assert!(
        (first["objective"].as_f64().unwrap() + 60.0).abs() < 6.0
            && workspace.read("out/report.html").contains("a sample")
    );
    workspace.run("check newsvendor.cor out").expect(0);
    workspace.write("plain.lp", "Min\n x\nEnd");
    workspace.run("solve plain.lp --scenarios 5").expect(2).says(&["stochastic model"]);
}
