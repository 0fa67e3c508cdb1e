//! The fronts of a factorisation: which columns are eliminated together, and which rows lie below them.

use counterplan_model::Lists;

use super::ordering::{NO_PARENT, Tree};

#[derive(Debug, Clone, Copy, Default)]
pub struct Front {
    /// It eliminates `width` positions from `first` on, and has `below` more rows.
    pub first: usize,
    pub width: usize,
    pub below: usize,
    /// Only border rows lie below a root.
    pub is_root: bool,
    pub(super) odd_depth: bool,
    /// Where its panel starts among all panels, and its update on its stack.
    pub(super) panel: usize,
    pub(super) update: usize,
}

impl Front {
    pub fn height(&self) -> usize {
        self.width + self.below
    }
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
    stack_cells: [usize; 2],
}

/// The time that a front takes in a round, in nanoseconds on a processor of 2020. Only the ratios matter much.
fn cost(width: usize, below: usize) -> f64 {
    const PER_FRONT: f64 = 100.0;
    const PER_OPERATION: f64 = 0.05;
    /// A cell of L is cleared, scaled, and read by each solve.
    const PER_PANEL_CELL: f64 = 5.0;
    /// A cell of an update is written, and then added to its parent.
    const PER_UPDATE_CELL: f64 = 1.5;
    let (width, below) = (width as f64, below as f64);
    let operations = width * (width * width / 3.0 + width * below + below * below);
    PER_FRONT
        + PER_OPERATION * operations
        + PER_PANEL_CELL * width * (width / 2.0 + below)
        + PER_UPDATE_CELL * below * below / 2.0
}

impl Structure {
    /// `graph` has a symmetric list of neighbours for each node to be eliminated. The `border` nodes follow
    /// those in number, and have no lists. The `leading` nodes are eliminated before their neighbours.
    pub fn analyse(graph: &Lists, leading: usize, border: usize) -> Self {
        let tree = Tree::cheapest(graph, leading, border);
        let size = graph.len();
        let heads = merge_columns(&tree);
        let members = Lists::grouped(size, heads.iter().map(|&head| head as usize).zip(0..));
        // The roots are the children of one more node.
        let parent = |head: usize| heads.get(tree.parents[head] as usize).map_or(size, |&parent| parent as usize);
        let offspring = Lists::grouped(
            size + 1,
            (0..size).filter(|&column| heads[column] as usize == column).map(|head| (parent(head), head as u32)),
        );

        let mut structure = Self { positions: vec![0; size], ..Self::default() };
        let (mut order, mut finished) = (Vec::with_capacity(size), Vec::new());
        let mut path = vec![(size, 0)];
        while let Some((head, visited)) = path.pop() {
            if let Some(&child) = offspring[head].get(visited) {
                path.extend([(head, visited + 1), (child as usize, 0)]);
            } else if head < size {
                let (first, width, below) = (order.len(), members[head].len(), tree.counts[head] as usize);
                order.extend(members[head].iter().map(|&column| tree.order[column as usize]));
                structure.children.push(finished.drain(finished.len() - visited..));
                finished.push(structure.fronts.len() as u32);
                structure.fronts.push(Front {
                    first,
                    width,
                    below,
                    is_root: path.len() == 1,
                    odd_depth: path.len() % 2 == 1,
                    ..Front::default()
                });
            }
        }
        order.iter().zip(0..).for_each(|(&node, position)| structure.positions[node as usize] = position);
        structure.find_rows(graph, &order, border);
        structure.lay_out();
        structure
    }

    /// One front, for a matrix with hardly any zeros. Without rows to eliminate, there is none.
    pub fn dense(size: usize, border: usize) -> Self {
        let mut structure = Self { positions: (0..size as u32).collect(), ..Self::default() };
        if size > 0 {
            structure.fronts.push(Front { width: size, below: border, is_root: true, ..Front::default() });
            structure.children.push([]);
            structure.below.push(size as u32..(size + border) as u32);
        }
        structure.lay_out();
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

    fn lay_out(&mut self) {
        let (mut panel, mut tops) = (0, [0; 2]);
        for at in 0..self.fronts.len() {
            let front = &mut self.fronts[at];
            let stack = usize::from(front.odd_depth);
            (front.panel, front.update) = (panel, tops[stack]);
            panel += front.height() * front.width;
            let end = front.update + front.below * front.below;
            self.stack_cells[stack] = self.stack_cells[stack].max(end);
            self.front_of.extend(std::iter::repeat_n(at as u32, front.width));
            if !front.is_root {
                tops[stack] = end;
            }
            if let Some(&eldest) = self.children[at].first() {
                tops[1 - stack] = self.fronts[eldest as usize].update;
            }
        }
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

    /// The predicted time of one factorisation with its solves, on one core.
    pub fn seconds(&self) -> f64 {
        1e-9 * self.fronts.iter().map(|front| cost(front.width, front.below)).sum::<f64>()
    }

    /// The cells that a factor keeps.
    pub fn panel_cells(&self) -> usize {
        self.fronts.last().map_or(0, |front| front.panel + front.height() * front.width)
    }

    /// The cells that a factorisation borrows.
    pub fn stack_cells(&self) -> [usize; 2] {
        self.stack_cells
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
            if cost(widths[parent] + widths[child], below)
                <= cost(widths[parent], below) + cost(widths[child], tree.counts[child] as usize)
            {
                widths[parent] += widths[child];
                heads[child] = parent as u32;
            }
        }
    }
    (0..size).rev().for_each(|column| heads[column] = heads[heads[column] as usize]);
    heads
}
