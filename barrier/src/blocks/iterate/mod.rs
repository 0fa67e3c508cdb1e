//! One block's point in the interior, and its Newton directions.
//!
//! With `w = u - x` for each limit (or `u + x` for a lower one), the prices `y`, and the multipliers `z` of `x >= 0` and `v` of `w >= 0`, a direction solves
//!
//! ```text
//! M dx = b - M x        dx + dw = u - x - w        M' dy + dz - dv = c - M' y - z + v
//! z dx + x dz = target  v dw + w dv = target
//! ```
//!
//! which comes down to `dx = D (M' dy - reduced)` and the equations of [`Equations`]. Each new direction is
//! found as a correction to the accepted one, and so also makes up for that one's rounding errors.

mod direction;
mod on_border;
mod products;
mod residuals;
mod spans;
#[cfg(test)]
mod tests;

use std::sync::OnceLock;

use counterplan_model::Matrix;
use counterplan_model::cancel::{Cancel, Cancelled};
use counterplan_numerics::parallel;

use self::on_border::OnBorder;
use self::spans::Span;
use super::coupling::Coupling;
use super::equations::Equations;
use super::standard_form::{Limit, StandardForm};

/// At the start, an upper bound counts as no further away than this many times the largest level.
const FAR_BOUND: f64 = 10.0;

#[derive(Clone, Default)]
struct Point {
    /// `w`, then `x`. The pairs are all but the free `x`.
    primal: Vec<f64>,
    /// By pair: `v`, then `z`.
    dual: Vec<f64>,
    /// By position.
    prices: Vec<f64>,
}

#[derive(Clone, Default)]
struct Change {
    change: Point,
    /// By pair: the change in its product that is aimed for.
    targets: Vec<f64>,
    reduced: Vec<f64>,
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    FirstLevels,
    FirstPrices,
    Newton,
}

pub(super) struct Iterate {
    /// With its rows by position. Its own rows are all that are eliminated.
    form: StandardForm,
    by_row: Matrix,
    pub equations: Equations,
    /// By row of the standard form, whose last rows are the shares.
    positions: Vec<usize>,
    shares: usize,
    /// By position: whether it is one of the block's own rows.
    is_own: Vec<bool>,
    /// The positions of the ties that are eliminated.
    ties: Vec<usize>,
    /// As in [`Coupling`]. They have the last positions.
    kept: Vec<Option<(usize, f64)>>,
    /// (column, position) of each column with an unknown of its own, in ascending order.
    long: Vec<(usize, usize)>,
    spans: Vec<Span>,
    on_border: OnceLock<OnBorder>,
    threads: usize,
    stage: Stage,
    point: Point,
    weights: Vec<f64>,
    row_residuals: Vec<f64>,
    upper_residuals: Vec<f64>,
    dual_residuals: Vec<f64>,
    accepted: Change,
    trial: Change,
    /// By position: the right side of the trial's equations on its way to their solution.
    unknowns: Vec<f64>,
}

impl Iterate {
    pub fn new(mut form: StandardForm, coupling: Coupling, threads: usize, cancel: &Cancel) -> Result<Self, Cancelled> {
        let (equations, positions) = Equations::new(&form, &coupling, threads, cancel)?;
        let first_kept = positions.len() + equations.long.len() + coupling.ties.len();
        let size = first_kept + coupling.kept.len();
        let kept = coupling.kept.iter().zip(first_kept..).filter_map(|(kept, position)| Some(((*kept)?.0, position)));
        let mut long: Vec<_> = equations.long.iter().copied().chain(kept).collect();
        long.sort_unstable();
        let mut is_own = vec![false; size];
        positions[..form.own_rows].iter().for_each(|&position| is_own[position] = true);
        let (shares, ties) = (
            positions.len() - form.own_rows,
            coupling.ties.iter().map(|share| positions[form.own_rows + share]).collect(),
        );
        let by_position = |values: &[f64], default: f64| {
            let mut placed = vec![default; size];
            positions.iter().zip(values).for_each(|(&position, &value)| placed[position] = value);
            placed
        };
        form.matrix = form.matrix.map_rows(size, |row| Some(positions[row]));
        form.right_side = by_position(&form.right_side, 0.0);
        (form.row_scales, form.row_sizes) = (by_position(&form.row_scales, 1.0), by_position(&form.row_sizes, 1.0));
        form.own_rows = equations.factor.structure().eliminated();

        let (columns, boxed) = (form.costs.len(), form.limits.len());
        let point = Point {
            primal: vec![0.0; boxed + columns],
            dual: vec![0.0; boxed + form.bounded],
            prices: vec![0.0; size],
        };
        let still = Change { change: point.clone(), targets: point.dual.clone(), reduced: vec![0.0; columns] };
        Ok(Self {
            stage: Stage::FirstLevels,
            weights: vec![1.0; columns],
            row_residuals: form.right_side.clone(),
            upper_residuals: vec![0.0; boxed],
            dual_residuals: vec![0.0; columns],
            accepted: still.clone(),
            trial: still,
            unknowns: vec![0.0; size],
            by_row: form.matrix.transposed(),
            spans: Span::all(&form, &long),
            on_border: OnceLock::new(),
            kept: coupling.kept,
            shares,
            is_own,
            ties,
            long,
            threads,
            point,
            form,
            equations,
            positions,
        })
    }

    pub fn levels(&self) -> &[f64] {
        &self.point.primal[self.form.limits.len()..]
    }

    /// In the accepted direction.
    pub fn level_changes(&self) -> &[f64] {
        &self.accepted.change.primal[self.form.limits.len()..]
    }

    /// By row of the standard form: the prices, or their changes in the accepted direction.
    pub fn prices(&self, changes: bool) -> Vec<f64> {
        let prices = if changes { &self.accepted.change.prices } else { &self.point.prices };
        self.positions.iter().map(|&position| prices[position]).collect()
    }

    /// By column, each with its terms. `prices` are by row, and `weight` is that of the costs.
    pub fn reduced_costs(&self, prices: &[f64], weight: f64) -> impl Iterator<Item = (f64, f64)> {
        let mut by_position = vec![0.0; self.point.prices.len()];
        self.positions.iter().zip(prices).for_each(|(&position, &price)| by_position[position] = price);
        self.form.costs.iter().enumerate().map(move |(column, cost)| {
            let charges = self.form.matrix.column(column).map(|(row, value)| value * by_position[row]);
            charges
                .fold((weight * cost, weight * cost.abs()), |(sum, terms), charge| (sum - charge, terms + charge.abs()))
        })
    }

    pub fn huge_bounds(&self) -> usize {
        self.form.limits.iter().filter(|limit| limit.is_huge).count()
    }

    /// By share.
    pub fn linking_prices(&self, changes: bool) -> impl Iterator<Item = f64> {
        let prices = if changes { &self.accepted.change.prices } else { &self.point.prices };
        self.share_positions().iter().map(|&position| prices[position])
    }

    fn share_positions(&self) -> &[usize] {
        &self.positions[self.positions.len() - self.shares..]
    }

    /// All that the later rounds depend on.
    pub fn point(&self) -> [&[f64]; 3] {
        [&self.point.primal, &self.point.dual, &self.point.prices]
    }

    /// Goes to a [`Self::point`]. Tells whether it fits.
    pub fn rewind(&mut self, [primal, dual, prices]: [Vec<f64>; 3]) -> bool {
        let fits = self.point().map(<[f64]>::len) == [primal.len(), dual.len(), prices.len()];
        if fits {
            (self.point, self.stage) = (Point { primal, dual, prices }, Stage::Newton);
        }
        fits
    }

    /// Mehrotra's estimates: the shortest levels and the shortest reduced costs, whatever their signs.
    fn take_first_estimates(&mut self) {
        let (boxed, Point { primal, dual, prices }) = (self.form.limits.len(), &mut self.point);
        prices.copy_from_slice(&self.trial.change.prices);
        dual[boxed..].iter_mut().zip(&self.trial.change.primal[boxed..]).for_each(|(z, dx)| *z = -dx);
        let cap = FAR_BOUND * primal[boxed..].iter().fold(1.0, |largest, x| x.abs().max(largest));
        for (pair, &Limit { column, value, is_huge, .. }) in self.form.limits.iter().enumerate() {
            if is_huge {
                (primal[pair], dual[pair]) = (0.0, 0.0);
                continue;
            }
            // An upper bound that is far away must not set the scale of the whole start.
            primal[pair] = (value - primal[boxed + column]).min(cap);
            let reduced_cost = dual[boxed + column];
            (dual[boxed + column], dual[pair]) = (reduced_cost / 2.0, -reduced_cost / 2.0);
        }
    }

    pub fn begin(&mut self, primal_shift: f64, dual_shift: f64) {
        let (boxed, Point { primal, dual, .. }) = (self.form.limits.len(), &mut self.point);
        for (p, q) in primal.iter_mut().zip(dual.iter_mut()) {
            (*p, *q) = (*p + primal_shift, *q + dual_shift);
        }
        for (pair, limit) in self.form.limits.iter().enumerate() {
            let room = limit.value - limit.sign * primal[boxed + limit.column];
            if room > primal[pair] {
                (dual[pair], primal[pair]) = (dual[pair] * primal[pair] / room, room);
            }
        }
        self.stage = Stage::Newton;
    }

    pub fn step(&mut self, primal_step: f64, dual_step: f64) {
        let (point, change) = (&mut self.point, &self.accepted.change);
        for (values, changes, step) in [
            (&mut point.primal, &change.primal, primal_step),
            (&mut point.dual, &change.dual, dual_step),
            (&mut point.prices, &change.prices, dual_step),
        ] {
            parallel::update(self.threads, values, |values, range| {
                values.iter_mut().zip(&changes[range]).for_each(|(value, change)| *value += step * change);
            });
        }
    }
}
