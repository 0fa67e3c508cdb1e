//! The regions into which a node divides one kind's programs, and how many sectors may take a program from each.
//!
//! The sets form a binary tree, whose leaves are the regions. Each set comes after the one that holds it.

use counterplan_model::Interval;
use counterplan_proto::stored::Decision;
use counterplan_shared::protocol::{Condition, Region};

#[derive(Debug, Clone)]
struct Set {
    /// The set that holds it, and the condition that marks it off there.
    within: Option<(usize, Condition)>,
    /// The first of its two halves.
    halves: Option<usize>,
    count: Interval,
}

#[derive(Debug, Clone)]
pub(super) struct Partition {
    sets: Vec<Set>,
}

/// Regions, each with a number of sectors.
type Counts = Vec<(usize, f64)>;

impl Partition {
    pub fn new(sectors: usize) -> Self {
        Self { sets: vec![Set { within: None, halves: None, count: Interval::exactly(sectors as f64) }] }
    }

    /// Returns the set that the decision limits.
    pub fn decide(&mut self, Decision { subject, conditions, least, most, .. }: &Decision) -> usize {
        let mut set = *subject as usize;
        for condition in conditions {
            let first = self.sets.len();
            self.sets[set].halves = Some(first);
            self.sets.extend([false, true].map(|reaches| Set {
                within: Some((set, Condition { reaches, ..condition.clone() })),
                halves: None,
                count: Interval::NON_NEGATIVE,
            }));
            set = first + usize::from(condition.reaches);
        }
        self.narrow(set, Interval::new(*least, *most));
        set
    }

    fn narrow(&mut self, set: usize, count: Interval) {
        self.sets[set].count = self.sets[set].count.intersect(count);
    }

    /// Narrows each set's count to what the others leave it. Tells whether they can all be met.
    pub fn propagate(&mut self) -> bool {
        let divided = Vec::from_iter(self.sets.iter().enumerate().filter_map(|(at, set)| Some((at, set.halves?))));
        for &(set, first) in divided.iter().rev() {
            let (a, b) = (self.sets[first].count, self.sets[first + 1].count);
            self.narrow(set, Interval::new(a.lower + b.lower, a.upper + b.upper));
        }
        for (set, first) in divided {
            for (half, other) in [(first, first + 1), (first + 1, first)] {
                let (whole, other) = (self.sets[set].count, self.sets[other].count);
                self.narrow(half, Interval::new(whole.lower - other.upper, whole.upper - other.lower));
            }
        }
        self.sets.iter().all(|set| set.count.width() >= 0.0)
    }

    /// The regions that some sector may take a program from.
    pub fn regions(&self) -> Vec<usize> {
        (0..self.sets.len()).filter(|&at| self.sets[at].halves.is_none() && self.sets[at].count.upper > 0.0).collect()
    }

    /// The set itself, and those that hold it.
    fn upwards(&self, set: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(set), |&set| Some(self.sets[set].within.as_ref()?.0))
    }

    pub fn holds(&self, set: usize, region: usize) -> bool {
        self.upwards(region).find(|&holder| holder <= set) == Some(set)
    }

    pub fn described(&self, region: usize) -> Region {
        Region { conditions: self.upwards(region).filter_map(|set| Some(self.sets[set].within.clone()?.1)).collect() }
    }

    /// Leaves out so many sectors, which have taken their programs from this region.
    pub fn leave_out(&mut self, region: usize, sectors: f64) {
        for set in Vec::from_iter(self.upwards(region)) {
            self.sets[set].count = self.sets[set].count.shifted(-sectors).intersect(Interval::NON_NEGATIVE);
        }
    }

    /// The counts that earn most, where a sector in each region earns so much. The sets are nested, so greed is exact.
    pub fn best_counts(&self, earnings: impl Fn(usize) -> f64) -> Counts {
        // For each set: the sectors that it must have, and those that it may have, the best first.
        let mut lists: Vec<(Counts, Counts)> = vec![Default::default(); self.sets.len()];
        for (at, set) in self.sets.iter().enumerate().rev().filter(|(_, set)| set.count.upper > 0.0) {
            let (mut musts, mut mays) = (Vec::new(), vec![(at, set.count.upper)]);
            if let Some(first) = set.halves {
                let [a, b] = [first, first + 1].map(|half| std::mem::take(&mut lists[half]));
                (musts, mays) = ([a.0, b.0].concat(), [a.1, b.1].concat());
                mays.sort_by(|a, b| earnings(b.0).total_cmp(&earnings(a.0)));
            }
            let mut total: f64 = musts.iter().map(|must| must.1).sum();
            for (region, more) in &mut mays {
                let (allowed, needed) = (more.min(set.count.upper - total), more.min(set.count.lower - total).max(0.0));
                musts.extend((needed > 0.0).then_some((*region, needed)));
                (*more, total) = (allowed - needed, total + allowed);
            }
            mays.retain(|may| may.1 > 0.0);
            lists[at] = (musts, mays);
        }
        lists.swap_remove(0).0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decision(subject: u32, halves: &[bool], least: f64, most: f64) -> Decision {
        let conditions = halves.iter().map(|&reaches| Condition { split: vec![subject as u8], reaches }).collect();
        Decision { kind: Some(0), subject, conditions, least, most }
    }

    #[test]
    fn a_lone_sector_has_one_region_and_limits_that_cross_are_seen() {
        let mut partition = Partition::new(1);
        assert_eq!(partition.decide(&decision(0, &[true], 0.0, 0.0)), 2);
        assert_eq!(partition.decide(&decision(1, &[true], 1.0, f64::INFINITY)), 4);
        assert!(partition.propagate());
        assert_eq!((partition.regions(), partition.described(4).conditions.len()), (vec![4], 2));
        assert!(partition.holds(1, 4) && !partition.holds(2, 4));
        partition.decide(&decision(3, &[], 1.0, f64::INFINITY));
        assert!(!partition.propagate());
    }

    #[test]
    fn the_best_counts_are_those_that_enumeration_finds() {
        let mut partition = Partition::new(5);
        partition.decide(&decision(0, &[true], 2.0, f64::INFINITY));
        partition.decide(&decision(2, &[false], 0.0, 1.0));
        partition.decide(&decision(1, &[true], 1.0, 2.0));
        assert!(partition.propagate());
        assert_eq!(partition.regions(), [3, 4, 5, 6]);
        let digits = |code: u32, base: u32| [0, 1, 2, 3].map(|place| f64::from(code / base.pow(place) % base));
        for earnings in (0..256).map(|code| digits(code, 4)) {
            let is_allowed = |n: &[f64; 4]| {
                n.iter().sum::<f64>() == 5.0 && n[0] + n[1] >= 2.0 && n[0] <= 1.0 && (1.0..=2.0).contains(&n[3])
            };
            let all = (0..1296).map(|code| digits(code, 6)).filter(is_allowed);
            let most = all.map(|counts| counterplan_model::dot(&counts, &earnings)).fold(0.0, f64::max);
            let counts = partition.best_counts(|region| earnings[region - 3]);
            assert_eq!(counts.iter().map(|&(region, count)| count * earnings[region - 3]).sum::<f64>(), most);
        }
    }
}
