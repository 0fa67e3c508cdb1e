//! `compare`.

use serde_json::Value;

use crate::workspace::{Workspace, assert_near};

fn lines(comparison: &Value) -> &Vec<Value> {
    comparison["variants"].as_array().unwrap()
}

/// HiGHS's optimum of the variant, undivided.
fn optimum(workspace: &Workspace, model: &str, name: &str) -> f64 {
    workspace.merged_optimum(&format!("{model} --variants variants.toml --variant {name}"))
}

#[test]
fn indias_five_variants_equal_their_cold_solves_in_half_the_rounds() {
    let workspace = Workspace::with("examples/india-1950");
    let comparison = workspace.run("compare economy.toml variants.toml --out out --json").expect(0).json();
    let mut cold_rounds = 0;
    for line in lines(&comparison) {
        let name = line["name"].as_str().unwrap();
        let variant = format!("--variants variants.toml --variant {name}");
        let cold = workspace.run(&format!("solve economy.toml {variant} --method proposals --json")).expect(0).json();
        cold_rounds += cold["rounds"].as_u64().unwrap();
        assert_near(line["objective"].clone(), cold["objective"].as_f64().unwrap());
        assert_near(line["objective"].clone(), optimum(&workspace, "economy.toml", name));
        workspace.run(&format!("check economy.toml out/{name} {variant}")).expect(0);
    }
    assert_eq!(lines(&comparison).len(), 5);
    assert!(2 * comparison["rounds"].as_u64().unwrap() <= cold_rounds, "{} of {cold_rounds}", comparison["rounds"]);
}

#[test]
fn with_branches_the_totals_add_up_to_each_variants_plan() {
    let workspace = Workspace::with("examples/india-1950");
    let comparison = workspace
        .run("compare economy.toml variants.toml --branches branches.csv --method potential --out out --json")
        .expect(0)
        .json();
    for line in lines(&comparison) {
        let name = line["name"].as_str().unwrap();
        assert_near(line["objective"].clone(), optimum(&workspace, "economy.toml", name));
        workspace.run(&format!("check economy.toml out/{name} --variants variants.toml --variant {name}")).expect(0);
        let totals = workspace.figures(&format!("out/{name}/totals.csv"), &["level", "name"], "manpower");
        let quotas = workspace.figures(&format!("out/{name}/quotas.csv"), &["sector", "constraint"], "quota");
        let manpower = |of: &str| {
            quotas
                .iter()
                .filter(|(key, _)| key.starts_with(of) && key.contains("factor[manpower"))
                .map(|(_, quota)| quota)
                .sum::<f64>()
        };
        assert_near(totals["branch farming"], manpower("farming "));
        assert_near(totals["branch farming"], totals["sector agriculture"] + totals["sector animal_husbandry"]);
        assert_near(totals["economy "], manpower(""));
        assert_near(line["values"][2].clone(), totals["economy "]);
    }
}

const PLANTS: &str = "NAME\nOBJSENSE\n MAX\nROWS\n N profit\n N smoke\n L a\n L b\n L timber\nCOLUMNS\n x profit 3 smoke 2\n x a 1 timber 1\n \
    y profit 2 smoke 0.5\n y b 1 timber 1\nRHS\n r a 6 b 6\n r timber 10 profit -1\nENDATA\n";
const POLICIES: &str = r#"
aim = [{ name = "smoke", least = "smoke" }, { name = "timber used", least = "timber" }]
variant = [
    { name = "base" },
    { name = "scarce", at_most = { timber = "-20%" } },
    { name = "mix", aim = { objective = 1, smoke = 2 } },
    { name = "thrifty", aim = "timber used", at_least = { objective = 19 } },
    { name = "hopeless", at_least = { objective = 100 } },
]
sweep = [{ name = "curve", against = "smoke", steps = 3 }]
"#;

fn plants() -> Workspace {
    let workspace = Workspace::with("examples/two-plants");
    workspace.write("m.mps", PLANTS);
    workspace.write("m.dec", "NBLOCKS 2\nBLOCK 1\na\nBLOCK 2\nb\nMASTERCONSS\ntimber");
    workspace.write("variants.toml", POLICIES);
    workspace
}

#[test]
fn another_objective_row_a_mix_a_limit_and_a_sweep_give_the_figures_worked_by_hand() {
    let workspace = plants();
    workspace.run("split m.mps --out parts").expect(0);
    for words in ["m.mps", "parts/centre.toml", "m.mps --method potential"] {
        let comparison = workspace.run(&format!("compare {words} variants.toml --json")).expect(0).json();
        let line = |name: &str| lines(&comparison).iter().find(|line| line["name"] == name).unwrap();
        for (name, objective) in [
            ("base", 27.0),
            ("scarce", 23.0),
            ("mix", 7.0),
            ("thrifty", 6.0),
            ("curve-1", 27.0),
            ("curve-2", 19.0),
            ("curve-3", 1.0),
        ] {
            let found = line(name)["objective"].as_f64().unwrap();
            assert!((found - objective).abs() < 1e-4, "{words}, {name}: {found}");
        }
        assert_eq!(line("hopeless")["status"], "infeasible");
    }
}

#[test]
fn a_variant_that_another_beats_by_every_aim_is_marked() {
    let workspace = plants();
    let variants = "[{ name = 'base' }, { name = 'clean', aim = 'smoke', at_least = { objective = 19 } }, { name = '=dirty', at_least = { smoke = 12 }, at_most = { objective = 19 } }]";
    workspace.write("variants.toml", format!("aim = [{{ name = 'smoke', least = 'smoke' }}]\nvariant = {variants}"));
    let table = workspace.run("compare m.mps variants.toml --out out").expect(0).stdout;
    assert!(
        table.matches("dominated by").count() == 1
            && workspace.read("out/comparison.csv").contains("\n'=dirty,,optimal"),
        "{table}"
    );
    assert_eq!(workspace.json("out/comparison.json")["variants"][2]["dominated_by"], "clean");
    workspace.run("compare m.mps variants.toml --out out").expect(1).says(&["--overwrite"]);
    workspace.run("compare m.mps variants.toml --out out --overwrite").expect(0);
}

#[test]
fn faults_in_the_variants_are_refused_with_their_line() {
    let workspace = plants();
    for (rest, cause) in [
        ("aim = 'smoke'", "line 3: there is no aim `smoke`"),
        ("at_most = { timbr = 1 }", "did you mean `timber`"),
        ("at_most = { timber = '80%' }", "a change like"),
        ("at_least = { timber = '+2%' }", "no limit on that side"),
        ("at_least = { timber = 11 }", "lies above its upper one"),
        ("at_least = { objective = 'official' }", "there is no `official_plan`"),
        ("[[variant]]\nname = 'V'", "line 4: the name `V` is taken"),
        ("[[sweep]]\nname = 's'\nagainst = 'objective'", "against itself"),
        ("[[sweep]]\nname = 's'\nsteps = 1000000000000", "limit of 1000"),
    ] {
        workspace.write("v.toml", format!("[[variant]]\nname = 'v'\n{rest}"));
        workspace.run("compare m.mps v.toml").expect(1).says(&["v.toml", cause]);
    }
}

#[test]
fn a_sweep_starts_at_an_efficient_plan_and_an_infeasible_official_plan_is_told() {
    let workspace = Workspace::with("examples/two-plants");
    workspace.write("official.csv", "sector,activity,level\nsector-1,north_chairs,1000");
    let sweep =
        "[[aim]]\nname = 'p'\nmost = 'paint'\n[[sweep]]\nname = 'old'\naim = 'p'\nagainst = 'objective'\nsteps = 2";
    workspace.write("sweep.toml", format!("official_plan = 'official.csv'\n{sweep}"));
    let table = workspace
        .run("compare plants.lp sweep.toml --out out --json")
        .expect(0)
        .says(&["official plan breaks timber"])
        .json();
    assert_near(table["variants"][0]["values"][0].clone(), 2100.0);
    workspace.edit("sweep.toml", "'old'", "'new'");
    workspace.run("compare plants.lp sweep.toml --out out --overwrite").expect(0);
    assert!(!workspace.path("out/old-1").exists());
    workspace
        .run("solve plants.lp --official-plan out/new-1/plan.csv --out out/new-1 --overwrite")
        .expect(1)
        .says(&["its own input"]);
}

/// Each end holds one aim within 1e-9 of its best, so the other's optimum is a tiny difference of large limits.
#[test]
fn the_ends_of_indias_sweep_are_proved() {
    let workspace = Workspace::with("examples/india-1950");
    let comparison = workspace.run("compare economy.toml trade-off.toml --json").expect(0).json();
    assert_eq!(lines(&comparison).len(), 7);
    assert_near(lines(&comparison)[0]["objective"].clone(), 2058.636);
}
