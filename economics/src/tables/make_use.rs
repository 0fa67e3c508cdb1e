//! A make table and a use table as one table of industries, by the industry technology assumption.

use counterplan_model::InputError;
use counterplan_model::wording::{count, list};

use super::balance::{ALLOW_HINT, Comparison};
use super::block::Block;
use super::grid::Grid;
use super::matrix::counterparts;
use super::sums::{Precision, Sum, Summand, added};
use super::vocabulary::Role;
use super::{IoTable, Label, Labelled, Margin, TableSpec, flows};

/// Each commodity's use goes to the industries in the shares in which they make it.
pub(super) fn by_industry(grid: &Grid, make: &Grid, spec: &TableSpec) -> Result<IoTable, InputError> {
    let (mut table, make) = use_table(grid, Labelled::from_grid(make)?, spec)?;
    let shares = |industry: &Vec<f64>| -> Vec<(usize, f64)> {
        let made = industry
            .iter()
            .zip(&make.column_totals)
            .enumerate()
            .filter(|(_, (made, all))| **made != 0.0 && **all > 0.0);
        made.map(|(commodity, (made, all))| (commodity, made / all)).collect()
    };
    let shares: Vec<_> = make.values.iter().map(shares).collect();
    let unmade: Vec<usize> =
        (0..make.columns.len()).filter(|&commodity| make.column_totals[commodity] <= 0.0).collect();
    if !unmade.is_empty() {
        table.account.push(format!(
            "no industry makes {}, so they count as imports",
            list(unmade.iter().map(|&at| &make.columns[at].name))
        ));
    }
    let imported = |&at: &usize| Margin {
        label: Label::new(&format!("imports of {}", make.columns[at].name)),
        role: Role::Imports,
        values: table.flows[at].clone(),
    };
    table.primary_inputs.extend(unmade.iter().map(imported));
    let blend = |shares: &[(usize, f64)], figure: &dyn Fn(usize) -> f64| {
        shares.iter().map(|&(at, share)| share * figure(at)).sum::<f64>()
    };
    let row = |shares: &Vec<_>| (0..make.rows.len()).map(|buyer| blend(shares, &|at| table.flows[at][buyer])).collect();
    table.flows = shares.iter().map(row).collect();
    for column in &mut table.final_uses {
        column.values = shares.iter().map(|shares| blend(shares, &|at| column.values[at])).collect();
    }
    Ok(table)
}

/// The use table by commodity, and the make table with industries as its rows, in the same order.
pub(crate) fn use_table(grid: &Grid, make: Labelled, spec: &TableSpec) -> Result<(IoTable, Labelled), InputError> {
    if spec.flows.is_some() || !spec.leave_out.is_empty() {
        return Err(make.error("the make table settles the sectors, so --flows and --leave-out do not go with it"));
    }
    let misfit = |(table, make, _): &(IoTable, Labelled, _)| {
        make.row_totals.iter().zip(&table.output).map(|(made, all)| (made - all).abs()).sum::<f64>()
    };
    let read = |make: Labelled| {
        let (block, make, beyond) = locate(grid, make)?;
        Ok::<_, InputError>((flows::read(grid, block, Some(&make.row_totals), spec)?, make, beyond))
    };
    // A supply table has the industries as its columns.
    let (is_turned, (mut table, make, beyond)) = match (read(make.clone()), read(make.transposed())) {
        (Ok(upright), Ok(turned)) if misfit(&turned) < misfit(&upright) => (true, turned),
        (Err(_), Ok(turned)) => (true, turned),
        (upright, _) => (false, upright?),
    };
    let (industries, commodities) = (count(make.rows.len(), "industry"), count(make.columns.len(), "commodity"));
    let lines = if is_turned { "columns" } else { "rows" };
    table.account.insert(0, format!("the make table has {industries} as its {lines}, and {commodities}"));
    add_supply(&mut table, &make, &beyond, spec)?;
    let made = Comparison::new(&make.row_totals, &table.output, Precision::of(&make.values).rounding(make.rows.len()));
    let error = |industry, cause| make.error_in_row(industry, cause);
    table.imbalances.extend(made.imbalances(("make table", "the make table's output"), &table.sectors, error));
    table.imbalances.extend(make.imbalances.iter().cloned());
    Ok((table, make))
}

/// `beyond` are the lines that follow the industries in a supply table. Those that the uses cover are told by the sums.
fn add_supply(table: &mut IoTable, make: &Labelled, beyond: &[Margin], spec: &TableSpec) -> Result<(), InputError> {
    let outside = added(table.flows.len(), table.final_uses.iter().map(|column| column.values.as_slice()));
    let used = Vec::from_iter(table.flows.iter().zip(outside).map(|(row, outside)| row.iter().sum::<f64>() + outside));
    let (terms, precision) = (2 * make.rows.len(), Precision::of(&make.values));
    let sum = Sum { total: &used, base: Some(&make.column_totals), terms, precision, is_lenient: true };
    let lines = Vec::from_iter(beyond.iter().map(|line| Summand { values: &line.values, doubt: 0.0 }));
    let covered = Some(sum).filter(|sum| !sum.is_met()).and_then(|sum| sum.parts(&lines)).unwrap_or_default();
    let is_import = |line: &&Margin| line.role == Role::Imports || covered.len() == 1;
    let (imports, markups): (Vec<&Margin>, Vec<&Margin>) = covered.iter().map(|&at| &beyond[at]).partition(is_import);
    let as_use = |line: &&Margin| Margin {
        label: line.label.clone(),
        role: Role::Imports,
        values: line.values.iter().map(|value| -value).collect(),
    };
    if !markups.is_empty() && !spec.allow_unbalanced {
        let markups = list(markups.iter().map(|line| &line.label.name));
        let cause = format!("the uses include {markups} and the outputs do not, which overstates the multipliers");
        return Err(table.error(cause).hint(format!("take the use table at basic prices; or {ALLOW_HINT}")));
    }
    if !table.final_uses.is_empty() {
        let supply = added(used.len(), imports.iter().map(|line| &line.values[..]).chain([&make.column_totals[..]]));
        let uses = Comparison::new(&used, &supply, precision.rounding(terms + table.final_uses.len()));
        let error = |commodity: usize, cause| table.error(cause).at_line(table.lines[commodity]);
        let found = uses.imbalances(("use", "against the make table's supply, the use"), &make.columns, error);
        table.imbalances.extend(found);
    }
    table.final_uses.extend(imports.iter().map(as_use));
    Ok(())
}

/// The block of uses, the make table without what follows its industries and commodities, and the lines that followed
/// the industries.
fn locate(grid: &Grid, make: Labelled) -> Result<(Block, Labelled, Vec<Margin>), InputError> {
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
    let rows =
        find(&make.columns, &make.ends[1], grid.row_labels(corner, &rows), corner.row, "rows for these commodities")?;
    let columns = find(
        &make.rows,
        &make.ends[0],
        grid.column_labels(corner, &columns),
        corner.column,
        "columns for these industries",
    )?;
    let beyond = make.rows.iter().zip(&make.values).skip(columns.len());
    let beyond = beyond
        .map(|(label, values)| Margin {
            label: label.clone(),
            role: label.role(),
            values: values[..rows.len()].to_vec(),
        })
        .collect();
    let make = make.truncated(columns.len(), rows.len());
    Ok((Block { corner, rows, columns, evidence: "by the make table's labels" }, make, beyond))
}
