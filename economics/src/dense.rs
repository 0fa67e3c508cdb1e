//! Small dense matrices, as lists of rows.

use counterplan_model::dot;
use counterplan_model::tolerance::{LARGEST_MULTIPLIER, NO_SURPLUS};
use counterplan_model::wording::{figure, list};
use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;

use crate::tables::transposed;

#[derive(Debug, thiserror::Error)]
#[error(
    "the table is unproductive: no outputs leave a surplus of every product. The sectors with the most input \
     for a unit of output are {}",
    list(.sectors.iter().map(|(name, input)| format!("{name} ({})", figure(*input, 4))))
)]
pub(crate) struct Unproductive {
    /// Each with its input for a unit of output.
    sectors: Vec<(String, f64)>,
}

pub(crate) fn times(matrix: &[Vec<f64>], vector: &[f64]) -> Vec<f64> {
    matrix.iter().map(|row| dot(row, vector)).collect()
}

pub(crate) fn product(left: &[Vec<f64>], right: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let columns = transposed(right);
    left.iter().map(|row| times(&columns, row)).collect()
}

pub(crate) fn column_sums(matrix: &[Vec<f64>]) -> Vec<f64> {
    transposed(matrix).iter().map(|column| column.iter().sum()).collect()
}

/// The inverse of I - A.
pub(crate) fn leontief_inverse(coefficients: &[Vec<f64>], names: &[&str]) -> Result<Vec<Vec<f64>>, Unproductive> {
    let size = coefficients.len();
    let invert = |entry: fn(f64) -> f64| -> Vec<Vec<f64>> {
        let net = Mat::from_fn(size, size, |row, column| f64::from(row == column) - entry(coefficients[row][column]));
        let inverse = net.partial_piv_lu().inverse();
        (0..size).map(|row| (0..size).map(|column| inverse[(row, column)] + 0.0).collect()).collect()
    };
    // A is productive if some positive outputs leave one unit of everything. By-products are left aside for the test.
    let inverse = invert(|value| value.max(0.0));
    if inverse.iter().all(|row| (0.5..LARGEST_MULTIPLIER).contains(&row.iter().sum::<f64>())) {
        let has_negatives = coefficients.iter().flatten().any(|&value| value < 0.0);
        let inverse = if has_negatives { invert(|value| value) } else { inverse };
        if inverse.iter().flatten().all(|value| value.is_finite()) {
            return Ok(inverse);
        }
    }
    let mut inputs: Vec<_> = names.iter().zip(column_sums(coefficients)).collect();
    inputs.sort_by(|a, b| b.1.total_cmp(&a.1));
    let guilty = inputs.iter().take_while(|(_, sum)| *sum > 1.0 - NO_SURPLUS).count().max(1);
    Err(Unproductive { sectors: inputs[..guilty].iter().map(|&(&name, sum)| (name.to_owned(), sum)).collect() })
}
