//! The primal-dual interior-point method, which is Frisch's logarithmic potential in today's form.
//!
//! Frisch, "Planning for India" (1960); Mehrotra, "On the implementation of a primal-dual interior point
//! method" (1992); Gondzio, "Multiple centrality corrections in a primal-dual method" (1996).
//!
//! [`Path::solve`] is the loop. It never sees a vector of the iterate: it steers a [`NewtonSystem`], which holds the
//! iterate and reports sums and step limits. [`Blocks`] is that system for LPs in this process. The centre has another,
//! which adds up its agents' blocks. The loop leaves it to a [`Problem`] to test each verdict on the model as written.
//!
//! Costs are minimised here, scaled and in units of [`Problem::objective_unit`].

mod blocks;
mod path;
mod problem;
mod regularisation;
mod stall;
mod step;
mod system;

pub use self::blocks::{BlockLp, Blocks, Forecast, Point, Setup, Unknowns};
pub use self::path::{End, Path};
pub use self::problem::{Attempt, Candidate, Problem, Runaway, State};
pub use self::regularisation::Regularisation;
pub use self::stall::Progress;
pub use self::system::{Aim, Border, Centring, Condensed, Direction, Move, NewtonSystem, Residuals, Target, Weighting};
