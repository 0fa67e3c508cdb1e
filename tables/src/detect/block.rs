//! The rows and the columns of a grid that hold the flows.

use super::corner::Corner;
use super::labels::letters_in;
use crate::{Grid, Label, Range};

pub(super) const RANGE_HINT: &str = "give the block of flows with --flows, like --flows C3:H8";

#[derive(Clone)]
pub(super) struct Block {
    pub corner: Corner,
    pub rows: Vec<usize>,
    pub columns: Vec<usize>,
}

impl Block {
    pub fn range(&self) -> Range {
        Range::around(&self.rows, &self.columns)
    }

    pub fn without(&self, sectors: &[usize]) -> Self {
        let kept = |lines: &[usize]| (0..lines.len()).filter(|at| !sectors.contains(at)).map(|at| lines[at]).collect();
        Self { rows: kept(&self.rows), columns: kept(&self.columns), ..*self }
    }

    /// The columns' labels, with the rows' too. A row's name is taken where its column has only a code.
    pub fn sectors(&self, grid: &Grid) -> Vec<Label> {
        let (rows, columns) =
            (grid.row_labels(self.corner, &self.rows), grid.column_labels(self.corner, &self.columns));
        let letters = |labels: &[Label]| labels.iter().map(|label| letters_in(&label.name)).sum::<usize>();
        let is_code = |label: &Label| label.name.contains(|c: char| c.is_ascii_digit()) && !label.name.contains(' ');
        let rows_have_names = letters(&rows) >= 2 * letters(&columns) + 3 * rows.len()
            || columns.iter().all(is_code) && !rows.iter().any(is_code) && letters(&rows) > letters(&columns);
        let join = |(row, column): (Label, Label)| Label {
            name: if rows_have_names { row.name } else { column.name },
            texts: [column.texts, row.texts].concat(),
            region: None,
        };
        rows.into_iter().zip(columns).map(join).collect()
    }
}
