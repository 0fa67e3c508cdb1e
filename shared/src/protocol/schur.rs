//! How an agent's Schur complement is laid out in its messages.

use counterplan_model::Lists;
use counterplan_proto::v1::{Opened, Profile};

/// Doubles as the contract packs them where there are millions.
pub fn pack(values: &[f64]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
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
