//! Tells when the method is getting nowhere, as it does on a model without an optimum.

use crate::system::Residuals;

const MOST_ROUNDS: u32 = 300;
/// The method gives up after this many rounds in which neither mu nor a residual came down by `PROGRESS`.
const PATIENCE: u32 = 15;
/// Or after this many, if its directions are far longer than its first point.
const PATIENCE_FAR_OUT: u32 = 7;
const PROGRESS: f64 = 0.8;
/// Mu this far above its start means that levels or prices are running off.
const DIVERGENCE: f64 = 1e20;
/// A figure this far below its start is rounding, and its further fall is no progress.
const EXHAUSTED: f64 = 1e-22;

/// The figures are mu, the primal residual and the dual residual.
#[derive(Debug, Clone, Default)]
pub struct Progress {
    pub first: [f64; 3],
    pub best: [f64; 3],
    pub rounds: u32,
    pub idle_rounds: u32,
}

fn figures(residuals: &Residuals, pairs: f64) -> [f64; 3] {
    [residuals.complementarity / pairs, residuals.primal_residual, residuals.dual_residual]
}

impl Progress {
    pub(crate) fn new(start: &Residuals, pairs: f64) -> Self {
        Self { first: figures(start, pairs), best: figures(start, pairs), rounds: 0, idle_rounds: 0 }
    }

    pub(crate) fn least_mu(&self) -> f64 {
        self.best[0]
    }

    pub(crate) fn reason_to_give_up(
        &mut self,
        residuals: &Residuals,
        pairs: f64,
        has_outgrown_start: bool,
    ) -> Option<&'static str> {
        let figures = figures(residuals, pairs);
        self.rounds += 1;
        self.idle_rounds += 1;
        for ((best, figure), first) in self.best.iter_mut().zip(figures).zip(self.first) {
            if figure < PROGRESS * *best && *best > EXHAUSTED * first {
                (*best, self.idle_rounds) = (figure, 0);
            }
        }
        if !figures.iter().all(|figure| figure.is_finite()) || figures[0] > DIVERGENCE * self.first[0] {
            return Some("its levels or prices grow without limit");
        }
        let patience = if has_outgrown_start { PATIENCE_FAR_OUT } else { PATIENCE };
        (self.idle_rounds > patience || self.rounds >= MOST_ROUNDS).then_some("its steps make no progress")
    }
}
