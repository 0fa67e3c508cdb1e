//! The Schur complement: the equations for the change in prices that are left when all below have eliminated their rows.
//!
//! With own rows B, shares A and weights D, each agent sends `S = A D A' - A D B' (B D B')^-1 B D A'`. Their sum is
//! assembled here. The centre factorises all of it. A branch eliminates only its own rows, and passes on the Schur
//! complement of that sum on the rows from above, its border.

use std::ops::Range;

use counterplan_model::Lists;
use counterplan_numerics::factor::{Assembly, Factor, Structure, Workspace, stabilised};
use counterplan_shared::protocol::{Condensed, Opened, groups, unpack};
use rayon::prelude::*;

/// A matrix that is at least this full is taken as dense. Ordering it would cost more than it saves.
const DENSE_SHARE: f64 = 0.4;
/// An entry in transit is in the agent's message, the receive buffer and the decoded report, and has a cell here.
const BYTES_PER_SENT_ENTRY: f64 = 32.0;

pub(super) struct SchurComplement {
    factor: Factor,
    workspace: Workspace,
    /// By position: its constraint. The rows that are eliminated come first, and then the border.
    constraints: Vec<usize>,
    /// For each agent, the cell of each entry that it sends: among the factor's panels, or after them in the corner.
    cells: Vec<Vec<usize>>,
    corner: Corner,
    /// By position: the right side on its way to the solution.
    unknowns: Vec<f64>,
    uses_all_cores: bool,
}

/// The square on the border, before and after the elimination. The panels are filled before that starts.
struct Corner(Vec<f64>);

impl Assembly for Corner {
    fn fill_panel(&mut self, _: usize, _: &mut [f64]) {}

    fn take_complement(&mut self, _: usize, update: &[f64]) {
        self.0.iter_mut().zip(update).for_each(|(entry, change)| *entry += change);
    }
}

impl SchurComplement {
    /// `joint_rows` and `opened` are by agent. Fails, before it takes much, with the bytes that it would need.
    pub fn of_centre(size: usize, joint_rows: &[Vec<u32>], opened: &[Opened], memory: f64) -> Result<Self, f64> {
        let triangle = |size: usize| size as f64 * (size as f64 + 1.0) / 2.0;
        let most_sent = joint_rows.iter().zip(opened).map(|(rows, opened)| {
            triangle(rows.len()).min(opened.group_sizes.iter().map(|&size| triangle(size as usize)).sum())
        });
        let for_messages = BYTES_PER_SENT_ENTRY * most_sent.clone().sum::<f64>();
        if for_messages > memory
            || most_sent.fold(0.0, f64::max) * 8.0 > counterplan_shared::protocol::MESSAGE_LIMIT as f64
        {
            return Err(for_messages);
        }
        let groups: Vec<Lists> = opened.iter().map(groups).collect();
        let central_groups = groups
            .iter()
            .zip(joint_rows)
            .flat_map(|(groups, rows)| groups.iter().map(|group| group.iter().map(|&row| rows[row as usize])));
        let structure = analyse(&central_groups.collect::<Lists>().lower_triangle(size));
        let needed =
            for_messages + 8.0 * (structure.panel_cells() + structure.stack_cells().iter().sum::<usize>()) as f64;
        if needed > memory {
            return Err(needed);
        }
        let mut constraints = vec![0; size];
        (0..size).for_each(|row| constraints[structure.position(row)] = row);
        Ok(Self { uses_all_cores: true, ..Self::laid_out(structure, constraints, joint_rows, &groups) })
    }

    /// Its `own` constraints are eliminated as one dense block.
    pub fn of_branch(own: Range<usize>, border: &[u32], joint_rows: &[Vec<u32>], opened: &[Opened]) -> Self {
        let structure = Structure::dense(own.len(), border.len());
        let constraints = own.chain(border.iter().map(|&row| row as usize)).collect();
        Self::laid_out(structure, constraints, joint_rows, &Vec::from_iter(opened.iter().map(groups)))
    }

    fn laid_out(structure: Structure, constraints: Vec<usize>, joint_rows: &[Vec<u32>], groups: &[Lists]) -> Self {
        let (eliminated, border) = (structure.eliminated(), constraints.len() - structure.eliminated());
        let mut positions = vec![0; constraints.iter().max().map_or(0, |last| last + 1)];
        constraints.iter().enumerate().for_each(|(position, &row)| positions[row] = position);
        let cell = |a: usize, b: usize| match a.min(b).checked_sub(eliminated) {
            None => structure.cell(a, b),
            Some(column) => structure.panel_cells() + column * border + a.max(b) - eliminated,
        };
        let cells_of = |(groups, rows): (&Lists, &Vec<u32>)| {
            let positions: Vec<usize> = rows.iter().map(|&row| positions[row as usize]).collect();
            let pattern = groups.lower_triangle(rows.len());
            let mut cells = Vec::with_capacity(pattern.items().len());
            for (rows, &column) in pattern.iter().zip(&positions) {
                cells.extend(rows.iter().map(|&row| cell(positions[row as usize], column)));
            }
            cells
        };
        Self {
            cells: groups.par_iter().zip(joint_rows).map(cells_of).collect(),
            factor: Factor::new(structure),
            workspace: Workspace::default(),
            corner: Corner(vec![0.0; border * border]),
            unknowns: vec![0.0; constraints.len()],
            constraints,
            uses_all_cores: false,
        }
    }

    pub fn seconds(&self) -> f64 {
        self.factor.structure().seconds()
    }

    /// In the last factorisation, here and in the agents' `parts`.
    pub fn failed_pivots(&self, parts: &[Condensed]) -> u64 {
        parts.iter().fold(self.factor.failed_pivots() as u64, |sum, part| sum.saturating_add(part.failed_pivots))
    }

    /// Adds up the agents' `parts`, and eliminates. `diagonal` is the sum of theirs, by constraint. Fails with the agent
    /// whose matrix does not fit its groups.
    pub fn factorise(&mut self, parts: &[Condensed], diagonal: &[f64], regularisation: f64) -> Result<(), usize> {
        let (panels, corner) = (self.factor.panels_mut(), &mut self.corner.0);
        panels.fill(0.0);
        corner.fill(0.0);
        for (agent, (part, cells)) in parts.iter().zip(&self.cells).enumerate() {
            if part.matrix.len() != size_of::<f64>() * cells.len() {
                return Err(agent);
            }
            for (&cell, value) in cells.iter().zip(unpack(&part.matrix)) {
                match cell.checked_sub(panels.len()) {
                    None => panels[cell] += value,
                    Some(cell) => corner[cell] += value,
                }
            }
        }
        let eliminated = &self.constraints[..self.factor.structure().eliminated()];
        let (lifts, floors): (Vec<f64>, Vec<f64>) =
            eliminated.iter().map(|&row| stabilised(diagonal[row], regularisation)).unzip();
        for (position, lift) in lifts.into_iter().enumerate() {
            let cell = self.factor.structure().cell(position, position);
            self.factor.panels_mut()[cell] += lift;
        }
        self.factor.factorise(&mut self.corner, &floors, &mut self.workspace, self.uses_all_cores);
        Ok(())
    }

    /// The lower triangle of what the elimination has left on the border, by column.
    pub fn on_border(&self) -> Vec<f64> {
        let border = self.constraints.len() - self.factor.structure().eliminated();
        (0..border).flat_map(|column| &self.corner.0[column * border..][column..border]).copied().collect()
    }

    /// The first half of a solve, for a right side by constraint. Returns the right side on the border.
    pub fn forward_substitute(&mut self, right_side: &[f64]) -> &[f64] {
        self.unknowns.iter_mut().zip(&self.constraints).for_each(|(unknown, &row)| *unknown = right_side[row]);
        self.factor.forward_substitute(&mut self.unknowns, &mut self.workspace);
        &self.unknowns[self.factor.structure().eliminated()..]
    }

    /// The second half, given the solution on the border. Writes the whole `solution`, by constraint.
    pub fn back_substitute(&mut self, on_border: &[f64], solution: &mut [f64]) {
        self.unknowns[self.factor.structure().eliminated()..].copy_from_slice(on_border);
        self.factor.back_substitute(&mut self.unknowns, &mut self.workspace);
        self.unknowns.iter().zip(&self.constraints).for_each(|(&unknown, &row)| solution[row] = unknown);
    }
}

fn analyse(lower: &Lists) -> Structure {
    let size = lower.len();
    if lower.items().len() as f64 >= DENSE_SHARE * (size * size / 2) as f64 {
        return Structure::dense(size, 0);
    }
    let upper = lower.transposed(size);
    let graph = (0..size)
        .map(|node| upper[node].iter().chain(&lower[node]).copied().filter(move |&other| other as usize != node));
    Structure::analyse(&graph.collect(), 0, 0)
}
