//! Sums and distances of lines of figures, and the rounding to expect of them.

use counterplan_model::tolerance::{NEGLIGIBLE_FLOW, WHOLE_UNITS};

/// How finely a table's figures are printed.
#[derive(Clone, Copy)]
pub(crate) struct Precision {
    pub unit: f64,
    /// Smaller amounts stand for zero.
    pub floor: f64,
}

impl Precision {
    pub fn of(flows: &[Vec<f64>]) -> Self {
        let fits = |&unit: &f64| {
            flows.iter().flatten().all(|value| (value / unit - (value / unit).round()).abs() < WHOLE_UNITS)
        };
        let unit = [1.0, 0.1, 0.01, 1e-3, 1e-4, 1e-5, 1e-6].into_iter().find(fits).unwrap_or(0.0);
        Self { unit, floor: NEGLIGIBLE_FLOW * flows.iter().flatten().map(|value| value.abs()).sum::<f64>() }
    }

    /// How far rounding can take a sum of this many figures.
    pub fn rounding(self, terms: usize) -> f64 {
        let terms = terms as f64;
        self.unit * (terms / 2.0).min(2.0 * terms.sqrt()) + self.floor
    }
}

/// Cell by cell. Each line has `size` figures.
pub(crate) fn added<'a>(size: usize, lines: impl IntoIterator<Item = &'a [f64]>) -> Vec<f64> {
    let mut sums = vec![0.0; size];
    lines.into_iter().for_each(|line| sums.iter_mut().zip(line).for_each(|(sum, value)| *sum += value));
    sums
}

/// Of all differences together, as a share of the first line.
pub(crate) fn distance(a: &[f64], b: &[f64]) -> f64 {
    let size: f64 = a.iter().map(|value| value.abs()).sum();
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).sum::<f64>() / size.max(f64::MIN_POSITIVE)
}

/// Cell by cell. A share of nothing is zero.
pub fn shares(parts: &[f64], totals: &[f64]) -> Vec<f64> {
    parts.iter().zip(totals).map(|(part, &total)| if total == 0.0 { 0.0 } else { part / total }).collect()
}

pub fn transposed(rows: &[Vec<f64>]) -> Vec<Vec<f64>> {
    (0..rows.first().map_or(0, Vec::len)).map(|column| rows.iter().map(|row| row[column]).collect()).collect()
}

pub(crate) fn row_sums(rows: &[Vec<f64>]) -> Vec<f64> {
    rows.iter().map(|row| row.iter().sum()).collect()
}

pub fn picked<T: Clone>(all: &[T], positions: &[usize]) -> Vec<T> {
    positions.iter().map(|&at| all[at].clone()).collect()
}
