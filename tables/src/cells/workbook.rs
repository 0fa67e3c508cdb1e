//! One sheet of an XLSX, XLSB, XLS or ODS workbook, as text. The file's content tells which it is.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

use calamine::{Data, DataRef, Ods, Reader, Sheets, Xls, Xlsb, Xlsx};
use counterplan_model::InputError;
use counterplan_model::wording::printable;

use super::address::letters;
use super::size::{MAX_CELLS, MAX_UNPACKED_BYTES, too_many_cells};
use super::uncalculated;

const ZIP: &[u8] = b"PK\x03\x04";
const COMPOUND_FILE: &[u8] = b"\xd0\xcf\x11\xe0";

type Workbook<'a> = Sheets<Cursor<&'a [u8]>>;
type Rows = Vec<Vec<String>>;

/// By a file's content. A ZIP archive may also hold a text file, and reading that explains what cannot be opened.
pub(crate) fn is_workbook(path: &Path) -> bool {
    let Some(mut file) = path.is_file().then(|| File::open(path).ok()).flatten() else { return false };
    let mut start = [0; 4];
    let is_part = |entry: &str| entry == "content.xml" || entry == "[Content_Types].xml" || entry.starts_with("xl/");
    let holds_one = |file| {
        zip::ZipArchive::new(file).map_or(true, |archive| archive.file_names().flatten().any(|entry| is_part(&entry)))
    };
    file.read_exact(&mut start).is_ok() && (start == COMPOUND_FILE || start == ZIP && holds_one(file))
}

/// The sheet's name and its rows. Its numbers have decimal points.
pub(crate) fn read(bytes: &[u8], path: &Path, sheet: Option<&str>) -> Result<(String, Rows), InputError> {
    let mut workbook = open(bytes, path)?;
    let names = workbook.sheet_names();
    let refusal =
        |cause: &str| InputError::new(path, cause).hint(format!("the sheets are {}", printable(&names.join(", "))));
    let name = match sheet {
        Some(wanted) => {
            let alike = |name: &&String| name.trim().to_lowercase() == wanted.trim().to_lowercase();
            let found = names.iter().find(|name| *name == wanted).or_else(|| names.iter().find(alike));
            found.ok_or_else(|| refusal(&format!("there is no sheet `{wanted}`")))?
        }
        None => match Vec::from_iter(names.iter().filter(|name| is_filled(&mut workbook, name)).take(2))[..] {
            [only] => only,
            [] => return Err(refusal("the workbook is empty")),
            _ => return Err(refusal("the workbook has several sheets, so name one with --sheet")),
        },
    };
    let mut sheet = Sheet { path, name, rows: Vec::new(), width: 0 };
    sheet.fill(&mut workbook, bytes)?;
    Ok((name.clone(), sheet.rows))
}

fn broken(path: &Path, error: impl Display) -> InputError {
    InputError::new(path, format!("this is no workbook, a damaged one, or one with a password: {error}"))
        .hint("save the table as XLSX, ODS or CSV")
}

fn open<'a>(bytes: &'a [u8], path: &Path) -> Result<Workbook<'a>, InputError> {
    let content = Cursor::new(bytes);
    if bytes.starts_with(COMPOUND_FILE) {
        return Xls::new(content).map(Sheets::Xls).map_err(|error| broken(path, error));
    }
    let mut archive = zip::ZipArchive::new(content.clone()).map_err(|error| broken(path, error))?;
    if unpacks_past(MAX_UNPACKED_BYTES, &mut archive).map_err(|error| broken(path, error))? {
        return Err(InputError::new(path, "unpacked, the workbook passes the limit of 1 GiB"));
    }
    let has = |entry: &str| archive.index_for_name(entry).is_some();
    match () {
        () if has("content.xml") => Ods::new(content).map(Sheets::Ods).map_err(|error| broken(path, error)),
        () if has("xl/workbook.bin") => Xlsb::new(content).map(Sheets::Xlsb).map_err(|error| broken(path, error)),
        () => Xlsx::new(content).map(Sheets::Xlsx).map_err(|error| broken(path, error)),
    }
}

/// The sizes that an archive states give a quick answer, but only unpacking it shows that they are true.
fn unpacks_past(limit: u64, archive: &mut zip::ZipArchive<Cursor<&[u8]>>) -> io::Result<bool> {
    let (mut stated, mut unpacked) = (0u64, 0);
    for entry in 0..archive.len() {
        stated = stated.saturating_add(archive.by_index_raw(entry)?.size());
    }
    for entry in 0..archive.len() {
        if stated.max(unpacked) <= limit {
            unpacked += io::copy(&mut archive.by_index(entry)?.take(limit + 1 - unpacked), &mut io::sink())?;
        }
    }
    Ok(stated.max(unpacked) > limit)
}

fn is_filled(workbook: &mut Workbook, name: &str) -> bool {
    match workbook {
        Sheets::Xlsx(workbook) => workbook.worksheet_cells_reader(name).map_or(true, |mut cells| {
            std::iter::from_fn(|| cells.next_cell().ok()?).any(|cell| *cell.get_value() != DataRef::Empty)
        }),
        other => other.worksheet_range(name).map_or(true, |cells| !cells.is_empty()),
    }
}

struct Sheet<'a> {
    path: &'a Path,
    name: &'a str,
    rows: Rows,
    width: usize,
}

impl Sheet<'_> {
    fn fill(&mut self, workbook: &mut Workbook, bytes: &[u8]) -> Result<(), InputError> {
        let path = self.path;
        // Only XLSX is streamed.
        if let Sheets::Xlsx(workbook) = workbook {
            let awaits_calculation =
                uncalculated::xlsx_awaits_calculation(bytes).map_err(|error| broken(path, error))?;
            let mut cells = workbook.worksheet_cells_reader(self.name).map_err(|error| broken(path, error))?;
            while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(|error| broken(path, error))? {
                let place = (cell.pos.0 as usize, cell.pos.1 as usize);
                let is_unsaved =
                    cell.value == DataRef::Empty || awaits_calculation && cell.value == DataRef::Float(0.0);
                match cell.value {
                    _ if cell.formula.is_some() && is_unsaved => return Err(self.lacks_value(place)),
                    DataRef::Empty => {}
                    value => self.set(place, Data::from(value).to_string())?,
                }
            }
            return Ok(());
        }
        let values = workbook.worksheet_range(self.name).map_err(|error| broken(path, error))?;
        // The binary formats have a value for every formula.
        if matches!(workbook, Sheets::Ods(_))
            && let Some(place) = uncalculated::first_in_ods(bytes, self.name).map_err(|error| broken(path, error))?
        {
            return Err(self.lacks_value(place));
        }
        let (top, left) = values.start().unwrap_or_default();
        values.used_cells().try_for_each(|(row, column, value)| {
            self.set((top as usize + row, left as usize + column), value.to_string())
        })
    }

    fn set(&mut self, (row, column): (usize, usize), text: String) -> Result<(), InputError> {
        self.width = self.width.max(column + 1);
        let height = self.rows.len().max(row + 1);
        if height.saturating_mul(self.width) > MAX_CELLS {
            return Err(too_many_cells(self.path).at_line(row + 1));
        }
        self.rows.resize(height, Vec::new());
        let cells = &mut self.rows[row];
        cells.resize(cells.len().max(column + 1), String::new());
        cells[column] = text;
        Ok(())
    }

    fn lacks_value(&self, (row, column): (usize, usize)) -> InputError {
        let cell = format!("{}{}", letters(column), row + 1);
        let cause = format!("in the sheet `{}`, the formula in cell {cell} was saved without its value", self.name);
        let hint = "open the workbook in a spreadsheet program, and save it again";
        InputError::new(self.path, cause).at_line(row + 1).hint(hint)
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn the_limit_holds_for_a_streamed_archive_and_for_one_that_understates_its_size() {
        let mut writer = zip::ZipWriter::new_stream(Vec::new());
        writer.start_file("sheet", zip::write::SimpleFileOptions::default()).unwrap();
        writer.write_all(&[b' '; 0x1234]).unwrap();
        let mut bytes = writer.finish().unwrap().into_inner();
        let passes = |limit, bytes: &[u8]| unpacks_past(limit, &mut zip::ZipArchive::new(Cursor::new(bytes)).unwrap());
        assert!(passes(0x1233, &bytes).unwrap() && !passes(0x1234, &bytes).unwrap());
        while let Some(size) = bytes.windows(4).position(|word| word == [0x34, 0x12, 0, 0]) {
            bytes[size + 1] = 0;
        }
        assert!(!matches!(passes(0x1000, &bytes), Ok(false)));
    }
}
