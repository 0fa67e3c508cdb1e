//! Formulas as various programs save them, in a workbook with one sector.

use std::io::Write;

use counterplan_model::InputError;

use crate::{Grid, Place};

/// The text of the cell B2.
fn cell_in(entries: &[(&str, String)]) -> Result<String, InputError> {
    let mut archive = zip::ZipWriter::new_stream(Vec::new());
    for (name, content) in entries {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(content.as_bytes()).unwrap();
    }
    let grid = Grid::of_workbook(&archive.finish().unwrap().into_inner(), &Place::default())?;
    Ok(grid.text(1, 1).to_owned())
}

#[test]
fn a_zero_is_a_placeholder_only_in_a_formula_that_awaits_calculation() {
    let read = |settings: &str, cell: &str| {
        let links = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
        let link = |kind: &str, target: &str| {
            format!(r#"<Relationships><Relationship Id="a" Type="{links}/{kind}" Target="{target}"/></Relationships>"#)
        };
        let sheets = r#"<sheets><sheet name="A" sheetId="1" r:id="a"/></sheets>"#;
        let rows = format!(r#"<row r="2"><c r="A2"><v>1</v></c><c r="B2"{cell}</c></row>"#);
        cell_in(&[
            ("_rels/.rels", link("officeDocument", "xl/workbook.xml")),
            ("xl/_rels/workbook.xml.rels", link("worksheet", "sheet.xml")),
            ("xl/workbook.xml", format!(r#"<workbook xmlns:r="{links}">{sheets}<calcPr {settings}/></workbook>"#)),
            ("xl/sheet.xml", format!("<worksheet><sheetData>{rows}</sheetData></worksheet>")),
        ])
    };
    let pending = r#"fullCalcOnLoad="1""#;
    let refusal = read(pending, "><f>45/300</f><v>0</v>").unwrap_err();
    assert!(refusal.cause.contains("formula in cell B2") && refusal.line == Some(2), "{refusal}");
    assert_eq!(read("", "><f>1-1</f><v>0</v>").unwrap(), "0");
    assert_eq!(read(pending, "><v>0</v>").unwrap(), "0");
    assert_eq!(read(pending, "><f>45/300</f><v>0.15</v>").unwrap(), "0.15");
    assert_eq!(read("", r#" t="str"><f>""</f><v/>"#).unwrap(), "");
}

#[test]
fn a_formula_that_gives_the_empty_text_is_an_empty_cell() {
    let read = |result: &str| {
        let rows = format!(
            r#"<table:table-row><table:table-cell/></table:table-row><table:table-row>
            <table:table-cell office:value-type="float" office:value="1"/>
            <table:table-cell table:formula="of:=[.Z9]">{result}</table:table-cell></table:table-row>"#
        );
        let rows = rows.replace("\n            ", "");
        cell_in(&[
            ("mimetype", "application/vnd.oasis.opendocument.spreadsheet".into()),
            ("META-INF/manifest.xml", "<manifest:manifest/>".into()),
            ("content.xml", format!(r#"<office:body><table:table table:name="A">{rows}</table:table></office:body>"#)),
        ])
    };
    assert_eq!(read("<text:p/>").unwrap(), "");
    assert!(read("").unwrap_err().cause.contains("formula in cell B2"));
}
