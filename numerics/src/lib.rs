//! The numerical kernels. They know no sector and no file.

pub mod cancellable;
pub mod cost;
pub mod factor;
pub mod metis;
#[allow(unsafe_code)]
mod metis_signals;
pub mod mip;
pub mod parallel;
pub mod presolve;
pub mod scaling;
pub mod simplex;
