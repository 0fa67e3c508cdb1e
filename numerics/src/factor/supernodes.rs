//! The tree of fronts: which columns are eliminated together, and which subtrees go to threads of their own.

use counterplan_model::Lists;

use super::ordering::{NO_PARENT, Tree};
use crate::cost::{front_seconds, speed_up};

/// Subtrees of up to these shares of a thread's work are tried.
const SUBTREE_SHARES: [f64; 5] = [1.2, 0.6, 0.3, 0.12, 0.05];
/// Small subtrees are put together until each thread has about so many tasks.
const TASKS_PER_THREAD: f64 = 4.0;
/// Handing work to the threads, for a factorisation and its solves.
const HANDING_OUT_SECONDS: f64 = 3e-4;
/// A front this dear has its dense products done on all cores.
const SHARED_FRONT_SECONDS: f64 = 7.5e-4;

/// The fronts in the order of elimination: each task's subtrees, and then the top of the tree.
pub(super) struct Supernodes {
    /// The columns of each, by their positions in the tree that they came from.
    pub columns: Lists,
    pub parents: Vec<u32>,
    pub below: Vec<u32>,
    /// Where each task's fronts end, and their predicted time.
    pub tasks: Vec<(usize, f64)>,
    /// Predicted, for all of them on the threads.
    pub seconds: f64,
}

impl Supernodes {
    pub fn of(tree: &Tree, threads: usize) -> Self {
        let (size, heads) = (tree.order.len(), merge_columns(tree));
        let members = Lists::grouped(size, heads.iter().map(|&head| head as usize).zip(0..));
        // The roots are the children of one more node.
        let parent = |head: usize| heads.get(tree.parents[head] as usize).map_or(size, |&parent| parent as usize);
        let all = || (0..size).filter(|&column| heads[column] as usize == column);
        let own = |head: usize| front_seconds(members[head].len(), tree.counts[head] as usize);
        let mut subtree = vec![0.0; size + 1];
        for head in all() {
            subtree[head] += own(head);
            subtree[parent(head)] += subtree[head];
        }
        let total = std::mem::replace(&mut subtree[size], f64::INFINITY);
        let seconds_within = |limit: f64| {
            let (mut top, mut rest, mut largest) = (HANDING_OUT_SECONDS, 0.0, 0.0);
            for head in all().filter(|&head| subtree[parent(head)] > limit) {
                match subtree[head] {
                    light if light <= limit => (rest, largest) = (rest + light, light.max(largest)),
                    _ => top += own(head) / if own(head) > SHARED_FRONT_SECONDS { speed_up(threads) } else { 1.0 },
                }
            }
            (top + f64::max(largest, rest / speed_up(threads) + largest / 8.0), limit)
        };
        let limits = SUBTREE_SHARES.iter().filter(|_| threads > 1).map(|share| share * total / threads as f64);
        let (seconds, limit) = limits.map(seconds_within).fold((total, 0.0), |a, b| if b.0 < a.0 { b } else { a });

        let offspring = Lists::grouped(size + 1, all().map(|head| (parent(head), head as u32)));
        let (mut order, top): (Vec<usize>, Vec<usize>) =
            postorder(&offspring).into_iter().partition(|&head| subtree[head] <= limit);
        let (mut tasks, enough) = (Vec::<(usize, f64)>::new(), total / (TASKS_PER_THREAD * threads as f64));
        for (at, &head) in order.iter().enumerate().filter(|(_, head)| subtree[parent(**head)] > limit) {
            match tasks.last_mut().filter(|task| task.1 + subtree[head] <= enough) {
                Some(task) => *task = (at + 1, task.1 + subtree[head]),
                None => tasks.push((at + 1, subtree[head])),
            }
        }
        order.extend(top);
        let mut numbers = vec![NO_PARENT; size + 1];
        order.iter().zip(0..).for_each(|(&head, number)| numbers[head] = number);
        Self {
            columns: order.iter().map(|&head| members[head].iter().copied()).collect(),
            parents: order.iter().map(|&head| numbers[parent(head)]).collect(),
            below: order.iter().map(|&head| tree.counts[head]).collect(),
            tasks,
            seconds,
        }
    }
}

/// Of all that lies below the last node.
fn postorder(offspring: &Lists) -> Vec<usize> {
    let (mut order, mut path) = (Vec::new(), vec![(offspring.len() - 1, 0)]);
    while let Some((node, visited)) = path.pop() {
        match offspring[node].get(visited) {
            Some(&child) => path.extend([(node, visited + 1), (child as usize, 0)]),
            None => order.push(node),
        }
    }
    order.pop();
    order
}

/// Merges children into their parents wherever the zeros cost less than a front of their own. Returns, for
/// each column, the last column of its front.
fn merge_columns(tree: &Tree) -> Vec<u32> {
    let size = tree.order.len();
    let children = Lists::grouped(
        size,
        tree.parents
            .iter()
            .zip(0..)
            .filter(|(parent, _)| **parent != NO_PARENT)
            .map(|(&parent, child)| (parent as usize, child)),
    );
    let (mut widths, mut heads) = (vec![1; size], (0..size as u32).collect::<Vec<_>>());
    let mut candidates = Vec::new();
    for parent in 0..size {
        let below = tree.counts[parent] as usize;
        candidates.extend(children[parent].iter().map(|&child| child as usize));
        candidates.sort_unstable_by_key(|&child| std::cmp::Reverse(tree.counts[child]));
        for child in candidates.drain(..) {
            if front_seconds(widths[parent] + widths[child], below)
                <= front_seconds(widths[parent], below) + front_seconds(widths[child], tree.counts[child] as usize)
            {
                widths[parent] += widths[child];
                heads[child] = parent as u32;
            }
        }
    }
    (0..size).rev().for_each(|column| heads[column] = heads[heads[column] as usize]);
    heads
}
