//! The scenario tree.

use super::core::{Change, Target};

pub(super) struct Node {
    /// The root is its own.
    pub parent: usize,
    pub period: usize,
    /// That of all scenarios through it.
    pub probability: f64,
    /// To its own period's figures.
    pub changes: Changes,
}

pub(super) struct Tree {
    /// Period after period. The last ones are the scenarios' leaves.
    pub nodes: Vec<Node>,
    pub scenarios: Vec<String>,
}

impl Tree {
    /// By node: the first scenario that passes through it.
    pub fn first_scenarios(&self) -> Vec<usize> {
        let mut firsts = vec![usize::MAX; self.nodes.len() - self.scenarios.len()];
        firsts.extend(0..self.scenarios.len());
        for (at, node) in self.nodes.iter().enumerate().rev() {
            firsts[node.parent] = firsts[node.parent].min(firsts[at]);
        }
        firsts
    }
}

/// In the order of their targets, each of which comes once.
#[derive(Clone, Default)]
pub(super) struct Changes(Vec<Change>);

impl Changes {
    /// Of several for one target, the last counts.
    pub fn new(mut changes: Vec<Change>) -> Self {
        changes.reverse();
        changes.sort_by_key(|change| change.0);
        changes.dedup_by_key(|change| change.0);
        changes.shrink_to_fit();
        Self(changes)
    }

    pub fn with(&self, later: impl Iterator<Item = Change>) -> Self {
        Self::new(self.0.iter().copied().chain(later).collect())
    }

    pub fn get(&self, target: Target) -> Option<f64> {
        self.0.binary_search_by_key(&target, |change| change.0).ok().map(|at| self.0[at].1)
    }

    /// Each column with its new entry.
    pub fn in_row(&self, wanted: usize) -> impl Iterator<Item = (usize, f64)> {
        let first = self.0.partition_point(|change| change.0 < Target::Entry { row: wanted, column: 0 });
        self.0[first..].iter().map_while(move |&(target, value)| match target {
            Target::Entry { row, column } if row == wanted => Some((column, value)),
            _ => None,
        })
    }
}
