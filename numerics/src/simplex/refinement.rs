//! Has HiGHS mend a basis that is optimal only within its tolerances, by magnifying what is left to gain and to meet.
//!
//! Gleixner, Steffy and Wolter, "Iterative refinement for linear programming" (2016). Only the basis is kept, and its
//! figures are then worked out in higher precision. The prices go first and the levels after them, since in a degenerate
//! LP the least gain can move the levels far.

use counterplan_model::Interval;
use counterplan_model::cancel::Cancel;
use counterplan_model::sums::{Margin, RowSum};
use counterplan_model::tolerance::FIRM_PRICE;
use highs_sys::MODEL_STATUS_OPTIMAL;

use super::SolverError;
use super::problem::Problem;
use super::scaled::{Attempt, Scaled};

/// More would raise the rounding of the data above HiGHS's tolerance.
const MAGNIFICATION: f64 = (1 << 20) as f64;
/// A loss of so many typical returns keeps a column out as well as a larger one does.
const PROHIBITIVE: f64 = 1e2;

/// After an optimal solve. `bounds` and `sides` are as HiGHS has them. The caller must load them again.
pub(super) fn refine_basis(
    problem: &Problem,
    scaled: &mut Scaled,
    bounds: &[Interval],
    sides: &[Interval],
    cancel: &Cancel,
) -> Result<(), SolverError> {
    let (size, (_, mut prices), mut sides) = (scaled.return_size(), scaled.solution(), sides.to_vec());
    // A row's sum has no cost of its own. So a row with a firm price is held at its side, and any other starts from zero.
    for (row, (price, sides)) in prices.iter_mut().zip(&mut sides).enumerate().filter(|(_, row)| !row.1.is_point()) {
        match sides.best_end(*price) {
            side if side.is_finite() && price.abs() * scaled.row_size(row) > FIRM_PRICE * size => {
                *sides = Interval::exactly(side)
            }
            _ => *price = 0.0,
        }
    }
    let gain = |(column, &own): (usize, &f64)| {
        let gain = Margin::precise(own, problem.matrix.column(column).map(|(row, entry)| (entry, prices[row]))).gain;
        gain.clamp(-PROHIBITIVE * size, PROHIBITIVE * size)
    };
    scaled.set_returns(&Vec::from_iter(problem.returns.iter().enumerate().map(gain)), size / MAGNIFICATION)?;
    scaled.set_sides(0, sides.iter().copied())?;
    if scaled.run(Attempt::PRIMAL, cancel)? == MODEL_STATUS_OPTIMAL {
        let (levels, _) = scaled.solution();
        let sums = RowSum::all(&problem.matrix, &levels);
        let room = |(sides, sum): (&Interval, RowSum)| sides.shifted(-sum.sum).shifted(-sum.remainder);
        scaled.set_sides(0, sides.iter().zip(sums).map(room).map(|room| room.times(MAGNIFICATION)))?;
        let room = bounds.iter().zip(levels).map(|(bounds, level)| bounds.shifted(-level));
        scaled.highs.change_bounds(0, room.map(|room| room.times(MAGNIFICATION)))?;
        scaled.run(Attempt::DUAL, cancel)?;
    }
    scaled.set_returns(&problem.returns, size)
}
