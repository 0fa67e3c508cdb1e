//! A long table has a line for each cell: who delivers, who receives, and how much. It is laid out as a wide one.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use counterplan_model::InputError;
use csv::StringRecord;

use super::Label;
use super::choice::{Alternative, Choice};
use super::grid::Grid;
use super::marks::{is_nothing, is_withheld};
use super::pairing::{FORMS, key};
use super::size::{MOST_CELLS, too_many_cells};
use super::vocabulary::{Role, plain};

/// A long table has no more columns, and its header is among so many first rows.
const WIDEST: usize = 64;
const FIRST_ROWS: usize = 20;
/// Words in the titles of its columns, with Eurostat's codes.
const DELIVERS: &str = "from|row*|origin*|source|supplier|seller|prod na|prd ava|ind ava|refarea|c orig";
const RECEIVES: &str = "to|col*|dest*|target|user|buyer|induse|prd use|ind use|ind impv|counterpart*|c dest";
const VALUE: &str = "value|values|obs value|obsvalue|amount|flow|valor|valeur|wert";

/// A column of the file, or one of the several that Eurostat packs into its first.
struct Field<'a> {
    title: &'a str,
    column: usize,
    /// By record.
    texts: Vec<&'a str>,
    distinct: BTreeSet<&'a str>,
    is_figures: bool,
}

struct Long<'a> {
    grid: &'a Grid,
    header: usize,
    /// The grid's row of each record.
    rows: Vec<usize>,
    fields: Vec<Field<'a>>,
    /// The fields that name who delivers, and those that name who receives.
    keys: [Vec<usize>; 2],
    /// The one of the figures, or one for each year.
    values: Vec<usize>,
}

/// `None` if the grid is no long table.
pub(super) fn widened(grid: &Grid, choice: &mut Choice) -> Result<Option<Grid>, InputError> {
    Long::of(grid).map(|long| long.widened(choice)).transpose()
}

/// Eurostat puts flags after a figure, as in `12.5 p`.
fn without_flags(text: &str) -> &str {
    text.rsplit_once(' ')
        .filter(|(_, flags)| flags.len() <= 3 && flags.bytes().all(|byte| byte.is_ascii_lowercase()))
        .map_or(text, |parts| parts.0)
}

fn is_year(text: &str) -> bool {
    text.parse().is_ok_and(|year: u32| (1800..2200).contains(&year))
}

fn fields<'a>(grid: &'a Grid, header: usize, rows: &[usize]) -> Vec<Field<'a>> {
    let field = |title, column, texts: Vec<&'a str>| {
        let distinct = BTreeSet::from_iter(texts.iter().copied());
        let filled =
            distinct.iter().map(|text| without_flags(text)).filter(|text| !is_nothing(text) && !is_withheld(text));
        let numbers = filled.clone().filter(|text| counterplan_model::formats::cell::is_number(text)).count();
        Field { title, column, is_figures: 2 * numbers > filled.count(), texts, distinct }
    };
    let mut fields = Vec::new();
    for column in 0..grid.width {
        let (title, texts) = (grid.text(header, column), rows.iter().map(|&row| grid.text(row, column)));
        match title.split_once('\\').filter(|(packed, _)| column == 0 && packed.contains(',')) {
            Some((packed, _)) => fields.extend(packed.split(',').take(WIDEST).enumerate().map(|(at, title)| {
                field(title, column, texts.clone().map(|text| text.split(',').nth(at).unwrap_or_default()).collect())
            })),
            None => fields.push(field(title, column, texts.collect())),
        }
    }
    fields
}

impl<'a> Field<'a> {
    fn says(&self, words: &str) -> bool {
        Label::new(self.title).says(words)
    }

    /// Its texts, of which those that differ only in case or punctuation take their commonest spelling.
    fn in_one_spelling(&self) -> Vec<&'a str> {
        let mut counts = BTreeMap::<&str, usize>::new();
        self.texts.iter().for_each(|text| *counts.entry(text).or_default() += 1);
        let mut by_count = Vec::from_iter(counts);
        by_count.sort_by_key(|&(_, count)| Reverse(count));
        let mut commonest = HashMap::new();
        let spelling = |(text, _)| (text, *commonest.entry(plain(text)).or_insert(text));
        let spellings = HashMap::<&str, &str>::from_iter(by_count.into_iter().map(spelling));
        self.texts.iter().map(|text| spellings[text]).collect()
    }

    /// Whether both hold the same sectors or regions, in all combinations.
    fn crosses(&self, other: &Self) -> bool {
        let (own, others) = (self.distinct.len(), other.distinct.len());
        let keys =
            |field: &Self, form| HashSet::<String>::from_iter(field.distinct.iter().filter_map(|text| key(text, form)));
        let shared = |form: usize| {
            let theirs = keys(other, form);
            (0..FORMS).map(|form| keys(self, form).intersection(&theirs).count()).max().unwrap_or(0)
        };
        let combinations = || HashSet::<_>::from_iter(self.texts.iter().zip(&other.texts)).len();
        let is_titled = [(self, other), (other, self)].iter().any(|(a, b)| a.says(DELIVERS) && b.says(RECEIVES));
        own.min(others) > 1
            && 3 * own.max(others) <= 2 * self.texts.len()
            && (0..FORMS)
                .map(shared)
                .max()
                .is_some_and(|shared| shared > 1 && 10 * shared >= own.min(others) || is_titled && !self.is_figures)
            && 2 * combinations() >= 3 * own.max(others)
    }
}

impl<'a> Long<'a> {
    fn of(grid: &'a Grid) -> Option<Self> {
        let filled = |row: usize| (0..grid.width).filter(|&column| !grid.text(row, column).is_empty()).count();
        let widest = (0..FIRST_ROWS).map(filled).max().filter(|_| grid.width <= WIDEST)?;
        let header = (0..FIRST_ROWS)
            .find(|&row| filled(row) > 1 && filled(row) + 1 >= widest)
            .filter(|&row| (0..grid.width).any(|column| grid.has_words(row, column)))?;
        let rows = Vec::from_iter((header + 1..grid.height()).filter(|&row| filled(row) > 1));
        let fields = fields(grid, header, &rows);
        let is_numbering = |field: &Field| {
            field.distinct.len() == rows.len()
                && field
                    .texts
                    .windows(2)
                    .all(|pair| matches!((pair[0].parse::<u64>(), pair[1].parse::<u64>()), (Ok(a), Ok(b)) if a < b))
        };
        let figures = Vec::from_iter(
            (0..fields.len())
                .filter(|&at| fields[at].is_figures && (fields[at].says(VALUE) || !is_numbering(&fields[at]))),
        );
        let years = Vec::from_iter((0..fields.len()).filter(|&at| is_year(fields[at].title)));
        let by_title = figures.iter().copied().find(|&at| fields[at].says(VALUE) && !fields[at].says("added"));
        let values = if years.is_empty() {
            vec![by_title.or(figures.iter().copied().max_by_key(|&at| fields[at].distinct.len()))?]
        } else {
            years
        };
        let mut keys = [Vec::new(), Vec::new()];
        let mut others = Vec::from_iter((0..fields.len()).filter(|at| !values.contains(at)));
        while let Some((&first, rest)) = others.split_first() {
            let second = rest.iter().copied().find(|&second| fields[first].crosses(&fields[second]));
            others.retain(|&other| other != first && Some(other) != second);
            let Some(second) = second else { continue };
            let is_turned = fields[first].says(RECEIVES) && !fields[first].says(DELIVERS)
                || fields[second].says(DELIVERS) && !fields[second].says(RECEIVES);
            keys[usize::from(is_turned)].push(first);
            keys[usize::from(!is_turned)].push(second);
        }
        // In a wide table, the columns of figures may happen to cross.
        let is_more_figures = |at: &&usize| {
            !values.contains(at)
                && !keys.concat().contains(at)
                && !fields[**at].distinct.iter().all(|text| is_year(text))
        };
        let is_wide = figures.iter().filter(is_more_figures).count() > 2
            || keys.concat().iter().any(|&at| fields[at].is_figures)
                && fields.iter().any(|field| !field.is_figures && 2 * field.distinct.len() > rows.len())
            || fields.iter().skip(1).filter(|field| fields[0].distinct.contains(field.title)).count() > 1;
        (!keys[0].is_empty() && !is_wide).then_some(Self { grid, header, rows, fields, keys, values })
    }

    fn key(&self, side: usize, record: usize) -> Vec<&'a str> {
        self.keys[side].iter().map(|&field| self.fields[field].texts[record]).collect()
    }

    /// A record whose cell an earlier one has filled, after that one.
    fn repeat(&self, records: &[usize]) -> Option<[usize; 2]> {
        let mut seen = HashMap::new();
        records
            .iter()
            .find_map(|&record| Some([seen.insert([self.key(0, record), self.key(1, record)], record)?, record]))
    }

    /// Two spellings are one line, unless both have a figure for the same cell.
    fn unite_spellings(&mut self, records: &[usize]) {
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

    fn others(&self) -> impl Iterator<Item = &Field<'a>> {
        let is_other = |at: &usize| !self.values.contains(at) && !self.keys.iter().any(|keys| keys.contains(at));
        (0..self.fields.len()).filter(is_other).map(|at| &self.fields[at])
    }

    /// The records of one table, and its field of figures.
    fn chosen(&self, choice: &mut Choice) -> Result<(Vec<usize>, usize), InputError> {
        let mut records = Vec::from_iter(0..self.rows.len());
        let alternatives = |field: &Field, records: &[usize]| {
            Vec::from_iter(
                BTreeSet::from_iter(records.iter().map(|&record| field.texts[record]))
                    .into_iter()
                    .map(Alternative::called),
            )
        };
        let years = Vec::from_iter(self.values.iter().map(|&at| Alternative::called(self.fields[at].title)));
        let year = choice.narrow("", &years);
        for field in self.others() {
            let all = alternatives(field, &records);
            let left = HashSet::<&str>::from_iter(
                choice.narrow(field.title, &all).into_iter().map(|at| all[at].name.as_str()),
            );
            let kept = Vec::from_iter(records.iter().copied().filter(|&record| left.contains(field.texts[record])));
            // A wish does not cut a table to pieces.
            if self.repeat(&records).is_some() {
                records = kept;
            }
        }
        if let Some([first, second]) = self.repeat(&records) {
            let row = self.rows[second];
            let differing = self.others().filter(|field| {
                field.texts[first] != field.texts[second] && 2 * field.distinct.len() <= self.rows.len()
            });
            return Err(match differing.min_by_key(|field| field.distinct.contains("")) {
                Some(field) => choice.ask(self.grid, row, field.title, &Vec::from_iter(&alternatives(field, &records))),
                None => self.grid.error(
                    row,
                    format!("line {} has a figure for this cell already", self.grid.line(self.rows[first])),
                ),
            });
        }
        match year[..] {
            [only] => Ok((records, self.values[only])),
            _ => Err(choice.ask(self.grid, self.header, "", &Vec::from_iter(&years))),
        }
    }

    /// The lines of one side, each as its first record, and each record's line. Those that `share` a label come first.
    fn lines(&self, side: usize, records: &[usize]) -> (Vec<usize>, HashMap<Vec<&'a str>, usize>) {
        let forms = |side: usize, record: usize| {
            let last =
                self.keys[side].iter().map(|&field| &self.fields[field]).max_by_key(|field| field.distinct.len());
            Vec::from_iter((0..2).filter_map(|form| key(last?.texts[record], form)))
        };
        let firsts = |side: usize| {
            let mut seen = HashSet::new();
            Vec::from_iter(records.iter().copied().filter(|&record| seen.insert(self.key(side, record))))
        };
        let theirs =
            HashSet::<String>::from_iter(firsts(1 - side).into_iter().flat_map(|record| forms(1 - side, record)));
        let mut lines = firsts(side);
        lines.sort_by_cached_key(|&record| !forms(side, record).iter().any(|form| theirs.contains(form)));
        let places = lines.iter().enumerate().map(|(at, &record)| (self.key(side, record), at)).collect();
        (lines, places)
    }

    /// The fields that label one side: its keys, and those that follow from them, such as names from codes.
    fn labels(&self, side: usize, records: &[usize]) -> Vec<&Field<'a>> {
        let follows = |field: &&Field| {
            let mut seen = HashMap::new();
            records.iter().all(|&record| {
                *seen.entry(self.key(side, record)).or_insert(field.texts[record]) == field.texts[record]
            }) && 2 * HashSet::<_>::from_iter(seen.values()).len() > seen.len()
        };
        self.keys[side]
            .iter()
            .map(|&at| &self.fields[at])
            .chain(self.others().filter(|field| !field.is_figures).filter(follows))
            .collect()
    }

    fn widened(mut self, choice: &mut Choice) -> Result<Grid, InputError> {
        // Titles that say nothing leave it to the labels, and then to the order, which side delivers.
        let has = |side: usize, roles: [Role; 3]| {
            self.keys[side]
                .iter()
                .flat_map(|&at| &self.fields[at].distinct)
                .take(10_000)
                .any(|text| roles.contains(&Label::new(text).role()))
        };
        let costs = [Role::ValueAdded, Role::Income, Role::Surplus];
        if has(1, costs) && !has(0, costs) && has(0, [Role::FinalUse, Role::Exports, Role::Investment]) {
            self.keys.reverse();
        }
        let (records, values) = self.chosen(choice)?;
        self.unite_spellings(&records);
        let values = &self.fields[values];
        let [(rows, row_places), (columns, column_places)] = [0, 1].map(|side| self.lines(side, &records));
        if rows.len().saturating_mul(columns.len()) > MOST_CELLS {
            return Err(too_many_cells(&self.grid.path));
        }
        let mut cells = vec![vec![String::new(); columns.len()]; rows.len()];
        let [beside, above] = [0, 1].map(|side| self.labels(side, &records));
        let mut gap_lines = HashMap::new();
        for &record in &records {
            let (row, column) = (row_places[&self.key(0, record)], column_places[&self.key(1, record)]);
            let text = without_flags(values.texts[record]);
            // A cell that is zero may have no record, but a record without a figure is a missing figure.
            cells[row][column] = if text.is_empty() || is_withheld(text) {
                gap_lines.insert((above.len() + row, beside.len() + column), self.grid.line(self.rows[record]));
                if text.is_empty() { ":" } else { text }.to_owned()
            } else {
                let read = counterplan_model::formats::cell::figure(text, self.grid.decimal_mark())
                    .ok()
                    .or(is_nothing(text).then_some(0.0));
                read.map_or_else(|| self.grid.figure(self.rows[record], values.column), Ok)?.to_string()
            };
        }
        let [from, to] = [&beside, &above].map(|fields| counterplan_model::wording::printable(fields[0].title));
        tracing::info!("this is a long table, in which `{from}` delivers to `{to}`");
        let header = above.iter().map(|field| {
            StringRecord::from_iter(
                beside.iter().map(|field| field.title).chain(columns.iter().map(|&record| field.texts[record])),
            )
        });
        let body = rows.iter().zip(&cells).map(|(&record, cells)| {
            let figures = cells.iter().map(|cell| if cell.is_empty() { "0" } else { cell });
            StringRecord::from_iter(beside.iter().map(|field| field.texts[record]).chain(figures))
        });
        let lines = above.iter().map(|_| self.header).chain(rows.iter().map(|&record| self.rows[record]));
        Ok(self.grid.rearranged(
            header.chain(body).collect(),
            lines.map(|row| self.grid.line(row)).collect(),
            gap_lines,
        ))
    }
}
