//! The files of a result folder.

use std::path::{Path, PathBuf};

use counterplan_model::formats::result_files::{PRICES, QUOTAS, RESULT};

pub const REPORT: &str = "report.html";
pub const ROUNDS: &str = "rounds.jsonl";
pub const SEATS: &str = "seats.csv";
pub const HISTORY: &str = "history.csv";
pub const TOTALS: &str = "totals.csv";
pub const COMPARISON_TABLE: &str = "comparison.csv";
pub(crate) const CENTRAL_PROGRAM: &str = "central_program.csv";
pub(crate) const WEIGHTS: &str = "weights.csv";
pub(crate) const ECONOMY_PRICES: &str = "economy_prices.csv";
pub(crate) const ECONOMY_PLAN: &str = "economy_plan.csv";
/// `result.json` is removed first, and only the report is written after it. So where it is, the rest is too.
pub const RESULTS: [&str; 9] =
    [RESULT, REPORT, PRICES, QUOTAS, CENTRAL_PROGRAM, WEIGHTS, HISTORY, ECONOMY_PRICES, ECONOMY_PLAN];
/// The folder of what agents need to go on after a crash.
pub const STATE: &str = "state";
/// The centre's own folder, within a state or within a result folder that it shares with an agent.
pub const CENTRES_FOLDER: &str = "centre";

/// Where a separate agent has its state, within its folder.
pub fn agents_state() -> PathBuf {
    Path::new(STATE).join("agent")
}

/// Where the centre has `plan.csv` and the evidence, within its `folder`. If an agent shares that, those at the top are
/// the agent's.
pub fn centres_parts(folder: &Path) -> &'static Path {
    Path::new(if folder.join(agents_state()).exists() { CENTRES_FOLDER } else { "" })
}
