//! Depth-first branch-and-bound for a small programme, by the dual simplex method on a dense tableau.
//!
//! The tableau only suggests. A node is cut off by a bound that is worked out anew from the model's own figures, and the
//! search gives up where that does not bear the tableau out.

use counterplan_model::sizes::{least_size, power_of_two};
use counterplan_model::tolerance::{LEAST_PIVOT, MET_BOUND, PROVED, SOLVED, WHOLE_LEVEL, unless_within};
use counterplan_model::{Interval, dot};

use super::problem::{Best, Mip, fraction};
use crate::simplex::Constraints;

/// Rows times columns.
const MOST_CELLS: usize = 20_000;
/// In multiplications. HiGHS is likely to be faster after so many.
const MOST_WORK: usize = 100_000_000;
const MOST_DEPTH: usize = 500;
/// Of the programs that were the best in their turn, the last so many are returned.
const KEPT_PROGRAMS: usize = 3;

/// The variables are the activities, and then the rows' scaled sums. Each basic one is a line of multiples of the others.
struct DenseTree<'a> {
    mip: &'a Mip,
    returns: &'a [f64],
    least_return: f64,
    row_scales: Vec<f64>,
    limits: Vec<Interval>,
    values: Vec<f64>,
    basic: Vec<usize>,
    others: Vec<usize>,
    /// A line for each basic variable, and then the objective's.
    lines: Vec<f64>,
    work: usize,
    /// The value that a node must beat, and the greatest bound of those that were cut off.
    to_beat: f64,
    best: Best,
}

/// `None` if it gives up.
pub(super) fn solve(mip: &Mip, returns: &[f64], bounds: &[Interval], start: Option<&[f64]>) -> Option<Best> {
    let (rows, columns) = (mip.sides.len(), bounds.len());
    let values = Vec::from_iter(bounds.iter().zip(returns).map(|(bounds, &gain)| bounds.best_end(gain)));
    let has_ends = |&column: &usize| bounds[column].width().is_finite();
    let is_bounded = values.iter().all(|at| at.is_finite()) && mip.integers.iter().all(has_ends);
    if columns == 0 || rows * columns > MOST_CELLS || !is_bounded {
        return None;
    }
    let row_scales = Vec::from_iter(mip.matrix.row_maxima().into_iter().map(|size| 1.0 / power_of_two(size)));
    let mut lines = [&vec![0.0; rows * columns], returns].concat();
    for column in 0..columns {
        mip.matrix.column(column).for_each(|(row, entry)| lines[row * columns + column] = entry * row_scales[row]);
    }
    let sums = Vec::from_iter(lines.chunks(columns).take(rows).map(|line| dot(line, &values)));
    let sides = mip.sides.iter().zip(&row_scales).map(|(sides, &scale)| sides.times(scale));
    let mut search = DenseTree {
        limits: bounds.iter().copied().chain(sides).collect(),
        values: [values, sums].concat(),
        basic: (columns..columns + rows).collect(),
        others: (0..columns).collect(),
        mip,
        returns,
        least_return: least_size(returns.iter().copied()).unwrap_or(1.0),
        row_scales,
        lines,
        work: 0,
        to_beat: f64::NEG_INFINITY,
        best: Best::NONE,
    };
    start.into_iter().for_each(|start| search.take(start.to_vec()));
    search.explore(0)?;
    search.best.programs.truncate(KEPT_PROGRAMS);
    Some(search.best)
}

impl DenseTree<'_> {
    fn take(&mut self, program: Vec<f64>) {
        let value = dot(self.returns, &program);
        if self.best.programs.first().is_some_and(|best| dot(self.returns, best) >= value) {
            return;
        }
        let terms: f64 = self.returns.iter().zip(&program).map(|(gain, level)| (gain * level).abs()).sum();
        (self.to_beat, self.best.bound) = (value + PROVED * terms, self.best.bound.max(value));
        self.best.programs.insert(0, program);
    }

    fn explore(&mut self, depth: usize) -> Option<()> {
        if !self.relax()? {
            return Some(());
        }
        // A narrow range first, since it is likely a switch for the others.
        let urgency = |&column: &usize| fraction(self.values[column]) / self.limits[column].width().max(1.0);
        let fractional = self.mip.integers.iter().copied().filter(|&at| fraction(self.values[at]) > WHOLE_LEVEL);
        let Some(column) = fractional.max_by(|a, b| urgency(a).total_cmp(&urgency(b))) else {
            self.take(self.mip.exactly_rounded(&self.values[..self.others.len()])?);
            return self.is_cut_off().then_some(());
        };
        let (whole, level) = (self.limits[column], self.values[column]);
        let mut halves = [Interval::new(whole.lower, level.floor()), Interval::new(level.ceil(), whole.upper)];
        halves.rotate_left(usize::from(level - level.floor() >= 0.5));
        for half in halves.into_iter().filter(|half| half.width() >= 0.0) {
            self.set_limits(column, half);
            (depth < MOST_DEPTH).then(|| self.explore(depth + 1))??;
        }
        self.set_limits(column, whole);
        Some(())
    }

    fn line(&self, at: usize) -> &[f64] {
        &self.lines[at * self.others.len()..][..self.others.len()]
    }

    fn set_limits(&mut self, variable: usize, limits: Interval) {
        self.limits[variable] = limits;
        if let Some(place) = self.others.iter().position(|&other| other == variable) {
            let (gain, level) = (self.line(self.basic.len())[place], self.values[variable]);
            self.shift(place, if gain == 0.0 { limits.nearest(level) } else { limits.best_end(gain) } - level);
        }
    }

    /// Moves one of the others, and the basic variables with it.
    fn shift(&mut self, place: usize, step: f64) {
        self.values[self.others[place]] += step;
        for (line, &variable) in self.lines.chunks(self.others.len()).zip(&self.basic).filter(|_| step != 0.0) {
            self.values[variable] += step * line[place];
        }
    }

    /// Solves the node's LP. False if the node is cut off.
    fn relax(&mut self) -> Option<bool> {
        loop {
            // Small loops cost more than their multiplications.
            self.work += self.lines.len() + 16 * self.values.len();
            if dot(self.returns, &self.values[..self.others.len()]) <= self.to_beat && self.is_cut_off() {
                return Some(false);
            }
            let miss = |at: &usize| self.limits[self.basic[*at]].distance(self.values[self.basic[*at]]);
            let is_outside = |at: &usize| miss(at) > SOLVED * self.values[self.basic[*at]].abs().max(1.0);
            let Some(at) = (0..self.basic.len()).filter(is_outside).max_by(|a, b| miss(a).total_cmp(&miss(b))) else {
                return Some(true);
            };
            let (leaving, level) = (self.basic[at], self.values[self.basic[at]]);
            let change = self.limits[leaving].nearest(level) - level;
            let Some(place) = self.entering(at, change.signum()).filter(|_| self.work <= MOST_WORK) else {
                return (self.work <= MOST_WORK && self.is_contradiction(at, change.signum())).then_some(false);
            };
            self.shift(place, change / self.line(at)[place]);
            self.values[leaving] = self.limits[leaving].nearest(level);
            self.pivot(at, place);
        }
    }

    /// The one of the others that moves this line's variable in the `way` 1 or -1 at the least loss.
    fn entering(&self, at: usize, way: f64) -> Option<usize> {
        let mut best: Option<(usize, f64, f64)> = None;
        for (place, (&entry, gain)) in self.line(at).iter().zip(self.line(self.basic.len())).enumerate() {
            let (variable, size) = (self.others[place], entry.abs());
            if size > LEAST_PIVOT && self.limits[variable].best_end(way * entry) != self.values[variable] {
                let loss = gain.abs() / size;
                if best.is_none_or(|(_, least, largest)| loss < least || loss == least && size > largest) {
                    best = Some((place, loss, size));
                }
            }
        }
        best.map(|best| best.0)
    }

    fn pivot(&mut self, at: usize, place: usize) {
        let (width, pivot) = (self.others.len(), self.line(at)[place]);
        let (above, rest) = self.lines.split_at_mut(at * width);
        let (own, below) = rest.split_at_mut(width);
        own[place] = -1.0;
        own.iter_mut().for_each(|entry| *entry /= -pivot);
        for line in above.chunks_mut(width).chain(below.chunks_mut(width)).filter(|line| line[place] != 0.0) {
            let factor = std::mem::take(&mut line[place]);
            line.iter_mut().zip(&*own).for_each(|(entry, own)| *entry += factor * own);
        }
        std::mem::swap(&mut self.basic[at], &mut self.others[place]);
    }

    /// The multiples of the rows in a line, unscaled.
    fn multipliers(&self, at: usize, factor: f64) -> Vec<f64> {
        let mut multipliers = vec![0.0; self.basic.len()];
        for (&variable, entry) in self.others.iter().zip(self.line(at)) {
            let row = variable.checked_sub(self.others.len());
            row.into_iter().for_each(|row| multipliers[row] = factor * entry * self.row_scales[row]);
        }
        multipliers
    }

    fn is_cut_off(&mut self) -> bool {
        let prices = self.without_traces(self.multipliers(self.basic.len(), 1.0));
        let (bound, terms) = self.constraints().on_return(self.returns, &prices);
        // Beside large penalties, even a small share of the bound's terms could hide a better program.
        let is_cut_off =
            bound <= self.to_beat + (SOLVED * terms).min(MET_BOUND * self.to_beat.abs().max(self.least_return));
        self.best.bound = if is_cut_off { self.best.bound.max(bound) } else { self.best.bound };
        is_cut_off
    }

    fn is_contradiction(&self, at: usize, way: f64) -> bool {
        let mut multipliers = self.multipliers(at, way);
        let row = self.basic[at].checked_sub(self.others.len());
        row.into_iter().for_each(|row| multipliers[row] = -way * self.row_scales[row]);
        self.constraints().is_infeasible(&self.without_traces(multipliers))
    }

    fn constraints(&self) -> Constraints<'_> {
        Constraints { matrix: &self.mip.matrix, sides: &self.mip.sides, bounds: &self.limits[..self.others.len()] }
    }

    /// Clears the multipliers that are only the tableau's rounding.
    fn without_traces(&self, mut prices: Vec<f64>) -> Vec<f64> {
        let largest =
            prices.iter().zip(&self.row_scales).fold(0.0, |most, (price, scale)| (price / scale).abs().max(most));
        for (price, scale) in prices.iter_mut().zip(&self.row_scales) {
            *price = unless_within(SOLVED, *price, largest * scale);
        }
        prices
    }
}
