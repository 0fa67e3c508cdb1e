//! The names of a run's result files, and the folders in which its agents and branches have theirs.

use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;

use super::Source;
use super::table::Table;
use super::tree::folders_below;
use crate::branches::Branches;
use crate::{CENTRE, InputError, Result};

/// The version of a result folder: `result.json` and the files beside it.
pub const FORMAT: u32 = 1;

pub const RESULT: &str = "result.json";
pub const PLAN: &str = "plan.csv";
pub const PRICES: &str = "prices.csv";
pub const QUOTAS: &str = "quotas.csv";
pub const OWN_PRICES: &str = "own_prices.csv";
pub const MULTIPLIERS: &str = "multipliers.csv";
pub const RAY: &str = "ray.csv";
/// A branch's members. It also marks a folder as a branch's.
pub const MEMBERS: &str = "members.csv";
/// What stays with a separate agent.
pub const OWNERS_FILES: [&str; 4] = [PLAN, OWN_PRICES, MULTIPLIERS, RAY];

/// In a deployment's results, the centre's folder lies beside the agents'.
pub fn centres_folder(run: &Path) -> PathBuf {
    let is_deployment = !run.join(RESULT).exists() && run.join(CENTRE).join(RESULT).exists();
    if is_deployment { run.join(CENTRE) } else { run.to_owned() }
}

/// The branches that have their folders anywhere in a run's.
pub struct BranchFolders {
    pub branches: Branches,
    /// Each with its name, after those above it.
    pub folders: Vec<(String, PathBuf)>,
}

impl BranchFolders {
    pub fn find(run: &Path) -> Result<Self> {
        let (mut pairs, mut folders) = (Vec::new(), Vec::new());
        for folder in own_folders(run).into_iter().skip(1).filter(|folder| folder.join(MEMBERS).is_file()) {
            let table = Table::read_result(&folder.join(MEMBERS), "sector")?;
            let (member, branch) = (table.column("sector")?, table.column("branch")?);
            pairs.extend(table.rows.iter().map(|row| (row.name(member).to_owned(), row.name(branch).to_owned())));
            folders.extend(table.rows.first().map(|row| (row.name(branch).to_owned(), folder)));
        }
        let branches = Branches::of_tree(pairs);
        folders.sort_by_cached_key(|(name, _)| branches.above(name).count());
        Ok(Self { branches, folders })
    }
}

/// A run's folder and those below it, without any that hold another run.
pub fn own_folders(run: &Path) -> Vec<PathBuf> {
    let mut folders = folders_below(run);
    let is_other_run = |folder: &&PathBuf| folder.join(RESULT).exists() && **folder != run.join(CENTRE);
    let others: Vec<PathBuf> = folders.iter().skip(1).filter(is_other_run).cloned().collect();
    folders.retain(|folder| !others.iter().any(|other| folder.starts_with(other)));
    folders
}

/// A JSON file of a result folder, unless its format is newer than this build's.
pub fn read_json<T: DeserializeOwned>(path: &Path) -> Result<T> {
    Source::read(path, |source| {
        let malformed = |error: serde_json::Error| InputError::new(path, &error).at_line(error.line().max(1));
        let value: serde_json::Value = serde_json::from_str(source.text()).map_err(malformed)?;
        if let Some(format) = value["format"].as_u64().filter(|&format| format > FORMAT.into()) {
            return Err(InputError::new(path, format!("format {format} is unknown; the newest is {FORMAT}")));
        }
        serde_json::from_str(source.text()).map_err(|error| match value["command"].as_str() {
            Some(command) => InputError::new(path, format!("this is a result of `{command}`, and not of a run")),
            None => malformed(error),
        })
    })
}
