//! Owners who have written their files separately: each share is what its owner meant, or the run is refused.

use crate::workspace::{Ended, Workspace, assert_near};

const NORTH: &str = "Maximize\n v: 3 x\nSubject To\n timber: x <= 0\n hours: x <= 80\nEnd\n";
const SOUTH: &str = "Maximize\n v: 2 y\nSubject To\n timber: y <= 0\n hours: y <= 80\nEnd\n";
const CENTRE: &str =
    "sense = 'maximise'\nsectors = ['north', 'south']\n[[constraint]]\nname = 'timber'\nat_most = 100\n";

/// Their optimum is 280.
fn two_owners() -> Workspace {
    let workspace = Workspace::with("tests/owners");
    workspace.write("centre.toml", CENTRE);
    workspace.write("sectors/north.lp", NORTH);
    workspace.write("sectors/south.lp", SOUTH);
    workspace
}

#[track_caller]
fn assert_optimum(workspace: &Workspace, model: &str, optimum: f64) {
    assert_near(workspace.run(&format!("solve {model} --json")).expect(0).json()["objective"].clone(), optimum);
}

/// How the centre ends, and how the agent of these files does.
fn apart(workspace: &Workspace, centre: &str, files: &str) -> (Ended, Ended) {
    let (centre, url) = workspace.start_centre(&format!("{centre} --json"));
    let agent = workspace.run(&format!("sector-agent {files} --centre {url}"));
    if agent.code != Some(0) && !agent.stderr.contains("the run failed") {
        // The centre would wait for a corrected file.
        centre.signal(rustix::process::Signal::TERM);
    }
    (centre.end(), agent)
}

const THREE_FILES: &str = "tools/sectors/hydro.lp tools/sectors/coast.lp tools/sectors/city.lp";

#[test]
fn the_files_of_pulp_pyomo_and_linopy_plan_together() {
    let workspace = two_owners();
    let overview = "shares in hydro_city[0] and 23 like it: hydro (about 100), city (about 100)";
    let (centre, agent) = apart(&workspace, "tools/centre.toml", THREE_FILES);
    agent.expect(0);
    for ended in [centre, workspace.run("solve tools/centre.toml --json --out out")] {
        let objective = ended.expect(0).says(&[overview]).json()["objective"].as_f64().unwrap();
        assert!((objective - 478_992.0).abs() < 1.0, "{objective}");
    }
    workspace.run("check tools/centre.toml out").expect(0);
}

#[test]
fn a_sector_that_is_no_party_to_a_constraint_is_refused() {
    let workspace = two_owners();
    workspace.edit("tools/centre.toml", "\"coast_city[14]\"", "\"coast_city[14]\"\nsectors = ['coast', 'city']");
    workspace.edit("tools/sectors/hydro.lp", "\nhydro_city_14_:", "\ncoast_city_14_:");
    let cause = ["hydro.lp, line 26", "`coast_city_14_` is a share in `coast_city[14]`", "does not list this sector"];
    workspace.run("solve tools/centre.toml").expect(1).says(&cause);
    apart(&workspace, "tools/centre.toml", THREE_FILES).1.expect(1).says(&cause);
}

#[test]
fn a_share_in_doubt_is_refused_at_its_line_and_its_name_stays_with_its_owner() {
    for (row, cause) in [
        ("Timber: y <= 0", "`Timber` nearly matches the central constraint `timber`"),
        ("timbre: y <= 0", "`timbre` nearly matches"),
        ("timber1: y <= 0", "`timber1` matches no central constraint"),
        ("timber_in_the_south: y <= 0", "`timber_in_the_south` nearly matches"),
        ("timber: -y >= 0", "opposite direction"),
        ("timber: y <= 30", "right-hand side or constant 30"),
        ("timber: y + 5 <= 0", "right-hand side or constant -5"),
    ] {
        let workspace = two_owners();
        workspace.edit("sectors/south.lp", "timber: y <= 0", row);
        workspace.run("solve centre.toml").expect(1).says(&["south.lp, line 4", cause]);
        let (centre, agent) = apart(&workspace, "centre.toml", "sectors/north.lp sectors/south.lp");
        agent.expect(1).says(&["south.lp, line 4", cause]);
        let heard = centre.says(&["south: its share in `timber`"]).stderr;
        assert!(!heard.contains("Timber") && !heard.contains("timbre") && !heard.contains("constant"), "{heard}");
    }
}

#[test]
fn hours_that_are_counted_from_one_are_refused() {
    let workspace = two_owners();
    workspace.write(
        "centre.toml",
        CENTRE.replace("timber", "timber[0]") + "[[constraint]]\nname = 'timber[1]'\nat_most = 9\n",
    );
    workspace.edit("sectors/north.lp", "timber: x <= 0", "timber(0): x <= 0\n timber(1): x <= 0");
    workspace.edit("sectors/south.lp", "timber: y <= 0", "timber(1): y <= 0\n timber(2): y <= 0");
    workspace.run("solve centre.toml").expect(1).says(&["south.lp, line 5", "`timber(2)`", "no share in `timber[0]`"]);
}

#[test]
fn listing_the_sectors_settles_what_is_in_doubt() {
    let workspace = two_owners();
    for row in ["timbre: y <= 50", "c7: y <= 50"] {
        workspace.write("sectors/south.lp", SOUTH.replace("timber: y <= 0", row));
        for (sectors, optimum) in
            [("", None), ("sectors = ['north']", Some(340.0)), ("sectors = ['north', 'south']", None)]
        {
            workspace.write("centre.toml", format!("{CENTRE}{sectors}\n"));
            let (centre, agent) = apart(&workspace, "centre.toml", "sectors/north.lp sectors/south.lp");
            agent.expect(optimum.map_or(1, |_| 0));
            for ended in [centre, workspace.run("solve centre.toml --json")] {
                match optimum {
                    Some(optimum) => assert_near(ended.expect(0).json()["objective"].clone(), optimum),
                    None => assert!(ended.code != Some(0) && ended.stderr.contains("south"), "{}", ended.stderr),
                }
            }
        }
    }
}

#[test]
fn a_constraint_that_nobody_shares_is_refused_unless_it_limits_what_the_centre_supplies() {
    let workspace = two_owners();
    let purchase = "[[constraint]]\nname = 'imports'\nat_most = 10\n[[activity]]\nname = 'buy'\nobjective = -1\nuses = { timber = -1, imports = 1 }\n";
    workspace.write("centre.toml", format!("{CENTRE}{purchase}"));
    assert_optimum(&workspace, "centre.toml", 290.0);
    for centre in [CENTRE.to_owned(), format!("{CENTRE}{purchase}")] {
        workspace.write("centre.toml", centre.replace("timber", "wood"));
        workspace.run("solve centre.toml").expect(1).says(&["centre.toml, line 4", "no sector has a share in `wood`"]);
        let (centre, _) = apart(&workspace, "centre.toml", "sectors/north.lp sectors/south.lp");
        centre.expect(1).says(&["no sector has a share in `wood`"]);
    }
}

#[test]
fn shares_in_different_units_are_pointed_out() {
    let workspace = two_owners();
    workspace.edit("sectors/south.lp", "y <= 80", "y <= 80000");
    let line = "shares in timber: south (about 100000), north (about 100); check that they count in the same unit";
    apart(&workspace, "centre.toml", "sectors/north.lp sectors/south.lp").0.expect(0).says(&[line]);
}

#[test]
fn what_split_wrote_opens_however_alike_its_names_are() {
    let workspace = two_owners();
    workspace.write(
        "m.lp",
        "Maximize\n v: 3 x + 2 y + z\nSubject To\n supply_a: x <= 4\n supply(1): x <= 5\n empty: 0 x <= 1\n alone: z <= 1\n\
        own: x <= 9\n supply_b: y <= 7\n supply_1: y <= 6\nEnd\n",
    );
    workspace.write("m.dec", "NBLOCKS 2\nBLOCK 1\nown\nBLOCK 2\nsupply_b\nsupply_1\n");
    workspace.run("split m.lp --out parts").expect(0);
    let listed = workspace.read("parts/centre.toml");
    assert!(listed.contains("name = \"supply_a\"\nat_most = 4.0\nsectors = [\"sector-1\"]"), "{listed}");
    // This is how `split` wrote format 1: a line for each sector at the top, and no lists in the constraints.
    let head = "format = 1\nsense = \"maximise\"\nsectors = [\n    \"sector-1\",\n    \"sector-2\",\n]\n";
    let lines = listed.lines().skip(3).filter(|line| !line.starts_with("sectors = ["));
    let unlisted = head.to_owned() + &String::from_iter(lines.flat_map(|line| [line, "\n"]));
    for centre in [&listed, &unlisted] {
        workspace.write("parts/centre.toml", centre);
        assert_optimum(&workspace, "parts/centre.toml", 25.0);
        let (centre, _) =
            apart(&workspace, "parts/centre.toml", "parts/sectors/sector-1.mps parts/sectors/sector-2.mps");
        assert_near(centre.expect(0).json()["objective"].clone(), 25.0);
    }
}

#[test]
fn a_sectors_objective_must_fit_the_centres() {
    let workspace = two_owners();
    workspace.write("sectors/south.lp", SOUTH.replace("Maximize", "Minimize"));
    workspace.run("solve centre.toml").expect(1).says(&["south.lp", "says minimise, but the centre says maximise"]);
    workspace.write("sectors/south.lp", SOUTH.replace(" v:", " timber:").replace(" timber: y <= 0\n", ""));
    workspace.run("solve centre.toml").expect(1).says(&["south.lp", "the objective is the row `timber`"]);
}

#[test]
fn a_missing_quota_is_not_an_endless_one() {
    let workspace = Workspace::with("examples/two-plants");
    workspace.run("split plants.lp --out parts").expect(0);
    workspace.write("sector-1.mps", workspace.read("parts/sectors/sector-1.mps"));
    let quotas = "sector,constraint,quota,relation\nsector-1,paint,30,at_most\n";
    for file in ["parts/sectors/sector-1.mps", "sector-1.mps"] {
        workspace.write("q.csv", quotas);
        workspace.run(&format!("solve {file} --quotas q.csv")).expect(1).says(&["q.csv", "no quota in timber"]);
        workspace.write("q.csv", format!("{quotas}sector-1,timber,0,free\n"));
        workspace.run(&format!("solve {file} --quotas q.csv")).expect(0);
    }
    let workspace = two_owners();
    workspace.edit("sectors/north.lp", "timber:", "c_u_timber_:");
    workspace.write("q.csv", "sector,constraint,quota,relation\nnorth,timber,30,at_most\n");
    assert_optimum(&workspace, "sectors/north.lp --quotas q.csv", 90.0);
}

#[test]
fn a_share_that_is_written_twice_is_refused() {
    let workspace = Workspace::with("examples/two-plants");
    workspace
        .write("centre.toml", "sense = \"max\"\nsectors = [\"a\"]\n[[constraint]]\nname = \"timber\"\nat_most = 7\n");
    workspace.write("sectors/a.lp", "max\n x + y\nst\n timber: x <= 0\n timber: y <= 0\nend\n");
    workspace.run("solve centre.toml").expect(1).says(&["a.lp", "the second row that is a share in `timber`"]);
}
