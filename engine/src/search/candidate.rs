//! A grouping of the columns, and what its sizes say of it.

use counterplan_model::division::Division;
use counterplan_model::lp::Lp;
use counterplan_model::packing::pack;
use counterplan_numerics::cost::{Part, Size, estimate};

use super::shape::Shape;

/// The group of a column that is in none. It is shared if it enters the own rows of several.
pub(super) const NO_GROUP: u32 = u32::MAX;
/// Predictions assume this many agents and cores, so that a model is divided alike on every machine.
pub(super) const AGENTS: usize = 4;

#[derive(Clone)]
pub(super) struct Candidate {
    /// Groups are numbered in the order of their first columns.
    pub group_of: Vec<u32>,
    pub groups: usize,
    pub origin: &'static str,
}

#[derive(Clone, Copy)]
pub(super) struct Cost {
    pub seconds: f64,
    /// The central rows and the shared columns, over all rows.
    pub central_share: f64,
}

impl Cost {
    /// For comparing divisions. Central rows also cost in ways that sizes do not show: in fill at the
    /// centre, in rounds of `proposals`, and in what the sectors reveal.
    pub fn with_coupling(&self) -> f64 {
        self.seconds * (1.0 + 10.0 * self.central_share)
    }
}

impl Candidate {
    /// `labels` lie below `limit`, or are [`NO_GROUP`].
    pub fn new(mut labels: Vec<u32>, limit: usize, origin: &'static str) -> Self {
        let (mut numbers, mut groups) = (vec![NO_GROUP; limit], 0);
        for label in labels.iter_mut().filter(|label| **label != NO_GROUP) {
            if numbers[*label as usize] == NO_GROUP {
                numbers[*label as usize] = groups;
                groups += 1;
            }
            *label = numbers[*label as usize];
        }
        Self { group_of: labels, groups: groups as usize, origin }
    }

    pub fn whole(lp: &Lp) -> Self {
        Self { group_of: vec![0; lp.bounds.len()], groups: 1, origin: "" }
    }

    fn groups_in(&self, shape: &Shape, row: usize) -> impl Iterator<Item = usize> {
        let groups = shape.columns_in(row).iter().map(|&column| self.group_of[column as usize]);
        groups.filter(|&group| group != NO_GROUP).map(|group| group as usize)
    }

    /// The one group that has columns in the row.
    fn owner(&self, shape: &Shape, row: usize) -> Option<usize> {
        let mut groups = self.groups_in(shape, row);
        groups.next().filter(|&first| groups.all(|group| group == first))
    }

    /// The same grouping without the columns that `is_shared`, given each with its group.
    fn without(&self, is_shared: impl Fn(usize, u32) -> bool) -> Self {
        let label = |(column, &group): (usize, &u32)| if is_shared(column, group) { NO_GROUP } else { group };
        Self::new(self.group_of.iter().enumerate().map(label).collect(), self.groups, self.origin)
    }

    /// For a grouping that was found with some columns set aside.
    pub fn sharing(self, shape: &Shape) -> Self {
        self.without(|column, _| shape.is_aside[column])
    }

    /// Shares each column that alone makes several rows central. `None` if there is none.
    pub fn sharing_strays(&self, shape: &Shape) -> Option<Self> {
        let mut blame = vec![0u32; self.group_of.len()];
        for &row in shape.rows.iter().filter(|&&row| self.owner(shape, row).is_none()) {
            let columns = shape.columns_in(row).iter().map(|&column| column as usize);
            let grouped = columns.filter(|&column| self.group_of[column] != NO_GROUP);
            let (first, rest): (Vec<usize>, Vec<usize>) = grouped.clone().partition(|&column| {
                grouped.clone().next().is_some_and(|first| self.group_of[first] == self.group_of[column])
            });
            if rest.iter().all(|&column| self.group_of[column] == self.group_of[rest[0]]) {
                [first, rest].iter().filter(|side| side.len() == 1).for_each(|side| blame[side[0]] += 1);
            }
        }
        blame.iter().any(|&rows| rows > 1).then(|| self.without(|column, _| blame[column] > 1))
    }

    /// Leaves groups with no row of their own to the centre, unless they are needed to make up the number.
    pub fn without_rowless_groups(self, shape: &Shape, wanted: Option<usize>) -> Self {
        let mut has_row = vec![false; self.groups];
        shape.rows.iter().filter_map(|&row| self.owner(shape, row)).for_each(|group| has_row[group] = true);
        if has_row.iter().filter(|&&has_row| has_row).count() < wanted.unwrap_or(0) {
            return self;
        }
        self.without(|_, group| has_row.get(group as usize) != Some(&true))
    }

    /// Packs the groups into at most `bins`, each in turn, from the largest, into the lightest.
    pub fn packed(self, shape: &Shape, bins: usize) -> Self {
        if self.groups <= bins {
            return self;
        }
        let mut weights = vec![0; self.groups];
        self.assigned_columns().for_each(|(column, group)| weights[group] += shape.weight(column));
        let mut bin_of = vec![0; self.groups];
        for (groups, bin) in pack((0..self.groups).collect(), bins, |&group| weights[group]).into_iter().zip(0..) {
            groups.into_iter().for_each(|group| bin_of[group] = bin);
        }
        let labels = self.group_of.iter().map(|&group| bin_of.get(group as usize).copied().unwrap_or(NO_GROUP));
        Self::new(labels.collect(), bins, self.origin)
    }

    fn assigned_columns(&self) -> impl Iterator<Item = (usize, usize)> {
        let columns = self.group_of.iter().enumerate().filter(|(_, group)| **group != NO_GROUP);
        columns.map(|(column, &group)| (column, group as usize))
    }

    /// A round of `potential`, guessed from sizes alone. It only serves to pick the few candidates that are worth a
    /// [forecast](super::forecast).
    pub fn guess(&self, shape: &Shape) -> Cost {
        let (mut parts, mut last_share) = (vec![Part::default(); self.groups], vec![usize::MAX; self.groups]);
        let (mut border, mut owners) = (0, vec![None; shape.lp.sides.len()]);
        for &row in &shape.rows {
            owners[row] = self.owner(shape, row);
            match owners[row] {
                Some(group) => parts[group].size.rows += 1,
                None => {
                    border += 1;
                    self.groups_in(shape, row)
                        .filter(|&group| std::mem::replace(&mut last_share[group], row) != row)
                        .for_each(|group| parts[group].shares += 1);
                }
            }
        }
        for (column, &group) in self.group_of.iter().enumerate() {
            let entries = shape.lp.matrix.column(column);
            if group != NO_GROUP {
                parts[group as usize].size += Size { rows: 0, columns: 1, entries: entries.len() };
                continue;
            }
            let mut sharers: Vec<usize> = entries.filter_map(|(row, _)| owners[row]).collect();
            sharers.sort_unstable();
            sharers.dedup();
            if sharers.len() > 1 {
                border += 1;
                sharers.into_iter().for_each(|group| parts[group].ties += 1);
            }
        }
        let central_share = border as f64 / shape.rows.len().max(1) as f64;
        Cost { seconds: estimate(&parts, border, AGENTS).divided, central_share }
    }

    pub fn division(&self, shape: &Shape) -> Division {
        // A row without entries has to lie somewhere, and at the centre it would count as a constraint to negotiate.
        let sector = |row| if shape.columns_in(row).is_empty() { Some(0) } else { self.owner(shape, row) };
        Division {
            sectors: (1..=self.groups).map(|number| format!("sector-{number}")).collect(),
            sector_of_row: (0..shape.lp.sides.len()).map(sector).collect(),
            assigned_columns: self.assigned_columns().collect(),
        }
    }
}

/// A division that leaves more than this share of the rows central is none.
pub(super) const MOST_CENTRAL: f64 = 0.5;
