//! The way back from a presolved block: the levels of the removed activities, and the prices of the removed rows.
//!
//! Andersen and Andersen, "Presolving in linear programming" (1995). The steps are undone in reverse. Prices and reduced
//! costs are those of the minimisation, so a positive reduced cost points to the lower bound.

use counterplan_model::tolerance::{PROVED, is_within_reach};
use counterplan_model::{Interval, Matrix};

pub(super) enum Step {
    /// The activity's level is `constant`, plus its partners' levels times their factors.
    Removal { column: usize, cost: f64, constant: f64 },
    /// A row of one activity became bounds.
    Singleton { row: usize, value: f64, narrowed: Narrowed },
    /// The row held only with every activity as far as it goes in `way`. Their removals follow.
    Forcing { row: usize, way: f64, entries: Vec<(usize, f64)> },
    /// An equation expressed `column` by the narrowed partner. Its removal follows.
    Doubleton { row: usize, column: usize, value: f64, factor: f64, narrowed: Narrowed },
    /// An equation expressed `column`, and kept it within its bounds. Its removal follows.
    Definition { row: usize, column: usize, value: f64 },
}

/// An activity's bounds before and after a step.
pub(super) struct Narrowed {
    pub column: usize,
    pub old: Interval,
    pub new: Interval,
}

/// A reduced cost, and its terms.
pub type ReducedCost = (f64, f64);

pub struct Postsolve {
    pub(super) steps: Vec<Step>,
    /// The column of each removal, as it was then.
    pub(super) removed: Matrix,
    /// A column for each removal, with its factors by activity.
    pub(super) partners: Matrix,
}

impl Postsolve {
    /// `weight` is 1 for levels, and 0 for the rates of a ray.
    pub fn restore_levels(&self, levels: &mut [f64], weight: f64) {
        let mut removal = self.partners.columns();
        for step in self.steps.iter().rev() {
            if let Step::Removal { column, constant, .. } = step {
                removal -= 1;
                levels[*column] = weight * constant + self.partners.column_dot(removal, levels);
            }
        }
    }

    /// `prices` are by row and `reduced` by activity, and both are zero for what was removed. Without `levels`, the
    /// prices are Farkas multipliers and the costs do not count.
    pub fn restore_prices(&self, prices: &mut [f64], mut reduced: Vec<ReducedCost>, levels: Option<&[f64]>) {
        let mut removals = (0..self.removed.columns()).rev();
        // The bound that backs a reduced cost, unless that is only rounding.
        let backing = |Narrowed { column, new, .. }: &Narrowed, (cost, terms): ReducedCost| {
            let bound = new.best_end(-cost);
            let backs = levels.map_or(cost.abs() > PROVED * terms, |levels| is_within_reach(levels[*column], bound));
            (backs && cost != 0.0).then_some(bound)
        };
        for step in self.steps.iter().rev() {
            match step {
                Step::Removal { column, cost, .. } => {
                    let cost = if levels.is_some() { *cost } else { 0.0 };
                    let entries = removals.next().into_iter().flat_map(|removal| self.removed.column(removal));
                    reduced[*column] =
                        entries.fold((cost, cost.abs()), |sum, (row, value)| charged(sum, value * prices[row]));
                }
                Step::Singleton { row, value, narrowed } => {
                    let own = reduced[narrowed.column];
                    if backing(narrowed, own).is_some_and(|bound| bound != narrowed.old.best_end(-own.0)) {
                        (prices[*row], reduced[narrowed.column]) = (own.0 / value, charged(own, own.0));
                    }
                }
                Step::Forcing { row, way, entries } => {
                    let needed = entries.iter().map(|&(column, value)| way * reduced[column].0 / value);
                    prices[*row] = way * needed.fold(0.0, f64::max);
                    entries
                        .iter()
                        .for_each(|&(column, value)| reduced[column] = charged(reduced[column], value * prices[*row]));
                }
                Step::Definition { row, column, value } => {
                    let own = reduced[*column];
                    (prices[*row], reduced[*column]) = (own.0 / value, charged(own, own.0));
                }
                Step::Doubleton { row, column, value, factor, narrowed } => {
                    let (joint, own) = (reduced[narrowed.column], reduced[*column]);
                    // Rounding goes to the one with the larger terms.
                    let is_own = backing(narrowed, joint).map_or(2.0 * (factor * own.1).abs() > joint.1, |bound| {
                        bound != narrowed.old.best_end(-joint.0)
                    });
                    let charge = own.0 - if is_own { joint.0 / factor } else { 0.0 };
                    (prices[*row], reduced[*column]) = (charge / value, charged(own, charge));
                    reduced[narrowed.column] = (if is_own { 0.0 } else { joint.0 }, joint.1);
                }
            }
        }
    }
}

fn charged((cost, terms): ReducedCost, charge: f64) -> ReducedCost {
    (cost - charge, terms + charge.abs())
}
