//! Sectors packed into agents, or groups into sectors, with about equal work in each.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Puts each item in turn, from the heaviest, into the lightest bin (the LPT rule). No bin stays empty unless items
/// weigh nothing.
pub fn pack<T>(mut items: Vec<T>, bins: usize, weight: impl Fn(&T) -> usize) -> Vec<Vec<T>> {
    let mut packed: Vec<Vec<T>> = (0..bins.min(items.len())).map(|_| Vec::new()).collect();
    let mut loads: BinaryHeap<_> = (0..packed.len()).map(|bin| Reverse((0, bin))).collect();
    items.sort_by_cached_key(|item| Reverse(weight(item)));
    for item in items {
        if let Some(mut lightest) = loads.peek_mut() {
            let Reverse((load, bin)) = &mut *lightest;
            *load += weight(&item);
            packed[*bin].push(item);
        }
    }
    packed
}

/// Packs one level's sectors into its share of a run's `agents`. The run has `all_sectors` at any depth.
pub fn into_agents<T>(sectors: Vec<T>, agents: usize, all_sectors: usize, work: impl Fn(&T) -> usize) -> Vec<Vec<T>> {
    let share = agents.min(all_sectors).saturating_mul(sectors.len()).div_ceil(all_sectors.max(1));
    pack(sectors, share, |sector| 1 + work(sector))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_heaviest_go_first_and_a_level_has_its_share_of_the_agents() {
        assert_eq!(pack(vec![2, 7, 3, 4], 2, |&weight| weight), [vec![7, 2], vec![4, 3]]);
        assert_eq!(into_agents(vec![0, 0, 0], 4, 6, |&work| work).len(), 2);
        assert_eq!(into_agents(vec![0, 0, 0], usize::MAX, 6, |&work| work).len(), 3);
    }
}
