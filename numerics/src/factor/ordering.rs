//! Chooses the order of elimination, and finds its tree.

use counterplan_model::Lists;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

use super::dissection;

pub(super) const NO_PARENT: u32 = u32::MAX;

/// Nested dissection takes about as long as this many operations for each edge of the graph, spread over a
/// run's factorisations. Below that, it cannot earn its time back.
const DISSECTION_COST_PER_EDGE: f64 = 400.0;

/// An order, with its elimination tree by position.
pub(super) struct Tree {
    pub order: Vec<u32>,
    pub parents: Vec<u32>,
    /// The entries of each column of L below the diagonal, the border's included.
    pub counts: Vec<u32>,
}

impl Tree {
    /// The cheaper of minimum degree and nested dissection. The `leading` nodes stay first.
    pub fn cheapest(graph: &Lists, leading: usize, border: usize) -> Self {
        let inner = leading as u32..graph.len() as u32;
        let free: Lists = graph
            .iter()
            .skip(leading)
            .map(|list| list.iter().filter(|node| inner.contains(node)).map(|node| node - inner.start))
            .collect();
        let tree = |order: Vec<u32>| {
            Self::of(graph, border, (0..inner.start).chain(order.into_iter().map(|node| node + inner.start)).collect())
        };
        let by_degree = tree(minimum_degree(&free).unwrap_or_else(|| (0..free.len() as u32).collect()));
        if by_degree.operations() < DISSECTION_COST_PER_EDGE * free.items().len() as f64 {
            return by_degree;
        }
        dissection::order(&free)
            .map(tree)
            .filter(|dissected| dissected.operations() < by_degree.operations())
            .unwrap_or(by_degree)
    }

    /// Each row of L is the union of paths up the tree from the row's entries in the matrix.
    fn of(graph: &Lists, border: usize, order: Vec<u32>) -> Self {
        let size = graph.len();
        let mut positions = vec![0; size];
        order.iter().zip(0..).for_each(|(&node, position)| positions[node as usize] = position);
        let border_links = graph.iter().zip(0..).flat_map(|(list, node)| {
            list.iter().filter_map(move |&other| Some(((other as usize).checked_sub(size)?, node)))
        });
        let border_rows = Lists::grouped(border, border_links);

        let (mut parents, mut counts, mut visited) = (vec![NO_PARENT; size], vec![0; size], vec![NO_PARENT; size]);
        let rows = order.iter().map(|&node| &graph[node as usize]).chain(border_rows.iter());
        for (neighbours, row) in rows.zip(0u32..) {
            for mut column in neighbours.iter().filter_map(|&node| positions.get(node as usize).copied()) {
                while column < row && std::mem::replace(&mut visited[column as usize], row) != row {
                    counts[column as usize] += 1;
                    if parents[column as usize] == NO_PARENT && (row as usize) < size {
                        parents[column as usize] = row;
                    }
                    column = parents[column as usize];
                }
            }
        }
        Self { order, parents, counts }
    }

    fn operations(&self) -> f64 {
        self.counts.iter().map(|&count| f64::from(count).powi(2)).sum()
    }
}

fn minimum_degree(graph: &Lists) -> Option<Vec<u32>> {
    let size = graph.len();
    let starts = (0..=size).map(|node| graph.start(node).try_into().ok()).collect::<Option<Vec<u32>>>()?;
    let pattern = SymbolicSparseColMatRef::new_unsorted_checked(size, size, &starts, None, graph.items());
    let mut memory = MemBuffer::try_new(amd::order_maybe_unsorted_scratch::<u32>(size, graph.items().len())).ok()?;
    let (mut order, mut positions) = (vec![0; size], vec![0; size]);
    amd::order_maybe_unsorted(&mut order, &mut positions, pattern, amd::Control::default(), MemStack::new(&mut memory))
        .ok()?;
    Some(order)
}
