//! Recognises a long table, which has a record for each cell, and finds the meaning of its fields.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use counterplan_model::InputError;
use counterplan_model::wording::printable;

use super::choice::Choice;
use crate::arithmetic::picked;
use crate::label::{FORMS, key};
use crate::layout::Long;
use crate::read::long::{Field, LongFile, MAX_FIELDS};
use crate::{Address, Grid, Label, Role};

/// The header is among this many first rows.
const FIRST_ROWS: usize = 20;
/// Words in the titles of its columns, with Eurostat's codes.
const DELIVERS: &str = "from|row*|origin*|source|supplier|seller|prod na|prd ava|ind ava|refarea|c orig";
const RECEIVES: &str = "to|col*|dest*|target|user|buyer|induse|prd use|ind use|ind impv|counterpart*|c dest";
const VALUE: &str = "value|values|obs value|obsvalue|amount|flow|valor|valeur|wert";

type Selected = BTreeMap<String, Vec<String>>;

pub(super) struct LongTable<'a> {
    file: LongFile<'a>,
    /// The field of the figures, or one for each year.
    values: Vec<usize>,
}

fn is_year(text: &str) -> bool {
    text.parse().is_ok_and(|year: u32| (1800..2200).contains(&year))
}

impl Field<'_> {
    fn says(&self, words: &str) -> bool {
        Label::new(self.title).says(words)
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
        let shares_labels = || (0..FORMS).map(shared).any(|shared| shared > 1 && 10 * shared >= own.min(others));
        let combinations = || HashSet::<_>::from_iter(self.texts.iter().zip(&other.texts)).len();
        let is_titled = [(self, other), (other, self)].iter().any(|(a, b)| a.says(DELIVERS) && b.says(RECEIVES));
        own.min(others) > 1
            && 3 * own.max(others) <= 2 * self.texts.len()
            && (is_titled && !self.is_figures || shares_labels())
            && 2 * combinations() >= 3 * own.max(others)
    }
}

impl<'a> LongTable<'a> {
    /// `None` if the grid is no long table.
    pub fn of(grid: &'a Grid) -> Option<Self> {
        let filled = |row: usize| grid.filled(row).count();
        let widest = (0..FIRST_ROWS).map(filled).max().filter(|_| grid.width <= MAX_FIELDS)?;
        let header = (0..FIRST_ROWS)
            .find(|&row| filled(row) > 1 && filled(row) + 1 >= widest)
            .filter(|&row| (0..grid.width).any(|column| grid.has_words(row, column)))?;
        let LongFile { rows, fields, .. } = LongFile::new(grid, header);
        let rises = |pair: &[&str]| matches!((pair[0].parse::<u64>(), pair[1].parse::<u64>()), (Ok(a), Ok(b)) if a < b);
        let is_numbering = |field: &Field| field.distinct.len() == rows.len() && field.texts.windows(2).all(rises);
        let is_figures = |field: &Field| field.is_figures && (field.says(VALUE) || !is_numbering(field));
        let figures = Vec::from_iter((0..fields.len()).filter(|&at| is_figures(&fields[at])));
        let years = Vec::from_iter((0..fields.len()).filter(|&at| is_year(fields[at].title)));
        let by_title = figures.iter().copied().find(|&at| fields[at].says(VALUE) && !fields[at].says("added"));
        let most_varied = figures.iter().copied().max_by_key(|&at| fields[at].distinct.len());
        let values = if years.is_empty() { vec![by_title.or(most_varied)?] } else { years };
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
        let (all_keys, has_years) = (keys.concat(), |at: usize| fields[at].distinct.iter().all(|text| is_year(text)));
        let is_more_figures = |at: &&usize| !values.contains(at) && !all_keys.contains(at) && !has_years(**at);
        let is_wide = figures.iter().filter(is_more_figures).count() > 2
            || all_keys.iter().any(|&at| fields[at].is_figures)
                && fields.iter().any(|field| !field.is_figures && 2 * field.distinct.len() > rows.len())
            || fields.iter().skip(1).filter(|field| fields[0].distinct.contains(field.title)).count() > 1;
        (!keys[0].is_empty() && !is_wide)
            .then_some(Self { file: LongFile { grid, header, rows, fields, keys }, values })
    }

    fn others(&self) -> impl Iterator<Item = &Field<'a>> {
        let is_other = |at: &usize| !self.values.contains(at) && !self.file.keys.iter().any(|keys| keys.contains(at));
        (0..self.file.fields.len()).filter(is_other).map(|at| &self.file.fields[at])
    }

    /// The records of one table, its field of figures, and the values by which it was selected.
    fn chosen(&self, choice: &mut Choice) -> Result<(Vec<usize>, usize, Selected), InputError> {
        let (mut records, mut select) = (Vec::from_iter(0..self.file.rows.len()), Selected::new());
        let alternatives = |field: &Field, records: &[usize]| {
            Vec::from_iter(BTreeSet::from_iter(picked(&field.texts, records)).into_iter().map(Label::new))
        };
        let years = Vec::from_iter(self.values.iter().map(|&at| Label::new(self.file.fields[at].title)));
        let year = choice.narrow("", &years);
        for field in self.others() {
            let all = alternatives(field, &records);
            let left = BTreeSet::from_iter(choice.narrow(field.title, &all).into_iter().map(|at| &all[at].name[..]));
            let kept = Vec::from_iter(records.iter().copied().filter(|&record| left.contains(field.texts[record])));
            // Once the records are those of one table, no selector narrows them further.
            if kept.len() < records.len() && self.file.repeat(&records).is_some() {
                select.insert(field.name.clone(), left.into_iter().map(str::to_owned).collect());
                records = kept;
            }
        }
        if let Some([first, second]) = self.file.repeat(&records) {
            let row = self.file.rows[second];
            let differing = self.others().filter(|field| {
                field.texts[first] != field.texts[second] && 2 * field.distinct.len() <= self.file.rows.len()
            });
            return Err(match differing.min_by_key(|field| field.distinct.contains("")) {
                Some(field) => choice.ask(self.file.grid, row, field.title, &alternatives(field, &records)),
                None => self.file.repeat_error([first, second]),
            });
        }
        match year[..] {
            [only] => Ok((records, self.values[only], select)),
            _ => Err(choice.ask(self.file.grid, self.file.header, "", &years)),
        }
    }

    /// The fields that follow from one side's keys, as names do from codes.
    fn labels(&self, side: usize, records: &[usize]) -> Vec<String> {
        let follows = |field: &&Field| {
            let mut seen = HashMap::new();
            records.iter().all(|&record| {
                *seen.entry(self.file.key(side, record)).or_insert(field.texts[record]) == field.texts[record]
            }) && 2 * HashSet::<_>::from_iter(seen.values()).len() > seen.len()
        };
        self.others().filter(|field| !field.is_figures).filter(follows).map(|field| field.name.clone()).collect()
    }

    pub fn layout(mut self, choice: &mut Choice) -> Result<Long, InputError> {
        // If the titles do not say which side delivers, the labels decide, and failing them the order of the fields.
        let has = |side: usize, roles: [Role; 3]| {
            let texts = self.file.keys[side].iter().flat_map(|&at| &self.file.fields[at].distinct);
            texts.take(10_000).any(|text| roles.contains(&Label::new(text).role()))
        };
        let costs = [Role::ValueAdded, Role::Income, Role::Surplus];
        if has(1, costs) && !has(0, costs) && has(0, [Role::FinalUse, Role::Exports, Role::Investment]) {
            self.file.keys.reverse();
        }
        let (records, value, select) = self.chosen(choice)?;
        self.file.unite_spellings(&records);
        let file = &self.file;
        let [from, to] =
            [0, 1].map(|side| Vec::from_iter(file.keys[side].iter().map(|&at| file.fields[at].name.clone())));
        let [from_labels, to_labels] = [0, 1].map(|side| self.labels(side, &records));
        tracing::info!("this is a long table, in which `{}` delivers to `{}`", printable(&from[0]), printable(&to[0]));
        let (header_row, value) = (Address { is_row: true, at: file.header }, file.fields[value].name.clone());
        Ok(Long { header_row, from, to, value, from_labels, to_labels, select })
    }
}
