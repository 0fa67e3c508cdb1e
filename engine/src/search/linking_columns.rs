//! Columns that may be all that holds a model together: investments that serve every hour, or a first stage that serves
//! every scenario.

use counterplan_model::Lists;
use rayon::prelude::*;

use super::parts::Parts;
use super::shape::Shape;

/// A row or a column is dense if it has more entries than this, and this many times the mean.
const LEAST_DENSE: usize = 16;
const DENSE_RATIO: f64 = 8.0;
/// No more than this share of the columns is set aside.
const MOST_SHARED: f64 = 0.2;
const LEAPS_TRIED: usize = 2;

fn dense_from(entries: usize, lines: usize) -> usize {
    LEAST_DENSE.max((DENSE_RATIO * entries as f64 / lines.max(1) as f64) as usize)
}

pub(super) fn dense(shape: &Shape) -> Vec<usize> {
    let matrix = &shape.lp.matrix;
    let most = dense_from(matrix.entries(), matrix.columns());
    (0..matrix.columns()).filter(|&column| matrix.column(column).len() > most).collect()
}

/// With few scenarios, a first stage's columns are short. So columns join their rows one after the other, as rows join
/// columns in [`super::components`]. Dense rows may be linking ones, and join nothing.
pub(super) fn by_leaps(shape: &Shape) -> Vec<Vec<usize>> {
    let (lp, columns) = (shape.lp, shape.lp.bounds.len());
    let (most, mut weights) = (dense_from(lp.matrix.entries(), shape.rows.len()), vec![0; lp.sides.len()]);
    for (row, length) in shape.rows.iter().map(|&row| (row, shape.columns_in(row).len())) {
        weights[row] = if length > most { 0 } else { length };
    }
    let links: Lists = (0..columns)
        .map(|column| lp.matrix.slices(column).0.iter().copied().filter(|&row| weights[row as usize] > 0))
        .collect();
    let mut by_length = Vec::from_iter(0..columns);
    by_length.sort_by_key(|&column| links[column].len());
    let along = |order: Vec<usize>| {
        let (mut parts, mut joined) = (Parts::new(weights.clone()), 0);
        let cuts = parts.clone().leaps(order.iter().map(|&column| &links[column]), MOST_SHARED);
        let set_aside = |&cut: &usize| {
            order[std::mem::replace(&mut joined, cut)..cut].iter().for_each(|&column| parts.join(&links[column]));
            let mut mended = parts.clone();
            let mut aside = order[cut..].to_vec();
            aside.retain(|&column| !mended.attach_splinters(&links[column], parts.largest));
            aside.sort_unstable();
            aside
        };
        cuts[cuts.len().saturating_sub(LEAPS_TRIED)..].iter().map(set_aside).collect::<Vec<_>>()
    };
    let orders = [by_length, (0..columns).collect(), (0..columns).rev().collect()];
    let mut sets: Vec<Vec<usize>> = orders.into_par_iter().flat_map_iter(along).filter(|set| !set.is_empty()).collect();
    sets.sort_unstable();
    sets.dedup();
    sets
}
