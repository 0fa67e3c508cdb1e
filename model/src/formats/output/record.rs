//! The list of the files that one kind of command has written into a folder. The file that holds it is also the lock.
//!
//! It is the folder's `.counterplan-KIND`. Its first line states the format, and each further one has a path and its
//! [`Stamp`] in JSON. The last line for a path counts.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File, TryLockError};
use std::io::{ErrorKind, Read, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Component, Path, PathBuf};
use std::time::{Duration, Instant, UNIX_EPOCH};

use serde::{Deserialize, Serialize};

use super::{Mode, make_folder, unwritable};
use crate::{InputError, Result};

const TITLE: &str = "counterplan output 1";
/// A process that has just been killed may take this long to let go.
const RELEASE: Duration = Duration::from_secs(2);
const RETRY_PAUSE: Duration = Duration::from_millis(20);
/// So many bytes tell a file of ours from most others, and too little of a private one.
const BEGINNING: u64 = 16;

/// Tells a file from another that has since been put in its place. An edit keeps its birth, and a copy its beginning.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Stamp {
    /// In nanoseconds, if the file system knows it.
    born: Option<u64>,
    /// The length and the checksum of its beginning.
    length: u64,
    checksum: u32,
}

impl Stamp {
    fn of(path: &Path, length: u64) -> Option<Self> {
        let file = path.metadata().ok().filter(|file| file.is_file())?;
        let born = file.created().ok().and_then(|time| time.duration_since(UNIX_EPOCH).ok());
        let mut bytes = Vec::new();
        File::open(path).ok()?.take(length).read_to_end(&mut bytes).ok()?;
        let born = born.map(|since| since.as_nanos() as u64);
        Some(Self { born, length: bytes.len() as u64, checksum: crc32fast::hash(&bytes) })
    }

    fn fits(self, path: &Path) -> bool {
        Self::of(path, self.length)
            .is_some_and(|now| self.born.is_some() && now.born == self.born || now.checksum == self.checksum)
    }
}

pub(super) struct Record {
    path: PathBuf,
    /// NFS shares a lock between nodes only if it is on a file that is open for writing.
    file: File,
    /// A folder has no stamp, and neither has a file that is still to be written.
    names: BTreeMap<PathBuf, Option<Stamp>>,
    /// A command that writes nothing leaves no folder behind.
    has_made_folder: bool,
}

impl Record {
    /// Makes the folder, with `mode`, if it is missing. `None` if another process has the lock. A file system without
    /// locks gives no protection, and no error.
    pub fn lock(folder: &Path, kind: &str, mode: Mode) -> Result<Option<Self>> {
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

    pub fn names(&self) -> impl Iterator<Item = &PathBuf> {
        self.names.keys()
    }

    pub fn has(&self, name: &Path) -> bool {
        self.names.contains_key(name)
    }

    /// Whether someone has removed or moved the folder since it was locked.
    pub fn is_lost(&self) -> bool {
        !is_at(&self.file, &self.path)
    }

    /// The group that a new file gets here.
    pub fn group(&self) -> u32 {
        self.file.metadata().map_or(u32::MAX, |file| file.gid())
    }

    /// Takes the files as they are now.
    pub fn add(&mut self, names: impl IntoIterator<Item = PathBuf>) -> Result {
        let stamp = |name: &Path| Stamp::of(&self.path.with_file_name(name), BEGINNING);
        self.append(names.into_iter().map(|name| (name.clone(), stamp(&name))).collect())
    }

    /// For a file that is about to be written.
    pub fn expect(&mut self, name: &Path) -> Result {
        self.append(vec![(name.to_owned(), None)])
    }

    pub fn forget(&mut self, names: &BTreeSet<PathBuf>) -> Result {
        let kept = std::mem::take(&mut self.names).into_iter().filter(|(name, _)| !names.contains(name));
        self.file.set_len(0).map_err(|error| unwritable(&self.path, &error))?;
        self.append(kept.collect())
    }

    fn append(&mut self, entries: Vec<(PathBuf, Option<Stamp>)>) -> Result {
        let new = entries.into_iter().filter(|(name, stamp)| self.names.insert(name.clone(), *stamp) != Some(*stamp));
        let lines: String =
            new.map(|(name, stamp)| format!("{}\n", serde_json::json!((name.to_string_lossy(), stamp)))).collect();
        let mut write = || {
            let title = if self.file.metadata()?.len() == 0 { format!("{TITLE}\n") } else { String::new() };
            self.file.write_all((title + &lines).as_bytes())
        };
        if lines.is_empty() { Ok(()) } else { write().map_err(|error| unwritable(&self.path, &error)) }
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

/// A line that is torn, or leads out of the folder, names nothing. Nor does one whose file has gone or been exchanged.
fn read(mut file: &File, path: &Path) -> Result<BTreeMap<PathBuf, Option<Stamp>>> {
    let mut text = String::new();
    file.read_to_string(&mut text).map_err(InputError::unreadable(path))?;
    let mut lines = text.lines();
    if lines.next().is_some_and(|title| title != TITLE) {
        let error = InputError::new(path, "this list of output files is damaged, or in a newer format");
        return Err(error.hint("choose another --out"));
    }
    let is_inside = |name: &PathBuf| name.components().all(|step| matches!(step, Component::Normal(_)));
    let mut names = BTreeMap::from_iter(lines.flat_map(serde_json::from_str::<(PathBuf, Option<Stamp>)>));
    names.retain(|name, stamp| is_inside(name) && stamp.is_none_or(|stamp| stamp.fits(&path.with_file_name(name))));
    Ok(names)
}
