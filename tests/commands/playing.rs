//! What fictitious play hands over, and the record of its rounds.

use std::collections::BTreeSet;

use crate::workspace::{Workspace, assert_near};

const PLAY: &str = "solve economy.toml --method fictitious-play --json";

#[test]
fn india_has_a_plan_that_passes_the_check_and_both_optima_in_every_round() {
    let workspace = Workspace::with("examples/india-1950");
    workspace.run(&format!("{PLAY} --max-rounds 200 --out out")).expect(5).says(&["lower ", ", upper "]);
    assert!(workspace.run("check economy.toml out").expect(0).stdout.contains("the plan meets"));
    assert!(
        workspace
            .read("out/rounds.jsonl")
            .lines()
            .all(|line| line.contains("lower_optimum") && line.contains("upper_optimum"))
    );
    assert!(!workspace.path("out/central_program.csv").exists());
}

#[test]
fn a_feasible_official_plan_is_the_first_plan_as_levels_and_as_quotas() {
    let workspace = Workspace::with("examples/india-1950");
    for method in ["proposals --max-rounds 12", "potential"] {
        let official =
            workspace.run(&format!("solve economy.toml --method {method} --out official --overwrite --json")).json();
        let worth = official["objective"].as_f64().unwrap();
        for file in ["plan.csv", "quotas.csv"] {
            let played = workspace
                .run(&format!("{PLAY} --official-plan official/{file} --max-rounds 1 --out out --overwrite"))
                .json();
            assert!(
                played["objective"].as_f64().is_some_and(|plan| plan >= worth - 1e-6 * worth.abs()),
                "{method}, {file}: {played}"
            );
            workspace.run("check economy.toml out").expect(0);
        }
    }
}

#[test]
fn without_a_plan_the_last_central_program_comes_with_its_fictitious_imports() {
    let workspace = Workspace::with("examples/india-1950");
    let result = workspace
        .run(&format!("{PLAY} --max-rounds 2 --out out --history *"))
        .expect(5)
        .says(&["central_program.csv"])
        .json();
    let figures = |column| workspace.figures("out/central_program.csv", &["constraint", "sector"], column);
    let shortfall = &result["shortfalls"][0];
    let name = format!("{} ", shortfall["constraint"].as_str().unwrap());
    let imports = figures("fictitious_import").into_iter().filter(|(key, _)| key.starts_with(&name));
    assert_near(shortfall["amount"].clone(), imports.map(|(_, amount)| amount).sum());
    let history = workspace.figures("out/history.csv", &["round", "constraint", "sector"], "quota");
    assert!(figures("quota").iter().all(|(key, quota)| history[&format!("2 {key}")] == *quota));
    assert!(result["objective"].is_null() && !workspace.path("out/quotas.csv").exists());
    workspace.run(&format!("{PLAY} --max-rounds 2 --official-plan out/central_program.csv")).expect(5);
}

#[test]
fn the_history_has_every_round_of_the_chosen_constraints_once_even_after_a_resumption() {
    let workspace = Workspace::with("examples/three-sectors");
    let chosen = "--history factor[manpower,*] --history balance[coal,1]";
    workspace.run(&format!("{PLAY} --gap 0 --max-rounds 300 --out out {chosen}")).expect(5);
    // As after a crash in the midst of a line.
    workspace.write("out/history.csv", workspace.read("out/history.csv") + "\"balance[coal,1]\",coal,301,1,1\n\"bala");
    workspace.run("solve economy.toml --out out --resume --max-rounds 700").expect(5);
    let prices = workspace.figures("out/history.csv", &["constraint", "sector", "round"], "price");
    assert_eq!(prices.len() + 1, workspace.read("out/history.csv").lines().count());
    assert!((1..=700).all(|round| prices.contains_key(&format!("factor[manpower,1] grain {round}"))));
    let names = BTreeSet::from_iter(prices.keys().map(|key| key.split(' ').next().unwrap()));
    assert_eq!(names, ["balance[coal,1]", "factor[manpower,1]", "factor[manpower,2]"].into());
    assert!(workspace.read("out/report.html").contains("Shadow prices of balance[coal,1]"));
    let mistyped = workspace.run("solve economy.toml --out other --history balance[cole,1]");
    mistyped.expect(2).says(&["did you mean `balance[coal,1]`"]);
}

#[test]
fn penalties_rise_when_the_quotas_run_away_along_a_cheap_overdraft() {
    let workspace = Workspace::with("examples/three-sectors");
    workspace.write(
        "m.lp",
        "min\n 2 a0 - 2 a1 - 2 a2 + 3 b0 - 5 c0 - 3 c1 + 2 c2 + 4 c3 - 2 y\nst\n\
         a: 0.5 a0 + 2 a1 + a2 + 2 y <= 9\n b: 0.5 b0 + 3 y >= 4\n\
         c: -c0 + 3 c1 + 2 c2 + 0.5 c3 + y <= 13.5\n d: c0 - 3 c1 - 3 c2 + 2 c3 - y >= 1\n\
         k: -3 c2 + 0.5 a1 - y + 2 c0 + 3 b0 = 14.5\n\
         l: -3 a2 + 0.5 c0 - 3 c2 - y + a1 + 2 c1 + 0.5 a0 - b0 + 2 c3 >= 19\n\
         m: y + 2 a2 - c0 - c1 - 3 a0 - 3 c2 + 2 c3 + 5 a1 <= 19\n\
         n: 3 c1 + 2 a1 + 2 y - a2 + 5 b0 - 3 c2 + 0.5 c0 + 5 a0 - c3 <= 29\n\
         bounds\n -4 <= a0 <= 9\n a1 <= 20\n a2 <= 9\n b0 free\n c0 free\n c1 <= 20\nend\n",
    );
    workspace.write("m.dec", "NBLOCKS\n3\nBLOCK 1\na\nBLOCK 2\nb\nBLOCK 3\nc\nd\nMASTERCONSS\nk\nl\nm\nn\n");
    let result = workspace.run("solve m.lp --method fictitious-play --json").expect(5).json();
    assert!((-475.961..-470.0).contains(&result["objective"].as_f64().unwrap()), "{}", result["objective"]);
}
