//! A sparse matrix by row and by column at once, from which rows and columns go and in which entries change.

use counterplan_model::Matrix;
use counterplan_model::tolerance::unless_cancelled;

#[derive(Clone, Copy)]
struct Entry {
    row: u32,
    column: u32,
    /// Zero once it has gone. It stays in its two lists until one of them is next read.
    value: f64,
}

/// A row or a column: its place among the lists' items, and how many of those have not gone.
#[derive(Clone, Copy, Default)]
struct Line {
    start: usize,
    listed: u32,
    room: u32,
    live: u32,
}

/// The rows, or the columns, as lists of entries.
struct Lines {
    lines: Vec<Line>,
    items: Vec<u32>,
}

impl Lines {
    fn with_room(room: impl Iterator<Item = u32>) -> Self {
        let mut end = 0;
        let line = |room: u32| {
            end += room as usize;
            Line { start: end - room as usize, room, ..Line::default() }
        };
        Self { lines: room.map(line).collect(), items: vec![0; end] }
    }

    #[inline]
    fn listed(&self, line: usize) -> &[u32] {
        &self.items[self.lines[line].start..][..self.lines[line].listed as usize]
    }

    #[inline]
    fn push(&mut self, line: usize, entry: u32) {
        let Line { start, listed, room, live } = &mut self.lines[line];
        if listed == room {
            let moved = self.items.len();
            self.items.extend_from_within(*start..*start + *listed as usize);
            (*start, *room) = (moved, 2 * *room + 2);
            self.items.resize(moved + *room as usize, 0);
        }
        self.items[*start + *listed as usize] = entry;
        (*listed, *live) = (*listed + 1, *live + 1);
    }

    /// Puts the line's entries into `out`, and forgets those that have gone.
    #[inline]
    fn read(&mut self, line: usize, entries: &[Entry], across: fn(&Entry) -> u32, out: &mut Vec<(usize, f64)>) {
        let Line { start, listed, .. } = &mut self.lines[line];
        let items = &mut self.items[*start..][..*listed as usize];
        out.clear();
        for at in 0..items.len() {
            let entry = &entries[items[at] as usize];
            if entry.value != 0.0 {
                items[out.len()] = items[at];
                out.push((across(entry) as usize, entry.value));
            }
        }
        *listed = out.len() as u32;
    }
}

pub(super) struct Live {
    entries: Vec<Entry>,
    rows: Lines,
    columns: Lines,
    /// The entries that have been looked at.
    pub work: usize,
}

impl Live {
    /// With the rows of `lower` below those of `upper`.
    pub fn of(upper: &Matrix, lower: &Matrix) -> Self {
        let first = upper.rows();
        let in_column =
            |column| upper.column(column).chain(lower.column(column).map(|(row, value)| (first + row, value)));
        let mut lengths = vec![0; first + lower.rows()];
        (0..upper.columns()).flat_map(in_column).for_each(|(row, _)| lengths[row] += 1);
        let heights =
            (0..upper.columns()).map(|column| (upper.column(column).len() + lower.column(column).len()) as u32);
        let mut live = Self {
            entries: Vec::with_capacity(upper.entries() + lower.entries()),
            rows: Lines::with_room(lengths.into_iter()),
            columns: Lines::with_room(heights),
            work: 0,
        };
        (0..upper.columns())
            .for_each(|column| in_column(column).for_each(|(row, value)| live.insert(row, column, value)));
        live
    }

    pub fn column_length(&self, column: usize) -> usize {
        self.columns.lines[column].live as usize
    }

    /// As (column, value).
    pub fn read_row(&mut self, row: usize, out: &mut Vec<(usize, f64)>) {
        self.rows.read(row, &self.entries, |entry| entry.column, out);
        self.work += 1 + out.len();
    }

    /// As (row, value).
    pub fn read_column(&mut self, column: usize, out: &mut Vec<(usize, f64)>) {
        self.columns.read(column, &self.entries, |entry| entry.row, out);
        self.work += 1 + out.len();
    }

    pub fn clear_row(&mut self, row: usize) {
        (0..self.rows.listed(row).len()).for_each(|at| self.set(self.rows.listed(row)[at], 0.0));
    }

    pub fn clear_column(&mut self, column: usize) {
        (0..self.columns.listed(column).len()).for_each(|at| self.set(self.columns.listed(column)[at], 0.0));
    }

    /// An entry goes if only rounding is left of it.
    pub fn add(&mut self, row: usize, column: usize, more: f64) {
        let (in_row, in_column) = (self.rows.listed(row), self.columns.listed(column));
        let shorter = if in_row.len() < in_column.len() { in_row } else { in_column };
        self.work += shorter.len() / 4;
        let is_it = |entry: &Entry| (entry.row as usize, entry.column as usize) == (row, column) && entry.value != 0.0;
        match shorter.iter().copied().find(|&entry| is_it(&self.entries[entry as usize])) {
            Some(entry) => {
                let old = self.entries[entry as usize].value;
                self.set(entry, unless_cancelled(old + more, old.abs() + more.abs()));
            }
            None if more != 0.0 => self.insert(row, column, more),
            None => {}
        }
    }

    #[inline]
    fn insert(&mut self, row: usize, column: usize, value: f64) {
        self.rows.push(row, self.entries.len() as u32);
        self.columns.push(column, self.entries.len() as u32);
        self.entries.push(Entry { row: row as u32, column: column as u32, value });
    }

    #[inline]
    fn set(&mut self, entry: u32, value: f64) {
        let entry = &mut self.entries[entry as usize];
        if std::mem::replace(&mut entry.value, value) != 0.0 && value == 0.0 {
            self.rows.lines[entry.row as usize].live -= 1;
            self.columns.lines[entry.column as usize].live -= 1;
        }
    }

    pub fn into_matrix(mut self) -> Matrix {
        let (columns, mut entries) = (self.columns.lines.len(), Vec::new());
        let size = (0..columns).map(|column| self.column_length(column)).sum();
        let mut matrix = Matrix::with_capacity(self.rows.lines.len(), columns, size);
        for column in 0..columns {
            self.read_column(column, &mut entries);
            matrix.push_column(entries.iter().copied());
        }
        matrix
    }
}
