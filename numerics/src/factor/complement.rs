//! What a factor tells of `E K^-1 E'`, its part of the Schur complement, without forming all of it.

use counterplan_model::cancel::{Cancel, Cancelled};
use faer::Par;

use super::{Factor, Workspace, dense};

/// For a border row that is not wanted.
pub const LEFT_OUT: u32 = u32::MAX;

impl Factor {
    /// For each front that reaches the border: those rows, counted from the border's first; each of its columns' entries
    /// there; and their pivots.
    fn on_border(
        &self,
    ) -> impl Iterator<Item = (impl Iterator<Item = usize> + Clone, impl Iterator<Item = (&[f64], f64)>)> {
        let first = self.structure.eliminated();
        self.structure.fronts().iter().enumerate().filter(|(_, front)| (front.inner as usize) < front.below).map(
            move |(at, front)| {
                let rows =
                    self.structure.below(at)[front.inner as usize..].iter().map(move |&row| row as usize - first);
                let columns = self.panels[front.panel..][..front.height() * front.width].chunks_exact(front.height());
                let columns = columns.map(|column| &column[front.width + front.inner as usize..]);
                (rows, columns.zip(self.pivots[front.first..].iter().copied()))
            },
        )
    }

    pub fn subtract_diagonal(&self, diagonal: &mut [f64]) {
        for (rows, columns) in self.on_border() {
            for (entries, pivot) in columns {
                rows.clone().zip(entries).for_each(|(row, entry)| diagonal[row] -= pivot * entry * entry);
            }
        }
    }

    /// From the lower triangle of a square `block`. `places` ascend, and give each border row's place there, or
    /// [`LEFT_OUT`].
    pub fn subtract_block(
        &self,
        places: &[u32],
        block: &mut [f64],
        workspace: &mut Workspace,
        cancel: &Cancel,
    ) -> Result<(), Cancelled> {
        let (size, (_, bench, _)) = (block.len().isqrt(), workspace.parts(&self.structure));
        let (mut wanted, mut targets, mut panel, mut pivots) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (rows, columns) in self.on_border() {
            wanted.clear();
            targets.clear();
            panel.clear();
            pivots.clear();
            for (at, place) in rows.map(|row| places[row]).enumerate().filter(|(_, place)| *place != LEFT_OUT) {
                wanted.push(at);
                targets.push(place);
            }
            for (entries, pivot) in columns.filter(|_| !targets.is_empty()) {
                panel.extend(wanted.iter().map(|&at| entries[at]));
                pivots.push(pivot);
            }
            if !targets.is_empty() {
                let update = super::at_least(&mut bench.stacks[0], targets.len().pow(2));
                dense::write_update(
                    update,
                    (&panel, 0),
                    &pivots,
                    targets.len(),
                    &mut bench.scratch,
                    (Par::Seq, cancel),
                )?;
                dense::extend_add(block, size, 0, update, &targets, 0..targets.len());
            }
        }
        Ok(())
    }
}
