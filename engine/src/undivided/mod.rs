//! Runs that compute on the undivided model, in this process, and tell their results by the user's sectors.

mod choice;
pub(crate) mod double_gradient;
mod hosted;
mod outcome;
mod proving;
mod race;
mod whole;

pub(crate) use self::choice::is_faster;
pub(crate) use self::whole::plan;
