//! Finds the block of flows. Labels propose the sectors, and the table's sums judge them.

use counterplan_model::InputError;

use super::balance_test::BalanceTest;
use super::block::{Block, RANGE_HINT};
use super::corner::Corner;
use super::pairing::{self, Duplicates};
use super::pruning::{without_last_margins, without_named_margins, without_output, without_totals};
use super::regions;
use super::unmatched::{refuse_unmatched_pairs, with_similar_labels, with_unmatched_pairs};
use crate::cells::size::MAX_SECTORS;
use crate::{Grid, Label, Range, Role, TableSpec};

pub(super) fn find_flows(grid: &Grid, spec: &TableSpec) -> Result<Block, InputError> {
    let corner = grid.corner()?;
    let mut block = match &spec.flows {
        Some(range) => given(grid, corner, range)?,
        None if corner.column == 0 => unlabelled(grid, corner)?,
        None => by_labels(grid, corner)?,
    };
    for name in &spec.leave_out {
        let sector = Label::find(&regions::sectors(grid, &block), "sector", name);
        block = block.without(&[sector.map_err(|cause| grid.error(corner.header, cause))?]);
    }
    if block.rows.is_empty() { Err(grid.error(corner.row, "no sector is left")) } else { Ok(block) }
}

/// Whether the grid holds a table whose rows and columns add up to the same outputs.
pub(super) fn balances(grid: &Grid) -> bool {
    find_flows(grid, &TableSpec::default()).is_ok_and(|block| BalanceTest::of(grid, &block).is_some())
}

fn within_limit(grid: &Grid, corner: Corner, sectors: usize) -> Result<(), InputError> {
    match sectors > MAX_SECTORS {
        true => Err(grid.error(corner.row, format!("the table passes the limit of {MAX_SECTORS} sectors"))),
        false => Ok(()),
    }
}

fn given(grid: &Grid, corner: Corner, range: &Range) -> Result<Block, InputError> {
    let (top, left) = (*range.rows.start(), *range.columns.start());
    if *range.rows.end() >= grid.height() || *range.columns.end() >= grid.width {
        return Err(grid.error(top, format!("the range {range} passes the end of the table")));
    }
    if let Some(row) = range.rows.clone().find(|&row| grid.hides(row)) {
        return Err(grid.error(row, format!("the range {range} reaches into another table")));
    }
    let (rows, columns) = (Vec::from_iter(range.rows.clone()), Vec::from_iter(range.columns.clone()));
    if rows.len() != columns.len() {
        let cause = format!("the range {range} has {} rows and {} columns", rows.len(), columns.len());
        return Err(grid.error(top, cause).hint("the block of flows is square; a use table needs --make"));
    }
    within_limit(grid, corner, rows.len())?;
    // The flows of other regions may come first. They are final uses and costs here, and no labels.
    let pairs = if corner.column == 0 { Vec::new() } else { pairing::by_labels(grid, corner).pairs };
    let start = |own: usize, first: Option<usize>, is_flows: &dyn Fn(usize) -> bool| {
        first.filter(|&first| first + rows.len() <= own && (first..own).all(is_flows)).unwrap_or(own)
    };
    let row = start(top, pairs.iter().map(|pair| pair.0).min(), &|row| {
        !columns.iter().any(|&column| grid.has_words(row, column))
            && grid.row_labels(corner, &[row])[0].role() != Role::Output
    });
    let column = start(left, pairs.iter().map(|pair| pair.1).min(), &|column| {
        !rows.iter().any(|&row| grid.has_words(row, column))
            && grid.column_labels(corner, &[column])[0].role() != Role::Output
    });
    let corner = Corner { header: corner.header.min(row.saturating_sub(1)), row, column };
    Ok(Block { corner, rows, columns })
}

fn unlabelled(grid: &Grid, corner: Corner) -> Result<Block, InputError> {
    let rows = grid.rows_with_figures(corner, &Vec::from_iter(0..grid.width));
    let columns = grid.columns_with_figures(corner, &rows);
    if rows.len() != columns.len() {
        return Err(grid.error(corner.row, "the table has no labels, and is not square").hint(RANGE_HINT));
    }
    within_limit(grid, corner, rows.len())?;
    Ok(Block { corner, rows, columns })
}

fn by_labels(grid: &Grid, guess: Corner) -> Result<Block, InputError> {
    let pairing::Pairing { corner, pairs, duplicates, .. } = pairing::by_labels(grid, guess);
    within_limit(grid, corner, pairs.len() - pairs.len() / 10)?;
    let (rows, columns) = pairs.into_iter().unzip();
    let mut block = without_output(grid, without_named_margins(grid, Block { corner, rows, columns }));
    block = with_similar_labels(grid, without_totals(grid, block));
    if is_only_totals(grid, &block) {
        block = Block { rows: Vec::new(), columns: Vec::new(), ..block };
    }
    let mut test = BalanceTest::of(grid, &block);
    if let Some(shorter) = without_last_margins(grid, &block, test.as_ref()) {
        (test, block) = (BalanceTest::of(grid, &shorter), shorter);
    }
    if let Some((larger, its_test)) = with_unmatched_pairs(grid, &block) {
        (block, test) = (larger, Some(its_test));
    }
    if block.rows.is_empty() {
        let has_words = |column: usize| grid.has_words(corner.row, column);
        if !(0..corner.column).any(has_words) && has_words(grid.width - 1) {
            let cause = "the rows' labels stand to the right of their figures";
            return Err(grid.error(corner.row, cause).hint("put the labels first, and then the flows"));
        }
        let cause =
            "no row has the label of a column, and no block balances, so the sectors cannot be told from the rest";
        return Err(grid.error(corner.header, cause).hint(RANGE_HINT));
    }
    within_limit(grid, corner, block.rows.len())?;
    if test.is_none() {
        refuse_repeated_blocks(grid, &block, &duplicates)?;
    }
    refuse_unmatched_pairs(grid, &block, test.as_ref()).map(|()| block)
}
/// Refuses a block whose labels all come again along one side, as in one region's part of a multi-regional table.
fn refuse_repeated_blocks(grid: &Grid, block: &Block, duplicates: &Duplicates) -> Result<(), InputError> {
    let again = |lines: &[usize], side: usize| {
        Option::<Vec<_>>::from_iter(lines.iter().map(|at| duplicates[side].get(at).copied()))
    };
    let own = block.range();
    let are_imports = |rows: &Vec<usize>| {
        let from_heading = Vec::from_iter(own.rows.end() + 1..=rows[0]);
        grid.row_labels(block.corner, &from_heading).iter().any(|label| label.role() == Role::Imports)
    };
    let other = match (again(&block.rows, 0).filter(|rows| !are_imports(rows)), again(&block.columns, 1)) {
        _ if block.rows.len() < 2 => return Ok(()),
        (_, Some(columns)) => Block { columns, ..block.clone() },
        (Some(rows), None) => Block { rows, ..block.clone() },
        (None, None) => return Ok(()),
    };
    let blocks = if grid.is_rearranged { String::new() } else { format!(", such as {own} and {}", other.range()) };
    let cause =
        format!("the sectors' labels fit several blocks{blocks}, and no totals confirm that the first holds the flows");
    Err(grid.error(block.rows[0], cause).hint(RANGE_HINT))
}

/// Where the sectors' labels differ, those of a total or two may still be the same.
fn is_only_totals(grid: &Grid, block: &Block) -> bool {
    let (Some(&row), Some(&column)) = (block.rows.first(), block.columns.first()) else { return false };
    let rows = grid.rows_with_figures(block.corner, &block.columns).partition_point(|&above| above < row);
    block.rows.len() <= 2
        && rows > 1
        && grid.columns_with_figures(block.corner, &block.rows).partition_point(|&left| left < column) > 1
}
