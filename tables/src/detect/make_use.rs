//! Proposes the layout of a use table and its make table.

use counterplan_model::InputError;
use counterplan_model::wording::list;
use toml::Spanned;

use super::block::Block;
use super::matrix::detect_matrix;
use super::selection::Selection;
use super::sums::{Sum, Summand};
use super::table::around_flows;
use crate::arithmetic::Precision;
use crate::layout::{Accounting, Section, detected};
use crate::read::make_use::{read_use_table, total_use};
use crate::read::matrix::read_matrix;
use crate::read::sheet::{Listed, Sheet};
use crate::{Grid, Label, Matrix, Role, TableSpec, counterparts};

type Proposal = (Spanned<Section>, Spanned<Accounting>);

/// The layouts of the use table, and of the make table.
pub(crate) fn detect_make_and_use(
    uses: &Selection,
    make: &Selection,
    spec: &TableSpec,
) -> Result<(Proposal, Spanned<Section>), InputError> {
    let (section, mut ends) = detect_matrix(make).map(|(section, ends)| (detected(section), ends))?;
    let sheet = Sheet::new(make.file, &section, None)?;
    let (matrix, mut listed) = (read_matrix(&sheet)?, sheet.of_kind(true));
    if spec.flows.is_some() || !spec.leave_out.is_empty() {
        return Err(matrix.error("the make table settles the sectors, so --flows and --leave-out do not go with it"));
    }
    let upright = with_industries_as_rows(uses, &sheet, &matrix, &listed, &ends, spec);
    // A supply table has the industries as its columns.
    listed.reverse();
    ends.reverse();
    let best = match (upright, with_industries_as_rows(uses, &sheet, &matrix.transposed(), &listed, &ends, spec)) {
        (Ok(upright), Ok(transposed)) if transposed.1 < upright.1 => transposed,
        (Err(_), Ok(transposed)) => transposed,
        (upright, _) => upright?,
    };
    Ok((best.0, section))
}

/// The use table's layout, and how far its outputs are from those of `make`. `listed` are that matrix's lines.
fn with_industries_as_rows(
    uses: &Selection,
    sheet: &Sheet,
    make: &Matrix,
    listed: &[Vec<&Listed>; 2],
    ends: &[Vec<usize>; 2],
    spec: &TableSpec,
) -> Result<(Proposal, f64), InputError> {
    let block = locate(&uses.grid, make, ends)?;
    let (industries, commodities) = (block.columns.len(), Vec::from_iter(0..block.rows.len()));
    let made = make.select(&Vec::from_iter(0..industries), &commodities);
    let (mut section, accounting) = around_flows(uses, &block, Some(&made.row_totals), spec)?;
    let columns = section.columns[..industries].iter_mut().zip(&listed[0]);
    for (entry, line) in columns.chain(section.rows[..commodities.len()].iter_mut().zip(&listed[1])) {
        entry.get_mut().make = Some(line.entry.at);
    }
    let (section, mut accounts) = (detected(section), detected(accounting));
    let (table, _) = read_use_table(&Sheet::new(uses.file, &section, None)?, &accounts, sheet, true)?;

    // In a supply table, imports and margins follow the industries. The sums show which of them the uses cover.
    let (used, precision) = (total_use(&table), Precision::of(&made.values));
    let sum = Sum { total: &used, base: Some(&made.column_totals), terms: 2 * industries, precision, is_lenient: true };
    let beyond = make.values[industries..].iter().map(|line| Summand { values: &line[..used.len()], penalty: 0.0 });
    let covered = if sum.is_met() { Vec::new() } else { sum.parts(&Vec::from_iter(beyond)).unwrap_or_default() };
    let Accounting { make_imports, make_margins, .. } = accounts.get_mut();
    for line in covered.iter().map(|at| industries + at) {
        let is_import = make.rows[line].role() == Role::Imports || covered.len() == 1;
        if is_import { &mut *make_imports } else { &mut *make_margins }.push(detected(listed[0][line].entry.at));
    }
    let misfit = made.row_totals.iter().zip(&table.output).map(|(made, all)| (made - all).abs()).sum();
    Ok(((section, accounts), misfit))
}

/// The use table's rows and columns for the make table's commodities and industries. What follows those is left out.
fn locate(grid: &Grid, make: &Matrix, ends: &[Vec<usize>; 2]) -> Result<Block, InputError> {
    let corner = grid.corner()?;
    let (rows, columns) = (Vec::from_iter(corner.row..grid.height()), Vec::from_iter(corner.column..grid.width));
    let find = |wanted: &[Label], ends: &[usize], among: Vec<Label>, first: usize, what: &str| {
        let mut found = counterparts(wanted, &among);
        let imports = (0..wanted.len()).find(|&at| found[at].is_none() && wanted[at].role() == Role::Imports);
        let is_beyond =
            |at: usize| found[at].is_none() || wanted[at].role() != Role::Unknown || wanted[at].says_total();
        let is_end =
            |&end: &usize| end > 0 && 2 * (end..wanted.len()).filter(|&at| is_beyond(at)).count() >= wanted.len() - end;
        let end = ends.iter().copied().chain(imports).filter(is_end).min();
        found.truncate(end.unwrap_or(wanted.len()));
        let missing =
            list(wanted.iter().zip(&found).filter(|(_, found)| found.is_none()).map(|(label, _)| &label.name));
        let cause = || format!("the use table has no {what} of {}: {missing}", make.path.display());
        let found: Option<Vec<usize>> = found.into_iter().map(|at| Some(first + at?)).collect();
        found.ok_or_else(|| grid.error(corner.header, cause()))
    };
    let (rows, columns) = (grid.row_labels(corner, &rows), grid.column_labels(corner, &columns));
    let rows = find(&make.columns, &ends[1], rows, corner.row, "rows for these commodities")?;
    let columns = find(&make.rows, &ends[0], columns, corner.column, "columns for these industries")?;
    if rows.is_empty() || columns.is_empty() {
        return Err(make.error("the make table has no industry or no commodity of the use table"));
    }
    Ok(Block { corner, rows, columns })
}
