//! HiGHS, in two forms: a warm solver for the rounds, and a one-off solve that shares no code with it.
//! Beside it stands Frisch's own solver.

pub mod double_gradient;
#[allow(unsafe_code)]
mod highs;
mod one_off;
mod precise;
mod problem;
mod refinement;
mod scaled;
mod simplex;
mod tableau;

pub use one_off::{Optimum, solve_once};
pub use simplex::{Basis, Change, Rigour, Simplex, Verdict};
pub use tableau::Tableau;

#[derive(Debug, Clone, thiserror::Error)]
#[error("the LP solver failed: {0}")]
pub struct SolverError(pub String);
