//! An LP that is changed and solved again from its last basis. It always maximises.
//!
//! HiGHS's tolerances are absolute, so rows and objective are brought to a standard size first.

use highs_sys::*;

use super::SolverError;
use super::highs::{Highs, Setting};
use crate::lp::Lp;
use crate::scale::{power_of_two, typical_size};
use crate::{Interval, Matrix};

/// For scaled rows and returns. Two digits inside [`crate::PLAN_TOLERANCE`], since errors add up over sectors.
const TOLERANCE: f64 = 1e-8;
/// The last resort for an LP that cannot be solved to [`TOLERANCE`].
const LOOSE_TOLERANCE: f64 = 1e-6;
/// A typical return is scaled to this, which keeps returns a million times smaller above the tolerance.
const STANDARD_RETURN: f64 = 4.0;
/// A solve that takes more pivots than this for each row and column is going in circles.
const PIVOTS_PER_DIMENSION: usize = 100;

/// The status is known by then, so the search for a least conflict must not hold the run up for long.
const CONFLICT_SECONDS: f64 = 20.0;

const DUAL_SIMPLEX: HighsInt = 1;
const PRIMAL_SIMPLEX: HighsInt = 4;

/// What has changed since the last solve. It decides which simplex method can use the old basis.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Change {
    /// Returns, or new columns.
    Prices,
    /// Sides or bounds.
    Quotas,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Verdict {
    /// `prices` are the rise in the optimum per unit of each row's side.
    Optimal {
        levels: Vec<f64>,
        prices: Vec<f64>,
    },
    Infeasible,
    Unbounded,
}

/// By column, then by row.
pub struct Basis {
    pub(super) is_basic: Vec<bool>,
    pub(super) at_upper: Vec<bool>,
}

pub struct Simplex {
    highs: Highs,
    row_scales: Vec<f64>,
    return_scale: f64,
    /// Rows that no column enters are judged here when there are no columns at all, which HiGHS calls empty.
    sides: Vec<Interval>,
    warm: bool,
}

impl Simplex {
    /// An LP whose returns are all zero.
    pub fn new(matrix: &Matrix, bounds: &[Interval], sides: &[Interval]) -> Result<Self, SolverError> {
        let mut simplex = Self::with_rows(sides, &row_sizes(matrix))?;
        simplex.add_columns(matrix, bounds, &vec![0.0; bounds.len()])?;
        Ok(simplex)
    }

    /// With the LP's objective as its returns.
    pub fn of(lp: &Lp) -> Result<Self, SolverError> {
        let mut simplex = Self::new(&lp.matrix, &lp.bounds, &lp.sides)?;
        simplex.set_returns(&lp.returns()).map(|()| simplex)
    }

    /// An LP with no columns yet, whose rows will have coefficients of about these sizes.
    pub fn with_rows(sides: &[Interval], row_sizes: &[f64]) -> Result<Self, SolverError> {
        let mut highs = Highs::new();
        highs.set(c"output_flag", Setting::Flag(false));
        // HiGHS fixes a thread's pool at its first solve, and then fails models that ask for another size.
        highs.set(c"threads", Setting::Integer(1));
        highs.set(c"solver", Setting::Text(c"simplex"));
        highs.set(c"small_matrix_value", Setting::Real(1e-12));
        for limit in [c"large_matrix_value", c"infinite_bound", c"infinite_cost"] {
            highs.set(limit, Setting::Real(1e100));
        }
        let row_scales: Vec<f64> = row_sizes.iter().map(|&size| 1.0 / power_of_two(size)).collect();
        highs.add_empty_rows(sides.iter().zip(&row_scales).map(|(sides, &scale)| sides.times(scale)))?;
        let mut simplex = Self { highs, row_scales, return_scale: -1.0, sides: sides.to_vec(), warm: false };
        simplex.set_tolerance(TOLERANCE);
        Ok(simplex)
    }

    pub fn add_columns(&mut self, matrix: &Matrix, bounds: &[Interval], returns: &[f64]) -> Result<(), SolverError> {
        let (starts, rows, _) = matrix.parts();
        let values: Vec<f64> = matrix.all_entries().map(|(row, value)| value * self.row_scales[row]).collect();
        self.highs.add_columns(&self.costs(returns), bounds, (starts, rows, &values))
    }

    /// `entries` are by column.
    pub fn add_row(&mut self, entries: &[(usize, f64)], sides: Interval) -> Result<(), SolverError> {
        let scale = 1.0 / power_of_two(entries.iter().fold(0.0, |largest, entry| entry.1.abs().max(largest)));
        self.row_scales.push(scale);
        self.sides.push(sides);
        let scaled = entries.iter().filter(|entry| entry.1 != 0.0).map(|&(column, value)| (column, value * scale));
        self.highs.add_row(sides.times(scale), scaled)
    }

    /// `rows` must ascend. Those that remain keep their order.
    pub fn delete_rows(&mut self, rows: &[usize]) -> Result<(), SolverError> {
        for &row in rows.iter().rev() {
            self.row_scales.remove(row);
            self.sides.remove(row);
        }
        self.highs.delete_rows(rows)
    }

    /// `columns` must ascend. Those that remain keep their order.
    pub fn delete_columns(&mut self, columns: &[usize]) -> Result<(), SolverError> {
        self.highs.delete_columns(columns)
    }

    pub fn set_returns(&mut self, returns: &[f64]) -> Result<(), SolverError> {
        self.set_returns_of_size(returns, typical_size(returns.iter().copied()).unwrap_or(1.0))
    }

    /// For returns whose own sizes mislead, such as differences that may cancel to noise.
    pub fn set_returns_of_size(&mut self, returns: &[f64], size: f64) -> Result<(), SolverError> {
        // The sign is turned here, and HiGHS minimises.
        self.return_scale = -STANDARD_RETURN / power_of_two(size);
        self.highs.change_costs(&self.costs(returns))
    }

    /// Changes the bounds of the columns from `first` on.
    pub fn set_bounds(&mut self, first: usize, bounds: &[Interval]) -> Result<(), SolverError> {
        self.highs.change_bounds(first, bounds.iter().copied())
    }

    /// Changes the sides of the rows from `first` on.
    pub fn set_sides(&mut self, first: usize, sides: &[Interval]) -> Result<(), SolverError> {
        self.sides[first..first + sides.len()].copy_from_slice(sides);
        let scaled = sides.iter().zip(&self.row_scales[first..]).map(|(sides, &scale)| sides.times(scale));
        self.highs.change_sides(first, scaled)
    }

    pub fn solve(&mut self, change: Change) -> Result<Verdict, SolverError> {
        if self.highs.columns() == 0 {
            let feasible = self.sides.iter().all(|sides| sides.distance(0.0) <= TOLERANCE);
            let optimal = Verdict::Optimal { levels: Vec::new(), prices: vec![0.0; self.sides.len()] };
            return Ok(if feasible { optimal } else { Verdict::Infeasible });
        }
        let strategy = if self.warm && change == Change::Prices { PRIMAL_SIMPLEX } else { DUAL_SIMPLEX };
        let mut status = self.run(strategy, !self.warm);
        // Only an optimum is taken at once. Presolve can mistake unbounded for infeasible, and a warm
        // solve can end as unknown.
        let mut retries =
            [(PRIMAL_SIMPLEX, TOLERANCE), (DUAL_SIMPLEX, TOLERANCE), (DUAL_SIMPLEX, LOOSE_TOLERANCE)].into_iter();
        let mut said_infeasible = false;
        loop {
            match status {
                MODEL_STATUS_OPTIMAL => break,
                MODEL_STATUS_UNBOUNDED => return Ok(Verdict::Unbounded),
                MODEL_STATUS_INFEASIBLE if said_infeasible => return Ok(Verdict::Infeasible),
                MODEL_STATUS_INFEASIBLE => said_infeasible = true,
                _ => {}
            }
            let Some((strategy, tolerance)) = retries.next() else {
                return Err(SolverError(format!(
                    "HiGHS ended with model status {status}; the model may be badly scaled"
                )));
            };
            self.highs.forget_basis();
            self.set_tolerance(tolerance);
            status = self.run(strategy, false);
            self.set_tolerance(TOLERANCE);
        }
        let (levels, mut prices) = self.highs.solution();
        prices.iter_mut().zip(&self.row_scales).for_each(|(price, scale)| *price *= scale / self.return_scale);
        Ok(Verdict::Optimal { levels, prices })
    }

    /// Makes the next solve start from nothing, with presolve.
    pub fn restart(&mut self) {
        self.highs.forget_basis();
        self.warm = false;
    }

    /// After [`Verdict::Optimal`].
    pub fn basis(&self) -> Basis {
        let (is_basic, at_upper) = self
            .highs
            .basis()
            .into_iter()
            .map(|status| (status == kHighsBasisStatusBasic, status == kHighsBasisStatusUpper))
            .unzip();
        Basis { is_basic, at_upper }
    }

    /// After [`Verdict::Infeasible`]: rows and columns that conflict by themselves, as few as are found in time.
    pub fn conflict(&mut self) -> Option<(Vec<usize>, Vec<usize>)> {
        self.highs.set(c"iis_strategy", Setting::Integer(kHighsIisStrategyFromLpRowPriority));
        self.highs.set(c"iis_time_limit", Setting::Real(CONFLICT_SECONDS));
        self.highs.conflict()
    }

    /// After [`Verdict::Unbounded`]: a direction of endless gain, if HiGHS has one.
    pub fn ray(&mut self) -> Option<Vec<f64>> {
        self.highs.primal_ray()
    }

    fn run(&mut self, strategy: HighsInt, presolve: bool) -> HighsInt {
        let pivots = 10_000 + PIVOTS_PER_DIMENSION * (self.highs.columns() + self.sides.len());
        self.highs.set(c"simplex_iteration_limit", Setting::Integer(pivots.try_into().unwrap_or(HighsInt::MAX)));
        self.highs.set(c"simplex_strategy", Setting::Integer(strategy));
        self.highs.set(c"presolve", Setting::Text(if presolve { c"on" } else { c"off" }));
        self.warm = true;
        self.highs.run()
    }

    fn set_tolerance(&mut self, tolerance: f64) {
        self.highs.set(c"primal_feasibility_tolerance", Setting::Real(tolerance));
        self.highs.set(c"dual_feasibility_tolerance", Setting::Real(tolerance));
    }

    fn costs(&self, returns: &[f64]) -> Vec<f64> {
        returns.iter().map(|value| value * self.return_scale).collect()
    }
}

/// For each row, the geometric mean of its least and greatest coefficient.
pub(super) fn row_sizes(matrix: &Matrix) -> Vec<f64> {
    let mut least = vec![f64::MAX; matrix.rows()];
    matrix.all_entries().for_each(|(row, value)| least[row] = value.abs().min(least[row]));
    matrix
        .row_maxima()
        .into_iter()
        .zip(least)
        .map(|(greatest, least)| (greatest * least.max(greatest * 1e-8)).sqrt())
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Maximise 3x + 2y with x <= 3, y <= 3 and scale * (x + y) <= scale * 4.
    fn two_products(scale: f64) -> Simplex {
        let matrix = Matrix::from_triplets(1, 2, vec![(0, 0, scale), (0, 1, scale)]);
        let mut simplex =
            Simplex::new(&matrix, &[Interval::new(0.0, 3.0); 2], &[Interval::at_most(4.0 * scale)]).unwrap();
        simplex.set_returns(&[3.0, 2.0]).unwrap();
        simplex
    }

    #[test]
    fn prices_are_per_unit_of_the_unscaled_side() {
        let tiny = 2f64.powi(-40);
        let verdict = two_products(tiny).solve(Change::Prices).unwrap();
        assert_eq!(verdict, Verdict::Optimal { levels: vec![3.0, 1.0], prices: vec![2.0 / tiny] });
    }

    #[test]
    fn each_verdict_follows_a_change() {
        let mut simplex = two_products(1.0);
        simplex.set_sides(0, &[Interval::at_least(7.0)]).unwrap();
        assert_eq!(simplex.solve(Change::Quotas).unwrap(), Verdict::Infeasible);
        simplex.set_bounds(1, &[Interval::NON_NEGATIVE]).unwrap();
        assert_eq!(simplex.solve(Change::Quotas).unwrap(), Verdict::Unbounded);
        assert!(simplex.ray().unwrap()[1] > 0.0);
    }

    #[test]
    fn rows_without_columns_are_still_judged() {
        let mut simplex = Simplex::new(&Matrix::new(1), &[], &[Interval::at_least(1.0)]).unwrap();
        assert_eq!(simplex.solve(Change::Prices).unwrap(), Verdict::Infeasible);
    }
}
