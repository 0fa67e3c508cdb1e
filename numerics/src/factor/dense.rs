//! The dense work within a front. A panel is its `width` own columns, each as long as the front is high.

use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut, MatRef, Par};

/// A panel is halved until it is this narrow, and then factorised by plain loops.
const NARROW: usize = 4;
/// Products with fewer multiplications than this are not worth a call to faer, or to its threads.
const LEAST_FOR_FAER: usize = 400;
const LEAST_FOR_THREADS: usize = 2_000_000;

/// Work that is to be compiled for each width of vector instructions. Closures are not reliably inlined there.
enum Kernel<'a> {
    Narrow { columns: &'a mut [f64], height: usize, top: usize, pivots: &'a mut [f64], floors: &'a [f64] },
    Forward(&'a [f64], &'a mut [f64]),
    Backward(&'a [f64], &'a mut [f64]),
}

impl pulp::WithSimd for Kernel<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) {
        match self {
            Self::Narrow { columns, height, top, pivots, floors } => {
                factorise_narrow(columns, height, top, pivots, floors)
            }
            Self::Forward(panel, local) => substitute_forward(panel, local),
            Self::Backward(panel, local) => substitute_backward(panel, local),
        }
    }
}

/// Adds `columns` of a child's update to `target`, whose rows and columns start at the front's row `offset`.
#[inline]
pub(super) fn extend_add(
    target: &mut [f64],
    height: usize,
    offset: usize,
    child: &[f64],
    rows: &[u32],
    columns: Range<usize>,
) {
    for column in columns {
        let target = &mut target[(rows[column] as usize - offset) * height..][..height];
        let (rows, values) = (&rows[column..], &child[column * rows.len()..][column..rows.len()]);
        let (first, last) = (rows[0] as usize - offset, rows[rows.len() - 1] as usize - offset);
        if last - first + 1 == rows.len() {
            target[first..=last].iter_mut().zip(values).for_each(|(cell, value)| *cell += value);
        } else {
            rows.iter().zip(values).for_each(|(&row, value)| target[row as usize - offset] += value);
        }
    }
}

#[inline]
pub(super) fn factorise_panel(panel: &mut [f64], pivots: &mut [f64], floors: &[f64], scratch: &mut Vec<f64>, par: Par) {
    factorise_columns(panel, panel.len() / pivots.len(), 0, pivots, floors, scratch, par);
}

/// Factorises the columns whose first has its diagonal in row `top`.
fn factorise_columns(
    columns: &mut [f64],
    height: usize,
    top: usize,
    pivots: &mut [f64],
    floors: &[f64],
    scratch: &mut Vec<f64>,
    par: Par,
) {
    let width = pivots.len();
    if width <= NARROW || height * width * width < 4 * LEAST_FOR_FAER {
        return pulp::Arch::new().dispatch(Kernel::Narrow { columns, height, top, pivots, floors });
    }
    let half = (width / 2).next_multiple_of(NARROW);
    let ((left, right), (left_pivots, right_pivots)) = (columns.split_at_mut(half * height), pivots.split_at_mut(half));
    factorise_columns(left, height, top, left_pivots, floors, scratch, par);

    let (rest, rows) = (width - half, height - top - half);
    let left = MatRef::from_column_major_slice(left, height, half).subrows(top + half, rows);
    let scaled = scale_columns(left.subrows(0, rest), left_pivots, scratch);
    let (square, tail) =
        MatMut::from_column_major_slice_mut(right, height, rest).subrows_mut(top + half, rows).split_at_row_mut(rest);
    subtract_symmetric(square, Accum::Add, left.subrows(0, rest), scaled, par);
    let threads = threads_for((rows - rest) * rest * half, par);
    matmul(tail, Accum::Add, left.subrows(rest, rows - rest), scaled.transpose(), -1.0, threads);
    factorise_columns(right, height, top + half, right_pivots, &floors[half..], scratch, par);
}

#[inline(always)]
fn factorise_narrow(columns: &mut [f64], height: usize, top: usize, pivots: &mut [f64], floors: &[f64]) {
    for at in 0..pivots.len() {
        let (done, column) = columns.split_at_mut(at * height);
        let column = &mut column[top + at..height];
        for (earlier, pivot) in done.chunks_exact(height).zip(&*pivots) {
            let factor = earlier[top + at] * pivot;
            column.iter_mut().zip(&earlier[top + at..]).for_each(|(cell, entry)| *cell -= factor * entry);
        }
        // A row that depends on earlier ones drops out: its unknown stays zero.
        let holds = column[0] * floors[at].signum() > floors[at].abs();
        pivots[at] = if holds { column[0] } else { 0.0 };
        let inverse = if holds { 1.0 / column[0] } else { 0.0 };
        column.iter_mut().for_each(|cell| *cell *= inverse);
    }
}

/// Sets `update` to -L D L' for the rows of the panel that lie below its own.
#[inline]
pub(super) fn write_update(update: &mut [f64], panel: &[f64], pivots: &[f64], scratch: &mut Vec<f64>, par: Par) {
    let (width, height) = (pivots.len(), panel.len() / pivots.len());
    let below = height - width;
    if width > 1 && below * below * width >= LEAST_FOR_FAER {
        let lower = MatRef::from_column_major_slice(panel, height, width).subrows(width, below);
        let scaled = scale_columns(lower, pivots, scratch);
        return subtract_symmetric(
            MatMut::from_column_major_slice_mut(update, below, below),
            Accum::Replace,
            lower,
            scaled,
            par,
        );
    }
    for at in 0..below {
        let target = &mut update[at * below..][at..below];
        for (own, (column, pivot)) in panel.chunks_exact(height).zip(pivots).enumerate() {
            let entries = &column[width + at..];
            let factor = -entries[0] * pivot;
            match own {
                0 => target.iter_mut().zip(entries).for_each(|(cell, entry)| *cell = factor * entry),
                _ => target.iter_mut().zip(entries).for_each(|(cell, entry)| *cell += factor * entry),
            }
        }
    }
}

/// Adds the lower triangle of C C' to a square block. `columns` holds those of C, each as long as the block is high.
pub fn add_products(block: &mut [f64], columns: &[f64], height: usize) {
    let columns = MatRef::from_column_major_slice(columns, height, columns.len() / height);
    let (block, whole) = (MatMut::from_column_major_slice_mut(block, height, height), BlockStructure::Rectangular);
    triangular::matmul(
        block,
        BlockStructure::TriangularLower,
        Accum::Add,
        columns,
        whole,
        columns.transpose(),
        whole,
        1.0,
        Par::Seq,
    );
}

fn scale_columns<'a>(block: MatRef<f64>, pivots: &[f64], scratch: &'a mut Vec<f64>) -> MatRef<'a, f64> {
    scratch.clear();
    for (column, pivot) in block.col_iter().zip(pivots) {
        let column = column.try_as_col_major().expect("panels are stored by column").as_slice();
        scratch.extend(column.iter().map(|entry| entry * pivot));
    }
    MatRef::from_column_major_slice(scratch, block.nrows(), block.ncols())
}

/// The lower triangle of `target`, less `left * right'`.
fn subtract_symmetric(mut target: MatMut<f64>, accum: Accum, left: MatRef<f64>, right: MatRef<f64>, par: Par) {
    let threads = threads_for(left.nrows() * left.nrows() * left.ncols() / 2, par);
    let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    triangular::matmul(target.rb_mut(), lower, accum, left, full, right.rb().transpose(), full, -1.0, threads);
}

fn threads_for(multiplications: usize, par: Par) -> Par {
    if multiplications < LEAST_FOR_THREADS { Par::Seq } else { par }
}

/// Applies L^-1 to a vector on the front's rows.
pub(super) fn forward(panel: &[f64], local: &mut [f64]) {
    pulp::Arch::new().dispatch(Kernel::Forward(panel, local));
}

/// Applies L'^-1 to a vector on the front's rows.
pub(super) fn backward(panel: &[f64], local: &mut [f64]) {
    pulp::Arch::new().dispatch(Kernel::Backward(panel, local));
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
fn substitute_forward(panel: &[f64], local: &mut [f64]) {
    let height = local.len();
    for (block, first) in panel.chunks(4 * height).zip((0..).step_by(4)) {
        let end = if block.len() == 4 * height { first + 4 } else { height };
        for (column, at) in block.chunks_exact(height).zip(first..) {
            let (solved, rest) = local[..end].split_at_mut(at + 1);
            for (value, entry) in rest.iter_mut().zip(&column[at + 1..]) {
                *value -= entry * solved[at];
            }
        }
        if end < height {
            let ([a, b, c, d], x) =
                (four_columns(block, end), [local[first], local[first + 1], local[first + 2], local[first + 3]]);
            for ((((value, a), b), c), d) in local[end..].iter_mut().zip(a).zip(b).zip(c).zip(d) {
                *value -= (a * x[0] + b * x[1]) + (c * x[2] + d * x[3]);
            }
        }
    }
}

#[inline(always)]
fn substitute_backward(panel: &[f64], local: &mut [f64]) {
    let height = local.len();
    for (number, block) in panel.chunks(4 * height).enumerate().rev() {
        let first = 4 * number;
        let end = if block.len() == 4 * height { first + 4 } else { height };
        if end < height {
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
