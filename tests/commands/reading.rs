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
