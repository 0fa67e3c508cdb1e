//! The connected parts that remain when the linking rows are set aside.
//!
//! Rows join their columns one after the other, likely own rows first. The moment before the largest part
//! leaps in size is the moment at which the linking rows begin.

use rayon::prelude::*;

use super::candidate::{Candidate, MOST_CENTRAL};
use super::parts::Parts;
use super::shape::Shape;

const LEAPS_TRIED: usize = 3;

/// Unless it is `thorough`, only long rows are taken for linking ones.
pub(super) fn candidates(shape: &Shape, thorough: bool) -> Vec<Candidate> {
    let sorted = |key: &dyn Fn(usize) -> (bool, usize)| {
        let mut rows = shape.rows.clone();
        rows.sort_by_key(|&row| key(row));
        rows
    };
    let length = |row| shape.columns_in(row).len();
    let mut orders = vec![(sorted(&|row| (false, length(row))), "with the longest rows set aside")];
    if thorough {
        let equations_first = sorted(&|row| (!shape.lp.sides[row].is_point(), length(row)));
        orders.extend([
            (equations_first, "with inequalities and long rows set aside"),
            (shape.rows.clone(), "with the last rows set aside"),
            (shape.rows.iter().rev().copied().collect(), "with the first rows set aside"),
        ]);
    }
    orders.into_par_iter().flat_map_iter(|(rows, origin)| along(shape, &rows, origin)).collect()
}

fn along(shape: &Shape, rows: &[usize], origin: &'static str) -> Vec<Candidate> {
    let columns = shape.lp.bounds.len();
    let candidate = |mut parts: Parts, origin| {
        Candidate::new((0..columns as u32).map(|column| parts.root(column) as u32).collect(), columns, origin)
    };
    let (mut parts, mut joined) = (Parts::new((0..columns).map(|column| shape.weight(column)).collect()), 0);
    let mut all = parts.clone();
    let cuts = all.leaps(rows.iter().map(|&row| shape.columns_in(row)), MOST_CENTRAL);
    let mut candidates = vec![candidate(all, "as its connected parts")];
    for &cut in &cuts[cuts.len().saturating_sub(LEAPS_TRIED)..] {
        rows[std::mem::replace(&mut joined, cut)..cut].iter().for_each(|&row| parts.join(shape.columns_in(row)));
        let mut mended = parts.clone();
        for &row in &rows[cut..] {
            mended.attach_splinters(shape.columns_in(row), parts.largest);
        }
        candidates.push(candidate(mended, origin));
    }
    candidates
}
