//! An LP as a [`Region`], and the way back to its levels and prices.

use counterplan_model::lp::Lp;
use counterplan_model::sizes::power_of_two;
use counterplan_model::tolerance::{EMPTY_ROW_MISS, WITHIN_SPAN};
use counterplan_model::{Interval, dot};

use super::region::Region;
use super::span::{Span, add_scaled, norm};

const SCALING_PASSES: usize = 4;

/// Whose bound a variable is.
#[derive(Clone, Copy)]
pub(super) enum Bound {
    Row(usize),
    Activity(usize),
}

pub(super) struct BasisForm {
    pub region: Region,
    /// By variable: its bound, and the change in the variable for each unit of that row or activity.
    pub bounds: Vec<(Bound, f64)>,
    /// A row without entries that fails.
    pub impossible: Option<usize>,
    /// Whether the preference grows in a direction that no bound notices.
    pub has_free_gain: bool,
    /// The directions that some bound notices, in scaled activities.
    axes: Vec<Vec<f64>>,
    units: Vec<f64>,
}

impl BasisForm {
    pub fn of(lp: &Lp) -> Self {
        let (columns, units) = (lp.bounds.len(), units(lp));
        let by_row = lp.matrix.transposed();
        let dense = |entries: &mut dyn Iterator<Item = (usize, f64)>| {
            let mut line = vec![0.0; columns];
            entries.for_each(|(column, value)| line[column] += value * units[column]);
            line
        };
        let activities =
            (0..columns).map(|at| (Bound::Activity(at), dense(&mut [(at, 1.0)].into_iter()), lp.bounds[at]));
        let rows = (0..lp.sides.len()).map(|at| (Bound::Row(at), dense(&mut by_row.column(at)), lp.sides[at]));
        let (mut normals, mut constants, mut bounds, mut impossible) =
            (Vec::<Vec<f64>>::new(), Vec::new(), Vec::new(), None);
        for (bound, line, Interval { lower, upper }) in activities.chain(rows) {
            let length = norm(&line);
            for (sign, end) in [(1.0, lower), (-1.0, upper)].into_iter().filter(|(_, end)| end.is_finite()) {
                if let (Bound::Row(row), 0.0) = (bound, length) {
                    impossible = impossible.or((sign * end > EMPTY_ROW_MISS).then_some(row));
                } else {
                    normals.push(line.iter().map(|value| sign * value / length).collect());
                    constants.push(-sign * end / length);
                    bounds.push((bound, sign / length));
                }
            }
        }
        let mut span = Span::default();
        normals.iter().for_each(|normal| _ = span.len() < columns && span.push(normal));
        let returns: Vec<f64> = lp.returns().iter().zip(&units).map(|(value, unit)| value * unit).collect();
        let within = |vector: &Vec<f64>| Vec::from_iter(span.orthonormal.iter().map(|axis| dot(axis, vector)));
        let region = Region {
            normals: normals.iter().map(within).collect(),
            size: constants.iter().fold(1.0, |size, constant: &f64| constant.abs().max(size)),
            constants,
            preference: within(&returns),
        };
        let has_free_gain = norm(&span.outside(&returns)) > WITHIN_SPAN * norm(&returns);
        Self { region, bounds, impossible, has_free_gain, axes: span.orthonormal, units }
    }

    /// Coordinates beyond the region's are ignored, here and below.
    pub fn levels(&self, point: &[f64]) -> Vec<f64> {
        let mut levels = vec![0.0; self.units.len()];
        self.axes.iter().zip(point).for_each(|(axis, &along)| add_scaled(&mut levels, along, axis));
        levels.iter().zip(&self.units).map(|(level, unit)| level * unit).collect()
    }

    /// By row, as the rise in the returns for each unit of its side.
    pub fn prices(&self, costs: &[f64], rows: usize) -> Vec<f64> {
        let mut prices = vec![0.0; rows];
        for (&(bound, rate), cost) in self.bounds.iter().zip(costs) {
            if let Bound::Row(row) = bound {
                prices[row] -= rate * cost;
            }
        }
        prices
    }
}

/// For each activity, a unit in which its coefficients are about as large as the others' in the same rows.
fn units(lp: &Lp) -> Vec<f64> {
    let mut units = vec![1.0; lp.bounds.len()];
    for _ in 0..SCALING_PASSES {
        let mut largest = vec![0.0; lp.sides.len()];
        for (column, unit) in units.iter().enumerate() {
            lp.matrix.column(column).for_each(|(row, value)| largest[row] = (value * unit).abs().max(largest[row]));
        }
        for (column, unit) in units.iter_mut().enumerate() {
            let shares = lp.matrix.column(column).map(|(row, value)| (value * *unit).abs() / largest[row]);
            *unit /= power_of_two(shares.fold(0.0, f64::max));
        }
    }
    units
}
