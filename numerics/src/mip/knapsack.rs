//! One inequality with whole entries on bounded integers, by dynamic programming over its capacity.

use counterplan_model::{Interval, dot};

use super::problem::{Best, Mip};

/// The items times the capacity.
const MOST_CELLS: f64 = 4e6;

/// So many steps of one activity away from its lighter bound.
struct Item {
    column: usize,
    steps: f64,
    weight: usize,
    profit: f64,
}

/// `None` if the programme is no such knapsack, or too large a one.
pub(super) fn solve(mip: &Mip, returns: &[f64], bounds: &[Interval]) -> Option<Best> {
    let (sign, side) = match mip.sides[..] {
        [Interval { lower: f64::NEG_INFINITY, upper }] => (1.0, upper),
        [Interval { lower, upper: f64::INFINITY }] => (-1.0, -lower),
        _ => return None,
    };
    let weights = Vec::from_iter((0..bounds.len()).map(|column| mip.matrix.column_dot(column, &[sign])));
    let is_fit = |(weight, bounds): (&f64, &Interval)| weight.fract() == 0.0 && (weight * bounds.size()).abs() < 1e12;
    let is_bounded = bounds.iter().all(|bounds| bounds.width().is_finite());
    if mip.integers.len() < bounds.len() || !is_bounded || !weights.iter().zip(bounds).all(is_fit) {
        return None;
    }
    let lightest = |at: usize| bounds[at].best_end(if weights[at] == 0.0 { returns[at] } else { -weights[at] });
    let mut levels = Vec::from_iter((0..bounds.len()).map(lightest));
    let capacity = Interval::at_most(side).whole().upper - dot(&weights, &levels);
    if capacity < 0.0 {
        return Some(Best::NONE);
    }
    let mut items = Vec::new();
    for column in (0..bounds.len()).filter(|&column| weights[column] * returns[column] > 0.0) {
        // Bundles of 1, 2, 4 and so on make up every number.
        let (mut left, mut bundle) = (bounds[column].width().min((capacity / weights[column].abs()).floor()), 1.0);
        while left > 0.0 {
            let steps = left.min(bundle) * weights[column].signum();
            let (weight, profit) = ((steps * weights[column]) as usize, steps * returns[column]);
            items.push(Item { column, steps, weight, profit });
            (left, bundle) = (left - steps.abs(), 2.0 * bundle);
        }
    }
    let capacity = capacity.min(items.iter().map(|item| item.weight as f64).sum());
    if items.len() as f64 * capacity > MOST_CELLS {
        return None;
    }
    packed(&items, capacity as usize).for_each(|item| levels[item.column] += item.steps);
    Some(Best { bound: dot(returns, &levels), programs: vec![levels], nodes: 0 })
}

fn packed(items: &[Item], capacity: usize) -> impl Iterator<Item = &Item> {
    let width = capacity + 1;
    let (mut best, mut before, mut is_taken) = (vec![0.0; width], vec![0.0; width], vec![false; items.len() * width]);
    for (item, is_taken) in items.iter().zip(is_taken.chunks_mut(width)) {
        before.copy_from_slice(&best);
        for ((best, is_taken), without) in best[item.weight..].iter_mut().zip(&mut is_taken[item.weight..]).zip(&before)
        {
            *is_taken = without + item.profit > *best;
            *best = if *is_taken { without + item.profit } else { *best };
        }
    }
    let mut room = capacity;
    items.iter().enumerate().rev().filter_map(move |(at, item)| {
        room -= is_taken[at * width + room].then_some(item.weight)?;
        Some(item)
    })
}
