//! Proposes the totals against which the reader is to test a table's figures.

use std::collections::HashMap;

use counterplan_model::tolerance::{ROUGH_TOTAL, UNIT_OUTPUT};

use super::accounts::Accounts;
use crate::arithmetic::{added, distance};
use crate::balance::{Comparison, column_totals};
use crate::layout::{ColumnCheck, RowCheck};
use crate::{Formula, Line, Role, Side};

/// A mistyped flow puts two sectors out of balance, so misprints are no likely cause of more than this many.
const MAX_MISPRINTED: usize = 4;
/// The parts of a subtotal are looked for among this many lines on each side of it.
const MAX_RUN: usize = 40;

pub(super) struct CheckFinder<'a> {
    pub sides: &'a [Side; 2],
    /// The costs, and the final uses.
    pub accounts: [&'a Accounts; 2],
    /// What the columns add up to, which is 1 for coefficients.
    pub output: &'a [f64],
    /// What the rows add up to. `None` for coefficients, and for a use table whose make table is given.
    pub supply: Option<&'a [f64]>,
    pub is_coefficients: bool,
    /// Whether the outputs are independent of the table's sums.
    pub is_stated: bool,
}

impl CheckFinder<'_> {
    fn compare<'a>(&self, sums: &'a [f64], totals: &'a [f64]) -> Comparison<'a> {
        let terms = self.output.len() + self.accounts[0].parts.len().max(self.accounts[1].parts.len());
        Comparison::new(sums, totals, self.sides[0].precision.rounding(terms))
    }

    pub fn columns(&self) -> ColumnCheck {
        let (down, costs) = (&self.sides[0], self.accounts[0]);
        let sums = down.sums(&costs.terms());
        let totals = column_totals(&sums, self.output, self.is_coefficients);
        let is_ones =
            |line: &Line| !line.is_blank() && line.values.iter().zip(&totals).all(|(a, b)| (a - b).abs() < UNIT_OUTPUT);
        let shows_all_costs = costs.parts.iter().any(|part| matches!(part.role, Role::ValueAdded | Role::Surplus))
            || distance(&totals, &sums) <= 2.0 * ROUGH_TOTAL
            || self.compare(&sums, &totals).mostly_agrees();
        // Coefficients may be in physical units, which have no limit.
        if !costs.closes && self.is_coefficients && !down.lines.iter().any(is_ones) {
            return ColumnCheck::None;
        }
        if costs.closes || shows_all_costs { ColumnCheck::Equal } else { ColumnCheck::AtMost }
    }

    /// With the column of totals.
    pub fn rows(&self, may_be_use_table: bool) -> (RowCheck, Option<&Line>) {
        let (along, uses) = (&self.sides[1], self.accounts[1]);
        let sums = along.sums(&uses.terms());
        let own = along.nearest(&sums).filter(|line| uses.closes && self.compare(&sums, &line.values).mostly_agrees());
        let Some(supply) = self.supply else {
            return if self.is_coefficients { (RowCheck::None, None) } else { (RowCheck::Commodities, own) };
        };
        let rows = self.compare(&sums, supply);
        let has_uses = !uses.parts.is_empty() || rows.mostly_agrees();
        // In a use table the rows are commodities, whose totals are not the outputs of the industries.
        let are_commodities = rows.misses().len() > MAX_MISPRINTED.max(sums.len() / 2) && self.accounts[0].closes;
        if has_uses && are_commodities && may_be_use_table && own.is_some() {
            return (RowCheck::Commodities, own);
        }
        let is_total = |line: &&Line| {
            distance(supply, &line.values) <= ROUGH_TOTAL || line.role == Role::Output && supply == self.output
        };
        (if has_uses { RowCheck::Equal } else { RowCheck::None }, along.nearest(supply).filter(is_total))
    }

    /// What each subtotal adds up. One with a misprint is no total of the accounts, and would pass for a memorandum, so
    /// every other line is compared with the sums that it could be.
    pub fn subtotals(&self, of_side: usize) -> HashMap<usize, Formula> {
        let (side, accounts) = (&self.sides[of_side], self.accounts[of_side]);
        if of_side == 1 && self.supply.is_none() {
            return HashMap::new();
        }
        let formula = |lines: &[usize]| side.formula(&Vec::from_iter(lines.iter().map(|&line| (line, 1.0))), false);
        let mut found = HashMap::from_iter(accounts.totals.iter().map(|(total, lines)| (*total, formula(lines))));
        let lines = Vec::from_iter(side.filled().filter(|line| !found.contains_key(line)));
        let (parts, terms) = (accounts.lines(|_| true), accounts.terms());
        // Where the accounts close on a stated output, that tests the flows already.
        let lengths =
            (0..terms.len().min(MAX_RUN)).chain([terms.len()]).filter(|_| !accounts.closes || !self.is_stated);
        let running = Vec::from_iter(lengths.map(|end| (side.sums(&terms[..end]), side.formula(&terms[..end], true))));
        for (at, &line) in lines.iter().enumerate().filter(|(_, line)| side.lines[**line].gaps.is_empty()) {
            let own = &side.lines[line];
            // Either the subtotal or its parts close the accounts.
            let is_member = |other: &usize| {
                parts.contains(other) != parts.contains(&line)
                    && side.lines[*other].gaps.is_empty()
                    && !self.compare(&side.lines[*other].values, &own.values).mostly_agrees()
            };
            let before = Vec::from_iter(lines[..at].iter().rev().copied().take_while(is_member).take(MAX_RUN));
            let after = Vec::from_iter(lines[at + 1..].iter().copied().take_while(is_member).take(MAX_RUN));
            let runs = [&before, &after].into_iter().flat_map(|run| (2..=run.len()).map(|end| &run[..end]));
            let sums = |run: &[usize]| added(own.values.len(), run.iter().map(|&line| &side.lines[line].values[..]));
            let runs = Vec::from_iter(runs.map(|run| (sums(run), formula(run))));
            // A subtotal that is not found may have been counted among the parts.
            let may_add_flows = matches!(own.role, Role::Unknown | Role::Output)
                && (!parts.contains(&line) || parts.len() > 2 || own.label.says_total());
            let with_flows = running.iter().filter(|_| may_add_flows).map(|sum| (sum, true));
            let candidates = runs.iter().map(|sum| (sum, false)).chain(with_flows);
            let fits = candidates.filter_map(|((sums, formula), has_flows)| {
                let fit = Comparison { sizes: self.output, ..self.compare(sums, &own.values) };
                let is_one_of_two = has_flows && sums.len() == 2 && (fit.agrees(0) || fit.agrees(1));
                (fit.mostly_agrees() || is_one_of_two).then(|| (fit.misses().len(), formula))
            });
            found.extend(fits.min_by_key(|fit| fit.0).map(|(_, formula)| (line, formula.clone())));
        }
        found
    }
}
