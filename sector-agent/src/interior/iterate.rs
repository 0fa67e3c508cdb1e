//! One sector's point in the interior, and its Newton directions.
//!
//! With `w = u - x`, the prices `y`, and the multipliers `z` of `x >= 0` and `v` of `w >= 0`, a direction solves
//!
//! ```text
//! M dx = b - M x        dx + dw = u - x - w        M' dy + dz - dv = c - M' y - z + v
//! z dx + x dz = target  v dw + w dv = target
//! ```
//!
//! which comes down to `dx = D (M' dy - reduced)` and the equations of [`Equations`]. Each new direction is
//! found as a correction to the accepted one, and so also makes up for that one's rounding errors.

use counterplan_shared::factor::Workspace;
use counterplan_shared::protocol::{Begin, Centring, Direction, Factorise, Standing, aim};

use super::equations::Equations;
use super::schur_sum::SchurSum;
use super::standard_form::StandardForm;

/// Prices carry rounding of this share of the largest, which no reduced cost can be judged beyond.
const PRICE_NOISE: f64 = 1e-5;
/// But prices that have run off excuse no more than this many times the usual error.
const MOST_PRICE_NOISE: f64 = 10.0;
/// The bound is lowered by this share of its terms, so that huge prices or bounds cannot prove one by rounding.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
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
        (form.right_side, form.row_units) = (by_position(&form.right_side, 0.0), by_position(&form.row_units, 1.0));
        form.own_rows += equations.long.len();

        let (columns, boxed) = (form.costs.len(), form.uppers.len());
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
        }
    }

    pub fn levels(&self) -> &[f64] {
        &self.point.primal[self.form.uppers.len()..]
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
            let (boxed, Point { primal, dual, .. }) = (self.form.uppers.len(), &self.point);
            let (bounded, free) = self.weights.split_at_mut(self.form.bounded);
            bounded.iter_mut().zip(&primal[boxed..]).zip(&dual[boxed..]).for_each(|((weight, x), z)| *weight = z / x);
            bounded.iter_mut().zip(&primal[..boxed]).zip(dual).for_each(|((weight, w), v)| *weight += v / w);
            free.iter_mut()
                .zip(&primal[dual.len()..])
                .for_each(|(weight, x)| *weight = directive.mu / (x.abs() + directive.free_distance).powi(2));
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
    pub fn condense(&mut self, workspace: &mut Workspace) -> &[f64] {
        let (form, boxed) = (&self.form, self.form.uppers.len());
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
            reduced
                .iter_mut()
                .zip(uppers)
                .for_each(|(reduced, ((residual, target), (w, v)))| *reduced += (target - v * residual) / w);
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
        self.equations.factor.condense(&mut self.unknowns, workspace);
        &self.unknowns[form.own_rows..]
    }

    /// Completes the trial direction, and adds its figures to `report`.
    pub fn expand(
        &mut self,
        price_changes: impl Iterator<Item = f64>,
        workspace: &mut Workspace,
        report: &mut Direction,
    ) {
        let (form, boxed) = (&self.form, self.form.uppers.len());
        self.unknowns[form.own_rows..].iter_mut().zip(price_changes).for_each(|(unknown, change)| *unknown = change);
        self.equations.factor.expand(&mut self.unknowns, workspace);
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
        dw.iter_mut().zip(&*dx).zip(&self.upper_residuals).for_each(|((dw, dx), residual)| *dw = residual - dx);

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
        let (boxed, Point { primal, dual, prices }) = (self.form.uppers.len(), &mut self.point);
        prices.copy_from_slice(&self.trial.change.prices);
        dual[boxed..].iter_mut().zip(&self.trial.change.primal[boxed..]).for_each(|(z, dx)| *z = -dx);
        let cap = FAR_BOUND * primal[boxed..].iter().fold(1.0, |largest, x| x.abs().max(largest));
        for (column, upper) in self.form.uppers.iter().enumerate() {
            // An upper bound that is far away must not set the scale of the whole start.
            primal[column] = (upper - primal[boxed + column]).min(cap);
            let reduced_cost = dual[boxed + column];
            (dual[boxed + column], dual[column]) = (reduced_cost / 2.0, -reduced_cost / 2.0);
        }
    }

    pub fn begin(&mut self, directive: &Begin) {
        let (boxed, Point { primal, dual, .. }) = (self.form.uppers.len(), &mut self.point);
        for (p, q) in primal.iter_mut().zip(dual.iter_mut()) {
            (*p, *q) = (*p + directive.primal_shift, *q + directive.dual_shift);
        }
        for (column, upper) in self.form.uppers.iter().enumerate() {
            let room = upper - primal[boxed + column];
            if room > primal[column] {
                (dual[column], primal[column]) = (dual[column] * primal[column] / room, room);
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

    /// Renews the residuals, and adds the point's figures to `report`. `rows` places the shares in its vectors.
    pub fn measure(&mut self, rows: &[usize], report: &mut Standing) {
        let (form, boxed, Point { primal, dual, prices }) = (&self.form, self.form.uppers.len(), &self.point);
        let mut sums = vec![[0.0; 2]; prices.len()];
        let least_scale = (PRICE_NOISE * prices.iter().fold(0.0, |largest, price| price.abs().max(largest)))
            .clamp(1.0, MOST_PRICE_NOISE);
        let (mut cost, mut least_cost) =
            (form.constant, form.constant + counterplan_shared::dot(&form.right_side, prices));
        for (column, &x) in primal[boxed..].iter().enumerate() {
            let (mut reduced_cost, level) = (form.costs[column], (x - form.zeros[column]).abs());
            for (row, value) in form.matrix.column(column) {
                reduced_cost -= value * prices[row];
                sums[row] = [sums[row][0] + value * x, sums[row][1] + value.abs() * level];
            }
            cost += form.costs[column] * x;
            let mut residual = reduced_cost - dual.get(boxed + column).unwrap_or(&0.0);
            if let Some(upper) = form.uppers.get(column) {
                residual += dual[column];
                least_cost += reduced_cost.min(0.0) * upper;
                self.upper_residuals[column] = upper - x - primal[column];
                report.primal_residual += self.upper_residuals[column].abs();
                if x > *upper {
                    report.breach = report.breach.max((x - upper) / level.max(1.0));
                    report.breach_worth += (x - upper) * dual[column];
                }
            } else if reduced_cost < 0.0 || column >= form.bounded {
                // No bound backs this reduced cost, so it is charged as if the level could double.
                least_cost -= 2.0 * (reduced_cost * x).abs();
                report.price_error =
                    report.price_error.max(reduced_cost.abs() / form.costs[column].abs().max(least_scale));
            }
            self.dual_residuals[column] = residual;
            report.dual_residual += residual.abs();
        }
        for (row, [sum, turnover]) in sums.into_iter().enumerate() {
            let residual = form.right_side[row] - sum;
            self.row_residuals[row] = residual;
            least_cost -= ROUNDING * prices[row].abs() * (turnover + form.right_side[row].abs() + sum.abs());
            if let Some(share) = row.checked_sub(form.own_rows) {
                report.uses[rows[share]] -= residual;
                report.turnovers[rows[share]] += turnover.max(form.right_side[row].abs());
            } else {
                report.breach = report.breach.max(residual.abs() / turnover.max(form.row_units[row]));
                report.breach_worth += (residual * prices[row]).abs();
                report.primal_residual += residual.abs();
            }
        }
        report.cost += cost;
        report.least_cost += least_cost - ROUNDING * (form.constant.abs() + least_cost.abs());
        report.products += counterplan_shared::dot(primal, dual);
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
