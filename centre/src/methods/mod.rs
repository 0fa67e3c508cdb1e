//! The centre's side of each method. The sectors' sides have the same names, in `sector-agent/src/methods`.

pub(crate) mod approximation;
mod conclusion;
pub(crate) mod fictitious_play;
pub(crate) mod potential;
pub(crate) mod proposals;

pub(crate) use self::conclusion::{Allotted, Conclusion};
