//! Branches as processes of their own, and one part of a model alone.

use rustix::process::Signal;

use crate::workspace::{CONSENT, Running, Workspace, assert_near, children, signal};

/// Two works share the timber. Each has two shops, which share its `hours`; `north` can hire more.
fn two_works() -> Workspace {
    let workspace = Workspace::with("examples/two-plants");
    workspace.write(
        "centre.toml",
        "sense = 'maximise'\nsectors = ['north', 'south']\n[[constraint]]\nname = 'timber'\nat_most = 140",
    );
    let hire = "[[activity]]\nname = 'hire'\nobjective = -5\nat_most = 10\nuses = { hours = -1 }";
    for (works, hours, more) in [("north", 40, hire), ("south", 30, "")] {
        let members = format!("sectors = ['{works}-chairs', '{works}-tables']");
        workspace.write(
            &format!("branches/{works}.toml"),
            format!("sense = 'maximise'\n{members}\n[[constraint]]\nname = 'hours'\nat_most = {hours}\n{more}"),
        );
        for (shop, price, hours, timber) in [("chairs", 30, 2, 2), ("tables", 50, 3, 5)] {
            let model = format!(
                "Maximize\n {price} x\nSubject To\n hours: {hours} x <= 0\n timber: {timber} x <= 0\nBounds\n x <= 12\nEnd"
            );
            workspace.write(&format!("sectors/{works}-{shop}.lp"), model);
        }
    }
    workspace
}

fn india() -> (Workspace, f64) {
    let workspace = Workspace::with("examples/india-1950");
    workspace.write(
        "deep.csv",
        workspace.read("branches.csv") + "heavy-industry,industry\nlight-industry,industry\nsmall-industry,industry\n",
    );
    let optimum = workspace.merged_optimum("economy.toml");
    (workspace, optimum)
}

#[test]
fn india_has_the_same_optimum_and_true_prices_on_three_and_four_levels() {
    let (workspace, optimum) = india();
    for (branches, method) in [("branches.csv", "proposals"), ("deep.csv", "potential")] {
        let result = workspace
            .run(&format!("solve economy.toml --branches {branches} --method {method} --out out --overwrite --json"))
            .expect(0)
            .json();
        assert_eq!((&result["method"], &result["sectors"]), (&method.into(), &22.into()));
        assert_near(result["objective"].clone(), optimum);
        workspace.run("check economy.toml out").expect(0);
        workspace.run("check merged.mps out").expect(0);
        assert!(
            !workspace.read("out/prices.csv").contains("farmland")
                && workspace.read("out/economy_prices.csv").contains("farmland")
        );
        let land = workspace.figures("out/branches/farming/prices.csv", &["constraint"], "price");
        assert!((land["factor[farmland,1951]"] - 0.58799).abs() < 1e-3, "{land:?}");
    }
    assert!(
        !workspace.run("solve economy.toml --out out --overwrite").expect(0).stderr.is_empty()
            && !workspace.path("out/branches").exists()
    );
}

#[test]
fn branches_in_a_toml_file_are_those_of_the_csv_and_survive_split() {
    let (workspace, optimum) = india();
    workspace.write(
        "economy.toml",
        workspace.read("economy.toml") + "[branches]\nfarming = ['agriculture', 'animal_husbandry']",
    );
    workspace.run("split economy.toml --out parts").expect(0).says(&["1 branch"]);
    assert!(
        !workspace.read("parts/centre.toml").contains("farmland")
            && workspace.read("parts/branches/farming.toml").contains("farmland")
    );
    for model in ["economy.toml", "parts/centre.toml"] {
        assert_eq!(workspace.run(&format!("inspect {model} --json")).json()["branches"][0]["constraints"], 5);
        assert_near(workspace.run(&format!("solve {model} --json")).expect(0).json()["objective"].clone(), optimum);
    }
    workspace.run("solve economy.toml --method fictitious-play --max-rounds 1").expect(5).says(&["left aside"]);
    workspace.edit("economy.toml", "'animal_husbandry']", "'animal_husbandy']");
    workspace.run("solve economy.toml").expect(1).says(&["economy.toml, line", "did you mean `animal_husbandry`"]);
    workspace.edit("branches.csv", "food,light", "mining,light");
    workspace
        .run("solve parts/centre.toml --branches branches.csv")
        .expect(1)
        .says(&["branches.csv, line 9", "already"]);
}

#[test]
fn hand_started_branches_plan_over_tls_with_constraints_of_the_same_name() {
    let workspace = two_works();
    workspace.run("certify centre.toml --out keys").expect(0);
    for method in ["proposals", "potential"] {
        let (centre, url) =
            workspace.start_centre(&format!("centre.toml --tls keys/centre --out {method} --method {method} --json"));
        let mut processes: Vec<Running> = Vec::new();
        for works in ["north", "south"] {
            let words =
                |keys: &str| format!("branches/{works}.toml --parent {url} --tls keys/{keys} --out {method}/{works}");
            workspace
                .run(&format!("centre {} --listen 127.0.0.1:0", words("sectors/north-chairs")))
                .expect(1)
                .says(&["answers only to the branch north"]);
            let (branch, url) = workspace.start_centre(&words(&format!("branches/{works}")));
            let agent = |shop| {
                format!(
                    "sector-agent sectors/{works}-{shop}.lp --centre {url} --tls keys/sectors/{works}-{shop} {CONSENT} --out {method}/{works}/{shop}"
                )
            };
            processes.extend([branch, workspace.start(&agent("chairs")), workspace.start(&agent("tables"))]);
        }
        assert_near(centre.end().expect(0).json()["objective"].clone(), workspace.merged_optimum("centre.toml"));
        processes.into_iter().for_each(|process| drop(process.end().expect(0)));
        assert!(
            !workspace.path(&format!("{method}/plan.csv")).exists()
                && workspace.read(&format!("{method}/north/plan.csv")).contains("centre,hire,")
        );
        assert!(
            workspace
                .run(&format!("check centre.toml {method}"))
                .expect(0)
                .stdout
                .contains("3 central and branch constraints")
        );
    }
}

#[test]
fn a_branch_that_cannot_meet_its_constraints_is_named_with_them() {
    let workspace = two_works();
    workspace.edit("branches/south.toml", "at_most = 30", "at_most = -1");
    workspace.run("solve centre.toml --out out").expect(3).says(&["south contradicts itself in the rows south.hours"]);
    workspace.run("check centre.toml out").expect(0);
}

#[test]
fn a_branch_without_its_sector_withdraws_and_the_top_misses_it() {
    let workspace = two_works();
    let (centre, url) = workspace.start_centre("centre.toml --json");
    workspace
        .start_centre(&format!("branches/north.toml --parent {url} --wait 0.2"))
        .0
        .end()
        .expect(5)
        .says(&["north-chairs"]);
    centre.signal(Signal::TERM);
    assert_eq!(centre.end().expect(5).json()["missing_sectors"][0], "north");
}

#[test]
fn a_killed_branch_rejoins_with_its_proposals() {
    let (workspace, optimum) = india();
    let solve = workspace.start("solve economy.toml --branches deep.csv --method proposals --out out --json");
    workspace.await_rounds("out", 30);
    let is_industry =
        |child: &i32| std::fs::read_to_string(format!("/proc/{child}/cmdline")).unwrap().contains("industry");
    signal(children(&solve).into_iter().find(is_industry).unwrap(), Signal::KILL);
    assert_near(
        solve.end().expect(0).says(&["lost the agent of industry", "the run goes on"]).json()["objective"].clone(),
        optimum,
    );
    let log = workspace.read("out/rounds.jsonl");
    let objectives = log
        .lines()
        .map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap()["objective"].as_f64().unwrap_or(f64::MIN));
    assert!(objectives.is_sorted_by(|a, b| a - 1e-6 <= *b));
}

#[test]
fn alone_under_its_quotas_a_sector_or_a_branch_earns_what_it_does_in_the_plan() {
    let workspace = two_works();
    workspace.run("solve centre.toml --out out").expect(0);
    workspace.write("flat.csv", "sector,branch");
    workspace.run("solve centre.toml --branches flat.csv --out flat").expect(0);
    let plan = workspace.figures("out/plan.csv", &["sector", "activity"], "level");
    let tables = 50.0 * plan["north-tables x"];
    let north = 30.0 * plan["north-chairs x"] + tables - 5.0 * plan["centre hire"];
    for (words, earns) in [
        ("centre.toml --only north --quotas out/quotas.csv", north),
        ("centre.toml --only north --quotas flat/quotas.csv", north),
        ("centre.toml --only north-tables --quotas out/branches/north/quotas.csv", tables),
    ] {
        assert_near(
            workspace.run(&format!("solve {words} --out alone --overwrite --json")).expect(0).json()["objective"]
                .clone(),
            earns,
        );
        workspace.run(&format!("check {words} alone")).expect(0);
    }
    workspace.write(
        "own.csv",
        "sector,constraint,quota,relation\nnorth-tables,hours,9,at_most\nnorth-tables,timber,10,at_most",
    );
    assert_near(
        workspace.run("solve sectors/north-tables.lp --quotas own.csv --json").expect(0).json()["objective"].clone(),
        100.0,
    );
    workspace
        .run("solve centre.toml --only north-tables --quotas out/quotas.csv")
        .expect(1)
        .says(&["given no quota in timber, north.hours"]);
}
