//! The ways in which a run fails, or a method is cut short.

use counterplan_model::cancel::Cancelled;
use counterplan_model::outcome::{InfeasibleSector, Stop};
use counterplan_model::wording::{list, printable};
use counterplan_numerics::simplex::SolverError;
use counterplan_shared::protocol::Failure;

#[derive(Debug, thiserror::Error)]
pub enum RunError {
    /// An agent's own account, or an account of one, which names its sector.
    #[error("{}", printable(.0))]
    Agent(String),
    /// The model that the agents have brought does not suit the run's options or the centre's file.
    #[error("{}", printable(.0))]
    Refused(String),
    #[error("the agent of {} sent a malformed report", list(.0))]
    Malformed(Vec<String>),
    #[error("at the centre, {0}")]
    Solver(SolverError),
}

impl From<Failure> for RunError {
    fn from(failure: Failure) -> Self {
        Self::Agent(failure.message)
    }
}

/// What ends a method from outside its own loop.
#[derive(Debug)]
pub enum Halt {
    /// These sectors' own constraints contradict each other.
    NoProgram(Vec<InfeasibleSector>),
    /// An agent was lost, and every sector has one again. The method goes back to its last checkpoint.
    Regrouped,
    /// The wait for an agent ended in vain. The method ends with those that are left.
    GaveUp(Stop),
    /// The run is being stopped, and work was broken off or not begun. The agents are all there, and answer what is brief.
    Interrupted(Stop),
    Failed(RunError),
}

impl From<RunError> for Halt {
    fn from(error: RunError) -> Self {
        Self::Failed(error)
    }
}

impl From<Failure> for Halt {
    fn from(failure: Failure) -> Self {
        Self::Failed(failure.into())
    }
}

impl From<Cancelled> for Halt {
    fn from(Cancelled(stop): Cancelled) -> Self {
        Self::Interrupted(stop)
    }
}

impl From<SolverError> for Halt {
    fn from(error: SolverError) -> Self {
        match error {
            SolverError::Cancelled(cancelled) => cancelled.into(),
            failed => Self::Failed(RunError::Solver(failed)),
        }
    }
}
