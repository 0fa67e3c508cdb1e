//! `leontief` and `import`. The files of `tests/tables` hold one small economy in many layouts, or one of two regions.

use serde_json::{Value, json};

use crate::tools::numbers;
use crate::workspace::{Ended, Workspace, assert_near};

const OUTPUT: [f64; 3] = [1.610949, 1.784501, 1.394687];
const INCOME: [f64; 3] = [0.575060, 0.458370, 0.603280];
const VALUE_ADDED: [f64; 3] = [0.872746, 0.750321, 0.895089];
const EMPLOYMENT: [f64; 3] = [74.471421, 36.371340, 34.447693];
const THREE: [f64; 3] = [1.452586, 1.687283, 1.352687];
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
fn headers_of_codes_and_numbers_keep_the_names_of_sectors_and_final_uses() {
    let workspace = Workspace::with("tests/tables");
    let read = |words: &str| without_warning(workspace.run(&format!("leontief {words} --json")));
    let eight = [1.616110, 1.519387, 1.389853, 1.548424, 1.495836, 1.521648, 1.445579, 1.554952];
    for (file, multipliers, exports) in
        [("final_uses_lose_names", &eight[..], 444.0), ("final_uses_named_beside_numbers", &THREE, 120.0)]
    {
        let result = read(&format!("{file}.csv"));
        assert_figures(&result["output_multipliers"], multipliers);
        assert_eq!(result["final_uses"][2], "Exportaciones de bienes y servicios");
        workspace.run(&format!("import {file}.csv --out {file}")).expect(0);
        let limits = workspace.figures(&format!("{file}/series.csv"), &["series"], "1");
        let exported: f64 = limits.iter().filter(|(name, _)| name.starts_with("most_export")).map(|row| row.1).sum();
        assert_near(exported, 1.001 * exports);
    }
    for (file, sectors, effect) in [("numbered_columns", 7, 158.559013), ("numbered_columns_drop", 4, 150.546769)] {
        let result = read(&format!("{file}.csv --change 3=100"));
        assert_eq!(result["sectors"], json!(Vec::from_iter((1..=sectors).map(|sector| sector.to_string()))));
        assert_figures(&json!([result["effect"]["output"]]), &[effect]);
    }
    assert_figures(&read("three_dashes.csv")["output_multipliers"], &[1.449491, 1.681559, 1.321050]);
    assert_figures(&read("zipped.csv.zip")["output_multipliers"], &[1.142857, 1.464286]);
    workspace.write("longer.csv", workspace.read("regions_by_word.csv").replace("NZL", "New Zealand"));
    for file in ["regions_by_word.csv", "longer.csv"] {
        let consumption = numbers(&read(file)["satellites"][0]["by_region"]["consumption"]);
        assert!((consumption[0] - 16730.7402).abs() < 1e-4 && (consumption[1] - 15955.2598).abs() < 1e-4);
    }
}

#[test]
fn a_layout_in_doubt_is_refused_with_the_option_that_settles_it() {
    let workspace = Workspace::with("tests/tables");
    for (words, option, value) in
        [("one_region_rows.csv", "--flows", "G2:I4"), ("no_row_labels.csv --flows A2:C4", "--output-row", "5")]
    {
        workspace.run(&format!("leontief {words}")).expect(1).says(&[option, value]);
        let result = without_warning(workspace.run(&format!("leontief {words} {option} {value} --json")));
        assert_figures(&result["output_multipliers"], &THREE);
        assert_eq!(result["sectors"], json!(["Farming", "Industry", "Services"]));
    }
    let columns =
        ",,Corn,Coal\nN,Corn,1,2\nN,Coal,2,3\nS,Corn,15,50\nS,Coal,20,10\n,Value added,62,135\n,Output,100,200\n";
    workspace.write("columns.csv", columns);
    workspace.run("leontief columns.csv").expect(1);
    let result = without_warning(workspace.run("leontief columns.csv --flows C4:D5 --json"));
    assert_figures(&result["output_multipliers"], &[1.518152, 1.452145]);
}

#[test]
fn a_table_that_misses_its_totals_is_refused_by_every_command_unless_that_is_allowed() {
    let workspace = Workspace::with("examples/tables");
    let island = workspace.read("island.csv");
    let write = |right: &str, wrong: &str| workspace.write("table.csv", island.replace(right, wrong));
    write("20,45,5", "20,55,5");
    for command in ["leontief table.csv", "import table.csv --out economy", "frame multipliers table.csv"] {
        workspace.run(command).expect(1).says(&["line 5", "`Farming`", "`Workshops`", "--allow-unbalanced"]);
        workspace.run(&format!("{command} --allow-unbalanced")).expect(0).says(&["unbalanced"]);
    }
    // The table still adds up through its row of value added.
    write("employees,60,60,150", "employees,60,90,150");
    workspace.run("leontief table.csv").expect(1).says(&["`Workshops`", "--allow-unbalanced"]);
    write("Value added,90,105", "Value added,90,150");
    workspace.run("leontief table.csv").expect(1).says(&["`Workshops`", "--allow-unbalanced"]);
    // Its totals are formulas, so each line adds up, but to another total than its counterpart.
    workspace.write(
        "table.csv",
        ",a,b,c,Final demand,Total\na,20,145,5,90,260\nb,25,60,35,180,300\n\
        c,15,40,40,225,320\nValue added,100,155,240\nTotal,160,400,320\n",
    );
    workspace.run("leontief table.csv").expect(1).says(&["--allow-unbalanced"]);
    workspace.write("table.csv", ",a,b,c\na,.15,.52,.1\nb,.2,.05,.1\nc,.1,.1,.3\nValue added,.55,.6,.5\nTotal,1,1,1\n");
    workspace.run("leontief table.csv").expect(1).says(&["`b`", "--allow-unbalanced"]);
    for (flow, code) in [(5010, 0), (5250, 1)] {
        workspace.write(
            "table.csv",
            format!(",a,b\na,1501,{flow}\nb,2000,1000\nValue added,6499,14000\nOutput,10000,20000\n"),
        );
        workspace.run("leontief table.csv").expect(code).says(&["unbalanced"]);
    }
}

#[test]
fn a_withheld_figure_is_zero_only_where_the_totals_show_it() {
    let workspace = Workspace::with("tests/tables");
    let (dashes, long) = (workspace.read("three_dashes.csv"), workspace.read("long_format.csv"));
    for mark in [":", ": c", "c", "x", "(D)"] {
        workspace.write("table.csv", dashes.replace("35,---", &format!("35,{mark}")));
        let result = without_warning(workspace.run("leontief table.csv --json"));
        assert_figures(&result["output_multipliers"], &[1.449491, 1.681559, 1.321050]);
        for (text, place) in [
            (dashes.replace("20,35", &format!("20,{mark}")), "cell C2"),
            (dashes.replace("Value added,105", &format!("Value added,{mark}")), "cell B5"),
            (long.replace("Farms,Mills,45", &format!("Farms,Mills,{mark}")), "line 3"),
            (long.replace("Farms,Mills,45", "Farms,Mills,"), "line 3"),
            (format!(",a,b\na,0.15,{mark}\nb,0.2,0.05\n"), "cell C2"),
            (format!(",a,b,final\na,{mark},500,350\nb,200,100,1700\nValue added,650,1400\n"), "cell B2"),
        ] {
            workspace.write("table.csv", text);
            workspace.run("leontief table.csv --allow-unbalanced").expect(1).says(&[place, "withheld"]);
        }
    }
    workspace.edit("satellite_rows.csv", "CO2,3000000000.0", "CO2,:");
    let result = workspace.run("leontief satellite_rows.csv --json").expect(0).json();
    assert!(result["satellites"].as_array().unwrap().len() == 1 && result["in_doubt"][0].to_string().contains("C11"));
    for option in ["--satellite CO2", "--cost CO2=1e-9"] {
        workspace.run(&format!("leontief satellite_rows.csv {option}")).expect(1).says(&["withheld"]);
    }
}

#[test]
fn a_sector_with_two_labels_is_not_taken_for_a_cost_and_a_final_use() {
    let workspace = Workspace::with("tests/tables");
    let long = workspace.read("long_format.csv");
    workspace.write("table.csv", long.replace(",Mills,", ",Ｍｉｌｌｓ,"));
    assert_figures(&without_warning(workspace.run("leontief table.csv --json"))["output_multipliers"], &OUTPUT);
    workspace.write("table.csv", long.replace(",Mills,", ",Factories,"));
    workspace.run("leontief table.csv").expect(1).says(&["`Mills` and the column `Factories` may be one sector"]);
    // The row `Stores` equals the one above it, as a subtotal of that row alone would.
    workspace.write(
        "table.csv",
        ",Farms,Mills,Shops,Final demand,Output\nFarms,20,45,5,90,160\nMills,25,60,35,180,300\n\
        Stores,25,60,35,200,320\nValue added,90,135,245\nOutput,160,300,320\n",
    );
    workspace.run("leontief table.csv").expect(1).says(&["`Stores` and the column `Shops` may be one sector"]);
}

#[test]
fn a_use_table_must_fit_its_make_table_and_its_negative_inputs_are_outputs() {
    let workspace = Workspace::with("tests/tables");
    let result = workspace.run("leontief use_at_purchasers_prices.csv --json").expect(0).says(&["WARN", "purchasers"]);
    assert_figures(&result.json()["output_multipliers"], &[1.492537, 1.761194, 1.401263]);

    let uses =
        ",farms,mills,Final demand\ngrain,-100,1000,100\nflour,550,0,1450\nValue added,550,1000\nOutput,1000,2000\n";
    let make = ",grain,flour,Total\nfarms,1000,0,1000\nmills,0,2000,2000\nTotal,1000,2000,3000\n";
    let commands = ["growth --inputs use.csv --outputs make.csv", "leontief use.csv --make make.csv"];
    workspace.write("use.csv", uses);
    workspace.write("make.csv", make);
    // The farms yield 1100 of grain, so the factor is the root of (1100 / 1000) * (2000 / 550).
    assert_near(without_warning(workspace.run(&format!("{} --json", commands[0])))["expansion"].clone(), 2.0);
    for (uses, make, cause) in [
        (uses.replace("flour,550", "flour,150"), make.to_owned(), "--allow-unbalanced"),
        (uses.to_owned(), make.replace("farms,1000,0", "farms,100,0"), "--allow-unbalanced"),
        (uses.to_owned(), make.replace("farms,1000,0", "farms,(D),0"), "withheld"),
    ] {
        workspace.write("use.csv", uses);
        workspace.write("make.csv", make);
        commands.iter().for_each(|command| _ = workspace.run(command).expect(1).says(&[cause]));
    }
    workspace.write("use.csv", uses.replace("1000,100\n", "1000,250\n").replace(",1450", ",1750"));
    workspace.write("make.csv", ",farms,mills,Imports,Trade margins\ngrain,1000,0,100,50\nflour,0,2000,200,100\n");
    workspace.run(commands[1]).expect(1).says(&["Trade margins", "basic prices"]);
}

#[test]
fn import_asks_for_the_role_of_a_column_that_may_be_exports() {
    let workspace = Workspace::with("examples/tables");
    workspace.edit("island.csv", "Exports", "Vienti");
    workspace.run("import island.csv --out economy").expect(1).says(&["exports", "Vienti", "--role"]);
    for (role, has_exports) in [("exports", true), ("final-use", false)] {
        workspace.run(&format!("import island.csv --role Vienti={role} --out {role}")).expect(0);
        assert_eq!(workspace.read(&format!("{role}/activities.csv")).contains("export_Farming"), has_exports);
    }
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
    for (row, figure, cause) in [
        ("Wages,6000,:,15000", "income", "cell C9"),
        ("Wages,c,c,c\nSocial contributions,600,600,1500", "income", "cell B9"),
        ("Employment,9,x,8", "employment", "cell C9"),
        ("Employment coefficient,0.05,0.01,0.02", "employment", "--employment-row"),
        ("Employment (%),43,19,38", "employment", "--employment-row"),
    ] {
        let result = read(&format!("{whole}{row}\n"), "").expect(0).says(&[cause]).json();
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
    workspace.run("leontief island.csv").expect(1).says(&["unbalanced"]);
    workspace.run("leontief island.csv --allow-unbalanced").expect(1).says(&["unproductive", "Workshops (1.483)"]);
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
