//! A copy of an LP in HiGHS, whose tolerances are absolute. So the copy is scaled to a standard size.

use counterplan_model::cancel::{Cancel, Cancelled};
use counterplan_model::sizes::power_of_two;
use counterplan_model::tolerance::HIGHS_TOLERANCE;
use counterplan_model::{Interval, Matrix};
use highs_sys::*;

use super::SolverError;
use super::highs::{Highs, Setting};
use super::problem::Problem;

/// A typical return is scaled to this, which keeps returns a million times smaller above the tolerance.
const STANDARD_RETURN: f64 = 4.0;
/// A solve that takes more pivots than this for each row and column is going in circles.
const PIVOTS_PER_DIMENSION: usize = 100;
/// The primal simplex can also go back and forth between its phases, and count no pivot. So it has a time limit: the
/// first figure, and the second for each row and column.
const PRIMAL_SECONDS: (f64, f64) = (1.0, 2e-3);
const BOX: f64 = 1e5;

/// HiGHS's settings for one solve.
#[derive(Clone, Copy)]
pub(super) struct Attempt {
    pub strategy: HighsInt,
    pub presolve: bool,
    pub tolerance: f64,
}

impl Attempt {
    pub const DUAL: Self = Self { strategy: 1, presolve: false, tolerance: HIGHS_TOLERANCE };
    pub const STRICT: Self = Self { tolerance: 1e-10, ..Self::DUAL };
    pub const PRIMAL: Self = Self { strategy: 4, ..Self::DUAL };
}

pub(super) struct Scaled {
    pub highs: Highs,
    row_scales: Vec<f64>,
    /// By column: the level that HiGHS sees as 1. Those past its end have 1.
    units: Vec<f64>,
    return_scale: f64,
}

impl Scaled {
    /// With no columns yet. The rows' coefficients will have about these sizes.
    pub fn new(sides: &[Interval], row_sizes: &[f64], units: Vec<f64>) -> Result<Self, SolverError> {
        let mut highs = Highs::new();
        highs.set(c"solver", Setting::Text(c"simplex"));
        highs.set(c"small_matrix_value", Setting::Real(1e-12));
        for limit in [c"large_matrix_value", c"infinite_bound", c"infinite_cost"] {
            highs.set(limit, Setting::Real(1e100));
        }
        let row_scales: Vec<f64> = row_sizes.iter().map(|&size| 1.0 / power_of_two(size)).collect();
        highs.add_empty_rows(sides.iter().zip(&row_scales).map(|(sides, &scale)| sides.times(scale)))?;
        Ok(Self { highs, row_scales, units, return_scale: -1.0 })
    }

    /// With its columns scaled too, and its least return at the standard size.
    pub fn equilibrated(problem: &Problem) -> Result<Self, SolverError> {
        let columns = Vec::from_iter(0..problem.bounds.len());
        let (row_scales, units) = crate::scaling::equilibrate(&problem.matrix, &columns, problem.sides.len(), &[]);
        let returns = problem.returns.iter().zip(&units).map(|(value, unit)| value * unit);
        let least = counterplan_model::sizes::least_size(returns).unwrap_or(1.0);
        let mut scaled = Self::new(&problem.sides, &Vec::from_iter(row_scales.iter().map(|scale| 1.0 / scale)), units)?;
        scaled.return_scale = -STANDARD_RETURN / power_of_two(least);
        scaled.add_columns(&problem.matrix, &problem.bounds, &problem.returns).map(|()| scaled)
    }

    /// With each row and column in the size that it has at these levels. No level may exceed [`BOX`] such sizes.
    pub fn around(problem: &Problem, levels: &[f64]) -> Result<Self, SolverError> {
        let sizes = problem.matrix.turnovers(levels).into_iter().zip(problem.matrix.row_maxima());
        let sizes = Vec::from_iter(sizes.map(|(terms, largest)| terms.max(largest)));
        let unit = |column| problem.matrix.column(column).map(|(row, entry)| sizes[row] / entry.abs()).reduce(f64::min);
        let units = Vec::from_iter((0..levels.len()).map(|column| power_of_two(unit(column).unwrap_or(1.0))));
        let size = problem.returns.iter().zip(levels).fold(0.0, |size, (value, level)| (value * level).abs().max(size));
        let boxed = |(bounds, unit): (&Interval, &f64)| bounds.intersect(Interval::new(-BOX, BOX).times(*unit));
        let bounds = Vec::from_iter(problem.bounds.iter().zip(&units).map(boxed));
        let mut scaled = Self::new(&problem.sides, &sizes, units)?;
        scaled.return_scale = -STANDARD_RETURN / power_of_two(size);
        scaled.add_columns(&problem.matrix, &bounds, &problem.returns).map(|()| scaled)
    }

    /// The return that is scaled to the standard size.
    pub fn return_size(&self) -> f64 {
        -STANDARD_RETURN / self.return_scale
    }

    pub fn row_size(&self, row: usize) -> f64 {
        1.0 / self.row_scales[row]
    }

    fn unit(&self, column: usize) -> f64 {
        self.units.get(column).copied().unwrap_or(1.0)
    }

    pub fn add_columns(&mut self, matrix: &Matrix, bounds: &[Interval], returns: &[f64]) -> Result<(), SolverError> {
        let (first, (starts, rows, _)) = (self.highs.columns(), matrix.parts());
        let mut values = Vec::with_capacity(rows.len());
        for column in 0..bounds.len() {
            let unit = self.unit(first + column);
            values.extend(matrix.column(column).map(|(row, value)| value * self.row_scales[row] * unit));
        }
        let bounds: Vec<_> = bounds.iter().zip(first..).map(|(bounds, at)| bounds.times(1.0 / self.unit(at))).collect();
        self.highs.add_columns(&self.costs(first, returns), &bounds, (starts, rows, &values))
    }

    pub fn add_row(&mut self, entries: &[(usize, f64)], sides: Interval) -> Result<(), SolverError> {
        let scale = 1.0 / power_of_two(entries.iter().fold(0.0, |largest, entry| entry.1.abs().max(largest)));
        self.row_scales.push(scale);
        let scaled = entries.iter().filter(|entry| entry.1 != 0.0).map(|&(column, value)| (column, value * scale));
        self.highs.add_row(sides.times(scale), scaled)
    }

    pub fn delete_rows(&mut self, rows: &[usize]) -> Result<(), SolverError> {
        remove_at(&mut self.row_scales, rows);
        self.highs.delete_rows(rows)
    }

    pub fn set_returns(&mut self, returns: &[f64], size: f64) -> Result<(), SolverError> {
        // The sign is turned here, and HiGHS minimises.
        self.return_scale = -STANDARD_RETURN / power_of_two(size);
        self.highs.change_costs(&self.costs(0, returns))
    }

    pub fn set_sides(&mut self, first: usize, sides: impl Iterator<Item = Interval>) -> Result<(), SolverError> {
        self.highs.change_sides(first, sides.zip(&self.row_scales[first..]).map(|(sides, &scale)| sides.times(scale)))
    }

    /// Returns HiGHS's model status.
    pub fn run(&mut self, attempt: Attempt, cancel: &Cancel) -> Result<HighsInt, Cancelled> {
        let Attempt { strategy, presolve, tolerance } = attempt;
        let pivots = 10_000 + PIVOTS_PER_DIMENSION * (self.highs.columns() + self.row_scales.len());
        self.highs.set(c"simplex_iteration_limit", Setting::Integer(pivots.try_into().unwrap_or(HighsInt::MAX)));
        self.highs.set(c"simplex_strategy", Setting::Integer(strategy));
        self.highs.set(c"presolve", Setting::Text(if presolve { c"on" } else { c"off" }));
        self.highs.set(c"primal_feasibility_tolerance", Setting::Real(tolerance));
        self.highs.set(c"dual_feasibility_tolerance", Setting::Real(tolerance));
        let seconds = PRIMAL_SECONDS.0 + PRIMAL_SECONDS.1 * (self.highs.columns() + self.row_scales.len()) as f64;
        let limit = if strategy == Attempt::PRIMAL.strategy { seconds } else { f64::INFINITY };
        self.highs.set(c"time_limit", Setting::Real(limit));
        self.highs.zero_clocks();
        self.highs.run(presolve, cancel)
    }

    /// The levels and the prices.
    pub fn solution(&self) -> (Vec<f64>, Vec<f64>) {
        let (levels, mut prices) = self.highs.solution();
        prices.iter_mut().zip(&self.row_scales).for_each(|(price, scale)| *price *= scale / self.return_scale);
        (self.unscaled(levels), prices)
    }

    /// Clears the prices that are far below HiGHS's tolerance. Tells whether there were any.
    pub fn clear_traces(&self, prices: &mut [f64]) -> bool {
        let is_trace =
            |price: f64, scale: f64| price != 0.0 && (price * self.return_scale / scale).abs() < 1e-2 * HIGHS_TOLERANCE;
        let traces = prices.iter_mut().zip(&self.row_scales).filter(|(price, scale)| is_trace(**price, **scale));
        traces.map(|(price, _)| *price = 0.0).count() > 0
    }

    pub fn ray(&mut self) -> Option<Vec<f64>> {
        self.highs.primal_ray().map(|ray| self.unscaled(ray))
    }

    /// With the signs of prices.
    pub fn multipliers(&mut self) -> Option<Vec<f64>> {
        let ray = self.highs.dual_ray()?;
        Some(ray.iter().zip(&self.row_scales).map(|(multiplier, scale)| -multiplier * scale).collect())
    }

    fn unscaled(&self, mut levels: Vec<f64>) -> Vec<f64> {
        levels.iter_mut().zip(&self.units).for_each(|(level, unit)| *level *= unit);
        levels
    }

    fn costs(&self, first: usize, returns: &[f64]) -> Vec<f64> {
        returns.iter().zip(first..).map(|(value, column)| value * self.return_scale * self.unit(column)).collect()
    }
}

/// `positions` must ascend.
pub(super) fn remove_at<T>(items: &mut Vec<T>, positions: &[usize]) {
    let (mut next, mut gone) = (0.., positions.iter().copied().peekable());
    items.retain(|_| next.next().and_then(|at| gone.next_if_eq(&at)).is_none());
}
