//! Files as people save them, hostile names, and the limits.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::workspace::{Workspace, assert_near};

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn every_encoding_gives_the_same_plan() {
    let workspace = Workspace::with("tests/cases");
    let text = workspace.read("base.lp").replace(" x", " café_crème").replace('\n', "\r\n");
    let utf16 = |order: fn(u16) -> [u8; 2]| {
        "\u{feff}".encode_utf16().chain(text.encode_utf16()).flat_map(order).collect::<Vec<u8>>()
    };
    let windows_1252: Vec<u8> = text.chars().map(|c| c as u8).collect();
    for (file, bytes) in [
        ("bom.lp", format!("\u{feff}{text}").into_bytes()),
        ("little.LP", utf16(u16::to_le_bytes)),
        ("big.lp", utf16(u16::to_be_bytes)),
        ("windows.lp", windows_1252),
        ("packed.Lp.GZ", gzip(text.as_bytes())),
    ] {
        workspace.write(file, bytes);
        workspace.run(&format!("solve {file} --dec base.dec --out out --overwrite")).expect(0);
        assert_near(workspace.figures("out/plan.csv", &["activity"], "level")["café_crème"], 3.0);
    }
}

#[test]
fn a_legacy_code_page_is_named_and_text_that_cannot_be_read_is_refused_with_its_line() {
    let workspace = Workspace::with("tests/cases");
    let model =
        |comment: &[u8], name: &[u8]| [b"Min\n\\ ", comment, b"\n ", name, b"\nst\n ", name, b" >= 2\nEnd\n"].concat();
    for (name, encoding, bytes) in [
        ("производство", "windows-1251", &b"\xef\xf0\xee\xe8\xe7\xe2\xee\xe4\xf1\xf2\xe2\xee"[..]),
        ("サービス業", "Shift_JIS", b"\x83\x54\x81\x5b\x83\x72\x83\x58\x8b\xc6"),
    ] {
        workspace.write("model.lp", model(b"", bytes));
        workspace.run("solve model.lp --out out --overwrite").expect(0).says(&["model.lp, line 3", encoding]);
        assert_near(workspace.figures("out/plan.csv", &["activity"], "level")[name], 2.0);
    }
    for (bytes, words) in [
        (model(b"", b"x").into_iter().flat_map(|byte| [byte, 0]).collect(), ["line 1", "byte-order mark"]),
        (model("é".repeat(50_000).as_bytes(), b"caf\xe9"), ["line 3", "starts as UTF-8"]),
        ([&b"\xef\xbb\xbf"[..], &model(b"", b"caf\xe9")].concat(), ["line 3", "starts as UTF-8"]),
    ] {
        workspace.write("model.lp", bytes);
        workspace.run("solve model.lp").expect(1).says(&words).says(&["save the file as UTF-8"]);
    }
}

#[test]
fn an_economy_may_have_semicolons_and_decimal_commas() {
    let workspace = Workspace::with("examples/india-1950");
    let clean = workspace.run("solve economy.toml --json").expect(0).json()["objective"].clone();
    for table in ["inputs.csv", "construction.csv", "consumption.csv"] {
        workspace.write(table, workspace.read(table).replace(',', ";").replace('.', ",").replace('\n', "\r\n"));
    }
    assert_eq!(workspace.run("solve economy.toml --json").expect(0).json()["objective"], clean);
}

#[test]
fn an_economys_tables_may_have_restyled_titles_and_remarks() {
    let workspace = Workspace::with("examples/three-sectors");
    workspace.edit("consumption.csv", "product,1,2", "Product,1.0,2.0");
    workspace.edit(
        "inputs.csv",
        "item,farm,mine,new_mine,mill\ncoal,,,,1",
        "Item,Farm,Mine,New mine,Mill,Remarks\ncoal,,,,1,to be checked",
    );
    assert_near(
        workspace.run("solve economy.toml --json").expect(0).says(&["taken for remarks"]).json()["objective"].clone(),
        595.0,
    );
    workspace.edit("inputs.csv", "to be checked", "2");
    workspace.run("solve economy.toml").expect(1).says(&["inputs.csv, line 1", "`Remarks` is unknown"]);
}

#[test]
fn names_neither_leave_the_folder_nor_become_formulas() {
    let workspace = Workspace::with("examples/three-sectors");
    workspace
        .write("products.csv", "product,sector\ngrain,../../up\ncoal,=cmd|' /c calc'!A0\ncloth,\"сталь, \"\"Ltd\"\"\"");
    workspace.edit("activities.csv", "export_grain", "@SUM(1)");
    workspace.run("split economy.toml --out deep/parts").expect(0);
    assert_eq!(
        (
            workspace.path("deep").read_dir().unwrap().count(),
            workspace.path("deep/parts/sectors").read_dir().unwrap().count()
        ),
        (1, 3)
    );
    workspace.run("solve deep/parts/centre.toml --out out").expect(0);
    for file in ["out/plan.csv", "out/quotas.csv"] {
        assert!(workspace.read(file).lines().all(|line| !line.starts_with('=') && !line.contains(",@")));
    }
    assert!(workspace.read("out/plan.csv").contains("../../up,'@SUM(1)[1],"));
    workspace.run("check economy.toml out").expect(0);
}

#[test]
fn input_past_a_limit_is_refused() {
    let workspace = Workspace::with("tests/cases");
    // A gzip file may consist of many members, so a small one can be repeated.
    workspace.write("bomb.mps.gz", gzip("* comment ....\n".repeat(1 << 20).as_bytes()).repeat(140));
    workspace.run("inspect bomb.mps.gz").expect(1).says(&["bomb.mps.gz", "limit of 2048 MiB"]);
    workspace.write("line.lp.gz", [gzip(b"Min\n"), gzip(&vec![b'x'; 1 << 20]).repeat(65)].concat());
    workspace.run("inspect line.lp.gz").expect(1).says(&["line.lp.gz, line 2", "limit of 64 MiB"]);
    workspace.write(
        "rows.mps.gz",
        [gzip(b"ROWS\n"), gzip(" L a\n".repeat(1 << 20).as_bytes()).repeat(10), gzip(b"COLUMNS\nENDATA\n")].concat(),
    );
    workspace.run("inspect rows.mps.gz").expect(1).says(&["more rows than the limit"]);
    workspace.write("cut.lp.gz", &gzip(workspace.read("base.lp").as_bytes())[..40]);
    workspace.run("inspect cut.lp.gz").expect(1).says(&["cut short"]);
}

#[test]
fn limits_that_cross_by_a_rounding_error_are_equal() {
    let workspace = Workspace::with("tests/cases");
    let model = |rest: &str| format!("Min\n x + 2 y\nst\n demand: x + y >= 4\n{rest}\nEnd");
    for (rest, optimum) in [
        ("Bounds\n 0.30000000000000004 <= x <= 0.3", 7.7),
        (" range: 0.30000000000000004 <= x <= 0.3", 7.7),
        ("Bounds\n x <= -5.5e-17", 8.0),
    ] {
        workspace.write("crossed.lp", model(rest));
        let result = workspace.run("solve crossed.lp --json --out out --overwrite").expect(0).json();
        assert_near(result["objective"].clone(), optimum);
        workspace.run("check crossed.lp out").expect(0);
    }
    workspace.write("crossed.lp", model("Bounds\n 0.3000001 <= x <= 0.3"));
    workspace.run("solve crossed.lp").expect(3);
}

#[test]
fn a_table_or_a_column_of_nearly_the_right_name_is_not_ignored() {
    let bounds = "product,1,2\ncoal,12,12\n";
    for name in
        ["supply-bounds.csv", "Supply Bounds.CSV", "suply_bound.csv", "supply_bounds.csv.txt", "supply_bounds.xlsx"]
    {
        let workspace = Workspace::with("examples/three-sectors");
        workspace.write(name, bounds);
        workspace.run("solve economy.toml").expect(1).says(&[name, "must be called supply_bounds.csv"]);
    }
    let workspace = Workspace::with("examples/three-sectors");
    let optimum = || workspace.run("solve economy.toml --json").expect(0).json()["objective"].clone();
    ["supply_bounds.csv.bak", "services.csv", "series.py"].iter().for_each(|name| workspace.write(name, bounds));
    assert_near(optimum(), 595.0);
    workspace.write("Supply_Bounds.csv", bounds);
    assert_near(optimum(), 48.0);

    workspace.write("series.csv", "series,1,2\nplant,5,6\n");
    let activities = workspace.read("activities.csv");
    for (title, cell, words) in
        [("flor", "", "did you mean `floor`"), ("least", "plant", "`least` is unknown"), ("Limit", "3", "comes twice")]
    {
        workspace.write("activities.csv", with_column(&activities, title, cell));
        workspace.run("solve economy.toml").expect(1).says(&["activities.csv, line", words]);
    }
}

/// The CSV table with one more column, which has the same cell in every row.
fn with_column(table: &str, title: &str, cell: &str) -> String {
    let rows = table.lines().filter(|line| !line.starts_with('#')).enumerate();
    rows.map(|(at, row)| [if at == 0 { title } else { cell }, ",", row, "\n"].concat()).collect()
}

#[test]
fn a_floor_that_is_too_late_to_be_met_is_refused() {
    let workspace = Workspace::with("examples/three-sectors");
    workspace.write("activities.csv", with_column(&workspace.read("activities.csv"), "floor", "least"));
    workspace.write("series.csv", "series,1,2\nleast,0,1\n");
    workspace.run("solve economy.toml").expect(1).says(&["activities.csv, line", "`new_mine` has a floor"]);
}

#[test]
fn a_misspelt_column_of_a_frame_is_refused() {
    for (file, right, wrong) in [("consumption_bounds.csv", "upper", "uper"), ("sectors.csv", "output", "ouput")] {
        let workspace = Workspace::with("examples/india-frame");
        workspace.edit(file, right, wrong);
        workspace.run("frame asymptotic frame.toml").expect(1).says(&[file, wrong, &format!("did you mean `{right}`")]);
    }
}
