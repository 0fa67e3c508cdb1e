//! A table that is one matrix with labels, and perhaps with totals.

use std::path::PathBuf;

use counterplan_model::InputError;

use super::balance::{self, Comparison, Imbalance};
use super::grid::Grid;
use super::sums::{Precision, added};
use super::totals::{self, Kind, transposed};
use super::vocabulary::{Role, plain};
use super::{Label, MOST_SECTORS, Place};

/// An unlabelled last line is taken for a total, by its sums alone, only in a table of so many lines.
const LEAST_FOR_SUMS: usize = 8;

#[derive(Clone)]
pub struct Labelled {
    pub(crate) path: PathBuf,
    pub(crate) rows: Vec<Label>,
    pub(crate) columns: Vec<Label>,
    /// By row.
    pub(crate) values: Vec<Vec<f64>>,
    /// The line of each row.
    pub(crate) lines: Vec<usize>,
    pub(crate) header_line: usize,
    /// As published, or else added up.
    pub(crate) row_totals: Vec<f64>,
    pub(crate) column_totals: Vec<f64>,
    /// How many rows, and how many columns, come before each line that adds all of those up.
    pub(crate) ends: [Vec<usize>; 2],
    /// The rows and the columns that miss their totals.
    pub(crate) imbalances: Vec<Imbalance>,
}

impl Labelled {
    /// Refuses a matrix that misses its own totals.
    pub fn read(place: &Place) -> Result<Self, InputError> {
        let matrix = Self::from_grid(&Grid::open(place)?)?;
        balance::refuse(&matrix.imbalances).map_err(|error| error.hint("correct the table, or delete its totals"))?;
        Ok(matrix)
    }

    pub fn from_grid(grid: &Grid) -> Result<Self, InputError> {
        let corner = grid.corner()?;
        let is_titled = |&column: &usize| (corner.header..corner.row).any(|row| !grid.text(row, column).is_empty());
        let with_figures = grid.columns_with_figures(corner, &Vec::from_iter(corner.row..grid.height()));
        let is_empty = |&column: &usize| {
            (corner.row..grid.height()).all(|row| !grid.has_words(row, column) || grid.is_withheld(row, column))
        };
        let columns: Vec<usize> = (corner.column..grid.width)
            .filter(|at| with_figures.contains(at) || is_titled(at) && is_empty(at))
            .collect();
        // A row of nothing but empty cells counts unless it lies below the table, like a footnote.
        let mut rows = grid.rows_with_figures(corner, &columns);
        let last = rows.last().copied().unwrap_or(0);
        let has_label = |&row: &usize| (0..corner.column).any(|column| !grid.text(row, column).is_empty());
        let has_cells = |&row: &usize| columns.iter().any(|&column| !grid.text(row, column).is_empty());
        rows.extend((corner.row..grid.height()).filter(|row| has_label(row) && (*row < last || has_cells(row))));
        rows.sort_unstable();
        rows.dedup();
        if rows.len().max(columns.len()) > MOST_SECTORS + MOST_SECTORS / 10 {
            return Err(grid.error(corner.row, format!("the table passes the limit of {MOST_SECTORS} rows or columns")));
        }
        if let Some(column) = columns.iter().find(|column| corner.column > 0 && !is_titled(column)) {
            let row = rows.iter().copied().find(|&row| grid.has_number(row, *column)).unwrap_or(corner.row);
            return Err(grid.error(row, "a figure of this line has no title above it"));
        }
        let values = grid.figures(&rows, &columns)?;
        let (row_labels, column_labels) = (grid.row_labels(corner, &rows), grid.column_labels(corner, &columns));
        let [row_kinds, column_kinds] = totals::of_matrix(&values, &row_labels, &column_labels);
        let ((kept_rows, total_row), (kept_columns, total_column)) =
            (sort(&row_labels, &row_kinds), sort(&column_labels, &column_kinds));
        if kept_rows.is_empty() || kept_columns.is_empty() {
            return Err(grid.error(corner.row, "there is no table of figures"));
        }
        let mut imbalances = Vec::new();
        let labels = [&row_labels[..], &column_labels];
        let by_row = test_totals(
            &transposed(&values),
            [&kept_columns, &kept_rows],
            [labels[1], labels[0]],
            "row",
            &mut imbalances,
            |row, _, cause| grid.error(rows[row], cause),
        );
        let by_column =
            test_totals(&values, [&kept_rows, &kept_columns], labels, "column", &mut imbalances, |_, total, cause| {
                grid.error(rows[total], cause)
            });
        for (&row, &column) in kept_rows.iter().flat_map(|row| kept_columns.iter().map(move |column| (row, column))) {
            if column >= by_row[row] && row >= by_column[column] && grid.is_withheld(rows[row], columns[column]) {
                return Err(grid.gap_error(rows[row], columns[column]));
            }
        }
        let across = |row: usize| Vec::from_iter(kept_columns.iter().map(|&column| values[row][column]));
        let kept: Vec<Vec<f64>> = kept_rows.iter().map(|&row| across(row)).collect();
        let sums = |lines: &[Vec<f64>]| Vec::from_iter(lines.iter().map(|line| line.iter().sum::<f64>()));
        let ends = |kinds: &[Kind], kept: &[usize]| {
            let totals = (0..kinds.len()).filter(|&at| kinds[at] == Kind::Total);
            totals.map(|at| kept.partition_point(|&line| line < at)).collect()
        };
        Ok(Self {
            ends: [ends(&row_kinds, &kept_rows), ends(&column_kinds, &kept_columns)],
            path: grid.path.clone(),
            rows: kept_rows.iter().map(|&row| row_labels[row].clone()).collect(),
            columns: kept_columns.iter().map(|&column| column_labels[column].clone()).collect(),
            lines: kept_rows.iter().map(|&row| grid.line(rows[row])).collect(),
            header_line: grid.line(corner.header),
            row_totals: total_column
                .map_or_else(|| sums(&kept), |at| kept_rows.iter().map(|&row| values[row][at]).collect()),
            column_totals: total_row.map_or_else(|| sums(&transposed(&kept)), across),
            values: kept,
            imbalances,
        })
    }

    pub(crate) fn transposed(self) -> Self {
        Self {
            values: transposed(&self.values),
            lines: vec![self.header_line; self.columns.len()],
            rows: self.columns,
            columns: self.rows,
            row_totals: self.column_totals,
            column_totals: self.row_totals,
            ends: [self.ends[1].clone(), self.ends[0].clone()],
            ..self
        }
    }

    /// Its first rows and columns only.
    pub(super) fn truncated(mut self, rows: usize, columns: usize) -> Self {
        if rows < self.rows.len() || columns < self.columns.len() {
            self.rows.truncate(rows);
            self.lines.truncate(rows);
            self.columns.truncate(columns);
            self.values.truncate(rows);
            self.values.iter_mut().for_each(|row| row.truncate(columns));
            self.row_totals = self.values.iter().map(|row| row.iter().sum()).collect();
            self.column_totals = added(columns, self.values.iter().map(Vec::as_slice));
        }
        self
    }

    pub(crate) fn error(&self, cause: impl std::fmt::Display) -> InputError {
        InputError::new(&self.path, cause).at_line(self.header_line)
    }

    pub(crate) fn error_in_row(&self, row: usize, cause: impl std::fmt::Display) -> InputError {
        self.error(cause).at_line(self.lines[row])
    }
}

/// Compares each of the `lines` that is a total with the parts before it. The first of `parts` and of `labels` are for
/// the lines, and the second for their cells. Returns, for each cell, the last total that it agrees with.
fn test_totals(
    lines: &[Vec<f64>],
    parts: [&[usize]; 2],
    labels: [&[Label]; 2],
    side: &'static str,
    imbalances: &mut Vec<Imbalance>,
    error: impl Fn(usize, usize, String) -> InputError,
) -> Vec<usize> {
    let (precision, mut confirmed) = (Precision::of(lines), vec![0; labels[1].len()]);
    let names = Vec::from_iter(parts[1].iter().map(|&cell| labels[1][cell].clone()));
    for total in (0..lines.len()).filter(|line| !parts[0].contains(line)) {
        let before = &parts[0][..parts[0].partition_point(|&part| part < total)];
        let [sums, totals] = [&added(confirmed.len(), before.iter().map(|&part| &lines[part][..])), &lines[total]]
            .map(|line| Vec::from_iter(parts[1].iter().map(|&cell| line[cell])));
        let comparison = Comparison::new(&sums, &totals, precision.rounding(before.len() + 1));
        let is_only_total =
            total == parts[0].len() && total + 1 == lines.len() && (0..sums.len()).any(|at| comparison.agrees(at));
        if is_only_total || comparison.mostly_agrees() {
            let is_confirmed = |&at: &usize| comparison.agrees(at) || sums[at] == totals[at];
            (0..sums.len()).filter(is_confirmed).for_each(|at| confirmed[parts[1][at]] = total);
            let error = |at: usize, cause| error(parts[1][at], total, cause);
            imbalances.extend(comparison.imbalances((side, &format!("the {side}")), &names, error));
        }
    }
    confirmed
}

/// The lines that are parts, and the total of them all.
fn sort(labels: &[Label], kinds: &[Kind]) -> (Vec<usize>, Option<usize>) {
    let is_total = |&at: &usize| {
        let is_last_sum = kinds[at] == Kind::Total && at + 1 == labels.len() && labels.len() >= LEAST_FOR_SUMS;
        let is_called_so = labels[at].says_total() || labels[at].role() == Role::Output && kinds[at] == Kind::Total;
        labels[at].is_plain_total() || is_last_sum || is_called_so && kinds[at] != Kind::Part
    };
    let (totals, parts): (Vec<usize>, Vec<usize>) = (0..labels.len()).partition(is_total);
    let last_part = parts.last().copied().unwrap_or(0);
    (parts, totals.into_iter().rfind(|&at| at > last_part && kinds[at] == Kind::Total))
}

/// For each of `wanted`, the position of the label in `among` that shares a text with it. Each is taken once.
pub(crate) fn counterparts(wanted: &[Label], among: &[Label]) -> Vec<Option<usize>> {
    let key = |text: &String| plain(text).trim_start_matches("cpa ").trim_start_matches('0').to_owned();
    let mut places = std::collections::HashMap::<String, Vec<usize>>::new();
    for (at, label) in among.iter().enumerate() {
        label.texts.iter().for_each(|text| places.entry(key(text)).or_default().push(at));
    }
    let mut taken = vec![false; among.len()];
    let find = |label: &Label| {
        // A year or a heading stands beside many lines, and so tells least.
        let lists = label.texts.iter().filter_map(|text| places.get(&key(text)));
        let telling = lists.filter(|list| list.len() <= 2 || label.texts.len() == 1).min_by_key(|list| list.len())?;
        let found = telling.iter().copied().find(|&at| !taken[at])?;
        taken[found] = true;
        Some(found)
    };
    wanted.iter().map(find).collect()
}
