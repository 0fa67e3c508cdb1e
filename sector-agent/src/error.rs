//! Why a sector cannot answer a directive.

use counterplan_model::cancel::Cancelled;
use counterplan_numerics::simplex::SolverError;

#[derive(Debug, thiserror::Error)]
pub(crate) enum Trouble {
    #[error("its own constraints contradict each other")]
    NoProgram,
    #[error("the centre sent a directive that does not fit the sector")]
    Malformed,
    #[error("the official plan gives it an activity `{0}`, which it does not have")]
    UnknownActivity(String),
    #[error(transparent)]
    Solver(#[from] SolverError),
}

impl From<Cancelled> for Trouble {
    fn from(cancelled: Cancelled) -> Self {
        Self::Solver(cancelled.into())
    }
}
