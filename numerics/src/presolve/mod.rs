//! Removes from one block of an LP what an interior-point method would stumble over or waste time on.
//!
//! Only its own rows are used as evidence, so the prices of the linking rows stay true. A block without linking rows
//! is a whole model. Each step is noted for [`Postsolve`].

mod live;
mod postsolve;
mod reduction;
mod rules;
mod substitution;
#[cfg(test)]
mod tests;

use counterplan_model::{Interval, Matrix};

pub use self::postsolve::{Postsolve, ReducedCost};
use self::reduction::Reduction;
pub use self::reduction::{Block, Contradiction};

/// Presolve ends when it has looked at each entry, row and column this often, even if more could be done.
const MOST_PASSES: usize = 60;

/// The block as a minimisation, in its original numbering. The rows are its own, then the linking ones.
pub struct Reduced {
    pub matrix: Matrix,
    pub costs: Vec<f64>,
    pub constant: f64,
    pub bounds: Vec<Interval>,
    /// For the own rows. One that was removed is free.
    pub sides: Vec<Interval>,
    /// For all rows: what removed activities add to the sum.
    pub offsets: Vec<f64>,
    pub removed: Vec<bool>,
    pub postsolve: Postsolve,
}

/// `costs` are by activity. A bound of the size `far` is no place to fix an activity that costs nothing.
pub fn presolve(block: Block, costs: Vec<f64>, constant: f64, far: f64) -> Result<Reduced, Contradiction> {
    let budget = MOST_PASSES * (block.own.entries() + block.linking.entries() + block.sides.len() + costs.len());
    let mut lp = Reduction::new(block, costs, constant, far);
    let (mut due, mut entries) = (Vec::new(), Vec::new());
    // Substitutions make rows longer, so they wait until the plain rules have done all that they can.
    for substitutes in [false, true] {
        (0..lp.sides.len())
            .filter(|&row| !substitutes || lp.sides[row].is_point())
            .for_each(|row| lp.due_rows.add(row));
        while !(lp.due_rows.is_empty() && lp.due_columns.is_empty()) && lp.matrix.work <= budget {
            crate::interrupt::check();
            lp.due_columns.take(&mut due);
            due.iter().try_for_each(|&column| lp.reduce_column(column as usize, &mut entries))?;
            lp.due_rows.take(&mut due);
            for row in due.iter().map(|&row| row as usize) {
                lp.reduce_row(row, &mut entries)?;
                if substitutes && lp.sides[row].is_point() {
                    lp.substitute(row, &entries)?;
                }
            }
        }
    }
    lp.due_columns.take(&mut due);
    due.iter().try_for_each(|&column| lp.reduce_column(column as usize, &mut entries))?;
    let Reduction { matrix, costs, constant, bounds, sides, offsets, removed, postsolve, .. } = lp;
    Ok(Reduced { matrix: matrix.into_matrix(), costs, constant, bounds, sides, offsets, removed, postsolve })
}
