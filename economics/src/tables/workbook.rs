//! One sheet of an XLSX workbook, as text.

use std::fs::File;
use std::io::BufReader;

use calamine::{DataRef, Reader, Xlsx};
use counterplan_model::InputError;
use counterplan_model::wording::printable;

use super::Place;
use super::size::{MOST_CELLS, too_many_cells};

const MOST_UNPACKED_BYTES: u128 = 1 << 30;

/// The sheet's name and its rows. Its numbers have decimal points.
pub(super) fn read(place: &Place) -> Result<(String, Vec<Vec<String>>), InputError> {
    let path = &place.path;
    let broken = |error: &dyn std::fmt::Display| {
        InputError::new(path, format!("this is no XLSX workbook, or a damaged one: {error}"))
            .hint("save the table as XLSX or CSV")
    };
    let open = || File::open(path).map(BufReader::new).map_err(|error| broken(&error));
    let archive = zip::ZipArchive::new(open()?).map_err(|error| broken(&error))?;
    if archive.decompressed_size().is_some_and(|size| size > MOST_UNPACKED_BYTES) {
        return Err(InputError::new(path, "unpacked, the workbook passes the limit of 1 GiB"));
    }
    let mut workbook = Xlsx::new(open()?).map_err(|error| broken(&error))?;
    let names = workbook.sheet_names();
    let refusal =
        |cause: &str| InputError::new(path, cause).hint(format!("the sheets are {}", printable(&names.join(", "))));
    let name = match &place.sheet {
        Some(wanted) => {
            let alike = |name: &&String| name.trim().to_lowercase() == wanted.trim().to_lowercase();
            let found = names.iter().find(|name| *name == wanted).or_else(|| names.iter().find(alike));
            found.ok_or_else(|| refusal(&format!("there is no sheet `{wanted}`")))?
        }
        None => {
            let is_filled = |name: &&String| {
                workbook.worksheet_cells_reader(name).is_ok_and(|mut cells| matches!(cells.next_cell(), Ok(Some(_))))
            };
            match names.iter().filter(is_filled).collect::<Vec<_>>()[..] {
                [only] => only,
                [] => return Err(refusal("the workbook is empty")),
                _ => return Err(refusal("the workbook has several sheets, so name one with --sheet")),
            }
        }
    };

    let mut cells = workbook.worksheet_cells_reader(name).map_err(|error| broken(&error))?;
    let (mut rows, mut width) = (Vec::<Vec<String>>::new(), 0);
    while let Some(cell) = cells.next_cell().map_err(|error| broken(&error))? {
        let text = match cell.get_value() {
            DataRef::Empty => continue,
            DataRef::SharedString(text) => (*text).to_owned(),
            other => calamine::Data::from(other.clone()).to_string(),
        };
        let (row, column) = (cell.get_position().0 as usize, cell.get_position().1 as usize);
        width = width.max(column + 1);
        if rows.len().max(row + 1).saturating_mul(width) > MOST_CELLS {
            return Err(too_many_cells(path).at_line(row + 1));
        }
        rows.resize(rows.len().max(row + 1), Vec::new());
        let cells = &mut rows[row];
        cells.resize(cells.len().max(column + 1), String::new());
        cells[column] = text;
    }
    Ok((name.clone(), rows))
}
