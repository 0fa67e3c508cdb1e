//! The simplex method: HiGHS, kept warm from round to round, and what tests and mends its answers.

mod answers;
mod error;
#[allow(unsafe_code)]
pub(crate) mod highs;
mod plain;
mod precise;
mod problem;
mod refinement;
mod scaled;
mod subsystems;
mod tableau;
mod warm;

pub use self::answers::Rigour;
pub use self::error::{SolverError, unless_failed};
pub use self::highs::is_running;
pub use self::plain::solve_plainly;
pub use self::subsystems::{Constraints, Subsystem};
pub use self::tableau::Tableau;
pub use self::warm::{Change, Simplex};
