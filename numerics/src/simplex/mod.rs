//! The simplex method: HiGHS, kept warm from round to round, and what tests and mends its answers.

mod answers;
mod error;
#[allow(unsafe_code)]
pub(crate) mod highs;
mod one_off;
mod precise;
mod problem;
mod refinement;
mod rival;
mod scaled;
mod tableau;
mod warm;

pub use self::answers::Rigour;
pub use self::error::SolverError;
pub use self::highs::is_running;
pub use self::one_off::solve_once;
pub use self::rival::solve_unless_told;
pub use self::tableau::Tableau;
pub use self::warm::{Basis, Change, Simplex};
