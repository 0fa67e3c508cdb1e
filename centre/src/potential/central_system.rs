//! The centre's equations for the change in prices: the sum of the agents' matrices, factorised on all cores.

use counterplan_shared::Lists;
use counterplan_shared::factor::{Assembly, Factor, Structure, Workspace, stabilised};
use counterplan_shared::protocol::{Condensed, Opened, groups, unpack};
use rayon::prelude::*;

/// A matrix that is at least this full is taken as dense. Ordering it would cost more than it saves.
const DENSE_SHARE: f64 = 0.4;
/// An entry in transit is in the agent's message, the receive buffer and the decoded report, and has a cell here.
const BYTES_PER_SENT_ENTRY: f64 = 32.0;

pub(super) struct CentralSystem {
    factor: Factor,
    workspace: Workspace,
    /// For each agent, the factor's cell of each entry that it sends.
    cells: Vec<Vec<usize>>,
}

/// The panels are filled before the factorisation starts.
struct Filled;

impl Assembly for Filled {
    fn fill_panel(&mut self, _: usize, _: &mut [f64]) {}
}

impl CentralSystem {
    /// `joint_rows` and `opened` are by agent. Fails, before it takes much, with the bytes that it would need.
    pub fn new(size: usize, joint_rows: &[Vec<u32>], opened: &[Opened], memory: f64) -> Result<Self, f64> {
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
        let cells_of = |(groups, rows): (&Lists, &Vec<u32>)| {
            let positions: Vec<usize> = rows.iter().map(|&row| structure.position(row as usize)).collect();
            let pattern = groups.lower_triangle(rows.len());
            let mut cells = Vec::with_capacity(pattern.items().len());
            for (rows, &column) in pattern.iter().zip(&positions) {
                cells.extend(rows.iter().map(|&row| structure.cell(positions[row as usize], column)));
            }
            cells
        };
        let cells = groups.par_iter().zip(joint_rows).map(cells_of).collect();
        Ok(Self { factor: Factor::new(structure), workspace: Workspace::default(), cells })
    }

    pub fn seconds(&self) -> f64 {
        self.factor.structure().seconds()
    }

    pub fn failed_pivots(&self) -> u64 {
        self.factor.failed_pivots() as u64
    }

    /// Fails with the agent whose matrix does not fit its groups.
    pub fn factorise(
        &mut self,
        joint_rows: &[Vec<u32>],
        parts: &[Condensed],
        regularisation: f64,
    ) -> Result<(), usize> {
        let mut diagonal = vec![0.0; self.factor.structure().eliminated()];
        self.factor.panels_mut().fill(0.0);
        for (agent, ((part, cells), rows)) in parts.iter().zip(&self.cells).zip(joint_rows).enumerate() {
            if part.matrix.len() != size_of::<f64>() * cells.len() || part.diagonal.len() != rows.len() {
                return Err(agent);
            }
            let panels = self.factor.panels_mut();
            cells.iter().zip(unpack(&part.matrix)).for_each(|(&cell, value)| panels[cell] += value);
            rows.iter()
                .zip(&part.diagonal)
                .for_each(|(&row, value)| diagonal[self.factor.structure().position(row as usize)] += value);
        }
        let (lifts, floors): (Vec<f64>, Vec<f64>) =
            diagonal.into_iter().map(|size| stabilised(size, regularisation)).unzip();
        for (position, lift) in lifts.into_iter().enumerate() {
            let cell = self.factor.structure().cell(position, position);
            self.factor.panels_mut()[cell] += lift;
        }
        self.factor.factorise(&mut Filled, &floors, &mut self.workspace, true);
        Ok(())
    }

    pub fn solve(&mut self, right_side: &[f64]) -> Vec<f64> {
        let position = |row| self.factor.structure().position(row);
        let mut vector = vec![0.0; right_side.len()];
        right_side.iter().enumerate().for_each(|(row, &value)| vector[position(row)] = value);
        self.factor.condense(&mut vector, &mut self.workspace);
        self.factor.expand(&mut vector, &mut self.workspace);
        (0..vector.len()).map(|row| vector[position(row)]).collect()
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
