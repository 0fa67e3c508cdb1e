//! The columns that enter the border, split at its first row.

use counterplan_model::Matrix;

pub(super) struct OnBorder {
    /// Each with its position, if it is long.
    pub columns: Vec<(usize, Option<usize>)>,
    /// Their entries in the border, and in the rows that are eliminated.
    pub entries: Matrix,
    pub inside: Matrix,
}

impl OnBorder {
    /// `long` has the long columns in order, each with its position.
    pub fn new(matrix: &Matrix, first: usize, long: &[(usize, usize)]) -> Self {
        let mut found =
            Self { columns: Vec::new(), entries: Matrix::new(matrix.rows() - first), inside: Matrix::new(first) };
        for column in (0..matrix.columns()).filter(|&column| matrix.column(column).any(|(row, _)| row >= first)) {
            let position = long.binary_search_by_key(&column, |long| long.0).ok().map(|at| long[at].1);
            found.columns.push((column, position));
            found
                .entries
                .push_column(matrix.column(column).filter_map(|(row, value)| Some((row.checked_sub(first)?, value))));
            found.inside.push_column(matrix.column(column).filter(|&(row, _)| row < first));
        }
        found
    }
}
