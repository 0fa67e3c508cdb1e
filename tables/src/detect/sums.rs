//! Finds the lines of a table that add up to another, in whatever order they stand.
//!
//! Published figures are rounded and now and then wrong, and among many subsets some fit by chance. So each fit is
//! weighed: its evidence is minus the logarithm of the chance to come so close, less that of the number of choices.

use counterplan_model::tolerance::{PUBLISHED_TOTAL, ROUGH_TOTAL, SAME_FIGURE};

use crate::arithmetic::Precision;

/// An inexact fit needs `MIN_EVIDENCE`. An exact one gains `EXACTNESS`, and ends the search if it reaches `CERTAINTY`.
const MIN_EVIDENCE: f64 = 4.0;
const EXACTNESS: f64 = 6.0;
const CERTAINTY: f64 = 40.0;
/// The search looks at this many cells, and tries this many subsets. Of the unbroken runs it weighs the closest.
const SAMPLED_CELLS: usize = 24;
const MAX_TRIES: usize = 6_000;
const WEIGHED_RUNS: usize = 8;
const MAX_SCANNED_LINES: usize = 2_000;

/// A line that may be part of a sum.
#[derive(Clone, Copy)]
pub(super) struct Summand<'a> {
    pub values: &'a [f64],
    /// What is subtracted from the evidence, because its label speaks against it.
    pub penalty: f64,
}

/// What is to be explained: `total`, less a `base` that is itself the sum of `terms` figures.
#[derive(Clone, Copy)]
pub(super) struct Sum<'a> {
    pub total: &'a [f64],
    pub base: Option<&'a [f64]>,
    pub terms: usize,
    pub precision: Precision,
    /// Whether a quarter of the cells may miss.
    pub is_lenient: bool,
}

struct SubsetSearch<'a> {
    sum: Sum<'a>,
    lines: &'a [Summand<'a>],
    wanted: Vec<f64>,
    /// With its score, and whether it is exact.
    best: Option<(f64, bool, Vec<usize>)>,
    tries: usize,
}

/// The lines from the largest down, on a few cells.
struct Sample {
    order: Vec<usize>,
    values: Vec<Vec<f64>>,
    /// By depth and cell: the least and the most that the lines from there on can add, with the tolerance.
    reach: Vec<Vec<(f64, f64)>>,
    outliers: usize,
}

impl Sum<'_> {
    /// The positions of one or more `lines` that make it up, in their order.
    pub fn parts(self, lines: &[Summand]) -> Option<Vec<usize>> {
        let mut search = SubsetSearch { sum: self, lines, wanted: self.wanted(), best: None, tries: 0 };
        search.try_runs();
        search.try_subsets(false);
        if search.best.is_none() && self.is_lenient {
            search.try_subsets(true);
        }
        search.best.map(|(.., chosen)| chosen)
    }

    /// Whether the base alone makes it up.
    pub fn is_met(self) -> bool {
        self.evidence(&self.wanted(), 0).is_some()
    }

    fn wanted(self) -> Vec<f64> {
        self.total.iter().enumerate().map(|(at, total)| total - self.base.map_or(0.0, |base| base[at])).collect()
    }

    fn allowed(self, at: usize, lines: usize) -> f64 {
        self.precision.rounding(self.terms + lines + 1) + PUBLISHED_TOTAL * self.total[at].abs()
    }

    /// `None` if the `misses` are too large. Also tells whether there are none.
    fn evidence(self, misses: &[f64], lines: usize) -> Option<(f64, bool)> {
        let (mut evidence, mut informative, mut outliers, mut is_exact) = (0.0, 0, 0, true);
        let (mut size, mut missed) = (0.0, 0.0);
        for (at, (total, miss)) in self.total.iter().zip(misses).map(|(a, b)| (a.abs(), b.abs())).enumerate() {
            let noise = SAME_FIGURE * total + self.precision.floor;
            informative += usize::from(total.max(miss) > noise);
            outliers += usize::from(miss > self.allowed(at, lines));
            is_exact &= miss <= noise;
            evidence += (total / (2.0 * miss + self.precision.unit.max(noise))).ln().max(0.0);
            (size, missed) = (size + total, missed + miss);
        }
        let fits = outliers <= if self.is_lenient { informative / 4 } else { 0 } && missed <= ROUGH_TOTAL * size;
        (fits && informative > 0 || is_exact).then_some((evidence, is_exact))
    }
}

impl SubsetSearch<'_> {
    fn is_over(&self) -> bool {
        self.tries > MAX_TRIES || self.best.as_ref().is_some_and(|&(score, is_exact, _)| is_exact && score > CERTAINTY)
    }

    fn weigh(&mut self, mut chosen: Vec<usize>) {
        self.tries += 1 + chosen.len() * self.wanted.len() / 256;
        chosen.sort_unstable();
        let mut misses = self.wanted.clone();
        for &line in &chosen {
            misses.iter_mut().zip(self.lines[line].values).for_each(|(miss, value)| *miss -= value);
        }
        let Some((evidence, is_exact)) = self.sum.evidence(&misses, chosen.len()) else { return };
        let (runs, lines) = (chosen.chunk_by(|a, b| a + 1 == *b).count() as f64, self.lines.len() as f64);
        let choices = (2.0 * runs * lines.ln()).min(lines * 2f64.ln() + runs / 4.0);
        let penalty: f64 = chosen.iter().map(|&line| self.lines[line].penalty + 0.01).sum();
        let score = evidence - choices - penalty + if is_exact { EXACTNESS } else { 0.0 };
        if (is_exact || score >= MIN_EVIDENCE) && self.best.as_ref().is_none_or(|best| score > best.0) {
            self.best = Some((score, is_exact, chosen));
        }
    }

    /// Most totals are of lines that stand together.
    fn try_runs(&mut self) {
        let wanted: f64 = self.wanted.iter().sum();
        let totals: Vec<f64> = self.lines.iter().map(|line| line.values.iter().sum()).collect();
        let mut closest: Vec<(f64, usize, usize)> = Vec::new();
        for first in 0..totals.len().min(MAX_SCANNED_LINES) {
            let mut miss = wanted;
            for (last, total) in totals.iter().enumerate().skip(first) {
                miss -= total;
                if closest.get(WEIGHED_RUNS - 1).is_none_or(|worst| miss.abs() < worst.0) {
                    closest.insert(closest.partition_point(|run| run.0 <= miss.abs()), (miss.abs(), first, last));
                    closest.truncate(WEIGHED_RUNS);
                }
            }
        }
        closest.into_iter().for_each(|(_, first, last)| self.weigh((first..=last).collect()));
    }

    /// Depth first, taking each line before leaving it, and turning back where the rest cannot make up the difference.
    fn try_subsets(&mut self, with_outliers: bool) {
        let size = self.wanted.len();
        let mut cells: Vec<usize> = (0..size).collect();
        if size > SAMPLED_CELLS {
            cells.sort_by(|&a, &b| self.wanted[b].abs().total_cmp(&self.wanted[a].abs()));
            let half = SAMPLED_CELLS / 2;
            cells = (0..half).chain((half..size).step_by((size - half) / half)).map(|rank| cells[rank]).collect();
        }
        let sampled = |line: &Summand| Vec::from_iter(cells.iter().map(|&cell| line.values[cell]));
        let values: Vec<Vec<f64>> = self.lines.iter().map(sampled).collect();
        let sizes: Vec<f64> = values.iter().map(|line| line.iter().map(|value| value.abs()).sum()).collect();
        let mut order: Vec<usize> = (0..values.len()).collect();
        order.sort_by(|&a, &b| sizes[b].total_cmp(&sizes[a]));
        order.truncate(MAX_SCANNED_LINES);
        let allowed = cells.iter().map(|&cell| self.sum.allowed(cell, order.len()));
        let mut reach = vec![Vec::from_iter(allowed.map(|allowed| (-allowed, allowed)))];
        for &line in order.iter().rev() {
            let wider = reach[reach.len() - 1].iter().zip(&values[line]);
            reach.push(wider.map(|(&(least, most), value)| (least + value.min(0.0), most + value.max(0.0))).collect());
        }
        reach.reverse();
        let sample = Sample { order, values, reach, outliers: if with_outliers { cells.len() / 4 } else { 0 } };
        let left: Vec<f64> = cells.iter().map(|&cell| self.wanted[cell]).collect();
        self.tries = 0;
        self.descend(&sample, 0, &left, &mut Vec::new());
    }

    fn descend(&mut self, sample: &Sample, mut depth: usize, left: &[f64], chosen: &mut Vec<usize>) {
        let is_within = |left: &[f64], depth: usize| {
            let beyond = |(left, (least, most)): &(&f64, &(f64, f64))| *left < least || *left > most;
            left.iter().zip(&sample.reach[depth]).filter(beyond).count() <= sample.outliers
        };
        if !chosen.is_empty() && is_within(left, sample.order.len()) {
            self.weigh(chosen.clone());
        }
        while depth < sample.order.len() && !self.is_over() && is_within(left, depth) {
            let line = sample.order[depth];
            (self.tries, depth) = (self.tries + 1, depth + 1);
            let less: Vec<f64> = left.iter().zip(&sample.values[line]).map(|(left, value)| left - value).collect();
            if is_within(&less, depth) {
                chosen.push(line);
                self.descend(sample, depth, &less, chosen);
                chosen.pop();
            }
        }
    }
}
