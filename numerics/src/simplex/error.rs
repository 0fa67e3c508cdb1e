//! A solve that has ended without a verdict.

#[derive(Debug, Clone, thiserror::Error)]
#[error("the LP solver failed: {0}")]
pub struct SolverError(pub String);
