//! What a command keeps in its `--out`: the results, the journal, and the state from which a run can go on.

mod agent_folder;
mod recognition;
mod result_folder;
mod tool_folder;

pub(crate) use self::agent_folder::AgentFolder;
pub(crate) use self::recognition::{LAUNCHED_AGENT, UNDIVIDED_FOLDER};
pub(crate) use self::result_folder::ResultFolder;
pub use self::result_folder::report_file;
pub use self::tool_folder::ToolFolder;
