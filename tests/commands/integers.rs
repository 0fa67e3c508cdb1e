//! Whole plans from files and from separate owners, through lost processes, and what `check` makes of them.

use std::fmt::Write;

use serde_json::Value;

use crate::workspace::{CONSENT, Ended, Running, Workspace, assert_near};

/// Two plants, each with a fixed cost. The relaxation opens half of the first, and costs 80.
const PLANTS: &str = "Minimize\n cost: 100 open_a + 3 make_a + 70 open_b + 5 make_b\nSubject To\n\
    demand: make_a + make_b >= 10\n gate_a: make_a - 20 open_a <= 0\n gate_b: make_b - 20 open_b <= 0\n\
    Binaries\n open_a open_b\nEnd\n";
const PLANTS_DEC: &str = "NBLOCKS\n2\nBLOCK 1\ngate_a\nBLOCK 2\ngate_b\nMASTERCONSS\ndemand\n";

const VARIANTS: &str = r#"
[[aim]]
name = "manpower"
least = "factor[manpower,*]"
[[variant]]
name = "as-it-is"
[[variant]]
name = "few-workers"
aim = "manpower"
at_least = { objective = 590 }
[[variant]]
name = "mixed"
aim = { objective = 1, manpower = 0.3 }
"#;
/// The exit code of `check` for a result whose bound rests on the search.
const UNCHECKED: i32 = 6;

fn plants() -> Workspace {
    let workspace = Workspace::with("examples/indivisible");
    workspace.write("plants.lp", PLANTS);
    workspace.write("plants.dec", PLANTS_DEC);
    workspace.write("whole.lp", PLANTS);
    workspace
}

/// Jobs for five machines, each of which is a sector. The tree has some dozens of nodes.
fn assignment(workspace: &Workspace) {
    let (machines, jobs, mut random) = (5, 30, fastrand::Rng::with_seed(4));
    let weights = Vec::from_iter((0..machines * jobs).map(|_| random.i32(5..=60)));
    let (mut lp, mut dec) = (String::from("Minimize\n cost:"), format!("NBLOCKS\n{machines}\n"));
    let name = |at: usize| format!("x{}_{}", at / jobs, at % jobs);
    (0..weights.len())
        .for_each(|at| write!(lp, " + {} {}", 71 - weights[at] + random.i32(-10..=10), name(at)).unwrap());
    lp += "\nSubject To\n";
    for job in 0..jobs {
        writeln!(lp, " job{job}: {} = 1", Vec::from_iter((0..machines).map(|at| name(at * jobs + job))).join(" + "))
            .unwrap();
    }
    for machine in 0..machines {
        let own = machine * jobs..(machine + 1) * jobs;
        let terms = Vec::from_iter(own.clone().map(|at| format!("{} {}", weights[at], name(at)))).join(" + ");
        writeln!(lp, " time{machine}: {terms} <= {}", weights[own].iter().sum::<i32>() * 4 / 25).unwrap();
        writeln!(dec, "BLOCK {}\ntime{machine}", machine + 1).unwrap();
    }
    lp += &format!("Binaries\n{}\nEnd\n", Vec::from_iter((0..weights.len()).map(name)).join("\n"));
    workspace.write("jobs.lp", &lp);
    workspace.write("undivided.lp", lp);
    workspace.write("jobs.dec", dec);
}

fn rounds(workspace: &Workspace) -> Vec<Value> {
    workspace.read("out/rounds.jsonl").lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn the_plan_is_whole_and_its_prices_are_marked_with_sectors_or_without() {
    let workspace = plants();
    assert_near(
        workspace.run("solve plants.lp --relax --json").expect(0).says(&["--relax"]).json()["objective"].clone(),
        80.0,
    );
    for (model, method, words) in
        [("plants.lp", "proposals", "open"), ("whole.lp", "branch-and-cut", "HiGHS's MIP solver")]
    {
        let ended = workspace.run(&format!("solve {model} --out out --overwrite --json")).expect(0);
        let result = ended.says(&[words, " node", "integer activities fixed"]).json();
        assert_eq!((&result["method"], &result["relaxed_integers"]), (&method.into(), &0.into()));
        assert_eq!((&result["objective"], &result["bound"]), (&120.0.into(), &120.0.into()));
        assert_eq!(result["prices_with_integers_fixed"], true);
        assert!(workspace.read("out/report.html").contains("The nodes"));
        let checked = workspace.run(&format!("check {model} out")).expect(UNCHECKED).stdout;
        assert!(
            checked.contains("whole levels for 2 integer") && checked.contains("\nUNCHECKED  that no plan with other")
        );
    }
    workspace.run("solve plants.lp --out out --overwrite").expect(0);
    assert_eq!(workspace.figures("out/prices.csv", &["constraint"], "price")["demand"], 5.0);
}

#[test]
fn check_refuses_a_fraction_and_wrong_prices() {
    let workspace = plants();
    workspace.run("solve plants.lp --relax --out relaxed").expect(0);
    assert!(workspace.run("check plants.lp relaxed").expect(0).stdout.contains("has a fraction for 1 of them"));
    workspace.edit("relaxed/result.json", "\"relaxed\": true", "\"relaxed\": false");
    assert!(workspace.run("check plants.lp relaxed").expect(1).stdout.contains("`open_a` has the level 0.5"));
    workspace.write("lp.lp", PLANTS.replace("Binaries\n open_a open_b", "Bounds\n open_a <= 1\n open_b <= 1"));
    workspace.run("solve lp.lp --out of-lp").expect(0);
    assert!(workspace.run("check plants.lp of-lp").expect(1).stdout.contains("`open_a` has the level 0.5"));
    workspace.run("solve plants.lp --out out").expect(0);
    workspace.edit("out/prices.csv", "demand,5", "demand,2");
    assert!(workspace.run("check plants.lp out").expect(1).stdout.contains("between plan and bound"));
}

#[test]
fn a_model_with_no_whole_plan_or_no_optimum_is_told_apart() {
    let workspace = plants();
    let row = |row: &str| PLANTS.replace("Binaries", &format!("{row}\nBinaries"));
    for (lp, status, evidence) in [
        (row("half: 2 open_a + 2 open_b = 1"), "infeasible", None),
        (row("few: open_a + open_b <= 0.1"), "infeasible", Some("multipliers")),
        (
            PLANTS.replace("make_b\nSub", "make_b - gift\nSub").replace("demand:", "demand: gift +"),
            "unbounded",
            Some("ray"),
        ),
    ] {
        for model in ["plants.lp", "whole.lp"] {
            workspace.write(model, &lp);
            let ended = workspace.run(&format!("solve {model} --out out --overwrite --json"));
            assert_eq!(
                (ended.json()["status"].as_str(), ended.json()["evidence"].as_str()),
                (Some(status), evidence),
                "{lp}"
            );
            assert_eq!(ended.stderr.contains("in which the integer activities are whole"), evidence.is_none());
            workspace.run(&format!("check {model} out")).expect(if evidence.is_none() { UNCHECKED } else { 0 });
        }
    }
    workspace.write("plants.lp", PLANTS.replace("gate_b: make_b - 20 open_b <= 0", "gate_b: 2 open_b = 1"));
    workspace.run("solve plants.lp --agents 2").says(&["Whole levels cannot meet the own rows of"]);
}

#[test]
fn a_budget_of_millions_is_not_overdrawn_by_one() {
    let workspace = plants();
    let own = "Subject To\n gate_a: x0 + x1 + x2 + x3 + x4 <= 2\n gate_b: x5 + x6 + x7 + x8 + x9 <= 2\n demand:";
    let all = "Binaries\n x0 x1 x2 x3 x4 x5 x6 x7 x8 x9\nEnd\n";
    let terms = |of: &[u64]| String::from_iter(of.iter().enumerate().map(|(at, factor)| format!(" + {factor} x{at}")));
    let gains = [3006, 3004, 2002, 1002, 4003, 3000, 2002, 5006, 5005, 4008];
    let costs = [3000002, 5000000, 2000001, 4000001, 2000000, 2000000, 4000000, 5000000, 4000003, 4000000];
    for budget in [4_000_000, 7_000_001, 8_000_000, 8_000_002] {
        let sum = |of: &[u64], set: u32| (0..10).filter(|at| set >> at & 1 == 1).map(|at| of[at]).sum::<u64>();
        let fits = |&set: &u32| (set & 31).count_ones().max((set >> 5).count_ones()) <= 2 && sum(&costs, set) <= budget;
        let best = (0..1024).filter(fits).map(|set| sum(&gains, set)).max().unwrap();
        for (model, agents) in [("plants.lp", "--agents 2"), ("whole.lp", "")] {
            workspace
                .write(model, format!("Maximize\n gain:{}\n{own}{} <= {budget}\n{all}", terms(&gains), terms(&costs)));
            let result = workspace.run(&format!("solve {model} {agents} --json")).expect(0).json();
            assert_near(result["objective"].clone(), best as f64);
        }
    }
}

#[test]
fn highs_takes_over_where_rounding_defeats_the_sectors() {
    let workspace = plants();
    workspace.write(
        "plants.lp",
        "Maximize\n gain: 10 a + 10 b\nSubject To\n gate_a: a + c <= 1\n gate_b: b + d <= 1\n\
        demand: 3000000001 a + 3000000000 b <= 6000000000\nBinaries\n a b c d\nEnd\n",
    );
    let has_race = std::thread::available_parallelism().unwrap().get() > 1;
    let result = workspace.run("solve plants.lp --json").json();
    assert_eq!(result["status"], if has_race { "optimal" } else { "stopped" });
    assert_eq!(result["objective"], if has_race { Value::from(10.0) } else { Value::Null });
}

#[test]
fn a_sectors_search_ends_along_integers_without_bounds() {
    let workspace = Workspace::with("tests/integers");
    let result = workspace.run("solve flat_ray.mps --agents 2 --json").expect(0).json();
    assert_near(result["objective"].clone(), 241.0 / 21.0);
    assert_eq!(workspace.run("solve unbounded.mps --json").json()["status"], "unbounded");
}

#[test]
fn integers_survive_split_and_merge_also_the_centres_own_and_shared_ones() {
    let workspace = plants();
    // `both` is shared, and `buy` is the centre's own.
    let lp = PLANTS.replace("cost:", "cost: 45 both + 39 buy +").replace("demand:", "demand: 4 buy +");
    let lp = lp.replace("_a <= 0", "_a - 4 both <= 0").replace("_b <= 0", "_b - 4 both <= 0");
    workspace.write("plants.lp", lp.replace("End", "Generals\n both buy\nEnd"));
    workspace.run("split plants.lp --out parts").expect(0);
    workspace.run("merge parts/centre.toml --out merged.mps").expect(0);
    for model in ["plants.lp", "parts/centre.toml", "merged.mps", "parts/centre.toml --agents 2"] {
        assert_eq!(
            workspace.run(&format!("solve {model} --relax --json")).expect(0).json()["relaxed_integers"],
            4,
            "{model}"
        );
        let result = workspace.run(&format!("solve {model} --out out --overwrite --json")).expect(0).json();
        // One of each: 45 + 39, and 4 made at 3 and 2 at 5.
        assert_near(result["objective"].clone(), 106.0);
        workspace.run(&format!("check {} out", model.split(' ').next().unwrap())).expect(UNCHECKED);
    }
}

#[test]
fn a_whole_first_stage_of_an_smps_model_is_shared() {
    let workspace = plants();
    workspace.write("s.cor", "NAME s\nROWS\n N cost\n L most\n G need\nCOLUMNS\n m 'MARKER' 'INTORG'\n build cost 10 most 1\n build need 4\n m 'MARKER' 'INTEND'\n buy cost 6 need 1\nRHS\n rhs most 9 need 1\nBOUNDS\n UP b build 9\nENDATA\n");
    workspace.write("s.tim", "TIME s\nPERIODS\n build most first\n buy need second\nENDATA\n");
    workspace.write("s.sto", "STOCH s\nINDEP DISCRETE\n rhs need 5 second 0.5\n rhs need 9 second 0.5\nENDATA\n");
    assert_near(workspace.run("solve s.cor --relax --json").expect(0).json()["objective"].clone(), 22.5);
    for agents in ["", "--agents 2"] {
        let words = format!("solve s.cor {agents} --out out --overwrite --json");
        assert_near(workspace.run(&words).expect(0).json()["objective"].clone(), 23.0);
        workspace.run("check s.cor out").expect(UNCHECKED);
    }
}

#[test]
fn an_economy_builds_whole_plants_and_pays_their_fixed_costs() {
    let workspace = plants();
    assert_near(workspace.run("solve economy.toml --relax --json").expect(0).json()["objective"].clone(), 617.5);
    for agents in ["", "--agents 3"] {
        let words = format!("solve economy.toml {agents} --out out --overwrite --json");
        assert_near(workspace.run(&words).expect(0).json()["objective"].clone(), 598.0);
        let plan = workspace.figures("out/plan.csv", &["activity"], "level");
        assert_eq!((plan["plants[new_mill,1]"], plan["begun[new_mine,1]"]), (1.0, 0.0));
        workspace.run("check economy.toml out").expect(UNCHECKED);
    }
    workspace.edit("activities.csv", ",,30\n", ",,20\n");
    assert_near(workspace.run("solve economy.toml --out cheap --json").expect(0).json()["objective"].clone(), 604.0);
    assert!(workspace.read("cheap/economy_plan.csv").contains("coal,1,30,46,"));
    for (old, new, cause) in
        [("40,1,,20", ",1,,20", "needs a limit"), ("1,6,", "1,0,", "is zero"), ("100,,,", "100,,2,", "has no size")]
    {
        workspace.edit("activities.csv", old, new);
        workspace.run("solve economy.toml").expect(1).says(&["activities.csv", cause]);
        workspace.edit("activities.csv", new, old);
    }
}

#[test]
fn what_cannot_keep_integers_whole_is_refused_unless_they_are_relaxed() {
    let workspace = plants();
    workspace.write("branches.csv", "branch,sector\nheavy,coal\nheavy,cloth\n");
    workspace.run("solve economy.toml --relax --method proposals --out relaxed").expect(0);
    for (words, cause) in [
        ("--method fictitious-play --gap 1", "fictitious-play"),
        ("--method potential", "potential"),
        ("--polish", "--polish"),
        ("--from relaxed", "--from"),
        ("--official-plan relaxed/quotas.csv", "--official-plan"),
        ("--solver double-gradient", "double gradient"),
        ("--branches branches.csv", "--branches"),
    ] {
        workspace.run(&format!("solve economy.toml {words}")).expect(2).says(&["--relax", cause]);
        workspace.run(&format!("solve economy.toml {words} --relax")).expect(0);
    }
}

#[test]
fn the_command_line_wins_over_the_environment() {
    let workspace = plants();
    for (relax, words, optimum) in
        [("1", "", 80.0), ("1", "--integers", 120.0), ("0", "", 120.0), ("0", "--relax", 80.0)]
    {
        let mut command = workspace.command(&format!("solve plants.lp --json {words}"));
        assert_near(Ended::of(command.env("COUNTERPLAN_RELAX", relax)).expect(0).json()["objective"].clone(), optimum);
    }
    workspace.run("solve plants.lp --relax --integers").expect(2);
}

#[test]
fn a_run_resumes_as_it_began_and_notices_other_integers() {
    let workspace = plants();
    for (began, other, optimum) in [("--relax", "--integers", 80.0), ("", "--relax", 120.0)] {
        workspace.run(&format!("solve plants.lp {began} --agents 2 --max-rounds 1 --out out --overwrite")).expect(5);
        workspace.run(&format!("solve plants.lp {other} --out out --resume")).expect(2).says(&["needs a new run"]);
        let resumed = workspace.run("solve plants.lp --out out --resume --json").expect(0);
        assert_near(resumed.json()["objective"].clone(), optimum);
    }
    let with_purchases = PLANTS.replace("cost:", "cost: 39 buy +").replace("demand:", "demand: 4 buy +");
    for (model, more) in [("plants.lp", "make_a"), ("plants.lp", "buy"), ("whole.lp", "make_a")] {
        workspace.write(model, &with_purchases);
        workspace.run(&format!("solve {model} --out out --overwrite")).expect(0);
        workspace.edit(model, "End", &format!("Generals\n {more}\nEnd"));
        workspace.run(&format!("solve {model} --out out --resume")).expect(1).says(&["has changed"]);
    }
}

#[test]
fn a_separate_centre_learns_of_integers_from_its_agents() {
    let workspace = plants();
    workspace.run("split plants.lp --out parts").expect(0);
    for (words, code, optimum) in [("", 0, Some(120.0)), ("--relax", 0, Some(80.0)), ("--method potential", 1, None)] {
        let (centre, url) = workspace.start_centre(&format!("parts/centre.toml --json {words}"));
        let files = "parts/sectors/sector-1.mps parts/sectors/sector-2.mps";
        workspace.run(&format!("sector-agent {files} --centre {url} {CONSENT}")).expect(code);
        match optimum {
            Some(optimum) => assert_near(centre.end().expect(0).json()["objective"].clone(), optimum),
            None => drop(centre.end().expect(1).says(&["potential", "--relax"])),
        }
    }
}

#[test]
fn compare_keeps_integers_whole_in_each_variant() {
    let workspace = plants();
    workspace.write("variants.toml", VARIANTS);
    for words in ["", "--relax"] {
        let compared = workspace.run(&format!("compare economy.toml variants.toml --json {words}")).expect(0).json();
        for variant in compared["variants"].as_array().unwrap() {
            let name = variant["name"].as_str().unwrap();
            let alone = format!("solve economy.toml --variants variants.toml --variant {name} --json {words}");
            let optimum = workspace.run(&alone).expect(0).json()["objective"].as_f64().unwrap();
            assert_near(variant["objective"].clone(), optimum);
        }
        assert_near(compared["variants"][0]["objective"].clone(), if words.is_empty() { 598.0 } else { 617.5 });
    }
    workspace.run("compare economy.toml variants.toml --method potential").expect(2).says(&["--relax"]);
}

#[test]
fn a_big_m_gives_the_true_optimum_with_sectors_and_without() {
    let workspace = Workspace::with("tests/big-m");
    for line in workspace.read("manifest.tsv").lines().skip(1) {
        let [file, _, optimum, _] = line.split('\t').collect::<Vec<_>>()[..] else { panic!("{line}") };
        for route in ["", "--agents 2", "--sectors 1"] {
            let result = workspace.run(&format!("solve {file} {route} --json")).expect(0).json();
            assert_near(result["objective"].clone(), optimum.parse().unwrap());
        }
    }
}

#[test]
fn a_hundred_large_penalties_do_not_hide_twelve_small_costs() {
    let (workspace, mut random) = (plants(), fastrand::Rng::with_seed(0));
    let costs = Vec::from_iter((0..12).map(|_| random.u64(5..=60)));
    let rows = Vec::from_iter((0..100).map(|_| Vec::from_iter((0..12).map(|_| random.u64(1..=8) * random.u64(..2)))));
    let need = |row: &[u64]| row.iter().sum::<u64>() * 35 / 100;
    let sum = |of: &[u64], set: u32| (0..12).filter(|at| set >> at & 1 == 1).map(|at| of[at]).sum::<u64>();
    let covers = |&set: &u32| rows.iter().all(|row| sum(row, set) >= need(row));
    let best = (0..1 << 12).filter(covers).map(|set| sum(&costs, set)).min().unwrap();
    let terms = |of: &[u64]| String::from_iter(of.iter().enumerate().map(|(at, factor)| format!(" + {factor} b{at}")));
    let mut lp = format!("Minimize\n cost:{}", terms(&costs));
    (0..100).for_each(|at| write!(lp, " + 1e9 short{at}").unwrap());
    lp += "\nSubject To\n";
    rows.iter()
        .enumerate()
        .for_each(|(at, row)| writeln!(lp, " r{at}:{} + short{at} >= {}", terms(row), need(row)).unwrap());
    workspace.write("whole.lp", lp + "Binaries\n b0 b1 b2 b3 b4 b5 b6 b7 b8 b9 b10 b11\nEnd\n");
    assert_near(workspace.run("solve whole.lp --json").expect(0).json()["objective"].clone(), best as f64);
}

#[test]
fn a_resumed_run_keeps_its_plan_and_its_nodes_and_may_narrow_its_gap() {
    let workspace = plants();
    assignment(&workspace);
    let optimum = workspace.run("solve undivided.lp --json").expect(0).json()["objective"].clone();
    let loose = workspace.run("solve jobs.lp --agents 2 --gap 0.1 --out out --json").expect(0).json();
    assert!(loose["bound"].as_f64() < optimum.as_f64());
    let limit = loose["rounds"].as_u64().unwrap() + 20;
    let stopped = workspace
        .run(&format!("solve jobs.lp --out out --resume --gap 0 --max-rounds {limit} --json"))
        .expect(5)
        .json();
    workspace.run("check jobs.lp out").expect(UNCHECKED);
    let last = workspace.run("solve jobs.lp --out out --resume --json").expect(0).json();
    assert_eq!((&last["objective"], &last["bound"]), (&optimum, &optimum));
    assert!(last["nodes"].as_u64() > stopped["nodes"].as_u64());
    let first = &rounds(&workspace)[limit as usize];
    assert!(first["objective"].as_f64().unwrap() <= stopped["objective"].as_f64().unwrap());
    assert!(
        first["bound"].as_f64() >= stopped["bound"].as_f64() && first["nodes"].as_u64() >= stopped["nodes"].as_u64()
    );
    workspace.assert_rounds_are_whole("out");
}

/// Each of two sectors has a level without a limit, so branching on their difference never ends.
const ENDLESS: &str = "Minimize\n cost: 7 odd\nSubject To\n parity: 2 a - 2 b + odd = 1\n\
    gate_a: a - c >= 0\n gate_b: b - d >= 0\nBounds\n odd <= 1\nGenerals\n a b c d odd\nEnd\n";

#[test]
fn highs_ends_a_search_that_it_overtakes() {
    let workspace = plants();
    workspace.write("plants.dec", PLANTS_DEC.replace("demand", "parity"));
    for (odd, code, objective) in [("odd <= 1", 0, Value::from(7.0)), ("odd <= 0", 3, Value::Null)] {
        workspace.write("plants.lp", ENDLESS.replace("odd <= 1", odd));
        let ended = workspace.run("solve plants.lp --threads 2 --time-limit 100 --out out --overwrite --json");
        let result = ended.expect(code).says(&["ran beside the dialogue"]).json();
        assert!(result["method"] == "branch-and-cut" && result["objective"] == objective, "{result}");
        workspace.run("check plants.lp out").expect(UNCHECKED);
        workspace.assert_rounds_are_whole("out");
        assert_eq!(workspace.run("solve plants.lp --out out --resume --json").expect(code).json(), result);
        // With one thread the two share it.
        let alone = workspace.run("solve plants.lp --threads 1 --time-limit 100 --json").expect(code).json();
        assert!(alone["method"] == "branch-and-cut" && alone["objective"] == objective, "{alone}");
    }
}

#[test]
fn a_stopped_race_keeps_the_better_plan_for_its_resumption() {
    // A market split, which no method proves in hours.
    let (workspace, mut random) = (plants(), fastrand::Rng::with_seed(1));
    let sum =
        |items: std::ops::Range<usize>, term: &dyn Fn(usize) -> String| Vec::from_iter(items.map(term)).join(" + ");
    let mut lp = format!("Minimize\n cost: {}\nSubject To\n", sum(0..7, &|row| format!("over{row} + under{row}")));
    for row in 0..7 {
        let weights = Vec::from_iter((0..60).map(|_| random.u32(..100)));
        let (terms, half) = (sum(0..60, &|at| format!("{} x{at}", weights[at])), weights.iter().sum::<u32>() / 2);
        writeln!(lp, " market{row}: {terms} - over{row} + under{row} = {half}").unwrap();
    }
    let [a, b] = [0..30, 30..60].map(|own| sum(own, &|at| format!("x{at}")));
    write!(
        lp,
        " gate_a: {a} <= 25\n gate_b: {b} <= 25\nBinaries\n{}\nEnd\n",
        [a.clone(), b.clone()].join(" ").replace('+', "")
    )
    .unwrap();
    workspace.write("plants.lp", lp);
    workspace.write("plants.dec", PLANTS_DEC.replace("MASTERCONSS\ndemand\n", ""));
    let costs = ["--time-limit 3", "--resume --time-limit 0.5", "--resume --agents 2 --time-limit 0.5"].map(|words| {
        let result = workspace.run(&format!("solve plants.lp {words} --out out --json")).expect(5).json();
        workspace.run("check plants.lp out").expect(UNCHECKED);
        result["objective"].as_f64().unwrap_or(f64::INFINITY)
    });
    assert!(costs.is_sorted_by(|earlier, later| *later <= earlier + 1e-6), "{costs:?}");
    workspace.assert_rounds_are_whole("out");
}

#[test]
fn a_separate_centre_plans_through_a_killed_agent_and_its_own_death() {
    let workspace = plants();
    assignment(&workspace);
    let optimum = workspace.run("solve undivided.lp --json").expect(0).json()["objective"].as_f64().unwrap();
    workspace.run("split jobs.lp --out owners").expect(0);
    // The centre has a folder of its own, with nothing but its file.
    let office = Workspace::with("examples/indivisible");
    office.write("centre.toml", workspace.read("owners/centre.toml"));
    let (centre, url) = office.start_centre("centre.toml --out out --pace 0.02");
    let mut files =
        Vec::from_iter(workspace.path("owners/sectors").read_dir().unwrap().flatten().map(|file| file.path()));
    files.sort();
    let agent = |number: usize| -> Running {
        let own = Vec::from_iter(files.iter().skip(number).step_by(2).map(|file| file.display().to_string())).join(" ");
        workspace.start(&format!("sector-agent {own} --centre {url} --out out/{number} --audit audit{number}.jsonl"))
    };
    let await_nodes = |nodes: u64| {
        while !office
            .read("out/rounds.jsonl")
            .lines()
            .flat_map(serde_json::from_str::<Value>)
            .any(|round| round["nodes"].as_u64() >= Some(nodes))
        {
            office.await_rounds("out", office.rounds("out") + 1);
        }
    };
    let [first, second] = [0, 1].map(agent);
    office.await_rounds("out", 1);
    await_nodes(3);
    drop(first);
    let first = agent(0);
    await_nodes(8);
    drop(centre);
    let result =
        office.run(&format!("centre centre.toml --out out --resume --json --listen {}", &url["http://".len()..]));
    assert_near(result.expect(0).says(&["resuming after round"]).json()["objective"].clone(), optimum);
    [first, second].into_iter().for_each(|agent| drop(agent.end().expect(0)));
    office.assert_rounds_are_whole("out");
    for round in rounds(&office) {
        assert!(round["objective"].as_f64().is_none_or(|value| value >= optimum - 1e-6), "{round}");
        assert!(round["bound"].as_f64().is_none_or(|bound| bound <= optimum + 1e-6), "{round}");
    }
    let kept = Vec::from_iter(
        office.path("out").read_dir().unwrap().flatten().map(|file| file.path()).filter(|path| path.is_file()),
    );
    for file in kept {
        let bytes = std::fs::read(&file).unwrap();
        assert!(!bytes.windows(5).any(|word| word == b"x0_10" || word == b"time0"), "{}", file.display());
        std::fs::copy(&file, workspace.path("out").join(file.file_name().unwrap())).unwrap();
    }
    workspace.run("check owners/centre.toml out").expect(UNCHECKED);
}
