//! Sorts what lies around a block of flows into output, primary inputs, final uses and satellite rows.

use std::collections::HashSet;

use counterplan_model::InputError;
use counterplan_model::tolerance::{PUBLISHED_TOTAL, SAME_LINE};

use super::accounts::{Accounts, likely_parts};
use super::block::Block;
use super::checks::CheckFinder;
use super::factors::Factors;
use super::identities::Identities;
use super::matching::find_flows;
use super::output::{Finder, Found};
use super::regions;
use super::selection::Selection;
use super::unmatched::refuse_sector_among_margins;
use super::vocabulary::{INSTITUTIONS, PURCHASERS_PRICES};
use crate::arithmetic::{added, distance};
use crate::layout::{Accounting, Entry, Kind, Section, detected};
use crate::{Address, Formula, Grid, Label, Line, Role, Side, TableSpec, Term};

/// The layout of an input-output table that has no make table.
pub(crate) fn detect_table(table: &Selection, spec: &TableSpec) -> Result<(Section, Accounting), InputError> {
    around_flows(table, &find_flows(&table.grid, spec)?, None, spec)
}

/// For a use table, `made` has the make table's outputs.
pub(super) fn around_flows(
    table: &Selection,
    block: &Block,
    made: Option<&[f64]>,
    spec: &TableSpec,
) -> Result<(Section, Accounting), InputError> {
    let (grid, top) = (&table.grid, block.rows[0]);
    let flows = grid.figures(&block.rows, &block.columns)?;
    let sectors =
        if made.is_some() { grid.column_labels(block.corner, &block.columns) } else { regions::sectors(grid, block) };
    let mut sides = Side::around(grid, block, &flows);
    if made.is_none() {
        mark_imported_products(&mut sides[0], &sectors);
    }
    give_roles(grid, &mut sides, spec)?;
    refuse_transposed(grid, &sides)?;
    let found = Finder { grid, top, identities: Identities::new(&sides, made) }.output(&flows, spec);
    let (found, is_coefficients) = found.map_err(|error| likely_gap(grid, block, &sides).unwrap_or(error))?;
    let ([down, along], ones) = (&sides, vec![1.0; sectors.len()]);
    let output = found.as_ref().filter(|_| !is_coefficients).map_or(&ones, |found| &found.values);
    let output_row = found.as_ref().and_then(Found::row);
    let costs = costs(down, output, output_row.filter(|&row| row > top));
    let mut rest = costs.rest(down);
    let supply = found.as_ref().and_then(|found| found.supply.as_ref());
    rest.retain(|&line| {
        Some(down.lines[line].at) != output_row
            && supply.is_none_or(|supply| distance(&supply.values, &down.lines[line].values) > SAME_LINE)
    });
    let has_supply = made.is_none() && !is_coefficients;
    let competing = found.as_ref().filter(|_| has_supply).and_then(|found| competing_imports(&sides, found, &rest));
    let supply = added(output.len(), [&output[..]].into_iter().chain(competing.iter().map(|imports| &imports.0[..])));
    let supply = has_supply.then_some(&supply[..]);
    let uses = uses(along, supply);
    if made.is_none() && spec.flows.is_none() && spec.leave_out.is_empty() {
        refuse_sector_among_margins(grid, block, &sides, [&costs, &uses])?;
    }
    let is_stated = !has_supply || found.as_ref().is_some_and(Found::is_stated);
    let checks = CheckFinder { sides: &sides, accounts: [&costs, &uses], output, supply, is_coefficients, is_stated };
    let mut in_doubt = Vec::new();
    let factors = Factors { grid, down, accounts: &costs, rest: &rest, output }.all(spec, &mut in_doubt)?;

    let flow_entries = |is_row: bool, lines: &[usize], labels: &[Label]| {
        let entry = |(&at, label)| Entry::new(Address { is_row, at }, Kind::Flows, label);
        Vec::from_iter(lines.iter().zip(labels).map(entry))
    };
    let label = |line: &Line| regions::of_final_use(grid, block, &sectors, line.at, &line.label);
    let mut outside = [row_entries(down, &costs, &rest, &factors[1]), column_entries(along, &uses, label)];
    for (side, entries) in outside.iter_mut().enumerate() {
        checks.subtotals(side).into_iter().for_each(|(line, formula)| entries[line].sum_of = Some(formula));
    }
    let [below, beside] = outside;
    let rows = [flow_entries(true, &block.rows, &grid.row_labels(block.corner, &block.rows)), below].concat();
    let columns = [flow_entries(false, &block.columns, &sectors), beside].concat();
    let (row_check, total_column) = checks.rows(spec.may_be_use_table);
    let total_column = total_column.map(|line| detected(along.address(line)));
    let is_at_purchasers_prices =
        |line: &Line| line.label.says(PURCHASERS_PRICES) && distance(&down.inner, &line.values) <= PUBLISHED_TOTAL;
    let [income, value_added, employment] =
        factors.map(|terms| (!terms.is_empty()).then(|| detected(down.formula(&terms, false))));
    let accounting = Accounting {
        coefficients: is_coefficients,
        purchasers_prices: made.is_none() && down.lines.iter().any(is_at_purchasers_prices),
        output: found.as_ref().map(|found| detected(found.formula.clone())),
        competing_imports: competing.map(|imports| detected(imports.1)),
        income,
        value_added,
        employment,
        column_check: checks.columns(),
        row_check,
        make_imports: Vec::new(),
        make_margins: Vec::new(),
        in_doubt,
    };
    Ok((Section { total_column, ..table.section(block.corner, [rows, columns]) }, accounting))
}

fn entry(side: &Side, line: &Line, kind: Kind, role: Role) -> Entry {
    Entry { role: (role != Role::Unknown).then_some(role), ..Entry::new(side.address(line), kind, &line.label) }
}

fn row_entries(down: &Side, costs: &Accounts, rest: &[usize], value_added: &[Term]) -> Vec<Entry> {
    let earned = Vec::from_iter(value_added.iter().filter_map(|term| costs.parts_under(term.0)).flatten());
    let row = |(line, own): (usize, &Line)| {
        let is_in_other_units =
            matches!(own.role, Role::Unknown | Role::Employment | Role::Households | Role::FinalUse);
        let (kind, role) = match costs.part(line) {
            // Whatever their labels say, the parts of value added are no imports.
            Some(part) if part.role == Role::Unknown && earned.contains(&line) => {
                (Kind::PrimaryInput, Role::ValueAdded)
            }
            Some(part) => (Kind::PrimaryInput, part.role),
            None if rest.contains(&line) && is_in_other_units => (Kind::Satellite, own.role),
            None if rest.contains(&line) || own.is_blank() => (Kind::Memorandum, own.role),
            None => (Kind::Total, own.role),
        };
        let subtract = costs.part(line).is_some_and(|part| part.sign < 0.0);
        Entry { subtract, ..entry(down, own, kind, role) }
    };
    down.lines.iter().enumerate().map(row).collect()
}

/// `label` gives a final use's label with its region.
fn column_entries(along: &Side, uses: &Accounts, label: impl Fn(&Line) -> Label) -> Vec<Entry> {
    let mut regions = HashSet::new();
    let column = |(line, own): (usize, &Line)| {
        let Some(part) = uses.part(line) else {
            let is_total = own.adds_sectors || own.role == Role::Output || own.label.says_total();
            let kind = if is_total || uses.parts_under(line).is_some() { Kind::Total } else { Kind::Memorandum };
            return entry(along, own, kind, own.role);
        };
        let (Label { name, region, .. }, subtract) = (label(own), part.sign < 0.0);
        let role = match part.role {
            Role::Unknown if subtract => Role::Imports,
            // Only a region's first such column is that of the households. The others belong to institutions.
            Role::Households if own.label.says(INSTITUTIONS) || !regions.insert(region.clone()) => Role::FinalUse,
            role => role,
        };
        Entry { subtract, name: Some(name), region, ..entry(along, own, Kind::FinalUse, role) }
    };
    along.lines.iter().enumerate().map(column).collect()
}

/// A figure that is withheld or unreadable is the likeliest reason why no output is found.
fn likely_gap(grid: &Grid, block: &Block, sides: &[Side; 2]) -> Option<InputError> {
    let mut flows = block.rows.iter().flat_map(|&row| block.columns.iter().map(move |&column| (row, column)));
    let in_side = |side: &Side| {
        let mut lines = side.lines.iter().filter(|line| line.role != Role::Employment);
        lines.find_map(|line| side.gap(grid, line, |_| true))
    };
    let in_flows = flows.find(|&(row, column)| grid.is_withheld(row, column));
    sides.iter().find_map(in_side).or_else(|| in_flows.map(|(row, column)| grid.gap_error(row, column)))
}

/// A second block of rows with the sectors' own labels holds what is bought abroad.
fn mark_imported_products(down: &mut Side, sectors: &[Label]) {
    let is_product = |line: &Line, sector: &Label| {
        let is_own = |text: &&String| sectors.iter().filter(|other| other.texts.contains(text)).take(2).count() == 1;
        line.label.texts.iter().filter(|text| sector.texts.contains(text)).any(|text| is_own(&text))
    };
    let repeats = |&first: &usize| {
        let lines = down.lines.get(first..first + sectors.len());
        lines.is_some_and(|lines| lines.iter().zip(sectors).all(|(line, sector)| is_product(line, sector)))
    };
    if let Some(first) = (0..down.lines.len()).find(repeats).filter(|_| sectors.len() > 1) {
        down.lines[first..first + sectors.len()].iter_mut().for_each(|line| line.role = Role::Imports);
    }
}

fn give_roles(grid: &Grid, sides: &mut [Side; 2], spec: &TableSpec) -> Result<(), InputError> {
    for (name, role) in &spec.roles {
        let is_cost = matches!(role, Role::Taxes | Role::Surplus | Role::ValueAdded | Role::Imports);
        let named = |side: usize| sides[side].named(grid, name).map(|line| (side, line));
        let (side, line) = named(usize::from(!is_cost)).or_else(|error| named(usize::from(is_cost)).or(Err(error)))?;
        sides[side].lines[line].role = *role;
    }
    Ok(())
}

fn refuse_transposed(grid: &Grid, [rows, columns]: &[Side; 2]) -> Result<(), InputError> {
    let is_cost = |line: &&Line| matches!(line.role, Role::ValueAdded | Role::Income | Role::Surplus);
    let is_use = |line: &&Line| matches!(line.role, Role::FinalUse | Role::Exports | Role::Investment);
    match columns.lines.iter().find(is_cost).zip(rows.lines.iter().find(is_use)) {
        Some((cost, usage)) if !rows.lines.iter().any(|row| is_cost(&row)) => {
            let cause = format!("the table seems to be transposed, with {} and {}", cost.place, usage.place);
            Err(grid.error(usage.at, cause).hint("rows must deliver, and columns receive"))
        }
        _ => Ok(()),
    }
}

/// `last_row` is the output's. Where the columns do not close, what follows it is taken for a memorandum.
fn costs(down: &Side, output: &[f64], last_row: Option<usize>) -> Accounts {
    if let Some(terms) = down.completing(output) {
        return Accounts::closing(down, terms);
    }
    let mut terms = likely_parts(down);
    terms
        .retain(|term| last_row.is_none_or(|last| down.lines[term.0].at < last) && down.lines[term.0].values != output);
    for at in (0..terms.len()).rev() {
        let without = [&terms[..at], &terms[at + 1..]].concat();
        let is_unsure = matches!(down.lines[terms[at].0].role, Role::Unknown | Role::Households);
        if is_unsure && distance(output, &down.sums(&without)) < distance(output, &down.sums(&terms)) {
            terms = without;
        }
    }
    Accounts::by_labels(down, terms)
}

/// Where the rows do not add up to the `supply`, they may still add up to a column of totals.
fn uses(along: &Side, supply: Option<&[f64]>) -> Accounts {
    let closing = |total: &[f64]| along.completing(total);
    let mut totals = Vec::from_iter(along.lines.iter().rev().take(3).filter(|line| !line.role.is_specific()));
    totals.sort_by_key(|line| line.role != Role::Output);
    match supply.and_then(closing).or_else(|| totals.iter().find_map(|line| closing(&line.values))) {
        Some(terms) => Accounts::closing(along, terms),
        None => {
            let is_total =
                |term: &Term| supply.is_some_and(|supply| distance(supply, &along.lines[term.0].values) <= SAME_LINE);
            Accounts::by_labels(along, likely_parts(along).into_iter().filter(|term| !is_total(term)).collect())
        }
    }
}

/// Imports in a row that is no cost, which the uses cover as well as the output.
fn competing_imports([down, along]: &[Side; 2], found: &Found, rest: &[usize]) -> Option<(Vec<f64>, Formula)> {
    if let Some(supply) = &found.supply {
        let less_output = found.formula.0.iter().map(|&(operand, sign)| (operand, -sign));
        let imports = supply.values.iter().zip(&found.values).map(|(all, own)| all - own);
        return Some((imports.collect(), Formula(supply.formula.0.iter().copied().chain(less_output).collect())));
    }
    let total = |line: usize| down.lines[line].total();
    let rows = rest.iter().copied().filter(|&line| down.lines[line].role == Role::Imports);
    let largest = rows.max_by(|&a, &b| total(a).abs().total_cmp(&total(b).abs()))?;
    let is_counted =
        along.lines.iter().any(|line| line.role == Role::Imports) || along.closing(&found.values).is_some();
    let sign = total(largest).signum();
    let imports = down.lines[largest].values.iter().map(|value| sign * value);
    (!is_counted).then(|| (imports.collect(), down.formula(&[(largest, sign)], false)))
}
