//! Chooses the order of elimination, and finds its tree.

use counterplan_model::Lists;
use counterplan_model::cancel::{Cancel, Cancelled};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

use super::dissection;
use crate::cancellable::abandonable;

pub(super) const NO_PARENT: u32 = u32::MAX;

/// Nested dissection takes about as long as this many operations for each edge of the graph, spread over a
/// run's factorisations. Below that, it cannot earn its time back.
const DISSECTION_COST_PER_EDGE: f64 = 400.0;
/// A node is dense if it has this many times the mean number of neighbours, and more than the root of all nodes.
const DENSE_RATIO: f64 = 20.0;
const ROWS_BETWEEN_CHECKS: u32 = 256;

/// What is prescribed for the elimination of a graph's nodes.
#[derive(Debug, Clone, Copy, Default)]
pub struct Elimination {
    /// So many of the first nodes are eliminated before their neighbours, and so many of the last after them.
    pub leading: usize,
    pub trailing: usize,
    /// So many more nodes follow in number, have no lists of neighbours, and are not eliminated.
    pub border: usize,
    /// With more than one, the tree is cut into subtrees for them.
    pub threads: usize,
}

/// An order, with its elimination tree by position.
pub(super) struct Tree {
    pub order: Vec<u32>,
    pub parents: Vec<u32>,
    /// The entries of each column of L below the diagonal, the border's included.
    pub counts: Vec<u32>,
}

impl Tree {
    /// The cheaper of minimum degree and nested dissection. Dense nodes would slow both down and mislead them, so they
    /// are set aside, and come last.
    pub fn cheapest(
        graph: &Lists,
        Elimination { leading, trailing, border, .. }: Elimination,
        cancel: &Cancel,
    ) -> Result<Self, Cancelled> {
        let inner = leading as u32..(graph.len() - trailing) as u32;
        let mean = graph.items().len() as f64 / graph.len().max(1) as f64;
        let most = (DENSE_RATIO * mean).max((graph.len() as f64).sqrt()) as usize;
        let (sparse, mut dense): (Vec<u32>, Vec<u32>) =
            inner.clone().partition(|&node| graph[node as usize].len() <= most);
        dense.sort_by_key(|&node| graph[node as usize].len());
        let mut numbers = vec![NO_PARENT; graph.len() + border];
        sparse.iter().zip(0..).for_each(|(&node, number)| numbers[node as usize] = number);
        let neighbours = |&node: &u32| {
            graph[node as usize].iter().map(|&other| numbers[other as usize]).filter(|&number| number != NO_PARENT)
        };
        let free: Lists = sparse.iter().map(neighbours).collect();
        let among_leading =
            graph.iter().take(leading).map(|list| list.iter().copied().filter(|&other| other < inner.start));
        let first = minimum_degree(&among_leading.collect(), cancel)?;
        let tree = |order: Vec<u32>| {
            let chosen = order.into_iter().map(|number| sparse[number as usize]).chain(dense.iter().copied());
            let order = first.iter().copied().chain(chosen).chain(inner.end..graph.len() as u32);
            Self::of(graph, border, order.collect(), cancel)
        };
        let by_degree = tree(minimum_degree(&free, cancel)?)?;
        if by_degree.operations() < DISSECTION_COST_PER_EDGE * (free.items().len() + free.len()) as f64 {
            return Ok(by_degree);
        }
        let dissected =
            abandonable(free.items().len(), cancel, move || dissection::order(&free))?.map(tree).transpose()?;
        Ok(dissected.filter(|dissected| dissected.operations() < by_degree.operations()).unwrap_or(by_degree))
    }

    /// Each row of L is the union of paths up the tree from the row's entries in the matrix.
    fn of(graph: &Lists, border: usize, order: Vec<u32>, cancel: &Cancel) -> Result<Self, Cancelled> {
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
            if row.is_multiple_of(ROWS_BETWEEN_CHECKS) {
                cancel.check()?;
            }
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
        Ok(Self { order, parents, counts })
    }

    fn operations(&self) -> f64 {
        self.counts.iter().map(|&count| f64::from(count).powi(2)).sum()
    }
}

fn minimum_degree(graph: &Lists, cancel: &Cancel) -> Result<Vec<u32>, Cancelled> {
    let mut found = None;
    if !graph.items().is_empty() {
        let copy = graph.clone();
        found = abandonable(graph.items().len(), cancel, move || approximate_minimum_degree(&copy))?;
    }
    Ok(found.unwrap_or_else(|| (0..graph.len() as u32).collect()))
}

fn approximate_minimum_degree(graph: &Lists) -> Option<Vec<u32>> {
    let size = graph.len();
    let starts = (0..=size).map(|node| graph.start(node).try_into().ok()).collect::<Option<Vec<u32>>>()?;
    let pattern = SymbolicSparseColMatRef::new_unsorted_checked(size, size, &starts, None, graph.items());
    let mut memory = MemBuffer::try_new(amd::order_maybe_unsorted_scratch::<u32>(size, graph.items().len())).ok()?;
    let (mut order, mut positions) = (vec![0; size], vec![0; size]);
    amd::order_maybe_unsorted(&mut order, &mut positions, pattern, amd::Control::default(), MemStack::new(&mut memory))
        .ok()?;
    Some(order)
}
