//! Views of a model and of a run: the result files, the terminal, `inspect` and `check`.

mod agent_folder;
pub mod check;
mod claim;
pub mod folder;
pub mod inspect;
pub mod matrix_picture;
pub mod official_plan;
mod record;
mod summary;
mod terminal;

pub use agent_folder::AgentFolder;
pub use record::{RoundLine, RunRecord};
pub use summary::summary;
pub use terminal::RoundTable;
