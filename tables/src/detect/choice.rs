//! Which of a file's tables the user wants: by year, country or title.

use counterplan_model::InputError;
use counterplan_model::wording::printable;

use crate::Grid;
use crate::label::normalised;

/// A message names this many of the tables, in this many characters each.
const MAX_NAMED: usize = 30;
const MAX_NAME_LENGTH: usize = 70;

/// Each selector is a value, or `COLUMN=VALUE`.
pub(crate) struct Choice<'a> {
    /// Each of these must fit something.
    selectors: Vec<&'a str>,
    has_several: bool,
    /// Those for another file, which count only where they settle something.
    borrowed: &'a [String],
    /// The options that give a selector.
    option: &'static str,
}

/// One of several alternatives.
pub(super) struct Alternative {
    pub name: String,
    /// All that a selector may quote of it.
    pub texts: Vec<String>,
}

impl Alternative {
    pub fn called(name: &str) -> Self {
        Self { name: name.to_owned(), texts: vec![name.to_owned()] }
    }
}

impl<'a> Choice<'a> {
    pub fn new(selectors: &'a [String], borrowed: &'a [String], option: &'static str) -> Self {
        Self {
            selectors: selectors.iter().map(String::as_str).collect(),
            has_several: selectors.len() > 1,
            borrowed,
            option,
        }
    }

    pub(super) fn is_open(&self) -> bool {
        !self.selectors.is_empty()
    }

    /// The alternatives that the selectors leave. `title` is that of their column.
    pub(super) fn narrow(&mut self, title: &str, all: &[Alternative]) -> Vec<usize> {
        let mut left = Vec::from_iter(0..all.len());
        let mut apply = |selector: &str, is_needed: bool| {
            let value = match selector.split_once('=') {
                Some((column, value)) if normalised(column) == normalised(title) => normalised(value),
                _ => normalised(selector),
            };
            let having = |fits: &dyn Fn(String) -> bool| {
                Vec::from_iter(
                    left.iter().copied().filter(|&at| all[at].texts.iter().any(|text| fits(normalised(text)))),
                )
            };
            let found =
                [having(&|text| text == value), having(&|text| format!(" {text} ").contains(&format!(" {value} ")))];
            let found = found
                .into_iter()
                .find(|found| !found.is_empty())
                .filter(|_| !value.is_empty() && (is_needed || left.len() > 1));
            found.map(|found| left = found).is_some()
        };
        self.selectors.retain(|selector| !apply(selector, true));
        self.borrowed.iter().for_each(|selector| _ = apply(selector, false));
        left
    }

    /// For a file that still has `several` of what `title` names.
    pub(super) fn ask(&self, grid: &Grid, row: usize, title: &str, several: &[&Alternative]) -> InputError {
        let short = |one: &&Alternative| printable(&one.name.chars().take(MAX_NAME_LENGTH).collect::<String>());
        let mut names = Vec::from_iter(several.iter().take(MAX_NAMED).map(short));
        names.extend((several.len() > MAX_NAMED).then(|| format!("and {} more", several.len() - MAX_NAMED)));
        let which = if title.is_empty() { "tables".into() } else { format!("tables, by `{}`", printable(title)) };
        let unmet =
            self.selectors.first().map_or(String::new(), |selector| format!(", and none is `{}`", printable(selector)));
        let cause = format!("there are {} {which}{unmet}: {}", several.len(), names.join("; "));
        grid.error(row, cause).hint(format!("choose one with {}", self.option))
    }

    /// A selector that is left may still be met by a title above the one table, or by a label in each of its rows.
    pub(super) fn finish(mut self, grid: &Grid) -> Result<(), InputError> {
        let corner = grid.corner()?;
        let cells = (0..=corner.row).flat_map(|row| {
            (0..if row < corner.row { grid.width } else { corner.column }).map(move |column| (row, column))
        });
        let texts =
            cells.map(|(row, column)| grid.text(row, column)).filter(|text| !text.is_empty()).map(str::to_owned);
        self.narrow("", &[Alternative { name: String::new(), texts: texts.chain(grid.sheet.clone()).collect() }]);
        let Some(selector) = self.selectors.first() else { return Ok(()) };
        let others = if self.has_several { " together with the other choices" } else { "" };
        Err(grid.error(corner.header, format!("there is no table for `{selector}`{others}")))
    }
}
