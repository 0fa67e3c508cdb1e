//! Signs that a workbook's formulas were never calculated, which calamine does not report.

use std::io::{BufReader, Cursor};

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

/// Calls `visit` on each event of one entry of the archive, until it has an answer.
fn search<T>(bytes: &[u8], entry: &str, mut visit: impl FnMut(Event) -> Option<T>) -> Outcome<Option<T>> {
    let mut archive = ZipArchive::new(Cursor::new(bytes))?;
    let Ok(content) = archive.by_name(entry) else { return Ok(None) };
    let (mut reader, mut buffer) = (Reader::from_reader(BufReader::new(content)), Vec::new());
    reader.config_mut().expand_empty_elements = true;
    reader.config_mut().check_end_names = false;
    loop {
        buffer.clear();
        let event = reader.read_event_into(&mut buffer)?;
        let (is_last, answer) = (event == Event::Eof, visit(event));
        if is_last || answer.is_some() {
            return Ok(answer);
        }
    }
}

fn attribute(element: &BytesStart, name: &str) -> Option<String> {
    let value = element.try_get_attribute(name).ok()??.value;
    Some(quick_xml::escape::unescape(&value).ok()?.into_owned())
}

/// Whether an XLSX workbook asks to be calculated when it is opened. XlsxWriter does, and saves 0 for each formula.
pub(crate) fn xlsx_awaits_calculation(bytes: &[u8]) -> Outcome<bool> {
    let flag = search(bytes, "xl/workbook.xml", |event| match event {
        Event::Start(element) if element.local_name().as_ref() == "calcPr" => attribute(&element, "fullCalcOnLoad"),
        _ => None,
    })?;
    Ok(matches!(flag.as_deref(), Some("1" | "true")))
}

/// The row and the column of the first formula in an ODS sheet that has no result. One whose result is the empty
/// text has no value either, but it has an empty paragraph.
pub(crate) fn first_in_ods(bytes: &[u8], sheet: &str) -> Outcome<Option<(usize, usize)>> {
    let (mut is_in_sheet, mut lacks_result) = (false, false);
    let (mut row, mut column, mut rows, mut columns) = (0usize, 0usize, 0, 0);
    search(bytes, "content.xml", |event| {
        match event {
            Event::Start(element) => {
                let repeats = |name| attribute(&element, name).and_then(|count| count.parse().ok()).unwrap_or(1);
                let has = |name| attribute(&element, name).is_some();
                match element.name().as_ref() {
                    "table:table" => {
                        (is_in_sheet, row) = (attribute(&element, "table:name").as_deref() == Some(sheet), 0)
                    }
                    "table:table-row" => (rows, column) = (repeats("table:number-rows-repeated"), 0),
                    "table:table-cell" | "table:covered-table-cell" => {
                        columns = repeats("table:number-columns-repeated");
                        lacks_result =
                            is_in_sheet && has("table:formula") && !has("office:value") && !has("office:string-value");
                    }
                    "text:p" => lacks_result = false,
                    _ => {}
                }
            }
            Event::End(element) => match element.name().as_ref() {
                "table:table-row" => row = row.saturating_add(rows),
                "table:table-cell" | "table:covered-table-cell" if lacks_result => return Some((row, column)),
                "table:table-cell" | "table:covered-table-cell" => column = column.saturating_add(columns),
                _ => {}
            },
            _ => {}
        }
        None
    })
}
