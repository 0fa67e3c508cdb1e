//! Where a result folder has the files that are read back for its report.

use std::path::{Path, PathBuf};

use crate::agent_folder::state_in;

pub(crate) const ROUNDS: &str = "rounds.jsonl";
pub const CENTRAL_PROGRAM: &str = "central_program.csv";
pub(crate) const SEATS: &str = "seats.csv";
pub(crate) const ECONOMY_PLAN: &str = "economy_plan.csv";
/// The centre's own folder, within a state or within a result folder that it shares with an agent.
pub const CENTRES_FOLDER: &str = "centre";

/// If an agent has the same folder, `plan.csv` and the evidence there are the agent's.
pub(crate) fn centres_parts(folder: &Path) -> PathBuf {
    if state_in(folder).exists() { folder.join(CENTRES_FOLDER) } else { folder.to_owned() }
}
