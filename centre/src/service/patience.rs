//! How long a server waits, and for what.

use std::time::Duration;

use counterplan_shared::protocol::Effort;
use counterplan_shared::stop::StopRequest;

/// In a run that is being stopped: the time for a last solve, and for an agent to break off when it is told to. Brief
/// work cannot be broken off, and includes the writing of a large plan.
const LAST_SOLVE: Duration = Duration::from_millis(500);
const BREAKING_OFF: Duration = Duration::from_secs(1);
const BRIEF_WORK: Duration = Duration::from_secs(10);

pub struct Patience {
    /// For a missing agent.
    pub for_agent: Duration,
    /// For all the reports of one round. After that, the server makes the request.
    pub for_round: Option<(Duration, StopRequest)>,
    /// Whether the run has been asked to stop. The agents are told, since they may have had the same signal.
    pub is_closing: Box<dyn Fn() -> bool>,
}

impl Patience {
    /// How long such work may take before it is interrupted, and how long after that.
    pub(super) fn when_stopping(effort: Effort) -> (Duration, Duration) {
        match effort {
            Effort::Round => (Duration::ZERO, BREAKING_OFF),
            Effort::LastSolve => (LAST_SOLVE, BREAKING_OFF),
            Effort::Brief => (LAST_SOLVE, BRIEF_WORK),
        }
    }
}
