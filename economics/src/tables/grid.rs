//! The cells of a CSV file or of a sheet, before anything is known of their meaning.

use std::fmt::Display;
use std::io::Read;
use std::path::{Path, PathBuf};

use counterplan_model::formats::Source;
use counterplan_model::formats::cell::{self, BadFigure, is_number};
use counterplan_model::formats::delimited::{self, HashLines, MarkBy, Record};
use counterplan_model::{InputError, limits};
use csv::StringRecord;

use super::range::letters;
use super::size::{MOST_CELLS, too_many_cells};
use super::{Place, workbook};

/// How publishers write that there is nothing.
const NOTHING: [&str; 9] = ["", "...", "…", "..", ".", "-", "--", "–", "—"];
/// Labels lie within so many columns from the left.
pub(super) const LABEL_COLUMNS: usize = 8;

pub struct Grid {
    pub(super) path: PathBuf,
    pub(super) sheet: Option<String>,
    /// Numbered as a spreadsheet would show them.
    rows: Vec<StringRecord>,
    /// By row: its line in the file.
    lines: Vec<usize>,
    pub(super) width: usize,
    decimal_mark: Option<char>,
}

impl Grid {
    pub fn open(place: &Place) -> Result<Self, InputError> {
        let (path, mut start) = (&place.path, [0; 4]);
        if path.is_file() {
            // What cannot be read is explained below.
            let _ = std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut start));
        }
        match &start {
            b"PK\x03\x04" => {
                let (sheet, rows) = workbook::read(place)?;
                let (lines, rows) = ((1..=rows.len()).collect(), rows.into_iter().map(StringRecord::from).collect());
                Ok(Self { sheet: Some(sheet), decimal_mark: Some('.'), ..Self::new(path, rows, lines) })
            }
            b"\xd0\xcf\x11\xe0" => Err(InputError::new(path, "this is an old .xls workbook, or one with a password")
                .hint("save it as XLSX or CSV")),
            _ if place.sheet.is_some() && path.is_file() => {
                Err(InputError::new(path, "this is no workbook, so it has no sheets"))
            }
            _ => Source::read_within(path, limits::TABLE_BYTES, Self::parse)
                .map(|grid| Self { decimal_mark: place.decimal_mark.or(grid.decimal_mark), ..grid }),
        }
    }

    fn new(path: &Path, rows: Vec<StringRecord>, lines: Vec<usize>) -> Self {
        let width = rows.iter().map(StringRecord::len).max().unwrap_or(0);
        Self { path: path.to_owned(), sheet: None, rows, lines, width, decimal_mark: None }
    }

    pub fn parse(source: &Source) -> Result<Self, InputError> {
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
        let decimal_mark = delimited::decimal_mark(&rows, separator, MarkBy::Majority);
        Ok(Self { decimal_mark, ..Self::new(source.path(), rows, lines) })
    }

    pub(super) fn height(&self) -> usize {
        self.rows.len()
    }

    pub(super) fn text(&self, row: usize, column: usize) -> &str {
        self.rows.get(row).and_then(|cells| cells.get(column)).unwrap_or_default().trim()
    }

    pub(super) fn has_number(&self, row: usize, column: usize) -> bool {
        is_number(self.text(row, column))
    }

    /// Neither a number nor a way of writing nothing.
    pub(super) fn has_words(&self, row: usize, column: usize) -> bool {
        !NOTHING.contains(&self.text(row, column)) && !self.has_number(row, column)
    }

    pub(super) fn rows_with_figures(&self, corner: Corner, columns: &[usize]) -> Vec<usize> {
        (corner.row..self.height()).filter(|&row| columns.iter().any(|&column| self.has_number(row, column))).collect()
    }

    pub(super) fn columns_with_figures(&self, corner: Corner, rows: &[usize]) -> Vec<usize> {
        (corner.column..self.width).filter(|&column| rows.iter().any(|&row| self.has_number(row, column))).collect()
    }

    pub(super) fn figure(&self, row: usize, column: usize) -> Result<f64, InputError> {
        let text = self.text(row, column);
        if NOTHING.contains(&text) {
            return Ok(0.0);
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
        let row = (header + 1..self.height()).find(is_figures).ok_or_else(no_figures)?;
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
