//! COLUMNS. It is nearly all of a file, so its pieces are parsed on all cores and then joined.

use std::collections::hash_map::Entry;
use std::ops::Range;

use foldhash::HashMap;
use rayon::prelude::*;

use super::glpk;
use super::layout::{Layout, lines, misshapen};
use super::rows::{OBJECTIVE, Rows};
use crate::formats::{Source, number};
use crate::limits::DIMENSION;
use crate::matrix::summed;
use crate::{Matrix, Result};

const PIECE_BYTES: usize = 1 << 20;

pub(super) struct Columns<'a> {
    pub names: Vec<&'a str>,
    pub positions: HashMap<&'a str, u32>,
    pub integer: Vec<bool>,
    pub objective: Vec<f64>,
    pub matrix: Matrix,
}

#[derive(Default)]
struct Piece<'a> {
    items: Vec<Item<'a>>,
    entries: Vec<(u32, f64)>,
}

enum Item<'a> {
    /// Lines in a row that name one column, and their place in the piece's entries.
    Run(&'a str, Range<u32>),
    IntegersFollow(bool),
}

impl<'a> Columns<'a> {
    pub fn read(source: &Source, body: &'a str, layout: Layout, rows: &Rows) -> Result<Self> {
        let parsed: Vec<_> = cut(body).into_par_iter().map(|text| Piece::parse(source, text, layout, rows)).collect();
        let pieces = parsed.into_iter().collect::<Result<Vec<Piece>, _>>()?;

        let most = pieces.iter().map(|piece| piece.items.len()).sum::<usize>().min(DIMENSION);
        let (mut names, mut integer, mut positions) = (Vec::new(), Vec::new(), HashMap::default());
        positions.reserve(most);
        let mut runs = Vec::with_capacity(most);
        let mut in_integers = false;
        for piece in &pieces {
            for item in &piece.items {
                match item {
                    Item::IntegersFollow(follow) => in_integers = *follow,
                    Item::Run(name, span) => {
                        let column = match positions.entry(*name) {
                            Entry::Occupied(known) => *known.get(),
                            Entry::Vacant(_) if names.len() == DIMENSION => {
                                return Err(source.too_many(name, "columns", DIMENSION));
                            }
                            Entry::Vacant(new) => {
                                names.push(*name);
                                integer.push(in_integers);
                                *new.insert(names.len() as u32 - 1)
                            }
                        };
                        runs.push((column, *name, &piece.entries[span.start as usize..span.end as usize]));
                    }
                }
            }
        }
        // A column's lines need not be together.
        runs.sort_by_key(|run| run.0);
        let (objective, matrix) = assemble(source, &runs, rows, names.len());
        Ok(Self { names, positions, integer, objective, matrix })
    }

    /// Adds one without entries, and returns its position.
    pub fn push_empty(&mut self, source: &Source, name: &'a str) -> Result<usize> {
        let position = Some(self.names.len()).filter(|&count| count < DIMENSION);
        let position = position.ok_or_else(|| source.too_many(name, "columns", DIMENSION))?;
        self.positions.insert(name, position as u32);
        self.names.push(name);
        self.integer.push(false);
        self.objective.push(0.0);
        self.matrix.push_column([]);
        Ok(position)
    }

    /// Removes the last one, and returns its cost.
    pub fn pop(&mut self) -> Option<f64> {
        self.positions.remove(self.names.pop()?);
        self.integer.pop();
        self.matrix.pop_column();
        self.objective.pop()
    }
}

type Run<'a> = (u32, &'a str, &'a [(u32, f64)]);

fn assemble(source: &Source, runs: &[Run], rows: &Rows, columns: usize) -> (Vec<f64>, Matrix) {
    let objective_row = rows.names.len();
    let mut objective = Vec::with_capacity(columns);
    let mut matrix = Matrix::with_capacity(objective_row, columns, runs.iter().map(|run| run.2.len()).sum());
    let mut last_column_in = vec![u32::MAX; objective_row + 1];
    let mut entries: Vec<(usize, f64)> = Vec::new();
    for parts in runs.chunk_by(|a, b| a.0 == b.0) {
        let mut repeats = false;
        entries.clear();
        for &(column, name, run) in parts {
            for &(row, value) in run {
                let row = if row == OBJECTIVE { objective_row } else { row as usize };
                if std::mem::replace(&mut last_column_in[row], column) == column {
                    let row = rows.names.get(row).map_or("the objective".to_owned(), |row| format!("row `{row}`"));
                    source.warn(name, format!("`{name}` has several entries in {row}; they are summed"));
                    repeats = true;
                }
                entries.push((row, value));
            }
        }
        if repeats {
            entries = summed(&mut entries).collect();
        }
        objective.push(entries.iter().find(|entry| entry.0 == objective_row).map_or(0.0, |entry| entry.1));
        matrix.push_column(entries.iter().copied().filter(|entry| entry.0 != objective_row));
    }
    (objective, matrix)
}

/// Cuts the text at line ends into pieces of about [`PIECE_BYTES`].
fn cut(mut text: &str) -> Vec<&str> {
    let mut pieces = Vec::new();
    while let Some(end) = text.as_bytes().get(PIECE_BYTES..).and_then(|rest| memchr::memchr(b'\n', rest)) {
        let (piece, rest) = text.split_at(PIECE_BYTES + end);
        pieces.push(piece);
        text = rest;
    }
    pieces.push(text);
    pieces
}

impl<'a> Piece<'a> {
    fn parse(source: &Source, text: &'a str, layout: Layout, rows: &Rows) -> Result<Self> {
        let mut piece = Self::default();
        for line in lines(text) {
            let fields = layout.fields(line);
            let (column, pairs) = match glpk::before_comment(&fields, |word| rows.knows(word)) {
                [.., "'MARKER'", kind] | [_, "MARKER", kind @ ("INTORG" | "INTEND")] => {
                    piece.items.push(Item::IntegersFollow(match kind.trim_matches('\'') {
                        "INTORG" => true,
                        "INTEND" => false,
                        _ => return Err(source.not_linear(line, format!("the marker {kind} is not for integers"))),
                    }));
                    continue;
                }
                [column, pairs @ ..] if matches!(pairs.len(), 2 | 4) => (*column, pairs),
                _ => return Err(misshapen(source, line, "a column's name, then one or two rows with their values")),
            };
            let start = piece.entries.len() as u32;
            for pair in pairs.chunks_exact(2) {
                piece.entries.push((rows.position(source, pair[0])?, number::coefficient(source, pair[1])?));
            }
            let end = piece.entries.len() as u32;
            match piece.items.last_mut() {
                Some(Item::Run(name, span)) if *name == column => span.end = end,
                _ => piece.items.push(Item::Run(column, start..end)),
            }
        }
        Ok(piece)
    }
}
