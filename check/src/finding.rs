//! What one test of a result has found.

/// What holds, in words, or else what does not.
pub type Finding = Result<String, Fault>;

/// A claim of the result that does not hold, or whose test has failed.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct Fault(pub String);

pub struct Checked {
    pub findings: Vec<Finding>,
    /// A claim of the result for which the folder holds no evidence.
    pub unchecked: Option<String>,
}
