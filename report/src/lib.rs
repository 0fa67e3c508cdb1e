//! Views of a model and of a run: the result files, the terminal, `inspect` and `check`.

pub mod check;
pub mod folder;
pub mod inspect;
pub mod matrix_picture;
pub mod official_plan;
mod record;
mod summary;
mod terminal;

pub use record::{RoundLine, RunRecord};
pub use summary::summary;
pub use terminal::RoundTable;
