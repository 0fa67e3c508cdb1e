//! What centre and sector both speak: the model, its file formats, directives and reports, and the LP solver.

pub mod branches;
pub mod central_names;
pub mod divided;
pub mod division;
pub mod economy_view;
#[cfg(feature = "planning")]
pub mod factor;
pub mod findings;
#[cfg(feature = "planning")]
pub mod fingerprint;
pub mod formats;
mod input_error;
mod interval;
pub mod levels;
mod lists;
pub mod lp;
mod matrix;
#[cfg(feature = "planning")]
mod metis_turn;
mod names;
pub mod outcome;
#[cfg(feature = "planning")]
pub mod pieces;
#[cfg(feature = "planning")]
pub mod pool;
pub mod progress;
#[cfg(feature = "planning")]
pub mod proof;
#[cfg(feature = "planning")]
pub mod protocol;
pub mod scale;
#[cfg(feature = "planning")]
pub mod solver;
#[cfg(feature = "planning")]
pub mod structure;
#[cfg(feature = "planning")]
pub mod tls;
pub mod tolerance;
pub mod variants;
pub mod wording;

pub use input_error::InputError;
pub use interval::Interval;
pub use lists::Lists;
pub use matrix::{Matrix, dot};
pub use names::Names;

/// A plan may break a constraint by this share of max(1, the sum of the row's absolute terms).
pub const PLAN_TOLERANCE: f64 = 1e-6;
