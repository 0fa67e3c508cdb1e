//! Finds a model's three files.

use std::path::{Path, PathBuf};

use crate::formats::packed::without;
use crate::formats::{Source, unpacked_name};
use crate::{InputError, Result, limits};

/// Each part, with the endings of its file.
const PARTS: [(&str, &[&str]); 3] =
    [("core", &[".cor", ".core"]), ("time", &[".tim", ".time"]), ("stoch", &[".sto", ".stoch", ".stoc"])];
const CORE: usize = 0;

/// The part that a file's name stands for, and its stem.
fn part_of(path: &Path) -> Option<(usize, &str)> {
    let mut parts = PARTS.iter().enumerate();
    parts.find_map(|(part, (_, endings))| Some((part, endings.iter().find_map(|ending| stem_before(path, ending))?)))
}

fn stem_before<'a>(path: &'a Path, ending: &str) -> Option<&'a str> {
    without(unpacked_name(path.file_name()?.to_str()?), ending)
}

pub fn is_smps(path: &Path) -> bool {
    part_of(path).is_some() || stem_before(path, ".smps").is_some()
}

pub(super) fn find(path: &Path) -> Result<[PathBuf; 3]> {
    let Some((given, stem)) = part_of(path) else { return Source::read_within(path, limits::TABLE_BYTES, listed) };
    path.metadata().map_err(InputError::unreadable(path))?;
    let entries = path.with_file_name(".").read_dir().map_err(InputError::unreadable(path))?.flatten();
    let mut beside: Vec<PathBuf> = entries.map(|entry| path.with_file_name(entry.file_name())).collect();
    beside.sort();
    let file_of = |part: usize| {
        let (name, endings) = PARTS[part];
        let mut found: Vec<&PathBuf> = beside.iter().filter(|file| part_of(file) == Some((part, stem))).collect();
        if found.is_empty() && part == CORE {
            found.extend(beside.iter().filter(|file| stem_before(file, ".mps") == Some(stem)));
        }
        let cause = match found[..] {
            _ if part == given => return Ok(path.to_owned()),
            [file] => return Ok(file.clone()),
            [] => format!("there is no {name} file {stem}{} beside it", endings[0]),
            [a, b, ..] => format!("both {} and {} could be its {name} file", a.display(), b.display()),
        };
        Err(InputError::new(path, cause).hint("an .smps file can list the three files, one to a line"))
    };
    Ok([file_of(0)?, file_of(1)?, file_of(2)?])
}

/// The endings tell which file is which, or else the order does.
fn listed(source: &Source) -> Result<[PathBuf; 3]> {
    const SHAPE: &str = "an .smps file names the core, the time and the stoch file, one to a line";
    let mut lines =
        source.text().lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with(['*', '#']));
    let mut names: [&str; 3] =
        Vec::from_iter(lines.by_ref().take(3)).try_into().map_err(|_| source.error_at_end(SHAPE))?;
    if let Some(extra) = lines.next() {
        return Err(source.error(extra, SHAPE));
    }
    if names.iter().filter_map(|name| part_of(Path::new(name))).count() > 1 {
        names.sort_by_key(|name| part_of(Path::new(name)).map_or(CORE, |(part, _)| part));
    }
    let folder = source.path().parent().unwrap_or(Path::new(""));
    let files = names.map(|name| folder.join(name.replace('\\', "/")));
    match names.iter().zip(&files).find(|(_, file)| !file.is_file()) {
        Some((name, file)) => Err(source.error(name, format!("there is no file {}", file.display()))),
        None => Ok(files),
    }
}
