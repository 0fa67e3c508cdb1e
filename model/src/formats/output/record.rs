//! The list of the files that one kind of command has written into a folder. The file that holds it is also the lock.
//!
//! It is the folder's `.counterplan-KIND`. Its first line states the format, and each further one is a path in JSON.

use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::io::{ErrorKind, Read, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Component, Path, PathBuf};
use std::time::{Duration, Instant};

use super::{Mode, make_folder, unwritable};
use crate::InputError;

const TITLE: &str = "counterplan output 1";
/// A process that has just been killed may take this long to let go.
const RELEASE: Duration = Duration::from_secs(2);
const RETRY_PAUSE: Duration = Duration::from_millis(20);

pub(super) struct Record {
    path: PathBuf,
    /// NFS shares a lock between nodes only if it is on a file that is open for writing.
    file: File,
    names: BTreeSet<PathBuf>,
    /// A command that writes nothing leaves no folder behind.
    has_made_folder: bool,
}

impl Record {
    /// Makes the folder, with `mode`, if it is missing. `None` if another process has the lock. A file system without
    /// locks gives no protection, and no error.
    pub fn lock(folder: &Path, kind: &str, mode: Mode) -> Result<Option<Self>, InputError> {
        let (start, path) = (Instant::now(), folder.join(format!(".counterplan-{kind}")));
        while start.elapsed() < RELEASE {
            let has_made_folder = !folder.exists();
            make_folder(folder, mode)
                .map_err(|error| InputError::new(folder, format!("the folder cannot be made: {error}")))?;
            match File::options().read(true).append(true).create(true).mode(mode).open(&path) {
                // A command that has written nothing removes its record and its folder, and may have done so in between.
                Err(error) if error.kind() == ErrorKind::NotFound => {}
                Err(error) => return Err(unwritable(&path, &error)),
                Ok(file) if matches!(file.try_lock(), Err(TryLockError::WouldBlock)) || !is_at(&file, &path) => {}
                Ok(file) => return Ok(Some(Self { names: read(&file, &path)?, path, file, has_made_folder })),
            }
            std::thread::sleep(RETRY_PAUSE);
        }
        Ok(None)
    }

    pub fn names(&self) -> &BTreeSet<PathBuf> {
        &self.names
    }

    /// Whether someone has removed or moved the folder since it was locked.
    pub fn is_lost(&self) -> bool {
        !is_at(&self.file, &self.path)
    }

    /// The group that a new file gets here.
    pub fn group(&self) -> u32 {
        self.file.metadata().map_or(u32::MAX, |file| file.gid())
    }

    pub fn add(&mut self, names: impl IntoIterator<Item = PathBuf>) -> Result<(), InputError> {
        let title = if self.names.is_empty() { format!("{TITLE}\n") } else { String::new() };
        let new = names.into_iter().filter(|name| self.names.insert(name.clone()));
        let lines: String = new.map(|name| format!("{}\n", serde_json::json!(name.to_string_lossy()))).collect();
        if lines.is_empty() {
            return Ok(());
        }
        self.file.write_all((title + &lines).as_bytes()).map_err(|error| unwritable(&self.path, &error))
    }

    pub fn forget(&mut self, names: &BTreeSet<PathBuf>) -> Result<(), InputError> {
        let kept = &std::mem::take(&mut self.names) - names;
        self.file.set_len(0).map_err(|error| unwritable(&self.path, &error))?;
        self.add(kept)
    }
}

impl Drop for Record {
    fn drop(&mut self) {
        if self.names.is_empty() && !self.is_lost() {
            let _ = fs::remove_file(&self.path);
            // This fails unless it is empty.
            let _ = self.path.parent().filter(|_| self.has_made_folder).map(fs::remove_dir);
        }
    }
}

fn is_at(file: &File, path: &Path) -> bool {
    file.metadata().ok().map(|own| own.ino()) == path.metadata().ok().map(|named| named.ino())
}

/// A line that is torn, or leads out of the folder, names nothing.
fn read(mut file: &File, path: &Path) -> Result<BTreeSet<PathBuf>, InputError> {
    let mut text = String::new();
    file.read_to_string(&mut text).map_err(InputError::unreadable(path))?;
    let mut lines = text.lines();
    if lines.next().is_some_and(|title| title != TITLE) {
        let error = InputError::new(path, "this list of output files is damaged, or in a newer format");
        return Err(error.hint("choose another --out"));
    }
    let is_inside = |name: &PathBuf| name.components().all(|step| matches!(step, Component::Normal(_)));
    Ok(lines.flat_map(serde_json::from_str).filter(is_inside).collect())
}
