//! The levels behind a sector's proposals, which the centre knows only by their ids.

use std::collections::BTreeMap;

use counterplan_proto::stored::StoredProposal;
use counterplan_shared::protocol::{Blend, Proposal};

use crate::desk::Trouble;
use crate::pricing::unless_cancelled;
use crate::program::Program;

/// The columns and levels that are not zero.
pub(crate) type SparseLevels = Vec<(u32, f64)>;

#[derive(Default)]
pub(crate) struct Pool {
    kept: BTreeMap<u64, StoredProposal>,
    last_id: u64,
    /// What the pool's file does not know yet: the proposals after this id, and these forgotten ones.
    stored_id: u64,
    forgotten: Vec<u64>,
}

impl Pool {
    pub fn keep(&mut self, program: &Program, levels: SparseLevels, ray: bool) -> Proposal {
        self.last_id += 1;
        let (columns, levels) = levels.into_iter().unzip();
        summary(
            program,
            self.kept.entry(self.last_id).or_insert(StoredProposal { id: self.last_id, ray, columns, levels }),
        )
    }

    pub fn forget(&mut self, ids: &[u64]) {
        self.forgotten.extend(ids.iter().filter(|id| self.kept.remove(id).is_some()));
    }

    pub fn recall(&self, program: &Program) -> Vec<Proposal> {
        self.kept.values().map(|proposal| summary(program, proposal)).collect()
    }

    pub fn blend(&self, program: &Program, blend: &Blend) -> Result<Vec<f64>, Trouble> {
        let mut levels = vec![0.0; program.returns.len()];
        for (id, weight) in blend.ids.iter().zip(&blend.weights) {
            entries(self.kept.get(id).ok_or(Trouble::Malformed)?)
                .for_each(|(column, level)| levels[column] += weight * level);
        }
        Ok(levels)
    }

    pub fn all(&self) -> impl Iterator<Item = &StoredProposal> {
        self.kept.values()
    }

    /// The proposals added and the ids forgotten since the last call.
    pub fn take_changes(&mut self) -> (impl Iterator<Item = &StoredProposal>, Vec<u64>) {
        let first = std::mem::replace(&mut self.stored_id, self.last_id) + 1;
        (self.kept.range(first..).map(|(_, proposal)| proposal), std::mem::take(&mut self.forgotten))
    }
}

pub(crate) fn entries(proposal: &StoredProposal) -> impl Iterator<Item = (usize, f64)> {
    proposal.columns.iter().map(|&column| column as usize).zip(proposal.levels.iter().copied())
}

/// What the centre may know of a proposal.
fn summary(program: &Program, proposal: &StoredProposal) -> Proposal {
    let mut value = if proposal.ray { 0.0 } else { program.constant };
    let mut uses = vec![(0.0, 0.0); program.shares.rows()];
    for (column, level) in entries(proposal) {
        value += program.returns[column] * level;
        for (share, coefficient) in program.shares.column(column) {
            uses[share] = (uses[share].0 + coefficient * level, uses[share].1 + (coefficient * level).abs());
        }
    }
    let uses = uses.into_iter().map(|(sum, terms)| unless_cancelled(sum, terms)).collect();
    Proposal { id: proposal.id, ray: proposal.ray, value, uses }
}
