//! Proposes the layout of a plain matrix with labels, and perhaps with totals.

use counterplan_model::InputError;

use super::selection::Selection;
use super::totals::{self, SumKind};
use crate::arithmetic::Precision;
use crate::balance::Comparison;
use crate::cells::size::MAX_SECTORS;
use crate::layout::{Entry, Kind, Section, detected};
use crate::read::matrix::sums_before;
use crate::{Address, Label, Role, transposed};

/// An unlabelled last line is taken for a total, by its sums alone, only in a table of this many lines.
const MIN_LINES_FOR_SUMS: usize = 8;

/// Also returns how many rows, and how many columns, come before each line that adds all of those up.
pub(crate) fn detect_matrix(table: &Selection) -> Result<(Section, [Vec<usize>; 2]), InputError> {
    let grid = &table.grid;
    let corner = grid.corner()?;
    let is_titled = |&column: &usize| (corner.header..corner.row).any(|row| !grid.text(row, column).is_empty());
    let with_figures = grid.columns_with_figures(corner, &Vec::from_iter(corner.row..grid.height()));
    let is_empty = |&column: &usize| {
        (corner.row..grid.height()).all(|row| !grid.has_words(row, column) || grid.is_withheld(row, column))
    };
    let columns: Vec<usize> =
        (corner.column..grid.width).filter(|at| with_figures.contains(at) || is_titled(at) && is_empty(at)).collect();
    // A row of nothing but empty cells counts unless it lies below the table, like a footnote.
    let mut rows = grid.rows_with_figures(corner, &columns);
    let last = rows.last().copied().unwrap_or(0);
    let has_label = |&row: &usize| (0..corner.column).any(|column| !grid.text(row, column).is_empty());
    let has_cells = |&row: &usize| columns.iter().any(|&column| !grid.text(row, column).is_empty());
    rows.extend((corner.row..grid.height()).filter(|row| has_label(row) && (*row < last || has_cells(row))));
    rows.sort_unstable();
    rows.dedup();
    if rows.len().max(columns.len()) > MAX_SECTORS + MAX_SECTORS / 10 {
        return Err(grid.error(corner.row, format!("the table passes the limit of {MAX_SECTORS} rows or columns")));
    }
    if let Some(column) = columns.iter().find(|column| corner.column > 0 && !is_titled(column)) {
        let row = rows.iter().copied().find(|&row| grid.has_number(row, *column)).unwrap_or(corner.row);
        return Err(grid.error(row, "a figure of this line has no title above it"));
    }
    let values = grid.figures(&rows, &columns)?;
    let labels = [grid.row_labels(corner, &rows), grid.column_labels(corner, &columns)];
    let kinds = totals::of_matrix(&values, &labels[0], &labels[1]);
    let sorted = [0, 1].map(|side| parts_and_total(&labels[side], &kinds[side]));
    if sorted.iter().any(|(parts, _)| parts.is_empty()) {
        return Err(grid.error(corner.row, "there is no table of figures"));
    }
    let address = |side: usize, at: usize| Address { is_row: side == 0, at: [&rows, &columns][side][at] };
    let entries = [(0, &values), (1, &transposed(&values))].map(|(side, lines)| {
        let (parts, precision) = (&sorted[side].0, Precision::of(lines));
        let kind = |line: usize| {
            if parts.contains(&line) {
                return Kind::Flows;
            }
            let (sums, totals, terms) = sums_before(lines, [parts, &sorted[1 - side].0], line);
            let fit = Comparison::new(&sums, &totals, precision.rounding(terms));
            let is_only_total =
                line == parts.len() && line + 1 == lines.len() && (0..sums.len()).any(|at| fit.agrees(at));
            if is_only_total || fit.mostly_agrees() { Kind::Total } else { Kind::Memorandum }
        };
        Vec::from_iter((0..lines.len()).map(|at| Entry::new(address(side, at), kind(at), &labels[side][at])))
    });
    let ends = [0, 1].map(|side| {
        let totals = (0..kinds[side].len()).filter(|&at| kinds[side][at] == SumKind::Total);
        totals.map(|at| sorted[side].0.partition_point(|&line| line < at)).collect()
    });
    let [total_row, total_column] = [0, 1].map(|side| sorted[side].1.map(|at| detected(address(side, at))));
    Ok((Section { total_row, total_column, ..table.section(corner, entries) }, ends))
}

/// The lines that are parts, and the total of them all.
fn parts_and_total(labels: &[Label], kinds: &[SumKind]) -> (Vec<usize>, Option<usize>) {
    let is_total = |&at: &usize| {
        let is_last_sum = kinds[at] == SumKind::Total && at + 1 == labels.len() && labels.len() >= MIN_LINES_FOR_SUMS;
        let is_called_so = labels[at].says_total() || labels[at].role() == Role::Output && kinds[at] == SumKind::Total;
        labels[at].is_plain_total() || is_last_sum || is_called_so && kinds[at] != SumKind::Part
    };
    let (totals, parts): (Vec<usize>, Vec<usize>) = (0..labels.len()).partition(is_total);
    let last_part = parts.last().copied().unwrap_or(0);
    (parts, totals.into_iter().rfind(|&at| at > last_part && kinds[at] == SumKind::Total))
}
