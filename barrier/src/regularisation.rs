//! What is added to each 1/D, and to the diagonal of the equations.
//!
//! The first holds back levels that could run off at no cost and swamp the arithmetic, but slows the dual
//! equations. The second holds back the prices of dependent rows, but slows the primal equations. Neither
//! moves the optimum, and both follow whichever residual lags.

use counterplan_model::tolerance::HARMLESS_RESIDUAL;

use crate::system::Residuals;

/// All in units of the first levels.
const FIRST: Regularisation = Regularisation { columns: 1e-9, rows: 1e-14, refines: false };
/// The top is for inequalities that together force an equation, as in unit commitment. Their pivots are only the
/// slacks' weights, which are lost beside those of the activities unless these are held low.
const COLUMN_RANGE: (f64, f64) = (1e-15, 1e-3);
const LEAST_FOR_ROWS: f64 = 1e-20;
const CHANGE: f64 = 10.0;
const STIFFER: f64 = 100.0;
/// A residual lags if it is this many times what the step should have left.
const LAG: f64 = 2.0;

#[derive(Debug, Clone)]
pub struct Regularisation {
    pub columns: f64,
    pub rows: f64,
    /// Whether the last step left more in the rows than it should have, so that the next solves are measured and refined.
    pub refines: bool,
}

impl Default for Regularisation {
    fn default() -> Self {
        FIRST
    }
}

impl Regularisation {
    /// After a factorisation that rounding has spoilt.
    pub(crate) fn stiffen(&mut self) {
        (self.columns, self.refines) = (self.columns * STIFFER, true);
    }

    pub(crate) fn adapt(&mut self, before: &Residuals, (primal_step, dual_step): (f64, f64), after: &Residuals) {
        let primal_lags = after.primal_residual > LAG * (1.0 - primal_step).max(0.1) * before.primal_residual;
        let dual_lags = after.dual_residual > LAG * (1.0 - dual_step).max(0.1) * before.dual_residual;
        let primal_matters = after.primal_matters();
        let change = match (primal_lags && primal_matters, dual_lags && after.dual_infeasibility > HARMLESS_RESIDUAL) {
            (true, false) => CHANGE,
            (false, true) => 1.0 / CHANGE,
            _ => 1.0,
        };
        self.columns = (self.columns * change).clamp(COLUMN_RANGE.0, COLUMN_RANGE.1);
        if primal_lags && primal_matters {
            self.refines = true;
            self.rows = (self.rows / CHANGE).max(LEAST_FOR_ROWS);
        }
    }
}
