//! How an agent's Schur complement is laid out in its messages.

use counterplan_model::Lists;
use counterplan_proto::v1::{Opened, Profile};

/// Doubles as the contract packs them where there are millions.
pub fn pack(values: &[f64]) -> Vec<u8> {
    values.iter().map(|value| value.to_le_bytes()).collect::<Vec<_>>().into_flattened()
}

pub fn unpack(bytes: &[u8]) -> impl ExactSizeIterator<Item = f64> {
    bytes.as_chunks().0.iter().map(|&value| f64::from_le_bytes(value))
}

pub fn groups(opened: &Opened) -> Lists {
    let mut rows = opened.group_rows.iter().copied();
    let mut groups = Lists::default();
    opened.group_sizes.iter().for_each(|&size| groups.push(rows.by_ref().take(size as usize)));
    groups
}

/// The central constraints in which any of these sectors has a share: what "by row" refers to.
pub fn joint_rows<'a>(profiles: impl Iterator<Item = &'a Profile>) -> Vec<u32> {
    let mut rows: Vec<u32> = profiles.flat_map(|profile| &profile.constraints).copied().collect();
    rows.sort_unstable();
    rows.dedup();
    rows
}

/// What "by unknown" refers to, for an agent that eliminates the ties that an `Open` names.
pub struct Unknowns {
    /// The rows that are no ties. They are the first unknowns, and the shared activities follow.
    pub rows: Vec<usize>,
    pub activities: usize,
    /// The row of each tie, and its activity.
    pub ties: Vec<(usize, usize)>,
}

impl Unknowns {
    /// `None` unless `tie_activities` is empty, or is by row and counts the activities in their order.
    pub fn of(tie_activities: &[u32], rows: usize) -> Option<Self> {
        let ties = tie_activities.iter().enumerate().filter(|(_, number)| **number > 0);
        let ties: Vec<(usize, usize)> = ties.map(|(row, &number)| (row, number as usize - 1)).collect();
        let counted = |count: usize, tie: &(usize, usize)| (tie.1 + 1 == count || tie.1 == count).then_some(tie.1 + 1);
        let activities = ties.iter().try_fold(0, counted).filter(|_| [0, rows].contains(&tie_activities.len()))?;
        let rows = (0..rows).filter(|&row| tie_activities.get(row).is_none_or(|&number| number == 0)).collect();
        Some(Self { rows, activities, ties })
    }

    pub fn count(&self) -> usize {
        self.rows.len() + self.activities
    }
}
