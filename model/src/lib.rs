//! An LP and its division into sectors, the files that hold them, the form of a result, and the tolerances.

pub mod branches;
pub mod breaches;
pub mod cancel;
pub mod divided;
pub mod division;
pub mod economy_view;
pub mod findings;
pub mod formats;
pub mod gap;
mod input_error;
mod interval;
pub mod levels;
pub mod limits;
mod lists;
pub mod lp;
mod matrix;
pub mod merging;
mod names;
pub mod outcome;
pub mod packing;
pub mod shares;
pub mod sizes;
pub mod sums;
pub mod tolerance;
pub mod variants;
pub mod wording;

pub use input_error::{InputError, Result};
pub use interval::Interval;
pub use lists::Lists;
pub use matrix::{Matrix, dot};
pub use names::{CENTRE, Names};
