//! CSV tables as spreadsheets save them: any of the usual separators, decimal commas, blank and comment lines.

use std::borrow::Cow;
use std::fmt::Display;
use std::path::{Path, PathBuf};

use super::Source;
use super::cell::{self, BadFigure};
use super::delimited::{self, HashLines, MarkBy};
use crate::wording::{closest, list};
use crate::{InputError, Result, limits};

/// A column whose title starts with this word is for sources and assumptions.
const NOTE: &str = "note";

pub struct Table {
    path: PathBuf,
    pub header: Row,
    pub rows: Vec<Row>,
    decimal_mark: Option<char>,
}

pub struct Row {
    pub line: usize,
    cells: csv::StringRecord,
}

impl Row {
    /// The cell without the spaces around it. A missing cell is empty.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).unwrap_or_default().trim()
    }

    /// A name that [`guarded`] may have written.
    pub fn name(&self, column: usize) -> &str {
        unguarded(self.cells.get(column).unwrap_or_default())
    }

    /// The number of cells up to the last one that holds something.
    pub fn width(&self) -> usize {
        (0..self.cells.len()).rfind(|&column| !self.cell(column).is_empty()).map_or(0, |last| last + 1)
    }
}

/// A spreadsheet runs a cell that starts with a sign, and reading would lose an apostrophe or white space.
fn needs_guard(name: &str) -> bool {
    name.starts_with(['=', '+', '-', '@', '\'']) || name.trim() != name
}

/// A user's name as a cell: an apostrophe keeps it from being run as a formula.
pub fn guarded(name: &str) -> Cow<'_, str> {
    if needs_guard(name) { format!("'{name}").into() } else { name.into() }
}

/// The inverse of [`guarded`].
pub fn unguarded(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|name| needs_guard(name)).unwrap_or(cell.trim())
}

impl Table {
    /// Reads a table that people edit, whose header is the first line with a cell `key`. `#` starts a comment line.
    pub fn read(path: &Path, key: &str) -> Result<Self> {
        Source::read_within(path, limits::TABLE_BYTES, |source| Self::parse(source, key, true))
    }

    /// Reads a result table, which may be as large as a model and whose names may start with `#`.
    pub fn read_result(path: &Path, key: &str) -> Result<Self> {
        Source::read(path, |source| Self::parse(source, key, false))
    }

    pub fn parse(source: &Source, key: &str, comments: bool) -> Result<Self> {
        let found = delimited::separator_by_header(source.text(), |cell| same_title(cell, key));
        let (start, separator) = found.ok_or_else(|| {
            InputError::new(source.path(), format!("there is no header line with a column `{key}`")).at_line(1)
        })?;
        let (above, text) = source.text().split_at(start);
        let lines_above = above.matches('\n').count();
        let mut rows = Vec::new();
        for record in delimited::records(text, separator, if comments { HashLines::Comments } else { HashLines::Data })
        {
            let record = record.map_err(|error| InputError::new(source.path(), error))?;
            let row = Row { line: lines_above + record.line, cells: record.cells };
            if row.width() > 0 && !(comments && row.cell(0).starts_with('#')) {
                rows.push(row);
            }
        }
        if rows.is_empty() {
            return Err(source.error(text, "the table is empty"));
        }
        let header = rows.remove(0);
        let decimal_mark = delimited::decimal_mark(rows.iter().map(|row| &row.cells), separator, MarkBy::First);
        let table = Self { path: source.path().to_owned(), decimal_mark, header, rows };
        table.check_shape(separator)?;
        Ok(table)
    }

    fn check_shape(&self, separator: u8) -> Result {
        let mut seen = foldhash::HashSet::default();
        if let Some((_, title)) = self.titles().find(|(_, title)| !seen.insert(*title)) {
            return Err(self.error(&self.header, format!("the column `{title}` comes twice")));
        }
        for row in &self.rows {
            if (0..row.width()).any(|column| self.header.cell(column).is_empty() && !row.cell(column).is_empty()) {
                let error = self.error(row, "a cell of this line has no title above it");
                return Err(error.hint_if(separator == b',', "a cell that holds a comma needs quotes around it"));
            }
            // An open quote swallows the lines below it.
            let swallowed = |cell: &str| {
                cell.split('\n').skip(1).any(|line| line.matches(separator as char).count() + 1 >= self.header.width())
            };
            if self.header.width() > 1 && row.cells.iter().any(swallowed) {
                return Err(self.error(row, "a quote opens here and is not closed"));
            }
        }
        Ok(())
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn error(&self, row: &Row, cause: impl Display) -> InputError {
        InputError::new(&self.path, cause).at_line(row.line)
    }

    /// The columns that have a title.
    pub fn titles(&self) -> impl Iterator<Item = (usize, &str)> + Clone {
        (0..self.header.width()).map(|column| (column, self.header.name(column))).filter(|(_, title)| !title.is_empty())
    }

    pub fn find(&self, title: &str) -> Option<usize> {
        self.titles().find(|(_, found)| same_title(found, title)).map(|(column, _)| column)
    }

    pub fn column(&self, title: &str) -> Result<usize> {
        let missing = || {
            let error = self.error(&self.header, format!("there is no column `{title}`"));
            error.hint(format!("the columns are {}", list(self.titles().map(|(_, title)| title))))
        };
        self.find(title).ok_or_else(missing)
    }

    pub fn columns<const N: usize>(&self, titles: [&str; N]) -> Result<[usize; N]> {
        titles.iter().try_for_each(|title| self.column(title).map(drop))?;
        Ok(titles.map(|title| self.find(title).unwrap_or_default()))
    }

    /// Refuses a table with a column that would be ignored though it matters: see [`Self::allow_remarks`].
    pub fn allow_columns(&self, known: &[&str], is_figure: impl Fn(&str) -> bool) -> Result {
        for (column, title) in self.titles() {
            match known.iter().find(|known| same_title(known, title)) {
                Some(known) if self.find(known) != Some(column) => {
                    return Err(self.error(&self.header, format!("the column `{known}` comes twice")));
                }
                Some(_) => {}
                None => self.allow_remarks(column, known.iter().copied(), &is_figure)?,
            }
        }
        Ok(())
    }

    /// Lets a column that is none of the `known` pass if it holds remarks. It is refused if its title is nearly a known
    /// one, or if it holds numbers or other cells for which `is_figure` holds.
    pub fn allow_remarks<'a>(
        &self,
        column: usize,
        known: impl Iterator<Item = &'a str> + Clone,
        is_figure: impl Fn(&str) -> bool,
    ) -> Result {
        let title = self.header.name(column);
        if title.split(|c: char| !c.is_alphabetic()).next().is_some_and(|word| same_title(word, NOTE)) {
            return Ok(());
        }
        let unknown = self.error(&self.header, format!("the column `{title}` is unknown"));
        let mut cells = self.rows.iter().map(|row| row.cell(column)).filter(|text| !text.is_empty());
        let has_figures =
            cells.any(|text| is_figure(text) || cell::is_number(text) || text.split_whitespace().all(cell::is_number));
        if has_figures || closest(title, known.clone()).is_some() {
            let expected = known.clone().next().map(|_| format!("expected one of {}; ", list(known.clone())));
            let hint = format!("{}call a column of remarks `{NOTE}`", expected.unwrap_or_default());
            return Err(unknown.hint(hint).suggest(title, known));
        }
        tracing::warn!("{unknown}, and is taken for remarks");
        Ok(())
    }

    /// The number in a cell, or `None` if the cell is empty.
    pub fn number(&self, row: &Row, column: usize) -> Result<Option<f64>> {
        self.number_in(row, column, row.cell(column))
    }

    /// Like [`Self::number`], for a part of the cell.
    pub fn number_in(&self, row: &Row, column: usize, text: &str) -> Result<Option<f64>> {
        if text.is_empty() {
            return Ok(None);
        }
        cell::figure(text, self.decimal_mark).map(Some).map_err(|fault| {
            let error = self.error(row, format!("`{text}` in column `{}` {fault}", self.header.cell(column)));
            let is_ambiguous = matches!(fault, BadFigure::Ambiguous { .. });
            error.hint_if(is_ambiguous, "write it without a thousands separator, or with four decimals")
        })
    }

    pub fn required_number(&self, row: &Row, column: usize) -> Result<f64> {
        self.number(row, column)?
            .ok_or_else(|| self.error(row, format!("the column `{}` is empty", self.header.cell(column))))
    }
}

/// Titles match whatever their case, and with spaces or hyphens for underscores.
pub fn same_title(a: &str, b: &str) -> bool {
    let plain = |c: char| if c.is_whitespace() || c == '-' { '_' } else { c.to_ascii_lowercase() };
    a.chars().map(plain).eq(b.chars().map(plain))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values(text: &str) -> Result<Vec<f64>> {
        let table = Table::parse(&Source::of(text), "item", true)?;
        let column = table.column("unit_cost")?;
        table.rows.iter().map(|row| table.required_number(row, column)).collect()
    }

    #[test]
    fn tables_as_people_save_them_give_the_same_numbers() {
        for text in [
            "item,unit_cost\na,1234.5\nb,-0.25\n",
            "\u{feff}sep=;\r\nCosts of 1951;\r\n\r\nItem;Unit cost;\r\na;1.234,5;\r\n;;\r\nb;−0,25;",
            "# a \"note\nunit_cost\titem\n 1 234.5 \ta\n# more\n-25%\tb",
            "\"item\",\"unit_cost\"\n\"a\",\"1,234.5\"\n\"b\",\"-2.5E-01\"",
        ] {
            assert_eq!(values(text), Ok(vec![1234.5, -0.25]), "{text}");
        }
    }

    #[test]
    fn doubtful_cells_are_refused_with_their_line() {
        for (text, line, cause) in [
            ("item;unit_cost\n\n# note\na;1,234", 4, "could be 1234 or 1.234"),
            ("item;unit_cost\na;0,5\nb;0.5", 3, "another decimal mark"),
            ("item,unit_cost\na,0,5", 2, "no title"),
            ("item,unit_cost\na,NaN", 2, "not a number"),
            ("item,unit_cost\n\"a,1\nb,2\n", 2, "not closed"),
            ("item,cost\na,1", 1, "no column `unit_cost`"),
        ] {
            let error = values(text).unwrap_err();
            assert!(error.line == Some(line) && error.cause.contains(cause), "{text}: {error}");
        }
    }

    #[test]
    fn guarded_names_read_back_exactly() {
        for name in ["=1+1", "'quoted", "'=x", "-x", "plain", " lead", "trail\u{a0}"] {
            let row = Row { line: 1, cells: vec![guarded(name).into_owned()].into() };
            assert!(!row.cell(0).starts_with(['=', '-']));
            assert_eq!(row.name(0), name);
        }
    }
}
