//! The agents' reports taken together, always in the agents' order, and the prices that follow the steps.

use counterplan_model::tolerance::allowed_miss;
use counterplan_shared::protocol::{Condensed, Factorise, Standing};

use super::exchange::Exchange;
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

/// Adds up vectors by row, into one by constraint.
fn by_constraint<'a>(constraints: usize, sectors: &Sectors, parts: impl Iterator<Item = &'a Vec<f64>>) -> Vec<f64> {
    let mut sums = vec![0.0; constraints];
    for (rows, part) in sectors.joint_rows().iter().zip(parts) {
        rows.iter().zip(part).for_each(|(&row, value)| sums[row as usize] += value);
    }
    sums
}

/// The agents' answers to `Factorise`, with the sums of their right sides and of their diagonals.
pub(super) struct Factorised {
    pub parts: Vec<Condensed>,
    pub right_side: Vec<f64>,
    pub diagonal: Vec<f64>,
}

/// Has the agents factorise, and adds their Schur complements up in `schur`.
pub(super) fn factorise(
    schur: &mut SchurComplement,
    exchange: &Exchange,
    sectors: &mut Sectors,
    directive: Factorise,
) -> Result<Factorised, Halt> {
    let (parts, right_side) = exchange.condense(sectors, directive)?;
    let diagonal = exchange.sum(parts.iter().map(|part| &part.diagonal));
    match parts.iter().position(|part| part.diagonal.len() != part.right_side.len()) {
        Some(agent) => Err(agent),
        None => schur.factorise(exchange, &parts, &diagonal, directive.row_regularisation),
    }
    .map_err(|agent| sectors.reject(agent))?;
    Ok(Factorised { parts, right_side, diagonal })
}

/// After an aim of no kind: the sum of the absolute errors in the agents' own rows, and in those of the `right_side`.
pub(super) fn error(parts: &[Condensed], right_side: &[f64]) -> f64 {
    parts.iter().map(|part| part.residual).chain(right_side.iter().map(|error| error.abs())).sum()
}

/// Its vectors are by constraint. The last constraints, which have `prices`, are this level's own, and count
/// towards the breaches.
pub(super) fn residuals(sectors: &Sectors, parts: &[Standing], row_scales: &[f64], prices: &[f64]) -> Standing {
    let mut all = Standing {
        uses: by_constraint(row_scales.len(), sectors, parts.iter().map(|part| &part.uses)),
        turnovers: by_constraint(row_scales.len(), sectors, parts.iter().map(|part| &part.turnovers)),
        ..Standing::default()
    };
    parts.iter().for_each(|part| all.add_figures(part));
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
