//! A make table and a use table as one table of industries, by the industry technology assumption.

use counterplan_model::InputError;
use counterplan_model::wording::{count, list};

use super::block::Block;
use super::grid::Grid;
use super::matrix::counterparts;
use super::{IoTable, Label, Labelled, Margin, TableSpec, balance, flows};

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
        values: table.flows[at].clone(),
    };
    table.primary_inputs.extend(unmade.iter().map(imported));
    let blend = |shares: &[(usize, f64)], figure: &dyn Fn(usize) -> f64| {
        shares.iter().map(|&(at, share)| share * figure(at)).sum::<f64>()
    };
    let row = |shares: &Vec<_>| (0..make.rows.len()).map(|buyer| blend(shares, &|at| table.flows[at][buyer])).collect();
    let rounding = balance::rounding(&make.values, 0);
    table.flows = shares.iter().map(row).collect();
    for column in &mut table.final_uses {
        column.values = shares.iter().map(|shares| blend(shares, &|at| column.values[at])).collect();
    }
    table.imbalances.extend(balance::check("make table", &table.sectors, &make.row_totals, &table.output, rounding));
    Ok(table)
}

/// The use table by commodity, and the make table with industries as its rows, in the same order.
pub(crate) fn use_table(grid: &Grid, make: Labelled, spec: &TableSpec) -> Result<(IoTable, Labelled), InputError> {
    if spec.flows.is_some() || !spec.leave_out.is_empty() {
        return Err(make.error("the make table settles the sectors, so --flows and --leave-out do not go with it"));
    }
    let spec = &TableSpec { make: Some(spec.make.clone().unwrap_or_default()), ..spec.clone() };
    let misfit = |(table, make): &(IoTable, Labelled)| {
        make.row_totals.iter().zip(&table.output).map(|(made, all)| (made - all).abs()).sum::<f64>()
    };
    let read = |make: Labelled| Ok::<_, InputError>((flows::read(grid, locate(grid, &make)?, spec)?, make));
    // A supply table has the industries as its columns.
    let (is_turned, (mut table, make)) = match (read(make.clone()), read(make.transposed())) {
        (Ok(upright), Ok(turned)) if misfit(&turned) < misfit(&upright) => (true, turned),
        (Err(_), Ok(turned)) => (true, turned),
        (upright, _) => (false, upright?),
    };
    let (industries, commodities) = (count(make.rows.len(), "industry"), count(make.columns.len(), "commodity"));
    let lines = if is_turned { "columns" } else { "rows" };
    table.account.insert(0, format!("the make table has {industries} as its {lines}, and {commodities}"));
    Ok((table, make))
}

fn locate(grid: &Grid, make: &Labelled) -> Result<Block, InputError> {
    let corner = grid.corner()?;
    let (rows, columns) = (Vec::from_iter(corner.row..grid.height()), Vec::from_iter(corner.column..grid.width));
    let find = |wanted: &[Label], among: Vec<Label>, first: usize, what: &str| {
        let found = counterparts(wanted, &among);
        let missing =
            list(wanted.iter().zip(&found).filter(|(_, found)| found.is_none()).map(|(label, _)| &label.name));
        let cause = || format!("the use table has no {what} of {}: {missing}", make.path.display());
        let found: Option<Vec<usize>> = found.into_iter().map(|at| Some(first + at?)).collect();
        found.ok_or_else(|| grid.error(corner.header, cause()))
    };
    Ok(Block {
        corner,
        rows: find(&make.columns, grid.row_labels(corner, &rows), corner.row, "rows for these commodities")?,
        columns: find(&make.rows, grid.column_labels(corner, &columns), corner.column, "columns for these industries")?,
        evidence: "by the make table's labels",
    })
}
