//! `--from` and `diff`.

use crate::workspace::{Workspace, assert_near};

#[test]
fn after_two_per_cent_in_one_capacity_a_third_of_the_rounds_find_the_cold_optimum() {
    let workspace = Workspace::with("examples/india-1950");
    workspace.run("solve economy.toml --method proposals --out before").expect(0);
    let original = workspace.read("activities.csv");
    for (sector, factor) in
        [("agriculture", 0.98), ("agriculture", 1.02), ("textiles", 0.98), ("railways", 0.98), ("mining", 1.02)]
    {
        let line = original.lines().find(|line| line.starts_with(&format!("old_{sector},"))).unwrap();
        let limit = line.split(',').nth(4).unwrap();
        workspace.write(
            "activities.csv",
            original.replace(line, &line.replacen(limit, &(factor * limit.parse::<f64>().unwrap()).to_string(), 1)),
        );
        let cold = workspace.run("solve economy.toml --method proposals --json").expect(0).json();
        let warm =
            workspace.run("solve economy.toml --from before --agents 3 --out after --overwrite --json").expect(0);
        assert_eq!(warm.stderr.contains("no longer feasible"), factor < 1.0, "{}", warm.stderr);
        assert_near(warm.json()["objective"].clone(), cold["objective"].as_f64().unwrap());
        assert!(
            3 * warm.json()["rounds"].as_u64().unwrap() <= cold["rounds"].as_u64().unwrap(),
            "{sector}: {}",
            warm.stdout
        );
        workspace.run("check economy.toml after").expect(0);
    }
}

#[test]
fn separate_agents_start_from_their_own_folders_and_diff_shows_what_moved() {
    let workspace = Workspace::with("examples/two-plants");
    let plan = |out: &str, from: &str| {
        workspace.run("split plants.lp --out . --overwrite").expect(0);
        let (centre, url) = workspace.start_centre(&format!("centre.toml --out {out} {from}"));
        let own = if from.is_empty() { String::new() } else { format!("{from}/both") };
        workspace
            .run(&format!(
                "sector-agent sectors/sector-1.mps sectors/sector-2.mps --centre {url} --out {out}/both {own}"
            ))
            .expect(0);
        centre.end().expect(0)
    };
    plan("before", "");
    workspace.edit("plants.lp", "<= 80", "<= 40");
    workspace.write("plants.lp", workspace.read("plants.lp").replace("south_chairs", "south_stools"));
    plan("after", "--from before").says(&["no longer feasible"]);
    workspace.run("check plants.lp after").expect(0);

    let same = workspace.run("diff before before --json").expect(0).json();
    assert_eq!((&same["levels"]["compared"], &same["levels"]["moved"]), (&4.into(), &serde_json::json!([])));
    let moved = workspace.run("diff before after --json").expect(0).json();
    let level = |name: &str| {
        moved["levels"]["moved"].as_array().unwrap().iter().find(|one| one["name"] == name).unwrap().clone()
    };
    assert!(level("south_chairs")["after"].is_null() && level("south_stools")["before"].is_null());
    assert_near(moved["objective"][1].clone(), workspace.merged_optimum("plants.lp"));
    let text = workspace.run("diff before after").expect(0).stdout;
    assert!(["Levels:", "Quotas:", "Prices:", "timber"].iter().all(|word| text.contains(word)), "{text}");
}

#[test]
fn a_folder_without_proposals_is_explained() {
    let workspace = Workspace::with("examples/two-plants");
    workspace.run("solve plants.lp --method potential --out before").expect(0);
    workspace.run("solve plants.lp --from before").expect(0).says(&["stores no proposals"]);
    workspace.run("solve plants.lp --from before --out before --overwrite").expect(1).says(&["both --from and --out"]);
    workspace.run("solve plants.lp --from nowhere").expect(1).says(&["nowhere: cannot be read"]);
    workspace.run("diff before .").expect(1).says(&["result.json"]);
}
