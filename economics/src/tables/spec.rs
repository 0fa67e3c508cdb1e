//! What the user says of a table: where it is, and how to read it.

use std::path::PathBuf;

use super::Range;
use super::vocabulary::Role;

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
    /// Of a file with several tables: a year, a country, words of a title, or `COLUMN=VALUE`.
    pub select: Vec<String>,
    pub make_select: Vec<String>,
    pub flows: Option<Range>,
    pub output_row: Option<String>,
    /// These two are the sums of their rows.
    pub income_rows: Vec<String>,
    pub value_added_rows: Vec<String>,
    pub employment_row: Option<String>,
    /// For rows and columns whose labels do not tell.
    pub roles: Vec<(String, Role)>,
    pub coefficients: bool,
    /// Sectors whose rows count as primary inputs, and whose columns as final uses.
    pub leave_out: Vec<String>,
    /// Whether to read a table that misses its own totals.
    pub allow_unbalanced: bool,
    /// Whether the caller can do with a use table alone, whose rows have other totals than its columns. Multipliers
    /// depend only on the columns, but a plan needs each product's uses to equal its supply.
    pub may_be_use_table: bool,
}
