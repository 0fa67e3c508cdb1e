//! Tests a table's figures against its own totals, once its layout is known.

use counterplan_model::InputError;
use counterplan_model::tolerance::{ROUGH_TOTAL, UNIT_OUTPUT};

use super::Label;
use super::accounts::Accounts;
use super::balance::{Comparison, Imbalance};
use super::block::Block;
use super::grid::Grid;
use super::margins::{Outside, Side};
use super::output::Output;
use super::sums::distance;
use super::vocabulary::Role;

/// A mistyped flow puts two sectors out of balance, so misprints are no likely cause of more than this many.
const MOST_MISPRINTED: usize = 4;
/// The parts of a subtotal are looked for among this many lines on each side of it.
const LONGEST_RUN: usize = 40;

pub(super) struct Audit<'a> {
    pub grid: &'a Grid,
    pub block: &'a Block,
    pub sides: &'a [Side; 2],
    /// The costs, and the final uses.
    pub accounts: [&'a Accounts; 2],
    pub sectors: &'a [Label],
    pub found: &'a Output,
    /// What the columns add up to, which is 1 for coefficients.
    pub output: &'a [f64],
    /// What the rows add up to. `None` for coefficients, and for a use table whose make table is given.
    pub supply: Option<&'a [f64]>,
    /// Whether the outputs are independent of the table's sums.
    pub is_stated: bool,
    /// Whether rows and columns may have different totals.
    pub may_be_use_table: bool,
}

/// The outcome for the columns, or for the rows.
struct Tested {
    imbalances: Vec<Imbalance>,
    /// By sector: whether a stated total leaves no room for a withheld figure.
    is_complete: Vec<bool>,
}

impl Audit<'_> {
    /// Refuses a withheld figure that is needed. `rest` are the rows that close no account.
    pub fn imbalances(&self, rest: &[usize]) -> Result<Vec<Imbalance>, InputError> {
        let (columns, rows) = (self.columns(), self.rows());
        self.refuse_gaps([&columns.is_complete, &rows.is_complete], rest)?;
        Ok([rows.imbalances, columns.imbalances, self.subtotals(0), self.subtotals(1)].concat())
    }

    fn compare<'a>(&self, sums: &'a [f64], totals: &'a [f64]) -> Comparison<'a> {
        let terms = self.sectors.len() + self.accounts[0].parts.len().max(self.accounts[1].parts.len());
        Comparison::new(sums, totals, self.sides[0].precision.rounding(terms))
    }

    fn columns(&self) -> Tested {
        let (down, costs, is_coefficients) = (&self.sides[0], self.accounts[0], self.found.is_coefficients);
        let mut sums = down.sums(&costs.terms());
        // The coefficients of a sector without output are all zero.
        let total = |(&sum, &output): (&f64, &f64)| if is_coefficients && sum == 0.0 { 0.0 } else { output };
        let totals = Vec::from_iter(sums.iter().zip(self.output).map(total));
        let is_ones = |line: &Outside| {
            !line.is_blank() && line.values.iter().zip(&totals).all(|(a, b)| (a - b).abs() < UNIT_OUTPUT)
        };
        let has_total = !is_coefficients || down.lines.iter().any(is_ones);
        let has_rest = costs.parts.iter().any(|part| matches!(part.role, Role::ValueAdded | Role::Surplus));
        let shows_all_costs = costs.closes
            || has_total
                && (has_rest
                    || distance(&totals, &sums) <= 2.0 * ROUGH_TOTAL
                    || self.compare(&sums, &totals).mostly_agrees());
        let is_complete =
            (0..sums.len()).map(|at| self.is_stated && shows_all_costs && self.compare(&sums, &totals).agrees(at));
        let is_complete = is_complete.collect();
        if !shows_all_costs {
            // Then a column can only be too large. Coefficients may be in physical units, which have no such limit.
            sums.iter_mut().zip(&totals).for_each(|(sum, &all)| *sum = if has_total { sum.max(all) } else { all });
        }
        let error = |_, cause| self.grid.error(self.found.row.unwrap_or(self.block.rows[0]), cause);
        let imbalances = self.compare(&sums, &totals).imbalances(("column", "the column"), self.sectors, error);
        Tested { imbalances, is_complete }
    }

    fn rows(&self) -> Tested {
        let (along, uses, size) = (&self.sides[1], self.accounts[1], self.block.rows.len());
        let sums = along.sums(&uses.terms());
        let commodities = self.grid.row_labels(self.block.corner, &self.block.rows);
        let names = if self.supply.is_some() { self.sectors } else { &commodities };
        let error = |at: usize, cause| self.grid.error(self.block.rows[at], cause);
        let against = |totals: &[f64]| {
            let rows = self.compare(&sums, totals);
            let is_complete = (0..size).map(|at| self.is_stated && rows.agrees(at)).collect();
            Tested { imbalances: rows.imbalances(("row", "the row"), names, error), is_complete }
        };
        let untested = Tested { imbalances: Vec::new(), is_complete: vec![false; size] };
        let own_total =
            nearest(along, &sums).filter(|line| uses.closes && self.compare(&sums, &line.values).mostly_agrees());
        let own_total = own_total.map(|line| {
            let mut tested = against(&with_gaps_filled(line, &sums));
            line.gaps.iter().for_each(|&at| tested.is_complete[at] = false);
            tested
        });
        let Some(supply) = self.supply else {
            return own_total.filter(|_| !self.found.is_coefficients).unwrap_or(untested);
        };
        let has_uses = !uses.parts.is_empty() || self.compare(&sums, supply).mostly_agrees();
        let mut tested = if has_uses { against(supply) } else { untested };
        // In a use table the rows are commodities, whose totals are not the outputs of the industries.
        let are_commodities = tested.imbalances.len() > MOST_MISPRINTED.max(size / 2) && self.accounts[0].closes;
        if let Some(own) = own_total.filter(|_| are_commodities && self.may_be_use_table) {
            tested.imbalances.iter_mut().for_each(|imbalance| imbalance.refusal = None);
            tested.imbalances.extend(own.imbalances.into_iter().filter(|imbalance| imbalance.refusal.is_some()));
            return Tested { is_complete: own.is_complete, ..tested };
        }
        let is_total = |line: &&Outside| {
            distance(supply, &line.values) <= ROUGH_TOTAL || line.role == Role::Output && supply == self.output
        };
        // A total that is the sum of its row has nothing to add to that row's imbalance.
        let is_new = |total: &Vec<f64>| !has_uses || !self.compare(&sums, total).misses().is_empty();
        if let Some(total) =
            nearest(along, supply).filter(is_total).map(|line| with_gaps_filled(line, supply)).filter(is_new)
        {
            let side = ("total column", "the row total");
            tested.imbalances.extend(self.compare(&total, supply).imbalances(side, names, error));
        }
        tested
    }

    /// A subtotal that misses in some sectors is not found as one, and would pass for a memorandum. So each line that
    /// is no known total is compared with the sums that it could be.
    fn subtotals(&self, of_side: usize) -> Vec<Imbalance> {
        let (side, accounts) = (&self.sides[of_side], self.accounts[of_side]);
        if of_side == 1 && self.supply.is_none() {
            return Vec::new();
        }
        let is_known = |line: usize| accounts.totals.iter().any(|total| total.0 == line);
        let lines = Vec::from_iter(side.filled().filter(|&line| !is_known(line)));
        let parts = accounts.lines(|_| true);
        // Where the accounts close on a stated output, that has tested the flows already.
        let running = if accounts.closes && self.is_stated { Vec::new() } else { running_sums(side, accounts) };
        let mut found = Vec::new();
        for (at, &line) in lines.iter().enumerate().filter(|(_, line)| side.lines[**line].gaps.is_empty()) {
            let own = &side.lines[line];
            // Either the subtotal or its parts close the accounts.
            let is_member = |other: &usize| {
                let values = &side.lines[*other].values;
                parts.contains(other) != parts.contains(&line)
                    && side.lines[*other].gaps.is_empty()
                    && !self.compare(values, &own.values).mostly_agrees()
            };
            let mut runs = sums_of_run(side, lines[..at].iter().rev().copied().take_while(is_member));
            runs.extend(sums_of_run(side, lines[at + 1..].iter().copied().take_while(is_member)));
            let compare = |sums| Comparison { sizes: self.output, ..self.compare(sums, &own.values) };
            let is_one_of_two = |fit: &Comparison| fit.sums.len() == 2 && (fit.agrees(0) || fit.agrees(1));
            // A subtotal that is not found may have been counted among the parts.
            let may_add_flows = matches!(own.role, Role::Unknown | Role::Output)
                && (!parts.contains(&line) || parts.len() > 2 || own.label.says_total());
            let with_flows = running.iter().filter(|_| may_add_flows);
            let with_flows =
                with_flows.map(|sums| compare(&sums[..])).filter(|fit| fit.mostly_agrees() || is_one_of_two(fit));
            let fits = runs.iter().map(|sums| compare(&sums[..])).filter(|fit| fit.mostly_agrees()).chain(with_flows);
            if let Some(best) = fits.min_by_key(|fit| fit.misses().len()) {
                let what = format!("under {}, the sum", own.place);
                let error = |sector, cause| self.grid.error(side.cell(own, sector).0, cause);
                found.extend(best.imbalances(("subtotal", &what), self.sectors, error));
            }
        }
        found
    }

    /// A withheld figure counts as zero only where its column or its row `is_complete` without it.
    fn refuse_gaps(&self, is_complete: [&[bool]; 2], rest: &[usize]) -> Result<(), InputError> {
        let Self { grid, block, .. } = *self;
        // Offices also print `:` all through a sector that does not exist.
        let is_idle = |side: usize, at: usize| {
            let totals = if side == 0 { Some(self.output) } else { self.supply };
            self.is_stated && self.sides[side].inner[at] == 0.0 && totals.is_none_or(|totals| totals[at] == 0.0)
        };
        for (seller, &row) in block.rows.iter().enumerate() {
            for (buyer, &column) in block.columns.iter().enumerate() {
                let is_zero =
                    is_complete[0][buyer] || is_complete[1][seller] || is_idle(0, buyer) && is_idle(1, seller);
                if !is_zero && grid.is_withheld(row, column) {
                    return Err(grid.gap_error(row, column));
                }
            }
        }
        for (at, (side, accounts)) in self.sides.iter().zip(self.accounts).enumerate() {
            for (line, own) in side.lines.iter().enumerate() {
                // The totals may close without a column, such as exports, that other commands look for by its role.
                let is_lost = !side.are_rows
                    && own.role.is_specific()
                    && !own.is_blank()
                    && accounts.parts.iter().all(|part| part.role != own.role);
                let is_needed = match own.is_blank() {
                    true => {
                        own.role != Role::Employment
                            && (!self.is_stated || own.role == Role::Output && self.found.row == Some(own.at))
                    }
                    false => !(side.are_rows && rest.contains(&line)),
                };
                let matters =
                    |sector: usize| (is_lost || is_needed && !is_complete[at][sector]) && !is_idle(at, sector);
                side.gap(grid, own, matters).map_or(Ok(()), Err)?;
            }
        }
        Ok(())
    }
}

/// The sums of the flows alone, and of the flows with the first parts of the accounts, up to all of them.
fn running_sums(side: &Side, accounts: &Accounts) -> Vec<Vec<f64>> {
    let terms = accounts.terms();
    (0..terms.len().min(LONGEST_RUN)).chain([terms.len()]).map(|length| side.sums(&terms[..length])).collect()
}

/// The sums of the first two lines of a run, of the first three, and so on.
fn sums_of_run(side: &Side, run: impl Iterator<Item = usize>) -> Vec<Vec<f64>> {
    let add = |sums: &mut Vec<f64>, line: usize| {
        sums.iter_mut().zip(&side.lines[line].values).for_each(|(sum, value)| *sum += value);
        Some(sums.clone())
    };
    run.take(LONGEST_RUN).scan(vec![0.0; side.inner.len()], add).skip(1).collect()
}

fn nearest<'a>(side: &'a Side, values: &[f64]) -> Option<&'a Outside> {
    side.lines.iter().min_by(|a, b| distance(values, &a.values).total_cmp(&distance(values, &b.values)))
}

/// A total that is withheld contradicts nothing.
fn with_gaps_filled(total: &Outside, expected: &[f64]) -> Vec<f64> {
    let mut values = total.values.clone();
    total.gaps.iter().for_each(|&at| values[at] = expected[at]);
    values
}
