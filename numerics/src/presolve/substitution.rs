//! The rules by which an equation expresses one of its activities by the others, and both go.

use counterplan_model::Interval;

use super::postsolve::Step;
use super::reduction::{Contradiction, Reduction};

/// A substitution may scale an activity by at most this.
const STEEPEST: f64 = 1e3;
/// Of two activities, one that is in more rows than this stays if the other is in fewer.
const LONG_COLUMN: usize = 8;
/// A longer equation is not added to other rows.
const LONG_ROW: usize = 32;
/// In an equation, so many activities are tested for bounds that it implies.
const MOST_TRIED: usize = 3;

impl Reduction {
    /// `entries` are the equation's.
    pub(super) fn substitute(&mut self, row: usize, entries: &[(usize, f64)]) -> Result<(), Contradiction> {
        match *entries {
            [a, b] => self.substitute_doubleton(row, a, b)?,
            _ => self.substitute_implied_free(row, entries),
        }
        Ok(())
    }

    /// Between two activities, the one that stays takes on the other's bounds.
    fn substitute_doubleton(&mut self, row: usize, a: (usize, f64), b: (usize, f64)) -> Result<(), Contradiction> {
        let length = |entry: (usize, f64)| self.matrix.column_length(entry.0).max(LONG_COLUMN);
        let keeps_a = length(a) > length(b) || length(a) == length(b) && a.1.abs() < b.1.abs();
        let ((column, value), (partner, partner_value)) = if keeps_a { (b, a) } else { (a, b) };
        let (factor, constant) = (-partner_value / value, self.remaining_sides(row).lower / value);
        if (1.0 / STEEPEST..=STEEPEST).contains(&factor.abs()) {
            let narrowed = self.narrow(partner, self.bounds[column].shifted(-constant).times(1.0 / factor))?;
            self.postsolve.steps.push(Step::Doubleton { row, column, value, factor, narrowed });
            self.relax(row, Interval::FREE, &[]);
            self.replace(column, constant, &[(partner, factor)]);
        } else {
            self.substitute_implied_free(row, &[a, b]);
        }
        Ok(())
    }

    /// Takes an activity whose bounds the equation implies, if that leaves no more entries than there were. That is how
    /// modelling tools define totals and flows.
    fn substitute_implied_free(&mut self, row: usize, entries: &[(usize, f64)]) {
        let (sides, others) = (self.remaining_sides(row), entries.len() - 1);
        let largest = entries.iter().fold(0.0, |largest, entry| entry.1.abs().max(largest));
        let open_ends = |&(column, value): &(usize, f64)| {
            let span = self.bounds[column].times(value);
            [usize::from(span.lower.is_infinite()), usize::from(span.upper.is_infinite())]
        };
        let all_open = entries.iter().map(open_ends).fold([0, 0], |all, own| [all[0] + own[0], all[1] + own[1]]);
        let may_go = |entry: &&(usize, f64)| {
            let (more_rows, own) = (self.matrix.column_length(entry.0) - 1, open_ends(entry));
            // A finite end of its own needs the opposite end of all others to be finite.
            (0..2).all(|end| own[end] == 1 || all_open[1 - end] == own[1 - end])
                && (more_rows == 0 || entries.len() <= LONG_ROW && more_rows * others <= more_rows + entries.len())
                && STEEPEST * entry.1.abs() >= largest
        };
        let is_implied = |&&(column, value): &&(usize, f64)| {
            let rest = self.reach(entries.iter().filter(|entry| entry.0 != column));
            let implied = rest.times(-1.0).shifted(sides.lower).times(1.0 / value);
            implied.intersect(self.bounds[column]) == implied
        };
        let candidates = entries.iter().filter(may_go).take(MOST_TRIED).filter(is_implied);
        let Some(&(column, value)) = candidates.min_by_key(|entry| self.matrix.column_length(entry.0)) else { return };
        let partners = entries.iter().filter(|entry| entry.0 != column).map(|&(partner, own)| (partner, -own / value));
        self.postsolve.steps.push(Step::Definition { row, column, value });
        self.relax(row, Interval::FREE, &[]);
        self.replace(column, sides.lower / value, &partners.collect::<Vec<_>>());
    }
}
