//! The folder of one of the planner's tools.

use std::path::Path;

use counterplan_model::InputError;
use counterplan_model::findings::Findings;
use counterplan_model::formats::output::{Inputs, OutputFolder};
use counterplan_model::formats::result_files::RESULT;
use counterplan_report::findings;
use serde_json::Value;

use super::result_folder::{self, lock_economy, lock_result};

pub struct ToolFolder {
    result: OutputFolder,
    /// For the attachments of `import`.
    economy: Option<OutputFolder>,
    overwrite: bool,
}

impl ToolFolder {
    /// Refuses an earlier result before the work begins.
    pub fn lock(path: &Path, command: &str, inputs: &Inputs, overwrite: bool) -> Result<Self, InputError> {
        let result = lock_result(path, inputs)?;
        result.check([RESULT.into()].into_iter().chain(result.recorded()), overwrite)?;
        let economy = (command == "import").then(|| lock_economy(path, inputs)).transpose()?;
        Ok(Self { result, economy, overwrite })
    }

    /// `result` is the [`findings::result`] of what was `found`.
    pub fn write(&self, found: Findings, result: &Value) -> Result<(), InputError> {
        let (mut names, attached) = (findings::files(&found, result), findings::attached_files(&found));
        match &self.economy {
            Some(economy) => {
                self.result.check(&names, self.overwrite).and_then(|()| economy.claim(attached, self.overwrite))?
            }
            None => names.extend(attached),
        }
        result_folder::claim(&self.result, names, self.overwrite)?;
        findings::write(&self.result, self.economy.as_ref().unwrap_or(&self.result), found, result)
    }
}
