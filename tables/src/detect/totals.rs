//! Finds the rows, or the columns, that only add up the sectors next to them.

use counterplan_model::tolerance::PUBLISHED_TOTAL;

use super::vocabulary::INTERMEDIATE;
use crate::arithmetic::added;
use crate::{Label, transposed};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum SumKind {
    Part,
    /// Of some parts.
    Subtotal,
    /// Of all parts so far.
    Total,
}

/// A line along one axis, with its figures across the sectors of the other.
pub(super) struct Series<'a> {
    pub label: &'a Label,
    pub values: &'a [f64],
    pub may_be_part: bool,
}

/// The sum of a list's first lines: cell by cell, and of all cells.
type Running = (Vec<f64>, f64);

/// How many lines lie before the longest last run of at least `least` that adds up to `values`.
fn before_run(sums: &[Running], values: &[f64], least: usize) -> Option<usize> {
    let (sum, (all, total)) = (values.iter().sum::<f64>(), sums.last()?);
    let allowed = PUBLISHED_TOTAL * values.iter().map(|value| value.abs()).sum::<f64>();
    sums[..sums.len().saturating_sub(least)].iter().position(|(first, subtotal)| {
        let misses = (0..values.len()).map(|at| (all[at] - first[at] - values[at]).abs());
        (total - subtotal - sum).abs() <= allowed && misses.sum::<f64>() <= allowed
    })
}

/// A total adds up the parts just before it, or just after it. Only the lines that `may_be_part` are added.
pub(super) fn kinds(lines: &[Series]) -> Vec<SumKind> {
    let (mut kinds, width) = (vec![SumKind::Part; lines.len()], lines.first().map_or(0, |line| line.values.len()));
    let is_called_so =
        Vec::from_iter(lines.iter().map(|line| line.label.says_total() || line.label.says(INTERMEDIATE)));
    for is_forwards in [true, false, true] {
        let mut sums = vec![(vec![0.0; width], 0.0)];
        for at in (0..lines.len()).map(|at| if is_forwards { at } else { lines.len() - 1 - at }) {
            let Series { values, may_be_part, .. } = lines[at];
            if values.iter().all(|&value| value == 0.0) {
                kinds[at] = if is_called_so[at] { SumKind::Subtotal } else { SumKind::Part };
            } else if kinds[at] != SumKind::Total {
                let may_be_alone = is_forwards && is_called_so[at] || !may_be_part;
                match before_run(&sums, values, if may_be_alone { 1 } else { 2 }) {
                    Some(0) if is_forwards => kinds[at] = SumKind::Total,
                    Some(_) => kinds[at] = SumKind::Subtotal,
                    None if may_be_part && kinds[at] == SumKind::Part => {
                        let (cells, total) = &sums[sums.len() - 1];
                        sums.push((added(width, [cells, values]), total + values.iter().sum::<f64>()));
                    }
                    None => {}
                }
            }
        }
    }
    kinds
}

/// The kinds of a matrix's rows, and of its columns.
pub(super) fn of_matrix(values: &[Vec<f64>], rows: &[Label], columns: &[Label]) -> [Vec<SumKind>; 2] {
    [(values, rows), (&transposed(values), columns)].map(|(values, labels)| {
        let lines = values.iter().zip(labels).map(|(values, label)| Series { label, values, may_be_part: true });
        kinds(&Vec::from_iter(lines))
    })
}
