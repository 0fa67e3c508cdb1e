//! Runs that compute on the undivided model, in this process, and tell their results by the user's sectors.

mod choice;
pub(crate) mod double_gradient;
mod hosted;
pub(crate) mod integers;
mod outcome;
mod proving;
mod race;
mod whole;

pub(crate) use self::choice::{has_no_useful_division, is_faster};
pub(crate) use self::whole::plan;
