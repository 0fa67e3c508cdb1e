//! Finds a table beside `economy.toml`.

use std::path::{Path, PathBuf};

use counterplan_model::InputError;
use counterplan_model::formats::unpacked_name;
use counterplan_model::wording::closest;

/// The endings under which people save a table, or mean to.
const TABLE_ENDINGS: [&str; 7] = ["csv", "cvs", "tsv", "txt", "xlsx", "xls", "ods"];

/// The file `name`, in whatever case it was saved. If there is none, a file of nearly that name is refused, since the
/// plan would otherwise be made without it.
pub(super) fn locate(economy_file: &Path, name: &str) -> Result<Option<PathBuf>, InputError> {
    let exact = economy_file.with_file_name(name);
    if exact.exists() {
        return Ok(Some(exact));
    }
    let entries = economy_file.with_file_name(".").read_dir().into_iter().flatten().flatten();
    let files = entries.filter(|entry| entry.path().is_file());
    let mut beside = Vec::from_iter(files.filter_map(|entry| entry.file_name().into_string().ok()));
    beside.sort();
    if let Some(found) = beside.iter().find(|found| found.eq_ignore_ascii_case(name)) {
        return Ok(Some(economy_file.with_file_name(found)));
    }
    let wanted = plain_stem(name);
    let Some(near) = beside.iter().find(|found| closest(&wanted, [plain_stem(found).as_str()]).is_some()) else {
        return Ok(None);
    };
    Err(InputError::new(&economy_file.with_file_name(near), format!("the table must be called {name}"))
        .hint("save it as CSV under that name, or move it away if it is no part of the economy"))
}

/// The letters and digits of a name without the endings of tables. Any other ending, such as `.bak`, stays.
fn plain_stem(name: &str) -> String {
    let name = name.to_lowercase();
    let mut stem = unpacked_name(name.trim());
    while let Some((rest, _)) = stem.rsplit_once('.').filter(|(_, ending)| TABLE_ENDINGS.contains(ending)) {
        stem = rest;
    }
    stem.chars().filter(|&c| c.is_alphanumeric() || c == '.').collect()
}
