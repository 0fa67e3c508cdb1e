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

use super::address::{Address, letters};
use super::marks::{is_blank_mark, is_not_available, is_withheld};
use super::size::{MAX_CELLS, MAX_UNPACKED_BYTES, too_many_cells};
use super::workbook;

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

/// The lines of those cells of a rearranged grid that have no figure, by row and column.
type GapLines = HashMap<(usize, usize), usize>;

/// A clone shares the cells.
#[derive(Clone)]
pub struct Grid {
    pub(crate) path: PathBuf,
    pub(crate) sheet: Option<String>,
    /// Numbered as a spreadsheet would show them.
    rows: Rc<[StringRecord]>,
    /// Of the same cells. NaN stands for all that is no plain figure, but a withheld figure is zero until it is tested.
    values: Rc<[Vec<f64>]>,
    /// By row: its line in the file.
    lines: Rc<[usize]>,
    gap_lines: Rc<GapLines>,
    pub(crate) width: usize,
    /// Only a text file has one.
    pub(crate) separator: Option<u8>,
    pub(crate) decimal_mark: Option<char>,
    /// These belong to other tables, and count as empty.
    hidden_rows: Vec<bool>,
    pub(crate) hidden_columns: Vec<usize>,
    /// The rows and columns are not those of the file, so their numbers mean nothing to the user.
    pub(crate) is_rearranged: bool,
}

impl Grid {
    pub(crate) fn open(place: &Place, separator: Option<u8>) -> Result<Self, InputError> {
        let path = &place.path;
        if workbook::is_workbook(path) {
            if path.metadata().is_ok_and(|file| file.len() > MAX_UNPACKED_BYTES) {
                return Err(InputError::new(path, "the workbook passes the limit of 1 GiB"));
            }
            Inputs::report(path);
            return Self::of_workbook(&std::fs::read(path).map_err(|error| InputError::new(path, error))?, place);
        }
        if place.sheet.is_some() && path.is_file() {
            return Err(InputError::new(path, "this is no workbook, so it has no sheets"));
        }
        Source::read_within(path, limits::TABLE_BYTES, |source| Self::parse(source, separator, place.decimal_mark))
    }

    pub fn of_workbook(bytes: &[u8], place: &Place) -> Result<Self, InputError> {
        let (sheet, rows) = workbook::read(bytes, &place.path, place.sheet.as_deref())?;
        let (lines, rows) = ((1..=rows.len()).collect(), rows.into_iter().map(StringRecord::from).collect());
        Ok(Self { sheet: Some(sheet), ..Self::new(&place.path, rows, lines, Some('.')) })
    }

    fn new(path: &Path, rows: Vec<StringRecord>, lines: Vec<usize>, decimal_mark: Option<char>) -> Self {
        let value = |text: &str| match text.trim() {
            text if is_blank_mark(text) || is_withheld(text) => 0.0,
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
            separator: None,
            decimal_mark,
            is_rearranged: false,
        }
    }

    /// Another arrangement of the same file. `lines` has each row's line there.
    pub(crate) fn rearranged(&self, rows: Vec<StringRecord>, lines: Vec<usize>, gap_lines: GapLines) -> Self {
        let grid = Self::new(&self.path, rows, lines, Some('.'));
        Self { sheet: self.sheet.clone(), is_rearranged: true, gap_lines: gap_lines.into(), ..grid }
    }

    /// With these rows only, and without those columns. The rest keep their numbers.
    pub(crate) fn showing(&self, rows: impl IntoIterator<Item = usize>, hidden_columns: &[usize]) -> Self {
        let mut hidden_rows = vec![true; self.height()];
        rows.into_iter().for_each(|row| hidden_rows[row] = self.hidden_rows[row]);
        Self { hidden_rows, hidden_columns: [&self.hidden_columns, hidden_columns].concat(), ..self.clone() }
    }

    pub(crate) fn hides(&self, row: usize) -> bool {
        self.hidden_rows.get(row) == Some(&true)
    }

    /// Without a `separator`, it is detected, and so is the decimal mark unless that is given.
    pub fn parse(source: &Source, separator: Option<u8>, decimal_mark: Option<char>) -> Result<Self, InputError> {
        let detects = separator.is_none();
        let separator = separator.unwrap_or_else(|| delimited::separator_by_numbers(source.text()));
        let (mut rows, mut lines, mut width) = (Vec::new(), Vec::new(), 0);
        for record in delimited::records(source.text(), separator, HashLines::Data).map_while(Result::ok) {
            // Empty lines are rows to a spreadsheet.
            let Record { line, skipped_lines, cells } = record;
            width = cells.len().max(width);
            if (rows.len() + skipped_lines + 1).saturating_mul(width) > MAX_CELLS {
                return Err(too_many_cells(source.path()).at_line(line - skipped_lines));
            }
            rows.resize(rows.len() + skipped_lines, StringRecord::new());
            rows.push(cells);
            lines.extend(line - skipped_lines..=line);
        }
        let decimal_mark =
            decimal_mark.or_else(|| detects.then(|| delimited::decimal_mark(&rows, separator, MarkBy::Majority))?);
        Ok(Self { separator: Some(separator), ..Self::new(source.path(), rows, lines, decimal_mark) })
    }

    pub(crate) fn height(&self) -> usize {
        self.rows.len()
    }

    pub(crate) fn text(&self, row: usize, column: usize) -> &str {
        let is_shown = !self.hides(row) && !self.hidden_columns.contains(&column);
        self.rows.get(row).filter(|_| is_shown).and_then(|cells| cells.get(column)).unwrap_or_default().trim()
    }

    /// The columns in which the row has any text.
    pub(crate) fn filled(&self, row: usize) -> impl Iterator<Item = usize> {
        (0..self.width).filter(move |&column| !self.text(row, column).is_empty())
    }

    /// The texts of a line where it crosses the label columns or the header rows, with single spaces.
    pub(crate) fn label_texts(&self, line: Address, across: &[usize]) -> Vec<String> {
        let texts = across.iter().map(|&other| line.cell(other)).map(|(row, column)| self.text(row, column));
        texts.filter(|text| !text.is_empty()).map(tidied).collect()
    }

    /// Of a cell that is shown. NaN if it holds no plain figure.
    pub(crate) fn value(&self, row: usize, column: usize) -> f64 {
        self.values.get(row).and_then(|values| values.get(column)).copied().unwrap_or(0.0)
    }

    pub(crate) fn has_number(&self, row: usize, column: usize) -> bool {
        let text = self.text(row, column);
        !is_blank_mark(text) && !is_withheld(text) && (!self.value(row, column).is_nan() || is_number(text))
    }

    /// Neither a number nor a way of writing nothing.
    pub(crate) fn has_words(&self, row: usize, column: usize) -> bool {
        let text = self.text(row, column);
        !is_blank_mark(text) && !is_not_available(text) && !self.has_number(row, column)
    }

    pub(crate) fn is_withheld(&self, row: usize, column: usize) -> bool {
        is_withheld(self.text(row, column))
    }

    /// The refusal of a cell whose figure is needed, but is withheld or cannot be read.
    pub(crate) fn gap_error(&self, row: usize, column: usize) -> InputError {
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

    /// A withheld figure comes back as zero, which the caller must confirm from the totals.
    pub(crate) fn figure(&self, row: usize, column: usize) -> Result<f64, InputError> {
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

    pub(crate) fn figures(&self, rows: &[usize], columns: &[usize]) -> Result<Vec<Vec<f64>>, InputError> {
        rows.iter().map(|&row| columns.iter().map(|&column| self.figure(row, column)).collect()).collect()
    }

    pub(crate) fn line(&self, row: usize) -> usize {
        self.lines.get(row).or(self.lines.last()).copied().unwrap_or(1)
    }

    pub(crate) fn error(&self, row: usize, cause: impl Display) -> InputError {
        let sheet = self.sheet.as_ref().map_or(String::new(), |sheet| format!("in the sheet `{sheet}`, "));
        InputError::new(&self.path, format!("{sheet}{cause}")).at_line(self.line(row))
    }
}

pub(crate) fn tidied(text: &str) -> String {
    Vec::from_iter(text.split_whitespace()).join(" ")
}
