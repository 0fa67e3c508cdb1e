//! Finds the lines of figures around a block of flows, and which of them add up to a given total.

use std::collections::BTreeMap;

use counterplan_model::InputError;
use counterplan_model::tolerance::SAME_FIGURE;

use super::block::Block;
use super::sums::{Sum, Summand};
use super::totals::{self, Series, SumKind};
use super::vocabulary::INTERMEDIATE;
use crate::arithmetic::distance;
use crate::label::normalised;
use crate::{Address, Formula, Grid, Label, Line, Operand, Role, Side, Term, transposed};

/// The evidence that it takes to count a line of jobs as money, or to subtract a line that does not say so.
const LABEL_PENALTY: f64 = 8.0;
/// Of this many lines or fewer, each in turn may be one to subtract.
const FEW_LINES: usize = 12;

impl Line {
    /// Orders lines by the sums of their figures.
    pub(super) fn by_total(&self, other: &Self) -> std::cmp::Ordering {
        self.total().total_cmp(&other.total())
    }

    /// Imports among the final uses, and subsidies among the costs, are often printed without their minus.
    pub(super) fn may_lack_minus(&self, is_row: bool) -> bool {
        self.total() > 0.0
            && if is_row { self.label.says("subsid*|subvention*|less") } else { self.role == Role::Imports }
    }
}

impl Side {
    /// The rows, and the columns. `flows` are the block's figures.
    pub(super) fn around(grid: &Grid, block: &Block, flows: &[Vec<f64>]) -> [Self; 2] {
        [Self::find(grid, block, flows, true), Self::find(grid, block, &transposed(flows), false)]
    }

    /// `flows` lie the same way as the lines.
    fn find(grid: &Grid, block: &Block, flows: &[Vec<f64>], are_rows: bool) -> Self {
        let corner = block.corner;
        let (own, across) = if are_rows { (&block.rows, &block.columns) } else { (&block.columns, &block.rows) };
        let cells = |at: usize| across.iter().map(move |&other| Address { is_row: are_rows, at }.cell(other));
        let label_lines = if are_rows { grid.header(corner, 0) } else { (0..corner.column).collect() };
        // A footnote, or a line of remarks or names, may hold a number here and there. Codes may stand there again.
        let is_figures = |&line: &usize| {
            let words = cells(line).filter(|&(row, at)| grid.has_words(row, at) && !grid.is_withheld(row, at)).count();
            let repeats = |labels: usize| {
                let key = |(row, column)| normalised(grid.text(row, column)).trim_start_matches('0').to_owned();
                cells(line).zip(cells(labels)).all(|(a, b)| !grid.text(b.0, b.1).is_empty() && key(a) == key(b))
            };
            !own.contains(&line) && 2 * words <= across.len() && !label_lines.iter().copied().any(repeats)
        };
        let is_filled =
            |&line: &usize| cells(line).any(|(row, at)| grid.has_number(row, at) || grid.is_withheld(row, at));
        let all = if are_rows { corner.row..grid.height() } else { corner.column..grid.width };
        let places = Vec::from_iter(all.filter(is_filled).filter(is_figures));
        let labels = if are_rows { grid.row_labels(corner, &places) } else { grid.column_labels(corner, &places) };
        let lines = places.into_iter().zip(labels.into_iter().map(Label::in_words));
        let lines = lines.map(|(at, label)| (at, label.role(), label)).collect();
        let mut side = Self::new(grid, are_rows, flows, across, lines);
        let is_numbering = |values: &[f64]| values.len() > 2 && values.windows(2).all(|pair| pair[1] == pair[0] + 1.0);
        side.lines.retain(|line| line.at > own[0] || !is_numbering(&line.values));
        mark_sums_of_sectors(&mut side.lines, own, flows);
        side
    }

    /// The sum of these lines, and of the flows if `with_flows`.
    pub(super) fn formula(&self, terms: &[Term], with_flows: bool) -> Formula {
        let flows = if self.are_rows { Operand::IntermediateInputs } else { Operand::IntermediateUse };
        let lines = terms.iter().map(|&(line, sign)| (Operand::Line(self.address(&self.lines[line])), sign));
        Formula(lines.chain(with_flows.then_some((flows, 1.0))).collect())
    }

    /// The line that is closest to these figures.
    pub(super) fn nearest(&self, values: &[f64]) -> Option<&Line> {
        self.lines.iter().min_by(|a, b| distance(values, &a.values).total_cmp(&distance(values, &b.values)))
    }

    fn beyond_flows<'a>(&'a self, total: &'a [f64]) -> Sum<'a> {
        Sum { total, base: Some(&self.inner), terms: self.terms, precision: self.precision, is_lenient: true }
    }

    /// Whether the flows alone add up to these figures.
    pub(super) fn is_inner(&self, total: &[f64]) -> bool {
        self.beyond_flows(total).is_met()
    }

    /// Like [`Self::closing`], but `None` if the flows need no further line.
    pub(super) fn completing(&self, total: &[f64]) -> Option<Vec<Term>> {
        if self.is_inner(total) { None } else { self.closing(total) }
    }

    fn summand(&self, line: usize) -> Summand<'_> {
        let Line { values, role, label, adds_sectors, .. } = &self.lines[line];
        let penalty = match role {
            Role::Employment => LABEL_PENALTY,
            _ if *adds_sectors || *role == Role::Unknown && label.says(INTERMEDIATE) => 1.0,
            _ => 0.0,
        };
        Summand { values, penalty }
    }

    /// The lines that add up to `total` together with the flows.
    pub(super) fn closing(&self, total: &[f64]) -> Option<Vec<Term>> {
        let among =
            Vec::from_iter(self.filled().filter(|&line| distance(total, &self.lines[line].values) > SAME_FIGURE));
        let summands = Vec::from_iter(among.iter().map(|&line| self.summand(line)));
        let with_signs = |negated: &[usize], penalty: f64| {
            let negative = |&at: &usize| Vec::from_iter(summands[at].values.iter().map(|value| -value));
            let (values, mut summands) = (Vec::from_iter(negated.iter().map(negative)), summands.clone());
            negated.iter().zip(&values).for_each(|(&at, values)| summands[at] = Summand { values, penalty });
            let parts = self.beyond_flows(total).parts(&summands)?;
            Some(Vec::from_iter(parts.iter().map(|at| (among[*at], if negated.contains(at) { -1.0 } else { 1.0 }))))
        };
        let labelled =
            Vec::from_iter((0..among.len()).filter(|&at| self.lines[among[at]].may_lack_minus(self.are_rows)));
        let may_be_imports = |&at: &usize| {
            let line = &self.lines[among[at]];
            !self.are_rows && among.len() <= FEW_LINES && line.role == Role::Unknown && !line.adds_sectors
        };
        // A small subsidy may be left out within the tolerance, and still close the sums better.
        let miss = |terms: &Vec<Term>| distance(total, &self.sums(terms));
        let as_printed = with_signs(&[], 0.0);
        let may_be_better = !labelled.is_empty() && as_printed.as_ref().is_none_or(|terms| miss(terms) > SAME_FIGURE);
        let negated = may_be_better.then(|| with_signs(&labelled, 0.0)).flatten();
        negated
            .filter(|negated| as_printed.as_ref().is_none_or(|terms| 2.0 * miss(negated) < miss(terms)))
            .or(as_printed)
            .or_else(|| labelled.iter().take(FEW_LINES).find_map(|&at| with_signs(&[at], 0.0)))
            .or_else(|| (0..among.len()).filter(may_be_imports).find_map(|at| with_signs(&[at], LABEL_PENALTY / 2.0)))
    }

    /// Likewise, from `among` the lines, and with none subtracted.
    pub(super) fn closing_among(&self, total: &[f64], among: &[usize]) -> Option<Vec<usize>> {
        self.choose(self.beyond_flows(total), among)
    }

    /// Those `among` the lines that add up to `total` by themselves.
    pub(super) fn parts_of(&self, total: &[f64], among: &[usize]) -> Option<Vec<usize>> {
        self.choose(Sum { total, base: None, terms: 0, precision: self.precision, is_lenient: false }, among)
    }

    fn choose(&self, sum: Sum, among: &[usize]) -> Option<Vec<usize>> {
        let parts = sum.parts(&Vec::from_iter(among.iter().map(|&line| self.summand(line))))?;
        Some(parts.into_iter().map(|at| among[at]).collect())
    }

    /// The line that a user names by its label, or by its number or letters.
    pub(super) fn named(&self, grid: &Grid, name: &str) -> Result<usize, InputError> {
        let is_there = |line: &Line| !grid.is_rearranged && self.address(line).to_string() == name;
        if let Some(line) = self.lines.iter().position(is_there) {
            return Ok(line);
        }
        let row = name.parse::<usize>().ok().and_then(|row| row.checked_sub(1));
        if let Some(row) = row.filter(|&row| grid.hides(row)) {
            return Err(grid.error(row, format!("row {name} belongs to another table than the flows")));
        }
        let labels: Vec<Label> = self.lines.iter().map(|line| line.label.clone()).collect();
        let noun =
            if self.are_rows { "row of figures outside the flows called" } else { "line outside the flows called" };
        let first = self.lines.first().filter(|_| self.are_rows).map_or(0, |row| row.at);
        Label::find(&labels, noun, name).map_err(|cause| grid.error(first, cause))
    }
}

fn mark_sums_of_sectors(outside: &mut [Line], own: &[usize], flows: &[Vec<f64>]) {
    let last = own.iter().copied().max().unwrap_or(0);
    let sector = Label::default();
    let sectors = own.iter().zip(flows).map(|(&at, values)| (at, Series { label: &sector, values, may_be_part: true }));
    // Beyond the sectors, only the first lines can be their sums.
    let near = outside.iter().take(outside.partition_point(|line| line.at < last) + 2);
    let near = near.map(|Line { at, label, values, .. }| (*at, Series { label, values, may_be_part: false }));
    let (places, lines): (Vec<usize>, Vec<Series>) = BTreeMap::from_iter(sectors.chain(near)).into_iter().unzip();
    let kinds = BTreeMap::from_iter(places.into_iter().zip(totals::kinds(&lines)));
    for line in outside {
        line.adds_sectors = kinds.get(&line.at).is_some_and(|kind| *kind != SumKind::Part);
    }
}
