//! Bound propagation: the bounds that the rows, an objective cutoff and dual arguments imply for the columns.
//!
//! Achterberg, Bixby, Gu, Rothberg and Weninger, "Presolve reductions in mixed integer programming" (2020), sections 3.2
//! and 4.4. Every bound is loosened by a plan's tolerance, so rounding cuts off no solution.

use counterplan_model::tolerance::PLAN_TOLERANCE;
use counterplan_model::{Interval, Matrix};

/// One bound may follow from another, down a chain of rows. Each pass follows such chains in one direction.
const PASSES: usize = 4;

/// The rows of a MIP, stored by row.
#[derive(Clone, Copy)]
pub(super) struct Rows<'a> {
    pub by_row: &'a Matrix,
    pub sides: &'a [Interval],
    pub is_integer: &'a [bool],
}

/// The least value of a row's sum within the bounds.
#[derive(Clone, Copy, Default)]
pub(super) struct LeastActivity {
    /// Of the finite terms, with the sum of their absolute values.
    sum: f64,
    terms: f64,
    infinite_terms: usize,
}

fn least_term(entry: f64, bounds: Interval) -> f64 {
    entry * bounds.best_end(-entry)
}

impl LeastActivity {
    pub fn of(entries: impl Iterator<Item = (usize, f64)>, bounds: &[Interval]) -> Self {
        let mut least = Self::default();
        for term in entries.map(|(column, entry)| least_term(entry, bounds[column])) {
            if term.is_finite() {
                (least.sum, least.terms) = (least.sum + term, least.terms + term.abs());
            } else {
                least.infinite_terms += 1;
            }
        }
        least
    }

    /// The most by which `side` exceeds the sum, if one term is left out of that. It errs on the large side.
    pub fn room(self, side: f64, left_out: f64) -> f64 {
        let (left_out, infinite_terms) = if left_out.is_finite() { (left_out, 0) } else { (0.0, 1) };
        if self.infinite_terms > infinite_terms {
            return f64::INFINITY;
        }
        let rounding = 4.0 * f64::EPSILON * self.terms;
        side - (self.sum - left_out) + PLAN_TOLERANCE * (side.abs() + self.terms - left_out.abs()) + rounding
    }
}

/// A row as one or two inequalities `sign * sum <= side`.
pub(super) fn inequalities(sides: Interval) -> impl Iterator<Item = (f64, f64)> {
    [(1.0, sides.upper), (-1.0, -sides.lower)].into_iter().filter(|(_, side)| side.is_finite())
}

impl Rows<'_> {
    pub fn entries(&self, row: usize, sign: f64) -> impl Iterator<Item = (usize, f64)> + Clone {
        self.by_row.column(row).map(move |(column, entry)| (column, sign * entry))
    }

    /// Gives finite bounds to columns that lack them, and changes no other.
    pub fn close_open_bounds(&self, bounds: &mut [Interval]) {
        (0..PASSES).for_each(|_| self.pass(0..self.sides.len(), bounds, true));
    }

    /// Narrows the bounds so that they still hold a best solution, if there is one that returns `cutoff` or more. Returns
    /// false if there is none.
    pub fn narrow(&self, bounds: &mut [Interval], returns: &[f64], cutoff: f64) -> bool {
        let costs = returns.iter().enumerate().filter(|(_, gain)| **gain != 0.0).map(|(column, gain)| (column, -gain));
        for _ in 0..PASSES {
            if cutoff.is_finite() {
                self.propagate(costs.clone(), -cutoff, bounds, false);
            }
            self.pass((0..self.sides.len()).chain((0..self.sides.len()).rev()), bounds, false);
            if bounds.iter().any(|bounds| bounds.width() < 0.0) {
                return false;
            }
            self.drop_useless_levels(bounds, returns);
        }
        true
    }

    fn pass(&self, rows: impl Iterator<Item = usize>, bounds: &mut [Interval], only_open: bool) {
        for row in rows {
            for (sign, side) in inequalities(self.sides[row]) {
                self.propagate(self.entries(row, sign), side, bounds, only_open);
            }
        }
    }

    /// For the inequality `sum of entries <= side`.
    fn propagate(
        &self,
        entries: impl Iterator<Item = (usize, f64)> + Clone,
        side: f64,
        bounds: &mut [Interval],
        only_open: bool,
    ) {
        let least = LeastActivity::of(entries.clone(), bounds);
        if least.infinite_terms > usize::from(!only_open) {
            return;
        }
        for (column, entry) in entries.filter(|(_, entry)| *entry != 0.0) {
            let limit = least.room(side, least_term(entry, bounds[column])) / entry;
            if limit.is_finite() && (!only_open || bounds[column].best_end(entry).is_infinite()) {
                bounds[column] = bounds[column].intersect(self.up_to(column, limit, entry));
            }
        }
    }

    /// The levels up to `limit`, or with a negative `way` down to it.
    fn up_to(&self, column: usize, limit: f64, way: f64) -> Interval {
        match (way > 0.0, self.is_integer[column]) {
            (true, false) => Interval::at_most(limit),
            (true, true) => Interval::at_most(limit.floor() + 0.0),
            (false, false) => Interval::at_least(limit),
            (false, true) => Interval::at_least(limit.ceil() + 0.0),
        }
    }

    /// Dual bound strengthening. A column that does not gain by rising need not rise beyond the level at which it meets
    /// every row by itself. The same holds for falling.
    fn drop_useless_levels(&self, bounds: &mut [Interval], returns: &[f64]) {
        // The highest level that any row can need, and the lowest.
        let mut needed = Vec::from_iter(bounds.iter().map(|bounds| (bounds.lower, bounds.upper)));
        for (row, &sides) in self.sides.iter().enumerate() {
            for (sign, side) in inequalities(sides) {
                let negated = LeastActivity::of(self.entries(row, -sign), bounds);
                for (column, entry) in self.entries(row, -sign) {
                    let level = negated.room(-side, least_term(entry, bounds[column])) / entry;
                    let (highest, lowest) = &mut needed[column];
                    if entry > 0.0 { *highest = level.max(*highest) } else { *lowest = level.min(*lowest) }
                }
            }
        }
        for (column, (highest, lowest)) in needed.into_iter().enumerate() {
            let (bounds, is_integer) = (&mut bounds[column], self.is_integer[column]);
            if returns[column] <= 0.0 && highest.is_finite() {
                bounds.upper = bounds.nearest(if is_integer { highest.ceil() + 0.0 } else { highest });
            }
            if returns[column] >= 0.0 && lowest.is_finite() {
                bounds.lower = bounds.nearest(if is_integer { lowest.floor() + 0.0 } else { lowest });
            }
        }
    }
}
