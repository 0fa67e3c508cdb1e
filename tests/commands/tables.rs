//! `leontief` and `import`. The files of `tests/tables` hold one small economy in many layouts, or one of two regions.

use serde_json::Value;

use crate::tools::numbers;
use crate::workspace::{Ended, Workspace, assert_near};

const OUTPUT: [f64; 3] = [1.610949, 1.784501, 1.394687];
const INCOME: [f64; 3] = [0.575060, 0.458370, 0.603280];
const VALUE_ADDED: [f64; 3] = [0.872746, 0.750321, 0.895089];
const EMPLOYMENT: [f64; 3] = [74.471421, 36.371340, 34.447693];
const REGIONS: [f64; 4] = [1.689281, 1.787066, 1.992899, 1.457211];

#[track_caller]
fn assert_figures(found: &Value, expected: &[f64]) {
    let found = numbers(found);
    let is_right = found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-6);
    assert!(is_right, "{found:?} for {expected:?}");
}

#[track_caller]
fn without_warning(ended: Ended) -> Value {
    assert!(!ended.stderr.contains("WARN"), "{}", ended.stderr);
    ended.expect(0).json()
}

#[test]
fn every_layout_gives_the_right_multipliers_and_no_warning() {
    let workspace = Workspace::with("tests/tables");
    let (all, none) = ([Some(INCOME), Some(VALUE_ADDED), Some(EMPLOYMENT)], None);
    let [income, value_added, _] = all;
    for (words, expected) in [
        ("jobs_as_labor_factor.csv", all),
        ("portuguese_total.csv", all),
        ("other_value_added.csv", [income, value_added, none]),
        ("spanish_tax_row.csv", [income, value_added, none]),
        ("spanish_tax_row.csv --output-row 9", [income, value_added, none]),
        // Its taxes are on products, and so are no value added.
        ("spanish_twins.csv", [income, Some([0.807226, 0.655509, 0.774925]), none]),
        ("header_two_rows_gap.csv", [income, value_added, none]),
        ("minus_space.csv", [income, value_added, none]),
        ("codes_repeated_right.csv", [income, value_added, none]),
        ("codes_repeated_right.csv --flows B2:D4", [income, value_added, none]),
        ("eurostat_final_uses.csv", [income, value_added, none]),
        ("long_format.csv", [none, value_added, none]),
        ("stacked_years.csv --year 2019", [income, value_added, none]),
        ("stacked_years.csv --year 2020 --output-row 17", [income, value_added, none]),
        ("opendocument.ods", [income, value_added, none]),
    ] {
        println!("{words}");
        let result = without_warning(workspace.run(&format!("leontief {words} --json")));
        assert_figures(&result["output_multipliers"], &OUTPUT);
        for (kind, expected) in ["income", "value_added", "employment"].into_iter().zip(expected) {
            let found = &result[format!("{kind}_multipliers")];
            expected.map_or_else(|| assert!(found.is_null(), "{kind}"), |expected| assert_figures(found, &expected));
        }
    }
    let result = workspace.run("leontief header_two_rows_gap.csv --json").json();
    assert_eq!(result["final_uses"], serde_json::json!(["Households", "Investment", "Exports"]));
}

#[test]
fn a_workbook_is_told_by_its_content() {
    let workspace = Workspace::with("tests/tables");
    std::fs::rename(workspace.path("opendocument.ods"), workspace.path("table.xlsx")).unwrap();
    assert_figures(&without_warning(workspace.run("leontief table.xlsx --json"))["output_multipliers"], &OUTPUT);
}

#[test]
fn what_is_ambiguous_or_inconsistent_is_refused_with_its_cause() {
    let workspace = Workspace::with("tests/tables");
    for (words, cause) in [
        ("formula_without_value.xlsx", "cell C2 was saved without its value"),
        ("stacked_years.csv", "2019; 2020"),
        ("stacked_years.csv --year 2021", "none is `2021`"),
        ("stacked_years.csv --year 2019 --output-row 17", "row 17 belongs to another table"),
        ("stacked_years.csv --flows C2:E4 --output-row 17", "row 17 belongs to another table"),
        ("jobs_as_labor_factor.csv --output-row 10", "the output cannot be row 10"),
        ("jobs_as_labor_factor.csv --income-row 12", "other units"),
    ] {
        workspace.run(&format!("leontief {words}")).expect(1).says(&[cause]);
    }
}

#[test]
fn a_long_table_may_spell_a_sector_in_two_ways_and_a_mirrored_one_is_refused() {
    let workspace = Workspace::with("tests/tables");
    let long = workspace.read("long_format.csv");
    for spelling in ["FARMS,Farms,", "Farms,farms,", "**Farms**,Farms.,"] {
        assert!(long.contains("Farms,Farms,"));
        workspace.write("spelt.csv", long.replacen("Farms,Farms,", spelling, 1));
        let result = without_warning(workspace.run("leontief spelt.csv --json"));
        assert_figures(&result["output_multipliers"], &OUTPUT);
        assert_eq!(result["sectors"][0], "Farms");
    }
    workspace.write("codes.csv", long.replace("Farms", "a").replace("Mills", "A"));
    assert_figures(&workspace.run("leontief codes.csv --json").expect(0).json()["output_multipliers"], &OUTPUT);

    let workspace = Workspace::with("examples/tables");
    let mirrored = |line: &str| Vec::from_iter(line.rsplit(',')).join(",") + "\n";
    workspace.write("mirrored.csv", String::from_iter(workspace.read("island.csv").lines().map(mirrored)));
    workspace.run("leontief mirrored.csv").expect(1).says(&["to the right of their figures"]);
}

#[test]
fn labels_and_rows_that_only_resemble_the_right_ones_mislead_no_figure() {
    let workspace = Workspace::with("tests/tables");
    let flows = ",Farms,Mills,Shops,Final demand,Output\nFarms,2000,4500,500,9000,16000\nMills,2500,6000,3500,18000,30000\n\
        Shops,1500,4000,4000,22500,32000\nImports,1000,5000,2000\n";
    let (taxes, wages, surplus) = ("500,1500,3000", "6000,6000,15000", "2500,3000,4000");
    let output = "Output,16000,30000,32000\n";
    let read = |rows: &str, words: &str| {
        workspace.write("table.csv", format!("{flows}{rows}"));
        workspace.run(&format!("leontief table.csv --json {words}"))
    };
    let at_basic_prices = [0.807226, 0.655509, 0.774925];
    for (tax, rest) in [
        ("Value added tax", "Non-labour income"),
        ("Taxe sur la valeur ajoutée", "Other value added (excluding wages)"),
        ("Impuesto al valor agregado", "Other value added less wages"),
    ] {
        let result = without_warning(read(&format!("{tax},{taxes}\nWages,{wages}\n{rest},{surplus}\n{output}"), ""));
        assert_figures(&result["income_multipliers"], &INCOME);
        assert_figures(&result["value_added_multipliers"], &at_basic_prices);
    }
    let subsidised = format!("VAT,{taxes}\nWages,{wages}\nSurplus,2540,3040,4040\nLess: subsidies,40,40,40\n{output}");
    assert_figures(&without_warning(read(&subsidised, ""))["value_added_multipliers"], &at_basic_prices);

    let whole = format!("VAT,{taxes}\nValue added,8500,9000,19000\n{output}");
    for (row, figure) in [
        ("Wages,6000,:,15000", "income"),
        ("Employment coefficient,0.05,0.01,0.02", "employment"),
        ("Employment (%),43,19,38", "employment"),
    ] {
        let result = read(&format!("{whole}{row}\n"), "").expect(0).says(&[&format!("--{figure}-row")]).json();
        assert!(result[format!("{figure}_multipliers")].is_null(), "{row}");
    }
    read(&format!("{whole}Next year,16500,30600,33000\n"), "--output-row 9").expect(1).says(&["the output cannot be"]);
    read(&format!("{whole}CO2,7,1,2\n"), "--cost CO2=10%").expect(1).says(&["no cost in this table"]);

    let regions = ",Coal (N),Corn (N),Coal (S),Corn (S),Households (N),Households (S)\nCoal (N),2,3,1,4,30,10\n\
        Corn (N),5,1,2,2,41,9\nCoal (S),1,6,7,3,8,45\nCorn (S),4,2,3,8,12,51\nValue added,38,48,57,63\n";
    workspace.write("table.csv", regions);
    assert_eq!(workspace.run("leontief table.csv --json").expect(0).json()["regions"], serde_json::json!(["N", "S"]));
}

#[test]
fn a_row_in_doubt_gives_no_figure_but_the_option_that_settles_it() {
    let workspace = Workspace::with("tests/tables");
    workspace.edit("stacked_years.csv", "Wages", "Palkat");
    let result = workspace.run("leontief stacked_years.csv --year 2019 --json").expect(0).json();
    assert!(result["income_multipliers"].is_null() && result["in_doubt"][0]["option"] == "--income-row", "{result}");
    let result = workspace.run("leontief stacked_years.csv --year 2019 --income-row Palkat --json").expect(0).json();
    assert_figures(&result["income_multipliers"], &INCOME);
}

#[test]
fn a_sector_of_several_regions_is_named_with_its_region() {
    let workspace = Workspace::with("tests/tables");
    let change = |name: &str| Ended::of(workspace.command("leontief two_regions.csv --json --change").arg(name));
    change("Mills and forges=10").expect(1).says(&["NO Mills and forges, SO Mills and forges"]);
    let result = without_warning(change("SO Mills and forges=10"));
    assert_figures(&result["output_multipliers"], &REGIONS);
    assert_figures(&result["effect"]["outputs"], &[0.560446, 1.768762, 0.446483, 11.796415]);
}

#[test]
fn footprints_add_up_to_what_is_emitted_and_prices_follow_costs() {
    let workspace = Workspace::with("tests/tables");
    let words = "leontief satellite_rows.csv --satellite CO2 --cost Wages=10% --json";
    let result = without_warning(workspace.run(words));
    assert_figures(&result["output_multipliers"], &REGIONS);
    assert_near(result["satellites"][0]["by_final_use"][0].clone(), 29e9);
    assert_eq!(numbers(&result["satellites"][0]["by_region"]["production"]), [23e9, 6e9]);
    let tenth = Vec::from_iter(numbers(&result["income_multipliers"]).iter().map(|multiplier| multiplier / 10.0));
    assert_figures(&result["prices"]["changes"], &tenth);
    // By Ghosh's model, value added times the forward linkages is the whole output.
    let forward = numbers(&result["linkages"]["forward"]);
    assert_near(counterplan_model::dot(&forward, &[95.0, 160.0, 56.0, 231.0]), 900.0);
    assert_figures(&result["linkages"]["backward"], &REGIONS);
}

#[test]
fn the_tables_own_final_demand_brings_forth_its_own_output_and_jobs() {
    let workspace = Workspace::with("examples/tables");
    let result = workspace
        .run("leontief island.csv --change A=90 --change workshops=180 --change C=225 --json --out out")
        .expect(0)
        .json();
    assert_eq!(
        (&result["sectors"][1], &result["unbalanced"], &result),
        (&"Workshops".into(), &Value::Array(Vec::new()), &workspace.json("out/result.json"))
    );
    for (field, total) in [("output", 780.0), ("income", 270.0), ("value_added", 415.0), ("employment", 21.0)] {
        assert_near(result["effect"][field].clone(), total);
    }
    workspace.run("leontief island.csv --out out").expect(1).says(&["exists already"]);
    workspace.run("leontief island.csv --change Farmin=1").expect(1).says(&["did you mean `Farming`"]);
    workspace.edit("island.csv", "B,Workshops,25,60", "B,Workshops,25,360");
    workspace.run("leontief island.csv").expect(1).says(&["unproductive", "unbalanced", "Workshops (1.483)"]);
}

#[test]
fn an_imported_table_is_planned_and_its_assumptions_are_marked() {
    let workspace = Workspace::with("examples/tables");
    for periods in [1, 4] {
        workspace.run(&format!("import island.csv --periods {periods} --out island --overwrite")).expect(0);
        let result = workspace.run("solve island/economy.toml --out plan --overwrite --json").expect(0).json();
        assert_near(result["objective"].clone(), workspace.merged_optimum("island/economy.toml"));
        workspace.run("check island/economy.toml plan").expect(0);
    }
    assert!(workspace.read("island/activities.csv").lines().skip(2).all(|line| line.contains("ASSUMPTION")));
    assert_near(workspace.figures("island/consumption.csv", &["product"], "1")["Farming"], 60.0);
}

#[test]
fn an_imported_economy_begins_as_the_table_and_invests_to_its_end() {
    let workspace = Workspace::with("examples/tables");
    workspace.run("import island.csv --out island").expect(0);
    let summary = workspace.run("solve island/economy.toml --out plan").expect(0).stderr;
    let figures = |column| workspace.figures("plan/economy_plan.csv", &["product", "period"], column);
    for (product, output, exports) in [("Farming", 160.0, 25.0), ("Workshops", 300.0, 45.0), ("Services", 320.0, 20.0)]
    {
        for (column, published) in [("production", output), ("exports", exports)] {
            assert!((figures(column)[&format!("{product} 1")] / published - 1.0).abs() < 0.01, "{product} {column}");
        }
        assert!(figures("investment")[&format!("{product} 5")] > figures("investment")[&format!("{product} 1")]);
    }
    assert!((figures("imports")["imported_goods 1"] - 80.0).abs() < 0.8);
    assert_near(
        figures("investment").iter().filter(|(key, _)| key.ends_with(" 1")).map(|entry| entry.1).sum::<f64>(),
        65.0,
    );
    let mut prices = workspace.figures("plan/prices.csv", &["constraint"], "price");
    prices.extend(workspace.figures("plan/economy_prices.csv", &["item", "period"], "price"));
    assert!(prices.values().all(|&price| price >= -1e-9), "{prices:?}");
    let scarcest = summary.lines().filter(|line| line.contains("balance["));
    assert!(scarcest.clone().count() > 0 && scarcest.clone().all(|line| !line.contains(" -")), "{summary}");
}
