//! The folder of tables, and figures that may change from period to period.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use counterplan_model::InputError;
use counterplan_model::formats::Source;
use counterplan_model::formats::table::{Row, Table};
use counterplan_model::formats::terms::number;
use toml::{Spanned, Value};

use super::folder::locate;

#[derive(Debug, Clone)]
pub(super) enum Figure {
    Constant(f64),
    Series(Rc<[f64]>),
}

impl Figure {
    pub fn at(&self, period: usize) -> f64 {
        match self {
            Self::Constant(value) => *value,
            Self::Series(values) => values[period],
        }
    }

    /// Whether this holds of it in some period.
    pub fn any(&self, holds: impl Fn(f64) -> bool) -> bool {
        match self {
            Self::Constant(value) => holds(*value),
            Self::Series(values) => values.iter().copied().any(holds),
        }
    }
}

pub(super) struct Tables {
    economy_file: PathBuf,
    pub periods: Vec<String>,
    series: BTreeMap<String, Figure>,
}

impl Tables {
    pub fn open(economy_file: &Path, periods: Vec<String>) -> Result<Self, InputError> {
        let mut tables = Self { economy_file: economy_file.to_owned(), periods, series: BTreeMap::new() };
        if let Some(table) = tables.optional("series.csv", "series")? {
            let series =
                tables.by_period(&table, "series")?.into_iter().map(|(_, name, figure)| (name.to_owned(), figure));
            tables.series = series.collect();
        }
        Ok(tables)
    }

    pub fn required(&self, name: &str, key: &str) -> Result<Table, InputError> {
        Table::read(&locate(&self.economy_file, name)?.unwrap_or_else(|| self.economy_file.with_file_name(name)), key)
    }

    pub fn optional(&self, name: &str, key: &str) -> Result<Option<Table>, InputError> {
        locate(&self.economy_file, name)?.map(|path| Table::read(&path, key)).transpose()
    }

    pub fn is_series(&self, name: &str) -> bool {
        self.series.contains_key(name)
    }

    /// The first period in which `figure` is more than `limit`.
    pub fn first_above(&self, figure: &Figure, limit: &Figure) -> Option<&str> {
        (0..self.periods.len()).find(|&at| figure.at(at) > limit.at(at)).map(|at| self.periods[at].as_str())
    }

    /// The rows of a table that has a column for each period. Columns of other periods are left aside.
    pub fn by_period<'t>(&self, table: &'t Table, key: &str) -> Result<Vec<(&'t Row, &'t str, Figure)>, InputError> {
        let columns = self.periods.iter().map(|period| period_column(table, period)).collect::<Result<Vec<_>, _>>()?;
        let figure =
            |row| columns.iter().map(|&column| table.required_number(row, column)).collect::<Result<Rc<[f64]>, _>>();
        named_rows(table, key)?.into_iter().map(|(row, name)| Ok((row, name, Figure::Series(figure(row)?)))).collect()
    }

    /// A cell that holds a number or the name of a series.
    pub fn cell(&self, table: &Table, row: &Row, column: Option<usize>) -> Result<Option<Figure>, InputError> {
        let Some(column) = column else { return Ok(None) };
        let text = row.cell(column);
        if let Some(series) = self.series.get(text) {
            return Ok(Some(series.clone()));
        }
        let (hint, names) = ("a cell holds a number, or a name from series.csv", self.series.keys());
        match table.number(row, column) {
            Err(error) if text.starts_with(char::is_alphabetic) => {
                Err(error.hint(hint).suggest(text, names.map(String::as_str)))
            }
            number => Ok(number?.map(Figure::Constant)),
        }
    }

    /// A TOML value that is a number, a list with one for each period, or the name of a series.
    pub fn setting(&self, source: &Source, value: &Spanned<Value>) -> Result<Figure, InputError> {
        let figure = match value.get_ref() {
            Value::String(name) => self.series.get(name).cloned(),
            Value::Array(list) if list.len() == self.periods.len() => {
                list.iter().map(number).collect::<Option<_>>().map(Figure::Series)
            }
            other => number(other).map(Figure::Constant),
        };
        let cause =
            || format!("expected a number, a list of {} numbers, or a name from series.csv", self.periods.len());
        figure.ok_or_else(|| source.error_in_span(value.span(), cause()))
    }
}

/// A spreadsheet may have formatted the year 1951 as 1951.0.
fn period_column(table: &Table, period: &str) -> Result<usize, InputError> {
    let same_number = |&(column, _): &(usize, &str)| {
        table.number(&table.header, column).is_ok_and(|number| number.is_some() && number == period.parse().ok())
    };
    table.column(period).or_else(|missing| table.titles().find(same_number).map(|(column, _)| column).ok_or(missing))
}

/// Each row with its name in the column `key`. The names are there, and different.
pub(super) fn named_rows<'t>(table: &'t Table, key: &str) -> Result<Vec<(&'t Row, &'t str)>, InputError> {
    let column = table.column(key)?;
    let mut lines = BTreeMap::new();
    let named = table.rows.iter().map(|row| match (row.name(column), lines.insert(row.name(column), row.line)) {
        ("", _) => Err(table.error(row, format!("the column `{key}` is empty"))),
        (name, Some(line)) => Err(table.error(row, format!("`{name}` is already on line {line}"))),
        (name, None) => Ok((row, name)),
    });
    named.collect()
}
