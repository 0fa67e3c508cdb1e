//! What the user says of a table: where it is, and how to read it.

use std::path::PathBuf;

use super::Range;

/// A file, and the sheet if it is a workbook.
#[derive(Clone, Default)]
pub struct Place {
    pub path: PathBuf,
    pub sheet: Option<String>,
    /// For a text file whose figures do not show it.
    pub decimal_mark: Option<char>,
}

impl Place {
    pub fn of(path: PathBuf) -> Self {
        Self { path, ..Self::default() }
    }
}

/// Where a table is, and what settles its doubts. A row or a column is given by its label, number or letter.
#[derive(Clone, Default)]
pub struct TableSpec {
    pub table: Place,
    /// With this, `table` is the use table.
    pub make: Option<Place>,
    pub flows: Option<Range>,
    pub output_row: Option<String>,
    pub income_row: Option<String>,
    pub employment_row: Option<String>,
    pub coefficients: bool,
    /// Sectors whose rows count as primary inputs, and whose columns as final uses.
    pub leave_out: Vec<String>,
}
