//! A model as its processes see it: the centre and each branch with its own constraints, members and activities.
//!
//! Kornai, "Multi-Level Programming" (1969), sections 1.3 and 2.1. To its parent a branch is one more sector.

mod alone;
mod flatten;
mod level;
mod placement;

pub use self::alone::{Allowance, alone};
pub use self::level::Level;
