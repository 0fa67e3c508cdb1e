//! What a command keeps in its `--out`: the results, the journal, and the state from which a run can go on.

mod agent_folder;
mod recognition;
mod result_folder;
mod tool_folder;

use std::path::Path;

use counterplan_model::InputError;
use counterplan_model::formats::output::{Inputs, OutputFile, OutputFolder};
use counterplan_report::html::REPORT;

pub(crate) use self::agent_folder::AgentFolder;
pub(crate) use self::result_folder::ResultFolder;
pub use self::tool_folder::ToolFolder;

const JOURNAL: &str = "journal";
/// How an agent's folder is named in a centre's or a branch's state, before its number.
pub(crate) const LAUNCHED_AGENT: &str = "agent-";
/// The state folder of an undivided run.
pub(crate) const UNDIVIDED_FOLDER: &str = "undivided";

/// A folder holds one result, whichever command has found it.
fn lock_result(path: &Path, inputs: &Inputs) -> Result<OutputFolder, InputError> {
    let out = OutputFolder::lock(path, "result", inputs)?;
    if out.recorded().is_empty() && recognition::result_in(path).is_some_and(|result| result["command"] == "import") {
        recognition::adopt_economy(&lock_economy(path, inputs)?)?;
    }
    recognition::adopt_result(&out).map(|()| out)
}

/// The economy that `import` writes is a model. It stays when another command's result replaces the import's.
fn lock_economy(path: &Path, inputs: &Inputs) -> Result<OutputFolder, InputError> {
    OutputFolder::lock(path, "economy", inputs)
}

/// A `report.html` is part of the result in its folder, and goes when that is replaced.
pub fn report_file(path: &Path, inputs: &Inputs, overwrite: bool) -> Result<OutputFile, InputError> {
    match path.parent().filter(|_| path.ends_with(REPORT)) {
        Some(folder) => OutputFile::within(lock_result(folder, inputs)?, REPORT.into(), overwrite),
        None => OutputFile::claim(path, inputs, overwrite),
    }
}
