//! Finds the block of flows: the rows and the columns that bear the same labels.

use std::collections::HashMap;

use counterplan_model::InputError;
use counterplan_model::tolerance::UNLABELLED_TOTAL;

use super::block::Block;
use super::grid::{Corner, Grid};
use super::labels::plain;
use super::totals::{self, Kind};
use super::{Label, MOST_SECTORS, Range, Role, TableSpec, margins};

pub(super) const RANGE_HINT: &str = "give the block of flows with --flows, like --flows C3:H8";

pub(super) fn find(grid: &Grid, spec: &TableSpec) -> Result<Block, InputError> {
    let corner = grid.corner()?;
    let mut block = match &spec.flows {
        Some(range) => given(grid, corner, range)?,
        None if corner.column == 0 => unlabelled(grid, corner)?,
        None => by_labels(grid, corner)?,
    };
    for name in &spec.leave_out {
        let sector =
            Label::find(&block.sectors(grid), "sector", name).map_err(|cause| grid.error(corner.header, cause))?;
        block.rows.remove(sector);
        block.columns.remove(sector);
    }
    match block.rows.len() {
        0 => Err(grid.error(corner.row, "no sector is left")),
        _ => Ok(block),
    }
}

fn within_limit(grid: &Grid, corner: Corner, sectors: usize) -> Result<(), InputError> {
    match sectors > MOST_SECTORS {
        true => Err(grid.error(corner.row, format!("the table passes the limit of {MOST_SECTORS} sectors"))),
        false => Ok(()),
    }
}

fn given(grid: &Grid, corner: Corner, range: &Range) -> Result<Block, InputError> {
    let (top, left) = (*range.rows.start(), *range.columns.start());
    if *range.rows.end() >= grid.height() || *range.columns.end() >= grid.width {
        return Err(grid.error(top, format!("the range {range} passes the end of the table")));
    }
    let (rows, columns) = (Vec::from_iter(range.rows.clone()), Vec::from_iter(range.columns.clone()));
    if rows.len() != columns.len() {
        let cause = format!("the range {range} has {} rows and {} columns", rows.len(), columns.len());
        return Err(grid.error(top, cause).hint("the block of flows is square; a use table needs --make"));
    }
    within_limit(grid, corner, rows.len())?;
    let corner = Corner { header: corner.header.min(top.saturating_sub(1)), row: top, column: left };
    Ok(Block { corner, rows, columns, evidence: "as given" })
}

fn unlabelled(grid: &Grid, corner: Corner) -> Result<Block, InputError> {
    let rows = grid.rows_with_figures(corner, &Vec::from_iter(0..grid.width));
    let columns = grid.columns_with_figures(corner, &rows);
    if rows.len() != columns.len() {
        return Err(grid.error(corner.row, "the table has no labels, and is not square").hint(RANGE_HINT));
    }
    within_limit(grid, corner, rows.len())?;
    Ok(Block { corner, rows, columns, evidence: "as the whole of a table without labels" })
}

/// A label whole, after its first word (`CPA_A01`), and from its first digit (`D01`).
fn key(text: &str, form: usize) -> Option<String> {
    let text = plain(text);
    let rest = match form {
        0 => &text,
        1 => text.split_once(' ').filter(|(prefix, _)| prefix.len() <= 4)?.1,
        _ => &text[text.find(|c: char| c.is_ascii_digit()).filter(|start| (1..=4).contains(start))?..],
    };
    // A spreadsheet drops the zero of `01`.
    Some(rest.trim_start_matches('0').replace(' ', "")).filter(|key| !key.is_empty())
}

/// The row and the column of each label that the column `side` and the row `top` share.
fn pairs(grid: &Grid, (top, top_form): (usize, usize), (side, side_form): (usize, usize)) -> Vec<(usize, usize)> {
    let mut columns: HashMap<String, Vec<usize>> = HashMap::new();
    for column in (side + 1..grid.width).rev() {
        key(grid.text(top, column), top_form).into_iter().for_each(|key| columns.entry(key).or_default().push(column));
    }
    let pair = |row| Some((row, columns.get_mut(&key(grid.text(row, side), side_form)?)?.pop()?));
    (top + 1..grid.height()).filter_map(pair).collect()
}

fn by_labels(grid: &Grid, guess: Corner) -> Result<Block, InputError> {
    const HEADER_ROWS: usize = 8;
    let forms = |lines: std::ops::RangeInclusive<usize>| lines.flat_map(|line| (0..3).map(move |form| (line, form)));
    let mut best = (0, Vec::new(), guess);
    // Codes may be numbers, and then they seem to be the first figures.
    for top in forms(guess.header.max(guess.row.saturating_sub(HEADER_ROWS))..=guess.row) {
        for side in forms(0..=guess.column) {
            let found = pairs(grid, top, side);
            let is_plain = top.1 + side.1 == 0 && top.0 < guess.row && side.0 < guess.column;
            let merit = found.len() * if is_plain { 3 } else { 2 };
            if merit > best.0 && (is_plain || found.len() > 1) && (top.0 < guess.row || side.0 < guess.column) {
                best = (
                    merit,
                    found,
                    Corner { row: guess.row.max(top.0 + 1), column: guess.column.max(side.0 + 1), ..guess },
                );
            }
        }
    }
    let (_, mut found, corner) = best;
    found.retain(|&(row, column)| row >= corner.row && column >= corner.column);
    within_limit(grid, corner, found.len().saturating_sub(found.len() / 10))?;
    let (rows, columns) = found.into_iter().unzip();
    let mut block = without_totals(grid, Block { corner, rows, columns, evidence: "by their labels" });
    while let Some(shorter) = without_last_margin(grid, &block) {
        block = shorter;
    }
    if block.rows.is_empty() {
        let cause = "no row has the label of a column, so the sectors cannot be told from the rest";
        return Err(grid.error(corner.header, cause).hint(RANGE_HINT));
    }
    within_limit(grid, corner, block.rows.len())?;
    refuse_unmatched_twins(grid, &block).map(|()| block)
}

/// Totals have rows and columns of the same label too, and so may imports or output, beyond the sectors.
fn without_totals(grid: &Grid, block: Block) -> Block {
    const NO_SECTORS: [&str; 6] = ["imports", "exports", "taxes", "value added", "output", "gross output"];
    let sectors = block.sectors(grid);
    let lenient = |&row: &usize| block.columns.iter().map(|&column| grid.figure(row, column).unwrap_or(0.0)).collect();
    let values: Vec<Vec<f64>> = block.rows.iter().map(lenient).collect();
    let [row_kinds, column_kinds] = totals::of_matrix(&values, &sectors, &sectors);
    let is_total = |&at: &usize| {
        let adds_up = [row_kinds[at], column_kinds[at]].map(|kind| kind != Kind::Part);
        // In a table of three sectors, one may be the sum of the others by chance.
        sectors[at].is_plain_total()
            || sectors[at].says_total() && adds_up.contains(&true)
            || adds_up == [true; 2] && sectors.len() > 3
    };
    let mut kept: Vec<usize> = Vec::new();
    for at in (0..sectors.len()).filter(|at| !is_total(at)) {
        let is_apart = kept
            .last()
            .is_some_and(|&last| block.rows[at] > block.rows[last] + 1 && block.columns[at] > block.columns[last] + 1);
        let is_margin = NO_SECTORS.iter().any(|name| sectors[at].is_called(name))
            || is_apart && sectors[at].role() != Role::Unknown && sectors.len() - at <= 5;
        kept.extend((!is_margin).then_some(at));
    }
    let pick = |lines: &[usize]| kept.iter().map(|&at| lines[at]).collect();
    Block { rows: pick(&block.rows), columns: pick(&block.columns), ..block }
}

/// The last pair may be output under any name, or households with a row and a column but no output.
fn without_last_margin(grid: &Grid, block: &Block) -> Option<Block> {
    let ((&row, rows), (&column, columns)) = (block.rows.split_last()?, block.columns.split_last()?);
    let is_apart = row > rows.last()? + 1 || column > columns.last()? + 1;
    let shorter = Block { rows: rows.to_vec(), columns: columns.to_vec(), ..*block };
    let [below, beside] = margins::around(grid, &shorter, &grid.figures(rows, columns).ok()?).ok()?;
    let (own_row, own_column) =
        (below.iter().find(|line| line.at == row)?, beside.iter().find(|line| line.at == column)?);
    let is_output = is_apart && [own_row, own_column].iter().any(|line| line.kind == Kind::Total);
    let has_no_output = below.last()?.at > row && (row..grid.height()).all(|row| !grid.has_number(row, column));
    (is_output || has_no_output && own_row.margin.label.role() != Role::Unknown).then_some(shorter)
}

/// A sector whose row and column are spelt differently would pass for a primary input and a final use.
fn refuse_unmatched_twins(grid: &Grid, block: &Block) -> Result<(), InputError> {
    let corner = block.corner;
    let (rows, columns) =
        (grid.rows_with_figures(corner, &block.columns), grid.columns_with_figures(corner, &block.rows));
    let after =
        |all: &[usize], line: Option<usize>| all.iter().copied().find(|&next| line.is_none_or(|line| next > line));
    let sectors = block.rows.iter().zip(&block.columns).map(|(&row, &column)| (Some(row), Some(column)));
    let (row_labels, column_labels) = (grid.row_labels(corner, &rows), grid.column_labels(corner, &columns));
    for (row, column) in [(None, None)].into_iter().chain(sectors) {
        let Some((row, column)) = after(&rows, row).zip(after(&columns, column)) else { continue };
        if block.rows.contains(&row) || block.columns.contains(&column) {
            continue;
        }
        let labels = [
            &row_labels[rows.partition_point(|&at| at < row)],
            &column_labels[columns.partition_point(|&at| at < column)],
        ];
        let is_total = || {
            let sum = |at: usize| block.rows.iter().map(|&row| grid.figure(row, at).unwrap_or(0.0)).sum::<f64>();
            block
                .columns
                .iter()
                .all(|&at| (grid.figure(row, at).unwrap_or(0.0) - sum(at)).abs() <= UNLABELLED_TOTAL * sum(at).abs())
        };
        let could_be_sector = |label: &&Label| !label.says_total() && label.role() == Role::Unknown;
        let is_inside =
            block.rows.iter().any(|&later| later > row) && block.columns.iter().any(|&later| later > column);
        let is_subtotal = labels.iter().any(|label| label.says_total()) || labels[0].is_called(&labels[1].name);
        let is_doubtful = if is_inside { !is_subtotal } else { labels.iter().all(could_be_sector) && !is_total() };
        if is_doubtful && grid.has_number(row, column) {
            let cause = format!("the row `{}` and the column `{}` may be one sector", labels[0].name, labels[1].name);
            return Err(grid.error(row, cause).hint(format!("give them the same label if they are; or {RANGE_HINT}")));
        }
    }
    Ok(())
}
