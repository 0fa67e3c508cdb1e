//! The model that a result is judged against.

use std::collections::BTreeMap;

use counterplan_model::Names;
use counterplan_model::divided::{Divided, Sector};
use counterplan_model::lp::Lp;
use counterplan_model::merging::Merged;
use foldhash::HashMap;

/// The undivided model, and how `plan.csv` names its activities.
pub struct Subject {
    pub(crate) lp: Lp,
    /// Each column's sector and its name there. `None` if the names alone are unique.
    pub(crate) owners: Option<(Names, Names)>,
    /// By (row, column): the sectors that have a shared activity in their shares, with their coefficients.
    /// The rest of the entry is the centre's.
    pub(crate) shared_entries: BTreeMap<(usize, usize), Vec<(String, f64)>>,
    /// By sector and name there: the rows that had to be renamed in the undivided model.
    pub(crate) renamed_rows: HashMap<(String, String), usize>,
}

impl Subject {
    pub fn undivided(lp: Lp) -> Self {
        Self { lp, owners: None, shared_entries: BTreeMap::new(), renamed_rows: HashMap::default() }
    }

    pub fn divided(model: &Divided) -> Self {
        let owners: Vec<_> = model.owners().collect();
        let columns = model.activities();
        let sectors = columns.iter().map(|&(owner, _)| owners[owner].0).collect();
        let names = columns.iter().map(|&(owner, column)| &owners[owner].1.activities[column]).collect();
        let (central, first_of_centre) =
            (model.centre.lp.constraints.positions(), columns.len() - model.centre.lp.bounds.len());
        let mut shared_entries: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (Sector { name, lp }, shared) in model.sectors.iter().zip(model.centre.shared_activities()) {
            for (copy, activity) in lp.activities.iter().enumerate() {
                let Some(original) = shared.get(activity) else { continue };
                for (row, value) in lp.matrix.column(copy) {
                    let Some(row) = central.get(&lp.constraints[row]) else { continue };
                    shared_entries.entry((*row, first_of_centre + original)).or_default().push((name.clone(), value));
                }
            }
        }
        let (Merged { lp, places, .. }, mut renamed_rows) = (model.merge(), HashMap::default());
        for ((owner, own), places) in owners.iter().zip(places) {
            let renamed = own.constraints.iter().zip(places).filter(|(name, row)| **name != lp.constraints[*row]);
            renamed_rows.extend(renamed.map(|(name, row)| (((*owner).to_owned(), name.to_owned()), row)));
        }
        Self { lp, owners: Some((sectors, names)), shared_entries, renamed_rows }
    }
}
