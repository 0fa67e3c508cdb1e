//! The multifrontal L D L' factorisation of a quasi-definite matrix, which may stop short of a border.
//!
//! For `[[K, E'], [E, F]]` it factorises K and leaves the Schur complement `F - E K^-1 E'`. A sector does so
//! with its shares as the border, and the centre with no border. faer has no partial factorisation, so the
//! fronts are ours, and the dense kernels and the minimum-degree ordering are faer's.
//!
//! On several threads, subtrees are factorised and solved side by side, and the large fronts above them share their
//! dense products. No sum depends on which thread did what.

mod complement;
mod dense;
#[allow(unsafe_code)]
mod dissection;
mod ordering;
mod solves;
mod structure;
mod supernodes;
#[cfg(test)]
mod tests;

use std::sync::OnceLock;

use counterplan_model::cancel::{Cancel, Cancelled};
use counterplan_model::tolerance::{PIVOT_FLOOR, PIVOT_LIFT};
use faer::Par;
use rayon::prelude::*;

pub use self::complement::LEFT_OUT;
pub use self::dense::add_products;
pub use self::ordering::Elimination;
use self::solves::Sweep;
use self::structure::Task;
pub use self::structure::{Front, Structure};
use crate::cancellable::clear;
use crate::parallel::cut;

/// Fronts up to this height are over in no time, so the token is checked only once for so many of them.
const SMALL_FRONT: usize = 64;

/// For a row of normal equations with this diagonal: what to add to the diagonal, and its pivot's floor.
pub fn stabilised(diagonal: f64, regularisation: f64) -> (f64, f64) {
    (PIVOT_LIFT * diagonal + regularisation, PIVOT_FLOOR * diagonal)
}

/// Supplies the matrix front by front.
///
/// A front's rows are its own `width` positions, then [`Structure::below`]. Blocks are stored by column, and
/// only their lower triangles count.
pub trait Assembly: Sync {
    /// Whether the panels hold the matrix already. If not, each is cleared and then filled.
    const IS_FILLED: bool = false;

    /// Adds the matrix's entries to the front's own columns.
    fn fill_panel(&self, front: usize, panel: &mut [f64]);

    /// Adds any entries that are assigned to the front and lie in the square below its own columns.
    fn add_to_update(&self, _front: usize, _update: &mut [f64]) {}

    /// If not, the Schur complement is not formed. The factor can still give parts of it.
    fn wants_complement(&self) -> bool {
        true
    }
}

/// For panels that have been filled ahead.
impl Assembly for () {
    const IS_FILLED: bool = true;

    fn fill_panel(&self, _: usize, _: &mut [f64]) {}
}

/// Memory that factorisations can share, one after the other.
#[derive(Default)]
pub struct Workspace {
    /// For each subtree's task, and then for the top.
    benches: Vec<Bench>,
    /// The updates of the subtrees' heads.
    handed: Vec<f64>,
}

/// A task's own memory.
#[derive(Default)]
struct Bench {
    /// Updates that await their parents, on one stack for fronts at even depth and one for odd.
    stacks: [Vec<f64>; 2],
    scratch: Vec<f64>,
    /// In a forward substitution: its changes to the rows of the top and the border.
    changes: Vec<f64>,
}

fn at_least(cells: &mut Vec<f64>, length: usize) -> &mut [f64] {
    if cells.len() < length {
        *cells = vec![0.0; length];
    }
    &mut cells[..length]
}

impl Workspace {
    /// The subtrees' benches, the top's, and the handed updates.
    fn parts(&mut self, structure: &Structure) -> (&mut [Bench], &mut Bench, &mut Vec<f64>) {
        let subtrees = structure.subtrees.len();
        self.benches.resize_with(self.benches.len().max(subtrees + 1), Bench::default);
        let (benches, rest) = self.benches.split_at_mut(subtrees);
        (benches, &mut rest[0], &mut self.handed)
    }
}

/// The longest first, each on the next thread that is free.
fn side_by_side<P: Send>(tasks: &[Task], parts: impl Iterator<Item = P>, work: impl Fn(&Task, P) + Sync) {
    if !tasks.is_empty() {
        let mut jobs: Vec<(&Task, P)> = tasks.iter().zip(parts).collect();
        jobs.sort_by(|a, b| b.0.seconds.total_cmp(&a.0.seconds));
        jobs.into_iter().par_bridge().for_each(|(task, part)| work(task, part));
    }
}

pub struct Factor {
    structure: Structure,
    /// Each front's columns of L, whose unit diagonal is not stored.
    panels: Vec<f64>,
    /// D by position, and 0 where a row was found to depend on those before it.
    pivots: Vec<f64>,
}

/// What all fronts of one factorisation go by.
struct Factorisation<'a, A> {
    structure: &'a Structure,
    assembly: &'a A,
    floors: &'a [f64],
    cancel: &'a Cancel,
}

impl Factor {
    pub fn new(structure: Structure) -> Self {
        Self { panels: Vec::new(), pivots: vec![0.0; structure.eliminated()], structure }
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
        at_least(&mut self.panels, self.structure.panel_cells())
    }

    /// `floors` gives, by position, each pivot's sign and the size below which it counts as zero. `take_complement`
    /// gets each root with its part of the Schur complement, on the border rows below it.
    pub fn factorise(
        &mut self,
        assembly: &impl Assembly,
        floors: &[f64],
        workspace: &mut Workspace,
        cancel: &Cancel,
        mut take_complement: impl FnMut(usize, &[f64]),
    ) -> Result<(), Cancelled> {
        let Structure { subtrees, top, threads, .. } = &self.structure;
        let ((benches, bench, handed), work) =
            (workspace.parts(&self.structure), Factorisation { structure: &self.structure, assembly, floors, cancel });
        let (panels, top_panels) = at_least(&mut self.panels, top.panels.end).split_at_mut(top.panels.start);
        let ((pivots, top_pivots), handed) =
            (self.pivots.split_at_mut(top.positions.start), at_least(handed, top.handed.end));
        let parts = cut(panels, subtrees.iter().map(|task| task.panels.len()))
            .zip(cut(pivots, subtrees.iter().map(|task| task.positions.len())))
            .zip(cut(handed, subtrees.iter().map(|task| task.handed.len())))
            .zip(benches);
        let cancelled = OnceLock::new();
        side_by_side(subtrees, parts, |task, (((panels, pivots), handed), bench)| {
            if let Err(cause) = work.eliminate(task, [panels, pivots, handed], bench, Par::Seq, |_, _| ()) {
                cancelled.get_or_init(|| cause);
            }
        });
        cancelled.into_inner().map_or(Ok(()), Err)?;
        let heads = self.structure.fronts()[..top.fronts.start].iter().enumerate();
        for (at, front) in heads.filter(|(_, front)| front.is_root && assembly.wants_complement()) {
            take_complement(at, &handed[front.update..][..front.below * front.below]);
        }
        let par = if *threads > 1 { Par::rayon(*threads) } else { Par::Seq };
        work.eliminate(top, [top_panels, top_pivots, handed], bench, par, take_complement)
    }

    /// The first half of a solve, on a vector by position. Its border part becomes the Schur complement's right side.
    pub fn forward_substitute(&self, vector: &mut [f64], workspace: &mut Workspace) {
        self.forward(vector, false, workspace);
    }

    /// The second half, once the border part of the vector has been replaced by the solution there.
    pub fn back_substitute(&self, vector: &mut [f64], workspace: &mut Workspace) {
        self.backward(vector, false, workspace);
    }

    /// A whole solve with K alone, for a vector without the border.
    pub fn solve_inside(&self, vector: &mut [f64], workspace: &mut Workspace) {
        self.forward(vector, true, workspace);
        self.backward(vector, true, workspace);
    }

    fn forward(&self, vector: &mut [f64], skips_border: bool, workspace: &mut Workspace) {
        let (Structure { subtrees, top, .. }, (benches, bench, _)) =
            (&self.structure, workspace.parts(&self.structure));
        let (below, above) = vector.split_at_mut(top.positions.start);
        let parts = cut(below, subtrees.iter().map(|task| task.positions.len())).zip(benches.iter_mut());
        side_by_side(subtrees, parts, |task, (own, Bench { scratch, changes, .. })| {
            changes.clear();
            changes.resize(above.len(), 0.0);
            pulp::Arch::new().dispatch(self.sweep(task, own, &mut changes[..], skips_border, scratch));
        });
        for Bench { changes, .. } in benches {
            above.iter_mut().zip(changes).for_each(|(value, change)| *value += *change);
        }
        pulp::Arch::new().dispatch(self.sweep(top, above, &mut [][..], skips_border, &mut bench.scratch));
    }

    fn backward(&self, vector: &mut [f64], skips_border: bool, workspace: &mut Workspace) {
        let (Structure { subtrees, top, .. }, (benches, bench, _)) =
            (&self.structure, workspace.parts(&self.structure));
        let (below, above) = vector.split_at_mut(top.positions.start);
        pulp::Arch::new().dispatch(self.sweep(top, above, &[][..], skips_border, &mut bench.scratch));
        let parts = cut(below, subtrees.iter().map(|task| task.positions.len())).zip(benches);
        side_by_side(subtrees, parts, |task, (own, bench)| {
            pulp::Arch::new().dispatch(self.sweep(task, own, &*above, skips_border, &mut bench.scratch));
        });
    }

    fn sweep<'a, B>(
        &'a self,
        task: &'a Task,
        own: &'a mut [f64],
        beyond: B,
        skips_border: bool,
        scratch: &'a mut Vec<f64>,
    ) -> Sweep<'a, B> {
        let Self { structure, panels, pivots } = self;
        Sweep { structure, task, panels, pivots, own, beyond, skips_border, local: at_least(scratch, task.tallest) }
    }
}

impl<A: Assembly> Factorisation<'_, A> {
    /// The panels and the pivots are the task's own. So are the handed updates, but the top has all of them.
    fn eliminate(
        &self,
        task: &Task,
        [panels, pivots, handed]: [&mut [f64]; 3],
        Bench { stacks: [even, odd], scratch, .. }: &mut Bench,
        par: Par,
        mut take_complement: impl FnMut(usize, &[f64]),
    ) -> Result<(), Cancelled> {
        let (even, odd) = (at_least(even, task.stack_cells[0]), at_least(odd, task.stack_cells[1]));
        let (fronts, is_whole) = (self.structure.fronts(), self.assembly.wants_complement());
        let formed = |front: &Front| if is_whole { front.below } else { front.inner as usize };
        for at in task.fronts.clone() {
            let front = &fronts[at];
            if front.height() > SMALL_FRONT || at.is_multiple_of(SMALL_FRONT) {
                self.cancel.check()?;
            }
            let (width, below) = (front.width, front.below);
            let panel = &mut panels[front.panel - task.panels.start..][..front.height() * width];
            let (update, stacked, handed): (_, &[f64], &[f64]) = match front.stack {
                None => (&mut handed[front.update - task.handed.start..], even, &[]),
                Some(false) => (&mut even[front.update..], odd, handed),
                Some(true) => (&mut odd[front.update..], even, handed),
            };
            let update = &mut update[..below * below];
            let children = self.structure.children(at).iter().map(|&child| {
                let (rows, child) = (self.structure.rows_in_parent(child as usize), &fronts[child as usize]);
                let cells = if child.stack.is_some() { stacked } else { handed };
                (rows, &cells[child.update..], rows.partition_point(|&row| (row as usize) < width)..formed(child))
            });

            if !A::IS_FILLED {
                clear(panel, self.cancel)?;
            }
            self.assembly.fill_panel(at, panel);
            for (rows, child, beyond) in children.clone() {
                dense::extend_add(panel, front.height(), 0, child, rows, 0..beyond.start);
            }
            let pivots = &mut pivots[front.first - task.positions.start..][..width];
            dense::factorise_panel(panel, pivots, &self.floors[front.first..][..width], scratch, (par, self.cancel))?;
            dense::write_update(update, (panel, width), pivots, formed(front), scratch, (par, self.cancel))?;
            for (rows, child, beyond) in children {
                dense::extend_add(update, below, width, child, rows, beyond);
            }
            self.assembly.add_to_update(at, update);
            if front.is_root && is_whole {
                take_complement(at, update);
            }
        }
        Ok(())
    }
}
