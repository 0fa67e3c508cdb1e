//! The rows below a block of flows, or the columns beside it.

use counterplan_model::InputError;
use counterplan_model::tolerance::SAME_FIGURE;

use super::Label;
use super::block::Block;
use super::grid::Grid;
use super::range::letters;
use super::sums::{Precision, Sum, Summand, added, distance};
use super::totals::{self, Kind, Line, transposed};
use super::vocabulary::{INTERMEDIATE, Role, plain};

/// The evidence that it takes to count a line of jobs as money, or to subtract a line that does not say so.
const AGAINST_LABEL: f64 = 8.0;
/// Of so many lines or fewer, each in turn may be one to subtract.
const FEW_LINES: usize = 12;

pub(super) struct Outside {
    pub label: Label,
    pub role: Role,
    /// By sector.
    pub values: Vec<f64>,
    /// Its row or column in the grid.
    pub at: usize,
    /// Like "row 115 (Total output)".
    pub place: String,
    /// Whether it is the sum of some sectors' lines.
    pub adds_sectors: bool,
    /// The sectors whose figure is withheld or cannot be read. Their values are zero.
    pub gaps: Vec<usize>,
}

impl Outside {
    pub fn total(&self) -> f64 {
        self.values.iter().sum()
    }

    pub fn is_blank(&self) -> bool {
        self.values.iter().all(|&value| value == 0.0)
    }

    /// Whether it has no figure at all.
    pub fn is_withheld(&self) -> bool {
        self.gaps.len() == self.values.len()
    }

    /// Imports among the final uses, and subsidies among the costs, are often printed without their minus.
    pub fn may_lack_sign(&self, is_row: bool) -> bool {
        self.total() > 0.0
            && if is_row { self.label.says("subsid*|subvention*|less") } else { self.role == Role::Imports }
    }
}

/// A line's position in its [`Side`], and its sign in a sum.
pub(super) type Term = (usize, f64);

/// One way of adding up: down the columns, or along the rows.
pub(super) struct Side {
    pub are_rows: bool,
    pub lines: Vec<Outside>,
    /// The sums of the flows alone.
    pub inner: Vec<f64>,
    pub precision: Precision,
    terms: usize,
    /// The sectors' columns in the grid if the lines are rows, and otherwise their rows.
    across: Vec<usize>,
}

impl Side {
    /// The rows, and the columns. `flows` are the block's figures.
    pub fn around(grid: &Grid, block: &Block, flows: &[Vec<f64>]) -> [Self; 2] {
        let precision = Precision::of(flows);
        [Self::new(grid, block, flows, precision, true), Self::new(grid, block, &transposed(flows), precision, false)]
    }

    /// `flows` lie the same way as the lines.
    fn new(grid: &Grid, block: &Block, flows: &[Vec<f64>], precision: Precision, are_rows: bool) -> Self {
        let corner = block.corner;
        let (own, across) = if are_rows { (&block.rows, &block.columns) } else { (&block.columns, &block.rows) };
        let cell = |line: usize, other: usize| if are_rows { (line, other) } else { (other, line) };
        let cells = |line: usize| across.iter().map(move |&other| cell(line, other));
        let label_lines = if are_rows { grid.header(corner, 0) } else { (0..corner.column).collect() };
        // A footnote, or a line of remarks or names, may hold a number here and there. Codes may stand there again.
        let is_figures = |&line: &usize| {
            let words = cells(line)
                .filter(|&(row, column)| grid.has_words(row, column) && !grid.is_withheld(row, column))
                .count();
            let repeats = |labels: usize| {
                let key = |(row, column)| plain(grid.text(row, column)).trim_start_matches('0').to_owned();
                cells(line).zip(cells(labels)).all(|(a, b)| !grid.text(b.0, b.1).is_empty() && key(a) == key(b))
            };

            !own.contains(&line) && 2 * words <= across.len() && !label_lines.iter().copied().any(repeats)
        };
        let is_filled = |&line: &usize| {
            cells(line).any(|(row, column)| grid.has_number(row, column) || grid.is_withheld(row, column))
        };
        let all = if are_rows { corner.row..grid.height() } else { corner.column..grid.width };
        let places = Vec::from_iter(all.filter(is_filled).filter(is_figures));
        let labels = if are_rows { grid.row_labels(corner, &places) } else { grid.column_labels(corner, &places) };
        let mut lines = Vec::new();
        for (at, label) in places.into_iter().zip(labels.into_iter().map(Label::in_words)) {
            let read = |(row, column)| grid.figure(row, column).ok().filter(|_| !grid.is_withheld(row, column));
            let figures = Vec::from_iter(cells(at).map(read));
            let gaps = Vec::from_iter((0..figures.len()).filter(|&sector| figures[sector].is_none()));
            let values = Vec::from_iter(figures.iter().map(|figure| figure.unwrap_or(0.0)));
            let is_numbering = values.len() > 2 && values.windows(2).all(|pair| pair[1] == pair[0] + 1.0);
            if at < own[0] && is_numbering {
                continue;
            }
            let place = match (grid.is_rearranged, are_rows) {
                (true, _) => format!("`{}`", label.name),
                (false, true) => format!("row {} ({})", at + 1, label.name),
                (false, false) => format!("column {} ({})", letters(at), label.name),
            };
            lines.push(Outside { role: label.role(), label, values, at, place, adds_sectors: false, gaps });
        }
        mark_sums_of_sectors(&mut lines, own, flows);
        let inner = added(across.len(), flows.iter().map(Vec::as_slice));
        Self { are_rows, lines, inner, precision, terms: own.len(), across: across.clone() }
    }

    /// The grid's row and column of a sector's figure in one of the lines.
    pub fn cell(&self, line: &Outside, sector: usize) -> (usize, usize) {
        if self.are_rows { (line.at, self.across[sector]) } else { (self.across[sector], line.at) }
    }

    /// The refusal of the line's first gap among the sectors that `matter`.
    pub fn gap(&self, grid: &Grid, line: &Outside, matter: impl Fn(usize) -> bool) -> Option<InputError> {
        let (row, column) = self.cell(line, line.gaps.iter().copied().find(|&sector| matter(sector))?);
        Some(grid.gap_error(row, column))
    }

    /// The positions of the lines that are not blank.
    pub fn filled(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.lines.len()).filter(|&line| !self.lines[line].is_blank())
    }

    fn beyond_flows<'a>(&'a self, total: &'a [f64]) -> Sum<'a> {
        Sum { total, base: Some(&self.inner), terms: self.terms, precision: self.precision, is_lenient: true }
    }

    /// Whether the flows alone add up to these figures.
    pub fn is_inner(&self, total: &[f64]) -> bool {
        self.beyond_flows(total).is_met()
    }

    fn summand(&self, line: usize) -> Summand<'_> {
        let Outside { values, role, label, adds_sectors, .. } = &self.lines[line];
        let doubt = match role {
            Role::Employment => AGAINST_LABEL,
            _ if *adds_sectors || *role == Role::Unknown && label.says(INTERMEDIATE) => 1.0,
            _ => 0.0,
        };
        Summand { values, doubt }
    }

    /// The lines that the flows lack of `total`.
    pub fn closing(&self, total: &[f64]) -> Option<Vec<Term>> {
        let among =
            Vec::from_iter(self.filled().filter(|&line| distance(total, &self.lines[line].values) > SAME_FIGURE));
        let summands = Vec::from_iter(among.iter().map(|&line| self.summand(line)));
        let with_signs = |negated: &[usize], doubt: f64| {
            let negative = |&at: &usize| Vec::from_iter(summands[at].values.iter().map(|value| -value));
            let (values, mut summands) = (Vec::from_iter(negated.iter().map(negative)), summands.clone());
            negated.iter().zip(&values).for_each(|(&at, values)| summands[at] = Summand { values, doubt });
            let parts = self.beyond_flows(total).parts(&summands)?;
            Some(Vec::from_iter(parts.iter().map(|at| (among[*at], if negated.contains(at) { -1.0 } else { 1.0 }))))
        };
        let labelled =
            Vec::from_iter((0..among.len()).filter(|&at| self.lines[among[at]].may_lack_sign(self.are_rows)));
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
            .or_else(|| (0..among.len()).filter(may_be_imports).find_map(|at| with_signs(&[at], AGAINST_LABEL / 2.0)))
    }

    /// Likewise, from `among` the lines, and with none subtracted.
    pub fn closing_among(&self, total: &[f64], among: &[usize]) -> Option<Vec<usize>> {
        self.choose(self.beyond_flows(total), among)
    }

    /// Those `among` the lines that add up to `total` by themselves.
    pub fn parts_of(&self, total: &[f64], among: &[usize]) -> Option<Vec<usize>> {
        self.choose(Sum { total, base: None, terms: 0, precision: self.precision, is_lenient: false }, among)
    }

    fn choose(&self, sum: Sum, among: &[usize]) -> Option<Vec<usize>> {
        let parts = sum.parts(&Vec::from_iter(among.iter().map(|&line| self.summand(line))))?;
        Some(parts.into_iter().map(|at| among[at]).collect())
    }

    /// Of the flows and these lines.
    pub fn sums(&self, terms: &[Term]) -> Vec<f64> {
        let outside = |at: usize| terms.iter().map(|&(line, sign)| sign * self.lines[line].values[at]).sum::<f64>();
        self.inner.iter().enumerate().map(|(at, inner)| inner + outside(at)).collect()
    }

    /// The line that a user names by its label, or by its number or letters.
    pub fn named(&self, grid: &Grid, name: &str) -> Result<usize, InputError> {
        let address = |line: &Outside| if self.are_rows { (line.at + 1).to_string() } else { letters(line.at) };
        if let Some(line) = self.lines.iter().position(|line| !grid.is_rearranged && address(line) == name) {
            return Ok(line);
        }
        if let Some(row) = name.parse::<usize>().ok().and_then(|row| row.checked_sub(1)).filter(|&row| grid.hides(row))
        {
            return Err(grid.error(row, format!("row {name} belongs to another table than the flows")));
        }
        let labels: Vec<Label> = self.lines.iter().map(|line| line.label.clone()).collect();
        let noun =
            if self.are_rows { "row of figures outside the flows called" } else { "line outside the flows called" };
        let first = self.lines.first().filter(|_| self.are_rows).map_or(0, |row| row.at);
        Label::find(&labels, noun, name).map_err(|cause| grid.error(first, cause))
    }
}

fn mark_sums_of_sectors(outside: &mut [Outside], own: &[usize], flows: &[Vec<f64>]) {
    let last = own.iter().copied().max().unwrap_or(0);
    let sector = Label::default();
    let sectors = own.iter().zip(flows).map(|(&at, values)| (at, Line { label: &sector, values }));
    // Beyond the sectors, only the first lines can be their sums.
    let near = outside.iter().take(outside.partition_point(|line| line.at < last) + 2);
    let mut lines: Vec<_> =
        sectors.chain(near.map(|line| (line.at, Line { label: &line.label, values: &line.values }))).collect();
    lines.sort_by_key(|line| line.0);
    let is_sector = Vec::from_iter(lines.iter().map(|line| own.contains(&line.0)));
    let (places, lines): (Vec<usize>, Vec<Line>) = lines.into_iter().unzip();
    let kinds = totals::kinds(&lines, &is_sector);
    for (place, _) in places.into_iter().zip(kinds).filter(|(_, kind)| *kind != Kind::Part) {
        outside.iter_mut().filter(|line| line.at == place).for_each(|line| line.adds_sectors = true);
    }
}
