//! An LP's pattern as the searches see it.

use counterplan_model::Lists;
use counterplan_model::lp::Lp;

pub(super) struct Shape<'a> {
    pub lp: &'a Lp,
    by_row: Lists,
    /// The rows that constrain something.
    pub rows: Vec<usize>,
    /// By column: whether it is left out of its rows, to be shared.
    pub is_aside: Vec<bool>,
}

impl<'a> Shape<'a> {
    pub fn of(lp: &'a Lp) -> Self {
        Self::without(lp, &[])
    }

    pub fn without(lp: &'a Lp, columns: &[usize]) -> Self {
        let mut is_aside = vec![false; lp.bounds.len()];
        columns.iter().for_each(|&column| is_aside[column] = true);
        let left = (0..is_aside.len()).filter(|&column| !is_aside[column]);
        let entries = left.flat_map(|column| lp.matrix.column(column).map(move |(row, _)| (row, column as u32)));
        let by_row = Lists::grouped(lp.sides.len(), entries);
        let rows = (0..lp.sides.len()).filter(|&row| !lp.sides[row].is_free() && !by_row[row].is_empty()).collect();
        Self { lp, by_row, rows, is_aside }
    }

    pub fn columns_in(&self, row: usize) -> &[u32] {
        &self.by_row[row]
    }

    pub fn weight(&self, column: usize) -> usize {
        1 + if self.is_aside[column] { 0 } else { self.lp.matrix.column(column).len() }
    }
}
