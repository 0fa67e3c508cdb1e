//! Pairs the rows and the columns that bear the same label, in whatever language.

use std::collections::{HashMap, HashSet};

use super::corner::Corner;
use super::regions::forward_filled;
use crate::Grid;
use crate::label::{FORMS, key};

pub(super) struct Pairing {
    pub corner: Corner,
    /// The row and the column that hold the labels.
    pub top: usize,
    pub side: usize,
    /// Each is a row and a column.
    pub pairs: Vec<(usize, usize)>,
    pub duplicates: Duplicates,
}

/// For a paired row: the first row with the same label that is in no pair. Likewise for a paired column.
pub(super) type Duplicates = [HashMap<usize, usize>; 2];

/// By line of the grid.
type Keys = Vec<Option<String>>;

/// A label that comes more than once is paired in its order.
fn pairs(rows: &Keys, first_row: usize, columns: &Keys, first_column: usize) -> Vec<(usize, usize)> {
    let mut places: HashMap<&str, Vec<usize>> = HashMap::new();
    for (column, key) in columns.iter().enumerate().skip(first_column).rev() {
        key.iter().for_each(|key| places.entry(key).or_default().push(column));
    }
    let pair = |(row, key): (usize, &Option<String>)| Some((row, places.get_mut(key.as_deref()?)?.pop()?));
    rows.iter().enumerate().skip(first_row).filter_map(pair).collect()
}

pub(super) fn by_labels(grid: &Grid, guess: Corner) -> Pairing {
    let header = grid.header(guess, 0).into_iter().chain([guess.row]);
    // The same products may stand there twice, and the imported ones first.
    let says_imported = |text: String| ["imports", "imported", "imp"].contains(&text.to_ascii_lowercase().as_str());
    let is_imported = |row: usize| grid.titles(guess, row, false).any(says_imported);
    let of_side = |(side, form)| {
        Vec::from_iter((0..grid.height()).map(|row| key(grid.text(row, side), form).filter(|_| !is_imported(row))))
    };
    let of_top = |(top, form)| Vec::from_iter((0..grid.width).map(|column| key(grid.text(top, column), form)));
    let forms = |line: usize| (0..FORMS).map(move |form| (line, form));
    let tops = Vec::from_iter(header.flat_map(forms).map(|top| (top, of_top(top))));
    let sides = Vec::from_iter((0..=guess.column).flat_map(forms).map(|side| (side, of_side(side))));
    let (mut most, mut keys) = (0, None);
    let (top, side) = (guess.row.saturating_sub(1), guess.column.saturating_sub(1));
    let mut best = Pairing { corner: guess, top, side, pairs: Vec::new(), duplicates: Default::default() };
    // Codes may be numbers, and then they seem to be the first figures.
    let crossings = tops.iter().flat_map(|top| sides.iter().map(move |side| (top, side)));
    for (&((top, top_form), ref columns), &((side, side_form), ref rows)) in crossings {
        let found = pairs(rows, top + 1, columns, side + 1);
        let is_plain = top_form + side_form == 0 && top < guess.row && side < guess.column;
        let merit = found.len() * if is_plain { 3 } else { 2 };
        if merit > most && (is_plain || found.len() > 1) && (top < guess.row || side < guess.column) {
            let corner = Corner { row: guess.row.max(top + 1), column: guess.column.max(side + 1), ..guess };
            (most, keys, best) = (merit, Some((rows, columns)), Pairing { corner, top, side, pairs: found, ..best });
        }
    }
    let corner = best.corner;
    best.pairs.retain(|&(row, column)| row >= corner.row && column >= corner.column);
    if let Some((rows, columns)) = keys {
        by_two_labels(grid, (rows, columns), &mut best);
        let (paired_rows, paired_columns) = best.pairs.iter().copied().unzip();
        best.duplicates =
            [duplicates(rows, corner.row, &paired_rows), duplicates(columns, corner.column, &paired_columns)];
    }
    best
}

fn duplicates(keys: &Keys, first: usize, paired: &HashSet<usize>) -> HashMap<usize, usize> {
    let unpaired = (first..keys.len()).rev().filter(|line| !paired.contains(line));
    let unpaired = HashMap::<_, _>::from_iter(unpaired.filter_map(|line| Some((keys[line].as_ref()?, line))));
    paired.iter().filter_map(|&line| Some((line, *unpaired.get(keys[line].as_ref()?)?))).collect()
}

/// Where labels repeat, a second one such as the region tells the lines apart, even if the orders differ.
fn by_two_labels(grid: &Grid, (rows, columns): (&Keys, &Keys), pairing: &mut Pairing) {
    let corner = pairing.corner;
    let distinct =
        |pairs: &[(usize, usize)], rows: &Keys| HashSet::<_>::from_iter(pairs.iter().map(|pair| &rows[pair.0])).len();
    let mut most = distinct(&pairing.pairs, rows);
    if 3 * most > 2 * pairing.pairs.len() {
        return;
    }
    let joined = |first: &Keys, second: &mut dyn Iterator<Item = &str>| -> Keys {
        let labels = first.iter().zip(forward_filled(second));
        labels.map(|(first, second)| Some(format!("{} {}", first.as_ref()?, key(second, 0)?))).collect()
    };
    for top in grid.header(corner, 1) {
        let columns = joined(columns, &mut (0..grid.width).map(|column| grid.text(top, column)));
        for side in 0..corner.column {
            let rows = joined(rows, &mut (0..grid.height()).map(|row| grid.text(row, side)));
            let found = pairs(&rows, corner.row, &columns, corner.column);
            if distinct(&found, &rows) > most {
                (most, pairing.pairs) = (distinct(&found, &rows), found);
            }
        }
    }
}
