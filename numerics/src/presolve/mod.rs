//! Removes from one block of an LP what an interior-point method would stumble over or waste time on.
//!
//! Only its own rows are used as evidence, so the prices of the linking rows stay true. Each step is noted for
//! [`Postsolve`].

mod postsolve;
#[cfg(test)]
mod tests;

use counterplan_model::tolerance::{CANCELLED, CROSSED_LIMITS, unless_cancelled};
use counterplan_model::{Interval, Matrix};

use self::postsolve::{Narrowed, Step};
pub use self::postsolve::{Postsolve, ReducedCost};

/// Rounds stop when one removes less than this share of the rows and columns, or after this many.
const LEAST_PROGRESS: f64 = 0.002;
const MOST_ROUNDS: usize = 30;
/// A substitution may scale an activity by at most this.
const STEEPEST: f64 = 1e3;

/// The block's own rows cannot all hold, as far as presolve can tell.
pub struct Contradiction;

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
    /// For all rows: the size of the terms in the offset, against which rounding is judged.
    offset_terms: Vec<f64>,
    pub removed: Vec<bool>,
    pub postsolve: Postsolve,
    /// A bound of this size is no place to fix an activity that costs nothing.
    far: f64,
}

/// One block of an LP: its own rows, and its entries in the linking rows.
pub struct Block<'a> {
    pub own: &'a Matrix,
    pub sides: &'a [Interval],
    pub linking: &'a Matrix,
    pub bounds: &'a [Interval],
}

/// `costs` are by activity.
pub fn presolve(block: Block, costs: Vec<f64>, constant: f64, far: f64) -> Result<Reduced, Contradiction> {
    let matrix = block.own.above(block.linking);
    let mut lp = Reduced {
        costs,
        constant,
        far,
        bounds: block.bounds.to_vec(),
        sides: block.sides.to_vec(),
        offsets: vec![0.0; matrix.rows()],
        offset_terms: vec![0.0; matrix.rows()],
        removed: vec![false; matrix.columns()],
        postsolve: Postsolve { steps: Vec::new(), removed: Matrix::new(matrix.rows()) },
        matrix,
    };
    let enough = LEAST_PROGRESS * (lp.sides.len() + lp.bounds.len()) as f64;
    let mut by_row = block.own.transposed();
    for _ in 0..MOST_ROUNDS {
        let reductions = lp.reduce_columns()? + lp.reduce_rows(&by_row)?;
        let substitutions = lp.substitute_doubletons(&by_row)?;
        if (reductions + substitutions) as f64 <= enough {
            break;
        }
        if substitutions > 0 {
            by_row = lp.matrix.transposed();
        }
    }
    lp.reduce_columns()?;
    Ok(lp)
}

impl Reduced {
    /// What the activities that remain must add up to.
    fn remaining_sides(&self, row: usize) -> Interval {
        self.sides[row].shifted(-self.offsets[row])
    }

    /// Fixes activities whose bounds meet, and those without a share that nothing keeps from their best bound.
    fn reduce_columns(&mut self) -> Result<usize, Contradiction> {
        let before = self.postsolve.steps.len();
        for column in 0..self.bounds.len() {
            let bounds = self.bounds[column];
            if self.removed[column] {
                continue;
            }
            if bounds.width() < 0.0 {
                return Err(Contradiction);
            }
            let limits = |(row, value): (usize, f64)| {
                self.sides.get(row).map_or(Interval::exactly(0.0), |sides| sides.recession().times(value.signum()))
            };
            let open = self.matrix.column(column).map(limits).fold(Interval::FREE, Interval::intersect);
            let unhindered = [-1.0, 1.0].into_iter().find(|&way| {
                let (saving, end) = (-way * self.costs[column], bounds.best_end(way));
                open.best_end(way).is_infinite()
                    && end.is_finite()
                    && (saving > 0.0 || saving == 0.0 && way * end < self.far)
            });
            if let Some(way) = unhindered.or((bounds.width() <= CANCELLED * bounds.size()).then_some(-1.0)) {
                self.remove(column, bounds.best_end(way), None);
            }
        }
        Ok(self.postsolve.steps.len() - before)
    }

    /// Drops sides that cannot bind, turns rows of one activity into bounds, and fixes what a row forces.
    fn reduce_rows(&mut self, by_row: &Matrix) -> Result<usize, Contradiction> {
        let mut dropped = 0;
        let mut entries = Vec::new();
        for row in 0..self.sides.len() {
            if self.sides[row].is_free() {
                continue;
            }
            entries.clear();
            entries.extend(by_row.column(row).filter(|&(column, _)| !self.removed[column]));
            let sides = self.remaining_sides(row);
            let reach = self.reach(&entries);
            let [too_high, too_low] = [-1.0, 1.0].map(|way| self.overshoot(row, &entries, way));
            if too_high > CROSSED_LIMITS || too_low > CROSSED_LIMITS {
                return Err(Contradiction);
            }
            // Only room that is rounding may be taken away, since the optimum may need any more.
            let forced = [(too_high, -1.0), (too_low, 1.0)].into_iter().find(|way| way.0 >= -CANCELLED);
            if let Some((_, way)) = forced {
                self.postsolve.steps.extend((!entries.is_empty()).then(|| Step::Forcing {
                    row,
                    way,
                    entries: entries.clone(),
                }));
                for &(column, value) in &entries {
                    self.remove(column, self.bounds[column].best_end(way * value), None);
                }
                self.sides[row] = Interval::FREE;
            } else if let [(column, value)] = entries[..] {
                let narrowed = self.narrow(column, sides.times(1.0 / value))?;
                self.postsolve.steps.extend((narrowed.new != narrowed.old).then_some(Step::Singleton {
                    row,
                    value,
                    narrowed,
                }));
                self.sides[row] = Interval::FREE;
            } else if !sides.is_point() {
                let lower = if reach.lower >= sides.lower { f64::NEG_INFINITY } else { self.sides[row].lower };
                self.sides[row] = Interval::new(
                    lower,
                    if reach.upper <= sides.upper { f64::INFINITY } else { self.sides[row].upper },
                );
            }
            dropped += usize::from(self.sides[row].is_free());
        }
        Ok(dropped)
    }

    fn reach(&self, entries: &[(usize, f64)]) -> Interval {
        let spans = entries.iter().map(|&(column, value)| self.bounds[column].times(value));
        spans.fold(Interval::exactly(0.0), |sum, span| Interval::new(sum.lower + span.lower, sum.upper + span.upper))
    }

    /// By what share of its terms the row still misses a side, with every activity as far as it goes in `way`.
    fn overshoot(&self, row: usize, entries: &[(usize, f64)], way: f64) -> f64 {
        let ends = entries.iter().map(|&(column, value)| self.bounds[column].times(value).best_end(way));
        let side = self.sides[row].best_end(-way);
        let (sum, terms) =
            ends.fold((self.offsets[row], self.offset_terms[row]), |(sum, terms), end| (sum + end, terms + end.abs()));
        if (side - sum).is_finite() {
            way * (side - sum) / (terms + side.abs()).max(f64::MIN_POSITIVE)
        } else {
            f64::NEG_INFINITY
        }
    }

    /// An equation between two activities expresses one by the other. Each call takes pairs that do not interlock.
    fn substitute_doubletons(&mut self, by_row: &Matrix) -> Result<usize, Contradiction> {
        let mut absorbed: Vec<(usize, usize, f64)> = Vec::new();
        let (mut absorbs, gone) = (vec![false; self.bounds.len()], self.removed.clone());
        for row in 0..self.sides.len() {
            let mut entries = by_row.column(row).filter(|&(column, _)| !gone[column]);
            let (true, Some(a), Some(b), None) =
                (self.sides[row].is_point(), entries.next(), entries.next(), entries.next())
            else {
                continue;
            };
            let ((column, value), (partner, partner_value)) =
                if absorbs[a.0] || (!absorbs[b.0] && a.1.abs() < b.1.abs()) { (b, a) } else { (a, b) };
            let (factor, constant) = (-partner_value / value, self.remaining_sides(row).lower / value);
            if absorbs[column]
                || self.removed[column]
                || self.removed[partner]
                || !(1.0 / STEEPEST..=STEEPEST).contains(&factor.abs())
            {
                continue;
            }
            let narrowed = self.narrow(partner, self.bounds[column].shifted(-constant).times(1.0 / factor))?;
            self.postsolve.steps.push(Step::Doubleton { row, column, value, factor, narrowed });
            self.costs[partner] += factor * self.costs[column];
            self.sides[row] = Interval::FREE;
            self.remove(column, constant, Some((partner, factor)));
            absorbs[partner] = true;
            absorbed.push((partner, column, factor));
        }
        if !absorbed.is_empty() {
            self.absorb(&mut absorbed);
        }
        Ok(absorbed.len())
    }

    /// Adds each (partner, column, factor) into the matrix, and leaves out all that has been removed.
    fn absorb(&mut self, absorbed: &mut [(usize, usize, f64)]) {
        absorbed.sort_by_key(|entry| entry.0);
        let mut matrix = Matrix::with_capacity(self.matrix.rows(), self.bounds.len(), self.matrix.entries());
        let (mut rest, mut entries) = (absorbed.iter().peekable(), Vec::new());
        for column in 0..self.bounds.len() {
            entries.clear();
            entries.extend(self.matrix.column(column).filter(|_| !self.removed[column]));
            while let Some(&(_, other, factor)) = rest.next_if(|entry| entry.0 == column) {
                entries.extend(self.matrix.column(other).map(|(row, value)| (row, factor * value)));
            }
            entries.retain(|&(row, _)| self.sides.get(row).is_none_or(|sides| !sides.is_free()));
            entries.sort_by_key(|entry| entry.0);
            matrix.push_column(entries.chunk_by(|a, b| a.0 == b.0).map(|same| {
                let (sum, terms) =
                    same.iter().fold((0.0, 0.0), |(sum, terms), entry| (sum + entry.1, terms + entry.1.abs()));
                (same[0].0, unless_cancelled(sum, terms))
            }));
        }
        self.matrix = matrix;
    }

    fn narrow(&mut self, column: usize, limits: Interval) -> Result<Narrowed, Contradiction> {
        let old = self.bounds[column];
        let new = old.intersect(limits);
        if -new.width() > 1e2 * CROSSED_LIMITS * new.size().max(1.0) {
            return Err(Contradiction);
        }
        self.bounds[column] = Interval::new(old.nearest(limits.lower), old.nearest(limits.upper));
        Ok(Narrowed { column, old, new: self.bounds[column] })
    }

    fn remove(&mut self, column: usize, constant: f64, partner: Option<(usize, f64)>) {
        self.removed[column] = true;
        self.constant += self.costs[column] * constant;
        for (row, value) in self.matrix.column(column) {
            self.offsets[row] += value * constant;
            self.offset_terms[row] += (value * constant).abs();
        }
        self.postsolve.removed.push_column(self.matrix.column(column));
        self.postsolve.steps.push(Step::Removal { column, cost: self.costs[column], constant, partner });
    }
}
