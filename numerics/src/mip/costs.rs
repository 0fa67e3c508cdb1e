//! The objective as HiGHS is given it.
//!
//! HiGHS's tolerances are absolute: it prunes a node that could gain less than 1e-6, and its cuts and bounds are off by
//! about 1e-9 of the largest cost. So the costs are scaled by the size of the optimum, and not by their own sizes. A
//! penalty that is far above that size is capped, which relaxes the model and so leaves its bound valid.

use counterplan_model::Interval;
use counterplan_model::sizes::{least_size, power_of_two, typical_size};

/// The objective is scaled to at least this size.
const LEAST_SCALED_OBJECTIVE: f64 = 64.0;
/// No cost may exceed the objective's size by more than this factor.
const WIDEST_SPREAD: f64 = 1e5;
/// A scaling still holds for an objective that has turned out this many times smaller.
const LEEWAY: f64 = 16.0;
/// What HiGHS's bound may be off by, as a share of the size that the costs were scaled for.
const BOUND_ERROR: f64 = 1e-7;

pub(super) struct ScaledCosts {
    /// To be minimised, in units of `unit`.
    pub costs: Vec<f64>,
    pub unit: f64,
    /// The return that the caps leave out, at the ends of the columns' bounds.
    pub offset: f64,
    /// Among the returns of the columns that are not fixed, after capping.
    largest: f64,
}

impl ScaledCosts {
    /// `size` is that of the objective. Without it, nothing is capped.
    pub fn new(returns: &[f64], bounds: &[Interval], size: Option<f64>) -> Self {
        let free = returns.iter().zip(bounds).filter(|(_, bounds)| !bounds.is_point()).map(|(&gain, _)| gain);
        let typical = typical_size(free.clone()).unwrap_or(1.0);
        let cap = size.map_or(f64::INFINITY, |size| WIDEST_SPREAD * size);
        // Without a size, the least cost stands for it, as far as the largest allows.
        let at_least = typical_size(free.clone().map(f64::abs).reduce(f64::max)).map(|largest| largest / WIDEST_SPREAD);
        let size = size.or(least_size(free).into_iter().chain(at_least).reduce(f64::max)).unwrap_or(1.0);
        let unit = typical.min(power_of_two(size / LEAST_SCALED_OBJECTIVE));
        let mut scaled = Self { costs: Vec::new(), unit, offset: 0.0, largest: 0.0 };
        for (&gain, bounds) in returns.iter().zip(bounds) {
            let best_end = bounds.best_end(gain);
            let capped = match best_end.is_finite() {
                true if bounds.is_point() => 0.0,
                true => gain.clamp(-cap, cap),
                false => gain,
            };
            if capped != gain {
                scaled.offset += (gain - capped) * best_end;
            }
            scaled.largest = scaled.largest.max(capped.abs());
            scaled.costs.push(-capped / unit);
        }
        scaled
    }

    /// The least size of an objective for which HiGHS's bound is accurate under this scaling.
    fn least_objective(&self) -> f64 {
        (self.unit * LEAST_SCALED_OBJECTIVE).max(self.largest / WIDEST_SPREAD)
    }

    pub fn suits(&self, size: f64) -> bool {
        self.largest == 0.0 || self.least_objective() <= LEEWAY * size
    }

    /// To be added to a bound before it is known whether the scaling suits the optimum.
    pub fn bound_error(&self) -> f64 {
        BOUND_ERROR * self.least_objective()
    }
}
