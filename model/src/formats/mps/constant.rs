//! The objective's constant as a column that is fixed at 1.
//!
//! GLPK reads a right-hand side on the objective with the opposite sign to HiGHS and CBC, but they all read a column
//! alike. A comment marks that column, so that we read back the model that we wrote.

use super::columns::Columns;
use super::layout::opening_comments;
use crate::Interval;

const MARK: &str = "* The objective's constant is the cost of the fixed column ";

pub(super) fn comment(column: &str) -> String {
    format!("{MARK}{column}")
}

/// Removes the marked column and returns its cost. If the file has been edited so that it is no longer the last column,
/// or no longer a constant, it stays an ordinary column.
pub(super) fn take(text: &str, columns: &mut Columns, bounds: &mut Vec<Interval>) -> Option<f64> {
    let name = opening_comments(text).find_map(|line| line.strip_prefix(MARK))?.trim();
    let last = bounds.len().checked_sub(1)?;
    if columns.names[last] != name || bounds[last] != Interval::exactly(1.0) || columns.matrix.column(last).len() > 0 {
        return None;
    }
    bounds.pop();
    columns.pop()
}
