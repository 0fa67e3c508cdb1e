//! The rules that only take away: fixed and dominated activities; redundant, forcing and single rows.

use counterplan_model::Interval;
use counterplan_model::tolerance::{CANCELLED, CROSSED_LIMITS};

use super::postsolve::Step;
use super::reduction::{Contradiction, Reduction};

impl Reduction {
    /// Fixes an activity whose bounds meet, or one without a share that nothing keeps from its best bound. If it
    /// stays, its rows are due.
    pub fn reduce_column(&mut self, column: usize, entries: &mut Vec<(usize, f64)>) -> Result<(), Contradiction> {
        let bounds = self.bounds[column];
        if self.removed[column] {
            return Ok(());
        }
        if bounds.width() < 0.0 {
            return Err(Contradiction::CrossedBounds);
        }
        self.matrix.read_column(column, entries);
        let limits = |&(row, value): &(usize, f64)| {
            self.sides.get(row).map_or(Interval::exactly(0.0), |sides| sides.recession().times(value.signum()))
        };
        let open = entries.iter().map(limits).fold(Interval::FREE, Interval::intersect);
        let unhindered = [-1.0, 1.0].into_iter().find(|&way| {
            let (saving, end) = (-way * self.costs[column], bounds.best_end(way));
            open.best_end(way).is_infinite()
                && end.is_finite()
                && (saving > 0.0 || saving == 0.0 && way * end < self.huge)
        });
        let is_idle = entries.is_empty() && self.costs[column] == 0.0;
        match unhindered.or((bounds.width() <= CANCELLED * bounds.size()).then_some(-1.0)).or(is_idle.then_some(0.0)) {
            Some(way) => self.replace(column, bounds.best_end(way), &[]),
            None => entries.iter().for_each(|&(row, _)| self.due_rows.add(row)),
        }
        Ok(())
    }

    /// Drops sides that cannot bind, turns a row of one activity into bounds, and fixes what a row forces. Leaves the
    /// row's `entries` if it stays.
    pub fn reduce_row(&mut self, row: usize, entries: &mut Vec<(usize, f64)>) -> Result<(), Contradiction> {
        if self.sides[row].is_free() {
            return Ok(());
        }
        self.matrix.read_row(row, entries);
        let sides = self.remaining_sides(row);
        let [too_high, too_low] = [-1.0, 1.0].map(|way| self.overshoot(row, entries, way));
        if too_high > CROSSED_LIMITS || too_low > CROSSED_LIMITS {
            return Err(Contradiction::Row { row, way: if too_low > too_high { 1.0 } else { -1.0 } });
        }
        // Only room that is rounding may be taken away, since the optimum may need any more.
        if let Some((_, way)) = [(too_high, -1.0), (too_low, 1.0)].into_iter().find(|way| way.0 >= -CANCELLED) {
            if !entries.is_empty() {
                self.postsolve.steps.push(Step::Forcing { row, way, entries: entries.clone() });
            }
            self.relax(row, Interval::FREE, &[]);
            entries
                .iter()
                .for_each(|&(column, value)| self.replace(column, self.bounds[column].best_end(way * value), &[]));
        } else if let [(column, value)] = entries[..] {
            let narrowed = self.narrow(column, sides.times(1.0 / value))?;
            if narrowed.new != narrowed.old {
                self.postsolve.steps.push(Step::Singleton { row, value, narrowed });
            }
            self.relax(row, Interval::FREE, entries);
        } else if !sides.is_point() {
            let (reach, Interval { lower, upper }) = (self.reach(&*entries), self.sides[row]);
            let lower = if reach.lower >= sides.lower { f64::NEG_INFINITY } else { lower };
            let upper = if reach.upper <= sides.upper { f64::INFINITY } else { upper };
            self.relax(row, Interval::new(lower, upper), entries);
        }
        Ok(())
    }

    /// By what share of its terms the row still misses a side, with every activity as far as it goes in `way`.
    fn overshoot(&self, row: usize, entries: &[(usize, f64)], way: f64) -> f64 {
        let side = self.sides[row].best_end(-way);
        let (mut sum, mut terms) = (self.offsets[row], self.offset_terms[row]);
        for &(column, value) in entries {
            let end = value * self.bounds[column].best_end(way * value);
            (sum, terms) = (sum + end, terms + end.abs());
            if !(side - sum).is_finite() {
                break;
            }
        }
        let miss = side - sum;
        if miss.is_finite() { way * miss / (terms + side.abs()).max(f64::MIN_POSITIVE) } else { f64::NEG_INFINITY }
    }
}
