//! An LP as its user gave it, and the tests that a solver's answer must pass on it. Nothing here is scaled.

use counterplan_model::sizes::least_size;
use counterplan_model::tolerance::{CANCELLED, SIGNIFICANT, SOLVED, allowed_gain, allowed_miss, is_within_reach};
use counterplan_model::{Interval, Matrix, dot};

const MOST_ROWS_OF_SMALL: usize = 50;

/// Maximise `returns . x`, with `x` within `bounds` and `matrix x` within `sides`.
#[derive(Default)]
pub(super) struct Problem {
    pub matrix: Matrix,
    pub bounds: Vec<Interval>,
    pub sides: Vec<Interval>,
    pub returns: Vec<f64>,
    /// By column: the terms that its return was added up from.
    pub return_terms: Vec<f64>,
}

impl Problem {
    /// The reduced return of a column at this weight of the objective, and its terms.
    #[inline]
    pub fn gain(&self, column: usize, weight: f64, prices: &[f64]) -> (f64, f64) {
        let own = (weight * self.returns[column], weight * self.return_terms[column]);
        let charges = self.matrix.column(column).map(|(row, value)| value * prices[row]);
        charges.fold(own, |(gain, terms), charge| (gain - charge, terms + charge.abs()))
    }

    /// Whether pivots in higher precision are too dear to mend every trace of rounding.
    pub fn is_large(&self) -> bool {
        self.sides.len() > MOST_ROWS_OF_SMALL
    }

    /// By row: the terms against which rounding in levels near zero is judged. That is its least entry, up to 1. A large
    /// LP gets a tenth of what a proof allows.
    pub fn row_floors(&self) -> Vec<f64> {
        if self.is_large() {
            return self.matrix.row_maxima().into_iter().map(|size| 0.1 * allowed_miss(0.0, size) / SOLVED).collect();
        }
        let mut floors = vec![1.0; self.sides.len()];
        self.matrix.all_entries().for_each(|(row, value)| floors[row] = value.abs().min(floors[row]));
        floors
    }

    /// Whether the levels, which are within their bounds, meet the rows. A row with a
    /// price must be at the side that this points to.
    pub fn is_program(&self, levels: &[f64], prices: &[f64]) -> bool {
        let (mut floors, mut breach_worth) = (None, 0.0);
        for (row, (sum, terms)) in self.matrix.times(levels).into_iter().zip(self.matrix.turnovers(levels)).enumerate()
        {
            let (sides, price) = (self.sides[row], prices.get(row).copied().unwrap_or(0.0));
            let miss = if price == 0.0 { sides.distance(sum) } else { (sides.best_end(price) - sum).abs() };
            if !(miss <= SOLVED * terms || miss <= SOLVED * floors.get_or_insert_with(|| self.row_floors())[row]) {
                return false;
            }
            breach_worth += (miss - CANCELLED * terms).max(0.0) * price.abs();
        }
        // A small miss at a large price can be worth more than the whole plan.
        breach_worth <= SOLVED * self.objective_terms(levels)
    }

    fn objective_terms(&self, levels: &[f64]) -> f64 {
        self.return_terms.iter().zip(levels).map(|(terms, level)| terms * level.abs()).sum()
    }

    /// Whether they meet the rows within this share of their terms, or of 1.
    pub fn is_roughly_met(&self, levels: &[f64], share: f64) -> bool {
        let mut rows = self.sides.iter().zip(self.matrix.times(levels)).zip(self.matrix.turnovers(levels));
        rows.all(|((sides, sum), terms)| sides.breach(sum, terms) <= share)
    }

    /// Whether they are a program at whose prices nothing is left to gain.
    pub fn is_optimum(&self, levels: &[f64], prices: &[f64]) -> bool {
        let gains_nothing = |(column, &level): (usize, &f64)| {
            let (gain, terms) = self.gain(column, 1.0, prices);
            gain.abs() <= SOLVED * terms || self.bounds[column].best_end(gain) == level
        };
        self.is_program(levels, prices) && levels.iter().enumerate().all(gains_nothing)
    }

    /// Likewise, but only as exactly as a run's proof asks, and up to a gap of this share of the objective's terms.
    pub fn is_nearly_optimum(&self, levels: &[f64], prices: &[f64], share: f64) -> bool {
        let (sums, terms, largest) =
            (self.matrix.times(levels), self.matrix.turnovers(levels), self.matrix.row_maxima());
        let (least_return, mut gap) = (least_size(self.returns.iter().copied()).unwrap_or(1.0), 0.0);
        for (row, (sides, &price)) in self.sides.iter().zip(prices).enumerate() {
            if sides.distance(sums[row]) > allowed_miss(terms[row], largest[row]) {
                return false;
            }
            gap += (price * (sides.best_end(price) - sums[row])).abs();
        }
        for (column, &level) in levels.iter().enumerate() {
            let (gain, terms) = self.gain(column, 1.0, prices);
            let largest = self.matrix.column(column).fold(0.0, |largest, (_, value)| value.abs().max(largest));
            gap += match self.bounds[column].best_end(gain) {
                end if is_within_reach(level, end) => gain * (end - level),
                _ if gain.abs() <= allowed_gain(terms, largest, least_return) => (gain * level).abs(),
                _ => return false,
            };
        }
        gap <= share * self.objective_terms(levels)
    }

    /// Whether the rows, added up with these multipliers, cannot be met within the bounds.
    pub fn is_contradiction(&self, multipliers: &[f64]) -> bool {
        let mut best = (0.0, 0.0);
        let mut add = |term: f64| best = (best.0 + term, best.1 + term.abs());
        for (sides, &multiplier) in self.sides.iter().zip(multipliers) {
            add(multiplier * sides.best_end(multiplier));
        }
        for (column, bounds) in self.bounds.iter().enumerate() {
            let (gain, terms) = self.gain(column, 0.0, multipliers);
            if gain.abs() > CANCELLED * terms {
                add(gain * bounds.best_end(gain));
            }
        }
        best.0 < -SOLVED * best.1
    }

    /// Whether a direction, which the bounds allow, leaves no row and gains.
    pub fn is_ray(&self, ray: &[f64]) -> bool {
        let mut rows = self.sides.iter().zip(self.matrix.times(ray)).zip(self.matrix.turnovers(ray));
        rows.all(|((sides, sum), terms)| sides.recession().distance(sum) <= SIGNIFICANT * terms)
            && dot(&self.returns, ray) > SOLVED * self.objective_terms(ray)
    }
}
