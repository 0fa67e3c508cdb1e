//! Pivots a long table, which has a record for each cell: who delivers, who receives, and how much.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use counterplan_model::InputError;
use counterplan_model::formats::cell::{self, is_number};
use csv::StringRecord;

use crate::Grid;
use crate::cells::marks::{is_blank_mark, is_withheld};
use crate::cells::size::{MAX_CELLS, too_many_cells};
use crate::label::{key, normalised};
use crate::layout::Long;

pub(crate) const MAX_FIELDS: usize = 64;

/// A column of the file, or one of the several that Eurostat packs into its first.
pub(crate) struct Field<'a> {
    pub title: &'a str,
    /// Its title, or its number like `#3` if that title is empty or repeated.
    pub name: String,
    pub column: usize,
    /// By record.
    pub texts: Vec<&'a str>,
    pub distinct: BTreeSet<&'a str>,
    pub is_figures: bool,
}

pub(crate) struct LongFile<'a> {
    pub grid: &'a Grid,
    pub header: usize,
    /// The grid's row of each record.
    pub rows: Vec<usize>,
    pub fields: Vec<Field<'a>>,
    /// The fields that name who delivers, and those that name who receives.
    pub keys: [Vec<usize>; 2],
}

/// `error` gives a cause its place in the layout.
pub(crate) fn pivot(grid: &Grid, long: &Long, error: impl Fn(String) -> InputError) -> Result<Grid, InputError> {
    if !long.header_row.is_row || long.from.is_empty() || long.to.is_empty() || grid.width > MAX_FIELDS {
        return Err(error(format!("a long table has a header row, `from`, `to`, and at most {MAX_FIELDS} columns")));
    }
    let (mut file, path) = (LongFile::new(grid, long.header_row.at), grid.path.display());
    let find = |name: &String| {
        let names = file.fields.iter().map(|field| field.name.as_str());
        let found = names.clone().position(|own| own == name);
        found.ok_or_else(|| error(format!("{path} has no field `{name}`")).suggest(name, names))
    };
    let all = |names: &[String], more: &[String]| Result::<Vec<_>, _>::from_iter(names.iter().chain(more).map(find));
    let mut records = Vec::from_iter(0..file.rows.len());
    for (name, wanted) in &long.select {
        let texts = &file.fields[find(name)?].texts;
        records.retain(|&record| wanted.iter().any(|value| value == texts[record]));
    }
    if records.is_empty() {
        return Err(error(format!("{path} has no record with the selected values")));
    }
    let (labels, value) = ([all(&long.from, &long.from_labels)?, all(&long.to, &long.to_labels)?], find(&long.value)?);
    file.keys = [all(&long.from, &[])?, all(&long.to, &[])?];
    file.repeat(&records).map_or(Ok(()), |records| Err(file.repeat_error(records)))?;
    file.unite_spellings(&records);
    file.pivoted(&records, labels, &file.fields[value])
}

/// Eurostat puts flags after a figure, as in `12.5 p`.
fn without_flags(text: &str) -> &str {
    let are_flags = |flags: &str| flags.len() <= 3 && flags.bytes().all(|byte| byte.is_ascii_lowercase());
    text.rsplit_once(' ').filter(|parts| are_flags(parts.1)).map_or(text, |parts| parts.0)
}

fn fields<'a>(grid: &'a Grid, header: usize, rows: &[usize]) -> Vec<Field<'a>> {
    let field = |title: &'a str, column, texts: Vec<&'a str>| {
        let distinct = BTreeSet::from_iter(texts.iter().copied());
        let filled =
            distinct.iter().map(|text| without_flags(text)).filter(|text| !is_blank_mark(text) && !is_withheld(text));
        let numbers = filled.clone().filter(|text| is_number(text)).count();
        Field { title, name: title.to_owned(), column, is_figures: 2 * numbers > filled.count(), texts, distinct }
    };
    let mut fields = Vec::new();
    for column in 0..grid.width {
        let (title, texts) = (grid.text(header, column), rows.iter().map(|&row| grid.text(row, column)));
        match title.split_once('\\').filter(|(packed, _)| column == 0 && packed.contains(',')) {
            Some((packed, _)) => fields.extend(packed.split(',').take(MAX_FIELDS).enumerate().map(|(at, title)| {
                field(title, column, texts.clone().map(|text| text.split(',').nth(at).unwrap_or_default()).collect())
            })),
            None => fields.push(field(title, column, texts.collect())),
        }
    }
    for at in 0..fields.len() {
        let title = fields[at].title;
        if title.is_empty() || fields.iter().filter(|other| other.title == title).count() > 1 {
            fields[at].name = format!("#{}", at + 1);
        }
    }
    fields
}

impl<'a> Field<'a> {
    /// Its texts, of which those that differ only in case or punctuation take their commonest spelling.
    fn in_one_spelling(&self) -> Vec<&'a str> {
        let mut counts = BTreeMap::<&str, usize>::new();
        self.texts.iter().for_each(|text| *counts.entry(text).or_default() += 1);
        let mut by_count = Vec::from_iter(counts);
        by_count.sort_by_key(|&(_, count)| Reverse(count));
        let mut commonest = HashMap::new();
        let spelling = |(text, _)| (text, *commonest.entry(normalised(text)).or_insert(text));
        let spellings = HashMap::<&str, &str>::from_iter(by_count.into_iter().map(spelling));
        self.texts.iter().map(|text| spellings[text]).collect()
    }
}

impl<'a> LongFile<'a> {
    /// Each row below the header with more than one cell is a record.
    pub fn new(grid: &'a Grid, header: usize) -> Self {
        let rows = Vec::from_iter((header..grid.height()).skip(1).filter(|&row| grid.filled(row).count() > 1));
        Self { grid, header, fields: fields(grid, header, &rows), rows, keys: Default::default() }
    }

    pub fn repeat_error(&self, records: [usize; 2]) -> InputError {
        let [first, second] = records.map(|record| self.rows[record]);
        self.grid.error(second, format!("line {} has a figure for this cell already", self.grid.line(first)))
    }

    pub fn key(&self, side: usize, record: usize) -> Vec<&'a str> {
        self.keys[side].iter().map(|&field| self.fields[field].texts[record]).collect()
    }

    /// The first two records that are for the same cell.
    pub fn repeat(&self, records: &[usize]) -> Option<[usize; 2]> {
        let mut seen = HashMap::new();
        let cell = |record| [self.key(0, record), self.key(1, record)];
        records.iter().find_map(|&record| Some([seen.insert(cell(record), record)?, record]))
    }

    /// Two spellings are one line, unless both have a figure for the same cell.
    pub fn unite_spellings(&mut self, records: &[usize]) {
        for at in self.keys.concat() {
            let united = self.fields[at].in_one_spelling();
            if united != self.fields[at].texts {
                let given = std::mem::replace(&mut self.fields[at].texts, united);
                if self.repeat(records).is_some() {
                    self.fields[at].texts = given;
                }
            }
        }
    }

    /// The lines of one side, each as its first record, and each record's line. Lines whose label is on
    /// both sides come first.
    fn lines(&self, side: usize, records: &[usize]) -> (Vec<usize>, HashMap<Vec<&'a str>, usize>) {
        let most_varied = |side: usize| self.keys[side].iter().max_by_key(|&&at| self.fields[at].distinct.len());
        let forms = |side: usize, record: usize| {
            Vec::from_iter((0..2).filter_map(|form| key(self.fields[*most_varied(side)?].texts[record], form)))
        };
        let firsts = |side: usize| {
            let mut seen = HashSet::new();
            Vec::from_iter(records.iter().copied().filter(|&record| seen.insert(self.key(side, record))))
        };
        let theirs: HashSet<_> = firsts(1 - side).into_iter().flat_map(|record| forms(1 - side, record)).collect();
        let mut lines = firsts(side);
        lines.sort_by_cached_key(|&record| !forms(side, record).iter().any(|form| theirs.contains(form)));
        let places = lines.iter().enumerate().map(|(at, &record)| (self.key(side, record), at)).collect();
        (lines, places)
    }

    fn pivoted(&self, records: &[usize], labels: [Vec<usize>; 2], values: &Field) -> Result<Grid, InputError> {
        let [(rows, row_places), (columns, column_places)] = [0, 1].map(|side| self.lines(side, records));
        if rows.len().saturating_mul(columns.len()) > MAX_CELLS {
            return Err(too_many_cells(&self.grid.path));
        }
        let mut cells = vec![vec![String::new(); columns.len()]; rows.len()];
        let [beside, above] = labels.map(|fields| Vec::from_iter(fields.iter().map(|&at| &self.fields[at])));
        let mut gap_lines = HashMap::new();
        for &record in records {
            let (row, column) = (row_places[&self.key(0, record)], column_places[&self.key(1, record)]);
            let text = without_flags(values.texts[record]);
            // A cell that is zero may have no record, but a record without a figure is a missing figure.
            cells[row][column] = if text.is_empty() || is_withheld(text) {
                gap_lines.insert((above.len() + row, beside.len() + column), self.grid.line(self.rows[record]));
                if text.is_empty() { ":" } else { text }.to_owned()
            } else {
                let read = cell::figure(text, self.grid.decimal_mark).ok().or(is_blank_mark(text).then_some(0.0));
                read.map_or_else(|| self.grid.figure(self.rows[record], values.column), Ok)?.to_string()
            };
        }
        let header = above.iter().map(|field| {
            let titles = beside.iter().map(|field| field.title);
            StringRecord::from_iter(titles.chain(columns.iter().map(|&record| field.texts[record])))
        });
        let body = rows.iter().zip(&cells).map(|(&record, cells)| {
            let figures = cells.iter().map(|cell| if cell.is_empty() { "0" } else { cell });
            StringRecord::from_iter(beside.iter().map(|field| field.texts[record]).chain(figures))
        });
        let lines = above.iter().map(|_| self.header).chain(rows.iter().map(|&record| self.rows[record]));
        let lines = lines.map(|row| self.grid.line(row)).collect();
        Ok(self.grid.rearranged(header.chain(body).collect(), lines, gap_lines))
    }
}
