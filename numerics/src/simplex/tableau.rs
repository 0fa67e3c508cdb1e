//! Follows an optimal basis of a small LP through changes of its sides, by dual pivots on a dense tableau.
//!
//! HiGHS spends some 0.3 ms on any call, and a quota that moves by 1/N needs a few pivots of microseconds.
//! Each answer is checked against the LP itself, so drift in the tableau costs a call to HiGHS and no more.

use counterplan_model::lp::Verdict;
use counterplan_model::sizes::{power_of_two, typical_size};
use counterplan_model::tolerance::{LEAST_PIVOT, TABLEAU_TOLERANCE};
use counterplan_model::{Interval, Matrix};
use highs_sys::{kHighsBasisStatusBasic, kHighsBasisStatusUpper};

use super::problem::Problem;
use super::warm::{Simplex, row_sizes};

/// Beyond this many cells, HiGHS's sparse pivots are the faster ones.
const MOST_CELLS: usize = 100_000;
const MOST_PIVOTS: usize = 200;

/// The variables are the LP's columns, then its scaled rows' sums.
pub struct Tableau {
    matrix: Matrix,
    returns: Vec<f64>,
    row_scales: Vec<f64>,
    return_unit: f64,
    limits: Vec<Interval>,
    basic: Vec<usize>,
    nonbasic: Vec<usize>,
    /// Whether each nonbasic variable rests on its upper limit.
    at_upper: Vec<bool>,
    /// A line for each basic variable, and a last for the objective, in terms of the nonbasic variables.
    cells: Vec<f64>,
}

impl Tableau {
    /// At the optimum that `simplex` has just found. `None` if the LP is too large, the answer is not that of HiGHS's
    /// basis, or the basis is too near to singular.
    pub fn of(simplex: &Simplex) -> Option<Self> {
        let Problem { matrix, bounds, sides, returns, .. } = &simplex.problem;
        let (rows, columns) = (sides.len(), bounds.len());
        if columns == 0 || rows * columns > MOST_CELLS || !simplex.has_basis {
            return None;
        }
        let statuses = simplex.scaled.highs.basis();
        let is_basic = |variable: usize| statuses[variable] == kHighsBasisStatusBasic;
        let row_scales: Vec<f64> = row_sizes(matrix).into_iter().map(|size| 1.0 / power_of_two(size)).collect();
        let return_unit = typical_size(returns.iter().copied()).unwrap_or(1.0);
        let returns: Vec<f64> = returns.iter().map(|value| value / return_unit).collect();
        let (mut scaled, mut cells) = (Matrix::new(rows), [&vec![0.0; rows * columns], &returns[..]].concat());
        for column in 0..columns {
            scaled.push_column(matrix.column(column).map(|(row, value)| (row, value * row_scales[row])));
            scaled.column(column).for_each(|(row, value)| cells[row * columns + column] = value);
        }
        let (limits, at_upper) = ([&bounds[..], sides].concat(), Vec::new());
        let (basic, nonbasic) = ((columns..columns + rows).collect(), (0..columns).collect());
        let mut tableau =
            Self { matrix: scaled, returns, row_scales, return_unit, limits, basic, nonbasic, at_upper, cells };
        tableau.set_sides(0, sides);
        for column in (0..columns).filter(|&column| is_basic(column)) {
            let size = |line: usize| tableau.line(line)[column].abs();
            let lines = (0..rows).filter(|&line| !is_basic(tableau.basic[line]));
            let leaving = lines.max_by(|&a, &b| size(a).total_cmp(&size(b)));
            tableau.pivot(leaving.filter(|&line| size(line) > LEAST_PIVOT)?, column);
        }
        tableau.at_upper =
            tableau.nonbasic.iter().map(|&variable| statuses[variable] == kHighsBasisStatusUpper).collect();
        Some(tableau)
    }

    /// Changes the sides of the rows from `first` on. Ends that are infinite must stay so.
    pub fn set_sides(&mut self, first: usize, sides: &[Interval]) {
        for (row, sides) in (first..).zip(sides) {
            self.limits[self.returns.len() + row] = sides.times(self.row_scales[row]);
        }
    }

    /// An optimum, or `None`, after which the tableau is of no more use.
    pub fn solve(&mut self) -> Option<Verdict> {
        for _ in 0..MOST_PIVOTS {
            let resting: Vec<f64> = (0..self.nonbasic.len()).map(|place| self.resting_value(place)).collect();
            let moved: Vec<usize> = (0..resting.len()).filter(|&place| resting[place] != 0.0).collect();
            let value = |line: &[f64]| moved.iter().map(|&place| line[place] * resting[place]).sum();
            let values: Vec<f64> = (0..self.basic.len()).map(|line| value(self.line(line))).collect();
            let outside = |line: usize| self.limits[self.basic[line]].distance(values[line]);
            let lines = (0..values.len()).filter(|&line| outside(line) > TABLEAU_TOLERANCE / 10.0);
            let Some(line) = lines.max_by(|&a, &b| outside(a).total_cmp(&outside(b))) else {
                return self.checked(&resting, &values);
            };
            let too_high = values[line] > self.limits[self.basic[line]].upper;
            let place = self.entering(line, if too_high { -1.0 } else { 1.0 })?;
            self.pivot(line, place);
            self.at_upper[place] = too_high;
        }
        None
    }

    fn line(&self, line: usize) -> &[f64] {
        &self.cells[line * self.nonbasic.len()..][..self.nonbasic.len()]
    }

    fn resting_value(&self, place: usize) -> f64 {
        let limits = self.limits[self.nonbasic[place]];
        let end = if self.at_upper[place] { limits.upper } else { limits.lower };
        if end.is_finite() { end } else { 0.0 }
    }

    /// The variable that moves `line` in `direction` at the least loss; among near ties, the largest pivot (Harris).
    fn entering(&self, line: usize, direction: f64) -> Option<usize> {
        let (rates, gains) = (self.line(line), self.line(self.basic.len()));
        let can_help = |&place: &usize| {
            let limits = self.limits[self.nonbasic[place]];
            let must_fall = rates[place] * direction < 0.0;
            rates[place].abs() > LEAST_PIVOT
                && !limits.is_point()
                && (limits.is_free() || must_fall == self.at_upper[place])
        };
        let loss = |place: usize, slack: f64| (gains[place].abs() + slack) / rates[place].abs();
        let candidates: Vec<usize> = (0..rates.len()).filter(can_help).collect();
        let allowed =
            candidates.iter().map(|&place| loss(place, TABLEAU_TOLERANCE / 100.0)).fold(f64::INFINITY, f64::min);
        let near_ties = candidates.into_iter().filter(|&place| loss(place, 0.0) <= allowed);
        near_ties.max_by(|&a, &b| rates[a].abs().total_cmp(&rates[b].abs()))
    }

    /// Exchanges the basic variable of `line` with the nonbasic one at `place`.
    fn pivot(&mut self, line: usize, place: usize) {
        let pivot = self.line(line)[place];
        let mut solved: Vec<f64> = self.line(line).iter().map(|cell| -cell / pivot).collect();
        solved[place] = 1.0 / pivot;
        for (at, cells) in self.cells.chunks_exact_mut(solved.len()).enumerate() {
            let factor = std::mem::take(&mut cells[place]);
            if at == line {
                cells.copy_from_slice(&solved);
            } else if factor.abs() > f64::EPSILON {
                cells.iter_mut().zip(&solved).for_each(|(cell, term)| *cell += factor * term);
            }
        }
        std::mem::swap(&mut self.basic[line], &mut self.nonbasic[place]);
    }

    /// The solution, if the LP's own figures show that it is feasible and that nothing gains at its prices.
    fn checked(&self, resting: &[f64], values: &[f64]) -> Option<Verdict> {
        let columns = self.returns.len();
        let (mut levels, mut prices) = (vec![0.0; self.limits.len()], vec![0.0; self.limits.len()]);
        for (&variable, &value) in self.basic.iter().zip(values).chain(self.nonbasic.iter().zip(resting)) {
            levels[variable] = value;
        }
        self.nonbasic.iter().zip(self.line(self.basic.len())).for_each(|(&variable, &gain)| prices[variable] = gain);
        levels.truncate(columns);
        let prices = &prices[columns..];

        let gains = (0..columns)
            .map(|column| self.returns[column] - self.matrix.column_dot(column, prices))
            .chain(prices.iter().copied());
        let values = levels.iter().copied().chain(self.matrix.times(&levels));
        let optimal = |((limits, value), gain): ((&Interval, f64), f64)| {
            let slack = TABLEAU_TOLERANCE * (1.0 + 1e-3 * value.abs());
            limits.distance(value) <= slack
                && (gain.abs() <= TABLEAU_TOLERANCE || (limits.best_end(gain) - value).abs() <= slack)
        };
        let prices =
            || prices.iter().zip(&self.row_scales).map(|(price, scale)| price * scale * self.return_unit).collect();
        self.limits.iter().zip(values).zip(gains).all(optimal).then(|| Verdict::Optimal { levels, prices: prices() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simplex::Change;
    use counterplan_model::cancel::Cancel;
    use counterplan_model::dot;

    #[test]
    fn it_follows_moving_sides_to_the_optimum_that_highs_finds() {
        let mut random = fastrand::Rng::with_seed(1);
        let (rows, columns) = (12, 20);
        let triplets =
            (0..80).map(|_| (random.usize(..rows), random.usize(..columns), random.f64() * 4.0 - 1.0)).collect();
        let matrix = Matrix::from_triplets(rows, columns, triplets);
        let returns: Vec<f64> = (0..columns).map(|_| random.f64() - 0.3).collect();
        let bounds = vec![Interval::new(-1.0, 5.0); columns];
        let mut new_sides = || {
            let sums = matrix.times(&(0..columns).map(|_| random.f64() * 4.0).collect::<Vec<_>>());
            sums.into_iter()
                .enumerate()
                .map(|(row, sum)| [Interval::at_most, Interval::at_least, Interval::exactly][row % 3](sum))
                .collect::<Vec<_>>()
        };
        let sides = new_sides();
        let mut simplex = Simplex::new(&matrix, &bounds, &sides).unwrap();
        simplex.set_returns(&returns).unwrap();
        simplex.solve(Change::Quotas, &Cancel::NEVER).unwrap();
        let mut tableau = Tableau::of(&simplex).unwrap();
        for _ in 0..200 {
            let sides = new_sides();
            simplex.set_sides(0, &sides).unwrap();
            tableau.set_sides(0, &sides);
            let [Verdict::Optimal { levels: theirs, prices: their_prices }, Verdict::Optimal { levels, prices }] =
                [simplex.solve(Change::Quotas, &Cancel::NEVER).unwrap(), tableau.solve().unwrap()]
            else {
                panic!("the sides were made from a feasible point");
            };
            assert!((dot(&returns, &levels) - dot(&returns, &theirs)).abs() < 1e-8);
            assert!(prices.iter().zip(their_prices).all(|(ours, theirs)| (ours - theirs).abs() < 1e-7));
        }
    }
}
