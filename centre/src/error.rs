//! The ways in which a run fails.

use counterplan_shared::outcome::InfeasibleSector;
use counterplan_shared::protocol::Failure;
use counterplan_shared::solver::SolverError;
use counterplan_shared::wording::{list, printable};

#[derive(Debug, thiserror::Error)]
pub enum RunError {
    #[error("lost the agent of {}: {cause}", list(.sectors))]
    Lost { sectors: Vec<String>, cause: String },
    /// An agent's own account, which names its sector.
    #[error("{}", printable(.0))]
    Agent(String),
    #[error("the agent of {} sent a malformed report", list(.0))]
    Malformed(Vec<String>),
    #[error("at the centre, {0}")]
    Solver(#[from] SolverError),
    #[error("the final plan breaks {place} by {breach:.1e}, so it is not handed over; the model may be badly scaled")]
    Inaccurate { place: String, breach: f64 },
}

impl From<Failure> for RunError {
    fn from(failure: Failure) -> Self {
        Self::Agent(failure.message)
    }
}

/// What ends a method from outside its own loop.
#[derive(Debug)]
pub(crate) enum Halt {
    /// These sectors' own constraints contradict each other.
    NoProgram(Vec<InfeasibleSector>),
    Failed(RunError),
}

impl<E: Into<RunError>> From<E> for Halt {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}
