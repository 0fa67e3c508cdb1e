//! Graph partitioning by METIS.

use std::sync::{Mutex, MutexGuard, PoisonError};

use counterplan_model::cancel::{Cancel, Cancelled};
pub use metis::Idx;
use metis::option::UFactor;

use crate::cancellable::abandonable;

/// Each node's neighbours begin at its start, and each has an edge's weight.
#[derive(Clone)]
pub struct Graph {
    pub starts: Vec<Idx>,
    pub neighbours: Vec<Idx>,
    pub edge_weights: Vec<Idx>,
    pub node_weights: Vec<Idx>,
}

impl Graph {
    /// Each node's part. A part may weigh so many thousandths more than the mean.
    pub fn partition(&self, parts: usize, imbalance: Idx, cancel: &Cancel) -> Result<Option<Vec<Idx>>, Cancelled> {
        let graph = self.clone();
        abandonable(graph.neighbours.len(), cancel, move || graph.partition_here(parts, imbalance))
    }

    fn partition_here(&self, parts: usize, imbalance: Idx) -> Option<Vec<Idx>> {
        let graph = metis::Graph::new(1, parts as Idx, &self.starts, &self.neighbours).ok()?;
        let graph = graph.set_vwgt(&self.node_weights).set_adjwgt(&self.edge_weights).set_option(UFactor(imbalance));
        let (mut labels, _turn) = (vec![0; self.node_weights.len()], take_turn());
        graph.part_kway(&mut labels).ok().map(|_| labels)
    }
}

/// METIS keeps its random numbers in a global, so only calls in turn give repeatable results.
pub(crate) fn take_turn() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}
