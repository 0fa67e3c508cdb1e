//! A sparse matrix, stored by column.

use std::iter;

#[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Matrix {
    rows: usize,
    starts: Vec<u32>,
    indices: Vec<u32>,
    values: Vec<f64>,
}

#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The entries in the order of their rows, with those of one row added up.
pub(crate) fn summed(entries: &mut [(usize, f64)]) -> impl Iterator<Item = (usize, f64)> + '_ {
    entries.sort_by_key(|entry| entry.0);
    entries.chunk_by(|a, b| a.0 == b.0).map(|same| (same[0].0, same.iter().map(|entry| entry.1).sum()))
}

impl Default for Matrix {
    fn default() -> Self {
        Self::new(0)
    }
}

impl Matrix {
    /// A matrix with no columns yet.
    pub fn new(rows: usize) -> Self {
        Self::with_capacity(rows, 0, 0)
    }

    pub fn with_capacity(rows: usize, columns: usize, entries: usize) -> Self {
        let mut starts = Vec::with_capacity(columns + 1);
        starts.push(0);
        Self { rows, starts, indices: Vec::with_capacity(entries), values: Vec::with_capacity(entries) }
    }

    /// From (row, column, value) in any order. Repeated places are summed.
    pub fn from_triplets(rows: usize, columns: usize, mut triplets: Vec<(usize, usize, f64)>) -> Self {
        triplets.sort_by_key(|&(_, column, _)| column);
        let mut matrix = Self::with_capacity(rows, columns, triplets.len());
        let (mut rest, mut entries) = (triplets.into_iter().peekable(), Vec::new());
        for column in 0..columns {
            entries.clear();
            entries.extend(iter::from_fn(|| rest.next_if(|entry| entry.1 == column)).map(|entry| (entry.0, entry.2)));
            matrix.push_column(summed(&mut entries));
        }
        matrix
    }

    /// Adds a column whose rows are all different. Zeros are left out.
    pub fn push_column(&mut self, entries: impl IntoIterator<Item = (usize, f64)>) {
        for (row, value) in entries {
            if value != 0.0 {
                debug_assert!(row < self.rows);
                self.indices.push(row as u32);
                self.values.push(value);
            }
        }
        self.starts.push(self.indices.len() as u32);
    }

    /// Removes the last column, which must exist.
    pub(crate) fn pop_column(&mut self) {
        self.starts.pop();
        let entries = self.starts[self.columns()] as usize;
        self.indices.truncate(entries);
        self.values.truncate(entries);
    }

    #[inline]
    pub fn rows(&self) -> usize {
        self.rows
    }

    #[inline]
    pub fn columns(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn entries(&self) -> usize {
        self.values.len()
    }

    /// Column starts, row indices and values.
    pub fn parts(&self) -> (&[u32], &[u32], &[f64]) {
        (&self.starts, &self.indices, &self.values)
    }

    /// The inverse of [`Self::parts`]; `None` if they do not form a matrix.
    pub fn from_parts(rows: usize, starts: Vec<u32>, indices: Vec<u32>, values: Vec<f64>) -> Option<Self> {
        let spans = starts.first() == Some(&0) && starts.is_sorted() && starts.last() == Some(&(values.len() as u32));
        let fits = indices.len() == values.len() && indices.iter().all(|&row| (row as usize) < rows);
        (spans && fits).then_some(Self { rows, starts, indices, values })
    }

    /// The (row, value) pairs of a column.
    #[inline]
    pub fn column(&self, column: usize) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone + '_ {
        let (rows, values) = self.slices(column);
        rows.iter().zip(values).map(|(&row, &value)| (row as usize, value))
    }

    /// The rows and the values of a column.
    #[inline]
    pub fn slices(&self, column: usize) -> (&[u32], &[f64]) {
        let span = self.starts[column] as usize..self.starts[column + 1] as usize;
        (&self.indices[span.clone()], &self.values[span])
    }

    /// Every (row, value) pair, column after column.
    pub fn all_entries(&self) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.indices.iter().zip(&self.values).map(|(&row, &value)| (row as usize, value))
    }

    #[inline]
    pub fn column_dot(&self, column: usize, by_row: &[f64]) -> f64 {
        self.column(column).map(|(row, value)| value * by_row[row]).sum()
    }

    /// A x.
    pub fn times(&self, levels: &[f64]) -> Vec<f64> {
        self.sum_terms(levels, |term| term)
    }

    /// |A| |x|: for each row, the sum of its absolute terms.
    pub fn turnovers(&self, levels: &[f64]) -> Vec<f64> {
        self.sum_terms(levels, f64::abs)
    }

    fn sum_terms(&self, levels: &[f64], map: impl Fn(f64) -> f64) -> Vec<f64> {
        let mut sums = vec![0.0; self.rows];
        for (column, &level) in levels.iter().enumerate().filter(|&(_, &level)| level != 0.0) {
            self.column(column).for_each(|(row, value)| sums[row] += map(value * level));
        }
        sums
    }

    /// The largest absolute entry of each row.
    pub fn row_maxima(&self) -> Vec<f64> {
        let mut maxima = vec![0.0; self.rows];
        self.all_entries().for_each(|(row, value)| maxima[row] = value.abs().max(maxima[row]));
        maxima
    }

    /// The rows that `place` maps somewhere, in a matrix of `rows` rows.
    pub fn map_rows(&self, rows: usize, place: impl Fn(usize) -> Option<usize>) -> Self {
        let mut mapped =
            Self::with_capacity(rows, self.columns(), if 2 * rows > self.rows { self.entries() } else { 0 });
        for column in 0..self.columns() {
            mapped.push_column(self.column(column).filter_map(|(row, value)| Some((place(row)?, value))));
        }
        mapped
    }

    /// This matrix with the rows of `other` below its own.
    pub fn above(&self, other: &Self) -> Self {
        let mut both = Self::with_capacity(self.rows + other.rows, self.columns(), self.entries() + other.entries());
        for column in 0..self.columns() {
            let below = other.column(column).map(|(row, value)| (self.rows + row, value));
            both.push_column(self.column(column).chain(below));
        }
        both
    }

    /// For each row and then each column: its connected component, numbered by the first of them that it holds.
    pub(crate) fn components(&self) -> Vec<usize> {
        let by_row = self.transposed();
        let mut components = vec![usize::MAX; self.rows + self.columns()];
        for first in 0..components.len() {
            let mut reached = vec![first];
            while let Some(item) = reached.pop() {
                if components[item] == usize::MAX {
                    components[item] = first;
                    match item.checked_sub(self.rows) {
                        Some(column) => reached.extend(self.column(column).map(|(row, _)| row)),
                        None => reached.extend(by_row.column(item).map(|(column, _)| self.rows + column)),
                    }
                }
            }
        }
        components
    }

    /// The transpose. Each of its columns is sorted.
    pub fn transposed(&self) -> Self {
        let mut starts = vec![0; self.rows + 1];
        self.indices.iter().for_each(|&row| starts[row as usize + 1] += 1);
        (0..self.rows).for_each(|row| starts[row + 1] += starts[row]);
        let mut next = starts.clone();
        let (mut indices, mut values) = (vec![0; self.entries()], vec![0.0; self.entries()]);
        for column in 0..self.columns() {
            for (row, value) in self.column(column) {
                let place = next[row] as usize;
                (indices[place], values[place]) = (column as u32, value);
                next[row] += 1;
            }
        }
        Self { rows: self.columns(), starts, indices, values }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn repeated_triplets_are_summed_and_zeros_dropped() {
        let matrix =
            Matrix::from_triplets(2, 3, vec![(1, 2, 1.0), (0, 0, 2.0), (1, 2, 3.0), (1, 0, 1.0), (1, 0, -1.0)]);
        assert_eq!(matrix.parts(), (&[0, 1, 1, 2][..], &[0, 1][..], &[2.0, 4.0][..]));
        assert_eq!(matrix.times(&[1.0, 5.0, -1.0]), [2.0, -4.0]);
        assert_eq!(matrix.transposed().transposed(), matrix);
    }
}
