//! The residuals of the iterate, and its primal and dual objective.

use counterplan_model::dot;
use counterplan_model::tolerance::{PRICE_ERROR, PRICE_NOISE, PROVED, allowed_miss, is_within_reach};
use counterplan_numerics::parallel::{self, PIECE};

use super::spans::limits_mut;
use super::{Iterate, Point};
use crate::system::Residuals;

/// Prices that have run off excuse no more than this many times the usual error.
const MOST_PRICE_NOISE: f64 = 10.0;

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |largest, value| if value.abs() > largest { value.abs() } else { largest })
}

impl Iterate {
    /// Renews the residuals, and adds the point's figures to `report`. `rows` places the shares in its vectors.
    pub fn measure(&mut self, rows: &[usize], report: &mut Residuals) {
        let constant = self.form.constant;
        let mut own = Residuals { primal_objective: constant, dual_objective: constant, ..Residuals::default() };
        self.measure_columns().iter().chain(&self.measure_rows()).for_each(|part| own.add(part));
        own.dual_objective -= f64::EPSILON * (constant.abs() + own.dual_objective.abs());
        report.add(&own);
        for (&row, &position) in rows.iter().zip(self.share_positions()) {
            report.uses[row] -= self.row_residuals[position];
            report.turnovers[row] += self.unknowns[position];
        }
    }

    fn measure_columns(&mut self) -> Vec<Residuals> {
        let (form, Point { primal, dual, prices }) = (&self.form, &self.point);
        let least_scale = (PRICE_NOISE * largest(prices)).clamp(1.0, MOST_PRICE_NOISE);
        let residuals = self.dual_residuals.chunks_mut(PIECE).zip(limits_mut(&self.spans, &mut self.upper_residuals));
        parallel::map(self.threads, self.spans.iter().zip(residuals), |(span, (dual_residuals, upper_residuals))| {
            let ([w, levels], [v, z]) = (span.pairs(primal), span.pairs(dual));
            let mut part = Residuals {
                complementarity: dot(w, v) + dot(levels, z),
                level_change: largest(span.pairs(&self.accepted.change.primal)[1]),
                ..Residuals::default()
            };
            let mut limits = form.limits[span.limits.clone()].iter().enumerate().peekable();
            for (at, (column, &x)) in span.columns.clone().zip(levels).enumerate() {
                let (cost, level) = (form.costs[column], (x - form.zeros[column]).abs());
                let charges = form.matrix.column(column).map(|(row, value)| value * prices[row]);
                let reduced_cost = charges.clone().fold(cost, |left, charge| left - charge);
                part.primal_objective += cost * x;
                let mut residual = reduced_cost - z.get(at).unwrap_or(&0.0);
                // The level at which the reduced cost earns most, if it has one.
                let mut best = (reduced_cost >= 0.0 && column < form.bounded).then_some(0.0);
                while let Some((pair, limit)) = limits.next_if(|(_, limit)| limit.column == column) {
                    residual += limit.sign * v[pair];
                    best = best.or((limit.sign * reduced_cost < 0.0).then_some(limit.sign * limit.value));
                    let room = limit.value - limit.sign * x;
                    upper_residuals[pair] = room - w[pair];
                    if (room - w[pair]).abs() > 4.0 * f64::EPSILON * room.abs() {
                        part.primal_residual += upper_residuals[pair].abs();
                    }
                    if room < 0.0 {
                        part.primal_infeasibility = part.primal_infeasibility.max(-room / level.max(1.0));
                        part.violation_cost -= room * v[pair];
                    }
                }
                dual_residuals[at] = residual;
                part.dual_residual += residual.abs();
                if let Some(best) = best.filter(|&best| best == 0.0 || is_within_reach(x, best)) {
                    part.dual_objective += reduced_cost * best;
                    continue;
                }
                let terms = cost.abs() + charges.map(f64::abs).sum::<f64>();
                let by_proof =
                    form.gain_floors.get(column).map_or(f64::INFINITY, |floor| (PROVED * terms + floor) / PRICE_ERROR);
                let error = reduced_cost.abs() / terms.max(least_scale).min(by_proof).max(f64::MIN_POSITIVE);
                match best.filter(|_| error > PRICE_ERROR) {
                    Some(best) => part.dual_objective += reduced_cost * best,
                    None => {
                        // A dual infeasibility within the tolerance still counts towards the gap, multiplied by the level.
                        part.dual_objective += reduced_cost * x - reduced_cost.abs() * level;
                        part.dual_infeasibility = part.dual_infeasibility.max(error);
                    }
                }
            }
            part
        })
    }

    /// Leaves each row's terms among the unknowns.
    fn measure_rows(&mut self) -> Vec<Residuals> {
        let (form, prices) = (&self.form, &self.point.prices);
        let levels = &self.point.primal[form.limits.len()..];
        let pieces = self.row_residuals.chunks_mut(PIECE).zip(self.unknowns.chunks_mut(PIECE));
        parallel::map(self.threads, parallel::ranges(prices.len()).zip(pieces), |(rows, (residuals, all_terms))| {
            let price_change = largest(&self.accepted.change.prices[rows.clone()]);
            let mut part = Residuals { price_change, ..Residuals::default() };
            for ((row, residual), terms) in rows.zip(residuals).zip(all_terms) {
                let (side, price, mut sum, mut turnover) = (form.right_side[row], prices[row], 0.0, 0.0);
                for (column, value) in self.by_row.column(row) {
                    sum += value * levels[column];
                    turnover += (value * (levels[column] - form.zeros[column])).abs();
                }
                (*residual, *terms) = (side - sum, turnover.max(side.abs()));
                // The bound gives up its own rounding, so that huge prices or bounds cannot prove one by that.
                part.dual_objective += side * price - f64::EPSILON * price.abs() * (turnover + side.abs() + sum.abs());
                if self.is_own[row] {
                    let (scale, miss) = (form.row_scales[row], residual.abs());
                    part.primal_infeasibility = part.primal_infeasibility.max(miss / turnover.max(scale.min(1.0)));
                    part.relative_violation =
                        part.relative_violation.max(miss / (scale * allowed_miss(*terms / scale, form.row_sizes[row])));
                    part.violation_cost += miss * price.abs();
                    part.primal_residual += miss;
                }
            }
            part
        })
    }
}
