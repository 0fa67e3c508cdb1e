//! The folders of a run, whose agents and branches may have theirs at any depth.

use std::path::{Path, PathBuf};

/// More than a run has, and few enough that a wrong folder is soon searched.
const MOST_FOLDERS: usize = 250_000;

/// `top` and the folders below it, the higher ones first and then by name. A link is followed only from `top` itself.
pub fn folders_below(top: &Path) -> Vec<PathBuf> {
    let (mut folders, mut next) = (vec![top.to_owned()], 0);
    while next < folders.len() && folders.len() < MOST_FOLDERS {
        let entries = folders[next].read_dir().into_iter().flatten().flatten();
        let is_folder = |entry: &std::fs::DirEntry| {
            entry.file_type().is_ok_and(|kind| kind.is_dir() || next == 0 && entry.path().is_dir())
        };
        let mut below: Vec<PathBuf> = entries.filter(is_folder).map(|entry| entry.path()).collect();
        below.sort();
        folders.extend(below);
        next += 1;
    }
    folders
}
