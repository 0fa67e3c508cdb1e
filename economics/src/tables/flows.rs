//! Sorts what lies around a block of flows into output, primary inputs, final uses and satellite rows.

use counterplan_model::InputError;
use counterplan_model::tolerance::{PUBLISHED_TOTAL, SAME_LINE};
use counterplan_model::wording::{count, list};

use super::accounts::{Accounts, Part, likely_parts};
use super::audit::Audit;
use super::block::Block;
use super::factors::{Factor, Factors};
use super::grid::Grid;
use super::identities::Identities;
use super::io_table::{Doubt, Margin, Satellite};
use super::margins::{Outside, Side, Term};
use super::marks::is_not_available;
use super::output::{self, Output};
use super::sums::distance;
use super::twins::refuse_sector_among_margins;
use super::vocabulary::{PURCHASERS_PRICES, Role};
use super::{IoTable, Label, TableSpec, regions};

/// For a use table, `made` has the make table's outputs, and the rows and the final uses are still by commodity.
pub(super) fn read(grid: &Grid, block: Block, made: Option<&[f64]>, spec: &TableSpec) -> Result<IoTable, InputError> {
    let (top, flows) = (block.rows[0], grid.figures(&block.rows, &block.columns)?);
    let sectors =
        if made.is_some() { grid.column_labels(block.corner, &block.columns) } else { regions::sectors(grid, &block) };
    let mut sides = Side::around(grid, &block, &flows);
    if made.is_none() {
        mark_imported_products(&mut sides[0], &sectors);
    }
    give_roles(grid, &mut sides, spec)?;
    refuse_transposed(grid, &sides)?;
    let found = output::find(grid, top, &flows, &Identities::new(&sides, made), spec)
        .map_err(|error| likely_gap(grid, &block, &sides).unwrap_or(error))?;
    let output = found.values.clone().unwrap_or_else(|| vec![1.0; sectors.len()]);
    if let Some(sector) = output.iter().position(|&output| output < 0.0) {
        let cause = format!("the output of `{}` is negative", sectors[sector].name);
        return Err(grid.error(found.row.unwrap_or(top), cause));
    }
    let [down, along] = &sides;
    let closed = if found.is_coefficients { vec![1.0; output.len()] } else { output.clone() };
    let costs = costs(down, &closed, found.row.filter(|&row| row > top));
    let mut rest = costs.rest(down);
    rest.retain(|&line| {
        Some(down.lines[line].at) != found.row
            && found.supply.as_ref().is_none_or(|supply| distance(supply, &down.lines[line].values) > SAME_LINE)
    });
    let competing = competing_imports(&sides, &found, &rest).filter(|_| made.is_none());
    let supply = Vec::from_iter(
        output.iter().enumerate().map(|(at, own)| own + competing.as_ref().map_or(0.0, |imports| imports[at])),
    );
    let uses = uses(along, Some(&supply[..]).filter(|_| made.is_none() && !found.is_coefficients));
    if made.is_none() && spec.flows.is_none() && spec.leave_out.is_empty() {
        refuse_sector_among_margins(grid, &block, &sides, [&costs, &uses])?;
    }
    let audit = Audit {
        grid,
        block: &block,
        sides: &sides,
        accounts: [&costs, &uses],
        sectors: &sectors,
        found: &found,
        output: &closed,
        supply: Some(&supply[..]).filter(|_| made.is_none() && !found.is_coefficients),
        is_stated: found.is_stated || found.is_coefficients || made.is_some(),
        may_be_use_table: spec.may_be_use_table,
    };
    let imbalances = audit.imbalances(&rest)?;
    let reader =
        Reader { grid, block: &block, sides: &sides, found: &found, output: &output, costs: &costs, uses: &uses };

    let mut table = IoTable {
        path: grid.path.clone(),
        lines: block.rows.iter().map(|&row| grid.line(row)).collect(),
        flows: flows.into_iter().map(|row| reader.in_money(row)).collect(),
        has_outputs: found.values.is_some(),
        primary_inputs: costs
            .parts
            .iter()
            .map(|part| Margin { role: part.role, ..reader.row(&[(part.line, part.sign)]) })
            .collect(),
        final_uses: reader.final_uses(&sectors, competing),
        satellites: reader.satellites(&rest),
        account: reader.account(sectors.len(), &rest),
        output: output.clone(),
        sectors,
        imbalances,
        ..IoTable::default()
    };
    if made.is_none() {
        note_purchasers_prices(grid, down, &mut table);
    }
    let factors = Factors { grid, down, accounts: &costs, rest: &rest, output: &closed }.all(spec)?;
    // Whatever their labels say, the parts of value added are no imports.
    if let [_, (_, Factor::Found(terms)), _] = &factors {
        let earned = Vec::from_iter(terms.iter().filter_map(|term| costs.parts_under(term.0)).flatten());
        for (part, input) in costs.parts.iter().zip(&mut table.primary_inputs) {
            if input.role == Role::Unknown && earned.contains(&part.line) {
                input.role = Role::ValueAdded;
            }
        }
    }
    let mut margins = factors.into_iter().map(|(name, factor)| match factor {
        Factor::Found(terms) => {
            table.account.push(format!("{name} is {}", list(terms.iter().map(|term| &down.lines[term.0].place))));
            Some(reader.row(&terms))
        }
        Factor::InDoubt(doubt) => {
            table.doubts.push(doubt);
            None
        }
        Factor::Absent => None,
    });
    let [income, value_added, employment] = [(); 3].map(|()| margins.next().flatten());
    let shown =
        table.satellites.iter().filter(|row| (row.is_shown || row.is_import) && row.margin.role != Role::Employment);
    table.doubts.extend(shown.filter_map(|row| Some(Doubt::of_gap(&row.margin.label.name, row.gap.as_ref()?))));
    table.account.extend(table.doubts.iter().map(Doubt::to_string));
    Ok(IoTable { income, value_added, employment, ..table })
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

/// The multipliers are those of the table as it is valued, but most users expect basic prices.
fn note_purchasers_prices(grid: &Grid, down: &Side, table: &mut IoTable) {
    let is_their_total =
        |line: &&Outside| line.label.says(PURCHASERS_PRICES) && distance(&down.inner, &line.values) <= PUBLISHED_TOTAL;
    if let Some(total) = down.lines.iter().find(is_their_total) {
        let fact = "the flows are at purchasers' prices, so they include margins and taxes on products";
        tracing::warn!("{}", grid.error(total.at, fact).hint("the usual multipliers need a table at basic prices"));
        table.account.push(fact.into());
    }
}

/// A second block of rows with the sectors' own labels holds what is bought abroad.
fn mark_imported_products(down: &mut Side, sectors: &[Label]) {
    let is_product = |line: &Outside, sector: &Label| {
        let is_own = |text: &&String| sectors.iter().filter(|other| other.texts.contains(text)).take(2).count() == 1;
        line.label.texts.iter().filter(|text| sector.texts.contains(text)).any(|text| is_own(&text))
    };
    let repeats = |first: &usize| {
        sectors
            .iter()
            .enumerate()
            .all(|(at, sector)| down.lines.get(first + at).is_some_and(|line| is_product(line, sector)))
    };
    if let Some(first) = (0..down.lines.len()).find(repeats).filter(|_| sectors.len() > 1) {
        down.lines[first..first + sectors.len()].iter_mut().for_each(|line| line.role = Role::Imports);
    }
}

fn give_roles(grid: &Grid, sides: &mut [Side; 2], spec: &TableSpec) -> Result<(), InputError> {
    for (name, role) in &spec.roles {
        let is_cost = matches!(role, Role::Taxes | Role::Surplus | Role::ValueAdded | Role::Imports);
        let mut found = [usize::from(!is_cost), usize::from(is_cost)]
            .map(|side| sides[side].named(grid, name).map(|line| (side, line)));
        found.sort_by_key(Result::is_err);
        let [first, _] = found;
        let (side, line) = first?;
        sides[side].lines[line].role = *role;
    }
    Ok(())
}

fn refuse_transposed(grid: &Grid, [rows, columns]: &[Side; 2]) -> Result<(), InputError> {
    let is_cost = |line: &&Outside| matches!(line.role, Role::ValueAdded | Role::Income | Role::Surplus);
    let is_use = |line: &&Outside| matches!(line.role, Role::FinalUse | Role::Exports | Role::Investment);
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
    if let Some(terms) = Some(down).filter(|down| !down.is_inner(output)).and_then(|down| down.closing(output)) {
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
    Accounts::unproved(down, terms)
}

/// Where the rows do not add up to the `supply`, they may still add up to a column of totals.
fn uses(along: &Side, supply: Option<&[f64]>) -> Accounts {
    let closing = |total: &[f64]| Some(along).filter(|along| !along.is_inner(total))?.closing(total);
    let mut totals = Vec::from_iter(along.lines.iter().rev().take(3).filter(|line| !line.role.is_specific()));
    totals.sort_by_key(|line| line.role != Role::Output);
    match supply.and_then(closing).or_else(|| totals.iter().find_map(|line| closing(&line.values))) {
        Some(terms) => Accounts::closing(along, terms),
        None => {
            let is_total =
                |term: &Term| supply.is_some_and(|supply| distance(supply, &along.lines[term.0].values) <= SAME_LINE);
            Accounts::unproved(along, likely_parts(along).into_iter().filter(|term| !is_total(term)).collect())
        }
    }
}

/// Imports in a row that is no cost, which the uses cover as well as the output.
fn competing_imports([down, along]: &[Side; 2], found: &Output, rest: &[usize]) -> Option<Vec<f64>> {
    let output = found.values.as_ref().filter(|_| !found.is_coefficients)?;
    if let Some(supply) = &found.supply {
        return Some(supply.iter().zip(output).map(|(all, own)| all - own).collect());
    }
    let rows = rest.iter().map(|&line| &down.lines[line]).filter(|line| line.role == Role::Imports);
    let largest = rows.max_by(|a, b| a.total().abs().total_cmp(&b.total().abs()))?;
    let is_counted = along.lines.iter().any(|line| line.role == Role::Imports) || along.closing(output).is_some();
    (!is_counted).then(|| largest.values.iter().map(|value| value * largest.total().signum()).collect())
}

struct Reader<'a> {
    grid: &'a Grid,
    block: &'a Block,
    sides: &'a [Side; 2],
    found: &'a Output,
    output: &'a [f64],
    costs: &'a Accounts,
    uses: &'a Accounts,
}

impl Reader<'_> {
    fn in_money(&self, mut values: Vec<f64>) -> Vec<f64> {
        values
            .iter_mut()
            .zip(self.output)
            .filter(|_| self.found.is_coefficients)
            .for_each(|(value, output)| *value *= output);
        values
    }

    /// The sum of these rows, under the first one's label.
    fn row(&self, terms: &[Term]) -> Margin {
        let lines = &self.sides[0].lines;
        let value = |at: usize| terms.iter().map(|&(line, sign)| sign * lines[line].values[at]).sum();
        let Outside { label, role, .. } = &lines[terms[0].0];
        Margin { label: label.clone(), role: *role, values: self.in_money((0..self.output.len()).map(value).collect()) }
    }

    /// Imports that compete with the sectors are a negative final use, wherever they stand and whatever their sign.
    fn final_uses(&self, sectors: &[Label], competing: Option<Vec<f64>>) -> Vec<Margin> {
        let columns = self.uses.parts.iter().map(|part| {
            let line = &self.sides[1].lines[part.line];
            let values = Vec::from_iter(line.values.iter().map(|value| part.sign * value));
            let is_import = part.role == Role::Unknown && part.sign < 0.0;
            let label = regions::of_final_use(self.grid, self.block, sectors, line.at, &line.label);
            Margin { label, role: if is_import { Role::Imports } else { part.role }, values }
        });
        let imports = competing.map(|imports| Margin {
            label: Label::new("imports"),
            role: Role::Imports,
            values: imports.iter().map(|amount| -amount).collect(),
        });
        columns.chain(imports).collect()
    }

    /// Every row outside the flows can be one. Those of the `rest`, and the imports, are shown unasked.
    fn satellites(&self, rest: &[usize]) -> Vec<Satellite> {
        let [down, along] = self.sides;
        let imports = self.costs.lines(|part| part.role == Role::Imports);
        let satellite = |line: usize| {
            let Outside { at, role, .. } = down.lines[line];
            let direct = |part: &Part| self.grid.figure(at, along.lines[part.line].at).unwrap_or(0.0);
            Satellite {
                gap: self.gap_in_satellite(line),
                margin: self.row(&[(line, 1.0)]),
                number: (!self.grid.is_rearranged).then_some(at + 1),
                in_final_uses: self.uses.parts.iter().map(direct).collect(),
                is_import: imports.contains(&line),
                is_shown: rest.contains(&line)
                    && matches!(role, Role::Unknown | Role::Employment | Role::Households | Role::FinalUse),
            }
        };
        down.filled().map(satellite).collect()
    }

    /// The first figure that a row lacks. In the rows of costs, the audit has shown such figures to be zero.
    fn gap_in_satellite(&self, line: usize) -> Option<InputError> {
        let (grid, [down, along]) = (self.grid, self.sides);
        let row = &down.lines[line];
        let in_sectors =
            down.gap(grid, row, |sector| self.output[sector] > 0.0 && self.costs.parts_under(line).is_none());
        // A row that does not apply to the final uses may have `:` under all of them.
        let mut columns = self.uses.parts.iter().map(|part| along.lines[part.line].at);
        let applies = columns.clone().any(|column| grid.has_number(row.at, column));
        let is_missing = |&column: &usize| {
            grid.figure(row.at, column).is_err()
                || grid.is_withheld(row.at, column) && (applies || !is_not_available(grid.text(row.at, column)))
        };
        in_sectors.or_else(|| columns.find(is_missing).map(|column| grid.gap_error(row.at, column)))
    }

    fn account(&self, sectors: usize, rest: &[usize]) -> Vec<String> {
        let (grid, [down, along]) = (self.grid, self.sides);
        let sheet = grid.sheet.as_ref().map_or(String::new(), |sheet| format!(" of the sheet `{sheet}`"));
        let place = if grid.is_rearranged { "a long table".into() } else { self.block.range().to_string() };
        let found = format!("found {} in {place}{sheet}, {}", count(sectors, "sector"), self.block.evidence);
        let lists = [
            ("the primary inputs are", down, self.costs.lines(|_| true)),
            ("the final uses are", along, self.uses.lines(|_| true)),
            ("these rows close no account:", down, rest.to_vec()),
        ];
        let lists = lists.into_iter().filter(|list| !list.2.is_empty());
        let lists = lists.map(|(what, side, lines)| {
            format!("{what} {}", list(lines.iter().map(|&line| &side.lines[line].label.name)))
        });
        [found, self.found.account.clone()].into_iter().chain(lists).collect()
    }
}
