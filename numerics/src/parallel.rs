//! Work in pieces, on one core or on all. Results come in the pieces' order, so sums do not depend on the timing.

use std::ops::Range;

use rayon::prelude::*;

/// The items of a piece. Its parts of a dozen vectors fit in a core's own cache.
pub const PIECE: usize = 2048;

pub fn map<P: Send, R: Send>(threads: usize, pieces: impl Iterator<Item = P>, work: impl Fn(P) -> R + Sync) -> Vec<R> {
    match threads {
        0 | 1 => pieces.map(work).collect(),
        _ => pieces.collect::<Vec<P>>().into_par_iter().map(&work).collect(),
    }
}

/// Sets each value from its position.
pub fn fill(threads: usize, values: &mut [f64], value: impl Fn(usize) -> f64 + Sync) {
    update(threads, values, |piece, range| piece.iter_mut().zip(range).for_each(|(place, at)| *place = value(at)));
}

/// The ranges of the pieces of so many items.
pub fn ranges(items: usize) -> impl Iterator<Item = Range<usize>> + Clone {
    (0..items).step_by(PIECE).map(move |first| first..(first + PIECE).min(items))
}

/// Consecutive pieces of these lengths.
pub fn cut<T>(mut items: &mut [T], lengths: impl Iterator<Item = usize>) -> impl Iterator<Item = &mut [T]> {
    lengths.map(move |length| items.split_off_mut(..length).expect("the pieces lie within the items"))
}

/// `work` gets each piece of `values` with its range.
pub fn update<R: Send>(
    threads: usize,
    values: &mut [f64],
    work: impl Fn(&mut [f64], Range<usize>) -> R + Sync,
) -> Vec<R> {
    let all = ranges(values.len());
    map(threads, values.chunks_mut(PIECE).zip(all), |(piece, range)| work(piece, range))
}
