//! The agents' reports taken together, always in the agents' order, and the prices that follow the steps.

use counterplan_model::tolerance::allowed_miss;
use counterplan_shared::protocol::{Condensed, Direction, Factorise, Standing};

use super::schur_complement::SchurComplement;
use crate::Sectors;
use crate::error::Halt;

/// The scaled prices of some constraints, and their changes in the accepted and the trial direction.
pub(super) struct PriceTrack {
    pub prices: Vec<f64>,
    pub accepted: Vec<f64>,
    trial: Vec<f64>,
}

impl PriceTrack {
    pub fn new(constraints: usize) -> Self {
        Self { prices: vec![0.0; constraints], accepted: vec![0.0; constraints], trial: vec![0.0; constraints] }
    }

    pub fn start_round(&mut self) {
        self.accepted.fill(0.0);
    }

    /// The trial direction is the accepted one with these changes.
    pub fn try_out(&mut self, changes: &[f64]) {
        self.trial = self.accepted.iter().zip(changes).map(|(old, more)| old + more).collect();
    }

    pub fn accept_if(&mut self, accept: bool) {
        if accept {
            std::mem::swap(&mut self.accepted, &mut self.trial);
        }
    }

    pub fn begin(&mut self) {
        self.prices.copy_from_slice(&self.trial);
    }

    pub fn step(&mut self, dual_step: f64) {
        self.prices.iter_mut().zip(&self.accepted).for_each(|(price, change)| *price += dual_step * change);
    }
}

/// Scaled prices as returns for a unit of right-hand side.
pub(super) fn as_returns(prices: &[f64], row_scales: &[f64], objective_unit: f64) -> Vec<f64> {
    prices.iter().zip(row_scales).map(|(price, scale)| -price * scale * objective_unit).collect()
}

pub(super) fn pick(rows: &[u32], by_constraint: &[f64]) -> Vec<f64> {
    rows.iter().map(|&row| by_constraint[row as usize]).collect()
}

/// Adds up vectors by row, into one by constraint.
pub(super) fn by_constraint<'a>(
    constraints: usize,
    sectors: &Sectors,
    parts: impl Iterator<Item = &'a Vec<f64>>,
) -> Vec<f64> {
    let mut sums = vec![0.0; constraints];
    for (rows, part) in sectors.joint_rows().iter().zip(parts) {
        rows.iter().zip(part).for_each(|(&row, value)| sums[row as usize] += value);
    }
    sums
}

/// Has the agents factorise, and adds their Schur complements up in `schur`. Returns them, and their diagonal by constraint.
pub(super) fn factorise(
    schur: &mut SchurComplement,
    constraints: usize,
    sectors: &mut Sectors,
    directive: Factorise,
) -> Result<(Vec<Condensed>, Vec<f64>), Halt> {
    let parts = sectors.ask_jointly(|_| directive)?;
    let diagonal = by_constraint(constraints, sectors, parts.iter().map(|part| &part.diagonal));
    match parts.iter().zip(sectors.joint_rows()).position(|(part, rows)| part.diagonal.len() != rows.len()) {
        Some(agent) => Err(agent),
        None => schur.factorise(&parts, &diagonal, directive.row_regularisation),
    }
    .map_err(|agent| sectors.reject(agent))?;
    Ok((parts, diagonal))
}

pub(super) fn direction(parts: Vec<Direction>) -> Direction {
    parts.into_iter().fold(Direction::default(), |all, part| Direction {
        pairs: all.pairs + part.pairs,
        primal_shrink: all.primal_shrink.max(part.primal_shrink),
        dual_shrink: all.dual_shrink.max(part.dual_shrink),
        primal_effect: all.primal_effect + part.primal_effect,
        dual_effect: all.dual_effect + part.dual_effect,
        joint_effect: all.joint_effect + part.joint_effect,
    })
}

/// Its vectors are by constraint. The last constraints, which have `prices`, are this level's own, and count
/// towards the breaches.
pub(super) fn residuals(sectors: &Sectors, parts: &[Standing], row_scales: &[f64], prices: &[f64]) -> Standing {
    let total = |figure: fn(&Standing) -> f64| parts.iter().map(figure).sum::<f64>();
    let worst = |figure: fn(&Standing) -> f64| parts.iter().map(figure).fold(0.0, f64::max);
    let mut all = Standing {
        cost: total(|part| part.cost),
        least_cost: total(|part| part.least_cost),
        products: total(|part| part.products),
        breach: worst(|part| part.breach),
        breach_worth: total(|part| part.breach_worth),
        price_error: worst(|part| part.price_error),
        primal_residual: total(|part| part.primal_residual),
        dual_residual: total(|part| part.dual_residual),
        miss: worst(|part| part.miss),
        level_change: worst(|part| part.level_change),
        price_change: worst(|part| part.price_change),
        uses: by_constraint(row_scales.len(), sectors, parts.iter().map(|part| &part.uses)),
        turnovers: by_constraint(row_scales.len(), sectors, parts.iter().map(|part| &part.turnovers)),
    };
    for (row, price) in (row_scales.len() - prices.len()..).zip(prices).filter(|(row, _)| row_scales[*row] > 0.0) {
        let residual = all.uses[row].abs();
        all.breach = all.breach.max(residual / all.turnovers[row].max(row_scales[row].min(1.0)));
        all.miss = all.miss.max(
            residual / (row_scales[row] * allowed_miss(all.turnovers[row] / row_scales[row], 1.0 / row_scales[row])),
        );
        all.breach_worth += residual * price.abs();
        all.primal_residual += residual;
    }
    all
}
