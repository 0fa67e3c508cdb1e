//! The sectors that a central constraint expects, and the test that those are the ones which share it.

use foldhash::HashSet;

use crate::Lists;
use crate::divided::{CentreModel, Parties};
use crate::wording::list;

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("{cause}")]
pub struct SharingError {
    /// The constraint or the sector that it is about.
    pub subject: String,
    cause: String,
}

fn refusal(subject: &str, cause: String) -> Result<(), SharingError> {
    Err(SharingError { subject: subject.to_owned(), cause })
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
        let name = &centre.lp.constraints[row];
        let misfit = |member: usize, has: &str, list: &str| {
            let sector = &centre.sectors[member];
            refusal(name, format!("`{sector}` has {has} in `{name}`, although that constraint's `sectors` {list} it"))
        };
        if let Some(&member) = listed.iter().find(|&&member| sharers[row].binary_search(&(member as u32)).is_err()) {
            return misfit(member, "no share", "list");
        }
        if let Some(&member) = sharers[row].iter().find(|&&member| listed.binary_search(&(member as usize)).is_err()) {
            return misfit(member as usize, "a share", "do not list");
        }
    }
    if !centre.parties.contains(&Parties::Any) {
        return Ok(());
    }
    // A row on the centre's own activities alone, such as a budget for purchases, still bears on the sectors if one of
    // those activities is shared or enters a row that does.
    let (rows, components) = (centre.lp.sides.len(), centre.lp.matrix.components());
    let shared_rows = (0..rows).filter(|&row| !sharers[row].is_empty());
    let shared = shared_rows.chain(centre.ties.iter().map(|tie| rows + tie.activity));
    let reached: HashSet<usize> = shared.map(|item| components[item]).collect();
    let is_unshared = |&row: &usize| centre.parties[row] == Parties::Any && !reached.contains(&components[row]);
    let unshared = Vec::from_iter((0..centre.parties.len()).filter(is_unshared).map(|row| &centre.lp.constraints[row]));
    if let Some(first) = unshared.first() {
        let names = list(unshared.iter().map(|name| format!("`{name}`")));
        let advice = "give the sectors' rows the constraint's name, or add `sectors = []` to a \
                      constraint that is meant to have none";
        return refusal(first, format!("no sector has a share in {names}; {advice}"));
    }
    let mut is_linked = Vec::from_iter((0..centre.sectors.len()).map(is_linked_above));
    sharers.items().iter().for_each(|&member| is_linked[member as usize] = true);
    centre.ties.iter().for_each(|tie| is_linked[tie.sector] = true);
    let Some((sector, _)) = centre.sectors.iter().zip(is_linked).find(|(_, is_linked)| !is_linked) else {
        return Ok(());
    };
    let advice = "give its rows the constraints' names, or if it is meant to stand alone, \
                  list the `sectors` of every constraint";
    refusal(sector, format!("`{sector}` has no share in any central constraint; {advice}"))
}
