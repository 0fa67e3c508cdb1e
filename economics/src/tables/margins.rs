//! The rows below a block of flows, or the columns beside it.

use counterplan_model::InputError;

use super::block::Block;
use super::grid::Grid;
use super::range::letters;
use super::totals::{self, Kind, Line, transposed};
use super::{Label, Margin};

pub(super) struct Outside {
    pub margin: Margin,
    pub kind: Kind,
    /// Its row or column in the grid.
    pub at: usize,
    is_row: bool,
}

impl Outside {
    /// Like "row 115 (Total output)".
    pub fn place(&self) -> String {
        let name = &self.margin.label.name;
        if self.is_row {
            format!("row {} ({name})", self.at + 1)
        } else {
            format!("column {} ({name})", letters(self.at))
        }
    }
}

/// The rows, and the columns. `flows` are the block's figures.
pub(super) fn around(grid: &Grid, block: &Block, flows: &[Vec<f64>]) -> Result<[Vec<Outside>; 2], InputError> {
    let corner = block.corner;
    let others =
        |lines: Vec<usize>, own: &[usize]| Vec::from_iter(lines.into_iter().filter(|line| !own.contains(line)));
    let mut rows = others(grid.rows_with_figures(corner, &block.columns), &block.rows);
    let mut columns = others(grid.columns_with_figures(corner, &block.rows), &block.columns);
    // A footnote, or a column of remarks or names, may hold a number here and there.
    let is_figures = |cells: Vec<(usize, usize)>| {
        2 * cells.iter().filter(|cell| grid.has_words(cell.0, cell.1)).count() <= cells.len()
    };
    rows.retain(|&row| is_figures(block.columns.iter().map(|&column| (row, column)).collect()));
    columns.retain(|&column| is_figures(block.rows.iter().map(|&row| (row, column)).collect()));
    let is_numbering = |values: &[f64]| values.len() > 2 && values.windows(2).all(|pair| pair[1] == pair[0] + 1.0);
    let sort = |is_row, lines: Vec<usize>, values: Vec<Vec<f64>>, own: &[usize], flows: &[Vec<f64>]| {
        let labels = if is_row { grid.row_labels(corner, &lines) } else { grid.column_labels(corner, &lines) };
        let outside =
            lines.into_iter().zip(labels).zip(values).filter(|((at, _), values)| *at > own[0] || !is_numbering(values));
        let outside = outside.map(|((at, label), values)| Outside {
            margin: Margin { label, values },
            kind: Kind::Part,
            at,
            is_row,
        });
        with_kinds(outside.collect(), own, flows)
    };
    let (below, beside) = (grid.figures(&rows, &block.columns)?, transposed(&grid.figures(&block.rows, &columns)?));
    Ok([sort(true, rows, below, &block.rows, flows), sort(false, columns, beside, &block.columns, &transposed(flows))])
}

fn with_kinds(mut outside: Vec<Outside>, own: &[usize], flows: &[Vec<f64>]) -> Vec<Outside> {
    let sector = Label::default();
    let sectors = own.iter().zip(flows).map(|(&at, values)| (at, Line { label: &sector, values, is_sector: true }));
    let others = outside
        .iter()
        .map(|line| (line.at, Line { label: &line.margin.label, values: &line.margin.values, is_sector: false }));
    let mut lines: Vec<_> = sectors.chain(others).collect();
    lines.sort_by_key(|line| line.0);
    let (places, lines): (Vec<usize>, Vec<Line>) = lines.into_iter().unzip();
    let kinds = totals::kinds(&lines);
    outside.iter_mut().for_each(|line| line.kind = kinds[places.partition_point(|&at| at < line.at)]);
    outside
}

/// The row that a user names by its number, or else by its label.
pub(super) fn named<'a>(grid: &Grid, rows: &'a [Outside], name: &str) -> Result<&'a Outside, InputError> {
    let labels: Vec<Label> = rows.iter().map(|row| row.margin.label.clone()).collect();
    let by_number = rows.iter().position(|row| name.parse() == Ok(row.at + 1));
    let found = by_number.map_or_else(|| Label::find(&labels, "row of figures outside the flows called", name), Ok);
    found.map(|at| &rows[at]).map_err(|cause| grid.error(rows.first().map_or(0, |row| row.at), cause))
}
