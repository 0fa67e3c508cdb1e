//! Which of a file's tables the user wants: by year, country or title.

use counterplan_model::InputError;
use counterplan_model::wording::printable;

use crate::label::normalised;
use crate::{Grid, Label};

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

impl<'a> Choice<'a> {
    pub fn new(selectors: &'a [String], borrowed: &'a [String], option: &'static str) -> Self {
        let has_several = selectors.len() > 1;
        Self { selectors: selectors.iter().map(String::as_str).collect(), has_several, borrowed, option }
    }

    pub(super) fn is_open(&self) -> bool {
        !self.selectors.is_empty()
    }

    /// The alternatives that the selectors leave. A selector may quote any of their texts. `title` is that of their column.
    pub(super) fn narrow(&mut self, title: &str, all: &[Label]) -> Vec<usize> {
        let mut left = Vec::from_iter(0..all.len());
        let mut apply = |selector: &str, is_needed: bool| {
            let value = match selector.split_once('=') {
                Some((column, value)) if normalised(column) == normalised(title) => normalised(value),
                _ => normalised(selector),
            };
            let having = |fits: &dyn Fn(String) -> bool| {
                let has_text = |&at: &usize| all[at].texts.iter().any(|text| fits(normalised(text)));
                Some(Vec::from_iter(left.iter().copied().filter(has_text))).filter(|found| !found.is_empty())
            };
            let in_part = || having(&|text| format!(" {text} ").contains(&format!(" {value} ")));
            let found = having(&|text| text == value).or_else(in_part);
            found.filter(|_| !value.is_empty() && (is_needed || left.len() > 1)).map(|found| left = found).is_some()
        };
        self.selectors.retain(|selector| !apply(selector, true));
        self.borrowed.iter().for_each(|selector| _ = apply(selector, false));
        left
    }

    /// For a file that still has `several` of what `title` names.
    pub(super) fn ask(&self, grid: &Grid, row: usize, title: &str, several: &[Label]) -> InputError {
        let short = |one: &Label| printable(&one.name.chars().take(MAX_NAME_LENGTH).collect::<String>());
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
        let texts = (0..=corner.row).flat_map(|row| grid.titles(corner, row, row < corner.row));
        self.narrow("", &[Label { texts: texts.chain(grid.sheet.clone()).collect(), ..Label::default() }]);
        let Some(selector) = self.selectors.first() else { return Ok(()) };
        let others = if self.has_several { " together with the other choices" } else { "" };
        Err(grid.error(corner.header, format!("there is no table for `{selector}`{others}")))
    }
}
