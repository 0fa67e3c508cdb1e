//! Sorts what lies around a block of flows into output, primary inputs and final uses.

use counterplan_model::InputError;
use counterplan_model::wording::{count, list};

use super::block::Block;
use super::grid::Grid;
use super::margins::{self, Outside, named};
use super::output::{self, is_part, sums};
use super::totals::{Kind, transposed};
use super::{IoTable, Margin, Role, TableSpec, balance};

/// For a use table, the rows of the flows and the final uses are still by commodity.
pub(super) fn read(grid: &Grid, block: Block, spec: &TableSpec) -> Result<IoTable, InputError> {
    let (top, mut flows) = (block.rows[0], grid.figures(&block.rows, &block.columns)?);
    let around = margins::around(grid, &block, &flows)?;
    refuse_transposed(grid, &around)?;
    let found = output::find(grid, top, &flows, &around, spec)?;
    let [rows, columns] = &around;
    let sectors =
        if spec.make.is_some() { grid.column_labels(block.corner, &block.columns) } else { block.sectors(grid) };
    let output = found.values.clone().unwrap_or_else(|| vec![1.0; sectors.len()]);
    if let Some(sector) = output.iter().position(|&output| output < 0.0) {
        return Err(
            grid.error(found.row.unwrap_or(top), format!("the output of `{}` is negative", sectors[sector].name))
        );
    }
    let sheet = grid.sheet.as_ref().map_or(String::new(), |sheet| format!(" of the sheet `{sheet}`"));
    let mut account = vec![
        format!("found {} in {}{sheet}, {}", count(sectors.len(), "sector"), block.range(), block.evidence),
        found.account,
    ];

    // What follows the output is a memorandum.
    let parts = |lines: &'_ [Outside], output: Option<usize>, first: usize| -> Vec<usize> {
        let is_counted =
            |line: &Outside| output.is_none_or(|output| line.at < output || output < first && line.at != output);
        (0..lines.len()).filter(|&at| is_part(&lines[at]) && is_counted(&lines[at])).collect()
    };
    let inputs: Vec<&Outside> = parts(rows, found.row, top).into_iter().map(|at| &rows[at]).collect();
    let uses: Vec<&Outside> =
        parts(columns, found.column, block.columns[0]).into_iter().map(|at| &columns[at]).collect();
    let mut pick = |what: &str, role: Role, given: &Option<String>| {
        let chosen = match given {
            Some(name) => Ok(Some(named(grid, rows, name)?)),
            None => by_role(rows, role),
        };
        match &chosen {
            Ok(row) => account.extend(row.map(|row| format!("{what} is {}", row.place()))),
            Err(rivals) => account.push(format!("{what} is left out, since {rivals}; name its row")),
        }
        Ok::<_, InputError>(chosen.ok().flatten().map(|row| row.margin.clone()))
    };
    let income = match pick("income", Role::Income, &spec.income_row)? {
        None => pick("income", Role::Households, &None)?,
        wages => wages,
    };
    let value_added = pick("value added", Role::ValueAdded, &None)?;
    let employment = pick("employment", Role::Employment, &spec.employment_row)?;
    for (what, lines) in [("primary inputs", &inputs), ("final uses", &uses)] {
        let names = list(lines.iter().map(|line| &line.margin.label.name));
        account.extend((!lines.is_empty()).then(|| format!("the {what} are {names}")));
    }

    // Imports that compete with the sectors are a negative final use, wherever they stand and whatever their sign.
    let is_import = |line: &&Outside| line.kind == Kind::Part && line.margin.label.role() == Role::Imports;
    let competing: Vec<&Outside> = rows
        .iter()
        .filter(is_import)
        .filter(|row| spec.make.is_none() && found.row.is_some_and(|output| top < output && output < row.at))
        .collect();
    let as_use = |line: &&Outside| {
        let sign = if is_import(line) && line.margin.values.iter().sum::<f64>() > 0.0 { -1.0 } else { 1.0 };
        Margin {
            label: line.margin.label.clone(),
            values: line.margin.values.iter().map(|value| sign * value).collect(),
        }
    };
    let final_uses: Vec<Margin> =
        uses.iter().chain(competing.iter().filter(|_| !uses.iter().any(is_import))).map(as_use).collect();
    if found.is_doubtful {
        tracing::warn!(
            "{}",
            grid.error(
                top,
                "there is no output row, so the output is too low unless the rows show all costs and profits"
            )
        );
    }

    let mut imbalances = Vec::new();
    let rounding = balance::rounding(&flows, inputs.len().max(uses.len()));
    let mut check =
        |side, sums: &[f64], output: &[f64]| imbalances.extend(balance::check(side, &sectors, sums, output, rounding));
    let column_sums = sums(&transposed(&flows), inputs.iter().copied());
    if !found.is_coefficients {
        if inputs.iter().any(|row| matches!(row.margin.label.role(), Role::ValueAdded | Role::Surplus | Role::Unknown))
        {
            check("column", &column_sums, &output);
        } else {
            // Where the rest is not shown, a column can only be too large.
            check("column", &Vec::from_iter(column_sums.iter().zip(&output).map(|(sum, all)| sum.max(*all))), &output);
        }
        if spec.make.is_none() && !uses.is_empty() {
            check("row", &row_sums(&flows, &final_uses), &output);
        }
        let total = columns.iter().find(|column| Some(column.at) == found.column && competing.is_empty());
        total.into_iter().for_each(|column| check("total column", &column.margin.values, &output));
    }

    let in_money = |mut values: Vec<f64>| {
        values.iter_mut().zip(&output).filter(|_| found.is_coefficients).for_each(|(value, output)| *value *= output);
        values
    };
    let row_in_money = |margin: Margin| Margin { values: in_money(margin.values), ..margin };
    flows = flows.into_iter().map(in_money).collect();
    Ok(IoTable {
        path: grid.path.clone(),
        line: grid.line(top),
        sectors,
        flows,
        has_outputs: found.values.is_some(),
        primary_inputs: inputs.iter().map(|row| row_in_money(row.margin.clone())).collect(),
        final_uses,
        income: income.map(row_in_money),
        value_added: value_added.map(row_in_money),
        employment: employment.map(row_in_money),
        output,
        account,
        imbalances,
    })
}

fn row_sums(flows: &[Vec<f64>], uses: &[Margin]) -> Vec<f64> {
    flows
        .iter()
        .enumerate()
        .map(|(at, row)| row.iter().copied().chain(uses.iter().map(|column| column.values[at])).sum())
        .collect()
}

fn refuse_transposed(grid: &Grid, [rows, columns]: &[Vec<Outside>; 2]) -> Result<(), InputError> {
    let is_cost = |line: &&Outside| matches!(line.margin.label.role(), Role::ValueAdded | Role::Income | Role::Surplus);
    let is_use =
        |line: &&Outside| matches!(line.margin.label.role(), Role::FinalUse | Role::Exports | Role::Investment);
    match columns.iter().find(is_cost).zip(rows.iter().find(is_use)) {
        Some((cost, usage)) if !rows.iter().any(|row| is_cost(&row)) => {
            let cause = format!("the table seems to be transposed, with {} and {}", cost.place(), usage.place());
            Err(grid.error(usage.at, cause).hint("rows must deliver, and columns receive"))
        }
        _ => Ok(()),
    }
}

/// The places of several rows that could each be the one.
#[derive(Debug, thiserror::Error)]
#[error("it could be {}", .0.join(" or "))]
struct Rivals(Vec<String>);

/// The one row with this role, or the total of several.
fn by_role(rows: &[Outside], role: Role) -> Result<Option<&Outside>, Rivals> {
    let is_filled = |row: &&Outside| row.margin.values.iter().any(|&value| value != 0.0);
    let mut found: Vec<&Outside> =
        rows.iter().filter(|row| row.margin.label.role() == role).filter(is_filled).collect();
    let is_total = |row: &&Outside| row.kind != Kind::Part || row.margin.label.says_total();
    if found.iter().any(is_total) {
        found.retain(is_total);
    }
    found.reverse();
    found.dedup_by(|a, b| a.margin.values == b.margin.values);
    match found[..] {
        [] | [_] => Ok(found.pop()),
        _ => Err(Rivals(found.iter().rev().map(|row| row.place()).collect())),
    }
}
