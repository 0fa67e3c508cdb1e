//! The sectors that a central constraint expects, and the test that those are the ones which share it.

use crate::Lists;
use crate::divided::{CentreModel, Parties};
use crate::wording::list;

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum SharingError {
    #[error("`{sector}` has no share in `{constraint}`, although that constraint's `sectors` list it")]
    Missing { sector: String, constraint: String },
    #[error("`{sector}` has a share in `{constraint}`, although that constraint's `sectors` do not list it")]
    Unlisted { sector: String, constraint: String },
    #[error(
        "no sector has a share in {}; give the sectors' rows the constraint's name, or add `sectors = []` to a \
         constraint that is meant to have none",
        list(.0.iter().map(|name| format!("`{name}`")))
    )]
    Unshared(Vec<String>),
    #[error(
        "`{0}` has no share in any central constraint; give its rows the constraints' names, or if it is meant to \
         stand alone, list the `sectors` of every constraint"
    )]
    Isolated(String),
}

impl SharingError {
    /// The constraint or the sector that it is about.
    pub fn subject(&self) -> &str {
        match self {
            Self::Missing { constraint, .. } | Self::Unlisted { constraint, .. } => constraint,
            Self::Unshared(constraints) => &constraints[0],
            Self::Isolated(sector) => sector,
        }
    }
}

/// `sharers` lists, for each of the centre's constraints, the members that have a share in it, in ascending order.
/// `is_linked_above` tells whether a member has a share in a constraint of a higher level.
pub fn check_sharing(
    centre: &CentreModel,
    sharers: &Lists,
    is_linked_above: impl Fn(usize) -> bool,
) -> Result<(), SharingError> {
    for (row, parties) in centre.parties.iter().enumerate() {
        let Parties::Listed(listed) = parties else { continue };
        let names = |member: usize| (centre.sectors[member].clone(), centre.lp.constraints[row].to_owned());
        if let Some(&member) = listed.iter().find(|&&member| sharers[row].binary_search(&(member as u32)).is_err()) {
            let (sector, constraint) = names(member);
            return Err(SharingError::Missing { sector, constraint });
        }
        if let Some(&member) = sharers[row].iter().find(|&&member| listed.binary_search(&(member as usize)).is_err()) {
            let (sector, constraint) = names(member as usize);
            return Err(SharingError::Unlisted { sector, constraint });
        }
    }
    if !centre.parties.contains(&Parties::Any) {
        return Ok(());
    }
    let reaches = rows_that_reach_sectors(centre, sharers);
    let unshared = (0..centre.parties.len()).filter(|&row| centre.parties[row] == Parties::Any && !reaches[row]);
    let unshared = Vec::from_iter(unshared.map(|row| centre.lp.constraints[row].to_owned()));
    if !unshared.is_empty() {
        return Err(SharingError::Unshared(unshared));
    }
    let mut is_linked = Vec::from_iter((0..centre.sectors.len()).map(is_linked_above));
    sharers.items().iter().for_each(|&member| is_linked[member as usize] = true);
    centre.ties.iter().for_each(|tie| is_linked[tie.sector] = true);
    match is_linked.iter().position(|&is_linked| !is_linked) {
        Some(member) => Err(SharingError::Isolated(centre.sectors[member].clone())),
        None => Ok(()),
    }
}

/// A row on the centre's own activities alone, such as a budget for purchases, still bears on the sectors if one of
/// those activities is shared or enters a row that does.
fn rows_that_reach_sectors(centre: &CentreModel, sharers: &Lists) -> Vec<bool> {
    let (matrix, by_row) = (&centre.lp.matrix, centre.lp.matrix.transposed());
    let columns_of = |row: usize| by_row.column(row).map(|(column, _)| column);
    let mut reaches = Vec::from_iter((0..matrix.rows()).map(|row| !sharers[row].is_empty()));
    let mut pending = Vec::from_iter((0..matrix.rows()).filter(|&row| reaches[row]).flat_map(columns_of));
    pending.extend(centre.ties.iter().map(|tie| tie.activity));
    let mut is_visited = vec![false; matrix.columns()];
    while let Some(column) = pending.pop() {
        if std::mem::replace(&mut is_visited[column], true) {
            continue;
        }
        for (row, _) in matrix.column(column) {
            if !std::mem::replace(&mut reaches[row], true) {
                pending.extend(columns_of(row));
            }
        }
    }
    reaches
}
