//! Sectors whose row and column have different labels. They would pass for a primary input and a final use.

use counterplan_model::InputError;
use counterplan_model::tolerance::{PUBLISHED_TOTAL, UNLABELLED_TOTAL};

use super::accounts::Accounts;
use super::balance_test::BalanceTest;
use super::block::{Block, RANGE_HINT};
use super::labels::letters_in;
use super::pruning::{without_output, without_totals};
use crate::cells::size::MAX_SECTORS;
use crate::label::normalised;
use crate::{Grid, Label, Line, Role, Side};

/// The limits on the larger blocks that are tested, and on the pairs that are examined as their last sector.
const MAX_TESTED_BLOCKS: usize = 16;
const MAX_EXAMINED_PAIRS: usize = 500;
/// With at most this many pairs, one is tried even if no stated total matches it.
const FEW_PAIRS: usize = 60;

/// A row and a column outside the block that stand at the same place among its lines.
struct Unmatched {
    row: usize,
    column: usize,
    labels: [Label; 2],
    /// Whether sectors follow both.
    is_inside: bool,
    /// Whether it comes directly after a sector.
    is_next: bool,
}

fn unmatched(grid: &Grid, block: &Block) -> Vec<Unmatched> {
    let corner = block.corner;
    if grid.is_rearranged && !block.rows.is_empty() {
        return Vec::new();
    }
    let (mut rows, mut columns) = if block.rows.is_empty() {
        let rows = grid.rows_with_figures(corner, &Vec::from_iter(corner.column..grid.width));
        let columns = grid.columns_with_figures(corner, &rows);
        (rows, columns)
    } else {
        let Ok(flows) = grid.figures(&block.rows, &block.columns) else { return Vec::new() };
        let may_be_sector =
            |line: &&Line| !line.adds_sectors && !line.label.says_total() && line.gaps.len() < line.values.len();
        let places = |side: Side| Vec::from_iter(side.lines.iter().filter(may_be_sector).map(|line| line.at));
        let [down, along] = Side::around(grid, block, &flows).map(places);
        ([down, block.rows.clone()].concat(), [along, block.columns.clone()].concat())
    };
    rows.sort_unstable();
    columns.sort_unstable();
    let labels = (grid.row_labels(corner, &rows), grid.column_labels(corner, &columns));
    let after = |all: &[usize], line: usize| all.partition_point(|&other| other <= line);
    let starts =
        block.rows.iter().zip(&block.columns).map(|(&row, &column)| (after(&rows, row), after(&columns, column)));
    let last = (block.rows.iter().max(), block.columns.iter().max());
    let mut unmatched = Vec::new();
    for (first_row, first_column) in [(0, 0)].into_iter().chain(starts) {
        let places = (first_row..rows.len()).zip(first_column..columns.len());
        let places = places
            .take_while(|&(row, column)| !block.rows.contains(&rows[row]) && !block.columns.contains(&columns[column]));
        unmatched.extend(places.map(|(row, column)| Unmatched {
            labels: [labels.0[row].clone(), labels.1[column].clone()],
            is_inside: last.0 > Some(&rows[row]) && last.1 > Some(&columns[column]),
            is_next: row == first_row,
            row: rows[row],
            column: columns[column],
        }));
    }
    unmatched
}

impl Unmatched {
    /// Whether most rows below it have a figure in its column. A final use has few.
    fn has_costs(&self, grid: &Grid) -> bool {
        let below = Vec::from_iter((self.row + 1..grid.height()).filter(|&row| grid.has_number(row, self.column - 1)));
        2 * below.iter().filter(|&&row| grid.value(row, self.column) != 0.0).count() > below.len()
    }

    /// Whether some figure or running sum of its row, beyond the flows, is one of its column's too.
    fn could_balance(&self, grid: &Grid, block: &Block) -> bool {
        let totals = |values: &mut dyn Iterator<Item = (usize, f64)>, own: usize| {
            let (mut sum, mut totals) = (0.0, Vec::new());
            for (at, value) in values.filter(|(_, value)| !value.is_nan()) {
                sum += value;
                totals.extend([value, sum].into_iter().filter(|_| at > own));
            }
            totals.sort_by(f64::total_cmp);
            totals
        };
        let along =
            totals(&mut (block.corner.column..grid.width).map(|at| (at, grid.value(self.row, at))), self.column);
        let rows = (block.corner.row..grid.height()).filter(|&row| !grid.hides(row));
        let down = totals(&mut rows.map(|at| (at, grid.value(at, self.column))), self.row);
        along.iter().filter(|&&total| total > 0.0).any(|total| {
            let near = down.get(down.partition_point(|&other| other < total * (1.0 - 5.0 * PUBLISHED_TOTAL)));
            near.is_some_and(|&near| near <= total * (1.0 + 5.0 * PUBLISHED_TOTAL))
        })
    }
}

/// Adds the pairs that stand among the sectors, if one label only adds a code or a remark to the other.
pub(super) fn with_similar_labels(grid: &Grid, block: Block) -> Block {
    let is_similar = |pair: &&Unmatched| {
        let [row, column] = pair.labels.each_ref().map(|label| normalised(&label.name));
        let has_words = letters_in(&row).min(letters_in(&column)) > 5;
        pair.is_inside && has_words && (row.contains(&column) || column.contains(&row))
    };
    joined(&block, unmatched(grid, &block).iter().filter(is_similar))
}

fn joined<'a>(block: &Block, unmatched: impl Iterator<Item = &'a Unmatched>) -> Block {
    let own = block.rows.iter().copied().zip(block.columns.iter().copied());
    let mut pairs = Vec::from_iter(own.chain(unmatched.map(|pair| (pair.row, pair.column))));
    pairs.sort_unstable();
    let (rows, columns) = pairs.into_iter().unzip();
    Block { rows, columns, ..*block }
}

fn roles_allow_sector([row, column]: [Role; 2]) -> bool {
    row == column && !matches!(row, Role::Output | Role::Imports) || [row, column].contains(&Role::Unknown)
}

/// The block with as many unmatched pairs as balance like sectors, if there are any.
pub(super) fn with_unmatched_pairs(grid: &Grid, block: &Block) -> Option<(Block, BalanceTest)> {
    let all = unmatched(grid, block);
    let (inside, last): (Vec<&Unmatched>, Vec<&Unmatched>) = all.iter().partition(|pair| pair.is_inside);
    let could_be_sector = |pair: &Unmatched| {
        roles_allow_sector(pair.labels.each_ref().map(Label::role))
            && (pair.could_balance(grid, block) || last.len() <= FEW_PAIRS && pair.has_costs(grid))
    };
    let lengths = (1..=last.len().min(MAX_SECTORS)).rev().take(MAX_EXAMINED_PAIRS);
    let lengths = lengths.filter(|&length| could_be_sector(last[length - 1]));
    lengths.take(MAX_TESTED_BLOCKS).chain((!inside.is_empty()).then_some(0)).find_map(|length| {
        let larger = joined(block, inside.iter().chain(&last[..length]).copied());
        let larger = without_totals(grid, without_output(grid, larger));
        // A single cell balances by chance.
        let is_larger = larger.rows.len() > 1 && larger.rows.iter().any(|row| !block.rows.contains(row));
        let test = BalanceTest::of(grid, &larger).filter(|_| is_larger)?;
        let mut new = (0..larger.rows.len()).filter(|&at| !block.rows.contains(&larger.rows[at]));
        let ends_well =
            length == 0 || larger.columns.last().is_some_and(|&column| test.has_value_added(grid, column, &[]));
        (ends_well && new.all(|at| test.is_balanced[at])).then_some((larger, test))
    })
}

/// For a pair that does not balance, and still looks like a sector. `test` is the block's, if the table balances.
pub(super) fn refuse_unmatched_pairs(grid: &Grid, block: &Block, test: Option<&BalanceTest>) -> Result<(), InputError> {
    let is_total = |row: usize| {
        let sum = |at: usize| block.rows.iter().map(|&row| grid.value(row, at)).sum::<f64>();
        block.columns.iter().all(|&at| (grid.value(row, at) - sum(at)).abs() <= UNLABELLED_TOTAL * sum(at).abs())
    };
    let is_doubtful = |pair: &&Unmatched| {
        let is_unnamed = pair.labels.iter().all(|label| label.role() == Role::Unknown);
        let has_own_use = grid.has_number(pair.row, pair.column);
        let has_costs = match test {
            Some(test) if test.primary_rows.iter().any(|&row| row != pair.row) => {
                test.has_value_added(grid, pair.column, &[pair.row])
            }
            _ => has_own_use && (test.is_none() || grid.value(pair.row, pair.column) != 0.0),
        };
        let is_subtotal = pair.labels[0].is_called(&pair.labels[1].name) || is_total(pair.row);
        let may_be_sector = || pair.is_inside || is_unnamed || test.is_some() && pair.could_balance(grid, block);
        pair.is_next && has_costs && !is_subtotal && may_be_sector()
    };
    let pairs = unmatched(grid, block);
    pairs.iter().find(is_doubtful).map_or(Ok(()), |pair| Err(may_be_one_sector(grid, pair.row, pair.labels.each_ref())))
}

/// Refuses a cost and a final use that have the same total, if the final use pays for value added as a sector does.
/// This finds the pairs that stand at different places, as in a long table, and those that pass for subtotals.
pub(super) fn refuse_sector_among_margins(
    grid: &Grid,
    block: &Block,
    [down, along]: &[Side; 2],
    [costs, uses]: [&Accounts; 2],
) -> Result<(), InputError> {
    let mut rows = Vec::from_iter(costs.parts.iter().map(|part| &down.lines[part.line]));
    rows.sort_by(|a, b| b.by_total(a));
    let columns = Vec::from_iter(uses.parts.iter().map(|part| &along.lines[part.line]));
    let corner = |row: &Line, column: &Line| grid.figure(row.at, column.at).unwrap_or(0.0);
    let row_totals = rows.iter().map(|row| row.total() + columns.iter().map(|column| corner(row, column)).sum::<f64>());
    let row_totals = Vec::from_iter(row_totals);
    let rounding = down.precision.rounding(2 * block.rows.len() + rows.len() + columns.len());
    for column in &columns {
        let total = column.total() + rows.iter().map(|row| corner(row, column)).sum::<f64>();
        for (row, row_total) in rows.iter().zip(&row_totals) {
            let largest_other = rows.iter().find(|other| other.at != row.at && other.role != Role::Imports);
            if (total - row_total).abs() <= rounding + PUBLISHED_TOTAL * total.abs()
                && roles_allow_sector([row.role, column.role])
                && largest_other.is_some_and(|other| corner(other, column) != 0.0)
            {
                return Err(may_be_one_sector(grid, row.at, [&row.label, &column.label]));
            }
        }
    }
    Ok(())
}

fn may_be_one_sector(grid: &Grid, row: usize, labels: [&Label; 2]) -> InputError {
    let cause = format!("the row `{}` and the column `{}` may be one sector", labels[0].name, labels[1].name);
    let otherwise = if grid.is_rearranged { String::new() } else { format!("; or {RANGE_HINT}") };
    grid.error(row, cause).hint(format!("give them the same label if they are{otherwise}"))
}
