//! The national economy. The expected figures are worked out in examples/three-sectors/README.md, or here.

use crate::workspace::{Workspace, assert_near};

fn three_sectors() -> Workspace {
    Workspace::with("examples/three-sectors")
}

fn optimum(workspace: &Workspace) -> f64 {
    let result = workspace.run("solve economy.toml --json --out out --overwrite").expect(0).json();
    workspace.run("check economy.toml out").expect(0);
    result["objective"].as_f64().unwrap()
}

#[test]
fn the_plan_and_the_prices_are_those_found_by_hand() {
    let workspace = three_sectors();
    assert_near(optimum(&workspace), 595.0);
    assert_near(workspace.figures("out/plan.csv", &["activity"], "level")["new_mine[1]"], 15.0);
    let prices = workspace.figures("out/economy_prices.csv", &["item", "period"], "price");
    [("grain 1", 2.0), ("coal 2", 4.0), ("cloth 1", 10.0), ("manpower 2", 2.0)]
        .into_iter()
        .for_each(|(key, price)| assert_near(prices[key], price));
}

#[test]
fn discounting_shows_in_the_rates_that_the_prices_imply() {
    let workspace = three_sectors();
    workspace.edit("economy.toml", "[objective]", "[objective]\ndiscount_rate = 0.25");
    // The new mine is paid for in period 1, and yields in period 2.
    assert_near(optimum(&workspace), 265.0 + 330.0 / 1.25);
    assert_near(workspace.figures("out/economy_prices.csv", &["item", "period"], "discount_rate")["cloth 1"], 0.25);
}

#[test]
fn least_manpower_keeps_to_the_trade_target() {
    let workspace = three_sectors();
    workspace.edit("economy.toml", "foreign-exchange\"", "least-manpower\"");
    workspace.run("solve economy.toml").expect(1).says(&["economy.toml, line 6", "least_balance"]);
    workspace.edit("economy.toml", "least-manpower\"", "least-manpower\"\n[trade]\nleast_balance = 0");
    // The mill alone earns 300 and needs imports of 200 for coal and 120 for grain. Five miners close the gap.
    assert_near(optimum(&workspace), 2.0 * 45.0);
}

#[test]
fn most_consumption_follows_the_pattern() {
    let workspace = three_sectors();
    workspace.edit("economy.toml", "foreign-exchange\"", "most-consumption\"\n[trade]\nleast_balance = [200, 240]");
    workspace.write("products.csv", "product,pattern\ngrain,0\ncoal,0\ncloth,1");
    // 65 and 90 of foreign exchange are left over, and each 10 keep a unit of cloth at home.
    assert_near(optimum(&workspace), 15.5);
}

#[test]
fn a_sector_may_have_several_products_and_special_conditions() {
    let workspace = three_sectors();
    workspace.write("products.csv", "product,sector\ngrain,farming\ncoal,heavy industry\ncloth,heavy industry");
    workspace.write("series.csv", "series,1,2\npower,70,80");
    let conditions = "[[condition]]\nname = 'power'\nterms = { mine = 1, new_mine = 1, mill = 1 }\nat_most = 'power'\n\
                      [[condition]]\nname = 'treaty'\nterms = { export_cloth = 1 }\nat_most = 60\nover = 'plan'\n";
    workspace.write("economy.toml", workspace.read("economy.toml") + conditions);
    // Power leaves room for 10 of the 15 new miners, each of whom gains 1.
    assert_near(optimum(&workspace), 590.0);
    assert_eq!(workspace.json("out/result.json")["sectors"], 2);
    assert_near(workspace.merged_optimum("economy.toml"), 590.0);
    workspace.edit("economy.toml", "mill = 1", "farm = 1");
    workspace.run("solve economy.toml").expect(1).says(&["line 8", "spans the sectors"]);
}

#[test]
fn an_investment_is_built_over_its_lag_and_then_turned_up() {
    let workspace = Workspace::with("examples/india-1950");
    workspace.run("split economy.toml --out parts").expect(0);
    let mining = counterplan_model::formats::read_lp(&workspace.path("parts/sectors/mining.mps")).unwrap();
    let column = mining.activities.positions()["new_mining[1951]"];
    let entry = |row: String| {
        mining.matrix.column(column).find(|entry| mining.constraints[entry.0] == row).map_or(0.0, |entry| entry.1)
    };
    let by_year =
        |product: &str| (1951..=1955).map(|year| entry(format!("balance[{product},{year}]"))).collect::<Vec<_>>();
    assert_eq!(by_year("mining"), [0.0, 0.0, 0.5, 1.0, 1.0]);
    assert_eq!(by_year("construction"), [-0.75 * 0.0839, -0.75 * 0.0839, 0.0, 0.0, 0.0]);
    assert!(!mining.activities.positions().contains_key("new_mining[1953]"), "it would not reach full output by 1955");
}

#[test]
fn a_contradiction_is_told_by_product_and_period() {
    let workspace = three_sectors();
    workspace.edit("activities.csv", "import_cloth,unbounded-import,cloth,12,,\n", "");
    workspace.edit("consumption.csv", "cloth,10,10", "cloth,10,55");
    for method in ["auto", "fictitious-play"] {
        let ended = workspace
            .run(&format!("solve economy.toml --json --method {method}"))
            .expect(3)
            .says(&["contradict", "cloth in 2"]);
        assert_eq!(
            ended.json()["contradictions"],
            serde_json::json!([{ "product": "cloth", "period": "2", "amount": 15.0 }])
        );
    }
}

#[test]
fn a_lack_of_manpower_shows_as_the_products_that_it_would_have_made() {
    let workspace = three_sectors();
    workspace.edit("activities.csv", "import_cloth,unbounded-import,cloth,12,,\n", "");
    workspace.edit("factors.csv", "140,150", "4,150");
    let result = workspace.run("solve economy.toml --json").expect(3).json();
    assert_eq!(result["contradictions"], serde_json::json!([{ "product": "cloth", "period": "1", "amount": 6.0 }]));
}

#[test]
fn faults_in_the_tables_are_named_with_their_line() {
    for (file, old, new, words) in [
        (
            "activities.csv",
            "export,grain,2",
            "export,grain,3.5",
            ["activities.csv, line 3", "condition (2.9) fails for `grain` in 1"],
        ),
        (
            "activities.csv",
            "mine,reproductive,coal",
            "mine,reproductive,caol",
            ["activities.csv, line 5", "did you mean `coal`"],
        ),
        ("activities.csv", ",limit,", ",limits,", ["activities.csv, line 1", "did you mean `limit`"]),
        ("activities.csv", "coal,4,,", "coal,4,9,", ["activities.csv, line 7", "has no limit"]),
        ("consumption.csv", "coal,10,10", "coal,10,", ["consumption.csv, line 3", "`2` is empty"]),
        (
            "inputs.csv",
            "manpower,1,1",
            "manpower,1,one",
            ["inputs.csv, line 3", "`one` in column `mine` is not a number"],
        ),
        ("inputs.csv", "item,farm", "item,note", ["inputs.csv, line 1", "no column for `farm`"]),
        ("economy.toml", "periods = 2", "periods = 3", ["factors.csv, line 1", "no column `3`"]),
        ("economy.toml", "periods = 2", "periods = 99999999999", ["economy.toml, line 3", "from 1 to 200"]),
    ] {
        let workspace = three_sectors();
        workspace.edit(file, old, new);
        workspace.run("solve economy.toml").expect(1).says(&words);
    }
}

#[test]
fn fictitious_play_starts_from_an_official_plan_of_levels_or_of_quotas() {
    let workspace = three_sectors();
    workspace.run("solve economy.toml --method proposals --out best").expect(0);
    for file in ["plan.csv", "quotas.csv"] {
        let words =
            format!("solve economy.toml --method fictitious-play --official-plan best/{file} --max-rounds 1 --json");
        assert_near(workspace.run(&words).expect(5).json()["objective"].clone(), 595.0);
    }
    workspace.write("official.csv", "sector,activity,level\ngrain,farm[1],100\ncoal,mine[1],30\ncloth,mill[1],40");
    workspace
        .run("solve economy.toml --method fictitious-play --official-plan official.csv --max-rounds 1")
        .expect(5)
        .says(&["not balanced"]);
}
