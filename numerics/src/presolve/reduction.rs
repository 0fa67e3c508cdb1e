//! A block while it is being presolved, and the moves that all rules are made of.

use counterplan_model::tolerance::{CROSSED_LIMITS, unless_cancelled};
use counterplan_model::{Interval, Matrix};

use super::live::Live;
use super::postsolve::{Narrowed, Postsolve, Step};

pub(super) enum Contradiction {
    CrossedBounds,
    /// The row misses a side even with every activity as far as it goes in `way`.
    Row {
        row: usize,
        way: f64,
    },
}

/// One block of an LP: its own rows, and its entries in the linking rows.
#[derive(Clone, Copy)]
pub struct Block<'a> {
    pub own: &'a Matrix,
    pub sides: &'a [Interval],
    pub linking: &'a Matrix,
    pub bounds: &'a [Interval],
}

/// The own rows, or the columns, that have changed since they were last looked at.
pub(super) struct Due {
    is_due: Vec<bool>,
    waiting: Vec<u32>,
}

impl Due {
    fn none(of: usize) -> Self {
        Self { is_due: vec![false; of], waiting: Vec::new() }
    }

    /// A linking row is never due.
    #[inline]
    pub fn add(&mut self, item: usize) {
        if self.is_due.get_mut(item).is_some_and(|is_due| !std::mem::replace(is_due, true)) {
            self.waiting.push(item as u32);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }

    pub fn take(&mut self, into: &mut Vec<u32>) {
        into.clear();
        std::mem::swap(into, &mut self.waiting);
        into.sort_unstable();
        into.iter().for_each(|&item| self.is_due[item as usize] = false);
    }
}

/// Its figures are those of [`super::Reduced`].
pub(super) struct Reduction {
    pub matrix: Live,
    pub costs: Vec<f64>,
    pub constant: f64,
    pub bounds: Vec<Interval>,
    pub sides: Vec<Interval>,
    pub offsets: Vec<f64>,
    /// For all rows: the size of the terms in the offset, against which rounding is judged.
    pub offset_terms: Vec<f64>,
    pub removed: Vec<bool>,
    pub postsolve: Postsolve,
    pub huge: f64,
    pub due_rows: Due,
    pub due_columns: Due,
    column: Vec<(usize, f64)>,
}

impl Reduction {
    pub fn new(block: Block, costs: Vec<f64>, constant: f64, huge: f64) -> Self {
        let (rows, columns) = (block.own.rows() + block.linking.rows(), costs.len());
        let mut lp = Self {
            matrix: Live::of(block.own, block.linking),
            costs,
            constant,
            huge,
            bounds: block.bounds.to_vec(),
            sides: block.sides.to_vec(),
            offsets: vec![0.0; rows],
            offset_terms: vec![0.0; rows],
            removed: vec![false; columns],
            postsolve: Postsolve { steps: Vec::new(), removed: Matrix::new(rows), partners: Matrix::new(columns) },
            due_rows: Due::none(block.sides.len()),
            due_columns: Due::none(columns),
            column: Vec::new(),
        };
        (0..columns).for_each(|column| lp.due_columns.add(column));
        (0..block.sides.len()).filter(|&row| block.sides[row].is_free()).for_each(|row| lp.matrix.clear_row(row));
        lp
    }

    /// What the activities that remain must add up to.
    pub fn remaining_sides(&self, row: usize) -> Interval {
        self.sides[row].shifted(-self.offsets[row])
    }

    /// The sums that these entries of a row can make.
    pub fn reach<'a>(&self, entries: impl IntoIterator<Item = &'a (usize, f64)>) -> Interval {
        let spans = entries.into_iter().map(|&(column, value)| self.bounds[column].times(value));
        spans.fold(Interval::exactly(0.0), |sum, span| Interval::new(sum.lower + span.lower, sum.upper + span.upper))
    }

    /// Widens the sides of the row that has these entries. A free row goes.
    pub fn relax(&mut self, row: usize, sides: Interval, entries: &[(usize, f64)]) {
        if std::mem::replace(&mut self.sides[row], sides) != sides {
            entries.iter().for_each(|&(column, _)| self.due_columns.add(column));
        }
        if sides.is_free() {
            self.matrix.clear_row(row);
        }
    }

    pub fn narrow(&mut self, column: usize, limits: Interval) -> Result<Narrowed, Contradiction> {
        let old = self.bounds[column];
        let new = old.intersect(limits);
        if -new.width() > 1e2 * CROSSED_LIMITS * new.size().max(1.0) {
            return Err(Contradiction::CrossedBounds);
        }
        self.bounds[column] = Interval::new(old.nearest(limits.lower), old.nearest(limits.upper));
        Ok(Narrowed { column, old, new: self.bounds[column] })
    }

    /// Puts `constant + sum of factor * level of partner` in the activity's place.
    pub fn replace(&mut self, column: usize, constant: f64, partners: &[(usize, f64)]) {
        let cost = self.costs[column];
        self.matrix.read_column(column, &mut self.column);
        self.matrix.clear_column(column);
        self.removed[column] = true;
        self.constant += cost * constant;
        for &(row, value) in &self.column {
            self.offsets[row] += value * constant;
            self.offset_terms[row] += (value * constant).abs();
            self.due_rows.add(row);
            partners.iter().for_each(|&(partner, factor)| self.matrix.add(row, partner, factor * value));
        }
        for &(partner, factor) in partners {
            let (own, more) = (self.costs[partner], factor * cost);
            self.costs[partner] = unless_cancelled(own + more, own.abs() + more.abs());
            self.due_columns.add(partner);
        }
        self.postsolve.removed.push_column(self.column.iter().copied());
        self.postsolve.partners.push_column(partners.iter().copied());
        self.postsolve.steps.push(Step::Removal { column, cost, constant });
    }
}
