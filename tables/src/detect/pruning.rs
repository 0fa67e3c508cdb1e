//! Takes out of a block the pairs of a row and a column that share a label, and yet are no sector.

use counterplan_model::tolerance::{ROUGH_TOTAL, SAME_LINE};

use super::balance_test::BalanceTest;
use super::block::Block;
use super::sums::{Sum, Summand};
use super::totals::{self, SumKind};
use crate::arithmetic::{Precision, distance};
use crate::{Grid, Role};

/// At most this many of the last pairs may be margins.
const MAX_MARGINS: usize = 5;
/// An aggregate that does not stand next to its parts is looked for among this many lines on each side of it.
const NEIGHBOURS: usize = 100;

/// Whether other lines stand between this pair and the one before it: among the rows, and among the columns.
fn is_apart(grid: &Grid, block: &Block, at: usize) -> [bool; 2] {
    let Some(before) = at.checked_sub(1) else { return [false; 2] };
    let (row, column) = (block.rows[before], block.columns[before]);
    let has_figures = |other: usize| block.columns.iter().any(|&column| grid.has_number(other, column));
    let has_uses = |other: usize| block.rows.iter().any(|&row| grid.has_number(row, other));
    [
        (row + 1..block.rows[at]).any(|other| !block.rows.contains(&other) && has_figures(other)),
        (column + 1..block.columns[at]).any(|other| !block.columns.contains(&other) && has_uses(other)),
    ]
}

/// Totals have rows and columns of the same label too, and so may imports or output, beyond the sectors.
pub(super) fn without_named_margins(grid: &Grid, block: Block) -> Block {
    const NO_SECTORS: [&str; 6] = ["imports", "exports", "taxes", "value added", "output", "gross output"];
    let sectors = block.sectors(grid);
    let is_after_subtotal = |at: usize| {
        let above = (0..block.rows[at]).rfind(|&row| grid.has_number(row, block.columns[0]));
        let label = above.map(|row| grid.row_labels(block.corner, &[row]).swap_remove(0));
        label.is_some_and(|label| label.says_total() && !label.is_plain_total())
    };
    let is_margin = |&at: &usize| {
        let is_beyond = sectors.len() - at <= MAX_MARGINS && is_apart(grid, &block, at) == [true; 2];
        sectors[at].is_plain_total()
            || NO_SECTORS.iter().any(|name| sectors[at].is_called(name))
            || is_beyond && sectors[at].role() != Role::Unknown && !is_after_subtotal(at)
    };
    block.without(&Vec::from_iter((0..sectors.len()).filter(is_margin)))
}

fn lenient_figures(grid: &Grid, block: &Block) -> Vec<Vec<f64>> {
    let figure = |row, column| Some(grid.value(row, column)).filter(|value| !value.is_nan()).unwrap_or(0.0);
    block.rows.iter().map(|&row| block.columns.iter().map(|&column| figure(row, column)).collect()).collect()
}

/// The output's row is the output's column. As a sector it would leave the table in balance.
pub(super) fn without_output(grid: &Grid, block: Block) -> Block {
    let size = block.rows.len();
    let is_output = |&at: &usize| {
        let others = || (0..size).filter(move |&other| other != at);
        let row = Vec::from_iter(others().map(|other| grid.value(block.rows[at], block.columns[other])));
        let column = Vec::from_iter(others().map(|other| grid.value(block.rows[other], block.columns[at])));
        let is_above_own_use =
            || others().zip(&row).all(|(other, &output)| output >= grid.value(block.rows[other], block.columns[other]));
        // A long table has no order.
        let is_apart = || grid.is_rearranged && size > 2 || is_apart(grid, &block, at).contains(&true);
        let has_output = row.iter().any(|&output| output > 0.0);
        has_output && distance(&row, &column) <= ROUGH_TOTAL && is_above_own_use() && is_apart()
    };
    block.without(&Vec::from_iter((0..size).filter(is_output)))
}

/// Whether the pair's row and column, which `both` holds end to end, add up those of others near it, and of how many.
fn aggregate(both: &[Vec<f64>], at: usize, totals: &[usize], precision: Precision) -> Option<usize> {
    let (size, total) = (both.len(), &both[at]);
    let near = at.saturating_sub(NEIGHBOURS)..size.min(at + NEIGHBOURS + 1);
    let near = near.filter(|other| *other != at && !totals.contains(other)).map(|other| &both[other]);
    let exceeds = |(part, all): &(&f64, &f64)| part.abs() > all.abs() * (1.0 + SAME_LINE) + precision.rounding(2);
    let is_within = |line: &&Vec<f64>| {
        line.iter().zip(total).filter(exceeds).nth(size / 8).is_none() && line.iter().any(|&value| value != 0.0)
    };
    let near = Vec::from_iter(near.filter(is_within).map(|values| Summand { values, penalty: 0.0 }));
    let sum = Sum { total, base: None, terms: 0, precision, is_lenient: false };
    let is_searched = !near.is_empty() && total.iter().sum::<f64>() > precision.floor;
    is_searched.then(|| sum.parts(&near))?.map(|parts| parts.len())
}

/// Without the pairs whose row and column add up others.
pub(super) fn without_totals(grid: &Grid, block: Block) -> Block {
    let (sectors, values) = (block.sectors(grid), lenient_figures(grid, &block));
    let [row_kinds, column_kinds] = totals::of_matrix(&values, &sectors, &sectors);
    let (size, precision) = (sectors.len(), Precision::of(&values));
    let row_and_column = |at: usize| values[at].iter().copied().chain(values.iter().map(|row| row[at])).collect();
    let both = Vec::from_iter((0..size).map(row_and_column));
    let (mut totals, mut certain) = (Vec::new(), Vec::new());
    for at in (0..size).rev() {
        let adds_up = [row_kinds[at], column_kinds[at]].map(|kind| kind != SumKind::Part);
        // A last total may have the label of another one on the other side.
        let is_last = size - at <= MAX_MARGINS && (at + 1..size).all(|later| totals.contains(&later));
        let is_marked = adds_up.contains(&true)
            && (sectors[at].says_total() || is_last && is_apart(grid, &block, at).contains(&true));
        let parts = if is_marked || adds_up == [true; 2] { Some(2) } else { aggregate(&both, at, &totals, precision) };
        totals.extend(parts.map(|_| at));
        // Two sectors may be equal by chance, and of three one may be the sum of the others.
        certain.extend((is_marked || parts > Some(1) && size > 3).then_some(at));
    }
    if totals.is_empty() {
        return block;
    }
    // A true sector that is left out comes back as a cost.
    match BalanceTest::of(grid, &block.without(&totals)) {
        Some(test) => totals.retain(|&at| sectors[at].says_total() || !test.primary_rows.contains(&block.rows[at])),
        None => totals = certain,
    }
    block.without(&totals)
}

/// The last pairs may be imports, or households with a row and a column but no output. `whole` is the block's test.
pub(super) fn without_last_margins(grid: &Grid, block: &Block, whole: Option<&BalanceTest>) -> Option<Block> {
    let size = block.rows.len();
    let is_balanced = |at: usize| whole.is_some_and(|whole| whole.is_balanced[at] && whole.is_stated);
    for first in (1..size).rev().take(MAX_MARGINS).take_while(|&first| !is_balanced(first)) {
        let shorter = block.without(&Vec::from_iter(first..size));
        let is_better = |test: &BalanceTest| {
            let is_margin = |at: usize| {
                !test.has_value_added(grid, block.columns[at], &block.rows[first..])
                    && (test.is_stated || whole.is_none_or(|whole| !whole.is_balanced[at]))
            };
            !test.primary_rows.is_empty() && (first..size).all(is_margin)
        };
        if BalanceTest::of(grid, &shorter).is_some_and(|test| is_better(&test)) {
            return Some(shorter);
        }
    }
    let (&row, &column) = block.rows.last().zip(block.columns.last()).filter(|_| size > 1 && !is_balanced(size - 1))?;
    let has_rows_below = grid.rows_with_figures(block.corner, &block.columns).last() > Some(&row);
    let has_no_output = has_rows_below && (row..grid.height()).all(|row| !grid.has_number(row, column));
    (has_no_output && block.sectors(grid)[size - 1].role() != Role::Unknown).then(|| block.without(&[size - 1]))
}
