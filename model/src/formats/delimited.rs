//! CSV as spreadsheets save it: which separator a text has, its records, and its decimal mark.

use std::cmp::Ordering;

use csv::StringRecord;

use super::cell::{is_number, read_number};

/// Of two that fit equally well, the earlier is taken.
const SEPARATORS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// Without a known title, the separator is judged on so many lines.
const SAMPLED_LINES: usize = 100;

/// What a line that starts with `#` is.
#[derive(Clone, Copy, PartialEq)]
pub enum HashLines {
    Comments,
    Data,
}

/// Which numbers settle the decimal mark, of those that can be read in one way only.
#[derive(Clone, Copy, PartialEq)]
pub enum MarkBy {
    First,
    /// For tables with codes like `10.1`, which look like numbers.
    Majority,
}

pub struct Record {
    /// Where it starts, counted from 1.
    pub line: usize,
    /// The empty lines and the comments just above it.
    pub skipped_lines: usize,
    pub cells: StringRecord,
}

/// They may differ in length.
pub fn records(text: &str, separator: u8, hash_lines: HashLines) -> impl Iterator<Item = csv::Result<Record>> {
    let comments = hash_lines == HashLines::Comments;
    let mut reader = csv::ReaderBuilder::new();
    reader.delimiter(separator).has_headers(false).flexible(true).comment(comments.then_some(b'#'));
    let (mut counted, mut line) = (0, 1);
    reader.from_reader(text.as_bytes()).into_records().map(move |cells| {
        let cells = cells?;
        // The reader's position lies before the lines that it skipped.
        let mut begin = cells.position().map_or(counted, |position| position.byte() as usize);
        let mut skipped_lines = 0;
        while text[begin..].starts_with('\n') || (comments && text[begin..].starts_with('#')) {
            begin += text[begin..].find('\n').map_or(text.len() - begin, |end| end + 1);
            skipped_lines += 1;
        }
        line += text[counted..begin].matches('\n').count();
        counted = begin;
        Ok(Record { line, skipped_lines, cells })
    })
}

/// The offset of the first line that has the key as a cell, and its separator. Titles may stand above it.
pub(super) fn separator_by_header(text: &str, is_key: impl Fn(&str) -> bool) -> Option<(usize, u8)> {
    let mut offset = 0;
    for line in text.split_inclusive('\n') {
        let has_key =
            |&separator: &u8| line.split(separator as char).any(|cell| is_key(cell.trim().trim_matches('"').trim()));
        if let Some(separator) = SEPARATORS.into_iter().find(has_key).filter(|_| !line.starts_with('#')) {
            return Some((offset, separator));
        }
        offset += line.len();
    }
    None
}

/// The separator that yields the most numbers, for a text whose titles are not known.
pub fn separator_by_numbers(text: &str) -> u8 {
    // Decimal commas cut a line into more pieces than semicolons do, but leave semicolons in them.
    let of_cell = |cell: &str| match is_number(cell.trim()) {
        false if cell.contains([';', '\t', '|']) => -2,
        is_number => isize::from(is_number),
    };
    let merit = |&separator: &u8| -> isize {
        let sample = records(text, separator, HashLines::Data).map_while(Result::ok).take(SAMPLED_LINES);
        sample.map(|record| record.cells.iter().map(of_cell).sum::<isize>()).sum()
    };
    SEPARATORS.into_iter().rev().max_by_key(merit).unwrap_or(b',')
}

/// Where the numbers do not settle it, a comma-separated file with no comma in a number has points.
pub fn decimal_mark<'a>(rows: impl IntoIterator<Item = &'a StringRecord>, separator: u8, by: MarkBy) -> Option<char> {
    let (mut points, mut commas, mut has_commas) = (0, 0, false);
    for cell in rows.into_iter().flatten().map(str::trim).filter(|cell| cell.contains(['.', ','])) {
        match (read_number(cell, '.'), read_number(cell, ',')) {
            (Some(_), None) => points += 1,
            (None, Some(_)) => commas += 1,
            (Some(_), Some(_)) => has_commas |= cell.contains(','),
            (None, None) => {}
        }
        if by == MarkBy::First && points != commas {
            break;
        }
    }
    match points.cmp(&commas) {
        Ordering::Greater => Some('.'),
        Ordering::Less => Some(','),
        Ordering::Equal => (separator == b',' && !has_commas).then_some('.'),
    }
}
