//! One sector's point in the interior, and its Newton directions.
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

mod residuals;
#[cfg(test)]
mod tests;

use counterplan_numerics::factor::Workspace;
use counterplan_shared::protocol::{Begin, Centring, Direction, Factorise, aim};

use super::equations::Equations;
use super::schur_complement::SchurSum;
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
struct Move {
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
    /// With its rows by position.
    form: StandardForm,
    pub equations: Equations,
    /// By row of the standard form.
    positions: Vec<usize>,
    stage: Stage,
    point: Point,
    weights: Vec<f64>,
    row_residuals: Vec<f64>,
    upper_residuals: Vec<f64>,
    dual_residuals: Vec<f64>,
    accepted: Move,
    trial: Move,
    /// By position: the right side of the trial's equations on its way to their solution.
    unknowns: Vec<f64>,
}

impl Iterate {
    pub fn new(mut form: StandardForm) -> Self {
        let (equations, positions) = Equations::new(&form.matrix, form.own_rows);
        let size = positions.len() + equations.long.len();
        let by_position = |values: &[f64], default: f64| {
            let mut placed = vec![default; size];
            positions.iter().zip(values).for_each(|(&position, &value)| placed[position] = value);
            placed
        };
        form.matrix = form.matrix.map_rows(size, |row| Some(positions[row]));
        form.right_side = by_position(&form.right_side, 0.0);
        (form.row_scales, form.row_sizes) = (by_position(&form.row_scales, 1.0), by_position(&form.row_sizes, 1.0));
        form.own_rows += equations.long.len();

        let (columns, boxed) = (form.costs.len(), form.limits.len());
        let point = Point {
            primal: vec![0.0; boxed + columns],
            dual: vec![0.0; boxed + form.bounded],
            prices: vec![0.0; size],
        };
        let still = Move { change: point.clone(), targets: point.dual.clone(), reduced: vec![0.0; columns] };
        Self {
            stage: Stage::FirstLevels,
            weights: vec![1.0; columns],
            row_residuals: form.right_side.clone(),
            upper_residuals: vec![0.0; boxed],
            dual_residuals: vec![0.0; columns],
            accepted: still.clone(),
            trial: still,
            unknowns: vec![0.0; size],
            point,
            form,
            equations,
            positions,
        }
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

    pub fn far_limits(&self) -> usize {
        self.form.limits.iter().filter(|limit| limit.is_far).count()
    }

    /// By share.
    pub fn central_prices(&self) -> &[f64] {
        &self.point.prices[self.form.own_rows..]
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

    /// Returns the diagonal by share, and aims for the predictor.
    pub fn factorise(
        &mut self,
        directive: &Factorise,
        sum: &mut SchurSum,
        first_group: usize,
        workspace: &mut Workspace,
    ) -> Vec<f64> {
        if self.stage == Stage::Newton {
            let (boxed, Point { primal, dual, .. }) = (self.form.limits.len(), &self.point);
            let (bounded, free) = self.weights.split_at_mut(self.form.bounded);
            bounded.iter_mut().zip(&primal[boxed..]).zip(&dual[boxed..]).for_each(|((weight, x), z)| *weight = z / x);
            free.iter_mut()
                .zip(&primal[dual.len()..])
                .for_each(|(weight, x)| *weight = directive.mu / (x.abs() + directive.free_distance).powi(2));
            self.form
                .limits
                .iter()
                .zip(primal)
                .zip(dual)
                .for_each(|((limit, w), v)| self.weights[limit.column] += v / w);
            self.weights.iter_mut().for_each(|weight| *weight = 1.0 / (*weight + directive.regularisation));
            self.trial.targets.iter_mut().zip(primal).zip(dual).for_each(|((target, p), q)| *target = -p * q);
        }
        let Move { change, reduced, .. } = &mut self.accepted;
        [&mut change.primal, &mut change.prices, reduced].into_iter().for_each(|vector| vector.fill(0.0));
        self.equations.factorise(
            &self.form.matrix,
            &self.weights,
            directive.row_regularisation,
            sum,
            first_group,
            workspace,
        )
    }

    pub fn accept(&mut self) {
        std::mem::swap(&mut self.accepted, &mut self.trial);
    }

    pub fn aim(&mut self, kind: Option<aim::Kind>) {
        let (Point { primal, dual, .. }, Move { change, targets, .. }) = (&self.point, &self.accepted);
        let pairs =
            self.trial.targets.iter_mut().zip(primal.iter().zip(dual)).zip(change.primal.iter().zip(&change.dual));
        match kind {
            None => self.trial.targets.copy_from_slice(targets),
            Some(aim::Kind::CorrectorMu(mu)) => {
                pairs.for_each(|((target, (p, q)), (dp, dq))| *target = mu - p * q - dp * dq)
            }
            Some(aim::Kind::Centring(Centring { primal_step, dual_step, low, high })) => {
                for (((target, (p, q)), (dp, dq)), old) in pairs.zip(targets) {
                    let product = (p + primal_step * dp) * (q + dual_step * dq);
                    *target = old + (product.max(low).min(high) - product).max(-high);
                }
            }
            Some(aim::Kind::FirstPrices(_)) => {
                // The trial is the first levels. Nothing was accepted, so the accepted direction is still zero.
                self.point.primal.copy_from_slice(&self.trial.change.primal);
                self.row_residuals.fill(0.0);
                self.stage = Stage::FirstPrices;
            }
        }
    }

    /// Eliminates the own rows for the trial's targets. Returns the right side by share.
    ///
    /// If the targets are the accepted direction's, what is left to solve for is that direction's error. `residual`
    /// takes its sum over the own rows.
    pub fn forward_substitute(&mut self, workspace: &mut Workspace, residual: Option<&mut f64>) -> &[f64] {
        let (form, boxed) = (&self.form, self.form.limits.len());
        let (Move { change, targets, reduced }, old, Point { primal, dual, .. }) =
            (&mut self.trial, &self.accepted, &self.point);
        reduced.copy_from_slice(if self.stage == Stage::FirstPrices { &form.costs } else { &self.dual_residuals });
        if self.stage == Stage::Newton {
            reduced
                .iter_mut()
                .zip(&targets[boxed..])
                .zip(&primal[boxed..])
                .for_each(|((reduced, target), x)| *reduced -= target / x);
            let uppers = self.upper_residuals.iter().zip(&*targets).zip(primal.iter().zip(dual));
            for (limit, ((residual, target), (w, v))) in form.limits.iter().zip(uppers) {
                reduced[limit.column] += limit.sign * (target - v * residual) / w;
            }
        }
        let (dx, old_dx) = (&mut change.primal[boxed..], &old.change.primal[boxed..]);
        let aims = reduced.iter().zip(&old.reduced).zip(&self.weights);
        dx.iter_mut()
            .zip(old_dx)
            .zip(aims)
            .for_each(|((dx, old), ((new_aim, old_aim), weight))| *dx = old - weight * (new_aim - old_aim));
        self.unknowns.copy_from_slice(&self.row_residuals);
        for &(column, position) in &self.equations.long {
            dx[column] = old_dx[column];
            self.unknowns[position] = reduced[column] - form.matrix.column_dot(column, &old.change.prices)
                + dx[column] / self.weights[column];
        }
        for (column, dx) in dx.iter().enumerate() {
            form.matrix.column(column).for_each(|(row, value)| self.unknowns[row] -= value * dx);
        }
        if let Some(residual) = residual {
            *residual += self
                .positions
                .iter()
                .filter(|&&row| row < form.own_rows)
                .map(|&row| self.unknowns[row].abs())
                .sum::<f64>();
        }
        self.equations.factor.forward_substitute(&mut self.unknowns, workspace);
        &self.unknowns[form.own_rows..]
    }

    /// Completes the trial direction, and adds its figures to `report`.
    pub fn back_substitute(
        &mut self,
        price_changes: impl Iterator<Item = f64>,
        workspace: &mut Workspace,
        report: &mut Direction,
    ) {
        let (form, boxed) = (&self.form, self.form.limits.len());
        self.unknowns[form.own_rows..].iter_mut().zip(price_changes).for_each(|(unknown, change)| *unknown = change);
        self.equations.factor.back_substitute(&mut self.unknowns, workspace);
        let Move { change, targets, .. } = &mut self.trial;
        let (dw, dx) = change.primal.split_at_mut(boxed);
        dx.iter_mut()
            .zip(&self.weights)
            .enumerate()
            .for_each(|(column, (dx, weight))| *dx += weight * form.matrix.column_dot(column, &self.unknowns));
        for &(column, position) in &self.equations.long {
            dx[column] = self.accepted.change.primal[boxed + column] + std::mem::take(&mut self.unknowns[position]);
        }
        change
            .prices
            .iter_mut()
            .zip(&self.accepted.change.prices)
            .zip(&self.unknowns)
            .for_each(|((dy, old), more)| *dy = old + more);
        dw.iter_mut()
            .zip(&form.limits)
            .zip(&self.upper_residuals)
            .for_each(|((dw, limit), residual)| *dw = residual - limit.sign * dx[limit.column]);

        report.pairs += change.dual.len() as u64;
        match self.stage {
            Stage::FirstLevels => {}
            Stage::FirstPrices => {
                self.take_first_estimates();
                add_figures(report, self.point.primal.iter().zip(&self.point.dual).map(|(&p, &q)| [1.0, 1.0, p, q]));
            }
            Stage::Newton => {
                let pairs = self
                    .point
                    .primal
                    .iter()
                    .zip(&self.point.dual)
                    .zip(&change.primal)
                    .zip(&*targets)
                    .zip(&mut change.dual);
                add_figures(
                    report,
                    pairs.map(|((((&p, &q), &dp), target), dq)| {
                        *dq = (target - q * dp) / p;
                        [p, q, dp, *dq]
                    }),
                );
            }
        }
    }

    /// Mehrotra's estimates: the shortest levels and the shortest reduced costs, whatever their signs.
    fn take_first_estimates(&mut self) {
        let (boxed, Point { primal, dual, prices }) = (self.form.limits.len(), &mut self.point);
        prices.copy_from_slice(&self.trial.change.prices);
        dual[boxed..].iter_mut().zip(&self.trial.change.primal[boxed..]).for_each(|(z, dx)| *z = -dx);
        let cap = FAR_BOUND * primal[boxed..].iter().fold(1.0, |largest, x| x.abs().max(largest));
        for (pair, &Limit { column, value, is_far, .. }) in self.form.limits.iter().enumerate() {
            if is_far {
                (primal[pair], dual[pair]) = (0.0, 0.0);
                continue;
            }
            // An upper bound that is far away must not set the scale of the whole start.
            primal[pair] = (value - primal[boxed + column]).min(cap);
            let reduced_cost = dual[boxed + column];
            (dual[boxed + column], dual[pair]) = (reduced_cost / 2.0, -reduced_cost / 2.0);
        }
    }

    pub fn begin(&mut self, directive: &Begin) {
        let (boxed, Point { primal, dual, .. }) = (self.form.limits.len(), &mut self.point);
        for (p, q) in primal.iter_mut().zip(dual.iter_mut()) {
            (*p, *q) = (*p + directive.primal_shift, *q + directive.dual_shift);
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
            values.iter_mut().zip(changes).for_each(|(value, change)| *value += step * change);
        }
    }
}

/// Each pair comes as `[p, q, dp, dq]`.
#[inline]
fn add_figures(report: &mut Direction, pairs: impl Iterator<Item = [f64; 4]>) {
    let mut sums = *report;
    for [p, q, dp, dq] in pairs {
        if -dp > sums.primal_shrink * p {
            sums.primal_shrink = -dp / p;
        }
        if -dq > sums.dual_shrink * q {
            sums.dual_shrink = -dq / q;
        }
        sums.primal_effect += dp * q;
        sums.dual_effect += p * dq;
        sums.joint_effect += dp * dq;
    }
    *report = sums;
}
