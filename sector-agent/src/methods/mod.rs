//! The sector's side of each method. The centre's sides have the same names, in `centre/src/methods`.

pub(crate) mod approximation;
pub(crate) mod fictitious_play;
pub(crate) mod potential;
pub(crate) mod proposals;
