//! The sum of the blocks' Schur complements: the lower triangle of their groups, each place once, by column and then by row.

use counterplan_model::Lists;
use foldhash::HashMap;

use super::bundle::Bundle;

pub(super) struct SchurSum {
    pub values: Vec<f64>,
    /// Blocks often have the same group, so each distinct one is mapped once.
    distinct_of: Vec<usize>,
    /// For each distinct group: its first column among `places`, and its size.
    spans: Vec<(usize, usize)>,
    /// For each column of a group's lower triangle: where its entries lie among `values`. A column that
    /// lies there in one piece has only its first place.
    places: Lists,
    bundle: Bundle,
}

/// The different groups, and which of them each group is.
pub(super) fn distinct(groups: &Lists) -> (Lists, Vec<usize>) {
    let (mut different, mut known) = (Lists::default(), HashMap::default());
    let mut identify = |group| {
        *known.entry(group).or_insert_with(|| {
            different.push(<[u32]>::iter(group).copied());
            different.len() - 1
        })
    };
    let distinct_of = groups.iter().map(&mut identify).collect();
    (different, distinct_of)
}

impl SchurSum {
    /// `groups` are in the border's unknowns, of which there are so many `rows`.
    pub fn new(groups: &Lists, bundle: Bundle, rows: usize) -> Self {
        let (groups, distinct_of) = distinct(groups);
        let pattern = groups.lower_triangle(rows);
        let spans = (0..groups.len()).map(|group| (groups.start(group), groups[group].len())).collect();
        let mut places = Lists::default();
        let mut found = Vec::new();
        for group in groups.iter() {
            for (at, &column) in group.iter().enumerate() {
                let (present, start) = (&pattern[column as usize], pattern.start(column as usize));
                let mut rest = present.iter().zip(start as u32..);
                found.extend(
                    group[at..].iter().filter_map(|row| rest.find(|(other, _)| *other == row).map(|(_, place)| place)),
                );
                if found[found.len() - 1] as usize + 1 == start + found.len() {
                    found.truncate(1);
                }
                places.push(found.drain(..));
            }
        }
        Self { values: vec![0.0; pattern.items().len()], distinct_of, spans, places, bundle }
    }

    /// Adds the lower triangle of a square block on a group's rows.
    pub fn add_square(&mut self, group: usize, block: &[f64]) {
        let (first, size) = self.spans[self.distinct_of[group]];
        (0..size).for_each(|column| self.add_column(first + column, 1.0, &block[column * size..][column..size]));
    }

    /// Adds `weight * entries * entries'`.
    pub fn add_product(&mut self, group: usize, weight: f64, entries: &[f64]) {
        if !self.bundle.take(group, weight, entries) {
            let (first, size) = self.spans[self.distinct_of[group]];
            (0..size).for_each(|column| self.add_column(first + column, weight * entries[column], &entries[column..]));
        }
    }

    /// After the last product, and before `values` is read.
    pub fn complete(&mut self) {
        if let Some(square) = self.bundle.sum() {
            self.add_square(self.bundle.group, &square);
        }
    }

    #[inline]
    fn add_column(&mut self, column: usize, factor: f64, entries: &[f64]) {
        match &self.places[column] {
            [first] => {
                self.values[*first as usize..].iter_mut().zip(entries).for_each(|(sum, entry)| *sum += factor * entry)
            }
            places => {
                places.iter().zip(entries).for_each(|(&place, entry)| self.values[place as usize] += factor * entry)
            }
        }
    }
}
