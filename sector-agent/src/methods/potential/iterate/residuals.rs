//! How far a point is from a plan and from a bound: its residuals, and its primal and dual objective.

use counterplan_model::dot;
use counterplan_model::tolerance::{PRICE_ERROR, PRICE_NOISE, PROVED, allowed_miss, is_within_reach};
use counterplan_shared::protocol::Standing;

use super::{Iterate, Point};

/// Prices that have run off excuse no more than this many times the usual error.
const MOST_PRICE_NOISE: f64 = 10.0;

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |largest, value| if value.abs() > largest { value.abs() } else { largest })
}

impl Iterate {
    /// Renews the residuals, and adds the point's figures to `report`. `rows` places the shares in its vectors.
    pub fn measure(&mut self, rows: &[usize], report: &mut Standing) {
        let (form, first, Point { primal, dual, prices }) = (&self.form, self.form.limits.len(), &self.point);
        let mut sums = vec![[0.0; 2]; prices.len()];
        let least_scale = (PRICE_NOISE * largest(prices)).clamp(1.0, MOST_PRICE_NOISE);
        let (mut cost, mut dual_objective) = (form.constant, form.constant + dot(&form.right_side, prices));
        let mut limits = form.limits.iter().enumerate().peekable();
        for (column, &x) in primal[first..].iter().enumerate() {
            let (mut reduced_cost, level) = (form.costs[column], (x - form.zeros[column]).abs());
            for (row, value) in form.matrix.column(column) {
                reduced_cost -= value * prices[row];
                sums[row] = [sums[row][0] + value * x, sums[row][1] + value.abs() * level];
            }
            cost += form.costs[column] * x;
            let mut residual = reduced_cost - dual.get(first + column).unwrap_or(&0.0);
            // The level at which the reduced cost earns most, if it has one.
            let mut best = (reduced_cost >= 0.0 && column < form.bounded).then_some(0.0);
            while let Some((pair, limit)) = limits.next_if(|(_, limit)| limit.column == column) {
                residual += limit.sign * dual[pair];
                best = best.or((limit.sign * reduced_cost < 0.0).then_some(limit.sign * limit.value));
                let room = limit.value - limit.sign * x;
                self.upper_residuals[pair] = room - primal[pair];
                if (room - primal[pair]).abs() > 4.0 * f64::EPSILON * room.abs() {
                    report.primal_residual += self.upper_residuals[pair].abs();
                }
                if room < 0.0 {
                    report.breach = report.breach.max(-room / level.max(1.0));
                    report.breach_worth -= room * dual[pair];
                }
            }
            self.dual_residuals[column] = residual;
            report.dual_residual += residual.abs();
            if let Some(best) = best.filter(|&best| best == 0.0 || is_within_reach(x, best)) {
                dual_objective += reduced_cost * best;
                continue;
            }
            let charges = form.matrix.column(column).map(|(row, value)| (value * prices[row]).abs());
            let terms = form.costs[column].abs() + charges.sum::<f64>();
            let by_proof =
                form.gain_floors.get(column).map_or(f64::INFINITY, |floor| (PROVED * terms + floor) / PRICE_ERROR);
            let error = reduced_cost.abs() / terms.max(least_scale).min(by_proof).max(f64::MIN_POSITIVE);
            match best.filter(|_| error > PRICE_ERROR) {
                Some(best) => dual_objective += reduced_cost * best,
                None => {
                    // No bound backs this reduced cost, so it is charged as if the level could double.
                    dual_objective += reduced_cost * x - reduced_cost.abs() * level;
                    report.price_error = report.price_error.max(error);
                }
            }
        }
        for (row, [sum, turnover]) in sums.into_iter().enumerate() {
            let residual = form.right_side[row] - sum;
            self.row_residuals[row] = residual;
            // The bound gives up its own rounding, so that huge prices or bounds cannot prove one by that.
            dual_objective -= f64::EPSILON * prices[row].abs() * (turnover + form.right_side[row].abs() + sum.abs());
            if let Some(share) = row.checked_sub(form.own_rows) {
                report.uses[rows[share]] -= residual;
                report.turnovers[rows[share]] += turnover.max(form.right_side[row].abs());
            } else {
                let (scale, miss) = (form.row_scales[row], residual.abs());
                let terms = turnover.max(form.right_side[row].abs());
                report.breach = report.breach.max(miss / turnover.max(scale.min(1.0)));
                report.miss = report.miss.max(miss / (scale * allowed_miss(terms / scale, form.row_sizes[row])));
                report.breach_worth += miss * prices[row].abs();
                report.primal_residual += miss;
            }
        }
        report.cost += cost;
        report.least_cost += dual_objective - f64::EPSILON * (form.constant.abs() + dual_objective.abs());
        report.products += dot(primal, dual);
        report.level_change = report.level_change.max(largest(self.level_changes()));
        report.price_change = report.price_change.max(largest(&self.accepted.change.prices));
    }
}
