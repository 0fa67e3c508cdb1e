//! Tests a block of flows against the table's sums.

use counterplan_model::tolerance::SAME_LINE;

use super::block::Block;
use super::identities::Identities;
use crate::{Grid, Side, Term};

/// A block with which the table balances as a whole.
pub(super) struct BalanceTest {
    /// By sector: whether its own row and column do.
    pub is_balanced: Vec<bool>,
    /// Whether a line of the table has those outputs.
    pub is_stated: bool,
    /// The grid's rows that close the columns, the largest first. A sector has a figure there, and a final use has none.
    pub primary_rows: Vec<usize>,
}

impl BalanceTest {
    pub fn of(grid: &Grid, block: &Block) -> Option<Self> {
        let flows = grid.figures(&block.rows, &block.columns).ok().filter(|flows| !flows.is_empty())?;
        let sides = Side::around(grid, block, &flows);
        let identities = Identities::new(&sides, None);
        let (stated, [down, along]) = (identities.stated(), &sides);
        let output = stated.map(|stated| stated.line.values.clone()).or_else(|| Some(identities.unstated()?.0))?;
        let (costs, uses) = (down.closing(&output), along.closing(&output));
        let sums = |side: &Side, terms: &Option<Vec<Term>>| {
            terms.as_ref().map(|terms| side.sums(terms)).or_else(|| Some(side.nearest(&output)?.values.clone()))
        };
        let (columns, rows) = (sums(down, &costs)?, sums(along, &uses)?);
        let rounding = along.precision.rounding(2 * output.len() + along.lines.len());
        let is_balanced = |at: usize| (columns[at] - rows[at]).abs() <= rounding + SAME_LINE * output[at].abs();
        let mut costs = Vec::from_iter(costs.iter().flatten().map(|term| &down.lines[term.0]));
        costs.sort_by(|a, b| b.by_total(a));
        Some(Self {
            is_balanced: (0..output.len()).map(is_balanced).collect(),
            is_stated: stated.is_some(),
            primary_rows: costs.iter().map(|line| line.at).collect(),
        })
    }

    /// Whether the column has value added, as a sector's would. `own` are rows that may be sectors themselves.
    pub fn has_value_added(&self, grid: &Grid, column: usize, own: &[usize]) -> bool {
        let row = self.primary_rows.iter().find(|row| !own.contains(row)).or(self.primary_rows.first());
        row.is_some_and(|&row| grid.value(row, column) != 0.0)
    }
}
