//! Turns a blend into a whole program for each of some identical sectors, or finds what to branch on instead.
//!
//! Vanderbeck, "Branching in branch-and-price: a generic scheme" (2011). If the blend is not whole, some sequence of
//! bounds on the integers is met by a number of its programs that is not whole. That number says nothing of which
//! sector takes which program, so their symmetry does not come back in the tree.

use std::collections::BTreeMap;

use counterplan_model::Interval;
use counterplan_numerics::mip::fraction;
use counterplan_shared::pool::{StoredProposal, entries};

use crate::program::Program;

/// The centre is offered so many ways to branch for each region.
const MOST_FRACTIONS: usize = 6;

/// The programs in which an integer reaches this level, or the others.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Half {
    pub column: usize,
    pub level: f64,
    pub reaches: bool,
}

type Part<'a> = (&'a StoredProposal, f64);

pub(super) struct Mixture<'a> {
    pub program: &'a Program,
    /// With their weights.
    pub parts: Vec<Part<'a>>,
    pub sectors: usize,
}

fn level_in(proposal: &StoredProposal, column: usize) -> f64 {
    proposal.columns.binary_search(&(column as u32)).map_or(0.0, |at| proposal.levels[at])
}

impl Half {
    pub fn levels(self) -> Interval {
        if self.reaches { Interval::at_least(self.level) } else { Interval::at_most(self.level - 1.0) }
    }

    pub fn holds(self, proposal: &StoredProposal) -> bool {
        let allowed = if proposal.ray { self.levels().recession() } else { self.levels() };
        allowed.distance(level_in(proposal, self.column)) == 0.0
    }
}

impl<'a> Mixture<'a> {
    /// The most fractional counts, each with the bounds that its programs meet.
    pub fn fractions(&self, tolerance: f64) -> Vec<(Vec<Half>, f64)> {
        let mut found = Vec::new();
        if self.sectors == 1 {
            let levels = self.sum(&self.parts, 1.0);
            for &column in self.program.integers.iter().filter(|&&column| fraction(levels[column]) > tolerance) {
                let half = Half { column, level: levels[column].ceil() + 0.0, reaches: true };
                found.push((vec![half], levels[column] - levels[column].floor()));
            }
            found.retain(|(_, count)| *count < 1.0);
        } else {
            let programs = self.parts.iter().copied().filter(|part| !part.0.ray).collect();
            self.separate(programs, Vec::new(), tolerance, &mut found);
        }
        // An integer with large entries in the sector's own rows is likely a switch for others.
        let urgency = |(halves, count): &(Vec<Half>, f64)| {
            let entries = self.program.own.column(halves[halves.len() - 1].column);
            fraction(*count) * entries.map(|(_, entry)| entry.abs()).sum::<f64>().max(1.0).sqrt()
        };
        found.sort_by(|a, b| urgency(b).total_cmp(&urgency(a)));
        found.truncate(MOST_FRACTIONS);
        found
    }

    /// `parts` are those that meet the `halves`, and their count is whole.
    fn separate(&self, parts: Vec<Part>, halves: Vec<Half>, tolerance: f64, found: &mut Vec<(Vec<Half>, f64)>) {
        if found.len() >= MOST_FRACTIONS || parts.iter().all(|part| fraction(part.1) <= tolerance) {
            return;
        }
        let (known, total) = (found.len(), parts.iter().map(|part| part.1).sum::<f64>());
        let mut narrowest: Option<(Half, f64)> = None;
        for &column in &self.program.integers {
            let mut levels = Vec::from_iter(parts.iter().map(|&(part, weight)| (level_in(part, column), weight)));
            levels.sort_by(|a, b| b.0.total_cmp(&a.0));
            let mut count = 0.0;
            for pair in levels.windows(2) {
                count += pair[0].1;
                let half = Half { column, level: pair[0].0, reaches: true };
                if pair[0].0 > pair[1].0 && fraction(count) > tolerance {
                    found.push(([&halves[..], &[half]].concat(), count));
                } else if pair[0].0 > pair[1].0 && count > 0.5 && count < total - 0.5 {
                    // Fewer sectors in a region make its bounds stronger, and it must hold a fraction.
                    let is_mixed = parts.iter().any(|&(part, weight)| half.holds(part) && fraction(weight) > tolerance);
                    let size = if is_mixed { count } else { 2.0 * total - count };
                    narrowest = narrowest.filter(|narrowest| narrowest.1 <= size).or(Some((half, size)));
                }
            }
        }
        for half in narrowest.iter().flat_map(|(half, _)| [*half, Half { reaches: false, ..*half }]) {
            if found.len() == known {
                let within = parts.iter().copied().filter(|part| half.holds(part.0)).collect();
                self.separate(within, [&halves[..], &[half]].concat(), tolerance, found);
            }
        }
    }

    /// One for each sector, or none if the blend is not whole. Programs with the same integers are averaged.
    pub fn programs(&self) -> Vec<Vec<f64>> {
        let (rays, programs): (Vec<Part>, Vec<Part>) = self.parts.iter().partition(|part| part.0.ray);
        let mut groups = BTreeMap::<Vec<u64>, Vec<Part>>::new();
        for part in programs {
            let integers = self.program.integers.iter().filter(|_| self.sectors > 1);
            groups.entry(integers.map(|&column| level_in(part.0, column).to_bits()).collect()).or_default().push(part);
        }
        let mut all = Vec::new();
        for group in groups.values() {
            let count: f64 = group.iter().map(|part| part.1).sum();
            let copies = (count.round() as usize).min(self.sectors + 1 - all.len());
            all.extend(std::iter::repeat_n(self.sum(group, 1.0 / count), copies));
        }
        if all.len() != self.sectors {
            return Vec::new();
        }
        all[0].iter_mut().zip(self.sum(&rays, 1.0)).for_each(|(level, more)| *level += more);
        all
    }

    fn sum(&self, parts: &[Part<'a>], factor: f64) -> Vec<f64> {
        let mut levels = vec![0.0; self.program.returns.len()];
        for &(part, weight) in parts {
            entries(part).for_each(|(column, level)| levels[column] += factor * weight * level);
        }
        levels
    }
}
