//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use crate::InputError;

/// Writes beside `path`, and moves the result into place. Missing folders are made.
pub fn write_file(path: &Path, fill: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<(), InputError> {
    let draft = path.with_added_extension("part");
    let write = || {
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        let mut out = BufWriter::with_capacity(1 << 16, File::create(&draft)?);
        fill(&mut out)?;
        out.into_inner()?;
        fs::rename(&draft, path)
    };
    write().map_err(|error| {
        let _ = fs::remove_file(&draft);
        unwritable(path, &error)
    })
}

/// Like [`write_file`], and whole after a power cut too.
pub fn write_lasting(path: &Path, fill: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<(), InputError> {
    write_file(path, |out| fill(out).and_then(|()| out.flush()).and_then(|()| out.get_ref().sync_data()))
}

/// Refuses the first of `paths` that exists, unless it may be replaced.
pub fn refuse_to_replace(paths: &[&Path], overwrite: bool) -> Result<(), InputError> {
    match paths.iter().find(|path| path.exists() && !overwrite) {
        Some(path) => {
            Err(InputError::new(path, "this exists already").hint("choose another --out, or add --overwrite"))
        }
        None => Ok(()),
    }
}

pub fn unwritable(path: &Path, error: &io::Error) -> InputError {
    InputError::new(path, format!("cannot be written: {error}"))
}
