//! Tries a block of flows against the table's sums.

use super::block::Block;
use super::grid::Grid;
use super::identities::Identities;
use super::margins::Side;

/// A block with which the table balances as a whole.
pub(super) struct Trial {
    /// By sector: whether its own row and column do.
    pub is_sound: Vec<bool>,
    /// Whether a line of the table has those outputs.
    pub is_stated: bool,
    /// See [`Identities::primary_rows`].
    pub primary_rows: Vec<usize>,
}

impl Trial {
    pub fn of(grid: &Grid, block: &Block) -> Option<Self> {
        let flows = grid.figures(&block.rows, &block.columns).ok().filter(|flows| !flows.is_empty())?;
        let sides = Side::around(grid, block, &flows);
        let identities = Identities::new(&sides, None);
        Some(Self {
            is_sound: identities.soundness()?,
            is_stated: identities.stated().is_some(),
            primary_rows: identities.primary_rows(),
        })
    }

    /// Whether the column has value added, as a sector's would. `own` are rows that may be sectors themselves.
    pub fn pays(&self, grid: &Grid, column: usize, own: &[usize]) -> bool {
        let row = self.primary_rows.iter().find(|row| !own.contains(row)).or(self.primary_rows.first());
        row.is_some_and(|&row| grid.value(row, column) != 0.0)
    }
}
