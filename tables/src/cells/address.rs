//! Cells as a spreadsheet names them.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

/// A row like `14` or a column like `K`, counted from zero.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Address {
    pub is_row: bool,
    pub at: usize,
}

/// A block like `D8:CW105`, counted from zero.
#[derive(Debug, Clone, PartialEq)]
pub struct Range {
    pub rows: RangeInclusive<usize>,
    pub columns: RangeInclusive<usize>,
}

pub(crate) fn letters(column: usize) -> String {
    let last = char::from(b'A' + (column % 26) as u8);
    if column < 26 { last.into() } else { format!("{}{last}", letters(column / 26 - 1)) }
}

impl FromStr for Address {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let is_row = !((1..=3).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_alphabetic()));
        let column = || text.bytes().fold(0, |column, letter| 26 * column + usize::from(letter & 31));
        let at = if is_row { text.parse().unwrap_or(0) } else { column() }.checked_sub(1);
        at.map(|at| Self { is_row, at }).ok_or(format!("`{text}` is neither a row's number nor a column's letters"))
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&if self.is_row { (self.at + 1).to_string() } else { letters(self.at) })
    }
}

impl Address {
    /// Like "row 14" or "column K".
    pub fn in_words(self) -> String {
        format!("{} {self}", if self.is_row { "row" } else { "column" })
    }

    /// The row and the column of the cell where this line crosses `other`.
    pub fn cell(self, other: usize) -> (usize, usize) {
        if self.is_row { (self.at, other) } else { (other, self.at) }
    }
}

impl FromStr for Range {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let cell = |text: &str| {
            let (column, row) = text.split_at(text.find(|c: char| c.is_ascii_digit())?);
            Some((row.parse::<Address>().ok()?.at, column.parse::<Address>().ok()?.at))
        };
        let text = text.replace(['$', ' '], "");
        match text.split_once(':').and_then(|(first, last)| cell(first).zip(cell(last))) {
            Some(((top, left), (bottom, right))) if top <= bottom && left <= right => {
                Ok(Self { rows: top..=bottom, columns: left..=right })
            }
            _ => Err("expected a range of cells, like D8:CW105"),
        }
    }
}

impl Range {
    /// The smallest range that holds these rows and columns.
    pub(crate) fn around(rows: &[usize], columns: &[usize]) -> Self {
        let span = |lines: &[usize]| *lines.iter().min().unwrap_or(&0)..=*lines.iter().max().unwrap_or(&0);
        Self { rows: span(rows), columns: span(columns) }
    }
}

impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (rows, columns) = (&self.rows, &self.columns);
        write!(f, "{}{}:{}{}", letters(*columns.start()), rows.start() + 1, letters(*columns.end()), rows.end() + 1)
    }
}
