//! `stages`, on the bundled examples and on long chains.

use crate::workspace::{Workspace, assert_near};

#[test]
fn frischs_one_good_has_the_same_optimum_by_recurrence_as_one_lp_and_by_sectors() {
    let workspace = Workspace::with("examples/stages");
    for file in ["harvests.toml", "one-good.toml"] {
        let whole =
            workspace.run(&format!("stages {file} --simultaneous --out whole --overwrite --json")).expect(0).json();
        for words in [&format!("stages {file} --out out --overwrite --json"), "solve whole/model/centre.toml --json"] {
            assert_near(
                workspace.run(words).expect(0).json()["objective"].clone(),
                whole["objective"].as_f64().unwrap(),
            );
        }
    }
    // Income is 50. The last unit consumed brings 1 up to 40 and then 0.6, and one invested 0.8 / 1.08.
    let answer = workspace.run("stages out/policy.json --stage 10 --state capital=200 --json").expect(0).json();
    assert_near(answer["decision"]["investment"].clone(), 10.0);
    assert!(
        workspace.run("stages out/policy.json --stage 2 --state capital=20").expect(3).stdout.contains("more capital")
    );
    workspace.edit("one-good.toml", "[2, 1.4,", "[1, 1.4,");
    workspace.run("stages one-good.toml").expect(1).says(&["line 18", "not concave"]);
}

#[test]
fn long_chains_have_their_known_statuses_and_values() {
    let workspace = Workspace::with("tests/stages");
    for line in workspace.read("manifest.tsv").lines().skip(1) {
        let [file, status, objective, _] = Vec::from_iter(line.split('\t'))[..] else { panic!("{line}") };
        let result = workspace.run(&format!("stages {file} --json")).json();
        assert_eq!(result["status"], status, "{file}");
        for figure in ["objective", "bound"] {
            objective.parse().into_iter().for_each(|objective| assert_near(result[figure].clone(), objective));
        }
    }
}

#[test]
fn a_sampled_tree_gives_an_interval_and_says_where_its_bound_lies() {
    let workspace = Workspace::with("tests/stages");
    // With evaporation, no two scenarios leave the same volume.
    workspace.edit("reservoir_random.toml", "volume = 1,", "volume = 0.97,");
    workspace.edit("reservoir_random.toml", "at_most = 200", "at_most = 2000");
    workspace.edit("reservoir_random.toml", "initial = 200", "initial = 1900");
    let said = workspace.run("stages reservoir_random.toml --paths 40 --out out").expect(5).stdout;
    assert!(said.contains("on 40 paths") && said.contains("The bound lies within this interval"), "{said}");
    let result = workspace.json("out/result.json");
    let [low, high] = [0, 1].map(|end| result["estimate"]["confidence_interval"][end].as_f64().unwrap());
    assert!((low..high).contains(&result["bound"].as_f64().unwrap()) && result["bound_within_interval"] == true);
    assert!(result["objective"].is_null());
    workspace.run("stages reservoir_random.toml --paths 1").expect(2);
}

#[test]
fn cuts_that_held_only_for_states_within_a_reach_prove_no_bound() {
    let workspace = Workspace::with("tests/stages");
    workspace.run("stages reservoir.toml --out out").expect(0);
    let mut policy = workspace.json("out/policy.json");
    (policy["reach"], policy["cuts"][0][0]["constant"]) = (2e5.into(), (-1e7).into());
    workspace.write("policy.json", policy.to_string());
    assert_near(workspace.run("stages policy.json --json").expect(0).json()["bound"].clone(), -162500.0);
}
