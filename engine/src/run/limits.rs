//! What may end a run from outside: its time limit, a signal, or a wait that is too long.

use std::time::{Duration, Instant};

use counterplan_centre::{Patience, RunError, Supervisor};
use counterplan_model::cancel::Cancel;
use counterplan_model::outcome::Stop;
use counterplan_shared::stop::StopRequest;

use super::options::{Terms, duration, patience};

/// A round that ends within this time of a limit is not interrupted.
const GRACE: Duration = Duration::from_millis(300);
/// However short the time limit, a small model gets its first round.
const LEAST_TIME: Duration = Duration::from_secs(1);

#[derive(Clone)]
pub struct Limits {
    pub start: Instant,
    /// In seconds.
    pub time_limit: Option<f64>,
    pub stop_request: StopRequest,
    /// It is raised once a solver that races has the verdict.
    pub(crate) racer: Cancel,
}

impl Limits {
    pub fn new(start: Instant, time_limit: Option<f64>, stop_request: &StopRequest) -> Self {
        Self { start, time_limit, stop_request: stop_request.clone(), racer: Cancel::NEVER }
    }

    pub fn reached(&self) -> Option<Stop> {
        self.racer.raised().or(self.passed_by(Duration::ZERO))
    }

    fn passed_by(&self, time: Duration) -> Option<Stop> {
        let is_late = |limit: f64| self.start.elapsed().as_secs_f64() >= limit + time.as_secs_f64();
        self.stop_request.older_than(time).or(self.time_limit.is_some_and(is_late).then_some(Stop::TimeLimit))
    }

    /// For work within a round.
    pub fn cancel(&self) -> Cancel {
        let limits = self.clone();
        self.racer.or(move || limits.passed_by(GRACE).filter(|_| limits.start.elapsed() >= LEAST_TIME))
    }

    /// For the top centre's server.
    pub(crate) fn patience(&self, terms: &Terms) -> Patience {
        let stop = self.stop_request.clone();
        Patience {
            for_agent: patience(terms.wait),
            for_round: terms.round_deadline.map(|seconds| (duration(seconds), stop.clone())),
            is_closing: Box::new(move || stop.is_made()),
        }
    }
}

/// A centre whose agents others start.
impl Supervisor for Limits {
    fn interruption(&mut self) -> Result<Option<Stop>, RunError> {
        Ok(self.reached())
    }
}
