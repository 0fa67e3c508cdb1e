//! `--print-layout` and `--layout`.

use serde_json::json;

use crate::tools::numbers;
use crate::workspace::{Workspace, assert_near};

/// Writes the layout that `command` detects with these `options` to `layout.toml`.
#[track_caller]
fn print_layout(workspace: &Workspace, command: &str, options: &str) {
    workspace.write("layout.toml", workspace.run(&format!("{command} {options} --print-layout")).expect(0).stdout);
}

#[track_caller]
fn assert_round_trip(workspace: &Workspace, command: &str, options: &str) {
    print_layout(workspace, command, options);
    let detected = workspace.run(&format!("{command} {options} --json")).expect(0).stdout;
    let given = workspace.run(&format!("{command} --layout layout.toml --json")).expect(0).stdout;
    assert_eq!(given, detected, "{command}");
}

#[test]
fn a_printed_layout_gives_the_same_result_for_every_table() {
    let workspace = Workspace::with("tests/tables");
    let mut read = 0;
    for file in std::fs::read_dir("../tests/tables").unwrap() {
        let name = file.unwrap().file_name().into_string().unwrap();
        let options = match name.as_str() {
            "formula_without_value.xlsx" => continue,
            "stacked_years.csv" => "--year 2020",
            "one_region_rows.csv" => "--flows G2:I4",
            "no_row_labels.csv" => "--flows A2:C4 --output-row 5",
            _ => "",
        };
        assert_round_trip(&workspace, &format!("leontief {name}"), options);
        read += 1;
    }
    assert!(read >= 24);
}

#[test]
fn a_long_tables_layout_names_its_fields_and_selects_its_records() {
    let workspace = Workspace::with("tests/tables");
    let mut text = "year;from;to;value\n".to_owned();
    for (year, own_use, added) in [(2019, "20,5", "49,5"), (2020, "30,5", "39,5")] {
        let cells = [("a;a", own_use), ("a;b", "10"), ("b;a", "30"), ("b;b", "40"), ("Value added;a", added)];
        let cells = cells.into_iter().chain([("Value added;b", "150"), ("Output;a", "100"), ("Output;b", "200")]);
        text.extend(cells.map(|(cell, value)| format!("{year};{cell};{value}\n")));
    }
    workspace.write("long.csv", text);
    assert_round_trip(&workspace, "leontief long.csv", "--year 2019");
    let value_added =
        || workspace.run("leontief long.csv --layout layout.toml --json").expect(0).json()["totals"].clone();
    assert_near(value_added()["value_added"].clone(), 199.5);
    workspace.edit("layout.toml", "\"2019\"", "\"2020\"");
    assert_near(value_added()["value_added"].clone(), 189.5);
    for (old, new, cause) in [
        ("\"2020\"", "\"2021\"", "no record with the selected values"),
        ("\"2021\"", "\"2019\", \"2020\"", "has a figure for this cell already"),
        ("value = \"value\"", "value = \"valeu\"", "did you mean `value`"),
    ] {
        workspace.edit("layout.toml", old, new);
        workspace.run("leontief long.csv --layout layout.toml").expect(1).says(&[cause]);
    }
}

#[test]
fn every_command_that_reads_tables_takes_a_layout() {
    let workspace = Workspace::with("examples");
    assert_round_trip(&workspace, "frame multipliers tables/island.csv", "");
    assert_round_trip(&workspace, "frame multipliers india-frame/frame.toml", "");
    assert!(workspace.read("layout.toml").contains("[file.investment]"));
    assert_round_trip(&workspace, "growth --inputs growth/inputs.csv --outputs growth/outputs.csv", "");
    print_layout(&workspace, "import tables/island.csv", "");
    workspace.run("import tables/island.csv --out detected").expect(0);
    workspace.run("import tables/island.csv --layout layout.toml --out given").expect(0);
    for file in ["inputs.csv", "activities.csv", "series.csv"] {
        assert_eq!(workspace.read(&format!("given/{file}")), workspace.read(&format!("detected/{file}")));
    }
    workspace.run("import tables/island.csv").expect(2).says(&["--out"]);

    workspace.write("use.csv", ",farms,mills,Final\ngrain,100,450,450\nflour,250,150,1900\nValue added,650,1400\n");
    workspace.write("supply.csv", ",farms,mills,Total,Imports\ngrain,900,0,900,100\nflour,100,2000,2100,200\n");
    assert_round_trip(&workspace, "growth --inputs use.csv --outputs supply.csv", "");
    assert_round_trip(&workspace, "leontief use.csv --make supply.csv", "");
    assert!(workspace.read("layout.toml").contains("make_imports = [\"E\"]"));
    workspace.run("leontief use.csv --layout layout.toml").expect(1).says(&["--make"]);
    workspace.edit("layout.toml", "make = \"C\"", "make = \"B\"");
    workspace.run("leontief use.csv --make supply.csv --layout layout.toml").expect(1).says(&["layout.toml, line"]);
}

#[test]
fn an_edited_layout_corrects_a_detection() {
    let workspace = Workspace::with("examples/tables");
    let right = workspace.run("leontief island.csv --json").expect(0).json();
    // The vocabulary does not know Finnish, and takes this label of the surplus for one of wages.
    workspace.edit("island.csv", "Exports", "Vienti");
    workspace.edit("island.csv", "Operating surplus", "Owners' compensation");
    let wrong = workspace.run("leontief island.csv --json").expect(0).json();
    assert!(numbers(&wrong["income_multipliers"])[0] > numbers(&right["income_multipliers"])[0] + 0.1);

    // The layout is printed although `import` refuses the unknown column.
    workspace
        .write("layout.toml", workspace.run("import island.csv --print-layout").expect(1).says(&["Vienti"]).stdout);
    workspace.edit("layout.toml", "income = \"11 + 12\"", "income = 11");
    workspace.edit("layout.toml", "\"Vienti\", kind", "\"Vienti\", name = \"Exports\", role = \"exports\", kind");
    let corrected = workspace.run("leontief island.csv --layout layout.toml --json").expect(0).json();
    for field in ["income_multipliers", "output_multipliers", "final_uses"] {
        assert_eq!(corrected[field], right[field], "{field}");
    }
    workspace.run("import island.csv --layout layout.toml --out economy").expect(0);
    assert!(workspace.read("economy/activities.csv").contains("export_Farming"));
}

#[test]
fn a_handwritten_layout_reads_a_table_that_detection_refuses() {
    let workspace = Workspace::with("examples/tables");
    workspace.write("table.csv", "1000,2000,made\n150,500,corn\n200,100,coal\n");
    workspace.run("leontief table.csv").expect(1);
    let layout = r#"format = 1
        accounts = { output = 1, column_check = "at-most", row_check = "none" }
        [file.table]
        label_columns = ["C"]
        rows = [{ at = 2, label = "corn", kind = "flows" }, { at = 3, kind = "flows" }, { at = 1, kind = "total" }]
        columns = [{ at = "A", kind = "flows", name = "Corn" }, { at = "B", kind = "flows", name = "Coal" }]"#;
    workspace.write("layout.toml", layout);
    let result = workspace.run("leontief table.csv --layout layout.toml --json").expect(0).json();
    assert_eq!(result["sectors"], json!(["Corn", "Coal"]));
    assert_near(result["output_multipliers"][0].clone(), 1.15 / 0.7575);
}

#[test]
fn a_layout_that_does_not_fit_is_refused_with_its_line_and_the_cause() {
    let workspace = Workspace::with("examples/tables");
    print_layout(&workspace, "leontief island.csv", "");
    let layout = workspace.read("layout.toml");
    let refusal = |old: &str, new: &str| {
        workspace.write("layout.toml", &layout);
        workspace.edit("layout.toml", old, new);
        workspace.run("leontief island.csv --layout layout.toml").expect(1)
    };
    for (old, new, cause) in [
        ("format = 1", "format = 2", "format 2 is unknown"),
        ("output = 14", "outptu = 14", "unknown field `outptu`"),
        ("output = 14", "output = 5", "row 5 is not listed as a line outside the flows"),
        ("output = 14", "output = \"14 + all of it\"", "neither a row's number nor a column's letters"),
        ("output = 14", "output = \"make_output\"", "there is no make table"),
        ("separator = \",\"", "separator = \"x\"", "expected one of"),
        ("at = 15,", "at = 99,", "island.csv has no row 99"),
        ("at = 15,", "at = 14,", "row 14 is listed twice"),
        ("at = 15,", "at = \"K\",", "column K is given in place of a row"),
        ("\"Imports\"", "\"Exports\"", "row 9 of island.csv is not labelled `Exports`; it has M, Imports"),
        ("kind = \"satellite\"", "kind = \"final-use\"", "final uses are columns"),
        ("kind = \"satellite\"", "kind = \"moon\"", "unknown variant `moon`"),
    ] {
        let line = layout.lines().position(|line| line.contains(old)).unwrap() + 1;
        refusal(old, new).says(&[&format!("layout.toml, line {line}:"), cause]);
    }
    refusal("kind = \"satellite\"", "kind = \"flows\"").says(&["4 rows and 3 columns"]);
    refusal("output = 14", "").says(&["needs `output`"]);
    refusal("file.table", "file.tabel").says(&["no [file.table]"]);
    // The figures are still tested against the totals.
    refusal("kind = \"satellite\"", "kind = \"primary-input\"").says(&["island.csv, line 14", "unbalanced"]);
    workspace.run("leontief island.csv --layout layout.toml --output-row 14").expect(2);

    // Next year's file has one more row of titles.
    workspace.write("layout.toml", &layout);
    workspace.write("next.csv", format!("Revised\n{}", workspace.read("island.csv")));
    workspace.run("leontief next.csv --layout layout.toml").expect(1).says(&["row 5 of next.csv is not labelled"]);
}
