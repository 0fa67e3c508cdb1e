//! The connected parts that remain when the linking rows are set aside.
//!
//! Rows join their columns one after the other, likely own rows first. The moment before the largest part
//! leaps in size is the moment at which the linking rows begin.

use rayon::prelude::*;

use super::candidate::{Candidate, MOST_CENTRAL, Shape};

/// The largest part leaps if one row makes it this many times as heavy.
const LEAP: f64 = 1.4;
const LEAPS_TRIED: usize = 3;
/// A part lighter than this share of the largest is a splinter, which a row may still attach to another.
const SPLINTER: f64 = 0.05;

pub(super) fn candidates(shape: &Shape) -> Vec<Candidate> {
    let sorted = |key: &dyn Fn(usize) -> (bool, usize)| {
        let mut rows = shape.rows.clone();
        rows.sort_by_key(|&row| key(row));
        rows
    };
    let length = |row| shape.columns_in(row).len();
    let orders = [
        (sorted(&|row| (false, length(row))), "with the longest rows set aside"),
        (sorted(&|row| (!shape.lp.sides[row].is_point(), length(row))), "with inequalities and long rows set aside"),
        (shape.rows.clone(), "with the last rows set aside"),
        (shape.rows.iter().rev().copied().collect(), "with the first rows set aside"),
    ];
    orders.into_par_iter().flat_map_iter(|(rows, origin)| along(shape, &rows, origin)).collect()
}

fn along(shape: &Shape, rows: &[usize], origin: &'static str) -> Vec<Candidate> {
    let mut parts = Parts::new(shape);
    let mut cuts = Vec::new();
    for (at, &row) in rows.iter().enumerate() {
        let before = parts.largest;
        parts.join(shape.columns_in(row));
        if parts.largest as f64 > LEAP * before as f64 && (rows.len() - at) as f64 <= MOST_CENTRAL * rows.len() as f64 {
            cuts.push(at);
        }
    }
    let mut candidates = vec![parts.into_candidate("as its connected parts")];
    let (mut parts, mut joined) = (Parts::new(shape), 0);
    for &cut in &cuts[cuts.len().saturating_sub(LEAPS_TRIED)..] {
        rows[std::mem::replace(&mut joined, cut)..cut].iter().for_each(|&row| parts.join(shape.columns_in(row)));
        let mut mended = parts.clone();
        rows[cut..].iter().for_each(|&row| mended.attach_splinters(shape.columns_in(row), parts.largest));
        candidates.push(mended.into_candidate(origin));
    }
    candidates
}

/// Disjoint sets of columns, with their weights.
#[derive(Clone)]
struct Parts {
    parents: Vec<u32>,
    weights: Vec<usize>,
    largest: usize,
}

impl Parts {
    fn new(shape: &Shape) -> Self {
        let columns = shape.lp.bounds.len();
        Self {
            parents: (0..columns as u32).collect(),
            weights: (0..columns).map(|column| shape.weight(column)).collect(),
            largest: 0,
        }
    }

    fn root(&mut self, column: u32) -> usize {
        let mut at = column as usize;
        while self.parents[at] as usize != at {
            self.parents[at] = self.parents[self.parents[at] as usize];
            at = self.parents[at] as usize;
        }
        at
    }

    fn join(&mut self, columns: &[u32]) {
        let mut root = self.root(columns[0]);
        for &column in &columns[1..] {
            let other = self.root(column);
            if other != root {
                let (heavy, light) =
                    if self.weights[root] >= self.weights[other] { (root, other) } else { (other, root) };
                self.parents[light] = heavy as u32;
                self.weights[heavy] += self.weights[light];
                root = heavy;
            }
        }
        self.largest = self.largest.max(self.weights[root]);
    }

    /// Takes back a row that was set aside, if it joins no two real parts and makes no new giant.
    fn attach_splinters(&mut self, columns: &[u32], largest: usize) {
        let mut roots: Vec<usize> = columns.iter().map(|&column| self.root(column)).collect();
        roots.sort_unstable();
        roots.dedup();
        let weights = roots.iter().map(|&root| self.weights[root]);
        let real_parts = weights.clone().filter(|&weight| weight as f64 >= SPLINTER * largest as f64).count();
        if real_parts <= 1 && weights.sum::<usize>() as f64 <= LEAP * largest as f64 {
            self.join(columns);
        }
    }

    fn into_candidate(mut self, origin: &'static str) -> Candidate {
        let columns = self.parents.len();
        Candidate::new((0..columns as u32).map(|column| self.root(column) as u32).collect(), columns, origin)
    }
}
