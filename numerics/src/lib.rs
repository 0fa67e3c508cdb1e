//! The numerical kernels. They know no sector and no file.

pub mod cost;
pub mod factor;
pub mod metis;
pub mod parallel;
pub mod presolve;
pub mod scaling;
pub mod simplex;
