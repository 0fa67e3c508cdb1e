//! The forward and the back substitution through one task's fronts.

use super::structure::{Front, Structure, Task};

/// A task's part of a factor, and of the vector that it works on.
pub(super) struct Sweep<'a, Beyond> {
    pub structure: &'a Structure,
    pub task: &'a Task,
    pub panels: &'a [f64],
    pub pivots: &'a [f64],
    /// From the task's first position on.
    pub own: &'a mut [f64],
    /// For subtrees, from the top's first position on: the changes that they make there, or the solution there.
    pub beyond: Beyond,
    /// Whether the border counts as zero, and is left as it is.
    pub skips_border: bool,
    /// As long as the tallest front.
    pub local: &'a mut [f64],
}

/// A front's rows below its own, as places in `own` and in `beyond`.
#[inline(always)]
fn places<'a>(
    structure: &'a Structure,
    task: &Task,
    at: usize,
    front: &Front,
    rows: usize,
) -> [impl Iterator<Item = usize> + use<'a>; 2] {
    let (near, far) = structure.below(at)[..rows].split_at(rows.min(front.near as usize));
    let from = |rows: &'a [u32], first: usize| rows.iter().map(move |&row| row as usize - first);
    [from(near, task.positions.start), from(far, structure.top.positions.start)]
}

impl pulp::WithSimd for Sweep<'_, &mut [f64]> {
    type Output = ();

    /// Applies D^-1 L^-1.
    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) {
        let Self { structure, task, panels, pivots, own, beyond, skips_border, local } = self;
        for at in task.fronts.clone() {
            let front = &structure.fronts()[at];
            let (first, width) = (front.first - task.positions.start, front.width);
            let below = if skips_border { front.inner as usize } else { front.below };
            let (panel, [near, far]) =
                (&panels[front.panel..][..front.height() * width], places(structure, task, at, front, below));
            let rows = (&mut *own, near, &mut *beyond, far);
            match width {
                1 => forward_narrow::<1>(panel, first, rows),
                2 => forward_narrow::<2>(panel, first, rows),
                3 => forward_narrow::<3>(panel, first, rows),
                4 => forward_narrow::<4>(panel, first, rows),
                5 => forward_narrow::<5>(panel, first, rows),
                6 => forward_narrow::<6>(panel, first, rows),
                _ => {
                    let ((own, near, beyond, far), local) = (rows, &mut local[..width + below]);
                    local[..width].copy_from_slice(&own[first..][..width]);
                    local[width..].fill(0.0);
                    substitute_forward(panel, front.height(), local);
                    own[first..][..width].copy_from_slice(&local[..width]);
                    near.zip(&local[width..]).for_each(|(row, change)| own[row] += change);
                    far.zip(&local[width + below.min(front.near as usize)..])
                        .for_each(|(row, change)| beyond[row] += change);
                }
            }
        }
        for (value, &pivot) in own.iter_mut().zip(&pivots[task.positions.clone()]) {
            *value = if pivot == 0.0 { 0.0 } else { *value / pivot };
        }
    }
}

impl pulp::WithSimd for Sweep<'_, &[f64]> {
    type Output = ();

    /// Applies L'^-1.
    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) {
        let Self { structure, task, panels, own, beyond, skips_border, local, .. } = self;
        for at in task.fronts.clone().rev() {
            let front = &structure.fronts()[at];
            let (first, width) = (front.first - task.positions.start, front.width);
            let below = if skips_border { front.inner as usize } else { front.below };
            let (panel, [near, far]) =
                (&panels[front.panel..][..front.height() * width], places(structure, task, at, front, below));
            let rows = (&mut *own, near, beyond, far);
            match width {
                1 => backward_narrow::<1>(panel, first, rows),
                2 => backward_narrow::<2>(panel, first, rows),
                3 => backward_narrow::<3>(panel, first, rows),
                4 => backward_narrow::<4>(panel, first, rows),
                5 => backward_narrow::<5>(panel, first, rows),
                6 => backward_narrow::<6>(panel, first, rows),
                _ => {
                    let ((own, near, beyond, far), local) = (rows, &mut local[..width + below]);
                    local[..width].copy_from_slice(&own[first..][..width]);
                    near.zip(&mut local[width..]).for_each(|(row, value)| *value = own[row]);
                    far.zip(&mut local[width + below.min(front.near as usize)..])
                        .for_each(|(row, value)| *value = beyond[row]);
                    substitute_backward(panel, front.height(), local);
                    own[first..][..width].copy_from_slice(&local[..width]);
                }
            }
        }
    }
}

#[inline(always)]
fn columns_of<const WIDTH: usize>(panel: &[f64]) -> [&[f64]; WIDTH] {
    let height = panel.len() / WIDTH;
    std::array::from_fn(|column| &panel[column * height..][..height])
}

/// Most fronts of a sparse model are so narrow that their own unknowns fit in registers.
#[inline(always)]
fn forward_narrow<const WIDTH: usize>(
    panel: &[f64],
    first: usize,
    (own, near, beyond, far): (&mut [f64], impl Iterator<Item = usize>, &mut [f64], impl Iterator<Item = usize>),
) {
    let columns = columns_of::<WIDTH>(panel);
    let mut solved: [f64; WIDTH] = std::array::from_fn(|at| own[first + at]);
    for column in 0..WIDTH {
        (column + 1..WIDTH).for_each(|row| solved[row] -= columns[column][row] * solved[column]);
    }
    own[first..][..WIDTH].copy_from_slice(&solved);
    let mut at = WIDTH;
    let mut change = || {
        at += 1;
        (1..WIDTH).fold(columns[0][at - 1] * solved[0], |sum, column| sum + columns[column][at - 1] * solved[column])
    };
    near.for_each(|row| own[row] -= change());
    far.for_each(|row| beyond[row] -= change());
}

#[inline(always)]
fn backward_narrow<const WIDTH: usize>(
    panel: &[f64],
    first: usize,
    (own, near, beyond, far): (&mut [f64], impl Iterator<Item = usize>, &[f64], impl Iterator<Item = usize>),
) {
    let columns = columns_of::<WIDTH>(panel);
    let mut solved: [f64; WIDTH] = std::array::from_fn(|at| own[first + at]);
    let mut at = WIDTH;
    let mut take = |known: f64| {
        (0..WIDTH).for_each(|column| solved[column] -= columns[column][at] * known);
        at += 1;
    };
    near.for_each(|row| take(own[row]));
    far.for_each(|row| take(beyond[row]));
    for column in (0..WIDTH).rev() {
        (column + 1..WIDTH).for_each(|row| solved[column] -= columns[column][row] * solved[row]);
    }
    own[first..][..WIDTH].copy_from_slice(&solved);
}

/// Four columns, each from row `first` on. Solves wait for memory, and four streams keep it busier than one.
#[inline(always)]
fn four_columns(block: &[f64], first: usize) -> [&[f64]; 4] {
    let height = block.len() / 4;
    [
        &block[first..height],
        &block[height + first..2 * height],
        &block[2 * height + first..3 * height],
        &block[3 * height + first..],
    ]
}

#[inline(always)]
fn substitute_forward(panel: &[f64], height: usize, local: &mut [f64]) {
    let rows = local.len();
    for (block, first) in panel.chunks(4 * height).zip((0..).step_by(4)) {
        let end = if block.len() == 4 * height { first + 4 } else { rows };
        for (column, at) in block.chunks_exact(height).zip(first..) {
            let (solved, rest) = local[..end].split_at_mut(at + 1);
            for (value, entry) in rest.iter_mut().zip(&column[at + 1..]) {
                *value -= entry * solved[at];
            }
        }
        if end < rows {
            let ([a, b, c, d], x) =
                (four_columns(block, end), [local[first], local[first + 1], local[first + 2], local[first + 3]]);
            for ((((value, a), b), c), d) in local[end..].iter_mut().zip(a).zip(b).zip(c).zip(d) {
                *value -= (a * x[0] + b * x[1]) + (c * x[2] + d * x[3]);
            }
        }
    }
}

#[inline(always)]
fn substitute_backward(panel: &[f64], height: usize, local: &mut [f64]) {
    let rows = local.len();
    for (number, block) in panel.chunks(4 * height).enumerate().rev() {
        let first = 4 * number;
        let end = if block.len() == 4 * height { first + 4 } else { rows };
        if end < rows {
            let sums = dots(four_columns(block, end), &local[end..]);
            local[first..end].iter_mut().zip(sums).for_each(|(value, sum)| *value -= sum);
        }
        for (offset, column) in block.chunks_exact(height).enumerate().rev() {
            let next = first + offset + 1;
            local[next - 1] -= dots([&column[next..end]], &local[next..end])[0];
        }
    }
}

/// Separate partial sums let the compiler use vector instructions.
#[inline(always)]
fn dots<const N: usize>(columns: [&[f64]; N], vector: &[f64]) -> [f64; N] {
    const LANES: usize = 4;
    let (blocks, rest) = vector.as_chunks::<LANES>();
    let column_blocks = columns.map(|column| &column.as_chunks::<LANES>().0[..blocks.len()]);
    let mut sums = [[0.0; LANES]; N];
    for (at, block) in blocks.iter().enumerate() {
        for (sums, column) in sums.iter_mut().zip(column_blocks) {
            for lane in 0..LANES {
                sums[lane] += column[at][lane] * block[lane];
            }
        }
    }
    std::array::from_fn(|at| {
        sums[at].iter().sum::<f64>() + counterplan_model::dot(&columns[at][blocks.len() * LANES..], rest)
    })
}
