//! Knows Counterplan's files where no record names them: those that launched processes write, and all those of a folder
//! that has no record, such as a stored result or a copy without its hidden files.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use counterplan_model::InputError;
use counterplan_model::formats::model_folder::{BRANCHES_FOLDER, file_stem};
use counterplan_model::formats::output::OutputFolder;
use counterplan_model::formats::result_files::RESULT;
use counterplan_model::formats::tree::folders_below;
use counterplan_report::comparison::{COMPARISON, Comparison};
use counterplan_report::layout::{CENTRES_FOLDER, STATE, centres_parts};
use counterplan_report::tables::BRANCH_FILES;
use serde_json::Value;

pub(super) const JOURNAL: &str = "journal";
/// How an agent's folder is named in a centre's or a branch's state, before its number.
pub(crate) const LAUNCHED_AGENT: &str = "agent-";
/// The state folder of an undivided run.
pub(crate) const UNDIVIDED_FOLDER: &str = "undivided";

/// A file's name and how it begins. A user's own file of that name does not.
type Known = (&'static str, &'static str);

const PAGE: Known = ("report.html", "<!DOCTYPE html><html lang=\"en\"><head><meta charset=\"utf-8\"><meta name=");
const SEATS: Known = ("seats.csv", "time,sector,address,");
const OF_OWNER: [Known; 4] = [
    ("plan.csv", "sector,activity,level"),
    ("own_prices.csv", "sector,constraint,price"),
    ("multipliers.csv", "sector,constraint,multiplier"),
    ("ray.csv", "sector,activity,level,rate"),
];
const OF_BRANCH: [Known; 3] =
    [("members.csv", "sector,branch"), ("prices.csv", "constraint,price"), ("quotas.csv", "sector,constraint,quota,")];
const OF_RUN: [Known; 11] = [
    (JOURNAL, "counterplan journal "),
    ("rounds.jsonl", "{\"round\":"),
    ("central_program.csv", "sector,constraint,quota,"),
    ("weights.csv", "sector,proposal,weight,"),
    ("history.csv", "constraint,sector,round,"),
    ("economy_prices.csv", "item,kind,period,"),
    ("economy_plan.csv", "product,period,production,"),
    ("totals.csv", "level,name,branch"),
    OF_BRANCH[1],
    OF_BRANCH[2],
    SEATS,
];
const OF_COMPARISON: [Known; 2] = [(COMPARISON, "{"), ("comparison.csv", "variant,sweep,status,")];
const PROGRAMME: [Known; 3] = [("prices.csv", "bound,"), ("remedies.csv", "bound,"), ("programme.mps", "")];
/// By the `command` in `result.json`.
const OF_TOOLS: [(&str, &[Known]); 11] = [
    (
        "leontief",
        &[
            ("multipliers.csv", "sector,"),
            ("inverse.csv", "sector,"),
            ("linkages.csv", "sector,"),
            ("effect.csv", "sector,"),
            ("price_changes.csv", "sector,"),
            ("satellite_multipliers.csv", "sector,"),
            ("footprints.csv", "final use,"),
            ("regional_footprints.csv", "region,"),
        ],
    ),
    ("import", &[("assumptions.csv", "assumption")]),
    ("growth", &[("intensities.csv", "activity,"), ("prices.csv", "good,price"), ("brackets.csv", "step,")]),
    ("stages", &[("decision.csv", "decision,"), ("path.csv", "stage,"), ("policy.json", "{")]),
    (
        "frame multipliers",
        &[
            ("by_receiver.csv", "sector,"),
            ("by_deliverer.csv", "sector,"),
            ("multipliers.csv", "sector,"),
            ("inverse.csv", "sector,"),
        ],
    ),
    ("frame ask", &[("changes.csv", "sector,")]),
    ("frame balanced", &[("output.csv", "sector,"), ("investment.csv", "sector,"), ("consumption.csv", "sector,")]),
    ("frame asymptotic", &[("plan.csv", "sector,")]),
    ("frame asymptotic", &PROGRAMME),
    ("frame coming-year", &[("plan.csv", "sector,"), ("weights.csv", "sector,")]),
    ("frame coming-year", &PROGRAMME),
];
/// What `import` writes beside its result.
const OF_ECONOMY: [Known; 8] = [
    ("economy.toml", ""),
    ("products.csv", ""),
    ("consumption.csv", ""),
    ("factors.csv", ""),
    ("activities.csv", ""),
    ("series.csv", ""),
    ("inputs.csv", ""),
    ("construction.csv", ""),
];

pub(super) fn adopt_result(out: &OutputFolder) -> Result<(), InputError> {
    let (folder, top) = (out.path(), Path::new(""));
    if out.recorded().is_empty() {
        let result = result_in(folder);
        let mut own = found(folder, top, &[PAGE]);
        own.extend(result.is_some().then(|| RESULT.into()));
        if let Some(command) = result.as_ref().and_then(|result| result["command"].as_str()) {
            own.extend(OF_TOOLS.iter().filter(|tool| tool.0 == command).flat_map(|tool| found(folder, top, tool.1)));
        } else if result.is_some() || !found(folder, top, &OF_RUN[..1]).is_empty() {
            let parts = centres_parts(folder);
            own.extend([found(folder, top, &OF_RUN), found(folder, parts, &OF_OWNER), vec![STATE.into()]].concat());
        } else if let Ok(Some(comparison)) = Comparison::read(folder) {
            own.extend(found(folder, top, &OF_COMPARISON).into_iter().chain([STATE.into()]));
            own.extend(comparison.variants.iter().map(|variant| file_stem(&variant.name).into()));
        }
        out.adopt(own)?;
    }
    // A run records `state` before it launches anything, once it has made sure that none of these files is there.
    if out.owns(STATE) { out.adopt(of_launched(folder)) } else { Ok(()) }
}

pub(super) fn adopt_economy(out: &OutputFolder) -> Result<(), InputError> {
    out.adopt(found(out.path(), Path::new(""), &OF_ECONOMY))
}

/// The results in a folder that has an agent's or a branch's tag.
pub(super) fn of_member(folder: &Path) -> Vec<PathBuf> {
    let mut known = OF_OWNER.to_vec();
    if !found(folder, Path::new(""), &OF_BRANCH[..1]).is_empty() {
        known.extend(OF_BRANCH.into_iter().chain([SEATS]));
    }
    found(folder, Path::new(""), &known)
}

/// The files that have the names of what a run's agents and branches write.
pub(super) fn of_launched(folder: &Path) -> Vec<PathBuf> {
    let state = state_folders(folder).into_iter().flat_map(|state| state_files(folder, &state));
    state.chain(of_branches(folder)).collect()
}

pub(super) fn of_branches(folder: &Path) -> Vec<PathBuf> {
    let names =
        entries(folder, Path::new(BRANCHES_FOLDER)).flat_map(|branch| BRANCH_FILES.map(|name| branch.join(name)));
    names.filter(|name| folder.join(name).is_file()).collect()
}

pub(super) fn state_folders(folder: &Path) -> Vec<PathBuf> {
    let is_ours = |name: &str| [CENTRES_FOLDER, UNDIVIDED_FOLDER].contains(&name) || is_numbered(name, LAUNCHED_AGENT);
    entries(folder, Path::new(STATE)).filter(|name| is_named(name, is_ours)).collect()
}

/// Those at any depth of a state folder.
pub(super) fn state_files(folder: &Path, state: &Path) -> Vec<PathBuf> {
    let is_state = |name: &str| ["proposals", "rival"].contains(&name) || is_numbered(name, "point-");
    let below = folders_below(&folder.join(state));
    let names =
        below.iter().filter_map(|below| below.strip_prefix(folder).ok()).flat_map(|below| entries(folder, below));
    names.filter(|name| is_named(name, is_state)).collect()
}

fn entries(folder: &Path, below: &Path) -> impl Iterator<Item = PathBuf> {
    folder.join(below).read_dir().into_iter().flatten().flatten().map(move |entry| below.join(entry.file_name()))
}

fn is_named(path: &Path, fits: impl Fn(&str) -> bool) -> bool {
    path.file_name().and_then(|name| name.to_str()).is_some_and(fits)
}

fn is_numbered(name: &str, prefix: &str) -> bool {
    name.strip_prefix(prefix).is_some_and(|number| number.parse::<u32>().is_ok())
}

/// The folder's `result.json`, if a run or a tool wrote it.
pub(super) fn result_in(folder: &Path) -> Option<Value> {
    as_result(&std::fs::read_to_string(folder.join(RESULT)).ok()?)
}

/// The same for that file's text.
pub(super) fn as_result(text: &str) -> Option<Value> {
    let result: Value = serde_json::from_str(text).ok()?;
    let is_ours = result["run"].is_string() && result["method"].is_string()
        || OF_TOOLS.iter().any(|(command, _)| result["command"] == *command);
    (result["format"].is_u64() && is_ours).then_some(result)
}

/// A run of no rounds leaves an empty `rounds.jsonl`.
fn found(folder: &Path, below: &Path, known: &[Known]) -> Vec<PathBuf> {
    let begins = |(name, beginning): &(PathBuf, &str)| {
        let mut bytes = Vec::new();
        let read =
            File::open(folder.join(name)).and_then(|file| file.take(beginning.len() as u64).read_to_end(&mut bytes));
        read.is_ok() && (bytes == beginning.as_bytes() || bytes.is_empty() && name.ends_with("rounds.jsonl"))
    };
    known.iter().map(|&(name, beginning)| (below.join(name), beginning)).filter(begins).map(|file| file.0).collect()
}
