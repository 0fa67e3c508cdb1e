//! Reads an input-output table by its layout.

use counterplan_model::InputError;
use counterplan_model::wording::{count, list};
use toml::Spanned;

use super::checks::Checks;
use super::figures::Figures;
use super::sheet::Sheet;
use crate::arithmetic::added;
use crate::cells::marks::is_not_available;
use crate::io_table::Doubt;
use crate::layout::{Accounting, Kind};
use crate::{Formula, IoTable, Label, Line, Margin, Range, Role, Satellite, Term};

const MAX_NAMED_TERMS: usize = 8;

/// For a use table, `made` has the make table's outputs, and the rows and the final uses are still by commodity.
pub(crate) fn read_table(
    sheet: &Sheet,
    accounts: &Spanned<Accounting>,
    made: Option<&[f64]>,
    may_be_use_table: bool,
) -> Result<IoTable, InputError> {
    let (grid, figures, accounting) = (&sheet.grid, &Figures::new(sheet, made)?, accounts.get_ref());
    let [rows, columns] = sheet.of_kind(true);
    let row_texts = |at: usize| if made.is_some() { Vec::new() } else { rows[at].label(&[]).texts };
    let sectors = Vec::from_iter(columns.iter().enumerate().map(|(at, column)| column.label(&row_texts(at))));
    let ones = vec![1.0; sectors.len()];
    let output = match &accounting.output {
        Some(formula) => figures.evaluate(formula.get_ref(), formula.span())?,
        None if accounting.coefficients => ones.clone(),
        None => return Err(sheet.error(accounts.span(), "a table needs `output`, or `coefficients = true`")),
    };
    let stated = accounting.output.as_ref().and_then(|formula| formula.get_ref().line());
    let output_row = stated.filter(|line| line.is_row).map(|line| line.at);
    if let Some(sector) = output.iter().position(|&output| output < 0.0) {
        let cause = format!("the output of `{}` is negative", sectors[sector].name);
        return Err(grid.error(output_row.unwrap_or(rows[0].entry.at.at), cause));
    }
    let has_supply = made.is_none() && !accounting.coefficients;
    let competing = match &accounting.competing_imports {
        Some(formula) if has_supply => Some(figures.evaluate(formula.get_ref(), formula.span())?),
        Some(formula) => {
            return Err(sheet.error(formula.span(), "this goes with neither coefficients nor a make table"));
        }
        None => None,
    };
    let supply = added(sectors.len(), [&output[..]].into_iter().chain(competing.as_deref()));
    let checks = Checks {
        figures,
        accounting,
        sectors: &sectors,
        output: if accounting.coefficients { &ones } else { &output },
        output_row,
        supply: has_supply.then_some(&supply),
        is_stated: stated.is_some() || !has_supply,
    };
    let imbalances = checks.imbalances(may_be_use_table)?;
    accounting.output.iter().try_for_each(|formula| figures.refuse_gaps(formula, &output))?;

    let scale = if accounting.coefficients { &output } else { &ones };
    let in_money = |values: &[f64]| Vec::from_iter(values.iter().zip(scale).map(|(value, scale)| value * scale));
    let margin = |side: usize, (line, sign): Term| {
        let Line { label, role, values, .. } = &figures.sides[side].lines[line];
        let values = Vec::from_iter(values.iter().map(|value| sign * value));
        Margin { label: label.clone(), role: *role, values: if side == 0 { in_money(&values) } else { values } }
    };
    let [primary_inputs, mut final_uses] =
        [0, 1].map(|side| Vec::from_iter(figures.parts[side].iter().map(|&term| margin(side, term))));
    final_uses.extend(competing.map(|imports| Margin::of_imports(Label::new("imports"), &imports)));
    let satellites = figures.sides[0].filled().map(|line| satellite(figures, line, margin(0, (line, 1.0)), &output));
    let mut table = IoTable {
        path: grid.path.clone(),
        lines: rows.iter().map(|row| grid.line(row.entry.at.at)).collect(),
        flows: figures.flows.iter().map(|row| in_money(row)).collect(),
        has_outputs: accounting.output.is_some(),
        satellites: satellites.collect(),
        notes: notes(figures, accounting),
        doubts: accounting.in_doubt.clone(),
        output: output.clone(),
        primary_inputs,
        final_uses,
        sectors,
        imbalances,
        ..IoTable::default()
    };
    for (name, formula, values) in [
        ("income", &accounting.income, &mut table.income),
        ("value added", &accounting.value_added, &mut table.value_added),
        ("employment", &accounting.employment, &mut table.employment),
    ] {
        let Some(formula) = formula else { continue };
        *values = Some(in_money(&figures.evaluate(formula.get_ref(), formula.span())?));
        figures.refuse_gaps(formula, &output)?;
        table.notes.push(format!("{name} is {}", in_words(figures, formula.get_ref())));
        table.doubts.retain(|doubt| doubt.figure != name);
    }
    let shown =
        table.satellites.iter().filter(|row| (row.is_shown || row.is_import) && row.margin.role != Role::Employment);
    table.doubts.extend(shown.filter_map(|row| Some(Doubt::of_gap(&row.margin.label.name, row.gap.as_ref()?))));
    table.notes.extend(table.doubts.iter().map(Doubt::to_string));
    if accounting.purchasers_prices {
        let fact = "the flows are at purchasers' prices, so they include margins and taxes on products";
        tracing::warn!("{}", table.error(fact).hint("the usual multipliers need a table at basic prices"));
        table.notes.push(fact.into());
    }
    Ok(table)
}

/// Every row outside the flows can be asked for as a satellite row.
fn satellite(figures: &Figures, line: usize, margin: Margin, output: &[f64]) -> Satellite {
    let (grid, [down, along]) = (&figures.sheet.grid, &figures.sides);
    let (row, entry) = (&down.lines[line], figures.listed[0][line].entry);
    let columns = figures.parts[1].iter().map(|part| along.lines[part.0].at);
    // A row that does not apply to the final uses may have `:` under all of them.
    let applies = columns.clone().any(|column| grid.has_number(row.at, column));
    let is_missing = |&column: &usize| {
        grid.figure(row.at, column).is_err()
            || grid.is_withheld(row.at, column) && (applies || !is_not_available(grid.text(row.at, column)))
    };
    let gap_in_uses = || columns.clone().find(is_missing).map(|column| grid.gap_error(row.at, column));
    Satellite {
        gap: figures.gap((row, entry), output).or_else(gap_in_uses),
        margin,
        number: (!grid.is_rearranged).then_some(row.at + 1),
        in_final_uses: columns.map(|column| grid.figure(row.at, column).unwrap_or(0.0)).collect(),
        is_import: entry.kind == Kind::PrimaryInput && row.role == Role::Imports,
        is_shown: entry.kind == Kind::Satellite,
    }
}

/// A long sum is given without the labels of its lines.
fn in_words(figures: &Figures, formula: &Formula) -> String {
    let line = |address| figures.line(address, 0..0).ok().filter(|_| formula.0.len() <= MAX_NAMED_TERMS);
    formula.text(|address| line(address).map_or(address.to_string(), |(line, _)| line.place.clone()))
}

fn notes(figures: &Figures, accounting: &Accounting) -> Vec<String> {
    let (grid, [down, along]) = (&figures.sheet.grid, &figures.sides);
    let sheet = grid.sheet.as_ref().map_or(String::new(), |sheet| format!(" of the sheet `{sheet}`"));
    let range = Range::around(&along.across, &down.across).to_string();
    let place = if grid.is_rearranged { "a long table" } else { &range };
    let mut notes = vec![format!("found {} in {place}{sheet}", count(down.across.len(), "sector"))];
    notes.extend(accounting.coefficients.then(|| "the figures are coefficients".into()));
    notes.extend(accounting.output.iter().map(|sum| format!("the output is {}", in_words(figures, sum.get_ref()))));
    for (what, side, kinds) in [
        ("the primary inputs are", 0, &[Kind::PrimaryInput][..]),
        ("the final uses are", 1, &[Kind::FinalUse]),
        ("these rows close no account:", 0, &[Kind::Satellite, Kind::Memorandum]),
    ] {
        let lines = figures.sides[side].filled().filter(|&at| kinds.contains(&figures.listed[side][at].entry.kind));
        let names = list(lines.map(|at| &figures.sides[side].lines[at].label.name));
        notes.extend((!names.is_empty()).then(|| format!("{what} {names}")));
    }
    notes
}
