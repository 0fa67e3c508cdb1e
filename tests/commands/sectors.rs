//! Finding the sectors, and activities that they share.

use crate::workspace::{Workspace, assert_near};

fn plants_without_dec() -> Workspace {
    let workspace = Workspace::with("examples/two-plants");
    std::fs::remove_file(workspace.path("plants.dec")).unwrap();
    workspace
}

#[test]
fn the_found_division_can_be_written_drawn_and_used_again() {
    let workspace = plants_without_dec();
    let found = workspace
        .run("inspect plants.lp --json --write-dec found.dec --svg plants.svg")
        .expect(0)
        .says(&["found 2 sectors"])
        .json();
    assert_eq!(
        workspace.read("found.dec"),
        "PRESOLVED\n0\nNBLOCKS\n2\nBLOCK 1\nnorth_hours\nBLOCK 2\nsouth_hours\nMASTERCONSS\ntimber\npaint\n"
    );
    assert_eq!(workspace.run("inspect plants.lp --json --dec found.dec").expect(0).json(), found);
    assert!(workspace.read("plants.svg").contains("Sectors: 2. Central rows: 2."));
}

#[test]
fn any_number_of_sectors_gives_the_same_optimum() {
    let workspace = plants_without_dec();
    let optimum = workspace.merged_optimum("plants.lp");
    for sectors in 1..=4 {
        let result = workspace.run(&format!("solve plants.lp --json --sectors {sectors}")).expect(0).json();
        assert_eq!(result["sectors"], sectors);
        assert_near(result["objective"].clone(), optimum);
    }
    workspace.run("solve plants.lp --sectors 5").expect(1).says(&["plants.lp", "cannot be divided into 5"]);
    Workspace::with("tests/cases").run("solve dup_term.lp --agents each").expect(0).says(&["no useful structure"]);
}

#[test]
fn a_pattern_names_the_sectors() {
    let workspace = plants_without_dec();
    workspace.run("solve plants.lp --sector-pattern ^([a-z]+)_ --out out").expect(0);
    assert!(workspace.read("out/plan.csv").contains("south,south_tables,"));
    workspace.run("solve plants.lp --sector-pattern west").expect(1).says(&["matches no activity"]);
    workspace.run("solve plants.lp --sector-pattern (").expect(2);
}

#[test]
fn a_shared_activity_works_under_every_method_and_is_listed_once() {
    let workspace = Workspace::with("tests/cases");
    for (model, optimum) in [("shared_var", 10.0 - 2.0), ("stages", 850_000.0)] {
        for (method, gap) in
            [("proposals", 1e-6), ("potential", 1e-6), ("potential --polish", 1e-6), ("fictitious-play", 0.01)]
        {
            let result = workspace
                .run(&format!("solve {model}.lp --method {method} --gap {gap} --json --out out --overwrite"))
                .expect(0)
                .json();
            assert!(
                (result["objective"].as_f64().unwrap() / optimum - 1.0).abs() <= gap,
                "{model}, {method}: {result}"
            );
            assert_eq!(workspace.read("out/plan.csv").lines().count(), if model == "stages" { 6 } else { 4 });
            workspace.run(&format!("check {model}.lp out")).expect(0);
        }
    }
}

#[test]
fn a_hand_written_centre_shares_an_activity_with_separate_agents() {
    let workspace = Workspace::with("examples/two-plants");
    workspace.write("centre.toml", "sense = 'max'\nsectors = ['a', 'b']\n[[activity]]\nname = 'dam'\nobjective = -3\nat_most = 10\nshared_by = ['a', 'b']");
    workspace.write("sectors/a.lp", "Max\n 3 x - 0.5 dam\nst\n water: x - dam <= 0\nBounds\n x <= 4\nEnd");
    workspace.write("sectors/b.lp", "Max\n 2 x\nst\n water: x - dam <= 0\nEnd");
    let (centre, url) = workspace.start_centre("centre.toml --json --out out");
    let agents = ["a", "b"]
        .map(|name| workspace.start(&format!("sector-agent sectors/{name}.lp --centre {url} --out out/{name}")));
    // Both sectors together pay for the dam, up to the 4 that the first can use.
    assert_near(centre.end().expect(0).json()["objective"].clone(), 6.0);
    agents.into_iter().for_each(|agent| drop(agent.end().expect(0)));
    assert_near(workspace.figures("out/b/plan.csv", &["sector", "activity"], "level")["centre dam"], 4.0);
    workspace.run("check centre.toml out").expect(0);
    assert_near(workspace.merged_optimum("centre.toml"), 6.0);

    workspace.edit("sectors/b.lp", "dam", "Dam");
    workspace.run("solve centre.toml").expect(1).says(&["b.lp", "no activity `dam`", "did you mean `Dam`"]);
}

#[test]
fn a_shared_activity_may_stand_in_a_sectors_share() {
    let workspace = Workspace::with("examples/two-plants");
    let rest = "[[constraint]]\nname = 'timber'\nat_most = 10\n[[activity]]\nname = 'x'\nshared_by = ['a', 'b']";
    workspace.write("centre.toml", format!("sense = 'max'\nsectors = ['a', 'b']\n{rest}"));
    workspace.write("sectors/a.lp", "Max\n 2 x\nst\n own: x <= 8\n timber: x <= 0\nEnd");
    workspace.write("sectors/b.lp", "Max\n y\nst\n own: y + x <= 8\n timber: y <= 0\nEnd");
    assert_near(workspace.run("solve centre.toml --json --out out").expect(0).json()["objective"].clone(), 16.0);
    workspace.run("check centre.toml out").expect(0);
}
