//! The dense work within a front. A panel is its `width` own columns, each as long as the front is high.

use std::ops::Range;

use counterplan_model::cancel::{Cancel, Cancelled};
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::reborrow::ReborrowMut;
use faer::{Accum, MatMut, MatRef, Par};

/// A panel is halved until it is this narrow, and then factorised by plain loops.
const NARROW: usize = 4;
/// Products with fewer multiplications than this are not worth a call to faer, or to its threads.
const LEAST_FOR_FAER: usize = 400;
const LEAST_FOR_THREADS: usize = 2_000_000;
/// A larger product is done in parts, between which it can be cancelled.
const MOST_AT_ONCE: usize = if cfg!(test) { 20_000 } else { 4_000_000_000 };
/// Writing a cell for the first time takes as long as so many multiplications.
const LEAST_DEPTH: usize = if cfg!(test) { 1 } else { 200 };

/// The threads for a product, and the token that is checked between its parts.
type Means<'a> = (Par, &'a Cancel);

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
pub(super) fn factorise_panel(
    panel: &mut [f64],
    pivots: &mut [f64],
    floors: &[f64],
    scratch: &mut Vec<f64>,
    means: Means,
) -> Result<(), Cancelled> {
    factorise_columns(panel, panel.len() / pivots.len(), 0, pivots, floors, scratch, means)
}

/// Factorises the columns whose first has its diagonal in row `top`.
fn factorise_columns(
    columns: &mut [f64],
    height: usize,
    top: usize,
    pivots: &mut [f64],
    floors: &[f64],
    scratch: &mut Vec<f64>,
    means: Means,
) -> Result<(), Cancelled> {
    let width = pivots.len();
    if width <= NARROW || height * width * width < 4 * LEAST_FOR_FAER {
        pulp::Arch::new().dispatch(Narrow { columns, height, top, pivots, floors });
        return Ok(());
    }
    let half = (width / 2).next_multiple_of(NARROW);
    let ((left, right), (left_pivots, right_pivots)) = (columns.split_at_mut(half * height), pivots.split_at_mut(half));
    factorise_columns(left, height, top, left_pivots, floors, scratch, means)?;

    let (rest, rows) = (width - half, height - top - half);
    let left = MatRef::from_column_major_slice(left, height, half).subrows(top + half, rows);
    let scaled = scale_columns(left.subrows(0, rest), left_pivots, scratch);
    let target = MatMut::from_column_major_slice_mut(right, height, rest).subrows_mut(top + half, rows);
    subtract_products(target, Accum::Add, left, scaled, means)?;
    factorise_columns(right, height, top + half, right_pivots, &floors[half..], scratch, means)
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
    means: Means,
) -> Result<(), Cancelled> {
    let (width, height) = (pivots.len(), panel.len() / pivots.len());
    let below = height - top;
    if width > 1 && below * columns * width >= LEAST_FOR_FAER {
        let left = MatRef::from_column_major_slice(panel, height, width).subrows(top, below);
        let target = MatMut::from_column_major_slice_mut(&mut update[..below * columns], below, columns);
        let scaled = scale_columns(left.subrows(0, columns), pivots, scratch);
        return subtract_products(target, Accum::Replace, left, scaled, means);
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
    Ok(())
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

/// `target` less `left * right'`, on and below its diagonal. It may be higher than wide.
fn subtract_products(
    mut target: MatMut<f64>,
    accum: Accum,
    left: MatRef<f64>,
    right: MatRef<f64>,
    means @ (par, cancel): Means,
) -> Result<(), Cancelled> {
    let (height, width, depth) = (target.nrows(), target.ncols(), left.ncols());
    if height * width * depth.max(LEAST_DEPTH) > MOST_AT_ONCE {
        cancel.check()?;
        let half = width.max(depth) / 2;
        if depth > width {
            let ((left, later_left), (right, later_right)) = (left.split_at_col(half), right.split_at_col(half));
            subtract_products(target.rb_mut(), accum, left, right, means)?;
            return subtract_products(target, Accum::Add, later_left, later_right, means);
        }
        let ((first, later), (right, later_right)) = (target.split_at_col_mut(half), right.split_at_row(half));
        subtract_products(first, accum, left, right, means)?;
        let (later, later_left) = (later.split_at_row_mut(half).1, left.split_at_row(half).1);
        return subtract_products(later, accum, later_left, later_right, means);
    }
    let ((square, tail), (upper, lower)) = (target.split_at_row_mut(width), left.split_at_row(width));
    let (triangle, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    let threads = threads_for(width * width * depth / 2, par);
    triangular::matmul(square, triangle, accum, upper, full, right.transpose(), full, -1.0, threads);
    if height > width {
        matmul(tail, accum, lower, right.transpose(), -1.0, threads_for((height - width) * width * depth, par));
    }
    Ok(())
}

fn threads_for(multiplications: usize, par: Par) -> Par {
    if multiplications < LEAST_FOR_THREADS { Par::Seq } else { par }
}
