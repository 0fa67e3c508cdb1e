//! What branching on each figure has brought so far.

use std::rc::Rc;

/// A sector lists its likeliest ways to branch first. Each later one counts this much less.
const RANK_DISCOUNT: f64 = 0.8;

/// What pseudo-costs are kept by: the kind, and the activity or the last condition's seal.
pub(super) type Key = (Option<u32>, Vec<u8>);

/// How a node came from its parent.
#[derive(Debug, Clone)]
pub(super) struct Origin {
    pub key: Rc<Key>,
    pub is_up: bool,
    /// By which the figure had to move.
    pub distance: f64,
    pub parent_value: f64,
}

/// The mean loss of value for a unit of movement, down and up, as sums and numbers. Bénichou and others (1971).
#[derive(Default)]
pub(super) struct PseudoCosts {
    by_key: foldhash::HashMap<Rc<Key>, [(f64, f64); 2]>,
    of_all: [(f64, f64); 2],
}

impl PseudoCosts {
    pub fn learn(&mut self, origin: &Origin, value: f64) {
        let loss = (origin.parent_value - value).max(0.0) / origin.distance.max(0.01);
        for means in [self.by_key.entry(origin.key.clone()).or_default(), &mut self.of_all] {
            let (sum, number) = &mut means[usize::from(origin.is_up)];
            (*sum, *number) = (*sum + loss, *number + 1.0);
        }
    }

    /// Of a figure that is this `fraction` above a whole number, and has this `rank` in its sector's list.
    pub fn score(&self, key: &Key, fraction: f64, rank: i32) -> f64 {
        let known = self.by_key.get(key).copied().unwrap_or_default();
        let loss = |is_up: bool| {
            let [(sum, number), (all, of_all)] = [known, self.of_all].map(|means| means[usize::from(is_up)]);
            let mean = if all > 0.0 { all / of_all } else { 1.0 };
            let share = if number > 0.0 { sum / number / mean } else { RANK_DISCOUNT.powi(rank) };
            share.max(1e-3) * if is_up { 1.0 - fraction } else { fraction }
        };
        loss(false) * loss(true)
    }
}
