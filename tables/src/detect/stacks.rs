//! A sheet with several tables, one below the other: under titles of their own, or with a year or a country in each row.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;

use counterplan_model::InputError;
use counterplan_model::wording::printable;

use super::choice::Choice;
use super::matching;
use super::pairing::{self, Pairing};
use super::regions::forward_filled;
use crate::arithmetic::picked;
use crate::{Grid, Label, Role};

/// Of more tables than this, none is tried before the user has chosen.
const MAX_TRIED: usize = 12;

/// The sheet with all its other tables hidden. `anchor` is a row that the wanted one must have.
pub(super) fn one_table(mut grid: Grid, choice: &mut Choice, anchor: Option<usize>) -> Result<Grid, InputError> {
    let guess = grid.corner()?;
    if guess.column == 0 {
        return Ok(grid);
    }
    let mut pairing = pairing::by_labels(&grid, guess);
    let parts = StackedSheet::new(&grid, &pairing).parts();
    if parts.len() > 1 {
        grid = by_title(&grid, &parts, choice, anchor)?;
        pairing = pairing::by_labels(&grid, grid.corner()?);
    }
    StackedSheet::new(&grid, &pairing).by_keys(choice, anchor)
}

/// One of the tables.
struct Part {
    rows: Range<usize>,
    /// An earlier table's, if it has none of its own.
    header: Range<usize>,
    title: Vec<String>,
}

fn by_title(grid: &Grid, parts: &[Part], choice: &mut Choice, anchor: Option<usize>) -> Result<Grid, InputError> {
    let alone = |part: &Part| grid.showing(part.header.clone().chain(part.rows.clone()), &[]);
    let alternative = |(at, part): (usize, &Part)| {
        let is_distinctive = |text: &&String| parts.iter().filter(|other| other.title.contains(text)).count() == 1;
        let title = part.title.iter().filter(is_distinctive).max_by_key(|text| text.len()).or(part.title.first());
        let name = format!("#{} {}", at + 1, title.map_or("", String::as_str)).trim().to_owned();
        Label { name, texts: [&part.title[..], &[(at + 1).to_string()]].concat(), region: None }
    };
    let all = Vec::from_iter(parts.iter().enumerate().map(alternative));
    let mut left = choice.narrow("", &all);
    if left.len() > 1 && anchor.is_some() {
        left.retain(|&at| anchor.is_some_and(|row| parts[at].rows.contains(&row)));
    }
    // The others may be its coefficients, or its inverse.
    if left.len() == parts.len() && left.len() <= MAX_TRIED && !choice.is_open() {
        let balanced = Vec::from_iter(left.iter().copied().filter(|&at| matching::balances(&alone(&parts[at]))));
        if let [only] = balanced[..] {
            tracing::info!("of {} tables only {} balances", parts.len(), printable(&all[only].name));
            left = balanced;
        }
    }
    match left[..] {
        [only] => Ok(alone(&parts[only])),
        [] => Err(grid.error(anchor.unwrap_or(0), "the range lies in none of the chosen tables")),
        _ => Err(choice.ask(grid, parts[left[1]].rows.start, "", &picked(&all, &left))),
    }
}

struct StackedSheet<'a> {
    grid: &'a Grid,
    pairing: &'a Pairing,
    /// The columns of figures, and the rows that have some and are no header.
    columns: Vec<usize>,
    data: Vec<usize>,
}

impl<'a> StackedSheet<'a> {
    fn new(grid: &'a Grid, pairing: &'a Pairing) -> Self {
        let first = pairing.pairs.iter().map(|pair| pair.1).min().unwrap_or(pairing.corner.column);
        let mut sheet = Self { grid, pairing, columns: (first..grid.width).collect(), data: Vec::new() };
        sheet.data = grid.rows_with_figures(pairing.corner, &sheet.columns);
        sheet.data = sheet.data.iter().copied().filter(|&row| !sheet.is_header(row)).collect();
        sheet
    }

    fn repeats_header(&self, row: usize) -> bool {
        let titled = self.columns.iter().filter(|&&column| !self.grid.text(self.pairing.top, column).is_empty());
        let same =
            titled.clone().filter(|&&column| self.grid.text(row, column) == self.grid.text(self.pairing.top, column));
        same.count() * 5 >= (titled.count() * 4).max(10)
    }

    fn is_header(&self, row: usize) -> bool {
        let words = self.columns.iter().filter(|&&column| self.grid.has_words(row, column));
        let words = HashSet::<&str>::from_iter(words.map(|&column| self.grid.text(row, column))).len();
        let is_text =
            words > 1 && words > self.columns.iter().filter(|&&column| self.grid.has_number(row, column)).count();
        is_text || self.repeats_header(row)
    }

    fn label(&self, row: usize) -> &str {
        self.grid.text(row, self.pairing.side)
    }

    /// How often the header has the first sector's label: once for each region.
    fn regions(&self) -> usize {
        let Some(&(_, first)) = self.pairing.pairs.first() else { return 1 };
        let text = |column: usize| self.grid.text(self.pairing.top, column);
        self.columns.iter().filter(|&&column| text(column) == text(first)).count()
    }

    /// A table begins where a new header stands, or where the labels begin again after a gap.
    fn parts(&self) -> Vec<Part> {
        let (mut parts, mut labels, mut end) = (Vec::<Part>::new(), HashSet::new(), 0);
        let has_regions = self.regions() > 1;
        for run in self.data.chunk_by(|a, b| a + 1 == *b) {
            let (gap, first) = (end..run[0], self.label(run[0]));
            let is_headed = parts.is_empty() || gap.clone().any(|row| self.is_header(row));
            let is_headed_anew = is_headed && !gap.clone().any(|row| self.repeats_header(row));
            let titles = |row| self.grid.titles(self.pairing.corner, row, !self.is_header(row));
            let title = Vec::from_iter(gap.clone().flat_map(titles));
            // The products may come again as imports, or for another region.
            let goes_on = !is_headed
                && (has_regions
                    || Label { texts: title.clone(), ..Label::default() }.role() == Role::Imports
                    || title.is_empty() && self.is_imports(run[0]));
            end = run[run.len() - 1] + 1;
            match parts.last_mut() {
                Some(part) if !is_headed_anew && (goes_on || first.is_empty() || !labels.contains(first)) => {
                    part.rows.end = end
                }
                last => {
                    let header = if is_headed { gap.clone() } else { last.map_or(0..0, |last| last.header.clone()) };
                    parts.push(Part { rows: gap.start..end, header, title });
                    labels.clear();
                }
            }
            labels.extend(run.first().map(|&row| self.label(row)).filter(|_| labels.is_empty()));
        }
        parts
    }

    fn is_imports(&self, row: usize) -> bool {
        self.grid.row_labels(self.pairing.corner, &[row])[0].role() == Role::Imports
    }

    /// Each value of this column with its rows, if each has a whole table.
    fn groups(&self, column: usize, rows: &[usize]) -> Option<BTreeMap<&str, Vec<usize>>> {
        let (corner, mut groups) = (self.pairing.corner, BTreeMap::<&str, Vec<usize>>::new());
        let keys = Vec::from_iter(forward_filled(self.data.iter().map(|&row| self.grid.text(row, column))));
        rows.iter().for_each(|&row| {
            groups.entry(keys[self.data.partition_point(|&other| other < row)]).or_default().push(row)
        });
        let labels = |rows: &Vec<usize>| HashSet::<&str>::from_iter(rows.iter().map(|&row| self.label(row)));
        let first = labels(groups.values().next()?);
        let is_alike = |rows: &Vec<usize>| {
            let own = labels(rows);
            own.len() > 1 && own.intersection(&first).count() * 3 >= own.len().max(first.len()) * 2
        };
        let header = self.grid.header(corner, 0);
        let in_header =
            |key: &&str| header.iter().any(|&row| self.columns.iter().any(|&at| self.grid.text(row, at) == *key));
        let is_origin = groups.len() == 2 && groups.keys().any(|key| Label::new(key).role() == Role::Imports);
        let are_regions = self.regions() > 1
            && (groups.keys().any(in_header)
                || groups.len() == self.regions() && self.pairing.pairs.len() >= rows.len() / 2);
        (groups.values().all(is_alike) && !is_origin && !are_regions).then_some(groups)
    }

    fn by_keys(&self, choice: &mut Choice, anchor: Option<usize>) -> Result<Grid, InputError> {
        let (corner, mut rows, mut hidden) = (self.pairing.corner, self.data.clone(), Vec::new());
        let keys = (0..self.columns.first().copied().unwrap_or(0)).filter(|&column| column != self.pairing.side);
        let header = self.grid.header(corner, 0);
        // The first pass applies every selector, and only the second asks the user to choose.
        for (is_last, column) in keys.clone().map(|column| (false, column)).chain(keys.map(|column| (true, column))) {
            let Some(groups) = self.groups(column, &rows) else { continue };
            let title = header.iter().map(|&row| self.grid.text(row, column)).rfind(|text| !text.is_empty());
            let title = title.unwrap_or_default();
            let (all, members): (Vec<_>, Vec<_>) =
                groups.into_iter().map(|(key, rows)| (Label::new(key), rows)).unzip();
            let mut left = choice.narrow(title, &all);
            if let Some(own) = left.iter().find(|&&at| anchor.is_some_and(|row| members[at].contains(&row))) {
                left = vec![*own];
            }
            match left[..] {
                [only] if all.len() > 1 => {
                    rows.clone_from(&members[only]);
                    hidden.push(column);
                }
                [_, second, ..] if is_last => {
                    return Err(choice.ask(self.grid, members[second][0], title, &picked(&all, &left)));
                }
                _ => {}
            }
        }
        hidden.retain(|&column| column >= corner.column);
        let is_whole = rows.len() == self.data.len();
        Ok(if is_whole { self.grid.clone() } else { self.grid.showing((0..corner.row).chain(rows), &hidden) })
    }
}
