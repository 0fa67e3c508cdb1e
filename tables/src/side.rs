//! The rows below a block of flows, or the columns beside it, with their figures.

use counterplan_model::InputError;

use crate::arithmetic::{Precision, added};
use crate::{Address, Grid, Label, Role};

pub(crate) struct Line {
    pub label: Label,
    pub role: Role,
    /// By sector.
    pub values: Vec<f64>,
    /// Its row or column in the grid.
    pub at: usize,
    /// Like "row 115 (Total output)".
    pub place: String,
    /// Whether detection has found it to be the sum of some sectors' lines.
    pub adds_sectors: bool,
    /// The sectors whose figure is withheld or cannot be read. Their values are zero.
    pub gaps: Vec<usize>,
}

impl Line {
    pub fn total(&self) -> f64 {
        self.values.iter().sum()
    }

    pub fn is_blank(&self) -> bool {
        self.values.iter().all(|&value| value == 0.0)
    }
}

/// A line's position in its [`Side`], and its sign in a sum.
pub(crate) type Term = (usize, f64);

/// A line's row or column in the grid, its role and its label.
pub(crate) type Heading = (usize, Role, Label);

/// One way of adding up: down the columns, or along the rows.
pub(crate) struct Side {
    pub are_rows: bool,
    pub lines: Vec<Line>,
    /// The sums of the flows alone.
    pub inner: Vec<f64>,
    pub precision: Precision,
    /// The number of flows in each of those sums.
    pub terms: usize,
    /// The sectors' columns in the grid if the lines are rows, and otherwise their rows.
    pub across: Vec<usize>,
}

impl Side {
    /// `flows` lie the same way as the `lines`.
    pub fn new(grid: &Grid, are_rows: bool, flows: &[Vec<f64>], across: &[usize], lines: Vec<Heading>) -> Self {
        let line = |(at, role, label): Heading| {
            let address = Address { is_row: are_rows, at };
            let read = |(row, column)| grid.figure(row, column).ok().filter(|_| !grid.is_withheld(row, column));
            let figures = Vec::from_iter(across.iter().map(|&other| read(address.cell(other))));
            let gaps = Vec::from_iter((0..figures.len()).filter(|&sector| figures[sector].is_none()));
            let values = Vec::from_iter(figures.iter().map(|figure| figure.unwrap_or(0.0)));
            let name = &label.name;
            let place =
                if grid.is_rearranged { format!("`{name}`") } else { format!("{} ({name})", address.in_words()) };
            Line { label, role, values, at, place, adds_sectors: false, gaps }
        };
        let (lines, inner) =
            (lines.into_iter().map(line).collect(), added(across.len(), flows.iter().map(Vec::as_slice)));
        Self { are_rows, lines, inner, precision: Precision::of(flows), terms: flows.len(), across: across.to_vec() }
    }

    pub fn address(&self, line: &Line) -> Address {
        Address { is_row: self.are_rows, at: line.at }
    }

    /// The error for the line's first gap among the sectors that `matter`.
    pub fn gap(&self, grid: &Grid, line: &Line, matter: impl Fn(usize) -> bool) -> Option<InputError> {
        let sector = line.gaps.iter().copied().find(|&sector| matter(sector))?;
        let (row, column) = self.address(line).cell(self.across[sector]);
        Some(grid.gap_error(row, column))
    }

    /// The positions of the lines that are not blank.
    pub fn filled(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.lines.len()).filter(|&line| !self.lines[line].is_blank())
    }

    /// By sector: the sum of the flows and these lines.
    pub fn sums(&self, terms: &[Term]) -> Vec<f64> {
        let outside = |at: usize| terms.iter().map(|&(line, sign)| sign * self.lines[line].values[at]).sum::<f64>();
        self.inner.iter().enumerate().map(|(at, inner)| inner + outside(at)).collect()
    }
}
