//! Tells when the method is getting nowhere, as it does on a model without an optimum.

use counterplan_proto::stored::PathProgress;

use super::newton::Residuals;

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

pub(super) struct Progress {
    first: [f64; 3],
    best: [f64; 3],
    rounds: u32,
    idle_rounds: u32,
}

fn figures(residuals: &Residuals) -> [f64; 3] {
    [residuals.mu, residuals.primal_residual, residuals.dual_residual]
}

impl Progress {
    pub fn new(start: &Residuals) -> Self {
        Self { first: figures(start), best: figures(start), rounds: 0, idle_rounds: 0 }
    }

    pub fn least_mu(&self) -> f64 {
        self.best[0]
    }

    pub fn saved(&self) -> PathProgress {
        PathProgress {
            first: self.first.into(),
            best: self.best.into(),
            rounds: self.rounds,
            idle_rounds: self.idle_rounds,
        }
    }

    pub fn from_saved(PathProgress { first, best, rounds, idle_rounds }: PathProgress) -> Option<Self> {
        Some(Self { first: first.try_into().ok()?, best: best.try_into().ok()?, rounds, idle_rounds })
    }

    pub fn reason_to_give_up(&mut self, residuals: &Residuals, has_outgrown_start: bool) -> Option<&'static str> {
        self.rounds += 1;
        self.idle_rounds += 1;
        for ((best, figure), first) in self.best.iter_mut().zip(figures(residuals)).zip(self.first) {
            if figure < PROGRESS * *best && *best > EXHAUSTED * first {
                (*best, self.idle_rounds) = (figure, 0);
            }
        }
        if !figures(residuals).iter().all(|figure| figure.is_finite()) || residuals.mu > DIVERGENCE * self.first[0] {
            return Some("its levels or prices grow without end");
        }
        let patience = if has_outgrown_start { PATIENCE_FAR_OUT } else { PATIENCE };
        (self.idle_rounds > patience || self.rounds >= MOST_ROUNDS).then_some("its steps make no progress")
    }
}
