//! What one test of a result has found.

/// What holds, in words, or else what does not.
pub type Finding = Result<String, Fault>;

/// A claim of the result that does not hold, or could not be tested.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct Fault(pub String);
