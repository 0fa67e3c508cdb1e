//! Leontief's inverse, and the conversions between faer's matrices and the lists in which results are kept.

use counterplan_model::InputError;
use counterplan_model::tolerance::{LARGEST_MULTIPLIER, NO_SURPLUS};
use counterplan_model::wording::{figure, list};
use counterplan_tables::IoTable;
use faer::linalg::solvers::DenseSolveCore;
use faer::{ColRef, Mat, MatRef};

pub(crate) fn from_rows(rows: &[Vec<f64>]) -> Mat<f64> {
    Mat::from_fn(rows.len(), rows.first().map_or(0, Vec::len), |row, column| rows[row][column])
}

/// Adding zero turns -0 into 0.
pub(crate) fn to_rows(matrix: MatRef<f64>) -> Vec<Vec<f64>> {
    matrix.row_iter().map(|row| row.iter().map(|value| value + 0.0).collect()).collect()
}

pub(crate) fn times(matrix: MatRef<f64>, vector: &[f64]) -> Vec<f64> {
    (matrix * ColRef::from_slice(vector)).iter().map(|value| value + 0.0).collect()
}

pub(crate) fn column_sums(matrix: MatRef<f64>) -> Vec<f64> {
    times(matrix.transpose(), &vec![1.0; matrix.nrows()])
}

/// The inverse of I - A, for coefficients that come from this `table`.
pub(crate) fn leontief_inverse(
    table: &IoTable,
    coefficients: MatRef<f64>,
    names: &[&str],
) -> Result<Mat<f64>, InputError> {
    let size = coefficients.nrows();
    let invert = |entry: fn(f64) -> f64| {
        let net = Mat::from_fn(size, size, |row, column| f64::from(row == column) - entry(coefficients[(row, column)]));
        net.partial_piv_lu().inverse()
    };
    // A is productive if some positive outputs leave one unit of everything. By-products are left aside for the test.
    let inverse = invert(|value| value.max(0.0));
    if column_sums(inverse.transpose()).iter().all(|output| (0.5..LARGEST_MULTIPLIER).contains(output)) {
        let has_negatives = coefficients.col_iter().any(|column| column.iter().any(|&value| value < 0.0));
        let inverse = if has_negatives { invert(|value| value) } else { inverse };
        if inverse.as_ref().is_all_finite() {
            return Ok(inverse);
        }
    }
    let mut inputs: Vec<_> = names.iter().zip(column_sums(coefficients)).collect();
    inputs.sort_by(|a, b| b.1.total_cmp(&a.1));
    let guilty = inputs.iter().take_while(|(_, sum)| *sum > 1.0 - NO_SURPLUS).count().max(1);
    let sectors = list(inputs[..guilty].iter().map(|(name, input)| format!("{name} ({})", figure(*input, 4))));
    let cause = "the table is unproductive: no outputs leave a surplus of every product";
    Err(table.error(format!("{cause}. The sectors with the most input for a unit of output are {sectors}")))
}
