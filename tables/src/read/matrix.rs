//! Reads a plain matrix by its layout. Each total adds up all the flows that are listed before it.

use counterplan_model::InputError;
use toml::Spanned;

use super::sheet::{Sheet, positions};
use crate::arithmetic::{Precision, added, picked};
use crate::balance::Comparison;
use crate::layout::{Kind, Section};
use crate::{Address, Matrix, transposed};

pub(crate) fn read_matrix(sheet: &Sheet) -> Result<Matrix, InputError> {
    let (grid, Section { header_rows, total_row, total_column, .. }) = (&sheet.grid, sheet.section.get_ref());
    let listed = sheet.lines.each_ref().map(Vec::from_iter);
    let [rows, columns] = listed.each_ref().map(|lines| positions(lines));
    let of_kind =
        |side: usize, kind| Vec::from_iter((0..listed[side].len()).filter(|&at| listed[side][at].entry.kind == kind));
    let parts = [0, 1].map(|side| of_kind(side, Kind::Flows));
    let labels = sheet.of_kind(true).map(|lines| Vec::from_iter(lines.iter().map(|line| line.label(&[]))));
    let by_row = grid.figures(&rows, &columns)?;
    let figures = [&by_row, &transposed(&by_row)];
    // By row and by column of the flows: the last total that it agrees with.
    let (mut imbalances, mut confirmed) = (Vec::new(), parts.each_ref().map(|parts| vec![0; parts.len()]));
    for (own, other, name) in [(1, 0, "row"), (0, 1, "column")] {
        let precision = Precision::of(figures[own]);
        for total in of_kind(own, Kind::Total) {
            let (sums, totals, terms) = sums_before(figures[own], [&parts[own], &parts[other]], total);
            let comparison = Comparison::new(&sums, &totals, precision.rounding(terms));
            let is_confirmed = |&at: &usize| comparison.agrees(at) || sums[at] == totals[at];
            (0..sums.len()).filter(is_confirmed).for_each(|at| confirmed[other][at] = total);
            let error = |at: usize, cause| grid.error(rows[if own == 0 { total } else { parts[0][at] }], cause);
            imbalances.extend(comparison.imbalances((name, &format!("the {name}")), &labels[other], error));
        }
    }
    for (&row, &across) in parts[0].iter().zip(&confirmed[0]) {
        for (&column, &down) in parts[1].iter().zip(&confirmed[1]) {
            if column >= across && row >= down && grid.is_withheld(rows[row], columns[column]) {
                return Err(grid.gap_error(rows[row], columns[column]));
            }
        }
    }
    let totals = |own: usize, line: &Option<Spanned<Address>>| match line {
        Some(line) => sheet
            .find(&listed[own], *line.get_ref(), line.span(), ["a row", "a column"][own])
            .map(|at| picked(&figures[own][at], &parts[1 - own])),
        None => Ok(sums_before(figures[own], [&parts[own], &parts[1 - own]], usize::MAX).0),
    };
    let [row_labels, column_labels] = labels;
    Ok(Matrix {
        path: grid.path.clone(),
        rows: row_labels,
        columns: column_labels,
        values: parts[0].iter().map(|&row| picked(&by_row[row], &parts[1])).collect(),
        lines: parts[0].iter().map(|&row| grid.line(rows[row])).collect(),
        header_line: grid.line(header_rows.first().map_or(rows[0], |row| row.get_ref().at)),
        row_totals: totals(1, total_column)?,
        column_totals: totals(0, total_row)?,
        imbalances,
    })
}

/// The sums of those of `lines` that are parts and come before `total`, the figures of that line, and the number of
/// figures in each comparison. The first of `parts` are positions of lines, and the second of their cells.
pub(crate) fn sums_before(lines: &[Vec<f64>], parts: [&[usize]; 2], total: usize) -> (Vec<f64>, Vec<f64>, usize) {
    let before = &parts[0][..parts[0].partition_point(|&part| part < total)];
    let sums = added(lines[0].len(), before.iter().map(|&part| &lines[part][..]));
    (picked(&sums, parts[1]), lines.get(total).map_or(Vec::new(), |line| picked(line, parts[1])), before.len() + 1)
}
