//! The layout of a factorisation: the rows of each front, and where its panel and its update lie.

use std::ops::Range;

use counterplan_model::Lists;
use counterplan_model::cancel::{Cancel, Cancelled};

use super::ordering::{Elimination, NO_PARENT, Tree};
use super::supernodes::Supernodes;
use crate::cost::{front_operations, front_seconds, speed_up};

#[derive(Debug, Clone, Copy, Default)]
pub struct Front {
    /// It eliminates `width` positions from `first` on, and has `below` more rows.
    pub first: usize,
    pub width: usize,
    pub below: usize,
    /// Only border rows lie below a root.
    pub is_root: bool,
    /// The stack of its update, by the parity of its depth. `None` for the head of a subtree, whose update is handed
    /// to the top of the tree.
    pub(super) stack: Option<bool>,
    /// So many of the rows below it are eliminated, and so many of those by its own task.
    pub(super) inner: u32,
    pub(super) near: u32,
    /// Where its panel starts among all panels, and its update on its stack or among the handed ones.
    pub(super) panel: usize,
    pub(super) update: usize,
}

impl Front {
    pub fn height(&self) -> usize {
        self.width + self.below
    }
}

/// Fronts that one thread works through: some subtrees, or the top of the tree.
#[derive(Debug, Clone, Default)]
pub(super) struct Task {
    pub fronts: Range<usize>,
    pub positions: Range<usize>,
    pub panels: Range<usize>,
    pub handed: Range<usize>,
    pub stack_cells: [usize; 2],
    pub tallest: usize,
    pub seconds: f64,
}

/// Nodes are renumbered as positions, in the order of elimination. The border's nodes keep their numbers.
#[derive(Default)]
pub struct Structure {
    positions: Vec<u32>,
    front_of: Vec<u32>,
    /// Children come before their parents.
    fronts: Vec<Front>,
    children: Lists,
    below: Lists,
    /// Beside the items of `below`: the same rows, as rows of the parent front.
    rows_in_parent: Vec<u32>,
    pub(super) subtrees: Vec<Task>,
    pub(super) top: Task,
    pub(super) threads: usize,
    seconds: f64,
}

impl Structure {
    /// `graph` has a symmetric list of neighbours for each node to be eliminated.
    pub fn analyse(graph: &Lists, elimination: Elimination, cancel: &Cancel) -> Result<Self, Cancelled> {
        let (tree, threads) = (Tree::cheapest(graph, elimination, cancel)?, elimination.threads);
        let Supernodes { columns, parents, below, tasks, seconds } = Supernodes::of(&tree, threads);
        let order: Vec<u32> = columns.items().iter().map(|&column| tree.order[column as usize]).collect();
        let mut structure = Self { positions: vec![0; order.len()], threads, seconds, ..Self::default() };
        order.iter().zip(0..).for_each(|(&node, position)| structure.positions[node as usize] = position);
        let links = parents.iter().zip(0..).filter(|(parent, _)| **parent != NO_PARENT);
        structure.children = Lists::grouped(parents.len(), links.map(|(&parent, child)| (parent as usize, child)));
        structure.fronts = vec![Front::default(); parents.len()];
        let first_of_top = tasks.last().map_or(0, |task| task.0);
        for (at, &parent) in parents.iter().enumerate().rev() {
            let parents_stack = structure.fronts.get(parent as usize).and_then(|parent| parent.stack);
            structure.fronts[at] = Front {
                first: columns.start(at),
                width: columns[at].len(),
                below: below[at] as usize,
                is_root: parent == NO_PARENT,
                stack: (at >= first_of_top || (parent as usize) < first_of_top).then_some(parents_stack == Some(false)),
                ..Front::default()
            };
        }
        structure.find_rows(graph, &order, elimination.border);
        structure.lay_out(&tasks);
        Ok(structure)
    }

    /// One front, for a matrix with hardly any zeros. Without rows to eliminate, there is none.
    pub fn dense(size: usize, border: usize, threads: usize) -> Self {
        let seconds = front_seconds(size, border) / speed_up(threads.max(1));
        let mut structure = Self { positions: (0..size as u32).collect(), threads, seconds, ..Self::default() };
        if size > 0 {
            let front = Front { width: size, below: border, is_root: true, stack: Some(false), ..Front::default() };
            structure.fronts.push(front);
            structure.children.push([]);
            structure.below.push(size as u32..(size + border) as u32);
        }
        structure.lay_out(&[]);
        structure
    }

    /// Below a front lie its columns' neighbours and its children's rows, as far as they come later.
    fn find_rows(&mut self, graph: &Lists, order: &[u32], border: usize) {
        let mut seen_in = vec![NO_PARENT; order.len() + border];
        let mut row_in_front = vec![0; seen_in.len()];
        let mut rows = Vec::new();
        for (at, front) in self.fronts.iter().enumerate() {
            let own = front.first..front.first + front.width;
            let neighbours = order[own.clone()]
                .iter()
                .flat_map(|&node| &graph[node as usize])
                .map(|&node| self.position(node as usize) as u32);
            let inherited = self.children[at].iter().flat_map(|&child| &self.below[child as usize]).copied();
            let is_new = |&row: &u32| {
                row as usize >= own.end && std::mem::replace(&mut seen_in[row as usize], at as u32) != at as u32
            };
            rows.extend(neighbours.chain(inherited).filter(is_new));
            rows.sort_unstable();
            own.chain(rows.iter().map(|&row| row as usize)).zip(0..).for_each(|(row, local)| row_in_front[row] = local);
            self.below.push(rows.drain(..));
            self.rows_in_parent.resize(self.below.items().len(), 0);
            for &child in &self.children[at] {
                let places = self.rows_in_parent[self.below.start(child as usize)..].iter_mut();
                places.zip(&self.below[child as usize]).for_each(|(place, &row)| *place = row_in_front[row as usize]);
            }
        }
    }

    fn lay_out(&mut self, subtrees: &[(usize, f64)]) {
        for &(end, seconds) in subtrees.iter().chain(&[(self.fronts.len(), 0.0)]) {
            let is_top = self.subtrees.len() == subtrees.len();
            let task = self.lay_out_task(end, self.subtrees.last().cloned().unwrap_or_default(), is_top);
            self.subtrees.push(Task { seconds, ..task });
        }
        self.top = self.subtrees.pop().unwrap_or_default();
    }

    /// The fronts from the end of the task `before` up to `end`.
    fn lay_out_task(&mut self, end: usize, before: Task, is_top: bool) -> Task {
        let after = |range: Range<usize>| range.end..range.end;
        let mut task = Task {
            fronts: before.fronts.end..end,
            positions: before.positions.end..self.fronts.get(end).map_or(self.positions.len(), |next| next.first),
            panels: after(before.panels),
            handed: after(before.handed),
            ..Task::default()
        };
        let mut tops = [0; 2];
        for at in task.fronts.clone() {
            let front = &mut self.fronts[at];
            front.near = self.below[at].partition_point(|&row| (row as usize) < task.positions.end || is_top) as u32;
            front.inner = self.below[at].partition_point(|&row| (row as usize) < self.positions.len()) as u32;
            front.panel = task.panels.end;
            task.panels.end += front.height() * front.width;
            task.tallest = task.tallest.max(front.height());
            self.front_of.extend(std::iter::repeat_n(at as u32, front.width));
            let (cells, stack) = (front.below * front.below, usize::from(front.stack == Some(true)));
            if front.stack.is_none() {
                front.update = task.handed.end;
                task.handed.end += cells;
            } else {
                front.update = tops[stack];
                task.stack_cells[stack] = task.stack_cells[stack].max(front.update + cells);
                tops[stack] += if front.is_root { 0 } else { cells };
            }
            let mut children = self.children[at].iter().map(|&child| &self.fronts[child as usize]);
            if let Some((eldest, is_odd)) = children.find_map(|child| Some((child.update, child.stack?))) {
                tops[usize::from(is_odd)] = eldest;
            }
        }
        task
    }

    pub fn eliminated(&self) -> usize {
        self.positions.len()
    }

    #[inline]
    pub fn position(&self, node: usize) -> usize {
        self.positions.get(node).map_or(node, |&position| position as usize)
    }

    pub fn fronts(&self) -> &[Front] {
        &self.fronts
    }

    /// The front that eliminates a position; `None` for the border.
    #[inline]
    pub fn front_of(&self, position: usize) -> Option<usize> {
        self.front_of.get(position).map(|&front| front as usize)
    }

    /// The positions of a front's rows beyond its own, in ascending order.
    #[inline]
    pub fn below(&self, front: usize) -> &[u32] {
        &self.below[front]
    }

    /// Where the entry between two neighbouring positions lies among all panels.
    #[inline]
    pub fn cell(&self, a: usize, b: usize) -> usize {
        let (row, column) = (a.max(b), a.min(b));
        let at = self.front_of[column] as usize;
        let front = &self.fronts[at];
        let local = match row - front.first {
            own if own < front.width => own,
            _ => front.width + self.below[at].partition_point(|&earlier| (earlier as usize) < row),
        };
        front.panel + (column - front.first) * front.height() + local
    }

    /// Where a front's panel starts among all panels.
    pub fn panel_start(&self, front: usize) -> usize {
        self.fronts[front].panel
    }

    /// The predicted time of one factorisation with its solves, on its threads.
    pub fn seconds(&self) -> f64 {
        self.seconds
    }

    /// The multiplications and additions of one factorisation, zeros within its fronts included.
    pub fn operations(&self) -> f64 {
        self.fronts.iter().map(|front| front_operations(front.width, front.below)).sum()
    }

    /// The cells that a factor keeps.
    pub fn panel_cells(&self) -> usize {
        self.top.panels.end
    }

    /// The cells that a factorisation borrows.
    pub fn borrowed_cells(&self) -> usize {
        self.top.handed.end + self.subtrees.iter().chain([&self.top]).flat_map(|task| task.stack_cells).sum::<usize>()
    }

    #[inline]
    pub(super) fn children(&self, front: usize) -> &[u32] {
        &self.children[front]
    }

    #[inline]
    pub(super) fn rows_in_parent(&self, front: usize) -> &[u32] {
        &self.rows_in_parent[self.below.start(front)..self.below.start(front + 1)]
    }
}
