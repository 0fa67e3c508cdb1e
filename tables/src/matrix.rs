//! A matrix with labels, such as a make table, once it has been read.

use std::fmt::Display;
use std::path::PathBuf;

use counterplan_model::InputError;

use crate::arithmetic::{added, picked, row_sums};
use crate::balance::Imbalance;
use crate::{Label, transposed};

#[derive(Clone)]
pub struct Matrix {
    pub path: PathBuf,
    pub rows: Vec<Label>,
    pub columns: Vec<Label>,
    /// By row.
    pub values: Vec<Vec<f64>>,
    /// The line of each row in the file.
    pub lines: Vec<usize>,
    pub header_line: usize,
    /// As published, or else added up.
    pub row_totals: Vec<f64>,
    pub column_totals: Vec<f64>,
    /// The rows and the columns that miss their totals.
    pub imbalances: Vec<Imbalance>,
}

impl Matrix {
    pub fn transposed(self) -> Self {
        Self {
            values: transposed(&self.values),
            lines: vec![self.header_line; self.columns.len()],
            rows: self.columns,
            columns: self.rows,
            row_totals: self.column_totals,
            column_totals: self.row_totals,
            ..self
        }
    }

    /// These rows and columns, in this order. The published totals are kept only if nothing is left out.
    pub fn select(&self, rows: &[usize], columns: &[usize]) -> Self {
        let values = Vec::from_iter(rows.iter().map(|&row| picked(&self.values[row], columns)));
        let (row_totals, column_totals) = if rows.len() < self.rows.len() || columns.len() < self.columns.len() {
            (row_sums(&values), added(columns.len(), values.iter().map(Vec::as_slice)))
        } else {
            (picked(&self.row_totals, rows), picked(&self.column_totals, columns))
        };
        let (lines, rows, columns) =
            (picked(&self.lines, rows), picked(&self.rows, rows), picked(&self.columns, columns));
        Self { rows, columns, values, lines, row_totals, column_totals, ..self.clone() }
    }

    pub fn error(&self, cause: impl Display) -> InputError {
        InputError::new(&self.path, cause).at_line(self.header_line)
    }

    pub fn error_in_row(&self, row: usize, cause: impl Display) -> InputError {
        self.error(cause).at_line(self.lines[row])
    }
}
