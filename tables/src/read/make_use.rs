//! Reads a use table with its make table, and makes one table of industries by the industry technology assumption.

use std::collections::HashSet;

use counterplan_model::InputError;
use counterplan_model::wording::{count, list};
use toml::Spanned;

use super::matrix::read_matrix;
use super::sheet::{Listed, Sheet, Span};
use super::table::read_table;
use crate::arithmetic::{Precision, added, row_sums};
use crate::balance::{ALLOW_HINT, Comparison};
use crate::layout::Accounting;
use crate::{Address, IoTable, Label, Margin, Matrix, Role};

/// The use table by commodity, and the make table with the industries as its rows, in the same order.
pub(crate) fn read_use_table(
    uses: &Sheet,
    accounts: &Spanned<Accounting>,
    make_sheet: &Sheet,
    allow_unbalanced: bool,
) -> Result<(IoTable, Matrix), InputError> {
    let ([rows, columns], mut listed, whole) = (uses.of_kind(true), make_sheet.of_kind(true), read_matrix(make_sheet)?);
    // A supply table has the industries as its columns.
    let is_transposed = columns[0].entry.make.is_some_and(|line| !line.is_row);
    let whole = if is_transposed { whole.transposed() } else { whole };
    listed.rotate_left(usize::from(is_transposed));
    let mut seen = HashSet::new();
    let what = ["an industry of the make table", "a commodity of the make table"];
    let mut find = |side: usize, line: Option<Address>, span: Span| match line {
        Some(line) if seen.insert(line) => uses.find(&listed[side], line, span, what[side]),
        _ => Err(uses.error(span, "this needs a line of the make table that nothing else has taken")),
    };
    let mut paired = |side, lines: &[&Listed]| {
        Result::<Vec<_>, _>::from_iter(lines.iter().map(|line| find(side, line.entry.make, line.span.clone())))
    };
    let (industries, commodities) = (paired(0, &columns)?, paired(1, &rows)?);
    let mut beyond = |lines: &[Spanned<Address>]| {
        let lines = lines.iter().map(|line| find(0, Some(*line.get_ref()), line.span()));
        Result::<Vec<_>, _>::from_iter(lines).map(|lines| whole.select(&lines, &commodities))
    };
    let (imports, margins) = (beyond(&accounts.get_ref().make_imports)?, beyond(&accounts.get_ref().make_margins)?);
    let make = whole.select(&industries, &commodities);

    let mut table = read_table(uses, accounts, Some(&make.row_totals), false)?;
    let (industries, commodities) = (count(industries.len(), "industry"), count(commodities.len(), "commodity"));
    let lines = if is_transposed { "columns" } else { "rows" };
    table.notes.insert(0, format!("the make table has {industries} as its {lines}, and {commodities}"));
    if !margins.rows.is_empty() && !allow_unbalanced {
        let margins = list(margins.rows.iter().map(|label| &label.name));
        let cause = format!("the uses include {margins} and the outputs do not, which overstates the multipliers");
        return Err(table.error(cause).hint(format!("take the use table at basic prices; or {ALLOW_HINT}")));
    }
    let precision = Precision::of(&make.values);
    if !table.final_uses.is_empty() {
        let used = total_use(&table);
        let supply = added(used.len(), [&imports.column_totals[..], &make.column_totals]);
        let uses = Comparison::new(&used, &supply, precision.rounding(2 * make.rows.len() + table.final_uses.len()));
        let error = |commodity: usize, cause| table.error(cause).at_line(table.lines[commodity]);
        let found = uses.imbalances(("use", "against the make table's supply, the use"), &make.columns, error);
        table.imbalances.extend(found);
    }
    let imports = imports.rows.into_iter().zip(&imports.values);
    table.final_uses.extend(imports.map(|(label, values)| Margin::of_imports(label, values)));
    let made = Comparison::new(&make.row_totals, &table.output, precision.rounding(make.rows.len()));
    let error = |industry, cause| make.error_in_row(industry, cause);
    table.imbalances.extend(made.imbalances(("make table", "the make table's output"), &table.sectors, error));
    table.imbalances.extend(make.imbalances.iter().cloned());
    Ok((table, make))
}

/// By commodity.
pub(crate) fn total_use(table: &IoTable) -> Vec<f64> {
    let outside = added(table.flows.len(), table.final_uses.iter().map(|column| &column.values[..]));
    added(outside.len(), [&row_sums(&table.flows)[..], &outside])
}

/// Each commodity's use goes to the industries in the shares in which they make it.
pub(crate) fn by_industry(mut table: IoTable, make: &Matrix) -> IoTable {
    let shares = |made: &Vec<f64>| {
        let commodities = (0..made.len()).filter(|&at| made[at] != 0.0 && make.column_totals[at] > 0.0);
        Vec::from_iter(commodities.map(|at| (at, made[at] / make.column_totals[at])))
    };
    let shares: Vec<_> = make.values.iter().map(shares).collect();
    let unmade = Vec::from_iter((0..make.columns.len()).filter(|&commodity| make.column_totals[commodity] <= 0.0));
    if !unmade.is_empty() {
        let names = list(unmade.iter().map(|&at| &make.columns[at].name));
        table.notes.push(format!("no industry makes {names}, so they count as imports"));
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
    table
}
