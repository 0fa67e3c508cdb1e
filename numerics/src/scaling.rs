//! Scaling of a matrix by the geometric means of its rows and columns. The factors are powers of two, which round nothing.

use counterplan_model::Matrix;
use counterplan_model::sizes::power_of_two;

const SCALING_PASSES: usize = 3;

/// Scales for the rows and the columns that bring the entries near to 1. The rows from `own_rows` on have
/// `share_scales`.
pub fn equilibrate(matrix: &Matrix, columns: &[usize], own_rows: usize, share_scales: &[f64]) -> (Vec<f64>, Vec<f64>) {
    const NO_ENTRY: (f64, f64) = (f64::MAX, 0.0);
    let widen = |(least, greatest): (f64, f64), size: f64| (least.min(size), greatest.max(size));

    let scale = |(least, greatest): (f64, f64)| {
        if greatest > 0.0 { 1.0 / (least * greatest).sqrt() } else { 1.0 }
    };
    let (mut row_scales, mut units) = ([&vec![1.0; own_rows], share_scales].concat(), vec![1.0; matrix.columns()]);
    for _ in 0..SCALING_PASSES {
        let mut ranges = vec![NO_ENTRY; matrix.rows()];
        for &column in columns {
            matrix
                .column(column)
                .for_each(|(row, value)| ranges[row] = widen(ranges[row], value.abs() * units[column]));
        }
        row_scales[..own_rows]
            .iter_mut()
            .zip(ranges)
            .for_each(|(row_scale, range)| *row_scale = power_of_two(1.5 * scale(range)));
        for &column in columns {
            units[column] = power_of_two(
                1.5 * scale(
                    matrix
                        .column(column)
                        .map(|(row, value)| value.abs() * row_scales[row])
                        .filter(|&size| size > 0.0)
                        .fold(NO_ENTRY, widen),
                ),
            );
        }
    }
    (row_scales, units)
}
