//! Which of a file's tables the user wants: by year, country or title.

use counterplan_model::InputError;
use counterplan_model::wording::printable;

use super::grid::Grid;
use super::vocabulary::plain;

/// A message names so many of the tables, in so many characters each.
const MOST_NAMED: usize = 30;
const LONGEST_NAME: usize = 70;

/// Each wish is a value, or `COLUMN=VALUE`.
pub(super) struct Choice<'a> {
    /// Each of these must fit something.
    wishes: Vec<&'a str>,
    has_several: bool,
    /// Those for another file, which count only where they settle something.
    borrowed: &'a [String],
    /// How the user makes a wish.
    option: &'static str,
}

/// One of several alternatives.
pub(super) struct Alternative {
    pub name: String,
    /// All that a wish may quote of it.
    pub texts: Vec<String>,
}

impl Alternative {
    pub fn called(name: &str) -> Self {
        Self { name: name.to_owned(), texts: vec![name.to_owned()] }
    }
}

impl<'a> Choice<'a> {
    pub fn new(wishes: &'a [String], borrowed: &'a [String], option: &'static str) -> Self {
        Self { wishes: wishes.iter().map(String::as_str).collect(), has_several: wishes.len() > 1, borrowed, option }
    }

    pub fn is_open(&self) -> bool {
        !self.wishes.is_empty()
    }

    /// The alternatives that the wishes leave. `title` is that of their column.
    pub fn narrow(&mut self, title: &str, all: &[Alternative]) -> Vec<usize> {
        let mut left = Vec::from_iter(0..all.len());
        let mut grant = |wish: &str, is_needed: bool| {
            let value = match wish.split_once('=') {
                Some((column, value)) if plain(column) == plain(title) => plain(value),
                _ => plain(wish),
            };
            let having = |fits: &dyn Fn(String) -> bool| {
                Vec::from_iter(left.iter().copied().filter(|&at| all[at].texts.iter().any(|text| fits(plain(text)))))
            };
            let found =
                [having(&|text| text == value), having(&|text| format!(" {text} ").contains(&format!(" {value} ")))];
            let found = found
                .into_iter()
                .find(|found| !found.is_empty())
                .filter(|_| !value.is_empty() && (is_needed || left.len() > 1));
            found.map(|found| left = found).is_some()
        };
        self.wishes.retain(|wish| !grant(wish, true));
        self.borrowed.iter().for_each(|wish| _ = grant(wish, false));
        left
    }

    /// For a file that still has `several` of what `title` names.
    pub fn ask(&self, grid: &Grid, row: usize, title: &str, several: &[&Alternative]) -> InputError {
        let short = |one: &&Alternative| printable(&one.name.chars().take(LONGEST_NAME).collect::<String>());
        let mut names = Vec::from_iter(several.iter().take(MOST_NAMED).map(short));
        names.extend((several.len() > MOST_NAMED).then(|| format!("and {} more", several.len() - MOST_NAMED)));
        let which = if title.is_empty() { "tables".into() } else { format!("tables, by `{}`", printable(title)) };
        let unmet = self.wishes.first().map_or(String::new(), |wish| format!(", and none is `{}`", printable(wish)));
        let cause = format!("there are {} {which}{unmet}: {}", several.len(), names.join("; "));
        grid.error(row, cause).hint(format!("choose one with {}", self.option))
    }

    /// A wish that is left may still be met by a title above the one table, or by a label in each of its rows.
    pub fn finish(mut self, grid: &Grid) -> Result<(), InputError> {
        let corner = grid.corner()?;
        let cells = (0..=corner.row).flat_map(|row| {
            (0..if row < corner.row { grid.width } else { corner.column }).map(move |column| (row, column))
        });
        let texts =
            cells.map(|(row, column)| grid.text(row, column)).filter(|text| !text.is_empty()).map(str::to_owned);
        self.narrow("", &[Alternative { name: String::new(), texts: texts.chain(grid.sheet.clone()).collect() }]);
        let Some(wish) = self.wishes.first() else { return Ok(()) };
        let others = if self.has_several { " together with the other choices" } else { "" };
        Err(grid.error(corner.header, format!("there is no table for `{wish}`{others}")))
    }
}
