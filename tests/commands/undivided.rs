//! Where nothing asks for the dialogue, `solve` computes as is fastest, and still tells its result by the user's sectors.

use std::fs::File;
use std::io::Read;
use std::process::Command;

use counterplan_model::Interval;
use counterplan_model::division::Division;
use counterplan_model::formats::{dec, mps};
use counterplan_model::lp::{Lp, Sense};
use rustix::process::Signal;

use crate::large_lp::{scenarios, shippers};
use crate::workspace::{CONSENT, Ended, Workspace, assert_near};

/// As model.mps and given.dec.
fn with((lp, division): &(Lp, Division)) -> Workspace {
    let workspace = Workspace::with("examples/two-plants");
    let create = |name| File::create(workspace.path(name)).unwrap();
    mps::write(lp, "model", &mut create("model.mps"))
        .and_then(|()| dec::write(lp, division, &mut create("given.dec")))
        .unwrap();
    workspace
}

fn tightly_coupled() -> (Lp, Division) {
    shippers(100, 1_200)
}

#[test]
fn prices_and_quotas_follow_the_users_sectors_as_in_the_dialogue() {
    let (mut lp, division) = tightly_coupled();
    lp.objective.iter_mut().for_each(|cost| *cost = -*cost);
    (lp.sense, lp.constant) = (Sense::Maximise, 50.0);
    let workspace = with(&(lp, division));
    let solve = |words: &str| workspace.run(&format!("solve model.mps --dec given.dec --json {words}")).expect(0);
    let fast = solve("--gap 1e-9 --out fast").says(&["strategy: undivided", "follow its sectors"]).json();
    let apart = solve("--gap 1e-9 --agents 2 --out apart").json();
    assert!(fast["undivided"] == true && fast["sectors"] == 3 && apart["undivided"].is_null() && apart["agents"] == 2);
    assert_near(fast["objective"].clone(), workspace.merged_optimum("model.mps"));
    for (file, keys, column) in [
        ("prices.csv", &["constraint"][..], "price"),
        ("quotas.csv", &["sector", "constraint"], "quota"),
        ("quotas.csv", &["sector", "constraint"], "shadow_price"),
        ("plan.csv", &["sector", "activity"], "level"),
    ] {
        let [fast, apart] = ["fast", "apart"].map(|run| workspace.figures(&format!("{run}/{file}"), keys, column));
        let differing = fast.values().zip(apart.values()).filter(|(a, b)| (*a - *b).abs() > 1e-2).count();
        // An optimum need not be unique.
        assert!(fast.keys().eq(apart.keys()) && 20 * differing < fast.len(), "{file}: {differing}");
    }
    assert_eq!(workspace.read("fast/history.csv").trim_end(), "constraint,sector,round,quota,price");
    workspace.run("check model.mps fast").expect(0);
    workspace.run("split model.mps --dec given.dec --out parts").expect(0);
    workspace.run("solve parts/centre.toml --out of-parts").expect(0).says(&["undivided"]);
    workspace.run("check parts/centre.toml of-parts").expect(0);
    for words in ["--method potential", "--polish", "--watch 127.0.0.1:0"] {
        assert!(solve(words).json()["undivided"].is_null(), "{words}");
    }
}

#[test]
fn an_undivided_run_is_resumed_from_its_last_saved_point_and_only_for_its_own_model() {
    let workspace = with(&scenarios(200, 12));
    let whole = workspace.run("solve model.mps --json").expect(0).json();
    assert!(whole["undivided"] == true && whole["sectors"] == 1 && whole["rounds"].as_u64() > Some(11));
    workspace.run("solve model.mps --out out --max-rounds 11").expect(5);
    let resumed = workspace.run("solve model.mps --out out --resume --json").expect(0).says(&["after round 11"]);
    assert!(!resumed.stderr.contains("starts again") && resumed.json()["rounds"] == whole["rounds"]);
    assert_near(resumed.json()["objective"].clone(), workspace.merged_optimum("model.mps"));
    workspace.assert_rounds_are_whole("out");
    workspace.run("check model.mps out").expect(0);
    workspace.run("solve model.mps --out out --resume").expect(0).says(&["ended already"]);
    workspace.edit("model.mps", " r0 24", " r0 25");
    workspace.run("solve model.mps --out out --resume").expect(1).says(&["model.mps", "has changed"]);
}

#[test]
fn a_model_without_a_plan_is_explained_by_its_sectors() {
    let (mut lp, division) = tightly_coupled();
    lp.sides[0] = Interval::at_most(-1.0);
    let workspace = with(&(lp, division));
    let ended = workspace.run("solve model.mps --dec given.dec --json --out out").expect(3).says(&["an IIS"]);
    assert!(
        ended.json()["conflict"]["rows"] == serde_json::json!(["r0"])
            && ended.json()["shortfalls"][0]["constraint"] == "r0"
    );
    workspace.assert_rounds_are_whole("out");
    workspace.run("check model.mps out").expect(0);
    workspace.run("solve model.mps --dec given.dec --out out --resume").expect(3).says(&["ended already"]);
    let ended = workspace.run("solve model.mps --json --out whole").expect(3);
    assert!(ended.json()["undivided"] == true && ended.json()["infeasible_sectors"][0]["rows"][0] == "r0");
    workspace.run("check model.mps whole").expect(0);
}

/// Its normal equations fill in, and a few pivots solve it.
#[test]
fn the_simplex_method_races_where_fill_is_heavy_and_either_winner_is_proved() {
    let mut random = fastrand::Rng::with_seed(5);
    let mut lp =
        Lp::with_constraints(Sense::Maximise, (0..3_000).map(|row| (format!("r{row}"), Interval::at_most(1.0))));
    for column in 0..6_000 {
        let entries: Vec<_> =
            random.choose_multiple(0..3_000, 4).into_iter().map(|row| (row, random.f64() - 0.2)).collect();
        lp.push_activity(
            &format!("x{column}"),
            if column < 30 { 1.0 } else { -1.0 },
            Interval::new(0.0, 50.0),
            entries,
        );
    }
    let division =
        Division { sectors: vec!["all".into()], sector_of_row: vec![Some(0); 3_000], assigned_columns: Vec::new() };
    let workspace = with(&(lp, division));
    let optimum = workspace.merged_optimum("model.mps");
    // With one thread the two take turns.
    for (threads, strategy) in [(2, "simplex races from the start"), (1, "the first gets")] {
        let ended = workspace.run(&format!("solve model.mps --threads {threads} --json --out out --overwrite"));
        assert_near(ended.expect(0).says(&[strategy]).json()["objective"].clone(), optimum);
        workspace.assert_rounds_are_whole("out");
        workspace.run("check model.mps out").expect(0);
    }
}

/// Prices of 1e13 defeat the proposals.
#[test]
fn a_dialogue_that_gives_up_falls_back_on_the_undivided_model() {
    let workspace = Workspace::with("tests/cases/wild");
    let solve = |words: &str| workspace.run(&format!("solve huge_prices.mps --json {words}"));
    assert_eq!(solve("--method proposals").expect(5).json()["stopped_by"], "precision");
    let result = solve("--agents 2 --out out").expect(0).says(&["The solver simplex took over"]).json();
    assert!(result["undivided"] == true && result["sectors"] == 4, "{result}");
    assert_near(result["objective"].as_f64().unwrap() / 1e13, 1.400_134_16);
    workspace.assert_rounds_are_whole("out");
    workspace.run("check huge_prices.mps out").expect(0);
    assert_eq!(solve("--out out --resume").expect(0).says(&["ended already"]).json(), result);
}

#[test]
fn the_log_has_the_sizes_the_strategy_and_every_iteration() {
    let ended = with(&scenarios(200, 12)).run("solve model.mps --json").expect(0);
    let rounds = ended.json()["rounds"].as_u64().unwrap();
    let heads = "primal objective    dual objective primal inf  dual inf  seconds";
    let ended = ended.says(&[
        "the model has 7802 rows",
        "coefficient ranges: matrix ",
        "after presolve: ",
        "strategy: ",
        heads,
    ]);
    let figures = |line: &str| line.split_whitespace().map(str::parse).collect::<Result<Vec<f64>, _>>().ok();
    let iterations = ended.stderr.lines().filter_map(figures).filter(|figures| figures.len() == 6);
    assert!(iterations.map(|figures| figures[0] as u64).eq(1..=rounds), "{}", ended.stderr);
}

#[test]
fn lack_of_memory_is_an_error() {
    let workspace = with(&shippers(2_000, 80_000));
    let command = format!("ulimit -d 40000; exec {} solve model.mps", env!("CARGO_BIN_EXE_counterplan"));
    Ended::of(Command::new("sh").args(["-c", &command]).current_dir(workspace.path(""))).expect(1).says(&["memory"]);
    std::fs::write(workspace.path("model.mps.gz"), gzipped(workspace.read("model.mps").as_bytes())).unwrap();
    Ended::of(Command::new("sh").args(["-c", &format!("{command}.gz")]).current_dir(workspace.path("")))
        .expect(1)
        .says(&["out of memory"]);
}

fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    flate2::read::GzEncoder::new(bytes, flate2::Compression::fast()).read_to_end(&mut packed).unwrap();
    packed
}

#[test]
fn separate_agents_share_many_activities_over_tls_through_a_lost_agent_and_a_resumed_centre() {
    let workspace = with(&scenarios(40, 12));
    workspace.run("split model.mps --dec given.dec --out .").expect(0);
    let sectors = |agent: usize| (agent..=40).step_by(2).map(|sector| format!("sector-{sector}"));
    let hosts = [1, 2].map(|agent| format!("--agent {agent}={}", sectors(agent).collect::<Vec<_>>().join(",")));
    workspace.run(&format!("certify centre.toml --out keys {}", hosts.join(" "))).expect(0);
    let centre = "centre.toml --tls keys/centre --method potential --pace 0.1 --json --out out";
    let (first, url) = workspace.start_centre(centre);
    let agent = |number: usize| {
        let files = sectors(number).map(|sector| format!("sectors/{sector}.mps")).collect::<Vec<_>>().join(" ");
        workspace.start(&format!(
            "sector-agent {files} --centre {url} --tls keys/agents/{number} {CONSENT} --out out/agent-{number}"
        ))
    };
    let (lost, staying) = (agent(1), agent(2));
    workspace.await_rounds("out", 3);
    lost.signal(Signal::KILL);
    drop(lost.end());
    let successor = agent(1);
    workspace.await_rounds("out", 6);
    first.signal(Signal::KILL);
    drop(first.end());
    let second = workspace.start(&format!("centre {centre} --resume --listen {}", url.rsplit('/').next().unwrap()));
    assert_near(second.end().expect(0).json()["objective"].clone(), workspace.merged_optimum("model.mps"));
    [successor, staying].into_iter().for_each(|agent| drop(agent.end().expect(0)));
    workspace.assert_rounds_are_whole("out");
    workspace.run("check centre.toml out").expect(0);
}
