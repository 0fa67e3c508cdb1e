//! The multifrontal L D L' factorisation of a quasi-definite matrix, which may stop short of a border.
//!
//! For `[[K, E'], [E, F]]` it factorises K and leaves the Schur complement `F - E K^-1 E'`. A sector does so
//! with its shares as the border, and the centre with no border. faer has no partial factorisation, so the
//! fronts are ours, and the dense kernels and the minimum-degree ordering are faer's.

mod dense;
#[allow(unsafe_code)]
mod dissection;
mod ordering;
mod structure;
#[cfg(test)]
mod tests;

use counterplan_model::tolerance::{PIVOT_FLOOR, PIVOT_LIFT};
use faer::Par;

pub use self::dense::add_products;
pub use self::structure::{Front, Structure};

/// For a row of normal equations with this diagonal: what to add to the diagonal, and its pivot's floor.
pub fn stabilised(diagonal: f64, regularisation: f64) -> (f64, f64) {
    (PIVOT_LIFT * diagonal + regularisation, PIVOT_FLOOR * diagonal)
}

/// Supplies the matrix front by front, and takes the Schur complement.
///
/// A front's rows are its own `width` positions, then [`Structure::below`]. Blocks are stored by column, and
/// only their lower triangles count.
pub trait Assembly {
    /// Sets the front's own columns to the matrix's entries there.
    fn fill_panel(&mut self, front: usize, panel: &mut [f64]);

    /// Adds any entries that are assigned to the front and lie in the square below its own columns.
    fn add_to_update(&mut self, _front: usize, _update: &mut [f64]) {}

    /// Takes a root's part of the Schur complement, on the border rows below it.
    fn take_complement(&mut self, _front: usize, _update: &[f64]) {}
}

/// Memory that factorisations on one thread can share.
#[derive(Default)]
pub struct Workspace {
    /// Updates that await their parents, on one stack for fronts at even depth and one for odd.
    stacks: [Vec<f64>; 2],
    scratch: Vec<f64>,
}

pub struct Factor {
    structure: Structure,
    /// Each front's columns of L, whose unit diagonal is not stored.
    panels: Vec<f64>,
    /// D by position, and 0 where a row was found to depend on those before it.
    pivots: Vec<f64>,
}

impl Factor {
    pub fn new(structure: Structure) -> Self {
        Self { panels: vec![0.0; structure.panel_cells()], pivots: vec![0.0; structure.eliminated()], structure }
    }

    pub fn structure(&self) -> &Structure {
        &self.structure
    }

    /// In the last factorisation. Their rows were taken to depend on those before them.
    pub fn failed_pivots(&self) -> usize {
        self.pivots.iter().filter(|&&pivot| pivot == 0.0).count()
    }

    /// All panels, for a caller that fills them ahead by [`Structure::cell`].
    pub fn panels_mut(&mut self) -> &mut [f64] {
        &mut self.panels
    }

    /// `floors` gives, by position, each pivot's sign and the size below which it counts as zero.
    pub fn factorise(
        &mut self,
        assembly: &mut impl Assembly,
        floors: &[f64],
        workspace: &mut Workspace,
        parallel: bool,
    ) {
        let par = if parallel { Par::rayon(0) } else { Par::Seq };
        let Workspace { stacks, scratch } = workspace;
        for (stack, cells) in stacks.iter_mut().zip(self.structure.stack_cells()) {
            stack.resize(stack.len().max(cells), 0.0);
        }
        let fronts = self.structure.fronts();
        for (at, front) in fronts.iter().enumerate() {
            let (width, below) = (front.width, front.below);
            let [even, odd] = stacks;
            let (own_stack, children_stack) = if front.odd_depth { (odd, &*even) } else { (even, &*odd) };
            let panel = &mut self.panels[front.panel..][..front.height() * width];
            let update = &mut own_stack[front.update..][..below * below];
            let children = self.structure.children(at).iter().map(|&child| {
                let rows = self.structure.rows_in_parent(child as usize);
                (
                    rows,
                    &children_stack[fronts[child as usize].update..][..rows.len() * rows.len()],
                    rows.partition_point(|&row| (row as usize) < width),
                )
            });

            assembly.fill_panel(at, panel);
            children
                .clone()
                .for_each(|(rows, child, split)| dense::extend_add(panel, front.height(), 0, child, rows, 0..split));
            let pivots = &mut self.pivots[front.first..][..width];
            dense::factorise_panel(panel, pivots, &floors[front.first..][..width], scratch, par);
            dense::write_update(update, panel, pivots, scratch, par);
            children.for_each(|(rows, child, split)| {
                dense::extend_add(update, below, width, child, rows, split..rows.len())
            });
            assembly.add_to_update(at, update);
            if front.is_root {
                assembly.take_complement(at, update);
            }
        }
    }

    /// The first half of a solve, on a vector by position. Its border part becomes the Schur complement's right side.
    pub fn forward_substitute(&self, vector: &mut [f64], workspace: &mut Workspace) {
        for (at, front) in self.structure.fronts().iter().enumerate() {
            let (below, panel) =
                (self.structure.below(at), &self.panels[front.panel..][..front.height() * front.width]);
            if front.width == 1 {
                let value = vector[front.first];
                below.iter().zip(&panel[1..]).for_each(|(&row, entry)| vector[row as usize] -= entry * value);
                continue;
            }
            let local = &mut workspace.scratch;
            local.clear();
            local.extend_from_slice(&vector[front.first..][..front.width]);
            local.resize(front.height(), 0.0);
            dense::forward(panel, local);
            vector[front.first..][..front.width].copy_from_slice(&local[..front.width]);
            below.iter().zip(&local[front.width..]).for_each(|(&row, change)| vector[row as usize] += change);
        }
        vector
            .iter_mut()
            .zip(&self.pivots)
            .for_each(|(value, &pivot)| *value = if pivot == 0.0 { 0.0 } else { *value / pivot });
    }

    /// The second half, once the border part of the vector has been replaced by the solution there.
    pub fn back_substitute(&self, vector: &mut [f64], workspace: &mut Workspace) {
        for (at, front) in self.structure.fronts().iter().enumerate().rev() {
            let (below, panel) =
                (self.structure.below(at), &self.panels[front.panel..][..front.height() * front.width]);
            if front.width == 1 {
                vector[front.first] -=
                    below.iter().zip(&panel[1..]).map(|(&row, entry)| entry * vector[row as usize]).sum::<f64>();
                continue;
            }
            let local = &mut workspace.scratch;
            local.clear();
            local.extend_from_slice(&vector[front.first..][..front.width]);
            local.extend(below.iter().map(|&row| vector[row as usize]));
            dense::backward(panel, local);
            vector[front.first..][..front.width].copy_from_slice(&local[..front.width]);
        }
    }
}
