//! The core model in its periods, and the figures in it that can be random.

use foldhash::HashMap;

use super::periods::{Known, Periods};
use crate::formats::Source;
use crate::formats::mps::{Detailed, Side, Sides};
use crate::limits::INFINITE;
use crate::{Lists, Matrix, Result};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Target {
    Entry { row: usize, column: usize },
    Cost(usize),
    Constant,
    Rhs(usize),
    Range(usize),
    Lower(usize),
    Upper(usize),
}

pub(super) type Change = (Target, f64);

pub(super) struct Core<'a> {
    pub written: &'a Detailed,
    pub rows: Known<'a>,
    pub columns: Known<'a>,
    pub periods: Periods<'a>,
    /// By period. Free rows are left out.
    pub rows_in: Lists,
    pub columns_in: Lists,
    pub by_row: Matrix,
}

impl<'a> Core<'a> {
    pub fn new(written: &'a Detailed, time: &'a Source) -> Result<Self> {
        let lp = &written.lp;
        let rows = Known::new(&lp.constraints, "a row of the core file");
        let columns = Known::new(&lp.activities, "a column of the core file");
        let periods = Periods::read(time, written, &rows, &columns)?;
        let binding = periods.of_row.iter().copied().zip(0..).filter(|&(_, row)| !lp.sides[row as usize].is_free());
        let rows_in = Lists::grouped(periods.names.len(), binding);
        let columns_in = Lists::grouped(periods.names.len(), periods.of_column.iter().copied().zip(0..));
        let core = Self { written, rows, columns, periods, rows_in, columns_in, by_row: lp.matrix.transposed() };
        for row in core.rows_in.items().iter().map(|&row| row as usize) {
            for (column, _) in core.by_row.column(row) {
                core.check_order(time, core.periods.names[core.periods.of_column[column]], row, column)?;
            }
        }
        Ok(core)
    }

    fn check_order(&self, source: &Source, place: &str, row: usize, column: usize) -> Result {
        let (Periods { names, of_row, of_column, .. }, lp) = (&self.periods, &self.written.lp);
        if of_column[column] <= of_row[row] {
            return Ok(());
        }
        let (column, later, row, earlier) =
            (&lp.activities[column], names[of_column[column]], &lp.constraints[row], names[of_row[row]]);
        Err(source.error(place, format!("`{column}` of {later} enters the row `{row}` of the earlier {earlier}")))
    }

    pub fn last_period(&self) -> usize {
        self.periods.names.len() - 1
    }

    pub fn period_of(&self, target: Target) -> usize {
        match target {
            Target::Entry { row, .. } | Target::Rhs(row) | Target::Range(row) => self.periods.of_row[row],
            Target::Cost(column) | Target::Lower(column) | Target::Upper(column) => self.periods.of_column[column],
            Target::Constant => self.last_period(),
        }
    }

    /// As a stoch file would write it, which is minus the objective's constant.
    pub fn value(&self, target: Target) -> f64 {
        let Detailed { lp, sides, .. } = self.written;
        match target {
            Target::Entry { row, column } => {
                let (columns, values) = self.by_row.slices(row);
                columns.binary_search(&(column as u32)).map_or(0.0, |at| values[at])
            }
            Target::Cost(column) => lp.objective[column],
            Target::Constant => -lp.constant,
            Target::Rhs(row) => sides.rows[row].rhs,
            Target::Range(row) => sides.rows[row].range.unwrap_or(0.0),
            Target::Lower(column) => lp.bounds[column].lower,
            Target::Upper(column) => lp.bounds[column].upper,
        }
    }

    /// What a stoch file means by a column's or a set's name and a row's. `None` in a free row.
    pub fn target(&self, source: &Source, first: &str, row: &str) -> Result<Option<Target>> {
        let Detailed { lp, sides, .. } = self.written;
        let row = (row != lp.objective_name).then(|| self.rows.find(source, row)).transpose()?;
        if row.is_some_and(|row| lp.sides[row].is_free() && sides.rows[row].rhs.is_finite()) {
            return Ok(None);
        }
        // A set that the core lacks may have any name that starts like the section's.
        let is_set = |sets: &HashMap<String, bool>, others: &HashMap<String, bool>, usual: &[&str]| {
            let name = first.to_ascii_uppercase();
            let is_usual = || !others.contains_key(&name) && usual.iter().any(|usual| name.starts_with(usual));
            sets.get(&name).copied().unwrap_or_else(is_usual)
        };
        let Sides { rhs_sets, range_sets, .. } = sides;
        let target = match (self.columns.get(first), row) {
            (Some(column), None) => Target::Cost(column),
            (Some(column), Some(row)) => Target::Entry { row, column },
            (None, _) if is_set(rhs_sets, range_sets, &["RHS", "RIGHT"]) => row.map_or(Target::Constant, Target::Rhs),
            (None, Some(row)) if is_set(range_sets, rhs_sets, &["RANGE"]) => Target::Range(row),
            _ => return self.columns.find(source, first).map(|_| None),
        };
        if let Some(row) = row.filter(|&row| sides.rows[row].rhs.is_infinite()) {
            let error = source.error(first, format!("`{}` has no limit in the core file", &lp.constraints[row]));
            return Err(error.hint("give it a finite right-hand side there"));
        }
        if let Target::Entry { row, column } = target {
            self.check_order(source, first, row, column)?;
        }
        Ok(Some(target))
    }

    /// `value`, if the target can take it. A huge limit stands for none.
    pub fn admit(&self, source: &Source, place: &str, target: Target, value: f64) -> Result<f64> {
        let none = value * f64::INFINITY;
        let lifts_limit = match target {
            Target::Lower(_) => value < 0.0,
            Target::Upper(_) => value > 0.0,
            Target::Rhs(row) => Side { rhs: none, ..self.written.sides.rows[row] }.interval().is_free(),
            _ => false,
        };
        match value.abs() < INFINITE {
            true => Ok(value),
            false if lifts_limit => Ok(none),
            false => Err(source.error(place, format!("this makes a figure too large; the limit is {INFINITE:e}"))),
        }
    }
}
