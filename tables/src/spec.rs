//! What the user says of a table: where it is, and how to read it.

use crate::{Place, Range, Role};

/// Where a table is, and the options that guide its detection. A row or a column is given by its label, number or letter.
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
