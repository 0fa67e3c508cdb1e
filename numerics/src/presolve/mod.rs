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

use counterplan_model::cancel::{Cancel, Cancelled};
use counterplan_model::{Interval, Matrix};

pub use self::postsolve::{Postsolve, ReducedCost};
pub use self::reduction::Block;
use self::reduction::{Contradiction, Reduction};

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

/// The block's own rows cannot all hold, as far as presolve can tell.
pub struct Infeasible {
    /// Farkas multipliers for the own rows, with the signs of prices in a maximisation. Empty if bounds cross.
    pub multipliers: Vec<f64>,
}

/// `costs` are by activity. An activity that costs nothing is not fixed at a bound that is `huge` or larger.
pub fn presolve(
    block: Block,
    (costs, constant): (Vec<f64>, f64),
    huge: f64,
    cancel: &Cancel,
) -> Result<Result<Reduced, Infeasible>, Cancelled> {
    let budget = MOST_PASSES * (block.own.entries() + block.linking.entries() + block.sides.len() + costs.len());
    let mut lp = Reduction::new(block, costs, constant, huge);
    let (mut due, mut entries) = (Vec::new(), Vec::new());
    // Substitutions make rows longer, so they wait until the plain rules have done all that they can.
    for substitutes in [false, true] {
        (0..lp.sides.len())
            .filter(|&row| !substitutes || lp.sides[row].is_point())
            .for_each(|row| lp.due_rows.add(row));
        while !(lp.due_rows.is_empty() && lp.due_columns.is_empty()) && lp.matrix.work <= budget {
            cancel.check()?;
            if let Err(contradiction) = lp.pass(substitutes, &mut due, &mut entries) {
                return Ok(Err(lp.multipliers(contradiction)));
            }
        }
    }
    if let Err(contradiction) = lp.reduce_columns(&mut due, &mut entries) {
        return Ok(Err(lp.multipliers(contradiction)));
    }
    let Reduction { matrix, costs, constant, bounds, sides, offsets, removed, postsolve, .. } = lp;
    Ok(Ok(Reduced { matrix: matrix.into_matrix(), costs, constant, bounds, sides, offsets, removed, postsolve }))
}

impl Reduction {
    fn reduce_columns(&mut self, due: &mut Vec<u32>, entries: &mut Vec<(usize, f64)>) -> Result<(), Contradiction> {
        self.due_columns.take(due);
        due.iter().try_for_each(|&column| self.reduce_column(column as usize, entries))
    }

    fn pass(
        &mut self,
        substitutes: bool,
        due: &mut Vec<u32>,
        entries: &mut Vec<(usize, f64)>,
    ) -> Result<(), Contradiction> {
        self.reduce_columns(due, entries)?;
        self.due_rows.take(due);
        for row in due.iter().map(|&row| row as usize) {
            self.reduce_row(row, entries)?;
            if substitutes && self.sides[row].is_point() {
                self.substitute(row, entries)?;
            }
        }
        Ok(())
    }

    /// The reduced row that cannot hold is a certificate by itself, and postsolve carries that back to the original rows.
    fn multipliers(mut self, contradiction: Contradiction) -> Infeasible {
        let Contradiction::Row { row, way } = contradiction else { return Infeasible { multipliers: Vec::new() } };
        let (mut prices, mut reduced_costs) = (vec![0.0; self.offsets.len()], vec![(0.0, 0.0); self.costs.len()]);
        let mut entries = Vec::new();
        self.matrix.read_row(row, &mut entries);
        entries.into_iter().for_each(|(column, value)| reduced_costs[column] = (-way * value, value.abs()));
        prices[row] = way;
        self.postsolve.restore_prices(&mut prices, reduced_costs, None);
        Infeasible { multipliers: prices[..self.sides.len()].iter().map(|price| -price + 0.0).collect() }
    }
}
