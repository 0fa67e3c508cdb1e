//! An iteration's Newton directions: the weights, the targets, and the two halves of each solve.

use counterplan_model::cancel::{Cancel, Cancelled};
use counterplan_numerics::factor::Workspace;
use counterplan_numerics::parallel::{self, PIECE};

use super::super::schur_sum::SchurSum;
use super::spans::pairs_mut;
use super::{Change, Iterate, Point, Stage};
use crate::system::{Centring, Direction, Target, Weighting};

/// The 1/D of a kept column that presolve has fixed.
const IMMOVABLE: f64 = 1e150;

impl Iterate {
    /// Adds the Schur complement to `sum`, if there is one, as [`super::Equations::factorise`] does. Returns the diagonal
    /// on the border, and aims for the predictor.
    pub fn factorise(
        &mut self,
        weighting: &Weighting,
        sum: Option<(&mut SchurSum, usize)>,
        workspace: &mut Workspace,
        cancel: &Cancel,
    ) -> Result<Vec<f64>, Cancelled> {
        if self.stage == Stage::Newton {
            self.weigh(weighting);
        }
        let Change { change, reduced, .. } = &mut self.accepted;
        for vector in [&mut change.primal, &mut change.prices, reduced] {
            parallel::update(self.threads, vector, |piece, _| piece.fill(0.0));
        }
        let (diagonal, weights) = (&mut self.unknowns, &self.weights);
        parallel::fill(self.threads, diagonal, |row| {
            self.by_row.column(row).map(|(column, value)| weights[column] * value * value).sum()
        });
        self.equations.factorise(diagonal, weights, weighting.row_regularisation, sum, workspace, cancel)?;
        let stiffness = |(column, unit): (usize, f64)| 1.0 / (weights[column] * unit * unit);
        let of_kept = self.kept.iter().map(|kept| kept.map_or(IMMOVABLE, stiffness));
        Ok(diagonal[self.form.own_rows..diagonal.len() - self.kept.len()].iter().copied().chain(of_kept).collect())
    }

    fn weigh(&mut self, weighting: &Weighting) {
        let (form, Point { primal, dual, .. }) = (&self.form, &self.point);
        let pieces =
            self.spans.iter().zip(self.weights.chunks_mut(PIECE)).zip(pairs_mut(&self.spans, &mut self.trial.targets));
        parallel::map(self.threads, pieces, |((span, weights), targets)| {
            let ([w, x], [v, z]) = (span.pairs(primal), span.pairs(dual));
            let (bounded, free) = weights.split_at_mut(z.len());
            bounded.iter_mut().zip(x).zip(z).for_each(|((weight, x), z)| *weight = z / x);
            for (weight, x) in free.iter_mut().zip(&x[z.len()..]) {
                *weight = weighting.mu / (x.abs() + weighting.free_distance).powi(2);
            }
            for ((limit, w), v) in form.limits[span.limits.clone()].iter().zip(w).zip(v) {
                weights[limit.column - span.columns.start] += v / w;
            }
            weights.iter_mut().for_each(|weight| *weight = 1.0 / (*weight + weighting.regularisation));
            for (targets, (p, q)) in targets.into_iter().zip([(w, v), (x, z)]) {
                targets.iter_mut().zip(p).zip(q).for_each(|((target, p), q)| *target = -p * q);
            }
        });
    }

    pub fn accept(&mut self) {
        std::mem::swap(&mut self.accepted, &mut self.trial);
    }

    pub fn aim(&mut self, target: Target) {
        if target == Target::FirstPrices {
            // The trial is the first levels. Nothing was accepted, so the accepted direction is still zero.
            self.point.primal.copy_from_slice(&self.trial.change.primal);
            self.row_residuals.fill(0.0);
            self.stage = Stage::FirstPrices;
            return;
        }
        let (Point { primal, dual, .. }, Change { change, targets, .. }) = (&self.point, &self.accepted);
        parallel::update(self.threads, &mut self.trial.targets, |new, range| {
            let [p, q, dp, dq, old] =
                [primal, dual, &change.primal, &change.dual, targets].map(|all| &all[range.clone()]);
            let pairs = new.iter_mut().zip(p.iter().zip(q)).zip(dp.iter().zip(dq));
            match target {
                Target::Corrector(mu) => pairs.for_each(|((target, (p, q)), (dp, dq))| *target = mu - p * q - dp * dq),
                Target::Centring(Centring { primal_step, dual_step, low, high }) => {
                    for (((target, (p, q)), (dp, dq)), old) in pairs.zip(old) {
                        let product = (p + primal_step * dp) * (q + dual_step * dq);
                        *target = old + (product.max(low).min(high) - product).max(-high);
                    }
                }
                _ => new.copy_from_slice(old),
            }
        });
    }

    /// Eliminates the own rows for the trial's targets. `of_ties` is the centre's part of each tie's right side. Returns
    /// the right side on the border.
    ///
    /// If the targets are the accepted direction's, what is left to solve for is that direction's error. `residual`
    /// takes its sum over the eliminated rows.
    pub fn forward_substitute(
        &mut self,
        of_ties: impl Iterator<Item = f64>,
        workspace: &mut Workspace,
        residual: Option<&mut f64>,
    ) -> &[f64] {
        let of_long = self.step_without_prices();
        let (form, dx) = (&self.form, &self.trial.change.primal[self.form.limits.len()..]);
        parallel::fill(self.threads, &mut self.unknowns, |row| {
            self.row_residuals[row] - self.by_row.column_dot(row, dx)
        });
        self.ties.iter().zip(of_ties).for_each(|(&position, value)| self.unknowns[position] += value);
        if let Some(residual) = residual {
            *residual += self.unknowns[..form.own_rows].iter().map(|error| error.abs()).sum::<f64>();
        }
        self.long.iter().zip(of_long.into_iter().flatten()).for_each(|(long, value)| self.unknowns[long.1] = value);
        self.equations.factor.forward_substitute(&mut self.unknowns, workspace);
        self.convert_kept();
        &self.unknowns[self.form.own_rows..]
    }

    /// Computes the primal step for dy = 0, which gives the Newton right-hand side. Returns that of each long column, by span.
    fn step_without_prices(&mut self) -> Vec<Vec<f64>> {
        let (form, old, Point { primal, dual, .. }) = (&self.form, &self.accepted, &self.point);
        let Change { change, targets, reduced } = &mut self.trial;
        let first = if self.stage == Stage::FirstPrices { &form.costs } else { &self.dual_residuals };
        let pieces = self.spans.iter().zip(reduced.chunks_mut(PIECE)).zip(pairs_mut(&self.spans, &mut change.primal));
        parallel::map(self.threads, pieces, |((span, reduced), [_, dx])| {
            let (start, [_, old_dx]) = (span.columns.start, span.pairs(&old.change.primal));
            let [first, old_reduced, weights] =
                [first, &old.reduced, &self.weights].map(|all| &all[span.columns.clone()]);
            reduced.copy_from_slice(first);
            if self.stage == Stage::Newton {
                let ([w, x], [v, _], [of_limits, of_levels]) =
                    (span.pairs(primal), span.pairs(dual), span.pairs(targets));
                reduced.iter_mut().zip(of_levels).zip(x).for_each(|((reduced, target), x)| *reduced -= target / x);
                let uppers = self.upper_residuals[span.limits.clone()].iter().zip(of_limits).zip(w.iter().zip(v));
                for (limit, ((residual, target), (w, v))) in form.limits[span.limits.clone()].iter().zip(uppers) {
                    reduced[limit.column - start] += limit.sign * (target - v * residual) / w;
                }
            }
            for ((dx, old), ((new_aim, old_aim), weight)) in
                dx.iter_mut().zip(old_dx).zip(reduced.iter().zip(old_reduced).zip(weights))
            {
                *dx = old - weight * (new_aim - old_aim);
            }
            let right_side = |&(column, _): &(usize, usize)| {
                let at = column - start;
                dx[at] = old_dx[at];
                reduced[at] - form.matrix.column_dot(column, &old.change.prices) + dx[at] / weights[at]
            };
            self.long[span.long.clone()].iter().map(right_side).collect()
        })
    }

    /// The centre has a kept column in its own units. The same division takes a right side out, and a solution in.
    fn convert_kept(&mut self) {
        let first = self.unknowns.len() - self.kept.len();
        for (unknown, kept) in self.unknowns[first..].iter_mut().zip(&self.kept) {
            *unknown = kept.map_or(0.0, |(_, unit)| *unknown / unit);
        }
    }

    /// Completes the trial direction from the solution on the border, and returns its figures.
    pub fn back_substitute(&mut self, on_border: impl Iterator<Item = f64>, workspace: &mut Workspace) -> Direction {
        self.unknowns[self.form.own_rows..].iter_mut().zip(on_border).for_each(|(unknown, change)| *unknown = change);
        self.convert_kept();
        self.equations.factor.back_substitute(&mut self.unknowns, workspace);
        let (form, old, Point { primal, dual, .. }) = (&self.form, &self.accepted.change, &self.point);
        let Change { change, targets, .. } = &mut self.trial;
        let changes = pairs_mut(&self.spans, &mut change.primal).zip(pairs_mut(&self.spans, &mut change.dual));
        let parts = parallel::map(self.threads, self.spans.iter().zip(changes), |(span, ([dw, dx], [dv, dz]))| {
            let (start, [_, old_dx]) = (span.columns.start, span.pairs(&old.primal));
            for ((dx, weight), column) in dx.iter_mut().zip(&self.weights[start..]).zip(start..) {
                *dx += weight * form.matrix.column_dot(column, &self.unknowns);
            }
            for &(column, position) in &self.long[span.long.clone()] {
                dx[column - start] = old_dx[column - start] + self.unknowns[position];
            }
            let limits = form.limits[span.limits.clone()].iter().zip(&self.upper_residuals[span.limits.clone()]);
            dw.iter_mut()
                .zip(limits)
                .for_each(|(dw, (limit, residual))| *dw = residual - limit.sign * dx[limit.column - start]);
            let mut figures = Direction::default();
            for (kind, (dp, dq)) in [(dw, dv), (dx, dz)].into_iter().enumerate().filter(|_| self.stage == Stage::Newton)
            {
                let [p, q, targets] = [primal, dual, &*targets].map(|all| span.pairs(all)[kind]);
                for ((dq, (p, q)), (dp, target)) in dq.iter_mut().zip(p.iter().zip(q)).zip(dp.iter().zip(targets)) {
                    *dq = (target - q * dp) / p;
                }
                figures = figures
                    .with(figures_of(p.iter().zip(q).zip(&*dp).zip(&*dq).map(|(((&p, &q), &dp), &dq)| [p, q, dp, dq])));
            }
            figures
        });
        self.long.iter().for_each(|&(_, position)| self.unknowns[position] = 0.0);
        let first_activity = self.unknowns.len() - self.kept.len() - self.ties.len();
        self.unknowns[first_activity..].fill(0.0);
        parallel::update(self.threads, &mut change.prices, |prices, range| {
            let sums = old.prices[range.clone()].iter().zip(&self.unknowns[range]);
            prices.iter_mut().zip(sums).for_each(|(dy, (old, more))| *dy = old + more);
        });
        let mut figures = parts.into_iter().fold(Direction::default(), Direction::with);
        if self.stage == Stage::FirstPrices {
            self.take_first_estimates();
            figures = figures_of(self.point.primal.iter().zip(&self.point.dual).map(|(&p, &q)| [1.0, 1.0, p, q]));
        }
        Direction { pairs: self.point.dual.len() as u64, ..figures }
    }

    /// What the last solve added to the price of each tie.
    pub fn tie_price_changes(&self) -> impl Iterator<Item = f64> {
        self.ties.iter().map(|&position| self.unknowns[position])
    }
}

/// Each pair comes as `[p, q, dp, dq]`.
#[inline]
fn figures_of(pairs: impl Iterator<Item = [f64; 4]>) -> Direction {
    let mut sums = Direction::default();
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
    sums
}
