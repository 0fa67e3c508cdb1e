//! The regions of a multi-regional table. Each sector's name begins with its region.

use std::collections::HashSet;

use super::block::Block;
use super::labels::letters_in;
use crate::cells::grid::tidied;
use crate::{Grid, Label};

/// What may stand between a region and a sector in one label, as in `AUS_A01`.
const REGION_SEPARATORS: [char; 4] = ['_', ':', '/', '|'];

/// Splits a label into its region and the rest.
type Split = fn(&str) -> Option<(&str, &str)>;
/// For `AUS_Mining`, `Mining (AUS)`, `AUS Coal mining` and `New Zealand Mining`.
const SPLITS: [Split; 4] = [
    |name| name.split_once(REGION_SEPARATORS),
    |name| name.strip_suffix(')')?.rsplit_once('(').map(|(rest, region)| (region, rest)),
    |name| name.split_once(' '),
    |name| name.rsplit_once(' '),
];

/// A header row or a column of labels, with its text for each sector.
struct Level<'a> {
    /// The grid's row, for one of the header.
    row: Option<usize>,
    texts: Vec<&'a str>,
    distinct: usize,
}

/// A merged cell has its text in its first line only.
pub(super) fn forward_filled<'a>(texts: impl Iterator<Item = &'a str>) -> impl Iterator<Item = &'a str> {
    texts.scan("", |last, text| {
        *last = if text.is_empty() { *last } else { text };
        Some(*last)
    })
}

fn distinct<T: Eq + std::hash::Hash>(all: impl IntoIterator<Item = T>) -> usize {
    HashSet::<T>::from_iter(all).len()
}

fn header_row<'a>(grid: &'a Grid, block: &Block, row: usize) -> Vec<&'a str> {
    let texts = (0..grid.width).map(|column| if column < block.corner.column { "" } else { grid.text(row, column) });
    forward_filled(texts).collect()
}

fn levels<'a>(grid: &'a Grid, block: &Block) -> Vec<Level<'a>> {
    let corner = block.corner;
    let level = |row, all: Vec<&'a str>, lines: &[usize]| {
        let texts = Vec::from_iter(lines.iter().map(|&line| all[line]));
        Level { row, distinct: distinct(&texts), texts }
    };
    let above =
        grid.header(corner, 1).into_iter().map(|row| level(Some(row), header_row(grid, block, row), &block.columns));
    let column = |at| (0..grid.height()).map(move |row| if row < corner.row { "" } else { grid.text(row, at) });
    let beside = (0..corner.column).map(|at| level(None, forward_filled(column(at)).collect(), &block.rows));
    above.chain(beside).filter(|level| !level.texts.contains(&"")).collect()
}

/// The level of the regions, and that of the sectors' names.
fn two_levels<'a>(grid: &Grid, block: &Block, levels: &'a [Level<'a>]) -> Option<(&'a Level<'a>, &'a Level<'a>)> {
    let size = block.rows.len();
    let letters = |level: &Level| level.texts.iter().map(|text| letters_in(text).min(12)).sum::<usize>();
    let mut repeated = Vec::from_iter(levels.iter().filter(|level| (2..size).contains(&level.distinct)));
    // Final uses belong to regions too, and most tables keep a region's sectors together.
    let heads_uses = |level: &Level| {
        let outside = (block.corner.column..grid.width).filter(|column| !block.columns.contains(column));
        level.row.is_some_and(|row| outside.take(64).any(|column| level.texts.contains(&grid.text(row, column))))
    };
    repeated
        .sort_by_cached_key(|level| (!heads_uses(level), level.texts.chunk_by(|a, b| a == b).count(), letters(level)));
    let (regions, names) = repeated.iter().find_map(|regions| {
        let names = repeated.iter().filter(|names| distinct(regions.texts.iter().zip(&names.texts)) == size);
        Some((*regions, *names.rev().max_by_key(|names| letters(names))?))
    })?;
    // Sections and numbers within them look the same, but come with a name for each line.
    let is_named_alone =
        |level: &Level| level.distinct == size && letters(level) > letters(regions) + letters(names) + 2 * size;
    (letters(names) > 0 || !levels.iter().any(is_named_alone)).then_some((regions, names))
}

/// The sectors' labels, with their regions if they have any.
pub(super) fn sectors(grid: &Grid, block: &Block) -> Vec<Label> {
    let (mut sectors, levels) = (block.sectors(grid), levels(grid, block));
    if let Some((regions, names)) = two_levels(grid, block, &levels) {
        for ((sector, region), name) in sectors.iter_mut().zip(&regions.texts).zip(&names.texts) {
            *sector = in_region(sector, &tidied(name), region);
        }
        return sectors;
    }
    let is_grid = |parts: &Vec<(&str, &str)>| {
        let (regions, names) = (distinct(parts.iter().map(|part| part.0)), distinct(parts.iter().map(|part| part.1)));
        regions.min(names) > 1 && regions * names == parts.len() && distinct(parts) == parts.len()
    };
    let split = |split: &Split| sectors.iter().map(|sector| split(&sector.name)).collect::<Option<Vec<_>>>();
    let Some(parts) = SPLITS.iter().filter_map(split).find(is_grid) else { return sectors };
    let named = |(sector, (region, _)): (&Label, (&str, &str))| {
        Label::named(sector.texts.clone(), sector.name.clone(), Some(region.trim().to_owned()))
    };
    sectors.iter().zip(parts).map(named).collect()
}

fn in_region(label: &Label, name: &str, region: &str) -> Label {
    Label::named(label.texts.clone(), format!("{region} {name}"), Some(region.to_owned()))
}

/// The label of the final use in this column, with its region if it has one.
pub(super) fn of_final_use(grid: &Grid, block: &Block, sectors: &[Label], column: usize, label: &Label) -> Label {
    let mut regions = Vec::from_iter(sectors.iter().filter_map(|sector| sector.region.as_deref()));
    regions.dedup();
    if regions.is_empty() {
        return label.clone();
    }
    let is_merged = |&row: &usize| block.columns.iter().any(|&own| grid.text(row, own).is_empty());
    let header = grid.header(block.corner, 1).into_iter();
    let mut above =
        header.map(|row| if is_merged(&row) { header_row(grid, block, row)[column] } else { grid.text(row, column) });
    if let Some(region) = above.find(|text| regions.contains(text)) {
        let is_name = |text: &&String| *text != region && letters_in(text) > 3;
        let name = label.texts.iter().rfind(is_name).or_else(|| label.texts.iter().find(|text| *text != region));
        return in_region(label, name.map_or("", String::as_str), region);
    }
    let parts = SPLITS.iter().filter_map(|split| split(&label.name)).map(|(region, _)| region.trim());
    let starts = label.name.match_indices(' ').map(|(end, _)| &label.name[..end]);
    let region = parts.chain(starts).chain([&label.name[..]]).find(|part| regions.contains(part));
    Label { region: region.map(str::to_owned), ..label.clone() }
}
