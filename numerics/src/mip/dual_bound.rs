//! A bound on an LP from any multipliers for its rows, as by Neumaier and Shcherbina (2004). It is worked out from the
//! model's own figures, so it holds however inexact the solver that suggested the multipliers was.

use counterplan_model::tolerance::{CANCELLED, PROVED, SOLVED};

use crate::simplex::Constraints;

impl Constraints<'_> {
    /// What no solution returns more than, and the sum of that figure's absolute terms.
    pub(super) fn on_return(&self, returns: &[f64], prices: &[f64]) -> (f64, f64) {
        self.sum(|column| returns[column], prices)
    }

    /// Whether these Farkas multipliers prove that there is no solution.
    pub(super) fn is_infeasible(&self, multipliers: &[f64]) -> bool {
        let (bound, terms) = self.sum(|_| 0.0, multipliers);
        bound < -PROVED * terms
    }

    fn sum(&self, own: impl Fn(usize) -> f64, prices: &[f64]) -> (f64, f64) {
        let (mut bound, mut all_terms) = (0.0, 0.0);
        let mut add = |term: f64| (bound, all_terms) = (bound + term, all_terms + term.abs());
        let prices = Vec::from_iter(self.sides.iter().zip(prices).map(|(sides, &price)| sides.bounded_slope(price)));
        self.sides.iter().zip(&prices).for_each(|(sides, &price)| add(price * sides.best_end(price)));
        for (column, bounds) in self.bounds.iter().enumerate() {
            let charges = self.matrix.column(column).map(|(row, entry)| entry * prices[row]);
            let (gain, terms) = charges
                .fold((own(column), own(column).abs()), |(gain, terms), charge| (gain - charge, terms + charge.abs()));
            let end = bounds.best_end(gain);
            let rounding = if end.is_finite() { CANCELLED * terms } else { SOLVED * terms };
            add(gain * if gain.abs() <= rounding { bounds.nearest(0.0) } else { end });
        }
        if bound.is_finite() { (bound, all_terms) } else { (f64::INFINITY, 0.0) }
    }
}
