//! What the loop needs from whoever has the model: its Newton system, and a test of each verdict.

use counterplan_model::cancel::{Cancel, Cancelled};
use counterplan_model::gap::Gap;
use counterplan_model::outcome::{RoundDetail, Stop};

use crate::regularisation::Regularisation;
use crate::stall::Progress;
use crate::system::NewtonSystem;

/// The tests are on the model as it was written. A problem keeps the evidence that has passed them.
pub trait Problem {
    type Error: From<Cancelled>;

    fn system(&mut self) -> impl NewtonSystem<Error = Self::Error>;

    /// Sets the system up anew. `Err` has the reason if that cannot be done.
    fn reopen(&mut self, attempt: Attempt) -> Result<Result<(), String>, Self::Error>;

    /// The cost that the system has scaled to 1.
    fn objective_unit(&self) -> f64;

    /// Whether a solve costs little beside a factorisation, so that more correctors pay.
    fn has_cheap_solves(&self) -> bool;

    fn cancel(&self) -> Cancel;

    fn gap(&mut self) -> &mut Gap;

    /// Enters a bound that the iterate's prices give.
    fn offer_bound(&mut self, bound: f64);

    /// Comes at each point. With this state and the system's iterate, the loop can go on later.
    fn checkpoint(&mut self, state: &State);

    /// Ends an iteration, and tells whether a limit stops the run.
    fn report(&mut self, detail: RoundDetail) -> Option<Stop>;

    /// Tests a plan, and the bound that the iterate's prices prove. The tested figures replace those in the gap.
    fn test_optimum(&mut self, plan: Option<Candidate>, with_bound: bool) -> Result<(), Self::Error>;

    /// Whether the iterate meets all rows.
    fn test_feasibility(&mut self) -> Result<bool, Self::Error>;

    /// Whether the last change in the prices yields Farkas multipliers.
    fn test_multipliers(&mut self, runaway: Runaway) -> Result<bool, Self::Error>;

    /// Whether the last change in the levels yields a ray.
    fn test_ray(&mut self, runaway: Runaway) -> Result<bool, Self::Error>;
}

/// A run of the loop from one starting point.
#[derive(Debug, Clone, Copy, Default)]
pub struct Attempt {
    /// After so many stalls.
    pub restarts: u32,
    /// The least distance of the first levels, and of the first multipliers, from their bounds.
    pub least_shifts: [f64; 2],
    /// It looks for any feasible point, to go with a ray.
    pub without_objective: bool,
}

impl Attempt {
    /// The size from which a bound counts as huge. After the second stall, huge bounds are treated like any other.
    pub fn huge(&self, usual: f64) -> f64 {
        if self.restarts > 1 { f64::INFINITY } else { usual }
    }
}

/// All that the loop itself carries from one iteration to the next.
#[derive(Debug, Clone, Default)]
pub struct State {
    pub attempt: Attempt,
    /// The number of pairs.
    pub pairs: f64,
    /// The size of the first levels, which sets the scale of the regularisation, and of the first prices.
    pub level_unit: f64,
    pub price_unit: f64,
    pub regularisation: Regularisation,
    pub progress: Progress,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Candidate {
    Iterate,
    /// The earlier point that was kept.
    Incumbent,
}

/// A direction that may be a certificate.
#[derive(Debug, Clone, Copy)]
pub struct Runaway {
    /// Its largest entry.
    pub length: f64,
    /// Entries up to this share of the largest are taken for zero.
    pub trace: f64,
    /// Whether the loop has stalled, so that no better direction will come.
    pub is_last: bool,
}

impl Runaway {
    /// The direction with length 1, and without its traces.
    pub fn normalised(&self, changes: &[f64]) -> Vec<f64> {
        let shares = changes.iter().map(|change| change / self.length);
        shares.map(|share| if share.abs() > self.trace { share } else { 0.0 }).collect()
    }
}
