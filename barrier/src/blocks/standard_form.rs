//! A presolved block as the method wants it: scaled equations, and activities that start at zero.

use counterplan_model::tolerance::allowed_gain;
use counterplan_model::{Interval, Matrix};
use counterplan_numerics::presolve::{Postsolve, Reduced, ReducedCost};
use counterplan_numerics::scaling::equilibrate;

use super::coupling::Unknowns;

/// What all blocks of a system are scaled and ordered by.
pub struct Setup {
    /// By linking row. A row with the scale 0 constrains nothing.
    pub row_scales: Vec<f64>,
    pub objective_unit: f64,
    /// Levels are not measured from a bound of this size, and it does not set the scale of the first point.
    pub huge: f64,
    /// The model's least cost that is not zero. Unless this is 0, the dual infeasibility is scaled to what a proof allows.
    pub least_cost: f64,
    pub unknowns: Unknowns,
    /// For a block with no rows of its own: these columns, which ascend, follow the unknowns in place of being eliminated.
    pub kept_columns: Vec<u32>,
    /// For a large block.
    pub threads: usize,
}

/// Minimise `costs . x + constant` with `matrix x = right_side` in the own rows. In a share, the difference
/// between the two is the block's use.
///
/// The columns are those with `x >= 0`, and then the free ones. Either kind may have limits besides.
pub(super) struct StandardForm {
    pub matrix: Matrix,
    pub own_rows: usize,
    pub right_side: Vec<f64>,
    /// By row: its scale, and its largest entry before scaling.
    pub row_scales: Vec<f64>,
    pub row_sizes: Vec<f64>,
    pub costs: Vec<f64>,
    pub constant: f64,
    /// In the order of their columns.
    pub limits: Vec<Limit>,
    /// The number of columns that are not free.
    pub bounded: usize,
    /// By column: the level at which the original activity is zero.
    pub zeros: Vec<f64>,
    /// By column: the reduced cost that a proof allows it whatever its terms. It may be empty.
    pub gain_floors: Vec<f64>,
}

/// `sign * x <= value`: an upper bound, or a lower one that is too large to measure the level from.
#[derive(Clone, Copy)]
pub(super) struct Limit {
    pub column: usize,
    pub sign: f64,
    pub value: f64,
    pub is_huge: bool,
}

/// The way back from a point of the standard form to the block's own terms.
pub(super) struct Origins {
    /// By column: the activity, unless the column is a slack, and its level as `start + unit * x`.
    columns: Vec<(u32, f64, f64)>,
    activities: usize,
    /// By row: the own row or, after those, the share, and its scale.
    rows: Vec<(usize, f64)>,
    all_rows: usize,
    objective_unit: f64,
    postsolve: Postsolve,
}

impl Origins {
    /// `weight` is 1 for a point, and 0 for a direction.
    pub fn levels(&self, point: &[f64], weight: f64) -> Vec<f64> {
        let mut levels = vec![0.0; self.activities];
        for (&(activity, start, unit), x) in self.kept().zip(point).filter_map(|(column, x)| Some((column?, x))) {
            levels[activity as usize] = weight * start + unit * x;
        }
        self.postsolve.restore_levels(&mut levels, weight);
        levels
    }

    /// How many are left after presolve.
    pub fn activities(&self) -> usize {
        self.kept().flatten().count()
    }

    fn kept(&self) -> impl Iterator<Item = Option<&(u32, f64, f64)>> {
        self.columns.iter().map(|column| Some(column).filter(|column| (column.0 as usize) < self.activities))
    }

    /// For the block's own rows and then its shares, as returns. `prices` are by row and `reduced` by column. Without
    /// `levels`, they are Farkas multipliers.
    pub fn prices(
        &self,
        prices: &[f64],
        reduced: impl Iterator<Item = ReducedCost>,
        levels: Option<&[f64]>,
    ) -> Vec<f64> {
        let (mut by_row, mut by_activity) = (vec![0.0; self.all_rows], vec![(0.0, 0.0); self.activities]);
        self.rows
            .iter()
            .zip(prices)
            .for_each(|(&(row, scale), price)| by_row[row] = price * scale * self.objective_unit);
        for (&(activity, _, unit), (cost, terms)) in
            self.kept().zip(reduced).filter_map(|(column, cost)| Some((column?, cost)))
        {
            let factor = self.objective_unit / unit;
            by_activity[activity as usize] = (cost * factor, terms * factor.abs());
        }
        self.postsolve.restore_prices(&mut by_row, by_activity, levels);
        by_row.into_iter().map(|price| -price).collect()
    }

    /// The column of each of these activities and its unit, unless it has been removed.
    pub fn columns_of(&self, activities: &[u32]) -> Vec<Option<(usize, f64)>> {
        let mut found = vec![None; activities.len()];
        for (column, (activity, _, unit)) in self.columns.iter().enumerate() {
            activities.binary_search(activity).into_iter().for_each(|at| found[at] = Some((column, *unit)));
        }
        found
    }

    /// The own row or share that a row stands for.
    pub fn row(&self, row: usize) -> usize {
        self.rows[row].0
    }
}

/// Without the ends that are huge.
fn near(bounds: Interval, huge: f64) -> Interval {
    let end = |end: f64, way: f64| if way * end < huge { end } else { way * f64::INFINITY };
    Interval::new(end(bounds.lower, -1.0), end(bounds.upper, 1.0))
}

pub(super) fn standardise(lp: Reduced, linking_rows: &[usize], setup: &Setup) -> (StandardForm, Origins) {
    let &Setup { objective_unit, huge, least_cost, .. } = setup;
    let share_scales = Vec::from_iter(linking_rows.iter().map(|&row| setup.row_scales[row]));
    let activities = lp.bounds.len();
    let own: Vec<usize> = (0..lp.sides.len()).filter(|&row| !lp.sides[row].is_free()).collect();
    let kept_rows: Vec<usize> = own.iter().copied().chain(lp.sides.len()..lp.matrix.rows()).collect();
    let mut places = vec![None; lp.matrix.rows()];
    kept_rows.iter().enumerate().for_each(|(place, &row)| places[row] = Some(place));
    let mut matrix = lp.matrix.map_rows(kept_rows.len(), |row| places[row]);
    let mut columns: Vec<usize> = (0..activities).filter(|&column| !lp.removed[column]).collect();
    let (row_scales, mut units) = equilibrate(&matrix, &columns, own.len(), &share_scales);
    let row_sizes = matrix.row_maxima();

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
    columns.sort_by_key(|&column| std::cmp::Reverse(finite_ends(near(bounds[column], huge))));

    let mut form = StandardForm {
        matrix: Matrix::with_capacity(kept_rows.len(), columns.len(), matrix.entries()),
        own_rows: own.len(),
        right_side: Vec::new(),
        row_scales: row_scales.clone(),
        row_sizes,
        costs: Vec::with_capacity(columns.len()),
        constant: lp.constant / objective_unit,
        limits: Vec::new(),
        gain_floors: Vec::new(),
        bounded: columns.partition_point(|&column| !near(bounds[column], huge).is_free()),
        zeros: Vec::with_capacity(columns.len()),
    };
    let mut origins = Origins {
        columns: Vec::with_capacity(columns.len()),
        activities,
        rows: kept_rows.iter().copied().zip(row_scales.iter().copied()).collect(),
        all_rows: places.len(),
        objective_unit,
        postsolve: lp.postsolve,
    };
    for column in columns {
        let (bounds, cost) = (bounds[column], lp.costs.get(column).map_or(0.0, |cost| cost / objective_unit));
        // Measuring from the end that is nearer to zero loses the fewest digits.
        let near = near(bounds, huge);
        let (start, unit) = match near {
            Interval::FREE => (0.0, units[column]),
            _ if near.lower.abs() <= near.upper.abs() => (near.lower, units[column]),
            _ => (near.upper, -units[column]),
        };
        for way in [-1.0, 1.0].into_iter().filter(|&way| near.is_free() || way * unit > 0.0) {
            let (sign, value) = (way * unit.signum(), way * (bounds.best_end(way) - start) / unit.abs());
            let limit = Limit { column: form.costs.len(), sign, value, is_huge: near.best_end(way).is_infinite() };
            form.limits.extend(value.is_finite().then_some(limit));
        }
        if least_cost > 0.0 {
            let largest = matrix.column(column).fold(0.0, |largest, (_, value)| value.abs().max(largest));
            form.gain_floors.push(allowed_gain(0.0, largest, least_cost) * unit.abs() / objective_unit);
        }
        matrix.column(column).for_each(|(row, value)| right_side[row] -= value * start);
        form.matrix.push_column(matrix.column(column).map(|(row, value)| (row, value * row_scales[row] * unit)));
        form.costs.push(cost * unit);
        form.constant += cost * start;
        form.zeros.push(-start / unit);
        origins.columns.push((column as u32, start, unit));
    }
    form.right_side = right_side.iter().zip(&row_scales).map(|(value, scale)| value * scale).collect();
    (form, origins)
}
