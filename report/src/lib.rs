//! Views of a model and of a run: the result files, the terminal, `inspect` and `check`.

mod agent_folder;
pub mod check;
mod claim;
pub mod comparison;
pub mod difference;
pub mod findings;
pub mod folder;
pub mod inspect;
pub mod matrix_picture;
mod record;
mod summary;
pub mod tables;
mod terminal;

pub use agent_folder::AgentFolder;
pub use record::{RoundLine, RunRecord};
pub use summary::{headlines, summary};
pub use terminal::RoundTable;
