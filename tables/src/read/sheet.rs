//! Finds the rows and columns that a layout lists in the file, and verifies their labels.

use std::collections::HashSet;
use std::fmt::Display;

use counterplan_model::InputError;
use counterplan_model::formats::Source;
use counterplan_model::wording::list;
use toml::Spanned;

use super::long::pivot;
use crate::cells::size::MAX_SECTORS;
use crate::layout::{Entry, Kind, Section};
use crate::{Address, Grid, Label};

pub(crate) struct Sheet<'a> {
    /// Already pivoted, for a long table.
    pub grid: Grid,
    pub section: &'a Spanned<Section>,
    /// The layout's file, unless the layout was detected.
    source: Option<&'a Source>,
    /// The rows, and the columns.
    pub lines: [Lines<'a>; 2],
}

/// An entry of the layout, with the texts that the file has for it.
pub(crate) struct Listed<'a> {
    pub entry: &'a Entry,
    pub span: Span,
    pub texts: Vec<String>,
}

pub(crate) type Lines<'a> = Vec<Listed<'a>>;
pub(crate) type Span = std::ops::Range<usize>;

impl Listed<'_> {
    /// `more` are further texts that it answers to.
    pub fn label(&self, more: &[String]) -> Label {
        let Entry { at, label, name, region, .. } = self.entry;
        let name = name.as_ref().or(label.as_ref()).or(self.texts.first()).cloned().unwrap_or(at.to_string());
        Label::named([&self.texts, more].concat(), name, region.clone())
    }
}

impl<'a> Sheet<'a> {
    pub fn new(grid: &Grid, section: &'a Spanned<Section>, source: Option<&'a Source>) -> Result<Self, InputError> {
        let mut sheet = Self { grid: grid.clone(), section, source, lines: Default::default() };
        let Section { long, header_rows, label_columns, rows, columns, .. } = section.get_ref();
        if let Some(long) = long {
            sheet.grid = pivot(grid, long.get_ref(), |cause| sheet.error(long.span(), cause))?;
        }
        let labels = |lines: &[Spanned<Address>], is_row| {
            Result::<Vec<_>, _>::from_iter(lines.iter().map(|line| sheet.locate(*line.get_ref(), is_row, line.span())))
        };
        let rows = sheet.list(rows, true, &labels(label_columns, false)?)?;
        sheet.lines = [rows, sheet.list(columns, false, &labels(header_rows, true)?)?];
        Ok(sheet)
    }

    /// An error at this place of the layout.
    pub fn error(&self, span: Span, cause: impl Display) -> InputError {
        self.source.map_or_else(|| self.grid.error(0, &cause), |source| source.error_in_span(span, &cause))
    }

    fn locate(&self, address: Address, is_row: bool, span: Span) -> Result<usize, InputError> {
        let cause = if address.is_row != is_row {
            format!("{} is given in place of a {}", address.in_words(), if is_row { "row" } else { "column" })
        } else if address.at >= if is_row { self.grid.height() } else { self.grid.width } {
            format!("{} has no {}", self.grid.path.display(), address.in_words())
        } else {
            return Ok(address.at);
        };
        Err(self.error(span, cause))
    }

    /// `labels` are the grid's columns or rows that label these lines.
    fn list(&self, entries: &'a [Spanned<Entry>], is_row: bool, labels: &[usize]) -> Result<Lines<'a>, InputError> {
        let (mut seen, mut lines) = (HashSet::new(), Vec::new());
        for (entry, span) in entries.iter().map(|entry| (entry.get_ref(), entry.span())) {
            let (place, texts) = (entry.at.in_words(), self.grid.label_texts(entry.at, labels));
            if !seen.insert(self.locate(entry.at, is_row, span.clone())?) {
                return Err(self.error(span, format!("{place} is listed twice")));
            }
            if let Some(label) = entry.label.as_ref().filter(|label| !texts.contains(label)) {
                let cause = format!("{place} of {} is not labelled `{label}`", self.grid.path.display());
                let found =
                    if texts.is_empty() { "it has no label".into() } else { format!("it has {}", list(&texts)) };
                return Err(self.error(span, format!("{cause}; {found}")));
            }
            if !matches!((entry.kind, is_row), (Kind::Flows | Kind::Total | Kind::Memorandum, _))
                && (entry.kind == Kind::FinalUse) == is_row
            {
                return Err(self.error(span, "final uses are columns, and primary inputs and satellites are rows"));
            }
            lines.push(Listed { entry, span, texts });
        }
        let limit = MAX_SECTORS + MAX_SECTORS / 10;
        if !(1..=limit).contains(&lines.iter().filter(|line| line.entry.kind == Kind::Flows).count()) {
            let cause = format!("the flows need between 1 and {limit} {}", if is_row { "rows" } else { "columns" });
            return Err(self.error(self.section.span(), cause));
        }
        Ok(lines)
    }

    /// The rows and the columns that are flows, or else all the others.
    pub fn of_kind(&self, flows: bool) -> [Vec<&Listed<'a>>; 2] {
        self.lines.each_ref().map(|all| all.iter().filter(|line| (line.entry.kind == Kind::Flows) == flows).collect())
    }

    /// The position of a line among `lines`. `what` says what it should have been.
    pub fn find(&self, lines: &[&Listed], address: Address, span: Span, what: &str) -> Result<usize, InputError> {
        let found = lines.iter().position(|line| line.entry.at == address);
        found.ok_or_else(|| self.error(span, format!("{} is not listed as {what}", address.in_words())))
    }
}

/// The grid's rows or columns.
pub(crate) fn positions(lines: &[&Listed]) -> Vec<usize> {
    lines.iter().map(|line| line.entry.at.at).collect()
}
