//! Cells as a spreadsheet names them.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

pub(super) const RANGE_HINT: &str = "give the block of flows with --flows, like --flows C3:H8";

/// A block like `D8:CW105`, counted from zero.
#[derive(Debug, Clone, PartialEq)]
pub struct Range {
    pub rows: RangeInclusive<usize>,
    pub columns: RangeInclusive<usize>,
}

pub(super) fn letters(column: usize) -> String {
    let last = char::from(b'A' + (column % 26) as u8);
    if column < 26 { last.into() } else { format!("{}{last}", letters(column / 26 - 1)) }
}

fn column_of(letters: &str) -> Option<usize> {
    let is_column = (1..=3).contains(&letters.len()) && letters.bytes().all(|byte| byte.is_ascii_alphabetic());
    let digits = letters.bytes().map(|byte| usize::from(byte & 31));
    is_column.then(|| digits.fold(0, |column, digit| 26 * column + digit) - 1)
}

impl FromStr for Range {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let cell = |text: &str| {
            let (column, row) = text.split_at(text.find(|c: char| c.is_ascii_digit())?);
            Some((row.parse::<usize>().ok()?.checked_sub(1)?, column_of(column)?))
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

impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (rows, columns) = (&self.rows, &self.columns);
        write!(f, "{}{}:{}{}", letters(*columns.start()), rows.start() + 1, letters(*columns.end()), rows.end() + 1)
    }
}
