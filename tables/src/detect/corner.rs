//! Finds where the header and the row labels end, and the figures begin.

use counterplan_model::InputError;

use crate::Grid;

/// Labels lie within this many columns from the left.
const LABEL_COLUMNS: usize = 8;
const HEADER_ROWS: usize = 12;
/// A row that numbers the columns has at least this many steps of 1.
const MIN_NUMBERING: usize = 4;

impl Grid {
    /// The last rows above the figures, from the header's first on, and up to `more` above that.
    pub(super) fn header(&self, corner: Corner, more: usize) -> Vec<usize> {
        let shown = (corner.header.saturating_sub(more)..corner.row).rev().filter(|&row| !self.hides(row));
        let mut rows = Vec::from_iter(shown.take(HEADER_ROWS));
        rows.reverse();
        rows
    }

    /// The texts in a row's label columns, or in all its columns if it `is_title`.
    pub(super) fn titles(&self, corner: Corner, row: usize, is_title: bool) -> impl Iterator<Item = String> {
        let columns = self.filled(row).filter(move |&column| is_title || column < corner.column);
        columns.map(move |column| self.text(row, column).to_owned())
    }

    pub(super) fn rows_with_figures(&self, corner: Corner, columns: &[usize]) -> Vec<usize> {
        (corner.row..self.height()).filter(|&row| columns.iter().any(|&column| self.has_number(row, column))).collect()
    }

    pub(super) fn columns_with_figures(&self, corner: Corner, rows: &[usize]) -> Vec<usize> {
        (corner.column..self.width).filter(|&column| rows.iter().any(|&row| self.has_number(row, column))).collect()
    }

    /// Whether the row has no label and counts the columns, though it may skip some or have a `44a` among them.
    fn is_numbering(&self, row: usize) -> bool {
        let numbers = (1..self.width).filter(|&column| self.has_number(row, column));
        let numbers = Vec::from_iter(numbers.map(|column| self.value(row, column)));
        let steps = numbers.windows(2).filter(|pair| pair[1] == pair[0] + 1.0).count();
        self.text(row, 0).is_empty() && steps >= MIN_NUMBERING.max(numbers.len() * 3 / 4)
    }

    /// Whether the row holds only rising numbers, and lacks the label that the `next` row of figures has.
    fn is_codes(&self, row: usize, next: usize) -> bool {
        let filled = Vec::from_iter(self.filled(row));
        filled.len() > 1
            && filled.iter().all(|&column| self.has_number(row, column))
            && filled.windows(2).all(|pair| self.value(row, pair[0]) < self.value(row, pair[1]))
            && (0..filled[0]).any(|column| !self.text(next, column).is_empty())
    }

    /// Whether the row numbers all columns of the sheet, with those of the labels, as pandas does without a header.
    fn counts_all_columns(&self, row: usize) -> bool {
        let first = usize::from(self.text(row, 0).is_empty());
        let start = self.value(row, first);
        let counts = |at: usize| self.has_number(row, at) && self.value(row, at) == start + (at - first) as f64;
        (start == 0.0 || start == 1.0 && first == 0) && (first..self.width).all(counts)
    }

    /// The header's first row, and the row and the column at which the figures seem to start.
    pub(super) fn corner(&self) -> Result<Corner, InputError> {
        let filled = |row| self.filled(row).count();
        let widest = (0..self.height()).map(filled).max().unwrap_or(0);
        let is_wide = |&row: &usize| {
            2 * filled(row) >= widest && (widest == 1 || filled(row) > 1 || self.text(row, 0).is_empty())
        };
        let is_figures = |&row: &usize| {
            let words = || (1..self.width).filter(|&column| self.has_words(row, column)).count();
            (1..self.width).any(|column| self.has_number(row, column)) && 2 * words() <= self.width.max(LABEL_COLUMNS)
        };
        let no_figures = || self.error(0, "there is no table of figures");
        let header = (0..self.height()).find(is_wide).filter(|_| widest > 0).ok_or_else(no_figures)?;
        let has_words = |row| (0..self.width).any(|column| self.has_words(row, column));
        if !(header..self.height()).any(has_words) && self.has_number(header, 0) {
            return Ok(Corner { header, row: header, column: 0 });
        }
        let next = |row: usize| (row + 1..self.height()).find(is_figures);
        let is_header = |row: usize| self.is_numbering(row) || next(row).is_some_and(|next| self.is_codes(row, next));
        let row = (header + 1..self.height()).find(|row| is_figures(row) && !is_header(*row)).ok_or_else(no_figures)?;
        let has_own_header = self.counts_all_columns(header) && (header + 1..row).any(|row| filled(row) > 1);
        let header = if has_own_header { (header + 1..row).find(is_wide).unwrap_or(header + 1) } else { header };
        let excess_of_words = |column| -> isize {
            let of_cell = |row| isize::from(self.has_words(row, column)) - isize::from(self.has_number(row, column));
            (row..self.height()).filter(is_figures).map(of_cell).sum()
        };
        let last_figures = (0..self.width).rfind(|&column| excess_of_words(column) < 0).unwrap_or(0);
        let last_labels = (0..LABEL_COLUMNS.min(last_figures)).rfind(|&column| excess_of_words(column) > 0);
        Ok(Corner { header, row, column: last_labels.unwrap_or(0) + 1 })
    }
}

#[derive(Clone, Copy)]
pub(super) struct Corner {
    pub header: usize,
    pub row: usize,
    pub column: usize,
}
