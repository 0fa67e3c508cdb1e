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
struct Narrow<'a> {
    columns: &'a mut [f64],
    height: usize,
    top: usize,
    pivots: &'a mut [f64],
    floors: &'a [f64],
}

impl pulp::WithSimd for Narrow<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) {
        factorise_narrow(self.columns, self.height, self.top, self.pivots, self.floors);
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
        return pulp::Arch::new().dispatch(Narrow { columns, height, top, pivots, floors });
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

/// Sets the first `columns` of `update` to -L D L', for the rows of the panel from `top` on.
#[inline]
pub(super) fn write_update(
    update: &mut [f64],
    (panel, top): (&[f64], usize),
    pivots: &[f64],
    columns: usize,
    scratch: &mut Vec<f64>,
    par: Par,
) {
    let (width, height) = (pivots.len(), panel.len() / pivots.len());
    let below = height - top;
    if width > 1 && below * columns * width >= LEAST_FOR_FAER {
        let (upper, lower) =
            MatRef::from_column_major_slice(panel, height, width).subrows(top, below).split_at_row(columns);
        let (square, tail) = MatMut::from_column_major_slice_mut(&mut update[..below * columns], below, columns)
            .split_at_row_mut(columns);
        let scaled = scale_columns(upper, pivots, scratch);
        subtract_symmetric(square, Accum::Replace, upper, scaled, par);
        if columns < below {
            matmul(
                tail,
                Accum::Replace,
                lower,
                scaled.transpose(),
                -1.0,
                threads_for(lower.nrows() * columns * width, par),
            );
        }
        return;
    }
    for at in 0..columns {
        let target = &mut update[at * below..][at..below];
        for (own, (column, pivot)) in panel.chunks_exact(height).zip(pivots).enumerate() {
            let entries = &column[top + at..];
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
