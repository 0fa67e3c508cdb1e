//! A solve that has ended without a verdict.

use counterplan_model::cancel::Cancelled;

#[derive(Debug, Clone, thiserror::Error)]
pub enum SolverError {
    #[error("the LP solver failed: {0}")]
    Failed(String),
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
}

/// For a caller that can do without the answer. A cancellation is no such failure, and is passed on.
pub fn unless_failed<T>(result: Result<T, SolverError>) -> Result<Option<T>, Cancelled> {
    match result {
        Err(SolverError::Cancelled(cancelled)) => Err(cancelled),
        result => Ok(result.ok()),
    }
}
