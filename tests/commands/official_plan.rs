//! The approximation method, from India's official plan.

use crate::workspace::{Workspace, assert_near};

const SOLVE: &str = "solve economy.toml --official-plan official-plan.csv --out out --overwrite --json";

#[test]
fn one_round_improves_the_official_plan_and_the_weights_add_up_to_the_result() {
    let workspace = Workspace::with("examples/india-1950");
    for more in ["--max-rounds 1", "--max-rounds 1 --branches branches.csv", "--proposals proposals.toml"] {
        let result = workspace.run(&format!("{SOLVE} {more}")).says(&["meets every constraint"]).json();
        let (official, objective) = (&result["official_plan"], result["objective"].as_f64().unwrap());
        assert!(result["method"] == "approximation" && official["gain"].as_f64() > Some(1.0), "{result}");
        assert_near(official["gain"].clone(), objective - official["objective"].as_f64().unwrap());
        let weights = workspace.read("out/weights.csv");
        let product = |line: &str| line.rsplit(',').take(2).map(|cell| cell.parse::<f64>().unwrap()).product::<f64>();
        assert_near(weights.lines().skip(1).map(product).sum::<f64>(), objective);
        workspace.run("check economy.toml out").expect(0);
    }
    let named = workspace.figures("out/weights.csv", &["sector", "proposal"], "contribution");
    assert!(
        named["mining sector optimum"] > named["mining official plan"]
            && named["mining least manpower"] < named["mining official plan"]
    );
    assert!(named.contains_key("food more manpower (2 of 2)") && !named.contains_key("food less land, more hands"));
    assert_near(workspace.json("out/result.json")["objective"].clone(), workspace.merged_optimum("economy.toml"));
}

#[test]
fn what_the_official_plan_breaks_is_named() {
    let workspace = Workspace::with("examples/india-1950");
    workspace.write("official-plan.csv", workspace.read("official-plan.csv") + "mining,new_market_mining[1951],1000\n");
    let ended = workspace.run(SOLVE).expect(0).says(&["breaks 2 constraints", "mining: new_market_mining[1951]"]);
    assert_eq!(ended.json()["official_plan"]["breaks"][0]["constraint"], "balance[mining,1951]");
}

#[test]
fn a_separate_centre_passes_the_levels_on_and_a_stopped_run_is_resumed() {
    let workspace = Workspace::with("examples/two-plants");
    workspace.run("split plants.lp --out .").expect(0);
    workspace.write("official.csv", "sector,activity,level\nsector-1,north_chairs,10\nsector-2,south_tables,5");
    for (words, code) in [("--official-plan official.csv --max-rounds 1", 5), ("--resume", 0)] {
        let (centre, url) = workspace.start_centre(&format!("centre.toml --out out --json {words}"));
        workspace
            .run(&format!("sector-agent sectors/sector-1.mps sectors/sector-2.mps --centre {url} --out out/both"))
            .expect(code);
        assert_near(centre.end().expect(code).json()["official_plan"]["objective"].clone(), 600.0);
        assert_eq!(workspace.read("out/weights.csv").matches("official plan").count(), 2);
    }
    let from_quotas = workspace.run("solve centre.toml --official-plan out/quotas.csv --max-rounds 1 --json").json();
    assert_near(from_quotas["objective"].clone(), 2100.0);
}

#[test]
fn faults_in_the_named_proposals_are_refused_with_their_line() {
    let workspace = Workspace::with("examples/india-1950");
    for (rest, cause) in [
        ("", "line 2: the proposal `p` needs"),
        ("wider = 'factor[manpower,*]'", "by what share"),
        ("least_use = 'factor[manpwer,1951]'", "did you mean `factor[manpower,1951]`"),
        ("least_use = 'factor*'\nsteps = 99999999999", "line 4: a file has at most 1000"),
        ("least_use = 'factor*'\nsectors = ['minig']", "did you mean `mining`"),
    ] {
        workspace.write("p.toml", format!("[[proposal]]\nname = 'p'\n{rest}"));
        workspace.run(&format!("{SOLVE} --proposals p.toml")).expect(1).says(&["p.toml", cause]);
    }
}
