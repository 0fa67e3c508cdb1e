//! The numerical kernels. They know no sector and no file.

pub mod factor;
pub mod metis;
pub mod presolve;
pub mod scaling;
pub mod simplex;
