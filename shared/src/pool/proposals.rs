//! The proposals of one sector or branch, by id.

use std::collections::BTreeMap;

use counterplan_proto::stored::{PoolChange, StoredProposal};

#[derive(Default)]
pub struct Pool {
    kept: BTreeMap<u64, StoredProposal>,
    last_id: u64,
    /// What the pool's file does not know yet: the proposals after this id, and these forgotten ones.
    stored_id: u64,
    pub(super) forgotten: Vec<u64>,
    /// Stored proposals that no longer fit.
    pub dropped: u64,
}

impl Pool {
    /// Gives the proposal its id.
    pub fn keep(&mut self, proposal: StoredProposal) -> &StoredProposal {
        self.last_id += 1;
        self.kept.entry(self.last_id).or_insert(StoredProposal { id: self.last_id, ..proposal })
    }

    /// Takes stored proposals under their own ids, with their columns numbered as in `names`. Those that need a
    /// name which is gone, or that are not `allowed`, are dropped.
    pub fn restore<'a>(
        &mut self,
        stored: StoredPool,
        names: impl Iterator<Item = &'a str>,
        allowed: impl Fn(&StoredProposal) -> bool,
    ) {
        let positions: foldhash::HashMap<&str, u32> = names.zip(0..).collect();
        let columns: Vec<Option<u32>> = stored.names.iter().map(|name| positions.get(name.as_str()).copied()).collect();
        for (id, proposal) in stored.proposals {
            let renumbered: Option<Vec<u32>> =
                proposal.columns.iter().map(|&column| *columns.get(column as usize)?).collect();
            let renumbered = renumbered.filter(|columns| columns.len() == proposal.levels.len());
            match renumbered.map(|columns| StoredProposal { columns, ..proposal }).filter(&allowed) {
                Some(proposal) => drop(self.kept.insert(id, proposal)),
                None => self.dropped += 1,
            }
            self.last_id = self.last_id.max(id);
        }
    }

    pub fn forget(&mut self, ids: &[u64]) {
        self.forgotten.extend(ids.iter().filter(|id| self.kept.remove(id).is_some()));
    }

    pub fn get(&self, id: u64) -> Option<&StoredProposal> {
        self.kept.get(&id)
    }

    pub fn all(&self) -> impl Iterator<Item = &StoredProposal> {
        self.kept.values()
    }

    /// The proposals added and the ids forgotten since the last call.
    pub(super) fn take_changes(&mut self) -> (Vec<StoredProposal>, Vec<u64>) {
        let first = std::mem::replace(&mut self.stored_id, self.last_id) + 1;
        (self.kept.range(first..).map(|(_, proposal)| proposal.clone()).collect(), std::mem::take(&mut self.forgotten))
    }
}

/// An owner's proposals as a file has them.
#[derive(Default)]
pub struct StoredPool {
    pub model: u64,
    names: Vec<String>,
    pub proposals: BTreeMap<u64, StoredProposal>,
}

impl StoredPool {
    pub(super) fn apply(&mut self, change: PoolChange) {
        self.model |= change.model;
        self.names.extend(change.activities);
        self.proposals.extend(change.added.into_iter().map(|proposal| (proposal.id, proposal)));
        change.forgotten.iter().for_each(|id| drop(self.proposals.remove(id)));
    }
}

/// A proposal's columns and levels.
pub fn entries(proposal: &StoredProposal) -> impl Iterator<Item = (usize, f64)> {
    proposal.columns.iter().map(|&column| column as usize).zip(proposal.levels.iter().copied())
}
