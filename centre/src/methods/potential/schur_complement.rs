//! The Schur complement: the equations for the change in prices that are left when all below have eliminated their rows.
//!
//! With own rows B, shares A and weights D, each agent sends `S = A D A' - A D B' (B D B')^-1 B D A'`. Their sum is
//! assembled here, with a row for each [shared activity](super::ties) that makes it quasi-definite. The centre
//! factorises all of it. A branch eliminates only its own rows, and passes on the Schur complement of that sum on the
//! rows from above, its border.

use counterplan_barrier::NewtonSystem;
use counterplan_model::Lists;
use counterplan_model::cancel::{Cancel, Cancelled};
use counterplan_numerics::cancellable::clear;
use counterplan_numerics::cost::message_seconds;
use counterplan_numerics::factor::{Elimination, Factor, Structure, Workspace, stabilised};
use counterplan_shared::protocol::{Condensed, MESSAGE_LIMIT, Opened, groups, unpack};
use rayon::prelude::*;

use super::exchange::Exchange;

/// A matrix that is at least this full is taken as dense. Ordering it would cost more than it saves.
const DENSE_SHARE: f64 = 0.4;
/// An entry in transit is in the agent's message, the receive buffer and the decoded report, and has a cell here.
const BYTES_PER_SENT_ENTRY: f64 = 32.0;
const ABSENT: usize = usize::MAX;

/// The unknowns of a level's matrix, and the entries that no agent sends.
pub(super) struct Outline {
    /// So many of the first are eliminated before their neighbours.
    pub eliminated: Vec<usize>,
    leading: usize,
    pub border: Vec<usize>,
    /// Between two unknowns.
    pub entries: Vec<(usize, usize, f64)>,
    first_activity: usize,
}

impl Outline {
    /// Eliminates the constraints from `first_own` on, and the shared activities. An activity whose ties are gone comes
    /// first, as if it were multiplied out.
    pub fn new(exchange: &Exchange, first_own: usize, row_scales: &[f64]) -> Self {
        let (is_gone, first_activity, shared) = (exchange.eliminated_below(), exchange.constraints, &exchange.shared);
        let mut has_tie = vec![false; shared.columns.len()];
        for (&activity, &is_gone) in shared.of_ties.iter().rev().zip(is_gone.iter().rev()) {
            has_tie[activity as usize] |= !is_gone;
        }
        let (late, first): (Vec<usize>, Vec<usize>) =
            (first_activity..exchange.unknowns()).partition(|unknown| has_tie[unknown - first_activity]);
        let mut entries = Vec::new();
        for activity in 0..shared.columns.len() {
            let left = shared.entries.column(activity).filter(|&(row, _)| !is_gone[row]);
            entries.extend(left.map(|(row, value)| (row, first_activity + activity, value * row_scales[row])));
        }
        let (leading, constraints) = (first.len(), (first_own..first_activity).filter(|&row| !is_gone[row]));
        let eliminated = first.into_iter().chain(constraints).chain(late).collect();
        Self { eliminated, leading, border: Vec::new(), entries, first_activity }
    }
}

pub(super) struct SchurComplement {
    factor: Factor,
    workspace: Workspace,
    /// By position: its unknown. Those that are eliminated come first, and then the border.
    order: Vec<usize>,
    first_activity: usize,
    /// What it is predicted to take.
    pub bytes: f64,
    /// By agent, and last for the own block: its groups, and from the first factorisation on the cell of each entry.
    groups: Vec<Lists>,
    cells: Vec<Vec<usize>>,
    /// The outline's entries, by cell.
    fixed: Vec<(usize, f64)>,
    /// The square on the border, before and after the elimination.
    corner: Vec<f64>,
    /// By position: the right side on its way to the solution.
    values: Vec<f64>,
}

/// The place of each unknown in `order`.
fn places(order: &[usize]) -> Vec<usize> {
    let mut places = vec![ABSENT; order.iter().max().map_or(0, |last| last + 1)];
    order.iter().enumerate().for_each(|(place, &unknown)| places[unknown] = place);
    places
}

/// In the lower triangle of groups of these sizes, among so many unknowns.
fn most_entries(sizes: impl Iterator<Item = usize>, unknowns: usize) -> f64 {
    let triangle = |size: usize| size as f64 * (size as f64 + 1.0) / 2.0;
    triangle(unknowns).min(sizes.map(triangle).sum())
}

impl SchurComplement {
    /// `opened` is by agent. Fails, before it takes much memory, with the bytes that it would need.
    pub fn new(
        outline: Outline,
        exchange: &Exchange,
        opened: &[Opened],
        memory: f64,
        threads: usize,
        cancel: &Cancel,
    ) -> Result<Result<Self, f64>, Cancelled> {
        let most_sent = exchange.parties.iter().zip(opened).map(|(party, opened)| {
            most_entries(opened.group_sizes.iter().map(|&size| size as usize), party.unknowns.len())
        });
        let border = outline.border.len();
        let most_sent = most_sent.chain([most_entries([border].into_iter(), border)]);
        let for_messages = BYTES_PER_SENT_ENTRY * most_sent.clone().sum::<f64>();
        if for_messages > memory || most_sent.fold(0.0, f64::max) * 8.0 > MESSAGE_LIMIT as f64 {
            return Ok(Err(for_messages));
        }
        let groups = Vec::from_iter(opened.iter().map(groups).chain([exchange.own.forecast.groups.clone()]));
        let structure = match border {
            0 => analyse(&pattern(&outline, exchange, &groups), outline.leading, threads, cancel)?,
            // A branch eliminates its own rows as one dense block.
            _ => Structure::dense(outline.eliminated.len(), border, 1),
        };
        let bytes =
            for_messages + 8.0 * (structure.panel_cells() + structure.borrowed_cells() + border * border) as f64;
        Ok(if bytes > memory { Err(bytes) } else { Ok(Self::laid_out(structure, outline, groups, bytes)) })
    }

    fn laid_out(structure: Structure, outline: Outline, groups: Vec<Lists>, bytes: f64) -> Self {
        let (eliminated, border) = (outline.eliminated.len(), outline.border.len());
        let mut order = [vec![0; eliminated], outline.border].concat();
        outline.eliminated.iter().enumerate().for_each(|(node, &unknown)| order[structure.position(node)] = unknown);
        let positions = places(&order);
        let mut schur = Self {
            groups,
            bytes,
            cells: Vec::new(),
            fixed: Vec::new(),
            factor: Factor::new(structure),
            workspace: Workspace::default(),
            corner: vec![0.0; border * border],
            values: vec![0.0; order.len()],
            first_activity: outline.first_activity,
            order,
        };
        schur.fixed =
            outline.entries.iter().map(|&(a, b, value)| (schur.cell(positions[a], positions[b]), value)).collect();
        schur
    }

    /// Of the entry between two positions: among the factor's panels, or after them in the corner.
    #[inline]
    fn cell(&self, a: usize, b: usize) -> usize {
        let (structure, eliminated) = (self.factor.structure(), self.factor.structure().eliminated());
        match a.min(b).checked_sub(eliminated) {
            _ if a.max(b) == ABSENT => ABSENT,
            None => structure.cell(a, b),
            Some(column) => structure.panel_cells() + column * (self.order.len() - eliminated) + a.max(b) - eliminated,
        }
    }

    /// The own block has entries in the ties that agents eliminate, which are absent here.
    fn cells_of(&self, groups: &Lists, unknowns: &[u32], positions: &[usize]) -> Vec<usize> {
        let position = |&unknown: &u32| positions.get(unknown as usize).copied().unwrap_or(ABSENT);
        let positions: Vec<usize> = unknowns.iter().map(position).collect();
        let pattern = groups.lower_triangle(positions.len());
        let mut cells = Vec::with_capacity(pattern.items().len());
        for (rows, &column) in pattern.iter().zip(&positions) {
            cells.extend(rows.iter().map(|&row| self.cell(positions[row as usize], column)));
        }
        cells
    }

    /// Predicted for a round, with the agents' messages.
    pub fn seconds(&self) -> f64 {
        let sent = self.groups.iter().map(|groups| most_entries(groups.iter().map(<[u32]>::len), self.order.len()));
        self.factor.structure().seconds() + message_seconds(sent.sum())
    }

    pub fn rows(&self) -> usize {
        self.order.len()
    }

    /// In the last factorisation.
    pub fn failed_pivots(&self) -> u64 {
        self.factor.failed_pivots() as u64
    }

    /// Adds up the own block's matrix and the agents' `parts`, and eliminates. `diagonal` is the sum of theirs, by
    /// unknown. Fails with the agent whose matrix does not fit its groups.
    pub fn factorise(
        &mut self,
        exchange: &Exchange,
        parts: &[Condensed],
        diagonal: &[f64],
        regularisation: f64,
        cancel: &Cancel,
    ) -> Result<Result<(), usize>, Cancelled> {
        if self.cells.is_empty() {
            let (positions, unknowns) = (places(&self.order), unknowns_of_blocks(exchange));
            let blocks = self.groups.par_iter().zip(&unknowns);
            self.cells = blocks.map(|(groups, unknowns)| self.cells_of(groups, unknowns, &positions)).collect();
        }
        let structure = self.factor.structure();
        let lift = |(position, &unknown): (usize, &usize)| {
            let (lift, floor) = match unknown < self.first_activity {
                true => stabilised(diagonal[unknown], regularisation),
                false => (-diagonal[unknown], -f64::MIN_POSITIVE),
            };
            ((structure.cell(position, position), lift), floor)
        };
        let (lifts, floors): (Vec<_>, Vec<f64>) =
            self.order[..structure.eliminated()].iter().enumerate().map(lift).unzip();
        let (panels, corner) = (self.factor.panels_mut(), &mut self.corner);
        clear(panels, cancel)?;
        corner.fill(0.0);
        let mut add = |(cell, value): (usize, f64)| match cell.checked_sub(panels.len()) {
            None => panels[cell] += value,
            Some(cell) => corner.get_mut(cell).into_iter().for_each(|entry| *entry += value),
        };
        for (agent, (part, cells)) in parts.iter().zip(&self.cells).enumerate() {
            if part.matrix.len() != size_of::<f64>() * cells.len() {
                return Ok(Err(agent));
            }
            cells.iter().copied().zip(unpack(&part.matrix)).for_each(&mut add);
        }
        self.cells[parts.len()].iter().copied().zip(exchange.own.schur_complement().iter().copied()).for_each(&mut add);
        self.fixed.iter().copied().chain(lifts).for_each(add);
        self.factor.factorise(&(), &floors, &mut self.workspace, cancel, |_, update| {
            corner.iter_mut().zip(update).for_each(|(entry, change)| *entry += change);
        })?;
        Ok(Ok(()))
    }

    /// The lower triangle of what the elimination has left on the border, by column.
    pub fn on_border(&self) -> Vec<f64> {
        let border = self.order.len() - self.factor.structure().eliminated();
        (0..border).flat_map(|column| &self.corner[column * border..][column..border]).copied().collect()
    }

    /// The first half of a solve, for a right side by unknown. Returns the right side on the border.
    pub fn forward_substitute(&mut self, right_side: &[f64]) -> &[f64] {
        self.values.iter_mut().zip(&self.order).for_each(|(value, &unknown)| *value = right_side[unknown]);
        self.factor.forward_substitute(&mut self.values, &mut self.workspace);
        &self.values[self.factor.structure().eliminated()..]
    }

    /// The second half, given the solution on the border. Writes its part of the `solution`, by unknown.
    pub fn back_substitute(&mut self, on_border: &[f64], solution: &mut [f64]) {
        self.values[self.factor.structure().eliminated()..].copy_from_slice(on_border);
        self.factor.back_substitute(&mut self.values, &mut self.workspace);
        self.values.iter().zip(&self.order).for_each(|(&value, &unknown)| solution[unknown] = value);
    }
}

/// By agent, and last for the own block.
fn unknowns_of_blocks(exchange: &Exchange) -> Vec<Vec<u32>> {
    exchange
        .parties
        .iter()
        .map(|party| party.unknowns.clone())
        .chain([(0..exchange.unknowns() as u32).collect()])
        .collect()
}

/// The lower triangle of the matrix, among the unknowns that are eliminated.
fn pattern(outline: &Outline, exchange: &Exchange, groups: &[Lists]) -> Lists {
    let (nodes, mut cliques, mut clique) = (places(&outline.eliminated), Lists::default(), Vec::new());
    for (groups, unknowns) in groups.iter().zip(unknowns_of_blocks(exchange)) {
        for group in groups.iter() {
            let all = group.iter().map(|&own| nodes.get(unknowns[own as usize] as usize).unwrap_or(&ABSENT));
            clique.extend(all.filter(|&&node| node != ABSENT).map(|&node| node as u32));
            clique.sort_unstable();
            cliques.push(clique.drain(..));
        }
    }
    for &(a, b, _) in &outline.entries {
        cliques.push([nodes[a].min(nodes[b]) as u32, nodes[a].max(nodes[b]) as u32]);
    }
    cliques.lower_triangle(outline.eliminated.len())
}

fn analyse(lower: &Lists, leading: usize, threads: usize, cancel: &Cancel) -> Result<Structure, Cancelled> {
    let size = lower.len();
    if lower.items().len() as f64 >= DENSE_SHARE * (size * size / 2) as f64 {
        return Ok(Structure::dense(size, 0, threads));
    }
    let upper = lower.transposed(size);
    let graph = (0..size)
        .map(|node| upper[node].iter().chain(&lower[node]).copied().filter(move |&other| other as usize != node));
    Structure::analyse(&graph.collect(), Elimination { leading, threads, ..Elimination::default() }, cancel)
}
