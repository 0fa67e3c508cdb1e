//! The cells of a CSV file or of a sheet, before anything is known of their meaning.

use std::collections::HashMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use counterplan_model::formats::Source;
use counterplan_model::formats::cell::{self, BadFigure, is_number};
use counterplan_model::formats::delimited::{self, HashLines, MarkBy, Record};
use counterplan_model::formats::output::Inputs;
use counterplan_model::{InputError, limits};
use csv::StringRecord;

use super::marks::{is_not_available, is_nothing, is_withheld};
use super::range::letters;
use super::size::{MOST_CELLS, MOST_UNPACKED_BYTES, too_many_cells};
use super::{Place, workbook};

/// Labels lie within so many columns from the left.
const LABEL_COLUMNS: usize = 8;
const HEADER_ROWS: usize = 12;
/// So many figures that each exceed the one before by 1 are no chance.
const LEAST_NUMBERING: usize = 4;

/// A clone shares the cells.
#[derive(Clone)]
pub struct Grid {
    pub(super) path: PathBuf,
    pub(super) sheet: Option<String>,
    /// Numbered as a spreadsheet would show them.
    rows: Rc<[StringRecord]>,
    /// Of the same cells. NaN stands for all that is no plain figure, but a withheld figure is zero until it is tested.
    values: Rc<[Vec<f64>]>,
    /// By row: its line in the file.
    lines: Rc<[usize]>,
    /// The lines of those cells of a rearranged grid that have no figure, by row and column.
    gap_lines: Rc<HashMap<(usize, usize), usize>>,
    pub(super) width: usize,
    decimal_mark: Option<char>,
    /// These belong to other tables, and count as empty.
    hidden_rows: Vec<bool>,
    hidden_columns: Vec<usize>,
    /// The rows and columns are not those of the file, so their numbers mean nothing to the user.
    pub(super) is_rearranged: bool,
}

impl Grid {
    pub fn open(place: &Place) -> Result<Self, InputError> {
        let path = &place.path;
        if workbook::is_one(path) {
            if path.metadata().is_ok_and(|file| file.len() > MOST_UNPACKED_BYTES) {
                return Err(InputError::new(path, "the workbook passes the limit of 1 GiB"));
            }
            Inputs::report(path);
            return Self::of_workbook(&std::fs::read(path).map_err(|error| InputError::new(path, error))?, place);
        }
        if place.sheet.is_some() && path.is_file() {
            return Err(InputError::new(path, "this is no workbook, so it has no sheets"));
        }
        Source::read_within(path, limits::TABLE_BYTES, |source| Self::parse(source, place.decimal_mark))
    }

    pub fn of_workbook(bytes: &[u8], place: &Place) -> Result<Self, InputError> {
        let (sheet, rows) = workbook::read(bytes, place)?;
        let (lines, rows) = ((1..=rows.len()).collect(), rows.into_iter().map(StringRecord::from).collect());
        Ok(Self { sheet: Some(sheet), ..Self::new(&place.path, rows, lines, Some('.')) })
    }

    fn new(path: &Path, rows: Vec<StringRecord>, lines: Vec<usize>, decimal_mark: Option<char>) -> Self {
        let value = |text: &str| match text.trim() {
            text if is_nothing(text) || is_withheld(text) => 0.0,
            text => cell::figure(text, decimal_mark).unwrap_or(f64::NAN),
        };
        Self {
            path: path.to_owned(),
            sheet: None,
            values: rows.iter().map(|cells| cells.iter().map(value).collect()).collect(),
            width: rows.iter().map(StringRecord::len).max().unwrap_or(0),
            hidden_rows: vec![false; rows.len()],
            hidden_columns: Vec::new(),
            rows: rows.into(),
            lines: lines.into(),
            gap_lines: Rc::default(),
            decimal_mark,
            is_rearranged: false,
        }
    }

    /// Another arrangement of the same file. `lines` has each row's line there.
    pub(super) fn rearranged(
        &self,
        rows: Vec<StringRecord>,
        lines: Vec<usize>,
        gap_lines: HashMap<(usize, usize), usize>,
    ) -> Self {
        let grid = Self::new(&self.path, rows, lines, Some('.'));
        Self { sheet: self.sheet.clone(), is_rearranged: true, gap_lines: gap_lines.into(), ..grid }
    }

    /// With these rows only, and without those columns. The rest keep their numbers.
    pub(super) fn showing(&self, rows: impl IntoIterator<Item = usize>, hidden_columns: &[usize]) -> Self {
        let mut hidden_rows = vec![true; self.height()];
        rows.into_iter().for_each(|row| hidden_rows[row] = self.hidden_rows[row]);
        Self { hidden_rows, hidden_columns: [&self.hidden_columns, hidden_columns].concat(), ..self.clone() }
    }

    /// The last rows above the figures, from the header's first on, and up to `more` above that.
    pub(super) fn header(&self, corner: Corner, more: usize) -> Vec<usize> {
        let shown = (corner.header.saturating_sub(more)..corner.row).rev().filter(|&row| !self.hides(row));
        let mut rows = Vec::from_iter(shown.take(HEADER_ROWS));
        rows.reverse();
        rows
    }

    pub(super) fn hides(&self, row: usize) -> bool {
        self.hidden_rows.get(row) == Some(&true)
    }

    pub(super) fn decimal_mark(&self) -> Option<char> {
        self.decimal_mark
    }

    /// Without a `decimal_mark`, the figures must show it.
    pub fn parse(source: &Source, decimal_mark: Option<char>) -> Result<Self, InputError> {
        let separator = delimited::separator_by_numbers(source.text());
        let (mut rows, mut lines, mut width) = (Vec::new(), Vec::new(), 0);
        for record in delimited::records(source.text(), separator, HashLines::Data).map_while(Result::ok) {
            // Empty lines are rows to a spreadsheet.
            let Record { line, skipped_lines, cells } = record;
            width = cells.len().max(width);
            if (rows.len() + skipped_lines + 1).saturating_mul(width) > MOST_CELLS {
                return Err(too_many_cells(source.path()).at_line(line - skipped_lines));
            }
            rows.resize(rows.len() + skipped_lines, StringRecord::new());
            rows.push(cells);
            lines.extend(line - skipped_lines..=line);
        }
        let decimal_mark = decimal_mark.or_else(|| delimited::decimal_mark(&rows, separator, MarkBy::Majority));
        Ok(Self::new(source.path(), rows, lines, decimal_mark))
    }

    pub(super) fn height(&self) -> usize {
        self.rows.len()
    }

    pub(super) fn text(&self, row: usize, column: usize) -> &str {
        let is_shown = !self.hides(row) && !self.hidden_columns.contains(&column);
        self.rows.get(row).filter(|_| is_shown).and_then(|cells| cells.get(column)).unwrap_or_default().trim()
    }

    /// Of a cell that is shown. NaN if it holds no plain figure.
    pub(super) fn value(&self, row: usize, column: usize) -> f64 {
        self.values.get(row).and_then(|values| values.get(column)).copied().unwrap_or(0.0)
    }

    pub(super) fn has_number(&self, row: usize, column: usize) -> bool {
        let text = self.text(row, column);
        !is_nothing(text) && !is_withheld(text) && (!self.value(row, column).is_nan() || is_number(text))
    }

    /// Neither a number nor a way of writing nothing.
    pub(super) fn has_words(&self, row: usize, column: usize) -> bool {
        let text = self.text(row, column);
        !is_nothing(text) && !is_not_available(text) && !self.has_number(row, column)
    }

    pub(super) fn is_withheld(&self, row: usize, column: usize) -> bool {
        is_withheld(self.text(row, column))
    }

    /// The refusal of a cell whose figure is needed, but is withheld or cannot be read.
    pub(super) fn gap_error(&self, row: usize, column: usize) -> InputError {
        if let Err(unreadable) = self.figure(row, column) {
            return unreadable;
        }
        let cell = match self.is_rearranged {
            true => format!("the figure from `{}` to `{}`", self.text(row, 0), self.text(0, column)),
            false => format!("the figure in cell {}{} (`{}`)", letters(column), row + 1, self.text(row, column)),
        };
        self.error(row, format!("{cell} is withheld or missing, and no total shows that it is zero"))
            .at_line(self.gap_lines.get(&(row, column)).copied().unwrap_or(self.line(row)))
            .hint("enter the figure or an estimate of it, or 0 if it is zero")
    }

    pub(super) fn rows_with_figures(&self, corner: Corner, columns: &[usize]) -> Vec<usize> {
        (corner.row..self.height()).filter(|&row| columns.iter().any(|&column| self.has_number(row, column))).collect()
    }

    pub(super) fn columns_with_figures(&self, corner: Corner, rows: &[usize]) -> Vec<usize> {
        (corner.column..self.width).filter(|&column| rows.iter().any(|&row| self.has_number(row, column))).collect()
    }

    /// A withheld figure comes back as zero, which the caller must confirm from the totals.
    pub(super) fn figure(&self, row: usize, column: usize) -> Result<f64, InputError> {
        let (text, value) = (self.text(row, column), self.value(row, column));
        if text.is_empty() || !value.is_nan() {
            return Ok(if text.is_empty() { 0.0 } else { value });
        }
        cell::figure(text, self.decimal_mark).map_err(|fault| {
            let error = self.error(row, format!("`{text}` in cell {}{} {fault}", letters(column), row + 1));
            match fault {
                BadFigure::Ambiguous { .. } => error.hint("say which with --decimal-mark"),
                _ => error,
            }
        })
    }

    pub(super) fn figures(&self, rows: &[usize], columns: &[usize]) -> Result<Vec<Vec<f64>>, InputError> {
        rows.iter().map(|&row| columns.iter().map(|&column| self.figure(row, column)).collect()).collect()
    }

    pub(super) fn line(&self, row: usize) -> usize {
        self.lines.get(row).or(self.lines.last()).copied().unwrap_or(1)
    }

    pub(super) fn error(&self, row: usize, cause: impl Display) -> InputError {
        let sheet = self.sheet.as_ref().map_or(String::new(), |sheet| format!("in the sheet `{sheet}`, "));
        InputError::new(&self.path, format!("{sheet}{cause}")).at_line(self.line(row))
    }

    /// Whether the row has no label and counts the columns, though it may skip some or have a `44a` among them.
    fn is_numbering(&self, row: usize) -> bool {
        let numbers = (1..self.width).filter(|&column| self.has_number(row, column));
        let numbers = Vec::from_iter(numbers.map(|column| self.value(row, column)));
        let steps = numbers.windows(2).filter(|pair| pair[1] == pair[0] + 1.0).count();
        self.text(row, 0).is_empty() && steps >= LEAST_NUMBERING.max(numbers.len() * 3 / 4)
    }

    /// Whether the row holds only rising numbers, and lacks the label that the `next` row of figures has.
    fn is_codes(&self, row: usize, next: usize) -> bool {
        let filled = Vec::from_iter((0..self.width).filter(|&column| !self.text(row, column).is_empty()));
        filled.len() > 1
            && filled.iter().all(|&column| self.has_number(row, column))
            && filled.windows(2).all(|pair| self.value(row, pair[0]) < self.value(row, pair[1]))
            && (0..filled[0]).any(|column| !self.text(next, column).is_empty())
    }

    /// Whether the row numbers all columns of the sheet, with those of the labels, as pandas does without a header.
    fn counts_all_columns(&self, row: usize) -> bool {
        let first = usize::from(self.text(row, 0).is_empty());
        let start = self.value(row, first);
        (start == 0.0 || start == 1.0 && first == 0)
            && (first..self.width)
                .all(|at| self.has_number(row, at) && self.value(row, at) == start + (at - first) as f64)
    }

    /// The header's first row, and the row and the column at which the figures seem to start.
    pub(super) fn corner(&self) -> Result<Corner, InputError> {
        let count = |row, holds: &dyn Fn(usize, usize) -> bool| (0..self.width).filter(|&at| holds(row, at)).count();
        let filled = |row| count(row, &|row, column| !self.text(row, column).is_empty());
        let widest = (0..self.height()).map(filled).max().unwrap_or(0);
        let is_wide = |&row: &usize| {
            2 * filled(row) >= widest && (widest == 1 || filled(row) > 1 || self.text(row, 0).is_empty())
        };
        let is_figures = |&row: &usize| {
            (1..self.width).any(|column| self.has_number(row, column))
                && 2 * (1..self.width).filter(|&column| self.has_words(row, column)).count()
                    <= self.width.max(LABEL_COLUMNS)
        };
        let no_figures = || self.error(0, "there is no table of figures");
        let header = (0..self.height()).find(is_wide).filter(|_| widest > 0).ok_or_else(no_figures)?;
        if (header..self.height()).all(|row| count(row, &|row, column| self.has_words(row, column)) == 0)
            && self.has_number(header, 0)
        {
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
