//! One table of a file that may hold several.

use counterplan_model::InputError;

use super::choice::Choice;
use super::corner::Corner;
use super::long::LongTable;
use super::stacks::one_table;
use crate::layout::{Entry, Long, Section, detected};
use crate::read::long::pivot;
use crate::{Address, Grid};

pub(crate) struct Selection<'a> {
    pub(super) file: &'a Grid,
    /// With the other tables hidden, or pivoted.
    pub(super) grid: Grid,
    long: Option<Long>,
}

impl<'a> Selection<'a> {
    pub fn whole(file: &'a Grid) -> Self {
        Self { file, grid: file.clone(), long: None }
    }

    /// `anchor` is the first row of the flows, if the user has given them.
    pub fn choose(file: &'a Grid, mut choice: Choice, anchor: Option<usize>) -> Result<Self, InputError> {
        let long = if anchor.is_none() { LongTable::of(file) } else { None };
        let long = long.map(|table| table.layout(&mut choice)).transpose()?;
        let grid = match &long {
            Some(long) => pivot(file, long, |cause| file.error(0, cause))?,
            None => one_table(file.clone(), &mut choice, anchor)?,
        };
        choice.finish(&grid).map(|()| Self { file, grid, long })
    }

    /// The layout's section with these rows and columns. Each gets a label that the reader can verify.
    pub(super) fn section(&self, corner: Corner, [rows, columns]: [Vec<Entry>; 2]) -> Section {
        let (file, header) = (self.file, self.grid.header(corner, 0));
        let labels = Vec::from_iter((0..corner.column).filter(|column| !self.grid.hidden_columns.contains(column)));
        let with_label = |mut entry: Entry| {
            let texts = self.grid.label_texts(entry.at, if entry.at.is_row { &labels } else { &header });
            entry.label = entry.name.take_if(|name| texts.contains(name)).or(texts.into_iter().next());
            detected(entry)
        };
        Section {
            sheet: file.sheet.clone(),
            separator: file.separator.map(char::from).map(detected),
            decimal_mark: file.separator.and(file.decimal_mark).map(detected),
            long: self.long.clone().map(detected),
            header_rows: header.iter().map(|&at| detected(Address { is_row: true, at })).collect(),
            label_columns: labels.iter().map(|&at| detected(Address { is_row: false, at })).collect(),
            rows: rows.into_iter().map(with_label).collect(),
            columns: columns.into_iter().map(with_label).collect(),
            ..Section::default()
        }
    }
}
