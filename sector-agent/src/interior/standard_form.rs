//! A presolved sector as the method wants it: scaled equations, and activities that start at zero.

use counterplan_shared::scale::power_of_two;
use counterplan_shared::{Interval, Matrix};

use super::presolve::{Reduced, Restoration};

const SCALING_PASSES: usize = 3;

/// Minimise `costs . x + constant` with `matrix x = right_side` in the own rows. In a share, the difference
/// between the two is the sector's use.
///
/// The columns are those with both bounds, then those with `x >= 0` alone, then the free ones.
pub(super) struct StandardForm {
    pub matrix: Matrix,
    pub own_rows: usize,
    pub right_side: Vec<f64>,
    /// By row: the size of a sum that counts as 1 when a breach is measured.
    pub row_units: Vec<f64>,
    pub costs: Vec<f64>,
    pub constant: f64,
    pub uppers: Vec<f64>,
    /// The number of columns that are not free.
    pub bounded: usize,
    /// By column: the level at which the original activity is zero.
    pub zeros: Vec<f64>,
}

/// The way back from a point of the standard form to the sector's levels.
pub(super) struct Origins {
    /// By column: the activity, unless the column is a slack, and its level as `start + unit * x`.
    columns: Vec<(u32, f64, f64)>,
    activities: usize,
    restoration: Restoration,
}

impl Origins {
    pub fn levels(&self, point: &[f64]) -> Vec<f64> {
        let mut levels = vec![0.0; self.activities];
        for (&(activity, start, unit), x) in
            self.columns.iter().zip(point).filter(|(column, _)| (column.0 as usize) < self.activities)
        {
            levels[activity as usize] = start + unit * x;
        }
        self.restoration.restore(&mut levels);
        levels
    }
}

pub(super) fn standardise(lp: Reduced, share_scales: &[f64], objective_unit: f64) -> (StandardForm, Origins) {
    let activities = lp.bounds.len();
    let own: Vec<usize> = (0..lp.sides.len()).filter(|&row| !lp.sides[row].is_free()).collect();
    let kept_rows: Vec<usize> = own.iter().copied().chain(lp.sides.len()..lp.matrix.rows()).collect();
    let mut places = vec![None; lp.matrix.rows()];
    kept_rows.iter().enumerate().for_each(|(place, &row)| places[row] = Some(place));
    let mut matrix = lp.matrix.map_rows(kept_rows.len(), |row| places[row]);
    let mut columns: Vec<usize> = (0..activities).filter(|&column| !lp.removed[column]).collect();
    let (row_scales, mut units) = equilibrate(&matrix, &columns, own.len(), share_scales);

    // Each own row gets a slack that ranges over its sides, unless it is an equation.
    let mut right_side: Vec<f64> = kept_rows.iter().map(|&row| -lp.offsets[row]).collect();
    let mut bounds = lp.bounds;
    for (place, sides) in own.iter().map(|&row| lp.sides[row]).enumerate() {
        if sides.is_point() {
            right_side[place] += sides.lower;
        } else {
            columns.push(matrix.columns());
            matrix.push_column([(place, -1.0)]);
            bounds.push(sides);
            units.push(1.0 / row_scales[place]);
        }
    }
    let finite_ends = |bounds: Interval| usize::from(bounds.lower.is_finite()) + usize::from(bounds.upper.is_finite());
    columns.sort_by_key(|&column| std::cmp::Reverse(finite_ends(bounds[column])));

    let mut form = StandardForm {
        matrix: Matrix::with_capacity(kept_rows.len(), columns.len(), matrix.entries()),
        own_rows: own.len(),
        right_side: Vec::new(),
        row_units: row_scales.iter().map(|scale| scale.min(1.0)).collect(),
        costs: Vec::with_capacity(columns.len()),
        constant: lp.constant / objective_unit,
        uppers: Vec::new(),
        bounded: columns.partition_point(|&column| !bounds[column].is_free()),
        zeros: Vec::with_capacity(columns.len()),
    };
    let mut origins = Origins { columns: Vec::with_capacity(columns.len()), activities, restoration: lp.restoration };
    for column in columns {
        let (bounds, cost) = (bounds[column], lp.costs.get(column).map_or(0.0, |cost| cost / objective_unit));
        // Measuring from the end that is nearer to zero loses the fewest digits.
        let (start, unit) = match bounds {
            Interval::FREE => (0.0, units[column]),
            _ if bounds.lower.abs() <= bounds.upper.abs() => (bounds.lower, units[column]),
            _ => (bounds.upper, -units[column]),
        };
        matrix.column(column).for_each(|(row, value)| right_side[row] -= value * start);
        form.matrix.push_column(matrix.column(column).map(|(row, value)| (row, value * row_scales[row] * unit)));
        form.costs.push(cost * unit);
        form.constant += cost * start;
        form.uppers.extend(Some(bounds.width() / unit.abs()).filter(|width| width.is_finite()));
        form.zeros.push(-start / unit);
        origins.columns.push((column as u32, start, unit));
    }
    form.right_side = right_side.iter().zip(&row_scales).map(|(value, scale)| value * scale).collect();
    (form, origins)
}

/// Scales for the rows and the columns that bring the entries near to 1. The shares' scales are given.
fn equilibrate(matrix: &Matrix, columns: &[usize], own_rows: usize, share_scales: &[f64]) -> (Vec<f64>, Vec<f64>) {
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
