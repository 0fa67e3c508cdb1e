//! How every command writes: a file appears whole or not at all, replaces only the command's own earlier output, and is
//! no more readable than the files that it was derived from.

mod folder;
mod inputs;
mod record;

use std::fs::{self, DirBuilder, File};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::Path;

pub use self::folder::{OutputFile, OutputFolder};
pub use self::inputs::Inputs;
use crate::{InputError, Result};

/// The permissions of a new file, before the umask takes its part.
pub type Mode = u32;
pub const PRIVATE: Mode = 0o600;
pub const PUBLIC: Mode = 0o666;

/// Writes the content of a file.
pub trait Fill: FnOnce(&mut BufWriter<File>) -> io::Result<()> {}
impl<F: FnOnce(&mut BufWriter<File>) -> io::Result<()>> Fill for F {}

/// Writes beside `path`, and moves the result into place. It does not ask whose file is there: see [`OutputFolder`].
pub fn write_file(path: &Path, mode: Mode, fill: impl Fill) -> Result {
    let draft = path.with_file_name(format!(".{}.counterplan", path.file_name().unwrap_or_default().display()));
    let write = || {
        path.parent().map_or(Ok(()), |folder| make_folder(folder, mode))?;
        // A draft that a crash has left would keep its permissions.
        let _ = fs::remove_file(&draft);
        let mut out =
            BufWriter::with_capacity(1 << 16, File::options().write(true).create_new(true).mode(mode).open(&draft)?);
        fill(&mut out)?;
        out.into_inner()?;
        fs::rename(&draft, path)
    };
    write().map_err(|error| {
        let _ = fs::remove_file(&draft);
        unwritable(path, &error)
    })
}

pub fn of_text(text: &str) -> impl Fill {
    |out: &mut BufWriter<File>| out.write_all(text.as_bytes())
}

/// For a file that must be whole after a power cut too.
pub fn lasting(fill: impl Fill) -> impl Fill {
    |out: &mut BufWriter<File>| fill(out).and_then(|()| out.flush()).and_then(|()| out.get_ref().sync_data())
}

/// Makes a folder and any that are missing above it, for those who may read files of this `mode`.
pub fn make_folder(path: &Path, mode: Mode) -> io::Result<()> {
    DirBuilder::new().recursive(true).mode(mode | (mode & 0o444) >> 2).create(path)
}

pub fn unwritable(path: &Path, error: &io::Error) -> InputError {
    InputError::new(path, format!("cannot be written: {error}"))
}
